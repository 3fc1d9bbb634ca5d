"""From values of eps modulo primes to the exact masters, without their roots."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import prod
from typing import NamedTuple

from flint import nmod, nmod_poly

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.canonical.lift import Lift
from ibpred.bases.canonical.line.constants import SplitRow, in_echelon_form, times
from ibpred.bases.canonical.line.eps_factors import Coupling, EpsFactors
from ibpred.bases.canonical.line.fuchsian import LeftBlocks
from ibpred.bases.canonical.line.lines import BlockSystem, GaveUp, Pencil, blaming
from ibpred.bases.canonical.line.univariate import Univariate
from ibpred.bases.canonical.monomials import Monomial
from ibpred.bases.canonical.rationals import from_fractions, rationals
from ibpred.kernel import Fit
from ibpred.kinematics.model import DIMENSION

# No exponent is ambiguous at this eps, and what depends on it is still a short fraction.
EPS0 = Fraction(1, 101)
_MOST_VALUES = 200

# A new master, an old one, whether it is of the denominator, and the powers of eps and of the variables.
_ExactTerm = tuple[int, int, bool, Monomial]
_InEps = dict[tuple[int, Monomial], Univariate]  # the coefficient of each old master and monomial


class ExactRows(NamedTuple):
    """Each new master is its row of old ones, times the root of the factors in its parity."""

    rows: list[dict[int, RationalFunction]]
    parities: Sequence[int]
    spoiled: Sequence[Coupling]


def exact_rows(system: BlockSystem, left: LeftBlocks) -> ExactRows:
    runs: list[tuple[Lift, list[Coupling]]] = []

    def modular(pencil: Pencil) -> dict[_ExactTerm, nmod]:
        lift = Lift(pencil, left)
        if left and not runs:
            _compare(lift, Lift(Pencil(system, pencil.prime), left))
        functions, spoiled = _in_eps(lift)
        runs[:] = [(lift, spoiled)]
        return _terms(functions, lift)

    terms = rationals(system, modular)
    ((lift, spoiled),) = runs
    return ExactRows(_rows(terms, lift), lift.parities, spoiled)


def _compare(lift: Lift, other: Lift) -> None:
    """Above an open block, what removes the higher poles along each line may depend on the base point."""
    eps = lift.pencil.random()
    for block, ours, theirs in zip(lift.system.block_of, lift.at(eps).rows, other.at(eps).rows, strict=True):
        with blaming(block):
            if ours != theirs:
                raise GaveUp("its masters depend on the base point")


def _in_eps(lift: Lift) -> tuple[list[_InEps], list[Coupling]]:
    pencil, prime = lift.pencil, lift.pencil.prime
    with progress.stage("Finding the canonical masters") as advance:
        eps0, eps = nmod(EPS0.numerator, prime) / EPS0.denominator, pencil.random()
        reference, form = lift.at(eps0), lift.at(eps)
        factors = EpsFactors(lift.mixing, reference.matrix, form.matrix, prime)
        rows = times(factors.at_other, form.rows)
        keys = [(i, key) for i, row in enumerate(rows) for key in row]
        fit = Fit(prime, len(keys), 0, 1)

        def add(eps: nmod, rows: Sequence[SplitRow]) -> None:
            fit.add([int(eps)], array("Q", (int(rows[i].get(key, 0)) for i, key in keys)).tobytes(), [0])
            advance(1)

        add(eps0, reference.rows)
        for _ in range(_MOST_VALUES):
            add(eps, rows)
            if fit.finished:
                break
            form = lift.at(eps := pencil.random())
            rows = times(factors(form.matrix), form.rows)
        else:
            raise GaveUp("the coefficients are no short functions of eps")
    functions: list[_InEps] = [{} for _ in rows]
    for k, (i, key) in enumerate(keys):
        functions[i][key] = Univariate(*(nmod_poly(part, prime) for part in fit.fraction(k)))
    return functions, factors.spoiled


def _terms(functions: Sequence[_InEps], lift: Lift) -> dict[_ExactTerm, nmod]:
    """The masters in echelon form, which no longer depends on eps0. Each coefficient is in lowest terms."""
    below: dict[int, nmod_poly] = {}
    for (j, _), x in (each for row in functions for each in row.items()):
        below[j] = below[j] * (x.below // below[j].gcd(x.below)) if j in below else x.below
    vectors = [
        {
            (j, (monomial, k)): c
            for (j, monomial), x in row.items()
            for k, c in enumerate((x.above * (below[j] // x.below)).coeffs())
            if c
        }
        for row in functions
    ]
    terms, nothing = dict[_ExactTerm, nmod](), (0,) * len(lift.system.variables)
    for i, row in enumerate(in_echelon_form(vectors, lift.mixing)[1]):
        parts: dict[int, dict[tuple[bool, Monomial], nmod_poly]] = {
            j: {(True, nothing): below[j]} for j, _ in row
        }
        for (j, (monomial, k)), c in row.items():
            term = nmod_poly([c], lift.pencil.prime).left_shift(k)
            parts[j][False, monomial] = parts[j].get((False, monomial), 0) + term
        for j, own in parts.items():
            common = reduce(nmod_poly.gcd, own.values())
            for (is_below, monomial), part in own.items():
                coefficients = enumerate((part // common).coeffs())
                terms |= {(i, j, is_below, (k, *monomial)): c for k, c in coefficients if c}
    return terms


def _rows(terms: dict[_ExactTerm, Fraction], lift: Lift) -> list[dict[int, RationalFunction]]:
    system = lift.system
    parts: dict[tuple[int, int, bool], dict[Monomial, Fraction]] = defaultdict(dict)
    for (i, j, is_below, powers), x in terms.items():
        parts[i, j, is_below][powers] = x
    # The place of the dimension in the ring holds eps, until that is replaced.
    symbols = [DIMENSION, *system.variables]
    eps = {DIMENSION: (system.d0 - RationalFunction.symbol(DIMENSION, symbols)) / 2}
    rows: list[dict[int, RationalFunction]] = [{} for _ in system.masters]
    for i, j, _ in (key for key in parts if key[2]):
        shared = zip(system.factors, lift.common[j, lift.mixing.kinds[i]], strict=True)
        above, below = (from_fractions(parts[i, j, is_below], symbols) for is_below in (False, True))
        function = (above / below).substitute(eps)
        rows[i][j] = prod(
            (RationalFunction(x) ** k for x, k in shared if x is not None and k), start=function
        )
    return rows

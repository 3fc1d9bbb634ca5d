"""From lines to all kinematics, at one value of eps after another.

A coefficient is a product of singular factors, which one line shows, times a polynomial, which may take many.
As eps varies, that polynomial stays in the span of a few, so those many lines are solved only a few times.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from math import prod
from operator import mul, sub
from typing import NamedTuple

from flint import fmpz_mpoly, nmod, nmod_mat, nmod_mpoly, nmod_mpoly_ctx

from ibpred.algebra.linear import combined, pivot_columns, row_reduce
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.canonical.line.constants import Mixing, SplitRow, in_echelon_form, sparsest, times
from ibpred.bases.canonical.line.eps_factors import SampledMatrix, sampler
from ibpred.bases.canonical.line.fuchsian import FuchsianForm, LeftBlocks
from ibpred.bases.canonical.line.lines import FunctionRow, GaveUp, Pencil, blaming, sample_point
from ibpred.bases.canonical.monomials import Monomial, monomials, values_at
from ibpred.differential.dimensions import MassDimensions

_CHECK = 1, 0  # a line, and a point of it that no polynomial is fitted to

_LinePoint = tuple[int, int]  # a line's number, and that of a point on it


class _Ansatz:
    """Polynomials with given monomials, and the `nodes` whose values fix them: as early lines as possible."""

    def __init__(self, pencil: Pencil, monomials: Sequence[Monomial]) -> None:
        self.pencil, self.monomials = pencil, monomials
        nodes, rows = list[_LinePoint](), list[list[nmod]]()
        degree, count = max(map(sum, monomials)), 0
        while len(nodes) < len(monomials):
            added = [(k, n) for k in range(count, 2 * count + 1) for n in range(1, degree + 2)]
            nodes, rows, count = nodes + added, rows + list(map(self.row, added)), 2 * count + 1
            kept = pivot_columns(nmod_mat(rows, pencil.prime).transpose())
            nodes, rows = [nodes[k] for k in kept], [rows[k] for k in kept]
        self.nodes, self.inverse, self.check = nodes, nmod_mat(rows, pencil.prime).inv(), self.row(_CHECK)

    def solved(self, values: list[nmod]) -> list[nmod]:
        """The coefficients, from the values at the nodes."""
        return (self.inverse * nmod_mat(len(values), 1, values, self.pencil.prime)).entries()

    def row(self, node: _LinePoint) -> list[nmod]:
        point = self.pencil.point(node[0], sample_point(node[1], self.pencil.prime))
        return values_at(point, self.monomials)


class _LiftedEntry:
    """One coefficient: the `powers` of the singular factors, times a polynomial."""

    def __init__(self, powers: Sequence[int], ansatz: _Ansatz) -> None:
        self.powers, self.ansatz = powers, ansatz
        # The polynomials so far: their values at the nodes, in echelon form, and then their coefficients.
        self._known: list[list[nmod]] = []
        self._pivots: list[int] = []

    def polynomial(self, value: Callable[[_LinePoint], nmod]) -> list[nmod]:
        ansatz, size = self.ansatz, len(self.ansatz.nodes)
        if not ansatz.nodes[-1][0]:  # one line fixes it, so no second one need be solved
            return ansatz.solved(list(map(value, ansatz.nodes)))
        if self._known:
            weights = [value(ansatz.nodes[k]) for k in self._pivots]
            known = nmod_mat([row[size:] for row in self._known], ansatz.pencil.prime)
            guess = (nmod_mat([weights], ansatz.pencil.prime) * known).entries()
            if len(weights) == size or self._holds(guess, value):
                return guess
        values = list(map(value, ansatz.nodes))
        found = ansatz.solved(values)
        if not self._holds(found, value):
            raise GaveUp("a coefficient is no polynomial over the singular factors")
        self._known, self._pivots = row_reduce([*self._known, values + found])
        return found

    def _holds(self, coefficients: Sequence[nmod], value: Callable[[_LinePoint], nmod]) -> bool:
        return sum(x * y for x, y in zip(coefficients, self.ansatz.check, strict=True)) == value(_CHECK)


class LiftedForm(NamedTuple):
    """The masters up to factors in eps. They are rational numbers in disguise, whatever the base point."""

    rows: list[SplitRow]  # the coefficient of each monomial, over `Lift.common`
    matrix: SampledMatrix


class Lift:
    """`common` has, for each old master and kind of new one, the powers of the factors that all share."""

    def __init__(self, pencil: Pencil, left: LeftBlocks) -> None:
        self.pencil, self.system, self._left = pencil, pencil.system, left
        self._dimensions = MassDimensions(self.system.connection.reducer.families)
        self._ring = nmod_mpoly_ctx.get(tuple(self.system.variables), modulus=pencil.prime)
        self._ansatz = cache(self._new_ansatz)
        form = self._form(0, pencil.random()).solved()
        self.mixing, self.parities = Mixing.of(form), [form.parities[i] for i in range(len(form.parities))]
        change = sparsest(form)[0]
        self._entries = [self._new_entries(i, form, self._row(form, row)) for i, row in enumerate(change)]
        self.common: dict[tuple[int, int], list[int]] = {}
        for kind, entries in zip(self.mixing.kinds, self._entries, strict=True):
            for j, entry in entries.items():
                self.common[j, kind] = list(map(min, entry.powers, self.common.get((j, kind), entry.powers)))

    def at(self, eps: nmod) -> LiftedForm:
        form = cache(lambda number: self._form(number, eps))
        change = sparsest(form(0).solved())[0]
        functions = cache(lambda i, number: self._row(form(number), change[i]))
        factors = [None if x is None else self._reduced(x, eps) for x in self.system.factors]

        def value(i: int, j: int, node: _LinePoint) -> nmod:
            t, line = sample_point(node[1], self.pencil.prime), form(node[0]).line
            powers = zip(line.functions, self._entries[i][j].powers, strict=True)
            return prod((f(t) ** -k for f, k in powers if k), start=functions(i, node[0])[j](t))

        rows = [SplitRow() for _ in change]
        for i, (row, kind) in enumerate(zip(rows, self.mixing.kinds, strict=True)):
            for j, entry in self._entries[i].items():
                with blaming(self.system.block_of[i]):
                    coefficients = map(int, entry.polynomial(partial(value, i, j)))
                polynomial = self._ring.from_dict(
                    dict(zip(entry.ansatz.monomials, coefficients, strict=True))
                )
                for factor, k in zip(factors, map(sub, entry.powers, self.common[j, kind]), strict=True):
                    if factor is not None and k:
                        polynomial *= factor**k
                row |= {(j, tuple(map(int, m))): eps**0 * int(x) for m, x in polynomial.terms()}
        second, rows = in_echelon_form(rows, self.mixing)
        return LiftedForm(rows, sampler(form(0), times(second, change)))

    def _form(self, number: int, eps: nmod) -> FuchsianForm:
        return FuchsianForm(self.pencil.line(number, eps), self._left)

    def _row(self, form: FuchsianForm, weights: dict[int, nmod]) -> FunctionRow:
        for i in weights:
            form.solve(self.system.block_of[i])
        functions = {i: form.line.t.constant(x) for i, x in weights.items()}
        return combined(functions, {i: form.over_root(i) for i in weights})

    def _new_entries(self, place: int, form: FuchsianForm, row: FunctionRow) -> dict[int, _LiftedEntry]:
        system, line, entries = self.system, form.line, {}
        block = system.block_of[place]
        tower = [system.masters[i] for i in (*self.mixing.simpler[block], *system.blocks[block])]
        absent = tuple(x for x in system.variables if not any(map(system.connection.matrices[x].get, tower)))
        for j, function in row.items():
            powers = [0, *map(function.order, line.factors[1:])]
            rest = prod((f**-k for f, k in zip(line.functions, powers, strict=True) if k), start=function)
            degree, dimension = rest.below.degree(), Fraction(0)
            if degree:
                # A canonical master has no dimension, but for multiples of eps.
                weights = (k + Fraction(self.parities[place] >> n & 1, 2) for n, k in enumerate(powers))
                dimension = -self._of_masters[j] - sum(map(mul, weights, self._of_factors))
            with blaming(block):
                entries[j] = _LiftedEntry(powers, self._ansatz(degree, dimension, absent))
        return entries

    def _new_ansatz(self, degree: int, dimension: Fraction, absent: tuple[str, ...]) -> _Ansatz:
        if not (found := monomials(self._dimensions, self.system.variables, degree, dimension, absent)):
            raise GaveUp("a coefficient has the wrong mass dimension")
        return _Ansatz(self.pencil, found)

    @cached_property
    def _of_masters(self) -> list[Fraction]:
        """Mass dimensions at eps = 0."""
        dimensions, found = self._dimensions, []
        for master in self.system.masters:
            integral, x = next(iter(self.system.connection.preferred.meaning(master).items()))
            measure = self.system.d0 * dimensions.loops[integral.family]
            found.append(measure + dimensions.integral(integral) + dimensions.leading(x.parts[0]))
        return found

    @cached_property
    def _of_factors(self) -> list[Fraction]:
        return [
            Fraction(0) if x is None else self._dimensions.leading(RationalFunction(x))
            for x in self.system.factors
        ]

    def _reduced(self, factor: fmpz_mpoly, eps: nmod) -> nmod_mpoly:
        """A factor modulo the prime. Its ring has the dimension, and then the variables."""
        total, d = self._ring.constant(0), self.system.d0 - 2 * eps
        for (k, *powers), x in factor.terms():
            total += self._ring.from_dict({tuple(powers): int(d ** int(k) * int(x))})
        return total

"""Vectors whose coefficients are polynomials of the lowest degree in the kinematics.

Elimination at a generic point divides by minors, which gives the four-mass double box coefficients of degree
18 in its invariants. With the invariants as further variables of the ansatz, degree 2 turns out to be enough.
"""

import resource
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, count
from math import comb, prod

from ibpred import progress
from ibpred.algebra.linear import added_up
from ibpred.algebra.modules.free import Exponents
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.errors import ComputationError, Remedy
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, lines
from ibpred.kernel import MAX_VARIABLES, Polynomial, Syzygies
from ibpred.resources.limits import memory_limit
from ibpred.vectors.matrix import derivative_matrix
from ibpred.vectors.vector import Vector

# A product of symbols, such as s or m^2; it is empty for the number 1.
Parameter = tuple[tuple[str, int], ...]

_MAX_UNKNOWNS = 150_000  # in one ansatz; the pentabox takes 90,000
_MAX_BYTES = 1_500_000_000  # for one ansatz; the count of unknowns does not bound the fill-in
_SHARE_OF_MEMORY = 0.8  # stop before a cgroup's limit, where the job would be killed without a word
_CHUNK = 200  # unknowns for each call of the kernel; memory and progress are looked at between calls


class ParametricFrame:
    """A frame with its kinematic parameters as further variables. `at` is what its point has fixed."""

    def __init__(self, frame: FamilyAtPoint, at: Mapping[str, Exact]) -> None:
        self.frame, point = frame, frame.point
        parts = _split_family(frame.family, at)
        self._parts = [FamilyAtPoint(part, point) for part in parts.values()]
        self._values = [prod((point.symbol(s) ** n for s, n in each), start=point.one) for each in parts]
        self._parameters = range(frame.size, frame.size + len(parts))
        self._matrices: dict[tuple[int, ...], list[list[Polynomial]]] = {}

    def vectors(self, sector: int, degree: int) -> Iterator[list[Vector]]:
        """Vectors of this degree, in batches of rising degree in the kinematics, sparsest first.

        It stops when the ansatz grows too large. It gives none unless the kinematics enter E polynomially,
        and only in the constant terms of its entries.
        """
        parameters, variables = self._parameters, lines(sector) + self.frame.numerators(sector)
        if not parameters or parameters.stop > MAX_VARIABLES:
            return
        matrix = [[row[j] for j in lines(sector)] for row in self._matrix(sector)]
        ansatz, rows = Syzygies(matrix, lines(sector)), range(len(matrix))
        ceiling = min(_peak_bytes() + _MAX_BYTES, memory_limit() * _SHARE_OF_MEMORY)
        for total in count(degree) if len(parameters) > 1 else [degree]:
            sizes = (_count(variables, k) * _count(parameters, total - k) for k in range(degree + 1))
            if sum(sizes) * len(rows) > _MAX_UNKNOWNS:
                return
            monomials = _monomials(variables, parameters, degree, total)
            _extend(ansatz, [(row, exponents) for exponents in monomials for row in rows], ceiling)
            yield [
                Vector(degree, tuple(map(self._specialise, each))) for each in ansatz.independent(parameters)
            ]

    def _matrix(self, sector: int) -> list[list[Polynomial]]:
        """`derivative_matrix`, with the parameters as further variables."""
        if (variables := self.frame.variables(sector)) not in self._matrices:
            matrices = [derivative_matrix(part, sector) for part in self._parts]
            self._matrices[variables] = [
                [self._entry(parts) for parts in zip(*rows, strict=True)]
                for rows in zip(*matrices, strict=True)
            ]
        return self._matrices[variables]

    def _entry(self, parts: Sequence[Polynomial]) -> Polynomial:
        """One entry of E, from its value in each family of `_split_family`. Only constant terms differ."""
        frame, size = self.frame, self._parameters.stop
        terms = {key + (0,) * len(parts): x for key, x in parts[0].terms().items() if any(key)}
        for k, part in zip(self._parameters, parts, strict=True):
            terms[_exponents([k], size)] = part.terms().get((0,) * frame.size, frame.point.zero)
        return Polynomial(frame.tape, size, terms)

    def _specialise(self, polynomial: Polynomial) -> Polynomial:
        """With the parameters replaced by their values on the tape."""
        size = self.frame.size
        terms = (
            (
                key[:size],
                prod((x**n for x, n in zip(self._values, key[size:], strict=True) if n), start=number),
            )
            for key, number in polynomial.terms().items()
        )
        return Polynomial(self.frame.tape, size, added_up(terms))


def _extend(ansatz: Syzygies, terms: Sequence[tuple[int, Exponents]], ceiling: float) -> None:
    """Raises ComputationError once the process has needed more than `ceiling` bytes."""
    with progress.stage("Solving an ansatz in the kinematics", len(terms)) as advance:
        for start in range(0, len(terms), _CHUNK):
            ansatz.add_terms(chunk := terms[start : start + _CHUNK], ordered=True)
            advance(len(chunk))
            if _peak_bytes() > ceiling:
                raise ComputationError(
                    f"the analytic vectors are out of reach: their ansatz is past {ceiling / 1e9:.1f} GB. "
                    "A value for one symbol alone only sets the scale",
                    Remedy.FIX_SYMBOLS,
                )


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _split_family(family: Family, at: Mapping[str, Exact]) -> dict[Parameter, Family]:
    """For each parameter, the family in which it is 1 and the others are 0. Empty if E does not split."""
    if not all(x.substitute(at).is_constant() for each in family.denominators for x in each.coefficients):
        return {}
    functions = [x for row in family.kinematics.gram for x in row]
    functions += [each.constant for each in family.denominators]
    if not all(x.substitute(at).denominator.is_constant() for x in functions):
        return {}
    terms = {x: _terms(x.substitute(at)) for x in functions}

    def part(parameter: Parameter) -> Family:
        value = {x: each.get(parameter, RationalFunction.constant(0)) for x, each in terms.items()}
        gram = tuple(tuple(value[x] for x in row) for row in family.kinematics.gram)
        denominators = tuple(replace(each, constant=value[each.constant]) for each in family.denominators)
        return replace(family, kinematics=replace(family.kinematics, gram=gram), denominators=denominators)

    order = list(family.kinematics.symbols)
    parameters = {parameter for each in terms.values() for parameter in each}
    return {
        each: part(each) for each in sorted(parameters, key=lambda p: [(order.index(s), n) for s, n in p])
    }


def _terms(function: RationalFunction) -> dict[Parameter, RationalFunction]:
    below = int(function.denominator.leading_coefficient())
    return {
        tuple((s, int(n)) for s, n in sorted(zip(function.symbols, exponents, strict=True)) if n): (
            RationalFunction.constant(int(coefficient)) / below
        )
        for exponents, coefficient in function.numerator.terms()
    }


def _monomials(variables: Sequence[int], parameters: range, degree: int, total: int) -> Iterator[Exponents]:
    """The monomials of this total degree that have at most `degree` in the variables, lowest first."""
    for k in range(degree + 1):
        for own in combinations_with_replacement(variables, k):
            for rest in combinations_with_replacement(parameters, total - k):
                yield _exponents(own + rest, parameters.stop)


def _count(variables: Sequence[int], degree: int) -> int:
    return comb(len(variables) + degree - 1, degree)


def _exponents(factors: Sequence[int], size: int) -> Exponents:
    exponents = [0] * size
    for j in factors:
        exponents[j] += 1
    return tuple(exponents)

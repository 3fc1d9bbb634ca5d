"""Vectors whose coefficients are polynomials of the lowest degree in the kinematics.

Elimination at a generic point divides by minors, which gives the four-mass double box coefficients of degree
18 in its invariants. With the invariants as further variables of the ansatz, degree 2 turns out to be enough.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, count
from math import comb, prod

from ibpred.algebra.modules.free import Exponents
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.family.frame import Frame
from ibpred.family.model import Family, lines
from ibpred.kernel import MAX_VARIABLES, Number, Polynomial, Syzygies
from ibpred.vectors.matrix import derivative_matrix
from ibpred.vectors.vector import Vector

# A product of symbols, such as s or m^2; it is empty for the number 1.
Parameter = tuple[tuple[str, int], ...]

_MAX_UNKNOWNS = 150_000  # in one ansatz; the pentabox takes 90,000


def polynomial_vectors(
    frame: Frame, sector: int, degree: int, at: Mapping[str, Exact]
) -> Iterator[list[Vector]]:
    """Vectors of this degree, in batches of rising degree in the kinematics, the sparsest of each first.

    Stops when the ansatz grows too large, and at once unless the kinematics enter E as polynomials and only
    in its constant terms. `at` holds the symbols that the frame's point has fixed.
    """
    parts = _split_family(frame.family, at)
    if not parts or frame.size + len(parts) > MAX_VARIABLES:
        return
    ansatz = Syzygies(_parametric_matrix(frame, sector, list(parts.values())), lines(sector))
    values = [prod((frame.point.symbol(s) ** n for s, n in each), start=frame.point.one) for each in parts]
    variables = lines(sector) + frame.numerators(sector)
    parameters = range(frame.size, frame.size + len(parts))
    rows = range(frame.loops * len(frame.family.momenta))
    for total in count(degree) if len(parts) > 1 else [degree]:
        sizes = (_count(variables, k) * _count(parameters, total - k) for k in range(degree + 1))
        if sum(sizes) * len(rows) > _MAX_UNKNOWNS:
            return
        monomials = _monomials(variables, parameters, degree, total)
        ansatz.add_terms([(row, exponents) for exponents in monomials for row in rows], ordered=True)
        found = ansatz.independent(parameters)
        yield [Vector(degree, tuple(_specialise(frame, c, values) for c in each)) for each in found]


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


def _parametric_matrix(frame: Frame, sector: int, parts: Sequence[Family]) -> list[list[Polynomial]]:
    """The upper block of E, with the parameters as variables that follow the frame's."""
    size, constant = frame.size + len(parts), (0,) * frame.size
    matrices = [derivative_matrix(Frame(part, frame.point), sector) for part in parts]

    def entry(row: int, j: int) -> Polynomial:
        terms = {key + (0,) * len(parts): x for key, x in matrices[0][row][j].terms().items() if any(key)}
        for k, matrix in enumerate(matrices, frame.size):
            terms[_exponents([k], size)] = matrix[row][j].terms().get(constant, frame.point.zero)
        return Polynomial(frame.tape, size, terms)

    return [[entry(row, j) for j in lines(sector)] for row in range(len(matrices[0]))]


def _monomials(variables: Sequence[int], parameters: range, degree: int, total: int) -> Iterator[Exponents]:
    """Those of this total degree, and at most `degree` in the variables, as the start of a monomial order."""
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


def _specialise(frame: Frame, polynomial: Polynomial, values: Sequence[Number]) -> Polynomial:
    terms: dict[Exponents, Number] = {}
    for exponents, number in polynomial.terms().items():
        own, powers = exponents[: frame.size], exponents[frame.size :]
        term = prod((x**n for x, n in zip(values, powers, strict=True) if n), start=number)
        terms[own] = terms[own] + term if own in terms else term
    return Polynomial(frame.tape, frame.size, terms)

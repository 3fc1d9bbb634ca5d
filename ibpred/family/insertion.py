"""A polynomial in the loop scalar products, inserted into an integral, as a sum of the family's integrals."""

from collections.abc import Callable, Mapping
from math import comb, prod
from typing import TypeVar

from flint import fmpz, fmpz_mpoly

from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction, ring
from ibpred.errors import InputError
from ibpred.family.model import Family, Integral, lines
from ibpred.family.products import product_symbol
from ibpred.family.ranges import MAX_INDEX

MAX_TERMS = 20_000_000

K = TypeVar("K")

_CONSTANT = (0, 0)


def inserted(family: Family, sector: int, numerator: RationalFunction) -> dict[Integral, RationalFunction]:
    """The sector's corner integral with a numerator in symbols such as `l1.k4`, most lines first."""
    products = [product_symbol(family.momenta[i], family.momenta[j]) for i, j in family.scalar_products]
    if set(RationalFunction(numerator.denominator).free_symbols()) & set(products):
        raise InputError("a numerator must be a polynomial in the loop momenta; put other factors in indices")
    present = numerator.free_symbols()
    others = [name for name in present if name not in products]
    symbols = tuple(dict.fromkeys([*family.kinematics.symbols, *others]))
    variables = (*(f"#{j}" for j in range(len(family.denominators))), *symbols)
    images = {
        name: image
        for name, image in zip(products, _products(family, sector, variables), strict=True)
        if name in present
    }
    above, below = _substituted(numerator.over([*images, *symbols]), images, variables)
    size, corner, context = len(family.denominators), family.corner(sector), ring(symbols)
    below = below.project_to_context(context) if symbols else context.constant(below.leading_coefficient())
    terms = {
        Integral(family.name, tuple(a - b for a, b in zip(corner.indices, powers, strict=True))): (
            RationalFunction(context.from_dict({e[size:]: c for e, c in part.items()}), below)
        )
        for powers, part in _grouped(above, lambda exponents: exponents[:size]).items()
    }
    return dict(sorted(terms.items(), key=lambda term: (-term[0].sector.bit_count(), term[0].rank, term[0])))


def _products(family: Family, sector: int, variables: tuple[str, ...]) -> list[RationalFunction]:
    """Each scalar product in the denominators. Of too many, the sector's lines are used first."""
    outside = [j for j in range(len(family.denominators)) if not sector >> j & 1]
    one = RationalFunction.constant(1, variables)
    system: Echelon[tuple[int, int], RationalFunction] = Echelon(weight=lambda key: key)
    for j in [*lines(sector), *sorted(outside, key=lambda j: family.propagators >> j & 1)]:
        each = family.denominators[j]
        row = {(1, k): x.over(variables) for k, x in enumerate(each.coefficients)}
        row[_CONSTANT] = each.constant.over(variables) - RationalFunction.symbol(variables[j], variables)
        if set(system.reduce(row)) - {_CONSTANT}:
            system.add(row)
    return [system.reduce({(1, k): one})[_CONSTANT] for k in range(len(family.scalar_products))]


def _substituted(
    function: RationalFunction, images: Mapping[str, RationalFunction], variables: tuple[str, ...]
) -> tuple[fmpz_mpoly, fmpz_mpoly]:
    """With its first symbols replaced. Over a common denominator, FLINT composes plain polynomials."""
    context, count = ring(variables), len(images)
    common = context.constant(1)
    for image in images.values():
        common *= image.denominator / common.gcd(image.denominator)
    values = [image.numerator * (common / image.denominator) for image in images.values()]
    values += [context.gen(variables.index(name)) for name in function.symbols[count:]]
    parts = _grouped(function.numerator, lambda exponents: sum(exponents[:count]))
    rank = max(parts, default=0)
    _check_size(function.numerator, values, rank)

    def composed(polynomial: fmpz_mpoly) -> fmpz_mpoly:
        if polynomial.is_constant():
            return context.constant(polynomial.leading_coefficient())
        return polynomial.compose(*values, ctx=context)

    above = context.constant(0)
    for degree, part in parts.items():
        above += composed(function.numerator.context().from_dict(part)) * common ** (rank - degree)
    return above, composed(function.denominator) * common**rank


def _check_size(polynomial: fmpz_mpoly, values: list[fmpz_mpoly], rank: int) -> None:
    if rank > MAX_INDEX:
        raise InputError(f"its rank of {rank} is past the limit of {MAX_INDEX}; lower the powers")
    sparse = sum(
        prod(comb(len(value) + int(e) - 1, int(e)) for value, e in zip(values, exponents, strict=True) if e)
        for exponents in polynomial.monoms()
    )
    if sparse > MAX_TERMS:
        used = {k for value in values for k, degree in enumerate(value.degrees()) if degree > 0}
        degree = int(polynomial.total_degree()) * max(int(value.total_degree()) for value in values)
        if comb(degree + len(used), degree) > MAX_TERMS:
            raise InputError(
                f"in the denominators it may pass the limit of {MAX_TERMS} terms; lower the powers"
            )


def _grouped(
    polynomial: fmpz_mpoly, key: Callable[[tuple[int, ...]], K]
) -> dict[K, dict[tuple[int, ...], fmpz]]:
    groups: dict[K, dict[tuple[int, ...], fmpz]] = {}
    for monomial, coefficient in polynomial.terms():
        exponents = tuple(map(int, monomial))
        groups.setdefault(key(exponents), {})[exponents] = coefficient
    return groups

"""A polynomial in the loop scalar products, inserted into an integral, as a sum of the family's integrals."""

from collections.abc import Collection, Iterable, Sequence
from math import comb, prod

from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.model import Family, Integral
from ibpred.family.ranges import MAX_INDEX
from ibpred.family.variables import CONSTANT, independent_positions, solved_products
from ibpred.kinematics.products import coefficients, product_symbol

MAX_INTEGRALS = 100_000
MAX_TERMS = 20_000_000  # of all coefficients, as they are written

_Orders = tuple[int, ...]
_ByPowers = dict[_Orders, RationalFunction]
_Linear = dict[int, RationalFunction]  # by the position of a denominator


def check_polynomial(family: Family, numerator: RationalFunction) -> None:
    below = RationalFunction(numerator.denominator).free_symbols()
    if any(name.startswith(product_symbol(loop, "")) for name in below for loop in family.loop_momenta):
        raise InputError("a numerator must be a polynomial in the loop momenta; put other factors in indices")


def inserted(family: Family, sector: int, numerator: RationalFunction) -> dict[Integral, RationalFunction]:
    """The sector's corner integral with a numerator in symbols such as `l1.k4`, most lines first."""
    others = [name for name in numerator.free_symbols() if "." not in name]
    symbols = tuple(dict.fromkeys([*family.kinematics.symbols, *others]))
    given = {powers: x.over(symbols) for powers, x in split_numerator(family, numerator).items()}
    images = _products(family, sector, symbols)
    check_size(given, images)
    corner = family.corner(sector).indices
    terms = {
        Integral(family.name, tuple(a - b for a, b in zip(corner, powers, strict=True))): coefficient
        for powers, coefficient in _Horner(images, len(corner)).of(given).items()
    }
    return {integral: terms[integral] for integral in in_order(terms)}


def in_order(integrals: Iterable[Integral]) -> list[Integral]:
    return sorted(integrals, key=lambda each: (-each.sector.bit_count(), each.rank, each))


def split_numerator(family: Family, numerator: RationalFunction) -> _ByPowers:
    """The coefficient of each monomial in the family's scalar products."""
    check_polynomial(family, numerator)
    products = [product_symbol(family.momenta[i], family.momenta[j]) for i, j in family.scalar_products]
    try:
        return coefficients(numerator, products, MAX_INTEGRALS)
    except OverflowError:
        raise too_many_integrals() from None


def _products(family: Family, sector: int, symbols: Sequence[str]) -> list[_Linear]:
    rows = [[x.over(symbols) for x in each.coefficients] for each in family.denominators]
    constants = [each.constant.over(symbols) for each in family.denominators]
    positions = independent_positions(family, rows, sector)
    return solved_products(rows, constants, positions, RationalFunction.constant(1, symbols))


def check_size(given: _ByPowers, images: Sequence[Collection[int]]) -> None:
    """Refuse too large a numerator. `images` has each scalar product's denominators; -1 is a constant."""
    rank = max(map(sum, given), default=0)
    if rank > MAX_INDEX:
        raise InputError(f"its rank of {rank} is past the limit of {MAX_INDEX}; lower the powers")
    used = {j for k, image in enumerate(images) if any(powers[k] for powers in given) for j in image}
    sparse = sum(
        prod(comb(len(image) + power - 1, power) for image, power in zip(images, powers, strict=True))
        for powers in given
    )
    if min(sparse, comb(rank + len(used - {CONSTANT}), rank)) > MAX_INTEGRALS:
        raise too_many_integrals()


def too_many_integrals() -> InputError:
    return InputError(f"multiplied out, it may pass the limit of {MAX_INTEGRALS} integrals; lower the powers")


def add_product(total: _ByPowers, polynomial: _ByPowers, form: _Linear) -> None:
    """total += polynomial * form, where the variables are the denominators."""
    for j, factor in form.items():
        raised = ((*e[:j], e[j] + 1, *e[j + 1 :]) if j != CONSTANT else e for e in polynomial)
        add_multiple(total, factor, dict(zip(raised, polynomial.values(), strict=True)))


class _Horner:
    """Horner's rule, one scalar product after another."""

    def __init__(self, images: Sequence[_Linear], size: int) -> None:
        self.images = images
        self.size = size
        self.terms = 0

    def of(self, polynomial: _ByPowers, product: int = 0) -> _ByPowers:
        if product == len(self.images):
            return dict(zip([(0,) * self.size], polynomial.values(), strict=False))
        groups: dict[int, _ByPowers] = {}
        for powers, coefficient in polynomial.items():
            groups.setdefault(powers[product], {})[powers] = coefficient
        result: _ByPowers = {}
        for power in range(max(groups, default=-1), -1, -1):
            higher, result = result, self.of(groups.get(power, {}), product + 1)
            self._add_product(result, higher, self.images[product])
        return result

    def _add_product(self, total: _ByPowers, polynomial: _ByPowers, image: _Linear) -> None:
        self.terms += len(image) * sum(len(x.numerator) for x in polynomial.values())
        if self.terms > MAX_TERMS:
            raise InputError(f"multiplied out, it passes the limit of {MAX_TERMS} terms; lower the powers")
        add_product(total, polynomial, image)

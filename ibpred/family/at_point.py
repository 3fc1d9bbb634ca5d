"""A family at a generic point, with its denominators as the polynomial variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar
from weakref import WeakKeyDictionary

from ibpred.algebra.generic import GenericPoint
from ibpred.family.model import Family, lines
from ibpred.family.variables import independent_positions, solved_products
from ibpred.kernel import Number, Polynomial
from ibpred.kinematics.model import DIMENSION

T = TypeVar("T")


def once_per_frame(function: Callable[..., T]) -> Callable[..., T]:
    """A cache that goes with the frame, the first argument, so that it keeps no tape alive."""
    results: WeakKeyDictionary[FamilyAtPoint, dict[object, T]] = WeakKeyDictionary()

    def remembered(frame: FamilyAtPoint, *key: int) -> T:
        known = results.setdefault(frame, {})
        if key not in known:
            known[key] = function(frame, *key)
        return known[key]

    return remembered


def once_per_variables(function: Callable[[FamilyAtPoint, int], T]) -> Callable[[FamilyAtPoint, int], T]:
    """A cache for a function that depends on a sector only through its variables, which it is given."""
    remembered = once_per_frame(function)
    return lambda frame, sector: remembered(frame, sum(1 << j for j in frame.variables(sector)))


class FamilyAtPoint:
    """A family at a generic point. Variable j of every Polynomial here is denominator j.

    An integrand is thus a Laurent polynomial, whose exponents are minus the indices. Since it fixes these
    coordinates, the code calls such an object a `frame`.
    """

    def __init__(self, family: Family, point: GenericPoint) -> None:
        self.family = family
        self.point = point
        self.tape = point.tape
        self.size = len(family.denominators)
        self.loops = len(family.loop_momenta)
        self.d = point.symbol(DIMENSION)
        self.gram = [[point.number(x) for x in row] for row in family.kinematics.gram]
        self.coefficients = [[point.number(x) for x in each.coefficients] for each in family.denominators]
        self.constants = [point.number(each.constant) for each in family.denominators]
        self.exponents = {j: point.number(each.value) for j, each in family.exponents.items()}
        self._variables: dict[int, tuple[int, ...]] = {}
        self._powers: dict[tuple[int, int], Polynomial] = {}
        self._products: dict[tuple[int, ...], list[list[Polynomial]]] = {}

    @cached_property
    def overcomplete(self) -> bool:
        """Whether the family's denominators are linearly dependent."""
        return self.size > len(self.family.scalar_products)

    def variables(self, sector: int) -> tuple[int, ...]:
        """Positions of a complete, independent set of denominators, taking the sector's first."""
        if sector not in self._variables:
            self._variables[sector] = independent_positions(self.family, self.coefficients, sector)
        return self._variables[sector]

    def is_independent(self, sector: int) -> bool:
        """Whether no sum of the sector's lines is a constant."""
        return not self.overcomplete or set(lines(sector)) <= set(self.variables(sector))

    def numerators(self, sector: int) -> tuple[int, ...]:
        """Positions of the sector's irreducible numerators."""
        return tuple(j for j in self.variables(sector) if not sector >> j & 1)

    def products(self, sector: int) -> list[list[Polynomial]]:
        """The scalar products of all of Family.momenta, in the sector's variables."""
        variables = self.variables(sector)
        if variables not in self._products:
            self._products[variables] = self._solve_products(variables)
        return self._products[variables]

    def linear_form(self, sector: int, coefficients: Sequence[Number], constant: Number) -> Polynomial:
        """A linear function of Family.scalar_products, in the sector's variables."""
        products = self.products(sector)
        form = self.constant(constant)
        for (i, j), coefficient in zip(self.family.scalar_products, coefficients, strict=True):
            if coefficient:
                form += products[i][j] * coefficient
        return form

    def constant(self, value: Number) -> Polynomial:
        return Polynomial(self.tape, self.size, {(0,) * self.size: value})

    def variable(self, position: int, power: int = 1) -> Polynomial:
        if (position, power) not in self._powers:
            self._powers[position, power] = self.monomial([power * (j == position) for j in range(self.size)])
        return self._powers[position, power]

    def monomial(self, exponents: Sequence[int]) -> Polynomial:
        return Polynomial(self.tape, self.size, {tuple(exponents): self.point.one})

    def integrand(self, indices: Sequence[int]) -> Polynomial:
        return self.monomial([-index for index in indices])

    def _solve_products(self, variables: tuple[int, ...]) -> list[list[Polynomial]]:
        zero = self.constant(self.point.zero)
        table = [[zero] * len(self.family.momenta) for _ in self.family.momenta]
        for i, row in enumerate(self.gram, self.loops):
            table[i][self.loops :] = [self.constant(x) for x in row]
        forms = solved_products(self.coefficients, self.constants, variables, self.point.one)
        for (i, j), form in zip(self.family.scalar_products, forms, strict=True):
            terms = {tuple(int(n == k) for n in range(self.size)): x for k, x in form.items()}
            table[i][j] = table[j][i] = Polynomial(self.tape, self.size, terms)
        return table

"""Arithmetic with the square roots that a spec declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import prod
from typing import Generic

from flint import fmpz, fmpz_mpoly

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import F, add_multiple, added_up
from ibpred.algebra.rational import RationalFunction, irreducible_factors
from ibpred.family.model import Family, lines
from ibpred.kernel import Number
from ibpred.kinematics.products import collected

Roots = Mapping[str, RationalFunction]  # the square of each

MAX_ROOTS = 12  # one random point in 2^n has all of n roots modulo a prime


class Surd(Generic[F]):
    """A sum of products of distinct roots, with coefficients. A product is a bit mask of its roots."""

    __slots__ = ("parts", "squares")

    def __init__(self, parts: Mapping[int, F], squares: Sequence[F]) -> None:
        self.parts = {mask: x for mask, x in parts.items() if x}
        self.squares = squares

    def __add__(self, other: Surd[F], /) -> Surd[F]:
        return Surd(added_up([*self.parts.items(), *other.parts.items()]), self.squares)

    def __neg__(self) -> Surd[F]:
        return Surd({mask: -x for mask, x in self.parts.items()}, self.squares)

    def __sub__(self, other: Surd[F], /) -> Surd[F]:
        return self + -other

    def __mul__(self, other: Surd[F], /) -> Surd[F]:
        parts: dict[int, F] = {}
        for left, x in self.parts.items():
            for right, y in other.parts.items():
                for root in lines(left & right):
                    y = y * self.squares[root]
                add_multiple(parts, x, {left ^ right: y})
        return Surd(parts, self.squares)

    def __truediv__(self, other: Surd[F], /) -> Surd[F]:
        """Expands the fraction by conjugates of the divisor, until that has no root left."""
        above, below = self, other
        while highest := max(below.parts, default=0):
            root = 1 << highest.bit_length() - 1
            conjugate = Surd(
                {mask: -x if mask & root else x for mask, x in below.parts.items()}, self.squares
            )
            above, below = above * conjugate, below * conjugate
        if not below:
            raise ZeroDivisionError("division by zero")
        return Surd({mask: x / below.parts[0] for mask, x in above.parts.items()}, self.squares)

    def __bool__(self) -> bool:
        return bool(self.parts)


def separated(function: RationalFunction, roots: Roots) -> Surd[RationalFunction]:
    """A function in which roots are symbols, with r^2 replaced and no root in a denominator."""
    squares, free = list(roots.values()), function.free_symbols()
    if roots.keys().isdisjoint(free):
        return Surd({0: function}, squares)
    others = [name for name in free if name not in roots]
    function = function.over([*roots, *others])

    def split(polynomial: fmpz_mpoly) -> Surd[RationalFunction]:
        total = Surd({}, squares)
        for powers, part in collected(polynomial, len(roots)).items():
            even = (
                square ** (power // 2) for square, power in zip(squares, powers, strict=True) if power > 1
            )
            mask = sum(power % 2 << root for root, power in enumerate(powers))
            total += Surd({mask: prod(even, start=RationalFunction(part).over(others))}, squares)
        return total

    return split(function.numerator) / split(function.denominator)


def irreducible_roots(square: RationalFunction) -> tuple[RationalFunction, list[RationalFunction]]:
    """One root of `square`, as a function times the roots of irreducible polynomials."""
    above, factors = irreducible_factors(square.numerator)
    below, divisors = square.divisor()
    powers = [(RationalFunction(x), k) for x, k in (*factors, *((x, -k) for x, k in divisors))]
    outside = prod((x ** (k // 2) for x, k in powers), start=RationalFunction.constant(Fraction(1, below)))
    first, *others = [x for x, k in powers if k % 2] or [RationalFunction.constant(1)]
    return outside, [first * above * below, *others]


def root_in(square: RationalFunction, roots: Roots) -> RationalFunction | None:
    """One root of `square`, as a function times a product of these roots. None if it is no such product."""

    def parts(function: RationalFunction) -> tuple[int, frozenset[str]]:
        """A number, and the factors of odd power."""
        ordered = function.over(sorted(function.free_symbols()))
        content, factors = irreducible_factors(ordered.numerator * ordered.denominator)
        return content, frozenset(str(factor) for factor, power in factors if power % 2)

    products: list[tuple[tuple[str, ...], int, frozenset[str]]] = [((), *parts(square))]
    for name, (content, odd) in zip(roots, map(parts, roots.values()), strict=True):
        products += [((*names, name), number * content, others ^ odd) for names, number, others in products]
    for names, number, odd in products:
        if number > 0 and not odd and fmpz(number).is_square():
            rest = prod((1 / roots[name] for name in names), start=square)
            outside = RationalFunction(rest.numerator.sqrt(), rest.denominator.sqrt())
            return prod(map(RationalFunction.symbol, names), start=outside)
    return None


def declaring(families: Sequence[Family], roots: Roots) -> tuple[Family, ...]:
    """The families with these roots beside their own."""
    kinematics = replace(families[0].kinematics, roots={**families[0].kinematics.roots, **roots})
    return tuple(replace(family, kinematics=kinematics) for family in families)


def slope(point: GenericPoint, function: RationalFunction, symbol: str) -> Number:
    """The derivative of a function without roots."""
    if symbol not in function.free_symbols():
        return point.zero
    position = function.symbols.index(symbol)
    above, below = (
        point.number(RationalFunction(part.derivative(position)))
        for part in (function.numerator, function.denominator)
    )
    return (above - point.number(function) * below) / point.number(RationalFunction(function.denominator))


class RootField:
    """Functions with roots at a generic point."""

    def __init__(self, point: GenericPoint, roots: Roots) -> None:
        self.point, self.roots = point, roots
        self._names = list(roots)
        self._squares = [point.number(square) for square in roots.values()]
        self._growth: dict[tuple[int, str], Number] = {}

    def surd(self, parts: Mapping[int, Number]) -> Surd[Number]:
        return Surd(parts, self._squares)

    def value(self, function: Surd[RationalFunction]) -> Surd[Number]:
        return self.surd({mask: self.point.number(x) for mask, x in function.parts.items()})

    def derivative(self, function: Surd[RationalFunction], symbol: str) -> Surd[Number]:
        point = self.point
        return self.surd(
            {
                mask: slope(point, x, symbol) + point.number(x) * self._dlog(mask, symbol)
                for mask, x in function.parts.items()
            }
        )

    def number(self, surd: Surd[Number]) -> Number:
        """The sum, with each root as an input of the tape. It is linear in them, so cheap to reconstruct."""
        total = self.point.zero
        for mask, x in surd.parts.items():
            for root in lines(mask):
                x *= self.point.symbol(self._names[root])
            total += x
        return total

    def _dlog(self, mask: int, symbol: str) -> Number:
        """The logarithmic derivative of a product of roots: dr / r = dP / (2 P) for each r^2 = P."""
        if (mask, symbol) not in self._growth:
            terms = (
                slope(self.point, self.roots[self._names[root]], symbol) / (2 * self._squares[root])
                for root in lines(mask)
            )
            self._growth[mask, symbol] = sum(terms, self.point.zero)
        return self._growth[mask, symbol]

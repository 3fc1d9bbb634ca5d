"""Rational functions of one variable modulo a prime."""

from __future__ import annotations

from flint import nmod, nmod_poly


class Univariate:
    """A quotient in lowest terms, with a monic denominator."""

    __slots__ = ("above", "below")

    def __init__(self, above: nmod_poly, below: nmod_poly | None = None) -> None:
        """Trusts that the parts are so."""
        self.above, self.below = above, above**0 if below is None else below

    @classmethod
    def of(cls, above: nmod_poly, below: nmod_poly) -> Univariate:
        common = above.gcd(below) * below.leading_coefficient()
        return cls(above, below) if common.is_one() else cls(above // common, below // common)

    def __add__(self, other: Univariate, /) -> Univariate:
        if self.below == other.below:
            return self.of(self.above + other.above, self.below)
        return self.of(self.above * other.below + other.above * self.below, self.below * other.below)

    def __neg__(self) -> Univariate:
        return Univariate(-self.above, self.below)

    def __sub__(self, other: Univariate, /) -> Univariate:
        return self + -other

    def __mul__(self, other: Univariate, /) -> Univariate:
        if len(self.above) == 1 == len(self.below):
            return Univariate(self.above * other.above, other.below)
        return self.of(self.above * other.above, self.below * other.below)

    def __truediv__(self, other: Univariate, /) -> Univariate:
        return self.of(self.above * other.below, self.below * other.above)

    def __pow__(self, exponent: int, /) -> Univariate:
        above, below = self.above ** abs(exponent), self.below ** abs(exponent)
        return Univariate(above, below) if exponent >= 0 else self.of(below, above)

    def __bool__(self) -> bool:
        return bool(self.above)

    def __call__(self, t: nmod | int) -> nmod:
        return self.above(t) / self.below(t)

    def constant(self, value: nmod | int) -> Univariate:
        """A number, modulo the same prime."""
        return Univariate(self.below**0 * value)

    def derivative(self) -> Univariate:
        above, below = self.above, self.below
        return self.of(above.derivative() * below - above * below.derivative(), below * below)

    @property
    def degree(self) -> int:
        """The order of its pole at infinity."""
        return self.above.degree() - self.below.degree()

    def order(self, factor: nmod_poly) -> int:
        """The order of its zero there, negative for a pole. The function must not be zero."""
        return -multiplicity(factor, self.below) or multiplicity(factor, self.above)

    def inverted(self) -> Univariate:
        """The function of 1/t."""
        degree = max(self.above.degree(), self.below.degree())
        above, below = self.above.reverse(degree), self.below.reverse(degree)
        return Univariate(above / below.leading_coefficient(), below / below.leading_coefficient())

    def modulo(self, modulus: nmod_poly) -> nmod_poly:
        """Its values at the roots of the modulus, where it must have no pole."""
        _, reciprocal, _ = self.below.xgcd(modulus)
        return self.above * reciprocal % modulus


def multiplicity(factor: nmod_poly, polynomial: nmod_poly) -> int:
    count = 0
    while True:
        polynomial, rest = divmod(polynomial, factor)
        if rest:
            return count
        count += 1


def padded(polynomial: nmod_poly, length: int) -> list[nmod | int]:
    """Just so many coefficients, from the constant up."""
    return [*polynomial.coeffs(), *[0] * (length - len(polynomial))]

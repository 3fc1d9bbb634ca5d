"""Exact rational functions of named symbols, on FLINT's integer polynomials."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import fmpz_mpoly, fmpz_mpoly_ctx

Exact = int | Fraction


def ring(symbols: Sequence[str]) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(tuple(symbols), "deglex")


class RationalFunction:
    """A quotient in lowest terms whose denominator has a positive leading coefficient.

    Operands may have different symbols; the result then has those of both.
    """

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpz_mpoly, denominator: fmpz_mpoly | None = None) -> None:
        if denominator is None:
            denominator = numerator.context().constant(1)
        elif denominator.is_zero():
            raise ZeroDivisionError("division by zero")
        elif not denominator.is_one():
            common = numerator.gcd(denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            numerator, denominator = numerator / common, denominator / common
        self.numerator: fmpz_mpoly = numerator
        self.denominator: fmpz_mpoly = denominator

    @classmethod
    def constant(cls, value: Exact, symbols: Sequence[str] = ()) -> RationalFunction:
        context = ring(symbols)
        return cls(context.constant(value.numerator), context.constant(value.denominator))

    @classmethod
    def symbol(cls, name: str, symbols: Sequence[str] = ()) -> RationalFunction:
        symbols = symbols or (name,)
        return cls(ring(symbols).gen(symbols.index(name)))

    @property
    def symbols(self) -> tuple[str, ...]:
        """The symbols of its ring, whether or not they occur."""
        return tuple(self.numerator.context().names())

    def free_symbols(self) -> tuple[str, ...]:
        degrees = zip(self.symbols, self.numerator.degrees(), self.denominator.degrees(), strict=True)
        return tuple(name for name, above, below in degrees if above > 0 or below > 0)

    def over(self, symbols: Sequence[str]) -> RationalFunction:
        """The same function in the ring of `symbols`, which must include its free symbols."""
        context = ring(symbols)
        if context is self.numerator.context():
            return self
        if missing := set(self.free_symbols()) - set(symbols):
            raise ValueError(f"the ring lacks {sorted(missing)}")
        if not self.free_symbols():
            return RationalFunction.constant(self.as_fraction(), symbols)
        return RationalFunction(
            self.numerator.project_to_context(context), self.denominator.project_to_context(context)
        )

    def is_constant(self) -> bool:
        return self.numerator.is_constant() and self.denominator.is_constant()

    def as_fraction(self) -> Fraction:
        if not self.is_constant():
            raise ValueError(f"{self} is not a number")
        return Fraction(
            int(self.numerator.leading_coefficient()), int(self.denominator.leading_coefficient())
        )

    def substitute(self, values: Mapping[str, RationalFunction | Exact]) -> RationalFunction:
        """Replace symbols, all at once. Raises ZeroDivisionError at a pole."""
        images = [values.get(name, RationalFunction.symbol(name, self.symbols)) for name in self.symbols]

        def image(polynomial: fmpz_mpoly) -> RationalFunction:
            total = RationalFunction.constant(0, self.symbols)
            for exponents, coefficient in polynomial.terms():
                term = RationalFunction.constant(int(coefficient), self.symbols)
                for value, exponent in zip(images, exponents, strict=True):
                    if exponent:
                        term *= value ** int(exponent)
                total += term
            return total

        return image(self.numerator) / image(self.denominator)

    def _aligned(self, other: RationalFunction | Exact) -> tuple[RationalFunction, RationalFunction]:
        if not isinstance(other, RationalFunction):
            return self, RationalFunction.constant(other, self.symbols)
        if other.numerator.context() is self.numerator.context():
            return self, other
        symbols = tuple(dict.fromkeys(self.symbols + other.symbols))
        return self.over(symbols), other.over(symbols)

    def __add__(self, other: RationalFunction | Exact) -> RationalFunction:
        a, b = self._aligned(other)
        if a.denominator == b.denominator:
            return RationalFunction(a.numerator + b.numerator, a.denominator)
        common = a.denominator.gcd(b.denominator)
        left, right = a.denominator / common, b.denominator / common
        return RationalFunction(a.numerator * right + b.numerator * left, a.denominator * right)

    def __mul__(self, other: RationalFunction | Exact) -> RationalFunction:
        a, b = self._aligned(other)
        return RationalFunction(a.numerator * b.numerator, a.denominator * b.denominator)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(-self.numerator, self.denominator)

    def __sub__(self, other: RationalFunction | Exact) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: Exact) -> RationalFunction:
        return -self + other

    def __truediv__(self, other: RationalFunction | Exact) -> RationalFunction:
        a, b = self._aligned(other)
        return RationalFunction(a.numerator * b.denominator, a.denominator * b.numerator)

    def __rtruediv__(self, other: Exact) -> RationalFunction:
        return RationalFunction(self.denominator, self.numerator) * other

    def __pow__(self, exponent: int) -> RationalFunction:
        above, below = self.numerator ** abs(exponent), self.denominator ** abs(exponent)
        return RationalFunction(above, below) if exponent >= 0 else RationalFunction(below, above)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction | int | Fraction):
            return NotImplemented
        a, b = self._aligned(other)
        return a.numerator == b.numerator and a.denominator == b.denominator

    def __hash__(self) -> int:
        return hash(self.as_fraction() if self.is_constant() else frozenset(self.free_symbols()))

    def __repr__(self) -> str:
        return (
            str(self.numerator) if self.denominator.is_one() else f"({self.numerator})/({self.denominator})"
        )

"""Exact rational functions of named symbols, on FLINT's integer polynomials."""

from __future__ import annotations

import copyreg
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import lcm, prod
from random import Random
from typing import NamedTuple, Protocol

from flint import fmpq, fmpq_mpoly, fmpz_mpoly, fmpz_mpoly_ctx

from ibpred.algebra.generic import Evaluable, GenericPoint
from ibpred.kernel import Number, Terms
from ibpred.resources.settings import DEFAULT, Resources

Exact = int | Fraction
Powers = tuple[tuple[fmpz_mpoly, int], ...]


def ring(symbols: Sequence[str]) -> fmpz_mpoly_ctx:
    return _ring(tuple(symbols), "deglex")


_ring = cache(fmpz_mpoly_ctx.get)  # it has a cache of its own, but is slow to get there


def _polynomial(context: fmpz_mpoly_ctx, terms: dict[tuple[int, ...], int]) -> fmpz_mpoly:
    return context.from_dict(terms)


def _packed(polynomial: fmpz_mpoly) -> dict[tuple[int, ...], int]:
    return {tuple(map(int, exponents)): int(x) for exponents, x in polynomial.terms()}


# python-flint 0.9 cannot pickle these two. Factors that coefficients share are then still shared.
copyreg.pickle(fmpz_mpoly_ctx, lambda x: (fmpz_mpoly_ctx.get, (x.names(), x.ordering().value)))
copyreg.pickle(fmpz_mpoly, lambda x: (_polynomial, (x.context(), _packed(x))))


def factor_order(factor: fmpz_mpoly) -> tuple[int, int, str]:
    """The key that puts a denominator's factors in their canonical order."""
    return int(factor.total_degree()), len(factor), str(factor)


def irreducible_factors(polynomial: fmpz_mpoly) -> tuple[int, Powers]:
    """Its content, with its sign, and its primitive factors with positive leading coefficients."""
    # Over the integers, python-flint 0.9 overflows while it sorts factors with large coefficients.
    content, found = fmpq_mpoly(polynomial).factor()
    context = polynomial.context()
    factors = [(context.from_dict({e: c.numerator for e, c in f.terms()}), int(k)) for f, k in found]
    return int(content), tuple(sorted(factors, key=lambda each: factor_order(each[0])))


class Factored(NamedTuple):
    """numerator / (constant * the product of the factors' powers), with a positive constant."""

    numerator: fmpz_mpoly
    constant: int
    factors: Powers


class Coefficient(Evaluable, Protocol):
    """A rational function in any form: a RationalFunction, or a form that is costly to multiply out."""

    @property
    def symbols(self) -> tuple[str, ...]:
        """The symbols of its ring, whether or not they occur."""

    def free_symbols(self) -> tuple[str, ...]:
        """The symbols that it is computed from. In a form that is not multiplied out, some may cancel."""

    def expanded(self, resources: Resources = DEFAULT) -> RationalFunction:
        """The function as one quotient in lowest terms. This may take a whole reconstruction."""

    def __bool__(self) -> bool: ...


class RationalFunction:
    """A quotient in lowest terms whose denominator has a positive leading coefficient.

    Operands may have different symbols; the result then has those of both.
    """

    # Tables hold millions of terms that are only ever printed. So a numerator may stay packed, and a
    # denominator factored, until someone asks for it as FLINT's polynomial.
    __slots__ = ("_denominator", "_divisor", "_numerator", "_ring")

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
        self._ring = numerator.context()
        self._numerator: fmpz_mpoly | Terms = numerator
        self._denominator: fmpz_mpoly | None = denominator
        self._divisor: tuple[int, Powers] | None = None

    @classmethod
    def trusted(
        cls, context: fmpz_mpoly_ctx, numerator: fmpz_mpoly | Terms, constant: int, factors: Powers
    ) -> RationalFunction:
        """From parts that are already as `factored` would give them. Nothing is checked or cancelled."""
        function = cls.__new__(cls)
        function._ring, function._numerator = context, numerator
        function._denominator, function._divisor = None, (constant, factors)
        return function

    @classmethod
    def from_factored(cls, parts: Factored) -> RationalFunction:
        """Trusts that the parts are in lowest terms."""
        return cls.trusted(parts.numerator.context(), *parts)

    @property
    def numerator(self) -> fmpz_mpoly:
        if isinstance(self._numerator, Terms):
            self._numerator = self._ring.from_dict(self._numerator.to_dict())
        return self._numerator

    @property
    def denominator(self) -> fmpz_mpoly:
        if self._denominator is None:
            constant, factors = self.divisor()
            self._denominator = prod((f**k for f, k in factors), start=self._ring.constant(constant))
        return self._denominator

    def divisor(self) -> tuple[int, Powers]:
        """The denominator as a constant and powers of irreducible factors."""
        if self._divisor is None:
            self._divisor = irreducible_factors(self.denominator)
        return self._divisor

    def expanded(self, resources: Resources = DEFAULT) -> RationalFunction:
        return self

    def number_at(self, point: GenericPoint) -> Number:
        return point.polynomial(self.numerator) / point.polynomial(self.denominator)

    def factored(self) -> Factored:
        return Factored(self.numerator, *self.divisor())

    def numerator_terms(self) -> int:
        return len(self._numerator)

    def numerator_text(self) -> str:
        """The numerator as FLINT prints it, without spaces; far quicker for a reconstructed function."""
        if isinstance(self._numerator, Terms):
            return self._numerator.text(self.symbols)
        return str(self._numerator).replace(" ", "")

    def numerator_value(self, prime: int, point: Sequence[int]) -> int:
        if isinstance(self._numerator, Terms):
            return self._numerator.value(prime, point)
        return int(self._numerator(*point) % prime)

    def packed_numerator(self, prime: int) -> Terms:
        """The numerator for the kernel. It may be right only modulo the prime."""
        if isinstance(self._numerator, Terms):
            return self._numerator
        exponents = [int(k) for monomial in self._numerator.monoms() for k in monomial]
        return Terms(self._ring.nvars(), exponents, [int(c % prime) for c in self._numerator.coeffs()])

    def value(self, prime: int, point: Sequence[int]) -> int:
        """The value at a point modulo the prime, or 0 at a pole."""
        constant, factors = self.divisor()
        below = prod((pow(int(factor(*point)), k, prime) for factor, k in factors), start=constant)
        return self.numerator_value(prime, point) * pow(below, prime - 2, prime) % prime

    @classmethod
    def constant(cls, value: Exact, symbols: Sequence[str] = ()) -> RationalFunction:
        context = ring(symbols)
        return cls.trusted(context, context.constant(value.numerator), value.denominator, ())

    @classmethod
    def symbol(cls, name: str, symbols: Sequence[str] = ()) -> RationalFunction:
        symbols = symbols or (name,)
        return cls(ring(symbols).gen(symbols.index(name)))

    @property
    def symbols(self) -> tuple[str, ...]:
        """The symbols of its ring, whether or not they occur."""
        return tuple(self._ring.names())

    def free_symbols(self) -> tuple[str, ...]:
        degrees = zip(self.symbols, self.numerator.degrees(), self.denominator.degrees(), strict=True)
        return tuple(name for name, above, below in degrees if above > 0 or below > 0)

    def over(self, symbols: Sequence[str]) -> RationalFunction:
        """The same function in the ring of `symbols`, which must include its free symbols."""
        context = ring(symbols)
        if context is self._ring:
            return self
        if self.is_constant():
            above, below = (int(x.leading_coefficient()) for x in (self.numerator, self.denominator))
            return RationalFunction.trusted(context, context.constant(above), below, ())
        if missing := set(self.free_symbols()) - set(symbols):
            raise ValueError(f"the ring lacks {sorted(missing)}")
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
        given = {name: values[name] for name in self.free_symbols() if name in values}
        if not given:
            return self
        if len(numbers := {name: x for name, x in given.items() if isinstance(x, Exact)}) == len(given):
            (above, m) = _at_numbers(self.numerator, numbers)
            (below, n) = _at_numbers(self.denominator, numbers)
            return RationalFunction(above * n, below * m)
        added = (name for x in given.values() if isinstance(x, RationalFunction) for name in x.symbols)
        symbols = tuple(dict.fromkeys((*self.symbols, *added)))
        zero = RationalFunction.constant(0, symbols)
        images = {name: zero.aligned(x)[1] for name, x in given.items()}
        degrees = map(max, self.numerator.degrees(), self.denominator.degrees())
        highest = dict(zip(self.symbols, degrees, strict=True))
        return RationalFunction(
            _cleared_image(self.numerator, images, highest), _cleared_image(self.denominator, images, highest)
        )

    def aligned(self, other: RationalFunction | Exact) -> tuple[RationalFunction, RationalFunction]:
        """Both functions in one ring."""
        if not isinstance(other, RationalFunction):
            return self, RationalFunction.constant(other, self.symbols)
        if other._ring is self._ring:
            return self, other
        symbols = tuple(dict.fromkeys(self.symbols + other.symbols))
        return self.over(symbols), other.over(symbols)

    def __add__(self, other: RationalFunction | Exact) -> RationalFunction:
        a, b = self.aligned(other)
        if a.denominator == b.denominator:
            return RationalFunction(a.numerator + b.numerator, a.denominator)
        common = a.denominator.gcd(b.denominator)
        left, right = a.denominator / common, b.denominator / common
        return RationalFunction(a.numerator * right + b.numerator * left, a.denominator * right)

    def __mul__(self, other: RationalFunction | Exact) -> RationalFunction:
        a, b = self.aligned(other)
        return RationalFunction(a.numerator * b.numerator, a.denominator * b.denominator)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> RationalFunction:
        negated = RationalFunction.__new__(RationalFunction)
        negated._ring, negated._numerator = self._ring, -self._numerator
        negated._denominator, negated._divisor = self._denominator, self._divisor
        return negated

    def __sub__(self, other: RationalFunction | Exact) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: Exact) -> RationalFunction:
        return -self + other

    def __truediv__(self, other: RationalFunction | Exact) -> RationalFunction:
        a, b = self.aligned(other)
        return RationalFunction(a.numerator * b.denominator, a.denominator * b.numerator)

    def __rtruediv__(self, other: Exact) -> RationalFunction:
        return RationalFunction(self.denominator, self.numerator) * other

    def __pow__(self, exponent: int) -> RationalFunction:
        above, below = self.numerator ** abs(exponent), self.denominator ** abs(exponent)
        return RationalFunction(above, below) if exponent >= 0 else RationalFunction(below, above)

    def __bool__(self) -> bool:
        return len(self._numerator) > 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction | int | Fraction):
            return NotImplemented
        a, b = self.aligned(other)
        return a.numerator == b.numerator and a.denominator == b.denominator

    def __getstate__(self) -> object:
        self._numerator = self.numerator  # the kernel's packed terms cannot be pickled
        return super().__getstate__()

    def __hash__(self) -> int:
        return hash(self.as_fraction() if self.is_constant() else frozenset(self.free_symbols()))

    def __repr__(self) -> str:
        return (
            str(self.numerator) if self.denominator.is_one() else f"({self.numerator})/({self.denominator})"
        )


def generic(x: Exact | RationalFunction) -> Exact:
    """The value where each symbol is a large number that follows from its name."""
    if isinstance(x, int | Fraction):
        return x
    values = list(map(_large_number, x.symbols))
    return (
        x.as_fraction()
        if x.is_constant()
        else Fraction(int(x.numerator(*values)), int(x.denominator(*values)))
    )


_large_number = cache(lambda name: Random(name).getrandbits(64))


def _at_numbers(polynomial: fmpz_mpoly, values: Mapping[str, Exact]) -> tuple[fmpz_mpoly, int]:
    """With numbers in place of symbols, as a polynomial over an integer."""
    result = fmpq_mpoly(polynomial).subs({name: fmpq(*x.as_integer_ratio()) for name, x in values.items()})
    scale = lcm(*(int(c.q) for c in result.coeffs()))
    return polynomial.context().from_dict({e: (c * scale).p for e, c in result.terms()}), scale


def _cleared_image(
    polynomial: fmpz_mpoly, images: Mapping[str, RationalFunction], highest: Mapping[str, int]
) -> fmpz_mpoly:
    """With symbols replaced by their images, times the `highest` power of each image's denominator."""
    names, target = polynomial.context().names(), next(iter(images.values()))._ring
    above = [images[x].numerator if x in images else target.gen(j) for j, x in enumerate(names)]
    divided = [j for j, x in enumerate(names) if x in images and not images[x].denominator.is_one()]
    if divided:
        # x^k becomes x^k y^(highest - k), where y stands for the denominator of x's image.
        terms = {(*e, *(highest[names[j]] - e[j] for j in divided)): c for e, c in polynomial.terms()}
        polynomial = fmpz_mpoly_ctx.get(("x", len(names) + len(divided)), "deglex").from_dict(terms)
    return polynomial.compose(*above, *(images[names[j]].denominator for j in divided), ctx=target)

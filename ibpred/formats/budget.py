"""Exact arithmetic that looks before it multiplies, so that a short text cannot ask for a huge result."""

from fractions import Fraction
from math import comb, prod

from flint import fmpz_mpoly

from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.errors import InputError
from ibpred.formats.syntax import MAX_DIGITS, MAX_EXPONENT

Scalar = Exact | RationalFunction

MAX_TERMS = 1_000_000
MAX_BITS = MAX_DIGITS * 10 // 3
_MAX_WORK = 300 * MAX_TERMS  # products of two terms, a few seconds' worth
_OVERESTIMATE = 10  # how far the bound on a product's terms may exceed the limit, since many of them merge
_BITS_A_TERM = 256  # a longer coefficient counts as several terms


class Budget:
    """The work that one expression may cause."""

    def __init__(self) -> None:
        self.work = 0

    def add(self, a: Scalar, b: Scalar) -> Scalar:
        if isinstance(a, RationalFunction) or isinstance(b, RationalFunction):
            a, b = _functions(a, b)
            if not (a.denominator.is_constant() and b.denominator.is_constant()):
                self._charge_product(a.numerator, b.denominator)
                self._charge_product(b.numerator, a.denominator)
                self._charge_product(a.denominator, b.denominator)
            return self._written(a + b)
        return _checked(a + b)

    def multiply(self, a: Scalar, b: Scalar) -> Scalar:
        if isinstance(a, RationalFunction) or isinstance(b, RationalFunction):
            a, b = _functions(a, b)
            self._charge_product(a.numerator, b.numerator)
            self._charge_product(a.denominator, b.denominator)
            return self._written(a * b)
        return _checked(a * b)

    def power(self, base: Scalar, exponent: int) -> Scalar:
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(f"an exponent is past the limit of {MAX_EXPONENT}; lower it")
        if not base and exponent <= 0:
            raise InputError("this divides by zero" if exponent else "0^0 has no value; write 0 or 1")
        if isinstance(base, RationalFunction):
            self._charge_power(base.numerator, abs(exponent))
            self._charge_power(base.denominator, abs(exponent))
            return self._written(base**exponent)
        self._charge(1, 1, 0, (max(abs(base.numerator), base.denominator).bit_length() - 1) * abs(exponent))
        return Fraction(base) ** exponent

    def _charge_product(self, a: fmpz_mpoly, b: fmpz_mpoly) -> None:
        if a.is_zero() or b.is_zero() or a.is_one() or b.is_one():
            return
        terms = pairs = len(a) * len(b)
        degree = int(a.total_degree() + b.total_degree())
        if pairs > 100:
            degrees = [int(x + y) for x, y in zip(a.degrees(), b.degrees(), strict=True)]
            terms = min(pairs, _monomials(degrees, degree))
        self._charge(pairs, terms // _OVERESTIMATE, degree, _bits(a) + _bits(b))

    def _charge_power(self, base: fmpz_mpoly, exponent: int) -> None:
        if base.is_zero() or exponent <= 1:
            return
        degree = int(base.total_degree()) * exponent
        dense = _monomials([int(x) * exponent for x in base.degrees()], degree)
        terms = min(comb(len(base) + exponent - 1, exponent), dense)
        self._charge(terms * len(base), terms, degree, (_bits(base) + len(base).bit_length() - 1) * exponent)

    def _charge(self, work: int, terms: int, degree: int, bits: int) -> None:
        if degree > MAX_EXPONENT:
            raise InputError(
                f"multiplied out, its degree is past the limit of {MAX_EXPONENT}; lower the powers"
            )
        if bits > MAX_BITS:
            raise _too_many_digits()
        weight = 1 + bits // _BITS_A_TERM
        self.work += work * weight
        if terms * weight > MAX_TERMS or self.work > _MAX_WORK:
            raise _too_many_terms()

    def _written(self, result: RationalFunction) -> RationalFunction:
        terms = len(result.numerator) + len(result.denominator)
        self._charge(_OVERESTIMATE * terms, terms, 0, 0)
        return result


def _functions(a: Scalar, b: Scalar) -> tuple[RationalFunction, RationalFunction]:
    """Both in one ring. At least one is a function already."""
    if not isinstance(a, RationalFunction):
        return _functions(b, a)
    return a, b if isinstance(b, RationalFunction) else RationalFunction.constant(b, a.symbols)


def _monomials(degrees: list[int], total: int) -> int:
    return min(prod(x + 1 for x in degrees), comb(total + sum(x > 0 for x in degrees), total))


def _bits(polynomial: fmpz_mpoly) -> int:
    return int(max(map(abs, polynomial.coeffs())).bit_length()) - 1


def _checked(value: Exact) -> Exact:
    if max(abs(value.numerator), value.denominator).bit_length() > MAX_BITS:
        raise _too_many_digits()
    return value


def _too_many_digits() -> InputError:
    return InputError(f"a number in it grows past the limit of {MAX_DIGITS} digits; lower the powers")


def _too_many_terms() -> InputError:
    return InputError(f"multiplied out, it may pass the limit of {MAX_TERMS} terms; lower the powers")

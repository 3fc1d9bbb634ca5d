"""From residues modulo primes to exact numbers and polynomials."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from math import isqrt, lcm, prod
from typing import TypeVar

from flint import fmpz, nmod

from ibpred.algebra.primes import lifted_fractions
from ibpred.algebra.rational import RationalFunction, ring
from ibpred.bases.canonical.line.lines import BlockSystem, GaveUp, Pencil
from ibpred.bases.canonical.monomials import Monomial

Key = TypeVar("Key")

_MOST_PRIMES = 20
_MARGIN = 2**20  # a fraction that is shorter by this factor than a random one is taken to be right


def rationals(
    system: BlockSystem, modular: Callable[[Pencil], Mapping[Key, nmod]], primes: int = _MOST_PRIMES
) -> dict[Key, Fraction]:
    """The numbers that `modular` gives modulo the prime of any pencil."""
    found: dict[int, Mapping[Key, nmod]] = {}
    while len(found) < primes:
        pencil = system.pencil()
        found[pencil.prime] = keys = modular(pencil)
        fractions = lifted_fractions(
            {prime: [int(x.get(key, 0)) for key in keys] for prime, x in found.items()}
        )
        if all(abs(x.numerator) * x.denominator * _MARGIN < prod(found) for x in fractions):
            return dict(zip(keys, fractions, strict=True))
    raise GaveUp("the coefficients are no rational numbers")


def from_fractions(terms: Mapping[Monomial, Fraction], symbols: Sequence[str]) -> RationalFunction:
    scale = lcm(*(x.denominator for x in terms.values()))
    return RationalFunction(ring(symbols).from_dict({k: int(x * scale) for k, x in terms.items()})) / scale


def square_free(number: Fraction | int) -> int:
    """The integer without square factors whose root is a rational multiple of the number's."""
    product = number.numerator * number.denominator
    return prod((int(p) for p, k in fmpz(product).factor() if k % 2), start=-1 if product < 0 else 1)


def rational_root(square: Fraction) -> Fraction:
    return Fraction(isqrt(square.numerator), isqrt(square.denominator))

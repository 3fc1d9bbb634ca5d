"""A generic point: symbols with random values, whose arithmetic is recorded for replay elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from random import Random
from typing import Protocol

from flint import fmpz_mpoly

from ibpred.algebra.primes import random_prime
from ibpred.kernel import Number, Tape, UnluckyPoint

_LIMB = 1 << 60


class Evaluable(Protocol):
    def number_at(self, point: GenericPoint) -> Number:
        """The function's value at the point. Raises ZeroDivisionError if fixed symbols sit on a pole."""


class GenericPoint:
    """Turns symbols and rational functions into Numbers on one tape.

    Symbols in `fixed` are constants. Each other one becomes an input of the tape when it is first used.
    Given a `prime`, all arithmetic is modulo that one alone, and no second point checks it.
    """

    def __init__(
        self, seed: int = 0, fixed: Mapping[str, int | Fraction] | None = None, prime: int | None = None
    ) -> None:
        # Users draw their points modulo this prime from Random(0) too, and ours must differ from theirs.
        self.rng = Random(f"generic {seed}" if prime else seed)
        self.primes = (prime, prime) if prime else (random_prime(self.rng, 62), random_prime(self.rng, 62))
        self.tape = Tape(*self.primes)
        self.zero, self.one = self.tape.integer(0), self.tape.integer(1)
        self.inputs: list[str] = []
        self._symbols = {name: self.number(value) for name, value in (fixed or {}).items()}

    def symbol(self, name: str) -> Number:
        while name not in self._symbols:
            values = {prime: self.rng.randrange(prime) for prime in self.primes}
            with suppress(UnluckyPoint):  # the value is taken, perhaps by a fixed symbol
                self._symbols[name] = self.tape.input(*(values[prime] for prime in self.primes))
                self.inputs.append(name)
        return self._symbols[name]

    def number(self, value: Evaluable | int | Fraction) -> Number:
        """The value on the tape. Raises ZeroDivisionError if the fixed symbols sit on a pole."""
        if isinstance(value, int | Fraction):
            return self._integer(value.numerator) / self._integer(value.denominator)
        return value.number_at(self)

    def _integer(self, value: int) -> Number:
        limbs = []
        while abs(value) >= _LIMB:
            value, limb = divmod(value, _LIMB)
            limbs.append(limb)
        result = self.tape.integer(value)
        for limb in reversed(limbs):
            result = result * _LIMB + limb
        return result

    def polynomial(self, polynomial: fmpz_mpoly, meaning: Callable[[str], Number] | None = None) -> Number:
        """Its value. `meaning` gives those of its symbols, unless they are the point's own."""
        if polynomial.is_one():
            return self.one
        names = polynomial.context().names()
        coefficients, monomials = [], []
        for exponents, coefficient in polynomial.terms():
            monomial = self.one
            for name, exponent in zip(names, exponents, strict=True):
                if exponent:
                    monomial *= (meaning or self.symbol)(name) ** int(exponent)
            coefficients.append(self._integer(int(coefficient)))
            monomials.append(monomial)
        return self.tape.dot(coefficients, monomials)

"""Scalar products as symbols such as `l1.k4`, and the linear systems that fix them."""

from collections.abc import Sequence
from fractions import Fraction
from random import Random

from ibpred.algebra.linear import Echelon, determinant
from ibpred.algebra.rational import RationalFunction

_CONSTANT = -1


def product_symbol(left: str, right: str) -> str:
    return f"{left}.{right}"


def linear_form(function: RationalFunction, unknowns: Sequence[str]) -> list[RationalFunction] | None:
    """The coefficient of each unknown, then the rest. None if the function is not linear in them."""
    numerator, denominator = function.numerator, function.denominator
    positions = [function.symbols.index(name) for name in unknowns]
    slopes = [numerator.derivative(position) for position in positions]
    for polynomial in (denominator, *slopes):
        degrees = polynomial.degrees()
        if any(degrees[position] > 0 for position in positions):
            return None
    rest = numerator.subs(dict.fromkeys(unknowns, 0)) if unknowns else numerator
    return [RationalFunction(part, denominator) for part in (*slopes, rest)]


class Rules:
    """Linear equations for the scalar products of independent legs."""

    def __init__(self, basis: Sequence[str], symbols: Sequence[str]) -> None:
        self.size = len(basis)
        self.pairs = [(i, j) for i in range(self.size) for j in range(i, self.size)]
        self.unknowns = [product_symbol(basis[i], basis[j]) for i, j in self.pairs]
        self.zero = RationalFunction.constant(0, symbols)
        self._echelon: Echelon[int, RationalFunction] = Echelon(weight=lambda unknown: unknown)

    def add(self, form: Sequence[RationalFunction]) -> RationalFunction:
        """State that a linear form vanishes. Returns the value, if not zero, that earlier rules give it."""
        rest = self._echelon.reduce({**dict(enumerate(form[:-1])), _CONSTANT: form[-1]})
        if set(rest) == {_CONSTANT}:
            return rest[_CONSTANT]
        self._echelon.add(rest)
        return self.zero

    def missing(self) -> list[str]:
        """Products whose values would complete the system."""
        return [name for k, name in enumerate(self.unknowns) if k not in self._echelon.solved]

    def gram(self) -> tuple[tuple[RationalFunction, ...], ...]:
        value = {pair: self._echelon.solved[k].get(_CONSTANT, self.zero) for k, pair in enumerate(self.pairs)}
        return tuple(tuple(value[min(i, j), max(i, j)] for j in range(self.size)) for i in range(self.size))


def is_singular(gram: Sequence[Sequence[RationalFunction]]) -> bool:
    """Whether the determinant vanishes identically. A random point decides; expanding it can take long."""
    rng = Random(0)
    point: dict[str, int] = {}

    def value(function: RationalFunction) -> Fraction:
        values = [point.setdefault(name, rng.getrandbits(64)) for name in function.symbols]
        if function.is_constant():
            return function.as_fraction()
        return Fraction(int(function.numerator(*values)), int(function.denominator(*values)))

    return not determinant([[value(entry) for entry in row] for row in gram], Fraction(1))

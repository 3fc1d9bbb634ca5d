"""Solving for the external legs: which are independent, and what their scalar products are."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ibpred.algebra.linear import Echelon, row_reduce
from ibpred.algebra.rational import RationalFunction, generic
from ibpred.kinematics.model import Expanded, Kinematics
from ibpred.kinematics.products import product_symbol

_CONSTANT = -1


class Conservation:
    """Linear relations among legs. Each eliminates one of the legs `first` if it can, or else its last."""

    def __init__(self, names: Sequence[str], first: Collection[object], symbols: Sequence[str]) -> None:
        self.names, self.symbols = names, symbols
        self._echelon: Echelon[int, RationalFunction] = Echelon(lambda i: (names[i] in first, i))

    def add(self, relation: Mapping[int, RationalFunction]) -> bool:
        """State that a sum of legs, by their positions, vanishes. Returns whether that is new."""
        return self._echelon.add(relation) is not None

    def solution(self) -> tuple[tuple[str, ...], dict[str, Expanded]]:
        """The independent legs, and every leg in terms of them."""
        zero, one = (RationalFunction.constant(x, self.symbols) for x in (0, 1))
        free = [i for i in range(len(self.names)) if i not in self._echelon.solved]
        expansions = {name: self._echelon.reduce({i: one}) for i, name in enumerate(self.names)}
        return (
            tuple(self.names[i] for i in free),
            {name: tuple(each.get(i, zero) for i in free) for name, each in expansions.items()},
        )


class ProductRules:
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


def with_regular_gram(kinematics: Kinematics) -> Kinematics:
    """The same kinematics on fewer legs, if the Gram determinant vanishes.

    Some sum n of the legs is then orthogonal to all of them. An integral depends on the legs only through
    their scalar products, as its Feynman parametrisation shows, and so it stays the same if n is set to 0.
    Keeping n would leave too many masters: IBPs alone do not know that a numerator l.n integrates to zero.
    """
    # The earliest legs that span all. A random point decides, since exact elimination can take long.
    _, kept = row_reduce([[Fraction(generic(x)) for x in row] for row in kinematics.gram])
    if len(kept) == len(kinematics.basis):
        return kinematics
    # Column j of this holds the coefficients of the kept legs in leg j.
    rows, _ = row_reduce([kinematics.gram[i] for i in kept])
    zero = kinematics.gram[0][0] * 0
    return replace(
        kinematics,
        basis=tuple(kinematics.basis[i] for i in kept),
        gram=tuple(tuple(kinematics.gram[i][j] for j in kept) for i in kept),
        momenta={
            name: tuple(sum((x * y for x, y in zip(row, leg, strict=True)), zero) for row in rows)
            for name, leg in kinematics.momenta.items()
        },
        redundant=tuple(name for i, name in enumerate(kinematics.basis) if i not in kept),
        null_parts={
            name: tuple(x for i, x in enumerate(leg) if i not in kept)
            for name, leg in kinematics.momenta.items()
        },
    )


def with_null_vectors(kinematics: Kinematics) -> Kinematics:
    """The kinematics with those sums n back in the basis, each under the name of its redundant leg."""
    zeros = (RationalFunction.constant(0, tuple(kinematics.symbols)),) * len(kinematics.redundant)
    basis = kinematics.basis + kinematics.redundant
    return replace(
        kinematics,
        basis=basis,
        gram=(*(row + zeros for row in kinematics.gram), *(zeros[:1] * len(basis) for _ in zeros)),
        momenta={name: leg + kinematics.null_parts.get(name, ()) for name, leg in kinematics.momenta.items()},
    )


def as_given(kinematics: Kinematics, leg: str) -> list[RationalFunction]:
    """A leg in the basis and then the redundant legs, as it was before those sums n were set to 0."""
    parts, null = list(kinematics.momenta[leg]), kinematics.null_parts.get(leg, ())
    for name, x in zip(kinematics.redundant, null, strict=True):
        parts = [part - x * y for part, y in zip(parts, kinematics.momenta[name], strict=True)]
    return [*parts, *null]

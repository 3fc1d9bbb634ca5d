"""Denominators as quadratic forms in the momenta, freed of their signs and numerical factors."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from typing import NamedTuple

from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Denominator, Family, lines
from ibpred.kernel import Number

Numbers = list[Number]
NumberMatrix = list[Numbers]
Direction = tuple[int, ...]


class Quadric(NamedTuple):
    """denominator = scale * (l A l + 2 l B p + constant), for loop momenta l and the external basis p."""

    scale: Number
    loops: NumberMatrix  # A
    legs: NumberMatrix  # B
    constant: Number
    direction: Direction | None  # u, if A = u u
    offset: Numbers | None  # b, if moreover B = u b: an ordinary propagator, with momentum u l + b p

    @property
    def is_linear(self) -> bool:
        return not any(map(any, self.loops))

    def negated(self) -> "Quadric":
        """The same denominator, which must be no square, with the opposite i0."""
        loops, legs = ([[-x for x in row] for row in matrix] for matrix in (self.loops, self.legs))
        return self._replace(scale=-self.scale, loops=loops, legs=legs, constant=-self.constant)


def quadric(frame: FamilyAtPoint, position: int) -> Quadric:
    family, loops = frame.family, frame.loops
    square = _square(family, position)
    scale = frame.point.number(square[0] if square else scale_of(family, position))
    rows = [[frame.point.zero] * len(family.momenta) for _ in range(loops)]
    for (i, j), coefficient in zip(family.scalar_products, frame.coefficients[position], strict=True):
        if coefficient:
            rows[i][j] = coefficient / (scale if i == j else 2 * scale)
            if j < loops:
                rows[j][i] = rows[i][j]
    legs, direction = [row[loops:] for row in rows], square[1] if square else None
    return Quadric(
        scale,
        [row[:loops] for row in rows],
        legs,
        frame.constants[position] / scale,
        direction,
        _offset(direction, legs) if direction else None,
    )


def scale_of(family: Family, position: int) -> Fraction:
    """The numerical factor of a denominator that is no square, with such a sign that the rest has +i0."""
    return _content(family.denominators[position].coefficients) * i0_sign(family, position)


def _offset(direction: Direction, legs: NumberMatrix) -> Numbers | None:
    weight, row = next((u, row) for u, row in zip(direction, legs, strict=True) if u)
    offset = [x / weight for x in row]
    return offset if legs == [[x * u for x in offset] for u in direction] else None


class Propagator(NamedTuple):
    """A multiple of q^2 - m^2, with 1 as the coefficient of the first loop momentum in q."""

    exact: tuple[RationalFunction, ...]  # q, in Family.momenta
    components: tuple[Number, ...]  # the same at the generic point
    massive: bool


def propagator(frame: FamilyAtPoint, position: int) -> Propagator | None:
    """The denominator as a Propagator, if it is one. Unlike a Direction, q may hold invariants."""
    if (square := frame.family.as_square(frame.family.denominators[position])) is None:
        return None
    (scale, exact), dot = square, frame.tape.dot
    q, c = tuple(map(frame.point.number, exact)), frame.point.number(scale)
    shift = q[frame.loops :]
    massless = c * dot(shift, [dot(row, shift) for row in frame.gram])
    return Propagator(exact, q, frame.constants[position] != massless)


@lru_cache(maxsize=1)  # each linear line of a family asks in turn
def convention(family: Family) -> int:
    """The sign of Feynman's i0: 1 if the propagators are written l^2 - m^2, -1 if m^2 - l^2, 0 if both occur.

    Linear denominators have no i0 of their own, and take that of the others.
    """
    squares = (_square(family, j) for j in lines(family.propagators))
    signs = {1 if square[0] > 0 else -1 for square in squares if square}
    return signs.pop() if len(signs) == 1 else 0


def i0_sign(family: Family, position: int) -> int:
    """The sign of the i0 that is added to a denominator. For a retarded q^2 - m^2, that at positive q^0."""
    kind, square = family.i0_of(position), _square(family, position)
    if square:
        sign = 1 if square[0] > 0 else -1
    else:
        sign = 1 if kind in ("retarded", "advanced") else convention(family) or 1
    return -sign if kind in ("conjugate", "advanced") else sign


def is_square(family: Family, position: int) -> bool:
    """Whether the denominator starts with the square of a loop momentum, which fixes its i0."""
    return _square(family, position) is not None


def loop_direction(family: Family, line: Denominator) -> Direction | None:
    """The one sum of loop momenta that the line depends on, in coprime integers. The first is positive."""
    values = dict(zip(family.scalar_products, line.coefficients, strict=True))
    loops = len(family.loop_momenta)
    gradients = (
        [values[min(i, k), max(i, k)] * (1 + (i == k)) for i in range(loops)]
        for k in range(len(family.momenta))
    )
    rows = [[x / next(filter(None, row)) for x in row] for row in gradients if any(row)]
    if not rows or any(row != rows[0] for row in rows) or not all(x.is_constant() for x in rows[0]):
        return None
    common = lcm(*(x.as_fraction().denominator for x in rows[0]))
    return tuple(int(x.as_fraction() * common) for x in rows[0])


def _square(family: Family, position: int) -> tuple[Fraction, Direction] | None:
    """a and u, if the terms in two loop momenta are a (u l)^2 with coprime integers u."""
    loops = len(family.loop_momenta)
    entries: dict[tuple[int, int], Fraction] = {}
    for (i, j), value in zip(family.scalar_products, family.denominators[position].coefficients, strict=True):
        if j < loops and value:
            if not value.is_constant():
                return None
            entries[i, j] = value.as_fraction() / (1 if i == j else 2)
    first = min(entries, default=(0, 1))[0]
    if (first, first) not in entries:
        return None
    ratios = [entries.get((first, j), 0) / entries[first, first] for j in range(loops)]
    common = lcm(*(ratio.denominator for ratio in ratios))
    u = tuple(int(ratio * common) for ratio in ratios)
    a = entries[first, first] / common**2
    expected = {(i, j): a * u[i] * u[j] for i in range(loops) for j in range(i, loops) if u[i] and u[j]}
    return (a, u) if entries == expected else None


def _content(values: Sequence[RationalFunction]) -> Fraction:
    above = gcd(*(int(x) for value in values for x in value.numerator.coeffs()))
    below = lcm(*(gcd(*map(int, value.denominator.coeffs())) for value in values))
    return Fraction(above or 1, below)

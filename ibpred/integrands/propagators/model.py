"""A propagator in a normal form, and changes of the loop momenta."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from math import gcd, lcm
from operator import add, mul, neg
from typing import Any, NamedTuple

from flint import fmpz_mat

from ibpred.algebra.linear import added_up
from ibpred.algebra.rational import Exact, RationalFunction, generic
from ibpred.errors import InputError
from ibpred.family.build import Line, as_line
from ibpred.family.model import Denominator, Family
from ibpred.kinematics.mandelstam import product
from ibpred.kinematics.model import ExactMatrix

Entries = tuple[Any, ...]  # integers where possible, else fractions or rational functions
EntryRows = tuple[Entries, ...]

BASE = 1 << 32  # of the digits of a weight


class Kind(IntEnum):
    """Earlier kinds are preferred as loop momenta."""

    FORWARD = 0  # cut, with positive energy along its momentum
    BACKWARD = 1  # cut, with positive energy against it
    CUT = 2  # in a complete cut, whose external momentum gives the direction
    FEYNMAN = 3
    CONJUGATE = 4


REVERSED = {kind: kind for kind in Kind} | {Kind.FORWARD: Kind.BACKWARD, Kind.BACKWARD: Kind.FORWARD}


class Mass(str):
    """A squared mass. It is hashed and sorted as its text, which is quick."""

    value: RationalFunction

    @classmethod
    def of(cls, value: RationalFunction) -> "Mass":
        value = value.over(sorted(value.free_symbols()))
        mass = cls(value)
        mass.value = value
        return mass


class PlainPropagator(NamedTuple):
    """(loops.l + legs.p)^2 - mass; or if it is linear, (loops.l).(legs.p) - mass + i0.

    `loops` are coprime integers of which the first is positive, and `legs` are along Kinematics.basis.
    """

    loops: tuple[int, ...]
    legs: Entries
    mass: Mass
    kind: Kind = Kind.FEYNMAN
    linear: bool = False

    @property
    def is_cut(self) -> bool:
        return self.kind <= Kind.CUT

    def line(self, loop_momenta: Sequence[str], basis: Sequence[str]) -> Line:
        inner = dict(zip(loop_momenta, self.loops, strict=False))
        outer = dict(zip(basis, self.legs, strict=True))
        if self.linear:
            return Line(inner, self.mass.value, outer)
        return Line(inner | outer, self.mass.value)


# Each propagator with its power. One whose power is 0 still tells which momenta are integrated over.
Product = frozenset[tuple[PlainPropagator, int]]
Scaled = tuple[Fraction, PlainPropagator]  # a denominator that is this multiple of that propagator's


def multiplied(factors: Iterable[tuple[PlainPropagator, int]]) -> Product:
    return frozenset(added_up(factors).items())


def loop_momenta_of(families: Iterable[Family]) -> tuple[str, ...]:
    """The loop momenta that a product may hold."""
    return tuple(dict.fromkeys(name for family in families for name in family.loop_momenta))


def mass_symbols(products: Iterable[Product]) -> list[str]:
    """The symbols that the lines hold, in their masses or otherwise."""
    lines = {line for product in products for line, _ in product}
    values = (x for line in lines for x in (line.mass.value, *line.legs) if isinstance(x, RationalFunction))
    return sorted({name for x in values for name in x.free_symbols()})


def squared(momentum: Entries, loops: int, mass: Mass, kind: Kind) -> Scaled:
    """q^2 - mass, for q by its components along so many loop momenta and the independent legs."""
    size, direction = _direction(momentum[:loops])
    if abs(size) == 1:
        legs = tuple(_plain(x) * int(size) for x in momentum[loops:])
    else:
        legs, mass = plain(x / size for x in momentum[loops:]), Mass.of(mass.value / size**2)
    return size**2, PlainPropagator(direction, legs, mass, kind if size > 0 else REVERSED[kind])


def propagator_of(family: Family, denominator: Denominator, i0: int) -> Scaled:
    """A denominator in the family's momenta, to which i0 is added with this sign."""
    loops, zero = len(family.loop_momenta), RationalFunction.constant(0)
    if (square := as_line(family, denominator)) and (scale := zero + square.scale).is_constant():
        kind = Kind.FEYNMAN if scale.as_fraction() * i0 > 0 else Kind.CONJUGATE
        momentum = tuple(square.momentum.get(name, 0) for name in family.momenta)
        size, line = squared(momentum, loops, Mass.of(zero + square.mass), kind)
        return scale.as_fraction() * size, line
    values = dict(zip(family.scalar_products, denominator.coefficients, strict=True))
    rows = [[values[i, j] for j in range(loops, len(family.momenta))] for i in range(loops)]
    if not any(x for (_, j), x in values.items() if j < loops) and (row := next(filter(any, rows), None)):
        a = next(a for a, x in enumerate(row) if x)
        size, direction = _direction([each[a] / row[a] for each in rows])
        if rows == [[x * size * u for x in row] for u in direction]:
            leading = Fraction(int(row[a].numerator.coeffs()[0]), int(row[a].denominator.coeffs()[0]))
            unit = abs(leading) * i0
            mass = Mass.of(-denominator.constant / (size * unit))
            return size * unit, PlainPropagator(direction, plain(x / unit for x in row), mass, linear=True)
    raise InputError(f"{denominator.text} is neither q^2 - m^2 nor q.p - c; write its family out")


def _direction(loops: Iterable[Exact | RationalFunction]) -> tuple[Fraction, tuple[int, ...]]:
    """The components as a number times coprime integers."""
    numbers = plain(loops)
    if any(isinstance(x, RationalFunction) for x in numbers):
        raise InputError("a loop momentum has a factor that is no number; write its family out")
    above, below = gcd(*(x.numerator for x in numbers)), lcm(*(x.denominator for x in numbers))
    above = above if next(filter(None, numbers)) > 0 else -above
    return Fraction(above, below), tuple(int(x * below // above) for x in numbers)


def _plain(x: Exact | RationalFunction) -> Exact | RationalFunction:
    if isinstance(x, RationalFunction):
        return _plain(x.as_fraction()) if x.is_constant() else x
    return x.numerator if x.denominator == 1 else x


def plain(components: Iterable[Exact | RationalFunction]) -> Entries:
    return tuple(map(_plain, components))


@lru_cache(maxsize=1 << 14)
def weight(legs: Entries) -> Exact:
    """One number for an external momentum, so that momenta can be added and ordered as numbers."""
    return sum(generic(x) * BASE**a for a, x in enumerate(legs))


@lru_cache(maxsize=1 << 14)
def line_order(line: PlainPropagator) -> tuple[Any, ...]:
    """The key that orders the lines of a family: those with fewer and earlier loop momenta come first."""
    inner, offset = tuple(i for i, u in enumerate(line.loops) if u), weight(line.legs)
    return line.linear, len(inner), inner, line.loops, abs(offset), offset, line.mass, line.kind


def times(row: Entries, matrix: EntryRows) -> Entries:
    return tuple([sum(map(mul, row, column)) for column in zip(*matrix, strict=True)])


class LoopChange:
    """l -> T l + S p, with Jacobian 1. Row i has the old loop momentum i in the new ones and the legs."""

    def __init__(self, rows: EntryRows) -> None:
        self.rows = rows

    @classmethod
    def identity(cls, loops: int, legs: int) -> "LoopChange":
        return cls(_units(loops + legs)[:loops])

    @cached_property
    def _columns(self) -> EntryRows:
        """The columns of the whole matrix, which keeps the legs. Those of T stop short, to give integers."""
        loops, columns = len(self.rows), tuple(zip(*self.rows, strict=True))
        return columns[:loops] + tuple(map(add, columns[loops:], _units(len(columns) - loops)))

    def then(self, other: "LoopChange") -> "LoopChange":
        return LoopChange(
            tuple([tuple([sum(map(mul, row, x)) for x in other._columns]) for row in self.rows])
        )

    @cached_property
    def inverse(self) -> "LoopChange":
        loops = len(self.rows)
        back = unimodular_inverse(tuple(x[:loops] for x in self.rows))
        shifts = tuple(x[loops:] for x in self.rows)
        return LoopChange(tuple((*row, *map(neg, times(row, shifts))) for row in back))

    def moved(self, line: PlainPropagator, gram: ExactMatrix) -> PlainPropagator:
        """The same denominator in the new momenta."""
        loops, legs, mass, kind, linear = line
        momentum = loops if linear else loops + legs
        new: Entries = tuple([sum(map(mul, momentum, column)) for column in self._columns])
        loops, shift = new[: len(loops)], new[len(loops) :]
        if not linear:
            legs = shift
        elif any(shift):
            mass = Mass.of(mass.value - product(gram, shift, legs))
        if next(filter(None, loops)) < 0:
            loops, legs, kind = tuple(map(neg, loops)), tuple(map(neg, legs)), REVERSED[kind]
        return PlainPropagator(loops, legs, mass, kind, linear)


@cache
def _units(size: int) -> EntryRows:
    return tuple(tuple(int(i == j) for j in range(size)) for i in range(size))


@lru_cache(maxsize=1 << 15)
def unimodular_inverse(rows: EntryRows) -> EntryRows:
    """The inverse of an integer matrix. Empty unless the determinant is 1 or -1."""
    matrix = fmpz_mat(list(rows))
    return tuple(tuple(map(int, row)) for row in matrix.inv().tolist()) if abs(matrix.det()) == 1 else ()

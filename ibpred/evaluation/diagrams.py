"""Scalar integrals with numerical kinematics, in a normal form that lets most equal ones share a flow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpq_mat

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.evaluation.numerics.matrices import echelon
from ibpred.evaluation.quotients import ETA
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import Line, build_family, with_i0, with_sectors
from ibpred.family.model import Family
from ibpred.family.sectors import is_scaleless
from ibpred.kinematics.model import Kinematics

Rationals = tuple[fmpq, ...]
GramMatrix = tuple[Rationals, ...]
IndexTuple = tuple[int, ...]


class ScalarLine(NamedTuple):
    """The denominator (loops.l + legs.p)^2 - mass + i0. All cut lines together form one complete cut."""

    loops: Rationals
    legs: Rationals
    mass: fmpq
    cut: bool = False
    conjugate: bool = False  # with -i0


class ScalarDiagram(NamedTuple):
    """Distinct lines, the massive ones first. The first is l0^2 - mass, and `gram` is regular."""

    lines: tuple[ScalarLine, ...]
    gram: GramMatrix

    @property
    def loops(self) -> int:
        return len(self.lines[0].loops)

    @property
    def is_plain(self) -> bool:
        return not any(line.cut or line.conjugate for line in self.lines)

    @property
    def is_vacuum_with_one_mass(self) -> bool:
        return self.is_plain and not self.gram and sum(bool(line.mass) for line in self.lines) == 1

    @property
    def is_massless_bubble(self) -> bool:
        return self.is_plain and self.loops == 1 and [line.mass for line in self.lines] == [0, 0]

    @property
    def complexity(self) -> tuple[int, bool, int]:
        """A diagram is computed from less complex ones."""
        return self.loops, not self.is_vacuum_with_one_mass, len(self.lines)


ScalarIntegral = tuple[ScalarDiagram, IndexTuple]
Known = Mapping[ScalarIntegral, acb]


class Subgraph:
    """Some lines of a family, by their positions, as an integral over `loops` loop momenta of their own.

    Lines may be equal, or have no loop momentum.
    """

    def __init__(self, lines: Mapping[int, ScalarLine], gram: GramMatrix, loops: int) -> None:
        self.lines, self._gram, self._loops = lines, gram, loops
        self._scales = {j: square(x.legs, gram) - x.mass for j, x in lines.items() if not any(x.loops)}
        self._places: dict[int, int] = {}
        self._diagram: ScalarDiagram | None = None
        live = sorted((j for j in lines if j not in self._scales), key=lambda j: not lines[j].mass)
        basis = independent([lines[j].loops for j in live])
        if not loops or len(basis) < loops:
            return
        # The first independent lines carry the new loop momenta, and no leg.
        momenta, shifts = _matrix([lines[j].loops for j in live]), _matrix([lines[j].legs for j in live])
        change = _matrix([lines[live[k]].loops for k in basis])
        self._jacobian, momenta = abs(change.det()), momenta * change.inv()
        shifts -= momenta * _matrix([lines[live[k]].legs for k in basis])
        shifts, new_gram = _fewest_legs(shifts, gram)
        distinct: dict[ScalarLine, int] = {}
        for j, flow, shift in zip(live, momenta.tolist(), shifts.tolist(), strict=True):
            unit = next(x for x in flow if x)
            line = lines[j]._replace(
                loops=tuple(x / unit for x in flow),
                legs=tuple(x / unit for x in shift),
                mass=lines[j].mass / unit**2,
            )
            self._places[j], self._scales[j] = distinct.setdefault(line, len(distinct)), unit**2
        self._diagram = ScalarDiagram(tuple(distinct), new_gram)

    def used_by(self, integrals: Sequence[IndexTuple]) -> Subgraph:
        """Without the lines that none of these integrals has."""
        used = {j: line for j, line in self.lines.items() if any(each[j] for each in integrals)}
        return Subgraph(used, self._gram, self._loops)

    def vanishes(self, indices: IndexTuple) -> bool:
        if self._diagram is None:
            return self._loops > 0
        return _is_scaleless(self._diagram, sum({1 << k for j, k in self._places.items() if indices[j]}))

    def requests(self, indices: IndexTuple) -> list[ScalarIntegral]:
        """The integral in normal form, unless there is no loop."""
        if self._diagram is None:
            return []
        powers = [0] * len(self._diagram.lines)
        for j, k in self._places.items():
            powers[k] += indices[j]
        return [(self._diagram, tuple(powers))]

    def value(self, indices: IndexTuple, d: fmpq, known: Known) -> acb:
        value = acb(1)
        for j, scale in self._scales.items():
            value /= scale ** indices[j]
        for request in self.requests(indices):
            value *= known[request] * arb(self._jacobian) ** arb(-d)
        return value


@lru_cache(1024)
def family_of(diagram: ScalarDiagram) -> Family:
    kinematics = numerical_kinematics(diagram.gram)
    loops = [f"l{i}" for i in range(diagram.loops)]
    names = [*loops, *kinematics.basis]
    propagators = [
        Line(dict(zip(names, map(as_fraction, x.loops + x.legs), strict=True)), as_fraction(x.mass))
        for x in diagram.lines
    ]
    cut = sum(1 << j for j, line in enumerate(diagram.lines) if line.cut)
    family = with_sectors(build_family("F", loops, kinematics, propagators), cut=cut)
    return with_i0(family, {j: "conjugate" for j, line in enumerate(diagram.lines) if line.conjugate})


def numerical_kinematics(gram: GramMatrix) -> Kinematics:
    def number(x: Exact) -> RationalFunction:
        return RationalFunction.constant(x, (ETA,))

    legs = tuple(f"p{i}" for i in range(len(gram)))
    momenta = {a: tuple(number(int(a == b)) for b in legs) for a in legs}
    products = tuple(tuple(number(as_fraction(x)) for x in row) for row in gram)
    return Kinematics({ETA: None}, legs, products, momenta)


def without_null_legs(gram: GramMatrix) -> tuple[fmpq_mat, GramMatrix]:
    """Each leg in those that have a regular Gram matrix, and that matrix.

    Integrals depend on legs only through their products, so a vector that is orthogonal to all counts as 0.
    """
    rows = echelon(_matrix(gram))
    expansion = fmpq_mat(len(rows), len(gram), [x for row in rows.values() for x in row]).transpose()
    return expansion, tuple(tuple(gram[i][j] for j in rows) for i in rows)


def independent(vectors: Sequence[Sequence[fmpq]]) -> list[int]:
    """The places of the first vectors that span them all."""
    return list(echelon(_matrix(vectors).transpose()))


def square(legs: Rationals, gram: GramMatrix) -> fmpq:
    return sum(
        (a * x * b for a, row in zip(legs, gram, strict=True) for b, x in zip(legs, row, strict=True)),
        fmpq(0),
    )


def as_fraction(x: fmpq) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def as_fmpq(x: Exact | RationalFunction) -> fmpq:
    x = x.as_fraction() if isinstance(x, RationalFunction) else x
    return fmpq(x.numerator, x.denominator)


def _matrix(rows: Sequence[Sequence[fmpq]]) -> fmpq_mat:
    return fmpq_mat(len(rows), len(rows[0]) if rows else 0, [x for row in rows for x in row])


def _fewest_legs(shifts: fmpq_mat, gram: GramMatrix) -> tuple[fmpq_mat, GramMatrix]:
    """The same shifts in legs that they span, and the Gram matrix of those."""
    if not (rows := echelon(shifts)):
        return fmpq_mat(shifts.nrows(), 0), ()
    legs = _matrix(list(rows.values()))
    expansion, gram = without_null_legs(tuple(map(tuple, (legs * _matrix(gram) * legs.transpose()).tolist())))
    return _matrix([[row[j] for j in rows] for row in shifts.tolist()]) * expansion, gram


@lru_cache(1 << 14)
def _is_scaleless(diagram: ScalarDiagram, sector: int) -> bool:
    return is_scaleless(_frame(diagram), sector)


@lru_cache(64)
def _frame(diagram: ScalarDiagram) -> FamilyAtPoint:
    return FamilyAtPoint(family_of(diagram), GenericPoint())

"""The flow of one family, and the recursion through its boundary down to Gamma functions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import Protocol

from flint import acb, acb_mat, arb, fmpq, fmpq_poly

from ibpred import progress
from ibpred.errors import InputError
from ibpred.evaluation.boundary import GENERIC_D, Boundary
from ibpred.evaluation.diagrams import (
    IndexTuple,
    Known,
    ScalarDiagram,
    ScalarIntegral,
    ScalarLine,
    Subgraph,
    family_of,
    square,
)
from ibpred.evaluation.linear import LinearLimit, linear_lines
from ibpred.evaluation.origin import Origin
from ibpred.evaluation.path import Accuracy, choose_path, log_eta
from ibpred.evaluation.quotients import SparseRow, SpecialDimension, matrix_at
from ibpred.evaluation.system import feynman_lines, has_complex_mass, mass_system, within
from ibpred.evaluation.transport import Transport
from ibpred.family.build import outermost
from ibpred.family.model import Family, Integral
from ibpred.resources.settings import Resources

MINUS_I = acb(0, -1)


class _Recipe(Protocol):
    """Gives the values of some integrals from those of simpler diagrams."""

    def requests(self, checking: bool) -> Iterable[ScalarIntegral]: ...

    def values(
        self, targets: Sequence[IndexTuple], d: fmpq, known: Known, accuracy: Accuracy
    ) -> list[acb]: ...


class MassFlow:
    """For these integrals of a family at a point. `line` takes the auxiliary mass, if it is given."""

    def __init__(
        self, family: Family, targets: Sequence[IndexTuple], resources: Resources, line: int | None = None
    ) -> None:
        self._size, self._is_phase_space = len(family.denominators), family.cut == family.propagators
        family = replace(family, cut=0) if self._is_phase_space else family
        # Conjugation turns round each i0, the i in the measure of each loop, and that of each cut line.
        self._conjugation = 0
        if not feynman_lines(family):
            self._conjugation = (-1) ** (len(family.loop_momenta) + family.cut.bit_count())
            family = replace(family, i0=())
        with progress.reporting(progress.Reporter()):  # these families are none of the user's
            self._system = mass_system(family, resources, line)
            self._boundary = Boundary(self._system, list(map(self._padded, targets)))
        self._origin = (
            None if has_complex_mass(family) else Origin(self._system.matrix(GENERIC_D), self._system.blocks)
        )
        loops, masters = len(family.loop_momenta), len(self._system.masters)
        progress.detail(f"a flow of {masters} masters; loops: {loops}, lines: {len(self._system.lines)}")

    def requests(self, checking: bool) -> Iterable[ScalarIntegral]:
        return self._boundary.requests(checking)

    def values(self, targets: Sequence[IndexTuple], d: fmpq, known: Known, accuracy: Accuracy) -> list[acb]:
        matrix = self._system.matrix(d)
        rules = [self._system.rules[self._padded(x)].at(d) for x in targets]
        transport = Transport(matrix, self._system.blocks, accuracy)
        if not self._origin:
            refuse_complex_pole([*matrix, *rules])
        path = choose_path(transport.poles, accuracy, bool(self._origin))
        masters = transport.along(
            path, self._boundary.masters(matrix, d, log_eta(path[0].start), known, accuracy)
        )
        if not self._origin:
            return (matrix_at(rules, len(masters), MINUS_I) * acb_mat(len(masters), 1, masters)).entries()
        limits = self._origin.limits(matrix, rules, masters, log_eta(path[-1].end).exp(), accuracy.terms)
        if self._conjugation:
            return [self._conjugation * x.conjugate() for x in limits]
        # If all lines are cut, that is the only cut, and so the discontinuity.
        return [x - x.conjugate() for x in limits] if self._is_phase_space else limits

    def _padded(self, indices: IndexTuple) -> IndexTuple:
        return indices + (0,) * (self._size - len(indices))


class _Vacuum:
    """A vacuum diagram with one mass: that line, attached to a massless propagator of one loop less."""

    def __init__(self, diagram: ScalarDiagram, targets: Sequence[IndexTuple]) -> None:
        self._loops, self._mass, self._targets = diagram.loops, diagram.lines[0].mass, targets
        others = {j: ScalarLine(x.loops[1:], x.loops[:1], x.mass) for j, x in enumerate(diagram.lines) if j}
        self._propagator = Subgraph(others, ((fmpq(-1),),), diagram.loops - 1)

    def requests(self, checking: bool) -> Iterator[ScalarIntegral]:
        return (x for target in self._targets for x in self._propagator.requests(target))

    def values(self, targets: Sequence[IndexTuple], d: fmpq, known: Known, accuracy: Accuracy) -> list[acb]:
        return [
            _tadpole(x[0], sum(x[1:]) - (self._loops - 1) * d / 2, self._mass, d)
            * self._propagator.value(x, d, known)
            for x in targets
        ]


class _Tadpoles:
    """As many lines as loops."""

    def __init__(self, diagram: ScalarDiagram) -> None:
        self._masses = [line.mass for line in diagram.lines]

    def requests(self, checking: bool) -> Iterable[ScalarIntegral]:
        return ()

    def values(self, targets: Sequence[IndexTuple], d: fmpq, known: Known, accuracy: Accuracy) -> list[acb]:
        return [
            prod(
                (_tadpole(a, fmpq(0), mass, d) for a, mass in zip(x, self._masses, strict=True)), start=acb(1)
            )
            for x in targets
        ]


class _Bubble:
    """The massless one at one loop."""

    def __init__(self, diagram: ScalarDiagram) -> None:
        self._square = square(diagram.lines[1].legs, diagram.gram)

    def requests(self, checking: bool) -> Iterable[ScalarIntegral]:
        return ()

    def values(self, targets: Sequence[IndexTuple], d: fmpq, known: Known, accuracy: Accuracy) -> list[acb]:
        return [
            (-1) ** (a + b)
            * _gammas([d / 2 - a, d / 2 - b, a + b - d / 2], [fmpq(a), fmpq(b), d - a - b])
            * _power(-self._square, d / 2 - a - b)
            for a, b in targets
        ]


class _LinearFlow:
    """For a family with linear lines."""

    def __init__(self, family: Family, targets: Sequence[IndexTuple], resources: Resources) -> None:
        with progress.reporting(progress.Reporter()):
            self._limit = LinearLimit(family, targets, resources)
            self._flows = Flows([self._limit.family_at_x], self._limit.masters, resources)

    def requests(self, checking: bool) -> Iterable[ScalarIntegral]:
        return ()

    def values(self, targets: Sequence[IndexTuple], d: fmpq, known: Known, accuracy: Accuracy) -> list[acb]:
        at_x = self._flows.values(d, accuracy)
        return self._limit.limits(targets, [at_x[x] for x in self._limit.masters], d, accuracy)


class Flows:
    """All that gives these integrals at any d. The exact work is done here, once.

    The families are at a point, and no integral is scaleless. `line` takes the first auxiliary mass.
    """

    def __init__(
        self,
        families: Sequence[Family],
        integrals: Sequence[Integral],
        resources: Resources,
        line: int | None = None,
    ) -> None:
        self._first: list[tuple[_Recipe, list[Integral]]] = []
        self._later: list[tuple[ScalarDiagram, _Recipe]] = []
        with progress.stage("Equations in the auxiliary mass") as advance:
            for family in families:
                left = [x for x in integrals if x.family == family.name]
                for top in outermost([x.sector for x in left]):
                    own, left = [x for x in left if not x.sector & ~top], [x for x in left if x.sector & ~top]
                    part, targets = within(family, top), [x.indices for x in own]
                    flow: _Recipe = (
                        _LinearFlow(part, targets, resources)
                        if linear_lines(part)
                        else MassFlow(part, targets, resources, line)
                    )
                    self._first.append((flow, own))
                    advance(1)
            wanted: dict[ScalarDiagram, dict[IndexTuple, None]] = defaultdict(dict)
            _add(wanted, (x for flow, _ in self._first for x in flow.requests(True)))
            while wanted:  # the most complex first, when all that is wanted of it is known
                diagram = max(wanted, key=lambda each: each.complexity)
                method = _method(diagram, list(wanted.pop(diagram)), resources)
                self._later.append((diagram, method))
                _add(wanted, method.requests(True))
                advance(1)

    def values(self, d: fmpq, accuracy: Accuracy) -> dict[Integral, acb]:
        """Raises SpecialDimension. FLINT's precision must exceed the accuracy."""
        wanted: dict[ScalarDiagram, dict[IndexTuple, None]] = defaultdict(dict)
        for method in (*(flow for flow, _ in self._first), *(method for _, method in self._later)):
            _add(wanted, method.requests(accuracy.checking))
        known: dict[ScalarIntegral, acb] = {}
        for diagram, method in reversed(self._later):
            if targets := list(wanted[diagram]):
                values = method.values(targets, d, known, accuracy)
                known |= {(diagram, x): value for x, value in zip(targets, values, strict=True)}
        found: dict[Integral, acb] = {}
        for flow, own in self._first:
            found |= zip(own, flow.values([x.indices for x in own], d, known, accuracy), strict=True)
        return found


def refuse_complex_pole(rows: Iterable[SparseRow]) -> None:
    if any(not x.below % fmpq_poly([1, 0, 1]) for row in rows for x in row.values()):
        raise InputError("these complex values are a pole of a coefficient; move one of them slightly")


def _method(diagram: ScalarDiagram, targets: Sequence[IndexTuple], resources: Resources) -> _Recipe:
    if diagram.is_plain and len(diagram.lines) == diagram.loops:
        return _Tadpoles(diagram)
    if diagram.is_vacuum_with_one_mass:
        return _Vacuum(diagram, targets)
    return (
        _Bubble(diagram) if diagram.is_massless_bubble else MassFlow(family_of(diagram), targets, resources)
    )


def _add(wanted: dict[ScalarDiagram, dict[IndexTuple, None]], requests: Iterable[ScalarIntegral]) -> None:
    for diagram, indices in requests:
        wanted[diagram][indices] = None


def _tadpole(a: int, b: fmpq, mass: fmpq, d: fmpq) -> acb:
    """The integral of 1/((l^2 - mass)^a (-l^2)^b)."""
    return acb(-1) ** a * _gammas([d / 2 - b, a + b - d / 2], [fmpq(a), d / 2]) * _power(mass, d / 2 - a - b)


def _gammas(above: Iterable[fmpq], below: Iterable[fmpq]) -> arb:
    value = arb(1)
    for x in above:
        value *= arb(x).gamma()
    for x in below:
        value *= arb(x).rgamma()
    if not value.is_finite():
        raise SpecialDimension
    return value


def _power(base: fmpq, exponent: fmpq) -> acb:
    """(base - i0)^exponent."""
    return (acb(base) ** acb(exponent)).conjugate()

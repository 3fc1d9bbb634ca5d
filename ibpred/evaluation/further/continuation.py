"""The masters at point after point, each from the nearest earlier one that has a route to it."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from flint import acb

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import ComputationError, IbpredError
from ibpred.evaluation.further.carrier import Carrier
from ibpred.evaluation.further.chart import KinematicChart
from ibpred.evaluation.further.route import exactly, find_route, restricted
from ibpred.evaluation.numerics.limbs import Array
from ibpred.evaluation.point import ComplexPoint, families_at
from ibpred.evaluation.reduced import ReducedSums, afresh
from ibpred.evaluation.sampling import FlowTask
from ibpred.family.model import Combination, Family, Integral
from ibpred.jobs.fixed_kinematics import kinematic_symbols
from ibpred.resources.settings import Resources

# For equations in so many variables. With fewer points, those along each line cost less.
_FEWEST_POINTS = {0: 2, 1: 2, 2: 4, 3: 12}
_MOST_KEPT = 500  # points
_MOST_TRIED = 4
_ALONG = "_x"  # the coordinate of a line; no spec can have this name

_Tasks = tuple[FlowTask, ...]


class _Reached(NamedTuple):
    at: ComplexPoint
    place: ComplexPoint  # on the present chart
    logarithms: Array  # of the factors that the equations divide by; they measure distances
    values: list[dict[Integral, acb]]  # for each task


class Continuation:
    """For the parts of some sums, at these points."""

    def __init__(
        self,
        families: Sequence[Family],
        parts: Mapping[str, Combination],
        points: Sequence[ComplexPoint],
        resources: Resources,
    ) -> None:
        self._new_chart, self._resources = (
            partial(KinematicChart, families, parts, resources=resources),
            resources,
        )
        self._symbols = [name for name in kinematic_symbols(families) if all(name in at for at in points)]
        self._is_complete = len(self._symbols) == len(kinematic_symbols(families))
        moving = [x for x in self._symbols if any(at[x] != points[0][x] for at in points)]
        self._images = {x: RationalFunction.symbol(x) if x in moving else points[0][x] for x in self._symbols}
        self._by_lines = len(points) < _FEWEST_POINTS.get(len(moving), len(points) + 1)
        self._points, self._chart, self._has_failed = points, list[KinematicChart](), False
        self._known: dict[_Tasks, deque[_Reached]] = defaultdict(lambda: deque(maxlen=_MOST_KEPT))
        self._carriers: dict[_Tasks, Carrier] = {}

    def reduced(self, at: ComplexPoint) -> ReducedSums:
        """This and its values raise an IbpredError if the point needs a reduction of its own."""
        if self._has_failed or not self._is_complete:
            raise ComputationError("there are no equations in the kinematics")
        if not self._chart or self._place(at) is None:
            self._change_chart(at)
        (chart,), place = self._chart, self._place(at)
        assert place is not None
        flows = cache(partial(self._flows, chart, place))
        return ReducedSums(
            chart.rules(at, place), lambda tasks: self._masters(at, place, tuple(tasks), flows)
        )

    def _change_chart(self, at: ComplexPoint) -> None:
        """A line leads from the last point to this one. The first line leads on to the next."""
        last = [known[-1] for known in self._known.values() if known]
        if self._by_lines:
            others = [*(x.at for x in last[:1]), *self._points]
            other = next(x for x in others if any(x[name] != at[name] for name in self._symbols))
            along = RationalFunction.symbol(_ALONG)
            self._images = {x: at[x] + along * (other[x] - at[x]) for x in self._symbols}
        preferred, self._chart, self._carriers = self._chart[0].masters if self._chart else (), [], {}
        earlier = dict(self._known)
        self._known.clear()
        try:
            self._chart = [chart := self._new_chart(self._images, preferred=preferred)]
        except IbpredError:
            self._has_failed = not self._by_lines
            raise
        for tasks, each in ((tasks, each) for tasks, known in earlier.items() for each in known):
            if each.values[0].keys() >= set(chart.masters) and (place := self._place(each.at)) is not None:
                logarithms = self._logarithms(place, tasks)
                self._known[tasks].append(each._replace(place=place, logarithms=logarithms))

    def _place(self, at: ComplexPoint) -> ComplexPoint | None:
        """None if the point is not on the chart."""
        if not self._by_lines:
            return self._chart[0].place(at)
        name, image = next(each for each in self._images.items() if _ALONG in each[1].free_symbols())
        start, end = (image.substitute({_ALONG: k}) for k in (0, 1))
        along = {_ALONG: (at[name] - start) / (end - start)}
        is_on_line = all(image.substitute(along) == at[name] for name, image in self._images.items())
        return self._chart[0].place(along) if is_on_line and along[_ALONG].is_constant() else None

    def _masters(
        self, at: ComplexPoint, place: ComplexPoint, tasks: _Tasks, flows: Callable[[], ReducedSums]
    ) -> list[dict[Integral, acb]]:
        (chart,), known, logarithms = self._chart, self._known[tasks], self._logarithms(place, tasks)
        carrier = self._carriers[tasks]
        for start in sorted(known, key=lambda x: abs(x.logarithms - logarithms).sum())[:_MOST_TRIED]:
            if route := find_route(
                chart, carrier.factors, exactly(start.place), exactly(place), tasks[-1][1]
            ):
                progress.detail(f"from an earlier point, {'straight' if len(route) == 1 else 'by a detour'}")
                values = carrier.along(route, start.values)
                break
        else:
            progress.detail("no earlier point has a route to this one")
            samples = flows().values(tasks)
            values = [{x: y.value for x, y in zip(chart.masters, each, strict=True)} for each in samples]
        known.append(_Reached(at, place, logarithms, values))
        return values

    def _logarithms(self, place: ComplexPoint, tasks: _Tasks) -> Array:
        if tasks not in self._carriers:
            self._carriers[tasks] = Carrier(self._chart[0], tasks)
        coordinates = exactly(place)
        values = [restricted(x, coordinates).rounded()[0] for x in self._carriers[tasks].factors]
        if any(x == 0 for x in values):
            raise ComputationError("it is a singular point of the equations in the kinematics")
        return np.array([complex(x.log()) for x in values])

    def _flows(self, chart: KinematicChart, place: ComplexPoint) -> ReducedSums:
        masters: dict[str, Combination] = {str(x): {x: RationalFunction.constant(1)} for x in chart.masters}
        return afresh(families_at(chart.families, chart.masters, place), masters, place, self._resources)

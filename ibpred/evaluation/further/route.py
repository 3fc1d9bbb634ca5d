"""A way from one point of a chart to another, along which the integrals are analytic.

They are wherever no coefficient of F has a positive imaginary part, since that only adds to the i0. So a
route may leave the real points to pass a threshold, but only in such a direction. That is proved exactly,
as is that it meets no pole of the equations. If there is no such route, none is guessed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

from flint import acb, acb_poly, ctx, fmpq, fmpq_poly, fmpz_mpoly

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import ComputationError
from ibpred.evaluation.diagrams import as_fmpq
from ibpred.evaluation.further.chart import KinematicChart
from ibpred.evaluation.path import Accuracy, Stretch, panels
from ibpred.evaluation.point import ComplexPoint, complex_parts

_HEIGHTS = fmpq(1, 2), fmpq(1, 16), fmpq(1, 512)  # of a detour, over its length
_MOST_DIRECTIONS = 3  # that are tried
_ZERO, _HALF = fmpq_poly(), fmpq(1, 2)


class Gaussian:
    """An exact complex number, or a polynomial with such coefficients in the real parameter of a leg."""

    __slots__ = ("imag", "real")

    def __init__(self, real: fmpq_poly, imag: fmpq_poly = _ZERO) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: Gaussian) -> Gaussian:
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Gaussian(a * c - b * d, a * d + b * c)

    def rounded(self) -> acb_poly:
        return acb_poly(self.real) + acb_poly(self.imag) * acb(0, 1)


GaussianPlace = Mapping[str, Gaussian]


class RouteLeg(NamedTuple):
    """A straight one, from the parameter 0 to 1. `poles` are the parameters at which a factor vanishes."""

    coordinates: GaussianPlace
    poles: list[complex]

    def panels(self, accuracy: Accuracy) -> list[Stretch]:
        return list(panels(Stretch(0j, 1 + 0j), self.poles, accuracy))


def exactly(place: ComplexPoint) -> GaussianPlace:
    return {name: Gaussian(*(fmpq_poly([as_fmpq(y)]) for y in complex_parts(x))) for name, x in place.items()}


def restricted(polynomial: fmpz_mpoly, coordinates: GaussianPlace) -> Gaussian:
    total, names = Gaussian(_ZERO), polynomial.context().names()
    for powers, coefficient in polynomial.terms():
        term = Gaussian(fmpq_poly([coefficient]))
        for name, power in zip(names, powers, strict=True):
            for _ in range(power):
                term *= coordinates[name]
        total += term
    return total


def find_route(
    chart: KinematicChart,
    factors: Sequence[fmpz_mpoly],
    start: GaussianPlace,
    end: GaussianPlace,
    accuracy: Accuracy,
) -> list[RouteLeg] | None:
    """The equations have poles where one of the `factors` vanishes."""

    def leg(a: GaussianPlace, b: GaussianPlace) -> RouteLeg | None:
        line = _between(a, b, fmpq_poly([0, 1]))
        if not all(_keeps_i0(x, line, chart.has_feynman_i0) for x in chart.in_f):
            return None
        poles: list[complex] = []
        for x in (restricted(factor, line) for factor in factors):
            roots = _roots(x.real**2 + x.imag**2)
            if not (x.real or x.imag) or any(y.imag == 0 and not (y.real < 0 or y.real > 1) for y in roots):
                return None
            poles += map(complex, roots)
        return RouteLeg(line, poles)

    def cost(route: list[RouteLeg]) -> float:
        try:
            return sum(len(each.panels(accuracy)) for each in route)
        except ComputationError:  # too near a pole for doubles
            return float("inf")

    routes = [[straight]] if (straight := leg(start, end)) else []
    if chart.has_feynman_i0 and (not routes or cost(routes[0]) > 3):
        middle = _between(start, end, fmpq_poly([_HALF]))
        length = max(abs(end[x].real[0] - start[x].real[0]) for x in start)
        for direction in islice(_directions(chart, middle), _MOST_DIRECTIONS):
            for height in _HEIGHTS:
                rise = {x: Gaussian(_ZERO, fmpq_poly([height * length * k])) for x, k in direction.items()}
                apex = {**middle, **{x: middle[x] + rise[x] for x in rise}}
                if (first := leg(start, apex)) and (second := leg(apex, end)):
                    routes.append([first, second])
                    break
    costs = list(map(cost, routes))
    return routes[costs.index(min(costs))] if min(costs, default=float("inf")) < float("inf") else None


def _between(start: GaussianPlace, end: GaussianPlace, share: fmpq_poly) -> GaussianPlace:
    return {name: start[name] * Gaussian(1 - share) + end[name] * Gaussian(share) for name in start}


def _directions(chart: KinematicChart, middle: GaussianPlace) -> Iterator[dict[str, fmpq]]:
    """Those in which no coefficient of F grows. The best make the most of them fall."""

    def slope(function: RationalFunction, name: str) -> fmpq:
        """Up to a positive factor, which is the same for all names."""
        above, below, k = function.numerator, function.denominator, function.symbols.index(name)
        return restricted(above.derivative(k) * below - above * below.derivative(k), middle).real[0]

    gradients = {tuple(slope(x, name) for name in chart.variables) for x in chart.in_f}
    found = []
    for steps in product(range(-2, 3), repeat=len(chart.variables)):
        changes = [sum(x * k for x, k in zip(each, steps, strict=True)) for each in gradients]
        if max(map(abs, steps)) == 2 and all(x <= 0 for x in changes):
            found.append((sum(not x for x in changes), -sum(map(abs, steps)), steps))
    return (
        {x: fmpq(k, 2) for x, k in zip(chart.variables, steps, strict=True)} for *_, steps in sorted(found)
    )


def _keeps_i0(function: RationalFunction, line: GaussianPlace, may_be_complex: bool) -> bool:
    """Whether the function has no positive imaginary part along the leg."""
    above, below = (restricted(x, line) for x in (function.numerator, function.denominator))
    if not (imaginary := above.imag * below.real - above.real * below.imag):
        return True
    for end in (fmpq_poly([0, 1]), fmpq_poly([1, -1])):  # both positive on the way
        while not imaginary % end:
            imaginary //= end
    inside = (x.imag == 0 and not (x.real < 0 or x.real > 1) for x in _roots(imaginary))
    return may_be_complex and imaginary(_HALF) < 0 and not any(inside)


def _roots(polynomial: fmpq_poly) -> list[acb]:
    """Real ones have the imaginary part 0 exactly."""
    with ctx.workprec(64):
        roots: Any = polynomial.numer().complex_roots()  # python-flint's stub omits the multiplicities
        return [x for x, _ in roots]

"""Arcs and boxes in the plane. Points are complex numbers, with y upwards."""

from cmath import exp, phase
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from math import ceil, copysign, sin
from typing import NamedTuple

Segment = tuple[complex, complex]


class Arc(NamedTuple):
    """Part of a circle, which leaves its chord at the angle `bend`, to the left. Straight if that is zero."""

    start: complex
    end: complex
    bend: float = 0.0

    def at(self, fraction: float) -> complex:
        chord = self.end - self.start
        if not self.bend:
            return self.start + chord * fraction
        length = sin(self.bend * fraction) / sin(self.bend)
        return self.start + chord * length * exp(1j * self.bend * (1 - fraction))

    def tangent(self, fraction: float) -> complex:
        return unit(self.end - self.start) * exp(1j * self.bend * (1 - 2 * fraction))

    @property
    def radius(self) -> float:
        return abs((self.end - self.start) / (2 * sin(self.bend)))

    def distance(self, point: complex) -> float:
        if self.bend:
            centre = self.start - self.tangent(0) * 1j * copysign(self.radius, self.bend)
            if abs(phase((point - centre) / (self.at(0.5) - centre))) < abs(self.bend):
                return abs(abs(point - centre) - self.radius)
            return min(abs(point - self.start), abs(point - self.end))
        chord = self.end - self.start
        return abs(self.at(min(max(dot(point - self.start, chord) / abs(chord) ** 2, 0), 1)) - point)

    def moved(self, factor: complex, shift: complex = 0) -> "Arc":
        return Arc(self.start * factor + shift, self.end * factor + shift, self.bend)

    def mirrored(self) -> "Arc":
        return Arc(self.start.conjugate(), self.end.conjugate(), -self.bend)

    def segments(self) -> list[Segment]:
        count = max(ceil(abs(self.bend) * 6), 1)
        return list(pairwise(self.at(n / count) for n in range(count + 1)))


class Box(NamedTuple):
    centre: complex
    width: float
    height: float

    @classmethod
    def around(cls, points: Iterable[complex]) -> "Box":
        xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
        return cls(complex(min(xs) + max(xs), min(ys) + max(ys)) / 2, max(xs) - min(xs), max(ys) - min(ys))

    def corners(self) -> list[complex]:
        return [self.centre + complex(x * self.width, y * self.height) / 2 for x in (-1, 1) for y in (-1, 1)]

    def reach(self, direction: complex) -> float:
        """How far it extends from its centre along a unit vector."""
        return (abs(direction.real) * self.width + abs(direction.imag) * self.height) / 2

    def overlaps(self, other: "Box", margin: float) -> bool:
        apart = self.centre - other.centre
        return all(abs(dot(apart, axis)) < self.reach(axis) + other.reach(axis) + margin for axis in (1, 1j))

    def touches(self, segment: Segment, margin: float) -> bool:
        """The two are apart if they are so horizontally, vertically, or across the segment."""
        along, apart = segment[1] - segment[0], (segment[0] + segment[1]) / 2 - self.centre
        if abs(apart.real) >= (self.width + abs(along.real)) / 2 + margin:
            return False
        if abs(apart.imag) >= (self.height + abs(along.imag)) / 2 + margin:
            return False
        across = unit(along) * 1j
        return abs(dot(apart, across)) < self.reach(across) + margin


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def hit(origin: complex, direction: complex, segments: Iterable[Segment]) -> float:
    """The t > 0 at which origin + t * direction first meets a segment, or infinity."""
    nearest = float("inf")
    for start, end in segments:
        if abs(slant := cross(direction, end - start)) > 1e-12:
            reach = cross(start - origin, end - start) / slant
            where = cross(start - origin, direction) / slant
            if reach > 1e-6 and -1e-9 <= where <= 1 + 1e-9:
                nearest = min(nearest, reach)
    return nearest


def any_cross(arcs: Sequence[Arc]) -> bool:
    """Whether two of the arcs meet anywhere but at their ends."""
    return any(
        hit(start, end - start, others) < 1 - 1e-6
        for segments, others in combinations([arc.segments() for arc in arcs], 2)
        for start, end in segments
    )

"""The way from large eta to small, as panels of a straight line in s, where eta = -i exp(s).

Below the real axis the integrals are analytic, since eta only enlarges the i0. The poles of their equation
that lie there are spurious, and any way round them gives the same result.
"""

from collections.abc import Iterator, Sequence
from math import acosh, ceil, floor, log, log2, pi
from typing import NamedTuple

from flint import acb, arb

from ibpred.errors import ComputationError

_ANGLES = [k / 8 for k in sorted(range(-12, 13), key=abs)]  # from the negative imaginary axis
_LONGEST = 4.0  # masters change by powers of eta, and within a panel they must keep roughly their size
_SHORTEST = 1e-9
_FARTHEST = 1000.0  # lengths of a panel


class Accuracy(NamedTuple):
    """A `checking` run takes another path with other ends, so that it repeats no numerical error."""

    digits: int
    checking: bool = False

    @property
    def bits(self) -> int:
        """For rounding errors. They solve no equation, and so grow at small eps."""
        return ceil(self.digits * log2(10)) + 28

    @property
    def working_bits(self) -> int:
        """FLINT's precision."""
        return self.bits + 72

    @property
    def margin(self) -> float:
        """The distance in s from each end of the path to the nearest pole."""
        return 3.5 if self.checking else 4.0

    @property
    def terms(self) -> int:
        """The length of the series at the ends."""
        return ceil(self.digits * log(10) / self.margin) + 3

    @property
    def nodes(self) -> int:
        """The number of nodes in a panel."""
        return min(8 * ceil(self.digits / 10), 256)

    def nodes_for(self, panel: "Stretch", poles: Sequence[complex]) -> int:
        """Fewer do in a panel that is short beside its distance from the poles."""
        axes = ((abs(x - panel.start) + abs(x - panel.end)) / abs(panel.end - panel.start) for x in poles)
        needed = self.digits * log(10) / (2 * acosh(min([*axes, _FARTHEST])))
        return min(4 * ceil(needed / 4 + 0.5), self.nodes) + 4 * self.checking


class Stretch(NamedTuple):
    start: complex
    end: complex

    def distance(self, point: complex) -> float:
        along = ((point - self.start) / (self.end - self.start)).real
        return abs(self.start + (self.end - self.start) * min(max(along, 0), 1) - point)


def log_eta(s: complex | acb) -> acb:
    return acb(s) - acb(0, arb.pi() / 2)


def choose_path(places: Sequence[complex], accuracy: Accuracy, to_zero: bool) -> list[Stretch]:
    """The panels from beyond the poles, which are at these s, to within them; or else to eta = -i."""
    places = places or [complex(0, pi / 2)]
    sizes = [x.real for x in places]
    far = ceil(8 * (max(sizes if to_zero else [*sizes, 0]) + accuracy.margin)) / 8
    near = floor(8 * (min(sizes) - accuracy.margin)) / 8
    paths = [Stretch(complex(far, angle), complex(near, angle) if to_zero else 0j) for angle in _ANGLES]
    paths.sort(key=lambda path: -round(min(map(path.distance, places)), 2))
    return list(panels(paths[accuracy.checking], places, accuracy))


def panels(path: Stretch, places: Sequence[complex], accuracy: Accuracy) -> Iterator[Stretch]:
    """The error of a panel is about rho^(-2 nodes), if the ellipse of that size about it holds no pole."""
    rho = 10 ** (accuracy.digits / (2 * accuracy.nodes))
    axis = (rho + 1 / rho) / 2
    here, direction = path.start, (path.end - path.start) / abs(path.end - path.start)
    while here != path.end:
        ahead = ((x - here) / direction for x in places)
        room = [2 * (axis * abs(x) - x.real) / (axis**2 - 1) for x in ahead]
        if (length := min([*room, _LONGEST, accuracy.nodes / (2 * rho)])) < _SHORTEST:
            raise ComputationError("the path of the auxiliary mass meets a pole; move the point slightly")
        length = 2 ** (floor(8 * log2(length)) / 8)  # so that nearby values of d share their panels
        there = path.end if length >= abs(path.end - here) else here + direction * length
        yield Stretch(here, there)
        here = there

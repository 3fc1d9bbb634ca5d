"""Which legs bring a given momentum into a vertex."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple

from ibpred.algebra.linear import added_up
from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.quadrics import Numbers

_MOST_LEGS_TO_ORIENT = 7  # beyond this, all are taken to be incoming
_MOST_LEGS = 24  # beyond this, momenta are not resolved into legs

LegSum = Sequence[tuple[str, RationalFunction]]  # named legs, each with its coefficient


class Leg(NamedTuple):
    momentum: LegSum
    massive: bool


def leg(frame: FamilyAtPoint, momenta: Iterable[LegSum]) -> Leg:
    """The one leg that carries the sum of the momenta."""
    zeros = dict.fromkeys(frame.family.kinematics.momenta, RationalFunction.constant(0))
    total = added_up(chain(zeros.items(), *momenta))
    momentum = tuple((name, coefficient) for name, coefficient in total.items() if coefficient)
    row = _expansion(frame, momentum)
    return Leg(momentum, bool(frame.tape.dot(row, [frame.tape.dot(row, each) for each in frame.gram])))


def fingerprint(frame: FamilyAtPoint, momentum: Numbers) -> int:
    """A generic linear function of an external momentum, modulo the prime."""
    weights = [frame.point.symbol(f"weight {a}") for a in range(len(momentum))]
    return frame.tape.dot(weights, momentum).value


def _expansion(frame: FamilyAtPoint, momentum: LegSum) -> Numbers:
    weights = [frame.point.number(coefficient) for _, coefficient in momentum]
    rows = [frame.family.kinematics.momenta[name] for name, _ in momentum]
    return [
        frame.tape.dot(weights, [frame.point.number(row[a]) for row in rows]) for a in range(len(frame.gram))
    ]


class IncomingLegs:
    """The named legs, signed so as to be incoming. If they do not add up to zero, an unnamed one follows."""

    def __init__(self, frame: FamilyAtPoint, signs: Sequence[int]) -> None:
        self.frame = frame
        named = zip(frame.family.kinematics.momenta, signs, strict=True)
        self.momenta: list[LegSum] = [[(name, RationalFunction.constant(sign))] for name, sign in named]
        self.values = [fingerprint(frame, _expansion(frame, momentum)) for momentum in self.momenta]
        self.conserved = sum(self.values) % frame.tape.prime == 0
        if not self.conserved:
            self.momenta.append([(name, -sign) for ((name, sign),) in self.momenta])
            self.values.append(-sum(self.values))
        self._masks: dict[int, int | None] = {}

    def carrying(self, value: int) -> int | None:
        """The fewest legs whose momenta add up to the one with this fingerprint, as a bit mask."""
        if value not in self._masks:
            (low, high), prime = self._sums, self.frame.tape.prime
            masks = (mask | high[rest] for x, mask in low.items() if (rest := (value - x) % prime) in high)
            self._masks[value] = min(masks, key=int.bit_count, default=None)
        return self._masks[value]

    def in_order(self, mask: int) -> list[LegSum]:
        """These legs in cyclic order: the last comes before the first if both are there."""
        start = next((n for n in range(len(self.momenta)) if not mask >> n & 1), 0)
        return [self.momenta[n] for n in sorted(lines(mask), key=lambda n: n < start)]

    @cached_property
    def _sums(self) -> list[dict[int, int]]:
        """The summed momenta of all subsets of each half of the legs."""
        halves = [{0: 0}, {0: 0}]
        for n, value in enumerate(self.values):
            half = halves[n % 2]
            for x, mask in list(half.items()):
                half.setdefault((x + value) % self.frame.tape.prime, mask | 1 << n)
        return halves


def orientations(frame: FamilyAtPoint) -> list[IncomingLegs]:
    """A spec does not say which legs are outgoing. These are the choices that conservation leaves open."""
    count = len(frame.family.kinematics.momenta)
    if count > _MOST_LEGS:
        return []
    incoming = IncomingLegs(frame, [1] * count)
    if incoming.conserved or count > _MOST_LEGS_TO_ORIENT:
        return [incoming]
    choices = [IncomingLegs(frame, (1, *signs)) for signs in product((1, -1), repeat=count - 1)]
    return [legs for legs in choices if legs.conserved] or choices

"""Tensor reduction in d dimensions.

An integral does not change if the loop momenta are rotated in the space transverse to the legs. So a
numerator may be replaced by its average over those rotations, which is a polynomial in scalar products.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import TypeVar

from ibpred.algebra.linear import Minors, inverse
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.integrands.model import INDEX, Structure
from ibpred.kernel import Number, Polynomial
from ibpred.kinematics.transverse import Pair, pairing_weights

MAX_STRUCTURES = 200_000

End = TypeVar("End", bound=int | str)
Slot = tuple[int, str]  # a loop momentum, and the index or vector that it is multiplied with
# The loop momenta at the ends of each metric tensor; and each other one, with the leg that takes its slot.
TensorClass = tuple[tuple[Pair, ...], tuple[Pair, ...]]


class Tensors:
    """The averages in one family, as polynomials in the variables of a sector."""

    def __init__(self, frame: FamilyAtPoint, sector: int) -> None:
        self._frame, self._products = frame, frame.products(sector)
        self._kinematics = frame.family.kinematics
        self._legs = range(len(frame.gram))
        self.coefficient, self.structures = cache(self._coefficient), cache(self._structures)
        self.transverse, self._along = cache(self._transverse), cache(self._component)

    def gram_determinant(self) -> Polynomial:
        """The Gram determinant of the transverse parts of the loop momenta."""
        loops = tuple(range(self._frame.loops))
        return Minors(self.transverse)(loops, loops)

    def beyond_four(self, pairs: Sequence[Pair]) -> Iterator[tuple[tuple[Pair, ...], Number]]:
        """The ways to contract a product of mu(a,b) with metric tensors: their ends, and the trace."""
        if not pairs:
            yield (), self._frame.point.one
            return
        (a, b), *others = pairs
        for ends, trace in self.beyond_four(others):
            yield (*ends, (a, b)), trace * (self._frame.d - 4)
        for k, other in enumerate(others):
            for c, e in other, other[::-1]:
                for ends, trace in self.beyond_four([(b, e), *others[:k], *others[k + 1 :]]):
                    yield (*ends, (a, c)), trace

    def _structures(self, slots: tuple[Slot, ...]) -> Counter[tuple[Structure, TensorClass]]:
        """Each way to give the slots to legs and metric tensors. Those of a class share their coefficient."""
        if not slots:
            return Counter([((), ((), ()))])
        (a, vector), others = slots[0], slots[1:]
        found: Counter[tuple[Structure, TensorClass]] = Counter()
        for j, leg in enumerate(self._kinematics.basis):
            if not self.vanishes(leg, vector):
                for (structure, (ends, legs)), count in self.structures(others).items():
                    found[with_pair(structure, leg, vector), (ends, tuple(sorted((*legs, (a, j)))))] += count
        for k, (b, other) in enumerate(others):
            if not self.vanishes(vector, other):
                for (structure, (ends, legs)), count in self.structures(others[:k] + others[k + 1 :]).items():
                    found[with_pair(structure, vector, other), (with_pair(ends, a, b), legs)] += count
        if len(found) > MAX_STRUCTURES:
            raise InputError(f"this has more than {MAX_STRUCTURES} tensor structures; contract some indices")
        return found

    def vanishes(self, left: str, right: str) -> bool:
        """Whether one vector is the null part of a redundant leg, and the other no open index."""
        null = self._kinematics.redundant
        return (left in null or right in null) and INDEX not in (left[0], right[0])

    def _coefficient(self, ends: tuple[Pair, ...], legs: tuple[Pair, ...]) -> Polynomial:
        """A leg comes from a loop momentum's part along the legs, or from a transverse metric tensor."""
        frame = self._frame
        if not legs:
            total = frame.constant(frame.point.zero)
            for pairs, weight in pairing_weights(ends, len(self._legs)).items():
                term = frame.constant(frame.point.number(weight))
                for pair in pairs:
                    term *= self.transverse(*pair)
                total += term
            return total
        (a, j), others = legs[0], legs[1:]
        total = self._along(a, j) * self.coefficient(ends, others)
        for k, (b, i) in enumerate(others):
            total -= (
                self.coefficient(with_pair(ends, a, b), others[:k] + others[k + 1 :]) * self._inverse[j][i]
            )
        return total

    @cached_property
    def _inverse(self) -> list[list[Number]]:
        return inverse(self._frame.gram, self._frame.point.one)

    def _component(self, a: int, j: int) -> Polynomial:
        """The coefficient of leg j in loop momentum a."""
        return Polynomial.combination(self._products[a][self._frame.loops :], self._inverse[j])

    def _transverse(self, a: int, b: int) -> Polynomial:
        total = self._products[a][b]
        for j in self._legs:
            total -= self._along(a, j) * self._products[b][self._frame.loops + j]
        return total


def with_pair(pairs: tuple[tuple[End, End], ...], a: End, b: End) -> tuple[tuple[End, End], ...]:
    first, second = sorted((a, b))
    return tuple(sorted((*pairs, (first, second))))

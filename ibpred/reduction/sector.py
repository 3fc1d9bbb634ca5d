"""One sector's equations: which seeds they are taken at, and the masters that they leave."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ibpred.errors import ComputationError
from ibpred.family.frame import Frame
from ibpred.family.model import Integral
from ibpred.identities.ibp import vector_identity
from ibpred.kernel import Descent, Stencil
from ibpred.reduction.counting import TextbookCount, empty_block, irreducible
from ibpred.vectors.vector import VectorSolver


class Effort(NamedTuple):
    slack: int  # how far the equations go beyond the rank that is wanted
    degree: int  # of the vectors
    textbook: bool = False  # whether textbook IBPs may add a dot: the last resort


# What to try in turn. Seeds are cheaper than vectors of the next degree, but pass more on to lower sectors.
EFFORTS = (
    Effort(0, 1),
    Effort(0, 2),
    Effort(1, 2),
    Effort(1, 3),
    Effort(2, 3),
    Effort(3, 3),
    Effort(3, 4),
    Effort(3, 4, textbook=True),
    Effort(5, 4, textbook=True),
)
TEXTBOOK_EFFORTS = tuple(Effort(slack, -1, textbook) for slack in range(4) for textbook in (False, True))


class SectorEquations:
    """Integrals without dots are reduced by the sector's vectors; textbook IBPs take dots off."""

    def __init__(self, frame: Frame, label: int, sector: int, solver: VectorSolver | None) -> None:
        self.frame, self.sector, self.group = frame, sector, label << 32 | sector
        self._vectors = solver(frame, sector) if solver else lambda degree: ()
        self._efforts = EFFORTS if solver else TEXTBOOK_EFFORTS
        self.identities: list[list[Stencil]] = []  # from the vectors, by degree
        self._block = empty_block(frame, label, sector)
        self._seeded: set[tuple[int, int, int]] = set()
        count = TextbookCount(frame, sector)
        self.textbook = count.identities
        self.masters = self._confirm(count) if solver else count.masters

    def eliminate(self, descent: Descent[Integral]) -> None:
        """Reduce what the descent still wants of this sector, with more equations where it takes them."""
        ranks = descent.extent(self.group)
        for effort in self._efforts:
            self._seed(ranks, effort)
            if not (left := descent.eliminate(self._block, self.masters)):
                return
        raise ComputationError(f"{min(left)} could not be reduced, and is not one of the sector's masters")

    def _confirm(self, count: TextbookCount) -> list[Integral]:
        """Both methods can only leave too many, so the one that leaves more has to try harder."""
        for effort in self._efforts:
            while True:
                rank = count.masters[-1].rank + 1 if count.masters else 1
                self._seed([rank], effort)
                found = irreducible(self._block, self.frame, rank)
                if set(count.masters) <= set(found):
                    break
                count.deepen()
            if found == count.masters:
                return found
        raise ComputationError(
            f"in the sector of {self.frame.family.corner(self.sector)} the vectors leave {len(found)} masters "
            f"and textbook IBPs {len(count.masters)}"
        )

    def _seed(self, ranks: Sequence[int], effort: Effort) -> None:
        """Add the equations for integrals up to ranks[dots], the simplest first."""
        degree = max(effort.degree, len(self.identities) - 1)
        for dots in range(len(ranks)):
            for rank in range(max(ranks[dots:]) + effort.slack + 1):
                # A vector of degree k reaches this rank from seeds k below it.
                self._add([(k, dots, rank - k) for k in range(min(degree, rank) + 1)])
                if dots:
                    self._add([(-1, dots - 1, rank)])
                if effort.textbook or (degree < 0 and dots < len(ranks) - 1):
                    self._add([(-1, dots, rank)])

    def _add(self, wanted: Sequence[tuple[int, int, int]]) -> None:
        """Each entry is a degree (-1 for textbook IBPs) and its seeds' dots and rank."""
        new = [entry for entry in wanted if entry not in self._seeded]
        if new:
            self._seeded.update(new)
            self._block.add([(each, dots, rank) for k, dots, rank in new for each in self._of_degree(k)])

    def _of_degree(self, degree: int) -> list[Stencil]:
        if degree < 0:
            return self.textbook
        if degree == len(self.identities):
            vectors = self._vectors(degree)
            self.identities.append([vector_identity(self.frame, self.sector, v) for v in vectors])
        return self.identities[degree]

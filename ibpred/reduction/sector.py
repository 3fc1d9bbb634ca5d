"""One sector's equations: which seeds they are taken at, and the masters that they leave."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ibpred.errors import ComputationError
from ibpred.family.frame import Frame
from ibpred.family.model import Integral
from ibpred.identities.ibp import vector_identity
from ibpred.kernel import Descent, Stencil
from ibpred.reduction.counting import TextbookCount, empty_block, irreducible
from ibpred.vectors.vector import Vector, VectorSolver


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
        self.identities: list[tuple[int, Stencil]] = []  # of the vectors in use, with their degrees
        self._degree = 0
        self._unused: Iterator[Vector] | None = None  # the other vectors of that degree
        self._block = empty_block(frame, label, sector)
        self._seeded: set[tuple[Stencil, int, int]] = set()
        count = TextbookCount(frame, sector)
        self.textbook = count.identities
        self.masters = count.masters
        if solver:
            self._confirm(count)

    def eliminate(self, descent: Descent[Integral]) -> None:
        """Reduce what the descent still wants of this sector, with more equations where it takes them."""
        ranks = descent.extent(self.group)
        for effort in self._efforts:
            self._seed(ranks, effort)
            if not (left := descent.eliminate(self._block, self.masters)):
                return
        raise ComputationError(f"{min(left)} could not be reduced, and is not one of the sector's masters")

    def _confirm(self, count: TextbookCount) -> None:
        """Both methods can only leave too many, so the one that leaves more has to try harder."""
        for effort in self._efforts:
            while True:
                rank = count.highest + 1
                self._seed([rank], effort)
                found = irreducible(self._block, self.frame, rank)
                if set(count.masters) <= set(found):
                    break
                count.deepen()
                self.masters = count.masters
            if found == count.masters:
                return
        raise ComputationError(
            f"in the sector of {self.frame.family.corner(self.sector)} the vectors leave "
            f"{len(found)} masters and textbook IBPs {len(count.masters)}"
        )

    def _seed(self, ranks: Sequence[int], effort: Effort) -> None:
        """Add the equations for integrals up to ranks[dots], the simplest first."""
        for dots in range(len(ranks)):
            for rank in range(max(ranks[dots:]) + effort.slack + 1):
                # A vector of degree k reaches this rank from seeds k below it.
                wanted = [(identity, dots, rank - k) for k, identity in self.identities if k <= rank]
                if dots:
                    wanted += [(identity, dots - 1, rank) for identity in self.textbook]
                if effort.textbook or (effort.degree < 0 and dots < len(ranks) - 1):
                    wanted += [(identity, dots, rank) for identity in self.textbook]
                self._add(wanted)
                while self._is_open(dots, rank) and (found := self._next_identity(min(effort.degree, rank))):
                    self._add([(found[1], dots, seeds) for seeds in range(rank - found[0] + 1)])

    def _is_open(self, dots: int, rank: int) -> bool:
        """Whether more vectors could help. Through the masters' ranks they all get their say."""
        if dots:
            return self._block.count_irreducible(dots, rank) > 0
        if self.masters and rank <= self.masters[-1].rank:
            return True
        return self._block.count_irreducible(0, rank) > len(self.masters)

    def _add(self, wanted: Sequence[tuple[Stencil, int, int]]) -> None:
        if new := [entry for entry in wanted if entry not in self._seeded]:
            self._seeded.update(new)
            self._block.add(new)

    def _next_identity(self, highest: int) -> tuple[int, Stencil] | None:
        """One more vector's degree and equations. A vector costs time at every probe, so few are taken."""
        while self._degree <= highest:
            if self._unused is None:
                self._unused = iter(self._vectors(self._degree))
            if vector := next(self._unused, None):
                self.identities.append((self._degree, vector_identity(self.frame, self.sector, vector)))
                return self.identities[-1]
            self._degree, self._unused = self._degree + 1, None
        return None

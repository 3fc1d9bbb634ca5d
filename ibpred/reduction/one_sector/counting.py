"""How many masters a sector has, and which, from IBPs on its maximal cut.

Finitely many equations can only leave too many masters, never too few. So they are counted in two ways, by
Laporta's IBPs and by vectors, and the way that leaves more is given more equations.
"""

from typing import NamedTuple

from ibpred.errors import ComputationError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.identities.lasting import merged
from ibpred.kernel import CutEquations
from ibpred.reduction.one_sector.critical_points import has_isolated_critical_points
from ibpred.reduction.sector import Indices, SectorData, VectorIdentities, VectorSource, rank_of, sector_data

MAX_MASTER_RANK = 8
# For the count by vectors: how many further ranks its seeds take, and the vectors' highest degree.
EFFORTS = ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4))


class MasterCount(NamedTuple):
    masters: list[Indices] | None  # simplest first; None if the count does not settle
    confirmed: bool = True  # whether the vectors leave the same
    isolated: bool = False  # whether its critical points are known to be


def count_masters(data: SectorData, vectors: VectorSource) -> MasterCount:
    """`data` must be on the maximal cut."""
    laporta = LaportaCount(data)
    if not laporta.deepen():
        return MasterCount(None)
    if not vectors:
        return MasterCount(laporta.masters)
    by_vectors = VectorCount(data, vectors)
    for slack, degree in EFFORTS:
        found = by_vectors.masters(laporta.highest, slack, degree, len(laporta.masters))
        while not set(laporta.masters) <= set(found):
            if not laporta.deepen():
                return MasterCount(None)
            found = by_vectors.masters(laporta.highest, slack, degree, len(laporta.masters))
        if found == laporta.masters:
            return MasterCount(found, isolated=by_vectors.isolated())
    # Some relations pass through integrals with dots, where no vector goes. The smaller count then stands,
    # once seeds with a further dot have had their say.
    laporta.dots += 1
    return MasterCount(laporta.masters if laporta.deepen() else None, confirmed=False)


def count_through(smaller: SectorData, data: SectorData, vectors: VectorSource) -> MasterCount:
    """Counts in the same sector with fewer legs. `data` then needs only the seeds that say which they are."""
    return recount(data, count_masters(smaller, vectors))


def recount(data: SectorData, known: MasterCount) -> MasterCount:
    """From the sector's count in other variables, where each rank has as many masters."""
    if not known.masters:
        return known
    laporta = LaportaCount(data)
    laporta.dots += not known.confirmed
    return known._replace(masters=laporta.down_to(len(known.masters), rank_of(known.masters[-1])))


def laporta_masters(frame: FamilyAtPoint, sector: int) -> list[Integral]:
    """By one count alone. Raises ComputationError if it does not settle."""
    return integrals(frame, sector, count_masters(sector_data(frame, sector), None))


def integrals(frame: FamilyAtPoint, sector: int, count: MasterCount) -> list[Integral]:
    if count.masters is None:
        corner = frame.family.corner(sector)
        raise ComputationError(f"the number of masters in the sector of {corner} does not settle")
    return [merged(frame, indices) for indices in count.masters]


def _left(equations: CutEquations, highest: int) -> list[Indices]:
    return [indices for rank in range(highest + 1) for indices in equations.irreducible(0, rank)]


class LaportaCount:
    """Raises the rank of the seeds until all integrals of some rank reduce.

    The masters are those below it.
    """

    def __init__(self, data: SectorData) -> None:
        work = data.open()
        self._identities, self._equations = work.identities(data.laporta), CutEquations(work, [])
        self._seeded: set[tuple[int, int]] = set()
        self.rank, self.dots = -1, 1  # the highest of the seeds
        self.masters: list[Indices] = []

    @property
    def highest(self) -> int:
        """The highest rank of a master."""
        return rank_of(self.masters[-1]) if self.masters else 0

    def deepen(self) -> bool:
        """Count with more seeds than before, and at least two ranks beyond the masters.

        False if it never ends.
        """
        while self.rank < MAX_MASTER_RANK + 2:
            self.rank += 1
            self._seed()
            left = _left(self._equations, self.rank)
            # Integrals above a rank that has none are left only for want of seeds. Rank 1 may be empty by
            # parity.
            empty = set(range(2, self.rank + 1)) - set(map(rank_of, left))
            self.masters = [each for each in left if rank_of(each) < min(empty, default=self.rank + 1)]
            if self.rank and (not left or (empty and self.highest + 2 <= self.rank)):
                return True
        return False

    def down_to(self, count: int, highest: int) -> list[Indices] | None:
        """The masters, with just the seeds that leave so many through this rank."""
        while len(left := _left(self._equations, highest)) > count and self.rank < MAX_MASTER_RANK + 2:
            self.rank += 1
            self._seed()
        return left if len(left) == count else None

    def _seed(self) -> None:
        # Seeds with dots cost the most, so each dot stays one rank behind.
        for dots in range(self.dots + 1):
            for rank in range(self.rank - dots + 1):
                if (dots, rank) not in self._seeded:
                    self._seeded.add((dots, rank))
                    self._equations.add([(identity, dots, rank) for identity in self._identities])


class VectorCount:
    def __init__(self, data: SectorData, source: VectorSource) -> None:
        self._data, self._work, self._source = data, data.open(), source
        self._vectors, self._equations = (
            VectorIdentities(self._work, data, source),
            CutEquations(self._work, []),
        )
        self._reached: dict[int, int] = {}  # for each vector, by its place, the rank that its equations reach

    def masters(self, highest: int, slack: int, degree: int, expected: int) -> list[Indices]:
        """What is left through one rank above `highest`.

        All vectors are used up to the masters' rank, so that this count does not lean on the other. Above it,
        new ones are taken only while more than `expected` is left.
        """
        while self._vectors.take(min(degree, highest)):
            pass
        for rank in range(highest + 2 + slack):
            self._seed(rank)
            while (
                rank > highest
                and len(_left(self._equations, highest + 1)) > expected
                and self._vectors.take(min(degree, rank))
            ):
                self._seed(rank)
        return _left(self._equations, highest + 1)

    def isolated(self) -> bool:
        found = (self._work, self._vectors) if self._source == "graded" else None
        return has_isolated_critical_points(self._data, found)

    def _seed(self, rank: int) -> None:
        batch = []
        for place, (degree, identity) in enumerate(self._vectors.taken):
            reached = self._reached.get(place, -1)
            batch += [(identity, 0, r - degree) for r in range(max(degree, reached + 1), rank + 1)]
            self._reached[place] = max(reached, rank)
        self._equations.add(batch)

"""Which equations a sector takes. Users never choose seeds: a sector starts with the fewest that could do,
and takes the cheapest further step until what it was handed reduces to its masters on the maximal cut.
It removes the dots one at a time, and then lowers the rank.

What matters is less the sector's own work than what its equations hand to the sectors below. A vector's
equation of rank r holds rank r - 1 where one line is cancelled, r - 2 where two are, and so on. One of
Laporta's IBPs hands down its seed's rank, and a dot more. So a step costs the number of integrals that these
sectors may then have to reduce. No cost is a time, so that any machine takes the same equations.

The constants are set by the families that they name, in benchmarks/families/.
"""

from collections.abc import Iterator, Sequence
from math import comb
from typing import NamedTuple

from ibpred.kernel import CutEquations, Detail, Generators, Pending, SectorSolution
from ibpred.reduction.sector import Indices, SectorData, VectorIdentities, VectorSource

# A first dot is handed down on short equations, and the rank falls from there on. So it costs less than its
# integrals: less than two ranks more, or tennis1m's tape is four times as long; and more than one, or
# ladder1m takes twice the time.
FIRST_DOT = 0.25
# Sectors that are handed a further dot need yet another, and so on. At 0.25, prop4 goes from four to eight.
# Without vectors nothing else takes the place of that dot, so each counts as the first.
FURTHER_DOT = 4
# Whoever asks for the equations themselves wants no doubled propagator, so there a first dot comes last.
DOT_IN_EQUATIONS = 100
# Finding and recording a degree's vectors costs (operations of the search / SEARCH)^1.5 integrals. The power
# fits degree 3, from 5 million operations and 0.2 s in tennis1m to 23 million and 2 s in ggtop3.
SEARCH = 15_000
# Where a sector gives up, so that a wrong count of its masters ends in an error. ggtop3 takes a slack of 2.
MAX_SLACK, MAX_DEGREE = 6, 4


class SectorTask(NamedTuple):
    data: SectorData
    masters: Sequence[Indices] | None  # None if they have not been counted
    symmetries: Generators | None  # relations among the integrals that IBPs alone leave
    vectors: VectorSource
    pending: Pending
    detail: Detail
    below: Sequence[float]  # its share of the sectors that have one line fewer, two, and so on
    patience: float = 1  # divides the cost of searching for vectors


class Seeds(NamedTuple):
    """How far the equations for the integrals with some number of dots go. A rank of -1 means none."""

    degree: int  # the highest of the vectors
    vectors: int  # the rank that their equations reach
    fewer: int  # the rank of the seeds of Laporta's IBPs that have one dot fewer than the integrals,
    same: int = -1  # as many,
    more: int = -1  # and one more
    anywhere: bool = False  # whether their dots may be on any lines, and not just where the integrals' are


def reduce_sector(task: SectorTask) -> SectorSolution | None:
    """None if more than the masters is left; or, if those are not known, as soon as some may be left."""
    seeded, rest = SeededEquations(task), task.pending
    while len(rest.ranks()) > 1:
        if not seeded.remove(rest):
            return None
        rest = seeded.equations.descend(rest)
    if rest and not seeded.remove(rest):
        return None
    sources = [task.data.laporta, *filter(None, [task.symmetries])]
    return seeded.equations.solve(task.pending, task.detail, sources, rest)


class SeededEquations:
    """A sector's equations on its maximal cut."""

    def __init__(self, task: SectorTask) -> None:
        self._task, self._work = task, task.data.open()
        self.equations = CutEquations(self._work, list(task.masters or ()))
        self._laporta = self._work.identities(task.data.laporta)
        self._symmetries = self._work.identities(task.symmetries) if task.symmetries else []
        for_dots = len(task.pending.ranks()) > 1
        self._vectors = VectorIdentities(self._work, task.data, task.vectors, for_dots)
        self._handed: dict[int, int] = {}  # to the sectors below: for each number of dots the highest rank

    def remove(self, wanted: Pending) -> bool:
        """Add equations until they reduce those of these integrals that have the most dots."""
        ranks = wanted.ranks()
        dots, rank = len(ranks) - 1, ranks[-1]
        seeds = first = self._first(dots, rank)
        self.equations.focus(wanted)
        self._add(dots, seeds)
        while left := self.equations.unreduced(wanted):
            steps = [x for x in self._steps(dots, seeds, left.ranks()[-1]) if max(x[1]) <= rank + MAX_SLACK]
            if not steps or (not dots and self._task.masters is None):
                return False
            step = min(steps)[1]
            seeds = _without_slack(step, seeds, first)
            if seeds != step:
                self.equations.forget()
                self.equations.focus(wanted)
            self.equations.focus(left)
            self._add(dots, seeds)
        for extra, highest in enumerate((max(seeds.fewer, seeds.vectors - 1), seeds.same, seeds.more)):
            self._handed[dots + extra] = max(self._handed.get(dots + extra, -1), highest)
        return True

    def _first(self, dots: int, rank: int) -> Seeds:
        """The fewest that could do. Vectors up to degree 1 cost next to nothing."""
        vectors = rank if self._task.vectors else -1
        if dots:
            return Seeds(1, vectors, max(0, rank - 1))
        # Where their dots are handed down anyway, Laporta's IBPs spare the recording of vectors: np3h.
        return Seeds(1, vectors, -1, -1 if self._task.vectors and self._cost(1, rank) else rank)

    def _steps(self, dots: int, seeds: Seeds, left: int) -> Iterator[tuple[float, Seeds]]:
        """Each way to go on, with its cost. `left` is the highest rank that is not reduced."""
        share = self.equations.placements(dots) / comb(len(self._task.data.lines) + dots - 1, dots)
        if share < 1 and not seeds.anywhere:
            yield self._cost(dots, seeds.fewer), seeds._replace(anywhere=True)
        if self._task.vectors:
            if seeds.degree < min(seeds.vectors, MAX_DEGREE):
                cost = self._search_cost(seeds.degree + 1) / self._task.patience
                yield cost, seeds._replace(degree=seeds.degree + 1)
            yield share * self._cost(dots, seeds.vectors), seeds._replace(vectors=seeds.vectors + 1)
        if dots:
            yield share * self._cost(dots, seeds.fewer + 1), seeds._replace(fewer=seeds.fewer + 1)
        same, more = max(seeds.same + 1, left), max(seeds.more + 1, left - 1)
        factor = self._dot_factor(dots)
        cost = factor * share * self._cost(dots + 1, same)
        # Vectors for dots are longer at every rank. Far below the top, that is the cost: dpent at rank 10.
        if not dots and seeds.same < 0 and 2 * same < seeds.vectors:
            cost = max(cost, self._cost(0, seeds.vectors))
        yield cost, seeds._replace(same=same)
        if more < seeds.same:
            yield factor * FURTHER_DOT * self._cost(dots + 2, more), seeds._replace(more=more)

    def _dot_factor(self, dots: int) -> float:
        """On the cost of handing down one dot more than these."""
        if not self._task.vectors:
            return FIRST_DOT
        if dots:
            return FURTHER_DOT
        return DOT_IN_EQUATIONS if self._task.detail is Detail.equations else FIRST_DOT

    def _cost(self, dots: int, rank: int) -> float:
        """Of handing down integrals with these dots and this rank, which then falls by one with each line."""
        if rank <= self._handed.get(dots, -1):
            return 0
        lines, numerators = len(self._task.data.lines), len(self._task.data.numerators)
        return sum(
            sectors * level_size(lines - k, numerators + k, dots, max(0, rank + 1 - k))
            for k, sectors in enumerate((1, *self._task.below))
        )

    def _search_cost(self, degree: int) -> float:
        """The operations grow with the square of the number of terms in the ansatz."""
        size, last = self._task.data.size, self._vectors.searched - 1
        if degree <= last:
            return 0
        factor = len(self._laporta) ** 2 / 2  # where the kernel has counted none, as for the other solvers
        if counted := self._work.search_operations:
            factor = counted / comb(size + last, last) ** 2
        return float((factor * comb(size + degree, degree) ** 2 / SEARCH) ** 1.5)

    def _add(self, dots: int, seeds: Seeds) -> None:
        """Simplest first. The kernel skips those that it has."""
        if seeds.anywhere:
            self.equations.widen()
        if not dots:
            self.equations.add([(relation, 0, 0) for relation in self._symmetries])
        if not dots and seeds.vectors <= seeds.same:
            self._add_laporta(0, seeds.same)
        for rank in range(max(seeds.vectors, seeds.fewer + 1) + 1):
            self._add_laporta(dots - 1, min(rank - 1, seeds.fewer))
            if rank <= seeds.vectors:
                self._add_vectors(dots, rank, seeds.degree)
        self._add_laporta(dots, seeds.same)
        self._add_laporta(dots + 1, seeds.more)

    def _add_laporta(self, dots: int, highest: int) -> None:
        for rank in range(highest + 1):
            self.equations.add([(identity, dots, rank) for identity in self._laporta])

    def _add_vectors(self, dots: int, rank: int, degree: int) -> None:
        """For the integrals of one level. New vectors are taken only while some of those are left."""
        # A vector of degree k reaches this rank from seeds k below it.
        level, add = (dots, rank), self.equations.add
        add([(identity, dots, rank - k) for k, identity in self._vectors.taken if k <= rank], level)
        while not self.equations.is_closed(*level) and (found := self._vectors.take(min(degree, rank))):
            add([(found[1], dots, seeds) for seeds in range(rank - found[0] + 1)], level)


def _without_slack(step: Seeds, last: Seeds, first: Seeds) -> Seeds:
    """A new kind of equation may make needless what was handed down in its place, so that starts anew."""
    if step.degree > last.degree:
        return first._replace(
            degree=step.degree, vectors=max(first.vectors, step.degree), anywhere=step.anywhere
        )
    if last.same < 0 <= step.same:
        return step._replace(vectors=min(step.vectors, max(first.vectors, step.degree)), fewer=first.fewer)
    return step


def level_size(lines: int, numerators: int, dots: int, rank: int) -> int:
    """How many integrals of a sector have just so many dots, and at most this rank."""
    return comb(lines + dots - 1, dots) * comb(numerators + rank, rank)

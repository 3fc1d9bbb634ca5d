"""One sector as a task for any core or machine: plain data that share nothing with the main tape."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral, lines
from ibpred.identities.ibp import laporta_generators, large_d_generators
from ibpred.identities.lasting import twins
from ibpred.kernel import Generators, IbpIdentity, SectorSet, SectorWork

# A family's name and a sector.
Sector = tuple[str, int]
Indices = tuple[int, ...]

# Where vectors come from: the kernel's graded solver, a function that gives those of one degree, or nowhere.
VectorSource = Literal["graded"] | Callable[[int], Iterable[Generators]] | None


class SectorData(NamedTuple):
    primes: tuple[int, int]
    size: int
    label: int  # the family's number
    lines: tuple[int, ...]
    numerators: tuple[int, ...]
    laporta: Generators
    large_d: Generators
    nonzero: SectorSet  # the sectors that are not dropped

    def open(self) -> SectorWork:
        return SectorWork(self.primes, self.size, self.label, self.lines, self.numerators, self.nonzero)


def sector_data(
    frame: FamilyAtPoint, sector: int, label: int = 0, nonzero: SectorSet | None = None
) -> SectorData:
    """On the maximal cut, unless `nonzero` is given."""
    return SectorData(
        frame.point.primes,
        frame.size + len(frame.exponents),
        label,
        lines(sector),
        (*frame.numerators(sector), *twins(frame).values()),
        laporta_generators(frame, sector),
        large_d_generators(frame),
        nonzero or SectorSet([label << 32 | sector]),
    )


class VectorIdentities:
    """A sector's vectors, found a degree at a time. Each degree costs many times more than the one before."""

    def __init__(
        self, work: SectorWork, data: SectorData, source: VectorSource, for_dots: bool = False
    ) -> None:
        """Only those `for_dots` may be given seeds with dots."""
        self._for_dots = for_dots
        self.taken: list[tuple[int, IbpIdentity]] = []  # with their degrees
        self.degree = 0  # that of the next
        self._work, self._laporta, self._source = work, data.laporta, source
        self._rest: Iterator[IbpIdentity] | None = None

    @property
    def searched(self) -> int:
        """How many degrees have been searched, from 0 on."""
        return self.degree + (self._rest is not None)

    def take(self, highest: int) -> tuple[int, IbpIdentity] | None:
        """The next one, unless its degree is above `highest`."""
        while self._source and self.degree <= highest:
            if self._rest is None:
                self._rest = self._of_next_degree()
            if (identity := next(self._rest, None)) is not None:
                self.taken.append((self.degree, identity))
                return self.taken[-1]
            self.degree, self._rest = self.degree + 1, None
        return None

    def _of_next_degree(self) -> Iterator[IbpIdentity]:
        if callable(self._source):
            return (x for vector in self._source(self.degree) for x in self._work.identities(vector))
        return iter(sorted(filter(len, self._work.next_vectors(self._laporta, self._for_dots)), key=len))


def sector_integrals(frame: FamilyAtPoint, sector: int, dots: int, rank: int) -> list[Integral]:
    """Those with just so many dots and this rank, simplest first."""
    found = []
    for lowered in combinations_with_replacement((*frame.numerators(sector), *frame.exponents), rank):
        for raised in combinations_with_replacement([j for j in lines(sector) if j not in lowered], dots):
            indices = [(sector >> j & 1) + raised.count(j) - lowered.count(j) for j in range(frame.size)]
            found.append(frame.family.integral(indices))
    return found


def rank_of(indices: Indices) -> int:
    return -sum(index for index in indices if index < 0)

"""All sectors of a project, and what reduces each: partial fractions, a symmetry, or equations of its own."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import comb
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.crossings import check_family_count
from ibpred.family.model import Integral, lines
from ibpred.family.pinches import is_pinched
from ibpred.family.regulators import refuse_unregulated
from ibpred.family.sectors import sector_order, surviving_sectors
from ibpred.family.symmetries.cuts import mixable_cut_lines
from ibpred.family.symmetries.maps import Symmetries
from ibpred.family.symmetries.model import SectorMap
from ibpred.identities.ibp import vector_action
from ibpred.identities.partial_fractions import PartialFraction, partial_fraction
from ibpred.kernel import Generators, SectorSet
from ibpred.reduction.one_sector.counting import MasterCount, count_masters, count_through, integrals, recount
from ibpred.reduction.one_sector.critical_points import has_isolated_critical_points
from ibpred.reduction.one_sector.fewer_legs import with_fewer_legs
from ibpred.reduction.saved import Saved
from ibpred.reduction.sector import Sector, VectorSource, sector_data
from ibpred.resources.pool import Pool
from ibpred.resources.settings import ONE_CORE, Resources
from ibpred.vectors.graded import graded_solver
from ibpred.vectors.vector import VectorSolver

SAVE_SECONDS = 10


class Method(NamedTuple):
    solver: VectorSolver | None  # of the vectors that reduce; None for Laporta's IBPs alone
    counter: VectorSolver | None  # of those that confirm the masters
    maximal_cut: bool


@dataclass
class SectorMasters:
    """What a sector's equations reduce to."""

    counted: list[Integral]  # what IBPs alone leave
    masters: list[Integral]  # after its own symmetries, and exchanges within a rank
    # Each of these integrals equals its image. That removes the counted ones that are no masters.
    symmetries: list[tuple[Integral, SectorMap]] = field(default_factory=list)


class System:
    """Nothing is worked out for a sector until it is asked for."""

    def __init__(
        self,
        frames: Sequence[FamilyAtPoint],
        symmetries: bool,
        method: Method,
        resources: Resources,
        saved: Saved,
    ) -> None:
        check_family_count([frame.family for frame in frames])
        for frame in frames:
            refuse_unregulated(frame.family)
        self.point, self.method = frames[0].point, method
        # Other solvers than the kernel's work on the main tape, which takes one thread at a time.
        self.resources = resources if {method.solver, method.counter} <= {None, graded_solver} else ONE_CORE
        self.point.tape.jobs = resources.threads
        self.frames = {frame.family.name: frame for frame in frames}
        self.labels = {name: label for label, name in enumerate(self.frames)}
        nonzero = [(f.family.name, s) for f in frames for s in surviving_sectors(f, method.maximal_cut)]
        self.pinched = {(name, s) for name, s in nonzero if is_pinched(self.frames[name], s)}
        self.sectors = sorted((key for key in nonzero if key not in self.pinched), key=self.order)
        self.fractions: dict[Sector, PartialFraction] = {
            (name, sector): fraction
            for name, sector in self.sectors
            if (fraction := partial_fraction(self.frames[name], sector))
        }
        # Also those that partial fractions trade for others: symmetries may lead to them and from them.
        self.independent = [(name, s) for name, s in self.sectors if self.frames[name].is_independent(s)]
        if method.maximal_cut:
            self.independent = [key for key in self.independent if key not in self.fractions]
        self.symmetries = Symmetries(frames, self.independent) if symmetries else None
        # The families in which the eikonal identity is tried.
        self.eikonal = {
            f.family.name for f in frames if symmetries and not method.maximal_cut and mixable_cut_lines(f)
        }
        self.nonzero = self.sector_set(self.sectors)
        self.own: dict[Sector, SectorMasters] = {}  # of the sectors that have been counted
        self._isolated: dict[Sector, bool] = {}
        self._saved, self._saved_at = saved, time.monotonic()
        self._counts: dict[str, MasterCount] = {
            name: MasterCount(list(map(tuple, masters)), *rest)
            for name, (masters, *rest) in (saved.load("counts") or {}).items()
        }
        self._known: dict[Sector, MasterCount] = {}  # in other variables
        self._solvers: dict[tuple[VectorSolver, Sector], VectorSource] = {}

    def moved_to(self, point: GenericPoint) -> System:
        """The same families on another tape, where no sector need be counted again."""
        frames = [FamilyAtPoint(frame.family, point) for frame in self.frames.values()]
        twin = System(frames, bool(self.symmetries), self.method, self.resources, Saved(None, frames, ()))
        twin._counts, twin._isolated = dict(self._counts), dict(self._isolated)
        return twin

    def with_numerators(self, frames: Sequence[FamilyAtPoint]) -> System:
        """The same families with other numerators and names, in which the same sectors have been counted."""
        twin = System(frames, bool(self.symmetries), self.method, self.resources, Saved(None, frames, ()))
        names = dict(zip(self.frames, twin.frames, strict=True))
        twin.count_as(self, {(names[key[0]], key[1]): key for key in self.own})
        return twin

    def count_as(self, other: System, keys: Mapping[Sector, Sector]) -> None:
        """Count sectors that the other system has counted in other variables, each under its key there."""
        self._known = {key: other._counts[_name(theirs)] for key, theirs in keys.items()}
        self.count(list(keys))

    def order(self, key: Sector) -> tuple[int, ...]:
        """Smaller is simpler. The basis of masters rests on this order, so it must never change."""
        name, sector = key
        return sector_order(self.frames[name].family, self.labels[name], sector)

    def key(self, integral: Integral) -> Sector:
        return integral.family, integral.sector | self.frames[integral.family].family.lasting

    def number(self, key: Sector) -> int:
        """A sector as the kernel knows it."""
        return self.labels[key[0]] << 32 | key[1]

    def sector_set(self, keys: Iterable[Sector]) -> SectorSet:
        return SectorSet(list(map(self.number, keys)))

    def equal_sector(self, key: Sector) -> SectorMap | None:
        """The map to a simpler sector that is equal to this one."""
        usable = key not in self.fractions and self.frames[key[0]].is_independent(key[1])
        return self.symmetries.to_representative(*key) if self.symmetries and usable else None

    def replacement(self, key: Sector) -> SectorMap | None:
        """The same, if it covers all integrals. The sector then needs no equations."""
        found = self.equal_sector(key)
        return found if found and found.covers_all else None

    def has_equations(self, key: Sector) -> bool:
        return key not in self.fractions and not self.replacement(key)

    def next_below(self, key: Sector) -> list[Sector]:
        """Where a sector's integrals go next. Some of these may vanish."""
        name, sector = key
        found, fraction = self.equal_sector(key), self.fractions.get(key)
        gained = sector | fraction.gained if fraction else sector
        below = [(name, each ^ 1 << j) for each in {sector, gained} for j in lines(sector)]
        return [*below, (found.family, found.sector)] if found else below

    def reached(self, starts: Iterable[Sector]) -> list[Sector]:
        """The sectors that integrals of these can come down to, simplest first."""
        nonzero = set(self.sectors)
        found = nonzero.intersection(starts)
        for key in reversed(self.sectors):
            if key in found:
                found.update(self.next_below(key))
        return [key for key in self.sectors if key in found]

    def vectors(self, solver: VectorSolver | None, key: Sector) -> VectorSource:
        # The other solvers drop the vectors that vanish with a line, and one with an exponent needs those.
        if solver is None or solver is graded_solver or self.frames[key[0]].exponents:
            return solver and "graded"
        if (solver, key) not in self._solvers:
            frame, sector = self.frames[key[0]], key[1]
            of_degree = solver(frame, sector)
            self._solvers[solver, key] = lambda degree: (
                Generators([vector_action(frame, sector, vector)]) for vector in of_degree(degree)
            )
        return self._solvers[solver, key]

    def count(self, keys: Sequence[Sector], advance: progress.Advance = lambda steps: None) -> None:
        """Find the masters that IBPs leave in each of these sectors that has equations."""
        known = len(self._counts)
        with Pool(self.resources.threads, self.resources.scheduler) as pool:
            waiting: deque[tuple[Sector, Callable[[], MasterCount]]] = deque()
            for key in keys:
                if key in self.own or not self.has_equations(key):
                    advance(1)
                    continue
                waiting.append((key, self._start_count(key, pool)))
                if len(waiting) >= pool.backlog:
                    self._counted(*waiting.popleft())
                    advance(1)
            for key, result in waiting:
                self._counted(key, result)
                advance(1)
        if len(self._counts) > known:
            self._save_counts()

    def _start_count(self, key: Sector, pool: Pool) -> Callable[[], MasterCount]:
        if stored := self._counts.get(_name(key)):
            return lambda: stored
        data = sector_data(self.frames[key[0]], key[1])
        size = comb(len(data.numerators) + 2, 2) * len(data.lines)
        if known := self._known.get(key):
            return pool.submit_sector(size, recount, data, known)
        vectors = self.vectors(self.method.counter, key)
        # Other solvers than the kernel's give vectors in the family's own variables.
        if not callable(vectors) and (smaller := with_fewer_legs(self.frames[key[0]], key[1])):
            return pool.submit_sector(size, count_through, sector_data(*smaller), data, vectors)
        return pool.submit_sector(size, count_masters, data, vectors)

    def _save_counts(self) -> None:
        self._saved.save("counts", lambda: self._counts)
        self._saved_at = time.monotonic()

    def may_relate_masters(self, key: Sector) -> bool:
        """Whether the sector has equations that may relate the masters of sectors below it."""
        if key not in self._isolated and self.has_equations(key):
            frame, sector = self.frames[key[0]], key[1]
            data = sector_data(*with_fewer_legs(frame, sector) or (frame, sector))
            self._isolated[key] = has_isolated_critical_points(data)
        return not self._isolated.get(key, True)

    def forget_masters(self) -> None:
        """Back to what IBPs alone leave."""
        self.own = {key: SectorMasters(own.counted, list(own.counted)) for key, own in self.own.items()}

    def _counted(self, key: Sector, result: Callable[[], MasterCount]) -> None:
        count, frame = result(), self.frames[key[0]]
        if not count.confirmed:
            progress.detail(
                f"the sector of {frame.family.corner(key[1])} has relations that only seeds with dots give"
            )
        self._isolated[key] = count.isolated
        masters = integrals(frame, key[1], count)
        self.own[key] = SectorMasters(masters, list(masters))
        self._counts[_name(key)] = count
        if time.monotonic() > self._saved_at + SAVE_SECONDS:
            self._save_counts()


def _name(key: Sector) -> str:
    return f"{key[0]} {key[1]}"

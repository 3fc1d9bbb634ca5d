"""Takes integrals down through the sectors, most lines first, until only masters are left.

It follows one random combination of the targets. Each sector finds the equations that this combination needs,
hands the simpler integrals in them to the sectors below, and forgets all else.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil, comb, prod

from ibpred import progress
from ibpred.errors import ComputationError
from ibpred.family.model import Integral
from ibpred.family.pinches import refuse_pinched
from ibpred.family.ranges import check_powers
from ibpred.family.symmetries.model import SectorMap
from ibpred.identities.lasting import LastingSelection, generators, split
from ibpred.identities.partial_fractions import in_variables
from ibpred.kernel import CutEquations, Detail, Number, Pending, SectorSolution, Selection
from ibpred.reduction.one_sector import tubes
from ibpred.reduction.one_sector.seeding import SectorTask, reduce_sector
from ibpred.reduction.rows import Row
from ibpred.reduction.sector import Sector, SectorData, sector_data
from ibpred.reduction.system import System
from ibpred.resources.pool import Pool
from ibpred.resources.settings import ONE_CORE

# Of memory for each integral: about the range of the benchmarks with over 100,000 integrals.
_BYTES = 1_000, 20_000
WORTH_A_NOTE = 500_000


class Watcher:
    """Is told of each step before it is taken, with the integrals' values in the combination."""

    def split(self, key: Sector, pending: Pending) -> None:
        """Called before partial fractioning."""

    def rewritten(self, key: Sector, pending: Pending) -> None:
        """Numerators that are not among the sector's variables are written in those."""

    def mapped(self, key: Sector, found: SectorMap, pending: Pending) -> None:
        pass

    def lowered(self, key: Sector, solution: SectorSolution) -> None:
        """Laporta's IBPs leave low powers in the sector, which are then mapped or solved."""

    def solved(self, key: Sector, solution: SectorSolution) -> None:
        """Its generators are Laporta's, and then those of System.own[key].symmetries."""


class Sweep:
    """Vectors make the shorter tape. Laporta's IBPs need no search, and so serve questions of low rank.

    With `only`, all other sectors are dropped. With `on_cuts`, each sector drops its simpler integrals too.
    Integrals with less than the `fewest_lines` are left as they are, like masters.
    """

    def __init__(
        self,
        system: System,
        targets: Iterable[Mapping[Integral, Number]] = (),
        *,
        vectors: bool = False,
        detail: Detail = Detail.rules,
        only: Sequence[Sector] | None = None,
        on_cuts: bool = False,
        fewest_lines: int = 0,
    ) -> None:
        self._fewest_lines = fewest_lines
        self.system, self._detail, self._on_cuts = system, detail, on_cuts
        self._solver = system.method.solver if vectors else None
        self._sectors = system.sectors if only is None else only
        self._nonzero = system.nonzero if only is None else system.sector_set(only)
        self.selection = self._new_selection(system.point.rng.getrandbits(64))
        for target in targets:
            self.add(target)
        self._running: deque[tuple[Sector, SectorTask, Callable[[], SectorSolution | None]]] = deque()
        self._watcher = Watcher()
        self._layers = Counter(key[1].bit_count() for key in self._sectors if key in system.own)
        self._in_tubes = False  # whether the targets are few and have high powers

    def _new_selection(self, seed: int) -> Selection[Integral]:
        frames = self.system.frames
        if any(frame.exponents for frame in frames.values()):
            return LastingSelection(frames, self._nonzero, seed)
        sizes = {name: frame.size for name, frame in frames.items()}
        return Selection(self.system.point.tape, Integral, sizes, self._nonzero, seed)

    def add(self, target: Mapping[Integral, Number], weight: int | None = None) -> None:
        for integral in target:
            check_powers(integral)
            if self.system.pinched and self.system.key(integral) in self.system.pinched:
                refuse_pinched(self.system.frames[integral.family], integral)
        self.selection.add_target(dict(target), weight)

    def run(
        self, advance: Callable[[Sector], None] = lambda key: None, watcher: Watcher | None = None
    ) -> Selection[Integral]:
        """`advance` is told of each sector as it is done."""
        self._watcher = watcher or self._watcher
        self._in_tubes = self._wants_tubes()
        resources = self.system.resources if len(self._sectors) > 1 else ONE_CORE
        with Pool(resources.threads, resources.scheduler) as pool:
            for key in reversed(self._sectors):
                # Results are taken in the order of the sectors, so that the same equations are chosen on any
                # number of cores.
                while len(self._running) >= pool.backlog or self._must_wait(key):
                    advance(self._finish_one())
                if not (self._pending(key) and self._visit(key, pool)):
                    advance(key)
            while self._running:
                advance(self._finish_one())
        return self.selection

    def run_with_progress(self, title: str) -> Selection[Integral]:
        """The same as a stage, whose total is the number of integrals that it is expected to reduce."""
        sizes = self.expected_integrals()
        _announce(sum(sizes.values()))
        sizes = sizes or dict.fromkeys(self._sectors, 1)
        with progress.stage(title, sum(sizes.values())) as advance:
            return self.run(lambda key: advance(sizes.get(key, 0)))

    def expected_integrals(self) -> dict[Sector, int]:
        """For each sector with equations, about how many it will reduce. Tubes have no such estimate."""
        if self._wants_tubes():
            return {}
        wanted = {key: pending for key in self._sectors if (pending := self._pending(key))}
        return _expected_integrals(self.system, wanted)

    def _must_wait(self, key: Sector) -> bool:
        """Whether a sector above this one is still at work."""
        above = (name == key[0] and not key[1] & ~sector for (name, sector), _, _ in self._running)
        return not self._on_cuts and any(above)

    def _pending(self, key: Sector) -> Pending:
        return self.selection.pending(self.system.number(key))

    def _visit(self, key: Sector, pool: Pool) -> bool:
        """True if a task has been started."""
        system, selection, number = self.system, self.selection, self.system.number(key)
        frame, sector = system.frames[key[0]], key[1]
        if sector.bit_count() < self._fewest_lines:
            self._leave(key)
            return False
        if fraction := system.fractions.get(key):
            self._watcher.split(key, pending := selection.pending(number))
            for integral in selection.keys(pending):
                selection.define(integral, fraction.expand(integral, system.point.one))
            return False
        if frame.overcomplete:
            self._watcher.rewritten(key, selection.pending(number))
            foreign = sum(1 << j for j in range(frame.size) if j not in frame.variables(sector))
            foreign &= ~frame.family.lasting
            images = [
                in_variables(frame, sector, j) if foreign >> j & 1 else frame.variable(j)
                for j in range(frame.size)
            ]
            selection.substitute(number, foreign, images, system.labels[key[0]], 1)
        if self._in_tubes:
            self._lower(key)
        if not (pending := selection.pending(number)):
            return False
        if found := system.replacement(key):
            self._watcher.mapped(key, found, pending)
            images = found.images(frame.size, system.frames[found.family])
            selection.substitute(number, sector, images, system.labels[found.family], found.sign)
            return False
        task = self._task(key, pending)
        # Without vectors, each integral comes back with a dot on each line.
        size = len(pending) * (1 if self._solver else sector.bit_count())
        self._running.append((key, task, pool.submit_sector(size, reduce_sector, task)))
        return True

    def _leave(self, key: Sector) -> None:
        """Solve the sector without equations, with all that is pending as its masters."""
        frame, pending = self.system.frames[key[0]], self._pending(key)
        # With dependent denominators, they may hold more numerators than the sector's own.
        others = tuple(j for j in range(frame.size + len(frame.exponents)) if not key[1] >> j & 1)
        data = sector_data(frame, key[1], self.system.labels[key[0]])._replace(numerators=others)
        own = Selection.keys(self.selection, pending)  # as the kernel has them
        equations = CutEquations(data.open(), [each.indices for each in own])
        self.selection.absorb(equations.solve(pending, self._detail, []))

    def _wants_tubes(self) -> bool:
        """All sectors take tubes or none does, since either way hands down what the other is slow on."""
        for key in self._sectors:
            if tubes.height(targets := self._pending(key)) > tubes.LOW:
                below = (s for name, s in self._sectors if name == key[0] and not s & ~key[1])
                depth = 0 if self._on_cuts else key[1].bit_count() - min(map(int.bit_count, below))
                if tubes.are_cheaper(self._data(key), targets, depth, self.system.symmetries is not None):
                    return True
        return False

    def _lower(self, key: Sector) -> None:
        if tubes.height(pending := self._pending(key)) <= tubes.LOW:
            return
        data = self._data(key)
        if self.system.replacement(key) and tubes.is_better_mapped(data, pending):
            return
        solution = tubes.lower(data, pending, self._detail)
        self._watcher.lowered(key, solution)
        self.selection.absorb(solution, final=False)

    def _data(self, key: Sector) -> SectorData:
        frame, label = self.system.frames[key[0]], self.system.labels[key[0]]
        return sector_data(frame, key[1], label, None if self._on_cuts else self._nonzero)

    def _task(self, key: Sector, pending: Pending) -> SectorTask:
        system = self.system
        frame, own = system.frames[key[0]], system.own.get(key)
        symmetries = None
        if own and own.symmetries:
            # The kernel multiplies a generator by the sector's corner.
            to_corner = frame.monomial(frame.family.corner(key[1]).indices)
            differences = (
                found.image(each, frame) - frame.integrand(each.indices) for each, found in own.symmetries
            )
            symmetries = generators(frame, [(each * to_corner, []) for each in differences])
        return SectorTask(
            self._data(key),
            [split(frame, master.indices) for master in own.masters] if own else None,
            symmetries,
            system.vectors(self._solver, key),
            pending,
            self._detail,
            () if self._on_cuts else self._share_below(key[1].bit_count()),
            system.resources.patience if self._detail is Detail.rules else 1,
        )

    def _share_below(self, lines: int) -> list[float]:
        """The sectors with so many lines answer together for what all those with fewer are handed."""
        return [self._layers[fewer] / max(1, self._layers[lines]) for fewer in range(lines - 1, 0, -1)]

    def _finish_one(self) -> Sector:
        key, task, result = self._running.popleft()
        solution = result()
        if solution is None and task.masters is None:
            self.system.count([key])
            solution = reduce_sector(self._task(key, task.pending))
        if solution is None:
            corner = self.system.frames[key[0]].family.corner(key[1])
            raise ComputationError(f"integrals in the sector of {corner} could not be reduced to its masters")
        self._watcher.solved(key, solution)
        self.selection.absorb(solution)
        return key


def reduce_on_cuts(system: System, integrals: Sequence[Integral]) -> list[Row]:
    """Each in its sector's own masters. One sweep takes all, so that the sectors run side by side."""
    sectors = sorted(set(map(system.key, integrals)), key=system.order)
    one = system.point.one
    selection = Sweep(system, [{each: one} for each in integrals], only=sectors, on_cuts=True).run()
    return selection.solve({own: {own: one} for own in selection.remainder()})


def _expected_integrals(system: System, wanted: Mapping[Sector, Pending]) -> dict[Sector, int]:
    """For each sector with equations, about how many integrals it reduces.

    The constants are fitted to the benchmarks and to the even seeds of `benchmarks/survey.py`.
    """
    # The more masters the sectors have, the more often they need seeds beyond their integrals.
    masters = sum(len(own.counted) for own in system.own.values())
    scale = 0.8 * ((masters + 1) / (len(system.own) + 1)) ** 0.6
    handed: dict[Sector, tuple[int, float]] = {}  # the most dots, and the highest rank
    sizes = {}
    for key in reversed(system.sectors):
        if key not in handed and key not in wanted:
            continue
        (dots, rank), lines, size = handed.get(key, (0, 0)), key[1].bit_count(), 0
        if key in handed:
            # Many numerators never arise, and the rank is low where the dots are many.
            monomials = prod(1 + rank / (k + 1) for k in range(len(system.frames[key[0]].numerators(key[1]))))
            few, many = sorted((comb(lines + dots, dots), monomials**0.8))
            size = ceil(scale * many * few ** (1 / 3))
        if targets := wanted.get(key):
            ranks = targets.ranks()
            dots, rank, size = max(dots, len(ranks) - 1), max(rank, *ranks), max(size, len(targets))
        if system.has_equations(key):
            sizes[key] = size
        lowest = max((x.rank for x in system.own[key].counted), default=0) if key in system.own else 0
        for below in system.next_below(key):
            further = (lines - below[1].bit_count()) / 4  # stands for those seeds
            other = handed.get(below, (0, 0))
            handed[below] = max(dots, other[0]), max(rank + further, lowest, other[1])
    return sizes


def _announce(integrals: int) -> None:
    if not integrals:
        return
    low, high = (f"{float(f'{integrals * each / 1e9:.2g}'):,g}" for each in _BYTES)
    text = f"about {int(float(f'{integrals:.2g}')):,} integrals are to be reduced"
    if integrals < WORTH_A_NOTE:
        progress.detail(text)
    else:
        progress.note(
            f"{text}, which may take {low} to {high} GB; a lower rank, fewer dots or cuts make it less"
        )

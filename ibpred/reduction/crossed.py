"""Crossed families: each integral is reduced uncrossed, and its rule is taken at the permuted invariants.

That leaves a crossed copy of every master. Symmetries between their sectors bring these down to one set.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from random import Random
from typing import Any

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.crossings import CrossedFamily
from ibpred.family.model import Combination, Family, Integral
from ibpred.family.sectors import surviving_sectors
from ibpred.family.symanzik import symanzik_of
from ibpred.family.symmetries.maps import Symmetries
from ibpred.kernel import Number, substituted
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.masters.choice import BasisChoice
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row, integrals_of
from ibpred.reduction.sector import Sector, sector_integrals
from ibpred.resources.settings import Resources
from ibpred.vectors.vector import VectorSolver

_MOST_DOTS = 3  # in the integrals that relate two sectors whose map does not cover numerators


def can_permute(families: Sequence[Family]) -> bool:
    """Whether there are crossings, each of all the families and each by a change of the invariants."""
    crossed = [each for each in families if isinstance(each, CrossedFamily)]
    suffixes = {each.crossing.suffix for each in crossed}
    complete = len(crossed) == len(suffixes) * (len(families) - len(crossed))
    if any(family.relations or family.exponents for family in families):  # these are solved like any others
        return False
    return bool(crossed) and complete and all(each.crossing.invariants is not None for each in crossed)


class CrossedReducer(Reducer):
    """Reduces families that `can_permute`, with equations for the uncrossed ones alone."""

    def __init__(
        self,
        families: Sequence[Family],
        point: GenericPoint,
        *,
        symmetries: bool,
        maximal_cut: bool,
        solver: VectorSolver | None,
        counter: VectorSolver | None = None,
        preferred: Mapping[Integral, Combination],
        choice: BasisChoice | None = None,
        targets: Iterable[Combination] | None,
        resources: Resources,
    ) -> None:
        crossed = [each for each in families if isinstance(each, CrossedFamily)]
        plain = [each for each in families if not isinstance(each, CrossedFamily)]
        self._origins = {each.name: (each.name, "") for each in plain}
        self._origins |= {each.name: (each.origin, each.crossing.suffix) for each in crossed}
        self._invariants: dict[str, Mapping[str, RationalFunction]] = {"": {}}
        self._invariants |= {each.crossing.suffix: each.crossing.invariants or {} for each in crossed}
        self._crossings = {suffix: place for place, suffix in enumerate(self._invariants)}
        frames = {each.name: FamilyAtPoint(each, point) for each in families}
        if targets is None:
            starts = {
                (name, x) for name, frame in frames.items() for x in surviving_sectors(frame, maximal_cut)
            }
        else:
            starts = {(x.family, x.sector) for each in (*targets, *preferred.values()) for x in each}
        crossed_starts = sorted(key for key in starts if self._origins[key[0]][1])
        reached = {(self._origins[name][0], sector) for name, sector in starts}
        if symmetries:
            reached.update(_alike(frames, crossed_starts, maximal_cut))
        corners = [frames[name].family.corner(sector) for name, sector in reached]
        own = {x: meaning for x, meaning in preferred.items() if x in meaning and not self._suffix(x)}
        super().__init__(
            plain,
            point,
            symmetries=symmetries,
            maximal_cut=maximal_cut,
            solver=solver,
            counter=counter,
            preferred=own,
            choice=choice,
            targets=[dict.fromkeys(corners, RationalFunction.constant(1))],
            resources=resources,
        )
        self.families, self.preferred = tuple(families), dict(preferred)
        self._plain_masters = self.masters
        self._own: dict[Sector, list[Integral]] = {}
        for master in self.basis.meanings:
            self._own.setdefault((master.family, master.sector), []).append(master)
        copies = sorted(_copies(self._own, self._invariants), key=self._order)
        maps = Symmetries([*frames.values()], copies) if symmetries else None
        with progress.stage("Finding equal crossed sectors"):
            needed = self._needed_sectors(crossed_starts, maps)
        self._needed = {
            Integral(x.family + suffix, x.indices)
            for suffix, keys in needed.items()
            for x in self._masters_of(keys)
        }
        places = {each: self._complexity(each) for each in self._needed}
        places |= {label: max(map(self._complexity, meaning)) for label, meaning in preferred.items()}
        wishes = {label: number for number, label in enumerate(preferred)}
        self._relations: Echelon[Integral, Number] = Echelon(
            lambda x: (wishes.get(x, len(wishes)), places[x])
        )
        with progress.stage("Relating crossed masters"):
            relations = list(self._symmetry_relations(frames, maps, needed)) if maps else []
            rows = self._reduce_each([*relations, *map(self.row, preferred.values())])
            for label, row in zip(preferred, rows[len(relations) :], strict=True):
                add_multiple(row, -point.one, {label: point.one})
            for row in rows:
                self._relations.add(row)
        self.masters = sorted((x for x in places if x not in self._relations.solved), key=places.__getitem__)

    def reduce(self, targets: Iterable[Mapping[Integral, Number]]) -> list[Row]:
        return list(map(self._relations.reduce, self._reduce_each(list(targets))))

    def degeneracy(
        self, values: Mapping[str, Exact], masters: Iterable[Integral], prime: int | None = None
    ) -> str | None:
        if values.keys() <= {DIMENSION}:
            return None
        rng, used = Random("crossed"), list(masters)
        point = {name: rng.getrandbits(60) for name in self.families[0].kinematics.symbols} | dict(values)
        # A preferred master may stand for any other.
        wanted = self._needed if self.preferred.keys() & used else used
        for suffix in sorted({"", *map(self._suffix, wanted)}):
            invariants, plain = self._invariants[suffix], (x for x in wanted if self._suffix(x) == suffix)
            moved = {name: x.substitute(point).as_fraction() for name, x in invariants.items()}
            if reason := super().degeneracy({**point, **moved}, map(self._uncrossed, plain), prime):
                return f"after the crossing {suffix}, {reason}" if suffix else reason
        return None

    def _suffix(self, integral: Integral) -> str:
        return self._origins[integral.family][1]

    def _uncrossed(self, integral: Integral) -> Integral:
        return Integral(self._origins[integral.family][0], integral.indices)

    def _order(self, key: Sector) -> tuple[Any, ...]:
        origin, suffix = self._origins[key[0]]
        return key[1].bit_count(), self._crossings[suffix], self.system.order((origin, key[1]))

    def _complexity(self, integral: Integral) -> tuple[Any, ...]:
        return self._order((integral.family, integral.sector)), self.basis.complexity(
            self._uncrossed(integral)
        )

    def _masters_of(self, keys: Iterable[Sector]) -> set[Integral]:
        """The uncrossed masters that the own masters of these sectors are written in."""
        return {x for key in keys for own in self._own[key] for x in self.basis.meanings[own]}

    def _needed_sectors(self, starts: Sequence[Sector], maps: Symmetries | None) -> dict[str, set[Sector]]:
        """For each crossing, the uncrossed sectors with masters that integrals of these can come down to."""
        needed: dict[str, set[Sector]] = {suffix: set() for suffix in self._invariants} | {"": set(self._own)}
        # A relation that removes a master may be new in a sector that equals a crossing of this one.
        kept = set(self.default_masters)
        related = [key for key, own in self._own.items() if not kept.issuperset(own)]
        pending = [*starts, *_copies(related, {self._origins[name][1] for name, _ in starts})]
        while pending:
            by_suffix: dict[str, list[Sector]] = {}
            for name, sector in pending:
                by_suffix.setdefault(self._origins[name][1], []).append((self._origins[name][0], sector))
            pending = []
            for suffix, keys in by_suffix.items():
                # Partial fractions relate sectors in every direction.
                below = self._own.keys() & (self._own if self.system.fractions else self.system.reached(keys))
                new = below - needed[suffix]
                needed[suffix] |= new
                pending += _copies({(x.family, x.sector) for x in self._masters_of(new)}, [suffix])
                if maps:
                    pending += filter(None, (maps.equal_sector(*key) for key in _copies(new, [suffix])))
        return needed

    def _reduce_each(self, targets: Sequence[Mapping[Integral, Number]]) -> list[Row]:
        """The targets, with each integral in the masters of its own crossing."""
        one = self.point.one
        by_suffix: dict[str, list[Integral]] = {}
        for integral in dict.fromkeys(x for target in targets for x in target):
            by_suffix.setdefault(self._suffix(integral), []).append(integral)
        plain = list(dict.fromkeys(self._uncrossed(x) for each in by_suffix.values() for x in each))
        reduced = dict(zip(plain, super().reduce([{x: one} for x in plain]), strict=True))
        rules: dict[Integral, Row] = {}
        for suffix, integrals in by_suffix.items():
            rows = [reduced[self._uncrossed(x)] for x in integrals]
            numbers = iter(self._permuted([x for row in rows for x in row.values()], suffix))
            names = {m: Integral(m.family + suffix, m.indices) for m in self._plain_masters}
            for integral, row in zip(integrals, rows, strict=True):
                rules[integral] = {names[m]: x for m, x in zip(row, numbers, strict=False)}
        return [_combined(target, rules, one) for target in targets]

    def _permuted(self, numbers: list[Number], suffix: str) -> list[Number]:
        point, invariants = self.point, self._invariants[suffix]
        if not (names := [name for name in invariants if name in point.inputs]):
            return numbers
        new = [point.number(invariants[name]) for name in names]
        return substituted(point.tape, numbers, list(map(point.symbol, names)), new)

    def _symmetry_relations(
        self, frames: Mapping[str, FamilyAtPoint], maps: Symmetries, needed: Mapping[str, set[Sector]]
    ) -> Iterator[Row]:
        """Each crossed master equals its image in the first sector that is equal to its own.

        That goes for a sector's own masters, also those that a relation from a higher sector has removed:
        in the equal sector, that relation may be new.
        """
        copies = [key for suffix, keys in needed.items() if suffix for key in _copies(keys, [suffix])]
        for name, sector in sorted(copies, key=self._order):
            if not (found := maps.to_representative(name, sector)):
                continue
            own = [Integral(name, x.indices) for x in self._own[self._origins[name][0], sector]]
            if found.numerators is None and any(master.rank for master in own):
                levels = range(min(len(own), _MOST_DOTS) + 1)
                own = [x for dots in levels for x in sector_integrals(frames[name], sector, dots, 0)]
            for integral in filter(found.covers, own):
                row = integrals_of(frames[found.family], found.image(integral, frames[found.family]))
                yield {**row, integral: -self.point.one}


def _copies(keys: Collection[Sector], suffixes: Iterable[str]) -> list[Sector]:
    """These uncrossed sectors under each of these crossings."""
    return [(name + suffix, sector) for suffix in suffixes for name, sector in keys]


def _alike(frames: Mapping[str, FamilyAtPoint], starts: Iterable[Sector], maximal_cut: bool) -> list[Sector]:
    """The uncrossed sectors that under some crossing may equal one of the `starts`, or one below.

    With these among the targets, each master is found in the first sector that is equal to its own.
    """

    def shapes(name: str, within: Sequence[int] | None = None) -> Iterator[tuple[tuple[int, int], int]]:
        """The numbers of lines and of terms in U + F, which no change of the invariants alters."""
        for sector in surviving_sectors(frames[name], maximal_cut, within):
            yield (sector.bit_count(), len(symanzik_of(frames[name]).terms(sector))), sector

    tops: dict[str, list[int]] = {}
    for name, sector in starts:
        tops.setdefault(name, []).append(sector)
    wanted = {shape for name, within in tops.items() for shape, _ in shapes(name, within)}
    plain = [name for name, frame in frames.items() if not isinstance(frame.family, CrossedFamily)]
    return [(name, sector) for name in plain for shape, sector in shapes(name) if shape in wanted]


def _combined(target: Mapping[Integral, Number], rules: Mapping[Integral, Row], one: Number) -> Row:
    total: Row = {}
    for integral, factor in target.items():
        if not total and factor == one:
            total = dict(rules[integral])
        else:
            add_multiple(total, factor, rules[integral])
    return total

"""Equal sectors, and the symmetries within a sector."""

from bisect import insort
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, islice
from math import prod

from ibpred.family.frame import Frame
from ibpred.family.model import lines
from ibpred.family.quadrics import Quadric, convention
from ibpred.family.symanzik import Term, symanzik_of
from ibpred.family.symmetries.cuts import loose_cut_lines
from ibpred.family.symmetries.isometries import ExternalSpace
from ibpred.family.symmetries.model import ChangeOfMomenta, SectorMap
from ibpred.family.symmetries.relabellings import Pattern, Relabelling
from ibpred.family.symmetries.reuse import Reusable
from ibpred.family.symmetries.shifts import Routing, Shift, shifts
from ibpred.kernel import Polynomial

_SHIFTS_COMPARED = 4  # in the search for the map with the fewest terms


class _FamilyShape:
    """What the search for symmetries needs to know of a whole family."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.symanzik = symanzik_of(frame)
        self.space = ExternalSpace(frame)
        self.loose = loose_cut_lines(frame, self.symanzik.quadrics)
        self.colours = [self._colour(j) for j in range(frame.size)]
        self.setting = frame.loops, frame.family.kinematics.basis, tuple(map(tuple, frame.gram))
        # A cut linear line has neither an i0 nor a direction, so any set of them may change sign.
        even = [j for j in lines(frame.family.cut) if self.symanzik.quadrics[j].is_linear]
        self.flips = [each for n in range(len(even)) for each in combinations(even, n + 1)]
        self._reusable: dict[_FamilyShape, list[Reusable]] = {}  # by target, the sparsest first

    def remember(self, found: SectorMap, target: "_FamilyShape") -> None:
        if not any(each.frame.overcomplete or each.loose for each in (self, target)):
            new = Reusable(found, (self.frame, target.frame), (self.colours, target.colours))
            insort(self._reusable.setdefault(target, []), new, key=lambda each: each.terms)

    def recall(self, sector: int, target: "_FamilyShape", image: int) -> SectorMap | None:
        return next(
            filter(None, (each.between(sector, image) for each in self._reusable.get(target, ()))), None
        )

    def _colour(self, position: int) -> Hashable:
        """What a line must share with its image, beyond its part in U + F."""
        family, line = self.frame.family, self.symanzik.quadrics[position]
        cut = bool(family.cut >> position & 1)
        if line.direction is None and not convention(family):
            return cut, family.name  # its i0 cannot be compared with another family's
        if position not in self.loose:
            return cut
        if sum(map(abs, line.direction or ())) == 1 and not any(map(any, line.legs)):
            return "a loop momentum, flowing forward"
        return line.direction, tuple(map(tuple, line.legs))


class _SectorShape:
    """A sector as the source or target of maps. A source may have some cut linear lines `flipped` in sign."""

    def __init__(self, family: _FamilyShape, sector: int, flipped: Sequence[int] = ()) -> None:
        self.family, self.sign = family, (-1) ** len(flipped)
        self.name, self._flipped = (family.frame.family.name, sector), flipped
        # Equal for equal sectors, and far cheaper than the Pattern.
        self.checksum = sum(hash((term.value, len(term.factors))) for term in self._terms())

    def _terms(self) -> list[Term]:
        terms = self.family.symanzik.terms(self.name[1])
        if not self._flipped:
            return terms
        prime = self.family.symanzik.prime
        odd = (sum(map(term.factors.count, self._flipped)) % 2 for term in terms)
        return [x._replace(value=prime - x.value) if flip else x for x, flip in zip(terms, odd, strict=True)]

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self._terms(), {j: self.family.colours[j] for j in lines(self.name[1])})

    @cached_property
    def quadrics(self) -> list[Quadric]:
        return [x.negated() if j in self._flipped else x for j, x in enumerate(self.family.symanzik.quadrics)]

    @cached_property
    def flipped(self) -> list["_SectorShape"]:
        return [_SectorShape(self.family, self.name[1], flip) for flip in self.family.flips]

    @cached_property
    def routing(self) -> Routing:
        return Routing(self.family.frame, self.name[1], self.quadrics, self.family.loose)

    def shifted(
        self, target: "_SectorShape", found: Iterable[Relabelling], reflections: bool
    ) -> SectorMap | None:
        """A sparse map by a change of momenta that carries out one of the relabellings."""
        candidates = (
            shift
            for relabelling in found
            for shift in shifts(
                self.routing,
                target.routing,
                dict(zip(self.pattern.lines, relabelling, strict=True)),
                target.family.space,
                reflections=reflections,
            )
        )
        while batch := sorted(islice(candidates, _SHIFTS_COMPARED), key=Shift.terms):
            for shift in batch:
                if (numerators := shift.numerators()) is not None:
                    loops, rows = self.family.frame.loops, shift.matrix
                    momenta = ChangeOfMomenta(
                        [row[:loops] for row in rows[:loops]],
                        [row[loops:] for row in rows[:loops]],
                        [row[loops:] for row in rows[loops:]],
                    )
                    return self._map(target, tuple(shift.images.values()), numerators, momenta)
        return None

    def relabelled(self, target: "_SectorShape", found: Iterable[Relabelling]) -> SectorMap | None:
        """The map for integrals without numerators. U + F knows nothing of the direction of a cut line."""
        relabelling = None if self.family.loose else next(iter(found), None)
        return None if relabelling is None else self._map(target, relabelling, None, None)

    def onto(self, targets: Iterable["_SectorShape"]) -> SectorMap | None:
        """A map to the first target that a change of momenta reaches, or else to the first equal one."""
        fallback = None
        for target in targets:
            if not self._flipped and (
                found := self.family.recall(self.name[1], target.family, target.name[1])
            ):
                return found
            for reflections in (False, True):
                if found := self.shifted(target, self.pattern.relabellings(target.pattern), reflections):
                    if not self._flipped:
                        self.family.remember(found, target.family)
                    return found
            fallback = fallback or self.relabelled(target, self.pattern.relabellings(target.pattern))
        return fallback

    def _map(
        self,
        target: "_SectorShape",
        relabelling: Relabelling,
        numerators: dict[int, Polynomial] | None,
        momenta: ChangeOfMomenta | None,
    ) -> SectorMap:
        pairs = zip(self.pattern.lines, relabelling, strict=True)
        images = {j: (k, self.quadrics[j].scale / target.quadrics[k].scale) for j, k in pairs}
        return SectorMap(*target.name, images, numerators, momenta, self.sign)


class Symmetries:
    """The maps among some sectors, each worked out when it is first asked for.

    `sectors` are (family name, sector), simplest first. None is scaleless or has linearly dependent lines.
    """

    def __init__(self, frames: Sequence[Frame], sectors: Sequence[tuple[str, int]]) -> None:
        self._families = {frame.family.name: _FamilyShape(frame) for frame in frames}
        self._order = {name: place for place, name in enumerate(sectors)}
        self._sectors: dict[tuple[str, int], _SectorShape] = {}
        self._groups: dict[int, dict[int, list[_SectorShape]]] = {}
        self._representatives: dict[tuple[str, int], SectorMap | None] = {}
        self._generators: dict[tuple[str, int], list[SectorMap]] = {}

    def to_representative(self, family: str, sector: int) -> SectorMap | None:
        """The map to the first equal sector of the list, or None for that one itself.

        One that a change of momenta reaches comes before one that is equal only by U + F. So the target
        may itself have a map.
        """
        if not self._families[family].frame.family.relate_sectors:
            return None
        if (family, sector) not in self._representatives:
            self._representatives[family, sector] = self._find_representative(self._sector(family, sector))
        return self._representatives[family, sector]

    def equal_sector(self, family: str, sector: int) -> tuple[str, int] | None:
        found = self.to_representative(family, sector)
        return (found.family, found.sector) if found else None

    def group_order(self, family: str, sector: int) -> int:
        """How many permutations of its lines are symmetries of the sector."""
        positions, maps = lines(sector), self.internal(family, sector)
        return prod(len(_orbit(line, positions[:depth], maps)) for depth, line in enumerate(positions))

    def internal(self, family: str, sector: int) -> list[SectorMap]:
        """Generators of the sector's symmetries. Those with numerators generate all that have them."""
        if not self._families[family].frame.family.self_symmetries:
            return []
        if (family, sector) not in self._generators:
            own = self._sector(family, sector)
            flips = filter(None, (source.onto([own]) for source in own.flipped))
            self._generators[family, sector] = [*_generators(own), *flips]
        return self._generators[family, sector]

    def _sector(self, family: str, sector: int) -> _SectorShape:
        if (family, sector) not in self._sectors:
            self._sectors[family, sector] = _SectorShape(self._families[family], sector)
        return self._sectors[family, sector]

    def _alike(self, size: int) -> dict[int, list[_SectorShape]]:
        """The sectors with so many lines, by their checksums."""
        if size not in self._groups:
            groups = self._groups[size] = {}
            for sector in (self._sector(*name) for name in self._order if name[1].bit_count() == size):
                groups.setdefault(sector.checksum, []).append(sector)
        return self._groups[size]

    def _find_representative(self, source: _SectorShape) -> SectorMap | None:
        fallback = None
        for variant in chain([source], source.flipped):
            found = variant.onto(self._earlier(variant))
            if found and found.numerators is not None:
                return found
            fallback = fallback or found
        return fallback

    def _earlier(self, source: _SectorShape) -> Iterator[_SectorShape]:
        """The simpler sectors that may be equal to this one."""
        place = self._order.get(source.name, len(self._order))
        for target in self._alike(source.name[1].bit_count()).get(source.checksum, []):
            if self._order[target.name] < place and target.family.setting == source.family.setting:
                yield target


def _generators(sector: _SectorShape) -> list[SectorMap]:
    """Generators by a chain of stabilisers: maps that fix the lines before one line, and move that one.

    Maps that permute the legs have the fewest terms, and are tried first. Then come reflections of the legs,
    and last the maps from U + F alone.
    """
    positions = sector.pattern.lines
    maps: list[SectorMap] = []
    for reflections in (False, True, None):
        for depth, line in reversed(list(enumerate(positions))):
            for image in positions[depth + 1 :]:
                alike = sector.pattern.marks[line] == sector.pattern.marks[image]
                if not alike or image in _orbit(line, positions[:depth], maps):
                    continue
                found = sector.pattern.relabellings(sector.pattern, (*positions[:depth], image))
                if reflections is None:
                    generator = sector.relabelled(sector, found)
                else:
                    generator = sector.shifted(sector, found, reflections)
                if generator:
                    maps.append(generator)
    return maps


def _orbit(line: int, fixed: Sequence[int], maps: Sequence[SectorMap]) -> list[int]:
    """The orbit of a line under the maps that leave the fixed lines alone."""
    usable = [each for each in maps if all(each.lines[j][0] == j for j in fixed)]
    orbit = [line]
    for j in orbit:
        orbit.extend({each.lines[j][0] for each in usable}.difference(orbit))
    return orbit

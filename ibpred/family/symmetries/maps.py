"""Equal sectors, and the symmetries within a sector."""

from bisect import insort
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import islice
from math import prod
from operator import xor
from typing import NamedTuple

from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.causality import arrows
from ibpred.family.model import lines
from ibpred.family.quadrics import convention
from ibpred.family.symanzik import Term, symanzik_of
from ibpred.family.symmetries.cuts import loose_cut_lines, mixable_cut_lines
from ibpred.family.symmetries.isometries import ExternalSpace
from ibpred.family.symmetries.model import ChangeOfMomenta, SectorMap
from ibpred.family.symmetries.relabellings import Pattern, Relabelling
from ibpred.family.symmetries.reuse import Reusable
from ibpred.family.symmetries.shifts import Routing, shifts
from ibpred.kernel import Polynomial

_SHIFTS_COMPARED = 4  # in the search for the map with the fewest terms


class _FamilyShape:
    """What the search for symmetries needs to know of a whole family."""

    def __init__(self, frame: FamilyAtPoint) -> None:
        self.frame = frame
        self.symanzik = symanzik_of(frame)
        self.space = ExternalSpace(frame)
        self.loose = loose_cut_lines(frame, self.symanzik.quadrics)
        self.mixable = mixable_cut_lines(frame)
        self.retarded = arrows(frame.family).keys()
        self.colours = [self._colour(j) for j in range(frame.size)]
        for j, exponent in frame.exponents.items():  # a factor to that power would not be rational
            self.colours[j] = self.colours[j], exponent, self.symanzik.quadrics[j].scale
        self.setting = frame.loops, frame.family.kinematics.basis, tuple(map(tuple, frame.gram))
        # These have neither an i0 nor a direction, so any set of them may change sign.
        family, quadrics = frame.family, self.symanzik.quadrics
        self.signless = sum(1 << j for j in lines(family.cut) if quadrics[j].is_linear)
        self.signless += sum(1 << j for j in lines(family.lines_with("none")) if not quadrics[j].direction)
        self.signless &= ~family.lasting
        self._reusable: dict[_FamilyShape, list[Reusable]] = {}  # by target, the sparsest first

    def remember(self, found: SectorMap, target: "_FamilyShape") -> None:
        if not any(each.frame.overcomplete or each.loose or each.retarded for each in (self, target)):
            new = Reusable(found, (self.frame, target.frame), (self.colours, target.colours))
            insort(self._reusable.setdefault(target, []), new, key=lambda each: each.terms)

    def recall(self, sector: int, target: "_FamilyShape", image: int) -> SectorMap | None:
        return next(
            filter(None, (each.between(sector, image) for each in self._reusable.get(target, ()))), None
        )

    def _colour(self, position: int) -> Hashable:
        """What a line must share with its image, beyond its part in U + F."""
        family, line = self.frame.family, self.symanzik.quadrics[position]
        cut, i0 = bool(family.cut >> position & 1), family.i0_of(position)
        if position in self.retarded:
            return "retarded"
        if i0 == "none" or (i0 == "conjugate" and line.direction):
            return i0  # other lines have their i0 in the sign of their Quadric
        if line.direction is None and not convention(family) and i0 in ("feynman", "conjugate"):
            return cut, family.name  # its i0 cannot be compared with another family's
        if position not in self.loose:
            return cut
        if sum(map(abs, line.direction or ())) == 1 and not any(map(any, line.legs)):
            return "a loop momentum, flowing forward"
        return line.direction, tuple(map(tuple, line.legs))


class _Match(NamedTuple):
    """A way to turn one U + F into another."""

    relabelling: Relabelling
    flipped: int  # the source's signless lines that change sign, as a sector


class _SectorShape:
    """A sector as the source or target of maps. Those that are `mixing` keep only the span of linear cuts."""

    def __init__(self, family: _FamilyShape, sector: int, mixing: bool) -> None:
        self.family, self.name = family, (family.frame.family.name, sector)
        self.mixed = family.mixable if mixing else ()
        self._matched = sector & ~sum(1 << j for j in self.mixed)
        self._signless = family.signless & self._matched
        self._routings: dict[int, Routing] = {}
        # Equal for equal sectors, and far cheaper than the Pattern.
        self.checksum = sum(hash((term.value, len(term.factors))) for term in self._terms())
        self.checksum += sum(hash(family.colours[j]) + 1 for j in self.mixed)

    def _terms(self) -> list[Term]:
        """U + F, without the signs that the signless lines can change."""
        terms, prime = self.family.symanzik.terms(self._matched), self.family.symanzik.prime
        if not self._signless:
            return terms
        return [x._replace(value=min(x.value, prime - x.value)) if self._odd(x.factors) else x for x in terms]

    def _odd(self, factors: Sequence[int]) -> int:
        return reduce(xor, (1 << j for j in factors), 0) & self._signless

    @cached_property
    def _values(self) -> dict[tuple[int, ...], int]:
        return {term.factors: term.value for term in self.family.symanzik.terms(self._matched)}

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self._terms(), {j: self.family.colours[j] for j in lines(self._matched)})

    def matches(self, target: "_SectorShape", start: Relabelling = ()) -> Iterator[_Match]:
        """All whose relabelling begins with `start`."""
        for relabelling in self.pattern.relabellings(target.pattern, start):
            yield from (_Match(relabelling, flipped) for flipped in self._flips(target, relabelling))

    def _flips(self, target: "_SectorShape", relabelling: Relabelling) -> list[int]:
        """The sets of signless lines whose change of sign gives each term the sign of its image."""
        flips = [0]
        if self._signless:
            image = dict(zip(self.pattern.lines, relabelling, strict=True)).__getitem__
            parities = {
                (self._odd(factors), value != target._values[tuple(sorted(map(image, factors)))])
                for factors, value in self._values.items()
            }
            for j in lines(self._signless):
                due = [(odd, parity) for odd, parity in parities if odd >> j == 1]
                longer = (x | bit for bit in (0, 1 << j) for x in flips)
                flips = [x for x in longer if all((x & odd).bit_count() % 2 == y for odd, y in due)]
        return flips

    def _routing(self, flipped: int = 0) -> Routing:
        if flipped not in self._routings:
            family = self.family
            quadrics = [
                x.negated() if flipped >> j & 1 else x for j, x in enumerate(family.symanzik.quadrics)
            ]
            self._routings[flipped] = Routing(family.frame, self.name[1], quadrics, family.loose, self.mixed)
        return self._routings[flipped]

    def shifted(self, target: "_SectorShape", found: Iterable[_Match], reflections: bool) -> SectorMap | None:
        """A sparse map by a change of momenta that carries out one of the matches."""
        candidates = (
            (shift, match)
            for match in found
            for shift in shifts(
                self._routing(match.flipped),
                target._routing(),
                dict(zip(self.pattern.lines, match.relabelling, strict=True)),
                target.family.space,
                reflections=reflections,
            )
        )
        while batch := sorted(islice(candidates, _SHIFTS_COMPARED), key=lambda each: each[0].terms()):
            for shift, match in batch:
                if (numerators := shift.numerators()) is not None:
                    loops, rows = self.family.frame.loops, shift.matrix
                    momenta = ChangeOfMomenta(
                        [row[:loops] for row in rows[:loops]],
                        [row[loops:] for row in rows[:loops]],
                        [row[loops:] for row in rows[loops:]],
                    )
                    return self._map(target, match, numerators, momenta)
        return None

    def relabelled(self, target: "_SectorShape", found: Iterable[_Match]) -> SectorMap | None:
        """The map for integrals without numerators. U + F knows nothing of the direction of a line."""
        if self.mixed or self.family.loose or not self.family.retarded.isdisjoint(self.pattern.lines):
            return None
        return next((self._map(target, match, None, None) for match in found), None)

    def onto(self, targets: Iterable["_SectorShape"]) -> SectorMap | None:
        """A map to the first target that a change of momenta reaches, or else to the first equal one."""
        fallback = None
        for target in targets:
            if found := self.family.recall(self.name[1], target.family, target.name[1]):
                return found
            for reflections in (False, True):
                if found := self.shifted(target, self.matches(target), reflections):
                    if not self._signless and not self.mixed:
                        self.family.remember(found, target.family)
                    return found
            fallback = fallback or self.relabelled(target, self.matches(target))
        return fallback

    def sign_changes(self) -> Iterator[SectorMap]:
        """The symmetries that leave each line in its place, and change the sign of some."""
        for match in self.matches(self, self.pattern.lines) if self._signless else ():
            if match.flipped:
                shifted = self.shifted(self, [match], False) or self.shifted(self, [match], True)
                if found := shifted or self.relabelled(self, [match]):
                    yield found

    def _map(
        self,
        target: "_SectorShape",
        match: _Match,
        numerators: dict[int, Polynomial] | None,
        momenta: ChangeOfMomenta | None,
    ) -> SectorMap:
        ours, theirs = self.family.symanzik.quadrics, target.family.symanzik.quadrics
        images = {}
        for j, k in sorted(
            zip((*self.pattern.lines, *self.mixed), (*match.relabelling, *target.mixed), strict=True)
        ):
            factor = ours[j].scale / theirs[k].scale
            images[j] = k, -factor if match.flipped >> j & 1 else factor
        sign = (-1) ** (match.flipped & self.family.frame.family.cut).bit_count()
        return SectorMap(*target.name, images, numerators, momenta, sign, self.mixed)


class Symmetries:
    """The maps among some sectors, each worked out when it is first asked for.

    `sectors` are (family name, sector), simplest first. None is scaleless or has linearly dependent lines.
    """

    def __init__(self, frames: Sequence[FamilyAtPoint], sectors: Sequence[tuple[str, int]]) -> None:
        self._families = {frame.family.name: _FamilyShape(frame) for frame in frames}
        self._order = {name: place for place, name in enumerate(sectors)}
        self._sectors: dict[tuple[str, int, bool], _SectorShape] = {}
        self._groups: dict[tuple[int, bool], dict[int, list[_SectorShape]]] = {}
        self._representatives: dict[tuple[str, int], SectorMap | None] = {}
        self._generators: dict[tuple[str, int], list[SectorMap]] = {}

    def to_representative(self, family: str, sector: int) -> SectorMap | None:
        """The map to the first equal sector of the list, or None for that one itself.

        One that a change of momenta reaches comes before one that mixes cut lines, and that before one that
        is equal only by U + F. So the target may itself have a map.
        """
        if not self._families[family].frame.family.relate_sectors:
            return None
        if (family, sector) not in self._representatives:
            self._representatives[family, sector] = self._find_representative(family, sector)
        return self._representatives[family, sector]

    def frame(self, family: str) -> FamilyAtPoint:
        return self._families[family].frame

    def admit(self, frame: FamilyAtPoint, sector: int) -> SectorMap:
        """Map a further family's sector to the first equal one. If there is none, it joins the list."""
        name = frame.family.name
        if name not in self._families:
            self._families[name] = _FamilyShape(frame)
        if found := self.to_representative(name, sector):
            return found
        self._order.setdefault((name, sector), len(self._order))
        self._groups = {key: x for key, x in self._groups.items() if key[0] != sector.bit_count()}
        own = self._sector(name, sector, False)
        found = own.onto([own])
        assert found
        return found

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
            maps = self._generators[family, sector] = []
            for mixing in (False, True) if self._families[family].mixable else (False,):
                own = self._sector(family, sector, mixing)
                _add_generators(own, maps)
                maps += own.sign_changes()
        return self._generators[family, sector]

    def _sector(self, family: str, sector: int, mixing: bool) -> _SectorShape:
        if (key := (family, sector, mixing)) not in self._sectors:
            self._sectors[key] = _SectorShape(self._families[family], sector, mixing)
        return self._sectors[key]

    def _alike(self, size: int, mixing: bool) -> dict[int, list[_SectorShape]]:
        """The sectors with so many lines, by their checksums."""
        if (size, mixing) not in self._groups:
            groups = self._groups[size, mixing] = {}
            for sector in (
                self._sector(*name, mixing) for name in self._order if name[1].bit_count() == size
            ):
                groups.setdefault(sector.checksum, []).append(sector)
        return self._groups[size, mixing]

    def _find_representative(self, family: str, sector: int) -> SectorMap | None:
        source = self._sector(family, sector, False)
        found = source.onto(self._earlier(source))
        if (found and found.momenta) or not source.family.mixable:
            return found
        source = self._sector(family, sector, True)
        # A target that a change of momenta takes further has been tried, in the form of its image.
        images = ((x, self.to_representative(*x.name)) for x in self._earlier(source))
        return source.onto(x for x, image in images if not (image and image.momenta)) or found

    def _earlier(self, source: _SectorShape) -> Iterator[_SectorShape]:
        """The simpler sectors that may be equal to this one."""
        place = self._order.get(source.name, len(self._order))
        for target in self._alike(source.name[1].bit_count(), bool(source.mixed)).get(source.checksum, []):
            if self._order[target.name] < place and target.family.setting == source.family.setting:
                yield target


def _add_generators(sector: _SectorShape, maps: list[SectorMap]) -> None:
    """Complete the maps by a chain of stabilisers: each fixes the lines before one line, and moves that one.

    Maps that permute the legs have the fewest terms, and are tried first. Then come reflections of the legs,
    and last the maps from U + F alone.
    """
    positions = sector.pattern.lines
    for reflections in (False, True, None):
        for depth, line in reversed(list(enumerate(positions))):
            for image in positions[depth + 1 :]:
                alike = sector.pattern.marks[line] == sector.pattern.marks[image]
                if not alike or image in _orbit(line, positions[:depth], maps):
                    continue
                found = sector.matches(sector, (*positions[:depth], image))
                if reflections is None:
                    generator = sector.relabelled(sector, found)
                else:
                    generator = sector.shifted(sector, found, reflections)
                if generator:
                    maps.append(generator)


def _orbit(line: int, fixed: Sequence[int], maps: Sequence[SectorMap]) -> list[int]:
    """The orbit of a line under the maps that leave the fixed lines alone."""
    usable = [each for each in maps if all(each.lines[j][0] == j for j in fixed)]
    orbit = [line]
    for j in orbit:
        orbit.extend({each.lines[j][0] for each in usable}.difference(orbit))
    return orbit

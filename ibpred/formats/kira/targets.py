"""How a Kira job names integrals: lists in files, and ranges of sectors. Both are expanded only on demand."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ibpred.family.model import Family, Integral
from ibpred.family.ranges import MAX_TARGETS, Range, integrals_in
from ibpred.family.sectors import subsectors
from ibpred.formats.expressions.comments import without_comments
from ibpred.formats.integrals import Integrals
from ibpred.formats.kira.equation_files import WEIGHTS, weights_in
from ibpred.formats.source import (
    MAX_LIST_BYTES,
    Place,
    quoted,
    read_text,
    similar_file,
    suggestion,
)
from ibpred.formats.spec.definition import sector_of
from ibpred.formats.yaml_tree import Node

_SELECTING = ("select_recursively", "select")
# Reduze's other ways to choose the sectors to solve. Here the targets choose them.
_NARROWING = (
    "select_all",
    "deselect",
    "deselect_recursively",
    "deselect_independents",
    "deselect_graphless",
    "t_restriction",
)

Families = Mapping[str, Family]
SectorFilter = Callable[[Family, list[int]], list[int]]  # those to keep of some sectors


@dataclass(frozen=True)
class Listed:
    """The integrals in a file."""

    place: Place = field(compare=False)
    family: str
    path: Path
    label: str  # what follows "kira_" in the name of an export
    shared: bool = field(default=False, compare=False)  # the job names no family for it

    def integrals(self, families: Families) -> list[Integral]:
        """The integrals in the file's order, with its repeats."""
        path, place = existing(self.path, self.place), Place(str(self.path), 1)
        text = without_comments(read_text(path, MAX_LIST_BYTES), place)
        if self.family == WEIGHTS:
            return list(weights_in(text, place))
        return list(Integrals(list(families.values()), self.family).listed(text, place))


@dataclass(frozen=True)
class Ranged:
    """All integrals of some sectors, within bounds."""

    place: Place = field(compare=False)
    family: str
    sectors: tuple[int, ...]  # with their subsectors; none means the family's top sectors
    powers: int | None  # Kira's r: the most that the positive indices add up to
    rank: int
    dots: int | None
    label: str

    def ranges(self, families: Families, keep: SectorFilter | None = None) -> list[Range]:
        """One range for each subsector but 0."""
        family = families[self.family]
        tops = self.sectors or family.top_sectors
        if (
            self.sectors
            and self.powers is not None
            and self.powers < (most := max(top.bit_count() for top in tops))
        ):
            raise self.place.error(f"r is {self.powers}, but a sector here has {most} lines; raise r")
        inside = [sector for sector in self._subsectors(tops) if self._dots(sector) >= 0]
        inside = keep(family, inside) if keep else inside
        return [Range(family, sector, self.rank, self._dots(sector)) for sector in inside]

    def holds(self, integral: Integral, families: Families) -> bool:
        tops, sector = self.sectors or families[self.family].top_sectors, integral.sector
        inside = integral.family == self.family and any(not sector & ~top for top in tops)
        return inside and integral.rank <= self.rank and integral.dots <= self._dots(sector)

    def _subsectors(self, tops: Sequence[int]) -> list[int]:
        """The subsectors of the tops, by number of lines and then by value."""
        if 1 << max(top.bit_count() for top in tops) > MAX_TARGETS:
            raise self.place.error(
                f"this range has more than {MAX_TARGETS} sectors; list the integrals in a file"
            )
        return subsectors(tops)[1:]

    def _dots(self, sector: int) -> int:
        spare = None if self.powers is None else self.powers - sector.bit_count()
        return min(bound for bound in (spare, self.dots) if bound is not None)


TargetSet = Listed | Ranged


def existing(path: Path, named_at: Place) -> Path:
    if not os.path.exists(path):
        raise named_at.error(f"the file {path} that is named here is missing; {similar_file(path)}")
    return path


def selections(node: Node, families: Families, home: Path) -> Iterator[TargetSet]:
    """The sets of targets in a list of `[family, file]`, `[file]`, ranges and `[family, sector, dots, s]`."""
    for item in node.items("a list such as '- [family, file]'"):
        if isinstance(item.value, dict):
            yield from _ranges(item, families)
            continue
        # Some programs write [family, file, r: 3, s: 1]. Seeds are chosen from the targets here.
        parts = [each for each in item.one_or_more() if not each.lenient().keys() & {"r", "s", "d"}]
        if len(parts) == 4:
            family = _family(parts[0], families)
            label = "_".join(part.text("a number") for part in parts[1:])
            sectors = (_sector(parts[1], family),)
            yield Ranged(item.place, family.name, sectors, None, _bound(parts[3]), _bound(parts[2]), label)
        elif len(parts) in (1, 2):
            family = _family(parts[0], families) if len(parts) == 2 else next(iter(families.values()))
            name = parts[-1].text("the name of a file")
            yield Listed(item.place, family.name, home / name, name.replace("/", ""), len(parts) == 1)
        else:
            raise item.error(
                f"this list has {len(parts)} entries; write [family, file], or a range with r and s"
            )


def _ranges(item: Node, families: Families) -> Iterator[Ranged]:
    fields = item.fields(("topologies", "sectors", "r", "s", "d"), required=("r", "s"))
    named = [_family(each, families) for each in fields["topologies"].words("a list of families")]
    dots = None if fields["d"].is_empty else _bound(fields["d"])
    for family in named or families.values():
        sectors = tuple(_sector(each, family) for each in fields["sectors"].words("a list of sectors"))
        yield Ranged(
            item.place, family.name, sectors, _bound(fields["r"]), _bound(fields["s"]), dots, family.name
        )


def reduze_ranges(selection: Node, identities: Node, families: Families) -> Iterator[Ranged]:
    """The ranges of `select_recursively: [[family, sector]]` with `ibp: [{r: [t, t+2], s: [0, 1]}]`."""
    fields = selection.fields((*_SELECTING, *_NARROWING))
    chosen = [item for key in _SELECTING for item in fields[key].items("a list of [family, sector]")]
    seeds = identities.fields(("ibp", "lorentz", "sector_symmetries"))["ibp"].items("a list of ranges")
    if chosen and not seeds:
        raise selection.error("these sectors have no range; add identities: {ibp: [{r: [t, 7], s: [0, 1]}]}")
    for item in chosen:
        name, sector = item.pair("[family, sector]")
        family = _family(name, families)
        for seed in seeds:
            powers, rank, dots = _reduze_bounds(seed.fields(("r", "s"), required=("r", "s")))
            yield Ranged(seed.place, family.name, (_sector(sector, family),), powers, rank, dots, family.name)


def _reduze_bounds(fields: Mapping[str, Node]) -> tuple[int | None, int, int | None]:
    powers, rank = (fields[key].pair("[lowest, highest]")[1] for key in ("r", "s"))
    if relative := re.fullmatch(r"t(?:\s*\+\s*([0-9]{1,9}))?", powers.text("a bound such as 7 or t+2")):
        return None, _bound(rank), int(relative[1] or 0)
    return _bound(powers), _bound(rank), None


def _family(node: Node, families: Families) -> Family:
    name = node.text("the name of a family")
    if name not in families:
        raise node.error(f"unknown family {quoted(name)}; {suggestion(name, families, 'families')}")
    return families[name]


def _sector(node: Node, family: Family) -> int:
    size = len(family.denominators)
    sector = sector_of(node, (size - family.added, size))
    if sector >> (size - family.added):
        raise node.error("this sector has a line that the family does not list; correct it")
    return sector


def _bound(node: Node) -> int:
    value = node.integer("a bound, as an integer")
    if value < 0:
        raise node.error(f"the bound {value} is negative; write 0 or more")
    return value


class Expansion:
    """Lists the integrals of sets of targets. A job usually names a set twice, and it is read once.

    With a user's own equations, a range stands for those of its integrals that are `present` in them.
    """

    def __init__(self, families: Families, present: Collection[Integral] | None = None) -> None:
        self._families, self._present = families, present
        self._known: dict[tuple[TargetSet, SectorFilter | None], list[Integral]] = {}

    def __call__(self, chosen: Sequence[TargetSet], keep: SectorFilter | None = None) -> list[Integral]:
        """The integrals in order, with the repeats of their lists. `keep` limits the sectors of ranges."""
        return [x for each in dict.fromkeys(chosen) for x in self._expand(each, keep)]

    def _expand(self, chosen: TargetSet, keep: SectorFilter | None) -> list[Integral]:
        key = chosen, keep if isinstance(chosen, Ranged) else None
        if key not in self._known:
            if isinstance(chosen, Listed):
                self._known[key] = chosen.integrals(self._families)
            elif self._present is not None:
                self._known[key] = [x for x in self._present if chosen.holds(x, self._families)]
            else:
                with chosen.place.blamed():
                    self._known[key] = integrals_in(chosen.ranges(self._families, keep))
        return self._known[key]

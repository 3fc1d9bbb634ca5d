"""The crossed families in which crossed masters are named.

Of equal sectors, the first has the masters. For a name not to depend on the targets, that must be the first
among all crossings, and not only among those that the targets name.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family
from ibpred.family.sectors import surviving_sectors
from ibpred.family.symanzik import symanzik_of
from ibpred.family.symmetries.maps import Symmetries

_Key = tuple[int, ...]


def host_families(
    wanted: Mapping[Family, Sequence[int]], crossings: Iterable[Sequence[Family]], maximal_cut: bool
) -> Iterator[Family]:
    """The families that have the first sector equal to each `wanted` one, and to each below those.

    `crossings` gives all the families under one crossing after another, and is read as far as needed. On the
    maximal cut only top sectors count.
    """
    point, sought = GenericPoint(), dict[_Key, list[tuple[FamilyAtPoint, int]]]()

    def sectors(frame: FamilyAtPoint, within: Sequence[int]) -> Iterator[tuple[_Key, int]]:
        return ((_fingerprint(frame, x), x) for x in surviving_sectors(frame, maximal_cut, within))

    for family, tops in wanted.items():
        frame = FamilyAtPoint(family, point)
        # Partial fractions lead to sectors that are not below.
        for key, sector in sectors(frame, family.top_sectors if frame.overcomplete else tops):
            if family.relate_sectors and frame.is_independent(sector):
                sought.setdefault(key, []).append((frame, sector))
    for families in crossings if sought else ():
        frames = {family.name: FamilyAtPoint(family, point) for family in families}
        alike: dict[_Key, list[tuple[str, int]]] = {}
        for name, frame in frames.items():
            for key, sector in sectors(frame, frame.family.top_sectors):
                if key in sought and frame.is_independent(sector):
                    alike.setdefault(key, []).append((name, sector))
        sources = {frame.family.name: frame for key in alike for frame, _ in sought[key]}
        symmetries = Symmetries([*(sources | frames).values()], [x for each in alike.values() for x in each])
        for key, found in alike.items():
            left = [
                (frame, sector)
                for frame, sector in sought[key]
                if frame.family.name not in frames and not symmetries.equal_sector(frame.family.name, sector)
            ]
            if len(left) < len(sought[key]):
                yield from (frames[name].family for name, _ in found)
            sought[key] = left
        if not (sought := {key: left for key, left in sought.items() if left}):
            return


def _fingerprint(frame: FamilyAtPoint, sector: int) -> _Key:
    """The coefficients of U + F up to signs, which neither a relabelling nor a flipped cut line changes."""
    symanzik = symanzik_of(frame)
    values = (min(term.value, symanzik.prime - term.value) for term in symanzik.terms(sector))
    return sector.bit_count(), *sorted(values)

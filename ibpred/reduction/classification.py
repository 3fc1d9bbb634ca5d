"""What becomes of each sector that does not vanish, as `ibpred show` reports it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.algebra.reconstruction import reconstruct
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family
from ibpred.family.pinches import is_pinched
from ibpred.family.sectors import nonzero_sectors, sector_order
from ibpred.family.symmetries.maps import Symmetries
from ibpred.family.symmetries.model import SectorMap
from ibpred.identities.partial_fractions import partial_fraction
from ibpred.kernel import Number
from ibpred.resources.settings import ONE_CORE

Permutation = Mapping[int, int]  # of positions


class ExactMap(NamedTuple):
    """A map of a sector onto the one named here."""

    family: str
    sector: int
    lines: Permutation
    # Each of the source's Family.momenta in the target's. None if only U + F shows that they are equal.
    momenta: Sequence[Sequence[RationalFunction]] | None


@dataclass(frozen=True)
class SectorFacts:
    family: str
    sector: int
    dependent: bool = False  # partial fractions turn it into other sectors
    pinched: bool = False  # its integrals do not exist
    equals: tuple[str, int] | None = None  # the simplest sector that is equal to it
    symmetries: Sequence[Permutation] = ()  # generators
    maps: Sequence[ExactMap] = ()  # those generators, or the first step towards the sector that it `equals`


def classify(
    families: Sequence[Family], point: GenericPoint, symmetries: bool, exact: bool = False
) -> list[SectorFacts]:
    """Simplest first. Only with `exact` do they have their `maps`."""
    frames = {family.name: FamilyAtPoint(family, point) for family in families}
    order = {
        (name, sector): sector_order(frame.family, label, sector)
        for label, (name, frame) in enumerate(frames.items())
        for sector in nonzero_sectors(frame)
    }
    sectors = sorted(order, key=order.__getitem__)
    independent = [(name, sector) for name, sector in sectors if frames[name].is_independent(sector)]
    maps = Symmetries(list(frames.values()), independent) if symmetries else None
    facts: dict[tuple[str, int], SectorFacts] = {}
    used: dict[tuple[str, int], list[SectorMap]] = {}
    with progress.stage("Finding symmetries", len(sectors)) as advance:
        for key in sectors:
            frame, sector = frames[key[0]], key[1]
            if is_pinched(frame, sector):
                facts[key] = SectorFacts(*key, pinched=True)
            elif partial_fraction(frame, sector):
                facts[key] = SectorFacts(*key, dependent=True)
            elif maps is None or not frame.is_independent(sector):
                facts[key] = SectorFacts(*key)
            elif step := maps.to_representative(*key):
                simpler, used[key] = (step.family, step.sector), [step]
                facts[key] = SectorFacts(*key, equals=facts[simpler].equals or simpler)
            else:
                used[key] = [x for x in maps.internal(*key) if any(j != k for j, k in _images(x).items())]
                facts[key] = SectorFacts(*key, symmetries=list(map(_images, used[key])))
            advance(1)
    if exact:
        changes = [x.momenta for own in used.values() for x in own if x.momenta]
        numbers = [
            point.zero,
            *{x: None for change in changes for rows in change for row in rows for x in row},
        ]
        values = [x.expanded() for x in reconstruct(point, numbers, resources=ONE_CORE)]
        known = dict(zip(numbers, values, strict=True))
        for key, own in used.items():
            facts[key] = replace(facts[key], maps=[_exact(each, known, point.zero) for each in own])
    return list(facts.values())


def _images(found: SectorMap) -> Permutation:
    return {j: k for j, (k, _) in found.lines.items()}


def _exact(found: SectorMap, known: Mapping[Number, RationalFunction], zero: Number) -> ExactMap:
    momenta = None
    if found.momenta:
        loops, shifts, legs = found.momenta
        rows = [*map(add, loops, shifts), *([zero] * len(loops) + row for row in legs)]
        momenta = [[known[x] for x in row] for row in rows]
    return ExactMap(found.family, found.sector, _images(found), momenta)

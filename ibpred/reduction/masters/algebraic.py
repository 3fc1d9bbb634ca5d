"""Relations among masters that need no IBP: symmetries, and linear relations among denominators.

Each is an object that says where it comes from, so that it can be checked on its own.
It is enough to state each for a sector's own masters: IBPs and lower sectors then give it for all integrals.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.family.at_point import FamilyAtPoint, once_per_frame
from ibpred.family.model import GivenRelation, Integral, lines
from ibpred.family.pinches import may_be_pinched
from ibpred.family.sectors import is_excluded
from ibpred.family.symmetries.model import SectorMap
from ibpred.identities.partial_fractions import linear_relations, partial_fraction
from ibpred.kernel import Number, Polynomial
from ibpred.reduction.masters.basis import Basis
from ibpred.reduction.one_sector.counting import laporta_masters
from ibpred.reduction.rows import Row, integrals_of
from ibpred.reduction.sector import Sector, sector_integrals
from ibpred.reduction.system import System

MAX_DOTS = 6


class SymmetryRelation(NamedTuple):
    """An integral equals its image."""

    integral: Integral
    map: SectorMap

    def row(self, system: System) -> Row:
        target, one = system.frames[self.map.family], system.point.one
        row = integrals_of(target, self.map.image(self.integral, target))
        add_multiple(row, -one, {self.integral: one})
        return row


class DenominatorRelation(NamedTuple):
    """An integral vanishes with `zero` in its numerator: a sum of denominators that is identically 0."""

    integral: Integral
    zero: Polynomial

    def row(self, system: System) -> Row:
        frame = system.frames[self.integral.family]
        return integrals_of(frame, self.zero * frame.integrand(self.integral.indices))


class AssumedRelation(NamedTuple):
    """One that the user has given."""

    given: GivenRelation

    def row(self, system: System) -> Row:
        return {integral: system.point.number(x) for integral, x in self.given.terms.items()}


def symmetry_relations(basis: Basis, key: Sector) -> Iterator[SymmetryRelation]:
    """Those of one sector with independent lines, unless its integrals are simply replaced by their images.

    Sectors that partial fractions trade away count too: their symmetries relate the sectors that they become.
    """
    system = basis.system
    own = system.own.get(key)
    if system.symmetries is None or not (own.masters if own else key in system.fractions):
        return
    found = system.symmetries.to_representative(*key)
    maps = [found] if found else []
    if not found or not found.covers_all:
        maps += system.symmetries.internal(*key)
    if not maps:
        return
    masters = own_masters(system, key)
    plain = _without_numerators(basis, key, len(masters)) if any(x.numerators is None for x in maps) else []
    for each in maps:
        for integral in plain if each.numerators is None else masters:
            if each.covers(integral):
                yield SymmetryRelation(integral, each)


def own_masters(system: System, key: Sector) -> list[Integral]:
    """Those of a sector with independent lines, even if partial fractions trade it away."""
    if key in system.own:
        return system.own[key].masters
    return _spanning_integrals(system.frames[key[0]], key[1]) if key in system.fractions else []


def denominator_relations(frame: FamilyAtPoint, sector: int) -> Iterator[DenominatorRelation]:
    """What a sector with dependent lines says about its subsectors, beyond what partial fractions use.

    That is something where a subsector is zero, or has more than one way to be traded.
    """
    if may_be_pinched(frame, sector):
        return
    corner, relations = frame.family.corner(sector), linear_relations(frame, sector)
    yield from (DenominatorRelation(corner, relation) for relation in relations)
    if len(relations) != 1 or (0,) * frame.size in relations[0].terms():
        return
    # One relation, without a constant. All the subsectors in it have one maximal cut, and so equal masters.
    involved = sum(1 << term.index(1) for term in relations[0].terms())
    first = lines(involved)[0]
    rest = sector ^ 1 << first
    trade = partial_fraction(frame, rest)
    if trade and trade.gained == 1 << first and not is_excluded(frame.family, rest):
        return
    for master in _spanning_integrals(frame, rest):
        if master.rank:
            indices = (*master.indices[:first], 1, *master.indices[first + 1 :])
            yield DenominatorRelation(Integral(master.family, indices), relations[0])


@once_per_frame
def _spanning_integrals(frame: FamilyAtPoint, sector: int) -> list[Integral]:
    """The masters that a sector would have on its own."""
    return laporta_masters(frame, sector)


def _without_numerators(basis: Basis, key: Sector, masters: int) -> list[Integral]:
    """Integrals with dots alone that span all that such integrals do of the sector."""
    system = basis.system
    only = key if key in system.own else None  # a traded sector has no masters to cut down to
    span: Echelon[Integral, Number] = Echelon(basis.complexity)
    chosen: list[Integral] = []
    for dots in range(MAX_DOTS + 1 if masters else 0):
        candidates = sector_integrals(system.frames[key[0]], key[1], dots, 0)
        rows = basis.reduce([{each: system.point.one} for each in candidates], only=only)
        if not only:
            size = key[1].bit_count()
            rows = [{m: x for m, x in row.items() if m.sector.bit_count() == size} for row in rows]
        new = [each for each, row in zip(candidates, rows, strict=True) if span.add(row)]
        chosen += new
        if len(chosen) >= masters or (dots and not new):
            break
    return chosen

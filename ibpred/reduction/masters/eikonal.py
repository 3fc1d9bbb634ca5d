"""The eikonal identity, 1/(a b) = 1/(a (a+b)) + 1/(b (a+b)), for linear lines whose sum no family has.

Symmetries that mix cut lines can take its terms back to the families' sectors, as in post-Minkowskian
ladders. Other terms are split further, until they cancel or no sum of their lines is left to try.
A master with a numerator is split only once. The maximal cut does not use the identity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from flint import fmpz_mat

from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import MAX_DENOMINATORS
from ibpred.family.model import Denominator, Family, Integral, lines
from ibpred.family.quadrics import convention, loop_direction, scale_of
from ibpred.family.sectors import is_scaleless
from ibpred.family.symanzik import symanzik_of
from ibpred.family.symmetries.maps import Symmetries
from ibpred.family.symmetries.model import SectorMap
from ibpred.identities.partial_fractions import linear_relations
from ibpred.kernel import Number, Polynomial
from ibpred.reduction.rows import Row, integrals_of
from ibpred.reduction.system import System


class EikonalIdentity(NamedTuple):
    """An integral that has a, b and a+b as lines vanishes with `zero`, their relation, in its numerator."""

    frame: FamilyAtPoint  # of a family that has been given the line a+b
    integral: Integral
    zero: Polynomial
    maps: dict[int, SectorMap]  # for the sector of each term

    def terms(self) -> Row:
        return integrals_of(self.frame, self.zero * self.frame.integrand(self.integral.indices))

    def images(self, symmetries: Symmetries) -> Row:
        row: Row = {}
        for term, x in self.terms().items():
            found = self.maps[term.sector]
            target = symmetries.frame(found.family)
            add_multiple(row, x, integrals_of(target, found.image(term, target)))
        return row


class EikonalRelation(NamedTuple):
    """A sum of identities whose images leave only integrals of the system's families."""

    parts: Sequence[tuple[Number, EikonalIdentity]]

    def row(self, system: System) -> Row:
        assert system.symmetries
        row: Row = {}
        for factor, identity in self.parts:
            add_multiple(row, factor, identity.images(system.symmetries))
        return row


def eikonal_relations(system: System, masters: Sequence[Integral]) -> Iterator[EikonalRelation]:
    """What the identity says about these integrals, which have independent lines and no dots."""
    assert system.symmetries
    symmetries, identities = system.symmetries, list[EikonalIdentity]()
    # Integrals outside the families are eliminated first. A number stands for that identity as a whole.
    echelon: Echelon[Integral | int, Number] = Echelon(lambda each: (isinstance(each, Integral), each))
    pending = list(masters)
    for integral in pending:
        for identity in _identities(symmetries, integral):
            outside = {x: c for x, c in identity.images(symmetries).items() if x.family not in system.frames}
            if outside and integral.rank:
                continue  # without IBPs for those families, numerators would not cancel
            pending += [x for x in outside if x not in pending]
            row = echelon.reduce(dict([*outside.items(), (len(identities), system.point.one)]))
            identities.append(identity)
            parts = [(x, identities[n]) for n, x in row.items() if isinstance(n, int)]
            if len(parts) == len(row):
                yield EikonalRelation(parts)
            else:
                echelon.add(row)


def _identities(symmetries: Symmetries, integral: Integral) -> Iterator[EikonalIdentity]:
    own, sector = symmetries.frame(integral.family), integral.sector
    for line in _sums(own, sector):
        family, whole = own.family, sector | 1 << own.size
        name = f"{family.name} with {line.text} in sector {sector}"
        wider = replace(
            family,
            name=name,
            denominators=(*family.denominators, line),
            top_sectors=(whole, *family.top_sectors),
            i0=(*map(family.i0_of, range(own.size)), "retarded"),  # which for a linear line is +i0
        )
        frame = FamilyAtPoint(wider, own.point)
        (zero,) = linear_relations(frame, whole)
        identity = EikonalIdentity(frame, Integral(name, (*integral.indices, 1)), zero, {})
        if not any(is_scaleless(frame, term.sector) for term in identity.terms()):
            identity.maps.update({x.sector: symmetries.admit(frame, x.sector) for x in identity.terms()})
            if all(identity.maps[term.sector].covers(term) for term in identity.terms()):
                yield identity


def _sums(frame: FamilyAtPoint, sector: int) -> Iterator[Denominator]:
    """The sums of two uncut linear lines, each with +i0, that could be a line of the sector's diagram.

    Such a sum has the factors 0, 1 and -1 in any routing that the propagators give. So there are only a few.
    """
    family, quadrics = frame.family, symanzik_of(frame).quadrics
    if frame.size == MAX_DENOMINATORS or not family.relate_sectors or not convention(family):
        return
    if family.exponents:  # its masters may have dependent lines, or none of a sector's signs
        return
    propagators = {u for j in lines(sector) if (u := quadrics[j].direction)}
    linear = [j for j in lines(sector & ~family.cut & ~family.lines_with("none")) if quadrics[j].is_linear]
    for j, k in combinations(linear, 2):
        line = _sum(family, j, k)
        new, *old = (
            loop_direction(family, x) for x in (line, family.denominators[j], family.denominators[k])
        )
        if new and all(old) and len({new, *old}) == 3:
            bases = combinations(propagators, frame.loops - 1)
            if all(abs(fmpz_mat([new, *others]).det()) <= 1 for others in bases):
                yield line


def _sum(family: Family, j: int, k: int) -> Denominator:
    first, second = family.denominators[j], family.denominators[k]
    pairs = zip((*first.coefficients, first.constant), (*second.coefficients, second.constant), strict=True)
    *coefficients, constant = (x / scale_of(family, j) + y / scale_of(family, k) for x, y in pairs)
    return Denominator(f"the sum of lines {j + 1} and {k + 1}", tuple(coefficients), constant)

"""Gram-determinant identities: a finite integral whose numerator vanishes in d0 dimensions is O(eps)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from math import comb, inf
from typing import NamedTuple

from flint import nmod_poly

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import Exact
from ibpred.convergence.landau import PINCHED, is_pinched
from ibpred.convergence.regions import OutOfScope, Region, regions
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, Integral
from ibpred.family.ranges import MAX_INDEX
from ibpred.family.sectors import nonzero_sectors
from ibpred.kernel import Number, Polynomial
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.rows import integrals_of
from ibpred.truncation.chains import SectorMomenta, sector_momenta
from ibpred.truncation.gram_forms import (
    GramExpansion,
    GramForm,
    GramIdentity,
    irreducible_products,
    papers_forms,
)
from ibpred.truncation.gram_momenta import Momenta, NamedMomentum
from ibpred.truncation.minors import finite_minors

SCOPE = "O(eps) identities need uncut lines q^2 - m^2 with Feynman's i0, and legs that fit into d0 dimensions"
_MOST_INTEGRALS = 2000  # on a sector's cut, up to the rank of its identities. Three loops can reach this.


class GramEquation(NamedTuple):
    """The sum of the terms is O(eps)."""

    identity: GramIdentity
    terms: dict[Integral, Number]


class GramCandidate(NamedTuple):
    """An ultraviolet-finite numerator. It gives an identity if it is also infrared finite."""

    identity: GramIdentity
    on_cut: Polynomial  # the numerator on the maximal cut
    form: int  # the position of its Gram form among the sector's


class GramIdentities:
    """The identities of one sector. The infrared test is the slow part, so it is made only on demand."""

    def __init__(self, diagram: SectorMomenta) -> None:
        self.diagram = diagram
        self.frame = diagram.momenta.frame
        self._finite = cache(lambda index: all(x > 0 for x in self.margins(self._forms[index], False)))
        self._whole = GramExpansion(partial(diagram.momenta.product, diagram.sector))

    @cached_property
    def _regions(self) -> dict[Region, GramExpansion[nmod_poly]]:
        """Those in which the integral may diverge, each with the values that forms take there."""
        return {
            region: GramExpansion(partial(_product, region))
            for region in regions(self.frame, self.diagram.sector)
            if region.margin(self.diagram.dimension) <= 0 or region.ultraviolet
        }

    @cached_property
    def _forms(self) -> list[GramForm]:
        """The paper's list is made for massless planar diagrams in four dimensions. Others need a search."""
        diagram = self.diagram
        if len(diagram.loops) + len(diagram.legs) <= diagram.dimension:
            return []
        listed = len(diagram.loops) == 1 or (diagram.massless_planar and diagram.dimension == 4)
        return [*papers_forms(diagram), *(() if listed else finite_minors(diagram, list(self._regions)))]

    def margins(self, form: GramForm, ultraviolet: bool) -> Iterator[float]:
        """Minus the degree of divergence in each ultraviolet region, or in each infrared one that has any."""
        for region, values in self._regions.items():
            if region.ultraviolet == ultraviolet:
                yield region.margin(self.diagram.dimension) - region.cost(
                    values.form(form), len(form.vectors)
                )

    def candidates(self) -> list[GramCandidate]:
        """Every form with every prefactor that the ultraviolet allows, fewest loop momenta first."""
        if not self._forms:
            return []
        sector, name = self.diagram.sector, self.frame.family.name
        on_cut = GramExpansion(lambda p, q: self._whole.dot(p, q).without(sector))
        products = irreducible_products(self.diagram)
        factors = [on_cut.dot(*each) for each in products]
        # A prefactor is never counted on to cure a divergence. Its last cost is its rank.
        costs = [
            [max(0, x.cost(values.dot(*each), 2)) for x, values in self._regions.items() if x.ultraviolet]
            + [1]
            for each in products
        ]
        highest = max(r for r in range(MAX_INDEX) if comb(len(products) + r, r) <= _MOST_INTEGRALS)
        found = []
        for index, form in enumerate(self._forms):
            margins = list(self.margins(form, True))
            if inf in margins:  # the form is identically zero
                continue
            polynomials: dict[tuple[int, ...], Polynomial] = {}
            for chosen in _prefactors([*margins, highest + 1 - self._degree(form)], costs):
                polynomial = polynomials[chosen[:-1]] * factors[chosen[-1]] if chosen else on_cut.form(form)
                polynomials[chosen] = polynomial
                identity = GramIdentity(name, sector, tuple(products[i] for i in chosen), form)
                found.append((self._degree(form) + len(chosen), GramCandidate(identity, polynomial, index)))
        return [each for _, each in sorted(found, key=lambda pair: pair[0]) if len(each.on_cut)]

    def is_finite(self, candidate: GramCandidate) -> bool:
        """Whether the integral is infrared finite too, and so O(eps)."""
        return self._finite(candidate.form)

    def numerator(self, identity: GramIdentity) -> Polynomial:
        """The prefactor times the Gram form, as a polynomial in the denominators."""
        polynomial = self._whole.form(identity.form)
        for factor in identity.prefactor:
            polynomial *= self._whole.dot(*factor)
        return polynomial

    def integrals(self, numerator: Polynomial) -> dict[Integral, Number]:
        """The sector's integral with this numerator."""
        corner = self.frame.family.corner(self.diagram.sector)
        return integrals_of(self.frame, numerator * self.frame.integrand(corner.indices))

    def _degree(self, form: GramForm) -> int:
        """The number of loop momenta in the form."""
        loops = self.frame.loops
        return sum(any(q.components[:loops]) for q in form.vectors)


def _product(region: Region, p: NamedMomentum, q: NamedMomentum) -> nmod_poly:
    return region.product(p.components, q.components)


def _prefactors(
    margins: Sequence[float], costs: Sequence[Sequence[float]], chosen: tuple[int, ...] = ()
) -> Iterator[tuple[int, ...]]:
    """The products of scalar products that keep the integral ultraviolet finite, as lists of their numbers.

    Each comes after the product without its last factor, which the caller can therefore reuse.
    """
    if min(margins) > 0:
        yield chosen
        for i in range(chosen[-1] if chosen else 0, len(costs)):
            rest = [margin - cost for margin, cost in zip(margins, costs[i], strict=True)]
            yield from _prefactors(rest, costs, (*chosen, i))


def gram_equations(
    frame: FamilyAtPoint,
    sector: int,
    within: Collection[Integral] | None = None,
    at: Mapping[str, Exact] | None = None,
) -> list[GramEquation]:
    """The sector's identities that are independent on its maximal cut, lowest rank first.

    With `within`, only those whose integrals of this sector are all among these. `at` has the real values
    that the frame's point is fixed at.
    """
    nonzero = set(nonzero_sectors(frame))
    if sector not in nonzero:
        return []
    try:
        identities = GramIdentities(sector_momenta(Momenta(frame), sector))
        if (candidates := identities.candidates()) and is_pinched(frame, sector, at or {}):
            raise OutOfScope(PINCHED)
    except OutOfScope as reason:
        corner = frame.family.corner(sector)
        raise InputError(f"Gram identities are not supported for {corner}: {reason}. {SCOPE}.") from None
    allowed = None if within is None else set(within)
    earlier: Echelon[Integral, Number] = Echelon(lambda integral: (integral.rank, integral.indices))
    equations = []
    for candidate in sorted(candidates, key=lambda each: each.on_cut.degree()):
        on_cut = identities.integrals(candidate.on_cut)
        if allowed is not None and not on_cut.keys() <= allowed:
            continue
        if (rest := earlier.reduce(on_cut)) and identities.is_finite(candidate):
            earlier.add(rest)
            terms = identities.integrals(identities.numerator(candidate.identity))
            kept = {integral: c for integral, c in sorted(terms.items()) if integral.sector in nonzero}
            equations.append(GramEquation(candidate.identity, kept))
    return equations


def gram_equations_among(
    families: Sequence[Family], point: GenericPoint, targets: Collection[Integral], conditions: Conditions
) -> Iterator[GramEquation]:
    """In each sector of the targets, the identities whose integrals of that sector are all targets."""
    maximal_cut, at = conditions.maximal_cut, None if conditions.prime else conditions.at
    for family in families:
        frame = FamilyAtPoint(family, point)
        for sector in sorted({each.sector for each in targets if each.family == family.name}, reverse=True):
            if maximal_cut and sector not in family.top_sectors:
                continue
            for identity, terms in gram_equations(frame, sector, targets, at):
                kept = {each: x for each, x in terms.items() if each.sector == sector or not maximal_cut}
                yield GramEquation(identity, kept)

"""Gram-determinant identities: a finite integral whose numerator vanishes in four dimensions is O(eps)."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, partial
from math import inf
from typing import NamedTuple

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, Integral
from ibpred.family.sectors import nonzero_sectors
from ibpred.kernel import Number, Polynomial
from ibpred.reduction.rows import integrals_of
from ibpred.truncation.dual_graph import DualGraph, dual_graph
from ibpred.truncation.gram_forms import GramExpansion, GramForm, GramIdentity, forms, irreducible_products
from ibpred.truncation.gram_momenta import Momenta, OutOfScope
from ibpred.truncation.power_counting import PowerCounting

SCOPE = "O(eps) identities are established only for massless planar diagrams of one or two loops"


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

    def __init__(self, graph: DualGraph) -> None:
        self.graph = graph
        self.frame = graph.momenta.frame
        self._counting = PowerCounting(graph)
        self._forms = list(forms(graph))
        self._finite = cache(lambda index: self._counting.infrared_finite(self._forms[index]))
        self._whole = GramExpansion(partial(graph.momenta.product, graph.sector))

    def candidates(self) -> list[GramCandidate]:
        """Every form with every prefactor that the ultraviolet allows, fewest loop momenta first."""
        if not self._forms:
            return []
        sector, name = self.graph.sector, self.frame.family.name
        on_cut = GramExpansion(lambda p, q: self._whole.dot(p, q).without(sector))
        products = irreducible_products(self.graph)
        factors = [on_cut.dot(*each) for each in products]
        costs = [self._counting.ultraviolet_costs(each) for each in products]
        found = []
        for index, form in enumerate(self._forms):
            margins = self._counting.ultraviolet_margins(form)
            if inf in margins:  # the form is identically zero
                continue
            polynomials: dict[tuple[int, ...], Polynomial] = {}
            for chosen in _prefactors(margins, costs):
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
        corner = self.frame.family.corner(self.graph.sector)
        return integrals_of(self.frame, numerator * self.frame.integrand(corner.indices))

    def _degree(self, form: GramForm) -> int:
        """The number of loop momenta in the form."""
        loops = self.frame.loops
        return sum(any(q.components[:loops]) for gram in form.plus for q in (*gram.left, *gram.right))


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
    frame: FamilyAtPoint, sector: int, within: Collection[Integral] | None = None
) -> list[GramEquation]:
    """The sector's identities that are independent on its maximal cut, lowest rank first.

    With `within`, only those whose integrals of this sector are all among these.
    """
    nonzero = set(nonzero_sectors(frame))
    if sector not in nonzero:
        return []
    try:
        identities = GramIdentities(dual_graph(Momenta(frame), sector))
    except OutOfScope as reason:
        corner = frame.family.corner(sector)
        raise InputError(f"Gram identities are not supported for {corner}: {reason}. {SCOPE}.") from None
    allowed = None if within is None else set(within)
    earlier: Echelon[Integral, Number] = Echelon(lambda integral: (integral.rank, integral.indices))
    equations = []
    for candidate in sorted(identities.candidates(), key=lambda each: each.on_cut.degree()):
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
    families: Sequence[Family], point: GenericPoint, targets: Collection[Integral], maximal_cut: bool
) -> Iterator[GramEquation]:
    """In each sector of the targets, the identities whose integrals of that sector are all targets."""
    for family in families:
        frame = FamilyAtPoint(family, point)
        for sector in sorted({each.sector for each in targets if each.family == family.name}, reverse=True):
            if maximal_cut and sector not in family.top_sectors:
                continue
            for identity, terms in gram_equations(frame, sector, targets):
                kept = {each: x for each, x in terms.items() if each.sector == sector or not maximal_cut}
                yield GramEquation(identity, kept)

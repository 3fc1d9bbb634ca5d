"""Choosing the Gram identities that relate a sector's masters at eps = 0. The maximal cut decides."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import nmod

from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.family.model import Integral
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.sector import sector_integrals
from ibpred.truncation.gram import GramCandidate, GramIdentities
from ibpred.truncation.gram_forms import GramIdentity
from ibpred.truncation.local_ring import limits, local_numbers


def independent_identities(reducer: Reducer, identities: GramIdentities) -> list[GramIdentity]:
    """The first identities that are linearly independent at eps = 0.

    They are tested in a basis onto which the sector's integrals reduce without poles. In another basis, eps
    times an integral could look like a relation, and using it would only move a pole into other rules.
    """
    if not (candidates := identities.candidates()):
        return []
    frame, sector, point = identities.frame, identities.diagram.sector, reducer.point
    masters = [m for m in reducer.default_masters if (m.family, m.sector) == (frame.family.name, sector)]
    rank = max(*(each.on_cut.degree() for each in candidates), *(master.rank + 1 for master in masters))
    integrals = [each for r in range(rank + 1) for each in sector_integrals(frame, sector, 0, r)]
    rows = reducer.reduce_on_cut((frame.family.name, sector), [{each: point.one} for each in integrals])
    monomials = [tuple(max(-index, 0) for index in each.indices) for each in integrals]
    at_zero = dict(
        zip(monomials, limits(local_numbers(point, rows, identities.diagram.dimension), masters), strict=True)
    )
    return _independent(identities, candidates, at_zero, masters)


def _independent(
    identities: GramIdentities,
    candidates: Sequence[GramCandidate],
    at_zero: Mapping[tuple[int, ...], Mapping[Integral, nmod]],
    masters: Sequence[Integral],
) -> list[GramIdentity]:
    earlier: Echelon[Integral, Any] = Echelon(masters.index)  # of nmod, whose stubs lack __bool__
    chosen: list[GramIdentity] = []
    prime = identities.frame.tape.prime
    for candidate in candidates:
        image: dict[Integral, Any] = {}
        for monomial, x in candidate.on_cut.terms().items():
            add_multiple(image, nmod(x.value, prime), at_zero[monomial])
        if earlier.reduce(image) and identities.is_finite(candidate):
            earlier.add(image)
            chosen.append(candidate.identity)
            if len(chosen) == len(masters):
                break
    return chosen

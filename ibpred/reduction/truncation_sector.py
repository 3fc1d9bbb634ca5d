"""Which of one sector's masters its Gram identities remove. Its maximal cut is enough to tell."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import nmod

from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.family.model import Integral
from ibpred.identities.gram import Candidate, GramIdentities
from ibpred.identities.gram_forms import GramIdentity
from ibpred.kernel import Number
from ibpred.reduction.counting import sector_integrals
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row
from ibpred.reduction.truncation_ring import Germ, K, clear, germs, limits, lowest


class Removal(NamedTuple):
    """A combination of the sector's identities, without poles, that is solved for a master."""

    master: Integral
    identity: GramIdentity  # the one that it adds to those of earlier removals
    weights: dict[int, Number]  # by position among the sector's identities


def useful_identities(reducer: Reducer, identities: GramIdentities) -> list[tuple[GramIdentity, Row]]:
    """The first identities that say something new at eps = 0, each on the sector's default masters.

    They are judged in a basis onto which the sector's integrals reduce without poles. In another, eps times
    an integral could pass for a relation; using it would only move that integral's pole into other rules.
    """
    if not (candidates := identities.candidates()):
        return []
    frame, sector, point = identities.frame, identities.skeleton.sector, reducer.point
    masters = [m for m in reducer.default_masters if (m.family, m.sector) == (frame.family.name, sector)]
    rank = max(*(each.on_cut.degree() for each in candidates), *(master.rank + 1 for master in masters))
    integrals = [each for r in range(rank + 1) for each in sector_integrals(frame, sector, 0, r)]
    rows = reducer.reduce_on_cut((frame.family.name, sector), [{each: point.one} for each in integrals])
    at_zero = dict(zip(integrals, limits(germs(point, rows), masters), strict=True))
    reduced = dict(zip(integrals, rows, strict=True))
    return [
        (each.identity, substituted(identities.integrals(each.on_cut), reduced))
        for each in _independent(identities, candidates, at_zero, masters)
    ]


def _independent(
    identities: GramIdentities,
    candidates: Sequence[Candidate],
    at_zero: Mapping[Integral, Mapping[Integral, nmod]],
    masters: Sequence[Integral],
) -> list[Candidate]:
    earlier: Echelon[Integral, nmod] = Echelon(masters.index)
    chosen: list[Candidate] = []
    for candidate in candidates:
        image: dict[Integral, nmod] = {}
        for integral, x in identities.integrals(candidate.on_cut).items():
            add_multiple(image, nmod(x.value, identities.frame.tape.prime), at_zero[integral])
        if earlier.reduce(image) and identities.holds(candidate):
            earlier.add(image)
            chosen.append(candidate)
            if len(chosen) == len(masters):
                break
    return chosen


def solve(
    reducer: Reducer, relations: Sequence[tuple[GramIdentity, Row]], masters: Sequence[Integral]
) -> list[Removal]:
    """Remove the most complex of these masters whose coefficients do not vanish at eps = 0.

    A removal's combination has none of the masters that were removed before it.
    """
    on_masters: list[dict[Integral | int, Number]] = [
        {master: row[master] for master in masters if master in row} for _, row in relations
    ]
    rows = [row | {i: Germ.one(reducer.point)} for i, row in enumerate(germs(reducer.point, on_masters))]
    removals = []
    for master in reversed(masters):
        if (first := lowest(rows, master)) is not None and rows[first][master].order <= 0:
            pivot = dict(rows[first])
            clear(rows, master, pivot)
            weights = {key: x.number for key, x in pivot.items() if isinstance(key, int)}
            removals.append(Removal(master, relations[first][0], weights))
    return removals


def substituted(row: Mapping[K, Number], meanings: Mapping[K, Row]) -> Row:
    total: Row = {}
    for key, x in row.items():
        add_multiple(total, x, meanings[key])
    return total

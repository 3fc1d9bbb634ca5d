"""Gram determinants G(S; T) that give a finite integral, for any diagram.

S and T are sets of more than d0 lines and legs. G(S; T) is the scalar product of their exterior products, so
in each region the two sets can be judged apart. Only their spans matter.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, combinations_with_replacement
from operator import le, mul
from random import Random
from typing import NamedTuple

from flint import nmod_mat, nmod_poly

from ibpred.algebra.linear import Minors
from ibpred.convergence.regions import Region
from ibpred.truncation.chains import SectorMomenta
from ibpred.truncation.gram_forms import Gram, GramForm
from ibpred.truncation.gram_momenta import NamedMomentum


class _Span(NamedTuple):
    vectors: tuple[NamedMomentum, ...]
    wedge: list[int]  # the components of their exterior product


def finite_minors(diagram: SectorMomenta, regions: Sequence[Region]) -> Iterator[GramForm]:
    """Linearly independent ones. The `regions` are those in which an integral of the sector may diverge."""
    loops, legs, prime = len(diagram.loops), len(diagram.legs), diagram.momenta.frame.tape.prime
    margins = [each.margin(diagram.dimension) for each in regions]
    for size in range(diagram.dimension + 1, loops + legs + 1):
        # Overall in the ultraviolet, each of the two sets has at least size - legs large momenta.
        if 2 * (size - legs) + loops * diagram.dimension >= 2 * len(diagram.lines):
            return
        pairs = [
            (sum(a + b for each, a, b in zip(regions, left, right, strict=True) if each.ultraviolet), s, t)
            for (left, s), (right, t) in combinations_with_replacement(_best_spans(diagram, regions, size), 2)
            if all(a + b < margin for a, b, margin in zip(left, right, margins, strict=True))
        ]
        pairs.sort(key=lambda pair: pair[0])  # those that leave most room for a prefactor come first
        for k in _independent([_symmetric_product(s.wedge, t.wedge) for _, s, t in pairs], prime):
            yield GramForm((Gram(pairs[k][1].vectors, pairs[k][2].vectors),))


def _best_spans(
    diagram: SectorMomenta, regions: Sequence[Region], size: int
) -> list[tuple[tuple[float, ...], _Span]]:
    """Spans with their cost in each region, except those that are sums of others which cost no more."""
    prime = diagram.momenta.frame.tape.prime
    basis = [*(loop.momentum for loop in diagram.loops), *diagram.legs]
    wedges = [_exterior_products(each, basis, size, prime) for each in regions]
    by_costs: dict[tuple[float, ...], list[_Span]] = {}
    for span in _spans(diagram, basis, size):
        values = (sum(map(mul, each, span.wedge), nmod_poly([], prime)) for each in wedges)
        by_costs.setdefault(tuple(x.cost(y, size) for x, y in zip(regions, values, strict=True)), []).append(
            span
        )
    best: list[tuple[tuple[float, ...], _Span]] = []
    for costs in sorted(by_costs, key=sum):
        cheaper = [span for others, span in best if all(map(le, others, costs))]
        spans = [*cheaper, *by_costs[costs]]
        best += [
            (costs, spans[k]) for k in _independent([x.wedge for x in spans], prime) if k >= len(cheaper)
        ]
    return best


def _spans(diagram: SectorMomenta, basis: Sequence[NamedMomentum], size: int) -> Iterator[_Span]:
    """Each span of so many lines and legs once, spelt with as many legs as possible."""
    momenta, prime = diagram.momenta, diagram.momenta.frame.tape.prime
    legs = {leg.components: leg for leg in momenta.spanning(diagram.legs)}.values()
    vectors = [*legs, *sorted(diagram.lines, key=lambda q: len(q.terms))]
    columns = nmod_mat([[x.value for x in q.components] for q in (*basis, *vectors)], prime).transpose()
    rows = [
        [int(x) for x in row[: len(basis)]] for row in columns.rref()[0].transpose().tolist()[len(basis) :]
    ]
    minors: Minors[int, int] = Minors(lambda i, k: rows[i][k], times=lambda a, b: a * b % prime)
    seen = set()
    for chosen in combinations(range(len(vectors)), size):
        echelon, rank = nmod_mat([rows[i] for i in chosen], prime).rref()
        if rank == size and (key := tuple(map(int, echelon.entries()))) not in seen:
            seen.add(key)
            wedge = [minors(chosen, axes) % prime for axes in combinations(range(len(basis)), size)]
            yield _Span(momenta.in_order(vectors[i] for i in chosen), wedge)


def _exterior_products(
    region: Region, basis: Sequence[NamedMomentum], size: int, prime: int
) -> list[nmod_poly]:
    """Those of so many of the basis vectors at the region's sample, along one random direction."""
    rng, vectors = Random(prime), [region.vector(q.components) for q in basis]
    axes = [[rng.randrange(prime) for _ in vectors[0]] for _ in range(size)]
    along = cache(lambda i, k: sum(map(mul, vectors[i], axes[k]), nmod_poly([], prime)))
    minors: Minors[int, nmod_poly] = Minors(along)
    return [minors(chosen, tuple(range(size))) for chosen in combinations(range(len(basis)), size)]


def _symmetric_product(p: Sequence[int], q: Sequence[int]) -> list[int]:
    return [p[i] * q[k] + p[k] * q[i] for i in range(len(p)) for k in range(i + 1)]


def _independent(rows: Sequence[Sequence[int]], prime: int) -> list[int]:
    """The numbers of the rows that are no sums of earlier ones."""
    echelon, rank = nmod_mat(rows, prime).transpose().rref()
    return [next(k for k in range(i, len(rows)) if echelon[i, k]) for i in range(rank)]

"""The facets of the convex hull of integer points, by the double description method."""

from collections.abc import Iterable, Iterator, Sequence
from math import gcd
from operator import mul
from typing import Any

from flint import fmpq_mat, fmpz_mat

from ibpred.algebra.linear import pivot_columns

Facet = tuple[int, ...]  # b and then w, coprime, for the inequality w.p <= b


def facets(points: Iterable[Sequence[int]]) -> list[Facet]:
    """In ascending order; none if the hull is flat.

    The hull starts as a simplex. Each point outside it then replaces the facets that it sees.
    """
    rows = sorted({(1, *(-x for x in point)) for point in points})
    if not rows:
        return []
    simplex = pivot_columns(fmpq_mat(rows).transpose())
    if (rank := len(simplex)) < len(rows[0]):
        return []
    inverse: Any = fmpz_mat([rows[k] for k in simplex]).inv()  # an fmpq_mat, unlike in FLINT's stubs
    sides = inverse.numer_denom()[0].transpose().tolist()
    corners = sum(1 << k for k in simplex)
    # Each facet, with the points on it as a bit mask.
    hull = {_coprime(list(map(int, side))): corners ^ 1 << k for side, k in zip(sides, simplex, strict=True)}
    for k, row in enumerate(rows):
        heights = {facet: sum(map(mul, facet, row)) for facet in hull}
        if min(heights.values()) < 0:
            new = {facet: on | 1 << k for facet, on in _over_ridges(hull, heights, rank - 2)}
            hull = {
                facet: on | (not heights[facet]) << k for facet, on in hull.items() if heights[facet] >= 0
            }
            hull |= new
    return sorted(hull)


def _over_ridges(
    hull: dict[Facet, int], heights: dict[Facet, int], fewest: int
) -> Iterator[tuple[Facet, int]]:
    """The facets through a new point: one for each ridge between a facet that it sees and one that it cannot.

    Two facets meet in a ridge if no third holds all their common points, of which a ridge has the `fewest`.
    """
    for seen in (facet for facet in hull if heights[facet] < 0):
        near = {x: both for x, on in hull.items() if (both := on & hull[seen]).bit_count() >= fewest}
        for hidden, ridge in near.items():
            if heights[hidden] > 0 and sum(not ridge & ~both for both in near.values()) == 2:
                a, b = heights[hidden], heights[seen]
                yield _coprime([a * x - b * y for x, y in zip(seen, hidden, strict=True)]), ridge


def _coprime(row: Sequence[int]) -> Facet:
    common = gcd(*row)
    return tuple(x // common for x in row)

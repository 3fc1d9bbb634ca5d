"""Convex hulls, against Qhull."""

from itertools import product
from random import Random

import numpy
import pytest
from scipy.spatial import ConvexHull

from ibpred.algebra.polytope import facets


@pytest.mark.parametrize("seed", range(12))
def test_the_facets_are_those_of_qhull(seed):
    """Points of a small grid, so that many share a facet."""
    size = 2 + seed % 4
    points = Random(seed).choices(list(product(range(3), repeat=size)), k=8 * size)
    found = numpy.array(facets(points), float)
    found /= numpy.linalg.norm(found[:, 1:], axis=1, keepdims=True)
    expected = {(-row[-1], *row[:-1]) for row in ConvexHull(points).equations.round(8)}
    assert sorted(map(tuple, found.round(8))) == sorted(expected)


def test_a_flat_hull_has_none():
    assert facets([(0, 1, 1), (1, 0, 1), (1, 1, 0), (2, 0, 0)]) == facets([]) == []

"""Sectors are counted with only the legs that flow through them, and have the same masters."""

from fractions import Fraction

import pytest
from endtoend import spec
from families import bundled, from_yaml
from random_families import KINEMATICS, RandomFamily

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.sectors import nonzero_sectors
from ibpred.reduction.one_sector import fewer_legs
from ibpred.reduction.one_sector.counting import count_masters, count_through
from ibpred.reduction.one_sector.fewer_legs import with_fewer_legs
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.sector import sector_data

LEGS = {"p^2": "a", "q^2": "b", "r^2": "c", "p.q": "x", "p.r": "y", "q.r": "z"}
SUNRISE = spec("k l", "p q r", LEGS, ["(k+r)^2-m1", "(l-q)^2-m2", "(k+l+p+r)^2-m3"])


@pytest.fixture(autouse=True)
def in_every_sector(monkeypatch):
    monkeypatch.setattr(fewer_legs, "FEWEST_NUMERATORS", 0)


def test_a_sunrise_keeps_only_the_sum_of_legs_that_flows_through_it():
    point = GenericPoint()
    smaller, sector = with_fewer_legs(FamilyAtPoint(from_yaml(SUNRISE), point), 7)
    a, b, x = map(point.symbol, "abx")
    assert (smaller.gram, smaller.size) == ([[a + b + 2 * x]], 5)
    assert len(count_masters(sector_data(smaller, sector), "graded").masters) == 4


def test_a_light_like_leg_cannot_stand_alone():
    family = from_yaml(SUNRISE)
    assert not with_fewer_legs(FamilyAtPoint(family, GenericPoint(0, {"a": 1, "b": 3, "x": -2})), 7)


def same_counts(family):
    """In how many sectors they could be compared."""
    frame, compared = FamilyAtPoint(family, GenericPoint()), 0
    for sector in filter(frame.is_independent, nonzero_sectors(frame)):
        if smaller := with_fewer_legs(frame, sector):
            data = sector_data(frame, sector)
            assert count_through(sector_data(*smaller), data, "graded") == count_masters(data, "graded"), (
                sector
            )
            compared += 1
    return compared


@pytest.mark.parametrize("name", ["box2m", "pentabox"])
def test_the_counts_are_the_same_in_bundled_families(name):
    assert same_counts(bundled(name)) > 10


def test_the_counts_are_the_same_with_cut_linear_and_dependent_lines():
    families = (from_yaml(RandomFamily(2, seed, KINEMATICS[2:]).spec()) for seed in range(20))
    assert sum(map(same_counts, families)) > 50


@pytest.mark.parametrize(
    ("values", "degenerate"),
    [
        ({"a": 2, "b": 3, "x": 17, "m1": 1, "m2": 4, "m3": 9}, False),
        ({"a": 2, "b": 3, "x": Fraction(31, 2), "m1": 1, "m2": 4, "m3": 9}, True),  # the threshold
        ({"a": 1, "b": 3, "x": -2}, True),  # nothing flows
        ({"m3": 0}, True),
        ({"c": 0, "y": 5}, False),
    ],
)
def test_degenerate_points_are_found_with_fewer_legs(values, degenerate):
    reducer = Reducer([from_yaml(SUNRISE)], GenericPoint())
    top = [master for master in reducer.masters if master.sector == 7]
    assert bool(reducer.degeneracy(values, top)) == degenerate

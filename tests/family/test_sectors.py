from dataclasses import replace
from itertools import combinations, product

import pytest
from endtoend import saved, spec
from families import bundled, from_yaml
from running import ibpred

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.sectors import is_scaleless, nonzero_sectors
from ibpred.family.symanzik import Symanzik


def frame_of(*arguments, **keys):
    return FamilyAtPoint(from_yaml(spec(*arguments, **keys)), GenericPoint())


def test_symanzik_polynomials_of_the_sunset():
    frame = frame_of("k l", "p", {"p^2": "s"}, ["k^2-a", "l^2-b", "(k+l+p)^2"])
    s, a, b = map(frame.point.symbol, "sab")
    expected = {(0, 1): 1, (0, 2): 1, (1, 2): 1, (0, 1, 2): (a + b - s).value}
    expected |= {(0, 0, 1): a.value, (0, 0, 2): a.value, (0, 1, 1): b.value, (1, 1, 2): b.value}
    assert {term.factors: term.value for term in Symanzik(frame).terms(0b111)} == expected


def test_the_massless_box_needs_two_opposite_lines():
    frame = FamilyAtPoint(from_yaml("topology: I(4)"), GenericPoint())
    assert set(nonzero_sectors(frame)) == {s for s in range(16) if s & 5 == 5 or s & 10 == 10}


def test_the_massless_double_box_contains_one_of_its_simplest_diagrams():
    sunsets, bubbles = [(0, 5, 6), (2, 3, 6), (1, 4, 6)], (0, 2, 3, 5)
    triangles = [(0, 2, 4, 6), (1, 3, 5, 6)]
    expected = {
        s for s in range(128) if any(set(x) <= set(lines(s)) for x in [*sunsets, *triangles, bubbles])
    }
    assert set(nonzero_sectors(FamilyAtPoint(bundled("box0m"), GenericPoint()))) == expected


@pytest.mark.parametrize("name", ["box2m", "pentabox", "hexagon"])
def test_pruning_changes_nothing(name):
    frame = FamilyAtPoint(bundled(name), GenericPoint())
    (top,) = frame.family.top_sectors
    assert sorted(nonzero_sectors(frame)) == [s for s in range(top + 1) if not is_scaleless(frame, s)]


@pytest.mark.parametrize("signs", list(product("+-", repeat=3)))
def test_signs_of_propagators_do_not_matter(signs):
    propagators = [f"{sign}({x})" for sign, x in zip(signs, ["k^2-m", "l^2", "(k+l+p)^2"], strict=True)]
    assert nonzero_sectors(frame_of("k l", "p", {"p^2": "m"}, propagators)) == [7]


def test_vacuum_sectors_need_a_mass_in_each_loop():
    assert nonzero_sectors(frame_of("k l", "", {}, ["k^2-m", "l^2-m", "(k+l)^2"])) == [3, 7]


@pytest.mark.parametrize(
    ("propagators", "expected"),
    [
        (["l^2", "2*l.v"], []),
        (["l^2", "2*l.v+w"], [3]),
        (["l^2-m", "2*l.v"], [1, 3]),
    ],
)
def test_linear_denominators(propagators, expected):
    assert nonzero_sectors(frame_of("l", "v", {"v^2": 1}, propagators)) == expected


def test_a_loop_with_only_linear_denominators_is_scaleless():
    frame = frame_of("k l", "v", {"v^2": 1}, ["k^2-m", "2*l.v+w", "2*k.v+u", "l^2"])
    assert nonzero_sectors(frame) == [0b1011, 0b1111]


def test_the_rapidity_integral_is_scaleless_only_without_a_scale():
    light_cone = {"n^2": 0, "b^2": 0, "n.b": 2}
    assert nonzero_sectors(frame_of("l", "n b", light_cone, ["l^2", "l.n+w", "l.b"])) == []
    assert nonzero_sectors(frame_of("l", "n b", light_cone, ["l^2", "l.n+w", "l.b+u"])) == [7]


def test_cuts_zero_sectors_and_several_top_sectors():
    family = from_yaml(
        spec("l", "p q", {"p^2": "a", "q^2": "b", "p.q": "c"}, ["l^2-m", "(l+p)^2", "(l+q)^2"])
    )

    def sectors(**changes):
        return nonzero_sectors(FamilyAtPoint(replace(family, **changes), GenericPoint()))

    assert sectors() == [1, 3, 5, 6, 7]
    assert sectors(cut=2) == [3, 6, 7]
    assert sectors(zero_sectors=(3,)) == [5, 6, 7]
    assert sectors(top_sectors=(6, 5)) == [1, 5, 6]
    assert sectors(top_sectors=(6, 5), cut=1) == [1, 5]


def test_sectors_with_dependent_lines_are_listed():
    assert nonzero_sectors(frame_of("l", "", {}, ["l^2", "l^2-m"])) == [2, 3]


SIX_LOOPS = [f"l{i}" for i in range(6)]
ALL_LINES = [f"({a})^2" for a in (*SIX_LOOPS, *(f"{a}+p" for a in SIX_LOOPS))]
ALL_LINES += [f"({a}-{b})^2" for a, b in combinations(SIX_LOOPS, 2)]


@pytest.mark.parametrize("command", ["show", "masters"])
def test_too_many_sectors_are_refused_at_once(tmp_path, command):
    outcome = ibpred(command, saved(tmp_path, spec(" ".join(SIX_LOOPS), "p", {"p^2": "s"}, ALL_LINES)))
    assert outcome.status == 2
    assert "134217728 subsectors" in outcome.err
    assert "top_sectors" in outcome.err


def test_part_of_a_huge_family_can_be_listed():
    """Of six bubbles in a row, none may lose a line."""
    frame = frame_of(" ".join(SIX_LOOPS), "p", {"p^2": "s"}, ALL_LINES[:21])
    assert nonzero_sectors(frame, within=[0b111111111111]) == [0b111111111111]

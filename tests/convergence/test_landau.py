"""Pinches of the Feynman parameters, where they are known to be and not to be."""

from fractions import Fraction

import pytest
from endtoend import spec
from families import from_yaml

from ibpred.algebra.generic import GenericPoint
from ibpred.convergence.landau import is_pinched
from ibpred.family.at_point import FamilyAtPoint

FOUR_LEGS = {"p^2": 0, "q^2": 0, "r^2": 0, "(p+q)^2": "s", "(p+r)^2": "t", "(q+r)^2": "-s-t"}
CROWN = "a^2, (a+p)^2, b^2, (b+q)^2, c^2, (c+r)^2, (a+b+c)^2, (a+b+c+p+q+r)^2"


def pinched(loops, legs, kinematics, lines, **at):
    family = from_yaml(spec(loops, legs, kinematics, lines.split(", ")))
    return is_pinched(FamilyAtPoint(family, GenericPoint()), family.top_sectors[0], at)


@pytest.mark.parametrize("lines", ["l^2-a^2, (l+p)^2-b^2", "a^2-l^2, 3*((l+p)^2-b^2)"])
def test_a_bubble_is_pinched_at_its_threshold_alone(lines):
    assert pinched("l", "p", {"p^2": "(a+b)^2"}, lines)
    assert not pinched("l", "p", {"p^2": "s"}, lines)
    points = [-3, 1, 5, Fraction(8999, 1000), 9, Fraction(9001, 1000), 20]
    assert [s for s in points if pinched("l", "p", {"p^2": "s"}, lines, a=1, b=2, s=s)] == [9]


def test_the_anomalous_threshold_of_a_triangle():
    """With legs of mass M and lines of mass 1, it lies at s = M^2 (4 - M^2) if M^2 > 2."""
    triangle = "l", "p q", {"p^2": "M2", "q^2": "M2", "(p+q)^2": "s"}, "l^2-1, (l+p)^2-1, (l-q)^2-1"
    assert pinched(*triangle, M2=3, s=3)
    assert not pinched(*triangle, M2=3, s=Fraction(7, 2))
    assert not pinched(*triangle, M2=1, s=3)


@pytest.mark.parametrize(("t", "expected"), [(16, True), (17, False)])
def test_a_threshold_of_four_lines_in_ten(t, expected):
    momenta = ["a", "a+p", "a+p+q", "b", "b+p+q", "c", "c+p+q", "c-r", "a-b", "b-c"]
    assert (
        pinched("a b c", "p q r", FOUR_LEGS, ", ".join(f"({x})^2-1" for x in momenta), s=50, t=t) == expected
    )


def test_of_massless_diagrams_with_both_signs_in_f_the_crown_is_always_pinched():
    """Gardi, Herzog, Jones and Ma, arXiv:2407.13738, find the first such pinch at three loops."""
    assert pinched("a b c", "p q r", FOUR_LEGS, CROWN)
    assert pinched("a b c", "p q r", FOUR_LEGS, f"{CROWN}, (a+b)^2, (a+b+p+q)^2")
    assert not pinched(
        "a b", "p q r", FOUR_LEGS, "a^2, (a+p)^2, (a+p+q)^2, b^2, (b+r)^2, (a+b)^2, (a+b+p+q+r)^2"
    )

"""Linearly dependent propagators, against the paper and against the integrands themselves."""

from math import prod
from random import Random

import pytest
from families import from_yaml
from four_momenta import add, dot, gram, random_legs

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.classes import Topology, numeric_family, paper_family
from ibpred.family.model import Integral, lines
from ibpred.identities.partial_fractions import partial_fraction
from ibpred.kinematics.points import resolve_point
from ibpred.reduction.reducer import Reducer


def papers_coefficients(legs):
    """c1 to c6, as printed."""
    k1, k2, k3, k4, k5 = list(legs.values())[:5]
    others = [
        (k5, k2, k3, k4),
        (k5, add(k1, k2), k3, k4),
        (k5, k1, add(k2, k3), k4),
        (k5, k1, k2, add(k3, k4)),
        (k1, k2, k3, add(k4, k5)),
        (k1, k2, k3, k4),
    ]
    g = [gram((k1, k2, k3, k4), each) for each in others]
    s = [dot(total, total) for total in (add(*(k1, k2, k3, k4, k5)[:n]) for n in range(1, 6))]
    c0 = -s[0] * g[1] + s[1] * g[2] - s[2] * g[3] - s[3] * g[4] + s[4] * g[5]
    return [sign * x / c0 for sign, x in zip((1, -1, 1, -1, -1, 1), g, strict=True)]


def at_random_legs(topology, massive=()):
    family = paper_family("f", topology, massive)
    legs = random_legs(Random(topology), Topology.named(topology).legs, massive)
    return family, legs, GenericPoint(0, resolve_point(family.kinematics, {}, legs))


def top_minus_papers_sum(family, legs, point):
    top = family.propagators
    terms = {family.corner(top ^ 1 << j): -point.number(c) for j, c in enumerate(papers_coefficients(legs))}
    return {family.corner(top): point.one, **terms}


@pytest.mark.parametrize("massive", [(), (1, 4), (1, 2, 3, 4, 5, 6)])
def test_the_hexagon_is_six_pentagons_with_the_papers_coefficients(massive):
    family, legs, point = at_random_legs("I(6)", massive)
    (rule,) = Reducer([family], point).reduce([{family.corner(63): point.one}])
    assert rule == {
        family.corner(63 ^ 1 << j): point.number(c) for j, c in enumerate(papers_coefficients(legs))
    }


def test_the_heptagon_obeys_the_papers_reduction_and_ends_in_pentagons():
    family, legs, point = at_random_legs("I(7)")
    reducer = Reducer([family], point)
    rule, difference = reducer.reduce(
        [{family.corner(127): point.one}, top_minus_papers_sum(family, legs, point)]
    )
    assert not difference
    assert [master.sector.bit_count() for master in rule] == [5] * 21


@pytest.mark.slow
def test_five_legs_on_a_line_reduce_as_the_hexagon_does():
    family, legs, point = at_random_legs("P(5,2)")
    reducer = Reducer([family], point)
    top = {family.corner(family.propagators): point.one}
    rule, difference = reducer.reduce([top, top_minus_papers_sum(family, legs, point)])
    assert rule and not difference
    assert all(master.sector & 63 != 63 for master in reducer.masters)


@pytest.mark.parametrize("topology", ["I(9)", "P(5,2)", "P**(5,4)", "P(6,5)", "I*(5,2)", "P**(3,0)"])
def test_partial_fractions_keep_the_integrand_and_end_within_eleven_lines(topology):
    point = GenericPoint(1)
    family = numeric_family("f", Topology.named(topology), [1], point.rng)
    frame = FamilyAtPoint(family, point)
    products = [point.symbol(f"product{i}") for i in range(len(family.scalar_products))]
    values = [
        point.tape.dot(row, products) + x for row, x in zip(frame.coefficients, frame.constants, strict=True)
    ]

    def integrand(integral):
        return prod((x**-a for x, a in zip(values, integral.indices, strict=True)), start=point.one)

    top = family.corner(family.propagators)
    pending, done = {top: point.one}, {}
    while pending:
        integral = max(pending, key=lambda each: each.sector.bit_count())
        weight = pending.pop(integral)
        fraction = partial_fraction(frame, integral.sector)
        for each, x in (fraction.expand(integral, point.one) if fraction else {integral: point.one}).items():
            where = pending if fraction else done
            where[each] = where.get(each, point.zero) + weight * x
    assert top not in done
    assert max(len(lines(each.sector)) for each in done) <= (5 if frame.loops == 1 else 11)
    assert sum((x * integrand(each) for each, x in done.items()), point.zero) == integrand(top)


def test_a_users_overcomplete_family_is_split():
    """1 / (l^2 (l^2 - mm)) = (1 / (l^2 - mm) - 1 / l^2) / mm."""
    family = from_yaml("""
name: f
loop_momenta: [l]
external_momenta: [p]
kinematics: {p^2: s}
propagators: [l^2, l^2 - mm, (l-p)^2]
""")
    point = GenericPoint()
    (rule,) = Reducer([family], point).reduce([{Integral("f", (1, 1, 1)): point.one}])
    mm = point.symbol("mm")
    assert rule == {Integral("f", (0, 1, 1)): 1 / mm, Integral("f", (1, 0, 1)): -1 / mm}

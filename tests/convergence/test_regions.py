"""The power counting on the Newton polytope, against known integrals and the regions of momentum space."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest
from endtoend import spec
from families import from_yaml

from ibpred.algebra.generic import GenericPoint
from ibpred.convergence.regions import convergent_indices, regions
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.classes import Topology, numeric_family
from ibpred.truncation.chains import sector_momenta
from ibpred.truncation.gram import GramIdentities
from ibpred.truncation.gram_forms import Gram, GramForm
from ibpred.truncation.gram_momenta import Momenta, NamedMomentum


def counting(topology, massive=(), without=()):
    family = numeric_family("F", Topology.named(topology), massive, Random(1))
    return of_sector(family, family.top_sectors[0] & ~sum(1 << j for j in without))


def of_sector(family, sector):
    return GramIdentities(sector_momenta(Momenta(FamilyAtPoint(family, GenericPoint(2))), sector))


def sunrise(a, b, c, d):
    return max(a, b, c) < d / 2 < min(a + b, a + c, b + c) and a + b + c > d


@pytest.mark.parametrize(
    ("loops", "square", "lines", "converges"),
    [
        ("l", "s", ["l^2", "(l+p)^2"], lambda a, b, d: max(a, b) < d / 2 < a + b),
        ("l", "s", ["m2-l^2", "(l+p)^2"], lambda a, b, d: b < d / 2 < a + b),
        ("l", "m2", ["l^2-m2", "(l+p)^2"], lambda a, b, d: a + 2 * b < d < 2 * (a + b)),  # on shell
        ("l", "1", ["l^2", "2*l.p+w"], lambda a, b, d: 2 * a < d < 2 * a + b),  # a heavy quark
        ("k l", "s", ["k^2", "(k-l)^2", "(l+p)^2"], sunrise),
    ],
)
def test_dots_converge_where_the_gamma_functions_of_the_closed_form_are_positive(
    loops, square, lines, converges
):
    family = from_yaml(spec(loops, "p", {"p^2": square}, lines))
    limits = regions(FamilyAtPoint(family, GenericPoint()), family.top_sectors[0])
    for d in range(1, 12):
        found = [each for dots in range(9) for each in convergent_indices(limits, d, dots)]
        every = (each for each in product(range(1, 10), repeat=len(lines)) if sum(each) < len(lines) + 9)
        assert sorted(found) == [each for each in every if converges(*each, d)]


def gram(power, left, right=None):
    """Of single momenta, or of their sums and differences such as l1-k1."""
    frame = power.frame
    named = {name: [0] * frame.loops + list(x) for name, x in frame.family.kinematics.momenta.items()}
    for i, name in enumerate(frame.family.loop_momenta):
        named[name] = [int(i == j) for j in range(len(frame.family.momenta))]

    def momentum(text):
        terms = [(-1 if "-" in t else 1, named[t.lstrip("-")]) for t in text.replace("-", "+-").split("+")]
        total = [sum(sign * x[i] for sign, x in terms) for i in range(len(frame.family.momenta))]
        return NamedMomentum((), tuple(map(frame.point.number, total)))

    return Gram(*(tuple(map(momentum, side.split())) for side in (left, right or left)))


def finite(power, *grams):
    form = GramForm(tuple(gram(power, *each.split(";")) for each in grams))
    return tuple(all(x > 0 for x in power.margins(form, ultraviolet)) for ultraviolet in (True, False))


@pytest.mark.parametrize(
    ("topology", "massive", "ultraviolet", "infrared"),
    [
        ("I(2)", (1, 2), False, True),
        ("I(3)", (1, 2, 3), True, True),
        ("I(3)", (1, 2), True, False),
        ("I(4)", (1, 2, 3, 4), True, True),
        ("I(4)", (1, 2, 3), True, False),
        ("P**(1,1)", (1, 2), True, True),  # the kite, 6 zeta(3)
        ("P**(2,2)", (1, 2, 3, 4), True, True),
        ("P**(2,2)", (1, 2, 3), True, False),
        ("P(1,1)", (), True, False),
        ("P(1,1)", (1, 3), True, True),  # massless legs on the two vertices do no harm
        ("P*(2,0)", (1, 2, 3), False, True),  # a bubble inside
    ],
)
def test_scalar_integrals(topology, massive, ultraviolet, infrared):
    constant = "k1+k2" if topology == "P(1,1)" else "k1"  # any momentum with a mass
    assert finite(counting(topology, massive), constant) == (ultraviolet, infrared)


def test_one_loop():
    assert finite(counting("I(5)"), "l k1 k2 k3 k4") == (True, True)
    assert finite(counting("I(5)", without=[2]), "l k1 k2 k3 k4") == (True, True)
    assert finite(counting("I(5)", without=[2, 3]), "l k1 k2 k3 k4") == (
        False,
        True,
    )  # mu^2 triangle: rational
    assert finite(counting("I(5)", without=[2]), *["l k1 k2 k3 k4"] * 2) == (
        False,
        True,
    )  # and so is mu^4 box


def test_one_loops_factor_does_not_cure_the_others_poles():
    assert finite(counting("P**(3,2)"), "l1 k1 k2 k3 k5; l2 k1 k2 k3 k5") == (True, True)
    assert finite(counting("P**(3,2)"), "l1 k1 k2 k3 k5") == (True, False)
    assert finite(counting("P**(3,2)", (4, 5)), "l1 k1 k2 k3 k5") == (True, True)
    assert finite(counting("I*(4,3)"), "l1 k1 k2 k3 k4") == (True, False)
    assert finite(counting("I(4,1)", range(1, 7)), "l1 k1 k2 k3 k4") == (False, True)


def test_each_triangle_and_the_whole_have_their_own_ultraviolet_margin():
    """Two triangles inside a box, with a numerator linear in each loop momentum."""
    power = counting("P(1,1)", (1, 2, 3, 4))
    form = GramForm((gram(power, "l1 k1 k2", "l2 k1 k2"),))
    assert sorted(power.margins(form, ultraviolet=True)) == [0, 1, 1]


def test_a_power_divergence_needs_more_than_vanishing():
    """In two dimensions a soft line between massless legs outweighs one Gram determinant, but not two."""
    family = from_yaml(spec("l", "p q", {"p^2": 0, "q^2": 0, "p.q": "s"}, ["l^2", "(l+p)^2", "(l-q)^2"]))
    plain = of_sector(family, 7)
    power = of_sector(replace(family, kinematics=replace(family.kinematics, d0=2)), 7)
    assert finite(plain, "l p q")[1]
    assert not finite(power, "l p q")[1]
    assert finite(power, "l p q", "l p q")[1]


def test_the_double_box_diverges_logarithmically():
    power = counting("P**(2,2)")
    divergent = [x for x in regions(power.frame, power.diagram.sector) if x.margin(4) <= 0]
    assert divergent and all(x.margin(4) == 0 and not x.ultraviolet for x in divergent)


def test_two_of_the_papers_six_point_numerators_keep_a_collinear_pole():
    """With l1 collinear to k3, they tend to a multiple of G(l2,k1,k2,k3,k6) instead of 0."""
    power = counting("P**(3,3)")
    assert finite(power, "l1 l2 k1 k2 k3; l1 l2 k4 k5 k6") == (True, True)
    assert finite(power, "l1 l2 k1 k2 k4; l1 l2 k3 k5 k6") == (True, False)
    assert finite(power, "l1 l2 k1 k2 k5; l1 l2 k3 k4 k6") == (True, False)

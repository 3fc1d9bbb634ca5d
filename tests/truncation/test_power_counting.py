"""The power counting, against the Newton polytope of Feynman-parameter space and against known integrals."""

from dataclasses import replace
from random import Random

import numpy
import pytest
from flint import nmod_mpoly_ctx
from scipy.optimize import linprog

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.classes import Topology, numeric_family
from ibpred.family.model import lines
from ibpred.truncation.dual_graph import dual_graph
from ibpred.truncation.gram_forms import Gram, GramForm
from ibpred.truncation.gram_momenta import Momenta, NamedMomentum
from ibpred.truncation.power_counting import PowerCounting


def counting(topology, massive=(), without=()):
    family = numeric_family("F", Topology.named(topology), massive, Random(1))
    sector = family.top_sectors[0] & ~sum(1 << j for j in without)
    return PowerCounting(dual_graph(Momenta(FamilyAtPoint(family, GenericPoint(2))), sector))


def symanzik_exponents(frame, sector):
    """The monomials of U + F, from the denominators alone."""
    ring = nmod_mpoly_ctx.get(("a", len(lines(sector))), modulus=frame.tape.prime)
    weights = list(zip(ring.gens(), lines(sector), strict=True))
    half, zero, one = (frame.tape.prime + 1) // 2, ring.constant(0), ring.constant(1)
    form = {
        (i, j): sum((a * frame.coefficients[k][n].value for a, k in weights), zero) * (1 if i == j else half)
        for n, (i, j) in enumerate(frame.family.scalar_products)
    }
    if frame.loops == 1:
        u, adjugate = form[0, 0], [[one]]
    else:
        u = form[0, 0] * form[1, 1] - form[0, 1] ** 2
        adjugate = [[form[1, 1], -form[0, 1]], [-form[0, 1], form[0, 0]]]
    f = u * sum((a * frame.constants[k].value for a, k in weights), zero)
    for i, j in numpy.ndindex(frame.loops, frame.loops):
        for m, n in numpy.ndindex(len(frame.gram), len(frame.gram)):
            f -= adjugate[i][j] * form[i, frame.loops + m] * form[j, frame.loops + n] * frame.gram[m][n].value
    return numpy.array([[int(x) for x in each] for each in (u + f).monoms()])


def diagrams():
    rng = Random(5)
    names = ["I(5)", "P**(2,2)", "P**(3,2)", "P**(3,3)", "P*(2,2)", "P*(3,1)", "P(2,1)", "P(2,2)", "I*(3,2)"]
    yield from ((name, (), ()) for name in names)
    for _ in range(12):
        topology = Topology.named(rng.choice(names[1:]))
        massive = tuple(leg for leg in range(1, topology.legs + 1) if rng.random() < 0.3)
        yield str(topology), massive, (rng.randrange(sum(topology.sides) + 2),)


@pytest.mark.parametrize(("topology", "massive", "without"), list(diagrams()))
def test_the_regions_are_all_the_facets_of_the_newton_polytope(topology, massive, without):
    """An integral converges if its indices lie inside that polytope; a missing region leaves a gap."""
    power = counting(topology, massive, without)
    regions = {
        (each.lines, each.measure) for each in (*power.infrared_regions(), *power.ultraviolet_regions())
    }
    exponents = symanzik_exponents(power.frame, power.graph.sector)
    regions.add(
        ((2,) * exponents.shape[1], 4 * power.frame.loops + 4)
    )  # F's own degree, which is no divergence
    matrix, bounds = numpy.array([w for w, _ in regions]), numpy.array([m / 2 for _, m in regions])
    rng = numpy.random.default_rng(0)
    for _ in range(40):
        direction = rng.integers(-2, 4, exponents.shape[1])
        best = linprog(-direction, A_ub=matrix, b_ub=bounds)
        assert -best.fun == pytest.approx((exponents @ direction).max())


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
    return min(power.ultraviolet_margins(form)) > 0, power.infrared_finite(form)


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


def test_each_subloop_and_the_whole_have_their_own_ultraviolet_margin():
    """Two triangles inside a box, with a numerator linear in each loop momentum."""
    power = counting("P(1,1)")
    assert power.ultraviolet_margins(GramForm((gram(power, "l1 k1 k2", "l2 k1 k2"),))) == [1, 1, 0, 2]


def test_a_power_divergence_needs_more_than_vanishing():
    """A doubled soft line, as a self-energy leaves it, outweighs one Gram determinant but not two."""
    plain = counting("I(4)")
    loop = plain.graph.loops[0]
    doubled = PowerCounting(
        replace(plain.graph, loops=(replace(loop, points=(*loop.points, loop.points[0])),))
    )
    assert finite(plain, "l k1 k2 k3")[1]
    assert not finite(doubled, "l k1 k2 k3")[1]
    assert finite(doubled, "l k1 k2 k3", "l k1 k2 k3")[1]


def test_the_double_box_diverges_logarithmically_in_single_and_double_regions():
    power = counting("P**(2,2)")
    degrees = {(each.measure, each.degree) for each in power.infrared_regions() if each.degree <= 0}
    assert degrees == {(4, 0), (8, 0), (12, 0), (16, 0)}


def test_two_of_the_papers_six_point_numerators_keep_a_collinear_pole():
    """With l1 collinear to k3, they tend to a multiple of G(l2,k1,k2,k3,k6) instead of 0."""
    power = counting("P**(3,3)")
    assert finite(power, "l1 l2 k1 k2 k3; l1 l2 k4 k5 k6") == (True, True)
    assert finite(power, "l1 l2 k1 k2 k4; l1 l2 k3 k5 k6") == (True, False)
    assert finite(power, "l1 l2 k1 k2 k5; l1 l2 k3 k4 k6") == (True, False)

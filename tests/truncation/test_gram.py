"""The Gram identities as numerators and as equations."""

from fractions import Fraction
from itertools import product
from math import prod
from random import Random

import pytest
from endtoend import spec
from families import bundled, from_yaml
from flint import nmod_mat

from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.classes import paper_family
from ibpred.family.model import Integral
from ibpred.family.sectors import nonzero_sectors
from ibpred.formats.expressions.gram import identity_text
from ibpred.formats.expressions.numerator import parse_numerator
from ibpred.truncation.chains import sector_momenta
from ibpred.truncation.gram import GramIdentities, gram_equations
from ibpred.truncation.gram_momenta import Momenta

FIVE_POINTS = """
    loop_momenta: [q, r]
    external_momenta: [a, b, c, e]
    kinematics: {a^2: 0, b^2: 0, c^2: 0, e^2: 0, (a+b+c+e)^2: 0,
                 (a+b)^2: s12, (b+c)^2: s23, (c+e)^2: s34, (a+b+c)^2: s45, (b+c+e)^2: s15}
"""
# The pentabox, with the middle line carrying q alone, shifts, other signs and scales, and another order.
REROUTED = "[-(q+b)^2, (r+a)^2, -(q-r+b)^2, 3*(r+a+b)^2, (q-r-c-a)^2, r^2, (2*r+2*(a+b+c))^2, (q-r-a-c-e)^2]"


def five_points(propagators, more=""):
    return from_yaml(f"{FIVE_POINTS}    propagators: {propagators}\n    {more}")


def rerouted():
    return five_points(REROUTED, "numerators: [r.e, (q-r).a, (q-r).b]")


FAMILIES = [
    bundled("pentabox"),
    rerouted(),
    paper_family("f", "I*(3,2)"),
    pytest.param(
        five_points("[q^2-m2, (q+a)^2-m2, (q+a+b)^2-m2, r^2, (r+c)^2, (q+r)^2-m2, (q+r-e)^2-m2]"),
        id="massive and not planar",
        marks=pytest.mark.slow,
    ),
]


def equations(family, sector=None, within=None):
    frame = FamilyAtPoint(family, GenericPoint(1))
    return gram_equations(frame, family.top_sectors[0] if sector is None else sector, within)


def names(family, sector=None):
    return [identity_text(each.identity) for each in equations(family, sector)]


def rank_on(integrals, found):
    rows = [[each.terms[x].value if x in each.terms else 0 for x in integrals] for each in found]
    return nmod_mat(rows, GenericPoint(1).tape.prime).rank()


def test_the_papers_numerators_come_first():
    assert names(bundled("pentagon")) == ["G(l,k1,k2,k3,k4)"]
    assert names(bundled("box0m")) == [f"{x}G(l1,l2,k1,k2,k4)" for x in ("", "l1.k4*", "l2.k1*")]
    mixed = "G(l1,k1,k2,k3,k5; l2,k1,k2,k3,k5)"
    assert names(bundled("pentabox"))[:2] == [mixed, f"l1.k5*{mixed}"]


def test_the_pentabox_has_the_papers_51_equations_however_it_is_written():
    assert len(equations(bundled("pentabox"))) == 51
    assert len(equations(rerouted())) == 51


@pytest.mark.parametrize(
    ("count", "included"),
    [(13, lambda a, b: a + b <= 4 and max(a, b) < 4), (33, lambda a, b: a + b <= 8 and max(a, b) <= 5)],
)
def test_gram_equations_alone_reduce_the_double_pentagon(count, included):
    family = bundled("double_pentagon")
    top = family.top_sectors[0]
    powers = [pair for pair in product(range(6), repeat=2) if included(*pair)]
    integrals = [Integral(family.name, (1,) * 9 + (-a, -b)) for a, b in powers]
    found = equations(family, within=integrals)
    assert len(integrals) == len(found) == rank_on(integrals, found) == count
    assert {x for each in found for x in each.terms if x.sector == top} == set(integrals)
    # A product of two determinants would make the analytic equations ten times as long.
    assert all(len(each.identity.form.plus) == 1 for each in found)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_name_reads_back_as_its_numerator(family):
    frame = FamilyAtPoint(family, GenericPoint(1))
    identities = GramIdentities(sector_momenta(Momenta(frame), family.top_sectors[0]))
    candidates = identities.candidates()
    for each in Random(0).sample(candidates[:150], 4):
        parsed = parse_numerator(identity_text(each.identity), family)
        expected = identities.integrals(identities.numerator(each.identity))
        assert {x: frame.point.number(c) for x, c in parsed.items()} == expected


@pytest.mark.parametrize("family", FAMILIES)
def test_every_form_of_every_sector_vanishes_for_four_dimensional_loop_momenta(family):
    frame, rng = FamilyAtPoint(family, GenericPoint(1)), Random(4)
    point, momenta = frame.point, Momenta(frame)
    vectors = [[point.number(Fraction(rng.randrange(99), 7)) for _ in range(4)] for _ in range(2)]
    vectors += [[point.number(int(i == j)) for j in range(4)] for i in range(4)]
    dot = point.tape.dot
    products = [
        dot(vectors[i], [dot(row, vectors[j]) for row in frame.gram]) for i, j in family.scalar_products
    ]
    values = [dot(row, products) + x for row, x in zip(frame.coefficients, frame.constants, strict=True)]
    checked = 0
    for sector in nonzero_sectors(frame)[-12:]:
        identities = GramIdentities(sector_momenta(momenta, sector))
        for each in identities.candidates():
            if not each.identity.prefactor:
                terms = identities.numerator(each.identity).terms()
                assert not sum(
                    prod((x**n for x, n in zip(values, e, strict=True)), start=c) for e, c in terms.items()
                )
                checked += 1
    assert checked > 5


def test_a_pentagon_times_a_divergent_loop_needs_both_loops_to_vanish():
    alone = "G(l1,k1,k2,k3,k4)"
    assert alone not in names(paper_family("f", "I*(4,2)"))
    assert not names(paper_family("f", "I(4,1)", [5]))  # times a bubble
    assert alone in names(paper_family("f", "I(4,2)", [6, 7]))  # times a finite triangle


def test_too_few_legs_or_lines_give_no_identity():
    assert not names(paper_family("f", "I(4)"))
    assert not names(bundled("pentabox"), 0b10011111)  # a bubble subloop
    assert not names(bundled("pentabox"), 0b00001111)  # scaleless


@pytest.mark.parametrize(
    ("family", "reason"),
    [
        (five_points("[q.e+1, q^2, (q+a+b)^2, r^2, (r+c)^2, (q+r)^2]"), "linear line"),
        (five_points("[q^2+r^2, (q+a)^2, (q+a+b)^2, (r+c)^2, (q+r)^2]"), "not the square"),
        (five_points(REROUTED, "cut: [1]"), "cut lines"),
    ],
)
def test_outside_the_scope_nothing_is_guessed(family, reason):
    with pytest.raises(InputError, match=reason):
        equations(family)


def test_nor_for_legs_in_more_dimensions():
    pairs = [f"{x}^2" if x == y else f"{x}.{y}" for x, y in product("abcef", repeat=2) if x <= y]
    kinematics = {pair: n * n + 3 for n, pair in enumerate(pairs)}
    with pytest.raises(InputError, match="more than 4"):
        equations(from_yaml(spec("q", "a b c e f", kinematics, ["q^2", *(f"(q+{x})^2" for x in "abcef")])))

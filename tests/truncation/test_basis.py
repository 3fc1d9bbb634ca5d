"""Which masters the Gram identities remove, and what the rules become."""

from fractions import Fraction
from functools import cache
from random import Random

import pytest
from endtoend import spec
from families import bundled, from_yaml, rational

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple, inverse
from ibpred.algebra.series import InOneSymbol
from ibpred.convergence.landau import PINCHED
from ibpred.errors import InputError
from ibpred.family.classes import Topology, numeric_family, paper_family
from ibpred.family.model import Integral
from ibpred.formats.expressions.gram import identity_text
from ibpred.formats.expressions.numerator import parse_numerator
from ibpred.reduction.reducer import Reducer
from ibpred.truncation.basis import Truncation
from ibpred.truncation.relations import LocalElimination, master_sums

MIXED = "G(l1,k1,k2,k3,k5; l2,k1,k2,k3,k5)"
PENTAGON = Integral("pentagon", (1,) * 5)


def truncated(family, seed=0, **options):
    return Truncation(Reducer([family], GenericPoint(seed), **options))


@cache
def pentabox():
    return truncated(bundled("pentabox"))


def inserted(reducer, numerator):
    return reducer.reduce([reducer.row(parse_numerator(numerator, reducer.families[0]))])[0]


def rule_of(truncation, numerator):
    return truncation.apply([inserted(truncation.reducer, numerator)])[0]


def in_top(family, masters):
    return [master for master in masters if master.sector == family.top_sectors[0]]


def basis(family, *numerators):
    """Preferred masters: the top sector's integral with each numerator."""
    return {Integral("BASISLC", (n,)): parse_numerator(x, family) for n, x in enumerate(numerators, 1)}


def test_the_pentabox_keeps_its_scalar_integral_and_loses_the_others_to_the_papers_identities():
    family, truncation = bundled("pentabox"), pentabox()
    assert in_top(family, truncation.masters) == [family.corner(255)]
    used = {identity_text(truncation.removed[each]) for each in in_top(family, truncation.removed)}
    assert used == {MIXED, f"l1.k5*{MIXED}"}


@pytest.mark.parametrize(
    ("numerator", "coefficient"),
    [
        ("l1.k5", "x15*x34*x45*s12/(-x15+x23-x23*x34+x15*x45+x34*x45)"),
        (
            "l2.k1",
            "x15*(x15*(1-x45)^2+x34*(1-x45)*x45-x23*(1-x45-x34*(1+x45)))*s12"
            "/(4*(1-x34-x45)*(x15-x23+x23*x34-x15*x45-x34*x45))",
        ),
    ],
)
def test_the_papers_truncated_pentabox_relations(numerator, coefficient):
    family = bundled("pentabox")
    expected = rational(coefficient).substitute({f"x{ij}": rational(f"s{ij}/s12") for ij in (15, 23, 34, 45)})
    for truncation in pentabox(), truncated(family, 7, maximal_cut=True, symmetries=False):
        rule = rule_of(truncation, numerator)
        assert not rule.exact
        assert in_top(family, rule.terms) == [family.corner(255)]
        assert rule.terms[family.corner(255)] == truncation.reducer.point.number(expected)


def test_with_their_simpler_integrals_the_rules_solve_the_identities_as_textbook_ibps_reduce_them():
    """Four identities fix the four rules, and no rule takes a multiple of one that has a pole."""
    truncation = pentabox()
    point, removed = truncation.reducer.point, list(truncation.removed)
    rules = dict(zip(removed, truncation.apply([{each: point.one} for each in removed]), strict=True))
    assert len(rules) == 4
    assert all(set(rule.terms) <= set(truncation.masters) for rule in rules.values())
    textbook = Reducer([bundled("pentabox")], point, solver=None)
    relations = [inserted(textbook, f"{x}*{MIXED}") for x in ("1", "l1.k5", "l1^2", "(l1-k1-k2-k3)^2")]
    matrix = [[row.get(master, point.zero) for master in removed] for row in relations]
    multiples = [x for row in inverse(matrix, point.one) for x in row if x]
    assert min(InOneSymbol(point, multiples, "d").orders(4)) == 0
    for row in relations:
        for master in removed:
            add_multiple(row, row.pop(master, point.zero), rules[master].terms)
        assert row == {}
    deepest = min(
        min(InOneSymbol(point, list(rule.terms.values()), "d").orders(4)) for rule in rules.values()
    )
    assert deepest == -3


@pytest.mark.parametrize(
    ("name", "count"),
    [("box0m", 2), ("box1m", 2), ("box2m", 3), ("box2md", 2), ("box2ml", 2), ("box3m", 3), ("box4m", 4)],
)
def test_no_double_box_loses_a_master(name, count):
    truncation = truncated(bundled(name))
    assert not truncation.removed
    assert len(in_top(bundled(name), truncation.masters)) == count


def test_a_basis_with_poles_fakes_no_relation():
    family = bundled("box4m")
    truncation = truncated(
        family, maximal_cut=True, preferred=basis(family, "1", "l1.k4", "l2.k1", "(l1.k4)^2")
    )
    tempting = inserted(truncation.reducer, "G(l1,l2,k1,k2,k4)")
    assert min(InOneSymbol(truncation.reducer.point, list(tempting.values()), "d").orders(4)) == 0
    assert not truncation.removed


def test_a_pole_keeps_the_master_in_that_rule():
    truncation = truncated(bundled("pentagon"))
    spoilt, fine, small = (rule_of(truncation, x) for x in ("1/(d-4)", "1/(d-3)", "d-4"))
    assert spoilt.exact and spoilt.kept == (PENTAGON,) and list(spoilt.terms) == [PENTAGON]
    assert all(not rule.exact and not rule.kept and len(rule.terms) == 5 for rule in (fine, small))


@pytest.mark.parametrize(("factor", "goes"), [("(d-4)^2", True), ("s12", True), ("1/(d-4)", False)])
def test_a_preferred_master_goes_unless_its_coefficient_vanishes_at_eps_0(factor, goes):
    family = bundled("pentagon")
    truncation = truncated(family, preferred=basis(family, factor))
    assert bool(truncation.removed) == goes
    plain = truncated(family)
    assert (rule_of(truncation, "1").terms.keys() == rule_of(plain, "1").terms.keys()) == goes


def test_preferred_masters_keep_the_papers_relation():
    family = bundled("pentabox")
    truncation = truncated(family, maximal_cut=True, preferred=basis(family, "l2.k2", "l2.k1", "l1.k5"))
    (kept,) = truncation.masters
    rules = [rule_of(truncation, x).terms[kept] for x in ("l1.k5", "1")]
    expected = rational("s34*s45*s15/(s12*s23-s12*s15-s23*s34+s34*s45+s45*s15)")
    assert rules[0] / rules[1] == truncation.reducer.point.number(expected)


def test_special_kinematics_are_recognised():
    family = paper_family("pentagon", "I(5)", [1])
    truncation = truncated(family, preferred=basis(family, "1/(d-4+s12-1)"))
    assert truncation.degeneracy({"s12": 2, "d": 4}) is None
    assert "infrared" in truncation.degeneracy({"m1sq": 0})
    assert "vanishes at eps = 0" in truncation.degeneracy({"s12": Fraction(1)})
    rule_of(truncation, "1")  # the pentagon's own rule has no such pole
    assert truncation.degeneracy({"s12": 1}) is None


def test_a_pole_of_a_truncated_rule_is_named():
    values = {
        "s12": 1,
        "s23": 2,
        "s34": 3,
        "s45": 4,
        "s15": Fraction(-8, 3),
    }  # on the paper's long denominator
    assert "truncated rule has a pole" in truncated(bundled("pentabox"), maximal_cut=True).degeneracy(values)


def test_the_dimension_must_be_free():
    with pytest.raises(ValueError, match="d fixed"):
        Truncation(Reducer([bundled("pentagon")], GenericPoint(0, {"d": 7})))


def eliminated(*sectors):
    """Each sector is its masters, simplest first, and its relations. The highest comes first."""
    point = GenericPoint()
    elimination, masters = LocalElimination(point), "".join(own for own, _ in sectors)
    for own, relations in sectors:
        rows = [{master: point.number(rational(x)) for master, x in row.items()} for row in relations]
        elimination.add_sector(dict(enumerate(master_sums(point, rows, masters, 4))), own)
    return "".join(elimination.solved), "".join(elimination.kept)


def test_relations_are_never_divided_by_eps():
    assert eliminated(("ab", [{"b": "d-4", "a": "1"}])) == ("a", "")
    assert eliminated(("ab", [{"b": "d-4", "a": "(d-4)^2"}])) == ("", "")
    assert eliminated(("ab", [{"b": "1", "a": "1"}, {"b": "1", "a": "d-3"}])) == ("b", "")
    assert eliminated(("ab", [{"b": "1", "a": "1"}, {"b": "1", "a": "d-2"}])) == ("ba", "")


def test_a_master_that_a_higher_rule_needs_with_a_pole_stays():
    lower = ("ab", [{"b": "1", "a": "1"}])
    assert eliminated(("c", [{"c": "1", "b": "1"}]), lower) == ("cb", "")
    assert eliminated(("c", [{"c": "1", "b": "1/(d-4)"}]), lower) == ("ca", "")
    assert eliminated(("c", [{"c": "1", "b": "1/(d-4)", "a": "2/(d-4)"}]), lower) == ("c", "b")


@pytest.mark.parametrize(
    ("topology", "massive", "counts"),
    [
        ("P**(3,3)", (), (5, 0)),
        ("P**(3,2)", (4, 5), (4, 1)),
        ("P(4,4)", (), (1, 0)),
        ("I(4,4)", (), (1, 0)),
        ("I(4,3)", (), (1, 0)),  # the pentagon's identity times the finite six-dimensional box
        ("I(4,1)", (6,), (1, 1)),  # but not times a bubble, which has a pole
    ],
)
def test_counts_on_the_maximal_cut(topology, massive, counts):
    family = numeric_family("f", Topology.named(topology), massive, Random(3))
    truncation = truncated(family, maximal_cut=True)
    assert (len(truncation.reducer.masters), len(truncation.masters)) == counts


@pytest.mark.parametrize("seed", range(4))
def test_routing_signs_and_order_do_not_matter(seed):
    rng = Random(seed)
    one, two = rng.choice([("q", "r"), ("q", "r-q"), ("q+r", "-q"), ("2*q", "q+r")])
    one, two = (f"({loop}{rng.choice(['', '+k1', '-k2+k5'])})" for loop in (one, two))
    momenta = [
        one,
        f"{one}-k1",
        f"{one}-k1-k2",
        f"{one}-k1-k2-k3",
        two,
        f"{two}-k5",
        f"{two}+k1+k2+k3",
        f"{one}+{two}",
    ]
    propagators = [f"{rng.choice(['', '-', '3*'])}({each})^2" for each in rng.sample(momenta, 8)]
    massless = dict.fromkeys(["k1^2", "k2^2", "k3^2", "k5^2", "(k1+k2+k3+k5)^2"], 0)
    invariants = {"k1.k2": 2, "k2.k3": 7, "k1.k3": 19, "k1.k5": 31, "k2.k5": 101}
    family = from_yaml(spec("q r", "k1 k2 k3 k5", massless | invariants, propagators))
    truncation = truncated(family, maximal_cut=True)
    assert (len(truncation.reducer.masters), truncation.masters) == (3, [family.corner(255)])


def test_neither_seed_nor_targets_change_the_outcome():
    family = bundled("double_pentagon")
    first, second = (truncated(family, seed, maximal_cut=True) for seed in (1, 2))
    rule_of(second, "l1.k6")
    texts = [{m: identity_text(x) for m, x in each.removed.items()} for each in (first, second)]
    assert texts[0] == texts[1] and len(texts[0]) == 5


@pytest.mark.slow
def test_the_whole_double_pentagon():
    family = bundled("double_pentagon")
    truncation = truncated(family)
    masters = truncation.reducer.masters
    assert (len(masters), len(in_top(family, masters)), in_top(family, truncation.masters)) == (267, 5, [])
    for rule in truncation.apply([{each: truncation.reducer.point.one} for each in truncation.removed]):
        assert rule.terms and set(rule.terms) <= set(truncation.masters)


ONE_LOOP = """
    loop_momenta: [l]
    external_momenta: [a, b, c, e]
    kinematics: {a^2: 0, b^2: 0, c^2: 0, e^2: 0, a.b: 2, a.c: 3, a.e: 5, b.c: 7, b.e: 11, c.e: 13}
    propagators: [l^2-M, (l+a)^2-M, (l+a+b)^2-M, (l+a+b+c)^2-M, (l+a+b+c+e)^2-M]
"""


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (ONE_LOOP.replace("l^2-M", "l.a-M"), "it has a linear line"),
        (ONE_LOOP.replace("-M", "-1"), PINCHED),  # (a+b)^2 = 4 is a threshold
    ],
)
def test_sectors_outside_the_scope_are_named_and_left_alone(text, reason):
    notes = []
    reporter = progress.Reporter()
    reporter.note = notes.append
    with progress.reporting(reporter):
        truncation = truncated(from_yaml(text))
    assert not truncation.removed
    assert truncation.out_of_scope["family", 31] == reason
    assert any("not supported" in note and "family[1,1,1,1,1]" in note for note in notes)


def test_a_family_without_any_sector_in_scope_is_refused():
    with pytest.raises(InputError, match=r"not supported .* cut lines"):
        truncated(from_yaml(ONE_LOOP + "    cut: [1]"))


def test_with_masses_a_point_is_refused_on_a_threshold_and_where_they_vanish():
    truncation = truncated(from_yaml(ONE_LOOP))
    assert list(truncation.removed) == [Integral("family", (1,) * 5)]
    assert "pinched" in truncation.degeneracy({"M": 1})
    assert "infrared" in truncation.degeneracy({"M": 0})
    # Just above the threshold; and where a term of F vanishes that is no vertex of the polytope.
    assert truncation.degeneracy({"M": Fraction(999, 1000)}) is truncation.degeneracy({"M": 2}) is None

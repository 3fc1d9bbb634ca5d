"""The paper's classes of integrals, and their gauge-theory targets."""

from random import Random

import pytest
from families import bundled, from_yaml
from four_momenta import add, dot, random_legs, scaled, value, vector

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import row_reduce
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.classes import Topology, numeric_family, paper_family
from ibpred.family.model import lines
from ibpred.family.numerators.gauge import gauge_theory_targets
from ibpred.kinematics.points import resolve_point

KINDS = ["P", "P*", "P**", "I", "I*"]


@pytest.mark.parametrize(
    ("name", "topology", "massive"),
    [
        ("box0m", "P**(2,2)", []),
        ("box1m", "P**(2,2)", [1]),
        ("box2m", "P** (2, 2)", [2, 1]),
        ("box2md", "P**(2,2)", [1, 3]),
        ("box2ml", "P**(2,2)", [1, 4]),
        ("box3m", "P**(2,2)", [1, 2, 3]),
        ("box4m", "P**(2,2)", [1, 2, 3, 4]),
        ("pentabox", "P**(3,2)", []),
    ],
)
def test_the_shorthand_is_the_explicit_spec(name, topology, massive):
    def content(family):
        kinematics = family.kinematics
        factors = [(each.text, each.coefficients, each.constant) for each in family.denominators]
        legs = dict(kinematics.symbols), kinematics.basis, kinematics.gram, dict(kinematics.momenta)
        return family.loop_momenta, family.top_sectors, factors, legs

    assert content(paper_family(name, topology, massive)) == content(bundled(name))


def test_the_double_pentagon_has_the_papers_numerators():
    assert [each.text for each in bundled("double_pentagon").denominators[9:]] == ["l1.k6", "l2.k1"]


def momentum_of(text, vectors):
    terms = text.strip("()").replace("-", "+-").split("+")
    return add(*(scaled(-1, vectors[term[1:]]) if term[0] == "-" else vectors[term] for term in terms))


@pytest.mark.parametrize(
    ("topology", "massive"),
    [
        ("I(4)", [4]),
        ("I(6)", [6]),
        ("P(1,0)", [3]),
        ("P(2,1)", [3, 5]),
        ("P*(3,2)", [1]),
        ("P(3,3)", [1, 8]),
        ("P(3,3)", range(1, 9)),
        ("I(2,1)", []),
        ("I*(4,2)", [2]),
    ],
)
def test_denominators_have_the_values_that_their_texts_say(topology, massive):
    rng = Random(topology)
    family = paper_family("f", topology, list(massive))
    legs = random_legs(rng, Topology.named(topology).legs, massive)
    point = resolve_point(family.kinematics, {}, legs)
    vectors = {**legs, **{name: vector(rng) for name in family.loop_momenta}}
    products = [
        dot(vectors[family.momenta[i]], vectors[family.momenta[j]]) for i, j in family.scalar_products
    ]
    for each in family.denominators:
        left, right = each.text.split(".") if "." in each.text else [each.text.removesuffix("^2")] * 2
        found = sum(value(x, point) * y for x, y in zip(each.coefficients, products, strict=True))
        assert found + value(each.constant, point) == dot(
            momentum_of(left, vectors), momentum_of(right, vectors)
        )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n1", "n2"), [(1, 1), (2, 1), (1, 3), (3, 3), (5, 2)])
def test_every_vertex_conserves_momentum(kind, n1, n2):
    """Both sides flow from one vertex to the other, and the shared line flows back."""
    rng, topology = Random(0), Topology(kind, (n1, n2))
    family = numeric_family("f", topology, [1], rng)
    legs = list(random_legs(rng, topology.legs, range(1, 20)).values())
    vectors = {"l1": vector(rng), "l2": vector(rng), **{f"k{n}": leg for n, leg in enumerate(legs, 1)}}
    flows = [momentum_of(family.denominators[j].text[:-2], vectors) for j in lines(family.propagators)]
    first, second, shared = flows[: n1 + 1], flows[n1 + 1 : n1 + n2 + 2], flows[n1 + n2 + 2 :]
    vertices = [([side[j]], [side[j + 1]]) for side in (first, second) for j in range(len(side) - 1)]
    starts, ends = [first[0], second[0]], [first[-1], second[-1]]
    vertices += [(ends, shared), (shared, starts)] if shared else [(ends, starts)]
    leaving = [add(*incoming, scaled(-1, add(*outgoing))) for incoming, outgoing in vertices]
    assert sorted(p for p in leaving if any(p)) == sorted(legs)


@pytest.mark.parametrize("kind", KINDS)
def test_the_numerators_complete_the_propagators_and_no_more(kind):
    for n1, n2 in [(2, 0), (1, 1), (2, 1), (1, 3), (2, 2), (4, 1), (4, 3), (5, 5)]:
        family = numeric_family("f", Topology(kind, (n1, n2)), [2], Random(0))
        rows, count = FamilyAtPoint(family, GenericPoint()).coefficients, len(lines(family.propagators))
        assert len(row_reduce(rows)[1]) == len(family.scalar_products)
        assert len(row_reduce(rows[:count])[1]) + len(rows) - count == len(family.scalar_products)


@pytest.mark.parametrize("massive", [[1], [2], [1, 2]])
def test_two_legs_share_one_mass(massive):
    kinematics = paper_family("f", "I(2)", massive).kinematics
    assert list(kinematics.symbols) == [f"m{massive[0]}sq"] == [str(kinematics.gram[0][0])]


@pytest.mark.parametrize(
    ("topology", "massive", "message"),
    [
        ("P(3)", [], "unknown topology"),
        ("I**(2,2)", [], "unknown topology"),
        ("P(-1,2)", [], "unknown topology"),
        ("I(1)", [1], "scaleless"),
        ("P**(1,1)", [], r"scaleless.*massive_legs"),
        ("I(3)", [], r"scaleless.*massive_legs"),
        ("I(4)", [5], "no leg 5"),
        ("I(4)", [0], "no leg 0"),
        ("I(4)", [1, 1], "twice"),
        ("P(400,400)", [], "at most 20"),
    ],
)
def test_what_names_no_family_is_refused(topology, massive, message):
    with pytest.raises(InputError, match=message):
        paper_family("f", topology, massive)


@pytest.mark.parametrize(
    ("name", "count"),
    [("box0m", 22), ("box4m", 22), ("pentabox", 76), ("double_pentagon", 33), ("pentagon", 1)],
)
def test_gauge_theory_sets_have_the_papers_sizes(name, count):
    assert len(gauge_theory_targets(bundled(name))) == count


def double_box(*, last="(q1-q2)^2", numerators="[(q1+p3)^2, (q2-p1)^2]"):
    return from_yaml(f"""
name: other
loop_momenta: [q1, q2]
external_momenta: [p1, p2, p3]
kinematics: {{p1^2: 0, p2^2: 0, p3^2: 0, p1.p2: a, p1.p3: b, p2.p3: c}}
propagators: [-q2^2, q1^2, {last}, -(q2+p3)^2, (q1-p1)^2, (q2-p1-p2)^2, (q1-p1-p2)^2]
numerators: {numerators}
""")


def test_the_gauge_theory_set_is_recognised_in_any_order_sign_and_routing():
    powers = {tuple(-index for index in each.indices[7:]) for each in gauge_theory_targets(double_box())}
    assert powers == {(a, b) for a in range(5) for b in range(5) if a + b <= 6}


def test_with_numerators_that_mix_the_loops_the_set_spans_the_papers():
    targets = gauge_theory_targets(double_box(numerators="[q1.p3+q2.p1, q2.p1]"))
    powers = {tuple(-index for index in each.indices[7:]) for each in targets}
    assert powers == {(a, b) for a in range(5) for b in range(7) if a + b <= 6}


@pytest.mark.parametrize("last", ["(q1-q2)^2-mm", "q1.q2", "q1^2+q2^2-q1.q2"])
def test_other_lines_have_no_gauge_theory_set(last):
    assert gauge_theory_targets(double_box(last=last)) is None


def test_products_have_no_gauge_theory_set():
    assert gauge_theory_targets(paper_family("f", "I*(2,2)")) is None

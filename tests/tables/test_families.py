"""Families of every kind that users have, reduced by the command and held against the oracle."""

from random import Random

import pytest
from endtoend import kira_project, masters_of, spec, table_of
from oracle import Family, Oracle, Point, integral, spell

slow = pytest.mark.slow
LEG = {"p^2": "s"}
VERTEX = {"p^2": 0, "q^2": 0, "(p+q)^2": "s"}
BOX = {"p^2": 0, "q^2": 0, "r^2": 0, "(p+q)^2": "s", "(q+r)^2": "t", "(p+q+r)^2": 0}
CROSSED = ["(k+p)^2", "(k-q)^2", "(l+p)^2", "(k-l)^2", "l^2", "(k-l-q)^2"]
TETRAHEDRON = ["a^2 - x", "b^2 - x", "c^2 - x", "(a-b)^2", "(b-c)^2", "(a-c)^2"]

FAMILIES = {
    "massive box": spec("l", "p q r", BOX, ["l^2-x", "(l+p)^2-x", "(l+p+q)^2-x", "(l+p+q+r)^2-y"]),
    "sunrise": spec("k l", "p", LEG, ["k^2-x", "l^2-x", "(k+l-p)^2-x"], ["k.p", "l.p"]),
    "unequal sunrise": spec("k l", "p", LEG, ["k^2-x", "l^2-y", "(k+l-p)^2-z"], ["(k-p)^2", "(l-p)^2"]),
    "on-shell sunrise": spec("k l", "p", {"p^2": "x"}, ["k^2-x", "l^2-x", "(k+l-p)^2-x"], ["k.p", "l.p"]),
    "kite of the other sign": spec("k l", "p", LEG, ["x-k^2", "-l^2", "x-(k-l)^2", "-(k-p)^2", "x-(l-p)^2"]),
    "crossed vertex": spec("k l", "p q", VERTEX, CROSSED, ["k^2"]),
    "vacuum": spec("k l", "", {}, ["k^2-x", "l^2-y", "(k+l)^2-y"]),
    "three-loop vacuum": spec("a b c", "", {}, TETRAHEDRON),
    "cut kite": spec("k l", "p", LEG, ["k^2-x", "(k-l)^2", "(l-p)^2-x", "l^2-x", "(k-p)^2-x"], cut=[1, 2, 3]),
    "heavy quark": spec("k l", "v", {"v^2": 1}, ["2*k.v+w", "2*l.v+w", "k^2", "l^2", "(k-l)^2"]),
    "cusp": spec("l", "u v", {"u^2": 1, "v^2": 1, "u.v": "y"}, ["l^2", "l.u+w", "l.v+w"]),
    "light-like": spec(
        "k l",
        "n p",
        {"n^2": 0, "p^2": "s", "n.p": "w"},
        ["k^2", "l^2", "(k+l-p)^2", "k.n", "(k+l)^2"],
        ["l.n", "k.p"],
    ),
    "two light-like legs": spec(
        "k l", "p q", VERTEX, ["(k+p)^2", "(k-q)^2", "l^2-x", "(k-l)^2-x", "k^2"], ["l.p", "l.q"]
    ),
    "soft": spec("l", "n m", {"n^2": 0, "m^2": 0, "n.m": 2}, ["l^2", "l.n-x", "l.m-y"], cut=[1]),
    "dependent lines": spec("l", "p", LEG, ["l^2", "l^2-x", "(l-p)^2-x"]),
}
HARDER = {
    "massive crossed vertex": spec(
        "k l", "p q", VERTEX, CROSSED[:2] + [line + "-x" for line in CROSSED[2:]], ["k^2"]
    ),
    "crossed box": spec(
        "k l",
        "p q r",
        BOX,
        ["k^2", "(k+p)^2", "(k+p+q)^2", "l^2", "(l+p+q+r)^2", "(k-l)^2", "(k-l-r)^2"],
        ["(k+p+q+r)^2", "(l+p)^2"],
    ),
    "three-loop ladder": spec(
        "a b c",
        "p",
        LEG,
        ["a^2", "b^2", "c^2", "(a-p)^2", "(b-p)^2", "(c-p)^2", "(a-b)^2", "(b-c)^2"],
        ["(a-c)^2"],
    ),
    "banana": spec(
        "a b c", "p", LEG, ["a^2-x", "b^2-x", "c^2-x", "(a+b+c-p)^2-x"], ["a.b", "a.c", "a.p", "b.p", "c.p"]
    ),
}
SPECS = FAMILIES | HARDER


def some_targets(oracle, rank, dots, each=4):
    """Of every sector its corner, and a few others."""
    rng, targets = Random(0), []
    for sector in oracle.numbers:
        corner, *others = oracle.seeds(*sector, rank, dots)
        targets += [spell(*seed) for seed in [corner, *rng.sample(others, min(each, len(others)))]]
    return targets


def check(oracle, table, targets):
    assert set(table["rules"]) == set(targets)
    assert oracle.wrong_rules(table) == []
    assert oracle.dependent(table["masters"]) == []


@pytest.mark.parametrize("name", [*FAMILIES, *(pytest.param(name, marks=slow) for name in HARDER)])
@pytest.mark.parametrize("symmetries", [True, pytest.param(False, marks=slow)])
def test_analytic_tables_follow_from_textbook_ibps(name, symmetries, tmp_path):
    oracle = Oracle([Family(SPECS[name], Point())], rank=2, dots=1, symmetries=symmetries)
    targets = some_targets(oracle, rank=2, dots=1)
    options = [] if symmetries else ["--no-symmetries"]
    check(oracle, table_of(tmp_path, SPECS[name], *options, targets=targets), targets)


def test_the_oracle_notices_a_wrong_coefficient_and_a_master_too_many(tmp_path):
    oracle = Oracle([Family(FAMILIES["sunrise"], Point())], rank=2, dots=1)
    table = table_of(tmp_path, FAMILIES["sunrise"], "--rank", 2)
    rule = table["rules"]["f[1,1,1,-1,-1]"]
    rule[next(iter(rule))] += " + 1"
    assert oracle.wrong_rules(table) == ["f[1,1,1,-1,-1]"]
    assert oracle.dependent([*table["masters"], "f[1,1,1,-1,0]"]) == ["f[1,1,1,-1,0]"]


def test_the_maximal_cut_is_the_top_sector_of_the_whole_table(tmp_path):
    text = FAMILIES["unequal sunrise"]
    whole, cut = (table_of(tmp_path, text, "--rank", 3, *options) for options in ([], ["--maximal-cut"]))
    assert len(cut["masters"]) == 4
    for key, rule in whole["rules"].items():
        assert cut["rules"][key] == {each: c for each, c in rule.items() if min(integral(each)[1][:3]) > 0}


@pytest.mark.parametrize("tops", [[(1, 2, 4)], [(0, 2, 4), (1, 2, 3)], [(0, 1, 3, 4), (1, 2, 3, 4)]])
def test_top_sectors_may_be_anywhere_and_several(tops, tmp_path):
    text = spec("k l", "p", LEG, ["k^2-x", "l^2", "(k-l)^2-x", "(k-p)^2", "(l-p)^2-x"])
    project = kira_project(tmp_path / "project", [text], {"s": 2, "x": 2}, {"f": tops})
    oracle = Oracle([Family(text, Point(), tops)], rank=2, dots=1)
    targets = some_targets(oracle, rank=2, dots=1)
    check(oracle, table_of(tmp_path, project, targets=targets), targets)


def test_several_families_share_their_masters(tmp_path):
    texts = [
        spec("l", "p q r", BOX, [f"({q})^2 - x" for q in ("l", f"l+{a}", f"l+{a}+{b}", "l+p+q+r")], name=name)
        for name, a, b in [("A", "p", "q"), ("B", "q", "p"), ("C", "r", "q")]
    ]
    project = kira_project(tmp_path / "project", texts, {"s": 2, "t": 2, "x": 2})
    point = Point()
    oracle = Oracle([Family(text, point) for text in texts], rank=2, dots=1)
    targets = some_targets(oracle, rank=2, dots=1)
    table = table_of(tmp_path, project, targets=targets)
    check(oracle, table, targets)
    # A tadpole, a bubble and a triangle in each of s, t and u, and two boxes: C is A reversed.
    assert len(table["masters"]) == 9
    assert table["masters"] == masters_of(tmp_path, project)


def test_preferred_masters_with_dots_and_combinations(tmp_path):
    text, point = FAMILIES["sunrise"], Point()
    (tmp_path / "basis").write_text(
        "f[2,2,0,0,0]\n\nf[2,1,1,0,0]\n\nf[1,1,1,0,0]*(d-3)\nf[1,2,2,0,0]*(s*x)\n"
    )
    oracle = Oracle([Family(text, point)], rank=2, dots=2)
    targets = some_targets(oracle, rank=2, dots=2, each=10)
    table = table_of(tmp_path, text, "--prefer", tmp_path / "basis", targets=targets)
    (label,) = set(table["masters"]) - {"f[2,2,0,0,0]", "f[2,1,1,0,0]"}
    meaning = {integral("f[1,1,1,0,0]"): int(point("d-3")), integral("f[1,2,2,0,0]"): int(point("s*x"))}
    assert len(table["masters"]) == 3
    assert label.startswith("BASISLC")
    assert oracle.wrong_rules(table, {label: meaning}) == []


def test_inserted_numerators(tmp_path):
    text = FAMILIES["crossed vertex"]
    family = Family(text, Point())
    products = [("k.l",), ("k.p", "l.q + s"), ("(k+l)^2", "k.q", "k.q")]
    meanings = {"*".join(f"({each})" for each in factors): family.inserted(*factors) for factors in products}
    table = table_of(tmp_path, text, *(word for key in meanings for word in ("--numerator", key)))
    assert set(table["rules"]) == set(meanings)
    assert Oracle([family], rank=3).wrong_rules(table, meanings) == []

"""The counts and reductions of Gluza, Kajda and Kosower, through the command."""

import json
from pathlib import Path

import pytest
from endtoend import masters_of, table_of
from oracle import Family, Oracle, Point, integral, spell
from running import ibpred

HERE = Path(__file__).parent
TOPOLOGIES = HERE.parents[1] / "topologies"
slow = pytest.mark.slow

# In the top sector, in all, and without symmetries
COUNTS = {
    "box0m": (2, 8, 12),
    "box1m": (2, 18, 19),
    "box2m": (3, 31, 32),
    "box2md": (2, 28, 29),
    "box2ml": (2, 29, 30),
    "box3m": (3, 47, 48),
    "box4m": (4, 74, 75),
    "pentabox": (3, 61, 62),
}


def family(name, point):
    return Family((TOPOLOGIES / f"{name}.yaml").read_text(), point)


@pytest.mark.parametrize("name", COUNTS)
def test_the_masters_are_as_many_as_expected_and_those_of_the_first_release(name, tmp_path):
    masters, unsymmetric = masters_of(tmp_path, name), masters_of(tmp_path, name, "--no-symmetries")
    lines = len(family(name, Point()).tops[0])
    top = [each for each in masters if min(integral(each)[1][:lines]) > 0]
    assert (len(top), len(masters), len(unsymmetric)) == COUNTS[name]
    assert max(max(integral(each)[1]) for each in masters + unsymmetric) == 1
    # Users store tables and values of masters: this list must never change.
    assert masters == json.loads((HERE / "released/masters.json").read_text())[name]


@pytest.mark.parametrize("name", ["box0m", "box1m", "box2m"])
@pytest.mark.parametrize("judge", ["verify", pytest.param("oracle", marks=slow)])
def test_the_22_double_boxes_of_a_gauge_theory_follow_from_textbook_ibps(name, judge, tmp_path):
    table = table_of(tmp_path, name)
    powers = [(a, b) for a in range(5) for b in range(5) if a + b <= 6]
    assert set(table["rules"]) == {spell(name, [1] * 7 + [-a, -b]) for a, b in powers}
    assert len(table["masters"]) == COUNTS[name][1]
    if judge == "oracle":
        assert Oracle([family(name, Point())], rank=6, falling=True).wrong_rules(table) == []
    else:
        (tmp_path / "table.json").write_text(json.dumps(table))
        assert ibpred("verify", name, tmp_path / "table.json").out == "All 22 rules hold.\n"


@pytest.mark.parametrize(
    ("name", "rank"),
    [("box0m", 3), ("box2m", 2), *(pytest.param(name, 3, marks=slow) for name in list(COUNTS)[1:])],
)
def test_tables_at_a_point_follow_from_textbook_ibps(name, rank, tmp_path):
    point = Point()
    oracle = Oracle([family(name, point)], rank, falling=True)
    table = table_of(tmp_path, name, "--rank", rank, *point.options())
    assert oracle.wrong_rules(table) == []
    assert oracle.dependent(table["masters"]) == []


def test_the_two_double_boxes_of_rank_one_are_equal(tmp_path):
    rules = table_of(tmp_path, "box0m", "--numerator", "k1.l2 - k4.l1")["rules"]
    assert rules == {"k1.l2 - k4.l1": {}}


# In the paper's masters, whose numerators are the inner keys. x15 is s15/s12, and so on.
PENTABOX = {
    "k2.l2": {
        "1": "-(x15 - 2*x23 + x23*x34 + 2*x45 + x15*x45 - x34*x45)*s12 / (4*(x15 - x23 + x45))",
        "k1.l2": "-(1 + x15 - x23 - x34) / (x15 - x23 + x45)",
    },
    "(k1.l2)*(k2.l2)": {
        "1": """x15*s12^2 * (
            (1 + x15 - x34 - x45 - x15*x45 + x23*x45 + x34*x45) / (8*(1 - 2*eps)*(1 - x34 - x45))
            + eps*(1 + x15 - x23 - x34) / (8*(1 - 2*eps)*(x15 - x23 + x45)*(1 - x34 - x45))
            * (x15*(1 - x45) + (x45 - x23)*(2 - x34 - 2*x45)))""",
        "k1.l2": """s12 * (
            eps*(x15 + 2*x15*x23 - 2*x23^2 - x23*x34 - x15*x45 + 2*x23*x45 + x34*x45)
            / (2*(1 - 2*eps)*(x15 - x23 + x45))
            - (2 + 2*x15 - 3*x34 - x15*x34 + x34^2 - 2*x45 - 2*x15*x45 + x23*x45 + 2*x34*x45)
            / (2*(1 - 2*eps)*(1 - x34 - x45)))""",
        "k5.l1": """-(1 + 2*eps)*(1 + x15 - x23 - x34)*(1 + x23 - x45)*s12
            / (4*(1 - 2*eps)*(1 - x34 - x45))""",
    },
}


def test_both_pentabox_reductions_of_the_paper(tmp_path):
    point = Point()
    point.update({f"x{pair}": point(f"s{pair}/s12") for pair in (15, 23, 34, 45)})
    numerators = [word for each in [*PENTABOX, "1", "k1.l2", "k5.l1"] for word in ("--numerator", each)]
    table = table_of(tmp_path, "pentabox", "--maximal-cut", *numerators)
    assert len(table["masters"]) == 3
    for master in table["masters"]:
        ours = {key: point(rule.get(master, "0")) for key, rule in table["rules"].items()}
        assert any(value != 0 for value in ours.values())
        for numerator, formula in PENTABOX.items():
            assert ours[numerator] == sum(point(c) * ours[key] for key, c in formula.items())


def test_the_basis_does_not_depend_on_the_targets(tmp_path):
    masters = masters_of(tmp_path, "box1m")
    for target in ["1,1,1,1,1,1,1,0,-2", "2,1,1,1,1,1,1,0,0", "0,1,1,1,1,-1,1,0,0", "0,0,1,2,0,0,1,-1,0"]:
        found = table_of(tmp_path, "box1m", f"box1m[{target}]")["masters"]
        assert found
        assert found == [each for each in masters if each in found]


def test_output_is_the_same_for_any_seed_and_number_of_jobs():
    runs = [("--seed", 1, "--jobs", 1), ("--seed", 2, "--jobs", 2), ("--seed", 987654321)]
    outcomes = [ibpred("reduce", "box1m", "--rank", 2, *options) for options in runs]
    assert {(each.status, each.out) for each in outcomes} == {(0, outcomes[0].out)}

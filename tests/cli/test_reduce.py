import io
import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from families import rational
from reading import BUBBLE, MASSIVE_BUBBLE, form_values, json_values, mathematica_values, value
from running import ibpred

from ibpred.family.model import Integral
from ibpred.formats.context import Context
from ibpred.formats.tables.writers import write_table
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.table import Table

PRIME = 2**31 - 1
POINT = {"d": Fraction(37, 11), "s": Fraction(-5, 13), "m": Fraction(29, 7)}
needs_form = pytest.mark.skipif(not shutil.which("form"), reason="FORM is not installed")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bub.yaml").write_text(BUBBLE)
    Path("massive.yaml").write_text(MASSIVE_BUBBLE)


def table(*arguments):
    return ibpred("reduce", *arguments, "--format", "json").json


def test_the_json_of_the_bubble():
    found = table("bub", "bub[2,1]", "bub[1,1]", "bub[1,0]")
    assert (found["format"], found["masters"], len(found)) == (1, ["bub[1,1]"], 3)
    assert json_values(found, d=7, s=5) == {
        "bub[2,1]": {"bub[1,1]": Fraction(3 - 7, 5)},
        "bub[1,1]": {"bub[1,1]": 1},
        "bub[1,0]": {},
    }


def test_every_format_has_the_same_values():
    job = ["massive", "bub[0,1]", "bub[2,-2]", "--dots", "2"]
    expected = json_values(table(*job), **POINT)
    written = {each: ibpred("reduce", *job, "--format", each).out for each in ("mathematica", "form", "kira")}
    assert mathematica_values(written["mathematica"], **POINT) == expected
    assert form_values(written["form"], **POINT) == expected
    text = ibpred("reduce", *job).out
    for key, terms in expected.items():
        rule = text.split(f"{key} =")[1].split("\n\n")[0]
        assert {a: value(x, **POINT) for a, x in re.findall(r"\+ (\S+) +\* (.*)", rule)} == terms
    del expected["bub[1,1]"]
    assert mathematica_values(written["kira"], **POINT) == expected
    assert written["kira"].startswith("{\nbub[0,1] -> \n + 0\n,\nbub[2,-2] -> \n + bub[1,0]*(")


def test_targets_add_up_in_order_without_repeats(monkeypatch):
    Path("list").write_text("{bub[3,1], bub[1,2]}")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"bub[4,1]\n")))
    found = table(
        "bub", "bub[1,2]", "--targets", "list", "--targets", "-", "--dots", 1, "--numerator", "l.p "
    )
    assert list(found["rules"]) == ["bub[1,2]", "bub[3,1]", "bub[4,1]", "bub[1,1]", "bub[2,1]", "l.p "]
    assert json_values(found, d=7, s=5)["l.p "] == {"bub[1,1]": Fraction(-5, 2)}


def test_default_targets_are_announced_unless_quiet():
    loud = ibpred("reduce", "box0m", "--maximal-cut", "--format", "json")
    assert len(loud.json["rules"]) == 22 and loud.json["maximal_cut"] and "22 integrals" in loud.err
    assert ibpred("reduce", "box0m", "--maximal-cut", "--format", "json", "--quiet") == (0, loud.out, "")


@pytest.mark.parametrize(
    "options", ["--seed 7", "--jobs 1", "--work-dir work", "--algorithm I", "--algorithm III"]
)
def test_options_that_leave_the_bytes_alone(options):
    job = ["reduce", "pentagon", "--at", "s12=2,s23=3,s34=7", "pentagon[1,1,1,1,-2]", "pentagon[1,1,1,0,0]"]
    expected = ibpred(*job)
    assert expected.status == 0 and ibpred(*job, *options.split()).out == expected.out


def test_eps():
    in_d, in_eps = table("massive", "--dots", 2), table("massive", "--dots", 2, "--eps")
    assert json_values(in_eps, eps=Fraction(1, 7), s=3, m=2) == json_values(in_d, d=Fraction(26, 7), s=3, m=2)
    Path("own.yaml").write_text(BUBBLE.replace(": s}", ": eps}"))
    assert ibpred("reduce", "own.yaml", "--eps").status == 2


def test_a_point_and_a_prime_are_recorded():
    partly = table("bub", "bub[2,1]", "--at", "s=-1/3")
    assert partly["at"] == {"s": "-1/3"} and json_values(partly, d=5) == {"bub[2,1]": {"bub[1,1]": 6}}
    modular = table("bub", "bub[2,1]", "--at", "s=7", "--at", "d=5", "--prime", PRIME)
    assert (modular["prime"], modular["at"]) == (PRIME, {"s": "7", "d": "5"})
    assert int(modular["rules"]["bub[2,1]"]["bub[1,1]"]) == -2 * pow(7, -1, PRIME) % PRIME


@pytest.mark.parametrize("modulus", [[], ["--prime", PRIME]])
def test_points_give_a_line_each(modulus):
    points = ["s=1,m=3", "s=2/7,m=5", "m=2,s=-9"]
    Path("points").write_text("\n".join(points))
    job = ["massive", "--dots", 1, "--at", "d=9/2", *modulus]
    lines = ibpred("reduce", *job, "--points", "points").out.splitlines()
    assert list(map(json.loads, lines)) == [table(*job, "--at", point) for point in points]


def test_one_table_as_json_lines():
    ibpred("reduce", "bub", "--dots", 1, "-o", "t.jsonl")
    assert list(map(json.loads, Path("t.jsonl").read_text().splitlines())) == [table("bub", "--dots", 1)]


def test_a_coefficient_that_vanishes_at_one_point_is_dropped_there():
    Path("points").write_text("s=1,d=4\ns=1,d=3\ns=1,d=2")
    lines = ibpred("reduce", "bub", "bub[2,1]", "--points", "points", "--prime", PRIME).out.splitlines()
    rules = [json.loads(line)["rules"]["bub[2,1]"] for line in lines]
    assert rules == [{"bub[1,1]": str(PRIME - 1)}, {}, {"bub[1,1]": "1"}]


def test_likely_slips_are_pointed_out():
    assert "--targets massive.yaml" in ibpred("reduce", "bub", "massive.yaml").err
    assert "zero on its maximal cut" in ibpred("reduce", "massive", "bub[1,0]", "--maximal-cut").err


def test_a_bad_point_among_many_leaves_no_file():
    Path("points").write_text("s=1,m=3,d=5\ns=4,m=2,d=5\n")
    outcome = ibpred("reduce", "massive", "--dots", 1, "--points", "points", "-o", "tables.jsonl")
    assert outcome.status == 2 and "s=4" in outcome.err and not Path("tables.jsonl").exists()


def test_a_combination_as_master_is_defined_in_every_format():
    Path("preferred").write_text("bub[2,1]*(s)\nbub[1,1]*(2)\n")
    job = ["bub", "bub[1,1]", "--prefer", "preferred"]
    found = table(*job)
    assert found["definitions"] == {"BASISLC[1]": {"bub[2,1]": "s", "bub[1,1]": "2"}}
    assert json_values(found, d=9, s=2) == {"bub[1,1]": {"BASISLC[1]": Fraction(1, 5 - 9)}}
    for format in ("text", "mathematica", "form"):
        text = ibpred("reduce", *job, "--format", format).out
        assert re.search(r"BASISLC.1. += bub.2,1.\*\(s\) \+ bub.1,1.\*\(2\)", text)


def test_truncated_rules_are_marked_in_every_format():
    job = ["pentagon", "pentagon[1,1,1,1,1]", "pentagon[1,1,1,0,0]", "--truncate-eps"]
    job += ["--at", "s12=2,s23=3,s34=7,s45=19,s15=-5"]
    found = table(*job)
    assert found["truncated"] == ["pentagon[1,1,1,1,1]"] and "pentagon[1,1,1,1,1]" not in found["masters"]
    for format in ("text", "mathematica", "form", "kira"):
        assert ibpred("reduce", *job, "--format", format).out.count("O(eps)") == 1


def awkward_names():
    text = MASSIVE_BUBBLE.replace("bub", "my_bub").replace(": s}", ": E + den}").replace("m^2", "m_t^2 - mt")
    Path("names.yaml").write_text(text)
    values = {"d": POINT["d"], "E": 3, "den": 4, "m_t": 5, "mt": 11}
    terms = table("names.yaml", "my_bub[2,2]")["rules"]["my_bub[2,2]"]
    return {master: value(x, **values) for master, x in terms.items()}


def test_mathematica_gets_names_that_it_reads():
    expected = {master.replace("_", ""): x for master, x in awkward_names().items()}
    outcome = ibpred("reduce", "names.yaml", "my_bub[2,2]", "--format", "mathematica")
    assert mathematica_values(outcome.out, d=POINT["d"], Ex=3, den=4, mtx=5, mt=11) == {
        "mybub[2,2]": expected
    }
    assert all("m_t -> mtx" in text for text in (outcome.out, outcome.err))
    kira = ibpred("reduce", "names.yaml", "my_bub[2,2]", "--format", "kira")
    assert mathematica_values(kira.out, d=POINT["d"], Ex=3, den=4, mtx=5, mt=11) == {"mybub[2,2]": expected}
    assert "m_t -> mtx" in kira.out


@pytest.mark.parametrize("name", ["t.json", "t.m"])
def test_verify_reads_what_reduce_writes(name):
    awkward_names()
    Path("preferred").write_text("my_bub[2,1]*(E)\nmy_bub[1,1]*(2*m_t)\n")
    job = ["--dots", 1, "--numerator", "(l.p)^2*E", "--prefer", "preferred", "--at", "mt=3", "--eps"]
    assert ibpred("reduce", "names.yaml", *job, "-o", name).status == 0
    outcome = ibpred("verify", "names.yaml", name)
    assert outcome.status == 0, outcome.err


def form_result(expression, substitutions):
    """Includes table.inc with the declarations that it asks for."""
    declarations = re.findall(
        r"^\* +((?:Symbols|CFunctions) .*)", Path("table.inc").read_text(), re.MULTILINE
    )
    program = [*declarations, "Symbol x;", f"Local F = {expression};", "#include- table.inc"]
    program += ["Argument num, den;", *substitutions, "EndArgument;", *substitutions]
    program += ["id num(x?) = x;", "id den(x?) = 1/x;", "Print;", ".end", ""]
    Path("check.frm").write_text("\n".join(program))
    done = subprocess.run(["form", "-q", "check.frm"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    return re.sub(r"[\s\\;]", "", done.stdout.split("F =")[-1])


@needs_form
def test_a_master_that_a_rule_keeps_is_not_removed_by_the_next():
    kept, other = Integral("f", (2,)), Integral("f", (1,))
    rules = {"f[3]": {kept: rational("1/(d-4)")}, "f[2]": {other: rational("d")}}
    chained = Table(
        (other, kept),
        rules,
        Conditions(truncate_eps=True),
        truncated=frozenset({"f[2]"}),
        removable=frozenset({kept}),
    )
    context = Context(())
    for format in ("text", "mathematica", "kira", "form"):
        text = "".join(write_table(chained, context, format))
        assert "once, not repeatedly" in text and "because of a pole" in text
    Path("table.inc").write_text(text)
    assert form_result("f(3) + f(2)", ["id d = 6;"]) == "6*f(1)+1/2*f(2)"


@needs_form
def test_form_evaluates_the_table():
    expected = awkward_names()
    numerator = "l.p\n + 0"
    ibpred("reduce", "names.yaml", "my_bub[2,2]", "my_bub[0,1]", "--numerator", numerator, "-o", "table.inc")
    substitutions = ["id d = 37/11;", "id E = 3;", "id denx = 4;", "id mtx = 5;", "id mt = 11;"]
    result = form_result("mybub(2,2) + mybub(0,1) + numerator(1)", substitutions)
    # With D1 = l^2 - 36 and p^2 = 7, 2 l.p = D2 - D1 - 43.
    inserted = {"my_bub[1,1]": Fraction(-43, 2), "my_bub[1,0]": Fraction(1, 2)}
    for master, x in expected.items():
        indices = tuple(json.loads(master.removeprefix("my_bub")))
        assert value(result, mybub=lambda *a, wanted=indices: a == wanted) == x + inserted[master]


def test_a_small_job_imports_no_reader_or_solver_that_it_does_not_use():
    code = "import sys, ibpred.cli; ibpred.cli.run(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    command = [sys.executable, "-c", code, "reduce", "pentagon", "pentagon[2,0,1,0,0]", "-j1"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    unused = ["formats.tables.saved_layouts", "formats.amplitudes.reader", "algebra.modules", "cli.kira"]
    assert "ibpred.reduction.reducer" in loaded
    assert not loaded & {"numpy", "sympy", "rich", *(f"ibpred.{name}" for name in unused)}

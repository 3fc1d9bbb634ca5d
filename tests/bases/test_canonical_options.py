"""`--basis canonical` beside each other option. It must give what `--prefer` gives with the same masters."""

import json
from pathlib import Path

import pytest
from pairs import option_names
from running import ibpred

import ibpred as library

SPEC = """
external_momenta: [p]
kinematics: {p^2: s}
families:
  - {name: f, loop_momenta: [k], propagators: [k^2 - m2, (k+p)^2 - m2]}
  - {name: g, loop_momenta: [k], propagators: [k^2, (k+p)^2 - m2]}
"""
POINT = "--at=s=-1/2,m2=1"
MODULAR = f"{POINT},r1=3/2,d=16/3 --prime=2^31-1"
# These change the masters, and so the list that --prefer gets.
OF_THE_BASIS = ["--family=f", "--maximal-cut", "--no-symmetries", "--d0=2", "--d0=3", "--substitute=s=m2*x^2"]
RESOURCES = ["--jobs=2", "--work-dir=work", "--seed=5", "--quiet", "--verbose"]
TARGETS = ["--targets=targets", "--rank=1", "--dots=1", "--numerator=k.p --family=f", "--amplitude=sum.m"]
FORMS = [POINT, MODULAR, "--eps", "--apart", "--points=points.csv"]
CASES = {
    "masters": [
        *OF_THE_BASIS,
        *RESOURCES,
        "--truncate-eps",
        "--algorithm=III",
        POINT,
        MODULAR,
        "--draw=m.svg",
    ],
    "reduce": [
        *OF_THE_BASIS,
        *RESOURCES,
        *TARGETS,
        *FORMS,
        *("--truncate-eps", "--algorithm=III", "--series=1", "--shift=2", "--steps", "--verify"),
    ],
    "diffeq": [
        *OF_THE_BASIS,
        *RESOURCES,
        *FORMS,
        "--variable=s",
        "--at=m2=1",
        "--letters=letters",
        "BASISLC[2]",
    ],
    "evaluate": [
        *(x for x in OF_THE_BASIS if x not in ("--maximal-cut", "--no-symmetries")),
        *TARGETS,
        *("--order=1", "--points=points.csv --plot=values.svg", "--work-dir=work", "--seed=5"),
    ],
}
# test_canonical.py has the formats and the refusal. The others bear on no basis.
ELSEWHERE = {"--basis", "--prefer", "--format", "--output", "--order", "--scheduler", "--digits", "--help"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f.yaml").write_text(SPEC)
    Path("targets").write_text("f[2,2]\n")
    Path("sum.m").write_text("a = x*f[2,1] + g[1,2]/eps;")
    Path("points.csv").write_text("s,m2\n-1,1\n-2,1\n")
    Path("letters").write_text("{m2, s, s-m2, s-4*m2, (s-r1)/(s+r1)}")


@pytest.mark.parametrize("command", CASES)
def test_no_option_is_missing(command):
    named = {word.partition("=")[0] for case in CASES[command] + RESOURCES for word in case.split()}
    assert option_names(command) <= named | ELSEWHERE | {"--at"}


def results(*arguments):
    done = ibpred(*arguments, "--format", "json")
    assert done.status == 0, done.err
    lines = done.out.splitlines() if "--points=points.csv" in arguments else [done.out]
    return list(map(json.loads, lines))


@pytest.mark.parametrize(("command", "case"), [(name, case) for name, own in CASES.items() for case in own])
def test_it_equals_its_own_list(command, case):
    options = case.split()
    shared = [x for x in options if x in OF_THE_BASIS]
    assert ibpred("masters", "f.yaml", *shared, "--basis", "canonical", "-o", "basis.m").status == 0
    if command == "evaluate":
        at = "--at=x=3,m2=1" if "x^2" in case else f"{POINT},x=2" if "sum.m" in case else POINT
        options += ["--digits=5"] if "--points" in case else [at, "--digits=5"]
    found = results(command, "f.yaml", *options, "--basis", "canonical")
    if "dlog" in found[0] and "--letters" not in case:
        Path("found").write_text("".join(f"{name} = {x}\n" for name, x in found[0]["letters"].items()))
        options.append("--letters=found")
    assert ("dlog" in found[0]) == (
        command == "diffeq" and case not in (POINT, MODULAR, "--points=points.csv")
    )
    for ours, theirs in zip(found, results(command, "f.yaml", *options, "--prefer", "basis.m"), strict=True):
        assert ours.pop("basis") == "canonical"
        assert ours.pop("definitions", {}).keys() == theirs.pop("definitions", {}).keys()
        for key in "roots", "origins", "errors":
            ours.pop(key, None), theirs.pop(key, None)
        assert ours == theirs


def test_in_python():
    equations = library.diffeq("f.yaml", basis="canonical")
    assert equations.eps_form and len(equations.dlog) == 5
    assert library.masters("f.yaml", basis="canonical").masters == equations.masters

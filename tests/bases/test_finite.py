"""`--basis finite`. `evaluate`, which knows nothing of Newton polytopes, shows that no pole is left."""

from pathlib import Path

import pytest
from endtoend import spec
from running import ibpred

TWO = {"p^2": "s"}
FOUR = {"p^2": 0, "q^2": 0, "r^2": 0, "(p+q)^2": "s", "(q+r)^2": "t", "(p+r)^2": "-s-t"}
BOX = spec("l", "p q r", FOUR, ["l^2", "(l+p)^2", "(l+p+q)^2", "(l+p+q+r)^2"])
SUNRISE = spec("k l", "p", TWO, ["k^2-m2", "l^2-m2", "(k+l+p)^2-m2"])
ONE_MASS = spec("k l", "p", TWO, ["k^2-m2", "l^2", "(k+l+p)^2"])  # two masters in a sector, in d + 2
ON_SHELL = "k^2 (k+p)^2-m2 l^2 (l+p)^2-m2 (k+l+p)^2-m2"
DOUBLE_BOX = "k^2 (k+p)^2 (k+p+q)^2 l^2 (l+p+q)^2 (l+p+q+r)^2 (k-l)^2"
CROSSED_BOX = "k^2 (k+p)^2 (k+p+q)^2 l^2 (l+r)^2 (k+l)^2 (k+l+p+q+r)^2"
NON_PLANAR = "k^2 (k+p)^2 n^2 (n+p)^2 l^2 (k-l)^2 (l-n)^2 (k-l+n+p)^2"


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, text, *options):
    Path("f.yaml").write_text(text)
    return ibpred(command, "f.yaml", *options, "-j", 1)


def finite(command, text, *options):
    return run(command, text, *options, "--basis", "finite", "--format", "json").json


@pytest.mark.parametrize(
    ("text", "at", "d0"),
    [
        (BOX, "s=3,t=-1", 4),
        (BOX, "s=-3,t=-1", 3),
        (SUNRISE, "s=-1,m2=1", 4),
        (spec("l", "p", TWO, ["l^2+m2", "(l+p)^2"], metric="euclidean"), "s=1,m2=2", 2),
        slow(spec("l", "p", {"p^2": 1}, ["l^2-m2", "2*l.p+w"]), "m2=1,w=-3", 4),
        slow(spec("k l", "p", {"p^2": "m2"}, ON_SHELL.split()), "m2=1", 4),
        slow(spec("k l", "p q r", FOUR, DOUBLE_BOX.split()), "s=-1,t=-2", 4),
        slow(spec("k l", "p q r", FOUR, CROSSED_BOX.split()), "s=3,t=-1", 4),
        slow(spec("k l n", "p", TWO, NON_PLANAR.split()), "s=-1", 4),
    ],
    ids=lambda x: "" if "\n" in str(x) else x,
)
def test_no_pole_is_left(text, at, d0):
    values = finite("evaluate", text, "--at", at, "--d0", d0, "--digits", 5)["values"]
    default = run("masters", text, "--format", "json").json["masters"]
    assert [list(each) for each in values.values()] == [["0"]] * len(default)


def test_the_dimension_rises_only_where_that_is_cheaper_than_dots():
    found = finite("masters", BOX)
    assert list(found["origins"].values()) == [
        "dim[2, f[2,0,2,0]]",
        "dim[2, f[0,2,0,2]]",
        "dim[2, f[1,1,1,1]]",
    ]
    triangle = spec("l", "p q", {"p^2": 0, "q^2": 0, "p.q": "s"}, ["l^2-m2", "(l+p)^2-m2", "(l+p+q)^2-m2"])
    assert finite("masters", triangle)["masters"] == ["f[3,0,0]", "f[2,0,1]", "f[1,1,1]"]


@pytest.mark.parametrize("text", [BOX, ONE_MASS], ids=["box", "sunrise"])
def test_prefer_reads_the_list_and_the_origins_as_the_same_basis(text):
    job = "--rank", 1, "--dots", 1, "--format", "json"
    table = finite("reduce", text, *job[:4], "--verify")
    assert run("masters", text, "--basis", "finite", "-o", "list.m").status == 0
    found = finite("masters", text)
    plain = [each for each in found["masters"] if each not in found["origins"]]
    Path("origins.m").write_text(f"{{{', '.join([*found['origins'].values(), *plain])}}}")
    for name in "list.m", "origins.m":
        assert run("reduce", text, *job, "--prefer", name).json["rules"] == table["rules"]


@pytest.mark.parametrize("targets", [("fx12[2,1,1,1]",), ("--amplitude", "sum.m")])
def test_crossed_families_get_finite_masters_too(targets):
    Path("sum.m").write_text("sum = fx12[2,1,1,1];")
    table = finite("reduce", BOX, *targets, "--verify")
    origins = [table["origins"][each] for each in table["masters"]]
    assert origins == ["dim[2, f[2,0,2,0]]", "dim[2, fx12[0,2,0,2]]", "dim[2, fx12[1,1,1,1]]"]


def test_a_product_is_refused_as_its_masters_would_have_poles():
    Path("sum.m").write_text("sum = f[1,1,1,1]*f[1,0,1,0];")
    outcome = run("reduce", BOX, "--amplitude", "sum.m", "--basis", "finite")
    assert outcome.status == 2 and "product" in outcome.err


def test_diffeq_takes_the_same_masters():
    assert run("masters", BOX, "--basis", "finite", "-o", "list.m").status == 0
    expected = run("diffeq", BOX, "--prefer", "list.m", "--format", "json").json
    assert finite("diffeq", BOX)["derivatives"] == expected["derivatives"]


@pytest.mark.parametrize(
    "option",
    [
        *("--maximal-cut", "--no-symmetries", "--truncate-eps", "--substitute=s=x^2", "--at=s=3,m2=1"),
        *("--algorithm=III", "--seed=7", "--work-dir=work", "--family=f"),
    ],
)
def test_other_options_keep_the_choice(option):
    found = finite("masters", ONE_MASS, option)
    assert found["masters"] == ["BASISLC[1]", "BASISLC[2]"]
    assert list(found["origins"].values()) == ["dim[2, f[3,2,2,0,0]]", "dim[2, f[4,2,2,0,0]]"]


@pytest.mark.parametrize(
    ("kinematics", "more", "reason"),
    [
        ({"p^2": "4*m2"}, {}, "pinched"),
        (TWO, {"cut": [1, 2]}, "cut lines"),
        (TWO, {"exponents": {1: "a"}}, "exponents"),
        (TWO, {"i0": {1: "conjugate", 2: "conjugate"}}, "Feynman's i0"),
    ],
)
def test_what_the_polytope_cannot_judge_is_refused(kinematics, more, reason):
    text = spec("k l", "p", kinematics, ["k^2-m2", "(k+l+p)^2-m2", "l^2"], **more)
    outcome = run("masters", text, "--basis", "finite")
    assert outcome.status == 2 and reason in outcome.err and "--basis finite" in outcome.err

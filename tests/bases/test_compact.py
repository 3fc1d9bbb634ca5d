"""`--basis compact`: masters without spurious denominators."""

import json
from pathlib import Path

import pytest
from running import ibpred as command
from sympy import factor_list, fraction, symbols, sympify, together

import ibpred
from ibpred.bases import compact

LEGS = {"loop_momenta": ["k1", "k2"], "external_momenta": ["p1", "p2", "p3"]}
# A planar double box for two heavy quarks. Its default masters have a pole at t = u.
HEAVY = LEGS | {
    "name": "T",
    "kinematics": {"p1^2": 0, "p2^2": 0, "p3^2": "m2", "(p1+p2)^2": "s", "(p2+p3)^2": "t"}
    | {"(p1+p2+p3)^2": "m2"},
    "propagators": [
        "k1^2",
        "(k1+p1)^2",
        "(k1+p1+p2)^2",
        "(k1-k2)^2",
        "k2^2",
        "(k2+p1+p2)^2",
        "(k2+p1+p2+p3)^2-m2",
    ],
    "numerators": ["(k1+p1+p2+p3)^2-m2", "(k2+p1)^2"],
}
# A non-planar double box with an off-shell leg, some of whose sectors need a dot.
CROSSED = LEGS | {
    "name": "X",
    "kinematics": {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t", "(p1+p3)^2": "u"},
    "propagators": [
        "k1^2",
        "(k1+p1)^2",
        "(k1+p1+p2)^2",
        "k2^2",
        "(k2+p3)^2",
        "(k1+k2+p1+p2+p3)^2",
        "(k1+k2)^2",
    ],
    "numerators": ["(k2+p1)^2", "(k2+p2)^2"],
}
T_EQUALS_U = "s=5,t=-3/2,m2=1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, spec in ("heavy", HEAVY), ("crossed", CROSSED):
        Path(f"{name}.yaml").write_text(json.dumps(spec))


def denominators(table):
    """The factors that hold an invariant, up to their signs."""
    below = {x.rpartition(")/")[2] if ")/" in x else x for row in table.rules.values() for x in row.values()}
    parts = (fraction(together(1 / sympify(x) if x.startswith("(") else sympify(x)))[1] for x in below)
    return {x for each in parts for x, _ in factor_list(each)[1] if x.free_symbols - {symbols("d")}}


def beyond(alphabet, table):
    letters = {sign * x.expand() for x in sympify(alphabet) for sign in (1, -1)}
    return denominators(table) - letters


@pytest.mark.parametrize(
    "spec, alphabet",
    [
        (HEAVY, "s, t, m2, s - 4*m2, t - m2, s + t - m2, (t - m2)**2 + s*t"),
        (CROSSED, "s, t, u, s + t, s + u, t + u, s + t + u"),
    ],
    ids=["heavy", "crossed"],
)
def test_only_letters_divide(spec, alphabet):
    assert beyond(alphabet, ibpred.reduce(spec, rank=2, jobs=1))
    assert not beyond(alphabet, ibpred.reduce(spec, rank=2, basis="compact", jobs=1))


def test_a_spurious_pole_suggests_it_and_goes():
    job = "reduce", "heavy.yaml", "--rank=2", "--at", T_EQUALS_U, "-j1"
    refused = command(*job)
    assert (refused.status, "is a pole" in refused.err, "--basis compact" in refused.err) == (2, True, True)
    outcome = command(*job, "--basis=compact", "--verify")
    assert outcome.status == 0
    assert "verified 6 rules" in outcome.err


def test_it_is_not_suggested_again():
    outcome = command("reduce", "heavy.yaml", "--rank=2", "--at=d=4,s=1", "--basis=compact", "-j1")
    assert (outcome.status, "--basis" in outcome.err) == (2, False)


def test_a_table_that_is_too_large_suggests_it(monkeypatch):
    monkeypatch.setattr("ibpred.algebra.reconstruction.slices.memory_limit", lambda: 100)
    outcome = command("reduce", "heavy.yaml", "--rank=2", "-j1")
    assert outcome.status == 1
    assert all(words in outcome.err for words in ("out of reach", "--at", "--basis compact"))


def test_they_depend_on_the_family_alone():
    masters = ibpred.masters(CROSSED, basis="compact", jobs=1).masters
    assert any("2" in each for each in masters)
    assert ibpred.masters(CROSSED, basis="compact", seed=7, jobs=2).masters == masters
    low = ibpred.reduce(CROSSED, "X[1,-2,1,1,1,1,1,0,0]", basis="compact", at="s=1,t=3,u=7,d=13/3", jobs=1)
    assert set(low.masters) < set(masters)


def test_the_list_serves_as_preferred_masters():
    assert command("masters", "crossed.yaml", "--basis=compact", "-o", "list.m", "-j1").status == 0
    for name, *more in ("reduce", "--rank=2", "X[1,1,1,1,1,1,1,0,0]"), ("diffeq", "--variable=s"):
        job = name, "crossed.yaml", *more, "--at=s=1,t=3,u=7,d=13/3", "--format=json", "-j1"
        found, listed = command(*job, "--basis=compact"), command(*job, "--prefer=list.m")
        assert (found.status, json.loads(found.out)) == (0, json.loads(listed.out))


def test_preferred_masters_go_first():
    own = "T[1,0,1,2,0,0,1,0,0]"
    table = ibpred.reduce(HEAVY, rank=2, prefer=[own], basis="compact", at=T_EQUALS_U, verify=True, jobs=1)
    assert own in table.masters
    with pytest.raises(ibpred.InputError, match="is a pole"):
        ibpred.reduce(HEAVY, rank=2, prefer=[own], at=T_EQUALS_U, jobs=1)


def test_crossings_and_the_sampler_take_them():
    targets, point = (
        ["X[1,1,1,1,1,1,1,-2,0]", "Xx13[1,1,1,1,1,1,1,-2,0]"],
        {"s": 2, "t": 3, "u": 7, "d": 1013},
    )
    options = {"basis": "compact", "prime": 2**31 - 1, "jobs": 1}
    table = ibpred.reduce(CROSSED, targets, at=point, verify=True, **options)
    assert any("2" in each.partition("[")[2] for each in table.rules[targets[1]])
    sample = ibpred.sampler(CROSSED, targets, **options)
    (values,) = sample([[point[x] for x in sample.symbols]]).tolist()
    assert values == [int(table.rules[key][master]) for key, master, _ in sample.columns]


def test_a_work_dir_keeps_the_bases_apart():
    default, chosen = (
        ibpred.masters(HEAVY, basis=x, work_dir="work").masters for x in ("default", "compact")
    )
    assert default != chosen == ibpred.masters(HEAVY, basis="compact", work_dir="work").masters


def test_a_search_that_fails_says_so(monkeypatch):
    monkeypatch.setattr(compact, "_PATIENCE", 0)
    monkeypatch.setattr(compact, "_ROUNDS", [[(1, 0)]])
    with pytest.warns(ibpred.IbpredWarning, match=r"spurious denominators remain.*T\[1,0,1,1,0,0,1,0,0\]"):
        assert ibpred.masters(HEAVY, basis="compact").masters == ibpred.masters(HEAVY).masters


def test_other_names_are_refused():
    with pytest.raises(ibpred.InputError, match="take default, compact, finite or canonical"):
        ibpred.masters(HEAVY, basis="pure")

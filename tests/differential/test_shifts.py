"""`reduce --shift` against Gamma functions and Gram insertions, which share nothing with it."""

import json
from fractions import Fraction

import pytest
import sympy
from endtoend import spec
from random_families import RandomFamily
from reading import form_values, json_values, mathematica_values, value
from running import ibpred as command
from sympy import gamma

import ibpred
from ibpred.differential import shifts

BUBBLE = spec("k", "p", {"p^2": "s"}, ["k^2", "(k+p)^2"])
MASSIVE = spec("k", "p", {"p^2": "s"}, ["k^2-m2", "(k+p)^2"])
d, s, m2 = sympy.symbols("d s m2")
AT = {"d": Fraction(37, 11), "s": -3, "m2": 5}


@pytest.fixture
def file(tmp_path):
    def saved(text, name="f.yaml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


def rules(path, targets, at=AT, **options):
    found = ibpred.reduce(path, targets, jobs=1, **options).rules
    return {key: {master: value(x, **at) for master, x in terms.items()} for key, terms in found.items()}


def tadpole(a):
    return (-1) ** a * gamma(a - d / 2) / gamma(a) * m2 ** (d / 2 - a)


def banana(*powers):
    """Massless lines between two vertices."""
    half = (len(powers) - 1) * d / 2
    lines = sympy.prod((-1) ** a * gamma(d / 2 - a) / gamma(a) for a in powers)
    return (
        lines * gamma(sum(powers) - half) / gamma(half + d / 2 - sum(powers)) * (-s) ** (half - sum(powers))
    )


def heavy(a, b):
    """1/(-k^2)^a/(m2 - 2 k.p)^b at p^2 = 1."""
    return gamma(2 * a + b - d) * gamma(d / 2 - a) / gamma(a) / gamma(b) * m2 ** (d - 2 * a - b)


CLOSED_FORMS = {
    "tadpole": (spec("k", "", {}, ["k^2-m2"]), "f[3]", tadpole(3), tadpole(1)),
    "other sign": (spec("k", "", {}, ["m2-k^2"]), "f[2]", tadpole(2), -tadpole(1)),
    "scaled": (spec("k", "", {}, ["s*k^2-s*m2"]), "f[2]", tadpole(2) / s**2, tadpole(1) / s),
    "bubble": (BUBBLE, "f[2,1]", banana(2, 1), banana(1, 1)),
    "linear": (spec("k", "p", {"p^2": 1}, ["-k^2", "m2-2*k.p"]), "f[1,2]", heavy(1, 2), heavy(1, 1)),
    "sunrise": (
        spec("k l", "p", {"p^2": "s"}, ["k^2", "l^2", "(k+l+p)^2"], ["k.l", "l.p"]),
        "f[2,1,1,0,0]",
        banana(2, 1, 1),
        banana(1, 1, 1),
    ),
    "three loops": (
        spec("k l q", "p", {"p^2": "s"}, ["k^2", "l^2", "(q-k)^2", "(q+l+p)^2"]),
        "f[1,1,1,1,0,0,0,0,0]",
        banana(1, 1, 1, 1),
        banana(1, 1, 1, 1),
    ),
}


@pytest.mark.parametrize("shift", [-4, -2, 0, 2, 6])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(file, name, shift):
    text, target, shifted, master = CLOSED_FORMS[name]
    (found,) = rules(file(text), target, shift=shift)[target].values()
    assert abs((shifted.subs(d, d + shift) / master).subs(AT).n(40) / found - 1) < 1e-30


@pytest.mark.parametrize("options", [{}, {"maximal_cut": True}, {"symmetries": False}])
def test_a_gram_insertion_raises_the_dimension(options):
    """G(l1, l2, legs) / G(legs) is four times the squared area of l1 and l2 in the d - 3 other dimensions."""
    at, top = {"d": Fraction(37, 11), "s": -3, "t": 7}, "box0m[1,1,1,1,1,1,1,0,0]"
    gram = "G(l1,l2,k1,k2,k4)/G(k1,k2,k4)/((d-3)*(d-4))"
    inserted = rules("box0m", (), at, numerators=gram, **options)[gram]
    assert rules("box0m", top, at, shift=2, **options)[top] == inserted


@pytest.mark.parametrize(
    "loops, seed", [*((1, seed) for seed in (0, 1, 2, 4, 6, 7, 8, 9, 10, 11)), (2, 0), (2, 1)]
)
def test_shifts_of_random_families_are_proved(file, loops, seed):
    path = file(RandomFamily(loops, seed).spec())
    symbols = ["d", *ibpred.api.inputs.load(path).families[0].kinematics.symbols]
    at = {name: 1009 + 97 * k**3 for k, name in enumerate(symbols)}
    masters = ibpred.masters(path).masters
    for shift in (-2, 2):
        found = ibpred.reduce(path, masters, shift=shift, at=at, prime=2**61 - 1, verify=True, jobs=1)
        assert found.masters == masters


def test_preferred_masters_and_targets_that_hold_the_dimension(file):
    path, basis = file(MASSIVE), file("{(d-3) f[1,1] + f[2,0], (d-2) f[1,0]}", "basis.m")
    meanings = rules(path, (), numerators=["(d-3) + 0", "(d-2)*(k+p)^2"]).values()
    first, second = meanings
    first = {**first, "f[1,0]": value("(d-2)/(2*m2)", **AT)}
    for shift in (-4, 4):
        plain = rules(path, "f[1,1]", shift=shift)["f[1,1]"]
        a, b = map(
            rules(path, "f[1,1]", shift=shift, prefer=basis)["f[1,1]"].get, ["BASISLC[1]", "BASISLC[2]"]
        )
        assert {x: a * first[x] + b * second.get(x, 0) for x in first} == plain
        assert rules(path, (), shift=shift, numerators="d")["d"] == {
            x: c * (AT["d"] + shift) for x, c in plain.items()
        }


def test_every_format_keeps_the_rule_of_a_master_and_is_verified(file, tmp_path):
    path, texts = file(MASSIVE), {}
    for shift in (-2, 4):
        for name in ("json", "mathematica", "kira", "form", "feyncalc"):
            out = tmp_path / "table"
            command(
                "reduce", path, "f[1,1]", "f[1,0]", "--shift", shift, "--format", name, "-o", out, "-j", 1
            )
            texts[name] = out.read_text()
            assert command("verify", path, out, "-j", 1).status == 0
        expected = json_values(json.loads(texts["json"]), **AT)
        assert json.loads(texts["json"])["shift"] == shift and len(expected) == 2
        assert mathematica_values(texts["mathematica"], **AT) == expected
        assert mathematica_values(texts["kira"], **AT) == expected
        assert form_values(texts["form"], "also", **AT) == {"f[1,0]": expected["f[1,0]"]}
        for other in (-shift, 0):
            wrong = file(json.dumps(json.loads(texts["json"]) | {"shift": other}), "wrong.json")
            assert ibpred.verify(path, wrong, jobs=1).failed == ["f[1,1]", "f[1,0]"]


@pytest.mark.parametrize("shift", [-2, 2])
def test_verify_sees_a_step_at_the_wrong_dimension(file, monkeypatch, shift):
    arguments = ("reduce", file(MASSIVE), "--dots", 1, "--shift", shift, "--verify", "--at", "d=9/2")
    assert command(*arguments).status == 0
    monkeypatch.setattr(shifts, "moved_rows", lambda reducer, rows, shift: rows)
    assert command(*arguments).status == 1


def test_the_six_dimensional_bubble_as_a_series(file):
    """It is s/(2 (d-1)) times the one in d."""
    found = rules(file(BUBBLE), "f[1,1]", {"s": 5, "eps": 7}, shift=2, series=1)
    assert found == {"f[1,1]": {"f[1,1]": Fraction(5, 6) + Fraction(5, 9) * 7}}


@pytest.mark.parametrize(
    "options, message",
    [
        (("--shift", 1), "even number"),
        (("--shift", 1000), "even number"),
        (("--shift", 2, "--format", "fire"), "one dimension"),
        (("--shift", 2, "--series", 0, "--verify"), "leave out --series"),
        (("--shift", 2, "--at", "d=1"), "pole"),
    ],
)
def test_refusals(file, options, message):
    outcome = command("reduce", file(BUBBLE), "f[1,1]", "-j", 1, *options)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err

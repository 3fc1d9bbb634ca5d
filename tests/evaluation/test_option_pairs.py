"""Every pair of options, kinds of family and formats of `evaluate`, against a closed form.

The family is the bubble with one mass, whose integrals are hypergeometric. PAIRS_SEED picks another covering.
"""

import gzip
import json
import os
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
import sympy
from flint import acb, arb, ctx, fmpq
from pairs import case_id, covering, option_names
from running import ibpred

LINES = {"loop_momenta": ["l"], "propagators": ["l^2 - m", "(l+p)^2"]}
KINDS = {
    "plain": {"name": "F", **LINES},
    "negated": {"name": "F", **LINES, "propagators": ["m - l^2", "-(l+p)^2"]},
    "euclidean": {"name": "F", **LINES, "propagators": ["l^2 + m", "(l+p)^2"], "metric": "euclidean"},
    "cut": {"name": "F", **LINES, "cut": [1, 2]},
    "conjugate": {"name": "F", **LINES, "i0": {1: "conjugate", 2: "conjugate"}},
    "several": {"families": [{"name": "F", **LINES}, {"name": "G", **LINES}]},
}
PREFERRED = {"single": "F[2,1]", "sum": "{eps r F[2,1] + F[1,1]/(s + r)}"}
FLAG = [False, True]
CHOICES = {
    "kind": list(KINDS),
    "integrals": FLAG,
    "--family": [None, "F"],
    "--targets": FLAG,
    "--rank": [None, 1],
    "--dots": [None, 1],
    "--numerator": [None, "l^2"],
    "--amplitude": FLAG,
    "--prefer": [None, *PREFERRED],
    "--basis": [None, "compact", "finite", "canonical"],
    "--at": ["real", "complex", "eps"],
    "--points": FLAG,
    "--plot": FLAG,
    "--digits": [5, None],
    "--order": [None, 1],
    "--d0": [None, 6],
    "--substitute": [None, "s=u/2"],
    "--format": ["json", "text", "mathematica"],
    "--output": [None, "out", "out.gz"],
    "--jobs": [1, 2],
    "--work-dir": [None, "work"],
    "--scheduler": [None],  # starting a cluster takes longer than all the rest; test_values.py has one
    "--seed": [None, 7],
    "--quiet": FLAG,
    "--verbose": FLAG,
}
TARGETS = "integrals", "--targets", "--rank", "--dots", "--numerator", "--amplitude"
FILES = {"--targets": "F[1,3]", "--amplitude": "amp = Gamma[1+eps] s F[1,1]/eps + I F[2,1];"}
AS_THEY_ARE = [x for x in CHOICES if x not in (*FILES, "kind", "integrals", "--prefer", "--at", "--points")]


def has_meaning(case):
    faults = [
        case["--points"] and case["--format"] != "json",
        case["--plot"] and not case["--points"],
        case["--order"] and case["--at"] == "eps",
        case["--basis"] in ("finite", "canonical") and case["--prefer"],
        case["--basis"] == "finite" and case["kind"] in ("cut", "conjugate"),
        case["--at"] == "complex" and case["kind"] in ("cut", "conjugate"),
    ]
    # Else the masters would hardly ever be the result.
    return not any(faults) and sum(bool(case[x]) for x in TARGETS) <= 2


MEANINGFUL, MEANINGLESS = covering(CHOICES, has_meaning, int(os.environ.get("PAIRS_SEED", 0)))


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ctx.workdps(150):
        yield


def test_every_option_is_listed():
    assert option_names("evaluate") == {name for name in CHOICES if name.startswith("--")}


def invariants(case):
    """The second point lies beyond the threshold, if the first can lie before it."""
    sign = -1 if case["kind"] == "euclidean" else 1
    return [sign * s for s in (3 if case["kind"] == "cut" else -2, 5)[: 1 + case["--points"]]]


def run(case):
    spec = KINDS[case["kind"]] | {"external_momenta": ["p"], "kinematics": {"p^2": "s"}, "roots": {"r": "s"}}
    Path("F.yaml").write_text(json.dumps(spec))
    files = {x: text for x, text in FILES.items() if case[x]}
    files |= {"--prefer": PREFERRED[case["--prefer"]]} if case["--prefer"] else {}
    points = [f"u={2 * s}" if case["--substitute"] else f"s={s}" for s in invariants(case)]
    at = {"real": "m=1", "complex": "m=1-I/4", "eps": "m=1,eps=1/101"}[case["--at"]]
    files |= {"--points": "\n".join(points)} if case["--points"] else {}
    words = ["F[2,2]"] * case["integrals"] + ["--at", at if case["--points"] else f"{at},{points[0]}"]
    for option, text in files.items():
        Path(name := f"{option[2:]}.m").write_text(text)
        words += [option, name]
    for option in (x for x in AS_THEY_ARE if case[x]):
        words += [
            option,
            *(["F.svg"] if option == "--plot" else [] if case[option] is True else [case[option]]),
        ]
    return ibpred("evaluate", "F.yaml", *words)


def integral(case, a, b, s, eps):
    kind, half = case["kind"], (case["--d0"] or 4) // 2 - eps
    if kind in ("cut", "conjugate"):
        plain, mirrored = (integral(case | {"kind": "plain"}, a, b, s, x) for x in (eps, eps.conjugate()))
        return (plain if kind == "cut" else 0) - mirrored.conjugate()
    m = acb(1, -0.25) if case["--at"] == "complex" else acb(1)
    z = acb(-s if kind == "euclidean" else s, 1e-100) / m
    gammas = (half - b).gamma() * (a + b - half).gamma() * acb(a).rgamma() * half.rgamma()
    value = gammas * m ** (half - a - b) * z.hypgeom_2f1(b, a + b - half, half)
    return value if kind in ("negated", "euclidean") else value * (-1) ** (a + b)


def expected(case, key, s, eps, definitions):
    def f(a, b):
        return integral(case, a, b, s, eps)

    m = acb(1, -0.25) if case["--at"] == "complex" else acb(1)
    if key == "amp":
        return (1 + eps).gamma() * s * f(1, 1) / eps + acb(0, 1) * f(2, 1)
    if "l^2" in key:
        return {"negated": m * f(1, 1) - f(0, 1), "euclidean": f(0, 1) - m * f(1, 1)}.get(
            case["kind"], f(0, 1) + m * f(1, 1)
        )
    if key.startswith("BASISLC") and case["--prefer"]:
        return eps * acb(s).sqrt() * f(2, 1) + f(1, 1) / (s + acb(s).sqrt())
    if key.startswith("BASISLC"):
        names = {"s": acb(s), "u": acb(2 * s), "m": m, "d": (case["--d0"] or 4) - 2 * eps}
        terms = (
            (x, sympy.lambdify(list(names), sympy.sympify(c), [])) for x, c in definitions()[key].items()
        )
        return sum(c(*names.values()) * f(*json.loads(x[1:])) for x, c in terms)
    return f(*json.loads(key[1:]))


def series(function, last):
    """By Cauchy's formula."""
    circle = [acb(fmpq(k, 5)).exp_pi_i() / 10**4 for k in range(10)]
    values = [function(x) for x in circle]
    return {k: sum(y / x**k for x, y in zip(circle, values, strict=True)) / 10 for k in range(-2, last + 1)}


def results(case, text):
    """For each point, each key's coefficients by their powers."""
    if case["--format"] == "json":
        for each in text.splitlines() if case["--points"] else [text]:
            values = json.loads(each)["values"].items()
            yield {
                key: {int(k.replace("value", "0")): acb(*x) for k, x in own.items()} for key, own in values
            }
        return
    text = re.sub(r"(?m)^(#|\(\*).*|`\d+|O\(eps\^\d\)", "", text).replace("*^", "e")
    _, *parts = re.split(r'(?m)^"?(\S.*?)"? (?:=|->)', text)
    found = {}
    for key, body in zip(parts[::2], parts[1::2], strict=True):
        terms = re.findall(
            r"\((.*?)\)(\*eps)?\^?(-?\d)?", body if "(" in body else f"({body.strip(' ,}' + chr(10))})"
        )
        numbers = ((sympy.sympify(x or 0).as_real_imag(), int(k or bool(eps))) for x, eps, k in terms)
        found[key] = {k: acb(*map(str, x)) for x, k in numbers}
    yield found


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(x, id=case_id(x, CHOICES), marks=[pytest.mark.slow] * (k % 3 > 0))
        for k, x in enumerate(MEANINGFUL)
    ],
)
def test_a_pair_gives_the_closed_form(case):
    if case["--plot"] and not find_spec("matplotlib"):
        case = case | {"--plot": False}
    done = run(case)
    assert done.status == 0, done.err
    assert not (case["--quiet"] and not case["--verbose"] and done.err)
    assert Path("F.svg").exists() == case["--plot"]
    opened = gzip.open if case["--output"] == "out.gz" else open
    if name := case["--output"]:
        with opened(name, "rt") as file:
            done = done._replace(out=file.read())

    def definitions():
        shared = [y for x in ("--basis", "--d0", "--substitute", "--family") if case[x] for y in (x, case[x])]
        return ibpred("masters", "F.yaml", "--format=json", *shared).json["definitions"]

    for s, found in zip(invariants(case), results(case, done.out), strict=True):
        keys = " ".join(found)
        wanted = {"integrals": "F[2,2]", "--targets": "F[1,3]", "--rank": "F[1,1]", "--dots": "F[1,2]"}
        wanted |= {"--numerator": "l^2", "--amplitude": "amp"}
        if case["--prefer"] and not any(case[x] for x in TARGETS):
            assert ("F[2,1]" if case["--prefer"] == "single" else "BASISLC[1]") in keys
        assert keys
        assert all(key in keys for option, key in wanted.items() if case[option])
        for key, own in found.items():

            def function(eps, key=key, s=s):
                return expected(case, key, s, eps, definitions)

            right = (
                {0: function(acb(fmpq(1, 101)))}
                if case["--at"] == "eps"
                else series(function, case["--order"] or 0)
            )
            assert own.keys() <= right.keys()
            tolerance = arb(10) ** (1 - (case["--digits"] or 16))
            assert all(abs(own.get(k, 0) - x) < abs(x) * tolerance + 1e-25 for k, x in right.items()), key


@pytest.mark.parametrize("case", MEANINGLESS, ids=lambda case: case_id(case, CHOICES))
def test_a_pair_without_meaning_is_refused(case):
    done = run(case)
    assert (done.status, done.out) == (2, ""), done.err

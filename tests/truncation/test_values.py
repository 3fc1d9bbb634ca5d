"""Truncated rules beyond the paper's diagrams and dimension. `evaluate` shows that each drops only O(eps)."""

import re
from pathlib import Path

import pytest
from endtoend import spec
from running import ibpred

POINT = {"s": -3, "t": -7, "m2": 2}
TWO = {"p^2": "s"}
THREE = {"p^2": 0, "q^2": 0, "(p+q)^2": "s"}
FOUR = THREE | {"r^2": 0, "(q+r)^2": "t", "(p+r)^2": "-s-t"}
FIVE = {
    "p^2": 0,
    "q^2": 0,
    "r^2": 0,
    "u^2": 0,
    "p.q": -2,
    "p.r": -3,
    "p.u": -5,
    "q.r": -7,
    "q.u": -11,
    "r.u": "s",
}


def case(name, d0, loops, kinematics, lines, removed, slow=False):
    legs = " ".join(key[0] for key in kinematics if len(key) == 3 and key.endswith("^2"))
    text = spec(loops, legs, kinematics, lines.split(", "))
    return pytest.param(text, d0, removed, id=name, marks=[pytest.mark.slow] * slow)


CASES = [
    case("triangle", 2, "l", THREE, "l^2-m2, (l+p)^2-m2, (l+p+q)^2-2*m2", 1),
    case("box", 3, "l", FOUR, "l^2, (l+p)^2, (l+p+q)^2, (l+p+q+r)^2", 1),
    case("pentagon", 4, "l", FIVE, "l^2-m2, (l+p)^2, (l+p+q)^2, (l+p+q+r)^2, (l+p+q+r+u)^2", 1),
    case("kite", 2, "k l", TWO, "k^2-m2, (k+p)^2, l^2, (l+p)^2-m2, (k-l)^2-m2", 1),
    case("double box", 3, "k l", FOUR, "k^2, (k+p)^2, (k+p+q)^2, l^2, (l+p+q)^2, (l+p+q+r)^2, (k-l)^2", 2),
    case(
        "non-planar vertex",
        2,
        "k l",
        THREE,
        "k^2-m2, (k+p)^2-m2, l^2-m2, (l+q)^2-m2, (k+l)^2, (k+l+p+q)^2",
        6,
        slow=True,
    ),
    case(
        "non-planar, three loops",
        2,
        "k l n",
        TWO,
        "k^2, (k+p)^2, n^2, (n+p)^2, l^2, (k-l)^2, (l-n)^2, (k-l+n+p)^2",
        1,
        slow=True,
    ),
]


@pytest.mark.parametrize(("text", "d0", "removed"), CASES)
def test_a_master_and_its_rule_differ_by_order_eps(text, d0, removed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f.yaml").write_text(text)
    at = ",".join(f"{name}={x}" for name, x in POINT.items() if re.search(rf"\b{name}\b", text))
    job = "f.yaml", "--d0", d0, "--at", at, "--format", "json", "-j", 1
    masters = list(ibpred("masters", *job, "--truncate-eps").json["removed"])
    table = ibpred("reduce", *job, *masters, "--truncate-eps").json
    assert len(masters) == removed and table["truncated"] == masters
    with open("sums.m", "w") as file:
        for n, (master, rule) in enumerate(table["rules"].items()):
            print(f"rest{n} = {master}", *(f"- ({x})*{each}" for each, x in rule.items()), ";", file=file)
    values = ibpred("evaluate", *job, "--amplitude", "sums.m", "--order", 1, "--digits", 6).json["values"]
    assert len(values) == removed and {power for each in values.values() for power in each} == {"1"}

"""What a job with many options must give, from plain tables and the test's own algebra.

A value is a rational function of eps, at fixed kinematics. A rule is compared as one such value, for which
each master is given a number.
"""

import gzip
import json
import re
from functools import cache
from itertools import product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from flint import fmpq, fmpq_poly
from running import ibpred
from sympy import QQ, field

FIELD, EPS = field("eps", QQ)
PRIME = 2**31 - 1
FACTOR = 17  # the value of the amplitudes' function Log[x]


class Kind(NamedTuple):
    """A kind of family, and inputs that suit it."""

    spec: str
    symbols: tuple[str, ...]
    top: str  # the first family's top-sector integral
    integrals: tuple[str, ...]
    numerator: tuple[str, dict[str, str]]  # and its expansion in integrals
    single: str  # an integral to prefer, in the top sector
    truncates: bool = True  # whether the power counting covers any of its sectors
    tops: tuple[str, ...] = ()  # of further families


def _two_point(name, loops, propagators, square="s", more=""):
    return (
        f"name: {name}\nloop_momenta: [{loops}]\nexternal_momenta: [p]\nkinematics: {{p^2: {square}}}\n"
        f"propagators: [{propagators}]\n{more}"
    )


_BOX = """name: F
loop_momenta: [l]
external_momenta: [p1, p2, p3, p4]
momentum_conservation: p4 = -p1-p2-p3
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, p4^2: 0, (p1+p2)^2: s, (p2+p3)^2: t}
propagators: [l^2, (l+p1)^2, (l+p1+p2)^2, (l-p4)^2]
"""
_SEVERAL = """external_momenta: [p]
kinematics: {p^2: s}
families:
  - {name: F, loop_momenta: [l], propagators: [l^2-m2, (l+p)^2]}
  - {name: H, loop_momenta: [l], propagators: [l^2-m2, (l+p)^2-m2]}
"""
_PENTAGON = """name: F
loop_momenta: [l]
external_momenta: [p1, p2, p3, p4, p5]
momentum_conservation: p5 = -p1-p2-p3-p4
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, p4^2: 0, p5^2: 0, (p1+p2)^2: s, (p2+p3)^2: t, (p3+p4)^2: 2*s,
  (p4+p5)^2: 5*t, (p5+p1)^2: 3*s}
propagators: [l^2, (l+p1)^2, (l+p1+p2)^2, (l+p1+p2+p3)^2, (l-p5)^2]
"""
_ON_BUBBLE = "2*l.p", {"F[1,0]": "1", "F[0,1]": "-1", "F[1,1]": "-s"}
_ON_BOX = "2*l.p1", {"F[1,0,1,1]": "1", "F[0,1,1,1]": "-1"}
_INTEGRAL = r"\b([A-Z]\w*)[\[(]([-\d,]+)[\])]"
KINDS = {
    "massive": Kind(
        _two_point("F", "l", "l^2-m2, (l+p)^2-m2"),
        ("s", "m2"),
        "F[1,1]",
        ("F[2,1]", "F[1,2]", "F[0,3]", "F[1,1]", "F[0,0]"),
        _ON_BUBBLE,
        "F[2,1]",
    ),
    "massless": Kind(
        _BOX,
        ("s", "t"),
        "F[1,1,1,1]",
        ("F[2,1,1,1]", "F[1,1,1,-1]", "F[1,0,1,0]"),
        _ON_BOX,
        "F[1,1,1,2]",
    ),
    "crossed": Kind(
        _BOX,
        ("s", "t"),
        "F[1,1,1,1]",
        ("Fx12[2,1,1,1]", "Fx123[1,1,1,1]", "F[1,2,1,1]", "Fx12[0,2,0,1]"),
        _ON_BOX,
        "F[1,1,1,2]",
    ),
    "five legs": Kind(
        _PENTAGON,
        ("s", "t"),
        "F[1,1,1,1,1]",
        ("F[1,1,1,1,1]", "F[2,1,1,1,1]", "F[1,1,1,1,-1]"),
        ("2*l.p1", {"F[1,0,1,1,1]": "1", "F[0,1,1,1,1]": "-1"}),
        "F[2,0,1,0,0]",
    ),
    "cut": Kind(
        _two_point("F", "l", "l^2-m2, (l+p)^2-m2", more="cut: [1, 2]\n"),
        ("s", "m2"),
        "F[1,1]",
        ("F[2,2]", "F[2,0]", "F[1,3]"),
        _ON_BUBBLE,
        "F[2,1]",
        False,
    ),
    "linear": Kind(
        _two_point("F", "l", "l^2-m2, 2*l.p+s", square="1"),
        ("s", "m2"),
        "F[1,1]",
        ("F[2,1]", "F[1,2]", "F[2,-2]"),
        ("2*l.p", {"F[1,0]": "1", "F[1,1]": "-s"}),
        "F[1,2]",
    ),
    "dependent": Kind(
        _two_point("F", "l", "l^2-m2, (l+p)^2, l^2"),
        ("s", "m2"),
        "F[1,1,1]",
        ("F[1,1,1]", "F[2,1,0]", "F[1,2,2]"),
        ("l^2", {"F[1,1,0]": "1"}),
        "F[2,1,0]",
    ),
    "related and Euclidean": Kind(
        _two_point(
            "F",
            "l",
            "l^2+m2, (l+p)^2+m2",
            more="metric: euclidean\nsector_relations: false\nrelations: ['F[2,0] - F[0,2]']\n",
        ),
        ("s", "m2"),
        "F[1,1]",
        ("F[2,1]", "F[1,2]", "F[0,3]"),
        _ON_BUBBLE,
        "F[2,1]",
    ),
    "retarded and conjugate": Kind(
        _two_point("F", "l", "l^2-m2, (l+p)^2-m2, (-l)^2", more="i0: {1: conjugate, 3: retarded}\n"),
        ("s", "m2"),
        "F[1,1,1]",
        ("F[1,1,1]", "F[2,1,0]", "F[0,2,1]", "F[0,2,0]"),
        ("l^2", {"F[1,1,0]": "1"}),
        "F[2,1,0]",
    ),
    "without i0": Kind(
        _two_point("F", "l", "l^2-m2, -2*l.p-s", square="1", more="cut: [1]\ni0: {2: none}\n"),
        ("s", "m2"),
        "F[1,1]",
        ("F[2,1]", "F[1,2]", "F[2,-2]"),
        ("2*l.p", {"F[1,0]": "-1", "F[1,1]": "-s"}),
        "F[1,2]",
        False,
    ),
    "mixed cuts": Kind(
        _two_point("F", "l, k", "l.p, k.p, l^2-m2, k^2-s, (l+k)^2-m2", square="1", more="cut: [1, 2]\n"),
        ("s", "m2"),
        "F[1,1,1,1,1]",
        ("F[1,1,1,1,2]", "F[3,1,0,1,1]", "F[2,2,1,1,1]"),
        ("l^2", {"F[1,1,0,1,1]": "1", "F[1,1,1,1,1]": "m2"}),
        "F[1,1,2,1,1]",
        False,
    ),
    "exponent": Kind(
        _two_point("F", "l", "l^2, (l+p)^2", more="exponents: {1: 1/3}\n"),
        ("s",),
        "F[1,1]",
        ("F[2,1]", "F[1,2]", "F[-1,2]", "F[1,0]"),
        _ON_BUBBLE,
        "F[2,1]",
        False,
    ),
    "several": Kind(
        _SEVERAL,
        ("s", "m2"),
        "F[1,1]",
        ("F[2,1]", "H[2,1]", "H[0,2]"),
        ("2*l.p", {"F[1,0]": "1", "F[0,1]": "-1", "F[1,1]": "-s-m2"}),
        "F[2,1]",
        tops=("H[1,1]",),
    ),
    "two loops": Kind(
        _two_point("F", "l, k", "l^2-m2, k^2-m2, (l+k+p)^2-m2", more="numerators: [l.p, k.p]\n"),
        ("s", "m2"),
        "F[1,1,1,0,0]",
        ("F[2,1,1,0,0]", "F[1,1,1,-1,-1]", "F[2,1,0,-2,0]"),
        ("l.p*k.p", {"F[1,1,1,-1,-1]": "1"}),
        "F[1,1,2,0,0]",
    ),
}


def number(value):
    return FIELD(QQ(int(value.numerator), int(value.denominator)))


def label_value(label):
    return FIELD(1 if label == "1" else Random(label).randrange(1, 10**9))


def evaluated(text, values):
    """A coefficient or a whole right side, in any format. `values` has those of the symbols."""
    text = re.sub(r"GLI\[(\w+),\{(.*?)\}\]", r"\1[\2]", " ".join(text.split()))
    text = re.sub(r"Log\[x\]|factor\w+", str(FACTOR), text)
    text = re.sub(_INTEGRAL, r"@\1[\2]@", text)
    parts = text.split("@")
    parts[::2] = [re.sub(r"(?<![\w^])\d+", r"FIELD(\g<0>)", x).replace("^", "**") for x in parts[::2]]
    parts[1::2] = [f"label_value({label!r})" for label in parts[1::2]]
    names = {"FIELD": FIELD, "label_value": label_value, "num": lambda x: x, "den": lambda x: 1 / x}
    return eval("".join(parts) or "FIELD(0)", {"__builtins__": {}, "D": values["d"]} | names | values)


def in_order(sides):
    """Right sides as text, each with those of the later rules put in."""
    done = {}
    for key, text in reversed(sides.items()):
        text = re.sub(r"GLI\[(\w+),\{(.*?)\}\]", r"\1[\2]", text) or "0"
        done[key] = re.sub(_INTEGRAL, lambda x: f"({done.get(f'{x[1]}[{x[2]}]', x[0])})", text)
    return done


def series(value, last):
    """The Laurent polynomial through eps^last."""
    above, below = (
        fmpq_poly([fmpq(int(x.numerator), int(x.denominator)) for x in reversed(each.to_dense())])
        for each in (value.numer, value.denom)
    )
    pole, total = next(k for k, x in enumerate(below.coeffs()) if x), FIELD(0)
    below = below.right_shift(pole)
    for power in range(-pole, last + 1):
        term = above[0] / below[0]
        total += number(term) * EPS**power
        above = (above - term * below).right_shift(1)
    return total


def residue(value, prime=PRIME):
    above, below = value.numer.LC, value.denom.LC
    assert value.numer.is_ground and value.denom.is_ground
    return (
        int(above.numerator * below.denominator)
        * pow(int(above.denominator * below.numerator), -1, prime)
        % prime
    )


def indices(label):
    return [int(x) for x in label[label.index("[") + 1 : -1].split(",")]


def line_count(label):
    return sum(index > 0 for index in indices(label))


def complexity(label):
    return line_count(label), -sum(index for index in indices(label) if index < 0)


def top_range(top, rank, dots):
    """The top sector's integrals, as --rank and --dots name them."""
    ranges = [range(1, dots + 2) if index else range(-rank, 1) for index in indices(top)]
    return [
        f"{top[: top.index('[')]}[{','.join(map(str, each))}]"
        for each in product(*ranges)
        if sum(x - 1 for x in each if x > 0) <= dots and -sum(x for x in each if x < 0) <= rank
    ]


@cache
def plain(command, spec, *arguments):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "spec.yaml").write_text(spec)
        return ibpred(command, path, *arguments, "--format", "json", "-j1").json


def added(total, factor, row):
    for master, x in row.items():
        total[master] = total.get(master, 0) + factor * x
    return {master: x for master, x in total.items() if x}


def substituted(row, master, meaning):
    row = dict(row)
    return added(row, row.pop(master, 0), meaning)


def written_text(path, outcome):
    if path is None:
        return outcome.out
    return gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()


def stated_keys(text):
    """The conditions in a comment for Mathematica."""
    found = re.search(r"\(\* ibpred: (.*) \*\)", text)
    return json.loads(found[1]) if found else {}


def right_sides(text, format):
    """Each rule's key, and its right side as text."""
    if format == "json":
        rules = json.loads(text)["rules"]
        return {key: "+".join(f"{x}*({c})" for x, c in terms.items()) for key, terms in rules.items()}
    if format == "fire":
        *rules, labels = re.split(r"\n    \},\n    \{\n", text)
        problems = {str(n): name for name, n in stated_keys(text).get("problems", {"F": 1}).items()}
        names = {n: f"{problems[k]}[{x}]" for n, k, x in re.findall(r"\{(\d+),\{(\d+),\{(.*?)\}\}\}", labels)}
        found = re.findall(r"\{(\d+),\s+\{(.*?)\n {12}\}", rules[0], re.DOTALL)
        return {
            names[n]: "+".join(f"{names[x]}*({c})" for x, c in re.findall(r'\{(\d+),"(.*?)"\}', terms))
            for n, terms in found
        }
    if format == "form":
        keys = dict(
            re.findall(
                r"^\* (\w+\(\d+\)) is the (?:sum|top-sector integral of F with) (\S+)", text, re.MULTILINE
            )
        )
        body = re.sub(r"(?m)^\*.*", "", text)
        rules = re.findall(r"^(?:id|also) (\S+) =(.*?);", body, re.DOTALL | re.MULTILINE)
        return {keys.get(key, key.replace("(", "[").replace(")", "]")): right for key, right in rules}
    if format == "text":
        body = re.sub(r"(?m)^ *#.*\n?|  \+ O\(eps\)\n", "", text)
        rules = re.findall(r"^(?:\S+ with )?(\S+)(?: inserted)? =(.*?)\n\n", body, re.DOTALL | re.MULTILINE)
        return dict(rules)
    body = re.sub(r"\(\*.*?\*\)", "", text, flags=re.DOTALL).strip()[1:-1]
    rules = (rule.split("->") for rule in body.split(",\n") if rule.strip())
    return {
        re.sub(r"GLI\[(\w+),\{(.*?)\}\]", r"\1[\2]", key.strip().strip('"')): right for key, right in rules
    }

"""Reading ibpred's tables back without its own readers, to compare them by value."""

import re
from fractions import Fraction

BUBBLE = """\
name: bub
loop_momenta: [l]
external_momenta: [p]
kinematics: {p^2: s}
propagators: [l^2, (l+p)^2]
"""

MASSIVE_BUBBLE = BUBBLE.replace("[l^2,", "[l^2 - m^2,")


def value(text, **values):
    """An expression in the plain syntax, or in FORM's, by Python's rules of precedence."""
    code = re.sub(r"(?<![\w^])\d+", r"Fraction(\g<0>)", text).replace("^", "**")
    helpers = {"Fraction": Fraction, "num": lambda x: x, "den": lambda x: 1 / x}
    exact = {name: x if callable(x) else Fraction(x) for name, x in values.items()}
    return eval(f"({code})", {"__builtins__": {}} | helpers | exact)


def json_values(table, **values):
    rules = table["rules"].items()
    return {key: {master: value(x, **values) for master, x in terms.items()} for key, terms in rules}


def mathematica_values(text, **values):
    """Of our layout or Kira's."""
    body = re.sub(r"\(\*.*?\*\)", "", text, flags=re.DOTALL).strip()
    assert body[0] + body[-1] == "{}"
    rules = (rule.split("->") for rule in body[1:-1].split(",\n") if rule.strip())
    return {key.strip(): _terms(r"(\w+\[.*?\])\*(\(.*\))", terms, values) for key, terms in rules}


def form_values(text, statement="id", **values):
    """With square brackets in the keys, to compare with the other formats."""
    body = "\n".join(line for line in text.splitlines() if not line.startswith("*"))
    brackets = str.maketrans("()", "[]")
    table = {}
    for key, terms in re.findall(rf"^{statement} (\S+) =(.*?);", body, flags=re.DOTALL | re.MULTILINE):
        found = _terms(r"(\w+\(.*?\))\*(\(.*\))", terms, values)
        table[key.translate(brackets)] = {master.translate(brackets): x for master, x in found.items()}
    return table


def _terms(pattern, text, values):
    terms = {master: value(x, **values) for master, x in re.findall(pattern, text)}
    assert terms or text.replace("+", "").strip() == "0"
    return terms


BUBBLE_WITH_ROOT = {
    "name": "B",
    "loop_momenta": ["k"],
    "external_momenta": ["p"],
    "kinematics": {"p^2": "s"},
    "propagators": ["k^2 - m2", "(k+p)^2 - m2"],
    "roots": {"r": "s*(s-4*m2)"},
}

"""All pairs of options, kinds of family and formats of `diffeq`.

The written masters J are T I, where `reduce` gives T and the I obey the plain analytic system dI = A I. So
the written matrices B must satisfy dT + T A = B T. That is tested with 150 digits, and with principal roots.
The variable PAIRS_SEED picks another covering.
"""

import gzip
import os
import re
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from endtoend import spec
from mpmath import mp
from pairs import case_id, covering, option_names
from running import ibpred as command
from written_equations import FILE_READERS, FOLDER_READERS, Head, value

import ibpred

PRIME = 2**61 - 1
POINTS = [{"s": -1, "t": 2, "d": Fraction(37, 7)}, {"s": Fraction(-49, 4), "t": 2, "d": Fraction(2, 11)}]
ROOTS = {"r": "s*(s-4*t)", "q": "-s"}
NEGATIVE_ROOTS = [{"r": -3, "q": -1}, {"r": Fraction(-63, 4), "q": Fraction(-7, 2)}]
ENDINGS = {"json": ".json", "text": ".txt", "mathematica": ".m"}


class Kind(NamedTuple):
    """Each has the invariants s and t, and three bases. The canonical one has the letters."""

    spec: str
    integrals: str
    sums: str
    canonical: str
    letters: str


def bubble(*propagators, **more):
    return spec("k", "p", {"p^2": "s"}, propagators, **more)


BOX = spec(
    "k",
    "p1 p2 p3 p4",
    {"p1^2": 0, "p2^2": 0, "p3^2": 0, "p4^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t"},
    ["k^2", "(k+p1)^2", "(k+p1+p2)^2", "(k-p4)^2"],
    momentum_conservation="p4 = -p1-p2-p3",
)
TWO_BUBBLES = """
external_momenta: [p]
kinematics: {p^2: s}
families:
  - {name: f, loop_momenta: [k], propagators: [k^2 - t, (k+p)^2]}
  - {name: g, loop_momenta: [k], propagators: [k^2, (k+p)^2 - t]}
  - {name: h, loop_momenta: [k], propagators: [k^2, (k+p)^2]}
"""
KINDS = {
    "massless": Kind(
        BOX,
        "f[2,1,1,1]; f[2,0,1,0]",
        "s f[1,1,1,1]/(1+eps) + f[2,0,1,0]/t; (d-3) f[0,1,0,1]",
        "eps^2 s t f[1,1,1,1]; eps s f[2,0,1,0]; eps t f[0,2,0,1]",
        "s; t; s+t",
    ),
    "massive": Kind(
        bubble("k^2-t", "(k+p)^2"),
        "f[2,1]",
        "eps^2 f[1,0]; s f[1,1] + f[1,0]; t f[2,0]",
        "eps f[2,0]; eps s f[2,1]",
        "t; s-t; s; s*t",
    ),
    "cut": Kind(
        bubble("k^2-t", "(k+p)^2", cut=[1, 2]), "f[2,1]", "(s + eps t) f[1,1]", "s/(s-t) f[1,1]", "s; s-t"
    ),
    "linear": Kind(bubble("k^2", "2*k.p + t"), "f[1,2]", "f[1,1]/(1-eps) + t f[1,2]", "s/t f[1,1]", "s; t"),
    "conjugate": Kind(
        bubble("k^2", "2*k.p + t", i0={1: "conjugate", 2: "retarded"}),
        "f[1,2]",
        "f[1,1]/(1-eps) + t f[1,2]",
        "s/t f[1,1]",
        "s; t",
    ),
    "exponent": Kind(
        bubble("k^2", "2*k.p + t") + "exponents: {1: 2-d/2}\n",
        "f[1,2]",
        "f[0,1]/(1-eps) + t f[1,2]",
        "s/t f[1,1]",
        "s; t",
    ),
    "crossed": Kind(
        BOX,
        "fx123[2,0,1,0]",
        "s f[1,1,1,1] + fx123[2,0,1,0]",
        "eps s f[2,0,1,0]; eps t fx123[2,0,1,0]; eps^2 s t f[1,1,1,1]; eps t f[0,2,0,1]",
        "s; t; s+t",
    ),
    "several": Kind(
        TWO_BUBBLES,
        "g[1,2]; f[2,0]",
        "f[2,1] + h[2,1]; s g[0,1]",
        "eps f[2,0]; eps s f[2,1]; eps s h[2,1]; eps g[0,2]; eps s g[1,2]",
        "s; t; s-t",
    ),
    "roots": Kind(
        bubble("k^2-t", "(k+p)^2-t", roots=ROOTS),
        "f[2,1]",
        "q f[1,0]; (1+r+q) f[1,1] + f[1,0]/(s+r)",
        "eps r (f[2,1] + f[1,2]); eps f[2,0]; eps f[0,2]",
        "t; s-4*t; (r-s)/(r+s)",
    ),
}
FLAG = [False, True]
CHOICES = {
    "kind": list(KINDS),
    "integrals": [None, "top", "low"],
    "--format": [*FILE_READERS, *FOLDER_READERS],
    "--output": ["new", "used", "by ending", "packed", "none"],
    "--variable": ["", "s", "t s"],
    "--letters": FLAG,
    "--prefer": [None, "integrals", "sums", "canonical"],
    "--family": [None, "f"],
    "--maximal-cut": FLAG,
    "--no-symmetries": FLAG,
    "--at": ["", "t", "d", "s t", "s t d"],
    "--prime": [None, PRIME],
    "--points": FLAG,
    "--eps": FLAG,
    "--d0": [None, 6],
    "--substitute": [None, "u=2*s"],
    "--basis": [None, "compact"],
    "--apart": FLAG,
    "--order": [None, 1],
    "--jobs": [1, 2],
    "--work-dir": FLAG,
    "--scheduler": [None],  # starting a cluster takes longer than all the rest
    "--seed": [None, 7],
    "--quiet": FLAG,
    "--verbose": FLAG,
}


def completed(case):
    """With what an option needs, where the case leaves that open."""
    case = dict(case)
    if not case["--prefer"] and (case["--letters"] or case["kind"] == "crossed"):
        case["--prefer"] = "canonical" if case["--letters"] else "integrals"
    if case["--prime"] and not (case["--at"] or case["--points"]):
        case["--at"] = "s t d"
    return case


def has_meaning(case):
    case = completed(case)
    format, at, letters = case["--format"], case["--at"].split(), case["--letters"]
    free = set((case["--variable"] or "s t").split()) - set(at)
    several = case["kind"] == "crossed" or (case["kind"] == "several" and not case["--family"])
    faults = [
        case["--order"] and format != "diffexp",
        case["--points"] and (format != "json" or letters or len(at) == 3),
        case["--prime"] and not (case["--points"] or len(at) == 3),
        letters and (case["--prefer"] != "canonical" or "d" in at or not free),
        letters and format in ("fuchsia", "line"),
        format in FOLDER_READERS and ("d" in at or not free or case["--output"] == "none"),
        format in ("diffexp", "line") and len(free) + len(at) < 2,
        letters and case["--d0"],  # the bases are canonical near four dimensions
        format == "line"
        and (case["--eps"] or case["--d0"] or several or case["--prefer"] in ("sums", "canonical")),
    ]
    return not any(faults)


MEANINGFUL, MEANINGLESS = covering(CHOICES, has_meaning, int(os.environ.get("PAIRS_SEED", 0)))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Has the specs, and one --work-dir for all cases."""
    folder = tmp_path_factory.mktemp("pairs")
    for name, kind in KINDS.items():
        (folder / f"{name}.yaml").write_text(kind.spec)
        (folder / f"{name}_in_u.yaml").write_text(re.sub(r"\bs\b", "u/2", kind.spec))
    return folder


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with mp.workdps(150):
        yield


def given_values(case):
    """What --at gives, and what each of --points gives. Roots are given with their invariants."""
    points = [
        x | roots if case["kind"] == "roots" else x for x, roots in zip(POINTS, NEGATIVE_ROOTS, strict=True)
    ]
    names = case["--at"].split() + (list(ROOTS) if "s" in case["--at"] else [])
    at = {name: x for name, x in points[0].items() if name in names}
    rest = [{name: x for name, x in point.items() if name not in at} or at for point in points]
    return at, rest if case["--points"] else []


def as_option(values):
    return ",".join(f"{name}={x}" for name, x in values.items())


def named_integral(case):
    """One of the top sector; or of a subsector, where the kind has one that survives."""
    top, low = {"massless": ("f[1,1,2,1]", "f[1,0,1,-1]"), "crossed": ("f[1,2,1,1]", "fx123[1,0,2,0]")}.get(
        case["kind"], ("f[2,2]", "f[3,0]" if case["kind"] in ("massive", "several", "roots") else "f[1,3]")
    )
    return top if case["integrals"] == "top" or case["--maximal-cut"] else low


def run(case, shared):
    """The outcome, and the path of the result."""
    kind, format, (at, points) = KINDS[case["kind"]], case["--format"], given_values(case)
    arguments = [x for x in ("--maximal-cut", "--no-symmetries", "--eps", "--apart") if case[x]]
    arguments += [x for x in ("--quiet", "--verbose") if case[x]]
    for option in ("--family", "--basis", "--prime", "--order", "--d0", "--substitute", "--jobs", "--seed"):
        arguments += [option, case[option]] if case[option] else []
    arguments += [x for name in case["--variable"].split() for x in ("--variable", name)]
    arguments += [named_integral(case)] if case["integrals"] else []
    arguments += ["--at", as_option(at)] if at else []
    arguments += ["--work-dir", shared / "work"] if case["--work-dir"] else []
    files = {
        "--prefer": case["--prefer"] and "{" + getattr(kind, case["--prefer"]).replace(";", ",") + "}",
        "--letters": case["--letters"]
        and "\n".join(f"W{k} = {x}" for k, x in enumerate(kind.letters.split(";"))),
        "--points": "\n".join(map(as_option, points)),
    }
    for option in filter(files.get, files):
        Path(option[2:]).write_text(files[option])
        arguments += [option, option[2:]]
    output, path = case["--output"], "out"
    if format in ENDINGS and output in ("by ending", "packed"):
        path += ENDINGS[format] + (".gz" if output == "packed" else "")
    else:
        arguments += ["--format", format]
    family = shared / f"{case['kind']}.yaml"
    given = shared / f"{case['kind']}_in_u.yaml" if case["--substitute"] else family
    if output == "used":
        assert command("diffeq", family, "--family", "f", "-j", 1, "--format", format, "-o", path).status == 0
    return command("diffeq", given, *arguments, *([] if output == "none" else ["-o", path])), Path(path)


def systems(case, shared):
    outcome, path = run(case, shared)
    assert outcome.status == 0, outcome.err
    return read(case, path, outcome.out)


def read(case, path, printed=""):
    format = case["--format"]
    if format in FOLDER_READERS:
        return [FOLDER_READERS[format]({each.name: each.read_text() for each in path.iterdir()})]
    data = printed.encode() if case["--output"] == "none" else path.read_bytes()
    text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
    return list(map(FILE_READERS[format], text.splitlines() if case["--points"] else [text]))


@cache
def plain_system(family):
    return ibpred.diffeq(family, jobs=1)


@cache
def rule(family, integral):
    return ibpred.reduce(family, integral, jobs=1).rules[integral]


def number(x):
    return mp.mpf(x.numerator) / x.denominator


class Place:
    """A point, near which the written formulas and the plain system are evaluated."""

    def __init__(self, case, family, given):
        self.family, self.given, self.plain = family, given, plain_system(family)
        self.d0 = case["--d0"] or 4
        # DiffExp's matrices may be a truncated series, which shows at a small eps.
        small_eps = {"d": self.d0 - Fraction(2, 10**15)} if case["--format"] == "diffexp" else {}
        self.values = {name: number(x) for name, x in (POINTS[0] | small_eps | given).items()}
        self.masters = [x for x in self.plain.masters if not case["--maximal-cut"] or "0" not in x]

    def names(self, **steps):
        names = {name: x + steps.get(name, 0) for name, x in self.values.items()}
        names["eps"] = (self.d0 - names["d"]) / 2
        for root, square in ROOTS.items():
            names[root] = mp.sqrt(value(square, names)) * (-1 if root in self.given else 1)
        return names

    def derivative(self, function, variable):
        step = mp.mpf(10) ** -50
        return (
            (function(self.names(**{variable: step})) - function(self.names(**{variable: -step}))) / step / 2
        )

    def rows(self, formulas, names):
        """The sums of integrals, in the plain masters."""

        def head(family):
            def reduced(indices):
                terms = rule(self.family, f"{family}[{','.join(str(int(x)) for x in indices)}]")
                return mp.matrix([[value(terms.get(x, "0"), names) for x in self.masters]])

            return Head(reduced)

        heads = {family: head(family) for family in ("f", "g", "h", "fx123")}
        return mp.matrix([value(x, names | heads).tolist()[0] for x in formulas])

    def plain_matrix(self, variable):
        rows, names = self.plain.derivatives[variable], self.names()
        return mp.matrix(
            [[value(rows.get(i, {}).get(j, "0"), names) for j in self.masters] for i in self.masters]
        )

    def written_matrix(self, written, variable, hidden):
        """The `hidden` names must not occur."""

        def matrix(text, names):
            letters = {name: value(x, names) for name, x in written.letters.items()}
            return mp.matrix(value(text, {x: y for x, y in (names | letters).items() if x not in hidden}))

        if None in written.matrices:
            return self.derivative(lambda names: matrix(written.matrices[None], names), variable)
        return matrix(written.matrices[variable], self.names())


def check_equations(case, written, place):
    format, given, letters = case["--format"], place.given, case["--letters"]
    variables = (case["--variable"] or "s t").split()
    variables = [x for x in variables if x not in given or not (letters or format in FOLDER_READERS)]
    assert set(written.matrices) == ({None} if letters else set(variables))
    in_eps = letters or case["--eps"] or format in ("mathematica", "fuchsia", "diffexp")
    hidden = {*given, "d" if in_eps else "eps", *(["eps"] if "d" in given else [])}
    hidden |= set() if format in ("text", "json") else set(ROOTS)
    if "d" not in given and not letters:
        assert (f"d = {place.d0} - 2*eps" in written.remarks) == bool(in_eps or case["--d0"])
    truncation = re.search(r"O\(eps\^(\d+)\)", written.remarks)
    assert not truncation or int(truncation[1]) == 1 + (case["--order"] or 4)
    error = place.names()["eps"] ** int(truncation[1]) * 10**5 if truncation else mp.mpf(10) ** -85
    change = place.rows(written.masters, place.names())
    for x in variables:
        slope = place.derivative(lambda names: place.rows(written.masters, names), x)
        rest = slope + change * place.plain_matrix(x) - place.written_matrix(written, x, hidden) * change
        for j in range(change.cols):
            assert mp.norm(rest[:, j]) <= error * mp.norm(change[:, j])


def check_masters(case, written, place):
    """They are as many as `masters` finds, and the preferred ones are among them or said to be left out.

    If an integral is named, they only have to span it.
    """
    if case["integrals"]:
        found = place.rows(written.masters, place.names())
        named = place.rows([named_integral(case)], place.names())
        gram = found * found.H + mp.eye(found.rows) * mp.mpf(10) ** -135  # without symmetries some are equal
        assert mp.norm(named - named * found.H * gram**-1 * found) < 1e-10 * mp.norm(named)
        return
    symmetries, cut = not case["--no-symmetries"], case["--maximal-cut"]
    count = len(
        ibpred.masters(place.family, family=case["--family"], maximal_cut=cut, symmetries=symmetries).masters
    )
    assert len(written.masters) == count + (case["kind"] == "crossed" and not symmetries and not cut)
    if not case["--prefer"] or case["--format"] == "diffexp":  # that adds powers of eps, and chooses signs
        return
    left_out = "".join(re.findall("left out.*", written.remarks))
    found = place.rows(written.masters, place.names())
    for k, wish in enumerate(getattr(KINDS[case["kind"]], case["--prefer"]).split("; "), 1):
        label = wish if case["--prefer"] == "integrals" else f"BASISLC[{k}]"
        if label not in left_out and not (case["--family"] and re.search(r"[gh]\[", wish)):
            row = place.rows([re.sub(r"(?<=[\w)]) (?=[\w(])", "*", wish)], place.names())
            assert min(mp.norm(found[i, :] - row) for i in range(found.rows)) < 1e-85


def check_remarks(case, written, given):
    assert ("maximal cut" in written.remarks) == case["--maximal-cut"]
    assert ("Without symmetries" in written.remarks) == case["--no-symmetries"]
    assert (f"Modulo {PRIME}" in written.remarks) == bool(case["--prime"])
    assert ("At fixed t." in written.remarks) == (case["--variable"] == "s" and "t" not in given)
    assert dict(re.findall(r"(\w) = (-?[\d/]+)(?=[,.])", written.remarks)) == {
        x: str(y) for x, y in given.items()
    }


def residues(text):
    numbers = map(Fraction, re.findall(r"-?\d+(?:/\d+)?", text))
    return [x.numerator * pow(x.denominator, -1, PRIME) % PRIME for x in numbers]


def test_every_option_is_listed():
    assert option_names("diffeq") == CHOICES.keys() - {"kind", "integrals"}


@pytest.mark.parametrize("case", MEANINGFUL, ids=lambda case: case_id(case, CHOICES))
def test_the_written_equations_hold(case, shared):
    case = completed(case)
    (at, points), found = given_values(case), systems(case, shared)
    exact = systems(case | {"--prime": None}, shared) if case["--prime"] else found
    for point, written, plain in zip(points or [{}], found, exact, strict=True):
        place = Place(case, shared / f"{case['kind']}.yaml", at | point)
        check_remarks(case, written, place.given)
        check_masters(case, written, place)
        check_equations(case, plain, place)
        if case["--prime"]:
            for name, matrix in plain.matrices.items():
                assert residues(written.matrices[name]) == residues(matrix)


@pytest.mark.parametrize("case", MEANINGLESS, ids=lambda case: case_id(case, CHOICES))
def test_a_pair_without_meaning_is_refused(case, shared):
    outcome, path = run(completed(case), shared)
    is_not_canonical = case["--letters"] and (case["--prefer"] in ("integrals", "sums") or case["--d0"])
    assert (outcome.status, outcome.out, path.exists()) == (1 if is_not_canonical else 2, "", False)


@pytest.mark.parametrize(
    "options, right, wrong",
    [
        ({"--format": "mathematica", "--at": "s t"}, "(-Sqrt", "(Sqrt"),
        ({"--format": "mathematica", "--letters": True}, "s-4*t, ", "s+4*t, "),
        ({"--format": "diffexp", "--prefer": "sums"}, "O(eps^5)", ""),
    ],
)
def test_a_planted_fault_is_found(options, right, wrong, shared):
    case = completed(
        {name: values[0] for name, values in CHOICES.items()}
        | {"kind": "massless" if options["--format"] == "diffexp" else "roots", "--prefer": "canonical"}
        | options
    )
    _, path = run(case, shared)
    place = Place(case, shared / f"{case['kind']}.yaml", given_values(case)[0])
    check_equations(case, read(case, path)[0], place)
    file = path / "masters.m" if path.is_dir() else path
    file.write_text(file.read_text().replace(right, wrong))
    with pytest.raises(AssertionError):
        check_equations(case, read(case, path)[0], place)

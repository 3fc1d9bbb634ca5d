"""Every pair of options, kinds of family and formats of `reduce`, `masters` and the sampler.

What is written is held against the same result got in separate steps. IBPRED_PAIRS_SEED picks other cases.
"""

import json
import os
import re
import warnings
from fractions import Fraction
from pathlib import Path

import numpy
import pytest
from pairs import case_id, covering, option_names
from running import ibpred
from separate_steps import (
    EPS,
    KINDS,
    PRIME,
    added,
    complexity,
    evaluated,
    in_order,
    label_value,
    line_count,
    number,
    plain,
    residue,
    right_sides,
    series,
    stated_keys,
    substituted,
    top_range,
    written_text,
)
from sympy import QQ

import ibpred as library
from ibpred.api.inputs import load
from ibpred.api.plan import Options
from ibpred.formats.inline import Inline
from ibpred.formats.integrals import Integrals

SEED = int(os.environ.get("IBPRED_PAIRS_SEED", "0"))
POINTS = [
    {"s": Fraction(-7, 3), "t": Fraction(11), "m2": Fraction(5, 2), "g": Fraction(3), "d": Fraction(41, 11)},
    {"s": Fraction(13), "t": Fraction(-2, 7), "m2": Fraction(19), "g": Fraction(-5), "d": Fraction(71, 13)},
]
AMPLITUDE = ["(d-5)*s", "g/(d-4)", "g^2*Log[x]*(s+1)"]  # multiply a kind's first integrals

FLAG = [False, True]
SHARED = {
    "kind": list(KINDS),
    "--family": [None, "F"],
    "--prefer": [None, "single", "sum"],
    "--maximal-cut": FLAG,
    "--truncate-eps": FLAG,
    "--no-symmetries": FLAG,
    "--algorithm": [None, "I", "III"],
    "--at": [None, "one", "kinematics", "d", "all"],
    "--prime": [None, PRIME],
    "--d0": [None, 5],  # in which no kind has an identity up to O(eps)
    "--substitute": [None, "u=2*s"],
    "--basis": [None, "compact"],
    "--jobs": [1, 2],
    "--work-dir": [None, "work"],
    "--scheduler": FLAG,
    "--seed": [None, 5],
}
SUMS = {
    "integrals": [True, False],
    "--targets": FLAG,
    "--rank": [None, 1],
    "--dots": [None, 1],
    "--numerator": FLAG,
    "--amplitude": [None, "indices", "integrands", "counterterms", "propagators"],
    "--eps": FLAG,
    "--apart": FLAG,
    "--series": [None, 1, -1],
    "--shift": [None, 2, -2],
    "--steps": FLAG,
    "--verify": FLAG,
}
WRITING = {"--output": [None, "out", "out.gz"], "--quiet": FLAG, "--verbose": FLAG}
TEXTS = ["json", "text", "mathematica", "form", "kira"]
REDUCE = SHARED | SUMS | WRITING | {"--points": FLAG, "--format": [*TEXTS, "fire", "feyncalc", "npz", "npy"]}
MASTERS = SHARED | WRITING | {"--draw": [None, "sheet.svg"], "--format": TEXTS}
SAMPLER = SHARED | SUMS


def test_every_option_is_listed():
    for command, choices in ("reduce", REDUCE), ("masters", MASTERS):
        assert option_names(command) == {name for name in choices if name.startswith("--")}
    assert Options.__annotations__.keys() == set(map(keyword, SAMPLER)) - {"kind", "integrals", "at"}


def keyword(option):
    special = {"--no-symmetries": "symmetries", "--numerator": "numerators", "--amplitude": "amplitudes"}
    return special.get(option, option.lstrip("-").replace("-", "_"))


def fixed_by_at(case):
    symbols = KINDS[case["kind"]].symbols
    return {None: (), "one": symbols[:1], "kinematics": symbols, "d": ("d",), "all": (*symbols, "d")}[
        case["--at"]
    ]


def left_free(case):
    dimension = ("d",) if case.get("--series") is None else ()
    return [name for name in (*dimension, *KINDS[case["kind"]].symbols) if name not in fixed_by_at(case)]


def basis_has_meaning(case):
    only_linear = case["kind"] == "linear" and case["--maximal-cut"]
    return (KINDS[case["kind"]].truncates and not only_linear) or not case["--truncate-eps"]


def sums_have_meaning(case):
    targets = ("integrals", "--targets", "--rank", "--dots", "--numerator", "--amplitude")
    return (
        basis_has_meaning(case)
        and any(map(case.get, targets))
        and not (case["--amplitude"] == "counterterms" and (case["--maximal-cut"] or case["--steps"]))
        and not (
            case["--steps"] and (case["--shift"] or case["--truncate-eps"] or case["--series"] is not None)
        )
        and not (case["--series"] is not None and "d" in fixed_by_at(case))
        and not (case["--verify"] and case["--series"] is not None and (case["--shift"] or 0) > 0)
    )


def reduce_has_meaning(case):
    format, free = case["--format"], left_free(case)
    if format in ("npz", "npy") and not (case["--points"] and case["--prime"] and case["--output"] == "out"):
        return False
    if case["--steps"] and format in ("npz", "npy", "fire"):
        return False
    if case["--points"] and (format not in ("json", "npz", "npy") or not free):
        return False
    if format == "fire":
        plain_only = ("--numerator", "--amplitude", "--truncate-eps", "--shift")
        if any(map(case.get, plain_only)) or case["--prefer"] == "sum":
            return False
    return sums_have_meaning(case) and not (case["--prime"] and free and not case["--points"])


def masters_has_meaning(case):
    return basis_has_meaning(case)


def sampler_has_meaning(case):
    return sums_have_meaning(case) and bool(left_free(case)) and not case["--steps"]


def as_propagators(name, spec):
    """A text for the integral in another routing, and the integral that `families` takes that for.

    It keeps its indices if it is no single integral of the spec then, as with a retarded line.
    """
    reader = Integrals(load(Inline("spec", spec)).families)
    integral = reader.one(name)
    family = reader.family(integral.family)
    factors = [
        f"cutprop[{('-l', 'l+p')[j]},m2]^{k}" if family.cut >> j & 1 else f"GFAD[{{{line.text},{k}}}]"
        for j, (line, k) in enumerate(zip(family.denominators, integral.indices, strict=True))
        if k
    ]
    text = re.sub(r"\bl\b", f"({family.kinematics.basis[0]}-l)", "*".join(factors))
    if not factors or family.i0 or family.exponents or len(family.loop_momenta) > 1:
        return name, name
    with warnings.catch_warnings(action="ignore"):
        found = library.families(spec, Inline("term", text))
    terms = [
        term for own in found.integrands.values() for piece in own for term in piece["integrals"].items()
    ]
    is_single = len(found.families) == spec.count("propagators") and [x for _, x in terms] == ["1"]
    return (text, terms[0][0]) if is_single else (name, name)


class Job:
    """A case's files and arguments, and its result in separate steps."""

    def __init__(self, case, request):
        self.case, self.kind = case, (kind := KINDS[case["kind"]])
        self.d0 = case["--d0"] or 4
        self.spec = re.sub(r"  - \{name: H.*\n", "", kind.spec) if case["--family"] else kind.spec
        self.integrals = [x for x in kind.integrals if not (case["--family"] and x.startswith("H"))]
        self.basis = {"single": {kind.single: "1"}, "sum": {kind.single: "s", kind.top: "d-7"}}.get(
            case["--prefer"]
        )
        if case["--prefer"] == "sum" and line_count(kind.single) < line_count(kind.top):
            self.basis = {kind.single: "s"}
        self.amplitude = dict(zip(self.integrals, AMPLITUDE, strict=False))
        self.symmetries = ["--no-symmetries"] if case["--no-symmetries"] else []
        Path("spec.yaml").write_text(
            re.sub(r"\bs\b", "u/2", kind.spec) if case["--substitute"] else kind.spec
        )
        Path("plain.yaml").write_text(kind.spec)
        Path("list").write_text("\n".join(self.integrals[-3:]))
        written = [f"{c}*{x}" for x, c in self.amplitude.items()]
        self.parts = [{x: c} for x, c in self.amplitude.items()]  # each has factors of its own
        if case.get("--amplitude") == "integrands":
            written.append(f"g^3*({kind.numerator[0]})*dim[0,{kind.top}]")
            self.parts.append({x: f"g^3*({c})" for x, c in kind.numerator[1].items()})
        if case.get("--amplitude") == "counterterms":
            written.append("(d-7)/(d-4)*s")
            self.parts.append({"1": "(d-7)/(d-4)*s"})
        if case.get("--amplitude") == "propagators":
            terms = [(c, *as_propagators(x, self.spec)) for x, c in self.amplitude.items()]
            written, self.parts = [f"{c}*{text}" for c, text, _ in terms], [{x: c} for c, _, x in terms]
        Path("amp.m").write_text(f"amp = {' + '.join(written)};")
        Path("basis").write_text(
            "\n".join(f"{x}*({c})" for x, c in (self.basis or {}).items()).replace("*(1)", "")
        )
        self.at = {name: POINTS[0][name] for name in fixed_by_at(case)}
        self.points = [point | self.at for point in POINTS]
        Path("points").write_text(
            "\n".join(as_text({x: each[x] for x in left_free(case)}) for each in POINTS)
        )
        given = {
            "--prefer": "basis",
            "--targets": "list",
            "--amplitude": "amp.m",
            "--points": "points",
            "--numerator": kind.numerator[0],
            "--at": as_text(self.at),
            "--scheduler": case["--scheduler"] and request.getfixturevalue("scheduler"),
        }
        self.options = {x: given.get(x, value) for x, value in case.items() if x.startswith("--") and value}
        self.crossed_copies = []
        self.named = self.integrals[:2] if case.get("integrals") else []

    def run(self, command, **changed):
        options = (self.options | changed).items()
        words = [x if value is True else f"{x}={value}" for x, value in options]
        outcome = ibpred(command, "spec.yaml", *self.named, *words)
        assert not (self.case["--quiet"] and outcome.err and not outcome.status)
        return outcome

    def note_masters(self, text):
        """The crossings of a preferred integral may be masters too."""
        if self.case["--prefer"] == "single":
            own = self.kind.single[2:-1]
            found = re.findall(rf"(Fx\w+)[\[(,{{]+{own}[\])}}]", text)
            self.crossed_copies = [f"{name}[{own}]" for name in sorted(set(found))]

    def sums(self):
        case, tops = self.case, [self.kind.top, *(() if self.case["--family"] else self.kind.tops)]
        listed = [*self.named, *(self.integrals[-3:] if case["--targets"] else ())]
        if case["--rank"] or case["--dots"]:
            listed += [x for top in tops for x in top_range(top, case["--rank"] or 0, case["--dots"] or 0)]
        sums = {each: {each: "1"} for each in listed}
        sums |= dict([self.kind.numerator]) if case["--numerator"] else {}
        return sums | (
            {"amp": {x for part in self.parts for x in part} - {"1"}} if case["--amplitude"] else {}
        )

    def rows(self, integrals, values, *options):
        """From a table that has no other option, on the maximal cut if the case is."""
        crossed = [x for x in self.integrals if "x" in x]
        table = plain("reduce", self.spec, *sorted({*integrals, *crossed}), *self.symmetries, *options)
        least = line_count(self.kind.top) if self.case["--maximal-cut"] else 0
        return {
            key: {x: evaluated(c, values) for x, c in terms.items() if line_count(x) >= least}
            for key, terms in table["rules"].items()
        }

    def exchanges(self, values):
        """Each default master that a preferred one replaces, with its rule."""
        bases = {self.kind.single if self.case["--prefer"] == "single" else "BASISLC[1]": self.basis or {}}
        bases |= {each: {each: "1"} for each in self.crossed_copies}
        new, gone, earlier = *self.compact_change(), []
        for label, meaning in (bases | {each: {each: "1"} for each in new}).items():
            rows, row = self.rows(meaning or [self.kind.top], values), {}
            for integral, x in meaning.items():
                row = added(row, evaluated(x, values), rows[integral])
            for exchange in earlier if label in new else ():
                row = substituted(row, *exchange)
            if row:
                pivot = row.pop(old := max(gone & row.keys() if label in new else row, key=complexity))
                earlier.append((old, added({label: 1 / pivot}, -1 / pivot, row)))
        return earlier

    def compact_change(self):
        """The masters that `--basis compact` brings in, and those that go. Only preferred ones need it."""
        if not (self.case["--basis"] and self.case["--prefer"]):
            return set(), set()
        names = "--family", "--prefer", "--maximal-cut", "--no-symmetries", "--d0"
        words = [x if y is True else f"{x}={y}" for x, y in self.options.items() if x in names]
        compact, default = (
            set(
                ibpred("masters", "plain.yaml", *words, f"--basis={x}", "--format=json", "-j1").json[
                    "masters"
                ]
            )
            for x in ("compact", "default")
        )
        return compact - default, default - compact

    def expected(self, point):
        """Each rule as its masters' coefficients, and the keys of those that hold only up to O(eps)."""
        case, shift = self.case, self.case["--shift"] or 0
        values = {name: number(x) for name, x in point.items()} | {"d": self.d0 - 2 * EPS}
        sums, rules, truncated = self.sums(), {}, set()
        rows = self.rows({x for each in sums.values() for x in each}, values, f"--shift={shift}")
        rows["1"] = {"1": 1}
        removable = self.case["--truncate-eps"] and self.case["kind"] == "five legs" and self.d0 == 4
        identity = self.rows([self.kind.top], values, "--truncate-eps")[self.kind.top] if removable else {}
        exchanges = list(self.exchanges(values))
        for key, terms in sums.items():
            rules[key] = {}
            for part in self.parts if key == "amp" else [terms]:  # each is truncated on its own
                row = {}
                for integral, x in part.items():
                    row = added(row, evaluated(x, values | {"d": values["d"] + shift}), rows[integral])
                if removable and self.kind.top in row and not series(row[self.kind.top], -1):
                    row = substituted(row, self.kind.top, identity)
                    truncated.add(key)
                for old, meaning in exchanges:
                    row = substituted(row, old, meaning)
                rules[key] = added(rules[key], 1, row)
        if case["--series"] is not None:
            rules = {
                key: {x: series(c, case["--series"]) for x, c in row.items()} for key, row in rules.items()
            }
        return rules, truncated

    def eps(self, point):
        return (self.d0 - point["d"]) / 2

    def total(self, row, point):
        """The one value that a rule is compared by."""
        total = sum((label_value(master) * x for master, x in row.items()), 0 * EPS)
        return total.subs(EPS, QQ(*self.eps(point).as_integer_ratio()))

    def check_table(self, text, format, point):
        sides = right_sides(text, format)
        if self.case["--steps"]:
            sides = {key: x for key, x in in_order(sides).items() if key in self.sums()}
        self.note_masters(" ".join(sides.values()))
        case, (rules, truncated) = self.case, self.expected(point)
        values = {name: number(x) for name, x in point.items()} | {"eps": number(self.eps(point))}
        stated = [*self.at, *(left_free(case) if case["--points"] else ())]
        in_eps = case["--series"] is not None or case["--eps"]
        for name in [*stated, "d" if in_eps else "eps", *(["eps"] if "d" in stated else [])]:
            values[name] = None  # so that it cannot occur
        # Kira's layout has no rule for a master, and FIRE's has one for each.
        own = {key for key, row in rules.items() if row == {key: 1} and not case["--shift"]}
        assert (
            rules.keys() - own <= sides.keys() if format in ("kira", "fire") else rules.keys() == sides.keys()
        )
        for key in rules.keys() & sides.keys():
            difference = evaluated(sides[key], values) - self.total(rules[key], point)
            assert not (residue(difference) if case["--prime"] else difference), key
        if format in ("json", "fire"):
            table = json.loads(text) if format == "json" else stated_keys(text)
            self.check_conditions(table, truncated)
            assert table.get("at", {}) == {name: str(point[name]) for name in stated}
        else:
            self.check_remarks(text, truncated, [f"{name} = {point[name]}" for name in stated])

    def check_conditions(self, keys, truncated):
        for name in "--maximal-cut", "--truncate-eps", "--prime", "--series", "--shift", "--d0", "--steps":
            assert keys.get(keyword(name)) == (self.case[name] or None), name
        assert keys.get("substituted") == (self.case["--substitute"] and {"u": "2*s"})
        assert keys.get("symmetries", True) != self.case["--no-symmetries"]
        assert set(keys.get("truncated", ())) == truncated

    def check_remarks(self, text, truncated, values):
        case = self.case
        wanted = {
            "maximal cut": case["--maximal-cut"],
            f"Modulo {PRIME}": case["--prime"],
            f"through eps^{case['--series']}": case["--series"],
            "dimensions, the masters in d": case["--shift"],
            "d = 5 - 2*eps": case["--d0"],
            "In steps": case["--steps"],
            "O(eps)": truncated,
        }
        assert {words: words in text for words in wanted} == {words: bool(x) for words, x in wanted.items()}
        assert all(each in text for each in values)

    def check_samples(self, columns, samples):
        """A column has a target, a master and a factor."""
        self.note_masters(" ".join(master for _, master, _ in columns))
        for point, sample in zip(self.points, samples, strict=True):
            rules, _ = self.expected(point)
            values = {name: number(x) for name, x in point.items()} | {"eps": number(self.eps(point))}
            totals = dict.fromkeys(rules, 0)
            for (key, master, factor), x in zip(columns, sample, strict=True):
                totals[key] += x * residue(evaluated(f"{master}*({factor})", values))
            assert {key: x % PRIME for key, x in totals.items()} == {
                key: residue(self.total(row, point)) for key, row in rules.items()
            }


def as_text(point):
    return ",".join(f"{name}={value}" for name, value in point.items())


def cases(choices, has_meaning):
    meaningful, meaningless = covering(choices, has_meaning, SEED)
    return [pytest.param(case, id=case_id(case, choices)) for case in meaningful + meaningless]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def is_refused(outcome):
    return (outcome.status, outcome.out) == (2, "") and not list(Path().glob("out*"))


@pytest.mark.parametrize("case", cases(REDUCE, reduce_has_meaning))
def test_reduce(case, request):
    job, format = Job(case, request), case["--format"]
    outcome = job.run("reduce")
    if not reduce_has_meaning(case):
        assert is_refused(outcome), outcome
        return
    assert outcome.status == 0, outcome.err
    if format == "npy":
        assert job.run("reduce", **{"--format": "npz", "--output": "labelled"}).status == 0
        assert numpy.array_equal(numpy.load("out"), numpy.load("labelled")["values"])
    if format in ("npz", "npy"):
        arrays = numpy.load("out" if format == "npz" else "labelled")
        names = [arrays[x].tolist() for x in ("targets", "masters", "factors")]
        columns = [[own[k] for own, k in zip(names, column, strict=True)] for column in arrays["columns"]]
        job.check_samples(columns, arrays["values"].tolist())
        job.check_conditions(json.loads(str(arrays["conditions"])), job.expected(job.points[0])[1])
        return
    text = written_text(case["--output"] and Path(case["--output"]), outcome)
    tables = text.splitlines() if case["--points"] else [text]
    for table, point in zip(tables, job.points[: 1 + case["--points"]], strict=True):
        job.check_table(table, format, point)


@pytest.mark.parametrize("case", cases(SAMPLER, sampler_has_meaning))
def test_sampler(case, request):
    job = Job(case, request)
    options = {keyword(name): value for name, value in job.options.items()}
    options |= {"symmetries": not case["--no-symmetries"], "prime": PRIME if case["--prime"] else None}
    if not sampler_has_meaning(case):
        with pytest.raises(library.InputError):
            library.sampler("spec.yaml", job.named, **options)
        return
    sample = library.sampler("spec.yaml", job.named, **options)
    points = [[(point | {"eps": job.eps(point)})[x] for x in sample.symbols] for point in job.points]
    job.check_samples(sample.columns, sample(points, None if case["--prime"] else PRIME).tolist())


@pytest.mark.parametrize("case", cases(MASTERS, masters_has_meaning))
def test_masters(case, request):
    job, format = Job(case, request), case["--format"]
    outcome = job.run("masters")
    if not masters_has_meaning(case):
        assert is_refused(outcome), outcome
        return
    assert outcome.status == 0, outcome.err
    text = written_text(case["--output"] and Path(case["--output"]), outcome)
    least = line_count(job.kind.top) if case["--maximal-cut"] else 0
    expected = {x for x in plain("masters", job.spec, *job.symmetries)["masters"] if line_count(x) >= least}
    for old, meaning in job.exchanges({name: number(x) for name, x in POINTS[0].items()}):
        expected = expected - {old} | set(meaning)
    if case["--truncate-eps"] and case["kind"] == "five legs" and job.d0 == 4:
        expected.remove(job.kind.top)
    if format == "json":
        listed = json.loads(text)["masters"]
    else:
        body = re.sub(r"(?m)#.*|^\*.*|\(\*.*?\*\)", "", text)
        listed = [f"{name}[{x}]" for name, x in re.findall(r"(\w+)[\[(]([-\d,]+)[\])]", body)]
    assert sorted(listed) == sorted(expected)
    assert bool(re.search("maximal.cut", text)) == case["--maximal-cut"]
    assert bool(re.search(r"O\(eps\)|truncate_eps", text)) == case["--truncate-eps"]
    assert bool(re.search(r'Without symmetries|"symmetries": false', text)) == case["--no-symmetries"]
    assert Path("sheet.svg").exists() == bool(case["--draw"])

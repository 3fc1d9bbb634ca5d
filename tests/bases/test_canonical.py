"""`--basis canonical`, against published bases, closed forms, and the equations of the default masters."""

from fractions import Fraction
from math import comb
from pathlib import Path
from random import Random

import pytest
import sympy
from endtoend import spec
from mpmath import mp
from random_families import RandomFamily
from running import ibpred

from ibpred.bases.canonical import exact, search

TWO = {"p^2": "s"}
FOUR = {"p^2": 0, "q^2": 0, "r^2": 0, "(p+q)^2": "s", "(q+r)^2": "t", "(p+r)^2": "-s-t"}
BUBBLE = spec("l", "p", TWO, ["l^2-m2", "(l+p)^2-m2"])
MASSIVE_BOX = spec("l", "p q r", FOUR, ["l^2-m2", "(l+p)^2-m2", "(l+p+q)^2-m2", "(l+p+q+r)^2-m2"])
KITE = spec("k l", "p", TWO, ["k^2-m2", "l^2", "(k-l)^2-m2", "(k-p)^2", "(l-p)^2-m2"])
LADDER = ["k^2", "(k+p)^2", "(k+p+q)^2", "l^2", "(l+p+q)^2", "(l+p+q+r)^2", "(k-l)^2"]
DOUBLE_BOX = spec("k l", "p q r", FOUR, LADDER, ["(k+p+q+r)^2", "(l+p)^2"])
CROSSED_BOX = spec(
    "k l", "p q r", FOUR, ["k^2", "(k+p)^2", "(k+p+q)^2", "l^2", "(l+r)^2", "(k+l)^2", "(k+l+p+q+r)^2"]
)
# A massive bubble inside an off-shell triangle. Its leading singularities are nested roots.
NESTED = spec("k l", "p q", {"p^2": "s", "q^2": "t", "p.q": 1}, ["k^2", "(k+p)^2", "l^2-1", "(k+l-q)^2-1"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, text, *options):
    if "\n" in text:
        Path("f.yaml").write_text(text)
    return ibpred(command, "f.yaml" if "\n" in text else text, *options, "-j", 1)


def canonical(command, text, *options):
    return run(command, text, *options, "--basis", "canonical", "--format", "json").json


def formula(text):
    names = {name: sympy.Symbol(name) for name in ("d", "eps", "s", "t", "m", "m2")}
    return sympy.sympify(text.replace("^", "**"), names)


def assert_dlog_form(text, found):
    """The masters are T I, where dI = A I. So dT + T A must be eps dlog(W) A_W T, here at a random point."""
    plain = run("diffeq", text, "--format", "json").json
    integrals = {x for terms in found["definitions"].values() for x in terms}
    rules = run("reduce", text, *integrals, "--format", "json").json["rules"]
    roots = {sympy.Symbol(name): sympy.sqrt(formula(x)) for name, x in found.get("roots", {}).items()}
    rng = Random(0)
    point = {name: mp.mpf(rng.random()) for name in ("d", *plain["derivatives"])}

    def function(text):
        return sympy.lambdify(list(point), formula(text).subs(roots), "mpmath")

    def value(text, variable=None):
        orders = [int(name == variable) for name in point]
        return mp.diff(function(text), list(point.values()), orders)

    def matrix(rows, names, columns, variable=None):
        return mp.matrix(
            [[value(rows[x][y], variable) if y in rows.get(x, ()) else 0 for y in columns] for x in names]
        )

    old, new = plain["masters"], found["masters"]
    change = {
        label: {
            master: "+".join(f"({c})*({rules[x][master]})" for x, c in terms.items() if master in rules[x])
            for master in {master for x in terms for master in rules[x]}
        }
        for label, terms in found["definitions"].items()
    }
    with mp.workdps(40):
        t = matrix(change, new, old)
        assert len(old) == len(new) and abs(mp.det(t)) > 0
        for x, rows in plain["derivatives"].items():
            logs = {name: value(letter, x) / value(letter) for name, letter in found["letters"].items()}
            right = sum(
                (matrix(each, new, new) * logs[name] for name, each in found["dlog"].items()), 0 * t * t.T
            )
            left = matrix(change, new, old, x) + t * matrix(rows, old, old)
            assert mp.norm(left - right * t * (4 - point["d"]) / 2, 1) < 1e-25 * (1 + mp.norm(left, 1))


def test_the_double_box_gets_the_basis_of_henn():
    """arXiv:1304.1806, whose dotted bubbles and sunrises are multiples of those without dots."""
    found = canonical("diffeq", DOUBLE_BOX)
    eps = formula("(4-d)/2")
    assert list(found["letters"].values()) == ["s", "t", "s+t"]
    assert all(len(terms) == 1 for terms in found["definitions"].values())
    factors = [sympy.factor(formula(*terms.values()) / eps**4) for terms in found["definitions"].values()]
    assert {formula("s^2*t"), formula("s^2"), formula("s+t")} <= set(factors)
    assert_dlog_form(DOUBLE_BOX, found)


@pytest.mark.parametrize(
    "text", ["box0m", pytest.param(CROSSED_BOX, marks=pytest.mark.slow)], ids=["box", "crossed"]
)
def test_the_values_have_uniform_weight(text):
    """At s = t = -1 the weights 0, 1 and 2 of the planar box are rational, zero, and rational times pi^2."""
    at = "s=-1,t=-1" if text == "box0m" else "s=1,t=-1/2"
    for series in canonical("evaluate", text, "--at", at, "--order", 2, "--digits", 20)["values"].values():
        assert min(map(int, series), default=0) >= 0
        with mp.workdps(20):
            c0, c1, c2 = (mp.mpc(*series.get(str(k), [0])) for k in range(3))
            weights = [c0, c1 + 2 * mp.euler * c0, c2 + 2 * mp.euler * c1 + 2 * mp.euler**2 * c0]
            constants = [[1], [mp.log(2), mp.pi], [mp.pi**2, mp.log(2) ** 2, mp.pi * mp.log(2)]]
            for number, basis in zip(weights, constants, strict=True):
                for part in filter(lambda x: abs(x) > 1e-15, (number.real, number.imag)):
                    assert mp.pslq([part, *basis], tol=1e-16, maxcoeff=500)


def test_roots_and_odd_letters_are_found():
    """The box of Caron-Huot and Henn, arXiv:1404.2922, has three roots, and five letters that hold them."""
    found = canonical("diffeq", MASSIVE_BOX)
    squares = {sympy.factor(formula(x)) for x in found["roots"].values()}
    assert squares == {sympy.factor(formula(x)) for x in ("s*(s-4*m2)", "t*(t-4*m2)", "s*t*(s*t-4*m2*(s+t))")}
    assert sum("r" in letter for letter in found["letters"].values()) == 5
    assert_dlog_form(MASSIVE_BOX, found)


def test_a_declared_root_is_taken():
    found = canonical("diffeq", BUBBLE + "roots: {beta: 1-4*m2/s}\n")
    assert list(found["roots"]) == ["beta"]
    assert any("beta" in letter for letter in found["letters"].values())


def test_a_substitution_leaves_no_root():
    found = canonical("diffeq", BUBBLE, "--substitute", "s=-m2*(1-x)^2/x")
    assert "roots" not in found
    assert {*found["letters"].values()} == {"m2", "x", "x+1"}


@pytest.mark.parametrize(("loops", "seed"), [(1, 4), (1, 6), (1, 7), (2, 0), (2, 6), (2, 11), (2, 25)])
def test_random_families_with_cuts_and_linear_lines(loops, seed):
    text = RandomFamily(loops, seed).spec()
    assert_dlog_form(text, canonical("diffeq", text))


@pytest.mark.parametrize("text", [MASSIVE_BOX.replace("m2", "m_t"), KITE], ids=["roots", "elliptic"])
def test_prefer_reads_the_list_as_the_same_basis(text):
    assert run("masters", text, "--basis", "canonical", "-o", "basis.m").status == 0
    found, read = (
        canonical("masters", text),
        run("diffeq", text, "--prefer", "basis.m", "--format", "json").json,
    )
    assert read["masters"] == found["masters"]
    for label, terms in found["definitions"].items():
        assert read["definitions"][label].keys() == terms.keys()
        assert all(
            sympy.cancel(formula(x) - formula(read["definitions"][label][key])) == 0
            for key, x in terms.items()
        )
    assert read["eps_form"] == ("open_blocks" not in found)


def test_the_seed_changes_nothing():
    assert canonical("diffeq", MASSIVE_BOX, "--seed", 1) == canonical("diffeq", MASSIVE_BOX, "--seed", 2)


def test_only_the_elliptic_block_of_the_kite_is_left():
    found = canonical("diffeq", KITE)
    (block,) = found["open_blocks"]
    assert block["reason"] == "no algebraic eps-form" and "dlog" not in found
    assert {
        next(iter(found["definitions"][x])).translate({ord("2"): "1", ord("3"): "1"})
        for x in block["masters"]
    } == {"f[1,0,1,0,1]"}
    eps = formula("(4-d)/2")
    for rows in found["derivatives"].values():
        for row, entries in rows.items():
            for x in (x for column, x in entries.items() if not {row, column} <= {*block["masters"]}):
                assert sympy.Symbol("d") not in sympy.cancel(formula(x) / eps).free_symbols


def test_the_operator_annihilates_the_period_of_the_sunrise():
    """Its coefficients in 1/s count closed walks on the honeycomb."""
    operator = canonical("masters", KITE)["open_blocks"][0]["picard_fuchs"]
    s, last = sympy.Symbol(operator["variable"]), 8
    period = sum(comb(n, k) ** 2 * comb(2 * k, k) / s ** (n + 1) for n in range(last) for k in range(n + 1))
    terms = (formula(x).subs("m2", 1) * period.diff(s, k) for k, x in enumerate(operator["coefficients"]))
    assert len(operator["coefficients"]) == 3
    assert sympy.degree(sympy.expand(sum(terms) * s ** (last + 1)), s) <= 1


@pytest.mark.parametrize(
    "arguments",
    [
        *(("masters", "--format", x) for x in ("text", "json", "mathematica", "form", "kira")),
        *(("reduce", "--format", x) for x in ("text", "json", "mathematica", "form", "kira")),
        *(("diffeq", "--format", x) for x in ("text", "json", "mathematica")),
        *(("diffeq", "--format", x, "-o", "folder") for x in ("fuchsia", "diffexp")),
        *(
            ("evaluate", "--at", "s=-1,m2=1", "--digits", 3, "--format", x)
            for x in ("text", "json", "mathematica")
        ),
    ],
    ids=lambda x: f"{x[0]}-{x[x.index('--format') + 1]}",
)
def test_every_format_names_an_open_block(arguments):
    sunrise = spec("k l", "p", TWO, ["k^2-m2", "l^2-m2", "(k+l+p)^2-m2"])
    done = run(arguments[0], sunrise, *arguments[1:], "--basis", "canonical")
    written = done.out + "".join(path.read_text() for path in Path().glob("folder/*"))
    assert done.status == 0 and "no algebraic" in written and "Fuchs" in written.replace("fuchs", "Fuchs")


def test_a_search_that_gives_up_claims_nothing():
    done = run("masters", NESTED, "--basis", "canonical")
    assert "gave up" in done.out and "no algebraic" not in done.out
    assert {each["reason"] for each in canonical("masters", NESTED)["open_blocks"]} == {"gave up"}


def test_a_planted_fault_is_not_proven(monkeypatch):
    def faulty(system, blocks):
        found = exact.exact_rows(system, blocks)
        found.rows[-1] = {j: x * x for j, x in found.rows[-1].items()}
        return found

    monkeypatch.setattr(search, "exact_rows", faulty)
    found = canonical("diffeq", "box0m")
    assert "dlog" not in found and not found["eps_form"] and found["open_blocks"][0]["reason"] == "gave up"


def test_long_numbers_take_further_primes():
    ratio = Fraction(172_760_123, 80_379_007) ** 2
    text = spec("k l", "p", TWO, [f"k^2-{ratio}*m2", "l^2-m2", "(k+l+p)^2"])
    assert_dlog_form(text, canonical("diffeq", text))


@pytest.mark.parametrize("name", ["table.json", "table.txt", "table.m", "table.frm"])
@pytest.mark.parametrize("roots", ["", "roots: {beta: 1-4*m2/s}\n"], ids=["found", "declared"])
def test_a_table_in_canonical_masters_verifies(name, roots):
    assert run("reduce", BUBBLE + roots, "--dots", 2, "--basis", "canonical", "-o", name).status == 0
    assert ("beta" if roots else "r1") in Path(name).read_text()
    assert ibpred("verify", "f.yaml", name).status == 0


def test_a_numerator_keeps_a_master_short():
    """In single integrals, the last master of this double box of top pairs has 13 terms."""
    found = canonical("diffeq", str(Path(__file__).parents[2] / "benchmarks/families/amftt.yaml"))
    assert max(map(len, found["definitions"].values())) <= 3 and len(found["letters"]) == 9


def test_the_couplings_above_an_elliptic_block_are_in_eps_form():
    text = RandomFamily(2, 18).spec()
    assert [each["reason"] for each in canonical("masters", text)["open_blocks"]] == ["no algebraic eps-form"]


def test_crossed_families_get_canonical_masters_too():
    table = canonical("reduce", DOUBLE_BOX, "fx12[1,1,1,1,1,1,1,-2,0]", "--verify")
    assert set(table["masters"]) <= table["definitions"].keys()


@pytest.mark.parametrize("mass", ["", pytest.param("-m2", marks=pytest.mark.slow)], ids=["even", "odd"])
def test_a_letter_may_split_over_the_root_of_a_number(mass):
    """The singularity m2^2 - m2 s + s^2 has the sixth roots of unity."""
    lines = ["k^2-m2", "(k+p)^2-m2", f"l^2{mass}", "(k+l+q)^2"]
    text = spec("k l", "p q", {"p^2": "m2", "q^2": 0, "(p-q)^2": "s"}, lines)
    found = canonical("diffeq", text)
    assert {"3", "-3"} & {*found["roots"].values()}
    assert_dlog_form(text, found)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BUBBLE, ["--prefer", "f.yaml"], "drop --prefer"),
        (BUBBLE + "exponents: {1: a}\n", [], "has exponents"),
        (spec("l", "p", {"p^2": 1}, ["l^2", "(l+p)^2"]), [], "depend on no invariant"),
    ],
)
def test_refusals(text, options, message):
    done = run("masters", text, *options, "--basis", "canonical")
    assert done.status == 2 and message in done.err

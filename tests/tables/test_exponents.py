"""Lines with exponents, against Gamma functions and against the checker."""

from collections import namedtuple
from fractions import Fraction
from pathlib import Path

import pytest
from families import from_yaml
from mpmath import gamma, mp, mpf, rgamma
from random_families import Line, RandomFamily
from running import ibpred as command
from sympy import Function, Rational, cancel, symbols

import ibpred
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.family.pinches import is_pinched
from ibpred.family.ranges import Range, integrals_in
from ibpred.family.sectors import nonzero_sectors
from ibpred.family.symmetries.maps import _FamilyShape
from ibpred.jobs.problem import Problem
from ibpred.jobs.sums import reduce_sums
from ibpred.reduction.conditions import Conditions

a, d, eps, m2, s = symbols("a d eps m2 s")
F = Function("F")
D, A = Fraction(37, 7), Fraction(2, 11)


def two_point(loops, propagators, exponents, **more):
    legs = {"external_momenta": ["p"], "kinematics": {"p^2": "s"}}
    return {
        "name": "F",
        "loop_momenta": list(loops),
        **legs,
        "propagators": propagators,
        "exponents": exponents,
        **more,
    }


def kite(exponents):
    return two_point("kl", ["-k^2", "-(k+p)^2", "-l^2", "-(l+p)^2", "-(k-l)^2"], exponents)


def bubble(exponents, **more):
    return two_point("k", ["m2 - k^2", "m2 - (k+p)^2"], exponents, **more)


def real(x):
    x = Fraction(x)
    return mpf(x.numerator) / x.denominator


def g(x, y, dimension=D):
    """The massless bubble at p^2 = -1."""
    half = real(dimension) / 2
    if any(power <= 0 and power == int(power) for power in (x, y)):
        return 0
    above = gamma(half - x) * gamma(half - y) * gamma(x + y - half)
    return above * rgamma(x) * rgamma(y) * rgamma(2 * half - x - y)


def kite_value(n1, n2, n3, n4, n5):
    """By Gamma functions and the triangle rule, for integers n3, n4 and n5."""
    half = real(D) / 2
    if n5 == 0:
        return g(n1, n2) * g(n3, n4)
    if n4 == 0:
        return g(n3, n5) * g(n1 + n3 + n5 - half, n2)
    if n3 == 0:
        return g(n4, n5) * g(n2 + n4 + n5 - half, n1)
    first = kite_value(n1 + 1, n2, n3, n4, n5 - 1) - kite_value(n1 + 1, n2, n3 - 1, n4, n5)
    second = kite_value(n1, n2 + 1, n3, n4, n5 - 1) - kite_value(n1, n2 + 1, n3, n4 - 1, n5)
    return (n1 * first + n2 * second) / (2 * half - n1 - n2 - 2 * n5)


@pytest.mark.parametrize(
    "exponents, values",
    [
        ({1: "a"}, (A, 0)),
        ({1: "eps"}, ((4 - D) / 2, 0)),
        ({2: "1/2"}, (0, Fraction(1, 2))),
        ({1: "a", 2: "a"}, (A, A)),
        ({1: "a + eps", 2: "-a"}, (A + (4 - D) / 2, -A)),
    ],
)
def test_the_kite_agrees_with_its_gamma_functions(exponents, values):
    targets = [
        (1, 1, 1, 1, 1),
        (2, 1, 1, 2, 1),
        (0, 1, 1, 1, 2),
        (-2, 0, 2, 1, 1),
        (3, -1, 1, 1, 0),
        (1, 3, 0, 1, 1),
    ]
    at = {"d": D, "s": -1} | ({"a": A} if "a" in "".join(exponents.values()) else {})
    table = ibpred.reduce(kite(exponents), targets, at=at, verify=True, jobs=1)

    def value(key):
        n1, n2, *others = map(int, key[2:-1].split(","))
        return kite_value(n1 + real(values[0]), n2 + real(values[1]), *others)

    with mp.workdps(40):
        for key, terms in table.rules.items():
            total = sum(real(x) * value(master) for master, x in terms.items())
            assert mp.almosteq(total, value(key), 1e-30), key


def test_the_central_line_agrees_with_kazakovs_series():
    """That is in four dimensions, and holds for any power of the line."""
    near_four = 4 + Fraction(1, 10**20)
    table = ibpred.reduce(kite({5: "a"}), (1, 1, 1, 1, 2), at={"d": near_four, "a": A, "s": -1}, jobs=1)

    def series(x):
        return 8 * mp.nsum(lambda n: (-1) ** (n + 1) * n / (n**2 - x**2) ** 2, [1, mp.inf])

    with mp.workdps(40):
        inner = g(1, 1 + real(A), near_four)
        sunrise = inner * g(1, 2 + real(A) - real(near_four) / 2, near_four)
        values = {"F[0,1,1,0,1]": sunrise, "F[1,1,1,1,1]": series(real(A))}
        total = sum(real(x) * values[master] for master, x in table.rules["F[1,1,1,1,2]"].items())
        assert mp.almosteq(total, series(1 + real(A)), 1e-15)


def test_only_lines_of_equal_exponent_are_exchanged():
    specs = map(bubble, ({1: "a", 2: "a"}, {1: "a", 2: "b"}, {1: "a"}))
    assert [len(ibpred.masters(each).masters) for each in specs] == [2, 3, 3]
    # A factor 2^a is not rational.
    scaled = two_point("k", ["m2 - k^2", "2*m2 - 2*(k+p)^2"], {1: "a", 2: "a"})
    assert len(ibpred.masters(scaled).masters) == 3


def test_a_line_with_an_exponent_never_cancels():
    step = (a - d / 2) / (a * m2)  # of Gamma(n - d/2) / Gamma(n) m2^(d/2 - n), from n = a to a + 1
    rules = ibpred.reduce(bubble({1: "a"}), [(0, 0), (0, -1)], verify=True).to_sympy()
    assert cancel(rules["F[0,0]"] - F(1, 0) / step) == 0
    assert cancel(rules["F[0,-1]"] - F(1, 0) * ((a - 1) * m2 / (a - 1 - d / 2) - s) / step) == 0


def test_a_line_with_an_exponent_may_depend_on_others():
    """F[x,y] is a constant times Gamma(d/2 - x) Gamma(x + y - d/2) / Gamma(y) m2^(d/2 - x - y)."""
    spec = {"name": "F", "loop_momenta": ["k"], "propagators": ["-k^2", "m2 - k^2"], "exponents": {1: "a"}}
    table = ibpred.reduce(spec, [(1, 2), (0, 1), (3, 0)], verify=True)
    rules, step = table.to_sympy(), (2 + a - d / 2) / m2
    assert table.masters == ["F[1,1]"] and rules["F[3,0]"] == 0
    assert cancel(rules["F[1,2]"] - step * F(1, 1)) == 0 and cancel(rules["F[0,1]"] + m2 * F(1, 1)) == 0


def test_a_product_keeps_the_exponents_of_its_factors():
    spec = {"name": "F", "loop_momenta": ["k"], "propagators": ["m2 - k^2"], "exponents": {1: "a"}}
    table = ibpred.reduce(spec, amplitudes={"A": F(2) * F(0)}, verify=True)
    assert cancel(table.to_sympy()["A"] - F(1) ** 2 * (1 + a - d / 2) / (1 + a) * a / (a - d / 2)) == 0


def test_a_pinch_is_refused_whatever_the_index_of_a_line_with_an_exponent():
    text = "name: F\nloop_momenta: [k]\nexternal_momenta: [p]\nkinematics: {p^2: s}\nexponents: {2: a}\n"
    problem = Problem((from_yaml(text + "propagators: [k^2 - m2, k.p, -k.p]\n"),))
    with pytest.raises(ibpred.InputError, match="pinch"):
        reduce_sums(problem, {"A": {Integral("F", (1, 0, 1)): RationalFunction.constant(1)}}, Conditions())


def test_derivatives_shifts_and_series_of_a_tadpole():
    spec = {"name": "F", "loop_momenta": ["k"], "propagators": ["m2 - k^2"], "exponents": {1: "a"}}
    equations = ibpred.diffeq(spec).to_sympy()
    assert list(equations) == ["m2"] and cancel(equations["m2"][0] - (d / 2 - 1 - a) / m2) == 0
    for shift, ratio in (-2, (1 + a - d / 2) / m2), (2, m2 / (a - d / 2)):
        (rule,) = ibpred.reduce(spec, (1,), shift=shift, verify=True).to_sympy().values()
        assert cancel(rule - ratio * F(1)) == 0
    spec["exponents"] = {1: "eps"}
    (rule,) = ibpred.reduce(spec, (2,), series=2, d0=2, verify=True).to_sympy().values()
    assert cancel(rule - F(1) * (2 * eps - 2 * eps**2) / m2) == 0  # 2 eps/(1 + eps)
    with pytest.raises(ibpred.InputError, match="an exponent holds eps"):
        ibpred.reduce(spec, (1,), shift=2)


def test_a_zero_that_may_meet_a_pole_is_refused():
    spec = {"loop_momenta": ["k"], "propagators": ["m2 - k^2"], "exponents": {1: "a"}}
    assert ibpred.reduce(spec, (2,), at="d=22/7,a=1/3").masters
    with pytest.raises(ibpred.InputError, match="may have a pole"):
        ibpred.reduce(spec, (2,), at="d=22/7,a=4/7")


def test_results_name_the_exponents_and_a_work_dir_tells_them_apart(tmp_path):
    tables = [ibpred.reduce(bubble({1: x}), [(2, 2), (0, 1)], work_dir=tmp_path) for x in ("a", "2*a", "a")]
    assert tables[0].conditions["exponents"] == {"F": {"1": "a"}}
    assert "F has a added to index 1." in tables[0].render()
    assert tables[0].render() == tables[2].render()
    assert (
        tables[1]
        .to_sympy()["F[2,2]"]
        .subs(a, Rational(1, 6))
        .equals(tables[0].to_sympy()["F[2,2]"].subs(a, Rational(1, 3)))
    )
    assert not ibpred.verify(bubble({1: "2*a"}), tables[0])


def test_the_checker_refuses_a_symmetry_between_different_exponents(monkeypatch):
    original = _FamilyShape.__init__

    def colourless(self, frame):
        original(self, frame)
        self.colours = [False] * frame.size

    monkeypatch.setattr(_FamilyShape, "__init__", colourless)
    with pytest.raises(ibpred.ComputationError, match="a line with an exponent"):
        ibpred.reduce(bubble({1: "a", 2: "b"}), (2, 2), verify=True)


@pytest.mark.parametrize(
    "spec, message",
    [
        (bubble({1: 2}), "is an integer"),
        (bubble({1: "a^2"}), "not linear"),
        (bubble({1: "1/a"}), "not linear"),
        (bubble({1: "s"}), "s is in the kinematics"),
        (bubble({1: "k"}), "'k'"),
        (bubble({3: "a"}), "no denominator 3"),
        (bubble({1: "-eps"}), "diverge in every dimension"),
        (kite({1: "a - eps/2", 5: "-a - 3*eps/2"}), "diverge in every dimension"),
        (two_point("k", ["k^2", "k.p + w"], {2: "-2*eps"}), "diverge in every dimension"),
        (bubble({1: "a"}, cut=[1]), "is cut"),
        (bubble(["a"]), "positions and exponents"),
    ],
)
def test_what_cannot_be_an_exponent_is_refused(spec, message):
    with pytest.raises(ibpred.InputError, match=message):
        ibpred.masters(spec)


def test_kiras_symbolic_ibp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/kinematics.yaml").write_text(
        "kinematics:\n  incoming_momenta: [p]\n  kinematic_invariants: [[s, 2], [b1, 0]]\n"
        "  scalarproduct_rules: [[[p, p], s]]\n"
    )
    Path("config/integralfamilies.yaml").write_text(
        "integralfamilies:\n"
        "  - {name: F, loop_momenta: [k], top_level_sectors: [3], propagators: [[k, 0], [k+p, 0]],\n"
        "     symbolic_ibp: [2]}\n"
    )
    Path("jobs.yaml").write_text(
        "jobs:\n  - reduce_sectors:\n      reduce: [{topologies: [F], sectors: [3], r: 2, s: 1}]\n"
        "      run_initiate: true\n  - kira2math: {target: [[F, wanted]]}\n"
    )
    Path("wanted").write_text("F[1,0]\nF[0,1]\n")
    assert command("reduce", "jobs.yaml").status == 0
    table = Path("results/F/kira_wanted.m").read_text()
    assert "F[1,1]*(-s*b1/(d-b1-2))" in table
    assert command("verify", ".", "results/F/kira_wanted.m").status == 0


RaisedLine = namedtuple("RaisedLine", [*Line._fields, "exponent"])


class RandomWithExponents(RandomFamily):
    def __init__(self, loops, seed):
        super().__init__(loops, seed)
        self.lines = [RaisedLine(*line, "") for line in self.lines]
        uncut = [j for j, line in enumerate(self.lines) if not line.cut]
        for j in self.rng.sample(uncut, min(len(uncut), self.rng.choice([1, 1, 2]))):
            exponent = self.rng.choice(["a", "a", "b", "eps", "1/2", "a+2*eps"])
            self.lines[j] = self.lines[j]._replace(exponent=exponent)

    def spec(self, lines=None, name="f"):
        added = [f"{j}: {line.exponent}" for j, line in enumerate(lines or self.lines, 1) if line.exponent]
        return super().spec(lines, name) + f"exponents: {{{', '.join(added)}}}\n"


def check_random_family(loops, seed):
    """Returns whether it has an integral to verify."""
    random = RandomWithExponents(loops, seed)
    texts = [each + random.rng.choice(["", "metric: euclidean\n"]) for each in random.spellings()]
    assert len({len(ibpred.masters(text, jobs=1).masters) for text in texts}) == 1, texts
    frame = FamilyAtPoint(family := from_yaml(texts[-1]), GenericPoint())
    sectors = [sector for sector in nonzero_sectors(frame) if not is_pinched(frame, sector)]
    targets = [x.indices for x in integrals_in([Range(family, x, rank=1, dots=1) for x in sectors[-1:]])]
    lowered = [tuple(n - 2 * (j in family.exponents) for j, n in enumerate(x)) for x in targets[:1]]
    if targets:
        at = {name: random.rng.randrange(10**9) for name in ("d", *family.kinematics.symbols)}
        ibpred.reduce(
            texts[-1], [*random.rng.sample(targets, 2), *lowered], at=at, prime=2**61 - 1, verify=True, jobs=1
        )
        check_further_options(texts[-1], family, targets[0], random.rng)
    return bool(targets)


def check_further_options(text, family, target, rng):
    """`diffeq` checks its own result. `verify` takes the made-up relation as given."""
    options = {"jobs": 1, "d0": rng.choice([2, 3, 4])}
    names = {"d", *family.kinematics.symbols}
    if "m" in names:
        options["substitute"], names = "m=y^2/(1+x)", names - {"m"} | {"x", "y"}
    options |= {"at": {name: rng.randrange(10**9) for name in sorted(names)}, "prime": 2**61 - 1}
    if masters := ibpred.masters(text, **options).masters:
        ibpred.diffeq(text, **options)
    if "eps" not in text:
        ibpred.reduce(text, target, shift=rng.choice([-2, 2]), verify=True, **options)
    if len(masters) > 1:
        text += f"relations: ['{masters[-1]} - eps*{masters[0]}']\n"
        assert len(ibpred.masters(text, **options).masters) == len(masters) - 1
        ibpred.reduce(text, target, verify=True, **options)


@pytest.mark.parametrize(
    "loops, seeds",
    [(1, range(12)), (2, range(3)), pytest.param(2, range(3, 40), marks=pytest.mark.slow)],
)
def test_random_families(loops, seeds):
    assert sum(check_random_family(loops, seed) for seed in seeds) >= 2

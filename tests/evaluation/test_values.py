"""`evaluate` against closed forms, reduction rules and itself, and what it refuses."""

import json
from fractions import Fraction
from xml.etree import ElementTree

import pytest
import sympy
from evaluation.random_points import SHAPES, SURVEY, changed_digits, random_case
from flint import acb, acb_series, arb, ctx, fmpq
from running import ibpred as run

import ibpred
from ibpred.algebra.rational import RationalFunction
from ibpred.api.inputs import load
from ibpred.evaluation import flow, transport
from ibpred.evaluation.flow import Flows
from ibpred.evaluation.path import Accuracy
from ibpred.evaluation.point import families_at
from ibpred.family.model import Integral
from ibpred.resources.settings import ONE_CORE


def spec(*propagators, loops="l", **keys):
    legs = {"external_momenta": ["p"], "kinematics": {"p^2": "s"}}
    return {"name": "F", "loop_momenta": list(loops), "propagators": list(propagators), **legs, **keys}


BUBBLE = spec("l^2 - a", "(l+p)^2 - b")
SUNRISE = spec("k^2 - a", "l^2 - b", "(k+l+p)^2 - c", loops="kl")
TRIANGLE = spec(
    "l^2 - m2",
    "(l+p1)^2 - m2",
    "(l+p1+p2)^2 - m2",
    external_momenta=["p1", "p2"],
    kinematics={"p1^2": 0, "p2^2": 0, "(p1+p2)^2": "s"},
)


@pytest.fixture(autouse=True)
def precision():
    with ctx.workdps(80):
        yield


def value(*arguments, digits=12, **keywords):
    (series,) = ibpred.evaluate(*arguments, digits=digits, jobs=1, **keywords).values.values()
    return {k if k == "value" else int(k): acb(*x) for k, x in series.items()}


def close(x, y, digits=12):
    return abs(x - y) <= abs(acb(y)) * 10.0 ** (1 - digits)


def assert_series(found, first, function, digits=12):
    """`function` is eps^-first times the expected one."""
    assert min(found) == first
    expected = function(acb_series([0, 1], prec=len(found))).coeffs()
    assert all(close(x, y, digits) for x, y in zip(found.values(), expected, strict=True)), (found, expected)


def test_a_massless_sunrise_above_its_threshold():
    def closed(eps):
        gammas = (1 - eps).gamma() ** 3 * (1 + 2 * eps).gamma() / (3 - 3 * eps).gamma() / (4 * eps - 2)
        return -gammas * ((1 - 2 * eps) * acb(arb(3).log(), -arb.pi())).exp()

    found = value(SUNRISE, (1, 1, 1, 0, 0), at="s=3,a=0,b=0,c=0", order=2, digits=30)
    assert_series(found, -1, closed, 30)


@pytest.mark.parametrize(
    ("at", "closed"),
    [
        ("s=1,a=1,b=0", lambda eps: (1 + eps).gamma() / (1 - 2 * eps)),  # on shell
        ("s=4,a=1,b=1", lambda eps: (1 + eps).gamma() / (1 - 2 * eps)),  # on threshold
        ("s=0,a=1,b=1", lambda eps: (1 + eps).gamma()),  # the Gram determinant vanishes
        ("s=0,a=0,b=2-I", lambda eps: (1 + eps).gamma() / (1 - eps) * (-eps * acb(2, -1).log()).exp()),
    ],
)
def test_bubbles_at_degenerate_points(at, closed):
    assert_series(value(BUBBLE, (1, 1), at=at, order=1), -1, closed)


@pytest.mark.parametrize(("s", "m2"), [(-3, 1), (9, 1), (4, 1), (9, 1 - 0.25j)])
def test_the_triangle_of_higgs_production(s, m2):
    beta = (1 - 4 * (acb(m2) - acb(0, 1e-60)) / s).sqrt()
    found = value(TRIANGLE, (1, 1, 1), at={"s": s, "m2": m2})
    assert list(found) == [0]
    assert close(found[0], ((beta - 1) / (beta + 1)).log() ** 2 / (2 * s))


def test_an_elliptic_sunrise_in_two_dimensions():
    """On shell, it is 4 times the integral of x J0(x) K0(x)^3 at imaginary argument, which is pi^2/4."""
    found = value(SUNRISE, (1, 1, 1, 0, 0), at="s=1,a=1,b=1,c=1", d0=2)
    assert list(found) == [0]
    assert close(found[0], -(arb.pi() ** 2) / 4)


def test_signs_scales_and_the_euclidean_metric():
    plain = value(BUBBLE, (2, 1), at="s=7,a=1,b=2,eps=1/101")["value"]
    scaled = value(spec("3*a - 3*l^2", "4*b - (2*l+2*p)^2"), (2, 1), at="s=7,a=1,b=2,eps=1/101")["value"]
    euclidean = spec("l^2 + a", "(l+p)^2 + b", metric="euclidean")
    assert close(scaled * -36, plain, 11)
    assert close(value(euclidean, (2, 1), at="s=-7,a=1,b=2,eps=1/101")["value"], -plain)
    doubled = value(spec("4*l^2 - a", "(2*l+p)^2 - b"), (2, 1), at="s=7,a=1,b=2,eps=1/101")["value"]
    assert close(doubled * arb(2) ** arb(4 - fmpq(2, 101)), plain, 11)


@pytest.mark.parametrize("w", [-3, 3])
@pytest.mark.parametrize("sign", ["", "-"])
def test_the_self_energy_of_a_static_quark(w, sign):
    def closed(eps):
        return (
            -((1 + 2 * eps).gamma()) * (1 - eps).gamma() / (1 - 2 * eps) * ((1 - 2 * eps) * logarithm).exp()
        )

    logarithm = acb(-2 * w).log().conjugate()
    found = value(spec(f"{sign}l^2", f"{sign}(l.p + w)"), (1, 1), at={"s": 1, "w": w}, order=1)
    assert_series(found, -1, closed)


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize("kind", ["retarded", "advanced", "conjugate"])
def test_linear_lines_with_their_own_i0(sign, kind):
    """By partial fractions, from the self-energy of a static quark. Its form holds for +i0."""

    def static(w):
        gammas = (1 + 2 * eps).gamma() * (1 - eps).gamma() / (1 - 2 * eps) / eps
        return -gammas * ((1 - 2 * eps) * acb(-2 * w).log().conjugate()).exp()

    family = spec(f"{sign}l^2", "l.p + 3", "l.p + w", i0={2: "retarded", 3: kind})
    eps, is_positive = arb(fmpq(1, 101)), kind == "retarded" or (kind == "conjugate" and sign)
    expected = (static(3) - (static(5) if is_positive else -static(-5))) / 2
    assert close(value(family, (1, 1, 1), at="s=1,w=5,eps=1/101")["value"], -expected if sign else expected)


def test_phase_space():
    found = value(BUBBLE | {"cut": [1, 2]}, (1, 1), at="s=9,a=1,b=1")
    assert list(found) == [0]
    assert close(found[0], acb(0, 2) * arb.pi() * (arb(5) / 9).sqrt())
    assert value(BUBBLE | {"cut": [1, 2]}, (1, 0), at="s=9,a=1,b=1") == {}


def test_the_only_cut_of_a_triangle_is_its_discontinuity():
    whole, cut = (value(x, (2, 1, 1), at="s=9,m2=1", order=1) for x in (TRIANGLE, TRIANGLE | {"cut": [1, 3]}))
    assert all(close(cut[k], x - x.conjugate(), 10) for k, x in whole.items())


def test_cuts_with_a_loop_on_either_side_add_up_to_the_discontinuity():
    """The middle line is too heavy to be cut. A conjugate loop keeps the i of its measure."""
    kite = spec("k^2 - a", "(k+p)^2 - a", "l^2", "(l+p)^2", "(k-l)^2 - b", loops="kl")
    sides = {"cut": [1, 2]}, {"cut": [3, 4], "i0": dict.fromkeys((1, 2, 5), "conjugate")}
    whole, left, right = (
        value(kite | x, (1, 1, 1, 1, 1), at="s=9,a=1,b=16,eps=1/101")["value"] for x in ({}, *sides)
    )
    assert left.real != 0
    assert close(left - right, whole - whole.conjugate(), 10)


def test_a_conjugate_loop_beside_another():
    both = spec("k^2", "(k+p)^2", "l^2", "(l+p)^2", loops="kl", i0={1: "conjugate", 2: "conjugate"})
    single = value(BUBBLE, (1, 1), at="s=2,a=0,b=0,eps=1/101")["value"]
    assert close(value(both, (1, 1, 1, 1, 0), at="s=2,eps=1/101")["value"], -single * single.conjugate(), 10)


def test_a_work_dir_keeps_the_samples_of_each_point_apart(tmp_path, monkeypatch):
    first, second = (value(BUBBLE, (1, 1), at=f"s={s},a=1,b=0", work_dir=tmp_path) for s in (2, 3))
    assert not close(first[0], second[0], 3)
    monkeypatch.delattr(Flows, "values")
    assert str(value(BUBBLE, (1, 1), at="s=2,a=1,b=0", work_dir=tmp_path)) == str(first)


def test_a_special_dimension_is_a_limit_or_a_pole():
    assert close(value(BUBBLE, (1, 1), at="s=-4,a=1,b=1,d=3")["value"], arb.pi() ** 1.5 / 4)
    with pytest.raises(ibpred.InputError, match="has a pole at d = 4"):
        value(BUBBLE, (1, 1), at="s=-4,a=1,b=1,eps=0")


def test_a_numerator_with_the_complex_mass_of_an_absent_line():
    at = "s=3,a=1,b=2-I,eps=1/101"
    assert close(
        value(BUBBLE, (1, -1), at=at)["value"], acb(2, 1) * value(BUBBLE, (1, 0), at=at)["value"], 11
    )


def test_rules_hold_at_a_physical_point_whichever_line_takes_the_mass():
    """The flows take the targets as they are, and no rule of the family without the auxiliary mass."""
    at, d = {"s": 30, "a": 1, "b": 2, "c": 3}, Fraction(403, 101)
    table = ibpred.reduce(SUNRISE, (2, 1, 1, -1, -1), at={**at, "d": d})
    ((key, rule),) = table.rules.items()
    integrals = [Integral("F", tuple(json.loads(x[1:]))) for x in (key, *rule)]
    point = {name: RationalFunction.constant(x) for name, x in at.items()}
    families = list(families_at(load(SUNRISE).families, integrals, point).values())
    first, second = (
        Flows(families, integrals, ONE_CORE, line).values(fmpq(403, 101), Accuracy(35, True))
        for line in (0, 1)
    )
    assert first[integrals[0]].imag != 0
    assert all(close(first[x], second[x], 22) for x in integrals)
    total = sum(first[x] * fmpq(c) for x, c in zip(integrals[1:], rule.values(), strict=True))
    assert close(total, first[integrals[0]], 22)


def test_an_amplitude_is_expanded_as_deep_as_its_poles_need():
    eps, g, f = sympy.Symbol("eps"), sympy.Symbol("g"), sympy.Function("F")
    amplitude = g * sympy.gamma(eps) * (f(1, 1) - f(1, 0) * sympy.I) / eps**2
    found = value(BUBBLE, amplitudes=amplitude, at="s=1,a=1,b=0,g=3")
    assert_series(found, -4, lambda e: 3 * (1 + e).gamma() ** 2 * (1 / (1 - 2 * e) - acb(0, 1) / (1 - e)))


def test_factors_are_not_said_to_pass_through(tmp_path):
    (tmp_path / "F.yaml").write_text(json.dumps(BUBBLE))
    (tmp_path / "sum.m").write_text("amp = Pi F[1,0];")
    done = run("evaluate", tmp_path / "F.yaml", "--amplitude", tmp_path / "sum.m", "--at=s=5,a=1,b=1", "-j1")
    assert ("(3.141592653589793)*eps^-1" in done.out, done.err) == (True, "")


def test_a_numerator_in_a_sum(tmp_path):
    (path := tmp_path / "sum.m").write_text("amp = 2 l.p F[0,1] / eps;")
    found = value(BUBBLE, amplitudes=path, at="s=5,a=1,b=1")
    assert_series(found, -2, lambda e: -10 * (1 + e).gamma() / (1 - e))


@pytest.mark.parametrize("factor", ["1/(eps + s/10**20)", "gamma(eps + 1/10**20)"])
def test_a_pole_near_zero_is_not_taken_for_one_at_zero(factor):
    found = value(BUBBLE, amplitudes=sympy.sympify(f"{factor} * F(1, 0)"), at="s=1,a=1,b=0", digits=4)
    assert list(found) == [-1, 0]
    assert close(found[-1], 1e20, 4)
    assert close(found[0], -1e40, 4)


def test_a_tiny_coefficient_is_no_zero():
    f = sympy.Function("F")
    found = value(BUBBLE, amplitudes=sympy.EulerGamma + f(1, 1), at="s=1/10^18,a=1,b=1", digits=4)
    assert close(found[0], acb("1e-18") / 6, 4)


def test_products_and_terms_without_an_integral():
    eps, f = sympy.Symbol("eps"), sympy.Function("F")
    found = value(BUBBLE, amplitudes=f(1, 0) * f(0, 1) + 3 / eps**2, at="s=5,a=1,b=1")
    assert_series(found, -2, lambda e: ((1 + e).gamma() / (1 - e)) ** 2 + 3)


@pytest.mark.parametrize("power", [12, 35])
@pytest.mark.parametrize("eps", ["", ",eps=1/101"])
def test_strong_cancellation_is_no_zero(power, eps):
    """The first term of the bubble in s is Gamma(1 + eps) s/6."""
    f = sympy.Function("F")
    found = value(BUBBLE, amplitudes=f(1, 1) - f(2, 0), at=f"s=1/10^{power},a=1,b=1{eps}", digits=3)
    expected = arb(fmpq(102, 101) if eps else 1).gamma() / 6 / 10**power
    assert [close(x, expected, 3) for x in found.values()] == [True]


def test_a_small_pole_is_no_zero_at_few_digits():
    amplitude = sympy.sympify("F(1, 0) / 10**17 + eps * F(0, 1)")
    assert close(value(BUBBLE, amplitudes=amplitude, at="s=1,a=1,b=2", digits=2)[-1], 1e-17, 2)


def test_sums_that_vanish():
    amplitude = sympy.sympify("(gamma(1 + eps) - eps * gamma(eps)) * F(1, 0)")
    with pytest.warns(ibpred.IbpredWarning, match="cancel to 62 digits; it is given as 0"):
        assert value(BUBBLE, amplitudes=amplitude, at="s=1,a=1,b=0") == {}
    assert value(BUBBLE, (1, 1), at="s=0,a=0,b=0") == {}


def test_the_masters_in_every_format_and_on_two_cores(tmp_path):
    (path := tmp_path / "F.yaml").write_text(json.dumps(BUBBLE))
    command = "evaluate", str(path), "--at", "s=1,a=0,b=0", "--digits", "4", "-j2"
    found = run(*command, "--format", "json").json
    assert found["values"] == {
        "F[1,0]": {},
        "F[0,1]": {},
        "F[1,1]": {"-1": ["1.000", "0"], "0": ["1.423", "3.142"]},
    }
    assert "(1.423 + 3.142*I)\n  + O(eps^1)" in run(*command).out
    assert (
        "F[1,1] ->\n  (1.000`4)*eps^-1 +\n  (1.423`4 + 3.142`4*I)"
        in run(*command, "--format=mathematica").out
    )


@pytest.mark.parametrize(("s", "given"), [(-1, ""), (2, ""), (9, ""), (-0.5, ",r=-3/2")])
def test_masters_that_are_combinations_with_roots_or_in_another_dimension(tmp_path, s, given):
    (path := tmp_path / "basis.m").write_text("{eps F[2,0], eps r F[2,1] + eps dim[2, F[3,0]] / (1 + r + q)}")
    family = spec("l^2 - a", "(l+p)^2 - a", roots={"r": "s*(s-4*a)", "q": "s"})
    found = ibpred.evaluate(family, prefer=path, at=f"s={s},a=1{given}", digits=12, order=1, jobs=1)
    assert found.conditions["at"]["r"] == (given[3:] or f"Sqrt[{s * (s - 4)}]")
    r, beta = -1.5 if given else acb(s * (s - 4)).sqrt(), (1 - 4 / acb(s, 1e-60)).sqrt()
    tadpole, bubble = -1 / (2 + 2 * r + 2 * acb(s).sqrt()), ((beta - 1) / (beta + 1)).log() / (-s * beta)
    first, second = ({int(k): acb(*x) for k, x in found.values[f"BASISLC[{n}]"].items()} for n in (1, 2))
    assert_series(first, 0, lambda eps: (1 + eps).gamma())
    assert_series(second, 0, lambda eps: (1 + eps).gamma() * tadpole + eps * r * bubble)


def test_points_from_a_file(tmp_path):
    (path := tmp_path / "F.yaml").write_text(json.dumps(BUBBLE))
    (points := tmp_path / "points.csv").write_text("s,b\n1,0\n0,2-I\n")
    command = "evaluate", path, "F[1,1]", "--points", points, "--at", "a=0", "--digits", "4", "-j1"
    found = list(map(json.loads, run(*command).out.splitlines()))
    assert [each["values"]["F[1,1]"]["0"] for each in found] == [["1.423", "3.142"], ["-0.3819", "0.4636"]]
    assert found[1]["at"] == {"a": "0", "s": "0", "b": "2-I"}
    points.write_text("s,b\n1,0\n0,x\n")
    assert "points.csv:3" in run(*command).err


def test_a_plot_has_a_panel_for_each_power(tmp_path):
    (path := tmp_path / "F.yaml").write_text(json.dumps(BUBBLE))
    (points := tmp_path / "points.csv").write_text("s\n-1\n2\n")
    command = "evaluate", path, "F[1,1]", "--at=a=0,b=0", "--digits=3", "-j1", "--plot", tmp_path / "F.svg"
    assert "give those with --points" in run(*command).err
    pytest.importorskip("matplotlib")
    assert len(run(*command, "--points", points).out.splitlines()) == 2
    texts = {each.text for each in ElementTree.parse(tmp_path / "F.svg").iter()}
    assert texts >= {"F[1,1], eps^-1", "F[1,1], eps^0", "s", "real", "imaginary"}


def test_a_cluster_computes_the_samples():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        found = value(BUBBLE, (1, 1), at="s=4,a=1,b=1", scheduler=cluster.scheduler_address)
    assert_series(found, -1, lambda eps: (1 + eps).gamma() / (1 - 2 * eps))


def assert_no_digit_changes(family, at, integrals):
    assert not changed_digits(
        *(ibpred.evaluate(family, integrals, at=at, digits=k, jobs=1) for k in (12, 32))
    )


@pytest.mark.parametrize("seed", range(2))
def test_no_digit_changes_when_more_are_asked_for(seed):
    assert_no_digit_changes(*random_case(seed, SHAPES[:4]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ibpred.IbpredWarning")
@pytest.mark.parametrize(("draw", "seed"), SURVEY)
def test_no_digit_changes_in_a_survey(draw, seed):
    assert_no_digit_changes(*draw(seed))


def test_a_wrong_boundary_value_fails_a_spare_condition(monkeypatch):
    right = flow._gammas
    monkeypatch.setattr(
        flow, "_gammas", lambda above, below: right(above, below) * (1 + arb(above[1]) / 1000)
    )
    with pytest.raises(ibpred.ComputationError, match="spare boundary condition"):
        value(BUBBLE, (1, 1), at="s=7,a=1,b=2")


def test_an_error_along_the_path_is_noticed(monkeypatch):
    right = transport.Transport.along

    def drifting(self, path, values):
        return [x * (1 + abs(path[0].start) * 1e-7) for x in right(self, path, values)]

    monkeypatch.setattr(transport.Transport, "along", drifting)
    with pytest.raises(ibpred.ComputationError, match="do not settle"):
        value(BUBBLE, (1, 1), at="s=7,a=1,b=2,eps=1/101")


@pytest.mark.parametrize(
    ("family", "at", "message"),
    [
        (BUBBLE, "s=1,a=1", "depend on b; give each a number with --at"),
        (BUBBLE, "s=1-I,a=1,b=1", "only masses may be"),
        (BUBBLE, "s=1,a=1+I,b=1", "positive imaginary part"),
        (BUBBLE, "s=1,a=1,b=1,eps=I", "cannot be complex"),
        (BUBBLE | {"cut": [1]}, "s=9,a=1,b=1", "one complete cut"),
        (BUBBLE | {"cut": [1, 2]}, "s=4,a=1,b=1", "above its threshold"),
        (BUBBLE | {"i0": {1: "conjugate"}}, "s=9,a=1,b=1", "both conjugate lines and others"),
        (BUBBLE | {"i0": {1: "retarded"}}, "s=9,a=1,b=1", "is retarded"),
        (BUBBLE | {"exponents": {1: "eps"}}, "s=9,a=1,b=1", "has exponents"),
        (spec("l^2 - a", "l.p - b"), "s=0,a=1,b=1", "neither linear nor"),
        (spec("l^2 - a", "l.p - b"), "s=1,a=1-I,b=1", "beside a complex value"),
    ],
)
def test_what_is_not_covered_is_refused(family, at, message):
    with pytest.raises(ibpred.InputError, match=message):
        value(family, (1, 1), at=at)


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ("log(eps)", "no Laurent series"),
        ("g", "g, which has no value"),
        ("(-s)**eps", "branch cut"),
        ("h(s)", "no value"),
    ],
)
def test_factors_without_a_series_are_refused(factor, message):
    with pytest.raises(ibpred.InputError, match=message):
        value(BUBBLE, amplitudes=sympy.sympify(f"{factor} * F(1, 1)"), at="s=1,a=1,b=0")

"""Conjugate and retarded lines, and lines that never vanish, against residues and Gamma functions."""

from fractions import Fraction
from itertools import combinations, product
from random import Random

import mpmath
import pytest
import sympy
import yaml
from endtoend import masters_of, saved, spec, table_of
from families import from_yaml
from random_families import AnyI0, campaign
from running import ibpred

import ibpred as library
from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.pinches import is_pinched

SIDES = {"feynman": (1, -1), "conjugate": (-1, 1), "retarded": (1, 1), "advanced": (-1, -1)}
ENERGY, MASS = Fraction(7, 5), Fraction(11, 3)


def residues(factors, loops):
    """The integral over real energies of 1 / prod(factors), over (2 pi i)^loops. Constants come last."""
    if not loops:
        return 1 / mpmath.fprod(factor[0] for factor in factors)
    total = 0
    for n, pole in enumerate(factors):
        if pole[0]:
            others = factors[:n] + factors[n + 1 :]
            rest = [[x - f[0] * y / pole[0] for x, y in zip(f[1:], pole[1:], strict=True)] for f in others]
            total -= mpmath.sign(mpmath.im(pole[-1] / pole[0])) * residues(rest, loops - 1) / (2 * pole[0])
    return total


def in_one_dimension(lines, indices):
    """An integral at d = 1, where q^2 - m^2 is (q - m)(q + m). Each pole gets a small width of its own."""
    rng, factors = Random(0), []
    for ((*loops, leg), linear, i0), power in zip(lines, indices, strict=False):
        for _ in range(power):
            widths = [mpmath.mpc(0, side * rng.uniform(1, 2) * 1e-40) for side in SIDES[i0]]
            energy, mass = (mpmath.mpf(x.numerator) / x.denominator for x in (ENERGY, MASS))
            if linear:
                factors.append([*(x * energy for x in loops), leg * energy**2 + widths[0]])
            else:
                factors += [
                    [*loops, leg * energy - mass + widths[0]],
                    [*loops, leg * energy + mass + widths[1]],
                ]
    return residues([list(map(mpmath.mpmathify, factor)) for factor in factors], len(loops))


def massive_family(loops, seed):
    rng, kinds = Random(seed), list(SIDES)
    palette = rng.choice([kinds[:2], kinds[2:], kinds])
    flows = [x for x in product((0, 1), repeat=loops) if any(x)]
    lines = []
    for n, flow in enumerate([*flows, *rng.choices(flows, k=4 - loops)]):
        sign, linear = rng.choice([1, -1]), n >= len(flows) and rng.random() < 0.3
        lines.append((tuple(sign * x for x in (*flow, rng.choice([0, 1, -1]))), linear, rng.choice(palette)))
    names = [*"kl"[:loops], "p"]
    momenta = ["".join(f"{x:+}*{name}" for x, name in zip(flow, names, strict=True)) for flow, _, _ in lines]
    texts = [f"({q}).p" if line[1] else f"({q})^2-m^2" for q, line in zip(momenta, lines, strict=True)]
    i0 = {j + 1: line[2] for j, line in enumerate(lines)}
    return lines, spec(" ".join(names[:-1]), "p", {"p^2": "E^2"}, texts, i0=i0)


def compared_with_residues(loops, seed):
    """Returns how many rules it could compare: those finite at d = 1, with no numerator in a master."""
    lines, text = massive_family(loops, seed)
    family, compared = from_yaml(text), 0
    frame, targets = FamilyAtPoint(family, GenericPoint()), []
    for sector in (x for x in range(family.propagators + 1) if not is_pinched(frame, x)):
        flows = [flow[:-1] for j, (flow, linear, _) in enumerate(lines) if sector >> j & 1 and not linear]
        if sympy.Matrix(flows).rank() == loops:
            targets.append(family.corner(sector).indices)
    table = library.reduce(yaml.safe_load(text), targets, at={"E": ENERGY, "m": MASS}, jobs=1)
    for target, rule in table.rules.items():
        terms = [(indices_of(x), sympy.sympify(c).subs("d", 1)) for x, c in [(target, "-1"), *rule.items()]]
        if all(c.is_finite and min(x) >= 0 for x, c in terms):
            with mpmath.workdps(300):
                values = [in_one_dimension(lines, x) * c.p / c.q for x, c in terms]
                if max(map(abs, values)) < 1e20:  # else a threshold pinches it in one dimension
                    assert abs(sum(values)) < 1e-25, (text, target, rule)
                    compared += 1
    return compared


def indices_of(integral):
    return tuple(map(int, integral.partition("[")[2][:-1].split(",")))


@pytest.mark.filterwarnings("ignore::ibpred.IbpredWarning")
@pytest.mark.parametrize(("loops", "seeds"), [(1, range(12)), (2, range(6))])
def test_rules_hold_for_the_integrals_over_energies_alone(loops, seeds):
    assert sum(compared_with_residues(loops, seed) for seed in seeds) > 5 * len(seeds)


@pytest.mark.parametrize(("loops", "seeds"), [(1, range(16)), (2, range(3))])
def test_random_families_are_proved_and_have_as_many_masters_in_any_routing(loops, seeds):
    assert list(campaign(loops, seeds, AnyI0)) == []


def bubble(*lines, **more):
    return spec("l", "p", {"p^2": "s"}, lines, **more)


def test_a_loop_and_its_conjugate_are_two_masters(tmp_path):
    lines = ["p^2", "(q-p)^2", "k^2-m2", "(k+q)^2-m2", "l^2-m2", "(l+q)^2-m2"]
    one, other = "f[1,1,1,1,1,0,0,0,0]", "f[1,1,1,0,1,1,0,0,0]"
    for i0, image in ({}, one), ({5: "conjugate", 6: "conjugate"}, other):
        text = spec("p k l", "q", {"q^2": "s"}, lines, cut=[1, 2], i0=i0)
        rules = table_of(tmp_path, text, "--verify", targets=[one, other])["rules"]
        assert rules == {one: {one: "1"}, other: {image: "1"}}


@pytest.mark.parametrize(
    ("lines", "kinds", "masters"),
    [
        (["l^2-m", "(p-l)^2-m"], ["retarded", "retarded"], ["f[1,1]"]),
        (["l^2-m", "(l-p)^2-m"], ["retarded", "advanced"], ["f[1,1]"]),
        (["l.l-m", "m-(p-l)*(p-l)"], ["retarded", "retarded"], ["f[1,1]"]),
        (["l^2-m", "(l-p)^2-m"], ["retarded", "retarded"], []),
        (["l^2-m", "l^2-2*l.p"], ["retarded", "retarded"], []),
        (["l^2-m", "(l-p)^2-m"], ["retarded", "feynman"], ["f[0,1]", "f[1,1]"]),
        (["l^2-m", "m-(l-p)^2"], ["conjugate", "conjugate"], ["f[1,0]", "f[1,1]"]),
    ],
)
def test_a_retarded_line_follows_its_momentum_as_written(tmp_path, lines, kinds, masters):
    text = bubble(*lines, i0=dict(enumerate(kinds, 1)))
    assert masters_of(tmp_path, text) == masters
    written = ibpred("show", saved(tmp_path, text), "--format", "yaml").out
    assert from_yaml(written).i0 == from_yaml(text).i0
    assert yaml.safe_load(written)["i0"] == {j: x for j, x in enumerate(kinds, 1) if x != "feynman"}


@pytest.mark.parametrize(("square", "count"), [(1, 1), (-1, 2), ("s", 2)])
def test_retarded_lines_may_mirror_a_leg_only_if_time_keeps_its_direction(tmp_path, square, count):
    """q -> -q exchanges the two bubbles. It reverses time if q is the timelike leg."""
    lines, i0 = ["l^2-m", "(u+q-l)^2", "(u-q-l)^2"], dict.fromkeys((1, 2, 3), "retarded")
    kinematics = {"u^2": square, "u.q": 0, "q^2": "t"}
    text = spec("l", "u q", kinematics, lines, i0=i0, top_sectors=["b110", "b101"])
    assert len(masters_of(tmp_path, text)) == count


@pytest.mark.parametrize("kinds", list(combinations(["feynman", "conjugate", "retarded", "advanced"], 2)))
def test_one_line_with_two_i0_is_pinched(tmp_path, kinds):
    path = saved(tmp_path, bubble("l^2-m", "l^2-m", "(l-p)^2", i0=dict(enumerate(kinds, 1))))
    assert "does not exist" in ibpred("reduce", path, "f[1,1,1]").err
    rules = ibpred("reduce", path, "f[1,0,1]", "f[0,1,1]", "--verify", "--format", "json").json["rules"]
    assert rules == {x: {x: "1"} for x in ("f[1,0,1]", "f[0,1,1]")}


def test_a_point_at_which_two_lines_coincide_is_pinched(tmp_path):
    path = saved(tmp_path, bubble("l^2-a", "l^2-b", "(l-p)^2", i0={2: "conjugate"}))
    assert "does not exist" in ibpred("reduce", path, "f[1,1,1]", "--at", "a=2,b=2").err


def soft(*lines, name="f"):
    kinematics, i0 = {"n^2": 0, "nb^2": 0, "n.nb": 2}, dict.fromkeys(range(4, 8), "none")
    lines = ["k1^2", "k2^2", "1-(n+nb).(k1+k2)", *lines]
    return spec("k1 k2", "n nb", kinematics, lines, name=name, cut=[1, 2, 3], i0=i0)


def soft_ratios(folder, text, powers, closed_form):
    """Holds the tables' ratios to the volume against a product of Gamma functions, at d = 4 - 2/7."""
    targets = {f"f[1,1,1,{','.join(map(str, each))}]": each for each in powers}
    rules = table_of(folder, text, "--at", "d=26/7", "--verify", targets=list(targets))["rules"]
    eps, volume = mpmath.mpf(1) / 7, "f[1,1,1,0,0,0,0,0]"
    for target, each in targets.items():
        ((master, factor),) = rules[target].items()
        assert master == volume
        ratio = closed_form(eps, *each) / closed_form(eps, *[0] * len(each))
        assert float(Fraction(factor)) == pytest.approx(float(ratio), rel=1e-10)


def test_double_real_soft_integrals_of_single_gluons(tmp_path):
    """With a = n.k and b = nb.k, each gluon has da db (a b)^-eps. That is Dirichlet's integral."""

    def dirichlet(eps, a1, a2, both, b1, _):
        above = [1 - eps - a1, 1 - eps - a2, 2 - 2 * eps - a1 - a2 - both, 1 - eps - b1]
        return (-1) ** both * mpmath.gammaprod(
            above, [2 - 2 * eps - a1 - a2, 4 - 4 * eps - a1 - a2 - both - b1]
        )

    powers = [(*each, 0) for each in product((-1, 0, 1, 2), repeat=4)]
    soft_ratios(tmp_path, soft("n.k1", "n.k2", "-n.(k1+k2)", "nb.k1"), powers, dirichlet)


def test_double_real_soft_integrals_of_the_pair(tmp_path):
    """The pair's phase space is (K^2)^-eps, and K has da db dK^2 (a b - K^2)^-eps."""

    def pair(eps, _, __, a, b, mass):
        above = [1 - eps - mass, 2 - 2 * eps - mass - a, 2 - 2 * eps - mass - b]
        return (-1) ** b * mpmath.gammaprod(above, [2 - 2 * eps - mass, 4 - 4 * eps - 2 * mass - a - b])

    powers = [(0, 0, *each) for each in product((-1, 0, 1, 2), repeat=3)]
    soft_ratios(tmp_path, soft("n.k1", "nb.k2", "n.(k1+k2)", "-nb.(k1+k2)", "(k1+k2)^2"), powers, pair)


def test_the_sign_of_a_line_that_never_vanishes_is_a_factor(tmp_path):
    lines = ["n.k1", "nb.k2", "n.(k1+k2)", "nb.(k1+k2)"]
    first, second = soft(*lines, "(k1+k2)^2"), soft(*(f"-{x}" for x in lines), "(k1+k2)^2", name="g")
    families = [yaml.safe_load(text) for text in (first, second)]
    shared = {key: each.pop(key) for each in families for key in ("external_momenta", "kinematics")}
    text = yaml.safe_dump(shared | {"families": families})
    assert masters_of(tmp_path, text) == ["f[1,1,1,0,0,0,0,0]", "f[1,1,1,1,1,0,0,1]"]
    rules = table_of(
        tmp_path, text, "--verify", targets=["g[1,1,1,1,1,0,0,1]", "g[1,1,1,1,0,0,0,0]", "f[1,1,1,1,0,0,0,0]"]
    )["rules"]
    assert rules["g[1,1,1,1,1,0,0,1]"] == {"f[1,1,1,1,1,0,0,1]": "1"}
    odd = [sympy.sympify(rules[f"{name}[1,1,1,1,0,0,0,0]"]["f[1,1,1,0,0,0,0,0]"]) for name in "fg"]
    assert sympy.cancel(sum(odd)) == 0


def test_records_of_another_i0_are_not_used(tmp_path):
    for i0, count in ({}, 2), ({2: "conjugate"}, 3), ({2: "retarded"}, 2), ({}, 2):
        text = bubble("l^2-m", "(l-p)^2-m", i0=i0)
        assert len(masters_of(tmp_path, text, "--work-dir", tmp_path / "work")) == count


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"i0": {1: "retard"}}, "no kind of i0; write one of feynman, conjugate"),
        ({"i0": {5: "none"}}, "no propagator 5"),
        ({"i0": ["conjugate"]}, "positions and their i0"),
        ({"i0": {1: "conjugate"}, "cut": [1]}, "is cut, so it has no i0"),
        ({"i0": {3: "retarded"}}, "shows no momentum to be retarded along"),
        ({"i0": {4: "retarded"}}, "no number times q"),
    ],
)
def test_mistakes(more, message):
    with pytest.raises(InputError, match=message):
        from_yaml(spec("k l", "p", {"p^2": "s"}, ["k^2", "l^2", "k^2+2*k.l+l^2", "k^2+l.p"], **more))

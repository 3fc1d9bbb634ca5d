"""Partial fractions: their text against plain arithmetic, their denominators, and route against route."""

import re
from array import array
from fractions import Fraction
from itertools import chain, product
from math import prod
from random import Random

import pytest
from random_functions import on_tape, random_functions, random_polynomial, reports
from reading import value

from ibpred.algebra.apart import SumOfFractions
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.algebra.reconstruction import (
    OutOfReachError,
    direct,
    fitting,
    peeling,
    reconstruct,
    split,
    splitting,
)
from ibpred.algebra.reconstruction.probes import Prober
from ibpred.algebra.reconstruction.sharing import grouped, planned
from ibpred.algebra.substitution import replace_linearly, set_to_one
from ibpred.formats.expressions.coefficients import Printer
from ibpred.kernel import allow_ifma, fit_fractions
from ibpred.resources.settings import Resources

SYMBOLS = ("d", "s", "t", "m", "u")


def function(text, symbols=SYMBOLS):
    exact = re.sub(r"(?<![\w^])\d+", r"Fraction(\g<0>)", text).replace("^", "**")
    values = {name: RationalFunction.symbol(name, symbols) for name in symbols}
    return RationalFunction.constant(0, symbols) + eval(exact, {"Fraction": Fraction, **values})


def texts(functions):
    return list(map(Printer(), functions))


def probed(functions, seed=0, jobs=1, work_dir=None):
    symbols = functions[0].symbols
    with reports() as lines:
        found = reconstruct(
            *on_tape(functions, seed),
            symbols=symbols,
            dimensions=dict.fromkeys(set(symbols) - {"d"}, 2),
            resources=Resources(jobs, work_dir),
            apart=True,
            dimension="d",
        )
    assert not any("again" in line for line in lines)
    return found, lines


def sums_of_fractions(rng, symbols, count, homogeneous):
    """Sums hide their short form, as a table's coefficients do."""
    pieces = random_functions(rng, symbols, 3 * count, 2, rng.choice([3, 70]), homogeneous)
    return pieces[:count] if homogeneous else [sum(pieces[i::count]) for i in range(count)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1/(s*(s+1))", "-1/(s+1)+1/s"),
        ("1/(s*t*(s+t))", "1/(s*t*(s+t))"),
        ("(s^2+t^2)/(s*t*(s+t))", "-2/(s+t)+1/t+1/s"),
        ("1/((d-3)*(d-4))", "-1/(d-3)+1/(d-4)"),
        ("d^3/(2*(d^2+1))", "(d-d/(d^2+1))/2"),
        ("1/(s^2+t*m)+3/(s*t-m^2)", "1/(s^2+t*m)+3/(s*t-m^2)"),
        ("(1/s+1/t)/(d*s+t)", "(1/t+1/s)/(d*s+t)"),
        ("d*s-3", "s*d-3"),
        ("-2/3", "-2/3"),
        ("0", "0"),
    ],
)
def test_known_forms(given, expected):
    assert texts(split([function(given)], "d")) == [expected]


@pytest.mark.parametrize("seed", range(24))
def test_every_route_gives_one_form_with_no_new_denominator(seed, monkeypatch):
    rng = Random(seed)
    symbols = SYMBOLS[seed % 5 == 4 : 2 + seed % 3]
    functions = sums_of_fractions(rng, symbols, 4, symbols[1:] if seed % 4 == 1 else ())
    found = split(functions, "d")
    values = {name: Fraction(rng.getrandbits(30), 7) for name in symbols}
    for each, text, plain in zip(found, texts(found), functions, strict=True):
        assert value(text, **values) == plain.substitute(values).as_fraction()
        allowed = {str(factor): power for factor, power in plain.divisor()[1]}
        for below in [each.mixed, *(x.denominator for x in [*each.rows, *each.columns])]:
            assert all(power <= allowed[str(factor)] for factor, power in below)
    assert texts(probed(functions, seed, jobs=1 + seed % 2)[0]) == texts(found)
    assert texts(probed(functions[2:3])[0]) == texts(found[2:3])
    monkeypatch.setattr(fitting, "MOST_ENTRIES", 9)
    assert texts(probed(functions)[0]) == texts(found)


def with_many_poles(seed=0):
    rng, symbols = Random(seed), SYMBOLS
    factors = [
        RationalFunction(random_polynomial(rng, symbols, 1, 3, 2, symbols[1:]).subs({"d": 1}))
        for _ in range(7)
    ]
    d = RationalFunction.symbol("d", symbols)
    return sum((d + k) ** 3 / (d - 4) ** (k % 4) / prod(rng.choices(factors, k=4)) for k in range(40))


@pytest.mark.parametrize("ifma", [True, False])
def test_probes_follow_the_fractions_and_not_the_multiplied_out_terms(ifma):
    plain = with_many_poles()
    allow_ifma(ifma)
    try:
        (found,), lines = probed([plain])
    finally:
        allow_ifma(True)
    probes = int(re.search(r"terms took ([\d,]+) probes", "\n".join(lines))[1].replace(",", ""))
    assert max(probes, 3 * found.numerator_terms()) < plain.numerator_terms() / 2
    assert texts([found]) == texts(split([plain], "d"))


def fitted_fractions(lines):
    return [int(n.replace(",", "")) for n in re.findall(r"with ([\d,]+) partial fractions", "\n".join(lines))]


def test_a_further_prime_fits_only_the_long_coefficients():
    plain = with_many_poles() + function(f"{3**80}*d/(7*s)")
    (found,), lines = probed([plain])
    first, *further = fitted_fractions(lines)
    assert len(further) >= 2 and max(further) < first / 4
    assert texts([found]) == texts(split([plain], "d"))


def test_a_coefficient_that_is_small_by_chance_is_fitted_after_all(monkeypatch):
    """With so few spare bits, half of all wrong coefficients look right."""
    plain = sum(function(f"{3 ** (60 + k)}/s^{k}+d*t^{k}") for k in range(1, 13))
    expected = texts(split([plain], "d"))
    monkeypatch.setattr(splitting, "_SPARE_BITS", 2)
    (found,), lines = probed([plain])
    first, second, third, *_ = fitted_fractions(lines)
    assert second < first == third
    assert texts([found]) == expected


def with_crowded_poles(seed):
    """Three factors often vanish together, one is not linear, and one coefficient takes several primes."""
    rng = Random(seed)
    letters = ["s", "t", "m", "s+t", "s-m", "t+m", "s+t-m", "2*s-t" + rng.choice(["", "+1"]), "s*t+m^2"]
    terms = (
        f"{rng.randint(1, 9)}*(d+{k})*({rng.choice(letters)})^3/(d-{k % 3 + 2})/"
        + "/".join(f"({x})" for x in rng.choices(letters, k=5))
        for k in range(rng.randint(8, 20))
    )
    return function(f"{'+'.join(terms)}+{3**70}*d*({'+'.join(f'1/(s+t)^{k}/m^{9 - k}' for k in range(9))})")


@pytest.fixture
def always_peeled(monkeypatch):
    """The number of fractions that each function has had peeled off, and the number left."""
    sizes, peel = [], peeling.Peeling.peel

    def counted(self, function, *arguments):
        sizes.append((len(self.plans[function].peeled), len(self.plans[function].rest)))
        return peel(self, function, *arguments)

    monkeypatch.setattr(peeling.Peeling, "peel", counted)
    monkeypatch.setattr(peeling, "_LEFT", 3)
    monkeypatch.setattr(peeling, "_MOST_SHARE", 1)
    monkeypatch.setattr(fitting, "FEWEST_PEELED", 3)
    monkeypatch.setattr(fitting, "_FIT_MULTIPLICATION", 1.0)
    monkeypatch.setattr(fitting, "_SPLIT_TERM", 1e9)
    return sizes


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 12))])
def test_peeling_off_poles_gives_the_form_that_splitting_does(seed, always_peeled):
    functions = [with_crowded_poles(3 * seed + k) for k in range(3)] + [function("d/s+t/(d-4)")]
    found, lines = probed(functions, jobs=1 + seed % 2)
    assert texts(found) == texts(split(functions, "d"))
    assert len(always_peeled) > 3 and len(fitted_fractions(lines)) > 1  # also beside settled fractions
    assert all(peeled > left for peeled, left in always_peeled[:3])


def test_poles_that_are_not_linear_are_fitted_at_once(always_peeled):
    plain = sum(function(f"(d+{k})*s^{k}/(s*t+m^2)^{k % 3}/(t^2+s*m)^{k % 4}") for k in range(9))
    assert texts(probed([plain])[0]) == texts(split([plain], "d"))
    assert not always_peeled


def test_a_second_run_finds_all_its_probes_in_the_checkpoints(tmp_path, monkeypatch):
    functions = sums_of_fractions(Random(2), SYMBOLS[:3], 3, ())
    first = texts(probed(functions, work_dir=tmp_path)[0])
    monkeypatch.delattr(Prober, "_launch")
    assert texts(probed(functions, seed=5, jobs=2, work_dir=tmp_path)[0]) == first


def test_results_of_arithmetic_on_polynomials_are_split_too(monkeypatch):
    symbols = tuple(f"x{j}" for j in range(11))
    plain = function("(x0+x3*x9)/(x1*(x1+x2))+x4*x5*x6/(x7*x8+x10)", symbols)
    monkeypatch.setattr(direct, "replay", lambda box, seconds: [plain])
    (found,), _ = probed([plain])
    assert len(list(found.summands())) == 2
    assert function(Printer()(found), symbols) == plain


def test_too_many_symbols_are_refused_clearly():
    symbols = tuple(f"x{j}" for j in range(40))
    with pytest.raises(OutOfReachError, match="so many symbols"):
        split([function("(" + "+".join(symbols) + ")*x0^9/x1", symbols)], "d")


@pytest.mark.parametrize("seed", range(6))
def test_substitutions_and_arithmetic_keep_the_value(seed):
    rng = Random(seed)
    functions = [
        *sums_of_fractions(rng, SYMBOLS[:3], 2, ()),
        function("d^2/((2*d-7)^2*(s-t)*t)", SYMBOLS[:3]),
    ]
    found = split(functions, "d")
    point = GenericPoint(seed)
    assert [point.number(-x) for x in found] == [-point.number(x) for x in functions]
    assert [x.expanded() for x in found] == functions
    values = {name: Fraction(rng.getrandbits(30), 7) for name in ("d", "eps", "s", "t")}
    for rewrite in lambda x: replace_linearly(x, "d", 4, -2, "eps"), lambda x: set_to_one(x, "t"):
        ours, plain = (rewrite({0: dict(enumerate(each))})[0].values() for each in (found, functions))
        assert all(isinstance(x, SumOfFractions) for x in ours)
        assert [value(x, **values) for x in texts(ours)] == [value(x, **values) for x in texts(plain)]


@pytest.mark.parametrize("ifma", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_sums_that_share_fractions_are_fitted_together(seed, ifma):
    rng, prime = Random(seed), 2**50 - 27
    pool = rng.sample(list(product(range(12), repeat=3)), 900)
    cores = pool[:300], pool[150:330], pool[:5]
    sums = [list({*cores[k % 3], *rng.sample(pool, rng.choice([0, 9, 60]))}) for k in range(8)]
    sums += [pool[:700], sums[0]]
    points = [[rng.randrange(prime) for _ in range(3)] for _ in range(700)]
    powers = [[[pow(x, k, prime) for k in range(12)] for x in point] for point in points]
    coefficients = [[[rng.randrange(prime) for _ in rows] for _ in range(1 + len(rows) % 2)] for rows in sums]

    def values(rows, sides):
        for side in sides:
            for x, y, z in powers[: len(rows)]:
                yield sum([c * x[i] * y[j] * z[k] for c, (i, j, k) in zip(side, rows, strict=True)]) % prime

    packed = [array("H", chain(*rows)).tobytes() for rows in sums]
    functions = {i: (packed[i], len(coefficients[i])) for i in range(len(sums))}
    groups = grouped(functions, 6)
    assert sorted(i for group in groups for i in group.functions) == list(range(len(sums)))
    assert max(len(group.functions) for group in groups) >= 4
    allow_ifma(ifma)
    try:
        for group in groups:
            fractions, own, steps = planned(group, functions, 6)
            given = [
                (places, array("Q", values(sums[i], coefficients[i])).tobytes())
                for i, places in zip(group.functions, own, strict=True)
            ]
            found = fit_fractions(prime, fractions, given, steps, 3, array("Q", chain(*points)).tobytes())
            assert [list(array("Q", each)) for each in found] == [
                list(chain(*coefficients[i])) for i in group.functions
            ]
    finally:
        allow_ifma(True)


def test_points_that_coincide_give_no_fit():
    rows, values = array("H", [1, 2]).tobytes(), array("Q", [1, 1]).tobytes()
    steps = [(range(3), 2, 2, 1, ())]
    assert fit_fractions(101, rows, [(range(2), values)], steps, 1, array("Q", [3, 4]).tobytes())
    assert fit_fractions(101, rows, [(range(2), values)], steps, 1, array("Q", [3, 3]).tobytes()) == []

"""Numerators as sums of integrals: the integrands must agree on explicit momenta."""

from fractions import Fraction
from math import prod
from random import Random

import pytest
from families import bundled, from_yaml, rational

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import determinant
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.formats.expressions.numerator import parse_numerator

KITE = """
loop_momenta: [l1, l2]
external_momenta: [k1, k2, k3]
momentum_conservation: k2 = -k1 - k3
kinematics: {k1^2: a, k3^2: b, k1.k3: c}
propagators: [m - l1^2, (l1+k1)^2, 3*l2^2, (l2+k3)^2 - m, (l1-l2)^2, x*l2.k1 + l1.k3, (l1+k2)^2, l2.k2]
"""


def dot(p, q):
    return Fraction(sum(x * y for x, y in zip(p, q, strict=True)))


def gram(upper, lower):
    return determinant([[2 * dot(p, q) for q in lower] for p in upper], Fraction(1))


def square(p, q, sign=1):
    return dot(p, p) + 2 * sign * dot(p, q) + dot(q, q)


@pytest.mark.parametrize("seed", range(3))
def test_the_integrand_is_unchanged(seed):
    """The family has one denominator too many, and one whose coefficient is a symbol."""
    rng = Random(seed)
    l1, l2, k1, k3 = ([rng.randrange(-99, 99) for _ in range(5)] for _ in range(4))
    k2 = [-x - y for x, y in zip(k1, k3, strict=True)]
    m, x, d = 5, 7, 11
    values = {"a": dot(k1, k1), "b": dot(k3, k3), "c": dot(k1, k3), "m": m, "x": x, "d": d}
    denominators = [m - dot(l1, l1), square(l1, k1), 3 * dot(l2, l2), square(l2, k3) - m, square(l1, l2, -1)]
    denominators += [x * dot(l2, k1) + dot(l1, k3), square(l1, k2), dot(l2, k2)]
    numerators = {
        "1": 1,
        "l1.k2^2*l2.k1/m - eps*l1.l2": dot(l1, k2) ** 2 * dot(l2, k1) / m - Fraction(4 - d, 2) * dot(l1, l2),
        "G(l1,l2,1,3)": gram([l1, l2, k1, k3], [l1, l2, k1, k3]),
        "(l1-l2)^4*G(l1,2; l2,k3)": square(l1, l2, -1) ** 2 * gram([l1, k2], [l2, k3]),
    }
    for text, expected in numerators.items():
        total = sum(
            coefficient.substitute(values).as_fraction()
            * prod(z ** (1 - index) for z, index in zip(denominators, integral.indices, strict=True))
            for integral, coefficient in parse_numerator(text, from_yaml(KITE)).items()
        )
        assert total == expected, text


def test_the_familys_own_numerators_become_indices():
    assert parse_numerator("s*l1.k4^2*l2*k1 \u2212 l1^2", bundled("box0m")) == {
        Integral("box0m", (1, 1, 1, 1, 1, 1, 1, -2, -1)): rational("s"),
        Integral("box0m", (0, 1, 1, 1, 1, 1, 1, 0, 0)): -1,
    }


def test_dependent_momenta_have_no_gram_determinant():
    assert parse_numerator("G(l1,1,2,3,4)", bundled("box0m")) == {}
    assert parse_numerator("G(l,1,2,3,4; 5,1,2,3,4)", bundled("hexagon")) == {}


@pytest.mark.parametrize("text", ["s12*l.k2/(s123 + 1) - eps*l.e", "l.k1*l.k5 + (2*k1.k2 - s12)*l.k3^3"])
def test_coefficients_on_the_tape_are_those_multiplied_out(text):
    combination = parse_numerator(text, from_yaml("topology: I(6)\npolarisations: [e]"))
    point = GenericPoint(5)
    assert len(combination) > 4
    assert all(integral.rank <= 1 for integral in combination)
    for coefficient in combination.values():
        assert point.number(coefficient) == point.number(coefficient.expanded()) != 0


def test_the_papers_product_of_gram_determinants_on_six_legs():
    family, point = bundled("double_pentagon"), GenericPoint(1)
    frame = FamilyAtPoint(family, point)

    def integrand(text):
        terms = parse_numerator(text, family).items()
        return sum(
            (frame.integrand(i.indices) * point.number(x) for i, x in terms), frame.constant(point.zero)
        )

    product = integrand("G(l1,1,2,3,4)*G(l2,1,2,3,4)") - integrand("G(l1,1,2,3,4; l2,1,2,3,4)^2")
    assert len(product) > 400
    assert product == integrand("G(l1,l2,1,2,3,4)*G(1,2,3,4)")  # Jacobi's identity
    with pytest.raises(InputError, match="divides by zero"):
        parse_numerator("1/(s12 - 2*k1.k2)", family)


def test_a_family_without_symbols():
    family = from_yaml("loop_momenta: [l]\npropagators: [l^2 - 1]")
    assert parse_numerator("l^2/2", family) == {
        Integral("family", (1,)): Fraction(1, 2),
        Integral("family", (0,)): Fraction(1, 2),
    }


def test_polarisations_are_averaged():
    family = from_yaml("loop_momenta: [l]\npropagators: [l^2 - m^2]\npolarisations: [e]")
    assert parse_numerator("l.e^2", family) == {
        Integral("family", (1,)): rational("ee*m^2/d"),
        Integral("family", (0,)): rational("ee/d"),
    }
    with pytest.raises(InputError, match="polynomial"):
        parse_numerator("1/l.e", family)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("l1.k5", "unknown momentum 'k5'"),
        ("u*l1.k4", "unknown symbol or momentum 'u'"),
        ("l1", "is a momentum"),
        ("1/l1.k4", "polynomial"),
        ("G(l1,5)", "no leg '5'"),
        ("l1.k4^101", "limit of 100"),
        ("(l1.l2+l1.k2+l2.k2)^40", "limit of 100000 integrals"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=f"--numerator: .*{message}"):
        parse_numerator(text, bundled("box0m"))


def test_several_top_sectors_are_ambiguous():
    with pytest.raises(InputError, match="2 top sectors"):
        parse_numerator("l1.k1", from_yaml(KITE + "top_sectors: [15, 23]"))

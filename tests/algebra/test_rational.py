from fractions import Fraction
from math import prod
from random import Random

import pytest
from random_functions import on_tape, random_functions

from ibpred.algebra.rational import RationalFunction, irreducible_factors, ring
from ibpred.algebra.reconstruction import reconstruct

SYMBOLS = ("x", "y", "z")


def value(function, point):
    def of(polynomial):
        values = [point[name] for name in function.symbols]
        terms = polynomial.terms()
        return sum(int(c) * prod(x ** int(k) for x, k in zip(values, e, strict=True)) for e, c in terms)

    return Fraction(of(function.numerator)) / of(function.denominator)


@pytest.mark.parametrize("seed", range(10))
def test_substitution_commutes_with_evaluation(seed):
    rng = Random(seed)
    (function,) = random_functions(rng, SYMBOLS, 1)
    (image,) = random_functions(rng, ("w", "x"), 1, degree=2)
    point = {name: Fraction(rng.randint(1, 10**6), rng.randint(1, 10**6)) for name in "wxyz"}
    result = function.substitute({"y": image, "x": Fraction(1009, 733), "other": 1})
    assert value(result, point) == value(
        function, point | {"y": value(image, point), "x": Fraction(1009, 733)}
    )


def test_substitution_at_a_pole():
    x, y = (RationalFunction.symbol(name, SYMBOLS) for name in "xy")
    with pytest.raises(ZeroDivisionError):
        (x / (2 * x - y)).substitute({"x": y / 2})


def test_factors_multiply_to_the_denominator():
    for function in random_functions(Random(0), SYMBOLS, 30):
        parts = function.factored()
        assert parts.constant > 0
        assert RationalFunction.from_factored(parts).denominator == function.denominator


def test_factors_with_large_coefficients():
    x, y, _ = ring(SYMBOLS).gens()
    factors = ((3 * x + 2**35 * y, 1), (x + 2**33 * y, 1), (2**70 * x - y + 3, 2))
    assert irreducible_factors(-6 * prod(f**k for f, k in factors)) == (-6, factors)
    assert irreducible_factors(ring(()).constant(-5)) == (-5, ())


def test_packed_functions_act_as_others_do():
    functions = random_functions(Random(1), SYMBOLS[:2], 12, bits=130)
    packed = reconstruct(*on_tape(functions), symbols=SYMBOLS[:2])
    for a, b in zip(packed, functions, strict=True):
        assert (-a).numerator_text() == (-b).numerator_text()
        assert a.numerator_terms() == len(b.numerator)
        assert a.numerator_value(1009, [5, 7]) == b.numerator(5, 7) % 1009
        assert a + -b == 0

"""AVX-512 IFMA and AVX2, against portable arithmetic. The other tests take the fastest."""

from array import array
from itertools import chain
from operator import mul
from random import Random

import pytest

from ibpred.algebra.generic import GenericPoint
from ibpred.kernel import allow_ifma, matrix_product

PRIMES = [2**31 - 1, 2**49 + 69, 2**50 - 27]


@pytest.fixture(params=["ifma", "avx2"], autouse=True)
def instructions(request):
    if not allow_ifma(request.param == "ifma") and request.param == "ifma":
        pytest.skip("this processor has no AVX-512 IFMA")
    yield
    allow_ifma(True)


@pytest.mark.parametrize("prime", PRIMES)
def test_random_programs_agree_with_the_portable_path(prime):
    point, rng = GenericPoint(), Random(prime)
    values = list(map(point.symbol, "xyz"))
    for _ in range(300):
        left, right = ([rng.choice([x, -x]) for x in rng.choices(values, k=40)] for _ in range(2))
        count = rng.choice([1, 2, 11, 12, 13, 25, 40])
        total = point.tape.dot(left[:count], right[:count]) + rng.randrange(9)
        values.append(total if rng.randrange(4) else 1 / -total)
    program = point.tape.compile([*values[-50:], *(-x for x in values[:5])])
    points = array("Q", [rng.randrange(prime) for _ in range(3 * 37)])
    assert program.run(prime, points) == program.run(prime, points, True)


@pytest.mark.parametrize("portable", [False, True])
def test_a_program_beyond_the_caches_agrees_with_the_tape(portable):
    point, rng, prime = GenericPoint(), Random(0), PRIMES[2]
    x, y = point.symbol("x"), point.symbol("y")
    values = [1 / (x + k) if k % 100 == 0 else x * k - y for k in range(40_000)]
    outputs = [point.tape.dot(rng.sample(values, len(values)), values), -values[100]]
    points = [[rng.randrange(prime), rng.randrange(prime)] for _ in range(3)]
    found, _ = point.tape.compile(outputs).run(prime, array("Q", chain(*points)), portable)
    assert list(array("Q", found)) == [
        x for each in points for x in point.tape.evaluate(outputs, prime, each)
    ]


@pytest.mark.parametrize("prime", PRIMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_long_sums_of_the_largest_lanes_stay_exact(prime, sign):
    point, count = GenericPoint(), 5000
    xs = [point.symbol(f"x{i}") for i in range(200)]
    pairs = [(a, sign * b) for a in xs[:100] for b in xs[100:150]]
    total = point.tape.dot(*zip(*pairs, strict=True))
    program = point.tape.compile([total, -total])
    unit = pow(2, -52, prime)  # its lane holds 1
    for a, b in [
        (prime - unit, prime - unit),
        (prime - unit, unit),
        (prime - unit, 0),
        (prime // 2, prime // 2),
    ]:
        values, _ = program.run(prime, array("Q", [a] * 100 + [b] * 100))
        assert list(array("Q", values)) == [s * sign * count * a * b % prime for s in (1, -1)]


def test_a_zero_pivot_is_found_in_every_lane():
    point = GenericPoint()
    program = point.tape.compile([1 / (3 - point.symbol("x"))])
    for lane in range(16):
        assert program.run(PRIMES[2], array("Q", range(3, 19)[lane:]) + array("Q", range(3, 3 + lane)))[
            1
        ] == [-lane % 16]


@pytest.mark.parametrize("prime", PRIMES)
@pytest.mark.parametrize(("rows", "inner", "columns"), [(1, 1, 1), (8, 8, 3), (23, 131, 17), (261, 9, 8)])
@pytest.mark.parametrize("extreme", [False, True])
def test_matrix_products_agree_with_integers(prime, rows, inner, columns, extreme):
    rng = Random(rows)
    left, right = (
        [prime - 1 if extreme else rng.randrange(prime) for _ in range(inner * size)]
        for size in (rows, columns)
    )
    product = matrix_product(prime, array("Q", left).tobytes(), rows, inner, right)
    assert list(array("Q", product)) == [
        sum(map(mul, left[i * inner : (i + 1) * inner], right[j::columns])) % prime
        for i in range(rows)
        for j in range(columns)
    ]

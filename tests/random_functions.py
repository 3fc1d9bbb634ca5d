"""Random rational functions, and the same as Numbers on a tape."""

from contextlib import contextmanager
from math import prod

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction, ring


def random_polynomial(rng, symbols, degree, terms, bits=5, homogeneous=()):
    """Of exactly `degree` in the symbols `homogeneous`, if there are any."""
    context, found = ring(symbols), {}
    for _ in range(terms):
        exponents = dict.fromkeys(symbols, 0)
        for _ in range(degree if homogeneous else 0):
            exponents[rng.choice(homogeneous)] += 1
        free = [name for name in symbols if name not in homogeneous]
        for _ in range(rng.randint(0, degree) if free else 0):
            exponents[rng.choice(free)] += 1
        found[tuple(exponents.values())] = rng.choice([-1, 1]) * rng.randint(1, 1 << bits)
    return context.from_dict(found)


def random_functions(rng, symbols, count, degree=4, bits=5, homogeneous=()):
    """As in a table, a few factors recur, above and below."""
    pool = [
        random_polynomial(rng, symbols, rng.choice([1, 1, 1, 2, 3]), rng.randint(1, 4), 3, homogeneous)
        for _ in range(6)
    ]

    def product(most):
        return prod((rng.choice(pool) for _ in range(rng.randint(0, most))), start=ring(symbols).constant(1))

    return [
        RationalFunction(
            random_polynomial(rng, symbols, rng.randint(0, degree), rng.randint(1, 12), bits, homogeneous)
            * product(2),
            product(4) * rng.choice([1, 1, 2, 24, 1 + rng.getrandbits(bits)]),
        )
        for _ in range(count)
    ]


def on_tape(functions, seed=0):
    point = GenericPoint(seed)
    return point, [point.number(function) for function in functions]


@contextmanager
def reports():
    """Collects notes and details."""
    lines = []
    reporter = progress.Reporter()
    reporter.note = reporter.detail = lines.append
    with progress.reporting(reporter):
        yield lines

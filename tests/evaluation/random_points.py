"""Random families at random points, thresholds and vanishing Gram determinants among them."""

from decimal import Decimal
from fractions import Fraction
from itertools import combinations_with_replacement
from random import Random

# The loop momenta, the number of legs, and the momenta of the lines.
SHAPES = [
    ("k", 1, "k k+p1"),
    ("k", 2, "k k+p1 k+p1+p2"),
    ("k", 3, "k k+p1 k+p1+p2 k+p1+p2+p3"),
    ("kl", 0, "k l k+l"),
    ("kl", 1, "k l k+l+p1"),
    ("kl", 1, "k l k+l k+p1"),
    ("kl", 1, "k l k-l k+p1 l+p1"),
    ("kl", 2, "k k+p1+p2 l+p1 k-l"),
    ("kl", 2, "k k+p1+p2 l l+p1 k-l"),
    ("klq", 0, "k l q k+l+q"),
    ("klq", 0, "k l q k+l k+q"),
]
# The same, and the positions of a complete cut.
CUT_SHAPES = [
    ("k", 1, "k k+p1", [1, 2]),
    ("k", 2, "k k+p1 k+p1+p2", [1, 3]),
    ("k", 3, "k k+p1 k+p1+p2 k+p1+p2+p3", [1, 3]),
    ("kl", 1, "k l k+l+p1", [1, 2, 3]),
    ("kl", 1, "k l k-l k+p1 l+p1", [1, 4]),
    ("kl", 1, "k l k-l l+p1", [1, 3, 4]),
    ("kl", 2, "k k+p1+p2 l+p1 k-l", [1, 2]),
]
# With the momenta of the quadratic lines, and then the products of the linear ones.
LINEAR_SHAPES = [
    ("k", 1, "k", "k.p1"),
    ("k", 2, "k k+p2", "k.p1"),
    ("k", 2, "k", "k.p1 k.p2"),
    ("kl", 1, "k k-l", "l.p1"),
    ("kl", 1, "k l", "k.p1 k.p1+l.p1"),
    ("kl", 1, "k l k-l", "k.p1 l.p1"),
]


def random_case(seed, shapes=SHAPES):
    """A spec, a point, and integrals with a dot and with a numerator."""
    rng = Random(seed)
    loops, count, momenta = rng.choice(shapes)
    momenta, legs = momenta.split(), [f"p{i + 1}" for i in range(count)]
    pool = [0, 1, rng.choice([1, 2, Fraction(1, 2), Fraction(3, 2), Fraction(1, 30)])]
    masses = [rng.choice(pool) for _ in momenta]
    at = {f"m{j}": str(x**2) for j, x in enumerate(masses)}
    if rng.random() < 0.15:
        at["m0"] += f"-I/{rng.choice([1, 3, 100])}"

    def invariant():
        some = rng.sample(masses, rng.randint(1, min(3, len(masses))))
        threshold = sum(x * rng.choice([1, 1, -1]) for x in some) ** 2
        generic = Fraction(rng.randint(-60, 120), rng.randint(1, 7))
        return rng.choice([0, threshold, threshold, threshold + Fraction(1, 1000), generic, generic])

    squares = ["+".join(legs[i:j]) for i in range(count) for j in range(i + 1, count + 1)]
    at |= {f"s{k}": str(invariant()) for k in range(len(squares))}
    signs = [rng.choice(["({})^2 - m{}", "({})^2 - m{}", "-({})^2 + m{}"]) for _ in momenta]
    spec = {
        "name": "F",
        "loop_momenta": list(loops),
        "propagators": [sign.format(q, j) for j, (sign, q) in enumerate(zip(signs, momenta, strict=True))],
    }
    if legs:
        spec |= {"external_momenta": legs, "kinematics": {f"({q})^2": f"s{k}" for k, q in enumerate(squares)}}
    return spec, at, _integrals(rng, len(loops), count, len(momenta))


def random_cut_case(seed):
    """The legs are real vectors, and the cut lines share a little or much more energy than they need."""
    rng = Random(seed)
    loops, count, momenta, cut = rng.choice(CUT_SHAPES)
    masses = [rng.choice([0, 0, 1, 1, Fraction(3, 2)]) for _ in momenta.split()]
    energy = sum(masses[j - 1] for j in cut) + rng.choice([Fraction(1, 100), Fraction(1, 2), 3])
    z, share = (energy * Fraction(rng.choice(x), 6) for x in ([1, 3, 3], [3, 3, 4]))
    legs = [(energy, 0, 0)] if count == 1 else [(share, 0, z), (energy - share, 0, -z)]
    legs += [(-energy / 2, energy * Fraction(3, 10), energy * Fraction(2, 5))] * (count == 3)
    kinematics = {
        f"p{i + 1}.p{j + 1}": str(a[0] * b[0] - a[1] * b[1] - a[2] * b[2])
        for (i, a), (j, b) in combinations_with_replacement(enumerate(legs), 2)
    }
    spec = _spec(
        loops, kinematics, [f"({q})^2 - {x**2}" for q, x in zip(momenta.split(), masses, strict=True)]
    )
    return spec | {"cut": cut}, {}, _integrals(rng, len(loops), count, len(masses))


def random_linear_case(seed):
    """A residual energy of 0 or of a mass is a threshold."""
    rng = Random(seed)
    loops, count, squares, products = rng.choice(LINEAR_SHAPES)
    kinematics = {"p1.p1": rng.choice([1, 1, -1, 4])}
    kinematics |= {"p2.p2": 1, "p1.p2": f"{rng.choice([-7, 0, 1, 5])}/3"} if count == 2 else {}
    lines = [f"({q})^2 - {rng.choice([0, 0, 1]) if j == 0 else 0}" for j, q in enumerate(squares.split())]
    energies = [0, 1, -1, Fraction(rng.randint(-20, 20), 7), Fraction(rng.randint(-20, 20), 3)]
    lines += [f"{x} + ({rng.choice(energies)})" for x in products.split()]
    spec = _spec(loops, kinematics, lines) | {
        "i0": {len(lines): rng.choice(["feynman", "feynman", "advanced"])}
    }
    return spec, {}, _integrals(rng, len(loops), count, len(lines))


def _spec(loops, kinematics, lines):
    legs = sorted({name for product in kinematics for name in product.split(".")})
    keys = {"external_momenta": legs, "kinematics": kinematics, "propagators": lines}
    return {"name": "F", "loop_momenta": list(loops), **keys}


def _integrals(rng, loops, legs, lines):
    size = loops * (loops + 1) // 2 + loops * legs
    corner = [int(j < lines) for j in range(size)]
    dotted, inserted = list(corner), list(corner)
    dotted[rng.randrange(lines)] = 2
    inserted[rng.randrange(size)] = -1
    return [tuple(corner), tuple(dotted), tuple(inserted)]


def random_walk(seed, at):
    """Four points, which differ from this one in up to three values."""
    rng = Random(seed)
    names = rng.sample(sorted(at), rng.randint(1, min(3, len(at))))

    def value(name):
        return str(
            Fraction(rng.randint(1, 30) if name[0] == "m" else rng.randint(-60, 120), rng.randint(2, 9))
        )

    return [at | {name: value(name) for name in names} for _ in range(4)]


def changed_digits(coarse, fine):
    """The coefficients of `coarse` that are not those of `fine`, rounded."""
    wrong = []
    for key, series in fine.values.items():
        for power in series.keys() | coarse.values[key].keys():
            few, many = ([*map(Decimal, x.values[key].get(power, "00"))] for x in (coarse, fine))
            unit = min((Decimal(f"1e{x.as_tuple().exponent}") for x in few if x), default=0)
            if any(abs(x - y) > unit * Decimal("0.51") for x, y in zip(few, many, strict=True)):
                wrong.append((key, power, few, many))
    return wrong


SURVEY = [
    *((random_case, seed) for seed in (29, *range(100, 165))),
    *((draw, seed) for draw in (random_cut_case, random_linear_case) for seed in range(20)),
]

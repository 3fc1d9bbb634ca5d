"""Random families at random points, thresholds and vanishing Gram determinants among them."""

from decimal import Decimal
from fractions import Fraction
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
    size = len(loops) * (len(loops) + 1) // 2 + len(loops) * count
    corner = [int(j < len(momenta)) for j in range(size)]
    dotted, inserted = list(corner), list(corner)
    dotted[rng.randrange(len(momenta))] = 2
    inserted[rng.randrange(size)] = -1
    return spec, at, [tuple(corner), tuple(dotted), tuple(inserted)]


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

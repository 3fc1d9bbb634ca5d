"""Explicit rational four-momenta and their invariants, made without ibpred."""

from fractions import Fraction

import sympy


def dot(p, q):
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def add(*momenta):
    return tuple(sum(components) for components in zip(*momenta, strict=True))


def scaled(factor, momentum):
    return tuple(factor * x for x in momentum)


def gram(left, right):
    """The paper's Gram determinant."""
    return Fraction(str(sympy.Matrix([[2 * dot(p, q) for q in right] for p in left]).det()))


def vector(rng):
    return tuple(Fraction(rng.randrange(-999, 1000)) for _ in range(4))


def null_vector(rng):
    _, a, b, c = vector(rng)
    return (a * a + b * b + c * c, a * a + b * b - c * c, 2 * a * c, 2 * b * c)


def random_legs(rng, count, massive=()):
    """Legs k1..kn that sum to zero; those whose numbers are not in `massive` are light-like."""
    legs = {n: vector(rng) if n in massive else null_vector(rng) for n in range(1, count + 1)}
    *_, stretched, last = sorted(legs, key=lambda n: n in massive)
    if last not in massive:
        rest = add(*(legs[n] for n in legs if n not in (stretched, last)))
        legs[stretched] = scaled(-dot(rest, rest) / (2 * dot(rest, legs[stretched])), legs[stretched])
    legs[last] = scaled(-1, add(*(legs[n] for n in legs if n != last)))
    return {f"k{n}": leg for n, leg in legs.items()}


def invariant(name, legs):
    """The value of m3sq, s, t, s123 or s10to2."""
    if name in ("s", "t"):
        numbers = "12" if name == "s" else "23"
    elif name.startswith("m"):
        numbers = [name[1:-2]]
    elif "to" in name:
        first, last = map(int, name[1:].split("to"))
        numbers = [(first - 1 + i) % len(legs) + 1 for i in range((last - first) % len(legs) + 1)]
    else:
        numbers = name[1:]
    momentum = add(*(legs[f"k{n}"] for n in numbers))
    return dot(momentum, momentum)


def value(function, point):
    """Of a RationalFunction, as a Fraction."""

    def polynomial(p):
        names, total = p.context().names(), Fraction(0)
        for exponents, coefficient in p.terms():
            term = Fraction(int(coefficient))
            for name, exponent in zip(names, exponents, strict=True):
                if exponent:
                    term *= Fraction(point[name]) ** int(exponent)
            total += term
        return total

    return polynomial(function.numerator) / polynomial(function.denominator)

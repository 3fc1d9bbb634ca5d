"""Tables hold when each integral is replaced by its value in Gamma functions.

Unlike IBPs, these also test signs, symmetries and which sectors vanish. The imaginary unit stands for d/2,
so that each Gamma function is a rational function times one of a few unknown numbers.
"""

from itertools import product
from math import factorial, prod

import pytest
from endtoend import spec, table_of
from oracle import Point, integral, spell

AT = Point()
H = 1j


def gamma(z):
    n, k = int(z.real), int(z.imag)
    if not k:
        return AT.number(factorial(n - 1))
    x = k * AT["d"] / 2
    return AT[f"gamma{k}"] * prod(x + i for i in range(n)) / prod(x + i for i in range(n, 0))


def ratio(above, below):
    if any(not z.imag and z.real <= 0 for z in below):
        return AT.number(0)
    return prod(map(gamma, above)) / prod(map(gamma, below))


def power(base, z):
    """Without the factor base^(k d/2), which all integrals of a family share."""
    return AT(base) ** int(z.real)


def g(a, b):
    return ratio([H - a, H - b, a + b - H], [a, b, 2 * H - a - b])


def bubble(a, b):
    return g(a, b) * power("s", -a - b)


def tadpole(a):
    return ratio([a - H], [a]) * power("m^2", -a)


def on_shell(a, b):
    return ratio([a + b - H, 2 * H - 2 * a - b], [b, 2 * H - a - b]) * power("msq", -a - b)


def heavy_quark(a, b):
    return ratio([2 * a + b - 2 * H, H - a], [a, b]) * power("-2*w", -2 * a - b)


def triangle(a, b, c):
    return ratio([H - a - b, H - a - c, a + b + c - H], [b, c, 2 * H - a - b - c]) * power("s", -a - b - c)


def one_mass_vacuum(a, b, c):
    return ratio([H - b, H - c, b + c - H, a + b + c - 2 * H], [a, b, c, H]) * power("msq", -a - b - c)


def two_mass_vacuum(a, b, c):
    above = [a + c - H, b + c - H, H - c, a + b + c - 2 * H]
    return ratio(above, [a, b, a + b + 2 * c - 2 * H, H]) * power("msq", -a - b - c)


def kite(a, b, c, e, f):
    """l1^2, (l1-l2)^2, (l2-p)^2, l2^2 and (l1-p)^2, where one loop can be done after the other."""
    if (a, b, c, e, f) == (1, 1, 1, 1, 1):
        value = 2 * g(1, 1) * (g(2, 1) - g(2, 3 - H)) / AT("d - 4")
    elif b == 0:
        value = g(a, f) * g(c, e)
    elif 0 in (f, a):
        value = g(a + f, b) * (g(a + b + e - H, c) if f == 0 else g(f + b + c - H, e))
    else:
        assert 0 in (c, e)
        value = g(c + e, b) * (g(c + b + f - H, a) if e == 0 else g(e + b + a - H, f))
    return value * power("s", -a - b - c - e - f)


def banana(a, b, c, e, f, h, *others):
    assert not any(others)
    first = a + b + f - H
    return g(a, b) * g(first, c) * g(first + c + h - H, e) * power("s", -a - b - c - e - f - h)


def heavy_sunset(a, b, c, e, f):
    """A massless bubble in the light line of the heavy quark's self-energy."""
    assert f == 0
    return g(a, b) * heavy_quark(a + b + e - H, c)


def phase_space(a, b):
    """(s - m^2)^(d-3), and its derivatives by m^2."""
    assert a <= 1
    return ratio([3 - 2 * H + b - 1], [a, b]) * power("s - msq", -b)


def angular(a, b, c):
    """A power of (1 - cos(theta))/2, averaged over massless two-particle phase space."""
    assert a <= 1 and b <= 1
    return ratio([H - 1 - c], [a, b, 2 * H - 2 - c]) * power("-s", -c)


def flipped(form, *positions):
    return lambda *indices: form(*indices) * (-1) ** (sum(indices[j] for j in positions) % 2)


def grid(*ranges):
    return list(product(*ranges))


ALL, UP, DOWN = range(-2, 4), range(3), range(-3, 1)
LEG = {"p^2": "s"}
VERTEX = {"p^2": 0, "q^2": 0, "(p+q)^2": "s"}
KITE = ["l1^2", "(l1-l2)^2", "(l2-p)^2", "l2^2", "(l1-p)^2"]
SUNSETS = grid(UP, UP, UP, DOWN, [0]) + grid(UP, UP, UP, [0], DOWN[:-1])
KITES = [each for each in grid(*[UP] * 5) if 0 in each] + [(1,) * 5]
CASES = {
    "tadpole": (spec("l", "", {}, ["l^2 + m^2"]), tadpole, grid(range(-2, 7))),
    "bubble": (spec("l", "p", LEG, ["l^2", "(l-p)^2"]), bubble, grid(ALL, ALL)),
    "bubble of mixed signs": (spec("l", "p", LEG, ["-l^2", "(l-p)^2"]), flipped(bubble, 0), grid(ALL, ALL)),
    "bubble with a rescaled line": (
        spec("l", "p", LEG, ["l^2", "(2*l-2*p)^2"]),
        lambda a, b: bubble(a, b) * power("4", -b),
        grid(ALL, ALL),
    ),
    "on shell": (spec("l", "p", {"p^2": "msq"}, ["-l^2", "msq - (l+p)^2"]), on_shell, grid(ALL, ALL)),
    "heavy quark": (spec("l", "v", {"v^2": 1}, ["-l^2", "-2*l.v - 2*w"]), heavy_quark, grid(ALL, ALL)),
    "triangle": (spec("l", "p q", VERTEX, ["l^2", "(l+p)^2", "(l-q)^2"]), triangle, grid(ALL, ALL, ALL)),
    "one-mass vacuum": (
        spec("k l", "", {}, ["k^2 + msq", "l^2", "(k+l)^2"]),
        one_mass_vacuum,
        grid(ALL, ALL, ALL),
    ),
    "two-mass vacuum": (
        spec("k l", "", {}, ["k^2 + msq", "l^2 + msq", "(k+l)^2"]),
        two_mass_vacuum,
        grid(ALL, ALL, ALL),
    ),
    "vacuum of mixed signs": (
        spec("k l", "", {}, ["k^2 + msq", "-l^2 - msq", "-(k-l)^2"]),
        flipped(two_mass_vacuum, 1, 2),
        grid(ALL, ALL, ALL),
    ),
    "sunset": (spec("l1 l2", "p", LEG, KITE[:3], KITE[3:]), kite, SUNSETS),
    "kite": (spec("l1 l2", "p", LEG, KITE), kite, sorted({*KITES, *SUNSETS})),
    "kite of mixed signs": (spec("l1 l2", "p", LEG, ["-" + KITE[0], *KITE[1:]]), flipped(kite, 0), KITES),
    "banana": (
        spec(
            "l1 l2 l3",
            "p",
            LEG,
            ["l1^2", "(l1-l2)^2", "(l2-l3)^2", "(l3-p)^2"],
            ["l2^2", "l3^2", "l1.l3", "l1.p", "l2.p"],
        ),
        banana,
        grid([1, 2], [1], [1], [0, 1, 2], [-1, 0], [-1, 0], [0], [0], [0]),
    ),
    "heavy sunset": (
        spec("k l", "v", {"v^2": 1}, ["-k^2", "-(k-l)^2", "-2*l.v - 2*w"], ["-l^2", "k.v"]),
        heavy_sunset,
        grid(UP, UP, UP, DOWN, [0]),
    ),
    "phase space": (
        spec("l", "p", LEG, ["l^2", "(l-p)^2 - msq"], cut=[1, 2]),
        phase_space,
        grid([-1, 0, 1], ALL),
    ),
    "angular integral": (
        spec("l", "p q", VERTEX, ["l^2", "(l-p-q)^2", "(l-p)^2"], cut=[1, 2]),
        angular,
        grid([0, 1], [0, 1], ALL),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_tables_hold_in_gamma_functions(case, tmp_path):
    text, form, indices = CASES[case]
    targets = [spell("f", each) for each in indices]
    table = table_of(tmp_path, text, targets=targets)
    assert set(table["rules"]) == set(targets)
    assert len(table["masters"]) == (2 if case.startswith("kite") else 1)
    values = {master: form(*integral(master)[1]) for master in table["masters"]}
    assert all(value != 0 for value in values.values())
    for target, rule in table["rules"].items():
        assert form(*integral(target)[1]) == sum(AT(c) * values[master] for master, c in rule.items()), target

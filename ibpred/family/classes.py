"""The paper's classes of integrals: I(n) at one loop; P, P*, P** and the products I, I* at two."""

import re
from collections.abc import Collection, Iterator, Sequence
from random import Random
from typing import NamedTuple

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.build import Line, denominator, draft_family
from ibpred.family.model import Family
from ibpred.kinematics.four_dimensional import four_dimensional
from ibpred.kinematics.mandelstam import ZERO, ValueOf, independent_legs, square
from ibpred.kinematics.model import Kinematics

MAX_LEGS = 20

# How many legs each two-loop class has on its vertices.
VERTEX_LEGS = {"P": 2, "P*": 1, "P**": 0, "I": 1, "I*": 0}
_NOTATION = re.compile(r"([PI]\*{0,2})\(([0-9]{1,6})(?:,([0-9]{1,6}))?\)")


class RoutedLine(NamedTuple):
    """A line whose momentum is a sum of loop momenta, plus `sign` times a sum of consecutive legs."""

    loops: tuple[int, ...]
    legs: range = range(0)
    sign: int = -1


class Topology(NamedTuple):
    kind: str
    sides: tuple[int, ...]  # (n,) at one loop, (n1, n2) at two

    @classmethod
    def named(cls, text: str) -> "Topology":
        match = _NOTATION.fullmatch("".join(text.split()))
        if not match or match[1] not in (VERTEX_LEGS if match[3] else ("I",)):
            raise InputError(
                f"unknown topology {text!r}; write I(n), P(n1,n2), P*(n1,n2), P**(n1,n2), I(n1,n2) or "
                "I*(n1,n2) with numbers of legs, as in P**(3,2)"
            )
        return cls(match[1], tuple(int(side) for side in match.groups()[1:] if side))

    def __str__(self) -> str:
        return f"{self.kind}({','.join(map(str, self.sides))})"

    @property
    def loops(self) -> int:
        return len(self.sides)

    @property
    def legs(self) -> int:
        return sum(self.sides) + (VERTEX_LEGS[self.kind] if self.loops == 2 else 0)

    @property
    def second_side(self) -> range:
        """Positions of the legs on the second loop."""
        end = self.legs - (self.kind == "P")
        return range(end - self.sides[1], end)

    def lines(self) -> list[RoutedLine]:
        """The propagators in the paper's order: the first loop's, the second's, and the shared one."""
        if self.loops == 1:
            return [RoutedLine((0,), range(j)) for j in range(self.legs)]
        end = self.second_side.stop
        lines = [RoutedLine((0,), range(j)) for j in range(self.sides[0] + 1)]
        lines += [RoutedLine((1,), range(end - j, end)) for j in range(self.sides[1] + 1)]
        if self.kind.startswith("P"):
            lines.append(RoutedLine((0, 1), range(end, self.legs), 1))
        return lines

    def needs_a_mass(self) -> bool:
        """Whether massless legs leave no scale at all, and a vanishing Gram determinant."""
        return self.legs < 4


def paper_family(name: str, topology: str, massive_legs: Sequence[int] = ()) -> Family:
    """The family of a class such as P**(3,2). Legs count from 1, and are massless unless listed."""
    shape = Topology.named(topology)
    _check(shape, massive_legs)
    return _family(name, shape, massive_legs, RationalFunction.symbol)


def numeric_family(name: str, topology: Topology, massive_legs: Collection[int], rng: Random) -> Family:
    """A class's family at random four-dimensional kinematics, with no symbols left."""
    drawn: dict[str, RationalFunction] = {}

    def value(symbol: str) -> RationalFunction:
        return drawn.setdefault(symbol, RationalFunction.constant(rng.randrange(1, 1 << 40)))

    return _family(name, topology, massive_legs, value)


def _check(topology: Topology, massive_legs: Sequence[int]) -> None:
    legs = topology.legs
    if legs > MAX_LEGS:
        raise InputError(f"{topology} has {legs} legs; the shorthand allows at most {MAX_LEGS}")
    if legs < 2:
        raise InputError(
            f"no momentum flows through {topology}, so it is scaleless; it needs at least two legs"
        )
    for leg in massive_legs:
        if not 1 <= leg <= legs:
            raise InputError(f"{topology} has no leg {leg}; massive_legs takes numbers from 1 to {legs}")
        if massive_legs.count(leg) > 1:
            raise InputError(f"massive_legs lists leg {leg} twice; list each leg once")
    if topology.needs_a_mass() and not massive_legs:
        raise InputError(
            f"every product of the {legs} massless legs of {topology} vanishes, so all its integrals are "
            "scaleless and zero; take a leg off shell, as in massive_legs: [1]"
        )


def _family(name: str, topology: Topology, massive_legs: Collection[int], values: ValueOf) -> Family:
    legs = range(1, topology.legs + 1)
    masses = {
        f"k{leg}": RationalFunction.symbol(f"m{leg}sq") if leg in massive_legs else ZERO for leg in legs
    }
    if topology.legs == 2:  # the same momentum comes in and goes out
        masses = dict.fromkeys(masses, masses[f"k{min(massive_legs)}"])
    if topology.legs > 5:
        kinematics = four_dimensional(masses, values)
    else:
        eliminated = min(topology.sides[0], topology.legs - 1)
        kinematics = independent_legs(
            {k: m and values(str(m)) for k, m in masses.items()}, eliminated, values
        )

    def invariant(symbol: str) -> RationalFunction:
        return kinematics.derived[symbol] if symbol in kinematics.derived else values(symbol)

    loops = ("l",) if topology.loops == 1 else ("l1", "l2")
    squares = [mass and invariant(str(mass)) for mass in masses.values()]
    denominators = []
    for line in topology.lines():
        momentum = {loops[i]: 1 for i in line.loops} | {f"k{leg + 1}": line.sign for leg in line.legs}
        # With many legs, the invariant is far quicker than a sum over the Gram matrix.
        shift = square(squares, invariant, line.legs.start, len(line.legs))
        denominators.append(denominator(Line(momentum), loops, kinematics, shift))
    numerators = [denominator(line, loops, kinematics) for line in _numerators(loops, kinematics, topology)]
    return draft_family(name, loops, kinematics, [*denominators, *numerators], len(denominators))


def _numerators(loops: Sequence[str], kinematics: Kinematics, topology: Topology) -> Iterator[Line]:
    """Each loop momentum times the nearest legs that its own lines lack: l1.kn, ... and l2.k1, ...."""
    if topology.loops == 1:
        return
    legs = list(kinematics.momenta)
    sides = legs[: topology.sides[0]], [legs[i] for i in topology.second_side]
    for loop, own, candidates in zip(loops, sides, (legs[::-1], legs), strict=True):
        others = [Line({loop: 1}, other={leg: 1}) for leg in candidates if leg not in own]
        yield from others[
            : max(len(kinematics.basis) - len(own), 0)
        ]  # any legs are independent, up to a basis
    if topology.kind.startswith("I"):
        yield Line({loops[0]: 1}, other={loops[1]: 1})

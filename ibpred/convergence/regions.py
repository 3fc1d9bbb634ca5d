"""Power counting on the Newton polytope of U + F.

Each facet w.p <= b is a region, in which the Schwinger parameters scale as x_j = t^(2 w_j) with large t. The
ultraviolet, soft and collinear limits are all of this kind. The integrand x^a U^(-d/2) exp(-F/U) falls like t
to the power of minus the region's margin, and converges if every margin is positive.

A numerator is averaged over Gaussian loop momenta. It is bounded by its value at a random sample of those,
whose power of t is read off modulo a prime. Unlike the average, a sample does not vanish in any dimension.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from operator import mul
from random import Random

from flint import nmod_poly

from ibpred.algebra.linear import Minors
from ibpred.algebra.polytope import Facet, facets
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.symanzik import symanzik_of
from ibpred.kernel import Number


class OutOfScope(Exception):
    """The power counting does not cover a sector. The message is a clause such as "it has cut lines"."""


def check_lines(frame: FamilyAtPoint, sector: int) -> None:
    """Raises OutOfScope unless the sector's integrals have Schwinger parameters, and a positive U."""
    family = frame.family
    if family.cut:
        raise OutOfScope("it has cut lines")
    if family.exponents:
        raise OutOfScope("it has lines with exponents")
    if sector & ~family.lines_with("feynman"):
        raise OutOfScope("it has lines without Feynman's i0")
    if not all(
        x.direction or x.is_linear for x in map(symanzik_of(frame).quadrics.__getitem__, lines(sector))
    ):
        raise OutOfScope("one of its denominators is not the square of a momentum")


def newton_polytope(frame: FamilyAtPoint, sector: int) -> list[Facet]:
    """The facets of that of U + F. A scaleless sector has none."""
    positions = lines(sector)
    return facets([*map(term.factors.count, positions)] for term in symanzik_of(frame).terms(sector))


def regions(frame: FamilyAtPoint, sector: int) -> list["Region"]:
    """Those of a sector that has a scale. The facet F is none, as exp(-F/U) cuts it off."""
    check_lines(frame, sector)
    if not (found := newton_polytope(frame, sector)):
        raise OutOfScope("it is scaleless")
    whole_f = (frame.loops + 1, *(1,) * sector.bit_count())
    return [Region(frame, sector, facet) for facet in found if facet != whole_f]


def convergent_indices(limits: Sequence["Region"], dimension: int, dots: int) -> Iterator[tuple[int, ...]]:
    """The indices of the sector's lines in all scalar integrals with so many dots that converge."""
    size = len(limits[0].weights)
    # The least that a dot takes off each margin, if it goes on this line or a later one.
    least = [[2 * min(each.weights[j:]) for each in limits] for j in range(size)]

    def completed(indices: tuple[int, ...], left: int, margins: list[int]) -> Iterator[tuple[int, ...]]:
        j = len(indices)
        if any(margin <= left * x for margin, x in zip(margins, least[j], strict=True)):
            return
        if j == size - 1:
            yield *indices, left + 1
            return
        for n in range(left, -1, -1):
            rest = [margin - 2 * n * each.weights[j] for margin, each in zip(margins, limits, strict=True)]
            yield from completed((*indices, n + 1), left - n, rest)

    return completed((), dots, [each.margin(dimension) for each in limits])


class Region:
    """A facet of a sector's Newton polytope. `weights` has the w of each of the sector's lines."""

    def __init__(self, frame: FamilyAtPoint, sector: int, facet: Facet) -> None:
        self._frame, self._sector = frame, sector
        self.bound, self.weights = facet[0], facet[1:]
        self._zero = nmod_poly([], frame.tape.prime)
        self._vectors: dict[tuple[Number, ...], list[nmod_poly]] = {}
        self._lowered: dict[tuple[Number, ...], list[nmod_poly]] = {}

    def margin(self, dimension: int) -> int:
        """Of the integral without dots or numerator. At 0 it diverges logarithmically."""
        return dimension * self.bound - 2 * sum(self.weights)

    @cached_property
    def ultraviolet(self) -> bool:
        """Whether a loop momentum grows. If none does, no numerator lowers the margin."""
        if not self.bound and max(self.weights) <= 0:  # M has a limit, and that has an inverse
            return False
        quadrics = symanzik_of(self._frame).quadrics
        if min(self.weights) >= 0 and all(quadrics[j].offset is not None for j in lines(self._sector)):
            return False  # large parameters only pull momenta towards zero
        return any(self.cost(x, 1) > 0 for loop in self._sample[1] for x in loop)

    def vector(self, momentum: tuple[Number, ...]) -> list[nmod_poly]:
        """U times a sum of Family.momenta at the sample. Its components are polynomials in t."""
        if momentum not in self._vectors:
            (u, loops), size = self._sample, self._frame.loops
            total = [u * x.value for x in momentum[size:]] + [self._zero] * size
            for x, loop in zip(momentum, loops, strict=False):
                total = [a + b * x.value for a, b in zip(total, loop, strict=True)] if x else total
            self._vectors[momentum] = total
        return self._vectors[momentum]

    def product(self, p: tuple[Number, ...], q: tuple[Number, ...]) -> nmod_poly:
        """The scalar product of their `vector`s."""
        if q not in self._lowered:
            vector, gram = self.vector(q), self._frame.gram
            along = (
                sum((a * x.value for a, x in zip(vector, row, strict=False)), self._zero) for row in gram
            )
            self._lowered[q] = [*along, *vector[len(gram) :]]
        return sum(map(mul, self.vector(p), self._lowered[q]), self._zero)

    def cost(self, numerator: nmod_poly, vectors: int) -> float:
        """By how much a numerator lowers the margin. Each of its terms must have so many `vector`s."""
        return numerator.degree() - vectors * self._sample[0].degree() if numerator else -inf

    @cached_property
    def _sample(self) -> tuple[nmod_poly, list[list[nmod_poly]]]:
        """U, and U times the loop momenta: along the legs, and then along one transverse axis for each loop.

        For the exponent l M l + 2 l Q p, a sample solves M l + Q p = the sum of sqrt(x_j) u_j r_j. Here
        line j carries the loop momentum u_j l, and r_j is a random vector.
        """
        frame, zero, prime = self._frame, self._zero, self._frame.tape.prime
        rng, loops, shift = Random(prime), range(frame.loops), max(0, -min(self.weights))
        m = [[zero] * frame.loops for _ in loops]
        sources = [[zero] * len(frame.family.momenta) for _ in loops]
        for j, weight in zip(lines(self._sector), self.weights, strict=True):
            line = symanzik_of(frame).quadrics[j]
            # The equation is multiplied by t^(2 shift), so that no power is negative.
            root = nmod_poly([rng.randrange(1, prime)], prime).left_shift(weight + shift)
            x, noise = root * root, [root.left_shift(shift) * rng.randrange(prime) for _ in sources[0]]
            for i in loops:
                m[i] = [total + x * a.value for total, a in zip(m[i], line.loops[i], strict=True)]
                for a, b in enumerate(line.legs[i]):
                    sources[i][a] -= x * b.value
                if line.direction and line.direction[i]:
                    sources[i] = [s + r * line.direction[i] for s, r in zip(sources[i], noise, strict=True)]
        # Cramer's rule: the columns after those of M are the sources.
        minors: Minors[int, nmod_poly] = Minors(lambda i, k: (m[i] + sources[i])[k])
        rows, axes = tuple(loops), range(frame.loops, frame.loops + len(sources[0]))
        return minors(rows, rows), [
            [minors(rows, (*rows[:i], a, *rows[i + 1 :])) for a in axes] for i in loops
        ]

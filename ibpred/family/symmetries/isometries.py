"""Linear maps of the external momenta that keep every invariant.

A momentum is a row of coefficients in the external basis. A map is the matrix of the images of that basis.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from ibpred.algebra.linear import row_reduce
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.causality import causal_momenta
from ibpred.family.quadrics import NumberMatrix, Numbers
from ibpred.kernel import Number

# Reflections find every map that permutations do, only with more terms. So this limit loses no symmetry.
_MOST_PERMUTATIONS = 64


class ExternalSpace:
    def __init__(self, frame: FamilyAtPoint) -> None:
        self.frame = frame
        self.dot = frame.tape.dot
        self.zero, self.one = frame.point.zero, frame.point.one
        size = range(len(frame.gram))
        self.identity = [[self.one if a == b else self.zero for b in size] for a in size]

    def lowered(self, momentum: Numbers) -> Numbers:
        """A momentum's scalar products with the basis."""
        return [self.dot(momentum, row) for row in self.frame.gram]

    def product(self, left: Numbers, right: Numbers) -> Number:
        return self.dot(self.lowered(left), right)

    def image(self, momentum: Numbers, matrix: NumberMatrix) -> Numbers:
        return [self.dot(momentum, column) for column in zip(*matrix, strict=True)]

    def is_isometry(self, matrix: NumberMatrix) -> bool:
        return [
            [self.dot(low, row) for row in matrix] for low in map(self.lowered, matrix)
        ] == self.frame.gram

    @cached_property
    def causal(self) -> NumberMatrix:
        return [list(map(self.frame.point.number, x)) for x in causal_momenta(self.frame.family)]

    def keeps_time(self, matrix: NumberMatrix) -> bool:
        """Whether the isometry surely keeps the direction of time: it does if it fixes a causal momentum."""
        return matrix == self.identity or any(self.image(x, matrix) == x for x in self.causal)

    @cached_property
    def permutations(self) -> list[NumberMatrix]:
        """Isometries that take the basis to legs, up to signs: one of each pair R, -R; the identity first."""
        legs = list(self.identity)
        for momentum in self.frame.family.kinematics.momenta.values():
            leg = [self.frame.point.number(x) for x in momentum]
            if leg not in legs and [-x for x in leg] not in legs:
                legs.append(leg)
        return list(islice(self._permutations(legs, []), _MOST_PERMUTATIONS))

    def _permutations(self, legs: NumberMatrix, images: NumberMatrix) -> Iterator[NumberMatrix]:
        if len(images) == len(self.identity):
            yield images
            return
        wanted = self.frame.gram[len(images)]
        for n, leg in enumerate(legs):
            for image in (leg, [-x for x in leg]) if images else (leg,):
                lowered = self.lowered(image)
                if all(self.dot(lowered, row) == x for row, x in zip([*images, image], wanted, strict=False)):
                    yield from self._permutations([*legs[:n], *legs[n + 1 :]], [*images, image])

    def extension(self, pairs: Sequence[tuple[Numbers, Numbers]]) -> NumberMatrix | None:
        """An isometry that takes the first momentum of each pair to the second, if there is one.

        By Witt's theorem there is one as soon as the pairs define an isometry between their spans.
        """
        size = len(self.identity)
        rows, pivots = row_reduce([[*source, *target] for source, target in pairs])
        sources, targets = [row[:size] for row in rows], [row[size:] for row in rows]
        if any(pivot >= size for pivot in pivots) or len(row_reduce(targets)[1]) < len(rows):
            return None
        for n, (source, target) in enumerate(zip(sources, targets, strict=True)):
            if any(
                self.product(source, sources[k]) != self.product(target, targets[k]) for k in range(n + 1)
            ):
                return None
        matrix = self.identity
        for n, (source, target) in enumerate(zip(sources, targets, strict=True)):
            step = self._move(self.image(source, matrix), target, targets[:n])
            if step is None:
                return None
            matrix = [self.image(row, step) for row in matrix]
        return matrix

    def _move(self, source: Numbers, target: Numbers, fixed: NumberMatrix) -> NumberMatrix | None:
        """An isometry that takes source to target and leaves the fixed momenta alone."""
        w = [a - b for a, b in zip(source, target, strict=True)]
        if not any(w):
            return self.identity
        if square := self.product(w, w):
            return self._identity_plus([(w, [-2 * x / square for x in w])])
        # A light-like w is no mirror. Boost in the plane of w and z, or if w.z = 0 rotate about w.
        z = self._dual(source, target, fixed)
        if z is None or not (mu := self.product(z, target)):
            return None
        half = self.product(z, z) / 2
        return self._identity_plus(
            [(z, [-x for x in w]), (w, [(a - half * b) / mu for a, b in zip(z, w, strict=True)])]
        )

    def _dual(self, source: Numbers, target: Numbers, fixed: NumberMatrix) -> Numbers | None:
        """z orthogonal to the fixed momenta, with z.source = 1, and z.target = 1 if that is possible."""
        size = len(self.identity)
        equations = [[*self.lowered(row), self.zero] for row in fixed]
        equations += [[*self.lowered(row), self.one] for row in (source, target)]
        for system in (equations, equations[:-1]):
            rows, pivots = row_reduce(system)
            if size not in pivots:
                solution = {pivot: row[size] for pivot, row in zip(pivots, rows, strict=True)}
                return [solution.get(a, self.zero) for a in range(size)]
        return None

    def _identity_plus(self, terms: Sequence[tuple[Numbers, Numbers]]) -> NumberMatrix:
        """The map x -> x + the sum of (x.a) b over the terms (a, b)."""
        matrix = self.identity
        for a, b in terms:
            matrix = [
                [x + weight * y for x, y in zip(row, b, strict=True)]
                for row, weight in zip(matrix, self.lowered(a), strict=True)
            ]
        return matrix

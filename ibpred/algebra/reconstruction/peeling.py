"""Fits thousands of partial fractions a few hundred at a time, by peeling off their poles.

Along a line, a sum with known denominators is fixed by a few dozen probes. They give its highest pole at each
linear factor, to which only the fractions with that power contribute: one equation a line, for a small block
of unknowns. Once a block is subtracted, the next power is the highest, and a line needs one probe fewer. So
the smallest blocks come first. This takes up to twice the probes of one large system, but quadratic work.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from math import factorial
from random import Random
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import NDArray

from ibpred import progress
from ibpred.algebra.reconstruction.sharing import alone
from ibpred.kernel import fit_fractions, without_fractions
from ibpred.resources.pool import on_threads

Words = NDArray[np.int64]
# The symbols at some points, and then the reciprocals of the factors; but 1 for the factor that is named.
FractionCoordinates = Callable[[list[list[int]], int | None], bytes]

_LEFT = 300  # fractions that are as quickly fitted at once
_MOST_SHARE = 8  # a block has at most one in so many of the largest function's fractions


class Round(NamedTuple):
    """Blocks that are solved from the same values. A block is a factor, and the places of its fractions."""

    powers: Words  # the highest of each factor
    steps: int  # the probes on a line
    blocks: list[tuple[int, Words]]


class PeelingPlan(NamedTuple):
    rounds: list[Round]
    peeled: list[int]  # the places of their fractions,
    rest: list[int]  # and of those that are left, which are never none
    steps: Words  # the probes on each line


class Peeling:
    """`plans` has the functions that can be peeled, and `points` their probes.

    Those lie on random lines, at the steps 0, 1, 2 and so on.
    """

    def __init__(
        self,
        fractions: Mapping[int, bytes],
        factors: Sequence[fmpz_mpoly],
        coordinates: FractionCoordinates,
        prime: int,
        rng: Random,
        jobs: int,
    ) -> None:
        """Each function's `fractions` are as the kernel packs them."""
        self._factors, self._prime = factors, prime
        self._symbols = factors[0].context().nvars()
        self._width = self._symbols + len(factors)
        self._rows = {i: np.frombuffer(x, np.uint16).reshape(-1, self._width) for i, x in fractions.items()}
        lines = max(map(len, self._rows.values())) // _MOST_SHARE + _LEFT
        self._degrees = np.array([int(factor.total_degree()) for factor in factors])
        self._lines = [
            [(rng.randrange(prime), rng.randrange(prime)) for _ in range(self._symbols)] for _ in range(lines)
        ]
        # For each linear factor, by line: the step of its zero, its slope, and the coordinates there.
        self._zeros: dict[int, tuple[Words, Words, bytes]] = {}
        for k in np.flatnonzero(self._degrees == 1).tolist():
            ends = [[int(factors[k](*self._point(line, step))) for step in (0, 1)] for line in range(lines)]
            roots = [a * pow(a - b, prime - 2, prime) % prime for a, b in ends]
            at_roots = coordinates([self._point(line, root) for line, root in enumerate(roots)], k)
            self._zeros[k] = np.array(roots), np.array([(b - a) % prime for a, b in ends]), at_roots
        self._numbers: Words  # of the points, by line and step
        self._lagrange = cache(self._lagrange_factors)
        self.plans: dict[int, PeelingPlan] = {}
        with progress.stage("Ordering the poles", len(fractions)) as advance:
            for i, plan in zip(fractions, on_threads(self._plan, self._rows.values(), jobs), strict=True):
                if plan.rounds:
                    self.plans[i] = plan
                advance(1)
        self.points = self._ordered_points() if self.plans else []
        self._at = np.frombuffer(coordinates(self.points, None), np.int64).reshape(-1, self._width)
        self._values = np.array([[int(f(*x) % prime) for x in self.points] for f in factors], np.int64)

    def _plan(self, rows: NDArray[np.uint16]) -> PeelingPlan:
        below = rows[:, self._symbols :].astype(np.int64)
        excess = rows[:, : self._symbols].sum(1, np.int64) - below @ self._degrees
        rest, steps, rounds = np.arange(len(rows)), np.zeros(len(self._lines), np.int64), []
        dependent: set[tuple[int, int, int]] = set()
        while len(rest) > _LEFT:
            powers = below[rest].max(0)
            highest = below[rest] == powers
            sizes, blocks, most = highest.sum(0), [], len(self._lines)
            for k in sorted((k for k in self._zeros if powers[k]), key=sizes.__getitem__):
                if sizes[k] > most or (key := (k, powers[k], sizes[k])) in dependent:
                    continue
                # Fractions that differ may have the same residue, where three factors vanish together.
                if not self._solve(k, rows[block := rest[highest[:, k]]], np.zeros_like(block)).size:
                    dependent.add(key)
                    continue
                blocks.append((k, block))
                most = min(most, max(int(np.count_nonzero(steps)), len(block)))
            left = rest[~highest[:, [k for k, _ in blocks]].any(1)]
            if not 0 < len(left) < len(rest):
                break
            rounds.append(Round(powers, int(powers @ self._degrees + excess[rest].max() + 1), blocks))
            used = steps[: len(blocks[-1][1])]
            np.maximum(used, rounds[-1].steps, out=used)
            rest = left
        return PeelingPlan(rounds, np.delete(np.arange(len(rows)), rest).tolist(), rest.tolist(), steps)

    def _ordered_points(self) -> list[list[int]]:
        """Those that most functions need come first, so that the smaller ones soon leave the program."""
        steps = np.array([plan.steps for plan in self.plans.values()])
        wanted = np.array([(steps > step).sum(0) for step in range(steps.max())]).T
        order = np.argsort(-wanted, None, "stable")
        self._numbers = np.argsort(order).reshape(wanted.shape)
        return [self._point(*divmod(k, wanted.shape[1])) for k in order[: np.count_nonzero(wanted)].tolist()]

    def probes(self, function: int) -> int:
        """How many of the `points` it takes to cover the function's."""
        return int(self._numbers[self._staircase(self.plans[function])].max()) + 1

    def peel(self, function: int, values: bytes, known: Sequence[tuple[bytes, bytes]]) -> bytes:
        """For each peeled fraction, its coefficient on each side.

        `values` has the `probes`, side after side. They include further, `known` fractions and coefficients.
        """
        plan, rows = self.plans[function], self._rows[function]
        line, step = self._staircase(plan)
        numbers = self._numbers[line, step]
        sums = np.frombuffer(values, np.int64).reshape(-1, self.probes(function))[:, numbers]
        coefficients = np.zeros((len(rows), len(sums)), np.int64)
        denominator = np.ones(len(numbers), np.int64)
        for k in _repeated(plan.rounds[0].powers):
            denominator = self._times(denominator, self._values[k, numbers])
        before = plan.rounds[0].powers
        for powers, steps, blocks in plan.rounds:
            needed = step < steps
            line, step, numbers, sums = line[needed], step[needed], numbers[needed], sums[:, needed]
            at, denominator = self._at[numbers], denominator[needed]
            for each in known:
                rest = without_fractions(self._prime, sums.tobytes(), *each, self._width, at.tobytes())
                sums = np.frombuffer(rest, np.int64).reshape(sums.shape)
            for k in _repeated(before - powers):
                denominator = self._times(denominator, at[:, self._symbols + k])
            for k, block in blocks:
                part = slice(len(block) * steps)  # its lines
                weights = self._times(denominator[part], at[part, self._symbols + k])
                residues = self._residues(k, powers, weights.reshape(-1, steps), sums[:, part])
                coefficients[block] = self._solve(k, rows[block], residues)
            solved = np.unique(np.concatenate([block for _, block in blocks]))
            known, before = [(rows[solved].tobytes(), coefficients[solved].tobytes())], powers
        return coefficients[plan.peeled].tobytes()

    def _point(self, line: int, step: int) -> list[int]:
        return [(a + step * b) % self._prime for a, b in self._lines[line]]

    def _staircase(self, plan: PeelingPlan) -> tuple[Words, ...]:
        """The line and the step of each of a plan's probes."""
        return np.nonzero(np.arange(self._numbers.shape[1]) < plan.steps[:, None])

    def _residues(self, factor: int, powers: Words, weights: Words, sums: Words) -> Words:
        """By side and line, the coefficient of the factor's highest pole.

        The sum times its denominator is a polynomial, whose value at the factor's zero is Lagrange's. The
        `weights` are that denominator over the factor, by line and step.
        """
        lines, steps = weights.shape
        by_step, by_line = self._lagrange(factor, steps)
        terms = self._times(sums.reshape(-1, lines, steps), self._times(weights, by_step))
        others = np.array([0] * self._symbols + powers.tolist(), np.uint16).tobytes()
        one, zeros = np.int64(1).tobytes(), self._zeros[factor][2]
        negated = without_fractions(self._prime, bytes(8 * lines), others, one, self._width, zeros)
        scale = self._times(np.frombuffer(negated, np.int64), by_line[:lines])
        return self._times(terms.sum(2) % self._prime, scale) % self._prime

    def _lagrange_factors(self, factor: int, steps: int) -> tuple[Words, Words]:
        """The barycentric weight of each step. And by line, the factor's slope times the product of all
        distances to its zero.
        """
        prime, (roots, product, _) = self._prime, self._zeros[factor]
        for step in range(steps):
            product = self._times(product, roots - step)
        below = ((-1) ** (steps - 1 - j) * factorial(j) * factorial(steps - 1 - j) for j in range(steps))
        return np.array([pow(x, -1, prime) for x in below]), product

    def _solve(self, factor: int, rows: NDArray[np.uint16], residues: Words) -> Words:
        """The coefficients by fraction and side, or none if the fractions' residues are dependent."""
        size = len(rows)
        sums, steps = [(range(size), residues.tobytes())], [alone(size, residues.size // size)]
        found = fit_fractions(self._prime, rows.tobytes(), sums, steps, self._width, self._zeros[factor][2])
        return np.frombuffer(b"".join(found), np.int64).reshape(-1, size).T

    def _times(self, a: Words, b: Words) -> Words:
        """Products of residues below the prime in size, of either sign. The words overflow, and cancel."""
        quotients = np.rint(a * (b / self._prime)).astype(np.int64)
        return a * b - quotients * self._prime


def _repeated(powers: Words) -> list[int]:
    """Each factor's number, as often as its power."""
    return [k for k, power in enumerate(powers.tolist()) for _ in range(power)]

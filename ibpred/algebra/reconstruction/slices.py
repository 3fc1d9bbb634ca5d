"""The functions along lines through one random point, where they have one variable and are cheap to find.

These slices give the degrees, the positions of poles and zeros, and an estimate of the whole job's cost.
A set of variables is a bit mask.
"""

from collections.abc import Iterable, Sequence
from heapq import nlargest
from operator import mul, sub
from random import Random

from flint import fmpz_mpoly, nmod, nmod_poly

from ibpred import progress
from ibpred.algebra.primes import random_prime
from ibpred.algebra.rational import ring
from ibpred.algebra.reconstruction.blackbox import BATCH, PRIME_BITS, BlackBox, ProbeLine
from ibpred.algebra.reconstruction.probes import Prober, probe_seconds
from ibpred.algebra.reconstruction.scaling import Scaling, spread
from ibpred.errors import ComputationError, Remedy
from ibpred.kernel import Fit, count_monomials
from ibpred.resources.limits import memory_limit

_TERM_SECONDS = 5e-7  # to interpolate and lift one
_TERM_BYTES = 40
MOST_VARIABLES = 64  # the bits of a mask
_MOST_TERMS = 5e8  # of one polynomial
_MOST_PRIMES = 2048
_MOST_DIGITS = 30_000  # that so many primes always give
_SAMPLE = 64  # functions that stand for all in estimates and guesses
_QUICKLY_FACTORED = 16  # a degree


class UnluckyError(ArithmeticError):
    """A random choice was not generic."""


class OutOfReachError(ComputationError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"the analytic result is out of reach: {reason}", Remedy.FIX_SYMBOLS)


class LongNumbersError(OutOfReachError):
    def __init__(self) -> None:
        super().__init__(f"a coefficient with its denominator passes the limit of {_MOST_DIGITS:,} digits")


def lifts_after(primes: int) -> bool:
    """Whether to try the lift to rational numbers after so many primes. Raises LongNumbersError.

    A lift takes time primes^2, so from 16 primes on it is tried only four times in each doubling.
    """
    if primes > _MOST_PRIMES:
        raise LongNumbersError
    return primes <= 16 or primes % (1 << primes.bit_length() - 3) == 0


def on_line(polynomial: fmpz_mpoly, line: ProbeLine, prime: int) -> nmod_poly:
    step = ring(("t",)).gen(0)
    restricted = polynomial.compose(*(a + b * step for a, b in zip(*line, strict=True)), ctx=step.context())
    return nmod_poly([restricted[k,] for k in range(int(restricted.total_degree()) + 1)], prime)


def _roots(polynomial: nmod_poly) -> list[nmod]:
    """The roots modulo the prime. The gcd with x^p - x spares FLINT a full factorisation."""
    if polynomial.degree() > _QUICKLY_FACTORED:
        x = nmod_poly([0, 1], polynomial.modulus())
        polynomial = polynomial.gcd(x.pow_mod(polynomial.modulus(), polynomial) - x)
    return [root for root, _ in polynomial.roots()]


class Slices:
    """Each function along every axis, and along one generic line.

    `axes` has the variables that the functions depend on. `fit` has the functions on the generic `line`.
    """

    def __init__(self, prober: Prober, box: BlackBox, scaling: Scaling | None, rng: Random) -> None:
        self.prober, self.box, self.scaling, self.rng = prober, box, scaling, rng
        self.size = len(box.symbols)
        self.ring = ring(box.symbols)
        self.prime = random_prime(rng, PRIME_BITS)
        # Factors are guessed modulo one prime and tested modulo the other. With a single prime, a chance
        # root of an irreducible factor in one variable could pass for a linear factor.
        self.root_prime = random_prime(rng, PRIME_BITS)
        self.base = self.random_point(self.prime)
        free = [j for j, name in enumerate(box.symbols) if name in box.inputs and name not in box.at]
        free = [j for j in free if not scaling or j != scaling.scale]
        self.line = self.line_along(sum(1 << j for j in free))
        with progress.stage("Finding degrees", 1 + len(free)) as advance:
            self.fit = self._fit(self.line, self.prime)  # Factors divides out of it each factor it finds
            advance(1)
            above, below = self.fit.degrees()
            self.points_a_line = 2 * max(*above, *below) + 3
            self._largest = nlargest(_SAMPLE, range(box.outputs), key=above.__getitem__)
            self._typical = spread(box.outputs, _SAMPLE)
            self.excess: dict[int, list[int]] = {}  # by mask: degree of numerator minus denominator
            self._numerators: dict[int, list[int]] = {}  # by mask: degrees of the sampled numerators
            self.axes: dict[int, dict[int, tuple[list[int], list[int]]]] = {}  # sampled fractions
            for j in free:
                self._fit_axis(j)
                advance(1)
        self.everything = sum(1 << j for j in self.axes)
        self._record(self.everything, above, below)

    def random_point(self, prime: int) -> list[int]:
        return [nodes[0] for nodes in self.random_nodes(prime, [0] * self.size)]

    def random_nodes(self, prime: int, degrees: Sequence[int]) -> list[list[int]]:
        nodes = [self.rng.sample(range(1, prime), degree + 1) for degree in degrees]
        if self.scaling:
            nodes[self.scaling.scale] = [1]
        return nodes

    def line_along(self, mask: int) -> ProbeLine:
        if mask.bit_count() == 1:
            return ProbeLine(self.base, [mask >> j & 1 for j in range(self.size)])
        return ProbeLine(
            self.base, [self.rng.randrange(1, self.prime) * (mask >> j & 1) for j in range(self.size)]
        )

    def add(self, mask: int) -> None:
        """Find the degrees in one more set of variables."""
        self._record(mask, *self._fit(self.line_along(mask), self.prime).degrees())

    def masks(self, varied: Iterable[int]) -> list[int]:
        """These sets, followed by the set of variables that do not occur, whose degree is bounded by 0."""
        return [*varied, (1 << self.size) - 1 - self.everything]

    def homogeneous(self, polynomial: fmpz_mpoly) -> fmpz_mpoly:
        """The polynomial with the variable that was set to 1 restored."""
        if not self.scaling:
            return polynomial
        scale, weights, _ = self.scaling
        degrees = [sum(map(mul, map(int, e), weights)) for e in polynomial.monoms()]
        highest = max(degrees)
        terms = zip(polynomial.terms(), degrees, strict=True)
        return self.ring.from_dict(
            {(*e[:scale], (highest - k) // weights[scale], *e[scale + 1 :]): c for (e, c), k in terms}
        )

    def seconds(self, probes: float, terms: float) -> float:
        return probes * probe_seconds(self.box.program) / self.prober.cores + terms * _TERM_SECONDS

    def rough_sizes(self) -> list[float]:
        """The terms of the largest numerators and then of the typical ones, if none had a known factor."""
        masks, rows = self.masks(self._numerators), zip(*self._numerators.values(), strict=True)
        return [count_monomials(self.size, masks, [*bounds, 0]) for bounds in rows]

    def rough_seconds(self) -> float:
        """The time that interpolation would take if no numerator had a known factor."""
        sizes = self.rough_sizes()
        typical = sizes[-len(self._typical) :]
        return self.seconds(max(sizes), sum(typical) / len(typical) * self.box.outputs)

    def require_room(self, largest: float, probes: float, terms: float) -> None:
        """Stops a run that could only end by exhausting its memory."""
        if largest > _MOST_TERMS or terms * _TERM_BYTES > memory_limit():
            raise OutOfReachError(
                f"it needs at least {probes:.1e} probes a prime, "
                f"and about {terms * _TERM_BYTES / 1e9:,.1f} GB for {terms:.1e} unknown terms"
            )

    def roots(self, variable: int, numerators: int) -> list[int]:
        """Steps along an axis to the sampled functions' poles, and to the largest ones' zeros."""
        fractions = self.axes[variable]
        common = nmod_poly([1], self.root_prime)
        above = {tuple(fractions[i][0]) for i in self._largest[:numerators]}
        for coefficients in {tuple(below) for _, below in fractions.values()}:
            polynomial = nmod_poly(list(coefficients), self.root_prime)
            common *= polynomial // polynomial.gcd(common)
        polynomials = [common, *(nmod_poly(list(each), self.root_prime) for each in above if each)]
        return sorted({int(root) for polynomial in polynomials for root in _roots(polynomial)})

    def _fit(self, line: ProbeLine, prime: int) -> Fit:
        return self.prober.fit(self.box, prime, [line], self.rng, 2 * BATCH)

    def _fit_axis(self, variable: int) -> None:
        fit = self._fit(self.line_along(1 << variable), self.root_prime)
        above, below = fit.degrees()
        if max(*above, *below) > 0:
            self.axes[variable] = {i: fit.fraction(i) for i in (*self._largest, *self._typical)}
            self._record(1 << variable, above, below)

    def _record(self, mask: int, above: list[int], below: list[int]) -> None:
        self.excess[mask] = list(map(sub, above, below))
        self._numerators[mask] = [max(0, above[i]) for i in (*self._largest[:4], *self._typical)]

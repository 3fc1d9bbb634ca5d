"""What the functions look like along lines through one random point. A set of variables is a bit mask."""

from collections.abc import Iterable, Sequence
from heapq import nlargest
from operator import sub
from random import Random

from flint import fmpz_mpoly, nmod_poly

from ibpred.algebra.primes import random_prime
from ibpred.algebra.rational import ring
from ibpred.algebra.reconstruction.blackbox import BATCH, PRIME_BITS, BlackBox, Line
from ibpred.algebra.reconstruction.probes import Prober, probe_seconds
from ibpred.algebra.reconstruction.scaling import Scaling, spread
from ibpred.kernel import Fit, count_monomials

HOPELESS = 1 << 26  # terms of one polynomial; counting stops here
TERM_SECONDS = 3e-7  # to interpolate and lift one

_SAMPLE = 64


class UnluckyError(ArithmeticError):
    """A random choice was not generic."""


def on_line(polynomial: fmpz_mpoly, line: Line, prime: int) -> nmod_poly:
    step = ring(("t",)).gen(0)
    restricted = polynomial.compose(*(a + b * step for a, b in zip(*line, strict=True)), ctx=step.context())
    return nmod_poly([restricted[k,] for k in range(int(restricted.total_degree()) + 1)], prime)


class Survey:
    """Degrees in each variable and in all together, and where the functions have poles and zeros."""

    def __init__(self, prober: Prober, box: BlackBox, scaling: Scaling | None, rng: Random) -> None:
        self.prober, self.box, self.scaling, self.rng = prober, box, scaling, rng
        self.size = len(box.symbols)
        self.ring = ring(box.symbols)
        self.prime = random_prime(rng, PRIME_BITS)
        self.base = self.random_point(self.prime)
        free = [j for j, name in enumerate(box.symbols) if name in box.inputs and name not in box.at]
        free = [j for j in free if not scaling or j != scaling.scale]
        self.line = self.line_along(sum(1 << j for j in free))
        self.fit = self._fit(self.line)  # it loses its factors as they are found
        above, below = self.fit.degrees()
        self.points_a_line = 2 * max(*above, *below) + 3
        self._largest = nlargest(_SAMPLE, range(box.outputs), key=above.__getitem__)
        self._typical = spread(box.outputs, _SAMPLE)
        self.excess: dict[int, list[int]] = {}  # of each numerator's degree over its denominator's
        self._numerators: dict[int, list[int]] = {}  # the degrees of some
        self.axes: dict[int, dict[int, tuple[list[int], list[int]]]] = {}  # the same few, along each variable
        for j in free:
            self._survey_axis(j)
        self.everything = sum(1 << j for j in self.axes)
        self._record(self.everything, above, below)

    def random_point(self, prime: int) -> list[int]:
        return [nodes[0] for nodes in self.random_nodes(prime, [0] * self.size)]

    def random_nodes(self, prime: int, degrees: Sequence[int]) -> list[list[int]]:
        nodes = [self.rng.sample(range(1, prime), degree + 1) for degree in degrees]
        if self.scaling:
            nodes[self.scaling.scale] = [1]
        return nodes

    def line_along(self, mask: int) -> Line:
        if mask.bit_count() == 1:
            return Line(self.base, [mask >> j & 1 for j in range(self.size)])
        return Line(
            self.base, [self.rng.randrange(1, self.prime) * (mask >> j & 1) for j in range(self.size)]
        )

    def add(self, mask: int) -> None:
        self._record(mask, *self._fit(self.line_along(mask)).degrees())

    def masks(self, varied: Iterable[int]) -> list[int]:
        """These, and last the variables that stay out of the polynomials: their bound is 0."""
        return [*varied, (1 << self.size) - 1 - self.everything]

    def dense_cost(self) -> tuple[int, float]:
        """The probes and seconds that interpolating the numerators would take, were no factor of them known."""
        masks = self.masks(self._numerators)
        sizes = [
            count_monomials(self.size, masks, [*bounds, 0], HOPELESS)
            for bounds in zip(*self._numerators.values(), strict=True)
        ]
        probes, typical = max(sizes), sizes[-len(self._typical) :]
        terms = sum(typical) / len(typical) * self.box.outputs
        return probes, probes * probe_seconds(self.box.program) / self.prober.cores + terms * TERM_SECONDS

    def roots(self, variable: int, numerators: int) -> list[int]:
        """Steps from the base to poles of some functions, and to zeros of that many of the largest."""
        fractions = self.axes[variable]
        common = nmod_poly([1], self.prime)
        above = {tuple(fractions[i][0]) for i in self._largest[:numerators]}
        for coefficients in {tuple(below) for _, below in fractions.values()}:
            polynomial = nmod_poly(list(coefficients), self.prime)
            common *= polynomial // polynomial.gcd(common)
        polynomials = [common, *(nmod_poly(list(each), self.prime) for each in above if each)]
        return sorted({int(root) for polynomial in polynomials for root, _ in polynomial.roots()})

    def _fit(self, line: Line) -> Fit:
        return self.prober.fit(self.box, self.prime, [line], self.rng, 2 * BATCH)

    def _survey_axis(self, variable: int) -> None:
        fit = self._fit(self.line_along(1 << variable))
        above, below = fit.degrees()
        if max(*above, *below) > 0:
            self.axes[variable] = {i: fit.fraction(i) for i in (*self._largest, *self._typical)}
            self._record(1 << variable, above, below)

    def _record(self, mask: int, above: list[int], below: list[int]) -> None:
        self.excess[mask] = list(map(sub, above, below))
        self._numerators[mask] = [max(0, above[i]) for i in (*self._largest[:4], *self._typical)]

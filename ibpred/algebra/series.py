"""Numbers as functions of one symbol, modulo a prime, with the other symbols at random values."""

from collections.abc import Mapping, Sequence
from copy import copy
from random import Random

from flint import nmod_poly

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.primes import random_prime
from ibpred.algebra.rational import Exact
from ibpred.algebra.reconstruction.blackbox import PRIME_BITS, BlackBox, ProbeLine, fit_lines, residue
from ibpred.kernel import Fit, Number


class InOneSymbol:
    """Numbers as functions of one symbol. Several questions about them share one program."""

    def __init__(self, point: GenericPoint, numbers: Sequence[Number], symbol: str) -> None:
        self._point, self._box = point, BlackBox(point, numbers, [symbol], {})

    def orders(self, centre: Exact, at: Mapping[str, Exact] | None = None) -> list[int | None]:
        """The order of each one's zero at symbol = centre: negative for a pole, and None for the function 0.

        Other symbols are first fixed by `at`. Raises Pole if a number is infinite there.
        """
        rng = Random(self._point.primes[0])
        prime = random_prime(rng, PRIME_BITS)
        others = {name: rng.randrange(prime) for name in self._point.inputs}
        fit = self._fit(others | dict(at or {}), prime)
        degrees, _ = fit.degrees()
        powers = fit.divide([residue(-centre, prime), 1], True)
        return [None if degree < 0 else -power for degree, power in zip(degrees, powers, strict=True)]

    def slices(self, at: Mapping[str, Exact] | None = None) -> list[tuple[nmod_poly, nmod_poly]]:
        """Numerators and monic denominators modulo the point's first prime, at its values or at `at`."""
        point, prime = self._point, self._point.primes[0]
        others = {name: point.symbol(name).value for name in point.inputs}
        fractions = map(self._fit(others | dict(at or {}), prime).fraction, range(self._box.outputs))
        return [(nmod_poly(above, prime), nmod_poly(below, prime)) for above, below in fractions]

    def _fit(self, at: Mapping[str, Exact], prime: int) -> Fit:
        box = copy(self._box)
        box.at = {name: value for name, value in at.items() if name not in box.symbols}
        return fit_lines(
            lambda points: (box.sample(prime, points), []),
            box.outputs,
            prime,
            [ProbeLine([0], [1])],
            Random(prime),
        )

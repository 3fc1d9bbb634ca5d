"""Singular factors such as x^2 - x + 1, which split over the root of a number."""

from random import Random

from flint import fmpz_mpoly, nmod_mpoly_ctx

from ibpred.algebra.primes import lifted_fractions, random_prime
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.canonical.rationals import from_fractions, rational_root, square_free

_PRIMES = 30  # a number has a root modulo every other one


def halves(factor: fmpz_mpoly) -> tuple[RationalFunction, RationalFunction, int] | None:
    """P, Q and the integer c for which the factor is a multiple of P^2 - c Q^2, if there are any."""
    names, rng = factor.context().names(), Random(0)
    for _ in range(0 if factor.total_degree() % 2 else _PRIMES):
        prime = random_prime(rng, 31)  # python-flint 0.9 cannot sort factors modulo larger ones
        ring = nmod_mpoly_ctx.get(names, modulus=prime)
        parts = [x for x, _ in ring.from_dict({m: int(x % prime) for m, x in factor.terms()}).factor()[1]]
        if len(parts) != 2 or not (difference := parts[0] - parts[1]):
            continue
        # Both parts are monic, and conjugate: (even + size odd)/2 and (even - size odd)/2.
        size = int(difference.leading_coefficient())
        even, odd = (
            from_fractions(
                dict(zip(x.monoms(), lifted_fractions({prime: list(map(int, x.coeffs()))}), strict=True)),
                names,
            )
            for x in (parts[0] + parts[1], difference * pow(size, -1, prime))
        )
        (square,) = lifted_fractions({prime: [size**2 % prime]})
        if ((even * even - odd * odd * square) / RationalFunction(factor)).is_constant():
            return even, odd * rational_root(square / square_free(square)), square_free(square)
    return None

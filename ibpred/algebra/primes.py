"""Random primes for the finite fields."""

from random import Random

from flint import fmpz


def random_prime(rng: Random, bits: int) -> int:
    """A prime of exactly `bits` bits."""
    while True:
        candidate = rng.getrandbits(bits - 1) | 1 << (bits - 1) | 1
        if fmpz(candidate).is_prime():
            return candidate

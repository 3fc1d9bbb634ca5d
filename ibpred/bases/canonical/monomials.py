"""The monomials of an ansatz."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb, prod
from operator import mul

from flint import nmod

from ibpred.bases.canonical.line.lines import GaveUp
from ibpred.differential.dimensions import MassDimensions

_MOST_KEPT = 4000
_MOST_LISTED = 1_000_000

Monomial = tuple[int, ...]  # the powers of the variables


def monomials(
    dimensions: MassDimensions,
    variables: Sequence[str],
    degree: int,
    dimension: Fraction,
    absent: Collection[str] = (),
) -> list[Monomial]:
    """Those up to this degree; and if the integrals are homogeneous, of this mass dimension."""
    used = [k for k, name in enumerate(variables) if name not in absent]
    weights, found = [dimensions.symbols[name] for name in variables], list[Monomial]()
    if degree < 0:
        return found
    if comb(len(used) + degree, degree) <= _MOST_LISTED:
        for chosen in combinations_with_replacement([-1, *used], degree):
            powers = tuple(map(chosen.count, range(len(variables))))
            if not dimensions.homogeneous or sum(map(mul, powers, weights)) == dimension:
                found.append(powers)
        if len(found) <= _MOST_KEPT:
            return found
    raise GaveUp(f"a polynomial of degree {degree} has too many terms")


def values_at(point: Sequence[nmod], wanted: Sequence[Monomial]) -> list[nmod]:
    return [prod(map(pow, point, each), start=point[0] ** 0) for each in wanted]

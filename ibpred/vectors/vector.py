"""IBP-generating vectors at a generic point."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ibpred.family.at_point import FamilyAtPoint
from ibpred.kernel import Polynomial


class Vector(NamedTuple):
    """v_i = sum over q of c[i, q] q, for each loop i and each q in Family.momenta."""

    degree: int  # half the engineering dimension of the coefficients
    coefficients: tuple[Polynomial, ...]  # c[i, q] at i * len(momenta) + q, as the rows of E


# Gives one sector's independent vectors of exactly one degree, the cheapest first.
# Degrees are asked for in order, from 0, and only as far as a reduction needs them.
VectorsOfDegree = Callable[[int], Iterable[Vector]]
VectorSolver = Callable[[FamilyAtPoint, int], VectorsOfDegree]

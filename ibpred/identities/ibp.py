"""Integration-by-parts identities: Laporta's, and those of IBP-generating vectors."""

from collections.abc import Sequence
from itertools import combinations, islice
from math import comb
from typing import NamedTuple

from ibpred.errors import ComputationError
from ibpred.family.at_point import FamilyAtPoint, once_per_frame, once_per_variables
from ibpred.family.model import lines
from ibpred.identities.lasting import sector_generators
from ibpred.kernel import MAX_GENERATORS, Generators, Polynomial
from ibpred.vectors.matrix import derivative_matrix
from ibpred.vectors.vector import Vector


class Action(NamedTuple):
    """What the total derivative along a vector v does: it multiplies prod D_j^e_j by a polynomial."""

    divergence: Polynomial
    slopes: list[Polynomial]  # (v . dD_j) / D_j, which comes with the factor e_j

    def on(self, frame: FamilyAtPoint, indices: Sequence[int]) -> Polynomial:
        """An integrand whose integral is zero."""
        factors = [frame.constant(frame.tape.integer(-index)) for index in (-1, *indices)]
        return Polynomial.dot([self.divergence, *self.slopes], factors) * frame.integrand(indices)


def with_exponents(frame: FamilyAtPoint, action: Action) -> Action:
    """The action on integrands whose powers lack the family's exponents."""
    terms = (action.slopes[j] * -exponent for j, exponent in frame.exponents.items())
    return action._replace(divergence=sum(terms, action.divergence))


def vector_action(frame: FamilyAtPoint, sector: int, vector: Vector) -> Action:
    """Raises ComputationError unless its equations double none of the sector's propagators."""
    action = _action(frame, sector, vector.coefficients)
    try:
        for j in lines(sector):
            action.slopes[j].without(1 << j)
    except ZeroDivisionError:
        raise ComputationError(f"a vector of {frame.family.corner(sector)} doubles a propagator") from None
    return action


@once_per_frame
def large_d_generators(frame: FamilyAtPoint) -> Generators:
    """The coefficient of d in each of the `laporta_actions`: 1 for d/dl_i . l_i, and otherwise 0."""
    momenta = len(frame.family.momenta)
    diagonal = range(0, frame.loops * momenta, momenta + 1)
    count = min(MAX_GENERATORS, frame.loops * momenta + comb(momenta - frame.loops, 2))
    count += 2 * len(frame.exponents)
    return Generators([(frame.constant(frame.tape.integer(k in diagonal)), []) for k in range(count)])


@once_per_variables
def laporta_generators(frame: FamilyAtPoint, variables: int) -> Generators:
    """The `laporta_actions`, for the kernel."""
    return sector_generators(frame, variables, laporta_actions(frame, variables))


@once_per_variables
def laporta_actions(frame: FamilyAtPoint, variables: int) -> list[Action]:
    """The derivative by each loop momentum along each momentum; then the Lorentz-invariance identities."""
    zero, one = frame.constant(frame.point.zero), frame.constant(frame.point.one)
    momenta = len(frame.family.momenta)
    count = frame.loops * momenta
    vectors = [[one if k == row else zero for k in range(count)] for row in range(count)]
    # Rotating all loop momenta in the plane of two legs: v_i = (l_i.p_a) p_b - (l_i.p_b) p_a. This follows
    # from the IBPs above, but only from seeds of one rank more (Lee, arXiv:0804.3008). Without it the rank
    # that a sector needs would grow from each sector to the next.
    products = frame.products(variables)
    for a, b in islice(combinations(range(frame.loops, momenta), 2), MAX_GENERATORS - count):
        vectors.append([zero] * count)
        for i in range(frame.loops):
            vectors[-1][i * momenta + b], vectors[-1][i * momenta + a] = products[i][a], -products[i][b]
    return [_action(frame, variables, coefficients) for coefficients in vectors]


def _action(frame: FamilyAtPoint, sector: int, coefficients: Sequence[Polynomial]) -> Action:
    """For v_i = sum of c[i, q] q, the divergence in the loop momenta is that in the denominators plus a part
    from Baikov's measure: sum of d(v . dD_j)/dD_j + (d - number of momenta - 1) sum of c[i, l_i].
    """
    matrix, momenta = derivative_matrix(frame, sector), len(frame.family.momenta)
    zero = frame.constant(frame.point.zero)
    trace = sum((coefficients[i * momenta + i] for i in range(frame.loops)), zero)
    parts, slopes = [trace], [zero] * frame.size
    for j in dict.fromkeys((*frame.variables(sector), *frame.exponents)):
        change = Polynomial.dot(coefficients, [row[j] for row in matrix])
        parts.append(change.derivative(j))
        slopes[j] = change * frame.variable(j, -1)
    factors = [frame.constant(frame.d - momenta - 1), *[frame.constant(frame.point.one)] * (len(parts) - 1)]
    return with_exponents(frame, Action(Polynomial.dot(parts, factors), slopes))

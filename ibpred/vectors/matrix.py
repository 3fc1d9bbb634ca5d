"""The paper's matrix E, in the denominators as variables."""

from ibpred.family.at_point import FamilyAtPoint, once_per_variables
from ibpred.kernel import Polynomial


@once_per_variables
def derivative_matrix(frame: FamilyAtPoint, variables: int) -> list[list[Polynomial]]:
    """Row i * len(momenta) + q, column j holds q . dD_j/dl_i, for every denominator j.

    The columns of the sector's propagators are the upper block of E; its lower block is -diag(D_j).
    """
    products = frame.products(variables)
    zero = frame.constant(frame.point.zero)

    def entry(i: int, q: int, j: int) -> Polynomial:
        total = zero
        for (a, b), coefficient in zip(frame.family.scalar_products, frame.coefficients[j], strict=True):
            if coefficient and a == i:
                total += products[q][b] * coefficient
            if coefficient and b == i:
                total += products[q][a] * coefficient
        return total

    return [
        [entry(i, q, j) for j in range(frame.size)] for i in range(frame.loops) for q in range(len(products))
    ]

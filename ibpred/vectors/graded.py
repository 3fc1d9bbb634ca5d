"""The paper's degree-by-degree ansatz, done sparsely.

Column j of E needs to vanish only where propagator j does, so the u_j drop out of the unknowns.
"""

from collections.abc import Iterator, Sequence

from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.kernel import Syzygies
from ibpred.vectors.matrix import derivative_matrix
from ibpred.vectors.vector import Vector, VectorsOfDegree


def graded_solver(frame: FamilyAtPoint, sector: int) -> VectorsOfDegree:
    """Each degree's vectors are independent, in their irreducible parts, of multiples of earlier ones."""
    return _by_degree(_empty_ansatz(frame, sector), lines(sector), frame.numerators(sector))


def _by_degree(ansatz: Syzygies, propagators: Sequence[int], numerators: Sequence[int]) -> VectorsOfDegree:
    counts: list[int] = []

    def vectors(degree: int) -> Iterator[Vector]:
        for step in range(len(counts), degree + 1):
            ansatz.add_degree(propagators, numerators, step)
            counts.append(ansatz.choose(numerators))
        return (Vector(degree, tuple(ansatz.record(degree, index))) for index in range(counts[degree]))

    return vectors


def lift(
    frame: FamilyAtPoint, sector: int, degree: int, support: Sequence[Sequence[Sequence[int]]]
) -> list[Vector]:
    """A basis, modulo reducible ones, of the vectors that have only these exponents in each row of E."""
    terms = [(row, exponents) for row, monomials in enumerate(support) for exponents in monomials]
    numerators = frame.numerators(sector)
    terms.sort(key=lambda term: (sum(term[1]), sum(term[1][j] for j in numerators), tuple(term[1]), term[0]))
    ansatz = _empty_ansatz(frame, sector)
    ansatz.add_terms(terms)
    return [Vector(degree, tuple(c)) for c in ansatz.independent(numerators)]


def _empty_ansatz(frame: FamilyAtPoint, sector: int) -> Syzygies:
    propagators = lines(sector)
    return Syzygies([[row[j] for j in propagators] for row in derivative_matrix(frame, sector)], propagators)

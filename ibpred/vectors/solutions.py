"""A sector's solutions at one numerical point, and the vectors on the tape that can replace them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from ibpred.algebra.modules.free import Element
from ibpred.algebra.modules.groebner import GroebnerBasis
from ibpred.errors import ComputationError, Remedy
from ibpred.family.at_point import FamilyAtPoint
from ibpred.vectors.algorithm1 import algorithm_i
from ibpred.vectors.algorithm3 import algorithm_iii
from ibpred.vectors.graded import graded_solver, lift
from ibpred.vectors.system import SyzygySystem
from ibpred.vectors.vector import Vector, VectorsOfDegree


def solve(algorithm: str, system: SyzygySystem, max_degree: int | None = None) -> list[Element]:
    """The independent solutions up to a degree. Only Algorithms I and III can find all, without one."""
    if algorithm == "graded":
        assert max_degree is not None
        of_degree = graded_solver(system.frame, system.sector)
        return [system.element(vector) for degree in range(max_degree + 1) for vector in of_degree(degree)]
    limit = None if max_degree is None else max_degree + 1
    solutions = algorithm_i(system.matrix(), limit) if algorithm == "I" else algorithm_iii(system, limit)
    if not all(map(system.satisfies, solutions)):
        raise ComputationError(f"a solution of Algorithm {algorithm} fails the check c E = 0")
    return solutions


def equivalent_vectors(
    system: SyzygySystem, solutions: Sequence[Element], degree: int, batches: Iterable[Sequence[Vector]]
) -> Iterator[Vector]:
    """From the batches, the first vectors that can replace the independent solutions of this degree.

    With the solutions of lower degree they must generate the same irreducible parts, which is checked.
    A batch is taken only if the earlier ones do not suffice.
    """
    wanted = [c for c in solutions if system.unknowns.degree(c) <= degree]
    chosen = [c for c in wanted if system.unknowns.degree(c) < degree]
    remaining = iter(batches)
    while len(chosen) < len(wanted):
        batch = next(remaining, None)
        values = list(map(system.element, batch or ()))
        if batch is None or _not_generated(system, wanted, values, degree):
            raise ComputationError(
                f"two methods disagree on the vectors of dimension {2 * degree} in the sector of "
                f"{system.frame.family.corner(system.sector)}",
                Remedy.OTHER_SEED,
            )
        for i in _not_generated(system, chosen, values, degree):
            chosen.append(values[i])
            yield batch[i]


def _not_generated(
    system: SyzygySystem, chosen: Sequence[Element], candidates: Iterable[Element], degree: int
) -> list[int]:
    """The positions of the candidates whose irreducible parts the earlier vectors do not generate."""
    span = GroebnerBasis(system.unknowns, [system.irred(c) for c in (*chosen, *candidates)])
    span.extend(degree)
    return [row - len(chosen) for row in span.minimal_rows() if row >= len(chosen)]


def groebner_solver(algorithm: str, frame: FamilyAtPoint, sector: int) -> VectorsOfDegree:
    """Algorithm I or III works at one numerical point, so its solutions cannot be replayed at others.

    Their monomials make a small ansatz, which is solved again on the tape.
    """
    system = SyzygySystem(frame, sector)

    @cache
    def vectors(degree: int) -> list[Vector]:
        solutions = solve(algorithm, system, degree)
        support = system.support(c for c in solutions if system.unknowns.degree(c) == degree)
        return list(equivalent_vectors(system, solutions, degree, [lift(frame, sector, degree, support)]))

    return vectors

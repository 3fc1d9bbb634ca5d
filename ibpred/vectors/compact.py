"""Short generators for printing, which depend on neither the algorithm nor the random point.

An algorithm's solutions exist only at one numerical point. They fix the module; the vectors that are printed
are the first from the ansatz of `parametric.py`, or else of `graded.py`, that generate the same one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from ibpred import progress
from ibpred.algebra.modules.free import Element
from ibpred.algebra.rational import Exact
from ibpred.family.at_point import FamilyAtPoint
from ibpred.kinematics.model import DIMENSION
from ibpred.vectors.graded import graded_solver
from ibpred.vectors.parametric import ParametricFrame
from ibpred.vectors.solutions import equivalent_vectors, solve
from ibpred.vectors.system import SyzygySystem
from ibpred.vectors.vector import Vector, VectorsOfDegree, VectorSolver


def compact_vectors(
    system: SyzygySystem, solutions: Sequence[Element], at: Mapping[str, Exact]
) -> list[Vector]:
    """Vectors on the tape that generate the same module as the solutions, modulo reducible vectors.

    `at` holds the symbols that the point has fixed.
    """
    degrees = sorted(set(map(system.unknowns.degree, solutions)))
    vectors: list[Vector] = []
    parametric = ParametricFrame(system.frame, at)
    with progress.stage("Making the vectors compact", len(degrees)) as advance:
        for degree in degrees:
            vectors += _of_degree(system, solutions, degree, parametric, progress.note)
            advance(1)
    return vectors


def compact_solver(algorithm: str, at: Mapping[str, Exact]) -> VectorSolver:
    """Slower than `solver_for(algorithm)`, but its equations are short enough to print."""
    parametric = cache(lambda frame: ParametricFrame(frame, at))

    def solver(frame: FamilyAtPoint, sector: int) -> VectorsOfDegree:
        system = SyzygySystem(frame, sector)
        return lambda degree: _of_degree(
            system, solve(algorithm, system, degree), degree, parametric(frame), progress.detail
        )

    return solver


def _of_degree(
    system: SyzygySystem,
    solutions: Sequence[Element],
    degree: int,
    parametric: ParametricFrame,
    report: Callable[[str], None],
) -> Iterator[Vector]:
    def batches() -> Iterator[list[Vector]]:
        yield from parametric.vectors(system.sector, degree)
        if set(system.frame.point.inputs) - {DIMENSION}:
            report(
                f"some vectors of dimension {2 * degree} are taken rational in the kinematics, which can be "
                "slow and long; values for some symbols help"
            )
        yield list(graded_solver(system.frame, system.sector)(degree))

    return equivalent_vectors(system, solutions, degree, batches())

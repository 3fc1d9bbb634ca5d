"""The ways to find a sector's vectors, by the names that --algorithm gives them."""

from functools import partial

from ibpred.errors import InputError
from ibpred.vectors.graded import graded_solver
from ibpred.vectors.vector import VectorSolver

ALGORITHMS = ("I", "III", "graded")


def check_algorithm(algorithm: str) -> None:
    if algorithm not in ALGORITHMS:
        raise InputError(f"there is no algorithm {algorithm!r}; use one of {', '.join(ALGORITHMS)}")


def solver_for(algorithm: str) -> VectorSolver:
    """The solver for a reduction, which needs vectors on the tape, and only up to some degree."""
    check_algorithm(algorithm)
    if algorithm == "graded":
        return graded_solver
    from ibpred.vectors.solutions import groebner_solver

    return partial(groebner_solver, algorithm)

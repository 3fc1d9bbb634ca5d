"""The IBP-generating vectors of one sector."""

from collections.abc import Iterator
from typing import Any

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.api.inputs import Point, Spec, exact_point, load
from ibpred.api.result import Result
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, lines
from ibpred.formats.context import point_keys
from ibpred.formats.integrals import parse_sector
from ibpred.formats.points import parse_prime
from ibpred.formats.vectors import VectorSet, write_vectors
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.fixed_kinematics import check_point, without_dimension
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import Resources
from ibpred.vectors.compact import compact_vectors
from ibpred.vectors.exact import exact_vectors
from ibpred.vectors.solutions import solve
from ibpred.vectors.solvers import check_algorithm
from ibpred.vectors.system import SyzygySystem

_GRADED_DIMENSION = 6
_MAX_DIMENSION = 40


class GeneratingVectors(Result):
    """A sector's vectors, whose IBP identities double no propagator.

    >>> ibpred.generating_vectors("box0m", max_dimension=2).complete
    False
    """

    def __init__(self, found: VectorSet) -> None:
        self._found = found

    @property
    def dimensions(self) -> list[int]:
        """The engineering dimension of each vector's coefficients."""
        return [vector.dimension for vector in self._found.vectors]

    @property
    def complete(self) -> bool:
        """Whether they are proved to generate all vectors, modulo reducible ones."""
        return self._found.max_dimension is None

    @property
    def conditions(self) -> dict[str, Any]:
        return point_keys(Conditions(at=self._found.at, prime=self._found.prime))

    def render(self, format: str = "text") -> str:
        """The text that the command writes."""
        return "".join(write_vectors(self._found, format))

    def to_sympy(self) -> list[dict[str, dict[str, Any]]]:
        """For each vector and loop momentum, the coefficients of the momenta. `l1.k4` is one Symbol."""
        from ibpred.api.symbolic import to_sympy

        return [
            {
                loop: {q: to_sympy(RationalFunction(x, vector.divisor)) for q, x in terms.items()}
                for loop, terms in self._found.components(vector).items()
            }
            for vector in self._found.vectors
        ]

    def _summary(self) -> str:
        return f"GeneratingVectors of {self._found.family.corner(self._found.sector)}: {self.dimensions}"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        from sympy import Symbol

        for number, vector in enumerate(self.to_sympy(), 1):
            for loop, terms in vector.items():
                yield Symbol(f"v_{number}_{loop}"), sum(x * Symbol(f"{q}^mu") for q, x in terms.items())


def generating_vectors(
    spec: Spec,
    *,
    family: str | None = None,
    sector: int | str | None = None,
    algorithm: str = "III",
    max_dimension: int | None = None,
    at: Point | None = None,
    prime: int | None = None,
    jobs: int | None = None,
    seed: int = 0,
) -> GeneratingVectors:
    """The independent vectors of a sector. The arguments are the options of `ibpred vectors`.

    >>> ibpred.generating_vectors("box0m").dimensions
    [2, 4, 4]
    """
    check_algorithm(algorithm)
    (resources := Resources(jobs)).check()
    if max_dimension is None and algorithm == "graded":
        max_dimension = _GRADED_DIMENSION
    if max_dimension is not None and not 0 <= max_dimension <= _MAX_DIMENSION:
        raise InputError(f"--max-dimension must be from 0 to {_MAX_DIMENSION}")
    project = load(spec)
    chosen = project.family(family)
    if family is None and len(project.families) > 1:
        progress.note(f"taking the family {chosen.name}; --family picks another")
    mask = _sector(chosen, sector)
    prime = None if prime is None else parse_prime(prime)
    values = without_dimension(exact_point(at, [chosen], prime=prime))
    check_point([chosen], values, prime)

    def job(point: GenericPoint) -> VectorSet:
        system = _system(FamilyAtPoint(chosen, point), mask)
        with progress.stage(
            "Solving degree by degree" if algorithm == "graded" else f"Algorithm {algorithm}"
        ):
            solutions = solve(algorithm, system, None if max_dimension is None else max_dimension // 2)
        vectors = compact_vectors(system, solutions, values)
        found = exact_vectors(system.frame, mask, vectors, values, prime, resources)
        return VectorSet(chosen, mask, tuple(found), max_dimension, values, prime)

    found = job(GenericPoint(seed, values, prime)) if prime else at_generic_point(job, seed, values)
    if max_dimension is not None:
        progress.note(
            f"searched through dimension {max_dimension}, which is no proof of completeness; "
            "--algorithm III without --max-dimension gives one"
        )
    return GeneratingVectors(found)


def _sector(family: Family, sector: int | str | None) -> int:
    if sector is None and len(family.top_sectors) > 1:
        progress.note(f"taking the top sector {family.top_sectors[0]}; --sector picks another")
    mask = family.top_sectors[0] if sector is None else parse_sector(str(sector), family)
    if not mask:
        raise InputError("--sector: a sector without propagators has no equation c E = 0; choose another")
    return mask


def _system(frame: FamilyAtPoint, sector: int) -> SyzygySystem:
    if dependent := set(lines(sector)) - set(frame.variables(sector)):
        kept = ",".join(str(j + 1) for j in lines(sector) if j not in dependent)
        raise InputError(
            f"the propagators of {frame.family.corner(sector)} are linearly dependent, so partial fractions "
            f"reduce it and it needs no vectors; choose a sector such as --sector {kept}"
        )
    return SyzygySystem(frame, sector)

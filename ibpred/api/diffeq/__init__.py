"""The masters' differential equations. `job.py` reads a job, and `result.py` is what is returned."""

from collections.abc import Iterable, Iterator
from typing import Unpack

from ibpred.api.diffeq.job import DiffeqJob, DiffeqOptions
from ibpred.api.diffeq.result import DifferentialEquations
from ibpred.api.inputs import File, Point, Spec

__all__ = ["DifferentialEquations", "diffeq", "diffeq_at_points"]


def diffeq(
    spec: Spec,
    integrals: str | Iterable[str] = (),
    *,
    at: Point | None = None,
    **options: Unpack[DiffeqOptions],
) -> DifferentialEquations:
    """The derivative of every master by every invariant. The keywords are the options of `ibpred diffeq`.

    With `integrals`, the result is the smallest closed system that holds their masters.

    >>> ibpred.diffeq("box0m", eps=True).singularities
    ['s', 't', 's+t']
    >>> ibpred.diffeq("pentagon", (2, 0, 1, 0, 0)).masters
    ['pentagon[1,0,1,0,0]']
    """
    job = DiffeqJob(spec, integrals, options)
    return job.equations(job.point(at))


def diffeq_at_points(
    spec: Spec,
    points: File | Iterable[Point],
    integrals: str | Iterable[str] = (),
    **options: Unpack[DiffeqOptions],
) -> Iterator[DifferentialEquations]:
    """Like `diffeq`, at each of many points or at those in a file. The equations are solved only once.

    >>> [each.conditions for each in ibpred.diffeq_at_points("box0m", ["s=1,t=2", "s=1,t=3"])]
    [{'at': {'s': '1', 't': '2'}}, {'at': {'s': '1', 't': '3'}}]
    """
    job = DiffeqJob(spec, integrals, options)
    return job.equations_at_each(job.points(points))

"""What `reduce` and `diffeq` share: keywords, and the reading of points."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypedDict

from ibpred.algebra.primes import require_values
from ibpred.api.inputs import File, Point, exact_point
from ibpred.jobs.problem import Problem
from ibpred.reduction.conditions import Conditions, Values

if TYPE_CHECKING:
    from ibpred.formats.point_files import PointFile


class SharedOptions(TypedDict, total=False):
    family: str | None
    prefer: File | None
    basis: str
    maximal_cut: bool
    symmetries: bool
    prime: int | None
    eps: bool
    d0: int | None
    substitute: str | Iterable[str]
    apart: bool
    jobs: int | None
    work_dir: File | None
    scheduler: str | None
    seed: int


def check_keywords(options: Mapping[str, object], known: type) -> None:
    if unknown := options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


class BasePlan:
    """Reads points in the symbols of a plan's problem."""

    problem: Problem
    conditions: Conditions

    @property
    def extra_symbols(self) -> list[str]:
        """The symbols that a point may name although the families may lack them."""
        return self.problem.symbols

    def point(self, at: Point | None) -> Values:
        return exact_point(at, self.problem.families, self.extra_symbols, self.conditions.prime)

    def points(self, given: "File | PointFile | Iterable[Point]", at: str | None = None) -> Sequence[Values]:
        """`at` gives the values that all points of a file share."""
        from ibpred.formats.point_files import PointFile

        given = PointFile(os.fspath(given)) if isinstance(given, str | os.PathLike) else given
        if not isinstance(given, PointFile):
            return list(map(self.point, given))
        self.point(at)  # so that a mistake in it is not blamed on the file
        return given.points(self.problem.families, self.extra_symbols, self.conditions.prime, at or "")

    def require_values(self, symbols: Collection[str], points: Sequence[Values]) -> None:
        """Modulo a prime, each point must fix all these symbols."""
        for number, values in enumerate(points if self.conditions.prime else (), 1):
            require_values(symbols, values, f"point {number}" if len(points) > 1 else "--at")

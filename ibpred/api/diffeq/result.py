"""What `diffeq` returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from ibpred.api.arguments import public
from ibpred.api.diffeq.folders import replaceable_files, write_folder
from ibpred.api.inputs import File
from ibpred.api.options import check_eps
from ibpred.api.result import Result
from ibpred.differential.system import DifferentialSystem
from ibpred.errors import InputError
from ibpred.family.model import Family
from ibpred.formats.context import Context, writer_for
from ibpred.formats.differential.solvers import SOLVERS, Folder
from ibpred.formats.differential.writers import (
    condition_keys,
    matrix_texts,
    singular_factors,
    write_equations,
)
from ibpred.formats.expressions.coefficients import Printer
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted
from ibpred.reduction.conditions import Conditions

DEFAULT_ORDER = 4  # that of DiffExp's EpsilonOrder
BY_VARIABLE = ("fuchsia", "line")  # formats that hold no dlog form
_IN_EPS = ("mathematica", "fuchsia", "diffexp")

_Texts = dict[str, dict[str, dict[str, str]]]


class DifferentialEquations(Result):
    """The masters' differential equations.

    >>> ibpred.diffeq("box0m", variables="t", maximal_cut=True).conditions
    {'maximal_cut': True, 'fixed': ['s']}
    """

    def __init__(self, system: DifferentialSystem, families: tuple[Family, ...]) -> None:
        self._system, self._context = system, Context(families, system.definitions)

    @property
    def conditions(self) -> dict[str, Any]:
        return condition_keys(self._system)

    @property
    def masters(self) -> list[str]:
        return list(map(str, self._system.masters))

    @property
    def derivatives(self) -> _Texts:
        """The entries by variable, row and column, as in the JSON. Empty with `letters`."""
        return {} if self._system.letters else self._matrices

    @property
    def dlog(self) -> _Texts:
        """The constants by letter, row and column, as in the JSON. Empty without `letters`."""
        return self._matrices if self._system.letters else {}

    @property
    def eps_form(self) -> bool | None:
        """Whether each entry is eps times a function of the kinematics. None for one of many points."""
        return None if self._system.spoilers is None else not self._system.spoilers

    @property
    def singularities(self) -> list[str]:
        """The irreducible denominators that do not hold the dimension; or the letters that occur."""
        return singular_factors(self._system)[0]

    def in_eps(self) -> DifferentialEquations:
        """The same equations with d = d0 - 2 eps."""
        if self._system.conditions.eps or DIMENSION in self._system.conditions.at:
            return self
        check_eps(self._context.families[0])
        return DifferentialEquations(self._system.in_eps(), self._context.families)

    def render(self, format: str = "text") -> str:
        """The text that the command writes. The format `jsonl` is JSON on one line."""
        return "".join(self.pieces(format))

    def pieces(self, format: str = "text") -> Iterator[str]:
        """The text of `render`, piece by piece."""
        system = self._for_format(format)
        return write_equations(system, self._context, format)

    @public
    def files(self, format: str, order: int = DEFAULT_ORDER) -> dict[str, str]:
        """The text of each file in the folder for `fuchsia`, `diffexp` or `line`."""
        return {name: "".join(pieces) for name, pieces in self._folder(format, order).items()}

    @public
    def write_folder(self, path: File, format: str, order: int = DEFAULT_ORDER) -> None:
        """Write those `files`. They replace the equations that the folder holds, all at once."""
        contents = self._folder(format, order)
        write_folder(path, contents, replaceable_files(path, format, self._context.families))

    def to_sympy(self) -> dict[str, Any]:
        """A matrix for each variable or letter, in the order of `masters`. It holds under `conditions`."""
        from sympy import Matrix

        from ibpred.api.symbolic import to_sympy

        masters, found = self._system.masters, {}
        for name, matrix in self._system.matrices.items():
            rows = (matrix.get(master, {}) for master in masters)
            found[name] = Matrix([[to_sympy(row[x]) if x in row else 0 for x in masters] for row in rows])
        return found

    def _summary(self) -> str:
        return f"Differential equations of {counted(len(self.masters), 'master')}"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        from ibpred.api.symbolic import combination_to_sympy

        for name, matrix in self._system.matrices.items():
            action = f"A({name})" if self._system.letters else f"d/d{name}"
            for master in self._system.masters:
                yield f"{action} {master}", combination_to_sympy(matrix.get(master, {}))

    @cached_property
    def _matrices(self) -> _Texts:
        printer = Printer()
        return {name: matrix_texts(matrix, printer) for name, matrix in self._system.matrices.items()}

    def _folder(self, format: str, order: int) -> Folder:
        files, system = writer_for(format, SOLVERS), self._for_format(format)
        if order < 0:
            raise InputError("the order in eps cannot be negative")
        if not system.letters:
            # A solver would move along a fixed invariant, which the matrices no longer hold.
            free = {name: x for name, x in system.matrices.items() if name not in system.conditions.at}
            system = replace(system, matrices=free)
        return files(system, self._context, order)

    def _for_format(self, format: str) -> DifferentialSystem:
        system = self._system
        check_format(format, self._context, system.conditions, system.matrices, bool(system.letters))
        return self.in_eps()._system if format in _IN_EPS else system


def check_format(
    format: str, context: Context, conditions: Conditions, variables: Iterable[str], has_letters: bool
) -> None:
    """Refuse a format that cannot hold such equations."""
    at, has_eps = conditions.at, format in _IN_EPS or (has_letters and format == "text")
    if has_eps and DIMENSION not in at and "eps" in context.families[0].kinematics.symbols:
        raise InputError(
            f"the format {format} is in eps, but the spec has a symbol eps of its own; rename it"
        )
    if format not in SOLVERS:
        return
    if conditions.prime:
        raise InputError(f"the format {format} holds exact functions; drop --prime")
    if DIMENSION in at:
        raise InputError(f"the format {format} needs the dimension to stay free; take it out of --at")
    if not has_letters and all(name in at for name in variables):
        raise InputError(f"the format {format} needs a variable to stay free; take one out of --at")
    if has_letters and format in BY_VARIABLE:
        raise InputError(f"the format {format} has a matrix for each variable; drop --letters")
    if format == "line" and conditions.eps:
        raise InputError("LINE reads its matrices in d; drop --eps")
    if format == "line" and conditions.d0 != 4:
        raise InputError("LINE expands around four dimensions; drop --d0")
    if format == "line" and (context.definitions or len(context.families) > 1):
        raise InputError(
            "LINE takes single integrals of one family as masters; change --prefer, or add --family"
        )

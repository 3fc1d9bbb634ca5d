"""The masters of a family."""

from collections.abc import Iterable, Iterator
from typing import Any

from ibpred.api.inputs import (
    File,
    Point,
    Spec,
    load,
)
from ibpred.api.master_lists import master_lists
from ibpred.api.result import Result
from ibpred.formats.masters import MasterList, write_masters


class Masters(Result):
    """The master integrals of a family or project.

    >>> ibpred.masters("pentagon", truncate_eps=True).removed
    {'pentagon[1,1,1,1,1]': 'G(l,k1,k2,k3,k4)'}
    """

    def __init__(self, found: MasterList) -> None:
        self._found = found

    @property
    def masters(self) -> list[str]:
        """The masters, simplest first."""
        return list(map(str, self._found.masters))

    @property
    def top_sector(self) -> list[str]:
        """Those of the masters that have all the propagators."""
        return list(map(str, self._found.top(self._found.masters)))

    @property
    def removed(self) -> dict[str, str]:
        """With `truncate_eps`: each master that goes, and the numerator of the identity that removes it."""
        return {str(master): identity for master, identity in self._found.removed.items()}

    @property
    def conditions(self) -> dict[str, Any]:
        return self._found.context.json_keys(self._found.conditions)

    def render(self, format: str = "text") -> str:
        """The text that the command writes."""
        return "".join(write_masters([self._found], format))

    def to_sympy(self) -> list[Any]:
        """Each master as an undefined function of its indices."""
        from ibpred.api.symbolic import integral_to_sympy

        return list(map(integral_to_sympy, self._found.masters))

    def _summary(self) -> str:
        return f"Masters of {self._found.name}: {len(self.masters)}"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        from ibpred.api.symbolic import combination_to_sympy

        meanings = map(self._found.context.definitions.get, self._found.masters)
        return (
            (x, meaning and combination_to_sympy(meaning))
            for x, meaning in zip(self.to_sympy(), meanings, strict=True)
        )


def masters(
    spec: Spec,
    *,
    family: str | None = None,
    prefer: File | None = None,
    basis: str = "default",
    maximal_cut: bool = False,
    truncate_eps: bool = False,
    symmetries: bool = True,
    algorithm: str = "graded",
    at: Point | None = None,
    prime: int | None = None,
    d0: int | None = None,
    substitute: str | Iterable[str] = (),
    jobs: int | None = None,
    work_dir: File | None = None,
    scheduler: str | None = None,
    seed: int = 0,
) -> Masters:
    """The masters of a whole family or project. The arguments are the options of `ibpred masters`.

    >>> ibpred.masters("box0m").top_sector
    ['box0m[1,1,1,1,1,1,1,0,0]', 'box0m[1,1,1,1,1,1,1,-1,0]']
    """
    options = {name: value for name, value in locals().items() if name != "spec"}
    return Masters(master_lists([load(spec, blank=True)], options)[0])

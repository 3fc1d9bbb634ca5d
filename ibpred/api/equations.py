"""The equations that take targets to masters, and the Gram identities among them."""

from collections.abc import Iterable, Iterator
from typing import Any

from ibpred import progress
from ibpred.api.inputs import File, Point, Spec, chosen_families, collect_targets, exact_point, load, narrowed
from ibpred.api.options import check_eps, check_truncation, resources_of
from ibpred.api.result import Result
from ibpred.formats.context import Context
from ibpred.formats.crossings import with_hosts
from ibpred.formats.equations import UNDERDETERMINED, EquationSet, write_equations
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.gram import identity_text
from ibpred.formats.points import parse_prime
from ibpred.formats.spec.restated import restated
from ibpred.jobs.equations import find_equations, find_gram_equations
from ibpred.jobs.problem import symbols_in
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted
from ibpred.reduction.conditions import Conditions


class Equations(Result):
    """Linear equations among integrals.

    >>> ibpred.equations("box0m", rank=2, maximal_cut=True).conditions
    {'maximal_cut': True}
    """

    def __init__(self, found: EquationSet) -> None:
        self._found = found

    @property
    def equations(self) -> list[dict[str, str]]:
        """For each, the coefficient of each integral, as in the JSON. The sum is 0; with `gram`, O(eps)."""
        printer = Printer()
        return [{str(each): printer(x) for each, x in terms.items()} for terms in self._found.equations]

    @property
    def masters(self) -> list[str]:
        """The masters that the equations leave, simplest first. Empty with `gram`."""
        return list(map(str, self._found.masters))

    @property
    def conditions(self) -> dict[str, Any]:
        return self._found.json_conditions()

    def render(self, format: str = "text") -> str:
        """The text that the command writes."""
        return "".join(write_equations(self._found, format))

    def to_sympy(self) -> list[Any]:
        """Each equation's sum, in which an integral is an undefined function of its indices."""
        from ibpred.api.symbolic import combination_to_sympy

        return list(map(combination_to_sympy, self._found.equations))

    def _summary(self) -> str:
        return counted(
            len(self._found.equations), "equation" if self._found.gram is None else "Gram equation"
        )

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        from ibpred.api.symbolic import REMAINDER, combination_to_sympy

        return (
            (0 if self._found.gram is None else REMAINDER, combination_to_sympy(x))
            for x in self._found.equations
        )


def equations(
    spec: Spec,
    integrals: str | Iterable[str] = (),
    *,
    targets: File | Iterable[File] = (),
    rank: int | None = None,
    dots: int | None = None,
    numerators: str | Iterable[str] = (),
    family: str | None = None,
    gram: bool = False,
    maximal_cut: bool = False,
    symmetries: bool = True,
    algorithm: str = "graded",
    at: Point | None = None,
    prime: int | None = None,
    eps: bool = False,
    d0: int | None = None,
    jobs: int | None = None,
    seed: int = 0,
) -> Equations:
    """The equations that the targets need. The keywords are the options of `ibpred equations`.

    >>> ibpred.equations("pentagon", (2, 0, 1, 0, 0)).masters
    ['pentagon[1,0,1,0,0]']
    """
    resources = resources_of({"jobs": jobs, "seed": seed})
    project = restated(load(spec), d0)
    families = chosen_families(project, family)
    if eps:
        check_eps(families[0])
    if gram:
        check_truncation(families, "--gram")
    wanted, _ = collect_targets(project, family, integrals, targets, rank, dots, numerators)
    families = families if numerators else narrowed(project, families, wanted.values())
    families = with_hosts(families, (x for each in wanted.values() for x in each), maximal_cut, permute=False)
    prime = None if prime is None else parse_prime(prime)
    values = exact_point(at, families, symbols_in(wanted.values()), prime)
    eps = eps and DIMENSION not in values
    conditions = Conditions(maximal_cut, symmetries or gram, at=values, prime=prime, eps=eps).of(families)
    if gram:
        found = find_gram_equations(families, wanted.values(), conditions, resources)
        if not found.equations:
            progress.note("no Gram identity stays among these targets; a higher --rank may admit some")
    else:
        found = find_equations(families, wanted.values(), conditions, resources, algorithm)
    if short := found.underdetermined:
        progress.note(UNDERDETERMINED)
    labels = tuple(map(identity_text, found.identities)) if gram else None
    return Equations(
        EquationSet(Context(families), found.equations, found.masters, labels, conditions, short)
    )

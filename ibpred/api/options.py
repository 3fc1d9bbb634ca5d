"""From the keywords that the jobs share to their problem, conditions and resources."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ibpred import progress
from ibpred.api.inputs import chosen_families, listed, narrowed
from ibpred.bases import choice_named, search_named
from ibpred.differential.roots import declaring
from ibpred.differential.shifts import check_shift
from ibpred.errors import InputError
from ibpred.family.model import Combination, Family, Integral, without_one
from ibpred.formats.basis_notes import open_remarks
from ibpred.formats.crossings import with_hosts
from ibpred.formats.points import parse_prime
from ibpred.formats.spec.products import with_products
from ibpred.formats.spec.project import Project
from ibpred.formats.spec.restated import restated
from ibpred.jobs.problem import Problem, distinct_sums
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.expansion import MOST_ORDERS
from ibpred.resources.settings import Resources
from ibpred.vectors.solvers import solver_for

Keywords = Mapping[str, Any]


def restated_by(project: Project, options: Keywords) -> Project:
    """The project with the options that come before all else."""
    return restated(project, options.get("d0"), listed(options.get("substitute", ())))


def with_basis(project: Project, options: Keywords, named: Collection[Combination] = ()) -> Project:
    """The project with the masters and roots of a basis that has to be searched for, if one is asked for.

    It is that of the whole families in generic kinematics, so that all jobs on them share their masters.
    Of crossed families it covers what the `named` sums need.
    """
    if (search := search_named(name := options.get("basis", "default"))) is None:
        return project
    if options.get("prefer") is not None:
        raise InputError(f"--basis {name} chooses all masters; drop it, or drop --prefer")
    if product := next((x for each in named for x in each if x.is_product), None):
        raise InputError(
            f"--basis {name} has no masters for a product such as {product}; drop it, or the term"
        )
    asked, resources = conditions_of(project, options), resources_of(options)
    families = narrowed(project, chosen_families(project, options.get("family")), named)
    families = with_hosts(
        families, (x for each in named for x in without_one(each)), asked.maximal_cut, False
    )
    conditions = Conditions(asked.maximal_cut, asked.symmetries).of(families)
    found = search(
        Problem(families, solver=solver_for(options.get("algorithm", "graded"))), conditions, resources
    )
    for remark in open_remarks(found.notes):
        progress.note(remark)
    return replace(project, families=declaring(project.families, found.notes.roots), basis=found)


def problem_of(
    project: Project,
    options: Keywords,
    preferred: Mapping[Integral, Combination],
    named: Iterable[Combination] | None = None,
) -> Problem:
    """`named` has the sums that the job is about, unless it is about whole families."""
    families, sums = (
        chosen_families(project, options.get("family")),
        distinct_sums([*(named or ()), *preferred.values()]),
    )
    families = families if named is None or options.get("numerators") else narrowed(project, families, sums)
    integrals = set().union(*sums)
    factors = (x for each in integrals for x in each.factors)
    permute = not (options.get("truncate_eps") or options.get("steps"))
    families = with_products(
        with_hosts(families, factors, bool(options.get("maximal_cut")), permute), integrals
    )
    solver = solver_for(options.get("algorithm", "graded"))
    return Problem(families, preferred, solver, basis=choice_named(options.get("basis", "default")))


def conditions_of(project: Project, options: Keywords) -> Conditions:
    """All but the point, whose symbols depend on the job."""
    prime, series, shift = options.get("prime"), options.get("series"), options.get("shift") or 0
    check_shift(shift)
    if series is not None:
        check_series(project.family(), series)
    if options.get("eps"):
        check_eps(project.family())
    if options.get("truncate_eps"):
        check_truncation(project.families)
    return Conditions(
        maximal_cut=options.get("maximal_cut", False),
        symmetries=options.get("symmetries", True),
        truncate_eps=options.get("truncate_eps", False),
        shift=shift,
        series=series,
        prime=None if prime is None else parse_prime(prime),
        eps=options.get("eps", False),
        apart=options.get("apart", False),
        steps=options.get("steps", False),
        bundled=project.bundled,
        found=tuple(project.found.values()),
        basis=project.basis.notes if project.basis else None,
    ).of(chosen_families(project, options.get("family")))


def resources_of(options: Keywords) -> Resources:
    work_dir = None if options.get("work_dir") is None else Path(options["work_dir"])
    resources = Resources(options.get("jobs"), work_dir, options.get("scheduler"), options.get("seed", 0))
    resources.check()
    return resources


def check_eps(family: Family, option: str = "--eps") -> None:
    if "eps" in family.kinematics.symbols:
        raise InputError(f"{option}: the spec has a symbol eps of its own; rename it, or drop {option}")


def check_truncation(families: Sequence[Family], option: str = "--truncate-eps") -> None:
    if any(family.exponents for family in families):
        raise InputError(f"{option} counts integer powers, and the spec has exponents; drop one of them")
    if families[0].kinematics.d0 < 1:
        raise InputError(f"{option} needs momenta with at least one dimension; drop it, or raise --d0")


def check_series(family: Family, last: int) -> None:
    if abs(last) > MOST_ORDERS:
        raise InputError(f"--series {last}: give a power from -{MOST_ORDERS} to {MOST_ORDERS}")
    check_eps(family, "--series")

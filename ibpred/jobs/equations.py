"""The equations that take targets to masters, and the Gram identities among them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.substitution import replace_linearly
from ibpred.family.model import Combination, Family, Integral
from ibpred.family.special_points import refuse_pinched_at
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.fixed_kinematics import check_point, kinematic_symbols, without_dimension
from ibpred.jobs.problem import Problem
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.expansion import SERIES_VARIABLE
from ibpred.reduction.rank import loses_rank
from ibpred.reduction.rows import Row
from ibpred.reduction.target_equations import exact_equations, target_equations
from ibpred.resources.settings import Resources
from ibpred.truncation.gram import gram_equations_among
from ibpred.truncation.gram_forms import GramIdentity
from ibpred.vectors.compact import compact_solver
from ibpred.vectors.solvers import solver_for


class FoundEquations(NamedTuple):
    equations: tuple[Combination, ...]
    masters: tuple[Integral, ...] = ()  # those that the equations leave
    underdetermined: bool = False  # at the value of d, they leave more than those
    identities: tuple[GramIdentity, ...] = ()  # one for each equation, if these hold up to O(eps)


def find_equations(
    families: tuple[Family, ...],
    targets: Collection[Combination],
    conditions: Conditions,
    resources: Resources,
    algorithm: str = "graded",
) -> FoundEquations:
    """The equations are chosen at the kinematics asked for, but at generic d: integer d is always special."""
    at, prime, counter = conditions.at, conditions.prime, solver_for(algorithm)
    check_point(families, at, prime, extra=[DIMENSION])
    refuse_pinched_at(families, targets, [at], prime)
    fixed = without_dimension(at)

    def job(point: GenericPoint) -> FoundEquations:
        analytic = set(kinematic_symbols(families)) - at.keys()
        solver = compact_solver(algorithm, fixed) if analytic else counter
        reducer = Problem(families, {}, solver, counter, permute=False).reducer(point, conditions)
        rows, masters = target_equations(reducer, targets)
        found = _exact(point, rows, families, conditions, resources)
        short = DIMENSION in at and loses_rank(point, rows, masters, at, prime)
        return FoundEquations(tuple(filter(None, found)), tuple(masters), short)

    return at_generic_point(job, resources.seed, fixed)


def find_gram_equations(
    families: Sequence[Family], targets: Collection[Combination], conditions: Conditions, resources: Resources
) -> FoundEquations:
    """The Gram identities that stay among the targets' integrals."""
    check_point(families, conditions.at, conditions.prime)
    integrals = {integral for target in targets for integral in target}

    def job(point: GenericPoint) -> FoundEquations:
        found = list(gram_equations_among(families, point, integrals, conditions))
        sums = _exact(point, [each.terms for each in found], families, conditions, resources)
        return FoundEquations(sums, identities=tuple(each.identity for each in found))

    return at_generic_point(job, resources.seed, without_dimension(conditions.at))


def _exact(
    point: GenericPoint,
    rows: list[Row],
    families: Sequence[Family],
    conditions: Conditions,
    resources: Resources,
) -> tuple[Combination, ...]:
    symbols = [name for name in (DIMENSION, *kinematic_symbols(families)) if name not in conditions.at]
    found = exact_equations(point, rows, families, symbols, conditions.at, conditions.prime, resources)
    if conditions.eps:
        return tuple(
            replace_linearly(dict(enumerate(found)), DIMENSION, conditions.d0, -2, SERIES_VARIABLE).values()
        )
    return found

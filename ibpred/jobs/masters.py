"""The masters of whole families."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.crossings import CrossedFamily
from ibpred.family.model import Combination, Integral
from ibpred.family.sectors import surviving_sectors
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.problem import Problem, refuse_degenerate
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.masters.degeneracy import note_equal_masters
from ibpred.resources.settings import DEFAULT, Resources

if TYPE_CHECKING:
    from ibpred.truncation.gram_forms import GramIdentity


class FoundMasters(NamedTuple):
    masters: tuple[Integral, ...]  # to all orders in eps, simplest first
    definitions: Mapping[Integral, Combination]  # of the masters BASISLC[n]
    removed: Mapping[Integral, GramIdentity]  # up to O(eps)


def find_masters(problem: Problem, conditions: Conditions, resources: Resources = DEFAULT) -> FoundMasters:
    """The masters of generic kinematics. A point at which they are no basis is refused."""
    at, prime = conditions.at, conditions.prime
    problem.refuse_pinched((), [at], prime)

    def job(point: GenericPoint) -> FoundMasters:
        targets, removed = _uncrossed(problem, conditions, point), {}
        reducer = problem.reducer(point, conditions, resources, targets)
        if at:
            refuse_degenerate(reducer.degeneracy(at, reducer.masters, prime), at)
        if conditions.truncate_eps:
            from ibpred.truncation.basis import Truncation

            truncation = Truncation(reducer)
            refuse_degenerate(truncation.degeneracy(at, prime), at)
            removed = truncation.removed
        if conditions.symmetries:
            note_equal_masters(problem.families, reducer.masters, at, prime)
        is_numbered = conditions.basis and len(reducer.definitions) == len(reducer.masters)
        masters = sorted(reducer.masters) if is_numbered else reducer.masters
        return FoundMasters(tuple(masters), reducer.definitions, removed)

    return at_generic_point(job, resources.seed)


def _uncrossed(problem: Problem, conditions: Conditions, point: GenericPoint) -> list[Combination] | None:
    """Targets that reach all uncrossed masters, if crossed families are there only for preferred ones."""
    plain = [family for family in problem.families if not isinstance(family, CrossedFamily)]
    if len(plain) == len(problem.families):
        return None
    one, cut = RationalFunction.constant(1), conditions.maximal_cut
    return [
        {each.corner(x): one for x in surviving_sectors(FamilyAtPoint(each, point), cut)} for each in plain
    ]

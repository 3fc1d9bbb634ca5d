"""Reducing sums of integrals to masters."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.differential.shifts import shifted
from ibpred.errors import InputError, Remedy
from ibpred.family.model import Combination, Family
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.counterterms import Counterterms
from ibpred.jobs.lost_poles import refuse_lost_poles
from ibpred.jobs.problem import Problem, distinct_sums, refuse_degenerate
from ibpred.jobs.shorter import with_shorter_tape
from ibpred.jobs.steps import rules_in_steps
from ibpred.reduction.conditions import Conditions, Values
from ibpred.reduction.masters.degeneracy import note_equal_masters
from ibpred.reduction.samples import Samples
from ibpred.reduction.table import Table
from ibpred.reduction.taped_rules import TapedRules
from ibpred.reduction.user_system import UserSystem
from ibpred.resources.settings import DEFAULT, Resources
from ibpred.vectors.graded import graded_solver

Targets = Mapping[str, Combination]  # by the keys of their rules
Result = TypeVar("Result")

# Measured: rank 3 for a double box, rank 2 for a pentabox, and not even rank 1 for a three-loop vertex.
_LARGEST_FOR_LAPORTA = 21


def reduce_sums(
    problem: Problem, sums: Targets, conditions: Conditions, resources: Resources = DEFAULT
) -> Table:
    """Raises InputError if the point of the conditions is a pole, or if the masters are no basis there."""
    if _laporta_is_quicker(problem, sums, conditions, resources):
        problem = replace(problem, solver=None, counter=problem.solver)

    def solve(others: Resources) -> TapedRules:
        return with_rules(problem, sums, conditions, others, lambda rules: rules)

    def table_of(rules: TapedRules) -> Table:
        return next(_tables(with_shorter_tape(rules, resources, solve), [conditions.at], resources))

    table = with_rules(problem, sums, conditions, resources, table_of)
    if conditions.symmetries:
        note_equal_masters(problem.families, table.masters, conditions.at, conditions.prime)
    return table


def reduce_at_each(
    problem: Problem, sums: Targets, conditions: Conditions, resources: Resources, points: Sequence[Values]
) -> Iterator[Table]:
    """A table for each of the points, which take the place of that of the conditions.

    The equations are solved now, and replayed as the tables are taken.
    """
    if not points:
        return iter(())
    tables = with_rules(
        problem, sums, conditions, resources, lambda rules: started(_tables(rules, points, resources)), points
    )
    return with_progress(tables, len(points))


def sample_sums(
    problem: Problem, sums: Targets, conditions: Conditions, resources: Resources, symbols: Sequence[str]
) -> Samples:
    """For arrays of values of the `symbols`, modulo primes."""
    if conditions.steps:
        raise InputError("arrays of samples hold only the coefficients of masters", Remedy.NO_STEPS)
    return with_rules(problem, sums, conditions, resources, lambda rules: Samples(rules, symbols, resources))


def with_rules(
    problem: Problem,
    sums: Targets,
    conditions: Conditions,
    resources: Resources,
    use: Callable[[TapedRules], Result],
    points: Sequence[Values] | None = None,
) -> Result:
    """Solve the equations and `use` the rules; again if the random point turns out to be special."""
    if conditions.steps and not conditions.allow_steps:
        raise InputError(
            "rules in steps are exact, and are neither expanded, truncated nor shifted", Remedy.NO_STEPS
        )
    problem.refuse_pinched(sums.values(), points or [conditions.at], conditions.prime)
    counterterms = Counterterms(problem.families, sums, conditions)
    sums = counterterms.sums
    distinct = distinct_sums(sums.values())

    def job(point: GenericPoint) -> Result:
        if problem.equations:
            system = UserSystem(problem.equations, point, problem.families, problem.preferred, sums)
            return use(TapedRules(system, system.rules, conditions))
        reducer = problem.reducer(point, conditions, resources, [*distinct, counterterms.reached])
        if conditions.steps:
            steps = rules_in_steps(reducer.basis, {key: reducer.row(x) for key, x in sums.items()})
            return use(TapedRules(reducer, steps, conditions))
        rows = reducer.reduce(list(map(reducer.row, distinct)))
        # The shift comes first, since a truncation holds only for masters in d0 - 2 eps dimensions.
        rows = shifted(reducer, rows, conditions.shift) if conditions.shift else rows
        reduced = dict(zip(map(id, distinct), rows, strict=True))
        terms = {key: reduced[id(target)] for key, target in sums.items()}
        if not conditions.truncate_eps:
            return use(TapedRules(reducer, counterterms.finished(reducer, terms), conditions))
        from ibpred.truncation.basis import Truncation

        truncation = Truncation(reducer)
        keys = [key for key in sums if key not in conditions.untruncated]
        rules = dict(zip(keys, truncation.apply([terms[key] for key in keys]), strict=True))
        for values in filter(None, points or [conditions.at]):
            refuse_degenerate(truncation.degeneracy(values, conditions.prime), values)
        inexact = [key for key, rule in rules.items() if not rule.exact]
        terms = counterterms.finished(reducer, terms | {key: rule.terms for key, rule in rules.items()})
        return use(TapedRules(reducer, terms, conditions, inexact, truncation.removed))

    return at_generic_point(job, resources.seed)


def started(results: Iterator[Result]) -> Iterator[Result]:
    """The first is computed now, while a special random point can still be replaced."""
    return chain([next(results)], results)


def with_progress(results: Iterator[Result], total: int) -> Iterator[Result]:
    with progress.stage("Points", total) as advance:
        for result in results:
            yield result
            advance(1)


def _tables(rules: TapedRules, points: Sequence[Values], resources: Resources) -> Iterator[Table]:
    for table in rules.tables(points, resources):
        refuse_lost_poles(rules, table)
        yield table


def _laporta_is_quicker(
    problem: Problem, sums: Targets, conditions: Conditions, resources: Resources
) -> bool:
    """A tape that is read at a single point may be long, which saves a small job the search for vectors."""
    longer = conditions.shift or conditions.truncate_eps or conditions.series is not None
    return (
        bool(conditions.prime)
        and not (longer or conditions.steps or resources.work_dir)  # steps would be other ones
        and problem.solver is graded_solver
        and _is_too_small_for_vectors(problem.families, [*sums.values(), *problem.preferred.values()])
    )


def _is_too_small_for_vectors(families: Iterable[Family], targets: Iterable[Combination]) -> bool:
    """Whether Laporta's IBPs reduce the targets in less time than it takes to find the vectors."""
    steps = max((x.rank + x.dots for target in targets for x in target), default=0)
    size = max(len(family.denominators) + 3 * len(family.loop_momenta) for family in families)
    return size + 2 * steps <= _LARGEST_FOR_LAPORTA

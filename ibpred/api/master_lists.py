"""The masters of one spec, or of several in parallel."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from ibpred import progress
from ibpred.api.inputs import exact_point, preferred_masters
from ibpred.api.integrands.inputs import with_integrands
from ibpred.api.options import Keywords, conditions_of, problem_of, resources_of, restated_by, with_basis
from ibpred.errors import IbpredError
from ibpred.formats.context import Context
from ibpred.formats.masters import MasterList
from ibpred.formats.spec.project import Project
from ibpred.jobs.masters import find_masters
from ibpred.jobs.problem import Problem
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import Resources


class _Messages(progress.Reporter):
    """Collects a worker's messages, for the parent process to print."""

    def __init__(self) -> None:
        self.collected: list[tuple[Callable[[str], None], str]] = []

    def note(self, text: str) -> None:
        self.collected.append((progress.note, text))

    def detail(self, text: str) -> None:
        self.collected.append((progress.detail, text))


def master_lists(projects: Sequence[Project], options: Keywords) -> list[MasterList]:
    """The options are those of `ibpred masters`."""
    resources, family, jobs = resources_of(options), options.get("family"), []
    for each in projects:
        project = with_basis(with_integrands(restated_by(each, options), options, True), options)
        preferred = preferred_masters(project, family, options.get("prefer"), resources.seed)
        problem = problem_of(project, options, preferred)
        conditions = conditions_of(project, options)
        with _naming(problem) if len(projects) > 1 else nullcontext():
            at = exact_point(options.get("at"), problem.families, problem.symbols, conditions.prime)
        jobs.append((problem, replace(conditions, at=at)))
    if len(jobs) == 1:
        return [_master_list(*jobs[0], resources)]
    from ibpred.resources.workers import in_parallel

    one_core = replace(resources, jobs=1, scheduler=None)

    def work(number: int) -> tuple[int, MasterList, _Messages]:
        with _naming(jobs[number][0]), progress.reporting(messages := _Messages()):
            return number, _master_list(*jobs[number], one_core), messages

    largest_first = sorted(range(len(jobs)), key=lambda number: -_size(jobs[number][0]))
    workers = resources.threads if sys.platform == "linux" else 1  # `work` reaches them only by a fork
    lists = {}
    with progress.stage("Finding the masters of each spec", len(jobs)) as advance:
        for number, found, messages in in_parallel(work, largest_first, workers):
            lists[number] = found
            for report, text in messages.collected:
                report(f"{found.name}: {text}")
            advance(1)
    return [lists[number] for number in range(len(jobs))]


def _master_list(problem: Problem, conditions: Conditions, resources: Resources) -> MasterList:
    found, removed = find_masters(problem, conditions, resources), {}
    if found.removed:
        from ibpred.formats.expressions.gram import identity_text

        removed = {master: identity_text(identity) for master, identity in found.removed.items()}
    context = Context(problem.families, found.definitions)
    return MasterList(context, found.masters, removed, replace(conditions, at={}, prime=None))


@contextmanager
def _naming(problem: Problem) -> Iterator[None]:
    """Say which of several specs an error is about."""
    try:
        yield
    except IbpredError as error:
        error.args = (f"{problem.families[0].name}: {error}",)
        raise


def _size(problem: Problem) -> int:
    return sum(1 << top.bit_count() for family in problem.families for top in family.top_sectors)

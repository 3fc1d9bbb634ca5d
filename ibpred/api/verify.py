"""Checking a saved table, ours or another program's."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, TypedDict, Unpack

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.algebra.reconstruction import Pole
from ibpred.api.base_plan import check_keywords
from ibpred.api.inputs import (
    File,
    Point,
    Spec,
    exact_point,
    load,
    names_given,
    narrowed,
    preferred_masters,
    read_amplitudes,
)
from ibpred.api.integrands.inputs import with_integrands
from ibpred.api.options import check_series, restated_by
from ibpred.api.reduce import Reduction
from ibpred.api.result import Result
from ibpred.checking.steps import ProofError
from ibpred.errors import ComputationError, InputError
from ibpred.family.model import COMBINATION, Combination, Integral
from ibpred.formats.amplitudes.model import Amplitudes
from ibpred.formats.crossings import with_crossed
from ibpred.formats.expressions.expression import Scope
from ibpred.formats.expressions.syntax import names_in
from ibpred.formats.points import parse_prime
from ibpred.formats.source import Place, quoted
from ibpred.formats.spec.objects import tree_of
from ibpred.formats.spec.products import with_products
from ibpred.formats.spec.project import Project
from ibpred.formats.spec.reader import further_families
from ibpred.formats.spec.second_reading import read_again
from ibpred.formats.tables.saved_header import Header
from ibpred.formats.tables.saved_names import dependent_factors
from ibpred.formats.tables.saved_table import SavedTable, Surroundings, parse_table, read_table
from ibpred.formats.tables.verdict import OUR_FAULT, TRUNCATED, Finding, Verdict, conditions_text
from ibpred.jobs.examination import Answer, examine, is_same_sum, question_of
from ibpred.jobs.problem import symbols_in
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import Conditions, exact
from ibpred.resources.settings import Resources


class Hints(TypedDict, total=False):
    """The keywords of `verify`. Each means what the option of `ibpred verify` means."""

    amplitudes: File | Iterable[File]
    prefer: File | None
    maximal_cut: bool
    symmetries: bool
    at: Point | None
    prime: int | None
    series: int | None
    d0: int | None
    substitute: str | Iterable[str]
    dimension: str | None
    seed: int | None
    jobs: int | None


class Verification(Result):
    """The verdict on a table. It is true only if the table has rules and every one of them holds.

    >>> ibpred.verify("pentagon", ibpred.reduce("pentagon", rank=0, truncate_eps=True)).unchecked
    ['pentagon[1,1,1,1,1]']
    """

    def __init__(self, verdict: Verdict) -> None:
        self._verdict = verdict

    def __bool__(self) -> bool:
        return self._verdict.holds

    @property
    def failed(self) -> list[str]:
        """The keys of the rules that are wrong."""
        return [each.key for each in self._verdict.failed]

    @property
    def unchecked(self) -> list[str]:
        """The keys of the rules that hold only up to O(eps); or of all, if the proof itself is faulty."""
        return [each.key for each in self._verdict.unchecked]

    @property
    def conditions(self) -> dict[str, Any]:
        return self._verdict.condition_keys

    def _summary(self) -> str:
        return f"Verification: {self._verdict._replace(conditions=Conditions()).summary}"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        return ((f"{each.key} fails: {each.reason}", None) for each in self._verdict.failed)


def verify(spec: Spec, table: File | Reduction, **hints: Unpack[Hints]) -> Verification:
    """Prove a table's rules, or name the wrong ones. The keywords are the options of `ibpred verify`.

    >>> import ibpred
    >>> ibpred.verify("box0m", ibpred.reduce("box0m", rank=1, maximal_cut=True))
    <Verification: All 3 rules hold; maximal_cut=True>
    """
    check_keywords(hints, Hints)
    return Verification(judge(load(spec, blank=True), table, hints))


def judge(project: Project, source: File | Reduction, hints: Hints) -> Verdict:
    seed = hints.get("seed")
    resources = Resources(hints.get("jobs"), seed=secrets.randbits(63) if seed is None else seed)
    resources.check()
    with progress.stage("Reading the table"):
        project, table = _read(project, source, hints)
    definitions = _definitions(table, project, hints.get("prefer"), resources.seed)
    rules, meant = table.rules, {str(label): meaning for label, meaning in definitions.items()}
    targets = {n: meant.get(rule.key, rule.target) for n, rule in enumerate(rules) if not rule.truncated}
    dependent = dependent_factors(table.amplitudes, table.header.conditions.at)
    symbols = [*table.symbols, *(name for x in dependent.values() for name in x.free_symbols())]
    question = question_of(project.families, targets, table.masters, definitions, Conditions(), symbols)
    conditions = _conditions(table, project, question.symbols, hints)
    named = [*targets.values(), *question.masters.values()]
    factors = (x for each in chain(*named) for x in each.factors)
    families = with_crossed(narrowed(project, project.families, named), factors, complete=True)
    families = with_products(families, chain(*named))
    answer = Answer(conditions.at, lambda values, p: dict(enumerate(table.terms_at(values, p))), dependent)
    try:
        read_again(families)
        (reasons,) = examine(question._replace(families=families, conditions=conditions), [answer], resources)
    except Pole:
        where = conditions_text(conditions)
        raise ComputationError(f"the table cannot hold {where}: the reduction has a pole there") from None
    except ProofError as error:
        unchecked = [Finding(rule.key, str(rule.place), str(error)) for rule in rules]
        return Verdict(len(rules), [], unchecked, conditions, f"{error}. {OUR_FAULT}")
    reasons = table.misapplied(conditions) | reasons
    return Verdict(
        len(rules),
        [Finding(rules[n].key, str(rules[n].place), reasons[n]) for n in sorted(reasons)],
        [
            Finding(x.key, str(x.place), TRUNCATED)
            for n, x in enumerate(rules)
            if x.truncated and n not in reasons
        ],
        conditions,
    )


def _read(project: Project, source: File | Reduction, hints: Hints) -> tuple[Project, SavedTable]:
    """The project as the table restates it, and the table."""

    def sums(header: Header) -> Amplitudes:
        symbols = [
            *symbols_in(header.definitions.values()),
            *header.conditions.at,
            *names_given(hints.get("at")),
        ]
        return read_amplitudes(project, project.families, hints.get("amplitudes") or (), symbols, prove=True)

    def surroundings(stated: Mapping[str, Any]) -> Surroundings:
        nonlocal project
        if "d0" in stated and hints.get("d0") not in (None, stated["d0"]):
            raise InputError(f"the table says that d = {stated['d0']} - 2*eps; leave out --d0")
        original, project = project, restated_by(project, {**hints, **stated})
        if "substitute" in stated and hints.get("substitute"):
            own, hinted = (x.family().kinematics.substituted for x in (project, restated_by(original, hints)))
            if own != hinted:
                raise InputError(
                    f"the table says that {', '.join(stated['substitute'])}; leave out --substitute"
                )
        if "found" in stated:
            project = replace(project, families=further_families(tree_of(stated["found"]), project.families))
        project = with_integrands(project, hints, True)
        names = _dimension_name(hints.get("dimension") or DIMENSION, project)
        return Surroundings(project.families, sums, project.spelling.symbols, names)

    if isinstance(source, Reduction):
        table = parse_table(source.render("json"), "the reduction", surroundings)
    elif isinstance(source, str | os.PathLike):
        table = read_table(os.fspath(source), surroundings)
    else:
        raise InputError(f"the table is of the type {type(source).__name__}; give a file or a Reduction")
    return project, table


def _dimension_name(text: str, project: Project) -> dict[str, RationalFunction]:
    """The one name in a text such as `dim` or `4-2*e`, as a function of d."""
    with Place("--dimension").blamed():
        names = names_in(text)
        value = Scope(tuple(names)).scalar(text)
        is_linear = (
            len(names) == 1 and value.denominator.is_constant() and value.numerator.total_degree() == 1
        )
        if not is_linear or names[0] in project.families[0].kinematics.symbols:
            raise InputError(f"{quoted(text)} is not linear in one new name; write it like dim or 4-2*e")
    start, end = (value.substitute({names[0]: x}).as_fraction() for x in (0, 1))
    return {names[0]: (RationalFunction.symbol(DIMENSION) - start) / (end - start)}


def _definitions(
    table: SavedTable, project: Project, prefer: File | None, seed: int
) -> Mapping[Integral, Combination]:
    """The meanings of the masters BASISLC[n], which Kira's tables do not give."""
    own = table.header.definitions
    used = [*table.masters, *(each for rule in table.rules for each in rule.target)]
    missing = [each for each in used if each.family == COMBINATION and each not in own]
    preferred = preferred_masters(project, None, prefer, seed) if missing or prefer is not None else {}
    for label, meaning in own.items() if prefer is not None else ():
        if not is_same_sum(meaning, preferred.get(label, {}), table.header.conditions.at):
            raise InputError(
                f"the table's own definition of {label} is not that of the preferred masters; "
                "give the file that it was made with, or leave out --prefer"
            )
    if unknown := [label for label in missing if label not in preferred]:
        raise InputError(
            f"the table does not say what {unknown[0]} stands for; give its preferred masters with --prefer, "
            "or Kira's job file as SPEC"
        )
    return own | {label: preferred[label] for label in missing}


def _conditions(table: SavedTable, project: Project, symbols: Iterable[str], hints: Hints) -> Conditions:
    """The table's own conditions, and those that the options add for a table from elsewhere."""
    own, prime, series = table.header.conditions, hints.get("prime"), hints.get("series")
    prime = None if prime is None else parse_prime(prime)
    at = exact_point(hints.get("at"), project.families, symbols, prime)
    if prime is not None and own.prime not in (None, prime):
        raise InputError(f"the table says that it holds modulo {own.prime}; leave out --prime")
    if series is not None and own.series not in (None, series):
        raise InputError(f"the table says that it is expanded through eps^{own.series}; leave out --series")
    for name, value in at.items():
        if own.at.get(name, value) != value:
            raise InputError(f"the table says that {name}={exact(own.at[name])}; leave {name} out of --at")
    unit = {project.unit: Fraction(1)} if project.unit and project.unit not in table.symbols else {}
    conditions = replace(
        own.of(project.families),
        at={**unit, **own.at, **at},
        prime=own.prime or prime,
        series=own.series if series is None else series,
        maximal_cut=own.maximal_cut or hints.get("maximal_cut", False),
        symmetries=own.symmetries and hints.get("symmetries", True),
    ).of(project.families)
    if conditions.series is not None:
        check_series(project.families[0], conditions.series)
        if DIMENSION in conditions.at:
            raise InputError("a series in eps holds at no value of d; give none")
    return conditions

"""A reduction whose inputs have all been read and checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from itertools import chain

from ibpred import progress
from ibpred.api.base_plan import BasePlan, SharedOptions, check_keywords
from ibpred.api.inputs import (
    File,
    Spec,
    chosen_families,
    collect_targets,
    listed,
    load,
    preferred_masters,
    read_amplitudes,
)
from ibpred.api.integrands.inputs import with_integrands
from ibpred.api.options import conditions_of, problem_of, resources_of, restated_by, with_basis
from ibpred.errors import InputError
from ibpred.family.crossings import solvable_parts
from ibpred.family.model import ONE, Integral, without_one
from ibpred.family.products import factor_names
from ibpred.formats.amplitudes.model import Amplitudes
from ibpred.formats.context import Context
from ibpred.formats.expressions.syntax import is_name
from ibpred.formats.source import quoted
from ibpred.jobs.fixed_kinematics import kinematic_symbols
from ibpred.jobs.problem import Problem, symbols_in
from ibpred.jobs.sums import Targets, reduce_at_each, reduce_sums, sample_sums, with_rules
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import first_few
from ibpred.records import record
from ibpred.reduction.amplitudes import joined, parts_of
from ibpred.reduction.conditions import Conditions, Values, point_text
from ibpred.reduction.samples import Samples
from ibpred.reduction.table import Table
from ibpred.resources.settings import Resources


class Options(SharedOptions, total=False):
    """The options of `ibpred reduce`, as keywords."""

    targets: File | Iterable[File]
    rank: int | None
    dots: int | None
    numerators: str | Iterable[str]
    amplitudes: File | Iterable[File]
    truncate_eps: bool
    algorithm: str
    series: int | None
    shift: int | None
    steps: bool
    verify: bool


@record
class Plan(BasePlan):
    """The arguments of `reduce_sums` but for the point, and what it takes to write the result."""

    problem: Problem
    targets: Targets
    conditions: Conditions
    resources: Resources
    context: Context
    amplitudes: Amplitudes = field(default_factory=Amplitudes)  # their parts are among the targets
    verify: bool = False  # whoever writes a table has api/writing/ check it

    @property
    def symbols(self) -> list[str]:
        """The symbols that a coefficient can depend on, with the dimension first."""
        given = self.problem.equations
        own = given.symbols if given else [DIMENSION, *kinematic_symbols(self.problem.families)]
        symbols = dict.fromkeys([*own, *self.problem.symbols, *symbols_in(self.targets.values())])
        return list(symbols)[self.conditions.series is not None :]

    @property
    def extra_symbols(self) -> list[str]:
        return [*self.problem.symbols, *self.amplitudes.symbols]

    def table(self, at: Values) -> tuple[Table, Context]:
        self.check_points([at])
        conditions = replace(self.conditions, at=at)
        return self._finished(reduce_sums(self.problem, self.targets, conditions, self.resources))

    def tables(self, points: Sequence[Values]) -> Iterator[tuple[Table, Context]]:
        self.check_points(points)
        tables = reduce_at_each(self.problem, self.targets, self.conditions, self.resources, points)
        return map(self._finished, tables)

    def free_symbols(self, at: Values) -> list[str]:
        return [name for name in self.symbols if name not in at]

    def samples(self, at: Values) -> tuple[Samples, Context]:
        """For arrays of points that give the symbols which `at` leaves free."""
        if not (free := self.free_symbols(at)):
            raise InputError("--at fixes every symbol; leave those out of it that the points are to give")
        self.check_points([at], complete=False)
        conditions = replace(self.conditions, at=at)
        samples = sample_sums(self.problem, self.targets, conditions, self.resources, free)
        return samples, replace(self.context, definitions=samples.blank.definitions)

    def needed_masters(self) -> tuple[Sequence[Integral], Mapping[str, Sequence[Integral]], Context]:
        """The masters that occur, and each target's. No coefficient is reconstructed."""
        rules = with_rules(self.problem, self.targets, self.conditions, self.resources, lambda rules: rules)
        return rules.masters, rules.terms, replace(self.context, definitions=rules.blank.definitions)

    def check_points(self, points: Sequence[Values], complete: bool = True) -> None:
        """Validate the points before reducing."""
        prime = self.conditions.prime
        for values in points:
            if self.conditions.series is not None and DIMENSION in values:
                raise InputError(
                    "--series expands in eps, so d and eps take no value; leave out one or the other"
                )
            if self.conditions.series is not None or self.conditions.truncate_eps:
                self._refuse_singular_factors(values)
            exact_d = (
                not prime and self.amplitudes.factors and DIMENSION in values and values[DIMENSION] % 1 == 0
            )
            if exact_d and (factor := self.amplitudes.zero_or_pole(values, self.conditions.d0)):
                raise InputError(
                    f"the factor {quoted(factor)} has a zero or a pole at {point_text(values)}, so that "
                    "a finite term may be lost; leave d free"
                )
            for text, divisor in self.amplitudes.divisors.items():
                integers = map(int, divisor.substitute(values).numerator.coeffs())
                if not any(x % prime if prime else x for x in integers):
                    raise InputError(
                        f"{point_text(values)} is a pole of an amplitude, which divides by {text}. "
                        "Take another point, or leave a symbol free"
                    )
        if prime and complete:
            self.require_values(self.symbols, points)

    def _refuse_singular_factors(self, values: Values) -> None:
        for key, text in self.amplitudes.singular(values, self.conditions.d0).items():
            if key not in self.conditions.untruncated:
                raise InputError(
                    f"the factor {quoted(text)} may bring a pole at eps = 0, which would lower the order "
                    "that holds. Write the pole out, as in Gamma[1+eps]/eps for Gamma[eps], or multiply by "
                    "that factor afterwards"
                )

    def _finished(self, table: Table) -> tuple[Table, Context]:
        context = replace(self.context, definitions=table.definitions) if table.definitions else self.context
        return joined(table, self.amplitudes.sums), context


def make_plan(
    spec: Spec,
    integrals: str | Iterable[str],
    options: Options,
    valued: Iterable[str] = (),
    as_text: bool = True,
) -> Plan:
    """`valued` has the names that points will fix. Others in an amplitude pass through, `as_text` or not."""
    check_keywords(options, Options)
    project, family = restated_by(load(spec, blank=True), options), options.get("family")
    project = with_integrands(project, options, options.get("verify", False))
    files = listed(options.get("amplitudes", ()))
    targets, numerators = collect_targets(
        project,
        family,
        integrals,
        options.get("targets", ()),
        options.get("rank"),
        options.get("dots"),
        options.get("numerators", ()),
        bool(files),
    )
    project = with_basis(project, options, () if files else targets.values())
    families, conditions = chosen_families(project, family), conditions_of(project, options)
    preferred = preferred_masters(project, family, options.get("prefer"), options.get("seed", 0))
    symbols = (
        [*symbols_in([*preferred.values(), *targets.values()]), *filter(is_name, valued)] if files else []
    )
    amplitudes = read_amplitudes(project, families, files, symbols, options.get("verify", False), as_text)
    if both := targets.keys() & amplitudes.sums.keys():
        raise InputError(f"{quoted(min(both))} is both a numerator and a sum's name; rename the sum")
    targets |= parts_of(amplitudes.sums)
    known = {each.name for each in project.families} | {ONE.family}
    if files and project.basis and any(x.family not in known for each in targets.values() for x in each):
        # Only now are the amplitudes' crossed families and products known.
        project = with_basis(project, options, targets.values())
        preferred, conditions = preferred_masters(project, family, None, 0), conditions_of(project, options)
    problem = problem_of(project, options, preferred, targets.values())
    if conditions.shift and (held := amplitudes.holding([DIMENSION])):
        raise InputError(
            f"--shift cannot change the dimension in {first_few(held)}; keep that out of the sum"
        )
    if conditions.truncate_eps and conditions.series is None:
        conditions = replace(conditions, untruncated=frozenset(amplitudes.singular({}, conditions.d0)))
    if conditions.maximal_cut:
        tops = {family.name: family.top_sectors for family in problem.families}
        plain = (target for key, target in targets.items() if key not in numerators)
        named = (x for target in plain for x in without_one(target))
        if below := next((x for x in named if x.sector not in tops[x.family]), None):
            progress.note(f"targets below the top sector, such as {below}, are zero on its maximal cut")
    context = Context(
        tuple(each for each in problem.families if not factor_names(each.name)),
        numerators=numerators,
        spelling=project.spelling,
        amplitudes=list(amplitudes.sums),
        factors=amplitudes.factors,
    )
    if verify := options.get("verify", False):
        from ibpred.jobs.examination import check_provable

        check_provable(conditions)
        # A sum in too many crossings is refused now, rather than after its reduction.
        solvable_parts(problem.families, [chain(*each.values()) for each in amplitudes.sums.values()])
    return Plan(problem, targets, conditions, resources_of(options), context, amplitudes, verify)

"""A run of `diffeq` whose inputs have all been read and checked."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ibpred.algebra.rational import RationalFunction
from ibpred.api.base_plan import BasePlan, SharedOptions, check_keywords
from ibpred.api.diffeq.result import BY_VARIABLE, DifferentialEquations, check_format
from ibpred.api.inputs import File, Spec, chosen_families, listed, load, preferred_masters
from ibpred.api.integrands.inputs import with_integrands
from ibpred.api.options import conditions_of, problem_of, resources_of, restated_by, with_basis
from ibpred.errors import ComputationError, InputError
from ibpred.family.model import COMBINATION, exponent_symbols
from ibpred.formats.context import Context
from ibpred.formats.differential.letters import read_letters
from ibpred.formats.integrals import parse_integrals
from ibpred.formats.preferred import stray_remark
from ibpred.formats.source import quoted, suggestion
from ibpred.jobs.diffeq import differentiate, differentiate_at_each, fit_letters, invariants
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import Values


class DiffeqOptions(SharedOptions, total=False):
    """The options of `ibpred diffeq`, as keywords."""

    variables: str | Iterable[str]
    letters: File | None


class DiffeqJob(BasePlan):
    """The arguments of the jobs in jobs/diffeq.py, but for the point."""

    def __init__(self, spec: Spec, integrals: str | Iterable[str], options: DiffeqOptions) -> None:
        check_keywords(options, DiffeqOptions)
        project, self.resources = restated_by(load(spec, blank=True), options), resources_of(options)
        project = with_integrands(project, options, True)
        families = chosen_families(project, options.get("family"))
        self.integrals = list(
            dict.fromkeys(
                x for text in listed(integrals) for x in parse_integrals(text, families, combinations=True)
            )
        )
        named = {x: RationalFunction.constant(1) for x in self.integrals if x.family != COMBINATION}
        project = with_basis(project, options, [named])
        preferred = preferred_masters(
            project, options.get("family"), options.get("prefer"), self.resources.seed
        )
        self.problem = problem_of(project, options, preferred, [named])
        for label in self.integrals:
            if label not in named and label not in self.problem.preferred:
                raise InputError(
                    f"the basis defines no {label}; name one of the sums of --prefer, or an integral"
                )
        self.families = self.problem.families
        self.conditions = conditions_of(project, options)
        kinematics, file = self.families[0].kinematics, options.get("letters")
        self.letters = (
            {} if file is None else read_letters(os.fspath(file), kinematics, project.spelling.symbols)
        )
        self._found_letters = project.basis.letters if project.basis else {}
        self.invariants = invariants(self.problem, self.letters)
        self.variables = listed(options.get("variables", ())) or self.invariants
        for name in self.variables:
            if name not in self.invariants:
                raise InputError(
                    f"--variable: {quoted(name)} is no independent invariant of these integrals; "
                    + suggestion(name, self.invariants, "invariants")
                )
        if self.conditions.prime and self.letters:
            raise InputError("--letters gives exact constants; drop --prime")

    def check_format(self, format: str, at: Values) -> None:
        """Refuse a format that cannot hold the result, before the work starts."""
        context = Context(self.families, {x: y for x, y in self.problem.preferred.items() if x not in y})
        check_format(format, context, replace(self.conditions, at=at), self.variables, bool(self.letters))

    def equations(self, at: Values, format: str = "json") -> DifferentialEquations:
        """A canonical basis gets its dlog form, unless the point or the `format` has no room for one."""
        self._check_points([at])
        conditions, letters = replace(self.conditions, at=at), self.letters
        has_room = not (DIMENSION in at or conditions.prime or format in BY_VARIABLE)
        if not letters and has_room and set(self.variables) - at.keys():
            letters = dict(self._found_letters)
        try:
            if letters:
                system = fit_letters(
                    self.problem, self.variables, letters, conditions, self.resources, self.integrals
                )
            else:
                system = differentiate(
                    self.problem, self.variables, conditions, self.resources, self.integrals
                )
        except ComputationError as error:
            if self.letters and (strays := stray_remark(self.families, self.problem.preferred)):
                raise ComputationError(f"{error}. Also, {strays}", *error.remedies) from None
            raise
        return DifferentialEquations(system, self.families)

    def equations_at_each(self, points: Sequence[Values]) -> Iterator[DifferentialEquations]:
        if self.letters:
            raise InputError("--letters chooses its own points; drop --points")
        self._check_points(points)
        systems = differentiate_at_each(
            self.problem, self.variables, self.conditions, self.resources, points, self.integrals
        )
        return (DifferentialEquations(system, self.families) for system in systems)

    def _check_points(self, points: Sequence[Values]) -> None:
        symbols = [
            DIMENSION,
            *self.invariants,
            *sorted(exponent_symbols(self.families)),
            *self.problem.symbols,
        ]
        self.require_values(dict.fromkeys(symbols), points)

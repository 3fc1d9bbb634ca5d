"""The families on a part of the kinematics, with their equations in its few coordinates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.compact import compact_masters
from ibpred.differential.system import SparseMatrix
from ibpred.errors import ComputationError
from ibpred.evaluation.point import MINUS_I, ComplexPoint, plain_family, sectors_of
from ibpred.evaluation.quotients import ETA
from ibpred.evaluation.reduced import MasterRule, kept_terms, real_values, rule_at
from ibpred.family.model import Combination, Denominator, Family, Integral, lines, without_one
from ibpred.family.quadrics import i0_sign
from ibpred.family.special_points import singularity
from ibpred.family.symanzik import exact_u_and_f
from ibpred.jobs.diffeq import differentiate
from ibpred.jobs.fixed_kinematics import kinematic_symbols
from ibpred.jobs.problem import Problem
from ibpred.jobs.sums import with_rules
from ibpred.kinematics.model import Kinematics
from ibpred.kinematics.products import collected
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import Resources


class KinematicChart:
    """`images` has each invariant in the coordinates. Eta stands for -i, and is one that never moves.

    `matrices` has the equations of the `masters` that the parts need, by the coordinates that move.
    The `preferred` masters stay, so that their values on another chart can be used.
    """

    def __init__(
        self,
        families: Sequence[Family],
        parts: Mapping[str, Combination],
        images: Mapping[str, RationalFunction],
        resources: Resources,
        preferred: Collection[Integral] = (),
    ) -> None:
        self._parts, self._resources = parts, replace(resources, work_dir=None, scheduler=None)
        renamed = _families_on(families, parts, images)
        self.families, self._sums = tuple(renamed.values()), kept_terms(renamed, parts)
        if reason := next(filter(None, (singularity(x, GenericPoint()) for x in self.families)), None):
            raise ComputationError(f"all the points are degenerate: {reason}")
        self.variables = [name for name in kinematic_symbols(self.families) if name != ETA]
        self._problem = _with_masters(self.families, preferred)
        matrices: Mapping[str, SparseMatrix] = {}
        with progress.stage("Equations in the kinematics"), progress.reporting(progress.Reporter()):
            if self.variables:
                # Spurious denominators would bar many routes.
                compact = replace(self._problem, basis=compact_masters)
                system = differentiate(compact, self.variables, Conditions(apart=True), resources)
                self._problem, matrices = _with_masters(self.families, system.masters), system.matrices
            self._rules = with_rules(self._problem, self._sums, Conditions(), resources, lambda rules: rules)
        if self.variables and not self._problem.preferred.keys() >= set(self._rules.masters):
            raise ComputationError("two reductions in the kinematics disagree on their masters")
        self.masters = list(self._rules.masters)
        for master in self.masters:  # which grow
            needed = dict.fromkeys(chain(*(matrix.get(master, ()) for matrix in matrices.values())))
            self.masters += [x for x in needed if x not in self.masters]
        self.matrices = {name: {x: own.get(x, {}) for x in self.masters} for name, own in matrices.items()}
        symanzik = [_coefficients(family, top) for family in self.families for top in family.top_sectors]
        self.in_f = list({str(x): x for _, f in symanzik for x in f if not x.is_constant()}.values())
        self.has_feynman_i0 = not any(x.cut or x.lines_with("conjugate") for x in self.families) and all(
            x.is_constant() for u, _ in symanzik for x in u
        )

    def rules(self, at: ComplexPoint, place: ComplexPoint) -> list[MasterRule]:
        """Those of the parts, at a point that has this place. Raises InputError if it is degenerate."""
        at = {**at, **place}
        self._problem.refuse_pinched(self._sums.values(), [real_values(at)], None)
        table = next(self._rules.tables([real_values(at)], self._resources))
        return [rule_at(key, table.rules[key], terms, at) for key, terms in self._parts.items()]

    def place(self, coordinates: ComplexPoint) -> ComplexPoint:
        """Of a point with these values, among others."""
        return {name: coordinates[name] for name in self.variables} | {ETA: MINUS_I}


def _with_masters(families: tuple[Family, ...], masters: Collection[Integral]) -> Problem:
    return Problem(families, {master: {master: RationalFunction.constant(1)} for master in masters})


def _families_on(
    families: Sequence[Family], parts: Mapping[str, Combination], images: Mapping[str, RationalFunction]
) -> dict[str, Family]:
    """By their old names, those of the parts, with just their sectors."""
    symbols = tuple(dict.fromkeys([ETA, *(name for x in images.values() for name in x.free_symbols())]))

    def on_chart(functions: Sequence[RationalFunction]) -> tuple[RationalFunction, ...]:
        return tuple(x.substitute(images).over(symbols) for x in functions)

    given = families[0].kinematics
    gram = tuple(map(on_chart, given.gram))
    momenta = {name: on_chart(x) for name, x in given.momenta.items() if all(y.is_constant() for y in x)}
    kinematics = Kinematics(dict.fromkeys(symbols), given.basis, gram, momenta)
    kinematics = replace(kinematics, redundant=given.redundant, euclidean=given.euclidean)
    found, sectors = {}, sectors_of(families, chain(*map(without_one, parts.values())))
    for family in (each for each in families if any(sectors[each.name])):
        denominators = (
            Denominator(x.text, on_chart(x.coefficients), *on_chart([x.constant]))
            for x in family.denominators
        )
        found[family.name] = plain_family(family, kinematics, tuple(denominators), sectors[family.name])
    return found


def _coefficients(family: Family, sector: int) -> list[list[RationalFunction]]:
    """Those of the Feynman parameters' monomials, in U and in F. The i0 make that F - i0."""
    signs = (i0_sign(family, j) for j in range(len(family.denominators)))
    denominators = (
        Denominator(x.text, tuple(c * sign for c in x.coefficients), x.constant * sign)
        for x, sign in zip(family.denominators, signs, strict=True)
    )
    parameters = {j: f"_{j}" for j in lines(sector)}
    u, f = exact_u_and_f(replace(family, denominators=tuple(denominators)), parameters)
    symbols = (*parameters.values(), *family.kinematics.symbols)
    return [
        [
            RationalFunction(x, each.denominator).over(symbols[len(parameters) :])
            for x in collected(each.numerator, len(parameters)).values()
        ]
        for each in (u.over(symbols), (-f if family.kinematics.euclidean else f).over(symbols))
    ]

"""The differential equations of the masters of whole families, or of some of their integrals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Coefficient, RationalFunction
from ibpred.algebra.reconstruction import Pole
from ibpred.differential.basis import SplitMasters
from ibpred.differential.checks import check
from ibpred.differential.connection import Connection
from ibpred.differential.letters import dlog_form, entry_list
from ibpred.differential.roots import Roots
from ibpred.differential.structure import blocks, not_in_eps_form
from ibpred.differential.system import DifferentialSystem
from ibpred.errors import ComputationError, InputError, Remedy
from ibpred.family.model import Integral, exponent_symbols
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.fixed_kinematics import kinematic_symbols
from ibpred.jobs.lost_poles import refuse_lost_poles
from ibpred.jobs.problem import Problem, refuse_degenerate, symbols_in
from ibpred.jobs.sums import started, with_progress
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import Conditions, Values, point_text
from ibpred.reduction.masters.degeneracy import note_equal_masters
from ibpred.reduction.taped_rules import TapedRules
from ibpred.resources.settings import DEFAULT, Resources

Letters = Mapping[str, RationalFunction]  # by their names
_Rows = dict[Integral, dict[Integral, Coefficient]]


def differentiate(
    problem: Problem,
    variables: Sequence[str],
    conditions: Conditions,
    resources: Resources = DEFAULT,
    integrals: Sequence[Integral] = (),
) -> DifferentialSystem:
    """The derivatives of the masters by the `variables`, or by all invariants if that is empty.

    They are taken before the values of the conditions are put in. With `integrals`, which may be labels of
    preferred masters, the system is the smallest closed one that holds their masters.
    """
    at, prime = conditions.at, conditions.prime
    problem.refuse_pinched((), [at], prime)

    def job(point: GenericPoint) -> DifferentialSystem:
        equations = _TapedEquations(point, problem, variables, {}, conditions, resources, integrals)
        (system,) = equations.at_each([at])
        # A point modulo the user's prime may mean nothing modulo another.
        found = not_in_eps_form(equations.connection, equations.variables, {} if prime else at)
        places = {master: k for k, block in enumerate(system.blocks) for master in block}
        return replace(system, spoilers=tuple(sorted({(places[row], places[x]) for row, x in found})))

    system = at_generic_point(job, resources.seed)
    if conditions.symmetries:
        note_equal_masters(problem.families, system.masters, at, prime)
    return system


def differentiate_at_each(
    problem: Problem,
    variables: Sequence[str],
    conditions: Conditions,
    resources: Resources,
    points: Sequence[Values],
    integrals: Sequence[Integral] = (),
) -> Iterator[DifferentialSystem]:
    """A system for each of the points. The equations are solved now, and replayed as systems are taken."""
    problem.refuse_pinched((), points, conditions.prime)

    def job(point: GenericPoint) -> Iterator[DifferentialSystem]:
        equations = _TapedEquations(point, problem, variables, {}, conditions, resources, integrals)
        return started(equations.at_each(points))

    return with_progress(at_generic_point(job, resources.seed), len(points)) if points else iter(())


def fit_letters(
    problem: Problem,
    variables: Sequence[str],
    letters: Letters,
    conditions: Conditions,
    resources: Resources = DEFAULT,
    integrals: Sequence[Integral] = (),
) -> DifferentialSystem:
    """The constant matrices of dI = eps sum A_k dlog(W_k) I, in the variables that the conditions leave free.

    Raises ComputationError if the equations have no such form.
    """
    free = set(variables or invariants(problem, letters)) - conditions.at.keys()
    if DIMENSION in conditions.at or not free or conditions.prime:
        raise InputError("a dlog form needs the dimension and a variable to stay free; give them no values")
    problem.refuse_pinched((), [conditions.at], None)
    return at_generic_point(
        lambda point: _TapedEquations(
            point, problem, variables, letters, conditions, resources, integrals
        ).dlog(),
        resources.seed,
    )


def invariants(problem: Problem, letters: Letters) -> list[str]:
    """The independent symbols that a master or a letter may depend on."""
    kinematics = problem.families[0].kinematics
    used = {*kinematic_symbols(problem.families), *problem.symbols}
    used.update(name for letter in letters.values() for name in letter.free_symbols())
    used.update(*(square.free_symbols() for name, square in kinematics.roots.items() if name in used))
    used -= exponent_symbols(problem.families)
    if not (found := [name for name in kinematics.symbols if name in used]):
        raise InputError("the integrals depend on no invariant; give a mass or a product of legs a symbol")
    return found


class _TapedEquations:
    """Equations at a generic point that have passed the checks, and the forms that they can be given."""

    def __init__(
        self,
        point: GenericPoint,
        problem: Problem,
        variables: Sequence[str],
        letters: Letters,
        conditions: Conditions,
        resources: Resources,
        integrals: Sequence[Integral],
    ) -> None:
        symbols, preferred = invariants(problem, letters), problem.preferred
        if unknown := set(variables) - set(symbols):
            raise InputError(f"the integrals do not depend on {min(unknown)}; take {', '.join(symbols)}")
        if conditions.truncate_eps or conditions.shift or conditions.series is not None:
            raise InputError("differential equations are exact in d, and are neither expanded nor shifted")
        self.variables, self.resources = list(dict.fromkeys(variables)) or symbols, resources
        split = SplitMasters(preferred, problem.families[0].kinematics.roots)
        targets = (
            [{x: RationalFunction.constant(1)} for x in integrals if x not in preferred]
            if integrals
            else None
        )
        reducer = replace(problem, preferred=split.stand_ins).reducer(point, conditions, resources, targets)
        # The checks need the derivatives by all invariants, also where only some are asked for.
        self.connection = connection = Connection(reducer, split, symbols, integrals)
        check(connection)
        if integrals:
            connection.close_under(self.variables)
        # A whole basis of the user's keeps its order.
        listed = [master for master in preferred if master in connection.masters]
        masters = tuple(listed if len(listed) == len(connection.masters) else connection.masters)
        definitions = {x: preferred[x] for x in masters if x in listed and x not in preferred[x]}
        used = set(symbols_in(definitions.values())).union(*(x.free_symbols() for x in letters.values()))
        self.blank = DifferentialSystem(
            masters,
            tuple(blocks(connection, masters)),
            conditions,
            definitions,
            roots={name: square for name, square in split.roots.items() if name in used},
            constants=tuple(name for name in symbols if name not in self.variables),
            left_out=tuple(x for x in preferred if x not in reducer.masters),
            letters=letters,
        )

    def at_each(self, points: Sequence[Values]) -> Iterator[DifferentialSystem]:
        connection, blank = self.connection, self.blank
        keys = {f"d/d{name} {master}": (name, master) for name in self.variables for master in blank.masters}
        rows = {key: connection.matrices[name][master] for key, (name, master) in keys.items()}
        for key, (name, master) in keys.items():
            if not blank.conditions.prime and (fraction := connection.fractions[name].get(master)):
                rows[key], rows[f"the divisor of {key}"] = fraction.numerators, {master: fraction.divisor}
        for name in connection.field.roots:
            if any(name in values for values in points):
                connection.point.symbol(name)  # a point may give a root that no master holds
        rules = TapedRules(connection.reducer, rows, blank.conditions)
        for table in rules.tables(points, self.resources):
            _refuse_singular(blank.roots, table.conditions.at)
            try:
                refuse_lost_poles(rules, table)
            except InputError as error:
                raise InputError(f"{error}; leave d free") from None
            matrices: dict[str, _Rows] = {name: {} for name in self.variables}
            for key, (name, master) in keys.items():
                row = table.rules[key]
                if (divisor := table.rules.get(f"the divisor of {key}")) is not None:
                    if not divisor:
                        raise InputError(
                            f"{point_text(table.conditions.at)} is a pole of {key}; take another"
                        )
                    row = {column: x.expanded() / divisor[master].expanded() for column, x in row.items()}
                if row:
                    matrices[name][master] = row
            yield replace(blank, matrices=matrices, conditions=table.conditions)

    def dlog(self) -> DifferentialSystem:
        connection, blank, at = self.connection, self.blank, self.blank.conditions.at
        variables = [name for name in self.variables if name not in at]
        if at:
            refuse_degenerate(connection.reducer.degeneracy(at, connection.masters), at)
        _refuse_singular(blank.roots, at)
        try:
            if found := not_in_eps_form(connection, variables, at):
                raise ComputationError(
                    "the equations have no dlog form, as these entries (row, column) are not proportional to "
                    f"eps: {entry_list(found)}. The basis must be canonical",
                    Remedy.OTHER_MASTERS,
                )
            constants = dlog_form(connection, blank.letters, variables, at, self.resources)
        except Pole:
            raise InputError(
                f"the equations or a letter are singular at {point_text(at)}; take other values"
            ) from None
        matrices = {}
        for name, values in constants.items():
            rows: _Rows = {master: {} for master in blank.masters}
            for (row, column), value in values.items():
                rows[row][column] = value
            if values:
                matrices[name] = {master: row for master, row in rows.items() if row}
        return replace(blank, matrices=matrices, spoilers=())


def _refuse_singular(roots: Roots, at: Values) -> None:
    for name, square in roots.items():
        if not all(RationalFunction(x).substitute(at) for x in (square.numerator, square.denominator)):
            raise InputError(f"the root {name} is zero or infinite at {point_text(at)}; take other values")

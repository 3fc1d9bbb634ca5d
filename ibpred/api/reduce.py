"""Reducing integrals to masters."""

import os
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from typing import Any, Unpack

from ibpred.api.inputs import (
    File,
    Point,
    Spec,
    listed,
    names_given,
)
from ibpred.api.plan import Options, make_plan
from ibpred.api.result import Result
from ibpred.api.writing.tables import verified_tables
from ibpred.errors import InputError
from ibpred.formats.amplitudes.factors import abbreviations
from ibpred.formats.context import Context
from ibpred.formats.inline import Inline
from ibpred.formats.point_files import PointFile
from ibpred.formats.tables.as_json import conditions, json_printer
from ibpred.formats.tables.writers import write_table
from ibpred.phrases import counted
from ibpred.reduction.table import Table


class Reduction(Result):
    """A table of rules, each of which writes a target in masters.

    >>> dotted = sympy.Function("pentagon")(2, 0, 1, 0, 0)
    >>> ibpred.reduce("pentagon", dotted).apply(sympy.Symbol("s12") * dotted)
    (3 - d)*pentagon(1, 0, 1, 0, 0)
    """

    def __init__(self, table: Table, context: Context, amplitudes: Iterable[Any] = ()) -> None:
        self._table, self._context = table, context
        self._given = [x for each in amplitudes if isinstance(each, Inline) for x in each.expressions]

    @property
    def masters(self) -> list[str]:
        """The masters that occur, simplest first."""
        return list(map(str, self._table.masters))

    @cached_property
    def rules(self) -> dict[str, dict[str, str]]:
        """For each target, the coefficient of each master, as in the JSON."""
        printer = json_printer(self._table, self._context)
        return {
            key: {printer.integral(master): printer(x) for master, x in terms.items()}
            for key, terms in self._table.rules.items()
        }

    @property
    def abbreviations(self) -> dict[str, str]:
        """The text of each factor of an amplitude that `rules` has a made-up name for."""
        return abbreviations(self._context.factors, "json", self._table.conditions.at)

    @property
    def truncated(self) -> list[str]:
        """The targets whose rules hold only up to O(eps)."""
        return [key for key in self._table.rules if key in self._table.truncated]

    @property
    def conditions(self) -> dict[str, Any]:
        return conditions(self._table, self._context)

    def render(self, format: str = "text") -> str:
        """The text that the command writes."""
        return "".join(write_table(self._table, self._context, format))

    def to_sympy(self) -> dict[Any, Any]:
        """For each target, a sum in which a master is an undefined function of its indices.

        A key equals that of `rules`, and SymPy's `subs` takes it for the integral.
        """
        from ibpred.api.symbolic import OnceOnlyKey, RuleKey

        conditions = self._table.conditions
        key = OnceOnlyKey if conditions.shift or conditions.steps or self._table.truncated else RuleKey
        return {key(each): self._right_side(each) for each in self._table.rules}

    def apply(self, expression: Any) -> Any:
        """A SymPy expression or matrix with the rules inserted, once and in order, at the table's values."""
        from ibpred.api.symbolic import applied, integral_to_sympy, with_functions, with_values

        if not hasattr(expression, "xreplace"):
            raise InputError(f"expected a SymPy expression such as F(2, 1), but found {expression!r:.60}")
        table, intermediate = self._table, set(self._table.intermediate)
        masters = {} if table.conditions.shift else {str(each): each for each in table.masters}

        @cache
        def rule(key: str) -> Any:
            if key not in table.rules and key not in masters:
                raise InputError(f"the table has no rule for {key}; add that to the integrals to reduce")
            if key not in table.rules:
                return integral_to_sympy(masters[key])
            later = {integral_to_sympy(x): rule(str(x)) for x in table.rules[key] if x in intermediate}
            return self._right_side(key).xreplace(later)

        kinematics = self._context.families[0].kinematics
        expression = with_functions(expression, {x: kinematics.derived[x] for x in kinematics.substituted})
        expression = with_values(expression, table.conditions)
        return applied(expression, [family.name for family in self._context.families], rule)

    def _right_side(self, key: str) -> Any:
        from ibpred.api.symbolic import REMAINDER, combination_to_sympy

        total = combination_to_sympy(self._table.rules[key], self._factors)
        return total + REMAINDER if key in self._table.truncated else total

    @cached_property
    def _factors(self) -> dict[str, Any]:
        from ibpred.api.symbolic import factors_to_sympy, functions_in

        given = {text: x for each in self._given for text, x in functions_in(each).items()}
        return factors_to_sympy(self._context.factors, self._table.conditions, given)

    def _summary(self) -> str:
        targets, masters = counted(len(self._table.rules), "target"), counted(len(self.masters), "master")
        return f"Reduction of {targets} to {masters}"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        from ibpred.api.symbolic import RuleKey

        named = {*self._context.numerators, *self._context.amplitudes}
        return ((x if x in named else RuleKey(x)._sympy_(), self._right_side(x)) for x in self._table.rules)


def reduce(
    spec: Spec, integrals: str | Iterable[str] = (), *, at: Point | None = None, **options: Unpack[Options]
) -> Reduction:
    """Reduce integrals to masters. The keywords are the options of `ibpred reduce`. No file is written.

    >>> ibpred.reduce("pentagon", (2, 0, 1, 0, 0)).rules
    {'pentagon[2,0,1,0,0]': {'pentagon[1,0,1,0,0]': '(-d+3)/s12'}}
    """
    plan = make_plan(spec, integrals, options, names_given(at))
    (result,) = verified_tables(plan, [plan.table(plan.point(at))])
    return Reduction(*result, listed(options.get("amplitudes", ())))


def reduce_at_points(
    spec: Spec,
    points: File | Iterable[Point],
    integrals: str | Iterable[str] = (),
    **options: Unpack[Options],
) -> Iterator[Reduction]:
    """Like `reduce`, at each of many points or at those in a file. The equations are solved only once.

    >>> tables = ibpred.reduce_at_points("pentagon", ["d=5,s12=1", "d=5,s12=2"], (2, 0, 1, 0, 0))
    >>> [table.rules["pentagon[2,0,1,0,0]"] for table in tables]
    [{'pentagon[1,0,1,0,0]': '-2'}, {'pentagon[1,0,1,0,0]': '-1'}]
    """
    given = PointFile(os.fspath(points)) if isinstance(points, str | os.PathLike) else list(points)
    names = given.names if isinstance(given, PointFile) else names_given(given[0] if given else None)
    plan = make_plan(spec, integrals, options, names)
    tables = verified_tables(plan, plan.tables(plan.points(given)))
    return (Reduction(*each, listed(options.get("amplitudes", ()))) for each in tables)

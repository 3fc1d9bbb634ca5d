"""The values of integrals."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import starmap
from math import prod
from typing import Any, TypedDict, Unpack, cast

from flint import acb

from ibpred.algebra.collected import Prefactor
from ibpred.algebra.rational import RationalFunction
from ibpred.api.base_plan import check_keywords
from ibpred.api.inputs import File, Point, Spec, load, names_given, preferred_masters
from ibpred.api.integrands.inputs import with_integrands
from ibpred.api.options import check_eps, conditions_of, problem_of, resources_of, restated_by, with_basis
from ibpred.api.plan import Options, Plan, make_plan
from ibpred.api.result import Result
from ibpred.errors import IbpredError, InputError
from ibpred.evaluation.further.continuation import Continuation
from ibpred.evaluation.point import MINUS_I, ComplexPoint, complex_parts
from ibpred.evaluation.summands import SymbolValues, WeightedSum, without_roots
from ibpred.evaluation.sums import MOST_DIGITS, MOST_ORDER, SumsAtPoint, summands_of
from ibpred.family.model import Combination
from ibpred.formats.amplitudes.numbers import NumericalFactor
from ibpred.formats.context import Context
from ibpred.formats.drawing.curves import draw_values
from ibpred.formats.expressions.expression import Scope
from ibpred.formats.expressions.languages import EPSILON
from ibpred.formats.expressions.syntax import names_in
from ibpred.formats.point_files import PointFile
from ibpred.formats.points import Assignments, PointReader, assignments
from ibpred.formats.source import Place
from ibpred.formats.spec.project import Project
from ibpred.formats.values import ValueList, write_values
from ibpred.jobs.masters import find_masters
from ibpred.jobs.sums import with_progress
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted
from ibpred.reduction.amplitudes import parts_of
from ibpred.reduction.conditions import exact

_PointAndD = tuple[ComplexPoint, Fraction | None]

_DIGITS = 16
_TARGETS = "targets", "numerators", "amplitudes"


class EvaluateOptions(TypedDict, total=False):
    """The options of `ibpred evaluate` that `ibpred reduce` has too, as keywords."""

    family: str | None
    targets: File | Iterable[File]
    rank: int | None
    dots: int | None
    numerators: str | Iterable[str]
    amplitudes: File | Iterable[File]
    prefer: File | None
    basis: str
    d0: int | None
    substitute: str | Iterable[str]
    jobs: int | None
    work_dir: File | None
    scheduler: str | None
    seed: int


class IntegralValues(Result):
    """The values of integrals at a point.

    >>> point = "s12=-1,s23=2,s34=3,s45=4,s15=5"
    >>> ibpred.evaluate("pentagon", (1, 0, 1, 0, 0), at=point, digits=5).to_sympy()
    {'pentagon[1,0,1,0,0]': 1.0/eps + 1.4228 + O(eps)}
    """

    def __init__(self, found: ValueList) -> None:
        self._found = found

    @property
    def values(self) -> dict[str, dict[str, list[str]]]:
        """For each target and power of eps, the real and the imaginary part, as in the JSON."""
        series = self._found.by_power().items()
        return {key: {k: [x.real, x.imaginary] for k, x in own.items()} for key, own in series}

    @property
    def errors(self) -> dict[str, dict[str, str]]:
        """The absolute error of each coefficient before it was rounded."""
        return {key: {k: x.error for k, x in own.items()} for key, own in self._found.by_power().items()}

    @property
    def conditions(self) -> dict[str, Any]:
        return self._found.json_keys()

    def render(self, format: str = "text") -> str:
        """As the command writes it."""
        return "".join(write_values(self._found, format))

    def to_sympy(self) -> dict[Any, Any]:
        """For each target a series in `eps`, or a number. SymPy's `subs` takes a key for its integral."""
        from ibpred.api.symbolic import RuleKey

        return {RuleKey(key): self._right_side(key) for key in self._found.series}

    def _right_side(self, key: str) -> Any:
        import sympy

        def real(text: str) -> Any:
            return 0 if text == "0" else sympy.Float(text, self._found.digits)

        eps, order = sympy.Symbol(EPSILON), self._found.order
        terms = [
            (real(x.real) + real(x.imaginary) * sympy.I) * eps**k for k, x in self._found.series[key].items()
        ]
        return sympy.Add(*terms, 0 if order is None else sympy.O(eps ** (order + 1), eps))

    def _summary(self) -> str:
        return f"Values of {counted(len(self._found.series), 'target')} to {self._found.digits} digits"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        return ((key, self._right_side(key)) for key in self._found.series)


def evaluate(
    spec: Spec,
    integrals: str | Iterable[str] = (),
    *,
    at: Point | None = None,
    digits: int | None = None,
    order: int | None = None,
    **options: Unpack[EvaluateOptions],
) -> IntegralValues:
    """The values of the targets, or else of the masters. The keywords are the options of `ibpred evaluate`.

    >>> point = "s12=1,s23=2,s34=3,s45=4,s15=5"
    >>> ibpred.evaluate("pentagon", (1, 0, 1, 0, 0), at=point, digits=5).values
    {'pentagon[1,0,1,0,0]': {'-1': ['1.0000', '0'], '0': ['1.4228', '3.1416']}}
    """
    job = EvaluateJob(spec, integrals, digits, order, options, names_given(at))
    return job.values(job.point(at))


def evaluate_at_points(
    spec: Spec,
    points: File | Iterable[Point],
    integrals: str | Iterable[str] = (),
    *,
    digits: int | None = None,
    order: int | None = None,
    **options: Unpack[EvaluateOptions],
) -> Iterator[IntegralValues]:
    """Like `evaluate`, at each of many points or at those in a file.

    >>> points = [{"s12": s, "s23": 2, "s34": 3, "s45": 4, "s15": 5} for s in (-1, -2)]
    >>> found = ibpred.evaluate_at_points("pentagon", points, (1, 0, 1, 0, 0), digits=3)
    >>> [each.values["pentagon[1,0,1,0,0]"]["0"] for each in found]
    [['1.42', '0'], ['0.730', '0']]
    """
    given = PointFile(os.fspath(points)) if isinstance(points, str | os.PathLike) else list(points)
    names = given.names if isinstance(given, PointFile) else names_given(given[0] if given else None)
    return EvaluateJob(spec, integrals, digits, order, options, names).values_at_each(given)


def plot_values(results: Iterable[IntegralValues]) -> str:
    """The real and imaginary parts along the points, as SVG."""
    return draw_values([each._found for each in results])


class EvaluateJob:
    """All but the point, read and checked. `valued` has the names that points will fix."""

    def __init__(
        self,
        spec: Spec,
        integrals: str | Iterable[str],
        digits: int | None,
        order: int | None,
        options: Mapping[str, Any],
        valued: Iterable[str],
    ) -> None:
        check_keywords(options, EvaluateOptions)
        stated = (project := load(spec, blank=True)).stated
        digits = (stated.digits or _DIGITS) if digits is None else digits
        self._digits, self._has_order = digits, order is not None
        self._order = (stated.order or 0) if order is None else order
        if not 1 <= digits <= MOST_DIGITS:
            raise InputError(f"--digits {digits}: give a number from 1 to {MOST_DIGITS}")
        if abs(self._order) > MOST_ORDER:
            raise InputError(f"--order {self._order}: give a power from -{MOST_ORDER} to {MOST_ORDER}")
        options = {**options, "d0": stated.d0} if options.get("d0") is None else options
        check_eps(project.family(), "evaluate")
        named = integrals or project.targets or any(map(options.get, _TARGETS))
        if named or options.get("rank") is not None or options.get("dots") is not None:
            self._plan = make_plan(project, integrals, cast(Options, options), valued, as_text=False)
        else:
            self._plan = _plan_of_masters(restated_by(load(project), options), options)
        self._sums = _summands(self._plan)
        spelt = {
            x: project.spelling.symbols.get(x, x) for x in self._plan.problem.families[0].kinematics.symbols
        }
        self._stated = {name: x for name in spelt for text, x in stated.at if text == spelt[name]}

    def point(self, at: Point | None) -> _PointAndD:
        with Place("--at").blamed():
            texts = [at] if isinstance(at, str) else [f"{name}={x}" for name, x in (at or {}).items()]
            return self._read(assignments(*texts))

    def values(self, point: _PointAndD, earlier: Continuation | None = None) -> IntegralValues:
        plan, (at, d) = self._plan, point
        sums = SumsAtPoint(plan.problem.families, self._sums, at, plan.resources, earlier)
        shown, order = (
            {name: _complex_text(x) for name, x in at.items()},
            self._order if d is None else None,
        )
        used = {name for own in self._sums.values() for summand in own for name in summand.roots}
        shown |= {
            name: f"Sqrt[{_complex_text(x)}]" for name, x in sums.symbols.squares.items() if name in used
        }
        series = sums.series(order or 0, self._digits, d)
        if d is not None:
            shown[EPSILON] = exact((plan.conditions.d0 - d) / 2)
        conditions = replace(plan.conditions, relations=())  # none is used
        return IntegralValues(ValueList(series, shown, self._digits, order, conditions, plan.context))

    def values_at_each(
        self, given: PointFile | Iterable[Point], at: str | None = None
    ) -> Iterator[IntegralValues]:
        """All points are read now. `at` gives the values that those of a file share."""
        points = (
            given.read(self._read, at or "") if isinstance(given, PointFile) else list(map(self.point, given))
        )
        families, resources = self._plan.problem.families, self._plan.resources
        earlier = Continuation(families, summands_of(self._sums), [at for at, _ in points], resources)
        numbered = partial(self._numbered, earlier if len(points) > 1 else None)
        return with_progress(starmap(numbered, enumerate(points, 1)), len(points))

    def _numbered(self, earlier: Continuation | None, number: int, point: _PointAndD) -> IntegralValues:
        try:
            return self.values(point, earlier)
        except IbpredError as error:
            raise type(error)(f"point {number}: {error}", *error.remedies) from None

    def _read(self, given: Assignments) -> _PointAndD:
        families, extra = self._plan.problem.families, self._plan.extra_symbols
        given = list((self._stated | dict(given)).items())
        texts = {name: x for name, x in given if names_in(x) == ["I"]}
        if wrong := [
            x for x in texts if x == DIMENSION or x not in (*families[0].kinematics.symbols, *extra)
        ]:
            raise InputError(f"{wrong[0]} is no independent symbol of a mass, so it cannot be complex")
        real = PointReader(families, extra, None).point([each for each in given if each[0] not in texts])
        if (d := real.pop(DIMENSION, None)) is not None and self._has_order:
            raise InputError(
                "--order is for a series, so d and eps take no value; leave out one or the other"
            )
        point = {name: RationalFunction.constant(x) for name, x in real.items()}
        return point | {
            name: Scope(("I",)).scalar(x).substitute({"I": -MINUS_I}) for name, x in texts.items()
        }, d


def _plan_of_masters(project: Project, options: Mapping[str, Any]) -> Plan:
    """They are those of generic kinematics, whatever the point."""
    project = with_basis(with_integrands(project, options, True), options)
    preferred = preferred_masters(
        project, options.get("family"), options.get("prefer"), options.get("seed", 0)
    )
    problem, conditions = problem_of(project, options, preferred), conditions_of(project, options)
    found = find_masters(problem, conditions, resources := resources_of(options))
    one = RationalFunction.constant(1)
    targets = {str(x): found.definitions.get(x, {x: one}) for x in found.masters}
    return Plan(problem, targets, conditions, resources, Context(problem.families, found.definitions))


def _summands(plan: Plan) -> dict[str, list[WeightedSum]]:
    amplitudes, kinematics = plan.amplitudes, plan.problem.families[0].kinematics
    invariants = {*kinematics.symbols, *kinematics.derived}
    factors = {name: NumericalFactor(x, invariants) for name, x in amplitudes.factors.items()}

    def product(prefactor: Prefactor, values: SymbolValues) -> acb:
        values = {**values, EPSILON: (kinematics.d0 - values[DIMENSION]) / 2}
        return prod((factors[name](values) ** power for name, power in prefactor), start=acb(1))

    def weighted(prefactor: Prefactor, terms: Combination) -> WeightedSum:
        text = " ".join(amplitudes.factors[name].text for name, _ in prefactor)
        roots = tuple(name for name in names_in(text) if name in kinematics.roots)
        return WeightedSum(terms, partial(product, prefactor) if prefactor else None, text, roots)

    in_amplitudes = parts_of(amplitudes.sums)
    sums = {key: [WeightedSum(terms)] for key, terms in plan.targets.items() if key not in in_amplitudes}
    sums |= {key: list(starmap(weighted, parts.items())) for key, parts in amplitudes.sums.items()}
    return {
        key: [x for each in own for x in without_roots(each, kinematics.roots)] for key, own in sums.items()
    }


def _complex_text(value: RationalFunction) -> str:
    real, imaginary = complex_parts(value)
    if not imaginary:
        return exact(real)
    factor = "" if abs(imaginary) == 1 else f"{exact(abs(imaginary))}*"
    return f"{exact(real)}{'-' if imaginary < 0 else '+'}{factor}I"

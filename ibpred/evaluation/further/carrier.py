"""The equations of a chart at some values of d, solved along a route for many of those at once."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial, reduce
from itertools import groupby, zip_longest
from math import prod
from operator import mul

import numpy as np
from flint import acb, ctx, fmpq, fmpz_mpoly

from ibpred.algebra.apart import SumOfFractions, UnitFraction
from ibpred.algebra.rational import RationalFunction
from ibpred.evaluation.diagrams import as_fmpq, as_fraction
from ibpred.evaluation.further.chart import KinematicChart
from ibpred.evaluation.further.route import RouteLeg, restricted
from ibpred.evaluation.numerics import limbs
from ibpred.evaluation.numerics.collocation import AtNodes, Collocation, EntryTerm, at_nodes, places_of_nodes
from ibpred.evaluation.numerics.limbs import BITS
from ibpred.evaluation.path import Accuracy, Stretch
from ibpred.evaluation.quotients import SpecialDimension
from ibpred.evaluation.sampling import FlowTask
from ibpred.evaluation.system import diagonal_blocks
from ibpred.family.model import Integral
from ibpred.kinematics.model import DIMENSION

_MOST_ENTRIES = 4000  # of the systems that are solved at once; more would not fit the processor's cache

_Function = tuple[str, tuple[tuple[str, int], ...]]  # a variable's velocity, times powers of polynomials


class Carrier:
    """`factors` are the polynomials by which the equations divide."""

    def __init__(self, chart: KinematicChart, tasks: Sequence[FlowTask]) -> None:
        self._chart, self._polynomials = chart, dict[str, fmpz_mpoly]()
        self._batches: list[tuple[Accuracy, int, list[_Function], Collocation]] = []
        size, self._places = len(chart.masters), {master: k for k, master in enumerate(chart.masters)}
        needs = ([self._places[y] for own in chart.matrices.values() for y in own[x]] for x in chart.masters)
        blocks = diagonal_blocks(list(needs))
        entries = sum(len(row) for matrix in chart.matrices.values() for row in matrix.values())
        most = max(_MOST_ENTRIES * len(chart.variables) // max(entries, 1), 1)
        self._unit_powers = cache(self._powers)
        for accuracy, group in groupby(tasks, lambda task: task[1]) if entries else ():
            dimensions = [d for d, _ in group]
            for batch in (dimensions[k : k + most] for k in range(0, len(dimensions), most)):
                places: dict[_Function, int] = {}
                terms = [
                    EntryTerm(k * size + i, k * size + j, places.setdefault(function, len(places)), weight)
                    for k, d in enumerate(batch)
                    for i, j, function, weight in self._terms(d)
                ]
                solver = Collocation(terms, blocks, len(batch), accuracy.bits)
                self._batches.append((accuracy, len(batch), list(places), solver))
        divisors = {x for *_, own, _ in self._batches for _, powers in own for x, k in powers if k < 0}
        factors = {x: self._polynomials[x] for x in sorted(divisors)}
        factors |= {str(x): x for each in chart.in_f for x, _ in each.divisor()[1]}
        self.factors = list(factors.values())

    def along(
        self, route: Sequence[RouteLeg], start: Sequence[Mapping[Integral, acb]]
    ) -> list[dict[Integral, acb]]:
        """The masters for each task at the end of the route, from those at its start."""
        masters, first = self._chart.masters, 0
        values = [each[master] for each in start for master in masters]
        for accuracy, copies, functions, solver in self._batches:
            own = slice(first, first := first + copies * len(masters))
            for leg in route:
                sampled = partial(self._sampled, functions, leg, accuracy)
                values[own] = solver.along(leg.panels(accuracy), sampled, values[own])
        remaining = iter(values)
        return [dict(zip(masters, remaining, strict=False)) for _ in start]

    def _terms(self, d: fmpq) -> Iterator[tuple[int, int, _Function, fmpq]]:
        places = self._places

        def at_d(function: RationalFunction) -> RationalFunction:
            try:
                return function.substitute({DIMENSION: as_fraction(d)})
            except ZeroDivisionError:
                raise SpecialDimension from None

        @cache
        def column(fraction: UnitFraction, symbols: tuple[str, ...]) -> fmpq:
            return as_fmpq(at_d(fraction.function(symbols)))

        for name, matrix in self._chart.matrices.items():
            for i, j, x in ((places[a], places[b], x) for a, row in matrix.items() for b, x in row.items()):
                assert isinstance(x, SumOfFractions)
                mixed = [(at_d(RationalFunction(factor)), k) for factor, k in x.mixed]
                scale = prod((as_fmpq(RationalFunction(y.denominator)) ** k for y, k in mixed), start=fmpq(1))
                columns = [column(each, x.symbols) * scale / x.constant_divisor for each in x.columns]
                divisors = tuple((self._name(y.numerator), -k) for y, k in mixed)
                for k, row in enumerate(x.rows):
                    if weight := sum(
                        map(mul, columns, x.integers[k * len(columns) : (k + 1) * len(columns)])
                    ):
                        yield i, j, (name, self._unit_powers(row, x.symbols) + divisors), weight

    def _powers(self, fraction: UnitFraction, symbols: tuple[str, ...]) -> tuple[tuple[str, int], ...]:
        above = zip((RationalFunction.symbol(x).numerator for x in symbols), fraction.monomial, strict=True)
        return tuple(
            (self._name(x), k) for x, k in (*above, *((x, -k) for x, k in fraction.denominator)) if k
        )

    def _name(self, polynomial: fmpz_mpoly) -> str:
        self._polynomials[name := str(polynomial)] = polynomial
        return name

    def _sampled(
        self, functions: Sequence[_Function], leg: RouteLeg, accuracy: Accuracy, panel: Stretch, count: int
    ) -> AtNodes:
        """Only the powers that the functions are products of are computed one by one."""
        powers = list(dict.fromkeys(x for _, own in functions for x in own))
        with ctx.workprec(BITS * (count + 3)):
            places = places_of_nodes(panel, accuracy.nodes_for(panel, leg.poles), count + 1)
            polynomials = {x: restricted(self._polynomials[x], leg.coordinates).rounded() for x, _ in powers}
            values = {name: [polynomial(x).mid() for x in places] for name, polynomial in polynomials.items()}
            length = acb(panel.end) - panel.start
            velocities = [leg.coordinates[name].rounded()[1] * length for name in self._chart.variables]
            rows = [[x**k for x in values[name]] for name, k in powers]
            sizes, factors = at_nodes([*rows, *([x] * len(places) for x in (*velocities, acb(1)))], count + 1)
        factors = factors if factors.imag.any() else factors.real
        numbers = {x: k for k, x in enumerate([*powers, *self._chart.variables])}
        own = ([numbers[x] for x in (name, *rest)] for name, rest in functions)
        table = np.array(list(zip_longest(*own, fillvalue=-1)))
        total = reduce(limbs.product, (factors.take(each, 1) for each in table))
        return sizes[table].sum(0), total[:count]

"""The values of sums of integrals at a point: as series in eps, or at one value of d."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain, dropwhile

from flint import acb, arb, fmpq

from ibpred import progress
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.errors import ComputationError, InputError
from ibpred.evaluation.diagrams import as_fmpq
from ibpred.evaluation.fit import Digits, LaurentDigits, Sample, fit_series, fit_values
from ibpred.evaluation.flow import MINUS_I, refuse_complex_pole
from ibpred.evaluation.path import Accuracy
from ibpred.evaluation.point import ComplexPoint, families_at, in_real_twin, real_twin, require_values
from ibpred.evaluation.poles import Behaviour, of_coefficients, of_function
from ibpred.evaluation.quotients import RowInD, SpecialDimension
from ibpred.evaluation.sampling import SampledFlows
from ibpred.evaluation.summands import SymbolsAtPoint, WeightedSum
from ibpred.evaluation.system import has_complex_mass, within
from ibpred.family.model import ONE, Combination, Family, Integral, without_one
from ibpred.jobs.problem import Problem, symbols_in
from ibpred.jobs.sums import reduce_sums
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import DEFAULT, Resources

MOST_DIGITS = 500
MOST_ORDER = 30

_SIMPLEST_GENERIC = 25  # a d with a smaller denominator is approached as a limit


class SumsAtPoint:
    """Reduces the sums and sets up the flows."""

    def __init__(
        self,
        families: Sequence[Family],
        sums: Mapping[str, Sequence[WeightedSum]],
        at: ComplexPoint,
        resources: Resources = DEFAULT,
    ) -> None:
        self._sums, self._d0, self._resources = sums, families[0].kinematics.d0, resources
        parts = {f"{key} ({k + 1})" if k else key: x.terms for key in sums for k, x in enumerate(sums[key])}
        at_point = families_at(families, chain(*map(without_one, parts.values())), at)
        require_values(symbols_in(parts.values()), at)
        self.symbols = SymbolsAtPoint(families[0].kinematics, at)
        # Before the long work, since a factor may be refused.
        for summand in chain(*sums.values()):
            self.symbols.require(summand)
            self._behaviour(summand, {}, fmpq(self._d0))
        self._loops = max((len(family.loop_momenta) for family in at_point.values()), default=0)
        rules = _in_masters(at_point, parts, at, resources)
        self._masters = list(dict.fromkeys(chain(*rules)))
        places = {master: k for k, master in enumerate(self._masters)}
        remaining = iter(rules)
        self._rules = {key: [next(remaining) for _ in own] for key, own in sums.items()}
        self._rows = {
            key: [RowInD({places[master]: x for master, x in rule.items()}) for rule in own]
            for key, own in self._rules.items()
        }
        with_twins = [*at_point.values(), *map(real_twin, at_point.values())]
        self._flows = SampledFlows(with_twins, [x for x in self._masters if x != ONE], resources)

    def series(self, order: int, digits: int) -> dict[str, LaurentDigits]:
        """Through eps^order, where d = d0 - 2 eps."""
        return {key: _from_first(x) for key, x in self._about(fmpq(self._d0), order, digits).items()}

    def at_dimension(self, d: Exact, digits: int) -> dict[str, Digits]:
        """Raises InputError at a pole."""
        found = None
        if d.denominator >= _SIMPLEST_GENERIC:
            try:
                found = fit_values(partial(self._samples, as_fmpq(d)), list(self._sums), digits)
            except SpecialDimension:
                progress.detail("this d is a special one, and is approached as a limit")
        found = found or self._about(as_fmpq(d), 0, digits)
        if infinite := [key for key, series in found.items() if min(_from_first(series), default=0) < 0]:
            raise InputError(f"{infinite[0]} has a pole at d = {d}; give eps another value, or none")
        return {key: series[0] for key, series in found.items()}

    def _about(self, centre: fmpq, order: int, digits: int) -> dict[str, LaurentDigits]:
        behaviours = {
            key: [self._behaviour(*pair, centre) for pair in zip(own, self._rules[key], strict=True)]
            for key, own in self._sums.items()
        }
        # An integral has at most two poles for each loop. A deeper one would make the fit miss its checks.
        lowest = {key: min(x.power for x in own) - 2 * self._loops for key, own in behaviours.items()}
        reach = max((x.reach for own in behaviours.values() for x in own), default=0)
        try:
            return fit_series(partial(self._samples, centre), lowest, reach, order, digits)
        except SpecialDimension:
            raise ComputationError("a sample of eps is a special value; ask for one more digit") from None

    def _behaviour(
        self, summand: WeightedSum, rule: Mapping[Integral, RationalFunction], centre: fmpq
    ) -> Behaviour:
        """Of a summand's coefficients and its factor. The poles that only the reduction brings cancel."""
        own = of_coefficients(rule.values() if DIMENSION in symbols_in([summand.terms]) else (), centre)
        if not (function := summand.factor):
            return own
        factor = of_function(lambda d: function(self.symbols(d)), centre, f"the factor {summand.text}")
        return Behaviour(own.power + min(factor.power, 0), max(own.reach, factor.reach))

    def _samples(self, centre: fmpq, tasks: Sequence[tuple[fmpq, Accuracy]]) -> list[dict[str, Sample]]:
        """The sums at d = centre - 2 eps, for each eps."""
        dimensions = [(centre - 2 * eps, accuracy) for eps, accuracy in tasks]
        values = self._flows.values(dimensions)
        return [self._values(d, x | {ONE: acb(1)}) for (d, _), x in zip(dimensions, values, strict=True)]

    def _values(self, d: fmpq, masters: Mapping[Integral, acb]) -> dict[str, Sample]:
        found, symbols = {}, self.symbols(d)
        for key, summands in self._sums.items():
            terms = []
            for summand, functions in zip(summands, self._rows[key], strict=True):
                refuse_complex_pole([row := functions.at(d)])
                if not (factor := summand.factor(symbols) if summand.factor else acb(1)).is_finite():
                    raise SpecialDimension
                terms += [factor * x(MINUS_I) * masters[self._masters[k]] for k, x in row.items()]
            found[key] = Sample(sum(terms, acb(0)), sum(map(abs, terms), arb(0)))
        return found


def _in_masters(
    families: Mapping[str, Family], parts: Mapping[str, Combination], at: ComplexPoint, resources: Resources
) -> list[dict[Integral, RationalFunction]]:
    """Each part in ONE and in integrals that flows can give, with coefficients in d and eta."""

    def is_kept(integral: Integral) -> bool:
        """The others are ONE, or lack all lines or a cut one."""
        family = families.get(integral.family)
        return bool(family and integral.sector and not family.cut & ~integral.sector)

    sums = {
        key: {Integral(families[x.family].name, x.indices): c for x, c in terms.items() if is_kept(x)}
        for key, terms in parts.items()
    }
    reduced: Mapping[str, Combination] = sums
    meanings: dict[Integral, Mapping[Integral, RationalFunction | int]] = {ONE: {ONE: 1}}
    if families:
        given = (name for name in symbols_in(sums.values()) if name in at and at[name].is_constant())
        conditions = Conditions(at={name: at[name].as_fraction() for name in given})
        table = reduce_sums(Problem(tuple(families.values())), sums, conditions, resources)
        reduced, named = table.rules, {family.name: family for family in families.values()}
        for master in table.masters:
            family = named[master.family]
            is_complex = has_complex_mass(within(family, master.sector))
            meanings[master] = {master: 1} if is_complex else in_real_twin(family, master)
    rules = []
    for key, terms in parts.items():
        rule: dict[Integral, RationalFunction] = {}
        for master, coefficient in [*reduced[key].items(), *([(ONE, terms[ONE])] if ONE in terms else ())]:
            try:
                value = coefficient.expanded().substitute(at)
            except ZeroDivisionError:
                raise InputError(f"this point is a pole of a coefficient of {key}; choose another") from None
            for integral, x in meanings[master].items():
                rule[integral] = value * x + rule.get(integral, 0)
        rules.append(rule)
    return rules


def _from_first(series: LaurentDigits) -> LaurentDigits:
    return dict(dropwhile(lambda term: term[1].is_zero, series.items()))

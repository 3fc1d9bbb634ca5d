"""The values of sums of integrals at a point: as series in eps, or at one value of d."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain, dropwhile

from flint import acb, arb, fmpq

from ibpred import progress
from ibpred.algebra.rational import Exact
from ibpred.errors import ComputationError, IbpredError, InputError
from ibpred.evaluation.diagrams import as_fmpq
from ibpred.evaluation.fit import LaurentDigits, Sample, fit_series, fit_values
from ibpred.evaluation.further.continuation import Continuation
from ibpred.evaluation.path import Accuracy
from ibpred.evaluation.point import ComplexPoint, families_at, require_values
from ibpred.evaluation.poles import Behaviour, of_coefficients, of_function
from ibpred.evaluation.quotients import SpecialDimension
from ibpred.evaluation.reduced import MasterRule, ReducedSums, afresh
from ibpred.evaluation.summands import SymbolsAtPoint, WeightedSum
from ibpred.family.model import Combination, Family, without_one
from ibpred.jobs.problem import symbols_in
from ibpred.kinematics.model import DIMENSION
from ibpred.resources.settings import Resources

MOST_DIGITS = 500
MOST_ORDER = 30

_SIMPLEST_GENERIC = 25  # a d with a smaller denominator is approached as a limit

WeightedSums = Mapping[str, Sequence[WeightedSum]]


def summands_of(sums: WeightedSums) -> dict[str, Combination]:
    return {f"{key} ({k + 1})" if k else key: x.terms for key in sums for k, x in enumerate(sums[key])}


class SumsAtPoint:
    """Refuses what cannot be evaluated, before any long work. `earlier` may lead here from other points."""

    def __init__(
        self,
        families: Sequence[Family],
        sums: WeightedSums,
        at: ComplexPoint,
        resources: Resources,
        earlier: Continuation | None = None,
    ) -> None:
        self._sums, self._d0, parts = sums, families[0].kinematics.d0, summands_of(sums)
        at_point = families_at(families, chain(*map(without_one, parts.values())), at)
        require_values(symbols_in(parts.values()), at)
        self.symbols = SymbolsAtPoint(families[0].kinematics, at)
        for summand in chain(*sums.values()):
            self.symbols.require(summand)
            self._behaviour(summand, {}, fmpq(self._d0))
        self._loops = max((len(family.loop_momenta) for family in at_point.values()), default=0)
        self._afresh = partial(afresh, at_point, parts, at, resources)
        self._continued = partial(earlier.reduced, at) if earlier and at_point else None

    def series(self, order: int, digits: int, d: Exact | None = None) -> dict[str, LaurentDigits]:
        """Through eps^order, where d = d0 - 2 eps. At a given d there is just the power 0, or InputError."""
        fitted = partial(self._series, order, digits) if d is None else partial(self._at_dimension, d, digits)
        if self._continued:
            try:
                return fitted(self._continued())
            except IbpredError as error:
                progress.detail(f"this point starts afresh: {error}")
        return fitted(self._afresh())

    def _series(self, order: int, digits: int, reduced: ReducedSums) -> dict[str, LaurentDigits]:
        return {key: _from_first(x) for key, x in self._about(reduced, fmpq(self._d0), order, digits).items()}

    def _at_dimension(self, d: Exact, digits: int, reduced: ReducedSums) -> dict[str, LaurentDigits]:
        found = None
        if d.denominator >= _SIMPLEST_GENERIC:
            try:
                found = fit_values(partial(self._samples, reduced, as_fmpq(d)), list(self._sums), digits)
            except SpecialDimension:
                progress.detail("this d is a special one, and is approached as a limit")
        found = found or self._about(reduced, as_fmpq(d), 0, digits)
        if infinite := [key for key, series in found.items() if min(_from_first(series), default=0) < 0]:
            raise InputError(f"{infinite[0]} has a pole at d = {d}; give eps another value, or none")
        return {key: {0: series[0]} for key, series in found.items()}

    def _about(self, reduced: ReducedSums, centre: fmpq, order: int, digits: int) -> dict[str, LaurentDigits]:
        rules = iter(reduced.rules)
        behaviours = {
            key: [self._behaviour(summand, next(rules), centre) for summand in own]
            for key, own in self._sums.items()
        }
        # An integral has at most two poles for each loop. A deeper one would make the fit miss its checks.
        lowest = {key: min(x.power for x in own) - 2 * self._loops for key, own in behaviours.items()}
        reach = max((x.reach for own in behaviours.values() for x in own), default=0)
        try:
            return fit_series(partial(self._samples, reduced, centre), lowest, reach, order, digits)
        except SpecialDimension:
            raise ComputationError("a sample of eps is a special value; ask for one more digit") from None

    def _behaviour(self, summand: WeightedSum, rule: MasterRule, centre: fmpq) -> Behaviour:
        """Of a summand's coefficients and its factor. The poles that only the reduction brings cancel."""
        own = of_coefficients(rule.values() if DIMENSION in symbols_in([summand.terms]) else (), centre)
        if not (function := summand.factor):
            return own
        factor = of_function(lambda d: function(self.symbols(d)), centre, f"the factor {summand.text}")
        return Behaviour(own.power + min(factor.power, 0), max(own.reach, factor.reach))

    def _samples(
        self, reduced: ReducedSums, centre: fmpq, tasks: Sequence[tuple[fmpq, Accuracy]]
    ) -> list[dict[str, Sample]]:
        """The sums at d = centre - 2 eps, for each eps."""
        dimensions = [(centre - 2 * eps, accuracy) for eps, accuracy in tasks]
        return [self._added(d, x) for (d, _), x in zip(dimensions, reduced.values(dimensions), strict=True)]

    def _added(self, d: fmpq, samples: Sequence[Sample]) -> dict[str, Sample]:
        found, symbols, remaining = {}, self.symbols(d), iter(samples)
        for key, summands in self._sums.items():
            value, size = acb(0), arb(0)
            for summand, sample in zip(summands, remaining, strict=False):
                if not (factor := summand.factor(symbols) if summand.factor else acb(1)).is_finite():
                    raise SpecialDimension
                value, size = value + factor * sample.value, size + abs(factor) * sample.size
            found[key] = Sample(value, size)
        return found


def _from_first(series: LaurentDigits) -> LaurentDigits:
    return dict(dropwhile(lambda term: term[1].is_zero, series.items()))

"""Sums of integrals at a point, in masters whose values can be had at any d."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from flint import acb, arb

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.evaluation.fit import Sample
from ibpred.evaluation.flow import MINUS_I, refuse_complex_pole
from ibpred.evaluation.point import ComplexPoint, in_real_twin, real_twin
from ibpred.evaluation.quotients import RowInD
from ibpred.evaluation.sampling import FlowTask, SampledFlows
from ibpred.evaluation.system import has_complex_mass, within
from ibpred.family.model import ONE, Combination, Family, Integral
from ibpred.jobs.problem import Problem, symbols_in
from ibpred.jobs.sums import reduce_sums
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import Resources

MasterRule = dict[Integral, RationalFunction]  # in d and eta; ONE may be among the masters


class ReducedSums:
    """`masters` gives the values of those in the rules, for each task."""

    def __init__(
        self,
        rules: Sequence[MasterRule],
        masters: Callable[[Sequence[FlowTask]], Sequence[Mapping[Integral, acb]]],
    ) -> None:
        self.rules, self._values, self._masters = rules, masters, list(dict.fromkeys(chain(*rules)))
        places = {master: k for k, master in enumerate(self._masters)}
        self._rows = [RowInD({places[master]: x for master, x in rule.items()}) for rule in rules]

    def values(self, tasks: Sequence[FlowTask]) -> list[list[Sample]]:
        """For each task, those of all sums. Raises SpecialDimension."""
        found = []
        for (d, _), known in zip(tasks, self._values(tasks), strict=True):
            masters = [acb(1) if master == ONE else known[master] for master in self._masters]
            refuse_complex_pole(rows := [row.at(d) for row in self._rows])
            sums = ([x(MINUS_I) * masters[k] for k, x in row.items()] for row in rows)
            found.append([Sample(sum(terms, acb(0)), sum(map(abs, terms), arb(0))) for terms in sums])
        return found


def afresh(
    families: Mapping[str, Family], parts: Mapping[str, Combination], at: ComplexPoint, resources: Resources
) -> ReducedSums:
    """Reduces the parts in the families at the point, and sets up the flows of their masters."""
    sums = kept_terms(families, parts)
    reduced: Mapping[str, Combination] = sums
    meanings: dict[Integral, Mapping[Integral, RationalFunction | int]] = {ONE: {ONE: 1}}
    if families:
        given = real_values({name: at[name] for name in symbols_in(sums.values()) if name in at})
        table = reduce_sums(Problem(tuple(families.values())), sums, Conditions(at=given), resources)
        reduced, named = table.rules, {family.name: family for family in families.values()}
        for master in table.masters:
            family = named[master.family]
            is_complex = has_complex_mass(within(family, master.sector))
            meanings[master] = {master: 1} if is_complex else in_real_twin(family, master)
    rules = []
    for key, terms in parts.items():
        rule: MasterRule = {}
        for master, value in rule_at(key, reduced[key], terms, at).items():
            for integral, x in meanings[master].items():
                rule[integral] = value * x + rule.get(integral, 0)
        rules.append(rule)
    with_twins = [*families.values(), *map(real_twin, families.values())]
    masters = [master for master in dict.fromkeys(chain(*rules)) if master != ONE]
    return ReducedSums(rules, SampledFlows(with_twins, masters, resources).values)


def kept_terms(families: Mapping[str, Family], parts: Mapping[str, Combination]) -> dict[str, Combination]:
    """Under their families' new names. The others are ONE, or lack all lines or a cut one."""

    def is_kept(integral: Integral) -> bool:
        family = families.get(integral.family)
        return bool(family and integral.sector and not family.cut & ~integral.sector)

    return {
        key: {Integral(families[x.family].name, x.indices): c for x, c in terms.items() if is_kept(x)}
        for key, terms in parts.items()
    }


def rule_at(key: str, reduced: Combination, whole: Combination, at: ComplexPoint) -> MasterRule:
    """`reduced` stands for the kept terms of the `whole` part."""
    terms = {**reduced, **({ONE: whole[ONE]} if ONE in whole else {})}
    try:
        return {master: x.expanded().substitute(at) for master, x in terms.items()}
    except ZeroDivisionError:
        raise InputError(f"this point is a pole of a coefficient of {key}; choose another") from None


def real_values(at: ComplexPoint) -> dict[str, Fraction]:
    return {name: x.as_fraction() for name, x in at.items() if x.is_constant()}

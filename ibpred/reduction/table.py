"""Reduction tables: exact in the symbols that stay free, or at a point modulo a prime."""

from collections.abc import Mapping
from dataclasses import field

from ibpred.algebra.rational import Coefficient
from ibpred.family.model import Combination, Integral
from ibpred.records import record
from ibpred.reduction.conditions import Conditions


@record
class Table:
    """Modulo a prime, each coefficient is a constant from 1 to prime - 1."""

    masters: tuple[Integral, ...]  # those that occur, simplest first
    rules: Mapping[str, dict[Integral, Coefficient]]  # in the masters' order, without zero terms
    conditions: Conditions = field(default_factory=Conditions)
    definitions: Mapping[Integral, Combination] = field(default_factory=dict)  # of the masters BASISLC[n]
    truncated: frozenset[str] = frozenset()  # the rules that hold only up to O(eps)
    removable: frozenset[Integral] = frozenset()  # masters that an identity removes, unless a pole forbids it
    omitted: tuple[Integral, ...] = ()  # of a series: the masters that only its higher orders may hold
    intermediate: tuple[Integral, ...] = ()  # in steps: the other integrals in the rules, simplest first

    @property
    def integrals(self) -> tuple[Integral, ...]:
        """All that a right side may hold."""
        return self.masters + self.intermediate

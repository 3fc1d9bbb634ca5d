"""What has been read: the sums, and the factors that pass through. A job without sums needs only this."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import field
from functools import cached_property

from ibpred.algebra.rational import RationalFunction
from ibpred.formats.amplitudes.factors import FactorKind, PassedFactor, PassedFactors
from ibpred.kinematics.model import DIMENSION
from ibpred.records import record
from ibpred.reduction.amplitudes import Amplitude, part_keys
from ibpred.reduction.conditions import Values


@record
class Amplitudes:
    sums: Mapping[str, Amplitude] = field(default_factory=dict)
    factors: PassedFactors = field(default_factory=dict)
    symbols: Sequence[str] = ()  # those of the rational coefficients
    unfolded: Mapping[str, Amplitude] = field(default_factory=dict)  # the sums before I^2 became -1

    def holding(self, symbols: Collection[str]) -> list[str]:
        """The texts of the factors that depend on one of these symbols. `d` finds `eps` and aliases too."""
        return [each.text for each in self.factors.values() if not each.symbols().isdisjoint(symbols)]

    def singular(self, at: Values, d0: int) -> dict[str, str]:
        """The key of each part whose prefactor may have a pole at eps = 0, and the factor to blame."""
        if not self._powers_with_eps:
            return {}
        from ibpred.formats.amplitudes.poles import is_finite

        return {
            key: factor.text
            for (factor, power), keys in self._powers_with_eps.items()
            if not is_finite(factor, power, at, d0)
            for key in keys
        }

    def zero_or_pole(self, at: Values, d0: int) -> str | None:
        """The text of a factor that has either at the d of these values, if there is one."""
        from ibpred.formats.amplitudes.poles import is_zero_or_pole

        return next((x.text for x, _ in self._powers_with_eps if is_zero_or_pole(x, at, d0)), None)

    @cached_property
    def _powers_with_eps(self) -> dict[tuple[PassedFactor, int], list[str]]:
        """With the keys of the parts that each stands in."""
        held = {name for name, each in self.factors.items() if DIMENSION in each.symbols()}
        found: dict[tuple[PassedFactor, int], list[str]] = {}
        for name, amplitude in self.sums.items() if held else ():
            for prefactor, key in part_keys(name, amplitude).items():
                for factor, power in prefactor:
                    if factor in held:
                        found.setdefault((self.factors[factor], power), []).append(key)
        return found

    @cached_property
    def divisors(self) -> dict[str, RationalFunction]:
        """The polynomials that pass through in a denominator, by their texts."""
        below = {name for each in self.sums.values() for powers in each for name, k in powers if k < 0}
        own = (self.factors[name] for name in sorted(below))
        return {each.text: each.polynomial() for each in own if each.kind is FactorKind.POLYNOMIAL}

"""Numerators with six or more four-dimensional legs, evaluated on the tape and never multiplied out.

In the parameters of such legs, G(l1,1,2,3,4)*G(l2,1,2,3,4) has millions of terms. In their scalar
products it has few, so those are kept as symbols and only given numerical values.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from math import prod

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Coefficient, RationalFunction
from ibpred.algebra.recorded import Computation, Computed
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Combination, Family, Integral
from ibpred.family.numerators.insertion import check_size, in_order, split_numerator
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION


def abbreviated(family: Family) -> tuple[Family, dict[str, RationalFunction]]:
    """The family with a symbol for each long invariant, and what those stand for. Only for numerators."""
    meanings: dict[str, RationalFunction] = {}

    def short(name: str, value: RationalFunction) -> RationalFunction:
        if len(value.numerator) <= 1 and len(value.denominator) == 1:
            return value
        meanings[name] = value
        return RationalFunction.symbol(name)

    kinematics = family.kinematics
    gram = tuple(
        tuple(short(f"#{min(i, j)}{max(i, j)}", x) for j, x in enumerate(row))
        for i, row in enumerate(kinematics.gram)
    )
    derived = {name: short(f"#{name}", x) for name, x in kinematics.derived.items()}
    symbols = {**kinematics.symbols, **dict.fromkeys(meanings)}
    kinematics = replace(kinematics, gram=gram, derived=derived, symbols=symbols)
    return replace(family, kinematics=kinematics), meanings


class LongInsertion:
    """A sector's corner integral with a numerator that holds abbreviations."""

    def __init__(
        self,
        family: Family,
        sector: int,
        numerator: RationalFunction,
        meanings: Mapping[str, RationalFunction],
    ) -> None:
        self.family, self.sector, self.meanings = family, sector, meanings
        self.symbols = numerator.free_symbols()
        self.coefficients = split_numerator(family, numerator)

    def combination(self, multiply_out: Callable[[], Combination]) -> Combination:
        """The numerator as a sum of integrals. `multiply_out` gives its terms, should anyone ask."""
        point = GenericPoint()
        try:
            row = self._row(point)
        except ZeroDivisionError:
            raise InputError("this divides by zero") from None
        symbols = [name for name in point.inputs if name != DIMENSION or name in self.symbols]
        integrals = in_order(row)
        computation = Computation(
            symbols, partial(self._numbers, integrals), partial(_exact, multiply_out, integrals)
        )
        return {integral: Computed(computation, k) for k, integral in enumerate(integrals)}

    def _numbers(self, integrals: Sequence[Integral], point: GenericPoint) -> list[Number]:
        row = self._row(point)
        return [row.get(integral, point.zero) for integral in integrals]

    def _row(self, point: GenericPoint) -> dict[Integral, Number]:
        frame = FamilyAtPoint(self.family, point)
        table = frame.products(self.sector)
        images = [table[i][j] for i, j in self.family.scalar_products]
        check_size(self.coefficients, [{e.index(1) if any(e) else -1 for e in x.terms()} for x in images])

        @cache
        def meaning(name: str) -> Number:
            return point.number(self.meanings[name]) if name in self.meanings else point.symbol(name)

        corner, integrand = self.family.corner(self.sector), frame.constant(point.zero)
        for powers, x in self.coefficients.items():
            value = point.polynomial(x.numerator, meaning) / point.polynomial(x.denominator, meaning)
            term = frame.integrand(corner.indices) * value
            integrand += prod((image**e for image, e in zip(images, powers, strict=True) if e), start=term)
        return {Integral(corner.family, tuple(-e for e in key)): x for key, x in integrand.terms().items()}


def _exact(multiply_out: Callable[[], Combination], integrals: Sequence[Integral]) -> list[Coefficient]:
    terms = multiply_out()
    return [terms[integral] for integral in integrals]

"""Sums of integrals with rational coefficients, times factors that are not rational, such as square roots."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import prod
from typing import NamedTuple

from flint import acb, fmpq, fmpz_mpoly

from ibpred.algebra.rational import Coefficient, RationalFunction
from ibpred.differential.roots import Roots, separated
from ibpred.errors import InputError
from ibpred.evaluation.diagrams import as_fmpq
from ibpred.evaluation.point import ComplexPoint, complex_parts, require_values
from ibpred.family.model import Combination, Integral, lines
from ibpred.kinematics.model import DIMENSION, Kinematics

SymbolValues = Mapping[str, acb]


class WeightedSum(NamedTuple):
    """A sum of integrals, times a function of the symbols that is computed at FLINT's precision."""

    terms: Combination
    factor: Callable[[SymbolValues], acb] | None = None
    text: str = ""  # of the factor
    roots: tuple[str, ...] = ()  # those that the factor holds


class SymbolsAtPoint:
    """All that a factor may hold. A root that the point does not give is the principal one."""

    def __init__(self, kinematics: Kinematics, at: ComplexPoint) -> None:
        def known(functions: Mapping[str, RationalFunction]) -> Iterator[tuple[str, RationalFunction]]:
            for name, function in functions.items():
                if name not in at and at.keys() >= set(function.free_symbols()):
                    try:
                        yield name, function.substitute(at)
                    except ZeroDivisionError:
                        raise InputError(f"{name} is infinite at this point; choose another") from None

        self._at, self._roots, self.squares = at, kinematics.roots, dict(known(kinematics.roots))
        values = {**dict(known(kinematics.derived)), **at, **self.squares}
        self._parts = {name: tuple(map(as_fmpq, complex_parts(x))) for name, x in values.items()}

    def __call__(self, d: fmpq) -> SymbolValues:
        values = {name: acb(*x) for name, x in self._parts.items()}
        return values | {name: values[name].sqrt() for name in self.squares} | {DIMENSION: acb(d)}

    def require(self, summand: WeightedSum) -> None:
        require_values((x for name in summand.roots for x in self._roots[name].free_symbols()), self._at)


def without_roots(summand: WeightedSum, roots: Roots) -> list[WeightedSum]:
    """The same sum, with its roots moved into factors. So do denominators that hold any."""
    parts: dict[tuple[RationalFunction, int], dict[Integral, Coefficient]] = defaultdict(dict)
    one = RationalFunction.constant(1)
    for integral, coefficient in summand.terms.items():
        if not roots or roots.keys().isdisjoint(coefficient.free_symbols()):
            parts[one, 0][integral] = coefficient
            continue
        function = coefficient.expanded()
        factors = ((RationalFunction(x), k) for x, k in function.divisor()[1])
        divisor = prod((x**k for x, k in factors if roots.keys() & x.free_symbols()), start=one)
        for mask, x in separated(function * divisor, roots).parts.items():
            parts[divisor, mask][integral] = x
    if parts.keys() <= {(one, 0)}:
        return [summand._replace(terms=parts[one, 0])]
    found = []
    for (divisor, mask), terms in parts.items():
        surd = prod((RationalFunction.symbol(list(roots)[k]) for k in lines(mask)), start=one) / divisor
        held = tuple(name for name in surd.free_symbols() if name in roots)
        factor = partial(_times_surd, summand.factor, surd)
        found.append(WeightedSum(terms, factor, f"{summand.text} {surd}".strip(), summand.roots + held))
    return found


def _times_surd(
    other: Callable[[SymbolValues], acb] | None, surd: RationalFunction, values: SymbolValues
) -> acb:
    def value(polynomial: fmpz_mpoly) -> acb:
        terms = (
            prod((values[x] ** k for x, k in zip(surd.symbols, powers, strict=True) if k), start=acb(c))
            for powers, c in polynomial.terms()
        )
        return sum(terms, acb(0))

    require_values([name for name in surd.free_symbols() if name not in values], {})
    if (divisor := value(surd.denominator)).contains(0):
        raise InputError(f"this point is a pole of the coefficient {surd}; choose another")
    return value(surd.numerator) / divisor * (other(values) if other else 1)

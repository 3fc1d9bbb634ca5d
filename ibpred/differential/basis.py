"""Preferred masters with square roots, and the way to them from masters without.

Clearing a sum of k roots from a denominator multiplies its degree by 2^k. So long sums are kept as divisors.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import mul, or_
from typing import NamedTuple

from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.differential.roots import RootField, Roots, Surd, separated
from ibpred.errors import InputError
from ibpred.family.model import Combination, Integral
from ibpred.kernel import Number
from ibpred.reduction.rows import Row

RootedSum = dict[Integral, Surd[RationalFunction]]
RowsByRoots = dict[int, Row]  # a sum of integrals for each product of roots
SurdMatrix = dict[Integral, dict[Integral, Surd[Number]]]  # by row and then by column, without zeros

_MOST_CLEARED = 2  # terms in a denominator; these have just one conjugate


class DividedRow(NamedTuple):
    numerators: Row
    divisor: Number


class SplitMasters:
    """Preferred masters, with their roots set apart. Each is its `meaning`, over its divisor if it has one.

    The reducer knows no roots. It works in `stand_ins`, which have a number for each product of roots.
    """

    def __init__(self, preferred: Mapping[Integral, Combination], roots: Roots) -> None:
        self.roots = roots
        self._meanings: dict[Integral, RootedSum] = {}
        self.divisors: RootedSum = {}
        self.stand_ins: dict[Integral, Combination] = {}
        for label, meaning in preferred.items():
            terms = {integral: x.expanded() for integral, x in meaning.items()}
            if factors := self._long_divisors(list(terms.values())):
                divisor = reduce(mul, factors)
                terms = {integral: x * divisor for integral, x in terms.items()}
                self.divisors[label] = separated(divisor, roots)
            try:
                split = {integral: separated(x, roots) for integral, x in terms.items()}
            except ZeroDivisionError:
                raise InputError(f"{label} divides by zero once its roots are squared; correct it") from None
            self._meanings[label] = split = {integral: x for integral, x in split.items() if x}
            zero = RationalFunction.constant(0)
            self.stand_ins[label] = {
                integral: sum((part * _stand_in(mask) for mask, part in x.parts.items()), zero)
                if any(x.parts)
                else x.parts[0]
                for integral, x in split.items()
            }

    def meaning(self, master: Integral) -> RootedSum:
        if master in self._meanings:
            return self._meanings[master]
        return {master: Surd({0: RationalFunction.constant(1)}, list(self.roots.values()))}

    def masks(self, master: Integral) -> set[int]:
        """The products of roots in the master's terms."""
        return {mask for function in self.meaning(master).values() for mask in function.parts}

    def sector(self, master: Integral) -> tuple[str, int]:
        """The master's sector; for a sum, that of its term with the most lines."""
        leading = max(self.meaning(master), key=lambda each: (each.sector.bit_count(), each.sector))
        return leading.family, leading.sector

    def _long_divisors(self, coefficients: Sequence[RationalFunction]) -> list[RationalFunction]:
        """The long sums of roots in the common denominator, with their powers."""
        powers: dict[RationalFunction, int] = {}
        for each in coefficients:
            for factor, k in each.divisor()[1] if self.roots.keys() & each.free_symbols() else ():
                if len(separated(x := RationalFunction(factor), self.roots).parts) > _MOST_CLEARED:
                    powers[x] = max(k, powers.get(x, 0))
        return [x**k for x, k in powers.items()]


def _stand_in(mask: int) -> int:
    return 1 + 1009 * mask * mask


class ChangeOfBasis:
    """Rewrites the derivatives of the masters' meanings, in the stand-ins, as equations of the masters.

    `mixed` has each meaning in the stand-ins, or nothing if it is a multiple of its own.
    """

    def __init__(self, field: RootField, split: SplitMasters, mixed: Mapping[Integral, RowsByRoots]) -> None:
        self.field, self.split, self.masters = field, split, list(mixed)
        self._places = {master: k for k, master in enumerate(mixed)}
        self._divisors = {master: field.value(x) for master, x in split.divisors.items()}
        # An unknown is 1 for a stand-in or 0 for a meaning, and then its place.
        self._system: Echelon[tuple[int, int], Surd[Number]] = Echelon(lambda unknown: unknown)
        pivots: dict[tuple[str, int], list[Surd[Number]]] = defaultdict(list)
        self._one = field.surd({0: field.point.one})
        for master, parts in mixed.items():
            multiple = {mask: {master: field.point.one / _stand_in(mask)} for mask in split.masks(master)}
            if not (row := self._reduced(parts or multiple)) or not max(row)[0]:
                raise InputError(
                    f"the preferred master {master} depends on others, once the roots are squared; replace it"
                )
            if parts:
                pivots[split.sector(master)].append(row[max(row)])
            self._system.add({**row, (0, self._places[master]): -self._one})
        determinants = {sector: reduce(mul, each) for sector, each in pivots.items()}
        self._long = {sector: x for sector, x in determinants.items() if len(x.parts) > _MOST_CLEARED}

    def in_masters(self, parts: RowsByRoots) -> dict[Integral, Surd[Number]]:
        """Rewrite a sum of stand-ins."""
        row = {self.masters[place]: x for (_, place), x in sorted(self._reduced(parts).items())}
        return row | {column: row[column] * x for column, x in self._divisors.items() if column in row}

    def matrix(
        self, rows: Sequence[RowsByRoots], derivative: Callable[[Surd[RationalFunction]], Surd[Number]]
    ) -> SurdMatrix:
        """The matrix of the masters, from the derivatives of their meanings."""
        found = {}
        for master, parts in zip(self.masters, rows, strict=True):
            row = self.in_masters(parts)
            if divisor := self._divisors.get(master):
                terms, row = row, {}
                add_multiple(terms, -self._one, {master: derivative(self.split.divisors[master])})
                add_multiple(row, self._one / divisor, terms)
            found[master] = row
        return found

    def divided_rows(self, matrix: SurdMatrix, masters: Sequence[Integral]) -> dict[Integral, DividedRow]:
        """Those rows of the masters that divide by long sums: their own, and their sectors' determinants."""
        found, number = {}, self.field.number
        # A determinant may have a root that only other masters hold.
        held = reduce(or_, (mask for master in masters for mask in self.split.masks(master)), 0)
        long = {sector: x for sector, x in self._long.items() if not any(mask & ~held for mask in x.parts)}
        for master in masters if long or self._divisors else ():
            sectors = set(map(self.split.sector, row := matrix[master]))
            factors = [x for sector, x in long.items() if sector in sectors]
            if master in self._divisors:
                factors.append(self._divisors[master])
            if factors:
                divisor = reduce(mul, factors)
                numerators = {column: number(x * divisor) for column, x in row.items()}
                found[master] = DividedRow(numerators, number(divisor))
        return found

    def _reduced(self, parts: RowsByRoots) -> dict[tuple[int, int], Surd[Number]]:
        columns: dict[Integral, dict[int, Number]] = defaultdict(dict)
        for mask, row in parts.items():
            for master, x in row.items():
                columns[master][mask] = x
        return self._system.reduce({(1, self._places[x]): self.field.surd(y) for x, y in columns.items()})

"""Bounds on the terms of each numerator. Every term that they rule out saves a probe.

Along a line on which only a set S of variables moves, a polynomial shows its total degree in S. So
deg_S(numerator) = deg_S(function) + the sum over the known factors of power * deg_S(factor).
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from operator import add

from ibpred import progress
from ibpred.algebra.reconstruction.factors import Factors
from ibpred.algebra.reconstruction.slices import Slices
from ibpred.kernel import count_monomials

_MOST_SETS = 128


class Shapes:
    """A shape is a list of bounds, one for each set of variables in `masks`. Many numerators share one."""

    def __init__(self, slices: Slices, factors: Factors, dimensions: Mapping[str, int | None]) -> None:
        self.slices, self.factors = slices, factors
        self._columns = {mask: self._bounds(mask) for mask in slices.excess}
        self._tabulate()
        # Each further set costs a line of probes, so only large problems take many.
        lines = max(self.sizes) / slices.points_a_line
        affordable = min(max(int(lines / 16), lines > 4), _MOST_SETS)
        chosen: list[int] = []
        for mask in _sets(slices, dimensions):
            if len(chosen) == affordable:
                break
            if mask not in self._columns and mask not in chosen:
                chosen.append(mask)
        with progress.stage("Bounding the terms", len(chosen)) as advance:
            for mask in chosen:
                slices.add(mask)
                self._columns[mask] = self._bounds(mask)
                advance(1)
        if len(self._columns) + 1 > len(self.masks):
            self._tabulate()

    def size(self, function: int) -> float:
        return self.sizes[self.shape_of[function]]

    def degree(self, function: int, variable: int) -> int:
        column = self._columns.get(1 << variable)
        return column[function] if column else 0

    def without(self, variable: int) -> list[tuple[int, ...]]:
        """The bounds if this variable has a fixed value."""
        k = self.masks.index(1 << variable)
        return [(*row[:k], 0, *row[k + 1 :]) for row in self.bounds]

    def degrees(self) -> list[int]:
        """The highest degree of any numerator in each variable."""
        columns = (self._columns.get(1 << j) for j in range(self.slices.size))
        return [max(column) if column else 0 for column in columns]

    def _bounds(self, mask: int) -> list[int]:
        chosen = [j for j in range(self.slices.size) if mask >> j & 1]
        degrees = [int(max(sum(e[j] for j in chosen) for e in f.monoms())) for f in self.factors.polynomials]
        below = [sum([degrees[k] * power for k, power in pattern]) for pattern in self.factors.patterns]
        bounds = map(add, self.slices.excess[mask], map(below.__getitem__, self.factors.pattern_of))
        return [bound if bound > 0 else 0 for bound in bounds]

    def _tabulate(self) -> None:
        distinct: dict[tuple[int, ...], int] = {}
        rows = zip(*self._columns.values(), strict=True)
        self.shape_of = [distinct.setdefault(row, len(distinct)) for row in rows]
        self.masks = self.slices.masks(self._columns)
        self.bounds = [(*row, 0) for row in distinct]
        self.sizes = [count_monomials(self.slices.size, self.masks, row) for row in self.bounds]


def _sets(slices: Slices, dimensions: Mapping[str, int | None]) -> Iterator[int]:
    """Sets of variables, the most promising first: those with a dimension, then large and small ones."""
    bits = [1 << j for j in slices.axes]
    yield sum(1 << j for j in slices.axes if slices.box.symbols[j] in dimensions) or slices.everything
    for size in range(1, len(bits) // 2 + 1):
        yield from (slices.everything - sum(chosen) for chosen in combinations(bits, size))
        yield from map(sum, combinations(bits, size + 1))

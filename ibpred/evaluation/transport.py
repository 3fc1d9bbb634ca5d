"""Solving eta y' = A y along a path in log(eta), with A in partial fractions."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, acb_poly, ctx, fmpq, fmpq_poly, fmpz_poly

from ibpred.evaluation.frobenius import Blocks, without_stiffness
from ibpred.evaluation.numerics.collocation import AtNodes, Collocation, EntryTerm, at_nodes, places_of_nodes
from ibpred.evaluation.numerics.limbs import BITS
from ibpred.evaluation.path import Accuracy, Stretch, log_eta
from ibpred.evaluation.quotients import Ratio, SparseRow, matrix_at


class _Fraction(NamedTuple):
    """eta^power / factor^depth. Each entry of A is a sum of few of these, and all values of d share them."""

    factor: tuple[int, ...]
    depth: int
    power: int


class Transport:
    def __init__(self, matrix: Sequence[SparseRow], blocks: Blocks, accuracy: Accuracy) -> None:
        matrix, self._masters = without_stiffness(matrix, blocks)
        places: dict[_Fraction, int] = {}
        self._terms = [
            EntryTerm(i, j, places.setdefault(fraction, len(places)), weight)
            for i, row in enumerate(matrix)
            for j, x in row.items()
            for fraction, weight in _partial_fractions(x)
        ]
        self._fractions, self._blocks, self._accuracy = list(places), blocks, accuracy
        self.poles = [x for factor in dict.fromkeys(x.factor for x in places) for x in _roots(factor)]

    def along(self, path: Sequence[Stretch], values: list[acb]) -> list[acb]:
        """The solution at the end of the path, from that at its start."""

        def functions(panel: Stretch, count: int) -> AtNodes:
            sampled = [_sampled(x, panel, self._accuracy.nodes, count) for x in self._fractions]
            return np.concatenate([x for x, _ in sampled]), np.concatenate([x for _, x in sampled], 1)

        if not self._terms:
            return values
        solver = Collocation(self._terms, self._blocks, 1, self._accuracy.bits)
        size = len(values)
        first, last = (
            matrix_at(self._masters, size, log_eta(s).exp()) for s in (path[0].start, path[-1].end)
        )
        start = first.solve(acb_mat(size, 1, values), algorithm="approx").mid().entries()
        return (last * acb_mat(size, 1, solver.along(path, functions, start))).mid().entries()


@lru_cache(256)
def _etas(panel: Stretch, nodes: int, count: int) -> list[acb]:
    with ctx.workprec(BITS * (count + 2)):
        return [log_eta(s).exp().mid() for s in places_of_nodes(panel, nodes, count)]


@lru_cache(8192)
def _sampled(fraction: _Fraction, panel: Stretch, nodes: int, count: int) -> AtNodes:
    with ctx.workprec(BITS * (count + 2)):
        factor, length = acb_poly(list(fraction.factor)), acb(panel.end) - acb(panel.start)
        etas = _etas(panel, nodes, count)
        return at_nodes(
            [[length * x**fraction.power / factor(x).mid() ** fraction.depth for x in etas]], count
        )


def _partial_fractions(function: Ratio) -> Iterator[tuple[_Fraction, fmpq]]:
    above = function.above.left_shift(max(function.order, 0))
    below = function.below.left_shift(max(-function.order, 0))
    above *= below.denom()
    for power, x in enumerate((above // below.numer()).coeffs()):
        if x:
            yield _Fraction((1,), 0, power), x
    for key, factor, depth, modulus, inverse in _factors(tuple(map(int, below.numer().coeffs()))):
        rest = above * inverse % modulus
        for k in range(depth, 0, -1):
            rest, part = divmod(rest, factor)
            yield from ((_Fraction(key, k, power), x) for power, x in enumerate(part.coeffs()) if x)


@lru_cache(4096)
def _factors(
    coefficients: tuple[int, ...],
) -> list[tuple[tuple[int, ...], fmpq_poly, int, fmpq_poly, fmpq_poly]]:
    """Each factor's coefficients, itself, its multiplicity, that power, and modulo it 1 over the rest."""
    whole, found = fmpq_poly(list(coefficients)), []
    for monic, depth in whole.factor()[1]:
        factor = fmpq_poly(monic.numer())
        power = factor**depth
        key = tuple(map(int, factor.numer().coeffs()))
        found.append((key, factor, depth, power, (whole // power).xgcd(power)[1]))
    return found


@lru_cache(4096)
def _roots(factor: tuple[int, ...]) -> list[complex]:
    """The values of s at its roots, but for eta = 0."""
    with ctx.workprec(53):
        roots: Any = fmpz_poly(list(factor)).complex_roots()  # python-flint's stub omits the multiplicities
        return [complex((x * acb(0, 1)).mid().log()) for x, _ in roots if x != 0]

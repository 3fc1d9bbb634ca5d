"""Solving y' = A y across a panel, by Gauss collocation.

There y = y(start) + S f and f = A y at the nodes, where S integrates. These equations are solved in doubles,
and the solution is refined with exact residuals, at about 13 digits a step.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from flint import acb, arb, arb_mat, ctx, fmpq

from ibpred.errors import ComputationError
from ibpred.evaluation import limbs
from ibpred.evaluation.limbs import BASE, BITS, NO_SIZE, Array, size_of
from ibpred.evaluation.path import Stretch

_SLACK = 6  # a master is scaled by its own size, but by at most so many bits less than its largest source
_STEP = 3  # the limbs of a correction
_GUARD = 3  # limbs: the whole part, and two that truncated products spoil
_CHUNK = 128  # entries that are computed together, from just the functions that they hold
_MOST_SWEEPS = 90
_MOST_HALVINGS = 200

AtNodes = tuple[int, Array]  # a function times the panel's length, as a power of 2 and limbs
FunctionsOn = Callable[[Stretch, int], Sequence[AtNodes]]  # all functions on a panel, with so many limbs


class EntryTerm(NamedTuple):
    """An entry of A is a sum of weights times functions, which many entries share."""

    row: int
    column: int
    function: int
    weight: fmpq


class Collocation:
    """For `copies` systems of one `size`, whose unknowns are numbered one system after the other."""

    def __init__(self, terms: Iterable[EntryTerm], size: int, copies: int, bits: int) -> None:
        self._size, self._copies, self._bits, self._limbs = size, copies, bits, -(-bits // BITS) + _GUARD
        if 2 * _STEP * size > limbs.MOST_TERMS:
            raise ComputationError(f"{size} masters in one equation are too many to evaluate")
        terms = list(terms)
        bare = set(range(size * copies)).difference(x.row for x in terms)  # every row needs an entry
        terms = sorted([*terms, *(EntryTerm(i, i, 0, fmpq(0)) for i in bare)])
        rows, columns, self._function_of = np.array([x[:3] for x in terms]).T
        _, self._firsts, self._entry_of = np.unique(rows * size * copies + columns, True, True)
        self._rows, self._columns = rows[self._firsts], columns[self._firsts]
        self._starts = np.searchsorted(self._rows, range(size * copies))
        self._weights = [(int(x.weight.p), int(x.weight.q)) for x in terms]
        sizes = [p.bit_length() - q.bit_length() + 1 if p else NO_SIZE for p, q in self._weights]
        self._weight_sizes, self._mantissas = np.array(sizes), np.zeros(0)
        self._most_limbs = limbs.MOST_TERMS // np.bincount(self._entry_of).max()  # that add up exactly
        edges = [*self._firsts[::_CHUNK], len(terms)]
        self._chunks = [
            (own, *np.unique(self._function_of[own], return_inverse=True))
            for own in map(slice, edges, edges[1:])
        ]

    def along(self, path: Sequence[Stretch], functions: FunctionsOn, values: list[acb]) -> list[acb]:
        """The solution at the end of the path, from that at its start."""
        pending, halvings = list(reversed(path)), 0
        while pending:
            panel = pending.pop()
            if found := self._across(panel, functions, values):
                values = found
                continue
            if (halvings := halvings + 1) > _MOST_HALVINGS:
                raise ComputationError("the differential equation is too ill-conditioned to solve")
            middle = (panel.start + panel.end) / 2
            pending += [Stretch(middle, panel.end), Stretch(panel.start, middle)]
        return values

    def _across(self, panel: Stretch, functions: FunctionsOn, values: list[acb]) -> list[acb] | None:
        """None if the panel is too long for doubles."""

        def sampled(count: int) -> tuple[Array, Array]:
            sizes, parts = zip(*functions(panel, count), strict=True)
            return np.array(sizes)[self._function_of] + self._weight_sizes, np.stack(parts, 1)

        bounds, at_nodes = sampled(self._limbs + _GUARD)
        sizes = self._sizes(bounds, at_nodes, values)
        # The terms of an entry may cancel. Further limbs in front hold what does.
        scales = (sizes[self._columns] - sizes[self._rows])[self._entry_of]
        extra = max(0, -(-int((bounds + scales).max()) // BITS))
        if extra > _GUARD:
            bounds, at_nodes = sampled(self._limbs + extra)
        matrix = self._entries(bounds + scales - BITS * extra, at_nodes[: self._limbs + extra])
        for k in range(extra):
            matrix[k + 1] += matrix[k] * BASE
        if not abs(matrix[extra].view(float)).max() <= BASE / 2:
            return None
        end = self._collocate(matrix[extra:], limbs.from_complex(values, sizes.tolist(), self._limbs))
        return None if end is None else limbs.to_complex(end, sizes.tolist())

    def _sizes(self, bounds: Array, at_nodes: Array, values: list[acb]) -> Array:
        """The powers of 2 by which the masters are divided, from the entries in the middle of the panel."""
        largest = np.maximum.reduceat(bounds, self._firsts)
        middle = at_nodes[:40, :, at_nodes.shape[2] // 2, None]  # more limbs would underflow
        entries = abs(limbs.to_doubles(self._entries(bounds - largest[self._entry_of], middle))[:, 0])
        gains = np.frexp(entries + BASE ** (1 - len(middle)))[1] + largest - _SLACK
        sizes = np.array([size_of(x) for x in values])
        for _ in range(self._size):
            sources = np.maximum.reduceat(gains + sizes[self._columns], self._starts)
            if (sources <= sizes).all():
                break
            sizes = np.maximum(sizes, sources)
        return sizes

    def _entries(self, sizes: Array, functions: Array) -> Array:
        """By limb, entry and node, if the terms are scaled to these powers of 2. None may exceed 0."""
        count, nodes = len(functions), functions.shape[2]
        if len(self._mantissas) < count:
            shifts = (BITS * (count - 1) - self._weight_sizes).tolist()
            whole = [limbs.shifted(p, k) // q for (p, q), k in zip(self._weights, shifts, strict=True)]
            self._mantissas = limbs.from_integers(whole, count)
        scaled = limbs.scaled_down(self._mantissas[:count], -sizes).T
        matrix = np.zeros((count, len(self._rows), 2 * nodes))
        for number, (own, used, places) in enumerate(self._chunks):
            part, width = matrix[:, number * _CHUNK : (number + 1) * _CHUNK], len(used)
            weights = np.zeros((part.shape[1], count, width))
            weights[self._entry_of[own] % _CHUNK, :, places] = scaled[own]
            backwards = np.ascontiguousarray(functions[::-1, used]).view(float).reshape(count * width, -1)
            for first in range(0, count, self._most_limbs):
                block = weights[:, first : first + self._most_limbs].reshape(len(weights), -1)
                for k in range(first, count):
                    rest = backwards[(count - 1 - k + first) * width :][: block.shape[1]]
                    part[k] += block[:, : len(rest)] @ rest
                if first + self._most_limbs < count:
                    limbs.carry(part)
        return limbs.carry(matrix).view(complex)

    def _collocate(self, matrix: Array, start: Array) -> Array | None:
        """The value at the panel's end. `level` counts the limbs of the residuals that have become zero."""
        nodes, size = matrix.shape[2], start.shape[1]
        integral = _integration(nodes, self._limbs)
        dense = np.zeros((nodes, size, self._size), complex)
        dense[:, self._rows, self._columns % self._size] = limbs.to_doubles(matrix[:4]).T
        rough = dense.reshape(-1, self._size, self._size), limbs.to_doubles(integral[:4]).real.T.copy()
        # Those of y at the nodes and at the end, and then those of f.
        residual = np.zeros((self._limbs, size, 2 * nodes + 1), complex)
        residual[..., : nodes + 1] = start[..., None]
        end, level, before = np.zeros((self._limbs + _STEP, size), complex), 0, inf
        while True:
            step = _correction(*rough, limbs.to_doubles(residual[:6]))
            if step is None or not (largest := abs(step).max()) < min(before / 16, BASE / 2):
                return None
            gain = max(largest / before, 2.0**-44) * 16 if level else 1
            while largest < 0.5 and len(residual) > _GUARD:
                residual[1] += residual[0] * BASE
                residual, level, step, largest = residual[1:], level + 1, step * BASE, largest * BASE
            parts, left, before = limbs.from_doubles(step, _STEP), len(residual), largest
            end[level : level + _STEP] += parts[..., nodes]
            if left <= _GUARD or largest * gain < 2.0 ** min(BITS * level - self._bits, 99):
                return end
            residual[:_STEP] -= parts
            sources = parts[:, self._columns, :nodes]
            for k, part in enumerate(parts):
                residual[k:, :, : nodes + 1] += part[:, nodes + 1 :] @ integral[: left - k]
            for k in range(left):
                products = matrix[k] * sources[0]
                for j in range(1, min(k + 1, _STEP)):
                    products += matrix[k - j] * sources[j]
                residual[k, :, nodes + 1 :] += np.add.reduceat(products, self._starts)
            limbs.carry(residual)


def at_nodes(values: Sequence[acb], count: int) -> AtNodes:
    size = size_of(max(abs(x).mid() for x in values) * 1.001)  # the same at every precision
    return size, limbs.from_complex(values, [size] * len(values), count)


def places_of_nodes(panel: Stretch, nodes: int, count: int) -> list[acb]:
    """At FLINT's precision, which `count` limbs must not exceed."""
    start, length = acb(panel.start), acb(panel.end) - acb(panel.start)
    return [(start + length * (x + 1) / 2).mid() for x, _ in _gauss(nodes, count)]


def _correction(matrices: Array, integral: Array, residual: Array) -> Array | None:
    """That of y and f, in doubles, by Picard's iteration. Here the nodes are axis 0, which is quicker."""
    nodes, before, residual = integral.shape[1], inf, residual.T.copy()

    def integrated(f: Array) -> Array:
        total: Array = integral @ f.view(float)
        return total.view(complex)

    y = first = residual[: nodes + 1] + integrated(residual[nodes + 1 :])
    for _ in range(_MOST_SWEEPS // 3):
        for _ in range(3):
            f = (matrices @ y[:nodes].reshape(len(matrices), -1, 1)).reshape(nodes, -1)
            former, y = y, first + integrated(f)
        change = abs((y - former).view(float)).max() / (abs(y.view(float)).max() or 1)
        if change < 2.0**-44 or before <= change < 2.0**-20:
            return np.concatenate([y, f + residual[nodes + 1 :]]).T.copy()
        if not (before := change) < 1e3:
            break
    return None


@lru_cache(64)
def _gauss(nodes: int, count: int) -> list[tuple[arb, arb]]:
    """Nodes in (-1, 1) and their weights, good for `count` limbs."""
    with ctx.workprec(BITS * (count + 2)):
        return [arb.legendre_p_root(nodes, k, weight=True) for k in reversed(range(nodes))]


@lru_cache(24)
def _integration(nodes: int, count: int) -> Array:
    """Takes values at the nodes of (0, 1) to their integrals from 0 to each node, and to 1."""
    gauss = _gauss(nodes, count)
    with ctx.workprec(BITS * (count + 2)):
        legendre = [[arb(1), x] for x in (*(x for x, _ in gauss), arb(1))]
        for p in legendre:
            for k in range(1, nodes):
                p.append((((2 * k + 1) * p[1] * p[k] - k * p[k - 1]) / (k + 1)).mid())
        expand = arb_mat(
            [[x * weight / 4 for x in p[:nodes]] for p, (_, weight) in zip(legendre, gauss, strict=False)]
        )
        integrals = arb_mat([[p[1] + 1, *(p[k + 1] - p[k - 1] for k in range(1, nodes))] for p in legendre])
        whole = [limbs.fixed(x, BITS * (count - 1)) for x in (expand * integrals.transpose()).entries()]
    return limbs.from_integers(whole, count).reshape(count, nodes, nodes + 1).astype(complex)

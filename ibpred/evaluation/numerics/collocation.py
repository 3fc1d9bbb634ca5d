"""Solving y' = A y across a panel, by Gauss collocation.

There y = y(start) + S f and f = A y at the nodes, where S integrates. These equations are solved in doubles,
and the solution is refined with exact residuals, at about 13 digits a step.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import chain, pairwise
from math import frexp
from typing import NamedTuple

import numpy as np
from flint import acb, arb, arb_mat, ctx, fmpq

from ibpred.errors import ComputationError
from ibpred.evaluation.frobenius import Blocks
from ibpred.evaluation.numerics import limbs
from ibpred.evaluation.numerics.limbs import BASE, BITS, NO_SIZE, Array, size_of
from ibpred.evaluation.numerics.rough import RoughSolver
from ibpred.evaluation.path import Stretch

_SLACK = 6  # a master is scaled by its own size, but by at most so many bits less than its largest source
_SPARE_BITS = 10  # for truncated products, and for masters that grow within a panel
_LEADING = 22  # the bits of a correction's first limb; it has two
_CANCELLED = 3  # limbs that the functions have to spare
_CHUNK = 200  # about so many entries are worked on together, so that they stay in the processor's cache
_MOST_HALVINGS = 200

AtNodes = tuple[Array, Array]  # functions as powers of 2, and as limbs by limb, function and node
FunctionsOn = Callable[[Stretch, int], AtNodes]  # all of them times the panel's length, with so many limbs


class EntryTerm(NamedTuple):
    """An entry of A is a sum of weights times functions, which many entries share."""

    row: int
    column: int
    function: int
    weight: fmpq


class _Chunk(NamedTuple):
    """Some whole rows."""

    rows: slice
    entries: slice
    terms: slice
    functions: Array  # that its terms hold
    places: Array  # of each term's function among those


class Collocation:
    """For `copies` systems with these diagonal `blocks`. Unknowns are numbered one system after the other."""

    def __init__(self, terms: Iterable[EntryTerm], blocks: Blocks, copies: int, bits: int) -> None:
        self._blocks, size = blocks, sum(map(len, blocks))
        self._size, self._bits, self._limbs, total = size, bits, _limbs_for(bits), size * copies
        terms = list(terms)
        bare = set(range(total)).difference(x.row for x in terms)  # every row needs an entry
        terms = sorted([*terms, *(EntryTerm(i, i, 0, fmpq(0)) for i in bare)])
        rows, columns, self._function_of = np.array([x[:3] for x in terms]).T
        _, self._firsts, self._entry_of = np.unique(rows * total + columns, True, True)
        self._rows, self._columns = rows[self._firsts], columns[self._firsts]
        self._starts = np.searchsorted(self._rows, range(total))
        block_of = np.array([k for _, k in sorted((i, k) for k, block in enumerate(blocks) for i in block)])
        self._is_in_block = block_of[self._rows % size] == block_of[self._columns % size]
        if np.bincount(self._rows).max() * (2 << _LEADING - BITS + 1) > limbs.MOST_TERMS:
            raise ComputationError(f"{size} masters in one equation are too many to evaluate")
        self._weights = [(int(x.weight.p), int(x.weight.q)) for x in terms]
        sizes = [p.bit_length() - q.bit_length() + 1 if p else NO_SIZE for p, q in self._weights]
        self._weight_sizes, self._mantissas = np.array(sizes), np.zeros(0)
        self._most_limbs = limbs.MOST_TERMS // np.bincount(self._entry_of).max()  # that add up exactly
        self._chunks = []
        for first, last in pairwise([*np.unique(self._starts // _CHUNK, True)[1], total]):
            entries, own = (slice(*np.searchsorted(x, [first, last])) for x in (self._rows, rows))
            functions = np.unique(self._function_of[own], return_inverse=True)
            self._chunks.append(_Chunk(slice(first, last), entries, own, *functions))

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
            sizes, at_nodes = functions(panel, count)
            bounds = sizes[self._function_of] + self._weight_sizes
            return bounds, at_nodes if at_nodes.imag.any() else at_nodes.real

        bounds, at_nodes = sampled(self._limbs + _CANCELLED)
        if (sizes := self._sizes(bounds, at_nodes, values)) is None:
            return None
        # The terms of an entry may cancel. Further limbs in front hold what does.
        scales = (sizes[self._columns] - sizes[self._rows])[self._entry_of]
        extra = max(0, -(-int((bounds + scales).max()) // BITS))
        if extra > _CANCELLED:
            bounds, at_nodes = sampled(self._limbs + extra)
        matrix = self._entries(bounds + scales - BITS * extra, at_nodes[: self._limbs + extra])
        for k in range(extra):
            matrix[k + 1] += matrix[k] * BASE
        if not abs(matrix[extra].view(float)).max() <= BASE / 2:
            return None
        end = self._collocate(matrix[extra:], limbs.from_complex(values, sizes.tolist(), self._limbs))
        return None if end is None else limbs.to_complex(end, (sizes - self._bits - BITS).tolist())

    def _sizes(self, bounds: Array, at_nodes: Array, values: list[acb]) -> Array | None:
        """The powers of 2 by which the masters are divided, from the entries in the middle of the panel.

        None if no such powers make all entries small.
        """
        largest = np.maximum.reduceat(bounds, self._firsts)
        for count in (4, 40):  # limbs; more would underflow
            middle = at_nodes[:count, :, at_nodes.shape[2] // 2, None]
            entries = abs(limbs.to_doubles(self._entries(bounds - largest[self._entry_of], middle))[:, 0])
            noise = BASE ** (1 - len(middle))
            if entries[largest > NO_SIZE // 2].min(initial=1) > noise * BASE**1.25:
                break
        gains = np.frexp(entries + noise)[1] + largest - _SLACK
        own = np.array([size_of(x) for x in values])
        for stiffness in range(0, BITS - _SLACK, 3):  # a block's entries may have to stay larger
            sizes, allowed = own, gains - stiffness * self._is_in_block
            for _ in range(self._size + 1):
                sources = np.maximum.reduceat(allowed + sizes[self._columns], self._starts)
                if (sources <= sizes).all():
                    return sizes
                sizes = np.maximum(sizes, sources)
        return None

    def _entries(self, sizes: Array, functions: Array) -> Array:
        """By limb, entry and node, if the terms are scaled to these powers of 2. None may exceed 0."""
        count, nodes = len(functions), functions.shape[2]
        if len(self._mantissas) < count:
            shifts = (BITS * (count - 1) - self._weight_sizes).tolist()
            whole = [limbs.shifted(p, k) // q for (p, q), k in zip(self._weights, shifts, strict=True)]
            self._mantissas = limbs.from_integers(whole, count)
        scaled = limbs.scaled_down(self._mantissas[:count], -sizes).T
        matrix = np.empty((count, len(self._rows), nodes), complex)
        for chunk in self._chunks:
            width, entry_of = len(chunk.functions), self._entry_of[chunk.terms] - chunk.entries.start
            weights = np.zeros((entry_of[-1] + 1, count, width))
            weights[entry_of, :, chunk.places] = scaled[chunk.terms]
            backwards = functions[::-1].take(chunk.functions, 1).view(float).reshape(count * width, -1)
            part = np.zeros((count, len(weights), backwards.shape[1]))
            for first in range(0, count, self._most_limbs):
                block = weights[:, first : first + self._most_limbs].reshape(len(weights), -1)
                for k in range(first, count):
                    rest = backwards[(count - 1 - k + first) * width :][: block.shape[1]]
                    part[k] += block[:, : len(rest)] @ rest
                limbs.carry(part)
            matrix[:, chunk.entries] = part.view(functions.dtype)
        return matrix

    def _collocate(self, matrix: Array, start: Array) -> Array | None:
        """The real and imaginary parts at the panel's end, as integers, times 2^(bits + BITS)."""
        nodes, size = matrix.shape[2], start.shape[1]
        integral = _integration(nodes, self._limbs)
        dense = np.zeros((nodes, size, self._size), complex)
        dense[:, self._rows, self._columns % self._size] = limbs.to_doubles(matrix[:4]).T
        rough = RoughSolver(dense, limbs.to_doubles(integral[:4, :, :nodes]), self._blocks)
        # Those of y at the nodes and at the end, and then those of f; all times 2^shift.
        residual = np.zeros((self._limbs, 2 * nodes + 1, size), complex)
        residual[:, : nodes + 1] = start[:, None]
        end, shift = np.zeros(2 * size, object), 0
        while True:
            step = rough.correction(limbs.to_doubles(residual[:7]), 2.0 ** (shift - self._bits - 4))
            largest = np.inf if step is None else abs(step.view(float)).max()
            if step is None or not largest < BASE / 4:
                return None
            gain = _LEADING - frexp(largest or 2.0**-900)[1]
            shift, parts = shift + gain, limbs.from_doubles(step * 2.0**gain, 2)
            whole = limbs.to_integers(limbs.from_doubles(step[nodes] * 2.0**gain, 3))
            if (lacking := self._bits - shift + _LEADING) < min(gain - 4, 40):
                end += whole << self._bits >> shift + BITS
                return end
            end += limbs.to_integers(parts[:, nodes]) << self._bits >> shift
            residual = limbs.scaled_up(residual, gain, min(_limbs_for(lacking), self._limbs))
            residual[:2] -= parts
            f, y = parts[:, nodes + 1 :].view(float).reshape(2 * nodes, -1), parts[:, :nodes].swapaxes(1, 2)
            integrated = integral[: len(residual)].reshape(-1, len(f)) @ f
            residual[:, : nodes + 1] += integrated.view(complex).reshape(-1, nodes + 1, size)
            self._add_products(matrix, np.ascontiguousarray(y), residual[:, nodes + 1 :])
            limbs.carry(residual)

    def _add_products(self, matrix: Array, y: Array, total: Array) -> None:
        """A y, where y has two limbs."""
        for chunk in self._chunks:
            own, (high, low) = matrix[:, chunk.entries], y[:, self._columns[chunk.entries]]
            starts = self._starts[chunk.rows] - chunk.entries.start
            for k, limb in enumerate(total):
                products = own[k] * high
                if k:
                    products += own[k - 1] * low
                limb[:, chunk.rows] += np.add.reduceat(products, starts).T


def _limbs_for(bits: int) -> int:
    return max(-(-(bits + _SPARE_BITS) // BITS) + 1, 2)


def at_nodes(functions: Sequence[Sequence[acb]], count: int) -> AtNodes:
    # The sizes are the same at every precision.
    sizes = [size_of(max(abs(x).mid() for x in values) * 1.001) for values in functions]
    whole = limbs.from_complex(list(chain(*functions)), np.repeat(sizes, len(functions[0])).tolist(), count)
    return np.array(sizes), whole.reshape(count, len(functions), -1)


def places_of_nodes(panel: Stretch, nodes: int, count: int) -> list[acb]:
    """At FLINT's precision, which `count` limbs must not exceed."""
    start, length = acb(panel.start), acb(panel.end) - acb(panel.start)
    return [(start + length * (x + 1) / 2).mid() for x, _ in _gauss(nodes, count)]


@lru_cache(64)
def _gauss(nodes: int, count: int) -> list[tuple[arb, arb]]:
    """Nodes in (-1, 1) and their weights, good for `count` limbs."""
    with ctx.workprec(BITS * (count + 2)):
        return [arb.legendre_p_root(nodes, k, weight=True) for k in reversed(range(nodes))]


@lru_cache(24)
def _integration(nodes: int, count: int) -> Array:
    """Takes values at the nodes of (0, 1) to their integrals from 0 to each node, and to 1.

    Each limb has the one before beside it, for the two limbs of a correction.
    """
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
        whole = [limbs.fixed(x, BITS * (count - 1)) for x in (integrals * expand.transpose()).entries()]
    matrix = limbs.from_integers(whole, count).reshape(count, nodes + 1, nodes)
    return np.concatenate([matrix, np.concatenate([matrix[:1] * 0, matrix[:-1]])], 2)

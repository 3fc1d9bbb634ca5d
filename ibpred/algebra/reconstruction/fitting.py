"""Partial fractions of functions on a tape, which are never known in their multiplied-out form.

The numerators are interpolated at one value of the dimension, modulo one prime, and split there. That shows
which fractions occur, and they are far fewer than the numerators' terms. For the other values and primes
their coefficients are fitted to as many probes, by solving linear equations. For large functions peeling.py
takes those apart. A further prime fits only the fractions whose coefficients are too long to be trusted.
"""

from __future__ import annotations

from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from math import inf, log2, prod
from typing import TYPE_CHECKING, NamedTuple

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.algebra.reconstruction.assembly import Assembly
from ibpred.algebra.reconstruction.blackbox import BATCH, BlackBox, words
from ibpred.algebra.reconstruction.dense import Dense
from ibpred.algebra.reconstruction.probes import Request, chunk_size, probe_seconds
from ibpred.algebra.reconstruction.shapes import Shapes
from ibpred.algebra.reconstruction.sharing import Group, grouped, planned
from ibpred.algebra.reconstruction.slices import UnluckyError
from ibpred.algebra.reconstruction.splitting import Splitting
from ibpred.kernel import Number, fit_fractions, matrix_product, without_fractions
from ibpred.resources.limits import memory_limit
from ibpred.resources.pool import on_threads

if TYPE_CHECKING:
    from ibpred.algebra.reconstruction.peeling import Peeling

# Rough costs in seconds, to choose between fitting and splitting again. Checkpoints need the same choice on
# every machine.
_FIT_MULTIPLICATION = 1.2e-10  # of n^3 / 3, of which groups save half
_SPLIT_TERM = 2e-6
_SHARE_OF_PROBE = 0.3  # that the further probes for peeling take, as they serve only the largest functions
_LONGEST_STAGE = 2048  # points
MOST_ENTRIES = 300_000_000  # of one function's equations: 2.4 GB
FEWEST_PEELED = 800  # fractions of one function; fewer are as quickly fitted at once


class _KnownRows(NamedTuple):
    """Some of a function's rows, and for each its coefficient at the missing nodes."""

    places: list[int]
    coefficients: bytes


class Fitting(Splitting):
    def __init__(
        self, shapes: Shapes, point: GenericPoint, numbers: Sequence[Number], dimension: str
    ) -> None:
        self.shapes, self.slices, self.point, self.numbers = shapes, shapes.slices, point, numbers
        super().__init__(self.slices.box.symbols, dimension, self.slices.rng, self.slices.prober.jobs)
        self._assembly = Assembly(self.slices, shapes.factors)
        self._terms: dict[int, int] = {}  # of each numerator at one value of the dimension

    def images(self, chosen: list[int], prime: int, node: int) -> Sequence[RationalFunction]:
        dense = Dense(
            self.shapes, chosen, (self.dimension, node) if self.dimension in self.slices.axes else None
        )
        self._terms |= {i: dense.grid.unknowns(k) for k, i in enumerate(chosen)}
        return self._assembly.functions(list(dense.modulo(prime)), self.jobs, chosen)

    def sample(self, prime: int, point: Sequence[int]) -> Sequence[int]:
        return words(self.slices.prober.sample(self.slices.box, prime, point))

    def degree_in_dimension(self, function: int, degrees: Sequence[int]) -> int:
        """An image has only the known factors' degree."""
        return degrees[self.dimension] + self.shapes.degree(function, self.dimension)

    def fit(self, unfinished: list[int], prime: int, nodes: list[int]) -> set[int]:
        chosen = sorted(self._worth_fitting(unfinished), key=self._open)
        if not chosen:
            return set()
        places = {
            i: [k for k in range(x.size) if k not in x.settled] for i in chosen for x in [self.unknowns[i]]
        }
        known = {
            i: [_KnownRows(list(settled), self._settled_values(i, prime, nodes))] if settled else []
            for i in chosen
            for settled in [self.unknowns[i].settled]
        }
        peeling = self._peeling(chosen, places, prime)
        plans = peeling.plans if peeling else {}
        rest = places | {i: [places[i][k] for k in plan.rest] for i, plan in plans.items()}
        points = [self.slices.random_point(prime) for _ in range(max(map(len, rest.values())))]
        counts = {
            i: len(points) + peeling.probes(i) if peeling and i in plans else len(rest[i]) for i in rest
        }
        values = self._probe(counts, prime, points + peeling.points if peeling else points, nodes)
        if peeling:

            def peel(i: int) -> None:
                sides = [values[i][k : k + counts[i]] for k in range(0, len(values[i]), counts[i])]
                values[i] = words(b"".join(side[: len(rest[i])] for side in sides))
                on_lines = b"".join(side[len(points) :] for side in sides)
                solved = peeling.peel(i, on_lines, [(self._packed(i, k), x) for k, x in known[i]])
                known[i].append(_KnownRows([places[i][k] for k in plans[i].peeled], solved))

            with progress.stage("Peeling off poles", len(plans)) as advance:
                for _ in on_threads(peel, plans, self.jobs):
                    advance(1)
        self._fit_at_once(rest, known, values, prime, self._coordinates(prime, points))
        return set(chosen)

    def _peeling(self, chosen: list[int], places: Mapping[int, list[int]], prime: int) -> Peeling | None:
        """For the large functions, if that saves more than its further probes cost."""
        large, largest = [i for i in chosen if self._open(i) > FEWEST_PEELED], self._open(chosen[-1])
        saving = sum(self._open(i) ** 3 - FEWEST_PEELED * self._open(i) ** 2 for i in large) / 3
        probes = _SHARE_OF_PROBE * (largest + FEWEST_PEELED) * len(self._missing(chosen[-1]))
        if not self.factors or saving * _FIT_MULTIPLICATION <= probes * self._probe_seconds():
            return None
        from ibpred.algebra.reconstruction.peeling import Peeling  # NumPy is slow to import

        fractions = {i: self._packed(i, places[i]) for i in large}
        coordinates = partial(self._coordinates, prime)
        peeling = Peeling(fractions, self.factors, coordinates, prime, self.slices.rng, self.jobs)
        return peeling if peeling.plans else None

    def _fit_at_once(
        self,
        places: Mapping[int, list[int]],
        known: dict[int, list[_KnownRows]],
        values: dict[int, array[int]],
        prime: int,
        coordinates: bytes,
    ) -> None:
        """Find each function's rows at these places from as many values, and add them to the known ones."""
        width = len(self.symbols) + len(self.factors)
        functions = {i: (self._packed(i, each), len(self._missing(i))) for i, each in places.items()}
        groups = grouped(functions, 2 * width)

        def open_part(i: int) -> bytes:
            part = values.pop(i).tobytes()
            for rows, coefficients in known[i]:
                part = without_fractions(prime, part, self._packed(i, rows), coefficients, width, coordinates)
            return part

        def solve(group: Group) -> list[bytes]:
            fractions, own, steps = planned(group, functions, 2 * width)
            sums = list(zip(own, map(open_part, group.functions), strict=True))
            return fit_fractions(prime, fractions, sums, steps, width, coordinates)

        # Each thread holds the equations of one group, and together they may take half the memory.
        largest = 8 * max(group.equations * group.columns + group.copies for group in groups)
        threads = int(min(self.jobs, memory_limit() / 2 / (largest + 1)))
        with progress.stage("Fitting partial fractions", sum(map(len, places.values()))) as advance:
            for group, solutions in zip(groups, on_threads(solve, groups, threads), strict=True):
                if not solutions:
                    raise UnluckyError("the probes do not tell the partial fractions apart")
                for i, solution in zip(group.functions, solutions, strict=True):
                    self.unknowns[i].values += _merged(words(solution), places[i], known.pop(i))
                    advance(len(places[i]))

    def _open(self, function: int) -> int:
        """How many of a function's rows are to be fitted."""
        return self.unknowns[function].size - len(self.unknowns[function].settled)

    def _packed(self, function: int, places: Collection[int]) -> bytes:
        """Some of a function's rows, as the kernel packs them."""
        rows, size = self.unknowns[function].rows or b"", self.unknowns[function].size
        width = len(rows) // size
        return rows if len(places) == size else b"".join([rows[k * width : (k + 1) * width] for k in places])

    def _settled_values(self, function: int, prime: int, nodes: list[int]) -> bytes:
        """The coefficient of each settled row at each node."""
        unknowns = self.unknowns[function]
        scale = pow(unknowns.constant, -1, prime)
        integers = words(x % prime for row in unknowns.settled.values() for x in row).tobytes()
        at_nodes = [x * scale % prime for x in self.at_nodes(unknowns.columns, prime, nodes)]
        return matrix_product(prime, integers, len(unknowns.settled), len(unknowns.columns), at_nodes)

    def _missing(self, function: int) -> range:
        """The values of the dimension, by number, at which its coefficients are not yet known."""
        unknowns = self.unknowns[function]
        return range(len(unknowns.values) // max(1, unknowns.size), len(unknowns.columns))

    def _worth_fitting(self, functions: list[int]) -> list[int]:
        """The functions to fit. Splitting takes a probe for each term, but one probe serves all. So it gets
        the functions up to some number of terms, which is chosen for the least time in all.
        """
        probe = self._probe_seconds()
        wanted = [i for i in functions if self.unknowns[i].size and self._missing(i)]
        savings = {
            i: self._open(i) ** 3 / 3 * _FIT_MULTIPLICATION
            - len(self._missing(i)) * self._terms[i] * _SPLIT_TERM
            for i in wanted
        }
        too_large = {i for i in wanted if self._open(i) ** 2 > MOST_ENTRIES}
        candidates = sorted(
            (i for i in wanted if savings[i] > 0 or i in too_large), key=self._terms.__getitem__
        )
        probes: dict[int, int] = {}  # at each value of the dimension
        saved, gains = 0.0, [0.0]
        for i in candidates:
            probes |= dict.fromkeys(self._missing(i), self._terms[i])
            saved += savings[i]
            if i in too_large:
                gains = [-inf] * len(gains)
            gains.append(saved - probe * sum(probes.values()))
        split_again = set(candidates[: gains.index(max(gains))])
        return [i for i in wanted if i not in split_again]

    def _probe_seconds(self) -> float:
        """Rounded, since the tape's length depends a little on the seed."""
        return 2.0 ** round(log2(probe_seconds(self.slices.box.program)))

    def _box(self, numbers: Sequence[Number]) -> BlackBox:
        return BlackBox(self.point, numbers, self.symbols, self.slices.box.at)

    def _coordinates(self, prime: int, points: list[list[int]], zero: int | None = None) -> bytes:
        """At each point, the symbols and then the factors' reciprocals, with 1 for one that is `zero`."""
        factors = [self.point.number(RationalFunction(factor)) for factor in self.factors]
        box = self._box([self.point.one if k == zero else 1 / x for k, x in enumerate(factors)])
        values, size = words(box.sample(prime, words(x for point in points for x in point))), box.outputs
        return b"".join(
            (words(point) + values[k * size : (k + 1) * size]).tobytes() for k, point in enumerate(points)
        )

    def _probe(
        self, counts: Mapping[int, int], prime: int, points: list[list[int]], nodes: list[int]
    ) -> dict[int, array[int]]:
        """Each function without its mixed factors: at each missing node, its values at so many points."""
        chosen = sorted(counts, key=counts.__getitem__)
        sizes = sorted(map(self._open, chosen))
        at_node = {k: [i for i in chosen if k in self._missing(i)] for k in range(len(nodes))}
        probes = sum(counts[each[-1]] for each in at_node.values() if each)
        progress.detail(
            f"{probes:,} probes for {len(chosen):,} functions "
            f"with {sum(sizes):,} partial fractions, the largest with {sizes[-1]:,}"
        )
        mixed = (
            (self.point.number(RationalFunction(factor)) ** k for factor, k in self.unknowns[i].mixed)
            for i in chosen
        )
        whole = self._box([prod(each, start=self.numbers[i]) for i, each in zip(chosen, mixed, strict=True)])
        outputs = {i: k for k, i in enumerate(chosen)}

        def requests() -> Iterator[tuple[tuple[int, int, list[int]], Request]]:
            first, box, in_box = 0, whole, chosen
            # As the points double, finished functions leave the program.
            while first < len(points):
                end = max(16 * BATCH, min(2 * first, first + _LONGEST_STAGE))
                for k, at_this_node in at_node.items():
                    if not (functions := [i for i in at_this_node if counts[i] > first]):
                        continue
                    if functions != in_box:
                        box, in_box = whole.restrict([outputs[i] for i in functions]), functions
                    last = min(counts[functions[-1]], end)
                    for begin in range(first, last, step := chunk_size(box)):
                        some = points[begin : min(last, begin + step)]
                        chunk = words(
                            nodes[k] if j == self.dimension else x for p in some for j, x in enumerate(p)
                        )
                        yield (k, begin, functions), Request(box, prime, chunk)
                first = end

        values = {i: words(bytes(8 * counts[i] * len(self._missing(i)))) for i in chosen}
        with progress.stage("Probing for the coefficients", probes) as advance:
            for (node, begin, functions), request, data in self.slices.prober.labelled(requests()):
                answer = words(data)
                for k, i in enumerate(functions):
                    part = answer[k :: len(functions)][: max(0, counts[i] - begin)]
                    place = (node - self._missing(i).start) * counts[i] + begin
                    values[i][place : place + len(part)] = part
                advance(request.size)
        return values


def _merged(fitted: array[int], places: Sequence[int], known: Sequence[_KnownRows]) -> array[int]:
    """All rows' values, node after node. The fitted ones come in that order too."""
    if not known:
        return fitted
    size, nodes = len(places) + sum(len(each.places) for each in known), len(fitted) // len(places)
    values = words(bytes(8 * size * nodes))
    for k, place in enumerate(places):
        values[place::size] = fitted[k :: len(places)]
    for rows, coefficients in known:
        by_rows = words(coefficients)
        for k, place in enumerate(rows):
            values[place::size] = by_rows[k * nodes : (k + 1) * nodes]
    return values

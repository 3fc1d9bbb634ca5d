"""With the denominators known, only polynomials remain: all are interpolated on one grid, prime after prime."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, count, islice, tee
from operator import add

from ibpred import progress
from ibpred.algebra.primes import random_prime
from ibpred.algebra.reconstruction.blackbox import BATCH, PRIME_BITS, words
from ibpred.algebra.reconstruction.factors import Factors
from ibpred.algebra.reconstruction.probes import Request, probe_seconds
from ibpred.algebra.reconstruction.survey import HOPELESS, Survey, UnluckyError
from ibpred.kernel import Grid, Terms, count_monomials

_CHUNK_VALUES = 1 << 21
_CHUNK_POINTS = 1024
_RESTRICT_POINTS = 512  # a shorter program must serve this many probes to repay making it
_LONG_SECONDS = 20


class Shapes:
    """Bounds on each numerator's degree in sets of variables. Equal lists of bounds are one shape."""

    def __init__(self, survey: Survey, factors: Factors, dimensions: Mapping[str, int | None]) -> None:
        self.survey, self.factors = survey, factors
        self._columns = {mask: self._bounds(mask) for mask in survey.excess}
        self._tabulate()
        # Each further set costs a line of probes, so only large problems take many.
        affordable = max(self.sizes) // (8 * survey.points_a_line)
        further = (mask for mask in _sets(survey, dimensions) if mask not in self._columns)
        for mask in islice(further, min(affordable, 250)):
            survey.add(mask)
            self._columns[mask] = self._bounds(mask)
        if len(self._columns) + 1 > len(self.masks):
            self._tabulate()

    def degrees(self, function: int | None = None) -> list[int]:
        """In each variable: of one function, or the highest of all."""
        columns = (self._columns.get(1 << j, ()) for j in range(self.survey.size))
        return [(max(x) if function is None else x[function]) if x else 0 for x in columns]

    def _bounds(self, mask: int) -> list[int]:
        chosen = [j for j in range(self.survey.size) if mask >> j & 1]
        degrees = [int(max(sum(e[j] for j in chosen) for e in f.monoms())) for f in self.factors.polynomials]
        below = [sum([degrees[k] * power for k, power in pattern]) for pattern in self.factors.patterns]
        bounds = map(add, self.survey.excess[mask], map(below.__getitem__, self.factors.pattern_of))
        return [bound if bound > 0 else 0 for bound in bounds]

    def _tabulate(self) -> None:
        distinct: dict[tuple[int, ...], int] = {}
        rows = zip(*self._columns.values(), strict=True)
        self.shape_of = [distinct.setdefault(row, len(distinct)) for row in rows]
        self.masks = self.survey.masks(self._columns)
        self.bounds = [(*row, 0) for row in distinct]
        self.sizes = [count_monomials(self.survey.size, self.masks, row, HOPELESS) for row in self.bounds]


def _sets(survey: Survey, dimensions: Mapping[str, int | None]) -> Iterator[int]:
    """Sets of variables, the most promising first: those with a dimension, then large and small ones."""
    bits = [1 << j for j in survey.axes]
    yield sum(1 << j for j in survey.axes if survey.box.symbols[j] in dimensions) or survey.everything
    for size in range(1, len(bits) // 2 + 1):
        yield from (survey.everything - sum(chosen) for chosen in combinations(bits, size))
        yield from map(sum, combinations(bits, size + 1))


class Dense:
    """Interpolates some of the functions."""

    def __init__(self, shapes: Shapes, functions: Sequence[int]) -> None:
        self.survey, self.factors, self.functions = shapes.survey, shapes.factors, functions
        self.prober = self.survey.prober
        self.degrees = shapes.degrees()
        self.sizes = [shapes.sizes[shapes.shape_of[i]] for i in functions]
        used = Counter(shapes.shape_of[i] for i in functions)
        self.grid = Grid(
            self.survey.size,
            shapes.masks,
            [row if k in used else [0] * len(row) for k, row in enumerate(shapes.bounds)],
            [shapes.shape_of[i] for i in functions],
            self.factors.patterns,
            [self.factors.pattern_of[i] for i in functions],
            len(self.factors.polynomials),
            self.prober.jobs,
        )

    def numerators(self) -> Iterator[tuple[Terms, int]]:
        """Of each function, with a constant denominator."""
        check_prime = random_prime(self.survey.rng, PRIME_BITS)
        check = self._sample(check_prime)
        for round_ in count(1):
            if not (unfinished := self.grid.unfinished()):
                break
            self._add_prime(round_, unfinished)
            self.grid.finish(check_prime, *check)
        return map(self.grid.take, range(len(self.functions)))

    def _sample(self, prime: int) -> tuple[list[int], Sequence[int], Sequence[int]]:
        point = self.survey.random_point(prime)
        values = words(self.prober.sample(self.survey.box, prime, point))
        return point, [values[i] for i in self.functions], words(self.factors.box.sample(prime, words(point)))

    def _add_prime(self, round_: int, unfinished: list[int]) -> None:
        prime = random_prime(self.survey.rng, PRIME_BITS)
        probes = self.grid.start(prime, self.survey.random_nodes(prime, self.degrees))
        sizes = [self.sizes[i] for i in unfinished]
        report = (
            f"prime {round_}: {probes:,} probes for {len(sizes):,} functions with {sum(sizes):,} unknown terms, "
            f"the largest with {max(sizes):,}"
        )
        long = probes * probe_seconds(self.survey.box.program) / self.prober.cores > _LONG_SECONDS
        (progress.note if long else progress.detail)(report)
        with progress.stage(f"Probing modulo prime {round_}", probes) as advance:
            self._probe(prime, probes, [self.functions[i] for i in unfinished], advance)
        if not self.grid.interpolate(*self._sample(prime), False):
            raise UnluckyError("a numerator exceeds its degrees")

    def _probe(self, prime: int, probes: int, outputs: list[int], advance: Callable[[int], None]) -> None:
        sent, awaited = tee(self._chunks(prime, probes, outputs))
        answers = self.prober.stream(request for _, request in sent)
        for values, (begin, request) in zip(answers, awaited, strict=True):
            known = self.factors.box.sample(prime, request.points)
            self.grid.store(begin, begin + request.size, len(outputs) - request.box.outputs, values, known)
            advance(request.size)

    def _chunks(self, prime: int, probes: int, outputs: list[int]) -> Iterator[tuple[int, Request]]:
        """Neither cores nor the tape may move the cuts between chunks: checkpoints would no longer match."""
        box, begin, restricted = self.survey.box.restrict(outputs), 0, 0
        while begin < probes:
            if min(begin - restricted, probes - begin) >= _RESTRICT_POINTS:
                needed = len(outputs) - self.grid.satisfied(begin)
                if needed < 0.85 * box.outputs:
                    box, restricted = box.restrict(range(box.outputs - needed, box.outputs)), begin
            size = min(_CHUNK_POINTS, BATCH * max(2, _CHUNK_VALUES // BATCH // box.outputs))
            end = min(probes, begin + size)
            yield begin, Request(box, prime, words(self.grid.points(begin, end)))
            begin = end

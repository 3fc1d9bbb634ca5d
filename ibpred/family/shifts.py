"""The changes of momenta, l -> T l + S p and p -> R p, that carry out a relabelling of lines."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

from ibpred.algebra.linear import determinant, inverse, row_reduce
from ibpred.family.frame import Frame
from ibpred.family.isometries import ExternalSpace
from ibpred.family.model import lines
from ibpred.family.quadrics import Matrix, Quadric, Row
from ibpred.kernel import Number, Polynomial


class Routing:
    """The momenta of a sector's lines, measured from an origin that every shift takes along."""

    def __init__(self, frame: Frame, sector: int, quadrics: Sequence[Quadric], loose: Sequence[int]) -> None:
        self.frame = frame
        self.sector = sector
        self.loose = loose  # cut lines that must keep their direction
        self.lines = {j: quadrics[j] for j in lines(sector)}
        self.directions = {
            j: [frame.tape.integer(u) for u in line.direction]
            for j, line in self.lines.items()
            if line.direction
        }

    def times(self, left: Matrix, right: Matrix) -> Matrix:
        columns = list(zip(*right, strict=True))
        return [[self.frame.tape.dot(row, column) for column in columns] for row in left]

    @cached_property
    def centre(self) -> Matrix | None:
        """C, such that the sum of all lines is stationary at l = C p. None if there is no one such point."""
        loops, zero = self.frame.loops, self.frame.point.zero
        rows = [
            [
                sum(entries, zero)
                for entries in zip(*(x.loops[i] + x.legs[i] for x in self.lines.values()), strict=True)
            ]
            for i in range(loops)
        ]
        solved, pivots = row_reduce(rows)
        return [[-x for x in row[loops:]] for row in solved] if pivots == list(range(loops)) else None

    @cached_property
    def flows(self) -> dict[int, Matrix]:
        """Each line's B, with the centre as the origin."""
        assert self.centre is not None
        return {j: _plus(line.legs, self.times(line.loops, self.centre)) for j, line in self.lines.items()}

    @cached_property
    def basis(self) -> tuple[list[int], Matrix] | None:
        """Lines whose momenta can serve as loop momenta, and the inverse of their directions."""
        _, pivots = row_reduce(list(zip(*self.directions.values(), strict=True)))
        if len(pivots) < self.frame.loops:
            return None
        chosen = [list(self.directions)[pivot] for pivot in pivots]
        return chosen, inverse([self.directions[j] for j in chosen], self.frame.point.one)


class Shift(NamedTuple):
    """A candidate. Only `numerators` tells whether it holds."""

    source: Routing
    target: Routing
    images: Mapping[int, int]  # of the lines
    matrix: Matrix  # each of the source's Family.momenta, in the target's

    def factor(self, line: int) -> Number:
        return self.source.lines[line].scale / self.target.lines[self.images[line]].scale

    def numerators(self) -> dict[int, Polynomial] | None:
        """The source's numerators in the target's variables, if each line turns into its image."""
        source, target = self.source.frame, self.target.frame
        products = self._products()
        zero = target.constant(target.point.zero)

        def substituted(j: int) -> Polynomial:
            terms = (form * x for form, x in zip(products, source.coefficients[j], strict=True) if x)
            return sum(terms, zero) + target.constant(source.constants[j])

        if any(substituted(j) != target.variable(k) * self.factor(j) for j, k in self.images.items()):
            return None
        return {j: substituted(j) for j in source.numerators(self.source.sector)}

    def _products(self) -> list[Polynomial]:
        """The images of the source's Family.scalar_products."""
        frame = self.target.frame
        table, zero = frame.products(self.target.sector), frame.constant(frame.point.zero)
        rows = [[(a, x) for a, x in enumerate(row) if x] for row in self.matrix]
        halves = [[sum((row[a] * x for a, x in loop), zero) for row in table] for loop in rows[: frame.loops]]
        return [sum((halves[i][b] * x for b, x in rows[j]), zero) for i, j in frame.family.scalar_products]


def shifts(
    source: Routing, target: Routing, images: Mapping[int, int], space: ExternalSpace, *, reflections: bool
) -> Iterator[Shift]:
    """Candidates that permute the legs, or with `reflections` those that apply any isometry to them."""
    if source.centre is None or target.centre is None or (source.loose and reflections):
        return
    for loop_map in _loop_maps(source, target, images):
        transposed = [list(column) for column in zip(*loop_map, strict=True)]
        pairs = [
            pair
            for j, k in images.items()
            for pair in zip(source.times(transposed, source.flows[j]), target.flows[k], strict=True)
            if any(pair[0]) or any(pair[1])
        ]
        for leg_map in _leg_maps(pairs, space, reflections, alone=bool(source.loose)):
            offsets = _plus(
                source.times(source.centre, leg_map), _negative(source.times(loop_map, target.centre))
            )
            matrix = [[*left, *right] for left, right in zip(loop_map, offsets, strict=True)]
            matrix += [[space.zero] * len(loop_map) + row for row in leg_map]
            yield Shift(source, target, images, matrix)


def _leg_maps(
    pairs: Sequence[tuple[Row, Row]], space: ExternalSpace, reflections: bool, alone: bool
) -> list[Matrix]:
    if reflections:
        extension = space.extension(pairs)
        return [extension] if extension is not None and space.is_isometry(extension) else []
    # Invariants cannot tell whether a map of the legs reverses time, so loose cut lines allow none.
    candidates = [space.identity] if alone else space.permutations
    return [matrix for matrix in candidates if all(space.image(a, matrix) == b for a, b in pairs)]


def _loop_maps(source: Routing, target: Routing, images: Mapping[int, int]) -> Iterator[Matrix]:
    """Each T with Jacobian 1 that takes the direction of every line to that of its image, up to a sign."""
    if any((j in source.directions) != (k in target.directions) for j, k in images.items()):
        return
    one = source.frame.point.one
    wanted = {j: target.directions[images[j]] for j in source.directions}
    for matrix in _loop_candidates(source, wanted):
        found = dict(zip(wanted, source.times(list(source.directions.values()), matrix), strict=True))
        reversed_lines = [j for j in wanted if found[j] != wanted[j]]
        if (
            all(j not in source.loose and [-x for x in found[j]] == wanted[j] for j in reversed_lines)
            and determinant(matrix, one) ** 2 == one
        ):
            yield matrix


def _loop_candidates(source: Routing, wanted: Mapping[int, Row]) -> Iterator[Matrix]:
    loops, point = range(source.frame.loops), source.frame.point
    if source.basis is not None:
        chosen, solution = source.basis
        for rows in _with_signs([wanted[j] for j in chosen]):
            yield source.times(solution, rows)
        return
    # Too few ordinary propagators to fix T: try to exchange the loop momenta as they are.
    for order in permutations(loops):
        yield from _with_signs([[point.one if i == k else point.zero for k in loops] for i in order])


def _with_signs(rows: Matrix) -> Iterator[Matrix]:
    return map(list, product(*zip(rows, _negative(rows), strict=True)))


def _negative(matrix: Matrix) -> Matrix:
    return [[-x for x in row] for row in matrix]


def _plus(left: Matrix, right: Matrix) -> Matrix:
    return [[x + y for x, y in zip(a, b, strict=True)] for a, b in zip(left, right, strict=True)]

"""The changes of momenta, l -> T l + S p and p -> R p, that carry out a relabelling of lines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import islice, permutations, product
from operator import mul
from typing import NamedTuple

from flint import fmpq_mat

from ibpred.algebra.linear import determinant, row_reduce
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.quadrics import Direction, NumberMatrix, Numbers, Quadric
from ibpred.family.symmetries.isometries import ExternalSpace
from ibpred.kernel import Polynomial


class Routing:
    """The momenta of a sector's lines at its centre, where the sum of all its denominators is stationary.

    A symmetry takes one centre to the other. So the momenta there fix R, and the centres then fix S.
    """

    def __init__(
        self,
        frame: FamilyAtPoint,
        sector: int,
        quadrics: Sequence[Quadric],
        loose: Sequence[int],
        mixed: Sequence[int],
    ) -> None:
        self.frame = frame
        self.sector = sector
        self.loose = loose  # cut lines that must keep their direction
        self.mixed = {j: quadrics[j] for j in mixed}  # cut linear lines that need only keep their span
        self.lines = {j: quadrics[j] for j in lines(sector) if j not in mixed}
        self.directions = {j: line.direction for j, line in self.lines.items() if line.direction}
        kinds = ((j, frame.family.i0_of(j)) for j in self.directions)
        self.arrows = {j: 1 if x == "retarded" else -1 for j, x in kinds if x in ("retarded", "advanced")}

    def times(self, left: NumberMatrix, right: NumberMatrix) -> NumberMatrix:
        columns, dot = list(zip(*right, strict=True)), self.frame.tape.dot
        return [[dot(row, column) for column in columns] for row in left]

    @cached_property
    def centre(self) -> NumberMatrix | None:
        """C, such that the sum of all lines is stationary at l = C p. None if there is no one such point."""
        loops, ones = self.frame.loops, [[self.frame.point.one] * len(self.lines)]
        rows = [
            self.times(ones, [line.loops[i] + line.legs[i] for line in self.lines.values()])[0]
            for i in range(loops)
        ]
        solved, pivots = row_reduce(rows)
        return [[-x for x in row[loops:]] for row in solved] if pivots == list(range(loops)) else None

    @cached_property
    def momenta(self) -> dict[int, Numbers]:
        """The momenta at the centre, of the lines that are the square of a momentum plus a constant."""
        assert self.centre is not None
        offsets = {j: line.offset for j, line in self.lines.items() if line.offset is not None}
        directions = [[self.frame.tape.integer(u) for u in self.directions[j]] for j in offsets]
        momenta = _plus(list(offsets.values()), self.times(directions, self.centre))
        return dict(zip(offsets, momenta, strict=True))

    def gradient(self, line: int) -> NumberMatrix:
        """Half the derivative of a denominator by the loop momenta, at the centre."""
        assert self.centre is not None
        return _plus(self.lines[line].legs, self.times(self.lines[line].loops, self.centre))


class Shift(NamedTuple):
    """A change of momenta that may be a symmetry. `numerators` checks it by substitution."""

    source: Routing
    target: Routing
    images: Mapping[int, int]  # of the lines
    matrix: NumberMatrix  # each of the source's Family.momenta, in the target's

    def terms(self) -> int:
        return sum(1 for row in self.matrix for x in row if x)

    def numerators(self) -> dict[int, Polynomial] | None:
        """The source's numerators in the target's variables, if each line turns into its image."""
        source, target = self.source.frame, self.target.frame
        forms = [*self._products(), target.variable(0, 0)]

        def substituted(j: int) -> Polynomial:
            return Polynomial.combination(forms, [*source.coefficients[j], source.constants[j]])

        for j, k in self.images.items():
            if substituted(j) * self.target.lines[k].scale != target.variable(k) * self.source.lines[j].scale:
                return None
        if self.source.mixed and not self._keeps_delta_functions(map(substituted, self.source.mixed)):
            return None
        return {j: substituted(j) for j in source.numerators(self.source.sector)}

    def _keeps_delta_functions(self, images: Iterable[Polynomial]) -> bool:
        """Whether the mixed lines turn into sums of the target's, with a determinant of 1 or -1."""
        frame, matrix = self.target.frame, []
        scales = {
            tuple(int(n == k) for n in range(frame.size)): x.scale for k, x in self.target.mixed.items()
        }
        for line, image in zip(self.source.mixed.values(), images, strict=True):
            terms = image.terms()
            if not terms.keys() <= scales.keys():
                return False
            matrix.append([terms.get(k, frame.point.zero) * x / line.scale for k, x in scales.items()])
        return determinant(matrix, frame.point.one) ** 2 == frame.point.one

    def _products(self) -> list[Polynomial]:
        """The images of the source's Family.scalar_products."""
        frame = self.target.frame
        table, combination = frame.products(self.target.sector), Polynomial.combination
        halves = [[combination(row, loop) for row in table] for loop in self.matrix[: frame.loops]]
        return [combination(halves[i], self.matrix[j]) for i, j in frame.family.scalar_products]


def shifts(
    source: Routing, target: Routing, images: Mapping[int, int], space: ExternalSpace, *, reflections: bool
) -> Iterator[Shift]:
    """The changes of momenta whose R permutes the legs; or with `reflections`, whose R is any isometry."""
    if source.centre is None or target.centre is None or (source.loose and reflections):
        return
    if {images[j] for j in source.directions} != target.directions.keys():
        return
    wanted = tuple(target.directions[images[j]] for j in source.directions)
    for exact, line_signs in _loop_maps(source.frame.loops, tuple(source.directions.values()), wanted):
        signs = dict(zip(source.directions, line_signs, strict=True))
        # Retarded lines may all be reversed, together with the direction of time.
        times = {signs[j] * x * target.arrows[images[j]] for j, x in source.arrows.items()}
        if any(signs[j] < 0 for j in source.loose) or len(times) > 1:
            continue
        point = space.frame.point
        loop_map = [
            [point.tape.integer(x) if isinstance(x, int) else point.number(x) for x in row] for row in exact
        ]
        pairs = list(_momentum_pairs(source, target, images, loop_map, signs))
        for leg_map in _leg_maps(pairs, space, reflections, bool(source.loose), sum(times)):
            offsets = _plus(
                source.times(source.centre, leg_map), source.times(_negative(loop_map), target.centre)
            )
            matrix = [[*left, *right] for left, right in zip(loop_map, offsets, strict=True)]
            matrix += [[space.zero] * len(loop_map) + row for row in leg_map]
            yield Shift(source, target, images, matrix)


def _momentum_pairs(
    source: Routing,
    target: Routing,
    images: Mapping[int, int],
    loop_map: NumberMatrix,
    signs: Mapping[int, int],
) -> Iterator[tuple[Numbers, Numbers]]:
    """External momenta, each with the one that R must turn it into."""
    for j, k in images.items():
        if j in source.momenta and k in target.momenta:
            yield source.momenta[j], target.momenta[k] if signs[j] > 0 else [-x for x in target.momenta[k]]
        else:
            transposed = [list(column) for column in zip(*loop_map, strict=True)]
            yield from zip(source.times(transposed, source.gradient(j)), target.gradient(k), strict=True)


def _leg_maps(
    pairs: Sequence[tuple[Numbers, Numbers]], space: ExternalSpace, reflections: bool, alone: bool, time: int
) -> list[NumberMatrix]:
    """Each R for these pairs. It keeps the direction of time if `time` is 1, and reverses it if -1."""
    if reflections:
        choices = ([(x, [time * y for y in x])] for x in space.causal) if time else [[]]
        extensions = (space.extension([*pairs, *more]) for more in choices)
        return list(islice((x for x in extensions if x is not None and space.is_isometry(x)), 1))
    # Invariants cannot tell whether a map of the legs reverses time, so loose cut lines allow none.
    candidates = [space.identity] if alone else space.permutations
    found = [matrix for matrix in candidates if all(space.image(a, matrix) == b for a, b in pairs)]
    return [x for x in found if not time or space.keeps_time(x if time > 0 else _negative(x))]


@lru_cache(maxsize=4096)
def _loop_maps(
    loops: int, directions: tuple[Direction, ...], wanted: tuple[Direction, ...]
) -> list[tuple[list[list[int | Fraction]], list[int]]]:
    """Each T with Jacobian 1 that takes the directions to the wanted ones up to signs, and those signs."""
    source, maps = _exact(directions, loops), []
    for matrix in _loop_candidates(loops, directions, wanted):
        found = map(tuple, (source * matrix).tolist())
        signs = [(a == b) - (a == tuple(-x for x in b)) for a, b in zip(found, wanted, strict=True)]
        if all(signs) and abs(matrix.det()) == 1:
            exact = [
                [int(x.p) if x.q == 1 else Fraction(int(x.p), int(x.q)) for x in row]
                for row in matrix.tolist()
            ]
            maps.append((exact, signs))
    return maps


def _loop_candidates(
    loops: int, directions: Sequence[Direction], wanted: Sequence[Direction]
) -> Iterator[fmpq_mat]:
    echelon, rank = _exact(directions, loops).transpose().rref()
    if rank < loops:  # too few ordinary propagators to fix T: try to exchange the loop momenta as they are
        for order, signs in product(permutations(range(loops)), product((1, -1), repeat=loops)):
            yield _exact(
                [tuple(s * (i == k) for k in range(loops)) for i, s in zip(order, signs, strict=True)], loops
            )
        return
    # T is fixed by the signs with which it maps a basis of the directions. Each other direction is a sum of
    # those, and must come out right too. That is tested in plain integers, since most signs fail it.
    basis = [next(n for n, x in enumerate(row) if x) for row in echelon.tolist()]
    weights, scale = echelon.transpose().numer_denom()
    conditions = {
        (tuple(map(int, row)), tuple(int(scale) * x for x in image))
        for row, image in zip(weights.tolist(), wanted, strict=True)
        if sum(map(bool, row)) > 1
    }
    inverse = _exact([directions[n] for n in basis], loops).inv()
    for rows in product(*((wanted[n], tuple(-x for x in wanted[n])) for n in basis)):
        columns = list(zip(*rows, strict=True))
        sums = ((tuple(sum(map(mul, row, column)) for column in columns), image) for row, image in conditions)
        if all(a == b or a == tuple(-x for x in b) for a, b in sums):
            yield inverse * _exact(rows, loops)


def _exact(rows: Sequence[Direction], columns: int) -> fmpq_mat:
    return fmpq_mat(len(rows), columns, [x for row in rows for x in row])


def _negative(matrix: NumberMatrix) -> NumberMatrix:
    return [[-x for x in row] for row in matrix]


def _plus(left: NumberMatrix, right: NumberMatrix) -> NumberMatrix:
    return [[x + y for x, y in zip(a, b, strict=True)] for a, b in zip(left, right, strict=True)]

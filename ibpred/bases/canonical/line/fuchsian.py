"""All masters along a line, up to constant factors: the equations then have only logarithmic poles.

Each block gets its sections on the maximal cut. Then multiples of simpler masters are added, which remove the
higher poles of the couplings. They are unique once they vanish at the base point.
"""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from itertools import product

from flint import nmod, nmod_mat, nmod_poly

from ibpred.algebra.linear import add_multiple, combined, inverse
from ibpred.bases.canonical.line.diagonal import ExponentReader, NoEpsForm, Section, sections
from ibpred.bases.canonical.line.lines import FunctionRow, PencilLine
from ibpred.bases.canonical.line.univariate import multiplicity, padded


class Left(Enum):
    """Why a block is left out of the search."""

    IMPOSSIBLE = auto()  # it has no eps-form, and keeps its masters
    GIVEN_UP = auto()  # it keeps them too
    COUPLINGS = auto()  # it gets its sections, but nothing is added to them


LeftBlocks = Mapping[int, Left]


def is_open(block: int, left: LeftBlocks) -> bool:
    """Whether it keeps its masters."""
    return left.get(block) in (Left.IMPOSSIBLE, Left.GIVEN_UP)


class FuchsianForm:
    """New masters: each is its row of old ones, times the root of its parity. Blocks are solved on demand.

    `old` has the old masters in those rows, and `matrix` the rows' equations. A block for which no sections
    are found joins those that are `left`.
    """

    def __init__(self, line: PencilLine, left: LeftBlocks) -> None:
        self.line, self.system, self.left = line, line.system, dict(left)
        self._given, self._exponents = line.matrix(), ExponentReader(line.eps)
        self.parities: dict[int, int] = {}
        self.rows: dict[int, FunctionRow] = {}
        self.old: dict[int, FunctionRow] = {}
        self.matrix: dict[int, FunctionRow] = {}

    def solve(self, block: int) -> None:
        for k in (*self.system.needs[block], block):
            if self.system.blocks[k][0] not in self.rows:
                self._add(k)

    def solved(self) -> "FuchsianForm":
        for block in range(len(self.system.blocks)):
            self.solve(block)
        return self

    def over_root(self, place: int) -> FunctionRow:
        """The row, for the root of a polynomial in the kinematics that is 1 at the base point."""
        power = self.line.t ** self.half_degree(place)
        return {j: x * power for j, x in self.rows[place].items()}

    def over_eps(self) -> list[FunctionRow]:
        """The equations without the derivatives of the roots, divided by eps."""
        rows, scale = [], self.line.t.constant(1 / self.line.eps)
        for i in range(len(self.matrix)):
            rows.append({j: x * scale for j, x in self.matrix[i].items()})
            if self.parities[i]:
                root = self.line.root(self.parities[i])
                add_multiple(rows[i], scale, {i: root.derivative() / (root + root)})
        return rows

    def half_degree(self, place: int) -> int:
        return self.line.root(self.parities[place]).degree // 2

    def _add(self, block: int) -> None:
        places, one = self.system.blocks[block], self.line.one
        for i, (parity, row) in zip(places, self._sections(block), strict=True):
            self.parities[i], self.rows[i] = parity, row
        square = [[self.rows[i].get(j, one - one) for j in places] for i in places]
        reciprocal = [{j: x for j, x in zip(places, row, strict=True) if x} for row in inverse(square, one)]
        self.old |= zip(places, reciprocal, strict=True)
        for i in places:
            derivative = combined(self.rows[i], self._given)
            add_multiple(derivative, one, {j: x.derivative() for j, x in self.rows[i].items()})
            self.matrix[i] = combined(derivative, self.old)
        for lower in reversed(self.system.needs[block]) if block not in self.left else ():
            if not is_open(lower, self.left):
                self._shift(places, self._correction(places, self.system.blocks[lower]))

    def _sections(self, block: int) -> list[Section]:
        places = self.system.blocks[block]
        if not is_open(block, self.left):
            diagonal = {i: {j: x for j, x in self._given[i].items() if j in places} for i in places}
            try:
                return sections(diagonal, self.line, self._exponents)
            except NoEpsForm as error:
                self.left[block] = Left.IMPOSSIBLE if error.impossible else Left.GIVEN_UP
        return [Section(0, {i: self.line.one}) for i in places]

    def _shift(self, places: Sequence[int], added: Mapping[int, FunctionRow]) -> None:
        """Add these multiples of simpler masters to some of the block's."""
        one = self.line.one
        for i, row in added.items():
            add_multiple(self.rows[i], one, combined(row, self.rows))
            add_multiple(self.matrix[i], one, combined(row, self.matrix))
            add_multiple(self.matrix[i], one, {j: x.derivative() for j, x in row.items()})
        for rows, i, (k, row) in product((self.matrix, self.old), places, added.items()):
            if k in rows[i]:
                add_multiple(rows[i], -rows[i][k], row)

    def _poles(self, below: nmod_poly) -> list[tuple[int, int]]:
        """The factors of a denominator, with their powers."""
        return [
            (k, multiplicity(factor, below))
            for k, factor in enumerate(self.line.factors)
            if not below % factor
        ]

    def _correction(self, places: Sequence[int], lower: Sequence[int]) -> dict[int, FunctionRow]:
        """The D for which B + D' + D A - A D has only logarithmic poles; none if there is no such D."""
        line, matrix, pairs = self.line, self.matrix, list(product(places, lower))

        def twist(i: int, j: int, k: int) -> int:
            """Twice the order of the zero that the roots give an entry at a factor."""
            return (self.parities[i] >> k & 1) - (self.parities[j] >> k & 1)

        coupling = {(i, j): matrix[i][j] for i, j in pairs if j in matrix[i]}
        # At each factor, twice the order of D's pole.
        excess = [0] * len(line.factors)
        for pair, x in coupling.items():
            for k, order in self._poles(x.below):
                excess[k] = max(excess[k], 2 * order - twist(*pair, k) - 2)
        if not any(excess):
            return {}
        common = line.product([(n + 1) // 2 + 1 for n in excess])
        moduli = {
            pair: line.product(
                [n and (n + 1) // 2 + (twist(*pair, k) < 0) for k, n in enumerate(excess)]
            ).above
            for pair in pairs
        }

        def remainders(terms: Mapping[tuple[int, int], nmod_poly]) -> list[nmod | int]:
            """They vanish if the terms, over the common denominator, have no higher poles."""
            zero = line.one.above * 0
            return [c for pair, m in moduli.items() for c in padded(terms.get(pair, zero) % m, m.degree())]

        unknowns, columns = [], []
        for i, j in pairs:
            shape = line.product([-((n + twist(i, j, k)) // 2) for k, n in enumerate(excess)])
            images = {(i, j): shape.derivative()}
            add_multiple(images, shape, {(i, k): x for k, x in matrix[j].items() if k in lower})
            add_multiple(images, -shape, {(k, j): matrix[k][i] for k in places if i in matrix[k]})
            terms, slope = {pair: (x * common).above for pair, x in images.items()}, (shape * common).above
            highest = self.half_degree(j) - self.half_degree(i) - (self.parities[i] == self.parities[j])
            for _ in range(highest - shape.degree + 1):
                unknowns.append((i, j, shape))
                columns.append(remainders(terms))
                terms = {pair: x.left_shift(1) for pair, x in terms.items()}
                terms[i, j] = terms.get((i, j), 0) + slope
                shape, slope = shape * line.t, slope.left_shift(1)
        columns.append(remainders({pair: (x * common).above for pair, x in coupling.items()}))
        solutions, count = nmod_mat(columns, line.prime).transpose().nullspace()
        added: dict[int, FunctionRow] = {}
        if count and (scale := solutions[len(unknowns), count - 1]):
            for n, (i, j, shape) in enumerate(unknowns):
                add_multiple(
                    added.setdefault(i, {}), line.t.constant(solutions[n, count - 1] / scale), {j: shape}
                )
        return added

"""Series solutions of x y' = C y about a regular singular point x = 0.

Exponents are exact, since no tolerance can tell x^eps from 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from math import inf

from flint import acb, acb_mat, acb_poly, arb, arb_mat, fmpq, fmpq_mat, fmpq_poly

from ibpred.errors import ComputationError
from ibpred.evaluation.quotients import Ratio, SparseRow, add_multiple

Blocks = Sequence[Sequence[int]]  # of unknowns; in this order the matrix is lower block-triangular

_MOST_CHANGES = 200  # for each unknown; only an irregular singular point would need more


class FuchsianSystem:
    """x y' = C y, where C has no pole at x = 0. `exponents` has the rational eigenvalues of C(0)."""

    def __init__(self, matrix: Sequence[SparseRow], exponents: Sequence[fmpq]) -> None:
        self.exponents, self.size = exponents, len(matrix)
        # Without denominators it reads Q x y' = P y, where Q is diagonal and Q(0) = 1.
        p: dict[int, fmpq_mat] = defaultdict(lambda: fmpq_mat(self.size, self.size))
        q: dict[int, fmpq_mat] = defaultdict(lambda: fmpq_mat(self.size, self.size))
        self._divisors: list[fmpq_poly] = []
        for i, row in enumerate(matrix):
            common = fmpq_poly([1])
            for x in row.values():
                common *= x.below // common.gcd(x.below)
            common /= common[0]
            self._divisors.append(common)
            for power, c in enumerate(common.coeffs()):
                q[power][i, i] = c
            for j, x in row.items():
                for power, c in enumerate((x.above * (common // x.below)).coeffs(), x.order):
                    p[power][i, j] = c
        self.terms = [(p[power], q[power]) for power in range(max([*p, *q]) + 1)]

    @cached_property
    def rounded_terms(self) -> list[tuple[arb_mat, arb_mat]]:
        return [(arb_mat(p).mid(), arb_mat(q).mid()) for p, q in self.terms]

    @property
    def rounded_divisors(self) -> list[acb_poly]:
        """The diagonal of Q."""
        return list(map(acb_poly, self._divisors))

    def resonances(self, exponent: fmpq) -> list[int]:
        """The integers k for which exponent + k is an eigenvalue, each as often as it is one."""
        return [int(k.p) for x in self.exponents if (k := x - exponent).q == 1]


class _ChangedUnknowns:
    """`matrix` is that of x y' = matrix y in new unknowns, and `old` has the old unknowns in those."""

    def __init__(self, matrix: Sequence[SparseRow]) -> None:
        self.matrix, self.old = (
            [dict(row) for row in matrix],
            [{i: Ratio.power(0)} for i in range(len(matrix))],
        )

    def replace(self, j: int, weights: dict[int, fmpq], power: int) -> None:
        """The unknown j becomes x^power times this combination, in which it has the weight 1."""
        row: SparseRow = {}
        for i, weight in weights.items():
            add_multiple(row, Ratio.power(power, weight), self.matrix[i])
            add_multiple(row, Ratio.power(power, weight), {i: Ratio.power(0, power)})
        self.matrix[j] = row
        former = {i: Ratio.power(0, -weight) for i, weight in weights.items()}
        former[j] = Ratio.power(-power)
        for each in (*self.matrix, *self.old):
            if j in each:
                add_multiple(each, each.pop(j), former)

    def remove_pole(self, block: Sequence[int]) -> None:
        """That of a diagonal block at x = 0. At infinity, this changes the unknowns only by powers of x."""
        divided = dict.fromkeys(block, 0)
        for _ in range(_MOST_CHANGES * len(block)):
            orders = ((self.matrix[i][j].order, i) for i in block for j in block if j in self.matrix[i])
            order, i = min(orders, default=(0, 0))
            if order >= 0:
                return
            # The combination that has the highest pole, over x, replaces the term that leads at infinity.
            pole = {j: x.above[0] for j, x in self.matrix[i].items() if j in block and x.order == order}
            leading = min(pole, key=lambda j: (divided[j], -j))
            self.replace(leading, {j: x / pole[leading] for j, x in pole.items()}, -1)
            divided[leading] += 1
        raise ComputationError("the equation in the auxiliary mass has an irregular singular point")

    def invert(self) -> None:
        """Take 1/x for x."""
        self.matrix = inverted(self.matrix)
        self.old = [{j: x.inverted() for j, x in row.items()} for row in self.old]


def inverted(matrix: Sequence[SparseRow]) -> list[SparseRow]:
    """That of the same equation in 1/x."""
    return [{j: -x.inverted() for j, x in row.items()} for row in matrix]


def fuchsian(matrix: Sequence[SparseRow], blocks: Blocks) -> tuple[FuchsianSystem, list[SparseRow]]:
    """x y' = matrix y in new unknowns that remove its pole at x = 0, and the old unknowns in those."""
    new, exponents = _ChangedUnknowns(matrix), list[fmpq]()
    for block in blocks:
        new.remove_pole(block)
        if (order := min((x.order for i in block for x in new.matrix[i].values()), default=0)) < 0:
            for j in block:
                new.replace(j, {j: fmpq(1)}, -order)
        entries = (new.matrix[i].get(j) for i in block for j in block)
        residue = fmpq_mat(len(block), len(block), [x.above[0] if x and not x.order else 0 for x in entries])
        exponents += [root for root, count in residue.charpoly().roots() for _ in range(count)]
    return FuchsianSystem(new.matrix, exponents), new.old


def without_stiffness(matrix: Sequence[SparseRow], blocks: Blocks) -> tuple[list[SparseRow], list[SparseRow]]:
    """Like `fuchsian`, but for both ends, and only where no powers of x before the unknowns would do.

    The masters of such a block are nearly dependent at that end, and their equation has huge entries there.
    """

    def is_stiff(block: Sequence[int], order: Callable[[Ratio], int]) -> bool:
        """Whether the orders along some cycle of entries have a negative sum."""
        sums = {(i, j): order(matrix[i][j]) if j in matrix[i] else inf for i in block for j in block}
        for k, i, j in product(block, repeat=3):
            sums[i, j] = min(sums[i, j], sums[i, k] + sums[k, j])
        return any(sums[i, i] < 0 for i in block)

    ends = (lambda x: x.order), (lambda x: x.below.degree() - x.above.degree() - x.order)
    stiff, new = [x for x in blocks if any(is_stiff(x, end) for end in ends)], _ChangedUnknowns(matrix)
    for _ in ends if stiff else ():
        for block in stiff:
            new.remove_pole(block)
        new.invert()
    return new.matrix, new.old


class SeriesSolutions:
    """All solutions that are x^exponent times a Laurent series. They depend linearly on `count` constants.

    `terms[k]` takes the constants to the coefficient of x^(exponent + k).
    """

    def __init__(self, system: FuchsianSystem, exponent: fmpq) -> None:
        self.system, self.exponent, self.count = system, exponent, 0
        self.terms: dict[int, fmpq_mat] = {}
        resonances = system.resonances(exponent)
        self.first = min(resonances, default=0)
        for k in range(self.first, max(resonances, default=-1) + 1):
            self._extend(k in resonances)

    def coefficient(self, row: SparseRow, power: int) -> list[fmpq]:
        """The coefficient of x^(exponent + power) in row.y, for each constant."""
        weights: dict[int, fmpq_mat] = defaultdict(lambda: fmpq_mat(1, self.system.size))
        for j, x in row.items():
            for order, c in enumerate(x.series(power - self.first), x.order):
                weights[power - order][0, j] = c
        while max(weights, default=self.first - 1) >= self.first + len(self.terms):
            self._extend(False)
        return sum((x * self.terms[k] for k, x in weights.items()), fmpq_mat(1, self.count)).entries()

    def at(self, constants: arb_mat, logarithm: acb, length: int) -> acb_mat:
        """The solution for each column of constants, at x = exp(logarithm), with `length` further terms."""
        (residue, one), *higher = self.system.rounded_terms
        terms = [(arb_mat(x) * constants).mid() for x in self.terms.values()]
        powers = [arb(self.exponent + self.first + k) for k in range(len(terms) + length)]
        slopes = [x * power for x, power in zip(terms, powers, strict=False)]
        for power in powers[len(terms) :] if higher else ():
            source = arb_mat(self.system.size, constants.ncols())
            for (p, q), term, slope in zip(higher, reversed(terms), reversed(slopes), strict=False):
                source += p * term - q * slope
            terms.append((one * power - residue).solve(source, algorithm="approx").mid())
            slopes.append((terms[-1] * power).mid())
        x, total = logarithm.exp(), acb_mat(self.system.size, constants.ncols())
        for term in reversed(terms):
            total = total * x + acb_mat(term)
        return (total * (logarithm * powers[0]).exp()).mid()

    def _extend(self, resonant: bool) -> None:
        (residue, one), *higher = self.system.terms
        k, size = self.first + len(self.terms), self.system.size
        left, source = one * (k + self.exponent) - residue, fmpq_mat(size, self.count)
        for (p, q), j in zip(higher if self.count else (), reversed(self.terms), strict=False):
            source += p * self.terms[j] - q * self.terms[j] * (j + self.exponent)
        if not resonant:
            self.terms[k] = left.solve(source) if self.count else source
            return
        # New constants enter here, and the old ones must be such that no logarithm does.
        basis = kernel(fmpq_mat([a + b for a, b in zip(left.tolist(), (-source).tolist(), strict=True)]))
        count = len(basis[0])
        kept = fmpq_mat(self.count, count, [x for row in basis[size:] for x in row])
        self.terms = {j: x * kept for j, x in self.terms.items()}
        self.terms[k], self.count = fmpq_mat(size, count, [x for row in basis[:size] for x in row]), count


def echelon(matrix: fmpq_mat) -> dict[int, list[fmpq]]:
    """The rows of the reduced echelon form, by their pivots: the first columns that are independent."""
    reduced, rank = matrix.rref()
    return {next(j for j, x in enumerate(row) if x): row for row in reduced.tolist()[:rank]}


def kernel(matrix: fmpq_mat) -> list[list[fmpq]]:
    """The rows of a matrix whose columns are a basis of the kernel."""
    rows, columns = echelon(matrix), range(matrix.ncols())
    free = [j for j in columns if j not in rows]
    return [[-rows[i][j] if i in rows else fmpq(int(i == j)) for j in free] for i in columns]

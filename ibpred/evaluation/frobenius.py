"""Series solutions of x y' = C y about a regular singular point x = 0.

Exponents are exact, since no tolerance can tell x^eps from 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from math import inf
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly

from ibpred.errors import ComputationError
from ibpred.evaluation.numerics.matrices import MODULAR, ROUNDED, Arithmetic, independent_modular
from ibpred.evaluation.quotients import Ratio, SparseRow, add_multiple

Blocks = Sequence[Sequence[int]]  # of unknowns; in this order the matrix is lower block-triangular

_MOST_CHANGES = 200  # for each unknown; only an irregular singular point would need more


class FuchsianSystem:
    """x y' = C y, where C has no pole at x = 0. `exponents` has the rational eigenvalues of C(0).

    Without denominators it reads Q x y' = P y, where Q is diagonal, with the `divisors`, and Q(0) = 1.
    """

    def __init__(self, matrix: Sequence[SparseRow], exponents: Sequence[fmpq]) -> None:
        self.exponents, self.size, self.divisors = exponents, len(matrix), list[fmpq_poly]()
        self._p: list[tuple[int, int, fmpq_poly]] = []
        for i, row in enumerate(matrix):
            common = fmpq_poly([1])
            for x in row.values():
                common *= x.below // common.gcd(x.below)
            self.divisors.append(common := common / common[0])
            self._p += [(i, j, (x.above * (common // x.below)).left_shift(x.order)) for j, x in row.items()]
        self._q = [(i, i, x) for i, x in enumerate(self.divisors)]
        self._degree = max(x.degree() for *_, x in (*self._p, *self._q))
        self._terms: dict[tuple[Arithmetic, int], list[tuple[Any, Any]]] = defaultdict(list)

    def terms(self, kind: Arithmetic, last: int) -> list[tuple[Any, Any]]:
        """The coefficients of P and Q, up to that of x^last. Rounded ones have FLINT's precision."""
        found = self._terms[kind, ctx.prec if kind is ROUNDED else 0]
        if powers := range(len(found), min(last, self._degree) + 1):
            found += zip(*(kind.coefficients(x, self.size, powers) for x in (self._p, self._q)), strict=True)
        return found[: last + 1]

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

    `terms[k]` takes the constants to the coefficient of x^(exponent + k). They are taken modulo a prime,
    where ranks are sure. With such a `shadow` to tell the ranks, they are rounded instead.
    """

    def __init__(self, system: FuchsianSystem, exponent: fmpq, shadow: SeriesSolutions | None = None) -> None:
        self.system, self.exponent, self.count = system, exponent, 0
        self._kind = ROUNDED if shadow else MODULAR
        self.terms: dict[int, Any] = {}
        self._pivots: dict[int, tuple[list[int], list[int]]] = shadow._pivots if shadow else {}
        resonances = system.resonances(exponent)
        self.first = min(resonances, default=0)
        for k in range(self.first, max(resonances, default=-1) + 1):
            self._extend(k in resonances)

    def coefficient(self, row: SparseRow, power: int) -> list[Any]:
        """The coefficient of x^(exponent + power) in row.y, for each constant."""
        weights: dict[int, Any] = defaultdict(lambda: self._kind.matrix(1, self.system.size))
        for j, x in row.items():
            for order, c in enumerate(x.series(power - self.first), x.order):
                weights[power - order][0, j] = c
        while max(weights, default=self.first - 1) >= self.first + len(self.terms):
            self._extend(False)
        return list(
            sum((x * self.terms[k] for k, x in weights.items()), self._kind.matrix(1, self.count)).entries()
        )

    def at(self, constants: arb_mat, logarithm: acb, length: int) -> acb_mat:
        """The solution for each column of constants, at x = exp(logarithm), with `length` further terms."""
        terms = [(x * constants).mid() for x in self.terms.values()]
        powers = [arb(self.exponent + self.first + k) for k in range(len(terms) + length)]
        (residue, one), *higher = self.system.terms(ROUNDED, len(powers))
        slopes = [x * power for x, power in zip(terms, powers, strict=False)]
        for power in powers[len(terms) :] if higher else ():
            source = arb_mat(self.system.size, constants.ncols())
            for (p, q), term, slope in zip(higher, reversed(terms), reversed(slopes), strict=False):
                source += p * term - q * slope
            terms.append(ROUNDED.solve(one * power - residue, source))
            slopes.append((terms[-1] * power).mid())
        x, total = logarithm.exp(), acb_mat(self.system.size, constants.ncols())
        for term in reversed(terms):
            total = total * x + acb_mat(term)
        return (total * (logarithm * powers[0]).exp()).mid()

    def _extend(self, resonant: bool) -> None:
        kind, k, size = self._kind, self.first + len(self.terms), self.system.size
        (residue, one), *higher = self.system.terms(kind, len(self.terms))
        left, source = one * kind.number(k + self.exponent) - residue, kind.matrix(size, self.count)
        for (p, q), j in zip(higher if self.count else (), reversed(self.terms), strict=False):
            source += p * self.terms[j] - q * self.terms[j] * kind.number(j + self.exponent)
        if not resonant:
            self.terms[k] = kind.solve(left, source) if self.count else source
            return
        # New constants enter here, and the old ones must be such that no logarithm does.
        rows = [a + b for a, b in zip(left.tolist(), (-source).tolist(), strict=True)]
        if k not in self._pivots:
            self._pivots[k] = independent_modular(rows), independent_modular(list(zip(*rows, strict=True)))
        basis = kind.kernel(rows, *self._pivots[k])
        count = len(basis[0])
        kept = kind.of(basis[size:], count)
        self.terms = {j: x * kept for j, x in self.terms.items()}
        self.terms[k], self.count = kind.of(basis[:size], count), count

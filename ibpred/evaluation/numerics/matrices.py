"""Matrices of rational numbers: exact, modulo a prime, or rounded to FLINT's precision.

Exact entries of large systems grow long. So ranks are found modulo the prime, and values by rounding.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly, nmod, nmod_mat, nmod_poly

_PRIME = 2**62 - 57

_ListedRows = Sequence[Sequence[Any]]


class Arithmetic(NamedTuple):
    number: Callable[[fmpq], Any]
    matrix: Callable[..., Any]  # from the numbers of rows and columns, and perhaps the entries
    solve: Callable[[Any, Any], Any]
    polynomial: Callable[[fmpq_poly], Any]

    def of(self, rows: _ListedRows, columns: int) -> Any:
        return self.matrix(len(rows), columns, list(chain(*rows)))

    def coefficients(
        self, entries: Iterable[tuple[int, int, fmpq_poly]], size: int, powers: range
    ) -> list[Any]:
        """Of a square matrix of polynomials."""
        found = [self.matrix(size, size) for _ in powers]
        for i, j, x in entries:
            own = self.polynomial(x.truncate(powers.stop).right_shift(powers.start)).coeffs()
            for matrix, coefficient in zip(found, own, strict=False):
                matrix[i, j] = coefficient
        return found

    def kernel(self, rows: _ListedRows, independent: Sequence[int], pivots: Sequence[int]) -> list[list[Any]]:
        """The rows of a matrix whose columns are a basis of it. These rows and columns span the others."""
        columns = range(len(rows[0]))
        free = sorted(set(columns) - set(pivots))
        left, right = (
            self.of([[rows[i][j] for j in own] for i in independent], len(own)) for own in (pivots, free)
        )
        solved = dict(zip(pivots, (-self.solve(left, right)).tolist() if pivots else (), strict=True))
        return [solved[i] if i in solved else [int(i == j) for j in free] for i in columns]


EXACT = Arithmetic(fmpq, fmpq_mat, fmpq_mat.solve, fmpq_poly)
ROUNDED = Arithmetic(arb, arb_mat, lambda a, b: a.solve(b, algorithm="approx").mid(), arb_poly)
MODULAR = Arithmetic(
    lambda x: nmod(x, _PRIME),
    lambda rows, columns, entries=(): (
        nmod_mat(rows, columns, entries, _PRIME) if entries else nmod_mat(rows, columns, _PRIME)
    ),
    nmod_mat.solve,
    lambda x: nmod_poly(x.numer(), _PRIME) * nmod(x.denom(), _PRIME) ** -1,
)


def independent_modular(vectors: _ListedRows) -> list[int]:
    """The places of the first vectors that span them all."""
    reduced, rank = MODULAR.of(vectors, len(vectors[0]) if vectors else 0).transpose().rref()
    return [next(j for j, x in enumerate(row) if x) for row in reduced.tolist()[:rank]]


def echelon(matrix: fmpq_mat) -> dict[int, list[fmpq]]:
    """The rows of the reduced echelon form, by their pivots: the first columns that are independent."""
    reduced, rank = matrix.rref()
    return {next(j for j, x in enumerate(row) if x): row for row in reduced.tolist()[:rank]}


def kernel(matrix: fmpq_mat) -> list[list[fmpq]]:
    """The rows of a matrix whose columns are a basis of the kernel."""
    rows, columns = echelon(matrix), range(matrix.ncols())
    free = [j for j in columns if j not in rows]
    return [[-rows[i][j] if i in rows else fmpq(int(i == j)) for j in free] for i in columns]

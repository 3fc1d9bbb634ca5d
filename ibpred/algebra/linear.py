"""Small linear algebra over any ring or field whose elements have Python's operators."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import reduce
from operator import add, mul, neg
from typing import Any, Generic, Protocol, Self, TypeVar

from flint import fmpq_mat, nmod_mat


class Signed(Protocol):
    def __neg__(self) -> Self: ...


class Field(Signed, Protocol):
    """Zero, and only zero, must be false."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


R = TypeVar("R", bound=Signed)
F = TypeVar("F", bound=Field)
S = TypeVar("S", bound=Any)
K = TypeVar("K", bound=Hashable)


def add_multiple(row: dict[K, F], factor: F, other: Mapping[K, F]) -> None:
    """row += factor * other, keeping no zeros."""
    for key, value in other.items():
        total = row[key] + factor * value if key in row else factor * value
        if total:
            row[key] = total
        else:
            row.pop(key, None)


def combined(
    weights: Mapping[Any, F], rows: Mapping[Any, Mapping[K, F]] | Sequence[Mapping[K, F]]
) -> dict[K, F]:
    """The sum of these multiples of rows, without zeros."""
    total: dict[K, F] = {}
    for k, weight in weights.items():
        add_multiple(total, weight, rows[k])
    return total


def added_up(terms: Iterable[tuple[K, S]]) -> dict[K, S]:
    """The sum of each key's values. Zeros are kept."""
    total: dict[K, S] = {}
    for key, x in terms:
        total[key] = total[key] + x if key in total else x
    return total


class Echelon(Generic[K, F]):
    """Sparse equations `sum(row[k] * k) = 0`, each solved for its unknown of greatest `weight`."""

    def __init__(self, weight: Callable[[K], Any]) -> None:
        self.weight = weight
        self.solved: dict[K, dict[K, F]] = {}  # in terms of unknowns that are not solved for

    def reduce(self, row: Mapping[K, F]) -> dict[K, F]:
        result = {key: value for key, value in row.items() if value and key not in self.solved}
        for key, value in row.items():
            if key in self.solved:
                add_multiple(result, value, self.solved[key])
        return result

    def add(self, row: Mapping[K, F]) -> K | None:
        """The unknown that the equation was solved for, or None if it follows from the earlier ones."""
        rest = self.reduce(row)
        if not rest:
            return None
        pivot = max(rest, key=self.weight)
        scale = -rest.pop(pivot)
        solution = {key: value / scale for key, value in rest.items()}
        for earlier in self.solved.values():
            if pivot in earlier:
                add_multiple(earlier, earlier.pop(pivot), solution)
        self.solved[pivot] = solution
        return pivot


def row_reduce(matrix: Sequence[Sequence[F]]) -> tuple[list[list[F]], list[int]]:
    """The non-zero rows of the reduced row echelon form, and their pivot columns."""
    rows = [list(row) for row in matrix]
    pivots: list[int] = []
    for column in range(len(rows[0]) if rows else 0):
        rank = len(pivots)
        found = next((i for i in range(rank, len(rows)) if rows[i][column]), None)
        if found is None:
            continue
        rows[rank], rows[found] = rows[found], rows[rank]
        scale = rows[rank][column]
        pivot = rows[rank] = [x / scale if x else x for x in rows[rank]]
        for i, row in enumerate(rows):
            if i != rank and (factor := row[column]):
                rows[i] = [x - factor * y if y else x for x, y in zip(row, pivot, strict=True)]
        pivots.append(column)
    return rows[: len(pivots)], pivots


def pivot_columns(matrix: nmod_mat | fmpq_mat) -> list[int]:
    """The columns that are independent of earlier ones."""
    echelon, rank = matrix.rref()
    columns = iter(range(matrix.ncols()))
    return [next(k for k in columns if echelon[row, k]) for row in range(rank)]


def null_vectors(forms: Sequence[Sequence[F]], one: F) -> list[list[F]]:
    """A basis of the combinations of the forms that vanish."""
    rows, pivots = row_reduce(list(zip(*forms, strict=True)))
    relations = []
    for free in (n for n in range(len(forms)) if n not in pivots):
        factors = {free: one} | {pivot: -row[free] for pivot, row in zip(pivots, rows, strict=True)}
        relations.append([factors.get(n, one - one) for n in range(len(forms))])
    return relations


def inverse(matrix: Sequence[Sequence[F]], one: F) -> list[list[F]]:
    """The inverse matrix. Raises ZeroDivisionError if there is none."""
    size, zero = len(matrix), one - one
    rows, pivots = row_reduce(
        [[*row, *(one if i == j else zero for j in range(size))] for i, row in enumerate(matrix)]
    )
    if pivots != list(range(size)):
        raise ZeroDivisionError("singular matrix")
    return [row[size:] for row in rows]


def determinant(matrix: Sequence[Sequence[F]], one: F) -> F:
    """The determinant of a matrix of numbers, in n^3 steps. For polynomials take `Minors`."""
    system, result = Echelon[int, F](neg), one
    for row in matrix:
        if (pivot := system.add(rest := system.reduce(dict(enumerate(row))))) is None:
            return one - one
        result *= -rest[pivot] if sum(earlier > pivot for earlier in system.solved) % 2 else rest[pivot]
    return result


class Minors(Generic[K, R]):
    """Determinants by Laplace's expansion, in 2^n steps that never divide. Each minor is computed once."""

    def __init__(
        self, entry: Callable[[K, K], R], times: Callable[[R, R], R] = mul, plus: Callable[[R, R], R] = add
    ) -> None:
        self._entry, self._times, self._plus = entry, times, plus
        self._known: dict[tuple[tuple[K, ...], tuple[K, ...]], R] = {}

    def __call__(self, rows: tuple[K, ...], columns: tuple[K, ...]) -> R:
        """The determinant of these rows and columns, of which there is at least one."""
        if (rows, columns) not in self._known:
            self._known[rows, columns] = self._expand(rows, columns)
        return self._known[rows, columns]

    def _expand(self, rows: tuple[K, ...], columns: tuple[K, ...]) -> R:
        if len(rows) == 1:
            return self._entry(rows[0], columns[0])
        terms = []
        for j, column in enumerate(columns):
            if entry := self(rows[:1], (column,)):
                term = self._times(entry, self(rows[1:], columns[:j] + columns[j + 1 :]))
                terms.append(-term if j % 2 else term)
        return reduce(self._plus, terms) if terms else entry

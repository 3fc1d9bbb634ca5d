"""Linear algebra near eps = 0, where one may divide only by functions that do not vanish there.

The rational functions without a pole at eps = 0 form a local ring. Gaussian elimination stays inside it if
each pivot is the entry of lowest order in eps in its column.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import count
from typing import TypeVar

from flint import nmod, nmod_poly

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple
from ibpred.algebra.series import InOneSymbol
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION

K = TypeVar("K", bound=Hashable)


class LocalNumber:
    """A Number together with its dependence on d - d0, from which its order in eps is read.

    That dependence is numerator / denominator, at the tape's first kinematic point and modulo its prime.
    """

    __slots__ = ("denominator", "number", "numerator")

    def __init__(self, number: Number, numerator: nmod_poly, denominator: nmod_poly) -> None:
        common = numerator.gcd(denominator)
        self.number, self.numerator, self.denominator = number, numerator // common, denominator // common

    @classmethod
    def one(cls, point: GenericPoint) -> LocalNumber:
        one = nmod_poly([1], point.tape.prime)
        return cls(point.one, one, one)

    @property
    def order(self) -> int:
        """The leading power of eps, which is negative for a pole. The number must not be 0."""
        return lowest_power(self.numerator) - lowest_power(self.denominator)

    def limit(self) -> nmod:
        """The value at eps = 0."""
        return self.numerator[0] / self.denominator[0]

    def __add__(self, other: LocalNumber) -> LocalNumber:
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return LocalNumber(self.number + other.number, numerator, self.denominator * other.denominator)

    def __mul__(self, other: LocalNumber) -> LocalNumber:
        return LocalNumber(
            self.number * other.number, self.numerator * other.numerator, self.denominator * other.denominator
        )

    def __truediv__(self, other: LocalNumber) -> LocalNumber:
        return LocalNumber(
            self.number / other.number, self.numerator * other.denominator, self.denominator * other.numerator
        )

    def __neg__(self) -> LocalNumber:
        return LocalNumber(-self.number, -self.numerator, self.denominator)

    def __sub__(self, other: LocalNumber) -> LocalNumber:
        return self + -other

    def __bool__(self) -> bool:
        return bool(self.number)


def lowest_power(polynomial: nmod_poly) -> int:
    """The order of the zero at the origin. The polynomial must not be 0."""
    return next(i for i in count() if polynomial[i])


def local_numbers(
    point: GenericPoint, rows: Sequence[Mapping[K, Number]], d0: int
) -> list[dict[K, LocalNumber]]:
    """The rows, with the dependence of each entry on d reconstructed."""
    numbers = list(dict.fromkeys(x for row in rows for x in row.values()))
    d = nmod_poly([d0, 1], point.tape.prime)
    found = {
        number: LocalNumber(number, above.compose(d), below.compose(d))
        for number, (above, below) in zip(
            numbers, InOneSymbol(point, numbers, DIMENSION).slices(), strict=True
        )
    }
    return [{key: found[x] for key, x in row.items() if x} for row in rows]


def pivot_row(rows: Mapping[int, Mapping[K, LocalNumber]], column: K) -> int | None:
    """The first row whose entry in this column has the lowest order in eps. It divides all the others."""
    orders = {i: row[column].order for i, row in rows.items() if column in row}
    return min(orders, key=orders.__getitem__, default=None)


def limits(rows: Sequence[Mapping[K, LocalNumber]], columns: Sequence[K]) -> list[dict[K, nmod]]:
    """The rows at eps = 0, after a change of basis that removes all their poles.

    The new basis vectors are the pivot rows. So which combinations of the rows vanish at eps = 0 does not
    depend on the basis that they were given in.
    """
    rest = {i: dict(row) for i, row in enumerate(rows)}
    found: list[dict[K, nmod]] = [{} for _ in rows]
    for column in columns:
        if (first := pivot_row(rest, column)) is None:
            continue
        pivot = dict(rest[first])
        scale = pivot.pop(column)
        for i, row in rest.items():
            if column in row:
                multiple = row.pop(column) / scale
                found[i][column] = multiple.limit()
                add_multiple(row, -multiple, pivot)
    return found

"""Laurent series from values at small rational arguments, with an error for each coefficient.

The fit must predict further values, which are computed on another path and at a higher precision. What it
misses them by is taken as the error of every sample, whether that comes from the series or from the flow.
"""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil, cos, floor, log2, log10, pi
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq, fmpq_mat

from ibpred import progress
from ibpred.errors import ComputationError
from ibpred.evaluation.boundary import FailedCheck
from ibpred.evaluation.path import Accuracy

_SAFETY = 100  # an error is stated as so many times its estimate
_SPARE_DIGITS = 5  # for that factor, for rounding, and for coefficients of unequal size
_LOST_DIGITS = 6  # what a flow at two loops may lose
# No number can be shown to be 0. It counts as 0 if it is so many digits smaller than something else:
_LEADING_ZERO = 20  # the largest coefficient, if all lower orders vanish; but at least the digits asked for
_LATER_ZERO = 20  # the last digit of the largest coefficient, if they do not
_VANISHING_SUM = 50  # the last digit of its terms, if all orders vanish
_FEWEST_DIGITS = 12  # that are aimed at; fewer would seldom settle the leading zeros
_ROUNDS = 5


class Sample(NamedTuple):
    value: acb
    size: arb  # the sum of the absolute values of its terms


class Digits(NamedTuple):
    """A coefficient in decimals. `error` is absolute, and is that before rounding."""

    real: str
    imaginary: str
    error: str

    @property
    def is_zero(self) -> bool:
        return self.real == self.imaginary == "0"


Sampling = Callable[[Sequence[tuple[fmpq, Accuracy]]], Sequence[Mapping[str, Sample]]]
LaurentDigits = dict[int, Digits]  # by power


class _EpsGrid(NamedTuple):
    nodes: list[fmpq]
    checks: list[fmpq]
    needed: int  # digits of each sample


def fit_series(
    sample: Sampling, lowest: Mapping[str, int], reach: int, order: int, digits: int
) -> dict[str, LaurentDigits]:
    """Series through `order`, which start no lower than `lowest`, and converge within about 10^-reach."""
    count = max(order - min(lowest.values(), default=0), 0) + 1
    return _until_precise(sample, lowest, order, digits, lambda goal: _grid(count, reach, goal))


def fit_values(sample: Sampling, keys: Sequence[str], digits: int) -> dict[str, LaurentDigits]:
    """The value of each function at 0, as a series of one term. It is computed twice."""
    return _until_precise(
        sample, dict.fromkeys(keys, 0), 0, digits, lambda goal: _EpsGrid([fmpq(0)], [fmpq(0)], goal)
    )


def _until_precise(
    sample: Sampling, lowest: Mapping[str, int], order: int, digits: int, grid_for: Callable[[int], _EpsGrid]
) -> dict[str, LaurentDigits]:
    goal, lost = max(digits, _FEWEST_DIGITS) + _SPARE_DIGITS, _LOST_DIGITS
    for attempt in range(_ROUNDS):
        grid = grid_for(goal)
        working = grid.needed + lost
        progress.detail(f"{len(grid.nodes) + len(grid.checks)} values of eps, at {working} digits")
        tasks = [(x, Accuracy(working + 2, True)) for x in grid.checks] + [
            (x, Accuracy(working)) for x in grid.nodes
        ]
        with ctx.workprec(Accuracy(working + 2).working_bits):
            try:
                samples = sample(tasks)
            except FailedCheck:
                if attempt >= 2:
                    raise
                lost += working
                continue
            fit = _LaurentFit(grid, order, digits)
            found = {
                key: fit.series(key, [each[key] for each in samples], first) for key, first in lowest.items()
            }
        if fit.missing <= 0:
            progress.detail(f"{-fit.missing} digits to spare")
            for key in (key for key in lowest if key in fit.vanishing):
                progress.note(
                    f"the terms of {key} cancel to {digits + _VANISHING_SUM} digits; it is given as 0"
                )
            return found
        progress.detail(f"{fit.missing} digits are missing")
        # In whole steps, so that further points can share their samples.
        goal, lost = goal + 8 * ceil((min(fit.missing, 2 * working) + 2) / 8), lost + 4 * 2**attempt
    raise ComputationError(f"the values do not settle to {digits} digits, although the precision was raised")


def _grid(count: int, reach: int, goal: int) -> _EpsGrid:
    """Near Chebyshev's nodes. More of them allow a larger radius, which needs fewer digits."""

    def radius(extra: int) -> float:
        """In digits below 1. Coefficients grow by about 2 an order."""
        return goal / extra + reach + 0.3

    def needed(extra: int) -> int:
        return ceil(goal + radius(extra) * (count - 1))

    extra = min(range(2, goal // 2 + 1), key=lambda k: (count + k + 2) * (needed(k) + 30) ** 2)
    size = count + extra

    def node(place: float) -> fmpq:
        return fmpq(
            round(4 * size**2 * cos(pi * place / size)), 4 * size**2 << ceil(radius(extra) * log2(10))
        )

    return _EpsGrid(
        [node(k + 0.25) for k in range(size)], [node(0.75), node(size // 2 + 0.75)], needed(extra)
    )


class _LaurentFit:
    """`missing` counts the digits that the worst coefficient so far lacks. It may be negative."""

    def __init__(self, grid: _EpsGrid, order: int, digits: int) -> None:
        self._grid, self._order, self._digits, self.missing = grid, order, digits, -grid.needed
        self.vanishing: set[str] = set()  # the sums whose terms cancel
        powers = range(len(grid.nodes))
        inverse = fmpq_mat([[x**k for k in powers] for x in grid.nodes]).inv()
        self._inverse = acb_mat(arb_mat(inverse))
        self._predict = acb_mat(arb_mat(fmpq_mat([[x**k for k in powers] for x in grid.checks]) * inverse))
        self._gains = [arb(sum(map(abs, row))) for row in inverse.tolist()]

    def series(self, key: str, samples: Sequence[Sample], first: int) -> LaurentDigits:
        """The samples are at the checks, and then at the nodes."""
        grid, spare, places = self._grid, len(self._grid.checks), self._grid.checks + self._grid.nodes
        values = [x.value.mid() * eps**-first for x, eps in zip(samples, places, strict=True)]
        column = acb_mat([[x] for x in values[spare:]])
        misses = [abs(x - y).mid() for x, y in zip((self._predict * column).entries(), values, strict=False)]
        size = max((x.size * abs(eps) ** -first).mid() for x, eps in zip(samples, places, strict=True))
        roundings = (abs(x) / 10 ** (grid.needed + _LOST_DIGITS) + size / 2 ** (ctx.prec - 8) for x in values)
        noise = max(*misses, *(x.mid() for x in roundings))
        fitted = zip((self._inverse * column).entries(), self._gains, strict=True)
        terms = {
            k: (x, (noise * gain * _SAFETY + x.rad()).mid()) for k, (x, gain) in enumerate(fitted, first)
        }
        sizes = {k: abs(x).mid() for k, (x, error) in terms.items() if abs(x).mid() > error}
        wanted = {k: terms[k] for k in range(first, self._order + 1)}
        if not sizes:
            for _, error in wanted.values() if size > 0 else ():
                self.vanishing.add(key)
                self.missing = max(self.missing, ceil(_log10(error / size)) + self._digits + _VANISHING_SUM)
            return {k: Digits("0", "0", _bound(abs(x) + error)) for k, (x, error) in wanted.items()}
        scale = max(size for k, size in sizes.items() if k <= max(self._order, min(sizes)))
        found: LaurentDigits = {}
        for k, (value, error) in wanted.items():
            digits = self._digits + (1 if k in sizes or k < min(sizes) else _LATER_ZERO)
            digits = max(digits, _LEADING_ZERO) if k < min(sizes) else digits
            self.missing = max(self.missing, ceil(_log10(error / sizes.get(k, scale)) + digits))
            real, imaginary = _decimals(value, self._digits) if k in sizes else ("0", "0")
            found[k] = Digits(real, imaginary, _bound(error))
        return found


def _bound(error: arb) -> str:
    return f"1e{ceil(_log10(error))}" if error.mid() > 0 else "0"


def _log10(x: arb) -> float:
    mantissa, exponent = map(int, x.mid().man_exp())
    return log10(mantissa) + exponent * log10(2)


def _decimals(value: acb, digits: int) -> list[str]:
    """The larger part has so many digits, and the other ends at the same decimal place."""
    pairs = (x.mid().man_exp() for x in (value.real, value.imag))
    parts = [int(mantissa) * Fraction(2) ** int(exponent) for mantissa, exponent in pairs]
    place = floor(_log10(abs(value))) - digits - 1
    while max(map(abs, whole := [round(x / Fraction(10) ** place) for x in parts])) >= 10**digits:
        place += 1
    return [str(Decimal(f"{x}e{place}")).replace("E", "e").replace("+", "") if x else "0" for x in whole]

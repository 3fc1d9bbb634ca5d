"""Integrals in d + N dimensions as integrals in d.

In Schwinger parameters d enters only as U^(-d/2). So an integral in d - 2 dimensions is the one in d with a
further factor U, in which each parameter is a derivative by its denominator (Tarasov). That is applied to the
masters alone, and the way up is the inverse of their matrix. So a target's rank adds nothing to the cost.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from operator import mul

from ibpred.algebra.linear import Echelon, Minors, add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import ComputationError, InputError
from ibpred.family.model import Combination, Family, Integral, exponent_symbols
from ibpred.kernel import Number, substituted
from ibpred.kinematics.model import DIMENSION
from ibpred.kinematics.products import coefficients
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row

MOST_SHIFTED = 100

_Operator = dict[tuple[int, ...], RationalFunction]  # by the positions of the denominators that it derives by
_ShiftMatrix = dict[Integral, Row]  # each master in another dimension, in the masters in d


def check_shift(shift: int, name: str = "--shift") -> None:
    if shift % 2 or abs(shift) > MOST_SHIFTED:
        raise InputError(f"{name} {shift}: give an even number from -{MOST_SHIFTED} to {MOST_SHIFTED}")


def refuse_shift_of_exponents(families: Iterable[Family]) -> None:
    if DIMENSION in exponent_symbols(families):
        raise InputError(
            "an exponent holds eps, which a shift of the whole result would move; write a symbol in its "
            "place, or shift single integrals with dim(2, ...) in a sum"
        )


class Lowering:
    """Writes sums of integrals in d - 2 dimensions as sums in d, with one more dot for each loop."""

    def __init__(self, families: Iterable[Family]) -> None:
        self._families = by_name = {family.name: family for family in families}
        self._operator = cache(lambda name, positions: _symanzik(by_name[name], positions))

    def __call__(self, terms: Combination) -> Combination:
        total: dict[Integral, RationalFunction] = {}
        lower = {DIMENSION: RationalFunction.symbol(DIMENSION) - 2}
        for integral, x in terms.items():
            add_multiple(total, x.expanded().substitute(lower), self._of_integral(integral))
        return total

    def _of_integral(self, integral: Integral) -> dict[Integral, RationalFunction]:
        added = {j: each.value for j, each in self._families[integral.family].exponents.items()}
        present, terms = tuple(j for j, index in enumerate(integral.indices) if index or j in added), {}
        for positions, x in self._operator(integral.family, present).items():
            indices = list(integral.indices)
            for j in positions:
                x *= -indices[j] - added.get(j, 0)
                indices[j] += 1
            if x:
                terms[Integral(integral.family, tuple(indices))] = x
        return terms


def _symanzik(family: Family, positions: Sequence[int]) -> _Operator:
    """U = det M, where l M l is the part of the sum of x_j D_j that is quadratic in the loop momenta.

    A Euclidean l^2 has the opposite sign.
    """
    loops, names = tuple(range(len(family.loop_momenta))), [f"#{j}" for j in positions]

    def entry(i: int, k: int) -> RationalFunction:
        place = family.scalar_products.index((min(i, k), max(i, k)))
        weights = (family.denominators[j].coefficients[place] / (1 if i == k else 2) for j in positions)
        total = sum(map(mul, weights, map(RationalFunction.symbol, names)), RationalFunction.constant(0))
        return -total if family.kinematics.euclidean else total

    return {
        tuple(j for j, power in zip(positions, powers, strict=True) for _ in range(power)): x
        for powers, x in coefficients(Minors(entry)(loops, loops), names).items()
    }


def shifted(reducer: Reducer, rows: Sequence[Row], shift: int) -> list[Row]:
    """Takes sums of masters to d + shift dimensions, coefficients and all, and writes them in those in d."""
    refuse_shift_of_exponents(reducer.families)
    needed = list(dict.fromkeys(master for row in rows for master in row))
    if not shift or not needed:
        return list(rows)
    sign, steps = (1, shift // 2) if shift > 0 else (-1, -shift // 2)
    step = _down(reducer, needed, None if shift > 0 else steps)
    if shift > 0:
        step = inverse_step(
            reducer, dict(zip(step, moved_rows(reducer, list(step.values()), 2), strict=True))
        )
    # From d + shift, step by step to d.
    product = [{master: reducer.point.one} for master in needed]
    for k in reversed(range(steps)):
        used = list(dict.fromkeys(master for row in product for master in row))
        moved = moved_rows(reducer, [step[master] for master in used], 2 * sign * k)
        product = times(reducer, product, dict(zip(used, moved, strict=True)))
    return times(reducer, moved_rows(reducer, rows, shift), dict(zip(needed, product, strict=True)))


def _down(reducer: Reducer, masters: Sequence[Integral], steps: int | None) -> _ShiftMatrix:
    """The rules to d - 2 for these masters, and for those that they lead to in fewer than so many steps."""
    lowering, one = Lowering(reducer.families), RationalFunction.constant(1)
    step: _ShiftMatrix = {}
    while masters and steps != 0:
        meanings = (reducer.preferred.get(master, {master: one}) for master in masters)
        step |= zip(masters, reducer.reduce([reducer.row(lowering(x)) for x in meanings]), strict=True)
        masters = list(dict.fromkeys(x for master in masters for x in step[master] if x not in step))
        steps = steps and steps - 1
    return step


def inverse_step(reducer: Reducer, step: _ShiftMatrix) -> _ShiftMatrix:
    """The step in the other direction. An unknown is 1 for a column or 0 for a row, and then its place."""
    masters = [master for master in reducer.masters if master in step]
    places = {master: k for k, master in enumerate(masters)}
    system: Echelon[tuple[int, int], Number] = Echelon(lambda unknown: unknown)
    for master in masters:
        row = {(1, places[column]): x for column, x in step[master].items()}
        solved = system.add({**row, (0, places[master]): -reducer.point.one})
        if not (solved and solved[0]):
            raise ComputationError(
                f"the dimension cannot be raised, as {master} depends on other masters in d - 2 dimensions"
            )
    return {x: {masters[k]: y for (_, k), y in system.solved[1, places[x]].items()} for x in masters}


def moved_rows(reducer: Reducer, rows: Sequence[Row], shift: int) -> list[Row]:
    """The rows with d + shift in the place of d."""
    d, numbers = reducer.point.symbol(DIMENSION), [x for row in rows for x in row.values()]
    moved = iter(substituted(reducer.point.tape, numbers, [d], [d + shift]) if shift else numbers)
    return [dict(zip(row, moved, strict=False)) for row in rows]


def times(reducer: Reducer, rows: Iterable[Row], step: Mapping[Integral, Row]) -> list[Row]:
    """The rows, with each integral replaced by its row in `step`."""
    products = []
    for row in rows:
        pairs: dict[Integral, tuple[list[Number], list[Number]]] = {}
        for master, x in row.items():
            for column, y in step[master].items():
                left, right = pairs.setdefault(column, ([], []))
                left.append(x)
                right.append(y)
        products.append({column: x for column, pair in pairs.items() if (x := reducer.point.tape.dot(*pair))})
    return products

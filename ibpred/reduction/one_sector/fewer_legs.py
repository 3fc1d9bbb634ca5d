"""A sector in a smaller family, which has only the legs that flow through its lines.

An average over the other directions turns a numerator into one of that family, of no higher rank. So both
have as many masters of each rank, and the same critical points, but there it has far fewer numerators.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ibpred.algebra.linear import Echelon, F, determinant, row_reduce
from ibpred.family.at_point import FamilyAtPoint, once_per_frame
from ibpred.family.model import Denominator, Family, lines, scalar_products
from ibpred.kernel import Number
from ibpred.kinematics.mandelstam import ONE, ZERO, product
from ibpred.kinematics.model import Expanded, Kinematics

FEWEST_NUMERATORS = 5  # with fewer, making the family takes longer than the count


class SmallerSector(NamedTuple):
    frame: FamilyAtPoint
    sector: int


def with_fewer_legs(frame: FamilyAtPoint, sector: int) -> SmallerSector | None:
    """None if all legs are needed, or the Gram determinant of fewer vanishes."""
    if frame.exponents or len(frame.numerators(sector)) < FEWEST_NUMERATORS:
        return None
    span: Echelon[int, Number] = Echelon(lambda k: k)
    for momentum in (each for j in lines(sector) for each in _momenta(frame, j)):
        span.add(momentum)
    if len(span.solved) == len(frame.family.momenta):
        return None
    # Many sectors share one family, which has all lines with these momenta.
    shared = [j for j in frame.variables(sector) if not any(map(span.reduce, _momenta(frame, j)))]
    smaller = _smaller_frame(frame, sum(1 << j for j in shared))
    return SmallerSector(smaller, sum(1 << shared.index(j) for j in lines(sector))) if smaller else None


@once_per_frame
def _momenta(frame: FamilyAtPoint, position: int) -> list[dict[int, Number]]:
    rows = row_reduce(_gradients(frame.family, frame.coefficients[position]))[0]
    return [{k: x for k, x in enumerate(row) if x} for row in rows]


def _gradients(family: Family, coefficients: Sequence[F]) -> list[list[F]]:
    """A line's derivative by each loop momentum, which is a sum of all momenta."""
    x, size = dict(zip(family.scalar_products, coefficients, strict=True)), len(family.momenta)
    return [
        [x[i, i] + x[i, i] if k == i else x[min(i, k), max(i, k)] for k in range(size)]
        for i in range(len(family.loop_momenta))
    ]


@once_per_frame
def _smaller_frame(frame: FamilyAtPoint, positions: int) -> FamilyAtPoint | None:
    if (family := _family_of(frame.family, [frame.family.denominators[j] for j in lines(positions)])) is None:
        return None
    try:
        smaller = FamilyAtPoint(family, frame.point)
        smaller.products(0)
    except ZeroDivisionError:  # at fixed kinematics
        return None
    return smaller if determinant(smaller.gram, frame.point.one) else None


def _family_of(family: Family, own: Sequence[Denominator]) -> Family | None:
    loops, gram = len(family.loop_momenta), family.kinematics.gram
    # In echelon form, the lines' momenta are the shifted loop momenta and then the new legs.
    momenta, pivots = row_reduce([x for each in own for x in _gradients(family, each.coefficients) if any(x)])
    if len(pivots) == len(family.momenta) or pivots[:loops] != list(range(loops)):
        return None
    shifts, legs = ([tuple(row[loops:]) for row in rows] for rows in (momenta[:loops], momenta[loops:]))
    # A line's new constant is its value where the shifted loop momenta vanish.
    there = [*(tuple(-x for x in shift) for shift in shifts), *_units(len(gram))]
    values = [product(gram, there[i], there[k]) for i, k in family.scalar_products]
    kept = [
        family.scalar_products.index((pivots[i], pivots[k])) for i, k in scalar_products(loops, len(legs))
    ]
    denominators = [
        Denominator(
            line.text,
            tuple(line.coefficients[k] for k in kept),
            sum((c * x for c, x in zip(line.coefficients, values, strict=True) if c and x), line.constant),
        )
        for line in own
    ]
    solved = row_reduce([each.coefficients for each in denominators])[1]
    denominators += [Denominator("", x, ZERO) for k, x in enumerate(_units(len(kept))) if k not in solved]
    basis = tuple(family.momenta[k] for k in pivots[loops:])
    products = tuple(tuple(product(gram, a, b) for b in legs) for a in legs)
    kinematics = Kinematics(family.kinematics.symbols, basis, products, {})
    return Family(family.name, family.loop_momenta, kinematics, tuple(denominators), ((1 << len(own)) - 1,))


def _units(size: int) -> list[Expanded]:
    return [tuple(ONE if a == b else ZERO for a in range(size)) for b in range(size)]

"""The factors that an eps-form leaves open: one in eps for all coupled masters, and a number for each."""

from collections.abc import Mapping, Sequence
from math import prod

from ibpred.algebra.rational import RationalFunction, irreducible_factors
from ibpred.bases.canonical.lines import BlockSystem
from ibpred.differential.shifts import Lowering
from ibpred.kinematics.model import DIMENSION

ExactRow = dict[int, RationalFunction]


def of_uniform_weight(rows: Sequence[ExactRow], system: BlockSystem) -> list[ExactRow]:
    """Tadpoles, bubbles and sunrises have uniform weight with a dot for each loop, and hand it on."""
    eps = (system.d0 - RationalFunction.symbol(DIMENSION)) / 2
    first_of = _first_of_coupled(system)
    factors = {}
    for first in dict.fromkeys(first_of):
        column, coefficient = max(rows[first].items())
        master, reducer = system.masters[column], system.connection.reducer
        integral = next(iter(system.connection.preferred.meaning(master)))
        family = next(each for each in reducer.families if each.name == integral.family)
        loops = len(family.loop_momenta)
        if system.d0 == 4 and len(rows[first]) == 1 and integral.sector.bit_count() <= 2 * loops:
            dotted = next(iter(Lowering([family])({family.corner(integral.sector): eps**0})))
            (row,) = reducer.reduce([{dotted: system.point.one}])
            if row.keys() == {master}:
                integral, coefficient = dotted, coefficient / system.exact([row[master]])[0]
        factors[first] = eps ** (loops * system.d0 // 2 - integral.dots) / _in_dimension(coefficient)
    return [
        {j: x * factors[first] for j, x in row.items()} for row, first in zip(rows, first_of, strict=True)
    ]


def primitive(row: Mapping[int, RationalFunction], d0: int) -> ExactRow:
    """The multiple whose leading coefficient, written in eps, has no numerical factor."""
    leading = row[max(row)].substitute({DIMENSION: d0 - 2 * RationalFunction.symbol(DIMENSION)})
    scale = RationalFunction.constant(leading.divisor()[0]) / irreducible_factors(leading.numerator)[0]
    return {j: x * scale for j, x in row.items()}


def _first_of_coupled(system: BlockSystem) -> list[int]:
    """For each master, the first of all that the equations link it to."""
    first = list(range(len(system.blocks)))
    for block, needs in enumerate(system.needs):
        linked = {first[k] for k in (block, *needs)}
        first = [min(linked) if each in linked else each for each in first]
    return [system.blocks[first[block]][0] for block in system.block_of]


def _in_dimension(function: RationalFunction) -> RationalFunction:
    """The product of its factors that depend on the dimension alone."""
    powers = [*irreducible_factors(function.numerator)[1], *((x, -k) for x, k in function.divisor()[1])]
    factors = ((RationalFunction(x), k) for x, k in powers)
    return prod(
        (x**k for x, k in factors if x.free_symbols() == (DIMENSION,)), start=RationalFunction.constant(1)
    )

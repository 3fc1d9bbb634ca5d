"""The factors that an eps-form leaves open: one in eps for all coupled masters, and a number for each."""

from collections.abc import Collection, Mapping, Sequence
from math import prod

from ibpred.algebra.rational import RationalFunction, irreducible_factors
from ibpred.bases.canonical.line.lines import BlockSystem
from ibpred.differential.shifts import Lowering
from ibpred.family.model import Family, Integral
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION

ExactRow = dict[int, RationalFunction]


def of_uniform_weight(rows: Sequence[ExactRow], system: BlockSystem, kept: Collection[int]) -> list[ExactRow]:
    """Tadpoles, bubbles and sunrises have uniform weight with a dot for each loop, and hand it on.

    In the blocks that have `kept` their masters, one that is coupled to no other block stands alone.
    """
    eps = (system.d0 - RationalFunction.symbol(DIMENSION)) / 2
    first_of, factors = first_of_coupled(system), {}
    pairs = ((i, j) for i, row in enumerate(system.rows) for j in row)
    coupled = {k for i, j in pairs if system.block_of[i] != system.block_of[j] for k in (i, j)}
    for i in (i for block in kept for i in system.blocks[block] if i not in coupled):
        first_of[i] = i
    for first in dict.fromkeys(first_of):
        column, coefficient = max(rows[first].items())
        family, integral = leading_integral(system, column)
        if len(rows[first]) == 1 and system.block_of[first] not in kept and (found := dotted(system, column)):
            integral, coefficient = found[0], coefficient / system.exact([found[1]])[0]
        weight = len(family.loop_momenta) * system.d0 // 2
        factors[first] = eps ** (weight - integral.dots) / _in_dimension(coefficient)
    return [
        {j: x * factors[first] for j, x in row.items()} for row, first in zip(rows, first_of, strict=True)
    ]


def leading_integral(system: BlockSystem, place: int) -> tuple[Family, Integral]:
    integral = next(iter(system.connection.preferred.meaning(system.masters[place])))
    return next(x for x in system.connection.reducer.families if x.name == integral.family), integral


def dotted(system: BlockSystem, place: int) -> tuple[Integral, Number] | None:
    """The integral of a master's sector with a dot for each loop, and their ratio. Only for such a sector."""
    family, integral = leading_integral(system, place)
    if system.d0 != 4 or integral.sector.bit_count() > 2 * len(family.loop_momenta):
        return None
    found = next(iter(Lowering([family])({family.corner(integral.sector): RationalFunction.constant(1)})))
    (row,) = system.connection.reducer.reduce([{found: system.point.one}])
    return (found, row[system.masters[place]]) if row.keys() == {system.masters[place]} else None


def primitive(row: Mapping[int, RationalFunction], d0: int) -> ExactRow:
    """The multiple whose leading coefficient, written in eps, has no numerical factor."""
    leading = row[max(row)].substitute({DIMENSION: d0 - 2 * RationalFunction.symbol(DIMENSION)})
    scale = RationalFunction.constant(leading.divisor()[0]) / irreducible_factors(leading.numerator)[0]
    return {j: x * scale for j, x in row.items()}


def first_of_coupled(system: BlockSystem) -> list[int]:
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

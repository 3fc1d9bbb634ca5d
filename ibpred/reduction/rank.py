"""Whether equations that were chosen at a generic point still determine as much at a special one."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from flint import nmod

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import Exact
from ibpred.algebra.reconstruction import evaluate
from ibpred.family.model import Integral
from ibpred.kernel import Number
from ibpred.reduction.rows import Row


def loses_rank(
    point: GenericPoint,
    rows: Sequence[Row],
    masters: Collection[Integral],
    at: Mapping[str, Exact],
    prime: int | None,
) -> bool:
    """The system is triangular in the number of lines, so only the blocks on the diagonal count."""
    blocks: defaultdict[int, list[Row]] = defaultdict(list)
    solved = {integral for row in rows for integral in row} - set(masters)
    for row in rows:
        lines = {integral: integral.sector.bit_count() for integral in row if integral in solved}
        most = max(lines.values(), default=0)
        blocks[most].append({integral: row[integral] for integral, count in lines.items() if count == most})
    numbers = list({x for block in blocks.values() for row in block for x in row.values()})
    modulus = prime or point.tape.prime
    values = evaluate(point, numbers, {name: at[name] for name in point.inputs if name in at}, modulus)
    special = {x: nmod(value, modulus) for x, value in zip(numbers, values, strict=True)}
    generic = {x: nmod(x.value, point.tape.prime) for x in numbers}
    return any(
        (found := _rank(block, special)) < len(block) and found < _rank(block, generic)
        for block in blocks.values()
    )


def _rank(rows: Sequence[Row], values: Mapping[Number, nmod]) -> int:
    system: Echelon[Integral, Any] = Echelon(lambda each: (each.sector, each.dots, each.rank, each))
    for row in rows:
        system.add({integral: values[x] for integral, x in row.items()})
    return len(system.solved)

"""Changes of basis that do not depend on the kinematics, modulo a prime."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import nmod, nmod_mat

from ibpred.algebra.linear import Echelon, combined
from ibpred.bases.canonical.line.fuchsian import FuchsianForm, is_open
from ibpred.bases.canonical.line.lines import sample_point

ConstantRows = list[dict[int, nmod]]  # a matrix without its zeros
# A sum of old masters, by a master's place and anything that tells the parts of its coefficient apart.
SplitRow = dict[tuple[int, Any], nmod]


class Mixing(NamedTuple):
    """Which new masters may be added to each other: those of one kind, within a block or from below it."""

    blocks: Sequence[Sequence[int]]
    kinds: Sequence[int]  # the parity, or for a master of an open block a negative number of its own
    simpler: Sequence[Sequence[int]]  # for each block, the masters of those that it needs

    @classmethod
    def of(cls, form: FuchsianForm) -> "Mixing":
        system, count = form.system, len(form.system.masters)
        kinds = [
            i - count if is_open(k, form.left) else form.parities[i] for i, k in enumerate(system.block_of)
        ]
        simpler = [[i for k in needs for i in system.blocks[k]] for needs in system.needs]
        return cls(system.blocks, kinds, simpler)


def in_echelon_form(rows: Sequence[SplitRow], mixing: Mixing) -> tuple[ConstantRows, list[SplitRow]]:
    """The change to the rows that hold as few of the later old masters as they can, and those rows."""
    system: Echelon[tuple[int, int, Any], nmod] = Echelon(lambda key: key)
    change, reduced = [], []
    for block in mixing.blocks:
        pivots = []
        for i in block:
            one = next(iter(rows[i].values())) ** 0
            terms = {(j, mixing.kinds[i], part): x for (j, part), x in rows[i].items()}
            pivots.append(system.add({**terms, (-1, 0, i): one}))
        for pivot in sorted(filter(None, pivots), key=lambda key: (key[1], key)):
            row = {pivot: one} | {key: -x for key, x in system.solved[pivot].items()}
            change.append({i: x for (j, _, i), x in row.items() if j < 0})
            reduced.append({(j, part): x for (j, _, part), x in row.items() if j >= 0})
    return change, reduced


def sparsest(form: FuchsianForm) -> tuple[ConstantRows, list[SplitRow]]:
    """That echelon form for a solved form's own rows, along its line. The change holds on all lines."""
    mixing, rows = Mixing.of(form), [form.over_root(i) for i in range(len(form.rows))]
    sharing = Counter((j, kind) for kind, row in zip(mixing.kinds, rows, strict=True) for j in row)
    points = [sample_point(n, form.line.prime) for n in range(max(sharing.values()))]
    values = [
        {(j, n): x(points[n]) for j, x in row.items() for n in range(sharing[j, kind])}
        for kind, row in zip(mixing.kinds, rows, strict=True)
    ]
    return in_echelon_form(values, mixing)


def times(left: Sequence[Mapping[int, nmod]], right: Sequence[Mapping[Any, nmod]]) -> list[dict[Any, nmod]]:
    return [combined(row, right) for row in left]


def inverted(rows: ConstantRows, prime: int) -> ConstantRows:
    """Raises ZeroDivisionError if there is no inverse."""
    matrix = nmod_mat(len(rows), len(rows), prime)
    for i, row in enumerate(rows):
        for j, x in row.items():
            matrix[i, j] = x
    return [{j: x for j, x in enumerate(row) if x} for row in matrix.inv().tolist()]

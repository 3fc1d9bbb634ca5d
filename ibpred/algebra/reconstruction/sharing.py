"""Groups the functions whose partial fractions are fitted together.

A fit of n fractions costs n^3 / 3 multiplications. The coefficients of one master have most of their
fractions in common, and a group eliminates those only once.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import combinations
from typing import NamedTuple

# A group's equations may have so many times the entries of the largest function's, or else the usual number.
# For the double pentagon at rank 4, groups without a limit take three times the memory and save no work.
_MOST_GROWTH = 1.5
_USUAL_ENTRIES = 10_000_000
_FEWEST_COMMON = 64  # fractions that are worth sharing
_MOST_JOINED = 1024  # of the largest functions; all pairs of them are compared


class Group(NamedTuple):
    functions: tuple[int, ...]
    halves: tuple["Group", ...]  # none for a single function
    equations: int
    sides: int  # values of the dimension, of all functions together
    common: int = 0  # fractions, as a bit mask
    every: int = 0
    columns: int = 0  # fractions and sides
    work: float = 0  # multiplications
    copies: int = 0  # further entries that solving the halves takes


class EliminationStep(NamedTuple):
    """A group eliminates the fractions that all its functions have, and hands the rest to its halves."""

    columns: Sequence[int]  # their places in the enclosing step: pivots, other fractions, and then sides
    pivots: int
    equations: int
    sides: int
    halves: Sequence[int]  # the numbers of their steps, the smaller first


def alone(fractions: int, sides: int) -> EliminationStep:
    """The one step of a single function."""
    return EliminationStep(range(fractions + sides), fractions, fractions, sides, ())


def planned(
    group: Group, functions: Mapping[int, tuple[bytes, int]], width: int
) -> tuple[bytes, list[Sequence[int]], list[EliminationStep]]:
    """The group's fractions, the places of each function's among them, and the steps, the whole one first."""
    if not group.halves:
        size = group.equations
        return functions[group.functions[0]][0], [range(size)], [alone(size, group.sides)]
    bits = {i: 1 << k for k, i in enumerate(group.functions)}
    own = {i: _fractions(functions[i][0], width) for i in bits}
    owners: dict[bytes, int] = {}
    for i, bit in bits.items():
        for fraction in own[i]:
            owners[fraction] = owners.get(fraction, 0) | bit
    order = sorted(owners, key=lambda fraction: -owners[fraction].bit_count())
    places = {fraction: k for k, fraction in enumerate(order)}
    # A column is known by the functions that have it. A side has just one, so only fractions are shared.
    columns = [*(owners[x] for x in order), *(bit for i, bit in bits.items() for _ in range(functions[i][1]))]
    steps: list[EliminationStep] = []
    pending = deque([(group, columns, 0, 0)])
    while pending:
        part, columns, first, eliminated = pending.popleft()
        members = sum(map(bits.__getitem__, part.functions))
        present = [k for k in range(first, len(columns)) if columns[k] & members]
        present[: -part.sides] = sorted(present[: -part.sides], key=lambda k: ~columns[k] & members != 0)
        pivots, half = part.common.bit_count() - eliminated, len(steps) + 1 + len(pending)
        numbers = range(half, half + len(part.halves))
        steps.append(EliminationStep(present, pivots, part.equations - eliminated, part.sides, numbers))
        left = [columns[k] for k in present]
        pending += [(x, left, pivots, eliminated + pivots) for x in sorted(part.halves, key=_columns)]
    return b"".join(order), [[places[fraction] for fraction in own[i]] for i in bits], steps


def grouped(functions: Mapping[int, tuple[bytes, int]], width: int) -> list[Group]:
    """The groups, the costliest first. Each function has rows of `width` bytes, and sides."""
    numbers: dict[bytes, int] = {}
    groups: dict[int, Group] = {}
    for i in sorted(functions, key=lambda i: -len(functions[i][0])):
        (rows, sides), mask = functions[i], 0
        size = len(rows) // width
        if len(groups) < _MOST_JOINED and size >= 2 * _FEWEST_COMMON:
            bits = bytearray((len(numbers) + size) // 8 + 1)
            for fraction in _fractions(rows, width):
                number = numbers.setdefault(fraction, len(numbers))
                bits[number >> 3] |= 1 << (number & 7)
            mask = int.from_bytes(bits, "little")
        work = _work(size, size, size + sides)
        groups[len(groups)] = Group((i,), (), size, sides, mask, mask, size + sides, work)

    most = max(_USUAL_ENTRIES, _MOST_GROWTH * groups[0].equations ** 2)
    # Always the pair that saves the most.
    large = {k for k, group in groups.items() if group.common}
    pairs = [(-s, j, k) for j, k in combinations(large, 2) if (s := _saving(groups[j], groups[k])) > 0]
    heapify(pairs)
    fresh = len(groups)
    while pairs:
        negated, j, k = heappop(pairs)
        if j in large and k in large and (both := _joined(groups[j], groups[k], -negated, most)):
            large -= {j, k}
            del groups[j], groups[k]
            for other in large:
                if (saving := _saving(both, groups[other])) > 0:
                    heappush(pairs, (-saving, other, fresh))
            groups[fresh] = both
            large.add(fresh)
            fresh += 1
    return sorted(groups.values(), key=lambda group: -group.work)


def _fractions(rows: bytes, width: int) -> list[bytes]:
    return [rows[first : first + width] for first in range(0, len(rows), width)]


def _columns(group: Group) -> int:
    return group.columns


def _work(pivots: int, equations: int, columns: int) -> float:
    return pivots * (equations * columns - pivots * (equations + columns) / 2 + pivots**2 / 3)


def _saving(a: Group, b: Group) -> float:
    if a.equations > 4 * b.equations or b.equations > 4 * a.equations:
        return 0
    if (common := (a.common & b.common).bit_count()) < _FEWEST_COMMON:
        return 0
    columns = (a.every | b.every).bit_count() + a.sides + b.sides
    apart = _work(common, a.equations, a.columns) + _work(common, b.equations, b.columns)
    return apart - _work(common, max(a.equations, b.equations), columns)


def _joined(a: Group, b: Group, saving: float, most_entries: float) -> Group | None:
    """The group of both, or None if it would take too much memory."""
    common, every, sides = a.common & b.common, a.every | b.every, a.sides + b.sides
    equations, columns, pivots = max(a.equations, b.equations), every.bit_count() + sides, common.bit_count()
    copied, in_place = sorted((a, b), key=_columns)
    copies = max((copied.equations - pivots) * (copied.columns - pivots) + copied.copies, in_place.copies)
    if equations * columns + copies > most_entries:
        return None
    work = a.work + b.work - saving
    return Group(a.functions + b.functions, (a, b), equations, sides, common, every, columns, work, copies)

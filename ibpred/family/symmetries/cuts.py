"""The cut lines that a symmetry may mix, and those whose flow of energy it must be kept from reversing."""

from collections.abc import Sequence

from ibpred.algebra.linear import row_reduce
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.quadrics import Quadric, quadric


def mixable_cut_lines(frame: FamilyAtPoint) -> tuple[int, ...]:
    """The cut linear lines, unless each has a loop momentum and a leg of its own.

    delta(l1.u) delta(l2.u) is also delta(l1.u) delta((l1+l2).u). With l1.u and l2.v, no sum is such a line.
    """
    cut = {j: line.legs for j in lines(frame.family.cut) if (line := quadric(frame, j)).is_linear}
    legs = [row for matrix in cut.values() for row in matrix]
    loops = [column for matrix in cut.values() for column in zip(*matrix, strict=True)]
    return tuple(cut) if len(cut) > 1 and any(len(row_reduce(x)[1]) < len(cut) for x in (legs, loops)) else ()


def loose_cut_lines(frame: FamilyAtPoint, quadrics: Sequence[Quadric]) -> list[int]:
    """The cut propagators that are no part of a complete cut.

    The momenta of a complete cut add up to an external one. That fixes the direction of each, so no map can
    reverse one alone. Any other cut propagator is "loose": only the spec's routing gives its direction.
    """
    directions = {j: u for j in lines(frame.family.cut) if (u := quadrics[j].direction)}
    offsets = {j: b for j in directions if (b := quadrics[j].offset) is not None}
    cut = list(offsets)
    rows, pivots = row_reduce(
        [[frame.tape.integer(directions[j][loop]) for j in cut] for loop in range(frame.loops)]
    )
    anchored: set[int] = set()
    vertices = []
    for column in (column for column in range(len(cut)) if column not in pivots):
        weights = {cut[pivot]: -row[column] for pivot, row in zip(pivots, rows, strict=True) if row[column]}
        weights[cut[column]] = frame.point.one
        components = zip(*(offsets[j] for j in weights), strict=True)
        if any(frame.tape.dot(list(weights.values()), component) for component in components):
            anchored.update(weights)
        else:
            vertices.append(set(weights))
    while joined := [vertex for vertex in vertices if vertex & anchored and vertex - anchored]:
        anchored.update(*joined)
    return [j for j in directions if j not in anchored]

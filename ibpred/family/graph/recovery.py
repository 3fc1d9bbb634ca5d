"""The Feynman graph of a sector, recovered from the momenta of its propagators.

A vertex is a smallest set of lines whose loop momenta cancel. A graph is a choice of vertices in which each
line starts once and ends once. There are many, as lines with the same loop momentum can come in any order.
The right one is that in which each leg enters at a single vertex.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

from flint import fmpz_mat

from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.graph.inflows import IncomingLegs, Leg, LegSum, fingerprint, leg, orientations
from ibpred.family.graph.vertices import Part, double_cover
from ibpred.family.model import Family, lines
from ibpred.family.quadrics import Direction, Propagator, propagator, quadric


class NoGraph(InputError):
    """The message says why."""


class Edge(NamedTuple):
    line: int  # its position in the family
    start: int
    end: int
    massive: bool


class Vertex(NamedTuple):
    legs: tuple[Leg, ...]
    total: Leg  # the same as one leg


@dataclass
class Graph:
    """A connected graph. Each block is a factor of the integral, and shares one vertex with earlier ones."""

    vertices: list[Vertex] = field(default_factory=list)
    blocks: list[list[Edge]] = field(default_factory=list)


class _Factor(NamedTuple):
    lines: int
    size: int  # how many vertices it must have
    candidates: list[Part]  # lines that arrive are `forward`


class Graphs:
    """The graphs of one family's sectors."""

    def __init__(self, family: Family) -> None:
        self.frame = frame = FamilyAtPoint(family, GenericPoint())
        self.directions: dict[int, Direction] = {}
        self.offsets: dict[int, int] = {}
        self.propagators: dict[int, Propagator] = {}
        for j in range(frame.size):
            line = quadric(frame, j)
            if line.direction and line.offset is not None and (square := propagator(frame, j)):
                self.directions[j], self.offsets[j] = line.direction, fingerprint(frame, line.offset)
                self.propagators[j] = square
        self.orientations = orientations(frame)
        if len(self.orientations) > 1:  # the top sectors say best which legs are outgoing
            ordinary, blocks = sum(1 << j for j in self.directions), []
            for top in family.top_sectors:
                with suppress(NoGraph):
                    blocks += self._blocks(top & ordinary)
            self.orientations.sort(key=lambda legs: sum(self._with_legs(x, legs) is None for x in blocks))

    def factors(self, sector: int) -> list[Graph]:
        """One graph, or several if the sector is a product whose factors have no vertex in common."""
        family = self.frame.family
        if not sector:
            raise NoGraph("it has no propagator")
        for j in lines(sector):
            if j not in self.directions:
                raise NoGraph(f"line {j + 1}, {family.denominators[j].text}, is not of the form q^2 - m^2")
        blocks = self._blocks(sector)
        for legs in self.orientations:
            covers = [cover for block in blocks if (cover := self._with_legs(block, legs))]
            if len(covers) == len(blocks):
                return [self._graph(group, legs) for group in _joined(covers, len(legs.momenta))]
        return [self._graph([self._without_legs(block)], None) for block in blocks]

    def _blocks(self, sector: int) -> list[_Factor]:
        candidates = list(_vertex_candidates({j: self.directions[j] for j in lines(sector)}))
        masks = [1 << j for j in lines(sector)]
        for part in candidates:
            masks = [sum(x for x in masks if x & part.lines), *(x for x in masks if not x & part.lines)]
        return [
            _Factor(
                mask,
                mask.bit_count() + 1 - fmpz_mat([list(self.directions[j]) for j in lines(mask)]).rank(),
                [part for part in candidates if part.lines & mask],
            )
            for mask in sorted(masks, key=lines)
        ]

    def _inflow(self, part: Part) -> int:
        leaving, arriving = (sum(self.offsets[j] for j in lines(x)) for x in (part.backward, part.forward))
        return (leaving - arriving) % self.frame.tape.prime

    def _with_legs(self, block: _Factor, legs: IncomingLegs) -> list[Part] | None:
        masks = ((part, legs.carrying(self._inflow(part))) for part in block.candidates)
        parts = [part._replace(legs=mask) for part, mask in masks if mask is not None]
        return _cover(block, sorted(parts, key=lambda part: part.legs.bit_count()))

    def _without_legs(self, block: _Factor) -> list[Part]:
        """A block's vertices where no legs fit: any momentum may enter, the simpler the better."""
        cover = _cover(block, sorted(block.candidates, key=lambda part: len(self._entering(part).momentum)))
        if cover is None:
            raise _unjoinable(lines(block.lines))
        return cover

    def _entering(self, part: Part) -> Leg:
        momenta = [self._offset(j, 1) for j in lines(part.backward)]
        return leg(self.frame, momenta + [self._offset(j, -1) for j in lines(part.forward)])

    def _offset(self, line: int, sign: int) -> LegSum:
        """The external momentum in a line, exactly, in the basis of legs."""
        weight = sign * next(u for u in self.directions[line] if u)
        shift = self.propagators[line].exact[self.frame.loops :]
        return [(name, x * weight) for name, x in zip(self.frame.family.kinematics.basis, shift, strict=True)]

    def _graph(self, covers: Sequence[Sequence[Part]], legs: IncomingLegs | None) -> Graph:
        parts = list(dict.fromkeys(part for cover in covers for part in cover))
        graph = Graph()
        for part in parts:
            if legs:
                momenta = legs.in_order(part.legs)
            else:
                momenta = [momentum] if (momentum := self._entering(part).momentum) else []
            graph.vertices.append(
                Vertex(tuple(leg(self.frame, [x]) for x in momenta), leg(self.frame, momenta))
            )
        starts = {j: n for n, part in enumerate(parts) for j in lines(part.backward)}
        ends = {j: n for n, part in enumerate(parts) for j in lines(part.forward)}
        for cover in covers:
            own = [j for j in sorted(starts) if parts[starts[j]] in cover and parts[ends[j]] in cover]
            graph.blocks.append([Edge(j, starts[j], ends[j], self.propagators[j].massive) for j in own])
        return graph


def _unjoinable(positions: Sequence[int]) -> NoGraph:
    numbers = ", ".join(str(j + 1) for j in positions)
    return NoGraph(f"lines {numbers} cannot be joined so that each vertex conserves momentum")


def _cover(block: _Factor, parts: Sequence[Part]) -> list[Part] | None:
    if block.size == 1:  # a tadpole
        return [Part(block.lines, block.lines)]
    first = block.lines & -block.lines
    return double_cover(parts, block.lines, block.size, [part for part in parts if part.lines & first])


def _vertex_candidates(directions: Mapping[int, Direction]) -> Iterator[Part]:
    chains: dict[Direction, list[int]] = {}
    for j, direction in directions.items():
        chains.setdefault(direction, []).append(j)
    for chain in chains.values():
        yield from (Part(1 << j, 1 << k) for j in chain for k in chain if j != k)
    for size in range(3, len(next(iter(chains), ())) + 2):
        for chosen in combinations(chains, size):
            kernel, nullity = fmpz_mat(list(map(list, zip(*chosen, strict=True)))).nullspace()
            weights = [kernel[n, 0] for n in range(size)]
            if nullity != 1 or not all(weights):
                continue
            for ends in product(*(chains[direction] for direction in chosen)):
                if len(set(map(abs, weights))) > 1:  # in a graph, momenta cancel without factors
                    raise _unjoinable(sorted(ends))
                arriving = sum(1 << j for j, weight in zip(ends, weights, strict=True) if weight > 0)
                leaving = sum(1 << j for j in ends) - arriving
                yield from (Part(arriving, leaving), Part(leaving, arriving))


def _joined(covers: Sequence[list[Part]], legs: int) -> Iterator[list[list[Part]]]:
    """Connected groups of blocks. A vertex that two blocks share is the same Part in both."""
    waiting = list(covers)
    while waiting:
        group = [waiting.pop(0)]
        while joint := next(_joints(group, waiting, (1 << legs) - 1), None):
            here, there, cover = joint
            waiting.remove(cover)
            merged = Part(
                here.forward | there.forward, here.backward | there.backward, here.legs & there.legs
            )
            group = [[merged if part in (here, there) else part for part in each] for each in [*group, cover]]
        yield group


def _joints(
    group: Sequence[list[Part]], waiting: Sequence[list[Part]], everything: int
) -> Iterator[tuple[Part, Part, list[Part]]]:
    """Pairs of vertices at which two blocks can be joined: each takes in the legs that the other lacks."""
    parts = [part for cover in group for part in cover]
    for cover in waiting:
        for here, there in product(parts, cover):
            if here.legs and there.legs and here.legs | there.legs == everything and parts.count(here) == 1:
                yield here, there, cover

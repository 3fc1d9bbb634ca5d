"""Solving O(eps) identities for masters, without ever multiplying one by a pole in eps."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple
from ibpred.family.model import Integral
from ibpred.kernel import Number
from ibpred.reduction.rows import Row
from ibpred.truncation.local_ring import LocalNumber, local_numbers, pivot_row


@dataclass
class MasterSum:
    """A linear combination of masters, with a record of the identities that were added to it."""

    terms: Row
    local: dict[Integral, LocalNumber]  # the terms in removable masters, with their orders in eps
    multiples: dict[int, Number] = field(default_factory=dict)  # the factor of each identity, by its number

    def can_substitute(self, master: Integral, relation: MasterSum) -> bool:
        """Whether the relation removes the master from this sum with a factor that is finite at eps = 0."""
        return master not in self.local or self.local[master].order >= relation.local[master].order

    def substitute(self, master: Integral, relation: MasterSum) -> None:
        if master in self.local:
            multiple = -self.local[master] / relation.local[master]
            add_multiple(self.local, multiple, relation.local)
            add_multiple(self.terms, multiple.number, relation.terms)
            add_multiple(self.multiples, multiple.number, relation.multiples)


def master_sums(
    point: GenericPoint, rows: Sequence[Mapping[Integral, Number]], removable: Collection[Integral], d0: int
) -> list[MasterSum]:
    local = local_numbers(
        point, [{master: x for master, x in row.items() if master in removable} for row in rows], d0
    )
    return [MasterSum(dict(row), own) for row, own in zip(rows, local, strict=True)]


class LocalElimination:
    """Solves relations sector by sector, from the top down, so that every rule ends on masters that stay."""

    def __init__(self, point: GenericPoint) -> None:
        self.solved: dict[Integral, MasterSum] = {}  # each lacks the masters removed before it
        self.origins: dict[Integral, int] = {}  # the number of the identity that removes each master
        self.kept: list[Integral] = []  # have an identity, but a pole multiplies them in an earlier rule
        self.rules: list[MasterSum] = []  # each removed master in terms of those that stay
        self._point = point

    def add_sector(self, relations: Mapping[int, MasterSum], masters: Sequence[Integral]) -> None:
        """Solve for these masters, the most complex first, where their coefficient is non-zero at eps = 0."""
        waiting, kept = dict(relations), []
        for master in reversed(masters):
            origin = pivot_row({number: each.local for number, each in waiting.items()}, master)
            if origin is None or waiting[origin].local[master].order > 0:
                continue
            if not all(rule.can_substitute(master, waiting[origin]) for rule in self.rules):
                kept.append(master)
                continue
            self.origins[master], self.solved[master] = origin, waiting.pop(origin)
            self.rules.append(MasterSum({master: self._point.one}, {master: LocalNumber.one(self._point)}))
            for each in (*self.rules, *waiting.values()):
                each.substitute(master, self.solved[master])
        # Each identity that is left over accounts for one master that could not be removed.
        self.kept += kept[: len(waiting)]

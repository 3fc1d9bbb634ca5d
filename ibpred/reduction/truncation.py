"""The regulated four-dimensional basis: masters removed by identities that hold up to O(eps).

A rule changes only by multiples of such identities that have no pole at eps = 0, and keeps eps throughout.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import Exact
from ibpred.algebra.series import orders
from ibpred.errors import InputError
from ibpred.family.model import DIMENSION, Integral
from ibpred.identities.gram import SCOPE, GramIdentities
from ibpred.identities.gram_forms import GramIdentity
from ibpred.identities.gram_momenta import Momenta
from ibpred.identities.gram_skeleton import OutOfScope, Skeleton, recognise
from ibpred.kernel import Number
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row
from ibpred.reduction.system import Sector
from ibpred.reduction.truncation_ring import Germ, germs
from ibpred.reduction.truncation_sector import Removal, solve, substituted, useful_identities

_NAMED = 3  # sectors that a message names for each reason


class TruncatedRule(NamedTuple):
    terms: Row
    exact: bool  # if not, it holds up to O(eps)
    kept: tuple[Integral, ...]  # removed masters that stay in this rule, because a pole multiplies them


class _SectorRemovals(NamedTuple):
    source: GramIdentities
    identities: list[GramIdentity]
    removals: list[Removal]


class _Relation(NamedTuple):
    """The terms, simpler masters included, sum to O(eps)."""

    master: Integral
    terms: Row
    weights: dict[tuple[Sector, int], Number]  # of each identity in it


class Truncation:
    """What the Gram identities remove from a Reducer's masters. Its point must leave d free.

    `masters` remain; `removed` gives the identity behind each of the others; `untouched` says why a sector
    with masters is outside the scope. Raises InputError if all are.
    """

    def __init__(self, reducer: Reducer) -> None:
        self.reducer = reducer
        self.untouched: dict[Sector, str] = {}
        self._sectors: dict[Sector, _SectorRemovals] = {}  # simplest first
        self._multiples: dict[Number, None] | None = None  # of identities, in the rules given out so far
        skeletons = self._recognise()
        with progress.stage("Gram identities", len(skeletons)) as advance:
            self._find_removals(skeletons, advance)
        found = {each.master: each.identity for own in self._sectors.values() for each in own.removals}
        self.removed = {master: found[master] for master in reducer.masters if master in found}
        self.masters = [master for master in reducer.masters if master not in found]

    def apply(self, rows: Sequence[Mapping[Integral, Number]]) -> list[TruncatedRule]:
        """Reduced targets, with each removed master replaced unless a pole would spoil the O(eps)."""
        self._multiples = self._multiples or {}
        relations = self._relations({master for row in rows for master in row})
        both = [*(each.terms for each in relations), *rows]
        local = germs(
            self.reducer.point, [{m: x for m, x in row.items() if m in self.removed} for row in both]
        )
        steps = list(zip(relations, local, strict=False))
        rules = []
        for row, own in zip(rows, local[len(relations) :], strict=True):
            terms, weights = _substitute(dict(row), own, steps)
            self._multiples.update(dict.fromkeys(weights))
            rules.append(TruncatedRule(terms, not weights, tuple(m for m in self.removed if m in terms)))
        return rules

    def degeneracy(self, values: Mapping[str, Exact]) -> str | None:
        """Why the rules given out so far, or else the removed masters' own, fail at these kinematics."""
        point = self.reducer.point
        at = {name: value for name, value in values.items() if name != DIMENSION}
        if not at or not self.removed:
            return None
        for key, own in self._sectors.items():
            scales = [x for x in own.source.skeleton.separations.values() if x]
            if None in orders(point, scales, DIMENSION, 4, at=at):
                return f"{self._corner(key)} has infrared singularities that its O(eps) identities ignore"
        if self._multiples is None:
            self.apply([{master: point.one} for master in self.removed])
        if any((order or 0) < 0 for order in orders(point, list(self._multiples or ()), DIMENSION, 4, at=at)):
            return "an O(eps) identity would have to be divided by a coefficient that vanishes at eps = 0"
        return None

    def _recognise(self) -> dict[Sector, Skeleton]:
        momenta = {name: Momenta(frame) for name, frame in self.reducer.frames.items()}
        skeletons = {}
        for name, sector in dict.fromkeys((m.family, m.sector) for m in self.reducer.default_masters):
            try:
                skeletons[name, sector] = recognise(momenta[name], sector)
            except OutOfScope as reason:
                self.untouched[name, sector] = str(reason)
        if self.untouched and not skeletons:
            raise InputError(
                f"truncation is not supported for {self._reasons()}. {SCOPE}; drop --truncate-eps."
            )
        if self.untouched:
            progress.note(
                f"Truncation is not supported, and masters are left as they are, for {self._reasons()}."
            )
        return skeletons

    def _reasons(self) -> str:
        corners: dict[str, list[str]] = {}
        for key, reason in reversed(self.untouched.items()):
            corners.setdefault(reason, []).append(str(self._corner(key)))
        return "; ".join(
            f"the sector of {', '.join(names[:_NAMED])}"
            + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")
            + f" ({reason})"
            for reason, names in corners.items()
        )

    def _corner(self, key: Sector) -> Integral:
        return self.reducer.frames[key[0]].family.corner(key[1])

    def _find_removals(self, skeletons: Mapping[Sector, Skeleton], advance: progress.Advance) -> None:
        meanings, own = self._in_preferred_masters()
        for key, skeleton in skeletons.items():
            source = GramIdentities(skeleton)
            found = [
                (each, substituted(row, meanings)) for each, row in useful_identities(self.reducer, source)
            ]
            if found and (removals := solve(self.reducer, found, own[key])):
                self._sectors[key] = _SectorRemovals(source, [each for each, _ in found], removals)
            advance(1)

    def _in_preferred_masters(self) -> tuple[dict[Integral, Row], dict[Sector, list[Integral]]]:
        """Each default master in the actual ones; and for each sector, those that no simpler sector needs."""
        reducer = self.reducer
        rows = [{master: reducer.point.one} for master in reducer.default_masters]
        meanings = dict(
            zip(reducer.default_masters, reducer.reduce(rows) if reducer.preferred else rows, strict=True)
        )
        home: dict[Integral, Sector] = {}
        for default, meaning in meanings.items():
            for master in meaning:
                home.setdefault(master, (default.family, default.sector))
        own: dict[Sector, list[Integral]] = {(m.family, m.sector): [] for m in meanings}
        for master in reducer.masters:
            own[home[master]].append(master)
        return meanings, own

    def _relations(self, wanted: set[Integral]) -> list[_Relation]:
        """From the highest sector that removes a wanted master down. None has an earlier one's master."""
        keys = list(self._sectors)
        while keys and not any(each.master in wanted for each in self._sectors[keys[-1]].removals):
            keys.pop()
        targets = {
            (key, i): own.source.integrals(own.source.numerator(identity))
            for key in keys
            for own in [self._sectors[key]]
            for i, identity in enumerate(own.identities)
        }
        reduced = dict(zip(targets, self.reducer.reduce(targets.values()) if targets else [], strict=True))
        relations = []
        for key in reversed(keys):
            for removal in self._sectors[key].removals:
                weights = {(key, i): x for i, x in removal.weights.items()}
                relations.append(_Relation(removal.master, substituted(weights, reduced), weights))
        return relations


def _substitute(
    terms: Row, local: dict[Integral, Germ], steps: Iterable[tuple[_Relation, Mapping[Integral, Germ]]]
) -> tuple[Row, list[Number]]:
    """`local` mirrors the terms with removed masters. Also returns the multiples of the identities used."""
    weights: dict[tuple[Sector, int], Number] = {}
    for relation, mirror in steps:
        if (
            relation.master in local
            and (multiple := -local[relation.master] / mirror[relation.master]).order >= 0
        ):
            add_multiple(local, multiple, mirror)
            add_multiple(terms, multiple.number, relation.terms)
            add_multiple(weights, multiple.number, relation.weights)
    return terms, list(weights.values())

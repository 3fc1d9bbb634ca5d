"""The paper's regulated four-dimensional basis: masters are removed by identities that hold up to O(eps).

Multiplying O(eps) by 1/eps would drop a finite term. So an identity is only ever multiplied by functions that
have no pole at eps = 0. Nor is eps set to 0 in a coefficient, since the masters have poles.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.rational import Exact
from ibpred.algebra.reconstruction import Pole
from ibpred.algebra.series import InOneSymbol
from ibpred.convergence.landau import PINCHED, is_pinched, loses_a_region
from ibpred.convergence.regions import OutOfScope
from ibpred.errors import InputError, Remedy
from ibpred.family.model import Integral
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row
from ibpred.reduction.sector import Sector
from ibpred.truncation.chains import SectorMomenta, sector_momenta
from ibpred.truncation.gram import SCOPE, GramEquation, GramIdentities
from ibpred.truncation.gram_momenta import Momenta
from ibpred.truncation.relations import LocalElimination, master_sums
from ibpred.truncation.selection import independent_identities

_NAMED = 3  # integrals that a message names for each reason


class TruncatedRule(NamedTuple):
    terms: Row
    exact: bool  # if not, it holds up to O(eps)
    kept: tuple[Integral, ...]  # removed masters that stay in this rule, because a pole multiplies them


class Truncation:
    """The masters of a Reducer that remain up to O(eps). The Reducer's point must leave d free.

    `masters` lists those that remain, and `removed` gives the identity that removes each of the others.
    `out_of_scope` has the sectors that the power counting does not cover, each with the reason. If it covers
    none, InputError is raised.
    """

    def __init__(self, reducer: Reducer) -> None:
        if DIMENSION not in reducer.point.inputs:
            raise ValueError("with d fixed, poles at eps = 0 cannot be seen")
        self.reducer = reducer
        self._d0 = reducer.families[0].kinematics.d0
        self.out_of_scope: dict[Sector, str] = {}
        self._equations = self._gram_equations(self._diagrams())
        if self.out_of_scope:
            progress.note(
                f"Truncation is not supported, and masters are left as they are, for {self._reasons()}."
            )
        self._elimination = self._eliminate()
        # The factors by which `apply` has multiplied identities. None may have a pole at the point of --at.
        self._multiples: dict[Number, None] | None = None
        origins = self._elimination.origins
        self.removed = {m: self._equations[origins[m]].identity for m in reducer.masters if m in origins}
        self.masters = [master for master in reducer.masters if master not in origins]
        if kept := self._elimination.kept:
            progress.note(f"Kept in spite of an O(eps) identity, as a pole would spoil it: {_listed(kept)}.")

    def apply(self, rows: Sequence[Mapping[Integral, Number]]) -> list[TruncatedRule]:
        """Replace the removed masters in reduced targets, except where a pole would spoil the O(eps)."""
        self._multiples = self._multiples or {}
        rules = []
        for rule in master_sums(self.reducer.point, rows, self.removed, self._d0):
            for master, relation in self._elimination.solved.items():
                if rule.can_substitute(master, relation):
                    rule.substitute(master, relation)
            self._multiples.update(dict.fromkeys(rule.multiples.values()))
            kept = tuple(master for master in self.removed if master in rule.terms)
            rules.append(TruncatedRule(rule.terms, not rule.multiples, kept))
        return rules

    def degeneracy(self, values: Mapping[str, Exact], prime: int | None = None) -> str | None:
        """Why the truncation fails at these kinematics, or None if it holds.

        It fails where the power counting of generic kinematics misses a divergence, or where an identity's
        factor gets a pole at eps = 0. The factors tested are those that `apply` has used; if it was never
        called, those in the rules of the removed masters.
        """
        at = {name: value for name, value in values.items() if name != DIMENSION}
        if not at or not self.removed:
            return None
        sectors = dict.fromkeys((each.family, each.sector) for each in self.removed.values())
        own = (x for rule in self._elimination.rules for x in rule.multiples.values())
        multiples = list(own if self._multiples is None else self._multiples)
        try:
            found = (
                InOneSymbol(self.reducer.point, multiples, DIMENSION).orders(self._d0, at)
                if multiples
                else []
            )
            for key in sectors:
                frame = self.reducer.frames[key[0]]
                if loses_a_region(frame, key[1], at):
                    return f"{self._corner(key)} has infrared singularities that its O(eps) identities ignore"
                inside = any(
                    name == key[0] and sector & key[1] == key[1] != sector for name, sector in sectors
                )
                if not (prime or inside) and is_pinched(frame, key[1], at):
                    return f"the O(eps) identities of {self._corner(key)} are not established, as {PINCHED}"
        except (Pole, ZeroDivisionError):
            return "a truncated rule has a pole there, which the rule to all orders in eps need not have"
        if any((order or 0) < 0 for order in found):
            return "an O(eps) identity would have to be divided by a coefficient that vanishes at eps = 0"
        return None

    def _diagrams(self) -> list[SectorMomenta]:
        """The sectors that have masters and are within the scope."""
        momenta = {name: Momenta(frame) for name, frame in self.reducer.frames.items()}
        diagrams = []
        for name, sector in dict.fromkeys((m.family, m.sector) for m in self.reducer.default_masters):
            try:
                diagrams.append(sector_momenta(momenta[name], sector))
            except OutOfScope as reason:
                self._leave((name, sector), str(reason))
        if self.out_of_scope and not diagrams:
            raise InputError(
                f"truncation is not supported for {self._reasons()}. {SCOPE}", Remedy.NO_TRUNCATION
            )
        return diagrams

    def _leave(self, key: Sector, reason: str) -> None:
        self.out_of_scope[key] = reason
        progress.detail(f"not truncated: {self._corner(key)}, as {reason}")

    def _reasons(self) -> str:
        corners: dict[str, list[Integral]] = {}
        for key, reason in reversed(self.out_of_scope.items()):
            corners.setdefault(reason, []).append(self._corner(key))
        return "; ".join(f"the sector of {_listed(each)} ({reason})" for reason, each in corners.items())

    def _corner(self, key: Sector) -> Integral:
        return self.reducer.frames[key[0]].family.corner(key[1])

    def _gram_equations(self, diagrams: Sequence[SectorMomenta]) -> list[GramEquation]:
        equations: list[GramEquation] = []
        with progress.stage("Gram identities", len(diagrams)) as advance:
            for diagram in diagrams:
                identities = GramIdentities(diagram)
                chosen = independent_identities(self.reducer, identities)
                if chosen and is_pinched(identities.frame, diagram.sector, {}):
                    self._leave((identities.frame.family.name, diagram.sector), PINCHED)
                else:
                    equations += (
                        GramEquation(x, identities.integrals(identities.numerator(x))) for x in chosen
                    )
                advance(1)
        return equations

    def _eliminate(self) -> LocalElimination:
        """Reduce the identities to masters, and solve them from the top sector down."""
        point, sector_of = self.reducer.point, self._sectors_of_masters()
        numbers: dict[Sector, list[int]] = {}
        for number, (identity, _) in enumerate(self._equations):
            numbers.setdefault((identity.family, identity.sector), []).append(number)
        removable = [master for master in self.reducer.masters if sector_of[master] in numbers]
        relations = master_sums(
            point, self.reducer.reduce([each.terms for each in self._equations]), set(removable), self._d0
        )
        for number, relation in enumerate(relations):
            relation.multiples[number] = point.one
        elimination = LocalElimination(point)
        for key, own in reversed(numbers.items()):
            elimination.add_sector(
                {n: relations[n] for n in own}, [m for m in removable if sector_of[m] == key]
            )
        return elimination

    def _sectors_of_masters(self) -> dict[Integral, Sector]:
        """The simplest sector whose reduction needs each master. A preferred master may lie in another."""
        reducer = self.reducer
        rows = [{master: reducer.point.one} for master in reducer.default_masters]
        sector_of: dict[Integral, Sector] = {}
        if reducer.masters != reducer.default_masters:
            rows = reducer.reduce(rows)
        for default, row in zip(reducer.default_masters, rows, strict=True):
            for master in row:
                sector_of.setdefault(master, (default.family, default.sector))
        return sector_of


def _listed(integrals: Sequence[Integral]) -> str:
    more = f" and {len(integrals) - _NAMED} more" if len(integrals) > _NAMED else ""
    return ", ".join(map(str, integrals[:_NAMED])) + more

"""Masters without poles in eps: scalar integrals with dots, in a higher dimension where needed.

Each sector lists the integrals that converge, cheapest first, and keeps those that are independent on its
maximal cut (von Manteuffel, Panzer and Schabinger, arXiv:1411.7392).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.found import FoundBasis
from ibpred.convergence.landau import PINCHED, is_pinched
from ibpred.convergence.regions import OutOfScope, Region, convergent_indices, regions
from ibpred.differential.shifts import Lowering, inverse_step, moved_rows, shifted, times
from ibpred.errors import ComputationError, InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import COMBINATION, Combination, Integral, lines
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.problem import Problem
from ibpred.kernel import Number
from ibpred.reduction.conditions import BasisNotes, Conditions
from ibpred.reduction.masters.choice import in_masters
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row
from ibpred.reduction.sector import Sector
from ibpred.reduction.sweep import reduce_on_cuts
from ibpred.reduction.taped_rules import TapedRules
from ibpred.resources.settings import Resources

_MOST_COST = 64  # of a candidate, in dots
_ROUNDS = 8  # each tries twice as many candidates as the one before
_ONE = RationalFunction.constant(1)


class _Shifted(NamedTuple):
    """An integral in d + shift dimensions."""

    shift: int
    integral: Integral

    def __str__(self) -> str:
        return f"dim[{self.shift}, {self.integral}]"


def finite_basis(problem: Problem, conditions: Conditions, resources: Resources) -> FoundBasis:
    """A master in d dimensions is a plain integral. Each other one is written in the default masters."""
    reducer_at = partial(replace(problem, permute=False).reducer, conditions=conditions, resources=resources)
    chosen = at_generic_point(lambda point: _choose(reducer_at(point)), resources.seed)
    raised = [each for sector in chosen for each in sector if each.shift]

    def define(point: GenericPoint) -> Mapping[str, Combination]:
        reducer = reducer_at(point, targets=[{each.integral: _ONE} for each in raised])
        rows = dict(zip(raised, reducer.reduce({each.integral: point.one} for each in raised), strict=True))
        for shift in sorted({each.shift for each in raised}):
            own = [each for each in raised if each.shift == shift]
            rows |= zip(own, shifted(reducer, [rows[each] for each in own], shift), strict=True)
        rules = TapedRules(reducer, {str(each): row for each, row in rows.items()}, conditions)
        return next(rules.tables([{}], resources)).rules

    # On another tape, since the rules would share the search's longer ways to numbers.
    sums = at_generic_point(define, resources.seed) if raised else {}
    labels = {each: Integral(COMBINATION, (number,)) for number, each in enumerate(raised, 1)}
    # A preferred master takes the last free place, so each sector hands in its most complex one first.
    masters = {
        labels.get(each, each.integral): sums[str(each)] if each.shift else {each.integral: _ONE}
        for sector in chosen
        for each in reversed(sector)
    }
    origins = {label: {str(x): _ONE} for x, label in labels.items()}
    return FoundBasis(masters, BasisNotes("finite", origins=origins))


def _choose(reducer: Reducer) -> list[list[_Shifted]]:
    """The masters of each sector, simplest first."""
    keys = dict.fromkeys((master.family, master.sector) for master in reducer.masters)
    unfinished = searches = [_FiniteSearch(reducer, key) for key in keys]
    with progress.stage("Choosing finite masters", len(searches)) as advance:
        for number in range(_ROUNDS):
            batches = [list(islice(search.candidates, search.missing << number)) for search in unfinished]
            wanted = [
                x for search, batch in zip(unfinished, batches, strict=True) for x in search.needs(batch)
            ]
            rules = dict(zip(wanted, reduce_on_cuts(reducer.system, wanted), strict=True))
            for search, batch in zip(unfinished, batches, strict=True):
                search.take(batch, rules)
                advance(not search.missing)
            if not (unfinished := [search for search in unfinished if search.missing]):
                return [search.chosen for search in searches]
    raise ComputationError(
        f"--basis finite gave up its search in the sector of {unfinished[0].corner}; take another basis"
    )


class _FiniteSearch:
    def __init__(self, reducer: Reducer, key: Sector) -> None:
        self._reducer, self._key, frame = reducer, key, reducer.frames[key[0]]
        self.corner, self._masters = frame.family.corner(key[1]), reducer.basis.masters_of(key)
        try:
            self.candidates = _candidates(frame, key[1], regions(frame, key[1]))
            if is_pinched(frame, key[1], {}):
                raise OutOfScope(PINCHED)
        except OutOfScope as reason:
            raise InputError(
                f"--basis finite does not cover the sector of {self.corner}, as {reason}; take another basis"
            ) from None
        self.chosen: list[_Shifted] = []
        self._span: Echelon[Integral, Number] = Echelon(self._masters.index)
        # With one master, a shift of the dimension changes only its factor on the cut.
        several = self._masters if len(self._masters) > 1 else []
        self._lowered = [Lowering([frame.family])({master: _ONE}) for master in several]
        self._up: dict[Integral, Row] = {}  # each master in d, in those in d - 2

    @property
    def missing(self) -> int:
        return len(self._masters) - len(self.chosen)

    def needs(self, batch: Sequence[_Shifted]) -> list[Integral]:
        """The integrals whose rules on the cut `take` needs."""
        first = not self._up and any(each.shift for each in batch)
        lowered = (x for each in self._lowered for x in each if first)
        return list(dict.fromkeys([*(each.integral for each in batch), *lowered]))

    def take(self, batch: Sequence[_Shifted], rules: Mapping[Integral, Row]) -> None:
        """Choose those of the candidates that are independent."""
        integrals = self.needs(batch)
        rows = dict(zip(integrals, in_masters(self._reducer.basis, self._key, integrals, rules), strict=True))
        for candidate in batch:
            row = rows[candidate.integral]
            for _ in range(candidate.shift // 2 if self._lowered else 0):
                self._up = self._up or self._inverse_of_lowering(rows)
                (row,) = moved_rows(self._reducer, times(self._reducer, [row], self._up), 2)
            if self._span.add(row):
                self.chosen.append(candidate)
            if not self.missing:
                return

    def _inverse_of_lowering(self, rows: Mapping[Integral, Row]) -> dict[Integral, Row]:
        reducer = self._reducer
        down = times(reducer, map(reducer.row, self._lowered), rows)
        return inverse_step(reducer, dict(zip(self._masters, down, strict=True)))


def _candidates(frame: FamilyAtPoint, sector: int, limits: Sequence[Region]) -> Iterator[_Shifted]:
    """The integrals that converge, cheapest first. Two more dimensions cost as much as L + 1 dots."""
    family, step = frame.family, frame.loops + 1
    for cost in range(_MOST_COST):
        for steps in range(cost // step + 1):
            found = convergent_indices(limits, family.kinematics.d0 + 2 * steps, cost - step * steps)
            for own in sorted(found, key=max):
                indices = dict(zip(lines(sector), own, strict=True))
                yield _Shifted(2 * steps, family.integral(indices.get(j, 0) for j in range(frame.size)))

"""The families and the wishes that fix a basis of masters, and the set-up of their reduction."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import field

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.model import Combination, Family, Integral
from ibpred.family.special_points import refuse_pinched_at
from ibpred.records import record
from ibpred.reduction.conditions import Conditions, Values, point_text
from ibpred.reduction.crossed import CrossedReducer, can_permute
from ibpred.reduction.masters.choice import BasisChoice
from ibpred.reduction.masters.degeneracy import ADVICE
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.user_system import OwnEquations
from ibpred.resources.settings import ONE_CORE, Resources
from ibpred.vectors.graded import graded_solver
from ibpred.vectors.vector import VectorSolver


@record
class Problem:
    """`preferred` maps each preferred master's label to its meaning. The solvers change no table."""

    families: tuple[Family, ...]
    preferred: Mapping[Integral, Combination] = field(default_factory=dict)
    solver: VectorSolver | None = graded_solver  # None: Laporta's IBPs alone
    counter: VectorSolver | None = None  # confirms the masters in place of the solver
    permute: bool = True  # False: a crossed family gets equations of its own, like any other
    equations: OwnEquations | None = None  # a user's, in place of all identities
    basis: BasisChoice | None = None  # picks the masters beside the preferred ones; None keeps the default

    @property
    def symbols(self) -> list[str]:
        """The symbols in the coefficients of preferred masters."""
        return symbols_in(self.preferred.values())

    def reducer(
        self,
        point: GenericPoint,
        conditions: Conditions,
        resources: Resources = ONE_CORE,
        targets: Iterable[Combination] | None = None,
    ) -> Reducer:
        """Finds the masters; with `targets`, perhaps only those that they can reach."""
        permute = (
            self.permute and not (conditions.truncate_eps or conditions.steps) and can_permute(self.families)
        )
        reducer = (CrossedReducer if permute else Reducer)(
            self.families,
            point,
            symmetries=conditions.symmetries,
            maximal_cut=conditions.maximal_cut,
            solver=self.solver,
            counter=self.counter,
            preferred=self.preferred,
            choice=self.basis,
            targets=None if conditions.truncate_eps else targets,
            resources=resources,
        )
        progress.detail(f"{len(reducer.masters)} masters")
        return reducer

    def refuse_pinched(
        self, sums: Iterable[Combination], points: Iterable[Values], prime: int | None
    ) -> None:
        """Refuse a point at which one of the sums, or a preferred master, does not exist."""
        refuse_pinched_at(self.families, [*sums, *self.preferred.values()], points, prime)


def distinct_sums(combinations: Iterable[Combination]) -> list[Combination]:
    """Each object once. Many structures of a tensor share their sum."""
    return list({id(each): each for each in combinations}.values())


def symbols_in(combinations: Iterable[Combination]) -> list[str]:
    coefficients = {id(x): x for each in distinct_sums(combinations) for x in each.values()}
    return sorted({name for x in coefficients.values() for name in x.free_symbols()})


def refuse_degenerate(reason: str | None, values: Values) -> None:
    if reason:
        raise InputError(f"the kinematics are degenerate at {point_text(values)}: {reason}. {ADVICE}")

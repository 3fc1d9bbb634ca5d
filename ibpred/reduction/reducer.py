"""Reduction at a generic point: every result is a Number on its tape."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Exact
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Combination, Family, Integral
from ibpred.kernel import Detail, Number
from ibpred.reduction.masters.basis import Basis
from ibpred.reduction.masters.choice import BasisChoice, prefer
from ibpred.reduction.masters.degeneracy import DegeneracyTest, witnesses
from ibpred.reduction.masters.search import default_basis
from ibpred.reduction.rows import Row
from ibpred.reduction.saved import Saved, integrals
from ibpred.reduction.sector import Sector
from ibpred.reduction.sparse import sweep as sparse
from ibpred.reduction.sweep import Sweep
from ibpred.reduction.system import Method, System
from ibpred.resources.settings import ONE_CORE, Resources
from ibpred.vectors.graded import graded_solver
from ibpred.vectors.vector import VectorSolver


class Reducer:
    """Finds the masters of a project, and then reduces integrals to them.

    If it is told the `targets`, it finds only the masters that those can reach, and takes no other targets.
    `solver` None means Laporta's IBPs alone. `counter` confirms the masters in its place.
    `preferred` maps each preferred master's label to its meaning. `choice` picks the other masters.
    """

    def __init__(
        self,
        families: Sequence[Family],
        point: GenericPoint,
        *,
        symmetries: bool = True,
        maximal_cut: bool = False,
        solver: VectorSolver | None = graded_solver,
        counter: VectorSolver | None = None,
        preferred: Mapping[Integral, Combination] | None = None,
        choice: BasisChoice | None = None,
        targets: Iterable[Combination] | None = None,
        resources: Resources = ONE_CORE,
    ) -> None:
        self.families, self.point = tuple(families), point
        self.symmetries, self.maximal_cut, self.preferred = symmetries, maximal_cut, dict(preferred or {})
        method = Method(solver, counter or solver, maximal_cut)
        frames = [FamilyAtPoint(family, point) for family in families]
        self._saved = Saved(resources.work_dir, frames, [symmetries, maximal_cut])
        self.system = System(frames, symmetries, method, resources, self._saved)
        self.frames = self.system.frames
        self._starts = None
        if targets is not None:
            self._starts = {self.system.key(x) for each in (*targets, *self.preferred.values()) for x in each}
        self._meanings = {label: self.row(meaning) for label, meaning in self.preferred.items()}
        starts = self._starts and sorted(self._starts)
        self._name = f"{starts} {list(map(str, self.preferred))} {self._saved.name(self._meanings.values())}"
        self.choice = choice
        if choice:
            self._name += f" {choice.__name__}"
        self.default_masters, self.masters, self._homes = self._find_masters()
        self._tests: dict[frozenset[Integral], DegeneracyTest] = {}

    @cached_property
    def _default(self) -> Basis:
        return default_basis(self.system, self._starts)

    @cached_property
    def basis(self) -> Basis:
        """A run that finds its masters and its rules in --work-dir never needs it."""
        basis = self._default.copy()
        prefer(basis, self._meanings)
        if self.choice:
            chosen = self._chosen(self.choice, [label for label in self._meanings if label in basis.masters])
            prefer(basis, {each: {each: self.point.one} for each in chosen}, self._meanings)
        return basis

    @cached_property
    def _sparse(self) -> System | None:
        return sparse.sparse_system(self.basis.system)

    def _chosen(self, choice: BasisChoice, kept: Sequence[Integral]) -> Sequence[Integral]:
        """The choice, made on another tape: on this one the rules would share its longer ways to numbers."""
        point = GenericPoint(self.point.rng.getrandbits(64))
        basis = default_basis(self.system.moved_to(point), self._starts)
        rows = {label: {x: point.number(c) for x, c in self.preferred[label].items()} for label in kept}
        prefer(basis, rows)
        return choice(basis, kept)

    def _find_masters(self) -> tuple[list[Integral], list[Integral], dict[Integral, list[Sector]]]:
        """The default masters; the masters; and for each of those, the sectors whose own masters hold it."""
        if (stored := self._saved.load(f"masters {self._name}")) is None:
            homes: dict[Integral, list[Sector]] = {master: [] for master in self.basis.masters}
            for own, row in self.basis.meanings.items():
                for master in row:
                    homes[master].append((own.family, own.sector))
            stored = [self._default.masters, list(homes), list(homes.values())]
            self._saved.save(f"masters {self._name}", lambda: stored)
        default, masters = (list(map(self._own_integral, integrals(each))) for each in stored[:2])
        return (
            default,
            masters,
            {x: list(map(tuple, keys)) for x, keys in zip(masters, stored[2], strict=True)},
        )

    def _own_integral(self, master: Integral) -> Integral:
        return (
            self.frames[master.family].family.integral(master.indices)
            if master.family in self.frames
            else master
        )

    @property
    def definitions(self) -> dict[Integral, Combination]:
        """The meanings of the masters that are no single integrals."""
        names = {family.name for family in self.families}
        return {each: self.preferred[each] for each in self.masters if each.family not in names}

    def row(self, combination: Combination) -> Row:
        return {integral: self.point.number(x) for integral, x in combination.items()}

    def reduce(self, targets: Iterable[Mapping[Integral, Number]]) -> list[Row]:
        """Each target in terms of the masters."""
        rows = list(targets)

        def solved() -> list[Row]:
            with self._bounded_powers():
                sweep = Sweep(self.basis.system, rows, vectors=True)
                large = sum(sweep.expected_integrals().values()) >= sparse.WORTH_A_SEARCH
                if large and self._sparse:
                    return sparse.reduce_in(self._sparse, self.basis, rows)
                selection = sweep.run_with_progress("Selecting equations")
            with progress.stage("Solving the equations"):
                return self.basis.solve(selection)

        return self._saved.rows(f"rules {self._name} {self._saved.name(rows)}", solved)

    def reduce_on_cut(self, sector: Sector, targets: Iterable[Mapping[Integral, Number]]) -> list[Row]:
        """The terms with this sector's default masters, which it must have."""
        return self._default.reduce(targets, only=sector)

    def equations(self, targets: Iterable[Mapping[Integral, Number]]) -> list[Row]:
        """Just the equations that take the targets to the masters. Each sums to zero."""
        with self._bounded_powers():
            sweep = Sweep(self.basis.system, targets, vectors=True, detail=Detail.equations)
            selection = sweep.run_with_progress("Selecting equations")
        one, meanings = self.point.one, self.basis.meanings
        replaced = [master for master in selection.remainder() if master not in self.masters]
        # The steps that remove one dot each may share an equation.
        rows = {frozenset(row.items()): row for row in selection.equations()}
        return [*rows.values(), *({master: -one, **meanings[master]} for master in replaced)]

    def degeneracy(
        self, values: Mapping[str, Exact], masters: Iterable[Integral], prime: int | None = None
    ) -> str | None:
        """Why these masters are no basis at the given kinematics, if they are not."""
        wanted = frozenset(masters)
        if wanted not in self._tests:
            sectors = sorted(
                {key for master in wanted for key in self._homes.get(master, ())}, key=self.system.order
            )
            found = self._saved.rows(
                f"pivots {self._name} {sectors}", lambda: witnesses(self.basis.system, sectors)
            )
            self._tests[wanted] = DegeneracyTest(self.system, sectors, found)
        return self._tests[wanted].reason(values, prime)

    @contextmanager
    def _bounded_powers(self) -> Iterator[None]:
        try:
            yield
        except OverflowError as error:
            cause = "partial fractions" if self.system.fractions else "the equations"
            raise InputError(
                f"{cause} add up the powers of several lines, and then {error}; lower them"
            ) from None

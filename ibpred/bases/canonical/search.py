"""The steps from a family to its proven canonical basis."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import combined
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.canonical.alphabet.odd_letters import OddEntries, odd_entries
from ibpred.bases.canonical.alphabet.split_letters import halves
from ibpred.bases.canonical.alphabet.square_roots import SquareRoots
from ibpred.bases.canonical.exact import ExactRows, exact_rows
from ibpred.bases.canonical.line.fuchsian import Left, is_open
from ibpred.bases.canonical.line.lines import BlockSystem, GaveUp
from ibpred.bases.canonical.normalisation import of_uniform_weight, primitive
from ibpred.bases.canonical.picard_fuchs import excludes_eps_form, picard_fuchs
from ibpred.bases.canonical.short.candidates import Candidate
from ibpred.bases.canonical.short.choice import above_open_blocks, best_basis, with_numerators
from ibpred.bases.canonical.short.survey import Survey
from ibpred.bases.found import FoundBasis
from ibpred.differential.basis import SplitMasters
from ibpred.differential.checks import check
from ibpred.differential.connection import Connection
from ibpred.differential.roots import Roots, declaring
from ibpred.differential.structure import not_in_eps_form
from ibpred.errors import ComputationError, InputError
from ibpred.family.model import COMBINATION, Combination, Integral
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.diffeq import fit_letters, invariants
from ibpred.jobs.problem import Problem
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import BasisNotes, Conditions, OpenBlock, PicardFuchs
from ibpred.resources.settings import Resources

_PASSES = 3


def canonical_basis(problem: Problem, conditions: Conditions, resources: Resources) -> FoundBasis:
    if any(family.exponents for family in problem.families):
        raise InputError(
            "--basis canonical needs integer powers, and the spec has exponents; drop one of them"
        )
    problem = replace(problem, permute=False)  # the candidates of a crossed family need its own equations
    try:
        return at_generic_point(
            lambda point: _CanonicalSearch(problem, conditions, resources, point).basis(), resources.seed
        )
    except GaveUp as error:
        raise ComputationError(
            f"the search for a canonical basis gave up, as {error}. One may still exist"
        ) from None


def _label(place: int) -> Integral:
    return Integral(COMBINATION, (place + 1,))


class _CanonicalSearch:
    """`_system` has the equations of the integrals that the canonical masters are sums of."""

    def __init__(
        self, problem: Problem, conditions: Conditions, resources: Resources, point: GenericPoint
    ) -> None:
        self._problem, self._conditions, self._resources = problem, conditions, resources
        self._rng = point.rng
        self._variables = invariants(problem, {})
        self._system = BlockSystem(self._connection(problem), resources)
        self._candidates = list(map(Candidate.of, self._system.masters))
        self._left: dict[int, Left] = {}

    def basis(self) -> FoundBasis:
        if not self._system.masters:
            return FoundBasis({}, BasisNotes("canonical"))
        self._choose_integrals()
        exact, system = self._exact_rows(), self._system
        kept = [block for block in self._left if is_open(block, self._left)]
        rows, odd = of_uniform_weight(exact.rows, system, kept), list[OddEntries]()
        is_closed = not self._left and not exact.spoiled
        if is_closed and len(set(exact.parities)) > 1:
            odd = self._odd_entries(rows, exact.parities)
        roots = SquareRoots(
            system, set(exact.parities), {each.parity: each.constant for each in reversed(odd)}
        )
        rows = [
            primitive({j: x * roots.of_parity[parity] for j, x in row.items()}, system.d0)
            for row, parity in zip(rows, exact.parities, strict=True)
        ]
        sums = self._sums(rows)
        letters = self._letters(sums, roots, odd) if is_closed else {}
        used = {name for x in (*letters.values(), *roots.of_parity.values()) for name in x.free_symbols()}
        found = {name: square for name, square in roots.found.items() if name in used}
        blocks = () if letters else self._open_blocks(self._posed(sums, found))
        parts = [each.parts() for each in self._candidates]
        origins = {
            _label(i): combined(dict(sorted(row.items(), reverse=True)), parts)
            for i, row in enumerate(rows)
            if any(len(parts[j]) < len(self._candidates[j].terms) for j in row)
        }
        notes = BasisNotes("canonical", found, origins, blocks, not letters and not blocks)
        return FoundBasis(sums, notes, letters)

    def _connection(self, problem: Problem) -> Connection:
        """Each is on a tape of its own, or it would share the longer ways to its numbers."""
        split = SplitMasters(problem.preferred, problem.families[0].kinematics.roots)
        point = GenericPoint(self._rng.getrandbits(64))
        reducer = replace(problem, preferred=split.stand_ins).reducer(
            point, self._conditions, self._resources
        )
        return Connection(reducer, split, self._variables, reducer.masters)

    def _choose_integrals(self) -> None:
        survey = Survey(self._system.pencil())
        survey = self._with(best_basis(survey), survey)
        survey = self._with(with_numerators(survey, self._candidates), survey)
        # A better master changes the couplings of those above it.
        for _ in range(_PASSES if survey.open else 0):
            better = above_open_blocks(survey)
            basis = [better.get(k, each) for k, each in enumerate(self._candidates)]
            if basis == self._candidates:
                break
            survey = self._with(basis, survey)
        self._left = survey.open

    def _with(self, basis: list[Candidate], survey: Survey) -> Survey:
        """Change to this basis."""
        if basis == self._candidates:
            return survey
        labelled = {_label(k): each for k, each in enumerate(basis)}
        problem = replace(self._problem, preferred={label: each.terms for label, each in labelled.items()})
        self._system = BlockSystem(self._connection(problem), self._resources)
        self._candidates = [labelled[master] for master in self._system.masters]
        return Survey(self._system.pencil())

    def _exact_rows(self) -> ExactRows:
        """A block that fails is first left with its couplings as they are, and then with its masters."""
        while True:
            try:
                return exact_rows(self._system, self._left)
            except GaveUp as error:
                if error.block is None or is_open(error.block, self._left):
                    raise
                progress.detail(f"giving up on a block, as {error}")
                self._left[error.block] = Left.GIVEN_UP if error.block in self._left else Left.COUPLINGS

    def _sums(self, rows: Sequence[Mapping[int, RationalFunction]]) -> dict[Integral, Combination]:
        terms = [each.terms for each in self._candidates]
        return {
            _label(i): combined(dict(sorted(row.items(), reverse=True)), terms) for i, row in enumerate(rows)
        }

    def _odd_entries(
        self, rows: Sequence[Mapping[int, RationalFunction]], parities: Sequence[int]
    ) -> list[OddEntries]:
        connection = self._connection(replace(self._problem, preferred=self._sums(rows)))
        system = BlockSystem(connection, self._resources, self._system.factors)
        with suppress(GaveUp):
            return odd_entries(system, [parities[master.indices[0] - 1] for master in system.masters])
        return []

    def _posed(self, sums: Mapping[Integral, Combination], roots: Roots) -> Problem:
        return replace(self._problem, families=declaring(self._problem.families, roots), preferred=sums)

    def _letters(
        self, sums: Mapping[Integral, Combination], roots: SquareRoots, odd: Sequence[OddEntries]
    ) -> dict[str, RationalFunction]:
        """Those that occur, once they are proven to give the equations a dlog form. Otherwise none."""

        def proven(candidates: Sequence[RationalFunction]) -> dict[str, RationalFunction]:
            named, problem = {f"W{k}": x for k, x in enumerate(candidates, 1)}, self._posed(sums, roots.found)
            system = fit_letters(problem, (), named, self._conditions, self._resources)
            return {f"W{k}": named[name] for k, name in enumerate(system.matrices, 1)}

        factors = [
            x for x in self._system.factors if x and DIMENSION not in RationalFunction(x).free_symbols()
        ]
        found = list(map(RationalFunction, factors))
        with suppress(GaveUp, ComputationError):
            with progress.stage("Finding the odd letters"):
                for each in odd:
                    found += each.letters(roots.of_letter(each.parity, each.constant))
            with suppress(ComputationError):
                return proven(found)
            split = [
                (x, y * roots.root(0, constant)) for x, y, constant in filter(None, map(halves, factors))
            ]
            if split:
                return proven([*found, *((x + y) / (x - y) for x, y in split)])
        return {}

    def _open_blocks(self, problem: Problem) -> tuple[OpenBlock, ...]:
        """What is not in eps-form, by a look at the finished masters' own equations."""
        system, spoiled = self._system, dict[int, set[int]]()
        check(connection := self._connection(problem))
        for row, column in not_in_eps_form(connection, self._variables, {}):
            spoiled.setdefault(system.block_of[row.indices[0] - 1], set()).add(column.indices[0] - 1)
        found = []
        for block, columns in sorted(spoiled.items()):
            places = system.blocks[block]
            masters = tuple(map(_label, places))
            if columns.isdisjoint(places):
                found.append(OpenBlock(masters, False, columns=tuple(map(_label, sorted(columns)))))
            else:
                impossible, operator = self._left.get(block) is Left.IMPOSSIBLE, None
                if equation := picard_fuchs(system, places):
                    place, variable, coefficients = equation
                    operator = PicardFuchs(_label(place), variable, tuple(coefficients))
                    impossible = impossible or excludes_eps_form(system, variable, coefficients)
                found.append(OpenBlock(masters, impossible, operator))
        return tuple(found)

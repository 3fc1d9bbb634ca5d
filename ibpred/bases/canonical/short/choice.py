"""The basis in which the canonical masters are short.

Any basis leads to the same canonical masters. But they are shortest, and quickest to find, in integrals that
are each a single one of them times a factor. So each candidate is written in the canonical masters, at a few
points and two values of eps, and the rank of those values counts how many of them it holds.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import comb
from operator import mul
from typing import NamedTuple

from flint import nmod, nmod_poly

from ibpred import progress
from ibpred.algebra.linear import Echelon, add_multiple, combined, determinant, inverse
from ibpred.bases.canonical.line.constants import ConstantRows, sparsest
from ibpred.bases.canonical.line.fuchsian import FuchsianForm
from ibpred.bases.canonical.short.candidates import Candidate, candidates, for_open_block
from ibpred.bases.canonical.short.numerators import numerators
from ibpred.bases.canonical.short.survey import Survey
from ibpred.kernel import Number

# The dots and ranks that each round adds, for the blocks that still need them. Each loop allows one round.
_ROUNDS = [[(0, 0), (0, 1), (1, 0)], [(0, 2), (1, 1), (2, 0)], [(2, 1), (3, 0)]]


class _Tried(NamedTuple):
    candidate: Candidate
    row: Mapping[int, Number]  # in the old masters
    on_cut: dict[int, nmod]  # at one point
    ranks: tuple[int, int, int]  # at one eps on the cut and in all, and at both


def best_basis(survey: Survey) -> list[Candidate]:
    """Block by block."""
    system = survey.system
    loops = max(len(family.loop_momenta) for family in system.connection.reducer.families)
    own = {k: [Candidate.of(system.masters[i]) for i in block] for k, block in enumerate(system.blocks)}
    tried = _attempt(survey, own)
    with progress.stage("Choosing short masters"):
        for number, levels in enumerate(_ROUNDS[: max(2, loops)]):
            wanted = {k: list(for_open_block(system, system.blocks[k])) for k in survey.open if not number}
            for k, block in enumerate(system.blocks):
                # Only what is long on the cut is worth the last round.
                if k not in survey.open and any(x.ranks[2 * (number < 2)] > 1 for x in _cheapest(tried[k])):
                    is_odd = any(survey.forms[0].parities[i] for i in block)
                    wanted[k] = list(candidates(system, block, levels, number == 1, is_odd))
            for k, each in _attempt(survey, wanted).items():
                tried[k] += each
    chosen = []
    for k, block in enumerate(system.blocks):
        best = _cheapest(tried[k])
        if k in survey.open:
            best = _independent([*tried[k][len(block) :], *tried[k]])
        elif any(each.ranks[1] > 1 for each in best):
            best = _OnCut(tried[k], block, survey.forms[0]).shortest()
        chosen += [each.candidate for each in best]
    return chosen


def with_numerators(survey: Survey, basis: Sequence[Candidate]) -> list[Candidate]:
    """The survey's basis, with sums in place of the masters in which the canonical ones are still long."""
    system, lengths = survey.system, [len({j for j, _ in row}) for row in sparsest(survey.forms[0])[1]]
    closed = (k for k, needs in enumerate(system.needs) if survey.open.keys().isdisjoint([k, *needs]))
    short = 6 if len(system.variables) < 5 else 30  # each further variable multiplies the cost of the ansatz
    found = numerators(survey, [k for k in closed if max(lengths[i] for i in system.blocks[k]) > short])
    own = _attempt(survey, {k: [basis[i] for i in system.blocks[k]] + sums for k, sums in found.items()})
    chosen = list(basis)
    for k, tried in own.items():
        block = system.blocks[k]
        best = _independent([each for each in tried if each.ranks[1] == 1])
        if len(best) == len(block) and sum(len(x.candidate.parts()) for x in best) < sum(
            lengths[i] for i in block
        ):
            chosen[block[0] : block[-1] + 1] = [each.candidate for each in best]
    return chosen


def above_open_blocks(survey: Survey) -> dict[int, Candidate]:
    """Better candidates for the single masters whose couplings to open blocks are not in eps-form."""
    system, levels = survey.system, [*_ROUNDS[0], *_ROUNDS[1]]
    spoiled = {system.block_of[rows[0]] for rows, _ in survey.factors.spoiled} - survey.open.keys()
    single = [k for k in sorted(spoiled) if len(system.blocks[k]) == 1]
    wanted = {k: list(candidates(system, system.blocks[k], levels, True, False)) for k in single}
    found = {}
    for k, tried in _attempt(survey, wanted).items():
        (place,) = system.blocks[k]
        if best := next((each for each in tried if _eps_separates(survey, place, each.row)), None):
            found[place] = best.candidate
    return found


def _eps_separates(survey: Survey, place: int, row: Mapping[int, Number]) -> bool:
    """Whether each of this master's couplings to open blocks is a function of eps times one of the rest."""
    system, couplings = survey.system, []
    program = system.point.tape.compile(list(row.values()))
    for form in survey.forms:
        terms = combined(dict(zip(row, form.line.fit(program), strict=True)), form.old)
        terms = {j: x / terms[place] for j, x in terms.items()}
        derivative = combined(terms, form.matrix)
        add_multiple(derivative, form.line.one, {j: x.derivative() for j, x in terms.items()})
        if place in derivative:
            add_multiple(derivative, -derivative[place], terms)
        couplings.append({j: x for j, x in derivative.items() if system.block_of[j] in survey.open})
    return not any((x / couplings[1][j]).derivative() for j, x in couplings[0].items())


def _attempt(survey: Survey, wanted: Mapping[int, Sequence[Candidate]]) -> dict[int, list[_Tried]]:
    """Those of each block's candidates that hold its masters, and otherwise only simpler ones."""
    system, reducer = survey.system, survey.system.connection.reducer
    pairs = [(block, x) for block, each in wanted.items() for x in each]
    rows = [reducer.row(x.terms) for _, x in pairs]
    if not all(row.keys() <= system.places.keys() for row in rows):
        rows = reducer.reduce(rows)
    usable = []
    for (block, candidate), row in zip(pairs, rows, strict=True):
        if row and row.keys() <= system.places.keys():
            placed = {system.places[master]: x for master, x in row.items()}
            if system.block_of[max(placed)] == block:
                usable.append((block, candidate, placed))
    found: dict[int, list[_Tried]] = {}
    values = survey.in_canonical([row for *_, row in usable]) if usable else []
    for (block, candidate, placed), samples in zip(usable, values, strict=True):
        first = samples[: len(samples) // 2]
        on_cut = [{j: x for j, x in each.items() if j in system.blocks[block]} for each in first]
        ranks = _rank(on_cut), _rank(first), _rank(samples)
        found.setdefault(block, []).append(_Tried(candidate, placed, on_cut[0], ranks))
    return found


def _rank(rows: ConstantRows) -> int:
    system: Echelon[int, nmod] = Echelon(int)
    return sum(system.add(row) is not None for row in rows)


def _independent(tried: Sequence[_Tried]) -> list[_Tried]:
    system: Echelon[int, nmod] = Echelon(int)
    return [each for each in tried if system.add(each.on_cut) is not None]


def _cheapest(tried: Sequence[_Tried]) -> list[_Tried]:
    return _independent(sorted(tried, key=lambda each: each.ranks))


class _OnCut:
    """A block's candidates along the line, in its canonical masters. A basis is a list of their places."""

    def __init__(self, tried: Sequence[_Tried], block: Sequence[int], form: FuchsianForm) -> None:
        self._line, point = form.line, form.system.point
        self._given, self._tried = tried, sorted(tried, key=lambda each: each.ranks)
        self._zero = zero = self._line.t.constant(0)
        program = point.tape.compile([each.row.get(j, point.zero) for each in self._tried for j in block])
        values = iter(self._line.fit(program))
        rows = (combined({j: x for j, x in zip(block, values, strict=False) if x}, form.old) for _ in tried)
        self._vectors = [[row.get(j, zero) for j in block] for row in rows]
        self._singular = self._line.t.above
        for x in (x for i in block for x in form.matrix[i].values()):
            self._singular *= x.below // self._singular.gcd(x.below)

    def shortest(self) -> list[_Tried]:
        """The lowest ranks can mislead: the canonical masters are the inverse of that matrix."""
        places = {id(each): k for k, each in enumerate(self._tried)}
        single = [each for each in self._tried if each.ranks[0] == 1]
        orders = self._tried, [*single, *self._given], self._given
        starts = dict.fromkeys(tuple(places[id(each)] for each in _independent(x)) for x in orders)
        best = min((self._without_spurious_zeros(list(each)) for each in starts), key=self._cost)
        return [self._tried[k] for k in sorted(best)]

    def _cost(self, basis: Sequence[int]) -> tuple[bool, int]:
        """Whether the canonical masters have spurious denominators, and about how many terms."""
        entries = [x for row in inverse([self._vectors[k] for k in basis], self._line.one) for x in row if x]
        variables = max(1, len(self._line.system.variables) - 1)
        terms = sum(comb(self._other_zeros(x.above) + variables, variables) - 1 for x in entries)
        return any(self._other_zeros(x.below) for x in entries), terms

    def _other_zeros(self, polynomial: nmod_poly) -> int:
        """How many of its zeros are no singularities."""
        degree = polynomial.degree()
        return degree and degree - polynomial.gcd(self._singular.pow_mod(degree, polynomial)).degree()

    def _without_spurious_zeros(self, basis: list[int]) -> list[int]:
        """Zeros of the determinant become denominators of the canonical masters. Exchange them away."""
        vectors, one = self._vectors, self._line.one
        while least := self._other_zeros((total := determinant([vectors[k] for k in basis], one)).above):
            columns = list(zip(*inverse([vectors[k] for k in basis], one), strict=True))
            exchanges = (
                (self._other_zeros((factor * total).above), k, -slot)
                for k, slot in product(range(len(vectors)), range(len(basis)))
                if (factor := sum(map(mul, vectors[k], columns[slot]), self._zero))
            )
            count, k, slot = min(exchanges)
            if count >= least:
                break
            basis[-slot] = k
        return basis

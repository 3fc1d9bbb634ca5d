"""Which rules of anyone's table are wrong. Every reduction that goes into the answer is proved first."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import or_
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction
from ibpred.algebra.reconstruction.blackbox import BlackBox, words
from ibpred.checking.momenta import value_at
from ibpred.checking.steps import ProofError
from ibpred.family.model import ONE, Combination, Family, Integral, without_one
from ibpred.jobs.problem import Problem
from ibpred.kernel import Number
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.expansion import truncated_values
from ibpred.reduction.masters.relations import impose_higher_ibps
from ibpred.reduction.proof import Prover
from ibpred.reduction.rows import Row
from ibpred.resources.settings import Resources


class Question(NamedTuple):
    """A table without its coefficients."""

    families: Sequence[Family]
    targets: Mapping[int, Combination]  # by the numbers of the rules
    masters: Mapping[Integral, Combination]  # with their meanings; neither independent nor complete, perhaps
    symbols: Sequence[str]  # all that the families and the table have
    conditions: Conditions  # their point is not used, as each table has its own


class Unknown(NamedTuple):
    """A master of the table, or one of the Reducer's that those do not span."""

    ours: bool
    master: Integral


# For the number of a rule, its masters and their coefficients at some point. A master may recur.
Claims = Mapping[int, Sequence[tuple[Integral, int]]]
# For the number of each wrong rule, the masters whose coefficients differ.
Failures = dict[int, list[Unknown]]
_Weights = Mapping[int, int]  # of rules in a sum
_Evaluated = Callable[[Mapping[str, int], int], list[dict[Unknown, int]]]  # rows, given values and a prime


def is_special_dimension(d: int, loops: int, prime: int) -> bool:
    """Whether d is so simple a fraction that IBPs may degenerate there, as they do at 4, 7/2 or 10/3."""
    return any(min(k * d % prime, -k * d % prime) <= 256 * k for k in range(1, 2 * loops + 1))


class Examiner:
    """Compares rules with their reductions, in the table's own masters: another basis may have poles."""

    def __init__(self, question: Question, point: GenericPoint, resources: Resources) -> None:
        self._question, self._point = question, point
        self.prime = point.tape.prime
        self.values = {name: point.symbol(name).value for name in question.symbols}
        named = [without_one(each) for each in (*question.targets.values(), *question.masters.values())]
        conditions = replace(question.conditions, truncate_eps=False)
        problem = Problem(tuple(question.families), permute=False)
        self._reducer = problem.reducer(point, conditions, resources, named)
        self._weights = {number: self._weight() for number in question.targets}
        self._may_search = conditions.series is None  # a series is checked in the masters as they are
        self._take_basis()
        # The table's masters that vanish, or follow from earlier ones.
        self.redundant = [each for each in question.masters if Unknown(False, each) in self._change.solved]

    def _take_basis(self) -> None:
        self._prover = Prover(self._reducer.basis, self.values)
        self._change = self._change_of_basis()
        self._sums: dict[tuple[int, ...], _Evaluated] = {}

    def _holds(self, check: Callable[[], bool]) -> bool:
        """Among dependent masters, other equations give other rules. So a failure starts a longer search."""
        try:
            return check() or (self._finds_relations() and check())
        except ProofError:
            if not self._finds_relations():
                raise
        return check()

    def _finds_relations(self) -> bool:
        may_search, self._may_search = self._may_search, False
        if found := may_search and impose_higher_ibps(self._reducer.basis):
            progress.detail("IBPs of a higher rank relate some of the masters")
            self._take_basis()
        return found

    def failures(self, claims: Claims) -> Failures:
        """The wrong claims at `values`. If none is, the proof is of the table's own numbers."""
        weights = {number: self._weights[number] for number in claims}
        right = [(self._question.masters[each], -x) for each, x in _summed(claims, weights).items()]
        if self._holds(lambda: self._vanishes(self._total([*self._left(weights), *right]))):
            return {}
        return self._one_by_one(claims, self.values, self.prime)

    def failures_at(self, claims: Claims, values: Mapping[str, int], prime: int) -> Failures:
        """The wrong claims at another point, to which a proved reduction is taken. Raises Pole."""
        weights = {number: self._weights[number] for number in claims}

        def agrees() -> bool:
            if tuple(claims) not in self._sums:
                self._sums[tuple(claims)] = self._proved([weights])
            rows = self._sums[tuple(claims)](values, prime)
            return not self._differences(rows, [_summed(claims, weights).items()], prime)[0]

        return {} if self._holds(agrees) else self._one_by_one(claims, values, prime)

    def _one_by_one(self, claims: Claims, values: Mapping[str, int], prime: int) -> Failures:
        with progress.stage("Finding the rules that fail"):
            rows = self._proved([{number: 1} for number in claims])(values, prime)
        differences = zip(claims, self._differences(rows, claims.values(), prime), strict=True)
        if failures := {number: each for number, each in differences if each}:
            return failures
        raise ProofError("the relations among masters", "each rule holds, and yet their sum does not")

    def _differences(
        self, rows: Sequence[dict[Unknown, int]], rights: Iterable[Iterable[tuple[Integral, int]]], prime: int
    ) -> list[list[Unknown]]:
        masters, differences = dict(zip(self._question.masters, rows, strict=False)), []
        for left, terms in zip(rows[len(masters) :], rights, strict=True):
            for master, coefficient in terms:
                for unknown, x in masters[master].items():
                    left[unknown] = left.get(unknown, 0) - coefficient * x
            differences.append(sorted(unknown for unknown, x in left.items() if x % prime))
        return differences

    def _proved(self, sums: Sequence[_Weights]) -> _Evaluated:
        """The table's masters and then these sums of targets, in independent masters."""
        point, masters = self._point, self._question.masters
        rows = [self._change.reduce({Unknown(False, master): point.one}) for master in masters]
        for row in _reduced(self._reducer.reduce, map(self._row, sums)):
            rows.append(self._change.reduce({Unknown(True, master): x for master, x in row.items()}))
        box = BlackBox(point, [x for row in rows for x in row.values()], self._question.symbols, {})

        def evaluated(values: Mapping[str, int], prime: int) -> list[dict[Unknown, int]]:
            numbers = iter(words(box.sample(prime, words(values[name] for name in box.symbols))))
            return [{unknown: next(numbers) for unknown in row} for row in rows]

        # The numbers to be proved come from the program that will be run elsewhere, so it is checked too.
        lefts = [*([(meaning, 1)] for meaning in masters.values()), *map(self._left, sums)]
        terms: list[tuple[Combination, int]] = []
        right: Counter[Unknown] = Counter()
        for left, found in zip(lefts, evaluated(self.values, self.prime), strict=True):
            weight = self._weight()
            terms += [(combination, weight * x) for combination, x in left]
            right.update({unknown: -weight * x for unknown, x in found.items()})
        total = self._total([*terms, *((masters[each], x) for (ours, each), x in right.items() if not ours)])
        total.update({each: x for (ours, each), x in right.items() if ours})
        if not self._vanishes(total):
            raise ProofError("the elimination", "solving the equations gives other rules than they prove")
        if (last := self._question.conditions.series) is None:
            return evaluated

        def expanded(values: Mapping[str, int], prime: int) -> list[dict[Unknown, int]]:
            # The masters of a series are independent: their rows stay as they are.
            numbers = iter(truncated_values(box, values, prime, last, self._question.conditions.d0))
            series = [{unknown: next(numbers) for unknown in row} for row in rows]
            return evaluated(values, prime)[: len(masters)] + series[len(masters) :]

        return expanded

    def _change_of_basis(self) -> Echelon[Unknown, Number]:
        reducer, masters = self._reducer, self._question.masters
        places = {master: i for i, master in enumerate([ONE, *reducer.masters])}
        order = {master: i for i, master in enumerate(masters)}
        echelon: Echelon[Unknown, Number] = Echelon(
            lambda unknown: (unknown.ours, (places if unknown.ours else order)[unknown.master])
        )
        rows = _reduced(reducer.basis.reduce, map(reducer.row, masters.values()))
        for master, row in zip(masters, rows, strict=True):
            ours = {Unknown(True, each): x for each, x in row.items()}
            echelon.add({Unknown(False, master): -self._point.one, **ours})
        return echelon

    def _vanishes(self, total: Counter[Integral]) -> bool:
        return not total.pop(ONE, 0) % self.prime and self._prover.vanishes(total)

    def _weight(self) -> int:
        return self._point.rng.randrange(1, min(self.prime, 1 << 60))

    def _left(self, weights: _Weights) -> list[tuple[Combination, int]]:
        return [(self._question.targets[number], weight) for number, weight in weights.items()]

    def _row(self, weights: _Weights) -> Row:
        total: Row = defaultdict(lambda: self._point.zero)
        for target, weight in self._left(weights):
            for integral, x in self._reducer.row(target).items():
                total[integral] += x * weight
        return {integral: x for integral, x in total.items() if x}

    def _total(self, terms: Iterable[tuple[Combination, int]]) -> Counter[Integral]:
        """The sum by the checker's arithmetic, except for coefficients that are too long to multiply out."""
        total: Counter[Integral] = Counter()
        for combination, weight in terms:
            for integral, x in combination.items():
                if isinstance(x, RationalFunction):
                    total[integral] += weight * value_at(x, self.values, self.prime)
                else:
                    total[integral] += weight * self._point.number(x).value
        return total


def _reduced(reduce: Callable[[list[Row]], list[Row]], rows: Iterable[Row]) -> list[Row]:
    """The rows in masters. A term without an integral stays as it is."""
    rows = list(rows)
    constants = [{ONE: row.pop(ONE)} if ONE in row else {} for row in rows]
    return list(map(or_, constants, reduce(rows)))


def _summed(claims: Claims, weights: _Weights) -> dict[Integral, int]:
    total: dict[Integral, int] = defaultdict(int)
    for number, terms in claims.items():
        weight = weights[number]
        for master, coefficient in terms:
            total[master] += weight * coefficient
    return total

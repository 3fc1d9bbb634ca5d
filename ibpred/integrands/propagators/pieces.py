"""A product as a sum of pieces, each with independent lines in the canonical routing."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from ibpred.algebra.linear import add_multiple, null_vectors
from ibpred.algebra.rational import RationalFunction, generic
from ibpred.errors import InputError
from ibpred.family.build import check_size, denominator
from ibpred.family.model import Denominator, Family
from ibpred.family.ranges import MAX_INDEX
from ibpred.integrands.propagators.canonical import RoutedLines, Router
from ibpred.integrands.propagators.model import (
    Entries,
    Kind,
    LoopChange,
    PlainPropagator,
    Product,
    line_order,
    times,
)
from ibpred.kinematics.model import Kinematics

MAX_PIECES = 100_000  # of one step of partial fractions

_ONE = RationalFunction.constant(1)
_PiecePowers = tuple[int, ...]


class Piece(NamedTuple):
    factor: RationalFunction
    lines: RoutedLines
    powers: _PiecePowers
    change: LoopChange  # to the momenta of `lines`
    vanishes: bool = False  # it lacks a cut line, or a square of some loop momentum


class SplitProduct(NamedTuple):
    loops: tuple[str, ...]  # the loop momenta that it holds; all lines here are in these
    pieces: list[Piece]
    above: list[tuple[PlainPropagator, int]]  # the lines with negative powers, which multiply every piece


class ProductSplitter:
    """Splits the products of one job. Their lines have a component for each of the `loop_momenta`."""

    def __init__(self, loop_momenta: Sequence[str], kinematics: Kinematics) -> None:
        self.loop_momenta, self.kinematics = tuple(loop_momenta), kinematics
        self.denominator, self._row = cache(self._denominator), cache(self._generic_row)
        self._unity, self._fractions = cache(self._find_unity), cache(self._partial_fractions)
        self.router = Router(kinematics.gram)
        self._flows: set[Entries] = set()  # through the complete cuts so far

    def split(self, product: Product) -> SplitProduct:
        factors = sorted(product, key=lambda each: line_order(each[0]))
        held = [i for i in range(len(self.loop_momenta)) if any(line.loops[i] for line, _ in factors)]
        if len(held) < len(self.loop_momenta):
            factors = [(x._replace(loops=tuple(x.loops[i] for i in held)), power) for x, power in factors]
        if any(abs(power) > MAX_INDEX for _, power in factors):
            raise InputError(f"the power of a propagator is past the limit of {MAX_INDEX}; lower it")
        if any(line.is_cut and power < 1 for line, power in factors):
            raise InputError("it divides by a cut line, which is a delta function; use prop for a numerator")
        below = [each for each in factors if each[1] > 0]
        check_size(len(held), len(self.kinematics.basis), len(below))
        lines = self._with_complete_cut([line for line, _ in below])
        return SplitProduct(
            tuple(self.loop_momenta[i] for i in held),
            self._pieces(len(held), lines, tuple(power for _, power in below)),
            [(line, -power) for line, power in factors if power < 0],
        )

    def pools(self, forms: Iterable[RoutedLines]) -> list[Family]:
        """For each number of loops, an incomplete family of all the lines with so many."""
        every = sorted({line for form in forms for line in form}, key=lambda x: (len(x.loops), line_order(x)))
        groups = ((n, tuple(map(self.denominator, own))) for n, own in groupby(every, lambda x: len(x.loops)))
        return [
            Family(f"pool of {n}", self.loop_momenta[:n], self.kinematics, own, ((1 << len(own)) - 1,))
            for n, own in groups
        ]

    def are_independent(self, lines: Sequence[PlainPropagator]) -> bool:
        return bool(fmpq_mat(list(map(self._row, lines))).rank() == len(lines))

    def _denominator(self, line: PlainPropagator) -> Denominator:
        """The line in the first so many loop momenta as it has."""
        names = self.loop_momenta[: len(line.loops)]
        return denominator(line.line(names, self.kinematics.basis), names, self.kinematics)

    def _generic_row(self, line: PlainPropagator) -> list[fmpq]:
        return [fmpq(*generic(x).as_integer_ratio()) for x in self.denominator(line).coefficients]

    def _with_complete_cut(self, lines: list[PlainPropagator]) -> RoutedLines:
        """The lines of a complete cut lose their directions, which a family does not keep."""
        if not (complete := complete_cut({j: x for j, x in enumerate(lines) if x.kind <= Kind.CUT})):
            return tuple(lines)
        along = [x if lines[j].kind is Kind.FORWARD else -x for j, x in complete.items()]
        flow = times(tuple(x / along[0] for x in complete.values()), tuple(lines[j].legs for j in complete))
        if len(set(along)) > 1 or not any(flow):
            raise InputError(
                "the momenta of its cut lines do not add up to an external one; write each as it flows "
                "through the cut, or write the family out"
            )
        if tuple(-x for x in flow) in self._flows:
            raise InputError(
                "its cut carries the opposite momentum of another term's, so one of them vanishes; remove "
                "that one, or write each cut momentum with positive energy"
            )
        self._flows.add(flow)
        return tuple(x._replace(kind=Kind.CUT) if j in complete else x for j, x in enumerate(lines))

    def _pieces(self, loops: int, lines: RoutedLines, powers: _PiecePowers) -> list[Piece]:
        if not (routed := self.router.canonical(lines)):
            return [Piece(_ONE, lines, powers, LoopChange.identity(loops, len(self.kinematics.basis)), True)]
        form, change, given = routed.form, routed.change, [powers[j] for j in routed.sources]
        symmetries = self.router.symmetries(form)
        best = max(symmetries, key=lambda each: [given[j] for j in each.sources])
        powers = tuple([given[j] for j in best.sources])
        change = change if best is symmetries[0] else change.then(best.change)
        if any(line.kind is Kind.BACKWARD for line in form):
            raise InputError("its cut lines cannot be taken as loop momenta; write its family out")
        if not self._unity(form):
            return [Piece(_ONE, form, powers, change)]
        return [x._replace(change=change.then(x.change)) for x in self._fractions(form, powers)]

    def _partial_fractions(self, form: RoutedLines, powers: _PiecePowers) -> list[Piece]:
        pieces, loops = [], len(form[0].loops)
        for lowered, factor in self._expanded(form, powers):
            lines = tuple(line for line, power in zip(form, lowered, strict=True) if power)
            left = tuple(filter(None, lowered))
            if any(line.is_cut and line not in lines for line in form):
                pieces.append(
                    Piece(factor, lines, left, LoopChange.identity(loops, len(self.kinematics.basis)), True)
                )
            else:
                pieces += [x._replace(factor=x.factor * factor) for x in self._pieces(loops, lines, left)]
        return pieces

    def _expanded(
        self, form: RoutedLines, powers: _PiecePowers
    ) -> Iterator[tuple[_PiecePowers, RationalFunction]]:
        """Insert 1 until each term has lost a line."""
        terms, count = {powers: _ONE}, 0
        while terms:
            lowered: dict[_PiecePowers, RationalFunction] = {}
            for steps, factor in self._unity(form).items():
                add_multiple(
                    lowered, factor, {tuple(map(int.__add__, e, steps)): x for e, x in terms.items()}
                )
            if (count := count + len(lowered)) > MAX_PIECES:
                raise InputError(
                    f"its partial fractions pass the limit of {MAX_PIECES} terms; lower the powers"
                )
            yield from ((e, x) for e, x in lowered.items() if not all(e))
            terms = {e: x for e, x in lowered.items() if all(e)}

    def _find_unity(self, form: RoutedLines) -> dict[_PiecePowers, RationalFunction]:
        """1 as a sum of terms that each lower a power, by their steps in the powers. It may be empty.

        If sum c_j D_j = 0, the first line takes the place of the constant. That is safe only for squares with
        one i0. Other such lines stay dependent, for the reduction to split or to refuse as pinched.
        """
        if self.are_independent(form):
            return {}
        denominators = list(map(self.denominator, form))
        found = []
        for weights in null_vectors([each.coefficients for each in denominators], _ONE):
            relation = {j: x for j, x in enumerate(weights) if x}
            constant, first = sum(x * denominators[j].constant for j, x in relation.items()), None
            kinds = {form[j].linear or form[j].kind.name for j in relation}
            if not constant and kinds in ({"FEYNMAN"}, {"CONJUGATE"}):
                constant = -relation.pop(first := min(relation))
            if constant:
                steps = (
                    (tuple((k == first) - (k == j) for k in range(len(form))), x) for j, x in relation.items()
                )
                found.append((first is not None, {e: x / constant for e, x in steps}))
        return min(found, key=lambda each: (each[0], len(each[1])))[1] if found else {}


def complete_cut(lines: Mapping[int, PlainPropagator]) -> dict[int, Fraction]:
    """The positions of the cut lines whose loop momenta cancel in a sum, with their factors in it."""
    cut = {j: tuple(map(Fraction, line.loops)) for j, line in lines.items() if line.is_cut}
    relations = null_vectors(list(cut.values()), Fraction(1)) if cut else []
    if len(relations) > 1:
        raise InputError("it has more cut lines than those of one complete cut; write its family out")
    return {j: x for relation in relations for j, x in zip(cut, relation, strict=True) if x}

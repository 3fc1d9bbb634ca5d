"""Numerators, propagators and dim(...) in short sums with exact coefficients, such as preferred masters."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from math import prod
from typing import NamedTuple

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import Coefficient, RationalFunction
from ibpred.algebra.reconstruction import reconstruct
from ibpred.differential.shifts import check_shift
from ibpred.errors import InputError
from ibpred.family.model import Integral
from ibpred.formats.amplitudes.factors import FactorKind
from ibpred.formats.amplitudes.integrands import Integrands
from ibpred.formats.amplitudes.labels import TermLabel, in_order
from ibpred.formats.amplitudes.numerators import NumeratorNotation
from ibpred.formats.amplitudes.propagators import PropagatorNotation
from ibpred.formats.expressions.syntax import SYMBOL, Expr
from ibpred.formats.formulas import MARK
from ibpred.formats.vocabulary import Vocabulary
from ibpred.integrands.model import Numerator, ShiftedIntegral
from ibpred.integrands.propagators.model import Product, multiplied
from ibpred.kinematics.products import coefficients
from ibpred.resources.settings import ONE_CORE

_ONE = RationalFunction.constant(1)


class _Mark(NamedTuple):
    numerator: Numerator = ()
    shift: int = 0
    factor: RationalFunction = _ONE  # of the propagators
    propagators: Product = frozenset()


class ExactIntegrands:
    """`marked` puts a symbol for each factor of a numerator into a formula, and `inserted` takes them out."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._propagators = PropagatorNotation(vocabulary)
        self._vocabulary, self._point = vocabulary, GenericPoint()
        self._notation = NumeratorNotation(self._point, vocabulary)
        self.marks: dict[_Mark, str] = {}

    def marked(self, term: Expr) -> Expr:
        with term.place.blamed():
            if (
                term.head == "dim"
                and len(term.parts) == 2
                and re.fullmatch("-?[0-9]{1,9}", term.parts[0].spelling())
            ):
                shift, inner = int(term.parts[0].spelling()), term.parts[1]
                check_shift(shift, "dim")
                if self._vocabulary.family(inner.head):
                    return term.made("Times", (self._mark(term, _Mark(shift=shift)), inner))
            if found := self._propagators.factors(term):
                return self._mark(term, _Mark((), 0, *found))
            has_loop = not term.names().isdisjoint(self._notation.loop_momenta)
            if has_loop and (factors := self._notation.factors(term)) is not None:
                return self._mark(term, _Mark(factors))
        return term.made(term.head, map(self.marked, term.parts), term.text)

    def labelled(
        self, integral: Integral | None, x: RationalFunction
    ) -> Iterator[tuple[TermLabel, RationalFunction]]:
        """The terms of a marked coefficient times an integral, or times none if it has propagators."""
        marks = {name: mark for mark, name in self.marks.items() if name in x.free_symbols()}
        (below, divisor), *more = coefficients(RationalFunction(x.denominator), list(marks)).items()
        if more or any(
            k and (mark.numerator or mark.shift) for mark, k in zip(marks.values(), below, strict=True)
        ):
            raise InputError(
                "this divides by a loop momentum; write that propagator with prop(...), or as an index"
            )
        for above, factor in coefficients(RationalFunction(x.numerator), list(marks)).items():
            used = [(mark, a - b) for mark, a, b in zip(marks.values(), above, below, strict=True) if a != b]
            label = TermLabel(
                (ShiftedIntegral(integral, sum(mark.shift * k for mark, k in used)),) if integral else (),
                numerator=in_order(each for mark, k in used for each in mark.numerator * k),
                propagators=multiplied((line, n * k) for mark, k in used for line, n in mark.propagators),
            )
            if not (integral or label.propagators):
                raise InputError("this sum has a term without an integral; correct it")
            yield label, prod((mark.factor**k for mark, k in used), start=factor / divisor)

    def has_propagators(self, x: RationalFunction) -> bool:
        return any(mark.propagators and name in x.free_symbols() for mark, name in self.marks.items())

    def inserted(
        self, terms: Iterable[tuple[Integral | None, Coefficient]]
    ) -> dict[Integral, RationalFunction]:
        if not self.marks:
            return {integral: x.expanded() for integral, x in terms if integral}
        total: dict[Integral, RationalFunction] = {}
        for integral, function in terms:
            for label, factor in self.labelled(integral, function.expanded()):
                add_multiple(total, factor, self._expanded(label))
        symbols = self._vocabulary.scope().symbols
        return {each: x.over([*dict.fromkeys(symbols + x.free_symbols())]) for each, x in total.items()}

    def _mark(self, term: Expr, mark: _Mark) -> Expr:
        return term.made(SYMBOL, text=self.marks.setdefault(mark, f"{MARK}{len(self.marks)}"))

    @cached_property
    def _integrands(self) -> Integrands:
        return Integrands(self._point, self._vocabulary, self._notation, True)

    def _expanded(self, label: TermLabel) -> dict[Integral, RationalFunction]:
        if label.is_plain:
            return {label.integrals[0].integral: _ONE}
        if flaw := self._integrands.flaw(label):
            raise InputError(f"a term {flaw}")
        total: dict[Integral, RationalFunction] = {}
        for (commuting, _), row in self._integrands.expanded({label: self._point.one}).items():
            if any(each.kind is not FactorKind.SYMBOL for each, _ in commuting):
                raise InputError("a master cannot have an open index; contract it")
            factor = prod((RationalFunction.symbol(each.text) ** k for each, k in commuting), start=_ONE)
            functions = reconstruct(self._point, [*row.values()], resources=ONE_CORE)
            add_multiple(total, factor, {each: x.expanded() for each, x in zip(row, functions, strict=True)})
        return total

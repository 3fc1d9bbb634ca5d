"""The label of a term: its integrand and the factors that pass through. SumParser knows it by a number."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from ibpred.algebra.linear import added_up
from ibpred.errors import InputError
from ibpred.formats.amplitudes.factors import PassedFactor
from ibpred.integrands.model import Numerator, NumeratorFactor, ShiftedIntegral
from ibpred.integrands.propagators.model import Product, multiplied
from ibpred.kernel import Number
from ibpred.reduction.rows import Row, sums_by_key

PassedPowers = tuple[tuple[PassedFactor, int], ...]

_HAS_INTEGRAL, _HAS_MOMENTUM, _FLAG_BITS = 1, 2, 2  # as in kernel/sums/terms.hpp
_MOST_INTEGRALS = 7  # more loops have more scalar products than a family may
_TEXT = attrgetter("text")


class TermLabel(NamedTuple):
    """All of a term but its rational coefficient."""

    integrals: tuple[ShiftedIntegral, ...] = ()
    commuting: PassedPowers = ()  # sorted by their text
    ordered: PassedPowers = ()  # FORM's functions, which may not commute
    momenta: tuple[str, ...] = ()  # those that are in no scalar product yet
    numerator: Numerator = ()  # as `in_order` sorts it
    propagators: Product = frozenset()  # in place of an integral

    @property
    def is_plain(self) -> bool:
        """Whether it has one integral in d dimensions, and no numerator."""
        return (
            not (self.numerator or self.propagators)
            and len(self.integrals) == 1
            and not self.integrals[0].shift
        )


LabelledTerms = dict[TermLabel, Number]
Passed = tuple[PassedPowers, PassedPowers]  # the commuting and the ordered factors
PassedRows = dict[Passed, Row]  # a sum of plain terms. Equal rows may be one object.


class TermLabels:
    """Numbers the labels of one file, and multiplies them. `limit` is on their products of factors."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._labels = [TermLabel()]
        self._numbers = {TermLabel(): 0}
        self._prefactors: set[int] = set()  # their hashes

    def __getitem__(self, number: int) -> TermLabel:
        return self._labels[number >> _FLAG_BITS]

    def number(self, label: TermLabel) -> int:
        if (found := self._numbers.get(label)) is None:
            self._prefactors.add(hash(label[1:4]))
            if len(self._prefactors) > self._limit:
                raise InputError(
                    "this has too many terms once it is collected in the factors that pass through; give the "
                    "long factor a name"
                )
            is_integrand = label.integrals or label.numerator or label.propagators
            flags = (_HAS_INTEGRAL if is_integrand else 0) | (_HAS_MOMENTUM if label.momenta else 0)
            found = self._numbers[label] = len(self._labels) << _FLAG_BITS | flags
            self._labels.append(label)
        return found

    def product(self, a: int, b: int) -> int:
        left, right = self[a], self[b]
        integrals = left.integrals or right.integrals
        if left.integrals and right.integrals:
            integrals = tuple(sorted(left.integrals + right.integrals))
            if len(integrals) > _MOST_INTEGRALS:
                raise InputError(
                    f"this product is past the limit of {_MOST_INTEGRALS} integrals; is a sign missing?"
                )
        commuting = left.commuting or right.commuting
        if left.commuting and right.commuting:
            commuting = merged([*left.commuting, *right.commuting])
        ordered, momenta = _concatenated(left.ordered, right.ordered), left.momenta + right.momenta
        numerator = left.numerator or right.numerator
        if left.numerator and right.numerator:
            numerator = in_order(left.numerator + right.numerator)
        propagators = left.propagators or right.propagators
        if left.propagators and right.propagators:
            propagators = multiplied([*left.propagators, *right.propagators])
        return self.number(TermLabel(integrals, commuting, ordered, momenta, numerator, propagators))

    def inverse(self, a: int) -> int:
        label = self[a]
        if label.integrals:
            raise InputError(f"this divides by {label.integrals[0].integral}; a sum must be linear in it")
        if label.numerator:
            raise InputError(
                "this divides by a loop momentum; write that propagator with prop(...), or as an index"
            )
        if label.momenta:
            raise InputError(f"this divides by the momentum {label.momenta[0]}; write p.q or p^2")
        commuting = tuple((each, -k) for each, k in label.commuting)
        ordered = tuple((each, -k) for each, k in reversed(label.ordered))
        propagators = frozenset((each, -k) for each, k in label.propagators)
        return self.number(TermLabel((), commuting, ordered, propagators=propagators))


def in_order(factors: Iterable[NumeratorFactor]) -> Numerator:
    return tuple(sorted(factors, key=_TEXT))


def merged(powers: Iterable[tuple[PassedFactor, int]]) -> PassedPowers:
    """The product of commuting factors."""
    return tuple(sorted([pair for pair in added_up(powers).items() if pair[1]]))


def added(terms: Iterable[tuple[TermLabel, Number]]) -> LabelledTerms:
    return {label: x for label, x in added_up(terms).items() if x}


def collected(terms: Iterable[tuple[TermLabel, Number]]) -> PassedRows:
    """Plain terms with different labels, by their factors."""
    rows: PassedRows = defaultdict(dict)
    for label, x in terms:
        rows[label.commuting, label.ordered][label.integrals[0].integral] = x
    return rows


def folded(rows: PassedRows, one: Number) -> PassedRows:
    """The sum with I^2 as -1. The very same object if that changes nothing."""
    if not any(k != 1 and each.is_imaginary_unit for commuting, _ in rows for each, k in commuting):
        return rows

    def term(commuting: PassedPowers, ordered: PassedPowers) -> tuple[Passed, Number]:
        squares = sum(k // 2 for each, k in commuting if each.is_imaginary_unit)
        powers = ((each, k % 2 if each.is_imaginary_unit else k) for each, k in commuting)
        return (tuple(pair for pair in powers if pair[1]), ordered), -one if squares % 2 else one

    return sums_by_key((*term(*passed), row) for passed, row in rows.items())


def _concatenated(left: PassedPowers, right: PassedPowers) -> PassedPowers:
    while left and right and left[-1][0] == right[0][0]:
        power = left[-1][1] + right[0][1]
        left, right = left[:-1], ((right[0][0], power), *right[1:]) if power else right[1:]
    return left + right

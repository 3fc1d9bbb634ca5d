"""A basis that a search has found."""

from collections.abc import Mapping
from dataclasses import field

from ibpred.algebra.rational import RationalFunction
from ibpred.family.model import Combination, Integral
from ibpred.records import record
from ibpred.reduction.conditions import BasisNotes


@record
class FoundBasis:
    """A job takes its `masters`, by their labels, as preferred ones."""

    masters: Mapping[Integral, Combination]
    notes: BasisNotes
    letters: Mapping[str, RationalFunction] = field(default_factory=dict)  # only of a proven dlog form

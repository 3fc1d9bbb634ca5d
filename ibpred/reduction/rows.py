"""Sums of integrals at a generic point."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

from ibpred.algebra.linear import add_multiple
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.kernel import Number, Polynomial

Row = dict[Integral, Number]
Key = TypeVar("Key", bound=Hashable)


def integrals_of(frame: FamilyAtPoint, integrand: Polynomial) -> Row:
    name = frame.family.name
    return {Integral(name, tuple(-e for e in exponents)): x for exponents, x in integrand.terms().items()}


def sums_by_key(terms: Iterable[tuple[Key, Number, Row]]) -> dict[Key, Row]:
    """For each key, the sum of these multiples of rows, unless it vanishes.

    Equal sums of the same rows are one object: a tensor has thousands of structures, but few coefficients.
    """
    groups: dict[Key, list[tuple[Number, Row]]] = defaultdict(list)
    for key, x, row in terms:
        groups[key].append((x, row))
    known: dict[tuple[tuple[Number, int], ...], Row] = {}
    found = {}
    for key, own in groups.items():
        if (name := tuple((x, id(row)) for x, row in own)) not in known:
            known[name] = {}
            for x, row in own:
                add_multiple(known[name], x, row)
        if known[name]:
            found[key] = known[name]
    return found

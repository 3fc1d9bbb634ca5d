"""Partial fractions: exact identities from linear relations among propagators."""

from dataclasses import dataclass, field

from ibpred.algebra.linear import add_multiple, row_reduce
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral, lines
from ibpred.family.pinches import may_be_pinched
from ibpred.kernel import Number, Polynomial


@dataclass
class PartialFraction:
    """Writes 1 as a sum of terms that each cancel one power of a line."""

    unity: Polynomial
    cancelled: int  # these lines, as a sector
    gained: int  # the line whose power rises instead, as a sector; 0 if there is none
    _known: dict[Integral, dict[Integral, Number]] = field(default_factory=dict)

    def expand(self, integral: Integral, one: Number) -> dict[Integral, Number]:
        """Insert 1 until each term has lost a line."""
        if self.cancelled & ~integral.sector:
            return {integral: one}
        if integral not in self._known:
            total: dict[Integral, Number] = {}
            for exponents, factor in self.unity.terms().items():
                indices = tuple(a - e for a, e in zip(integral.indices, exponents, strict=True))
                add_multiple(total, factor, self.expand(Integral(integral.family, indices), one))
            self._known[integral] = total
        return self._known[integral]


def linear_relations(frame: FamilyAtPoint, sector: int) -> list[Polynomial]:
    """A basis of the linear functions of the sector's lines without exponents that vanish identically."""
    if not frame.overcomplete:
        return []
    independent = {*frame.variables(sector), *frame.exponents}
    return [frame.variable(j) - in_variables(frame, sector, j) for j in lines(sector) if j not in independent]


def in_variables(frame: FamilyAtPoint, sector: int, position: int) -> Polynomial:
    """A denominator in terms of the sector's variables."""
    return frame.linear_form(sector, frame.coefficients[position], frame.constants[position])


def partial_fraction(frame: FamilyAtPoint, sector: int) -> PartialFraction | None:
    """How the sector's integrals are sums over simpler sectors, if they are.

    From sum c_j D_j = c follows 1 = sum c_j D_j / c, and each term cancels a line. If c = 0, divide by the
    first D_j instead: each term then trades a later line for that one. This is done also where the first line
    is absent, since otherwise the integrands that remain would not be independent.
    """
    if not frame.overcomplete:
        return None
    origin = (0,) * frame.size
    relations = linear_relations(frame, sector)
    for relation in sorted(relations, key=len):
        if constant := relation.terms().get(origin):
            return _solved_for(frame, relation, origin, constant)
    for relation in relations or _broken_relations(frame, sector):
        terms = relation.terms()
        first = max(terms)
        return _solved_for(frame, relation, first, terms[first])
    return None


def _solved_for(
    frame: FamilyAtPoint, relation: Polynomial, exponents: tuple[int, ...], factor: Number
) -> PartialFraction:
    unity = frame.constant(frame.point.one) - relation * frame.integrand(exponents) * (1 / factor)
    cancelled = sum(1 << term.index(1) for term in unity.terms())
    return PartialFraction(unity, cancelled, sum(power << j for j, power in enumerate(exponents)))


def _broken_relations(frame: FamilyAtPoint, sector: int) -> list[Polynomial]:
    """Relations without a constant between an absent propagator and later lines, where i0 allows."""
    family, present = frame.family, lines(sector & ~frame.family.lasting)
    absent = [
        j
        for j in lines(family.propagators & ~sector & ~family.null_lines)
        if family.contains(sector | 1 << j) and not may_be_pinched(frame, sector | 1 << j)
    ]
    columns = [[*frame.coefficients[j], frame.constants[j]] for j in (*present, *absent)]
    rows, _ = row_reduce(list(zip(*columns, strict=True)))
    found = []
    for column, j in enumerate(absent, len(present)):
        factors = {k: row[column] for k, row in zip(present, rows, strict=False) if row[column]}
        if not any(row[column] for row in rows[len(present) :]) and j < min(factors):
            found.append(sum((frame.variable(k) * -x for k, x in factors.items()), frame.variable(j)))
    return found

"""Linear lines, as the limit x -> 0 of the propagators x l^2 + l.n + w (Liu and Ma, arXiv:2201.11636).

Flows give the masters at one small x, and their equation gives the term x^0. Here eta stands for x.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import floor, log

from flint import acb, fmpq

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.evaluation.boundary import GENERIC_D
from ibpred.evaluation.diagrams import IndexTuple, Rationals, as_fmpq, as_fraction, independent
from ibpred.evaluation.origin import Origin
from ibpred.evaluation.path import Accuracy
from ibpred.evaluation.quotients import ETA
from ibpred.evaluation.system import EtaSystem
from ibpred.evaluation.transport import Transport
from ibpred.family.model import Family, lines
from ibpred.family.quadrics import i0_sign, is_square
from ibpred.jobs.diffeq import differentiate
from ibpred.jobs.problem import Problem
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import Resources

_MARGIN = 7  # bits between x and the nearest pole; more than that of an Accuracy


class LinearLimit:
    """`family_at_x` has only quadratic propagators, and `masters` are the integrals that it must give."""

    def __init__(self, family: Family, targets: Sequence[IndexTuple], resources: Resources) -> None:
        self._signs = [i0_sign(family, j) for j in range(len(family.denominators))]
        deformed = _deformed(family, self._signs)
        equations = differentiate(Problem((deformed,)), [ETA], Conditions(), resources)
        self.masters, matrix = equations.masters, equations.matrices[ETA]
        self._system = EtaSystem(deformed, self.masters, resources)
        self._system.set_derivatives([matrix.get(master, {}) for master in self.masters])
        self._system.reduce(targets)
        generic = self._system.matrix(GENERIC_D)
        self._origin = Origin(generic, self._system.blocks)
        if self._origin.logarithms:
            raise InputError(
                f"the linear lines of {family.name} may need a further regulator, so it has no value"
            )
        nearest = min((s.real for s in Transport(generic, self._system.blocks, Accuracy(1)).poles), default=0)
        self._x = Fraction(2) ** (floor(nearest / log(2)) - _MARGIN)
        at_x = (
            replace(each, coefficients=tuple(c.substitute({ETA: self._x}) for c in each.coefficients))
            for each in deformed.denominators
        )
        self.family_at_x = replace(deformed, denominators=tuple(at_x))

    def limits(
        self, targets: Sequence[IndexTuple], masters: list[acb], d: fmpq, accuracy: Accuracy
    ) -> list[acb]:
        rules = [self._system.rules[x].at(d) for x in targets]
        at_x = acb(as_fmpq(self._x))
        limits = self._origin.limits(self._system.matrix(d), rules, masters, at_x, accuracy.terms)
        flips = (sum(a for a, sign in zip(x, self._signs, strict=True) if sign < 0) for x in targets)
        return [-x if k % 2 else x for x, k in zip(limits, flips, strict=True)]


def linear_lines(family: Family) -> list[int]:
    return [j for j in lines(family.propagators) if not is_square(family, j)]


def directions(family: Family, position: int) -> tuple[Rationals, Rationals] | None:
    """u and n, if the denominator is (u.l).(n.p) plus a constant."""
    loops = len(family.loop_momenta)
    values = dict(zip(family.scalar_products, family.denominators[position].coefficients, strict=True))
    rows = [tuple(as_fmpq(values[i, j]) for j in range(loops, len(family.momenta))) for i in range(loops)]
    if any(x for (_, j), x in values.items() if j < loops) or len(basis := independent(rows)) != 1:
        return None
    n = rows[basis[0]]
    k = next(k for k, x in enumerate(n) if x)
    return tuple(row[k] / n[k] for row in rows), n


def _deformed(family: Family, signs: Sequence[int]) -> Family:
    """With these signs, every line has +i0."""
    denominators, x = [], RationalFunction.symbol(ETA)
    for j, (line, sign) in enumerate(zip(family.denominators, signs, strict=True)):
        coefficients = [c * sign for c in line.coefficients]
        if j in linear_lines(family):
            found = directions(family, j)
            assert found, "point.py refuses other lines"
            u = found[0]
            for k, (a, b) in enumerate(family.scalar_products):
                coefficients[k] += x * as_fraction(u[a] * u[b] * (1 if a == b else 2)) if b < len(u) else 0
        denominators.append(replace(line, coefficients=tuple(coefficients), constant=line.constant * sign))
    return replace(family, denominators=tuple(denominators), i0=())

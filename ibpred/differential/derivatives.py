"""The derivatives of integrals by the invariants, as sums of integrals of the same family.

They keep their dot. Cancelling it by a total derivative would raise the rank, which gains nothing for planar
families and doubles the work for non-planar ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ibpred.algebra.linear import inverse
from ibpred.algebra.rational import RationalFunction
from ibpred.differential.roots import slope
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.identities.ibp import Action, with_exponents
from ibpred.kernel import Number, Polynomial

SCALE = "(scale)"  # stands for a variable: the logarithm of a common factor of all momenta and masses


class Variation(NamedTuple):
    """How each denominator changes with one variable, while the loop momenta stay as they are."""

    coefficients: list[list[Number]]  # of Family.scalar_products
    constants: list[Number]


def variation(frame: FamilyAtPoint, variable: str) -> Variation:
    """The change of the denominators with a variable.

    The legs move as dp_a = sum of M_ab p_b. For their Gram matrix G that gives dG = M G + G M^T, which
    M = dG G^-1 / 2 solves. Any other solution differs by a rotation, and so gives the same integrals.
    """
    family, point = frame.family, frame.point

    def change(function: RationalFunction) -> Number:
        return 2 * point.number(function) if variable == SCALE else slope(point, function, variable)

    dual = inverse(frame.gram, point.one)
    changes = [[change(x) for x in row] for row in family.kinematics.gram]
    motion = [[point.tape.dot(row, column) / 2 for column in dual] for row in changes]
    places = {pair: k for k, pair in enumerate(family.scalar_products)}
    coefficients = []
    for denominator, values in zip(family.denominators, frame.coefficients, strict=True):
        row = [point.zero if variable == SCALE else change(x) for x in denominator.coefficients]
        for (i, j), value in zip(family.scalar_products, values, strict=True):
            for b, x in enumerate(motion[j - frame.loops] if value and j >= frame.loops else ()):
                row[places[i, frame.loops + b]] += value * x
        coefficients.append(row)
    return Variation(coefficients, [change(each.constant) for each in family.denominators])


class Derivatives:
    """Differentiates one family's integrals by the invariants, which adds one dot."""

    def __init__(self, frame: FamilyAtPoint, variables: Sequence[str]) -> None:
        self.frame = frame
        self._variations = {variable: variation(frame, variable) for variable in variables}
        self._actions: dict[tuple[tuple[int, ...], str], Action] = {}
        self._integrands: dict[tuple[Integral, str], Polynomial] = {}

    def integrand(self, integral: Integral, variable: str) -> Polynomial:
        if (integral, variable) not in self._integrands:
            action = self._action(integral.sector, variable)
            self._integrands[integral, variable] = action.on(self.frame, integral.indices)
        return self._integrands[integral, variable]

    def _action(self, sector: int, variable: str) -> Action:
        """How the derivative acts on a sector: like a total derivative, without the divergence."""
        frame = self.frame
        if (key := (frame.variables(sector), variable)) not in self._actions:
            changes = (frame.linear_form(sector, *x) for x in zip(*self._variations[variable], strict=True))
            slopes = [change * frame.variable(j, -1) for j, change in enumerate(changes)]
            self._actions[key] = with_exponents(frame, Action(frame.constant(frame.point.zero), slopes))
        return self._actions[key]

"""A map between equal sectors."""

from typing import NamedTuple

from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.family.quadrics import NumberMatrix
from ibpred.kernel import Number, Polynomial
from ibpred.records import record


class ChangeOfMomenta(NamedTuple):
    """l -> T l + S p and p -> R p. Row i has the source's momentum i in terms of the target's."""

    loops: NumberMatrix  # T, with determinant 1 or -1
    shifts: NumberMatrix  # S
    legs: NumberMatrix  # R, which keeps all scalar products of the legs


@record
class SectorMap:
    """A map of one sector's integrals to equal ones of the sector named here, and of its subsectors."""

    family: str
    sector: int
    lines: dict[int, tuple[int, Number]]  # D_j = factor * D'_k, as j: (k, factor)
    # Each of the source's FamilyAtPoint.numerators, linear in the target's FamilyAtPoint.variables.
    # None if no change of momenta was found: the map then holds for integrals without numerators.
    numerators: dict[int, Polynomial] | None
    momenta: ChangeOfMomenta | None  # what the map comes from; None if from U + F alone
    # The image is multiplied by this: -1 for each cut linear line that turns into its negative.
    # The factor in `lines` treats that line as 1/D, which is odd, whereas delta(D) is even.
    sign: int = 1
    # Cut linear lines that turn into sums of the target's. Only the product of their delta functions is that
    # of the images in `lines`, so the map holds for integrals without dots on them.
    mixed: tuple[int, ...] = ()

    @property
    def covers_all(self) -> bool:
        return self.numerators is not None and not self.mixed

    def covers(self, integral: Integral) -> bool:
        dotted = any(integral.indices[j] > 1 for j in self.mixed)
        return not dotted and (self.numerators is not None or not integral.rank)

    def images(self, size: int, target: FamilyAtPoint) -> list[Polynomial]:
        """What each of the source's `size` denominators becomes; zero for one that the map leaves out."""
        moved = {j: target.variable(k) * factor for j, (k, factor) in self.lines.items()}
        moved |= self.numerators or {}
        return [moved.get(j, target.constant(target.point.zero)) for j in range(size)]

    def image(self, integral: Integral, target: FamilyAtPoint) -> Polynomial:
        """The integrand, in the target's denominators, whose integral is equal to this one."""
        assert self.covers(integral)
        integrand = target.constant(target.tape.integer(self.sign))
        for j, index in enumerate(integral.indices):
            if j in self.lines:
                position, factor = self.lines[j]
                integrand *= target.variable(position, -index) * factor**-index
            elif index:
                assert self.numerators is not None
                integrand *= self.numerators[j] ** -index
        return integrand

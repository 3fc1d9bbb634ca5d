"""Which sectors of a family vanish, and which have no value at all."""

from collections.abc import Sequence
from dataclasses import replace

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family
from ibpred.family.pinches import is_pinched
from ibpred.family.sectors import nonzero_sectors
from ibpred.jobs.attempts import at_generic_point
from ibpred.phrases import first_few


def sectors_with_scale(family: Family) -> list[int]:
    return at_generic_point(lambda point: nonzero_sectors(FamilyAtPoint(family, point)))


def existing_sectors(family: Family, sectors: Sequence[int]) -> list[int]:
    """The sectors that are not pinched. The integrals of the others are not zero: they have no value."""

    def unpinched(point: GenericPoint) -> list[int]:
        frame = FamilyAtPoint(family, point)
        return [sector for sector in sectors if not is_pinched(frame, sector)]

    if len(kept := at_generic_point(unpinched)) < len(sectors):
        progress.note(f"{family.name}: ranges leave out the sectors whose linear lines pinch the contour")
    return kept


def contributing_sectors(family: Family, sectors: Sequence[int]) -> list[int]:
    """The sectors that neither vanish nor are pinched."""
    nonzero = set(sectors_with_scale(family))
    return existing_sectors(family, [sector for sector in sectors if sector | family.lasting in nonzero])


def check_zero_sectors(family: Family) -> None:
    """Refuse a sector that is declared zero above one that is not: the IBPs of the first tie it to both."""
    if not (declared := family.zero_sectors):
        return
    tops = tuple({zero & top for zero in declared for top in family.top_sectors})
    below = sectors_with_scale(replace(family, top_sectors=tops, zero_sectors=()))
    if lost := [sector for sector in below if sector not in declared]:
        raise InputError(
            f"{family.name}: zero_sectors can vanish only with their subsectors, and these have a scale: "
            f"{first_few(lost, 100)}. List them in zero_sectors too, or remove the sector above them"
        )

"""Which sectors vanish, and which of the others are simpler."""

from collections.abc import Sequence

from flint import fmpz_mat

from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.causality import has_retarded_loop
from ibpred.family.crossings import CrossedFamily
from ibpred.family.model import Family, lines
from ibpred.family.symanzik import Symanzik, symanzik_of

# At one or two loops, and at more. Beyond these, merely comparing the sectors takes hours and gigabytes.
MAX_SECTORS = 1 << 20, 1 << 17


def nonzero_sectors(frame: FamilyAtPoint, within: Sequence[int] | None = None) -> list[int]:
    """The subsectors of `within`, or of the top sectors, that are neither scaleless nor `is_excluded`.

    They come by number of lines, then by value. Those with dependent or pinched lines are among them.
    """
    family, symanzik = frame.family, symanzik_of(frame)
    tops = family.top_sectors if within is None else within
    check_sector_count(family, tops)
    scaled: dict[int, None] = {}
    for sector in subsectors(tops, family.cut | family.lasting):
        # A further line never takes a scale away.
        if any(sector ^ 1 << j in scaled for j in lines(sector)) or not _scaleless(symanzik, sector):
            scaled[sector] = None
    return [sector for sector in scaled if not is_excluded(family, sector)]


def surviving_sectors(
    frame: FamilyAtPoint, maximal_cut: bool, within: Sequence[int] | None = None
) -> list[int]:
    """The `nonzero_sectors`, of which the maximal cut leaves only the top sectors."""
    if not maximal_cut:
        return nonzero_sectors(frame, within)
    family = frame.family
    tops = (top for top in family.top_sectors if top and (within is None or top in within))
    return [top for top in tops if not is_excluded(family, top) and not is_scaleless(frame, top)]


def check_sector_count(family: Family, tops: Sequence[int]) -> None:
    limit = MAX_SECTORS[len(family.loop_momenta) > 2]
    largest = max(tops, key=int.bit_count, default=0)
    if (count := 1 << (largest & ~family.cut & ~family.lasting).bit_count()) > limit:
        raise InputError(
            f"{family.name} has a sector of {largest.bit_count()} propagators, and so {count} subsectors, "
            f"more than the limit of {limit}; name the sectors of your diagrams in top_sectors "
            "(top_level_sectors in a Kira project), or list the other factors as numerators"
        )


def sector_order(family: Family, label: int, sector: int) -> tuple[int, bool, int, int]:
    """The key that sorts sectors, simplest first. The default masters rest on it. `label` counts families.

    Partial fractions lead to sectors of lower number, so with dependent lines nothing may come before that.
    No sector of a crossed family comes before an equal one of a plain family.
    """
    outside = isinstance(family, CrossedFamily) or (
        bool(family.home_sectors)
        and len(family.denominators) == len(family.scalar_products)
        and all(sector & ~top for top in family.home_sectors)
    )
    return sector.bit_count(), outside, label, sector


def is_excluded(family: Family, sector: int) -> bool:
    """Whether the sector vanishes for another reason than the want of a scale."""
    sector |= family.lasting
    return family.excludes(sector) or has_retarded_loop(family, sector)


def is_scaleless(frame: FamilyAtPoint, sector: int) -> bool:
    """Whether all integrals of the sector vanish in dimensional regularisation, for want of a scale."""
    return _scaleless(symanzik_of(frame), sector | frame.family.lasting)


def subsectors(tops: Sequence[int], cut: int = 0) -> list[int]:
    """The subsectors that have all the cut lines, by number of lines and then by value."""
    found: set[int] = set()
    for top in (top for top in tops if not cut & ~top):
        below = [cut]
        for j in lines(top & ~cut):
            below += [sector | 1 << j for sector in below]
        found.update(below)
    return sorted(found, key=lambda sector: (sector.bit_count(), sector))


def _scaleless(symanzik: Symanzik, sector: int) -> bool:
    """Lee's criterion: some scaling x_j -> a^k_j x_j of the Feynman parameters multiplies U + F by a.

    Then the integral equals itself times a power of a. See R. N. Lee, arXiv:1310.1145.
    """
    terms = symanzik.terms(sector)
    if not terms or len(terms[0].factors) > symanzik.loops:
        return True  # U = 0: some loop momentum is in no quadratic denominator
    # Each term asks that the sum of its k_j be 1. There is a solution unless a row reduces to 0 = 1.
    positions = lines(sector)
    equations, rank = fmpz_mat([[*map(term.factors.count, positions), 1] for term in terms]).rref()[::2]
    return any(equations[rank - 1, column] for column in range(len(positions)))

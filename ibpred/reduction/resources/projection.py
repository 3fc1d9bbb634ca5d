"""How large a reduction will be, said before it starts."""

from collections.abc import Iterable, Mapping, Sequence
from math import comb

from ibpred import progress
from ibpred.family.model import Combination, Family
from ibpred.reduction.sector import Sector
from ibpred.reduction.system import System

# Of memory for each integral: about the range of the benchmarks with over 100,000 integrals.
BYTES = 1_000, 20_000
WORTH_A_NOTE = 500_000
# Measured: rank 3 for a double box, rank 2 for a pentabox, and not even rank 1 for a three-loop vertex.
_LARGEST_FOR_LAPORTA = 21


def expected_integrals(system: System, wanted: Mapping[Sector, Sequence[int]]) -> dict[Sector, int]:
    """For each sector with equations, how many integrals it reduces if the rank falls by one with each line.

    `wanted` has the targets' highest rank for each number of dots.
    """
    extents = {key: (len(ranks) - 1, max(ranks)) for key, ranks in wanted.items()}
    sizes = {}
    for key in reversed(system.sectors):
        if key not in extents:
            continue
        (dots, rank), lines = extents[key], key[1].bit_count()
        if system.has_equations(key):
            numerators = len(system.frames[key[0]].numerators(key[1]))
            sizes[key] = comb(lines + dots, dots) * comb(numerators + rank, rank)
        for below in system.next_below(key):
            handed = dots, max(0, rank - lines + below[1].bit_count())
            known = extents.get(below, handed)
            extents[below] = max(handed[0], known[0]), max(handed[1], known[1])
    return sizes


def is_too_small_for_vectors(families: Iterable[Family], targets: Iterable[Combination]) -> bool:
    """Whether Laporta's IBPs reduce the targets in less time than it takes to find the vectors."""
    steps = max((x.rank + x.dots for target in targets for x in target), default=0)
    size = max(len(family.denominators) + 3 * len(family.loop_momenta) for family in families)
    return size + 2 * steps <= _LARGEST_FOR_LAPORTA


def announce(integrals: int) -> None:
    if not integrals:
        return
    low, high = (f"{float(f'{integrals * each / 1e9:.2g}'):,g}" for each in BYTES)
    text = f"about {int(float(f'{integrals:.2g}')):,} integrals are to be reduced"
    if integrals < WORTH_A_NOTE:
        progress.detail(text)
    else:
        progress.note(
            f"{text}, which may take {low} to {high} GB; a lower rank, fewer dots or cuts make it less"
        )

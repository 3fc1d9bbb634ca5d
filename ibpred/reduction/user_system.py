"""A user's own equations: Laporta's elimination on those that the targets need, recorded on a tape."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Combination, Family, Integral
from ibpred.family.sectors import is_excluded, is_scaleless
from ibpred.kernel import solve_system
from ibpred.phrases import counted
from ibpred.records import record
from ibpred.reduction.rows import Row

Order = Callable[[int, int], tuple[int, int]]  # from the dots and the rank; the lowest is the simplest

_LEVELS: tuple[Order | None, ...] = (
    None,
    lambda dots, rank: (rank, dots),
    lambda dots, rank: (dots + rank, dots),
    lambda dots, rank: (dots + rank, rank),
)


def kira_levels(ordering: int) -> Order | None:
    """How Kira's integral_ordering compares dots and rank. None is the default: dots first."""
    return _LEVELS[(ordering - 1) % 4]


@record
class OwnEquations:
    """Equations that take the place of the IBPs."""

    integrals: Sequence[Integral]
    # The end of each equation, and each term's position in `integrals` and in `coefficients`.
    terms: "tuple[array[int], array[int], array[int]]"
    coefficients: Sequence[RationalFunction]
    symbols: Sequence[str]
    defined: Sequence[Family]  # the families whose vanishing sectors are known
    ordering: int | None  # Kira's integral_ordering; with None, integrals are compared by their indices

    def complexity(self, families: Sequence[Family]) -> Callable[[Integral], tuple[Any, ...]] | None:
        """Kira's order: by family, then sector, then dots and rank. The lowest is the simplest."""
        if self.ordering is None:
            return None
        # A family whose integrals each occur just once names sums, such as amplitudes, and comes last.
        repeated = {self.integrals[k].family for k, count in Counter(self.terms[1]).items() if count > 1}
        sums = {each.family for each in self.integrals} - repeated
        labels = {family.name: (family.name in sums, k) for k, family in enumerate(families)}
        order, lines_first = kira_levels(self.ordering), self.ordering > 4

        def complexity(integral: Integral) -> tuple[Any, ...]:
            sector, level = integral.sector, (integral.dots, integral.rank)
            ties = tuple(a if a < 0 else -a for a in integral.indices)
            return (
                labels[integral.family],
                lines_first and sector.bit_count(),
                sector,
                order(*level) if order else level,
                ties,
            )

        return complexity

    def vanishing(self, integrals: Sequence[Integral], point: GenericPoint) -> list[Integral]:
        frames = {family.name: FamilyAtPoint(family, point) for family in self.defined}
        sectors = {(each.family, each.sector) for each in integrals if each.family in frames}
        zero = {(f, s) for f, s in sectors if is_excluded(frames[f].family, s) or is_scaleless(frames[f], s)}
        return [each for each in integrals if (each.family, each.sector) in zero]


class UserSystem:
    """Solves for each target in the simplest integrals that the equations leave, or in the preferred ones."""

    def __init__(
        self,
        equations: OwnEquations,
        point: GenericPoint,
        families: Sequence[Family],
        preferred: Mapping[Integral, Combination],
        targets: Mapping[str, Combination],
    ) -> None:
        self.point, self.families = point, families
        self.definitions = sums = {label: x for label, x in preferred.items() if label not in x}
        wanted = [integral for (integral,) in targets.values()]  # each target is one integral
        named = (each for meaning in sums.values() for each in meaning)
        unknowns = list(dict.fromkeys([*equations.integrals, *wanted, *preferred, *named]))
        column = {each: position for position, each in enumerate(unknowns)}
        vanishing = equations.vanishing(unknowns, point)
        if absent := sorted({x for x in wanted if column[x] >= len(equations.integrals)} - set(vanishing)):
            progress.note_once(
                "absent targets",
                f"no equation has {counted(len(absent), 'target')}, such as {absent[0]}; "
                "they get no rule, and are listed among the masters",
            )
        # A preferred sum is one more unknown and one more equation, and so is an integral that vanishes.
        extra = [
            {label: -point.one, **{x: point.number(c) for x, c in sums[label].items()}} for label in sums
        ]
        extra += [{each: point.one} for each in vanishing]
        ends, columns, factors = (array("I", each) for each in equations.terms)
        numbers = list(map(point.number, equations.coefficients))
        for row in extra:
            columns.extend(column[each] for each in row)
            factors.extend(range(len(numbers), len(numbers) + len(row)))
            numbers += row.values()
            ends.append(len(columns))
        others = (each for each in unknowns if each not in preferred)
        ordered = [*preferred, *sorted(others, key=equations.complexity(families))]
        place = {each: position for position, each in enumerate(ordered)}
        with progress.stage("Solving the equations"):
            rows, used = solve_system(
                point.tape,
                ends,
                columns,
                factors,
                numbers,
                [place[each] for each in unknowns],
                [place[each] for each in wanted],
                point.rng.getrandbits(64),
            )
        progress.detail(f"the targets need {used} of {len(ends)} equations")
        self.rules: dict[str, Row] = {
            key: {ordered[position]: x for position, x in row.items()}
            for key, row in zip(targets, rows, strict=True)
        }
        self.masters = [ordered[position] for position in sorted(set[int]().union(*rows))]

    def degeneracy(
        self, values: Mapping[str, Exact], masters: Iterable[Integral], prime: int | None = None
    ) -> None:
        """Nothing is known of further relations at special values."""

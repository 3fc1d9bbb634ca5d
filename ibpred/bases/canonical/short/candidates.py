"""The integrals, and short sums of them, that canonical masters are often multiples of."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from ibpred.algebra.linear import inverse
from ibpred.algebra.rational import RationalFunction
from ibpred.bases.canonical.line.lines import BlockSystem
from ibpred.differential.shifts import Lowering
from ibpred.family.model import Family, Integral, lines
from ibpred.family.numerators.insertion import inserted
from ibpred.kinematics.products import product_symbol
from ibpred.reduction.sector import sector_integrals

_MOST_OF_A_LEVEL = 200


class Candidate(NamedTuple):
    text: str  # as --prefer reads it; empty for a sum that has no shorter one
    terms: Mapping[Integral, RationalFunction]

    @classmethod
    def of(cls, integral: Integral) -> "Candidate":
        return cls(str(integral), {integral: RationalFunction.constant(1)})

    def parts(self) -> Mapping[str, RationalFunction]:
        """Its shortest text, term by term."""
        return (
            {self.text: RationalFunction.constant(1)}
            if self.text
            else {str(x): c for x, c in self.terms.items()}
        )


def _sectors(system: BlockSystem, block: Sequence[int]) -> Iterator[tuple[Family, int]]:
    families = {each.name: each for each in system.connection.reducer.families}
    for name, sector in dict.fromkeys(system.connection.preferred.sector(system.masters[i]) for i in block):
        if name in system.connection.reducer.frames:
            yield families[name], sector


def _integrals(
    system: BlockSystem, family: Family, sector: int, levels: Sequence[tuple[int, int]]
) -> list[Integral]:
    frame = system.connection.reducer.frames[family.name]
    return [x for level in levels for x in sector_integrals(frame, sector, *level)[:_MOST_OF_A_LEVEL]]


def candidates(
    system: BlockSystem,
    block: Sequence[int],
    levels: Sequence[tuple[int, int]],
    with_sums: bool,
    is_odd: bool,
) -> Iterator[Candidate]:
    for family, sector in _sectors(system, block):
        yield from (
            Candidate.of(x) for x in _integrals(system, family, sector, levels) if x not in system.places
        )
        if with_sums and sector.bit_count() <= 2 * len(family.loop_momenta):
            yield _lowered(family, family.corner(sector))
        if with_sums and is_odd and len(family.kinematics.basis) == 4:
            yield from _with_mu(family, sector)


def for_open_block(system: BlockSystem, block: Sequence[int]) -> Iterator[Candidate]:
    """The corner and its dots, as for a Picard-Fuchs equation. A sunrise is simplest in two dimensions."""
    for family, sector in _sectors(system, block):
        is_sunrise = system.d0 == 4 and sector.bit_count() == len(family.loop_momenta) + 1
        for x in _integrals(system, family, sector, [(dots, 0) for dots in range(min(len(block), 3))]):
            yield _lowered(family, x) if is_sunrise else Candidate.of(x)


def _lowered(family: Family, integral: Integral) -> Candidate:
    terms = Lowering([family])(Candidate.of(integral).terms)
    return Candidate(f"dim[-2, {integral}]", {x: c.expanded() for x, c in terms.items()})


def _with_mu(family: Family, sector: int) -> Iterator[Candidate]:
    """The products of the loop momenta beyond the four legs' space, with at most one dot."""
    kinematics, one = family.kinematics, RationalFunction.constant(1)
    dual = inverse(kinematics.gram, one)
    along = {
        x: [RationalFunction.symbol(product_symbol(x, leg)) for leg in kinematics.basis]
        for x in family.loop_momenta
    }
    for left, right in combinations_with_replacement(family.loop_momenta, 2):
        mu = RationalFunction.symbol(product_symbol(left, right))
        for (x, row), k in product(zip(along[left], dual, strict=True), range(4)):
            mu -= x * row[k] * along[right][k]
        terms = inserted(family, sector, mu)
        for dot in (None, *lines(sector)):

            def dotted(x: Integral, dot: int | None = dot) -> Integral:
                return family.integral([index + (j == dot) for j, index in enumerate(x.indices)])

            text = f"mu({left},{right})*{dotted(family.corner(sector))}"
            yield Candidate(text, {dotted(x): c for x, c in terms.items()})

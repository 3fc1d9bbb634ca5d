"""Sectors whose integrals do not exist, because the i0 of their lines contradict each other.

A relation sum c_j D_j = 0 survives D_j -> D_j + i e_j only if sum c_j e_j = 0, so only if the c_j e_j have
both signs. Otherwise the poles pinch the contour, as in 1/((k.v + i0) (-k.v + i0)).
Feynman's propagators cannot do that: their squares cancel only between coefficients of both signs.
A cut line is a delta function, which has no i0, so only the signs of the other lines count.
A line that never vanishes may take either sign. That of a retarded one depends on its energy.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ibpred.algebra.linear import null_vectors
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint, once_per_frame
from ibpred.family.causality import arrows
from ibpred.family.model import Family, Integral, lines
from ibpred.family.quadrics import i0_sign, is_square


class Pinch(NamedTuple):
    lines: int  # as a sector
    certain: bool  # False if it depends on the signs of symbols or energies


def is_pinched(frame: FamilyAtPoint, sector: int) -> bool:
    """Whether the sector's integrals exist for no values of the symbols."""
    return any(pinch.certain for pinch in _within(frame, sector))


def may_be_pinched(frame: FamilyAtPoint, sector: int) -> bool:
    """Whether some values of the symbols pinch the sector. Its relations then say nothing of others."""
    return bool(_within(frame, sector))


def refuse_pinched(frame: FamilyAtPoint, integral: Integral) -> None:
    for pinch in _within(frame, integral.sector):
        if pinch.certain:
            family = frame.family
            names = " and ".join(f"{j + 1} ({family.denominators[j].text})" for j in lines(pinch.lines))
            why, advice = "the others vanish on the cut", ""
            if (pinch.lines & ~family.cut).bit_count() > 1:
                factors = "" if family.i0 else " with positive factors"
                why = f"a sum of them{factors} vanishes, so that their i0 pinch the contour"
                if family.cut:
                    advice = ". If the cut keeps one from vanishing, give it `none` under the spec's key i0"
            raise InputError(
                f"{integral} does not exist: it has the propagators {names}, and {why}. "
                f"Ask for integrals that lack one of them, or shift one by a regulator such as `+ w`{advice}"
            )


def pinching_lines(family: Family) -> int:
    """The propagators whose i0 might contradict each other, as a sector."""
    linear = sum(1 << j for j in lines(family.propagators) if not is_square(family, j))
    unusual = family.lines_with("conjugate", "retarded", "advanced")
    return (family.propagators if unusual else linear) & ~family.lines_with("none")


def _within(frame: FamilyAtPoint, sector: int) -> list[Pinch]:
    if not frame.overcomplete:
        return []
    sector |= frame.family.lasting
    return [pinch for pinch in _pinches(frame) if not pinch.lines & ~sector]


@once_per_frame
def _pinches(frame: FamilyAtPoint) -> list[Pinch]:
    family = frame.family
    propagators = family.propagators & ~family.null_lines
    found = {}
    for circuit in _circuits(frame, lines(pinching_lines(family) & propagators)):
        is_usual = all(family.i0_of(j) == "feynman" for j in circuit)
        if not (is_usual and any(is_square(family, j) for j in circuit)):
            signs = _signs(family, circuit)
            if -1 not in signs:
                found[circuit] = 0 not in signs
    # A line that vanishes on the cut gives delta(x)/x, whatever its kind.
    for j in lines(propagators) if family.cut else ():
        found |= dict.fromkeys(_circuits(frame, lines(family.cut | 1 << j)), True)
    return [Pinch(sum(1 << j for j in circuit), certain) for circuit, certain in found.items()]


def _circuits(frame: FamilyAtPoint, positions: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """The smallest sets of these lines that have a linear relation without a constant."""
    forms = {j: [*frame.coefficients[j], frame.constants[j]] for j in positions}
    relations = null_vectors([forms[j] for j in positions], frame.point.one)
    involved = [j for n, j in enumerate(positions) if any(relation[n] for relation in relations)]
    known: list[set[int]] = []
    for size in range(2, len(involved) - len(relations) + 2):
        for chosen in combinations(involved, size):
            if not any(each <= set(chosen) for each in known) and null_vectors(
                [forms[j] for j in chosen], frame.point.one
            ):
                known.append(set(chosen))
                yield chosen


def _signs(family: Family, circuit: Sequence[int]) -> set[int]:
    """The signs of the ratios of the uncut lines' terms c_j e_j; 0 for one with a symbol or an energy."""
    forms = [family.denominators[j].form for j in circuit]
    (relation,) = null_vectors(forms, forms[0][0] * 0 + 1)
    terms = {
        j: x * i0_sign(family, j) for j, x in zip(circuit, relation, strict=True) if not family.cut >> j & 1
    }
    forward = arrows(family)
    if forward.keys() >= set(circuit) and len({forward[j] for j in circuit}) == 1:
        return {-1}  # one complex shift of the loop's energy gives them all their i0
    if len(circuit) == 2 and forward.keys() & circuit:
        return {1}  # one propagator, with opposite i0 at some energies
    ratios = {(j, k): terms[j] / terms[k] for j, k in combinations(terms, 2)}
    return {
        (1 if x.as_fraction() > 0 else -1) if x.is_constant() and forward.keys().isdisjoint(pair) else 0
        for pair, x in ratios.items()
    }

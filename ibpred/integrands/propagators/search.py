"""Few families that hold all pieces.

Pieces that are no sector of a given family, nor of a larger piece, become top sectors. Those are put
together, one family after another, as long as their lines stay independent.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from hashlib import sha256
from itertools import combinations
from math import comb
from typing import NamedTuple

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import ComputationError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import completed, draft_family, with_dimensions, with_i0, with_sectors
from ibpred.family.dimensions import mass_dimensions
from ibpred.family.model import Family
from ibpred.family.sectors import is_scaleless
from ibpred.integrands.propagators.canonical import RoutedLines, form_order
from ibpred.integrands.propagators.model import Kind, LoopChange, Mass, PlainPropagator, line_order
from ibpred.integrands.propagators.pieces import ProductSplitter
from ibpred.integrands.propagators.sectors import LegMap, SectorIndex, usable

_MOST_OVERLAPS = 600  # pairs of lines times crossings: enough for two loops and four legs
_NAME_DIGITS = 8


class Home(NamedTuple):
    family: str  # perhaps a crossed one
    change: LoopChange  # to its momenta


class FamilySearch:
    """`families` has the given ones and then the new. A form without a place in `homes` is scaleless.

    Of the given ones, only the `holders` are searched.
    """

    def __init__(
        self,
        forms: Collection[RoutedLines],
        given: Sequence[Family],
        holders: Sequence[Family],
        crossings: Sequence[LegMap],
        splitter: ProductSplitter,
        point: GenericPoint,
    ) -> None:
        self._splitter, self._crossings, self._gram = splitter, crossings, splitter.kinematics.gram
        self._is_scaleless = cache(_scaleless_test(forms, splitter, point))
        self._scaleless: dict[Hashable, bool] = {}
        self.homes: dict[RoutedLines, Home] = {}
        left = self._settle(sorted(forms, key=form_order), holders)
        drafts = [self._draft(tops) for tops in self._merged(self._tops(left))]
        if not given and splitter.loop_momenta not in (draft.loop_momenta for draft in drafts):
            # A job needs a family with all the loop momenta, even if all such integrands vanish.
            rows, zero = LoopChange.identity(len(splitter.loop_momenta), 0).rows, RationalFunction.constant(0)
            drafts.append(
                self._draft([tuple(PlainPropagator(u, (0,) * len(self._gram), Mass.of(zero)) for u in rows)])
            )
        self.families = _finished(given, drafts, splitter)
        if not all(map(self._is_scaleless, self._settle(left, self.families[len(given) :]))):
            raise ComputationError("no family was found for a product of propagators; write its family out")

    def _settle(self, forms: Sequence[RoutedLines], families: Sequence[Family]) -> list[RoutedLines]:
        """Give the forms their homes in these families, and return those that they do not hold."""
        index = SectorIndex(self._splitter.router, sorted(set(map(len, forms))))
        for family in families:
            index.add_family(family)
        # With a family Fx12 in the spec, that name is no crossing of F.
        names = [family.name for family in families]
        uncrossed = {name for name in names if any(other.startswith(f"{name}x") for other in names)}
        left = []
        for form in forms:
            found = (
                (x, each) for x in usable(self._crossings, form) for each in index.matches(x.undone(form))
            )
            for crossing, match in found if families else ():
                if not crossing.suffix or match.family not in uncrossed:
                    if (key := (match.form, crossing.keeps_scales or crossing)) not in self._scaleless:
                        self._scaleless[key] = self._is_scaleless(form)
                    if not self._scaleless[key]:
                        self.homes[form] = Home(
                            match.family + crossing.suffix, crossing.crossed(match.change)
                        )
                    break
            else:
                left.append(form)
        return left

    def _tops(self, forms: Sequence[RoutedLines]) -> list[RoutedLines]:
        """The forms that have a scale, and lie in no earlier one."""
        index, tops = SectorIndex(self._splitter.router, sorted(set(map(len, forms)))), []
        for form in forms:
            is_held = any(index.form(x.undone(form)) for x in usable(self._crossings, form))
            if not is_held and not self._is_scaleless(form):
                tops.append(form)
                index.add("", form)
        return tops

    def _merged(self, tops: Sequence[RoutedLines]) -> Iterator[list[RoutedLines]]:
        """The top sectors of each family, in its routing."""
        left, sizes = list(tops), sorted({len(top) - absent for top in tops for absent in (1, 2)})
        while left:
            index, joined = SectorIndex(self._splitter.router, sizes), list[RoutedLines]()
            joining = {left[0]: left[0]}
            while joining:
                for top, moved in joining.items():
                    left.remove(top)
                    joined.append(moved)
                    index.add("", moved)
                have = {line for each in joined for line in each}
                joining = self._joining(left, 1, have, index) or self._joining(left, 2, have, index)
            yield joined

    def _joining(
        self, tops: Sequence[RoutedLines], absent: int, have: set[PlainPropagator], index: SectorIndex
    ) -> dict[RoutedLines, RoutedLines]:
        """Top sectors that are one of the family's but for so many lines, each in the family's routing.

        They need the fewest new lines, and of such lines those that serve the most top sectors.
        """
        room = len(self._splitter.denominator(next(iter(have))).coefficients) - len(have)
        options: dict[frozenset[PlainPropagator], dict[RoutedLines, tuple[RoutedLines, LoopChange]]] = {}
        for top in tops:
            for own, others in self._overlaps(top, absent):
                for match in index.matches(tuple(line for line in own if line not in others), every=True):
                    new = frozenset(match.change.moved(line, self._gram) for line in others) - have
                    if len(new) <= room:
                        options.setdefault(new, {}).setdefault(top, (own, match.change))
        for new in sorted(
            options, key=lambda new: (len(new), -len(options[new]), sorted(map(line_order, new)))
        ):
            if self._splitter.are_independent([*have, *new]):
                return {
                    top: tuple(sorted((change.moved(line, self._gram) for line in own), key=line_order))
                    for top, (own, change) in options[new].items()
                }
        return {}

    def _overlaps(self, top: RoutedLines, absent: int) -> Iterator[tuple[RoutedLines, RoutedLines]]:
        """The top sector in each crossing, with each choice of so many uncut lines."""
        crossings = usable(self._crossings, top)
        if absent == 1 or comb(len(top), absent) * len(crossings) <= _MOST_OVERLAPS:
            for own in (crossing.undone(top) for crossing in crossings) if len(top) > absent else ():
                yield from ((own, x) for x in combinations([line for line in own if not line.is_cut], absent))

    def _draft(self, tops: Sequence[RoutedLines]) -> Family:
        own, splitter = sorted({line for top in tops for line in top}, key=line_order), self._splitter
        loops, denominators = splitter.loop_momenta[: len(own[0].loops)], list(map(splitter.denominator, own))
        draft = draft_family("", loops, splitter.kinematics, denominators, len(own))
        sectors = sorted(_sector(top, own) for top in tops)
        draft = with_sectors(draft, sectors, _sector([x for x in own if x.is_cut], own))
        return with_i0(draft, {j: "conjugate" for j, x in enumerate(own) if x.kind is Kind.CONJUGATE})


def _sector(form: Sequence[PlainPropagator], among: Sequence[PlainPropagator]) -> int:
    return sum(1 << among.index(line) for line in form)


def _scaleless_test(
    forms: Collection[RoutedLines], splitter: ProductSplitter, point: GenericPoint
) -> Callable[[RoutedLines], bool]:
    """All lines with so many loops share one frame, since a frame for each form would take far longer."""
    frames = {
        len(each.loop_momenta): FamilyAtPoint(replace(each, top_sectors=()), point)
        for each in splitter.pools(forms)
    }
    bits = {each: 1 << j for frame in frames.values() for j, each in enumerate(frame.family.denominators)}
    return lambda form: is_scaleless(
        frames[len(form[0].loops)], sum(bits[splitter.denominator(x)] for x in form)
    )


def _finished(
    given: Sequence[Family], drafts: Sequence[Family], splitter: ProductSplitter
) -> tuple[Family, ...]:
    """All families with one Kinematics. A new one's name follows from its lines, so runs can be added."""
    every = [*given, *drafts]
    known = {name: x for name, x in splitter.kinematics.symbols.items() if x is not None}
    dimensions = mass_dimensions(every, known) or mass_dimensions(every, {})
    kinematics = with_dimensions(splitter.kinematics, dimensions)
    families = [replace(each, kinematics=kinematics) for each in every]
    for number in range(len(given), len(every)):
        draft = families[number]
        family = with_i0(completed(replace(draft, i0=()), dimensions), dict(enumerate(draft.i0)))
        texts = [each.text for each in family.denominators]
        digest = sha256(repr((texts, family.cut, family.i0)).encode()).hexdigest()
        name = f"F{digest[:_NAME_DIGITS]}"
        while any(each.name == name for each in families):  # the same lines with other top sectors
            name += "b"
        families[number] = replace(family, name=name, added=0)
    return tuple(families)

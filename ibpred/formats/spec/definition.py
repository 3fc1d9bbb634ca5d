"""Reads the denominators and sectors of a spec or a Kira project, and hands them to `family/build.py`."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.build import check_size, completed, draft_family, with_dimensions, with_sectors
from ibpred.family.dimensions import mass_dimensions
from ibpred.family.model import COMBINATION, Denominator, Family
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.expression import Momentum, Scope
from ibpred.formats.expressions.syntax import Expr, names_in
from ibpred.formats.source import Place, quoted
from ibpred.formats.spec.legs import components, expression, momentum_text, new_name
from ibpred.formats.yaml_tree import Node
from ibpred.kinematics.model import Kinematics
from ibpred.kinematics.products import linear_form, product_symbol
from ibpred.records import record


def family_name(node: Node, taken: Collection[str] = ()) -> str:
    name = new_name(node, "a family", taken)
    if name == COMBINATION:
        raise node.error(f"{COMBINATION} stands for linear combinations of masters; rename the family")
    return name


def family_scope(
    loop_momenta: Sequence[str], kinematics: Kinematics, names: Collection[str], polarised: bool = False
) -> Scope:
    """A scope for expressions in these `names`. Products with a loop momentum are symbols, as `l1.k4`."""
    loops, end = len(loop_momenta), len(loop_momenta) + len(kinematics.basis)
    vectors = (*loop_momenta, *kinematics.basis, *(kinematics.polarisations if polarised else ()))
    pairs = [(i, j) for i in range(len(vectors)) for j in range(i, len(vectors))]
    unknowns = {(i, j): product_symbol(vectors[i], vectors[j]) for i, j in pairs if i < loops or j >= end}
    known = {*vectors, *kinematics.momenta, *kinematics.derived, *kinematics.symbols}
    ring = (*kinematics.symbols, *(name for name in names if name not in known), *unknowns.values())
    product = {
        (i, j): RationalFunction.symbol(unknowns[i, j], ring)
        if (i, j) in unknowns
        else kinematics.gram[i - loops][j - loops].over(ring)
        for i, j in pairs
    }
    momenta: dict[str, Momentum] = {name: {i: 1} for i, name in enumerate(loop_momenta)}
    momenta |= {name: components(each, ring, loops) for name, each in kinematics.momenta.items()}
    momenta |= {name: {i: 1} for i, name in enumerate(vectors[end:], end)}
    return Scope(
        ring,
        momenta,
        [[product[min(i, j), max(i, j)] for j in range(len(vectors))] for i in range(len(vectors))],
        {name: value.over(ring) for name, value in kinematics.derived.items() if name in names},
        _leg_numbers(list(kinematics.momenta)),
    )


def _leg_numbers(legs: Sequence[str]) -> dict[int, str]:
    """The leg that each number in G(...) means: 4 is k4 where names are numbered so, else the fourth."""
    numbered = [match for name in legs if (match := re.fullmatch(r"(.*?)([1-9][0-9]{0,3})", name))]
    if len(numbered) == len(legs) and len({match[1] for match in numbered}) == 1:
        return {int(match[2]): match[0] for match in numbered}
    return dict(enumerate(legs, 1))


@record
class Parsed(Node):
    """A denominator of a script. Its value is that of the term, and its text is derived from that."""

    term: Expr


@record
class Definition:
    """A family as it is written. Sectors and cuts stay text until the number of denominators is known."""

    name: str
    place: Place
    loop_momenta: tuple[str, ...]
    propagators: Sequence[Node]
    numerators: Sequence[Node] = ()
    top_sectors: Sequence[Node] = ()
    zero_sectors: Sequence[Node] = ()
    cut: Sequence[Node] = ()

    @property
    def denominators(self) -> list[Node]:
        return [*self.propagators, *self.numerators]

    def names(self) -> list[str]:
        return list(dict.fromkeys(name for node in self.denominators for name in names_in(expression(node))))

    def check_size(self, legs: int) -> None:
        """Refuse a family that is too large, before the work of reading it."""
        with self.place.blamed():
            check_size(len(self.loop_momenta), legs, len(self.denominators))

    def draft(self, kinematics: Kinematics, known: dict[tuple[str, ...], Denominator]) -> Family:
        """The family as far as it is written, perhaps incomplete. Long lists repeat `known` denominators."""
        self.check_size(len(kinematics.basis))
        scope = family_scope(self.loop_momenta, kinematics, self.names())
        denominators = []
        for node in self.denominators:
            if (key := (expression(node), *self.loop_momenta)) not in known:
                with node.place.blamed():
                    known[key] = _denominator(node, scope, kinematics)
            denominators.append(known[key])
        with self.place.blamed():
            return draft_family(self.name, self.loop_momenta, kinematics, denominators, len(self.propagators))

    def with_sectors(self, family: Family) -> Family:
        """The completed family, with the written sectors and cut in place of the default ones."""
        sizes = sector_sizes(family)
        for node in self.top_sectors:  # one at a time, to give a mistake its place
            with node.place.blamed():
                with_sectors(family, [sector_of(node, sizes)])
        tops, zeros = ([sector_of(x, sizes) for x in each] for each in (self.top_sectors, self.zero_sectors))
        with (self.cut[0].place if self.cut else self.place).blamed():
            family = with_sectors(family, tops, positions_of(self.cut, sizes[0]))
        return replace(family, zero_sectors=tuple(zeros))


def drafted(name: str, loop_momenta: tuple[str, ...], texts: Iterable[str], kinematics: Kinematics) -> Family:
    """The family of these denominators, all as propagators."""
    place = Place(name)
    return Definition(name, place, loop_momenta, [Node(place, x) for x in texts]).draft(kinematics, {})


def define(
    definitions: Sequence[Definition], kinematics: Kinematics, declared: Mapping[str, int]
) -> tuple[tuple[Family, ...], list[str]]:
    """Complete families, and notes for the user. They share `kinematics`, which has all their symbols."""
    known: dict[tuple[str, ...], Denominator] = {}
    drafts = [each.draft(kinematics, known) for each in definitions]
    dimensions = mass_dimensions(drafts, declared)
    notes = [_redundancy_note(kinematics)] if kinematics.redundant else []
    if dimensions is None and declared and (dimensions := mass_dimensions(drafts, {})) is not None:
        wrong = [f"{name} has {dimensions[name]}" for name in declared if dimensions[name] != declared[name]]
        notes.append(f"the declared mass dimensions do not fit the kinematics, in which {', '.join(wrong)}")
    kinematics, families = with_dimensions(kinematics, dimensions), []
    for each, draft in zip(definitions, drafts, strict=True):
        with each.place.blamed():
            families.append(each.with_sectors(completed(replace(draft, kinematics=kinematics), dimensions)))
    return tuple(families), notes + [_completion_note(family) for family in families if family.added]


def _redundancy_note(kinematics: Kinematics) -> str:
    printer = Printer()
    values = (
        f"{leg} = {momentum_text(kinematics.momenta[leg], kinematics.basis, printer)}"
        for leg in kinematics.redundant
    )
    return f"the Gram determinant of the legs vanishes: taking {', '.join(values)}, which changes no integral"


def _completion_note(family: Family) -> str:
    numbered = list(enumerate(family.denominators, 1))[-family.added :]
    added = ", ".join(f"{each.text} as index {position}" for position, each in numbered)
    return f"{family.name}: added the {'numerators' if family.added > 1 else 'numerator'} {added}"


def _denominator(node: Node, scope: Scope, kinematics: Kinematics) -> Denominator:
    text = expression(node)
    value = scope.scalar(text, node.term if isinstance(node, Parsed) else None)
    form = linear_form(value, [name for name in scope.symbols if "." in name])
    if form is None:
        raise InputError(
            f"{quoted(text)} is not linear in the scalar products of the loop momenta; "
            "write one factor a line, such as (l+p)^2 - m^2 or l.p, and give its power as an index"
        )
    # A product of a loop momentum with a redundant leg may vanish, and leave a constant.
    looped = set(names_in(text)) & (scope.momenta.keys() - kinematics.momenta.keys())
    if not any(form[:-1]) and not (kinematics.redundant and looped):
        stray = scope.stray(names_in(text))
        advice = scope.unknown_momentum(stray) if stray else "correct or remove it"
        raise InputError(f"{quoted(text)} does not depend on a loop momentum: {advice}")
    *coefficients, constant = (x.over(tuple(kinematics.symbols)) for x in form)
    return Denominator(" ".join(text.split()), tuple(coefficients), constant)


def sector_sizes(family: Family) -> tuple[int, int, int]:
    """The digits that a sector may have: for the propagators, the written denominators, or all."""
    size = len(family.denominators)
    return family.propagators.bit_length(), size - family.added, size


def sector_digits(sector: int, size: int) -> str:
    """A sector as `b` and a digit for each of so many denominators."""
    return "b" + f"{sector:0{size}b}"[::-1]


def sector_of(node: Node, sizes: Collection[int]) -> int:
    """A decimal, `b` and a digit for each of any of `sizes` denominators, or a list of positions."""
    size = max(sizes)
    if isinstance(node.value, list):
        return positions_of(node.value, size)
    text = node.text("a sector")
    if re.fullmatch("b[01]+", text):
        if len(text) - 1 not in sizes:
            raise node.error(
                f"the sector {quoted(text)} has {len(text) - 1} digits; write {size}, one an index"
            )
        return int(text[:0:-1], 2)
    if not re.fullmatch("[0-9]{1,18}", text):
        raise node.error(f"{quoted(text)} is no sector; write a number such as 7, or digits such as b1110")
    if int(text) >> size:
        raise node.error(
            f"the sector {text} does not exist with {size} indices; write a number below {1 << size}"
        )
    return int(text)


def positions_of(nodes: Sequence[Node], size: int) -> int:
    mask = 0
    for node in nodes:
        position = node.integer("the position of a propagator, counted from 1")
        if not 1 <= position <= size:
            raise node.error(f"there is no propagator {position}; positions run from 1 to {size}")
        if mask >> (position - 1) & 1:
            raise node.error(f"propagator {position} is listed twice; remove one")
        mask |= 1 << (position - 1)
    return mask

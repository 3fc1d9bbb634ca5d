"""What the four programs have in common: families as terms, and the way from those to families."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ibpred.errors import InputError
from ibpred.family.build import MAX_DENOMINATORS, with_i0, with_sectors
from ibpred.family.model import I0, Family
from ibpred.family.quadrics import convention, i0_sign, is_square
from ibpred.formats.expressions.syntax import SYMBOL, Expr
from ibpred.formats.inline import Inline
from ibpred.formats.mathematica.formulas import FormulaWriter
from ibpred.formats.mathematica.rewriting import PRODUCTS, rule_sides, whole_number
from ibpred.formats.mathematica.script import SET, Script
from ibpred.formats.notations import StatedJob
from ibpred.formats.source import Place
from ibpred.formats.spec.definition import Definition, family_name
from ibpred.formats.spec.legs import Equation, Legs, new_names
from ibpred.formats.spec.reader import families_of, symbols_of
from ibpred.formats.yaml_tree import Fields, Node
from ibpred.phrases import first_few

HEAD = "G"  # of every integral, in FIRE and in NeatIBP

_MOST_NOTES = 8


@dataclass
class FamilyOutline:
    """One family, with its denominators as terms. Sectors are bit masks."""

    name: Node
    loops: Sequence[Expr]
    denominators: list[Expr]
    top_sectors: list[int] = field(default_factory=list)  # none: every denominator is a propagator
    cut: int = 0
    zero_sectors: list[int] = field(default_factory=list)
    symmetric: bool = True  # False: no symmetry is to be used
    etas: Sequence[int] = ()  # the sign of each denominator's i0, where the file states them
    spelling: str | None = None  # Mathematica's text, if the name is not plain there

    def __post_init__(self) -> None:
        if not 0 < len(self.denominators) <= MAX_DENOMINATORS:
            raise self.name.error(
                f"{self.name.value} has {len(self.denominators)} denominators; write 1 to {MAX_DENOMINATORS}"
            )

    @property
    def whole(self) -> int:
        return (1 << len(self.denominators)) - 1

    def positions(self, listed: Sequence[Expr]) -> int:
        """The sector with these positions, counted from 1."""
        numbers = [whole_number(each, "the position of a propagator") for each in listed]
        for term, number in zip(listed, numbers, strict=True):
            if not 1 <= number <= len(self.denominators):
                raise term.error(f"there is no propagator {number}; write 1 to {len(self.denominators)}")
        return sum(1 << (number - 1) for number in set(numbers))

    def given_to(self, family: Family) -> Family:
        """The family with these sectors and symmetries."""
        with self.name.place.blamed():
            family = _with_stated_i0(with_sectors(family, self.top_sectors, self.cut), self.etas)
        on = self.symmetric
        return replace(family, zero_sectors=tuple(self.zero_sectors), relate_sectors=on, self_symmetries=on)


@dataclass
class Outline:
    """All that a program's files say about their families."""

    script: Script
    families: list[FamilyOutline]
    legs: Sequence[Expr]
    rules: list[tuple[Expr, Expr]]  # for scalar products, and for symbols
    place: Place  # of the rules
    generic: bool = False  # a scalar product without a rule is a symbol, not a mistake
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)  # others that were read
    targets: Path | Inline | None = None
    stated: StatedJob = field(default_factory=StatedJob)
    preferred: tuple[Path, ...] = ()
    problem: int | None = None  # FIRE's number

    def build(self) -> tuple[tuple[Family, ...], list[str], dict[str, str]]:
        """The families, notes for the user, and Mathematica's text of the names that are not plain there."""
        formulas = FormulaWriter(self.script.words)
        replacements = [(left, right) for left, right in self.rules if self._is_replacement(left)]
        replaced = {left for left, _ in replacements}

        def node(term: Expr) -> Node:
            return formulas.node(self.script.replaced(term, replacements) if replacements else term)

        def names(terms: Iterable[Expr], kind: str, taken: Collection[str] = ()) -> tuple[str, ...]:
            return new_names(
                [Node(x.place, formulas.name(x, "the name of a momentum")) for x in terms], kind, taken
            )

        definitions: list[Definition] = []
        for each in self.families:
            name = family_name(each.name, [earlier.name for earlier in definitions])
            if not (loops := names(each.loops, "a loop momentum")):
                raise each.name.error(f"{name} has no loop momentum; list one")
            lines = list(map(node, each.denominators))
            definitions.append(Definition(name, lines[0].place, loops, lines))
        taken = [name for each in definitions for name in each.loop_momenta]
        legs = names((leg for leg in self.legs if leg not in replaced), "an external momentum", taken)
        stated = [(node(left), node(right)) for left, right in self._relevant() if left not in replaced]
        rules = self._completed(stated, legs, formulas)
        families, notes = families_of(definitions, Legs(legs, (), rules, self.place), Fields(self.place))
        families = tuple(each.given_to(family) for each, family in zip(self.families, families, strict=True))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more such notes; 'show' has the details"]
        if named := [f"{name} for {text}" for name, text in formulas.spellings.items()]:
            notes.append(f"symbols without a plain name or a value are written {', '.join(named)}")
        if loaded := list(dict.fromkeys(self.script.files)):
            notes.append(f"read {first_few(loaded)} too, which the file loads")
        heads = {f"{each.name.value}[]": each.spelling for each in self.families if each.spelling}
        return families, self.notes + notes, formulas.spellings | heads

    def _is_replacement(self, left: Expr) -> bool:
        """Whether a rule is for a name, as `m -> 1` or `p4 -> -p1-p2-p3`, or for a power of a scalar."""
        if left.head == "Power":
            return left.parts[0].head == SYMBOL and left.parts[0] not in self.legs
        return left.head not in ("Times", "Dot", "Plus", "Minus", *PRODUCTS)

    def _relevant(self) -> list[tuple[Expr, Expr]]:
        """The rules about the families' own legs. Files often have those of a whole process."""
        terms = [*self.legs, *(each for family in self.families for each in family.denominators)]
        terms += [side for rule in self.rules if self._is_replacement(rule[0]) for side in rule]
        known = {"D"}.union(*(each.names() for each in terms))
        return [(left, right) for left, right in self.rules if left.names() <= known]

    def _completed(
        self, rules: list[Equation], names: tuple[str, ...], formulas: FormulaWriter
    ) -> list[Equation]:
        symbols = tuple(symbols_of((node for rule in rules for node in rule), names))
        missing = Legs(names, (), rules, self.place).missing(symbols)
        if missing and not self.generic:
            wanted = first_few([product.replace(".", "*") for product in missing], 12)
            raise self.place.error(f"too few rules for the scalar products; add values of {wanted}")
        for product in missing:
            name = formulas.made_up(f"SPD[{product.replace('.', ',')}]", product)
            rules.append((Node(self.place, product), Node(self.place, name)))
        return rules


def four_lists(script: Script, names: Sequence[str]) -> tuple[Expr, Expr, Expr, Expr]:
    """The loop momenta, legs, propagators and rules, which FIRE and NeatIBP keep under these names."""
    loops, legs = script.required(names[0], "{k1, k2}"), script.required(names[1], "{p1, p2}")
    propagators = script.required(names[2], "{k1^2, ...}")
    return loops, legs, propagators, script.value(names[3]) or propagators.made("List")


def outline_of(script: Script, loops: Expr, legs: Expr, propagators: Expr, rules: Expr) -> Outline:
    name = Node(propagators.place, HEAD)
    family = FamilyOutline(name, loops.items("the loop momenta"), list(propagators.items("the propagators")))
    return Outline(script, [family], legs.items("the external momenta"), rule_sides(rules), rules.place)


def check_one_section(commands: Sequence[Expr], names: Sequence[str]) -> None:
    """Refuses assignments that define two families. Of the `names` in one, the first has its loops."""
    sets = [x for x in commands if x.head == SET and x.parts[0].is_symbol(*names)]
    fresh = [x for x in sets if x.parts[0].text not in x.parts[1].names()]
    if sum(x.parts[0].text == names[0] for x in fresh) > 1:
        first: dict[Expr, Expr] = {}
        for each in fresh:
            if (earlier := first.setdefault(each.parts[0], each)) != each:
                raise second_family(earlier.place, each.place)


def second_family(first: Place, second: Place) -> InputError:
    return second.error(f"this is a second family, besides that of {first}; give each a file of its own")


def _with_stated_i0(family: Family, etas: Sequence[int]) -> Family:
    """The family whose denominator j has the i0 with the sign `etas[j]`."""
    kinds: dict[int, I0] = {}
    for j, eta in enumerate(etas):
        # With both k^2 and -k^2, Feynman's i0 for a linear line would depend on the top sectors.
        if not (convention(family) or is_square(family, j) or family.as_square(family.denominators[j])):
            kinds[j] = "retarded" if eta > 0 else "advanced"
        elif eta != i0_sign(family, j):
            kinds[j] = "conjugate"
    return with_i0(family, kinds)

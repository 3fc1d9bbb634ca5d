"""LiteRed's bases: a script or notebook with `NewDsBasis`, or a file that its `DiskSave` wrote."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction
from ibpred.formats.expressions.syntax import BLANK, SYMBOL, Expr
from ibpred.formats.mathematica.formulas import FormulaWriter
from ibpred.formats.mathematica.outline import FamilyOutline, Outline
from ibpred.formats.mathematica.rewriting import PRODUCTS, integer, options
from ibpred.formats.mathematica.script import END, SET, Script
from ibpred.formats.mathematica.stored import StoredFamilies, shared_rules
from ibpred.formats.spec.legs import expression, new_names, product_scope
from ibpred.formats.spec.reader import symbols_of
from ibpred.formats.yaml_tree import Node
from ibpred.kinematics.products import linear_form, product_symbol

BASES = ("NewDsBasis", "NewDsSet", "NewBasis")

_SAVED = ("Ds", "LMs", "EMs", "CutDs", "SectorsPattern", "PowerShifts")
_ANALYSES = ("AnalyzeSectors", "FindSymmetries", "SolvejSector")  # commands, and options that run them
_USES = (*_ANALYSES, "GenerateIBP", "DiskSave")


def read_litered(script: Script) -> Outline:
    reader = _Bases(script)
    for command in script.commands(BASES, watched=(*_USES, "SetConstraints", "Declare")):
        if command.head != END:
            reader.follow(command)
        elif reader.end_session(command):
            break
    stated = reader.stored.used
    if not stated:
        raise script.place.error("this file defines no basis; add NewDsBasis[name, {denominators}, {loops}]")
    families = {name: reader.family(each.term) for name, each in stated.items()}
    for command in reader.analyses:
        analyse_sectors(families[command.parts[0]], command)
    legs = [each for each in dict.fromkeys(reader.vectors) if each in reader.legs]
    rules = shared_rules([(families[name], each.products) for name, each in stated.items()])
    place = rules[0][0].place if rules else script.place
    notes = reader.dimension_notes([*(each.term for each in stated.values()), *(x for _, x in rules)])
    return Outline(script, list(families.values()), legs, rules, place, generic=True, notes=notes)


class _Bases:
    """Collects the bases of a script."""

    def __init__(self, script: Script) -> None:
        self.script, self.stored = script, StoredFamilies(script)
        self.vectors: list[Expr] = []
        self.legs: set[Expr] = set()
        self.saved: dict[Expr, dict[str, Expr]] = {}  # the parts of each basis that DiskSave wrote
        self.analyses: list[Expr] = []
        self.symmetric: set[str] = set()  # the names that FindSymmetries is called with
        self.dimension: Expr | None = None

    def follow(self, command: Expr) -> None:
        expanded, written, own = self.script.expanded, self.stored.written, self.script.place.origin
        match command.head, command.parts:
            case "Declare", parts:
                for names, kind in zip(map(expanded, parts[::2]), parts[1::2], strict=False):
                    if kind.is_symbol("Vector"):
                        self.vectors += names.parts if names.head == "List" else [names]
            case "SetDim", [dimension]:
                self.dimension = dimension
            case head, [Expr("Definitions"), held] if head == SET:
                for each in held.walk():
                    if each.head == "Set" and each.parts and each.parts[0].head == "sp":
                        self.script.products.constrain(each)
            case head, [Expr(key, [name]), value] if head == SET and key in _SAVED and name not in written:
                self.saved.setdefault(name, {})[key] = expanded(value)
            case head, [Expr("CutDs" | "PowerShifts" as key), _] if (
                head == SET and command.place.origin == own
            ):
                raise command.error(f"ibpred reads {key} only as an option of the basis; move it there")
            case head, [_, _, _, *_] if head in BASES:
                self._store(expanded(_without_folder(command)))
            case head, _ if head in BASES:
                raise command.error(f"write {head}[name, {{denominators}}, {{loop momenta}}, options]")
            case "AnalyzeSectors", [_, _, *_]:
                self._store_saved()
                self.analyses.append(expanded(command))
                if (name := self.analyses[-1].parts[0]) not in written:
                    raise name.unexpected("the name of a basis that is defined above")
        reached = self.script.reached.mentioned
        if command.head not in BASES and reached.intersection(_USES):
            self.stored.use([name for name in written if name.text in reached], command)
            self.symmetric |= reached if "FindSymmetries" in reached else set()

    def _store(self, basis: Expr) -> None:
        self.stored.store(basis.parts[0], basis)
        given = options(basis.parts[3:])
        if any(key in given and not given[key].is_symbol("False") for key in _ANALYSES):
            self.stored.use(basis.parts[:1], basis)

    def end_session(self, end: Expr) -> bool:
        self._store_saved()
        return self.stored.end_session(end)

    def _store_saved(self) -> None:
        """Stores each saved basis as the command that would define it."""
        for name, saved in self.saved.items():
            if "Ds" in saved and "LMs" in saved and name not in self.stored.used:
                self.vectors += [*saved["LMs"].parts, *saved.get("EMs", saved["LMs"]).parts]
                rules = [name.made("Rule", (name.made(SYMBOL, text=key), x)) for key, x in saved.items()]
                self.stored.store(name, name.made(BASES[0], (name, saved["Ds"], saved["LMs"], *rules)))
        self.saved = {}

    def dimension_notes(self, terms: Sequence[Expr]) -> list[str]:
        if self.dimension is None or self.dimension.is_symbol("d"):
            return []
        if any(self.dimension.names() & each.names() for each in terms):
            raise self.dimension.error(
                "the family depends on the dimension, which ibpred cannot take; rename it"
            )
        return [f"{self.dimension.place}: ibpred calls the dimension d, whatever SetDim says"]

    def family(self, basis: Expr) -> FamilyOutline:
        name, listed, loop_list, *rest = basis.parts
        given = options(rest)
        if name.head != SYMBOL:
            raise name.unexpected("the name of a basis")
        if unread := [each for each in rest if not options([each]) and each.head != "List"]:
            raise unread[0].unexpected("an option such as CutDs -> {1, 0}")
        loops = loop_list.items("the loop momenta")
        if undeclared := [each for each in loops if each not in self.vectors]:
            raise undeclared[0].error("this loop momentum is not declared; add Declare[{...}, Vector] above")
        denominators = [
            each.made("sp", (each,)) if self._is_vector(each) else each
            for each in listed.items("the denominators")
        ]
        family = FamilyOutline(Node(name.place, name.text), loops, denominators)
        named = {*listed.walk(), *given.get("EMs", listed).walk()}
        legs = [each for each in dict.fromkeys(self.vectors) if each in named and each not in loops]
        self.legs.update(legs)
        shifts = given.get("PowerShifts", name.made("List"))
        if not shifts.is_symbol("None") and any(integer(x) != 0 for x in shifts.items("PowerShifts")):
            raise shifts.error("PowerShifts changes what an index means, and ibpred has only integer powers")
        if given.get("Append", name).is_symbol("True"):
            family.top_sectors = [family.whole]
            family.denominators += self._appended(family, legs)
        pattern = given.get("AnalyzeSectors", name)
        pattern = pattern if pattern.parts else given.get("SectorsPattern", name)
        cut = given.get("CutDs", name.made(SYMBOL, text="Automatic"))
        if pattern.parts:
            required = _follow_pattern(family, pattern)
            family.cut = required if cut.is_symbol("Automatic") else 0
        _cut(family, cut)
        declined = given.get("FindSymmetries", name).is_symbol("False")
        family.symmetric = not declined or name.text in self.symmetric
        return family

    def _is_vector(self, term: Expr) -> bool:
        """LiteRed squares a denominator that is a vector."""
        return term.head not in PRODUCTS and (term in self.vectors or any(map(self._is_vector, term.parts)))

    def _appended(self, family: FamilyOutline, legs: Sequence[Expr]) -> list[Expr]:
        """LiteRed's own numerators: each scalar product, in Mathematica's order, that raises the rank."""
        formulas = FormulaWriter(self.script.words)
        vectors = sorted([*family.loops, *legs], key=lambda each: (each.text.lower(), each.text.swapcase()))
        names = new_names([formulas.node(each) for each in vectors], "a momentum")
        pairs = [
            (i, j)
            for i, j in combinations_with_replacement(range(len(vectors)), 2)
            if vectors[i] in family.loops or vectors[j] in family.loops
        ]
        nodes = list(map(formulas.node, family.denominators))
        scope = product_scope(names, {}, tuple(symbols_of(nodes, names)))
        unknowns = [product_symbol(names[i], names[j]) for i, j in pairs]
        span: Echelon[int, RationalFunction] = Echelon(lambda k: k)
        for node in nodes:
            with node.place.blamed():  # one that is not linear is refused when the family is built
                form = linear_form(scope.scalar(expression(node), node.term), unknowns) or []
            span.add(dict(enumerate(form[:-1])))
        chosen = [pair for k, pair in enumerate(pairs) if span.add({k: scope.function(1)}) is not None]
        return [family.denominators[-1].made("sp", (vectors[i], vectors[j])) for i, j in chosen]


def _without_folder(basis: Expr) -> Expr:
    """The option Directory is often computed, and has no bearing on the family."""
    return basis.made(basis.head, [each for each in basis.parts if set(options([each])) != {"Directory"}])


def analyse_sectors(family: FamilyOutline, command: Expr) -> None:
    """`AnalyzeSectors[basis, pattern, CutDs -> {...}]`."""
    if command.parts[1:] and not options(command.parts[1:2]):
        _follow_pattern(family, command.parts[1])
    if cut := options(command.parts).get("CutDs"):
        _cut(family, cut)


def _cut(family: FamilyOutline, cut: Expr) -> None:
    if cut.is_symbol("None"):
        family.cut = 0
    elif not cut.is_symbol("Automatic"):
        flags = [integer(each) for each in cut.items("CutDs")]
        if not set(flags) <= {0, 1}:
            family.cut = family.positions(cut.parts)
        elif len(flags) > len(family.denominators):
            raise cut.error(f"CutDs needs {len(family.denominators)} entries at most; shorten it")
        else:
            family.cut = sum(1 << j for j, flag in enumerate(flags) if flag)


def _follow_pattern(family: FamilyOutline, pattern: Expr) -> int:
    """Sets the top sectors from a pattern such as `{___, 0, 0}`. Returns the lines that it requires."""
    tops, required = [], family.whole
    for choice in _alternatives(pattern):
        entries = [_entry(each) for each in choice.items("a pattern of sectors")]
        if "..." in entries:
            start = entries.index("...")
            entries[start : start + 1] = "_" * (len(family.denominators) - len(entries) + 1)
        if len(entries) != len(family.denominators) or "..." in entries:
            raise choice.error(f"write {len(family.denominators)} entries in this pattern, or one ___")
        tops.append(sum(1 << j for j, entry in enumerate(entries) if entry != "0"))
        required &= sum(1 << j for j, entry in enumerate(entries) if entry == "1")
    family.top_sectors = tops
    return required


def _alternatives(term: Expr) -> list[Expr]:
    return [x for each in term.parts for x in _alternatives(each)] if term.head == "Alternatives" else [term]


def _entry(term: Expr) -> str:
    """0, 1, _ for either, or ... for any number of those."""
    if term.head == BLANK:
        return "..." if "__" in term.text else "_"
    values = {integer(each) for each in _alternatives(term)}
    if not values <= {0, 1}:
        raise term.unexpected("0, 1, _ or ___ in a pattern of sectors")
    return str(values.pop()) if len(values) == 1 else "_"

"""A script for AMFlow, which sets the entries of `AMFlowInfo`."""

from itertools import takewhile

from ibpred.errors import InputError
from ibpred.family.build import outermost
from ibpred.formats.expressions.syntax import QUOTED, Expr
from ibpred.formats.inline import Inline
from ibpred.formats.mathematica.formulas import FormulaWriter
from ibpred.formats.mathematica.outline import FamilyOutline, Outline, second_family
from ibpred.formats.mathematica.rewriting import integer, options, rule_sides, whole_number
from ibpred.formats.mathematica.script import END, SET, Script
from ibpred.formats.notations import StatedJob
from ibpred.formats.yaml_tree import Node

INFO = "AMFlowInfo"

_OF_THE_FAMILY = "Family", "Loop", "Leg", "Conservation", "Replacement", "Propagator", "Cut", "Prescription"


def read_amflow(script: Script) -> Outline:
    commands = list(takewhile(lambda command: command.head != END, script.commands()))
    _check_one_family(commands)

    def entry(key: str, required: bool = False) -> Expr:
        term = Expr(INFO, (Expr(QUOTED, (), script.place, f'"{key}"'),), script.place)
        if (value := script.expanded(term)).head != INFO:
            return value
        if required:
            raise term.error(f'{INFO}["{key}"] is not set in this file; add it')
        return term.made("List")

    written, formulas = entry("Family", True), FormulaWriter(script.words)
    name = formulas.name(written, "the name of the family")
    loops, propagators = (entry(key, True).items(f'"{key}"') for key in ("Loop", "Propagator"))
    family = FamilyOutline(Node(written.place, name), loops, list(propagators))
    family.spelling = formulas.spellings.get(name)
    if cut := _flags(entry("Cut"), "Cut", (0, 1), len(propagators)):
        family.cut = sum(flag << j for j, flag in enumerate(cut))
    if -1 in _flags(entry("Prescription"), "Prescription", (-1, 0, 1), len(loops)):
        raise entry("Prescription").error("a loop with -i0 is not read; write a spec with the key i0")
    # AMFlow has no top sectors but those of its targets.
    terms = [x for command in commands for x in command.walk()]
    targets = [[*map(integer, x.parts[1:])] for x in terms if x.head == "j" and x.parts[:1] == (written,)]
    whole = [each for each in targets if len(each) == len(propagators) and None not in each]
    sectors = (
        sum(1 << j for j, index in enumerate(each) if index and index > 0) | family.cut for each in whole
    )
    family.top_sectors = list(outermost(sorted(set(sectors) - {0})))
    rules = [*rule_sides(entry("Conservation")), *rule_sides(entry("Replacement"))]
    outline = Outline(script, [family], entry("Leg").items('"Leg"'), rules, entry("Replacement").place)
    if family.top_sectors:
        outline.notes.append("the top sectors are those of the script's integrals j[...]")
    if whole and whole == targets:
        listed = "\n".join(f"{name}[{','.join(map(str, each))}]" for each in whole)
        outline.targets = Inline(script.place.origin, listed)
    try:
        outline.stated = _stated(script, terms, entry("Numeric"), len(loops))
    except InputError as error:  # only `evaluate` needs these, and its options may give them all
        outline.notes.append(f"the script's point, digits, order and dimension are not used: {error}")
    return outline


class _NumberWriter(FormulaWriter):
    def _plain(self, term: Expr) -> Expr:
        return term if term.is_symbol("I") else super()._plain(term)


def _stated(script: Script, terms: list[Expr], numeric: Expr, loops: int) -> StatedJob:
    """AMFlow counts the orders from eps^(-2 loops)."""

    def only(found: list[Expr], what: str) -> Expr | None:
        if len(set(found)) > 1:
            raise found[-1].error(f"{what} has several values")
        return found[0] if found else None

    def number(found: list[Expr], what: str) -> int | None:
        if (term := only(found, what)) is None:
            return None
        only([x.parts[1] for x in assignments if x.parts[0].names() & term.names()], what)
        return whole_number(script.expanded(term), what)

    assignments = [x for x in terms if x.head == SET]
    is_numeric = (x for x in assignments if [y.text for y in x.parts[0].parts] == ['"Numeric"'])
    if written := only([x.parts[1] for x in is_numeric], '"Numeric"'):
        for name in written.names():
            only([x.parts[1] for x in assignments if x.parts[0].is_symbol(name)], name)
    writer = _NumberWriter(script.words)
    at = {writer.name(left, "an invariant"): str(writer.node(x).value) for left, x in rule_sides(numeric)}
    calls = [x.parts for x in terms if x.head == "SolveIntegrals" and len(x.parts) == 3]
    settings = [options(x.parts) for x in terms if x.head == "SetAMFOptions"]
    orders = number([x[2] for x in calls], "the order")
    return StatedJob(
        tuple((writer.spellings.get(name, name), text) for name, text in at.items()),
        number([x[1] for x in calls], "the precision"),
        None if orders is None else orders - 2 * loops,
        number([x["D0"] for x in settings if "D0" in x], '"D0"'),
    )


def _flags(listed: Expr, key: str, allowed: tuple[int, ...], count: int) -> list[int]:
    flags = [whole_number(each, f'an entry of "{key}"') for each in listed.items(f'"{key}"')]
    if flags and (len(flags) != count or not set(flags) <= set(allowed)):
        raise listed.error(f'"{key}" needs {count} entries, each one of {", ".join(map(str, allowed))}')
    return flags


def _check_one_family(commands: list[Expr]) -> None:
    first: dict[Expr, Expr] = {}
    for command in (x for x in commands if x.head == SET and x.parts[0].head == INFO):
        left = command.parts[0]
        defines = any(x.text.strip('"') in _OF_THE_FAMILY for x in left.parts)
        if defines and (earlier := first.setdefault(left, command)) != command:
            raise second_family(earlier.place, command.place)

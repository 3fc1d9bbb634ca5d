"""The layouts of saved tables, each cut into its rules. Nothing here knows what a rule means."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from ibpred.errors import InputError
from ibpred.formats.expressions.languages import FORM_DECLARATION
from ibpred.formats.expressions.syntax import NAME
from ibpred.formats.notations import Notations
from ibpred.formats.source import STRING, Place, is_blank, quoted
from ibpred.formats.tables.saved_header import typed, written


class WrittenRule(NamedTuple):
    place: Place
    left: str
    right: str | list[tuple[str, str]]  # a formula, or each integral with its coefficient
    truncated: bool = False  # it is marked as holding only up to O(eps)
    statement: str = ""  # in FORM: id, also or fill
    family: str = ""  # of a numerator, if its left side names one


_COMMENTS = r"(?>(?:[ \t]*(?:[*#].*)?\n)*)"
_STATEMENT = r"(?i:id(?:entify|old|new)?|al(?:so)?|fill)"
_DECLARATION = rf"(?:{FORM_DECLARATION}|(?i:[cn]?table))[ \t,][^=;]*"
IS_JSON = re.compile(rf"\s*\{{\s*{STRING}\s*:")
IS_FORM = re.compile(rf"{_COMMENTS}(?:\s*{_DECLARATION};{_COMMENTS})*\s*{_STATEMENT}\s+[^\s=]")
IS_EQUATIONS = re.compile(rf"{_COMMENTS}\s*{NAME}(?:\[[^][]*\][ \t]*\*|(?:[ \t]+-?[0-9]+){{5}})")
IS_TEXT = re.compile(rf"{_COMMENTS}.*=[ \t]*(?:0[ \t]*$|\n\s*\+)", re.MULTILINE)

_OPENING = re.compile(rf"\s*(?:{NAME}\s*=\s*)?\{{")
_ESCAPE = re.compile(r"\\(?::([0-9a-fA-F]{4})|\|(0[0-9a-fA-F]{5})|(.))")
_RULE = re.compile(rf"({_STATEMENT})\s([^=]*)=(.*)", re.DOTALL)
_DEFINE = re.compile(r'^[ \t]*#[ \t]*(?i:define)[ \t]+(\w+)[ \t]+"(.*)".*', re.MULTILINE)
_MARK = "~"  # takes the place of the comment that a rule holds only up to O(eps)
_TERM = re.compile(rf"\s*(1|{NAME}\[[^][]*\](?:\*{NAME}\[[^][]*\])*)\s*\*(.*)")
_INSERTED = re.compile(rf"({NAME})\[[^][]*\] with (.*) inserted")
IS_FIRE = re.compile(r"\s*\{\s*\{\s*(?:\{\s*-?[0-9]|\})")

_NUMBER = r"\s*(-?[0-9]+)\s*"
_FIRE_RULE = re.compile(rf"\s*\{{{_NUMBER},\s*\{{")
_FIRE_TERM = re.compile(rf'\s*\{{{_NUMBER},\s*"([^"]*)"\s*\}}\s*,?')
_INTEGRAL = re.compile(rf"\s*\{{{_NUMBER},\s*\{{\s*([0-9]{{1,9}})\s*,\s*\{{([^{{}}]*)\}}\s*\}}\s*\}}\s*,?")
_FIRE_OPENING, _RULE_END = re.compile(r"\s*\{\s*\{"), re.compile(r"\s*\}\s*\}\s*,?")
_MIDDLE, _END = re.compile(r"\s*\}\s*,\s*\{"), re.compile(r"\s*\}\s*\}[\s;]*\Z")


def json_rules(keys: Mapping[str, Any], text: str, place: Place) -> Iterator[WrittenRule]:
    if "rules" not in keys:
        raise Place(place.origin).error("there are no \"rules\" in it; give a table from 'ibpred reduce'")
    position = 0
    rules = typed(keys["rules"], dict, '"rules"')
    for key in list(rules):
        body = rules.pop(key)  # a large table is not held twice
        if place.line and (found := text.find(f"{json.dumps(key)}: {{", position)) >= 0:
            place, position = Place(place.origin, place.line + text.count("\n", position, found)), found
        else:
            place = Place(place.origin)
        with place.blamed():
            entries = typed(body, dict, f"the rule for {quoted(key)}").items()
            terms = [(master, written(x, "a coefficient")) for master, x in entries]
        yield WrittenRule(place, key, terms)


def mathematica_rules(text: str, start: Place) -> Iterator[WrittenRule]:
    """A list of rules, without its comments."""
    opening, text = _OPENING.match(text), text.rstrip("; \t\n")
    if not opening:
        raise start.error(
            "expected a table that ibpred wrote, or Mathematica rules {F[..] -> ..., ...}, FORM's id "
            "statements, a kira2file export or FIRE's .tables; is it the right file?"
        )
    if not text.endswith("}"):
        raise start.after(text, len(text)).error("the closing brace is missing; is the file cut short?")
    first, *pieces = text[opening.end() : -1].replace(":>", "->").split("->")
    place, left = start.after(text, opening.end() + len(first.rstrip())), first
    if left.strip() and not pieces:
        raise place.error(f"expected rules such as F[..] -> ..., but found {quoted(left)}; is it a table?")
    gap = left[len(left.rstrip()) :]
    for number, piece in enumerate(pieces, 1):
        right, following = (piece, "") if number == len(pieces) else _before_key(piece)
        if number < len(pieces) and not following:
            raise place.error("this rule runs into the next; put a comma between them")
        if len(left := left.strip()) > 1 and left[0] == left[-1] == '"':
            left = _ESCAPE.sub(lambda x: x[3] or chr(int(x[1] or x[2], 16)), left[1:-1])
        yield WrittenRule(place, left, right)
        passed = gap + piece.rstrip()
        place, left, gap = place.after(passed, len(passed)), following, piece[len(piece.rstrip()) :]


def _before_key(piece: str) -> tuple[str, str]:
    """Splits what lies between two arrows at the comma before the next key."""
    end = piece.rstrip()
    opening = end.rfind('"', 0, -1) if end.endswith('"') else end.rfind("[")
    comma = end.rfind(",", 0, max(opening, 0))
    return (piece[:comma], piece[comma + 1 :]) if comma >= 0 else (piece, "")


def preprocessed(text: str) -> str:
    """A table for FORM, with the variables of `#define` put in, and with marks that outlive its comments."""
    for name, value in _DEFINE.findall(text) if "#" in text else ():
        text = _DEFINE.sub("", text).replace(f"`{name}'", value)
    return re.sub(r"\n\*[ \t]*holds up to O\(eps\).*", f"\n{_MARK}", f"\n{text}")[1:]


def form_rules(text: str, start: Place, labels: Mapping[str, str]) -> Iterator[WrittenRule]:
    """`id`, `also` or `Fill` statements. `labels` has the keys that `numerator(1)` and the like stand for."""
    *statements, rest = text.split(";")
    place = start
    for statement in statements:
        body = statement.lstrip(f"{_MARK} \t\n")
        here, place = (place.after(statement, len(statement) - n) for n in (len(body), 0))
        if rule := _RULE.fullmatch(body):
            word, left = rule[1].lower(), rule[2].strip()
            kind = "fill" if word == "fill" else "also" if word in ("al", "also", "idold") else "id"
            key = labels.get(left) or left.replace("(", "[").replace(")", "]")
            yield WrittenRule(here, key, rule[3], _MARK in statement[: -len(body)], kind)
        elif body and not re.fullmatch(_DECLARATION, body):
            raise here.error(f"expected 'id F(..) = ...;', but found {quoted(body)}; keep only the rules")
    if rest.strip():
        raise place.after(rest, len(rest.rstrip())).error("the last ';' is missing; is the file cut short?")


def equation_rules(text: str, start: Place) -> Iterator[WrittenRule]:
    """Blocks of `integral*coefficient` that sum to zero, each solved for its first.

    That is Kira's `kira2file`. Reduze puts each coefficient on a line of its own, and `;` after a block.
    """
    if ";" in text:
        text = re.sub(r"\][ \t]*\n(.*)", r"]*(\1)\n#", text).replace(";", "")
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.lstrip()[:1] != "#")
    for empty, block in groupby(lines, key=lambda line: is_blank(line[1])):
        if not empty:
            (place, key, first), *others = (_term(line, Place(start.origin, n)) for n, line in block)
            yield WrittenRule(
                place, key, [(m, x if first == "(-1)" else f"({x})/(-({first}))") for _, m, x in others]
            )


def text_rules(text: str, start: Place) -> Iterator[WrittenRule]:
    """The format for reading: a heading that ends in `=`, and a line for each term."""
    blocks: list[tuple[Place, str, list[tuple[Place, str]]]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if blocks and line.startswith("+"):
            blocks[-1][2].append((Place(start.origin, number), line[1:].strip()))
        elif line and line[0] != "#":
            blocks.append((Place(start.origin, number), line, []))
    for place, heading, lines in blocks:
        left, equals, right = (part.strip() for part in heading.rpartition("="))
        if not equals or right != ("" if lines else "0"):
            raise place.error(
                f"expected a rule, but found {quoted(heading)}; is the file cut short or edited?"
            )
        terms = [_term(line, here)[1:] for here, line in lines if line != "O(eps)"]
        family, key = inserted.groups() if (inserted := _INSERTED.fullmatch(left)) else ("", left)
        yield WrittenRule(place, key, terms, len(terms) < len(lines), family=family)


def _term(line: str, place: Place) -> tuple[Place, str, str]:
    if not (term := _TERM.fullmatch(line)):
        raise place.error(f"expected integral*(coefficient), but found {quoted(line)}; correct it")
    return place, term[1], term[2].strip()


def fire_rules(
    text: str, start: Place, notations: Notations, problems: Mapping[int, str]
) -> Iterator[WrittenRule]:
    """The text has neither comments nor broken lines. `problems` are those that the table itself names."""
    scanner = _Scanner(text, start)
    scanner.expect(_FIRE_OPENING, "'{{'")
    rules = []
    while rule := scanner.accept(_FIRE_RULE):
        place, terms = scanner.place(), []
        while term := scanner.accept(_FIRE_TERM):
            terms.append((term[1], term[2]))
        scanner.expect(_RULE_END, 'a term {number, "coefficient"}, or the end of the rule')
        rules.append((place, rule[1], terms))
    scanner.expect(_MIDDLE, "a rule {number, {...}}, or the list of integrals")
    names: dict[str, str] = {}
    while entry := scanner.accept(_INTEGRAL):
        with scanner.place().blamed():
            name = f"{problems.get(int(entry[2])) or notations.family_of(int(entry[2]), start)}[{entry[3]}]"
            if names.setdefault(entry[1], name) != name:
                raise InputError(f"the number {quoted(entry[1])} stands for two integrals; keep one")
    scanner.expect(_END, "an entry {number, {problem, {indices}}}, or the end of the table")
    for place, key, terms in rules:
        if unknown := [number for number in (key, *(n for n, _ in terms)) if number not in names]:
            raise place.error(f"no integral has the number {quoted(unknown[0])}; add it to the second list")
        yield WrittenRule(place, names[key], [(names[number], x.replace("\n", "")) for number, x in terms])


class _Scanner:
    def __init__(self, text: str, start: Place) -> None:
        self.text, self.position = text, 0
        self._place, self._counted = start, 0

    def accept(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def expect(self, pattern: re.Pattern[str], what: str) -> None:
        if not self.accept(pattern):
            rest = self.text[self.position : self.position + 400]
            self.position += len(rest) - len(rest.lstrip()) if rest.strip() else 0
            found = quoted(rest, 30) if rest.strip() else "nothing"
            raise self.place().error(f"expected {what}, but found {found}; is the file cut short or edited?")

    def place(self) -> Place:
        passed = self.text[self._counted : self.position]
        self._place, self._counted = self._place.after(passed, len(passed)), self.position
        return self._place

"""The one grammar of formulas. Text becomes terms here, by the rules of a language, and gets no meaning."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz

from ibpred.algebra.rational import Exact
from ibpred.errors import InputError
from ibpred.formats.expressions import languages
from ibpred.formats.expressions.comments import comment_end, unbroken, with_plain_characters
from ibpred.formats.expressions.languages import OURS, SCRIPT, Language
from ibpred.formats.source import Place, quoted

MAX_NESTING = 100
MAX_EXPONENT = 1000
MAX_DIGITS = 100_000

NAME = OURS.symbol
NOWHERE = Place("")  # of a text whose caller names the place
BRACKETS = {"(": ")", "[": "]", "{": "}", "<|": "|>"}

# Heads of our own, which no name can clash with.
SYMBOL, NUMBER, QUOTED, SLOT, BLANK = "<symbol>", "<number>", "<string>", "<slot>", "<blank>"
CALL = languages.CALL
OVER = "<over>"  # a factor that divides
ROW = "<row>"  # the `;` among the arguments of G(a,b; c,d)

_KINDS = {"number": NUMBER, "string": QUOTED, "slot": SLOT}
_ATOMS = frozenset((SYMBOL, BLANK, *_KINDS.values()))
_FACTOR_STARTS = _ATOMS | {"(", "{"}
_PREFIXES = {"!": "Not", "++": "PreIncrement", "--": "PreDecrement"}
_SIGN, _PRODUCT, _SUM, _SEQUENCE = 480, 400, 310, 10
_NAME_OR_NUMBER = re.compile(rf"({NAME})(?![\w]|\s*[(\[])|{NAME}|{OURS.number}")


class Token(NamedTuple):
    kind: str  # the head of an atom, or else the text
    text: str
    place: Place


@dataclass(unsafe_hash=True, slots=True)  # never changed; a frozen one is three times as slow to make
class Expr:
    """`head[parts]`, or an atom with its text. Operators have Mathematica's heads: `a+b` is `Plus[a, b]`."""

    head: str
    parts: tuple[Expr, ...]
    place: Place = field(compare=False)
    text: str = ""

    def error(self, message: str) -> InputError:
        return self.place.error(message)

    def made(self, head: str, parts: Iterable[Expr] = (), text: str = "") -> Expr:
        """Another term at this place."""
        return Expr(head, tuple(parts), self.place, text)

    def is_symbol(self, *names: str) -> bool:
        return self.head == SYMBOL and self.text in names

    def walk(self) -> Iterator[Expr]:
        """This and all terms in it."""
        pending = [self]
        while pending:
            yield (term := pending.pop())
            pending.extend(reversed(term.parts))

    def names(self) -> set[str]:
        return {each.text for each in self.walk() if each.head == SYMBOL}

    def spelling(self) -> str:
        """The text of a name, or of a call on names and integers such as `F[1,-1]`. Else empty."""
        if not self.parts:
            return self.text or ("{}" if self.head == "List" else "")
        if self.head in ("Plus", "Times", "Power", OVER) or not all(
            parts := [x.spelling() for x in self.parts]
        ):
            return ""
        return {"Minus": "-{}", "List": "{{{}}}"}.get(self.head, self.head + "[{}]").format(",".join(parts))

    def items(self, what: str) -> tuple[Expr, ...]:
        if self.head != "List":
            raise self.unexpected(f"{what} as a list {{...}}")
        return self.parts

    def unexpected(self, what: str) -> InputError:
        if self.head in ("Minus", "Part") and self.parts and self.parts[0].parts:
            return self.parts[0].unexpected(what)
        shown = {CALL: "a function's value", OVER: "a quotient", "List": "a list"}
        found = quoted(self.text) if self.text else shown.get(self.head, f"{self.head[:60]}[...]")
        return self.error(f"expected {what}, but found {found}; ibpred runs no Mathematica, so write it out")


def applied(function: Expr, arguments: Iterable[Expr]) -> Expr:
    if function.head == SYMBOL:
        return function.made(function.text, arguments)
    return function.made(CALL, (function, *arguments))


def names_in(text: str) -> list[str]:
    """The symbols and momenta of a text in our language, in order of appearance, without parsing it."""
    return [name for name in dict.fromkeys(_NAME_OR_NUMBER.findall(text)) if name]


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def number(text: str) -> Exact:
    """The exact value of a number token: 0.1 is 1/10."""
    if len(text) < 100 and text.isdigit():
        return int(text)
    digits, _, exponent = re.sub("`+[0-9.]*", "", text).replace("*^", "e").lower().partition("e")
    if len(digits) > MAX_DIGITS:
        raise InputError(f"a number has more than the limit of {MAX_DIGITS} digits; shorten it")
    if len(exponent) > 10 or abs(int(exponent or 0)) > MAX_EXPONENT:
        raise InputError(f"the exponent of {quoted(text)} is past the limit of {MAX_EXPONENT}; lower it")
    whole, _, decimals = digits.partition(".")
    # Python's own int() refuses more than 4300 digits.
    value = int(fmpz(whole + decimals)) * Fraction(10) ** (int(exponent or 0) - len(decimals))
    return value.numerator if value.denominator == 1 else value


def parse(text: str, language: Language = OURS) -> Expr:
    """Parse one formula, in which a line's end is a space. Errors name no place."""
    found = [token for token in tokens(text, NOWHERE, True, language) if token.kind != "\n"]
    try:
        return parse_statement(found, language)
    except InputError as error:
        raise InputError(f"in {quoted(text)}, {error}") from None


def tokens(text: str, start: Place, one_line: bool = False, language: Language = SCRIPT) -> Iterator[Token]:
    """Split a text into tokens. With `one_line`, all have the place `start`."""
    if language.wolfram:
        text = with_plain_characters(unbroken(text))
    place, position, pattern = start, 0, language.token
    while match := pattern.match(text, position):
        group = match.lastgroup or ""
        word, position = match[group], match.end()
        if group == "symbol":
            kind = BLANK if language.script and "_" in word else SYMBOL
            yield Token(kind, word.rpartition("`")[2] or word, place)  # without its context
        elif group == "comment":
            if (end := comment_end(text, position)) is None:
                raise place.error("this comment is never closed; add '*)'")
            word, position = text[position:end], end
        elif group == "load":
            name = word[2:].strip().strip('"')
            for kind, part in (SYMBOL, "Get"), ("[", "["), (QUOTED, f'"{name}"'), ("]", "]"):
                yield Token(kind, part, place)
        elif word == '"':
            raise place.error('this string is never closed; add a "')
        elif word not in " \t":
            yield Token(_KINDS.get(group, word), word, place)
        if not one_line and "\n" in word:
            place = Place(place.origin, (place.line or 1) + word.count("\n"))


def statements(found: Iterable[Token], language: Language = SCRIPT) -> Iterator[list[Token]]:
    """Split tokens into statements. One ends at `;`, or with its line unless an operator comes last.

    In FORM only `;` ends it. Unless it is a script's, a line that starts with an operator continues it.
    """
    unfinished = {*"+-*/", *(sign for sign, each in language.operators.items() if each.kind != "postfix")}
    statement: list[Token] = []
    opened: list[Token] = []
    ended = False
    for token in found:
        if token.kind == "\n":
            ended = bool(statement and not opened and statement[-1].kind not in unfinished)
            continue
        if ended and language.wolfram and (language.script or token.kind not in unfinished):
            yield statement
            statement = []
        ended = False
        if token.kind in BRACKETS:
            opened.append(token)
        elif (
            token.kind in BRACKETS.values() and opened and BRACKETS[(last := opened.pop()).kind] != token.kind
        ):
            raise token.place.error(
                f"'{token.kind}' does not close the '{last.kind}' of line {last.place.line}; correct one"
            )
        if opened or token.kind != ";":
            statement.append(token)
        elif statement:
            yield statement
            statement = []
    if opened:
        raise opened[-1].place.error(f"this '{opened[-1].kind}' is never closed; is the file cut short?")
    if not language.wolfram and any(token.kind == "=" for token in statement):
        raise statement[-1].place.error("this statement of FORM's has no ';'; is the file cut short?")
    if statement:
        yield statement


def parse_statement(statement: Sequence[Token], language: Language = SCRIPT) -> Expr:
    parser = _Parser(statement, language)
    try:
        term = parser.term(0)
    except RecursionError:
        raise parser.too_deep() from None
    parser.expect("")
    return term


class _Parser:
    """Parses one statement, by precedence climbing."""

    def __init__(self, statement: Sequence[Token], language: Language) -> None:
        self.tokens = [*statement, Token("", "", statement[-1].place if statement else NOWHERE)]
        self.kinds = [token.kind for token in self.tokens]
        self.language = language
        self.factor_starts = {"*", "/"} | (_FACTOR_STARTS if language.wolfram else set())
        self.position = self.depth = 0

    def accept(self, kind: str) -> bool:
        self.position += (found := self.kinds[self.position] == kind)
        return found

    def expect(self, kind: str) -> None:
        if self.accept(kind):
            return
        found, text, place = self.tokens[self.position]
        if found in _FACTOR_STARTS:
            raise place.error(f"an operator is missing before {quoted(text)}; write a product with '*'")
        if found == ")" and not kind:
            raise place.error("a ')' has no '('; check the brackets")
        raise self.unexpected(f"'{kind}'" if kind else "an operator")

    def unexpected(self, wanted: str) -> InputError:
        _, text, place = self.tokens[self.position]
        if not text:
            return place.error(f"the expression ends too early; add {wanted}")
        advice = "correct or remove it" if text.isascii() else "names take ASCII letters, digits and '_'"
        return place.error(f"expected {wanted}, but found {quoted(text)}; {advice}")

    def too_deep(self) -> InputError:
        place = self.tokens[self.position].place
        return place.error(f"this nests deeper than the limit of {MAX_NESTING}; flatten it")

    def term(self, least: int) -> Expr:
        """The term that goes on as far as operators bind more tightly than `least`."""
        nests = least not in (_SUM, _PRODUCT)
        self.depth += nests
        if self.depth > MAX_NESTING + 1:
            raise self.too_deep()
        left = self.operand()
        while True:
            kind = self.kinds[self.position]
            if kind == "[" or (kind == "(" and self.opens_call()):
                left = self.call(left)
            elif kind in self.factor_starts and least < _PRODUCT:
                left = self.product(left)
            elif kind in ("+", "-") and least < _SUM:
                left = self.sum(left)
            elif kind == ";" and least < _SEQUENCE and self.language.wolfram:
                left = self.sequence(left)
            elif (operator := self.language.operators.get(kind)) and operator.precedence > least:
                self.position += 1
                if operator.kind == "postfix":
                    left = left.made(operator.head, (left,))
                    continue
                right = self.term(operator.precedence - (operator.kind == "right"))
                if operator.head == CALL:
                    left = applied(left, (right,)) if kind == "@" else applied(right, (left,))
                else:
                    left = left.made(operator.head, (left, right))
            else:
                self.depth -= nests
                return left

    def operand(self) -> Expr:
        kind, text, place = self.tokens[self.position]
        if kind in _ATOMS:
            self.position += 1
            return Expr(kind, (), place, text)
        if self.accept("("):
            term = self.term(0)
            self.expect(")")
            return term
        if kind in ("+", "-"):
            negative = False
            while (sign := self.kinds[self.position]) in ("+", "-"):
                negative ^= sign == "-"
                self.position += 1
            term = self.term(_SIGN)
            return Expr("Minus", (term,), place) if negative else term
        if kind in ("{", "<|"):
            return Expr("List" if kind == "{" else "Association", self.arguments(), place)
        if kind not in _PREFIXES:
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        return Expr(_PREFIXES[kind], (self.term(_SIGN),), place)

    def opens_call(self) -> bool:
        """Whether the next `(` opens a call. To Mathematica a(b) is a product, but F(1,2) is none."""
        if self.kinds[self.position - 1] != SYMBOL:
            return False
        ahead = [kind for kind in self.kinds[self.position + 1 : self.position + 4] if kind != "-"]
        return not self.language.wolfram or ahead[:2] == [NUMBER, ","]

    def call(self, function: Expr) -> Expr:
        if self.kinds[self.position : self.position + 2] != ["[", "["]:
            return applied(function, self.arguments())
        self.position += 1
        part = function.made("Part", (function, *self.arguments()))
        self.expect("]")
        return part

    def arguments(self) -> tuple[Expr, ...]:
        """The terms between the next bracket and its partner."""
        closing = BRACKETS[self.kinds[self.position]]
        self.position += 1
        parts = [] if self.kinds[self.position] == closing else [self.term(0)]
        while (separator := self.kinds[self.position]) in (",", ";"):
            self.position += 1
            if separator == ";":
                parts.append(parts[-1].made(ROW))
            parts.append(self.term(0))
        self.expect(closing)
        return tuple(parts)

    def product(self, first: Expr) -> Expr:
        factors = [first]
        while (kind := self.kinds[self.position]) in self.factor_starts:
            self.position += kind in ("*", "/")
            factor = self.term(_PRODUCT)
            factors.append(factor.made(OVER, (factor,)) if kind == "/" else factor)
        return first.made("Times", factors)

    def sum(self, first: Expr) -> Expr:
        terms = [first]
        while (sign := self.kinds[self.position]) in ("+", "-"):
            self.position += 1
            term = self.term(_SUM)
            terms.append(term.made("Minus", (term,)) if sign == "-" else term)
        return first.made("Plus", terms)

    def sequence(self, first: Expr) -> Expr:
        parts = [first]
        while self.accept(";"):
            if self.kinds[self.position] not in (*BRACKETS.values(), ",", ";", ""):
                parts.append(self.term(_SEQUENCE))
        return first.made("CompoundExpression", parts)

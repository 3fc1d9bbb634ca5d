"""A script's terms in the operators and names of a spec, and their text."""

import re
import unicodedata
from collections.abc import Iterable

from ibpred.formats.expressions.names import plain_name
from ibpred.formats.expressions.syntax import NOWHERE, NUMBER, OVER, QUOTED, SYMBOL, Expr
from ibpred.formats.mathematica.rewriting import PRODUCTS, integer
from ibpred.formats.source import quoted
from ibpred.formats.spec.definition import Parsed

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a text binds
_PARTS = {"Minus": 1, OVER: 1, "Power": 2}
_made = Expr("", (), NOWHERE).made  # the node has the place of a plain term
_NAMING = ("SMP", "FCGV", "Subscript")


class FormulaWriter:
    """Keep one for a whole file: it gives plain names to symbols such as `m[1]` and `SMP["m_t"]`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.spellings: dict[str, str] = {}  # Mathematica's text of each name that we made up
        self._names: dict[str, str] = {}
        self._taken = {*taken, "d"}

    def node(self, term: Expr) -> Parsed:
        return Parsed(term.place, _text(plain := self._plain(term), _SUM), plain)

    def name(self, term: Expr, what: str) -> str:
        if term.head == SYMBOL and term.text.isascii() and term.text.isalnum():
            return term.text
        if term.head == SYMBOL:
            return self.made_up(term.text, term.text)
        if term.head == QUOTED:
            return term.text.strip('"')
        if not _is_indexed(term):
            raise term.unexpected(what)
        words = [each.text for each in term.parts]
        stem = "".join(words if term.head in _NAMING else [term.head, *words])
        return self.made_up(f"{term.head}[{','.join(words)}]", stem)

    def made_up(self, spelling: str, stem: str) -> str:
        if spelling not in self._names:
            name = plain_name("".join(map(_latin, stem)), self._taken)
            self._names[spelling], self.spellings[name] = name, spelling
        return self._names[spelling]

    def _plain(self, term: Expr) -> Expr:
        """The term with just our operators and plain names, and with its signs in front."""
        match term.head, term.parts:
            case "Plus", [_, *_]:
                terms = [self._plain(each) for each in term.parts if integer(each) != 0] or [
                    _made(NUMBER, text="0")
                ]
                return _made("Plus", terms) if terms[1:] else terms[0]
            case ("Minus", [Expr("Minus", [inner])]) | ("Momentum", [inner] | [inner, _]):
                return self._plain(inner)
            case "Times", [Expr("Minus", [first]), *rest]:
                return self._plain(term.made("Minus", [term.made("Times", [first, *rest])]))
            case head, parts if len(parts) == _PARTS.get(head) or (head == "Times" and parts):
                return _made(term.head, map(self._plain, term.parts))
            case head, [_] | [_, _] if head in PRODUCTS or (head == "Dot" and term.parts[1:]):
                a, b = self._plain(term.parts[0]), self._plain(term.parts[-1])
                return _made("Power", (a, _made(NUMBER, text="2"))) if a == b else _made("Dot", (a, b))
        if term.head == NUMBER:
            return _made(NUMBER, text=term.text)
        if term.is_symbol("I"):
            raise term.error("ibpred takes no complex numbers; leave out i0, and write (I*p)^2 as -p^2")
        if term.head == QUOTED:
            raise term.error(f"{quoted(term.text)} is a string, not a formula; correct it")
        return _made(SYMBOL, text=self.name(term, "a formula of + - * / ^"))


def _text(term: Expr, least: int) -> str:
    """A plain term as text, in brackets if it binds less tightly than `least`."""
    if term.head == "Plus":
        first, *others = (_text(each, _SUM) for each in term.parts)
        text = first + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in others)
    elif term.head == "Minus":
        text = f"-{_text(term.parts[0], _PRODUCT)}"
    elif term.head == "Times":
        factors = (
            f"/{_text(x.parts[0], _POWER)}" if x.head == OVER else f"*{_text(x, _POWER)}" for x in term.parts
        )
        text = "".join(factors).removeprefix("*")
    elif term.parts:
        text = ("^" if term.head == "Power" else ".").join(_text(each, _ATOM) for each in term.parts)
    else:
        return re.sub("`+[0-9.]*", "", term.text).replace("*^", "e")
    return (
        text
        if {"Plus": _SUM, "Minus": _SUM, "Times": _PRODUCT}.get(term.head, _POWER) >= least
        else f"({text})"
    )


def _is_indexed(term: Expr) -> bool:
    """Mathematica's own functions start with a capital, so `Sqrt[2]` does not pass for a name."""
    if not term.parts or any(each.parts for each in term.parts):
        return False
    return term.head in _NAMING or (term.head[0].islower() and all(x.text.isdigit() for x in term.parts))


def _latin(character: str) -> str:
    """The name of a Greek letter, or an ASCII character itself."""
    return character if character.isascii() else unicodedata.name(character, "x").split()[-1].title()

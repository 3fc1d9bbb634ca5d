"""Coefficients of saved tables, evaluated modulo a prime without ever being multiplied out.

Nearly all of a table's text is flat polynomials between brackets. Regular expressions deal with those, and
the parser sees only the short skeleton around them, which most coefficients share. Partial fractions
have a long skeleton of their own, so they stay text, and are evaluated from the innermost brackets outwards.
"""

import re
from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import accumulate
from math import prod
from typing import NamedTuple

from ibpred.errors import InputError
from ibpred.formats.expressions.languages import OURS, WRAPPERS, Language
from ibpred.formats.expressions.syntax import MAX_EXPONENT, NAME, NUMBER, OVER, SYMBOL, Expr, number, parse
from ibpred.formats.source import quoted

UNKNOWN = "@"  # with a number after it, stands for an integral

# Atomic groups keep matching linear. Possessive repeats of groups would match wrongly in early Python 3.11.
_FACTOR = rf"(?>{NAME}(?:\^[0-9]{{1,3}})?)"
_TERM = rf"(?>(?:[0-9]{{1,4000}}|{_FACTOR})(?:\*{_FACTOR})*)"
_POLYNOMIAL = rf"(?>[-+]?{_TERM}(?:[-+]{_TERM})*)"
_FLAT = rf"(?<=[(\[,])(?<!\^\()(?<!\^-\()({_POLYNOMIAL})(?=[)\],])"  # between brackets, but no exponent
_WRAPPER = "|".join(WRAPPERS)
# To Mathematica 2e3 is a product, and den(x) too.
_SLOTS = {
    True: re.compile(rf"{_FLAT}|((?<![A-Za-z_])(?!(?:{_WRAPPER})\[){NAME}|{UNKNOWN}[0-9]+)"),
    False: re.compile(rf"{_FLAT}|((?<![\w.])(?!(?:{_WRAPPER})[(\[]){NAME}|{UNKNOWN}[0-9]+)"),
}
_GAP = re.compile(r" (?<=[\w.] )(?=[\w.])")
_EXPONENT = r"(?>(?:\^[0-9]{1,3})?)"
_OPERAND = rf"(?>(?:\([-+]?)*(?:[0-9]{{1,4000}}|{NAME}){_EXPONENT}(?:\){_EXPONENT})*)"
_STEPS = re.compile(rf"(?:[-+*/]{_OPERAND}){{1,1000}}")  # in pieces, as a repeat takes memory
_INNERMOST = re.compile(r"\(([^()]*)\)")
_MOST_IN_SKELETON = 32  # brackets
_DEEPEST = 8  # each level of brackets takes a pass through the text
_ONE_SLOT, _NESTED = parse("x"), parse("y")
_NOT_NAMES = str.maketrans("+-*^", "    ")
_REMEMBERED = 2000  # longer texts hardly ever recur
_REMEMBERED_FACTORS = 100_000


class Compiled(NamedTuple):
    """A parsed coefficient. Each name in the skeleton stands for the next polynomial."""

    skeleton: Expr
    polynomials: tuple[str, ...]

    @property
    def may_be_sum(self) -> bool:
        return self.skeleton is _NESTED or self.skeleton.head == "Plus"


class Compiler:
    """Checks the syntax of coefficients. Keep one for a whole table."""

    def __init__(self, language: Language = OURS) -> None:
        self._language = language
        self.names: set[str] = set()  # all that have occurred
        self._coefficients: dict[str, Compiled] = {}
        self._skeletons: dict[str, Expr] = {}
        self._polynomials: dict[str, str] = {}

    def __call__(self, text: str) -> Compiled:
        if len(text) < 30 and text.isascii() and text.isdigit():  # all that a table modulo a prime holds
            return Compiled(_ONE_SLOT, (text,))
        coefficient = self._coefficients.get(text) or self._compiled(text)
        if len(text) < _REMEMBERED:
            self._coefficients[text] = coefficient
        return coefficient

    def _compiled(self, text: str) -> Compiled:
        spaced = " ".join(text.split())
        if self._language.wolfram:
            spaced = _GAP.sub("*", spaced)
        elif gap := _GAP.search(spaced):
            nearby = spaced[max(gap.start() - 20, 0) : gap.end() + 20]
            raise InputError(f"near {quoted(nearby)}, an operator is missing; write a product with '*'")
        compact = spaced.replace(" ", "").replace("**", "^")
        if compact.count("(") > _MOST_IN_SKELETON:
            plain = compact if self._language.wolfram else compact.replace("*den(", "/(")
            if _is_arithmetic(plain):
                self.names.update(re.findall(NAME, plain))
                return Compiled(_NESTED, (plain,))
        flat = "(" not in compact and ")" not in compact
        parts = _SLOTS[self._language.wolfram].split(f"({compact})" if flat else compact)
        skeleton = " x ".join(parts[::3])
        if skeleton not in self._skeletons:
            self._skeletons[skeleton] = _parsed(skeleton, compact, self._language)
        slots = [self._shared(whole or name) for whole, name in zip(parts[1::3], parts[2::3], strict=True)]
        return Compiled(self._skeletons[skeleton], tuple(slots))

    def _shared(self, polynomial: str) -> str:
        if polynomial not in self._polynomials:
            self._polynomials[polynomial] = polynomial
            words = set(polynomial.translate(_NOT_NAMES).split())
            self.names.update(word for word in words if word[0].isalpha())
        return self._polynomials[polynomial]


def _is_arithmetic(text: str) -> bool:
    """Whether a text has just numbers, names, operators and small powers, in shallow brackets that match."""
    if _STEPS.sub("", text if text[0] in "+-" else f"+{text}"):
        return False
    depths = bracket_depths(text)
    return depths[-1] == min(depths) == 0 and max(depths) <= _DEEPEST


def bracket_depths(text: str) -> list[int]:
    """The depth after each bracket."""
    return list(accumulate(1 if bracket == "(" else -1 for bracket in re.findall("[()]", text)))


def _parsed(skeleton: str, text: str, language: Language) -> Expr:
    try:
        tree = _unwrapped(parse(skeleton, language))
    except InputError:
        # The user's own text gives the better message.
        parse(_shown(text), language)
        raise _not_rational(text) from None
    _check(tree, text)
    return tree


def _unwrapped(tree: Expr) -> Expr:
    """The tree with products in place of functions such as den(x)."""
    parts, powers = [_unwrapped(part) for part in tree.parts], WRAPPERS.get(tree.head, ())
    if not 0 < len(parts) <= len(powers):
        return tree.made(tree.head, parts, tree.text)
    return tree.made(
        "Times", (x if k > 0 else x.made(OVER, [x]) for x, k in zip(parts, powers, strict=False))
    )


def _shown(text: str) -> str:
    return re.sub(rf"\({UNKNOWN}[0-9]+\)", "(integral)", text)


def _not_rational(text: str) -> InputError:
    return InputError(f"{quoted(_shown(text))} is not a rational function; use only + - * / ^ and brackets")


def _check(tree: Expr, text: str) -> None:
    if tree.head == "Dot":
        raise InputError(
            f"{quoted(_shown(text))} holds a scalar product; a coefficient has only invariants and d"
        )
    if tree.head not in (SYMBOL, NUMBER, OVER, "Plus", "Minus", "Times", "Power"):
        raise _not_rational(text)
    if tree.head == NUMBER:
        number(tree.text)
    if tree.head == "Power" and _exponent(tree.parts[1]) is None:
        raise InputError(
            f"in {quoted(_shown(text))}, an exponent is no integer up to {MAX_EXPONENT}; correct it"
        )
    for part in tree.parts:
        _check(part, text)


def _exponent(tree: Expr) -> int | None:
    sign, tree = (-1, tree.parts[0]) if tree.head == "Minus" else (1, tree)
    if tree.text.isdigit() and len(tree.text) < 10 and int(tree.text) <= MAX_EXPONENT:
        return sign * int(tree.text)
    return None


def linear_terms(expression: Compiled) -> Iterator[tuple[int, Compiled]]:
    """The coefficients of the unknowns in an expression that must be linear in them. Unknowns may recur."""
    tree, slots = expression.skeleton, iter(expression.polynomials)
    for term in tree.parts if tree.head == "Plus" else [tree]:
        own = [next(slots) for each in term.walk() if each.head == SYMBOL]
        if _degree(term, iter(own)) != 1 and own not in (["0"], ["+0"], ["-0"]) and term.text != "0":
            raise _not_linear()
        for unknown in dict.fromkeys(slot for slot in own if slot[0] == UNKNOWN):
            values = (slot if slot[0] != UNKNOWN else "01"[slot == unknown] for slot in own)
            yield int(unknown[1:]), Compiled(term, tuple(values))


def _degree(tree: Expr, slots: Iterator[str]) -> int:
    if tree.head == SYMBOL:
        return int(next(slots)[0] == UNKNOWN)
    degrees = [_degree(part, slots) for part in tree.parts]
    if len(set(degrees)) > 1 if tree.head == "Plus" else tree.head in (OVER, "Power") and any(degrees):
        raise _not_linear()
    return degrees[0] if tree.head == "Plus" else sum(degrees)


def _not_linear() -> InputError:
    return InputError("this rule is not a sum of integrals times coefficients; correct it")


class Evaluator:
    """Coefficients at one point. Raises ZeroDivisionError at a pole."""

    def __init__(self, values: Mapping[str, int], prime: int) -> None:
        self.prime = prime
        self._powers = _FactorValues(values, prime)
        self._polynomials: dict[str, int] = {}

    def __call__(self, coefficient: Compiled) -> int:
        if coefficient.skeleton is _ONE_SLOT:
            return int(coefficient.polynomials[0]) % self.prime
        if coefficient.skeleton is _NESTED:
            return self._nested(coefficient.polynomials[0])
        return self._value(coefficient.skeleton, map(self._polynomial, coefficient.polynomials))

    def _polynomial(self, text: str) -> int:
        if (value := self._polynomials.get(text)) is None:
            self._polynomials[text] = value = self._flat(text)
        return value

    def _flat(self, text: str) -> int:
        """The value of a text without brackets. A minus sign and a divisor become factors of their term."""
        factor, terms = self._powers.__getitem__, text.replace("-", "+-*").replace("/", "*/").split("+")
        return sum([prod(map(factor, term.split("*"))) for term in terms if term]) % self.prime

    def _nested(self, text: str) -> int:
        while "(" in text:
            parts = _INNERMOST.split(text)
            values = {each: str(self._flat(each)) for each in set(parts[1::2])}
            parts[1::2] = map(values.__getitem__, parts[1::2])
            text = "".join(parts)
        return self._flat(text)

    def _value(self, tree: Expr, slots: Iterator[int]) -> int:
        if tree.head == SYMBOL:
            return next(slots)
        if tree.head == NUMBER:
            value = number(tree.text)
            return value.numerator * _power(value.denominator, -1, self.prime) % self.prime
        if tree.head in (OVER, "Power"):
            exponent = -1 if tree.head == OVER else _exponent(tree.parts[1]) or 0
            return _power(self._value(tree.parts[0], slots), exponent, self.prime)
        values = [self._value(part, slots) for part in tree.parts]
        if tree.head == "Times":
            return reduce(lambda a, b: a * b % self.prime, values)
        return (-values[0] if tree.head == "Minus" else sum(values)) % self.prime


class _FactorValues(dict[str, int]):
    """The values of factors such as `s^2`, `12` and `/12^3`."""

    def __init__(self, values: Mapping[str, int], prime: int) -> None:
        super().__init__({"-": -1})
        self.symbols, self.prime = values, prime

    def __missing__(self, text: str) -> int:
        if text.isdigit():
            return int(text)
        name, _, exponent = text.removeprefix("/").partition("^")
        power = int(exponent or 1) * (-1 if text[0] == "/" else 1)
        value = _power(int(name) if name.isdigit() else self.symbols[name], power, self.prime)
        if len(self) < _REMEMBERED_FACTORS:
            self[text] = value
        return value


def _power(base: int, exponent: int, prime: int) -> int:
    if exponent < 0 and base % prime == 0:
        raise ZeroDivisionError("a coefficient has a pole at this point")
    return pow(base, exponent, prime)

"""Rational functions and integrals as text, with factored denominators.

The plain syntax, with `+ - * / ^ ( )`, means the same to Mathematica, to Kira and to our own reader.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized

from flint import fmpz, fmpz_mpoly

from ibpred import progress
from ibpred.algebra.apart import SumOfFractions, UnitFraction
from ibpred.algebra.collected import Collected, Prefactor
from ibpred.algebra.rational import Coefficient, Powers, RationalFunction, irreducible_factors
from ibpred.family.model import Integral

_REMEMBERED_CHARACTERS = 1 << 26
_SHORT = 1 << 999  # integers that Python itself writes
_FACTORED_TERMS = 200  # longer numerators are not read by people, and slow to factor
_READ_COEFFICIENTS = 5000  # nor are longer results

# A term of FORM, with the arguments of its functions, must fit in MaxTermSize: by default 40,000 words.
_FORM_TERM_WORDS = 30_000  # the rest is for a part of the numerator, and for the user's own factors
_FORM_ARGUMENT = 4000  # characters in one num(...); each takes at most 2.5 words
_SIGN = re.compile("[-+]")


class Printer:
    """Writes coefficients in the plain syntax. Keep one for a whole table: it remembers what it wrote."""

    def __init__(
        self, renamed: Mapping[str, str] | None = None, passed: Mapping[str, str] | None = None
    ) -> None:
        """`renamed` is as from names.renaming. `passed` has the texts that names in prefactors stand for."""
        self._passed = passed or {}
        self._prefactors: dict[Prefactor, str] = {}
        self._renamed = dict(renamed or {})
        symbols = "|".join(re.escape(name) for name in self._renamed if not name.endswith("[]"))
        self._pattern = re.compile(rf"\b(?:{symbols})\b") if symbols else None
        # FLINT's polynomials cannot be hashed. Each entry holds its object, so that its id is not reused.
        self._factors: dict[int, tuple[fmpz_mpoly, str]] = {}
        self._functions: dict[int, tuple[Coefficient, str]] = {}
        self._unit_fractions: dict[UnitFraction, tuple[str, list[str]]] = {}
        self._characters = 0
        self._integrals: dict[Integral, str] = {}

    def __call__(self, function: Coefficient) -> str:
        """Write a coefficient. It may be a sum or start with a sign, so bracket it before multiplying."""
        if known := self._functions.get(id(function)):
            return known[1]
        if isinstance(function, Collected):
            text = self._collected(function)
        elif isinstance(function, SumOfFractions):
            text = self._fractions(function)
        else:
            text = self._function(function.expanded())
        self._characters += len(text) + 200
        if self._characters > _REMEMBERED_CHARACTERS:
            self._functions.clear()
            self._factors.clear()
            self._characters = 0
        self._functions[id(function)] = function, text
        return text

    def integral(self, integral: Integral) -> str:
        if (text := self._integrals.get(integral)) is None:
            text = "*".join([self.label(str(each)) for each in integral.factors]) or "1"
            self._integrals[integral] = text
        return text

    def label(self, key: str) -> str:
        """An integral, from its plain text `F[1,2]`."""
        head, _, indices = key[:-1].partition("[")
        return self._call(self._renamed.get(f"{head}[]", head), indices)

    def polynomial(self, polynomial: fmpz_mpoly) -> str:
        return self._rename(polynomial.str().replace(" ", ""))

    def product_of(self, prefactor: Prefactor) -> str:
        """Write a prefactor alone, such as `g^2/eps` or `1`."""
        return f"1{self._prefactor(prefactor)}".removeprefix("1*")

    def _rename(self, text: str) -> str:
        return self._pattern.sub(lambda match: self._renamed[match[0]], text) if self._pattern else text

    def _call(self, head: str, arguments: str) -> str:
        return f"{head}[{arguments}]"

    def _collected(self, function: Collected) -> str:
        parts = [
            f"+({self(x)}){self._prefactor(each)}" if each else _signed(self(x)) for each, x in function.terms
        ]
        return "".join(parts).removeprefix("+") or "0"

    def _prefactor(self, prefactor: Prefactor) -> str:
        """Write a prefactor as it follows a coefficient: `*g^2/eps`."""
        if prefactor not in self._prefactors:
            parts = []
            for name, k in prefactor:
                text = self._passed.get(name) or self._renamed.get(name, name)
                power = raised(text, abs(k))
                parts.append(f"*{power}" if k > 0 else self._over([power]) if text[0] == "(" else f"/{power}")
            self._prefactors[prefactor] = "".join(parts)
        return self._prefactors[prefactor]

    def _function(self, function: RationalFunction) -> str:
        above = self._rename(function.numerator_text())
        return self._quotient(above, function.numerator_terms() > 1, *function.divisor())

    def _quotient(self, above: str, is_sum: bool, constant: int, factors: Powers) -> str:
        if constant == 1 and not factors:
            return above
        return (f"({above})" if is_sum else above) + self._over(self._product(constant, factors))

    def _fractions(self, function: SumOfFractions) -> str:
        """Write partial fractions, with each kinematic denominator once: (3/(d-4)-d)*s/(2*t*(s+t))+7/t."""
        symbols, parts = function.symbols, []
        columns = [self._unit_fraction(column, symbols) for column in function.columns]
        endings = [monomial + self._over(below) for monomial, below in columns]
        for rows, constant, _ in function.summands():
            terms = []
            for row, integers in rows:
                monomial, below = self._unit_fractions.get(row) or self._unit_fraction(row, symbols)
                bracketed = monomial and integers.count(0) + 1 < len(integers)
                inside = "" if bracketed else monomial
                signed = [  # with a short cut, as there may be tens of millions
                    f"{'+' * (x > 0)}{x}{inside}{end}" if 1 < abs(x) < _SHORT else _term(x, inside + end)
                    for x, end in zip(integers, endings, strict=True)
                    if x
                ]
                terms += [f"+({''.join(signed).removeprefix('+')}){monomial}"] if bracketed else signed
            over = self._over([integer(constant), *below] if constant > 1 else below)
            above = "".join(terms)
            parts.append(f"+({above.removeprefix('+')}){over}" if over and len(terms) > 1 else above + over)
        text = "".join(parts).removeprefix("+") or "0"
        return f"({text}){self._over(self._product(1, function.mixed))}" if function.mixed else text

    def _unit_fraction(self, fraction: UnitFraction, symbols: Sequence[str]) -> tuple[str, list[str]]:
        """A fraction's monomial, with a `*` before each symbol, and the factors of its denominator."""
        powers = zip(symbols, fraction.monomial, strict=True)
        monomial = "".join(["*" + raised(self._renamed.get(x, x), k) for x, k in powers if k])
        texts = self._unit_fractions[fraction] = monomial, self._product(1, fraction.denominator)
        return texts

    def _over(self, parts: list[str]) -> str:
        """The text that divides by the product of these parts."""
        return f"/({'*'.join(parts)})" if len(parts) > 1 else "".join(f"/{part}" for part in parts)

    def _product(self, constant: int, factors: Iterable[tuple[fmpz_mpoly, int]]) -> list[str]:
        parts = [] if constant == 1 else [integer(constant)]
        for factor, power in factors:
            text = (self._factors.get(id(factor)) or self._remember(factor))[1]
            parts.append(raised(text, power))
        return parts

    def _remember(self, factor: fmpz_mpoly) -> tuple[fmpz_mpoly, str]:
        """Store a factor's text, which is safe to raise to a power or to divide by."""
        text = self.polynomial(factor)
        entry = self._factors[id(factor)] = factor, text if text.isidentifier() else f"({text})"
        return entry


class ReadingPrinter(Printer):
    """Writes for people: short numerators are factored too."""

    def _function(self, function: RationalFunction) -> str:
        if not 1 < function.numerator_terms() <= _FACTORED_TERMS:
            return super()._function(function)
        content, found = irreducible_factors(function.numerator)
        parts = self._product(abs(content), found)
        if len(parts) == 1 and found[0][1] == 1:
            return super()._function(function)
        return self._quotient(("-" if content < 0 else "") + "*".join(parts), False, *function.divisor())


class FormPrinter(Printer):
    """Writes for FORM, which cannot divide by a sum: num(x) is x and den(x) is 1/x, as in Kira's tables."""

    def _call(self, head: str, arguments: str) -> str:
        return f"{head}({arguments})"

    def _over(self, parts: list[str]) -> str:
        if len(parts) == 1 and parts[0].isdigit():
            return f"/{parts[0]}"
        # FORM multiplies out an argument, so each sum gets a den of its own.
        monomial = "*".join([part for part in parts if part[0] != "("])
        sums = "".join([f"*den{part}" for part in parts if part[0] == "("])
        return f"*den({monomial}){sums}" if monomial else sums

    def _quotient(self, above: str, is_sum: bool, constant: int, factors: Powers) -> str:
        if not factors:
            return super()._quotient(above, is_sum, constant, factors)
        below = self._over(self._product(constant, factors))
        if len(below) > _FORM_ARGUMENT and (words := _form_words(factors)) > _FORM_TERM_WORDS:
            progress.note(
                "a denominator is too long for FORM's default settings; start your program with "
                f"`#: MaxTermSize {1 << (2 * words).bit_length()}`"
            )
        pieces = [f"num({piece})" for piece in _pieces(above)]
        return (pieces[0] if len(pieces) == 1 else f"({'+'.join(pieces)})") + below


def raised(base: str, power: int) -> str:
    return base if power == 1 else f"{base}^{power}"


def _signed(text: str) -> str:
    return text if text[0] == "-" else f"+{text}"


def _term(coefficient: int, ending: str) -> str:
    """Write a term with its sign. `ending` is empty, or starts with `*` or `/`."""
    if -1 <= coefficient <= 1 and ending[:1] == "*":
        return ("+" if coefficient > 0 else "-") + ending[1:]
    return f"{'+' if coefficient > 0 else ''}{integer(coefficient)}{ending}"


def _pieces(polynomial: str) -> Iterator[str]:
    """Cut a polynomial between its terms, into parts that FORM takes as a function's argument."""
    start = 0
    while sign := _SIGN.search(polynomial, start + _FORM_ARGUMENT):
        yield polynomial[start : sign.start()].removeprefix("+")
        start = sign.start()
    yield polynomial[start:].removeprefix("+")


def _form_words(factors: Powers) -> int:
    """About the room that these den(...) take in one of FORM's terms. A power is stored as so many copies."""
    return sum(
        power * (4 + 2 * sum(map(bool, exponents)) + 2 * (int(coefficient).bit_length() // 32 + 1))
        for factor, power in factors
        for exponents, coefficient in factor.terms()
    )


def text_printer(sums: Iterable[Sized], passed: Mapping[str, str] | None = None) -> Printer:
    """The printer for the text format of these sums of integrals."""
    return (ReadingPrinter if sum(map(len, sums)) <= _READ_COEFFICIENTS else Printer)(None, passed)


def integer(value: int) -> str:
    """Write an integer. Python's own str refuses more than 4300 digits."""
    return str(value) if abs(value) < _SHORT else str(fmpz(value))

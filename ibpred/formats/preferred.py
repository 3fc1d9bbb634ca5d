"""Preferred masters: integrals, Kira's blocks of `integral*coefficient` lines, or a list of sums."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, groupby
from pathlib import Path
from typing import TYPE_CHECKING

from ibpred import progress
from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.differential.dimensions import stray_terms
from ibpred.errors import InputError
from ibpred.family.model import COMBINATION, Combination, Family, Integral
from ibpred.formats.amplitudes.exact import ExactIntegrands
from ibpred.formats.expressions.comments import without_remarks
from ibpred.formats.expressions.languages import KIRA, PROPAGATOR, Language, language_of
from ibpred.formats.expressions.syntax import NAME, Expr, parse
from ibpred.formats.formulas import FormulaFile
from ibpred.formats.integrals import Integrals, has_arithmetic
from ibpred.formats.source import MAX_LIST_BYTES, Place, is_blank, origin_of, quoted, read_text
from ibpred.formats.vocabulary import Vocabulary
from ibpred.integrands.propagators.model import Product, mass_symbols

if TYPE_CHECKING:
    from ibpred.integrands.propagators.placing import Placements

_MOST_NAMED = 20
_LISTED_OR_NAMED = re.compile(r"\A\s*\{|=")
_INTEGRAND = re.compile(rf"\bdim\[[^][]*\[|{PROPAGATOR}")
_TERM = re.compile(rf"\s*({NAME}\s*(?:\[[^][]*\]|\([-+0-9, ]*\)))\s*+(?:\*|(?![-+]))(.*)")

_Block = list[tuple[Place, str]]


class _MasterFormulas(FormulaFile):
    """Its sums may have numerators, propagators and dim(...)."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.integrands = ExactIntegrands(vocabulary)
        super().__init__(vocabulary, self.integrands.marked)

    def combination(self, term: Expr) -> Combination | None:
        terms = (super().combination(term) or {}).items() or [(None, x) for x in self.in_propagators(term)]
        with term.place.blamed():
            return self.integrands.inserted(terms) or None

    def in_propagators(self, term: Expr) -> list[RationalFunction]:
        """The formula's value, if it is a sum of products of propagators."""
        value = self._value(term) if self.integrands.marks else None
        return (
            [value] if isinstance(value, RationalFunction) and self.integrands.has_propagators(value) else []
        )


def preferred_products(
    path: str, families: Sequence[Family], spelt: Mapping[str, str], masses: Sequence[str]
) -> Iterator[tuple[Product, Callable[[str], InputError]]]:
    """A file's products of propagators, each with an error at its place. `masses` are further symbols."""
    reader, kinematics = Integrals(families), families[0].kinematics
    place, language, text = _prepared(path, reader)

    def parsed(symbols: Sequence[str]) -> tuple[_MasterFormulas, list[Expr]]:
        formulas = _MasterFormulas(
            Vocabulary(kinematics, language, spelt, reader, [*kinematics.roots, *symbols])
        )
        return formulas, [each.formula for own in formulas.lists(text, place) for each in own]

    # A coefficient may hold a mass that only the propagators have.
    marks = parsed(masses)[0].integrands.marks
    formulas, terms = parsed([*masses, *mass_symbols(mark.propagators for mark in marks)])
    for term in terms:
        with term.place.blamed():
            labels = [
                x
                for value in formulas.in_propagators(term)
                for x, _ in formulas.integrands.labelled(None, value)
            ]
        yield from ((label.propagators, term.error) for label in labels)


def _prepared(path: str | Path, reader: Integrals) -> tuple[Place, Language, str]:
    """A file's text without remarks. Products of propagators that stand apart are made a list."""
    place, text = Place(origin_of(path), 1), read_text(path, MAX_LIST_BYTES)
    language = language_of(text, reader.families)
    text = reader.notations.plain(without_remarks(text, language, place), place)
    if re.search(PROPAGATOR, text) and not _LISTED_OR_NAMED.search(text):
        if joined := re.search(r"[^\s,;][ \t]*\n[ \t]*\S", text):
            raise place.after(text, joined.end()).error(
                "is this line a master, or a term of the one before? Put a comma or an empty line between "
                "masters"
            )
        text = "{" + re.sub(r"(?<=[^\s,;])[ \t,;]*(?=\n\s*\S)", ",", text).rstrip().rstrip(",;") + "}"
    return place, language, text


def read_preferred(
    path: str | Path,
    families: Sequence[Family],
    skip_outside: bool = False,
    spelt: Mapping[str, str] | None = None,
    placements: "Placements | None" = None,
) -> dict[Integral, Combination]:
    """Each master's label and meaning, in the file's order. The n-th combination is BASISLC[n].

    With `skip_outside`, entries above the top sectors are left out, as Kira leaves them unused.
    """
    reader, kinematics = Integrals(families, anywhere=skip_outside), families[0].kinematics
    place, language, plain = _prepared(path, reader)
    if not has_arithmetic(plain) and not _INTEGRAND.search(plain):
        preferred = dict(_plain(plain, place, reader))
    elif _LISTED_OR_NAMED.search(plain):
        vocabulary = Vocabulary(kinematics, language, spelt or {}, reader, kinematics.roots, placements)
        formulas = _MasterFormulas(vocabulary)
        sums = enumerate(_sums(plain, place, formulas), 1)
        preferred = {Integral(COMBINATION, (number,)): terms for number, terms in sums}
        if formulas.foreign_head:
            progress.note(f"{place.origin}: taking {formulas.foreign_head}[..] for {reader.default}[..]")
    else:
        formulas = _MasterFormulas(Vocabulary(kinematics, KIRA, spelt or {}, reader, kinematics.roots))
        preferred = dict(_entries(_blocks(plain, place.origin), reader, formulas))
    inside = {
        label: meaning
        for label, meaning in preferred.items()
        if all(reader.families[each.family].contains(each.sector) for each in meaning)
    }
    if not preferred:
        progress.note(f"{place.origin} has no preferred masters in it")
    if skipped := len(preferred) - len(inside):
        progress.note(f"{place.origin}: left out {skipped} of the preferred masters, outside the top sectors")
    if strays := stray_remark(list(reader.families.values()), inside):
        progress.note(f"{place.origin}: {strays}")
    return inside


def stray_remark(families: Sequence[Family], preferred: Mapping[Integral, Combination]) -> str:
    """Names the combinations that have a term of the wrong mass dimension. Empty if there are none."""
    sums = {label: meaning for label, meaning in preferred.items() if label.family == COMBINATION}
    if not (strays := stray_terms(families, sums) if sums else []):
        return ""
    named = (
        f"{x.master} by {'+' if x.excess > 0 else ''}{x.excess}, in its term with {x.integral}"
        for x in strays[:_MOST_NAMED]
    )
    more = f"; and {len(strays) - _MOST_NAMED} more" if len(strays) > _MOST_NAMED else ""
    return (
        f"an invariant may be stray or missing, since the mass dimension is off in {'; '.join(named)}{more}"
    )


def _sums(text: str, place: Place, formulas: FormulaFile) -> list[Combination]:
    """The sums of a list, or of statements. Where they are called f[1], f[2] and so on, in that order."""
    lists = [[(*x, formulas.combination(x.formula)) for x in own] for own in formulas.lists(text, place)]
    lists = [own for own in lists if any(terms for *_, terms in own)] or lists[:1]
    if len(lists) > 1:
        raise lists[1][0][1].error("expected one list of masters, but this is a second; keep one")
    stems = {_stem(name) for name, _, terms in lists[0] if terms}
    sums, numbers = [], list[int]()
    for name, formula, terms in lists[0]:
        if terms:
            sums.append(terms)
            numbers += map(int, re.findall(r"^\D+([0-9]{1,9})\]?$", name or ""))
        elif not name or not stems or _stem(name) in stems:  # any other is an abbreviation
            raise formula.error("this master is zero, or has no integral; correct or remove it")
    is_numbered = sorted(numbers) == list(range(1, len(sums) + 1))
    return [sums[numbers.index(number)] for number in sorted(numbers)] if is_numbered else sums


def _stem(name: str | None) -> str:
    return (name or "").rstrip("[0123456789]")


def _blocks(text: str, origin: str) -> Iterator[_Block]:
    """Split the lines into blocks. As in Kira, a line that is empty or held only a comment ends one."""
    for empty, block in groupby(enumerate(text.split("\n"), 1), key=lambda line: is_blank(line[1])):
        if not empty:
            yield [(Place(origin, number), line) for number, line in block]


def _plain(text: str, place: Place, reader: Integrals) -> Iterator[tuple[Integral, Combination]]:
    one = RationalFunction.constant(1)
    return ((integral, {integral: one}) for integral in reader.listed(text, place))


def _entries(
    blocks: Iterator[_Block], reader: Integrals, formulas: _MasterFormulas
) -> Iterator[tuple[Integral, Combination]]:
    numbers = count(1)
    for block in blocks:
        if any(has_arithmetic(line) for _, line in block):
            yield Integral(COMBINATION, (next(numbers),)), _combination(block, reader, formulas)
        else:
            for place, line in block:
                yield from _plain(line, place, reader)


def _combination(block: _Block, reader: Integrals, formulas: _MasterFormulas) -> Combination:
    """The sum of a block. As in Kira, all that follows an integral on its line is its coefficient."""
    terms: dict[Integral, RationalFunction] = {}
    for place, line in block:
        if not (term := _TERM.fullmatch(line.rstrip(",; \t"))):
            raise place.error(
                f"expected integral*(coefficient), but found {quoted(line)}; write one term a line"
            )
        if not term[2].strip():
            raise place.error(
                f"{quoted(line)} has no coefficient, but others in its block do; "
                "add *(1), or set it apart with an empty line"
            )
        (integral,) = reader.listed(term[1], place)
        with place.blamed():
            coefficient = formulas.function(formulas.integrands.marked(parse(term[2], KIRA)))
            add_multiple(
                terms, RationalFunction.constant(1), formulas.integrands.inserted([(integral, coefficient)])
            )
    if not terms:
        raise block[0][0].error("this combination is zero; correct or remove it")
    return terms

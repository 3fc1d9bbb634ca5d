"""Reduction tables read back: all that ibpred writes, and those of Kira, Reduze, FIRE and Mathematica."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ibpred.algebra.rational import RationalFunction
from ibpred.checking.momenta import value_at
from ibpred.errors import InputError
from ibpred.family.model import Combination, Family, Integral
from ibpred.formats.amplitudes.model import Amplitudes
from ibpred.formats.crossings import split_name
from ibpred.formats.expressions.comments import without_remarks
from ibpred.formats.expressions.languages import FORM, MATHEMATICA, OURS, WRAPPERS, Language
from ibpred.formats.expressions.modular import (
    UNKNOWN,
    Compiled,
    Compiler,
    Evaluator,
    bracket_depths,
    linear_terms,
)
from ibpred.formats.expressions.names import renaming
from ibpred.formats.expressions.numerator import parse_numerator
from ibpred.formats.expressions.syntax import NAME, is_name
from ibpred.formats.integrals import Integrals
from ibpred.formats.source import (
    MAX_TABLE_BYTES,
    STANDARD_INPUT,
    Place,
    origin_of,
    quoted,
    read_text,
)
from ibpred.formats.tables import saved_layouts as layouts
from ibpred.formats.tables.saved_header import (
    Header,
    comment_keys,
    parse_json,
    read_header,
    remarked_keys,
    stated_options,
)
from ibpred.formats.tables.saved_names import TableNames, without_layout
from ibpred.formats.tables.verdict import MISAPPLIED, TOO_EARLY
from ibpred.jobs.examination import as_one_sum
from ibpred.reduction.conditions import Conditions
from ibpred.resources.limits import memory_limit

_SavedTerms = list[tuple[Integral, Compiled]]

_COPIES = 4  # of the text, while it is decoded and parsed


class Rule(NamedTuple):
    key: str
    place: Place
    target: Combination
    terms: _SavedTerms  # a master may recur
    truncated: bool  # it holds only up to O(eps)
    statement: str  # in FORM: id, also or fill


@dataclass(frozen=True)
class SavedTable:
    header: Header
    rules: list[Rule]
    masters: list[Integral]  # those listed, then any others on the right of a rule; those with steps last
    meanings: dict[str, RationalFunction]  # of the names in coefficients
    amplitudes: Amplitudes

    @property
    def symbols(self) -> frozenset[str]:
        """The symbols that the coefficients need values of."""
        return frozenset(name for meaning in self.meanings.values() for name in meaning.free_symbols())

    def evaluator(self, values: Mapping[str, int], prime: int) -> Evaluator:
        return Evaluator({name: value_at(x, values, prime) for name, x in self.meanings.items()}, prime)

    def terms_at(self, values: Mapping[str, int], prime: int) -> Iterator[list[tuple[Integral, int]] | None]:
        """The right side of each rule, or None if it divides by zero."""
        value = self.evaluator(values, prime)
        for rule in self.rules:
            try:
                yield [(master, value(x)) for master, x in rule.terms]
            except ZeroDivisionError:
                yield None

    def misapplied(self, conditions: Conditions) -> dict[int, str]:
        """The rules that may hold and yet be applied wrongly, by their numbers, with the reasons."""
        if conditions.steps:
            return dict.fromkeys(self._too_early(), TOO_EARLY)
        return dict.fromkeys(self._applied_twice(conditions), MISAPPLIED)

    def _too_early(self) -> Iterator[int]:
        """The steps that would leave their own integral in the result of a later one."""
        last = {str(x): number for number, rule in enumerate(self.rules) for x, _ in rule.terms}
        for number, rule in enumerate(self.rules):
            is_master = [str(x) for x, _ in rule.terms] == [rule.key]
            if last.get(rule.key, -1) >= number and not is_master:
                yield number

    def _applied_twice(self, conditions: Conditions) -> list[int]:
        """The rules that FORM would apply to the right side of another, where that changes its meaning."""
        found = []
        earlier: set[str] = set()  # the masters of statements that FORM has finished with
        current: set[str] = set()
        every = set(map(str, self.masters))
        for number, rule in enumerate(self.rules):
            if rule.statement == "id":
                earlier |= current
                current = set()
            cut_off = conditions.series is not None and not rule.terms
            reached = every if rule.statement == "fill" else earlier
            if (conditions.shift or rule.truncated or cut_off) and rule.key in reached:
                found.append(number)
            if rule.statement:
                current.update(str(master) for master, _ in rule.terms)
        return found


@dataclass(frozen=True)
class Surroundings:
    """What the text of a table leaves to the spec and to the user."""

    families: Sequence[Family]
    sums: Callable[[Header], Amplitudes] = lambda header: Amplitudes()  # that the table may have rules for
    spelt: Mapping[str, str] = field(default_factory=dict)  # as in Spelling.symbols
    names: Mapping[str, RationalFunction] = field(default_factory=dict)  # further ones, in the spec's symbols
    targets: Mapping[str, Combination] = field(default_factory=dict)  # of keys whose meaning is known


# The surroundings of a table that was made with these options, as from `stated_options`.
ByOptions = Callable[[Mapping[str, Any]], Surroundings]


def read_table(path: str | Path, surroundings: Surroundings | ByOptions) -> SavedTable:
    """Read a table. A file may be as large as the memory allows. A stream has a fixed limit."""
    size = os.path.getsize(path) if path != STANDARD_INPUT and os.path.isfile(path) else 0
    if size * _COPIES > memory_limit():
        raise Place(origin_of(path)).error(
            f"reading this table takes about {size * _COPIES / 1e9:,.1f} GB, more than this job may use; "
            "split it"
        )
    return parse_table(read_text(path, max(size, MAX_TABLE_BYTES)), origin_of(path), surroundings)


def parse_table(text: str, origin: str, surroundings: Surroundings | ByOptions) -> SavedTable:
    """Parse a table. The layout of the text decides its language."""
    start = Place(origin, 1)

    def reader_for(keys: Mapping[str, Any], language: Language) -> _Reader:
        known = surroundings if isinstance(surroundings, Surroundings) else surroundings(stated_options(keys))
        return _Reader(read_header(keys, known.families, origin), language, known)

    with Place(origin).blamed():
        if layouts.IS_JSON.match(text):
            keys = parse_json(text, start)
            return reader_for(keys, OURS).table(layouts.json_rules(keys, text, start))
        is_form = layouts.IS_FORM.match(text)
        is_lines = layouts.IS_EQUATIONS.match(text) or layouts.IS_TEXT.match(text)
        keys = remarked_keys(text) if is_form or is_lines else comment_keys(text, start)
        language = FORM if is_form else OURS if is_lines else MATHEMATICA
        reader = reader_for(keys, language)
        notations = reader.integrals.notations
        if language is OURS and not layouts.IS_EQUATIONS.match(text):
            return reader.table(layouts.text_rules(text, start))
        if language is OURS:
            return reader.table(layouts.equation_rules(notations.plain(text, start), start))
        text = reader.names.without_functions(text)
        text = without_remarks(layouts.preprocessed(text) if is_form else text, language, start)
        if layouts.IS_FIRE.match(text):
            return reader.table(layouts.fire_rules(text, start, notations, reader.header.problems))
        text = notations.plain(text, start, listed=False)
        return reader.table(
            layouts.form_rules(text, start, keys["labels"])
            if is_form
            else layouts.mathematica_rules(text, start)
        )


def sums_as_targets(amplitudes: Amplitudes) -> dict[str, Combination]:
    units = {name for name, each in amplitudes.factors.items() if each.is_imaginary_unit}
    return {name: as_one_sum(each, units) for name, each in amplitudes.unfolded.items()}


class _Reader:
    """Gives the names and integrals of one table their meanings."""

    def __init__(self, header: Header, language: Language, surroundings: Surroundings) -> None:
        self.header, self._given = header, surroundings.names
        self._amplitudes = amplitudes = surroundings.sums(header)
        self._targets = surroundings.targets or sums_as_targets(amplitudes)
        if missing := [name for name in header.amplitudes if name not in amplitudes.sums]:
            raise InputError(
                f"it has a rule for the sum {quoted(missing[0])}; give that sum's file with --amplitude"
            )
        self.integrals = Integrals(surroundings.families, combinations=True)
        kinematics = surroundings.families[0].kinematics
        # FIRE's tables do not say which names we had to change.
        renamed = {**renaming("mathematica", kinematics.symbols), **surroundings.spelt, **header.renamed}
        self.names = TableNames(kinematics, renamed, header, amplitudes)
        self._heads = {new: old[:-2] for old, new in renamed.items() if old.endswith("[]")}
        # In FORM an integral has round brackets, but other programs' notations have become F[..] by now.
        call = r"\([-+0-9,\s]*\)|\[[^][]*\]" if language is FORM else r"\[[^][]*\]"
        wrappers = "|".join(WRAPPERS.keys() - self.integrals.families.keys() - self._heads.keys())
        master = rf"(?<![A-Za-z_])(?!(?:{wrappers})[(\[]){NAME}(?:{call})"
        if amplitudes.sums:  # their masters may be products, or a 1 at the start of a line
            master = rf"{master}(?:\*{master})*|(?:(?<=\n  )|(?<=\n \+ ))1(?=\*\()"
        self._split = re.compile(f"({master})").split
        self._compile = Compiler(language)
        self._meanings: dict[str, RationalFunction] = {}
        self._known: dict[str, Integral] = {}

    def table(self, written: Iterable[layouts.WrittenRule]) -> SavedTable:
        rules = list(map(self._rule, written))
        masters = [*map(self._integral, self.header.masters), *(m for rule in rules for m, _ in rule.terms)]
        masters += map(self._integral, self.header.omitted)
        if self.header.conditions.steps:
            keys = {rule.key for rule in rules}
            masters.sort(key=lambda each: str(each) in keys)
        return SavedTable(self.header, rules, list(dict.fromkeys(masters)), self._meanings, self._amplitudes)

    def _rule(self, rule: layouts.WrittenRule) -> Rule:
        with rule.place.blamed():
            if isinstance(rule.right, str):
                terms = self._terms(rule.right)
            else:
                terms = [
                    (self._integral(m), self._compile(self.names.without_functions(x))) for m, x in rule.right
                ]
            for name in sorted(self._compile.names - self._meanings.keys()):
                self._meanings[name] = self._given[name] if name in self._given else self.names.meaning(name)
            key, target = self._target(rule)
        truncated = rule.truncated or key in self.header.truncated
        return Rule(key, rule.place, target, terms, truncated, rule.statement)

    def _target(self, rule: layouts.WrittenRule) -> tuple[str, Combination]:
        key = rule.left
        is_numerator = rule.family or key in self.header.numerators
        if key not in self._targets and (is_numerator or "[" not in key):  # it may have stood in a comment
            key = next((x for x in self._targets if without_layout(x) == without_layout(key)), key)
        if key in self._targets and not (is_numerator and key in self._amplitudes.sums):
            return key, self._targets[key]
        if is_numerator or "[" not in key:
            if not is_numerator and is_name(key) and key not in self.names.symbols:
                raise InputError(
                    f"{quoted(key)} is no integral; if it names a sum, give its file with --amplitude"
                )
            name = rule.family or self.header.numerators.get(key) or next(iter(self.integrals.families))
            return key, parse_numerator(key, self.integrals.family(name), rule.place)
        integral = self._integral(self._filled(key) if rule.statement == "fill" else key)
        return str(integral), self.header.definitions.get(integral, {integral: RationalFunction.constant(1)})

    def _filled(self, key: str) -> str:
        """FORM's table for the family F cannot be called F too, and has a name such as tabF."""
        head, bracket, indices = key.partition("[")
        names = [*self.integrals.families, *self._heads]
        if head not in names and not split_name(head, names):
            head = max((x for x in names if x in head), key=len, default=self.integrals.default or head)
        return head + bracket + indices

    def _terms(self, right: str) -> _SavedTerms:
        if UNKNOWN in right:
            raise InputError(f"a rule cannot hold '{UNKNOWN}'; correct it")
        parts = self._split(self.names.with_plain_names(right))
        if terms := self._in_kira_layout(parts):
            return terms
        masters = [self._integral(name) for name in parts[1::2]]
        text = "".join(f"({UNKNOWN}{k // 2})" if k % 2 else part for k, part in enumerate(parts))
        return [(masters[number], x) for number, x in linear_terms(self._compile(text))]

    def _in_kira_layout(self, parts: list[str]) -> _SavedTerms:
        """The terms of `+ F[..]*(a) + F[..]*(b)`, whose coefficients recur from rule to rule; else none."""
        if len(parts) == 1 or parts[0].strip() not in ("", "+"):
            return []
        terms = []
        for name, text in zip(parts[1::2], [*parts[2:-1:2], f"{parts[-1]}+"], strict=True):
            text = text.strip()
            if not (text.startswith("*(") and text.endswith("+")):
                return []
            try:
                coefficient = self._compile(text[1:-1].rstrip())
            except InputError:
                return []  # a bracket may reach over several integrals
            if coefficient.may_be_sum and not _is_bracketed(text):
                return []
            terms.append((self._integral(name), coefficient))
        return terms

    def _integral(self, text: str) -> Integral:
        if text not in self._known:
            plain = text.strip().replace("(", "[").replace(")", "]")
            plain = re.sub(rf"{NAME}(?=\[)", lambda head: self._heads.get(head[0], head[0]), plain)
            self._known[text] = (
                self.integrals.product(plain) if self._amplitudes.sums else self.integrals.one(plain)
            )
        return self._known[text]


def _is_bracketed(text: str) -> bool:
    """Whether the first bracket of `*(...) +` closes only at the end."""
    depths = bracket_depths(text)
    return text[:-1].rstrip().endswith(")") and 0 not in depths[:-1]

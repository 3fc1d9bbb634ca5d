"""A reduction table for Mathematica, FeynCalc or FORM, in our own layouts and in those of Kira's exports."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial

from ibpred.algebra.rational import Coefficient
from ibpred.family.model import COMBINATION, Family, Integral
from ibpred.formats.amplitudes.factors import (
    abbreviations,
    mentioned,
    misread_symbols,
    symbols_of,
    translated_constants,
    written_out,
)
from ibpred.formats.context import Context
from ibpred.formats.expressions.coefficients import FormPrinter, Printer
from ibpred.formats.expressions.names import comment, mathematica_string, renamed_openly, renaming_comment
from ibpred.formats.notations import written_indices
from ibpred.formats.tables.as_json import conditions
from ibpred.formats.tables.text import is_chained, kept_remark, remarks
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.table import Table

RightSide = Mapping[Integral, Coefficient]


def mathematica_table(table: Table, context: Context) -> Iterator[str]:
    """A list of replacement rules, one for every target."""
    return _rule_list(table, context, Printer, _renamed("mathematica", table, context))


def feyncalc_table(table: Table, context: Context) -> Iterator[str]:
    """A list of rules for `GLI[F, {..}]`, with `D` for the dimension."""
    spelt = context.spelling.symbols
    renamed = _renamed("mathematica", table, context, spelt)
    used = {
        *_own_symbols(table, context),
        *symbols_of(context.factors, "mathematica", table.conditions.at),
        *(f"{key.partition('[')[0]}[]" for key in table.rules),
        *(f"{x.family}[]" for each in table.integrals for x in each.factors),
    }
    renamed |= {name: text for name, text in {**spelt, DIMENSION: "D"}.items() if name in used}
    return _rule_list(table, context, partial(_FeynCalcPrinter, context.families), renamed)


class _FeynCalcPrinter(Printer):
    def __init__(self, families: Sequence[Family], *names: Mapping[str, str]) -> None:
        super().__init__(*names)
        self._families = families

    def label(self, key: str) -> str:
        name, indices = written_indices(key, self._families)
        return key if name == COMBINATION else f"GLI[{self._renamed.get(f'{name}[]', name)},{{{indices}}}]"


def _rule_list(
    table: Table, context: Context, kind: Callable[..., Printer], renamed: dict[str, str]
) -> Iterator[str]:
    printer = kind(renamed, written_out(context.factors, "mathematica", renamed, table.conditions.at))
    yield conditions_comment(table, context, renamed=renamed)
    yield from _header("mathematica", table, context, printer, renamed)
    separator = "{\n"
    for key, terms in table.rules.items():
        body = " +\n".join([f"  {printer.integral(master)}*({printer(x)})" for master, x in terms.items()])
        remark = _rule_remark("mathematica", key, table, printer)
        yield f"{separator}{remark}{mathematica_key(key, context, printer)} ->\n{body or '  0'}"
        separator = ",\n"
    yield "\n}\n" if table.rules else "{}\n"


def form_table(table: Table, context: Context) -> Iterator[str]:
    """An `id` statement for every target."""
    renamed = _renamed("form", table, context)
    printer = FormPrinter(renamed, written_out(context.factors, "form", renamed, table.conditions.at))
    every = dict.fromkeys(
        [*_own_symbols(table, context), *symbols_of(context.factors, "form", table.conditions.at)]
    )
    symbols = [new for name in every if not (new := renamed.get(name, name)).endswith("_")]  # FORM's own
    functions = [renamed.get(f"{head}[]", head) for head in _heads(table, context)]
    needed = {"num": True, "den": True, "numerator": context.numerators, "amplitude": context.amplitudes}
    functions += [name for name, occurs in needed.items() if occurs]
    yield comment("form", "num(x) stands for x and den(x) for 1/x. Declare these before the #include:")
    if symbols:
        yield comment("form", f"  Symbols {', '.join(symbols)};")
    yield comment("form", f"  CFunctions {', '.join(functions)};")
    yield from _header("form", table, context, printer, renamed)
    for rule in _form_rules("id", table.rules, table, context, printer):
        yield "\n" + rule


def kira2math(table: Table, context: Context, rename: bool = True) -> Iterator[str]:
    """Kira's list of rules. A program that runs us in Kira's place expects no name to be changed."""
    renamed = _renamed("mathematica", table, context) if rename else {}
    printer = Printer(renamed, written_out(context.factors, "mathematica", renamed, table.conditions.at))
    yield conditions_comment(table, context, renamed=renamed)
    yield from _remarks("mathematica", table, context, renamed)
    yield "{\n"
    separator = ""
    for key, terms in _kira_rules(table).items():
        remark = _rule_remark("mathematica", key, table, printer)
        yield f"{separator}{remark}{mathematica_key(key, context, printer)} -> \n{_sum(terms, printer)}"
        separator = ",\n"
    yield "}\n"


def kira2form(table: Table, context: Context, statement: str = "id", rename: bool = True) -> Iterator[str]:
    """Kira's statements for FORM. With `Fill` as the statement, this is kira2formfill."""
    renamed = _renamed("form", table, context) if rename else {}
    yield from _remarks("form", table, context, renamed)
    for rule in _form_rules(statement, _kira_rules(table), table, context, FormPrinter(renamed)):
        yield rule + "\n"


def kira2file(table: Table) -> Iterator[str]:
    """Equations whose terms sum to zero."""
    printer = Printer()
    for key, terms in _kira_rules(table).items():
        lines = [f"{printer.integral(master)}*({printer(x)})\n" for master, x in terms.items()]
        yield f"{key}*(-1)\n{''.join(lines)}\n"


def table_symbols(table: Table) -> list[str]:
    """The symbols of the one ring that all coefficients of a table share."""
    coefficients = (x for terms in table.rules.values() for x in terms.values())
    return list(next((x.symbols for x in coefficients), ()))


def _own_symbols(table: Table, context: Context) -> list[str]:
    """The table's symbols, without the factors of amplitudes."""
    symbols = [name for name in table_symbols(table) if name not in context.factors]
    known = {DIMENSION, *(name for family in context.families for name in family.kinematics.symbols)}
    inside = (
        name
        for name in symbols_of(context.factors, "text", {})
        if name in known and name not in table.conditions.at
    )
    return list(dict.fromkeys([*symbols, *inside, *mentioned(context.factors, table.conditions.at)]))


def _renamed(language: str, table: Table, context: Context, spelt: Collection[str] = ()) -> dict[str, str]:
    """New names, but not for the `spelt` ones. An amplitude's symbols keep theirs in their own language."""
    symbols = [name for name in _own_symbols(table, context) if name not in spelt]
    heads = [head for head in _heads(table, context) if f"{head}[]" not in spelt]
    constants = translated_constants(context.factors, language)
    misread = misread_symbols(context.factors, language)
    kept = [x for x in symbols_of(context.factors, language, {}) if x not in misread and x not in symbols]
    if language == "form" and context.amplitudes:
        kept.append("amplitude")
    symbols = [*symbols, *(name for name in misread if name not in constants)]
    return renamed_openly(language, symbols, heads, kept) | constants


def _heads(table: Table, context: Context) -> list[str]:
    names = [family.name for family in context.families] + [
        x.family for each in table.masters for x in each.factors
    ]
    return list(dict.fromkeys(names))


def _kira_rules(table: Table) -> dict[str, RightSide]:
    """Kira's rules: vanishing integrals first, and none for a master unless it is in another dimension."""
    masters = set() if table.conditions.shift else set(map(str, table.masters))
    zeros = {key: terms for key, terms in table.rules.items() if not (terms or table.conditions.steps)}
    return zeros | {
        key: terms for key, terms in table.rules.items() if key not in masters or key in table.truncated
    }


def _sum(terms: RightSide, printer: Printer) -> str:
    return (
        "".join([f" + {printer.integral(master)}*({printer(x)})\n" for master, x in terms.items()])
        or " + 0\n"
    )


def conditions_comment(table: Table, context: Context, **more: Mapping[str, object]) -> str:
    """The table's JSON keys in a comment of Mathematica's. Without a `*`, no text can end the comment."""
    keys = conditions(table, context) | {key: value for key, value in more.items() if value}
    return "(* ibpred: " + json.dumps(keys).replace("*", r"\u002a") + " *)\n" if keys else ""


def _remarks(language: str, table: Table, context: Context, renamed: Mapping[str, str]) -> Iterator[str]:
    yield renaming_comment(language, renamed)
    yield from (comment(language, remark) for remark in remarks(table))
    for name, text in abbreviations(context.factors, language, table.conditions.at).items():
        yield comment(language, f"{name} stands for {text}")


def _header(
    language: str, table: Table, context: Context, printer: Printer, renamed: dict[str, str]
) -> Iterator[str]:
    yield from _remarks(language, table, context, renamed)
    for master in (*table.masters, *table.omitted):
        if master in context.definitions:
            yield comment(language, f"{printer.integral(master)} {context.meaning(master, printer)}")


def _rule_remark(language: str, key: str, table: Table, printer: Printer) -> str:
    if not table.conditions.truncate_eps:
        return ""
    found = [
        "holds up to O(eps)" if key in table.truncated else "",
        kept_remark(table.rules[key], table, printer),
    ]
    return "".join(comment(language, remark) for remark in found if remark)


def mathematica_key(key: str, context: Context, printer: Printer) -> str:
    return (
        mathematica_string(key)
        if key in context.numerators or key in context.amplitudes
        else printer.label(key)
    )


def _form_rules(
    statement: str, rules: Mapping[str, RightSide], table: Table, context: Context, printer: Printer
) -> Iterator[str]:
    numbers = {key: number for number, key in enumerate(context.numerators, 1)}
    sums = {key: number for number, key in enumerate(context.amplitudes, 1)}
    later = "also" if is_chained(table) else statement  # `also` leaves earlier right sides alone
    for key, terms in rules.items():
        remark = _rule_remark("form", key, table, printer)
        if key in numbers:
            left = f"numerator({numbers[key]})"
            meaning = f"the top-sector integral of {context.numerators[key]} with {key} inserted"
            remark = comment("form", f"{left} is {meaning}") + remark
        elif key in sums:
            left = f"amplitude({sums[key]})"
            remark = comment("form", f"{left} is the sum {key}") + remark
        else:
            left = printer.label(key)
        yield f"{remark}{statement} {left} = \n{_sum(terms, printer)};\n"
        statement = later

"""Reduction tables as JSON and as JSON Lines, streamed."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import repeat
from typing import Any

from ibpred.family.model import Integral
from ibpred.formats.amplitudes.factors import abbreviations, written_out
from ibpred.formats.context import JSON_VERSION, Context, point_keys
from ibpred.formats.expressions.coefficients import Printer
from ibpred.reduction.residues import Residues
from ibpred.reduction.table import Table


def conditions(table: Table, context: Context) -> dict[str, Any]:
    """The JSON keys that it takes to check the rules, besides the spec. Only those that apply."""
    keys = point_keys(table.conditions)
    if table.truncated:
        keys["truncated"] = [key for key in table.rules if key in table.truncated]
    if table.omitted:
        keys["omitted"] = list(map(str, table.omitted))
    return keys | context.json_keys(table.conditions)


def json_printer(table: Table, context: Context) -> Printer:
    return Printer(None, written_out(context.factors, "json", {}, table.conditions.at))


def json_table(table: Table, context: Context) -> Iterator[str]:
    """One rule a line."""
    yield _head(table, context, "\n ")
    yield from _body(table, context, "\n ")


def json_lines(tables: Iterable[tuple[Table, Context]]) -> Iterator[str]:
    """One table a line. Modulo a prime all have one shape, so its text is made once and then filled in."""
    shape, template = None, ""
    for table, context in tables:
        if isinstance(table.rules, Residues):
            if table.rules.shape is not shape:
                blank = "".join(_body(table, context, " ", blank=True))
                shape, template = table.rules.shape, blank.replace("%", "%%").replace("\0", "%d")
            body = template % tuple(table.rules.numbers)
        else:
            body = "".join(_body(table, context, " "))
        yield _head(table, context, " ") + body


def _head(table: Table, context: Context, space: str) -> str:
    keys = {"format": JSON_VERSION, **conditions(table, context)}
    if abbreviated := abbreviations(context.factors, "json", table.conditions.at):
        keys["abbreviations"] = abbreviated
    return "{" + "".join(f'"{key}": {json.dumps(value)},{space}' for key, value in keys.items())


def _body(table: Table, context: Context, space: str, blank: bool = False) -> Iterator[str]:
    """The masters and the rules. With `blank`, a null character stands for each residue."""
    labels = {each: json.dumps(str(each)) for each in table.integrals}
    rules: Mapping[str, Collection[Integral]] = table.rules
    if isinstance(rules, Residues):
        texts, rules = repeat("\0") if blank else map(str, rules.numbers), rules.shape
    else:  # a printer's text holds nothing that needs escaping
        texts = map(json_printer(table, context), (x for each in table.rules.values() for x in each.values()))
    yield f'"masters": {json.dumps(list(map(str, table.masters)))},{space}"rules": {{'
    for number, (key, masters) in enumerate(rules.items()):
        terms = ", ".join([f'{labels[master]}: "{x}"' for master, x in zip(masters, texts, strict=False)])
        yield f"{',' if number else ''}{space}{json.dumps(key)}: {{{terms}}}"
    yield "}}\n"

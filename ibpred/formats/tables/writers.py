"""A reduction table in the format of a given name."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import field

from ibpred.algebra.rational import RationalFunction
from ibpred.formats.context import Context, writer_for
from ibpred.formats.tables.as_json import json_table
from ibpred.formats.tables.code import feyncalc_table, form_table, kira2math, mathematica_table
from ibpred.formats.tables.fire import fire_table
from ibpred.formats.tables.text import text_table
from ibpred.records import record
from ibpred.reduction.conditions import Values
from ibpred.reduction.table import Table

_WRITERS: dict[str, Callable[[Table, Context], Iterator[str]]] = {
    "text": text_table,
    "json": json_table,
    "mathematica": mathematica_table,
    "form": form_table,
    "kira": kira2math,
    "fire": fire_table,
    "feyncalc": feyncalc_table,
}


@record
class TableText:
    """A table with the text that is about to be written for it."""

    table: Table
    pieces: Iterable[str]
    is_export: bool = False  # of a Kira job: it has only some of the targets, and need not define the masters
    implied: Values = field(default_factory=dict)  # values that the text does not state
    replaced: Mapping[str, RationalFunction] = field(default_factory=dict)  # what it has in place of symbols


def write_table(table: Table, context: Context, format: str) -> Iterator[str]:
    return writer_for(format, _WRITERS)(table, context)

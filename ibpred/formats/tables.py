"""A reduction table in the format of a given name."""

from collections.abc import Callable, Iterator

from ibpred.errors import InputError
from ibpred.formats.context import Context
from ibpred.formats.table_code import form_table, kira2math, mathematica_table
from ibpred.formats.table_json import json_table
from ibpred.formats.table_text import text_table
from ibpred.reduction.table import Table

_WRITERS: dict[str, Callable[[Table, Context], Iterator[str]]] = {
    "text": text_table,
    "json": json_table,
    "mathematica": mathematica_table,
    "form": form_table,
    "kira": kira2math,
}


def checked_format(format: str) -> str:
    if format not in _WRITERS:
        raise InputError(f"there is no format {format!r}; use one of {', '.join(_WRITERS)}")
    return format


def write_table(table: Table, context: Context, format: str) -> Iterator[str]:
    return _WRITERS[checked_format(format)](table, context)

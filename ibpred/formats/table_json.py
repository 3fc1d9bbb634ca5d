"""A reduction table as JSON, streamed rule by rule."""

import json
from collections.abc import Iterator
from typing import Any

from ibpred.formats.coefficients import Printer
from ibpred.formats.context import JSON_VERSION, Context, exact
from ibpred.reduction.table import Table


def conditions(table: Table, context: Context) -> dict[str, Any]:
    """All that it takes to check the rules, besides the spec. Only the keys that apply."""
    keys = {
        "at": {name: exact(value) for name, value in table.at.items()},
        "prime": table.prime,
        "truncated": [key for key in table.rules if key in table.truncated],
    }
    return {key: value for key, value in keys.items() if value} | context.json_keys()


def json_table(table: Table, context: Context, newline: str = "\n") -> Iterator[str]:
    """One rule a line; with an empty `newline`, one line of JSON Lines."""
    printer = Printer()
    labels = {master: json.dumps(str(master)) for master in table.masters}
    head = {"format": JSON_VERSION, **conditions(table, context), "masters": list(map(str, table.masters))}
    yield "{" + "".join(f'"{key}": {json.dumps(value)},{newline} ' for key, value in head.items())
    yield '"rules": {'
    separator = ""
    indent = newline and newline + "  "
    for key, terms in table.rules.items():
        # Coefficients hold nothing that needs escaping.
        body = ", ".join([f'{labels[master]}: "{printer(x)}"' for master, x in terms.items()])
        yield f"{separator}{indent}{json.dumps(key)}: {{{body}}}"
        separator = ","
    yield "}}\n"

"""What a result says about a basis that was searched for."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ibpred.algebra.rational import RationalFunction
from ibpred.formats.expressions.coefficients import ReadingPrinter
from ibpred.formats.expressions.syntax import NAME
from ibpred.reduction.conditions import BasisNotes, OpenBlock

_ROOT = "Found the root "


def basis_keys(notes: BasisNotes) -> dict[str, Any]:
    """The JSON keys that apply."""
    printer = ReadingPrinter()
    keys = {
        "basis": notes.name,
        "roots": {name: printer(square) for name, square in notes.roots.items()},
        "origins": {str(master): origin_text(terms) for master, terms in notes.origins.items()},
        "open_blocks": list(map(_block_keys, notes.open_blocks)),
        "lacks_letters": notes.lacks_letters,
    }
    return {key: value for key, value in keys.items() if value}


def _block_keys(block: OpenBlock) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "masters": list(map(str, block.masters)),
        "reason": "no algebraic eps-form" if block.impossible else "gave up",
    }
    if block.columns:
        keys["columns"] = list(map(str, block.columns))
    if operator := block.operator:
        keys["picard_fuchs"] = {
            "master": str(operator.master),
            "variable": operator.variable,
            "coefficients": list(map(ReadingPrinter(), operator.coefficients)),
        }
    return keys


def origin_text(terms: Mapping[str, RationalFunction]) -> str:
    return " + ".join(text if x == 1 else f"{text}*({ReadingPrinter()(x)})" for text, x in terms.items())


def origin_remarks(notes: BasisNotes) -> list[str]:
    return [f"{master} is {origin_text(terms)}." for master, terms in notes.origins.items()]


def basis_remarks(notes: BasisNotes) -> Iterator[str]:
    printer = ReadingPrinter()
    yield from (f"{_ROOT}{name}, whose square is {printer(x)}." for name, x in notes.roots.items())
    yield from origin_remarks(notes)
    yield from open_remarks(notes)


def open_remarks(notes: BasisNotes) -> Iterator[str]:
    """Where the basis falls short of a dlog form."""
    printer = ReadingPrinter()
    for block in notes.open_blocks:
        masters, columns = (", ".join(map(str, each)) for each in (block.masters, block.columns))
        if block.impossible:
            yield f"Not in eps-form: the block of {masters} has no algebraic one."
        else:
            where = f"the couplings of {masters} to {columns}" if columns else f"the block of {masters}"
            yield f"Not in eps-form: the search gave up on {where}. One may still exist."
        if operator := block.operator:
            terms = (
                f"({printer(x)}){'*D' if k else ''}{f'^{k}' if k > 1 else ''}"
                for k, x in reversed(list(enumerate(operator.coefficients)))
                if x
            )
            yield (
                f"The Picard-Fuchs operator of {operator.master}, on its maximal cut at eps = 0 and with "
                f"D = d/d{operator.variable}, is {' + '.join(terms)}."
            )
    if notes.lacks_letters:
        yield "The equations are in eps-form, but the search gave up on their letters."


def remarked_roots(text: str) -> dict[str, str]:
    """The square of each root that the comments of a list of masters declare."""
    return dict(re.findall(rf"{_ROOT}({NAME}), whose square is ([^.\n]+)\.", text))

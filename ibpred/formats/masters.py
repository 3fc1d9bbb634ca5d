"""Lists of master integrals, in each format."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ibpred.algebra.rational import Coefficient, RationalFunction
from ibpred.family.model import Integral
from ibpred.formats.basis_notes import origin_remarks, origin_text
from ibpred.formats.context import JSON_VERSION, Context, condition_remarks, writer_for
from ibpred.formats.expressions.coefficients import FormPrinter, Printer, ReadingPrinter
from ibpred.formats.expressions.languages import EPSILON
from ibpred.formats.expressions.names import comment, renamed_openly, renaming_comment
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted
from ibpred.reduction.conditions import Conditions

Key = TypeVar("Key")


@dataclass(frozen=True)
class MasterList:
    context: Context
    exact: tuple[Integral, ...]  # the masters to all orders in eps, simplest first
    removed: Mapping[Integral, str]  # each that goes up to O(eps), with the numerator of its identity
    conditions: Conditions  # without a point: the masters are those of generic kinematics

    @property
    def name(self) -> str:
        return ", ".join(family.name for family in self.context.families)

    @property
    def masters(self) -> list[Integral]:
        return [master for master in self.exact if master not in self.removed]

    def top(self, masters: Sequence[Integral]) -> list[Integral]:
        return [master for master in masters if self.context.in_top_sector(master)]


def write_masters(lists: Sequence[MasterList], format: str) -> Iterator[str]:
    writers: dict[str, Callable[[Sequence[MasterList]], Iterator[str]]] = {
        "text": _text,
        "json": _json,
        "mathematica": partial(_code, language="mathematica"),
        "form": partial(_code, language="form"),
        "kira": _kira,
    }
    return writer_for(format, writers)(lists if format == "json" else list(map(_in_eps, lists)))


def _in_eps(found: MasterList) -> MasterList:
    """Canonical masters are printed in eps, unless the spec has a symbol of that name."""
    conditions, context = found.conditions, found.context
    if (
        not (notes := conditions.basis)
        or notes.name != "canonical"
        or EPSILON in context.families[0].kinematics.symbols
    ):
        return found
    eps = {DIMENSION: conditions.d0 - 2 * RationalFunction.symbol(EPSILON)}

    def rewritten(
        sums: Mapping[Integral, Mapping[Key, Coefficient]],
    ) -> dict[Integral, dict[Key, RationalFunction]]:
        return {
            x: {key: c.expanded().substitute(eps) for key, c in terms.items()} for x, terms in sums.items()
        }

    conditions = replace(conditions, eps=True, basis=notes._replace(origins=rewritten(notes.origins)))
    return replace(
        found, context=replace(context, definitions=rewritten(context.definitions)), conditions=conditions
    )


def kira_masters(masters: Sequence[Integral], context: Context) -> Iterator[str]:
    """The layout of Kira's files `masters` and `masters.final`."""
    sectors = [str(context.leading(master).sector) for master in masters]
    width, digits = max(map(len, map(str, masters)), default=0), max(map(len, sectors), default=0)
    for master, sector in zip(masters, sectors, strict=True):
        yield f"{master!s:<{width}} # {sector:>{digits}}\n"


def _remarks(lists: Sequence[MasterList]) -> list[str]:
    """Specs share their options, but each has its own exponents and relations."""
    return list(dict.fromkeys(remark for each in lists for remark in condition_remarks(each.conditions)))


def _kira(lists: Sequence[MasterList]) -> Iterator[str]:
    for remark in _remarks(lists):
        yield comment("text", remark)
    for each in lists:
        if each.conditions.truncate_eps:
            yield comment("text", _summary(each))
        for master in each.context.definitions if each.conditions.basis else ():
            yield comment("text", f"{master} {each.context.meaning(master, ReadingPrinter())}")
        yield from kira_masters(each.masters, each.context)


def _text(lists: Sequence[MasterList]) -> Iterator[str]:
    """All else is in comments, so that the text serves as a list of targets or of preferred masters."""
    listed = {
        remark for each in lists if each.conditions.basis for remark in origin_remarks(each.conditions.basis)
    }
    yield from (comment("text", remark) for remark in _remarks(lists) if remark not in listed)
    if len(lists) == 1:
        yield from _listing(lists[0])
        yield comment("text", _summary(lists[0]))
        return
    for each in lists:
        yield comment("text", _summary(each))
        yield from _listing(each)
        yield "\n"
    yield from _survey(lists)


def _listing(found: MasterList) -> Iterator[str]:
    context, printer = found.context, ReadingPrinter() if found.conditions.basis else Printer()
    width = max((len(str(master)) for master in found.exact), default=0)
    origins = found.conditions.basis.origins if found.conditions.basis else {}
    for master in found.masters:
        meaning = (
            f"= {origin_text(origins[master])}" if master in origins else context.meaning(master, printer)
        )
        sector = f"sector {context.leading(master).sector}{' (top)' if context.in_top_sector(master) else ''}"
        yield f"{master!s:<{width}}  " + comment("text", f"{sector}, {meaning}" if meaning else sector)
    if found.removed:
        yield comment(
            "text", f"Masters to all orders in eps that the {_d0(found)}-dimensional basis does without:"
        )
    for master, identity in found.removed.items():
        meaning = context.meaning(master, printer)
        yield comment("text", f"  {master} {meaning}".rstrip() + f", by {identity} = O(eps)")


def _d0(found: MasterList) -> str:
    return {2: "two", 3: "three", 4: "four"}.get(found.conditions.d0, str(found.conditions.d0))


def _summary(found: MasterList) -> str:
    def counts(masters: Sequence[Integral]) -> str:
        return f"{counted(len(masters), 'master')}, {len(found.top(masters))} in the top sector"

    if not found.conditions.truncate_eps:
        return f"{found.name}: {counts(found.exact)}"
    return f"{found.name}: to O(eps) {counts(found.masters)}; to all orders {counts(found.exact)}"


def _survey(lists: Sequence[MasterList]) -> Iterator[str]:
    truncated = lists[0].conditions.truncate_eps
    width = max(len("family"), *(len(each.name) for each in lists))
    if truncated:
        yield comment("text", f"{'':<{width}}    all orders in eps{_d0(lists[0]):>11} dimensions")
    yield comment("text", f"{'family':<{width}}" + "   top sector   in all" * (2 if truncated else 1))
    for each in lists:
        bases = [each.exact, each.masters] if truncated else [each.exact]
        cells = "".join(f"{len(each.top(masters)):>13}{len(masters):>9}" for masters in bases)
        yield comment("text", f"{each.name:<{width}}{cells}")


def _json(lists: Sequence[MasterList]) -> Iterator[str]:
    entries = [_json_entry(each) for each in lists]
    masters = [master for entry in entries for master in entry["masters"]]
    body = entries[0] if len(lists) == 1 else {"masters": masters, "specs": entries}
    yield json.dumps({"format": JSON_VERSION, **body}, indent=1) + "\n"


def _json_entry(found: MasterList) -> dict[str, Any]:
    entry = {
        "families": [family.name for family in found.context.families],
        **found.context.json_keys(found.conditions),
        "masters": list(map(str, found.masters)),
        "top_sector": list(map(str, found.top(found.masters))),
    }
    if found.conditions.truncate_eps:
        entry["all_orders"] = list(map(str, found.exact))
        entry["removed"] = {str(master): identity for master, identity in found.removed.items()}
    return entry


def _code(lists: Sequence[MasterList], language: str) -> Iterator[str]:
    """A Mathematica list, or for FORM a numbered expression for each master."""
    heads = [family.name for each in lists for family in each.context.families]
    symbols = [name for each in lists for name in (*each.context.symbols, *_under_roots(each))]
    renamed = renamed_openly(language, symbols, heads)
    printer = Printer(renamed) if language == "mathematica" else FormPrinter(renamed)
    yield renaming_comment(language, renamed)
    for remark in _remarks(lists):
        yield comment(language, remark)
    labels: list[str] = []
    for each in lists:
        yield comment(language, _summary(each))
        if each.conditions.basis and language == "mathematica":
            labels += _sums(each, renamed)
            continue
        for master in each.context.definitions:
            yield comment(language, f"{printer.integral(master)} {each.context.meaning(master, printer)}")
        labels += map(printer.integral, each.masters)
    if language == "mathematica":
        yield "{" + ",".join(f"\n  {label}" for label in labels) + "\n}\n"
    else:
        yield from (f"Local master{number} = {label};\n" for number, label in enumerate(labels, 1))


def _under_roots(found: MasterList) -> list[str]:
    squares = found.context.families[0].kinematics.roots.values() if found.conditions.basis else ()
    return [name for square in squares for name in square.free_symbols()]


def _sums(found: MasterList, renamed: Mapping[str, str]) -> list[str]:
    """A basis that was searched for is written out, as --prefer reads it."""
    roots, plain = found.context.families[0].kinematics.roots, ReadingPrinter(renamed)
    printer = ReadingPrinter({**renamed, **{name: f"Sqrt[{plain(x)}]" for name, x in roots.items()}})
    return [found.context.written_out(master, printer) for master in found.masters]

"""Integrals and sectors as users write them, singly or in lists."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ibpred import progress
from ibpred.errors import InputError
from ibpred.family.model import COMBINATION, Family, Integral
from ibpred.family.products import factor_names, product_of
from ibpred.family.ranges import MAX_INDEX
from ibpred.formats.crossings import crossed_family, split_name
from ibpred.formats.expressions.comments import without_comments, without_remarks
from ibpred.formats.expressions.languages import WRAPPERS, language_of
from ibpred.formats.expressions.syntax import NAME
from ibpred.formats.notations import Notations
from ibpred.formats.source import (
    MAX_LIST_BYTES,
    Place,
    clean,
    origin_of,
    quoted,
    read_text,
    suggestion,
)
from ibpred.formats.spec.definition import sector_of
from ibpred.formats.spec.products import product_family
from ibpred.formats.yaml_tree import Node

_ENTRY = re.compile(
    rf"""(?:\A\s*{NAME}\s*=(?=\s*\{{))?[\s\\,;{{}}"']*+(?:
        (?:-[ \t]*)?(?P<head>{NAME})[ \t]*(?:\[(?P<indices>[^][]*)\]|\((?P<form>[^()]*)\))
      | (?:-[ \t]*)?\[\s*(?:["']?(?P<old_head>{NAME})["']?\s*,)?(?P<old>[^][]*)\]
      | (?P<other>.+)
      | \Z
    )""",
    re.VERBOSE,
)
_INTEGRAL = rf"(?:{NAME}[ \t]*)?(?<!\\)\[[^][]*\]|{NAME}[ \t]*\([-+\d\s,]*\)"
# Around integrals, each shown as @. Outside braces a line's end is no product, and a dash marks an entry.
_ARITHMETIC = r"[*/^+(>\\]|\w[ \t]*@|@[ \t]*[-=\w]|=\s*[-@]|\{[^{}]*?(?:-|\w\s+@|@\s+\w|@ *@)"
_CALL = rf"({NAME})\s*[\[(](?:([-+\d\s,]*)[\])]|\s*\"?({NAME})\"?\s*,([-+\d\s,]*)[\])])?"
_USUAL = {f"{space}{index}": index for index in range(-MAX_INDEX, MAX_INDEX + 1) for space in ("", " ")}
_INDEX = re.compile(r"[\s\\]*([-+]?)\s*([0-9]+)[\s\\]*")  # Mathematica may break a line with a backslash


class Integrals:
    """Checks integrals against the families of a project."""

    def __init__(
        self,
        families: Sequence[Family],
        default: str | None = None,
        *,
        anywhere: bool = False,
        combinations: bool = False,
    ) -> None:
        self.families = {family.name: family for family in families}
        self.default = default or (families[0].name if len(families) == 1 else None)  # where none is named
        self.anywhere = anywhere  # admits integrals above the top sectors
        self.combinations = combinations  # admits BASISLC[n]
        self.notations = Notations(list(self.families), self.default)

    def product(self, text: str) -> Integral:
        """A master: one integral, several joined by `*`, or `1`."""
        return product_of(map(self.one, text.split("*")) if text.strip() != "1" else (), self.family)

    def one(self, text: str) -> Integral:
        match = _ENTRY.fullmatch(text.strip())
        if match is None or match["indices"] is None or match.start("head"):
            raise self._unreadable(text)
        return self.integral(match["head"], match["indices"])

    def integral(self, head: str | None, text: str) -> Integral:
        """The integral with this family's name and what stands between the brackets."""
        if head == COMBINATION and self.combinations and re.fullmatch(r"\s*[0-9]{1,9}\s*", text):
            return Integral(COMBINATION, (int(text),))
        family = self.family(head)
        shown = f"{family.name}[{text}]"
        indices = _indices(text, shown)
        size = len(family.denominators)
        if len(indices) == size - family.added:
            indices += (0,) * family.added
        if len(indices) != size:
            added = f" (the last {family.added} for the numerators that were added)" if family.added else ""
            raise InputError(
                f"{quoted(shown)} has {len(indices)} indices, but {family.name} takes {size}{added}; "
                "write one for each propagator and numerator"
            )
        integral = family.integral(indices)
        if not self.anywhere and not family.contains(integral.sector):
            raise _outside(integral, family)
        return integral

    def listed(self, text: str, place: Place) -> Iterator[Integral]:
        """The integrals of a list in any program's notation. The text starts at `place`."""
        text = self.notations.plain(text, place)
        for match in _ENTRY.finditer(text):
            if match.lastgroup is None:
                break
            try:
                if match["other"]:
                    raise self._unreadable(match["other"])
                indices = match[match.lastgroup]
                yield self.integral(match["head"] or match["old_head"], indices)
            except InputError as error:
                raise place.after(text, match.start(match.lastgroup)).error(str(error)) from None
        if text.count("{") != text.count("}"):
            raise place.after(text, len(text.rstrip())).error(
                "the list's braces do not match; is it cut short?"
            )

    def in_sums(self, text: str, place: Place) -> Iterator[Integral]:
        """The integrals that occur in sums. Their coefficients are not read, since they change nothing."""
        sizes = {len(each.denominators) - n for each in self.families.values() for n in (0, each.added)}
        for call in re.finditer(_CALL, text := self.notations.plain(text, place)):
            head, indices = (call[3], call[4]) if call[3] else (call[1], call[2])
            is_family = head in self.families or split_name(head, self.families)
            is_like_one = call[2] and call[2].count(",") + 1 in sizes - {1} and head not in WRAPPERS
            try:
                if (is_family or call[1] in self.families) and (indices is None or not is_family):
                    raise self._unreadable(text[call.start() : call.start() + 40])
                if is_family or is_like_one:
                    yield self.integral(head, indices)
            except InputError as error:
                raise place.after(text, call.start()).error(str(error)) from None
        if sum(map(text.count, "([{")) != sum(map(text.count, ")]}")):
            raise place.after(text, len(text.rstrip())).error("its brackets do not match; is it cut short?")

    def family(self, head: str | None) -> Family:
        name = head or self.default
        if name is None:
            raise InputError(
                f"this integral names no family; start it with one of {', '.join(self.families)}"
            )
        if name not in self.families and (factors := factor_names(name)):
            self.families[name] = product_family(name, list(map(self.family, factors)))
        if name not in self.families and (crossed := crossed_family(name, self.families.values())):
            self.families[name] = crossed
        if name not in self.families:
            raise InputError(f"unknown family {quoted(name)}; {suggestion(name, self.families, 'families')}")
        return self.families[name]

    def _unreadable(self, text: str) -> InputError:
        family = self.families[self.default or next(iter(self.families))]
        example = family.corner(family.top_sectors[0])
        return InputError(f"expected an integral, but found {quoted(text)}; write it like {example}")


def has_arithmetic(text: str) -> bool:
    """Whether a text in the plain notation holds more than a list of integrals."""
    return re.search(_ARITHMETIC, re.sub(_INTEGRAL, "@", text)) is not None


def _indices(text: str, shown: str) -> tuple[int, ...]:
    with suppress(KeyError):
        return tuple([_USUAL[entry] for entry in text.split(",")])
    indices = []
    for entry in text.split(","):
        match = _INDEX.fullmatch(entry)
        if match is None:
            raise InputError(f"in {quoted(shown)}, the index {quoted(entry)} is not an integer; correct it")
        if len(match[2]) > 9 or int(match[2]) > MAX_INDEX:
            raise InputError(f"in {quoted(shown)}, an index is past the limit of {MAX_INDEX}; lower it")
        indices.append(int(match[1] + match[2]))
    return tuple(indices)


def _outside(integral: Integral, family: Family) -> InputError:
    if extra := integral.sector & ~family.propagators:
        position = (extra & -extra).bit_length()
        what = f"index {position} belongs to the numerator {family.denominators[position - 1].text}"
    else:
        what = f"its sector {integral.sector} is in none of {', '.join(map(str, family.top_sectors))}"
    return InputError(
        f"{integral} lies outside the top sectors: {what}; a numerator's index is zero or negative, "
        "so correct it, or extend the family's top sectors"
    )


def parse_integrals(
    text: str,
    families: Sequence[Family],
    origin: str = "INTEGRAL",
    problems: dict[str, int] | None = None,
    combinations: bool = False,
) -> list[Integral]:
    """One argument of a command. FIRE's problem numbers in it are entered into `problems`."""
    place, reader = Place(origin), Integrals(families, combinations=combinations)
    with place.blamed():
        found = list(dict.fromkeys(reader.listed(without_comments(clean(text), place), place)))
    if problems is not None:
        problems.update(reader.notations.problems)
    if not found:
        raise place.error(f"expected an integral, but found {quoted(text)}")
    return found


def read_integrals(
    path: str | Path,
    families: Sequence[Family],
    default: str | None = None,
    may_be_empty: bool = False,
    problems: dict[str, int] | None = None,
) -> list[Integral]:
    """The integrals of a list or of sums, without repeats. FIRE's problem numbers go into `problems`."""
    place = Place(origin_of(path), 1)
    text, reader = read_text(path, MAX_LIST_BYTES), Integrals(families, default)
    text = without_remarks(text, language_of(text, reader.families), place)
    try:
        found = list(dict.fromkeys(reader.listed(text, place)))
    except InputError:
        if not has_arithmetic(reader.notations.plain(text, place)):
            raise
        found = list(dict.fromkeys(reader.in_sums(text, place)))
        progress.note(f"{place.origin} holds sums: taking each integral in them; --amplitude reduces a sum")
    if problems is not None:
        problems.update(reader.notations.problems)
    if not found and not may_be_empty:
        raise Place(place.origin).error("there are no integrals in it; write one a line")
    return found


def parse_sector(text: str, family: Family) -> int:
    """Parse a sector: a number, b-notation, positions such as 1,2,5, or one of its integrals."""
    place, text = Place("--sector"), clean(text).strip()
    size = len(family.denominators)
    if re.match(rf"{NAME}\[", text):
        return parse_integrals(text, [family], place.origin)[0].sector
    node = Node(place, text.strip("[]"))
    if "," in text or text.startswith("["):
        node = Node(place, node.words("positions"))
    sector = sector_of(node, (family.propagators.bit_length(), size - family.added, size))
    if not family.contains(sector):
        tops = ", ".join(map(str, family.top_sectors))
        raise place.error(
            f"sector {sector} lies outside the top sectors of {family.name}; choose one in {tops}"
        )
    return sector

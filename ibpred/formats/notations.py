"""Other programs' notations for integrals, rewritten as `F[1,2,-1]` before a list or a table is read."""

import re
from collections.abc import Sequence
from dataclasses import field
from functools import cache
from pathlib import PurePath
from typing import NamedTuple

from ibpred.errors import InputError
from ibpred.family.model import Family, Integral
from ibpred.formats.expressions.syntax import NAME
from ibpred.formats.source import Place, quoted
from ibpred.records import record

_PARTS = {
    "FAMILY": r"""["']?(?P<family>[A-Za-z][A-Za-z0-9_$]*)["']?""",
    "LABELS": r"(?P<labels>(?:[0-9]{1,18}~,~){4})",
    "INDICES": r"(?P<indices>[^][(){}]*)",
    "PROBLEM": r"(?P<problem>[0-9]{1,9})",
    "~": r"[\s\\]*+",  # Mathematica may break a line with a backslash
}


@cache
def _pattern(text: str) -> re.Pattern[str]:
    for word, part in _PARTS.items():
        text = text.replace(word, part)
    return re.compile(text, re.MULTILINE)


# Each pattern, with a text that its matches hold. Most files hold none, and then it is not even compiled.
_ANYWHERE = {
    r"INT(?<!\wINT)\[~FAMILY~,~LABELS\{INDICES\}~\]": "INT[",  # Reduze, for Mathematica
    r"INT(?<!\wINT)\(~FAMILY~,~LABELS\[INDICES\]~\)": "INT(",  # for Maple
    r"INT(?<!\wINT)\(~FAMILY~,~LABELS(?:\[\]~,)?INDICES\)": "INT(",  # for FORM
    r"GLI(?<!\wGLI)\[~(?:FCGV\[)?FAMILY\]?~,~\{INDICES\}~\]": "GLI[",  # FeynCalc
    r"j(?<!\wj)\[~FAMILY~,INDICES\]": "j[",  # LiteRed
    r"[FG](?<!\w[FG])\[~(?:PROBLEM~,~)?\{INDICES\}~\]": "{",  # FIRE
}
_IN_LISTS = {
    r"\{~PROBLEM~,~\{INDICES\}~\}": "{",  # FIRE
    rf"^[ \t]*(?P<family>{NAME})(?P<labels>(?:[ \t]+[0-9]{{1,18}}){{4}})"  # Reduze
    r"(?P<spaced>(?:[ \t]+[-+]?[0-9]+)+)[ \t]*$": "",
}
_NUMBER = re.compile(r"[-+]?[0-9]+")


@record
class Spelling:
    """What the user's own files call things, so that a table for their program can do the same."""

    problems: dict[str, int] = field(default_factory=dict)  # FIRE's number of each family
    # Mathematica's text for each of our names. That of a family ends in "[]".
    symbols: dict[str, str] = field(default_factory=dict)


class StatedJob(NamedTuple):
    """What a script for AMFlow asks to be evaluated. The point has Mathematica's text of each invariant."""

    at: tuple[tuple[str, str], ...] = ()
    digits: int | None = None
    order: int | None = None
    d0: int | None = None


class Notations:
    """Rewrites the integrals of one file, and remembers which of FIRE's problem numbers have occurred."""

    def __init__(self, families: Sequence[str], default: str | None) -> None:
        self.families, self.default = families, default
        self.problems: dict[str, int] = {}

    def plain(self, text: str, place: Place, listed: bool = True) -> str:
        """The text with each integral as `F[1,2]`, on its line. Some forms occur only in a list."""

        def rewritten(match: re.Match[str]) -> str:
            try:
                integral = self._integral(match.groupdict(), match[0], place)
            except InputError as error:
                raise place.after(match.string, match.start()).error(str(error)) from None
            return "\n" * (match[0].count("\n") - integral.count("\n")) + integral

        for pattern, sign in (_ANYWHERE | _IN_LISTS if listed else _ANYWHERE).items():
            text = _pattern(pattern).sub(rewritten, text) if sign in text else text
        return text

    def family_of(self, problem: int, place: Place) -> str:
        """The family of FIRE's problem number: the only one, or else the n-th.

        FeynHelpers gives all the same large number, and names the file or its folder after the family.
        """
        if self.default is None and 1 <= problem <= len(self.families):
            return self.families[problem - 1]
        path = PurePath(place.origin)
        name = self.default or next((x for x in (path.stem, path.parent.name) if x in self.families), None)
        if name is None:
            raise InputError(
                f"FIRE's problem {problem} names none of the families; number them from 1 to "
                f"{len(self.families)} in the spec's order, or name this file after its family"
            )
        if (first := self.problems.setdefault(name, problem)) != problem:
            raise InputError(f"FIRE's problems {first} and {problem} cannot both be {name}; keep one of them")
        return name

    def _integral(self, parts: dict[str, str], text: str, place: Place) -> str:
        indices = ",".join(parts["spaced"].split()) if "spaced" in parts else parts["indices"]
        if "labels" in parts:
            _check_labels(parts["labels"], indices, text)
        family = parts.get("family", "").replace("$", "") or self.family_of(int(parts["problem"] or 0), place)
        return f"{family}[{indices}]"


def written_indices(integral: str, families: Sequence[Family]) -> tuple[str, str]:
    """Family and indices for a program that does not know the numerators which ibpred added."""
    name, _, text = integral[:-1].partition("[")
    indices = text.split(",")
    added = next((family.added for family in families if family.name == name), 0)
    if added and set(indices[-added:]) == {"0"}:
        del indices[-added:]
    return name, ",".join(indices)


def _check_labels(labels: str, indices: str, text: str) -> None:
    """Reduze puts t, ID, r and s first. Without this check, a lost number would shift all the indices."""
    integral = Integral("", tuple(int(index[:20]) for index in _NUMBER.findall(indices)[:64]))
    lines = integral.sector.bit_count()
    expected = [lines, integral.sector, lines + integral.dots, integral.rank]
    if list(map(int, _NUMBER.findall(labels))) != expected:
        raise InputError(
            f"in {quoted(text)}, Reduze's numbers t, ID, r and s do not fit the indices, which give "
            f"{', '.join(map(str, expected))}; correct one or the other"
        )

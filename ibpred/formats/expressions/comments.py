"""What in a file is no part of its formulas: comments, FORM's statistics, and the breaks of long lines."""

import re

from ibpred.formats.expressions.languages import CHARACTERS, Language
from ibpred.formats.source import STRING, Place, quoted

_BROKEN_LINE = re.compile(r"\\\n(?>(?:.*\\\n)*).*")
_CHARACTER = r"\\\[\w+\]|[\u0391-\u03f5]"
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_COMMENT_START = re.compile(rf"\(\*|#|{STRING}")
_FORM_REMARK = r"""(?x)
    \n(?: (?P<star>\*.*) | W?Time\ =.* | T?FORM\ [0-9].*Run:.* | \ ?=\ {3,}[0-9]+(?=\n)
      | [ \t]*+(?: \#[-+:].* | (?P<directive>\#[A-Za-z$]\w*) | (?P<code>&|\w++\ \+=)
                 | \.(?:sort|end|global|store)\b.* | [0-9.]++\ sec.*out\ of.*
                 | (?:\S++\ ++){0,2}(?:Terms\ (?:[io]n\ \w+|left|active)|Bytes\ used)\ *(?:=.*|(?=\n)) ))"""
_FACTOR = r"\*(?:\*?[\w(\[])\S*\s*"
_FULL_LINE = r"\S{50}$"  # how a line ends that %$ has filled to its usual width


def without_remarks(text: str, language: Language, place: Place) -> str:
    """The formulas of a file, with plain characters. Lines keep their numbers."""
    if language.from_form:
        text = _without_form_remarks(text, place)
    text = unbroken(without_comments(text, place))
    return with_plain_characters(text) if language.wolfram else text


def unbroken(text: str) -> str:
    """Joins the lines that end in a backslash. Later lines keep their numbers."""
    return _BROKEN_LINE.sub(lambda x: re.sub(r"\\\n[ \t]*", "", x[0]) + "\n" * x[0].count("\n"), text)


def with_plain_characters(text: str) -> str:
    """One spelling for each of Mathematica's characters, as `-` for `\\[Minus]`."""
    if text.isascii() and "\\" not in text:
        return text
    return re.sub(_CHARACTER, lambda found: CHARACTERS.get(found[0], found[0]), text)


def comment_end(text: str, position: int) -> int | None:
    """Where the nesting comment ends whose `(*` ends at `position`. None if it is never closed."""
    depth = 1
    for mark in _COMMENT_MARK.finditer(text, position):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.end()
    return None


def without_comments(text: str, place: Place) -> str:
    """The text without `# ...` and `(* ... *)`. Lines keep their numbers."""
    if "#" not in text and "(*" not in text:
        return text
    pieces, position, depth, has_functions = [], 0, 0, "&" in text
    while found := _COMMENT_START.search(text, position):
        before, position = text[position : found.start()], found.end()
        if has_functions:
            depth += sum(map(before.count, "([")) - sum(map(before.count, ")]"))
        if found[0] == "(*":
            if (end := comment_end(text, position)) is None:
                raise place.after(text, position).error("this comment is never closed; add '*)'")
            pieces += [before, " " + "\n" * text.count("\n", position, end)]
            position = end
        elif found[0] == "#" and not (has_functions and _is_slot(text, position, before, depth)):
            pieces.append(before)
            position = end if (end := text.find("\n", position)) >= 0 else len(text)
        else:
            pieces += [before, found[0]]
    return "".join([*pieces, text[position:]])


def _is_slot(text: str, position: int, before: str, depth: int) -> bool:
    """Whether a `#` is the argument of a function of Mathematica's, as in Root[#^3 - 2 &, 1]."""
    if depth > 0:
        return text.find("&", position, position + 10_000) >= 0
    return (
        before.rstrip(" ").endswith(tuple("=+-*/^@"))
        and "&" in text[position : position + 200].split("\n")[0]
    )


def _without_form_remarks(text: str, place: Place) -> str:
    text = f"\n{text}"
    last, position = "", 0  # the last line that was no remark, and the end of the last remark

    def kept(remark: re.Match[str]) -> str:
        nonlocal last, position
        last = text[position : remark.start()].rstrip().rpartition("\n")[2] or last
        position, line = remark.end(), remark["star"]
        if remark["directive"]:
            problem = f"ibpred does not run FORM's {remark['directive']}; give the sums that FORM writes"
        elif remark["code"]:
            problem = "ibpred reads no program in Fortran or C; let FORM write it with `Format normal;`"
        elif not line or not re.fullmatch(_FACTOR, line) or not re.search(r"[\w)\]\\]$", last):
            return "\n"
        # With %$, FORM may start a line with the `*` of a product, which elsewhere starts a comment.
        elif re.search(_FULL_LINE, last[-50:]) and (
            re.search(_FULL_LINE, line[-50:]) or line.rstrip().endswith((";", "+", "-"))
        ):
            last = line.rstrip()
            return remark[0]
        else:
            problem = f"{quoted(line)} may be a comment or a factor; put a space after the `*` of a comment, "
            problem += "or before that of a factor"
        raise place.after(text[1:], remark.start()).error(problem)

    return re.sub(_FORM_REMARK, kept, text)[1:]

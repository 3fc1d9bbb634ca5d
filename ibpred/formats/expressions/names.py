"""Names and free text that Mathematica or FORM would misread, and what to write instead."""

import re
from collections.abc import Collection, Iterable, Mapping

from ibpred import progress

LANGUAGES = {"mathematica": "Mathematica", "form": "FORM"}

# Built-in symbols start with a capital. These are the ones that could pass for a symbol or a family.
_MATHEMATICA = frozenset(
    """
    C D E I K N O Pi Re Im In If Do Or On Off Up Down Abs All And Arg Ball Band Below Beta Bottom Byte
    Cap Catalan Center Circle Cone Cos Cosh Cot Coth Cross Csc Cube Cup Cycles Degree Del Det Diagonal
    Diamond Disk Div Dot Dt Element End Erf EulerGamma Exp Factor False First Flat For Full Gamma Get Graph
    Grid Head Identity Infinity Inner Insert Integer Integral Integrate Inverse Large Last Left Length Level
    Line List Log Log2 Log10 Map Max Mean Min Minus Mod Most Names Nand None Nor Norm Normal Not Now Null
    Number Order Out Outer Part Path Plus Point Polygon Power Prime Prism Product Put Pyramid Range Real
    Rectangle Red Green Blue Black White Rest Right Root Row Rule Scale Sec Set Sign Simplex Sin Sinh Small
    Sphere Sqrt Square Star String Sum Sunrise Sunset Symbol Table Tan Tanh Tetrahedron Text Tilde Times
    Top Total Tr Trace Tree Triangle True Tube Vee Wedge Xor Zeta
    """.split()  # noqa: SIM905
)

# FORM's own names end in an underscore. These are the ones that our tables use.
FORM_HELPERS = ("num", "den", "numerator")

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*")


def renaming(
    language: str, symbols: Iterable[str], heads: Iterable[str] = (), kept: Collection[str] = ()
) -> dict[str, str]:
    """New names, distinct from all the others, for those that `language` would misread.

    A head's key is its name followed by `[]`, because a family may share its name with a symbol.
    The `kept` names occur too, and are never changed.
    """
    if language not in LANGUAGES:
        return {}
    reserved = _MATHEMATICA if language == "mathematica" else FORM_HELPERS
    symbols, heads = sorted(set(symbols)), sorted(set(heads))
    taken = {*symbols, *heads, *reserved, *kept}
    misread = [name for name in symbols if _is_misread(name, reserved) or name in kept]
    misread += [
        f"{name}[]" for name in heads if _is_misread(name, reserved) or name in symbols or name in kept
    ]
    return {key: plain_name(key, taken) for key in misread}


def plain_name(text: str, taken: set[str]) -> str:
    """A name of letters and digits that resembles the text. It is new, and joins the `taken` ones."""
    name = re.sub(r"[^A-Za-z0-9]", "", text)
    name = name if name[:1].isalpha() else f"x{name}"
    while name in taken:
        name += "x"
    taken.add(name)
    return name


def renamed_openly(
    language: str, symbols: list[str], heads: list[str], kept: Collection[str] = ()
) -> dict[str, str]:
    if renamed := renaming(language, symbols, heads, kept):
        progress.note(f"renamed, as {LANGUAGES[language]} would misread them: {describe_renaming(renamed)}")
    return renamed


def _is_misread(name: str, reserved: Collection[str]) -> bool:
    return name in reserved or not _PLAIN.fullmatch(name)


def renaming_comment(language: str, renamed: Mapping[str, str]) -> str:
    """The comment that lists the new names. Empty if nothing was renamed."""
    return comment(language, f"Renamed: {describe_renaming(renamed)}") if renamed else ""


def describe_renaming(renamed: Mapping[str, str]) -> str:
    return ", ".join(f"{old} -> {new}{'[]' * old.endswith('[]')}" for old, new in renamed.items())


def one_line(text: str) -> str:
    """The text with line breaks and other control characters as spaces."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def comment(language: str, text: str) -> str:
    """A whole line that the language ignores, whatever the text holds."""
    text = one_line(text)
    if language == "mathematica":
        # Comments nest there, and escapes such as \.2a are read even inside them.
        text = text.replace("\\", "/").replace("(*", "( *").replace("*)", "* )")
        return f"(* {text} *)\n"
    mark = {"form": "*", "latex": "%"}.get(language, "#")
    return f"{mark} {text}\n"


def mathematica_string(text: str) -> str:
    return '"' + "".join(map(_mathematica_character, text)) + '"'


def _mathematica_character(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    if " " <= character <= "~":
        return character
    code = ord(character)
    return f"\\:{code:04x}" if code <= 0xFFFF else f"\\|{code:06x}"

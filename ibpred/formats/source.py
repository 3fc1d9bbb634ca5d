"""Users' files as clean text, however they were saved, and places in them for messages."""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ibpred.errors import InputError, Remedy
from ibpred.formats.inline import Inline, ReadText
from ibpred.resources.files import PACKERS

MEGABYTE = 1 << 20
MAX_SPEC_BYTES = 1 * MEGABYTE
MAX_SCRIPT_BYTES = 8 * MEGABYTE  # a notebook holds its output too
MAX_LIST_BYTES = 256 * MEGABYTE
MAX_TABLE_BYTES = 1024 * MEGABYTE
STANDARD_INPUT = "-"
STRING = r'"(?>(?:[^"\\\n]++|\\.)*)"'  # in double quotes, with escapes, on one line

_PLAIN = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-"),
    **dict.fromkeys("\x0b\x0c\x85\xa0\u2028\u2029\u202f\u205f\u3000", " "),
    **dict.fromkeys(map(chr, range(0x2000, 0x200B)), " "),
    **dict.fromkeys("\x1a\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
    **dict.fromkeys("\xb7\xd7\u2217\u22c5", "*"),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d\u201e", '"'),
    **dict.fromkeys("\u2192\uf522", "->"),
}
_USUAL = bytes([*b"\t\n", *range(ord(" "), ord("~") + 1)])
_UNUSUAL = re.compile("[^\t\n -~]")
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # in text that is pasted from Markdown
_SUPERSCRIPTS = str.maketrans("\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079\u207b", "0123456789-")
_SUPERSCRIPT = re.compile(f"[{''.join(map(chr, _SUPERSCRIPTS))}]+")


class Place(NamedTuple):
    """A file, or an option of the command line, and a line in it where there is one."""

    origin: str
    line: int | None = None

    def __str__(self) -> str:
        return self.origin if self.line is None else f"{self.origin}:{self.line}"

    def after(self, text: str, offset: int) -> "Place":
        """The place of an offset in a text that starts here."""
        return self if self.line is None else Place(self.origin, self.line + text.count("\n", 0, offset))

    def error(self, message: str, *remedies: Remedy) -> InputError:
        """An error at this place. Without an origin, it is left for a caller to place."""
        error = InputError(f"{self}: {message}" if self.origin else message, *remedies)
        error.placed = bool(self.origin)
        return error

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Gives this place to any InputError that has none yet."""
        try:
            yield
        except InputError as error:
            raise error if error.placed else self.error(str(error), *error.remedies) from None


def origin_of(path: str | Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def read_text(path: str | Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, or of standard input for "-"."""
    if isinstance(path, ReadText):
        return path.text
    place = Place(origin_of(path))
    try:
        if isinstance(path, Inline):
            data = path.text.encode(errors="replace")
        elif path == STANDARD_INPUT:
            data = _first_bytes(sys.stdin.buffer, limit + 1)
        elif Path(path).stat().st_size > limit:
            raise too_large(place, limit)
        else:
            data = _content(Path(path), limit + 1)
    except FileNotFoundError:
        raise place.error(f"no such file; {similar_file(Path(path))}") from None
    except IsADirectoryError:
        raise place.error("this is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise place.error(f"cannot read it ({reason}); check the path and its permissions") from None
    if len(data) > limit:
        raise too_large(place, limit)
    # Unicode only. Other bytes become U+FFFD, which is harmless in a comment and refused anywhere else.
    text = data.decode(json.detect_encoding(data), "replace")
    if "\0" in text:
        raise place.error("this is not a text file; unpack it, or save it as plain text")
    text = clean(text)
    return _CODE_FENCE.sub("", text) if "```" in text else text


def _content(path: Path, size: int) -> bytes:
    """The first bytes of a file, unpacked if its ending says so."""
    with path.open("rb") as stream:
        if (packer := PACKERS.get(path.suffix.lower())) is None:
            return _first_bytes(stream, size)
        import lzma
        import zlib

        try:
            return _first_bytes(import_module(packer).open(stream), size)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise Place(str(path)).error(f"cannot unpack it ({error}); write it again") from None


def _first_bytes(stream: BinaryIO, size: int) -> bytes:
    """At least `size` bytes, if there are so many. A single read would reserve them all at once."""
    return b"".join(islice(iter(lambda: stream.read(MEGABYTE), b""), size // MEGABYTE + 1))


def too_large(place: Place, limit: int) -> InputError:
    return place.error(f"the file is larger than the limit of {limit // MEGABYTE} MB; is it the right one?")


def similar_file(path: Path, others: Iterable[str] = ()) -> str:
    """Advice for a missing file, with the most similar name in its folder."""
    try:
        names = [each.name for each in path.parent.iterdir()]
    except (OSError, ValueError):
        names = []
    match = closest(path.name, [*sorted(names), *others])
    return f"did you mean {match}?" if match else "check the path"


def clean(text: str) -> str:
    """The text with plain line ends, and ASCII for the look-alikes that come with pasting."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _SUPERSCRIPT.sub(lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    elif not text.encode().translate(None, _USUAL):  # ten times quicker than a search
        return text
    return _UNUSUAL.sub(lambda odd: _PLAIN.get(odd[0], odd[0] if odd[0].isprintable() else "\ufffd"), text)


def is_blank(line: str) -> bool:
    """Whether a line is empty, or a spreadsheet's row of empty cells."""
    return not line.strip(" \t,;\"'")


def quoted(text: str, width: int = 60) -> str:
    """A user's text, short enough for a message."""
    text = " ".join(text[: 4 * width].split())
    shown = f"'{text if len(text) <= width else text[: width - 3] + '...'}'"
    return f"{shown} (is the file saved as UTF-8?)" if "\ufffd" in text else shown


def closest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    lowered = {name.lower(): name for name in known}
    matches = get_close_matches(word[:100].lower(), lowered, n=1, cutoff=0.7)
    return lowered[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str], kind: str) -> str:
    """The end of a message about an unknown word. `kind` is a plural, such as "keys"."""
    known = list(known)
    if not known:
        return f"there are no {kind} here"
    match = closest(word, known)
    return f"did you mean '{match}'?" if match else f"the {kind} are {', '.join(known)}"

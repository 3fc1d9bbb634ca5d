"""Where results go. A file is checked before the work starts, and replaced only by a complete result."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ibpred import progress
from ibpred.cli.display import Display
from ibpred.errors import InputError
from ibpred.resources import files

if TYPE_CHECKING:
    from ibpred.formats.spec.project import Project

ENDINGS = {
    ".txt": "text",
    ".json": "json",
    ".jsonl": "json",
    ".m": "mathematica",
    ".wl": "mathematica",
    ".frm": "form",
    ".form": "form",
    ".inc": "form",
    ".h": "form",
    ".kira": "kira",
    ".tex": "latex",
}
# To a command that does not write their format, these are endings like any unknown one.
_OWN_ENDINGS = {".tables": "fire", ".yaml": "yaml", ".yml": "yaml", ".npy": "npy", ".npz": "npz"}
ARRAY_FORMATS = ("npz", "npy")


def implied_format(path: str | None, formats: Sequence[str]) -> str:
    """The format that a file's ending names, or else the first."""
    endings = ENDINGS | {ending: format for ending, format in _OWN_ENDINGS.items() if format in formats}
    implied = endings.get(files.content_ending(path or ""), formats[0])
    if implied not in formats:
        raise InputError(
            f"{path}: this ending means the format {implied}, which this command does not write; "
            f"choose one with --format {'|'.join(formats)}"
        )
    return implied


class Output:
    """A file, or standard output if `path` is None or `-`. Raises InputError at once if it is unwritable."""

    def __init__(self, path: str | Path | None, format: str = "text") -> None:
        self.path = None if path is None or path == "-" else os.fspath(path)
        self.format = format
        self._descriptor = 1 if self.path is None else _named_descriptor(self.path)
        if self.path is None:
            if sys.stdout is None:
                raise InputError("standard output is closed; name a file with -o")
        elif self._descriptor is None:
            files.check_writable(self.path)
            if not os.path.exists(folder := os.path.dirname(os.path.realpath(self.path))):
                raise InputError(f"cannot write {self.path}: there is no folder {folder}; create it first")
        elif not os.path.exists(self.path):
            raise InputError(f"cannot write {self.path}: it is not open; choose another path")

    @property
    def is_json_line(self) -> bool:
        """Whether the file's name asks for JSON on one line."""
        return self.format == "json" and files.content_ending(self.path or "") == ".jsonl"

    def spare(self, inputs: Iterable[str | Path]) -> None:
        """Refuse to overwrite any of these files, under whatever name."""
        if self.path is not None:
            files.spare(self.path, inputs)

    def project(self, spec: str, blank: bool = False) -> "Project":
        """Load the project of SPEC, and spare its files."""
        from ibpred.api.inputs import load

        self.spare((project := load(spec, blank)).files)
        return project

    def write(self, pieces: files.Pieces) -> None:
        """Write the whole result. The pieces are taken one by one, and carry their own newlines."""
        pieces = [pieces] if isinstance(pieces, str) else pieces
        place = self.path or "standard output"
        with progress.stage(f"Writing {place}"), files.blamed(place):
            if self._descriptor is None:
                # Samples come faster than a disk takes them, so wait only if an older file is at stake.
                durable = self.format not in ARRAY_FORMATS or os.path.exists(place)
                files.write_file(place, pieces, durable=durable)
            elif self._descriptor == 1:
                _print(pieces)
            else:
                with open(self._descriptor, "wb", closefd=False) as file:
                    files.write_stream(file, pieces, place)


def _named_descriptor(path: str) -> int | None:
    """The descriptor that a path names. Opening it again would truncate a file that the shell appends to."""
    if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", path):
        return int(match[1])
    return {"/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def _print(pieces: files.Pieces) -> None:
    context = click.get_current_context(silent=True)
    display = context.find_object(Display) if context and sys.stdout.isatty() else None
    for piece in pieces:
        if display:
            display.make_way()
            display = None
        if isinstance(piece, str):
            sys.stdout.write(piece)
        else:
            sys.stdout.buffer.write(piece)
    sys.stdout.flush()


def note_not_written(job: str | Path) -> None:
    progress.note(f"the files of {job} are not written; `ibpred reduce {job}` alone does that")

"""The one writer of files. After a full disk, a failure or a signal, a set of files is all old or all new.

Each file is first written as a draft. On Linux a draft has no name, so it vanishes however the process ends.
Elsewhere, and on network disks, it is a hidden file that is removed on failure. When all drafts are complete,
the old files are moved aside and the drafts take their names. So not even SIGKILL mixes old and new files.
"""

import io
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from ibpred.errors import ComputationError, InputError
from ibpred.resources import signals

Pieces = Iterable[str | bytes | memoryview]  # all text or all bytes; they carry their own newlines

PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}  # the module for each ending
_ARCHIVES = (".zip", ".zst", ".zstd", ".7z", ".rar", ".tar", ".tgz", ".txz", ".lz", ".lz4", ".lzma", ".bzip2")
_MOST_NAMELESS = 100  # each holds a descriptor, and a process may have as few as 256

_unfinished: set[str] = set()  # the drafts that have names


def write_file(path: str | Path, pieces: Pieces, *, durable: bool = True) -> None:
    """Replace one file by a complete one."""
    write_files([(path, pieces)], durable=durable)


def write_files(
    files: Iterable[tuple[str | Path, Pieces]], stale: Iterable[str | Path] = (), *, durable: bool = True
) -> None:
    """Write all the files and remove the `stale` ones, or change nothing.

    Missing folders are made, and the endings .gz, .bz2 and .xz compress. `stale` is read after `files`, and
    may name files that are missing or that are written anew. `durable` waits for the disk, so that the files
    outlive a power cut. A failure of the disk raises ComputationError, with the OSError as its cause.
    """
    with ExitStack() as stack:
        drafts: list[_Draft] = []
        for path, pieces in files:
            with blamed(path):
                if is_special(path):
                    with open(path, "wb") as device:
                        write_stream(device, pieces, path)
                else:
                    drafts.append(_Draft(path, stack, nameless=len(drafts) < _MOST_NAMELESS))
                    drafts[-1].fill(pieces, durable)
        kept = {draft.target for draft in drafts}
        removed = [os.fspath(x) for x in stale if os.path.realpath(x) not in kept]
        with signals.postponed():
            _commit(drafts, removed)


def write_stream(file: BinaryIO, pieces: Pieces, name: str | Path) -> None:
    """Write to an open file, as UTF-8, and compressed if `name` says so."""
    with _compressor(file, Path(name).suffix.lower()) as binary:
        text = io.TextIOWrapper(binary, encoding="utf-8", errors="backslashreplace", newline="\n")
        for piece in [pieces] if isinstance(pieces, str) else pieces:
            if isinstance(piece, str):
                text.write(piece)
            else:
                binary.write(piece)
        text.detach()


def content_ending(path: str | Path) -> str:
    """The ending that names a file's format, in lower case: `.m` for both t.m and t.m.gz."""
    path = Path(os.fspath(path).lower())
    return Path(path.stem).suffix if path.suffix in PACKERS else path.suffix


def is_special(path: str | Path) -> bool:
    """Whether it is a pipe or a device, which must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def check_writable(path: str | Path) -> None:
    """Raise InputError if the file cannot be written. Changes nothing on disk."""
    path = os.fspath(path)
    if not path or path.endswith(os.sep) or os.path.isdir(path):
        raise InputError(f"cannot write {path!r}: it names a folder; give a file's name")
    if (ending := content_ending(path)) in (*_ARCHIVES, *PACKERS):
        raise InputError(f"cannot write {path}: ibpred does not pack {ending}; end the name in .gz or .xz")
    try:
        with suppress(FileNotFoundError):
            os.stat(path)  # reports a loop of links, or a name that is too long
            if not os.access(path, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only; choose another path")
        if not is_special(path):
            with ExitStack() as stack:
                _Draft(path, stack, nameless=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None


def spare(path: str | Path, inputs: Iterable[str | Path]) -> None:
    """Raise InputError if the file is one of the inputs, under whatever name."""
    for each in inputs if os.path.isfile(path) else ():
        if os.path.exists(each) and os.path.samefile(each, path):
            raise InputError(f"writing {path} would overwrite the input {each}; choose another path")


def remove_unfinished() -> None:
    """Remove the drafts that have names, in a process that is about to end without unwinding."""
    for name in list(_unfinished):
        with suppress(OSError):
            os.unlink(name)


class _Draft:
    """The new content of a file, on the same disk. It is gone when `stack` closes, unless it was placed."""

    def __init__(self, path: str | Path, stack: ExitStack, nameless: bool) -> None:
        self.path, self.target = path, os.path.realpath(path)
        folder = os.path.dirname(self.target)
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        self._name = _hidden_name(folder)
        stack.callback(self._discard)
        descriptor = _open_nameless(folder) if nameless else None
        self._nameless = descriptor is not None
        if descriptor is None:
            if not _unfinished:
                stack.enter_context(signals.before_dying(remove_unfinished))
            _unfinished.add(self._name)
            descriptor = os.open(self._name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._file = stack.enter_context(io.FileIO(descriptor, "w"))

    def fill(self, pieces: Pieces, durable: bool) -> None:
        descriptor = self._file.fileno()
        with suppress(OSError):  # a new file, or a file system without permissions
            os.fchmod(descriptor, stat.S_IMODE(os.stat(self.target).st_mode))
        with open(descriptor, "wb", closefd=False) as file:
            write_stream(file, pieces, self.path)
        if durable:
            os.fsync(descriptor)
        if not self._nameless:
            self._file.close()

    def place(self) -> None:
        if self._nameless:
            # Only with a `src_dir_fd`, which an absolute path ignores, does Python follow the link.
            descriptor = self._file.fileno()
            os.link(f"/proc/self/fd/{descriptor}", self._name, src_dir_fd=descriptor)
        try:
            os.replace(self._name, self.target)
        finally:
            self._discard()

    def _discard(self) -> None:
        with suppress(OSError):
            os.unlink(self._name)
        _unfinished.discard(self._name)


def _commit(drafts: list[_Draft], removed: list[str]) -> None:
    # A lone file is replaced in one step, so that its readers never miss it.
    old = [*(draft.target for draft in drafts), *removed] if len(drafts) > 1 or removed else []
    aside = []
    with ExitStack() as undo:
        for path in old:
            if os.path.isfile(path) or os.path.islink(path):
                aside.append(_hidden_name(os.path.dirname(path)))
                with blamed(path):
                    os.rename(path, aside[-1])
                undo.callback(os.replace, aside[-1], path)
        for draft in drafts:
            with blamed(draft.path):
                for folder in reversed([x for x in Path(draft.target).parents if not x.exists()]):
                    folder.mkdir(exist_ok=True)
                    undo.callback(folder.rmdir)
                draft.place()
            undo.callback(Path(draft.target).unlink, missing_ok=True)
        undo.pop_all()
    for path in aside:
        os.unlink(path)


def _open_nameless(folder: str) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_WRONLY | os.O_TMPFILE, 0o666)
    return None


def _hidden_name(folder: str) -> str:
    return os.path.join(folder, f".ibpred-{os.urandom(6).hex()}.part")


def _compressor(file: BinaryIO, ending: str) -> Any:
    if ending == ".gz":
        import gzip

        return gzip.GzipFile("", "wb", 6, file, mtime=0)  # no name or time, so equal results are equal files
    return import_module(PACKERS[ending]).open(file, "wb") if ending in PACKERS else nullcontext(file)


@contextmanager
def blamed(path: str | Path) -> Iterator[None]:
    """Turns an OSError into a message that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ComputationError(f"cannot write {path}: {error.strerror or error}") from error

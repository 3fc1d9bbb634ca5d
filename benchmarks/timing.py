"""Timing whole processes."""

import compileall
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Failed(Exception):
    """A program that stopped with an error, ran out of time, or gave a wrong table."""


@contextmanager
def exiting_on_failure() -> Iterator[None]:
    try:
        yield
    except Failed as failure:
        print(failure)
        sys.exit(1)


class Timing(NamedTuple):
    cpu: float
    wall: float
    megabytes: float | None = None

    def __str__(self) -> str:
        memory = f" {self.megabytes:7.0f} MB" if self.megabytes else ""
        return f"{self.cpu:10.4g} s CPU {self.wall:10.4g} s wall{memory}"


def compile_as_pip_does() -> None:
    """An editable install under PYTHONDONTWRITEBYTECODE would compile ibpred's source in every run."""
    package = find_spec("ibpred")
    for folder in (package and package.submodule_search_locations) or ():
        compileall.compile_dir(folder, quiet=2)


def timed(command: Sequence[object], folder: Path, cores: int, timeout: float) -> Timing:
    """Run a command in a folder, pinned to so many cores. What it prints goes to the file `log` there."""
    allowed = sorted(os.sched_getaffinity(0))[-cores:]
    if len(allowed) < cores:
        raise Failed(f"needs {cores} cores")
    with (folder / "log").open("w") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
    alarm = threading.Timer(timeout, _stop, [process])
    alarm.start()
    try:
        _, status, usage = os.wait4(process.pid, 0)
    except KeyboardInterrupt:
        _stop(process)
        raise
    finally:
        alarm.cancel()
    wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if wall >= timeout:
        raise Failed(f"stopped after {timeout:g} s, at {usage.ru_maxrss / 1024:.0f} MB")
    if process.returncode:
        last = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
        raise Failed(f"exit status {process.returncode}: {last}")
    return Timing(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024)


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def apart(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call in a process of its own: a child's peak memory starts from its parent's, which must stay small."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()

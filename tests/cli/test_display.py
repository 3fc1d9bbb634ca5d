import io
import sys
import time

import pytest

from ibpred import progress
from ibpred.cli import display
from ibpred.cli.display import Display


class Terminal(io.StringIO):
    encoding = "utf-8"

    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(display, "_TERMINAL_DELAY", 0)
    monkeypatch.setattr(display, "_FIRST_LOG_LINE", 0)
    monkeypatch.setenv("TERM", "xterm")


def shown(stream, monkeypatch, verbose=False):
    """What a stage leaves on the stream, once it has been noticed."""
    monkeypatch.setattr(sys, "stderr", stream)
    with Display(verbose).running(), progress.stage("[bold]f[1,1][/x]", 8) as advance:
        advance(3)
        deadline = time.monotonic() + 60
        while "3/8" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
        progress.note("[red]kept[/]")
        progress.note("[red]kept[/]")
        progress.detail("17 equations")
    return stream.getvalue()


def test_a_log_gets_plain_lines(monkeypatch):
    first, note = shown(io.StringIO(), monkeypatch).splitlines()
    assert first.endswith("] [bold]f[1,1][/x] 3/8") and note == "note: [red]kept[/]"


def test_details_need_verbose(monkeypatch):
    assert "17 equations\n" in shown(io.StringIO(), monkeypatch, verbose=True)


def test_a_terminal_gets_a_bar_and_no_text_is_markup(monkeypatch):
    text = shown(Terminal(), monkeypatch)
    assert "\x1b[" in text and "[bold]f[1,1][/x]" in text and text.count("note: [red]kept[/]") == 1

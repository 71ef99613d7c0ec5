"""The command line's messages and progress, and its exit statuses.

All of this goes to standard error, so that standard output holds nothing but results and can be piped.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

import click

from netsim.errors import Message, NetsimError, NetsimWarning

if TYPE_CHECKING:  # so that NumPy loads only once the entry point has quietened the garbage collector
    from netsim.arrays import Progress

# The exit statuses.
FAILED = 1  # the work was done, but a spec or a test failed
BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE in sysexits.h
INTERRUPTED = 130  # 128 + SIGINT, as a shell reports Ctrl-C

_COLOURS = {"error": "red", "warning": "yellow"}
_QUIET_SECONDS = 1.0  # shorter work shows no progress bar
_REDRAW_SECONDS = 0.1  # often enough for the bar to look smooth
_LOG_SECONDS = 10.0  # between the lines in a log, which cannot be wiped
_BAR_WIDTH = 30  # characters


def say(message: Message | str) -> None:
    """Print a line on standard error. A message's "error:" or "warning:" is in colour on a terminal."""
    text = str(message)
    if isinstance(message, Message):
        label = f"{message.severity}:"
        text = text.replace(label, click.style(label, fg=_COLOURS[message.severity], bold=True), 1)
    click.echo(text, err=True)


def say_error(error: NetsimError) -> None:
    """Print each of the error's messages on standard error."""
    for message in error.messages:
        say(message)


def show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    """Print a warning as one of netsim's messages. This replaces `warnings.showwarning`, and so has its arguments."""
    # A NetsimWarning carries a Message, which has its place in a file. Another library's warning is only text.
    say(message.args[0] if isinstance(message, NetsimWarning) else Message("warning", str(message)))


def progress_of(work: str) -> AbstractContextManager["Progress"]:
    """Show the progress of some `work`, such as "sweeping", for the length of a `with` block.

    The block gets a function to call with the fraction that is done. A terminal gets a progress bar, and a log gets a
    line now and then. Short work shows neither.
    """
    return _progress_bar(work) if sys.stderr.isatty() else _progress_log(work)


@contextmanager
def _progress_bar(work: str) -> Iterator["Progress"]:
    """Show the progress on a terminal, as one line that is redrawn and in the end wiped."""
    due = time.monotonic() + _QUIET_SECONDS  # when the line is next drawn
    width = 0  # of the line that is on the screen

    def report(fraction: float) -> None:
        """Redraw the bar at this fraction of the work, unless it is too soon for that or the work is done."""
        nonlocal due, width
        if time.monotonic() >= due and fraction < 1:
            due = time.monotonic() + _REDRAW_SECONDS
            bar = "#" * int(_BAR_WIDTH * fraction)
            line = f"{work} [{bar:<{_BAR_WIDTH}}] {fraction:4.0%}"
            width = len(line)
            click.echo(f"\r{line}", nl=False, err=True)

    try:
        yield report
    finally:
        if width:  # a bar was drawn, so write spaces over it
            click.echo(f"\r{' ' * width}\r", nl=False, err=True)


@contextmanager
def _progress_log(work: str) -> Iterator["Progress"]:
    """Show the progress in a log: a line now and then and, if there was any, a last one on how the work ended."""
    start = latest = time.monotonic()  # `latest` is when the last line was printed, if there was one

    def report(fraction: float) -> None:
        """Print a line with the fraction that is done, unless it is too soon after the last or the work is done."""
        nonlocal latest
        if time.monotonic() >= latest + _LOG_SECONDS and fraction < 1:
            latest = time.monotonic()
            say(f"{work}: {fraction:.0%} after {latest - start:.0f} s")

    ending = "stopped"
    try:
        yield report
        ending = "done"
    finally:
        if latest > start:
            say(f"{work}: {ending} after {time.monotonic() - start:.0f} s")

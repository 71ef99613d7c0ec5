"""Runs a command's work again whenever one of its input files is saved, for `netsim run --watch`."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable

import click

from netsim.cli.console import say, say_error
from netsim.errors import NetsimError
from netsim.files import guarding_inputs

_POLL_SECONDS = 0.15  # short enough to feel immediate, and long enough for an editor to finish saving


def _stamps(paths: Iterable[str]) -> dict[str, object]:
    """Return each file's time of change, size and inode, by which a save is noticed, or None if it is missing."""
    stamps: dict[str, object] = {}
    for path in paths:
        try:
            status = os.stat(path)
            stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        except OSError:
            stamps[path] = None
    return stamps


def sleep(seconds: float) -> bool:
    """Wait, and return True to say that the watch goes on. This is the `wait` of a watch that has no window.

    `watch_files` wants a function that returns False to end the watch, as a window's does once it is closed.
    """
    time.sleep(seconds)
    return True


def watch_files(action: Callable[[], None], paths: set[str], wait: Callable[[float], bool]) -> None:
    """Run the action, and again after each change to one of the files. An error is printed, and the watch goes on.

    `action` adds the files that it reads to `paths`. `wait(seconds)` pauses between checks of the files. The watch ends
    at Ctrl-C, or when `wait` returns False because the plot's window was closed.
    """
    while True:
        before = _stamps(paths)  # a file's stamp is its time, size and inode, which show when it has been saved
        if sys.stdout.isatty():
            click.clear()
        try:
            # Each run starts afresh. `catch_warnings` lets a warning be shown again, and `guarding_inputs` starts a new
            # list of the files that were read and so must not be written over.
            with warnings.catch_warnings(), guarding_inputs():
                action()
        except NetsimError as error:
            say_error(error)
        # Add stamps for the files that this run read for the first time. The other files keep their old stamps, so that
        # a file that was saved during the run counts as changed.
        before = _stamps(paths) | before
        say(f"{time.strftime('%H:%M:%S')} watching for changes; Ctrl-C ends")
        # An editor may save in several steps, so wait until the files have changed and then rested.
        latest = before
        has_changed = is_at_rest = False
        while not (has_changed and is_at_rest):
            if not wait(_POLL_SECONDS):
                return
            previous, latest = latest, _stamps(paths)
            has_changed = latest != before
            is_at_rest = latest == previous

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

    `action` adds the files that it reads to `paths`. `wait` lets so many seconds pass. The watch ends when that returns
    False, as it does once a window is closed, or at Ctrl-C.
    """
    while True:
        before = _stamps(paths)
        if sys.stdout.isatty():
            click.clear()
        try:
            with warnings.catch_warnings(), guarding_inputs():  # forgets the last run's warnings and inputs
                action()
        except NetsimError as error:
            say_error(error)
        # Add the files that this run read for the first time. The others keep their stamps from before the run, so that
        # one that was saved during it counts as changed.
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

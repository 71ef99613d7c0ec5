"""Errors and warnings, each with its place in the user's file.

They are shown as a compiler shows them: the file, line and column, the text, and then the line with the fault marked.
Bad input raises NetsimError. Doubtful input goes to `warn`. A `Report` gathers both, so that one run shows many.
"""

import functools
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import NamedTuple

# So many characters of the faulty line are shown. With their indent, they fit a terminal of 120 columns.
_SHOWN_WIDTH = 110
# If fewer characters than this would be shown after the fault, the excerpt is centred on the fault instead.
_LEAST_SHOWN_AFTER = 10
# A longer message loses its middle, since it may quote a word of any length from the user's file.
_LONGEST_TEXT = 600
# Beyond these counts, more messages would only bury the first ones.
_MOST_ERRORS = 40
_MOST_WARNINGS = 20
# The search for a similar name is slow, so it looks only at the start of the word, and at so many known names.
_LONGEST_COMPARED_WORD = 50
_MOST_COMPARED_NAMES = 5000
# Unicode's categories for control characters, surrogates, and the separators of lines and of paragraphs.
_UNPRINTABLE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")

# Within `capture_warnings`, this is the set that takes the warnings' texts.
_captured_warnings: ContextVar[set[str] | None] = ContextVar("captured_warnings", default=None)


class Place(NamedTuple):
    """The spot in a user's file to which a message points."""

    path: str
    line: int = 0  # counted from 1; 0 stands for the file as a whole
    column: int = 1  # counted from 1
    text: str = ""  # the whole line
    width: int = 1  # how many characters to mark


class Message(NamedTuple):
    """One error or warning. `str` gives it as the user sees it."""

    severity: str  # "error" or "warning"
    text: str
    place: Place | None = None

    def __str__(self) -> str:
        """Format the message as `file:line:column: severity: text` and an excerpt, as far as its place is known."""
        text = self.text
        if len(text) > _LONGEST_TEXT:
            half = _LONGEST_TEXT // 2
            text = f"{text[:half]}…{text[-half:]}"
        text = printable(text)
        place = self.place
        if place is None:
            return f"{self.severity}: {text}"
        if not place.line:
            return f"{printable(place.path)}: {self.severity}: {text}"
        return f"{printable(place.path)}:{place.line}:{place.column}: {self.severity}: {text}\n{_excerpt(place)}"


def _excerpt(place: Place) -> str:
    """Return the two lines that show a fault under its message: the user's line, and ^~~~ below the faulty text.

    A long line is cut to a piece around the fault, so that it fits the terminal.
    """
    fault_index = place.column - 1  # columns count from 1
    start = 0  # the index of the first character that is shown
    is_far_to_the_right = place.column > _SHOWN_WIDTH - _LEAST_SHOWN_AFTER
    if is_far_to_the_right:
        start = max(0, fault_index - _SHOWN_WIDTH // 2)  # this puts the fault in the middle
    shown = printable(place.text[start : start + _SHOWN_WIDTH]).rstrip()
    indent = fault_index - start
    marked_width = min(place.width, len(shown) - indent)
    marker = " " * indent + "^" + "~" * (marked_width - 1)
    return f"    {shown}\n    {marker}"


def printable(text: str) -> str:
    """Replace each control character by a space, so that a user's text stays one line and cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in _UNPRINTABLE_CATEGORIES else c for c in text)


class NetsimError(ValueError):
    """Bad input: a fault in a netlist, in a file or in an argument.

    It is a ValueError. Its text holds every fault that was found, each with its file and line where it has one.

    Examples
    --------
    >>> import netsim
    >>> try:
    ...     netsim.Network("1GHz", 0.5, z0=-50)
    ... except netsim.NetsimError as error:
    ...     print(error)
    error: z0 must be finite, with a real part above 0
    """

    def __init__(self, text: str = "", place: Place | None = None, *, messages: Iterable[Message] = ()) -> None:
        """Make an error from one text and its place, or from several `messages`, which then replace those two."""
        self.messages = tuple(messages) or (Message("error", text, place),)
        super().__init__("\n".join(map(str, self.messages)))

    def at(self, place: Place) -> "NetsimError":
        """Return a copy of this error in which each message that had no place has this one.

        Code such as the reader of numbers sees only a piece of text. Its caller knows the file and the line, and adds
        them with this method.
        """
        return NetsimError(messages=[message._replace(place=message.place or place) for message in self.messages])

    def __reduce__(self) -> tuple[object, ...]:
        """Let pickle keep the messages and their places, as when an error comes back from another process."""
        # This is pickle's form: the class, the arguments to call it with, and the attributes to set afterwards.
        return NetsimError, (), {"messages": self.messages, "args": self.args}


class NetsimWarning(UserWarning):
    """Input that is legal but may not be what was meant, or a result that needs care.

    Python's `warnings` module can hide these, or turn them into errors.

    Examples
    --------
    A part in series has no Z matrix.

    >>> import netsim
    >>> import warnings
    >>> resistor = netsim.Network("1GHz", [[0.5, 0.5], [0.5, 0.5]])  # 100 Ω in series
    >>> with warnings.catch_warnings(action="ignore", category=netsim.NetsimWarning):
    ...     print(resistor.z[:, 0, 0].real)
    [nan]
    """


@contextmanager
def capture_warnings() -> Iterator[set[str]]:
    """Hold back netsim's warnings within a `with` block, and yield a set that gathers the texts of the first few.

    It is for work that would repeat warnings that the user has seen, such as an optimiser's many trial runs. Python's
    own warning filters would not do, since they would also hide the warnings of other threads.
    """
    texts: set[str] = set()
    token = _captured_warnings.set(texts)
    try:
        yield texts
    finally:
        _captured_warnings.reset(token)


def warn(text: str, place: Place | None = None) -> None:
    """Issue a NetsimWarning, unless `capture_warnings` holds it back. It points at the line that called netsim."""
    captured = _captured_warnings.get()
    if captured is not None:  # the caller is within a `capture_warnings` block
        if len(captured) < _MOST_WARNINGS:
            captured.add(text)
        return
    # Count the stack's frames up to the first that is outside netsim, so that Python names the user's own line.
    frame = sys._getframe()
    stack_level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("netsim."):
        frame = frame.f_back
        stack_level += 1
    warnings.warn(NetsimWarning(Message("warning", text, place)), stacklevel=stack_level)


@functools.cache
def inform_once(text: str) -> None:
    """Log a note only the first time in this process. This suits notes about the installation, not about a circuit."""
    inform(text)


def inform(text: str) -> None:
    """Log a note on what netsim has chosen to do. Unlike a warning, it cannot be turned into an error."""
    import logging

    logging.getLogger("netsim").warning(text)


class Report:
    """A collector of errors and warnings, which lets one run show all the faults of a file and not only the first.

    Use it in a `with` statement. At the end of the block it issues the warnings, and then raises all the errors as one
    NetsimError. A message that is added twice is shown once.
    """

    def __init__(self) -> None:
        """Start with no errors and no warnings."""
        # These dictionaries serve as sets that keep their order.
        self._errors: dict[Message, None] = {}
        self._warnings: dict[Message, None] = {}

    @property
    def has_errors(self) -> bool:
        """Whether any error has been added so far."""
        return bool(self._errors)

    @property
    def wants_warnings(self) -> bool:
        """Whether another warning would be kept. If not, a caller can spare the work of composing it.

        The report keeps one warning more than it shows, so that it can tell the user that some were left out.
        """
        return len(self._warnings) <= _MOST_WARNINGS

    def add(self, error: NetsimError) -> None:
        """Keep the messages of an error that was caught, so that the work can go on. Raise if there are too many."""
        self._errors.update(dict.fromkeys(error.messages))
        if len(self._errors) >= _MOST_ERRORS:
            raise NetsimError("too many errors; stopping here")

    def error(self, text: str, place: Place | None) -> None:
        """Keep an error with this text, to be raised at the end of the block."""
        self.add(NetsimError(text, place))

    def warn(self, text: str, place: Place | None) -> None:
        """Keep a warning with this text, to be issued at the end of the block."""
        if self.wants_warnings:
            self._warnings[Message("warning", text, place)] = None  # the dictionary is used as an ordered set

    def __enter__(self) -> "Report":
        """Return the report itself, for the block to add its messages to."""
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        """Issue the collected warnings, and then raise all the collected errors as one NetsimError.

        A NetsimError that ended the block joins those errors. Any other exception passes through, with nothing shown.
        """
        if isinstance(error, NetsimError):
            self._errors.update(dict.fromkeys(error.messages))
        elif error:
            return
        for message in _in_file_order(list(self._warnings)[:_MOST_WARNINGS]):
            warn(message.text, message.place)
        if not self.wants_warnings:  # The report is full, so it holds more warnings than were just shown.
            warn("there are more warnings, which are not shown")
        if self._errors:
            raise NetsimError(messages=_in_file_order(self._errors)) from None


def _in_file_order(messages: Iterable[Message]) -> list[Message]:
    """Sort messages by their file, line and column. Those with no place come last."""

    def position(message: Message) -> tuple[bool, str, int, int]:
        """Return the sort key. Its first item is True for a message with no place, which puts that one last."""
        place = message.place or Place("")
        return message.place is None, place.path, place.line, place.column

    return sorted(messages, key=position)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean NAME?" to end a message about an unknown word, or "" if no known name is like it."""
    import difflib

    by_lower_case = {name.lower(): name for name in known}
    lower = word.lower()
    # Typing o for 0 or l for 1 is common, as in "Zo" for "Z0". difflib finds no likeness between such short words.
    with_digits = lower.replace("o", "0").replace("l", "1")
    if with_digits != lower and with_digits in by_lower_case:
        return f"; did you mean {by_lower_case[with_digits]}?"
    candidates = list(by_lower_case)[:_MOST_COMPARED_NAMES]
    nearest = difflib.get_close_matches(lower[:_LONGEST_COMPARED_WORD], candidates, n=1)
    return f"; did you mean {by_lower_case[nearest[0]]}?" if nearest else ""

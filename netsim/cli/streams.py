"""Guards the standard streams, so that a command still does its work and writes its files if they are closed or full.

With `netsim check a.cir --junit out.xml | head -1`, for example, the pipe closes early, and out.xml is still wanted.
"""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO

from netsim.errors import NetsimError
from netsim.files import note_input, os_error_text

STANDARD_INPUT = "/dev/stdin"
# These errors mean that the reader has gone or the stream was closed on purpose, so no wanted text is lost.
_NOBODY_READS = (errno.EPIPE, errno.ECONNRESET, errno.EBADF)


class Output(io.TextIOBase):
    """A text stream that passes text on until that fails, and drops the rest.

    `loss` then says why it failed. It stays None if the cause is only that nobody was reading.
    """

    def __init__(self, stream: TextIO | None) -> None:
        """Wrap a stream, which is None if the process was started without it."""
        self._stream = stream  # becomes None once a write has failed
        self.loss: str | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        """The encoding of the real stream, or UTF-8 if there is none."""
        return getattr(self._stream, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        """Return whether the text still goes to a terminal."""
        return self._stream is not None and self._stream.isatty()

    def write(self, text: str) -> int:
        """Write and flush the text, and return its length. On a failure, note why and drop this and all later text."""
        # click tests a stream by writing bytes to it. If that raised no error, click would treat this stream as binary.
        if not isinstance(text, str):
            raise TypeError("this stream takes text")
        if self._stream is not None:
            try:
                self._stream.write(text)
                self._stream.flush()
            except OSError as error:
                self.loss = None if error.errno in _NOBODY_READS else os_error_text(error)
                _discard(self._stream)
                self._stream = None
        return len(text)


def _discard(stream: TextIO) -> None:
    """Point a failed stream at the null device.

    Python flushes it again as it exits, and would make a second failure the exit status.
    """
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def forgiving_outputs() -> Iterator[Output]:
    """Within the block, a failed write to standard output or standard error is dropped and does not end the command.

    This yields the stand-in for standard output, whose `loss` tells afterwards whether results were lost.
    """
    results, messages = Output(sys.stdout), Output(sys.stderr)
    with redirect_stdout(results), redirect_stderr(messages):
        yield results


def occupy_closed_streams() -> None:
    """Open the null device in place of any of the file descriptors 0, 1 and 2 that is closed.

    Otherwise the next file to be opened would take that number, and with it whatever a C library prints.
    """
    descriptor = 0
    with suppress(OSError):
        while descriptor <= 2:  # each open takes the lowest free number
            descriptor = os.open(os.devnull, os.O_RDWR)
        os.close(descriptor)  # this last one is above 2, and only showed that no gap is left


def read_standard_input(size: int) -> bytes:
    """Return up to `size` bytes of standard input. Raises NetsimError if it is closed or cannot be read."""
    if sys.stdin is None:
        raise NetsimError("cannot read standard input: it is closed")
    # With `< a.cir`, standard input is a real file. Noting it as an input keeps netsim from writing over that file.
    note_input(STANDARD_INPUT)
    try:
        return sys.stdin.buffer.read(size)
    except OSError as error:
        raise NetsimError(f"cannot read standard input: {os_error_text(error)}") from None

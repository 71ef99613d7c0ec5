"""The one place that reads users' files, and the one that writes them.

Reading takes text as editors and instruments really save it: in UTF-8, UTF-16, UTF-32 or a Windows code page, with any
line ends, and with the typographic spaces, dashes and quotes that come from pasting.

Writing is atomic, so a run that fails leaves the old file as it was. While a command runs, every file that is read is
noted as an input, and writing to an input is refused.
"""

import codecs
import io
import os
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO, TypeAlias

from netsim.errors import NetsimError, Place

PathName: TypeAlias = str | os.PathLike[str]
# What tells one file from another: its real path, or its device and inode.
_Identity: TypeAlias = str | tuple[int, int]

# The files that this command has read. It is None outside a command, since a Python program may well write back a file
# that it has read.
_inputs: ContextVar[set[_Identity] | None] = ContextVar("inputs", default=None)
# The one input that may be written over at present.
_replaceable: ContextVar[PathName | None] = ContextVar("replaceable", default=None)

# The encoding that each byte-order mark announces. UTF-32 comes first, since its mark starts as that of UTF-16 does.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# So many bytes at the start of a file, which are a few lines, are examined for the zeros of UTF-16.
_SAMPLE_BYTES = 400
# A line ends with LF, CR or CR LF, or with the CR CR LF that comes of converting a Windows file twice.
_LINE_END = re.compile("\r\r?\n|[\r\n]")
# The last byte of any of those, after which text can be cut without splitting a line end.
_LAST_BYTE_OF_LINE = re.compile(b"\n|\r(?![\r\n])")
# Text is decoded in blocks of about this size, so that the work on a block stays in the processor's cache.
_BLOCK_BYTES = 1 << 17
# Characters that only look like a space, a minus sign or a quote. Each becomes one plain character, so that columns
# stay as they are.
_LOOK_ALIKES = (
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\u200b\ufeff\f\v\x1a", " ")
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
)


def path_name(path: PathName) -> str:
    """Return the path as a string. Raise NetsimError if it has a character that no file's name can hold."""
    try:
        name = os.fsdecode(path)
        os.fsencode(name)  # only a test: it raises if the file system's encoding lacks a character
    except UnicodeError:
        raise NetsimError(f"the path {os.fspath(path)!r} has a character that no file's name can hold") from None
    if "\0" in name:
        raise NetsimError(f"the path {name!r} has a NUL character, which no file's name can hold")
    return name


def _identities(path: PathName) -> set[_Identity]:
    """Return a file's real path and its (device, inode), by which the same file is recognised under another name.

    The real path sees through symbolic links, and works for a file that is yet to be made. The inode sees through hard
    links, and through letter case on a file system that ignores it.
    """
    name = path_name(path)
    identities: set[_Identity] = set()
    with suppress(OSError):
        identities.add(os.path.realpath(name))
        status = os.stat(name)
        if status.st_ino:  # 0 on file systems that have none
            identities.add((status.st_dev, status.st_ino))
    return identities


def is_same_file(first: PathName, second: PathName) -> bool:
    """Return whether two paths lead to one file, which need not exist yet."""
    return not _identities(first).isdisjoint(_identities(second))


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Note each file that is read within a `with` block, and refuse to write to it there.

    Each command runs in such a block, so that a slip in an output's name cannot destroy the user's netlist or data.
    """
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


@contextmanager
def may_replace(path: PathName | None) -> Iterator[None]:
    """Allow one input to be written over within a `with` block, as when a netlist is optimised in place."""
    token = _replaceable.set(path)
    try:
        yield
    finally:
        _replaceable.reset(token)


def note_input(path: PathName) -> None:
    """Protect a file from being written by this command.

    `read_bytes` does this by itself. Call it for a file that is read later, or by other means.
    """
    inputs = _inputs.get()
    if inputs is not None:
        inputs.update(_identities(path))


def is_protected_input(path: PathName) -> bool:
    """Return whether this command has read the file, and `may_replace` has not allowed writing over it."""
    inputs = _inputs.get()
    replaceable = _replaceable.get()
    if not inputs:
        return False
    if replaceable and is_same_file(path, replaceable):
        return False
    return not inputs.isdisjoint(_identities(path))


def check_writable(*paths: PathName) -> None:
    """Raise NetsimError if any of these files is an input of this command, or cannot be written.

    `atomic_write` does this by itself. Call it once the inputs are read, to refuse an output before any long work.
    """
    for name in map(path_name, paths):
        if is_protected_input(name):
            raise NetsimError(f"{name} is an input of this run; write to another file")
        try:
            obstacle = _obstacle_to_writing(os.path.realpath(name))
        except OSError as error:
            obstacle = os_error_text(error)
        if obstacle:
            raise NetsimError(f"cannot write {name}: {obstacle}")


def _obstacle_to_writing(target: str) -> str | None:
    """Return why a file cannot be written at this real path, as the end of a message, or None if it can."""
    folder = os.path.dirname(target)
    with suppress(FileNotFoundError):
        mode = os.stat(target).st_mode
        if not stat.S_ISREG(mode):
            return "it is not a regular file"
        # `atomic_write` replaces the file by renaming, which would succeed even if the file is read-only. So check
        # that here. os.access alone is not enough, since it always says yes to root.
        has_write_permission = mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
        if not has_write_permission or not os.access(target, os.W_OK):
            return "it is write-protected"
    if not os.path.isdir(folder):
        return "there is no such folder"
    return None if os.access(folder, os.W_OK) else "its folder is write-protected"


def read_bytes(path: PathName, limit: int) -> bytes:
    """Return a file's contents, and note it as an input. Raise NetsimError if unreadable or over `limit` bytes."""
    name = path_name(path)
    note_input(name)
    try:
        with open(name, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size > limit:
                data = b""  # it is refused below, without being read
            elif size == 0:  # a pipe reports no size, so read one byte beyond the limit to see if it is too large
                data = stream.read(limit + 1)
            else:
                data = stream.read(size)
    except OSError as error:
        raise NetsimError(f"cannot read {name}: {os_error_text(error)}") from None
    if max(size, len(data)) > limit:
        raise NetsimError(f"{name} is larger than the limit of {limit // 2**20} MiB")
    return data


def _byte_order_mark(data: bytes) -> bytes:
    """Return the byte-order mark with which the data starts, or no bytes if it has none."""
    return next((mark for mark in _BYTE_ORDER_MARKS if data.startswith(mark)), b"")


def _guess_encoding(data: bytes) -> str:
    """Guess the encoding of a file's bytes, since editors and instruments save text in many.

    A byte-order mark decides first, and then the many zero bytes of UTF-16. Otherwise the answer is the first of UTF-8,
    Windows' cp1252 and Latin-1 that decodes all the bytes. A UTF-8 mark is not trusted, because the file may have been
    edited later in another encoding.
    """
    mark = _byte_order_mark(data)
    if mark and mark != codecs.BOM_UTF8:
        return _BYTE_ORDER_MARKS[mark]
    # LTspice writes UTF-16 with no mark. Every other byte of that is zero where the text is ASCII.
    sample = data[:_SAMPLE_BYTES]
    if sample.count(0) > len(sample) // 4:  # A quarter, and not a half, leaves room for text that is not ASCII.
        # "A" is the pair of bytes 41 00 in little-endian order, and 00 41 in big-endian order.
        first_bytes, second_bytes = sample[::2], sample[1::2]
        return "utf-16-le" if second_bytes.count(0) > first_bytes.count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            for block in _blocks_of_lines(data):
                block.decode(encoding)
            return encoding
    return "latin-1"  # this decodes any bytes


def _blocks_of_lines(data: bytes, start: int = 0) -> Iterator[bytes]:
    """Cut the data, from `start` on, into blocks of about _BLOCK_BYTES, so that a large file is decoded in pieces.

    Each block ends with a line, so that no character and no CR LF is split between two blocks.
    """
    while start < len(data):
        line_end = _LAST_BYTE_OF_LINE.search(data, start + _BLOCK_BYTES)
        end = line_end.end() if line_end else len(data)
        yield data[start:end]
        start = end


def decode(data: bytes, name: str) -> str:
    """Return the text of a file's bytes, in whatever encoding they seem to be. `name` is the file's, for errors."""
    return "".join(_decoded_blocks(data, name))


def _decoded_blocks(data: bytes, name: str) -> Iterator[str]:
    """Yield the text of a file's bytes in blocks of whole lines. Raise NetsimError if they are not text."""
    encoding = _guess_encoding(data)
    start = len(_byte_order_mark(data))
    if encoding.startswith(("utf-16", "utf-32")):
        # Convert to UTF-8 first, in which line ends can be found byte by byte.
        try:
            data = data[start:].decode(encoding).encode()
        except UnicodeDecodeError:
            raise NetsimError(
                f"this starts as {encoding} text but is damaged; save it again as UTF-8", Place(name)
            ) from None
        encoding, start = "utf-8", 0
    data = data.rstrip(b"\0")  # padding at the end is harmless
    if b"\0" in data:
        raise NetsimError("this is not a text file", Place(name))
    for block in _blocks_of_lines(data, start):
        if encoding == "utf-8" or block.isascii():
            yield block.decode()
        else:  # the file is in a code page such as cp1252, but some of its lines may still be UTF-8
            yield "".join(_decode_line(line, encoding) for line in block.splitlines(keepends=True))


def _decode_line(line: bytes, code_page: str) -> str:
    """Decode one line as UTF-8 if it is valid as that, and otherwise by the file's code page.

    Each line is judged alone, so that one odd byte in a comment does not spoil a UTF-8 µ elsewhere.
    """
    return line.decode("utf-8" if _guess_encoding(line) == "utf-8" else code_page)


def plain_line_ends(text: str) -> str:
    """Return the text with each line end, be it CR, CR LF or CR CR LF, as one LF."""
    if "\r" not in text:
        return text
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    plain = decoder.decode(text, final=True)
    # Python's decoder is far quicker than the pattern _LINE_END, but it reads CR CR LF as two line ends, a CR and a
    # CR LF. `decoder.newlines` lists the kinds of line end that it met. In the three usual cases below, it did not
    # meet both CR and CR LF, so its result is right. In any other case, the pattern does the work again.
    is_decoder_right = decoder.newlines in ("\r", "\r\n", ("\n", "\r\n"))
    return plain if is_decoder_right else _LINE_END.sub("\n", text)


def normalize_text(text: str) -> str:
    """Return the text with plain line ends, and with ASCII in place of typographic spaces, dashes and quotes.

    Those come with text that is pasted from a PDF or a web page. They look right, but the parsers would not know them.
    """
    for look_alike, plain in _LOOK_ALIKES.items():
        if look_alike in text:
            text = text.replace(look_alike, plain)
    return plain_line_ends(text)


def read_text(path: PathName, limit: int) -> str:
    """Return the decoded and normalised text of a file that has at most `limit` bytes."""
    return "".join(read_text_blocks(path, limit))


def read_text_blocks(path: PathName, limit: int) -> Iterator[str]:
    """Read a file's text in blocks of whole lines, so that a large file's text is never held beside its bytes."""
    return map(normalize_text, _decoded_blocks(read_bytes(path, limit), os.fspath(path)))


@contextmanager
def atomic_write(path: PathName) -> Iterator[BinaryIO]:
    """Yield a binary stream that becomes the file only if the `with` block ends well.

    The stream is a temporary file in the same folder, which is renamed at the end. Until then an existing file is
    untouched. Its permissions are kept, and a symbolic link to it stays a link.
    """
    check_writable(path)
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".netsim-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as stream:
            yield stream
        with suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary, target)
    except OSError as error:
        raise NetsimError(f"cannot write {os.fspath(path)}: {os_error_text(error)}") from None
    finally:
        with suppress(OSError):  # after a success, the temporary file is gone already
            os.unlink(temporary)


def os_error_text(error: OSError) -> str:
    """Return the system's reason for an error as the end of a message, such as "permission denied"."""
    return (error.strerror or str(error)).lower()


def extension_of(path: PathName) -> str:
    """Return the path's extension in lower case and without its dot, such as "s2p"."""
    _, extension = os.path.splitext(path_name(path))
    return extension[1:].lower()


def apply_text_edits(data: bytes, edits: Mapping[tuple[Place, Place], str]) -> bytes:
    """Replace stretches of a text file, and keep every other byte: its encoding, its line ends and its odd characters.

    The optimiser writes its new values into the user's netlist with this. `data` is the file's contents. `edits` maps
    (the place where a stretch starts, the place just after its end) to the new text.
    """
    mark = _byte_order_mark(data)
    encoding = _guess_encoding(data)
    if not encoding.startswith("utf"):
        # The columns must be counted as when the file was read: a line in UTF-8 by its characters, and a line in a
        # code page such as cp1252 by its bytes. UTF-8 with "surrogateescape" does this. It turns each byte that is
        # not valid UTF-8 into one character, and writes that byte back unchanged.
        encoding = "utf-8"
    text = data[len(mark) :].decode(encoding, "surrogateescape")
    line_starts = [0, *(match.end() for match in _LINE_END.finditer(text))]
    # The last edit is made first, so that the positions of the others stay valid.
    for (start, end), replacement in sorted(edits.items(), reverse=True):
        # A place counts its line and its column from 1, and an offset into the text counts from 0.
        start_offset = line_starts[start.line - 1] + start.column - 1
        end_offset = line_starts[end.line - 1] + end.column - 1
        text = text[:start_offset] + replacement + text[end_offset:]
    return mark + text.encode(encoding, "surrogateescape")

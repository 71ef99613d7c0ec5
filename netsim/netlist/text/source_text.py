"""A netlist file's text, with its comments and line continuations blanked out for the parser.

They are replaced by as many spaces, and not removed. So an offset means the same in the blanked text as in the file,
and an error can show the line as the user wrote it. A "card" is one logical line, with its continuations.
"""

import os
import re
from bisect import bisect_right
from functools import cached_property

from netsim import limits
from netsim.errors import NetsimError, Place
from netsim.files import PathName, normalize_text, read_text

_COMMENT = re.compile(
    r"""
    ("[^"\n]*")             # a string, matched first so that nothing in it starts a comment
    | ^[^\S\n]*+[*$].*      # a line that starts with * or $
    | ;.* | //.*            # the rest of a line after ; or //
    | (?<=\s)\$(?![NG]_).*  # the rest after a space and $, but $N_ and $G_ start PSpice's node names
    """,
    re.MULTILINE | re.VERBOSE,
)
# A line break and the blank space after it. Group 1 is the "+", if one follows and so continues the line before.
_CONTINUATION = re.compile(r"\n(?=[\s+])\s*+(\+)?")
# HSPICE's continuation: two backslashes, or a space and one, at the end of the line that goes on.
_BACKSLASHES = re.compile(r"(?:\\\\|(?<=\s)\\)[^\S\n]*+\n\s*+\+?")
# An element's first letter and the two words after its name: R, a and b of "R1 a b 50".
_FIRST_NODES = re.compile(r"^[^\S\n]*+([A-Za-z])\S*+[^\S\n]++([^\s;]++)[^\S\n]++(\S++)", re.MULTILINE)
# A word such as $1 or $N12, which may be a node's name or the start of a comment.
_DOLLAR_NUMBER = re.compile(r"\$[Nn]?[0-9]+(?!\S)")


class SourceText:
    """The text of one netlist or library, and where it came from."""

    def __init__(self, name: str, text: str, folder: str = "") -> None:
        """Keep a text as it is. `of_file` and `of_text` also check its size and tidy it."""
        self.name = name  # what messages call it: its path, or an origin such as "--port"
        self.text = text
        self.folder = folder  # where the relative paths in it start

    @classmethod
    def of_file(cls, path: PathName) -> "SourceText":
        """Read a file, within the limit on a netlist's size."""
        name = os.fspath(path)
        return cls(name, read_text(path, limits.NETLIST_BYTES), os.path.dirname(name))

    @classmethod
    def of_text(cls, name: str, text: str) -> "SourceText":
        """Take a netlist from a string, and limit its size and tidy its line ends, dashes and quotes as for a file."""
        if len(text) > limits.NETLIST_BYTES:
            raise NetsimError(f"the netlist is larger than the limit of {limits.NETLIST_BYTES // 2**20} MiB")
        return cls(name, normalize_text(text))

    @cached_property
    def code(self) -> str:
        """The text with its comments and continuations as spaces, so that each card is one line."""
        # Text is blanked and never removed, so that an offset in the result is also an offset in the file.
        # Searching for comments is slow, so it stops after the last line that could have one.
        # `last_mark` is the offset of the last character that could start a comment, or -1 if there is none.
        last_mark = max(self.text.rfind(mark) for mark in (";", "$", "*", "//"))
        line_break = self.text.find("\n", max(last_mark, 0))  # at the end of the line with that mark
        comments_end = line_break if line_break >= 0 else len(self.text)
        code = _without_comments(self.text[:comments_end]) + self.text[comments_end:]
        if "\\" in code:
            # Backslashes at the end of a line join it to the next, so blank them with their line break.
            # The title line is left alone, so that a title that ends in a backslash does not swallow the next line.
            has_title = not code.lstrip(" \t").startswith(".")  # a first line that is a directive is no title
            title_end = code.find("\n") + 1 if has_title else 0
            code = code[:title_end] + _BACKSLASHES.sub(lambda match: " " * len(match[0]), code[title_end:])
        if "+" in code:
            # Blank each line break that a "+" follows (group 1), and the "+" too. That joins the two lines.
            code = _CONTINUATION.sub(lambda match: " " * len(match[0]) if match[1] else match[0], code)
        return code + "\n"  # so that the last card has a line end too

    @cached_property
    def _line_starts(self) -> list[int]:
        """The offset at which each line starts, by which `place` turns an offset into a line and a column."""
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def place(self, offset: int, width: int = 1) -> Place:
        """Return the line, the column and the line's text for `width` characters at an offset, for a message."""
        line = bisect_right(self._line_starts, offset)  # counted from 1, as the column is
        start = self._line_starts[line - 1]
        is_last_line = line == len(self._line_starts)
        end = len(self.text) if is_last_line else self._line_starts[line] - 1  # just before its line break
        return Place(self.name, line, offset - start + 1, self.text[start:end], width)


def _without_comments(text: str) -> str:
    """Return the text with a space for each character of a comment, so that all other characters keep their offsets.

    A $ normally starts a comment, but not in a word such as $1 that the netlist uses as a node's name.
    """
    nodes = _dollar_nodes(text) if _DOLLAR_NUMBER.search(text) else set()
    if not nodes:
        # Group 1 is a quoted string, which stays as it is. Any other match is a comment.
        return _COMMENT.sub(lambda match: match[1] or " " * len(match[0]), text)
    # Replace each such node by underscores, so that its $ starts no comment, and blank the comments of that text.
    masked = _DOLLAR_NUMBER.sub(lambda match: "_" * len(match[0]) if match[0].lower() in nodes else match[0], text)
    blanked = _without_comments(masked)  # with the nodes masked, this call takes the simple path above
    # Bring the nodes back, by taking each character that was not blanked from the original text.
    return "".join(" " if new == " " else original for new, original in zip(blanked, text, strict=True))


def _dollar_nodes(text: str) -> set[str]:
    """Return the words such as $1 that are names of nodes, and so start no comment, in lower case.

    A word is a node if it stands where an element must have a node, which is in the two words after the element's
    name. For a port (P), only the first of the two counts, since its second node is optional.
    """
    nodes: set[str] = set()
    for letter, first, second in _FIRST_NODES.findall(text):
        # In the title `Filter $costs $5`, a comment starts at $costs, so the $5 within it is no node.
        is_comment = first[0] == "$" and not _DOLLAR_NUMBER.fullmatch(first)
        if not is_comment:
            required_nodes = [first] if letter in "pP" else [first, second]
            nodes.update(filter(_DOLLAR_NUMBER.fullmatch, required_nodes))
    return {node.lower() for node in nodes}

"""Parses a suite's YAML into PyYAML's tree of nodes, in which every value keeps its place in the file.

No Python object is constructed, so a file cannot run code. Beyond what PyYAML's composer does, this one applies merge
keys (<<), limits how much aliases may repeat, and accepts the punctuation that a word processor puts in.
"""

import re
from contextlib import suppress
from typing import Any

import yaml

from netsim import limits
from netsim.errors import NetsimError, Place
from netsim.files import normalize_text
from netsim.netlist.text.source_text import SourceText

_MERGE_TAG = "tag:yaml.org,2002:merge"
# A character that is not printable ASCII, unless it stands between two letters or digits. This finds a no-break space
# in an indent or after a colon, and leaves the one in a name such as "4 GHz".
_NON_ASCII_OUTSIDE_WORDS = re.compile(r"(?<!\w)[^ -~\n]|[^ -~\n](?!\w)")
# Text in typographic quotes, such as “low-pass” or ‘r.cir’. The closing quote may be a plain one.
_QUOTED = r"""(?:[“”„][^“”„"\n]*[“”„"]|[‘’][^‘’'\n]*[‘’'])"""
# The same as a whole key or value. It is followed by the line's end, a comment or a colon, or within brackets also by
# a comma or the closing bracket.
_QUOTED_IN_BLOCK = re.compile(_QUOTED + r"(?= *(?:$| #|:\s))", re.MULTILINE)
_QUOTED_IN_FLOW = re.compile(_QUOTED + r"(?= *(?:$| #|[:,\]}]))", re.MULTILINE)


def parse_yaml_tree(source: SourceText) -> Any:
    """Return the root node of a YAML document, or None if it is empty. Raise NetsimError if it is not valid.

    Text that fails to parse gets a second try with all its typographic punctuation made plain. If that fails too, the
    first error is raised, since it is about what the user wrote.
    """
    try:
        # YAML does not take a no-break space or the like for a space, so replace those between words.
        text = _NON_ASCII_OUTSIDE_WORDS.sub(_plain_space, source.text)
        return _Composer(source, text).get_single_node()
    except NetsimError:  # it has its own message, and must not be caught as a ValueError below
        raise
    except yaml.MarkedYAMLError as error:
        offset = min(error.problem_mark.index if error.problem_mark else 0, len(source.text))
        first_error = NetsimError(f"this is not valid YAML: {error.problem}", source.place(offset))
    except yaml.reader.ReaderError as error:
        first_error = NetsimError("this is not valid YAML: a control character", source.place(error.position))
    except (RecursionError, ValueError, OverflowError):  # from very deep nesting, or an escape beyond Unicode
        first_error = NetsimError("this is not valid YAML", Place(source.name))
    # A word processor may have changed any of the punctuation, such as one quote of a pair. Try it all made plain.
    with suppress(yaml.YAMLError, RecursionError, ValueError, OverflowError):
        return _Composer(source, normalize_text(source.text)).get_single_node()
    raise first_error


def place_of(node: Any, source: SourceText) -> Place:
    """Return the part of the file that a node covers, for a message."""
    return source.place(node.start_mark.index, max(1, node.end_mark.index - node.start_mark.index))


def _plain_space(character: re.Match[str]) -> str:
    """Replace an unusual space by the plain one, which is all that YAML takes for a space. Leave other characters."""
    return " " if normalize_text(character[0]) == " " else character[0]


class _Composer(yaml.SafeLoader):
    """PyYAML's loader, of which only the stages up to the tree of nodes are used."""

    def __init__(self, source: SourceText, text: str) -> None:
        """Prepare to parse `text`, which is the source with some characters replaced, each at its own offset."""
        super().__init__(text)
        self._source = source  # gives the places for errors
        self._text = text
        self._sizes: dict[Any, int] = {}  # characters of each finished node, with its aliases written out
        self._repeated = 0  # characters that the aliases so far stand for

    def fetch_plain(self) -> None:
        """Scan an unquoted value, but first see whether it starts with a word processor's dash or quotes.

        PyYAML calls this for any token that starts with no YAML punctuation that it knows. Pasted text may have – for a
        list's dash, or “low-pass” for "low-pass". Those are read as the plain kind. Within a value, they stay as they
        are.
        """
        is_dash = normalize_text(self.prefix(2)) in ("- ", "-\n")
        is_in_brackets = self.flow_level > 0  # PyYAML's count of the open [ and {
        pattern = _QUOTED_IN_FLOW if is_in_brackets else _QUOTED_IN_BLOCK
        quoted = pattern.match(self._text, self.index)
        # PyYAML sets `allow_simple_key` where a key or a list's entry may begin, as at the start of a line.
        entry_may_start_here = self.allow_simple_key and not is_in_brackets
        if is_dash and entry_may_start_here:
            self.fetch_block_entry()  # scans the dash as the start of a list's entry
        elif quoted:  # take the steps that PyYAML takes for ASCII quotes, and emit the text between the quotes
            self.save_possible_simple_key()  # the text may turn out to be a key, if a colon follows
            self.allow_simple_key = False
            start = self.get_mark()
            self.forward(len(quoted[0]))
            within_quotes = quoted[0][1:-1]
            self.tokens.append(yaml.ScalarToken(within_quotes, plain=False, start_mark=start, end_mark=self.get_mark()))
        else:
            super().fetch_plain()

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Build the next node as PyYAML does, but also apply a merge key (<<) and limit what aliases (*name) repeat.

        PyYAML calls this for every node. It would itself apply << only when it builds Python objects, which we never
        do.
        """
        event = self.peek_event()  # type: ignore[no-untyped-call]
        if isinstance(event, yaml.AliasEvent):
            node = super().compose_node(parent, index)
            self._count_alias(event, node)
            return node
        self.anchors.pop(event.anchor, None)  # YAML lets an anchor be set again, and PyYAML does not
        node = super().compose_node(parent, index)
        if isinstance(node, yaml.MappingNode):
            self._apply_merge_key(node)
        self._sizes[node] = self._expanded_size(node)
        return node

    def _expanded_size(self, node: Any) -> int:
        """Return about how many characters a node would have with its aliases written out, to limit what they repeat.

        The children's sizes are known already. Each node counts 1 besides its contents, so that empty ones add up too.
        """
        if isinstance(node, yaml.MappingNode):
            return 1 + sum(self._sizes[key] + self._sizes[value] for key, value in node.value)
        if isinstance(node, yaml.SequenceNode):
            return 1 + sum(self._sizes[item] for item in node.value)
        return 1 + len(node.value)

    def _count_alias(self, alias: Any, node: Any) -> None:
        """Refuse an alias that is circular, or that repeats too much. Nested ones could make a small file enormous."""
        if node not in self._sizes:  # the node is not finished, so the alias lies within it
            raise self._error(alias, f"*{alias.anchor} is inside the value that it stands for")
        self._repeated += self._sizes[node]
        if self._repeated > limits.SUITE_ALIAS_CHARACTERS:
            limit = f"{limits.SUITE_ALIAS_CHARACTERS:,} characters"
            raise self._error(alias, f"the aliases up to here repeat more than the limit of {limit}; split the suite")

    def _apply_merge_key(self, node: Any) -> None:
        """Carry out YAML's `<<: *name`, which copies another mapping's entries into this mapping, so cases can share
        keys.

        A key that this mapping already has is not copied. With `<<: [*first, *second]`, the keys of `first` win over
        those of `second`.
        """
        merges = [(key, value) for key, value in node.value if key.tag == _MERGE_TAG]
        if not merges:
            return
        if len(merges) > 1:
            second_key, _ = merges[1]
            raise self._error(second_key, "<< is given twice; list the anchors, as in <<: [*first, *second]")
        merge_key, merged = merges[0]
        node.value.remove(merges[0])  # a mapping node's `value` is its list of (key, value) pairs
        mappings = merged.value if isinstance(merged, yaml.SequenceNode) else [merged]
        for mapping in mappings:
            if not isinstance(mapping, yaml.MappingNode):
                raise self._error(merge_key, "<< takes keys with values, as in <<: *name or <<: [*first, *second]")
            given = {_key_identity(key) for key, _ in node.value}
            node.value += [(key, value) for key, value in mapping.value if _key_identity(key) not in given]

    def _error(self, node: Any, text: str) -> NetsimError:
        """Make an error that points at this node."""
        return NetsimError(text, place_of(node, self._source))


def _key_identity(key: Any) -> object:
    """Return a value by which to tell whether a merge (<<) would repeat a key: its text, or else the node itself."""
    return key.value if isinstance(key, yaml.ScalarNode) else key

"""A card, which is SPICE's word for one logical line of a netlist, such as `R1 a b 50` or `.ac dec 10 1k 1meg`.

A card is a list of words, and can tell where each stands in its file, for error messages. Large netlists have very many
cards, so only the card's own start is stored, and the words are found again in the text when a place is needed. That is
why every word of a card, also of one that has been cut anew, must be a piece of that text, in its order.
"""

import re

from netsim.errors import NetsimError, Place
from netsim.netlist.text.source_text import SourceText

_PARAMS_MARK = "params:"
# The pieces between parentheses and commas: a, b and c of "(a,b)c".
_BETWEEN_SEPARATORS = re.compile(r"[^(),]+")


class Card:
    """One logical line of a netlist, as words. "=" is a word of its own."""

    __slots__ = ("is_dot_card", "source", "start", "words")

    def __init__(self, source: SourceText, start: int, words: list[str]) -> None:
        """Make a card from its words, of which there is at least one. Each must be a piece of the source's text."""
        self.source = source  # the file, or other text, that the card stands in
        self.start = start  # the offset in the source's text from which the words are found
        self.words = words
        self.is_dot_card = words[0][0] == "."  # a directive such as .param, and not an element

    @property
    def keyword(self) -> str:
        """The first word in lower case: an element's name, or a directive such as ".param"."""
        return self.words[0].lower()

    def lower_word(self, index: int) -> str:
        """Return a word in lower case, or "" if the card is too short to have it."""
        return self.words[index].lower() if index < len(self.words) else ""

    def offsets(self) -> list[int]:
        """Return the offset in the source's text at which each word starts, so that a message can point at a word.

        The offsets are not stored, to save memory. They are found again by searching for each word after the one
        before.
        """
        code = self.source.code  # the text with its comments blanked out, so that no word is found in one
        end = self.start  # where the word before ends
        starts = []
        for word in self.words:
            starts.append(code.index(word, end))
            end = starts[-1] + len(word)
        return starts

    def place(self, first: int = 0, last: int | None = None) -> Place:
        """Return the file, line and columns of the words from `first` to `last`, or of `first` alone.

        If the card has no word `first`, return the place where a further word would go.
        """
        offsets = self.offsets()
        if first >= len(offsets):
            end_of_card = self.source.place(offsets[-1] + len(self.words[-1]))
            return end_of_card._replace(column=end_of_card.column + 1)  # leave room for a space
        last = first if last is None else last
        width = offsets[last] + len(self.words[last]) - offsets[first]
        return self.source.place(offsets[first], width)

    def error(self, text: str, first: int = 0, last: int | None = None) -> NetsimError:
        """Return an error that points at the words from `first` to `last`, for the caller to raise or report."""
        return NetsimError(text, self.place(first, last))

    def with_plain_nodes(self) -> "Card":
        """Return the card without the parentheses or commas that some dialects put around an element's nodes.

        Both `R1 (a b) 50` and `R1 a,b,50` become `R1 a b 50`.
        """
        words = self.words
        if len(words) < 2:
            return self
        first_node = words[1]  # word 0 is the element's name
        is_in_parentheses = first_node[0] == "("
        is_grouped = is_in_parentheses or "," in first_node
        if not is_grouped:
            return self
        # Find the last word of the group: the one that closes the parenthesis, or the first with no comma at its end.
        # A group that never ends is taken to be word 1 alone.
        if is_in_parentheses:
            group_ends = (k for k in range(1, len(words)) if words[k].endswith(")"))
        else:
            group_ends = (k for k in range(1, len(words)) if not words[k].endswith(","))
        last = next(group_ends, 1)
        nodes: list[str] = []
        for word in words[1 : last + 1]:
            nodes += _BETWEEN_SEPARATORS.findall(word)
        return Card(self.source, self.start, [words[0], *nodes, *words[last + 1 :]])

    def without_params_mark(self) -> "Card":
        """Return the card without PSpice's "params:", so that `X1 a b amp params: gain=2` reads as `X1 a b amp gain=2`.

        The mark may be a word of its own, or be joined to the first parameter, as in `params:gain=2`.
        """
        words = [word[len(_PARAMS_MARK) :] if word.lower().startswith(_PARAMS_MARK) else word for word in self.words]
        return Card(self.source, self.start, [word for word in words if word])

    def ungrouped(self, first: int = 1) -> "Card":
        """Return the card with its parentheses and commas taken as spaces, from the word `first` on.

        So `.model m ltra(r=1, l=2)` gets the words of `.model m ltra r=1 l=2`, and is read in the same way. A value
        after "=" keeps its own parentheses, as in `r=max(1,2)`, and so does a word in braces or quotes.
        """
        words = self.words[:first]
        for index, word in enumerate(self.words[first:], first):
            is_value = index > first and self.words[index - 1] == "="
            if is_value:
                # Drop each final ")" that has no "(" within the value, such as the one in `ltra(r=1, l=2)`.
                unmatched_count = word.count(")") - word.count("(")
                value = word
                if unmatched_count > 0:
                    value = word.rstrip(",")  # a comma may follow the last ")"
                    value = value[:-unmatched_count]
                if value:
                    words.append(value)
            elif word[0] in "{'\"":
                words.append(word)
            else:
                words += _BETWEEN_SEPARATORS.findall(word)
        return Card(self.source, self.start, words)

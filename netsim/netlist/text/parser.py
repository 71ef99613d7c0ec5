"""Cuts a netlist's text into cards, which are its logical lines, and each card into words.

Most cards are "plain": they have no braces, quotes or comparisons, so splitting at spaces and "=" is enough. The others
need the grammar in grammar/netlist.lark, since `{a + b}` is one word.
"""

from typing import Any

from netsim.expressions.grammar import lark_parser
from netsim.netlist.text.cards import Card
from netsim.netlist.text.source_text import SourceText

# This must agree with PLAIN_CARDS in the grammar.
_NOT_IN_PLAIN_CARDS = ("{", "'", '"', "<=", ">=", "!=", "==")


class _ListBuilder:
    """Tells Lark to make a plain list of the items of the whole netlist, and of each card."""

    def deck(self, items: list[Any]) -> list[Any]:
        """Return a rule's items as a plain list, in place of the tree that Lark would build.

        Lark calls this by the name of the grammar's rule: `deck` for the whole netlist, and `card` for one card.
        """
        return items

    card = deck


def parse_cards(source: SourceText) -> list[Card]:
    """Return the cards of a file. Any text is a list of cards, so this cannot fail."""
    # `source.code` is the text with its comments and continuations blanked out, so that each card is one line.
    # Without braces, quotes or comparisons no grammar is needed. Loading Lark takes longer than a small netlist's run.
    if not any(mark in source.code for mark in _NOT_IN_PLAIN_CARDS):
        return _plain_cards(source, source.code, start=0)
    items: Any = lark_parser("deck", _ListBuilder).parse(source.code)
    cards = []
    for item in items:
        if isinstance(item, list):  # the words of one card, as Lark's tokens; `start_pos` is an offset in the text
            cards.append(Card(source, item[0].start_pos, list(map(str, item))))
        else:  # one token that holds several lines with no braces or quotes, which can simply be split
            cards += _plain_cards(source, item, item.start_pos)
    return cards


def _plain_cards(source: SourceText, text: str, start: int) -> list[Card]:
    """Make a card of each line by splitting it at spaces and "=", which is enough if it has no braces or quotes.

    `start` is the offset of `text` in the source.
    """
    cards = []
    for line in text.split("\n"):
        spaced = line.replace("=", " = ") if "=" in line else line
        if words := spaced.split():
            # The list from split() has room for more items. A copy has none, which saves memory in a large netlist.
            cards.append(Card(source, start, words[:]))
        start += len(line) + 1  # with its line end
    return cards

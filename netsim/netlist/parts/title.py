"""Decides whether the first line of a netlist is a title or a part.

SPICE always takes it for a title, so a netlist that has none would silently lose its first part. Here the line counts
as a part if it connects to the rest of the circuit. A card is one logical line, as a list of words.
"""

import re
from collections.abc import Iterable
from itertools import chain

from netsim.errors import NetsimError
from netsim.netlist.parts.element_cards import Context, read_element
from netsim.netlist.parts.statement import Call
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Expression

# A word that looks like a part's name, such as R1, TL2a or C_in, and unlike "Lowpass".
_DESIGNATOR = re.compile(r"[A-Za-z]+[0-9_]\w*")


def names_two_nodes(first: Card, others: Iterable[Card]) -> bool:
    """Tell whether the first line's second and third words are two nodes of other parts, with more words after them.

    A line like that which was taken for the title may be a faulty part, and deserves a warning.
    """
    ends = {word.lower() for word in first.words[1:3]}
    if len(ends) < 2 or len(first.words) < 4:  # A part has a name, two different nodes and a value.
        return False
    other_nodes = {word.lower() for card in others if not card.is_dot_card for word in card.words[1:3]}
    return ends <= other_nodes


def is_first_line_a_part(first: Card, others: Iterable[Card], port_nodes: set[str], context: Context) -> bool:
    """Tell whether the first line is a part and no title, by whether the rest of the netlist knows its words.

    `port_nodes` are the nodes that the command line names as ports.
    """
    if len(first.words) < 2:
        return False
    # A part has its first four nodes in words 1 to 4. If none of those words, apart from ground, occurs anywhere else,
    # the line is a title. This quick test saves the slower ones below on a large netlist.
    possible_nodes = {word.lower() for word in first.words[1:5]} - set(context.grounds)
    other_words = list(chain.from_iterable(card.words for card in others))
    if possible_nodes.isdisjoint(port_nodes) and possible_nodes.isdisjoint(map(str.lower, other_words)):
        return False

    # A line such as `R1 a b …` is a part if the rest of the netlist uses both of its nodes.
    known = {*map(str.lower, other_words), *port_nodes, *context.grounds}
    ends = [word.lower() for word in first.words[1:3]]
    has_designator = _DESIGNATOR.fullmatch(first.words[0]) is not None
    if has_designator and known.issuperset(ends):
        return True  # If it is faulty, that is reported when it is read.

    # Otherwise it must read as a part without an error.
    try:
        statement = read_element(first, context)
    except NetsimError:
        return False
    if isinstance(statement, Call):  # An X card is a part if the rest of the netlist names its subcircuit.
        return statement.target.text.lower() in known
    # "Lowpass in out filter" reads as an inductor, but its value is a word that nothing defines.
    expressions = [value.text.lower() for value in statement.arguments.values() if isinstance(value, Expression)]
    if any(text.isalpha() and text not in known for text in expressions):
        return False
    # It is a part if all its nodes are known. One known node will do if it has a name such as R1, or a key.
    if known.issuperset(statement.nodes):
        return True
    looks_like_a_part = has_designator or "=" in first.words
    return looks_like_a_part and any(node in known for node in statement.nodes)

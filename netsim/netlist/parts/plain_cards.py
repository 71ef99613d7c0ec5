"""Reads quickly the cards that are nearly all of a large netlist: nodes and plain numbers, in the usual order.

A card is one logical line of a netlist, as a list of words in which "=" is a word of its own. Each reader here returns
the same `Statement` as the full reader in element_cards.py would, or None if the card is anything but plain, and the
full reader then takes it. So none of them reports anything. A number that deserves a warning is not plain.

Each reader takes the card, its element, and the unit of that element's main value.
"""

from collections.abc import Callable

from netsim.elements.catalogue import ELEMENTS
from netsim.elements.declaration import Element
from netsim.netlist.parts.controlled_sources import FORM_WORDS
from netsim.netlist.parts.statement import Statement
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field
from netsim.units import ANY_UNIT, plain_number

# A word that is one of these, such as POLY, or that holds one of these marks, may be more than a name.
_FORM_WORDS = frozenset(FORM_WORDS)
_MARKS = frozenset("=(){}',")


def read_plain_card(card: Card) -> Statement | None:
    """Read a plain card of a common element. Return None for any other, which needs the full reader."""
    found = _READERS.get(card.words[0][0])  # by the first letter of the part's name
    if found is None:
        return None
    read, element, unit = found
    return read(card, element, unit)


def _read_lumped(card: Card, element: Element, unit: str) -> Statement | None:
    """Read a card of just the form `R1 a b 4.7k`, or return None."""
    if len(card.words) != 4:
        return None
    _, a, b, text = card.words
    value = plain_number(text, unit)
    if value is None or a == "=" or b == "=":
        return None
    # lower() would copy even a name that is in lower case already, which costs memory.
    return Statement(card, element, [a if a.islower() else a.lower(), b if b.islower() else b.lower()], value)


def _read_coupling(card: Card, element: Element, unit: str) -> Statement | None:
    """Read a card of just the form `K1 L1 L2 0.9`, or return None."""
    if len(card.words) != 4:
        return None
    _, first, second, text = card.words
    value = plain_number(text, unit)
    are_inductors = first[0] in "lL" and second[0] in "lL"
    if value is None or not are_inductors or "," in first or "," in second:
        return None
    statement = Statement(card, element, [], value)
    # Each inductor is kept by name, with the word at which an error would point, and is looked up later.
    statement.references = (first.lower(), Field(card, 1, 1)), (second.lower(), Field(card, 2, 2))
    return statement


def _read_voltage_controlled(card: Card, element: Element, unit: str) -> Statement | None:
    """Read a card of just the form `E1 a b c+ c- 10`, or return None."""
    if len(card.words) != 6:
        return None
    nodes = _plain_names(card.words[1:5])
    gain = plain_number(card.words[5], unit)
    if not nodes or gain is None:
        return None
    return Statement(card, element, nodes, gain)


def _read_current_controlled(card: Card, element: Element, unit: str) -> Statement | None:
    """Read a card of just the form `F1 a b Vsense 10`, or return None."""
    if len(card.words) != 5:
        return None
    names = _plain_names(card.words[1:4])
    gain = plain_number(card.words[4], unit)
    if not names or gain is None:
        return None
    a, b, sensed = names
    statement = Statement(card, element, [a, b])
    # Each Field is the word, 3 or 4, at which an error about that name or that value would point.
    statement.sense(sensed, Field(card, 3, 3))
    statement.give("gain", Field(card, 4, 4), gain)
    return statement


def _read_line(card: Card, element: Element, _unit: str) -> Statement | None:
    """Read a card such as `T1 a 0 b 0 Z0=50 TD=1n`, in which each key has a number above 0, or return None."""
    words = card.words
    if "=" not in words:
        return None
    first_key = words.index("=") - 1
    nodes = _plain_names(words[1:first_key])
    # After the nodes, the words come in threes: a key, "=" and a value.
    has_whole_pairs = (len(words) - first_key) % 3 == 0
    if not nodes or len(nodes) not in element.pins or not has_whole_pairs:  # `pins` has the allowed numbers of nodes.
        return None
    if any(node in element.ignored for node in nodes):  # A word such as `noiseless` is no node.
        return None
    statement = Statement(card, element, nodes)
    for key_index in range(first_key, len(words), 3):
        key = words[key_index].lower()
        if words[key_index + 1] != "=" or key in statement.arguments:  # It has no "=", or is given twice.
            return None
        parameter = element.parameters.get(key)
        if not parameter or parameter.words is not None:  # The key is unknown, or takes a word and not a number.
            return None
        value_index = key_index + 2
        value = plain_number(words[value_index], parameter.unit)
        if value is None or value <= 0:  # What is above 0 is within any parameter's bound, and needs no check.
            return None
        statement.give(key, Field(card, value_index, value_index), value)
    # Beside a delay TD=, the length in wavelengths NL= may have no effect. The full reader checks that, and warns.
    if "nl" in statement.arguments and "td" in statement.arguments:
        return None
    return statement if all(key in statement.arguments for key in element.required) else None


def _plain_names(words: list[str]) -> list[str] | None:
    """Return the words in lower case if they are all plain names of nodes or parts, and else None.

    A word such as POLY, or one with a bracket, a comma or "=", starts a form that needs the full reader.
    """
    if not _MARKS.isdisjoint("".join(words)):
        return None
    names = [word if word.islower() else word.lower() for word in words]  # lower() would copy each, at a cost in memory
    return names if _FORM_WORDS.isdisjoint(names) else None


def _main_unit(element: Element) -> str:
    """Return the unit of the value that follows the element's nodes, such as ohms for a resistor."""
    return element.parameters[element.value].unit if element.value else ANY_UNIT


_READER_BY_LETTERS: dict[str, Callable[[Card, Element, str], Statement | None]] = {
    "RLCrlc": _read_lumped,
    "Kk": _read_coupling,
    "EGeg": _read_voltage_controlled,
    "FHfh": _read_current_controlled,
    "Tt": _read_line,
}
# For each first letter in either case: the reader, the element and its unit. One look-up then serves a card.
_READERS = {
    letter: (read, ELEMENTS[letter.lower()], _main_unit(ELEMENTS[letter.lower()]))
    for letters, read in _READER_BY_LETTERS.items()
    for letter in letters
}

"""Finds where a netlist sets the circuit's temperature, and the nominal one at which its values hold.

The functions take "cards", which are the netlist's directives and .control commands. They return "fields": the words
that hold a value, in °C, not yet evaluated.
"""

from collections.abc import Sequence

from netsim.errors import Report
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, listed_values
from netsim.netlist.text.options import option_values, warn_of_overruled
from netsim.netlist.text.source_text import SourceText

# SPICE's default of 27 °C, as if it stood in a netlist.
DEFAULT_TEMPERATURE = Field(Card(SourceText("the default temperature", "27"), 0, ["27"]), 0, 0)


def circuit_temperatures(cards: Sequence[Card]) -> list[Field]:
    """Return the temperatures at which to run the circuit. There is one, unless .temp lists several.

    As in ngspice, a .control command such as `set temp=50` wins over a .temp card, and a .temp card wins over
    `.options temp=`. Of each kind, the last counts. With none of them, the temperature is 27 °C.
    """
    options = option_values(cards, "temp")  # each temp= of the .options lines and the .control commands
    # The commands come after the directives in `cards`, and unlike directives they do not start with a dot.
    last_option = options[-1] if options else None
    if last_option and not last_option.card.is_dot_card:  # a command has set it
        return [last_option]
    if temp_cards := _temp_cards(cards):
        card = temp_cards[-1]
        after_keyword = listed_values(card, first=1, last=len(card.words) - 1)
        listed = [field for field in after_keyword if field.text != "="]  # `.temp = 50` is allowed too
        if listed:
            return listed
    return [last_option or DEFAULT_TEMPERATURE]


def warn_of_repeated_temp_cards(cards: Sequence[Card], report: Report) -> None:
    """Warn if several .temp cards differ, since only the last counts."""
    values = [Field(card, first=1, last=len(card.words) - 1) for card in _temp_cards(cards)]  # all after ".temp"
    warn_of_overruled(".temp", values, report)


def nominal_temperature(cards: Sequence[Card]) -> Field:
    """Return the temperature at which the elements have their written values: the last tnom=, or else 27 °C."""
    values = option_values(cards, "tnom")
    return values[-1] if values else DEFAULT_TEMPERATURE


def _temp_cards(cards: Sequence[Card]) -> list[Card]:
    """Return the .temp cards that give a value."""
    return [card for card in cards if card.keyword == ".temp" and len(card.words) > 1]

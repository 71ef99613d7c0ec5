"""Reads the power that drives the ports, from .drive lines, from --drive and from Python's drive=.

S-parameters do not depend on it, but voltages, currents and dissipation do. It is the available power: what the port
would deliver to a matched load. A "card" is one logical line of a netlist, and a "field" is the words on it that hold
one value.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from netsim.elements.parameters import NOT_NEGATIVE, Parameter
from netsim.errors import Report
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parts.evaluation import evaluate_argument
from netsim.netlist.parts.statement import read_checked_value
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, Value
from netsim.netlist.text.parser import parse_cards
from netsim.netlist.text.source_text import SourceText

WATTS = Parameter("the power", "W", NOT_NEGATIVE)
# A level such as 10dBm or -3.5 dBW. The groups are the number, and the m or W.
_DECIBELS = re.compile(r"([-+]?(?:[0-9]{1,3}\.?[0-9]*|\.[0-9]+)) ?db([mw])", re.IGNORECASE)
# The end of a value that is a voltage, a current or some other level: 5V, 10mA or 60dBµV.
_NOT_A_POWER = re.compile(r"(?i)[0-9.] ?(db[a-zµ]*|[kmu]?v|[mu]?a)$")
# Only so many digits of a port's number are read, since int() refuses a huge text.
_MOST_PORT_DIGITS = 9
_USAGE = "write it as in: .drive 100W, or: .drive 2 10dBm"

# The available power in watts, as a number or an expression, by the index of the port, counted from 0.
Drive = Mapping[int, Value]


def parse_drive_options(origin: str, texts: Sequence[str]) -> list[Card]:
    """Turn texts of the form [PORT=]POWER into .drive cards. Messages name `origin` as the place of a fault."""
    lines = [".drive " + " ".join(text.split()) for text in texts]  # split() also removes any line break in a text
    return parse_cards(SourceText(origin, "\n".join(lines)))


def read_drive(cards: Sequence[Card], ports: int, report: Report) -> Drive:
    """Read cards of the form `.drive [PORT [=]] POWER` for a circuit that has `ports` ports.

    Return the power in watts by the port's index, counted from 0. A card that names no port drives port 1.
    """
    drive: dict[int, Value] = {}
    for card in cards:
        words = card.words
        # In `.drive 2 10dBm` the 2 is the port. But in `.drive 2` and `.drive 2 W` it is the power.
        starts_with_integer = len(words) > 2 and words[1].isdecimal()
        is_unit_next = starts_with_integer and words[2][0].isalpha()
        has_port = starts_with_integer and not is_unit_next
        has_equals = card.lower_word(2) == "="
        if has_equals and not has_port:
            raise card.error("name the port by its number, as in 2=10dBm", first=1)
        # Find the word at which the power starts.
        if has_equals:
            first = 3  # .drive 2 = 10dBm
        elif has_port:
            first = 2  # .drive 2 10dBm
        else:
            first = 1  # .drive 10dBm
        if first >= len(words):
            raise card.error(f"the power is missing; {_USAGE}", first)
        port_number = int(words[1][:_MOST_PORT_DIGITS]) if has_port else 1
        port = port_number - 1
        if not ports:
            raise card.error("a drive is for ports; this deck has none, and is driven by its own AC sources", first=1)
        if not 0 <= port < ports:
            raise card.error(f"there is no port {port_number}; the circuit has {ports}", first=1)
        if port in drive:
            raise card.error(f"port {port_number} is driven twice", first=1)
        drive[port] = _read_power(Field(card, first, len(words) - 1), report)
    return drive


def _read_power(field: Field, report: Report) -> Value:
    """Read a power that is written in W, dBm or dBW, or as an expression, and return it in watts."""
    if level := _DECIBELS.fullmatch(field.text):
        decibels, reference_letter = level.groups()
        reference_watts = 1e-3 if reference_letter in "mM" else 1.0
        return float(10 ** (float(decibels) / 10)) * reference_watts
    if _NOT_A_POWER.search(field.text):
        raise field.error(f"a drive is the available power, in W or dBm; {_USAGE}")
    return read_checked_value(WATTS, field, report)  # a number, which must not be negative, or an expression


def evaluate_drive(drive: Drive, evaluator: Evaluator, scope: Scope) -> dict[int, Any]:
    """Return the watts at each driven port for the evaluator's parameter values. With no drive, port 1 gets 1 W."""
    if not drive:
        return {0: 1.0}  # ports are counted from 0 here
    return {port: evaluate_argument(evaluator, value, scope, WATTS) for port, value in drive.items()}

"""Reads values and sweeps that come from the command line or from Python, in the netlist's own notation.

The text is treated as a tiny netlist of one "card", or logical line, so it gets the same units, expressions and error
messages. `origin` says where it came from, such as "--at", and stands in a message in place of a file's name.
"""

from typing import Any

from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, Report
from netsim.netlist.directives.sweep import SweepCard
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parts.evaluation import evaluate_argument
from netsim.netlist.parts.statement import read_argument
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field
from netsim.netlist.text.parser import parse_cards
from netsim.netlist.text.source_text import SourceText


def parse_option_card(origin: str, text: str) -> Card:
    """Cut an option's text into the words of one netlist line, so that it can be read as a netlist's values are.

    `origin`, such as "--at", names the option in messages. Raise an error if the text is empty or has several lines.
    """
    source = SourceText.of_text(origin, text)
    cards = parse_cards(source)
    if len(cards) != 1:
        raise NetsimError("one value is expected here", source.place(0))
    return cards[0]


def parse_option_value(origin: str, value: Any, parameter: Parameter, scope: Scope | None = None) -> Any:
    """Read and check the value of an option or a Python argument: a number, or text such as "3.98nH" or "25-40j".

    `parameter` says which unit and range it must have, and `origin`, such as "--at", names it in messages. The text may
    be an expression of the netlist's parameters, if their `scope` is given.
    """
    if isinstance(value, str):
        card = parse_option_card(origin, value)
        with Report() as report:
            all_words = Field(card, first=0, last=len(card.words) - 1)
            argument = read_argument(parameter, all_words, report)  # a number, an expression to evaluate, or a word
            if isinstance(argument, str):  # this parameter's value is a word and no number, so it is not evaluated
                return argument
            scope = scope or Scope(parent=None, prefix="", functions={})  # an empty table of parameters
            return evaluate_argument(Evaluator(overrides={}, report=report), argument, scope, parameter)
    # The value is given as a number. `checked` raises NetsimError if it is out of the parameter's range.
    try:
        number = complex(value)
        return parameter.checked(number if number.imag else number.real)
    except NetsimError as error:
        raise NetsimError(f"{origin}: {error.messages[0].text}") from None
    except (TypeError, ValueError, OverflowError):
        raise NetsimError(f"{origin} must be one number") from None


def parse_option_sweep(origin: str, text: str) -> SweepCard:
    """Read a sweep such as "lin 201 1GHz 2GHz". It may start with .sp or .ac, as it would in a netlist."""
    card = parse_option_card(origin, text)
    first_word = 1 if card.keyword in (".sp", ".ac") else 0
    with Report() as report:
        return SweepCard(card, first_word, report)

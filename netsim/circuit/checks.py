"""The checks of a netlist that can be made only after all its parts' values have been worked out once.

By then the evaluator knows which parameters were read, and so which were not. A *deck* is the netlist as it was read,
a *binding* is one parameter in one scope, and the report collects the errors and warnings for the user.
"""

from contextlib import suppress

from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.deck import Deck
from netsim.netlist.graph.conditions import first_changed_condition
from netsim.netlist.parameters.evaluator import Evaluator, NeedsFrequency, UnknownNameError
from netsim.netlist.parameters.scopes import Binding
from netsim.netlist.parameters.settings import TEMPERATURE
from netsim.netlist.text.temperatures import DEFAULT_TEMPERATURE


def was_read(binding: Binding, evaluator: Evaluator) -> bool:
    """Return whether any value that the evaluator has worked out so far uses this parameter.

    It tells an unused argument from a used one, and whether the temperature matters to the circuit.
    """
    # `values` has each parameter that was evaluated. A formula that depends on the frequency is evaluated only during
    # a sweep, so its parameters are noted in `read_by_curves` instead.
    return binding in evaluator.values or binding in evaluator.read_by_curves


def require_stable_conditions(deck: Deck, evaluator: Evaluator) -> None:
    """Raise NetsimError if an .if comes out otherwise now than it did when its branch was chosen.

    That happens if a branch redefines a parameter which the condition reads.
    """
    # `decisions` records each .if, and how it came out when the netlist was read.
    if condition := first_changed_condition(deck.graph.scope.decisions, evaluator):
        raise condition.error("a branch changes what this condition reads; set that once, outside any .if")


def warn_of_temp_parameter(deck: Deck, report: Report) -> None:
    """Warn that a `.param temp` does not set the parts' temperature, unless a card such as .temp does set it."""
    parameter = deck.graph.scope.parameters.get("temp")
    # The setting's `field` is the text that gave it its value. It is DEFAULT_TEMPERATURE if no card did.
    if parameter and deck.graph.scope.settings[TEMPERATURE].field is DEFAULT_TEMPERATURE:
        text = "this parameter does not set the parts' temperature; for that, add .temp {temp}"
        report.warn(text, parameter.field.place())


def warn_of_unused_arguments(deck: Deck, evaluator: Evaluator, report: Report) -> None:
    """Warn of each argument that a subcircuit is given, but neither declares nor uses. It is likely a typo."""
    # `body` is the subcircuit that was given the argument.
    for binding, body in deck.graph.undeclared:
        if not was_read(binding, evaluator) and report.wants_warnings:  # a full report spares the search for a hint
            hint = did_you_mean(binding.name, body.parameters)
            report.warn(f"nothing in {body.definition.name} uses {binding.name}{hint}", binding.field.key_place())


def check_main_parameters(deck: Deck, evaluator: Evaluator, report: Report) -> None:
    """Evaluate every .param of the main file, so that a fault is reported even in one that no part uses."""
    for binding in deck.graph.scope.parameters.values():
        if binding.field.card.source is deck.setup.source:  # it is not from an included file
            try:
                # A formula of the frequency has no single value, and an unknown name may be meant for another tool.
                with suppress(NeedsFrequency, UnknownNameError):
                    evaluator.value_of(binding)
            except NetsimError as error:
                report.add(error)

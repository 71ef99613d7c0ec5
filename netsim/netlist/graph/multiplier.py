"""Decides what `m=` on a subcircuit's instance means: a number of copies in parallel, or a parameter called m.

Simulators disagree. Here it is a parameter if the subcircuit declares m or writes any value in terms of it, and
otherwise it counts copies. A Body is a subcircuit whose lines ("cards") have been read, and a Statement is one element
of it.
"""

import re
from collections.abc import Iterator

from netsim.errors import Report
from netsim.netlist.graph.bodies import Body
from netsim.netlist.parameters.scopes import Binding
from netsim.netlist.parts.statement import ModelUse, Statement
from netsim.netlist.text.definitions import CONDITION_CARDS
from netsim.netlist.text.fields import Expression, ValueList

_PROBE = re.compile(r"(?<![\w.])[vi] ?\([^()]*\)", re.IGNORECASE)  # in V(m), m is a node
_NAME_M = re.compile(r"(?<![\w.])m(?![\w.(])", re.IGNORECASE)  # the m of 2*m, but not of 2m, max or m(x)


class Multipliers:
    """Knows of each subcircuit whether its values are written in terms of an m that it does not declare."""

    def __init__(self, report: Report) -> None:
        """Start with no subcircuit examined. `report` takes the warnings."""
        self._report = report
        self._known: dict[Body, bool] = {}  # the answers of _reads_m

    def counts_copies(self, argument: Binding, body: Body) -> bool:
        """Return whether the m= on an X card (`argument`) means so many copies of the subcircuit (`body`) in parallel.

        It does unless the subcircuit declares a parameter m, or uses m in its values. If it uses m without declaring
        it, ngspice would read the card otherwise, which gets a warning.
        """
        if "m" in body.parameters:
            return False
        if not self._reads_m(body):
            return True
        # A netlist that LTspice wrote means just what netsim takes it to mean, and needs no warning.
        if not body.definition.is_ltspice and self._report.wants_warnings:
            name = body.definition.name
            self._report.warn(
                f"{name} uses m in its values, so m is its parameter, as in LTspice, but ngspice would also put m "
                f"copies in parallel; give the parameter another name, or declare it, as in: .subckt {name} … m=1",
                argument.field.key_place(),
            )
        return False

    def _reads_m(self, body: Body) -> bool:
        """Return whether a subcircuit uses a parameter m: in its own formulas, or in a subcircuit that it calls.

        If so, an m= that is passed to it is meant as that parameter, and not as a number of copies.
        """
        if body not in self._known:
            # `calls` has, for each X card, the card, the subcircuit that it calls and the arguments that it passes.
            # A called subcircuit inherits this m, unless it is passed another m or declares its own.
            heirs = [inner for _, inner, passed in body.calls if "m" not in passed and "m" not in inner.parameters]
            # Each V(…) and I(…) is removed before the search, since the m of V(m) is a node.
            names_m = any(_NAME_M.search(_PROBE.sub("", text)) for text in _formulas(body))
            self._known[body] = names_m or any(map(self._reads_m, heirs))
        return self._known[body]


def _formulas(body: Body) -> Iterator[str]:
    """Yield the text of each formula in a subcircuit, so that it can be searched for the parameter m."""
    # Gather the values that have been read: of its parameters, its .func cards, its X cards and its elements.
    values: list[object] = [value for _field, value in body.parameters.values()]
    # In a .func with an argument called m, the name means that argument. So that function is left out.
    values += [function.body for function in body.functions.values() if "m" not in function.arguments]
    for _, _, arguments in body.calls:  # what its X cards pass to other subcircuits
        values += [value for _, value in arguments.values()]
    for statement in body.statements:
        values += _values_of(statement)
    yield from (value.text for value in values if isinstance(value, Expression))
    # Some formulas, such as a source's AC value, are read only later. So also yield each word in braces or quotes.
    for card in body.definition.elements:
        yield from (word for word in card.words if word[0] in "{'")
    # Last, the conditions of .if and .elseif. Those cards are dropped once they have been evaluated, so look in
    # `original`, the subcircuit as it was written.
    for card in body.definition.original.cards(*CONDITION_CARDS):
        yield from card.words[1:]


def _values_of(statement: Statement) -> Iterator[object]:
    """Yield every value of an element, with the items of its lists and the values of its .model."""
    for value in statement.arguments.values():
        if isinstance(value, ModelUse):  # the element names a .model, whose card is read like an element's
            yield from _values_of(value.statement)
        elif isinstance(value, ValueList):
            yield from value
        else:
            yield value

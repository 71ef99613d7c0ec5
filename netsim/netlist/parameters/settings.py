"""Declares the circuit's temperatures as parameters, so that expressions, --set and .step can reach them.

They are kept in a scope's `settings`, which are searched only if the netlist has no parameter of the same name.
"""

from collections.abc import Sequence

from netsim.errors import Report
from netsim.expressions.tree import Node
from netsim.netlist.parameters.scopes import Binding, Scope
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import ComposedExpression, Field, read_value
from netsim.netlist.text.temperatures import circuit_temperatures, nominal_temperature
from netsim.units import ANY_UNIT

# The names by which elements read the temperatures. They hold a space, so no parameter of the user's can hide them.
TEMPERATURE = "circuit temp"
NOMINAL_TEMPERATURE = "circuit tnom"


def declare_temperatures(scope: Scope, cards: Sequence[Card]) -> None:
    """Add temp and tnom to a scope, with the values that the netlist's .temp and .options lines (`cards`) give."""
    # If .temp lists several temperatures, the first is the nominal run's. "temper" is ngspice's name for it.
    _declare(scope, circuit_temperatures(cards)[0], ("temp", "temper", TEMPERATURE))
    _declare(scope, nominal_temperature(cards), ("tnom", NOMINAL_TEMPERATURE))


def _declare(scope: Scope, field: Field, names: Sequence[str]) -> None:
    """Make one parameter, such as the temperature, and let expressions in this scope find it under each of `names`.

    `field` is the words of the netlist that give its value. It goes into the scope's `settings`, so that a user's own
    parameter of the same name hides it.
    """
    value = read_value(field, ANY_UNIT, Report())  # the report is thrown away, and so are any warnings
    binding = Binding(names[0], field, value, scope)  # a Binding is a parameter; messages use its first name
    scope.settings.update(dict.fromkeys(names, binding))


def setting_expression(name: str, user: Field) -> ComposedExpression:
    """Return an expression that gives an element the value of TEMPERATURE or NOMINAL_TEMPERATURE (`name`).

    Errors in it point at `user`, the name of the element that needs the temperature. The syntax tree is made by
    hand, since those two names hold a space, which the parser would not take.
    """
    expression = ComposedExpression(user, name)
    expression.tree = Node(kind="name", text=name, offset=0)
    return expression

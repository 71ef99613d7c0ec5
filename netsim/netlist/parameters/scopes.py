"""A netlist's parameters and functions, and the rules for where each can be seen.

The main circuit has a Scope, and so has each instance of a subcircuit. A name is looked up in the instance's own scope,
then in that of its caller, and so on out to the main circuit. These classes hold only definitions; evaluator.py works
out the values.
"""

from collections.abc import Iterator
from typing import NamedTuple

from netsim.expressions.random_functions import Distribution
from netsim.netlist.text.fields import Expression, Field, Value


class Function(NamedTuple):
    """A function that the netlist defines with .func: the names of its arguments, and its formula."""

    arguments: tuple[str, ...]
    body: Value


class Decision(NamedTuple):
    """A condition of .if or .elseif, and how it came out when the netlist was read."""

    condition: Expression
    scope: "Scope"
    is_true: bool


class Scope:
    """The parameters of the main circuit or of one subcircuit instance. It also sees those of its caller."""

    __slots__ = (
        "decisions",
        "definition",
        "functions",
        "multiplier",
        "parameters",
        "parent",
        "prefix",
        "settings",
        "spreads",
    )

    def __init__(
        self, parent: "Scope | None", prefix: str, functions: dict[str, Function], definition: object = None
    ) -> None:
        """Make a scope that has no parameters yet. `functions` are its own .func definitions, by name."""
        self.parent = parent  # the caller's scope; the main circuit has none
        self.prefix = prefix  # the path that goes before the names in this instance, such as "X1.X2."
        self.functions = functions
        self.definition = definition  # the subcircuit of which this is an instance, or the main circuit
        self.parameters: dict[str, Binding] = {}
        # The m= of this instance and of those around it. Their product is the number of copies in parallel.
        self.multiplier: tuple[Binding, ...] = parent.multiplier if parent else ()
        # The three tables below are made by the main circuit's scope, and shared by every scope within it.
        # A hidden parameter for each call of a Monte Carlo function such as mc(), which holds its random number.
        self.spreads: dict[object, Spread] = parent.spreads if parent else {}
        # The temperatures, such as temp and tnom. A user's parameter of the same name hides them.
        self.settings: dict[str, Binding] = parent.settings if parent else {}
        # How each .if condition came out, so that a later change of a parameter can be checked against it.
        self.decisions: list[Decision] = parent.decisions if parent else []

    def outward(self) -> Iterator["Scope"]:
        """Yield this scope, then its caller's, and so on out to the main circuit's."""
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def of_definition(self, definition: object) -> "Scope":
        """Return the nearest scope, from here outward, that is an instance of the given subcircuit or main circuit.

        The values of a .model are evaluated there: where the model is written, and not where it is used.
        """
        return next(outer for outer in self.outward() if outer.definition is definition)

    def find(self, name: str, defines: "Binding | None" = None) -> "Binding | None":
        """Return the parameter that a lower-case name means here, or None.

        `defines` is the parameter whose own expression is being evaluated. It is passed over if an outer scope has the
        name too. So in a subcircuit's `r={2*r}`, the second r is the caller's.
        """
        scope: Scope | None = self
        found = None
        while scope:
            if name in scope.parameters:
                found = scope.parameters[name]
                if found is not defines:
                    return found
            scope = scope.parent
        if found:  # only `defines` has the name, and the evaluator will report that it refers to itself
            return found
        return self.settings.get(name)  # the settings are the temperatures, such as temp and tnom

    def function(self, name: str) -> Function | None:
        """Return the netlist's own function of this name, from the nearest scope that has one, or None."""
        for scope in self.outward():
            if name in scope.functions:
                return scope.functions[name]
        return None


class Binding:
    """One parameter of one scope: a name that is bound to a number or an expression."""

    __slots__ = ("field", "name", "scope", "value")

    def __init__(self, name: str, field: Field, value: Value, scope: Scope) -> None:
        """Define a parameter. Its value stays unevaluated, since an Evaluator may override what it depends on."""
        self.name = name
        self.field = field  # where the value is written in the netlist
        self.value = value
        self.scope = scope  # where the value is evaluated: the caller's scope, if the caller passed it


class Spread(Binding):
    """The hidden parameter behind one call of a Monte Carlo function, such as mc() or gauss().

    Its value is the call's standardised random number. That is nominally 0, and a yield analysis overrides it.
    """

    __slots__ = ("distribution", "function")

    def __init__(self, name: str, field: Field, scope: Scope, function: str, distribution: Distribution) -> None:
        """Define the draw for one call. `function` is the called name, such as "mc", and `field` holds the call."""
        super().__init__(name, field, value=0.0, scope=scope)
        self.function, self.distribution = function, distribution

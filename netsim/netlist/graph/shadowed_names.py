"""Warns of the arguments of a subcircuit's instance to which ngspice gives another value than netsim.

In `X1 a b amp gain={2*r}`, netsim takes r from the caller. ngspice looks in the subcircuit first, so if that has an r
of its own, it "shadows" the caller's. Each such argument is evaluated both ways. A Binding is one parameter or
argument, a Scope holds those of one instance, and a Body is the subcircuit as it was read.
"""

import functools
import re

import numpy as np

from netsim.errors import NetsimError, Report
from netsim.netlist.graph.bodies import Body
from netsim.netlist.graph.expansion import Graph
from netsim.netlist.parameters.evaluator import ANY_FREQUENCY, Evaluator
from netsim.netlist.parameters.scopes import Binding, Scope

# A relative difference up to this size is taken for rounding error.
_ROUNDING = 1e-12
# A name in an expression, but not the letters within a number such as 4k7.
_NAME = re.compile(r"(?<![\w.])[^\W0-9][\w.]*")
# The instances of a large netlist repeat a few texts many times. This many are kept, which bounds the memory.
_CACHED_TEXTS = 4096


def warn_of_shadowed_names(graph: Graph, nominal: Evaluator, report: Report) -> None:
    """Warn once of each argument of an X card to which ngspice would give another value than netsim does.

    That happens in `gain={2*r}` if the subcircuit has an r of its own. netsim takes the caller's r, and ngspice takes
    the subcircuit's. `nominal` is the evaluator that has built the circuit, and so knows which arguments were used.
    """
    evaluator = Evaluator(overrides={}, f=np.array([ANY_FREQUENCY]))  # an argument may depend on the frequency
    warned = set()  # the written arguments that have had their warning; many instances may share one
    for argument, instance, body in graph.expression_arguments:
        # `values` has the parameters that were evaluated, and `read_by_curves` those that only a formula of the
        # frequency has read. An argument in neither has no effect on the circuit.
        is_used = argument in nominal.values or argument in nominal.read_by_curves
        if not is_used or argument.field in warned:
            continue
        # Find the names that the subcircuit has too. In `r={2*r}`, both simulators take the second r from the caller.
        names = [name for name in _names_read(argument) if name in body.parameters and name != argument.name]
        if names and (caution := _describe_difference(argument, names, instance, body, evaluator)):
            report.warn(caution, argument.field.place())
            warned.add(argument.field)


def _describe_difference(
    argument: Binding, names: list[str], instance: Scope, body: Body, evaluator: Evaluator
) -> str | None:
    """Evaluate an X card's argument as netsim and as ngspice would, and return a warning if they differ, or else None.

    `names` are the parameters in the argument that the subcircuit (`body`) has too. netsim takes them from the caller,
    and ngspice from the subcircuit's `instance`.
    """
    # This scope shows the names as ngspice sees them: the instance's own `names`, and the caller's for the rest.
    inside = Scope(argument.scope, instance.prefix, functions={})
    inside.parameters = {name: instance.parameters[name] for name in names}
    # Evaluating a Monte Carlo function such as mc() adds a tolerance to `spreads`, a table that the whole circuit
    # shares. This temporary scope gets a table of its own, so that the circuit gains no false tolerances.
    inside.spreads = {}
    try:
        # A function of frequency gives an array with one item, and anything else a number.
        ours = np.ravel(evaluator.evaluate(argument.value, argument.scope))[0]
        theirs = np.ravel(evaluator.evaluate(argument.value, inside))[0]
    except NetsimError:  # then ngspice has no value for it
        return None
    if abs(ours - theirs) <= _ROUNDING * abs(ours):
        return None
    listed = " and ".join(names)
    return (
        f"{argument.name} is {ours:.6g} with the caller's {listed}, but ngspice takes the {listed} of "
        f"{body.definition.name} and gets {theirs:.6g}; give the caller's another name, or write the value out"
    )


def _names_read(argument: Binding) -> list[str]:
    """Return the names that an X card's argument uses, directly or through the .func functions that it calls.

    Any of them may be a parameter that the subcircuit has too.
    """
    names = list(_names_in(argument.field.text))
    if "(" not in argument.field.text:  # then it calls no function
        return names
    for name in names:  # the list grows as it is walked, so a function that another function calls is reached too
        function = argument.scope.function(name)  # None unless the netlist defines a function of this name
        if function and not isinstance(function.body, float):  # a body that is a plain number has no names
            for name_in_body in _names_in(function.body.text):
                # The function's own arguments are no parameters.
                if name_in_body not in names and name_in_body not in function.arguments:
                    names.append(name_in_body)
    return names


@functools.lru_cache(maxsize=_CACHED_TEXTS)
def _names_in(text: str) -> tuple[str, ...]:
    """Return the names in an expression's text, in lower case, each once."""
    return tuple(dict.fromkeys(_NAME.findall(text.lower())))

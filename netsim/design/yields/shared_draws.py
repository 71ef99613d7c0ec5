"""Warns where several parts share one random value in a yield's trials, though ngspice would give each its own.

With `.param r=agauss(1k,100,1)`, netsim draws r once in each trial, so all the parts that use r move together.
A netlist that was written for ngspice may expect them to vary independently, and would get another yield in silence.

A `Deck` is a netlist that has been read, and a `Binding` is one of its parameters. A `Spread` is one call of a random
function. A `Scope` holds the names that an expression can see, in the main circuit or in one instance of a subcircuit.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from netsim.circuit.assembly import Changes
from netsim.errors import NetsimError, warn
from netsim.expressions.tree import Node
from netsim.netlist.deck import Deck
from netsim.netlist.parameter_units import deck_expressions
from netsim.netlist.parameters.scopes import Binding, Scope, Spread
from netsim.netlist.text.fields import Expression

# ngspice has these too. It turns a .param that calls one into a function, so each mention of the name draws anew.
_NGSPICE_FUNCTIONS = ("agauss", "gauss", "aunif", "unif", "limit")


class _UnreadExpression(NamedTuple):
    """An expression whose mentions of parameters are still to be counted."""

    expression: Expression
    scope: Scope
    defines: Binding | None  # the parameter whose value it is; in r={2*r}, the second r is then the caller's


def warn_of_shared_draws(deck: Deck, fixed: Changes) -> None:
    """Warn of each random parameter that is used more than once, where ngspice would give each use its own draw.

    The parameters in `fixed` have been set by the user, and so are not random.
    """
    # A netlist for LTspice does not expect ngspice's rule. A netlist with no random call (spread) has no draw to share.
    if deck.main.is_ltspice or not deck.graph.scope.spreads:
        return
    warned_fields = set()  # so that all the instances of a subcircuit get one warning
    for parameter, uses in _count_uses(deck).items():
        is_param_card = parameter.field.card.keyword == ".param"
        is_shared = uses > 1 and is_param_card and parameter not in fixed
        if not is_shared or parameter.field in warned_fields:  # the field is the parameter's text in the netlist
            continue
        functions = [spread.function for spread in _own_spreads(parameter) if spread.function in _NGSPICE_FUNCTIONS]
        if functions:
            warned_fields.add(parameter.field)
            warn(
                f"{parameter.name} is drawn once in each trial, and its {uses:,} uses share that value. ngspice 39 "
                f"draws anew at each use; for that, write {functions[0]}() in each place",
                parameter.field.place(),
            )


def _own_spreads(parameter: Binding) -> list[Spread]:
    """Return the calls of random functions, such as agauss(), that stand in a parameter's own formula.

    They make it a parameter that ngspice would draw anew at each use.
    """
    scope = parameter.scope
    # Each instance of a subcircuit has calls of its own at the same text (`field`), so the scope must match too.
    return [spread for spread in scope.spreads.values() if spread.field == parameter.field and spread.scope is scope]


def _count_uses(deck: Deck) -> Counter[Binding]:
    """Count how often each parameter is named, to find the random ones whose draw several places share.

    The count starts from the parts, the sweep and the specs, and follows the parameters that those use. So a mention in
    a parameter that is itself unused does not count.
    """
    uses: Counter[Binding] = Counter()
    unread = [_UnreadExpression(expression, scope, defines=None) for expression, scope, _ in deck_expressions(deck)]
    while unread:
        expression, scope, defines = unread.pop()
        with suppress(NetsimError):  # a fault is reported where the value is needed
            for name in _free_names(expression.tree, scope, arguments=(), entered=set()):
                # `defines` is the parameter whose formula this is. The look-up skips it, since in r={2*r} on an
                # instance of a subcircuit, the second r is the caller's.
                parameter = scope.find(name, defines)
                if not parameter:  # a built-in name, such as pi
                    continue
                uses[parameter] += 1
                # A parameter's own formula counts once, however often the parameter is used.
                if uses[parameter] == 1 and isinstance(parameter.value, Expression):
                    unread.append(_UnreadExpression(parameter.value, parameter.scope, parameter))
    return uses


def _free_names(node: Node, scope: Scope, arguments: tuple[str, ...], entered: set[str]) -> Iterator[str]:
    """Yield each name that an expression uses, so that the uses of each parameter can be counted.

    The bodies of the user-defined functions that the expression calls are searched too. Within such a body, `arguments`
    has the function's argument names, which are skipped since they are not parameters. `entered` collects the functions
    that have been searched. Each is searched only once, which bounds the work where functions call each other.
    """
    if node.kind == "name" and node.text not in arguments:
        yield node.text
    if node.kind == "call" and node.text not in entered:
        function = scope.function(node.text)
        if function and isinstance(function.body, Expression):
            entered.add(node.text)
            yield from _free_names(function.body.tree, scope, function.arguments, entered)
    for child in node.children:
        yield from _free_names(child, scope, arguments, entered)

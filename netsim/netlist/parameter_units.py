"""Infers the units of a netlist's parameters, and of the numbers in its expressions, from where they are used.

`.param len=2m` has no unit of its own. It is 2 milli, but a user who goes on to use it as a line's length may have
meant 2 metres. To warn of that, and to read and show a parameter's values in the right unit, each expression of the
circuit is followed back from its place, whose unit is known, to the parameters and numbers in it. The unit passes
through sums, through products with plain numbers, and through functions such as max().

A "deck" is a netlist that has been read, and a "card" is one of its lines. A Binding is one parameter of one scope,
which is the main circuit or a subcircuit's instance. A Statement is an element's card, once it has been read.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from netsim.errors import NetsimError, Place, Report
from netsim.expressions.tree import Node
from netsim.netlist.deck import Deck
from netsim.netlist.parameters.scopes import Binding, Scope
from netsim.netlist.parts.statement import ModelUse, Statement
from netsim.netlist.text.definitions import FUNCTION_CARDS
from netsim.netlist.text.fields import Expression, Field, ValueList, read_value
from netsim.units import ANY_UNIT, UNIT_DEPENDENT, caution_where_used

# For each built-in function that passes a unit on, the arguments that have the unit of its value.
_KEEPS_UNIT = {
    "if": slice(1, None),  # the two branches
    "mc": slice(1),  # the nominal value
    **dict.fromkeys(("abs", "min", "max", "limit"), slice(None)),  # all
}
_NO_ARGUMENTS = slice(0)
# A factor with more nodes than this is not taken for a plain number. That bounds the work, and ends circular
# definitions.
_MOST_TERMS_IN_A_FACTOR = 50


class _Site(NamedTuple):
    """An expression, with all that is needed to tell what its names mean."""

    expression: Expression
    scope: Scope
    defines: Binding | None = None  # the parameter whose value the expression is
    call: tuple[Expression, int] | None = None  # for a function's body, the calling expression and the call's offset
    local: Mapping[str, tuple[Node, "_Site"]] = {}  # for a function's body, each argument as the caller wrote it


class ParameterUnits:
    """The units of all the places that each parameter, and each number such as 2m, of a deck reaches.

    ANY_UNIT stands for a use whose unit is not certain.
    """

    def __init__(self, deck: Deck) -> None:
        """Infer all the units now, by following each of the deck's expressions back to what it is made of."""
        self._deck = deck
        # The units found so far for each parameter, and for each number such as 2m within an expression.
        self._parameters: dict[Binding, set[str]] = defaultdict(set)
        self._numbers: dict[tuple[Expression, Node], set[str]] = defaultdict(set)
        self.first_mc_call: Place | None = None  # noted on the way, for a warning about mc() beside .step
        # The nodes of syntax trees that are still to be followed, each with the unit that its value has.
        self._waiting: deque[tuple[Node, _Site, str]] = deque()
        self._enter_deck()
        self._follow_all()

    def _enter_deck(self) -> None:
        """Queue each expression of the deck with the unit that is expected where it stands, such as F for C1's."""
        entered = set()
        # `scope` holds the parameters that the expression can name, and `_enter` puts the expression in the queue.
        for expression, scope, unit in deck_expressions(self._deck):
            # A formula that is repeated, as {2*l} on many cards, leads to the same parameters, so once is enough.
            # But if it holds a number such as 2m, each copy is followed, since each may need its own warning.
            key = (expression.text, scope, unit)
            if key not in entered or UNIT_DEPENDENT.search(expression.text):
                entered.add(key)
                self._enter(_Site(expression, scope), unit or ANY_UNIT)  # a place with no unit counts as unknown

    def _follow_all(self) -> None:
        """Work through the queue of syntax-tree nodes, which carries each unit back to the parameters and the numbers.

        A node's `site` is the expression that holds it, together with the scope in which its names are looked up. A
        node is followed only once for each site and unit, so that circular definitions come to an end.
        """
        seen = set()
        while self._waiting:
            node, site, unit = self._waiting.popleft()
            # A node's id is quicker to hash than its whole subtree. `site.local` is a dictionary and cannot be
            # hashed, so `site.call`, the call that passed those arguments, stands in for it.
            key = (id(node), site.expression, site.scope, site.call, unit)
            if key not in seen:
                seen.add(key)
                self._follow(node, site, unit)

    def units_of(self, parameter: Binding) -> tuple[str, ...]:
        """Return the units of the places where a parameter is used, so that its values can be read and shown in them.

        For the c of `C1 a b {c}` that is ("F",). The units come in no order, and an unused parameter has none.
        """
        return tuple(self._parameters.get(parameter, ()))

    def warn_of_numbers(self, report: Report) -> None:
        """Warn of each number that may be misread in the unit where it ends up, as `.param len=2m` is in a length.

        The 2m is then 2 millimetres, and not 2 metres. Numbers within expressions are checked too.
        """
        # Each instance of a subcircuit has its own parameters, but their value is written only once, in one `field` of
        # a card. So gather the units of all the instances by that field, and warn of it once.
        units: dict[Field, set[str]] = defaultdict(set)
        for parameter, found in self._parameters.items():
            units[parameter.field] |= found
        # First, the values of .param and .func cards that hold a number whose meaning depends on the unit.
        for field in self._deck.unit_dependent:
            # A value that ends in "a", such as 2a, may mean amperes or atto. In a parameter that the sweep never uses,
            # it is taken for a DC current, and gets no warning.
            is_unused_parameter = not units[field] and field.card.keyword not in FUNCTION_CARDS
            is_unused_current = is_unused_parameter and field.text.endswith("a")
            if not is_unused_current:
                read_value(field, ANY_UNIT, report, used_in=units[field])  # only for its warning
        # Second, the numbers inside expressions, each with the units that were `found` for it.
        for (expression, node), found in self._numbers.items():
            if caution := caution_where_used(node.text, found):
                report.warn(caution, expression.place(node.offset, len(node.text)))

    def _enter(self, site: _Site, unit: str) -> None:
        """Queue the root of an expression's syntax tree, whose value has the given unit."""
        with suppress(NetsimError):  # a fault is reported where the value is needed
            self._waiting.append((site.expression.tree, site, unit))

    def _follow(self, node: Node, site: _Site, unit: str) -> None:
        """Given that a syntax-tree node's value has this unit, pass the unit on to what the value is made from.

        If `a + 2*b` is in farads, then so are a and 2*b, and these are queued in turn. At a parameter, or at a number
        such as 2m, the unit is recorded. `site` is the expression that holds the node, with what is needed to look up
        its names.
        """
        if node.kind == "number" and UNIT_DEPENDENT.fullmatch(node.text):
            self._numbers[site.expression, node].add(unit)
        elif node.kind == "name" and node.text in site.local:
            passed_node, caller_site = site.local[node.text]  # a .func's argument: go on with what the caller passed
            self._waiting.append((passed_node, caller_site, unit))
        elif node.kind == "name" and (parameter := site.scope.find(node.text, site.defines)):
            # The name is a parameter. `site.defines`, the parameter whose formula this is, is passed to the search
            # so that the second r of a subcircuit's r={2*r} finds the outer r.
            self._parameters[parameter].add(unit)
            if isinstance(parameter.value, Expression):  # its own formula has the same unit
                self._enter(_Site(parameter.value, parameter.scope, defines=parameter), unit)
        elif node.kind == "chain" and node.operators[0] in ("+", "-"):
            self._waiting += [(child, site, unit) for child in node.children]  # the terms of a sum share its unit
        elif node.children:
            # The operands of a product, a power or a call are queued with ANY_UNIT, which means "unit unknown".
            # An operand that must have the result's unit, as the x of 2*x or max(x, 1m), is queued with `unit` too.
            self._waiting += [(child, site, ANY_UNIT) for child in node.children]
            if node.kind == "call":
                self._follow_call(node, site, unit)
            elif unit != ANY_UNIT:
                self._waiting += [(child, site, unit) for child in _scaled_operands(node, site)]

    def _follow_call(self, node: Node, site: _Site, unit: str) -> None:
        """Given the unit of a function call's value, queue what must have the same unit.

        For a built-in function such as max(), that is some of its arguments. For a function that the netlist defines
        with .func, it is the function's formula. `site` is the expression in which the call stands.
        """
        function = site.scope.function(node.text)  # None unless the netlist defines it
        if function is None:
            # For example, if max(a, b) is a length, so are a and b. That does not hold for sqrt(a).
            same_unit = node.children[_KEEPS_UNIT.get(node.text, _NO_ARGUMENTS)]
            self._waiting += [(child, site, unit) for child in same_unit]
            # This walk meets every call, so it also notes the first mc(), at which a warning about .step may point.
            if node.text == "mc" and not self.first_mc_call:
                self.first_mc_call = site.expression.place(node.offset, len(node.text))
        elif isinstance(function.body, Expression):
            # The .func's formula has the call's unit. `local` leads from its arguments' names back to what was passed.
            local = {name: (child, site) for name, child in zip(function.arguments, node.children, strict=False)}
            self._enter(_Site(function.body, site.scope, call=(site.expression, node.offset), local=local), unit)


def has_unit_dependent_number(deck: Deck) -> bool:
    """Return whether the netlist has any number, such as 2m or 1F, whose meaning depends on the unit where it is used.

    If it has none, there is nothing to warn of, and the much slower inference of the units can be spared.
    """
    if deck.unit_dependent:  # the values of .param and .func cards that hold such a number
        return True
    return any(map(UNIT_DEPENDENT.search, {expression.text for expression, _, _ in deck_expressions(deck)}))


def deck_expressions(deck: Deck) -> Iterator[tuple[Expression, Scope, str]]:
    """Yield (expression, scope, expected unit) for each formula in the elements' values, the sweep and the specs.

    `C1 a b {2*c}` gives the expression 2*c and farads. The scope holds the parameters that the expression can name.
    """
    # Each part is one element after the subcircuits are expanded. Its `statement` is its card, already parsed.
    for statement, scope, _ in deck.graph.parts:
        if not statement.is_constant:  # a constant element has only plain numbers
            yield from _expressions_of(statement, scope)
    # The sweep's card, which may be None, and the .spec cards see the main circuit's parameters, `deck.graph.scope`.
    for card in filter(None, (deck.sweep, *deck.specs)):
        for value, unit in card.values_with_units():
            if isinstance(value, Expression):
                yield value, deck.graph.scope, unit


def _expressions_of(statement: Statement, scope: Scope) -> Iterator[tuple[Expression, Scope, str]]:
    """Yield (expression, scope, expected unit) for each formula in the values of one element and of its .model."""
    # `statement` is the element's parsed card. Its `arguments` are the values by key, such as "z0", and its `element`
    # is the catalogue's entry for that kind of element, which knows each key's unit.
    for key, value in statement.arguments.items():
        if isinstance(value, Expression):
            yield value, scope, statement.element.parameters[key].unit
        elif isinstance(value, ValueList):  # a list of values, whose units are not known
            yield from ((item, scope, ANY_UNIT) for item in value if isinstance(item, Expression))
        elif isinstance(value, ModelUse):
            # A model's values see the parameters of its `owner`, the circuit or subcircuit where it is written.
            yield from _expressions_of(value.statement, scope.of_definition(value.owner))


def _scaled_operands(node: Node, site: _Site) -> list[Node]:
    """Return the operand that has the same unit as the whole node, because the node only scales it by a plain number.

    That is the x of -x, 2*x or x/3, as a list of one. The list is empty if there is no such operand, as in x*y or 2/x.
    """
    if node.kind == "prefixed":  # as in -x
        return list(node.children)
    # Otherwise the node is a run of operands with `operators` between them, such as a*b/c or a^b.
    if node.operators[0] not in ("*", "/"):
        return []
    # Pair each factor with the operator before it. The first factor has none, and counts as multiplied.
    factors = zip(("*", *node.operators), node.children, strict=True)
    with_a_unit = [(symbol, child) for symbol, child in factors if not _is_plain(child, site)]
    if len(with_a_unit) != 1:
        return []
    symbol, child = with_a_unit[0]  # a divisor does not count, since 2/x has the inverse of x's unit
    return [child] if symbol == "*" else []


def _is_plain(factor: Node, site: _Site) -> bool:
    """Return whether a factor seems to have no unit: it is made only of pi and of numbers such as 2 or 0.66.

    Parameters and the arguments of functions are followed to their values. Multiplying by such a factor keeps a unit,
    so in a length of 0.66*l, the l is a length too.
    """
    # Each entry is a syntax-tree node to check, and the site (expression and scope) in which its names are looked up.
    terms = [(factor, site)]
    for node, where in terms:  # the list grows as it is walked
        if len(terms) > _MOST_TERMS_IN_A_FACTOR:  # too large, or defined in a circle
            return False
        if node.kind == "probe":  # a V(…) or I(…), which has a unit
            return False
        if node.kind == "number" and not _is_plain_number(node.text):
            return False
        if node.kind != "name":  # a plain number, or an operation or a call, whose operands must be plain too
            terms += [(child, where) for child in node.children]
            continue
        if node.text == "pi":
            continue
        # The node is a name. Go on with its value: what a .func's caller passed, or a parameter's number or formula.
        if node.text in where.local:
            terms.append(where.local[node.text])
            continue
        # `where.defines` is the parameter whose formula this is. In r={2*r}, the search must find the outer r.
        parameter = where.scope.find(node.text, where.defines)
        if not parameter:
            return False
        if isinstance(parameter.value, Expression):
            with suppress(NetsimError):  # a syntax error is reported later, when the parameter is evaluated
                terms.append((parameter.value.tree, _Site(parameter.value, parameter.scope, defines=parameter)))
        elif not _is_plain_number(parameter.field.text):  # the parameter's number, as it is written
            return False
    return True


def _is_plain_number(text: str) -> bool:
    """Return whether a number is written with no letters, as 2 and 0.66 are. Such a number is taken to have no unit."""
    return not any(map(str.isalpha, text))

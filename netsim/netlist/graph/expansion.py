"""Expands the subcircuits into one flat list of elements, and numbers the nodes, with ground as 0.

A "card" is one logical line of the netlist. A Body is the main circuit or a subcircuit with its cards read: a Statement
for each element, and a Call for each X card. A "part" is one statement in one instance, so a subcircuit that is called
ten times gives ten parts for each of its statements. Each instance has a Scope, which holds its parameters. No
element's value is evaluated here.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from netsim import limits
from netsim.elements.port import PORT
from netsim.elements.sources import VOLTAGE_SOURCE
from netsim.errors import Place, Report
from netsim.netlist.graph.bodies import Arguments, Body, BodyReader
from netsim.netlist.graph.multiplier import Multipliers
from netsim.netlist.parameters.scopes import Binding, Scope
from netsim.netlist.parameters.settings import declare_temperatures
from netsim.netlist.parts.statement import Call, Statement
from netsim.netlist.text.cards import Card
from netsim.netlist.text.dialects import HSPICE_GROUNDS
from netsim.netlist.text.fields import Expression


class Part(NamedTuple):
    """One element of the expanded circuit."""

    statement: Statement  # its card, as read; all the instances of a subcircuit share it
    scope: Scope  # the instance that it is in, or the main circuit
    nodes: tuple[int, ...]  # the number of the node at each pin

    @property
    def name(self) -> str:
        """The full name, with the path of instances before it, as in X1.X2.R1."""
        return self.scope.prefix + self.statement.card.words[0]


class Instance(NamedTuple):
    """One use of a subcircuit in the expanded circuit."""

    call: Call  # its X card
    caller: Scope  # the instance that the card is in, or the main circuit
    pins: list[tuple[str, int]]  # the subcircuit's name for each, and its node


class _Nodes(dict[str, int]):
    """The number of each node by its name, within one instance. Looking up a new name gives it the next number."""

    def __init__(self, graph: "Graph") -> None:
        """Start with the nodes that every instance shares: ground, and those of .global cards."""
        super().__init__(graph.global_nodes)
        self._graph = graph  # it counts the nodes of the whole circuit

    def __missing__(self, name: str) -> int:
        """Give a node that is named for the first time the circuit's next free number.

        In PSpice, a name that starts with $G_ is one node throughout the circuit. So if another instance has named it
        before, it keeps the number that it got then, and the new number stays unused.
        """
        graph = self._graph
        self[name] = number = graph.node_count
        graph.node_count = number + 1
        # The `in` test is only for speed: it rules out nearly every name sooner than `startswith` would.
        if "$g_" in name and name.startswith("$g_"):
            self[name] = number = graph.global_nodes.setdefault(name, number)
        return number


class Graph:
    """The expanded circuit: all its parts, and the names and numbers of its nodes. Making one does the expansion."""

    def __init__(
        self, main: Body, bodies: BodyReader, settings: list[Card], grounds: Sequence[str], report: Report
    ) -> None:
        """Expand the main circuit, `main`, and with it every subcircuit that it calls.

        `bodies` reads the subcircuits whose cards depend on an .if. `settings` are the directives, which may set the
        temperatures, and `grounds` are the names of node 0.
        """
        self._bodies = bodies
        self._size = main.size  # counted towards the limit on parts
        self._multipliers = Multipliers(report)  # decides what an m= on an X card means
        global_nodes = [word.lower() for card in main.definition.cards(".global") for word in card.words[1:]]
        self.parts: list[Part] = []
        self.instances: list[Instance] = []
        # The nodes that have the same name in every instance.
        self.global_nodes = {name: k for k, name in enumerate(global_nodes, 1)} | dict.fromkeys(grounds, 0)
        self.node_count = 1 + len(global_nodes)  # with ground; it is also the next free number
        # The next two lists are kept for later warnings. A Binding is one argument, such as the gain=2 of an X card.
        # The arguments that the called subcircuit does not declare, each with that subcircuit.
        self.undeclared: list[tuple[Binding, Body]] = []
        # The arguments that are expressions, each with the new instance's scope and the called subcircuit.
        self.expression_arguments: list[tuple[Binding, Scope, Body]] = []
        # By each instance's prefix in lower case, such as "x1.", the numbers of its nodes by their names.
        self.node_names: dict[str, dict[str, int]] = {}
        self.scope = Scope(None, "", main.functions, main.definition)  # the main circuit's
        # The scope of the first subcircuit instance, or the main circuit's if there is none. With --subckt it is that
        # of the subcircuit to simulate, in which the user's names are looked up.
        self.first_instance = self.scope
        declare_temperatures(self.scope, settings)
        self._expand(main, self.scope, _Nodes(self), report)

    def _expand(self, body: Body, scope: Scope, nodes: _Nodes, report: Report) -> None:
        """Add the elements of the main circuit or of one subcircuit instance to `parts`, and recurse into its X cards.

        `body` is the parsed cards. `scope` is the instance's table of parameters, and already holds the arguments that
        its X card passes. `nodes` maps the instance's node names to the circuit's node numbers, and already holds its
        pins.
        """
        # The subcircuit's own parameters and defaults apply where the caller has passed no value.
        for name, (field, value) in body.parameters.items():
            if name not in scope.parameters:
                scope.parameters[name] = Binding(name, field, value, scope)
        self.node_names[scope.prefix.lower()] = nodes
        node_number = nodes.__getitem__  # this also numbers a name that is new
        new_tuple = tuple.__new__  # new_tuple(Part, (…)) is twice as quick as Part(…)
        self.parts += [
            new_tuple(Part, (statement, scope, tuple(map(node_number, statement.nodes))))
            for statement in body.statements
        ]

        # For each X card, `inner` is the subcircuit that it calls. Its pins take the numbers of the card's nodes.
        for call, inner, arguments in body.calls:
            inner_nodes = _Nodes(self)
            pins = list(zip(inner.pins, map(node_number, call.nodes), strict=True))
            self.instances.append(Instance(call, scope, pins))
            inner_nodes.update(pins)
            if len(set(inner.pins)) < len(pins):  # the .subckt line lists some pin twice
                # Such a pin now has its last connection, but must keep its first, so enter the pins again backwards.
                inner_nodes.update(reversed(pins))
                _warn_of_repeated_pins(call, pins, inner_nodes, report)
            if inner_nodes["0"] != 0:  # a pin is named 0, and the X card connects it to another node than ground
                report.add(call.target.error(f"{call.target.text} has ground, 0, as a pin; connect that pin to 0"))
            if inner.definition.has_conditions:  # it has .if cards, so its elements depend on this call's arguments
                inner_body, inner_scope = self._read_conditional_instance(call, inner, arguments, scope)
            else:
                inner_body = inner
                inner_scope = self._instance_scope(call, inner, arguments, scope)
            self._expand(inner_body, inner_scope, inner_nodes, report)

        # Warn of a node with a name such as "ground", which HSPICE takes for node 0 and netsim does not.
        for name in HSPICE_GROUNDS:
            if nodes.get(name) and name not in body.pins:  # the node exists, and its number is not ground's 0
                _warn_of_false_ground(name, body, nodes, report)

    def _read_conditional_instance(
        self, call: Call, unread: Body, arguments: Arguments, caller: Scope
    ) -> tuple[Body, Scope]:
        """Read a subcircuit that has .if cards, keeping only the cards that apply with this instance's arguments.

        `unread` is the subcircuit with only its pins read. Return its full body, and the instance's scope. Its size was
        not known beforehand, and it may call itself, so the limits on size and nesting are checked here.
        """
        # `choice` tells how each condition came out.
        inner, choice = self._bodies.read_instance(unread.definition, arguments, caller)
        self._size += inner.size
        if self._size > limits.PARTS:
            raise call.target.error(f"this expands to more than the limit of {limits.PARTS:,} parts")
        levels_above = len(list(caller.outward()))  # the caller, its caller, and so on out to the main circuit
        if levels_above + inner.depth > limits.NESTING:  # `depth` counts the levels of subcircuits below it
            raise call.target.error(f"subcircuits are nested deeper than the limit of {limits.NESTING}")
        scope = self._instance_scope(call, inner, arguments, caller)
        choice.record_in(scope)  # so that a later change of a parameter can be checked against the conditions
        return inner, scope

    def _instance_scope(self, call: Call, inner: Body, arguments: Arguments, caller: Scope) -> Scope:
        """Make the scope that holds a new instance's parameters, starting with the arguments of its X card.

        An argument is evaluated in the caller's scope. An m= that means so many copies in parallel is no parameter, and
        goes into the scope's `multiplier`. Arguments that may deserve a warning are listed, to be checked later.
        """
        prefix = f"{caller.prefix}{call.card.words[0]}."  # such as "X1.X2."
        as_written = inner.definition.original  # the subcircuit before its .if conditions removed any cards
        scope = Scope(caller, prefix, inner.functions, as_written)
        if self.first_instance is self.scope:  # it is still the main circuit's, so this is the first instance
            self.first_instance = scope
        for name, (field, value) in arguments.items():
            # A Binding is one parameter: its name, where it is written, its value, and the scope to evaluate that in.
            scope.parameters[name] = binding = Binding(name, field, value, caller)
            if isinstance(value, Expression):
                self.expression_arguments.append((binding, scope, inner))
            if name == "m" and self._multipliers.counts_copies(binding, inner):
                scope.multiplier += (scope.parameters.pop(name),)
            elif name not in inner.parameters:
                self.undeclared.append((binding, inner))
        return scope

    @cached_property
    def _ports(self) -> list[Part]:
        """The parts that are ports, in the order of the parts."""
        return [part for part in self.parts if part.statement.element is PORT]

    @cached_property
    def loose_nodes(self) -> set[int]:
        """The nodes, other than ground, to which only one pin is connected. Such a node's name is often a typo."""
        node_of_each_pin = np.fromiter(chain.from_iterable([part.nodes for part in self.parts]), np.intp)
        pins_at_node = np.bincount(node_of_each_pin)
        return set(np.flatnonzero(pins_at_node == 1).tolist()) - {0}

    def warn_of_odd_wiring(self, report: Report) -> None:
        """Warn of connections that are legal but are probably mistakes."""
        self._warn_of_sources_across_ports(report)
        self._warn_of_loose_nodes(report)

    def _warn_of_sources_across_ports(self, report: Report) -> None:
        """Warn of each voltage source that lies across a port, and so shorts it or loads it."""
        port_node_pairs = set()  # the two nodes of each port, in no order
        for port in self._ports:
            return_node = port.nodes[1] if len(port.nodes) > 1 else 0  # a port with one node lies against ground
            port_node_pairs.add(frozenset((port.nodes[0], return_node)))
        sources = [part for part in self.parts if part.statement.element is VOLTAGE_SOURCE]
        for statement, _, nodes in sources:
            if frozenset(nodes) in port_node_pairs:
                # A source with a series resistance, Rser=, is a load. An ideal one is a short circuit to a signal.
                effect = "loads" if statement.arguments.get("rser") else "shorts"
                card = statement.card
                # With ngspice's portnum, the source would itself be the port.
                report.warn(f"{card.words[0]} {effect} a port; remove it or give it a portnum", card.place())

    def _warn_of_loose_nodes(self, report: Report) -> None:
        """Warn of each node that only one pin is connected to, since its name is probably mistyped.

        Elements that `may_end_open`, such as coupled lines, often have unconnected pins on purpose. They are passed
        over here, and open_ends.py checks them.
        """
        loose = self.loose_nodes
        if not loose:
            return
        for part in self.parts:
            if part.statement.element.may_end_open:
                continue
            for name, node in zip(part.statement.nodes, part.nodes, strict=False):  # each pin's node: name and number
                # KiCad gives the name unconnected-… to a pin that is left open.
                if node in loose and not name.startswith("unconnected-") and report.wants_warnings:
                    card = part.statement.card
                    report.warn(f"nothing else is connected to the node {name}; is it a typo?", _node_place(card, name))

    def port_order(self, report: Report) -> list[int]:
        """Return where port 1, port 2 and so on stand among the netlist's ports, counted from 0 in written order.

        For example, if P2 is written above P1, the result is [1, 0]. It is used to sort the rows and columns of S.
        Report a port inside a subcircuit, a number that is used twice, and a gap in the numbers.
        """
        ports = self._ports
        if len(ports) > limits.PORTS:
            raise ports[-1].statement.card.error(f"there are more ports than the limit of {limits.PORTS:,}")
        index_of_number: dict[int, int] = {}
        for index, part in enumerate(ports):
            card = part.statement.card
            number = _port_number(part.statement, index)
            if part.scope is not self.scope:
                report.add(card.error("a port cannot be inside a subcircuit; put it in the main circuit"))
            elif number in index_of_number:
                owner = ports[index_of_number[number]]
                report.add(card.error(f"port {number} is {owner.name} already; renumber one of them"))
            else:
                index_of_number[number] = index

        numbers = sorted(index_of_number)
        if len(numbers) == len(ports):  # otherwise a port was refused above, and its number would look like a gap
            for expected, number in enumerate(numbers, 1):
                if number != expected:
                    text = f"this is port {number}, but there is no port {expected}; number the ports 1, 2, 3 …"
                    report.add(ports[index_of_number[number]].statement.card.error(text))
                    break
        return [index_of_number[number] for number in numbers]


def _node_place(card: Card, name: str) -> Place:
    """Return the place where a card names a node, or that of the card's own name if no word is that node."""
    matches = (k for k, word in enumerate(card.words) if k > 0 and word.lower() == name)
    return card.place(next(matches, 0))  # word 0 is the card's own name


def _warn_of_repeated_pins(call: Call, pins: list[tuple[str, int]], nodes: _Nodes, report: Report) -> None:
    """Warn of each node of an X card that is left unconnected, because the .subckt line lists that pin twice.

    `pins` has each pin's name with the number of the node that the X card gives it. `nodes` has the number that each
    name has really got within the instance, which is that of its first listing.
    """
    for (pin, number), node in zip(pins, call.nodes, strict=True):
        if nodes[pin] != number:
            report.warn(
                f"{call.target.text} lists its pin {pin} twice; as in ngspice only the first counts, "
                f"so {node} is not connected to it; to join them, give both the same node",
                _node_place(call.card, node),
            )


def _warn_of_false_ground(name: str, body: Body, nodes: _Nodes, report: Report) -> None:
    """Warn of a node such as "ground", which HSPICE takes for ground but netsim takes for an ordinary node.

    There is no warning if the netlist shorts that node to ground anyway, since both simulators then agree.
    """
    # The elements (`statements`) and the X cards (`calls`) of the circuit or subcircuit in which the node is named.
    elements_and_calls: list[Statement | Call] = [*body.statements, *(call for call, _, _ in body.calls)]
    connected = [item for item in elements_and_calls if name in item.nodes]
    is_shorted = any(isinstance(item, Statement) and _shorts_to_ground(item, nodes) for item in connected)
    if connected and not is_shorted:
        report.warn(
            f"{name} is an ordinary node here, but HSPICE would take it for ground; "
            "write 0 to mean ground, or else give the node another name",
            _node_place(connected[0].card, name),
        )


def _shorts_to_ground(statement: Statement, nodes: _Nodes) -> bool:
    """Return whether an element is a short circuit to ground: a resistor of 0 Ω, or an ideal voltage source."""
    is_zero_ohms = statement.arguments == {"r": 0}  # `arguments` holds the element's values by their keys
    is_ideal_source = statement.element is VOLTAGE_SOURCE and not statement.arguments  # it has no Rser= or Cpar=
    return (is_zero_ohms or is_ideal_source) and any(nodes[node] == 0 for node in statement.nodes)


def _port_number(statement: Statement, index: int) -> int:
    """Return a port's number: its port=, or else the digits in its name, as in P2, or else its place among the ports.

    `index` is that place, counted from 0.
    """
    if field := statement.field("port"):  # where the value of port= is written, if the card has one
        number = statement.arguments["port"]
        if not isinstance(number, float) or not number.is_integer():
            raise field.error("a port's number is a plain whole number")
        return int(number)
    digits = re.search("[0-9]{1,9}", statement.card.words[0])  # bounded, since int() refuses a huge text
    return int(digits[0]) if digits else index + 1

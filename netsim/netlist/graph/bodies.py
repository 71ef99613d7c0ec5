"""Reads the main circuit and each subcircuit that it uses, once, however many instances there are.

A Definition holds the unread "cards", or logical lines, of the main circuit or of one subcircuit. Reading it gives a
Body: its pins, its parameters, a Statement for each element, and a Call for each X card that makes an instance of a
subcircuit. expansion.py then copies the bodies into one flat circuit.

Each body's size after expansion is added up here. So a short netlist whose subcircuits would multiply into billions of
elements is refused before anything is expanded.
"""

import re
from contextlib import suppress

from netsim import limits
from netsim.elements.blocks import BLOCKS
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.directives.step_vary_tol import split_step_card
from netsim.netlist.graph.conditions import Choice, choose_branches
from netsim.netlist.parameters.scopes import Binding, Function, Scope
from netsim.netlist.parts.element_cards import Context, read_element
from netsim.netlist.parts.hidden_resistance import HiddenResistance
from netsim.netlist.parts.plain_cards import read_plain_card
from netsim.netlist.parts.ports_and_sources import apply_net_card, read_port, warn_of_unused_net_cards
from netsim.netlist.parts.references import resolve_references
from netsim.netlist.parts.statement import Call, Statement
from netsim.netlist.text.cards import Card
from netsim.netlist.text.definitions import PARAMETER_CARDS, Definition, assignments, defines_function, function_parts
from netsim.netlist.text.fields import Field, Value, read_value
from netsim.units import ANY_UNIT, UNIT_DEPENDENT

# By lower-case name, where each parameter's value is written, and the number or expression that stands there.
Arguments = dict[str, tuple[Field, Value]]
# Towards the limit on size, so many pins of an instance count as one element. It is a rough weight for their memory.
_PINS_PER_PART = 4
# A voltage or a current, such as v(a,b), in lower case. The names in it are not parameters.
_PROBE = re.compile(r"\b[vi] ?\([^()]*\)")


class Body:
    """The main circuit or a subcircuit, once its cards have been read. All its instances share this."""

    def __init__(self, definition: Definition) -> None:
        """Start an empty body for a definition. BodyReader fills it."""
        self.definition = definition
        self.pins: list[str] = []
        self.parameters: Arguments = {}  # the defaults on its .subckt line, and its .param cards
        self.functions: dict[str, Function] = {}
        self.statements: list[Statement] = []  # its elements, without the calls of subcircuits
        self.calls: list[tuple[Call, Body, Arguments]] = []  # each X card, the body it calls, and what it passes
        self.size = 0  # the number of elements, instances and parameters that it expands to
        self.depth = 0  # the number of levels of subcircuits below it


class BodyReader:
    """Reads definitions into bodies as they are needed, and keeps each. A fault in a card goes into the report."""

    def __init__(self, context: Context) -> None:
        """Start with nothing read. `context` holds what reading an element needs, such as the names of ground."""
        self._context = context
        self._report = context.report
        self._finished: dict[Definition, Body] = {}  # the bodies that have been read
        # For a subcircuit with .if and the outcomes of its conditions, a definition that has only the chosen cards.
        self._choices: dict[tuple[object, ...], Definition] = {}
        self._open: list[Definition] = []  # those that are being read, outermost first
        # In a netlist from LTspice, this gives inductors the series resistance that LTspice gives them by default.
        self._hidden_resistance = HiddenResistance(context.report)
        self.unit_dependent: list[Field] = []  # parameters and functions that hold a number such as 2m

    def read(self, definition: Definition) -> Body:
        """Read the main circuit or a subcircuit into a Body, together with the subcircuits that it calls.

        Each is read only once, and all its instances share the result. A subcircuit with .if gets only its pins here,
        since its elements depend on each instance's arguments; `read_instance` reads the rest.
        """
        if definition.has_conditions:
            body = Body(definition)
            body.pins, _ = definition.header()
            return body
        if definition not in self._finished:
            self._open.append(definition)  # this lets _read_call detect a subcircuit that calls itself
            try:
                body = Body(definition)
                definition.check_dot_cards(self._report)  # report unknown or misplaced directives
                self._read_parameters(body)
                self._declare_stepped_parameters(body)
                self._read_elements(body)
            finally:
                self._open.pop()
            self._finished[definition] = body
        return self._finished[definition]

    def read_instance(self, definition: Definition, arguments: Arguments, caller: Scope) -> tuple[Body, Choice]:
        """Read a subcircuit that has .if cards, keeping only the cards that apply with one instance's `arguments`.

        `caller` holds the parameters that the instance's X card can see. Return the body, and a Choice that tells how
        each condition came out. Instances whose conditions come out alike share a body.
        """
        # The conditions need a table of parameters (a scope). The instance's real one cannot be made until the body
        # is known, so a temporary one is filled with the arguments.
        scratch_scope = Scope(caller, caller.prefix, functions={})
        for name, (field, value) in arguments.items():
            # A Binding is one parameter. The names in an argument's value are looked up in the caller's scope.
            scratch_scope.parameters[name] = Binding(name, field, value, scope=caller)
        choice = choose_branches(definition, scratch_scope)
        key = (definition, *(is_true for _, is_true in choice.outcomes))
        if key not in self._choices:
            # Make a copy of the subcircuit that has only the chosen cards, and so no .if left.
            self._choices[key] = chosen = Definition(definition.card, definition.parent)
            chosen.original = definition
            chosen.keep_only(choice.contents)
        return self.read(self._choices[key]), choice

    def _read_values(self, fields: dict[str, Field]) -> Arguments:
        """Read the value of each parameter, and keep with it the place where it is written."""
        return {name: (field, self._read_value(field)) for name, field in fields.items()}

    def _read_value(self, field: Field) -> Value:
        """Read a parameter's value or a function's formula.

        `field` is the words that hold the value. A number such as 2m needs a warning only in some units, as in a
        length, and a parameter's unit is not known yet. So it is read with no warning, and listed in `unit_dependent`
        for a later check.
        """
        if not UNIT_DEPENDENT.search(field.text):
            return read_value(field, ANY_UNIT, self._report)
        self.unit_dependent.append(field)
        return read_value(field, ANY_UNIT, Report())  # this report, with its warnings, is thrown away

    def _read_parameters(self, body: Body) -> None:
        """Read a body's pins, parameters and functions. A name that is defined again takes its last definition."""
        body.pins, defaults = body.definition.header()  # from the .subckt line; the main circuit has neither
        body.parameters = self._read_values(defaults)
        written: dict[str, tuple[tuple[str, ...], str]] = {}  # each function's arguments and formula
        for card in body.definition.cards(*PARAMETER_CARDS):
            try:
                if defines_function(card):
                    name, arguments, field = function_parts(card)
                    if name in written and written[name] != (arguments, field.text):
                        self._report.warn(f"{name}() is defined again; this formula is the one used", field.place())
                    written[name] = arguments, field.text
                    body.functions[name] = Function(arguments, self._read_value(field))
                else:
                    self._read_assignments(body, card)
            except NetsimError as error:
                self._report.add(error)

    def _read_assignments(self, body: Body, card: Card) -> None:
        """Add the parameters of one .param card to a body, and warn of any that had another value before."""
        for name, field in assignments(card):
            if name in body.parameters:
                earlier_field, _ = body.parameters[name]
                if earlier_field.text != field.text:
                    self._report.warn(f"{name} is defined again; this value is the one used", field.place())
            body.parameters[name] = (field, self._read_value(field))

    def _declare_stepped_parameters(self, body: Body) -> None:
        """Declare the x of each `.step param x …` that has no .param of its own, as LTspice allows.

        Outside the stepped runs, x has the first of its values.
        """
        for card in body.definition.cards(".step"):
            with suppress(NetsimError):  # a faulty .step card is reported later, when it is read in full
                name, _spacing, values = split_step_card(card)
                key = name.text.lower()
                word_before_name = card.lower_word(name.first - 1)  # `first` is the name's index among the words
                is_declared = key in body.parameters or key == "temp"  # the temperature always exists
                if word_before_name == "param" and not is_declared and not _means_a_part(key, body.definition):
                    body.parameters[key] = (values[0], self._read_value(values[0]))

    def _read_elements(self, body: Body) -> None:
        """Read all of a body's element cards into statements and calls, and check the size that it expands to."""
        context = self._context._replace(definition=body.definition)
        names: set[str] = set()
        ports: list[tuple[int, Card]] = []  # each with its position among the statements
        for card in body.definition.elements:
            try:
                card = card.with_plain_nodes()  # `R1 (a b) 50` becomes `R1 a b 50`
                name = card.words[0].lower()
                # Names must be unique, except that LTspice lets couplings (K cards) share one.
                if name in names:
                    may_share_name = name[0] == "k" and body.definition.is_ltspice
                    if not may_share_name:
                        raise _repeated_name_error(card, body.definition)
                names.add(name)
                if name[0] == "p":  # a port is read last, when the other elements' nodes are known
                    ports.append((len(body.statements), card))
                    continue
                # `read_plain_card` is a fast path for a simple card such as `R1 a b 50`, and gives None for any other.
                item = read_plain_card(card) or read_element(card, context)
                if isinstance(item, Statement):
                    body.statements.append(item)
                else:  # the card calls a subcircuit
                    self._read_call(body, item)
            except NetsimError as error:
                self._report.add(error)

        # What follows needs to know all the elements.
        if ports:
            self._read_ports(body, ports)
        net_cards = body.definition.cards(".net")  # LTspice's way to declare ports; only the first card is applied
        if net_cards and not self._report.has_errors:
            apply_net_card(net_cards[0], body.statements, context.grounds, self._report)
            warn_of_unused_net_cards(net_cards[0], net_cards[1:], self._report)
        # Look up the elements that other cards name, such as the inductors of `K1 L1 L2 0.9`.
        resolve_references(body.statements, names, self._report)
        # In a netlist from LTspice, give the inductors the series resistance that LTspice gives them by default.
        self._hidden_resistance.give_to(body.statements, body.definition)

        # The instance itself counts as 1. _read_call has added the sizes of the subcircuits that it calls.
        body.size += 1 + len(body.statements) + len(body.parameters)
        if body.size > limits.PARTS:
            # Point at the .subckt card. The main circuit has none, so there point at the first element.
            card = body.definition.card or body.definition.elements[0]
            raise card.error(f"this expands to more than the limit of {limits.PARTS:,} parts")

    def _read_ports(self, body: Body, ports: list[tuple[int, Card]]) -> None:
        """Read the ports' cards, and insert each at its position among the statements.

        They are read last, since a port's second node is optional, and only the circuit's other cards tell whether a
        word is that node or the port's impedance.
        """
        # Gather the names that are surely nodes: those of the other elements and of the X cards, and each port's first.
        items: list[Statement | Call] = [*body.statements, *(call for call, _, _ in body.calls)]
        nodes = {node for item in items for node in item.nodes}
        nodes.update(card.words[1].lower() for _, card in ports if len(card.words) > 1)
        for position, card in reversed(ports):  # from the back, so that the earlier positions stay right
            try:
                body.statements.insert(position, read_port(card, nodes, self._report))
            except NetsimError as error:
                self._report.add(error)

    def _read_call(self, body: Body, call: Call) -> None:
        """Find and read the subcircuit that an X card names, check the card against it, and add the call to a body."""
        name = call.target.text  # `target` is the word of the X card that names the subcircuit
        definition = body.definition.find(name)
        if definition is None:
            # Suggest a similar name among the subcircuits that can be seen from here, and netsim's built-in blocks.
            known = []
            for outer in body.definition.outward():  # this circuit or subcircuit, and those that enclose it
                # `subcircuits` holds a list for each name, since a name may be defined more than once.
                known += [namesakes[0].name for namesakes in outer.subcircuits.values()]
            raise call.target.error(f"no subcircuit is named {name}{did_you_mean(name, [*known, *BLOCKS])}")
        if definition in self._open:  # the definitions that are being read now, outermost first
            loop = [*self._open[self._open.index(definition) :], definition]
            path = " → ".join(outer.name for outer in loop)
            raise call.target.error(f"the subcircuit {name} refers to itself: {path}")
        # Count the levels above this call before reading on, which stops the recursion in time.
        if len(self._open) > limits.NESTING:
            raise _nesting_error(call)
        inner = self.read(definition)
        # A subcircuit that was read earlier causes no recursion now, so count the levels below it too.
        if inner.depth >= limits.NESTING:
            raise _nesting_error(call)
        if len(call.nodes) != len(inner.pins):
            pins = " ".join(inner.pins)
            raise call.target.error(
                f"{name} has {len(inner.pins)} pins ({pins}), and this gives {len(call.nodes)} nodes"
            )
        body.calls.append((call, inner, self._read_values(call.named)))  # `named` is the card's key=value arguments
        # Count the instance's contents, arguments and pins towards the limit on the circuit's size.
        body.size += inner.size + len(call.named) + len(call.nodes) // _PINS_PER_PART
        body.depth = max(body.depth, inner.depth + 1)


def _nesting_error(call: Call) -> NetsimError:
    """Return the error for an X card at which subcircuits are nested too deeply."""
    return call.target.error(f"subcircuits are nested deeper than the limit of {limits.NESTING}")


def _repeated_name_error(card: Card, definition: Definition) -> NetsimError:
    """Return the error for an element whose name an earlier one has, saying where that one is."""
    # A card's `keyword` is its first word in lower case, which for an element is its name.
    first = next(other for other in definition.elements if other.keyword == card.keyword).place()
    where = f"on line {first.line}"
    if first.path != card.source.name:
        where += f" of {first.path}"
    return card.error(f"the name {card.words[0]} is used twice; the first is {where}")


def _means_a_part(name: str, definition: Definition) -> bool:
    """Return whether the name in `.step param NAME` means an element, whose value is stepped, and not a new parameter.

    It means an element if the circuit (`definition`) has one of that name. The exception is a name that some value also
    uses as a parameter, as in `Rload a 0 {Rload}`.
    """
    namesakes = [card for card in definition.elements if card.keyword == name]
    if not namesakes:
        return False
    # Gather the words that may name a parameter: that element's own value, the .param and .func cards, and every
    # formula in braces or quotes.
    values = namesakes[0].words[3:]  # what follows its name and two nodes
    values += [word for card in definition.cards(*PARAMETER_CARDS) for word in card.words]
    values += [word for card in definition.elements for word in card.words if word[0] in "{'"]
    without_probes = _PROBE.sub("", " ".join(values).lower())  # the Rload of I(Rload) is no parameter
    return name not in re.findall(r"[\w.]+", without_probes)

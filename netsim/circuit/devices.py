"""Describes a netlist for the schematic: each part's symbol, nodes and labels. The plot package lays that out.

The description is an Outline, which is a list of Devices. A *deck* is the netlist as it was read, a *card* is one of
its lines, and a *part* is an element after the subcircuits have been expanded. Only one level is drawn, so an
*instance* of a subcircuit is a box. *Changes* are values that replace the netlist's own.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from netsim import limits
from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.outline import GROUND, Device, Outline
from netsim.circuit.assembly import Changes, evaluator_for
from netsim.elements.lumped import COUPLING, INDUCTOR
from netsim.elements.port import DEFAULT_Z0, PORT
from netsim.errors import NetsimError, capture_warnings
from netsim.netlist.deck import Deck
from netsim.netlist.graph.expansion import Instance, Part
from netsim.netlist.parts.evaluation import evaluate_statement
from netsim.netlist.parts.statement import Statement
from netsim.netlist.parts.stimulus import ac_fields
from netsim.units import ANY_UNIT, DECIBEL, DEGREE, engineering_text, impedance_text

# The elements that have a symbol of their own when they have two pins.
_SYMBOLS = {"R": "R", "L": "L", "C": "C", "V": "V", "I": "I", "P": "port", "T": "line"}
# These are the same either way round, so their pins need no marks.
_SYMMETRIC_ELEMENTS = ("kinv", "jinv", "impedance", "admittance", "bend", "gap")
_CONTROLLED_SOURCES = ("E", "F", "G", "H", "B")
# What a box says that it is.
_HEADINGS = {
    "K": "coupling",
    "E": "voltage source",
    "H": "voltage source",
    "F": "current source",
    "G": "current source",
}
# The significant digits of a value in a label.
_DIGITS = 5


def outline_of(deck: Deck, title: str, changes: Changes, outputs: Sequence[Probe]) -> Outline:
    """Describe the main circuit for drawing, or the subcircuit that --subckt names.

    `outputs` are the voltages and currents that the netlist shows, which tell where its signal leaves.
    """
    # A part's scope is the circuit or subcircuit instance that it stands in, and `graph.scope` is the main circuit.
    # If a subcircuit is drawn, the ports that netsim has put on its pins belong to the main circuit.
    graph, drawn_scope = deck.graph, deck.focus
    parts = {index: part for index, part in enumerate(graph.parts) if part.scope in (drawn_scope, graph.scope)}
    instances = [instance for instance in graph.instances if instance.caller is drawn_scope]
    _require_drawable(list(parts.values()), instances)
    node_names = _name_nodes(deck, parts.values())
    couplings = [part.statement for part in parts.values() if part.statement.element is COUPLING]
    # A K card's `references` name the coils that it couples. Those get a dot for their polarity.
    coupled_coils = {name for statement in couplings for name, _ in statement.references}

    devices = []
    with capture_warnings():  # the labels need the parts' values again, whose warnings were given on reading
        for index, part in parts.items():
            device = _part_device(part, index, node_names, changes, coupled_coils)
            if drawn_scope is not graph.scope and device.symbol == "port":  # it stands for a pin of the subcircuit
                device = device._replace(lines=(f"pin {device.nodes[0]}", *device.lines))
            devices.append(device)
    devices += [_instance_device(deck, instance, node_names) for instance in instances]
    return Outline(title, devices, _signal_ends(deck, parts.values(), node_names, outputs))


def _require_drawable(parts: Sequence[Part], instances: Sequence[Instance]) -> None:
    """Raise NetsimError if there are too many parts or pins to lay out as one schematic."""
    count = len(parts) + len(instances)
    pins = sum(len(_written_nodes(part)) for part in parts) + sum(len(instance.pins) for instance in instances)
    if count > limits.DRAWN_PARTS or pins > limits.DRAWN_PINS:
        raise NetsimError(
            f"this has {count:,} parts with {pins:,} pins, and a schematic at most {limits.DRAWN_PARTS} with "
            f"{limits.DRAWN_PINS}; group parts into subcircuits, which are boxes, and draw one with --subckt"
        )


def _name_nodes(deck: Deck, parts: Iterable[Part]) -> dict[int, str]:
    """Return the name to draw for each node, by its number. The drawn circuit's own names take precedence."""
    graph = deck.graph
    # Each circuit has a table from node names to numbers, filed under its prefix, such as "x1.". `graph.scope` is the
    # main circuit, and `deck.focus` the circuit that is drawn, whose table comes last and so wins.
    main_nodes = graph.node_names[graph.scope.prefix.lower()]
    drawn_nodes = graph.node_names[deck.focus.prefix.lower()]
    names: dict[int, str] = {}
    for table in (graph.global_nodes, main_nodes, drawn_nodes):
        names |= {node: name for name, node in table.items()}
    names[0] = GROUND
    # If a source is controlled by another part's current, netsim has put an ammeter in series with that part, between
    # the user's node and an added one. Those two nodes follow the source's own in `part.nodes`. The ammeter is not
    # drawn, so the added node gets the name of the user's.
    for part in parts:
        if part.statement.element.name in _CONTROLLED_SOURCES:
            ammeter_ends = part.nodes[len(_written_nodes(part)) :]
            users_nodes, added_nodes = ammeter_ends[::2], ammeter_ends[1::2]
            names |= {added: names[node] for node, added in zip(users_nodes, added_nodes, strict=True)}
    return names


def _signal_ends(
    deck: Deck, parts: Iterable[Part], node_names: dict[int, str], outputs: Sequence[Probe]
) -> tuple[str, ...]:
    """Name the nodes at which the signal enters and leaves, so that it can be drawn from left to right.

    The list starts with the nodes of ports 1 and 2 or, without ports, the node of the first AC source. If `outputs` has
    a voltage, its node comes last. Ground is left out.
    """
    ports = [part for part in deck.graph.parts if part.statement.element is PORT]
    sources = [part for part in parts if part.statement.element.name in ("V", "I")]
    ac_sources = [part for part in sources if ac_fields(part.statement.card)]
    # `port_order` has the positions in `ports` of port 1, port 2 and so on.
    first_two_ports = [ports[position] for position in deck.port_order[:2]]
    terminals = first_two_ports or ac_sources[:1]
    ends = []
    for part in terminals:
        is_first_pin_grounded = part.nodes[0] == 0
        signal_node = part.nodes[-1] if is_first_pin_grounded else part.nodes[0]
        ends.append(node_names[signal_node])

    # Of several outputs, the first with "out" in its name is taken, and failing that the last.
    probed_nodes = [probe.names[0].lower() for probe in outputs if probe.letter == "V"]  # the a of V(a) or V(a,b)
    output_nodes = [name for name in probed_nodes if name in node_names.values()]
    if output_nodes:
        named_out = [name for name in output_nodes if "out" in name]
        ends.append(named_out[0] if named_out else output_nodes[-1])
    return tuple(end for end in ends if end != GROUND)


def _written_nodes(part: Part) -> tuple[int, ...]:
    """Return the nodes that the user wrote on a part's card, without those that were added when it was read.

    A K card names coils and no nodes, and a coupled coil has added nodes after its own two. A source has two added
    nodes, the ends of an ammeter, for each current that it refers to.
    """
    element = part.statement.element
    if element is COUPLING:
        return ()
    if element is INDUCTOR:  # only a coupled one has more than two
        return part.nodes[:2]
    return part.nodes[: len(part.nodes) - 2 * len(part.statement.references)]


def _part_device(
    part: Part, index: int, node_names: dict[int, str], changes: Changes, coupled_coils: set[str]
) -> Device:
    """Choose a part's symbol, its label and the marks at its pins. Whatever has no symbol is a box.

    `index` is the part's number in the netlist, which is its key in `changes` if the user gave it another value.
    `coupled_coils` names the coils that get a dot for their polarity.
    """
    statement = part.statement
    kind, name = statement.element.name, statement.card.words[0]
    nodes = tuple(node_names[node] for node in _written_nodes(part))
    values = evaluate_statement(statement, part.scope, evaluator_for(changes))
    if index in changes:
        # `element.value` is the key of the main value, such as a resistance. A port has none, and its Z0 is changed.
        main_key = statement.element.value or "z0"
        values[main_key] = changes[index]
    label = tuple(_label_lines(statement, values))

    # A Device takes the part's name, its symbol, its nodes, the lines of its label and the marks at its pins.
    if statement.element is PORT:
        is_grounded = nodes[1:] == (GROUND,)
        if is_grounded:  # the port is then drawn with a single pin
            nodes = nodes[:1]
        polarity_marks = ("+", "") if len(nodes) == 2 else ()
        return Device(name, "port", nodes, label, polarity_marks)
    if kind == "STUB":
        return Device(name, "open stub" if "open" in values else "short stub", nodes, label)
    # A line's pins are a+, a−, b+ and b−. If both returns are on ground, they are not drawn.
    is_line_over_ground = kind == "T" and len(nodes) == 4 and nodes[1] == nodes[3] == GROUND
    if is_line_over_ground:
        return Device(name, "line", (nodes[0], nodes[2]), label)
    if kind in _SYMBOLS and len(nodes) == 2:
        marks: tuple[str, ...] = ()
        if kind == "V":
            marks = ("+", "")
        elif name.lower() in coupled_coils:
            marks = ("•", "")
        return Device(name, _SYMBOLS[kind], nodes, label, marks)
    # An X card's name does not tell which element it is, so the box says that.
    is_x_card = name[0] in "xX"
    heading = kind if is_x_card else _HEADINGS.get(kind, "")
    return Device(name, "box", nodes, (heading, *label), _box_pin_marks(kind, len(nodes)))


def _box_pin_marks(kind: str, count: int) -> tuple[str, ...]:
    """Return the marks at the pins of a box: + and − for each pair where pins come in pairs, and otherwise numbers.

    `kind` is the element's name, and `count` its number of pins. A box whose pins cannot be confused gets no marks.
    """
    if kind in _CONTROLLED_SOURCES:
        # The output's pair has no name. One controlling pair is c, and several are c1, c2 and so on.
        pair_count = (count + 1) // 2
        control_count = pair_count - 1
        control_names = ["c"] if control_count == 1 else [f"c{k + 1}" for k in range(control_count)]
        pair_names = ["", *control_names]
    elif kind in ("T", "O", "transformer"):  # T and O are SPICE's lossless and lossy lines
        pair_names = ["a", "b"]
    elif count <= 1 or kind in _SYMMETRIC_ELEMENTS:
        return ()
    else:
        return tuple(str(pin + 1) for pin in range(count))

    marks = []
    for pin in range(count):
        pair, is_second_of_pair = divmod(pin, 2)
        marks.append(pair_names[pair] + ("−" if is_second_of_pair else "+"))
    return tuple(marks)


def _label_lines(statement: Statement, values: dict[str, Any]) -> Iterator[str]:
    """Yield the lines of a part's label: the parts that it names, its main value, its model, and its other values.

    `values` has the evaluated values by their keys. A source is labelled with its card's text, and a port with its Z0.
    """
    element = statement.element
    if element.name in (*_CONTROLLED_SOURCES, "V", "I"):
        yield _source_text(statement)
        return
    if element is PORT:
        yield impedance_text(values.get("z0", DEFAULT_Z0))
        return
    if statement.references:  # the other parts that the card names, such as the coils of a K card
        yield " ".join(field.text for _, field in statement.references)

    main_key = element.value  # the key of the main value, such as a resistor's resistance
    leading_keys = [key for key in (main_key, "model") if key is not None and key in statement.arguments]
    other_keys = [key for key in statement.arguments if key not in leading_keys]
    for key in leading_keys + other_keys:
        field = statement.field(key)  # the value's text on the card, if it is written there
        if not field:
            continue
        if key == "model":
            yield field.text
        elif key in element.parameters:
            value, parameter = values[key], element.parameters[key]
            if isinstance(value, float):
                text = _number_text(value, parameter.unit.strip(ANY_UNIT))  # an unknown unit is shown as none
            else:  # What is no plain number, such as a function of frequency, is shown as it was written.
                text = field.text.strip("{}'\"")
            if key == main_key and parameter.unit:  # "4.7 kΩ" needs no "R =" before it
                yield text
            else:
                # Keys are in lower case, and the parameter's name has the usual capitals, as in Z0.
                shown_key = parameter.name if parameter.name.lower() == key else key
                yield f"{shown_key} = {text}"


def _source_text(statement: Statement) -> str:
    """Return what a source's card says after its name and its nodes, which is its label."""
    label_words = statement.card.words[3:]  # what follows the name and the output's two nodes
    # If two controlling nodes come next, as a and b do in "E1 out 0 a b 10", they are left out too.
    control_nodes = statement.nodes[2:]
    next_two_words = [word.lower() for word in label_words[:2]]
    if len(control_nodes) == 2 and next_two_words == control_nodes:
        label_words = label_words[2:]
    return " ".join(label_words).replace(" = ", "=")


def _number_text(value: float, unit: str) -> str:
    """Write a value with its unit. It gets an SI prefix, unless it is a plain number, an angle or in decibels."""
    if unit == DECIBEL:
        return f"{value:.{_DIGITS}g} {unit}"
    if unit in ("", DEGREE):
        return f"{value:.{_DIGITS}g}{unit}"
    return engineering_text(value, unit, _DIGITS)


def _instance_device(deck: Deck, instance: Instance, node_names: dict[int, str]) -> Device:
    """Describe an instance of a subcircuit as a box. Each global node that is used inside it is one more pin."""
    call, graph = instance.call, deck.graph
    name = call.card.words[0]
    pins = list(instance.pins)  # pairs of a pin's name and the number of the node that it is joined to
    global_nodes = set(graph.global_nodes.values()) - {0}  # node 0 is ground, which needs no pin
    if global_nodes:
        prefix = f"{instance.caller.prefix}{name}."  # the names of all parts inside start so, as in X1.R1
        inner_parts = [part for part in graph.parts if part.scope.prefix.startswith(prefix)]
        inner_nodes = {node for part in inner_parts for node in part.nodes}
        pin_nodes = {node for _, node in pins}
        unpinned_global_nodes = (global_nodes & inner_nodes) - pin_nodes
        pins += [(node_names[node], node) for node in sorted(unpinned_global_nodes)]
    # `call` is the X card. The label has the subcircuit's name, and then each name=value that the card passes to it.
    arguments = [f"{key} = {field.text.strip('{}')}" for key, field in call.named.items()]
    nodes = tuple(node_names[node] for _, node in pins)
    label = (call.target.text, *arguments)
    pin_names = tuple(pin for pin, _ in pins)
    return Device(name, "box", nodes, label, pin_names)

"""Words the advice for a user who asks for S-parameters of a netlist (a "deck") that has sources and no ports."""

from netsim.netlist.deck import Deck
from netsim.netlist.directives.outputs import default_outputs
from netsim.netlist.parts.stimulus import ac_fields


def how_to_add_ports(deck: Deck) -> str:
    """Return advice with the --port options that would turn this deck's likely source and load into ports.

    The source is the main circuit's first AC source, and the load is a resistor from an output node to ground. Where
    none is found, the advice has the placeholder NODE.
    """
    # A part is one element of the expanded circuit. Only those outside any subcircuit have the main circuit's scope.
    main_parts = [part for part in deck.graph.parts if part.scope is deck.graph.scope]
    # `statement.element.name` is the part's kind, such as "V". `ac_fields` gives None for a source with no AC value.
    sources = [
        part
        for part in main_parts
        if part.statement.element.name in ("V", "I") and ac_fields(part.statement.card) is not None
    ]
    # `default_outputs` gives a voltage V(node) for each node with a name such as "out", or else for every node.
    output_voltages = default_outputs(deck.names.own_nodes())
    output_nodes = [deck.names.node(voltage.names[0]) for voltage in output_voltages]  # as node numbers
    # Nodes are numbered from ground as 0, so a grounded resistor's other node is the larger of its two.
    grounded_resistors = [part for part in main_parts if part.statement.element.name == "R" and 0 in part.nodes]
    loads = [part for part in grounded_resistors if max(part.nodes) in output_nodes]
    named_loads = [part for part in loads if part.name.lower().startswith(("rl", "rout"))]
    loads = named_loads or loads  # a resistor with a name such as RL or Rout is the likelier load
    source = sources[0].name if sources else "NODE"
    load = loads[-1].name if loads else "NODE"
    return f"make ports of its source and its load, as in: --port {source} --port {load}"

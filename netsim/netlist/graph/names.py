"""Finds nodes, elements and parameters in the expanded circuit by the names that a user types.

A "measure" is a quantity to show, such as db(V(out)/V(in)). Each V(…), I(…) or P(…) in it is a "probe". A "part" is one
element of the expanded circuit. A name inside a subcircuit has the path of its instances before it, as in X1.mid, and
letter case does not matter. A name that is not found gets an error with a hint.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from netsim.analysis.formulas.nodes import FREQUENCY_NAMES, Probe, ProbeLetter
from netsim.analysis.measures import Measure
from netsim.errors import NetsimError, did_you_mean
from netsim.netlist.graph.expansion import Graph, Part
from netsim.netlist.parameters.scopes import Binding, Scope

# A misspelt name is compared with at most this many parts' names, which keeps the error quick in a huge circuit.
_MOST_PARTS_COMPARED = 5000


class Names:
    """Looks up the names of one circuit: first within the instance `focus`, and then from the main circuit."""

    def __init__(self, graph: Graph, focus: Scope, made_ports: Mapping[str, str]) -> None:
        """Keep the circuit. `focus` is the main circuit's scope or, with --subckt, that of the simulated subcircuit."""
        self._graph = graph
        self._focus = focus
        self._made_ports = made_ports  # by the name of each part that --port has replaced, that port's name

    def hint_for_part(self, name: str, others: Iterable[str] = ()) -> str:
        """Return the end of a message that there is no part of this name: the reason, or a likely spelling.

        `others` are further names that the user may have meant.
        """
        if port := self._made_ports.get(name.lower()):
            return f"; --port has made it the port {port}, so name that"
        # LTspice lets several couplings (K lines) share a name, and such a name does not say which one is meant.
        # The whole message then reads "the circuit has no part K1 alone; several cards share that name, …".
        namesakes = sum(part.name.lower() == name.lower() for part in self._graph.parts)
        if namesakes > 1:
            return " alone; several cards share that name, so rename one"
        return did_you_mean(name, [*others, *(part.name for part in self._graph.parts[:_MOST_PARTS_COMPARED])])

    def _full_names(self, name: str) -> Iterator[str]:
        """Yield the full lower-case names that a user's name may mean, in the order in which to try them.

        With --subckt, "mid" first means "x1.mid", inside the simulated subcircuit, and then the main circuit's "mid". A
        name with colons is also tried with dots, since LTspice writes X1:mid for X1.mid.
        """
        for key in dict.fromkeys([name.lower(), name.lower().replace(":", ".")]):  # once only, if the two are equal
            yield self._focus.prefix.lower() + key  # the prefix is "X1." with --subckt, and otherwise ""
            yield key

    def _find_node(self, name: str) -> int | None:
        """Return the number of a node, or None if there is none of this name."""
        for key in self._full_names(name):
            # `node_names` has a table of nodes for each instance's path, such as "x1.x2.", and "" for the main circuit.
            # A node's own name may hold dots too, so try to end the path at each dot in turn.
            after_dots = [k + 1 for k, character in enumerate(key) if character == "."]
            for path_length in (0, *after_dots):
                nodes = self._graph.node_names.get(key[:path_length], {})
                number = nodes.get(key[path_length:])
                if number is not None:
                    return number
        return None

    def node(self, name: str) -> int:
        """Return the number of a node, or raise an error with a hint if there is none of this name."""
        if (number := self._find_node(name)) is not None:
            return number
        # List all the nodes' full names for the hint. Leave out those with a space, which netsim has added itself.
        known = [prefix + node for prefix, nodes in self._graph.node_names.items() for node in nodes if " " not in node]
        hint = did_you_mean(name, known)
        if name.lower() in self.part_indices:  # the user has named a part, as in V(R1)
            part = self._graph.parts[self.part_indices[name.lower()]]
            ends = ",".join(self.of_nodes[node] for node in part.nodes[:2])  # the names of its first two nodes
            hint = f"; for that part's voltage write V({ends}), and for its current I({name})"
        raise NetsimError(f"the circuit has no node {name}{hint}")

    def has_node(self, name: str) -> bool:
        """Return whether the circuit has a node of this name."""
        return self._find_node(name) is not None

    def across(self, part: str) -> Probe:
        """Return the probe V(a, b) for the voltage across a part with two pins, as ngspice's vd(R1) asks for."""
        index = self.parts(Probe("I", part))[0]  # find the part as I(part) would, with the same errors
        statement, scope, _ = self._graph.parts[index]  # its parsed line, and the subcircuit instance that it is in
        allowed_pin_counts = list(statement.element.pins)  # the numbers of nodes that this kind of element may have
        if allowed_pin_counts != [2]:
            raise NetsimError(f"{part} is no part with two pins; name two nodes, as in V(a,b)")
        # Take the nodes as the user wrote them: the two words after the part's name. The part's own list of nodes may
        # differ, since netsim inserts an ammeter at its first pin if its current controls a source.
        nodes = [self.node(scope.prefix + name) for name in statement.card.words[1:3]]
        return Probe("V", *(self.of_nodes[node] for node in nodes))

    @cached_property
    def of_nodes(self) -> dict[int, str]:
        """The full name of each node, by its number. A node that is a subcircuit's pin too has its outermost name."""
        full_names = {}
        # `node_names` has the nodes of each instance by its path, such as "x1.", with callers before what they call.
        # So in reverse, an outer name overwrites an inner one.
        for path, nodes in reversed(self._graph.node_names.items()):
            for name, number in nodes.items():
                full_names[number] = path + name
        full_names[0] = "0"  # ground has several names
        return full_names

    def own_nodes(self) -> list[str]:
        """Return the names of the nodes outside any subcircuit. These are shown if the user asks for all voltages.

        With --subckt, they are the nodes of the simulated subcircuit. Ground and netsim's hidden nodes are left out.
        """
        nodes = self._graph.node_names[self._focus.prefix.lower()]
        # Ground has the number 0. A hidden node is one that netsim has added itself, and has a space in its name.
        return [name for name, number in nodes.items() if number and " " not in name]

    def every(self, letter: ProbeLetter) -> list[Probe]:
        """Return a probe for each node's voltage ("V"), or for each part's current ("I"), outside any subcircuit."""
        if letter == "V":
            return [Probe(letter, name) for name in self.own_nodes()]
        return [Probe(letter, part.name) for part in self._graph.parts if part.scope is self._focus and _has_pins(part)]

    @cached_property
    def part_indices(self) -> dict[str, int]:
        """A dictionary from each part's full name, in lower case, to its index in the circuit.

        LTspice lets several K cards share a name. Such a name is left out, since it does not say which is meant.
        """
        parts = self._graph.parts
        indices = {part.name.lower(): index for index, part in enumerate(parts)}
        if len(indices) == len(parts):  # no name is shared
            return indices
        uses = Counter(part.name.lower() for part in parts)
        return {name: index for name, index in indices.items() if uses[name] == 1}

    def parts(self, probe: Probe) -> list[int]:
        """Return the indices of the parts that a probe of current or power names, or raise an error.

        That is one part, except that P(X1) stands for all the parts of the subcircuit X1.
        """
        (name,) = probe.names  # the R1 of I(R1)
        parts = self._graph.parts
        for key in self._full_names(name):  # each full name that it may mean, such as "x1.r1" and "r1"
            if key in self.part_indices:
                if not _has_pins(parts[self.part_indices[key]]):  # as with a K line, which only couples inductors
                    raise NetsimError(f"{name} has no pins, so it has no {probe}")
                return [self.part_indices[key]]
            is_subcircuit = key + "." in self._graph.node_names  # its keys are the instances' paths, such as "x1."
            if is_subcircuit:
                inside = [index for part, index in self.part_indices.items() if part.startswith(key + ".")]
                if probe.letter == "P":
                    return [index for index in inside if _has_pins(parts[index])]
                example = f", as in I({parts[inside[0]].name})" if inside else ""
                raise NetsimError(f"{name} is a subcircuit; name a part in it{example}")
        raise NetsimError(f"the circuit has no part {name}{self.hint_for_part(name)}")

    def has_parameter(self, name: str) -> bool:
        """Return whether the main circuit, or with --subckt the simulated subcircuit, can see a parameter of this name.

        The name must be in lower case.
        """
        return self._focus.find(name) is not None

    def parameter(self, name: str) -> Binding:
        """Return the parameter of this lower-case name, or raise an error with a hint."""
        found = self._focus.find(name)
        if found is None:
            # The parameters that can be seen: those of the simulated circuit or subcircuit, and of all around it.
            known = [key for scope in self._focus.outward() for key in scope.parameters]
            hint = f"; for the node write V({name})" if name in self.own_nodes() else did_you_mean(name, known)
            raise NetsimError(f"no parameter is named {name}{hint}")
        return found

    def check(self, measure: Measure) -> None:
        """Raise an error if a measure names any node, part or parameter that the circuit lacks."""
        for probe in measure.probes:
            # Each look-up below is made only for the error that it raises.
            if probe.letter == "V":
                for name in probe.names:
                    self.node(name)
            else:
                self.parts(probe)
        for name in measure.parameter_names:
            if name not in FREQUENCY_NAMES:  # the frequency is built in, and needs no .param
                self.parameter(name)


def _has_pins(part: Part) -> bool:
    """Return whether a part has pins, and so a current. A K card, which couples inductors, has none."""
    fewest_pins = part.statement.element.pins[0]  # `pins` lists the numbers of nodes that the element may take
    return fewest_pins > 0

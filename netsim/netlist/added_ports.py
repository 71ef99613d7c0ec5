"""Adds the ports that --port asks for to a netlist that has none, so that it gives S-parameters.

A SPICE test bench has a source and a load where netsim needs ports. `--port out=75` puts a port at a node, and `--port
V1` or `--port RL` puts one in place of a source or a resistor. This is done by editing the main circuit's "cards",
which are its logical lines as lists of words, before they are read as elements. A card's `keyword` is the element's
name in lower case, so its first letter tells the kind of element.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from netsim.elements.catalogue import ELEMENTS
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.parts.stimulus import ac_fields
from netsim.netlist.text.cards import Card
from netsim.netlist.text.definitions import Definition
from netsim.netlist.text.fields import Field, expression_text, join_units, split_fields, value_at
from netsim.netlist.text.parser import parse_cards
from netsim.netlist.text.source_text import SourceText

# The names that people give to a source's or a load's resistor, such as RL, Rs and R_term2.
_TERMINATION_NAME = re.compile("r_?(l|load|s|src|source|g|gen|t|term)[0-9]?")
# The key by which a voltage source and a current source give their internal resistance.
_OWN_RESISTANCE = {"v": "rser", "i": "rpar"}
# NODE[,NODE][=Z0], as in "out", "p,n" or "out=75".
_PORT_OPTION = re.compile(r"\s*([^\s,=]+)\s*(?:,\s*([^\s,=]+)\s*)?(?:=(.+))?")
# The first letters of the elements whose nodes are just the two words after the name.
_TWO_NODE_ELEMENTS = "rlcvifh"


class _AddedPort(NamedTuple):
    """A port that is to be added."""

    nodes: list[str]  # its own node, and then the reference
    z0: str  # its impedance, as the text of a value
    replaced: list[Card]  # the source, the resistor or both that it takes the place of; none for a port at a node


def add_ports(texts: Sequence[str], main: Definition, grounds: Sequence[str], report: Report) -> dict[str, str]:
    """Add a port to the main circuit for each text of --port, and take out the elements that the ports replace.

    `grounds` are the node names that mean ground. Return the port that each replaced element has become, as in
    {"v1": "P1", "rl": "P2"}, so that a user who still names that element can be told where it went.
    """
    if not texts:
        return {}
    bench = _Bench(main.elements, grounds)  # an index of the element cards, by name and by node
    words = {word.lower() for card in main.elements for word in card.words}
    # A netlist's own ports are P elements, sources with ngspice's portnum, or those of LTspice's .net card.
    has_p_element = any(card.keyword[0] == "p" for card in main.elements)
    if has_p_element or "portnum" in words or main.cards(".net"):
        raise NetsimError("--port is for a netlist that has no ports, and this one has its own")
    ports = [bench.read_port(text) for text in texts]
    replaced = [card for port in ports for card in port.replaced]
    for card in replaced:
        if replaced.count(card) > 1:
            raise NetsimError(f"{card.words[0]} would become part of two ports")
    _warn_of_terminations_left(texts, ports, bench, report)

    # `replaced` may hold copies of the cards, made to drop the parentheses around their nodes. So the originals are
    # recognised by their file (`source`) and their offset in it (`start`).
    gone = {(card.source, card.start) for card in replaced}
    main.elements = [card for card in main.elements if (card.source, card.start) not in gone]
    # Write the new ports as netlist lines, and parse those as if they came from a file named "--port".
    lines = [f"P{number} {' '.join(port.nodes)} Z0={port.z0}" for number, port in enumerate(ports, 1)]
    main.elements += parse_cards(SourceText("--port", "\n".join(lines)))
    return {card.keyword: f"P{number}" for number, port in enumerate(ports, 1) for card in port.replaced}


def _warn_of_terminations_left(texts: Sequence[str], ports: list[_AddedPort], bench: "_Bench", report: Report) -> None:
    """Warn where a port is put at a node that keeps its source or its load, which then changes S.

    With `--port out` and a load RL at that node, for example, the warning advises `--port RL`. `texts` are the user's
    --port options, one for each of `ports`.
    """
    replaced = [card for port in ports for card in port.replaced]
    # For each port, the source or the load that stays at its nodes, or None. A port that replaces an element, as
    # `--port RL` does, is not checked.
    terminations = [None if port.replaced else bench.termination_at(port, replaced) for port in ports]
    # The advice repeats all the user's options, but names the source or the load where one was found.
    better_options = " ".join(
        f"--port {card.words[0] if card else text}" for card, text in zip(terminations, texts, strict=True)
    )
    for card, port in zip(terminations, ports, strict=True):
        if not card:
            continue
        what = "a termination" if card.keyword[0] == "r" else "a source"
        # If a node has the same name as the element, --port would take that name for the node.
        rename = f"give {card.words[0]} a name that no node has, and " if bench.has_node(card.keyword) else ""
        report.warn(
            f"{port.nodes[0]} already has {what}, {card.words[0]}, which stays in the circuit and changes S; "
            f"to make it the port, {rename}use: {better_options}",
            card.place(),
        )


class _Bench:
    """The test bench: the main circuit's cards, as far as their wiring shows before they are read as elements."""

    def __init__(self, cards: Sequence[Card], grounds: Sequence[str]) -> None:
        """Index the element cards by name and by node. `grounds` are the lower-case node names that mean ground."""
        self._grounds = grounds
        # Each card by its element's lower-case name, without any parentheses or commas around its nodes.
        self._parts = {card.keyword: card.with_plain_nodes() for card in cards}
        # By each node's name, the cards that seem to be connected to it. Ground, "0", always exists.
        self._cards_at_node: dict[str, list[Card]] = {"0": []}
        for card in self._parts.values():
            for node in self._nodes(card):
                self._cards_at_node.setdefault(node, []).append(card)

    def has_node(self, name: str) -> bool:
        """Return whether any card seems to be connected to a node of this name."""
        return self._canonical_node(name) in self._cards_at_node

    def _canonical_node(self, name: str) -> str:
        """Return a node's name in lower case, and "0" for any name of ground, so that two names can be compared."""
        return "0" if name.lower() in self._grounds else name.lower()

    def _nodes(self, card: Card) -> list[str]:
        """Return a card's nodes. If its kind has no fixed number of them, return every word, since each may be one."""
        letter = card.keyword[0]
        if letter == "k":  # a coupling names inductors, and has no nodes
            return []
        words = card.words[1:3] if letter in _TWO_NODE_ELEMENTS else card.words[1:]
        return [self._canonical_node(word) for word in re.findall(r"[^\s(),]+", " ".join(words))]

    def read_port(self, text: str) -> _AddedPort:
        """Read the text of one --port. A name that both a node and an element have means the node."""
        form = _PORT_OPTION.fullmatch(text)
        if not form:
            raise NetsimError(f"a port is NODE[,NODE][=Z0] or a part's name, as in out=75 or RL; it cannot be '{text}'")
        name, reference, z0 = form.groups()
        if not reference and not self.has_node(name) and name.lower() in self._parts:
            return self._port_in_place_of(self._parts[name.lower()], z0)
        for node in filter(None, (name, reference)):
            if not self.has_node(node):
                hint = did_you_mean(node, [*self._cards_at_node, *self._parts])
                raise NetsimError(f"the circuit has no node {node}{hint}")
        return _AddedPort(nodes=[name, reference or "0"], z0=z0 or "50", replaced=[])

    def _port_in_place_of(self, card: Card, z0: str | None) -> _AddedPort:
        """Return the port for `--port RL` or `--port V1`, which replaces a resistor, or a source and its resistance.

        `z0` is the impedance that the user gave, as in `--port V1=75`. Without it, the port's impedance is the
        resistance that the port replaces.
        """
        name = card.words[0]
        letter = card.keyword[0]
        nodes = self._nodes(card)
        is_resistor_or_source = letter in ("r", "v", "i")
        if not is_resistor_or_source or len(nodes) != 2:
            raise card.error(f"only a source or a resistor can become a port, and {name} is neither")
        # Find the resistance that the port replaces, which is its impedance unless the user gave one.
        resistor: Card | None = None
        if letter == "r":
            resistor = card
        elif internal := _internal_resistance(card):  # the source's own Rser= or Rpar=
            z0 = z0 or internal
        else:
            # The port replaces source and resistor together, so it goes between the outer nodes of that pair.
            resistor, nodes = self._resistor_of(card)
        if resistor and not z0:
            z0 = _resistance(resistor)
        if not z0:
            raise card.error(
                f"{name} has no {_OWN_RESISTANCE[letter].title()}= and no one resistor of its own, "
                f"so give the port's impedance, as in: --port {name}=50"
            )
        # A port's first node is its positive one. A current source drives its second node positive.
        if letter == "i":
            nodes = nodes[::-1]
        if nodes[0] == "0":  # ground is always the reference
            nodes = nodes[::-1]
        replaced = list({card, resistor}) if resistor else [card]  # for --port RL, the two are the same card
        return _AddedPort(nodes, z0, replaced)

    def _resistor_of(self, source: Card) -> tuple[Card | None, list[str]]:
        """Find the resistor that a source's port must replace too: in series with a V source, or across an I source.

        Return the resistor, and the two nodes at which source and resistor together meet the rest of the circuit. If
        there are several resistors, only one with a name such as Rs or Rload counts. If that leaves no single resistor,
        return None and the source's own nodes.
        """
        nodes = self._nodes(source)
        if source.keyword[0] == "i":
            found = [(card, nodes) for card in self._cards_across(nodes) if card.keyword[0] == "r"]
        else:
            found = self._resistors_in_series(source, nodes)
        if len(found) > 1:
            found = [(card, outer) for card, outer in found if _TERMINATION_NAME.fullmatch(card.keyword)]
        return found[0] if len(found) == 1 else (None, nodes)

    def _resistors_in_series(self, source: Card, nodes: list[str]) -> list[tuple[Card, list[str]]]:
        """Return each resistor in series with a source, whose nodes are `nodes`, and the two outer nodes of the pair.

        They are in series if they share a node, other than ground, to which nothing else is connected. For `V1 a 0` and
        `Rs a in`, the outer nodes are in and 0, which is where the port goes.
        """
        found = []
        for shared in nodes:
            others = [card for card in self._cards_at_node[shared] if card is not source]
            has_only_a_resistor = len(others) == 1 and others[0].keyword[0] == "r"
            if shared == "0" or not has_only_a_resistor:
                continue
            resistor = others[0]
            for far_end in self._nodes(resistor):
                if far_end != shared:
                    outer_nodes = [far_end if node == shared else node for node in nodes]
                    found.append((resistor, outer_nodes))
        return found

    def _cards_across(self, nodes: Sequence[str]) -> list[Card]:
        """Return the cards that are connected to just these two nodes, either way round."""
        return [card for card in self._cards_at_node[nodes[0]] if sorted(self._nodes(card)) == sorted(nodes)]

    def termination_at(self, port: _AddedPort, replaced: Sequence[Card]) -> Card | None:
        """Return the AC source or the load that the test bench has at a port's nodes, or None.

        The source or the load would stay beside the port and change the S-parameters, so the user is warned of it. The
        cards in `replaced` are passed over, since they become ports themselves.
        """
        nodes = list(map(self._canonical_node, port.nodes))
        # The V and I sources that have an AC value. For any other source, `ac_fields` gives None.
        sources = [card for card in self._parts.values() if card.keyword[0] in "vi" and ac_fields(card) is not None]
        for source in sources:
            if source in replaced:
                continue
            _, nodes_with_resistor = self._resistor_of(source)  # the outer nodes of the source and its own resistor
            is_across_source = sorted(nodes) == sorted(self._nodes(source))
            is_across_source_and_resistor = sorted(nodes) == sorted(nodes_with_resistor)
            if is_across_source or is_across_source_and_resistor:
                return source
        resistors = [card for card in self._cards_across(nodes) if card.keyword[0] == "r" and card not in replaced]
        for resistor in resistors:
            if _TERMINATION_NAME.fullmatch(resistor.keyword):
                return resistor
        # A resistor of any other name is taken for a load only in a circuit that has a source to drive it.
        # If there are several, any one will do for the warning.
        return resistors[-1] if resistors and sources else None


def _internal_resistance(source: Card) -> str | None:
    """Return the text of a source's own Rser= or Rpar=, which becomes its port's impedance. None if it is missing or 0.

    Refuse a source with Cpar= or m=, which a port could not take over.
    """
    # A key can be any word after the name and the two nodes, except the last, since a value must follow it.
    last_index = len(source.words) - 1
    word_indices = {source.words[index].lower(): index for index in range(3, last_index)}
    if refused_keys := word_indices.keys() & {"cpar", "m"}:
        key = min(refused_keys)
        raise source.error(f"a port can have a resistance and nothing more; take {key} out", word_indices[key])
    key_index = word_indices.get(_OWN_RESISTANCE[source.keyword[0]])
    if key_index is None:
        return None
    # The "=" is a word of its own, and may be left out.
    value_index = key_index + 2 if source.words[key_index + 1] == "=" else key_index + 1
    value_index = min(value_index, last_index)  # a faulty card may end at the "="
    text = expression_text(value_at(source, value_index))  # the value that starts at that word, as in "50" or "{rs}"
    is_zero = all(character in "0." for character in text)  # as in 0 or 0.0
    return None if is_zero else text


def _resistance(resistor: Card) -> str:
    """Return the text of a resistor's value. Refuse a resistor that has anything more, since a port would lose it."""
    positional, named = split_fields(resistor, first=3)  # what follows the name and the two nodes
    ignored = ELEMENTS["r"].ignored  # the keys and flags that netsim skips on any resistor
    values: list[Field] = [field for field in join_units(positional) if field.text.lower() not in ignored]
    values += [named.pop(key) for key in ("r", "resistance") if key in named]  # the value may be written as r=50
    has_other_keys = any(key not in ignored for key in named)
    if len(values) != 1 or has_other_keys:
        raise resistor.error(f"{resistor.words[0]} would become a port, which can have a resistance and nothing more")
    return expression_text(values[0])

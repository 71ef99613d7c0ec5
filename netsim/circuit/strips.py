"""Finds the printed lines that meet at each node, so that a junction such as a tee or a step can take their widths.

A *part* is one element of the netlist, with its subcircuits expanded. A *strip* is one conductor of a microstrip or
stripline part: a plain line or a stub has one, and coupled lines have several. Its *medium* is the substrate's .model.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from netsim.arrays import PerTrial
from netsim.elements.media import size_line
from netsim.elements.printed import PRINTED
from netsim.elements.printed.strip_sizing import size_coupled_strips
from netsim.elements.values import Values
from netsim.errors import warn
from netsim.netlist.graph.expansion import Part
from netsim.netlist.text.cards import Card

_MEDIA_WITH_STRIPS = ("microstrip", "stripline")


class Strip(NamedTuple):
    """One conductor of a printed part."""

    part: int  # the part's index
    number: int  # which of its strips this is, from 0


def strips_by_node(parts: Sequence[Part]) -> dict[int, list[Strip]]:
    """Return the printed strips that end at each node but ground, from which a junction there takes its widths."""
    strips: dict[int, list[Strip]] = defaultdict(list)
    for index, part in enumerate(parts):
        model = part.statement.model
        if model and model.statement.element.name in _MEDIA_WITH_STRIPS:
            for node, number in _strip_ends(part):
                if node:  # ground is node 0
                    strips[node].append(Strip(index, number))
    return strips


def _strip_ends(part: Part) -> list[tuple[int, int]]:
    """List each end of a part's strips, as its node and the strip's number. Only lines and stubs have strips."""
    element, nodes = part.statement.element, part.nodes
    if element is PRINTED["coupled"]:  # its pins are the two ends of each strip in turn
        return [(node, pin // 2) for pin, node in enumerate(nodes)]
    if element.name in ("T", "STUB"):
        # With four pins, a+ a− b+ b−, the strip runs from a+ to b+, and the others are returns.
        ends = [nodes[0], nodes[2]] if len(nodes) == 4 else nodes
        return [(node, 0) for node in ends]  # there is only one strip, number 0
    return []


def warn_of_other_media(junction: Part, lines: Sequence[Part]) -> None:
    """Warn of each line at a junction, such as a tee, whose substrate is not the junction's own.

    The junction takes the lines' widths, but is worked out on its own substrate. Two .model cards with the same
    definition count as the same substrate, whatever their names.
    """
    own_card = _model_card(junction)
    # A card's words are ".model", the model's name, and then its definition.
    _, own_name, *own_definition = own_card.words
    for line in lines:
        _, name, *definition = _model_card(line).words
        if definition != own_definition:
            text = f"{junction.name} is on {own_name}, but {line.name} at its pin is on {name}"
            warn(text, junction.statement.card.place())


def _model_card(part: Part) -> Card:
    """Return the .model card of the substrate that a printed part is on."""
    assert part.statement.model
    return part.statement.model.statement.card


def strip_width(part: Part, number: int, values: Values) -> PerTrial:
    """Return the width in metres of one of a part's strips: as its values give it, or else found from its impedance.

    `number` counts the strips from 0. Coupled lines give their widths as w1, w2 and so on, or as one w for all.
    """
    if part.statement.element is PRINTED["coupled"]:
        given = values.optional_number(f"w{number + 1}", "w")
        strip_count = len(part.nodes) // 2  # each strip has two ends
        return size_coupled_strips(values, strip_count).widths[number] if given is None else given
    if "w" in values:
        return values.number("w")
    return size_line(values).dimensions["w"]  # the width that gives the line its Z0

"""Turns one element's mention of another into nodes that the two share, so that later stages need to know only nodes.

A K card names the inductors that it couples, and a controlled source may name the element whose current it senses. A
`Statement` is one element's line of the netlist, after reading. The names of the added nodes hold a space, so no
netlist can have them.
"""

from collections.abc import Collection

from netsim.elements.lumped import COUPLING, INDUCTOR
from netsim.errors import Report, did_you_mean
from netsim.netlist.parts.statement import Statement

# These elements have one current, which enters at their first node.
_CAN_BE_SENSED = tuple("VIRLCEFGHP")


def resolve_references(statements: list[Statement], all_names: Collection[str], report: Report) -> None:
    """Give each K card and each source that senses a current its shared nodes. The statements are changed in place.

    Errors are added to the report. `all_names` has the name of every element, even one whose card could not be read, so
    that a mention of such an element does not cause a second error.
    """
    referrers = [statement for statement in statements if statement.references]
    if not referrers:
        return
    by_name = {statement.card.keyword: statement for statement in statements}  # `keyword` is the name in lower case
    ammeters: dict[str, list[str]] = {}  # the two nodes of each sensed element's ammeter, which all its users share
    # A statement's `references` are the names of the elements that it mentions, each with its place for errors.
    for referrer in referrers:
        for name, field in referrer.references:
            target = by_name.get(name)
            if target is None:
                is_reported_already = name in all_names and report.has_errors
                if not is_reported_already:
                    report.add(field.error(f"no element here is named {name}{did_you_mean(name, by_name)}"))
            elif referrer.element is COUPLING:
                # The inductor and its K cards share a third "node", whose number identifies the coil.
                coil = f"coil {name}"
                if target.element is not INDUCTOR or coil in referrer.nodes:
                    report.add(field.error(f"{name} is no inductor, or is named twice"))
                else:
                    target.nodes[2:] = [coil]  # Set, not appended, since another K may have given it already.
                    referrer.nodes.append(coil)
            elif target.element.name in _CAN_BE_SENSED:
                if name not in ammeters:
                    ammeters[name] = _make_room_for_ammeter(target, name)
                referrer.nodes += ammeters[name]  # The source gets the two nodes between which it senses the current.
            else:
                text = f"the current in {name} cannot be sensed; put a V source in series and name that"
                report.add(field.error(text))

    if report.has_errors:
        # A statement with references may now lack some of its nodes, and could not be built. So drop all such.
        statements[:] = [statement for statement in statements if not statement.references]
    # Move the K cards to the end, since building one checks the values of its inductors.
    statements.sort(key=lambda statement: statement.element is COUPLING)


def _make_room_for_ammeter(target: Statement, name: str) -> list[str]:
    """Move an element's first pin to a new node. Return the old node and the new one, for an ammeter to join."""
    outer = target.nodes[0]
    inner = f"probe {name}"
    target.nodes[0] = inner
    return [outer, inner]

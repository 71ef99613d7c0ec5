"""Gives inductors the series resistance of 1 mΩ that LTspice gives them without being asked.

A netlist that LTspice wrote then has the same response here as there. A `Statement` is one element's line of the
netlist, after reading, and a `Definition` is a subcircuit or the main circuit.
"""

from collections.abc import Sequence

from netsim.elements.lumped import INDUCTOR
from netsim.errors import Report
from netsim.netlist.parts.statement import Statement
from netsim.netlist.parts.unused_keys import is_plain_zero
from netsim.netlist.text.definitions import Definition
from netsim.netlist.text.options import option_entries

_HIDDEN_OHMS = 1e-3  # LTspice's default for an inductor's Rser


class HiddenResistance:
    """Gives LTspice's default Rser to the coils of a netlist that LTspice wrote, and warns of that just once."""

    def __init__(self, report: Report) -> None:
        """Keep the report that is to take the warning."""
        self._report = report
        self._has_warned = False  # One warning serves the main circuit and all its subcircuits.

    def give_to(self, statements: Sequence[Statement], definition: Definition) -> None:
        """Give the resistance to each of a definition's coils that states no loss and is in no K card."""
        if not definition.is_ltspice or _asks_for_ideal_coils(definition):
            return
        coils = [statement for statement in statements if _is_lossless_lone_coil(statement)]
        for coil in coils:
            coil.assume("rser", _HIDDEN_OHMS)
        if coils and not self._has_warned:
            self._has_warned = True
            self._report.warn(
                "LTspice wrote this file, so each coil that has no Rser and is in no K card gets 1 mΩ, as it does "
                "there; for an ideal coil write Rser=0, or for all of them .options Thev_Induc=1",
                coils[0].card.place(),
            )


def _is_lossless_lone_coil(statement: Statement) -> bool:
    """Tell whether this is an inductor that is coupled to no other, and states no loss with Rser= or Q=."""
    # A coil that a K card couples has been given a third entry in `nodes`, by which the K card identifies it.
    is_lone_coil = statement.element is INDUCTOR and len(statement.nodes) == 2
    return is_lone_coil and statement.arguments.keys().isdisjoint(("rser", "q"))


def _asks_for_ideal_coils(definition: Definition) -> bool:
    """Tell whether LTspice's option Thev_Induc is on, which leaves the coils ideal.

    The option may be set in the main circuit and in each subcircuit around this definition, and the innermost, last
    setting counts. The option is on if it is written with no value, or with any value other than 0.
    """
    # `outward` gives this definition and then each one around it. `dot_cards` are their commands, such as .options.
    outermost_first = reversed(list(definition.outward()))
    cards = [card for enclosing in outermost_first for card in enclosing.dot_cards]
    values = [entry.value for card in cards for entry in option_entries(card) if entry.name == "thev_induc"]
    if not values:
        return False
    last = values[-1]
    return last is None or not is_plain_zero(last)

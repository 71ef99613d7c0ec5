"""Scales a low-pass prototype's element values g to a real band and impedance.

Every form of ideal parts starts from this, and so does the ladder of real parts.
"""

import math
from typing import NamedTuple

from netsim.synthesis.filters.prototypes.band import Band
from netsim.synthesis.rows import Row
from netsim.units import FARAD, HENRY, netlist_number

FLOAT_DIGITS = 17  # so many digits hold any float exactly


class Reactor(NamedTuple):
    """A coil or a capacitor between the nodes `a` and `b`."""

    name: str  # as in "L3"
    a: str
    b: str
    value: float
    unit: str  # HENRY or FARAD


class FilterParts(NamedTuple):
    """The circuit of a filter of ideal parts, without its ports. Port 1 goes to the node `in`."""

    rows: list[Row]  # the netlist's lines for the parts
    output: str  # port 2's node
    load: float  # port 2's impedance in ohms


class Scaling(NamedTuple):
    """A prototype's element values, and what takes them to a real band and impedance."""

    g: list[float]  # g₁ … gₙ₊₁, of which the last is the load
    traps: dict[int, float]  # by the index in `g`, the element that resonates with that one in the stopband
    band: Band
    z0: float  # the source's impedance in ohms
    series_first: bool  # whether g₁ is a series arm; otherwise it is in shunt
    digits: int  # with which values are written

    @property
    def order(self) -> int:
        """The number of arms in the prototype ladder."""
        return len(self.g) - 1

    def format_value(self, value: float, unit: str) -> str:
        """Write a value for the netlist, with this design's digits."""
        return netlist_number(value, unit, self.digits)

    def is_series(self, index: int) -> bool:
        """Tell whether the arm at this index in `g` is in series. Series and shunt arms alternate."""
        is_like_first_arm = index % 2 == 0
        return self.series_first if is_like_first_arm else not self.series_first

    @property
    def load(self) -> float:
        """The load in ohms. The last g is a conductance after a series arm, and a resistance after a shunt arm."""
        if self.is_series(self.order - 1):
            return self.z0 / self.g[-1]
        return self.z0 * self.g[-1]

    def reactor(self, letter: str, label: str, a: str, b: str, ohms: float) -> Reactor:
        """Make the coil ("L") or the capacitor ("C") that has this reactance at the band's centre."""
        omega = 2 * math.pi * self.band.centre
        if letter == "L":
            return Reactor(letter + label, a, b, ohms / omega, HENRY)
        return Reactor(letter + label, a, b, 1 / (ohms * omega), FARAD)

    def resonator(self, label: str, a: str, b: str, ohms: float, in_series: bool, at: float = 1.0) -> list[Reactor]:
        """Make a coil and a capacitor, in series or in parallel, that resonate at `at` times the band's centre.

        Each has a reactance of `ohms` at the resonance.
        """
        # `reactor` takes the reactances at the band's centre, and not at the resonance.
        coil_ohms, capacitor_ohms = ohms / at, ohms * at
        if in_series:
            joint = f"m{label}"
            return [self.reactor("L", label, a, joint, coil_ohms), self.reactor("C", label, joint, b, capacitor_ohms)]
        return [self.reactor("L", label, a, b, coil_ohms), self.reactor("C", label, a, b, capacitor_ohms)]

    def rows(self, parts: list[Reactor]) -> list[Row]:
        """Write the netlist's lines for these coils and capacitors."""
        return [(part.name, part.a, part.b, self.format_value(part.value, part.unit)) for part in parts]


def chain_nodes(count: int) -> list[str]:
    """Return the names of so many nodes in a row, from port 1 to port 2. A single node is called `in`."""
    return ["in", *(f"n{k}" for k in range(1, count - 1)), "out"][:count]  # the slice drops "out" if count is 1

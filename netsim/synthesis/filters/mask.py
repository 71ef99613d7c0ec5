"""A filter's mask: the limits on its response, which become the .spec cards of its netlist."""

import math
from typing import NamedTuple

from netsim.units import HERTZ, engineering_text, netlist_number

# A limit is the design's own figure in dB times one of these, so that the design does not sit on its very edge.
RIPPLE_ROOM = 1.02
RETURN_LOSS_ROOM = 0.995
REJECTION_ROOM = 0.95
DEEPEST_REJECTION = 200  # dB; beyond this the last digits of the values decide, so no unasked spec goes deeper
# The skirts are the slopes beside the passband. Unless the user says where, they are specified from this frequency Ω
# of the low-pass prototype, which is twice the cut-off or twice the bandwidth.
SKIRT_OMEGA = 2.0
USUAL_DIGITS = 10  # of the ends of a spec, which is enough for all but the narrowest bands


class MaskSpec(NamedTuple):
    """A requirement over a range of frequency."""

    requirement: str  # a measure, "<" or ">", and a limit, with spaces between them: "db(S21) < -40"
    low: float  # in hertz; 0 is an open end
    high: float  # infinity is an open end

    @property
    def measure(self) -> str:
        """What is limited, as in "db(S21)"."""
        return self.requirement.split()[0]

    @property
    def is_upper(self) -> bool:
        """Whether the measure must stay below the limit."""
        return self.requirement.split()[1] == "<"

    @property
    def limit(self) -> float:
        """The number in the requirement: −40 for "db(S21) < -40". It works only for a plain number, with no unit."""
        return float(self.requirement.split()[2])

    @property
    def is_open(self) -> bool:
        """Whether the range goes down to 0 Hz, or up without end."""
        return self.low == 0 or self.high == math.inf

    def card(self, digits: int = USUAL_DIGITS) -> str:
        """Write the .spec card. An end at 0 Hz or at infinity gets no from= or to=."""
        ends = {"at": self.low} if self.low == self.high else {"from": self.low, "to": self.high}
        keys = [f"{key}={netlist_number(f, HERTZ, digits)}" for key, f in ends.items() if 0 < f < math.inf]
        return " ".join([".spec", self.requirement, *keys])


def describe_range(low: float, high: float) -> str:
    """Describe a range of frequency for a comment in the netlist, as in "from 14 MHz up"."""
    start = engineering_text(low, HERTZ, USUAL_DIGITS)
    if high == math.inf:
        return f"from {start} up"
    if low == high:
        return f"at {start}"
    stop = engineering_text(high, HERTZ, USUAL_DIGITS)
    return f"up to {stop}" if low == 0 else f"from {start} to {stop}"

"""A filter's specification, checked and in numbers. request_reader.py makes it from the user's options.

Ω is the frequency of the low-pass prototype, on which the passband ends at 1.
"""

import math
from typing import NamedTuple

from netsim.elements.values import ModelValues
from netsim.errors import NetsimError
from netsim.synthesis.filters.prototypes.band import RICHARDS_PERIOD, Band, FrequencyRange
from netsim.synthesis.filters.prototypes.prototype import RESPONSES, Prototype, highest_order

# Each kind of filter as it is typed, and as a netlist's title names it.
KINDS = {"lowpass": "low-pass", "highpass": "high-pass", "bandpass": "band-pass", "bandstop": "band-stop"}
PRINTED_OPTIONS = ("medium", "min_width", "min_gap")  # which every printed form takes
_OMEGA_OF_A_NULL = 1e12  # Ω is infinite there, but values of twelve digits come no nearer
_NARROWEST_NOTCH = 1e3  # as Ω; a spec for less would need too many points in the sweep


class Crystal(NamedTuple):
    """A quartz crystal's equivalent circuit."""

    lm: float  # the motional inductance, in henries
    fs: float  # the series resonance, in hertz
    cp: float  # the holder's capacitance, in farads
    q: float = math.inf  # of the motional arm


class Request(NamedTuple):
    """A filter's specification, with the parts that it may use. A field is None if it was not given."""

    kind: str  # a key of KINDS
    band: Band  # of a crystal ladder only the width counts, since the design finds where it lies
    prototype: Prototype  # of order 0 if the rejection is to choose it
    rejection: float | None  # the stopband's least attenuation, in dB
    at: float | None  # the frequency from which the rejection must hold
    is_by_return_loss: bool  # whether the passband was given by its return loss
    is_by_ripple: bool  # or by its ripple; with neither, the edges are 3 dB down
    is_real: bool  # whether it is made of real parts, so that the optimiser finishes it
    z0: float  # the ports' impedance
    series_first: bool  # whether the first arm is in series
    q: float | None  # the coils' Q
    series: str | None  # the capacitors' standard values, as in "E24"
    inductor: float | None  # the henries of each coil, in a form with equal coils
    crystal: Crystal | None
    medium: ModelValues | None  # the board of a printed form
    min_width: float  # the narrowest strip that can be etched, in metres
    min_gap: float  # and the narrowest gap

    def title(self, order: int) -> str:
        """Write the netlist's first line, as in "* Chebyshev low-pass, order 5"."""
        return f"* {RESPONSES[self.prototype.response]} {KINDS[self.kind]}, order {order}"

    def omega_of_rejection(self, band: Band) -> float:
        """Map `at`, the frequency of the wanted rejection, to the prototype's frequency Ω, whose passband ends at 1.

        The prototype's formulas need that Ω. Raise NetsimError if `at` lies in the passband. At the exact centre of a
        band-stop Ω is infinite, so it is capped.
        """
        omega = band.omega(self.at or 0.0)  # this is called only if `at` was given; the 0.0 is for the type checker
        if omega <= 1:
            raise NetsimError("the rejection is asked for in the passband; choose a frequency in the stopband")
        return min(omega, _OMEGA_OF_A_NULL)

    def stopbands(self, band: Band, omega: float) -> list[FrequencyRange]:
        """Return the ranges in hertz for the rejection's specs: where the prototype's frequency Ω is at least `omega`.

        The stopband of a band-stop, or of a low-pass of lines ("richards"), shrinks to a point as `omega` rises. Once
        it is too narrow to sweep, the range is just the frequency `at`, where the rejection was asked for.
        """
        is_too_narrow = band.kind in ("bandstop", "richards") and omega > _NARROWEST_NOTCH
        if is_too_narrow and self.at is not None:
            at = self.at
            if band.kind == "richards":  # the response of lines repeats, so take its first period
                at %= RICHARDS_PERIOD * band.centre
            return [(at, at)]
        return band.ranges_beyond(omega)

    def prototype_with_order(self) -> Prototype:
        """Return the prototype with the order that was given, or else with the least one that has the rejection."""
        if self.rejection is None or self.at is None:  # then the user gave the order
            return self.prototype
        order_limit = highest_order(self.prototype.response, is_real=self.is_real)
        return self.prototype.with_least_order(self.omega_of_rejection(self.band), self.rejection, order_limit)

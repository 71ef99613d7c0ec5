"""Chooses the sweep of a synthesised filter's netlist, so that it shows the filter and reaches every lobe.

A spec has an open end if it goes down to 0 Hz or up without end. A lobe is a frequency in such a spec at which the
response comes back towards its limit. `netsim check` follows an open end only as far as the sweep goes, so the sweep
is widened until it holds the last lobe. Where that would leave a sliver of the filter's band in the picture, the spec
gets an end instead. Ω is the frequency of the low-pass prototype, on which the passband ends at 1.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from netsim.synthesis.filters.mask import USUAL_DIGITS, MaskSpec
from netsim.synthesis.filters.prototypes.band import Band, FrequencyRange
from netsim.units import HERTZ, netlist_number

# The ends of the usual sweep, which were chosen for a good picture.
_LOWPASS_STARTS_BELOW = 40  # the cut-off, over the sweep's start
_LOWPASS_PAST_STOPBAND = 1.25  # these three are the Ω of the sweep's end, over that of the stopband's start
_HIGHPASS_PAST_STOPBAND = 5
_BANDPASS_PAST_STOPBAND = 1.5
_HIGHPASS_END = 4  # times the cut-off
_RICHARDS_END = 5  # times the cut-off, which takes in the passband that lines have again from 3 to 5
_BANDSTOP_WIDTHS = 3  # the sweep is so many times as wide as the band
_END_DIGITS = 3  # an end is a round number

_USUAL_POINTS = 401
_POINTS_STEP = 100  # a greater number of points is a multiple of this, plus 1
_POINTS_IN_EACH_SPEC = 3
_MOST_DIGITS = 15  # the ends are round already, and are written in full
_MOST_POINTS = 10_001  # a sweep that would need more is left to `.sp auto`
# A lobe is in the picture if the sweep goes this far beyond it. If not, the sweep is widened to show its far side.
_LEAST_BEYOND_A_LOBE = 1.05
_BEYOND_A_LOBE = 1.25
# A wider sweep must leave the band a good share of the axis. Where the stopband starts so far out that it had little
# before, a part of that will do, down to the least share that can be seen.
_GOOD_SHARE = 0.05
_PART_KEPT = 1 / 3
_LEAST_SHARE = 0.01
# The axis is logarithmic where the ratio of its ends is greater, or where a high-pass's goes so far past its edge.
_WIDEST_LINEAR_WITH_TWO_EDGES = 10
_WIDEST_LINEAR_WITH_ONE_EDGE = 200
_FARTHEST_LINEAR_HIGHPASS = 6


class Lobe(NamedTuple):
    """A frequency at which a spec's measure comes nearer to its limit than it does on either side."""

    spec: MaskSpec
    frequency: float
    breaks_spec: bool = False  # whether the measure reaches the limit there


class Sweep(NamedTuple):
    """The range of a filter's sweep, in hertz."""

    band: Band
    low: float
    high: float

    @classmethod
    def usual(cls, band: Band, omega: float) -> "Sweep":
        """Return the default sweep, which shows the passband and the start of the stopband.

        The stopband starts at the prototype's frequency `omega`, where 1 is the passband's edge. `band.centre` is the
        cut-off if there is only one edge.
        """
        centre = band.centre
        if band.kind == "bandpass":
            low, high = band.frequencies(_BANDPASS_PAST_STOPBAND * omega)
        elif band.kind == "bandstop":
            # For a band-pass with the same edges, the two frequencies at Ω = n lie n bandwidths apart.
            low, high = band._replace(kind="bandpass").frequencies(_BANDSTOP_WIDTHS)
        elif band.kind == "lowpass":
            low, high = centre / _LOWPASS_STARTS_BELOW, _LOWPASS_PAST_STOPBAND * omega * centre
        elif band.kind == "highpass":
            low, high = centre / (_HIGHPASS_PAST_STOPBAND * omega), _HIGHPASS_END * centre
        else:  # "richards", a low-pass of ideal lines
            low, high = centre / _LOWPASS_STARTS_BELOW, _RICHARDS_END * centre
        span = high - low  # the ends become round numbers, with more digits if they lie close together
        return cls(band, _round_end(low, size=high, span=span), _round_end(high, size=high, span=span))

    def widened_to(self, f: float) -> "Sweep":
        """Return this sweep, widened if need be to show this frequency and a little beyond."""
        if self.low <= self._farther_out(f, _LEAST_BEYOND_A_LOBE) <= self.high:
            return self
        end = self._farther_out(f, _BEYOND_A_LOBE)
        end = _round_end(end, size=end, span=abs(end - self.band.centre))
        return self._replace(low=min(self.low, end), high=max(self.high, end))

    def card(self, specs: Iterable[MaskSpec]) -> str:
        """Write the .sp card, with enough points that a few fall in the range of every spec."""
        # The spec that covers the smallest share of the frequency axis decides. Specs at one frequency do not count.
        shares = [self._share_of_axis((spec.low, spec.high)) for spec in specs if spec.low < spec.high]
        smallest_share = min(shares, default=1.0)
        # The sweep needs _POINTS_IN_EACH_SPEC/share points. Round that up to whole hundreds plus one, such as 501.
        hundreds = math.ceil(_POINTS_IN_EACH_SPEC / _POINTS_STEP / smallest_share)
        needed = 1 + _POINTS_STEP * hundreds
        points = max(_USUAL_POINTS, needed)
        ends = " ".join(netlist_number(end, HERTZ, _MOST_DIGITS) for end in (self.low, self.high))
        if points > _MOST_POINTS:  # too many for even steps, so let the simulator choose the points
            return f".sp auto {ends}"
        spacing = "log" if self._is_logarithmic() else "lin"
        return f".sp {spacing} {points} {ends}"

    def leaves_a_sliver(self, usual: "Sweep") -> bool:
        """Tell whether this sweep is so much wider than the usual one that a band's two edges are too close to see."""
        if not self.band.has_two_edges:
            return False
        edges = self.band.edges[0], self.band.edges[1]
        share = self._share_of_axis(edges)
        if share >= _GOOD_SHARE:
            return False
        # A smaller share will do if it can still be seen, and is at least a third of what the usual sweep gave.
        return share < _LEAST_SHARE or share < _PART_KEPT * usual._share_of_axis(edges)

    def _farther_out(self, f: float, factor: float) -> float:
        """Return a frequency that is `factor` times farther from the band than f, for a sweep to end beyond f.

        With two edges, it is the distance from the centre that is scaled. Scaling f itself would go far too far for a
        narrow band.
        """
        is_above = f > self.band.centre
        if not self.band.has_two_edges:
            return f * factor if is_above else f / factor
        # Measure the distance from the centre as the Ω of a band-pass with these edges, even for a band-stop.
        bandpass = self.band._replace(kind="bandpass")
        # `ranges_beyond` gives the two ranges in which Ω exceeds the scaled value: (0 Hz, below) and (above, infinity).
        (_, below), (above, _) = bandpass.ranges_beyond(factor * bandpass.omega(f))
        return above if is_above else below

    def _is_logarithmic(self) -> bool:
        """Tell whether the sweep is so wide that a linear axis would squeeze the filter's edges into its start."""
        # A high-pass has its edge near the sweep's start, so compare the sweep's end with the cut-off (`centre`).
        if self.band.kind == "highpass" and self.high > _FARTHEST_LINEAR_HIGHPASS * self.band.centre:
            return True
        widest_linear = _WIDEST_LINEAR_WITH_TWO_EDGES if self.band.has_two_edges else _WIDEST_LINEAR_WITH_ONE_EDGE
        return self.high > widest_linear * self.low

    def _share_of_axis(self, ends: FrequencyRange) -> float:
        """Return the fraction of the plot's width, from 0 to 1, that a range of frequency takes up in this sweep."""
        low = max(ends[0], self.low)
        high = min(ends[1], self.high)
        if self._is_logarithmic():
            return math.log(high / low) / math.log(self.high / self.low)
        return (high - low) / (self.high - self.low)


def _round_end(end: float, size: float, span: float) -> float:
    """Round an end of a sweep to three digits, and more where the span is small beside the frequencies' size.

    For example, a span of 10 kHz at a size of 10 MHz gets three more digits, so that the two ends stay apart.
    """
    digits = _END_DIGITS + max(0, round(math.log10(size / span)))
    return float(f"{end:.{digits}g}")


class SweepAndSpecs(NamedTuple):
    """The final sweep of a netlist, and the specs as far as it goes."""

    cards: list[str]  # the .sp card and the .spec cards
    sweep: Sweep
    lobes_beyond: list[Lobe]  # those that the sweep does not reach, whose specs were therefore given an end


def reconcile_sweep_and_specs(
    usual: Sweep, specs: list[MaskSpec], lobes: list[Lobe], digits: int = USUAL_DIGITS
) -> SweepAndSpecs:
    """Return the netlist's sweep and specs, such that the sweep covers all that the specs claim.

    A spec that runs to 0 Hz or infinity is checked only as far as the sweep goes, so the sweep is widened to its lobes:
    the far-out peaks of the response. If that would make the band too small to see, the spec is cut off at the sweep's
    end instead. A lobe that breaks its spec is always swept, so that no failure is hidden.
    """
    sweep = usual
    # Widen the sweep one lobe at a time, starting nearest to the band. `leaves_a_sliver` tells if it has gone too far.
    nearest_first = sorted(lobes, key=lambda lobe: abs(math.log(lobe.frequency / usual.band.centre)))
    for lobe in nearest_first:
        wider = sweep.widened_to(lobe.frequency)
        if lobe.breaks_spec or not wider.leaves_a_sliver(usual):
            sweep = wider
    lobes_beyond = [lobe for lobe in lobes if not sweep.low <= lobe.frequency <= sweep.high]
    specs_to_end = {lobe.spec for lobe in lobes_beyond}
    specs = [_clip_to_sweep(spec, sweep) if spec in specs_to_end else spec for spec in specs]
    return SweepAndSpecs([sweep.card(specs), *(spec.card(digits) for spec in specs)], sweep, lobes_beyond)


def _clip_to_sweep(spec: MaskSpec, sweep: Sweep) -> MaskSpec:
    """Return the spec with its range cut down to the sweep's.

    The netlist then claims no more than its sweep can check.
    """
    return spec._replace(low=max(spec.low, sweep.low), high=min(spec.high, sweep.high))

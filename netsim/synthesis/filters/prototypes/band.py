"""The frequency transformations between a real filter and its low-pass prototype.

Every filter is designed as a low-pass prototype whose passband ends at the normalised frequency Ω = 1. With
x = f/f₀ and the fractional bandwidth w, the real frequency f corresponds to

    low-pass   Ω = x                 high-pass   Ω = 1/x
    band-pass  Ω = |x − 1/x|/w       band-stop   Ω = w/|x − 1/x|
    richards   Ω = |tan(π·x/4)|

The last is Richards' transformation, for a low-pass of lines that are λ/8 long at the cut-off.
"""

import math
from typing import NamedTuple

FrequencyRange = tuple[float, float]  # from and to, in hertz; 0 and infinity are open ends

RICHARDS_PERIOD = 4  # the response of lines that are λ/8 at the cut-off repeats at this multiple of it


def upper_frequency_ratio(half_width: float) -> float:
    """Return f/f₀ at the upper edge of a band whose fractional bandwidth is 2·half_width. The lower edge is at f₀/f.

    It solves x − 1/x = 2·half_width, and so maps a prototype's frequency back to a band-pass's or a band-stop's.
    """
    return math.hypot(1, half_width) + half_width


class Band(NamedTuple):
    """The edges of a filter's passband, and the transformation that takes them to Ω = 1."""

    kind: str  # "lowpass", "highpass", "bandpass", "bandstop" or "richards"
    edges: tuple[float, ...]  # in hertz: the one cut-off, or the lower and the upper edge

    @property
    def has_two_edges(self) -> bool:
        """Whether this is a band-pass or a band-stop."""
        return len(self.edges) == 2

    @property
    def centre(self) -> float:
        """f₀ in hertz: the geometric mean of two edges, or the cut-off itself."""
        return math.sqrt(self.edges[0] * self.edges[-1])

    @property
    def fractional_width(self) -> float:
        """The distance between the edges, over the centre. It is 0 if there is only one edge."""
        return (self.edges[-1] - self.edges[0]) / self.centre

    def omega(self, f: float) -> float:
        """Transform a frequency in hertz to the prototype's Ω, which is never negative."""
        x = f / self.centre
        if self.kind == "richards":
            return abs(math.tan(math.pi / 4 * x))
        # This is the Ω of a low-pass or a band-pass. A high-pass or a band-stop has its reciprocal.
        rising = abs(x - 1 / x) / self.fractional_width if self.has_two_edges else x
        if self.kind in ("lowpass", "bandpass"):
            return rising
        return 1 / rising if rising else math.inf  # Ω is infinite at a band-stop's centre

    def ranges_beyond(self, omega: float) -> list[FrequencyRange]:
        """Return the ranges in hertz in which the prototype's frequency Ω is at least `omega`: a stopband, for Ω > 1.

        A 1 GHz low-pass with omega = 2 gives [(2e9, inf)]. A band-pass has two ranges, one on each side. The response
        of a filter of lines ("richards") repeats, and only its first stopband is returned.
        """
        centre = self.centre
        if self.kind == "richards":
            # Solve Ω = tan(π·x/4) for x. The stopband is symmetric about the middle of the period.
            start = 4 / math.pi * math.atan(omega) * centre
            return [(start, RICHARDS_PERIOD * centre - start)]
        if self.kind == "lowpass":
            return [(omega * centre, math.inf)]
        if self.kind == "highpass":
            return [(0, centre / omega)]
        if self.kind == "bandpass":
            width_at_omega = self.fractional_width * omega  # the fractional width of the band between the two ranges
            ratio = upper_frequency_ratio(half_width=width_at_omega / 2)
            return [(0, centre / ratio), (centre * ratio, math.inf)]
        # What is left is a band-stop, whose Ω is greatest at the centre.
        width_at_omega = self.fractional_width * (1 / omega)
        ratio = upper_frequency_ratio(half_width=width_at_omega / 2)
        return [(centre / ratio, centre * ratio)]

    def frequencies(self, omega: float) -> list[float]:
        """Map the prototype's frequency Ω back to hertz. Most kinds give two frequencies, in rising order.

        A lumped low-pass or high-pass gives only one.
        """
        frequencies = []
        for ends in self.ranges_beyond(omega):  # each range ends at this Ω, or else at 0 Hz or infinity
            frequencies += [end for end in ends if 0 < end < math.inf]
        return frequencies

    def passbands(self) -> list[FrequencyRange]:
        """Return the ranges of frequency that the filter passes. Only a band-stop has two."""
        first, last = self.edges[0], self.edges[-1]
        if self.kind == "highpass":
            return [(last, math.inf)]
        if self.kind == "bandpass":
            return [(first, last)]
        if self.kind == "bandstop":
            return [(0, first), (last, math.inf)]
        return [(0, first)]  # a low-pass, whether of coils and capacitors or of lines ("richards")

    def ranges_within(self, omega: float) -> list[FrequencyRange]:
        """Return the ranges in hertz in which Ω is at most `omega`. Below 1, that is the passband's inner part."""
        if omega == 1:  # the edges themselves, with no rounding error
            return self.passbands()
        # These are the passbands of a filter of the same kind whose edges lie at this Ω.
        return self._replace(edges=tuple(self.frequencies(omega))).passbands()

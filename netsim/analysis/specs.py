"""A spec is a requirement on a curve over a band, as in the netlist line `.spec db(S21) > -3 to=1GHz`.

This module says which frequencies a spec covers, and how it is printed. verdicts.py checks it.
A sweep is given here as an array of its frequencies. Usually it stands for the whole range between them, but of a
"list" sweep only the points themselves count.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.analysis.measures import UNITS_WITH_PREFIXES, Measure
from netsim.arrays import Flags, Reals
from netsim.errors import NetsimError, Place, warn
from netsim.units import engineering_text

_SAME_FREQUENCY = 1e-12  # frequencies that differ by no more than this share are the same one, written twice
_NARROW_BAND = 1e-3  # of its frequency; six digits would say too little about the ends of a narrower band
_USUAL_DIGITS = 6  # the significant digits with which the ends of a checked band are printed
_FINE_DIGITS = 9  # the same for a narrow band, and for the ends as the user wrote them


class CheckedBand(NamedTuple):
    """The band over which a spec was really checked.

    It is the `checked` of a `Verdict`. It is narrower than the spec's own band where that reaches beyond the sweep.

    Attributes
    ----------
    low : float
        The lowest frequency that was checked, in hertz.
    high : float
        The highest.

    Examples
    --------
    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... .sp lin 11 1kHz 9kHz
    ... .spec db(S21) > -7 from=2kHz
    ... ''')
    >>> checked = circuit.check()[0].checked
    >>> checked.low, checked.high
    (2000.0, 9000.0)
    """

    low: float
    high: float
    points: int | None = None  # how many, if only the points of a list were checked and nothing between them


class Spec(NamedTuple):
    """A limit that a curve must keep to throughout a band."""

    measure: Measure  # the curve, such as db(S21)
    relation: str  # <, <=, > or >=
    limit: float  # in the measure's unit
    low: float = -np.inf  # the band's ends in hertz; an infinite one is open, and reaches as far as the sweep
    high: float = np.inf
    place: Place | None = None  # where it was written, for messages
    weight: float = 1.0  # how much it counts beside the others in an optimisation

    def __str__(self) -> str:
        """Return the spec in words, such as "db(S21) > -3 dB from 1 MHz to 1 GHz"."""
        unit = self.measure.unit
        if unit in UNITS_WITH_PREFIXES:
            limit = engineering_text(self.limit, unit)
        else:
            limit = f"{self.limit:.6g} {unit}".rstrip()
        text = f"{self.measure} {self.relation} {limit}"
        ends = {"at": self.low} if self.low == self.high else {"from": self.low, "to": self.high}
        for word, f in ends.items():
            if np.isfinite(f):  # an open end is not mentioned
                text += f" {word} {engineering_text(f, 'Hz', _FINE_DIGITS)}"
        return text

    def coverage(self, sweep: Reals, *, is_list: bool) -> CheckedBand:
        """Return the part of this spec's band that lies within a sweep, so that a report can say what was checked.

        With `is_list`, only the sweep's points count, and not the range between them, so their number is given too.
        """
        if is_list:
            f = self.frequencies(sweep)
            return CheckedBand(float(f[0]), float(f[-1]), len(f))
        return CheckedBand(*self.band(sweep))

    def coverage_note(self, coverage: CheckedBand | None) -> str:
        """Return what was really checked, as in "checked from 14 MHz to 20 MHz", or "" if that is the band as written.

        The two differ where an end is open or lies beyond the sweep, and where the sweep is a list of points.
        """
        is_at_one_frequency = self.low == self.high  # the spec's own text then says all
        if coverage is None or is_at_one_frequency:
            return ""
        low, high, points = coverage
        is_whole_range = points is None  # otherwise only so many points of a list were checked
        has_written_ends = np.allclose([low, high], [self.low, self.high], rtol=_SAME_FREQUENCY, atol=0)
        if is_whole_range and has_written_ends:
            return ""
        digits = _FINE_DIGITS if high - low < _NARROW_BAND * abs(high) else _USUAL_DIGITS
        first = engineering_text(low, "Hz", digits)
        last = engineering_text(high, "Hz", digits)
        if low == high:
            return f"checked at {first} only"
        if is_whole_range:
            return f"checked from {first} to {last}"
        return f"checked at {points:,} points from {first} to {last}"

    def text_as_checked(self, coverage: CheckedBand | None) -> str:
        """Return the spec's text, followed in parentheses by any note of what was really checked."""
        note = self.coverage_note(coverage)
        return f"{self} ({note})" if note else str(self)

    @property
    def is_upper(self) -> bool:
        """Whether the limit is one that the curve must stay below."""
        return self.relation[0] == "<"

    def covers(self, f: Reals) -> Flags:
        """Tell which frequencies lie in the spec's band, allowing for rounding at its ends."""
        return (f >= self.low - _SAME_FREQUENCY * abs(self.low)) & (f <= self.high + _SAME_FREQUENCY * abs(self.high))

    def band(self, sweep: Reals) -> tuple[float, float]:
        """Return the ends of the range that the spec's band has in common with the sweep.

        Warn if the band as written reaches beyond the sweep, and raise NetsimError if it lies wholly outside.
        """
        first, last = float(sweep.min()), float(sweep.max())
        # Clip both ends of the band to the sweep.
        low = min(max(self.low, first), last)
        high = min(max(self.high, first), last)
        written_ends = [end for end in (self.low, self.high) if math.isfinite(end)]  # an open end is infinite
        if any(end < first or end > last for end in written_ends):
            # `frequencies` raises the error or gives the warning, and its result is not needed. It raises if no point
            # is in the band, so the clipped ends are added as points: they are in the band if any of the range is.
            ends_only = np.array([first, low, high, last])
            self.frequencies(ends_only)
        return low, high

    def frequencies(self, sweep: Reals) -> Reals:
        """Return the frequencies at which the spec is judged when nothing is searched between the sweep's points.

        They are the sweep's points in the band, and also each end of the band that falls between two points.
        Warn if the band reaches beyond the sweep. Raise NetsimError if the band holds no point of the sweep, except for
        a spec at one frequency that lies within the sweep's range.
        """
        inside = sweep[self.covers(sweep)]
        first, last = sweep.min(), sweep.max()
        # Find the band's ends that lie within the sweep's range, but on none of its points.
        ends_between_points = []
        for end in {self.low, self.high}:
            is_within_sweep = first < end < last
            if is_within_sweep and not np.isclose(inside, end, rtol=_SAME_FREQUENCY, atol=0).any():
                ends_between_points.append(end)
        span = f"{engineering_text(first, 'Hz')} to {engineering_text(last, 'Hz')}"
        is_one_frequency_between_points = self.low == self.high and bool(ends_between_points)
        if not len(inside) and not is_one_frequency_between_points:
            raise NetsimError(
                f"this spec covers no point of the sweep, {span}; change the band or the sweep", self.place
            )
        # Widen the sweep's range a little, so that rounding gives no warning. Scaling cannot widen a sweep that starts
        # at 0 Hz, so a tiny number of hertz is subtracted too.
        lowest = first * (1 - _SAME_FREQUENCY) - _SAME_FREQUENCY
        highest = last * (1 + _SAME_FREQUENCY)
        # An open end is infinite, and gets no warning.
        starts_below = math.isfinite(self.low) and self.low < lowest
        ends_above = math.isfinite(self.high) and self.high > highest
        if starts_below or ends_above:
            warn(f"this spec reaches beyond the sweep, {span}, and is checked only within it", self.place)
        return np.unique(np.append(inside, ends_between_points))

    def margins(self, values: Reals) -> Reals:
        """Return how far each of the measure's values lies on the allowed side of the limit.

        The margin is negative where the limit is crossed.
        """
        return self.limit - values if self.is_upper else values - self.limit

    def passes(self, margins: Reals) -> Flags:
        """Tell which margins meet the spec. A margin of 0 does so only for <= and >=, and NaN never does."""
        return margins >= 0 if "=" in self.relation else margins > 0

"""Subtracts one result's curve from another's, for `netsim plot --difference`.

A measure is a curve such as db(S21), and a `Result` holds a circuit's or a measurement's values at some frequencies.
In a deep null the least shift makes a huge difference in dB or in phase, so this module also tells where the nulls are.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.band.minima import BareFrequencies, Minima, refine_minima
from netsim.analysis.curves import complex_curve, curve_at, curve_of
from netsim.analysis.formulas.nodes import Kind
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Flags, Reals
from netsim.errors import capture_warnings
from netsim.units import DEGREE

HIGHEST_VSWR = 10  # above this, a slight change of the reflection changes the VSWR greatly
_KINDS_WITH_NULLS: tuple[Kind, ...] = ("db", "phase", "unwrapped", "delay")  # these change wildly near a zero

# These rules of thumb, all in dB, say what counts as a null. A point is in one if it passes the first two, or either
# of the others.
_BELOW_SURROUNDINGS = 3
_BELOW_PEAK = 25
_FAR_BELOW_PEAK = 60
_ROUNDING_LEVEL = -240
_LEAST_MAGNITUDE = 1e-300  # keeps the logarithm of an exact zero finite
# A point's surroundings are the median level over an eighth of the picture's width to each side.
_EVEN_POINTS = 401
_SURROUNDING_POINTS = 50

# These trade the time for closing in on the peaks of a difference against how exactly they are drawn.
_PEAK_TOLERANCE = 1e-4  # a peak whose neighbours are within this share of it is known well enough
_MOST_PEAKS = 20  # so many of the highest are followed, and any other that might become the highest
_ROUNDS = 4  # each brings a peak's neighbours five times nearer


class Side(NamedTuple):
    """One of the two curves that are subtracted: a measure, and the result on which it is worked out."""

    measure: Measure
    result: Result

    def values(self) -> Reals:
        """Return the measure's values at the result's points."""
        return curve_of(self.measure, self.result)


class Difference(NamedTuple):
    """The first side's measure less the second's. The two results have the same, rising points."""

    first: Side
    second: Side

    @property
    def unit(self) -> str:
        """The unit of the difference, which is that of the measure."""
        return self.first.measure.unit

    @property
    def name(self) -> str:
        """The name of the difference, such as Δ db(S21). A measure that is a formula is put in brackets."""
        measure = self.first.measure
        # A call such as db(…), or a single word such as nf, needs no brackets.
        return f"Δ {measure}" if measure.kind or str(measure).isalnum() else f"Δ ({measure})"

    def at(self, f: Reals) -> Reals:
        """Return the difference at any frequencies. Two phases differ by 180° at most, unless they are unwrapped."""
        with np.errstate(invalid="ignore"):  # two exact nulls in dB give ∞ − ∞
            first, second = self.first, self.second
            values = curve_at(first.measure, first.result, f) - curve_at(second.measure, second.result, f)
            if self.first.measure.has_kind("unwrapped"):  # whole turns between the two starting phases do not count
                values = values - 360 * self._turns_at_start()
            elif self.unit == DEGREE:
                values = (values + 180) % 360 - 180
        return np.asarray(values)

    def _turns_at_start(self) -> float:
        """Return the whole turns by which two unwrapped phases differ at their first known point.

        Those are no real difference: phases that start at 179° and at −179° are only 2° apart.
        """
        differences = self.first.values() - self.second.values()
        known = differences[np.isfinite(differences)]
        # A formula may scale the phase into another unit, in which a turn is not 360.
        if not len(known) or self.unit != DEGREE:
            return 0
        return round(float(known[0]) / 360)

    def is_extreme(self, axis: Reals) -> Flags:
        """Tell at which points the least change makes a great difference: in a deep null of either, or at a high VSWR.

        `axis` has each point's place along the picture's frequency axis.
        A difference there says little about how well the two results agree.
        """
        sides = self.first, self.second
        if self.first.measure.kind == "vswr":
            return np.asarray(np.maximum(self.first.values(), self.second.values()) > HIGHEST_VSWR)
        extreme = np.zeros(len(axis), dtype=np.bool_)
        for measure, result in sides:
            # These are the complex quantities within db(…), phase(…) and the like, such as S21 for db(S21).
            for argument in measure.arguments_of(*_KINDS_WITH_NULLS):
                extreme |= _is_null(axis, np.abs(complex_curve(argument, result)))
        return extreme


def _is_null(axis: Reals, magnitude: Reals) -> Flags:
    """Tell which points of a curve lie in a deep null, where a difference in dB or in phase means little.

    A point does so if it is well below both its surroundings and the curve's peak, or very far below the peak.
    `axis` has each point's place along the picture's frequency axis.
    """
    is_known = np.isfinite(magnitude)
    if not is_known.any():
        return np.ones_like(is_known)  # a curve with no values counts as a null throughout
    level = 20 * np.log10(np.maximum(magnitude, _LEAST_MAGNITUDE))
    peak = level[is_known].max()

    # The level of the surroundings is a running median. The samples crowd round a null and would pull that down, so
    # the curve is first resampled at even steps.
    even = np.linspace(axis[0], axis[-1], _EVEN_POINTS)
    even_level = np.interp(even, axis[is_known], level[is_known])
    padded = np.pad(even_level, _SURROUNDING_POINTS, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _SURROUNDING_POINTS + 1)
    surroundings = np.interp(axis, even, np.median(windows, axis=1))

    is_dip = level < np.minimum(surroundings - _BELOW_SURROUNDINGS, peak - _BELOW_PEAK)
    is_far_down = level < max(peak - _FAR_BELOW_PEAK, _ROUNDING_LEVEL)
    return np.asarray(is_dip | is_far_down)


def refine_difference_peaks(first: Side, second: Side) -> Reals:
    """Return the frequencies that two circuits' results share, with more added round the peaks of |first − second|.

    A plot of the difference then shows the true height of a peak that lies between two points.
    """
    difference = Difference(first, second)

    def negated_size(samples: BareFrequencies) -> Reals:
        """Return −|difference| at the samples' frequencies. It is negated because `refine_minima` seeks only minima."""
        return -np.abs(difference.at(samples.f))

    def needs_points(minima: Minima, negated_sizes: Reals) -> Flags:
        """Choose the peaks that get more points: the high ones, as long as they still stand out from their neighbours.

        `minima` and `negated_sizes` are of the negated curve, so they are first turned the right way up.
        """
        heights = -minima.values
        falls = minima.rises  # from each peak down to the lower of its two neighbouring samples
        highest_so_far = np.fmax.reduce(-negated_sizes)  # ignores NaN

        greatest_heights = np.sort(heights)[-_MOST_PEAKS:]
        is_among_highest = heights >= greatest_heights.min()
        # A peak's true top may lie about one such fall above its highest sample.
        may_become_highest = heights + falls > highest_so_far
        is_still_steep = falls > _PEAK_TOLERANCE * heights
        return np.asarray((is_among_highest | may_become_highest) & is_still_steep)

    start = BareFrequencies(first.result.f)  # wraps an array of frequencies in the form that `refine_minima` takes
    with capture_warnings():  # the user did not ask for the added frequencies, so warnings about them are dropped
        refined, _ = refine_minima(start, negated_size, needs_points, _ROUNDS)
    return refined.f

"""Finds the highest value over a band of each of many curves, such as the voltages on all the parts of a circuit.

The quantities that the curves are made of are sampled adaptively together, so the points show every resonance of any
of them. One pass over those points finds each curve's local maxima. Those that might be its highest are then closed in
on. Only a slice of the values is in memory at a time.

A `Result` holds a circuit's values at some frequencies, and `result.at(f)` solves it at others. It "is a band" if what
lies between its points counts too. Peaks are found as the minima of the negated curves, so the `rises` of those minima
are how far a curve falls from a peak to its lower neighbour.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.minima import MOST_RISES_BELOW, Minima, find_minima, refine_minima
from netsim.analysis.band.search import NARROWEST_PANEL, VALUES_AT_ONCE, sample_adaptively
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Flags, Indices, Reals
from netsim.errors import capture_warnings

_VALUE_TOLERANCE = 1e-6  # once a peak's neighbours are within this share of it, its value is known well enough
_FREQUENCY_TOLERANCE = 1e-5  # a curve's highest peak also needs five digits of its frequency
_TOO_FLAT_TO_PLACE = 1e-11  # unless its neighbours are within this share of it, so that it has no such digits
# Of values that differ by no more than this share, the one at the lowest frequency is reported.
_EQUALITY_TOLERANCE = 1e-12
_ROUNDS = 24  # enough to narrow a whole band to the last digits of a frequency
_MOST_SPLITS = 3  # peaks that are followed for each one that the adaptive sampling showed
_POINTS_PER_PEAK = 40  # about what closing in on one takes
_SHARED_POINTS = 4  # by neighbouring slices, so that a peak at the end of one has both its neighbours in the other


class CurveValues(NamedTuple):
    """Values that are not negative, with a row for each curve, and the size of the rounding in them."""

    values: Reals  # (curves, points)
    rounding: Reals  # broadcasts to that shape


class Highest(NamedTuple):
    """The highest value of each curve, and its frequency. Both are NaN for a curve that has a value nowhere."""

    values: Reals
    frequencies: Reals
    is_settled: bool  # False if the limit of work was reached, so that the true values may be higher


class _Peaks(NamedTuple):
    """Local maxima that might be the highest of their curve."""

    rows: Indices  # which curve each belongs to
    brackets: Reals  # (peaks, 3): the frequencies of each and of its two neighbours
    ceilings: Reals  # the most that each could reach


class _RunningMaxima:
    """The highest value so far of each of `count` curves, with its frequency. Each evaluation updates them."""

    def __init__(self, curves: Callable[[Result], CurveValues], count: int) -> None:
        """Start with no maxima. `curves` works out all the curves from a result, with a row for each."""
        self._curves = curves
        self.values = np.full(count, -np.inf)  # each curve's highest value so far
        self.frequencies = np.full(count, np.nan)  # where it is, in hertz

    def evaluate(self, result: Result) -> CurveValues:
        """Return the curves at the result's points, with −∞ where they have no value, and note any new maxima."""
        values, rounding = self._curves(result)
        values = np.fmax(values, -np.inf)  # turns NaN into −∞
        highest = values.max(axis=1)
        # Find the curves with a new maximum. Each takes the first point that is as high to within rounding, so that
        # rounding does not choose among equal peaks.
        improved = np.flatnonzero(highest > self.values * (1 + _EQUALITY_TOLERANCE))
        is_as_high = values[improved] >= highest[improved, None] * (1 - _EQUALITY_TOLERANCE)  # (those curves, points)
        first_as_high = np.argmax(is_as_high, axis=1)
        self.values[improved] = highest[improved]
        self.frequencies[improved] = result.f[first_as_high]
        return CurveValues(values, rounding)


def highest_values(
    result: Result, measures: Sequence[Measure], curves: Callable[[Result], CurveValues], count: int, most_points: int
) -> Highest:
    """Find the highest value of each of `count` curves, such as the voltage on each part, and its frequency.

    A circuit that was swept over a range is searched between its points too. Data and lists count only at their points.
    `curves` works out all the curves from a result. `measures` name the quantities that they are made of, such as S21
    or V(out), whose resonances decide where the band is sampled.
    The search has two steps, sampling the band and then refining the peaks. Each may solve at `most_points` points.
    """
    maxima = _RunningMaxima(curves, count)
    is_settled = True
    # The points are evaluated in slices, to limit the memory. Neighbouring slices overlap by _SHARED_POINTS, so a slice
    # must be longer than that.
    points_at_once = max(2 * _SHARED_POINTS, VALUES_AT_ONCE // count)
    with capture_warnings(), np.errstate(invalid="ignore"):
        sampled = result
        if result.is_band:
            low, high = float(result.f.min()), float(result.f.max())
            # There may be thousands of voltages and currents, so they are not kept, but solved again slice by slice.
            found, is_settled, _poles = sample_adaptively(
                result, measures, low, high, most_points, keeps_readings=False
            )
            sampled = found.joined(result)  # the sweep's own points count too
        # The slices overlap, so that a peak at the end of one is not lost.
        peaks_by_slice = [
            _find_candidate_peaks(_slice_of(sampled, start, start + points_at_once), maxima)
            for start in range(0, len(sampled.f), points_at_once - _SHARED_POINTS)
        ]
        if result.is_band:
            peaks = _Peaks(
                rows=np.concatenate([some.rows for some in peaks_by_slice]),
                brackets=np.concatenate([some.brackets for some in peaks_by_slice]),
                ceilings=np.concatenate([some.ceilings for some in peaks_by_slice]),
            )
            is_settled &= _refine_peaks(result, peaks, maxima, most_points)
    values = np.where(maxima.values == -np.inf, np.nan, maxima.values)
    return Highest(values, maxima.frequencies, is_settled)


def _slice_of(result: Result, start: int, stop: int) -> Result:
    """Return the result at its points from `start` up to `stop`, without solving anything again."""
    is_chosen = np.zeros(len(result.f), dtype=np.bool_)
    is_chosen[start:stop] = True
    return result.select_points(is_chosen)


def _find_candidate_peaks(sample: Result, maxima: _RunningMaxima) -> _Peaks:
    """Evaluate the curves on one slice of the points, and return the peaks that are worth closing in on.

    Those are the peaks that may yet turn out to be their curve's highest. `maxima` is updated on the way.
    """
    values, rounding = maxima.evaluate(sample)
    # The peaks are the minima of the negated curves. `falls` is how far each drops to its lower neighbour.
    minima = find_minima(sample.f, -values)
    rows, heights, falls = minima.rows, -minima.values, minima.rises
    is_candidate = _needs_more_points(minima, maxima.values[rows])
    # Rounding makes countless tiny peaks in a curve that is almost zero. So a peak that stands out by less than the
    # rounding is kept only if it is its curve's highest value so far.
    rounding_at_peaks = np.broadcast_to(rounding, values.shape)[rows, minima.points]
    is_highest_so_far = heights >= maxima.values[rows]
    is_candidate &= (falls > rounding_at_peaks) | is_highest_so_far
    # Each row has the frequency of a peak, and then those of the samples just below and just above it.
    brackets = np.column_stack([minima.frequencies, *minima.neighbour_frequencies])
    # A peak's true top is taken to lie at most MOST_RISES_BELOW such falls above its highest sample.
    ceilings = heights + MOST_RISES_BELOW * falls
    return _Peaks(rows[is_candidate], brackets[is_candidate], ceilings[is_candidate])


def _needs_more_points(minima: Minima, maxima: Reals) -> Flags:
    """Tell which peaks need more samples round them, so that each curve's maximum and its frequency are exact.

    A peak does if its true top may exceed its curve's highest value so far. It also does if it is the highest peak, but
    its frequency is still known only roughly.
    The peaks are given as the minima of the negated curves. `maxima` has, for each peak, its curve's highest value so
    far.
    """
    heights, falls = -minima.values, minima.rises  # a fall is the drop from a peak to its lower neighbour
    below, above = minima.neighbour_frequencies
    bracket_widths = above - below

    # A peak's true top is taken to lie at most MOST_RISES_BELOW such falls above its highest sample.
    may_exceed_maximum = heights + MOST_RISES_BELOW * falls > maxima
    needs_value = may_exceed_maximum & (falls > _VALUE_TOLERANCE * heights)

    is_maximum = heights >= maxima * (1 - _EQUALITY_TOLERANCE)
    is_roughly_placed = bracket_widths > _FREQUENCY_TOLERANCE * np.abs(above)
    needs_frequency = is_maximum & is_roughly_placed & (falls > _TOO_FLAT_TO_PLACE * heights)

    # A resonance with no loss would be followed for ever. Stop once its neighbours are within the share NARROWEST_PANEL
    # of its frequency, where the values are mostly rounding.
    has_room = bracket_widths > NARROWEST_PANEL * np.abs(above)
    return np.asarray((needs_value | needs_frequency) & has_room)


def _refine_peaks(result: Result, peaks: _Peaks, maxima: _RunningMaxima, most_points: int) -> bool:
    """Find the true top of each candidate peak, and record it in `maxima`. Return False if `most_points` ran out first.

    Peaks that are close in frequency are refined together, in groups that are small enough to fit in memory.
    """
    frequencies = peaks.brackets[:, 0]  # of the peaks themselves; the other columns are their neighbours'
    # Drop each peak that cannot reach its curve's maximum, which may have risen since the peak was found.
    maximum_of_own_curve = maxima.values[peaks.rows]
    kept = np.flatnonzero(peaks.ceilings > maximum_of_own_curve)  # a ceiling is the most that a peak can reach
    kept_by_frequency = kept[np.argsort(frequencies[kept], kind="stable")]
    # Every curve is evaluated at every new point, so the memory limits how many peaks form a group.
    peaks_at_once = max(1, VALUES_AT_ONCE // (len(maxima.values) * _POINTS_PER_PEAK))
    # Peaks of several curves at the same frequency share their new points, and so need no extra memory. So number the
    # distinct frequencies 0, 1, 2 …, and put `peaks_at_once` frequencies in each group.
    _, frequency_ranks = np.unique(frequencies[kept_by_frequency], return_inverse=True)
    group_of_peak = frequency_ranks // peaks_at_once
    group_starts = 1 + np.flatnonzero(np.diff(group_of_peak))
    points = 0  # how many have been used so far
    for group in np.split(kept_by_frequency, group_starts):
        if points > most_points:
            return False
        if len(group):  # with no peaks at all, np.split still gives one empty group
            # Solve the circuit at the group's peaks and at their neighbouring samples.
            start = result.at(np.unique(peaks.brackets[group]))
            points += _refine_group(start, peaks.rows[group], maxima)
    return True


def _refine_group(start: Result, row_of_peak: Indices, maxima: _RunningMaxima) -> int:
    """Find the true tops of one group of peaks, record them in `maxima`, and return how many points that took.

    `start` is the circuit's result at each peak and its two neighbours, and `row_of_peak` tells which curve each peak
    belongs to.
    """
    rows, peak_counts = np.unique(row_of_peak, return_counts=True)

    def negated(result: Result) -> Reals:
        """Return this group's curves negated, since `refine_minima` seeks minima. Evaluating them updates `maxima`."""
        return np.asarray(-maxima.evaluate(result).values[rows])

    def needs_points(minima: Minima, _all_values: Reals) -> Flags:
        """Tell `refine_minima` which peaks get more points. They are given as the minima of the negated curves."""
        # `minima.rows` counts among this group's curves, and `rows` turns that into an index among all the curves.
        maximum_of_own_curve = maxima.values[rows[minima.rows]]
        chosen = _needs_more_points(minima, maximum_of_own_curve)
        # Rounding can split a peak into several in every round, so the number of peaks must be limited. A curve that
        # started with n peaks keeps at most _MOST_SPLITS·n: those of its chosen peaks that are likely to reach highest.
        heights, falls = -minima.values, minima.rises  # a fall is the drop from a peak to its lower neighbour
        likely_tops = heights + falls
        highest_chosen_first = np.where(chosen, -likely_tops, np.inf)  # a key for sorting
        ranks = minima.ranks(keys=highest_chosen_first)  # each peak's place within its own curve, from 0
        most_followed = _MOST_SPLITS * peak_counts[minima.rows]
        return np.asarray(chosen & (ranks < most_followed))

    refined, _ = refine_minima(start, negated, needs_points, _ROUNDS)
    return len(refined.f)

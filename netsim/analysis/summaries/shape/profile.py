"""A curve in dB over frequency, with its true peaks and troughs: those that neither noise nor rounding explains.

The summaries of filters and resonances read ripple, zeros and lobes from a `Profile`. If measured data stands behind
the curve, on its own or as a part of a circuit, its noise is estimated and smoothed away first.
A turn is a peak (with the sign 1) or a trough (with −1), and a point is an index into the samples `f` and `values`.
Noise is a standard deviation of the linear magnitude.
"""

import numpy as np

from netsim.analysis.band.sampled import POINTS_PER_EXTREMUM, SampledCurve
from netsim.analysis.band.search import point_budget
from netsim.analysis.curves import complex_curve
from netsim.analysis.formulas.units import decibels_per_decade
from netsim.analysis.summaries.shape.trace_noise import (
    WINDOW,
    noise_of,
    running_sums,
    significance_of_rises,
    smooth_adaptively,
)
from netsim.analysis.summaries.shape.turns import clip_between_turns, drop_weak_swings, turning_points
from netsim.arrays import Flags, Indices, Reals

# A peak and a trough are candidates if they stay apart when each is moved by so many standard deviations.
_CANDIDATE = 2.5
# They are real if their difference is at least so many of its standard deviations.
_SIGNIFICANT = 5.5
# A long trace needs more: so many times what chance gives, since the noise is itself an estimate.
_MARGIN_OVER_CHANCE = 1.1
# The solver's rounding, as a share of each value and of the largest.
_RELATIVE_ROUNDING = 1e-11
_ABSOLUTE_ROUNDING = 1e-15
# A value is clear of the noise if it is so many standard deviations above zero.
_CLEAR_OF_NOISE = 5.0
# These limit the time that is spent on placing the turns exactly.
_MOST_WORK = 1e7  # the circuit's parts times the points
_MOST_POINTS = 60_000
_FEWEST_REFINED = 80  # so many turns are placed however large the circuit is
_SMALLEST_MAGNITUDE = 1e-300  # stands in for 0 in a logarithm or a divisor


class Profile(SampledCurve):
    """A curve in dB whose points include its peaks and troughs. Where it comes from noisy data, it is smoothed.

    `peaks` and `troughs` are the points at which it turns. `high_ends` and `low_ends` are the points at the ends of
    the sweep where it is cut off on its way up or down. `is_complete` tells whether every turn was placed exactly.
    """

    INCOMPLETE = "caution: there are too many peaks and nulls to place each exactly, so some figures may be off"

    def __init__(self, curve: SampledCurve) -> None:
        """Take over the curve's samples, smooth them if they are noisy, and find their true peaks and troughs."""
        # These are the attributes of a `SampledCurve`. They are copied, so that the curve is not evaluated again.
        self.measure = curve.measure
        self.result = curve.result
        self.f = curve.f
        self.values = self._unsmoothed = curve.values  # in dB; `values` is smoothed below
        # These four arrays have a value for each measured frequency. They stay empty if no measured data is involved.
        self._data_points = np.empty(0)  # in hertz
        self._data_magnitudes = np.empty(0)  # linear, as measured
        self._corrections = np.empty(0)  # what smoothing adds to those magnitudes
        self._noise = np.empty(0)  # the standard deviation of those magnitudes
        # Fill those arrays and smooth `values`. `deviation` is the noise that is left at each sample.
        deviation = self._remove_noise()

        # Find the turns, which are the peaks and troughs, that exceed the rounding and the noise.
        magnitude = _magnitude(self.values)
        rounding = _RELATIVE_ROUNDING * magnitude + _ABSOLUTE_ROUNDING * magnitude.max()
        turns, signs = turning_points(magnitude, _CANDIDATE * deviation + rounding)
        if len(self._data_points):  # measured data must also pass a stricter, statistical test
            turns, signs = drop_weak_swings(turns, signs, self.values, self._evidence)
        # `turns` holds indices into `f`, and `signs` is 1 for a peak and −1 for a trough. An outlier that was not
        # taken for a turn must not later pass for an extreme, so each value is held between the two turns beside it.
        self.values = clip_between_turns(self.values, turns)

        # The first and the last turn only mark where the curve starts and ends. For each inner turn, find the true
        # extreme between the samples. That inserts samples into `f` and `values`, so the turns' indices go stale, and
        # are looked up again from their frequencies.
        frequencies = self.f[turns]
        inner = slice(1, -1)
        frequencies[inner], self.is_complete = self._place_exactly(turns[inner], signs[inner])
        turns = np.searchsorted(self.f, frequencies)
        is_end = np.ones(len(turns), dtype=np.bool_)
        is_end[inner] = False
        # These hold indices into `f`: of the true peaks and troughs, and of the first and the last turn, by sign.
        self.peaks = turns[~is_end & (signs > 0)]
        self.troughs = turns[~is_end & (signs < 0)]
        self.high_ends = turns[is_end & (signs > 0)]
        self.low_ends = turns[is_end & (signs < 0)]

    def at(self, f: Reals) -> Reals:
        """Return the level in dB at any frequencies, with the same smoothing as the samples have."""
        level = super().at(f)
        if not len(self._data_points):  # nothing was smoothed
            return level
        # Smoothing was worked out at the data's own points, so what it added there is interpolated and added here.
        magnitude = _magnitude(level) + np.interp(f, self._data_points, self._corrections)
        # The correction could make a small magnitude zero or negative, and so invent a deep null. So it may lower a
        # magnitude only as far as the noise, and one that is below the noise not at all.
        least = np.minimum(_magnitude(level), self.noise_at(f))
        return _decibels(np.maximum(magnitude, least))

    def noise_at(self, f: Reals) -> Reals:
        """Return the measurement's noise at these frequencies, as a standard deviation of the linear magnitude.

        It is the noise before smoothing, and is 0 for a circuit that has no measured data in it.
        """
        return np.interp(f, self._data_points, self._noise) if len(self._data_points) else np.zeros(f.shape)

    def is_clear_of_noise(self, f: Reals, level: Reals | float) -> Flags:
        """Return whether a level in dB can be told from the noise at each frequency."""
        return _magnitude(np.asarray(level)) > _CLEAR_OF_NOISE * self.noise_at(f)

    def levels_between(self, low: float, high: float) -> Reals:
        """Return the levels, with no smoothing, at two frequencies and at every sample between them.

        The samples include the turns, so the least and the greatest of these are the extremes of that band.
        """
        inside = self._unsmoothed[(self.f >= low) & (self.f <= high)]
        return np.append(inside, super().at(np.array([low, high])))

    def _remove_noise(self) -> Reals:
        """Smooth `values` if they come from measured data, so that noise is not reported as ripple or as zeros.

        Return the standard deviation that is left at each sample. For a circuit with no data in it, or for data that is
        too short or has a NaN, nothing is smoothed, and the deviations are 0.
        """
        # `corners` includes the measured frequencies of the data, or of any Touchstone file in a circuit.
        points = self.result.response.corners()
        points = np.unique(points[(points >= self.f[0]) & (points <= self.f[-1])])
        if len(points) < WINDOW:  # too few to estimate the noise from
            return np.zeros(len(self.f))
        trace = complex_curve(self.measure.argument, self.result.at(points))  # such as the complex S21 for db(S21)
        if not np.isfinite(trace).all():
            return np.zeros(len(self.f))
        # This class takes every level as 20·log₁₀ of a magnitude. A power's is 10·log₁₀, so its square root is used.
        exponent = decibels_per_decade(self.measure.argument) / 20  # 1 for an amplitude, and 1/2 for a power
        trace = trace ** (exponent + 0j)  # complex, so that a negative value has a root
        # Estimate the noise at each measured point, and smooth the magnitude. `deviation` is the noise that remains.
        noise = noise_of(points, trace)
        magnitude, deviation = smooth_adaptively(np.abs(trace), noise)
        self._data_points = points
        self._data_magnitudes = np.abs(trace)
        self._noise = noise
        self._corrections = magnitude - self._data_magnitudes
        # These let `_evidence` average any stretch of the data quickly.
        self._running_sums = running_sums(self._data_magnitudes, noise)
        self.values = self.at(self.f)
        # Smoothing lessens the noise only at the data's own points. Between them, the full noise is assumed.
        return np.where(np.isin(self.f, points), np.interp(self.f, points, deviation), self.noise_at(self.f))

    def _evidence(self, peaks: Indices, troughs: Indices) -> Reals:
        """Score each pair of a peak and a trough: 1 or more means that the peak is higher than noise can explain.

        The rise is taken in the unsmoothed data, and counted in standard deviations. That is done both between the two
        samples themselves, which shows a sharp feature, and between averages round them, which shows a broad one. The
        score is the higher count, divided by the count that is needed.
        """
        peak_f, trough_f = self.f[peaks], self.f[troughs]
        rise = _magnitude(self._unsmoothed[peaks]) - _magnitude(self._unsmoothed[troughs])
        noise_of_rise = np.hypot(self.noise_at(peak_f), self.noise_at(trough_f))
        sigmas_between_samples = rise / (noise_of_rise + _SMALLEST_MAGNITUDE)
        # The averages are over the measured points, so find the peaks and the troughs among those.
        highs = np.searchsorted(self._data_points, peak_f)
        lows = np.searchsorted(self._data_points, trough_f)
        sums, variances = self._running_sums
        sigmas_between_averages = significance_of_rises(sums, variances, highs, lows)
        # Chance alone puts the highest and the lowest of N points up to 2·√(ln N) deviations of a difference apart.
        needed = max(_SIGNIFICANT, _MARGIN_OVER_CHANCE * 2 * np.sqrt(np.log(len(self._data_points))))
        return np.asarray(np.fmax(sigmas_between_samples, sigmas_between_averages) / needed)

    def _place_exactly(self, turns: Indices, signs: Indices) -> tuple[Reals, bool]:
        """Find the true extreme of each peak and trough, between the samples, and insert it into `f` and `values`.

        `turns` has the sample indices of the peaks and troughs, and `signs` is 1 for a peak and −1 for a trough. A turn
        whose level is lost in the measurement's noise is not moved.
        Return the frequency of every turn, and a flag that is False if there were too many turns to refine them all.
        """
        frequencies = self.f[turns]
        levels = self.values[turns]
        # `wanted` and `chosen` are positions in `turns`: of those worth placing, and of those that the budget allows.
        wanted = np.flatnonzero(self.is_clear_of_noise(frequencies, levels))
        # Placing one turn takes up to POINTS_PER_EXTREMUM solutions, so the budget of points limits their number.
        most = max(_FEWEST_REFINED, point_budget(self.result, _MOST_WORK, _MOST_POINTS) // POINTS_PER_EXTREMUM)
        chosen = wanted
        if len(wanted) > most:
            # Give half of the budget to the turns at the lowest frequencies, since a filter of transmission lines only
            # repeats itself further up. Give the other half to the highest turns, which are the passband's ripples.
            highest_first = wanted[np.argsort(-levels[wanted])]
            chosen = np.union1d(wanted[: most // 2], highest_first[: most // 2])

        new_f, new_levels = self.refine_extrema(turns[chosen], signs[chosen])
        # Keep a new point only if it is higher than its peak's sample (sign 1), or lower than its trough's (sign −1).
        is_better = signs[chosen] * (new_levels - levels[chosen]) > 0
        new_f, new_levels = new_f[is_better], new_levels[is_better]
        frequencies[chosen[is_better]] = new_f
        # Sort the new points in among the samples.
        self.f, order = np.unique(np.append(new_f, self.f), return_index=True)
        self.values = np.append(new_levels, self.values)[order]
        self._unsmoothed = np.append(new_levels, self._unsmoothed)[order]
        return frequencies, len(chosen) == len(wanted)


def _magnitude(decibels: Reals) -> Reals:
    """Convert a level in dB into a linear magnitude."""
    return np.asarray(10 ** (decibels / 20))


def _decibels(magnitude: Reals) -> Reals:
    """Convert a linear magnitude into dB. One of 0 gives a very low level that is still finite."""
    return np.asarray(20 * np.log10(np.maximum(magnitude, _SMALLEST_MAGNITUDE)))

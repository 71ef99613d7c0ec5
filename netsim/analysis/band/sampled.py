"""A sampled curve whose peaks, dips and crossings of a level can be placed exactly between its samples.

The summaries of filters, amplifiers and resonances read their figures from such curves. The samples must already show
every feature. To place one, the curve is evaluated again, which solves the circuit or interpolates the data.
A "point" is an index into the samples, and a point's "bracket" is the stretch between its two neighbours.
"""

import numpy as np

from netsim.analysis.band.minima import BareFrequencies, Minima, find_minima, refine_minima
from netsim.analysis.curves import curve_of
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Flags, Indices, Reals

MAY_MISS_FEATURES = "caution: the search of the band reached its limit of points, so a narrow feature may be missing"
_LOWEST_LEVEL = -6000.0  # dB, in place of −∞
# Each round cuts a bracket into so many steps on either side of its middle, and so narrows it at least tenfold.
_STEPS = 10
_ROUNDS = 7  # the last places a feature to 1e-7 of the gap between two points
_POINTS_PER_ROUND = 2 * _STEPS + 1
POINTS_PER_EXTREMUM = _POINTS_PER_ROUND * _ROUNDS  # at most
_LEVEL_TOLERANCE = 1e-11  # dB; an extremum whose neighbours differ from it by less is placed closely enough
_MOST_EXTREMA = 40  # only the most extreme are kept; a flat curve has any number, which only rounding makes
_LEAST_GAP = 1e-3  # two points all but coincide if their gap is no more than this share of the wider gap beside them


def runs_of_true(flags: Flags) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of True, as for a slice: [(1, 3)] for False, True, True, False.

    That turns a test on each sample, such as "is over 3 dB down", into the bands in which it holds.
    """
    # With a False added at each end, the flags change exactly twice for each run.
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


class SampledCurve:
    """The values of a measure, such as db(S21), at the rising frequencies `f` of a result. They are usually in dB."""

    def __init__(self, measure: Measure, result: Result) -> None:
        """Evaluate the measure at the result's points, sorted by frequency and without near-duplicates."""
        self.measure = measure  # which curve this is
        self.result = result  # gives the circuit's or the data's values at any other frequency
        f, order = np.unique(result.f, return_index=True)
        # If two points almost coincide, the rounding of their values can look like a peak or a dip. So a point is left
        # out if its gap to the previous point is tiny compared with the neighbouring gaps.
        gaps = np.diff(f)
        padded = np.pad(gaps, 1)  # 0 stands in for the missing neighbour of the first and the last gap
        gap_before, gap_after = padded[:-2], padded[2:]
        is_wide_enough = gaps > _LEAST_GAP * np.maximum(gap_before, gap_after)
        is_apart = np.append(True, is_wide_enough)  # the first point always stays
        self.f = f[is_apart]  # in hertz
        self.values = self.at(result.f)[order[is_apart]]  # the curve at those frequencies

    def at(self, f: Reals) -> Reals:
        """Evaluate the curve at any frequencies, in an array of any shape.

        An exact null gives a very low level and not −∞ dB, so that levels can be subtracted and interpolated.
        """
        values = curve_of(self.measure, self.result.at(f.ravel()))
        return np.maximum(values, _LOWEST_LEVEL).reshape(f.shape)

    def local_extrema(self, sign: int) -> Indices:
        """Return the indices of the samples that are local maxima (`sign` 1) or minima (−1), the most extreme first.

        They are the starting points for `refine_extrema`. At most _MOST_EXTREMA are returned, since rounding gives a
        flat curve any number of them.
        """
        as_minima = -sign * self.values  # for maxima, the curve is turned upside down
        points = find_minima(self.f, as_minima).points
        most_extreme_first = np.argsort(as_minima[points])
        return np.take(points, most_extreme_first[:_MOST_EXTREMA])

    def refine_extrema(self, points: Indices, sign: int | Indices) -> tuple[Reals, Reals]:
        """Return the frequency and the value of the true peak or dip beside each sample whose index is in `points`.

        Each is sought in its "bracket", the stretch between that sample's two neighbours.
        `sign` is 1 for a maximum and −1 for a minimum. Each point may have its own.
        """
        if not len(points):
            return np.empty(0), np.empty(0)
        low, high = self.f[points - 1], self.f[points + 1]
        signs = np.broadcast_to(sign, points.shape)
        # The search finds only minima. So it is given two rows: the negated curve in row 0, for the maxima, and the
        # curve itself in row 1.
        row_of_bracket = np.where(signs > 0, 0, 1)

        def both_ways_up(samples: BareFrequencies) -> Reals:
            """Return two rows, −curve and curve, so that one search for minima finds both the peaks and the dips.

            A NaN becomes +∞, so that it is never taken for a minimum.
            """
            values = self.at(samples.f)
            return np.where(np.isnan(values), np.inf, [-values, values])

        def needs_points(minima: Minima, _all_values: Reals) -> Flags:
            """Tell `refine_minima` which minima get more samples: each bracket's lowest, until its bottom is flat.

            Any other minimum in a bracket is a ripple of rounding, on which samples would be wasted. `refine_minima`
            also passes the values at all the samples, which this choice does not need.
            """
            # These tables have the shape (brackets, minima). `minima.rows` tells in which row of `both_ways_up` each
            # minimum was found.
            is_between_ends = (low[:, None] < minima.frequencies) & (minima.frequencies < high[:, None])
            is_right_way_up = row_of_bracket[:, None] == minima.rows
            belongs_to_bracket = is_between_ends & is_right_way_up

            lowest_of_bracket = np.where(belongs_to_bracket, minima.values, np.inf).argmin(axis=1)
            bracket_has_minimum = belongs_to_bracket.any(axis=1)
            is_lowest = np.zeros(len(minima.values), dtype=np.bool_)
            is_lowest[lowest_of_bracket[bracket_has_minimum]] = True

            # A minimum's rise is how far the higher of its two neighbouring samples lies above it.
            is_still_steep = minima.rises > _LEVEL_TOLERANCE
            return is_lowest & is_still_steep

        # Start from an even grid across each bracket, which counts as the first round. `BareFrequencies` only wraps the
        # array in the form that `refine_minima` takes.
        first_round = BareFrequencies(np.unique(np.linspace(low, high, _POINTS_PER_ROUND)))
        # Keep adding samples round the minima that `needs_points` picks. `curves` is `both_ways_up` at all the samples.
        samples, curves = refine_minima(first_round, both_ways_up, needs_points, _ROUNDS - 1, steps=_STEPS)
        f = samples.f
        # Each extremum is the lowest of the new samples in its bracket, in the row that has it as a minimum.
        first_samples, last_samples = np.searchsorted(f, low), np.searchsorted(f, high)
        best = []  # indices into `f`
        for row, first, last in zip(row_of_bracket, first_samples, last_samples, strict=True):
            best.append(first + curves[row, first : last + 1].argmin())
        lowest_values = curves[row_of_bracket, best]
        is_maximum = signs > 0  # it was found in the negated curve
        return f[best], np.where(is_maximum, -lowest_values, lowest_values)

    def outer_crossings(self, start: int, stop: int, level: float) -> tuple[float, float]:
        """Return the lowest and the highest frequency at which a passband reaches `level`, such as its 3 dB edges.

        The passband is given as the samples from index `start` up to `stop`. Ripple may dip below the level in between.
        """
        passband = self.values[start:stop]
        # If no sample reaches the level, start from the highest one.
        above = start + np.flatnonzero(passband >= min(level, passband.max()))
        # Go down in frequency from the first such sample, and up from the last.
        low = self.crossing(int(above[0]), direction=-1, level=level, sign=1)
        high = self.crossing(int(above[-1]), direction=1, level=level, sign=1)
        return low, high

    def crossing(self, point: int, direction: int, level: float, sign: int) -> float:
        """Follow the curve from the sample with index `point`, and return the frequency at which it crosses `level`.

        If the sweep ends first, that end is returned. This places the edges of a band between the samples.
        `direction` is 1 to go up in frequency, and −1 to go down.
        `sign` is 1 if the curve starts above the level, and −1 if it starts below.
        """
        # Walk along the samples until the next one has crossed. Multiplying by `sign` makes "crossed" mean "less".
        while True:
            next_point = point + direction
            if not 0 <= next_point < len(self.f):  # the sweep ends first
                return float(self.f[point])
            stays_on_its_side = sign * self.values[next_point] >= sign * level
            if not stays_on_its_side:
                break
            point = next_point

        # The crossing lies between two samples. Each round keeps the first step of a finer grid in which it lies.
        inside, outside = self.f[point], self.f[next_point]
        for _ in range(_ROUNDS):
            grid = np.linspace(inside, outside, _POINTS_PER_ROUND)
            # The grid's ends are known already: the first has not crossed, and the last has.
            inner_has_crossed = sign * self.at(grid[1:-1]) < sign * level
            has_crossed = [False, *inner_has_crossed.tolist(), True]
            first_beyond = has_crossed.index(True)
            inside, outside = grid[first_beyond - 1], grid[first_beyond]
        return float(inside + outside) / 2

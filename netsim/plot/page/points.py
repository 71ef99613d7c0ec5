"""Thins long curves for the HTML page, so that the file stays small and no peak or null is lost.

A curve's points are split into bins of equal count, and each bin keeps its extremes. The curves of one network form a
group and share their points, so that the page's cursor reads them all at one x.
"""

import math
from collections.abc import Sequence

import numpy as np

from netsim.arrays import Indices, Reals
from netsim.errors import capture_warnings
from netsim.plot.chart import Trace

# These trade the page's size and speed against the detail that zooming in can show.
_ALL_POINTS = 400_000  # the values that a page aims to hold, over all its curves
_FEWEST_BINS = 200
_MOST_BINS = 3_000
_MOST_TURNING_POINTS = 10_000  # a curve with more, such as a noisy one, keeps only the extremes of its bins


def bins_for(groups: Sequence[Sequence[Trace]]) -> int:
    """Return into how many bins each curve is split for thinning, so that the page holds about `_ALL_POINTS` values.

    Each bin keeps its lowest and its highest point. A group is some curves that will share their x values.
    """
    # A group of n curves keeps 2·n x values per bin, and every curve has a value at each. That makes 2·n² values.
    values_per_bin = 2 * sum(len(group) ** 2 for group in groups)
    return int(np.clip(_ALL_POINTS // values_per_bin, _FEWEST_BINS, _MOST_BINS))


def kept_points(values: Reals, bins: int) -> Indices:
    """Return the sorted indices of the points that a thinned curve needs, so that it still looks the same.

    The curve is split into `bins` runs of points. Each keeps its lowest and highest point, and its first NaN so that a
    gap stays. The curve's two ends are kept too, and all its peaks and dips unless they are very many.
    """
    if np.iscomplexobj(values):
        # A curve on a Smith chart is complex. Its real and imaginary parts are thinned apart, with half the bins each.
        return np.union1d(kept_points(values.real, bins // 2), kept_points(values.imag, bins // 2))
    count = len(values)
    if count <= 2 * bins:
        return np.arange(count)
    bin_size = math.ceil(count / bins)
    filled_bins = math.ceil(count / bin_size)
    padding = filled_bins * bin_size - count  # the points that the last bin lacks; the last value is repeated for them
    rows = np.pad(values, (0, padding), mode="edge").reshape(-1, bin_size)  # one row for each bin
    starts = bin_size * np.arange(filled_bins)  # the index of each bin's first point
    is_gap = np.isnan(rows)
    lowest = starts + np.where(is_gap, np.inf, rows).argmin(axis=1)
    highest = starts + np.where(is_gap, -np.inf, rows).argmax(axis=1)
    first_gaps = starts + is_gap.argmax(axis=1)  # a bin with no NaN gives its first point
    kept = [np.array([0, count - 1]), lowest, highest, first_gaps]
    with np.errstate(invalid="ignore"):  # two infinite values have no difference
        is_rising = np.diff(values) > 0
    # is_rising[k] is the slope from point k to k + 1. If the next slope differs, point k + 1 is a peak or a dip.
    turning_points = 1 + np.flatnonzero(is_rising[:-1] != is_rising[1:])
    if len(turning_points) <= _MOST_TURNING_POINTS:
        kept.append(turning_points)
    return np.unique(np.minimum(np.concatenate(kept), count - 1))  # an index in the padding means the last point


def on_shared_points(traces: Sequence[Trace], bins: int) -> list[Trace]:
    """Return the traces thinned to one set of x values, so that the page's cursor can read them all at the same x.

    Each trace is split into `bins` runs of points, whose extremes it needs to keep its shape. The shared set has the
    points that any trace needs. A trace with no `evaluate` function cannot get values at new points, so the caller must
    group it only with traces that have the same points.
    """
    x = np.unique(np.concatenate([trace.x[kept_points(trace.values, bins)] for trace in traces]))
    return [_resampled(trace, x) for trace in traces]


def _resampled(trace: Trace, x: Reals) -> Trace:
    """Return the trace at the points `x`, which it is to share with other traces.

    Where the trace has a point already, its value is kept. At any other x, `trace.evaluate` computes the value.
    """
    # For each x, find the index of the trace's first point at or after it, or else of its last point.
    places = np.minimum(np.searchsorted(trace.x, x), len(trace.x) - 1)
    values = trace.values[places]
    is_new = trace.x[places] != x
    if trace.evaluate and is_new.any():
        with capture_warnings():  # the user did not ask for these points, so their warnings are dropped
            values[is_new] = trace.evaluate(x[is_new])
    envelope = None
    if trace.envelope:
        # The envelope is the least and the greatest value of a Monte Carlo run at each point. It cannot be computed at
        # a new x, so it takes the values of the next point.
        least, greatest = trace.envelope
        envelope = least[places], greatest[places]
    return trace._replace(x=x, values=values, envelope=envelope)

"""A table of a line's Z0 against one of its dimensions, which brackets the size that gives a wanted Z0.

The table shows which impedances can be had at all, chooses among several sizes that give the same one, and gives the
root finder so good a start that one step is usually enough. It suits the media whose formulas are cheap.

A trial is one set of values. Each array has a row for each trial, or one row for all, and a column for each size.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.physics.root_finder import Bracket, find_sizes
from netsim.physics.section import GeometryError, Section

# The table's sizes, as ln(size/scale), reach from about a thousandth of the scale to a thousand times it.
# With a row for each of many trials, a fine table would cost more than the steps that it saves.
_COARSE_GRID = np.linspace(-7, 7, 57)
_FINE_GRID = np.linspace(-7, 7, 897)
# Further sizes, as ln(size/edge), close in on the edge from both sides: ±0.1, ±0.01, … ±1e-6.
_AROUND_EDGE = np.outer([1, -1], 10.0 ** np.arange(-6, 0)).ravel()
# The start is interpolated by a cubic through this many entries.
_START_POINTS = 4


class ImpedanceTable:
    """Re Z0 at the frequency f, for many sizes of the dimension named `key`.

    `section` makes the cross-section from that dimension and the `known` values. The sizes range widely around
    `scale`, and crowd around `edge`, the size at which Z0 changes fastest.
    """

    def __init__(
        self,
        section: Callable[..., Section],
        known: Mapping[str, Any],
        key: str,
        f: PerTrial,
        scale: PerTrial,
        edge: PerTrial,
    ) -> None:
        """Work out Z0 for all the sizes of the table."""
        self._section = section
        self._known = known
        self._key = key
        self._f = f
        # With many trials the table has a row for each, so a fine grid would cost more than it saves in the search.
        has_trials = any(isinstance(value, np.ndarray) for value in (f, *known.values()))
        around_scale = _COARSE_GRID if has_trials else _FINE_GRID
        # Both become columns (trials or 1, 1), so that adding a row of offsets gives each trial its sizes.
        log_scale, log_edge = np.broadcast_arrays(*np.atleast_2d(np.log(scale), np.log(edge)))
        log_sizes = np.sort(np.hstack([log_scale + around_scale, log_edge + _AROUND_EDGE]))
        impedances = self._impedances_at(np.exp(log_sizes))
        # The trials may share one row of sizes and still differ in Z0. Give both arrays the shape (trials, sizes).
        self._log_sizes, self.impedances = np.broadcast_arrays(log_sizes, impedances)
        # For each interval between two sizes, this is how far it lies from the scale. It chooses among several roots.
        self._distances_from_scale = np.abs(log_sizes[:, :-1] - log_scale)

    def sizes_for(self, z0: PerTrial) -> Reals:
        """Return the size that gives z0 in each trial, with the shape (trials, 1), or NaN where no size does.

        If several sizes give z0, it is the one nearest to the scale.
        """
        mismatches = self.impedances - z0
        log_sizes = np.broadcast_to(self._log_sizes, mismatches.shape)
        rows = np.arange(len(mismatches))[:, None]  # array[rows, columns] then picks each trial's own columns

        # An interval is named by the column at its lower end.
        # It has a root if Z0 − z0 changes its sign across it. Each trial takes the one that is nearest to the scale.
        signs = np.sign(mismatches)
        has_root = signs[:, :-1] * signs[:, 1:] <= 0
        distances = np.where(has_root, self._distances_from_scale, np.inf)
        interval = distances.argmin(axis=1, keepdims=True)
        is_found = has_root[rows, interval]
        if not is_found.any():
            return np.full(is_found.shape, np.nan)
        low = log_sizes[rows, interval]
        high = log_sizes[rows, interval + 1]

        # The search starts where a cubic through the entries around the interval is 0, or else in its middle.
        # Its four columns begin one below the interval, but must all lie within the table.
        latest_first_column = mismatches.shape[1] - _START_POINTS
        first_column = np.minimum(np.maximum(interval - 1, 0), latest_first_column)
        columns = first_column + np.arange(_START_POINTS)
        estimate = _interpolate_root(log_sizes[rows, columns], mismatches[rows, columns])
        start = np.where((low <= estimate) & (estimate <= high), estimate, (low + high) / 2)

        is_rising = mismatches[rows, interval] < mismatches[rows, interval + 1]
        size_with_z0_too_low = np.exp(np.where(is_rising, low, high))
        size_with_z0_too_high = np.exp(np.where(is_rising, high, low))
        bracket = Bracket(size_with_z0_too_low, size_with_z0_too_high)
        root = find_sizes(lambda sizes: [self._impedances_at(sizes) - z0], np.exp(start), bracket=bracket)
        return np.where(is_found, root.sizes[0], np.nan)

    def _impedances_at(self, sizes: Reals) -> Reals:
        """Return Re Z0 for each size, or NaN where the geometry is impossible or no wave travels."""
        with np.errstate(all="ignore"):
            try:
                section = self._section(**self._known, **{self._key: sizes})
            except GeometryError as error:
                # `error.flags` marks the impossible sizes, such as an inner conductor wider than the outer one. Try
                # again with NaN in their place. If the other dimensions are at fault, this raises again.
                possible_sizes = np.where(error.flags, np.nan, sizes)
                section = self._section(**self._known, **{self._key: possible_sizes})
        _, z0 = section.wave_at(self._f)
        has_wave = np.isfinite(z0.real) & (self._f >= section.cut_off)
        return np.where(has_wave, z0.real, np.nan)


def _interpolate_root(x: Reals, y: Reals) -> Reals:
    """Estimate the x at which y is 0 in each row, from the polynomial x(y) through its points (Neville's scheme)."""
    estimates = x  # a single point's estimate of the root is its own x
    with np.errstate(all="ignore"):
        # Each pass joins neighbouring estimates into ones that use one more point, until a single column is left.
        for span in range(1, y.shape[1]):
            y_first, y_last = y[:, :-span], y[:, span:]
            left, right = estimates[:, :-1], estimates[:, 1:]
            estimates = left + (right - left) * y_first / (y_first - y_last)
    return estimates

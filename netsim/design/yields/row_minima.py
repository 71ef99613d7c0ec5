"""Finds the local minima of many sampled curves at once, each of which has frequencies of its own.

A yield uses these to see where each Monte Carlo trial needs a closer look. The curves are the rows of one array.
Their frequencies, the `nodes`, are an array of the same shape.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Flags, Indices, Reals


class RowMinima(NamedTuple):
    """Local minima of curves (rows, points). Each is seen with three consecutive points: itself and its neighbours.

    A row's end counts too, since the true minimum may lie just inside it. It is seen with the next two points.
    """

    row: Indices  # the curve that has the minimum
    first_column: Indices  # that of the first of the three points
    three_values: Reals  # (minima, 3): the curve at those points
    value: Reals  # the curve at the minimum
    rise: Reals  # from the minimum to the highest of the three

    def select(self, indices: Indices) -> "RowMinima":
        """Return only the minima with these indices."""
        return RowMinima(*(field[indices] for field in self))

    def brackets(self, nodes: Reals) -> Reals:
        """Return the frequencies (minima, 2) of the outer two points, between which each true minimum lies."""
        return np.stack([self._frequency(nodes, 0), self._frequency(nodes, 2)], axis=1)

    def parabola_minima(self, nodes: Reals) -> Reals:
        """Estimate each true minimum, as the least value that a parabola through the three points has between them."""
        x0, x1, x2 = (self._frequency(nodes, offset) for offset in range(3))
        y0, y1, y2 = self.three_values.T
        with np.errstate(all="ignore"):
            # Newton's form: y = y0 + (x − x0)·(slope + (x − x1)·curvature)
            slope = (y1 - y0) / (x1 - x0)
            curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
            # dy/dx = slope + (2x − x0 − x1)·curvature, which is 0 at the vertex.
            vertex = np.clip((x0 + x1 - slope / curvature) / 2, x0, x2)
            at_vertex = y0 + (vertex - x0) * (slope + (vertex - x1) * curvature)
            # The sampled minimum stands if the vertex is a maximum, or is NaN.
            return np.asarray(np.fmin(self.value, at_vertex))

    def _frequency(self, nodes: Reals, offset: int) -> Reals:
        """Return the frequency of one of the three points round each minimum: offset 0 is the first, and 2 the last.

        `nodes` has the frequencies (rows, points) of all the curves.
        """
        # This is nodes[row, first_column + offset], by indices into the flattened array.
        flat_indices = self.row * nodes.shape[1] + self.first_column + offset
        return np.asarray(nodes.take(flat_indices))


def local_minima(curves: Reals, is_wanted: Flags) -> RowMinima:
    """Find the local minima of curves (rows, points), round which a yield may have to look for a worse value.

    Only the rows that `is_wanted` marks are searched, and only finite minima count. A NaN is higher than any value.
    """
    points = curves.shape[1]
    values = curves.ravel()
    # The rows are laid end to end, which is faster. Item k of these two arrays describes the step from value k to value
    # k + 1. Both are False for a step to or from a NaN, which therefore rules out no minimum.
    rises_or_stays = values[1:] >= values[:-1]
    falls = values[1:] < values[:-1]
    # Nor must the step from the end of one row to the start of the next.
    steps_between_rows = slice(points - 1, None, points)
    rises_or_stays[steps_between_rows] = False
    falls[steps_between_rows] = False

    # Every point of a wanted row starts as a minimum, and is ruled out by the step before it or the step after it.
    is_minimum = np.repeat(is_wanted, points)
    is_minimum[1:] &= ~rises_or_stays  # rules out a point that is no lower than the one before it
    is_minimum[:-1] &= ~falls  # rules out a point that is higher than the one after it
    flat_indices = np.flatnonzero(is_minimum)
    flat_indices = flat_indices[np.isfinite(values[flat_indices])]

    row, column = np.divmod(flat_indices, points)
    # The three points start one before the minimum, but are shifted at a row's ends so as to stay within the row.
    first_column = np.clip(column - 1, 0, points - 3)
    y0, y1, y2 = (values[row * points + first_column + offset] for offset in range(3))
    value = values[flat_indices]
    rise = np.fmax(np.fmax(y0, y1), y2) - value
    return RowMinima(row, first_column, np.stack([y0, y1, y2], axis=1), value, rise)

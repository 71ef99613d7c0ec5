"""Finds the local minima of sampled curves, and closes in on them. For a maximum, negate the curve.

This is how a spec's worst point, a filter's nulls and a part's highest voltage are placed between the points of a
sweep. A local minimum lies between the two neighbours of its lowest point. Each round cuts both of those gaps into
equal steps, so the neighbours draw nearer. The caller says which minima are still worth a round, and so when it ends.

A minimum's "rise" is how far its higher neighbour lies above it. It tells how much deeper the true minimum may be.
Two points are "twins" if they are one frequency that was rounded in two ways.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from netsim.arrays import Flags, Indices, Reals
from netsim.network.shapes import distinct_frequencies

# A minimum is taken to lie below its lowest point by no more than so many times the rise to its higher neighbour.
# For a parabola on even points, the factor is 1/4. This one covers a null down to 190 dB below the points.
MOST_RISES_BELOW = 20
_NULL_RISE = 0.1  # a minimum of a magnitude is a null if it rises by more than this share of its own value
_NULL_ROUNDING = 1e-13  # a smaller rise than this is rounding, and makes no null
_USUAL_STEPS = 5  # into which a round cuts each gap beside a minimum; more take more points and fewer rounds
_CLOSEST = 1e-14  # of the frequency; a minimum whose neighbours are this near cannot be placed any better
# Two points are twins if their gap is below both of these.
_TWIN_OF_FREQUENCY = 1e-12  # as a share of their frequency
_TWIN_OF_GAP = 1e-3  # as a share of the wider gap beside them


class Minima(NamedTuple):
    """Local minima of one or more curves, with an item or a column for each minimum."""

    rows: Indices  # which curve each belongs to
    points: Indices  # which of that curve's points each is
    frequencies: Reals  # of those points, in hertz
    values: Reals  # of the curves there
    neighbour_frequencies: Reals  # (2, minima): the one below, and the one above
    neighbour_values: Reals  # likewise

    @property
    def rises(self) -> Reals:
        """Return how far each minimum lies below its higher neighbour."""
        return np.asarray(np.maximum(*self.neighbour_values) - self.values)

    def ranks(self, keys: Reals) -> Indices:
        """Return each minimum's rank among those of its own curve, from 0 for the one with the least key.

        `keys` has a number for each minimum. With the ranks, a caller can follow only the best few minima of each
        curve.
        """
        # Sort by curve, and within a curve by key. A rank is then the distance from the first minimum of that curve.
        order = np.lexsort((keys, self.rows))
        sorted_rows = self.rows[order]
        first_of_same_curve = np.searchsorted(sorted_rows, sorted_rows)  # for rows 0 0 1 1 1, this is 0 0 2 2 2
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) - first_of_same_curve
        return ranks


_NO_MINIMA = Minima(
    np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty((2, 0)), np.empty((2, 0))
)


def _may_have_minimum(curves: Reals) -> bool:
    """Return whether any row of `curves` may have a local minimum. This quick test lets `find_minima` return early.

    A minimum is a point that is lower than the previous point, and not higher than the next. The test errs towards
    True: a comparison with NaN is false, so a NaN never rules a point out.
    """
    before, here, after = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    is_ruled_out = (here >= before) | (here > after)
    return not is_ruled_out.all()


def find_minima(f: Reals, values: Reals) -> Minima:
    """Find the local minima of sampled curves, each with its two neighbouring samples, between which its bottom lies.

    `f` rises. `values` is one curve, or has a row for each. A curve's two ends never count as minima. Nor does a point
    whose neighbours are so close that no further sample could be put between them.
    """
    curves = values.reshape(-1, len(f))
    if not _may_have_minimum(curves):
        return _NO_MINIMA
    gaps = np.diff(f, prepend=f[0], append=f[-1])  # with a gap of 0 added at each end
    # For each point but the first, `gap` is its distance from the previous point. `gap_before` and `gap_after` are the
    # two neighbouring gaps.
    gap, gap_before, gap_after = gaps[1:-1], gaps[:-2], gaps[2:]
    # Two points are "twins" if they are the same frequency, rounded in two ways. If a minimum had its twin as a
    # neighbour, the search would never look beyond the twin, where the true bottom may lie. So the second is left out.
    is_tiny_for_frequency = gap < _TWIN_OF_FREQUENCY * np.abs(f[1:])
    is_tiny_for_sweep = gap < _TWIN_OF_GAP * np.maximum(gap_before, gap_after)
    is_twin = is_tiny_for_frequency & is_tiny_for_sweep
    distinct = np.flatnonzero(np.append(True, ~is_twin))  # the indices of the points that stay; the first always does
    if len(distinct) < len(f):
        f, curves = f[distinct], curves[:, distinct]

    before, here, after = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    is_minimum = (here < before) & (here <= after) & np.isfinite(here)
    has_room = f[2:] - f[:-2] > _CLOSEST * np.abs(f[1:-1])  # for further points between its two neighbours
    rows, index_in_here = np.nonzero(is_minimum & has_room)
    lowest = index_in_here + 1  # the index in the whole curve, since `here` starts at the second point
    neighbours = np.array([lowest - 1, lowest + 1])
    return Minima(
        rows=rows,
        points=distinct[lowest],  # counted among all the given points, twins included
        frequencies=f[lowest],
        values=curves[rows, lowest],
        neighbour_frequencies=f[neighbours],
        neighbour_values=curves[rows, neighbours],
    )


def is_sharp_null(sizes: Reals, rises: Reals) -> Flags:
    """Tell which minima of a magnitude are nulls that need more samples before their bottom shows.

    Such a minimum lies far below a neighbouring sample, in proportion to its own size. A smooth dip does not.
    `sizes` are the magnitudes at the minima, and `rises` how far each one's higher neighbour lies above it.
    """
    return np.asarray((rises > _NULL_RISE * sizes) & (rises > _NULL_ROUNDING))


class Samples(Protocol):
    """The input from which a curve is worked out, at rising frequencies: a circuit's `Result`, or `BareFrequencies`."""

    @property
    def f(self) -> Reals:
        """Return the frequencies."""

    def at(self, f: Reals) -> Self:
        """Return the same thing, sampled at other frequencies."""

    def joined(self, other: Self, /) -> Self:
        """Return the points of both, rising and each once."""


class BareFrequencies(NamedTuple):
    """The samples for a curve that is a function of frequency alone."""

    f: Reals

    def at(self, f: Reals) -> "BareFrequencies":
        """Return samples at other frequencies."""
        return BareFrequencies(f)

    def joined(self, other: "BareFrequencies") -> "BareFrequencies":
        """Return the frequencies of both, rising and each once."""
        return BareFrequencies(np.union1d(self.f, other.f))


_AnySamples = TypeVar("_AnySamples", bound=Samples)


def refine_minima(
    samples: _AnySamples,
    curve: Callable[[_AnySamples], Reals],
    needs_points: Callable[[Minima, Reals], Flags],
    rounds: int,
    *,
    steps: int = _USUAL_STEPS,
    is_pointwise: bool = True,
) -> tuple[_AnySamples, Reals]:
    """Find the true bottoms of a curve's dips, by adding samples round them. Return all the samples, and their values.

    `samples` are the points to start from, and `curve` works out the values on such samples. It may give many curves, a
    row for each, which then share the new points.
    In each of at most `rounds` rounds, `needs_points` is given the local minima and all the values, and chooses the
    minima to refine. The gap on each side of those is cut into `steps` parts.
    Pass `is_pointwise=False` if a value depends on the other points, as an unwrapped phase does. The curve is then
    worked out on all the points in each round, and not just on the new ones.
    """
    shares = np.arange(1, steps) / steps  # of the way from a minimum to its neighbour: 0.2, 0.4, 0.6, 0.8 for 5 steps
    values = curve(samples)
    for _ in range(rounds):
        f = samples.f
        minima = find_minima(f, values)
        if not len(minima.points):
            break
        chosen = needs_points(minima, values)
        if not chosen.any():
            break
        # Put new points at even steps from each chosen minimum towards each of its two neighbours. They have the shape
        # (2 sides, minima, steps − 1) until they are sorted into one list.
        centres = minima.frequencies[chosen]
        to_neighbours = minima.neighbour_frequencies[:, chosen] - centres
        new_f = centres[:, None] + to_neighbours[..., None] * shares
        more = samples.at(distinct_frequencies(new_f))
        samples = samples.joined(more)
        if is_pointwise:
            # Work out only the new points. Then order all the values as `joined` has ordered the samples: by rising
            # frequency, and each frequency once.
            old_then_new = np.concatenate([values, curve(more)], axis=-1)
            _, order = np.unique(np.append(f, more.f), return_index=True)
            values = old_then_new.take(order, axis=-1)
        else:
            values = curve(samples)
    return samples, values

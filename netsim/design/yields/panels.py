"""Panels: intervals of frequency on which many Monte Carlo trials are sampled at the same Chebyshev points, or nodes.

A yield must not miss a narrow resonance between the points of a sweep. The solver is exact to near 1e-15, so even a
very narrow one leaves a trace at points far from it. Where the Chebyshev series of a trial's response dies out, the
response is a polynomial on that panel, and nothing hides between its points. The trial is then *resolved* there.
The tolerances are those of the search for a single circuit.

Panels are given by their `ends`, an array (panels, 2) in Hz.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from netsim.analysis.band.search import LOWEST_FOR_DELAY, NARROWEST_PANEL, ROUNDING_FLOORS, panel_tolerance
from netsim.analysis.formulas.nodes import Leaf
from netsim.analysis.specs import Spec
from netsim.arrays import Complexes, Flags, Reals

# So many of the last coefficients must be negligible. One or two may vanish by symmetry.
TAIL_COEFFICIENTS = 3
# A pole's coefficients are smaller than its trace in the values, so they are held to a tenth of the tolerance.
_COEFFICIENT_SHARE = 0.1
# Where a panel is cut in three. No cut is a round share, at which a round sweep might have a singular point.
_CUTS = np.array([0, 0.3271, 0.6613, 1])
# A panel that starts at 0 Hz has its detail near there.
_CUTS_FROM_ZERO = np.array([0, 0.0103, 0.1017, 1])
PIECES_PER_PANEL = len(_CUTS) - 1
# Panels at 0 Hz stop shrinking at the width that one at this share of the band's top would have.
_LOWEST_SCALE = 1e-3


def chebyshev_nodes(ends: Reals, count: int) -> Reals:
    """Return the frequencies (panels, count) at which to sample each interval: rising Chebyshev points, with its ends.

    From values at these points follows a Chebyshev series, which shows whether a resonance may hide between them.
    """
    starts, stops = ends[:, :1], ends[:, 1:]
    middles = (starts + stops) / 2
    half_widths = (stops - starts) / 2
    angles = np.pi * np.arange(count) / (count - 1)
    nodes = middles - half_widths * np.cos(angles)
    # The ends are set exactly, so that rounding cannot part the point that two neighbouring panels share.
    nodes[:, :1] = starts
    nodes[:, -1:] = stops
    return np.asarray(nodes)


def ends_of(nodes: Reals) -> Reals:
    """Return the first and last frequency (panels, 2) of each interval, from its sample frequencies (panels, count)."""
    return nodes[:, [0, -1]]


def cut_panels(ends: Reals) -> Reals:
    """Cut each interval of frequency into PIECES_PER_PANEL smaller ones, for a closer look at a possible resonance.

    Returns their ends (pieces, 2), with the pieces of each interval together.
    """
    starts, stops = ends[:, :1], ends[:, 1:]
    # Each row has one panel's cuts, from its start to its stop. Each two neighbouring cuts are a piece's ends.
    shares_of_width = np.where(starts == 0, _CUTS_FROM_ZERO, _CUTS)
    cuts = starts + (stops - starts) * shares_of_width
    cuts[:, -1:] = stops  # exactly, so that rounding leaves no gap before the next panel
    piece_starts, piece_stops = cuts[:, :-1], cuts[:, 1:]  # each is (panels, pieces)
    return np.stack([piece_starts, piece_stops], axis=-1).reshape(-1, 2)


def is_wider_than(ends: Reals, share: float) -> Flags:
    """Return for each interval whether its width is more than this share of its upper frequency.

    The search uses this to stop closing in on a feature once its interval is narrow enough.
    """
    starts, stops = ends.T
    return np.asarray(stops - starts > share * stops)


def can_be_refined(ends: Reals, spec: Spec, highest: float) -> Flags:
    """Return which intervals of frequency are still wide enough to be worth sampling more finely.

    In a narrower interval, more points would show only rounding errors. `ends` is (intervals, 2), and `highest` is the
    top of the spec's band, both in Hz.
    """
    starts, stops = ends.T
    # NARROWEST_PANEL is the least width that is worth cutting, as a share of the panel's frequency.
    # That frequency is given a floor, or a panel that starts at 0 Hz could be cut for ever.
    frequency = np.maximum(stops, _LOWEST_SCALE * highest)
    is_wide = stops - starts > NARROWEST_PANEL * frequency
    if spec.measure.has_kind("delay"):
        # A delay comes from a difference of phases, which is lost in rounding very near 0 Hz.
        is_too_near_dc = (starts <= 0) & (stops <= LOWEST_FOR_DELAY * highest)
        is_wide &= ~is_too_near_dc
    return np.asarray(is_wide)


def large_coefficients(leaves: Sequence[Leaf], values: Sequence[Complexes], nodes: Reals, last: int) -> Flags:
    """Return which of each row's highest Chebyshev coefficients, `last` in number, are too large: (rows, last).

    A row is one trial on one interval of frequency. If its series has not died out, a resonance may hide between its
    sample frequencies, the `nodes` (rows, count). The `leaves` are the quantities in a measure, such as S21 in db(S21),
    and `values` has an array (rows, count) for each. A coefficient is large if it is so for any of them.

    A row that lacks some values has no series, so all its coefficients count as large. A row with no values at all has
    nothing to find, so none of its coefficients count as large.
    """
    count = nodes.shape[1]
    transform = _chebyshev_transform(count)[:, -last:]  # turns a row's values into its last coefficients
    tolerance = _COEFFICIENT_SHARE * panel_tolerance(ends_of(nodes))  # for each row, as a share of the leaf's size
    is_large = np.zeros((len(nodes), last), dtype=np.bool_)
    for leaf, samples in zip(leaves, values, strict=True):
        # Three points are enough to tell the size of a smooth row. If they miss a peak, the test only gets stricter.
        first, middle, end = (np.abs(samples[:, column]) for column in (0, count // 2, -1))
        # A floor is added to the size, so that the rounding noise of a value near 0 does not count as a feature.
        size = np.maximum(np.maximum(first, middle), end) + ROUNDING_FLOORS[leaf.unit]
        with np.errstate(invalid="ignore"):
            # einsum stays on this thread, where a matrix product would wake BLAS's threads for next to no work.
            coefficients = np.abs(np.einsum("rn,nc->rc", samples, transform))
        is_large |= coefficients > (tolerance * size)[:, None]

        # One missing value makes all of a row's coefficients NaN, so one column of them shows which rows have gaps.
        rows_with_gaps = np.flatnonzero(~np.isfinite(coefficients[:, 0]))
        has_some_value = np.isfinite(samples[rows_with_gaps]).any(axis=1)
        is_large[rows_with_gaps[has_some_value]] = True
    return is_large


@cache
def _chebyshev_transform(count: int) -> Complexes:
    """Return the matrix that takes the values at `count` nodes to the Chebyshev coefficients, up to their signs."""
    # With N = count − 1, cₖ = 2/N · Σⱼ yⱼ·cos(π·j·k/N). The first and the last j and k count half.
    indices = np.arange(count)
    matrix = 2 / (count - 1) * np.cos(np.pi * np.outer(indices, indices) / (count - 1))
    matrix[[0, -1]] /= 2
    matrix[:, [0, -1]] /= 2
    return np.asarray(matrix, dtype=np.complex128, order="F")

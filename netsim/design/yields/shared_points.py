"""Chooses the frequencies at which every Monte Carlo trial of a yield is solved first.

Each spec's band is cut into *panels*: intervals that are sampled at Chebyshev points, their *nodes*. A trial is
*resolved* on a panel if the Chebyshev series of its response dies out there, so that no resonance can hide between the
nodes. Points that all trials share are cheap, since they are solved in one batch.

A few random *pilot* trials show how many nodes each part of a band needs. They bear only on the time that a yield
takes: trial_search.py tests each trial on each panel, and looks closer wherever the test fails.

A `Study` is the circuit with its specs and the frequencies at which its trials are solved. Panels are given by their
`ends`, an array (panels, 2) in Hz.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.band.search import first_panels, leaves_of
from netsim.analysis.specs import Spec
from netsim.analysis.verdicts import MOST_POINTS
from netsim.arrays import Flags, Indices, Reals
from netsim.circuit.assembly import Changes
from netsim.design.study import Study, TrialBatch
from netsim.design.yields.panels import (
    TAIL_COEFFICIENTS,
    can_be_refined,
    chebyshev_nodes,
    cut_panels,
    large_coefficients,
)
from netsim.solver.threads import split_into_slices

# More pilots would choose better panels, and take longer before the first real trial.
PILOT_TRIALS = 12
# A panel has one of these numbers of nodes. The least suits the span between two rows of a Touchstone file's data.
_NODE_COUNTS = np.array([8, 12, 16, 20, 24, 32, 40, 48, 56, 64])
_MOST_NODES = int(_NODE_COUNTS[-1])
# A panel is cut if it does not resolve this many pilots. Fewer would let each pilot's own resonance cut the panels of
# all trials, though no other trial has it in the same place.
_UNRESOLVED_TO_CUT = 4
# So many nodes are added for the trials that need a little more than any pilot.
_SPARE_NODES = 1


class SharedPanels(NamedTuple):
    """Panels of one spec that have the same number of nodes, and so fit in one array."""

    nodes: Reals  # (panels, nodes), in Hz
    columns: Indices  # the index of each node among the study's frequencies, in the same shape


class SharedPoints(NamedTuple):
    """The frequencies that all trials share, and how they form each spec's panels."""

    study: Study  # with the panels' nodes beside the sweep's own points
    # For each spec. The list is empty where only its given points count, and None where no panels would do.
    panels: list[list[SharedPanels] | None]


class _SearchedRange(NamedTuple):
    """The frequencies, in Hz, that one spec's panels must cover."""

    low: float
    high: float

    @property
    def is_band(self) -> bool:
        """Whether this is more than a single frequency, which would need no panel."""
        return self.low < self.high

    def holds(self, panels: Reals) -> Flags:
        """Return which intervals lie wholly within this range, and so matter to its spec.

        Each row of `panels` has one interval's rising frequencies, of which only the first and the last are used.
        """
        return np.asarray((panels[:, 0] >= self.low) & (panels[:, -1] <= self.high))


def choose_shared_points(study: Study, pilots: Changes) -> SharedPoints:
    """Choose the frequencies at which all of a yield's trials are solved first, so that few need any more.

    The specs' bands are cut into intervals (panels), each with enough points to show every resonance of most of the
    `pilots`, which are the values of a few sample trials. If that takes more points than a search may use, no spec gets
    panels, and each trial will be searched alone.
    """
    ranges = [_searched_range(spec, study.f) for spec in study.specs]
    nodes_by_count = _refine_panels(study, pilots, ranges)
    if nodes_by_count is None:
        # Too many points would be needed. A spec with a band gets None, so that each trial is searched alone.
        # A spec at a single frequency gets an empty list, since it needs no search.
        return SharedPoints(study, [None if searched.is_band else [] for searched in ranges])
    if nodes_by_count:
        study = study.with_points(np.concatenate([nodes.ravel() for nodes in nodes_by_count]))
    return SharedPoints(study, [_panels_within(searched, nodes_by_count, study.f) for searched in ranges])


def _searched_range(spec: Spec, f: Reals) -> _SearchedRange:
    """Return the frequencies in which a spec's resonances must be found, which are normally just its band.

    For an unwrapped phase they reach down to the sweep's start, since a resonance there adds a turn to all above it.
    """
    low, high = spec.band(f)
    if spec.measure.has_kind("unwrapped"):
        low = float(f.min())
    return _SearchedRange(low, high)


def _refine_panels(study: Study, pilots: Changes, ranges: list[_SearchedRange]) -> list[Reals] | None:
    """Cut the specs' bands into intervals (panels) that are narrow enough to show the resonances of most pilots.

    A pilot is a sample trial. An interval is cut again and again until no resonance of most pilots can hide between its
    sample points (nodes), or until it is too narrow to cut. Returns the nodes, as one array (panels, nodes) for each
    number of nodes that is in use. Returns None if all the intervals together need too many points.
    """
    # The corners are the frequencies at which interpolated data bends sharply. No interval may span a corner.
    pending_ends = _first_panels(ranges, study.simulation.corners)
    final_ends = np.empty((0, 2))
    final_counts = np.empty(0, dtype=np.intp)
    while len(pending_ends):
        needed, can_be_cut = _nodes_needed_by_pilots(study, pilots, pending_ends, ranges)
        counts, is_too_wide = _choose_node_counts(needed)
        is_cut = is_too_wide & can_be_cut
        final_ends = np.concatenate([final_ends, pending_ends[~is_cut]])
        final_counts = np.concatenate([final_counts, counts[~is_cut]])
        pending_ends = cut_panels(pending_ends[is_cut])
        # Give up if the finished panels, with the pending ones at their most nodes, exceed the limit of a search.
        if final_counts.sum() + _MOST_NODES * len(pending_ends) > MOST_POINTS:
            return None
    return [chebyshev_nodes(final_ends[final_counts == count], count) for count in np.unique(final_counts).tolist()]


def _first_panels(ranges: list[_SearchedRange], corners: Reals) -> Reals:
    """Return the ends (panels, 2) of the wide intervals with which the refinement starts. They cover all the ranges.

    Where ranges overlap, they share the same intervals. None spans one of the `corners`, the frequencies at which
    interpolated data makes the response bend sharply, since no polynomial fits across a bend.
    """
    separate_panels = []
    for searched in ranges:
        if searched.is_band:
            # These are the (start, stop) pairs with which the search of a single circuit would begin.
            separate_panels += first_panels(searched.low, searched.high, corners)
    # Cut at every end of every range's panels. Then drop the pieces that lie in the gaps between the ranges.
    cuts = np.unique(separate_panels)
    ends = np.stack([cuts[:-1], cuts[1:]], axis=1)
    is_in_some_range = np.any([searched.holds(ends) for searched in ranges], axis=0)
    return np.asarray(ends[is_in_some_range])


def _nodes_needed_by_pilots(
    study: Study, pilots: Changes, ends: Reals, ranges: list[_SearchedRange]
) -> tuple[Indices, Flags]:
    """Find how many sample points (nodes) each interval of frequency needs to show all its resonances.

    A few random trials, the `pilots`, are solved with _MOST_NODES points on each interval. The first result (pilots,
    intervals) is the number of points that the most demanding spec needs. It exceeds _MOST_NODES where that many were
    too few. The second result says which intervals are wide enough to be cut into smaller intervals.

    `ends` is (intervals, 2), and `ranges` has the frequencies that matter to each spec.
    """
    needed = np.zeros((PILOT_TRIALS, len(ends)), dtype=np.intp)
    can_be_cut = np.zeros(len(ends), dtype=np.bool_)
    panels_at_once = max(1, study.points_at_once // (PILOT_TRIALS * _MOST_NODES))
    for group in split_into_slices(len(ends), panels_at_once):
        nodes = chebyshev_nodes(ends[group], _MOST_NODES)
        batch = study.batch_at(pilots, PILOT_TRIALS, nodes.ravel())
        for spec, searched in zip(study.specs, ranges, strict=True):
            is_in_range = searched.holds(nodes)
            # n nodes give n Chebyshev coefficients. Those must cover the response's series, then a few negligible
            # coefficients that show the series to have ended, and a spare for trials that need more than any pilot.
            for_this_spec = _series_lengths(batch, spec, nodes) + TAIL_COEFFICIENTS + _SPARE_NODES
            needed[:, group] = np.maximum(needed[:, group], np.where(is_in_range, for_this_spec, 0))
            can_be_cut[group] |= is_in_range & can_be_refined(ends[group], spec, searched.high)
    return needed, can_be_cut


def _series_lengths(batch: TrialBatch, spec: Spec, nodes: Reals) -> Indices:
    """Return how many Chebyshev coefficients (pilots, panels) matter, which tells how many points each interval needs.

    `batch` has the sample trials (pilots), solved at the `nodes`. The series are those of the quantities in the spec's
    measure, its leaves, such as S21 in db(S21). Those are smooth even where the measure is not.
    """
    leaves = leaves_of([spec.measure])
    values = [batch.complex_values(leaf).reshape(-1, _MOST_NODES) for leaf in leaves]  # a row for each pilot and panel
    is_large = large_coefficients(leaves, values, np.tile(nodes, (PILOT_TRIALS, 1)), _MOST_NODES)
    # Number the coefficients from 1. The highest number among the large ones is the length of the series.
    ordinals = np.arange(1, _MOST_NODES + 1)
    lengths = np.where(is_large, ordinals, 0).max(axis=1)
    return np.asarray(lengths.reshape(PILOT_TRIALS, -1))


def _choose_node_counts(needed: Indices) -> tuple[Indices, Flags]:
    """Return the number of sample points for each interval, and which intervals are too wide and should be cut.

    `needed` (pilots, panels) has the points that each sample trial, or pilot, needs. An interval gets enough points for
    every pilot that needs at most _MOST_NODES. If too many pilots need more, the interval is marked as too wide. It
    still gets a count, _MOST_NODES, since the caller may be unable to cut it any further.
    """
    is_resolved = needed <= _MOST_NODES
    most_needed = np.where(is_resolved, needed, 0).max(axis=0)
    # Round up to the next number of nodes that a panel may have.
    rounded_up = _NODE_COUNTS[np.searchsorted(_NODE_COUNTS, most_needed)]
    is_too_wide = (~is_resolved).sum(axis=0) >= _UNRESOLVED_TO_CUT
    return np.where(is_too_wide, _MOST_NODES, rounded_up), is_too_wide


def _panels_within(searched: _SearchedRange, nodes_by_count: list[Reals], f: Reals) -> list[SharedPanels]:
    """Return the intervals that one spec must examine, with the index of each of their points among the frequencies f.

    All trials are solved at f, so those indices pick out an interval's values. `nodes_by_count` has the intervals of
    all specs, as an array (panels, points) for each number of points.
    """
    panels = []
    for all_nodes in nodes_by_count:
        nodes = all_nodes[searched.holds(all_nodes)]
        if len(nodes):
            panels.append(SharedPanels(nodes, np.searchsorted(f, nodes)))
    return panels

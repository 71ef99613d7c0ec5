"""Solves Monte Carlo trials on intervals of frequency that differ from one trial to the next.

Such an interval is a *panel*, and is sampled at Chebyshev points, its *nodes*. A *row* is one trial on one panel.
The solver can only take every trial of a call through every frequency of that call, and each call has an overhead.
So rows are sorted by their panels and solved in groups, which are as large as they can be without much needless work.

A *leaf* is a matrix entry, a voltage or a current that a spec's measure is made of, such as S21 in db(S21).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.search import leaves_of
from netsim.analysis.specs import Spec
from netsim.arrays import Complexes, Flags, Indices, Reals
from netsim.circuit.assembly import Changes
from netsim.circuit.trials import select_trials
from netsim.design.study import Study
from netsim.design.yields.panels import chebyshev_nodes

# To start the solver takes about as long as to solve this many points, so a call may solve as many that nobody needs.
_MOST_NEEDLESS_POINTS = 6_000


class PendingPanels(NamedTuple):
    """Panels that are still to be sampled, each for one trial."""

    trial: Indices  # the index of each row's trial
    ends: Reals  # (rows, 2), in Hz

    @classmethod
    def concatenate(cls, groups: Sequence["PendingPanels"]) -> "PendingPanels":
        """Join the panels that were queued at different times into one set, so that they can be solved together."""
        return cls(np.concatenate([group.trial for group in groups]), np.concatenate([group.ends for group in groups]))

    def select(self, rows: Flags | Indices | slice) -> "PendingPanels":
        """Return the panels that this mask, list of indices or slice picks, each still with its trial."""
        return PendingPanels(self.trial[rows], self.ends[rows])


class SampledPanels(NamedTuple):
    """Panels that have been sampled. Each row is one trial on one panel."""

    trial: Indices  # the index of each row's trial
    nodes: Reals  # (rows, nodes), in Hz
    values: list[Complexes]  # of each leaf, in the same shape

    @classmethod
    def from_shared_points(
        cls, trials: Indices, nodes: Reals, columns: Indices, values: list[Complexes]
    ) -> "SampledPanels":
        """Regroup values that all trials have at the same frequencies into a row for each trial on each panel.

        They can then be examined in the same way as the panels that a trial has to itself. `values` has an array
        (trials, F) for each quantity in the measure, such as S21. `nodes` (panels, nodes) are the panels' frequencies,
        and `columns` are their indices among those F. The rows run through all the panels of one trial, and then the
        next's.
        """
        at_nodes = [leaf.take(columns, axis=1).reshape(-1, nodes.shape[1]) for leaf in values]
        return cls(np.repeat(trials, len(nodes)), np.tile(nodes, (len(trials), 1)), at_nodes)


class PanelSolver:
    """Samples one spec's leaves and margins for trials that each have panels of their own."""

    def __init__(self, study: Study, spec: Spec, changes: Changes) -> None:
        """Prepare to solve the study's circuit. `changes` has the values of the toleranced parts in every trial."""
        self._study = study
        self._spec = spec
        self._changes = changes
        self._leaves = leaves_of([spec.measure])  # what the measure is made of, such as S21 in db(S21)
        self._is_unwrapped = bool(spec.measure.arguments_of("unwrapped"))  # the measure takes an unwrapped phase

    def sample(self, panels: PendingPanels, node_count: int) -> Iterator[tuple[SampledPanels, Reals]]:
        """Solve each trial on its own interval of frequency, at `node_count` Chebyshev points.

        Each such pair of a trial and an interval is a row. The rows are solved and yielded in groups, with the spec's
        margins (rows, nodes), since one call of the solver for each would be slow.
        """
        if not len(panels.trial):
            return
        starts, stops = panels.ends.T
        # Sort by start and then by stop, so that the rows on the same panel lie together.
        panels = panels.select(np.lexsort((stops, starts)))
        # One call solves all its trials on all its intervals, so it also solves pairs that nobody asked for.
        # Limit that waste, and limit the rows of one call to what fits in memory.
        most_needless_rows = _MOST_NEEDLESS_POINTS // node_count
        most_rows = self._study.points_at_once // node_count
        for group in _group_rows(panels.ends, most_needless_rows, most_rows):
            yield self._solve_group(panels.select(group), node_count)

    def _solve_group(self, panels: PendingPanels, node_count: int) -> tuple[SampledPanels, Reals]:
        """Solve a group of rows, each a trial on an interval of frequency, in one call. Return them with their margins.

        The solver takes every trial through every frequency. So all the group's trials are solved on all its intervals,
        and the pairs that were asked for are picked out afterwards. The rows must be sorted by interval.
        """
        trials, trial_of_row = np.unique(panels.trial, return_inverse=True)
        starts_a_panel = _starts_a_panel(panels.ends)
        # Counting the distinct intervals up to each row gives the index of that row's interval.
        panel_of_row = np.cumsum(starts_a_panel) - 1
        nodes = chebyshev_nodes(panels.ends[starts_a_panel], node_count)
        f = nodes.ravel()
        if self._is_unwrapped:  # to count its turns, the phase is also needed at the study's lower frequencies
            f = np.concatenate([f, self._study.f[self._study.f < f.max()]])
        batch = self._study.batch_at(select_trials(self._changes, trials), len(trials), f)

        def wanted_rows(values: Complexes) -> Complexes:
            """Pick each row's own trial and panel out of the values (trials, F) of the whole batch."""
            at_nodes = values[:, : nodes.size]  # without any frequencies that were added for an unwrapped phase
            by_trial_and_panel = at_nodes.reshape(len(trials), *nodes.shape)
            return np.asarray(by_trial_and_panel[trial_of_row, panel_of_row])

        # The leaves are the complex quantities in the spec's measure, such as S21 in db(S21).
        leaf_values = [wanted_rows(batch.complex_values(leaf)) for leaf in self._leaves]
        margins = self._spec.margins(wanted_rows(batch.of(self._spec.measure)))
        return SampledPanels(panels.trial, nodes[panel_of_row], leaf_values), margins


def _starts_a_panel(ends: Reals) -> Flags:
    """Mark each row of the sorted `ends` (rows, 2) that differs from the one before, to find the distinct intervals."""
    return np.append(True, (ends[1:] != ends[:-1]).any(axis=1))


def _group_rows(ends: Reals, most_needless_rows: int, most_rows: int) -> Iterator[slice]:
    """Yield the slices of rows to solve in one call each. A row is one trial on the interval that `ends` has for it.

    A call solves every one of its trials on every one of its intervals, though each row wants only one. A larger group
    saves calls, but wastes more. So a group grows by one interval at a time, until the waste would exceed
    `most_needless_rows`. No slice has more than `most_rows`. The rows must be sorted by interval.
    """
    # The rows from first_rows[k] up to stop_rows[k] share one interval, or panel.
    first_rows = np.flatnonzero(_starts_a_panel(ends)).tolist()
    stop_rows = [*first_rows[1:], len(ends)]
    group_start = 0
    panels_in_group = 0
    for first_row, stop_row in zip(first_rows, stop_rows, strict=True):
        # If this panel joins the group, each row is solved on its own panel and needlessly on `panels_in_group` others.
        rows_if_joined = stop_row - group_start
        needless_rows = rows_if_joined * panels_in_group
        if needless_rows > most_needless_rows:  # close the group, and start the next with this panel
            yield from _split_rows(group_start, first_row, most_rows)
            group_start = first_row
            panels_in_group = 0
        panels_in_group += 1
    yield from _split_rows(group_start, len(ends), most_rows)


def _split_rows(start: int, stop: int, most_rows: int) -> Iterator[slice]:
    """Yield the rows from `start` to `stop` in slices of at most `most_rows`, which bounds the memory of one call."""
    step = max(1, most_rows)
    for first in range(start, stop, step):
        yield slice(first, min(first + step, stop))

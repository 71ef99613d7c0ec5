"""Finds the worst margin of one spec for each of many Monte Carlo trials, over the whole band.

A *margin* is the room by which a measure, such as db(S21), meets the spec's limit; it is negative where it fails.
A *leaf* is a matrix entry, a voltage or a current that the measure is made of. A *panel* is an interval of frequency
that is sampled at Chebyshev points, its *nodes*, and a *row* is one trial on one panel. A trial is *resolved* on a
panel if the Chebyshev series of its leaves die out there, so that no resonance can hide between the nodes. A *dip* is
a local minimum of the sampled margin, and its *rise* is the step up to its higher neighbour.

Each trial starts on the panels that all share, and goes on to smaller ones of its own until nothing is left that could
change its verdict:

1. A panel on which the trial is not resolved is cut into pieces.
2. A dip that may be the worst gets a panel between its two neighbouring points.
3. So does a sharp null of a leaf, where the measure is a phase, a delay or a formula.

A trial that this does not settle is *given up*, and handed to the slower search for a single circuit. If that cannot
settle it either, its verdict is unknown.

Steps 2 and 3 share their rules with `analysis/band/minima.py`, but cannot use its loop. That keeps all curves on one
list of frequencies. Each trial has its dips somewhere else, so every trial would be solved at the points of all the
others, and the work would grow with the square of their number. Here each trial keeps points of its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.minima import MOST_RISES_BELOW, is_sharp_null
from netsim.analysis.band.search import is_sensitive_to_zeros, leaves_of
from netsim.arrays import Flags, Indices, Reals
from netsim.circuit.assembly import Changes
from netsim.design.study import LARGEST_MARGIN, Study, TrialCurves
from netsim.design.yields.panel_solver import PanelSolver, PendingPanels, SampledPanels
from netsim.design.yields.panels import (
    PIECES_PER_PANEL,
    TAIL_COEFFICIENTS,
    can_be_refined,
    cut_panels,
    ends_of,
    is_wider_than,
    large_coefficients,
)
from netsim.design.yields.row_minima import RowMinima, local_minima
from netsim.design.yields.shared_points import SharedPanels
from netsim.design.yields.worst_margins import WorstMargins, value_at_margin
from netsim.units import DECIBEL

# The nodes on a trial's own panel that may hide a resonance. More would need fewer cuts, and make each cost more.
_NODES_TO_RESOLVE = 24
# A panel that only closes in on a minimum needs no series, and so fewer nodes.
_NODES_TO_CLOSE_IN = 12
# Beyond so many panels of its own, a trial is searched alone, by a method that needs fewer points for each resonance.
_MOST_PANELS = 1_500

# A dip is *sharp* if it rises by more than this, in dB or as a share of any other value. Then its points do not yet
# show its shape.
_SHARP_DECIBELS = 0.4
_SHARP_SHARE = 0.05
# How many rises the true minimum may lie below a dip that is not sharp. A parabola's vertex lies less than one below,
# and the tip of a V at most three, where the points are most uneven.
_MOST_RISES_BELOW_IF_SMOOTH = 4
# A rise below this, in dB or its equivalent, is rounding.
_NEGLIGIBLE_RISE = 1e-11
# A yield also reports each part's influence on the worst margin. For that, a dip is refined until a parabola through
# it promises less than this share of the standard deviation among the trials. That leaves an error of about a
# thousandth of the variance.
_SHARE_OF_DEVIATION = 0.1
# A trial that fails anyway is searched only for the sake of that influence and of the picture. Its panels are cut down
# to the first of these shares of their frequency, and its dips followed down to the second. This spares the solver the
# slow points next to a resonance with no loss.
_NARROWEST_CUT_IF_FAILED = 3e-4
_NARROWEST_DIP_IF_FAILED = 1e-7

# A sharp null is followed down to a panel that is this share of its frequency wide.
# Closer to a perfect null, the phase is rounding noise.
_NARROWEST_NULL = 1e-6
# Radians. Where a phase moves by more between two shared points, they cannot be trusted to count its turns.
_LONGEST_PHASE_STEP = np.pi / 2


class _Dips(NamedTuple):
    """Local minima of the margin, each of one trial."""

    trial: Indices  # the index of each dip's trial
    ends: Reals  # (dips, 2): the neighbouring points, in Hz
    is_sharp: Flags  # the points do not yet show the dip's shape
    estimate: Reals  # the margin at the vertex of a parabola through the three points
    lower_bound: Reals  # the true margin lies above this


class SpecSearch:
    """The search of one spec's band for one batch of trials. Give it the shared points of all trials, then finish."""

    def __init__(
        self, study: Study, index: int, panels: list[SharedPanels] | None, changes: Changes, trials: int
    ) -> None:
        """Prepare to find the worst margin of the spec `study.specs[index]` in each of a batch of trials.

        `trials` is their number, and `changes` has their part values. `panels` are the intervals of frequency on which
        all trials are sampled. An empty list means that only the sweep's own points count. None means that the band has
        too much detail for shared intervals, so each trial gets the slow search of a single circuit.
        """
        self._study = study
        self._index = index
        self._shared_panels = panels
        self._changes = changes
        self._spec = study.specs[index]
        self._scale = study.scales[index]  # turns a margin into dB or its equivalent
        self._band = study.spans[index]  # the slice of the study's frequencies
        self._low, self._high = study.f[self._band][[0, -1]].tolist()
        self._solver = PanelSolver(study, self._spec, changes)

        measure = self._spec.measure
        self._leaves = leaves_of([measure])
        # This is true for a phase, a delay or a formula, any of which can change sharply where a leaf is near 0.
        self._follows_nulls = is_sensitive_to_zeros(measure)
        self._unwrapped_formulas = measure.arguments_of("unwrapped")  # those of which it takes the unwrapped phase
        self._has_delay = measure.has_kind("delay")

        # Each of these has an item for each trial.
        self._worst = WorstMargins.before_any_point(trials)
        self._is_given_up = np.full(trials, panels is None)
        self._lower_bound = np.full(trials, np.inf)  # the least margin that the trial's panels leave possible
        self._panels_used = np.zeros(trials, dtype=np.intp)
        # These hold the work that is still to be done.
        self._to_resolve: list[PendingPanels] = []  # intervals that may hide a resonance
        self._to_close_in: list[PendingPanels] = []  # intervals round a minimum, whose depth is still to be found
        self._dips: list[_Dips] = []  # minima of the margin that may yet need such an interval

    def take_shared_points(self, trials: Indices, shared: TrialCurves) -> None:
        """Start the search of these trials from their results at the frequencies that all trials share.

        Record each one's worst margin so far, and queue the places between those points that need a closer look.
        """
        self._worst.record_first_points(trials, self._study.f[self._band], shared.margins[self._index])
        if not self._shared_panels:  # either only these points count, or each trial will be searched alone
            return
        self._examine_shared_panels(trials, shared, self._shared_panels)
        self._note_unforeseen_dips(trials)
        self._give_up_uncertain_turns(trials, shared)

    def finish(self) -> WorstMargins:
        """Search between the shared points, where a failure may hide, and return each trial's worst margin.

        A trial whose verdict is still open after the last, slowest search is marked as unsettled in the result.
        """
        # Dips wait until every trial is resolved, since most of them will turn out not to be the worst.
        while self._to_resolve:
            self._resolve_panels()  # empties the queue, and refills it with the pieces that are still unresolved
        while self._dips:
            self._choose_dips()  # empties the list of dips, and queues a panel round each that matters
            self._close_in()  # samples those panels, and lists the narrower dips that they show
        for trial in np.flatnonzero(self._needs_search_alone()).tolist():
            self._search_alone(trial)
        return self._worst

    def _examine_shared_panels(self, trials: Indices, shared: TrialCurves, panels: list[SharedPanels]) -> None:
        """Check these trials on each interval (panel) that all trials share, and queue the places that need a closer
        look.

        `shared` has the trials' results at the shared frequencies. For an unwrapped phase, some intervals lie below the
        spec's band. A resonance that hides in such an interval could add an unseen turn to the phase, so a trial that
        may have one is left to the slow search of a single circuit.
        """
        # An unwrapped phase needs the values from the sweep's start. Any other measure needs them only in the band.
        first_column = 0 if self._unwrapped_formulas else self._band.start
        # These are the values (trials, F) of each quantity in the measure, such as S21. They are copied once here,
        # since NumPy would otherwise copy such a strided view again for every selection from it.
        values = [shared.batch.complex_values(leaf)[:, first_column : self._band.stop].copy() for leaf in self._leaves]
        # `nodes` holds each panel's frequencies, and `columns` their indices among all the study's frequencies.
        for nodes, columns in panels:
            # `values` start at `first_column`, and the margins at the start of the band, so each needs its own indices.
            value_columns = columns - first_column
            margin_columns = columns - self._band.start
            in_band = nodes[:, 0] >= self._low
            below = ~in_band
            if below.any():
                # A row is one trial on one interval. It is unresolved if a resonance may hide between its samples.
                rows = SampledPanels.from_shared_points(trials, nodes[below], value_columns[below], values)
                self._is_given_up[rows.trial[self._is_unresolved(rows)]] = True
            if in_band.any():
                rows = SampledPanels.from_shared_points(trials, nodes[in_band], value_columns[in_band], values)
                margins = shared.margins[self._index].take(margin_columns[in_band], axis=1)
                self._examine(rows, margins.reshape(rows.nodes.shape), self._is_unresolved(rows))

    def _note_unforeseen_dips(self, trials: Indices) -> None:
        """Queue a closer look at each trial whose worst margin so far is below the bound that its panels gave.

        The samples on the panels (intervals of frequency) give a lower bound for each trial's margin. A point of the
        user's sweep can still fall below that bound if the measure is a formula in `freq`, which may be rough even
        where S is smooth. Such a point is recorded as a dip: a local minimum that is to be refined.
        """
        # Dividing by the scale turns the allowance for rounding from dB into the measure's unit.
        rounding = _NEGLIGIBLE_RISE / self._scale
        is_unforeseen = self._worst.margin[trials] < self._lower_bound[trials] - rounding
        trials = trials[is_unforeseen]
        f = self._study.f[self._band]
        worst_column = np.searchsorted(f, self._worst.frequency[trials])
        # Each new dip spans the points to either side of the worst one. Nothing is known of its depth.
        neighbours = np.clip(worst_column[:, None] + [-1, 1], 0, len(f) - 1)
        is_sharp = np.ones(len(trials), dtype=np.bool_)
        unbounded = np.full(len(trials), -np.inf)
        self._dips.append(_Dips(trials, f[neighbours], is_sharp, estimate=unbounded, lower_bound=unbounded))

    def _give_up_uncertain_turns(self, trials: Indices, shared: TrialCurves) -> None:
        """Hand to the slow single-circuit search each trial whose phase cannot be unwrapped safely.

        If the phase moves far between two neighbouring points, a whole turn may have been missed between them. `shared`
        has the trials' results at the frequencies that all trials share.
        """
        for formula in self._unwrapped_formulas:
            phasors = shared.batch.complex_values(formula)[:, self._study.f <= self._high]
            with np.errstate(invalid="ignore"):
                # The angle of z₂·conj(z₁) is the step in phase from one point to the next.
                phase_steps = np.abs(np.angle(phasors[:, 1:] * phasors[:, :-1].conj()))
            self._is_given_up[trials] |= (phase_steps > _LONGEST_PHASE_STEP).any(axis=1)

    def _is_unresolved(self, rows: SampledPanels) -> Flags:
        """Return which rows may hide a resonance, since the Chebyshev series of some leaf has not died out."""
        return np.asarray(large_coefficients(self._leaves, rows.values, rows.nodes, TAIL_COEFFICIENTS).any(axis=1))

    def _examine(self, rows: SampledPanels, margins: Reals, is_unresolved: Flags) -> None:
        """Queue the further work that these samples call for. A row is one trial on one interval of frequency.

        A row that may hide a resonance (`is_unresolved`) is cut into smaller intervals. In the others, the local minima
        of the margin are noted, and so are sharp nulls of S21 and the like if the measure can change fast near one.
        """
        if is_unresolved.any():
            self._queue_pieces(PendingPanels(rows.trial[is_unresolved], ends_of(rows.nodes[is_unresolved])))
        self._note_dips(rows, local_minima(margins, ~is_unresolved))
        if self._follows_nulls:
            for values in rows.values:
                self._queue_sharp_nulls(rows, local_minima(np.abs(values), ~is_unresolved))

    def _queue_pieces(self, unresolved: PendingPanels) -> None:
        """Cut up the intervals in which a trial may have a hidden resonance, and queue the pieces to be sampled.

        An interval so narrow that a closer look would show only rounding is dropped.
        """
        # A hidden resonance may add a turn to an unwrapped phase at all higher frequencies, so use the slow search.
        if self._unwrapped_formulas:
            self._is_given_up[unresolved.trial] = True
        # A hidden resonance could make the margin as low as it likes.
        self._lower_bound[unresolved.trial] = -np.inf
        to_cut = unresolved.select(can_be_refined(unresolved.ends, self._spec, self._high))
        self._to_resolve.append(PendingPanels(np.repeat(to_cut.trial, PIECES_PER_PANEL), cut_panels(to_cut.ends)))

    def _note_dips(self, rows: SampledPanels, minima: RowMinima) -> None:
        """Remember the local minima of the margin that may hide their trial's worst value. `_choose_dips` picks from
        them.

        A true minimum lies between the sampled points, and may be lower than any of them. It is taken to lie at most a
        few rises below the lowest sample, where the rise is the step from that sample up to its higher neighbour. A
        minimum whose rise is only rounding is dropped.
        """
        if self._spec.measure.unit == DECIBEL:
            is_sharp = minima.rise > _SHARP_DECIBELS
        else:
            is_sharp = minima.rise > _SHARP_SHARE * np.abs(value_at_margin(self._spec, minima.value))
        # A sharp minimum may lie more rises below its sample than a smooth minimum. If the measure is a phase, a delay
        # or a formula (`_follows_nulls`), every minimum is treated as sharp here. A formula can make a sharp feature
        # look gentle, by scaling it down or by adding it to a large value.
        rises_below = np.where(is_sharp | self._follows_nulls, MOST_RISES_BELOW, _MOST_RISES_BELOW_IF_SMOOTH)
        lower_bound = minima.value - rises_below * minima.rise
        trial = rows.trial[minima.row]
        np.fmin.at(self._lower_bound, trial, lower_bound)  # each trial keeps the least bound of all its minima

        may_be_worst = lower_bound < self._worst.margin[trial]
        is_beyond_rounding = self._scale * minima.rise > _NEGLIGIBLE_RISE
        kept = np.flatnonzero(may_be_worst & is_beyond_rounding)
        minima = minima.select(kept)
        ends = minima.brackets(rows.nodes)
        estimate = minima.parabola_minima(rows.nodes)
        self._dips.append(_Dips(trial[kept], ends, is_sharp[kept], estimate, lower_bound[kept]))

    def _queue_sharp_nulls(self, rows: SampledPanels, minima: RowMinima) -> None:
        """Queue a panel round each sharp minimum of a leaf's size, where a phase or a quotient may change fast.

        A leaf is an entry, a voltage or a current in the measure, such as S21 in phase(S21).
        """
        nulls = PendingPanels(rows.trial[minima.row], minima.brackets(rows.nodes))
        # A null is sharp if the size at the minimum is small beside the rise to the neighbouring samples.
        is_sharp = is_sharp_null(minima.value, minima.rise)
        # An interval from 0 Hz never gets narrow relative to its frequency, so closing in on it would not end.
        is_above_dc = nulls.ends[:, 0] > 0
        self._to_close_in.append(nulls.select(is_sharp & is_above_dc & is_wider_than(nulls.ends, _NARROWEST_NULL)))

    def _resolve_panels(self) -> None:
        """Sample the queued intervals that may hide a resonance. Any that still may is cut up and queued again."""
        panels, self._to_resolve = self._to_resolve, []
        for rows, margins in self._sample(panels, _NODES_TO_RESOLVE):
            passes_so_far = self._spec.passes(self._worst.margin[rows.trial])
            # A trial that has already failed is not worth the narrowest panels, since its verdict is known.
            is_worth_cutting = passes_so_far | is_wider_than(ends_of(rows.nodes), _NARROWEST_CUT_IF_FAILED)
            self._examine(rows, margins, self._is_unresolved(rows) & is_worth_cutting)

    def _choose_dips(self) -> None:
        """Queue a closer look at each local minimum of the margin (a dip) whose true depth matters.

        A dip is skipped if it cannot be lower than its trial's worst margin so far. Any other dip is chosen in three
        cases:

        - it may turn the trial's pass into a failure;
        - it may lower the margin enough to bias the report of which parts influence the margin most;
        - it is too sharp for its depth to be estimated from the present samples.
        """
        # Join all the groups of dips into one, field by field.
        dips = _Dips(*(np.concatenate(field) for field in zip(*self._dips, strict=True)))
        self._dips = []
        worst_so_far = self._worst.margin[dips.trial]
        finite_margins = self._worst.margin[np.isfinite(self._worst.margin)]
        deviation = finite_margins.std() if len(finite_margins) else 0.0  # of the worst margin, among the trials

        may_be_worst = dips.lower_bound < worst_so_far
        may_change_verdict = (dips.lower_bound <= 0) & self._spec.passes(worst_so_far)
        may_change_influence = dips.estimate < worst_so_far - _SHARE_OF_DEVIATION * deviation
        is_chosen = may_be_worst & (may_change_verdict | may_change_influence | dips.is_sharp)
        is_chosen &= can_be_refined(dips.ends, self._spec, self._high)
        self._to_close_in.append(PendingPanels(dips.trial, dips.ends).select(is_chosen))

    def _close_in(self) -> None:
        """Sample the queued panels round dips and nulls, and note the narrower dips and nulls that they show.

        A dip is a local minimum of the margin, and a null is one of the size of an entry such as S21.
        """
        panels, self._to_close_in = self._to_close_in, []
        for rows, margins in self._sample(panels, _NODES_TO_CLOSE_IN):
            # These lie within intervals that are known to hide no resonance, so they need no test for one.
            self._examine(rows, margins, is_unresolved=np.zeros(len(margins), dtype=np.bool_))

    def _sample(self, panels: list[PendingPanels], node_count: int) -> Iterator[tuple[SampledPanels, Reals]]:
        """Solve the queued intervals at `node_count` points each, and update each trial's worst margin.

        Intervals that are no longer worth solving are skipped. The samples are yielded with their margins, a group at a
        time, so that the caller can decide where to look next.
        """
        wanted = self._admit_panels(PendingPanels.concatenate(panels))
        for rows, margins in self._solver.sample(wanted, node_count):
            self._worst.record_more_points(rows.trial, rows.nodes, margins)
            yield rows, margins

    def _admit_panels(self, panels: PendingPanels) -> PendingPanels:
        """Return the queued intervals that are still worth solving, which bounds the work that one trial can cause.

        A trial that passes so far needs all its intervals, since any may hide a failure. A failed trial needs them only
        to refine its margin. A trial that has used more than _MOST_PANELS intervals gets no more, and is left to the
        slow search of a single circuit.
        """
        worst_so_far = self._worst.margin[panels.trial]
        # A failed trial's margin is still used to estimate which parts influence the margin most. That estimate clips
        # margins at −LARGEST_MARGIN dB, so a lower margin needs no refining. Very narrow intervals are skipped too.
        is_on_scale = self._scale * worst_so_far > -LARGEST_MARGIN
        bears_on_influence = is_on_scale & is_wider_than(panels.ends, _NARROWEST_DIP_IF_FAILED)
        is_wanted = self._spec.passes(worst_so_far) | bears_on_influence
        self._panels_used += np.bincount(panels.trial[is_wanted], minlength=len(self._panels_used))
        self._is_given_up |= self._panels_used > _MOST_PANELS
        return panels.select(is_wanted & ~self._is_given_up[panels.trial])

    def _needs_search_alone(self) -> Flags:
        """Return which trials need the slow search of a single circuit to decide their verdict.

        They are mainly the trials that this batched search has given up on, except for those already known to fail.
        """
        has_no_value = ~np.isnan(self._worst.no_value_at)  # the measure was NaN at some frequency
        is_needed = self._is_given_up.copy()
        if self._has_delay:
            # A group delay that is NaN may just not have converged, and the slow search has better ways to find it.
            # Without shared panels, either every trial is given up already, or there is no band to search.
            if self._shared_panels:
                is_needed |= has_no_value
        else:
            is_needed &= ~has_no_value  # any other NaN is final, so no search could make the trial pass
        is_needed &= ~self._worst.fails(self._spec)  # a failure that was found is final too
        if self._unwrapped_formulas:  # a phase whose turns may be miscounted proves nothing, not even a failure
            is_needed |= self._is_given_up
        return np.asarray(is_needed)

    def _search_alone(self, trial: int) -> None:
        """Search one trial's band by the slow method for a single circuit, as a last resort, and record the result."""
        # `is_settled` is False if even this search ran out of points before it had seen all of the band's detail.
        f, margins, is_settled = self._study.search_band(self._spec, self._changes, trial)
        has_no_value = np.isnan(margins)
        margins = np.where(has_no_value, np.inf, margins)
        worst = self._worst
        # The batch may have miscounted the turns of an unwrapped phase, so its margin is replaced even by a better one.
        if self._unwrapped_formulas or margins.min() < worst.margin[trial]:
            worst.margin[trial] = margins.min()
            worst.frequency[trial] = f[margins.argmin()]
        # `no_value_at` has a frequency at which the measure is NaN, and is itself NaN if there is no such frequency.
        if has_no_value.any():
            worst.no_value_at[trial] = f[has_no_value.argmax()]
        elif self._has_delay:  # this search has found the delays that the batch could not
            worst.no_value_at[trial] = np.nan
        worst.is_unsettled[trial] = not is_settled
        worst.is_searched_alone[trial] = True

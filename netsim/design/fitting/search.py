"""A fit's global search for the least squares: many starts on a few of the data's points, and the best on all.

A vector x holds the design variables, each normalised so that its range is 0 to 1. A `Misfit` gives the *cost* of x,
which is the sum of the squared differences between model and data. Costs are compared in *variances* of one residual:
a value that is k standard deviations from its best raises the cost by k² variances.

The search goes in *rounds*. In each, many starts descend together on a *robust cost*, a sum of logarithms that shows
the way from farther off than the squares do. The best of them is then *polished* to a minimum of the true cost.
The *leader* is the x with the least robust cost so far, round which the next starts are drawn.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Progress, Reals
from netsim.design.fitting.misfit import RESIDUAL_ROUNDING, Misfit
from netsim.design.fitting.noise import ResidualNoise
from netsim.design.fitting.polish import polish_minimum
from netsim.design.fitting.robust_costs import RobustResiduals
from netsim.design.fitting.thinning import estimate_noise, informative_points
from netsim.design.numerics.differences import BatchFunction
from netsim.design.numerics.least_squares import Schedule, descend_together
from netsim.design.optimization.variables import normalized_nominals

# The numbers in this group trade the chance of finding the best fit against the time that it takes.
_MOST_ROUNDS = 30
_MOST_IDLE_ROUNDS = 10  # in a row; an idle round is one that gains nothing
_POINTS_TO_SEARCH = 96  # the starts descend on so many frequencies
_POINTS_TO_JUDGE = 600  # the minima that they find are compared on so many
_STARTS = 32  # in each round
_STARTS_NEAR_LEADER = _STARTS // 2
_MOST_SCANS = _STARTS // 3  # so many of those may come from a scan of one variable's range
_POINTS_PER_SCAN = 256
_VARIABLES_REDRAWN = 2.5  # on average, in each of the other starts near the leader
_RIVALS = 3  # so many of the starts that did not win are polished too, in case they fit as well

# A round gains nothing unless it brings the cost below this share of what it was.
_GAINFUL_SHARE = 0.99
# A minimum on the search's few points is given up if its cost is more than so many times the best.
_WORTH_POLISHING = 2.0

# Two x are the same minimum if no variable differs by this share of its range.
_SAME_MINIMUM = 1e-4
# An x may lead to another minimum if some variable differs by more than this share.
_OTHER_MINIMUM = 0.02

# These are in variances above the least cost.
_EQUAL = 0.01  # a tenth of a standard deviation: the data prefers neither
_AS_GOOD = 4  # two standard deviations: the user is told of the other fit
_PROMISING = 25  # five standard deviations: with all the points, it may yet turn out the best

# The data's roughness is trusted as its noise only with at least so many points, and only if it is below this.
# Data that is sampled too coarsely for its ripples looks like noise itself.
_POINTS_TO_KNOW_NOISE = 40
_MOST_NOISE = 0.03
# A cost may be all noise if it is below so many times what the estimate of the noise would give.
_MARGIN_OVER_NOISE = 2


class BestFits(NamedTuple):
    """The outcome of a fit's search."""

    best: Reals  # the x with the least cost
    rivals: list[Reals]  # any others that fit as well
    has_ended: bool  # the search ended by itself, and not at a limit while it was still gaining


class _LocalMinimum(NamedTuple):
    """A minimum that the search has found, with its cost on the points at which minima are compared."""

    x: Reals
    cost: float


def find_best_fits(misfit: Misfit, seed: int, progress: Progress | None) -> BestFits:
    """Search the variables' whole ranges for the least squares, and for other minima that are as good.

    Of minima that the data cannot tell apart, the one nearest to the netlist's own values counts as the best.
    """
    # For speed, the search sees only some of the data's frequencies. Its best minima are then refined on all of them.
    search = _MultistartSearch(misfit.at_points(informative_points(misfit.comparison, _POINTS_TO_JUDGE)), seed)
    rounds_have_ended = search.run(progress)
    polished = [polish_minimum(misfit, x) for x in search.promising_minima()]
    minima = np.array([each.x for each in polished])
    costs = misfit.costs(minima)
    # The excess is each minimum's cost above the least, in variances of one residual.
    excess = (costs - costs.min()) / misfit.variance(costs.min())
    distances = np.linalg.norm(minima - search.nominal, axis=1)
    # Sort the minima by their excess. All with an excess below _EQUAL are tied, since the data prefers none of them.
    # Ties go to the minimum that is nearest to the netlist's own values.
    excess_with_ties = np.maximum(excess, _EQUAL)
    order = np.lexsort((distances, excess_with_ties))  # lexsort sorts by its last key first
    good_fits = [minima[index] for index in order if excess[index] < _AS_GOOD]
    best, *rivals = good_fits
    # The search has ended by itself if neither the rounds nor the best minimum's last descent ran into a limit.
    has_ended = rounds_have_ended and polished[order[0]].has_converged
    return BestFits(best, rivals, has_ended)


class _MultistartSearch:
    """Runs the rounds, and collects the local minima that they find."""

    def __init__(self, misfit: Misfit, seed: int) -> None:
        """Prepare the search, and descend from the netlist's own values to a first minimum for the rounds to beat."""
        self._misfit = misfit
        # The starts descend on still fewer frequencies, for speed.
        self._thinned = misfit.at_points(informative_points(misfit.comparison, _POINTS_TO_SEARCH))
        self._random = np.random.default_rng(seed)
        self._noise = estimate_noise(misfit.comparison)  # a standard deviation, from the roughness of the data
        self._robust = RobustResiduals(self._thinned, self._noise)  # the functions that the rounds minimise
        self.nominal = normalized_nominals(misfit.variables)  # the netlist's own values, as an x
        self._best = _LocalMinimum(self.nominal, np.inf)
        self._minima: list[_LocalMinimum] = []
        self._polish_and_record(self.nominal)

    def run(self, progress: Progress | None) -> bool:
        """Descend from fresh starts, round after round, until several rounds in a row find no better minimum.

        Then look for other minima that fit as well. Return False if the limit on rounds ended a search that still
        improved.
        """
        # `_best` has the least sum of squares. The leader, round which the next starts are drawn, is judged instead by
        # the logarithmic residuals, which a few large misfits sway less.
        leader = self._best.x
        idle_rounds = 0  # the rounds in a row that have gained nothing
        runners_up = []
        for round_number in range(_MOST_ROUNDS):
            cost_before = self._best.cost
            residuals = self._robust.for_round(round_number)  # the function that this round minimises
            centre = self.nominal if round_number == 0 else leader
            # Descend from all the starts at once. The default Schedule() sets the number of iterations.
            ends = descend_together(residuals, self._draw_starts(residuals, centre), Schedule())
            winner = ends[0]
            # The ends come best first. The rest of the better half may lead to other minima that fit as well.
            runners_up.append(ends[1 : _STARTS // 2])
            self._polish_and_record(winner)
            leader = _least_costly(self._robust.logarithmic, np.vstack([leader, self._best.x, winner]))

            cost_of_rounding = self._misfit.variance(least_cost=0)  # a perfect fit has only the solver's rounding
            cost_to_beat = _GAINFUL_SHARE * cost_before - cost_of_rounding
            has_gained = self._best.cost < cost_to_beat
            idle_rounds = 0 if has_gained else idle_rounds + 1
            idle_rounds_left = self._idle_rounds_to_end() - idle_rounds
            if idle_rounds_left <= 0:
                break
            if progress:
                rounds_done = round_number + 1
                progress(rounds_done / (rounds_done + idle_rounds_left))
        self._look_for_rivals(np.vstack(runners_up))
        # If the last round gained nothing, the search was not cut off while it was still improving.
        return idle_rounds > 0

    def promising_minima(self) -> list[Reals]:
        """Return each distinct minimum that is good enough to be the best once all the data's points are counted."""
        # The search saw only some frequencies, so a minimum that is a few variances worse there may still win.
        most_cost = self._best.cost + _PROMISING * self._misfit.variance(self._best.cost)
        kept: list[Reals] = []
        for x, cost in self._minima:
            is_repeat = any(np.abs(x - other).max() < _SAME_MINIMUM for other in kept)
            if cost <= most_cost and not is_repeat:
                kept.append(x)
        return kept

    def _draw_starts(self, residuals: BatchFunction, centre: Reals) -> Reals:
        """Draw one round's starts (starts, variables). There are four kinds, in this order:

        - `centre` itself;
        - `centre` with one variable at the best point of a scan across its range, which finds a narrow resonance;
        - `centre` with a few variables drawn anew, which keeps most of what already fits;
        - starts that lie anywhere in the ranges.
        """
        variable_count = len(centre)
        # All rows start as the last kind. The earlier rows are then overwritten with each of the other kinds in turn.
        starts = self._random.random((_STARTS, variable_count))
        is_redrawn = self._random.random((_STARTS_NEAR_LEADER, variable_count)) < _VARIABLES_REDRAWN / variable_count
        starts[:_STARTS_NEAR_LEADER] = np.where(is_redrawn, starts[:_STARTS_NEAR_LEADER], centre)
        starts[0] = centre
        scanned_variables = self._random.permutation(variable_count)[:_MOST_SCANS]
        for row, index in enumerate(scanned_variables, 1):
            starts[row] = self._scan_variable(residuals, centre, index)
        return starts

    def _scan_variable(self, residuals: BatchFunction, centre: Reals, index: int) -> Reals:
        """Move one variable across its whole range, with the others as in `centre`, and return the best x on the way.

        This finds a narrow resonance that no descent would. The grid is shifted at random, so later scans try new
        points.
        """
        scan = np.tile(centre, (_POINTS_PER_SCAN, 1))
        scan[:, index] = (np.arange(_POINTS_PER_SCAN) + self._random.random()) / _POINTS_PER_SCAN
        return _least_costly(residuals, scan)

    def _polish_and_record(self, start: Reals) -> None:
        """Descend from a start to a least-squares minimum, and record it unless it is far worse than the best."""
        misfit = self._misfit
        # First descend on `_thinned`, which has few frequencies and is cheap. Only a promising minimum goes on to a
        # second descent on all of `misfit`'s frequencies.
        x = polish_minimum(self._thinned, start).x
        # The variance of one residual is added as leeway, for exact data whose best cost is 0.
        if misfit.cost(x) > _WORTH_POLISHING * self._best.cost + misfit.variance(self._best.cost):
            return
        if len(self._thinned.comparison.f) < len(misfit.comparison.f):
            x = polish_minimum(misfit, x).x
        minimum = _LocalMinimum(x, misfit.cost(x))
        self._minima.append(minimum)
        if minimum.cost < self._best.cost:
            self._best = minimum

    def _look_for_rivals(self, candidates: Reals) -> None:
        """Look for other minima that fit as well as the best, so that the user can be warned of them.

        A filter's mirror image, for example, has the same magnitude of S21. `candidates` (starts, variables) are where
        the rounds' losing starts ended. The best few that lie apart from the best minimum and from each other are
        polished and recorded.
        """
        candidates = candidates[np.argsort(self._thinned.costs(candidates), kind="stable")]
        last_tried = self._best.x
        for _ in range(_RIVALS):
            # Drop the candidates near the x that was tried last. Earlier passes have done so for the earlier x.
            is_elsewhere = np.abs(candidates - last_tried).max(axis=1) > _OTHER_MINIMUM
            candidates = candidates[is_elsewhere]
            if not len(candidates):
                return
            last_tried = candidates[0]
            self._polish_and_record(last_tried)

    def _idle_rounds_to_end(self) -> int:
        """Return how many rounds in a row must gain nothing to end the search.

        One round is enough if the best fit leaves only noise. Otherwise, more variables call for more rounds.
        """
        if self._leaves_only_noise():
            return 1
        return min(_MOST_IDLE_ROUNDS, 1 + len(self.nominal))

    def _leaves_only_noise(self) -> bool:
        """Return whether the best fit's residuals are only rounding, or as small and as random as the data's noise.

        If so, no better fit is to be had, and the search can end early.
        """
        comparison = self._misfit.comparison
        # Is the cost no more than the solver's rounding would give, summed over all the measured numbers?
        if self._best.cost <= comparison.independent_count * RESIDUAL_ROUNDING**2:
            return True
        # `_noise` was estimated from the data's roughness. That needs enough points. A large estimate is not trusted,
        # since it may come from ripples that were sampled too coarsely.
        is_noise_known = len(comparison.f) >= _POINTS_TO_KNOW_NOISE and self._noise < _MOST_NOISE
        residual_count = comparison.is_known.sum()  # noise alone would add its variance to the cost for each
        is_small = self._best.cost < _MARGIN_OVER_NOISE * residual_count * self._noise**2
        if not (is_noise_known and is_small):
            return False
        # Residuals are systematic if neighbouring frequencies miss in the same direction, which noise does not do.
        return not ResidualNoise(self._misfit, self._best.x).is_systematic()


def _least_costly(residuals: BatchFunction, candidates: Reals) -> Reals:
    """Return that row of the candidates (trials, variables) whose residuals have the least sum of squares."""
    costs = (residuals(candidates) ** 2).sum(axis=1)
    return np.asarray(candidates[costs.argmin()])

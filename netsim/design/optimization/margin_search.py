"""The optimiser's search for the values that give the specs their best worst-case margin.

A margin is the room, in dB or its equivalent, by which a spec is met; it is negative where the spec fails. A vector x
holds the design variables, each normalised so that its range is 0 to 1. The search has three stages:

1. It climbs from the netlist's own values to the nearest local optimum.
2. While the specs fail, it restarts from random values.
3. If the user asks for that, it replaces the values by standard ones from an E series, such as 4.7 pF.

The objective gives margins in two ways. At its few *working points* they are fast, but may be too hopeful. Over the
whole band they are slow and exact, and each such search adds the worst frequencies to the working points.
"""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from netsim.arrays import Progress, Reals
from netsim.design.numerics.least_squares import Schedule, descend_together
from netsim.design.numerics.minimax import MOST_EXCHANGES, maximize_over_band
from netsim.design.optimization.objective import SpecObjective
from netsim.design.optimization.standard_values import choices_across, choices_near
from netsim.design.optimization.variables import DesignVariable, normalized_nominals
from netsim.errors import NetsimError

# The next three trade the chance of finding a pass against the time that impossible specs take.
_MOST_RESTARTS = 8
_STARTS_PER_RESTART = 48
_FINALISTS = 2  # so many of a restart's starts, the best, climb on to a local optimum
# In a start that changes only some of the best values so far, each value has this chance of being kept.
_CHANCE_OF_KEEPING = 0.7
# The least squares from the random starts aim at this margin in dB, so that they lead into a pass and not to its edge.
_GOAL = 1.0
# The working points stand for the band once its margin is within this share of theirs.
_AGREEMENT_SHARE = 0.005
# Margins that differ by less than so many dB differ only by rounding.
_ROUNDING = 1e-9

# So many combinations of standard values take about a second.
_MOST_COMBINATIONS = 20_000
# So many standard values are tried for each part at first. For five parts, all their combinations are affordable.
_NEIGHBOURS = 6
# If those fail, up to so many are tried, which is about a decade of the finest series.
_MORE_NEIGHBOURS = 200
# However many parts there are, each may go to the standard value on either side.
_FEWEST_NEIGHBOURS = 2
# Only so many combinations, the best, are ranked again when the working points have grown. That saves time.
_SHORTLIST = 1000
# For so many combinations, the variables that have no series are optimised again. Each costs a local search.
_RETUNED = 4
# A value that is nearly 0 becomes 0 if that costs no more than this share of the margin.
_COST_OF_ZERO = 1e-4


class MarginSearch:
    """Runs the stages of the search, and keeps the `best` x so far with its `margin` over the whole band.

    Each stage raises BudgetSpent when the objective's budget runs out. `best` and `margin` still hold then.
    """

    def __init__(
        self, objective: SpecObjective, variables: list[DesignVariable], seed: int | None, enough: float | None
    ) -> None:
        """Take the netlist's own values as the best so far.

        `enough` is a margin in dB with which the caller is content. If it is given, the search stops as soon as it
        exceeds that margin, and never restarts from random values.
        """
        self._objective = objective
        self._variables = variables
        self._random = np.random.default_rng(seed)
        # A global search restarts from random values while the specs fail.
        self._is_global = enough is None
        self._enough = np.inf if enough is None else enough
        self.best = normalized_nominals(variables)
        self.margin = objective.worst_over_band(self.best)

    def run(self, progress: Progress | None) -> None:
        """Search from the netlist's own values and then, until the specs are met, from random ones."""
        nominal = self.best  # nothing has moved yet
        self._climb_from(nominal)
        if not self._is_global:  # the caller asked for no random restarts
            return
        for restart in range(_MOST_RESTARTS):
            if self.margin > 0:  # the specs are met
                break
            if progress:
                progress(max(restart / _MOST_RESTARTS, self._objective.budget.used_share()))
            self._restart_from(self._draw_starts(nominal, is_first_restart=restart == 0))

    def _draw_starts(self, nominal: Reals, *, is_first_restart: bool) -> Reals:
        """Draw the starts (starts, variables) of one restart, uniformly from the whole ranges.

        The first restart includes the netlist's own values, since least squares may succeed where the climb did not.
        In later ones, every second start is the best x so far with only a few values drawn anew. That frees a
        resonator that is stuck outside the band, and keeps those that are already in tune.
        """
        starts = self._random.random((_STARTS_PER_RESTART, len(nominal)))
        is_kept = self._random.random(starts.shape) < _CHANCE_OF_KEEPING
        if is_first_restart:
            starts[0] = nominal
        else:
            # Every second start takes most of its values from the best x.
            starts[1::2] = np.where(is_kept[1::2], self.best, starts[1::2])
        return starts

    def _restart_from(self, starts: Reals) -> None:
        """Bring all the starts nearer to the specs by least squares, and climb from the best few to local optima.

        Least squares find the way from far off, where the worst margin alone gives no gradient to follow.
        """
        # Minimise the squared shortfalls of the margins below _GOAL. The results come sorted, the best first.
        ends = descend_together(lambda x: self._objective.shortfalls(x, _GOAL), starts, Schedule())
        for finalist in ends[:_FINALISTS]:
            # Drop the frequencies that earlier climbs added to the working points, which would only slow this climb.
            self._objective.forget_points()
            self._climb_from(finalist)

    def make_zeros_exact(self) -> None:
        """Make each value 0 that the search has moved to nearly 0, unless the specs need the difference.

        The user then sees that the part can be left out, which a value such as 3 µΩ would hide.
        """
        for index, variable in enumerate(self._variables):
            value = float(variable.value_at(self.best[index]))
            has_moved = self.best[index] != variable.normalize(variable.nominal)
            is_nearly_zero = value != 0 and variable.is_near_zero(value)
            if not (is_nearly_zero and has_moved):  # a small value that the user wrote stays as it is
                continue
            x = self._with_zero(self.best, index)
            margin = self._objective.worst_over_band(x) if self._can_be_built(x) else -np.inf
            is_as_good = margin >= self.margin - _COST_OF_ZERO * abs(self.margin) - _ROUNDING
            loses_the_pass = self.margin > 0 and margin <= 0
            if is_as_good and not loses_the_pass:
                self.best, self.margin = x, margin

    def choose_standard_values(self, series: Mapping[int, str]) -> None:
        """Replace the best values by the best combination of standard ones, such as 4.7 pF, that can be bought.

        `series` has the name of a series, such as "E24", by the index of each variable that is to get a standard value.
        The other variables are optimised again to suit. Nearby standard values are tried first. If those fail the
        specs, though the unrounded values passed, farther ones are tried too.
        """
        free_optimum = self.best  # the best x before any rounding to standard values
        free_values_pass = self.margin > 0
        # With n choices for each of p parts, there are nᵖ combinations. This is the largest n that the limit allows.
        affordable = max(_FEWEST_NEIGHBOURS, int(_MOST_COMBINATIONS ** (1 / len(series))))
        combinations = self._combinations(free_optimum, series, min(affordable, _NEIGHBOURS))
        # The nearest values come first. They are the answer if the budget allows no more.
        self.best, self.margin = combinations[0], self._objective.worst_over_band(combinations[0])
        self._try_combinations(combinations, series)

        # Farther values are worth trying only if the unrounded values passed, and the limit allows more choices.
        # A caller that asked for a quick, local search (`_is_global` is False) does not want them either.
        may_look_farther = self._is_global and free_values_pass and affordable > _NEIGHBOURS
        if not may_look_farther:
            return
        if self.margin <= 0:
            farther = self._combinations(free_optimum, series, min(affordable, _MORE_NEIGHBOURS))
            self._try_combinations(farther, series)
        if self.margin <= 0:
            # The neighbours of a value that is nearly 0 are all nearly 0 too, so the whole ranges may hold more.
            whole_ranges = self._combinations(free_optimum, series, count=None)
            self._try_combinations(whole_ranges, series)

    def _try_combinations(self, combinations: Reals, series: Mapping[int, str]) -> None:
        """Find the best of these combinations of standard values, and keep it if it beats the best x so far.

        Searching the whole band for each combination would be too slow. So they are ranked by their margins at the
        working points, the few frequencies that stand in for the band. Only the top combination gets a search of the
        whole band. Each such search adds working points, so the ranking is repeated until the top combination's margin
        is confirmed.

        `combinations` is (combinations, variables). The keys of `series` are the indices of the variables that have
        standard values. At the end, the other variables are optimised again to make up for the rounding.
        """
        # The leader is the combination with the best margin over the whole band so far.
        leader_margin = -np.inf
        for _ in range(MOST_EXCHANGES):
            # The margin over the whole band can only be worse than that at the few working points.
            upper_bounds = self._objective.worst_at_points(combinations)
            best_first = np.argsort(-upper_bounds, kind="stable")
            combinations = combinations[best_first[:_SHORTLIST]]
            none_can_beat_leader = upper_bounds.max() <= leader_margin + _ROUNDING
            if none_can_beat_leader:
                break
            margin = self._objective.worst_over_band(combinations[0])
            self._keep_if_best(combinations[0], margin)
            if margin > leader_margin:
                leader, leader_margin = combinations[0], margin
            ranking_holds = margin >= upper_bounds.max() - _ROUNDING  # the band is no worse than the working points
            if ranking_holds:
                break

        free = [index for index in range(len(self._variables)) if index not in series]
        if free:
            # Start from the leader and from the next few in the ranking, and move only the variables with no series.
            for start in [leader, *combinations[1:_RETUNED]]:
                self._climb_from(start, free)

    def _combinations(self, centre: Reals, series: Mapping[int, str], count: int | None) -> Reals:
        """Return the combinations of standard values to try, as normalised values (combinations, variables).

        Each variable in `series` takes the `count` standard values nearest to its value in `centre`, or with None all
        those in its range. The other variables stay as in `centre`. If there are too many combinations, a random sample
        is returned. The first row always has the nearest values.
        """
        choices = [self._standard_choices(centre, index, name, count) for index, name in series.items()]
        possible_count = math.prod(map(len, choices))
        if possible_count < _MOST_COMBINATIONS:
            standard_values = np.array(list(itertools.product(*choices)))
        else:
            nearest_row = [nearest_first[0] for nearest_first in choices]
            random_columns = [self._random.choice(values, _MOST_COMBINATIONS - 1) for values in choices]
            standard_values = np.vstack([nearest_row, np.column_stack(random_columns)])
        combinations = np.tile(centre, (len(standard_values), 1))
        combinations[:, list(series)] = standard_values
        return combinations

    def _standard_choices(self, centre: Reals, index: int, series: str, count: int | None) -> list[float]:
        """Return the standard values that are tried for one variable, normalised and with the nearest first.

        They are the `count` nearest to its value in `centre`, or with None all those of its range.
        """
        variable = self._variables[index]
        free_value = float(variable.value_at(centre[index]))
        if count is None:
            nearest = choices_near(series, free_value, variable.low, variable.high, 1)
            whole_range = choices_across(series, variable.low, variable.high)
            values = list(dict.fromkeys(nearest + whole_range))  # without repeats
        else:
            values = choices_near(series, free_value, variable.low, variable.high, count)
        # 0 is no choice where a formula in the netlist divides by this value.
        if 0 in values and not self._can_be_built(self._with_zero(centre, index)):
            values = [value for value in values if value != 0]
        return [variable.normalize(value) for value in values]

    def _with_zero(self, x: Reals, index: int) -> Reals:
        """Return a copy of the normalised x with one variable at a value of 0, to try doing without its part."""
        changed = x.copy()
        changed[index] = self._variables[index].normalize(0.0)
        return changed

    def _can_be_built(self, x: Reals) -> bool:
        """Return whether the circuit can be built for x, which it cannot if a formula divides by a value of 0."""
        try:
            self._objective.build(x)
        except NetsimError:
            return False
        return True

    def _climb_from(self, start: Reals, free: list[int] | None = None) -> None:
        """Maximise the worst margin near a start, and keep the result if it is the best so far.

        Only the variables whose indices are in `free` move, or else all. The climb stops at a margin that is enough.
        """
        if self.margin > self._enough:
            return
        # This yields an x and its margin each time that a search of the whole band has added working points.
        exchanges = maximize_over_band(
            self._objective, start, free=free, to_beat=self.margin, relative_agreement=_AGREEMENT_SHARE
        )
        for x, margin in exchanges:
            self._keep_if_best(x, margin)
            if self.margin > self._enough:
                return

    def _keep_if_best(self, x: Reals, margin: float) -> None:
        """Make x the best so far if its margin over the whole band is larger than any before."""
        if margin > self.margin:
            self.best, self.margin = x, margin

"""Finds the ladder that gets the most power into a load at the worst frequency of a band.

A layout is an arrangement of coils and capacitors, without their values. The search has three stages:

1. Each layout is searched by least squares from many random starts, on a few frequencies.
2. The better layouts are moved to their minimax there, which is their best worst case.
3. The best of those are moved to their minimax on all the frequencies.

What is made small is the loss ratio: the available power that does not reach the load, over the power that does.
It keeps rising as a ladder goes off tune, where a reflection would stay at 1. A margin is the same in dB and
negated, so that greater is better. A position holds a ladder's values, each scaled to its range, from 0 to 1.
A Termination is the load, sampled at some frequencies; values and frequencies are normalised as in ladders.py.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from netsim.arrays import Reals
from netsim.design.numerics.least_squares import Schedule, descend_together
from netsim.design.numerics.minimax import maximize_at_points, maximize_over_band
from netsim.synthesis.ladders import Ladder, Layout, Termination, layouts, letters_of

Ranges = Mapping[str, tuple[float, float]]  # by letter, the least and the greatest value

_STARTS = 40  # for a layout with no resonator; more would miss the best less often, and take longer
# A match searches 136 layouts, so each gets only a short descent. That is enough to find the right local minimum.
_SCHEDULE = Schedule(stages=3, iterations=6)
# These four trade time against the risk of dropping the best layout early.
_POINTS_TO_SEARCH = 13
_POINTS_TO_RANK = 41
_LAYOUTS_IN_STAGE_2 = 16
_LAYOUTS_IN_STAGE_3 = 6
# The optimiser runs once for each entry, and moves a value by at most that share of its range. A single run that may
# use the whole range is enough to rank a layout.
_STAGE_2_REACHES = (1.0,)
_POINTS_ADDED = 3  # of the band's worst frequencies, to the working points in each round of stage 3
_LEAST_LOSS_RATIO = 1e-14  # keeps the logarithm of a perfect match finite


def find_best_ladder(load: Termination, parts: int, ranges: Ranges) -> Ladder:
    """Return the ladder of so many parts, with values in their ranges, whose worst loss over the band is least."""
    # The first two stages take the load at only a few of its frequencies, for speed.
    search_load = load.thinned(_POINTS_TO_SEARCH)
    ranking_load = load.thinned(_POINTS_TO_RANK)
    random = np.random.default_rng(0)  # seeded, so that a request always gets the same ladder

    def rank(ladder: Ladder) -> float:
        """Score a ladder on a moderate number of frequencies. Less is better."""
        return _worst_loss_ratio(ranking_load, ladder)

    # Stage 1: find rough values, by least squares, for every layout (arrangement of coils and capacitors).
    rough = [_search_layout(search_load, layout, ranges, random) for layout in layouts(parts)]
    rough.sort(key=rank)
    # Stage 2: improve the worst case of the better ones, on a few frequencies.
    improved = []
    for ladder in rough[:_LAYOUTS_IN_STAGE_2]:
        minimax = _minimax_at_points(search_load, ladder, ranges)
        # The adjusted ladder may be worse between those few frequencies, so keep whichever of the two ranks better.
        improved.append(min(ladder, minimax, key=rank))
    improved.sort(key=rank)
    # Stage 3: improve the worst case of the best ones, on all the frequencies.
    finished = [_minimax_over_band(load, ladder, ranges) for ladder in improved[:_LAYOUTS_IN_STAGE_3]]
    return min(finished, key=lambda ladder: _worst_loss_ratio(load, ladder))


class _LayoutSpace:
    """The ladders of one layout. A position has a number from 0 to 1 for each part, on a logarithmic scale."""

    def __init__(self, layout: Layout, ranges: Ranges) -> None:
        """Take each part's range from `ranges`, by whether it is a coil or a capacitor."""
        self.layout = layout
        # For each part, `_log_lowest` is the logarithm of its value at position 0, and position 1 adds `_log_span`.
        log_limits = np.log([ranges[letter] for letter in letters_of(layout)])  # (parts, 2); a letter is "L" or "C"
        self._log_lowest, log_highest = log_limits.T
        self._log_span = log_highest - self._log_lowest

    def values_at(self, positions: Reals) -> Reals:
        """Turn positions (0 for a part's least value, 1 for its greatest) into values. Both are (..., parts)."""
        return np.asarray(np.exp(self._log_lowest + self._log_span * positions))

    def ladder_at(self, position: Reals) -> Ladder:
        """Return the ladder of this layout at one position."""
        return Ladder(self.layout, self.values_at(position))

    def positions_of(self, values: Reals) -> Reals:
        """Turn parts' values into positions from 0 to 1, for the optimiser. A value outside its range is clipped."""
        return np.asarray(np.clip((np.log(values) - self._log_lowest) / self._log_span, 0, 1))

    def random_starts(self, random: np.random.Generator) -> Reals:
        """Return random starting points for the search, of the shape (starts, parts), with each value scaled from 0 to
        1.

        A good band-pass match often has LC resonators that pass the signal at the band's centre, and random values
        would seldom hit that tuning. So in most starts those resonators are tuned to the centre. Each such resonator in
        the layout doubles the number of starts. A trap, which is a resonator that blocks the signal, is left random.
        """
        resonator_coils = []  # by their index among the parts; each one's capacitor follows it
        part_count = 0
        for arm in self.layout:
            if arm.is_resonator and not arm.is_trap:
                resonator_coils.append(part_count)
            part_count += len(arm.letters)
        start_count = _STARTS * 2 ** len(resonator_coils)
        values = self.values_at(random.random((start_count, part_count)))
        first_tuned = _STARTS // 2  # the starts before this one stay wholly random
        for coil in resonator_coils:
            capacitor = coil + 1
            # In normalised values, L·C = 1 resonates at the centre.
            values[first_tuned:, capacitor] = 1 / values[first_tuned:, coil]
        return self.positions_of(values)

    def margins(self, load: Termination, positions: Reals) -> Reals:
        """Score the ladders at these positions for the minimax search, which maximises the worst score.

        The score is 10·log₁₀(power in the load / power that is reflected or turned into heat), at each of the load's
        frequencies. `positions` is (..., parts), and the result is (..., frequencies).
        """
        loss_ratios = load.waves(self.layout, self.values_at(positions)).loss_ratio
        return np.asarray(-10 * np.log10(loss_ratios + _LEAST_LOSS_RATIO))

    def residuals(self, load: Termination, positions: Reals) -> Reals:
        """Return the residuals that stage 1 minimises by least squares, of the shape (positions, 3·frequencies).

        With a power of 1 in the load, the lost power at one frequency is r = Re(reflected)² + Im(reflected)² + heat.
        The roots of those three terms are the residuals. Unweighted, their squares would add up to Σr, which cares too
        little about the worst frequencies. Weighted by √(r/‖r‖), they add up to ‖r‖ = √(Σr²), which stresses them.
        """
        waves = load.waves(self.layout, self.values_at(positions))
        loss_ratios = waves.loss_ratio + _LEAST_LOSS_RATIO
        weights = np.sqrt(loss_ratios / np.linalg.norm(loss_ratios, axis=1, keepdims=True))
        terms = (waves.reflected.real, waves.reflected.imag, np.sqrt(waves.heat))
        return np.concatenate([weights * term for term in terms], axis=1)


class _LadderObjective:
    """The objective of stage 3: a layout's margins at a few working points, to which the band's worst are added."""

    def __init__(self, load: Termination, space: _LayoutSpace) -> None:
        """Start with a moderate number of the load's frequencies as the working points."""
        self._load = load  # at all its frequencies
        self._space = space  # turns a position into a ladder
        self._working_load = load.thinned(_POINTS_TO_RANK)  # the load at the working points alone

    def margins(self, positions: Reals) -> Reals:
        """Return the margins at the working points, with a row for each position."""
        return self._space.margins(self._working_load, positions)

    def worst_over_band(self, position: Reals) -> float:
        """Return the ladder's least margin over all the load's frequencies, and make the worst few working points.

        The optimiser sees only the working points, so its next round then attends to where this ladder was worst.
        """
        load = self._load
        margins = self._space.margins(load, position)
        is_working = np.isin(load.f, self._working_load.f)
        worst_indices = np.argsort(margins)[:_POINTS_ADDED]
        is_working[worst_indices] = True
        self._working_load = load._replace(f=load.f[is_working], z=load.z[is_working])
        return float(margins.min())


def _search_layout(load: Termination, layout: Layout, ranges: Ranges, random: np.random.Generator) -> Ladder:
    """Return the best ladder of one layout that least squares find from random starts."""
    space = _LayoutSpace(layout, ranges)
    # Run a descent from every start at once. `minima` is (starts, parts): the position at which each one ended.
    minima = descend_together(partial(space.residuals, load), space.random_starts(random), _SCHEDULE)
    worst_margins = space.margins(load, minima).min(axis=1)  # over the frequencies, for each start's result
    return space.ladder_at(minima[worst_margins.argmax()])


def _minimax_at_points(load: Termination, rough: Ladder, ranges: Ranges) -> Ladder:
    """Stage 2: adjust a rough ladder's values to minimise its worst loss at the few frequencies that `load` has."""
    space = _LayoutSpace(rough.layout, ranges)
    start = space.positions_of(rough.values)
    return space.ladder_at(maximize_at_points(partial(space.margins, load), start, _STAGE_2_REACHES))


def _minimax_over_band(load: Termination, rough: Ladder, ranges: Ranges) -> Ladder:
    """Stage 3: adjust a ladder's values to minimise its worst loss over all the load's frequencies."""
    space = _LayoutSpace(rough.layout, ranges)
    # The search yields a position after each round. A later one is not always better, so all are compared.
    rounds = maximize_over_band(_LadderObjective(load, space), space.positions_of(rough.values))
    ladders = [rough, *(space.ladder_at(position) for position, _margin in rounds)]
    return min(ladders, key=lambda ladder: _worst_loss_ratio(load, ladder))


def _worst_loss_ratio(load: Termination, ladder: Ladder) -> float:
    """Return the figure by which ladders are compared: the greatest ratio of lost power to power in the load.

    It is infinite if a trap (a resonator that blocks the signal) resonates within the band, since that notch may hide
    between the sampled frequencies.
    """
    if any(load.f[0] <= f <= load.f[-1] for f in ladder.trap_frequencies()):
        return np.inf
    return float(load.waves(*ladder).loss_ratio.max())

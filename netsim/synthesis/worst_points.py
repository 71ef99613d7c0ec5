"""Finds the frequencies at which a matching ladder is worst, which may lie between the points of its search.

The netlist of a match states three figures, each the worst of the band: the loss, the return loss and the heat in the
parts. The peaks of those curves are refined here, so that the figures are true. A Termination is the load, sampled at
some frequencies.
"""

from collections.abc import Callable

import numpy as np

from netsim.analysis.band.minima import BareFrequencies, Minima, refine_minima
from netsim.arrays import Complexes, Flags, Reals
from netsim.synthesis.ladders import Ladder, Termination

# Between two points of data the load's phase turns by 180° at most. This many steps then show any peak there.
_FIRST_STEPS = 4
# Each round cuts the intervals beside a peak into so many steps. Four rounds find it to 1/4096 of an interval.
_STEPS = 8
_ROUNDS = 4
_MOST_PEAKS = 16  # of each figure in a round; the highest are taken

Impedances = Callable[[Reals], Complexes]  # gives the load at any frequencies, in the units of a Termination


def with_worst_points(load: Termination, ladders: list[Ladder], impedances: Impedances) -> Termination:
    """Return the load sampled at more frequencies, which include those at which each ladder is at its worst.

    The netlist states each ladder's worst loss, return loss and heat, and the peaks of those curves may lie between the
    present frequencies. `impedances` gives the load at the new ones.
    """

    def load_at(samples: BareFrequencies) -> Termination:
        """Return the load sampled at the frequencies `samples.f`, which the search for peaks has chosen."""
        return load._replace(f=samples.f, z=impedances(samples.f))

    def negated_curves(samples: BareFrequencies) -> Reals:
        """Return three curves for each ladder, a row for each. They are negated, since the search refines minima."""
        sampled_load = load_at(samples)
        return -np.array([curve for ladder in ladders for curve in _figure_curves(sampled_load, ladder)])

    start = BareFrequencies(_first_frequencies(load.f))  # just the frequencies, in the wrapper that the search takes
    refined, _curves = refine_minima(start, negated_curves, _is_among_the_worst, _ROUNDS, steps=_STEPS)
    return load_at(refined)


def worst_frequencies(load: Termination, ladder: Ladder) -> list[float]:
    """Return the load's frequencies at which the ladder's loss, return loss and heat are worst, for a listed sweep."""
    return [float(load.f[curve.argmax()]) for curve in _figure_curves(load, ladder)]


def _figure_curves(load: Termination, ladder: Ladder) -> list[Reals]:
    """Return the curves over frequency whose peaks give the loss, the return loss and the heat."""
    waves = load.waves(ladder.layout, ladder.values)
    return [waves.loss_ratio, waves.reflectance, waves.heat]


def _first_frequencies(f: Reals) -> Reals:
    """Return the frequencies at which the search for peaks starts: `f`, with steps between, and more near both ends.

    The search knows a peak as a point that is higher than both its neighbours. Without the points near the ends, it
    would miss a peak just inside the band.
    """
    # Divide every interval between two of the load's frequencies into equal steps. union1d sorts, and drops repeats.
    f = np.union1d(f, np.linspace(f[:-1], f[1:], _FIRST_STEPS, endpoint=False))
    # Add points at 1/8, 1/64 … of the way from each end of the band to its neighbouring point.
    shares = float(_STEPS) ** -np.arange(1, _ROUNDS + 1)
    near_start = f[0] + (f[1] - f[0]) * shares
    near_end = f[-1] - (f[-1] - f[-2]) * shares
    return np.union1d(f, [near_start, near_end])


def _is_among_the_worst(minima: Minima, _curves: Reals) -> Flags:
    """Tell `refine_minima` which peaks get more points: the highest few of each curve. That limits the work.

    The peaks are given as the minima of the negated curves.
    """
    # A minimum's rank counts from 0, for the lowest of its own curve.
    return minima.ranks(minima.values) < _MOST_PEAKS

"""Picks the few frequencies of a long measurement on which a fit's search can run, and estimates the data's noise.

Both come from the data alone, before any model is solved. A `Comparison` holds the data as a table with a row for each
frequency, and a weight for each column that makes their units comparable.
"""

import numpy as np

from netsim.arrays import Indices
from netsim.design.fitting.comparison import Comparison

# Differences of this order take a smooth curve away, and leave only its noise.
_DIFFERENCE_ORDER = 4
# They multiply the noise by √(1² + 4² + 6² + 4² + 1²).
_NOISE_GAIN = 70**0.5
# The median size of a normal variable, in standard deviations.
_MEDIAN_SIZE = 0.6745
# A step between two points that is within so many standard deviations of the noise says nothing of the response.
_SIGMAS_OF_NOISY_STEP = 4


def estimate_noise(comparison: Comparison) -> float:
    """Estimate the standard deviation of the data's noise from how rough its curves are, or return 0 if it cannot tell.

    The search needs this before it has any fit, to know how small a residual can get. Differences of a high order
    cancel a smooth curve and leave its noise. Their median is used, so that a few sharp resonances do not pass for
    noise.
    """
    roughness = np.abs(np.diff(comparison.measured * comparison.weights, _DIFFERENCE_ORDER, axis=0))
    roughness = roughness[roughness > 0]  # which leaves out NaN too
    if not len(roughness):
        return 0.0
    return float(np.median(roughness)) / (_MEDIAN_SIZE * _NOISE_GAIN)


def informative_points(comparison: Comparison, most: int) -> Indices:
    """Return the indices of at most so many frequencies that can stand for all the data, to speed up the search.

    Two thirds are evenly spaced. The rest crowd where the data moves fastest, so that a narrow resonance keeps some.
    """
    count = len(comparison.f)
    if count <= most:
        return np.arange(count)
    evenly_spaced = np.linspace(0, count - 1, 2 * most // 3).round().astype(int)

    # How far each column of the data moves from one frequency to the next, as (frequencies − 1, columns).
    # `difference` subtracts two tables, and takes whole turns out of a difference of phases.
    steps = np.abs(comparison.difference(comparison.measured[1:], comparison.measured[:-1]) * comparison.weights)
    beyond_noise = np.maximum(steps - _SIGMAS_OF_NOISY_STEP * estimate_noise(comparison), 0)
    # The path length is the total distance that the data has moved up to each frequency.
    # Points that are evenly spaced in path length lie close together in frequency where the data moves fast.
    path_length = np.cumsum(np.where(np.isfinite(steps), beyond_noise, 0).sum(axis=1))
    evenly_along_path = np.searchsorted(path_length, np.linspace(0, path_length[-1], most // 3))
    return np.union1d(evenly_spaced, evenly_along_path)

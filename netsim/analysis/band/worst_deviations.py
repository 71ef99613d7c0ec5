"""Finds where in its band a circuit is farthest from being reciprocal, lossless, passive and so on.

`netsim info` judges those properties at a result's points, so the worst frequencies are added to them first.
A deviation is how far S is from having one property, in units of S.
"""

import numpy as np

from netsim.analysis.band.highest import CurveValues, highest_values
from netsim.analysis.band.search import point_budget
from netsim.analysis.band.true_curves import every_entry
from netsim.analysis.result import Result
from netsim.errors import capture_warnings
from netsim.network.properties import deviations_of

# Each of these two keeps the search within a few seconds.
_MOST_WORK = 3e7  # the circuit's parts times the points
_MOST_POINTS = 50_000
_MOST_ENTRIES = 4e6  # of S at all the points together, which is 64 MB
_FEWEST_POINTS = 100  # no band is settled with fewer, so a circuit with hundreds of ports is not searched at all
_ROUNDING = 1e-12  # a smaller deviation is rounding in S, and counts as none


def with_worst_deviations(result: Result) -> tuple[Result, bool]:
    """Return a circuit's result with the frequencies added at which it is least reciprocal, least passive and so on.

    Judging those properties at the points then judges the whole band. Data and lists of frequencies stay as they are.
    Also return whether the search finished within its limits. If it did not, a deviation may be greater elsewhere.
    """
    if not result.is_band:
        return result, True
    most_points = min(point_budget(result, _MOST_WORK, _MOST_POINTS), int(_MOST_ENTRIES / result.nports**2))
    if most_points < _FEWEST_POINTS:
        return result, False
    # Evaluate the curves at one point, only to learn how many there are.
    first_point = result.select_points(result.f == result.f[0])
    count = len(_deviation_curves(first_point).values)
    found = highest_values(result, every_entry(result), _deviation_curves, count, most_points)
    f = np.unique(found.frequencies[np.isfinite(found.frequencies)])
    if len(f):
        with capture_warnings():
            result = result.joined(result.at(f))
    return result, found.is_settled


def _deviation_curves(result: Result) -> CurveValues:
    """Return the curves whose peaks are sought: a row for each property's deviation, and one for the greatest gain."""
    deviations = np.array(list(deviations_of(result.s).values()))
    deviations[deviations < _ROUNDING] = 0
    # If the gain exceeds 1 only between two samples, the deviation from passivity is 0 at both, and shows no peak to
    # follow. The gain itself, which is the largest singular value of S, does show one.
    finite_s = np.nan_to_num(result.s, posinf=0, neginf=0)  # the SVD fails on NaN or ∞
    gains = np.linalg.svd(finite_s, compute_uv=False)[:, 0]
    return CurveValues(np.vstack([deviations, gains]), rounding=np.array(_ROUNDING))

"""Find the dimensions at which a line has a wanted property, such as its Z0, for many trials at once.

A trial is one set of values, and has one row in each array. A mismatch is how far the property is from what is
wanted, so the dimensions that are sought are its root.

The method is Newton's, in the logarithms of the dimensions. It needs few evaluations, all near the root, which
matters because each may cost several field solutions. With one unknown, the root is bracketed as soon as mismatches
of both signs are known, and a step that would leave the bracket is replaced by bisection. Two unknowns have no such
bracket, and are only kept within their bounds.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netsim.arrays import Flags, PerTrial, Reals

_MOST_STEPS = 40
# Far from the root a derivative says little, so no step changes a dimension by more than a factor of e.
_LONGEST_STEP = 1.0
# The step of the finite differences, as a share of the distance over which the mismatch is taken to be smooth.
_DIFFERENCE_STEP = 1e-6
# The relative error that may be left in a dimension. It is some fifty times the rounding error.
_TOLERANCE = 1e-14


class Bracket(NamedTuple):
    """Two sizes with a root between them: the mismatch is at most 0 at `negative`, and at least 0 at `positive`."""

    negative: PerTrial
    positive: PerTrial


class Root(NamedTuple):
    """The sizes that were found and their mismatches, each with the shape (unknowns, trials, 1).

    The mismatches are those before the last step, which is about 1e-8 at most. A larger mismatch means that no root
    was found, and the sizes are then those at which the search ended.
    """

    sizes: Reals
    mismatches: Reals


def find_sizes(
    mismatches_at: Callable[..., Sequence[PerTrial]],
    start: PerTrial,
    *,
    unknowns: int = 1,
    bounds: tuple[float, float] = (1e-300, 1e300),
    bracket: Bracket | None = None,
) -> Root:
    """Search for the sizes at which every mismatch is 0.

    `mismatches_at` takes an array (trials, points) for each unknown, and returns as many mismatches of that shape.
    Every unknown begins at `start`, and stays within `bounds` times that. A `bracket` is for one unknown only, and
    must contain the start.
    """
    # x is ln(size/start), with the shape (unknowns, trials, 1). x_negative and x_positive are the latest points with
    # a mismatch of each sign, and are NaN until one is known.
    x = np.zeros((unknowns, 1, 1))
    lowest, highest = np.log(bounds)
    x_negative = x_positive = np.full((1, 1), np.nan)
    smooth_distance: PerTrial = 1.0  # the distance in x over which the mismatch is taken to be nearly straight
    if bracket:
        x_negative = np.log(bracket.negative / start)
        x_positive = np.log(bracket.positive / start)
        smooth_distance = np.minimum(np.abs(x_positive - x_negative), 1.0)
    difference_step = _DIFFERENCE_STEP * smooth_distance
    # Each step evaluates unknowns + 1 points: x itself, and then x with each unknown moved in turn. `moves` has a
    # column for each point, with a 1 for the unknown that it moves. For two unknowns it is [[0, 1, 0], [0, 0, 1]].
    moves = np.eye(unknowns, unknowns + 1, k=1)
    offsets = difference_step * moves[:, None]  # (unknowns, trials, points)

    for _ in range(_MOST_STEPS):
        sampled = np.array(mismatches_at(*(start * np.exp(x + offsets))))
        mismatches, moved_mismatches = sampled[..., :1], sampled[..., 1:]  # at x, and at the moved points
        with np.errstate(all="ignore"):
            jacobian = (moved_mismatches - mismatches) / difference_step
            next_x = np.minimum(np.maximum(x + _newton_step(jacobian, mismatches), lowest), highest)
            # The error that a step leaves is its length times the relative error of the derivative. That comes
            # from the finite difference, and from the curvature along the step.
            step_length = np.abs(next_x - x).max(axis=0)
            derivative_error = _DIFFERENCE_STEP + step_length / smooth_distance
            is_settled = step_length * derivative_error < _TOLERANCE
        if is_settled.all():
            return Root(start * np.exp(next_x), mismatches)
        if unknowns == 1:
            x_negative = np.where(mismatches <= 0, x, x_negative)
            x_positive = np.where(mismatches >= 0, x, x_positive)
            next_x = _keep_in_bracket(next_x, x_negative, x_positive, is_settled)
        last_x = x
        x = np.where(np.isnan(next_x), x, next_x)  # A trial whose step is NaN stays where it is.
    # Some trial never settled. Return the last point that was evaluated, which is the one that the mismatches are for.
    return Root(start * np.exp(np.broadcast_to(last_x, mismatches.shape)), mismatches)


def _newton_step(jacobian: Reals, mismatches: Reals) -> Reals:
    """Return Newton's step −J⁻¹·mismatches for each trial, shortened to `_LONGEST_STEP` if it is longer.

    The Jacobian J has the shape (mismatches, trials, unknowns).
    """
    if len(mismatches) == 1:
        step = -mismatches / jacobian
    else:
        # The pseudo-inverse still gives a step where a dimension has ceased to matter, as a very wide gap does.
        step_by_trial = -np.linalg.pinv(np.moveaxis(jacobian, 1, 0)) @ np.moveaxis(mismatches, 1, 0)
        step = np.moveaxis(step_by_trial, 0, 1)
    shortened: Reals = step / np.maximum(1, np.abs(step).max(axis=0) / _LONGEST_STEP)
    return shortened


def _keep_in_bracket(x: Reals, x_negative: Reals, x_positive: Reals, is_settled: Flags) -> Reals:
    """Replace x by the middle of its bracket in each trial that has a bracket and whose x is not inside it.

    A trial that has settled is left alone, since its root may be an end of the bracket.
    """
    middle = (x_negative + x_positive) / 2
    is_inside = (x - x_negative) * (x - x_positive) < 0
    has_no_bracket = np.isnan(middle)
    return np.where(is_inside | is_settled | has_no_bracket, x, middle)

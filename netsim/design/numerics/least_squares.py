"""Least squares within bounds: from many starts at once, to find the minima, and from one start, to finish one.

The optimiser, the fitter and synthesis all use these. A vector x holds the variables, each normalised so that its range
is 0 to 1. The cost of x is the sum of its squared residuals.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from netsim.arrays import Reals
from netsim.design.numerics.differences import BatchFunction, values_and_derivatives

# Each iteration tries these multiples of the last damping, and keeps the best step.
_DAMPING_FACTORS = (0.1, 1.0, 10.0)
# If none of those steps lowers the cost, the damping grows so much that the next three start above them.
_FACTOR_AFTER_FAILURE = 100
# A damping is counted in units of the cost, so that the size of the residuals does not matter. Its limits keep it from
# drifting so far that it would take many iterations to come back.
_LEAST_DAMPING = 1e-6
_MOST_DAMPING = 1e12
# This share of the trace of JᵀJ is added to its diagonal, which keeps it regular where a variable has no effect.
_RIDGE_SHARE_OF_TRACE = 1e-12
# This is added too, for the case that no variable has any effect.
_LEAST_RIDGE = 1e-30
# SciPy sizes its first trust region by the start's distance from 0, and would hardly move from a start on a bound.
_START_INSIDE_BOUNDS = 1e-4


class Schedule(NamedTuple):
    """The amount of work that a descent from many starts does."""

    stages: int = 5  # after each, the worse half of the starts stays behind
    iterations: int = 16  # in each stage


class Descent(NamedTuple):
    """The end of a descent from one start."""

    x: Reals  # the normalised values there
    residuals: Reals  # those that are left
    has_converged: bool  # False if it used up its evaluations


def descend_together(residuals: BatchFunction, starts: Reals, schedule: Schedule) -> Reals:
    """Descend from many starts by Levenberg and Marquardt's method. Return where each one ended, the best first.

    `starts` and the result are (starts, variables). `residuals` must give finite values. It is called for all the
    starts at once, which is what makes this fast.
    """
    x = starts
    damping = np.ones(len(starts))
    left_behind = starts[:0]  # the starts that were dropped, the best first; none as yet
    for _ in range(schedule.stages):
        for _ in range(schedule.iterations):
            x, damping, costs = _take_step(residuals, x, damping)
            if costs.min() == 0:  # no start could do better
                break
        # Only the better half goes on to the next stage, so that the work goes to the promising starts.
        best_first = np.argsort(costs, kind="stable")
        kept, dropped = np.split(best_first, [math.ceil(len(costs) / 2)])
        left_behind = np.vstack([x[dropped], left_behind])
        x, damping = x[kept], damping[kept]
    return np.vstack([x, left_behind])


def descend_from(
    residuals: Callable[[Reals], Reals],
    jacobian: Callable[[Reals], Reals],
    start: Reals,
    *,
    least_gain: float,
    least_step: float,
    most_evaluations: int,
) -> Descent:
    """Descend from one start by SciPy's trust-region method. The Jacobian has the shape (residuals, variables).

    The descent has converged when a step lowers the cost by less than the share `least_gain`, or is shorter than
    `least_step` times the length of x.
    """
    found = least_squares(
        residuals,
        np.clip(start, _START_INSIDE_BOUNDS, 1 - _START_INSIDE_BOUNDS),
        jacobian,
        bounds=(0, 1),
        x_scale="jac",
        ftol=least_gain,
        xtol=least_step,
        max_nfev=most_evaluations,
    )
    return Descent(found.x, found.fun, bool(found.success))


def _take_step(residuals: BatchFunction, x: Reals, damping: Reals) -> tuple[Reals, Reals, Reals]:
    """Move each row of x by the best of its damped steps, if that helps. Return the new x, dampings and costs.

    Each row is one start. A larger damping gives a shorter step, which follows the gradient more closely.
    """
    start_count, variable_count = x.shape
    values, derivatives = values_and_derivatives(residuals, x)
    costs = (values * values).sum(axis=1)
    tried_dampings = damping[:, None] * _DAMPING_FACTORS  # (starts, dampings)
    # A damping is stored relative to its start's cost, so that it suits residuals of any size. Here it is scaled back.
    steps = _damped_steps(x, values, derivatives, tried_dampings * costs[:, None])

    # Each start tries one step for each damping, and all these candidates are evaluated in one call.
    candidates = np.clip(x[:, None] + steps, 0, 1)  # (starts, dampings, variables)
    candidate_residuals = residuals(candidates.reshape(-1, variable_count))
    candidate_costs = (candidate_residuals**2).sum(axis=1).reshape(start_count, -1)  # (starts, dampings)
    # This pair of index arrays picks each start's best candidate out of any array (starts, dampings, …).
    best = (np.arange(start_count), candidate_costs.argmin(axis=1))
    is_better = candidate_costs[best] < costs
    # A start keeps the damping that worked best. If none helped, it stays put, and tries shorter steps next time.
    next_damping = np.where(is_better, tried_dampings[best], _FACTOR_AFTER_FAILURE * damping)
    return (
        np.where(is_better[:, None], candidates[best], x),
        np.clip(next_damping, _LEAST_DAMPING, _MOST_DAMPING),
        np.minimum(candidate_costs[best], costs),
    )


def _damped_steps(x: Reals, residuals: Reals, derivatives: Reals, dampings: Reals) -> Reals:
    """Return the Levenberg–Marquardt steps (starts, dampings, variables), one for each damping λ of each start.

    A start is one row of x. Each step solves (JᵀJ + λI)·step = −Jᵀr. Here r is `residuals` (starts, residuals), and Jᵀ
    is `derivatives` (starts, variables, residuals).

    A variable that lies at an end of its range is held there if the descent would take it out of the range.
    """
    gradients = (derivatives @ residuals[..., None])[..., 0]  # Jᵀr
    # The way down is against the gradient.
    would_leave_below = (x <= 0) & (gradients > 0)
    would_leave_above = (x >= 1) & (gradients < 0)
    is_free = ~(would_leave_below | would_leave_above)  # (starts, variables)
    are_both_free = is_free[:, :, None] & is_free[:, None, :]
    curvatures = (derivatives @ derivatives.mT) * are_both_free  # JᵀJ, with 0 in the rows and columns that are held
    free_gradients = gradients * is_free

    # A ridge is a tiny addition to the diagonal, which keeps the matrix invertible if a variable has no effect.
    ridges = _RIDGE_SHARE_OF_TRACE * np.trace(curvatures, axis1=1, axis2=2) + _LEAST_RIDGE
    diagonals = dampings + ridges[:, None]  # (starts, dampings)
    identity = np.eye(x.shape[1])
    # There is one matrix JᵀJ + λI for each start and damping. All of a start's matrices share one column Jᵀr.
    matrices = curvatures[:, None] + identity * diagonals[..., None, None]  # (starts, dampings, variables, variables)
    gradient_columns = free_gradients[:, None, :, None]  # (starts, 1, variables, 1)
    step_columns = -np.linalg.solve(matrices, gradient_columns)
    return np.asarray(step_columns[..., 0])

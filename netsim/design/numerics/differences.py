"""Derivatives by finite differences, for the searches that need a Jacobian.

A vector x holds the variables, each normalised so that its range is 0 to 1. The function to be differentiated takes
many such vectors, called trials, in one call. A few more trials in a call cost little, so all the steps go into one.
"""

from collections.abc import Callable

import numpy as np

from netsim.arrays import Reals

# Near the square root of the functions' rounding error, where that error and the curvature's are about equal.
_STEP = 1e-7

# It takes normalised values (trials, variables), and gives values (trials, outputs).
BatchFunction = Callable[[Reals], Reals]


def values_and_derivatives(function: BatchFunction, x: Reals) -> tuple[Reals, Reals]:
    """Return a function's values (trials, outputs) and its derivatives (trials, variables, outputs), from one call.

    `x` is (trials, variables). Each step goes towards the middle of its variable's range, so it never leaves the range.
    """
    trials, variables = x.shape
    is_in_lower_half = x < 0.5
    steps = np.where(is_in_lower_half, _STEP, -_STEP)
    # Each trial is evaluated at x itself, and then once for each variable with only that variable moved.
    which_moves = np.eye(variables + 1, variables, k=-1)  # a row of zeros above an identity matrix
    moved = x[:, None] + which_moves * steps[:, None]  # (trials, variables + 1, variables)
    one_batch = moved.reshape(-1, variables)
    values = function(one_batch).reshape(trials, variables + 1, -1)  # the last axis is the outputs
    # ∂f/∂xₖ ≈ (f(x + stepₖ) − f(x)) / stepₖ
    at_x, after_steps = values[:, :1], values[:, 1:]
    derivatives = (after_steps - at_x) / steps[..., None]
    return values[:, 0], derivatives


def jacobian_at(function: BatchFunction, x: Reals) -> Reals:
    """Return a function's Jacobian (outputs, variables) at one x, in the shape that SciPy's optimisers take."""
    _, derivatives = values_and_derivatives(function, x[None])  # a batch of one trial
    return np.asarray(derivatives[0].T)

"""Takes a fit from near a least-squares minimum to the minimum itself, with the exact derivatives.

A vector x holds the design variables, each normalised so that its range is 0 to 1. A `Misfit` gives the residuals of x,
which are the weighted differences between model and data, and its cost, which is the sum of their squares.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Reals
from netsim.design.fitting.misfit import RESIDUAL_ROUNDING, Misfit
from netsim.design.numerics.least_squares import descend_from

# This bounds the time of a descent that creeps. If the best fit's descent reaches it, the user is told.
_MOST_ITERATIONS = 200
# A step that gains less than so many variances of a residual is the last. That is 0.01 standard deviations of a value.
_LEAST_GAIN = 1e-4
# A shorter step only follows the rounding of exact data.
_LEAST_STEP = 1e-13
# SciPy stays inside the bounds, so a variable that ends this near one may belong on it.
_ON_BOUND = 1e-6
# With each variable's derivatives scaled to a length of 1, a direction with a smaller singular value than this has no
# effect but rounding.
LEAST_SINGULAR_VALUE = 1e-8
# A variable has no effect if its whole range would move the residuals by no more than this, in rms.
_NO_EFFECT = 1e-11


class PolishedMinimum(NamedTuple):
    """The normalised values at which a descent to a minimum ended."""

    x: Reals
    has_converged: bool  # False if it stopped at its limit of iterations


def polish_minimum(misfit: Misfit, start: Reals) -> PolishedMinimum:
    """Descend from a start to the least-squares minimum near it. The result never has a higher cost than the start."""
    variable_count = len(start)

    # Both functions divide by RESIDUAL_ROUNDING, the tiny residual that the solver's rounding alone leaves.
    # Without that magnification, SciPy would take the small gradient of a good fit for 0, and stop too early.
    def residuals(x: Reals) -> Reals:
        """Return the residuals as one flat array for SciPy, padded with a 0 for each damping row of `jacobian`."""
        return np.append(misfit.residuals(x), np.zeros(variable_count)) / RESIDUAL_ROUNDING

    def jacobian(x: Reals) -> Reals:
        """Return the residuals' Jacobian (residuals, variables) for SciPy, with a diagonal block of damping below it.

        That block puts a small price on moving each variable. Without it, the values would drift in any direction that
        leaves the fit unchanged, such as one resistor up and another in series with it down.
        """
        derivatives = misfit.derivatives(x).reshape(variable_count, -1)  # (variables, residuals); SciPy wants its .T
        norms = derivative_norms(derivatives)  # exactly 0 for a variable whose effect is only rounding
        has_effect = norms > 0
        without_rounding = derivatives.T * has_effect  # a variable with no effect gets a column of zeros
        # The price is a tiny share of a variable's own effect. With no effect, any positive price holds it still.
        damping = np.diag(np.where(has_effect, LEAST_SINGULAR_VALUE * norms, 1.0))
        return np.asarray(np.vstack([without_rounding, damping]) / RESIDUAL_ROUNDING)

    # _LEAST_GAIN is in variances of a residual, but the descent wants a share of the cost. The cost is about one
    # variance for each degree of freedom, so dividing by their number converts it.
    degrees_of_freedom = max(1, misfit.comparison.independent_count - variable_count)
    descent = descend_from(
        residuals,
        jacobian,
        start,
        least_gain=_LEAST_GAIN / degrees_of_freedom,
        least_step=_LEAST_STEP,
        most_evaluations=1 + _MOST_ITERATIONS,  # the first evaluation is that of the start
    )
    end = descent.x
    # SciPy never quite reaches a bound, so also try the values that ended near one exactly on it.
    nearest_bounds = end.round()  # 0 or 1, the two ends of a normalised range
    snapped_to_bounds = np.where(np.abs(end - nearest_bounds) < _ON_BOUND, nearest_bounds, end)
    candidates = np.array([start, snapped_to_bounds, end])
    return PolishedMinimum(candidates[misfit.costs(candidates).argmin()], descent.has_converged)


def derivative_norms(derivatives: Reals) -> Reals:
    """Return how strongly each variable moves the residuals: the length of its row in (variables, residuals).

    A length that is only rounding becomes exactly 0, so that callers can tell which variables have no effect.
    """
    norms = np.linalg.norm(derivatives, axis=1)
    return np.where(norms > _NO_EFFECT * np.sqrt(derivatives.shape[1]), norms, 0)

"""Works out how well the data determines the values of a fit, to first order.

A vector x holds the fitted values, each normalised so that its range is 0 to 1. With J as the Jacobian of the
residuals, noise n in the data moves the least squares by J⁺·n, where J⁺ is the pseudo-inverse.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Flags, Reals
from netsim.design.fitting.misfit import Misfit
from netsim.design.fitting.noise import ResidualNoise
from netsim.design.fitting.polish import LEAST_SINGULAR_VALUE, derivative_norms

# A variable is undetermined if more than this share of it lies along directions that the data cannot see.
# A smaller share may be only the error of the derivatives.
_MOST_UNSEEN_SHARE = 1e-4


class Uncertainty(NamedTuple):
    """The errors of a fit's values, and how far they can be trusted."""

    errors: Reals  # one standard deviation of each x; infinite if nothing limits it, NaN if the noise cannot be told
    correlations: Reals  # (variables, variables), between those errors if the noise were even
    has_effect: Flags  # for each variable, whether it changes what is compared
    is_systematic: bool  # the residuals are not noise, so the errors mean little


def uncertainty_of(misfit: Misfit, x: Reals) -> Uncertainty:
    """Estimate the standard deviations and the correlations of the fitted x, from its residuals and their Jacobian."""
    noise = ResidualNoise(misfit, x)
    derivatives = noise.derivatives.reshape(len(x), -1)  # Jᵀ, the transposed Jacobian: (variables, residuals)
    # `scaling` is the diagonal of a matrix D that gives each column of J a length of 1. Otherwise a variable with a
    # weak effect would be taken for one with none.
    norms = derivative_norms(derivatives)  # the length of each column of J, or 0 if that is only rounding
    has_effect = norms > 0
    scaling = np.divide(1, norms, out=np.zeros_like(norms), where=has_effect)
    # Each row of Vᵀ in J·D = U·Σ·Vᵀ is a direction in which the variables can move together. The data sees it if its
    # singular value is above rounding. Over those directions, J⁺ = D·V·Σ⁻¹·Uᵀ turns noise into errors of the values.
    u, singular_values, vt = np.linalg.svd(derivatives.T * scaling, full_matrices=False)
    is_seen = singular_values > LEAST_SINGULAR_VALUE
    seen_u, seen_v = u[:, is_seen], vt[is_seen].T
    pseudo_inverse = (scaling[:, None] * seen_v / singular_values[is_seen]) @ seen_u.T
    # Each row of J⁺ says how much the noise of each residual moves one value. Add up those contributions.
    errors = noise.standard_deviations(pseudo_inverse.reshape(noise.derivatives.shape))
    # The data sets no limit on a variable that has a part along a direction which leaves the residuals unchanged.
    unseen_shares = np.linalg.norm(vt[~is_seen], axis=0)
    errors[unseen_shares > _MOST_UNSEEN_SHARE] = np.inf

    # The covariance of the scaled values is proportional to factor·factorᵀ, where factor = V·Σ⁻¹.
    # Scaling each row of the factor to a length of 1 turns that product into the correlation matrix.
    factor = vt.T / np.maximum(singular_values, LEAST_SINGULAR_VALUE)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return Uncertainty(errors, factor @ factor.T, has_effect, noise.is_systematic())

"""A two-port's stability factors and its maximum gain, for the design of amplifiers.

S has the shape (F, 2, 2), each result has the shape (F,), and Δ is the determinant of S.
"""

import numpy as np

from netsim.arrays import Complexes, Reals

# The terms of K and μ are of about the size 1, so a sum of them below this is mere rounding.
_ROUNDING = 1e-12
# K must exceed 1 by more than rounding. At K = 1, the square root in the gain would turn a rounding into 1e-8.
_STABILITY_MARGIN = _ROUNDING / 100


def _stability_terms(s: Complexes) -> tuple[Complexes, Reals, Reals]:
    """Return the terms that the formulas share: Δ, the feedback |S₁₂·S₂₁|, and the numerator of Rollett's K."""
    feedback = s[:, 0, 1] * s[:, 1, 0]
    determinant = s[:, 0, 0] * s[:, 1, 1] - feedback
    k_numerator = 1 - np.abs(s[:, 0, 0]) ** 2 - np.abs(s[:, 1, 1]) ** 2 + np.abs(determinant) ** 2
    return determinant, np.abs(feedback), k_numerator


@np.errstate(all="ignore")
def _ratio(numerator: Reals, denominator: Reals) -> Reals:
    """Divide to get K or μ, but give NaN where both terms are mere rounding, as in a lossless filter's stopband."""
    return np.where(np.abs(numerator) + denominator < _ROUNDING, np.nan, numerator / denominator)


def rollett_factor(s: Complexes) -> Reals:
    """Return Rollett's stability factor, K = (1 − |S₁₁|² − |S₂₂|² + |Δ|²)/(2·|S₁₂·S₂₁|)."""
    _, feedback, k_numerator = _stability_terms(s)
    return _ratio(k_numerator, 2 * feedback)


def mu_factor(s: Complexes) -> Reals:
    """Return Edwards and Sinsky's stability factor, μ = (1 − |S₁₁|²)/(|S₂₂ − Δ·S₁₁*| + |S₁₂·S₂₁|).

    It is the distance from the centre of the Smith chart to the nearest load that makes the two-port unstable.
    """
    determinant, feedback, _ = _stability_terms(s)
    s11, s22 = s[:, 0, 0], s[:, 1, 1]
    return _ratio(1 - np.abs(s11) ** 2, np.abs(s22 - determinant * s11.conj()) + feedback)


@np.errstate(all="ignore")
def maximum_gain(s: Complexes) -> Reals:
    """Return the maximum available gain as a power ratio where the two-port is unconditionally stable.

    Elsewhere that gain does not exist, and the maximum stable gain |S₂₁/S₁₂| is returned.

    The textbook's |S₂₁/S₁₂|·(K − √(K² − 1)) fails for S₁₂ = 0. With N as the numerator of K, it is the same as
    2·|S₂₁|²/(N + √(N² − 4·|S₁₂·S₂₁|²)), which does not.
    """
    _, feedback, k_numerator = _stability_terms(s)
    s11, s12, s21 = s[:, 0, 0], s[:, 0, 1], s[:, 1, 0]
    # K = N/(2·|S₁₂·S₂₁|), so this is Rollett's test K > 1, together with |S₁₁| < 1.
    is_stable = (k_numerator > 2 * feedback + _STABILITY_MARGIN) & (np.abs(s11) < 1)
    available_gain = 2 * np.abs(s21) ** 2 / (k_numerator + np.sqrt(k_numerator**2 - 4 * feedback**2))
    return np.where(is_stable, available_gain, np.abs(s21 / s12))

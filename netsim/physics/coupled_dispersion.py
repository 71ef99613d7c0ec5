"""The dispersion of coupled microstrips: how each mode's eeff and Z0 change with frequency.

The formulas are the curve fits of Kirschning and Jansen (1984) for a pair of equal strips. The numbers and the
symbols P1…, Q1… are the paper's: u is w/h, g is gap/h, fn is f·h in GHz·mm, and er is the substrate's permittivity.
A mode's effective permittivity rises towards er as eeff(f) = er − (er − eeff(0))/(1 + F). Any number may be an array.
"""

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.physics.microstrip import (
    impedance_dispersion,
    impedance_exponent,
    permittivity_dispersion,
    static_strip,
)

# The formulas hold to fn = 25, and go astray not far beyond. So fn levels off towards this.
_MOST_FN = 45.0
# The formulas hold for u and g in this range, and up to this er. A value beyond counts as the nearer limit.
_SIZE_RANGE = 0.1, 10.0
_MOST_ER = 18.0
# Far outside their range the fits for Z0 could give any value, so their ratios are kept within these bounds.
_RATIO_BOUNDS = 0.5, 4
# The fits for Z0 do not quite reach the single strip's as the gap grows. At this g, half of the result is that strip's.
_WIDE_GAP = 6
# They also have a pole near er = 1. They fade out below er = 2, and are gone at er = 1.5.
_FADE_END = 2
_FADE_WIDTH = 0.5


def dispersion(
    er: PerTrial,
    u: PerTrial,
    g: PerTrial,
    evenness: PerTrial,
    eeff: PerTrial,
    z0: PerTrial,
    fn: PerTrial,
) -> tuple[PerTrial, PerTrial]:
    """Return (eeff(f) − eeff(0))/(er − eeff(0)) and Z0(f)/Z0(0) for one mode of coupled strips, at the frequency fn.

    `eeff` and `z0` are the mode's static values, for one strip. `evenness` is 1 for an even mode and −1 for an odd
    one. With more than two strips it may lie between, and the even and the odd formulas are then blended.
    """
    # Keep the inputs within reach of the fits: fn levels off smoothly at _MOST_FN, and u, g and er are clipped.
    limited_fn = fn / (1 + (fn / _MOST_FN) ** 8) ** 0.125
    limited_u, limited_g = np.clip(u, *_SIZE_RANGE), np.clip(g, *_SIZE_RANGE)
    limited_u, limited_g, limited_fn = np.broadcast_arrays(limited_u, limited_g, limited_fn)
    pair = _StripPair(np.minimum(er, _MOST_ER), limited_u, limited_g, limited_fn)

    # Each of the two results is a weighted sum of the even and the odd mode's. A mode with no weight is skipped.
    even_weight = (1 + evenness) / 2
    odd_weight = 1 - even_weight
    eeff_share: PerTrial = 0.0
    z0_ratio: PerTrial = 0.0
    if np.any(even_weight > 0):
        eeff_share = even_weight * _eeff_share(pair.even_f())
        z0_ratio = even_weight * pair.even_z0_ratio()
    if np.any(odd_weight > 0):
        odd_share = _eeff_share(pair.odd_f())
        odd_eeff_ratio = 1 + odd_share * (er / eeff - 1)  # eeff(f)/eeff(0)
        eeff_share = eeff_share + odd_weight * odd_share
        z0_ratio = z0_ratio + odd_weight * pair.odd_z0_ratio(odd_eeff_ratio, z0)

    # Where the fits for Z0 fail, the single strip's ratio takes over.
    weight_for_wide_gap = 1 / (1 + (_WIDE_GAP / g) ** 6)
    weight_for_low_er = np.clip((_FADE_END - er) / _FADE_WIDTH, 0, 1)
    single_weight = np.maximum(weight_for_wide_gap, weight_for_low_er)
    blend = z0_ratio + single_weight * (pair.single_z0_ratio - z0_ratio)
    # Where the single strip has the full weight, use its ratio directly, since the pair's fit may not be finite there.
    return eeff_share, np.where(single_weight < 1, blend, pair.single_z0_ratio)


def _eeff_share(f_term: PerTrial) -> PerTrial:
    """Turn the paper's F into (eeff(f) − eeff(0))/(er − eeff(0)), which rises from 0 at DC to 1 as eeff reaches er."""
    return f_term / (1 + f_term)


class _StripPair:
    """The paper's formulas for one pair of strips, with the terms that the even and the odd mode have in common."""

    def __init__(self, er: PerTrial, u: Reals, g: Reals, fn: Reals) -> None:
        """Work out the common terms, and the dispersion of a single, thin strip of the same width."""
        self.er, self.u, self.g, self.fn = er, u, g, fn
        self.static_single = static_strip(er, u, 0.0)
        self.single_eeff_at_f = er - (er - self.static_single.eeff) / permittivity_dispersion(u, er)(fn)
        self.single_z0_ratio = impedance_dispersion(u, er, self.static_single.eeff)(fn, self.single_eeff_at_f)
        # The products P1·P2 and P3·P4 are factors of F in both modes.
        p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fn) ** 20) * u - 0.065683 * np.exp(-8.7513 * u)
        self.p1_p2 = p1 * 0.33622 * -np.expm1(-0.03442 * er)
        p3 = 0.0363 * np.exp(-4.6 * u) * -np.expm1(-((fn / 38.7) ** 4.97))
        self.p3_p4 = p3 * (1 - 2.751 * np.expm1(-((er / 15.916) ** 8)))

    def even_f(self) -> PerTrial:
        """Return the even mode's F, which says how far its eeff has risen towards er."""
        er, g, fn = self.er, self.g, self.fn
        p6 = (0.334 * np.exp(-3.3 * (er / 15) ** 3) + 0.746) * np.exp(-((fn / 18) ** 0.368))
        p7 = 1 + 4.069 * p6 * g**0.479 * np.exp(-1.347 * g**0.595 - 0.17 * g**2.5)
        f_term: PerTrial = self.p1_p2 * ((self.p3_p4 + 0.1844 * p7) * fn) ** 1.5763
        return f_term

    def odd_f(self) -> PerTrial:
        """Return the odd mode's F, which says how far its eeff has risen towards er."""
        er, u, g, fn = self.er, self.u, self.g, self.fn
        p8 = 0.7168 * (1 + 1.076 / (1 + 0.0576 * (er - 1)))
        p9 = p8 + 0.7913 * np.expm1(-((fn / 20) ** 1.424)) * np.arctan(2.481 * (er / 8) ** 0.946)
        p10 = 0.242 * (er - 1) ** 0.55
        p11 = 0.6366 * np.expm1(-0.3401 * fn) * np.arctan(1.263 * (u / 3) ** 1.629)
        p12 = p9 + (1 - p9) / (1 + 1.183 * u**1.376)
        p13 = 1.695 * p10 / (0.414 + 1.605 * p10)
        p14 = 0.8928 - 0.1072 * np.expm1(-0.42 * (fn / 20) ** 3.215)
        p15 = np.abs(1 - 0.8928 * (1 + p11) * np.exp(-p13 * g**1.092) * p12 / p14)
        f_term: PerTrial = self.p1_p2 * ((self.p3_p4 + 0.1844) * fn * p15) ** 1.5763
        return f_term

    @np.errstate(all="ignore")
    def even_z0_ratio(self) -> PerTrial:
        """Return Z0(f)/Z0(0) of the even mode. It has the single strip's form, with terms added for the gap.

        The terms pe, qe, re, ce and de are the paper's, as the Qs are. The fit has a pole near er = 1, where
        `dispersion`
        does not use its value. So NumPy's warnings of a division by zero are turned off.
        """
        er, u, g, fn = self.er, self.u, self.g, self.fn
        q11 = 0.893 * (1 - 0.3 / (1 + 0.7 * (er - 1)))
        q12 = 2.121 * (fn / 20) ** 4.91 / (1 + q11 * (fn / 20) ** 4.91) * np.exp(-2.87 * g) * g**0.902
        q13 = 1 + 0.038 * (er / 8) ** 5.1
        q14 = 1 + 1.203 * (er / 15) ** 4 / (1 + (er / 15) ** 4)
        width_term = u ** (2 / q13) / (0.125 + u ** (1.626 / q13))
        q15 = 1.887 * np.exp(-1.5 * g**0.84) * g**q14 / (1 + 0.41 * (fn / 15) ** 3 * width_term)
        q16 = q15 * (1 + 9 / (1 + 0.403 * (er - 1) ** 2))
        q17 = 0.394 * np.expm1(-1.47 * (u / 7) ** 0.672) * np.expm1(-4.25 * (fn / 20) ** 1.87)
        q18 = -0.61 * np.expm1(-2.13 * (u / 8) ** 1.593) / (1 + 6.544 * g**4.17)
        q19 = 0.21 * g**4 / ((1 + 0.18 * g**4.9) * (1 + 0.1 * u * u) * (1 + (fn / 24) ** 3))
        q20 = q19 * (0.09 + 1 / (1 + 0.1 * (er - 1) ** 2.7))
        q21 = np.abs(1 - 42.54 * g**0.133 * np.exp(-0.812 * g) * u**2.5 / (1 + 0.033 * u**2.5))
        pe = 4.766 * np.exp(-3.228 * u**0.641)
        qe = 0.016 + (0.0514 * er * q21) ** 4.524
        re = (fn / 28.843) ** 12
        ce = 1 - 1.275 * np.expm1(-0.004625 * pe * er**1.674 * (fn / 18.365) ** 2.745) - q12 + q16 - q17 + q18 + q20
        de = 5.086 * qe * re / (0.3838 + 0.386 * qe) * np.exp(-22.2 * u**1.92) / (1 + 1.2992 * re)
        de = de * (er - 1) ** 6 / (1 + 10 * (er - 1) ** 6)
        base = (0.9408 * self.single_eeff_at_f**ce - 0.9603) / ((0.9408 - de) * self.static_single.eeff**ce - 0.9603)
        ratio: PerTrial = np.clip(base, *_RATIO_BOUNDS) ** impedance_exponent(u, er)(fn)
        return ratio

    def odd_z0_ratio(self, eeff_ratio: PerTrial, z0: PerTrial) -> PerTrial:
        """Return Z0(f)/Z0(0) of the odd mode, given that mode's eeff(f)/eeff(0) and its static z0."""
        er, u, g, fn = self.er, self.u, self.g, self.fn
        q26 = 30 - 22.2 * ((er - 1) / 13) ** 12 / (1 + 3 * ((er - 1) / 13) ** 12) - 15.16 / (1 + 0.196 * (er - 1) ** 2)
        q27 = 0.4 * g**0.84 * (1 + 2.5 * (er - 1) ** 1.5 / (5 + (er - 1) ** 1.5))
        q28 = 0.149 * (er - 1) ** 3 / (94.5 + 0.038 * (er - 1) ** 3)
        q22 = 0.925 * (fn / q26) ** 1.536 / (1 + 0.3 * (fn / 30) ** 1.536)
        q23 = 1 + 0.005 * fn * q27 / ((1 + 0.812 * (fn / 15) ** 1.9) * (1 + 0.025 * u * u))
        q24 = 2.506 * q28 * u**0.894 / (3.575 + u**0.894) * ((1 + 1.3 * u) * fn / 99.25) ** 4.29
        q25 = 0.3 * fn * fn / (10 + fn * fn) * (1 + 2.333 * (er - 1) ** 2 / (5 + (er - 1) ** 2))
        # Zo(f) = Z(f) + (Zo(0)·eeff_ratio^Q22 − Z(f)·Q23)/(1 + Q24 + (0.46·g)^2.2·Q25), where Z is the single strip's.
        # Here both sides are divided by Zo(0).
        single = self.static_single.z0 * self.single_z0_ratio / z0
        ratio = single + (eeff_ratio**q22 - single * q23) / (1 + q24 + (0.46 * g) ** 2.2 * q25)
        bounded_ratio: PerTrial = np.clip(ratio, *_RATIO_BOUNDS)
        return bounded_ratio

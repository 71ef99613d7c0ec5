"""Microstrip: a strip of width w and thickness t, on a substrate of height h over a ground plane.

The static Z0 and effective permittivity eeff are by Hammerstad and Jensen (1980). Their dispersion, or change with
frequency, is by Kirschning and Jansen (1982 for eeff, 1983 for Z0). All are curve fits, so the numbers in the formulas
are the papers' own, as are the symbols: u is w/h, and fn is f·h in GHz·mm. er and tand are the substrate's
permittivity and loss tangent. The filling factor (eeff − 1)/(er − 1) is the share of the field in the substrate.

Wheeler's rule gives the conductor loss from how much Z0 in air rises when every metal surface recedes a little.

Any number may be an array, with a row for each trial, or set of values. For speed, each of the papers' terms P1… and
R1… is split into a factor of the cross-section, which is worked out once, and a factor of the frequency. What depends
on both is a large array, and is changed in place to stay in the cache; the formula stands above those steps.

So that numbers and arrays are treated alike, choose(c, a, b) stands for np.where, at_most for np.minimum and is_any
for np.any. or_one replaces 0 by 1, so that a value can be a divisor in a term that vanishes there anyway.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.physics.elementwise import (
    at_least,
    at_most,
    choose,
    complex_from,
    is_any,
    least,
    most,
    or_one,
    raise_in_place,
)
from netsim.physics.section import (
    ETA_0,
    LIGHT_SPEED,
    Section,
    range_cautions,
    rough_surface_resistance,
    strip_resistance,
)

# Multiply f·h in Hz·m by this to get fn in GHz·mm.
FN_PER_HERTZ_METRE = 1e-6
# The conductor loss of a strip with t = 0 diverges. It gets that of a foil this thick, as a share of w or h.
THINNEST_FOIL = 0.01
# The range of the dispersion formulas ends here.
_MOST_HEIGHT_IN_WAVELENGTHS = 0.13
_TOO_HIGH = f"h/λ0 passes the model's limit of {_MOST_HEIGHT_IN_WAVELENGTHS}"
# The step of the finite difference in Wheeler's rule, as a share of the smallest dimension.
_RECESSION = 1e-3
# Up to this permittivity, (eeff − 1)/(er − 1) is too near 0/0 to give the filling factor.
_AIR_PERMITTIVITY = 1 + 1e-9
# The fit for Z0(f) has a pole at eeff = 1.02. So it has no weight up to er = 1.1, and its full weight from er = 1.2.
_FADE_START = 1.1
_FADE_WIDTH = 0.1
# That pole is where the fit's denominator R14 is 0. The fit is used only where R14 is above this.
_LEAST_R14 = 0.01


class StaticStrip(NamedTuple):
    """A microstrip's properties at low frequency and without loss."""

    u: PerTrial  # w/h of the thin strip that stands for the real one on this substrate
    z0: PerTrial
    eeff: PerTrial

    @property
    def farads(self) -> PerTrial:
        """Return the capacitance of a metre."""
        return np.sqrt(self.eeff) / (LIGHT_SPEED * self.z0)

    @property
    def henries(self) -> PerTrial:
        """Return the inductance of a metre."""
        return np.sqrt(self.eeff) * self.z0 / LIGHT_SPEED


def microstrip(
    er: PerTrial,
    h: PerTrial,
    w: PerTrial,
    t: PerTrial = 0,
    tand: PerTrial = 0,
    rho: PerTrial = 0,
    rough: PerTrial = 0,
) -> Section:
    """Return the cross-section of a microstrip. rho is the metal's resistivity, and `rough` its rms roughness."""
    u = w / h
    thin_u, static_z0, static_eeff = static_strip(er, u, t / h)
    # The filling factor is (eeff − 1)/(er − 1). For er = 1 that is 0/0, so the thin strip's formula is used instead.
    filling_from_eeff = _clip_to_unit((static_eeff - 1) / or_one(er - 1))
    static_filling = choose(er > _AIR_PERMITTIVITY, filling_from_eeff, _filling_factor(thin_u, er))
    # With rising frequency the field draws into the substrate: eeff tends to er, and the filling factor to 1.
    eeff_to_gain = er - static_eeff
    filling_to_gain = 1 - static_filling
    squares = _squares_per_metre(w, h, t) if is_any(rho) else 0.0  # a metre's resistance over the surface resistance
    resistance = strip_resistance(squares, rho, w, t)  # a function of the surface resistance
    one_plus_p_at = permittivity_dispersion(thin_u, er)  # eeff(f) = er − (er − eeff(0))/(1 + P)
    z0_ratio_at = impedance_dispersion(thin_u, er, static_eeff)  # Z0(f)/Z0(0)

    def per_metre(f: Reals) -> tuple[Complexes, Complexes]:
        """Return the series impedance R + jβ·Z0 and the shunt admittance G + jβ/Z0 of a metre."""
        fn = f * (h * FN_PER_HERTZ_METRE)
        one_plus_p = one_plus_p_at(fn)
        eeff = er - eeff_to_gain / one_plus_p
        z0 = z0_ratio_at(fn, eeff)
        z0 *= static_z0

        # G = β/Z0·tand·er·filling/eeff, with filling = 1 − (1 − static filling)/(1 + P).
        # `conductance` gathers those factors one by one. Each `out=` reuses an array that is no longer needed.
        conductance = np.divide(filling_to_gain, one_plus_p, out=one_plus_p)
        np.subtract(1, conductance, out=conductance)
        conductance /= eeff

        # β = √eeff·ω/c
        beta = np.sqrt(eeff, out=eeff)
        beta *= f * (2 * np.pi / LIGHT_SPEED)
        series = complex_from(resistance(rough_surface_resistance(f, rho, rough)), beta * z0)
        susceptance = np.divide(beta, z0, out=beta)
        conductance *= susceptance
        return series, complex_from(conductance * (tand * er), susceptance)

    cautions = (
        range_cautions("w/h", u, 0.1, 100) + range_cautions("er", er, 1, 20) + range_cautions("t/h", t / h, 0, 0.35)
    )
    return Section(per_metre, cautions, highest_frequency(h), open_end=lambda: h * open_end(u, er, static_eeff))


def highest_frequency(h: PerTrial) -> tuple[float, str]:
    """Return the frequency up to which the model holds in all trials, with the words that warn of passing it."""
    return _MOST_HEIGHT_IN_WAVELENGTHS * LIGHT_SPEED / most(h), _TOO_HIGH


def static_strip(er: PerTrial, u: PerTrial, thickness: PerTrial) -> StaticStrip:
    """Return the static properties of a strip whose width u and thickness are in units of h.

    A thick strip counts as a wider, thin one. It gains less width on a dielectric than in air.
    """
    u_in_air = _widen_for_thickness(u, thickness)
    thin_u = u + (u_in_air - u) * (1 + 1 / np.cosh(np.sqrt(er - 1))) / 2
    thin_eeff = 1 + _filling_factor(thin_u, er) * (er - 1)
    z_air = _air_impedance(thin_u)
    z0 = z_air / np.sqrt(thin_eeff)
    # eeff is (Z0 in air/Z0)², and in air the thick strip has its wider equivalent, u_in_air.
    eeff = thin_eeff * (_air_impedance(u_in_air) / z_air) ** 2
    return StaticStrip(thin_u, z0, eeff)


def _widen_for_thickness(u: PerTrial, thickness: PerTrial) -> PerTrial:
    """Return w/h of the thin strip that has the same Z0 in air as this thick one. `thickness` is t/h."""
    # Δu = t/π·ln(1 + 4e/(t·coth²√(6.517·u))). For t = 0, or_one puts 1 in the divisor, and the factor t gives Δu = 0.
    widened: PerTrial = u + thickness / np.pi * np.log1p(
        4 * np.e / or_one(thickness) * np.tanh(np.sqrt(6.517 * u)) ** 2
    )
    return widened


def _air_impedance(u: PerTrial) -> PerTrial:
    """Return Z0 of a thin strip with air in place of the substrate."""
    # Z0 = η0/2π·ln(f(u)/u + √(1 + (2/u)²))
    f_of_u = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
    return ETA_0 / (2 * np.pi) * np.log(f_of_u / u + np.hypot(1, 2 / u))


def _filling_factor(u: PerTrial, er: PerTrial) -> PerTrial:
    """Return the static filling factor (eeff − 1)/(er − 1) of a thin strip."""
    a = 1 + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49 + np.log1p((u / 18.1) ** 3) / 18.7
    b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    return (1 + (1 + 10 / u) ** (-a * b)) / 2


def _squares_per_metre(w: PerTrial, h: PerTrial, t: PerTrial) -> PerTrial:
    """Return the resistance of a metre over the metal's surface resistance, by Wheeler's rule."""
    # A strip of no thickness would have an infinite loss, so it gets that of a thin foil.
    t = choose(t == 0, THINNEST_FOIL * at_most(w, h), t)

    def impedance_receded_by(n: PerTrial) -> PerTrial:
        """Return Z0 in air once every metal surface has receded by n."""
        height = h + 2 * n
        return _air_impedance(_widen_for_thickness((w - 2 * n) / height, (t - 2 * n) / height))

    # R/Rs = (dZ0/dn)/η0
    step = _RECESSION * at_most(at_most(w, t), h)
    return (impedance_receded_by(step) - impedance_receded_by(-step)) / (2 * step) / ETA_0


def _clip_to_unit(value: PerTrial) -> PerTrial:
    """Limit the value to the range from 0 to 1."""
    return at_most(at_least(value, 0), 1)


def permittivity_dispersion(u: PerTrial, er: PerTrial) -> Callable[[Reals], Reals]:
    """Return a function from fn to 1 + P, which gives eeff(f) = er − (er − eeff(0))/(1 + P)."""
    p1_offset = 0.27488 - 0.065683 * np.exp(-8.7513 * u)
    p2 = 0.33622 * -np.expm1(-0.03442 * er)
    p3_p4_factor = -0.0363 * np.exp(-4.6 * u) * (1 - 2.751 * np.expm1(-((er / 15.916) ** 8)))

    def one_plus_p_at(fn: Reals) -> Reals:
        """Return 1 + P, where P = P1·P2·((0.1844 + P3·P4)·fn)^1.5763."""
        p: Reals = p3_p4_factor * np.expm1(-((fn / 38.7) ** 4.97))
        p += 0.1844
        raise_in_place(p, 1.5763)
        p *= p2 * fn**1.5763
        p1 = u * (0.6315 + 0.525 / (1 + 0.0157 * fn) ** 20)
        p1 += p1_offset
        p *= p1
        p += 1
        return p

    return one_plus_p_at


def impedance_dispersion(u: PerTrial, er: PerTrial, static_eeff: PerTrial) -> Callable[[Reals, Reals], Reals]:
    """Return a function from fn and eeff(f) to Z0(f)/Z0(0).

    The paper's fit is (R13/R14)^R17. Near its pole, on a substrate that is almost air, Z0 follows √eeff instead.
    """
    r4 = 0.016 + (0.0514 * er) ** 4.524
    contrast = (er - 1) ** 6
    r8_factor = np.exp(-3.228 * u**0.641) * (-0.004625 * 4.766 * er**1.674)
    r9_factor = np.exp(-22.2 * u**1.92) * (5.086 * r4 / (0.3838 + 0.386 * r4) * contrast / (1 + 10 * contrast))
    log_static_eeff = np.log(static_eeff)
    r17_at = impedance_exponent(u, er)
    weight_of_fit = _clip_to_unit((er - _FADE_START) / _FADE_WIDTH)
    is_faded = least(weight_of_fit) < 1  # In some trial, er is so near 1 that the fit gives way to √eeff.

    def z0_ratio_at(fn: Reals, eeff: Reals) -> Reals:
        """Return Z0(f)/Z0(0), given eeff at the same frequencies."""
        # R8 = 1 + 1.275·(1 − exp(r8_factor·(fn/18.365)^2.745))
        r8 = r8_factor * (fn / 18.365) ** 2.745
        np.exp(r8, out=r8)
        r8 *= -1.275
        r8 += 2.275

        # R13 = 0.9408·eeff(f)^R8 − 0.9603
        r13: Reals = np.log(eeff)
        r13 *= r8
        np.exp(r13, out=r13)
        r13 *= 0.9408
        r13 -= 0.9603

        # R14 = (0.9408 − R9)·eeff(0)^R8 − 0.9603, with R9 = r9_factor·R5/(1 + 1.2992·R5)
        r5 = (fn / 28.843) ** 12
        r9 = r9_factor * (r5 / (1 + 1.2992 * r5))
        r14 = np.subtract(0.9408, r9, out=r9)
        r8 *= log_static_eeff
        r14 *= np.exp(r8, out=r8)  # eeff(0)^R8, in the array that held R8
        r14 -= 0.9603

        if not is_faded and r14.min() > _LEAST_R14:  # the usual case: the fit holds at every point
            r13 /= r14
            raise_in_place(r13, r17_at(fn))
            return r13

        # Near the pole R13 may be negative, and its magnitude keeps the power real.
        fallback = np.sqrt(eeff / static_eeff)
        fitted = (np.abs(r13) / np.maximum(r14, _LEAST_R14)) ** r17_at(fn)
        fitted = np.where(r14 > _LEAST_R14, fitted, fallback)
        blend: Reals = fallback + (fitted - fallback) * weight_of_fit
        return blend

    return z0_ratio_at


def impedance_exponent(u: PerTrial, er: PerTrial) -> Callable[[Reals], Reals]:
    """Return a function from fn to R17, the exponent in Z0(f)/Z0(0) = (R13/R14)^R17. Coupled strips use it too."""
    r7 = 1.206 + 0.3144 * np.exp(-0.03891 * er**1.4) * np.expm1(-0.267 * u**7)
    r12_factor = -1.1241 / (1 + 0.00245 * u**2)
    r15_factor = 0.707 * (0.00044 * er**2.136 + 0.0184)
    r16_factor = -0.0503 * er**2 * np.expm1(-((u / 15) ** 6))

    def r17_at(fn: Reals) -> Reals:
        """Return R17 = R7·(1 − 1.1241·R12/R16·exp(−0.026·fn^1.15656 − R15))."""
        r11 = (fn / 19.47) ** 6
        r16 = r16_factor * (r11 / (1 + 0.0962 * r11))
        r16 += 1
        r17: Reals = np.divide(r12_factor, r16, out=r16)
        r17 *= np.exp(-0.026 * fn**1.15656 - r15_factor * (fn / 12.3) ** 1.097)
        r17 += 1
        r17 *= r7
        return r17

    return r17_at


def open_end(u: PerTrial, er: PerTrial, eeff: PerTrial) -> PerTrial:
    """Return Δl/h, the length that fringing adds at an open end, by Kirschning, Jansen and Koster (1981)."""
    x1 = 0.434907 * (eeff**0.81 + 0.26) / (eeff**0.81 - 0.189) * (u**0.8544 + 0.236) / (u**0.8544 + 0.87)
    x2 = 1 + u**0.371 / (2.358 * er + 1)
    x3 = 1 + 0.5274 * np.arctan(0.084 * u ** (1.9413 / x2)) / eeff**0.9236
    x4 = 1 + 0.0377 * np.arctan(0.067 * u**1.456) * (6 - 5 * np.exp(0.036 * (1 - er)))
    x5 = 1 - 0.218 * np.exp(-7.5 * u)
    added_length: PerTrial = x1 * x3 * x5 / x4
    return added_length

"""The media whose fields are known exactly: coax, rectangular waveguide, and a line given by its R, L, G and C.

Units are SI. er and tand are the dielectric's permittivity and loss tangent, and rho is the metal's resistivity.
Any of them, and any dimension, may be an array with a row for each trial, or set of values.
"""

from collections.abc import Callable

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.physics.elementwise import is_any, least, or_one
from netsim.physics.section import ETA_0, LIGHT_SPEED, MU_0, Section, refuse_where, surface_resistance
from netsim.units import NEAR_ZERO_HERTZ

# Outside this range of their argument, the Bessel functions of a wire's impedance give way to their limits.
_LEAST_BESSEL_ARGUMENT = 1e-8
_MOST_BESSEL_ARGUMENT = 1e6


def coax(inner: PerTrial, outer: PerTrial, er: PerTrial = 1, tand: PerTrial = 0, rho: PerTrial = 0) -> Section:
    """Return the cross-section of a coaxial line with these diameters. Its outer conductor is taken to be thick."""
    refuse_where(inner >= outer, "the inner diameter must be less than the outer one")
    z_air = ETA_0 / (2 * np.pi) * np.log(outer / inner)  # Z0 with air as the dielectric

    def per_metre(f: Reals) -> tuple[Complexes, Complexes]:
        """Return the series impedance, with that of both conductors, and the shunt admittance of a metre."""
        wave_number = 2 * np.pi * f / LIGHT_SPEED
        series = wave_number * (1j * z_air)  # jωL, since L = z_air/c
        if is_any(rho):  # The metal has resistance in at least one trial.
            outer_conductor = surface_resistance(f, rho) * ((1 + 1j) / (np.pi * outer))
            series = series + _wire_impedance(f, inner, rho) + outer_conductor
        shunt = wave_number * (er * (1j + tand) / z_air)  # jωC + ωC·tand, since C = er/(c·z_air)
        return series, shunt

    # The next mode travels once a wavelength fits round the mean circumference.
    te11_cut_off = 2 * LIGHT_SPEED / (np.pi * (inner + outer) * np.sqrt(er))
    # `highest` is the frequency up to which the model holds, here the lowest cut-off of any trial, and the warning for
    # a sweep that passes it.
    return Section(per_metre, highest=(least(te11_cut_off), "the TE11 mode can propagate too"))


def _wire_impedance(f: Reals, diameter: PerTrial, rho: PerTrial) -> Complexes:
    """Return the internal impedance of a metre of round wire, from 0 Hz up to the full skin effect."""
    from scipy.special import ive

    # Z/Rdc = x·I₀(x)/(2·I₁(x)), with x = radius·√(jωµ/ρ). It tends to 1 for small x, and to x/2 + 1/4 for large x.
    # For a perfect conductor, or_one replaces ρ = 0 by 1 to avoid dividing by 0. Rdc is then 0, and so is Z.
    x = diameter / 2 * np.sqrt(2j * np.pi * f * MU_0 / or_one(rho))
    # Fill in the nearer limit everywhere, and then the exact value wherever x is not extreme. SciPy's ive(n, x) is
    # the modified Bessel function Iₙ(x) times a factor that prevents overflow. The factor cancels in the ratio.
    ratio_to_dc = np.where(np.abs(x) < 1, 1, x / 2 + 0.25)
    needs_bessel = (np.abs(x) > _LEAST_BESSEL_ARGUMENT) & (np.abs(x) < _MOST_BESSEL_ARGUMENT)
    argument = x[needs_bessel]
    ratio_to_dc[needs_bessel] = argument * ive(0, argument) / (2 * ive(1, argument))
    # Rdc = 4ρ/(π·diameter²)
    impedance: Complexes = ratio_to_dc * 4 * rho / (np.pi * diameter**2)
    return impedance


def waveguide(a: PerTrial, b: PerTrial, er: PerTrial = 1, tand: PerTrial = 0, rho: PerTrial = 0) -> Section:
    """Return the cross-section of a waveguide, a wide and b high, in its TE10 mode. Z0 is the wave impedance."""

    def per_metre(f: Reals) -> tuple[Complexes, Complexes]:
        """Return the series impedance and the shunt admittance of a metre of the mode's equivalent line."""
        # Without loss, Z = jωµ and Y = jωε + (π/a)²/(jωµ). The walls' loss is in series with each of those two
        # inductances, which keeps it finite at cut-off.
        f = np.maximum(f, NEAR_ZERO_HERTZ)  # Y divides by ω.
        j_omega_mu = 2j * np.pi * f * MU_0
        j_omega_epsilon = 2 * np.pi * f * er * (1j + tand) / (ETA_0 * LIGHT_SPEED)  # ε = er·(1 − j·tand)/(η₀·c)
        wall_ohms = surface_resistance(f, rho)
        series = j_omega_mu + 2 * wall_ohms / b
        shunt = j_omega_epsilon + (np.pi / a) ** 2 / (j_omega_mu + wall_ohms * (2 / b + 4 / a))
        return series, shunt

    speed = LIGHT_SPEED / np.sqrt(er)
    # The model holds until a second mode can travel. `least` takes the lowest cut-off of any trial, and `highest` pairs
    # that frequency with the warning for a sweep that passes it.
    te20_cut_off = least(speed / a)
    te01_cut_off = least(speed / (2 * b))
    next_mode = "TE20" if te20_cut_off <= te01_cut_off else "TE01"
    highest = min(te20_cut_off, te01_cut_off), f"the {next_mode} mode can propagate too"
    return Section(per_metre, highest=highest, cut_off=speed / (2 * a))


def rlgc(**per_length: PerTrial | Callable[[Reals], PerTrial]) -> Section:
    """Return the cross-section of a line whose r, l, g and c for each metre are given.

    Each is a number or a function of frequency, and is 0 if it is left out.
    """

    def per_metre(f: Reals) -> tuple[Complexes, Complexes]:
        """Return R + jωL and G + jωC."""
        f = np.maximum(f, NEAR_ZERO_HERTZ)  # A value such as 1/√f would give 0·∞ at 0 Hz.
        given = (per_length.get(key, 0.0) for key in "rlgc")
        ohms, henries, siemens, farads = (value(f) if callable(value) else value for value in given)
        return ohms + 2j * np.pi * f * henries, siemens + 2j * np.pi * f * farads

    return Section(per_metre)

"""Stripline: a strip of width w and thickness t, midway between two ground planes that are b apart.

Z0 is Cohn's exact result for a thin strip (1954), with Wheeler's added width for the thickness (1978). The resistance
follows from Wheeler's incremental-inductance rule. er and tand are the dielectric's permittivity and loss tangent,
rho is the metal's resistivity, and Rs its surface resistance. Units are SI, and any number may be an array.

So that numbers and arrays are treated alike, choose(c, a, b) stands for np.where, at_most for np.minimum and is_any
for np.any. or_one replaces 0 by 1, so that a value can be a divisor in a term that vanishes there anyway.
"""

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.physics.elementwise import at_most, choose, complex_from, is_any, least, or_one
from netsim.physics.section import (
    ETA_0,
    LIGHT_SPEED,
    Section,
    elliptic_ratio,
    loss_without_thickness,
    range_cautions,
    refuse_where,
    strip_resistance,
    surface_resistance,
)

# The step of the finite difference in Wheeler's rule, as a share of the smallest dimension.
_RECESSION = 1e-4
# Beyond this argument of Cohn's formula, its limit for a wide strip is exact to rounding.
_WIDE_ARGUMENT = 20.0


def stripline(
    er: PerTrial, b: PerTrial, w: PerTrial, t: PerTrial = 0, tand: PerTrial = 0, rho: PerTrial = 0
) -> Section:
    """Return the cross-section of a stripline, with cautions for whatever is outside the model's range."""
    refuse_where(t >= b, "the strip's thickness t must be less than b, the distance between the ground planes")
    z_air = _air_impedance(w, b, t)
    has_conductor_loss = is_any(t * rho)
    squares = _squares_per_metre(w, b, t) if has_conductor_loss else 0.0  # R/Rs of a metre, under the skin effect
    resistance = strip_resistance(squares, rho, w, t)  # a function from Rs to R, which allows for the DC resistance

    def per_metre(f: Reals) -> tuple[Complexes, Complexes]:
        """Return the series impedance and the shunt admittance of a metre."""
        wave_number = 2 * np.pi * f / LIGHT_SPEED
        surface = surface_resistance(f, rho)
        internal_reactance = surface * squares  # under the skin effect, it equals the resistance
        series = complex_from(resistance(surface), internal_reactance + wave_number * z_air)
        shunt = wave_number * (er * (1j + tand) / z_air)
        return series, shunt

    cautions = (
        range_cautions("t/b", t / b, 0, 0.25) + range_cautions("t/w", t / w, 0, 1) + loss_without_thickness(rho, t)
    )
    return Section(per_metre, cautions, highest_frequency(er, b, w))


def highest_frequency(er: PerTrial, b: PerTrial, w: PerTrial) -> tuple[float, str]:
    """Return the lowest cut-off of the first TE mode in any trial, with the words that warn of passing it."""
    cut_off = LIGHT_SPEED / (2 * np.sqrt(er) * (w + np.pi * b / 4))
    return least(cut_off), "a TE mode can propagate too"


def _squares_per_metre(w: PerTrial, b: PerTrial, t: PerTrial) -> PerTrial:
    """Return R/Rs for a metre of line, by Wheeler's incremental-inductance rule."""
    # R/Rs = (dZ/dn)/η0, where Z is the impedance in air and every metal surface recedes by n.
    step = _RECESSION * at_most(at_most(w, t), b - t)
    receded, advanced = (_air_impedance(w - 2 * n, b + 2 * n, t - 2 * n) for n in (step, -step))
    # For t = 0 the step is 0. or_one then makes the divisor 1, and the result is 0.
    return (receded - advanced) / (2 * or_one(step)) / ETA_0


def _air_impedance(w: PerTrial, b: PerTrial, t: PerTrial) -> PerTrial:
    """Return Z0 with air as the dielectric. A thick strip counts as a wider, thin one between planes b − t apart."""
    if is_any(t):
        w = w + _added_width(w, b, t)
    argument = np.pi * w / (2 * (b - t))  # of Cohn's Z0 = η0/4·K(k)/K(k′), in which k = sech(argument)
    is_wide = argument > _WIDE_ARGUMENT
    if not is_any(is_wide):
        return _thin_impedance(argument)
    # For a wide strip, k may underflow. So use the limits for k → 0: K(k) = π/2, and K(k′) = ln(4/k) = argument + ln 2.
    wide_impedance = ETA_0 / 4 * np.pi / 2 / (argument + np.log(2))
    return choose(is_wide, wide_impedance, _thin_impedance(at_most(argument, _WIDE_ARGUMENT)))


def _added_width(w: PerTrial, b: PerTrial, t: PerTrial) -> PerTrial:
    """Return how much wider a thin strip must be to stand for one of thickness t, by Wheeler (1978)."""
    # Δw = t/π·(1 − ½·ln[(x/(2 − x))² + (0.0796·x/(w/b + 1.1·x))^m])
    x = t / b
    m = 2 / (1 + 2 * x / (3 * (1 - x)))
    inside_logarithm = (x / (2 - x)) ** 2 + (0.0796 * x / (w / b + 1.1 * x)) ** m
    inside_logarithm = choose(t == 0, 1.0, inside_logarithm)  # Δw is 0 there, and ln 0 would spoil that
    return t / np.pi * (1 - np.log(inside_logarithm) / 2)


def _thin_impedance(argument: PerTrial) -> PerTrial:
    """Return Cohn's Z0 = η0/4·K(k)/K(k′) of a thin strip in air, where k = sech(argument) and argument = πw/2b."""
    return ETA_0 / 4 * elliptic_ratio(np.cosh(argument) ** -2, np.tanh(argument) ** 2)


def end_length(w: PerTrial, b: PerTrial) -> PerTrial:
    """Return the length that fringing adds at an open end, by Altschuler and Oliner's formula at low frequency."""
    fringe = b * np.log(2) / np.pi
    length: PerTrial = fringe * (fringe + 2 * w) / (4 * fringe + 2 * w)
    return length

"""Microstrip junctions as lumped parts: the open end, step, bend, gap, cross and via.

A junction's reference planes are its edges. Widths w are in metres, and u is a width in units of the substrate's
height h. Any number may be an array. A strip's "next mode" is the frequency at which half a wave fits across it, and
the models hold below that.

er is the substrate's permittivity, and eeff a strip's effective one. A netlist's junction is built from the coils and
capacitors whose values these functions give. A "trial" is one set of values, and an array has a row for each.

The step and the bend are the project's own fits to static field solutions, from er = 2.2 to 10.2.
tests/fit_junctions.py fits them anew, and compares. The other formulas, with their numbers, are those of the papers
that they name.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.physics.elementwise import choose, least
from netsim.physics.microstrip import StaticStrip, open_end, static_strip
from netsim.physics.section import MU_0, surface_resistance

# The fitted coefficients. Each set belongs to the function below that takes it as its default.
STEP_CAPACITANCE_FIT = (1.087, 1.189, 1.688)
STEP_INDUCTANCE_FIT = (192e-9, 1.334, 5.495, 3.113)
BEND_CAPACITANCE_FIT = (0.171, 3.9, 0.3, 0.272)
BEND_INDUCTANCE_FIT = (213.0, 0.155, 1.11, 250.0, 7.0, 3.7)

# (f/next mode)² levels off at this value, which keeps the models finite beyond their range.
_MOST_NEARNESS = 0.6
# The cross's formulas are for this permittivity, that of alumina.
_CROSS_PERMITTIVITY = 9.9
# They are evaluated only within this range of w/h. A width beyond it counts as the nearer limit.
_CROSS_WIDTHS = (0.1, 5)


class Substrate(NamedTuple):
    """A microstrip board: its permittivity, its height, and the thickness of its metal."""

    er: PerTrial
    h: PerTrial
    t: PerTrial

    @classmethod
    def of(cls, model: Mapping[str, Any]) -> "Substrate":
        """Take the substrate from the values of a microstrip's `.model` card."""
        return cls(model["er"], model["h"], model.get("t", 0.0))

    def strip(self, w: PerTrial) -> StaticStrip:
        """Return the static Z0 and eeff of a strip of width w on this substrate."""
        return static_strip(self.er, w / self.h, self.t / self.h)

    def next_mode(self, w: PerTrial) -> PerTrial:
        """Return the frequency at which half a wave fits across a strip of width w."""
        # Seen as parallel plates, the strip is η0·h/(Z0·√eeff) wide. Half a wave fits across that at Z0/(2·µ0·h).
        return self.strip(w).z0 / (2 * MU_0 * self.h)

    def highest(self, *widths: PerTrial) -> float:
        """Return the frequency up to which a junction of these strips is modelled: the lowest of their next modes."""
        return float(min(least(self.next_mode(w)) for w in widths))


class LumpedTee(NamedTuple):
    """Two inductors in series, with a capacitor from between them to ground."""

    first_henries: PerTrial
    farads: PerTrial
    second_henries: PerTrial


def end_capacitance(board: Substrate, w: PerTrial) -> PerTrial:
    """Return the capacitance of an open end, which is that of the length of strip that its fringing adds."""
    strip = board.strip(w)
    # `strip.farads` is the capacitance of a metre, and `open_end` gives the added length in units of h.
    return strip.farads * board.h * open_end(w / board.h, board.er, strip.eeff)


def step(board: Substrate, first: PerTrial, second: PerTrial) -> LumpedTee:
    """Return the equivalent circuit of a centred step from the first width to the second.

    The shoulders of the wide strip fringe as an open end does, which adds capacitance. The current crowds into the
    narrow strip, which adds inductance.
    """
    narrow = np.minimum(first, second) / board.h
    wide = np.maximum(first, second) / board.h
    farads = step_share_of_open_end(narrow, wide) * end_capacitance(board, wide * board.h)
    henries = step_inductance(board.h, narrow, wide)
    # The two sides share the inductance in proportion to their strips' inductance per metre.
    first_per_metre = board.strip(first).henries
    second_per_metre = board.strip(second).henries
    both = first_per_metre + second_per_metre
    return LumpedTee(henries * first_per_metre / both, farads, henries * second_per_metre / both)


def step_share_of_open_end(narrow: PerTrial, wide: PerTrial, fit: Sequence[float] = STEP_CAPACITANCE_FIT) -> PerTrial:
    """Return a step's capacitance as a share of that of the wide strip's open end. The widths are in units of h.

    The shoulders are the part of the wide strip's end that the narrow strip leaves open. The result grows with
    shoulders/wide. The last factor reduces it for shoulders that are narrow compared with h, which fringe less.
    """
    scale, exponent, half_shoulders = fit  # at a width of `half_shoulders`, the last factor is one half
    shoulders = wide - narrow
    return scale * (shoulders / wide) ** exponent * shoulders / (shoulders + half_shoulders)


def step_inductance(
    h: PerTrial, narrow: PerTrial, wide: PerTrial, fit: Sequence[float] = STEP_INDUCTANCE_FIT
) -> PerTrial:
    """Return the whole series inductance of a step, in henries. The widths are in units of h.

    It comes from the current that crowds into the narrow strip. It is 0 for equal widths, and grows as the logarithm
    of their difference. The four coefficients are fitted, and have no meaning beyond this formula.
    """
    henries_per_metre, exponent, offset, narrow_weight = fit
    shoulders = wide - narrow
    return henries_per_metre * h * np.log1p(shoulders**exponent / (offset + narrow_weight * narrow))


def bend(board: Substrate, w: PerTrial, mitre: PerTrial) -> LumpedTee:
    """Return the equivalent circuit of a 90° bend. `mitre` is the share of the corner's diagonal that is cut off."""
    u = w / board.h
    farads = board.strip(w).farads * board.h * bend_equivalent_length(u, mitre)  # F/m times a length
    henries = bend_inductance(board.h, u, mitre)
    return LumpedTee(henries / 2, farads, henries / 2)


def bend_equivalent_length(u: PerTrial, mitre: PerTrial, fit: Sequence[float] = BEND_CAPACITANCE_FIT) -> PerTrial:
    """Return the length of straight strip that has the same capacitance as a bend, in units of h.

    `bend` turns it into the capacitor of its equivalent circuit. u is w/h, and `mitre` is the share of the corner's
    diagonal that is cut off. `fit` holds four fitted coefficients, which are explained where they are used.
    """
    shortfall, fading_u, deep_mitre_weight, fringe_u = fit
    # A square corner is a piece of strip u long. It counts as shorter by `shortfall`, which fades beyond u = fading_u.
    square_corner = u - shortfall / (1 + (u / fading_u) ** 2)
    # The mitre cuts off 2·mitre² of the corner's area. That overstates a cut beyond the middle of the diagonal, so
    # `deep_mitre_weight` reduces it there.
    share_cut_off = 2 * mitre**2 * (1 - deep_mitre_weight * mitre**4)
    # Only u/(u + fringe_u) of that length is lost, since a narrow strip's capacitance is largely in its fringing.
    length_cut_off = share_cut_off * u * u / (u + fringe_u)
    return square_corner - length_cut_off


def bend_inductance(h: PerTrial, u: PerTrial, mitre: PerTrial, fit: Sequence[float] = BEND_INDUCTANCE_FIT) -> PerTrial:
    """Return the whole series inductance of a bend, in henries. A narrow, square corner has a negative one.

    u is w/h, and `mitre` is the share of the corner's diagonal that is cut off. `fit` holds six fitted coefficients.
    """
    corner_scale, width_offset, neutral_width, mitre_scale, half_effect_u, mitre_exponent = fit
    # Both terms are in nH for each metre of h. The first is 0 where u + width_offset is the neutral width.
    square_corner = corner_scale * np.log((u + width_offset) / neutral_width)
    # A mitre narrows the current's path, and so adds inductance. That effect rises with the strip's width towards
    # mitre_scale, and is half of it at u = half_effect_u. 2·mitre is 1 for a cut along the corner's other diagonal.
    added_by_mitre = mitre_scale * u / (u + half_effect_u) * (2 * mitre) ** mitre_exponent
    henries: PerTrial = 1e-9 * h * (square_corner + added_by_mitre)
    return henries


def soft_limit(value: PerTrial, limit: float) -> PerTrial:
    """Return the value where it is well below the limit, and level off smoothly towards the limit beyond that.

    Unlike a hard limit, this leaves no kink in a response. The formula is value/⁴√(1 + (value/limit)⁴).
    """
    return value / np.sqrt(np.sqrt(1 + (value / limit) ** 4))


def near_next_mode(f: Reals, next_mode: PerTrial) -> PerTrial:
    """Return (f/next mode)², on which a junction's dispersion depends. It levels off beyond the models' range."""
    return soft_limit((f / next_mode) ** 2, _MOST_NEARNESS)


def dispersion_factor(f: Reals, next_mode: PerTrial) -> PerTrial:
    """Return the factor by which a junction's static capacitance or inductance grows as f nears the next mode."""
    return 1 / (1 - near_next_mode(f, next_mode))


def gap(board: Substrate, w: PerTrial, space: PerTrial) -> tuple[PerTrial, PerTrial]:
    """Return the capacitance across a gap of length `space` in a strip, and that from each end to ground.

    The formulas are by Kirschning, Jansen and Koster (1983), for equal widths on both sides.
    """
    u = w / board.h
    s = space / board.h
    # Q1, Q2 and all the numbers are the paper's curve fit.
    q1 = 0.04598 * (0.03 + u**1.23) * (0.272 + 0.07 * board.er)
    q2 = 0.107 * (u + 9) * s**3.23 + 2.09 * s**1.05 * (1.5 + 0.3 * u) / (1 + 0.6 * u)
    across = 500e-12 * board.h * np.exp(-1.86 * s) * q1 * (1 - 4.19 * np.expm1(-0.785 / np.sqrt(u)))
    # As the gap grows, each end becomes an open end.
    to_ground = end_capacitance(board, w) * (q2 + np.exp(-0.5978) - 0.55) / (q2 + 1)
    return across, to_ground


def cross(board: Substrate, widths: Sequence[PerTrial]) -> tuple[list[PerTrial], list[PerTrial], PerTrial]:
    """Return the capacitance of each arm of a cross, the inductance of each, and the inductance between its two lines.

    Arms 0 and 2 form one line, and arms 1 and 3 the other. The formulas are by Garg and Bahl (1978). As in Qucs's
    technical papers, the capacitances are scaled from alumina, and the inductance between the lines by 0.8.
    """
    arm_widths = [np.clip(w / board.h, *_CROSS_WIDTHS) for w in widths]
    # Each line's w/h is the mean of its two arms'. `crossing_widths` has, for each arm, the w/h of the other line.
    first_line = (arm_widths[0] + arm_widths[2]) / 2
    second_line = (arm_widths[1] + arm_widths[3]) / 2
    crossing_widths = [second_line, first_line, second_line, first_line]

    farads, henries = [], []
    for u, v in zip(arm_widths, crossing_widths, strict=True):
        farads.append(_cross_arm_capacitance(board, u, v))
        henries.append(_cross_arm_inductance(board.h, u, v))

    # The formula is not symmetric in the two lines, so this takes the mean of both orders.
    both_orders = _cross_centre_term(first_line, second_line) + _cross_centre_term(second_line, first_line)
    return farads, henries, 0.8e-9 * board.h * both_orders / 2


def _cross_arm_capacitance(board: Substrate, u: PerTrial, v: PerTrial) -> PerTrial:
    """Return the capacitance to ground of a cross's arm. u is w/h of the arm, and v that of the line that it meets."""
    w = u * board.h
    # X and the numbers are Garg and Bahl's curve fit, in pF for each metre of w on alumina.
    x = np.log10(u) * (86.6 * v - 30.9 * np.sqrt(v) + 367) + v**3 + 74 * v + 130
    on_alumina = 1e-12 * w * (0.25 * x * u ** (-1 / 3) - 60 + 0.5 / v - 0.375 * u * (1 - v))
    # On another substrate it scales as the capacitance of the strip itself does.
    alumina = board._replace(er=_CROSS_PERMITTIVITY)
    farads: PerTrial = on_alumina * board.strip(w).farads / alumina.strip(w).farads
    return farads


def _cross_arm_inductance(h: PerTrial, u: PerTrial, v: PerTrial) -> PerTrial:
    """Return the series inductance of a cross's arm. u is w/h of the arm, and v that of the line that it meets."""
    # Y and the numbers are Garg and Bahl's curve fit, in nH for each metre of h.
    y = 165.6 * v + 31.2 * np.sqrt(v) - 11.8 * v * v
    henries: PerTrial = 1e-9 * h * (y * u - 32 * v + 3) * u**-1.5
    return henries


def _cross_centre_term(u: PerTrial, v: PerTrial) -> PerTrial:
    """Return the inductance between a cross's two lines, whose w/h are u and v, in nH for each metre of h."""
    return 5 * v * np.cos(np.pi / 2 * (1.5 - u)) - (1 + 7 / u) / v - 337.5


def via_inductance(length: PerTrial, diameter: PerTrial) -> PerTrial:
    """Return the inductance of a via to ground, by Goldfarb and Pucel (1991)."""
    radius = diameter / 2
    slant = np.hypot(radius, length)
    return MU_0 / (2 * np.pi) * (length * np.log((length + slant) / radius) + 1.5 * (radius - slant))


def via_resistance(f: Reals, length: PerTrial, diameter: PerTrial, t: PerTrial, rho: PerTrial) -> PerTrial:
    """Return the resistance of a via of resistivity rho. It is a tube whose wall is t thick, or a wire if t is 0."""
    bore = choose(t == 0, 0.0, np.maximum(diameter - 2 * t, 0))  # the hole's diameter; `choose` is np.where
    # R = length·√(Rdc² + Rskin²), with both for a metre
    dc_resistance = rho * 4 / (np.pi * (diameter**2 - bore**2))
    skin_resistance = surface_resistance(f, rho) / (np.pi * diameter)
    return length * np.hypot(dc_resistance, skin_resistance)

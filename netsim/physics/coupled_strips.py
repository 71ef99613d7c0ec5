"""Coupled microstrips and striplines, split into modes that each travel as a plain line does.

N parallel strips have N modes. A mode is a pattern of voltages on the strips that keeps its shape along the line,
such as the even and the odd mode of a pair. The static fields come from the field solver. On microstrip each mode
also has dispersion: its effective permittivity eeff and its Z0 change with fn, which is f·h in GHz·mm.

A trial is one set of values, and any number may be an array with the shape (trials, 1). u and g are a width and a gap
in units of the board's height. Rs is the metal's surface resistance, and ρ its resistivity.

is_any tells whether something is true, or not 0, in any trial. choose(c, a, b) is np.where, and at_most and at_least
are np.minimum and np.maximum. All of them take plain numbers too.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.physics import stripline
from netsim.physics.coupled_dispersion import dispersion
from netsim.physics.elementwise import at_least, at_most, choose, complex_from, is_any, most, or_one
from netsim.physics.field_solver import Stack
from netsim.physics.field_tables import many_fields, pair_fields
from netsim.physics.microstrip import FN_PER_HERTZ_METRE, THINNEST_FOIL
from netsim.physics.section import (
    ETA_0,
    LIGHT_SPEED,
    NEAR_AIR,
    PerMetre,
    loss_without_thickness,
    range_cautions,
    refuse_where,
    rough_surface_resistance,
)

# The dispersion formulas hold up to this f·h, in Hz·m.
_MOST_FREQUENCY_TIMES_HEIGHT = 25e6
# Below this permittivity, a microstrip's substrate counts as air when its modes are chosen.
_UNIFORM_PERMITTIVITY = 1.001

# In a sweep, the dispersion is a Chebyshev series in x = √(fn/(fn + _MIDDLE_FN)), which maps all frequencies to
# 0 ≤ x < 1. That is quicker than the formulas, and has no kinks.
_MIDDLE_FN = 30.0
_DEGREE = 24
_NODE_X = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
# The 1e-6 keeps the frequency of the last node, at x = 1, finite.
_NODE_FN = _MIDDLE_FN * _NODE_X**2 / (1 + 1e-6 - _NODE_X**2)
_NODE_VALUES_TO_COEFFICIENTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODE_X - 1, _DEGREE)).T


class Board(NamedTuple):
    """The substrate and the metal of coupled strips, in SI units."""

    stack: Stack  # "metal" for microstrip, and "between" for stripline
    er: PerTrial
    height: PerTrial  # a microstrip's h, or a stripline's b
    t: PerTrial
    tand: PerTrial
    rho: PerTrial
    rough: PerTrial

    @classmethod
    def of(cls, model: Mapping[str, Any]) -> "Board":
        """Take the board from the values of a `.model` card. It is a microstrip's if they have an h, and else a
        stripline's.
        """
        er = at_least(model["er"], NEAR_AIR)  # just above 1, since the dielectric loss divides by er − 1
        t, tand, rho, rough = (model.get(key, 0.0) for key in ("t", "tand", "rho", "rough"))
        if "h" in model:
            return cls("metal", er, model["h"], t, tand, rho, rough)
        return cls("between", er, model["b"], t, tand, rho, rough)

    @property
    def is_stripline(self) -> bool:
        """Tell whether the strips lie between two planes, in one dielectric."""
        return self.stack == "between"


class StripMode(NamedTuple):
    """One mode of coupled strips, as a line at low frequency."""

    # These four are for a metre.
    capacitance: PerTrial  # C/ε0
    air_capacitance: PerTrial  # the same with air in place of the substrate
    squares: PerTrial  # R/Rs under the skin effect
    dc_factor: PerTrial  # R/ρ at 0 Hz
    # These describe the pair of equal strips whose dispersion the mode gets.
    u: PerTrial
    g: PerTrial
    evenness: PerTrial  # 1 for an even mode, and −1 for an odd one
    strips: int = 1  # how many strips the line stands for in parallel

    @property
    def z0(self) -> PerTrial:
        """Return the mode's static characteristic impedance."""
        return ETA_0 / np.sqrt(self.capacitance * self.air_capacitance)

    @property
    def eeff(self) -> PerTrial:
        """Return the mode's static effective permittivity."""
        return self.capacitance / self.air_capacitance


class CoupledStrips(NamedTuple):
    """The modes of some strips, and the weights that give each mode's voltage as Σ weights[mode][strip]·V(strip).

    The weights are scaled so that a mode's voltage is about as large as one strip's.
    """

    modes: list[StripMode]
    weights: Reals


def cautions_of(board: Board, widths: Sequence[PerTrial], gaps: Sequence[PerTrial]) -> list[str]:
    """Return a warning, once each, for every dimension or material that is outside the model's range."""
    height_name = "b" if board.is_stripline else "h"
    # The numbers are the limits of the range in which the model is trusted, as ratios to the board's height.
    widest = 5 if board.is_stripline else 10
    cautions: list[str] = []
    for w in widths:
        cautions += range_cautions(f"w/{height_name}", w / board.height, 0.05, widest)
    for gap in gaps:
        cautions += range_cautions(f"gap/{height_name}", gap / board.height, 0.02, np.inf)
    cautions += range_cautions(f"t/{height_name}", board.t / board.height, 0, 0.35)
    if board.is_stripline:
        cautions += loss_without_thickness(board.rho, board.t)
    else:
        cautions += range_cautions("er", board.er, 1, 18)
    return list(dict.fromkeys(cautions))


def highest_frequency(board: Board, widths: Sequence[PerTrial]) -> tuple[float, str]:
    """Return the frequency up to which the model holds in all trials, with the words that warn of passing it."""
    if board.is_stripline:
        return min(stripline.highest_frequency(board.er, board.height, w) for w in widths)
    return _MOST_FREQUENCY_TIMES_HEIGHT / most(board.height), "f·h passes the model's limit of 25 GHz·mm"


def coupled_strips(board: Board, widths: Sequence[PerTrial], gaps: Sequence[PerTrial]) -> CoupledStrips:
    """Find the modes of strips with these widths and the gaps between them, all in metres.

    A netlist's coupled strips are then simulated as one plain line for each mode.
    """
    if board.is_stripline:
        refuse_where(
            board.t >= board.height, "the strips' thickness t must be less than b, the distance between the planes"
        )
    is_equal_pair = len(widths) == 2 and np.array_equal(widths[0], widths[1])
    us = [w / board.height for w in widths]
    gs = [gap / board.height for gap in gaps]

    def find_modes(thickness: PerTrial, weights: Reals | None = None) -> CoupledStrips:
        """Find the modes of the strips if their metal is this thick, in units of the board's height.

        If the `weights` of an earlier result are given, its modes are kept and only their constants are found anew.
        An equal pair needs none, since its modes are always the even and the odd one.
        """
        if is_equal_pair:
            return _modes_of_pair(board, thickness, us[0], gs[0])
        return _modes_of_many(board, thickness, us, gs, weights)

    strips = find_modes(board.t / board.height)

    # The conductor loss of a microstrip with t = 0 diverges. A trial that has such metal, and a resistivity, gets the
    # loss of a thin foil instead, as a single microstrip does. Striplines with t = 0 have no conductor loss.
    is_flat_and_resistive = (board.t == 0) & (board.rho != 0)
    needs_foil = is_any(is_flat_and_resistive) and not board.is_stripline
    if not needs_foil:
        return strips
    narrowest_u = reduce(at_most, us)
    foil_thickness = THINNEST_FOIL * at_most(narrowest_u, 1.0)  # a share of the narrowest strip, or of the height
    foil = find_modes(foil_thickness, strips.weights)
    modes = [
        mode._replace(squares=choose(board.t == 0, foil_mode.squares, mode.squares))
        for mode, foil_mode in zip(strips.modes, foil.modes, strict=True)
    ]
    return CoupledStrips(modes, strips.weights)


def _dc_factor(board: Board, u: PerTrial) -> PerTrial:
    """Return 1/(w·t), which times the resistivity is the DC resistance of a metre of one strip. u is w over the height.

    A strip of no thickness gets 0, and so no DC resistance. or_one only keeps its divisor from being 0.
    """
    return choose(board.t == 0, 0.0, 1.0) / (u * board.height * or_one(board.t))


def _modes_of_pair(board: Board, thickness: PerTrial, u: PerTrial, g: PerTrial) -> CoupledStrips:
    """Return the even and the odd mode of two equal strips. `thickness` is in units of the board's height.

    A mode's line is both strips in parallel, so it has twice the capacitance of one, and half the resistance.
    """
    # `even` and `odd` each hold three values for one strip: C/ε0, the same in air, and R/Rs of a piece that is as long
    # as the board is high.
    even, odd = pair_fields(board.stack, board.er, thickness, u, g)
    modes = [
        StripMode(
            capacitance=2 * capacitance,
            air_capacitance=2 * air_capacitance,
            squares=squares / board.height / 2,
            dc_factor=_dc_factor(board, u) / 2,
            u=u,
            g=g,
            evenness=evenness,
            strips=2,
        )
        for (capacitance, air_capacitance, squares), evenness in ((even, 1.0), (odd, -1.0))
    ]
    # The even mode's voltage is the mean of the two strips', and the odd mode's is half of their difference.
    return CoupledStrips(modes, np.array([[0.5, 0.5], [0.5, -0.5]]))


def _modes_of_many(
    board: Board, thickness: PerTrial, us: list[PerTrial], gs: list[PerTrial], known_weights: Reals | None
) -> CoupledStrips:
    """Return the modes of any strips, from their matrices of capacitance and resistance.

    All sizes are in units of the board's height. With `known_weights`, the modes keep the patterns of an earlier
    result. Loss that would couple one mode to another is left out.
    """
    # Three matrices (trials, strip, strip): Maxwell's C, the same `in_air`, and R/Rs, which is called `squares`.
    fields = many_fields(board.stack, board.er, thickness, us, gs)
    # `weights` has the shape (trials, mode, strip), and its inverse, `voltages`, has (trials, strip, mode).
    if known_weights is None:
        is_uniform = board.is_stripline or most(board.er) < _UNIFORM_PERMITTIVITY
        weights = np.linalg.inv(_voltage_patterns(fields.capacitance, fields.in_air, is_uniform=is_uniform))
    else:
        weights = np.moveaxis(known_weights[..., 0], -1, 0)  # a result keeps them as (mode, strip, trials, 1)
    voltages = np.linalg.inv(weights)

    # A mode whose strips have the voltages v and the currents i has the capacitance vᵀ·C·v and the resistance iᵀ·R·i.
    # v is its column of `voltages`. i is its row of `weights`, which makes the power the same in modes as in strips.
    capacitances = _trials_last((voltages * (fields.capacitance @ voltages)).sum(axis=1))
    air_capacitances = _trials_last((voltages * (fields.in_air @ voltages)).sum(axis=1))
    squares = _trials_last((weights * (weights @ fields.squares)).sum(axis=2)) / board.height
    # The next two have the shape (mode, strip, trials, 1).
    patterns = _trials_last(voltages)
    currents = np.moveaxis(weights, 0, -1)[..., None]
    # The capacitor across each gap is the entry of Maxwell's matrix just above the diagonal, negated.
    above_diagonal = np.diagonal(fields.in_air, offset=1, axis1=-2, axis2=-1)  # (trials, gap)
    gap_capacitances = -_trials_last(above_diagonal)

    modes = []
    for index, (pattern, current) in enumerate(zip(patterns, currents, strict=True)):
        # At DC, each strip adds its own resistance times the square of its current in this mode.
        dc_factor = sum(amperes**2 * _dc_factor(board, u) for amperes, u in zip(current, us, strict=True))
        # The matrices are approximate, so make sure that the resistance is not negative.
        mode_squares = np.maximum(squares[index], 0)
        u, g, evenness = _equivalent_pair(pattern, us, gs, gap_capacitances)
        modes.append(StripMode(capacitances[index], air_capacitances[index], mode_squares, dc_factor, u, g, evenness))
    return CoupledStrips(modes, currents)


def _trials_last(values: Reals) -> Reals:
    """Turn an array (trials, a, b) into (b, a, trials, 1), or (trials, a) into (a, trials, 1).

    Indexing it by mode or by strip then gives a column (trials, 1), the shape of any value that differs between trials.
    """
    return values.T[..., None]


def _voltage_patterns(capacitance: Reals, air_capacitance: Reals, *, is_uniform: bool) -> Reals:
    """Return the strips' voltages in each mode, as columns of length 1, for each trial.

    They solve C·v = eeff·C_air·v. In a uniform dielectric every pattern does, and the eigenvectors of C_air are taken.
    """
    if is_uniform:
        patterns = np.linalg.eigh(air_capacitance).eigenvectors
    else:
        # With C_air = L·Lᵀ, this becomes the symmetric eigenproblem of L⁻¹·C·L⁻ᵀ.
        inverse_factor = np.linalg.inv(np.linalg.cholesky(air_capacitance))
        symmetric = inverse_factor @ capacitance @ inverse_factor.mT
        patterns = inverse_factor.mT @ np.linalg.eigh(symmetric).eigenvectors
    # An eigenvector's sign is arbitrary, so each is given the sign that it has in the first trial.
    overlap_with_first = (patterns * patterns[:1]).sum(axis=1, keepdims=True)
    signs = np.where(overlap_with_first < 0, -1, 1)
    return np.asarray(patterns * signs / np.linalg.norm(patterns, axis=1, keepdims=True))


def _equivalent_pair(
    pattern: Reals, us: list[PerTrial], gs: list[PerTrial], gap_capacitances: Reals
) -> tuple[PerTrial, PerTrial, PerTrial]:
    """Return u, g and the evenness of the equal pair that resembles a mode, since dispersion is known only for pairs.

    `pattern` has the mode's voltage on each strip. A strip counts by its squared voltage. A gap counts by the voltages
    beside it and by the capacitance across it, so that a far strip leaves the others alone.
    """
    left, right = pattern[:-1], pattern[1:]
    gap_weights = gap_capacitances * (left**2 + right**2)
    u = _weighted_mean(us, pattern**2)
    g = np.exp(_weighted_mean([np.log(gap) for gap in gs], gap_weights))
    # This is 1 if neighbours have equal voltages, and −1 if they have opposite ones.
    evenness = 2 * (gap_capacitances * left * right).sum(axis=0) / gap_weights.sum(axis=0)
    return u, g, np.clip(evenness, -1, 1)


def _weighted_mean(values: Sequence[PerTrial], weights: Reals) -> PerTrial:
    """Return the mean of the values in each trial. The first axis of `weights` goes with the values."""
    mean: PerTrial = sum(value * weight for value, weight in zip(values, weights, strict=True)) / weights.sum(axis=0)
    return mean


def per_metre(board: Board, mode: StripMode) -> PerMetre:
    """Return a function from a sweep's frequencies to the series impedance and shunt admittance of a metre of a mode.

    The mode's arrays must end in an axis of length 1, which becomes that of the frequencies.
    """
    if board.is_stripline:
        return lambda f: _series_and_shunt(board, mode, f, eeff_share=0.0, z0_ratio=1.0)
    # Evaluate the dispersion formulas once, at a few fixed frequencies, and fit a Chebyshev series through those. The
    # share is how far eeff has gone from its static value to er, and the ratio is Z0(f)/Z0(0).
    shares_at_nodes, ratios_at_nodes = _dispersion_of(board, mode, _NODE_FN)
    share_coefficients = shares_at_nodes @ _NODE_VALUES_TO_COEFFICIENTS
    ratio_coefficients = ratios_at_nodes @ _NODE_VALUES_TO_COEFFICIENTS

    def series_and_shunt_at(f: Reals) -> tuple[Complexes, Complexes]:
        """Return the series impedance and the shunt admittance, with the dispersion from its Chebyshev series."""
        fn = f * (board.height * FN_PER_HERTZ_METRE)
        x = np.sqrt(fn / (fn + _MIDDLE_FN))  # This maps all frequencies to 0 ≤ x < 1.
        polynomials = _chebyshev_polynomials(2 * x - 1)  # Their argument runs from −1 to 1.
        # Each is Σ coefficient·polynomial, as a row times a matrix for each trial.
        eeff_share = (share_coefficients[..., None, :] @ polynomials)[..., 0, :]
        z0_ratio = (ratio_coefficients[..., None, :] @ polynomials)[..., 0, :]
        return _series_and_shunt(board, mode, f, eeff_share, z0_ratio)

    return series_and_shunt_at


def _chebyshev_polynomials(x: Reals) -> Reals:
    """Return T₀(x), T₁(x) and so on up to the series' degree, with the shape (…, polynomials, points)."""
    return np.asarray(np.moveaxis(np.polynomial.chebyshev.chebvander(x, _DEGREE), -1, -2))


def wave_at(board: Board, mode: StripMode, f: PerTrial) -> tuple[Complexes, Complexes]:
    """Return a mode's propagation constant γ and its Z0 at one frequency, or at one frequency for each trial."""
    # A stripline has no dispersion: eeff gains nothing towards er, and Z0(f)/Z0(0) is 1.
    eeff_share: PerTrial = 0.0
    z0_ratio: PerTrial = 1.0
    if not board.is_stripline:
        fn = np.atleast_1d(f * board.height * FN_PER_HERTZ_METRE)
        eeff_share, z0_ratio = _dispersion_of(board, mode, fn)
    series, shunt = _series_and_shunt(board, mode, np.atleast_1d(f), eeff_share, z0_ratio)
    root_series, root_shunt = np.sqrt(series), np.sqrt(shunt)  # γ = √Z·√Y and Z0 = √Z/√Y
    return root_series * root_shunt, root_series / root_shunt


def _dispersion_of(board: Board, mode: StripMode, fn: Reals) -> tuple[PerTrial, PerTrial]:
    """Return how a microstrip mode has changed at fn, which is f·h in GHz·mm.

    The first value is (eeff(f) − eeff(0))/(er − eeff(0)), which rises from 0 towards 1. The second is Z0(f)/Z0(0).
    """
    # `mode.z0` is that of `mode.strips` strips in parallel, but the formulas take the Z0 of one strip.
    z0_of_one_strip = mode.z0 * mode.strips
    return dispersion(board.er, mode.u, mode.g, mode.evenness, mode.eeff, z0_of_one_strip, fn)


def _series_and_shunt(
    board: Board, mode: StripMode, f: Reals, eeff_share: PerTrial, z0_ratio: PerTrial
) -> tuple[Complexes, Complexes]:
    """Return R + jβ·Z0 and G + jβ/Z0 for a metre of a mode, given its dispersion at the frequencies f.

    `eeff_share` is (eeff(f) − eeff(0))/(er − eeff(0)), and `z0_ratio` is Z0(f)/Z0(0).
    """
    eeff = mode.eeff + (board.er - mode.eeff) * eeff_share
    beta = np.sqrt(eeff) * (f * (2 * np.pi / LIGHT_SPEED))
    z0 = mode.z0 * z0_ratio

    skin_resistance: PerTrial = 0.0
    resistance: PerTrial = 0.0
    if is_any(board.rho):
        # R = ⁴√(Rskin⁴ + Rdc⁴) passes smoothly from the DC resistance to that of the skin effect.
        skin_resistance = mode.squares * rough_surface_resistance(f, board.rho, board.rough)
        dc_resistance = board.rho * mode.dc_factor
        resistance = np.sqrt(np.sqrt(np.square(np.square(skin_resistance)) + dc_resistance**4))
    # The field inside the metal adds a reactance equal to Rskin. It is included for stripline and left out for
    # microstrip, to match the models of a single strip.
    internal_reactance = skin_resistance if board.is_stripline else 0.0

    # Only the field in the substrate has dielectric loss, so the line's loss tangent is
    # G/B = (1 − 1/eeff)·tand·er/(er − 1). That is tand if eeff = er, and 0 if eeff = 1.
    susceptance = beta / z0
    loss_tangent = np.maximum(1 - 1 / eeff, 0) * (board.tand * board.er / (board.er - 1))
    series = complex_from(resistance, beta * z0 + internal_reactance)
    shunt = complex_from(susceptance * loss_tangent, susceptance)
    return series, shunt

"""The two least-squares fits that take a filter of real parts from its drafted values towards its specs.

The first gives it the response of its low-pass prototype, and the second moves it just far enough to meet its specs.
Both keep it near the prototype, where a search for the best worst case would not.

Both move the variables of the netlist's .vary cards. A position has each of those normalised to its range, from 0 to
1. Many positions, one in each row of an array, are simulated at once.
"""

import math

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.circuit.simulation import Simulation
from netsim.design.numerics.differences import BatchFunction, jacobian_at
from netsim.design.numerics.least_squares import descend_from
from netsim.design.optimization.objective import SpecObjective
from netsim.design.optimization.variables import DesignVariable, changes_at, design_variables_of
from netsim.design.study import Study
from netsim.solver.engines import SolveOptions
from netsim.synthesis.filters.prototypes.band import Band
from netsim.synthesis.filters.prototypes.prototype import Prototype

_REGULARISATION = 1e-2  # the weight of the distance from the start, which holds the values that the errors leave free
# A draft needs no exact minimum. A descent ends at a step that gains this share of the cost, or is this short.
_LEAST_GAIN = 1e-3
_LEAST_STEP = 1e-7
_MOST_EVALUATIONS = 40

_GOOD_FIT = 0.05  # in K/ε; with a greater error, the other sign of K is tried too
_POINTS_PER_ORDER_UNSIGNED = 4  # |K| is no polynomial, so it needs more points than one for each coefficient
_BESSEL_FIT_OMEGA = 1.5  # a Bessel's edge is so gentle that it is fitted beyond the passband, up to this Ω
_LEAST_POSITIVE_OMEGA = 1e-9  # cos(π/2) is not quite 0, and must not count as a low-pass's frequency

_RELAXATION_ROUNDS = 2  # each one adds the worst frequencies of the last to its points
_NEAR_ENOUGH = 0.15  # dB; a design that misses its specs by less is not relaxed further


def fit_characteristic(simulation: Simulation, band: Band, prototype: Prototype) -> dict[str, float]:
    """Return the .vary values that give a low-pass or a band-pass its prototype's characteristic K = S11/S21.

    K is nearly a polynomial in the values, so the fit finds its way even from where S11 itself is flat at 0 dB.
    K is a function of the prototype's frequency Ω, on which the passband ends at 1. The ripple factor ε is |K| at that
    edge, so the fit compares K/ε, which has the same scale whatever the ripple.
    """
    is_bandpass = band.kind == "bandpass"
    # A symmetric filter's K is imaginary, apart from its loss, so Im K can be fitted with its sign. The phase of any
    # other filter's K is unknown, so only |K| is fitted.
    has_odd_order = prototype.order % 2 == 1
    is_signed = not prototype.is_bessel and (is_bandpass or has_odd_order)  # whether the filter is symmetric
    omegas, f = _choose_fit_points(band, prototype, is_signed)
    wanted = np.array([prototype.characteristic(omega) for omega in omegas]) / prototype.epsilon

    variables = design_variables_of(simulation)
    # A Study simulates many sets of values at once. Only its `solve` is used here, which takes its own frequencies, so
    # the study need not cover the netlist's whole sweep. Each {} says that no value of the netlist is overridden.
    study = Study(simulation, {}, simulation.frequencies({}), SolveOptions(), whole_sweep=False)
    start = _nominal_position(variables)

    def characteristics(positions: Reals) -> Complexes:
        """Simulate K/ε = S11/(S21·ε) for each row of `positions`. The result is (positions, frequencies)."""
        # `changes_at` turns the positions, which run from 0 to 1, into the variables' real values.
        solved = study.solve(changes_at(variables, positions), len(positions), f)
        s = solved.s.reshape(len(positions), len(f), 2, 2)
        s11, s21 = s[..., 0, 0], s[..., 1, 0]
        return np.asarray(s11 / s21 / prototype.epsilon)

    def fit(sign: int) -> tuple[float, Reals]:
        """Fit the circuit's K, times this sign, to the prototype's. Return the largest error, and the position."""

        def errors(positions: Reals) -> Reals:
            """Return how far K/ε lies from the prototype's at each position and frequency."""
            found = characteristics(positions)
            if is_signed:
                return np.asarray(sign * found.imag - wanted)
            return np.asarray(np.abs(found) - np.abs(wanted))

        return _descend(errors, start)

    # The circuit's Im K follows either the prototype's K or −K. Guess the sign from the circuit's starting values.
    starting_k = characteristics(start[None])[0].imag
    if is_bandpass:
        # It may start off tune, which can flip the sign of K at any one frequency. Detuning does not change the leading
        # coefficient of K as a polynomial in Ω, which is positive for the prototype.
        leading_coefficient = _leading_coefficient(omegas, starting_k)
        sign = 1 if leading_coefficient > 0 else -1
    else:
        # A signed fit's first frequency is the passband's edge, where the prototype's K is positive.
        k_at_edge = starting_k[0]
        sign = 1 if k_at_edge > 0 else -1
    error, position = fit(sign)
    if error > _GOOD_FIT and is_signed:  # the guess may have been wrong
        other_error, other_position = fit(-sign)
        if other_error < error:
            position = other_position
    return _values_at(variables, position)


def _choose_fit_points(band: Band, prototype: Prototype, is_signed: bool) -> tuple[Reals, Reals]:
    """Return the frequencies at which K = S11/S21 is fitted: as the prototype's Ω, in falling order, and in hertz.

    The passband ends at Ω = 1. The frequencies are the Chebyshev points cos(k·π/n), since n + 1 values at those points
    fix a polynomial of order n well. `is_signed` says that K is fitted with its sign. Otherwise |K| is fitted, which is
    no polynomial and so gets more points.
    """
    intervals = prototype.order if is_signed else _POINTS_PER_ORDER_UNSIGNED * prototype.order
    omegas = np.cos(np.linspace(0, math.pi, intervals + 1))
    if prototype.is_bessel:
        omegas = omegas * _BESSEL_FIT_OMEGA  # its edge is so gentle that the fit must reach beyond the passband
    if band.kind == "bandpass":
        # Solve f/f₀ − f₀/f = w·Ω for f, where w is the fractional bandwidth. A negative Ω lies below the centre f₀.
        half_widths = band.fractional_width * omegas / 2
        return omegas, band.centre * (np.hypot(1, half_widths) + half_widths)
    # A low-pass has f = Ω·cut-off, so only the positive Ω can be simulated.
    omegas = omegas[omegas > _LEAST_POSITIVE_OMEGA]
    return omegas, band.centre * omegas


def _leading_coefficient(x: Reals, y: Reals) -> float:
    """Return the highest coefficient of the polynomial through these points: Σ yᵢ/Π(xᵢ − xⱼ), over all j ≠ i.

    Its sign tells the fit whether a band-pass's S11/S21 follows the prototype's, or the negative of that.
    """
    # Row i holds the differences xᵢ − xⱼ. The identity puts 1 in place of the 0 at j = i, to leave that factor out.
    weights = 1 / np.prod(x[:, None] - x + np.eye(len(x)), axis=1)
    return float(weights @ y)


def relax_to_specs(simulation: Simulation) -> dict[str, float]:
    """Return new values for the netlist's .vary variables, moved just far enough to meet its specs, or nearly so.

    Only the frequencies that fail a spec count in the least squares, so the design keeps its fitted shape.
    """
    variables = design_variables_of(simulation)
    objective = SpecObjective(simulation, variables)
    position = _nominal_position(variables)

    def violations(positions: Reals) -> Reals:
        """Return the margins in dB that are negative (failing), and 0 for the others, with a row for each set of
        values.
        """
        return np.asarray(np.minimum(objective.margins(positions), 0))

    for _ in range(_RELAXATION_ROUNDS):
        # This finds the least margin in dB, and also adds the band's worst frequencies to the objective's points.
        if objective.worst_over_band(position) > -_NEAR_ENOUGH:
            break
        _, position = _descend(violations, position)
    return _values_at(variables, position)


def _descend(errors: BatchFunction, start: Reals) -> tuple[float, Reals]:
    """Minimise the sum of the squared `errors` from `start`. Return the largest error that is left, and the position.

    A position holds the variables, each scaled from 0 to 1. A weak pull towards the start keeps those that hardly
    affect the errors from drifting.
    """

    def residuals(positions: Reals) -> Reals:
        """Return the errors at each position, followed by its weighted distances from the start."""
        return np.hstack([errors(positions), _REGULARISATION * (positions - start)])

    # `descend_from` is the least-squares solver. It takes the residuals and their Jacobian as functions of a single
    # position. `residuals` expects a row for each of many positions, so it is given an array of one row.
    descent = descend_from(
        lambda position: residuals(position[None])[0],
        lambda position: jacobian_at(residuals, position),
        start,
        least_gain=_LEAST_GAIN,
        least_step=_LEAST_STEP,
        most_evaluations=_MOST_EVALUATIONS,
    )
    # The last residuals, one for each variable, are the pull towards the start, and are no errors.
    errors_left = descent.residuals[: -len(start)]
    return float(np.abs(errors_left).max()), descent.x


def _nominal_position(variables: list[DesignVariable]) -> Reals:
    """Return the netlist's present values, each scaled to its .vary range from 0 to 1. A fit starts from there."""
    return np.array([variable.normalize(variable.nominal) for variable in variables])


def _values_at(variables: list[DesignVariable], position: Reals) -> dict[str, float]:
    """Turn a fit's result, in which each variable is scaled from 0 to 1, back into real values by their names."""
    return {
        variable.name: float(variable.value_at(normalised))
        for variable, normalised in zip(variables, position, strict=True)
    }

"""The function that a fit minimises: model less data, for given values of the design variables.

A vector x holds the variables, each normalised so that its range is 0 to 1. A *trial* is one x among many that are
solved together. Model and data are compared as tables with a row for each of F frequencies, whose *columns* are
measures such as db(S21), or the real and imaginary parts of S; see comparison.py. P counts the ports.

A *residual* is one weighted difference between the two tables, and is 0 where nothing was measured. The *cost* is the
sum of the squared residuals.
"""

import numpy as np

from netsim.arrays import Complexes, Indices, Reals
from netsim.circuit.simulation import Simulation
from netsim.circuit.trials import TrialOutputs
from netsim.design.fitting.comparison import Comparison
from netsim.design.optimization.variables import DesignVariable, changes_at, values_at
from netsim.errors import NetsimError
from netsim.solver.engines import SolveOptions
from netsim.solver.threads import split_into_slices
from netsim.units import listed_frequencies

# A residual below this is only the solver's rounding.
RESIDUAL_ROUNDING = 1e-13
# A fit solves the circuit thousands of times, so it always uses the compiled kernel.
_METHOD = SolveOptions("kernel")
# A batch of trials has about so many entries of S, which is 1 MB. More would mean fewer calls, and larger arrays.
_BATCH_ENTRIES = 1 << 16
# The residual where a trial has no value. It is far above any ordinary one, so that the search turns away.
_RESIDUAL_WITHOUT_VALUE = 100.0
# A value within this share of a linear range from 0 gets its derivative from differences.
_NEAR_ZERO = 0.01
# Their step, as a share of the range. Like the cube root of the rounding error, it suits a formula of second order.
_STEP_NEAR_ZERO = 1e-6


class Misfit:
    """Gives the residuals and the costs of many trials at once, and the exact derivatives for one."""

    def __init__(self, simulation: Simulation, variables: list[DesignVariable], comparison: Comparison) -> None:
        """Take the model, its unknown values, and the data that it is to match."""
        self._simulation = simulation
        self.variables = variables
        self.comparison = comparison
        # The model's S is referred to these impedances (1, P). The nominal circuit gives them as one trial, (1, P, 1).
        self.z0 = simulation.assembly.nominal.port_impedances()[0].T

    def at_points(self, points: Indices) -> "Misfit":
        """Return this misfit at only some of the data's frequencies, which is faster to search."""
        return Misfit(self._simulation, self.variables, self.comparison.at_points(points))

    def scattering(self, x: Reals) -> Complexes:
        """Return the model's S-parameters (trials, F, P, P) at the data's frequencies, for x (trials, variables)."""
        changes = changes_at(self.variables, x)
        # The default TrialOutputs() asks for S alone, with no noise, voltages or currents.
        return self._simulation.solve_trials(changes, len(x), self.comparison.f, _METHOD, TrialOutputs()).s

    def columns(self, x: Reals) -> Reals:
        """Return the model's tables (trials, F, columns), to be compared with the data's, for x (trials, variables)."""
        return self.comparison.columns_of(self.scattering(x), self.z0)

    def batches(self, x: Reals) -> list[Reals]:
        """Split x (trials, variables) into groups of trials that are small enough to be solved at once."""
        trials_at_once = max(1, _BATCH_ENTRIES // self.comparison.data.s.size)
        return [x[span] for span in split_into_slices(len(x), trials_at_once)]

    def residuals_of(self, columns: Reals) -> Reals:
        """Return the weighted differences between the model's tables (…, F, columns) and the data's.

        The searches need finite numbers. So a residual is 0 where nothing was measured, and is large where only the
        model has no value, which turns a search away from there.
        """
        comparison = self.comparison
        residuals = comparison.difference(columns, comparison.measured) * comparison.weights
        if not np.isfinite(residuals).all():
            stand_ins = np.where(comparison.is_known, _RESIDUAL_WITHOUT_VALUE, 0.0)
            residuals = np.where(np.isfinite(residuals), residuals, stand_ins)
        return np.asarray(residuals)

    def residuals(self, x: Reals) -> Reals:
        """Return the weighted differences (F, columns) between model and data, for one set of values x."""
        return self.residuals_of(self.columns(x[None])[0])

    def costs(self, x: Reals) -> Reals:
        """Return the sum of the squared residuals of each trial, for x (trials, variables)."""
        squares = [self.residuals_of(self.columns(batch)) ** 2 for batch in self.batches(x)]
        return np.concatenate([batch.sum(axis=(1, 2)) for batch in squares])

    def cost(self, x: Reals) -> float:
        """Return the sum of the squared residuals of one x."""
        return float(self.costs(x[None])[0])

    def variance(self, least_cost: float) -> float:
        """Estimate the variance of one residual from the best fit's cost, to judge whether a difference in cost
        matters.

        Moving a fitted value one standard deviation from its best raises the cost by this variance. A small allowance
        for the solver's rounding is added, which keeps the result above 0 for exact data.
        """
        count = self.comparison.independent_count  # the real numbers measured, less any that repeat others
        degrees_of_freedom = max(1, count - len(self.variables))
        return least_cost / degrees_of_freedom + count * RESIDUAL_ROUNDING**2

    def require_values(self, columns: Reals) -> None:
        """Raise NetsimError if the model's table (F, columns) lacks a finite value anywhere that the data has one."""
        is_lacking = (self.comparison.is_known & ~np.isfinite(columns)).any(axis=1)
        if is_lacking.any():
            where = listed_frequencies(self.comparison.f[is_lacking])
            raise NetsimError(
                f"the model has no finite value to compare at {where}; "
                "give it a sweep that leaves that out, or compare other measures"
            )

    def value_rates(self, x: Reals) -> list[float]:
        """Return d(value)/dx for each variable, which converts between normalised values and those in SI units."""
        rates = []
        for variable, x_k in zip(self.variables, x, strict=True):
            if variable.is_logarithmic:  # value = low·(high/low)^x
                rates.append(float(variable.value_at(x_k) * np.log(variable.high / variable.low)))
            else:
                rates.append(variable.high - variable.low)
        return rates

    def derivatives(self, x: Reals) -> Reals:
        """Return the Jacobian d(residual)/dx at one x, as (variables, F, columns), for the descent and the errors.

        It is 0 where the data or the model has no value.
        """
        comparison = self.comparison
        s = self.scattering(x[None])[0]
        # The chain rule turns each variable's dS/dx into the derivative of the compared numbers.
        of_columns = np.array([comparison.derivative_along(s, self.z0, ds_dx) for ds_dx in self._derivatives_of_s(x)])
        is_usable = comparison.is_known & np.isfinite(of_columns)
        return np.asarray(np.where(is_usable, of_columns, 0) * comparison.weights)

    def _derivatives_of_s(self, x: Reals) -> list[Complexes]:
        """Return dS/dx (F, P, P) for each variable, from the solver's exact sensitivities unless it is near 0.

        By the chain rule, dS/dx is the sensitivity dS/d(value) times the rate d(value)/dx.
        """
        values = values_at(self.variables, x)  # in SI units, keyed by `variable.target`: the varied part or parameter
        by_value = self._simulation.sensitivities(  # dS/d(value) for each variable
            targets=list(values), f=self.comparison.f, changes=values, method=_METHOD
        )
        derivatives = []
        for index, (variable, rate) in enumerate(zip(self.variables, self.value_rates(x), strict=True)):
            # A logarithmic range never reaches 0. On a linear one, the rate is the width of the range.
            is_clear_of_zero = variable.is_logarithmic or abs(values[variable.target]) > _NEAR_ZERO * rate
            if is_clear_of_zero:
                derivatives.append(by_value[index] * rate)
            else:
                # To differentiate the netlist's formulas, `sensitivities` nudges a value by a small share of itself.
                # If a parameter d is nearly 0, a formula such as 1 + d would lose that nudge to rounding.
                derivatives.append(self._derivative_of_s_by_differences(x, index))
        return derivatives

    def _derivative_of_s_by_differences(self, x: Reals, index: int) -> Complexes:
        """Return dS/dx by finite differences, for a variable that is too near 0 for the solver's own sensitivity.

        Both steps go towards the middle of the variable's range, so that they never leave it.
        """
        step = _STEP_NEAR_ZERO if x[index] < 0.5 else -_STEP_NEAR_ZERO
        # The three trials have this variable moved by 0, 1 and 2 steps.
        moved = np.tile(x, (3, 1))
        moved[:, index] += step * np.arange(3)
        here, near, far = self.scattering(moved)
        # To second order, f′ = (4·f(h) − 3·f(0) − f(2h)) / (2h).
        return np.asarray((4 * near - 3 * here - far) / (2 * step))

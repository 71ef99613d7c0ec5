"""Finds the small-signal value of a capacitor that is given by its charge, or of an inductor given by its flux.

In `C1 a b Q=1n*x`, x is the voltage, and the capacitance is dQ/dx. For a flux, x is the current. netsim works out no DC
bias, so the derivative is taken at x = 0.
"""

from typing import Any

import numpy as np

from netsim.errors import NetsimError
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.linear import Linear
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.text.fields import Expression

# The step of the finite differences, in volts or amperes: about 1e-6, and a power of 2 so that dividing by it is exact.
_STEP = 2.0**-20
# The derivatives from the left and from the right must agree to this fraction of the secants' summed sizes. A larger
# difference is taken for a kink, such as abs(x) has.
_AGREEMENT = 1e-5


class DerivativeExpression(Expression):
    """A charge or a flux as a formula in x, whose derivative is the element's value."""

    def slope(self, evaluator: Evaluator, scope: Scope) -> Any:
        """Return the capacitance dQ/dx or the inductance dΦ/dx: exactly if it is constant, else numerically at 0."""
        try:
            # Evaluate with the symbol 1·x in place of a number. A Linear keeps track of the coefficient of x, in its
            # `weights`, and raises an error at anything nonlinear.
            value = evaluator.evaluate(self, scope, {"x": Linear({"x": 1.0})})
        except NetsimError:  # if the cause was some other fault, the numerical attempt raises it again
            return self._derivative_at_zero(evaluator, scope)
        # The result is no Linear if the formula does not name x. It is then a constant, whose derivative is 0.
        return value.weights["x"] if isinstance(value, Linear) else 0.0

    def _derivative_at_zero(self, evaluator: Evaluator, scope: Scope) -> Any:
        """Return dQ/dx or dΦ/dx of a nonlinear formula at x = 0, by finite differences, and warn that no bias is used.

        Raise an error if the slopes to the left and to the right of 0 differ, as those of abs(x) do. `evaluator` works
        out the formula for a given x, with the netlist's parameters in `scope`.
        """
        # With the step h = _STEP, sample the formula f at x = k·h. The secants are D(k) = (f(k·h) − f(0))/(k·h).
        samples = {k: evaluator.evaluate(self, scope, {"x": k * _STEP}) for k in range(-2, 3)}
        secants = {k: (samples[k] - samples[0]) / (k * _STEP) for k in (-2, -1, 1, 2)}
        # A secant's error grows in proportion to its step, so 2·D(±1) − D(±2) cancels it and gives one side's slope.
        left = 2 * secants[-1] - secants[-2]
        right = 2 * secants[1] - secants[2]
        # Scale the tolerance by the secants, since at a flat point, as in x², both slopes are only rounding.
        allowed_difference = _AGREEMENT * sum(map(abs, secants.values()))
        if not np.all(abs(left - right) <= allowed_difference):
            raise self.field.error("this is not linear in x, and has no one slope at x = 0; give the part a value")
        evaluator.caution(
            "this is not linear in x, so its slope at x = 0 is used; netsim works out no DC bias, "
            "so for a biased part write the value that it has there",
            self.field,
        )
        # The five-point central difference: (8·(f(h) − f(−h)) − (f(2h) − f(−2h)))/(12·h).
        # In terms of the secants, that is (4·(D(1) + D(−1)) − D(2) − D(−2))/6.
        return (4 * (secants[1] + secants[-1]) - secants[2] - secants[-2]) / 6

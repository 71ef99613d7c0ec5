"""Works out what 1 % more of each part or parameter does to a measure, to first order, for `netsim sens`.

A *measure* is a real quantity over frequency, such as db(S21). The *effect* of a value v on a measure m is
0.01·v·dm/dv, and v·dm/dv is called the *logarithmic derivative* here. There are two ways to find it:

- If the measure depends on S alone, the solver gives dS/dv exactly, by the adjoint method. Only the measure's own
  formula is then differenced.
- For any other measure, the circuit is solved again with v a little lower and higher.

A magnitude has a corner at a null. There the effect is that of an increase. A *target* is a part or a parameter, and
*changes* map targets to values that replace the netlist's. In shapes, F counts the frequencies and P the ports.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Progress, Reals
from netsim.circuit.assembly import Changes, Target
from netsim.circuit.sensitivity import find_targets, value_of_target
from netsim.circuit.simulation import Simulation
from netsim.errors import NetsimError, capture_warnings
from netsim.solver.engines import SolveOptions
from netsim.units import DECIBEL, DEGREE

_PERCENT = 0.01

# To difference a measure's formula, S moves by this share of an entry. That is near the cube root of the rounding
# error, which suits a central difference.
_STEP_OF_S = 1e-5
# An entry is a null, which differs from 0 only by rounding, if it is below this size and below this share of its
# logarithmic derivative.
_LARGEST_NULL = 1e-8
_NULL_SHARE_OF_DERIVATIVE = 1e-7
# A share of a null would be no step at all, so the step from one is that from an entry of this size.
_SIZE_OF_NULL = 1e-2
# This keeps an entry of exactly 0 that does not move from giving 0/0.
_LEAST_SIZE = 1e-30
# An entry is taken to move at least so fast, relative to itself. That bounds the step for a value with no effect.
_LEAST_RELATIVE_RATE = 1e-3

# To solve the circuit again, a value first moves by this share of itself. Each further step is a tenth of the last.
_FIRST_STEP = 1e-4
# The last of so many steps is 1e-11, at which rounding takes all but a few digits of a difference.
_MOST_STEPS = 8
# The relative error that rounding gives to a measure's value.
_ROUNDING = 1e-15
# Two estimates of a derivative that agree within this share end the search.
_AGREEMENT = 1e-5
# If no two agree within this share, there is no answer.
_MOST_DISAGREEMENT = 1e-2
# A derivative that is so small beside the measure itself needs no digits of its own.
_NEGLIGIBLE = 1e-4


class _LogarithmicDerivatives(NamedTuple):
    """Estimates of v·dm/dv at each frequency, from one size of step."""

    central: Reals  # from a step to either side
    forward: Reals  # from the step to a larger value alone
    asymmetry: Reals  # the gap between the forward and the backward estimate


class SensitivityRanking:
    """A circuit at some frequencies, with the values in it whose effects can be found.

    `result` is the circuit as it stands. `targets` and `values` have the parts and parameters, by name.
    """

    def __init__(self, simulation: Simulation, f: Reals, changes: Changes, method: SolveOptions) -> None:
        """Solve the circuit with the user's changes, and find every part and parameter that can be ranked."""
        self._simulation = simulation
        self._changes = changes
        self._method = method
        self.result = simulation.result(f, changes, method)
        self.targets = find_targets(names=None, assembly=simulation.assembly, changes=changes)  # all of them
        self.values = {
            name: value_of_target(simulation.assembly, target, changes) for name, target in self.targets.items()
        }

    def left_out(self) -> list[str]:
        """Return the names of the main file's parameters and of the parts that have a value but cannot be ranked.

        The report names them, so that their absence is not taken to mean that they have no effect.
        """
        deck = self._simulation.deck
        parameters = deck.focus.parameters  # those of the main circuit, or of the subcircuit that the user chose
        ranked = set(self.targets.values())  # this holds parameters, and the indices of parts
        names = []
        for parameter in parameters.values():
            is_in_main_file = parameter.field.card.source is deck.setup.source  # and not in an included one
            if is_in_main_file and parameter not in ranked:
                names.append(parameter.name)
        for index, part in enumerate(deck.graph.parts):
            # A part that has a parameter's name is not missed: the parameter stands for it.
            is_named_like_parameter = part.name.lower() in parameters
            # `has_one_value` holds for a part with a main value, such as a resistor.
            if part.statement.has_one_value and index not in ranked and not is_named_like_parameter:
                names.append(part.name)
        return names

    def effects(self, measure: Measure, progress: Progress) -> dict[str, Reals]:
        """Return what 1 % more of each value adds to a measure, by name and at each frequency; NaN if unknown."""
        derivatives_of_s = self._derivatives_of_s() if _depends_on_s_alone(measure) else {}
        with capture_warnings():
            nominal = curve_of(measure, self.result)
        effects = {}
        for name, target in self.targets.items():
            value = self.values[name]
            with capture_warnings(), np.errstate(invalid="ignore"):
                # Use the exact dS/dv where there is one. Otherwise the circuit must be solved again, which is slower.
                if name in derivatives_of_s:
                    effect = self._effect_through_s(measure, value * derivatives_of_s[name])
                else:
                    effect = self._effect_by_solving(measure, nominal, target, value)
            effects[name] = np.where(np.isfinite(effect), effect, np.nan)
            progress(len(effects) / len(self.targets))
        return effects

    def _derivatives_of_s(self) -> dict[str, Complexes]:
        """Return the solver's exact dS/dv (F, P, P) by name, for each real value v. They spare solving again for each.

        A complex value is left out, and gets its effect from `_effect_by_solving`.
        """
        real_targets = {name: target for name, target in self.targets.items() if np.isrealobj(self.values[name])}
        derivatives = self._simulation.sensitivities(
            list(real_targets.values()), self.result.f, self._changes, self._method
        )
        return dict(zip(real_targets, derivatives, strict=True))

    def _effect_through_s(self, measure: Measure, direction: Complexes) -> Reals:
        """Return what 1 % more of a value v adds to a measure of S, at each frequency, with no new solution.

        `direction` is v·dS/dv (F, P, P). S is moved a small step forwards and backwards along this direction, and the
        measure's derivative is the central difference of the two results.
        """
        f, s, z0 = self.result.f, self.result.s, self.result.z0
        # These locate the entries of S that the measure uses, such as S21 for db(S21).
        rows = [entry.row for entry in measure.entries]
        columns = [entry.column for entry in measure.entries]
        # A null is an entry that is 0 but for rounding, as S11 is at a perfect match.
        is_null = np.abs(s) < np.minimum(_LARGEST_NULL, _NULL_SHARE_OF_DERIVATIVE * np.abs(direction))
        # The step is a small share of an entry's size. A null would allow no step at all, so it gets a stand-in size.
        sizes = np.where(is_null, _SIZE_OF_NULL, np.maximum(np.abs(s), _LEAST_SIZE))
        # At each frequency, the step suits that entry of the measure which moves fastest for its size.
        relative_rates = (np.abs(direction) / sizes)[:, rows, columns]
        step = _STEP_OF_S / np.maximum(relative_rates.max(axis=1), _LEAST_RELATIVE_RATE)

        def curve_after(start: Complexes, steps: int) -> Reals:
            """Return the measure of the S that lies so many steps along the direction from `start`."""
            return curve_of(measure, Result(f, start + steps * step[:, None, None] * direction, z0))

        derivative = _difference(measure, curve_after(s, -1), curve_after(s, 1)) / (2 * step)
        has_null = is_null[:, rows, columns].any(axis=1)
        if has_null.any():
            # |S| has a corner at a null, where a central difference would give 0. So use the slope for an increase of
            # v alone. It is taken over two successive steps. If the two slopes disagree, the effect is unknown.
            # That happens for a measure in dB, which is −∞ at a null.
            exact_nulls = np.where(is_null, 0, s)
            here, near, far = (curve_after(exact_nulls, steps) for steps in range(3))
            near_slope = _difference(measure, here, near) / step
            far_slope = _difference(measure, near, far) / step
            is_straight = np.abs(far_slope - near_slope) <= _MOST_DISAGREEMENT * np.abs(far_slope)
            one_sided = np.where(is_straight, near_slope, np.nan)
            derivative = np.where(has_null, one_sided, derivative)
        return np.asarray(derivative * _PERCENT)

    def _effect_by_solving(self, measure: Measure, nominal: Reals, target: Target, value: Any) -> Reals:
        """Return what 1 % more of a value adds to a measure, by solving the circuit again with the value nudged.

        `nominal` is the measure with the value as it is. No one size of nudge suits all circuits: a sharp resonance
        needs a small one, and rounding calls for a large one. So ever smaller steps are tried, and at each frequency
        the answer comes from the two successive ones that agree best. It is NaN where no two agree.
        """
        size = np.abs(nominal)
        if measure.unit in (DECIBEL, DEGREE):  # even 0 dB or 0° comes from a number that has rounding errors
            size = size + 1
        best = np.full(len(size), np.nan)
        least_disagreement = np.full(len(size), _MOST_DISAGREEMENT)
        is_pending = np.isfinite(size)  # the frequencies whose estimate has not yet converged
        wide = self._derivatives_with_step(measure, nominal, target, value, _FIRST_STEP)
        # `wide` and `narrow` are the estimates from two successive steps.
        for decades_smaller in range(1, _MOST_STEPS):
            step = _FIRST_STEP / 10**decades_smaller
            narrow = self._derivatives_with_step(measure, nominal, target, value, step)
            rounding = _ROUNDING * size / step  # the error that the measure's rounding puts into a slope
            # On a smooth curve, the slopes to the left and to the right draw together as the step shrinks, and the
            # central difference is used. At a corner they do not, and the slope for an increase is used.
            # `asymmetry` is the gap between the slope for an increase and the slope for a decrease.
            is_smooth = narrow.asymmetry <= wide.asymmetry / 2 + rounding
            narrow_estimate = np.where(is_smooth, narrow.central, narrow.forward)
            wide_estimate = np.where(is_smooth, wide.central, wide.forward)
            gap = np.abs(narrow_estimate - wide_estimate)
            # A central difference is accurate to second order, so the wide step serves, with its smaller rounding
            # error. A forward difference is accurate only to first order, and needs the narrow step.
            derivative = np.where(is_smooth, wide_estimate, narrow_estimate)
            # The disagreement is the estimate's relative error. Its divisor is padded, since the derivative may be 0.
            divisor = np.abs(derivative) + _NEGLIGIBLE * size + np.finfo(float).tiny
            disagreement = (gap + rounding) / divisor

            is_better = is_pending & (disagreement < least_disagreement)
            best = np.where(is_better, derivative, best)
            least_disagreement = np.where(is_better, disagreement, least_disagreement)
            has_converged = gap <= _AGREEMENT * np.abs(derivative) + rounding
            is_pending &= ~has_converged
            if not is_pending.any():
                break
            wide = narrow
        return np.asarray(best * _PERCENT)

    def _derivatives_with_step(
        self, measure: Measure, nominal: Reals, target: Target, value: Any, step: float
    ) -> _LogarithmicDerivatives:
        """Estimate v·dm/dv for a measure m, by solving the circuit with the value v lower and higher by the share
        `step`.

        `target` is the part or parameter that has the value, and `nominal` is the measure with v unchanged. One of the
        two values may not be allowed, such as a coupling above k = 1. The slope on the allowed side is then used for
        both sides. If neither is allowed, the estimates are NaN.
        """
        one_sided = []
        for signed_step in (-step, step):
            with suppress(NetsimError):
                changes = {**self._changes, target: value * (1 + signed_step)}
                curve = curve_of(measure, self._simulation.result(self.result.f, changes, self._method))
                one_sided.append(_difference(measure, nominal, curve) / signed_step)
        if not one_sided:
            one_sided.append(np.full(len(nominal), np.nan))
        # If only one side could be solved, the first and the last estimate are the same one.
        backward, forward = one_sided[0], one_sided[-1]
        return _LogarithmicDerivatives((backward + forward) / 2, forward, np.abs(forward - backward))


def _depends_on_s_alone(measure: Measure) -> bool:
    """Return whether a measure follows from S at the same frequency, with no voltage, current, parameter or delay.

    The effects on such a measure follow from the exact dS/dv, with no need to solve the circuit again.
    """
    if measure.probes or measure.parameter_names or measure.has_kind("delay"):
        return False
    return all(entry.quantity == "s" for entry in measure.entries)


def _difference(measure: Measure, before: Reals, after: Reals) -> Reals:
    """Return after − before for two curves of a measure. A phase that has wrapped between them loses the whole turn."""
    with np.errstate(invalid="ignore"):
        difference: Reals = after - before
        if measure.unit == DEGREE:
            return np.asarray(difference - 360 * np.rint(difference / 360))
        return difference

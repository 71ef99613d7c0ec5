"""Works out the values of a measure, such as db(S21) or V(out)/I(R1), at a result's frequencies.

Tables, pictures and specs all get their numbers here. A measure has a formula, which is a tree. Its leaves are entries
(elements of S, Z, Y or the noise correlation matrix, or an input impedance) and probes (voltages, currents and losses).
A "kind" is a way to show a complex value, such as db or phase, and a "figure" is one of stability, gain or noise.
A `Result` holds S at some frequencies, and solves for probes and noise on demand. An entry of its S is "unmeasured" if
a file has no real value for it.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, assert_never

import numpy as np

from netsim.analysis.delay import group_delay
from netsim.analysis.formulas.dimensions import WATT
from netsim.analysis.formulas.nodes import (
    Chain,
    Constant,
    Entry,
    Formula,
    FunctionCall,
    Kind,
    KindOf,
    ParameterName,
    PortFigure,
    Prefixed,
    Probe,
    find_all,
)
from netsim.analysis.formulas.units import decibels_per_decade
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, warn
from netsim.expressions.functions import FUNCTIONS, OPERATORS, PREFIXES
from netsim.network.noise import noise_factor, noise_parameters_of
from netsim.network.stability import maximum_gain, mu_factor, rollett_factor
from netsim.network.waves import impedance_of
from netsim.units import listed_frequencies

# These kinds depend on nothing but the value.
_PLAIN_KINDS: dict[Kind, Any] = {"mag": np.abs, "re": np.real, "im": np.imag, "phase": partial(np.angle, deg=True)}
_ROUNDING_OF_S = 2e-16  # about the last bit of a reflection near 1
_MOST_RESISTANCE_ERROR = 0.01  # a resistance gets a warning if it may be off by this share of itself, and of 1 Ω


def curve_of(measure: Measure, result: Result) -> Reals:
    """Return the measure's values at the result's points. They are real, except for a Smith chart's reflection."""
    result.read(measure.probes)  # solves for all its voltages and currents at once
    return FormulaEvaluator(result).of(measure)


def solve_for_measures(measures: Sequence[Measure], result: Result) -> None:
    """Solve now for all the voltages, currents and noise that the measures need, and keep them in the result.

    Asking for them together solves the circuit once, and not once for each measure. It also lets any warnings reach the
    user, which a later search between the points would hide.
    """
    result.read(probe for measure in measures for probe in measure.probes)
    if any(measure.needs_noise for measure in measures):
        result.correlations()


def curve_at(measure: Measure, result: Result, f: Reals) -> Reals:
    """Return the measure's values at other frequencies than the result's own.

    An unwrapped phase counts its turns from the sweep's start, so it is worked out on the sweep's points too.
    """
    if not measure.has_kind("unwrapped"):
        return curve_of(measure, result.at(f))
    both = np.union1d(result.f, f)
    wanted_points = np.searchsorted(both, f)
    return np.asarray(curve_of(measure, result.at(both))[wanted_points])


def is_measured(measure: Measure, result: Result) -> bool:
    """Return whether the measure can be worked out without any entry of S that the result's file lacks.

    A file from an analyser that drives only port 1 has mere placeholders for S12 and S22, which must not be shown.
    """
    if not result.unmeasured:
        return True
    # An entry of S, or an input impedance ("zin"), needs only the entry of S at its own row and column. An entry of
    # Z, of Y or of the noise depends on all of S, and so cannot be had.
    return all(
        entry.quantity in ("s", "zin") and (entry.row, entry.column) not in result.unmeasured
        for entry in measure.entries
    )


def require_measured(measure: Measure, result: Result) -> None:
    """Raise NetsimError if the measure needs one of the result's unmeasured entries."""
    if is_measured(measure, result):
        return
    shows_one_entry_of_s = measure.entry is not None and measure.entry.quantity == "s"  # as db(S12) does
    if shows_one_entry_of_s:
        raise NetsimError(f"{measure} was not measured: {result.explain_unmeasured()}")
    # Any other measure, such as Z11, only depends on a missing entry. This raises the error that says so.
    result.require_measured(str(measure))


class FormulaEvaluator:
    """Works out formulas on a result. Each value broadcasts to `shape`, whose last axis is the frequency.

    A subclass can evaluate many variants of a circuit at once. It gives `shape` a leading axis, and overrides
    `parameter` and `delay` as needed.
    """

    def __init__(self, result: Result) -> None:
        """Prepare to evaluate formulas at the result's frequencies, with one value for each."""
        self.result = result
        self.f = result.f
        self.shape: tuple[int, ...] = result.f.shape

    def of(self, measure: Measure) -> Reals:
        """Evaluate a measure, such as db(S21), and return its values in the shape `self.shape`.

        Only a Smith chart's values are complex. Any other measure is NaN wherever it has an imaginary part.
        Raises NetsimError if it needs an entry of S that was not measured, or applies a real function to a complex
        value.
        """
        require_measured(measure, self.result)
        try:
            with np.errstate(all="ignore"):
                values = self.value(measure.formula)
        except NetsimError:  # it has a message of its own, which the next clause must not replace
            raise
        except (TypeError, ValueError, ArithmeticError):
            raise NetsimError(f"{measure} does not apply to these values; is one of them complex?") from None
        if measure.kind != "smith" and np.iscomplexobj(values):
            values = np.where(np.imag(values) == 0, np.real(values), np.nan)
        # A formula that does not vary along some axis gives fewer values, which are repeated to fill the shape.
        return np.asarray(values if np.shape(values) == self.shape else np.broadcast_to(values, self.shape))

    def value(self, formula: Formula) -> Any:
        """Evaluate a formula's tree recursively, and return its values, which may be complex."""
        match formula:
            case Entry():
                return self._entry(formula).reshape(self.shape)
            case Probe():
                self.result.read([formula])
                reading = self.result.readings[formula].reshape(self.shape)
                return reading.real if formula.unit == WATT else reading  # a loss is real, though stored as complex
            case KindOf(kind, argument):
                return self.delay(argument) if kind == "delay" else self._apply_kind(kind, argument)
            case PortFigure():
                return self._figure(formula).reshape(self.shape)
            case Constant(value):
                return np.asarray(value)
            case ParameterName(name):
                return self.f if formula.is_frequency else self.parameter(name)
            case FunctionCall(function, arguments):
                compute, _fewest_arguments, _most_arguments = FUNCTIONS[function]
                return compute(*map(self.value, arguments))
            case Prefixed(operator, operand):  # such as -x
                return PREFIXES[operator](self.value(operand))
            case Chain(operators, operands):  # such as a*b/c, which is worked out from the left
                total, *others = map(self.value, operands)
                for operator, other in zip(operators, others, strict=True):
                    total = OPERATORS[operator](total, other)
                return total
            case _:
                assert_never(formula)

    def parameter(self, name: str) -> Any:
        """Return the value of one of the netlist's .param cards."""
        return np.asarray(self.result.response.parameter(name))

    def delay(self, formula: Formula) -> Reals:
        """Return the group delay of a complex formula, in seconds."""
        # If the formula is a plain entry of S, such as S21, `group_delay` may use the solver's exact derivative.
        # Otherwise it calls the lambda to evaluate the formula at nearby frequencies, and takes differences of phase.
        entry = formula if isinstance(formula, Entry) and formula.quantity == "s" else None
        return group_delay(lambda result: complex_curve(formula, result), self.result, entry)

    def _entry(self, entry: Entry) -> Complexes:
        """Return the values of an element of S, Z, Y or the noise correlation, or a port's input impedance."""
        result, row = self.result, entry.row
        if entry.quantity == "zin":
            return impedance_of(result.s[:, row, row], result.z0[:, row])
        matrices = result.correlations() if entry.quantity == "noise" else result.matrix(entry.quantity)
        return matrices[:, row, entry.column]

    def _figure(self, figure: PortFigure) -> Any:
        """Return the values of a figure of gain, stability or noise, such as gmax, K or nf.

        K and mu are the stability factors, and gmax is the greatest gain in dB. Where nothing passes through the
        network, a figure of stability or noise may be 0/0. A warning then explains the NaN.
        """
        s = self.result.s
        if figure.name == "gmax":
            return 10 * np.log10(maximum_gain(s))
        if figure.name in ("K", "mu"):
            values = rollett_factor(s) if figure.name == "K" else mu_factor(s)
            inputs = s
        else:
            values = self._noise_figure(figure)
            inputs = self.result.correlations()  # the noise correlation matrices
        # A NaN that comes from a matrix of finite numbers must be a 0/0. `inputs` has a matrix for each value.
        is_zero_by_zero = np.isnan(values) & np.isfinite(inputs).all(axis=(1, 2))
        # A subclass may evaluate many variants of a circuit at once. `values` then holds one whole sweep after another,
        # and the warning names each frequency at which any variant is 0/0.
        by_variant = is_zero_by_zero.reshape(-1, len(self.f))  # (variants of the circuit, frequencies)
        is_undefined = by_variant.any(axis=0)
        if is_undefined.any():
            where = listed_frequencies(self.f[is_undefined])
            warn(f"{figure} is 0/0 at {where}, where nothing passes; it is NaN there")
        return values

    def _noise_figure(self, figure: PortFigure) -> Any:
        """Return the noise figure nf in dB, or a noise parameter: rn in ohms, the reflection sopt, or nfmin in dB."""
        s, correlations = self.result.s, self.result.correlations()
        # The figure's path is an entry such as S21, whose row is the output port and whose column is the input port.
        if figure.name == "nf":
            return 10 * np.log10(noise_factor(s, correlations, figure.path.row, figure.path.column))
        parameters = noise_parameters_of(s, correlations)
        if figure.name == "rn":
            input_z0 = self.result.z0[:, 0]
            return parameters.rn(input_z0)
        if figure.name == "sopt":
            return parameters.sopt
        return 10 * np.log10(parameters.fmin)

    def _apply_kind(self, kind: Kind, argument: Formula) -> Any:
        """Evaluate `argument`, and convert it as `kind` says: to dB for db(S21), to degrees for phase(S21), and so on.

        The group delay is not handled here, since it needs values at other frequencies too.
        """
        value = self.value(argument)
        if isinstance(argument, Entry):
            # A VSWR and a Smith chart need a reflection coefficient, so an impedance or an admittance, such as Zin1 or
            # Y11, is converted first. An entry of S is used as it is.
            if argument.quantity != "s" and kind in ("vswr", "smith"):
                value = self._as_reflection(argument, value)
            if argument.quantity == "zin" and kind == "re":  # the input resistance, as in re(Zin1)
                self._warn_of_lost_digits(argument, value.ravel())
        if kind == "smith":
            return value  # a Smith chart plots the complex value itself
        if kind == "vswr":
            # A reflection of 1 or more gives an infinite VSWR, and not a negative one.
            return (1 + np.abs(value)) / np.maximum(0, 1 - np.abs(value))
        if kind == "db":
            # The factor is 10 for a power, and 20 for an amplitude.
            return decibels_per_decade(argument) * np.log10(np.abs(value))
        if kind == "unwrapped":
            return _unwrap_degrees(np.broadcast_to(np.angle(value, deg=True), self.shape), self.f)
        return _PLAIN_KINDS[kind](value)  # mag, re, im or phase

    def _as_reflection(self, entry: Entry, value: Complexes) -> Complexes:
        """Convert an impedance or an admittance into the reflection (Z − Z0*)/(Z + Z0), for a VSWR or a Smith chart.

        Z0 is the reference impedance of the entry's port.
        """
        z0 = self.result.z0[:, entry.row].reshape(self.shape)
        ohms = 1 / value if entry.quantity == "y" else value
        # An open circuit reflects with 1, where the formula would give ∞/∞.
        return np.where(np.isinf(ohms), 1, (ohms - z0.conj()) / (ohms + z0))

    def _warn_of_lost_digits(self, entry: Entry, ohms: Complexes) -> None:
        """Warn where the real part of an input impedance is lost in rounding.

        The impedance comes from S. Near an open, an error δ in S moves it by about δ·|Z|²/Z0, which can outweigh the
        resistance.
        """
        error = _ROUNDING_OF_S * np.abs(ohms) ** 2 / self.result.z0[:, entry.row].real
        # The error is compared with the resistance, or with 1 Ω if that is more, so that a pure reactance is no alarm.
        is_lost = np.isfinite(error) & (error > _MOST_RESISTANCE_ERROR * np.maximum(np.abs(ohms.real), 1))
        if is_lost.any():
            where = listed_frequencies(self.result.f[is_lost])
            warn(f"re({entry}) is lost in rounding beside so large a reactance at {where}")


def complex_curve(formula: Formula, result: Result) -> Complexes:
    """Return the complex values of a formula, such as S21 or V(out)/V(in), at the result's points.

    Delays, searches and summaries need these, and not the real curve that `curve_of` gives for a measure.
    """
    result.read(find_all(Probe, formula))  # solves for all its voltages and currents at once
    with np.errstate(all="ignore"):
        return np.broadcast_to(FormulaEvaluator(result).value(formula), result.f.shape)


def _unwrap_degrees(degrees: Reals, f: Reals) -> Reals:
    """Unwrap phases along the last axis in the order of rising frequency, and return them in their given order.

    A NaN stays one, and spoils nothing after it.
    """
    order = np.argsort(f, kind="stable")
    rising = degrees[..., order]
    # np.unwrap would carry a NaN on, so each is bridged with the last known phase, and put back afterwards.
    index_if_known = np.where(np.isnan(rising), 0, np.arange(len(f)))
    last_known = np.maximum.accumulate(index_if_known, axis=-1)  # for each point, the latest index that has a phase
    last_known_phase = np.take_along_axis(rising, last_known, axis=-1)
    bridged = np.nan_to_num(last_known_phase)  # a NaN at the very start has no earlier phase, and becomes 0
    nan_or_zero = 0 * rising  # adding this restores each NaN, and changes nothing else
    unwrapped = np.unwrap(bridged, period=360) + nan_or_zero
    given_order = np.argsort(order)  # undoes the sorting
    return np.asarray(unwrapped[..., given_order])

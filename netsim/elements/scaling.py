"""Applies the factors that multiply the value of an R, L or C: scale=, its .model, and its temperature coefficients.

This module also declares the .model cards of those three elements. Any number may be an array (trials, 1), with a row
for each set of values that is being solved.
"""

import numpy as np

from netsim.arrays import PerTrial
from netsim.elements.declaration import Element
from netsim.elements.parameters import Parameter, by_key
from netsim.elements.values import Values
from netsim.solver.primitives import Curve
from netsim.units import ANY_UNIT, METRE, OHM

_TEMPERATURE_COEFFICIENTS = by_key(Parameter("tc1"), Parameter("tc2"), Parameter("tce"))
SCALING_PARAMETERS = {
    **by_key(Parameter("scale"), Parameter("tc")),
    **_TEMPERATURE_COEFFICIENTS,
    **by_key(Parameter("temp"), Parameter("dtemp"), Parameter("tnom")),
}
# For each element, the keys by which a model gives the value from the part's length and width, as on a chip.
BY_DIMENSIONS = {
    "r": by_key(Parameter("rsh", OHM), *(Parameter(name, METRE) for name in ("defw", "narrow", "short"))),
    "l": {},
    "c": by_key(
        *(Parameter(name, ANY_UNIT) for name in ("cj", "cjsw", "cox", "capsw")),
        *(Parameter(name, METRE) for name in ("defw", "narrow", "short", "del")),
    ),
}
# A model's keys for noise, and its tolerances for another tool's Monte Carlo runs.
_IGNORED = ("kf", "af", "ef", "lf", "wf", "noise", "dev", "lot")


def declare_models(letter: str, pspice_name: str, unit: str) -> tuple[Element, ...]:
    """Declare the two kinds of .model for an R, L or C: ngspice's, such as `c`, and PSpice's, such as `cap`.

    `letter` and `pspice_name` name the two kinds. Each is also a key that gives the value of a part whose own card has
    none, as in `.model NAME c cap=1p`. Both kinds take the same keys, but in PSpice's the key R=, L= or C= multiplies a
    part's value.
    """
    parameters = {
        **by_key(Parameter(letter, unit), Parameter(pspice_name, unit)),
        **_TEMPERATURE_COEFFICIENTS,
        **by_key(Parameter("tnom"), Parameter("T_measured"), Parameter("T_abs")),
        **BY_DIMENSIONS[letter.lower()],
    }
    summaries = {
        letter.lower(): f"for {letter}; `{letter}` or `{pspice_name}` is the value of a part that has none",
        pspice_name: f"the same, but `{letter}` multiplies the part's value",
    }
    pin_counts = [0]  # A .model card names no nodes.
    return tuple(
        Element(kind, summary, f".model NAME {kind} tc1=1m", pins=pin_counts, parameters=parameters, ignored=_IGNORED)
        for kind, summary in summaries.items()
    )


def scaled_value(values: Values, key: str) -> PerTrial | Curve:
    """Return the value that an R, L or C has in the circuit, with all its factors. `key` is "r", "l" or "c"."""
    value = values.number_or_curve(key)
    # Most parts have no factor at all. There is no need to look for tc1= and the like here: the netlist reader adds the
    # key "tnom" (the nominal temperature) to every part that has a temperature coefficient and no .model.
    if values.model is None and "tnom" not in values and "scale" not in values:
        return value
    model = values.model.values if values.model else Values()
    factor = values.number("scale", 1.0) * _temperature_factor(values, model)
    if values.is_multiplied_by_model:  # as with PSpice's `.model NAME res R=2`, which doubles the part's value
        factor = factor * model.number(key)
    if callable(value):
        return lambda f: value(f) * factor
    return value * factor


def _temperature_factor(values: Values, model: Values) -> PerTrial:
    """Return the factor by which the temperature changes a part's value. The part's own keys win over its model's.

    With ΔT the rise over the nominal temperature, it is 1 + tc1·ΔT + tc2·ΔT² + …, or 1.01^(tce·ΔT) if tce is given.
    """
    listed = {f"tc{power}": value for power, value in enumerate(values.numbers("tc"), 1)}  # tc=a,b is tc1=a tc2=b
    # Later keys win: the part's tc1= over its tc=, and both over the model's.
    given = Values({**model, **listed, **values})
    has_coefficient = any(np.any(given.number(key, 0.0)) for key in (*_TEMPERATURE_COEFFICIENTS, *listed))
    if not has_coefficient:
        return 1.0
    # T_abs and T_measured are PSpice's names for temp and tnom.
    temperature = given.number("temp" if "temp" in given else "t_abs") + given.number("dtemp", 0.0)
    rise = temperature - given.number("tnom" if "tnom" in given else "t_measured")
    if "tce" in given:  # It is in per cent for each kelvin.
        return 1.01 ** (given.number("tce") * rise)
    degree = max(2, len(listed))  # tc1 and tc2 have keys of their own, and a list in tc= may go further
    return 1 + sum(given.number(f"tc{power}", 0.0) * rise**power for power in range(1, degree + 1))

"""Finds the temperature at which each part makes thermal noise.

Each is returned as a *ratio* to the standard 290 K, which is the factor on the part's noise power. Netlists state
temperatures in °C. The keys that bear on noise are skipped when a part's card (its line in the netlist) is first read,
and are read here only when noise is asked for.

A `Scope` holds the .param values of one instance of a subcircuit, and an `Evaluator` works out expressions in it. Any
number may be an array (trials, 1), with a row for each set of values that is being solved.
"""

import numpy as np

from netsim.arrays import PerTrial
from netsim.elements.declaration import NOISE_KEYS
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, Report, warn
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parameters.settings import TEMPERATURE
from netsim.netlist.parts.evaluation import evaluate_argument, evaluate_statement
from netsim.netlist.parts.statement import Statement
from netsim.netlist.parts.unused_keys import is_plain_zero, written_key
from netsim.netlist.parts.words import AFTER_TWO_NODES
from netsim.netlist.text.fields import Field, read_value, split_fields
from netsim.netlist.text.temperatures import DEFAULT_TEMPERATURE
from netsim.network.noise import STANDARD_KELVIN
from netsim.units import ANY_UNIT

_KELVIN_AT_ZERO_CELSIUS = 273.15
# A ratio may be this far below 0 and still count as absolute zero, which allows for rounding.
_ROUNDING = 1e-9


def circuit_temperature_ratio(scope: Scope, evaluator: Evaluator) -> PerTrial:
    """Return the circuit's noise temperature over 290 K.

    If nothing sets the temperature, noise is taken at the standard 290 K and the ratio is 1. SPICE's default of 27 °C
    then applies only to the parts' values.
    """
    setting = scope.settings[TEMPERATURE]
    is_overridden = setting in evaluator.overrides  # The caller has given a value in place of the netlist's.
    is_set_by_netlist = setting.field is not DEFAULT_TEMPERATURE
    if not is_set_by_netlist and not is_overridden:
        return 1.0
    ratio = _ratio_of_celsius(evaluator.value_of(setting))
    return _checked_ratio(ratio, None if is_overridden else setting.field)


def may_have_own_temperature(statement: Statement) -> bool:
    """Tell whether a part names a .model, or has a word such as temp or noiseless, that may set its noise temperature.

    This quick test lets the noise analysis give all other parts the circuit's temperature without reading their cards
    again.
    """
    if statement.model is not None:
        return True
    words = statement.card.words
    # A card of four words, such as `R1 a b 50`, has no room for such a word.
    return len(words) > 4 and any(word.lower() in NOISE_KEYS for word in words[AFTER_TWO_NODES:])


def part_temperature_ratio(statement: Statement, scope: Scope, evaluator: Evaluator, ambient: PerTrial) -> PerTrial:
    """Return the part's noise temperature over 290 K, which is 0 for a part that is silenced.

    `ambient` is the circuit's ratio. The model's keys override that, and the part's own keys override the model's.
    """
    _, named = split_fields(statement.card)
    if "noiseless" not in named and "noiseless" in map(str.lower, statement.card.words[AFTER_TWO_NODES:]):
        return 0.0  # The card has `noiseless` as a bare word, with no value.
    ratio = ambient
    is_noisy: PerTrial = True

    if statement.model:
        model_card = statement.model.statement.card
        model_owner = statement.model.owner  # the subcircuit that defines the .model
        model = evaluate_statement(statement, scope, evaluator).medium.values  # the values of the .model's keys
        if "t_abs" in model:  # PSpice's key for the temperature of all parts with this model, in °C
            ratio = _ratio_of_celsius(model.number("t_abs"))
        _, model_keys = split_fields(model_card, 3)  # They follow `.model NAME KIND`.
        if "noise" in model_keys:
            is_noisy = _is_switched_on(model_keys["noise"], scope.of_definition(model_owner), evaluator)
        if "kf" in model_keys and not is_plain_zero(model_keys["kf"]):
            warn("kf= is not used, since flicker noise needs the part's DC current", model_keys["kf"].key_place())

    if "temp" in named:
        celsius = _evaluate_field(named["temp"], scope, evaluator)
        ratio = _checked_ratio(_ratio_of_celsius(celsius), named["temp"])
    elif "dtemp" in named:
        rise = _evaluate_field(named["dtemp"], scope, evaluator)
        ratio = _checked_ratio(ratio + rise / STANDARD_KELVIN, named["dtemp"])
    # Simulators silence a part with noisy=0, noise=0 or noiseless=1.
    if own_switch := named.get("noisy") or named.get("noise"):
        is_noisy = _is_switched_on(own_switch, scope, evaluator)
    # A switch may differ between trials, so it acts as a factor of 0 or 1.
    if "noiseless" in named:
        ratio = ratio * np.logical_not(_is_switched_on(named["noiseless"], scope, evaluator))
    return ratio * is_noisy


def warn_of_unused_temperature(statement: Statement) -> None:
    """Warn that temp= or dtemp= on this part has no effect, if its card has either key.

    The caller has checked that the part is a block with noise data of its own, which no temperature changes.
    """
    _, named = split_fields(statement.card)
    if field := named.get("temp") or named.get("dtemp"):
        warn("this temperature does nothing, since the file's noise data holds at any", field.key_place())


def _ratio_of_celsius(celsius: PerTrial) -> PerTrial:
    """Convert a temperature in °C to its ratio to 290 K."""
    return (celsius + _KELVIN_AT_ZERO_CELSIUS) / STANDARD_KELVIN


def _evaluate_field(field: Field, scope: Scope, evaluator: Evaluator) -> PerTrial:
    """Read and evaluate the value of a key that the first reading of the card skipped."""
    parameter = Parameter(written_key(field))
    with Report() as report:
        number: PerTrial = evaluate_argument(evaluator, read_value(field, ANY_UNIT, report), scope, parameter)
    return number


def _is_switched_on(field: Field, scope: Scope, evaluator: Evaluator) -> PerTrial:
    """Evaluate a switch such as noisy=0 for each trial, and warn if its value is neither 0 nor 1."""
    value = _evaluate_field(field, scope, evaluator)
    if np.any((value != 0) & (value != 1)):
        warn("this is a switch and scales nothing: any value but 0 counts as 1", field.place())
    return value != 0


def _checked_ratio(ratio: PerTrial, field: Field | None) -> PerTrial:
    """Raise an error at the field if a temperature is below absolute zero. Return its ratio, which is at least 0."""
    if np.any(ratio < -_ROUNDING):
        raise NetsimError("this temp is below absolute zero; it is in °C", field.place() if field else None)
    return np.maximum(ratio, 0)

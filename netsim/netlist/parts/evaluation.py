"""Evaluates the arguments of an element's card, and checks the results against the element's declaration.

A `Statement` is a card (one logical line of a netlist) that has been read, and whose arguments may be expressions. A
`Scope` holds the .param values of one instance of a subcircuit. An `Evaluator` works out expressions, with any
overrides that come from a sweep of parameters, an optimiser or a Monte Carlo run.
"""

from typing import Any, cast

import numpy as np

from netsim.arrays import Reals
from netsim.elements.parameters import Parameter
from netsim.elements.values import CardValue, ModelValues, Values
from netsim.errors import NetsimError
from netsim.netlist.parameters.derivatives import DerivativeExpression
from netsim.netlist.parameters.evaluator import Evaluator, NeedsFrequency
from netsim.netlist.parameters.linear import LinearExpression
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parts.statement import ModelUse, Statement
from netsim.netlist.text.fields import Expression, ValueList
from netsim.solver.primitives import Curve
from netsim.units import NEAR_ZERO_HERTZ


def evaluate_statement(statement: Statement, scope: Scope, evaluator: Evaluator) -> Values:
    """Work out the numbers from which one part is built, with the .param values of its subcircuit instance, `scope`.

    The result also carries what the reader noted about the card, such as its Touchstone data. It is a new object, so
    the caller may change it.
    """
    if (plain_value := statement.plain_value) is not None:  # This is most of a large netlist.
        values = Values()
        # The card has just one number, which goes under the key of the element's main value, such as "r".
        main_key = statement.element.value or ""  # Such an element always has that key; the "" is for the type checker.
        values[main_key] = plain_value
        return values
    values = _evaluate_keys(statement, scope, evaluator)
    # Copy each of these attributes only if it is set. `Values` has class-level defaults, so most parts store none.
    if statement.is_multiplied_by_model:
        values.is_multiplied_by_model = True
    if statement.place is not None:
        values.place = statement.place
    if statement.touchstone is not None:
        values.touchstone = statement.touchstone
    if statement.sensed_currents:
        values.sensed_currents = statement.sensed_currents
    return values


def _evaluate_keys(statement: Statement, scope: Scope, evaluator: Evaluator) -> Values:
    """Evaluate each of a card's keys. If the card names a .model, evaluate that too, and put it in `values.model`."""
    if statement.is_constant:  # Each argument is then a number or a word already.
        return Values(cast("dict[str, CardValue]", statement.arguments))
    values = Values()
    for key, argument in statement.arguments.items():
        if isinstance(argument, Expression):
            values[key] = evaluate_argument(evaluator, argument, scope, statement.element.parameters[key])
        elif isinstance(argument, ValueList):  # No item of a list may depend on the frequency.
            parameter = statement.element.parameters[key]._replace(varies=False)
            values[key] = [evaluate_argument(evaluator, item, scope, parameter) for item in argument]
        elif isinstance(argument, ModelUse):
            model = argument.statement
            # A model's expressions use the .param values of the subcircuit where it is written, not where it is used.
            model_scope = scope.of_definition(argument.owner)
            values.model = ModelValues(model.element.name, evaluate_statement(model, model_scope, evaluator))
        else:
            values[key] = argument
    return values


def evaluate_argument(evaluator: Evaluator, value: Expression | float, scope: Scope, parameter: Parameter) -> Any:
    """Evaluate one argument, and check it against its parameter.

    The result is a number or, for a `LinearExpression` such as {2*V(a) - I(V1)}, a list with the weight of each voltage
    and current. If the expression uses the frequency, the result is a function of frequency that gives one of those.
    """
    if not isinstance(value, Expression):
        return value
    # `probes` gives each V(…) and I(…) of a linear expression a stand-in value, so that the expression can be evaluated
    # like any other. `weights_of` then recovers the coefficient of each V(…) and I(…) from the result.
    probes = value.unit_probes() if isinstance(value, LinearExpression) else {}
    try:
        if isinstance(value, DerivativeExpression):  # a capacitor's charge or an inductor's flux
            result = value.slope(evaluator, scope)  # Its derivative is the capacitance or the inductance.
        else:
            result = evaluator.evaluate(value, scope, probes)
    except NeedsFrequency:  # The expression uses `freq` or `s`, and this evaluator has no frequencies.
        if isinstance(value, DerivativeExpression) or not parameter.varies:
            raise value.field.error(f"{parameter.name} cannot depend on the frequency") from None
        evaluator.try_at_a_frequency(value, scope, probes)  # This reports any fault now, and not during the sweep.
        return _as_function_of_frequency(evaluator, value, scope, probes)
    try:
        if isinstance(value, LinearExpression):
            return [parameter.checked(weight) for weight in value.weights_of(result)]
        return parameter.checked(result)
    except NetsimError as error:
        raise error.at(value.field.place()) from None


def _as_function_of_frequency(
    evaluator: Evaluator, expression: Expression, scope: Scope, probes: dict[str, Any]
) -> Curve:
    """Return a function that evaluates the expression at any frequencies, with this evaluator's overrides.

    For a `LinearExpression` such as {2*V(a)/s}, `probes` has a stand-in value for each V(…) and I(…), and the function
    returns a list of their coefficients. For any other expression, `probes` is empty.
    """
    overrides = evaluator.overrides

    def evaluate_at(f: Reals) -> Any:
        """Evaluate the expression with `freq` and `s` set for these frequencies."""
        result = Evaluator(overrides, f).evaluate(expression, scope, probes)
        return expression.weights_of(result) if isinstance(expression, LinearExpression) else np.asarray(result)

    def curve(f: Reals) -> Any:
        """Evaluate at f. If 0 Hz gives a NaN, as 0/0 does, take the limit from a tiny frequency instead."""
        result = evaluate_at(f)
        has_zero_hertz = not f.all()
        if has_zero_hertz:
            is_list_of_weights = bool(probes)  # A linear expression gives an array for each V(…) and I(…).
            arrays = result if is_list_of_weights else [result]
            # A complex infinity, such as 1/s at 0 Hz, has a NaN part too, but is a proper value.
            if any(np.any(np.isnan(array) & ~np.isinf(array)) for array in arrays):
                return evaluate_at(np.maximum(f, NEAR_ZERO_HERTZ))
        return result

    return curve

"""Converts between ngspice's phases, which are in radians, and netsim's, which are in degrees.

A netlist that was written for another simulator may ask to plot `180/pi*ph(v(out))`. That is read into a Formula, the
tree in which netsim keeps a quantity to show. In such a tree, KindOf("phase", x) is the phase of x in degrees, and a
Chain is operands joined by operators.

While the formula is built, each phase is turned into the plain number that the other simulator would use. At the end,
only a result that comes out in degrees gets that unit back.
"""

import math

from netsim.analysis.formulas.nodes import (
    Chain,
    Constant,
    Formula,
    FunctionCall,
    KindOf,
    Prefixed,
    find_all,
    map_children,
)

RADIANS_PER_DEGREE = math.pi / 180
_PHASES = ("phase", "unwrapped")
# A factor this close to 1 is 1 but for rounding error, and is dropped.
_ROUNDING = 1e-12
# With a factor this close to ±1 the result is still in degrees, since 57.3 and 180/3.14 are meant as 180/π.
_ROUGH_FACTOR = 1e-3

# A sum of phases in degrees, as the factor of each. The constant term has the key None.
_Terms = dict[Formula | None, float]


def is_phase(formula: Formula) -> bool:
    """Return whether the formula is the phase of something, wrapped or unwrapped."""
    return isinstance(formula, KindOf) and formula.kind in _PHASES


def times(formula: Formula, factor: complex) -> Formula:
    """Return the formula multiplied by a constant."""
    return Chain(("*",), (formula, Constant(factor)))


def without_unit(formula: Formula) -> Formula:
    """Return a real formula without its unit, such as a phase as a plain number and not in degrees.

    It is wrapped in real(), which keeps a real value as it is, and whose result netsim takes to have no unit.
    """
    return FunctionCall("real", (formula,))


def in_radians(phase: Formula) -> Formula:
    """Return the formula for a phase in degrees as a plain number of radians."""
    return times(without_unit(phase), RADIANS_PER_DEGREE)


def with_phases_in_radians(formula: Formula) -> Formula:
    """Return the formula with every phase in it converted to radians, for a formula whose author assumed radians."""
    formula = map_children(with_phases_in_radians, formula)
    return in_radians(formula) if is_phase(formula) else formula


def lone_phase(formula: Formula) -> KindOf | None:
    """Undo `in_radians`: return the phase in degrees if the formula is just one phase in radians, and else None.

    So a bare ph(x) is recognised, and can be shown in degrees or be unwrapped.
    """
    phase = next(filter(is_phase, find_all(KindOf, formula)), None)  # the first phase anywhere in the formula
    return phase if phase and formula == in_radians(phase) else None


def with_degrees_as_unit(formula: Formula) -> Formula:
    """Give a formula the unit "degrees" if its value is a sum of phases in degrees, so that it is labelled as such.

    For example, 180/pi*ph(x) becomes the phase of x in degrees, which is the same number. A bare ph(x), which is in
    radians, is converted to degrees too, since netsim shows every phase so. Any other formula is returned as it is.
    """
    if phase := lone_phase(formula):
        return phase
    # Multiply the formula out into {phase in degrees: its factor}, with the constant term under the key None. In
    # 180/pi*ph(x) the two conversions cancel, so the factor is 1. The sum is in degrees if all factors are near ±1.
    terms = _linear_terms(formula) or {}
    phases = {phase: factor for phase, factor in terms.items() if phase is not None}
    constant = terms.get(None, 0.0)
    has_scaled_phase = any(abs(abs(factor) - 1) > _ROUGH_FACTOR for factor in phases.values())
    if has_scaled_phase or not phases:
        return formula
    # Build the sum again from the phases themselves, which carry the unit "degrees".
    summands = [phase if abs(factor - 1) < _ROUNDING else times(phase, factor) for phase, factor in phases.items()]
    if constant != 0:
        summands.append(Constant(constant))
    if len(summands) == 1:
        return summands[0]
    plus_signs = ("+",) * (len(summands) - 1)
    return Chain(plus_signs, tuple(summands))


def _linear_terms(formula: Formula) -> _Terms | None:
    """Multiply a formula out into a sum of phases with factors, and a constant. Return None if it is no such sum.

    For a phase p, 2*(p + 3) gives {p: 2, None: 6}. The factors show whether the formula's value is in degrees.
    """
    match formula:
        case KindOf() if is_phase(formula):
            return {formula: 1.0}
        case Constant(value) if not isinstance(value, complex):
            return {None: value}
        case FunctionCall("real", arguments):  # as without_unit() makes it; it leaves the value as it is
            return _linear_terms(arguments[0])
        case Prefixed(operator, operand):
            return _combine_terms({}, operator, _linear_terms(operand))  # −x is taken as 0 − x
        case Chain():  # a run such as a + b - c; `operations` pairs each later operand with the operator before it
            total = _linear_terms(formula.operands[0])
            for operator, operand in formula.operations():
                total = _combine_terms(total, operator, _linear_terms(operand))
            return total
        case _:
            return None


def _combine_terms(left: _Terms | None, symbol: str, right: _Terms | None) -> _Terms | None:
    """Apply an operator to two sums of phases. Return None if either is None, or if the result is not linear.

    A sum holds the factor of each phase, and its constant term under the key None. So a sum whose only key is None is a
    plain constant.
    """
    if left is None or right is None:
        return None
    if symbol in ("+", "-"):
        sign = 1 if symbol == "+" else -1
        return {key: left.get(key, 0.0) + sign * right.get(key, 0.0) for key in left | right}
    # Any other result is linear only if it is a product with a constant, or a division by a constant.
    if symbol not in ("*", "/"):
        return None
    # In a product, move the constant to the right.
    is_left_constant = list(left) == [None]
    if symbol == "*" and is_left_constant:
        left, right = right, left
    is_right_constant = list(right) == [None]
    if not is_right_constant:
        return None
    constant = right[None]
    if constant == 0:  # a product with 0 leaves no phase, and a division by 0 has no value
        return None
    factor = constant if symbol == "*" else 1 / constant
    return {key: value * factor for key, value in left.items()}

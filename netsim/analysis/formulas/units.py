"""Finds the unit of a formula's value, and whether its decibels are those of a power or of an amplitude.

A formula is the tree of a curve that a user asks for, such as db(S21) or im(Zin1)/(2*pi*freq). Its unit labels axes
and tables, and follows from dimensional analysis. A dimension of None is not known, and gives no unit.
A bare number from 1/4 to 4, such as 1 or 2, counts as dimensionless. Any other may stand for a quantity, as the 50 of
V(out)/50 stands for ohms, so its dimension is not known. Nor is that of any parameter but `freq`.
In the tree, a `KindOf` shows a complex value in some way, as db(…) does. A `Chain` is a run of operators of one
precedence, as in a*b/c. An `Entry` is such as S21 or Zin1, a `Probe` such as V(out), and a `PortFigure` such as nf.
"""

import math
from collections.abc import Sequence
from typing import assert_never

from netsim.analysis.formulas.dimensions import (
    AMPERE,
    DIMENSIONLESS,
    DIMENSIONS,
    VOLT,
    WATT,
    Dimension,
    dimension_of_number,
    power_of,
    product_of,
    shared_by,
    unit_with_dimension,
)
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
    children_of,
    find_all,
    map_children,
    walk,
)
from netsim.units import DECIBEL, DEGREE, HERTZ, OHM, SECOND, SIEMENS

POWER_RATIO = "W/W"  # shown as no unit, but its decibels are 10·log₁₀

# The other kinds keep the unit of their argument.
_UNITS_OF_KINDS: dict[Kind, str] = {
    "db": DECIBEL,
    "phase": DEGREE,
    "unwrapped": DEGREE,
    "delay": SECOND,
    "vswr": "",
    "smith": "",
}
# These give the nominal unit of a product and of a quotient. Any other pair of units gives none.
_PRODUCTS = {(VOLT, AMPERE): WATT, (AMPERE, VOLT): WATT, (OHM, AMPERE): VOLT, (AMPERE, OHM): VOLT}
_QUOTIENTS = {
    (VOLT, AMPERE): OHM,
    (AMPERE, VOLT): SIEMENS,
    (WATT, WATT): POWER_RATIO,
    ("", OHM): SIEMENS,
    ("", SIEMENS): OHM,
}
# Functions whose value has the nominal unit of their arguments.
_KEEP_THE_UNIT = ("abs", "conj", "min", "max")
# Functions whose value has the dimension that all their arguments share.
_KEEP_THE_DIMENSION = (*_KEEP_THE_UNIT, "limit", "hypot", "floor", "ceil", "int", "nint", "round")
_FIXED_POWERS = {"sqrt": 0.5, "sqr": 2.0}


def unit_of(formula: Formula) -> str:
    """Return the unit with which a formula's values are labelled, or an empty text if it has none or none is known."""
    unit = unit_with_dimension(_dimension_of(formula))
    # A formula such as 2*pi*freq has the dimension of hertz, but is in radians a second. So with pi, no unit is shown.
    if unit == HERTZ and any(number.value == math.pi for number in find_all(Constant, formula)):
        return ""
    return unit


def nominal_unit_of(formula: Formula) -> str:
    """Return the unit that the formula would have if its numbers, its parameters and `freq` were all plain factors.

    It is never shown. It tells what kind of quantity is being scaled: P(L1)/watts is a power, so its decibels
    are 10·log₁₀, and Zin1/50 is an impedance, so it is shown as a magnitude.
    """
    match formula:
        case Entry() | Probe() | PortFigure():
            return formula.unit
        case Constant() | ParameterName():
            return ""
        case KindOf(kind, argument):
            return _UNITS_OF_KINDS[kind] if kind in _UNITS_OF_KINDS else nominal_unit_of(argument)
        case Prefixed(_, operand):
            return nominal_unit_of(operand)
        case FunctionCall(function, arguments):
            if function == "if":
                arguments = arguments[1:]  # in if(condition, a, b), only a and b give the unit
            elif function not in _KEEP_THE_UNIT:
                return ""
            # Take the unit of an argument that has one. Any unit sorts after the empty text, so max finds it.
            return max(map(nominal_unit_of, arguments))
        case Chain():
            unit = nominal_unit_of(formula.operands[0])
            for operator, operand in formula.operations():
                unit = _combined_unit(unit, operator, nominal_unit_of(operand))
            return unit
        case _:
            assert_never(formula)


def decibels_per_decade(formula: Formula) -> int:
    """Return the factor n in db(x) = n·log₁₀|x|: 10 for a power or a ratio of powers, and 20 for anything else."""
    # The quick test finds plain powers, such as P(R1), V(out)*I(R1) or P(R1)/P(R2).
    if nominal_unit_of(formula) in (WATT, POWER_RATIO):
        return 10
    if isinstance(formula, Entry | Probe):  # any other single quantity, such as S21 or V(out), is an amplitude
        return 20
    # `nominal_unit_of` does not handle exponents, so a power such as V(out)**2/Zin1 needs full dimensional analysis.
    return 10 if _is_power(formula) or _is_power_ratio(formula) else 20


def _dimension_of(formula: Formula) -> Dimension | None:
    """Return the dimension of the formula's value, or None if that is not known."""
    match formula:
        case Entry() | Probe() | PortFigure():
            return DIMENSIONS[formula.unit]
        case Constant(value):
            return dimension_of_number(value)
        case ParameterName():
            return DIMENSIONS[HERTZ] if formula.is_frequency else None
        case KindOf(kind, argument):
            return DIMENSIONS[_UNITS_OF_KINDS[kind]] if kind in _UNITS_OF_KINDS else _dimension_of(argument)
        case Prefixed(operator, operand):
            return DIMENSIONLESS if operator == "!" else _dimension_of(operand)  # a logical not gives 0 or 1
        case FunctionCall(function, arguments):
            return _dimension_of_call(function, arguments)
        case Chain():
            return _dimension_of_chain(formula)
        case _:
            assert_never(formula)


def _is_power(formula: Formula) -> bool:
    """Return whether the formula is a power, so that its decibels are 10·log₁₀.

    It is one if it is in watts, or would be without the numbers and parameters that scale it, as in P(R1)/1000.
    """
    return DIMENSIONS[WATT] in (_dimension_of(formula), _dimension_of(_unscaled(formula)))


def _is_power_ratio(formula: Formula) -> bool:
    """Return whether the formula divides one power by another, so that its decibels are 10·log₁₀.

    The quotient may stand within abs(…), mag(…), re(…) or im(…).
    """
    match formula:
        # The kinds with no unit of their own are mag, re and im.
        case KindOf(kind, argument) if kind not in _UNITS_OF_KINDS:
            return _is_power_ratio(argument)
        case FunctionCall("abs", arguments):
            return _is_power_ratio(arguments[0])
        case Chain(operators, operands) if operators[-1] == "/":
            # In a*b/c, the divisor is c and the dividend is the shorter chain a*b. In a/c, the dividend is just a.
            earlier_operators, earlier_operands, divisor = operators[:-1], operands[:-1], operands[-1]
            dividend = Chain(earlier_operators, earlier_operands) if earlier_operators else earlier_operands[0]
            return _is_power(dividend) and _is_power(divisor)
        case _:
            return False


def _unscaled(formula: Formula) -> Formula:
    """Return the formula with 1 in place of each scale factor, so that `_is_power` can recognise a scaled power.

    A scale factor is a factor whose dimension is not known: a parameter, or a bare number such as 1000, which might
    stand for 1000 Ω. It makes the dimension of the whole product unknown, whereas a small number such as 1 counts as
    dimensionless. So V(out)*I(R1)/1000 has no known dimension, but V(out)*I(R1)/1 is in watts.
    """
    formula = map_children(_unscaled, formula)  # treat the inner formulas first
    is_product = isinstance(formula, Chain) and formula.operators[0] in ("*", "/")
    return map_children(_one_if_scale, formula) if is_product else formula


def _one_if_scale(factor: Formula) -> Formula:
    """Return 1 in place of a factor that only scales a product, such as 1000 or a parameter. Any other factor is kept.

    The dimension of such a factor is not known, and would hide that of the whole product.
    """
    is_scale = isinstance(factor, Constant | ParameterName) and _dimension_of(factor) is None
    return Constant(1.0) if is_scale else factor


def _dimension_of_call(function: str, arguments: Sequence[Formula]) -> Dimension | None:
    """Return the dimension of a call such as sqrt(x) or max(a, b), or None if it is not known."""
    if function in _KEEP_THE_DIMENSION:  # such as abs or max, whose arguments must agree as the terms of a sum do
        return _dimension_of_sum(arguments)
    if function == "if":
        return _dimension_of_sum(arguments[1:])  # in if(condition, a, b), only a and b give the dimension
    if function in _FIXED_POWERS:  # sqrt and sqr
        return power_of(_dimension_of(arguments[0]), _FIXED_POWERS[function])
    if function in ("pow", "pwr", "pwrs"):  # SPICE's functions that raise the first argument to the second
        return power_of(_dimension_of(arguments[0]), _as_exponent(arguments[1]))
    if function in ("table", "tbl"):
        return None  # a lookup table may give values in any unit, whatever goes into it
    if function in ("sign", "sgn"):
        return DIMENSIONLESS
    if all(_dimension_of(argument) == DIMENSIONLESS for argument in arguments):
        return DIMENSIONLESS
    # Any other function, such as exp or log, gives no known dimension if an argument has a unit or may have one.
    return None


def _dimension_of_chain(chain: Chain) -> Dimension | None:
    """Return the dimension of a run of operators such as a*b/c or a+b-c, or None if it is not known."""
    if chain.operators[0] in ("+", "-"):  # then all its operators are + or -, since they have one precedence
        return _dimension_of_sum(chain.operands)
    dimension = _dimension_of(chain.operands[0])
    for operator, operand in chain.operations():
        if operator == "*":
            dimension = product_of(dimension, _dimension_of(operand))
        elif operator == "/":
            dimension = product_of(dimension, power_of(_dimension_of(operand), -1))
        elif operator in ("**", "^"):
            # An exponent must be a pure number. Elsewhere a large constant such as 10 has no known dimension, but as an
            # exponent it is accepted. `_as_exponent` gives its value, or NaN if it is not a plain number.
            is_pure_number = _dimension_of(operand) == DIMENSIONLESS or _is_constant(operand)
            dimension = power_of(dimension, _as_exponent(operand)) if is_pure_number else None
        elif operator == "%":
            continue  # a remainder keeps the dimension of what is divided
        else:  # comparisons and logic give 0 or 1
            dimension = DIMENSIONLESS
    return dimension


def _dimension_of_sum(terms: Sequence[Formula]) -> Dimension | None:
    """Return the dimension of a sum of these terms, or None if they disagree or it is not known.

    Plain numbers are ignored beside other terms, so Zin1 - 1 is in ohms. A sum of numbers alone has a dimension only if
    each of them has a known one.
    """
    varying_dimensions = [_dimension_of(term) for term in terms if not _is_constant(term)]
    if varying_dimensions:
        return shared_by(varying_dimensions)
    constant_dimensions = [_dimension_of(term) for term in terms]
    if None in constant_dimensions:  # `shared_by` would skip the unknown 50 of 50 + 1, and call the sum dimensionless
        return None
    return shared_by(constant_dimensions)


def _is_constant(formula: Formula) -> bool:
    """Return whether the formula is made of numbers alone, as 2*pi is."""
    leaves = (node for node in walk(formula) if not children_of(node))
    return all(isinstance(leaf, Constant) for leaf in leaves)


def _as_exponent(formula: Formula) -> float:
    """Return the value of an exponent that is a plain real number, such as 2 or -1, and NaN for any other formula.

    A dimension can be raised only to a power that is known before the formula is evaluated.
    """
    match formula:
        case Prefixed("-", operand):
            return -_as_exponent(operand)
        case Constant(value) if isinstance(value, float):
            return value
        case _:
            return math.nan


def _combined_unit(first: str, operator: str, second: str) -> str:
    """Return the unit of a sum, difference, product or quotient, given the units of its operands: V / A gives Ω.

    This is one step of `nominal_unit_of`. The unit "" stands for a plain number, which usually leaves the other
    operand's unit as it is: Zin1/50 is still in Ω.
    The result is "" for any other operator, and for a combination that the tables do not list, such as V times V.
    """
    has_plain_number = first == "" or second == ""
    if has_plain_number and operator in ("+", "-", "*"):
        return first or second
    if operator in ("+", "-"):
        return first if first == second else ""
    if operator == "*":
        return _PRODUCTS.get((first, second), "")
    if operator == "/":
        return first if second == "" else _QUOTIENTS.get((first, second), "")
    return ""

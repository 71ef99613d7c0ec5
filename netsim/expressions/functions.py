"""The constants, operators and built-in functions that a netlist's expressions and a measure's formula may use.

All take numbers or arrays. As in SPICE, truth is a number: 1.0 or 0.0. A function that does not apply to its values
raises a bare TypeError, ValueError or ZeroDivisionError, and the caller words the message, since it knows the place.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

CONSTANTS = {"pi": np.pi, "j": 1j}


def _power(base: Any, exponent: Any) -> Any:
    """Return base to the power of exponent. A negative base gives a complex result where it must, and not NaN."""
    if isinstance(base, np.ndarray) or isinstance(exponent, np.ndarray):
        return np.emath.power(base, exponent)
    return base**exponent


def as_real(value: Any) -> Any:
    """Return the value as real numbers, for an operation that needs them. Raise TypeError if it is truly complex."""
    if np.iscomplexobj(value) and np.any(np.imag(value)):
        raise TypeError
    return np.real(value)


def _logical_operator(test: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a comparison or a logical test into an operator that takes real values and gives 1.0 or 0.0."""
    return lambda *values: test(*map(as_real, values)) * 1.0  # the product turns booleans into floats


def _remainder(dividend: Any, divisor: Any) -> Any:
    """Return the remainder of a division. It has the dividend's sign, as in C and unlike Python's %."""
    if not np.all(divisor):
        raise ZeroDivisionError
    rest = np.fmod(as_real(dividend), as_real(divisor))
    return rest if np.ndim(rest) else float(rest)  # a single number goes back as a plain Python float


def _table(x: Any, *points: Any) -> Any:
    """Evaluate table(x, x1, y1, x2, y2, …): interpolate linearly, and keep the first or last y beyond the ends."""
    xs = np.array(points[::2], dtype=float)
    ys = np.array(points[1::2], dtype=float)
    # np.interp would silently give wrong values for rows that are out of order.
    if np.any(np.diff(xs) < 0):
        raise ValueError
    return np.interp(x, xs, ys)


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": _remainder,
    "**": _power,
    "^": _power,
    "<": _logical_operator(operator.lt),
    "<=": _logical_operator(operator.le),
    ">": _logical_operator(operator.gt),
    ">=": _logical_operator(operator.ge),
    "==": _logical_operator(operator.eq),
    **dict.fromkeys(["!=", "<>"], _logical_operator(operator.ne)),
    **dict.fromkeys(["&", "&&"], _logical_operator(np.logical_and)),
    **dict.fromkeys(["|", "||"], _logical_operator(np.logical_or)),
}
PREFIXES: dict[str, Callable[[Any], Any]] = {
    "+": operator.pos,
    "-": operator.neg,
    "!": _logical_operator(np.logical_not),
}

# The functions of one argument. Those from np.emath give a complex result outside their real domain, and not NaN.
_OF_ONE_ARGUMENT: dict[str, Callable[[Any], Any]] = {
    **{
        name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "abs", "floor", "ceil")
    },
    **{
        name: getattr(np, name)
        for name in ("atan", "arctan", "asinh", "acosh", "atanh", "conj", "real", "imag", "sign")
    },
    **{name: getattr(np.emath, name) for name in ("sqrt", "log", "log10", "log2")},
    "ln": np.emath.log,
    "asin": np.emath.arcsin,
    "acos": np.emath.arccos,
    "sqr": np.square,
    "re": np.real,
    "im": np.imag,
    "mag": np.abs,
    "sgn": np.sign,
    "int": np.trunc,
    "nint": np.rint,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),  # halves go away from zero; nint takes them to even
    "db": lambda x: 20 * np.log10(np.abs(x)),
}


class BuiltInFunction(NamedTuple):
    """A function of expressions, and how many arguments it takes."""

    function: Callable[..., Any]
    fewest_arguments: int
    most_arguments: int | None  # None if there is no limit


FUNCTIONS: dict[str, BuiltInFunction] = {
    **{name: BuiltInFunction(function, 1, 1) for name, function in _OF_ONE_ARGUMENT.items()},
    "atan2": BuiltInFunction(np.arctan2, 2, 2),
    "hypot": BuiltInFunction(np.hypot, 2, 2),
    "pow": BuiltInFunction(_power, 2, 2),
    "pwr": BuiltInFunction(lambda x, y: np.abs(x) ** y, 2, 2),
    "pwrs": BuiltInFunction(lambda x, y: np.sign(x) * np.abs(x) ** y, 2, 2),
    "min": BuiltInFunction(lambda *values: reduce(np.minimum, map(as_real, values)), 2, None),
    "max": BuiltInFunction(lambda *values: reduce(np.maximum, map(as_real, values)), 2, None),
    "limit": BuiltInFunction(lambda x, a, b: np.clip(as_real(x), np.minimum(a, b), np.maximum(a, b)), 3, 3),
    "if": BuiltInFunction(lambda test, a, b: np.where(np.not_equal(test, 0), a, b), 3, 3),
    **dict.fromkeys(["table", "tbl"], BuiltInFunction(_table, 3, None)),
}

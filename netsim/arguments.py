"""Checks on the types of what a Python caller passes. Those for arrays are in network/shapes.py.

Each `as_…` function returns its value as a plain Python type, or raises NetsimError. In the error's message, `what`
names the argument ("the seed"), and `example` shows a value that would have been right ('["C1", "C2"]').
"""

import math
import os
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np

from netsim.errors import NetsimError, warn
from netsim.files import path_name
from netsim.units import read_number

# A message quotes at most so many characters of a wrong value, which may be a whole netlist or a large array.
_LONGEST_QUOTE = 70

_SHORT_REPR = reprlib.Repr()
_SHORT_REPR.maxstring = _LONGEST_QUOTE
_SHORT_REPR.maxother = _LONGEST_QUOTE


def wrong_argument(value: object, what: str, wanted: str) -> NetsimError:
    """Return the error which says that the argument `what` must be `wanted`, and quotes the value that it has."""
    return NetsimError(f"{what} must be {wanted}; it cannot be {_SHORT_REPR.repr(value)}")


def as_text(value: object, what: str) -> str:
    """Check that a caller's argument is a string, and return it. The error otherwise calls the argument `what`."""
    if not isinstance(value, str):
        raise wrong_argument(value, what, "a string")
    return value


def as_path(value: Any, what: str = "the path") -> str:
    """Return a file's name as a string. It may be given as a string, as bytes or as a Path."""
    with suppress(TypeError):
        return path_name(os.fsdecode(value))
    raise wrong_argument(value, what, "a file's name, as a string or a Path")


def as_list(value: Any, what: str, example: str) -> list[Any]:
    """Return the items of an iterable. Text and mappings are refused, since their letters or keys are never meant."""
    if not isinstance(value, str | bytes | Mapping):
        with suppress(TypeError):
            return list(value)
    raise wrong_argument(value, what, f"a list, as in {example}")


def as_pair(value: object, what: str, example: str) -> tuple[Any, Any]:
    """Return the items of an iterable that must have exactly two."""
    # Unpacking too few or too many items raises a ValueError. The NetsimError of as_list is a ValueError too.
    with suppress(ValueError):
        first, second = as_list(value, what, example)
        return first, second
    raise wrong_argument(value, what, f"a pair, as in {example}")


def as_dict(value: object, what: str, example: str) -> dict[Any, Any]:
    """Check that a caller's argument is a mapping, and return a copy of it as a dictionary."""
    # The first test is much the quicker, which shows in a loop of small sweeps.
    if type(value) is dict or isinstance(value, Mapping):
        return dict(value)
    raise wrong_argument(value, what, f"a dictionary, as in {example}")


def as_flag(value: object, what: str) -> bool:
    """Return a switch as True or False. Integers count too, but text does not, since "no" would be true."""
    if not isinstance(value, int | np.bool_):
        raise wrong_argument(value, what, "True or False")
    return bool(value)


def as_whole_number(value: object, what: str, least: int, most: float = math.inf) -> int:
    """Return an integer that must lie from `least` to `most`, both included. True and False are refused."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    allowed = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
    raise wrong_argument(value, what, f"a whole number {allowed}")


def as_real(value: object, what: str, unit: str) -> float:
    """Convert a caller's argument to a finite float, or raise an error that calls the argument `what`.

    The argument may be a number, an array with a single element, or text in the given unit, such as "1MHz".
    """
    if isinstance(value, str):
        number = read_number(value.strip(), unit)
        if number:
            if number.caution:  # the text of a warning, such as that "1M" is milli and not mega
                warn(number.caution)
            return number.value
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    with suppress(OverflowError):  # an integer may be too large for a float
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
    raise wrong_argument(value, what, "a real, finite number")

"""Turns the arguments of the Python API, and the arrays in files, into arrays of the right type and shape.

Each `as_…` function returns the checked value, or raises a NetsimError that says what is wrong. Its argument `what` is
the value's name in that message. F is the number of frequencies (`points`), and P is the number of ports.
"""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from netsim.arguments import as_real, wrong_argument
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError
from netsim.units import HERTZ


def as_array(value: Any, what: str) -> Complexes:
    """Return a number, or an array or nested list of numbers, as a new complex array of the same shape."""
    with suppress(TypeError, ValueError, OverflowError):
        given = np.asarray(value)
        # None must be refused here, since NumPy would turn it into NaN.
        has_none = given.dtype == object and any(entry is None for entry in given.ravel())
        if not has_none:
            return np.array(given, dtype=np.complex128, order="C")
    raise wrong_argument(value, what, "a number or an array of numbers")


def distinct_frequencies(f: Reals) -> Reals:
    """Return the frequencies in rising order, each once.

    np.unique would do the same, but its first call loads numpy.ma, which adds a twentieth to a short command's time.
    """
    rising = np.sort(f, axis=None)
    is_new = np.ones(len(rising), dtype=np.bool_)
    is_new[1:] = rising[1:] != rising[:-1]
    return rising[is_new]


def _parse_frequency_texts(f: Any) -> Any:
    """Replace text such as "1MHz", alone or in a sequence, by its number of hertz. Return anything else as it is."""
    if isinstance(f, str):
        return as_real(f, "a frequency", HERTZ)
    is_text_or_object_array = isinstance(f, np.ndarray) and f.ndim and f.dtype.kind in "UO"  # Unicode or objects
    if isinstance(f, list | tuple) or is_text_or_object_array:
        entry_types = set(map(type, f))  # quicker than a test of each entry of a long list
        if any(issubclass(entry_type, str) for entry_type in entry_types):
            return [as_real(entry, "a frequency", HERTZ) for entry in f]
    return f


def as_frequencies(f: Any) -> Reals:
    """Return one or more frequencies in hertz, of the shape (F,). It is a read-only copy, which results can share."""
    # An array of floats needs no conversion. Anything else may hold text such as "1GHz".
    is_float_array = isinstance(f, np.ndarray) and f.dtype == np.float64
    given = np.asarray(f) if is_float_array else as_array(_parse_frequency_texts(f), "f")
    has_imaginary_part = np.iscomplexobj(given) and given.imag.any()
    is_one_or_a_list = given.ndim <= 1 and given.size > 0
    if not is_one_or_a_list or not np.isfinite(given).all() or has_imaginary_part:
        raise NetsimError("f must be one or more real, finite frequencies in hertz")
    frequencies: Reals = np.array(given.real, ndmin=1)
    frequencies.flags.writeable = False
    return frequencies


def as_matrices(matrices: Any, points: int, what: str) -> Complexes:
    """Return matrices of the shape (F, P, P). One matrix may stand for all frequencies, and (F,) for a one-port."""
    given = as_array(matrices, what)
    if given.ndim < 2:  # a number or a flat list is a one-port's
        stack = given.reshape(-1, 1, 1)
    elif given.ndim == 2:  # a single matrix gets a frequency axis of length 1
        stack = given[np.newaxis]
    else:
        stack = given
    is_stack_of_squares = stack.ndim == 3 and stack.shape[1] == stack.shape[2]
    if not is_stack_of_squares or not stack.size or len(stack) not in (1, points):
        raise NetsimError(f"{what} must have the shape (F, P, P) with F = {points}, but has {given.shape}")
    return stack if len(stack) == points else np.repeat(stack, points, axis=0)


def as_impedances(z0: Any, shape: tuple[int, ...]) -> Complexes:
    """Return reference impedances of the shape (F, P), from one value, one for each port, or the whole array.

    For a one-port, a flat list has a value for each frequency.
    """
    given = as_array(z0, "z0")
    if not (np.isfinite(given).all() and (given.real > 0).all()):
        raise NetsimError("z0 must be finite, with a real part above 0")
    ports = shape[1]
    is_by_frequency = given.ndim == 1 and ports == 1
    try:
        return np.broadcast_to(given[:, None] if is_by_frequency else given, shape)
    except ValueError:
        raise NetsimError(f"z0 must be one value, {ports} values or of shape {shape}, but is {given.shape}") from None


def as_scattering(f: Any, s: Any, z0: Any) -> tuple[Reals, Complexes, Complexes]:
    """Return a network's frequencies, S and Z0 in the shapes (F,), (F, P, P) and (F, P)."""
    frequencies = as_frequencies(f)
    matrices = as_matrices(s, len(frequencies), "s")
    return frequencies, matrices, as_impedances(z0, matrices.shape[:2])


def as_curve(value: Any, points: int, what: str) -> Complexes:
    """Return an array of the shape (F,), from one value or one for each frequency."""
    given = as_array(value, what)
    if given.shape not in ((), (1,), (points,)):
        raise NetsimError(f"{what} must be one value or {points}, but has the shape {given.shape}")
    return np.broadcast_to(given, points)


def as_port_indices(numbers: Iterable[Any], ports: int) -> list[int]:
    """Turn a user's port numbers, which count from 1 and must differ, into indices that count from 0."""
    numbers = list(numbers)
    are_ports = all(isinstance(number, Integral) and 1 <= int(number) <= ports for number in numbers)
    if not are_ports or len(set(numbers)) < len(numbers):
        raise NetsimError(f"ports are numbered from 1 to {ports}, and each may be named once; these are {numbers}")
    return [int(number) - 1 for number in numbers]

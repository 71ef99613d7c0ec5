"""Interpolates the FREQ table that may give a controlled source its gain, as in `FREQ {V(a)} = (0,0,0) (1G,-3,-45)`.

Each row has a frequency and two numbers. They are decibels and degrees, unless the source has one of these flags: MAG
for a plain magnitude, RAD for radians, or R_I for a real and an imaginary part. As in PSpice, decibels and phase are
linear in frequency between the rows. DELAY= multiplies the gain by exp(−jω·delay).
"""

from collections.abc import Container
from typing import Any

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.elements.parameters import ValuesError
from netsim.elements.values import Values
from netsim.errors import warn
from netsim.solver.primitives import Curve
from netsim.units import engineering_text

TABLE_FLAGS = ("db", "mag", "deg", "rad", "r_i")
# A magnitude of 0 is raised to this, so that its decibels are finite.
_LEAST_MAGNITUDE = 1e-300
# A sweep may pass the table's ends by this fraction with no warning, since its frequencies are rounded.
_END_TOLERANCE = 1e-9


def tabulated_gain(values: Values) -> Curve:
    """Return the gain that a source's FREQ table gives, as a function of frequency.

    Any of the table's numbers may be an array (trials, 1), with a row for each set of values that is being solved.
    Each trial then has a table of its own, and the function returns (trials, F).
    """
    numbers = values.numbers("freq")  # all the rows in one flat list; flags such as "mag" are further keys of `values`
    delay = values.number("delay", 0.0)
    differs_between_trials = any(map(np.ndim, numbers))
    if not differs_between_trials:
        return _interpolate_table(np.array(numbers), delay, flags=values)
    tables = np.hstack(np.broadcast_arrays(*numbers))  # (trials, numbers in the table)
    delays = np.broadcast_to(delay, (len(tables), 1))
    gains = [_interpolate_table(table, own_delay, values) for table, own_delay in zip(tables, delays, strict=True)]
    return lambda f: np.array([gain(f) for gain in gains])  # one row for each trial


def _interpolate_table(numbers: Reals, delay: PerTrial, flags: Container[str]) -> Curve:
    """Return the gain of one table as a function of frequency. `numbers` holds its rows one after another."""
    # The three columns: the frequencies, and the two numbers whose meaning the flags set (dB and degrees by default).
    table_f, first, second = np.reshape(numbers, (-1, 3)).T
    if np.any(np.diff(table_f) <= 0):
        raise ValuesError("the table's frequencies must rise from row to row")
    magnitudes, phases = _polar_form(table_f, first, second, flags)  # The magnitudes are None for a table in dB.
    decibels = first if magnitudes is None else 20 * np.log10(np.maximum(magnitudes, _LEAST_MAGNITUDE))

    def gain(f: Reals) -> Any:
        """Interpolate the complex gain at the frequencies f."""
        _warn_beyond_table(f, table_f)
        phase = np.interp(f, table_f, phases) - 2 * np.pi * f * delay
        magnitude = 10 ** (np.interp(f, table_f, decibels) / 20)
        if magnitudes is not None:
            # A magnitude of 0 is −∞ dB, so next to such a row the magnitude itself is interpolated. To find those
            # frequencies, interpolate a column that is 1 on each such row and 0 on the others.
            is_beside_zero = np.interp(f, table_f, magnitudes == 0) > 0
            magnitude = np.where(is_beside_zero, np.interp(f, table_f, magnitudes), magnitude)
        return magnitude * np.exp(1j * phase)

    return gain


def _polar_form(table_f: Reals, first: Reals, second: Reals, flags: Container[str]) -> tuple[Reals | None, Reals]:
    """Return the rows' magnitudes and their phases in radians. The magnitudes are None if `first` is in decibels.

    `first` and `second` are the table's two columns after the frequency. The flag "r_i" makes them real and imaginary
    parts. Otherwise `first` is in dB unless "mag" is set, and `second` is in degrees unless "rad" is.
    """
    if "r_i" in flags:
        magnitudes = np.hypot(first, second)
        # A row of 0 has no phase, so it gets one by interpolation between the other rows.
        has_phase = magnitudes > 0
        if not magnitudes.any():  # all the rows are 0, so any phase will do, but np.interp needs some rows
            has_phase[:] = True
        known_phases = np.unwrap(np.arctan2(second, first)[has_phase])
        return magnitudes, np.interp(table_f, table_f[has_phase], known_phases)
    phases = second if "rad" in flags else np.radians(second)
    if "mag" in flags:
        return np.abs(first), phases + np.where(first < 0, np.pi, 0.0)  # A negative magnitude is half a turn.
    return None, phases


def _warn_beyond_table(f: Reals, table_f: Reals) -> None:
    """Warn if the sweep leaves the table's range. A table of one row is a constant, and has no range."""
    lowest, highest = table_f[0], table_f[-1]
    if len(table_f) == 1:
        return
    starts_below = f.min() < lowest * (1 - _END_TOLERANCE)
    ends_above = f.max() > highest * (1 + _END_TOLERANCE)
    if starts_below or ends_above:
        span = f"{engineering_text(lowest, 'Hz')} to {engineering_text(highest, 'Hz')}"
        warn(f"the sweep goes beyond a FREQ table of {span}; its first and last row are held there")

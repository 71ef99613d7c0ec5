"""Evaluates and arranges the values in an element's equations, which may vary with frequency and between trials.

A trial is one set of values, as in a Monte Carlo run. A value is a number, an array (trials, 1), or a curve: a
function of the frequencies f (F,) whose result broadcasts to (trials, F).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.arrays import Complexes, ComplexPerTrial, Reals
from netsim.solver.primitives import Curve


def at(value: ComplexPerTrial | Curve, f: Reals) -> ComplexPerTrial:
    """Return the value at these frequencies of a parameter that may be a function of frequency."""
    return value(f) if callable(value) else value


def as_ratio(value: Any) -> tuple[Any, Any]:
    """Split a value into a numerator and a denominator that are both finite, so that an equation can hold them.

    An infinite value, such as 1/(s·C) at 0 Hz, becomes 1/0. Any other has the denominator 1.
    """
    is_infinite = np.isinf(value)
    if not is_infinite.any():
        return value, 1.0
    return np.where(is_infinite, 1, value), np.where(is_infinite, 0.0, 1.0)


def stacked(values: Sequence[ComplexPerTrial]) -> Complexes:
    """Stack numbers and arrays of different shapes as one array (values, trials or 1, F or 1).

    That is the form in which the solver takes the coefficients of several terms.
    """
    return np.array(np.broadcast_arrays(*map(np.atleast_2d, values)))


def as_matrices(rows: Sequence[Sequence[ComplexPerTrial]]) -> Complexes:
    """Turn a matrix whose entries are numbers or arrays into a complex array (trials or 1, F or 1, rows, columns)."""
    entries = stacked([entry for row in rows for entry in row])

    entries_last = np.moveaxis(entries, 0, -1) + 0j  # adding 0j makes real entries complex
    trials, points = entries_last.shape[:2]
    return entries_last.reshape(trials, points, len(rows), -1)

"""Tabulates the values that the compiled kernel cannot work out itself.

The kernel knows ideal R, L, C and lines. Everything else depends on frequency through a *curve*, a Python function, and
the kernel reads its values from a table. A *trial* is one set of values for the circuit's elements.
"""

from typing import Any

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.solver.primitives import Primitives


def curve_count(circuit: Primitives) -> int:
    """Count the Python functions that filling the tables calls. Each call has a fixed cost, however few its points."""
    return len(circuit.branches) + len(circuit.lines) + len(circuit.blocks.curves)


def fill_tables(circuit: Primitives, f: Reals) -> Complexes:
    """Evaluate every curve at these frequencies, and return the table (rows, trials or 1, F) that the kernel reads.

    The rows are each two-terminal branch's admittance, each lossy line's total Z and then its total Y, and the
    coefficients of the blocks' equations.
    """
    rows_and_values: list[tuple[slice, Any]] = []
    row = 0
    with np.errstate(all="ignore"):
        for branch in circuit.branches:
            p, q = branch.equation(f)  # p·V = q·I
            rows_and_values.append((slice(row, row + 1), np.divide(p, q)))
            row += 1
        for group in circuit.lines:
            series, shunt = group.totals(f)
            line_count = len(group.ends)
            end = row + 2 * line_count  # the rows alternate: one line's Z, its Y, the next line's Z, …
            rows_and_values += [(slice(row, end, 2), series), (slice(row + 1, end, 2), shunt)]
            row = end
        for count, curve in circuit.blocks.curves:
            rows_and_values.append((slice(row, row + count), curve(f)))
            row += count
    # Values that differ between trials have the shape (…, trials, F). If none do, one trial serves for all.
    shapes = [np.shape(values) for _, values in rows_and_values]
    trials = max(shape[-2] if len(shape) >= 2 else 1 for shape in shapes)
    tables = np.empty((row, trials, len(f)), dtype=np.complex128)
    for rows, values in rows_and_values:
        tables[rows] = values
    return tables

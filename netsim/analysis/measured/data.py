"""Prepares measured data so that a netlist's specs and curves can be worked out on it.

The data may cover other frequencies than the netlist, be referred to other impedances, or lack entries of S, as from
an analyser that drives only one port. Such entries are "unmeasured". A measure is a curve such as db(S21), and a
`Result` holds the values of either a circuit or a file at some frequencies.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from netsim.analysis.curves import require_measured
from netsim.analysis.derived import derive
from netsim.analysis.formulas.nodes import Constant, Formula, ParameterName, map_children
from netsim.analysis.measures import Measure
from netsim.analysis.response import Response
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Flags, Reals
from netsim.errors import NetsimError, warn
from netsim.network.noise import NoiseTable
from netsim.network.operations import renormalize
from netsim.network.unmeasured import holds_no_measurement, is_blank
from netsim.units import impedance_text

FILE_ROUNDING = 1e-9  # as a share of a frequency, which in a file may have only nine digits


def is_within(f: Reals, result: Result) -> Flags:
    """Return which frequencies lie in the result's range, allowing for the rounding of a file."""
    first, last = result.f.min(), result.f.max()
    return np.asarray((f >= first - FILE_ROUNDING * abs(first)) & (f <= last + FILE_ROUNDING * abs(last)))


def is_data(result: Result) -> bool:
    """Return whether the result is known only at given points, and not from a circuit that can be solved."""
    return result.response.data_points() is not None


def as_measurement(result: Result, *, with_noise: bool) -> Result:
    """Return the result as a file would hold it, so that specs can be checked on it as on a measurement.

    It has its unmeasured entries marked, and no circuit behind it. With `with_noise`, a circuit's noise is kept as a
    table at its points, provided that all of S is known.
    A result that is data already keeps its own noise table, whatever `with_noise` says.
    """
    unmeasured = result.unmeasured_as_data()  # also has entries of a user's arrays that look like placeholders
    if is_data(result):
        return replace(result, unmeasured=unmeasured)
    noise_table = None
    if with_noise and not unmeasured:
        rising = result.at(np.unique(result.f))  # a noise table needs rising frequencies
        noise_table = NoiseTable(rising.f, rising.s, rising.correlations())
    return Result(result.f, result.s, result.z0, result.name, noise_table=noise_table, unmeasured=unmeasured)


def ports_text(result: Result) -> str:
    """Return the end of a sentence that says how many ports the result has, such as "is a 2-port"."""
    return f"is a {result.nports}-port" if result.nports else "has no ports"


def refer_to_impedances(result: Result, z0: Complexes) -> Result:
    """Return the result renormalised to `z0`, one impedance for each port, so that its S compares with a netlist's.

    Raises NetsimError if that needs entries of S that were not measured.
    """
    if (result.z0 == z0).all():
        return result
    try:
        # `derive` applies the operation so that it can be redone between the points. z0[None] has the shape (1, ports),
        # and so holds at every frequency.
        return derive(result, partial(renormalize, z0=z0[None]))
    except NetsimError:
        # Name the port to blame: one that was never driven, and whose impedance would have to change.
        undriven = {column for _row, column in result.unmeasured}  # a column of S is measured by driving that port
        ports = [port for port in sorted(undriven) if (result.z0[:, port] != z0[port]).any()]
        if not ports:  # the error has another cause
            raise
        raise NetsimError(
            f"the data cannot be referred to {impedance_text(z0[ports[0]])} at port {ports[0] + 1}, since that needs "
            f"what was not measured: {result.explain_unmeasured()}"
        ) from None


def check_measurable(measure: Measure, result: Result) -> None:
    """Raise NetsimError if the measure needs an entry of S that the data did not measure.

    An entry that is zero throughout, but not marked as unmeasured, may be a placeholder too. It gets a warning, or an
    error if all of S is zero.
    """
    require_measured(measure, result)
    if not is_data(result):
        return
    # `entries` are the matrix elements that the measure needs. Only those of S are checked.
    blank = is_blank(result.s)  # (ports, ports): whether each entry is zero or NaN at every frequency
    for entry in measure.entries:
        if entry.quantity == "s" and blank[entry.row, entry.column]:
            if holds_no_measurement(result.s):  # it has several ports, and all of S is zero or NaN
                raise NetsimError(f"{measure} was not measured: {result.name} has only zeros")
            warn(f"{entry} is zero throughout {result.name}, so it may not have been measured")


def with_parameters(measure: Measure, netlist: Response) -> Measure:
    """Return the measure with each .param name replaced by its value in `netlist`.

    It can then be evaluated on measured data, which has no parameters.
    """

    def bound(formula: Formula) -> Formula:
        """Return the formula with each parameter but `freq` replaced by its value, at any depth."""
        if isinstance(formula, ParameterName) and not formula.is_frequency:
            return Constant(netlist.parameter(formula.name))
        return map_children(bound, formula)

    return Measure(bound(measure.formula), measure.inside, measure.typed)

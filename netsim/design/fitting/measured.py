"""Chooses what of a measurement a fit can compare with its model: only what was measured, within the netlist's sweep.

The model is a `Simulation`, a netlist that has been read. A *measure* is a real quantity such as db(S21), which the
user may name to be compared in place of the complex S. An entry of S may be *unmeasured*, as S12 and S22 are where the
analyser drives only port 1.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netsim.analysis.measure_text import parse_measure
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Flags
from netsim.circuit.assembly import evaluator_for
from netsim.circuit.simulation import Simulation
from netsim.design.fitting.comparison import Comparison
from netsim.errors import NetsimError
from netsim.network.scattering import Scattering
from netsim.network.unmeasured import listed_entries, with_entries_set
from netsim.units import engineering_text

# A frequency in a file that misses an end of the sweep by no more than this share has missed it only by rounding.
_ROUNDING = 1e-9


def comparison_of(simulation: Simulation, data: Result, measure_texts: Sequence[str]) -> Comparison:
    """Select the points of the data that can be compared with the model, and return them as the table that is fitted.

    `measure_texts` are the quantities to compare, such as "db(S21)". If there are none, the complex S is compared.
    Raises NetsimError if the data's ports do not match the model's, or if nothing is left to compare.
    """
    name = data.name or "the data"
    _require_same_ports(simulation, data, name)
    measures = _parse_measures(measure_texts, simulation)
    usable = _usable_points(simulation, data, name)
    # `assembly.nominal` is the circuit with the netlist's own values. Its impedances come as (1, ports, 1).
    port_impedances = simulation.assembly.nominal.port_impedances()
    row_of_impedances = port_impedances[0].T  # (1, ports)
    model_z0 = np.broadcast_to(row_of_impedances, usable.z0.shape)  # (frequencies, ports)
    # Data and model must be referred to the same impedances. Normally the data is converted to the model's.
    # A conversion needs every entry of S, so if the data lacks some, the model is converted to the data's instead.
    has_gaps = np.isnan(usable.s).any()
    common_z0 = usable.z0 if has_gaps else model_z0
    comparison = Comparison(usable, common_z0, measures)
    for column, measure in enumerate(measures):
        if not comparison.is_known[:, column].any():
            raise NetsimError(f"{measure} has no value at any point of {name}{_measured_entries_text(data)}")
    return comparison


def _require_same_ports(simulation: Simulation, data: Result, name: str) -> None:
    """Raise NetsimError unless the model has ports, and the data, which is called `name`, has as many."""
    if not simulation.nports:
        raise NetsimError("a fit compares S-parameters, and the model has no ports; add them, as in: P1 in 0")
    if data.nports != simulation.nports:
        kind = f"is a {data.nports}-port" if data.nports else "has no S-parameters"
        raise NetsimError(f"{name} {kind}, but the model is a {simulation.nports}-port")


def _parse_measures(texts: Sequence[str], model: Simulation) -> list[Measure]:
    """Read the measures that the user named, each once. Refuse any that is not a real function of S-parameters."""
    parsed = [parse_measure(text, model.nports, model.deck.names.has_parameter) for text in texts]
    measures = list(dict.fromkeys(parsed))
    for measure in measures:
        if measure.kind == "smith":
            raise NetsimError("smith is for pictures; use re and im")
        # Probes are voltages and currents, such as V(out).
        if measure.probes or measure.needs_noise:
            raise NetsimError(f"{measure} cannot be fitted, since a fit compares only S-parameters")
    return measures


def _usable_points(simulation: Simulation, data: Result, name: str) -> Scattering:
    """Return the data at its frequencies that lie within the sweep and have some measured entry, in rising order."""
    s = _s_with_gaps(data)
    has_some_entry = ~np.isnan(s).all(axis=(1, 2))
    points = np.flatnonzero(_is_within_sweep(simulation, data, name) & has_some_entry)
    if not len(points):
        raise NetsimError(f"{name} has no numbers to compare: S is NaN at every point that could be used")
    points = points[np.argsort(data.f[points], kind="stable")]
    return Scattering(data.f[points], s[points], data.z0[points])


def _s_with_gaps(data: Result) -> Complexes:
    """Return S with NaN in both parts of whatever is not finite or was not measured, so that neither is compared."""
    missing = complex(np.nan, np.nan)
    s = np.where(np.isfinite(data.s), data.s, missing)
    # `unmeasured_as_data` has the entries known to be unmeasured, and any that look like an analyser's placeholders.
    return with_entries_set(s, data.unmeasured_as_data(), missing)


def _measured_entries_text(data: Result) -> str:
    """Return the end of the error for a measure that has no value, which says what entries of S the data lacks.

    It is empty if the data has all its entries, or none.
    """
    # Entries that only look like an analyser's placeholders count as unmeasured here too, as they do in the fit.
    data = replace(data, unmeasured=data.unmeasured_as_data())
    all_entries = frozenset((row, column) for row, column in np.ndindex(data.nports, data.nports))
    measured = all_entries - data.unmeasured
    if not data.unmeasured or not measured:
        return ""
    return f", which has only {listed_entries(measured)}. The rest was not measured: {data.explain_unmeasured()}"


def _is_within_sweep(simulation: Simulation, data: Result, name: str) -> Flags:
    """Return which of the data's frequencies lie between the ends of the netlist's sweep, and are not negative.

    The sweep is how a user limits a fit to part of a measurement. A netlist with no sweep takes all of it. Raises
    NetsimError if no point is left.
    """
    deck = simulation.deck
    low, high = 0.0, np.inf
    if deck.sweep:
        # The sweep's card may have formulas. Evaluate them with the main circuit's parameters, none of them changed.
        main_parameters = deck.graph.scope
        sweep = deck.sweep.frequencies(evaluator_for({}), main_parameters)
        if len(sweep):
            low, high = max(sweep.min(), 0.0), sweep.max()
    is_within: Flags = (data.f >= low * (1 - _ROUNDING)) & (data.f <= high * (1 + _ROUNDING))
    if data.f.max() < 0:
        raise NetsimError(f"{name} has only negative frequencies")
    if not is_within.any():
        span = f"{engineering_text(low, 'Hz')} to {engineering_text(high, 'Hz')}"
        raise NetsimError(
            f"{name} covers {data.span}, and has no point within the netlist's sweep, {span}; "
            "widen the sweep, or remove its card"
        )
    return is_within

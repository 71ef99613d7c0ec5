"""What each part must stand: its highest voltage, current and loss over a band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.true_curves import filled
from netsim.analysis.measures import Measure, Probe
from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.errors import silenced
from netsim.netlist.deck import Deck
from netsim.netlist.graph.expansion import Part
from netsim.solver.threads import slices

_VALUES_AT_ONCE = 1 << 21
_MOST_WATCHED, _ZOOMS = 60, 2
_ROUNDING = 1e-10
_BESIDE_A_POLE = 1e-9  # of the frequency; a peak that is gone there has a Q beyond what the search resolves


class Highest(NamedTuple):
    value: float  # NaN if it is determined nowhere, and infinite at a resonance with no loss
    frequency: float


class Rating(NamedTuple):
    name: str
    peak_volts: Highest
    rms_amperes: Highest
    watts: Highest


def ratings_of(deck: Deck, results: Sequence[Result]) -> list[Rating]:
    """Over all the steps."""
    parts = [part for part in deck.graph.parts if part.statement.element.pins[0] and any(part.nodes)]
    pins = {part.name: [deck.names.of_nodes[node] for node in part.nodes] for part in parts}
    voltages = {part.name: _voltages(part, pins[part.name]) for part in parts}
    probes = [probe for name in pins for probe in (*voltages[name], Probe("I", name), Probe("P", name))]
    with silenced():  # the table says what is undetermined
        watched = [Measure.of("mag", probe) for probe in probes[:: 1 + 3 * (len(probes) // _MOST_WATCHED)]]
        results = [filled(result, watched, keeps_own=True) for result in results]
        found = _highest(list(dict.fromkeys(probes)), results)
        for name, nodes in pins.items():
            if len(nodes) > 2 and any(np.isnan(found[probe].value) for probe in voltages[name]):
                voltages[name] = [Probe("V", *pair) for pair in zip(nodes[::2], nodes[1::2], strict=False)]
        found |= _highest([probe for group in voltages.values() for probe in group if probe not in found], results)

    ratings = []
    for name in pins:
        volts = max((found[probe] for probe in voltages[name]), key=lambda top: np.nan_to_num(top.value, nan=np.inf))
        current, loss = found[Probe("I", name)], found[Probe("P", name)]
        if np.isinf([volts.value, current.value]).any():
            loss = loss._replace(value=np.nan)  # the product of the two has no digits left
        elif loss.value <= _ROUNDING * np.nan_to_num(volts.value * current.value):  # or it only supplies power
            loss = loss._replace(value=0.0)
        ratings.append(Rating(name, volts._replace(value=np.sqrt(2) * volts.value), current, loss))
    return ratings


def _voltages(part: Part, nodes: list[str]) -> list[Probe]:
    """That across a part with one branch, and otherwise that of each pin against ground."""
    if part.statement.element.is_one_branch:
        return [Probe("V", *nodes[:2])]
    return [Probe("V", node) for node in nodes if node != "0"]


def _highest(probes: list[Probe], results: Sequence[Result]) -> dict[Probe, Highest]:
    found = dict.fromkeys(probes, Highest(np.nan, np.nan))
    for result in results if probes else ():
        f, before = result.f, dict(found)
        for _ in range(1 + _ZOOMS * result.is_band):
            _raise_records(found, result, f)
            peaks = np.flatnonzero(np.isin(f[1:-1], [top.frequency for top in found.values()]))
            if not 0 < len(peaks) <= _MOST_WATCHED:
                break
            f = np.unique(np.linspace(f[peaks + 1], [f[peaks], f[peaks + 2]], 12))
        found |= _at_poles({probe: top for probe, top in found.items() if top is not before[probe]}, result)
    return found


def _at_poles(found: dict[Probe, Highest], result: Result) -> dict[Probe, Highest]:
    """Those of the voltages and currents that have no bound. The search has closed in on each such peak."""
    f = np.sort(result.f)
    is_close = np.diff(f) < _BESIDE_A_POLE * f[1:]
    poles = {}
    for place in {top.frequency for top in found.values()}:
        if (is_close & (np.abs(f[1:] - place) < _BESIDE_A_POLE * place)).any():
            there = [probe for probe, top in found.items() if top.frequency == place and probe.letter != "P"]
            beside = result.response.readings(place * (1 + np.array([-1, 1]) * _BESIDE_A_POLE), there) if there else []
            for probe, values in zip(there, beside, strict=True):
                if np.abs(values).max() < found[probe].value / 10:
                    poles[probe] = Highest(np.inf, place)
    return poles


def _raise_records(found: dict[Probe, Highest], result: Result, points: Reals) -> None:
    for span in slices(len(points), max(1, _VALUES_AT_ONCE // len(found))):
        f = points[span]
        for probe, values in zip(found, result.response.readings(f, list(found)), strict=True):
            sizes: Reals = np.fmax(values.real if probe.letter == "P" else np.abs(values), -np.inf)
            if sizes.max() > np.nan_to_num(found[probe].value, nan=-np.inf):
                found[probe] = Highest(float(sizes.max()), float(f[sizes.argmax()]))

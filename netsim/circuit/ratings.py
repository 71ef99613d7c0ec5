"""Finds what each part must stand: its highest voltage, current and loss over a band, for `netsim info`.

A peak may lie between the points of a sweep, so the circuit is solved again wherever the search needs it. A *deck* is
the netlist as it was read, and a *part* is one of its elements. A *probe* names a voltage, a current or a loss, and its
size over frequency is a *curve*. A *step* is one of the settings of the .step lines, and has a result of its own.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.highest import CurveValues, Highest, highest_values
from netsim.analysis.band.search import VALUES_AT_ONCE, point_budget
from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.verdicts import MOST_POINTS
from netsim.arrays import Progress, Reals
from netsim.errors import capture_warnings
from netsim.netlist.deck import Deck
from netsim.netlist.graph.expansion import Part
from netsim.solver.threads import split_into_slices

# The search in each step may solve this many parts times points. So up to 1,000 parts get as many points as a spec.
_WORK = 2e8
# A difference of two voltages or currents may be off by this fraction of the largest one in the circuit.
_ROUNDING = 1e-13
# A loss below this fraction of a part's volts times amperes is only the rounding in a part that has no loss.
_LEAST_LOSS = 1e-10
# A peak is taken for a resonance with no loss if, this fraction of its frequency to both sides,
_BESIDE_A_POLE = 1e-9
# it has fallen below this fraction of its height. Its Q is then beyond what the search resolves.
_FALLEN_FRACTION = 0.1


class Peak(NamedTuple):
    """The highest value of a voltage, a current or a loss."""

    value: float  # NaN if it is determined nowhere, and infinite at a resonance with no loss
    frequency: float  # where it occurs, in hertz


class Rating(NamedTuple):
    """The highest voltage, current and loss of one part."""

    name: str
    peak_volts: Peak
    rms_amperes: Peak  # into its first pin
    watts: Peak  # what it loses


class Ratings(NamedTuple):
    """The ratings of all the parts."""

    parts: list[Rating]
    is_settled: bool  # False if the search reached its limit of work, so that the true values may be higher


class _PartProbes(NamedTuple):
    """The probes on one part."""

    voltages: list[Probe]  # across a two-terminal part, and otherwise of each pin against ground
    floating_voltages: list[Probe]  # across its pairs of pins, for a part whose voltages to ground are undetermined
    current: Probe
    loss: Probe


def find_ratings(deck: Deck, results: Sequence[Result], progress: Progress | None = None) -> Ratings:
    """Find each part's highest voltage, current and loss over the whole band, so that a user can choose its rating.

    `results` has one result for each setting of the .step cards, and the highest over all of them counts.
    """
    parts = [part for part in deck.graph.parts if _can_be_stressed(part)]
    if not parts:
        return Ratings([], is_settled=True)
    probes_by_part = {part.name: _probes_on(part, deck) for part in parts}
    curves = _StressCurves(list(probes_by_part.values()))
    # For each curve, the highest value in the steps so far, and its frequency.
    values, frequencies = np.full((2, len(curves.probes)), np.nan)
    is_settled = True
    for steps_done, result in enumerate(results, 1):
        in_step = curves.find_highest(result)
        is_higher = (in_step.values > values) | np.isnan(values)  # NaN means that no step has given a value yet
        values[is_higher] = in_step.values[is_higher]
        frequencies[is_higher] = in_step.frequencies[is_higher]
        is_settled &= in_step.is_settled
        if progress:
            progress(steps_done / len(results))
    peaks = dict(zip(curves.probes, map(Peak, values.tolist(), frequencies.tolist()), strict=True))
    return Ratings([_rate_part(name, probes, peaks) for name, probes in probes_by_part.items()], is_settled)


def _can_be_stressed(part: Part) -> bool:
    """Return whether a part needs a rating. A K card has no pins, and a part wholly on ground sees no voltage."""
    fewest_pins = part.statement.element.pins[0]  # the least number that its kind of element takes
    return fewest_pins > 0 and any(node != 0 for node in part.nodes)  # node 0 is ground


def _probes_on(part: Part, deck: Deck) -> _PartProbes:
    """Choose the voltages, the current and the loss by which a part is rated.

    A two-terminal part (`is_one_branch`), such as a resistor, is rated by the voltage across it. Any other part is
    rated by its pins' voltages against ground, which have no value if the part floats, as an isolated winding does.
    For that case, a part with more than two pins also lists the voltages from pin 1 to pin 2, from 3 to 4 and so on.
    """
    nodes = [deck.names.of_nodes[node] for node in part.nodes]
    current, loss = Probe("I", part.name), Probe("P", part.name)
    if part.statement.element.is_one_branch:
        return _PartProbes(voltages=[Probe("V", *nodes[:2])], floating_voltages=[], current=current, loss=loss)
    to_ground = [Probe("V", node) for node in nodes if node != "0"]
    across_pairs = []
    if len(nodes) > 2:
        across_pairs = [Probe("V", *pair) for pair in zip(nodes[::2], nodes[1::2], strict=False)]
    return _PartProbes(to_ground, across_pairs, current, loss)


def _rate_part(name: str, probes: _PartProbes, peaks: dict[Probe, Peak]) -> Rating:
    """Make a part's rating from `peaks`, the highest value of each probe over the band.

    Of several voltages the highest counts. It is an rms value, and is multiplied by √2 to give the peak volts.
    """
    voltages = [peaks[probe] for probe in probes.voltages]
    is_floating = any(np.isnan(peak.value) for peak in voltages)  # a voltage against ground has no value
    if is_floating and probes.floating_voltages:
        voltages = [peaks[probe] for probe in probes.floating_voltages]
    # A voltage that is not determined counts as the highest, since it might be.
    voltage = max(voltages, key=lambda peak: np.nan_to_num(peak.value, nan=np.inf))
    current, loss = peaks[probes.current], peaks[probes.loss]
    if np.isinf([voltage.value, current.value]).any():
        loss = loss._replace(value=np.nan)  # at a resonance with no loss, V·I* is swamped by rounding
    elif loss.value <= _LEAST_LOSS * np.nan_to_num(voltage.value * current.value):
        loss = loss._replace(value=0.0)  # so small a share of V·I is only rounding
    return Rating(name, voltage._replace(value=np.sqrt(2) * voltage.value), current, loss)


class _StressCurves:
    """The sizes of all the parts' voltages, then their currents, then their losses. Each of `probes` has a row."""

    def __init__(self, parts: Sequence[_PartProbes]) -> None:
        """List the probes of all the parts, and note which rows hold the voltages, the currents and the losses.

        Parts may share a voltage, which then has only one row. Each part has its own current and its own loss.
        """
        voltages = list(dict.fromkeys(probe for part in parts for probe in (*part.voltages, *part.floating_voltages)))
        phasors = [*voltages, *(part.current for part in parts)]
        self.probes = [*phasors, *(part.loss for part in parts)]
        # The search adds points wherever these magnitudes have a feature, and evaluates all the probes there. It need
        # not watch the losses: each is a product of voltages and currents, and has no resonance that they lack.
        self._measures = [Measure.of("mag", probe) for probe in phasors]
        self._voltage_rows = slice(len(voltages))
        self._current_rows = slice(len(voltages), len(phasors))
        self._loss_rows = slice(len(phasors), None)
        row_of_voltage = {probe: row for row, probe in enumerate(voltages)}
        # For each part, the row of its first voltage. That times its current is the scale on which rounding in its loss
        # is judged. It is only a rough scale for a part with many pins, whose current is also its first pin's.
        self._voltage_row_of_part = np.array([row_of_voltage[part.voltages[0]] for part in parts])

    def find_highest(self, result: Result) -> Highest:
        """Find the highest value of each voltage, current and loss over one result's band, and its frequency.

        The value is infinite for a curve that has a resonance with no loss.
        """
        # A larger circuit may be solved at fewer points, which bounds the time that the search takes.
        most_points = point_budget(result, _WORK, MOST_POINTS)
        highest = highest_values(result, self._measures, self._evaluate, len(self.probes), most_points)
        # Only a band can be searched between its points. A list of frequencies cannot.
        unbounded = self._find_unbounded(result, highest.values, highest.frequencies) if result.is_band else []
        if not unbounded:
            return highest
        # Some curves are infinite at a resonance with no loss (a pole). At that frequency their rounding swamps the
        # other curves, which may then show false peaks. So all are searched again, with the poles left out.
        poles = np.unique(highest.frequencies[unbounded])
        away_from_poles = partial(self._evaluate_away_from, poles)
        finite = highest_values(result, self._measures, away_from_poles, len(self.probes), most_points)
        finite.values[unbounded] = np.inf
        finite.frequencies[unbounded] = highest.frequencies[unbounded]
        return finite._replace(is_settled=highest.is_settled and finite.is_settled)

    def _evaluate_away_from(self, poles: Reals, result: Result) -> CurveValues:
        """Evaluate the curves, but give NaN at the frequencies of these resonances, which the search then ignores."""
        curves = self._evaluate(result)
        is_at_pole = np.isclose(result.f[:, None], poles, rtol=_BESIDE_A_POLE, atol=0).any(axis=1)
        curves.values[:, is_at_pole] = np.nan
        return curves

    def _evaluate(self, result: Result) -> CurveValues:
        """Solve the circuit at the result's points, and return the size of each voltage, current and loss there.

        An estimate of the rounding in each value goes with it, so that the search does not chase peaks of mere
        rounding.
        """
        readings = np.array(result.response.readings(result.f, self.probes))
        values = np.abs(readings)
        # `values` is (probes, points). `volts`, `amperes` and `watts` are (parts, points).
        volts, amperes = values[self._voltage_row_of_part], values[self._current_rows]
        # A part that supplies power has a loss of 0, as has one whose loss is only rounding.
        watts = readings[self._loss_rows].real
        least_watts = np.fmax(_LEAST_LOSS * volts * amperes, 0)  # fmax turns NaN into 0
        values[self._loss_rows] = np.where(watts <= least_watts, 0, watts)

        # The largest in the whole circuit at each point. fmax passes over NaN.
        most_volts = np.fmax.reduce(values[self._voltage_rows], initial=0)
        most_amperes = np.fmax.reduce(values[self._current_rows], initial=0)
        rounding = np.empty(readings.shape)
        rounding[self._voltage_rows] = _ROUNDING * most_volts
        rounding[self._current_rows] = _ROUNDING * most_amperes
        # δ(V·I) = V·δI + δV·I
        rounding[self._loss_rows] = _ROUNDING * np.nan_to_num(volts * most_amperes + most_volts * amperes)
        return CurveValues(values, rounding)

    def _find_unbounded(self, result: Result, peaks: Reals, peak_frequencies: Reals) -> list[int]:
        """Return the rows of the voltages and currents whose peak is that of a resonance with no loss.

        A row stands for one probe, whose maximum and its frequency are in `peaks` and `peak_frequencies`. The true
        height of such a peak is infinite. It is known by lying inside the band, and by the curve being far lower only
        a tiny distance to either side.
        """
        low, high = result.f.min(), result.f.max()
        voltage_and_current_peaks = peaks[: self._loss_rows.start]
        rows = np.flatnonzero(voltage_and_current_peaks > 0)
        is_inside_band = (peak_frequencies[rows] > low) & (peak_frequencies[rows] < high)
        rows = rows[is_inside_band]
        # Many curves peak at one resonance, so each frequency is looked at once, in groups that bound the memory.
        frequencies, frequency_of_row = np.unique(peak_frequencies[rows], return_inverse=True)
        unbounded = []
        for span in split_into_slices(len(frequencies), max(1, VALUES_AT_ONCE // len(self.probes))):
            # Each peak gives a pair of frequencies, just below it and just above. They are solved as one flat list.
            beside = frequencies[span, None] * (1 + np.array([-1, 1]) * _BESIDE_A_POLE)
            with capture_warnings():
                sizes, rounding = self._evaluate(result.at(beside.clip(low, high).ravel()))
            # These three are (probes, frequencies in the span).
            sizes_below, sizes_above = sizes[:, 0::2], sizes[:, 1::2]
            rounding_below = rounding[:, 0::2]

            # Look at each curve whose peak is in this span, beside its own peak.
            is_in_span = (frequency_of_row >= span.start) & (frequency_of_row < span.stop)
            span_rows = rows[is_in_span]
            own_peak = span_rows, frequency_of_row[is_in_span] - span.start  # a row and a column for each curve
            size_beside = np.maximum(sizes_below[own_peak], sizes_above[own_peak])
            has_fallen = size_beside < _FALLEN_FRACTION * peaks[span_rows]
            is_above_rounding = size_beside > rounding_below[own_peak]  # otherwise the peak may be rounding too
            unbounded += span_rows[has_fallen & is_above_rounding].tolist()
        return unbounded

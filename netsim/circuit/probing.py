"""Measures voltages, currents and losses inside a circuit whose sources are switched on.

A *probe* names what is wanted: V(a,b) between nodes, I(R1) into a part's first pin, or P(R1), the power that a part
loses. The solver knows only ports, so the circuit is rebuilt for this. It gets a single port that drives a node of its
own, and every source, like every port of the netlist, emits a multiple of that node's voltage. Each wanted current gets
an ammeter. The solver then reports *readings*: numbered voltages, and currents times 50 Ω.

*Changes* are values that replace the netlist's own, and may hold several *trials*, or sets of values. Printed lines
keep the dimensions found for `sized_for`, if that is given. F counts the frequencies.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.analysis.formulas.nodes import Probe
from netsim.arrays import Complexes, Reals
from netsim.circuit.assembly import Assembly, Changes, evaluator_for
from netsim.elements.builder import Builder
from netsim.elements.parameters import Parameter
from netsim.elements.port import PORT
from netsim.elements.values import Stimulus
from netsim.errors import Report, warn
from netsim.netlist.directives.drive import Drive, evaluate_drive
from netsim.netlist.graph.expansion import Part
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parts.evaluation import evaluate_argument
from netsim.netlist.parts.stimulus import ac_fields
from netsim.netlist.text.fields import read_value
from netsim.solver.engines import WORTH_A_WARNING, SolveOptions, SolverPool
from netsim.solver.primitives import ADRIFT, UNIT_OHMS, Primitives
from netsim.units import ANY_UNIT, DEGREE, listed_frequencies

# The two values that may follow AC on a source's line.
_AC_PARAMETERS = Parameter("the AC magnitude", ANY_UNIT), Parameter("the AC phase", DEGREE)
# A reading below this, beside a drive of about 1, is only rounding and counts as 0.
_NEGLIGIBLE_READING = 1e-14
# At most this many doubtful probes get a warning each.
_MOST_NAMED = 3
# The solver describes each reading of a voltage by a row: its two nodes, and then a mark that says what kind it is.
_MARK_COLUMN = 2


class _PowerTerm(NamedTuple):
    """The power sign·Re(V·I*) that enters a part at one place."""

    voltage: int  # the number of the reading of V
    current: int  # that of I
    sign: int


class _Meter(NamedTuple):
    """Says how a probe's value follows from the solver's readings."""

    reading: int | None  # the one that is the value, or None for a loss
    power_terms: list[_PowerTerm]  # a loss is the sum of these


class _MeteredCircuit(NamedTuple):
    """The circuit as it is given to the solver, with its sources on and its ammeters in."""

    primitives: Primitives
    meters: list[_Meter]  # one for each probe
    source_volts: float  # all sources were divided by this, so that the solver's limits suit them


class Probing:
    """Measures one list of probes in one netlist, for any changes. `drive` gives the power at its driven ports."""

    def __init__(self, assembly: Assembly, probes: Sequence[Probe], drive: Drive) -> None:
        """Build the nominal circuit with its meters, and keep it for every sweep that changes no value."""
        self._assembly = assembly
        self._probes = probes
        self._drive = drive
        self._nominal = self._build({}, trials=1, sized_for=None)
        self._solvers = SolverPool(self._nominal.primitives)

    def plan(self, engine: str) -> None:
        """Set up the solver now and not in the first sweep, so that the two can be timed apart."""
        self._solvers.solver_for(self._nominal.primitives).plan(engine)

    def read(
        self, f: Reals, changes: Changes, options: SolveOptions, trials: int = 1, sized_for: Changes | None = None
    ) -> list[Complexes]:
        """Solve the circuit at frequencies f ≥ 0, and return each probe's values (trials, F) as rms phasors or watts.

        Warn of the probes that the circuit does not determine, which are NaN, and of those that rounding may have
        spoilt.
        """
        circuit = self._build(changes, trials, sized_for) if changes or trials > 1 else self._nominal
        primitives = circuit.primitives
        # The readings are (trials, F, readings), and their errors (F, readings).
        readings, reading_errors = self._solvers.solver_for(primitives).read(primitives, f, options)
        # Each source was divided by `source_volts`, and multiplied by the voltage of the driving port, which is √2 in
        # the solver's units. Undo both factors.
        to_volts = circuit.source_volts / np.sqrt(2)
        to_amperes = to_volts / UNIT_OHMS  # a current is read as I·UNIT_OHMS
        values, errors, floating_probes = [], [], []
        for probe, meter in zip(self._probes, circuit.meters, strict=True):
            if meter.reading is None:  # a loss has no reading of its own, but is a sum of products V·I*
                value, error = _sum_power(readings, reading_errors, meter.power_terms)
                value *= to_volts * to_volts / UNIT_OHMS
            else:
                value = readings[..., meter.reading] * (to_volts if probe.letter == "V" else to_amperes)
                error = reading_errors[:, meter.reading]
                # The builder marks a voltage as ADRIFT if nothing joins its two nodes. It then has no value.
                is_floating = primitives.readings[meter.reading, _MARK_COLUMN] == ADRIFT
                if is_floating:
                    floating_probes.append(probe)
                    value[:] = complex(np.nan, np.nan)
            values.append(value)
            errors.append(error)
        _warn_of_floating(floating_probes)
        _warn_of_errors(self._probes, errors, f)
        return values

    def _build(self, changes: Changes, trials: int, sized_for: Changes | None) -> _MeteredCircuit:
        """Build a copy of the circuit in which the sources are on and the solver reports what the probes need.

        The solver can drive only ports. So the copy has one extra port, on a node of its own, and each source emits a
        multiple of that node's voltage. Each part whose current or loss is wanted gets ammeters.
        """
        deck = self._assembly.deck
        evaluator = evaluator_for(changes)
        sizing = None if sized_for is None else evaluator_for(sized_for)
        builder = Builder(deck.graph.node_count)
        driving_node = builder.new_node()
        builder.port(driving_node, 0, UNIT_OHMS)  # between that node and ground, which is node 0
        amplitudes, source_volts = self._source_amplitudes(evaluator)

        # The loss of a subcircuit is that of all its parts, so a probe may have several.
        parts_of_probe = {probe: deck.names.parts(probe) for probe in self._probes if probe.letter != "V"}
        metered_parts: set[int] = set()  # the indices of the parts whose current or loss is wanted
        power_parts: set[int] = set()  # of those whose loss is wanted
        for probe, parts in parts_of_probe.items():
            metered_parts.update(parts)
            if probe.letter == "P":
                power_parts.update(parts)
        meter_of_part: dict[int, _Meter] = {}
        for index, part in enumerate(deck.graph.parts):
            nodes = list(part.nodes)
            # A coupled coil contains a winding of an ideal transformer, whose power is needed below. Given a list, the
            # builder meters each such winding, and adds the numbers of its readings of V and I to the list.
            builder.watched_windings = [] if index in power_parts else None
            if index in metered_parts:
                meter_of_part[index] = _insert_ammeters(builder, part, nodes, wants_power=index in power_parts)
            # A Stimulus switches a source on, at a multiple of the driving node's voltage. Dividing by the largest
            # source's volts keeps the solver's values near 1.
            stimulus = Stimulus(driving_node, amplitudes[index] / source_volts) if index in amplitudes else None
            self._assembly.add_part(builder, index, evaluator, changes, sizing, nodes=nodes, stimulus=stimulus)
            if builder.watched_windings:
                # The power that enters an ideal winding goes on to the other coils, so it is subtracted from the loss.
                handed_on = [_PowerTerm(voltage, current, sign=-1) for voltage, current in builder.watched_windings]
                meter_of_part[index].power_terms.extend(handed_on)

        meters = []
        for probe in self._probes:
            if probe.letter == "V":
                nodes = [deck.names.node(name) for name in probe.names]
                minus = nodes[1] if len(nodes) > 1 else 0  # V(a) is against ground
                meters.append(_Meter(reading=builder.read_voltage(nodes[0], minus), power_terms=[]))
            elif probe.letter == "I":
                part_index = parts_of_probe[probe][0]  # a current is that of a single part
                meters.append(meter_of_part[part_index])
            else:  # P, a loss
                terms = [term for index in parts_of_probe[probe] for term in meter_of_part[index].power_terms]
                meters.append(_Meter(reading=None, power_terms=terms))
        port_order = [0]  # the driving port is the only one
        return _MeteredCircuit(builder.finish(port_order, trials), meters, source_volts)

    def _source_amplitudes(self, evaluator: Evaluator) -> tuple[dict[int, Any], float]:
        """Return each source's amplitude by its part's index, and the largest of them in volts (or 1 if all are 0).

        The caller divides by the largest, to keep the solver's values near 1. If the netlist has ports, they are the
        sources, and the amplitude is the root of a port's available watts. Otherwise it is the AC value of each V and I
        source. To find the largest, watts and amperes are turned into volts across 50 Ω.
        """
        deck = self._assembly.deck
        amplitudes = {}
        volts = []
        if deck.port_order:
            port_parts = [index for index, part in enumerate(deck.graph.parts) if part.statement.element is PORT]
            watts = evaluate_drive(self._drive, evaluator, deck.graph.scope)  # by port, for those that are driven
            # `port_order` has the positions in `port_parts` of port 1, port 2 and so on.
            for port, position in enumerate(deck.port_order):
                amplitude = np.sqrt(watts.get(port, 0.0))
                amplitudes[port_parts[position]] = amplitude
                volts.append(np.max(amplitude) * np.sqrt(UNIT_OHMS))
        else:
            for index, part in enumerate(deck.graph.parts):
                name = part.statement.element.name
                if name not in ("V", "I"):
                    continue
                amplitude = _ac_value(part, evaluator)
                if np.any(amplitude):  # it is not 0 in some trial
                    amplitudes[index] = amplitude
                    volts.append(np.abs(amplitude).max() * (1 if name == "V" else UNIT_OHMS))
        largest_volts = float(max(volts, default=0.0))
        return amplitudes, largest_volts if largest_volts != 0 else 1.0


def _ac_value(part: Part, evaluator: Evaluator) -> Any:
    """Return the phasor of a V or I source from its `AC magnitude phase`. It is 0 without AC, and 1 for a bare AC."""
    fields = ac_fields(part.statement.card)  # the texts of the values after AC: none, one or two
    if fields is None:
        return 0.0
    with Report() as report:
        given = [
            evaluate_argument(evaluator, read_value(field, parameter.unit, report), part.scope, parameter)
            for field, parameter in zip(fields, _AC_PARAMETERS, strict=False)
        ]
    magnitude = given[0] if given else 1.0
    degrees = given[1] if len(given) > 1 else 0.0
    return magnitude * np.exp(1j * np.radians(degrees)) if np.any(degrees) else magnitude


def _insert_ammeters(builder: Builder, part: Part, nodes: list[int], *, wants_power: bool) -> _Meter:
    """Add the ammeters and voltmeters that measure a part's current or loss, and return their readings' numbers.

    An ammeter always goes in series with the first pin. If the loss is wanted, a two-terminal part such as a resistor
    also gets a voltmeter across it. Any other part then gets an ammeter and a voltmeter at the first pin and at every
    pin that is not on ground. `nodes` is changed in place, so that the caller connects the part behind the ammeters.
    """
    is_two_terminal = part.statement.element.is_one_branch  # one current enters its first pin and leaves its second
    # A two-terminal part's voltage is read across it. Other parts' pins are read against ground, which is node 0.
    reference_node = nodes[1] if is_two_terminal and len(nodes) > 1 else 0
    metered_pins = [0]  # the first pin's current is always needed
    if wants_power and not is_two_terminal:
        metered_pins += [pin for pin in range(1, len(nodes)) if nodes[pin] != 0]  # a pin on ground takes no power
    # `builder.copies` is SPICE's m=, the number of parallel copies of whatever is added next. It still has the previous
    # part's value, but each ammeter must be single. `Assembly.add_part` sets it again when it adds the part itself.
    builder.copies = 1.0
    currents, power_terms = [], []
    for pin in metered_pins:
        voltage = builder.read_voltage(nodes[pin], reference_node) if wants_power else None
        # The ammeter leads from the pin's node to a new one. `voltage` and `current` are the numbers of readings.
        nodes[pin], current = builder.read_current(nodes[pin])
        currents.append(current)
        if voltage is not None:
            power_terms.append(_PowerTerm(voltage, current, sign=1))
    return _Meter(currents[0], power_terms)


def _sum_power(readings: Complexes, errors: Reals, terms: Sequence[_PowerTerm]) -> tuple[Complexes, Reals]:
    """Return a part's loss Σ sign·Re(V·I*), (trials, F), and the largest error (F,) among the readings in it.

    `readings` is (trials, F, readings) and `errors` is (F, readings). Each term gives the numbers of its V and its I. A
    reading that the circuit does not determine is NaN, but the term still counts as 0 if its other reading is 0.
    """
    total = np.zeros(readings.shape[:2], dtype=np.complex128)
    largest_error = np.zeros(readings.shape[1])
    for voltage, current, sign in terms:
        v, i = readings[..., voltage], readings[..., current]
        power = (v * i.conj()).real
        is_idle = np.isnan(power) & ((np.abs(i) < _NEGLIGIBLE_READING) | (np.abs(v) < _NEGLIGIBLE_READING))
        total += sign * np.where(is_idle, 0, power)
        # Where the term was set to 0 in every trial, the errors of its readings do not matter.
        error = np.where(is_idle.all(axis=0), 0, errors[:, [voltage, current]].max(axis=1))
        largest_error = np.maximum(largest_error, error)
    return total, largest_error


def _warn_of_floating(probes: Sequence[Probe]) -> None:
    """Warn once of the voltages, if there are any, that were asked for between nodes that nothing joins."""
    if probes:
        others = f", as are {len(probes) - 1:,} more" if len(probes) > 1 else ""
        warn(f"{probes[0]} is NaN{others}, since nothing joins those nodes; name two that are joined, as in V(a,b)")


def _warn_of_errors(probes: Sequence[Probe], errors: list[Reals], f: Reals) -> None:
    """Warn of each probe that rounding may have spoilt, or that the circuit does not determine.

    `errors` has the solver's bound (F,) for each probe, which is infinite where the value is not determined.
    """
    doubtful = [(probe, error) for probe, error in zip(probes, errors, strict=True) if error.max() > WORTH_A_WARNING]
    for probe, error in doubtful[:_MOST_NAMED]:
        if np.isinf(error).any():
            warn(f"the circuit does not determine {probe} at {listed_frequencies(f[np.isinf(error)])}; it is NaN there")
        else:
            where = listed_frequencies(f[error > WORTH_A_WARNING])
            warn(f"the circuit is so sensitive at {where} that rounding may change {probe} by {error.max():.0e}")
    if len(doubtful) > _MOST_NAMED:
        warn(f"the same holds for {len(doubtful) - _MOST_NAMED:,} more voltages, currents or losses")

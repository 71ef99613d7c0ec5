"""Checks the cases of a suite for `netsim check`, and with --update rewrites their goldens.

A case is a netlist with some values changed by its `set`; once they are read, those are called its changes. It is
checked in up to three ways: against its golden, which is a stored result that is known to be right; against its
expectations, which are single values; and against the netlist's own .spec cards. A golden holds S-parameters, or for a
circuit with no ports its readings: the voltages, currents and powers that its probes, such as V(out), name.
"""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.derived import derive
from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measure_text import parse_measure
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.verdicts import Verdict, check_spec, explain_no_verdict, needs_unmeasured, search_margins
from netsim.arrays import Reals
from netsim.circuit.assembly import Changes
from netsim.circuit.simulation import Simulation
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.files import is_protected_input, may_replace, note_input
from netsim.io.reading import is_result_file, read_file
from netsim.io.writing import write_file
from netsim.netlist.deck import Setup
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.source_text import SourceText
from netsim.network.forms import entry_name
from netsim.network.operations import renormalize
from netsim.network.shapes import as_frequencies
from netsim.network.unmeasured import with_entries_set
from netsim.solver.engines import SolveOptions
from netsim.suites.cases import Case, Expectation
from netsim.units import engineering_text, read_number, step_label


class Finding(NamedTuple):
    """The result of one check: of a golden, an expectation or a spec."""

    passed: bool
    text: str  # what was found, for the report
    is_change: bool = False  # whether a golden was written


class Outcome(NamedTuple):
    """The result of one case."""

    name: str
    findings: list[Finding]
    seconds: float = 0.0  # that the case took
    error: NetsimError | None = None  # what kept it from being checked

    @property
    def failures(self) -> list[str]:
        """The texts of the findings that did not pass."""
        return [finding.text for finding in self.findings if not finding.passed]


def load_case(case: Case) -> tuple[Simulation, Changes]:
    """Read a case's netlist, and return it with the values of the case's `set`, as numbers by part or parameter.

    An error that has no place of its own is made to point at the case, so that the user can find it.
    """
    try:
        simulation = Simulation(Setup(SourceText.of_file(case.netlist), NamedFiles()))
        changes = simulation.changes(case.settings)
        # `changes` has one entry for each part or parameter, so two keys that name the same value give only one entry.
        if len(changes) < len(case.settings):
            warn("two keys of this case's set name the same value, and only the last counts", case.place)
        return simulation, changes
    except NetsimError as error:
        raise error.at(case.place) from None


def guard_case_inputs(cases: Sequence[Case]) -> set[str]:
    """Protect every file that the cases read from being overwritten, before any case is run.

    A golden is a stored reference result, which --update may rewrite. Return the paths of those that it must leave
    alone, because they also serve as a netlist or as a netlist's data file.
    """
    for netlist in dict.fromkeys(case.netlist for case in cases):
        note_input(netlist)  # from now on, netsim refuses to write over this file
        if os.path.isfile(netlist):  # not a pipe, which can be read only once and must be left for the real run
            # Loading it protects the files that it names. Errors and warnings are shown when the case is run.
            with suppress(NetsimError), capture_warnings():
                Simulation(Setup(SourceText.of_file(netlist), NamedFiles()))
    # So far only netlists and their data files are protected. So a golden that is already protected is also an input.
    goldens = {case.golden for case in cases if case.golden}
    shared = set(filter(is_protected_input, goldens))
    for golden in goldens:
        note_input(golden)
    return shared


def finding_from_verdict(spec: Spec, verdict: Verdict) -> Finding:
    """Turn a spec's verdict into a line of the report, with the worst value, its frequency and the margin.

    The margin is the room by which the spec is met. A spec that needs data which was never measured does not pass.
    """
    if verdict.needs_unmeasured:
        return Finding(False, explain_no_verdict(spec))
    worst = spec.measure.text(verdict.worst)
    margin = spec.measure.text(verdict.margin)
    where = engineering_text(verdict.frequency, "Hz")
    text = f"{spec.text_as_checked(verdict.checked)}: worst {worst} at {where}, margin {margin}"
    # No point that was tried fails, but the search of the band ran out of points before it could rule one out.
    if verdict.margin > 0 and not verdict.passed:
        text += "; UNSURE, since the band has more detail than the search could settle"
    return Finding(verdict.passed, text)


class CaseChecker:
    """Checks the cases of one run, and remembers which goldens it has seen."""

    def __init__(self, method: SolveOptions, *, update: bool, kept: set[str]) -> None:
        """Start a run. With `update`, each golden (a stored reference result) that is missing or differs is written.

        `kept` has the paths of the goldens that must never be written.
        """
        self._method = method  # the solver's options
        self._update = update
        self._kept = kept  # goldens that are also netlists or data files of this run
        self._seen_goldens: set[str] = set()  # by their real paths

    def check(self, case: Case) -> Outcome:
        """Run and time a case. An error becomes part of its outcome, so that the other cases still run."""
        start = time.perf_counter()
        try:
            findings = self._run_checks(case)
        except NetsimError as error:
            return Outcome(case.name, [], time.perf_counter() - start, error.at(case.place))
        return Outcome(case.name, findings, time.perf_counter() - start)

    def _run_checks(self, case: Case) -> list[Finding]:
        """Check a case against its golden (a stored result), its expected values and its netlist's .spec cards.

        A case with none of the three is an error, since it could never fail.
        """
        simulation, changes = load_case(case)
        # Name the parts and parameters (targets) that a .step card still varies, since the case's `set` omits them.
        stepped = [step.name.text for target, step in simulation.variations.steps.items() if target not in changes]
        if stepped and (case.golden or case.expectations):
            raise NetsimError(f"a golden or an expect is for one step; choose it with set: {{{stepped[0]}: …}}")
        findings = []
        if case.golden:
            findings.append(self._check_golden(case, case.golden, simulation, changes))
        findings += [self._check_expectation(expectation, simulation, changes) for expectation in case.expectations]
        if simulation.deck.specs:
            findings += self._check_specs(simulation, changes)
        if not findings:
            raise NetsimError("this case checks nothing; give it a golden, an expect, or .spec cards in the netlist")
        return findings

    def _check_specs(self, simulation: Simulation, changes: Changes) -> list[Finding]:
        """Check the netlist's .spec cards at each step of its .step cards, or just once if it has none.

        Each finding's text starts with the values of its step, such as "C1=2p", to show where a spec fails.
        """
        findings = []
        for result in simulation.solve_steps(simulation.frequencies, changes, self._method):
            for spec in result.presentation.specs():  # the .spec cards, with their limits worked out for this step
                finding = finding_from_verdict(spec, check_spec(spec, result))
                findings.append(finding._replace(text=f"{step_label(result.step)} {finding.text}".lstrip()))
        return findings

    def _check_expectation(self, expectation: Expectation, simulation: Simulation, changes: Changes) -> Finding:
        """Compare a measure at one frequency with the value that is expected. A phase is compared modulo 360°."""
        measure = _read_measure(expectation, simulation)
        f = as_frequencies(expectation.at)
        # A data file may lack some S-parameters. A measure that depends on those has no value to compare.
        if simulation.deck.setup.named_files.has_unmeasured_entries():
            result = simulation.result(f, changes, self._method)
            if needs_unmeasured(measure, result, f):
                raise NetsimError(explain_no_verdict(measure), expectation.place)
        value = self._value_at(f, measure, simulation, changes)
        difference = value - expectation.value
        if measure.kind == "phase":
            difference = (difference + 180) % 360 - 180  # into the range from −180° to 180°
        text = (
            f"{measure} at {engineering_text(expectation.at, 'Hz')} is {measure.text(value, digits=7)}, "
            f"{abs(difference):.3g} from {expectation.value:.9g} (within {expectation.within:g})"
        )
        return Finding(bool(abs(difference) <= expectation.within), text)

    def _value_at(self, f: Reals, measure: Measure, simulation: Simulation, changes: Changes) -> float:
        """Return the measure's value at the one frequency in `f`, for comparison with an expected value.

        An unwrapped phase takes more work, since its whole turns must be counted all the way from the sweep's start.
        """
        if not measure.has_kind("unwrapped"):
            return float(curve_of(measure, simulation.result(f, changes, self._method))[0])
        sweep = simulation.frequencies(changes)
        result = simulation.result(np.union1d(sweep, f), changes, self._method)
        # For a `.sp list` sweep, the turns are counted at the listed frequencies only, with no search between them.
        result.is_list = simulation.is_list()
        # The search that checks specs counts the turns even between the sweep's points. To borrow it, make up the spec
        # `measure >= 0` at this one frequency. Its margin, value − 0, is the value itself.
        at = float(f[0])
        above_zero = Spec(measure, ">=", limit=0, low=at, high=at)
        return float(search_margins(above_zero, result).margins[0])

    def _check_golden(self, case: Case, path: str, simulation: Simulation, changes: Changes) -> Finding:
        """Compare the circuit with its golden, a stored reference result, at that file's frequencies and impedances.

        With --update, a golden that is missing or differs is written anew, and the check passes.
        """
        # If two cases share a golden, only the first may rewrite it, so that the second is still checked against it.
        real_path = os.path.realpath(path)
        is_first_use = real_path not in self._seen_goldens
        self._seen_goldens.add(real_path)
        may_write = self._update and is_first_use
        if not os.path.exists(path):
            if not may_write:
                raise NetsimError(f"there is no golden {path}; --update creates it")
            self._write_golden(simulation.result(simulation.frequencies(changes), changes, self._method), path)
            return Finding(True, f"created {path}", is_change=True)

        golden = read_file(path)
        if golden.nports != simulation.nports:
            return Finding(False, f"the netlist has {simulation.nports} ports, and {path} has {golden.nports}")
        if golden.unmeasured:  # the file lacks some S-parameters, as one from a one-path analyser does
            warn(f"only what was measured is compared: {golden.explain_unmeasured()}", case.place)
        actual = simulation.result(golden.f, changes, self._method)
        if golden.nports:
            # S-parameters can be compared only at the same reference impedances.
            to_golden_impedances = partial(renormalize, z0=golden.z0)
            actual = derive(actual, to_golden_impedances)  # a new result, with that operation applied
            difference, text = _largest_difference_in_s(actual, golden)
        else:  # a circuit with no ports is compared by its voltages, currents and powers
            difference, text = _largest_difference_in_readings(actual, golden)
        passed = difference <= case.tolerance
        if may_write and not passed:
            # The new golden keeps the voltages, currents and powers that the old one had.
            self._write_golden(actual, path, probes=list(golden.readings))
            return Finding(True, f"updated {path}: {text}", is_change=True)
        return Finding(passed, f"{text} (tolerance {case.tolerance:g})")

    def _write_golden(self, result: Result, path: str, probes: Sequence[Probe] = ()) -> None:
        """Store a result as a golden, the reference for later runs. A result with NaN is refused, as it could never
        match.

        The file gets the S-parameters, or the voltages, currents and powers that the netlist asks for. `probes` names
        further voltages, currents and powers to store, such as V(out).
        """
        if path in self._kept:
            raise NetsimError(f"{path} is not written, since it is an input of this run; give this case its own golden")
        if not is_result_file(path):
            raise NetsimError(f"{path} cannot be a golden: it is no Touchstone, JSON or NPZ file")
        # `presentation.outputs()` lists the voltages, currents and powers that the netlist asks for.
        # `read` works out their values and stores them in `result.readings`, where they can be checked for NaN.
        result.read([*result.presentation.outputs(), *probes])
        if not all(np.isfinite(values).all() for values in (result.s, *result.readings.values())):
            raise NetsimError(f"{path} is not written, since the result has NaN")
        try:
            os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        except OSError as error:
            raise NetsimError(f"cannot make the folder of {path}: {error.strerror}") from None
        with may_replace(path):  # a golden is an input too, and is otherwise protected from being written over
            write_file(result, path, form="s", measures=list(map(str, probes)))  # as S, and not as Z or Y


def _read_measure(expectation: Expectation, simulation: Simulation) -> Measure:
    """Parse an expectation's measure, and check that it is one number whose unit fits the expected value."""
    try:
        measure = parse_measure(expectation.measure, simulation.nports, simulation.deck.names.has_parameter)
    except NetsimError as error:
        raise error.at(expectation.place) from None
    if measure.kind == "smith":  # a complex number, for a Smith chart
        raise NetsimError("smith is for pictures; use re and im", expectation.place)
    # The value may have no unit, the measure's unit, or the unit of the quantity that a formula scales (V for
    # V(out)/2). Any other is an error for a voltage, a current or a power, and is only warned of for other measures.
    unit_fits = expectation.unit in ("", measure.unit, measure.nominal_unit)
    if measure.probes and not unit_fits:
        raise NetsimError(f"the value's unit does not fit: {measure.unit_advice()}", expectation.place)
    _warn_of_other_units(expectation, measure)
    return measure


def _warn_of_other_units(expectation: Expectation, measure: Measure) -> None:
    """Warn if an expected value or its tolerance is written in a unit that is not the measure's.

    Only the number is used, and the unit is not converted, so the check might not be the one that the user meant.
    """
    for text in expectation.written:
        if text.endswith("%"):  # a percentage suits any measure
            continue
        number = read_number(text, measure.unit)
        # read_number sets `caution` if the text may mean something else than a number in the measure's unit.
        if number is not None and number.caution:
            warn(f"the unit of {text} is passed over: {measure.unit_advice()}", expectation.place)


def _largest_difference_in_s(actual: Result, golden: Result) -> tuple[float, str]:
    """Return the largest |ΔS| from the golden, for the test against the tolerance, and where it is, for the report."""
    # The shape is (frequencies, ports, ports). Entries that the golden did not measure count as no difference.
    difference = with_entries_set(np.abs(actual.s - golden.s), golden.unmeasured, 0)
    point, row, column = map(int, np.unravel_index(np.argmax(difference), difference.shape))
    largest = float(difference[point, row, column])
    where = engineering_text(golden.f[point], "Hz")
    return largest, f"{entry_name('S', row, column)} differs by {largest:.3g} at {where}"


def _largest_difference_in_readings(actual: Result, golden: Result) -> tuple[float, str]:
    """Return the largest relative difference from the golden's voltages, currents and powers, and a text for it.

    This is how a circuit with no ports is compared. Unlike S, these have no natural scale. So a difference in a voltage
    is divided by the golden's largest voltage, and likewise for currents and powers.
    """
    probes = list(golden.readings)  # what the golden stores, such as V(out) and I(R1)
    actual.read(probes)  # works out their values, into `actual.readings`
    scales: dict[str, float] = {}  # by unit, the golden's largest magnitude
    for probe in probes:
        scales[probe.unit] = max(scales.get(probe.unit, 0), np.abs(golden.readings[probe]).max())
    # The shape is (probes, frequencies). If all the golden's values in a unit are 0, divide by 1 instead.
    difference = np.array(
        [np.abs(actual.readings[probe] - golden.readings[probe]) / (scales[probe.unit] or 1) for probe in probes]
    )
    index, point = map(int, np.unravel_index(np.argmax(difference), difference.shape))
    largest = float(difference[index, point])
    where = engineering_text(golden.f[point], "Hz")
    return largest, f"{probes[index]} differs by {largest:.3g} of the largest value at {where}"

"""`netsim check`: checks the .spec cards of netlists, or runs YAML regression suites, and counts what passed.

A suite is a list of cases, and a golden is a stored result that a case must match. Each spec in each step of a netlist
gives one outcome, and so does each case. With --data, the specs are checked on a measurement in place of the circuit.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import click

from netsim.analysis.measured.data import refer_to_impedances
from netsim.analysis.measured.specs import check_spec_on_data, require_same_ports
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.verdict_table import SPEC_HEADINGS, spec_row
from netsim.analysis.verdicts import Verdict, check_spec, error_verdict
from netsim.circuit.simulation import Simulation
from netsim.cli.console import BAD_INPUT, FAILED, say_error
from netsim.cli.inputs import FILE_NAME, Inputs, circuit_options
from netsim.cli.printout import emit, print_step, print_table
from netsim.errors import Message, NetsimError, Place, printable
from netsim.files import check_writable, extension_of
from netsim.io.reading import is_result_file, read_file
from netsim.suites.cases import Case, read_suite
from netsim.suites.junit import write_junit
from netsim.suites.regression import CaseChecker, Outcome, finding_from_verdict, guard_case_inputs
from netsim.units import impedance_text, step_label

# An opened file: a suite's cases, a netlist, data, or the error that reading it gave.
_Content = list[Case] | Simulation | Result | NetsimError


@click.command("check")
@click.argument("files", type=FILE_NAME, nargs=-1, required=True)
@click.option(
    "--data",
    type=FILE_NAME,
    metavar="FILE",
    help="Check the netlists' specs on this measurement, in place of the circuits.",
)
@click.option("--junit", type=FILE_NAME, metavar="FILE", help="Write the outcomes as JUnit XML.")
@click.option("--update", is_flag=True, help="Rewrite the goldens that differ, and create those that are missing.")
@circuit_options
def command(files: tuple[str, ...], data: str | None, junit: str | None, update: bool, **options: Any) -> int:
    """Check netlists' .spec cards, or YAML regression suites. Exits with 1 if anything fails."""
    _refuse_misplaced_options(files, data, options, update=update)
    inputs = Inputs(**options)
    # Every input is read before any check runs, so that all the inputs are known before any file is written.
    measured = None if data is None else _read_data(data, files)
    opened = {file: _content_of(file, inputs) for file in files}
    suites = (content for content in opened.values() if isinstance(content, list))  # each is a list of cases
    cases = [case for suite in suites for case in suite]
    # `guard_case_inputs` protects the files that the cases read from being written over. It returns the goldens (the
    # cases' stored results) that also serve as a netlist's data file, which even --update must leave alone.
    writes_files = bool(junit) or update
    protected_goldens = guard_case_inputs(cases) if writes_files else set()
    if junit:
        check_writable(junit)
    # `inputs.method` is the choice of --engine and --threads.
    checker = CaseChecker(inputs.method, update=update, kept=protected_goldens)
    outcomes: dict[str, list[Outcome]] = {}
    for file in list(opened):
        content = opened.pop(file)  # so that its memory is freed once it is checked
        heading = printable(file if data is None else f"{file}, on {data}")
        is_first_file = not outcomes
        emit(heading if is_first_file else f"\n{heading}")
        outcomes[file] = []
        try:
            for outcome in _check_file(file, content, inputs, checker, measured):
                outcomes[file].append(outcome)
        except NetsimError as error:
            outcomes[file].append(Outcome(file, [], error=error))
            say_error(error)
    if junit:
        write_junit(junit, outcomes)

    return _print_totals([outcome for group in outcomes.values() for outcome in group])


def _refuse_misplaced_options(
    files: tuple[str, ...], data: str | None, options: dict[str, Any], *, update: bool
) -> None:
    """Raise NetsimError if --update is given with no suite, or an option for netlists is given with a suite."""
    suites = [file for file in files if _is_suite(file)]
    if update and not suites:
        raise NetsimError("--update is for a suite's goldens, and no .yaml file is given")
    if suites and data is not None:
        raise NetsimError(f"--data is for a netlist's .spec cards, and {suites[0]} is a suite")
    has_netlist_options = any(options[name] for name in ("sweep", "settings", "ports", "subckt", "drives"))
    if suites and has_netlist_options:
        raise NetsimError(
            "--sweep, --set, --port, --drive and --subckt are for netlists; a suite's case has set: of its own"
        )


def _print_totals(outcomes: list[Outcome]) -> int:
    """Print how many outcomes passed, failed and could not be checked, and return the exit status for that."""
    failed = sum(bool(outcome.failures) for outcome in outcomes)
    errors = sum(bool(outcome.error) for outcome in outcomes)
    totals = f"{len(outcomes) - failed - errors} passed, {failed} failed"
    if errors:
        totals += f", {errors} could not be checked"
    emit(f"\n{totals}")
    if errors:
        return BAD_INPUT
    return FAILED if failed else 0


def _is_suite(file: str) -> bool:
    """Return whether the file is a regression suite, as its extension tells."""
    return extension_of(file) in ("yaml", "yml")


def _read_data(data: str, files: tuple[str, ...]) -> Result:
    """Read the measurement that --data names, on which the specs of the netlists in `files` are to be checked.

    Raises NetsimError, with an example, if `data` is no file of data or one of `files` is: the user may have swapped
    them.
    """
    usage = "write it as in: netsim check filter.cir --data measured.s2p"
    if not is_result_file(data):
        raise NetsimError(f"--data takes a Touchstone, .json or .npz file, and {data} is none; {usage}")
    if misplaced := [file for file in files if is_result_file(file)]:
        raise NetsimError(f"{misplaced[0]} is data, and has no specs; {usage}")
    measured = read_file(data)
    measured.name = os.path.basename(data)  # what messages call it
    return measured


def _content_of(file: str, inputs: Inputs) -> _Content:
    """Read a suite, a netlist or data. An error is returned and not raised, so that the other files are checked."""
    try:
        return read_suite(file) if _is_suite(file) else inputs.open(file)
    except NetsimError as error:
        return error


def _check_file(
    file: str, content: _Content, inputs: Inputs, checker: CaseChecker, measured: Result | None
) -> Iterator[Outcome]:
    """Check one opened file: run a suite's cases, or check a netlist's specs, on `measured` if that is given.

    Return the outcomes, which are printed as they are taken from the iterator. If the file could not be read, its error
    is raised now, so that it is reported under the file's heading.
    """
    if isinstance(content, NetsimError):
        raise content
    if isinstance(content, list):  # a suite's cases
        return _check_cases(content, checker)
    results = inputs.results(content)
    # `results` has one sweep for each step. --drive matters only if a spec limits a voltage, a current or a loss.
    inputs.warn_of_unused_drive(spec.measure for spec in results[0].presentation.specs())
    return _check_specs(file, results, measured)


def _check_specs(file: str, results: list[Result], measured: Result | None) -> Iterator[Outcome]:
    """Check every .spec card in every step of a netlist. Print the verdicts, and yield an outcome for each.

    `results` has one sweep for each step. If the `measured` data of --data is given, the specs are checked on that data
    in place of the circuit. Otherwise errors are held back until after all the verdicts, so that an error that several
    steps share is printed only once. Raises NetsimError if the netlist has no specs.
    """
    steps_by_error: dict[Message, list[str]] = defaultdict(list)
    for result in results:
        specs = result.presentation.specs()
        if not specs:
            raise NetsimError("there is nothing to check; add a card such as: .spec db(S21) > -1 to=1GHz", Place(file))
        if measured is not None:
            yield from _check_on_data(file, specs, result, measured)
            continue
        verdicts = [_verdict_or_error(spec, result) for spec in specs]
        print_step(result)
        for outcome in _report_verdicts(specs, verdicts, result.step):
            if outcome.error:
                for message in outcome.error.messages:
                    steps_by_error[message].append(step_label(result.step))
            yield outcome
    _say_errors_of_steps(steps_by_error)


def _say_errors_of_steps(steps_by_error: dict[Message, list[str]]) -> None:
    """Print each error once, however many steps of a netlist had it, as in "in step c=1p and 4 more, …".

    `steps_by_error` lists the labels of the steps that had each error.
    """
    for message, steps in steps_by_error.items():
        others = f" and {len(steps) - 1:,} more" if len(steps) > 1 else ""
        where = f"in step {steps[0]}{others}, " if steps[0] else ""  # a netlist with no .step has the label ""
        say_error(NetsimError(messages=[message._replace(text=where + message.text)]))


def _verdict_or_error(spec: Spec, result: Result) -> Verdict:
    """Check a spec. If that cannot be done, return a verdict that holds the error, so that the others go on."""
    try:
        return check_spec(spec, result)
    except NetsimError as error:
        return error_verdict(spec, error)


def _check_on_data(file: str, specs: Sequence[Spec], model: Result, data: Result) -> Iterator[Outcome]:
    """Check a netlist's specs on the measurement of --data. Print the verdicts and any errors, and yield the outcomes.

    `model` is the netlist's own result for one step, which gives the ports and their reference impedances.
    """
    require_same_ports(model, data, Place(file))
    print_step(model)
    # `check_spec_on_data` renormalises the data to the netlist's port impedances by itself. The conversion is tried
    # here only so that the user can be told of it. It returns the same object if the impedances agree already.
    port_impedances = model.z0[0]  # at the first frequency
    with suppress(NetsimError):  # if the conversion fails, each spec's verdict reports that
        needs_conversion = refer_to_impedances(data, port_impedances) is not data
        if needs_conversion:
            emit(f"the data is referred to the netlist's Z0 = {', '.join(map(impedance_text, port_impedances))}")
    verdicts = [check_spec_on_data(spec, model, data) for spec in specs]
    for outcome in _report_verdicts(specs, verdicts, model.step):
        if outcome.error:
            say_error(outcome.error)
        yield outcome


def _report_verdicts(specs: Sequence[Spec], verdicts: Sequence[Verdict], step: dict[str, float]) -> list[Outcome]:
    """Print the table of one step's verdicts, and return an outcome for each spec, for the totals and the JUnit file.

    `step` has the stepped values, which go into each outcome's name. It is empty for a netlist with no .step card.
    """
    rows, outcomes = [], []
    for spec, verdict in zip(specs, verdicts, strict=True):
        rows.append(spec_row(spec, verdict))
        # A finding is a pass or a failure with its text. A spec that could not be checked has only its error.
        findings = [] if verdict.error else [finding_from_verdict(spec, verdict)]
        outcomes.append(Outcome(f"{step_label(step)} {spec}".lstrip(), findings, error=verdict.error))
    print_table(SPEC_HEADINGS, rows)
    return outcomes


def _check_cases(cases: list[Case], checker: CaseChecker) -> Iterator[Outcome]:
    """Run a regression suite's cases, and yield their outcomes.

    Each case prints a line with pass, FAIL or ERROR, and one more for each failure and each file that --update wrote.
    """
    for case in cases:
        outcome = checker.check(case)
        status = "FAIL" if outcome.failures else "pass"
        if outcome.error:
            status = "ERROR"
        emit(f"  {status:5} {printable(outcome.name)}")
        for finding in outcome.findings:
            # A finding is the result of one comparison. `is_change` says that --update wrote the case's stored result.
            if not finding.passed or finding.is_change:
                emit(f"        {printable(finding.text)}")
        if outcome.error:
            say_error(outcome.error)
        yield outcome

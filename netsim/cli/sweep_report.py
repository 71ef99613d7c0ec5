"""What `netsim run` prints of a sweep, or of a family: the sweeps of a netlist's .step cards, one for each step.

The terminal gets either summaries and a plot, or numbers. `form` is the matrix that --as asks for, such as "s" or "z",
and `is_at_points` says that --at gave the frequencies.
"""

from netsim.analysis.measure_text import measure_for
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.verdict_table import FAMILY_HEADINGS, family_rows
from netsim.analysis.verdicts import check_spec
from netsim.cli import printout
from netsim.cli.console import progress_of
from netsim.errors import NetsimError, printable, warn
from netsim.plot.families import MOST_STEPS_SHOWN, sample_of, step_layout
from netsim.plot.view import View


def is_plotted(results: list[Result], form: str, *, is_at_points: bool) -> bool:
    """Tell whether the terminal gets a plot of these results, and not their numbers.

    Numbers are printed if --as asks for a matrix `form` other than S, if --at gave the frequencies (`is_at_points`), or
    if there are only a few frequencies. The exception is a netlist with many steps of one frequency each, which is
    plotted against the stepped value.
    """
    if form != "s" or is_at_points:
        return False
    # `step_layout` gives None unless the results are steps of one frequency each that line up along a stepped value.
    is_curve_across_steps = len(results) > MOST_STEPS_SHOWN and step_layout(results, View()) is not None
    return is_curve_across_steps or not _has_few_points(results, is_at_points=False)


def _has_few_points(results: list[Result], *, is_at_points: bool) -> bool:
    """Return whether there are so few frequencies that the whole matrix is printed at each, and not as a table's row.

    Frequencies that --at gave (`is_at_points`) always count as few.
    """
    return is_at_points or all(map(printout.has_few_points, results))


def print_sweep(results: list[Result], form: str, view: View, *, is_at_points: bool) -> None:
    """Print all that `netsim run` shows in the terminal: a heading, numbers or a plot, and the specs' verdicts.

    `results` has one result for each step of the netlist's .step cards. Numbers are printed for every step. A plot
    comes with a summary of each step, or of only a few if there are many. `view` holds the user's options for the plot,
    and its `measures` are the texts of -m, such as "db(S21)".
    """
    measures = [measure_for(text, results[0]) for text in view.measures]
    # Solve for the measures' voltages and currents now, so that a wrong name is an error before anything is printed.
    results[0].read(probe for measure in measures for probe in measure.probes)
    is_picture = is_plotted(results, form, is_at_points=is_at_points)
    # There is a layout only if every step has one frequency. The plot's x axis is then the stepped value.
    if is_picture and (layout := step_layout(results, view)):
        _print_along_steps(results, layout.axis.name, view)
        return
    printout.print_heading(results[0])
    has_few_points = _has_few_points(results, is_at_points=is_at_points)
    has_many_steps = len(results) > MOST_STEPS_SHOWN
    shown = sample_of(results) if is_picture else results
    if len(shown) < len(results):
        example = printout.options_for_step(results[1])  # such as "--set c=2p"; a sample always skips the second step
        printout.emit(f"{len(shown)} of {len(results):,} steps are shown; see another as in: {example}")
    # Specs are not checked with --at, which replaces the sweep. Many steps share one table of verdicts, at the end.
    checks_specs = not is_at_points
    for result in shown:
        printout.print_step(result)
        if is_picture:
            printout.print_summary(result)
        else:
            _print_numbers(result, form, measures, has_few_points=has_few_points)
        if checks_specs and not has_many_steps:
            _print_own_specs(result)
    if checks_specs and has_many_steps:
        _print_family_specs(results)
    if is_picture:
        printout.print_plot(results, view)


def _print_numbers(result: Result, form: str, measures: list[Measure], *, has_few_points: bool) -> None:
    """Print one result as numbers: its matrix, and a table of the `measures`, the quantities that -m asks for.

    The matrix is left out if there are measures, unless --as asks for a `form` other than S. With `has_few_points` the
    whole matrix is printed at each frequency. Otherwise each frequency gets one row of a table.
    """
    prints_matrix = form != "s" or not measures
    if prints_matrix:
        if not has_few_points:
            printout.print_rows(result, form)
        elif result.nports:
            printout.print_matrices(result, form)
        else:
            printout.print_readings(result)  # with no ports there is no matrix, but voltages and currents
    printout.print_measures(result, measures)


def _print_along_steps(results: list[Result], stepped: str, view: View) -> None:
    """Print a netlist whose steps have one frequency each: a heading, the specs' verdicts, and a plot.

    Each step alone would be a single dot, so the plot has the parameter named `stepped` as its x axis.
    """
    # The heading gives a span of frequencies, so the steps' single points are joined into one result for it.
    all_steps = results[0].joined(*results[1:])
    printout.print_heading(all_steps)
    name = printable(stepped)
    printout.emit(f"{len(results):,} steps of one point each, drawn against {name}; for the numbers, add -o FILE.csv")
    _print_family_specs(results)
    printout.print_plot(results, view)


def _print_family_specs(results: list[Result]) -> None:
    """Check the specs in every step, and print one row for each spec, with its worst step."""
    with progress_of("checking") as progress:
        rows = family_rows(results, progress)
    printout.print_table(FAMILY_HEADINGS, rows)


def _print_own_specs(result: Result) -> None:
    """Check one result's specs and print the verdicts.

    A spec that cannot be checked gets a warning, and does not hide the others.
    """
    checked, verdicts = [], []
    for spec in result.presentation.specs():
        try:
            verdicts.append(check_spec(spec, result))
        except NetsimError as error:
            warn(error.messages[0].text, error.messages[0].place or spec.place)
        else:
            checked.append(spec)
    printout.print_specs(checked, verdicts)

"""Prints results on standard output: headings, tables, matrices and plots in characters.

A result is one sweep of a network, or of a netlist that has AC sources and no ports. A measure is a quantity such as
db(S21), a spec is a limit on one, and a probe is a voltage or a current in the circuit. A form is the kind of matrix,
such as "s" or "z". A step is one run of a netlist that has a .step card.
"""

import os
import sys
from collections.abc import Sequence

import click
import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.measures import Measure
from netsim.analysis.presentation import measures_beyond_phasor_table
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.summaries.summary import summary_text
from netsim.analysis.verdict_table import SPEC_HEADINGS, spec_row
from netsim.analysis.verdicts import Verdict
from netsim.errors import printable
from netsim.network.forms import entry_label
from netsim.network.unmeasured import listed_entries
from netsim.plot.chart import Chart
from netsim.plot.view import View
from netsim.units import engineering_text, impedance_text, step_label

_MOST_POINTS_AS_MATRICES = 3  # with more frequencies, a matrix for each would not fit on the screen
_MOST_IMPEDANCES = 8  # in the heading, which is one line
_WIDEST_PLOT = 120  # columns
_ROUNDING = 1e-13  # a real or imaginary part below this share of the magnitude is taken for rounding


def emit(text: str = "") -> None:
    """Print a line of results, in ASCII if the terminal's encoding lacks netsim's symbols."""
    try:
        "Ω⣿".encode(sys.stdout.encoding or "ascii")  # tests a symbol, and the Braille dots that plots use
    except UnicodeEncodeError:
        from netsim.plot.text import as_ascii

        text = as_ascii(text)
    click.echo(text)


def print_heading(result: Result) -> None:
    """Print the result's name, its ports and its span of frequencies, and any entries of S that were not measured."""
    low, high = (engineering_text(f, "Hz") for f in (result.f.min(), result.f.max()))
    span = f"1 point at {low}" if len(result.f) == 1 else f"{len(result.f):,} points from {low} to {high}"
    emit(printable(result.name))
    ports = _ports_text(result) if result.nports else "no ports, driven by AC sources"
    emit(f"{ports}; {span}")
    if result.unmeasured:
        emit(f"not measured: {listed_entries(result.unmeasured)}")


def _ports_text(result: Result) -> str:
    """Return the number of ports and their reference impedances, as in "2 ports, Z0 = 50 Ω"."""
    impedances = [impedance_text(z) for z in result.z0[0]]  # each port's, at the first frequency
    if len(set(impedances)) == 1:
        z0 = impedances[0]
    else:
        z0 = ", ".join(impedances[:_MOST_IMPEDANCES])
        if len(impedances) > _MOST_IMPEDANCES:
            z0 += ", …"
    if not (result.z0 == result.z0[0]).all():  # they vary with frequency
        z0 += " at the first point"
    noun = "ports" if result.nports > 1 else "port"
    return f"{result.nports} {noun}, Z0 = {z0}"


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print an empty line and then a table with aligned columns. With no rows, print nothing."""
    if rows:
        widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (headings, *rows))
        emit("\n" + "\n".join(map(printable, lines)))


def print_matrices(result: Result, form: str = "s") -> None:
    """Print the matrix at each frequency, with a line for each entry. `form` is which matrix, such as "s" or "z"."""
    matrices = result.matrix(form)
    for f, matrix in zip(result.f, matrices, strict=True):
        lines = [f"\n{form.upper()} at {engineering_text(f, 'Hz', digits=12)}"]
        for (row, column), value in np.ndenumerate(matrix):
            name, unit = entry_label(form, row, column)
            if (row, column) in result.unmeasured:
                # The widths are those of `_phasor_line`, so that the columns line up.
                lines.append(f"  {name:<8} {'not measured':>28}")
            else:
                lines.append(_phasor_line(name, value, unit, with_decibels=form == "s"))
        emit("\n".join(lines))


def print_readings(result: Result) -> None:
    """Print each frequency's voltages and currents, for a netlist that has no ports and so no S to print.

    Each is printed as a complex value with its magnitude and angle. A table follows with whatever else the netlist's
    .plot cards ask for, such as a formula.
    """
    probes = result.presentation.outputs()  # such as V(out) and I(R1)
    result.read(probes)  # solves for them, and keeps their values in `result.readings`
    width = max((len(str(probe)) for probe in probes), default=0)
    for point, f in enumerate(result.f):
        emit(f"\nat {engineering_text(f, 'Hz', digits=12)}")
        for probe in probes:
            name = printable(str(probe)).ljust(width)
            value = result.readings[probe][point]
            is_voltage = probe.letter == "V"
            emit(_phasor_line(name, value, probe.unit, with_decibels=is_voltage))
    print_measures(result, measures_beyond_phasor_table(result.presentation.plotted()))


def _phasor_line(name: str, value: complex, unit: str, *, with_decibels: bool) -> str:
    """Return a line with a complex value's name, its real and imaginary parts, its magnitude and angle, and its dB."""
    # A value of 0 is −inf dB. The "z" in a format prints −0.00 as 0.00.
    with np.errstate(divide="ignore"):
        decibels = f"{20 * np.log10(abs(value)):z9.3f} dB" if with_decibels else ""
    polar = f"{abs(value):>12.6g} ∠ {np.angle(value, deg=True):z7.2f}°"
    unit_or_space = unit or " "  # keeps the columns in line
    return f"  {name:<8} {complex_text(value):>28} {unit_or_space}{polar} {decibels}".rstrip()


def print_rows(result: Result, form: str) -> None:
    """Print a table with a row for each frequency and a column for each entry of the matrix `form`, such as "z".

    This is for a sweep with too many frequencies to print the whole matrix on separate lines for each.
    """
    matrices = result.matrix(form)
    # Each entry's name and unit, row by row. The matrices have the shape (frequencies, rows, columns).
    labels = [entry_label(form, row, column) for row, column in np.ndindex(matrices.shape[1:])]
    headings = [f"{name} ({unit})" if unit else name for name, unit in labels]
    rows = [
        (engineering_text(f, "Hz", digits=9), *map(complex_text, matrix.flat))
        for f, matrix in zip(result.f, matrices, strict=True)
    ]
    print_table(("frequency", *headings), rows)


def complex_text(value: complex) -> str:
    """Return a value as in "0.6 - 0.8j". A real or imaginary part that is only rounding error is shown as 0."""
    if np.isnan(value):
        return "nan"
    real, imag = (0.0 if abs(part) <= _ROUNDING * abs(value) else part for part in (value.real, value.imag))
    sign = "-" if imag < 0 else "+"
    return f"{real:.6g} {sign} {abs(imag):.6g}j"


def print_measures(result: Result, measures: Sequence[Measure]) -> None:
    """Print a table with a row for each frequency and a column for each measure."""
    if not measures:
        return
    # Solve for all the measures' voltages and currents at once, which is quicker than once for each measure.
    result.read(probe for measure in measures for probe in measure.probes)  # the result keeps them for `curve_of`
    columns = []
    for measure in measures:
        values = curve_of(measure, result)  # one for each frequency
        if measure.kind == "smith":  # the only kind whose values are complex
            columns.append([complex_text(value) for value in values])
        else:
            columns.append([measure.text(value, digits=6) for value in values])
    hertz = [engineering_text(f, "Hz", digits=12) for f in result.f]
    print_table(("frequency", *map(str, measures)), list(zip(hertz, *columns, strict=True)))


def print_specs(specs: Sequence[Spec], verdicts: Sequence[Verdict]) -> None:
    """Print a table with each spec and its verdict."""
    print_table(SPEC_HEADINGS, [spec_row(spec, verdict) for spec, verdict in zip(specs, verdicts, strict=True)])


def print_step(result: Result) -> None:
    """Print a heading such as "step c=2p" if the result is one step of a netlist's .step cards, or else nothing."""
    if result.step:
        emit(f"\nstep {printable(step_label(result.step))}")


def options_for_step(result: Result) -> str:
    """Return the options with which the user can run this one step alone, as in "--set r=2k --set c=1p"."""
    return printable(" ".join(f"--set {step_label({name: value})}" for name, value in result.step.items()))


def has_few_points(result: Result) -> bool:
    """Return whether the result has so few frequencies that it is printed as matrices, and not plotted."""
    return len(np.unique(result.f)) <= _MOST_POINTS_AS_MATRICES


def print_summary(result: Result) -> None:
    """Print the result's key figures, such as a filter's band and loss, indented under its heading."""
    for line in summary_text(result).splitlines():
        emit(f"  {line}")


def print_plot(results: Sequence[Result], view: View) -> None:
    """Plot the results in the terminal."""
    from netsim.plot.sweeps import sweep_chart  # imported here, so that a command with no plot starts sooner

    print_chart(sweep_chart(results, view), view)


def print_chart(chart: Chart, view: View) -> None:
    """Draw a chart in characters, at the terminal's width. It is in colour unless it is piped or NO_COLOR is set."""
    import shutil

    from netsim.plot.text import text_of

    width = min(shutil.get_terminal_size().columns, _WIDEST_PLOT)
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    emit("\n" + text_of(chart, view, width, colour=colour))


def millimetres(metres: float, digits: int) -> str:
    """Return a length as text in millimetres, with so many significant digits."""
    return f"{metres * 1e3:.{digits}g} mm"

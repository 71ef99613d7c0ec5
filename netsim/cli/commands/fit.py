"""`netsim fit`: moves the values that a netlist's .vary cards name, the design variables, to match measured data.

It prints each value with its standard deviation, and the residuals, which are what the model still differs by.
"""

import math

import click
import numpy as np

from netsim.analysis.measures import UNITS_WITH_PREFIXES
from netsim.analysis.result import Result
from netsim.cli.console import progress_of, say
from netsim.cli.inputs import FILE_NAME, Inputs, path_of
from netsim.cli.printout import emit, print_table
from netsim.design.fitting.fitter import Fit, FitFindings, check_fit_destination, find_fit
from netsim.design.fitting.residuals import FittedCurve, shared_unit, worst_fitted_curves
from netsim.design.optimization.variables import DesignVariable, design_variables_of
from netsim.errors import NetsimError, printable, warn
from netsim.files import check_writable, may_replace
from netsim.io.reading import is_result_file, read_file
from netsim.network.unmeasured import listed_entries
from netsim.units import DEGREE, engineering_text, prefix_for

_MOST_CURVES = 9  # rows of residuals, which is all of a three-port's; of more, the worst are shown
_USUAL_DIGITS = 5  # of a value whose standard deviation gives no guide
_MOST_DIGITS = 10
_ERROR_DIGITS = 2  # of a standard deviation; a value has at least as many


@click.command("fit")
@click.argument("model", type=FILE_NAME)
@click.argument("data", type=FILE_NAME)
@click.option(
    "-o",
    "outputs",
    multiple=True,
    type=FILE_NAME,
    metavar="FILE",
    help="Write the netlist with the new values, which may be MODEL itself; or draw .png, .svg, .pdf or .html. "
    "May be repeated.",
)
@click.option(
    "-m",
    "--measure",
    "measures",
    multiple=True,
    metavar="MEASURE",
    help="Compare this, as in 'db(S21)', in place of complex S. May be repeated.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the global search; by default 0.")
def command(model: str, data: str, outputs: tuple[str, ...], measures: tuple[str, ...], seed: int) -> None:
    """Move a netlist's .vary values to match measured S-parameters."""
    if is_result_file(model) or not is_result_file(data):
        raise NetsimError("name a netlist and then a file of data, as in: netsim fit coil.cir measured.s2p")
    simulation = Inputs().simulation(model)
    measured = read_file(data)
    for path in outputs:
        check_fit_destination(path)  # the outputs are checked now, since the fit may take long
    # netsim refuses to write over an input. `may_replace` lifts that for the model, in case -o names the model.
    with may_replace(path_of(model)):
        check_writable(*outputs)
    with progress_of("fitting") as progress:
        findings = find_fit(simulation, measured, measures, seed, progress)
    fit = Fit(simulation, data, findings)  # gives the fitted values by name, and writes the outputs

    emit(printable(simulation.title))
    _print_what_is_compared(measured, findings)
    print_table(
        ("value", "before", "after", "standard deviation"),
        [_value_row(variable, fit) for variable in design_variables_of(simulation)],
    )
    rows = [_curve_row(curve) for curve in worst_fitted_curves(findings.curves, _MOST_CURVES)]
    print_table(("residual", "rms", "worst", "at"), rows)
    rms_unit = shared_unit(findings.curves) or ""  # curves in different units give an overall rms with none
    emit(f"\nrms {_size_text(fit.rms, rms_unit)}")
    for caution in findings.cautions:
        warn(caution)
    for path in outputs:
        with may_replace(path_of(model)):
            fit.write(path)
        say(f"wrote {path}")


def _print_what_is_compared(measured: Result, findings: FitFindings) -> None:
    """Print how many of the measured points the fit used and over what span, and which data it left out."""
    # The fitted curves, such as S11 and S21, share their frequencies, and have NaN where they have no data.
    has_data = [~np.isnan(curve.data) for curve in findings.curves]  # (curves, points)
    is_used = np.any(has_data, axis=0)
    f = findings.curves[0].f[is_used]
    total = len(measured.f)
    if len(f) < total:
        count = f"{len(f):,} of the {total:,} points"
    else:
        count = f"{total:,} points" if total > 1 else f"{total} point"
    span = f"{engineering_text(f[0], 'Hz')} to {engineering_text(f[-1], 'Hz')}"
    emit(printable(f"fitted to {count} of {measured.name}, {span}"))
    if measured.unmeasured:  # the entries of S, such as S22, that the file has no values for
        verb = "are" if len(measured.unmeasured) > 1 else "is"
        emit(f"{listed_entries(measured.unmeasured)} {verb} blank, and {verb} left out")
    if findings.has_copies:  # as when a file's S12 is a copy of its S21
        emit("some of the data only repeats the rest, and counts once")


def _value_row(variable: DesignVariable, fit: Fit) -> tuple[str, ...]:
    """Return a row of the table of fitted values: a variable's name, old value, new value and standard deviation.

    No more digits are shown than the fit can tell. The new value ends at the place of the deviation's second digit, and
    both have the same SI prefix, as in "4.712 nH" and "± 0.013 nH".
    """
    value = fit.values[variable.name]
    error = fit.errors[variable.name]  # the value's standard deviation
    digits = _USUAL_DIGITS
    has_usable_error = 0 < error < math.inf
    if has_usable_error and value != 0:
        # The value needs the deviation's digits, and one more for each power of ten by which it is the greater.
        decades_apart = math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
        extra_digits = max(decades_apart, 0)
        digits = min(_ERROR_DIGITS + extra_digits, _MOST_DIGITS)
    # The scale and the prefix are such as 1e-9 and "n". A value of 0 takes those of its deviation.
    scale, prefix = prefix_for(value or error) if variable.unit else (1.0, "")
    unit = f" {prefix}{variable.unit}".rstrip()

    before = engineering_text(variable.nominal, variable.unit) if variable.unit else f"{variable.nominal:g}"
    # Each number is rounded first and then printed with room for more digits, so that 1200 does not become 1.2e+03.
    rounded_value = float(f"{value / scale:.{digits}g}")
    after = f"{rounded_value:.{_MOST_DIGITS}g}{unit}"
    if math.isfinite(error):
        rounded_error = float(f"{error / scale:.{_ERROR_DIGITS}g}")
        spread = f"± {rounded_error:g}{unit}"
    else:
        # NaN means that the data's noise cannot be estimated, and infinity that the data does not limit this value.
        spread = "unknown" if math.isnan(error) else "undetermined"
    return variable.name, before, after, spread


def _curve_row(curve: FittedCurve) -> tuple[str, ...]:
    """Return a row of the table of residuals: a curve's name, how far the fit is off in rms and at worst, and where."""
    # A curve is one fitted quantity, such as S21. Its residual is the model's misfit at each frequency, or NaN.
    worst = np.nanargmax(np.abs(curve.residual))
    rms_text = _size_text(curve.rms, curve.unit)
    worst_text = _size_text(abs(curve.residual[worst]), curve.unit)
    return curve.name, rms_text, worst_text, engineering_text(curve.f[worst], "Hz", digits=5)


def _size_text(size: float, unit: str) -> str:
    """Return a residual's size to three digits with its unit, and with an SI prefix if the unit takes one."""
    if unit in UNITS_WITH_PREFIXES:
        return engineering_text(size, unit, digits=3)
    space = "" if unit == DEGREE else " "
    return f"{size:.3g}{space}{unit}".rstrip()

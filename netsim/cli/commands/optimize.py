"""`netsim optimize`: moves the values that a netlist's .vary cards name, the design variables, to meet its .spec cards.

It prints the verdicts before and after. A series is a set of standard values, such as E24.
"""

import click

from netsim.circuit.simulation import Simulation
from netsim.cli.console import FAILED, progress_of, say
from netsim.cli.inputs import FILE_NAME, Inputs, path_of
from netsim.cli.printout import emit, print_specs, print_table
from netsim.design.optimization.optimizer import Optimum, find_optimum, series_by_variable
from netsim.design.optimization.rewrite import exact_digit_count
from netsim.design.optimization.standard_values import SERIES
from netsim.design.optimization.variables import DesignVariable, design_variables_of
from netsim.digits import ALL_DIGITS, fewest_digits, rounded_to_digits
from netsim.elements.parameters import POSITIVE, Parameter
from netsim.files import check_writable, is_same_file, may_replace
from netsim.netlist.option_values import parse_option_value
from netsim.units import SECOND, engineering_text

_FEWEST_DIGITS = 5  # of a value in the table


@click.command("optimize")
@click.argument("file", type=FILE_NAME)
@click.option(
    "-o",
    "output",
    type=FILE_NAME,
    metavar="FILE",
    help="Write the netlist with the new values; this may be FILE itself.",
)
@click.option(
    "--series", type=click.Choice(list(SERIES), case_sensitive=False), help="Give R, L and C standard values."
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the global search; by default 0.")
@click.option("--time", "seconds", metavar="SECONDS", help="End the search after so long, with the best so far.")
def command(file: str, output: str | None, series: str | None, seed: int, seconds: str | None) -> int:
    """Move the .vary values to meet the .spec cards. Exits with 1 if no such values are found."""
    simulation = Inputs().simulation(file)
    netlist = path_of(file)
    if output:
        # netsim refuses to write over an input. `may_replace` lifts that for the netlist, in case -o names the netlist.
        with may_replace(netlist):
            check_writable(output)
    time_limit = None
    if seconds is not None:
        time_limit = parse_option_value("--time", seconds, Parameter("the time", SECOND, POSITIVE))
    with progress_of("searching") as progress:
        optimum = find_optimum(simulation, series, seed, time_limit, progress)

    specs = simulation.specs(changes={})  # as the netlist has them, with no value overridden
    emit("Before")
    print_specs(specs, optimum.before)
    rows = [_value_row(variable, optimum.values[variable.name]) for variable in design_variables_of(simulation)]
    print_table(("value", "before", "after"), rows)
    emit("\nAfter")
    print_specs(specs, optimum.after)
    if series:
        _note_values_without_series(simulation, series)
    if not optimum.passed:
        say(_failure_text(optimum, series))

    if output and not optimum.passed and is_same_file(output, netlist):
        say(f"{output} is left as it was")  # values that fail never replace the user's own
    elif output:
        with may_replace(netlist):  # -o may name the netlist itself
            optimum.write(output)
        say(f"wrote {output}")
    return 0 if optimum.passed else FAILED


def _note_values_without_series(simulation: Simulation, series: str) -> None:
    """Tell the user which varied values were not rounded to the standard `series`, such as E24, that --series asks for.

    --series covers only the values of R, L and C, so a varied length, say, is not rounded. A value whose .vary card has
    its own series=, even series=none, is not listed, since the user has chosen for it.
    """
    variables = design_variables_of(simulation)
    standard = series_by_variable(simulation, variables, series)  # keyed by the index of each variable that gets one
    names = [variable.name for index, variable in enumerate(variables) if index not in standard and not variable.series]
    if names:
        say(
            f"{series} was not applied to {', '.join(names)}, since --series is only for the value of an R, L or C; "
            f"to apply it, add series={series} to the .vary card"
        )


def _failure_text(optimum: Optimum, series: str | None) -> str:
    """Say why the exit status is 1.

    The text says only that no values were found, since no search can prove that the specs cannot be met.
    """
    # `optimum.after` has each spec's verdict with the new values. A positive margin means that the limit held at every
    # point that was tried. If such a spec still did not pass, its band could not be checked in full.
    if all(verdict.passed or verdict.margin > 0 for verdict in optimum.after):
        return "these values meet every spec at the points that were tried, but the whole band could not be checked"
    values = f"{series} values" if series else "values"
    outcome = f"no {values} were found that meet every spec"
    if optimum.is_cut_short:
        return f"{outcome} before the time ran out; a longer --time may find some"
    return f"{outcome}; these come closest of those that were tried"


def _value_row(variable: DesignVariable, value: float) -> tuple[str, ...]:
    """Return a variable's row of the table: its name, its old value and its new value.

    Both values are printed with the same number of digits. That number is enough to give the new value exactly, as it
    is written to the netlist, and to make the new value look different from the old.
    """
    old = variable.nominal

    def shows_change(digits: int) -> bool:
        """Return whether so many digits are enough: the two values look different, unless they are really equal."""
        return value == old or rounded_to_digits(value, digits) != rounded_to_digits(old, digits)

    least_digits = max(_FEWEST_DIGITS, exact_digit_count(value))
    digits = fewest_digits(range(least_digits, ALL_DIGITS + 1), shows_change)
    return variable.name, engineering_text(old, variable.unit, digits), engineering_text(value, variable.unit, digits)

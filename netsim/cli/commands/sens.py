"""`netsim sens`: ranks a netlist's parts and parameters by their effect on a measure, such as db(S21).

A value's effect is the change in the measure when that value grows by 1 %.
"""

from typing import Any

import click
import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.formulas.nodes import Entry
from netsim.analysis.measure_text import measure_for
from netsim.analysis.measures import UNITS_WITH_PREFIXES, Measure
from netsim.analysis.result import Result
from netsim.cli.console import progress_of, say
from netsim.cli.inputs import FILE_NAME, Inputs, at_option, circuit_options, frequency
from netsim.cli.printout import emit, print_table
from netsim.design.sensitivity.ranking import SensitivityRanking
from netsim.design.study import warn_of_steps
from netsim.errors import NetsimError, printable
from netsim.network.shapes import as_frequencies
from netsim.units import ANY_UNIT, DEGREE, engineering_text

_ROUNDING = 1e-9  # an effect below this share of the largest is shown as 0
_MOST_NAMED = 10  # of the values that cannot be ranked, so that the note stays short


@click.command("sens")
@click.argument("file", type=FILE_NAME)
@at_option("The frequency.")
@click.option(
    "-m", "--measure", "texts", multiple=True, metavar="MEASURE", help="By default db(S21), or the deck's output."
)
@circuit_options
def command(file: str, at: tuple[str, ...], texts: tuple[str, ...], **options: Any) -> None:
    """Rank parts and parameters by what 1 % more of each does to a measure."""
    if not at or options["sweep"]:
        raise NetsimError("say where, with --at and no --sweep, as in: --at 14.2MHz")
    inputs = Inputs(**options)
    simulation = inputs.open(file)
    if isinstance(simulation, Result):
        raise NetsimError(f"{file} is data, and has no parts; sens needs a netlist")
    warn_of_steps(simulation)  # tells the user that this command does not run .step cards
    f = as_frequencies([frequency("--at", text) for text in at])
    ranking = SensitivityRanking(simulation, f, inputs.changes(simulation), inputs.method)
    # `ranking.result` is the circuit solved at `f` with nothing changed. The `texts` are those of -m.
    measures = [measure_for(text, ranking.result) for text in texts] or [_default_measure(ranking.result)]
    if any(measure.kind == "smith" for measure in measures):
        raise NetsimError("smith is for pictures; use re and im")
    nominals = [curve_of(measure, ranking.result) for measure in measures]  # each an array over `f`
    # `targets` maps each ranked name, such as "C1", to its value in the circuit. `parameter_of` describes that value.
    units = {name: simulation.assembly.parameter_of(target).unit for name, target in ranking.targets.items()}
    value_texts = {name: _value_text(value, units[name]) for name, value in ranking.values.items()}
    emit(printable(simulation.title))
    for measure, nominal in zip(measures, nominals, strict=True):
        with progress_of("ranking") as progress:
            effects = ranking.effects(measure, progress)  # by the value's name, each an array over `f`
        for point, hertz in enumerate(f):
            where = engineering_text(hertz, "Hz", digits=12)
            emit("\n" + printable(f"{measure} at {where} is {measure.text(nominal[point], digits=5)}"))
            _print_ranking({name: effect[point] for name, effect in effects.items()}, value_texts, measure)
    if names := ranking.left_out():
        listed = printable(", ".join(names[:_MOST_NAMED]))
        if len(names) > _MOST_NAMED:
            listed += f" and {len(names) - _MOST_NAMED:,} more"
        say(f"a value that is no plain number, or that decides an .if, is not ranked: {listed}")


def _print_ranking(effects: dict[str, float], value_texts: dict[str, str], measure: Measure) -> None:
    """Print a table of what 1 % more of each value does to the measure at one frequency, the largest effect first.

    Both dictionaries are by the name of the part or parameter. An effect that is NaN, and so undetermined, comes last.
    """
    # NaN cannot be sorted, so it gets the size −1, which is below every real size.
    sizes = {name: np.nan_to_num(abs(effect), nan=-1) for name, effect in effects.items()}
    rounding_level = _ROUNDING * max(sizes.values(), default=0)  # a smaller effect is shown as 0
    rows = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        is_rounding = abs(effects[name]) < rounding_level  # never true of NaN
        rows.append((name, value_texts[name], _effect_text(0 if is_rounding else effects[name], measure)))
    print_table(("name", "value", "1 % more gives"), rows)


def _default_measure(result: Result) -> Measure:
    """Return the measure to rank by when there is no -m.

    It is db(S21), or db(S11) for a one-port. A netlist with no ports has no S, and gives the first measure that it
    plots.
    """
    if result.nports:
        output_port = 1 if result.nports > 1 else 0  # ports count from 0 here
        return Measure.of("db", Entry("s", row=output_port, column=0))
    return result.presentation.plotted()[0]


def _value_text(value: Any, unit: str) -> str:
    """Return a part's or a parameter's value to five digits, with an SI prefix if it is real and has a unit."""
    if np.iscomplexobj(value) or not unit:
        return f"{value:.5g}"
    # A parameter's unit is not known, which ANY_UNIT stands for. It gets a prefix alone, as in "4.7 p".
    return engineering_text(value, "" if unit == ANY_UNIT else unit, digits=5)


def _effect_text(effect: float, measure: Measure) -> str:
    """Return an effect with its sign and the measure's unit, as in "+0.012 dB"."""
    if np.isnan(effect):
        return "undetermined"
    if measure.unit in UNITS_WITH_PREFIXES:
        plus = "+" if effect >= 0 else ""
        return plus + engineering_text(effect, measure.unit, digits=4)
    space = "" if measure.unit == DEGREE else " "
    return f"{effect:+z.4g}{space}{measure.unit}".rstrip()  # the "z" prints −0 as +0

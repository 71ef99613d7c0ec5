"""The options of `netsim run` and `netsim plot` that say what a picture shows. They are read into a `View`."""

from typing import Any

import click

from netsim.cli.inputs import FREQUENCY, option_group
from netsim.elements.parameters import Parameter
from netsim.errors import warn
from netsim.netlist.option_values import parse_option_value
from netsim.plot.view import View
from netsim.units import ANY_UNIT

_OPTIONS = [
    click.option("--show", is_flag=True, help="Open the plot in a window."),
    click.option(
        "-m",
        "--measure",
        "measures",
        multiple=True,
        metavar="MEASURE",
        help="What to show, as in 'delay(S21)'. May be repeated.",
    ),
    click.option(
        "--marker", "markers", multiple=True, metavar="FREQUENCY", help="Mark this frequency. May be repeated."
    ),
    click.option("--circles", is_flag=True, help="Stability and noise circles on a Smith chart, at each marker."),
    click.option("--linear", is_flag=True, help="Magnitudes in place of decibels."),
    click.option("--separate", is_flag=True, help="A panel for each measure, and not for each unit."),
    click.option("--xlim", nargs=2, metavar="LOW HIGH", help="The frequency axis' limits."),
    click.option("--ylim", nargs=2, metavar="LOW HIGH", help="The limits of the panels in the first measure's unit."),
]


# The command takes `show`, and passes the rest to take_view.
view_options = option_group(_OPTIONS)


def take_view(options: dict[str, Any], x_quantity: Parameter = FREQUENCY) -> View:
    """Remove the picture's options from a command's `options`, and return them parsed, as a View.

    What stays in `options` is the circuit's options, which the command can then pass on whole to `Inputs`.
    `x_quantity` has the name and the unit of what the x axis shows. The markers and the x limits are read in that unit.
    """
    markers = [float(parse_option_value("--marker", text, x_quantity)) for text in options.pop("markers")]
    xlim = ylim = None
    if texts := options.pop("xlim"):
        low, high = (float(parse_option_value("--xlim", text, x_quantity)) for text in texts)
        xlim = low, high
    if texts := options.pop("ylim"):
        # A Parameter tells the parser what to expect. The y axis' unit is not known yet, so any unit is accepted.
        limit = Parameter(name="a limit", unit=ANY_UNIT)
        ylim = parse_option_value("--ylim", texts[0], limit), parse_option_value("--ylim", texts[1], limit)
    return View(
        measures=options.pop("measures"),
        markers=markers,
        linear=options.pop("linear"),
        separate=options.pop("separate"),
        xlim=xlim,
        ylim=ylim,
        circles=options.pop("circles"),
    )


def warn_of_unused_view(view: View) -> None:
    """Warn of the options that shape a picture, in a run that draws none."""
    options = {
        "--marker": view.markers,
        "--circles": view.circles,
        "--linear": view.linear,
        "--separate": view.separate,
        "--xlim": view.xlim,
        "--ylim": view.ylim,
    }
    if given := [name for name, value in options.items() if value]:
        verb = "is" if len(given) == 1 else "are"
        warn(f"{', '.join(given)} {verb} for a picture, and this run draws none; add -o FILE.png or --show")

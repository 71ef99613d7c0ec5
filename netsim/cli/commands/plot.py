"""`netsim plot`: draws several netlists or files of data in one picture, or the difference of two.

Each file gives a family: a list with a result for each step of its .step cards, or with just one result. The picture
goes to files, to a window or else to the terminal. matplotlib is slow to load, so it is imported only when needed.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from netsim.analysis.measure_text import measure_for
from netsim.analysis.result import Result
from netsim.cli.console import say
from netsim.cli.inputs import FILE_NAME, Inputs, circuit_options
from netsim.cli.printout import emit, print_chart, print_plot
from netsim.cli.viewing import take_view, view_options
from netsim.errors import NetsimError, printable
from netsim.files import check_writable
from netsim.io.writing import check_picture, write_pictures
from netsim.plot.traces import own_measures
from netsim.plot.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@click.command("plot")
@click.argument("files", type=FILE_NAME, nargs=-1, required=True)
@click.option("-o", "outputs", multiple=True, type=FILE_NAME, metavar="FILE", help="Write .png, .svg, .pdf or .html.")
@click.option("--title", metavar="TEXT", help="The picture's title.")
@click.option(
    "--difference", is_flag=True, help="Of two files, show each measure of the first less that of the second."
)
@circuit_options
@view_options
def command(
    files: tuple[str, ...], outputs: tuple[str, ...], title: str | None, difference: bool, show: bool, **options: Any
) -> None:
    """Overlay netlists and Touchstone files, or show the difference of two."""
    if difference and len(files) != 2:
        raise NetsimError("--difference takes two files, as in: netsim plot measured.s2p filter.cir --difference")
    view = take_view(options)
    inputs = Inputs(**options)
    for path in outputs:
        check_picture(path)  # the extension must be that of a picture
    opened = [inputs.open(file) for file in files]
    check_writable(*outputs)  # this refuses to write over an input, so it comes after all the inputs are read
    families = [inputs.results(one) for one in opened]  # for each file, a result for each of its steps
    results = [result for family in families for result in family]
    if options["drives"]:
        # Warn if nothing that is plotted depends on --drive. The plotted quantities, or measures, are those of -m, or
        # else those on the netlists' .plot and .spec cards.
        widest = max(results, key=lambda result: result.nports)  # so that S31 is allowed if any file has three ports
        measures = [measure_for(text, widest) for text in view.measures]
        if not measures:
            measures = [measure for family in families for measure in own_measures(family[0])]
        inputs.warn_of_unused_drive(measures)
    if len(files) > 1:
        _name_after_files(families, files)
    if difference:
        _show_difference(families, view, title, outputs, show)
    elif outputs or show:
        from netsim.plot.figure import draw_results

        _show_picture(partial(draw_results, results, view, title), outputs, show)
    else:
        if title:
            emit(printable(title))
        print_plot(results, view)


def _name_after_files(families: list[list[Result]], files: tuple[str, ...]) -> None:
    """Name each result after its file, for the legend. Folders are left out unless two names would then clash."""
    names = [os.path.basename(file) for file in files]
    if len(set(names)) < len(names):
        names = list(files)
    for family, name in zip(families, names, strict=True):
        for result in family:
            result.name = name


def _show_difference(
    families: list[list[Result]], view: View, title: str | None, outputs: tuple[str, ...], show: bool
) -> None:
    """Print where two files differ most, and draw their difference in files, in a window or in the terminal.

    `families` has the list of results of each of the two files. `view` holds the user's options for the picture.
    """
    from netsim.analysis.measured.comparison import compare_results
    from netsim.plot.differences import DifferencePlot

    first, second = map(_only_step, families)
    # Each pair is one quantity, such as db(S21), taken from both files. `f` has the frequencies that are compared.
    pairs, f, heading = compare_results(first, second, view.measures, is_linear=view.linear)
    plot = DifferencePlot(pairs, f, heading, view)
    if title and not (outputs or show):  # with no picture to carry it, the title heads the text
        emit(printable(title))
    emit(printable(plot.chart.title))
    emit(plot.describe_frequencies())
    for line in plot.largest():
        emit(f"  {printable(line)}")
    if outputs or show:
        from netsim.plot.figure import draw_scene

        _show_picture(partial(draw_scene, plot.scene(view, title)), outputs, show)
    else:
        print_chart(plot.chart, view)


def _only_step(family: list[Result]) -> Result:
    """Return the one result of a file for --difference. Raises NetsimError if its .step cards give several."""
    if len(family) > 1:
        settings = " ".join(f"--set {name}=…" for name in family[0].step)
        raise NetsimError(f"{family[0].name} has {len(family):,} steps; choose the one to compare, with {settings}")
    return family[0]


def _show_picture(draw: Callable[["Figure | None"], "Figure"], outputs: tuple[str, ...], show: bool) -> None:
    """Write a picture to the outputs, and with `show` open it in a window.

    `draw` draws it into the figure that it is given, or into a new one if that is None.
    """
    if outputs:
        write_pictures(draw(None), outputs)
    for path in outputs:
        say(f"wrote {path}")
    if show:
        from netsim.plot.picture import Picture
        from netsim.plot.window import Window

        window = Window(Picture)
        draw(window.figure)
        window.open(until_closed=True)

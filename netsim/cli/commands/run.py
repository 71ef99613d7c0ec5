"""`netsim run`: sweeps a netlist or reads a file of data, and sends the results to files, the terminal or a window.

A measure is a quantity that -m asks for, such as db(S21). The view holds those and the other options of a picture.
`form` is the matrix that --as asks for, such as "s" or "z". An option that would have no effect gets a warning.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import click

from netsim.analysis.band.true_curves import warn_of_missed_feature
from netsim.analysis.measure_text import measure_for
from netsim.analysis.result import Result
from netsim.cli.console import say
from netsim.cli.inputs import FILE_NAME, Inputs, at_option, circuit_options
from netsim.cli.viewing import take_view, view_options, warn_of_unused_view
from netsim.errors import NetsimError, warn
from netsim.files import extension_of
from netsim.io.writing import PICTURE_EXTENSIONS, write_files
from netsim.network.forms import FORMS
from netsim.plot.families import sample_of
from netsim.plot.traces import own_measures
from netsim.plot.view import View

if TYPE_CHECKING:
    from netsim.plot.window import Window


class _Destinations(NamedTuple):
    """The kinds of place that a run's results go to."""

    picture: bool  # a window, or a file such as a PNG
    data_file: bool  # any other file
    csv_file: bool
    terminal: bool

    @property
    def show_measures(self) -> bool:
        """Whether any destination can show a measure such as db(S21). Of the data files, only CSV can."""
        return self.picture or self.terminal or self.csv_file


@click.command("run")
@click.argument("file", type=FILE_NAME)
@click.option(
    "-o",
    "outputs",
    multiple=True,
    type=FILE_NAME,
    metavar="FILE",
    help="Write .sNp .ts .csv .json .npz .png .svg .pdf or .html.",
)
@at_option("Print the whole matrix at this frequency. It replaces the sweep, also in the files of -o.")
@click.option(
    "--as", "form", type=click.Choice(FORMS, case_sensitive=False), default="s", help="Which matrix to print or write."
)
@click.option("--watch", is_flag=True, help="Run again whenever the netlist or a file that it names is saved.")
@circuit_options
@view_options
def command(
    file: str, outputs: tuple[str, ...], at: tuple[str, ...], form: str, watch: bool, show: bool, **options: Any
) -> None:
    """Sweep a netlist, or convert a Touchstone file. FILE may be - for standard input."""
    view = take_view(options)
    inputs = Inputs(**options)
    if watch and file == "-":
        raise NetsimError("--watch needs a file, not standard input")
    extensions = [extension_of(path) for path in outputs]
    destinations = _Destinations(
        picture=show or any(extension in PICTURE_EXTENSIONS for extension in extensions),
        data_file=any(extension not in PICTURE_EXTENSIONS for extension in extensions),
        csv_file="csv" in extensions,
        terminal=bool(at) or not (outputs or show),
    )
    asks_for_other_matrix = form != "s"  # `form` is the matrix that --as names, such as "z"
    if asks_for_other_matrix and destinations.picture:
        _warn_that_picture_ignores_form(view, destinations)
    window = _new_window() if show else None

    def run() -> None:
        """Read and sweep the file, and send the results to every destination. --watch repeats this."""
        results = inputs.load(file, at, outputs).results
        if asks_for_other_matrix:
            results[0].require_ports(purpose=f"--as {form}")  # with no ports there is no matrix
        _warn_of_unused_measures(results[0], view, inputs, destinations)
        has_picture = destinations.picture
        if destinations.terminal:
            # The summaries and the terminal's plots take a while to load, and a run that only writes files needs none.
            from netsim.cli.sweep_report import is_plotted, print_sweep

            has_picture |= is_plotted(results, form, is_at_points=bool(at))
        if not has_picture:
            warn_of_unused_view(view)

        for path in write_files(results, outputs, form, view):
            say(f"wrote {path}")
        if destinations.data_file:
            # The file holds only the sweep's points, so warn if a peak or a dip lies between two of them. To save
            # time, only a sample of the steps is searched if a .step card gives many.
            warn_of_missed_feature(sample_of(results), steps=len(results))
        if destinations.terminal:
            print_sweep(results, form, view, is_at_points=bool(at))
        if window:
            from netsim.plot.figure import draw_results

            draw_results(results, view, figure=window.figure)
            window.open(until_closed=not watch)

    if watch:
        from netsim.cli.watch import sleep, watch_files

        watch_files(run, inputs.paths, window.wait if window else sleep)
    else:
        run()


def _warn_that_picture_ignores_form(view: View, destinations: _Destinations) -> None:
    """Warn a user who may expect `--as z` to plot Z, which it does not."""
    if view.measures and (destinations.terminal or destinations.data_file):
        return  # -m has chosen the picture, so --as is plainly meant for the matrix that is printed or written
    warn("--as does not change the picture; choose what that shows with -m, as in -m 'mag(Z11)'")


def _warn_of_unused_measures(result: Result, view: View, inputs: Inputs, destinations: _Destinations) -> None:
    """Warn if no destination can show what -m asks for, or if nothing that is shown depends on --drive.

    The `result` is needed for the ports that the measures may name, and for the measures of its own netlist.
    """
    chosen = [measure_for(text, result) for text in view.measures]
    from_netlist = own_measures(result) if destinations.show_measures else []  # on its .plot and .spec cards
    inputs.warn_of_unused_drive(chosen + from_netlist)
    # Asking for a noise measure has an effect even on a Touchstone file, which then gets noise data.
    adds_noise_to_files = any(measure.needs_noise for measure in chosen)
    # A netlist with no ports has no matrix, so the warning about matrices is not for it.
    writes_only_matrices = result.nports > 0 and not destinations.show_measures
    writes_only_data_files = not (destinations.picture or destinations.terminal)
    asks_for_smith_chart = any(measure.kind == "smith" for measure in chosen)
    if chosen and writes_only_matrices and not adds_noise_to_files:
        warn("-m is for pictures, CSV and the terminal; these files hold the whole matrix")
    elif asks_for_smith_chart and writes_only_data_files:
        warn("a Smith chart needs a picture; for columns of a CSV, measure re and im")


def _new_window() -> "Window":
    """Return an empty window for --show. matplotlib is slow to load, so it is imported only here."""
    from netsim.plot.picture import Picture
    from netsim.plot.window import Window

    return Window(Picture)

"""Writes results to files. It chooses each file's format by its extension, and writes all of a run's files or none.

A netlist with .step cards gives one result for each *step*, or set of values. All steps share one picture or CSV, but
in any other format each gets a file of its own. The *form* is the matrix that a file holds, such as "s" or "z". A
*measure* is a quantity that the user asked to see, such as db(S21).
"""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, BinaryIO, Protocol

from netsim.analysis.measure_text import measure_for
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.errors import NetsimError, warn
from netsim.files import PathName, atomic_write, extension_of
from netsim.io.result_writer import write_csv, write_json, write_npz
from netsim.network.forms import check_form
from netsim.plot.view import View
from netsim.units import step_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE_EXTENSIONS = ("csv", "json", "npz")
PICTURE_EXTENSIONS = ("png", "svg", "pdf", "html")
_SHARED_BY_STEPS = ("csv", *PICTURE_EXTENSIONS)
# The resolution of a PNG. More dots are sharper on a screen, but make a larger file that takes longer to draw.
_DOTS_PER_INCH = 130


class Writable(Protocol):
    """A result, or the circuit that is about to give one. So a bad file name can be refused before any long work."""

    @property
    def nports(self) -> int:
        """The number of ports."""

    def require_ports(self, purpose: str) -> None:
        """Raise a NetsimError that names this purpose if there are no ports."""


def check_destination(path: PathName, source: Writable) -> None:
    """Raise NetsimError unless the path's extension names a format that can hold this result or circuit's result.

    Touchstone needs ports, and the number in .s2p and the like must be theirs.
    """
    extension = extension_of(path)
    ports = source.nports
    if re.fullmatch("s[0-9]+p", extension):
        source.require_ports("a Touchstone file")
        if extension != f"s{ports}p":
            raise NetsimError(f"cannot write {os.fspath(path)}: this is a {ports}-port, so name the file .s{ports}p")
    elif extension == "ts":
        source.require_ports("a Touchstone file")
    elif extension not in (*_TABLE_EXTENSIONS, *PICTURE_EXTENSIONS):
        touchstone = [f"s{ports}p", "ts"] if ports else []
        choices = " ".join(f".{known}" for known in (*touchstone, *_TABLE_EXTENSIONS, *PICTURE_EXTENSIONS))
        raise NetsimError(f"cannot tell what to write to {os.fspath(path)}; end its name with one of {choices}")


def check_picture(path: PathName) -> None:
    """Raise NetsimError unless the path's extension is that of a picture."""
    if extension_of(path) not in PICTURE_EXTENSIONS:
        raise NetsimError(f"cannot write a picture to {os.fspath(path)}; end its name with .png, .svg, .pdf or .html")


def save_picture(figure: "Figure", stream: BinaryIO, extension: str) -> None:
    """Write a matplotlib figure to the stream, as an image or as a web page."""
    if extension == "html":
        from netsim.plot.page.document import page_of

        stream.write(page_of(figure).encode())
    else:
        figure.savefig(stream, format=extension, dpi=_DOTS_PER_INCH)


def write_pictures(figure: "Figure", paths: Sequence[PathName]) -> None:
    """Write one figure to each of these paths. No file is put in place until all have been written."""
    with ExitStack() as files:
        for path in paths:
            save_picture(figure, files.enter_context(atomic_write(path)), extension_of(path))


def write_files(results: Sequence[Result], paths: Sequence[PathName], form: str, view: View) -> list[str]:
    """Write the results of a run, one for each step, to each of these paths. Return the names of the files.

    `view` has the measures, and the layout of any picture. No file is put in place until all have been written.
    """
    for path in paths:
        check_destination(path, results[0])
    written = []
    with ExitStack() as files:
        for path in paths:
            extension = extension_of(path)
            for name, members in _results_by_file(path, results).items():
                written.append(name)
                stream = files.enter_context(atomic_write(name))  # the file is put in place when `files` exits
                with stream:  # closed at once, so that a run of many steps does not hold many files open
                    _write_to_stream(stream, members, extension, form, view)
    return written


def write_file(result: Result, path: PathName, form: str, measures: Sequence[str] = ()) -> None:
    """Write one result to exactly this path, for the Python API. Warn of any argument that the format cannot use.

    `form` is the matrix to write, such as "s" or "z". `measures` are further quantities, such as "db(S21)".
    """
    check_destination(path, result)
    check_form(form, result.nports)
    extension = extension_of(path)
    is_picture = extension in PICTURE_EXTENSIONS
    if is_picture and form != "s":
        warn('the form does not change a picture; choose what that shows, as in plot("mag(Z11)").savefig(path)')
    with atomic_write(path) as stream:
        _write_to_stream(stream, [result], extension, form, View(measures))
    if not is_picture:
        for text in measures:
            if not _is_written(measure_for(text, result), result, extension):
                warn(f"{text} is left out of {os.fspath(path)}, which cannot hold it")


def _is_written(measure: Measure, result: Result, extension: str) -> bool:
    """Return whether a data file with this extension holds a measure such as db(S21), or all that it is made from.

    If not, the caller warns that it is left out. A CSV has a column for any measure but a Smith chart. The other
    formats hold either the S matrix or voltages and currents, so they cannot serve a measure that needs the other kind.
    """
    if extension == "csv":
        return measure.kind != "smith"
    # `outputs()` lists the voltages and currents (probes) that a JSON or NPZ file holds instead of S, if there are any.
    holds_probes = extension in _TABLE_EXTENSIONS and result.presentation.outputs()
    if holds_probes:
        return not measure.entries  # it needs no entry of a matrix, such as S21
    return not measure.probes  # it needs no voltage or current


def file_name(path: PathName, step: Mapping[str, float]) -> str:
    """Return the name of the file to which a step is written: out.s2p becomes out_C1=2p.s2p, but out.csv stays."""
    if not step or extension_of(path) in _SHARED_BY_STEPS:
        return os.fspath(path)
    stem, extension = os.path.splitext(path)
    label = re.sub(r"[^\w.=+-]", "_", step_label(step))  # only characters that are safe in a file's name stay
    return f"{stem}_{label}{extension}"


def _results_by_file(path: PathName, results: Sequence[Result]) -> dict[str, Sequence[Result]]:
    """Return the name of each file that this path stands for, with the steps' results that go into it."""
    if extension_of(path) in _SHARED_BY_STEPS:
        return {os.fspath(path): results}
    return {file_name(path, result.step): [result] for result in results}


def _write_to_stream(stream: BinaryIO, results: Sequence[Result], extension: str, form: str, view: View) -> None:
    """Call the writer for this extension. Only a picture or a CSV takes more than one result."""
    if extension in PICTURE_EXTENSIONS:
        from netsim.plot.figure import draw_results

        save_picture(draw_results(results, view), stream, extension)
        return
    first = results[0]
    measures = [measure_for(text, first) for text in view.measures]
    if extension == "csv":
        write_csv(stream, results, form, measures)
    elif extension == "json":
        write_json(stream, first, form, measures)
    elif extension == "npz":
        write_npz(stream, first, form, measures)
    else:
        from netsim.io.touchstone_writer import write_touchstone

        write_touchstone(stream, first, form, measures, always_version_2=extension == "ts")

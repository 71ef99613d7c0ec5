"""What the user asks of a picture: its measures, its markers and its limits."""

from collections.abc import Sequence
from typing import NamedTuple

from netsim.analysis.result import Result
from netsim.arguments import as_flag, as_list, as_pair, as_real, as_text
from netsim.errors import NetsimError, warn
from netsim.plot.x_axis import XAxis
from netsim.units import ANY_UNIT, HERTZ


class View(NamedTuple):
    """The user's options for a picture of some networks."""

    measures: Sequence[str] = ()  # as in "db(S21)"; with none, the .plot cards or a default for the port count
    markers: Sequence[float] = ()  # the x values at which the curves are read
    linear: bool = False  # magnitudes in place of decibels
    separate: bool = False  # a panel for each measure, and not for each unit
    xlim: tuple[float, float] | None = None
    ylim: tuple[float, float] | None = None  # of the panels that have the first measure's unit
    circles: bool = False  # of stability and noise, at each marker on a Smith chart


def as_view(
    measures: Sequence[object],
    markers: object,
    linear: object,
    separate: object,
    xlim: object,
    ylim: object,
    circles: object = False,
    x_unit: str = HERTZ,
) -> View:
    """Check the arguments of a `plot()` call from Python, and return them as a View.

    The arguments mean what the fields of View do. Each `as_…` function converts one of them, or raises an error that
    quotes the name and the example given here. A marker or an x limit may be a number, or a text in `x_unit`, the
    unit of the x axis, such as "2GHz".
    """
    return View(
        [as_text(measure, "a measure") for measure in measures],
        [as_real(x, "a marker", x_unit) for x in as_list(markers, "markers", f'["2G{x_unit}"]')],
        as_flag(linear, "linear"),
        as_flag(separate, "separate"),
        _as_limits(xlim, "xlim", x_unit, f'("1M{x_unit}", "2G{x_unit}")'),
        _as_limits(ylim, "ylim", ANY_UNIT, "(-60, 0)"),
        as_flag(circles, "circles"),
    )


def _as_limits(limits: object, what: str, unit: str, example: str) -> tuple[float, float] | None:
    """Return a caller's pair of axis limits as numbers, or None if no limits were given.

    A limit may be a text in `unit`, such as "2GHz". An error quotes `what`, the argument's name, and the `example`.
    """
    if limits is None:
        return None
    low, high = (as_real(limit, f"a limit of {what}", unit) for limit in as_pair(limits, what, example))
    return low, high


def check_view(view: View, axis: XAxis, results: Sequence[Result] = ()) -> None:
    """Check the user's options for a picture against what was swept, before anything is drawn.

    A marker is an x value at which the curves are read, and the circles are the stability and noise circles of a Smith
    chart. Raises NetsimError for limits in the wrong order, for a marker outside the sweep, and for circles unless
    `results` is one two-port and there is a marker. x limits that miss the whole sweep get a warning.
    """
    for limits in (view.xlim, view.ylim):
        if limits and not limits[0] < limits[1]:
            raise NetsimError("an axis' first limit must be below its second")
    is_one_two_port = len(results) == 1 and results[0].nports == 2
    can_draw_circles = is_one_two_port and bool(view.markers)  # circles are drawn at a marker's frequency
    if view.circles and not can_draw_circles:
        raise NetsimError("circles are for one two-port and need a marker, as in: --circles --marker 1GHz")
    first_sweep = axis.grids[0]  # `grids` has the x values of each sweep; the messages quote only the first
    first_span = f"{axis.text(first_sweep.min())} to {axis.text(first_sweep.max())}"
    for x in view.markers:
        if not _reaches(axis, low=x, high=x):
            raise NetsimError(f"the marker at {axis.text(x)} lies outside the sweep, {first_span}")
    if view.xlim and not _reaches(axis, *view.xlim):
        warn(f"the {axis.name.lower()} axis' limits leave out the whole sweep, {first_span}")


def _reaches(axis: XAxis, low: float, high: float) -> bool:
    """Return whether any sweep overlaps the range from `low` to `high`, so that there is a curve to show there."""
    sweeps = axis.grids  # an array of x values for each sweep in the picture
    return any(low <= sweep.max() and sweep.min() <= high for sweep in sweeps)

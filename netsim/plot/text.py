"""Draws a chart in characters, for a terminal.

The curves are Braille dots, of which a character has 2 across and 4 down. A family is one quantity in all the steps of
a stepped netlist, and a large one is drawn as its two edges. A marker is an x value at which the user wants the curves
read.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import plotille

from netsim.arrays import Reals
from netsim.errors import printable, warn
from netsim.plot.chart import Chart, Panel, Trace, marked_points, shortened
from netsim.plot.families import MOST_STEPS_SHOWN, extremes_of, families_of, sample_of
from netsim.plot.scales import value_range
from netsim.plot.styles import colour_numbers, entry_of
from netsim.plot.view import View
from netsim.plot.x_axis import XAxis
from netsim.units import prefix_for

_COLOURS = ("bright_blue", "bright_red", "green", "magenta", "yellow", "cyan")
_NO_SMITH_CHART = "A Smith chart needs a picture: add -o FILE.png or --show."
_LABEL_WIDTH = 9  # columns for the values along the y axis
_Y_AXIS_WIDTH = _LABEL_WIDTH + 2  # the values, a space, and the axis' line
_FEWEST_COLUMNS = 20  # for the curves, however narrow the terminal is
_LONGEST_SOURCE_NAME = 24  # characters, since the whole legend is one line
_MOST_PANELS_APART = 4  # more would scroll out of sight
# The steps between the labels of a y axis, which are these times a power of ten.
_ROUND_FACTORS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 25)
_GRID_POINTS_PER_COLUMN = 4  # two for each of a character's two columns of dots
_NEGLIGIBLE_TOP = 0.02  # a peak that is less than this share of the y range above 0 still falls into the row of 0
_BRAILLE_BLANK = "\u2800"
_BRAILLE_DOTS = "[\u2801-\u28ff]"  # a pattern for any Braille character with a dot, such as ⣀
# Each is one more than a multiple of four, so that five values are labelled at even steps.
_ROWS_OF_ONE_PANEL, _ROWS_OF_EACH_PANEL = 17, 9
_Y_STEPS = 4  # between the five labels of a y axis
# An x axis that spans less than this share of its first value is narrow, and its labels need more digits to differ.
_NARROW_SPAN = 0.5
_USUAL_DIGITS, _NARROW_DIGITS = 3, 6
_COLUMNS_FOR_FIVE_LABELS = 56  # on a shorter x axis, the labels would run together


class _LegendEntry(NamedTuple):
    """One entry of the legend: a trace, or the two edges of a large family."""

    name: str
    traces: list[Trace]


class _Ruler(NamedTuple):
    """The stretch of the x axis that is shown, and its scale."""

    low: float
    high: float
    is_logarithmic: bool

    def position(self, x: Reals) -> Reals:
        """Return how far along the axis each x is drawn, from 0 at the left end to 1 at the right."""
        with np.errstate(all="ignore"):  # a point at 0 Hz has no logarithm, and is not drawn
            if self.is_logarithmic:
                return np.asarray(np.log(x / self.low) / np.log(self.high / self.low))
            return (x - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        """Return the x at a position along the axis, from 0 to 1, for a label. This is the inverse of `position`."""
        if self.is_logarithmic:
            return float(self.low * (self.high / self.low) ** position)
        return self.low + (self.high - self.low) * position


def text_of(chart: Chart, view: View, width: int, *, colour: bool) -> str:
    """Return the chart in characters, `width` columns wide, with its markers' values and its notes under it.

    `view` holds the user's options, such as limits and markers. Smith charts, and the stability and noise circles on
    them, cannot be drawn in characters, so the user is told to ask for a picture.
    """
    if view.circles:
        warn("the circles need a picture: add -o FILE.png or --show")
    graphs = [panel for panel in chart.panels if not panel.is_smith]
    if not graphs:
        return "\n".join([_NO_SMITH_CHART, *chart.notes])
    low, high = view.xlim or chart.axis.span
    if high <= low:  # a single point still needs an axis of some length
        high = low + max(1.0, abs(low))
    ruler = _Ruler(low, high, chart.axis.is_logarithmic_from(low))
    columns = max(_FEWEST_COLUMNS, width - _Y_AXIS_WIDTH - 1)  # the terminal's last column stays free

    graphs_alone = chart._replace(panels=graphs)
    lines = _graph_lines(graphs_alone, view, ruler, columns, colour=colour)
    lines += _axis_lines(chart.axis, ruler, columns)
    lines += _marker_lines(graphs_alone, view.markers)
    # A Smith chart that is left out is mentioned only if the user chose what to plot, and not if it came by default.
    if len(graphs) < len(chart.panels) and view.measures:
        lines.append(_NO_SMITH_CHART)
    return "\n".join([*lines, *chart.notes])


def _graph_lines(chart: Chart, view: View, ruler: _Ruler, columns: int, *, colour: bool) -> list[str]:
    """Return the lines of text of all the panels, one under another, with `columns` characters across for the curves.

    Without colour, curves in one panel cannot be told apart. So if there are only a few, each is drawn by itself.
    """
    panels = chart.panels
    choose_limits = chart.scale or value_range  # a chart may bring its own function for the y limits
    spacing = np.geomspace if ruler.is_logarithmic else np.linspace
    # A netlist with many steps is drawn as their greatest and least values, which are found at these x values.
    grid = spacing(ruler.low, ruler.high, _GRID_POINTS_PER_COLUMN * columns)
    # An entry is one name in the legend with its curves. If several networks or steps are plotted, the name says which.
    entries_by_panel = [_legend_entries(panel, grid, with_source=chart.source_count > 1) for panel in panels]
    entry_count = sum(map(len, entries_by_panel))
    draws_each_alone = not colour and entry_count <= _MOST_PANELS_APART
    panel_count = entry_count if draws_each_alone else len(panels)
    rows = _ROWS_OF_ONE_PANEL if panel_count == 1 else _ROWS_OF_EACH_PANEL
    lines = []
    for panel, entries in zip(panels, entries_by_panel, strict=True):
        # The user's y limits apply to the panels that have the first panel's unit.
        if view.ylim and panel.unit == panels[0].unit:
            low, high = view.ylim
        else:
            drawn_traces = [trace for entry in entries for trace in entry.traces]
            low, high = choose_limits(panel._replace(traces=drawn_traces))
        limits = _round_limits(low, high)
        groups = [[entry] for entry in entries] if draws_each_alone else [entries]
        for group in groups:
            lines += _panel_lines(panel.unit, group, ruler, limits, (columns, rows), colour)
    return lines


def _axis_lines(axis: XAxis, ruler: _Ruler, columns: int) -> list[str]:
    """Return two lines of text: the x axis, and under it five of its values, or only its two ends if it is short.

    The axis' name stands before the values, unless their unit says enough, as "GHz" does for a frequency.
    """
    is_wide_span = ruler.high - ruler.low > _NARROW_SPAN * abs(ruler.low)
    digits = _USUAL_DIGITS if is_wide_span else _NARROW_DIGITS
    label_count = 5 if columns >= _COLUMNS_FOR_FIVE_LABELS else 2
    labels = "" if axis.is_named_by_unit else shortened(axis.name, _LABEL_WIDTH).rjust(_LABEL_WIDTH)
    for position in np.linspace(0, 1, label_count):
        label = axis.text(ruler.value(position), digits)
        # No label sticks out: the first starts at the axis' left end, and the last ends at its right end.
        spare_columns = columns - len(label)
        start = _Y_AXIS_WIDTH + round(position * spare_columns)
        labels = (labels + " ").ljust(start) + label  # at least one space parts it from the label before
    return [" " * _LABEL_WIDTH + " └" + "─" * columns, labels]


def _marker_lines(chart: Chart, markers: Sequence[float]) -> list[str]:
    """Return a line for each curve's value at each marker, as in "db(S21) at 1 GHz: -3.01 dB".

    A family is one quantity in all the steps of a netlist. Of a large one only a few steps are read, and a note says
    so.
    """
    families = [family for panel in chart.panels for family in families_of(panel.traces)]
    traces_to_read = [trace for family in families for trace in sample_of(family)]
    lines = []
    for trace in traces_to_read:
        # If several networks or steps are plotted, the line ends with the name of this curve's network or step.
        source = f"  {printable(trace.source.label)}" if chart.source_count > 1 else ""
        for _number, x, value in marked_points(trace, markers):
            lines.append(f"{trace.quantity} at {chart.axis.text(x)}: {trace.quantity.text(value.real)}{source}")
    if lines and any(len(family) > MOST_STEPS_SHOWN for family in families):
        lines.append("The markers are read on a few of the steps; for all of them, use netsim run with --at.")
    return lines


def _legend_entries(panel: Panel, grid: Reals, with_source: bool) -> list[_LegendEntry]:
    """Return the curves to draw in a panel, each with its name for the legend.

    A family is one quantity in all the steps of a netlist. A large family would be a blur, so it becomes one entry with
    two curves: its greatest and least values at the x values of `grid`. A curve's source is the network or step that it
    comes from, and `with_source` adds the source's name to the curve's.
    """
    families = families_of(panel.traces)
    has_several_netlists = len({family[0].source.name for family in families}) > 1
    entries = []
    for family in families:
        if len(family) <= MOST_STEPS_SHOWN:
            entries += [_LegendEntry(_legend_name(trace, trace.source.label, with_source), [trace]) for trace in family]
        else:
            name = _legend_name(family[0], family[0].source.name, with_source=has_several_netlists)
            name += f" (greatest and least of {len(family):,} steps)"
            entries.append(_LegendEntry(name, extremes_of(family, grid)))
    return entries


def _legend_name(trace: Trace, source: str, with_source: bool) -> str:
    """Return a trace's name for the legend. If `with_source` is set, `source`, its network or step, is added.

    The usual short name of delay(S21) is only "S21", since in a figure the panel's title says that it is a delay. The
    terminal's panels have no titles, so a delay or a VSWR gets its full name.
    """
    name = str(trace.quantity) if trace.quantity.kind in ("vswr", "delay") else trace.name
    return f"{name} {shortened(source, _LONGEST_SOURCE_NAME)}" if with_source else name


def _panel_lines(
    unit: str,
    content: list[_LegendEntry],
    ruler: _Ruler,
    limits: tuple[float, float],
    size: tuple[int, int],
    colour: bool,
) -> list[str]:
    """Draw one panel: a line with its unit and legend, and then its rows, with the y axis at their left.

    `limits` are those of the y axis, and `size` is the columns and rows of characters that the curves may fill.
    """
    low, high = limits
    columns, rows = size
    # The canvas counts y in rows: `low` is y = 0 and `high` is y = rows − 1. It reaches half a row beyond both, so that
    # each lies in the middle of its row, level with its label. x runs just past 1, so that the last point shows.
    canvas = plotille.Canvas(columns, rows, xmin=0, xmax=1.0001, ymin=-0.5, ymax=rows - 0.5)
    legend = []
    for (name, traces), tint in zip(content, _tints(content), strict=True):
        for trace in traces:
            heights = (trace.values - low) / (high - low) * (rows - 1)
            _draw_curve(canvas, ruler.position(trace.x), heights, size, tint if colour else None)
        legend.append(plotille.color(name, fg=tint) if colour else name)
    if len(legend) > len(_COLOURS):  # the colours repeat, so only the first two curves and the last are named
        legend = [*legend[:2], "…", legend[-1]]

    # The labels share one SI prefix, which stands in the heading. Decibels, degrees and plain numbers take none.
    scale, prefix = (1.0, "") if unit in ("dB", "°", "") else prefix_for(max(abs(low), abs(high)))
    lines = [f"{prefix + unit:>{_LABEL_WIDTH}}  {'  '.join(legend)}"]
    rows_per_label = (rows - 1) // _Y_STEPS
    rows_from_top = canvas.plot(linesep="\n").split("\n")
    for row, dots in enumerate(rows_from_top):
        value = (high - (high - low) * row / (rows - 1)) / scale
        label = f"{value:.4g} ┤" if row % rows_per_label == 0 else "│"
        lines.append(f"{label:>{_Y_AXIS_WIDTH}}{dots}".replace(_BRAILLE_BLANK, " ").rstrip())
    return lines


def _tints(content: list[_LegendEntry]) -> list[str]:
    """Return the terminal colour of each legend entry.

    S11, S21 and the like keep the colours that they have in every plot. But if two curves measure the same thing, as in
    an overlay, they would look alike, so the colours are then given out in order.
    """
    measured = [entry_of(traces[0]) for _name, traces in content]  # what each measures, such as "S21" for db(S21)
    are_distinct = len(set(measured)) == len(measured)
    numbers = colour_numbers(measured).values() if are_distinct else range(len(measured))
    return [_COLOURS[number % len(_COLOURS)] for number in numbers]


def _draw_curve(canvas: plotille.Canvas, x: Reals, y: Reals, size: tuple[int, int], tint: str | None) -> None:
    """Join a curve's points on the canvas, where x runs from 0 to 1 and y is in rows. A NaN leaves a gap.

    `size` is the canvas' columns and rows of characters, and `tint` is the curve's colour, or None for no colour.
    """
    columns, rows = size
    bottom, top = -0.45, rows - 0.55  # y is clipped just inside the canvas, which runs from −0.5 to rows − 0.5
    within = (x >= 0) & (x <= 1.00001)  # rounding may put the last point just past 1
    x = x[within]
    y = np.clip(y[within], bottom, top)
    shown = _thinned(x, y, dots=2 * columns)  # a character is two dots wide
    shown += shown[-1:]  # the last index is repeated, so that a curve of a single point is drawn too
    for start, end in pairwise(shown):
        is_off_canvas = y[start] == y[end] == bottom or y[start] == y[end] == top
        is_gap = np.isnan(y[start] + y[end])  # the sum is NaN if either end is
        if not is_gap and not is_off_canvas:
            canvas.line(x[start], y[start], x[end], y[end], color=tint)


def _round_limits(low: float, high: float) -> tuple[float, float]:
    """Return limits that cover the range in four equal, round steps, so that the five labels are round numbers."""
    # A flat curve gets a span of a thousandth of its value, or of 1 if that value is 0.
    span = max(high - low, 1e-3 * abs(high)) or 1.0
    slack = 1e-3 * span  # a curve may stick out by so much, which is less than a dot
    # A top that is barely above 0, such as a filter's 0.001 dB, counts as 0. It would otherwise add a whole empty step.
    if 0 < high < _NEGLIGIBLE_TOP * span:
        high = 0.0
    decade = 10 ** np.floor(np.log10(span / _Y_STEPS))
    # Try ever larger steps. The top is the first multiple of the step that covers `high`, and the bottom, four steps
    # lower, must cover `low`.
    for factor in _ROUND_FACTORS:
        step = factor * decade
        top_in_steps = float(np.ceil((high - slack) / step))
        bottom = (top_in_steps - _Y_STEPS) * step
        if bottom <= low + slack:
            break
    top = float(top_in_steps * step) + 0.0  # adding 0.0 turns −0.0 into 0.0
    return top - _Y_STEPS * step, top


def _thinned(x: Reals, y: Reals, dots: int) -> list[int]:
    """Return the indices of the lowest and the highest point in each of the `dots` columns, so that no peak is lost.

    `x` rises from 0 to 1 across the columns. Drawing only these points is much quicker than drawing a long sweep whole.
    """
    column_starts = np.searchsorted(x, np.arange(dots) / dots)
    bounds = np.unique(np.append(column_starts, len(x)))  # np.unique drops the columns that have no point
    kept = set()
    for start, end in pairwise(bounds):
        kept.add(start + int(np.argmin(y[start:end])))
        kept.add(start + int(np.argmax(y[start:end])))
    return sorted(kept)


def as_ascii(text: str) -> str:
    """Return the text with netsim's symbols and Braille dots in ASCII, for a terminal that cannot show them."""
    axis_lines = {"│": "|", "┤": "+", "└": "+", "─": "-"}
    symbols = {"Ω": "ohm", "°": " deg", "∠": "@", "−": "-", "…": "...", "µ": "u", "Δ": "delta"}
    return re.sub(_BRAILLE_DOTS, "*", text).translate(str.maketrans(axis_lines | symbols))

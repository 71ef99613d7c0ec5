"""Draws one panel of curves against the x axis with matplotlib, with its axes, its legend, its masks and its markers.

A spec is a limit on a curve over a band, and its mask is the line and the shading that show it. A marker is an x value
at which the user wants the curves read. An envelope is the band that the trials of a Monte Carlo run fill.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, MultipleLocator, NullFormatter

from netsim.analysis.measures import UNITS_WITH_PREFIXES
from netsim.analysis.specs import Spec
from netsim.arrays import Reals
from netsim.errors import printable
from netsim.plot.chart import Panel, Trace, broken_at_wraps, marked_points
from netsim.plot.scales import padded_range, vswr_ticks
from netsim.plot.styles import Style
from netsim.plot.x_axis import Limits, XAxis
from netsim.units import prefix_for

_FEW_POINTS = 16  # a curve with fewer has a dot at each, so that its straight pieces are not taken for data
_VIOLATION = "black"  # the colour of the crosses where a curve breaks a spec
_GREY = "0.4"  # matplotlib's grey levels run from "0", black, to "1", white
_CROSSES_PER_AXIS = 100  # about so many fit side by side
_MASK_DEPTH = 0.045  # how far a mask's shading reaches, as a share of the y axis
# A curve is clipped so many panel heights beyond the y axis. An infinite value then still draws a steep line.
_CLIP_HEIGHTS = 20
# A phase axis that spans between so many degrees gets a tick at each 90°, which makes two to ten ticks.
_SPANS_FOR_RIGHT_ANGLES = (180, 900)
# These ratios of a logarithmic axis' two ends choose its ticks, so that it always has about five.
_RATIO_FOR_DECADE_TICKS = 100  # from this ratio on, the powers of ten are enough
_RATIO_FOR_CLOSE_TICKS = 8  # up to this ratio, it needs the close ticks
_USUAL_TICKS = (1, 2, 5)  # times a power of ten
_CLOSE_TICKS = (1, 1.5, 2, 3, 4, 5, 7)
# On a narrower axis the ticks have so many digits that they leave no room for the unit.
_RATIO_FOR_UNIT_AT_TICKS = 1.1
_TICK_DIGITS = 10  # enough for a crystal's passband, and too few to show rounding


def add_legend(axes: Axes, entries: list[Any]) -> None:
    """Put a legend of these matplotlib artists to the right of the axes, where it cannot cover a curve."""
    labels = [entry.get_label() for entry in entries]
    legend = axes.legend(
        entries, labels, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # matplotlib would take a $ in a user's label for the start of a formula


def draw_x_axis(axes: Axes, axis: XAxis, limits: Limits | None) -> None:
    """Set the scale, ticks, limits and label of a panel's x axis. With no `limits`, it shows all that was swept."""
    low, high = limits or axis.span
    if axis.is_logarithmic_from(low):  # the sweep itself is logarithmic
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        if high < _RATIO_FOR_DECADE_TICKS * low:
            # The powers of ten alone would be too few ticks, so some multiples of each are added. An axis with a unit,
            # such as Hz, that spans less than about a decade gets more of these multiples.
            has_close_ticks = bool(axis.unit) and high <= _RATIO_FOR_CLOSE_TICKS * low
            axes.xaxis.set_major_locator(LogLocator(subs=_CLOSE_TICKS if has_close_ticks else _USUAL_TICKS))
    elif axes.get_xscale() == "log":  # a Python caller has passed in axes that were logarithmic already
        if low <= 0:  # such an axis cannot show 0
            low = _lowest_positive_x(axis)
    elif axis.unit:  # a linear axis; a unit makes its labels wide, so it gets only 4 to 8 ticks, at round steps
        axes.locator_params(axis="x", nbins=7, min_n_ticks=4, steps=[1, 2, 4, 5, 10])
    if high > low:
        axes.set_xlim((low, high))
    else:  # a single point gets a tenth of its value as room on each side, and 1 more in case the value is 0
        axes.set_xlim((low - 0.1 * abs(low) - 1, high + 0.1 * abs(high) + 1))
    _label_x_axis(axes, axis, low, high)


def _lowest_positive_x(axis: XAxis) -> float:
    """Return the lowest x above 0 in any of the axis' sweeps, or 1 if there is none."""
    positive_points = [sweep[sweep > 0] for sweep in axis.grids if sweep.max() > 0]
    return float(min((points.min() for points in positive_points), default=1.0))


def _label_x_axis(axes: Axes, axis: XAxis, low: float, high: float) -> None:
    """Label the axis and its ticks. The unit stands at each tick if there is room, and otherwise after the name."""
    name = printable(axis.name)
    # A narrow axis reads "9.0005" at a tick and "Frequency (MHz)" below, and any other reads "9 MHz" at a tick.
    is_narrow = 0 < low < high < _RATIO_FOR_UNIT_AT_TICKS * low
    if axis.unit and is_narrow:
        scale, prefix = prefix_for(high)  # such as 1e6 and "M"
        axes.xaxis.set_major_formatter(lambda x, _: f"{x / scale:.{_TICK_DIGITS}g}")
        name += f" ({prefix}{axis.unit})"
    else:
        axes.xaxis.set_major_formatter(lambda x, _: axis.text(x, _TICK_DIGITS))
    axes.set_xlabel(name, parse_math=False)


def draw_graph(
    axes: Axes, panel: Panel, axis: XAxis, styles: Sequence[Style], markers: Sequence[float], limits: Limits | None
) -> list[Any]:
    """Draw a panel's curves, masks, markers and y axis, and return the legend's entries.

    `limits` are those of the y axis, which are chosen here if they are None. A mask shows a spec's limit, and crosses
    show where a curve breaks it. A curve whose style has no label stays out of the legend.
    """
    limits = limits or padded_range(panel)
    entries: list[Any] = []
    violations: list[Any] = []
    for trace, style in zip(panel.traces, styles, strict=True):
        # These are the specs that limit this curve. A measure is the quantity that is shown, such as db(S21).
        specs = [spec for spec in panel.specs if spec.measure == trace.quantity.measure]
        line = _draw_curve(axes, trace, style, limits)
        if style.label:
            entries.append(line)
        if trace.envelope:  # the least and the greatest values of a Monte Carlo run
            band, crosses = _draw_envelope(axes, trace.x, trace.envelope, style, specs, limits)
            entries.append(band)
            violations += crosses
        for spec in specs:
            violations += _mark_violations(axes, trace.x, trace.values, spec, limits)
        readings = _draw_marker_readings(axes, trace, style, axis, markers, limits)
        if style.label:
            entries += readings
    # Each marker gets a dotted vertical line, with its number above the panel's top edge.
    top_edge = 1  # the x axis' transform takes y as a share of the panel's height
    for number, x in enumerate(markers, start=1):
        axes.axvline(x, color=_GREY, linewidth=0.7, linestyle=":")
        axes.text(x, top_edge, str(number), transform=axes.get_xaxis_transform(), ha="center", va="bottom", fontsize=9)
    masks = _draw_masks(axes, panel, styles, limits)
    _draw_y_axis(axes, panel, limits)
    return entries + masks + violations[:1]  # one entry explains all the crosses


def _draw_curve(axes: Axes, trace: Trace, style: Style, limits: Limits) -> Any:
    """Draw one trace in a panel that has these y limits, and return its line."""
    low, high = limits
    # matplotlib would leave a gap at an infinite value. Clipped far beyond the panel, it draws a steep line.
    overshoot = _CLIP_HEIGHTS * (high - low)
    x, y = trace.x, np.clip(trace.values, low - overshoot, high + overshoot)
    if trace.quantity.kind == "phase":
        x, y = broken_at_wraps(x, y)  # so that no line joins −180° to 180°
    is_dots_only = not style.dashes  # an empty line style means that no line joins the points
    dots = "o" if len(trace.x) < _FEW_POINTS or is_dots_only else ""
    (line,) = axes.plot(x, y, color=style.colour, linestyle=style.dashes, marker=dots, label=style.label)
    if style.label and np.all(trace.values < low):  # the legend explains why the curve is not to be seen
        line.set_label(f"{style.label}, below the axis")
    if is_dots_only:  # small and faint, so that the other curves show through them
        line.set(markersize=4.5, markeredgewidth=0, alpha=0.35)
    return line


def _draw_envelope(
    axes: Axes, x: Reals, envelope: tuple[Reals, Reals], style: Style, specs: Sequence[Spec], limits: Limits
) -> tuple[Any, list[Any]]:
    """Shade the band that a Monte Carlo run's curves fill, and put crosses where its edges break a spec.

    `envelope` is the least and the greatest value at each x, and `limits` are those of the y axis. Return the shade and
    the crosses, for the legend.
    """
    low, high = limits
    # The edges are clipped one panel height beyond the y axis, since an infinite one could not be filled.
    least, most = np.clip(envelope, low - (high - low), high + (high - low))
    band = axes.fill_between(x, least, most, color=style.colour, alpha=0.45, linewidth=0, label="all trials")
    crosses = []
    for spec in specs:
        edge = most if spec.is_upper else least
        crosses += _mark_violations(axes, x, edge, spec, limits)
    return band, crosses


def _draw_marker_readings(
    axes: Axes, trace: Trace, style: Style, axis: XAxis, markers: Sequence[float], limits: Limits
) -> list[Any]:
    """Put a diamond on the trace at each marker. Return the diamonds, so that the legend can list their values.

    A value beyond the y `limits` has its diamond on the panel's edge.
    """
    diamonds = []
    for number, x, value in marked_points(trace, markers):
        y = value.real  # only a Smith chart's values have an imaginary part
        label = f"{number}: {axis.text(x)}, {trace.quantity.text(y, digits=3)}"
        diamonds += axes.plot(x, np.clip(y, *limits), "D", color=style.colour, markersize=5, label=label)
    return diamonds


def _draw_masks(axes: Axes, panel: Panel, styles: Sequence[Style], limits: Limits) -> list[Any]:
    """Draw each spec's mask, which is a line at its limit with shade beyond. Return one legend entry per limited curve.

    A spec limits a measure, such as db(S21), and its mask has the colour of that measure's curve. But if a measure has
    several curves, as when several networks are plotted together, all the masks are grey.
    """
    span = min(trace.x[0] for trace in panel.traces), max(trace.x[-1] for trace in panel.traces)
    # For each measure, this has the name and the colour of its curve. Curves of one measure share an item.
    curve_by_measure = {
        trace.quantity.measure: (trace.name, style.colour) for trace, style in zip(panel.traces, styles, strict=True)
    }
    has_one_curve_each = len(curve_by_measure) == len(styles)
    masks = {}  # by the curve's name, so that several specs on one curve share an entry
    for spec in panel.specs:
        name, colour = curve_by_measure[spec.measure]
        masks[name] = _draw_mask(axes, spec, span, limits, colour if has_one_curve_each else _GREY)
        masks[name].set_label(f"limit on {name}")
    return list(masks.values())


def _draw_y_axis(axes: Axes, panel: Panel, limits: Limits) -> None:
    """Set the y axis' limits and label, the grid, and ticks that suit the panel's unit."""
    low, high = limits
    axes.set_ylim(low, high)
    axes.grid(alpha=0.3)
    # A unit that takes SI prefixes stands at each tick, as in "2 kΩ". Any other stands in the label: "Magnitude (dB)".
    has_prefixes = panel.unit in UNITS_WITH_PREFIXES
    axes.set_ylabel(f"{panel.title} ({panel.unit})" if panel.unit and not has_prefixes else panel.title)
    narrowest, widest = _SPANS_FOR_RIGHT_ANGLES
    if has_prefixes:
        axes.yaxis.set_major_formatter(EngFormatter(unit=panel.unit))
    elif panel.traces[0].quantity.kind == "vswr" and low <= 1 < high:
        axes.set_yticks(vswr_ticks(high))  # these start at 1, a perfect match
    elif panel.unit == "°" and narrowest < high - low < widest:
        axes.yaxis.set_major_locator(MultipleLocator(90))
    else:
        axes.ticklabel_format(axis="y", useOffset=False)  # each tick shows its whole value


def _draw_mask(axes: Axes, spec: Spec, span: tuple[float, float], limits: tuple[float, float], colour: Any) -> Any:
    """Draw a spec's limit with a strip of shade on its forbidden side, and return the shade for the legend.

    `span` is the range of x that the curves cover, and `limits` are those of the y axis.
    """
    first_x, last_x = span
    left, right = max(spec.low, first_x), min(spec.high, last_x)  # the part of the spec's band that has curves
    bottom, top = limits
    depth = _MASK_DEPTH * (top - bottom)
    beyond = spec.limit + depth if spec.is_upper else spec.limit - depth  # the y at which the shade ends
    if left >= right:  # a spec at a single frequency is a short, thick bar
        return axes.vlines(spec.low, spec.limit, beyond, color=colour, alpha=0.35, linewidth=6, zorder=1)
    axes.plot([left, right], [spec.limit] * 2, color=colour, linewidth=1.2, zorder=1)
    return axes.fill_between([left, right], spec.limit, beyond, color=colour, alpha=0.22, linewidth=0)


def _mark_violations(axes: Axes, x: Reals, values: Reals, spec: Spec, limits: Limits) -> list[Any]:
    """Put crosses where the `values` break the spec. Return a list with their legend entry, or [] if there are none.

    A value beyond the y `limits` has its cross on the panel's edge, so that every failure is in sight.
    """
    y = np.clip(values, *limits)
    is_in_band = spec.covers(x)  # for each x, whether it is in the spec's band, from `spec.low` to `spec.high`
    # A spec at a single frequency may lie between two points. It is then judged on the line that is drawn there.
    is_single_frequency = spec.low == spec.high
    lies_between_points = is_single_frequency and not is_in_band.any() and x[0] < spec.low < x[-1]
    if lies_between_points:  # that one point of the line takes the place of the whole curve
        y = np.interp([spec.low], x, y)
        x = np.array([spec.low])
        is_failing = ~spec.passes(spec.margins(y))
    else:
        is_failing = is_in_band & ~spec.passes(spec.margins(values))
    failing = np.flatnonzero(is_failing)
    if not len(failing):
        return []
    stride = max(1, len(x) // _CROSSES_PER_AXIS)  # thins the crosses, so that they do not merge into a bar
    failing = failing[::stride]
    return axes.plot(x[failing], y[failing], "x", color=_VIOLATION, markersize=5, zorder=4, label="violation")

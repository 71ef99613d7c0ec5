"""Draws a panel of reflection coefficients on a Smith chart with matplotlib. The HTML page uses the same grid.

A marker is an x value, mostly a frequency, at which the user wants the curves read.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from netsim.arrays import Complexes
from netsim.network.waves import impedance_of
from netsim.plot.chart import Panel, Trace, marked_points
from netsim.plot.styles import Style
from netsim.plot.x_axis import XAxis
from netsim.units import impedance_text

GRID = (0.2, 0.5, 1, 2, 5)  # the resistances and reactances that have a grid line, in units of Z0
# matplotlib's grey levels run from "0", black, to "1", white.
_GREY = "0.35"  # of text
_GRID_GREY = "0.82"
_RIM_GREY = "0.4"
# How far from the centre the labels outside the rim stand, in radii of the chart.
_REACTANCE_LABEL_RADIUS = 1.1
_END_LABEL_RADIUS = 1.06
_HALF_WIDTH = 1.17  # of the axes, in radii of the chart, which leaves room for the labels round the rim


def draw_smith(
    axes: Axes, panel: Panel, axis: XAxis, styles: Sequence[Style], markers: Sequence[float]
) -> list[Line2D]:
    """Draw a panel's curves and markers on a Smith chart, and return the legend's entries."""
    _draw_grid(axes)
    entries = []
    radius = 1.0  # that the axes must cover; it grows if an active circuit's curve leaves the unit circle
    for trace, style in zip(panel.traces, styles, strict=True):
        x, y = trace.values.real, trace.values.imag
        (line,) = axes.plot(x, y, color=style.colour, linestyle=style.dashes, label=style.label)
        if style.label:
            entries.append(line)
        # A ring marks the curve's first point and a square its last, which shows the direction of the sweep.
        axes.plot(x[0], y[0], "o", color=style.colour, markerfacecolor="white", zorder=3)
        axes.plot(x[-1], y[-1], "s", color=style.colour, markersize=5, zorder=3)
        finite_magnitudes = np.nan_to_num(np.abs(trace.values), posinf=0)
        radius = max(radius, float(finite_magnitudes.max()))
        for number, place, value in marked_points(trace, markers):
            label = f"{number}: {axis.text(place)}, {_reading_text(trace, place, value)}"
            (mark,) = axes.plot(value.real, value.imag, "D", color=style.colour, markersize=5, zorder=4, label=label)
            axes.annotate(
                str(number), (value.real, value.imag), xytext=(5, 5), textcoords="offset points", weight="bold"
            )
            if style.label:
                entries.append(mark)

    entries += _entries_for_ends(panel, axis)
    caption = f"Grid in units of {_reference_text(panel)}"
    # The caption is centred under the chart: its place is given as shares of the axes' width and height.
    axes.text(0.5, 0, caption, transform=axes.transAxes, ha="center", va="top", color=_GREY, fontsize=9)
    limits = (-_HALF_WIDTH * radius, _HALF_WIDTH * radius)
    axes.set(xlim=limits, ylim=limits, aspect="equal", anchor="E")  # "E" keeps the chart at the right, by its legend
    axes.set_axis_off()
    return entries


def _reading_text(trace: Trace, place: float, value: complex) -> str:
    """Return the legend's text for the `value` of a curve at a marker, whose frequency is `place`.

    A port's reflection is given as an impedance, to a tenth of an ohm. Anything else is given as magnitude and angle.
    """
    entry = trace.quantity.entry  # the matrix entry that the curve shows, such as S11, or None for a formula
    # An entry on the diagonal is a port's reflection. `trace.result` is the sweep that the curve comes from.
    if trace.result and entry and entry.row == entry.column:
        # The port's reference impedance may vary with frequency. `z0` has the shape (frequencies, ports).
        z0 = trace.result.at(np.array([place])).z0[:, entry.row]
        impedance = impedance_of(np.array([value]), z0)[0]
        return impedance_text(complex(np.round(impedance, decimals=1)))
    return f"{abs(value):.3g} ∠ {np.angle(value, deg=True):.1f}°"


def _entries_for_ends(panel: Panel, axis: XAxis) -> list[Line2D]:
    """Return the legend's entries for the ring at which each curve starts and the square at which it ends.

    Each is labelled with its x value if all the curves share that, or else as the "first point" or the "last point".
    """
    # Each end has its index in a curve, its name, and matplotlib's marker with the colour that fills it.
    ring = (0, "first point", "o", "white")
    square = (-1, "last point", "s", _GREY)
    entries = []
    for index, name, shape, face in (ring, square):
        places = {trace.x[index] for trace in panel.traces}
        label = axis.point_label(places.pop()) if len(places) == 1 else name
        entries.append(Line2D([], [], marker=shape, linestyle="", color=_GREY, markerfacecolor=face, label=label))
    return entries


def _reference_text(panel: Panel) -> str:
    """Return the impedance at the chart's centre, such as "50 Ω", for the caption that gives the grid's unit.

    It is just "Z0" unless all the curves are known to have the same reference impedance at every frequency.
    """
    references: set[complex] = set()
    for trace in panel.traces:
        if trace.result is None:  # the curve is not from one sweep against frequency, so its Z0 is not known
            return "Z0"
        # The entry is the place in S that the curve shows. S22, say, is measured against port 2's Z0. A formula has no
        # entry, and is skipped.
        if entry := trace.quantity.entry:
            z0_by_frequency = trace.result.z0[:, entry.row]
            references.update(map(complex, np.unique(z0_by_frequency)))
    return impedance_text(references.pop()) if len(references) == 1 else "Z0"


def grid_curves() -> list[Complexes]:
    """Return the lines of the chart's grid, each as an array of reflection coefficients. The rim comes last."""
    # Each is a straight line in the plane of the normalised impedance z, which Γ = (z − 1)/(z + 1) bends to an arc.
    # Such a line is endless. Sampling it at tan(θ), for even steps of θ up to 90°, spreads the points along the arc.
    to_infinity = np.tan(np.linspace(0, np.pi / 2, 200))
    both_ways = np.concatenate([-to_infinity[::-1], to_infinity])
    real_axis = to_infinity + 0j
    constant_resistances = [r + 1j * both_ways for r in GRID]
    constant_reactances = [to_infinity + 1j * sign * x for x in GRID for sign in (1, -1)]
    rim = 1j * both_ways
    return [(z - 1) / (z + 1) for z in (real_axis, *constant_resistances, *constant_reactances, rim)]


def _draw_grid(axes: Axes) -> None:
    """Draw the grid, with the resistances labelled along the real axis and the reactances round the rim."""
    *inner, outer = grid_curves()
    for curve in inner:
        axes.plot(curve.real, curve.imag, color=_GRID_GREY, linewidth=0.8, zorder=1)
    axes.plot(outer.real, outer.imag, color=_RIM_GREY, linewidth=0.8, zorder=1)
    text: dict[str, Any] = {"color": _GREY, "fontsize": 8, "zorder": 1.5}
    for value in GRID:
        # Each label stands at the reflection Γ = (z − 1)/(z + 1) of its resistance z = r or its reactance z = ±jx.
        on_real_axis = ((value - 1) / (value + 1), 0)
        axes.annotate(f"{value:g}", on_real_axis, xytext=(-1.5, 2), textcoords="offset points", ha="right", **text)
        for sign, mark in ((1, "+"), (-1, "−")):
            rim = _REACTANCE_LABEL_RADIUS * (sign * 1j * value - 1) / (sign * 1j * value + 1)
            axes.text(rim.real, rim.imag, f"{mark}j{value:g}", ha="center", va="center", **text)
    for x, label in ((-_END_LABEL_RADIUS, "0"), (_END_LABEL_RADIUS, "∞")):  # a short and an open circuit
        axes.text(x, 0, label, ha="center", va="center", **text)

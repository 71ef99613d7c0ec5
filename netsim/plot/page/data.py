"""Turns a scene into the plain data that page.js draws in the browser. The keys here are the names that it reads.

A scene is a list of panels whose curves, styles and limits are already chosen. Long curves are thinned to keep the file
small. The curves of one network share one array of x values, called a grid, and name it by its index. A mask shows a
spec's limit, and a detail is a panel that enlarges a part of the x axis. A trace is one curve, and its measure is the
quantity that it shows, such as db(S21). A marker is a frequency at which the user wants the curves read.
"""

import base64
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex

from netsim.analysis.measures import UNITS_WITH_PREFIXES
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, capture_warnings, printable
from netsim.network.noise import noise_parameters_of
from netsim.plot.chart import Trace
from netsim.plot.circles import LEAST_INSTABILITY, has_circles, instability, noise_circles
from netsim.plot.page.points import bins_for, on_shared_points
from netsim.plot.scales import vswr_ticks
from netsim.plot.scene import Scene, StyledPanel
from netsim.plot.smith import GRID, grid_curves
from netsim.plot.styles import COLOURS, Style

# Plotly's name for each of matplotlib's line styles.
_DASHES = {"-": "solid", "--": "dash", ":": "dot", "-.": "dashdot", "": ""}
_GREY = "#666666"
_NOISE_COLOUR, _SOURCE_COLOUR, _LOAD_COLOUR = COLOURS[2:5]  # as in a figure
_STIPPLE_STEPS = 61  # dots across the Smith chart, where an unstable region is stippled
_POINTS_PER_CIRCLE = 121
_Json = dict[str, Any]


class _ThinnedTrace(NamedTuple):
    """A trace at the points that the page holds."""

    trace: Trace
    grid: int  # the index of its x values among the page's grids


def data_of(scene: Scene) -> _Json:
    """Return all that the page's script needs to draw the scene, ready to be written as JSON.

    To keep the file small, long curves are thinned, and the curves of one network share one array of x values, a grid.
    """
    groups = _groups_that_share_points(scene)
    bins = bins_for(groups)  # thinning splits a curve into so many bins, and keeps the extremes of each
    grids: list[Reals] = []
    thinned: dict[int, _ThinnedTrace] = {}  # by the id of the scene's trace, since arrays cannot be hashed
    has_lost_points = False  # if so, the page tells its reader
    for grid_index, group in enumerate(groups):
        thinned_group = on_shared_points(group, bins)  # shorter copies of the traces, which all have the same x values
        for original, copy in zip(group, thinned_group, strict=True):
            thinned[id(original)] = _ThinnedTrace(copy, grid_index)
        grid = thinned_group[0].x
        grids.append(grid)
        has_lost_points |= len(grid) < len(np.unique(group[0].x))
    axis = scene.axis
    span = scene.view.xlim or axis.span
    return {
        "grids": [_packed(x) for x in grids],
        "isThinned": has_lost_points,
        "isLog": axis.is_logarithmic_from(span[0]),
        "xAxis": {"name": printable(axis.name), "unit": axis.unit, "isNamedByUnit": axis.is_named_by_unit},
        "markers": list(scene.view.markers),
        "panels": [_panel_data(shown, scene, span, thinned) for shown in scene.panels],
    }


def _groups_that_share_points(scene: Scene) -> list[list[Trace]]:
    """Group the traces that can share one array of x values, so that the page's cursor reads them all at the same x.

    They are the curves of one network over one span of x. A panel that enlarges a passband has a span of its own.
    """
    groups: dict[object, list[Trace]] = defaultdict(list)
    for shown in scene.panels:
        for trace in shown.panel.traces:
            # A curve with no `evaluate` function cannot get values at new x, so it joins only curves with the same x.
            fixed_points = None if trace.evaluate else trace.x.tobytes()  # as bytes, since an array cannot be a key
            network = trace.source.number  # each step of a netlist's .step card counts as a network of its own
            groups[network, shown.span, fixed_points].append(trace)
    return list(groups.values())


def _packed(values: Reals) -> str:
    """Return the values as little-endian doubles in base64, which keeps every digit, and NaN and infinity too."""
    return base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()


def _panel_data(
    shown: StyledPanel, scene: Scene, span: tuple[float, float], thinned: dict[int, _ThinnedTrace]
) -> _Json:
    """Return the JSON for one panel: its curves, and a Smith chart's grid or else a graph's axes and spec limits.

    `span` is the range of x that the page shows. `thinned` maps the id of each trace to the page's shorter copy of it.
    """
    panel = shown.panel
    is_overlay = len(scene.results) > 1  # several networks, or several steps of one, are plotted together
    detail_span = shown.span  # the part of the x axis that this panel enlarges, or None for an ordinary panel
    data: _Json = {"title": panel.title, "unit": panel.unit, "isSmith": panel.is_smith, "isDetail": bool(detail_span)}
    data["curves"] = []
    for trace, style in zip(panel.traces, shown.styles, strict=True):
        copy = thinned[id(trace)]
        data["curves"].append(_curve_data(copy.trace, copy.grid, style, is_overlay))
    if shown.limits is None:  # only a Smith chart has no y limits
        # --circles adds stability and noise circles. It is allowed only for one network, which is `results[0]`.
        circles = _circles(scene.results[0], scene.view.markers) if scene.view.circles else ()
        # Here "grid" is the Smith chart's circles and arcs, and "labels" are their resistances and reactances.
        return data | {"grid": [_line(curve) for curve in grid_curves()], "labels": GRID, "circles": list(circles)}
    low, high = shown.limits
    # A VSWR axis gets ticks that start at 1, if it shows 1. Plotly chooses the ticks of any other axis.
    has_vswr_ticks = panel.traces[0].quantity.kind == "vswr" and low <= 1 < high
    return data | {
        "hasPrefixes": panel.unit in UNITS_WITH_PREFIXES,  # whether a tick may read "2 kΩ"
        "ticks": vswr_ticks(high) if has_vswr_ticks else None,
        "limits": shown.limits,
        "span": detail_span or span,
        "masks": _masks(shown, span, is_overlay),
    }


def _masks(shown: StyledPanel, span: tuple[float, float], is_overlay: bool) -> list[_Json]:
    """Return the JSON with which the page draws each of the panel's specs as a limit line, cut to the `span` of x.

    A spec limits one measure over the band from `spec.low` to `spec.high`. Its line has the colour of that measure's
    curve. With `is_overlay`, several networks are plotted together in different colours, so the line is grey.
    """
    traces = shown.panel.traces
    left, right = span
    colours = {trace.quantity.measure: style.colour for trace, style in zip(traces, shown.styles, strict=True)}
    return [
        {
            "from": max(spec.low, left),
            "to": min(spec.high, right),
            "limit": spec.limit,
            "isUpper": spec.is_upper,
            "colour": _GREY if is_overlay else to_hex(colours[spec.measure]),
            "curves": [index for index, trace in enumerate(traces) if trace.quantity.measure == spec.measure],
        }
        for spec in shown.panel.specs
        if spec.low <= right and spec.high >= left
    ]


def _curve_data(trace: Trace, grid: int, style: Style, is_overlay: bool) -> _Json:
    """Return the JSON for one curve: its name, style and values, and `grid`, the index of its array of x values.

    A curve whose style has no label stays out of the legend, but still needs a name for the cursor's readout. With
    `is_overlay`, several networks are plotted together, so that name includes the network's.
    """
    full_name = f"{trace.name}  {trace.source.label}" if is_overlay else trace.name
    data: _Json = {
        "name": printable(style.label or full_name),
        "isListed": bool(style.label),
        "colour": to_hex(style.colour),
        "dash": _DASHES[style.dashes],
        "wraps": trace.quantity.kind == "phase",  # whether it may jump by 360°
        "grid": grid,
        "values": _packed(trace.values.real),
    }
    if np.iscomplexobj(trace.values):  # a curve on a Smith chart
        data["imaginary"] = _packed(trace.values.imag)
        if (z0 := _reference_resistance(trace)) is not None:
            data["z0"] = z0
    if trace.envelope:  # the least and the greatest value of a Monte Carlo run's trials
        data["envelope"] = [_packed(edge) for edge in trace.envelope]
    return data


def _reference_resistance(trace: Trace) -> float | None:
    """Return the Z0 with which the page's cursor shows a point of a Smith chart as an impedance.

    Return None unless the curve is a port's reflection, such as S11, and every port's Z0 is real and constant.
    """
    entry = trace.quantity.entry  # the matrix entry that the curve shows, or None for a formula
    if trace.result is None or entry is None:
        return None
    is_reflection = entry.quantity == "s" and entry.row == entry.column
    if not is_reflection:
        return None
    z0 = trace.result.z0  # (frequencies, ports)
    is_real_and_constant = (z0 == z0[0].real).all()
    return float(z0[0, entry.row].real) if is_real_and_constant else None


def _line(points: Complexes) -> _Json:
    """Return points on the Smith chart as Plotly's x and y, rounded to keep the file small."""
    return {"x": points.real.round(4).tolist(), "y": points.imag.round(4).tolist()}


def _circles(result: Result, markers: Sequence[float]) -> Iterator[_Json]:
    """Yield the JSON of what --circles draws on a two-port's Smith chart, at each marker's frequency.

    First come the sources and loads that make the two-port unstable, as dots, and then the circles of constant noise
    figure. What cannot be worked out is skipped in silence. A page is always made from a matplotlib figure, and drawing
    that figure has warned the user already.
    """
    steps = np.linspace(-1, 1, _STIPPLE_STEPS)
    square = (steps + 1j * steps[:, None]).ravel()
    passive = square[np.abs(square) <= 1]  # an even grid of reflections Γ within the Smith chart
    ring = np.exp(2j * np.pi * np.linspace(0, 1, _POINTS_PER_CIRCLE))
    for number, f in enumerate(markers, 1):
        at_marker = result.at(np.array([f]))
        if not has_circles(at_marker):  # some of S is not known
            continue
        for port, name, colour in ((0, "sources", _SOURCE_COLOUR), (1, "loads", _LOAD_COLOUR)):
            s = at_marker.s[0]  # the 2 × 2 matrix at its only frequency
            # `instability` is above 0 for each Γ that makes the two-port unstable. A tiny value is only rounding.
            unstable = passive[instability(s, port, passive) > LEAST_INSTABILITY]
            if len(unstable):  # the empty "dash" asks for dots with no line
                yield _line(unstable) | {"name": f"{number}: unstable {name}", "colour": colour, "dash": ""}
        with suppress(NetsimError), capture_warnings():  # `correlations` raises if the noise is not known
            noise_parameters = noise_parameters_of(at_marker.s, at_marker.correlations())
            for decibels, centre, radius in noise_circles(noise_parameters):
                name = f"{number}: sources for {decibels:.2f} dB"
                yield _line(centre + radius * ring) | {"name": name, "colour": _NOISE_COLOUR, "dash": "dash"}

"""Draws a scene as a matplotlib figure, or into axes that a Python caller gives.

A scene is a list of panels whose curves, styles and limits are already chosen. The graphs come first, stacked on one
shared x axis. Under them are any Smith charts, and then any detail: a panel that enlarges a part of the x axis, such as
a filter's passband. Legends stand beside the panels, so that none can cover a curve.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

from netsim.plot.matplotlib_settings import own_style

# isort: split
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.legend import Legend

from netsim.analysis.result import Result
from netsim.arguments import wrong_argument
from netsim.errors import NetsimError, warn
from netsim.plot.chart import shortened
from netsim.plot.circles import draw_circles
from netsim.plot.graph import add_legend, draw_graph, draw_x_axis
from netsim.plot.picture import Picture
from netsim.plot.scene import Scene, StyledPanel
from netsim.plot.smith import draw_smith
from netsim.plot.styles import COLOURS, Style
from netsim.plot.sweeps import sweep_scene
from netsim.plot.view import View
from netsim.units import step_label

# The figure's sizes, in inches. They were chosen by eye.
_GRAPH_WIDTH = 6.8
_SMITH_SIZE = 5.4
_DETAIL_HEIGHT = 1.7
_LONE_GRAPH_HEIGHT = 3.8  # of a graph that is the only panel
_STACK_HEIGHT = 3.0  # which the graphs share if there are several panels
_LEAST_GRAPH_HEIGHT = 2.3
_TITLE_HEIGHT = 0.5
_X_LABELS_HEIGHT = 0.5
_NOTE_HEIGHT = 0.17
_LEGEND_KEY_WIDTH = 0.8
_LEGEND_CHARACTER_WIDTH = 0.07
_LEGEND_LINE_HEIGHT = 0.22
_LEGEND_PADDING = 0.3
_TITLE_CHARACTERS_PER_INCH = 9.5
# Longer texts lose their middle, so that they leave room for the curves.
_LONGEST_TITLE = 200
_LONGEST_NETWORK_NAME = 32


def draw_results(
    results: Sequence[Result], view: View, title: str | None = None, figure: Figure | None = None
) -> Figure:
    """Plot the results with the user's options in `view`, into `figure` or a new one, and return that figure."""
    return draw_scene(sweep_scene(results, view, title), figure)


@own_style()
def draw_scene(scene: Scene, figure: Figure | None) -> Figure:
    """Draw the scene's panels, title and notes, size the figure to fit them, and return it.

    A given `figure`, such as a window's, is cleared first. With None, a new one is made.
    """
    figure = figure or Picture(layout="constrained")
    # --watch redraws a window after each edit. The user may have resized that window, so its size is set again only
    # if the number of panels has changed.
    needs_resizing = len(figure.axes) != len(scene.panels)
    figure.clear()
    grid = figure.add_gridspec(nrows=len(scene.panels), ncols=1)
    stack = _draw_panels(figure, grid, scene)  # the graphs that share the x axis; empty if all are Smith charts

    # The figure's size follows from the panels and from the room that their legends need.
    legends = [_labels_of(legend) for axes in figure.axes if (legend := axes.get_legend())]  # each panel's labels
    longest_label = max(len(label) for labels in legends for label in labels)
    panel_width = _GRAPH_WIDTH if stack else _SMITH_SIZE
    width = panel_width + _LEGEND_KEY_WIDTH + _LEGEND_CHARACTER_WIDTH * longest_label
    heights = _panel_heights(scene, len(stack), legends)
    grid.set_height_ratios(heights)
    if needs_resizing:
        height = sum(heights) + _TITLE_HEIGHT
        if stack:
            height += _X_LABELS_HEIGHT
        if scene.panels[-1].span:  # the last panel enlarges a span of x, and has an x axis of its own
            height += _X_LABELS_HEIGHT
        figure.set_size_inches(width, height)

    title = textwrap.fill(shortened(scene.title, _LONGEST_TITLE), int(width * _TITLE_CHARACTERS_PER_INCH))
    figure.suptitle(title, parse_math=False)
    if scene.notes:
        # The notes go at the lower left, as the figure's overall x label, for which the layout makes room.
        figure.supxlabel("\n".join(scene.notes), x=0.02, ha="left", fontsize=9, parse_math=False)
        added_height = _NOTE_HEIGHT * len(scene.notes) if needs_resizing else 0.0  # a redrawn window keeps its size
        figure.set_figheight(figure.get_figheight() + added_height)
    if isinstance(figure, Picture):  # netsim's own subclass of Figure
        figure.scene = scene  # an HTML page is made from this, if the figure is saved as one
    return figure


def _draw_panels(figure: Figure, grid: GridSpec, scene: Scene) -> list[Axes]:
    """Draw each panel with its legend in a row of the grid. Return the stack: the axes that share one x axis."""
    stack: list[Axes] = []
    for row, shown in enumerate(scene.panels):
        is_detail = shown.span is not None  # it enlarges a span of x, and so needs an x axis of its own
        is_stacked = not (shown.panel.is_smith or is_detail)
        shares_x_with = stack[0] if stack and is_stacked else None
        axes = figure.add_subplot(grid[row], sharex=shares_x_with)
        legend_entries = _draw_panel(axes, shown, scene)
        add_legend(axes, legend_entries)
        if is_stacked:
            stack.append(axes)
    for axes in stack[:-1]:  # only the lowest of the stack labels the x axis
        axes.tick_params(labelbottom=False)
        axes.set_xlabel("")
    figure.align_ylabels()
    return stack


def _labels_of(legend: Legend) -> list[str]:
    """Return the text of each of the legend's entries."""
    return [text.get_text() for text in legend.get_texts()]


def _panel_heights(scene: Scene, graph_count: int, legends: list[list[str]]) -> list[float]:
    """Return each panel's height in inches: the usual one for its kind, or more if its legend needs that.

    The first `graph_count` panels are the stacked graphs. `legends` has the labels of each panel's legend.
    """
    stack_height = _LONE_GRAPH_HEIGHT if len(scene.panels) == 1 else _STACK_HEIGHT  # of all the graphs together
    graph_height = max(_LEAST_GRAPH_HEIGHT, stack_height / max(graph_count, 1))
    heights = [graph_height] * graph_count
    # The panels after the graphs are details, which have a span of x of their own, and Smith charts.
    heights += [_DETAIL_HEIGHT if shown.span else _SMITH_SIZE for shown in scene.panels[graph_count:]]
    return [
        max(height, _LEGEND_LINE_HEIGHT * len(labels) + _LEGEND_PADDING)
        for height, labels in zip(heights, legends, strict=True)
    ]


def _draw_panel(axes: Axes, shown: StyledPanel, scene: Scene) -> list[Any]:
    """Draw one panel, as a Smith chart or as a graph, and return the legend's entries."""
    panel, styles, y_limits, detail_span = shown  # only a panel that enlarges a part of the x axis has a span
    view = scene.view
    if panel.is_smith:
        entries = draw_smith(axes, panel, scene.axis, styles, view.markers)
        # --circles adds stability and noise circles. It is allowed only for one network, which is `results[0]`.
        circle_entries = draw_circles(axes, scene.results[0], view.markers) if view.circles else []
        return entries + circle_entries
    # Markers are the x values at which the user wants the curves read. An enlarged panel does not repeat them.
    markers = () if detail_span else view.markers
    entries = draw_graph(axes, panel, scene.axis, styles, markers, y_limits)
    if scene.marks_zero:  # a plot of differences has a grey line at y = 0
        axes.axhline(0, color="0.4", linewidth=0.7, zorder=1)
    draw_x_axis(axes, scene.axis, detail_span or view.xlim)
    return entries


def draw_into(given: object, result: Result, view: View) -> Figure:
    """Draw a result into the axes that a caller has `given` as `ax=`, one for each panel. Return their figure.

    Curves that are in the axes already stay, and the new curves get other colours. `view.measures` are the quantities
    that the caller asked for, such as db(S21). If there are none, the default panels are drawn, but only as many as
    there are axes.

    Raises NetsimError if there are more axes than panels, or too few for the measures that were asked for.
    """
    targets = list(np.ravel(np.array(given, dtype=object)))  # one Axes, a list or a grid of them, as a flat list
    if not targets or not all(isinstance(axes, Axes) for axes in targets):
        raise wrong_argument(given, "ax", "a matplotlib Axes, or a list of them")
    scene = sweep_scene([result], view, title=None)
    has_spare_axes = len(targets) > len(scene.panels)
    drops_chosen_measure = bool(view.measures) and len(targets) < len(scene.panels)
    if has_spare_axes or drops_chosen_measure:
        titles = ", ".join(shown.panel.title for shown in scene.panels)
        raise NetsimError(f"ax needs one Axes for each panel, and has {len(targets)}; the panels are: {titles}")
    for axes, shown in zip(targets, scene.panels, strict=False):
        _add_to(axes, shown, scene)
    figure: Figure = targets[0].figure.figure  # the whole figure, even if the axes are in a subfigure
    return figure


def _add_to(axes: Axes, shown: StyledPanel, scene: Scene) -> None:
    """Draw a panel into a caller's axes, and widen their limits and extend their legend to cover old and new curves.

    If the user gave `xlim` or `ylim`, that axis is not widened. There is a warning if the y label changes, since the
    old and the new curves then show different quantities.
    """
    handles_by_label = _legend_entries(axes)
    old_ylabel = axes.get_ylabel()
    has_old_curves = bool(axes.lines)
    is_shared_graph = has_old_curves and not shown.panel.is_smith  # a Smith chart has no limits to widen
    (result,) = scene.results
    shown = shown._replace(styles=_distinct_styles(axes, shown.styles, result))
    old_left, old_right = axes.get_xlim()
    old_bottom, old_top = axes.get_ylim()
    # The y limits are widened before drawing, since the curves and the specs' shading are fitted to them.
    # `shown.limits` are the y limits that the new curves would get by themselves.
    if is_shared_graph and shown.limits and not scene.view.ylim:
        bottom, top = shown.limits
        shown = shown._replace(limits=(min(old_bottom, bottom), max(old_top, top)))

    new_handles = _draw_panel(axes, shown, scene)
    handles_by_label |= {handle.get_label(): handle for handle in new_handles}

    left, right = axes.get_xlim()
    if is_shared_graph and not scene.view.xlim:
        if old_left > 0 or axes.get_xscale() == "linear":  # a logarithmic axis cannot reach down to 0
            left = min(left, old_left)
        axes.set_xlim(left, max(right, old_right))
    if is_shared_graph and old_ylabel not in ("", axes.get_ylabel()):
        warn(f"these axes showed {old_ylabel}, and now also {axes.get_ylabel()}; give each unit axes of its own")
    legend = axes.legend(handles_by_label.values(), handles_by_label.keys(), fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)  # so that a $ in a user's label stays a plain $


def _legend_entries(axes: Axes) -> dict[str, Any]:
    """Return the entries that a caller's axes have for their legend already, so that a new legend can keep them.

    They map each label to its handle, the line or patch beside it. Axes with no legend give their labelled artists.
    """
    handles, labels = axes.get_legend_handles_labels()
    if legend := axes.get_legend():
        handles = [handle for handle in legend.legend_handles if handle]
        labels = _labels_of(legend)
    return dict(zip(labels, handles, strict=True))


def _distinct_styles(axes: Axes, styles: list[Style], result: Result) -> list[Style]:
    """Return the styles with the result's name in their labels, and in colours that the axes do not use yet.

    This lets a reader tell apart several results that a caller draws into the same axes. When the unused colours run
    out, the remaining curves keep the colours that they had.
    """
    # One run of a netlist's .step card is named by its stepped values, such as "c=2p".
    name = shortened(step_label(result.step) or result.name, _LONGEST_NETWORK_NAME)
    # A curve with no label is meant to stay out of the legend, so it gets no name either.
    styles = [style._replace(label=f"{style.label}  {name}".strip()) if style.label else style for style in styles]
    if not axes.lines:
        return styles
    taken = {str(line.get_color()) for line in axes.lines}
    free = (colour for colour in COLOURS if colour not in taken)
    return [style._replace(colour=next(free, style.colour)) for style in styles]

"""Turns a chart, which is panels of curves, into a scene, which also has the curves' styles and the panels' limits.

The matplotlib figure and the HTML page both draw the scene, and so they look alike. A view holds the user's options.
"""

from collections.abc import Sequence
from typing import NamedTuple

from netsim.analysis.result import Result
from netsim.plot.chart import Chart, Panel
from netsim.plot.scales import padded_range
from netsim.plot.styles import Style, styles_of
from netsim.plot.view import View
from netsim.plot.x_axis import Limits, XAxis


class StyledPanel(NamedTuple):
    """A panel as it is to be drawn."""

    panel: Panel
    styles: list[Style]  # one for each of its traces
    limits: Limits | None  # of the y axis; None for a Smith chart
    span: Limits | None = None  # the x limits of a panel that enlarges a part of the x axis; None for any other


class Scene(NamedTuple):
    """All that a figure or a page shows. The fields that a Chart has too mean the same as there."""

    title: str
    axis: XAxis
    panels: list[StyledPanel]
    view: View = View()
    results: Sequence[Result] = ()
    notes: Sequence[str] = ()
    marks_zero: bool = False


def scene_of(chart: Chart, view: View, title: str | None = None) -> Scene:
    """Return the chart ready to be drawn, with a style for each curve and y limits for each panel.

    Smith charts go last, so that the graphs can be stacked on one x axis. A `title` replaces the chart's own.
    """
    graphs = [panel for panel in chart.panels if not panel.is_smith]
    smith_charts = [panel for panel in chart.panels if panel.is_smith]
    choose_limits = chart.scale or padded_range  # a chart may bring its own function for the y limits

    def limits_of(panel: Panel) -> Limits | None:
        """Return a graph's y limits, or None for a Smith chart.

        The user's `ylim` is one pair of numbers, which cannot suit both dB and degrees, say. So it applies only to the
        graphs that have the same unit as the first graph.
        """
        if panel.is_smith:
            return None
        if view.ylim and panel.unit == graphs[0].unit:
            return view.ylim
        return choose_limits(panel)

    shown = [
        StyledPanel(panel, styles_of(panel, chart.panels, chart.source_count), limits_of(panel))
        for panel in graphs + smith_charts
    ]
    title = chart.title if title is None else title
    return Scene(title, chart.axis, shown, view, chart.results, chart.notes, chart.marks_zero)

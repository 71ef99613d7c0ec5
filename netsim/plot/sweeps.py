"""Makes the chart of some results: against frequency or, if each step has one frequency, against the stepped value.

A step is one run of a netlist that has a .step card. A view holds the user's options. A chart is panels of curves, and
a scene is a chart with its styles and limits chosen, ready for a figure or an HTML page.
"""

from collections.abc import Sequence

from netsim.analysis.result import Result
from netsim.plot.chart import Chart
from netsim.plot.families import MOST_STEPS_SHOWN, StepLayout, along_steps, step_layout
from netsim.plot.passband import passband_detail
from netsim.plot.scene import Scene, StyledPanel, scene_of
from netsim.plot.traces import panels_of, shared_name
from netsim.plot.view import View, check_view
from netsim.plot.x_axis import frequency_axis
from netsim.units import HERTZ, engineering_text

_MAY_MISS_FEATURES = "The curves join the sweep's points, and may miss a narrow peak or null between them."


def sweep_chart(results: Sequence[Result], view: View) -> Chart:
    """Return the results' curves against frequency or, if each step has one frequency, against a stepped value."""
    if layout := step_layout(results, view):
        return _chart_against_steps(results, view, layout)
    # The search for peaks and nulls between the sweep's points would be slow for many results.
    return chart_against_frequency(results, view, searches_band=len(results) <= MOST_STEPS_SHOWN)


def chart_against_frequency(results: Sequence[Result], view: View, *, searches_band: bool) -> Chart:
    """Return the chart of the results against frequency.

    With `searches_band`, each circuit is also solved between the sweep's points, to find narrow peaks and nulls.
    Without it the curves have only the sweep's points, and a note under the chart warns of what they may miss.
    """
    axis = frequency_axis([result.f for result in results])
    check_view(view, axis, results)
    panels = panels_of(results, view, searches_band=searches_band)
    # `is_band` says that a result is a circuit swept over a range, so that what lies between its points matters.
    may_miss_features = not searches_band and any(result.is_band for result in results)
    notes = [_MAY_MISS_FEATURES] if may_miss_features else []
    return Chart(shared_name(results) or "", axis, panels, source_count=len(results), results=results, notes=notes)


def _chart_against_steps(results: Sequence[Result], view: View, layout: StepLayout) -> Chart:
    """Return the chart of a netlist whose steps have one frequency each, with the stepped value as the x axis.

    The `layout` gives that axis, and says which steps join into each curve.
    """
    check_view(view, layout.axis, results)
    panels_of_single_points = panels_of(results, view, searches_band=False)
    panels = [along_steps(panel, layout, results) for panel in panels_of_single_points]
    return Chart(results[0].name, layout.axis, panels, source_count=len(layout.curves), results=results)


def sweep_scene(results: Sequence[Result], view: View, title: str | None) -> Scene:
    """Return the curves of the results with their styles and limits, ready for a figure or an HTML page.

    Steps of one frequency each are drawn against the stepped value, and anything else against frequency. Unless the
    user has chosen the measures, the limits or the panels, a filter gets an extra panel that enlarges its passband.
    """
    if layout := step_layout(results, view):
        chart = _chart_against_steps(results, view, layout)
        return scene_of(chart._replace(notes=_shared_frequency_notes(results)), view, title)
    scene = scene_of(sweep_chart(results, view), view, title)
    user_chose_layout = view.measures or view.xlim or view.ylim or view.separate
    return scene if user_chose_layout else _with_passband(scene)


def _shared_frequency_notes(results: Sequence[Result]) -> list[str]:
    """Return a note with the steps' frequency, which an axis of stepped values does not show, or [] if it varies."""
    frequencies = {float(result.f[0]) for result in results}
    return [f"All steps are at {engineering_text(frequencies.pop(), HERTZ)}."] if len(frequencies) == 1 else []


def _with_passband(scene: Scene) -> Scene:
    """Return the scene with an extra panel that enlarges a filter's passband, so that its ripple can be seen.

    The first panel that shows a filter's transmission, such as db(S21), is enlarged, and its curves keep their colours
    and dashes. If `passband_detail` finds no panel worth enlarging, the scene is returned unchanged.
    """
    for panel, styles, limits, _span in scene.panels:
        if limits and (detail := passband_detail(panel, limits)):  # a Smith chart has no limits
            transmission = detail.panel.traces[0].quantity
            styled_traces = zip(panel.traces, styles, strict=True)
            detail_styles = [style for trace, style in styled_traces if trace.quantity == transmission]
            enlarged = StyledPanel(detail.panel, detail_styles, detail.limits, detail.span)
            return scene._replace(panels=[*scene.panels, enlarged])
    return scene

"""The picture of a Monte Carlo yield: the nominal curves, each within the band that all the random trials fill."""

from collections.abc import Mapping

from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.plot.chart import Trace
from netsim.plot.scene import Scene, scene_of
from netsim.plot.sweeps import chart_against_frequency
from netsim.plot.view import View


def envelope_scene(nominal: Result, envelopes: Mapping[Measure, tuple[Reals, Reals]], title: str) -> Scene:
    """Return the picture of a Monte Carlo run, ready to be drawn: each nominal curve in the band that the trials fill.

    `envelopes` has, for each measure to show, its least and its greatest value over the trials, at `nominal`'s points.
    """

    def with_envelope(trace: Trace) -> Trace:
        """Return the trace with the envelope of its measure, if there is one."""
        measure = trace.quantity.measure
        return trace._replace(envelope=envelopes.get(measure)) if measure else trace

    view = View(measures=[measure.typed for measure in envelopes])  # each as text, such as "db(S21)"
    # The trials are known at the sweep's points alone, so the nominal curves get no others.
    chart = chart_against_frequency([nominal], view, searches_band=False)
    panels = [panel._replace(traces=list(map(with_envelope, panel.traces))) for panel in chart.panels]
    return scene_of(chart._replace(panels=panels), view, title)

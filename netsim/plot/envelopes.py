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

    A trial is the circuit with random values within their tolerances, and `nominal` is its sweep with no such change. A
    measure is a quantity to plot, such as db(S21). `envelopes` maps each measure to two arrays: its least and its
    greatest value over the trials, at `nominal`'s frequencies.
    """

    def with_envelope(trace: Trace) -> Trace:
        """Return a nominal curve with the trials' least and greatest values attached, to be shaded round the curve."""
        measure = trace.quantity.measure
        return trace._replace(envelope=envelopes.get(measure)) if measure else trace

    view = View(measures=[measure.typed for measure in envelopes])  # each as text, such as "db(S21)"
    # The envelopes have values only at the sweep's frequencies. The nominal curves must have the same points, so the
    # search that adds points at peaks and nulls is turned off.
    chart = chart_against_frequency([nominal], view, searches_band=False)
    panels = [panel._replace(traces=list(map(with_envelope, panel.traces))) for panel in chart.panels]
    return scene_of(chart._replace(panels=panels), view, title)

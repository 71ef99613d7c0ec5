"""What `netsim plot --difference` shows: its panels, their scales, and a line of text on each curve's largest value.

Each curve is one measure, such as db(S21), of the first network less that of the second. A point is called extreme
where the least change makes a great difference: in a deep null, or at a high VSWR. Such points are drawn, but they do
not set the scale, and the text reports them apart from the ordinary ones.
"""

from collections.abc import Sequence

import numpy as np

from netsim.analysis.difference import HIGHEST_VSWR, Difference, Side
from netsim.arrays import Flags, Reals
from netsim.plot.chart import Chart, Panel, Quantity, Trace
from netsim.plot.scales import value_range
from netsim.plot.scene import Scene, scene_of
from netsim.plot.view import View, check_view
from netsim.plot.x_axis import frequency_axis, is_logarithmic
from netsim.units import DECIBEL, DEGREE, HERTZ, digits_to_resolve, engineering_text, frequency_span_text

# The y axis spans at least this, so that mere rounding between two equal networks is not blown up to fill a panel.
_LEAST_SPANS = {DECIBEL: 0.002, DEGREE: 0.02}
_MARGIN = 0.05  # the room above and below the curves, as a share of their range
# Up to so many curves get a panel each, since a transmission's difference is lost on the scale of a reflection's.
_MOST_APART = 4
_LONE_FREQUENCY_DIGITS = 6  # of a sweep that has only one point


class DifferencePlot:
    """The chart of one network's measures minus a second network's, at the frequencies `f`, which both cover."""

    def __init__(self, pairs: Sequence[tuple[Side, Side]], f: Reals, title: str, view: View) -> None:
        """Build `self.chart`, with one curve for each of the `pairs`: the pair's first side minus its second.

        A side is one measure, such as db(S21), of one of the two networks. `view` holds the user's options for the
        picture.
        """
        self._f = f
        axis = frequency_axis([f])
        check_view(view, axis)
        positions = np.log(f) if is_logarithmic(f) else f  # where the points lie along the drawn x axis
        has_panel_per_curve = view.separate or len(pairs) <= _MOST_APART
        panels: dict[object, Panel] = {}
        self._extremes: dict[Quantity, Flags] = {}  # for each curve, which points are in a null or at a high VSWR
        self._of_vswr: set[Quantity] = set()  # the curves that are a difference of two VSWRs
        for first, second in pairs:
            difference = Difference(first, second)
            quantity = Quantity(difference.name, difference.unit)
            is_vswr = first.measure.kind == "vswr"
            # Curves with the same key share a panel. A VSWR has no unit, but is kept apart from other plain numbers.
            key = quantity if has_panel_per_curve else (quantity.unit, is_vswr)
            panel = panels.setdefault(key, Panel("Difference", quantity.unit, []))
            # `difference.at` gives the difference at any frequencies, so a marker can read between the points too.
            panel.traces.append(Trace(quantity, f, difference.at(f), evaluate=difference.at))
            self._extremes[quantity] = difference.is_extreme(positions)
            if is_vswr:
                self._of_vswr.add(quantity)
        self.chart = Chart(title, axis, list(panels.values()), scale=self._limits_of, marks_zero=True)

    def scene(self, view: View, title: str | None) -> Scene:
        """Return the chart styled for a figure or an HTML page, with a note under it on each curve's largest value."""
        return scene_of(self.chart._replace(notes=self.largest()), view, title)

    def _limits_of(self, panel: Panel) -> tuple[float, float]:
        """Return a panel's y limits, which take in zero and the differences that matter.

        The huge differences in a deep null or at a high VSWR are left out, since they would flatten the rest of the
        curve.
        """
        ordinary_traces = [trace._replace(values=self._ordinary_values(trace)) for trace in panel.traces]
        values = np.concatenate([trace.values for trace in ordinary_traces])
        low, high = np.nanmin([0, *values]), np.nanmax([0, *values])
        # In units other than dB and degrees, a curve may shoot towards infinity, as an impedance does at a pole.
        # `value_range` gives the range of the curves without such spikes.
        if panel.unit not in (DECIBEL, DEGREE) and low < high:
            bulk_low, bulk_high = value_range(panel._replace(traces=ordinary_traces))
            low, high = max(low, bulk_low), min(high, bulk_high)  # leave out the spikes
            low, high = min(0, low), max(0, high)  # take in zero again
        span = high - low
        least_span = _LEAST_SPANS.get(panel.unit, 0.0)
        # Each end gets a margin, or more if the axis would be shorter than the least span.
        room = max(_MARGIN * span, (least_span - span) / 2)
        if not room:  # the curves are 0 throughout, and the axis runs from −1 to 1
            room = 1.0
        return float(low - room), float(high + room)

    def _ordinary_values(self, trace: Trace) -> Reals:
        """Return a curve's values, with NaN for any that is infinite, in a null or at a high VSWR.

        Such values would swamp the others, both in the panel's scale and in the report of the largest difference.
        """
        return np.where(self._extremes[trace.quantity] | ~np.isfinite(trace.values), np.nan, trace.values)

    def describe_frequencies(self) -> str:
        """Return a line that says how many frequencies were compared, and over what span."""
        f = self._f
        if len(f) == 1:
            return f"1 point at {engineering_text(f[0], HERTZ)}"
        return f"{len(f):,} points from {frequency_span_text(f)}"

    def largest(self) -> list[str]:
        """Return a line for each curve that says how large its difference gets, and where."""
        return [self._describe_largest(trace) for panel in self.chart.panels for trace in panel.traces]

    def _describe_largest(self, trace: Trace) -> str:
        """Return a line of text that says how large one curve's difference gets, and at which frequency.

        A large difference means little in a deep null or at a high VSWR. So the line gives the largest difference at
        the other, ordinary points first, and adds the overall largest if that is greater. An example is "largest NAME:
        0.3 dB at 1.2 GHz; in a null, 12 dB at 2 GHz".
        """
        size = np.abs(trace.values)
        ordinary = np.abs(self._ordinary_values(trace))
        if np.isnan(size).all():
            return f"{trace.name} has no value at any point"
        is_vswr = trace.quantity in self._of_vswr
        extreme_place = f"where a VSWR is over {HIGHEST_VSWR}" if is_vswr else "in a null"
        overall = int(np.nanargmax(size))
        overall_text = self._point_text(trace, overall)
        if np.isnan(ordinary).all():
            text = f"{overall_text}, but every point is {extreme_place}"
        else:
            largest_ordinary = int(np.nanargmax(ordinary))
            # The two values are compared as printed, so that the line never gives the same number twice.
            if trace.quantity.text(ordinary[largest_ordinary]) == trace.quantity.text(size[overall]):
                text = overall_text
            else:
                text = f"{self._point_text(trace, largest_ordinary)}; {extreme_place}, {overall_text}"
        if missing := int(np.isnan(size).sum()):
            text += f"; no value at {missing:,} of the points"
        return f"largest {trace.name}: {text}"

    def _point_text(self, trace: Trace, index: int) -> str:
        """Return one point's value and its frequency, as in "0.3 dB at 1.25 GHz"."""
        f, value = trace.x, trace.values[index]
        digits = _LONE_FREQUENCY_DIGITS
        if len(f) > 1:
            # The frequency must show where the point lies, however narrow the sweep is. `digits_to_resolve` gives the
            # digits that tell the sweep's two ends apart, and one more digit tells the places between them.
            digits = digits_to_resolve(centre=np.abs(f).max(), width=f[-1] - f[0]) + 1
        return f"{trace.quantity.text(value)} at {engineering_text(f[index], HERTZ, digits)}"

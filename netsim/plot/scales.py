"""Chooses the limits of a panel's y axis.

A null in dB, or a pole of an impedance, would squeeze the rest of its curve into a line. So the limits follow the bulk
of the values, which is all but the few most extreme, and they always take in the limits of the panel's specs. The
shares and factors here were chosen by eye. Each trades how much of a curve is in sight against its detail.

A trace is one curve of a panel. Its measure is the quantity that it shows, such as db(S21), and its result is the sweep
that it comes from. A spec is a limit that the user has set on a measure.
"""

import numpy as np

from netsim.analysis.curves import curve_at
from netsim.arrays import Reals
from netsim.errors import capture_warnings
from netsim.plot.chart import Panel, Trace
from netsim.plot.traces import NOISE_FIGURE, STABILITY
from netsim.plot.x_axis import is_logarithmic
from netsim.units import DECIBEL, FARAD, HENRY, OHM, SECOND, SIEMENS

_UNITS_WITH_POLES = (SECOND, OHM, SIEMENS, HENRY, FARAD)
_DEEPEST = 120.0  # dB below the top; an axis reaches no lower, unless a spec does
_ROUNDING_DEPTH = 240.0  # dB below the top, which is 1e-12 of its magnitude
_USUAL_DEPTH = 50  # dB below the top; an axis reaches so low if any curve does
_ROOM_UNDER_BULK = 10  # dB
_NULL_PERCENT = 4  # this share of the lowest values in dB is not part of the bulk
_POLE_PERCENT = 3  # nor is this share, at each end, of values that may have poles
_POLE_RATIO = 10  # a range of so many times the bulk's size is taken for a pole
_HIGHEST_VSWR = 4.0  # the top of the axis, unless a spec or a poor match asks for another
_HEADROOM = 3  # where low values matter, the axis shows so many times a curve's best value or a spec's limit
_SPEC_MARGIN = 0.08  # the room beyond a spec's limit, as a share of the range
_PADDING = 0.04  # the room at each end of a figure's axis, as a share of the range
_PASSIVE_DECIBELS = 1e-6  # a gain below this is rounding
_LEAST_DECIBEL_SPAN = 0.1
_LEAST_RELATIVE_SPAN = 1e-3  # in other units, as a share of the values
_MOST_VSWR_STEPS = 8  # between the ticks of a VSWR axis
_USUAL_CEILING = 3.0  # an axis of stability or noise figure reaches so high, if any curve does
_PASSBAND = 10.0  # dB below the peak, within which a signal counts as getting through
_MOST_POINTS = 2000  # bounds the work of finding the passband of a long sweep
_EVEN_STEPS = 400  # the samples along the x axis from which a curve's bulk is judged


def value_range(panel: Panel) -> tuple[float, float]:
    """Return y limits that show most of each curve and every spec's limit, but not the tip of a deep null or a pole."""
    kind = panel.traces[0].quantity.kind  # such as "db", "phase" or "vswr"; it selects the rule for the limits
    # Any curve in dB may have deep nulls, so it gets the rule for "db" whatever its kind. Only a noise figure does not.
    if panel.unit == DECIBEL and panel.title != NOISE_FIGURE:
        kind = "db"
    low, high = _range_of_curves(panel, kind)
    low, high = _widened_for_specs(low, high, [spec.limit for spec in panel.specs], kind)

    # A flat curve gets an axis of the least span, around its value.
    magnitude = max(abs(low), abs(high))
    relative_span = _LEAST_RELATIVE_SPAN * magnitude or 1.0  # a curve that is zero throughout gets a span of 1
    least_span = _LEAST_DECIBEL_SPAN if kind == "db" else relative_span
    if high - low >= least_span:
        return low, high
    return (low + high - least_span) / 2, (low + high + least_span) / 2


def _range_of_curves(panel: Panel, kind: str) -> tuple[float, float]:
    """Return the range of the panel's values that is worth showing, by the rule for their `kind`, such as "db".

    A phase gets ±180°. Decibels lose the tips of nulls, and impedances and delays the tips of poles. Stability factors,
    noise figures and VSWRs lose their high values, which matter little. Anything else is shown whole.
    """
    if all(trace.quantity.kind == "phase" for trace in panel.traces):
        return -180.0, 180.0
    # The least and the greatest values of a Monte Carlo run must be in sight too, so they count as further curves.
    edges = _envelope_edges(panel, kind)
    curves = _finite_parts([trace.values for trace in panel.traces] + edges)
    # Points crowd round peaks and nulls, so the typical values are judged from samples at even steps of x. If none of
    # those samples is finite, the whole curves are used.
    even_samples = _finite_parts([_at_even_steps(trace) for trace in panel.traces] + edges) or curves
    if not curves:
        # No value is finite, so any plausible range will do.
        return (-100.0, 0.0) if kind == "db" else (0.0, 1.0)
    if kind == "db":
        return _decibel_range(curves, even_samples)

    lowest = min(map(np.min, curves))
    highest = max(map(np.max, curves))
    # A capped axis must still show the lowest point of every curve, so the caps below lie above the highest of those.
    highest_minimum = max(map(np.min, curves))
    if panel.title in (STABILITY, NOISE_FIGURE):  # only the low values of these matter, so the top is capped
        # The axis takes in the limit of stability, which is 1, or the noise figure of no noise, which is 0 dB.
        reference = 1.0 if panel.title == STABILITY else 0.0
        low = min(lowest, reference)
        ceiling = max(_USUAL_CEILING, _HEADROOM * highest_minimum)
        high = min(highest, ceiling)
        return low, max(high, low + 0.1, 1.0)  # the axis spans at least 0.1, and reaches at least 1
    if kind == "vswr":  # a VSWR starts at 1, so the headroom multiplies its excess over 1
        above_specs = [1 + _HEADROOM * (spec.limit - 1) for spec in panel.specs if spec.is_upper]
        ceiling_for_specs = max(above_specs, default=_HIGHEST_VSWR)
        ceiling_for_curves = 1 + _HEADROOM * (highest_minimum - 1)
        ceiling = max(ceiling_for_specs, ceiling_for_curves)
        return 1.0, min(highest, ceiling)
    if _may_have_poles(panel):
        low, high = _range_without_poles(curves, even_samples)
        # A filter's delay peaks at the band's edges, and that is no pole to be cut off.
        passband_delays = []
        for trace in panel.traces:
            if trace.quantity.kind == "delay":
                passband_delays += _extreme_delays_in_passband(trace)
        return min([low, *passband_delays]), max([high, *passband_delays])
    return lowest, highest


def _envelope_edges(panel: Panel, kind: str) -> list[Reals]:
    """Return the edges of the panel's Monte Carlo envelopes that count for its scale.

    An envelope is the band between the least and the greatest value of many random trials.
    """
    edges = []
    for trace in panel.traces:
        if trace.envelope:
            lower, upper = trace.envelope
            # In dB the lower edge runs along the nulls, which are not to set the scale.
            edges += [upper] if kind == "db" else [lower, upper]
    return edges


def _finite_parts(curves: list[Reals]) -> list[Reals]:
    """Return each curve without its NaNs and infinities, which cannot set a limit. Drop any that is then empty."""
    return [values[np.isfinite(values)] for values in curves if np.isfinite(values).any()]


def _widened_for_specs(low: float, high: float, limits: list[float], kind: str) -> tuple[float, float]:
    """Return the y range, widened to show the specs' `limits` with room for the shade beyond each."""
    if not limits:
        return low, high
    room = _SPEC_MARGIN * (max(high, *limits) - min(low, *limits))
    floor = 1.0 if kind == "vswr" else -np.inf  # no VSWR is below 1
    ceiling = np.inf
    is_passive_level = kind == "db" and max(high, *limits) < _PASSIVE_DECIBELS
    if is_passive_level:  # a passive circuit has no gain, so the axis needs no room above 0 dB
        ceiling = max(high, 0.0)
    below_limits = [max(limit - room, floor) for limit in limits]
    above_limits = [min(limit + room, ceiling) for limit in limits]
    return min(low, *below_limits), max(high, *above_limits)


def _may_have_poles(panel: Panel) -> bool:
    """Return whether the panel shows a quantity that can shoot to infinity, as an impedance or a delay can.

    The y axis must then not follow the curve all the way.
    """
    measure = panel.traces[0].quantity.measure
    # A formula such as Zin1/50 is shown with no unit, but has the poles of the impedance Zin1. Its `nominal_unit` is
    # the unit that it has if plain numbers such as the 50 are ignored, which is Ω here.
    return panel.unit in _UNITS_WITH_POLES or (measure is not None and measure.nominal_unit in _UNITS_WITH_POLES)


def padded_range(panel: Panel) -> tuple[float, float]:
    """Return the y limits for a figure: the panel's range of values, with some room so that no curve hugs the frame."""
    low, high = value_range(panel)
    room = _PADDING * (high - low)
    return low - room, high + room


def vswr_ticks(high: float) -> list[float]:
    """Return round ticks for a VSWR axis that ends at `high`. The first is always 1, a perfect match."""
    span = high - 1
    # The step is the least of 1, 2, 5 or 10 times a power of ten that covers the span in few enough steps.
    decade = 10 ** np.floor(np.log10(span / _MOST_VSWR_STEPS))
    step = next(factor * decade for factor in (1, 2, 5, 10) if _MOST_VSWR_STEPS * factor * decade >= span)
    first_tick = 1 if step <= 1 else step  # steps of 5 give 1, 5, 10, and not 1, 6, 11
    ticks = np.arange(first_tick, high, step).tolist()
    return sorted({1.0, *(round(tick, 12) for tick in ticks)})  # rounding makes 1.2000000000000002 into 1.2


def _extreme_delays_in_passband(delay: Trace) -> list[float]:
    """Return the least and the greatest delay where the signal gets through, or nothing if that is not known.

    The y axis must show these delays, however far they lie from the bulk. For delay(S21), the signal gets through where
    db(S21) is within `_PASSBAND` of its peak.
    """
    measure, result = delay.quantity.measure, delay.result
    known = np.flatnonzero(np.isfinite(delay.values))
    if not len(known) or measure is None or result is None:
        return []
    # Finding the level in dB means solving the circuit again. To bound that work, it is done only at evenly spaced
    # points and at the points with the longest delays.
    by_size = known[np.argsort(delay.values[known])]
    stride = 1 + len(known) // _MOST_POINTS
    sampled_points = known[::stride]
    slowest_points = by_size[-_MOST_POINTS:]
    points = np.union1d(sampled_points, slowest_points)
    with capture_warnings():  # the user did not ask for this curve, so its warnings are dropped
        level = curve_at(measure.with_kind("db"), result, delay.x[points])  # db(S21), if the measure is delay(S21)
    peak_level = np.fmax.reduce(level)  # the greatest level that is not NaN
    passing = delay.values[points][level > peak_level - _PASSBAND]
    return [float(passing.min()), float(passing.max())] if len(passing) else []


def _at_even_steps(trace: Trace) -> Reals:
    """Return the trace's values at even steps along the x axis, from which its typical values can be judged fairly.

    Before a curve is drawn, extra points are added round its peaks and nulls. Those would get too much weight in a
    percentile. A trace with no extra points, only the sweep's frequencies `result.f`, is returned whole.
    """
    if trace.result is None or len(trace.x) == len(trace.result.f):
        return trace.values
    spacing = np.geomspace if is_logarithmic(trace.result.f) else np.linspace
    steps = spacing(trace.x[0], trace.x[-1], _EVEN_STEPS)
    next_points = np.searchsorted(trace.x, steps)  # the index of the first point at or after each step
    return np.take(trace.values, next_points, mode="clip")  # rounding may put the last step past the last point


def _decibel_range(curves: list[Reals], even_samples: list[Reals]) -> tuple[float, float]:
    """Return the range of curves in dB: from their peak down to below their bulk, but not to the tips of deep nulls.

    `even_samples` are the same curves at even steps of x. The bulk is all but the lowest few per cent of those.
    """
    top = max(float(values.max()) for values in curves)
    noise = top - _ROUNDING_DEPTH  # anything lower is a zero with rounding errors
    above_noise = [values[values > noise] for values in curves if values.max() > noise]
    lowest = min(float(values.min()) for values in above_noise)
    bulk_floors = [
        float(np.percentile(values[values > noise], _NULL_PERCENT)) for values in even_samples if values.max() > noise
    ]
    bottom = min(bulk_floors, default=lowest) - _ROOM_UNDER_BULK
    bottom = min(bottom, top - _USUAL_DEPTH)  # show at least the usual depth,
    bottom = max(bottom, top - _DEEPEST)  # but no more than the greatest depth,
    bottom = max(lowest, bottom)  # and no empty space under the curves
    return bottom, top


def _range_without_poles(curves: list[Reals], even_samples: list[Reals]) -> tuple[float, float]:
    """Return y limits that cover the curves whole or, if a pole would flatten the rest of them, only their bulk.

    `even_samples` are the same curves at even steps of x. The bulk is all but the lowest and highest few per cent.
    """
    lowest = min(float(values.min()) for values in curves)
    highest = max(float(values.max()) for values in curves)
    bulk_low = min(np.percentile(values, _POLE_PERCENT) for values in even_samples)
    bulk_high = max(np.percentile(values, 100 - _POLE_PERCENT) for values in even_samples)
    # The bulk's size is its spread or its distance from 0, whichever is greater. With the spread alone, a curve that is
    # flat at 50 Ω would have a size near 0, and any small bump on it would be taken for a pole.
    bulk_size = max(bulk_high - bulk_low, abs(bulk_low), abs(bulk_high))
    if highest - lowest < _POLE_RATIO * bulk_size:
        return lowest, highest
    # There is a pole, so show only one bulk's size beyond each end of the bulk.
    return max(lowest, float(bulk_low - bulk_size)), min(highest, float(bulk_high + bulk_size))

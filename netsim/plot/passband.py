"""Chooses an extra panel that enlarges a filter's passband, whose ripple is too small to see in the whole response.

A filter is recognised by its summary, which gives its kind, its band edges, its insertion loss and its ripple. A trace
is one curve of a panel. Its measure is the quantity that it shows, such as db(S21), and a spec is a limit on a measure.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.summaries.filter_summary import FilterSummary
from netsim.analysis.summaries.summary import summarise
from netsim.errors import capture_warnings
from netsim.plot.chart import Panel, Trace
from netsim.units import DECIBEL

_MOST_FILTERS = 7  # as many as there are distinct colours
_POINTS = 400  # a passband with fewer points gets so many more, so that its ripple is smooth
_LEAST_MAGNIFICATION = 6  # a detail that enlarges the y scale by less is not worth its room
# These say how far the panel reaches below the lowest peak. They were chosen by eye.
_DEPTH_PER_RIPPLE = 2.5
_DEPTH_PER_SPEC = 1.3  # times the distance down to a spec's lower limit
_DROOP = 1.5  # dB that are shown of a lossy band-pass with no ripple
_LEAST_LOSS = 0.1  # dB; a band-pass with more counts as lossy
# The room at each side of the passband and above it, as shares of its width and of its height.
_SIDE_MARGIN = 0.08
_TOP_MARGIN = 0.12


class Detail(NamedTuple):
    """A panel that enlarges a part of another."""

    panel: Panel
    limits: tuple[float, float]  # of the y axis
    span: tuple[float, float]  # of the x axis


def passband_detail(panel: Panel, whole: tuple[float, float]) -> Detail | None:
    """Return an extra panel that enlarges the passband of the filters in `panel`, so that their ripple can be seen.

    `panel` must show one transmission in dB, such as db(S21), of a few filters that are all of one kind, such as
    low-pass. Otherwise return None. Also return None if the passband is plain enough already within `whole`, the y
    limits of `panel`.
    """
    traces = [trace for trace in panel.traces if trace.quantity.kind == "db" and _is_transmission(trace)]
    is_one_quantity = len({trace.quantity for trace in traces}) == 1
    are_few = len(traces) <= _MOST_FILTERS
    can_be_enlarged = panel.unit == DECIBEL and is_one_quantity and are_few
    if not can_be_enlarged:
        return None
    with capture_warnings():
        # The summaries serve only to choose the panel, so their warnings are not shown.
        summaries = [summarise(trace.result) for trace in traces if trace.result]
    filters = [summary for summary in summaries if isinstance(summary, FilterSummary) and not _is_amplifier(summary)]
    are_all_filters = len(filters) == len(traces)
    are_of_one_kind = len({summary.kind for summary in filters}) == 1
    if not (are_all_filters and are_of_one_kind):
        return None

    # The y axis reaches from the highest peak down past the ripple and the specs' lower limits.
    peaks = [-summary.insertion_loss for summary in filters]  # each filter's highest level, in dB
    top, lowest_peak = max(peaks), min(peaks)
    transmission = traces[0].quantity.measure
    lower_specs = [spec for spec in panel.specs if spec.measure == transmission and not spec.is_upper]
    depths = [_DEPTH_PER_RIPPLE * summary.ripple for summary in filters]
    depths += [_DEPTH_PER_SPEC * (lowest_peak - spec.limit) for spec in lower_specs]
    depth = max(depths)  # in dB below the lowest peak
    is_lossy_band_pass = filters[0].kind == "band-pass" and top < -_LEAST_LOSS
    if depth <= 0:  # there is no ripple and no spec to show
        if not is_lossy_band_pass:
            return None
        depth = _DROOP  # the panel can still show how loss rounds the passband
    bottom = lowest_peak - depth
    whole_bottom, whole_top = whole
    enlarges_too_little = _LEAST_MAGNIFICATION * (top - bottom) > whole_top - whole_bottom
    if enlarges_too_little:
        return None

    span = _span_of_detail(traces, filters, bottom)
    shown = Panel("Passband", DECIBEL, [_cropped(trace, span) for trace in traces], lower_specs)
    return Detail(shown, limits=(bottom, top + _TOP_MARGIN * (top - bottom)), span=span)


def _span_of_detail(traces: list[Trace], filters: list[FilterSummary], level: float) -> tuple[float, float]:
    """Return the x limits of the enlarged panel, which cover every filter's passband down to `level` dB.

    There is a margin at each side, as far as the sweep reaches.
    """
    passbands = [_passband_above(trace, summary, level) for trace, summary in zip(traces, filters, strict=True)]
    low = min(low for low, _ in passbands)
    high = max(high for _, high in passbands)
    room = _SIDE_MARGIN * (high - low)
    sweep_start = min(trace.x[0] for trace in traces)
    sweep_end = max(trace.x[-1] for trace in traces)
    return max(low - room, sweep_start), min(high + room, sweep_end)


def _is_amplifier(summary: FilterSummary) -> bool:
    """Return whether the response is that of an amplifier with no ripple, which gets no enlarged panel.

    An amplifier's gain has a passband too, so it gets a FilterSummary. `amplifier` is set only if there is gain.
    """
    has_gain = summary.amplifier is not None
    return has_gain and not summary.ripple


def _is_transmission(trace: Trace) -> bool:
    """Return whether the trace shows what a circuit lets through, and so may have a passband to enlarge.

    For a two-port, this is S21. Some netlists show voltages and currents in place of S, and for those it is any voltage
    or current.
    """
    measure, result = trace.quantity.measure, trace.result
    if measure is None or result is None:
        return False
    shows_voltages_or_currents = bool(result.presentation.outputs())
    if shows_voltages_or_currents:
        return bool(measure.probes)  # the probes are the voltages and currents that the measure reads
    entry = measure.entry  # the matrix entry that it reads; rows and columns count from 0, so S21 is ("s", 1, 0)
    is_s21 = entry is not None and (entry.quantity, entry.row, entry.column) == ("s", 1, 0)
    return result.nports == 2 and is_s21


def _passband_above(trace: Trace, summary: FilterSummary, level: float) -> tuple[float, float]:
    """Return the lowest and the highest frequency at which a filter's passband is still above `level` dB.

    `level` is the bottom of the enlarged panel, so this is the stretch of the curve that the panel can show. For a
    band-stop filter the stretch covers both passbands and the stopband between them.
    """
    # Look only between the cut-off frequencies, the summary's edges, so that a spurious passband does not count.
    end = summary.edges[-1] if summary.kind in ("low-pass", "band-pass") else np.inf
    start = summary.edges[0] if summary.kind in ("high-pass", "band-pass") else -np.inf
    is_in_passband = (trace.x >= start) & (trace.x <= end)
    above = np.flatnonzero(is_in_passband & (trace.values >= level))
    if not len(above):  # no point is that high, so take the whole sweep
        return float(trace.x[0]), float(trace.x[-1])
    # Take one more point on each side, so that the curve is seen to fall to the level.
    point_before = max(above[0] - 1, 0)
    point_after = min(above[-1] + 1, len(trace.x) - 1)
    return float(trace.x[point_before]), float(trace.x[point_after])


def _cropped(trace: Trace, span: tuple[float, float]) -> Trace:
    """Return the part of the trace for the enlarged panel, which shows the frequencies of `span`.

    If that part has few points and comes from a circuit, more are solved for, so that the ripple is drawn smoothly.
    """
    first, last = np.searchsorted(trace.x, span)
    # One point beyond each end is kept, so that the curve reaches the panel's edges.
    kept = slice(max(first - 1, 0), last + 1)
    f, values = trace.x[kept], trace.values[kept]
    # `is_band` says that the result is a circuit swept over a range, which can be solved between its points.
    is_swept_circuit = trace.result is not None and trace.result.is_band
    # `trace.evaluate`, if there is one, gives the curve's values at any frequencies.
    if trace.evaluate and is_swept_circuit and len(f) < _POINTS:
        f = np.union1d(f, np.linspace(f[0], f[-1], _POINTS))
        with capture_warnings():  # the user did not ask for these points, so their warnings are dropped
            values = trace.evaluate(f)
    return trace._replace(x=f, values=values)

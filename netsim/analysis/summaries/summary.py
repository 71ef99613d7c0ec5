"""Says what a response is, a filter, an amplifier or a resonance, and returns that summary.

A two-port is judged by S21, a one-port by S11, and a netlist with no ports by the voltage or current that it plots.
A measure is such a curve, as db(S21) is. A circuit is first sampled between the sweep's points, so its figures do not
depend on the sweep. That search has "settled" the band if it finished within its limit of points.
A caution is a line of the summary that says why a figure may not be exact.
"""

import re

import numpy as np

from netsim.analysis.band.sampled import MAY_MISS_FEATURES, SampledCurve
from netsim.analysis.band.true_curves import sample_features
from netsim.analysis.curves import is_measured
from netsim.analysis.formulas.nodes import Entry
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.summaries.amplifier import AmplifierSummary, amplifier_of
from netsim.analysis.summaries.filter_figures import filter_of
from netsim.analysis.summaries.filter_summary import FilterSummary
from netsim.analysis.summaries.resonance import ResonanceSummary, resonance_of
from netsim.analysis.summaries.shape.layout import UnclearFilterError
from netsim.errors import capture_warnings

Summary = FilterSummary | AmplifierSummary | ResonanceSummary

_FEWEST_POINTS = 8  # fewer cannot show a passband, an edge and a stopband
_REFLECTION = Measure.of("db", Entry("s", 0, 0))
_TRANSMISSION = Measure.of("db", Entry("s", 1, 0))
_MENTIONS_OUT = r"\([^()]*out"  # matches V(out2) or I(Rout)
_PLAIN_OUTPUT = r"V\(v?_?out(put)?\)"  # matches V(out), V(vout), V(v_out) or V(output)


def summarise(result: Result) -> Summary | None:
    """Return the summary of a two-port's S21, of a one-port's S11, or of the output of a netlist with no ports.

    Return None if the response is no filter, amplifier or resonance, or if the sweep does not show which filter it is.
    """
    try:
        return _summary_of(result)
    except UnclearFilterError:
        return None


def summary_text(result: Result) -> str:
    """Return the summary as text, for the terminal.

    If the response looks like a filter but has no summary, the text gives the reason. For anything else it is empty.
    """
    try:
        return str(_summary_of(result) or "")
    except UnclearFilterError as reason:
        return f"no filter summary: {reason}"


def _summary_of(result: Result) -> Summary | None:
    """Sample the curve that stands for the result, and summarise it. Return None if there is nothing to say.

    Raises UnclearFilterError, with the reason, if the curve was not measured or does not show what filter it is.
    """
    output = _output_of(result)  # a voltage or a current to summarise in place of S, or None
    has_negative_frequencies = result.f.min() < 0
    has_curve_to_summarise = output is not None or result.nports in (1, 2)
    if has_negative_frequencies or not has_curve_to_summarise:
        return None
    # `level` is the curve in dB that is summarised. Its `inside` is the text within the db(…), such as "S21".
    level = output or (_TRANSMISSION if result.nports == 2 else _REFLECTION)
    if not is_measured(level, result):
        raise UnclearFilterError(f"{level.inside} was not measured")
    # A two-port's summary also gives its return loss, if S11 was measured.
    has_reflection = level == _TRANSMISSION and is_measured(_REFLECTION, result)
    measures = [_REFLECTION, level] if has_reflection else [level]

    # Solve now for the curve's voltages and currents (its `probes`), so that the solver's warnings reach the user.
    # `capture_warnings` drops all warnings during the search below.
    result.read(level.probes)
    summary: Summary | None
    with capture_warnings():
        # Sample finely enough to show every feature. `is_settled` is False if that search ran out of points.
        # `keeps_own=False` leaves out the sweep's own points, so that the figures do not depend on them.
        sampled, is_settled = sample_features(result, measures, keeps_own=False)
        curve = SampledCurve(level, sampled)
        # `_has_shape` tells whether the curve has enough points, and no NaN.
        if level == _REFLECTION:  # a one-port
            summary = resonance_of(curve) if _has_shape(curve) else None
        elif output:  # a netlist with no ports
            summary = filter_of(curve, reflection=None, output=output.inside) if _has_shape(curve) else None
        else:
            reflection = SampledCurve(_REFLECTION, sampled) if has_reflection else None
            summary = _two_port_summary(curve, reflection)
    if summary is None:
        return None
    return summary._replace(cautions=(*summary.cautions, *_search_cautions(result, summary, is_settled=is_settled)))


def _two_port_summary(gain: SampledCurve, reflection: SampledCurve | None) -> FilterSummary | AmplifierSummary | None:
    """Summarise a two-port from db(S21) and db(S11): as a filter, as an amplifier, or as a filter that has gain.

    Return None if it is neither. Raises UnclearFilterError if it has a stopband but is no clear kind of filter, unless
    it is an amplifier, which need not be a filter at all.
    """
    amplifier = amplifier_of(gain, gain.result)
    try:
        found = filter_of(gain, reflection) if _has_shape(gain, reflection) else None
    except UnclearFilterError:
        if amplifier:
            return amplifier
        raise
    return found._replace(amplifier=amplifier) if found else amplifier


def _has_shape(*curves: SampledCurve | None) -> bool:
    """Return whether the curves have enough points to be summarised, and a value at each.

    A curve that is None, such as a reflection that was not measured, is ignored.
    """
    return all(len(curve.f) >= _FEWEST_POINTS and np.isfinite(curve.values).all() for curve in curves if curve)


def _search_cautions(result: Result, summary: Summary, *, is_settled: bool) -> list[str]:
    """Return a line for the summary if a narrow peak or dip of a circuit may have been missed, and otherwise none.

    That is so if the search ran out of points (it is not `is_settled`), or if the sweep is only a list of frequencies.
    """
    if not is_settled:
        is_said_already = MAY_MISS_FEATURES in str(summary)  # an amplifier's search for instability may have added it
        return [] if is_said_already else [MAY_MISS_FEATURES]
    is_circuit = result.response.data_points() is None
    is_swept_over_range = result.is_band
    if is_circuit and not is_swept_over_range:
        return ["caution: only the listed frequencies were searched, so a feature between them may be missing"]
    return []


def _output_of(result: Result) -> Measure | None:
    """Return the curve in dB to summarise for a netlist with no ports, such as db(V(out)), or None if that is unclear.

    It is the only magnitude that the netlist plots or, among several, the only one that is named like an output.
    """
    if not result.presentation.outputs():  # no voltages or currents are shown in place of S
        return None
    plotted = result.presentation.plotted()
    magnitudes = [measure for measure in plotted if measure.kind in ("db", "mag") and measure.probes]
    levels = list(dict.fromkeys(measure.with_kind("db") for measure in magnitudes))
    mentioning_out = [level for level in levels if re.search(_MENTIONS_OUT, level.inside, re.IGNORECASE)]
    plain_outputs = [level for level in mentioning_out if re.fullmatch(_PLAIN_OUTPUT, level.inside, re.IGNORECASE)]
    # Try ever stricter choices, until one leaves a single curve.
    for candidates in (levels, mentioning_out, plain_outputs):
        if len(candidates) == 1:
            return candidates[0]
    return None

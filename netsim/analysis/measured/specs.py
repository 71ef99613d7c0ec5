"""Checks a netlist's specs on a measurement. What the data cannot settle is an error, and never a pass.

A spec is a limit on a curve over a band, such as `db(S21) > -3 to=1GHz`. An end that it leaves open reaches as far as
the netlist's sweep. Throughout, `model` is the netlist's own result, and `data` the measured one. If the netlist's
sweep is a list, only its points count, and not the range between them.
"""

import math
from dataclasses import replace

import numpy as np

from netsim.analysis.measured.data import (
    FILE_ROUNDING,
    check_measurable,
    is_within,
    ports_text,
    refer_to_impedances,
    with_parameters,
)
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.verdicts import Verdict, check_spec, error_verdict
from netsim.arrays import Reals
from netsim.errors import NetsimError, Place, warn
from netsim.units import HERTZ, engineering_text

# A step between two points that is so many times those on both sides of it is a gap, and no coarser spacing.
_GAP = 10
_RANGE_DIGITS = 10  # in a message; enough to show that the data ends only just short of a spec's band


def require_same_ports(model: Result, data: Result, place: Place | None = None) -> None:
    """Raise NetsimError unless the data has as many ports as the netlist."""
    if model.nports != data.nports:
        raise NetsimError(f"this netlist {ports_text(model)}, but {data.name} {ports_text(data)}", place)


def check_spec_on_data(spec: Spec, model: Result, data: Result) -> Verdict:
    """Judge one of a netlist's specs on measured data that has as many ports.

    `model` is the netlist's own result, which supplies the parameters, the port impedances and the sweep.
    If the data lacks the spec's curve, or covers only part of its band, the verdict fails and its `error` says why.
    """
    try:
        check_measurable(spec.measure, data)
        netlist_impedances = model.z0[0]  # one for each port, at the first frequency
        judged = refer_to_impedances(data, netlist_impedances)
        wanted = _wanted_frequencies(spec, model)
        noise_points = data.response.noise_points()  # the frequencies of the file's noise data, if it has any
        covered = data  # its range of frequencies counts as measured, and its name goes into the message below
        if spec.measure.needs_noise and noise_points is not None:
            # A file's noise data may cover less than its S, and then only that range counts.
            judged = _with_noise_data(judged, noise_points)
            covered = judged
        verdict = _verdict_where_measured(spec, wanted, model, judged)
    except NetsimError as error:
        return error_verdict(spec, error)
    # A failure in the measured part stands. A pass does not, if the data covers only part of the band.
    if verdict.passed and not is_within(wanted, covered).all():
        advice = "measure the rest, or narrow the spec's band or the sweep"
        text = f"this is met as far as it was measured, but {_describe_ranges(wanted, covered)}; {advice}"
        verdict = verdict._replace(passed=False)
        verdict.error = NetsimError(text, spec.place)
    return verdict


def _with_noise_data(data: Result, noise_points: Reals) -> Result:
    """Return the data over the range in which both its S and its noise are known, at the points of either.

    A spec on the noise can be judged only there. The result is renamed, so that messages about its range speak of the
    noise. Raises NetsimError if the two ranges do not overlap.
    """
    f = np.union1d(data.f, noise_points)
    f = f[is_within(f, data) & (f >= noise_points[0]) & (f <= noise_points[-1])]
    if not len(f):
        raise NetsimError(f"this was not measured: {data.name} has its noise and its S at other frequencies")
    return replace(data.at(f), name=f"the noise of {data.name}")


def _wanted_frequencies(spec: Spec, model: Result) -> Reals:
    """Return the frequencies that a measurement must cover before it can pass the spec.

    They are the two ends of the spec's band. Where the spec leaves an end open, that of the netlist's sweep is taken.
    If the sweep is a list of frequencies, its points between those ends are returned too.
    """
    ends = [end for end in (spec.low, spec.high) if math.isfinite(end)]
    inside = model.f[spec.covers(model.f)]
    has_open_end = len(ends) < 2
    if has_open_end and not len(inside):
        raise NetsimError(f"this spec covers no point of the sweep, {model.span}; change the band or the sweep")
    f = np.unique([*ends, *inside])
    return f if model.is_list else f[[0, -1]]


def _describe_ranges(wanted: Reals, data: Result) -> str:
    """Return the part of a message that gives the spec's band, from `wanted`, and the range that the data covers."""
    low, high, first, last = (
        engineering_text(f, HERTZ, _RANGE_DIGITS) for f in (wanted[0], wanted[-1], data.f.min(), data.f.max())
    )
    band = f"is at {low}" if low == high else f"reaches from {low} to {high}"
    return f"the spec {band}, and {data.name} has data from {first} to {last}"


def _verdict_where_measured(spec: Spec, wanted: Reals, model: Result, data: Result) -> Verdict:
    """Judge the spec on the part of its band that the data covers. Raises NetsimError if the data covers none of it.

    `model` is the netlist's own result. If the netlist sweeps a range, `wanted` has the two ends of the spec's band,
    and the spec is judged at those ends and at the data's points between them. If the netlist sweeps a list of
    frequencies, `wanted` has the listed frequencies in the band too, and the spec is judged only at `wanted`.
    Wanted frequencies that lie beyond the data are skipped.
    """
    points = np.unique(data.f)
    wanted_within_data = wanted[is_within(wanted, data)]
    points_in_band = np.empty(0) if model.is_list else points[(points >= wanted[0]) & (points <= wanted[-1])]
    if not len(wanted_within_data) and not len(points_in_band):
        raise NetsimError(f"this was not measured: {_describe_ranges(wanted, data)}")
    # A wanted frequency may lie beyond the data by a file's rounding, and is then moved onto the data's end.
    f = np.union1d(wanted_within_data.clip(points[0], points[-1]), points_in_band)
    low, high = f[0], f[-1]
    # A band that falls wholly between two neighbouring points of the data would be judged on interpolation alone.
    is_range = not model.is_list and wanted[0] < wanted[-1]
    is_inside_data = points[0] < low and high < points[-1]
    holds_no_data_point = not len(points_in_band)
    if is_range and is_inside_data and holds_no_data_point:
        raise NetsimError(f"this was not measured: its band lies between two points of {data.name}")
    _warn_of_gap(spec, points, low, high)

    if spec.measure.has_kind("unwrapped"):  # an unwrapped phase must be followed from the start of the sweep
        f = np.union1d(f, _points_for_unwrapping(spec, points, model.f.min(), low, high))
    # Check a copy of the spec that is cut down to the measured range, and has the netlist's value in place of each
    # .param name. The verdict still shows the spec as it was written.
    narrowed = spec._replace(measure=with_parameters(spec.measure, model.response), low=low, high=high)
    return check_spec(narrowed, data.at(f))._replace(spec=str(spec))


def _points_for_unwrapping(spec: Spec, points: Reals, start: float, low: float, high: float) -> Reals:
    """Return the frequencies that an unwrapped phase needs: the data's `points` from the sweep's `start` to `high`.

    The netlist counts the turns of such a phase from its sweep's start, so the data must be followed from there too,
    even if the spec's band, from `low` to `high`, begins later. This warns if the data does not reach down so far.
    """
    if points[0] > start * (1 + FILE_ROUNDING):
        warn(
            f"the phase is unwrapped from {engineering_text(points[0], HERTZ)}, where the data starts, and not from "
            f"{engineering_text(start, HERTZ)}, so it may lack whole turns",
            spec.place,
        )
    # Begin at the sweep's start, or at the data's if that is later, but never above the band's low end.
    beginning = min(max(start, points[0]), low)
    return np.append(points[(points > start) & (points < high)], beginning)


def _warn_of_gap(spec: Spec, points: Reals, low: float, high: float) -> None:
    """Warn if the spec's band holds a gap in the data, as when an analyser sweeps several separate ranges.

    A pass says nothing of what happens in such a gap. `points` are the data's rising frequencies, and `low` and `high`
    the ends of the band. Only the first gap is named.
    """
    steps = np.diff(points)
    if len(steps) < 2:
        return
    # A gap is a step that is over _GAP times as wide as both its neighbouring steps. The first and the last step have
    # only one neighbour, so 0 stands in for the other.
    next_steps, previous_steps = np.append(steps[1:], 0), np.append(0, steps[:-1])
    is_gap = steps > _GAP * np.maximum(next_steps, previous_steps)
    step_starts, step_stops = points[:-1], points[1:]
    overlaps_band = (step_starts < high) & (step_stops > low)
    gaps = np.flatnonzero(is_gap & overlaps_band)
    if len(gaps):
        start = engineering_text(step_starts[gaps[0]], HERTZ)
        stop = engineering_text(step_stops[gaps[0]], HERTZ)
        warn(f"the data has a gap from {start} to {stop}, in which nothing was measured", spec.place)

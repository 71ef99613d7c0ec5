"""Checks a spec, such as `db(S21) > -3 to=1GHz`, on a result, and gives the verdict.

The margin is how far the spec's curve, its measure, lies on the allowed side of the limit. For a circuit the least
margin of the whole band is sought, also between the sweep's points. That search has "settled" the band if it finished
within its limits, and a band that is not settled never passes.

A `Result` holds values at some frequencies, and `result.at(f)` gives them at others. It "is a band" if what lies
between its points counts and can be known, which is not so for data or a list of frequencies.
An S block is a part of a circuit that is given by a Touchstone file.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from netsim.analysis.band.minima import MOST_RISES_BELOW, Minima, find_minima, refine_minima
from netsim.analysis.band.sampled import runs_of_true
from netsim.analysis.band.search import sample_adaptively
from netsim.analysis.curves import curve_at, curve_of, is_measured
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.specs import CheckedBand, Spec
from netsim.arrays import Flags, Reals
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.units import engineering_text

FREQUENCY_DIGITS = 6  # the significant digits with which the frequency of a worst value is printed
MOST_POINTS = 200_000  # for one spec; they settle a line that is some 5,000 wavelengths long
_MOST_ROUNDS = 16  # of closing in on the dips of a margin; one takes about 7 rounds, and a true null all of them
_MOST_DIPS = 2_000  # that one round closes in on, which bounds its work
_FLAT = 1e-10  # a dip whose neighbours are higher by no more than this share is as deep as it gets
_EQUAL_MARGINS = 1e-6  # margins within this share of the least count as equally bad


class _VerdictFields(NamedTuple):
    """The items of a `Verdict` as a tuple. They stand apart because a NamedTuple can have no other attributes."""

    spec: str
    passed: bool
    worst: float
    frequency: float
    margin: float


class Verdict(_VerdictFields):
    """How well one .spec card is met.

    You get these from `Circuit.check` and in an `Optimum`. A verdict is also the tuple
    (spec, passed, worst, frequency, margin).

    Attributes
    ----------
    spec : str
        The spec in words, such as "db(S21) > -3 dB to 1 GHz".
    passed : bool
        Whether it is met throughout its band. A measure that is NaN never passes, nor does a band with too much
        detail to be settled.
    worst : float
        The measure's worst value, in its own unit. This and the other numbers are NaN if the value depends on entries
        of S that were not measured.
    frequency : float
        Where the worst value is, in hertz.
    margin : float
        The distance from the worst value to the limit, in the measure's unit. It is negative if the limit is crossed.
    checked : CheckedBand or None
        The band that was really checked. It is an attribute, and no item of the tuple.
    error : NetsimError or None
        Why a measurement could not settle the spec, as where it covers only part of the band. Such a verdict never
        passes, and its numbers are those of the part that was checked, or NaN. This too is no item of the tuple.

    Examples
    --------
    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... .sp lin 11 1MHz 1GHz
    ... .spec db(S21) > -7
    ... ''')
    >>> verdict = circuit.check()[0]
    >>> verdict.passed, round(verdict.worst, 2), round(verdict.margin, 2)
    (True, -6.02, 0.98)
    """

    checked: CheckedBand | None = None
    needs_unmeasured: bool = False  # the value depends on what the file of an S block did not measure
    error: NetsimError | None = None

    def _replace(self, **fields: Any) -> Self:
        """Return a copy with other values for some fields, and with the same attributes.

        A named tuple's own `_replace` would lose `checked`, `needs_unmeasured` and `error`.
        """
        other = super()._replace(**fields)
        vars(other).update(vars(self))
        return other


class Margins(NamedTuple):
    """A spec's margins at the frequencies that were tried."""

    f: Reals  # in hertz, rising
    margins: Reals  # in the measure's unit; negative where the limit is crossed
    is_settled: bool  # False if a worse margin may lie between the points


def needs_unmeasured(measure: Measure, result: Result, f: Reals) -> bool:
    """Return whether the measure depends, at these frequencies, on what the file of an S block did not measure.

    An S block is a part given by a Touchstone file, which may lack entries of S. A verdict that rests on the
    placeholders for those would be made up.
    """
    response = result.response
    if not response.has_incomplete_blocks():
        return False
    # The noise of an S block is worked out from its whole S matrix, so any missing entry makes the noise unknown.
    if measure.needs_noise:
        return True
    # The measure's probes are its voltages, currents and losses.
    if response.readings_need_unmeasured(f, list(measure.probes)):
        return True
    # Mark the entries of the circuit's S that depend on the missing data, and see whether the measure uses one.
    marked = replace(result, unmeasured=response.entries_needing_unmeasured(f))
    return not is_measured(measure, marked)


def explain_no_verdict(subject: Spec | Measure) -> str:
    """Return the message for a spec or a measure whose value depends on entries of S that a Touchstone file lacks."""
    return f"{subject} cannot be judged: its value depends on entries that were not measured in the file of an S block"


def check_spec(spec: Spec, result: Result) -> Verdict:
    """Judge whether the result meets the spec throughout its band, and find the worst value and where it is.

    A spec also fails, with a warning, in two cases where a pass cannot be proved: its curve depends on entries of S
    that a Touchstone file lacks, or the search between the sweep's points was cut short.
    """
    f, margins, is_settled = search_margins(spec, result)
    # For a list sweep, nothing between the points is checked, so the verdict says how many there were.
    checked = CheckedBand(float(f.min()), float(f.max()), points=len(f) if result.is_list else None)
    if needs_unmeasured(spec.measure, result, f):
        warn(explain_no_verdict(spec), spec.place)
        verdict = Verdict(str(spec), passed=False, worst=math.nan, frequency=math.nan, margin=math.nan)
        verdict.checked = checked
        verdict.needs_unmeasured = True
        return verdict

    all_points_pass = bool(spec.passes(margins).all())
    if all_points_pass and not is_settled:
        warn(
            f"this is no pass: the response has more detail than {MOST_POINTS:,} points can settle. Those that were "
            "tried meet the spec; narrow its band, or check only the points of a .sp list",
            spec.place,
        )
    margin = float(margins.min())
    frequency = _worst_frequency(f, margins, is_band=result.is_band)
    # A NaN fails the spec. If the measure has voltages or currents (its `probes`), tell the user where the NaN is,
    # unless it is at one of the sweep's own points, for which the solver has warned already.
    voltage_or_current_is_nan = math.isnan(margin) and bool(spec.measure.probes)
    if voltage_or_current_is_nan and frequency not in result.f:
        where = engineering_text(frequency, "Hz", FREQUENCY_DIGITS)
        warn(f"{spec.measure} has no value at {where}, as at a resonance with no loss", spec.place)
    worst = spec.limit - margin if spec.is_upper else spec.limit + margin
    verdict = Verdict(str(spec), all_points_pass and is_settled, worst, frequency, margin)
    verdict.checked = checked
    return verdict


def error_verdict(spec: Spec, error: NetsimError) -> Verdict:
    """Return a verdict that fails and carries the error, for a spec that the error kept from being checked at all."""
    verdict = Verdict(str(spec), passed=False, worst=math.nan, frequency=math.nan, margin=math.nan)
    verdict.error = error.at(spec.place) if spec.place else error
    return verdict


def _worst_frequency(f: Reals, margins: Reals, *, is_band: bool) -> float:
    """Return the frequency of the least margin, chosen so that rounding errors in the margins do not change it.

    If several dips are equally deep, as in an equal-ripple filter, the first dip is taken. The bottom of a dip is flat,
    so its frequency is rounded to the precision that the width of the flat stretch allows.
    `is_band` is False if only given points were judged, as for data. The worst point's frequency is then not rounded.
    """
    least = margins.min()
    if not is_band or not np.isfinite(least):  # an infinite or NaN margin has no flat bottom to round to
        return float(f[np.argmin(margins)])  # a NaN counts as the least

    # Find the first run of points that are as bad as the worst.
    is_as_bad = margins <= least + _EQUAL_MARGINS * abs(least)
    first, stop = runs_of_true(is_as_bad)[0]
    last = stop - 1
    # If the run is a single point, or touches an end of the band, return that point or that end without rounding.
    if first == 0 or first == last:
        return float(f[first])
    if last == len(f) - 1:
        return float(f[last])
    worst = f[first + np.argmin(margins[first : last + 1])]
    # Round to the first digit of the run's width: for a run that is 300 Hz wide, to hundreds of hertz.
    decimals = -math.floor(math.log10(f[last] - f[first]))
    return round(float(worst), decimals)


def search_margins(spec: Spec, result: Result) -> Margins:
    """Return the spec's margins at enough frequencies that the least of them is the worst of its whole band.

    For a circuit that takes a search between the sweep's points. Measured data and a list of frequencies are judged at
    their given points only, and a spec at one frequency just there.
    """
    if not result.is_band:
        return _margins_at(spec, result, spec.frequencies(result.f))
    low, high = spec.band(result.f)
    # An unwrapped phase counts its turns from the sweep's start, so it is followed from there even to one frequency.
    needs_phase_from_start = spec.measure.has_kind("unwrapped") and low > result.f.min()
    if low == high and not needs_phase_from_start:
        return _margins_at(spec, result, np.array([low]))
    return _search_band(spec, result, low, high)


def _margins_at(spec: Spec, result: Result, f: Reals) -> Margins:
    """Return the spec's margins at just these frequencies, for a case in which nothing between them counts."""
    return Margins(f, spec.margins(curve_at(spec.measure, result, f)), is_settled=True)


def _search_band(spec: Spec, result: Result, low: float, high: float) -> Margins:
    """Return a circuit's margins from `low` to `high` hertz, at points that include the worst one.

    The band is sampled until every resonance shows. Then each dip of the margin that might be the worst gets more
    points, until its bottom is found. The outcome is not `is_settled` if either step reached its limit too soon.
    """
    is_unwrapped = spec.measure.has_kind("unwrapped")

    def margins_in_band(samples: Result) -> Reals:
        """Return the margins at the samples. Outside the band they are infinite, and so never the worst."""
        return np.where(spec.covers(samples.f), spec.margins(curve_of(spec.measure, samples)), np.inf)

    # The search hides all warnings. So the measure's voltages and currents (its probes), and figures such as nf or K,
    # are worked out once beforehand, only so that the user gets any warnings about them.
    result.read(spec.measure.probes)
    if spec.measure.figures:
        curve_of(spec.measure, result.at(np.array([low, high])))

    # An unwrapped phase counts its turns from the sweep's start, so it must be sampled from there.
    start = result.f.min() if is_unwrapped else low
    found, is_settled, _poles = sample_adaptively(result, [spec.measure], start, high, MOST_POINTS)
    with capture_warnings():
        if is_unwrapped:
            # The sampling began at the sweep's start, so the band's lower end is not among its points yet.
            found = found.joined(result.at(np.array([low])))
        # Add the sweep's own points. A part whose value is a formula of frequency can make a narrow feature that has no
        # pole. The adaptive sampling would miss that feature, but the user's sweep may have a point in it.
        found = found.joined(result.select_points(spec.covers(result.f)))
        # Add points round the dips that `_may_be_worst` picks. An unwrapped phase depends on the points before it, so
        # it is not "pointwise": each round must work it out on all the points, and not just on the new ones.
        found, margins = refine_minima(
            found, margins_in_band, _may_be_worst, _MOST_ROUNDS, is_pointwise=not is_unwrapped
        )

    inside = spec.covers(found.f)
    f, margins = found.f[inside], margins[inside]
    # Margins that differ by less than this count as equal. It is a share of the limit, or of 1 if the limit is 0.
    rounding = _FLAT * (abs(spec.limit) or 1)
    # Even if all the samples pass, the verdict is open while a dip between them might reach below a margin of 0.
    is_undecided = spec.passes(margins).all() and _may_hide_failure(f, margins, rounding)
    return Margins(f, margins, is_settled and not is_undecided)


def _may_be_worst(dips: Minima, margins: Reals) -> Flags:
    """Choose the dips of the margin that need more points, because they might yet fall below the worst so far.

    A dip's rise is how far the higher of its two neighbouring samples lies above it. The steeper the dip, the deeper
    its true bottom may be. One round takes at most _MOST_DIPS dips, starting with those likely to reach lowest. The
    rest wait for a later round. `margins` has the margin at every sample.
    """
    worst = np.fmin.reduce(margins)  # the least, ignoring NaN
    rises = dips.rises
    # A dip's true bottom is taken to lie at most MOST_RISES_BELOW rises below its lowest sample.
    greatest_drops = MOST_RISES_BELOW * rises
    heights_above_worst = dips.values - worst
    may_reach_worst = greatest_drops > heights_above_worst
    is_still_steep = rises > _FLAT * np.abs(dips.values)
    is_chosen = may_reach_worst & is_still_steep
    candidates = np.flatnonzero(is_chosen)
    if len(candidates) > _MOST_DIPS:
        likely_bottoms = (dips.values - rises)[candidates]
        lowest_first = candidates[np.argsort(likely_bottoms, kind="stable")]
        is_chosen[lowest_first[_MOST_DIPS:]] = False
    return np.asarray(is_chosen)


def _may_hide_failure(f: Reals, margins: Reals, rounding: float) -> bool:
    """Tell whether the search ended with a dip that is still steep enough to fall below a margin of 0.

    That is a dip whose higher neighbour lies above it by more than its own margin, and by more than `rounding`.
    """
    minima = find_minima(f, margins)
    if not len(minima.points):
        return False
    dip_margins = minima.values
    before, after = minima.neighbour_values
    # At an exact null a margin in dB is infinite, which says nothing of the depth of a dip beside it. Such a neighbour
    # counts as level with the dip.
    before = np.where(np.isfinite(before), before, dip_margins)
    after = np.where(np.isfinite(after), after, dip_margins)
    rises = np.maximum(before, after) - dip_margins
    return bool(((rises > dip_margins) & (rises > rounding)).any())

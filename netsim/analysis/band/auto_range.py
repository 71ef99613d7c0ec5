"""Chooses the range of frequencies for a netlist that names no sweep.

The circuit is sampled adaptively, decade by decade, from 10 mHz to 1 THz. The range is then put round the frequencies
over which its magnitude does most of its rising and falling. That movement is summed as the total variation Σ|Δ|,
in units of the full scale. All the numbers here are rules of thumb for a useful picture.
A measure is a curve such as mag(S21), and a `Result` holds the circuit's values at some frequencies.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from netsim.analysis.band.sampled import runs_of_true
from netsim.analysis.band.search import point_budget, sample_adaptively
from netsim.analysis.curves import curve_of
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.errors import NetsimError, capture_warnings

_DECADES = range(-2, 12)  # the power of ten at which each starts
# These limit the points for each decade. Fewer make the choice quicker, but give up on a long line sooner.
_MOST_WORK = 1e6  # the circuit's parts times the points
_MOST_POINTS = 1_000
_FEWEST_POINTS = 100  # however large the circuit is

# An undamped peak would be all that counts. So a voltage's full scale is its highest value on a grid of so many
# points, which steps over such a peak, and every curve is clipped at so many times its full scale.
_FULL_SCALE_POINTS = 300
_CLIPPING_LEVEL = 2
_LEAST_VARIATION = 0.01  # a curve that moves no more than this is flat
_MOST_VARIATION = 3.5  # only so much is shown, about two periods, since the response of lines repeats for ever
_CENTRAL_SHARES = (0.04, 0.96)  # the variation is taken to start and to end at these shares of its total
_LOW_PASS_LEVEL = 0.5  # a curve that starts above this share of the full scale and ends below it is a low-pass
_LOW_PASS_RANGE = 100  # its range spans at least this factor, since its flat part is worth seeing

_PASS_LEVEL = 0.3  # a passband reaches this share of the highest magnitude
_STOP_LEVEL = 0.02  # a deep stopband stays below this share
_WIDE_STOPBAND = 1.5  # and a wide one spans more than this factor in frequency

# The range reaches by these factors below and above the variation, if that spans more than an octave.
_MARGINS = (10, 5)
_MARGINS_IF_REPEATING = (20, 1.2)
_NARROW_BAND_MARGIN = 3  # otherwise it starts no more than this factor below the variation


def choose_sweep_range(result_at: Callable[[Reals], Result], measures: Sequence[Measure]) -> tuple[float, float] | None:
    """Choose the sweep range for a netlist that names none: where its response does most of its rising and falling.

    The first of the measures that is not flat decides. Return the range in hertz, with round ends, or None if all are
    flat. `result_at` solves the circuit at given frequencies.
    """
    with capture_warnings():
        pieces = _scan_decades(result_at, measures)
        if not pieces:
            return None
        scan = pieces[0].joined(*pieces[1:])  # all the decades, merged into one result
        for measure in measures:
            size = _normalised_magnitude(measure, scan)
            end = _end_of_first_passband(scan.f, size)  # the points from this index on are ignored
            # The variation is the running sum of the curve's rises and falls, so its last value is the total.
            variation = np.cumsum(np.abs(np.diff(size[:end])))
            if variation[-1] > _LEAST_VARIATION:
                low, high = _range_round_variation(scan.f[:end], variation)
                is_low_pass = size[0] > _LOW_PASS_LEVEL and size[end - 1] < _LOW_PASS_LEVEL
                if is_low_pass:
                    # A low-pass's flat passband adds no variation, so extend the range downward to show part of it.
                    start = high / _LOW_PASS_RANGE
                    low = min(low, _round_to_first_digit(start, size=start, towards=math.floor))
                return low, min(high, float(scan.f[-1]))
    return None


def _scan_decades(result_at: Callable[[Reals], Result], measures: Sequence[Measure]) -> list[Result]:
    """Sample the circuit decade by decade, upward, and return a result for each.

    The scan ends at the first decade with too much detail, as where a line has become too many wavelengths long.
    """
    pieces: list[Result] = []
    for decade in _DECADES:
        low, high = 10.0**decade, 10.0 ** (decade + 1)
        try:
            ends = result_at(np.array([low, high]))
        except NetsimError:  # the circuit cannot be solved in this decade, as when a part's data does not cover it
            continue
        most_points = max(_FEWEST_POINTS, point_budget(ends, _MOST_WORK, _MOST_POINTS))
        # `found` shows every resonance in the decade, unless the search ran out of points and so is not `is_settled`.
        found, is_settled, poles = sample_adaptively(ends, measures, low, high, most_points)
        # An unfinished decade is still kept if it showed resonances (`poles`), or if no earlier decade was kept.
        if is_settled or len(poles) or not pieces:
            pieces.append(found)
        if not is_settled:
            break
    return pieces


def _normalised_magnitude(measure: Measure, scan: Result) -> Reals:
    """Return a magnitude as a share of its full scale, so that the same thresholds suit S, voltages and currents.

    The full scale of an entry of S is 1. High peaks are clipped, lest one outweigh the rest of the curve.
    """
    size = np.nan_to_num(curve_of(measure, scan), posinf=0)
    is_entry_of_s = measure.entry is not None  # and not a voltage or a current
    if is_entry_of_s:
        full_scale = 1.0
    else:
        # A coarse grid steps over an undamped peak, which would otherwise dwarf the rest of the curve.
        grid = np.geomspace(scan.f[0], scan.f[-1], _FULL_SCALE_POINTS)
        full_scale = np.interp(grid, scan.f, size).max()
    return np.asarray(np.minimum(size / (full_scale or 1), _CLIPPING_LEVEL))


def _end_of_first_passband(f: Reals, size: Reals) -> int:
    """Return the number of points up to the first wide, deep stopband after a passband, or all points if there is none.

    The automatic sweep ignores the later points, since a passband beyond such a stopband is only a harmonic or comes
    from parasitics. `size` is the curve's linear magnitude at the rising frequencies `f`.
    """
    has_passed = np.maximum.accumulate(size) > _PASS_LEVEL * size.max()  # True from the first passband on
    is_stopped = has_passed & (size < _STOP_LEVEL * size.max())
    for start, stop in runs_of_true(is_stopped):
        if f[stop - 1] > _WIDE_STOPBAND * f[start]:
            return int(start) + 1  # up to and including the stopband's first point
    return len(f)


def _range_round_variation(f: Reals, variation: Reals) -> tuple[float, float]:
    """Return a range with round ends that holds most of a curve's variation, with a margin on each side.

    `variation` is the running sum of the curve's rises and falls, with a value for each of `f` but the first.
    """
    # The response of transmission lines repeats for ever, so only the first _MOST_VARIATION counts.
    is_repeating = variation[-1] >= _MOST_VARIATION
    total = _MOST_VARIATION if is_repeating else variation[-1]
    # Find the frequencies at which the running sum reaches 4 % and 96 % of the total.
    low, high = np.interp([share * total for share in _CENTRAL_SHARES], variation, f[1:])
    spans_over_an_octave = high > 2 * low
    if spans_over_an_octave:
        # A repeating curve has nothing new at higher frequencies, so it gets only a small margin there.
        factor_below, factor_above = _MARGINS_IF_REPEATING if is_repeating else _MARGINS
        start, stop = low / factor_below, high * factor_above
        return (
            _round_to_first_digit(start, size=start, towards=math.floor),
            _round_to_first_digit(stop, size=stop, towards=math.ceil),
        )

    # A narrow band gets its own width as the margin, and its ends get enough digits to show that width.
    width = high - low
    lowest = low / _NARROW_BAND_MARGIN
    start, stop = max(low - width, lowest), high + width
    return (
        # Rounding down in steps larger than `lowest` could give 0 Hz.
        _round_to_first_digit(start, size=min(width, lowest), towards=math.floor),
        _round_to_first_digit(stop, size=width, towards=math.ceil),
    )


def _round_to_first_digit(value: float, size: float, towards: Callable[[float], int]) -> float:
    """Round `value` down or up to the decimal place of the first digit of `size`: for a size of 300, to hundreds."""
    power = math.floor(math.log10(size))
    return float(f"{towards(value / 10.0**power)}e{power}")  # going through text gives the nearest double

"""Adds the points that a picture needs to show narrow peaks and nulls, and warns if a file's points miss one.

A `Result` holds a circuit's values at the points of its sweep, and `result.at(f)` solves it at others. It "is a band"
if what lies between its points counts and can be known, which is not so for measured data or a list of frequencies.
A measure is a curve such as db(S21), and a feature is a peak or a dip of it. The search between the points has
"settled" the band if it finished within its limit of points. A result's outputs are the voltages, currents and losses
that its netlist asks for in place of S. A family is the set of results for the steps of a .step card.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from netsim.analysis.band.minima import Minima, refine_minima
from netsim.analysis.band.search import point_budget, sample_adaptively
from netsim.analysis.curves import curve_of, solve_for_measures
from netsim.analysis.formulas.nodes import Entry, Probe
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Flags, Reals
from netsim.errors import capture_warnings, inform, warn
from netsim.network.shapes import distinct_frequencies
from netsim.units import HERTZ, engineering_text, netlist_number, step_label

# These limit the search for a picture or a summary. Higher limits settle more detail, and take longer.
_MOST_WORK = 3e6  # the circuit's parts times the points
_MOST_POINTS = 20_000
# The check of a file's points is made unasked, and so gets less.
_MOST_WORK_FOR_FILES = 2e5
_MOST_POINTS_FOR_FILES = 2_000

_SMOOTH_STEPS = 180  # even steps across the band, so that a line looks smooth between the features too
_WIDE_BAND = 8  # a band that spans more than this factor gets its even steps on a logarithmic scale
_LONGEST_CHORD = 0.05  # on a Smith chart of radius 1, a longer straight piece is halved
_CHORD_ROUNDS = 4  # at most so many times
_NULL_ROUNDS = 4  # of closing in on a null; each brings its neighbours five times nearer
_VISIBLE_RISE = 0.5  # dB; a dip whose neighbours are no higher than this looks level in a picture
_LOWEST_VISIBLE = -200  # dB; a null is not followed below this
_MOST_VISIBLE_DEPTH = 160  # dB; nor farther than this below the curve's peak

_MISSED_SHARE = 0.1  # a file misses a feature that lies by this share of the full scale beyond its points
_FULL_SCALE_OF_S = 1.0  # the magnitude of a total reflection, or of a transmission with no loss
_FREQUENCY_DIGITS = 9  # in the sweep that a warning advises
_LEAST_FULL_SCALE = 1e-9  # volts or amperes; a smaller output may be mere rounding
_MOST_MAIN_MAGNITUDES = 4  # each one more makes the search for an automatic sweep's range longer
_MOST_PORTS_WATCHED = 16  # searching every entry of S takes a time that grows with the square of the ports


def add_feature_points(result: Result, measures: Sequence[Measure], *, keeps_own: bool) -> Result:
    """Return the result with the points that a picture needs to show every peak and null of the measures.

    With `keeps_own`, the sweep's own points are among them. This warns if the search was cut short.
    """
    found, is_settled = sample_features(result, measures, keeps_own=keeps_own)
    if not is_settled:
        warn(
            f"the picture may lack narrow peaks and nulls: {result.name or 'the response'} has more detail than the "
            "search between the sweep's points can settle; a narrower sweep helps"
        )
    return found


def sample_features(result: Result, measures: Sequence[Measure], *, keeps_own: bool) -> tuple[Result, bool]:
    """Return a circuit's result at points that show every peak and dip of the measures, and that make a smooth line.

    With `keeps_own`, the sweep's own points are included. Data and lists of frequencies are returned as they are.
    Also return whether the search finished within its limit of points. If it did not, a narrow peak may be missing, and
    the sweep's own points are included even without `keeps_own`.
    """
    if not result.is_band:
        return result, True
    low, high = float(result.f.min()), float(result.f.max())
    most_points = point_budget(result, _MOST_WORK, _MOST_POINTS)
    found, is_settled, _poles = sample_adaptively(result, measures, low, high, most_points)
    needs_own_points = keeps_own or not is_settled
    pieces = [result] if needs_own_points else []  # what is added to the points that the search found
    is_smooth_already = keeps_own and len(result.f) > _SMOOTH_STEPS  # the sweep's own points make a smooth line
    with capture_warnings():  # the user did not ask for the added frequencies, so warnings about them are dropped
        if is_settled and not is_smooth_already:
            # Add evenly spaced points, so that the line is smooth between the features too.
            is_wide = low > 0 and high > _WIDE_BAND * low
            point_count = _SMOOTH_STEPS + 1
            if not is_wide:
                grids = [np.linspace(low, high, point_count)]
            elif keeps_own:  # smooth on a logarithmic axis and on a linear one
                grids = [np.geomspace(low, high, point_count), np.linspace(low, high, point_count)]
            else:
                grids = [np.geomspace(low, high, point_count)]
            pieces += [result.at(grid) for grid in grids]
        return found.joined(*pieces), is_settled


def curve_to_draw(measure: Measure, result: Result) -> tuple[Reals, Reals]:
    """Return the rising frequencies and the values with which to draw a measure.

    `result` should come from `sample_features`. A Smith chart gets more points where its line would show corners,
    and a curve in dB gets more at its nulls, to show their depth.
    """
    if not result.is_band:  # data or a list of frequencies, which is drawn at its own points
        order = np.argsort(result.f, kind="stable")
        return result.f[order], curve_of(measure, result)[order]
    with capture_warnings():
        if measure.kind == "db":  # `refine_minima` adds points round each minimum that `_is_visible_null` picks
            result, values = refine_minima(result, partial(curve_of, measure), _is_visible_null, _NULL_ROUNDS)
            return result.f, values
        if measure.kind == "smith":
            result = _halve_long_chords(measure, result)
        return result.f, curve_of(measure, result)


def _halve_long_chords(measure: Measure, result: Result) -> Result:
    """Add a point midway between neighbours that lie far apart on a Smith chart, so that its arcs look round."""
    for _ in range(_CHORD_ROUNDS):
        is_long = np.abs(np.diff(curve_of(measure, result))) > _LONGEST_CHORD
        if is_long.any() and len(result.f) < _MOST_POINTS:
            midpoints = (result.f[1:] + result.f[:-1]) / 2
            result = result.joined(result.at(midpoints[is_long]))
    return result


def _is_visible_null(minima: Minima, decibels: Reals) -> Flags:
    """Tell which minima of the curve `decibels` need more points, because a picture would show them deeper.

    Such a minimum still lies visibly below a neighbouring sample, and is not yet too far down to be drawn.
    """
    peak = np.fmax.reduce(decibels)  # ignores NaN
    lowest_visible = max(_LOWEST_VISIBLE, peak - _MOST_VISIBLE_DEPTH)
    # A minimum's rise is how far its higher neighbour lies above it.
    return (minima.rises > _VISIBLE_RISE) & (minima.values > lowest_visible)


def main_magnitudes(result: Result) -> list[Measure]:
    """Return the few curves from which an automatic sweep's range is chosen, the most important first.

    They are the magnitudes of the voltages and currents that the netlist asks for in place of S. If there are none,
    they are those of S's first column, such as S21 and then S11.
    """
    quantities: Sequence[Entry | Probe] = result.presentation.outputs() or _column_entries(result, port=0)
    return [Measure.of("mag", quantity) for quantity in quantities[:_MOST_MAIN_MAGNITUDES]]


def every_entry(result: Result) -> list[Measure]:
    """Return a measure for the magnitude of each entry of S, for a search that must miss no resonance of any."""
    return [Measure.of("mag", entry) for port in range(result.nports) for entry in _column_entries(result, port)]


def stored_magnitudes(result: Result) -> tuple[list[Measure], bool]:
    """Return the curves that a saved file of this result must show well, and whether they cover all that it holds.

    They are the magnitudes of the voltages and currents that the netlist asks for, or else of the entries of S. With
    very many ports, searching every entry would be slow, so only S's first column is returned, with False.
    """
    if outputs := result.presentation.outputs():
        return [Measure.of("mag", probe) for probe in outputs], True
    if result.nports <= _MOST_PORTS_WATCHED:
        return every_entry(result), True
    return [Measure.of("mag", entry) for entry in _column_entries(result, port=0)], False


def _column_entries(result: Result, port: int) -> list[Entry]:
    """Return the entries of S for one driven port, with its reflection last: S21 and S11 for a two-port's port 0.

    Transmission comes first because an automatic sweep's range follows the first curve that is not flat.
    """
    others = [row for row in range(result.nports) if row != port]
    return [Entry("s", row, port) for row in (*others, port)] if result.nports else []


def warn_of_missed_feature(results: Sequence[Result], steps: int = 1) -> None:
    """Warn if a saved file would miss a peak or a dip, because that lies between two of the sweep's points.

    Only the first one found is named. Data and lists of frequencies are not checked.
    A netlist with a .step card has `steps` results, and `results` may be just a few of them. A note tells the user if
    some steps, or some of the detail, could not be searched.
    """
    is_complete = True
    for result in results:
        if not result.is_band:
            return
        measures, is_everything = stored_magnitudes(result)  # the flag tells whether they cover all of the file
        f = distinct_frequencies(result.f)
        most_points = point_budget(result, _MOST_WORK_FOR_FILES, _MOST_POINTS_FOR_FILES)
        found, is_settled, _poles = sample_adaptively(result, measures, f[0], f[-1], most_points)
        with capture_warnings():
            solve_for_measures(measures, result)  # solves for all the voltages and currents at once, which is faster
        is_complete &= is_settled and is_everything
        for measure in measures:
            if (frequency := _find_missed_feature(measure, result, found)) is not None:
                where = engineering_text(frequency, "Hz")
                # `result.step` has the values of the .step cards, and `measure.inside` is a name such as "S21".
                step = f" in step {step_label(result.step)}" if result.step else ""
                warn(
                    f"the sweep's points miss a feature of {measure.inside} near {where}{step}; "
                    f'the file has only those points. For points that show it, use --sweep "auto {_ends_text(f)}"'
                )
                return
    if not is_complete:
        inform("the sweep's points may miss a narrow peak or dip; the circuit has too much detail to rule that out")
    elif len(results) < steps:
        inform(f"only {len(results)} of the {steps:,} steps were searched for a peak or dip between the sweep's points")


def _find_missed_feature(measure: Measure, sweep: Result, dense: Result) -> float | None:
    """Return the frequency of the peak or dip that the sweep's points miss by most, or None if they miss none.

    `dense` is the same circuit, sampled adaptively. Each of its values is compared with the range between the sweep's
    two points on either side of it. A feature counts as missed if it lies outside that range by more than _MISSED_SHARE
    of the curve's full scale.
    """
    f, order = np.unique(sweep.f, return_index=True)
    # For each dense point, this is the index of the sweep's next point above it.
    next_point = np.clip(np.searchsorted(f, dense.f), 1, len(f) - 1)
    with capture_warnings():
        swept = curve_of(measure, sweep)[order]
        dense_values = curve_of(measure, dense)
    # Each dense point lies between two of the sweep's points. Take the lower and the higher of their two values.
    lower, upper = np.sort([swept[next_point - 1], swept[next_point]], axis=0)
    # The miss is how far the dense value lies below or above that range. A NaN counts as no miss.
    misses = np.nan_to_num(np.maximum(lower - dense_values, dense_values - upper))
    # The full scale is the curve's highest value, but no less than a floor, so that a tiny curve raises no alarm.
    is_entry_of_s = measure.entry is not None  # and not a voltage or a current
    full_scale = max(np.fmax.reduce(dense_values), _FULL_SCALE_OF_S if is_entry_of_s else _LEAST_FULL_SCALE)
    return float(dense.f[misses.argmax()]) if misses.max() > _MISSED_SHARE * full_scale else None


def _ends_text(f: Reals) -> str:
    """Return the first and the last frequency as a sweep's card takes them, for the advice in a warning."""
    return " ".join(netlist_number(end, HERTZ, _FREQUENCY_DIGITS) for end in (f[0], f[-1]))

"""Samples a band adaptively, so that even a very narrow resonance shows. docs/band.md has the method and its limits.

Specs, summaries, pictures and ratings all need what a circuit does between the points of its sweep. They get their
points here. The band is cut into panels, and the circuit is solved at 24 Chebyshev nodes in each. If a rational
function with a few poles does not fit those values, the panel is halved. If it does, each pole near the axis gets
points of its own, and a narrow one also a smaller panel. The band is "settled" once no panel is left.

A measure is a curve that a user asks for, such as db(S21/S11). Its leaves are the complex quantities that it is made
of: entries of a matrix such as S, voltages, currents and losses. It is the leaves that are fitted.
A `Result` holds a circuit's values at some frequencies, and `result.at(f)` solves it at others.
Within a panel, positions and poles are given on a scale from −1 at its start to 1 at its stop.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.minima import Minima, find_minima, is_sharp_null, refine_minima
from netsim.analysis.band.poles import NODES, find_poles, is_polynomial, principal_curves
from netsim.analysis.curves import complex_curve, solve_for_measures
from netsim.analysis.formulas.nodes import Leaf, children_of
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Flags, Reals
from netsim.errors import capture_warnings

# The fit must hold to this share of a curve's size, times the panel's frequency over its width. A resonance of a given
# Q leaves a trace that grows as the panel narrows, and so may the tolerance.
_TOLERANCE = 1e-11
_LOOSEST_TOLERANCE = 1e-4  # however narrow the panel is
# By unit, the size of a quantity below which its own rounding sets the tolerance. These hold at about one volt.
ROUNDING_FLOORS = {"": 1e-4, "Ω": 5e-3, "S": 2e-6, "V": 1e-5, "A": 2e-7, "W": 2e-7}

NARROWEST_PANEL = 1e-12  # of its frequency; a double has few digits left to place the nodes of a narrower one
LOWEST_FOR_DELAY = 1e-5  # of the band; nearer to 0 Hz, a difference of phases is lost in rounding
# A band from 0 Hz has no logarithmic scale, so what lies so many times below its top is treated as one stretch.
_RANGE_ABOVE_ZERO = 1000
_DECADE_ROUNDING = 1e-9  # keeps a band of just n decades from getting n + 1 panels
# A panel is cut at this share of its width. That is off the middle, where a round sweep would have a singular point.
_CUT = 0.4871
_CUT_FROM_ZERO = 0.05  # the same for a panel from 0 Hz, which so shrinks by more than a decade each time

# The next four are in half widths of a panel. They trade the number of points against the detail round a pole.
_NEAR = 0.5  # a pole this near to the panel gets points of its own
_LEAST_REACH = 0.05  # the new panel round a narrow pole reaches at least so far to each side of it
_MOST_REACH = 0.25  # a pole whose panel would reach farther is broad, and needs none
_LEAST_HALF_WIDTH = _LEAST_REACH / 5  # a panel cannot tell the width of a narrower resonance
_REACH_PER_DISTANCE = 4  # the panel round a pole reaches so many times the pole's distance from the axis
_POINT_SPACING = 0.3  # the step between the points round a pole, as a share of their distance to it
_INSIDE_AN_END = (0.03, 0.25)  # where points are added, as shares of the way from an end of the band to the first node

_NEGLIGIBLE_RISE = 1e-9  # of a leaf's greatest size; a null that rises by less is taken for rounding
VALUES_AT_ONCE = 1 << 20  # curves times points, which keeps each array of a search within 16 MB
# Rounds of closing in on a null. About 21 reach the last digits of its frequency, so the search ends before this limit.
_NULL_ROUNDS = 30
# Nearer to a true null than these rounds lead, a delay is mere rounding. A null that is not quite true has a spike of
# delay whose flanks, σ/Δω² for a width σ, show at that distance, and the search of a spec's margin follows them.
_NULL_ROUNDS_FOR_DELAY = 6

_NO_POLES: Complexes = np.empty(0, dtype=np.complex128)

_Panel = tuple[float, float]  # its start and its stop, in hertz


class AdaptiveSamples(NamedTuple):
    """The outcome of `sample_adaptively`."""

    result: Result  # the circuit's values at all the points, which rise
    is_settled: bool  # False if the search was cut short, so that a feature may be missing
    poles: Complexes  # in hertz, of those near the axis; a narrow one is also there with the widths seen from afar


def sample_adaptively(
    result: Result,
    measures: Sequence[Measure],
    low: float,
    high: float,
    most_points: int,
    *,
    keeps_readings: bool = True,
) -> AdaptiveSamples:
    """Solve a circuit from `low` to `high` hertz, at enough points that every resonance of the measures shows.

    The band is cut into stretches, the panels, and a rational function with a few poles is fitted on each. A panel
    where the fit fails is split, and each narrow pole gets a smaller panel round it. This repeats until no panel is
    left, or until `most_points` would be exceeded.
    A measure with a phase or a formula also gets points that close in on the nulls.
    `result` only supplies the circuit, and its own frequencies play no part.
    "Readings" are the solved voltages and currents. With `keeps_readings=False` they are dropped once they have been
    fitted, so that thousands of them can be searched together in little memory.
    """
    leaves = leaves_of(measures)  # the complex quantities that are fitted, such as S21 or V(out)
    has_delay = any(measure.has_kind("delay") for measure in measures)
    # A panel that lies wholly below this frequency is not sampled, since a delay there is mere rounding.
    lowest = LOWEST_FOR_DELAY * high if has_delay and low == 0 else -np.inf
    # A panel must be wider than a share of its own frequency. A panel that starts at 0 Hz always is, and could shrink
    # for ever. So there is also a least width in hertz, which follows from the band's top.
    least_width = NARROWEST_PANEL * max(abs(low), abs(high)) / _RANGE_ABOVE_ZERO

    def is_worth_sampling(start: float, stop: float) -> bool:
        """Return whether a panel is wide enough, and far enough from 0 Hz, to show more than rounding."""
        narrowest = max(NARROWEST_PANEL * max(abs(start), abs(stop)), least_width)
        return stop - start > narrowest and stop > lowest

    # `corners` are the frequencies at which the response has a kink, such as the points of interpolated data.
    panels = first_panels(low, high, result.response.corners())
    pieces: list[Result] = []  # the circuit's values at each batch of points
    extra_points: list[Reals] = []  # frequencies round the poles, which are solved at the end and are not fitted
    seen_poles = [_NO_POLES]
    with capture_warnings():  # the user did not ask for these frequencies, so warnings about them are dropped
        # Each round fits all the open panels, and replaces them with the smaller ones that they call for.
        while panels:
            points_so_far = sum(len(piece.f) for piece in pieces)
            points_of_this_round = len(NODES) * len(panels)
            if points_so_far + points_of_this_round > most_points:
                break
            poles_by_panel: list[Complexes | None] = []
            for nodes in _node_batches(panels, len(leaves)):
                sample = _solve_at(result, nodes.ravel(), measures)
                poles_by_panel += _poles_by_panel(sample, leaves, nodes)
                pieces.append(sample if keeps_readings else replace(sample, readings={}))
            next_panels = []
            for panel, poles in zip(panels, poles_by_panel, strict=True):
                if poles is None:  # a few poles do not fit this panel
                    next_panels += _split_panel(*panel)
                elif len(poles):  # it fits, and has resonances; one that fits with none needs nothing more
                    next_panels += _panels_round_narrow_poles(panel, poles)
                    extra_points += [_points_round_poles(panel, poles), _points_at_ends(panel, poles, (low, high))]
                    seen_poles.append(_poles_in_hertz(panel, poles))
            panels = [panel for panel in next_panels if is_worth_sampling(*panel)]

        # Solve at the extra points. The band's two ends go with them, so that there is a result even if `most_points`
        # allowed no panel at all.
        is_nothing_solved = not pieces
        if extra_points or is_nothing_solved:
            last_points = np.concatenate([np.array([low, high]), *extra_points])
            pieces.append(_solve_at(result, last_points, measures if keeps_readings else ()))
        # Merge all the batches into one result, with rising frequencies.
        found = pieces[0].joined(*pieces[1:])
        is_settled = not panels
        if is_settled and any(map(is_sensitive_to_zeros, measures)):
            found, is_settled = _refine_nulls(found, leaves, has_delay=has_delay)
    return AdaptiveSamples(found, is_settled, np.concatenate(seen_poles))


def leaves_of(measures: Sequence[Measure]) -> list[Leaf]:
    """Return the complex quantities behind the measures, each once: S21 and S11 for db(S21/S11).

    A search fits these and not the measures themselves, since a few poles can describe S21, but not its decibels.
    """
    return list(dict.fromkeys(leaf for measure in measures for leaf in measure.leaves))


def panel_tolerance(nodes: Reals) -> Reals:
    """Return how closely a few poles must fit a curve on each panel, as a share of the curve's size.

    `nodes` has each panel's sample frequencies in hertz, in the shape (panels, nodes). A resonance between the nodes
    shows only as a slight misfit at them. That misfit is larger on a narrower panel, whose nodes are nearer to the
    resonance, so the tolerance grows with the panel's frequency divided by its width.
    """
    widths = nodes[:, -1] - nodes[:, 0]
    highest_frequencies = np.abs(nodes).max(axis=1)
    return np.asarray(np.minimum(_TOLERANCE * highest_frequencies / widths, _LOOSEST_TOLERANCE))


def point_budget(result: Result, work: float, most: int) -> int:
    """Return how many points a search may take: `most`, or fewer if the circuit is large and so slow to solve.

    `work` is the limit on the product of the number of points and the number of parts, `response.size()`.
    """
    return min(most, int(work / result.response.size()))


def first_panels(low: float, high: float, corners: Reals) -> list[_Panel]:
    """Cut a band into the panels with which the search starts. Each spans a decade at most, except one from 0 Hz.

    `corners` are frequencies at which the response has a kink, such as the points of interpolated data. A rational
    function cannot fit across a kink, so each corner becomes the edge of a panel.
    """
    # A logarithmic scale cannot reach 0 Hz, so for a band from there it starts at a thousandth of the top.
    start = low if low > 0 else high / _RANGE_ABOVE_ZERO
    edges = [low, high, *corners[(corners > low) & (corners < high)].tolist()]
    spans_over_a_decade = start > 0 and high > 10 * start
    if spans_over_a_decade:
        # Cut it into `count` panels that are equally wide on a logarithmic scale.
        count = math.ceil(math.log10(high / start) - _DECADE_ROUNDING)
        edges += [start * (high / start) ** (k / count) for k in range(count)]
    return list(pairwise(sorted(set(edges))))


def _node_batches(panels: Sequence[_Panel], leaf_count: int) -> list[Reals]:
    """Return the panels' nodes in hertz, in arrays of the shape (panels, nodes) that are small enough to solve.

    A batch holds a value for each of `leaf_count` quantities at each node, so more quantities make it smaller.
    """
    ends = np.array(panels)
    starts, stops = ends[:, :1], ends[:, 1:]  # each is a column, of the shape (panels, 1)
    nodes = _to_hertz((starts, stops), NODES)
    # Neighbouring panels share their ends exactly, whatever the rounding.
    nodes[:, :1] = starts
    nodes[:, -1:] = stops
    panels_at_once = max(1, VALUES_AT_ONCE // (len(NODES) * max(1, leaf_count)))
    return np.split(nodes, range(panels_at_once, len(nodes), panels_at_once))


def _solve_at(result: Result, f: Reals, measures: Sequence[Measure]) -> Result:
    """Solve the circuit at these frequencies, with every voltage, current and noise that the measures need."""
    sample = result.at(f)
    solve_for_measures(measures, sample)
    return sample


def _poles_by_panel(sample: Result, leaves: Sequence[Leaf], nodes: Reals) -> list[Complexes | None]:
    """Fit each leaf, such as S21 or V(out), with a few poles on each panel, and return the poles near each panel.

    A panel gets None if some leaf does not fit, which tells the caller to split it. The poles are on each panel's own
    scale, from −1 at its start to 1 at its stop.
    `nodes` has the shape (panels, nodes), and `sample` is the circuit's result at those frequencies.
    """
    # Scale each leaf to a size of about 1 on each panel. The shape is (leaves, panels, nodes).
    y = np.array([complex_curve(leaf, sample) for leaf in leaves], dtype=np.complex128).reshape(-1, *nodes.shape)
    tolerance = panel_tolerance(nodes)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(y).max(axis=2)
        scaled = y / (sizes + _rounding_floors(leaves, sizes))[..., None]
    if is_polynomial(scaled, tolerance):  # a polynomial fits every leaf on every panel, so there are no poles to find
        return [_NO_POLES] * len(nodes)

    # A curve that lacks a value on a panel is set to 0 there, which has no poles and so does not disturb the fit.
    is_known = np.isfinite(y)
    is_complete = is_known.all(axis=2)
    scaled[~is_complete] = 0
    if len(leaves) > len(NODES):
        # To save time, replace the many leaves with 24 weighted sums of them. The sums have the same poles.
        scaled = principal_curves(scaled)
    # `find_poles` takes a row for each curve on each panel, and tells for each row whether a few poles fit it.
    row_fits, poles = find_poles(scaled.reshape(-1, len(NODES)), np.tile(tolerance, len(scaled)))
    poles = poles.reshape(len(scaled), len(nodes), -1)  # (curves, panels, poles)

    nearest_in_panel = np.clip(poles.real, -1, 1)  # the panel is the stretch −1…1 of the real axis
    is_near = np.abs(poles - nearest_in_panel) < _NEAR
    # A curve that has a value at only some of the nodes has a singular point among them, so that panel must be split.
    is_wholly_unknown = ~is_known.any(axis=2)  # (leaves, panels), as is `is_complete`
    is_regular = (is_complete | is_wholly_unknown).all(axis=0)
    all_curves_fit = np.asarray(row_fits.reshape(-1, len(nodes)).all(axis=0))
    panel_fits = all_curves_fit & is_regular
    # Each panel that fits gets the near poles of all its curves, in one flat array.
    return [poles[:, panel][is_near[:, panel]] if panel_fits[panel] else None for panel in range(len(nodes))]


def _rounding_floors(leaves: Sequence[Leaf], sizes: Reals) -> Reals:
    """Return a small amount to add to each leaf's size before it is scaled to 1, so that rounding is not fitted.

    Without it, a quantity that is all but zero would be scaled up until its rounding looked like detail, and panels
    would be split for nothing. ROUNDING_FLOORS has the amounts for a circuit at about one volt. Those of voltages and
    currents grow with the circuit's highest voltage, as their rounding does.
    `sizes` has each leaf's greatest magnitude on each panel, in the shape (leaves, panels).
    """
    floors = np.array([ROUNDING_FLOORS[leaf.unit] for leaf in leaves])[:, None]
    if not any(leaf.unit == "V" for leaf in leaves):
        return floors
    is_voltage = np.array([leaf.unit == "V" for leaf in leaves], dtype=np.bool_)
    is_current = np.array([leaf.unit == "A" for leaf in leaves], dtype=np.bool_)
    # For each panel, take the highest voltage, but at least the 1 V for which the floors are given.
    highest_volts = np.fmax.reduce(sizes[is_voltage], initial=1.0)
    return np.where((is_voltage | is_current)[:, None], floors * highest_volts, floors)


def _split_panel(start: float, stop: float) -> list[_Panel]:
    """Cut a panel in two, because a few poles did not fit it.

    The cut is a little off the middle, which is often a round frequency at which an ideal circuit is singular.
    A panel from 0 Hz is cut close to that end, so that a few rounds reach many decades down.
    """
    cut = start + (stop - start) * (_CUT_FROM_ZERO if start == 0 else _CUT)
    return [(start, cut), (cut, stop)]


def _panels_round_narrow_poles(panel: _Panel, poles: Complexes) -> list[_Panel]:
    """Return a smaller panel round each narrow pole of this one, to be fitted in the next round.

    From afar a narrow pole's place is known only roughly, and what looks like one pole may be two.
    """
    # Positions are on the panel's scale from −1 to 1. A pole's real part is its place, and its imaginary part is its
    # half width. The narrowest poles are served first.
    chosen: list[tuple[float, float]] = []  # the centre of each new panel, and its reach to either side
    for pole in sorted(poles.tolist(), key=lambda pole: abs(pole.imag)):
        reach = max(_REACH_PER_DISTANCE * abs(pole.imag), _LEAST_REACH)
        is_narrow = reach < _MOST_REACH
        touches_panel = abs(pole.real) < 1 + reach / 2
        # The pole needs no panel of its own if it lies in the middle half of a panel that was chosen already, and the
        # chosen panel reaches more than half as far as this pole needs.
        is_covered = any(
            abs(pole.real - centre) < other_reach / 2 and reach < 2 * other_reach for centre, other_reach in chosen
        )
        if is_narrow and touches_panel and not is_covered:
            chosen.append((pole.real, reach))
    ends = _to_hertz(panel, np.array([(centre - reach, centre + reach) for centre, reach in chosen]))
    return [(start, stop) for start, stop in ends.tolist()]


def _points_round_poles(panel: _Panel, poles: Complexes) -> Reals:
    """Return extra frequencies that trace the shape of each resonance in a panel, more densely the nearer its pole is.

    `poles` are on the panel's scale from −1 to 1. The real part is a resonance's place, and the imaginary part its half
    width.
    """
    # A narrower resonance than this is traced later, in a panel of its own. Here it counts as this wide.
    least_distance_from_axis = _LEAST_REACH / _REACH_PER_DISTANCE
    widened_poles = [complex(pole.real, max(abs(pole.imag), least_distance_from_axis)) for pole in poles.tolist()]
    points = []
    # Walk across the panel, from −1 to 1, in steps that are a share of the distance to the nearest pole.
    x = -1.0
    while x < 1:
        distance = min(abs(x - pole) for pole in widened_poles)
        x += _POINT_SPACING * distance
        if x < 1 and distance < _NEAR:
            points.append(x)
    return _to_hertz(panel, np.array(points))


def _points_at_ends(panel: _Panel, poles: Complexes, band: _Panel) -> Reals:
    """Return extra frequencies just inside an end of the whole band, if this panel has that end and a pole near it.

    A peak or a dip is noticed only as a sample that is higher or lower than both its neighbouring samples. Without
    these points, a peak between the band's end and the panel's first inner node would go unnoticed.
    `poles` are on the panel's scale from −1 to 1, and `band` has the whole band's ends in hertz.
    """
    points: list[float] = []
    # `side` is the position of an end on the panel's scale: −1 for its start, and 1 for its stop.
    for side, panel_end, band_end in zip((-1, 1), panel, band, strict=True):
        if panel_end == band_end and np.abs(poles - side).min() < _NEAR:
            gap_to_next_node = NODES[1] - NODES[0]
            points += [side * (1 - share * gap_to_next_node) for share in _INSIDE_AN_END]
    return _to_hertz(panel, np.array(points))


def _poles_in_hertz(panel: _Panel, poles: Complexes) -> Complexes:
    """Convert the poles within a panel from its scale of −1…1 into frequency + j·(half width), in hertz.

    That is the form in which the search reports the resonances that it saw. A half width that is less than this panel
    can resolve is raised to that limit.
    """
    start, stop = panel
    half_widths = np.maximum(np.abs(poles.imag), _LEAST_HALF_WIDTH) * (stop - start) / 2
    is_in_panel = np.abs(poles.real) <= 1
    return np.asarray((_to_hertz(panel, poles.real) + 1j * half_widths)[is_in_panel])


def _to_hertz(panel: _Panel | tuple[Reals, Reals], x: Reals) -> Reals:
    """Convert positions from −1 to 1 into frequencies in the panel. A position beyond those gives the panel's end."""
    start, stop = panel
    return np.clip((start + stop) / 2 + (stop - start) / 2 * x, start, stop)


def is_sensitive_to_zeros(measure: Measure) -> bool:
    """Return whether a zero of a leaf, such as S21, can be a narrow feature of the measure, and so must be sought.

    That is so for a phase or a delay, which jump at a zero, and for any formula, which may divide by the leaf.
    """
    is_formula = bool(children_of(measure.argument))  # such as S21/S11, and not a single leaf
    return is_formula or measure.kind in ("phase", "unwrapped", "delay")


def _refine_nulls(samples: Result, leaves: Sequence[Leaf], *, has_delay: bool) -> tuple[Result, bool]:
    """Add points that close in on the nulls of each leaf. Return the samples, and whether every null's bottom was
    found.

    A leaf is a complex quantity such as S21. Where it is zero, a phase jumps and a quotient has a peak, and the search
    for poles shows neither. `has_delay` tells whether any of the measures is a group delay.
    """
    rounds = _NULL_ROUNDS_FOR_DELAY if has_delay else _NULL_ROUNDS
    is_settled = True
    for leaf in leaves:
        # Add points round each minimum of |leaf| for as long as `_is_unresolved_null` holds. `sizes` is |leaf| at all
        # the samples, old and new.
        samples, sizes = refine_minima(samples, partial(_magnitude_of, leaf), _is_unresolved_null, rounds)
        # For a delay, the search stops short of the nulls on purpose, since the delay there is mere rounding.
        if is_settled and not has_delay:
            is_settled = not _is_unresolved_null(find_minima(samples.f, sizes), sizes).any()
    return samples, is_settled


def _magnitude_of(leaf: Leaf, result: Result) -> Reals:
    """Return the leaf's magnitude at the result's points."""
    return np.abs(complex_curve(leaf, result))


def _is_unresolved_null(minima: Minima, sizes: Reals) -> Flags:
    """Tell which minima of a magnitude are nulls that need more points. `sizes` is that magnitude at all the samples.

    Such a minimum still lies well below its higher neighbour, and by more than rounding could explain.
    """
    rises = minima.rises  # from each minimum up to the higher of its two neighbouring samples
    greatest_size = np.fmax.reduce(sizes)  # ignores NaN
    return np.asarray(is_sharp_null(minima.values, rises) & (rises > _NEGLIGIBLE_RISE * greatest_size))

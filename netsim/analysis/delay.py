"""Works out the group delay −dφ/dω, in seconds, of any complex quantity such as S21 or V(out).

There are three ways. For an entry of a circuit's S, the solver may give dS/dω itself. Otherwise the circuit is solved
just below and just above each frequency, so the sweep may be as coarse as it likes. For data, the phase is differenced
between the data's own points, whichever frequencies are asked for.

A `Result` holds values at some frequencies, and `result.at(f)` gives them at others. Its origin is `Derived` if
operations such as a cascade made it.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from netsim.analysis.derived import MOST_OPERATIONS, Derived
from netsim.analysis.formulas.nodes import Entry
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, capture_warnings, warn

# Below this magnitude, the rounding of an entry of S may spoil the quotient (dS/dω)/S, and differences are used.
_FAINT = 1e-4

# Each central difference is taken with a step and with this share of it. The share is irrational, so that a phase that
# wraps between the two sides cannot fool both alike.
_SHORTER_STEP = (5**0.5 - 1) / 2
# The step that is tried first, as a share of the frequency or, for data, of the distance between two points.
_FIRST_STEP = 1e-5  # about the cube root of the rounding, which suits a central difference
_SCALE_AT_ZERO = 1e3  # hertz; the step is a share of this if 0 Hz is the only frequency
_AGREEMENT = 1e-4  # the two differences agree if they are within this share of each other
_PHASE_ROUNDING = 1e-12  # or within the delay that this many turns of phase make over the step
_SHRINKING = 50  # where they do not agree, the step is divided by this
_LEAST_STEP = 1e-10  # of the frequency; a step this short is not shrunk again, since rounding would take over
_MOST_TRIES = 8

# Where the slope of the phase is read between two points of data, as shares of their distance.
_SLOPE_PLACES = np.array([[0.25], [0.5], [0.75]])

Quantity = Callable[[Result], Complexes]  # gives its complex values at a result's points


def group_delay(quantity: Quantity, result: Result, entry: Entry | None) -> Reals:
    """Return the quantity's group delay at the result's points, in whichever way suits a circuit or data.

    If the quantity is a plain entry of S, such as S21, `entry` names it, so that the solver's dS/dω can be used.
    Otherwise `entry` is None. Raises NetsimError for data with fewer than two frequencies.
    """
    # After some operations a result no longer knows the circuit or the file that it came from, and has only its points.
    if result.has_lost_origin:
        warn(
            "the delay is differenced from point to point, so the points must lie close: after a Z0 or a load "
            f"for each point, or over {MOST_OPERATIONS} operations, a network forgets its circuit or file"
        )
    points = result.response.data_points()
    if points is None:  # a circuit, which can be solved at any frequency
        return _delay_of_circuit(quantity, result, entry)
    if len(points) < 2:
        raise NetsimError("the group delay of data needs two frequencies at least")
    # Only the two points of the data that enclose each frequency are needed, and their neighbours.
    next_above = np.searchsorted(points, result.f)
    two_below_and_two_above = np.arange(-2, 2)
    near = next_above[:, None] + two_below_and_two_above  # indices into `points`, in the shape (frequencies, 4)
    needed_points = points[np.unique(np.clip(near, 0, len(points) - 1))]
    # Work out the delay at those points of the data, and interpolate it to the frequencies that were asked for.
    delay_at_points = _delay_of_data(quantity, result.at(needed_points))
    return np.asarray(np.interp(result.f, needed_points, delay_at_points))


def _delay_of_circuit(quantity: Quantity, result: Result, entry: Entry | None) -> Reals:
    """Return a circuit's group delay, from the solver's exact dS/dω where possible, and otherwise from differences.

    `entry` is the quantity as a plain entry of S, such as S21, or None for any other quantity, which has no dS/dω.
    Differences are also used at points where the entry is so small that dividing by it would magnify its rounding.
    """
    # `derivative` is dS/dω in the shape (frequencies, ports, ports), or None if the solver cannot give it.
    derivative = result.response.frequency_derivative(result.f) if entry else None
    if entry is None or derivative is None:
        delay, _steps = delay_by_central_differences(quantity, result)
        return delay
    # −dφ/dω = −Im((dS/dω)/S)
    value = result.s[:, entry.row, entry.column]
    with np.errstate(all="ignore"):
        delay = -(derivative[:, entry.row, entry.column] / value).imag
    is_unsure = ~(np.abs(value) > _FAINT) | np.isnan(delay)  # written with ~ so that a NaN counts as faint
    if is_unsure.any():
        differenced, _steps = delay_by_central_differences(quantity, result)
        delay[is_unsure] = differenced[is_unsure]
    return delay


def _delay_of_data(quantity: Quantity, result: Result) -> Reals:
    """Return the group delay of measured data, from the change of phase between neighbouring points, which must rise.

    A point with no value makes the delay NaN there and at its two neighbours, and nowhere else.
    """
    value = quantity(result)
    # The angle of b·a* is the change of phase from a to b, within ±π.
    phase_steps = np.angle(value[1:] * value[:-1].conj())
    # An operation on the data, such as a cascade, may have added whole turns between two points.
    if isinstance(result.origin, Derived):
        phase_steps += 2 * np.pi * _hidden_turns(quantity, result, phase_steps)
    # Add up the steps to an unwrapped phase. An unknown step counts as 0, so that it does not spoil all later points.
    phase = np.append(0, np.cumsum(np.nan_to_num(phase_steps)))
    delay = -np.gradient(phase, 2 * np.pi * result.f)
    is_unknown_step = np.isnan(phase_steps)
    is_before_gap = np.append(is_unknown_step, False)
    is_after_gap = np.append(False, is_unknown_step)
    return np.where(is_before_gap | is_after_gap, np.nan, delay)


def _hidden_turns(quantity: Quantity, result: Result, phase_steps: Reals) -> Reals:
    """Return how many whole turns must be added to each of `phase_steps`, the changes of phase from point to point.

    Those steps are known only within ±π, but an operation on data, such as adding a long line, can turn the phase by
    far more. `result.at(f)` interpolates the original data and then redoes the operations at f, so it has the right
    slope of phase between the points. That slope, times the interval, tells how far the phase really turns.
    The slope is read at three places in each interval, and the median is taken, in case one of them lies at a null.
    """
    widths = np.diff(result.f)  # of the intervals, in hertz
    places = result.f[:-1] + widths * _SLOPE_PLACES  # in hertz, in the shape (3 places, intervals)
    offsets = np.tile(_FIRST_STEP * widths, len(places))  # in hertz; the phase is read so far either side of a place
    with capture_warnings():  # the user did not ask for these frequencies, so warnings about them are dropped
        delays, _with_shorter_step = _two_differences(quantity, result, places.ravel(), offsets)
    delay_of_interval = np.median(delays.reshape(len(places), -1), axis=0)

    # A delay τ turns the phase by Δφ = −2π·Δf·τ. What the measured step lacks of that is rounded to whole turns.
    expected_phase_steps = -2 * np.pi * widths * delay_of_interval
    missing_turns = (expected_phase_steps - phase_steps) / (2 * np.pi)
    return np.asarray(np.nan_to_num(np.rint(missing_turns)))  # where the delay is unknown, no turn is added


def delay_by_central_differences(quantity: Quantity, result: Result) -> tuple[Reals, Reals]:
    """Return a circuit's delay −dφ/dω from solutions just below and above each point, and the steps used, in hertz.

    Each delay is worked out twice, with a wide step and with a narrower step. The step shrinks until the two delays
    agree. If they never agree, the phase is rounding noise, and the delay is NaN.
    The steps are returned so that a tolerance study can use the same steps for each varied copy of the circuit.
    """
    # The first step is a share of each frequency. At 0 Hz, it is that share of the lowest other frequency.
    scale = np.abs(result.f)
    scale_at_zero = scale[scale > 0].min() if scale.any() else _SCALE_AT_ZERO
    step = _FIRST_STEP * np.where(scale > 0, scale, scale_at_zero)
    delay = np.full(len(scale), np.nan)
    pending = np.flatnonzero(~np.isnan(quantity(result)))  # the points whose delay is still to be found
    for _ in range(_MOST_TRIES):
        if not len(pending):
            break
        wide, narrow = _two_differences_within_range(quantity, result, result.f[pending], step[pending])
        # Allow a share of the delay itself, plus the error that rounding in the phase makes over this step.
        tolerance = _AGREEMENT * np.abs(narrow) + _PHASE_ROUNDING / step[pending]
        agree = np.abs(wide - narrow) <= tolerance
        # The error of a central difference is proportional to the square of its step. Richardson's extrapolation
        # combines the two delays so that this error cancels. _SHORTER_STEP is the ratio of the two steps.
        extrapolated = narrow + (narrow - wide) / (_SHORTER_STEP**-2 - 1)
        delay[pending[agree]] = extrapolated[agree]
        # The other points are tried again with a shorter step, unless theirs is as short as rounding allows.
        can_shrink = step[pending] > _LEAST_STEP * scale[pending]
        pending = pending[~agree & can_shrink]
        step[pending] /= _SHRINKING
    return delay, step


def _two_differences_within_range(quantity: Quantity, result: Result, f: Reals, step: Reals) -> Reals:
    """Return the delay by a wide and by a narrow central difference, without stepping beyond the circuit's data.

    The data of a Touchstone file in the circuit may end just where the sweep does, and solving beyond that raises
    NetsimError. So up to three sets of frequencies are tried, and the first that can be solved is used.
    """
    above_first = result.f.min() + step
    below_last = result.f.max() - step
    with capture_warnings():  # the user did not ask for these frequencies, so warnings about them are dropped
        # First, the frequencies as they are.
        with suppress(NetsimError):
            return _two_differences(quantity, result, f, step)
        # Second, one step inside the sweep's ends. For a sweep of one frequency, np.clip gives one step below it.
        with suppress(NetsimError):
            return _two_differences(quantity, result, np.clip(f, above_first, below_last), step)
        # Third, one step up, for a sweep whose only frequency is where the data starts.
        return _two_differences(quantity, result, np.maximum(f, above_first), step)


def _two_differences(quantity: Quantity, result: Result, f: Reals, step: Reals) -> Reals:
    """Return the delay by a central difference round each frequency: a row for `step`, and one for a shorter step.

    The caller compares the two rows to learn whether the step is short enough.
    """
    shares_of_step = np.array([[1], [_SHORTER_STEP]])
    sides = frequencies_either_side(f, step, shares_of_step)  # (below and above, the two steps, frequencies)
    f_below, f_above = sides
    below, above = quantity(result.at(sides.ravel())).reshape(sides.shape)
    return delay_between(below, above, f_above - f_below)


def frequencies_either_side(f: Reals, step: Reals, share: Reals | float = 1.0) -> Reals:
    """Return [f − share·step, f + share·step], the two frequencies of a central difference round each of `f`.

    Many circuits cannot be solved at 0 Hz, so that point's pair is centred two steps up, where both are positive.
    """
    centre = np.where(f == 0, 2 * step, f)
    return np.array([centre - share * step, centre + share * step])


def delay_between(below: Complexes, above: Complexes, hertz: Reals) -> Reals:
    """Return the delay −Δφ/Δω between two values of a quantity at frequencies that lie `hertz` apart.

    At a transmission zero the value changes sign, and that jump of 180° is no delay. Squaring the ratio of the two
    values removes the sign, and the angle is then halved again.
    """
    with np.errstate(all="ignore"):
        # Δφ = angle(ratio²)/2 and Δω = 2π·hertz, which makes the 4π.
        return np.asarray(-np.angle((above / below) ** 2) / (4 * np.pi * hertz))

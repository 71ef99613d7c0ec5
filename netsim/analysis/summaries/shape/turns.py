"""Finds the turning points of a sampled curve, and leaves out those that its noise or rounding explains.

A filter's ripple and zeros are read from these, so a wiggle of noise must not count as one.
A list of turns holds the indices of peaks and troughs alternately, with a sign of 1 for a peak and −1 for a trough.
Its first and its last are no real turns, but the extremes at which the curve starts and ends.
A swing is the rise or the fall from one turn to the next.
"""

from collections.abc import Callable

import numpy as np

from netsim.arrays import Indices, Reals


def turning_points(values: Reals, uncertainty: Reals) -> tuple[Indices, Indices]:
    """Return the indices of a curve's peaks and troughs, and a sign for each: 1 for a peak, and −1 for a trough.

    So that noise makes none, each value has an error bar of ± its `uncertainty`. The highest point so far becomes a
    peak only once a later bar lies wholly below its own, and likewise for a trough.
    The first and the last index are no true turns, but the extremes with which the curve starts and ends.
    """
    # These are the two ends of each value's error bar.
    lower = (values - uncertainty).tolist()
    upper = (values + uncertainty).tolist()
    turns: list[tuple[int, int]] = []
    top = bottom = 0  # the candidates for the next peak and the next trough
    direction = 0  # 1 while the curve rises, −1 while it falls, and 0 until it has clearly moved
    for point in range(1, len(values)):
        if lower[point] > lower[top]:
            top = point
        if upper[point] < upper[bottom]:
            bottom = point
        # Peaks and troughs alternate, so a peak cannot come while the curve falls, nor a trough while it rises.
        awaits_peak = direction >= 0
        awaits_trough = direction <= 0
        if awaits_peak and upper[point] < lower[top]:  # this bar lies wholly below the top's
            turns.append((top, 1))
            direction = -1
            bottom = point
        elif awaits_trough and lower[point] > upper[bottom]:  # this bar lies wholly above the bottom's
            turns.append((bottom, -1))
            direction = 1
            top = point
    # The curve ends on a rise or a fall, whose extreme is the last turn.
    if direction:
        turns.append((top if direction > 0 else bottom, direction))
    points, signs = np.array(turns, dtype=np.intp).reshape(-1, 2).T  # the reshape keeps two columns if there are none
    return points, signs


def drop_weak_swings(
    turns: Indices, signs: Indices, values: Reals, evidence: Callable[[Indices, Indices], Reals]
) -> tuple[Indices, Indices]:
    """Return the peaks and troughs, with their signs, that are left when those which may be mere noise are dropped.

    `turns` has their indices into `values`, and `signs` is 1 for a peak and −1 for a trough. A swing is the rise or the
    fall from one to the next. `evidence` scores swings, given their peaks and their troughs, with 1 or more for a real
    one. The weakest swing is dropped, again and again, until all are real.
    """
    turns = turns.copy()
    while len(turns) > 1:
        # Find each swing's peak and trough. A swing that starts at a peak falls, and any other rises.
        is_falling = signs[:-1] > 0
        peaks = np.where(is_falling, turns[:-1], turns[1:])
        troughs = np.where(is_falling, turns[1:], turns[:-1])
        strengths = evidence(peaks, troughs)
        weakest = int(strengths.argmin())
        if strengths[weakest] >= 1:
            return turns, signs
        # Swing k lies between the turns k and k + 1. At an end of the list, only its outer turn is dropped.
        if weakest == 0:
            dropped = [0]
        elif weakest == len(strengths) - 1:
            dropped = [weakest + 1]
        else:
            # Of four turns a, b, c and d in a row, the swing from b to c is dropped. a and c are of one kind (peaks or
            # troughs), and b and d of the other.
            a, b, c, d = range(weakest - 1, weakest + 3)
            dropped = [b, c]
            # A dropped turn that is more extreme than the kept one of its kind takes that one's place. Only one may do
            # so, since c followed by b would be out of order in frequency.
            if signs[b] * (values[turns[b]] - values[turns[d]]) > 0:  # b is the higher peak, or the lower trough
                turns[d] = turns[b]
            elif signs[c] * (values[turns[c]] - values[turns[a]]) > 0:
                turns[a] = turns[c]
        turns, signs = np.delete(turns, dropped), np.delete(signs, dropped)
    return turns[:0], signs[:0]  # no swing is real, so there are no turns


def clip_between_turns(values: Reals, turns: Indices) -> Reals:
    """Return the values with each clipped to the range between the peak and the trough on either side of it.

    `turns` has the indices of the real peaks and troughs. A spike of noise then cannot be taken for the curve's
    extreme.
    """
    if not len(turns):
        return values
    # Turns with the values A B C give the bounds B A B C B. So the samples before the first turn are held between B and
    # A, those up to the second between A and B, and so on.
    bounds = np.pad(values[turns], 1, mode="reflect")
    turns_before = np.searchsorted(turns, np.arange(len(values)))  # for each sample, how many turns precede it
    before, after = bounds[turns_before], bounds[turns_before + 1]
    return np.asarray(np.clip(values, np.minimum(before, after), np.maximum(before, after)))

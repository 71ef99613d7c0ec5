"""Finds the figures of a filter's passband for its summary: its peak, its ripple, and the band in which it is matched.

`gain` and `reflection` are the transmission and S11 in dB, each as a `Profile`: a sampled curve with the indices of its
true peaks and troughs. A `BandLayout` has the filter's 3 dB edges, and tells which samples form its passbands.
The flat bands are where the transmission stays within its ripple. A lobe is a peak of the reflection.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.summaries.shape.layout import BandLayout, points_within
from netsim.analysis.summaries.shape.profile import Profile

LEAST_RIPPLE = 1e-3  # dB; less counts as none
FLATNESS = 0.1  # dB; a passband with no ripple is flat as far as it stays within this of its peak
_CLEARANCE = 1e-9  # dB; a level is moved by this much so that the extremum which set it does not count as a crossing
# A peak at an end of the sweep is cut off if the response falls by so many dB on the first part of the way to the edge.
# A first-order filter that does so has its edge some 2 % off.
_CUT_OFF_FALL = 0.05
_CUT_OFF_SHARE = 0.1  # that part, as a share of the way on a logarithmic axis

Bands = tuple[tuple[float, float], ...]  # the two ends of each, in hertz


class Passband(NamedTuple):
    """The figures of the transmission in a filter's passband, or in both of a band-stop's."""

    peak: float  # the highest level, in dB
    peak_frequency: float  # in hertz
    ripple: float  # in dB, from the peak down to the deepest trough; 0 if there is none
    flat_bands: Bands


def passband_of(gain: Profile, layout: BandLayout) -> Passband:
    """Return the peak, the ripple down to the deepest trough, and the bands that stay within that ripple."""
    # Find the index of the highest sample in each passband, of which a band-stop has two, and then the highest of all.
    tops = [start + int(gain.values[start:stop].argmax()) for start, stop in layout.passbands]
    top = max(tops, key=lambda point: gain.values[point])
    peak = float(gain.values[top])
    # An even-order Chebyshev filter has a ripple trough at 0 Hz or at infinity, so a sweep shows only one side of that
    # trough. Hence `low_ends`, the ends of the sweep towards which the response falls, count as troughs too.
    troughs = points_within(np.append(gain.troughs, gain.low_ends), layout.passbands)
    ripple = peak - float(gain.values[troughs].min(initial=peak))
    if ripple < LEAST_RIPPLE:
        ripple = 0.0

    # A passband is flat down to its ripple or, if it has none, down to FLATNESS dB below its peak. The tiny _CLEARANCE
    # keeps the deepest trough itself above that level. `outer_crossings` gives the band's two ends in hertz.
    lowest_flat = peak - (ripple or FLATNESS) - _CLEARANCE
    flat_bands = []
    for (start, stop), own_top in zip(layout.passbands, tops, strict=True):
        if gain.values[own_top] >= lowest_flat:  # one of a band-stop's two passbands may lie wholly below
            flat_bands.append(gain.outer_crossings(start, stop, lowest_flat))
    return Passband(peak, float(gain.f[top]), ripple, tuple(flat_bands))


def is_peak_cut_off(gain: Profile, layout: BandLayout, peak_frequency: float) -> bool:
    """Return whether the passband's peak is only the end of the sweep, with the response still rising there.

    The true peak then lies outside the sweep, and the summary must say so. Nothing lies beyond an end at 0 Hz.
    """
    is_at_end_of_sweep = peak_frequency in (gain.f[0], gain.f[-1])
    if peak_frequency == 0 or not is_at_end_of_sweep:
        return False
    edge = min(layout.edges, key=lambda f: abs(f - peak_frequency))
    # Compare the level at the end with that a tenth of the way to the nearest edge, on a logarithmic axis.
    inwards = peak_frequency * (edge / peak_frequency) ** _CUT_OFF_SHARE
    at_end, further_in = np.interp([peak_frequency, inwards], gain.f, gain.values)
    return bool(at_end - further_in > _CUT_OFF_FALL)


def return_loss_over(reflection: Profile, bands: Bands) -> float:
    """Return the worst return loss in the bands, in positive dB. That is minus the highest level of db(S11) there."""
    return -max(float(reflection.levels_between(low, high).max()) for low, high in bands)


def matched_bands(reflection: Profile, half_power_bands: Bands, flat_bands: Bands) -> Bands:
    """Return the bands in which the filter is matched: where db(S11) stays below its highest peak within the passband.

    Loss rounds off S21, so `flat_bands`, where S21 stays within its ripple, may be a small part of the band that the
    filter was designed for. The peaks of S11, its lobes, still show that band. If there are none, the filter counts as
    matched as far as its reflection costs under 0.1 dB.
    The result includes `flat_bands`, and lies within `half_power_bands`, the passbands between the 3 dB edges.
    """
    f, values = reflection.f, reflection.values
    # This has each passband as the start and the stop of a slice of the samples.
    ranges = [(int(np.searchsorted(f, low)), int(np.searchsorted(f, high, "right"))) for low, high in half_power_bands]
    # `high_ends` are the ends of the sweep at which the reflection is still rising, and they count as lobes too.
    lobe_points = points_within(np.append(reflection.peaks, reflection.high_ends), ranges)
    lobes = values[lobe_points]  # in dB
    lobes = lobes[lobes > _reflection_that_costs(LEAST_RIPPLE)]  # one too low to make any ripple does not count
    level = lobes.max() if len(lobes) else _reflection_that_costs(FLATNESS)
    # Raise the level to the worst reflection in the flat bands, so that the flat bands are always included. The tiny
    # _CLEARANCE keeps the highest lobe itself below the level.
    worst_in_flat_bands = -return_loss_over(reflection, flat_bands)  # as db(S11), which is negative
    level = max(level, worst_in_flat_bands) + _CLEARANCE

    # In each passband, go outward from the first and the last sample below that level, until the curve crosses it.
    starts_below = -1  # the sign of the curve minus the level, at the sample from which `crossing` sets out
    bands = []
    for (low, high), (start, stop) in zip(half_power_bands, ranges, strict=True):
        matched = start + np.flatnonzero(values[start:stop] <= level)
        if len(matched):
            first = reflection.crossing(int(matched[0]), direction=-1, level=level, sign=starts_below)
            last = reflection.crossing(int(matched[-1]), direction=1, level=level, sign=starts_below)
            bands.append((max(first, low), min(last, high)))
    return tuple(bands) or flat_bands  # if no sample is below the level, only the flat bands are known to be matched


def _reflection_that_costs(loss: float) -> float:
    """Return the reflection in dB that takes `loss` dB from the power that passes, by |S11|² = 1 − |S21|²."""
    return float(10 * np.log10(1 - 10 ** (-loss / 10)))

"""Finds the figures of a filter's stopband for its summary: its floor, its zeros, and the widths of a band-pass.

`gain` is the transmission in dB, as a `Profile`: a sampled curve with its true peaks and troughs marked, and with an
estimate of its noise if it was measured. A point is an index into its samples. A `BandLayout` tells which points form
the passbands and the stopbands. `peak` is the passband's highest level in dB. The skirts are the slopes between
passband and stopband, and a lobe is a peak within a stopband.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.band.sampled import SampledCurve
from netsim.analysis.band.search import point_budget
from netsim.analysis.curves import complex_curve
from netsim.analysis.summaries.shape.layout import LEAST_REJECTION, BandLayout, Points, points_within
from netsim.analysis.summaries.shape.profile import Profile
from netsim.errors import NetsimError

# A trough is a transmission zero if the level, at a small distance to one side, is so many dB higher.
_ZERO_DEPTH = 6.0
_ZERO_REACH = 0.02  # that distance, as a share of its frequency
# Beyond the edge of a width such as that at 60 dB, the response must stay down for this share of the width or of the
# edge's frequency. Otherwise the edge may be the flank of a null.
_GUARD_SHARE = 0.1
_GUARD_POINTS = 32  # so many points check that

# These set how finely a stopband is sampled. Finer sampling parts zeros that lie closer, and takes longer.
_LARGEST_STEP = 0.3  # a gap between two points is cut if the response changes across it by this share of itself
_PIECES = 4  # into so many pieces
_ROUNDS = 5  # and at most so many times
_DEEPEST = 250.0  # dB below the peak; rounding begins there, so deeper gaps are left alone
_MOST_WORK = 1e6  # for each round: the circuit's parts times the new points
_MOST_POINTS = 4_000  # for each round


class StopbandFloor(NamedTuple):
    """The highest level to which a filter's stopband comes back up, in a lobe or at an end of the sweep.

    It is the `floor` of a `FilterSummary`.

    Attributes
    ----------
    rejection : float
        How far that level is below the passband's peak, in dB.
    frequency : float
        Where it is, in hertz.

    Examples
    --------
    >>> import netsim
    >>> netlist = netsim.synth_filter("lowpass", response="elliptic", order=3, fc="30MHz", ripple=0.5, rejection=30)
    >>> round(netsim.parse(netlist).sweep().summary().floor.rejection, 1)
    30.0
    """

    rejection: float  # in dB below the peak
    frequency: float
    is_cut_off: bool  # it is still rising where the sweep ends


def with_stopband_detail(curve: SampledCurve) -> SampledCurve:
    """Return a circuit's curve with more points where it is far down and changes fast, so that close zeros show apart.

    The curve's samples were placed round the circuit's poles. Two zeros that lie close together may have no pole near
    them, and would then be reported as one. Data and lists of frequencies stay as they are.
    """
    result = curve.result
    if not result.is_band:  # data or a list, for which only the given points count
        return curve
    for _ in range(_ROUNDS):
        values = complex_curve(curve.measure.argument, result)  # such as the complex S21 for db(S21)
        peak = np.abs(values).max()
        # For each gap between two points, take the smaller of the magnitudes at its ends.
        gap_size = np.minimum(np.abs(values[:-1]), np.abs(values[1:]))
        is_in_stopband = gap_size < peak * 10 ** (-LEAST_REJECTION / 20)  # over 10 dB below the peak
        is_above_rounding = gap_size > peak * 10 ** (-_DEEPEST / 20)
        changes_fast = np.abs(np.diff(values)) > _LARGEST_STEP * gap_size
        gaps = np.flatnonzero(is_in_stopband & is_above_rounding & changes_fast)
        if not len(gaps):
            break
        # Stop if the new points would take too long to solve. So many fast changes come from the turning phase of a
        # long transmission line, and not from hidden zeros.
        new_points = len(gaps) * (_PIECES - 1)
        if new_points > point_budget(result, _MOST_WORK, _MOST_POINTS):
            break
        # These are the new points within each gap, without its two ends.
        between = np.linspace(result.f[gaps], result.f[gaps + 1], _PIECES + 1)[1:-1]
        result = result.joined(result.at(np.sort(between.ravel())))
    return curve if result is curve.result else SampledCurve(curve.measure, result)


def floor_of(gain: Profile, layout: BandLayout, peak: float) -> StopbandFloor | None:
    """Return the highest level to which the stopbands beside the passband come back up, or None if they only fall.

    That is the filter's worst rejection. It lies at a peak within a stopband, a lobe, or at an end of the sweep where
    the response is still rising. `peak` is the passband's highest level in dB.
    """
    # Only the stopbands next to the filter's passband count: two for a band-pass, and otherwise one. Any later
    # stopbands lie beyond a repeat of the passband.
    beside = layout.stopbands[:2] if layout.kind == "band-pass" else layout.stopbands[:1]
    deep_parts = [_without_skirts(gain, stopband, peak) for stopband in beside]
    # `high_ends` are the ends of the sweep at which the response is cut off on its way up.
    lobes = points_within(np.append(gain.peaks, gain.high_ends), deep_parts)
    if not len(lobes):
        return None
    highest = lobes[gain.values[lobes].argmax()]
    return StopbandFloor(
        rejection=peak - float(gain.values[highest]),
        frequency=float(gain.f[highest]),
        is_cut_off=highest in gain.high_ends,
    )


def _without_skirts(gain: Profile, stopband: Points, peak: float) -> Points:
    """Return a stopband without the first 10 dB of its skirts, where a shoulder could be taken for a lobe.

    A skirt is the slope down from a passband, and a lobe is a peak within the stopband. A stopband is given as the
    start and the stop of a slice of the samples, and `peak` is the passband's level in dB.
    """
    start, stop = stopband
    levels = gain.values[start:stop]
    threshold = max(peak - LEAST_REJECTION, levels.min())  # the lowest sample always counts as deep
    deep = start + np.flatnonzero(levels <= threshold)
    # There is no skirt at an end of the sweep.
    if start > 0:
        start = int(deep[0])
    if stop < len(gain.f):
        stop = int(deep[-1]) + 1
    return start, stop


def width_of(
    gain: Profile, layout: BandLayout, peak: float, rejection: float, floor: StopbandFloor | None
) -> float | None:
    """Return the width in hertz outside which a band-pass stays `rejection` dB below its peak, such as its 60 dB width.

    Return None if the sweep or the noise hides an edge, or if `floor`, the highest level to which the stopband comes
    back up, is not that far down.
    """
    if floor and floor.rejection < rejection:
        return None
    # The passband and its two slopes lie between the deep parts of the two stopbands.
    _, end_of_lower_stopband = _without_skirts(gain, layout.stopbands[0], peak)
    start_of_upper_stopband, _ = _without_skirts(gain, layout.stopbands[1], peak)
    # Go outward from there to the two frequencies at which the response falls to `level`.
    level = peak - rejection
    low, high = gain.outer_crossings(end_of_lower_stopband, start_of_upper_stopband, level)
    runs_off_sweep = low <= gain.f[0] or high >= gain.f[-1]
    if runs_off_sweep:
        return None
    if not gain.is_clear_of_noise(np.array([low, high]), level).all():
        return None
    width = high - low
    # At a level within the stopband, over 10 dB down, the response may cross only because it dives into a null, and
    # come back up beyond it. Such a crossing is no edge of the band.
    if rejection > LEAST_REJECTION:
        for edge, direction in ((low, -1), (high, 1)):
            if not _stays_down(gain, edge, direction, width, level):
                return None
    return width


def _stays_down(gain: Profile, edge: float, direction: int, width: float, level: float) -> bool:
    """Return whether the response stays below `level` dB for a short way beyond the frequency `edge`.

    If it does not, the edge is only the flank of a null, and no true edge of the band. `width` is the band's width in
    hertz, and `direction` is −1 for its lower edge and 1 for its upper.
    A circuit is solved beyond the sweep if need be. Data that ends too soon gives False.
    """
    offsets = np.linspace(0, _GUARD_SHARE * min(width, edge), _GUARD_POINTS + 1)[1:]
    f = edge + direction * offsets
    try:
        values = gain.at(f)
    except NetsimError:
        return False
    # The magnitude may exceed the level by one standard deviation of the noise.
    magnitudes = 10 ** (values / 20)
    limit = 10 ** (level / 20)
    return bool((magnitudes - gain.noise_at(f) < limit).all())


def zeros_of(gain: Profile, layout: BandLayout) -> tuple[float, ...]:
    """Return the rising frequencies of the transmission zeros, which are the sharp troughs in the stopbands."""
    troughs = points_within(gain.troughs, layout.stopbands)
    if not len(troughs):
        return ()
    f, levels = gain.f[troughs], gain.values[troughs]
    # A true zero is narrow: just 2 % to one side of it, the level is much higher already.
    either_side = np.column_stack([f * (1 - _ZERO_REACH), f * (1 + _ZERO_REACH)])  # (troughs, 2)
    within_sweep = np.clip(either_side, gain.f[0], gain.f[-1])
    higher_side_levels = gain.at(within_sweep).max(axis=1)
    is_sharp = higher_side_levels > levels + _ZERO_DEPTH
    is_clear = gain.is_clear_of_noise(f, levels)
    zeros: list[float] = f[is_clear & is_sharp].tolist()
    # If a trough's bottom is hidden by measurement noise, its sharpness cannot be tested. Its two slopes are used.
    for trough in troughs[~is_clear]:
        if zero := _buried_zero(gain, layout, int(trough)):
            zeros.append(zero)
    return tuple(sorted(zeros))


def _buried_zero(gain: Profile, layout: BandLayout, trough: int) -> float | None:
    """Return the frequency of a null whose bottom is hidden by noise, which is taken midway between its two flanks.

    `trough` is the index of its lowest sample. Return None if the trough is wider than its distance from the passband,
    or runs off the sweep. It is then no null, but just a stopband that sinks below the noise.
    """

    def flanks(rise: float) -> list[float]:
        """Return the frequencies below and above the trough at which the level has risen by so many dB."""
        level = gain.values[trough] + rise
        # The direction is −1 for lower frequencies and 1 for higher. A sign of −1 says that it starts below the level.
        return [gain.crossing(trough, direction, level, sign=-1) for direction in (-1, 1)]

    low, high = flanks(_ZERO_DEPTH)
    middle = (low + high) / 2
    distance_from_passband = min(abs(middle - edge) for edge in layout.edges)  # these are the filter's 3 dB edges
    is_narrow = high - low < distance_from_passband
    is_within_sweep = gain.f[0] < low and high < gain.f[-1]
    if not (is_narrow and is_within_sweep):
        return None
    # The two flanks may differ in slope, so the middle is more exact if it is taken nearer to the bottom.
    low, high = flanks(_ZERO_DEPTH / 2)
    return (low + high) / 2

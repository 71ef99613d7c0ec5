"""Divides a response into passbands and stopbands, and tells from their order what kind of filter it is.

This is the first step of a filter's summary. `gain` is the transmission in dB, sampled at the rising frequencies
`gain.f`, and `reflection` is db(S11) if that is known. A point is an index into those samples. The edges lie 3 dB below
the passband's peak. If a low-pass or a high-pass peaks by more than 3 dB, they are measured from its plateau, which is
the level at which it flattens out towards an end of the sweep.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.band.sampled import SampledCurve, runs_of_true
from netsim.analysis.summaries.shape.profile import Profile
from netsim.arrays import Indices
from netsim.units import engineering_text

HALF_POWER = 10 * np.log10(2)
_MOST_RIPPLE = 6.0  # dB; a dip that is less deep is ripple
LEAST_REJECTION = 10.0  # dB; a stopband is at least so deep, and a dip between these two depths is unclear
_MOST_LOSS = 20.0  # dB; a two-port that loses more everywhere is no filter
# In dB. A band that reflects less absorbs, as a lossy cable does, and is no stopband.
# Behind a pad, it is enough that it reflects half as much power as the passband passes.
_LEAST_REFLECTION = -6.0
_FEWEST_POINTS_IN_PASSBAND = 3  # fewer cannot show a peak
# A sweep that stops closer to its only edge than by these factors may show one side of a band-pass.
_REACH_BELOW_EDGE = 2.0  # for a low-pass
_REACH_ABOVE_EDGE = 1.5  # for a high-pass

# A response is level at an end of the sweep if it moves little over this factor in frequency.
_PLATEAU_SPAN = 1.25
_PLATEAU_FLATNESS = 1.0  # dB; that is half of what a first-order slope does there
_PLATEAU_DISTANCE = 2.0  # the peak must lie an octave or more from that end
_SYMMETRY_POINTS = 101  # at which a stopband is compared with its mirror image; only their median counts

Points = tuple[int, int]  # the start and the stop of a slice of a curve's points


class UnclearFilterError(Exception):
    """The response has a stopband, but the sweep does not show what filter it is. The text tells the user why."""


class BandLayout(NamedTuple):
    """The kind of a filter, and where its bands lie."""

    kind: str  # low-pass, high-pass, band-pass or band-stop
    passbands: list[Points]  # the filter's own: two for a band-stop, and otherwise one
    stopbands: list[Points]  # in the order of frequency
    next_passband: Points | None  # where it passes again, as a filter of lines does
    plateau: float | None  # in dB; the level of a low-pass or high-pass whose peak is over 3 dB higher
    edges: tuple[float, ...]  # in hertz; two for a band-pass or a band-stop, and otherwise one


def layout_of(gain: Profile, reflection: SampledCurve | None, *, is_two_port: bool) -> BandLayout | None:
    """Return the bands of a filter, or None if the response is no filter's.

    Raises UnclearFilterError if there is a stopband, but the sweep does not show what kind of filter it is. Only a
    two-port is ruled out for its loss, since a voltage or a current may have any level.
    """
    if is_two_port and gain.values.max() < -_MOST_LOSS:
        return None
    # A low-pass or a high-pass with a high peak would be taken for a band-pass, so that shape is tried first.
    return _peaking_layout(gain, reflection) or _find_layout(gain, reflection, plateau=None)


def plateaus_of(gain: Profile) -> dict[str, float]:
    """Return the levels in dB at which the response flattens out, over 3 dB below its peak, at the ends of the sweep.

    Such a plateau may be the true passband of a filter with a high resonant peak. The key is the kind of filter that it
    would then be: "low-pass" for the sweep's lower end, and "high-pass" for its upper end.
    """
    f = gain.f
    top = int(gain.values.argmax())
    plateaus = {}
    for kind in ("low-pass", "high-pass"):
        # Compare the level at that end of the sweep with the level a little further in.
        if kind == "low-pass":
            end, f_further_in = 0, f[0] * _PLATEAU_SPAN
        else:
            end, f_further_in = -1, f[-1] * (1 / _PLATEAU_SPAN)
        level = float(gain.values[end])
        level_further_in = np.interp(f_further_in, f, gain.values)
        is_flat = abs(level_further_in - level) < _PLATEAU_FLATNESS
        is_below_peak = gain.values[top] - level > HALF_POWER
        lower, higher = sorted([f[end], f[top]])
        is_far_from_peak = higher >= _PLATEAU_DISTANCE * lower
        if is_flat and is_below_peak and is_far_from_peak:
            plateaus[kind] = level
    return plateaus


def _peaking_layout(gain: Profile, reflection: SampledCurve | None) -> BandLayout | None:
    """Return the bands of a low-pass or high-pass that rises by over 3 dB from a level passband before it falls.

    Seen from its peak, such a filter would look like a band-pass. Return None if the response is not of this shape.
    """
    top = int(gain.values.argmax())
    # A plateau is the level in dB at which the response flattens out at an end of the sweep. `kind` is the filter that
    # has its passband at that end.
    for kind, plateau in plateaus_of(gain).items():
        if gain.values[top] - plateau >= LEAST_REJECTION:
            continue  # a plateau this far below the peak is no passband, but the stopband of a band-pass
        try:
            layout = _find_layout(gain, reflection, plateau)
        except UnclearFilterError:
            continue
        # Accept the layout if it is of the kind that this plateau suggests, and has the peak in its passband.
        if layout and layout.kind == kind:
            start, stop = layout.passbands[0]
            if start <= top < stop:
                return layout
    return None


def _find_layout(gain: Profile, reflection: SampledCurve | None, plateau: float | None) -> BandLayout | None:
    """Return the kind of filter, its passbands and stopbands, and its 3 dB edges, or None if there is no stopband.

    The 3 dB are measured from the peak or, if it is given, from `plateau`, the level of a flat passband below the peak.
    Raises UnclearFilterError if the sweep does not show what filter it is.
    """
    stopbands = _find_stopbands(gain, reflection, gain.values.max() if plateau is None else plateau)
    if not stopbands:
        return None
    kind = _filter_kind(gain, stopbands)

    # Whatever lies before, between and after the stopbands passes. So a passband starts at the first point or where a
    # stopband stops, and it stops where the next stopband starts or the sweep ends.
    passband_starts = [0, *(stop for _, stop in stopbands)]
    passband_stops = [*(start for start, _ in stopbands), len(gain.f)]
    passbands = [(start, stop) for start, stop in zip(passband_starts, passband_stops, strict=True) if start < stop]
    # The filter is described by its first passband, or its first two for a band-stop. Any later passbands are unwanted
    # repeats, as a filter of transmission lines has.
    own_count = 2 if kind == "band-stop" else 1
    own, beyond = passbands[:own_count], passbands[own_count:]
    first_start, first_stop = own[0]
    if first_stop - first_start < _FEWEST_POINTS_IN_PASSBAND:
        raise UnclearFilterError("too few points lie in the passband")

    reference = max(gain.values[start:stop].max() for start, stop in own) if plateau is None else plateau
    edges = _find_edges(gain, kind, own, reference - HALF_POWER)
    next_passband = beyond[0] if beyond else None
    return BandLayout(kind, own, stopbands, next_passband, plateau, edges)


def _filter_kind(gain: Profile, stopbands: list[Points]) -> str:
    """Tell the kind of filter from whether the sweep starts in a stopband, and from what follows the first one."""
    start, stop = stopbands[0]
    if start == 0:  # the sweep starts in a stopband; a second one means that the passband has an upper end too
        return "band-pass" if len(stopbands) > 1 else "high-pass"
    # A low-pass stays down to the end of the sweep, or passes again only because its lines repeat their response.
    if stop == len(gain.f) or _is_repeating(gain, stopbands[0]):
        return "low-pass"
    return "band-stop"


def _find_edges(gain: Profile, kind: str, passbands: list[Points], level: float) -> tuple[float, ...]:
    """Return the filter's edges: the frequencies at which its passbands fall to `level` dB on the way to a stopband.

    `kind` is "low-pass", "high-pass", "band-pass" or "band-stop".
    Each passband is a slice of the samples, (start, stop).
    Raises UnclearFilterError if an edge lies outside the sweep, or if the sweep shows too little of the passband to be
    sure of the kind.
    """
    first, last = gain.f[0], gain.f[-1]
    # `outer_crossings` gives a passband's lower and upper end in hertz. Where the passband runs off the sweep, it gives
    # the sweep's end, which is no edge and is dropped.
    ends: list[float] = []
    for start, stop in passbands:
        ends += gain.outer_crossings(start, stop, level)
    edges = [end for end in ends if first < end < last]
    if kind == "band-stop":
        # Keep the two edges of the notch. A third would be the far end of the upper passband.
        edges = edges[:2]
    edges_needed = 2 if kind in ("band-pass", "band-stop") else 1
    if len(edges) != edges_needed:
        raise UnclearFilterError("the sweep does not show where the passband ends")
    # A band-pass whose other edge lies just outside the sweep would look like a low-pass or a high-pass.
    is_short_below = kind == "low-pass" and first > edges[0] / _REACH_BELOW_EDGE
    is_short_above = kind == "high-pass" and last < edges[0] * _REACH_ABOVE_EDGE
    if is_short_below or is_short_above:
        raise UnclearFilterError(
            f"the sweep ends too close to the edge at {engineering_text(edges[0], 'Hz', digits=4)} "
            f"to tell a {kind} from a band-pass"
        )
    return tuple(edges)


def _find_stopbands(gain: Profile, reflection: SampledCurve | None, reference: float) -> list[Points]:
    """Return the stopbands, each as the start and the stop of a slice of the samples.

    A dip is a stretch that lies over 3 dB below `reference`, the passband's level in dB. A dip is a stopband if it is
    at least LEAST_REJECTION dB deep, and if the power that does not pass there is reflected and not absorbed.
    Raises UnclearFilterError if the response has a stopband, but also a dip that is neither a stopband nor ripple.
    """
    drop = reference - gain.values
    count = len(gain.f)
    dips = runs_of_true(drop > HALF_POWER)  # the start and the stop of each run of samples that are over 3 dB down
    deep_dips = [(start, stop) for start, stop in dips if drop[start:stop].max() >= LEAST_REJECTION]
    rejecting_dips = {dip for dip in deep_dips if _reflects(gain, reflection, dip)}
    if not rejecting_dips:
        return []

    stopbands: list[Points] = []
    for start, stop in dips:
        if (start, stop) in rejecting_dips:
            stopbands.append((start, stop))
            continue
        # This dip is no stopband. It can be ignored if two stopbands came before it, which decide the kind of filter.
        if len(stopbands) >= 2:
            break
        # A low-pass of transmission lines repeats its passband and stopband further up. If the sweep ends on the way
        # down into the second stopband, that unfinished dip can be ignored too.
        reaches_end_of_sweep = stop == count
        if reaches_end_of_sweep and stopbands and _filter_kind(gain, stopbands) == "low-pass":
            break
        # Any other dip must be ripple, which is shallow and comes back up on both sides.
        deepest = start + int(drop[start:stop].argmax())
        comes_back_up = start > 0 and not reaches_end_of_sweep
        is_ripple = comes_back_up and drop[deepest] < _MOST_RIPPLE
        if not is_ripple:
            where = engineering_text(gain.f[deepest], "Hz", digits=4)
            raise UnclearFilterError(
                f"at {where} the response is {drop[deepest]:.1f} dB below its peak, "
                "which is neither ripple nor a stopband"
            )
    return stopbands


def _reflects(gain: Profile, reflection: SampledCurve | None, dip: Points) -> bool:
    """Return whether the power that does not pass in a dip comes back, as a filter's does, and is not absorbed.

    That is assumed where no reflection is known.
    """
    if reflection is None:
        return True
    # A filter behind an attenuator reflects less, and passes less too. So a reflection that is within 3 dB of the
    # passband's level is also enough.
    enough = min(_LEAST_REFLECTION, gain.values.max() - HALF_POWER)
    start, stop = dip
    reflection_in_dip = np.interp(gain.f[start:stop], reflection.f, reflection.values)
    return bool(reflection_in_dip.max() > enough)


def _is_repeating(gain: Profile, stopband: Points) -> bool:
    """Tell a low-pass of transmission lines, which passes again at a higher frequency, from a true band-stop.

    Return True for the low-pass. Its stopband is over an octave wide, and is symmetric on a linear frequency axis,
    since a line's response is periodic. A band-stop's is symmetric on a logarithmic axis.
    """
    start, stop = stopband
    low, high = gain.f[start], gain.f[stop - 1]
    if high <= 2 * low:  # an octave or less
        return False
    # Compare the stopband with its mirror image on each of the two axes. The image of f is low·high/f on a logarithmic
    # axis, and low + high − f on a linear one.
    f = np.linspace(low, high, _SYMMETRY_POINTS)
    own = np.interp(f, gain.f, gain.values)
    off_logarithmic = np.median(np.abs(np.interp(low * high / f, gain.f, gain.values) - own))
    off_linear = np.median(np.abs(np.interp(low + high - f, gain.f, gain.values) - own))
    return bool(off_linear < off_logarithmic)


def points_within(points: Indices, bands: list[Points]) -> Indices:
    """Return those of the sample indices `points` that lie in any of the bands, such as the troughs in the stopbands.

    A band is the start and the stop of a slice of the samples.
    """
    is_inside = np.zeros(len(points), dtype=bool)
    for start, stop in bands:
        is_inside |= (points >= start) & (points < stop)
    return points[is_inside]

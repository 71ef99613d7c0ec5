"""Works out a filter's summary from its transmission and its reflection, both in dB.

A `Profile` is such a curve with its true peaks and troughs marked, and smoothed if it comes from noisy data. `gain` is
that of the transmission. A `BandLayout` tells the kind of filter, its 3 dB edges, and which points form its passbands
and stopbands. A plateau is a level at which the response flattens out, over 3 dB below its peak, towards an end of the
sweep. A caution is a line of the summary that says why a figure may not be exact.
"""

import numpy as np

from netsim.analysis.band.sampled import SampledCurve
from netsim.analysis.summaries.filter_summary import BOTTOMLESS, FilterSummary
from netsim.analysis.summaries.shape.layout import HALF_POWER, BandLayout, layout_of, plateaus_of
from netsim.analysis.summaries.shape.passband import (
    FLATNESS,
    Bands,
    is_peak_cut_off,
    matched_bands,
    passband_of,
    return_loss_over,
)
from netsim.analysis.summaries.shape.profile import Profile
from netsim.analysis.summaries.shape.stopband import floor_of, width_of, with_stopband_detail, zeros_of
from netsim.units import engineering_text

# Data is coarse if its points beside an edge are further apart than this share of the bandwidth.
_WIDEST_GAP = 0.05
# Data shows the bottom of a notch if the two points nearest to it are within so many dB of it.
_STEEPEST_BOTTOM = 3.0
# A ripple of up to so many times the rms noise may go unseen where it has few points.
_HIDDEN_RIPPLE = 10.0
# A plateau beside a band-pass may be meant as the passband if both of these hold.
_LOWEST_PLATEAU = -6.1  # dB; it passes half the voltage
_MOST_PEAKING = 30.0  # dB; the peak is no higher above it than a Q of about 30 makes it
_DECIBELS_PER_NEPER = 20 / np.log(10)


def filter_of(transmission: SampledCurve, reflection: SampledCurve | None, output: str = "") -> FilterSummary | None:
    """Return the summary of a filter, or None if the response is no filter's.

    Raises UnclearFilterError if there is a stopband, but the sweep does not show what kind of filter it is.
    For a netlist with no ports, `output` names what stands for the transmission, such as "V(out)".
    """
    if np.ptp(transmission.values) < HALF_POWER:  # it never falls by 3 dB
        return None
    # Add samples in the stopband, to tell close zeros apart, and then mark the curve's true peaks and troughs.
    gain = Profile(with_stopband_detail(transmission))
    # Find the passbands and the stopbands, and from their order the kind of filter.
    layout = layout_of(gain, reflection, is_two_port=not output)
    if layout is None:
        return None
    summary = _transmission_figures(gain, layout, output)
    is_complete = gain.is_complete  # whether every peak and trough could be placed exactly
    if reflection:
        reflection_profile = Profile(reflection)
        summary = _with_match(summary, gain, reflection_profile, layout)
        is_complete = is_complete and reflection_profile.is_complete

    cautions = [] if is_complete else [Profile.INCOMPLETE]
    if layout.kind == "band-pass":
        cautions += _plateau_cautions(gain, peak=-summary.insertion_loss)
    # If the passband is highest at an end of the sweep, and still rising there, its true peak lies outside.
    if is_peak_cut_off(gain, layout, summary.peak_frequency):
        end = engineering_text(summary.peak_frequency, "Hz", digits=4)
        cautions.append(f"caution: the passband still rises at {end}, where the sweep ends; that is taken as its peak")
    cautions += _data_cautions(summary, gain)
    return summary._replace(cautions=tuple(cautions))


def _transmission_figures(gain: Profile, layout: BandLayout, output: str) -> FilterSummary:
    """Return a summary with the figures that follow from the transmission alone: edges, loss, ripple, zeros and widths.

    The caller adds the return loss and the cautions. `output` names the voltage or current that stands for S21, if any.
    """
    peak, peak_frequency, ripple, flat_bands = passband_of(gain, layout)
    # The floor is the highest level to which the stopband comes back up.
    floor = floor_of(gain, layout, peak)
    # The edges lie 3 dB below the peak or, if a resonant peak rises from a flat passband, below that flat level.
    reference = peak if layout.plateau is None else layout.plateau
    next_passband = None
    if layout.next_passband:
        # A filter of transmission lines has another passband further up. Only its lower 3 dB edge is reported.
        start, stop = layout.next_passband  # a slice of the samples
        next_passband, _upper_edge = gain.outer_crossings(start, stop, level=reference - HALF_POWER)
    # Convert the measurement's noise at the peak into dB. A small deviation σ of a magnitude m is (20/ln 10)·σ/m dB.
    (noise_at_peak,) = gain.noise_at(np.array([peak_frequency]))
    peak_magnitude = 10 ** (peak / 20)
    trace_noise = float(_DECIBELS_PER_NEPER * noise_at_peak / peak_magnitude)
    summary = FilterSummary(
        kind=layout.kind,
        edges=layout.edges,
        insertion_loss=-peak,
        ripple=ripple,
        return_loss=np.nan,
        flat_bands=flat_bands,
        zeros=zeros_of(gain, layout),
        next_passband=next_passband,
        output=output,
        floor=floor,
        peaking=(peak - reference) or None,  # None unless the peak rises above a plateau
        peak_frequency=peak_frequency,
        trace_noise=trace_noise,
    )
    if layout.kind == "band-stop":
        start, stop = layout.stopbands[0]
        return summary._replace(depth=peak - float(gain.values[start:stop].min()))
    if layout.kind == "band-pass":
        return summary._replace(
            width_6db=width_of(gain, layout, peak, rejection=6, floor=floor),
            width_60db=width_of(gain, layout, peak, rejection=60, floor=floor),
        )
    return summary


def _with_match(summary: FilterSummary, gain: Profile, reflection: Profile, layout: BandLayout) -> FilterSummary:
    """Return the summary with its return losses, the bands in which the filter is matched, and its loss in those.

    The flat bands are where the transmission stays within its ripple. The matched bands are where the reflection stays
    below its highest lobe, and are the wider ones for a lossy filter.
    """
    matched = matched_bands(reflection, _half_power_bands(gain, layout), summary.flat_bands)
    lowest_gain = min(float(gain.levels_between(low, high).min()) for low, high in matched)  # in dB
    return summary._replace(
        return_loss=return_loss_over(reflection, summary.flat_bands),
        passband_return_loss=return_loss_over(reflection, matched),
        matched_bands=matched,
        matched_loss=-lowest_gain,
    )


def _half_power_bands(gain: Profile, layout: BandLayout) -> Bands:
    """Return the filter's passbands as (low, high) in hertz, within which its match is then judged.

    Each ends at a 3 dB edge or, on a side with no edge, at its last sample.
    """
    if layout.kind == "band-pass":
        return ((layout.edges[0], layout.edges[1]),)
    _, last_stop = layout.passbands[-1]  # the index just after the last sample of the last passband
    below = (float(gain.f[0]), layout.edges[0])
    above = (layout.edges[-1], float(gain.f[last_stop - 1]))
    return {"low-pass": (below,), "high-pass": (above,), "band-stop": (below, above)}[layout.kind]


def _plateau_cautions(gain: Profile, peak: float) -> list[str]:
    """Return a line if a band-pass may be meant as a low-pass or a high-pass with a high Q.

    That is so if, towards an end of the sweep, it levels off at a plateau that still passes much of the signal. `peak`
    is its highest level in dB.
    """
    return [
        f"caution: on one side it levels off at {level:z.2f} dB; taken as a {kind}, it peaks by {peak - level:.2f} dB"
        for kind, level in plateaus_of(gain).items()
        if level > max(_LOWEST_PLATEAU, peak - _MOST_PEAKING)
    ]


def _data_cautions(summary: FilterSummary, gain: Profile) -> list[str]:
    """Return a line of caution for each figure of the summary that measured data is too coarse or too noisy to give.

    The ripple, the edges and the depth of a notch are checked. A circuit gets no such lines.
    """
    points = gain.result.response.data_points()
    if points is None:  # a circuit, which can be solved at any frequency
        return []
    cautions = []
    # FLATNESS is the 0.1 dB within which the summary calls a passband with no ripple flat.
    hidden_ripple = _HIDDEN_RIPPLE * summary.trace_noise  # in dB; a ripple this small would be taken for noise
    if not summary.ripple and hidden_ripple > FLATNESS:
        cautions.append(f"caution: the noise may hide a ripple of some {hidden_ripple:.1g} dB")
    # Each edge lies in a gap between two of the data's points. Find the widest such gap.
    after = np.clip(np.searchsorted(points, summary.edges), 1, len(points) - 1)
    gap = float((points[after] - points[after - 1]).max())
    width = summary.bandwidth or summary.edges[0]  # a filter with one edge has no bandwidth, so its cut-off serves
    if gap > _WIDEST_GAP * width:
        apart = engineering_text(gap, "Hz", digits=3)
        cautions.append(f"caution: the points beside an edge are {apart} apart, so these figures are rough")
    # Only a band-stop has a `depth`. Beyond BOTTOMLESS it is printed just as "over 100 dB", which needs no caution.
    if summary.depth and summary.depth < BOTTOMLESS and not _shows_bottom(gain, summary.edges):
        cautions.append("caution: the notch's bottom is between the points or in the noise, so its depth is rough")
    return cautions


def _shows_bottom(gain: Profile, edges: tuple[float, ...]) -> bool:
    """Return whether data really shows the bottom of the notch between these edges, so that its depth can be trusted.

    The bottom must be clear of the noise, and the two measured points nearest to it must be almost as deep.
    """
    inside = np.flatnonzero((gain.f >= edges[0]) & (gain.f <= edges[1]))
    deepest = inside[gain.values[inside].argmin()]
    frequency = gain.f[deepest : deepest + 1]  # as an array, which `is_clear_of_noise` needs
    level = float(gain.values[deepest])
    # `gain.f` may include interpolated samples, so ask for the measured frequencies, which `corners` gives for data.
    data_points = gain.result.response.corners()
    nearest_first = np.argsort(np.abs(data_points - frequency))
    nearest = data_points[nearest_first[:2]]
    if not gain.is_clear_of_noise(frequency, level).all():
        return False
    return bool(gain.at(nearest).max() < level + _STEEPEST_BOTTOM)

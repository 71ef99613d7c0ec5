"""Chooses the specs of a filter of real parts, which steer its optimisation and become its netlist's .spec cards.

The user asks only for a return loss and perhaps a rejection. An optimiser would meet those at the cost of all else, so
further specs hold the filter's shape. Their limits are what the design has at the time, with a little room.

A job is the design so far, which can be simulated. Ω is the frequency of the low-pass prototype, on which the passband
ends at 1. The skirts are the slopes beside the passband. A trap is a resonator that makes a transmission zero, and the
floor is the least attenuation of a stopband with traps. docs/synthesis.md has a table of these specs.
"""

import math

from netsim.synthesis.filters.job import DraftJob
from netsim.synthesis.filters.mask import DEEPEST_REJECTION, REJECTION_ROOM, SKIRT_OMEGA, MaskSpec
from netsim.synthesis.filters.prototypes.band import Band, FrequencyRange
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import Request
from netsim.units import SECOND, digits_to_resolve, netlist_number

# The sizes of the rooms below are by experiment. More room makes a design easier to find, and less like its prototype.
# A return loss's spec has 1 dB of room, or a tenth of its decibels if that is less.
_RETURN_LOSS_ROOM = 1
_RETURN_LOSS_ROOM_DIVISOR = 10
_LEAST_ROOM_BELOW_REFLECTION = 0.1  # dB, which a lower limit on the reflection adds to that tenth

# A passband with no ripple gets stricter limits on its return loss within these Ω.
_INNER_OMEGAS = (0.75, 0.5)
_INNER_SHARE = 0.6  # of the prototype's decibels there
_DEEPEST_MATCH = 25.0  # dB; no more of them count, since loss fills in a deep match
_LEAST_STEP = 1  # dB; an inner limit that is not so much stricter is left out
_LEAST_CHARACTERISTIC = 1e-9  # a floor on |K| that keeps the prototype's return loss finite

_EDGE_ROUNDING = 1.1  # loss rounds the edge of a stopband that traps make, so its transition is this much wider
_LEAST_SKIRT_SHARE = 0.35  # of the prototype's decibels; with less, a design is no such filter
_LEAST_SKIRT_ROOM = 0.5  # dB
_DEEPEST_SKIRT = 60.0  # dB; no more of the prototype's count when a design's skirts are compared with them
# A form that passes again farther out has its skirts held only between two Ω. A printed low-pass does so soonest.
_SKIRT_OMEGAS = (SKIRT_OMEGA, 2.5)
_PRINTED_LOWPASS_SKIRT_OMEGAS = (1.5, SKIRT_OMEGA)

_BESSEL_INNER_OMEGA = 0.5  # a Bessel's reflection is held here as well as at the edge
_DELAY_ROOM = 1.03

_NOTCH_OMEGA = 10.0  # a band-stop's notch is where Ω is beyond this, which is the middle tenth of its band
_NOTCH_ROOM = 0.9  # the share of its decibels that must stay
_DEEPEST_NOTCH = 60.0  # the most dB that count

_LOSS_ROOM = 1.1  # of the spec for the passband's loss, as a factor
_LEAST_LOSS_ROOM = 0.02  # dB, added to that
_ROOM_FOR_ROUNDING = 0.25  # dB more of loss, which standard capacitors may cost
_LEAST_FREQUENCY_DIGITS = 4


def start_of_stopband(request: Request, prototype: Prototype, band: Band) -> float:
    """Return the prototype's frequency Ω at which the stopband's spec starts. The passband ends at Ω = 1."""
    if request.at is not None:  # the user said from which frequency the rejection must hold
        return request.omega_of_rejection(band)
    if prototype.has_traps:
        # The ideal response has its full rejection from `stop_edge` on. Lossy parts need a wider transition.
        transition_width = prototype.stop_edge - 1
        return 1 + transition_width * _EDGE_ROUNDING
    return SKIRT_OMEGA  # twice the cut-off, or twice the bandwidth


def passband_specs(prototype: Prototype, band: Band, *, has_room: bool) -> list[MaskSpec]:
    """Return the specs of the passband's return loss.

    Without `has_room`, the limits are the request itself, at which the design aims. With it they are a little looser,
    and go into the final netlist. A response with no ripple gets stricter limits towards the middle, or the optimiser
    would give it a ripple.
    """
    at_edge = prototype.return_loss
    if has_room:
        # Loosen the limit by a fixed number of dB, or by a fraction of the return loss if that is less.
        at_edge -= min(_RETURN_LOSS_ROOM, at_edge / _RETURN_LOSS_ROOM_DIVISOR)
    limits = {1.0: at_edge}  # the least return loss in dB, by the Ω within which it holds
    if not prototype.has_ripple:
        for omega in _INNER_OMEGAS:
            limit = _inner_return_loss(prototype, omega, has_room)
            strictest_so_far = max(limits.values())
            if limit > strictest_so_far + _LEAST_STEP:  # a limit that is hardly stricter is not worth a spec
                limits[omega] = limit
    specs = []
    for omega, limit in limits.items():
        rounded_up = math.ceil(100 * limit - 1e-6) / 100  # to 0.01 dB; the 1e-6 keeps a round limit where it is
        for ends in band.ranges_within(omega):  # in hertz; a band-stop has two passbands
            specs.append(MaskSpec(f"db(S11) < -{rounded_up:g}", *_round_ends(band, ends)))
    return specs


def _inner_return_loss(prototype: Prototype, omega: float, has_room: bool) -> float:
    """Return the return loss in dB to demand in the inner part of a ripple-free passband, up to the frequency `omega`.

    It is a share of what the ideal prototype has there, 10·log₁₀(1 + 1/K²) with K = S11/S21. `has_room` gives the limit
    for the final netlist. Without it, the limit is the design's target, which is a little stricter.
    """
    characteristic = max(abs(prototype.characteristic(omega)), _LEAST_CHARACTERISTIC)
    ideal = 10 * math.log10(1 + characteristic**-2)
    netlist_limit = _INNER_SHARE * min(ideal, _DEEPEST_MATCH)  # lossy parts cannot give a very deep match
    design_target = netlist_limit + _RETURN_LOSS_ROOM
    return netlist_limit if has_room else design_target


def rejection_specs(request: Request, prototype: Prototype, job: DraftJob, reserve: float = 0.0) -> list[MaskSpec]:
    """Return the specs of the rejection that the user asked for, if any, made stricter by `reserve` dB.

    `request.at` is the frequency from which the rejection must hold, or None if the user gave none. The specs normally
    cover the whole stopband. They cover less for a kind of circuit that cannot reject so much everywhere.
    """
    if request.rejection is None:
        return []
    band = job.draft.band
    ranges = request.stopbands(band, start_of_stopband(request, prototype, band))
    if request.at is None:
        # The stopband's start was computed, and not typed, so make it a round number.
        ranges = [_round_ends(band, ends) for ends in ranges]
    elif request.medium:  # the filter is printed on a board
        # Printed lines pass again at some higher frequency, so only the user's own frequency is specified.
        ranges = [(request.at, request.at)]
    elif not job.form.has_whole_stopbands:
        # The remaining forms, other than the plain ladder, are band-passes that fall more steeply on one side. So only
        # the side on which the user's frequency lies is specified.
        below_band, above_band = ranges[0], ranges[-1]
        ranges = [above_band if request.at > band.centre else below_band]
    return [MaskSpec(f"db(S21) < -{request.rejection + reserve:.10g}", *ends) for ends in ranges]


def skirt_specs(request: Request, prototype: Prototype, job: DraftJob) -> list[MaskSpec]:
    """Return specs on the slopes beside the passband (the skirts), which an optimiser would trade for return loss.

    Each limit is a little less than the attenuation that the job has now, but at least a share of the ideal
    prototype's. A response with transmission zeros needs none, since its rejection's spec covers the skirts.
    """
    if prototype.has_traps:
        return []
    ranges = _skirt_ranges(request, job)
    near_omega, _ = _skirt_omegas(request, job.draft.band)
    least = _LEAST_SKIRT_SHARE * prototype.attenuation(near_omega)
    specs = []
    for ends, level in zip(ranges, job.maxima("db(S21)", ranges), strict=True):
        attenuation = -level
        # Ask for a share of the present attenuation, and leave at least _LEAST_SKIRT_ROOM dB of room.
        limit = min(REJECTION_ROOM * attenuation, attenuation - _LEAST_SKIRT_ROOM)
        limit = max(limit, least)  # with less attenuation, it is no longer the filter that was asked for
        limit = min(limit, DEEPEST_REJECTION)  # a greater depth would depend on the values' last digits
        specs.append(MaskSpec(f"db(S21) < -{limit:.3g}", *ends))
    return specs


def shape_specs(prototype: Prototype, job: DraftJob) -> list[MaskSpec]:
    """Return specs that stop the optimiser from spoiling the shape of a passband with no ripple.

    The optimiser could improve the return loss by widening such a passband. So S11 at the band's edges must stay above
    a limit, which lies a little below the value that the design has now. A Bessel filter gets such a limit halfway to
    the edge too. A Bessel low-pass also gets an upper limit on its delay, which would otherwise rise towards the edge.
    """
    if prototype.has_ripple:
        return []
    band = job.draft.band
    omegas = (1, _BESSEL_INNER_OMEGA) if prototype.is_bessel else (1,)  # Ω = 1 is the passband's edge
    # Turn each of the prototype's frequencies Ω into hertz. `ranges_within` gives ranges that end at that Ω, or else
    # at 0 Hz or infinity. A spec takes a range, so each frequency f becomes the range (f, f).
    points = []
    for omega in omegas:
        for ends in band.ranges_within(omega):
            points += [(f, f) for f in _round_ends(band, ends) if 0 < f < math.inf]
    specs = []
    for point, level in zip(points, job.minima("db(S11)", points), strict=True):
        return_loss = -level
        # The limit lies `room` dB below the present S11. A small return loss gets less room, in proportion.
        room = min(_RETURN_LOSS_ROOM, _LEAST_ROOM_BELOW_REFLECTION + return_loss / _RETURN_LOSS_ROOM_DIVISOR)
        specs.append(MaskSpec(f"db(S11) > {level - room:.3g}", *point))
    if prototype.is_bessel and band.kind == "lowpass":
        (passband,) = band.passbands()
        (longest,) = job.maxima("delay(S21)", [passband])
        specs.append(MaskSpec(f"delay(S21) < {netlist_number(_DELAY_ROOM * longest, SECOND, digits=3)}", *passband))
    return specs


def loss_specs(job: DraftJob, more_room: float = 0.0) -> list[MaskSpec]:
    """Return specs that limit the passband's loss to a little more than the design (`job`) has now.

    They keep later rounding or optimising from adding much loss. `more_room` loosens them by so many dB. The list is
    empty if the design has such a spec already.
    """
    # A limit on the loss is a lower limit on S21. An upper limit on S21 is a spec of the stopband.
    has_loss_spec_already = any(spec.measure == "db(S21)" and not spec.is_upper for spec in job.specs)
    if has_loss_spec_already:
        return []
    passbands = job.draft.band.passbands()
    most_loss = -min(job.minima("db(S21)", passbands))
    limit = _LOSS_ROOM * most_loss + _LEAST_LOSS_ROOM + more_room
    rounded_up = math.ceil(100 * limit) / 100  # to 0.01 dB
    return [MaskSpec(f"db(S21) > -{rounded_up:.3g}", *ends) for ends in passbands]


def rounding_specs(prototype: Prototype, job: DraftJob) -> list[MaskSpec]:
    """Return the specs that keep the job's shape while its capacitors move to standard values.

    A resonator that rounding has detuned can still meet the specs of the reflection and the skirts. So a response with
    no ripple also gets a spec on its passband's loss, and a band-stop with no traps gets one on the depth of its notch.
    """
    band = job.draft.band
    specs = [] if prototype.has_ripple else loss_specs(job, _ROOM_FOR_ROUNDING)
    if band.kind == "bandstop" and not prototype.has_traps:
        # The notch is the middle tenth of the stopband. Most of its present depth in dB must be kept.
        (middle_of_stopband,) = band.ranges_beyond(_NOTCH_OMEGA)
        notch = _round_ends(band, middle_of_stopband)
        (level,) = job.maxima("db(S21)", [notch])
        depth = min(-level, _DEEPEST_NOTCH)
        specs.append(MaskSpec(f"db(S21) < -{_NOTCH_ROOM * depth:.3g}", *notch))
    return specs


def skirt_depths(request: Request, prototype: Prototype, job: DraftJob) -> tuple[float, float]:
    """Return the depth in dB of the slopes beside the passband, for the job and for the ideal prototype.

    The caller warns if the job's is far less. Depth is measured from the passband's peak, so that the parts' loss does
    not count towards it, and a band's two sides are averaged.
    """
    band = job.draft.band
    peak = max(job.maxima("db(S21)", band.passbands()))
    levels = job.maxima("db(S21)", _skirt_ranges(request, job))
    near_omega, _ = _skirt_omegas(request, band)
    depth = peak - sum(levels) / len(levels)
    ideal_depth = min(prototype.attenuation(near_omega), _DEEPEST_SKIRT)
    return depth, ideal_depth


def _skirt_omegas(request: Request, band: Band) -> tuple[float, float]:
    """Return the prototype's frequencies Ω at which the specs of the slopes beside the passband start and end.

    The passband ends at Ω = 1. The end is used only for a form that passes again farther out. A printed low-pass does
    so soonest, and so gets a nearer range.
    """
    is_printed_lowpass = request.medium is not None and band.kind == "lowpass"
    return _PRINTED_LOWPASS_SKIRT_OMEGAS if is_printed_lowpass else _SKIRT_OMEGAS


def _skirt_ranges(request: Request, job: DraftJob) -> list[FrequencyRange]:
    """Return the ranges in hertz for the specs of the slopes beside the passband. A band-pass has one on each side."""
    band = job.draft.band
    near_omega, far_omega = _skirt_omegas(request, band)
    ranges = band.ranges_beyond(near_omega)
    if job.form.has_whole_stopbands:  # it never passes again, so the ranges may run to 0 Hz and infinity
        return [_round_ends(band, ends) for ends in ranges]
    # Any other form may pass again farther out, so keep only the part between the near Ω and the far one.
    bounded = []
    for beyond_near, beyond_far in zip(ranges, band.ranges_beyond(far_omega), strict=True):
        is_below_band = beyond_near[0] == 0
        if is_below_band:  # both ranges start at 0 Hz, so the skirt lies between their upper ends
            (_, near_hertz), (_, far_hertz) = beyond_near, beyond_far
            ends = far_hertz, near_hertz
        else:  # it lies between their lower ends
            (near_hertz, _), (far_hertz, _) = beyond_near, beyond_far
            ends = near_hertz, far_hertz
        bounded.append(_round_ends(band, ends))
    return bounded


def _round_ends(band: Band, ends: FrequencyRange) -> FrequencyRange:
    """Round a spec's two frequencies, so that the netlist is easy to read. The band's own edges stay exact.

    A narrow band gets more digits, or rounding would move an end by much of its width.
    """
    digits = _LEAST_FREQUENCY_DIGITS
    if band.has_two_edges:
        # digits_to_resolve shows the bandwidth to about four digits. Three are enough for a spec's end.
        digits = max(digits, digits_to_resolve(band.centre, band.centre * band.fractional_width) - 1)
    low, high = (f if f in band.edges else float(f"{f:.{digits}g}") for f in ends)
    return low, high

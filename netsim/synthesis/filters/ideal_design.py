"""Writes the netlist of a filter of ideal parts, which has its low-pass prototype's response exactly.

Nothing is simulated here. The specs and the sweep come from the prototype's formulas. Ω is the prototype's frequency,
on which the passband ends at 1, and a trap is a resonator that makes a transmission zero.
"""

import math

from netsim.synthesis.filters.forms.form import FilterForm
from netsim.synthesis.filters.forms.scaling import FLOAT_DIGITS, Scaling
from netsim.synthesis.filters.mask import (
    DEEPEST_REJECTION,
    REJECTION_ROOM,
    RETURN_LOSS_ROOM,
    RIPPLE_ROOM,
    SKIRT_OMEGA,
    USUAL_DIGITS,
    MaskSpec,
)
from netsim.synthesis.filters.prototypes.band import RICHARDS_PERIOD, Band
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import Request
from netsim.synthesis.filters.sweeps import Lobe, Sweep, SweepAndSpecs, reconcile_sweep_and_specs
from netsim.synthesis.rows import align_rows
from netsim.units import HERTZ, OHM, engineering_text

_FLOOR_ROOM = 0.01  # dB; the lobes between traps touch the stopband's floor exactly, so its spec lies this much above
_VALUE_DIGITS = 12  # so that the rounding of the values does not show in the response
# The skirts of a band that is narrower are so steep that rounding a spec's end to the usual digits can make it fail.
_NARROW_BAND = 1e-3
_SPEC_DIGITS_IF_NARROW = 15


def write_ideal_netlist(form: FilterForm, request: Request) -> str:
    """Write the netlist of the form's ideal version, with its sweep and specs."""
    assert form.ideal_parts  # the form's function that builds its circuit
    band, prototype = request.band, request.prototype_with_order()
    stop_omega = _start_of_stopband(request, prototype)
    # g holds the prototype's normalised element values, and `traps` the parts that resonate with some of them.
    g, traps = prototype.ladder()
    design = Scaling(g, traps, band, request.z0, request.series_first, _value_digits(band))
    parts = form.ideal_parts(design)  # the parts' lines, with the node (`output`) and the ohms (`load`) of port 2
    ports = [
        ("P1", "in", "0", f"Z0={design.format_value(design.z0, OHM)}"),
        ("P2", parts.output, "0", f"Z0={design.format_value(parts.load, OHM)}"),
    ]
    checks = _sweep_and_specs(request, prototype, stop_omega)
    # A spec was cut off at the sweep's end if the response has peaks (lobes) farther out.
    has_ended_specs = bool(checks.lobes_beyond)
    lines = [
        request.title(prototype.order),
        *_describe_design(prototype, design, has_ended_specs=has_ended_specs),
        *align_rows([*ports, *parts.rows]),
        *checks.cards,
        ".end",
    ]
    return "\n".join(lines) + "\n"


def _start_of_stopband(request: Request, prototype: Prototype) -> float:
    """Return the prototype's frequency Ω at which the stopband's spec starts. The passband ends at Ω = 1.

    That is the user's frequency `at`, if one was given. Otherwise it is where a response with transmission zeros first
    reaches its full rejection, or for any other response twice the cut-off or the bandwidth.
    """
    if request.at is not None:
        return request.omega_of_rejection(request.band)
    return prototype.stop_edge if prototype.has_traps else SKIRT_OMEGA


def _value_digits(band: Band) -> int:
    """Return how many digits the values get. A narrow band magnifies their rounding, and so needs more."""
    if not band.has_two_edges:
        return _VALUE_DIGITS
    extra_digits = max(0, round(-math.log10(band.fractional_width)))  # 1 for a band of 10 %, 2 for one of 1 % …
    return min(FLOAT_DIGITS, _VALUE_DIGITS + extra_digits)


def _sweep_and_specs(request: Request, prototype: Prototype, stop_omega: float) -> SweepAndSpecs:
    """Write the .spec cards of the passband and the stopband, and a sweep wide enough to check them.

    The stopband starts at the prototype's frequency `stop_omega`. The sweep must reach the outermost peak of the
    passband's ripple and of the stopband, since that is where the specs are tightest.
    """
    band = request.band
    # The passband's spec limits S11 if the user gave a return loss, and otherwise S21. Each _ROOM factor loosens a
    # limit a little, so that the design does not sit exactly on it.
    if request.is_by_return_loss:
        passing = f"db(S11) < -{RETURN_LOSS_ROOM * prototype.return_loss:.4g}"
    else:
        passing = f"db(S21) > -{RIPPLE_ROOM * prototype.loss:.3g}"
    # If no rejection was asked for, use the prototype's attenuation at twice the cut-off or bandwidth (SKIRT_OMEGA).
    own_rejection = REJECTION_ROOM * min(prototype.attenuation(SKIRT_OMEGA), DEEPEST_REJECTION)
    rounded_rejection = float(f"{own_rejection:.3g}")  # three digits, for a tidy .spec card
    rejection = request.rejection or rounded_rejection
    if prototype.has_traps:  # the peaks between transmission zeros touch the rejection exactly, so leave room
        rejection -= _FLOOR_ROOM
    specs = [MaskSpec(passing, *ends) for ends in band.passbands()]
    specs += [MaskSpec(f"db(S21) < -{rejection:.10g}", *ends) for ends in request.stopbands(band, stop_omega)]

    # List the outermost peaks of the response in hertz. A Lobe pairs a peak with the spec whose range holds it.
    lobes = []
    for omega in prototype.outermost_lobes():
        for f in band.frequencies(omega):  # a band-pass or a band-stop has each Ω on both sides of its centre
            lobes += [Lobe(spec, f) for spec in specs if spec.low < f < spec.high]
    # A very narrow band has such steep slopes that the specs' frequencies need more digits.
    is_narrow = band.has_two_edges and band.fractional_width < _NARROW_BAND
    digits = _SPEC_DIGITS_IF_NARROW if is_narrow else USUAL_DIGITS
    # Widen the default sweep to reach the peaks. Where it would get too wide, the spec is cut off at the sweep's end.
    return reconcile_sweep_and_specs(Sweep.usual(band, stop_omega), specs, lobes, digits)


def _describe_design(prototype: Prototype, design: Scaling, *, has_ended_specs: bool) -> list[str]:
    """Write the comments at the netlist's head: the losses at the band's edges, and the prototype's element values g.

    `has_ended_specs` says that a spec which should run to 0 Hz or infinity was cut off at the sweep's end.
    """
    band = design.band
    edges = " and ".join(engineering_text(edge, HERTZ, digits=9) for edge in band.edges)
    values = ", ".join(f"{g:.5g}" for g in design.g)
    if design.traps:  # the values of the parts that resonate with some of the g, to make transmission zeros
        values += "; the traps' partners " + ", ".join(f"{g:.5g}" for g in design.traps.values())
    lines = [
        f"* {prototype.loss:.3g} dB of loss and {prototype.return_loss:.3g} dB of return loss at {edges}.",
        f"* Prototype g = {values}",
    ]
    if has_ended_specs:
        lines.append("* The specs end with the sweep, to keep the band in view. The filter meets them beyond it too.")
    if band.kind == "richards":  # a low-pass of ideal lines
        period = engineering_text(RICHARDS_PERIOD * band.centre, HERTZ, digits=9)
        lines.append(f"* The response of lines repeats every {period}, so the stopband has an end.")
    return lines

"""The entry to filter synthesis, which turns a specification into a netlist with its sweep and specs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from netsim.argument_types import Frequency, Quantity, Span, WholeNumber
from netsim.errors import warn
from netsim.synthesis.filters.forms.catalogue import DEFAULT_FORM
from netsim.synthesis.filters.ideal_design import write_ideal_netlist
from netsim.synthesis.filters.request_reader import read_request


def synth_filter(
    kind: Literal["lowpass", "highpass", "bandpass", "bandstop"],
    *,
    fc: Frequency | None = None,
    band: Span | None = None,
    order: WholeNumber | None = None,
    rejection: Quantity | None = None,
    at: Frequency | None = None,
    response: str | None = None,
    ripple: Quantity | None = None,
    return_loss: Quantity | None = None,
    z0: Quantity | None = None,
    form: str = DEFAULT_FORM.name,
    first: Literal["series", "shunt"] | None = None,
    q: Quantity | None = None,
    series: str | None = None,
    inductor: Quantity | None = None,
    crystal: str | None = None,
    bandwidth: Frequency | None = None,
    medium: str | None = None,
    min_width: Quantity | None = None,
    min_gap: Quantity | None = None,
) -> str:
    """Design a filter from its specification, and return it as a netlist with its sweep and specs.

    Give the edges, and either `order` or `rejection` with `at`. A number may be text, such as "2GHz". The arguments are
    the options of ``netsim synth``, and docs/synthesis.md tells which form suits which job.

    Parameters
    ----------
    kind
        "lowpass", "highpass", "bandpass" or "bandstop".
    fc
        The edge of a low-pass or a high-pass. The loss there is 3 dB, unless `ripple` or `return_loss` sets it.
    band
        The two edges of a band-pass or a band-stop, in the same sense.
    order
        The filter's order.
    rejection
        The least loss in the stopband, in dB. With `at`, it chooses the least order that has it. For an elliptic or an
        inverse Chebyshev response it is always needed, as the stopband's floor.
    at
        The frequency from which the rejection must hold.
    response
        "butterworth", "chebyshev", "elliptic", "inverse-chebyshev" or "bessel". By default it is Chebyshev if there is
        a `ripple` or a `return_loss`, and otherwise Butterworth.
    ripple
        The greatest loss in the passband, in dB.
    return_loss
        The least return loss in the passband, in dB. Give this or `ripple`, since each fixes the other.
    z0
        The ports' impedance in ohms. By default it is 50; a crystal ladder finds its own.
    form
        How the filter is built. A "ladder" of coils and capacitors serves for any kind. Others are, for example,
        "stepped" for a printed low-pass, and "top-coupled", "crystal" or "edge-coupled" for a band-pass.
    first
        Whether the first part lies in "series" or in "shunt". By default it is in series, but in shunt for a low-pass
        with traps or on a medium.
    q
        The coils' Q, at the band's centre or at the edge. By default they have no loss.
    series
        Take the capacitors from this series of standard values, such as "E24".
    inductor
        The inductance of each coil of the top-coupled form, in henries.
    crystal
        The crystals of the crystal form, as in "Lm=15mH fs=8.998MHz Cp=4pF Q=100k".
    bandwidth
        The bandwidth of the crystal form, which takes this in place of `band`.
    medium
        The board of a printed form, as in "microstrip er=3.66 h=0.508mm".
    min_width
        The narrowest strip that can be etched, in metres. By default it is 0.15 mm.
    min_gap
        The narrowest gap that can be etched, in metres. By default it is 0.15 mm.

    Returns
    -------
    str
        The netlist. Pass it to `parse`, or write it to a file.

    Raises
    ------
    NetsimError
        If an argument is missing, or does not go with the others.

    Warns
    -----
    NetsimWarning
        If the request cannot be met. The warning says what stops it, and the netlist is the closest design.

    See Also
    --------
    optimize : Adjust the design after you have added parasitics.

    Examples
    --------
    A Butterworth low-pass of order n loses 10·log₁₀(1 + (f/fc)^2n) dB.

    >>> import netsim
    >>> netlist = netsim.synth_filter("lowpass", order=3, fc="1GHz")
    >>> print(netsim.parse(netlist).sweep(["1GHz", "2GHz"]).measure("db(S21)").round(2))
    [ -3.01 -18.13]
    """
    options = dict(locals())  # the arguments, by name
    netlist, _ = design_filter(options.pop("kind"), options)
    return netlist


def design_filter(kind: str, options: Mapping[str, Any]) -> tuple[str, bool]:
    """Design a filter from the options of `synth_filter`. Return its netlist, and whether it meets the request."""
    form, request = read_request(kind, options)
    has_ideal_parts = not request.is_real
    if has_ideal_parts:  # they follow the formulas exactly, and so always meet the request
        return write_ideal_netlist(form, request), True
    # This loads the optimiser, which a filter of ideal parts does not need.
    from netsim.synthesis.filters.real_design import design_real_filter

    text, obstacle = design_real_filter(form, request)  # the obstacle is "" if the request is met
    if obstacle:
        warn(f"the request cannot be met: {obstacle}. This is the closest design")
    return text, not obstacle

"""Drafts the two printed low-passes, of stepped impedance and of open stubs.

A short narrow line stands for each of the prototype's coils. A short wide line, or an open stub, stands for each
capacitor. The widths are fixed here. The lengths are only a draft, which synthesis then fits and optimises.
"""

import math
from typing import NamedTuple

from netsim.physics.junctions import Substrate
from netsim.physics.section import LIGHT_SPEED
from netsim.synthesis.filters.forms.draft import Draft, braced, variable_number
from netsim.synthesis.filters.forms.strips import WIDEST_AT_A_STEP, WIDEST_AT_A_TEE, Artwork
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import Request
from netsim.units import METRE, OHM, engineering_text

# Impedances over the ports', by experiment. More extreme ones act more like lumped parts, but are harder to make.
_NARROW_LINE_Z0 = 2.6
_WIDE_LINE_Z0 = 0.25
_STUB_Z0 = 0.55
# Where a wide strip would carry a second mode, its impedance rises in these steps, until it has passed these limits.
_Z0_STEP = 1.1
_HIGHEST_WIDE_LINE_Z0 = 0.7
_HIGHEST_STUB_Z0 = 1.5
_SINGLE_MODE_UP_TO = 2.6  # times the cut-off; the usual sweep ends at 2.5
# The least width is blamed for a failure if the narrow lines are within this factor of it, and below this impedance.
_NEAR_LEAST_WIDTH = 1.01
_TOO_LOW_NARROW_Z0 = 2.4

# These keep every drafted length positive and below a quarter wave, even where the formulas ask for the impossible.
_LENGTH_ITERATIONS = 20
_GREATEST_REDUCTION = 10  # its neighbours' parasitics may divide an element's value by no more than this
_GREATEST_SINE = 0.95
_LEAST_SHARE_AFTER_FRINGING = 0.3
# The range of an electrical length for the optimiser, in radians.
_SHORTEST_ANGLE = 0.01
_ANGLE_SHRINKS_BY = 5  # for a line that is so short that this is less
_LONGEST_ANGLE = 1.55  # just below π/2


class _LayoutPiece(NamedTuple):
    """One part along the filter."""

    kind: str  # "step", "stub", or the name of a line's width
    position: int  # of the element, from 1; a step follows the element with its position, or the feed at 0


def draft_printed_lowpass(request: Request, prototype: Prototype, *, has_stubs: bool) -> Draft:
    """Return the starting circuit of a printed low-pass, for the fit and the optimiser to finish.

    Narrow lines stand for the prototype's coils. Open stubs stand for its capacitors, or else wide lines do.
    """
    artwork = Artwork(request)  # it sizes lines on the user's board, and collects the parts and their variables
    order = prototype.order
    # `sizes` holds the fixed widths by name. "wide" is the width of the stubs too.
    artwork.sizes["narrow"] = artwork.width_for(_NARROW_LINE_Z0 * request.z0)
    artwork.sizes["wide"] = _choose_capacitor_width(artwork, request, has_stubs)
    capacitor_kind = "stub" if has_stubs else "wide"
    # The prototype's series coils, which become narrow lines, alternate with its shunt capacitors.
    alternating_kinds = ("narrow", capacitor_kind) if request.series_first else (capacitor_kind, "narrow")
    kinds = [alternating_kinds[k % 2] for k in range(order)]

    # In a symmetric filter, mirrored elements share one variable for their length. An even order has a coil at one end
    # and a capacitor at the other, and a Bessel's values differ from end to end, so neither is symmetric.
    is_symmetric = order % 2 == 1 and not prototype.is_bessel
    lengths = [f"len{variable_number(k, order, is_symmetric)}" for k in range(order)]
    angles = _electrical_lengths(artwork, request.z0, prototype.ladder().g[:-1], kinds)  # the last g is the load
    for name, kind, angle in zip(lengths, kinds, angles, strict=True):
        _vary_length(artwork, name, kind, angle)
    _lay_out(artwork, kinds, lengths)
    return artwork.to_draft("open stubs" if has_stubs else "stepped impedance", _blame_medium(artwork, request))


def _choose_capacitor_width(artwork: Artwork, request: Request, has_stubs: bool) -> float:
    """Choose the width of the stubs or wide lines that stand for the capacitors.

    A wider strip acts more like a capacitor, but starts to carry a second mode at a lower frequency. So this starts
    wide, and narrows the strip until that mode lies beyond the sweep, or until the impedance reaches its limit.
    """
    if has_stubs:
        relative_z0, highest_z0, most_heights = _STUB_Z0, _HIGHEST_STUB_Z0, WIDEST_AT_A_TEE
    else:
        relative_z0, highest_z0, most_heights = _WIDE_LINE_Z0, _HIGHEST_WIDE_LINE_Z0, WIDEST_AT_A_STEP
    # `relative_z0` is the first impedance to try and `highest_z0` the last, both as multiples of the ports' impedance.
    # `most_heights` is the greatest width, in substrate heights, for which the model of a tee or a step holds.
    # `artwork.f` is the filter's cut-off frequency.
    ohms = relative_z0 * request.z0
    while True:
        width = artwork.width_for(ohms, most_heights)
        has_one_mode = _second_mode_frequency(artwork, request, width, has_stubs) > _SINGLE_MODE_UP_TO * artwork.f
        if has_one_mode or ohms > request.z0 * highest_z0:
            return width
        ohms *= _Z0_STEP


def _second_mode_frequency(artwork: Artwork, request: Request, width: float, has_stubs: bool) -> float:
    """Return the frequency from which a strip of this width also resonates across its width, and is no simple line."""
    assert request.medium
    values = request.medium.values  # the board's properties, such as its permittivity er
    if not artwork.has_junctions:  # the board is stripline, and this is the cut-off of its first TE mode
        return LIGHT_SPEED / (math.sqrt(values.number("er")) * (2 * width + math.pi * artwork.height / 2))
    half_wave_across = float(Substrate.of(values).next_mode(width))
    # In microstrip, a stub's tee excites the mode with half a wave across the strip. A wide line is fed at its middle,
    # which excites only the mode with a whole wave across, at twice that frequency.
    return half_wave_across if has_stubs else half_wave_across * 2


def _electrical_lengths(artwork: Artwork, port_ohms: float, g: list[float], kinds: list[str]) -> list[float]:
    """Return the angle θ at the cut-off of each element, which is a "narrow" line, a "wide" line or a "stub".

    Each element must provide its value g in the prototype. R is the ports' resistance, and Z0 the line's impedance.
    With r = R/Z0 for a narrow line and Z0/R for the others, a line gives g = sin θ/r, and a stub g = tan θ/r.
    A line also has r·tan(θ/2) of the other kind of element at each end. That adds to its neighbours, which are
    shortened to allow for it, so the angles are found by iteration.
    """
    high_z0 = artwork.wave(artwork.sizes["narrow"]).z0
    low_z0 = artwork.wave(artwork.sizes["wide"]).z0
    ratios = [port_ohms / high_z0 if kind == "narrow" else low_z0 / port_ohms for kind in kinds]
    angles = [0.0] * len(g)
    for _ in range(_LENGTH_ITERATIONS):
        parasitics = [
            0.0 if kind == "stub" else ratio * math.tan(angle / 2)
            for kind, ratio, angle in zip(kinds, ratios, angles, strict=True)
        ]
        for k, ratio in enumerate(ratios):
            # The element must provide g[k], less what the parasitics of its two neighbours provide already.
            previous, following = max(k - 1, 0), k + 1
            own_parasitic = parasitics[k]
            own_and_neighbours = sum(parasitics[previous : following + 1])
            g_less_neighbours = g[k] - own_and_neighbours + own_parasitic
            least_g = g[k] / _GREATEST_REDUCTION
            left_to_provide = max(g_less_neighbours, least_g)
            if kinds[k] == "stub":
                angles[k] = math.atan(ratio * left_to_provide)
            else:
                angles[k] = math.asin(min(ratio * left_to_provide, _GREATEST_SINE))
    return angles


def _vary_length(artwork: Artwork, name: str, kind: str, angle: float) -> None:
    """Declare an element's length as a variable for the optimiser, from its electrical length `angle` in radians.

    A wide line or a stub is cut shorter, since its fringing field makes it seem longer.
    """
    if kind == "narrow":
        # β is the phase constant in radians per metre, so a length is angle/β.
        beta = artwork.wave(artwork.sizes["narrow"]).beta
        fringing = 0.0
    else:
        beta = artwork.wave(artwork.sizes["wide"]).beta
        fringing = artwork.open_end_extension(artwork.sizes["wide"])
    length = max(angle / beta - fringing, _LEAST_SHARE_AFTER_FRINGING * angle / beta)
    shortest = min(_SHORTEST_ANGLE, angle / _ANGLE_SHRINKS_BY) / beta
    artwork.vary_length(name, length, shortest, _LONGEST_ANGLE / beta)


def _lay_out(artwork: Artwork, kinds: list[str], lengths: list[str]) -> None:
    """Add the filter's lines and stubs to `artwork`, which collects the netlist, with the junctions between them.

    `kinds` has "narrow", "wide" or "stub" for each element, from port 1 to port 2. `lengths` has the name of each
    element's length variable. In microstrip, two lines meet in a step in width, and a stub hangs from a tee.
    """
    # The feeds are the lines at the ports. "feed", "narrow" and "wide" are also the netlist's names for those widths.
    chain = ["feed", *kinds, "feed"]
    # Each piece is a pair (kind, k). It is either the element chain[k], or the "step" from chain[k] to chain[k + 1].
    # `has_junctions` is true for microstrip. Stripline has no models of steps and tees, and gets plain nodes.
    pieces = _list_pieces(chain, artwork.has_junctions)
    # A piece in series leads on to a new node, and the last one to `out`. A stub counts as such only if it has a tee.
    is_in_series = [piece.kind != "stub" or artwork.has_junctions for piece in pieces]
    node = "in"
    # k counts the elements from 1, as `chain` does after its first feed. `lengths` counts them from 0.
    for index, (kind, k) in enumerate(pieces):
        if not is_in_series[index]:  # a stripline stub hangs from the present node
            artwork.add_open_stub(str(k), node, "wide", lengths[k - 1])
            continue
        has_more_in_series = any(is_in_series[index + 1 :])
        end = f"n{index + 1}" if has_more_in_series else "out"
        if kind == "step":
            artwork.add_part(f"S{k}", [node, end], "step", f"w1={braced(chain[k])} w2={braced(chain[k + 1])}")
        elif kind == "stub":
            widths = f"w1={braced(chain[k - 1])} w2={braced(chain[k + 1])}"
            artwork.add_part(str(k), [node, end, f"s{k}"], "tee", widths)
            artwork.add_open_stub(str(k), f"s{k}", "wide", lengths[k - 1])
        else:
            artwork.add_line(str(k), node, end, kind, lengths[k - 1])
        node = end
    artwork.move_output(node)  # connect port 2 to the last node: `out`, or `in` if the whole filter is one stub


def _list_pieces(chain: list[str], has_steps: bool) -> list[_LayoutPiece]:
    """List the parts along the filter in order: its elements and, with `has_steps`, each step in width between lines.

    `chain` is, for example, feed, narrow, stub, narrow, feed. That gives step, narrow, stub, narrow, step. The feeds
    are no parts, and a stub's tee takes the place of the steps beside it.
    """
    pieces = []
    for k in range(len(chain) - 1):
        if has_steps and "stub" not in (chain[k], chain[k + 1]):
            pieces.append(_LayoutPiece("step", k))
        if chain[k + 1] != "feed":
            pieces.append(_LayoutPiece(chain[k + 1], k + 1))
    return pieces


def _blame_medium(artwork: Artwork, request: Request) -> str:
    """Return the words that say how the board limits the lines' impedances, in case the design fails."""
    narrow = artwork.sizes["narrow"]
    high_z0 = artwork.wave(narrow).z0
    low_z0 = artwork.wave(artwork.sizes["wide"]).z0
    is_at_least_width = narrow <= artwork.least_width * _NEAR_LEAST_WIDTH  # no narrower line may be made
    # The narrow lines stand for coils, and need a high impedance. Blame the least width if it keeps that too low.
    if is_at_least_width and high_z0 < _TOO_LOW_NARROW_Z0 * request.z0:
        return (
            f"the least width, {engineering_text(narrow, METRE)}, keeps the narrow lines at {high_z0:.0f} {OHM}; "
            "try a thicker medium"
        )
    return (
        f"the medium is too thick for this frequency: its lines reach only from {low_z0:.0f} {OHM} to "
        f"{high_z0:.0f} {OHM}, and junctions are long"
    )

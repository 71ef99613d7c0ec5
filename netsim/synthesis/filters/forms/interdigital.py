"""The interdigital form: a printed band-pass of parallel quarter-wave strips that are grounded at alternate ends.

All strips lie side by side for the length `overlap`. At one end each has a via, and at the other it goes on alone as
an open stub, whose length `end` tunes it. The ports tap the first and the last strip, at the distance `tap` from their
vias. Every strip is cut wherever a port taps one, so the circuit has two or three sections of coupled strips.

The formulas here give only a draft, which synthesis then fits to the prototype's response and optimises.
"""

import math
from functools import partial
from typing import NamedTuple

from netsim.physics.junctions import via_inductance
from netsim.synthesis.filters.forms.coupled_resonators import normalised_external_qs, scaled_couplings
from netsim.synthesis.filters.forms.draft import Draft, braced, variable_number
from netsim.synthesis.filters.forms.form import PRINTED_EFFORT, Fallback, FilterForm
from netsim.synthesis.filters.forms.strips import Artwork
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import PRINTED_OPTIONS, Request
from netsim.units import METRE, engineering_text

_WIDEST_TAPPED = 0.3  # the fractional bandwidth beyond which a tap cannot load its strip enough
_COUPLED_SHARE = 0.85  # of a strip; the rest is a free end that tunes it

# The numbers below are by experiment.
_COUPLING_RESERVE = 1.3  # the strips must be able to couple this much more than the formulas ask, for the fit to use
_LEAST_COUPLED_SHARE = 0.3  # of a strip, as far as the choice of its width goes, however long the tees are
_NEAR_LEAST_GAP = 1.01  # a gap within this factor of the least one counts as stopped by it
_DRILL_OVER_WIDTH = 0.7  # a via fits within its strip
_GREATEST_TAP_SINE = 0.95  # keeps the tap short of the open end, where a wide band would ask for sin θ > 1
_TAP_CLEARANCE = 0.99  # of the room for a tap, so that the next section keeps a length
# The ranges of the lengths, as fractions of a whole strip. They keep every length above 0.
_SHORTEST_TAP_DIVISOR = 2000
_LEAST_TAP_ROOM_DIVISOR = 1000
_SHORTEST_END_DIVISOR = 500
_LONGEST_END_SHARE = 0.6


class _CoupledSection(NamedTuple):
    """A length over which all the strips run side by side."""

    length: str  # a netlist's expression
    taps: dict[int, str]  # by the index of a strip, the node of the port that taps it at the section's far end


def _draft_interdigital(request: Request, prototype: Prototype, widening: float = 1.0) -> Draft:
    """Return the starting circuit of an interdigital band-pass, with its widths, gaps, lengths and taps from formulas.

    `widening` multiplies the strips' width, for a second attempt if the first has failed.
    """
    artwork = Artwork(request)  # it sizes lines on the user's medium, and collects the parts and their variables
    order, g = prototype.order, prototype.ladder().g  # g holds the low-pass prototype's element values
    bandwidth = request.band.fractional_width
    is_symmetric = not prototype.is_bessel  # mirrored parts then share their variables

    # Neighbouring quarter-wave resonators need the coupling (Ze − Zo)/(Ze + Zo) = (π/4)·bandwidth/√(gₖ·gₖ₊₁),
    # where Ze and Zo are the impedances of their even and odd modes.
    couplings = scaled_couplings(g, math.pi / 4 * bandwidth)
    width = _choose_width(artwork, order, max(couplings), widening)
    via_diameter = max(_DRILL_OVER_WIDTH * width, artwork.least_width)
    drill = float(f"{via_diameter:.2g}")  # rounded to two digits
    gaps = [artwork.gap_for(width, coupling) for coupling in couplings]

    # The via's inductance and the open end's capacitance each act like some extra length, so a strip is cut shorter
    # than a quarter wave. β is the phase constant, in radians per metre.
    strip_z0 = artwork.wave(width).z0
    beta = artwork.pair_wave(width, gaps[len(gaps) // 2]).beta  # the middle gap stands for them all
    # `has_junctions` holds in microstrip. In stripline the via is taken as a perfect short.
    via_henries = via_inductance(artwork.height, drill) if artwork.has_junctions else 0.0
    # A shorted line has the via's reactance where Z0·tan(β·length) = ω·L. `artwork.f` is the band's centre.
    via_length = math.atan(2 * math.pi * artwork.f * via_henries / strip_z0) / beta
    strip_length = math.pi / 2 / beta - via_length - artwork.open_end_extension(width)
    overlap = float(f"{_COUPLED_SHARE * strip_length:.3g}")  # the length over which the strips lie side by side
    artwork.sizes |= {"strip": width, "drill": drill, "overlap": overlap}  # the netlist's fixed dimensions

    # A quarter wave with a port R at the angle θ from its ground has the external Q = (π/4)·(R/Z0)/sin²θ.
    # Solve that for θ at each port. θ over the phase constant β is the tap's distance from ground.
    tap_distances = []
    for normalised_q in normalised_external_qs(g):
        external_q = normalised_q / bandwidth
        sine = math.sqrt(math.pi / 4 * request.z0 / strip_z0 / external_q)
        tap_distances.append(math.asin(min(sine, _GREATEST_TAP_SINE)) / beta)
    taps = _vary_taps(artwork, tap_distances, via_length, strip_length, order, is_symmetric)

    # Declare the gaps and the open ends' lengths as variables for the optimiser, and write the sections' netlist keys.
    section_keys = ["w={strip}"]
    for k, gap in enumerate(gaps):
        name = f"gap{variable_number(k, order - 1, is_symmetric)}"
        artwork.vary_gap(name, gap)
        section_keys.append(f"gap{k + 1}={braced(name)}")
    free_ends = [f"end{variable_number(k, order, is_symmetric)}" for k in range(order)]
    for name in free_ends:
        shortest, longest = strip_length / _SHORTEST_END_DIVISOR, _LONGEST_END_SHARE * strip_length
        artwork.vary_length(name, strip_length - overlap, shortest, longest)
    _lay_out(artwork, _cut_into_sections(artwork, order, taps), " ".join(section_keys), free_ends)

    # Choose what a message will blame if the finished design misses the request.
    is_microstrip = artwork.has_junctions
    taps_suffice = bandwidth <= _WIDEST_TAPPED
    if is_microstrip and taps_suffice:
        hindrance = "microstrips couple past their neighbours; try fewer, stripline or edge-coupled"
    else:
        hindrance = "a tap cannot load the strips enough for so wide a band"
    return artwork.to_draft("interdigital", hindrance)


def _tee_length(artwork: Artwork) -> float:
    """Return how much of a strip's length is taken by the tee at which a port's feed line joins it.

    In microstrip (`has_junctions`) that is the feed line's width. Stripline has no model of a tee, so there it is 0.
    """
    return artwork.feed if artwork.has_junctions else 0.0


def _choose_width(artwork: Artwork, order: int, strongest_coupling: float, widening: float) -> float:
    """Choose the width of the resonator strips, such that they can couple strongly enough at a gap that can be etched.

    `strongest_coupling` is the greatest (Ze − Zo)/(Ze + Zo) that two neighbours need. The search starts from the width
    of the ports' feed lines (`artwork.feed`), and narrows the strips. The result is multiplied by `widening`, which is
    above 1 on a second attempt, and is kept between the least width and the greatest that the model allows.
    """
    widest = artwork.widest_coupled_strip()
    width = min(artwork.feed, widest)
    # A strip does not couple along its open stub, nor beside a tee, where a port's feed line joins an end strip. The
    # remaining share of its length must couple more strongly to make up for that.
    tee_count = 1 if order % 2 else 2  # with an odd order, the two tees lie side by side
    quarter_wave = math.pi / 2 / artwork.wave(width).beta
    tees_share = tee_count * _tee_length(artwork) / quarter_wave
    coupled_share = max(_COUPLED_SHARE - tees_share, _LEAST_COUPLED_SHARE)
    needed_coupling = _COUPLING_RESERVE / coupled_share * strongest_coupling
    # Narrower strips couple more. So narrow them for as long as that coupling needs the least gap that can be etched.
    tightest_gap = _NEAR_LEAST_GAP * artwork.least_gap
    while artwork.gap_for(width, needed_coupling) < tightest_gap and artwork.can_narrow(width):
        width = artwork.next_narrower(width)
    widened = float(f"{widening * width:.3g}")
    return min(max(widened, artwork.least_width), widest)


def _vary_taps(
    artwork: Artwork, distances: list[float], via_length: float, strip_length: float, order: int, is_symmetric: bool
) -> list[str]:
    """Declare the positions of the two ports' taps as variables for the optimiser, and return their names.

    A tap is where a port's feed line joins an end strip. Its variable is the length of strip from the via to the near
    edge of the feed. `distances` run from an ideal ground to the middle of the feed, so the via's equivalent length and
    half of the tee are taken off them.
    """
    tee = _tee_length(artwork)  # the length of strip that the feed line's junction takes up
    overlap = artwork.sizes["overlap"]  # the length over which the strips lie side by side
    # The vias alternate, so at an odd order the first and the last strip are grounded at the same end. If the filter
    # is symmetric too, its taps lie side by side and may use the whole overlap. Otherwise each has half of it.
    are_side_by_side = order % 2 == 1 and is_symmetric
    room = overlap - tee if are_side_by_side else overlap / 2 - tee
    # Both limits stay above 0, even if the tee leaves no room.
    longest = max(room * _TAP_CLEARANCE, strip_length / _LEAST_TAP_ROOM_DIVISOR)
    shortest = strip_length / _SHORTEST_TAP_DIVISOR
    # A design that fails with a tap at its shortest is blamed on this limit.
    nearest = engineering_text(via_length + tee / 2, METRE, digits=2)
    low_limit = f"the via and the tee, which keep the tap {nearest} from ground"
    names = ["tap", "tap"] if is_symmetric else ["tap1", "tap2"]
    for name, distance in zip(names, distances, strict=True):
        artwork.vary_length(name, distance - via_length - tee / 2, shortest, longest, low_limit)
    return names


def _cut_into_sections(artwork: Artwork, order: int, taps: list[str]) -> list[_CoupledSection]:
    """Divide the length over which the strips are coupled into sections, starting from the first strip's via.

    A netlist's coupled section has nodes only at its ends, so a section must end wherever a port taps a strip. `taps`
    names the two variables that hold the taps' distances from their vias.
    """
    input_tap, output_tap = taps
    at_input, at_output = {0: "in"}, {order - 1: "out"}  # the ports' nodes, by the index of the strip that each taps
    # The lengths are expressions for the netlist, in which `overlap` is the whole coupled length and `feed` is the feed
    # lines' width. In microstrip (`has_junctions`), each of the two taps is a tee that takes up that width.
    less_tee = "-feed" if artwork.has_junctions else ""
    less_both_tees = less_tee * 2
    remainder = f"overlap-{input_tap}-{output_tap}{less_both_tees}"
    if order % 2 == 0:  # the first and the last strip have their vias at opposite ends
        return [
            _CoupledSection(input_tap, at_input),
            _CoupledSection(remainder, at_output),
            _CoupledSection(output_tap, {}),
        ]
    if input_tap == output_tap:  # a symmetric filter of odd order, whose taps lie side by side
        return [_CoupledSection(input_tap, at_input | at_output), _CoupledSection(f"overlap-{input_tap}{less_tee}", {})]
    # The two taps lie at different distances from the same end. The second section lies between them, so the
    # variable of the farther tap is redefined as that section's length.
    near_name, far_name = sorted(taps, key=lambda name: artwork.variables[name].value)
    near_tap, far_tap = artwork.variables[near_name], artwork.variables[far_name]
    between = far_tap.value - near_tap.value - _tee_length(artwork)
    artwork.vary_length(far_name, between, far_tap.low, far_tap.high)
    port_at = {input_tap: at_input, output_tap: at_output}
    return [
        _CoupledSection(near_name, port_at[near_name]),
        _CoupledSection(far_name, port_at[far_name]),
        _CoupledSection(remainder, {}),
    ]


def _lay_out(artwork: Artwork, sections: list[_CoupledSection], keys: str, free_ends: list[str]) -> None:
    """Add the filter's parts to `artwork`: the sections of coupled strips, the ports' taps, and each strip's two ends.

    A strip has a via to ground at one end, and an open stub at the other. `keys` is the netlist's text for the width
    and the gaps, which all sections share. `free_ends` names the variable for the length of each strip's open stub. A
    node's name is a letter for its position along the strips, and then the strip's number, as in b2.
    """
    strips = range(len(free_ends))

    def nodes_across(letter: str) -> list[str]:
        """Name one node on each strip, at the place that this letter stands for."""
        return [f"{letter}{k + 1}" for k in strips]

    # The strips start at the letter a. The first section ends at b, and any tees after it end at c. The second section
    # and its tees use d and e, and the third f and g.
    section_end_letters, tee_end_letters = "bdf", "ceg"
    first_nodes = nodes_across("a")
    nodes = first_nodes
    for index, section in enumerate(sections):
        far_nodes = nodes_across(section_end_letters[index])
        # `section.taps` maps the index of each strip that is tapped at this section's end to its port's node.
        if not artwork.has_junctions:  # stripline has no model of a tee, so the port's node is the strip's own
            far_nodes = [section.taps.get(k, node) for k, node in enumerate(far_nodes)]
        pins = []  # the near and the far end of each strip in turn
        for near, far in zip(nodes, far_nodes, strict=True):
            pins += [near, far]
        artwork.add_part(str(index + 1), pins, "coupled", f"{keys} len={braced(section.length)}")
        nodes = far_nodes
        if section.taps and artwork.has_junctions:  # in microstrip, a port joins its strip through a tee
            nodes = nodes_across(tee_end_letters[index])
            _add_tees(artwork, section.taps, far_nodes, nodes)
    for k in strips:
        # The vias lie at alternate ends of the strips.
        grounded, free = (nodes[k], first_nodes[k]) if k % 2 else (first_nodes[k], nodes[k])
        artwork.add_part(f"V{k + 1}", [grounded], "via", "d={drill}")
        artwork.add_open_stub(str(k + 1), free, width="strip", length=free_ends[k])


def _add_tees(artwork: Artwork, taps: dict[int, str], starts: list[str], ends: list[str]) -> None:
    """Join two coupled sections, with a tee in each strip that a port taps, and a line of equal length in the others.

    `taps` has the port's node by the index of its strip. `starts` and `ends` are each strip's nodes on the two sides.
    """
    for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if k in taps:
            port_node = taps[k]
            artwork.add_part(label=port_node, nodes=[start, end, port_node], kind="tee", keys="w3={feed}")
        else:  # a tee is as long as the feed line is wide
            artwork.add_line(label=start, a=start, b=end, width="strip", length="feed")


INTERDIGITAL = FilterForm(
    name="interdigital",
    kind="bandpass",
    options=("z0", *PRINTED_OPTIONS),
    required_options=("medium",),
    draft=_draft_interdigital,
    fallbacks=(Fallback(partial(_draft_interdigital, widening=2)),),
    least_order=2,
    transforms_its_load=True,
    effort=PRINTED_EFFORT._replace(most_evaluations=400),  # each evaluation runs the field solver
)

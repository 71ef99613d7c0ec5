"""The edge-coupled form: a printed band-pass of half-wave strips, each overlapping the next by a quarter wave.

Each overlap is a section of coupled lines, and acts as an impedance inverter of K = (Ze − Zo)/2. A half wave of the
mean impedance Zm = (Ze + Zo)/2 has the slope parameter (π/2)·Zm. For the fractional bandwidth w and ports of R ohms,
the sections therefore need the couplings

    K/Zm = (π/2)·w/√(gₖ·gₖ₊₁)        between resonators,
    K/Zm = √((π/2)·(R/Zm)/Qe)        at a port, where Qe is the external Q.

These give only a draft, which synthesis then fits to the prototype's response and optimises.
"""

import math

from netsim.synthesis.filters.forms.coupled_resonators import normalised_external_qs, scaled_couplings
from netsim.synthesis.filters.forms.draft import Draft, braced, variable_number
from netsim.synthesis.filters.forms.form import PRINTED_EFFORT, FilterForm
from netsim.synthesis.filters.forms.strips import Artwork
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import PRINTED_OPTIONS, Request

# These are by experiment.
_COUPLING_RESERVE = 1.12  # the least gap must couple this much more than the formula asks, for the fit to use
_SHORTEST_SECTION = 0.6  # in quarter waves, for the optimiser
_LONGEST_SECTION = 1.25


def _draft_edge_coupled(request: Request, prototype: Prototype) -> Draft:
    """Return the starting circuit of an edge-coupled band-pass: one width for all strips, and each section's gap."""
    artwork = Artwork(request)  # it sizes lines on the user's board, and collects the parts and their variables
    g = prototype.ladder().g  # the low-pass prototype's element values
    scaled_bandwidth = math.pi / 2 * request.band.fractional_width
    # A loading is (π/2)/Qe, for the external Q of an end resonator. The greater it is, the more its port must couple.
    loadings = [scaled_bandwidth / q for q in normalised_external_qs(g)]

    width = _choose_width(artwork, request.z0, max(loadings))
    artwork.sizes["strip"] = width  # a fixed dimension, which the netlist calls {strip}
    first_gap, last_gap = (_gap_at_port(artwork, request.z0, width, loading) for loading in loadings)
    # Neighbouring resonators need the coupling scaled_bandwidth/√(gₖ·gₖ₊₁), and `gap_for` finds the gap that gives it.
    inner_gaps = [artwork.gap_for(width, coupling) for coupling in scaled_couplings(g, scaled_bandwidth)]
    is_symmetric = not prototype.is_bessel  # mirrored sections then share their variables
    _lay_out(artwork, width, [first_gap, *inner_gaps, last_gap], is_symmetric=is_symmetric)
    # This is the reason that a message gives if the finished design misses the request.
    hindrance = "coupled sections cannot give so wide a band in this medium; try the interdigital form"
    return artwork.to_draft("edge-coupled", hindrance)


def _coupling_at_port(port_ohms: float, mean_z0: float, loading: float) -> float:
    """Return the coupling (Ze − Zo)/(Ze + Zo) that the section at a port needs. `loading` is (π/2)/external Q."""
    return math.sqrt(loading * port_ohms / mean_z0)


def _choose_width(artwork: Artwork, port_ohms: float, loading: float) -> float:
    """Choose the strips' width: that of the ports' feed lines, or less if a port needs more coupling than that gives.

    Narrower strips couple more, but they also lose more. `loading` is (π/2)/external Q, at the more demanding port.
    """

    def couples_enough(width: float) -> bool:
        """Tell whether strips of this width, at the least gap, couple as a port needs with some reserve."""
        pair = artwork.pair_wave(width, artwork.least_gap)
        needed = _coupling_at_port(port_ohms, pair.mean_z0, loading)
        coupling = pair.half_difference / pair.mean_z0  # (Ze − Zo)/(Ze + Zo)
        return coupling > _COUPLING_RESERVE * needed

    width = min(artwork.feed, artwork.widest_coupled_strip())
    while not couples_enough(width) and artwork.can_narrow(width):
        width = artwork.next_narrower(width)
    return width


def _gap_at_port(artwork: Artwork, port_ohms: float, width: float, loading: float) -> float:
    """Find the gap at which the section at a port gives the end resonator its `loading`, (π/2)/external Q.

    The coupling that is needed depends on the section's mean impedance, which itself depends a little on the gap. So
    the gap is worked out twice, the second time with the impedance at the first result.
    """
    gap = artwork.least_gap
    for _ in range(2):
        mean_z0 = artwork.pair_wave(width, gap).mean_z0
        gap = artwork.gap_for(width, _coupling_at_port(port_ohms, mean_z0, loading))
    return gap


def _lay_out(artwork: Artwork, width: float, gaps: list[float], *, is_symmetric: bool) -> None:
    """Add the filter's parts to `artwork`, which collects the netlist: one section of two coupled strips for each gap.

    Each section is about a quarter wave long, and its length and gap become variables for the optimiser. In a symmetric
    filter, `variable_number` gives mirrored sections the same variables. If the strips are not as wide as the ports'
    feed lines, a step in width is added at each port.
    """
    nodes = [f"n{k}" for k in range(len(gaps) + 1)]
    # Only microstrip has a model for a step in width, which is what `has_junctions` says.
    has_steps = artwork.has_junctions and width != artwork.feed
    if has_steps:
        # In the netlist, {feed} is the feed lines' width, and {strip} is the coupled strips' width.
        artwork.add_part("in", ["in", nodes[0]], "step", "w1={feed}")
    else:
        nodes[0], nodes[-1] = "in", "out"
    for k, gap in enumerate(gaps):
        number = variable_number(k, len(gaps), is_symmetric)
        length_name, gap_name = f"len{number}", f"gap{number}"
        quarter_wave = math.pi / 2 / artwork.pair_wave(width, gap).beta  # β is the pair's phase constant, in rad/m
        # The fringing field at an open end makes a strip seem longer, so it is cut shorter by as much.
        length = quarter_wave - artwork.open_end_extension(width)
        artwork.vary_length(length_name, length, _SHORTEST_SECTION * quarter_wave, _LONGEST_SECTION * quarter_wave)
        artwork.vary_gap(gap_name, gap)
        # The signal enters one strip and leaves the other at the far end. The two remaining ends connect to nothing.
        open_ends = f"a{k + 1}", f"b{k + 1}"
        pins = [nodes[k], *open_ends, nodes[k + 1]]
        artwork.add_part(str(k + 1), pins, "coupled", f"w={{strip}} gap={braced(gap_name)} len={braced(length_name)}")
    if has_steps:
        artwork.add_part("out", [nodes[-1], "out"], "step", "w2={feed}")


EDGE_COUPLED = FilterForm(
    name="edge-coupled",
    kind="bandpass",
    options=("z0", *PRINTED_OPTIONS),
    required_options=("medium",),
    draft=_draft_edge_coupled,
    transforms_its_load=True,
    effort=PRINTED_EFFORT,
)

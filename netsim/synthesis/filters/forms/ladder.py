"""The ladder form: coils and capacitors in series and shunt arms by turns, ideal or real.

Each arm of the low-pass prototype goes through the frequency transformation of the filter's kind. A plain arm becomes
one part, or a resonator. A trap, which is an arm that resonates to make a transmission zero, becomes one resonator or
two. An arm's immittance is its impedance if it is in series, and its admittance if it is in shunt.

The ideal ladder has exactly these values. The real one takes them as a draft for the optimiser.
"""

import math
from collections.abc import Iterator

from netsim.errors import warn
from netsim.synthesis.filters.forms.draft import GIVEN_DIGITS, Draft, Variable, braced, port_rows
from netsim.synthesis.filters.forms.form import FilterForm
from netsim.synthesis.filters.forms.lumped import blame_coil_loss, quality_keys, value_digits
from netsim.synthesis.filters.forms.scaling import FLOAT_DIGITS, FilterParts, Reactor, Scaling, chain_nodes
from netsim.synthesis.filters.forms.tuned_coils import TunedCoil
from netsim.synthesis.filters.prototypes.band import Band, upper_frequency_ratio
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import Request
from netsim.units import FARAD, HENRY, HERTZ, OHM, engineering_text, netlist_number

_VALUE_RANGE = 1.5  # the factor by which the optimiser may move a value; only loss and rounding call for a move
_EXACT_DIGITS = 14  # of a tuned coil with no loss
_DIGITS_BEYOND_Q = 2  # so that a resonator is tuned to within a small part of its own width
# A ladder whose largest coil is more than so many times its smallest gets a warning, which suggests another form.
_WIDEST_SPREADS = {"bandpass": 500, "bandstop": 2000}
_CRYSTALS_SUIT_BELOW = 2e-3  # as a fractional bandwidth
_PRINTED_SUITS_ABOVE = 1e9  # hertz


def _ideal_ladder(design: Scaling) -> FilterParts:
    """Return the circuit of a ladder of ideal parts, and warn if it would be hard to build."""
    parts, output = _ladder_parts(design)
    _warn_of_spread([part.value for part in parts if part.unit == HENRY], design.band)
    return FilterParts(design.rows(parts), output, design.load)


def _ladder_parts(design: Scaling) -> tuple[list[Reactor], str]:
    """Return the ladder's coils and capacitors, and the node at which port 2 is connected.

    `design` holds the low-pass prototype's element values, with the band and the impedance to scale them to. Each of
    the prototype's elements becomes one arm, in series or in shunt.
    """
    series_arm_count = sum(design.is_series(k) for k in range(design.order))
    nodes = iter(chain_nodes(1 + series_arm_count))  # in, n1, n2 … out
    node = next(nodes)
    parts = []
    for k in range(design.order):
        end = next(nodes) if design.is_series(k) else "0"  # a series arm leads on to the next node, a shunt to ground
        if k in design.traps:  # this arm resonates, to make a transmission zero
            parts += _trap_arm(design, k, node, end)
        else:
            parts += _plain_arm(design, k, node, end)
        if design.is_series(k):
            node = end
    return parts, node


def _plain_arm(design: Scaling, k: int, a: str, b: str) -> list[Reactor]:
    """Transform the prototype's arm k, whose immittance is g·jΩ, into parts between the nodes a and b.

    A series arm becomes a coil in a low-pass, a capacitor in a high-pass, a series resonator in a band-pass, and a
    parallel one in a band-stop. A shunt arm becomes the dual of each.
    """
    band, g, is_series = design.band, design.g[k], design.is_series(k)
    # The band-pass and band-stop transformations scale the prototype's element value g by the fractional bandwidth.
    if band.kind == "bandpass":
        g = g / band.fractional_width
    elif band.kind == "bandstop":
        g = g * band.fractional_width
    # This is each part's reactance at the cut-off or the centre.
    ohms = design.z0 * g if is_series else design.z0 / g
    # Does the arm's impedance rise with frequency (a coil), or away from the centre (a series resonator)? It does for
    # the series arms of a low-pass or a band-pass, and for the shunt arms of the other two kinds.
    impedance_rises = is_series if band.kind in ("lowpass", "bandpass") else not is_series
    if band.has_two_edges:
        return design.resonator(str(k + 1), a, b, ohms, in_series=impedance_rises)
    # `reactor` makes the coil or the capacitor that has this reactance at the cut-off. Arms are numbered from 1.
    return [design.reactor("L" if impedance_rises else "C", str(k + 1), a, b, ohms)]


def _trap_arm(design: Scaling, k: int, a: str, b: str) -> list[Reactor]:
    """Return the parts for the prototype's arm k, which resonates to make a transmission zero, between the nodes a and
    b.

    A low-pass or a high-pass needs one LC resonator. A band-pass or a band-stop has the zero on both sides of its
    centre, and so needs two. Each resonator adds a term residue·s/(s² + pole²) to the impedance of a series arm, or to
    the admittance of a shunt arm. `pole` is its resonance, and both it and s are in units of the band's centre.
    """
    band, is_series = design.band, design.is_series(k)
    # The trap's two normalised elements: the one that a plain arm would have, and the one that resonates with it.
    g, partner = design.g[k], design.traps[k]
    if band.kind in ("highpass", "bandstop"):  # s → 1/s exchanges the coil and the capacitor
        g, partner = 1 / partner, 1 / g
    zero = 1 / math.sqrt(g * partner)  # the Ω at which the arm's two elements resonate

    def resonator(label: str, start: str, end: str, residue: float, pole: float) -> list[Reactor]:
        """Make the L and C of one term: in parallel in a series arm, and in series in a shunt arm."""
        # This is the reactance of the coil, and of the capacitor, at their resonance.
        ohms = design.z0 * residue / pole if is_series else design.z0 * pole / residue
        return design.resonator(label, start, end, ohms, in_series=not is_series, at=pole)

    if not band.has_two_edges:  # a low-pass or a high-pass
        # The arm's immittance g·s/(1 + g·partner·s²) equals (1/partner)·s/(s² + zero²).
        return resonator(str(k + 1), a, b, residue=1 / partner, pole=zero)
    # The two frequencies that map to Ω = zero lie at upper_pole and 1/upper_pole times the band's centre.
    pole_spacing = band.fractional_width * zero  # upper_pole − 1/upper_pole, by the band-pass transformation
    upper_pole = upper_frequency_ratio(half_width=pole_spacing / 2)
    joint = f"t{k + 1}"
    # The two terms must add. So the resonators are in series in a series arm, and in parallel in a shunt arm.
    node_pairs = [(a, joint), (joint, b)] if is_series else [(a, b), (a, b)]
    parts = []
    for suffix, (start, end), pole in zip("ab", node_pairs, (1 / upper_pole, upper_pole), strict=True):
        residue = band.fractional_width / (partner * (1 + pole**-2))  # from the arm's partial fractions
        parts += resonator(f"{k + 1}{suffix}", start, end, residue, pole)
    return parts


def _draft_real_ladder(request: Request, prototype: Prototype) -> Draft:
    """Return the starting circuit for a ladder of lossy coils or standard capacitors.

    It has the ideal ladder's values, as variables that the optimiser may move.
    """
    band = request.band
    g, traps = prototype.ladder()  # the normalised element values, and the parts that resonate with some of them
    # A Scaling turns those values into henries and farads for this band and impedance.
    design = Scaling(g, traps, band, request.z0, request.series_first, FLOAT_DIGITS)
    parts, output = _ladder_parts(design)
    rows = port_rows(netlist_number(request.z0, OHM, GIVEN_DIGITS), output)
    variables: dict[str, Variable] = {}
    variable_of_part = {}
    for part in parts:
        name = _choose_variable_name(part, variables)
        variable_of_part[part.name] = name
        variables[name] = Variable.around(part.value, part.unit, _VALUE_RANGE)
        loss_keys = quality_keys(request) if part.unit == HENRY else ""  # as in " Q=150 F=14MHz"; only coils have loss
        rows.append((part.name, part.a, part.b, braced(name) + loss_keys))
    # The hindrance is the reason that a message gives if the design fails. `is_exact` says that these values have the
    # prototype's response already, so the usual least-squares fit to that response is skipped.
    hindrance = blame_coil_loss(request) or "no values were found near the prototype's that meet it"
    draft = Draft("ladder", band, variables, rows, value_digits(request), hindrance, is_exact=True)
    if band.kind != "bandstop" or not design.traps:
        return draft

    # In a band-stop with traps, every arm must stay tuned exactly to the centre, or a spike passes there. So one coil
    # of each arm is no free variable, but follows from the arm's other parts.
    tuned = {coil.name: coil for coil in _choose_tuned_coils(request, design, parts, variable_of_part)}
    free = {name: variable for name, variable in variables.items() if name not in tuned}
    centre = engineering_text(band.centre, HERTZ, draft.digits + 1)
    note = f"* Each arm must be tuned to {centre}, or a spike may pass. {', '.join(tuned)} do that."
    return draft._replace(variables=free, preamble=(note,), tuned_coils=tuple(tuned.values()))


def _choose_variable_name(part: Reactor, variables: dict[str, Variable]) -> str:
    """Name a part's variable, as in "coil3" for L3. Equal parts share one, so that they stay equal as they move."""
    for name, variable in variables.items():
        if variable.unit == part.unit and math.isclose(variable.value, part.value):
            return name
    prefix = "coil" if part.unit == HENRY else "cap"
    return prefix + part.name[1:]


def _choose_tuned_coils(
    request: Request, design: Scaling, parts: list[Reactor], variable_of_part: dict[str, str]
) -> Iterator[TunedCoil]:
    """Choose one coil in each arm of a band-stop, to be computed from the other parts so that the arm stays tuned.

    An arm that drifted off the band's centre would let a spike through the stopband. If an arm has two coils, the one
    with more effect on the tuning is chosen. That is the larger where reactances add (series resonators), and the
    smaller where susceptances add (tanks).
    """
    # Choose how many digits the coil is written with. A higher coil Q makes a sharper resonance, which needs more.
    # `request.q` is None for lossless coils. The coil never gets fewer digits than the filter's other values.
    digits = math.ceil(math.log10(request.q)) + _DIGITS_BEYOND_Q if request.q else _EXACT_DIGITS
    digits = min(max(digits, value_digits(request)), _EXACT_DIGITS)
    for index in range(design.order):
        # A part's name is L or C, its arm's number, and a or b if the arm has two resonators: L2a, C2a, L2b, C2b.
        arm_number = str(index + 1)
        arm = [part for part in parts if part.name[1:].rstrip("ab") == arm_number]
        has_series_resonators = not design.is_series(index)  # a shunt arm has those, and a series arm has tanks
        coils = [part for part in arm if part.unit == HENRY]
        coils.sort(key=lambda part: part.value, reverse=has_series_resonators)  # the one to be tuned comes first
        # A TunedCoil refers to the parts by the names of their .param variables, such as "coil2a".
        name, *other_coils = (variable_of_part[part.name] for part in coils)
        capacitors = tuple(variable_of_part[part.name] for part in arm if part.unit == FARAD)
        yield TunedCoil(name, capacitors, tuple(other_coils), has_series_resonators, digits)


def _warn_of_spread(inductances: list[float], band: Band) -> None:
    """Warn if the coils' values are too far apart to build, and suggest a form that suits the band."""
    if band.kind not in _WIDEST_SPREADS:  # a low-pass or a high-pass
        return
    if max(inductances) <= _WIDEST_SPREADS[band.kind] * min(inductances):
        return
    if band.kind == "bandstop":
        advice = "a wider band brings them closer"
    elif band.fractional_width < _CRYSTALS_SUIT_BELOW:
        advice = "--form crystal suits so narrow a band"
    elif band.centre > _PRINTED_SUITS_ABOVE:
        advice = "--form edge-coupled or interdigital suits this band, and --form top-coupled has equal coils"
    else:
        advice = "--form top-coupled has equal coils"
    small = engineering_text(min(inductances), HENRY, digits=3)
    large = engineering_text(max(inductances), HENRY, digits=3)
    warn(f"this ladder has {large} beside {small}, which is too far apart to build; {advice}")


LADDER = FilterForm(
    name="ladder",
    kind=None,
    options=("z0", "q", "series"),
    has_dual=True,
    has_traps=True,
    ideal_parts=_ideal_ladder,
    draft=_draft_real_ladder,
    has_whole_stopbands=True,
    warn_of_values=lambda draft: _warn_of_spread(draft.inductances(), draft.band),
)

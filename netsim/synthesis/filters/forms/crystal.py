"""The crystal form: a ladder of equal crystals in series, coupled by shunt capacitors.

The response is the prototype's in the crystals' reactance X, so the holder's capacitance Cp only bends the frequency
axis: x = X/(1 + X·ω·Cp) is the reactance of the motional arm, which is about 4π·Lm·(f − fs).

Reactances are normalised to the `unit` u, by which X rises from the band's centre to its edge. A coupling capacitor
then has the reactance 1/√(gₖ·gₖ₊₁). A mesh is one crystal with the capacitors beside it, and all meshes must resonate
at the centre. So X there equals the greatest sum of capacitors in a mesh, which is called `centre_reactance`, and the
other meshes get a tuning capacitor in series. The passband runs from X = u·(centre_reactance − 1) to
u·(centre_reactance + 1).
"""

import math
from itertools import pairwise

from netsim.synthesis.filters.forms.coupled_resonators import normalised_external_qs, scaled_couplings
from netsim.synthesis.filters.forms.draft import GIVEN_DIGITS, Draft, Variable, braced, port_rows, variable_number
from netsim.synthesis.filters.forms.form import Fallback, FilterForm
from netsim.synthesis.filters.prototypes.band import Band
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import Crystal, Request
from netsim.synthesis.rows import Row
from netsim.units import FARAD, HENRY, HERTZ, OHM, digits_to_resolve, engineering_text, netlist_number

_USABLE_SHARE = 0.9  # of the widest band, at which the ladder's lower stopband all but vanishes
_NEGLIGIBLE_DETUNING = 1e-3  # in half bandwidths; a mesh that is so nearly in tune gets no tuning capacitor
_VALUE_DIGITS = 4  # the crystals set the frequency, so the other parts need no more, however narrow the band
# The factors by which the optimiser may move each kind of value, by experiment.
_PORT_RANGE = 3
_TUNING_RANGE = 4
_COUPLING_RANGE = 2


def _draft_crystal_ladder(request: Request, prototype: Prototype) -> Draft:
    """Return the starting circuit of a crystal ladder, with its capacitors and port impedances from formulas.

    The crystals decide where the passband lies, so the draft also has the band's true edges. If the holder's
    capacitance does not allow the bandwidth, the band is narrowed, and `shortfall` says so.
    """
    assert request.crystal
    crystal = request.crystal
    g = prototype.ladder().g  # the low-pass prototype's element values
    # Reactances are in units of u, by which a crystal's reactance rises from the band's centre to its edge.
    couplings = scaled_couplings(g, scale=1)  # the coupling capacitors' reactances
    # At the band's centre, a crystal's reactance cancels the greatest sum of the coupling capacitors beside one.
    centre_reactance = max(_mesh_reactances(couplings))

    # Only the width of the requested band counts. Narrow it if the crystals cannot give that much, and then work out
    # where the crystals put its edges.
    asked_low, asked_high = request.band.edges
    asked_bandwidth = asked_high - asked_low
    bandwidth = min(asked_bandwidth, _USABLE_SHARE * _widest_bandwidth(crystal, centre_reactance))
    unit = _reactance_unit(crystal, centre_reactance, bandwidth)  # u in ohms; the edges lie one u from the centre
    low = _frequency_of_reactance(crystal, unit * (centre_reactance - 1))
    # Make the lower edge a round number, to about a thousandth of the bandwidth.
    low = float(f"{low:.{digits_to_resolve(low, bandwidth) - 1}g}")
    if bandwidth == asked_bandwidth:
        high = low + bandwidth
        shortfall = ""
    else:
        high = _frequency_of_reactance(crystal, unit * (centre_reactance + 1))
        shortfall = (
            f"the holder's capacitance of {engineering_text(crystal.cp, FARAD)} allows no more than "
            f"{engineering_text(bandwidth, HERTZ, digits=3)} of bandwidth"
        )

    # Mirrored parts share their variables, except in a Bessel filter, whose values are not symmetric.
    is_symmetric = not prototype.is_bessel
    ports, port_variables = _terminations(g, unit, is_symmetric)
    omega_unit = 2 * math.pi * crystal.fs * unit  # ω·u, which turns normalised reactances into capacitances
    parts, capacitor_variables = _meshes(couplings, omega_unit, is_symmetric)
    return Draft(
        "crystal ladder",
        Band("bandpass", (low, high)),
        port_variables | capacitor_variables,
        ports + parts,
        _VALUE_DIGITS,
        # A message gives this reason if the finished design misses the request.
        hindrance="the crystals' Q and their holder's capacitance do not allow this response",
        preamble=_crystal_subcircuit(crystal),
        is_exact=True,  # these values need no fit to the prototype's response
        shortfall=shortfall,
    )


def _mesh_reactances(couplings: list[float]) -> list[float]:
    """Return, for each crystal, the summed reactance of the coupling capacitors beside it. An end crystal has only one.

    That sum is what the crystal's own reactance must cancel for its loop (mesh) to resonate.
    """
    return [before + after for before, after in pairwise([0, *couplings, 0])]


def _terminations(g: list[float], unit: float, is_symmetric: bool) -> tuple[list[Row], dict[str, Variable]]:
    """Return the netlist's rows for the two ports, and their impedances as variables for the optimiser.

    A crystal ladder sets its own port impedances: u/g₁ at the input and u/(gₙ·gₙ₊₁) at the output. u is `unit`, the
    ohms by which a crystal's reactance rises over half the band, and g holds the prototype's element values. In a
    symmetric filter both ports share one variable.
    """
    source_q, load_q = normalised_external_qs(g)
    variables = {"port": Variable.around(unit / source_q, OHM, _PORT_RANGE)}
    rows = port_rows("{port}")
    if not is_symmetric:
        variables["load"] = Variable.around(unit / load_q, OHM, _PORT_RANGE)
        rows[1] = ("P2", "out", "0", "Z0={load}")  # port 2 gets a variable of its own
    return rows, variables


def _meshes(couplings: list[float], omega_unit: float, is_symmetric: bool) -> tuple[list[Row], dict[str, Variable]]:
    """Return the netlist's lines for the crystals and the capacitors, and the capacitors' values as optimiser
    variables.

    The crystals lie in series, and a shunt capacitor couples each crystal to the next. A mesh is the loop of one
    crystal and the shunt capacitors beside it. All meshes must resonate at one frequency, so each mesh needs the same
    capacitive reactance. A mesh that has too little gets a series tuning capacitor.

    `couplings` are the shunt capacitors' normalised reactances. A normalised reactance x takes a capacitor of
    1/(omega_unit·x) farads. In a symmetric filter, `variable_number` gives mirrored capacitors the same number, so that
    they share one variable.
    """
    mesh_reactances = _mesh_reactances(couplings)
    order, centre_reactance = len(mesh_reactances), max(mesh_reactances)
    rows: list[Row] = []
    variables = {}
    node = "in"
    for k, mesh_reactance in enumerate(mesh_reactances):
        label = k + 1
        end = "out" if label == order else f"n{label}"
        detuning = centre_reactance - mesh_reactance
        if detuning > _NEGLIGIBLE_DETUNING:
            # This mesh has less capacitive reactance than the greatest, and a series capacitor makes up the rest.
            name = f"tune{variable_number(k, order, is_symmetric)}"
            # `tunes` marks a capacitor that sets a frequency, which is rounded more finely to standard values.
            variables[name] = Variable.around(1 / (omega_unit * detuning), FARAD, _TUNING_RANGE, tunes=True)
            joint = f"m{label}"
            is_in_input_half = 2 * k < order
            if is_in_input_half:  # the capacitor goes on the side of the nearer port
                rows += [(f"CS{label}", node, joint, braced(name)), (f"X{label}", joint, end, "xtal")]
            else:
                rows += [(f"X{label}", node, joint, "xtal"), (f"CS{label}", joint, end, braced(name))]
        else:
            rows.append((f"X{label}", node, end, "xtal"))
        if label < order:  # a shunt capacitor couples each crystal but the last to the next one
            name = f"link{variable_number(k, order - 1, is_symmetric)}"
            variables[name] = Variable.around(1 / (omega_unit * couplings[k]), FARAD, _COUPLING_RANGE)
            rows.append((f"C{label}", end, "0", braced(name)))
        node = end
    return rows, variables


def _frequency_of_reactance(crystal: Crystal, reactance: float) -> float:
    """Return the frequency at which the crystal has this reactance in ohms, which is how the band's edges are found.

    The crystal is a motional arm (the inductance `lm`, in series resonance at `fs`) with the holder's capacitance `cp`
    across it.
    """
    # Take off the holder's capacitance, which lies in parallel, to get the reactance x of the motional arm alone.
    motional = reactance / (1 + reactance * 2 * math.pi * crystal.fs * crystal.cp)
    # The motional arm has x = 2π·Lm·(f − fs²/f). With offset = x/(4π·Lm), that is f² − 2·offset·f − fs² = 0, whose
    # positive root is offset + √(offset² + fs²).
    offset = motional / (4 * math.pi * crystal.lm)
    return offset + math.hypot(offset, crystal.fs)


def _widest_bandwidth(crystal: Crystal, centre_reactance: float) -> float:
    """Return the greatest bandwidth in hertz that the holder's capacitance allows.

    The draft narrows a request that is too wide for it. There are two limits. The passband must fit between the
    crystal's series resonance fs and its parallel resonance fp, and the quadratic in `_reactance_unit` must have a
    real root. With c for `centre_reactance` and t = bandwidth/(fp − fs), that quadratic's discriminant is
    proportional to 1 − 2·c·t + t², which must not be negative.
    """
    if not crystal.cp:  # without the holder's capacitance, there is no parallel resonance
        return math.inf
    # fp − fs ≈ fs·Cm/(2·Cp), where the motional capacitance is Cm = 1/((2π·fs)²·Lm).
    fs_to_fp = 1 / (8 * math.pi**2 * crystal.lm * crystal.fs * crystal.cp)
    if centre_reactance > 1:
        # The discriminant first falls to 0 at t = c − √(c² − 1) = 1/(c + √(c² − 1)). That is below 1, so this limit
        # is the tighter of the two.
        return fs_to_fp / (centre_reactance + math.sqrt(centre_reactance**2 - 1))
    # For c ≤ 1 the discriminant, which equals (t − c)² + 1 − c², is never negative. Only the first limit is left.
    return fs_to_fp


def _reactance_unit(crystal: Crystal, centre_reactance: float, bandwidth: float) -> float:
    """Return the ohms u by which a crystal's reactance X rises from the band's centre to its edge.

    All the ladder's impedances scale with u. With c for `centre_reactance`, the band's edges lie at X = (c ± 1)·u. The
    motional arm there has x = X/(1 + B·X), where B is the holder's susceptance. The two x must differ by span =
    4π·Lm·bandwidth, which gives 2u = span·(1 + (c + 1)·B·u)·(1 + (c − 1)·B·u). u is its lesser root.
    """
    span = 4 * math.pi * crystal.lm * bandwidth
    susceptance = 2 * math.pi * crystal.fs * crystal.cp
    # Multiplied out, the equation is a·u² − 2·b·u + span = 0, with a = span·B²·(c² − 1) and b = 1 − span·B·c.
    b = 1 - span * susceptance * centre_reactance
    a_times_span = (span * susceptance) ** 2 * (centre_reactance**2 - 1)
    # This form of the lesser root does not divide by a, which is 0 if there is no holder.
    return span / (b + math.sqrt(b**2 - a_times_span))


def _crystal_subcircuit(crystal: Crystal) -> tuple[str, ...]:
    """Write the subcircuit `xtal`: the motional arm, with the holder's capacitance across it."""
    fs = netlist_number(crystal.fs, HERTZ, GIVEN_DIGITS)
    motional = netlist_number(crystal.lm, HENRY, GIVEN_DIGITS)
    holder = netlist_number(crystal.cp, FARAD, GIVEN_DIGITS)
    quality = f" Q={crystal.q:.{GIVEN_DIGITS}g} F={{fs}}" if crystal.q < math.inf else ""
    return (
        f".param fs={fs} motional={motional} holder={holder}",
        ".subckt xtal a b",
        f"Lm a m {{motional}}{quality}",
        "Cm m b {1/((2*pi*fs)**2*motional)}",
        "Cp a b {holder}",
        ".ends",
    )


CRYSTAL = FilterForm(
    name="crystal",
    kind="bandpass",
    options=("crystal", "bandwidth", "series"),
    required_options=("crystal", "bandwidth"),
    draft=_draft_crystal_ladder,
    # Where the crystals' loss spoils the match, a stricter prototype allows for it.
    fallbacks=tuple(Fallback(_draft_crystal_ladder, epsilon_share) for epsilon_share in (0.6, 0.35, 0.2, 0.1)),
    least_order=2,
    further_orders=12,  # since the search starts from the least order, and not from the prototype's
    places_its_band=True,
    transforms_its_load=True,
)

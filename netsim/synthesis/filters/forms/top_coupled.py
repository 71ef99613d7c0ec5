"""The top-coupled form: a band-pass of shunt tanks with equal coils, which series capacitors couple.

A capacitor between two tanks is an admittance inverter, if its own value is taken off both of them. A capacitor at a
port transforms the port's resistance up to the one that gives the end tank its external Q. Both hold only at the
centre, so the formulas give a draft, which synthesis then fits to the prototype's response and optimises.
"""

import math
from itertools import pairwise

from netsim.design.optimization.standard_values import nearest_values
from netsim.synthesis.filters.forms.coupled_resonators import normalised_external_qs, scaled_couplings
from netsim.synthesis.filters.forms.draft import GIVEN_DIGITS, Draft, Variable, braced, port_rows, variable_number
from netsim.synthesis.filters.forms.form import FilterForm
from netsim.synthesis.filters.forms.lumped import blame_coil_loss, quality_keys, value_digits
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.request import Request
from netsim.units import FARAD, HENRY, OHM, engineering_text, netlist_number

# These choose the coil, by experiment. A small one cannot match the ports. With a large one, the coupling capacitors
# leave nothing for the tanks' own.
_GREATEST_COIL_REACTANCE = 2  # times Z0, unless the match needs more
_EXTERNAL_Q_PER_REACTANCE = 6  # below that, the reactance is Z0·Qe over this
_PREFERRED_OVER_LEAST = 1.3  # but this many times the least coil that can match the ports
_TARGET_OVER_LEAST = 1.1  # the search for a standard value starts no lower than this
_STANDARD_OVER_LEAST = 1.05  # and takes none below this

_LEAST_SQUARED_Q = 0.01  # of a port's capacitor; it keeps that finite where the coils are too small
_COUPLING_RANGE = 4  # the factor by which the optimiser may move a coupling capacitor
# A tank's capacitor, against the whole capacitance that resonates with the coil. These keep it positive.
_LEAST_DRAFTED_TANK_DIVISOR = 20
_LEAST_TANK_DIVISOR = 100
_GREATEST_TANK_SHARE = 1.3


def _draft_top_coupled(request: Request, prototype: Prototype) -> Draft:
    """Draft the filter, with the user's coils or with standard ones that suit the band.

    The filter is a row of grounded LC tanks, joined to each other and to the ports by series capacitors.
    The draft holds its netlist rows, and a starting value and a range for each capacitor that is tuned later.
    """
    band, z0 = request.band, request.z0
    order, g = prototype.order, prototype.ladder().g  # g holds the low-pass prototype's element values
    omega = 2 * math.pi * band.centre
    is_symmetric = not prototype.is_bessel  # mirrored parts then share their variables
    # The external Q, Qe, is the Q that an end tank must have when only its port loads it.
    input_q, output_q = (q / band.fractional_width for q in normalised_external_qs(g))
    lower_q = min(input_q, output_q)
    # An end tank needs Qe·ω·L ohms across it, and a series capacitor can only raise the port's resistance.
    # So Qe·ω·L must be at least Z0 at both ends.
    least_coil = z0 / (omega * lower_q)
    coil = request.inductor or _choose_coil(z0, omega, lower_q, least_coil)
    node_farads = 1 / (omega**2 * coil)  # the whole capacitance at each tank's node, which tunes it to the centre

    # A link is a series coupling capacitor, in farads. Each tank's own capacitor is what its two links leave over.
    inner_links = scaled_couplings(g, scale=node_farads * band.fractional_width)  # each is scale/√(gₖ·gₖ₊₁)
    # Seen from an end tank, the port and its link act like a resistor and a capacitor to ground. `first_shunt` and
    # `last_shunt` are the farads of that equivalent capacitor.
    first_link, first_shunt = _port_capacitor(z0, omega, coil, input_q)
    last_link, last_shunt = _port_capacitor(z0, omega, coil, output_q)
    added_by_links = [first_shunt, *inner_links, last_shunt]  # the farads that each link adds to a tank beside it
    tanks = [node_farads - before - after for before, after in pairwise(added_by_links)]
    # In a wide band the links may leave nothing over, so a tank's capacitor starts from at least this value.
    least_tank = node_farads / _LEAST_DRAFTED_TANK_DIVISOR

    nodes = ["in", *(f"n{k + 1}" for k in range(order)), "out"]
    rows = port_rows(netlist_number(z0, OHM, GIVEN_DIGITS))
    variables = {}
    # Link k joins nodes[k] to nodes[k + 1], where tank k stands. A row is a part's name, two nodes and its value.
    for k, link in enumerate([first_link, *inner_links, last_link]):
        name = f"link{variable_number(k, order + 1, is_symmetric)}"
        variables[name] = Variable.around(link, FARAD, _COUPLING_RANGE)
        rows.append((f"CK{k + 1}", nodes[k], nodes[k + 1], braced(name)))
        leads_to_tank = k < order  # the last link leads to the output port
        if leads_to_tank:
            name = f"tank{variable_number(k, order, is_symmetric)}"
            low, high = node_farads / _LEAST_TANK_DIVISOR, _GREATEST_TANK_SHARE * node_farads
            # `tunes` marks a capacitor that sets a frequency, which is rounded more finely to standard values.
            variables[name] = Variable(max(tanks[k], least_tank), FARAD, low, high, tunes=True)
            rows.append((f"L{k + 1}", nodes[k + 1], "0", "{coil}" + quality_keys(request)))
            rows.append((f"C{k + 1}", nodes[k + 1], "0", braced(name)))

    # Choose what a message will blame if the finished design misses the request.
    if coil < least_coil:
        needed = engineering_text(least_coil, HENRY, digits=3)
        hindrance = f"the coils are too small to match the ports; they need over {needed}"
    elif min(tanks) < least_tank:
        hindrance = "the band is too wide for top coupling with these coils; try smaller ones, or a ladder"
    else:
        hindrance = blame_coil_loss(request) or "this form cannot give so wide a band at this order"
    preamble = (f".param coil={netlist_number(coil, HENRY, GIVEN_DIGITS)}",)
    return Draft("top-coupled", band, dict(sorted(variables.items())), rows, value_digits(request), hindrance, preamble)


def _choose_coil(z0: float, omega: float, external_q: float, least_coil: float) -> float:
    """Choose a standard (E12) inductance for the tanks, when the user gave none.

    It must exceed `least_coil`, or the ports cannot be matched. It must not be too large either, or the coupling
    capacitors would leave nothing for the tanks' own. That limit is tighter in a wide band, whose `external_q` is low.
    """
    # The next three values are reactances of the coil, over Z0. The least reactance that can match the ports is
    # 1/external_q. The factors come from experiment.
    suited_to_band = external_q / _EXTERNAL_Q_PER_REACTANCE
    needed_for_match = _PREFERRED_OVER_LEAST / external_q
    relative_reactance = min(_GREATEST_COIL_REACTANCE, max(suited_to_band, needed_for_match))
    preferred = z0 * relative_reactance / omega  # in henries
    # The cap on the reactance may have made the coil too small. Take the nearest E12 value that is safely large enough.
    target = max(preferred, _TARGET_OVER_LEAST * least_coil)
    return nearest_values("E12", target, low=_STANDARD_OVER_LEAST * least_coil, high=math.inf, count=1)[0]


def _port_capacitor(z0: float, omega: float, coil: float, external_q: float) -> tuple[float, float]:
    """Return the series capacitor that gives an end tank its external Q, and the capacitance that it adds to the tank.

    With q = 1/(ω·C·Z0), the port and the capacitor equal Z0·(1 + q²) in parallel with C/(1 + 1/q²).
    """
    # For the external Q, Qe, the tank needs Qe·ω·L ohms across it. So Z0·(1 + q²) = Qe·ω·L gives q. A coil that is too
    # small would make q² negative, and the floor then keeps the capacitor finite.
    q = math.sqrt(max(external_q * omega * coil / z0 - 1, _LEAST_SQUARED_Q))
    farads = 1 / (omega * z0 * q)
    return farads, farads / (1 + q**-2)


TOP_COUPLED = FilterForm(
    name="top-coupled",
    kind="bandpass",
    options=("z0", "q", "series", "inductor"),
    draft=_draft_top_coupled,
    transforms_its_load=True,
)

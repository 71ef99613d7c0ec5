"""Coplanar waveguide (CPW): a strip of width w and thickness t, with a ground beyond a gap on either side.

The substrate is h thick, with the permittivity er and the loss tangent tand, and rho is the metal's resistivity.
The static fields come from the field solver, and the rise of the effective permittivity eeff with frequency from
Frankel (1991). Units are SI, and any number may be an array.
"""

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.physics.elementwise import at_least, complex_from, most
from netsim.physics.field_solver import Stack
from netsim.physics.field_tables import coplanar_fields
from netsim.physics.microstrip import static_strip
from netsim.physics.section import (
    ETA_0,
    LIGHT_SPEED,
    NEAR_AIR,
    Section,
    loss_without_thickness,
    range_cautions,
    strip_resistance,
    surface_resistance,
)

# The model holds up to this multiple of fTE, the cut-off of the substrate's first TE surface wave.
_MOST_TE_CUT_OFFS = 10


def coplanar(
    er: PerTrial,
    h: PerTrial,
    w: PerTrial,
    gap: PerTrial,
    t: PerTrial = 0,
    tand: PerTrial = 0,
    rho: PerTrial = 0,
    backside: str = "air",
) -> Section:
    """Return the cross-section of a coplanar line. `backside` is what lies under the substrate: "air" or "metal"."""
    er = at_least(er, NEAR_AIR)  # Keep er just above 1, since the dielectric loss below divides by er − 1.
    stack: Stack = "metal" if backside == "metal" else "air"
    # The field solver gives a metre's capacitance in units of ε0, with and without the substrate. It also gives
    # `squares`: the resistance of a piece of line h long, divided by the metal's surface resistance.
    capacitance, air_capacitance, squares = coplanar_fields(stack, er, t / h, w / h, gap / h)
    static_index = np.sqrt(capacitance / air_capacitance)  # an index is √eeff
    z_air = ETA_0 / air_capacitance  # Z0 with air in place of the substrate
    if stack == "metal":
        # With wide gaps the line becomes a microstrip, and grounds beside a strip can only lower its Z0. So cap Z0 at
        # the value of the microstrip formula, `static_strip`, which differs slightly from the field solver's.
        microstrip_z0 = static_strip(er, w / h, t / h).z0
        z_air = np.minimum(z_air, microstrip_z0 * static_index)  # since Z0 = z_air/√eeff
    geometry_factor = _geometry_factor(h, w, gap)
    # fTE = c/(4·h·√(er − 1)) is the cut-off of the substrate's first TE surface wave.
    inverse_te_cut_off = 4 * h * np.sqrt(er - 1) / LIGHT_SPEED
    resistance = strip_resistance(squares / h, rho, w, t)  # a function from the surface resistance to ohms per metre

    def per_metre(f: Reals) -> tuple[Complexes, Complexes]:
        """Return the series impedance and the shunt admittance of a metre."""
        # √eeff(f) = √eeff(0) + (√er − √eeff(0))/(1 + G·(f/fTE)^−1.8)
        frequency_term = (f * inverse_te_cut_off) ** 1.8
        index = static_index + (np.sqrt(er) - static_index) * frequency_term / (frequency_term + geometry_factor)
        eeff = index * index
        # Only the share of the field that lies in the substrate, the filling factor, has dielectric loss.
        filling_factor = np.clip((eeff - 1) / (er - 1), 0, 1)
        imaginary_eeff = tand * er * filling_factor
        wave_number = f * (2 * np.pi / LIGHT_SPEED)
        # Z = R + j·k·Z_air and Y = k·(eeff″ + j·eeff)/Z_air, where k is the wave number of free space.
        series = complex_from(resistance(surface_resistance(f, rho)), wave_number * z_air)
        shunt = complex_from(imaginary_eeff * wave_number / z_air, eeff * wave_number / z_air)
        return series, shunt

    # Each pair of numbers is the range in which the model holds. A value outside it gets a warning.
    cautions = (
        *range_cautions("w/h", w / h, 0.1, 5),
        *range_cautions("w/gap", w / gap, 0.1, 10),
        *range_cautions("er", er, 1, 50),
        *range_cautions("t/gap", t / gap, 0, 2),
        *loss_without_thickness(rho, t),
    )
    # This is the frequency up to which the model holds, and the warning for a sweep that passes it. `most` takes the
    # largest entry of an array.
    highest = _MOST_TE_CUT_OFFS / most(inverse_te_cut_off), f"f/fTE passes the model's limit of {_MOST_TE_CUT_OFFS}"
    return Section(per_metre, cautions, highest)


def _geometry_factor(h: PerTrial, w: PerTrial, gap: PerTrial) -> PerTrial:
    """Return G of Frankel's dispersion formula. The larger it is, the higher the frequency at which eeff rises."""
    p = np.log(w / h)
    # ln G = a·ln(w/gap) + b, where a and b are the paper's parabolas in p.
    return np.exp((0.54 - 0.64 * p + 0.015 * p * p) * np.log(w / gap) + 0.43 - 0.86 * p + 0.54 * p * p)

"""The entry to the design of matching networks, and the matches at one frequency: L-sections and single stubs.

Those have closed forms and ideal parts. The netlist gives every one a port and a copy of the load, so that the user
can compare them. band_matches.py designs the matches over a band.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from netsim.api.network import Network
from netsim.argument_types import ComplexQuantity, Frequency, Quantity, Span
from netsim.elements.parameters import POSITIVE, Parameter
from netsim.errors import NetsimError
from netsim.files import PathName
from netsim.netlist.option_values import parse_option_value
from netsim.synthesis.loads import EXACT_DIGITS, GREATEST_REFLECTION, MATCHED_WITHIN, Load, read_load
from netsim.synthesis.rows import Row
from netsim.units import FARAD, HENRY, HERTZ, OHM, engineering_text, impedance_text, netlist_number

_NEGLIGIBLE = 1e-12  # a normalised reactance or susceptance below this is a rounding error, and needs no part
_SPEC_RETURN_LOSS = 30  # dB; these matches are exact, so the spec only shows whether an edit has spoilt one
# The sweep's ends, as multiples of the match's frequency, and their digits.
_SWEEP_START = 0.5
_SWEEP_STOP = 1.5
_SWEEP_DIGITS = 6


class _MatchingNetwork(NamedTuple):
    """One match, from the node `in` at the source to the node `out` at the load."""

    description: str  # for a comment in the netlist
    rows: list[Row]  # the netlist's lines for its parts


def synth_match(
    load: ComplexQuantity | PathName | Network,
    at: Frequency | None = None,
    *,
    z0: Quantity = 50,
    band: Span | None = None,
    q: Quantity | None = None,
) -> str:
    """Design networks that match a load to a source, and return them as a netlist.

    At one frequency, the matches are L-sections and single stubs of ideal parts. Over a band, they are ladders of
    capacitors and lossy coils.

    Parameters
    ----------
    load
        An impedance in ohms, such as ``25-40j``; the path of a one-port file; or the unchanged Network that `read`
        gave for such a file.
    at
        The frequency of the match. Give either this or `band`.
    z0
        The source's resistance in ohms.
    band
        The two edges of the band to match, as in ``("144MHz", "148MHz")``.
    q
        The coils' Q in a match over a band. By default it is 100.

    Returns
    -------
    str
        A netlist with its sweep and specs. Each match is a subcircuit between a port of its own and a copy of the
        load, so S11 shows the first match, S22 the second, and so on.

    Raises
    ------
    NetsimError
        If the load is matched already, or reflects too nearly everything to be matched.

    See Also
    --------
    parse : Turn the netlist into a circuit.

    Examples
    --------
    >>> import netsim
    >>> netlist = netsim.synth_match(25 - 40j, at="1GHz")
    >>> print(netsim.parse(netlist).sweep("1GHz").measure("re(Zin1)").round(6))
    [50.]
    """
    return design_matches(read_load(load), at, z0=z0, band=band, q=q)


def design_matches(load: Load, at: Any = None, *, z0: Any = 50, band: Any = None, q: Any = None) -> str:
    """Return the netlist of the matches for a load that has been read. The other arguments are `synth_match`'s."""
    if (at is None) == (band is None):  # neither or both
        raise NetsimError("a match takes either its frequency as at, or its two edges as band")
    z0 = parse_option_value("z0", z0, Parameter("Z0", OHM, POSITIVE))
    if band is not None:
        from netsim.synthesis.band_matches import design_band_matches  # imported late, as it loads SciPy

        return design_band_matches(load, band, z0, q)
    if q is not None:
        raise NetsimError("q is for a match over a band; those at one frequency have ideal parts")
    f = parse_option_value("at", at, Parameter("the frequency", HERTZ, POSITIVE))
    return _design_matches_at(load, f, z0)


def _design_matches_at(load: Load, f: float, z0: float) -> str:
    """Return the netlist of every L-section and single stub that matches the load to z0 at the frequency f."""
    z = complex(load.impedances(np.array([f]))[0])
    if abs(z - z0) < MATCHED_WITHIN * z0:
        raise NetsimError("this load is matched already")
    reflection_magnitude = abs((z - z0) / (z + z0))
    can_be_matched = reflection_magnitude < GREATEST_REFLECTION  # false for a NaN too
    if not can_be_matched:
        raise NetsimError("this load reflects too nearly everything to be matched")
    hertz = netlist_number(f, HERTZ, EXACT_DIGITS)
    matches = [*_l_sections(z, z0, f), *_single_stubs(z, z0, hertz)]
    # Where one part is enough, several solutions give the same circuit, which is written once.
    # `rows` are a match's lines in the netlist, so equal rows mean equal circuits.
    distinct = {tuple(match.rows): match for match in matches}.values()

    title = f"* Matches of {load.name} to {impedance_text(z0)} at {engineering_text(f, HERTZ)}"
    lines = [title, *load.preamble(f)]
    reflections = []
    for port, match in enumerate(distinct, 1):
        lines += ["", f"* {port}: {match.description}", *load.cards_with_match(match.rows, port, z0)]
        reflections.append(f"db(S{port}{port})")
    lines += ["", load.sweep_card(_SWEEP_START * f, _SWEEP_STOP * f, _SWEEP_DIGITS), f".plot {' '.join(reflections)}"]
    lines += [f".spec {reflection} < -{_SPEC_RETURN_LOSS} at={hertz}" for reflection in reflections]
    return "\n".join([*lines, ".end", ""])


def _reactance_row(index: int, a: str, b: str, ohms: float, f: float) -> Row:
    """Write the coil, or for a negative reactance the capacitor, that has so many ohms at the frequency f.

    The part lies between the nodes a and b, and `index` is the number in its name, as in L1.
    """
    omega = 2 * math.pi * f
    if ohms > 0:
        return f"L{index}", a, b, netlist_number(ohms / omega, HENRY, EXACT_DIGITS)
    return f"C{index}", a, b, netlist_number(-1 / (omega * ohms), FARAD, EXACT_DIGITS)


def _l_sections(z: complex, z0: float, f: float) -> Iterator[_MatchingNetwork]:
    """Yield the L-sections that match the impedance z to z0, of which there are up to four.

    Take the load's normalised impedance r + jx. A series part at the load makes its reactance X = ±√(r·(1 − r)), which
    needs r ≤ 1. The admittance is then 1 − jX/r, and a shunt part cancels its susceptance. The dual circuit, with the
    shunt part at the load, does the same to the load's admittance.
    """
    for is_shunt_at_load in (True, False):
        # A shunt part adds to the load's normalised admittance, and a series part to its normalised impedance.
        immittance = z0 / z if is_shunt_at_load else z / z0
        r = immittance.real  # the load's conductance if the shunt part is at the load, and else its resistance
        if r > 1 + _NEGLIGIBLE:  # this arrangement cannot match the load
            continue
        for sign in (1, -1):
            # `total` is X, the reactance (or in the dual, the susceptance) of the load and its part together.
            total = sign * math.sqrt(r * (1 - r)) if r < 1 - _NEGLIGIBLE else 0.0
            at_load = total - immittance.imag  # the part at the load adds what the load itself lacks of X
            at_source = total / r  # the part at the source cancels the −X/r that is left
            reactance, susceptance = (at_source, at_load) if is_shunt_at_load else (at_load, at_source)
            yield _write_l_section(reactance, susceptance, is_shunt_at_load, z0, f)


def _write_l_section(
    reactance: float, susceptance: float, is_shunt_at_load: bool, z0: float, f: float
) -> _MatchingNetwork:
    """Write an L-section from its normalised series reactance and shunt susceptance. A negligible one is left out."""
    has_series = abs(reactance) > _NEGLIGIBLE
    has_shunt = abs(susceptance) > _NEGLIGIBLE
    # The source is at the node `in`, and the load at `out`. With no series part, a voltage source with no value joins
    # the two as a wire.
    rows = [_reactance_row(1, "in", "out", reactance * z0, f) if has_series else ("V1", "in", "out", "; a wire")]
    if has_shunt:
        # A shunt part on its own is the same circuit at either node. Putting it always at `out` lets the caller
        # recognise two such solutions as duplicates.
        node = "out" if is_shunt_at_load or not has_series else "in"
        shunt_ohms = -z0 / susceptance  # X = −1/B
        rows.append(_reactance_row(2, node, "0", shunt_ohms, f))
    if not (has_series and has_shunt):
        return _MatchingNetwork("a single part", rows)
    return _MatchingNetwork(f"L-section, the shunt part at the {'load' if is_shunt_at_load else 'source'}", rows)


def _single_stubs(z: complex, z0: float, hertz: str) -> Iterator[_MatchingNetwork]:
    """Yield the two matches of a line and a shunt stub, each with the shorter of an open and a shorted stub.

    The line turns the load's reflection Γ to where cos(angle) = −|Γ|. The normalised admittance there is 1 + jb, and
    the stub cancels b. `hertz` is the frequency as the netlist writes it.
    """

    def line_keys(degrees: float) -> str:
        """Write the keys of an ideal line of the source's impedance with this electrical length."""
        return f"Z0={z0:.15g} E={degrees:.{EXACT_DIGITS}g} F={hertz}"

    magnitude, load_angle = cmath.polar((z - z0) / (z + z0))
    for angle_at_stub in (math.acos(-magnitude), -math.acos(-magnitude)):  # the two angles to which Γ may be turned
        line_degrees = math.degrees(load_angle - angle_at_stub) / 2 % 180  # a line turns Γ by twice its own angle
        reflection = cmath.rect(magnitude, angle_at_stub)
        susceptance = ((1 - reflection) / (1 + reflection)).imag
        # An open stub of the length θ has the susceptance tan θ, which must be −b. A shorted stub does the same if it
        # is 90° longer. Lengths repeat every 180°.
        open_degrees = math.degrees(math.atan(-susceptance)) % 180
        # The shorter stub is used, and the other is mentioned in the netlist's comment.
        stubs = sorted([(open_degrees, "open"), ((open_degrees + 90) % 180, "short")])
        (degrees, end), (other_degrees, other_end) = stubs
        rows = [("STUB1", "in", "0", f"{end} {line_keys(degrees)}"), ("TL2", "in", "out", line_keys(line_degrees))]
        yield _MatchingNetwork(f"single stub; one that is {other_end} would be E={other_degrees:.6g}", rows)

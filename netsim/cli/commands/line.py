"""`netsim line`: the calculator for a transmission line or a coupled pair. It prints a row for each figure."""

import math

import click

from netsim.cli.inputs import name_value_pairs
from netsim.cli.printout import emit, millimetres
from netsim.synthesis.line_calculator import Line, LinePair, line
from netsim.units import engineering_text

_ROUNDING = 1e-9  # an imaginary part below this share of an impedance is not shown
_DESIGN_DIGITS = 9  # of the sizes and the frequency, which a user may copy into a netlist
_LOSS_DECIMALS = 9  # of dB/m, so that a lossless line shows 0 and not its rounding error


@click.command("line")
@click.argument("medium")
@click.argument("values", nargs=-1)
def command(medium: str, values: tuple[str, ...]) -> None:
    """Work out a line's dimensions from Z0 and E, or the reverse.

    MEDIUM is microstrip, stripline, cpw, coax, waveguide or rlgc. VALUES are the keys of its .model and of a line:

    \b
      netsim line microstrip er=4.4 h=1.6mm Z0=50 E=90 F=2GHz
      netsim line microstrip er=4.4 h=1.6mm w=3mm len=25mm F=2GHz

    With gap=, Ze=, Zo= or Zdiff=, it is a coupled pair:

    \b
      netsim line microstrip er=4.4 h=0.2mm t=35um Zdiff=100 gap=0.15mm F=2GHz
    """
    # `line` is the calculator. It works out the sizes from the electrical figures, or the reverse.
    found = line(medium, **name_value_pairs(origin="netsim line", pairs=values))
    # The rows are texts by their labels: first the sizes, such as w and len, and then the electrical figures.
    rows = {key: millimetres(value, _DESIGN_DIGITS) for key, value in found.dimensions.items()}
    if found.length is not None:
        rows["len"] = millimetres(found.length, _DESIGN_DIGITS)
    rows |= _pair_rows(found) if isinstance(found, LinePair) else _line_rows(found)
    emit("\n".join(f"{key:<11}{text}" for key, text in rows.items()))


def _ohms(z0: complex) -> str:
    """Return an impedance with its unit, and with its imaginary part only if it has one."""
    imaginary = f"{z0.imag:+.4g}j" if abs(z0.imag) > _ROUNDING * abs(z0) else ""
    return f"{z0.real:z.9g}{imaginary} Ω"  # the "z" in the format prints −0 as 0


def _pair_rows(pair: LinePair) -> dict[str, str]:
    """Return the text of each electrical figure of a coupled pair, by its label."""
    even, odd = pair.even, pair.odd  # the pair's two modes, each described as a single line
    rows = {
        "Ze": _ohms(even.z0),
        "Zo": _ohms(odd.z0),
        "Zdiff": _ohms(pair.differential),
        "Zcommon": _ohms(pair.common),
        "coupling": f"{pair.coupling:.4g} dB",
    }
    if pair.degrees is not None:  # the electrical length, which is known only if the user gave a length or E
        rows["E"] = f"{pair.degrees:.9g}°, the mean of {even.degrees:.5g}° even and {odd.degrees:.5g}° odd"
    rows["F"] = engineering_text(even.frequency, "Hz", _DESIGN_DIGITS)
    rows["eeff"] = f"{even.eeff:.6g} even, {odd.eeff:.6g} odd"  # the effective permittivity
    even_loss = round(even.decibels_per_metre, _LOSS_DECIMALS)
    odd_loss = round(odd.decibels_per_metre, _LOSS_DECIMALS)
    rows["loss"] = f"{even_loss:z.4g} dB/m even, {odd_loss:z.4g} dB/m odd"
    return rows


def _line_rows(found: Line) -> dict[str, str]:
    """Return the text of each electrical figure of a single line, by its label. Those that it lacks are left out."""
    # gamma is the propagation constant α + jβ. Below a waveguide's cut-off no wave travels, so there is no wavelength.
    is_travelling = found.frequency > found.cut_off and found.gamma.imag > 0
    rows = {"Z0": _ohms(found.z0)}
    if found.degrees is not None:  # the electrical length, which is known only if the user gave a length or E
        rows["E"] = f"{found.degrees:.9g}°"
    rows["F"] = engineering_text(found.frequency, "Hz", _DESIGN_DIGITS)
    if is_travelling:
        rows["eeff"] = f"{found.eeff:.6g}"  # the effective permittivity
        rows["wavelength"] = millimetres(2 * math.pi / found.gamma.imag, digits=6)  # λ = 2π/β
    loss = round(found.decibels_per_metre, _LOSS_DECIMALS)
    rows["loss"] = f"{loss:z.4g} dB/m"
    if found.length:
        rows["loss"] += f", {loss * found.length:z.4g} dB in all"
    if found.cut_off:
        rows["cut-off"] = engineering_text(found.cut_off, "Hz")
        if not is_travelling:
            rows["cut-off"] += "; below it the wave is evanescent"
    if found.open_end:  # the length by which the fringing field makes an open line seem longer
        rows["open end"] = f"adds {millimetres(found.open_end, digits=4)}"
    return rows

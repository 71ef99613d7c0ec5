"""The inverters form: a band-pass of equal resonators between ideal impedance (K) or admittance (J) inverters."""

import math

from netsim.synthesis.filters.forms.form import FilterForm
from netsim.synthesis.filters.forms.scaling import FilterParts, Scaling
from netsim.synthesis.rows import Row
from netsim.units import OHM, SIEMENS


def _ideal_inverter_filter(design: Scaling) -> FilterParts:
    """Return an ideal band-pass of series resonators between K inverters, or shunt resonators between J inverters.

    All the resonators are equal, with a coil and a capacitor of the reactance Z0 at the centre. The inverters' values
    alone shape the response.
    """
    # `design` holds the prototype's values, the band and the port impedance. Its `resonator` makes a coil and a
    # capacitor that resonate at the centre, and its `rows` writes those two as lines of the netlist.
    order, z0 = design.order, design.z0
    g = [1.0, *design.g]  # the low-pass prototype's element values g₀ … gₙ₊₁, from the source to the load
    # K/Z0 = J·Z0 = √(wₖ·wₖ₊₁/(gₖ·gₖ₊₁)), where w is the fractional bandwidth for a resonator, and 1 for a port.
    w = [1.0, *[design.band.fractional_width] * order, 1.0]
    has_series_resonators = design.series_first

    def inverter_row(k: int, start: str, end: str) -> Row:
        """Return the netlist's line for the inverter that couples gₖ to gₖ₊₁, between these two nodes."""
        coupling = math.sqrt(w[k] * w[k + 1] / (g[k] * g[k + 1]))
        if has_series_resonators:
            inverter = f"kinv K={design.format_value(coupling * z0, OHM)}"
        else:
            inverter = f"jinv J={design.format_value(coupling / z0, SIEMENS)}"
        return f"X{k + 1}", start, end, inverter

    # Each resonator has an inverter before it, and one more inverter leads to the output.
    rows: list[Row] = []
    node = "in"  # where the next inverter starts
    for k in range(order):
        label = str(k + 1)
        after_inverter = f"a{label}"
        rows.append(inverter_row(k, node, after_inverter))
        if has_series_resonators:
            node = f"b{label}"
            rows += design.rows(design.resonator(label, after_inverter, node, z0, in_series=True))
        else:
            node = after_inverter
            rows += design.rows(design.resonator(label, node, "0", z0, in_series=False))
    rows.append(inverter_row(order, node, "out"))
    return FilterParts(rows, output="out", load=z0)


INVERTERS = FilterForm(
    name="inverters",
    kind="bandpass",
    options=("z0",),
    has_dual=True,
    ideal_parts=_ideal_inverter_filter,
)

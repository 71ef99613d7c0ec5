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
    rows: list[Row] = []
    node = "in"
    # There is one more inverter than there are resonators. Each but the last is followed by a resonator.
    for k in range(order + 1):
        label = str(k + 1)
        coupling = math.sqrt(w[k] * w[k + 1] / (g[k] * g[k + 1]))
        if design.series_first:  # series resonators
            inverter = f"kinv K={design.format_value(coupling * z0, OHM)}"
        else:
            inverter = f"jinv J={design.format_value(coupling / z0, SIEMENS)}"
        after_inverter = f"a{label}" if k < order else "out"
        rows.append((f"X{label}", node, after_inverter, inverter))
        if k == order:
            break
        if design.series_first:
            node = f"b{label}"
            rows += design.rows(design.resonator(label, after_inverter, node, z0, in_series=True))
        else:
            node = after_inverter
            rows += design.rows(design.resonator(label, node, "0", z0, in_series=False))
    return FilterParts(rows, output="out", load=z0)


INVERTERS = FilterForm(
    name="inverters",
    kind="bandpass",
    options=("z0",),
    has_dual=True,
    ideal_parts=_ideal_inverter_filter,
)

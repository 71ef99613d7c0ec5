"""The stubs form: a low-pass of open stubs with lines between them, ideal or printed.

In the ideal version, Richards' transformation turns each of the prototype's coils into a shorted stub in series, and
each capacitor into an open stub in shunt. All are λ/8 long at the cut-off. Series stubs cannot be printed, so matched
lines of that length (unit elements) are pushed in from both ports. By Kuroda's identities, a line that passes a stub
turns it from series to shunt, or the reverse. In the end every stub is in shunt, with one line between neighbours.
"""

from functools import partial
from typing import NamedTuple

from netsim.synthesis.filters.forms.form import PRINTED_EFFORT, FilterForm
from netsim.synthesis.filters.forms.printed_lowpass import draft_printed_lowpass
from netsim.synthesis.filters.forms.scaling import FilterParts, Scaling, chain_nodes
from netsim.synthesis.filters.request import PRINTED_OPTIONS
from netsim.synthesis.rows import Row
from netsim.units import HERTZ, OHM


class _RichardsStub(NamedTuple):
    """A shorted stub in series, or an open stub in shunt."""

    is_series: bool
    z0: float


def _ideal_stub_filter(design: Scaling) -> FilterParts:
    """Return the circuit of ideal open stubs and lines, which has the prototype's response in Richards' variable.

    Richards' transformation turns each coil into a shorted series stub, and each capacitor into an open shunt stub.
    Series stubs are hard to build, so lines are pushed in from both ports until every stub is in shunt.
    """
    order = design.order
    if order == 1:  # a single stub must be in shunt from the start
        design = design._replace(series_first=False)
    element_values = design.g[:-1]  # the prototype's coils and capacitors; the last g is its load
    # A coil of the value g becomes a series stub of the impedance Z0·g, and a capacitor a shunt stub of Z0/g.
    stubs = []
    for k, g in enumerate(element_values):
        is_series = design.is_series(k)
        stubs.append(_RichardsStub(is_series, z0=design.z0 * g if is_series else design.z0 / g))
    # The shunt stub nearest to the middle stays as it is. No line passes it.
    shunt_indices = [k for k, stub in enumerate(stubs) if not stub.is_series]
    halfway = (order - 1) / 2  # between the first index and the last
    middle = min(shunt_indices, key=lambda k: abs(k - halfway))
    # Convert the stubs on each side of it. Each call takes its stubs from the port inwards, and returns the impedances
    # of stub, line, stub, line … in the same direction, so the load's side is reversed before and after.
    from_source = _apply_kuroda_identities(stubs[:middle], design.z0)
    after_middle = stubs[middle + 1 :]
    from_load = _apply_kuroda_identities(after_middle[::-1], design.load)
    impedances = [*from_source, stubs[middle].z0, *reversed(from_load)]

    nodes = chain_nodes(order)
    # Every stub and line is 45° (λ/8) long at the cut-off, which is what `centre` holds for a low-pass.
    length = f"E=45 F={design.format_value(design.band.centre, HERTZ)}"
    rows: list[Row] = []
    # Stubs and lines alternate, two to a node: a stub hangs from the node, and then a line leads on to the next node.
    for k, ohms in enumerate(impedances):
        keys = f"Z0={design.format_value(ohms, OHM)} {length}"
        node_index, is_line = divmod(k, 2)
        if is_line:
            rows.append((f"TL{k + 1}", nodes[node_index], nodes[node_index + 1], keys))
        else:
            rows.append((f"STUB{k + 1}", nodes[node_index], "0", f"open {keys}"))
    return FilterParts(rows, nodes[-1], design.load)


def _apply_kuroda_identities(stubs_from_port: list[_RichardsStub], port_ohms: float) -> list[float]:
    """Push one line in from the port for each stub. Return the Z0 of stub, line, stub, line … from the port inward.

    The first line passes all the stubs, and each later line passes one fewer. That leaves them all in shunt:
    a stub changes between series and shunt whenever a line passes it. The innermost one is in series and is passed
    once, the next is in shunt and is passed twice, and so on.
    """
    stubs = list(stubs_from_port)
    innermost_lines_first = []
    for passed_count in range(len(stubs), 0, -1):
        line_ohms = port_ohms  # a line that matches the port changes only the phase of the response
        for k, stub in enumerate(stubs[:passed_count]):
            # Kuroda's identity: as the line passes, the stub changes its kind, and both get a new Z0.
            total = line_ohms + stub.z0
            if stub.is_series:
                stubs[k] = _RichardsStub(is_series=False, z0=line_ohms * total / stub.z0)
                line_ohms = total
            else:
                stubs[k] = _RichardsStub(is_series=True, z0=line_ohms * line_ohms / total)
                line_ohms = line_ohms * stub.z0 / total
        innermost_lines_first.append(line_ohms)
    impedances = []
    for stub, line_ohms in zip(stubs, reversed(innermost_lines_first), strict=True):
        impedances += [stub.z0, line_ohms]
    return impedances


STUBS = FilterForm(
    name="stubs",
    kind="lowpass",
    options=("z0", *PRINTED_OPTIONS),
    has_dual=True,
    ideal_parts=_ideal_stub_filter,
    ideal_band_kind="richards",
    draft=partial(draft_printed_lowpass, has_stubs=True),
    effort=PRINTED_EFFORT,
)

"""Declares coupled microstrips and striplines, and builds them from uncoupled lines.

N coupled strips carry N modes of propagation, each of which travels as on a single line. The part is therefore one
line for each mode, with ideal transformers at both ends that turn the strips' voltages and currents into the modes'.
A pair of equal strips has the even and the odd mode.

Any number may be an array (trials, 1), with a row for each set of values that is being solved.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from netsim.arrays import PerTrial, Reals
from netsim.elements.builder import CURRENT, VOLTAGE, Builder
from netsim.elements.declaration import NOISE_KEYS, Element
from netsim.elements.length import LENGTH_PARAMETERS
from netsim.elements.media import GEOMETRY_PARAMETERS, MEDIA
from netsim.elements.media.sized_line import hashable, stacked_by_line, warn_above
from netsim.elements.parameters import COPIES, POSITIVE, Parameter, by_key
from netsim.elements.printed.junctions import open_end_capacitance
from netsim.elements.printed.strip_sizing import NUMBERED_SIZE_KEY, size_coupled_strips
from netsim.elements.values import Values
from netsim.errors import Place, warn
from netsim.physics.coupled_strips import Board, StripMode, cautions_of, coupled_strips, highest_frequency, per_metre
from netsim.solver.primitives import DRIVEN
from netsim.units import METRE, OHM

# This bounds the field solver's work for one part, which grows steeply with the number of strips.
_MOST_STRIPS = 32


class _ModeLine(NamedTuple):
    """The single line that carries one mode of some coupled strips."""

    board: Board
    mode: StripMode
    length: PerTrial  # in metres
    highest: tuple[float, str]  # the frequency up to which the model holds, and the words that warn of passing it
    place: Place | None  # where the board's .model stands in the netlist, for that warning


def _totals_of_modes(lines: Sequence[_ModeLine]) -> Callable[[Reals], tuple[Any, Any]]:
    """Return a function from frequencies to the whole series impedance and shunt admittance of lines on one board.

    Each is an array (lines, trials or 1, F). Computing all the lines at once is faster than taking them in turn.
    """
    # Turn one StripMode per line into a single StripMode, each of whose fields is an array over the lines.
    values_by_field = zip(*(line.mode for line in lines), strict=True)
    all_modes = StripMode._make(stacked_by_line(values) for values in values_by_field)
    series_and_shunt_per_metre = per_metre(lines[0].board, all_modes)
    lengths = stacked_by_line([line.length for line in lines])
    limits = {(line.highest, line.place) for line in lines}  # a set, since the modes of one part share their limit

    def totals(f: Reals) -> tuple[Any, Any]:
        """Warn of frequencies beyond the model's range, and return each line's series impedance and admittance."""
        for highest, place in limits:
            warn_above(f.max(), highest, place)
        series, shunt = series_and_shunt_per_metre(f)
        return series * lengths, shunt * lengths

    return totals


def _add_modal_transformers(net: Builder, pins: Sequence[int], weights: Any) -> list[int]:
    """Add the ideal transformers at one end of the strips, and return a new node for each mode's line to end on.

    With W = weights[mode][strip], the equations are V_modes = W·V_strips and I_strips = Wᵀ·I_modes, where I_modes
    flows on into the lines.
    """
    # The transformers have a port for each strip and for each mode, between a node and ground (node 0). The builder's
    # `net.mode` makes such a port, with one equation. `net.term((a, b, VOLTAGE), factor)` adds factor times the voltage
    # of port b to the equation of port a, and likewise for CURRENT. The terms of a DRIVEN port add up to its current,
    # and those of a mode's port to 0.
    strip_ports = [net.mode((pin, 0), DRIVEN) for pin in pins]
    modal_nodes = [net.new_node() for _ in pins]
    for node, row in zip(modal_nodes, weights, strict=True):
        modal_port = net.mode((node, 0))  # Its equation is −V_mode + Σ weight·V_strip = 0.
        net.term((modal_port, modal_port, VOLTAGE), -1.0)
        for strip_port, weight in zip(strip_ports, row, strict=True):
            net.term((modal_port, strip_port, VOLTAGE), weight)
            # The strip's current gains weight·I_mode. The port's current flows inwards, and so is −I_mode.
            net.term((strip_port, modal_port, CURRENT), -weight)
    return modal_nodes


def _build_coupled_strips(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add coupled strips to the builder. `nodes` has the near end and then the far end of each strip in turn.

    An end that is connected to nothing gets the fringing capacitance of an open end.
    """
    board, widths, gaps, length = size_coupled_strips(values, count=len(nodes) // 2)
    for caution in cautions_of(board, widths, gaps):
        warn(caution, values.place)
    # Each mode of propagation becomes a plain line. weights[mode][strip] is a strip's share in that mode's voltage.
    modes, weights = coupled_strips(board, widths, gaps)
    # Lines with the same key are on the same board, and are computed together by `_totals_of_modes`.
    group_key = ("coupled", *map(hashable, board))
    highest = highest_frequency(board, widths)
    near_nodes = _add_modal_transformers(net, nodes[::2], weights)
    far_nodes = _add_modal_transformers(net, nodes[1::2], weights)
    for mode, near, far in zip(modes, near_nodes, far_nodes, strict=True):
        line = _ModeLine(board, mode, length, highest, values.medium.values.place)
        net.grouped_line((near, 0), (far, 0), line, group_key, _totals_of_modes)
    for pin in values.loose_pins:  # the positions in `nodes` of the ends that are connected to nothing
        strip = pin // 2  # Each strip has two pins.
        net.capacitor(nodes[pin], 0, open_end_capacitance(values.medium, widths[strip]))


class _StripParameters(dict[str, Parameter]):
    """The parameters of coupled strips. Besides those that it lists, it has every key such as w3 and gap2."""

    def __contains__(self, key: object) -> bool:
        """Tell whether the key is a listed one, or a numbered width or gap."""
        return super().__contains__(key) or NUMBERED_SIZE_KEY.fullmatch(str(key)) is not None

    def __missing__(self, key: str) -> Parameter:
        """Declare a numbered width or gap on demand, since the number of strips varies from part to part."""
        return Parameter(key, METRE, POSITIVE)


COUPLED_STRIPS = Element(
    name="coupled",
    summary="coupled microstrips or striplines, a–b beside c–d and so on",
    usage="X1 a b c d coupled MODEL w=1mm gap=0.3mm len=18mm",
    pins=range(4, 2 * _MOST_STRIPS + 1, 2),
    build=_build_coupled_strips,
    parameters=_StripParameters(
        GEOMETRY_PARAMETERS
        | by_key(Parameter("w1", METRE, POSITIVE), Parameter("gap1", METRE, POSITIVE))
        | by_key(*(Parameter(name, OHM, POSITIVE) for name in ("Ze", "Zo", "Zdiff")))
        | {key: LENGTH_PARAMETERS[key] for key in ("len", "e", "nl", "td", "f")}
        | by_key(COPIES)
    ),
    ignored=NOISE_KEYS,
    models=(MEDIA["microstrip"].model, MEDIA["stripline"].model),
    may_end_open=True,
)

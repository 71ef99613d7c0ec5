"""Chooses the frequencies of an automatic sweep: the points of `.sp auto`, and the range if the netlist gives none.

A *deck* is the netlist as it was read. A *measure* is a quantity that can be plotted, such as db(S21).
"""

from collections.abc import Callable

import numpy as np

from netsim.analysis.band.auto_range import choose_sweep_range
from netsim.analysis.band.true_curves import curve_to_draw, main_magnitudes, sample_features, stored_magnitudes
from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.errors import NetsimError, capture_warnings, inform, warn
from netsim.netlist.deck import Deck
from netsim.units import HERTZ, netlist_number

# A flat response suggests no range. It gets radio frequencies if it has ports, and else audio and somewhat above.
_FLAT_RANGE_WITH_PORTS = 1e6, 1e9
_FLAT_RANGE_WITHOUT_PORTS = 10.0, 1e6
# The circuit is solved once here, only to learn its ports, outputs and specs. Any frequency would serve.
_SAMPLE_HERTZ = 1e6
# The range is widened to reach this factor beyond a spec's frequency.
_SPEC_MARGIN = 2
# The chosen points are rounded to this many digits, which drops the noise in their last bits.
_POINT_DIGITS = 13
# The digits of the range in the message, enough to type the same sweep again.
_RANGE_DIGITS = 12


def automatic_points(ends: Result) -> Reals:
    """Choose the points of a sweep, so that they show every feature of S or the outputs, and of the .plot measures.

    `ends` is the circuit's result at the two ends of the range.
    """
    ends.is_list = False  # the two frequencies stand for the whole band between them, which is to be searched
    # Watch the magnitude of each output voltage or current, or else of each entry of S. With very many ports, only
    # the first column of S is watched.
    magnitudes, watches_all = stored_magnitudes(ends)
    measures = [*magnitudes, *ends.presentation.plotted()]
    with capture_warnings():  # the real sweep will give any warnings
        # This chooses new points round each measure's peaks and dips; `keeps_own` would add the input's points to them.
        # `is_settled` is False if the search reached its limit of work before it had found them all.
        sampled, is_settled = sample_features(ends, measures, keeps_own=False)
        # Drawing the first magnitude in dB adds points at its nulls, which show their depth.
        f, _ = curve_to_draw(measures[0].with_kind("db"), sampled)
    if not is_settled:
        warn(
            "the automatic sweep may miss narrow features: the response has more detail than its search can settle; "
            "narrow the range, or choose the points with lin or dec"
        )
    elif not watches_all:
        inform(f"with {ends.nports} ports, the automatic sweep follows only S's first column and the .plot cards")
    # Round the inner points, but keep the ends exact. Rounding may merge two points, or push one past an end.
    low, high = f[0], f[-1]
    inner_points = [float(f"{hertz:.{_POINT_DIGITS}g}") for hertz in f[1:-1]]
    return np.unique([*inner_points, low, high]).clip(low, high)


def automatic_range(result_at: Callable[[Reals], Result], deck: Deck) -> Reals:
    """Choose the two ends of a sweep for a netlist that gives none, and tell the user which they are.

    If the netlist reads S-parameter files, the range is the band that they all cover. Otherwise it is found from the
    response, which `result_at` gives at any frequencies.
    """
    grids = deck.setup.named_files.data_grids()  # the frequencies of each file
    if grids:
        low = max(float(f.min()) for f in grids)
        high = min(float(f.max()) for f in grids)
        if low >= high:
            raise NetsimError(
                "the netlist has no sweep, and its files have no band in common; add a .sp card", deck.end
            )
    else:
        low, high = _range_from_response(result_at)
    ends = " ".join(netlist_number(f, HERTZ, _RANGE_DIGITS) for f in (low, high))
    inform(f"no range is given, so this card is used: {'.sp' if deck.port_order else '.ac'} auto {ends}")
    return np.array([low, high])


def _range_from_response(result_at: Callable[[Reals], Result]) -> tuple[float, float]:
    """Return the range over which the response changes most, widened to hold the frequencies that its specs name.

    If the response is flat, a default range is widened instead.
    """
    with capture_warnings():  # this result only tells which ports, outputs and specs the circuit has
        sample = result_at(np.array([_SAMPLE_HERTZ]))
    flat_range = _FLAT_RANGE_WITH_PORTS if sample.nports else _FLAT_RANGE_WITHOUT_PORTS
    low, high = choose_sweep_range(result_at, main_magnitudes(sample)) or flat_range
    spec_edges = []
    for spec in sample.presentation.specs():
        spec_edges += [f for f in (spec.low, spec.high) if 0 < f < np.inf]  # 0 and infinity mark an open-ended band
    below = [f / _SPEC_MARGIN for f in spec_edges if f <= low]
    above = [_SPEC_MARGIN * f for f in spec_edges if f >= high]
    return min([low, *below]), max([high, *above])

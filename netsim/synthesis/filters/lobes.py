"""Finds the lobes of a real filter, which loss and standard values have moved from the prototype's.

A spec has an open end if it goes down to 0 Hz or up without end. A lobe is a frequency in such a spec at which the
response comes back towards its limit. Lobes only say how far a sweep must go. No verdict rests on the samples that are
taken here, since each spec is later judged by a full search of its band.
"""

import math

import numpy as np

from netsim.analysis.band.minima import find_minima
from netsim.api.circuit import Circuit
from netsim.arrays import Reals
from netsim.synthesis.filters.mask import MaskSpec
from netsim.synthesis.filters.prototypes.band import Band, FrequencyRange
from netsim.synthesis.filters.sweeps import Lobe

_POINTS = 400  # for each spec; lobes that are far out are broad
_FIRST_STEP = 0.02  # from the spec's end, as a share of the band's width
# Below these levels in dB, a lobe comes from the last digits of the values.
_NEGLIGIBLE_LEVELS = {"db(S11)": -60.0, "db(S21)": -200.0}
_FLAT = 0.005  # dB; a smaller bump is no lobe, and a level so near to a floor has reached it


def find_lobes(circuit: Circuit, band: Band, specs: list[MaskSpec], whole_range: FrequencyRange) -> list[Lobe]:
    """Find the frequencies at which the response comes back towards a spec's limit, so that the sweep can reach them.

    Only the specs that run to 0 Hz or infinity are searched. `whole_range` gives the finite frequencies that stand in
    for those ends.
    """
    # Only specs of db(S11) and db(S21) are searched, and not one of the delay.
    open_specs = [spec for spec in specs if spec.is_open and spec.measure in _NEGLIGIBLE_LEVELS]
    if not open_specs:
        return []
    samples = {spec: _frequencies_outwards(spec, band, whole_range) for spec in open_specs}
    # One sweep serves all the specs, and each then picks out its own frequencies.
    network = circuit.sweep(np.unique(np.concatenate(list(samples.values()))))
    lobes = []
    for spec, f in samples.items():
        levels = network.measure(spec.measure)[np.searchsorted(network.f, f)]
        levels = np.maximum(levels, _NEGLIGIBLE_LEVELS[spec.measure])  # flatten the bumps that mere rounding makes
        # This is how many dB the level lies on the failing side of the limit. It is negative where the spec passes.
        excess = levels - spec.limit if spec.is_upper else spec.limit - levels
        lobes += [Lobe(spec, float(f[k]), breaks_spec=bool(excess[k] >= 0)) for k in _find_peaks(excess)]
    return lobes


def _frequencies_outwards(spec: MaskSpec, band: Band, whole_range: FrequencyRange) -> Reals:
    """Return the frequencies at which to look for a spec's lobes, from its finite end out to the end of `whole_range`.

    They lie close together near the band, where lobes are narrow, and ever farther apart beyond it.
    """
    lowest, highest = whole_range
    # A spec that runs to 0 Hz is followed downwards from its upper end, and one that runs to infinity upwards.
    start, end = (spec.high, lowest) if spec.low == 0 else (spec.low, highest)
    log_distance = math.log(end / start)
    # The first step is in proportion to a narrow band's width. A low-pass or a high-pass has a fractional width of 0.
    is_narrow = 0 < band.fractional_width < 1
    first_step = _FIRST_STEP * band.fractional_width if is_narrow else _FIRST_STEP
    # The offsets are |ln(f/start)|. The sign of `log_distance` then sends them upwards or downwards.
    log_offsets = np.append(0, np.geomspace(first_step, abs(log_distance), _POINTS))
    return np.asarray(start * np.exp(np.sign(log_distance) * log_offsets))


def _find_peaks(excess: Reals) -> list[int]:
    """Return the indices of the frequencies that a sweep must reach, because the response is near a spec's limit there.

    `excess` is the response's level in dB beyond the limit, going outwards from the band. The result lists the clear
    peaks of that curve. It ends with the index at which the curve first comes near its maximum, which covers a response
    that has no peak but rises to a constant level.
    """
    # The peaks are the minima of the negated curve. `find_minima` needs a frequency axis, but only the minima's indices
    # (`points`) are used here, so 0, 1, 2 … will do for that axis.
    peaks = find_minima(np.arange(len(excess), dtype=np.float64), -excess).points
    # A peak counts only if the curve drops by more than _FLAT on both sides of it.
    lowest_before = np.minimum.accumulate(excess)
    lowest_after = np.flip(np.minimum.accumulate(np.flip(excess)))
    lesser_drop = np.minimum(excess - lowest_before, excess - lowest_after)
    is_prominent = lesser_drop[peaks] > _FLAT
    first_at_highest = np.argmax(excess >= excess.max() - _FLAT)
    return [*map(int, peaks[is_prominent]), int(first_at_highest)]

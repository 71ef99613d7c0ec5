"""Declares the Touchstone block (S), which puts a file's measured or simulated S-parameters into a circuit.

Its equations are b = S(f)·a in the incident and outgoing waves, where S is interpolated between the file's points.
The contents of the file arrive as a `Result`. What is derived from them is cached, since a circuit is built anew for
every change of its values.
"""

import functools
from collections.abc import Sequence

import numpy as np

from netsim.analysis.response import noise_table_as_network
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.elements.builder import Builder
from netsim.elements.declaration import NOISE_KEYS, Element
from netsim.elements.parameters import COPIES, Parameter, ValuesError, by_key
from netsim.elements.values import Values
from netsim.errors import NetsimError, warn
from netsim.network.interpolation import Interpolator
from netsim.network.noise import NoiseInterpolator, NoiseTable, thermal_correlations
from netsim.network.operations import renormalize
from netsim.network.unmeasured import COMMENT_FOR_REAL_ZEROS, listed_entries
from netsim.solver.primitives import Pair
from netsim.units import frequency_span_text

# The number of files whose derived data is kept. More would hold more memory, and fewer would repeat the work sooner.
_CACHED_FILES = 16
# The file decides how many nodes a block takes. This only bounds what the netlist reader accepts.
_MOST_NODES = 9_999


def caution_for(result: Result) -> str | None:
    """Return a warning if the block's file has entries of S that were not measured, and else None.

    An analyser that measures in one direction saves S12 and S22 as zeros, which the circuit would take for real.
    """
    if not result.unmeasured:
        return None
    names = listed_entries(result.unmeasured)
    verb = "are" if len(result.unmeasured) > 1 else "is"
    # The file holds either zeros or other numbers in place of those entries, and the advice differs.
    if not result.has_zeros_for_unmeasured():
        return (
            f"{names} of {result.name} {verb} not measured. The circuit is solved with what the file holds in their "
            "place, so every result that depends on a wave through them may be wrong. Measure the rest, or if those "
            'numbers are right, let the file say "! unmeasured: none"'
        )
    consequence = (
        "so every result that depends on a wave through them is wrong, such as a mismatch or the stability. "
        "Measure the rest, or if the part is symmetric copy S21 and S11 there"
    )
    return (
        f"{names} {verb} all zero in {result.name}, as a one-path analyser saves what was not measured, {consequence}. "
        f"If the zeros are real, {COMMENT_FOR_REAL_ZEROS}"
    )


@functools.lru_cache(maxsize=_CACHED_FILES)
def _s_interpolator(result: Result) -> tuple[Interpolator, Reals]:
    """Return an interpolator of the file's S, and the reference resistance of each port for which that S holds.

    The block's equations need reference impedances that are real and the same at all frequencies. So S is renormalised
    to the real part of each port's z0 at the file's first frequency.
    """
    references = result.z0[0].real  # z0 is (frequencies, ports)
    renormalized = renormalize(result, z0=references[None] + 0j)  # one complex row, for all frequencies
    return Interpolator(result.f, renormalized.s), references


@functools.lru_cache(maxsize=_CACHED_FILES)
def _noise_interpolator(result: Result) -> NoiseInterpolator:
    """Return an interpolator of the file's noise data, for the same real references as `_s_interpolator` uses."""
    assert result.noise_table
    # The noise data has frequencies of its own. Make a network on that grid, which `renormalize` can take.
    on_noise_frequencies = noise_table_as_network(result.noise_table, result)
    references = result.z0[:1].real + 0j  # (1, ports): Re z0 at the file's first frequency
    network = renormalize(on_noise_frequencies, z0=references)
    assert network.noise is not None
    return NoiseInterpolator(NoiseTable(network.f, network.s, network.noise), network.z0)


@functools.lru_cache(maxsize=_CACHED_FILES)
def _has_gain(result: Result) -> bool:
    """Tell whether the file's S is active at any frequency. Its loss then says nothing about its noise."""
    _thermal_noise, is_active = thermal_correlations(result.s)  # `is_active` has a flag for each frequency.
    return bool(is_active.any())


def _port_pairs(nodes: Sequence[int], result: Result) -> list[Pair]:
    """Return the two nodes of each of the file's N ports, from the nodes on the card.

    With N nodes, each port lies over ground. With N + 1, the last is their common return. With 2N, they come in pairs.
    """
    ports = result.nports
    if len(nodes) == ports:
        return [(node, 0) for node in nodes]
    if len(nodes) == ports + 1:
        return [(node, nodes[-1]) for node in nodes[:ports]]
    if len(nodes) == 2 * ports:
        return list(zip(nodes[::2], nodes[1::2], strict=True))
    choices = f"{ports} nodes, {ports + 1} with a reference, or {2 * ports} in pairs"
    raise ValuesError(f"{result.name} is a {ports}-port and takes {choices}; this gives {len(nodes)}")


def _build_touchstone_block(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add b = S(f)·a to the builder. The noise is that of the file's noise data, or else that of the block's loss."""
    result = values.touchstone
    assert result is not None
    holds_ends = values.word("extrapolate", "") == "hold"  # Beyond the file's range, its first or last point is used.
    pairs = _port_pairs(nodes, result)
    interpolate, references = _s_interpolator(result)

    def s_entries(f: Reals) -> Complexes:
        """Return S row by row, with the shape (entries, 1, F) that the solver takes."""
        if not holds_ends and not interpolate.covers(f):
            span = frequency_span_text(interpolate.f)
            advice = "narrow the sweep, or add extrapolate=hold to the card"
            raise NetsimError(
                f"the sweep goes beyond {result.name}, which has data from {span}; {advice}", values.place
            )
        # (F, ports, ports) becomes (F, 1, entries), and the transpose reverses those axes.
        return interpolate(f).reshape(len(f), 1, -1).T

    def own_noise(f: Reals, s: Complexes) -> Complexes:
        """Return the noise correlation matrices (F, ports, ports), which are NaN where the file has no noise data."""
        noise = _noise_interpolator(result)
        is_known = noise.covers(f) | holds_ends
        assert result.noise_table  # This function serves only a file that has noise data.
        if not is_known.all():
            span = frequency_span_text(result.noise_table.f)
            warn(f"{result.name} has noise data from {span} only; the noise is NaN beyond")
        z0 = np.broadcast_to(references + 0j, s.shape[:2])  # (F, ports)
        return np.where(is_known[:, None, None], noise(f, s, z0), np.nan)

    # `net.waves` adds the equations b = S·a with S all zeros, and returns a function that locates S[row, column] in
    # them. `net.curve_terms` then fills in those entries as functions of frequency. A file with no noise data gets the
    # thermal noise of its loss, and `is_active` tells the noise analysis if the file has gain, which rules that out.
    if result.noise_table:
        term_of_entry = net.waves(pairs, references.tolist(), interpolate, own_noise=own_noise)
    else:
        term_of_entry = net.waves(pairs, references.tolist(), interpolate, is_active=lambda: _has_gain(result))
    ports = range(result.nports)
    net.curve_terms([term_of_entry(row, column) for row in ports for column in ports], s_entries)


TOUCHSTONE_BLOCK = Element(
    name="S",
    summary="Touchstone block",
    usage='S1 n1 n2 [ref] file="amp.s2p"',
    pins=range(1, _MOST_NODES + 1),
    build=_build_touchstone_block,
    parameters=by_key(Parameter("file", words=()), Parameter("extrapolate", words=("hold",)), COPIES),
    required=("file",),
    ignored=NOISE_KEYS,
)

"""Decides whether a file gets a network's noise, and at which frequencies. The writers of all formats share this.

Noise comes either from the noise data of a file that was read, which often has other frequencies than its S has, or
from solving a circuit. A result's `response` is what it was computed from, and can give it at other frequencies.
"""

from collections.abc import Sequence

import numpy as np

from netsim.analysis.measures import Measure
from netsim.analysis.response import noise_table_as_network
from netsim.analysis.result import Result
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.network.scattering import Scattering


def wants_noise(result: Result, measures: Sequence[Measure]) -> bool:
    """Return whether the result's file should have noise data.

    It should if the result rests on a file that has some. It also should if a quantity that needs noise, such as the
    noise figure, is among the user's `measures`, or among the plots and specs of the netlist.
    """
    presentation = result.presentation
    asked = [*measures, *presentation.plotted(), *(spec.measure for spec in presentation.specs())]
    # `noise_points` has the frequencies of the files' noise data, and is None if they have none.
    return result.response.noise_points() is not None or any(measure.needs_noise for measure in asked)


def noise_to_write(result: Result) -> Scattering | None:
    """Return the S and the noise that a file should hold, at the rising frequencies where the noise is known.

    Data that was read from a file keeps its own noise table. Any other noise is worked out. Return None if it is known
    nowhere, with a warning if working it out failed.
    """
    is_as_read = result.origin is None  # it is plain data, which no circuit or operation gave
    if is_as_read and result.noise_table:
        noisy = noise_table_as_network(result.noise_table, result)
    else:
        try:
            noisy = _compute_noise(result)
        except NetsimError as error:
            warn(f"the file has no noise data: {error.messages[0].text}")
            return None
    assert noisy.noise is not None
    is_known = np.isfinite(noisy.noise).all(axis=(1, 2))
    if not is_known.any():
        return None
    return Scattering(noisy.f[is_known], noisy.s[is_known], noisy.z0[is_known], noise=noisy.noise[is_known])


def _compute_noise(result: Result) -> Scattering:
    """Return the network with its noise worked out, at the frequencies that suit a file's noise data.

    As a rule, the result's own frequencies are used. The exception is a result that was derived from data files, say by
    cascading them, and is still at the files' frequencies for S. It uses instead the files' noise frequencies that lie
    in its range, so that the noise data is not interpolated.
    """
    response = result.response
    f = np.unique(result.f)
    noise_f = response.noise_points()
    data_f = response.data_points()  # the files' frequencies for S, or None if a circuit is involved
    is_at_files_frequencies = data_f is not None and np.array_equal(f, data_f)
    if is_at_files_frequencies and noise_f is not None:
        is_in_range = (noise_f >= f[0]) & (noise_f <= f[-1])
        if is_in_range.any():
            f = noise_f[is_in_range]
    with capture_warnings():  # the warnings about S were given when the result was made
        noisy = result.at(f)
    noisy.correlations()  # this fills in its `noise`
    return noisy


def warn_of_dropped_noise(result: Result, reason: str) -> None:
    """Warn that the file being written leaves out noise data that came from the input files, and give the reason.

    There is no warning for a circuit's result, even if it has a part with noise data.
    """
    has_noise_data = result.response.noise_points() is not None
    if has_noise_data and result.response.data_points() is not None:  # `data_points` is None if a circuit is involved
        warn(f"the noise data of {result.name or 'the network'} is left out: {reason}")

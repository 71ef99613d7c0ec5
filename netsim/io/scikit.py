"""Converts networks to and from scikit-rf, with their noise data.

netsim keeps a network's noise as the correlations of its outgoing noise waves. scikit-rf keeps a two-port's as the
correlations of a voltage source and a current source at its input. The noise parameters Fmin, Γopt and Rn lead from one
to the other.
"""

from typing import Any

import numpy as np

from netsim.analysis.response import interpolate_holding_ends
from netsim.analysis.result import Result
from netsim.errors import NetsimError, warn
from netsim.io.unmeasured_marks import (
    assumed_unmeasured,
    names_a_simulator,
    stated_unmeasured_names,
    unmeasured_comments,
)
from netsim.io.written_noise import noise_to_write
from netsim.network.noise import NoiseParameters, NoiseTable, correlations_of, noise_parameters_for_export
from netsim.network.shapes import as_scattering
from netsim.network.unmeasured import Entries, entries_named, entries_where, entry_names, is_blank, listed_entries


def from_scikit(network: Any) -> Result:
    """Return the data of a scikit-rf Network, converted to power waves. The Network itself is not changed."""
    converted = network.copy()
    converted.renormalize(converted.z0, s_def="power")
    result = Result(*as_scattering(converted.f, converted.s, converted.z0), network.name or "")
    if network.noisy:
        result.noise_table = _noise_table(network, result)
    result.unmeasured = _unmeasured_entries(result, (network.comments or "").splitlines())
    return result


def _noise_table(network: Any, result: Result) -> NoiseTable:
    """Return the noise of a scikit-rf two-port as correlations of waves. `result` has its S in power waves.

    In units of 4·k·T₀, scikit-rf's matrix has C11 = Rn, C12 = (Fmin − 1)/2 − Rn·Yopt* and C22 = Rn·|Yopt|².
    """
    import skrf

    unit = 4 * skrf.constants.K_BOLTZMANN * skrf.constants.T0
    rn = network.noise[:, 0, 0] / unit
    c12 = network.noise[:, 0, 1] / unit
    c22 = network.noise[:, 1, 1] / unit
    # With Yopt = Gopt + j·Bopt, Im(C12) = Rn·Bopt and Re(C12) = (Fmin − 1)/2 − Rn·Gopt.
    b_opt = c12.imag / rn.real
    g_opt = np.sqrt(c22.real / rn.real - b_opt**2)
    y_opt = g_opt + 1j * b_opt
    fmin = 1 + 2 * (c12 + rn * y_opt.real).real

    at_noise_points = interpolate_holding_ends(network.noise_freq.f, result)  # S and Z0 at the noise frequencies
    z0 = at_noise_points.z0[:, 0]
    # As a reflection at the input's Z0, Γopt = (Zopt − Z0)/(Zopt + Z0*) with Zopt = 1/Yopt.
    sopt = (1 - z0 * y_opt) / (1 + z0.conj() * y_opt)
    correlations = correlations_of(at_noise_points.s, NoiseParameters.with_rn(fmin, sopt, rn.real, z0))
    return NoiseTable(at_noise_points.f, at_noise_points.s, correlations)


def _unmeasured_entries(result: Result, comments: list[str]) -> Entries:
    """Return the entries of S that were not measured, judging by the data and by the comments of its file.

    A comment such as "unmeasured: S12 S22" names them. Without one, they are guessed from columns of zeros, unless the
    data was simulated or has noise.
    """
    for comment in comments:
        names = stated_unmeasured_names(comment)
        if names is not None:
            # scikit-rf keeps a file's comments even after the data is changed. So the comment is believed only if the
            # entries that it names are still blank: zero or NaN at every frequency.
            blank = {name.upper() for name in entry_names(entries_where(is_blank(result.s)))}
            if blank.issuperset(name.upper() for name in names):
                return entries_named(names, result.nports)
    is_simulated = any(map(names_a_simulator, comments))
    return assumed_unmeasured(result.s, is_simulated=is_simulated, has_noise=result.noise_table is not None)


def to_scikit(result: Result) -> Any:
    """Return a copy of the result as a scikit-rf Network in power waves, with a two-port's noise data if it has any."""
    try:
        import skrf
    except ImportError:
        raise NetsimError("this needs scikit-rf: pip install scikit-rf") from None
    frequency = skrf.Frequency.from_f(result.f.copy(), unit="Hz")
    network = skrf.Network(frequency=frequency, s=result.s.copy(), z0=result.z0.copy(), name=result.name, s_def="power")
    # A comment such as "unmeasured: S12 S22" lets `from_scikit` restore those marks.
    for comment in unmeasured_comments(result):  # there is at most one
        network.comments = comment
    # scikit-rf itself ignores that comment, and computes with whatever numbers stand in those entries.
    if unknown := result.unknown_entries():
        blanks = listed_entries(unknown)
        warn(f"scikit-rf cannot mark what was not measured in {result.label}, and will take {blanks} for values")
    # `noise_points` has the frequencies of the noise data in the files that the result came from, or is None.
    has_noise_data = result.nports == 2 and result.response.noise_points() is not None
    if has_noise_data:
        _copy_noise(result, network)
    return network


def _copy_noise(result: Result, network: Any) -> None:
    """Give a scikit-rf Network the noise parameters of this two-port, at the frequencies where they are known."""
    import skrf

    noisy = noise_to_write(result)
    if noisy is None or noisy.noise is None:
        return
    parameters = noise_parameters_for_export(noisy.s, noisy.noise)
    z0 = noisy.z0[:, 0]
    # The source impedance for the least noise, from its reflection `sopt` in power waves.
    z_opt = (z0 + parameters.sopt * z0.conj()) / (1 - parameters.sopt)
    # scikit-rf takes Γopt as (Z − Z0)/(Z + Z0), with the input's Z0 at the network's first frequency.
    first_z0 = result.z0[0, 0]
    gamma_opt = (z_opt - first_z0) / (z_opt + first_z0)
    frequency = skrf.Frequency.from_f(noisy.f, unit="Hz")
    network.set_noise_a(frequency, 10 * np.log10(parameters.fmin), gamma_opt, parameters.rn(z0))

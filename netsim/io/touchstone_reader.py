"""Reads a Touchstone file, of version 1 to 2.1, as single-ended S-parameters in power waves.

touchstone_rows.py gathers the file's numbers. This module gives them their meaning. A file may hold Y, Z, H or G data,
mixed modes, or another definition of the waves. Each of those is converted by way of the voltages and currents that
it describes (its *states*, as network/forms.py calls them). Matrices are converted in place, a chunk of frequencies at
a time, to spare memory.
"""

import os
from collections.abc import Iterable

import numpy as np

from netsim.analysis.response import interpolate_holding_ends
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, Place, warn
from netsim.io.number_text import point_chunks
from netsim.io.touchstone_header import Header
from netsim.io.touchstone_rows import NOISE_COLUMNS, TouchstoneRows
from netsim.io.unmeasured_marks import assumed_unmeasured, zeros_read_as_decibels
from netsim.network.forms import States, s_of_states, states_of
from netsim.network.mixed_mode import Mode, mode_references, voltage_transform
from netsim.network.noise import NoiseParameters, NoiseTable, correlations_of
from netsim.network.shapes import as_frequencies, as_impedances
from netsim.network.unmeasured import Entries, entries_named
from netsim.units import listed_frequencies

# A few warnings show the problem, and one for each of thousands of repeated frequencies would bury all else.
_MOST_REPEAT_WARNINGS = 3
# Noise data may pass a physical limit by this much, which is about the rounding of a file with six digits.
_NOISE_ROUNDING = 1e-6


def parse_touchstone(path: str, blocks: Iterable[str]) -> Result:
    """Return the network in a Touchstone file's text, which comes in blocks of whole lines."""
    rows = TouchstoneRows(path, blocks)
    header = rows.header
    if header.option_line is None:
        warn("there is no option line, so the data is taken as: # GHz S MA R 50", Place(path))
    try:
        with np.errstate(all="ignore"):
            matrices = _file_matrices(rows)
            references = np.array([header.references(rows.ports)], dtype=np.complex128)
            modes = header.modes(rows.ports)  # None, unless the rows are differential and common modes
            z0 = _convert_to_s(rows, modes, matrices, references)  # from here on, `matrices` holds S
    except NetsimError as error:
        raise error.at(Place(path)) from None
    _warn_of_doubtful_points(rows, matrices)

    f = as_frequencies(np.frombuffer(rows.f))
    result = Result(f, matrices, as_impedances(z0, matrices.shape[:2]), os.path.basename(path))
    # `rows.impedances.lines` are the comments in which HFSS states its ports' impedances.
    if rows.impedances.lines and header.options.form == "s" and modes:
        warn("port impedances in comments are not used with [Mixed-Mode Order]", rows.impedances.lines[0].place())
    if rows.noise and rows.ports == 2 and _is_single_ended_in_order(modes):
        result.noise_table = _noise_table(rows, result)
    elif rows.noise:
        warn("noise data is only for a single-ended two-port, so it is left out", header.lines["noise data"].place())
    result.unmeasured = _unmeasured_entries(rows, result)
    return result


def _file_matrices(rows: TouchstoneRows) -> Complexes:
    """Arrange the file's numbers as complex matrices of the shape (F, P, P). They may still be Y, Z and so on."""
    header, ports = rows.header, rows.ports
    # Viewed as complex, each pair has its first number as the real part and its second as the imaginary part.
    entries = np.frombuffer(rows.values, np.complex128).reshape(len(rows.f), -1)
    chunks = list(point_chunks(len(entries), numbers_per_point=2 * entries.shape[1]))  # slices, to spare memory
    # In the notations "ma" and "db", a pair is really a magnitude (plain or in decibels) and an angle.
    if header.options.notation != "ri":
        for chunk in chunks:
            written_magnitude, degrees = entries[chunk].real, entries[chunk].imag
            magnitude = 10 ** (written_magnitude / 20) if header.options.notation == "db" else written_magnitude
            entries[chunk] = magnitude * np.exp(1j * np.radians(degrees))

    # `header.choices` has the word that follows each keyword, as in "[Matrix Format] Lower".
    layout = header.choices.get("matrix format", "full")
    if layout != "full":  # the file has one triangle of a symmetric matrix
        matrices = np.empty((len(rows.f), ports, ports), dtype=np.complex128)
        row, column = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
        matrices[:, row, column] = matrices[:, column, row] = entries
        return matrices

    # Matrices are written row by row, except that a two-port has S21 before S12 unless a keyword says otherwise.
    stated_order = header.choices.get("two-port data order")  # "12_21", "21_12" or None
    if ports == 2 and header.is_version_2 and stated_order is None:
        warn("[Two-Port Data Order] is missing, so S21 is taken to come before S12", header.lines["version"].place())
    has_s21_first = ports == 2 and stated_order != "12_21"
    if has_s21_first:
        for chunk in chunks:
            # The file has S11, S21, S12, S22, so the middle two change places.
            s21 = entries[chunk, 1].copy()
            entries[chunk, 1] = entries[chunk, 2]
            entries[chunk, 2] = s21
    return entries.reshape(-1, ports, ports)


def _convert_to_s(
    rows: TouchstoneRows, modes: list[Mode] | None, matrices: Complexes, references: Complexes
) -> Complexes:
    """Turn the file's matrices into single-ended S in power waves, in place, and return the Z0 that they refer to.

    `references` has the header's resistances, in the shape (1, P).
    """
    if modes or rows.header.options.form != "s":
        for chunk in point_chunks(len(matrices), numbers_per_point=2 * rows.ports**2):
            matrices[chunk] = _single_ended_s(rows.header, modes, matrices[chunk], references)
        return references
    if rows.impedances.lines:  # HFSS has stated the ports' true impedances in comments
        return _convert_with_port_impedances(rows, matrices, references)
    return references  # plain S needs no conversion


def _single_ended_s(header: Header, modes: list[Mode] | None, matrices: Complexes, references: Complexes) -> Complexes:
    """Convert a file's S, Y, Z, H or G matrices to the S of its physical ports, referred to `references` (1, P).

    If `modes` is given, the file's rows are those differential and common modes, and not the ports themselves.
    """
    z0 = np.broadcast_to(references, matrices.shape[:2])
    file_z0 = mode_references(modes, z0) if modes else z0
    # Any form can be turned into voltages and currents, with a column for each independent excitation.
    voltages, currents = states_of(header.options.form, matrices, file_z0)
    if not header.is_version_2:  # version 1 normalises every form to R: it relates V/√R and I·√R
        voltages = voltages * np.sqrt(z0[:, :, None])
        currents = currents / np.sqrt(z0[:, :, None])
    if modes:
        # The modes' voltages are transform·V, and the ports' currents are transformᵀ times the modes' currents.
        transform = voltage_transform(modes)
        voltages = np.linalg.inv(transform) @ voltages
        currents = transform.T @ currents
    return s_of_states(voltages, currents, z0)


def _convert_with_port_impedances(rows: TouchstoneRows, s: Complexes, references: Complexes) -> Complexes:
    """Convert in place an S that refers to the port impedances in HFSS's comments to power waves. Return its Z0.

    The new Z0 is normally those same impedances. But power waves need a positive real part, which a waveguide mode
    below its cutoff may lack. S is then renormalised to the header's resistances, `references`.
    """
    port_z0 = rows.impedances.as_array(len(s), rows.ports)
    if (port_z0.real > 0).all():
        if rows.wave_definition == "power" or not port_z0.imag.any():  # for a real Z0, all definitions agree
            return port_z0
        new_z0 = port_z0
    else:
        warn("a port's impedance has no positive real part, so the data is renormalised to R", Place(rows.header.path))
        new_z0 = np.broadcast_to(references, port_z0.shape)
    for chunk in point_chunks(len(s), numbers_per_point=2 * rows.ports**2):
        # Voltages and currents mean the same under every definition of the waves, so the conversion goes by them.
        voltages, currents = _states_of_waves(rows.wave_definition, s[chunk], port_z0[chunk])
        s[chunk] = s_of_states(voltages, currents, new_z0[chunk])
    return new_z0


def _states_of_waves(definition: str, s: Complexes, z0: Complexes) -> States:
    """Return the voltages and currents that S describes, if its waves are "power", "pseudo" or "traveling" waves.

    The last two have V = k·(a + b) and I = k·(a − b)/Z0. For pseudo-waves k = |Z0|/√(Re Z0), and otherwise k = √Z0.
    """
    if definition == "power":
        return states_of("s", s, z0)
    z = z0[:, :, None]
    identity = np.eye(s.shape[1])
    scale = np.abs(z) / np.sqrt(z.real) if definition == "pseudo" else np.sqrt(z)
    # Each column drives one port with a wave of 1, so a is the identity and b is S.
    return scale * (identity + s), scale / z * (identity - s)


def _warn_of_doubtful_points(rows: TouchstoneRows, s: Complexes) -> None:
    """Warn of frequencies that repeat with other values, and of points at which S is not finite."""
    # `repeats` has the line of each point whose frequency is that of the point before it.
    conflicts = [line for point, line in rows.repeats.items() if (s[point] != s[point - 1]).any()]
    for line in conflicts[:_MOST_REPEAT_WARNINGS]:
        warn(
            "this frequency repeats with other values; interpolation and Touchstone output use the first", line.place()
        )
    not_finite = np.flatnonzero(~np.isfinite(s).all(axis=(1, 2)))
    if not_finite.size:
        first = rows.f[not_finite[0]]
        warn(f"S is not finite at {not_finite.size} of the points, first at {first:g} Hz", Place(rows.header.path))


def _is_single_ended_in_order(modes: list[Mode] | None) -> bool:
    """Return whether the file's rows are simply its ports: it lists no modes, or only S1, S2 … in that order.

    Only then does noise data apply to ports 1 and 2. The single-ended mode of port k is written ("s", k, k).
    """
    return modes is None or modes == [("s", port, port) for port in range(len(modes))]


@np.errstate(all="ignore")
def _noise_table(rows: TouchstoneRows, result: Result) -> NoiseTable:
    """Turn a two-port's rows of noise data into correlations of noise waves, and warn of any impossible rows.

    Γopt refers to the option line's R whatever [Reference] says, and version 1 gives Rn in units of that R.

    A row can be impossible in two ways, which share one warning. If NFmin or Rn is negative, or |Γopt| exceeds 1, its
    noise becomes NaN. If its numbers only contradict each other, it is kept as it is.
    """
    f, nfmin_db, sopt_magnitude, sopt_degrees, rn = _distinct_noise_rows(rows).T
    is_in_range = (nfmin_db > -_NOISE_ROUNDING) & (np.abs(sopt_magnitude) < 1 + _NOISE_ROUNDING)
    is_in_range &= rn > -_NOISE_ROUNDING
    ohms = rows.header.options.resistances[0]
    rn_ohms = rn if rows.header.is_version_2 else rn * ohms
    network = interpolate_holding_ends(f, result)  # S and Z0 at the noise frequencies, which may reach beyond S's

    # The best source is Zopt = R·(1 + Γ)/(1 − Γ). At the input's own Z0, it reflects (Zopt − Z0)/(Zopt + Z0*).
    file_sopt = np.where(is_in_range, sopt_magnitude * np.exp(1j * np.radians(sopt_degrees)), np.nan)  # Γ
    z0 = network.z0[:, 0]
    # Zopt is kept as a fraction, since it is infinite for Γ = 1.
    zopt_numerator, zopt_denominator = ohms * (1 + file_sopt), 1 - file_sopt
    sopt = (zopt_numerator - z0 * zopt_denominator) / (zopt_numerator + z0.conj() * zopt_denominator)
    parameters = NoiseParameters.with_rn(10 ** (nfmin_db / 10), sopt, rn_ohms, z0)

    # `weight` is Rn in another form: the factor in F = Fmin + weight·|Γ − Γopt|²/(1 − |Γ|²). In any real two-port,
    # Fmin − 1 ≤ 4·Rn·Gopt ≤ weight. But published data exceeds that bound by up to 50 % and still gives a sound noise
    # figure, so the test allows a factor of 2.
    is_contradictory = parameters.fmin - 1 > 2 * parameters.weight + _NOISE_ROUNDING
    is_impossible = ~is_in_range | is_contradictory
    if is_impossible.any():
        warn(f"the noise data is impossible at {listed_frequencies(f[is_impossible])}", Place(rows.header.path))
    return NoiseTable(f, network.s, correlations_of(network.s, parameters))


def _distinct_noise_rows(rows: TouchstoneRows) -> Reals:
    """Return the first row of noise data for each frequency, in rising order. Warn if a later one disagrees."""
    table = np.frombuffer(rows.noise).reshape(-1, NOISE_COLUMNS)
    frequencies = table[:, 0]
    _, first_rows, frequency_of_row = np.unique(frequencies, return_index=True, return_inverse=True)
    distinct = table[first_rows]
    # Compare each row with the one that is kept for its frequency. Unlike !=, this test lets NaN pass.
    is_overruled = (np.abs(table - distinct[frequency_of_row]) > 0).any(axis=1)
    if is_overruled.any():
        where = listed_frequencies(np.unique(frequencies[is_overruled]))
        warn(f"the noise data repeats with other values at {where}; the first are used", Place(rows.header.path))
    return distinct


def _unmeasured_entries(rows: TouchstoneRows, result: Result) -> Entries:
    """Return the entries of S that were not measured: those that a comment names, or else those that the data suggests.

    An analyser that drives only one port saves zeros for the others' columns.
    """
    # This is the file's comment "! unmeasured: …", if it has one.
    if rows.unmeasured:
        line, names = rows.unmeasured
        try:
            return entries_named(names, rows.ports)
        except NetsimError as error:
            raise error.at(line.place()) from None
    # Zeros are true values unless an analyser wrote the file. The file counts as simulated if a comment names a
    # simulator, if the data is not S, or if comments give port impedances, which only a field solver writes.
    is_simulated = rows.is_simulated or rows.header.options.form != "s" or bool(rows.impedances.lines)
    has_noise = result.noise_table is not None
    assumed = assumed_unmeasured(result.s, is_simulated=is_simulated, has_noise=has_noise)
    if rows.header.options.notation == "db" and not is_simulated and not has_noise:
        # In a file in decibels, an analyser's placeholder "0 0" was read as 0 dB, which is 1 and not 0.
        return assumed | zeros_read_as_decibels(result.s)
    return assumed

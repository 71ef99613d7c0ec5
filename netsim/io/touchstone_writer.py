"""Writes a network as a Touchstone file, in hertz and with real and imaginary parts.

It uses version 1, which every tool reads, unless the network needs version 2 or the caller asks for it. The format can
hold less than a result can: only real and constant reference impedances, one row for each frequency, and noise only
for a two-port. Whatever is changed or left out for that reason gets a warning.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from netsim.analysis.derived import derive
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Indices, Reals
from netsim.errors import NetsimError, printable, warn
from netsim.io.number_text import point_chunks, table_text
from netsim.io.unmeasured_marks import unmeasured_comments
from netsim.io.written_noise import noise_to_write, wants_noise
from netsim.network.noise import noise_parameters_for_export
from netsim.network.operations import renormalize
from netsim.units import impedance_text, listed_frequencies, step_label

# Version 1 allows at most four complex numbers on a line.
_PAIRS_PER_LINE = 4
# A row of noise data has the frequency, NFmin in dB, |Γopt|, the angle of Γopt, and last Rn.
_NOISE_COLUMNS = 5
_RN_COLUMN = 4
# Two rows for one frequency whose S differs by less than this differ only by rounding.
_ROUNDING = 1e-12
# A warning lists at most so many impedances, to stay readable.
_MOST_SHOWN_IMPEDANCES = 8


def write_touchstone(
    stream: BinaryIO, result: Result, form: str, measures: Sequence[Measure], *, always_version_2: bool
) -> None:
    """Write the result as a Touchstone file that holds its matrix `form`: "s", "z", "y", "h" or "g".

    The file has version 1, which every tool reads, unless it needs version 2 or `always_version_2` is set. Noise data
    is added if the result rests on some, or if it is asked for, as by a noise figure among `measures`. A warning names
    whatever the format cannot hold.
    """
    if form in ("abcd", "t"):
        raise NetsimError(f"Touchstone cannot hold {form.upper()} parameters; write .csv, .json or .npz")
    has_noise = wants_noise(result, measures)
    result = _with_real_constant_z0(result)
    references = result.z0[0].real.tolist()
    # The format wants rising frequencies, each once. `kept` has the index of the result's point for each.
    f, kept = np.unique(result.f, return_index=True)
    matrices = result.matrix(form)
    noise = _noise_rows(result) if has_noise else np.empty((0, _NOISE_COLUMNS))
    if len(f) < len(result.f):
        _warn_of_dropped_rows(result, kept)
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))[kept]
    if not is_finite.all():
        where = listed_frequencies(f[~is_finite])
        warn(f"the Touchstone file has nan or inf at {where}, which other tools may refuse or misread")

    has_unequal_references = len(set(references)) > 1  # version 1 has a single R for all ports
    # Readers disagree on how version 1 normalises the other forms. Version 2 does not normalise them.
    is_other_form = form != "s"
    # Version 1 has no keyword before the noise data. Its start shows only by a frequency below the last one of S.
    noise_f = noise[:, 0]
    noise_starts_too_high = bool(len(noise_f) and noise_f[0] >= f[-1])
    is_version_2 = always_version_2 or has_unequal_references or is_other_form or noise_starts_too_high
    option_line = f"# Hz {form.upper()} RI R {references[0]!r}"
    header = _comment_lines(result)
    if is_version_2:
        header += ["[Version] 2.0", option_line, *_keyword_lines(references, len(f), len(noise))]
    else:
        header.append(option_line)
    header_text = "\n".join(header) + "\n"
    stream.write(header_text.encode("ascii", "backslashreplace"))

    _write_points(stream, f, matrices, kept)
    if len(noise):
        if is_version_2:
            stream.write(b"[Noise Data]\n")
        else:
            stream.write(b"! noise: Hz, NFmin in dB, |Sopt|, its angle, Rn/R\n")
            noise[:, _RN_COLUMN] /= references[0]  # version 1 gives Rn in units of R
        stream.write(table_text(noise, b" "))
    if is_version_2:
        stream.write(b"[End]\n")


def _comment_lines(result: Result) -> list[str]:
    """Return the comments at the top of the file: the title, the values of a .step, and what was not measured."""
    # "netsim:" keeps a title such as "Port Impedance 75" from reading as another tool's data comment.
    lines = [f"! netsim: {printable(result.name)}".rstrip(": ")]  # with no title, the colon goes too
    if result.step:
        lines.append(f"! step: {printable(step_label(result.step))}")
    return lines + [f"! {comment}" for comment in unmeasured_comments(result)]


def _keyword_lines(references: list[float], points: int, noise_points: int) -> list[str]:
    """Return the keyword lines that version 2 has between its option line and its data.

    `references` has each port's resistance, and the two counts are the numbers of frequencies of S and of noise data.
    """
    lines = [f"[Number of Ports] {len(references)}"]
    if len(references) == 2:
        lines.append("[Two-Port Data Order] 21_12")  # S21 comes before S12, as in version 1
    lines.append(f"[Number of Frequencies] {points}")
    if noise_points:
        lines.append(f"[Number of Noise Frequencies] {noise_points}")
    return [*lines, f"[Reference] {' '.join(map(repr, references))}", "[Network Data]"]


def _write_points(stream: BinaryIO, f: Reals, matrices: Complexes, kept: Indices) -> None:
    """Write each frequency with its matrix. `kept` has the index in `matrices` for each frequency."""
    ports = matrices.shape[1]
    wrap_after = _wrap_columns(ports) if ports > 2 else None  # up to a two-port, a point is a single line
    for chunk in point_chunks(len(f), numbers_per_point=2 * ports * ports):
        entries = matrices[kept[chunk]]
        if ports == 2:  # the format has a two-port column by column, and any other row by row
            entries = entries.mT
        # Viewed as floats, each entry becomes its real and its imaginary part. Each point gets one row.
        pairs = np.ascontiguousarray(entries).view(np.float64).reshape(len(entries), -1)
        stream.write(table_text(np.column_stack([f[chunk], pairs]), b" ", wrap_after))


def _wrap_columns(ports: int) -> list[int]:
    """Return the columns after which one frequency's numbers go on to a new line, as the format demands.

    A line ends with each row of the matrix, and within a row after every four complex entries. The frequency is column
    0 and each entry takes two columns, so the nth entry ends in column 2·n.
    """
    ends_in_row = [*range(_PAIRS_PER_LINE, ports, _PAIRS_PER_LINE), ports]  # for ten ports: after entries 4, 8 and 10
    columns = []
    for row in range(ports):
        entries_before_row = row * ports
        columns += [2 * (entries_before_row + entries) for entries in ends_in_row]
    return columns


def _noise_rows(result: Result) -> Reals:
    """Return a two-port's noise data as rows of frequency, NFmin in dB, |Γopt|, its angle in degrees, and Rn in ohms.

    A frequency at which the noise is unknown gets no row. Any other network gets no rows at all, and a warning.
    """
    if result.nports != 2:
        warn("Touchstone holds noise only for a two-port, so it is left out; .json and .npz hold it")
        return np.empty((0, _NOISE_COLUMNS))
    noisy = noise_to_write(result)
    if noisy is None or noisy.noise is None:
        return np.empty((0, _NOISE_COLUMNS))
    parameters = noise_parameters_for_export(noisy.s, noisy.noise)
    with np.errstate(all="ignore"):
        nfmin_db = 10 * np.log10(parameters.fmin)
        sopt, rn = parameters.sopt, parameters.rn(noisy.z0[:, 0])
        rows = np.column_stack([noisy.f, nfmin_db, np.abs(sopt), np.angle(sopt, deg=True), rn])
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])


def _warn_of_dropped_rows(result: Result, kept: Indices) -> None:
    """Warn if a repeated frequency has another S than its first point, which alone is written.

    `kept` has the indices of the points that are written, in the order of their frequencies.
    """
    # For each point, the index of the point that is written for its frequency.
    written_point = kept[np.searchsorted(result.f[kept], result.f)]
    is_different = np.abs(result.s - result.s[written_point]).max(axis=(1, 2)) > _ROUNDING
    differing = np.unique(result.f[is_different])
    if len(differing):
        warn(f"Touchstone has one row a frequency, so only the first at {listed_frequencies(differing)} is written")


def _with_real_constant_z0(result: Result) -> Result:
    """Return the result with a Z0 that Touchstone can state: real, and the same at every frequency.

    If its Z0 is not, S is renormalised to the real part of Z0 at the first frequency, with a warning.
    """
    references = result.z0[0].real
    if (result.z0 == references).all():
        return result
    shown = ", ".join(impedance_text(z) for z in references[:_MOST_SHOWN_IMPEDANCES])
    if len(references) > _MOST_SHOWN_IMPEDANCES:
        shown += ", …"
    warn(f"Touchstone cannot state a Z0 that is complex or varies, so the file is renormalised to {shown}")
    # `renormalize` takes complex impedances of the shape (1, ports). `derive` applies it so that the new result can
    # still give its noise.
    to_references = partial(renormalize, z0=references[None] + 0j)
    try:
        return derive(result, to_references, what="renormalising")
    except NetsimError as error:
        # `derive` refuses if all of the new S would depend on entries that an analyser did not measure. Renormalise
        # anyway, with whatever numbers stand in those entries, and warn. `origin=None` makes the outcome plain data,
        # with no circuit or operation behind it that could be run again.
        warn(f"the file's values may be wrong, since {error.messages[0].text}")
        renormalized = to_references(result)
        return result.with_values(replace(renormalized, unmeasured=result.unmeasured), origin=None)

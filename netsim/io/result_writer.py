"""Writes a result as CSV, JSON or NPZ. docs/files.md has their layouts.

A result is written in one of two ways. A network gives its S matrix, or another *form* of it such as Z. A circuit that
is driven by sources gives its *probes*: the voltages, currents and losses that its netlist names, such as V(out).

A *measure* is a quantity that the user asked to see, such as db(S21). A *step* is one set of values of a netlist's
.step cards, and has a result of its own.
"""

import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measures import Measure
from netsim.analysis.presentation import measures_beyond_phasor_table
from netsim.analysis.result import Result
from netsim.errors import printable, warn
from netsim.io.number_text import point_chunks, table_text
from netsim.io.unmeasured_marks import assumed_unmeasured, is_title_of_circuit
from netsim.io.written_noise import noise_to_write, wants_noise, warn_of_dropped_noise
from netsim.network.unmeasured import entry_names, listed_entries

# The field "format" of a JSON or NPZ file says whether it holds a network or probes.
NETWORK_FORMAT = "netsim-network"
PROBES_FORMAT = "netsim-response"
# A file gets the lowest version that can hold it, so that as many releases as possible read it.
VERSION_WITH_NOISE = 2
VERSION_WITH_UNMEASURED = 3
FORMAT_VERSION = VERSION_WITH_UNMEASURED  # the latest

# A CSV has these four columns for each complex value.
_COLUMN_SUFFIXES = ("re", "im", "dB", "deg")


def write_csv(stream: BinaryIO, results: Sequence[Result], form: str, measures: Sequence[Measure]) -> None:
    """Write one table with a row for each frequency. The results of several steps follow one another in it.

    The columns are the step's values, the frequency, the probes or else the matrix and Z0, and then the measures.
    """
    first = results[0]
    probes = first.presentation.outputs()  # the voltages and currents to write; there are none for a network
    if probes and not measures:
        # Take the measures that the netlist plots, except those like db(V(out)) that a probe's own columns show.
        measures = measures_beyond_phasor_table(first.presentation.plotted())
    measures = [measure for measure in measures if measure.kind != "smith"]  # a Smith chart has no column

    # The prefix also keeps a spreadsheet from taking a step's name for a formula.
    headings = ["step_" + re.sub(r"[^\w.]", "_", name) for name in first.step]
    headings.append("frequency_Hz")
    if probes:
        headings += [f"{probe}_{suffix}" for probe in probes for suffix in _COLUMN_SUFFIXES]
    else:
        headings += _matrix_headings(first.nports, form)
    headings += [measure.typed for measure in measures]  # as the user spelled each
    stream.write(",".join(map(_csv_cell, headings)).encode() + b"\n")
    for result in results:
        _write_csv_rows(stream, result, form, probes, measures, len(headings))


def _write_csv_rows(
    stream: BinaryIO, result: Result, form: str, probes: Sequence[Probe], measures: Sequence[Measure], width: int
) -> None:
    """Write one result's rows, one for each frequency, into a CSV that has `width` columns.

    They hold the `probes` if there are any, and otherwise the matrix `form`, such as "s". Warn if noise data is left
    out, or if some entries were not measured, which a CSV cannot mark.
    """
    if not any(measure.needs_noise for measure in measures):
        warn_of_dropped_noise(result, "a CSV has it only as columns, as in -m nfmin -m rn -m 'mag(sopt)'")
    # This solves for all the probes in one pass, and keeps their values in `result.readings`.
    result.read([*probes, *(probe for measure in measures for probe in measure.probes)])
    if probes:
        all_values = np.column_stack([result.readings[probe] for probe in probes])
        all_z0 = result.z0[:, :0]  # probes have no reference impedances, so this has no columns
        decibels_per_decade = np.array([10 if probe.letter == "P" else 20 for probe in probes])  # P is a power
    else:
        all_values = result.matrix(form)
        all_z0 = result.z0
        decibels_per_decade = np.array(20)
        # `unknown` has the entries of S that an analyser did not measure, or that depend on unmeasured data.
        if unknown := result.unknown_entries():
            blanks = listed_entries(unknown)
            warn(f"a CSV cannot mark what was not measured in {result.label}; disregard its columns for {blanks}")
    # Each curve has one measure's value at every frequency.
    curves = [curve_of(measure, result) for measure in measures]

    for chunk in point_chunks(len(result.f), width):
        values, z0 = all_values[chunk], all_z0[chunk]
        rows = len(values)
        with np.errstate(divide="ignore"):
            decibels = decibels_per_decade * np.log10(np.abs(values))
        # Each group has the points along its first axis, and is then flattened to a row for each point.
        column_groups = [
            np.tile(list(result.step.values()), (rows, 1)),  # the stepped values, the same in every row
            result.f[chunk],  # the frequency
            np.stack([values.real, values.imag, decibels, np.angle(values, deg=True)], axis=-1),  # four for each value
            np.stack([z0.real, z0.imag], axis=-1),  # two for each port
            *(curve[chunk] for curve in curves),  # the measures
        ]
        table = np.column_stack([group.reshape(rows, -1) for group in column_groups])
        stream.write(table_text(table, b","))


def _matrix_headings(nports: int, form: str) -> list[str]:
    """Return the CSV headings for a matrix, row by row, and then for Z0: S11_re, S11_im … Z0_1_re …"""
    ports = range(1, nports + 1)
    separator = "_" if nports > 9 else ""  # S1_11 and S11_1 would otherwise be the same
    if form == "abcd":
        entries = ["A", "B", "C", "D"]
    else:
        entries = [f"{form.upper()}{i}{separator}{j}" for i in ports for j in ports]
    headings = [f"{entry}_{suffix}" for entry in entries for suffix in _COLUMN_SUFFIXES]
    return headings + [f"Z0_{port}_{suffix}" for port in ports for suffix in ("re", "im")]


def _csv_cell(text: str) -> str:
    """Return text as a CSV cell that a spreadsheet will neither split nor take for a formula."""
    cell = printable(text)
    if text.startswith(("=", "+", "-", "@")):
        cell = "'" + cell
    if re.search('[,";]', cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def write_json(stream: BinaryIO, result: Result, form: str, measures: Sequence[Measure]) -> None:
    """Write a result as one JSON object. Each complex array becomes an object with the two parts "re" and "im".

    A network stores S, and beside it the matrix that `form` names. A driven circuit stores its probes instead.
    `measures` decide whether noise or further probes are stored too.
    """
    import orjson

    format_name, arrays = _format_and_arrays(result, form, measures)
    document: dict[str, object] = {
        "format": format_name,
        "version": _lowest_version(arrays),
        "name": printable(result.name),
        "step": result.step,
        "f": result.f,
    }
    if "unmeasured" in arrays:
        document["unmeasured"] = arrays.pop("unmeasured").tolist()  # names such as "S12"; the rest are numbers
    for key, values in arrays.items():
        real = np.ascontiguousarray(values.real)  # orjson takes only contiguous arrays
        if key == "noise_f":  # the frequencies of the noise data are the only array that is not complex
            document[key] = real
        else:
            document[key] = {"re": real, "im": np.ascontiguousarray(values.imag)}
    stream.write(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE))


def write_npz(stream: BinaryIO, result: Result, form: str, measures: Sequence[Measure]) -> None:
    """Write a result as an archive of NumPy arrays.

    A network stores S, and beside it the matrix that `form` names. A driven circuit stores its voltages and currents
    instead. `measures` decide whether noise or further voltages and currents are stored too.
    """
    format_name, arrays = _format_and_arrays(result, form, measures)
    arrays["step_names"] = np.array(list(result.step), str)
    arrays["step_values"] = list(result.step.values())
    if format_name != NETWORK_FORMAT:  # an archive with no "format" is read as a network
        arrays["format"] = format_name
    np.savez(stream, f=result.f, name=result.name, version=_lowest_version(arrays), **arrays)


def _lowest_version(arrays: dict[str, Any]) -> int:
    """Return the earliest version of the file format that has all these arrays, so that older releases can read it."""
    if "unmeasured" in arrays:
        return VERSION_WITH_UNMEASURED
    return VERSION_WITH_NOISE if "noise" in arrays else 1


def _format_and_arrays(result: Result, form: str, measures: Sequence[Measure]) -> tuple[str, dict[str, Any]]:
    """Return the name of the format for a JSON or NPZ file, and the arrays that it holds besides the frequencies."""
    outputs = result.presentation.outputs()  # the voltages and currents to write; there are none for a network
    if not outputs:
        return NETWORK_FORMAT, _network_arrays(result, form, measures)
    needed_by_measures = [probe for measure in measures for probe in measure.probes]
    probes = dict.fromkeys([*outputs, *needed_by_measures])  # each once, in order
    result.read(probes)  # this solves for them all in one pass, and keeps their values in `result.readings`
    return PROBES_FORMAT, {printable(str(probe)): result.readings[probe] for probe in probes}


def _network_arrays(result: Result, form: str, measures: Sequence[Measure]) -> dict[str, Any]:
    """Return a network's arrays by name: Z0, S, the matrix of this form, and any noise and unmeasured entries."""
    arrays: dict[str, Any] = {"z0": result.z0, "s": result.s, form: result.matrix(form)}
    if wants_noise(result, measures) and (noisy := noise_to_write(result)):
        arrays |= {"noise_f": noisy.f, "noise_s": noisy.s, "noise": noisy.noise}
    # A list of unmeasured entries needs a later version, so it is written only where a reader would guess wrongly.
    # `unmeasured` is what the file should say, and `assumed_unmeasured` what a reader concludes without a list.
    unmeasured = result.unmeasured_as_data()
    is_simulated = is_title_of_circuit(printable(result.name))
    if unmeasured != assumed_unmeasured(result.s, is_simulated=is_simulated, has_noise="noise" in arrays):
        arrays["unmeasured"] = np.array(entry_names(unmeasured), str)
    return arrays

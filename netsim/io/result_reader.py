"""Reads the JSON and NPZ files that netsim writes. docs/files.md has their layouts.

A file holds either a network (f, s and z0, and perhaps noise), or the *probes* of a circuit that was driven by sources:
its voltages, currents and losses, under names such as V(out). Both file types are first read into the same *fields*, a
dictionary of arrays and labels, of which the result is then made. Users also write such files with their own programs,
so every field is checked.
"""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from netsim import limits
from netsim.analysis.formulas.nodes import PROBE_LETTERS, Probe
from netsim.analysis.recorded import Recorded
from netsim.analysis.result import Result
from netsim.arguments import as_dict, as_list, as_text, wrong_argument
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, Place
from netsim.files import decode, read_bytes
from netsim.io.result_writer import (
    FORMAT_VERSION,
    NETWORK_FORMAT,
    PROBES_FORMAT,
    VERSION_WITH_NOISE,
    VERSION_WITH_UNMEASURED,
)
from netsim.io.unmeasured_marks import assumed_unmeasured, is_title_of_circuit
from netsim.network.noise import NoiseTable
from netsim.network.scattering import without_ports
from netsim.network.shapes import as_frequencies, as_scattering
from netsim.network.unmeasured import Entries, entries_named

_NETWORK_KEYS = ("f", "s", "z0")
_NOISE_MATRIX_KEYS = ("noise_s", "noise")  # S at the noise frequencies, and the correlations of the noise waves
_NOISE_KEYS = ("noise_f", *_NOISE_MATRIX_KEYS)
_LABEL_KEYS = ("format", "version", "name")
_PROBE_KEY = re.compile(r"[VIP]\(.+\)")  # as in V(out), V(a,b), I(L1) or P(R1)


def read_result(path: str, extension: str) -> Result:
    """Read a file whose extension is "json" or "npz". Every error names the file."""
    data = read_bytes(path, limits.RESULT_BYTES)
    try:
        fields = _json_fields(data, path) if extension == "json" else _npz_fields(data)
        return _result_of(fields, path)
    except NetsimError as error:
        raise error.at(Place(path)) from None


def _check_format_and_keys(fields: Mapping[str, Any]) -> None:
    """Raise NetsimError if a file's format or version is unknown to this release, or a required array is missing.

    `fields` has the file's contents by name. A file that states no format counts as a network, and a file that states
    no version counts as version 1.
    """
    if fields.get("format", NETWORK_FORMAT) not in (NETWORK_FORMAT, PROBES_FORMAT):
        raise wrong_argument(fields["format"], "the format", repr(NETWORK_FORMAT))
    version = fields.get("version", 1)
    is_number = type(version) in (int, float)  # isinstance would let True pass
    is_valid_version = is_number and version >= 1 and version % 1 == 0
    if not is_valid_version:
        raise wrong_argument(version, "the version", "a whole number of 1 or more")
    if version > FORMAT_VERSION:
        raise NetsimError("a later netsim wrote this file; upgrade to read it")
    if _holds_probes(fields):
        has_some_probe = bool(_complex_keys(fields))
        if "f" not in fields or not has_some_probe:
            raise NetsimError("this is not a response with f and an array such as V(out)")
    elif missing := [key for key in _NETWORK_KEYS if key not in fields]:
        raise NetsimError(f"this is not a result with the arrays f, s and z0; it has no {missing[0]}")
    if _has_noise(fields) and not all(key in fields for key in _NOISE_KEYS):
        raise NetsimError("noise_f, noise_s and noise go together, and one is missing")


def _holds_probes(fields: Mapping[str, Any]) -> bool:
    """Return whether the file holds voltages and currents, and not a network."""
    return bool(fields.get("format") == PROBES_FORMAT)


def _has_noise(fields: Mapping[str, Any]) -> bool:
    """Return whether the file has any of the noise arrays.

    In a version of the format from before noise was added, arrays with the same names are the user's own and do not
    count.
    """
    return fields.get("version", 1) >= VERSION_WITH_NOISE and bool(fields.keys() & _NOISE_KEYS)


def _complex_keys(fields: Mapping[str, Any]) -> list[str]:
    """Return the names of the file's main complex arrays: its voltages and currents, as V(out), or else s and z0."""
    if _holds_probes(fields):
        return [key for key in fields if _PROBE_KEY.fullmatch(key)]
    return ["s", "z0"]


def _result_of(fields: Mapping[str, Any], path: str) -> Result:
    """Make the result, with its title and with the values of the .step cards for which it was simulated."""
    title = os.path.basename(path) if fields.get("name") is None else as_text(fields["name"], "the name")
    result = _probes_result(fields, title) if _holds_probes(fields) else _network_result(fields, title)
    for name, value in fields["step"].items():
        if type(value) not in (int, float) or not np.isfinite(value):  # isinstance would let True pass
            raise wrong_argument(value, f"the step's value of {name}", "a real, finite number")
        result.step[name] = float(value)
    return result


def _probes_result(fields: Mapping[str, Any], title: str) -> Result:
    """Make a result with no ports, which holds the file's voltages, currents and losses."""
    f = as_frequencies(_numeric_array(fields, "f"))
    readings = {}
    for key in _complex_keys(fields):
        values = _numeric_array(fields, key)
        if values.shape != f.shape:
            raise NetsimError(f"{key} must have a value for each of the {len(f)} frequencies")
        letter, names = key[0].lower(), key[2:-1].split(",")  # V(a,b) has the letter v, and the names a and b
        readings[Probe(PROBE_LETTERS[letter], *names)] = values.astype(np.complex128)
    empty = without_ports(f)
    # `Recorded` stands in for the circuit, and answers later requests from the saved values.
    return Result(f, empty.s, empty.z0, title, Recorded(f, readings, title), readings=dict(readings))


def _network_result(fields: Mapping[str, Any], title: str) -> Result:
    """Make a result of the file's S-parameters, with its noise data and its unmeasured entries."""
    f, s, z0 = (_numeric_array(fields, key) for key in _NETWORK_KEYS)
    result = Result(*as_scattering(f, s, z0), title)
    # as_scattering would repeat a single matrix for all frequencies. In a file, too few values are a fault instead.
    points, ports = result.z0.shape
    if s.size != result.s.size:
        raise NetsimError(f"s must have a matrix for each of the {points} frequencies, but has the shape {s.shape}")
    is_z0_constant = z0.shape in ((), (ports,))  # one value for all ports, or one for each
    if not is_z0_constant and z0.size != result.z0.size:
        raise NetsimError(f"z0 must be one value, {ports} values or of shape {(points, ports)}, but is {z0.shape}")
    if _has_noise(fields):
        result.noise_table = _noise_table(fields, ports)
    result.unmeasured = _unmeasured_entries(fields, result)
    return result


def _unmeasured_entries(fields: Mapping[str, Any], result: Result) -> Entries:
    """Return the entries of S that were not measured: those that the file lists, or else that its zeros suggest."""
    if fields.get("version", 1) >= VERSION_WITH_UNMEASURED and "unmeasured" in fields:
        names = as_list(fields["unmeasured"], "unmeasured", '["S12", "S22"]')
        return entries_named([as_text(name, "each of unmeasured") for name in names], result.nports)
    # Zeros in simulated data are real, while those in measured data may be placeholders. In a file that netsim wrote,
    # the name tells which it is. Such a file always has a version.
    is_simulated = "version" in fields and is_title_of_circuit(fields.get("name") or "")
    return assumed_unmeasured(result.s, is_simulated=is_simulated, has_noise=result.noise_table is not None)


def _noise_table(fields: Mapping[str, Any], ports: int) -> NoiseTable:
    """Return the file's noise data, after checking its shapes and that its frequencies rise."""
    f = as_frequencies(_numeric_array(fields, "noise_f"))
    shape = (len(f), ports, ports)
    for key in _NOISE_MATRIX_KEYS:
        if _numeric_array(fields, key).shape != shape:
            raise NetsimError(f"{key} must have the shape {shape}, but has {fields[key].shape}")
    if (np.diff(f) <= 0).any():
        raise NetsimError("noise_f must rise")
    return NoiseTable(f, fields["noise_s"].astype(np.complex128), fields["noise"].astype(np.complex128))


def _numeric_array(fields: Mapping[str, Any], key: str) -> Complexes:
    """Return the array with this key. Raise NetsimError unless it holds integers, or real or complex numbers."""
    array: Complexes = fields[key]
    if array.dtype.kind not in "iufc":  # NumPy's codes for signed, unsigned, floating and complex
        raise NetsimError(f"{key} must hold only numbers")
    return array


def _json_fields(data: bytes, path: str) -> dict[str, Any]:
    """Return the fields of a JSON file, with its lists of numbers turned into arrays."""
    fields = _parse_json(data, path)
    if not isinstance(fields, dict):
        raise NetsimError("this is not a result with the arrays f, s and z0")
    _check_format_and_keys(fields)
    fields["f"] = _json_reals(fields["f"], "f")
    for key in _complex_keys(fields):
        fields[key] = _json_complexes(fields[key], key)
    if _has_noise(fields):
        fields["noise_f"] = _json_reals(fields["noise_f"], "noise_f")
        for key in _NOISE_MATRIX_KEYS:
            fields[key] = _json_complexes(fields[key], key)
    step = fields.get("step")
    fields["step"] = {} if step is None else as_dict(step, "the step", '{"C1": 2e-12}')
    return fields


def _parse_json(data: bytes, path: str) -> Any:
    """Parse JSON in UTF-8 or UTF-16, or raise a NetsimError that shows the faulty line.

    The bytes are first tried as they are, which is quickest. If that fails, they are decoded and tried again.
    """
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        text = _decode_json(data, path)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        lines = text.split("\n", maxsplit=error.lineno)  # a large file is split only as far as the faulty line
        line = lines[error.lineno - 1]  # `lineno` counts from 1
        raise NetsimError(
            f"this is not valid JSON: {error.msg}", Place(path, error.lineno, error.colno, line)
        ) from None


def _decode_json(data: bytes, path: str) -> str:
    """Decode a JSON file that is not plain UTF-8, and return its text without byte-order mark and with plain newlines.

    Zero bytes are a sign of UTF-16, which `decode` handles.
    """
    try:
        text = decode(data, path) if b"\0" in data else data.decode("utf-8-sig")
    except UnicodeDecodeError:  # JSON must be Unicode, so no older encoding such as Latin-1 is tried
        raise NetsimError("this is neither UTF-8 nor UTF-16; save it again as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _json_complexes(parts: Any, key: str) -> Complexes:
    """Turn a JSON object {"re": …, "im": …} into a complex array. `key` is its name in any error."""
    if not (isinstance(parts, dict) and "re" in parts and "im" in parts):
        raise NetsimError(f'{key} must have the two parts "re" and "im"')
    real = _json_reals(parts["re"], f"{key}.re")
    imaginary = _json_reals(parts["im"], f"{key}.im")
    if real.shape != imaginary.shape:
        raise NetsimError(f"{key}.re has the shape {real.shape}, but {key}.im has {imaginary.shape}")
    values = real.astype(np.complex128)
    values.imag = imaginary
    return values


def _json_reals(lists: Any, key: str) -> Reals:
    """Turn nested JSON lists of numbers into an array, with NaN for each null. `key` is its name in any error."""
    entries = np.array(lists, dtype=object)
    entry_types = set(map(type, entries.ravel()))
    if list in entry_types:  # NumPy leaves lists of unequal lengths as they are
        raise NetsimError(f"the rows of {key} differ in length")
    if not entry_types <= {int, float, type(None)}:
        raise NetsimError(f"{key} must hold only numbers")
    return entries.astype(np.float64)


def _npz_fields(data: bytes) -> dict[str, Any]:
    """Return an NPZ file's contents by name, in the same form as `_json_fields` gives for a JSON file.

    NPZ holds only arrays. So the format, version and name are turned into plain values, and the two arrays with the
    names and the values of the .step cards into one dictionary, "step".
    """
    from netsim.io.npz_archive import unpack_arrays

    known = (*_NETWORK_KEYS, *_LABEL_KEYS, *_NOISE_KEYS, "step_names", "step_values", "unmeasured")
    fields: dict[str, Any] = unpack_arrays(data, lambda name: name in known or _PROBE_KEY.fullmatch(name))
    for key in fields.keys() & _LABEL_KEYS:
        if fields[key].size != 1:
            raise NetsimError(f"the {key} must be one value, but has the shape {fields[key].shape}")
        fields[key] = fields[key].item()
    _check_format_and_keys(fields)

    names = np.ravel(fields.get("step_names", [])).tolist()
    values = np.ravel(fields.get("step_values", [])).tolist()
    fields["step"] = {as_text(name, "a step's name"): value for name, value in zip(names, values, strict=False)}
    if len(names) != len(values) or len(set(names)) < len(names):  # a name or a value is missing, or a name repeats
        raise NetsimError("step_names must have one name of its own for each of step_values")
    return fields

"""The load that a matching network is designed for: a fixed impedance, or the data in a one-port file.

A load gives its impedance to the design, and writes the cards (the netlist's lines) that stand for it. The netlist has
one copy of the load for each match, behind a port of its own.
"""

import math
import os
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from netsim.api.network import Network, result_of
from netsim.arguments import as_path, as_text
from netsim.arrays import Complexes, Reals
from netsim.elements.parameters import POSITIVE, Parameter
from netsim.errors import NetsimError, Place, printable, warn
from netsim.files import normalize_text
from netsim.io.reading import is_result_file, read_file
from netsim.netlist.option_values import parse_option_value
from netsim.network.interpolation import Interpolator
from netsim.network.operations import renormalize
from netsim.network.scattering import Scattering
from netsim.network.waves import impedance_of
from netsim.synthesis.rows import Row, align_rows
from netsim.units import HERTZ, OHM, engineering_text, impedance_text, netlist_number

EXACT_DIGITS = 13  # enough that the rounding of a number in the netlist has no visible effect
MATCHED_WITHIN = 1e-9  # a load that differs from Z0 by a smaller fraction needs no match
GREATEST_REFLECTION = 1 - 1e-10  # a load that reflects more takes too little power for a match to be computed
_SWEEP_POINTS = 201

_NEIGHBOURS = 5  # points of data on each side of the band, for the estimate of the noise
_NOISY = 0.01  # as a reflection, once the load is matched; this is a return loss of 40 dB
# The fourth differences of white noise have 1² + 4² + 6² + 4² + 1² = 70 times its power, and the median magnitude of
# complex Gaussian noise is √(ln 2) times its RMS value.
_MEDIAN_DIFFERENCE_OVER_NOISE = math.sqrt(70 * math.log(2))


class Load(ABC):
    """A load to be matched, which gives its impedance and writes its own part of the netlist."""

    name: str  # for the netlist's title
    points: Reals = np.empty(0)  # the frequencies at which it was measured, if it was

    @abstractmethod
    def impedances(self, f: Reals) -> Complexes:
        """Return the load's impedance in ohms at each of these rising frequencies, for the design of a match.

        Raise NetsimError if the load cannot be matched at one of them, for example because its data ends before it.
        """

    @abstractmethod
    def preamble(self, f: float) -> list[str]:
        """Write the lines that introduce the load at the netlist's head, for a match at or round this frequency."""

    @abstractmethod
    def part_name(self, port: int) -> str:
        """Return the name of the copy of the load that lies behind this port."""

    @abstractmethod
    def _card(self, port: int) -> str:
        """Write the card of the copy of the load that lies behind this port."""

    def cards_with_match(self, rows: list[Row], port: int, z0: float) -> list[str]:
        """Write the netlist's lines for one match: a subcircuit of its parts, between a port and a copy of the load.

        Each of `rows` is a part's name, its two nodes and its value. All new names end in the port's number, so that
        several matches can share a netlist.
        """
        subcircuit = [f".subckt match{port} in out", *align_rows(rows), ".ends"]
        port_card = f"P{port} in{port} 0 Z0={z0:.15g}"
        instance_card = f"X{port} in{port} out{port} match{port}"
        return [*subcircuit, port_card, instance_card, self._card(port)]

    def sweep_card(self, low: float, high: float, digits: int) -> str:
        """Write the .sp card of a range whose ends are rounded to so many digits, and kept within the load's data."""
        # A fixed impedance has no measured points, and holds at every frequency.
        first, last = self.points[[0, -1]] if len(self.points) else (0, math.inf)
        rounded_ends = [float(f"{end:.{digits}g}") for end in (low, high)]
        ends = [min(max(end, first), last) for end in rounded_ends]
        start, stop = (netlist_number(end, HERTZ, EXACT_DIGITS) for end in ends)
        if start == stop:  # as for data of a single frequency
            return f".sp list {start}"
        return f".sp lin {_SWEEP_POINTS} {start} {stop}"


class FixedLoad(Load):
    """An impedance that is the same at every frequency. The netlist has it as the parameter `load`."""

    def __init__(self, z: complex) -> None:
        """Take the impedance in ohms."""
        self._z = z
        self.name = impedance_text(z)

    def impedances(self, f: Reals) -> Complexes:
        """Return the same ohms for every frequency."""
        return np.full(len(f), self._z)

    def preamble(self, f: float) -> list[str]:
        """Write the card that all the copies of the load refer to, as in `.param load={25.0-40.0j}`."""
        return [f".param load={{{self._z.real!r}{self._z.imag:+}j}}"]

    def part_name(self, port: int) -> str:
        """Name this port's copy, which is an `impedance` part and so starts with X."""
        return f"Xload{port}"

    def _card(self, port: int) -> str:
        """Write this port's copy as an impedance to ground."""
        return f"{self.part_name(port)} out{port} 0 impedance Z={{load}}"


class FileLoad(Load):
    """A load from a one-port file. It is interpolated just as the netlist's Touchstone block will be."""

    def __init__(self, data: Scattering, path: str, folder: str) -> None:
        """Take the data of the file at `path`. The netlist will be in `folder`, and must name the file from there."""
        self.name = printable(os.path.basename(path))
        self._place = Place(path)  # at which messages point
        if data.nports != 1:
            has = f"is a {data.nports}-port" if data.nports else "has no ports"
            raise NetsimError(
                f"a load is a one-port, and this {has}; save the load's reflection alone, as a .s1p file", self._place
            )
        self._quoted_path = _quote_path(_path_from_folder(folder, path))
        self._span = data.span  # the data's range of frequency in words, for a message
        # A file's Z0 may be complex, or vary with frequency, and S11 can be interpolated only against one fixed Z0. So
        # S11 is first converted to the real part of the first frequency's Z0.
        self._z0 = data.z0[:1].real + 0j  # of the shape (1 frequency, 1 port)
        self._interpolate = Interpolator(data.f, renormalize(data, z0=self._z0).s)
        self.points = self._interpolate.f

    def impedances(self, f: Reals) -> Complexes:
        """Return the load's ohms, after checking that the data covers these frequencies and is passive there."""
        # `f` is rising, so its first and last entries are its ends.
        if not self._interpolate.covers(f):
            wanted = " to ".join(engineering_text(end, HERTZ, digits=9) for end in np.unique(f[[0, -1]]))
            raise NetsimError(f"the data reaches from {self._span}, and so does not cover {wanted}", self._place)
        reflection = self._reflection(f)
        worst = np.abs(reflection).argmax()  # a NaN counts as the greatest
        magnitude = abs(reflection[worst])
        where = engineering_text(f[worst], HERTZ)
        if not np.isfinite(magnitude):
            raise NetsimError(f"S11 is not a number at {where}", self._place)
        if magnitude >= GREATEST_REFLECTION:
            raise NetsimError(
                f"|S11| is {magnitude:.4g} at {where}, so the load takes no power there and cannot be matched; "
                "if it is passive, calibrate the analyser again and average more",
                self._place,
            )
        self._warn_of_noise(f[0], f[-1], magnitude)
        return self._unchecked_impedances(f)

    def _reflection(self, f: Reals) -> Complexes:
        """Interpolate the data's S11 at these frequencies."""
        return self._interpolate(f)[:, 0, 0]

    def _unchecked_impedances(self, f: Reals) -> Complexes:
        """Turn the interpolated S11 into ohms, with no errors or warnings."""
        return impedance_of(self._reflection(f), self._z0[0])

    def _warn_of_noise(self, low: float, high: float, magnitude: float) -> None:
        """Warn if the data from `low` to `high` hertz is too noisy to design a good match from.

        The fourth differences of a smooth curve are nearly 0, so what remains of them measures the noise. `magnitude`
        is the band's greatest |S11|. A match magnifies the noise by 1/(1 − |S11|²).
        """
        # Take the measured frequencies (`points`) in the band, and a few more on each side.
        start, stop = np.searchsorted(self.points, [low, high])
        nearby = self.points[max(0, start - _NEIGHBOURS) : stop + _NEIGHBOURS]
        differences = np.diff(self._reflection(nearby), n=4)
        if not len(differences):  # fewer than five points cannot show the noise
            return
        # Estimate the RMS noise of S11. The median keeps a few sharp, real features from counting as noise.
        scatter = np.median(np.abs(differences)) / _MEDIAN_DIFFERENCE_OVER_NOISE
        matched_scatter = scatter / (1 - magnitude**2)
        if matched_scatter > _NOISY:
            warn(
                f"the data is noisy or its points are too far apart: S11 scatters by {scatter:.2g}, which blurs a "
                f"return loss beyond about {max(0, -20 * math.log10(matched_scatter)):.0f} dB; "
                "measure again with more averaging, or with more points",
                self._place,
            )

    def preamble(self, f: float) -> list[str]:
        """Write a comment with the load's impedance at this frequency."""
        z = self._unchecked_impedances(np.array([f]))[0]
        return [f"* The load is {impedance_text(z)} at {engineering_text(f, HERTZ)}."]

    def part_name(self, port: int) -> str:
        """Name this port's copy, which is a Touchstone block and so starts with S."""
        return f"Sload{port}"

    def _card(self, port: int) -> str:
        """Write this port's copy as a Touchstone block that reads the file."""
        return f"{self.part_name(port)} out{port} file={self._quoted_path}"


def read_load(load: Any, folder: str = "") -> Load:
    """Make a Load of what the user gave: a Network, a file's path or an impedance. The netlist will be in `folder`."""
    if isinstance(load, Network):
        return _network_load(load, folder)
    names_data_file = isinstance(load, str) and is_result_file(load)  # judged by its extension, such as .s1p
    if isinstance(load, os.PathLike) or names_data_file:
        path = as_path(load, "the load")
        return FileLoad(read_file(path), path, folder)
    try:
        ohms = parse_option_value("load", load, Parameter("the load", OHM, POSITIVE, is_complex=True))
        return FixedLoad(complex(ohms))
    except NetsimError:
        # Text that is no impedance may name a file of an unsupported type, which deserves a clearer message.
        if isinstance(load, str) and os.path.exists(load):
            raise NetsimError(f"{load} is no file of data; a load is a .s1p file, or an impedance") from None
        raise


def _network_load(network: Network, folder: str) -> Load:
    """Make a load of a Network, after checking that the netlist will find the same data in a file.

    A netlist cannot hold the data itself, and must name a file. A Network knows the name of the file that it was read
    from, but not the folder, and it may have been changed since. So the file of that name in the current folder is
    compared with it. Other data there is an error, and a missing file gets a warning.
    """
    name = as_text(network.name, "the name")
    advice = "write it to a .s1p file, and give that file's path as the load"
    if not is_result_file(name):
        raise NetsimError(f"the netlist needs a file as its load, and this network names none; {advice}")
    # This is the data inside the public Network object.
    data = result_of(network)
    load = FileLoad(data, name, folder)
    if not os.path.exists(name):
        warn(
            f"the netlist's load is {name}, which is not in the current folder; save the netlist beside that file, "
            "which must hold this very data, or give the file's path as the load"
        )
        return load
    stored = read_file(name)
    array_pairs = [(stored.f, data.f), (stored.s, data.s), (stored.z0, data.z0)]
    if not all(np.array_equal(in_file, in_network, equal_nan=True) for in_file, in_network in array_pairs):
        raise NetsimError(f"this network is not what {name} in the current folder holds; {advice}")
    return load


def _path_from_folder(folder: str, path: str) -> str:
    """Return the path by which a netlist in `folder` finds the file. An absolute path stays as it is.

    Symbolic links among the folders are resolved first, since `..` from a linked folder leads to its target's parent.
    The file keeps its own name, even if it is a link.
    """
    if os.path.isabs(path) or not folder:  # "" is the current folder, to which `path` is relative already
        return path
    file_folder, file_name = os.path.split(path)
    absolute_path = os.path.join(os.path.realpath(file_folder), file_name)
    try:
        return os.path.relpath(absolute_path, start=os.path.realpath(folder))
    except ValueError:  # on Windows, no relative path leads to another drive
        return absolute_path


def _quote_path(path: str) -> str:
    """Return the path in double quotes, for a netlist's file= key. Refuse a path that would not be read back unchanged.

    The reader gives a leading ~ or ' a meaning of its own, so such a path gets "./" in front.
    """
    path = path.replace(os.sep, "/")
    for character in path:
        breaks_quoting = character in '"\\'
        # The reader calls `normalize_text`, which turns typographic dashes and quotes into ASCII. `printable` alters
        # control characters, which cannot stand in a netlist's line.
        would_be_changed = printable(normalize_text(character)) != character
        if breaks_quoting or would_be_changed:
            raise NetsimError(f"a netlist cannot name a path with {character!r} in it; rename it", Place(path))
    return f'"./{path}"' if path[0] in "~'" else f'"{path}"'

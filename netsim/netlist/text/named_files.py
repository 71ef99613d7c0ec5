"""Finds and reads the files that a netlist names: included netlists, and data such as Touchstone files.

Netlists travel between machines, so a path may have either slash and any letter case. Each file is read once and kept,
so that the netlist can be read again, also in another process, with no disk. A "card" is one logical line of the
netlist, and a "field" is the words on it that hold one value, here a file's name.
"""

import copy
import os
import stat
from collections.abc import Iterable
from dataclasses import replace

from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.errors import NetsimError, Report
from netsim.files import note_input
from netsim.io.reading import read_file
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, value_at
from netsim.netlist.text.source_text import SourceText
from netsim.network.partial_operations import with_trial_numbers

_NOT_FILES = {stat.S_IFDIR: "a folder", stat.S_IFIFO: "a pipe", stat.S_IFSOCK: "a socket"}


class NamedFiles:
    """The files that one netlist has named so far, and their contents."""

    def __init__(self) -> None:
        """Start with no file found or read."""
        # Every path that the result depends on. That takes in those looked for in vain, since creating one changes it.
        self.paths: set[str] = set()
        self._found: dict[tuple[str, str], str | None] = {}  # the path for each folder and name as written
        self.sources: dict[str, SourceText] = {}  # the included netlists, by path
        self._results: dict[str, Result] = {}  # the files of data, by path

    def find(self, field: Field, report: Report) -> str | None:
        """Return the path of the file that a field names, or None if there is none.

        A relative path starts at the folder of the file that names it. An absolute path that leads nowhere is probably
        from another machine, so a file of the same name in that folder is taken, with a warning.
        """
        folder = field.card.source.folder  # that of the netlist file in which the path is written
        written = field.text.strip("\"'")
        if (folder, written) not in self._found:
            portable = _portable_path(field)  # with forward slashes
            wanted = os.path.join(folder, portable)
            # `paths` lists the files on which the result depends. A missing one counts, since it may be created later.
            self.paths.add(wanted)
            path = _file_at(wanted)
            is_absolute = portable.startswith("/") or portable[1:3] == ":/"  # the latter as in C:/models
            if not path and is_absolute:
                path = _file_at(os.path.join(folder, os.path.basename(portable)))
                if path:
                    report.warn(f"there is no such file here, so {path} is used", field.place())
            self._found[folder, written] = path
            self.paths.add(path or wanted)
        return self._found[folder, written]

    def protect(self, cards: Iterable[Card]) -> None:
        """Register each file that the cards name with `file=PATH` as an input, so that no output overwrites it.

        Reading a file protects it too, but the files that an unused subcircuit names are never read.
        """
        for card in cards:
            # Look for the three words `file`, `=` and a path. HSPICE's key is tstonefile.
            for index, word in enumerate(card.words[:-2]):
                if word.lower() in ("file", "tstonefile") and card.words[index + 1] == "=":
                    path_field = value_at(card, index + 2)
                    path = _file_at(os.path.join(card.source.folder, _portable_path(path_field)))
                    if path:
                        note_input(path)

    def source(self, field: Field, report: Report) -> SourceText:
        """Return the text of the netlist or library that a field names, and read it if that has not been done."""
        path = self._require_file(field, report)
        if path not in self.sources:
            try:
                self.sources[path] = SourceText.of_file(path)
            except NetsimError as error:
                raise error.at(field.place()) from None
        return self.sources[path]

    def result(self, field: Field, report: Report) -> Result:
        """Return the network data in the file that a field names, and read it if that has not been done."""
        path = self._require_file(field, report)
        if path not in self._results:
            try:
                self._results[path] = read_file(path)
            except NetsimError as error:
                raise error.at(field.place()) from None
        return self._results[path]

    def data_grids(self) -> list[Reals]:
        """Return the frequencies of each Touchstone or other data file that has been read.

        The data is interpolated between them, so the circuit's response may have a corner at each, which a search must
        sample.
        """
        return [result.f for result in self._results.values()]

    def has_unmeasured_entries(self) -> bool:
        """Return whether any data file that has been read lacks entries of S, such as an S22 that was never measured.

        The circuit's results may then depend on unknown numbers; `with_trial_numbers` serves to find out which do.
        """
        return any(result.unmeasured for result in self._results.values())

    def with_trial_numbers(self, seed: int) -> "NamedFiles":
        """Return a copy whose data has a random number in each entry of S that was not measured.

        Solving the circuit with such copies shows which of its results depend on the unknown entries. `seed` chooses
        the random numbers.
        """
        other = copy.copy(self)
        filled = with_trial_numbers(self._results.values(), seed)  # the imported function; it gives each file's new S
        other._results = {
            path: replace(result, s=trial.s, unmeasured=frozenset())
            for (path, result), trial in zip(self._results.items(), filled, strict=True)
        }
        return other

    def noise_grids(self) -> list[Reals]:
        """Return the frequencies of the noise parameters, for each data file that has any.

        A Touchstone file lists its noise at frequencies of its own, which need not be those of its S-parameters.
        """
        return [result.noise_table.f for result in self._results.values() if result.noise_table]

    def _require_file(self, field: Field, report: Report) -> str:
        """Return the path of the regular file that a field names, or raise an error that says why there is none."""
        if path := self.find(field, report):
            return path
        folder = field.card.source.folder
        # No regular file is there. But something else may be, such as a folder.
        if other := _find_in_any_case(os.path.join(folder, _portable_path(field))):
            raise field.error(f"{field.text} is {_kind_of(other)}; name a regular file")
        raise field.error(f"there is no file {field.text}; a path is relative to {folder or 'the current folder'}")


def _portable_path(field: Field) -> str:
    """Return the path that a field names, in a form that works here even if the netlist was written on Windows.

    Quotes are removed, and so is any NUL, which no path can hold. Backslashes become slashes, and ~ is expanded.
    """
    return os.path.expanduser(field.text.strip("\"'").replace("\\", "/").replace("\0", ""))


def _kind_of(path: str) -> str:
    """Say, for an error message, what is at a path that holds no regular file."""
    try:
        return _NOT_FILES.get(stat.S_IFMT(os.stat(path).st_mode), "a device")
    except OSError:
        return "a link that leads nowhere"


def _file_at(path: str) -> str | None:
    """Return the path as the disk spells it, if a regular file is there in any letter case, and else None."""
    found = _find_in_any_case(path)
    return found if found and os.path.isfile(found) else None


def _find_in_any_case(path: str) -> str | None:
    """Return the path as the disk spells it, ignoring letter case, since a netlist from Windows may spell it otherwise.

    Return None if nothing is there, or if some step of the path matches several entries.
    """
    if os.path.exists(path):
        return path
    found = "/" if path.startswith("/") else ""  # the part of the path that has been matched so far
    for name in filter(None, path.split("/")):
        if not os.path.exists(os.path.join(found, name)):
            try:
                alike = [entry for entry in os.listdir(found or ".") if entry.casefold() == name.casefold()]
            except (OSError, ValueError):
                return None
            if len(alike) != 1:
                return None
            name = alike[0]
        found = os.path.join(found, name)
    return found if os.path.lexists(found) else None

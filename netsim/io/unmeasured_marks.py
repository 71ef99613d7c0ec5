"""How a file says which entries of S were not measured, and what is assumed of a file that does not say.

An analyser that drives only one port (a one-path analyser) still saves a whole matrix, with zeros in the other columns.
Those zeros are no values. But a simulator's zeros are real, as for an ideal isolator. A comment such as
"! unmeasured: S12 S22" or "! unmeasured: none" settles the matter. Without one, the data and its origin decide.
"""

import re

from netsim.analysis.result import Result
from netsim.arrays import Complexes
from netsim.network.unmeasured import Entries, entries_where, entries_without_numbers, entry_names, guess_unmeasured

# S21 or S(10,2).
_ENTRY_NAME = r"S[0-9]{2}|S\([0-9]+,[0-9]+\)"
# "unmeasured: S12, S22" or "unmeasured: none".
_STATEMENT = re.compile(rf"\s*unmeasured\s*:\s*(none|(?:(?:{_ENTRY_NAME})[\s,]*)+)\s*", re.IGNORECASE)
# The first comment of netsim's own files, as in "netsim: Low-pass filter".
_NETSIM_TITLE = re.compile(r"\s*netsim:(.*)", re.DOTALL)
_SIMULATORS = "ngspice|xyce|ltspice|qucs|ads|hpeesofsim|awr|microwave office|spectre|ansys|hfss|cst|sonnet"
# Words such as "Exported from HFSS".
_SIMULATED = re.compile(rf"\b(generated|created|exported|written) (by|with|from) ({_SIMULATORS})\b", re.IGNORECASE)
# The name of a file that netsim reads as data, such as amplifier.s2p.
_DATA_FILE = re.compile(r".*\.([syzhg]([0-9]+|n)p|ts|json|npz)", re.IGNORECASE)


def stated_unmeasured_names(comment: str) -> list[str] | None:
    """Return the names in a comment such as "unmeasured: S12 S22", [] for "unmeasured: none", and else None."""
    found = _STATEMENT.fullmatch(comment)
    return re.findall(_ENTRY_NAME, found[1], re.IGNORECASE) if found else None


def is_title_of_circuit(name: str) -> bool:
    """Return whether the name in a file that netsim wrote shows that the network was simulated.

    A simulated network has its netlist's title. Data that was only converted has its file's name, as in amp.s2p.
    """
    return bool(name.strip()) and not _DATA_FILE.fullmatch(name.strip())


def names_a_simulator(comment: str) -> bool:
    """Return whether a file's comment shows that the data was simulated, so that zeros in it are real values.

    It does if it is like "Exported from HFSS", or is netsim's own first comment with the title of a circuit.
    """
    title = _NETSIM_TITLE.fullmatch(comment)
    if title:
        return is_title_of_circuit(title[1])
    return _SIMULATED.search(comment) is not None


def assumed_unmeasured(s: Complexes, *, is_simulated: bool, has_noise: bool) -> Entries:
    """Return the entries of S that count as unmeasured in a file that does not list them.

    Zeros are real in simulated data, and in data with noise, which no one-path analyser saves. There only entries that
    are always NaN count. In any other file, columns of zeros may count too.
    """
    return entries_without_numbers(s) if is_simulated or has_noise else guess_unmeasured(s)


def zeros_read_as_decibels(s: Complexes) -> Entries:
    """Return the entries for which a one-path analyser wrote the placeholder "0 0" in a file in decibels.

    There it means 0 dB at 0°, so such an entry is exactly 1 at every frequency. But a simulated thru has entries of 1
    too, and so there are two steps.

    1. Is the file from such an analyser? Column k of S is measured by driving port k, so all columns but one must be
       full of ones. No passive multiport has such a column: every port would give out all the power that went in.
    2. If it is, every entry that is always 1 is returned, also in the driven port's column. A measured value varies
       with the analyser's noise, and is never exactly 1 throughout. If it is not, no entry is returned.
    """
    # The first point rules out most entries, which spares a pass over a large file.
    is_candidate = s[0] == 1  # (ports, ports)
    candidates = s[:, is_candidate]  # (frequencies, candidates)
    is_always_one = is_candidate.copy()
    is_always_one[is_candidate] = (candidates == 1).all(axis=0)  # each candidate gets its final answer

    driven_columns = [column for column in is_always_one.T if not column.all()]
    is_from_one_path_analyser = len(driven_columns) == 1
    return entries_where(is_always_one) if is_from_one_path_analyser else frozenset()


def unmeasured_comments(result: Result) -> list[str]:
    """Return the comment that tells a file's real zeros from its unmeasured entries, or [] if it needs no comment.

    An example is ["unmeasured: S12 S22"], without Touchstone's leading "!". The comment is "unmeasured: none" if real
    zeros would otherwise be taken for unmeasured entries when the file is read.
    """
    # `entries` is what the file should declare as unmeasured, and `guess_unmeasured` what a reader would assume without
    # a comment. If both are empty, none is needed.
    entries = result.unmeasured_as_data()
    if not entries and not guess_unmeasured(result.s):
        return []
    return [f"unmeasured: {' '.join(entry_names(entries)) or 'none'}"]

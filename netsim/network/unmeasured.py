"""Entries of S that were not measured.

An analyser that drives only port 1 still saves a whole matrix, with zeros for what it did not measure. The zeros stay
in S, and the network lists those entries as `unmeasured`. Whatever would use one of them as a number says so.

An entry is *blank* if it is zero or NaN at every frequency. A blank need not be unmeasured, since an ideal isolator
has real zeros. This file finds such entries and names them. S has the shape (F, P, P) throughout.
"""

import re
from collections.abc import Iterable

import numpy as np

from netsim.arrays import Complexes, Flags
from netsim.errors import NetsimError
from netsim.network.forms import entry_name

# A set of entries of S. Each is a row and a column, counted from 0.
Entries = frozenset[tuple[int, int]]

# A file in decibels cannot hold a zero, and has −200 dB or less in its place.
_LARGEST_BLANK = 1.001e-10
# An ideal gain varies only by the rounding of a file's six digits. The trace noise of an analyser is greater.
_IDEAL_FLATNESS = 1e-5
# This matches S21 or S(10,2), and captures the two port numbers.
_ENTRY_NAME = re.compile(r"S([1-9])([1-9])|S\(([1-9][0-9]{0,5}),([1-9][0-9]{0,5})\)", re.IGNORECASE)
# A message lists at most so many entries, to stay readable.
_MOST_NAMED = 6

# The advice that messages give to a user whose zeros were taken for unmeasured entries.
COMMENT_FOR_REAL_ZEROS = 'add the line "! unmeasured: none" at the top of the Touchstone file'


def entries_where(flags: Flags) -> Entries:
    """Return the (row, column) of each flag that is set in a (P, P) array, as a set of entries of S."""
    return frozenset((row, column) for row, column in np.argwhere(flags).tolist())


def is_blank(s: Complexes, largest: float = _LARGEST_BLANK) -> Flags:
    """Return for each entry, as (P, P), whether it is zero or NaN at every frequency, as an unmeasured one would be.

    A magnitude of up to `largest` counts as zero.
    """
    # The first point rules out most entries, which spares a pass over a large file. "Not above" is true of NaN too.
    starts_blank = ~(np.abs(s[0]) > largest)  # (P, P)
    candidates = s[:, starts_blank]  # (F, entries that start blank)
    has_a_value = (np.abs(candidates) > largest).any(axis=0)
    blank: Flags = np.zeros_like(starts_blank)
    blank[starts_blank] = ~has_a_value
    return blank


def holds_no_measurement(s: Complexes) -> bool:
    """Return whether S has several ports and is zero or NaN throughout, which no real measurement is.

    A one-port never counts, since its S11 of 0 may be a perfect match.
    """
    return s.shape[-1] > 1 and bool(is_blank(s).all())


def entries_without_numbers(s: Complexes) -> Entries:
    """Return the entries that are NaN at every frequency, which is how some data marks what was not measured.

    If all of S is NaN, that marks no entry in particular, and none is returned.
    """
    # The first point rules out most entries, which spares a pass over a large file.
    starts_as_nan = np.isnan(s[0])  # (P, P)
    candidates = s[:, starts_as_nan]  # (F, entries that start as NaN)
    is_missing = np.zeros_like(starts_as_nan)
    is_missing[starts_as_nan] = np.isnan(candidates).all(axis=0)
    return frozenset() if is_missing.all() else entries_where(is_missing)


def guess_unmeasured(s: Complexes) -> Entries:
    """Return the entries that seem not to have been measured, in data that does not say.

    If only one column holds values, only one port was driven, and every blank entry counts. The exception is an ideal
    isolator or amplifier: no analyser sees a perfect match together with a perfectly flat transmission.
    """
    blank = is_blank(s)
    # Column k of S is measured by driving port k, so a port was driven unless its whole column is blank.
    driven_ports = np.flatnonzero(~blank.all(axis=0))
    if len(driven_ports) != 1:
        return entries_without_numbers(s)
    (port,) = driven_ports
    if blank[port, port]:  # the driven port is perfectly matched
        receiving_ports = ~blank[:, port]
        transmissions = np.abs(s[:, receiving_ports, port])  # (F, receiving ports)
        is_flat = np.ptp(transmissions, axis=0) <= _IDEAL_FLATNESS * transmissions.max(axis=0)  # over frequency
        if is_flat.all():
            return entries_without_numbers(s)
    return entries_where(blank)


def entry_names(entries: Entries) -> list[str]:
    """Return names such as S21, column by column as a two-port's file has them."""
    by_column = sorted((column, row) for row, column in entries)
    return [entry_name("S", row, column) for column, row in by_column]


def listed_entries(entries: Entries) -> str:
    """Return the entries' names for a message, as in "S21, S12 and S22". There must be at least one."""
    names = entry_names(entries)
    if len(names) > _MOST_NAMED:
        shown = names[: _MOST_NAMED - 1]
        names = [*shown, f"{len(names) - len(shown)} more entries"]
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def entries_named(names: Iterable[str], ports: int) -> Entries:
    """Return the entries with names such as S21 or S(10,2). Raises NetsimError for any other name."""
    entries = set()
    for name in names:
        found = _ENTRY_NAME.fullmatch(name)
        port_numbers = []
        if found:  # the pattern has two groups for S21 and two for S(10,2), and the unused pair is None
            port_numbers = [int(group) for group in found.groups() if group]
        if not found or max(port_numbers) > ports:
            raise NetsimError(f"{name} is listed as unmeasured, but is no entry of a {ports}-port's S")
        row, column = (number - 1 for number in port_numbers)
        entries.add((row, column))
    return frozenset(entries)


def with_entries_set(s: Complexes, entries: Entries, values: complex | Complexes) -> Complexes:
    """Return a copy of S with these entries overwritten at every frequency, as to mark or fill unmeasured ones.

    `values` is one number for all, or one for each entry in the sorted order of their (row, column).
    """
    changed = s.copy()
    if entries:
        rows, columns = zip(*sorted(entries), strict=True)
        changed[:, rows, columns] = values
    return changed

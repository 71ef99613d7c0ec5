"""Works out which entries of S are still unmeasured after a caller has edited a network's array in Python.

An analyser that drives only one port saves zeros for the entries that it did not measure. An entry is *blank* if it is
zero or NaN at every frequency. A user may fill a blank in on purpose, as with S12 = S21, and it then counts as known.
But an edit of the whole array, such as an offset or added noise, also changes the blanks, and they must then stay
unmeasured. Only the arrays before and after the edit are at hand, so the two cases are told apart by their patterns.
"""

import numpy as np

from netsim.arrays import Complexes
from netsim.network.interpolation import Interpolator
from netsim.network.scattering import Scattering
from netsim.network.unmeasured import Entries, entries_where, entries_without_numbers, is_blank

# At −120 dB. A blank of −200 dB that was merely scaled stays below this, and a value that was filled in does not.
_LARGEST_SCALED_BLANK = 1e-6
# Noise that is added to all of S changes no entry by more than this (−20 dB).
_LARGEST_NOISE = 0.1
# It also changes all entries by a like amount: a blank by at most this many times as much as any measured entry.
_NOISE_RATIO = 10
# Values that agree to this, relatively or absolutely, differ only by rounding.
_ROUNDING = 1e-9


def still_unmeasured(original: Scattering, edited: Scattering) -> Entries:
    """Return the entries of S that must count as unmeasured after a user has edited a network's array.

    An unmeasured entry stays so, unless the edit gave it values on purpose. An entry that is now blank (zero or NaN at
    every frequency) counts too, since the edit may have moved an unmeasured one there, unless it was a real zero
    before.
    """
    if not original.unmeasured:  # then all zeros are real, and only an entry that is NaN throughout counts
        return entries_without_numbers(edited.s)
    blank_now = entries_where(is_blank(edited.s, _LARGEST_SCALED_BLANK))
    if edited.nports != original.nports:  # old and new entries cannot be matched up
        return blank_now

    blank_before = entries_where(is_blank(original.s, _LARGEST_SCALED_BLANK))
    # Before the edit, an entry could be:
    real_zeros = blank_before - original.unmeasured  # measured, and truly zero
    blanks = original.unmeasured & blank_before  # unmeasured, and zero or NaN
    placeholders = original.unmeasured - blanks  # unmeasured, although it held other numbers

    edit = _Edit(original, edited)
    unfilled = {entry for entry in blanks if not edit.fills_blank(entry, blanks)}
    unreplaced = {entry for entry in placeholders if not edit.replaces_placeholder(entry)}
    return (blank_now - real_zeros) | unfilled | unreplaced


class _Edit:
    """A comparison of S before and after an edit, at the frequencies that the network has after it."""

    def __init__(self, original: Scattering, edited: Scattering) -> None:
        """Bring the original S to the edited network's points, and note whether any measured entry was changed."""
        has_same_count = len(original.f) == len(edited.f)  # the points are then compared one by one
        self._before = original.s if has_same_count else Interpolator(original.f, original.s)(edited.f)
        self._after = edited.s
        is_measured = np.ones(original.s.shape[1:], bool)
        for entry in original.unmeasured:
            is_measured[entry] = False
        # These two have a row for each frequency, and a column for each measured entry.
        self._measured_before = self._before[:, is_measured]
        self._measured_after = self._after[:, is_measured]
        self._has_changed_measured_entries = not _is_same(self._measured_before, self._measured_after)

    def replaces_placeholder(self, entry: tuple[int, int]) -> bool:
        """Return whether the user gave new values on purpose to an entry that held numbers but was marked unmeasured.

        That is assumed if it changed at every frequency, while no measured entry changed.
        """
        if self._has_changed_measured_entries:
            return False
        return bool((self._before[:, *entry] != self._after[:, *entry]).all())

    def fills_blank(self, entry: tuple[int, int], blanks: Entries) -> bool:
        """Return whether the user gave values on purpose to this unmeasured entry, which was zero or NaN.

        It was not on purpose if they come from an edit of all of S, such as an offset or added noise. `blanks` has all
        the entries that were like this one.
        """
        values = self._after[:, *entry]
        measured_entries = (*self._measured_before.T, *self._measured_after.T)  # each is one entry over frequency
        if any(_is_same(values, measured) for measured in measured_entries):  # a copy, as in S12 = S21
            return True
        # An entry that is still about zero at some frequency was not filled in. Otherwise it was filled in on purpose
        # if the edit left all measured entries alone.
        is_nowhere_zero = (np.abs(values) > _LARGEST_SCALED_BLANK).all()
        if not is_nowhere_zero:
            return False
        if not self._has_changed_measured_entries:
            return True
        # Blanks that are still equal to one another suggest that one function was applied to every number of S.
        are_blanks_alike = len(blanks) > 1 and all(_is_same(values, self._after[:, *other]) for other in blanks)
        is_side_effect = are_blanks_alike or self._is_offset(values) or self._is_noise(values)
        return not is_side_effect

    def _is_offset(self, values: Complexes) -> bool:
        """Return whether the edit turned all of S into a·S + b, with one a and one b at each frequency.

        A blank was 0, so its new `values` would then be b, and would say nothing about the network.
        """
        before = self._measured_before
        scaled = self._measured_after - values[:, None]  # with b taken off, this should be a·before
        measured_count = before.shape[1]
        if measured_count == 1:  # some factor a would fit any edit of a single entry, so only a = 1 counts
            return _is_same(before, scaled)
        # Every entry must have the same a = scaled/before as the first. Cross-multiply, since some entries may be 0.
        first_before, first_scaled = before[:, :1], scaled[:, :1]
        return _is_same(scaled * first_before, before * first_scaled)

    def _is_noise(self, values: Complexes) -> bool:
        """Return whether a blank's new `values` look like noise that was added to all of S.

        They do if they are small, and not far above the change of even the least changed measured entry.
        """
        # Each measured entry's largest change over frequency. fmax passes over NaN.
        change_of_each_entry = np.fmax.reduce(np.abs(self._measured_after - self._measured_before), axis=0)
        largest_plausible_noise = min(_LARGEST_NOISE, _NOISE_RATIO * change_of_each_entry.min())
        return bool(np.abs(values).max() <= largest_plausible_noise)


def _is_same(first: Complexes, second: Complexes) -> bool:
    """Return whether two arrays agree but for rounding. NaN agrees with NaN."""
    return bool(np.allclose(first, second, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True))

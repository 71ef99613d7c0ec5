"""Finds out whether a caller has assigned to a network's f, s or z0, or edited them in place.

The caller normally gets copies of the arrays, so a comparison with the originals shows any edit. An edited network
becomes plain data, since it no longer agrees with its circuit.

For a small circuit with a long sweep, copying S would take a noticeable part of the sweep's time. The caller is then
*lent* the solver's own array. No original is left to compare with, so the circuit is solved again if one is needed.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from netsim.analysis.result import Result
from netsim.arrays import Complexes
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.network.edited_blanks import still_unmeasured
from netsim.network.shapes import as_scattering
from netsim.network.unmeasured import Entries, guess_unmeasured

# A copy of fewer bytes takes about a microsecond, which no sweep notices.
_QUICKLY_COPIED_BYTES = 16_384
# With more parts than this for each entry of S, a copy of S takes under a twentieth of the sweep's time.
_PARTS_THAT_OUTWEIGH_A_COPY = 300
# Two solutions of one circuit may come from different engines, and then differ by less than this.
_SAME_SOLUTION = 1e-9


def is_worth_lending(swept: Result) -> bool:
    """Return whether the caller should get the solver's own array of S, because a copy would slow a loop of sweeps.

    That is so when S is large and the circuit is small. An edit to the array is then found by solving once more.
    """
    if swept.s.nbytes <= _QUICKLY_COPIED_BYTES:
        return False
    part_count = swept.response.size()  # `response` is the circuit that was swept
    return part_count < _PARTS_THAT_OUTWEIGH_A_COPY * swept.nports**2


def s_before_lending(swept: Result) -> Complexes:
    """Return a new array with the S that the sweep first gave, which the caller may since have edited in place.

    The caller was given `swept.s` itself, so the only way to recover the original is to solve the circuit again.
    """
    with capture_warnings():  # the first sweep has already given them
        solved = swept.response.scattering(swept.f).s
    is_untouched = np.allclose(swept.s, solved, rtol=_SAME_SOLUTION, atol=_SAME_SOLUTION, equal_nan=True)
    # The new solution may differ in its last digits. Returning it for an untouched array would look like an edit.
    return swept.s.copy() if is_untouched else solved


def is_unchanged(value: Any, original: Any) -> bool:
    """Return whether the caller's value still equals the original array."""
    if value is original or np.array_equal(value, original):
        return True
    # The quick test above fails wherever there is a NaN, so compare again with NaN equal to NaN. That works only on
    # arrays of floats ("f") or complex numbers ("c"), and the caller may have assigned anything.
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "fc"
    return is_numeric and np.array_equal(value, original, equal_nan=True)


def with_edits(original: Result, f: Any, s: Any, z0: Any) -> Result:
    """Return the result that a network stands for now, given its present f, s and z0, which the caller may have edited.

    If they are unchanged, that is `original`. Otherwise it is plain data with copies of them, and no circuit behind it.
    """
    is_same_z0 = is_unchanged(z0, original.z0)
    if is_same_z0 and is_unchanged(f, original.f) and is_unchanged(s, original.s):
        return original
    if is_same_z0:  # the caller may have cut f and s down and left z0 alone, whose old shape would no longer fit
        z0 = _without_repeats(original.z0)
    try:
        edited = Result(*as_scattering(f, s, z0), original.name)
    except NetsimError as error:
        raise NetsimError(f"the network's f, s and z0 do not fit as they are now: {error.messages[0].text}") from None
    # Measured data may lack some entries of S, such as S12 and S22, and `unmeasured` lists those. An entry stays on
    # that list unless the edit has filled it in at every frequency. `with_unknowns_marked` first adds the entries of a
    # circuit's S that depend on such missing data.
    edited.unmeasured = still_unmeasured(original.with_unknowns_marked(), edited)
    # `is_from_arrays` marks an S whose all-zero entries come from the caller, who has not said what they mean. They
    # count as true zeros, but a fit takes them for entries that an analyser did not measure. If the original had no
    # such entries, any that exist now come from the caller's edit.
    had_suspect_zeros = bool(guess_unmeasured(original.s))
    edited.is_from_arrays = original.is_from_arrays or not had_suspect_zeros
    if original.response.noise_points() is not None:  # the original has a table of noise data
        warn(f"{original.name or 'the network'} was edited, so its noise data no longer applies and is left out")
    return edited


def with_stated_unmeasured(result: Result, stated: Entries) -> Result:
    """Apply the caller's assignment to `Network.unmeasured`: mark exactly the `stated` entries of S as not measured."""
    if result.origin and stated != result.unknown_entries():
        # `origin` is the circuit or the data from which the result is computed at other frequencies. Its own list of
        # unknown entries contradicts the caller's, so the origin is dropped and only the present frequencies are kept.
        result = Result(result.f, result.s, result.z0, result.name, has_lost_origin=True)
    # With `is_from_arrays` set, a fit would guess that all-zero entries of S were not measured. The caller has now said
    # which entries those are, so the flag is cleared.
    return replace(result, unmeasured=stated, is_from_arrays=False)


def _without_repeats(z0: Complexes) -> Complexes:
    """Shrink Z0 from (frequencies, ports) to (1, 1) or (1, ports), if its values merely repeat.

    It then still broadcasts against an S from which the caller has removed frequencies, or for (1, 1) ports too.
    """
    one_for_all = z0[:1, :1]
    one_for_each_port = z0[:1]
    for shortest in (one_for_all, one_for_each_port):
        if (z0 == shortest).all():
            return shortest
    return z0

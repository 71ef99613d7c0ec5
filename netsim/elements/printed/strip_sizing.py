"""Works out the widths, the gaps and the length of coupled strips from what their keys ask for.

The keys may state every dimension. For a pair of equal strips, the even-mode impedance Ze= and the odd-mode impedance
Zo= (or Zdiff=, which is 2·Zo) may instead stand for the width, the gap or both, which a root finder then finds.

A *trial* is one set of values, as in a Monte Carlo run, and any number may be an array (trials, 1). In a trial, the
strips keep the dimensions that suit their nominal substrate, as they would on a real board.
"""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import PerTrial
from netsim.elements.media.dimension_from_z0 import IMPEDANCE_TOLERANCE, QUASI_STATIC_HERTZ, NamedValues
from netsim.elements.media.sizing import NO_LENGTH, check_material, check_printed_length, physical_length
from netsim.elements.parameters import ValuesError
from netsim.elements.values import Values
from netsim.physics.coupled_strips import Board, coupled_strips, wave_at
from netsim.physics.elementwise import first_where, is_any
from netsim.physics.root_finder import find_sizes
from netsim.units import OHM

# The key for one strip's width or for one gap, such as w3 or gap12. The groups are the word and the number.
NUMBERED_SIZE_KEY = re.compile("(w|gap)([1-9][0-9]?)")
# The keys that ask for an impedance, with their spelling in messages.
_IMPEDANCE_NAMES = {"ze": "Ze", "zo": "Zo", "zdiff": "Zdiff"}
# A width or a gap is sought between these multiples of the substrate's thickness, well beyond the model's range.
_SEARCH_BOUNDS = 2e-3, 50.0
# The number of results that are kept, which trades memory against repeated searches.
_CACHED_SEARCHES = 1024


class StripLayout(NamedTuple):
    """Coupled strips with all their dimensions, in metres."""

    board: Board
    widths: list[PerTrial]
    gaps: list[PerTrial]  # between each strip and the next
    length: PerTrial


def size_coupled_strips(values: Values, count: int) -> StripLayout:
    """Work out the widths, the gaps and the length in metres of `count` coupled strips, from their card's keys.

    A width or a gap that the card leaves out is found from Ze= and Zo=. In a Monte Carlo trial, that size and the
    length are found for the nominal substrate, since a real board is etched to the nominal design.
    """
    model = values.medium.values
    check_material(model)
    check_printed_length(values)
    board = Board.of(model)
    _check_strip_numbers(values, count)
    stated = {"w": _stated_sizes(values, "w", count), "gap": _stated_sizes(values, "gap", count - 1)}
    missing = [key for key, sizes in stated.items() if any(size is None for size in sizes)]
    _check_impedance_keys(values, count, missing)

    size_keys = [key for key in values if key in ("w", "gap") or NUMBERED_SIZE_KEY.fullmatch(key)]
    # In a trial, `as_designed` is the card with its nominal substrate, and `nominal` the layout that was etched for it.
    # Outside a trial both are None.
    as_designed = values.on_nominal_medium(size_keys)
    nominal = None if as_designed is None else size_coupled_strips(as_designed, count)
    if missing:  # This was checked to be a pair of equal strips, with an impedance for each missing dimension.
        if nominal:
            from_impedances = {"w": nominal.widths[0], "gap": nominal.gaps[0]}
        else:
            from_impedances = _size_pair(board, values, missing)
        # A size that the card states is taken as it is.
        width = values.number("w", default=from_impedances.get("w"))
        gap = values.number("gap", default=from_impedances.get("gap"))
        widths, gaps = [width, width], [gap]
    else:  # No size is None here. The tests below only tell the type checker so.
        widths = [width for width in stated["w"] if width is not None]
        gaps = [gap for gap in stated["gap"] if gap is not None]
    length = nominal.length if nominal else _length(board, widths, gaps, values)
    return StripLayout(board, widths, gaps, length)


def _check_strip_numbers(values: Values, count: int) -> None:
    """Raise an error for a key such as w3 or gap2 that names a strip or a gap which `count` strips do not have."""
    for key in values:
        if found := NUMBERED_SIZE_KEY.fullmatch(key):
            word, number = found.groups()
            highest_number = count - 1 if word == "gap" else count
            if int(number) > highest_number:
                raise ValuesError(f"{key}= is beyond these {count} strips", key)


def _stated_sizes(values: Values, key: str, count: int) -> list[PerTrial | None]:
    """List each width or gap: that of its own key such as w2=, or else of the shared key such as w=, or else None."""
    return [values.optional_number(f"{key}{number}", key) for number in range(1, count + 1)]


def _check_impedance_keys(values: Values, count: int, missing: list[str]) -> None:
    """Raise an error unless the card gives one impedance (Ze=, Zo= or Zdiff=) for each dimension in `missing`.

    `missing` lists which of "w" and "gap" the card leaves out. Impedances are allowed only for two equal strips.
    """
    impedance_keys = [key for key in _IMPEDANCE_NAMES if key in values]
    states_zo_twice = "zo" in values and "zdiff" in values  # Zdiff is 2·Zo.
    if len(missing) != len(impedance_keys) or states_zo_twice:
        blamed_key = impedance_keys[0] if impedance_keys else None
        raise ValuesError("coupled strips take w= and gap=, or Ze= and Zo=, or one of each", blamed_key)
    if not impedance_keys:
        return
    has_numbered_size = any(map(NUMBERED_SIZE_KEY.fullmatch, values))  # A key such as w2= may make the strips unequal.
    if count > 2 or has_numbered_size:
        raise ValuesError("Ze= and Zo= are for a pair of equal strips; give w= and gap=", impedance_keys[0])


def _size_pair(board: Board, values: Values, missing: list[str]) -> dict[str, PerTrial]:
    """Find the missing "w" and "gap" of a pair from its impedances, from a cache where that is possible.

    The impedances hold at F= or, without it, at low frequency and without loss.
    """
    odd_ohms = values.number("zo", default=values.number("zdiff", 0.0) / 2)  # 0 if the card has neither key
    if "ze" in values and is_any(values.number("ze") <= odd_ohms):
        raise ValuesError("Ze must be above Zo", "ze")
    if "f" not in values:
        board = board._replace(tand=0.0, rho=0.0)
    given = {key: values.number(key) for key in ("w", "gap", *_IMPEDANCE_NAMES) if key in values}
    f = values.number("f", QUASI_STATIC_HERTZ)
    # An array of trials cannot be the key of the cache, so such a search is run anew.
    if any(isinstance(value, np.ndarray) for value in (f, *board, *given.values())):
        return _search_pair(board, tuple(given.items()), tuple(missing), f)
    sizes = _cached_search(board, tuple(given.items()), tuple(missing), f)
    return {key: size.item() for key, size in sizes.items()}


def _search_pair(board: Board, given: NamedValues, missing: tuple[str, ...], f: PerTrial) -> dict[str, Any]:
    """Search for the missing dimensions that give a pair its impedances at f. Raise an error if there are none.

    `given` holds those impedances, and any dimension that is known. Each size is returned as an array (trials, 1).
    """
    known = dict(given)
    impedance_keys = [key for key in _IMPEDANCE_NAMES if key in known]
    targets = [known[key] for key in impedance_keys]

    def mismatches_at(*sizes: Any) -> list[Any]:
        """Return ln(impedance/target) for each target, which the root finder brings to 0."""
        candidate = known | dict(zip(missing, sizes, strict=True))
        modes = coupled_strips(board, [candidate["w"]] * 2, [candidate["gap"]]).modes
        (_, even_z0), (_, odd_z0) = (wave_at(board, mode, f) for mode in modes)  # each mode's γ and Z0
        # A mode's Z0 is that of both strips together, so each strip has twice as much.
        even, odd = 2 * even_z0.real, 2 * odd_z0.real
        impedances = {"ze": even, "zo": odd, "zdiff": 2 * odd}
        return list(np.broadcast_arrays(*(np.log(impedances[key] / known[key]) for key in impedance_keys)))

    sizes, mismatches = find_sizes(mismatches_at, board.height, unknowns=len(missing), bounds=_SEARCH_BOUNDS)
    reached = [target * np.exp(mismatch) for target, mismatch in zip(targets, mismatches, strict=True)]
    misses = [np.abs(ohms / target - 1) > IMPEDANCE_TOLERANCE for ohms, target in zip(reached, targets, strict=True)]
    is_missed = np.any(misses, axis=0)  # for each trial, whether any of its targets was missed
    if is_missed.any():
        asked = _describe_impedances(impedance_keys, targets, is_missed)
        nearest = _describe_impedances(impedance_keys, reached, is_missed)
        text = f"no {' and '.join(missing)} can give {asked} on this medium; the nearest is {nearest}"
        raise ValuesError(text, impedance_keys[0])
    return dict(zip(missing, sizes, strict=True))


# The cache is only for plain numbers, since an array cannot be its key.
_cached_search: Callable[..., dict[str, Any]] = functools.lru_cache(maxsize=_CACHED_SEARCHES)(_search_pair)


def _describe_impedances(keys: Sequence[str], impedances: Sequence[PerTrial], is_missed: Any) -> str:
    """Write the impedances of the first trial that missed its targets, as in "Ze = 70 Ω and Zo = 36 Ω"."""
    return " and ".join(
        f"{_IMPEDANCE_NAMES[key]} = {first_where(is_missed, ohms):.4g} {OHM}"
        for key, ohms in zip(keys, impedances, strict=True)
    )


def _length(board: Board, widths: list[PerTrial], gaps: list[PerTrial], values: Values) -> PerTrial:
    """Return the strips' length in metres, from len= or from an electrical length such as E=.

    The strips' modes, such as the even and the odd one, travel at different speeds. An electrical length is therefore
    converted with the mean of their phase constants.
    """
    # On a single line, F= alone means a quarter wave. Here it may be given just for Ze= and Zo=, so it sets no length.
    if values.keys().isdisjoint(("len", "td", "e", "nl")):
        raise ValuesError(NO_LENGTH)

    def mean_phase_constant(f: PerTrial) -> Any:
        """Return the mean of the modes' β = Im γ."""
        # `wave_at` gives a mode's propagation constant γ first, and then its Z0.
        gammas = [wave_at(board, mode, f)[0] for mode in coupled_strips(board, widths, gaps).modes]
        return np.mean([gamma.imag for gamma in gammas], axis=0)

    length = physical_length(values, mean_phase_constant)
    # The modes' β is an array even without trials. A single length is returned as a plain number.
    return length.item() if isinstance(length, np.ndarray) and length.size == 1 else length

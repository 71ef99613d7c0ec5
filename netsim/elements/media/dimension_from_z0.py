"""Finds the dimension, such as a microstrip's width, that gives a line the impedance that its Z0= asks for.

Most media have cheap formulas, so Z0 is tabulated against the dimension, and the table starts a root finder. A
coplanar line needs the field solver, so the root finder works alone there. Results are cached, since the lines of one
netlist often ask for the same Z0 on the same medium.

Throughout, `kind` names the medium, `key` names the unknown dimension, and `given` holds the cross-section's other
arguments. Z0 holds at the frequency f or, if f is None, at low frequency and without loss. Any number may be an array
(trials, 1), with a row for each set of values that is being solved.
"""

import functools
from typing import Any

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.elements.media.kinds import MEDIA, Medium
from netsim.elements.parameters import ValuesError
from netsim.errors import NetsimError
from netsim.physics.elementwise import first_where, is_any
from netsim.physics.impedance_table import ImpedanceTable
from netsim.physics.root_finder import find_sizes
from netsim.physics.section import Section
from netsim.units import OHM

# With no F=, Z0 holds at this frequency, which is too low for any dispersion.
QUASI_STATIC_HERTZ = 1e3
# A search has failed if its impedance is off by more than this fraction. One that succeeds comes much closer.
IMPEDANCE_TOLERANCE = 1e-7
# A coplanar line's width or gap is sought between these multiples of the other one.
_COPLANAR_BOUNDS = 1e-3, 1e3
# The sizes of the caches trade memory against repeated searches. A table is far larger than one dimension.
_CACHED_DIMENSIONS = 1024
_CACHED_TABLES = 256
_LOSS_KEYS = ("tand", "rho")
_TOO_FAR_APART = "these dimensions are too far apart in size for the model"

# Pairs of a name and a value. Unlike a dictionary, they can be the key of a cache.
NamedValues = tuple[tuple[str, Any], ...]


def checked_section(medium: Medium, arguments: dict[str, Any]) -> Section:
    """Make a medium's cross-section, and turn an overflow or a NaN in its formulas into an error for the user."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return medium.section(**arguments)
    except ArithmeticError:
        raise NetsimError(_TOO_FAR_APART) from None


def dimension_for_z0(kind: str, key: str, given: NamedValues, z0: PerTrial, f: PerTrial | None) -> PerTrial:
    """Return the dimension in metres at which Re Z0 is z0, from a cache where that is possible."""
    # A value that differs between trials is an array, which cannot be the key of a cache.
    medium_varies = any(isinstance(value, np.ndarray) for _, value in given)
    if not medium_varies and not isinstance(f, np.ndarray) and not isinstance(z0, np.ndarray):
        return _cached_dimension(kind, key, given, z0, f)
    if kind == "cpw":  # A coplanar line has no table.
        return _search_coplanar(key, given, z0, f)
    if medium_varies or isinstance(f, np.ndarray):
        table = _tabulate_z0(kind, key, given, f)
    else:  # Only z0 varies, and the table of Z0 against size does not depend on it.
        table = _cached_table(kind, key, given, f)
    return _look_up(table, kind, key, z0)


@functools.lru_cache(maxsize=_CACHED_DIMENSIONS)
def _cached_dimension(kind: str, key: str, given: NamedValues, z0: float, f: float | None) -> float:
    """Find the dimension that gives z0 where all the values are plain numbers, and keep it for the next line."""
    if kind == "cpw":
        return float(_search_coplanar(key, given, z0, f).item())
    sizes = _look_up(_cached_table(kind, key, given, f), kind, key, z0)  # (trials, 1), with a single trial here
    return float(sizes[0, 0])


def _search_conditions(given: NamedValues, f: PerTrial | None) -> tuple[dict[str, Any], PerTrial]:
    """Return the cross-section's known arguments, and the frequency at which its Z0 is to match the card's Z0=.

    If the card has no F=, f is None. Z0= then means the lossless value at low frequency, so tand and rho are left out.
    """
    if f is None:
        return {name: value for name, value in given if name not in _LOSS_KEYS}, QUASI_STATIC_HERTZ
    return dict(given), f


def _search_coplanar(key: str, given: NamedValues, z0: PerTrial, f: PerTrial | None) -> Reals:
    """Find the width or gap of a coplanar line. It has no table, which would take too many field solutions."""
    known, hertz = _search_conditions(given, f)
    other_dimension = known["w" if key == "gap" else "gap"]

    def mismatches_at(size: Any) -> list[Any]:
        """Return ln(Z0/wanted Z0), which the root finder brings to 0."""
        _, impedance = MEDIA["cpw"].section(**known, **{key: size}).wave_at(hertz)
        return [np.log(impedance.real / z0)]

    # The root finder can take several unknowns, and here has one. The bounds are multiples of the start.
    (size,), (mismatch,) = find_sizes(mismatches_at, start=other_dimension, bounds=_COPLANAR_BOUNDS)
    reached = z0 * np.exp(mismatch)
    is_missed = np.abs(reached / z0 - 1) > IMPEDANCE_TOLERANCE
    if is_any(is_missed):
        # Quote the numbers of the first set of values for which the search failed.
        wanted = first_where(is_missed, z0)
        nearest = first_where(is_missed, reached)
        raise ValuesError(f"no {key} gives Z0 = {wanted:g} {OHM} on this cpw; the nearest is {nearest:.3g} {OHM}", "z0")
    return np.asarray(size)


def _tabulate_z0(kind: str, key: str, given: NamedValues, f: PerTrial | None) -> ImpedanceTable:
    """Tabulate Z0 against the unknown dimension, over a wide range around a known one."""
    medium = MEDIA[kind]
    known, hertz = _search_conditions(given, f)
    # Centre the table's range on a known size. `medium.scale` names that size, such as "h" for a microstrip. A coax
    # names none, and uses whichever of its two diameters is known.
    scale_key = medium.scale or next(other for other in medium.dimensions if other != key)
    scale = known[scale_key]
    # The table gets extra points around `edge`, the size at which Z0 changes fastest. For a coax that is where the
    # two diameters are equal, and for a waveguide it is the width at cut-off.
    edge = scale
    if kind == "waveguide":
        assert f is not None  # A waveguide's Z0= was refused without F=.
        # The cut-off is inversely proportional to the width. So the cut-off of a guide 1 m wide, over f, is the width
        # whose cut-off is f.
        one_metre_guide = checked_section(medium, known | {key: 1.0})
        edge = one_metre_guide.cut_off / f
    try:
        table = ImpedanceTable(medium.section, known, key, hertz, scale, edge)
    except ArithmeticError:
        raise NetsimError(_TOO_FAR_APART) from None
    has_no_valid_size = np.isnan(table.impedances).all(axis=1)  # for each trial; the table is (trials, sizes)
    if has_no_valid_size.any():
        # No size works in some trial. If the other dimensions are at fault, this raises the error that says so.
        checked_section(medium, known | {key: scale})
    return table


_cached_table = functools.lru_cache(maxsize=_CACHED_TABLES)(_tabulate_z0)


def _look_up(table: ImpedanceTable, kind: str, key: str, z0: PerTrial) -> Reals:
    """Return the dimension (trials, 1) that gives z0, or raise an error that names the impedances within reach."""
    sizes = table.sizes_for(z0)
    is_missed = np.isnan(sizes)
    if is_missed.any():
        # The table has a row of impedances for each set of values, and `first_where` picks the first row that failed.
        # fmin and fmax skip the NaN of sizes that do not work.
        lowest = first_where(is_missed, np.fmin.reduce(table.impedances, axis=1, keepdims=True))
        highest = first_where(is_missed, np.fmax.reduce(table.impedances, axis=1, keepdims=True))
        reach = "" if np.isnan(lowest) else f"; the range is {lowest:.3g} to {highest:.3g} {OHM}"
        raise ValuesError(f"no {key} gives Z0 = {first_where(is_missed, z0):g} {OHM} on this {kind}{reach}", "z0")
    return sizes

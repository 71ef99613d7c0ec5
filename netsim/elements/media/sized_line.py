"""A line on a medium, such as a microstrip, whose dimensions are settled.

The solver asks a line for its *totals*: the series impedance and the shunt admittance of its whole length. They can
be computed for one line, or in one call for a group of lines of the same material, which is faster.

A *trial* is one set of values, as in a Monte Carlo run. Any number may be an array (trials, 1). F is the number of
frequencies.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.elements.media.kinds import MEDIA
from netsim.elements.values import CardValue
from netsim.errors import Place, warn
from netsim.physics.section import Section
from netsim.units import engineering_text

# Once it has freed a block this large, glibc keeps that much memory for use again. Until then, each computation of a
# group's totals would take its arrays anew from the system, which doubles its time.
_WORKING_BYTES = 8 << 20


class SizedLine(NamedTuple):
    """A line or a stub on a medium, with all its dimensions in metres."""

    kind: str  # the medium, such as "microstrip"
    section: Section  # the physics of its cross-section
    material: dict[str, CardValue]  # the section's arguments other than the dimensions
    dimensions: dict[str, PerTrial]  # those of the cross-section that Z0 depends on, such as w
    length: PerTrial  # the physical length
    open_end: PerTrial  # the length that the fringing field of an open end adds to it
    model_place: Place | None  # where its .model stands in the netlist, for warnings

    @property
    def group_key(self) -> Hashable:
        """A key that is equal for lines of the same medium and material, which `totals_of_group` can take at once."""
        return self.kind, frozenset((key, hashable(value)) for key, value in self.material.items())

    def totals(self, f: Reals) -> tuple[Any, Any]:
        """Return the whole line's series impedance and shunt admittance, each (F,) or (trials, F)."""
        self.check_frequency(f.max())
        return _totals_of_length(self.section, self.length + self.open_end, f)

    def check_frequency(self, f: float) -> None:
        """Warn if f is above the highest frequency at which the medium's formulas hold."""
        warn_above(f, self.section.highest, self.model_place)


def warn_above(f: float, limit: tuple[float, str], place: Place | None) -> None:
    """Warn if the frequency f is above the range in which a model's formulas hold.

    `limit` is the highest such frequency and a reason for the message, such as "the TE11 mode can propagate too".
    """
    highest, reason = limit
    if f > highest:
        warn(f"above {engineering_text(highest, 'Hz', 3)}, {reason}; results there are in doubt", place)


def totals_of_group(lines: Sequence[SizedLine]) -> Callable[[Reals], tuple[Any, Any]]:
    """Return a function from frequencies to the totals of lines that share a `group_key`.

    The series impedance and the shunt admittance are each (lines, trials or 1, F). Threads may share the function.
    """
    # Allocating and freeing one large block makes the C library keep that memory, so the arrays below come quicker.
    np.empty(_WORKING_BYTES, np.uint8)
    first = lines[0]
    # Make one cross-section for the whole group, whose dimensions, such as w, are arrays over the lines.
    dimensions = {key: _shared_or_stacked([line.dimensions[key] for line in lines]) for key in first.dimensions}
    section = MEDIA[first.kind].section(**first.material, **dimensions)
    lengths = stacked_by_line([line.length + line.open_end for line in lines])
    # Lines with the same limit and the same model would give the same warning, so one of them is enough.
    line_by_limit = {(line.section.highest, line.model_place): line for line in lines}

    def totals(f: Reals) -> tuple[Any, Any]:
        """Warn of frequencies beyond the medium's range, and return the totals of all the lines."""
        highest = f.max()
        for line in line_by_limit.values():
            line.check_frequency(highest)
        return _totals_of_length(section, lengths, f)

    return totals


def _totals_of_length(section: Section, length: PerTrial, f: Reals) -> tuple[Any, Any]:
    """Multiply a cross-section's series impedance and shunt admittance per metre by a length. Both get one shape."""
    series, shunt = section.per_metre(f)
    shape = np.broadcast(series, shunt, length).shape
    if series.shape == shunt.shape == shape:  # Working in place saves two large arrays.
        series *= length
        shunt *= length
        return series, shunt
    lengths = np.broadcast_to(length, shape)
    return series * lengths, shunt * lengths


def hashable(value: CardValue) -> Hashable:
    """Return the value in a form that can be part of a dictionary's key, as an array cannot."""
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def stacked_by_line(values: Sequence[PerTrial]) -> Reals:
    """Stack one value of each line as an array (lines, trials or 1, 1), which broadcasts against frequencies."""
    return np.array(np.broadcast_arrays(*values), dtype=float).reshape(len(values), -1, 1)


def _shared_or_stacked(values: Sequence[PerTrial]) -> PerTrial:
    """Stack one dimension of each line, or return it just once if all the lines share it.

    Whatever depends only on a shared dimension is then worked out once for the whole group.
    """
    stack = stacked_by_line(values)
    return values[0] if (stack == stack[0]).all() else stack

"""What a chart's curves are drawn against. Pictures, pages and the terminal know their x axis only through this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsim.arrays import Reals
from netsim.units import ANY_UNIT, HERTZ, engineering_text, netlist_number, step_label

Limits = tuple[float, float]

# Points that span less than this ratio look much the same on either scale, and get the linear one.
_LEAST_LOGARITHMIC_RATIO = 2
# A logarithmic scale must space the points at least this many times as evenly as a linear one does.
_MORE_EVEN = 2


@dataclass(frozen=True, eq=False)
class XAxis:
    """The quantity along a chart's x axis, such as XAxis("Time", "s", [t]). Its values are printed with SI prefixes."""

    name: str
    unit: str
    grids: Sequence[Reals]  # the points that were asked for, in one array or several; they set the span and the scale
    is_named_by_unit: bool = False  # whether a page and the terminal, which have little room, leave out the name

    @cached_property
    def span(self) -> Limits:
        """The least and the greatest of all the points, which are the axis' limits unless the user gives others."""
        return min(grid.min() for grid in self.grids), max(grid.max() for grid in self.grids)

    def is_logarithmic_from(self, low: float) -> bool:
        """Return whether the axis gets a logarithmic scale when its left end is at `low`.

        The scale is logarithmic if any of the sweeps is spaced logarithmically and `low` is above 0.
        """
        return bool(low > 0) and any(map(is_logarithmic, self.grids))

    def text(self, value: float, digits: int = 6) -> str:
        """Return a value as a tick or a marker shows it, as in "2.45 GHz"."""
        return engineering_text(value, self.unit, digits)

    def point_label(self, value: float) -> str:
        """Return a label for a point that makes sense away from the axis, as on a Smith chart."""
        return self.text(value, digits=4)


class ParameterAxis(XAxis):
    """A netlist's parameter along the x axis. Its unit is not known, so its values are printed as in a netlist."""

    def text(self, value: float, digits: int = 6) -> str:
        """Return a value as a netlist writes it, as in "4.7p"."""
        return netlist_number(value, ANY_UNIT, digits)

    def point_label(self, value: float) -> str:
        """Return the parameter's name with the value, as in "c=4.7p"."""
        return step_label({self.name: value})


def frequency_axis(sweeps: Sequence[Reals]) -> XAxis:
    """Return the axis that covers the frequencies of all these sweeps."""
    # The many runs of a netlist with a .step card mostly share one array of frequencies, which is kept only once.
    distinct = {id(f): f for f in sweeps}
    return XAxis("Frequency", HERTZ, list(distinct.values()), is_named_by_unit=True)


def is_logarithmic(points: Reals) -> bool:
    """Return whether a sweep should get a logarithmic axis, because that spaces its points more evenly."""
    points = np.unique(points)
    # Evenness needs at least two gaps to compare, and a logarithm needs positive points.
    if len(points) < 3 or points[0] <= 0:
        return False
    if points[-1] < _LEAST_LOGARITHMIC_RATIO * points[0]:  # so narrow that both scales look alike
        return False
    return _MORE_EVEN * _unevenness(np.log(points)) < _unevenness(points)


def _unevenness(positions: Reals) -> float:
    """Return how unevenly rising positions are spaced: the standard deviation of their gaps over the mean gap."""
    gaps = np.diff(positions)
    return float(gaps.std() / gaps.mean())

"""The design variables: the values that the optimiser, the fitter and the tuner may move.

Each comes from a card (a line of the netlist) such as `.vary C1 1p 10p`. The searches do not see farads or ohms. They
work on normalised values x, for which 0 is the low end of the range and 1 the high end.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.arrays import Reals
from netsim.circuit.assembly import Changes, Target
from netsim.circuit.simulation import Simulation
from netsim.design.optimization.standard_values import SERIES, choices_near
from netsim.errors import NetsimError
from netsim.netlist.text.fields import Field
from netsim.units import ANY_UNIT, netlist_number, unit_written

# A search that is bound for 0 ends within this share of the range of it, and seldom on it.
_NEAR_ZERO = 1e-3
# No standard value has more significant digits than this.
_STANDARD_DIGITS = 3
# `choices_near` looks in a value's own decade and in the one to either side.
_DECADES_NEARBY = 3


class DesignVariable(NamedTuple):
    """A value that may be moved within a range."""

    name: str  # as the .vary card spells it
    target: Target  # the parameter or the part whose value this is
    low: float
    high: float
    nominal: float  # the netlist's own value, which may lie outside the range
    unit: str
    field: Field  # the text in the netlist that gives the value
    series: str | None  # the card's own series, such as "E12"; "NONE" for series=none, and None if it says nothing

    @property
    def is_logarithmic(self) -> bool:
        """Whether the range is normalised on a logarithmic scale, as it is wherever it lies wholly above 0."""
        return self.low > 0

    def value_at(self, x: Reals) -> Reals:
        """Turn the searches' normalised values, from 0 to 1 over the range, into farads, ohms and so on.

        This is the inverse of `normalize`.
        """
        if self.is_logarithmic:
            values = self.low * (self.high / self.low) ** x
        else:
            values = self.low + (self.high - self.low) * x
        if self.low < 0 < self.high:  # the x that stands for 0 must give exactly 0, and not 1e-17 by rounding
            values = np.where(x == self.normalize(0.0), 0.0, values)
        return np.clip(values, self.low, self.high)

    def normalize(self, value: float) -> float:
        """Return where a value lies in the range, from 0 to 1. One outside the range counts as its nearer end."""
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    def is_near_zero(self, value: float) -> bool:
        """Return whether the range holds 0, and this value is so small a part of the range that it may stand for 0.

        A search seldom ends exactly on 0, so callers try 0 itself in place of such a value.
        """
        return self.low <= 0 <= self.high and abs(value) <= _NEAR_ZERO * (self.high - self.low)

    def rounded(self, value: float, digits: int) -> float:
        """Round a value to so many significant digits, to be shown or saved, and keep it within the range."""
        rounded = float(f"{value:.{digits}g}")
        return min(max(rounded, self.low), self.high) + 0.0  # adding 0 turns −0 into 0

    def text(self, value: float, digits: int) -> str:
        """Write a value as a netlist would, such as 4.7pF. It has a unit only if the netlist's own value had one."""
        return netlist_number(value, unit_written(self.field.text), digits)


def design_variables_of(simulation: Simulation) -> list[DesignVariable]:
    """Return a design variable for each .vary card.

    Raises NetsimError if there is none, or if a value is not one that could be replaced in the netlist's text.
    """
    if not simulation.variations.ranges:
        raise NetsimError("the netlist has no .vary card; add one, as in: .vary C1 1p 10p", simulation.deck.end)
    assembly = simulation.assembly
    variables = []
    # Each range is one .vary card, and its target is the varied part or parameter. `name` and `series` are words of the
    # card, whose `error` method makes an error that points at the word.
    for target, (name, low, high, series) in simulation.variations.ranges.items():
        # The field is the stretch of the netlist's text that gives the value. It is None if the value is not written,
        # or if the text serves several instances of a subcircuit.
        field, nominal = assembly.written_value(target)
        # The new value is saved by editing that text, so it must also be in the main file, and not in an included one.
        if field is None or field.card.source is not simulation.deck.setup.source:
            raise name.error(
                f"{name.text}'s value is not written once in this file; give it a .param here, and vary that"
            )
        if not isinstance(nominal, float):
            raise name.error(f"{name.text} is not a real constant, so it cannot be varied")
        # A part's value has a known unit, such as F for a capacitor. A .param has only the placeholder ANY_UNIT.
        known_unit = assembly.parameter_of(target).unit.strip(ANY_UNIT)  # empty for a .param
        unit = known_unit or unit_written(field.text)  # failing that, the unit in the value's text, as in 3pF
        series_name = series.text.upper() if series else None
        if series and series_name not in (*SERIES, "NONE"):
            raise series.error(f"the series is none, or one of {', '.join(SERIES)}")
        variables.append(DesignVariable(name.text, target, low, high, nominal, unit, field, series_name))
    return variables


def require_standard_value(simulation: Simulation, variable: DesignVariable, series: str) -> None:
    """Raise an error at the .vary card if its range holds no value of the series, and name the nearest two.

    The series is an E series of standard values, such as "E12".
    """
    within_range = choices_near(series, value=variable.low, low=variable.low, high=variable.high, count=1)
    if within_range:
        return
    # The range holds no standard value, so list all those round it, with no bounds, to find one on each side.
    nearby = choices_near(series, variable.low, -math.inf, math.inf, count=_DECADES_NEARBY * len(SERIES[series]))
    below = variable.text(max(value for value in nearby if value < variable.low), _STANDARD_DIGITS)
    above = variable.text(min(value for value in nearby if value > variable.high), _STANDARD_DIGITS)
    raise simulation.variations.ranges[variable.target].name.error(
        f"no {series} value lies within {variable.name}'s range; the nearest are {below} and "
        f"{above}, so widen the range, or give this card series=none or a finer series"
    )


def normalized_nominals(variables: list[DesignVariable]) -> Reals:
    """Return the netlist's own values as a normalised vector, from which a search can start."""
    return np.array([variable.normalize(variable.nominal) for variable in variables])


def values_at(variables: list[DesignVariable], x: Reals) -> dict[Target, float]:
    """Turn one vector of normalised values into the value of each varied part or parameter, to build that circuit."""
    return {variable.target: float(variable.value_at(x_k)) for variable, x_k in zip(variables, x, strict=True)}


def changes_at(variables: list[DesignVariable], x: Reals) -> Changes:
    """Turn normalised values (trials, variables) into an array of values for each varied part or parameter.

    That is the form in which the solver takes many trials, or sets of values, at once.
    """
    return {variable.target: variable.value_at(column) for variable, column in zip(variables, x.T, strict=True)}

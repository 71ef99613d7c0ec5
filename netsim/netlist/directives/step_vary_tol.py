"""Reads the directives that vary a parameter, or an element that has one value.

.step runs the circuit at each of several values, .vary gives the range within which an optimiser may move a value, and
.tol gives its tolerance for a yield analysis. A "card" is one logical line, and a "field" is the words on it that hold
one name or value.

The unit of a value depends on what the name turns out to mean, which is not known here. So the caller passes in the
functions that read numbers: `value_for(name, field)` reads a value that the name may take, and `number(field)` reads
any number.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim import limits
from netsim.errors import Report, did_you_mean
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, join_units
from netsim.units import ANY_UNIT, netlist_number

_SPACINGS = ("lin", "dec", "oct")
_DISTRIBUTIONS = ("uniform", "gauss")
# A number of steps that is this close to a whole number is taken as whole, so that rounding does not lose the stop.
_WHOLE_STEP_TOLERANCE = 1e-9
# Stepped values are rounded to this many digits, a little short of a float's, so that 0.1 + 0.2 is the 0.3 that was
# meant.
_STEP_DIGITS = 14
# A stepped value that is this small beside the start is 0 but for rounding error.
_ZERO_TOLERANCE = 1e-14


class Step(NamedTuple):
    """A .step card: what it steps, and through which values."""

    name: Field
    values: list[float]


class Range(NamedTuple):
    """A .vary card: what may be varied, and between which values."""

    name: Field
    low: float
    high: float
    series: Field | None  # the standard values that it must take, such as E12


class Tolerance(NamedTuple):
    """A .tol card: what has a tolerance, and how it is distributed."""

    name: Field
    spread: float  # relative to the nominal value, so 0.05 for 5%
    is_gaussian: bool  # else it is uniform


def _argument_fields(card: Card) -> list[Field]:
    """Return a field for each word after the keyword, but only one for a number and its unit, as in `10 nH`."""
    return join_units([Field(card, k, k) for k in range(1, len(card.words))])


def split_step_card(card: Card) -> tuple[Field, str, list[Field]]:
    """Return the name, the spacing and the numbers of a .step card, with no number read yet.

    The forms are `.step [param] NAME list v1 v2 …` and `.step [lin|dec|oct] [param] NAME start stop step`. The spacing
    is "list", "lin", "dec" or "oct".
    """
    fields = _argument_fields(card)
    spacing = "lin"
    # A spacing can come first only if there are more fields than the four of NAME start stop step. With just four,
    # a first field "lin" or "dec" is the name of a parameter.
    if len(fields) > 4 and fields[0].text.lower() in _SPACINGS:
        spacing = fields.pop(0).text.lower()
    if fields and fields[0].text.lower() == "param":
        fields.pop(0)
    if len(fields) > 2 and fields[1].text.lower() == "list":
        return fields[0], "list", fields[2:]
    if len(fields) != 4 or "=" in card.words:
        raise card.error("write this as: .step NAME list v1 v2 …, or as: .step NAME start stop step", first=1)
    return fields[0], spacing, fields[1:]


def read_step(
    card: Card, value_for: Callable[[Field, Field], float], number: Callable[[Field], float], report: Report
) -> Step:
    """Read a .step card, and list the values that it steps through. Warn if they fall short of its stop.

    `value_for(name, field)` reads a value in the unit of what is stepped, and `number(field)` reads any number.
    """
    name, spacing, fields = split_step_card(card)
    if spacing == "list":
        listed = [value_for(name, field) for field in fields]
        return Step(name, list(dict.fromkeys(listed)))  # a value that is listed twice is run once
    start_field, stop_field, step_field = fields
    start = value_for(name, start_field)
    stop = value_for(name, stop_field)
    step = number(step_field)  # an increment, or else the number of points in a decade or an octave

    base = 10.0 if spacing == "dec" else 2.0  # the ratio of a decade or an octave; "lin" does not use it
    # Count the steps from the start to the stop. The count need not be whole, and stays None if no steps lead there.
    step_count = None
    if spacing == "lin":
        if step != 0:
            step_count = (stop - start) / step
    elif start > 0 and stop > 0 and step > 0:
        decades_or_octaves = math.log(stop / start, base)
        step_count = step * decades_or_octaves
    if step_count is None or not 0 <= step_count < limits.STEPS:
        raise step_field.error(f"this must lead from the start to the stop within the limit of {limits.STEPS:,} steps")

    whole_steps = math.floor(step_count + _WHOLE_STEP_TOLERANCE)
    k = np.arange(whole_steps + 1)  # 0 for the start, and then each whole step
    values = start + step * k if spacing == "lin" else start * base ** (k / step)
    rounded = [_without_rounding_error(value, start) for value in values]
    ends_before_stop = step_count - whole_steps > _WHOLE_STEP_TOLERANCE
    if ends_before_stop:
        report.warn(
            f"the steps end at {netlist_number(rounded[-1], ANY_UNIT, digits=9)} and do not reach this stop, "
            "which LTspice would run too; make the stop one of the steps, or list the values",
            stop_field.place(),
        )
    return Step(name, rounded)


def _without_rounding_error(value: float, start: float) -> float:
    """Return the round number that a stepped value was meant to be, such as 0.3 for 0.1 + 0.2, or 0 for 1e-17.

    `start` is the first value of the steps, whose size tells how small a value must be to count as 0.
    """
    if abs(value) < _ZERO_TOLERANCE * abs(start):
        return 0.0
    return float(f"{value:.{_STEP_DIGITS}g}")


def read_range(card: Card, value_for: Callable[[Field, Field], float]) -> Range:
    """Read a card of the form `.vary NAME low high [series=E12]`, which gives an optimiser its range for NAME.

    `value_for(name, field)` reads a value in the unit of what is varied.
    """
    fields = _argument_fields(card)
    series = None
    # An optional series=E12 is the last three fields, since "=" is a word of its own.
    if [field.text.lower() for field in fields[-3:-1]] == ["series", "="]:
        series = fields[-1]
        fields = fields[:-3]
    if len(fields) != 3:
        raise card.error("write this as: .vary NAME low high [series=E12]", first=1)
    name, low_field, high_field = fields
    low = value_for(name, low_field)
    high = value_for(name, high_field)
    if not low < high:
        raise high_field.error("the high end must be above the low one")
    return Range(name, low, high, series)


def read_tolerance(card: Card, number: Callable[[Field], float]) -> Tolerance:
    """Read a card of the form `.tol NAME 5% [uniform|gauss]`, for a yield analysis. `number` reads the 5%."""
    fields = _argument_fields(card)
    if len(fields) not in (2, 3):
        raise card.error("write this as: .tol NAME 5% [uniform|gauss]", first=1)
    name, spread_field = fields[:2]
    distribution = fields[2].text.lower() if len(fields) == 3 else "uniform"
    if distribution not in _DISTRIBUTIONS:
        raise fields[2].error(f"the distribution is uniform or gauss{did_you_mean(distribution, _DISTRIBUTIONS)}")
    spread = number(spread_field)
    looks_absolute = spread_field.text[0].isdigit() and spread_field.text[-1].isalpha()  # as 0.1pF does
    if not 0 <= spread < 1 or looks_absolute:
        raise spread_field.error("a tolerance is relative, and below 100%; write it as in 5%")
    return Tolerance(name, spread, is_gaussian=distribution == "gauss")

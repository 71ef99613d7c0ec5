"""Reads a frequency sweep, from an .sp or .ac line or from --sweep, and works out its frequencies.

The forms are:

  lin N f1 f2, log N f1 f2   N points in all
  dec N f1 f2, oct N f1 f2   N points in each decade or octave
  list f1 f2 …               these frequencies; HSPICE writes poi N f1 … fN
  auto [f1 f2]               netsim chooses the points

A "card" is one logical line, as a list of words, and a "field" is the words on it that hold one value.
"""

import math

import numpy as np

from netsim import limits
from netsim.arrays import Reals
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, Report, did_you_mean, warn
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parts.evaluation import evaluate_argument
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Expression, Field, Value, join_units, read_value
from netsim.units import HERTZ

_SPACINGS = ("lin", "log", "dec", "oct", "list", "auto")
_COUNT = Parameter("the number of points")
_FREQUENCY = Parameter("a frequency", HERTZ)
_USAGE = "lin 201 1GHz 2GHz"
# A count that is this close to a whole number is taken as whole, since it may come from arithmetic that rounds.
_WHOLE_NUMBER_TOLERANCE = 1e-9


def _value_fields(card: Card, first: int) -> list[Field]:
    """Return a field for each word from `first` on, but only one for a number and its unit, as in `2 GHz`."""
    return join_units([Field(card, k, k) for k in range(first, len(card.words))])


def _check_poi_count(card: Card, index: int) -> None:
    """Check that the N of HSPICE's `poi N f1 … fN`, which is the word at `index`, counts the frequencies after it."""
    count = len(_value_fields(card, index + 1))
    if card.lower_word(index) != str(count):
        raise card.error(
            f"poi takes the number of frequencies and then each, as in: poi 2 1k 5k; {count} follow", index
        )


class SweepCard:
    """A sweep that has been read. Its values may be expressions, so `frequencies` evaluates it."""

    def __init__(self, card: Card, first: int, report: Report) -> None:
        """Read the sweep whose spacing, such as lin, is the card's word at the index `first`."""
        if "," in card.lower_word(first):  # as in `.ac dec,10,1k,1meg`
            card = card.ungrouped(first)  # take the commas as spaces
        self._spacing = card.lower_word(first)
        if self._spacing == "poi":  # HSPICE's list, which has its count before the frequencies
            self._spacing = "list"
            first += 1
            _check_poi_count(card, first)
        if self._spacing not in _SPACINGS:
            hint = did_you_mean(self._spacing, _SPACINGS) or f", as in: {_USAGE}"
            raise card.error(f"a sweep starts with lin, log, dec, oct, list or auto{hint}", first)
        self.is_list = self._spacing == "list"
        self.is_auto = self._spacing == "auto"

        fields = _value_fields(card, first + 1)
        if self.is_auto and len(fields) not in (0, 2):
            raise card.error("auto takes the two ends or nothing, as in: auto 1MHz 30MHz", first)
        # For each value, a Parameter that gives its unit, and its name for messages.
        if self.is_list or self.is_auto:
            self._parameters = [_FREQUENCY] * len(fields)
        else:
            self._parameters = [_COUNT, _FREQUENCY, _FREQUENCY]
            # ngspice's .sp may end in a 0 or a 1 that turns its noise analysis off or on. That is skipped.
            surplus = fields[len(self._parameters) :]
            is_noise_switch = len(surplus) == 1 and surplus[0].text in ("0", "1")
            if is_noise_switch:
                fields.pop()
            elif surplus:
                raise surplus[0].error(f"'{surplus[0].text}' is not expected here; write the sweep as in: {_USAGE}")
        is_empty_list = self.is_list and not fields
        lacks_count_or_end = len(fields) < len(self._parameters)
        if is_empty_list or lacks_count_or_end:
            raise card.error(f"this sweep is incomplete; write it as in: {_USAGE}", len(card.words))

        self._fields = fields  # where each value is written, for messages
        self._values = [
            read_value(field, parameter.unit, report) for field, parameter in zip(fields, self._parameters, strict=True)
        ]
        self.is_constant = not any(isinstance(value, Expression) for value in self._values)

    def values_with_units(self) -> list[tuple[Value, str]]:
        """Return each value of the sweep with its unit, from which the units of the parameters in it are inferred."""
        return [(value, parameter.unit) for value, parameter in zip(self._values, self._parameters, strict=True)]

    def frequencies(self, evaluator: Evaluator, scope: Scope) -> Reals:
        """Return the sweep's frequencies in hertz. For `auto`, return only its two ends, or nothing if it has none.

        A value may be an expression, which `evaluator` works out with the netlist's parameters in `scope`.
        """
        numbers = [
            evaluate_argument(evaluator, value, scope, parameter)
            for value, parameter in zip(self._values, self._parameters, strict=True)
        ]
        if self.is_auto and numbers:
            low, high = numbers
            if not 0 <= low < high:
                raise self._fields[1].error("the two ends must rise, from 0 Hz or more")
        if self.is_list or self.is_auto:
            return np.array(numbers, dtype=np.float64)
        count, start, stop = map(float, numbers)
        self._check_range(count, start, stop)
        if self._spacing == "lin":
            return np.linspace(start, stop, self._within_limit(count))
        if self._spacing == "log":
            return np.geomspace(start, stop, self._within_limit(count))
        return self._per_decade_or_octave(count, start, stop)

    def _check_range(self, count: float, start: float, stop: float) -> None:
        """Raise an error, at the value that is at fault, unless the count, start and stop make a valid sweep."""
        count_field, start_field, stop_field = self._fields
        if count < 1 or abs(count - round(count)) > _WHOLE_NUMBER_TOLERANCE * count:
            raise count_field.error(f"the number of points must be a whole number of 1 or more, but is {count:g}")
        if stop < start:
            raise stop_field.error("the last frequency is below the first; swap them")
        if self._spacing != "lin" and start <= 0:
            raise start_field.error(f"a {self._spacing} sweep must start above 0 Hz; only lin can start at 0")
        width = stop - start if self._spacing == "lin" else stop / start
        if not math.isfinite(width):  # it overflows a float, so the points could not be worked out
            raise stop_field.error("this range of frequencies is too wide")

    def _per_decade_or_octave(self, count: float, start: float, stop: float) -> Reals:
        """Return `count` points in each decade or octave from `start` on. The last may fall short of `stop`."""
        base = 10.0 if self._spacing == "dec" else 2.0
        # Count the whole steps that fit. The tolerance keeps a last point that misses `stop` only by rounding error.
        steps = np.floor(round(count) * math.log(stop / start, base) + _WHOLE_NUMBER_TOLERANCE)
        if steps == 0 and stop > start:
            span = "decade" if self._spacing == "dec" else "octave"
            warn(
                f"at {count:g} for each {span}, this range holds only one point, its start; "
                f"write lin in place of {self._spacing} to count the points over the whole range",
                self._fields[0].place(),
            )
        # f[k] = start · base^(k/count), where rounding must not carry the last point beyond the stop.
        f: Reals = start * base ** (np.arange(self._within_limit(steps + 1)) / float(round(count)))
        return np.minimum(f, stop)

    def _within_limit(self, count: float) -> int:
        """Return a number of points as an integer, or raise an error if it is more than a sweep may have."""
        if count > limits.POINTS:
            raise NetsimError(f"{count:g} points are more than the limit of {limits.POINTS:,}", self._fields[0].place())
        return round(count)

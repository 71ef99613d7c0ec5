"""Declares the keys that a netlist line may have, such as Z0=, and checks the values that they are given.

A trial is one set of values, as in a Monte Carlo run. Many trials are solved at once, so a value is either a float
or an array (trials, 1). A check fails if it fails in any trial.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import PerTrial
from netsim.errors import NetsimError
from netsim.physics.elementwise import least

# The bounds that a parameter may have. Each is also the text for its error message.
POSITIVE = "above 0"
NOT_NEGATIVE = "0 or more"


class Parameter(NamedTuple):
    """A key that an element or a command takes, with the values that it allows."""

    name: str  # as messages and the docs spell it
    unit: str = ""
    bound: str | None = None  # POSITIVE or NOT_NEGATIVE; it applies to the real part
    is_complex: bool = False
    varies: bool = False  # it may be an expression in freq or s, whose value is then a function of frequency
    words: tuple[str, ...] | None = None  # it takes text in place of a number: one of these, or any if there are none
    used_in: tuple[str, ...] = ()  # for a .param, the units of the places that its value reaches

    def checked(self, value: Any) -> Any:
        """Return the value, as a real one unless this parameter is complex. Raise an error if it is not allowed."""
        is_float = isinstance(value, float)  # This is the usual case, and NumPy would be slow at it.
        is_finite = math.isfinite(value) if is_float else np.isfinite(value).all()
        if not is_finite:
            raise NetsimError(f"{self.name} is not a finite number")
        if not is_float and not self.is_complex:
            if np.any(np.imag(value)):
                raise NetsimError(f"{self.name} must be real, but is {np.ravel(value)[0]:.6g}")
            value = np.real(value)
        if self.bound:
            lowest = least(value.real)  # over all trials
            if lowest < 0 or (lowest == 0 and self.bound == POSITIVE):
                subject = f"the real part of {self.name}" if self.is_complex else self.name
                raise NetsimError(f"{subject} must be {self.bound}, but is {lowest:.6g}")
        return value


# SPICE's multiplier: the number of copies of a part that stand in parallel.
COPIES = Parameter("m", bound=POSITIVE)


def by_key(*parameters: Parameter) -> dict[str, Parameter]:
    """Index parameters by their names in lower case, since the keys in a netlist ignore case."""
    return {parameter.name.lower(): parameter for parameter in parameters}


class ValuesError(NetsimError):
    """An error for values that are allowed one by one, but not together.

    The message points at `key` on the part's line in the netlist, if that line has the key.
    """

    def __init__(self, text: str, key: str | None = None) -> None:
        """Keep the message, and the key to blame in lower case. With no key, the whole part is blamed."""
        super().__init__(text)
        self.key = key


def greatest_magnitude(value: PerTrial) -> float:
    """Return the greatest absolute value over all trials, so that a limit such as |k| ≤ 1 is checked in each."""
    return abs(value) if isinstance(value, float) else float(np.max(np.abs(value)))

"""Turns the keys that give an ideal line's length into its delay. Lines, stubs and coupled lines share these keys.

| keys           | delay in seconds                                     |
| TD=            | TD                                                   |
| E= and F=      | (E/360°)/F                                           |
| NL= and F=     | NL/F; as in SPICE, F= alone means a quarter wave     |
| len= and vf=   | len/(c·vf)                                           |
| len= and eeff= | len·√eeff/c                                          |
"""

import numpy as np

from netsim.arrays import PerTrial
from netsim.elements.parameters import POSITIVE, Parameter, ValuesError, by_key
from netsim.elements.values import Values
from netsim.errors import warn
from netsim.physics.section import LIGHT_SPEED
from netsim.units import DEGREE, HERTZ, METRE, SECOND

LENGTH_PARAMETERS = by_key(
    Parameter("TD", SECOND),
    Parameter("E", DEGREE),
    Parameter("NL"),
    Parameter("F", HERTZ, POSITIVE),
    Parameter("len", METRE),
    Parameter("vf", bound=POSITIVE),
    Parameter("eeff", bound=POSITIVE),
)
# Each key that can state the length, in order of precedence, with the keys that may stand beside it.
_COMPANIONS = {"td": ("nl", "f"), "e": ("f",), "nl": ("f",), "len": ("vf", "eeff"), "f": ()}
_WAYS_TO_GIVE_IT = "TD=, E= with F=, NL= with F=, or len= with vf= or eeff="
_DEFAULT_WAVELENGTHS = 0.25  # SPICE's default for NL=
# TD= and NL= count as the same length within this many wavelengths, which allows for rounded values.
_SAME_WAVELENGTHS = 1e-4


def delay_of(values: Values) -> PerTrial:
    """Return a line's one-way delay in seconds. Raise an error unless its keys give the length in just one way."""
    length_key = _length_key(values)
    if length_key == "td":
        if "f" in values:
            _warn_of_second_length(values)
        return values.number("td")
    if length_key == "len":
        return _delay_of_metres(values)
    if "f" not in values:
        name = LENGTH_PARAMETERS[length_key].name
        raise ValuesError(f"{name}= needs F=, the frequency at which it holds", length_key)
    wavelengths = values.number("e") / 360 if length_key == "e" else values.number("nl", _DEFAULT_WAVELENGTHS)
    return wavelengths / values.number("f")


def _length_key(values: Values) -> str:
    """Return the key that states a line's length, such as "td" or "len", or the first by precedence if there are
    several.

    Raise an error if there is none, or if another key does not go with it, as vf= does not with TD=.
    """
    for length_key in _COMPANIONS:
        if length_key in values:
            break
    else:
        raise ValuesError(f"the length is missing; give {_WAYS_TO_GIVE_IT}")
    for key in LENGTH_PARAMETERS:
        if key in values and key != length_key and key not in _COMPANIONS[length_key]:
            conflict = f"{LENGTH_PARAMETERS[key].name}= does not go with {LENGTH_PARAMETERS[length_key].name}="
            raise ValuesError(f"{conflict}; give the length one way: {_WAYS_TO_GIVE_IT}", key)
    return length_key


def _warn_of_second_length(values: Values) -> None:
    """Warn if F= and NL= state another length than TD= does. SPICE allows both on one line, and uses TD=."""
    # TD·F is the length in wavelengths at F, which NL= states too.
    difference = values.number("td") * values.number("f") - values.number("nl", _DEFAULT_WAVELENGTHS)
    if np.any(np.abs(difference) > _SAME_WAVELENGTHS):
        warn("a line has TD= and another length in F= and NL=; TD= holds, as in SPICE")


def _delay_of_metres(values: Values) -> PerTrial:
    """Return the delay of a line that has len=, and either a velocity factor or an effective permittivity."""
    has_both_or_neither = ("vf" in values) == ("eeff" in values)
    if has_both_or_neither:
        raise ValuesError("len= needs either vf= or eeff=; write vf=1 for air", "len")
    if np.any(values.number("vf", 1) > 1) or np.any(values.number("eeff", 1) < 1):
        warn("a line is faster than light; vf is a fraction, such as 0.66, and eeff is 1 or more")
    velocity_factor = values.number("vf") if "vf" in values else values.number("eeff") ** -0.5
    return values.number("len") / (LIGHT_SPEED * velocity_factor)

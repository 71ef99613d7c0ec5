"""SPICE's Monte Carlo functions, such as mc(1k, 0.05) and agauss(0, 1, 3), which give a value a tolerance.

Nothing is drawn here. Each is a plain function of its arguments and of a "draw": a standardised random number that the
yield analysis supplies. A draw of 0 gives the nominal value, which is what every other analysis uses.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

# How a draw is distributed: evenly from −1 to 1, as the standard normal, or as either −1 or 1.
Distribution = Literal["uniform", "normal", "ends"]


class RandomFunction(NamedTuple):
    """A Monte Carlo function: the distribution of its draw, and how its value follows from that."""

    distribution: Distribution
    value: Callable[..., Any]  # called with the draw, and then the arguments that the netlist gives


def _widest_of(count: Any, draw: Any, distribution: Distribution) -> Any:
    """Turn one random number into one that is distributed as the largest in size of `count` such numbers.

    `draw` is uniform from −1 to 1, or standard normal, as `distribution` says. HSPICE's agauss(0, 1, 3, 10) draws 10
    times and keeps the largest deviation, but netsim's yield analysis supplies only one draw for each call.

    Let P(x) be the chance that one draw is smaller than x in size. All `count` draws are smaller than y with the chance
    P(y)^count. So the result is the y for which P(y)^count = P(draw), with the sign of the draw.
    """
    if np.any(count < 1):
        raise ValueError  # the evaluator of expressions words the message
    if np.all(count == 1) or not np.any(draw):  # a draw of 0 stands for the nominal value, and stays 0
        return draw
    if distribution == "uniform":
        return np.sign(draw) * np.abs(draw) ** (1 / count)  # here P = |x|
    from scipy.special import erf, erfinv

    # For the standard normal, P = erf(|x|/√2).
    chance_of_smaller = erf(np.abs(draw) / np.sqrt(2))
    return np.sign(draw) * np.sqrt(2) * erfinv(chance_of_smaller ** (1 / count))


def _with_multiplier(function: RandomFunction) -> RandomFunction:
    """Return the function with HSPICE's optional last argument, the multiplier, as in agauss(0, 1, 3, 10).

    With a multiplier of 10, HSPICE draws ten times and keeps the largest deviation.
    """

    def value(draw: Any, *arguments: Any) -> Any:
        """Evaluate the function with the largest of several draws. The last argument, the multiplier, says how many."""
        *plain_arguments, multiplier = arguments
        return function.value(_widest_of(multiplier, draw, function.distribution), *plain_arguments)

    return RandomFunction(function.distribution, value)


_RELATIVE = RandomFunction("uniform", lambda draw, nominal, spread: nominal * (1 + spread * draw))
# The key is the function's name and its number of arguments. `sigmas` is how many standard deviations `spread` is.
RANDOM_FUNCTIONS = {
    ("mc", 2): _RELATIVE,
    ("unif", 2): _RELATIVE,
    ("aunif", 2): RandomFunction("uniform", lambda draw, nominal, spread: nominal + spread * draw),
    ("flat", 1): RandomFunction("uniform", lambda draw, spread: spread * draw),
    ("limit", 2): RandomFunction("ends", lambda draw, nominal, spread: nominal + spread * draw),
    ("gauss", 1): RandomFunction("normal", lambda draw, deviation: deviation * draw),
    ("gauss", 3): RandomFunction(
        "normal", lambda draw, nominal, spread, sigmas: nominal * (1 + spread / sigmas * draw)
    ),
    ("agauss", 3): RandomFunction("normal", lambda draw, nominal, spread, sigmas: nominal + spread / sigmas * draw),
}
RANDOM_FUNCTIONS |= {
    (name, count + 1): _with_multiplier(RANDOM_FUNCTIONS[name, count])
    for name, count in (("unif", 2), ("aunif", 2), ("gauss", 3), ("agauss", 3))
}


def argument_counts(name: str) -> list[int]:
    """Return the numbers of arguments that the Monte Carlo function of this name takes, or [] for any other name."""
    return [count for known, count in RANDOM_FUNCTIONS if known == name]

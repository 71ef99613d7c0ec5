"""Finds the powers to which ngspice gives another value than netsim, and words a warning for each.

netsim follows mathematics: a^b^c is a^(b^c), and (-2)^3 is -8. ngspice departs from that in several ways, so a netlist
that was written for it could silently change its meaning. The evaluator of expressions calls these functions with the
values that it has just worked out. Each returns a "caution", which is the text of a warning, or None.

An expression is "behavioural" if ngspice would evaluate it as the formula of a B source. It has other rules there than
for a parameter.
"""

import re
from typing import Any

import numpy as np

from netsim.expressions.functions import FUNCTIONS
from netsim.expressions.tree import Node

POWERS = ("^", "**")
# Finds ^, **, pow or pwr. A netlist that has none of them needs none of these checks.
MAY_BE_A_POWER = re.compile(r"\^|\*\*|[pP](?:[oO][wW]|[wW][rR])")
# A relative difference up to this size is taken for rounding error.
_ROUNDING = 1e-12


def negative_base_caution(form: str, base: Any, exponent: Any, is_behavioural: bool) -> str | None:
    """Return a warning if ngspice gives another value to a power of a negative number, and else None.

    For example, (-2)^3 is -8 in netsim and 8 in ngspice. `form` says how the power was written: "^", "pow" or "pwr".
    `is_behavioural` is true for the formula of a B source, where ngspice differs in all three forms. Elsewhere it
    differs only in "^".
    """
    if isinstance(base, float) and base >= 0:  # the usual case; an array of bases is compared in full below
        return None
    if form != "^" and not is_behavioural:
        return None
    if np.iscomplexobj(base) or np.iscomplexobj(exponent):  # only a real number can be negative
        return None
    # Work out netsim's value (ours) and ngspice's (theirs). Each of ngspice's rules equals one of netsim's own
    # built-in FUNCTIONS, whose formula stands beside it.
    if form == "pwr":
        ours = FUNCTIONS["pwr"].function(base, exponent)  # |x|^y
        theirs = FUNCTIONS["pwrs"].function(base, exponent)  # sgn(x)·|x|^y
    else:
        ours = FUNCTIONS["pow"].function(base, exponent)  # x^y
        theirs = FUNCTIONS["pwr"].function(base, exponent)  # |x|^y
    difference = _describe_difference(ours, theirs)
    if not difference:
        return None
    # The advice depends on whether netsim's value is real. It always is for pwr, and otherwise only for a whole
    # exponent, since a negative number to a fractional power is complex.
    is_real = form == "pwr" or np.all(exponent == np.round(exponent))
    advice = "sgn(x)*abs(x)^y to keep the sign" if is_real else "(x+0j)^y for the complex power"
    return f"this power of a negative number is {difference}; write {advice}, or abs(x)^y to drop the sign"


def tower_of(exponent: Node, is_behavioural: bool) -> tuple[float, Node] | None:
    """Detect a "tower" of powers, a^b^c or a^-b^c, which netsim groups from the right and ngspice from the left.

    `exponent` is the node of all that follows the first ^. Return the sign before b and the node of b^c, with which the
    caller can work out ngspice's value. Return None if there is no tower, or if ngspice groups it as netsim does.
    `is_behavioural` is true for the formula of a B source.
    """
    if _is_bare_power(exponent):
        return 1.0, exponent
    # In a B source's formula, ngspice groups a^-b^c as netsim does.
    if _is_negated_power(exponent) and not is_behavioural:
        return -1.0, exponent.children[0]
    return None


def tower_caution(base: Any, exponent: Any, middle: Any, top: Any) -> str | None:
    """Return a warning if a^(b^c), which netsim takes, differs from ngspice's (a^b)^c.

    `base` is a and `top` is c. `middle` is b together with any minus sign before it, as ngspice reads it.
    `exponent` is netsim's value of all that follows the first ^. That is b^c for a^b^c, but −(b^c) for a^-b^c, so it
    cannot be worked out from `middle` and `top` alone.
    """
    if any(map(np.iscomplexobj, (base, exponent, middle, top))):  # only real powers are compared
        return None
    # The base's sign is left out, since negative_base_caution warns of that.
    from_the_right = np.abs(base) ** exponent
    from_the_left = (np.abs(base) ** middle) ** top
    difference = _describe_difference(from_the_right, from_the_left)
    if not difference:
        return None
    return f"this power of a power is {difference}, which starts from the left; write a^(b^c) or (a^b)^c"


def signed_power_caution(operand: Node, value: Any, is_behavioural: bool) -> str | None:
    """Return a warning for a negated power after an operator, as in 3*-2^2, which is -12 here but 12 in ngspice.

    `operand` is the node after the operator, and `value` is its value. Return None if there is nothing to warn of.
    """
    if is_behavioural:  # in the formula of a B source, ngspice agrees with netsim
        return None
    if not _is_negated_power(operand):
        return None
    if not np.any(value):  # the sign of 0 cannot matter
        return None
    return (
        "this minus sign negates the whole power, but after an operator ngspice reads it otherwise, "
        "so that 3*-2^2 is 12 there and -12 here; write (-x^y) or (-x)^y"
    )


def _is_bare_power(node: Node) -> bool:
    """Return whether the node is x^y with no parentheses around it, which would settle how it is grouped."""
    # A "chain" node is operands joined by operators, and `is_grouped` means that it stands in parentheses.
    return node.kind == "chain" and node.operators[0] in POWERS and not node.is_grouped


def _is_negated_power(node: Node) -> bool:
    """Return whether the node is -x^y with no parentheses around it or around the power."""
    is_negation = node.kind == "prefixed" and node.text == "-"  # its one child is what follows the minus sign
    return is_negation and not node.is_grouped and _is_bare_power(node.children[0])


def _describe_difference(ours: Any, theirs: Any) -> str | None:
    """Return text such as "-8 here, but 8 in ngspice" for a warning, or None if the two values agree.

    `ours` is netsim's value and `theirs` is ngspice's. If they are arrays, their first elements are quoted.
    """
    if np.allclose(ours, theirs, rtol=_ROUNDING, atol=0, equal_nan=True):
        return None
    return f"{_format_value(np.ravel(ours)[0])} here, but {_format_value(np.ravel(theirs)[0])} in ngspice"


def _format_value(value: complex) -> str:
    """Format a number, leaving out a real or an imaginary part that is only rounding error."""
    if abs(value.imag) <= _ROUNDING * abs(value):
        return f"{value.real:.6g}"
    if abs(value.real) <= _ROUNDING * abs(value):
        return f"{value.imag:.6g}j"
    return f"{value:.6g}"

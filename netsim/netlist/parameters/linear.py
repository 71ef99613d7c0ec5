"""Extracts the gains from a controlled source's formula, such as `value={2*V(a) - I(V1)}`.

A "probe" is a voltage or a current that the formula names. The formula is evaluated with a Linear object in place of
each probe. Arithmetic on those objects keeps track of each probe's coefficient, its "weight", so the result holds the
source's gains exactly. An operation that is not linear raises NotLinear.
"""

from collections.abc import Iterator
from typing import Any

from netsim.errors import NetsimError
from netsim.expressions.tree import Node
from netsim.netlist.text.fields import Expression, Field


class NotLinear(Exception):
    """A formula is not linear in its voltages and currents, as V(a)*V(b) is not."""


class Linear:
    """A weighted sum of probes. A constant term is a DC offset, and is dropped."""

    __array_ufunc__ = None  # makes NumPy leave `array * Linear` to __rmul__

    def __init__(self, weights: dict[str, Any]) -> None:
        """Keep each probe's coefficient. For 2*V(a) - I(V1), `weights` is {"v(a)": 2, "i(v1)": -1}."""
        self.weights = weights  # by each probe's text, a number or an array

    def __add__(self, other: Any) -> "Linear":
        """Add the weights of each probe. Adding a constant changes nothing, since a DC offset is no small signal."""
        others = other.weights if isinstance(other, Linear) else {}
        all_probes = self.weights | others
        return Linear({probe: self.weights.get(probe, 0) + others.get(probe, 0) for probe in all_probes})

    def __mul__(self, factor: Any) -> "Linear":
        """Scale every weight. A product of two probes is not linear."""
        if isinstance(factor, Linear):
            raise NotLinear
        return Linear({probe: weight * factor for probe, weight in self.weights.items()})

    def __truediv__(self, divisor: Any) -> "Linear":
        """Divide every weight. If the divisor holds a probe, 1 / divisor raises NotLinear."""
        return self.__mul__(1 / divisor)

    def __rtruediv__(self, other: Any) -> "Linear":
        """Refuse to divide by a probe, which is not linear."""
        raise NotLinear

    def __neg__(self) -> "Linear":
        """Negate every coefficient, for a formula such as -V(a)."""
        return self * -1

    def __pos__(self) -> "Linear":
        """Return the sum as it is, for a formula such as +V(a)."""
        return self

    def __sub__(self, other: Any) -> "Linear":
        """Subtract by adding the negative, for a formula such as V(a) - V(b)."""
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Linear":
        """Return other − self, as −(self − other)."""
        return -self.__sub__(other)

    __radd__, __rmul__ = __add__, __mul__


class LinearExpression(Expression):
    """A controlled source's formula, with the voltages and currents that control it."""

    def __init__(self, field: Field, text: str) -> None:
        """Parse the formula, and list the V(…) and I(…) in it, since they decide what the source is connected to.

        `field` is where the formula is written in the netlist, for error messages.
        """
        super().__init__(field, text)
        # The names within each V(…) and I(…), as in {"v(a,b)": ["a", "b"], "i(v1)": ["v1"]}. The voltages come first.
        # The source's gains are later listed in this same order.
        self.probes: dict[str, list[str]] = {}
        nodes = list(_probes(self.tree))
        voltages = [node for node in nodes if node.text[0] != "i"]
        currents = [node for node in nodes if node.text[0] == "i"]
        for node in voltages + currents:
            inside = node.text[node.text.index("(") + 1 : -1]  # the "a,b" of "v(a,b)"
            names = inside.replace(",", " ").split()
            most_names = 2 if node.text[0] == "v" else 1
            if not 1 <= len(names) <= most_names:
                raise NetsimError("write V(a), V(a, b) or I(Vsense)", self.place(node.offset, len(node.text)))
            self.probes[node.text] = names

    def unit_probes(self) -> dict[str, Linear]:
        """Return the symbol to put in for each V(…) and I(…), by its text: a Linear that is 1 times that probe.

        Evaluating the formula with these gives a Linear whose weights are the source's gains.
        """
        return {probe: Linear({probe: 1.0}) for probe in self.probes}

    def weights_of(self, value: Any) -> list[Any]:
        """Return the source's gain for each V(…) and I(…), in the order of `probes`.

        `value` is the formula as evaluated with `unit_probes`. If that is a plain number, every gain is 0.
        """
        weights = value.weights if isinstance(value, Linear) else {}
        return [weights.get(probe, 0.0) for probe in self.probes]


def _probes(node: Node) -> Iterator[Node]:
    """Yield every V(…) and I(…) in a syntax tree, from left to right."""
    if node.kind == "probe":
        yield node
    for child in node.children:
        yield from _probes(child)

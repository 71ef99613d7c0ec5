"""A measure is a curve over frequency that a user asks for, such as db(S21), vswr(S11) or V(out)/I(R1).

Plots, tables and specs all name measures. measure_text.py reads one into a formula, and curves.py works it out.
This module tells what a measure needs from a circuit, and gives its unit and its label.

A "kind" is a way to show a complex value, such as db, mag or phase. An "entry" is an element of S, Z, Y or the noise
correlation matrix, or a port's input impedance. A "probe" is a voltage, a current or a part's loss, as in V(out).
A "figure" is one of stability, gain or noise, such as K or nf.
"""

from functools import cached_property
from typing import Literal

from netsim.analysis.formulas.dimensions import AMPERE, VOLT, WATT
from netsim.analysis.formulas.nodes import (
    Entry,
    Formula,
    Kind,
    KindOf,
    Leaf,
    ParameterName,
    PortFigure,
    Probe,
    find_all,
    walk,
)
from netsim.analysis.formulas.units import POWER_RATIO, nominal_unit_of, unit_of
from netsim.units import FARAD, HENRY, HERTZ, OHM, SECOND, SIEMENS, value_text

# A value in one of these is written with an SI prefix, as in 1.5 µH. One in dB or degrees is not.
UNITS_WITH_PREFIXES = (SECOND, OHM, SIEMENS, VOLT, AMPERE, WATT, HENRY, FARAD, HERTZ)


class Measure:
    """A real curve over frequency, or a complex one for a Smith chart. Two with the same formula are equal."""

    def __init__(self, formula: Formula, inside: str, typed: str | None = None) -> None:
        """Make a measure from its formula and the texts that label it.

        `inside` is the text within the outer db(…), phase(…) or the like, such as "S21" for db(S21). Legends show it.
        `typed` is the user's own spelling, which heads the measure's column in a file.
        """
        self.formula = formula
        # The outermost kind and the text within it: "db" and "S21/S11" for db(S21/S11). With no kind, all the text.
        self.kind: Kind | Literal[""] = formula.kind if isinstance(formula, KindOf) else ""
        self.inside = inside
        self.typed = typed or str(self)  # the text as the user spelled it

    @classmethod
    def of(cls, kind: Kind, quantity: Leaf) -> "Measure":
        """Return the measure that shows one quantity, such as S21 or V(out), in one way: "db" and S21 give db(S21)."""
        return cls(KindOf(kind, quantity), str(quantity))

    def with_kind(self, kind: Kind) -> "Measure":
        """Return the same quantity shown in another way, such as mag(S21) for db(S21) when a plot is to be linear."""
        return Measure(KindOf(kind, self.argument), self.inside)

    @property
    def argument(self) -> Formula:
        """The formula within the outermost kind, such as S21 for db(S21). With no kind, it is the whole formula."""
        return self.formula.argument if isinstance(self.formula, KindOf) else self.formula

    def __str__(self) -> str:
        return f"{self.kind}({self.inside})" if self.kind else self.inside

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measure) and self.formula == other.formula

    def __hash__(self) -> int:
        return hash(self.formula)

    @cached_property
    def unit(self) -> str:
        """The unit of its values, or an empty text if it has none or none is known."""
        return unit_of(self.formula)

    @cached_property
    def nominal_unit(self) -> str:
        """The unit that the measure has if the numbers that scale it are ignored, such as Ω for Zin1/50.

        A spec's limit may be written in this unit, as well as in `unit`.
        """
        unit = nominal_unit_of(self.formula)
        # POWER_RATIO is "W/W", an internal mark that makes db(…) use 10·log₁₀. Users write no unit for such a ratio.
        return "" if unit == POWER_RATIO else unit

    @cached_property
    def leaves(self) -> list[Leaf]:
        """The quantities that must be solved for to evaluate it, each once: S21 and V(out) for db(S21) - db(V(out))."""
        return list(dict.fromkeys(node for node in walk(self.formula) if isinstance(node, Leaf)))

    @cached_property
    def probes(self) -> list[Probe]:
        """The voltages, currents and losses that the formula names, each once. They need a circuit, and not just S."""
        return [leaf for leaf in self.leaves if isinstance(leaf, Probe)]

    @cached_property
    def entries(self) -> list[Entry]:
        """The matrix elements and input impedances that it needs, each once: S21 for db(S21), and all of S for K."""
        return [leaf for leaf in self.leaves if isinstance(leaf, Entry)]

    @cached_property
    def figures(self) -> list[PortFigure]:
        """The figures of stability, gain and noise that the formula names."""
        return find_all(PortFigure, self.formula)

    @cached_property
    def parameter_names(self) -> list[str]:
        """The names of the parameters in the formula, `freq` included, so that the netlist can be checked for them."""
        return [parameter.name for parameter in find_all(ParameterName, self.formula)]

    @cached_property
    def _kinds(self) -> set[Kind]:
        """The kinds, such as db or phase, that occur anywhere in the formula."""
        return {node.kind for node in find_all(KindOf, self.formula)}

    def has_kind(self, kind: Kind) -> bool:
        """Return whether this kind, such as "delay", occurs anywhere in the formula."""
        return kind in self._kinds

    def arguments_of(self, *kinds: Kind) -> list[Formula]:
        """Return the arguments of these kinds, wherever in the formula they occur.

        For db(S21) - db(S11) and the kind "db", they are S21 and S11.
        """
        return [node.argument for node in find_all(KindOf, self.formula) if node.kind in kinds]

    @property
    def needs_noise(self) -> bool:
        """Whether the network's noise must be solved for, as for a noise figure."""
        return any(entry.quantity == "noise" for entry in self.entries)

    def applies_to(self, ports: int) -> bool:
        """Return whether the measure exists for a network with so many ports, so that a plot can skip it otherwise.

        The network must have every port that it names. Figures such as K or gmax need exactly two ports, but the noise
        figure nf does not.
        """
        needs_two_port = any(figure.name != "nf" for figure in self.figures)
        return self.ports_needed <= ports and (ports == 2 or not needs_two_port)

    @property
    def ports_needed(self) -> int:
        """The highest port number that it names: 3 for S31, and 0 if it has only probes."""
        return max((max(entry.row, entry.column) + 1 for entry in self.entries), default=0)

    @property
    def entry(self) -> Entry | None:
        """The matrix entry that the measure shows, such as S21 for db(S21).

        It is None for anything else, such as db(S21/S11) or db(V(out)).
        """
        return self.argument if isinstance(self.argument, Entry) else None

    def unit_advice(self) -> str:
        """Return the end of an error for a limit in the wrong unit: what the measure's unit is, and what to write."""
        signal_units = (VOLT, AMPERE, WATT)  # a quantity in these may be measured either as it is or in dB
        # For db(V(out)), `self.argument` is the formula V(out), and `self.inside` is its text.
        linear_unit = unit_of(self.argument) if self.kind == "db" else ""
        if linear_unit in signal_units:
            # A power is real already. A voltage or a current is complex, and needs mag(…).
            linear = self.inside if linear_unit == WATT else self.with_kind("mag")
            return f"{self} is in dB of 1 {linear_unit}; for a number in {linear_unit}, measure {linear}"
        unit = self.unit
        if unit in signal_units:
            return f"{self} is in {unit}; write it in {unit}, or measure db({self.inside}), which is of 1 {unit}"
        if unit in UNITS_WITH_PREFIXES:
            return f"{self} is in {unit}; write it in {unit}, or as a plain number"
        if unit:
            return f"{self} is in {unit}; write a plain number"
        return f"{self} has no unit; write a plain number"

    def text(self, value: float, digits: int = 4) -> str:
        """Return a value of this measure as a table prints it, with its unit and so many significant digits."""
        return value_text(value, self.unit, digits)

"""A draft: the circuit of a filter of real parts, with the values that the optimiser may still move.

Each form of filter drafts its circuit from the prototype by formulas. The values that may move are the draft's design
variables. In the netlist each is a `.param`, to which the cards (the netlist's lines) refer as {name}.
"""

from collections.abc import Mapping
from typing import NamedTuple

from netsim.synthesis.filters.forms.tuned_coils import TunedCoil
from netsim.synthesis.filters.prototypes.band import Band
from netsim.synthesis.rows import Row, align_rows
from netsim.units import FARAD, HENRY, netlist_number

GIVEN_DIGITS = 12  # a value that the user gave is written with enough digits to come back as it was typed
_RANGE_DIGITS = 4  # the ends of a .vary card need not be exact
_PARAMETERS_PER_CARD = 5  # keeps the lines short


class Variable(NamedTuple):
    """A design variable, with the range in which the optimiser may move it."""

    value: float
    unit: str
    low: float
    high: float
    low_limit: str = ""  # if `low` is a physical limit, its description for a message, as in "the least gap, 150 µm"
    tunes: bool = False  # whether it is a capacitor that sets a resonator's frequency

    @classmethod
    def around(cls, value: float, unit: str, factor: float, *, tunes: bool = False) -> "Variable":
        """Make a variable that may move down or up by this factor."""
        return cls(value, unit, value / factor, value * factor, tunes=tunes)


class Draft(NamedTuple):
    """A filter's circuit and its design variables, with what to tell the user if it falls short."""

    name: str  # the form's, in words, for the netlist's title
    band: Band
    variables: dict[str, Variable]
    rows: list[Row]  # the cards of the parts and the ports
    digits: int  # with which the variables are written
    hindrance: str  # what a message blames if the design fails with no variable at its limit
    preamble: tuple[str, ...] = ()  # comments, models and subcircuits, which come before the parts
    tolerances: tuple[str, ...] = ()  # .tol cards, besides those of its coils and capacitors
    is_exact: bool = False  # whether the formulas give the prototype's response but for loss, so that no fit is needed
    shortfall: str = ""  # what it gives in place of the request, if that is known to be out of reach
    caution: str = ""  # a warning that holds whether or not the request is met
    tuned_coils: tuple[TunedCoil, ...] = ()  # coils that are no variables, since they follow from other parts

    @property
    def capacitors(self) -> set[str]:
        """The names of the variables that are capacitances."""
        return {name for name, variable in self.variables.items() if variable.unit == FARAD}

    def with_values(self, values: Mapping[str, float]) -> "Draft":
        """Return a copy in which the named variables have these values."""
        moved = {name: self.variables[name]._replace(value=value) for name, value in values.items()}
        return self._replace(variables=self.variables | moved)

    def inductances(self) -> list[float]:
        """Return the henries of the coils, for the warning that their values are too far apart to build.

        They include the tuned coils, which are no variables but are computed to keep a band-stop's arms resonant.
        """
        free = [variable.value for variable in self.variables.values() if variable.unit == HENRY]
        return free + [coil.value(self.band.centre, self._total_as_written) for coil in self.tuned_coils]

    def cards(self, *, stays_tuned: bool = False) -> list[str]:
        """Write the circuit's lines for the netlist: the preamble, the .param cards and the parts.

        A tuned coil is one whose value follows from the other parts of its arm, to keep that arm resonant at the band's
        centre. With `stays_tuned` it is written as a formula, for the optimiser. Otherwise it is a plain number.
        """
        assignments = [
            f"{name}={netlist_number(variable.value, variable.unit, self.digits)}"
            for name, variable in self.variables.items()
        ]
        # A tuned coil looks up the other parts of its arm through the function that it is given. That function adds
        # up any capacitors in parallel, either as an expression or as a number.
        for coil in self.tuned_coils:
            if stays_tuned:
                text = braced(coil.formula(self.band.centre, self._total_as_formula))
            else:
                text = netlist_number(coil.value(self.band.centre, self._total_as_written), HENRY, coil.digits)
            assignments.append(f"{coil.name}={text}")
        parameter_cards = [
            ".param " + " ".join(assignments[start : start + _PARAMETERS_PER_CARD])
            for start in range(0, len(assignments), _PARAMETERS_PER_CARD)
        ]
        return [*self.preamble, *parameter_cards, *align_rows(self.rows)]

    def _names_in_parallel(self, variable: str) -> list[str]:
        """Return the names of all the variables that make up one value, as in ["cap1", "cap1_2"] for "cap1".

        Rounding to standard values may replace a capacitor by several in parallel, whose names end in _2, _3 ….
        """
        return [name for name in self.variables if name.partition("_")[0] == variable]

    def _total_as_written(self, variable: str) -> float:
        """Return a variable's value plus those of any capacitors in parallel, each rounded as the netlist writes it.

        A tuned coil is computed from this, so that it resonates with the rounded values and not with the exact ones.
        """
        values = [self.variables[name].value for name in self._names_in_parallel(variable)]
        return sum(float(f"{value:.{self.digits}g}") for value in values)

    def _total_as_formula(self, variable: str) -> str:
        """Write the sum of a variable and any capacitors in parallel, as in "(cap1+cap1_2)", for a tuned coil's
        formula.
        """
        return f"({'+'.join(self._names_in_parallel(variable))})"

    def vary_card(self, name: str, series: str | None) -> str:
        """Write the .vary card that gives the optimiser a variable's range, and a capacitor's series such as E24."""
        variable = self.variables[name]
        low = netlist_number(variable.low, variable.unit, _RANGE_DIGITS)
        high = netlist_number(variable.high, variable.unit, _RANGE_DIGITS)
        card = f".vary {name} {low} {high}"
        if series and name in self.capacitors:
            card += f" series={series}"
        return card


def braced(expression: str) -> str:
    """Put a parameter's name or an expression in braces, which is how a card refers to it."""
    return "{" + expression + "}"


def port_rows(ohms: str, output: str = "out") -> list[Row]:
    """Return the cards of two ports with this impedance, at the nodes `in` and `output`."""
    return [("P1", "in", "0", f"Z0={ohms}"), ("P2", output, "0", f"Z0={ohms}")]


def variable_number(index: int, count: int, is_symmetric: bool) -> int:
    """Return the number, from 1, in the name of the variable for the part at `index` in a row of `count`.

    In a symmetric filter a part shares its variable with its mirror image, so five parts get 1, 2, 3, 2, 1.
    """
    if is_symmetric:
        return 1 + min(index, count - 1 - index)
    return 1 + index

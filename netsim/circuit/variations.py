"""Reads a netlist's .step, .vary and .tol lines, and ties each to the parameter or the part that it names.

.step gives a value a list of settings to sweep, .vary gives it a range for the optimiser, and .tol a tolerance for a
yield. A *card* is one such line, and a *field* is a piece of its text. What a card names is its *target*.
"""

import itertools
import math
from collections.abc import Container

from netsim import limits
from netsim.circuit.assembly import Assembly, Changes, Target
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, Report, warn
from netsim.netlist.directives.step_vary_tol import Range, Step, Tolerance, read_range, read_step, read_tolerance
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.settings import TEMPERATURE
from netsim.netlist.parts.evaluation import evaluate_argument
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, read_value
from netsim.units import ANY_UNIT


class Variations:
    """A netlist's steps, ranges and tolerances, each by its target."""

    def __init__(self, assembly: Assembly, report: Report) -> None:
        """Read the netlist's .step, .vary and .tol cards, and add each one's fault to the report.

        A .temp card with several temperatures becomes one more step, if a part's value or the noise depends on them.
        """
        self._assembly = assembly
        self._report = report
        self.steps: dict[Target, Step] = {}
        self.ranges: dict[Target, Range] = {}
        self.tolerances: dict[Target, Tolerance] = {}
        deck = assembly.deck
        for card in deck.main.cards(".step", ".vary", ".tol"):
            try:
                self._read_card(card)
            except NetsimError as error:
                report.add(error)
        measures = (*deck.measures, *(spec.measure for spec in deck.specs))
        asks_for_noise = any(measure.needs_noise for measure in measures)
        if len(deck.temperatures) > 1 and (assembly.reads_temperature or asks_for_noise):
            self._step_temperature(deck.temperatures)

    def _read_card(self, card: Card) -> None:
        """Read one .step, .vary or .tol card, and store it under its target."""
        # Each reader is given functions that evaluate the numbers on its card. `_new_target` looks up the parameter or
        # part that the card names, and refuses a second card of the same kind for it.
        if card.keyword == ".step":
            step = read_step(card, self._read_value_for, self._read_number, self._report)
            self.steps[self._new_target(step.name, self.steps)] = step
        elif card.keyword == ".vary":
            span = read_range(card, self._read_value_for)
            self.ranges[self._new_target(span.name, self.ranges)] = span
        else:
            tolerance = read_tolerance(card, self._read_number)
            self.tolerances[self._new_target(tolerance.name, self.tolerances)] = tolerance
        if self._has_too_many_steps():
            raise card.error(f"the .step cards together have more than the limit of {limits.STEPS:,} steps")

    def _step_temperature(self, fields: list[Field]) -> None:
        """Treat a list such as `.temp 0 25 70` as a .step of the temperature, unless there is one already."""
        card = fields[0].card
        target = self._assembly.target(TEMPERATURE)
        # A Step's name must be a Field, which is a range of words on a card. No card has the word "temp" by itself, so
        # a card with only that word is made up, at the same place in the file.
        keyword_without_dot = card.words[0][1:]
        name = Field(Card(card.source, card.start, [keyword_without_dot]), first=0, last=0)
        distinct_temperatures = list(dict.fromkeys(map(self._read_number, fields)))
        self.steps.setdefault(target, Step(name, distinct_temperatures))
        if self._has_too_many_steps():
            raise card.error(f"this gives more than the limit of {limits.STEPS:,} steps")

    def _has_too_many_steps(self) -> bool:
        """Return whether the steps so far have more combinations than the limit allows."""
        return math.prod(len(step.values) for step in self.steps.values()) > limits.STEPS

    def step_combinations(self, fixed: Changes) -> list[dict[Target, float]]:
        """List every combination of the stepped values, with the first card's changing fastest, as in SPICE.

        A target that has a value in `fixed` is not stepped. With nothing to step, there is one empty combination.
        """
        stepped = [target for target in self.steps if target not in fixed]
        if stepped:
            self._warn_of_random_functions()
        # product() changes its last list fastest, so the lists go in reversed, and each combination is turned back.
        combinations = itertools.product(*(self.steps[target].values for target in reversed(stepped)))
        return [dict(zip(stepped, reversed(values), strict=True)) for values in combinations]

    def _warn_of_random_functions(self) -> None:
        """Warn that Monte Carlo functions keep their nominal value in each step, where the user may expect new draws.

        One is LTspice's mc(1k, 0.05), which means 1k ± 5 %. It gets a warning of its own, and the others share one.
        """
        if place := self._assembly.parameter_units.first_mc_call:
            warn("mc() is nominal in every step, where LTspice draws anew; for its spread, run netsim yield", place)
        # `spreads` has each call of such a function in the netlist. Name the first call of another, such as gauss().
        calls = self._assembly.deck.graph.scope.spreads.values()
        if other := next((call for call in calls if call.function != "mc"), None):
            warn(f"{other.function}() is nominal in every step; for its spread, run netsim yield", other.field.place())

    def _target(self, name: Field) -> Target:
        """Look up the target that a card names. An error points at the name."""
        try:
            return self._assembly.target(name.text)
        except NetsimError as error:
            raise error.at(name.place()) from None

    def _new_target(self, name: Field, known: Container[Target]) -> Target:
        """Return the parameter or part that a card names. Raise NetsimError if it is in `known` from another card."""
        if (target := self._target(name)) in known:
            raise name.error(f"{name.text} has a {name.card.keyword} card already")
        return target

    def _read_value_for(self, name: Field, field: Field) -> float:
        """Read a value that a card gives for the part or parameter `name`, such as the 1p of `.step C1 1p 5p 1p`.

        It must have that target's unit and lie within its limits. It may not be complex, or vary with the frequency.
        """
        parameter = self._assembly.parameter_of(self._target(name))
        return self._evaluate(field, parameter._replace(is_complex=False, varies=False))

    def _read_number(self, field: Field) -> float:
        """Read a number that is no target's value, such as a count of steps."""
        return self._evaluate(field, Parameter("this number", ANY_UNIT))

    def _evaluate(self, field: Field, parameter: Parameter) -> float:
        """Return the number that a piece of a card stands for, which may be a formula of the netlist's parameters.

        `parameter` gives the unit and the limits that it must keep to. Any error points at the text.
        """
        # A .param has no unit of its own, so `used_in` has the units of the places that use it.
        value = read_value(field, parameter.unit, self._report, parameter.used_in)
        scope = self._assembly.deck.graph.scope
        try:
            return float(parameter.checked(evaluate_argument(Evaluator({}), value, scope, parameter)))
        except NetsimError as error:
            raise error.at(field.place()) from None

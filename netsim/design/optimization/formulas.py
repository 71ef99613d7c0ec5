"""Gives a new value to a formula such as {mc(30p, 0.2)}, and keeps as much of its meaning as it can.

This is needed when an optimised value is written back into a netlist. A bare number would drop the parameters that the
formula reads, and its *spread*: the random variation that it has in Monte Carlo trials. A spread comes from a call of
mc() or another random function, or from a parameter with a .tol card.

Several texts are proposed: the formula as it is, a bare number, and the formula with the number in it.
Each is evaluated. Of those that give the new value, the one that loses least is taken.

A `Binding` is a parameter, and a `Spread` is the hidden parameter that holds the draw of one random call. A `Scope`
holds the names that a formula can see. A *condition* gives values to other parameters, as one step of a .step does.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from netsim.circuit.assembly import Changes, Target
from netsim.circuit.simulation import Simulation
from netsim.errors import NetsimError
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Binding, Scope, Spread
from netsim.netlist.text.fields import Expression, Field, expression_text
from netsim.units import netlist_number, unit_written

_SAME = 1e-12  # values that are this close differ only by rounding
_DIVISOR_DIGITS = 14  # enough for a quotient to stay within _SAME
_ANY_FREQUENCIES = np.array([1e6, 1e9])  # two, so that a function of the frequency is not taken for a number

# This only proposes terms. The parser reads each one, and every formula that is made from it.
_TOKEN = re.compile(
    r"""
    (?P<operand>
        [0-9.]+[eE][+-][0-9]\w*  # a number whose exponent has a sign, as in 3e+1
      | [\w.]+                   # any other number or a name, as in 30p or c0
    )
    | \S                         # an operator, a bracket or a comma
    """,
    re.VERBOSE,
)
# A formula in one pair of braces, as in {2*c}.
_BRACED = re.compile(r"\{[^{}]*\}")
# A single name or number, as in c0, which needs no brackets round it.
_SINGLE_WORD = re.compile(r"\w+")


class Dependencies(NamedTuple):
    """The spreads and the parameters on which a formula's value rests."""

    own_spreads: int  # the number of its calls of mc() and the other random functions
    inherited_spreads: list[Binding]  # such calls in the parameters that it reads, and the parameters that have a .tol
    parameters: list[Binding]  # those that it reads, directly or through others

    @property
    def has_spread(self) -> bool:
        """Whether the value varies from one Monte Carlo trial to the next."""
        return bool(self.own_spreads or self.inherited_spreads)

    @property
    def size(self) -> tuple[int, int, int]:
        """The number of dependencies of each kind, as a sort key for choosing the formula that loses least.

        The random variations come first in the key, so losing one variation is worse than losing any number of
        parameters.
        """
        return self.own_spreads, len(self.inherited_spreads), len(self.parameters)

    def without(self, kept: "Dependencies") -> "Dependencies":
        """Return those of these dependencies that `kept` lacks.

        If `kept` belongs to a new formula, the result is what is lost when that formula replaces this one.
        """
        return Dependencies(
            self.own_spreads - kept.own_spreads,
            [spread for spread in self.inherited_spreads if spread not in kept.inherited_spreads],
            [parameter for parameter in self.parameters if parameter not in kept.parameters],
        )

    def spreads_text(self) -> str:
        """Name the spreads for a message, as in "its own spread and the spread of c0"."""
        names = ["its own spread"] if self.own_spreads > 0 else []
        for spread in self.inherited_spreads:
            name = f"the spread of {spread.name}"
            if name not in names:
                names.append(name)
        return " and ".join(names)


NO_DEPENDENCIES = Dependencies(0, [], [])


class Replacement(NamedTuple):
    """A text that could take the place of a value in the netlist."""

    text: str
    lost: Dependencies  # what the old text rested on, and this one does not


class WrittenValue:
    """The text that a netlist has for a parameter or for a part's value, which may be a number or a formula."""

    def __init__(self, simulation: Simulation, target: Target, field: Field) -> None:
        """Find the parameters and the random variations on which the written value depends.

        `target` is what has the value: a parameter (a `Binding`), or else the index of a part. `field` is the stretch
        of the netlist's text that gives the value.
        """
        self._field = field
        self._tolerances = simulation.variations.tolerances  # the .tol cards, by their part or parameter
        value: object
        if isinstance(target, Binding):
            self._scope = target.scope
            value = target.value
        else:
            part = simulation.deck.graph.parts[target]
            self._scope = part.scope
            # `element.value` names the argument that is the part's main value, such as a resistor's resistance.
            value = part.statement.arguments.get(part.statement.element.value or "")
        # The formula is None where the value is a plain number.
        self._formula = expression_text(field) if isinstance(value, Expression) else None
        self.dependencies = self.dependencies_of(self._formula) if self._formula else NO_DEPENDENCIES

    def dependencies_of(self, formula: str) -> Dependencies:
        """Return the parameters and random variations that a formula would depend on if it stood in this value's place.

        Comparing those of the old formula and of a new one shows what a rewrite would lose. They are found by
        evaluating the formula, and seeing what that reads.
        """
        evaluator = Evaluator(overrides={}, f=_ANY_FREQUENCIES)
        scope = self._scratch_scope()
        # The formula may be faulty, since a parameter that the circuit never uses may be written for another simulator.
        # What was read up to the fault still counts.
        with suppress(NetsimError):
            evaluator.evaluate(Expression(self._field, formula), scope)
        # `scope.spreads` now has a hidden parameter (a Spread) for each random call, such as mc(), in the formula.
        # `evaluator.values` has every parameter that was read, directly or through others, hidden ones included.
        own_spreads = set(scope.spreads.values())
        read = [binding for binding in evaluator.values if binding not in own_spreads]
        inherited_spreads = [binding for binding in read if isinstance(binding, Spread) or binding in self._tolerances]
        parameters = [binding for binding in read if not isinstance(binding, Spread)]
        return Dependencies(len(own_spreads), inherited_spreads, parameters)

    def text_for(self, value: float, number: str, conditions: Sequence[Changes]) -> Replacement:
        """Return the text that gives `value` under each of the conditions, and loses the fewest dependencies.

        `number` is the value as a bare number, such as "47p".
        A condition is one set of values for the other parameters, such as one step of a .step card.
        """
        if self._formula is None:
            return Replacement(number, NO_DEPENDENCIES)
        if self.gives(self._formula, value, conditions):  # the old formula is still right
            return Replacement(self._field.text, NO_DEPENDENCIES)
        choices = [Replacement(number, lost=self.dependencies)]  # a bare number always works, but loses everything
        choices += self._valid_replacements(self._with_one_term_replaced(self._formula, number), value, conditions)
        # A rescaled formula, {new*(formula)/old}, is hard to read. Try it only if every other choice loses a spread.
        if all(choice.lost.has_spread for choice in choices):
            choices += self._valid_replacements(self._rescaled(self._formula, number, conditions[0]), value, conditions)
        return min(choices, key=lambda choice: choice.lost.size)  # a tie goes to the earlier, simpler choice

    def _valid_replacements(
        self, formulas: Iterator[str], value: float, conditions: Sequence[Changes]
    ) -> Iterator[Replacement]:
        """Yield those of the proposed formulas that give the value, each with the dependencies that it loses."""
        for formula in formulas:
            if self.gives(formula, value, conditions):
                lost = self.dependencies.without(self.dependencies_of(formula))
                yield Replacement(self._quoted_as_before(formula), lost)

    def gives(self, formula: str, value: float, conditions: Sequence[Changes]) -> bool:
        """Return whether a formula in this value's place would give `value`, and so could be written into the netlist.

        It must do so under each condition: each set of values for the other parameters, such as the steps of a .step.
        """
        results = (self._evaluate(formula, changes) for changes in conditions)
        return all(result is not None and abs(result - value) <= _SAME * abs(value) for result in results)

    def _evaluate(self, formula: str, condition: Changes) -> float | None:
        """Return the formula's value with the parameters set as in `condition`, or None if that is no real constant."""
        # A condition may also set the values of parts, but a formula can read only parameters.
        parameter_values = {target: value for target, value in condition.items() if isinstance(target, Binding)}
        try:
            evaluator = Evaluator(parameter_values, _ANY_FREQUENCIES)
            value: Any = evaluator.evaluate(Expression(self._field, formula), self._scratch_scope())
        except NetsimError:
            return None
        return value if isinstance(value, float) else None

    def _scratch_scope(self) -> Scope:
        """Return a throwaway scope in which to try out a formula, with the same names as the value's own scope.

        To evaluate a call of mc() registers a random variable in the scope. A mere try must not add one to the circuit.
        """
        scope = Scope(self._scope, self._scope.prefix, functions={})  # an empty child, which looks names up in ours
        scope.spreads = {}  # a child normally shares its parent's table of random variables, so give it a new table
        return scope

    def _with_one_term_replaced(self, formula: str, number: str) -> Iterator[str]:
        """Propose formulas in which the new number replaces one term, so that the rest of the formula survives.

        Only a term that equals the whole formula's old value is replaced. In 30p + flat(1p), whose random part is
        nominally 0, that term is 30p, and the proposal for 47p is 47p + flat(1p).
        """
        old_value = self._evaluate(formula, condition={})
        if old_value is None:
            return
        for start, end in _term_spans(formula):
            # One empty condition means that the term is evaluated once, with no parameter changed.
            term_has_old_value = self.gives(formula[start:end], old_value, conditions=[{}])
            if term_has_old_value:
                character_before = formula[:start].rstrip()[-1:]
                follows_operator = character_before not in ("", "{", "(", ",")
                # A negative number needs brackets after an operator, as in 2*(-3).
                term = f"({number})" if number.startswith("-") and follows_operator else number
                yield formula[:start] + term + formula[end:]

    def _rescaled(self, formula: str, number: str, condition: Changes) -> Iterator[str]:
        """Propose a formula that gives the new value `number`, and keeps the whole old formula inside it.

        The proposal is {new*(formula)/old}, or {new+(formula)} if the old value is 0. For example, to give {mc(30p,
        0.2)} the value 47p, it is {47p*(mc(30p, 0.2))/30p}. The old value is worked out with the parameter values in
        `condition`. If the formula has no value there, nothing is proposed.
        """
        old_value = self._evaluate(formula, condition)
        if old_value is None:
            return
        inner = formula[1:-1] if _BRACED.fullmatch(formula) else formula
        grouped = inner if _SINGLE_WORD.fullmatch(inner) else f"({inner})"
        if old_value == 0:
            yield f"{{{number}+{grouped}}}"
            return
        # Write the old value as a netlist would, such as 30pF, with the same unit as the new number.
        divisor = netlist_number(old_value, unit_written(number), _DIVISOR_DIGITS)
        if old_value < 0:
            divisor = f"({divisor})"
        yield f"{{{number}*{grouped}/{divisor}}}"

    def _quoted_as_before(self, formula: str) -> str:
        """Keep the netlist's style: if the old formula was in quotes, as in 'gauss(30, 10%, 3)', quote the new one too.

        A quoted formula is handled in braces within this class, so the new one then starts with { and ends with }.
        """
        # `_formula` is the field's text with any quotes around it turned into braces, so only quotes make them differ.
        was_quoted = self._formula != self._field.text
        if not was_quoted:
            return formula
        quote = self._field.text[0]
        without_braces = formula[1:-1]
        return f"{quote}{without_braces}{quote}"


def _term_spans(formula: str) -> list[tuple[int, int]]:
    """Return the start and the end of each number, name, argument and term of a sum, the shortest first.

    These are the stretches that a new number could replace.
    In 2*15 - flat(3), they are 2, 3, 15, 2*15, flat and flat(3).
    """
    spans: set[tuple[int, int]] = set()
    # For each depth of brackets, where the term that is being read starts; None between two terms.
    open_terms: list[int | None] = [None]
    previous_end = 0  # where the token before this one ends
    for token in _TOKEN.finditer(formula):
        text = token[0]
        term_start = open_terms[-1]
        # A + or − ends a term only after an operand. Anywhere else it is a sign.
        is_within_term = term_start is not None
        is_after_operand = is_within_term and formula[previous_end - 1] not in "*/^"
        adds_or_subtracts = text in "+-" and is_after_operand
        is_comma_or_closing_bracket = text in ",)}"
        if adds_or_subtracts or is_comma_or_closing_bracket:  # the open term ends here
            if term_start is not None:
                spans.add((term_start, previous_end))
            open_terms[-1] = None
        elif not is_within_term:  # a new term starts here
            open_terms[-1] = token.start()

        # A bracket opens or closes a depth. A single number or name is a span of its own too.
        if text in "({":
            open_terms.append(None)
        elif text in ")}" and len(open_terms) > 1:
            open_terms.pop()
        elif token["operand"]:
            spans.add(token.span())
        previous_end = token.end()
    last_term_start = open_terms[0]  # the formula's end closes the term that is open outside all brackets
    if last_term_start is not None:
        spans.add((last_term_start, previous_end))
    return sorted(spans, key=lambda span: (span[1] - span[0], span))

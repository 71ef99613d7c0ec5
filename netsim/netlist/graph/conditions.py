"""Chooses among the branches of a netlist's .if, .elseif and .else lines.

The choice is made once, when the netlist is read, since it decides which elements exist. Each outcome is recorded. A
later change of a parameter, by a step or an optimiser, can then be checked for whether it would have chosen otherwise.

A "card" is one logical line, and a "branch" is the cards that one .if, .elseif or .else governs. A Definition holds the
cards of the main circuit or of one subcircuit. A Scope holds the parameters that their expressions can see.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import NetsimError, Report
from netsim.netlist.parameters.evaluator import Evaluator, NeedsFrequency
from netsim.netlist.parameters.scopes import Binding, Decision, Function, Scope
from netsim.netlist.text.cards import Card
from netsim.netlist.text.definitions import (
    CONDITION_CARDS,
    PARAMETER_CARDS,
    Definition,
    assignments,
    defines_function,
    function_parts,
)
from netsim.netlist.text.fields import Expression, Field, expression_text, read_value
from netsim.units import ANY_UNIT


class Choice(NamedTuple):
    """The cards that are left of a definition once its branches are chosen, and the outcomes that chose them."""

    contents: list[Card | Definition]  # its cards and inner subcircuits outside any .if or in a chosen branch
    outcomes: list[tuple[Expression, bool]]  # each condition that was evaluated, and whether it was true

    def record_in(self, scope: Scope) -> None:
        """Record how each .if condition came out, with the scope that holds the parameters which it tested.

        `first_changed_condition` uses the record to notice if a step or an optimiser would have chosen another branch.
        """
        scope.decisions.extend(Decision(condition, scope, is_true) for condition, is_true in self.outcomes)


@dataclass
class _Block:
    """The state of one open .if, on the way to its .endif."""

    card: Card  # the .if
    skips_the_rest: bool  # no later branch can be taken: one was already, or the whole .if is in a skipped branch
    is_taken: bool = False  # the present branch is the chosen one
    has_else: bool = False


def choose_branches(definition: Definition, scratch_scope: Scope) -> Choice:
    """Evaluate the .if conditions of a circuit or subcircuit, and return the cards that apply, with the outcomes.

    A condition sees the parameters outside any .if, and the parameters in the branches that were taken above it. They
    are entered in `scratch_scope`, a temporary table of parameters that at first holds only the arguments of the
    instance's X card.
    """
    passed_by_caller = set(scratch_scope.parameters)
    # Evaluating a Monte Carlo function such as mc() adds a tolerance to `spreads`, a table that the whole circuit
    # shares. This temporary scope gets a table of its own, so that the circuit gains no false tolerances.
    scratch_scope.spreads = {}
    outcomes: list[tuple[Expression, bool]] = []

    def bind(fields: Iterable[tuple[str, Field]]) -> None:
        """Enter these parameters in the scope for the conditions to use. A value that the X card has passed is kept."""
        for name, field in fields:
            if name not in passed_by_caller:
                value = read_value(field, ANY_UNIT, Report())  # drop warnings; the chosen cards are read again later
                scratch_scope.parameters[name] = Binding(name, field, value, scratch_scope)

    def declare(item: Card | Definition) -> None:
        """Enter in the scope what a .param or .func card defines, and ignore anything else."""
        if isinstance(item, Card) and item.keyword in PARAMETER_CARDS:
            with suppress(NetsimError):  # a fault is reported later, when the chosen cards are read in full
                if defines_function(item):
                    name, arguments, field = function_parts(item)
                    scratch_scope.functions[name] = Function(arguments, read_value(field, ANY_UNIT, Report()))
                else:
                    bind(assignments(item))

    def holds(card: Card) -> bool:
        """Evaluate the condition of an .if or .elseif with the parameters known so far, and note the outcome."""
        condition = _read_condition(card)
        is_true = bool(_evaluate_condition(condition, scratch_scope, Evaluator(overrides={})))
        outcomes.append((condition, is_true))
        return is_true

    _, defaults = definition.header()  # the parameters on the .subckt line
    bind(defaults.items())
    # The first pass declares all that stands outside any .if, so that a condition can use a .param that comes below it.
    for item in _chosen_contents(definition, holds=None):
        declare(item)
    # The second pass evaluates the conditions. It declares each item as it comes, so that the later conditions also see
    # the parameters in the branches that were taken.
    contents = []
    for item in _chosen_contents(definition, holds):
        declare(item)
        contents.append(item)
    return Choice(contents, outcomes)


def _chosen_contents(definition: Definition, holds: Callable[[Card], bool] | None) -> Iterator[Card | Definition]:
    """Yield what stands outside any .if or in a branch that is taken, and check that the branches nest properly.

    `holds` evaluates the condition of an .if or .elseif card. If it is None, no branch is taken.
    """
    blocks: list[_Block] = []  # each .if whose .endif has not been reached yet, outermost first
    for item in definition.contents:  # its cards and its inner subcircuits, in the file's order
        is_live = not blocks or blocks[-1].is_taken  # the item is outside any .if, or in a branch that is taken
        # Pass on an ordinary card or a subcircuit. Only .if, .elseif, .else and .endif get further.
        if not isinstance(item, Card) or item.keyword not in CONDITION_CARDS:
            if is_live:
                yield item
            continue
        if item.keyword == ".if":
            blocks.append(_Block(item, skips_the_rest=not is_live))
        elif not blocks:
            raise item.error(f"this {item.keyword} has no .if above it")
        if item.keyword in (".else", ".endif") and len(item.words) > 1:
            raise item.error(f"nothing may follow {item.keyword}; a further condition is written .elseif (…)", first=1)
        if item.keyword == ".endif":
            blocks.pop()
            continue
        # This card is an .if, .elseif or .else. The first branch whose condition is true is taken, or else the .else.
        block = blocks[-1]
        if block.has_else:
            raise item.error(f"this {item.keyword} comes after the .else; is .endif missing above?")
        is_else = item.keyword == ".else"
        block.has_else = is_else
        if holds is None or block.skips_the_rest:
            block.is_taken = False
        else:
            block.is_taken = is_else or holds(item)
        if block.is_taken:
            block.skips_the_rest = True
    if blocks:
        raise blocks[-1].card.error("this .if has no .endif")


def _read_condition(card: Card) -> Expression:
    """Return the condition of an .if or .elseif card as an expression. A single "=" compares, as "==" does."""
    if len(card.words) < 2:
        raise card.error(f"the condition is missing, as in: {card.keyword} (n == 2)", first=1)
    field = Field(card, first=1, last=len(card.words) - 1)  # all the words after the keyword
    # The replacement is as long as what it replaces, so that errors still point at the right column.
    return Expression(field, expression_text(field).replace(" = ", "== "))


def _evaluate_condition(condition: Expression, scope: Scope, evaluator: Evaluator) -> Any:
    """Return whether a condition is true, that is not 0. If the parameters are arrays, so is the answer."""
    try:
        value = evaluator.evaluate(condition, scope)
    except NeedsFrequency:
        raise condition.field.error("a condition cannot depend on the frequency") from None
    if np.any(np.isnan(value)):
        raise condition.field.error("this condition is not a number")
    return np.not_equal(value, 0)


def first_changed_condition(decisions: Iterable[Decision], evaluator: Evaluator) -> Field | None:
    """Return the first .if condition that would come out differently with the evaluator's parameter values, or None.

    `decisions` records how each condition came out when the netlist was read. If a step or an optimiser changes an
    outcome, the circuit that was read has the wrong elements for the new values. The condition is returned as its words
    in the netlist (a Field), for the caller's message.
    """
    for condition, scope, is_true in decisions:
        if np.any(_evaluate_condition(condition, scope, evaluator) != is_true):
            return condition.field
    return None

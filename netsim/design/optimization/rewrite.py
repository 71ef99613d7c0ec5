"""Writes new values into a netlist's text, and leaves all else in it as it was.

The optimiser, the fitter and the tuner save their results in this way. A yield uses it for the values that a user sets.

An old value may be a formula. It may read parameters, and it may have a *spread*: a random variation for Monte Carlo
trials, from a call such as mc(30p, 0.2) or from a parameter with a .tol card. formulas.py keeps as much of that as it
can, and what it cannot keep is a *loss*, of which the user is warned.

A *target* is the parameter or the part that has a value, and a `Binding` is a parameter. A *field* is the stretch of
text that gives a value. *Changes* map targets to values that replace the netlist's.
"""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from netsim import limits
from netsim.circuit.assembly import Changes, Target
from netsim.circuit.simulation import Simulation
from netsim.design.optimization.formulas import Dependencies, WrittenValue
from netsim.design.optimization.variables import DesignVariable
from netsim.digits import ALL_DIGITS, fewest_digits, rounded_to_digits
from netsim.errors import Place, capture_warnings, warn
from netsim.files import PathName, apply_text_edits, atomic_write, check_writable, decode, normalize_text, read_bytes
from netsim.netlist.deck import Setup
from netsim.netlist.option_values import parse_option_card
from netsim.netlist.parameters.scopes import Binding
from netsim.netlist.text.fields import Field, expression_text
from netsim.netlist.text.source_text import SourceText
from netsim.units import netlist_number


class Rewrite(NamedTuple):
    """New text for some stretches of a netlist, and a message for each formula that loses some of its meaning."""

    original: Setup  # the old netlist's text, with the files that it names
    edits: Mapping[tuple[Place, Place], str]  # the new text, by the start and the end of what it replaces
    losses: tuple[tuple[str, Place], ...] = ()  # each warning, with the place of its formula

    @property
    def text(self) -> str:
        """The whole text of the new netlist."""
        # Edits are applied to bytes. "surrogateescape" lets bytes that are not UTF-8 pass through unchanged.
        data = self.original.source.text.encode(errors="surrogateescape")
        return apply_text_edits(data, self.edits).decode(errors="surrogateescape")

    @property
    def setup(self) -> Setup:
        """The new text with the old netlist's name, files and options, from which the new circuit can be read."""
        source = self.original.source
        return self.original._replace(source=SourceText(source.name, self.text, source.folder))

    def warn_of_losses(self) -> None:
        """Warn of each formula that had to drop a parameter or a random variation to take its new value."""
        for text, place in self.losses:
            warn(text, place)

    def write(self, path: PathName) -> None:
        """Write the new netlist to a file, and warn if that is in a folder where its relative paths may break.

        If the old netlist's file is still as it was read, the new one keeps its encoding and its line ends.
        """
        check_writable(path)
        source = self.original.source
        data = self.text.encode(errors="surrogateescape")
        if os.path.isfile(source.name):
            original = read_bytes(source.name, limits.NETLIST_BYTES)
            # `source.text` is the file as it was read: decoded, with plain line ends and ASCII punctuation.
            is_unchanged = normalize_text(decode(original, source.name)) == source.text
            if is_unchanged:
                data = apply_text_edits(original, self.edits)
        is_elsewhere = os.path.realpath(os.path.dirname(path)) != os.path.realpath(source.folder)
        names_other_files = bool(self.original.named_files.paths)  # such as an .include, or a Touchstone file
        if names_other_files and is_elsewhere:
            warn("this is in another folder than the netlist, so check the paths that it names", Place(os.fspath(path)))
        with atomic_write(path) as stream:
            stream.write(data)


def rewrite_of(simulation: Simulation, values: Mapping[DesignVariable, float]) -> Rewrite:
    """Return the edits that put these values into the netlist's text, so that an optimum or a fit can be saved.

    A value that is written as a formula keeps as much of it as still gives exactly the new value at every step of the
    .step cards. For what it cannot keep, the result holds a warning.
    """
    conditions = _changes_at_each_step(simulation, {variable.target: value for variable, value in values.items()})
    edits = {}
    losses = []
    for variable, value in values.items():
        written = WrittenValue(simulation, variable.target, variable.field)
        # Skip an unchanged value, unless its formula reads parameters, since those parameters may have changed.
        if value == variable.nominal and not written.dependencies.parameters:
            continue
        number = variable.text(value, exact_digit_count(value))
        # `lost` has the parameters and the random variations that the old formula used and the new text does not.
        text, lost = written.text_for(value, number, conditions)
        if text != variable.field.text:
            edits[variable.field.ends()] = text  # the key is where the old text starts and ends
        if lost.has_spread or lost.parameters:
            losses.append((_loss_warning(simulation, variable, text, lost), variable.field.place()))
    return Rewrite(simulation.deck.setup, edits, tuple(losses))


def exact_digit_count(value: float) -> int:
    """Return the fewest significant digits that give exactly this value.

    A value is written into the netlist with that many, so that it reads back unchanged.
    """
    return fewest_digits(range(1, ALL_DIGITS + 1), lambda digits: rounded_to_digits(value, digits) == value)


def _changes_at_each_step(simulation: Simulation, changes: Changes) -> list[Changes]:
    """Return the sets of values under which a rewritten formula must be right: `changes`, and those with each step.

    A formula may read a stepped parameter, and so give the new value at one step of a .step card but not at another.
    """
    with capture_warnings():
        steps = simulation.variations.step_combinations(changes)
    # With no .step card there is a single empty step, which would only repeat `changes`.
    return [changes] + [{**changes, **step} for step in steps if step]


def _loss_warning(simulation: Simulation, variable: DesignVariable, text: str, lost: Dependencies) -> str:
    """Return the warning for a formula that becomes `text`, which names the parameters and spreads that it loses."""
    effects = []
    if lost.parameters:
        steps = simulation.variations.steps
        names = [f"the stepped {each.name}" if each in steps else each.name for each in lost.parameters]
        effects.append(f"no longer follows {', '.join(names)}")
    if lost.has_spread:
        effects.append(f"loses {lost.spreads_text()}")
    advice = "to keep a formula, vary a parameter in it"
    return f"{variable.name} becomes {text} in the new netlist, so it {' and '.join(effects)}; {advice}"


def with_spreads_kept(simulation: Simulation, params: Mapping[str, Any]) -> tuple[Simulation, dict[str, Any]]:
    """Apply the values that a user sets for a yield, and keep the random variation of the formulas that they replace.

    If C1 is {mc(30p, 0.2)}, simply setting it to 47p would make it the same in all trials. So the netlist is rewritten
    to {mc(47p, 0.2)}. Where a variation cannot be kept, the user is warned.

    Returns the rewritten circuit, and the entries of `params` that were not written into it and must still be set.
    """
    with capture_warnings():  # the caller reads the values too, and shows their warnings
        changes = simulation.changes(params)
    edits = {}
    still_to_set = dict(params)
    for name, typed in params.items():
        formula = _formula_with_spread(simulation, name, typed, changes)
        if formula is None:
            continue
        field = _field_of(simulation, simulation.assembly.target(name))
        if field:
            edits[field.ends()] = formula
            del still_to_set[name]
    if not edits:
        return simulation, still_to_set
    return Simulation.read_again(Rewrite(simulation.deck.setup, edits).setup), still_to_set


def _field_of(simulation: Simulation, target: Target) -> Field | None:
    """Return the stretch of the netlist's text that gives a parameter or a part its value, or None if there is none.

    It may be in an included file or serve several instances of a subcircuit, so it is not always safe to edit.
    """
    if isinstance(target, Binding):
        return target.field
    statement = simulation.deck.graph.parts[target].statement
    # `element.value` names the argument that is the part's main value, such as a resistor's resistance.
    return statement.field(statement.element.value or "")


def _formula_with_spread(simulation: Simulation, name: str, typed: Any, changes: Changes) -> str | None:
    """Return a formula that gives `name` the value that a user set, and still varies randomly in a yield's trials.

    Such a random variation is called a spread. It comes from the user's own text, as in {mc(47p, 0.1)}, or else from
    the netlist's formula. Returns None if no formula is needed or possible, and warns if a spread is lost.

    `typed` is what the user gave for `name`. `changes` has all the user's values as numbers, by part or parameter.
    """
    target = simulation.assembly.target(name)
    value = changes[target]
    # The new formula must give `value` under each of these sets of values. A yield ignores .step, so there is one set.
    conditions = [changes]
    typed_field = _parse_typed_value(name, typed)
    # A field is the stretch of text that gives the value. If the netlist has none, the typed text stands in.
    field = _field_of(simulation, target) or typed_field
    if field is None:
        return None
    written = WrittenValue(simulation, target, field)  # tries out formulas in this value's place
    can_rewrite = isinstance(value, float) and _is_written_once_in_main_file(simulation, target)

    # First choice: a formula with a spread that the user typed.
    if typed_field:
        typed_formula = expression_text(typed_field)
        asked = written.dependencies_of(typed_formula)  # the spreads and the parameters that the typed formula uses
        # A user may set c to {1.1*c}. Written into the netlist, that formula would define c by itself.
        reads_old_value = target in asked.parameters
        if asked.has_spread and not reads_old_value:
            if can_rewrite and written.gives(typed_formula, value, conditions):
                return _in_braces(typed_formula)
            warn(f"{name} is set to a bare number, without {asked.spreads_text()}; write this formula into the netlist")
        elif asked.own_spreads:  # it reads the old value and also calls a random function, as in {mc(c, 0.1)} for c
            warn(f"{name} is set without the spread that was typed for it; write that into the netlist")

    # Second choice: the netlist's own formula, with the new value written into it.
    formula = None
    lost = written.dependencies  # a bare number would lose them all
    if can_rewrite and lost.has_spread:
        number = netlist_number(value, unit="", digits=exact_digit_count(value))
        formula, lost = written.text_for(value, number, conditions)
    if lost.has_spread:
        warn(
            f"{name} is set to a value that takes this formula's place, so it loses {lost.spreads_text()}; "
            "to keep that, set a parameter in the formula",
            field.place(),
        )
    return formula


def _is_written_once_in_main_file(simulation: Simulation, target: Target) -> bool:
    """Return whether this value is safe to edit: its text is in the netlist's own file, and serves nothing else."""
    # The field is None if the value is not written, or if its text serves several instances of a subcircuit.
    field, _ = simulation.assembly.written_value(target)
    return field is not None and field.card.source is simulation.deck.setup.source


def _in_braces(formula: str) -> str:
    """Put braces round a formula, as a netlist wants them, unless it has them already."""
    if formula.startswith("{") and formula.endswith("}"):
        return formula
    return f"{{{formula}}}"


def _parse_typed_value(name: str, typed: Any) -> Field | None:
    """Parse a value that a user gave as text, such as "{mc(47p, 0.1)}", so that its formula can be examined.

    It is read as if it were a line of a netlist. Return None for a value that was given as a number.
    """
    if not isinstance(typed, str):
        return None
    card = parse_option_card(name, typed)
    return Field(card, 0, len(card.words) - 1)  # from the card's first word to its last

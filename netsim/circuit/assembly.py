"""Turns a netlist's parts and a set of values into the solver's arrays, which are called its *primitives*.

A *deck* is the netlist as it was read, and a *part* is one of its elements after the subcircuits have been expanded. A
*target* is something whose value a user may set: a parameter (a Binding), or a part that has one value, such as a
resistor. *Changes* map targets to new values; with none, the values are the *nominal* ones. A change may be an array of
the shape (trials, 1), which gives several *trials*, or sets of values, at once.

Each part adds its primitives to a Builder. Most become only *built-in elements*, ideal R, L, C, lines and the like,
which are two numbers each. If changes touch only such parts and leave their wiring alone, then the nominal arrays are
copied and just those numbers are replaced. Otherwise the whole circuit is built again.

A line on a substrate that is given by Z0= and E= must be *sized*, which finds its width and length. Normally that is
done for the values at hand. With `sized_for`, it is done for those other values, as a real board is made once and its
substrate then varies.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from netsim.arrays import ComplexPerTrial, PerTrial
from netsim.circuit import checks
from netsim.circuit.strips import Strip, strip_width, strips_by_node, warn_of_other_media
from netsim.elements.builder import Builder
from netsim.elements.parameters import COPIES, Parameter, ValuesError
from netsim.elements.port import DEFAULT_Z0
from netsim.elements.values import Stimulus, Values
from netsim.errors import NetsimError, Report
from netsim.expressions.ambiguous_powers import MAY_BE_A_POWER
from netsim.expressions.random_functions import RANDOM_FUNCTIONS
from netsim.netlist.deck import Deck
from netsim.netlist.graph.conditions import first_changed_condition
from netsim.netlist.graph.expansion import Part
from netsim.netlist.graph.open_ends import warn_of_mistyped_ends
from netsim.netlist.graph.shadowed_names import warn_of_shadowed_names
from netsim.netlist.parameter_units import ParameterUnits, has_unit_dependent_number
from netsim.netlist.parameters.evaluator import Evaluator, NeedsFrequency, Scaled, UnknownNameError
from netsim.netlist.parameters.scopes import Binding
from netsim.netlist.parameters.settings import TEMPERATURE
from netsim.netlist.parts.evaluation import evaluate_statement
from netsim.netlist.text.fields import Expression, Field
from netsim.netlist.text.temperatures import DEFAULT_TEMPERATURE
from netsim.solver.primitives import ABSENT, Curve, Primitives
from netsim.units import ANY_UNIT

Target = Binding | int  # a parameter, or the index of a part
Changes = Mapping[Target, Any]
# All that a part adds to a Builder but its numbers. It is None for a part that new numbers alone cannot update.
_Pattern = tuple[object, ...] | None

# A message names at most this many parameters, to stay readable.
_MOST_NAMED = 5
# A Builder's `wiring` is a flat list, in which each built-in element has its kind and its two nodes.
_WIRING_PER_ELEMENT = 3


class Assembly:
    """Builds one netlist's primitives, for its nominal values and for any changes to them."""

    def __init__(self, deck: Deck, report: Report) -> None:
        """Build every part with its nominal values, and add to the report whatever faults that shows."""
        self.deck = deck
        self.names: dict[Target, str] = {}  # the user's name for each target that has been looked up
        self._parts = deck.graph.parts
        # These cache the target that each name means, and the parts that depend on each set of targets.
        self._targets: dict[str, Target] = {}
        self._affected_parts: dict[frozenset[Target], list[tuple[int, _Pattern]]] = {}

        evaluator = Evaluator({}, report=report)
        # Part k has the built-in elements from _first_elements[k] up to the next entry.
        builder, self._first_elements = self._add_all_parts(evaluator, {}, report)
        self._nominal: Builder | Primitives = builder  # `nominal` turns it into primitives on first use
        # Whether any part's value depends on the temperature.
        self.reads_temperature = checks.was_read(deck.graph.scope.settings[TEMPERATURE], evaluator)
        self._check(evaluator, report)

    def _check(self, evaluator: Evaluator, report: Report) -> None:
        """Add to the report the netlist's mistakes that show only once every part has been built, such as unused names.

        `evaluator` is the one that built the parts, so it knows which parameters they read. Most checks are skipped
        after an error, since they rely on every part having been evaluated.
        """
        deck = self.deck
        if not report.has_errors:
            checks.require_stable_conditions(deck, evaluator)
        if self.reads_temperature:
            checks.warn_of_temp_parameter(deck, report)
        if not report.has_errors:
            checks.warn_of_unused_arguments(deck, evaluator, report)
        checks.check_main_parameters(deck, evaluator, report)
        if not report.has_errors:
            warn_of_shadowed_names(deck.graph, evaluator, report)
            warn_of_mistyped_ends(deck.graph, report)
            # Some numbers depend on the unit that is expected: 2m in a .param may mean 0.002 or two metres.
            if has_unit_dependent_number(deck):
                self.parameter_units.warn_of_numbers(report)

    @cached_property
    def parameter_units(self) -> ParameterUnits:
        """The units that each .param has, judging by the places in which it is used."""
        return ParameterUnits(self.deck)

    @property
    def nominal(self) -> Primitives:
        """The solver's arrays for the netlist's own values. The first use makes them, and lets the Builder go."""
        nominal = self._nominal  # read once, since another thread may replace it
        if isinstance(nominal, Builder):
            nominal = self._nominal = nominal.finish(self.deck.port_order)
        return nominal

    def target(self, name: str) -> Target:
        """Return the parameter or the part that a user means by this name. Raises NetsimError if none can be set."""
        if name not in self._targets:
            self._targets[name] = self._find_target(name)
        return self._targets[name]

    def _find_target(self, name: str) -> Target:
        """Return the parameter, part index or setting (such as the temperature) that has this name, in that order.

        Raises NetsimError if there is none, or if the part has no single value to set. The user's spelling of the name
        is kept in `names`, for messages.
        """
        key = name.lower()
        # A scope holds the names that one circuit or subcircuit defines. `focus` is the scope of the main circuit, or
        # of the subcircuit that the user chose to simulate by itself.
        scope = self.deck.focus
        parameters = scope.parameters
        if scope.parent:  # such a subcircuit also sees the main circuit's parameters, but its own come first
            parameters = scope.parent.parameters | scope.parameters
        parts = self.deck.names.part_indices
        full_part_name = scope.prefix.lower() + key  # a user may write R1 for that subcircuit's X1.R1
        candidates = parameters.get(key), parts.get(full_part_name), parts.get(key), scope.settings.get(key)
        target = next((candidate for candidate in candidates if candidate is not None), None)
        if target is None:
            hint = self.deck.names.hint_for_part(name, parameters)
            raise NetsimError(f"no parameter or element is named {name}{hint}")
        if isinstance(target, int) and not self._parts[target].statement.has_one_value:
            raise NetsimError(f"{name} has no single value; give the value that should change a .param, and name that")
        self.names[target] = name
        return target

    def parameter_of(self, target: Target) -> Parameter:
        """Return the declaration of a target's value, which gives its unit and says what values it may take.

        A .param declares nothing, so it may take any value, and is expected in the units of the places that use it.
        """
        if isinstance(target, Binding):
            return Parameter(target.name, ANY_UNIT, is_complex=True, used_in=self.parameter_units.units_of(target))
        element = self._parts[target].statement.element
        # `element.value` is the key of a part's main value, which follows the nodes on its line.
        return element.parameters[element.value or ""]

    def written_value(self, target: Target) -> tuple[Field | None, Any]:
        """Return the piece of netlist text that gives a target its value, and that nominal value.

        The optimiser starts from the value, and writes its result over the text. The text is None if there is none, or
        if it stands in a subcircuit with several instances, all of which an edit would change.
        """
        if isinstance(target, Binding):
            # The default temperature is written nowhere in the netlist.
            field = None if target.field is DEFAULT_TEMPERATURE else target.field
            return field, _plain_value(Evaluator({}), target, default=None)
        statement, scope, _ = self._parts[target]
        key = statement.element.value or ""  # the key of the part's main value, such as a resistor's resistance
        is_shared = sum(part.statement is statement for part in self._parts) > 1
        field = None if is_shared else statement.field(key)
        return field, evaluate_statement(statement, scope, Evaluator({})).get(key)

    def is_lumped_value(self, target: Target) -> bool:
        """Return whether a target is an R, L or C, or a parameter that is itself the value of one.

        The optimiser asks this, since only such a value can be rounded to a standard series like E12.
        """
        for index, part in enumerate(self._parts):
            if part.statement.element.name in ("R", "L", "C") and (target == index or _has_value_of(part, target)):
                return True
        return False

    def primitives(self, changes: Changes, trials: int = 1, sized_for: Changes | None = None) -> Primitives:
        """Return the solver's arrays for the netlist with these changed values, in `trials` sets of values.

        The quick way is to replace some numbers in the nominal arrays. If that is not enough, all is built again. With
        `sized_for`, printed lines keep the dimensions that they have for those other values.
        """
        if not changes and trials == 1:
            return self.nominal
        if self._has_powers:
            self._warn_of_ambiguous_powers(changes)
        if updated := self._replace_numbers(changes, trials):
            return updated
        return self.build_primitives(changes, trials, sized_for)[0]

    def build_primitives(
        self, changes: Changes, trials: int, sized_for: Changes | None = None
    ) -> tuple[Primitives, list[int]]:
        """Build the solver's arrays from scratch, and return them with the index of each part's first element in them.

        A part may become several of the solver's elements. The indices let a caller tell which belong to which part.
        """
        builder, first_elements = self.fill_builder(changes, sized_for)
        return builder.finish(self.deck.port_order, trials), first_elements

    def fill_builder(self, changes: Changes, sized_for: Changes | None = None) -> tuple[Builder, list[int]]:
        """Add all parts to a new Builder, and return it with the index of each part's first element in it.

        The noise analysis needs the Builder itself, which knows the part that each source of noise belongs to. With
        `sized_for`, printed lines keep the dimensions that they have for those values. Raises NetsimError for bad
        values.
        """
        sizing = None if sized_for is None else evaluator_for(sized_for)
        with Report() as report:
            return self._add_all_parts(evaluator_for(changes), changes, report, sizing)

    def is_all_built_in(self, index: int, changes: Changes) -> bool:
        """Return whether the part with this index becomes only ideal R, L, C and the like, which are plain numbers.

        The sensitivity analysis can vary all such parts together. Any other part brings a function of frequency, or
        coupled coils.
        """
        return self._build_alone(index, evaluator_for(changes), changes).is_all_built_in

    def _replace_numbers(self, changes: Changes, trials: int) -> Primitives | None:
        """Return the nominal primitives with the changed parts' new numbers, which is quicker than building them all.

        Return None if that is not enough, because a part's wiring changes or it is more than built-in elements.
        """
        nominal = self.nominal
        numbers = nominal.numbers.repeat(trials, axis=0)
        columns = numbers.reshape(trials, -1)  # a view, with two columns for each element
        evaluator = evaluator_for(changes)
        for index, nominal_pattern in self._parts_affected_by(changes):
            if nominal_pattern is None:  # this part is known to need more than new numbers
                return None
            rebuilt = self._build_alone(index, evaluator, changes)
            # A pattern is a part's wiring without its numbers. It changes if, say, a resistor of 0 Ω becomes a short.
            if rebuilt.pattern != nominal_pattern or not rebuilt.is_all_built_in:
                return None
            first_column = 2 * self._first_elements[index]
            for column, number in enumerate(rebuilt.numbers, start=first_column):
                # A number is either the same in all trials, or a column (trials, 1).
                columns[:, column] = number if isinstance(number, float) else np.ravel(number)
        return nominal._replace(numbers=numbers)

    @cached_property
    def _has_powers(self) -> bool:
        """Whether the netlist or a file that it includes may raise something to a power, as in {a^b}.

        Most do not, and this quick look at the text spares them `_warn_of_ambiguous_powers` for each set of values.
        """
        sources = {self.deck.setup.source, *self.deck.setup.named_files.sources.values()}
        return any(MAY_BE_A_POWER.search(source.code) for source in sources)

    def _warn_of_ambiguous_powers(self, changes: Changes) -> None:
        """Warn of each power, such as a^b^c, to which another simulator would give another value after these changes.

        Whether it would depends on the values, so the check of the nominal ones is not enough. An evaluator that has a
        report gives these warnings as it works, so the affected parts are evaluated and their values thrown away.
        """
        parameters = evaluator_for(changes).overrides  # the changed parameters, without the changed parts
        if parameters:
            with Report() as report, suppress(NetsimError):  # building the part reports a fault
                evaluator = Evaluator(parameters, report=report)
                for index, _ in self._parts_affected_by(changes):
                    evaluate_statement(self._parts[index].statement, self._parts[index].scope, evaluator)

    def _parts_affected_by(self, changes: Changes) -> list[tuple[int, _Pattern]]:
        """Return the parts to rebuild for these changes, from a cache, since an optimiser repeats the same targets."""
        targets = frozenset(changes)
        if targets not in self._affected_parts:
            self._affected_parts[targets] = self._find_affected_parts(changes)
        return self._affected_parts[targets]

    def _find_affected_parts(self, changes: Changes) -> list[tuple[int, _Pattern]]:
        """List the parts that must be built again when these targets change, each as its index and its nominal pattern.

        The pattern is the part's wiring without its numbers: while it stays the same, new numbers are enough to update
        the part. It is None for a part that they can never update.
        """
        nominal = Evaluator({})
        # `tracer` finds the parts that depend on a changed parameter. It overrides each changed parameter with the
        # nominal value, and counts in `overridden_reads` how often an overridden parameter is read.
        parameters = [target for target in changes if isinstance(target, Binding)]
        # Only the count matters, so 1 stands in for a parameter that has no plain value.
        tracer = Evaluator({parameter: _plain_value(nominal, parameter, default=1.0) for parameter in parameters})
        affected = []
        for index, part in enumerate(self._parts):
            reads_before = tracer.overridden_reads
            # A part can read parameters in its own expressions, or in the m= of a subcircuit around it.
            may_read_parameters = not part.statement.is_constant or part.scope.multiplier
            if may_read_parameters:  # the results are dropped, since only the tracer's count is needed
                evaluate_statement(part.statement, part.scope, tracer)
                _parallel_copies(part, Values(), tracer)
            reads_changed_parameter = tracer.overridden_reads > reads_before
            if reads_changed_parameter or index in changes:
                builder = self._build_alone(index, nominal, {})
                kinds = self.nominal.kinds[self._first_elements[index] : self._first_elements[index + 1]]
                # An element that is shorted out has the kind ABSENT in the nominal arrays, which ignore its numbers.
                can_be_updated = builder.is_all_built_in and ABSENT not in kinds
                affected.append((index, builder.pattern if can_be_updated else None))
        return affected

    def _build_alone(self, index: int, evaluator: Evaluator, changes: Changes) -> Builder:
        """Return a Builder with only this part in it, to see its wiring and numbers without building the rest."""
        builder = Builder(self.deck.graph.node_count)
        self.add_part(builder, index, evaluator, changes)
        return builder

    def _add_all_parts(
        self, evaluator: Evaluator, changes: Changes, report: Report, sizing: Evaluator | None = None
    ) -> tuple[Builder, list[int]]:
        """Add every part to a new Builder, and report each one's fault without stopping.

        Also return `first_elements`: part k has the built-in elements from first_elements[k] up to the next entry.
        """
        builder = Builder(self.deck.graph.node_count)
        first_elements = [0]
        for index in range(len(self._parts)):
            try:
                self.add_part(builder, index, evaluator, changes, sizing)
            except NetsimError as error:
                report.add(error)
            first_elements.append(len(builder.wiring) // _WIRING_PER_ELEMENT)
        return builder, first_elements

    def add_part(
        self,
        builder: Builder,
        index: int,
        evaluator: Evaluator,
        changes: Changes,
        sizing: Evaluator | None = None,
        *,
        nodes: Sequence[int] | None = None,
        stimulus: Stimulus | None = None,
    ) -> None:
        """Work out the values of the part with this index, and add the solver's elements for it to the builder.

        `evaluator` supplies the changed parameters, and `changes` any new value of the part itself. `sizing`, if given,
        supplies other parameters, from which a printed line gets its width and length. For measuring inside the
        circuit, `nodes` replace the part's own so that an ammeter fits before it, and `stimulus` switches a source or a
        port on.
        """
        # `statement` is the part's parsed line, and `scope` has the parameters of the (sub)circuit that it stands in.
        statement, scope, own_nodes = part = self._parts[index]
        values = evaluate_statement(statement, scope, evaluator)
        if values.model:  # it names a .model, such as a substrate
            self._add_layout_context(values, part, evaluator, sizing)
        if index in changes:
            key = statement.element.value or ""  # the key of the part's main value, such as a resistance
            # A change from a tolerance scales the value on the card, so that value is needed too. Every card has
            # one, except that a port may leave out its Z0.
            value_on_card = values.complex_or_curve(key, DEFAULT_Z0)
            values[key] = _apply_change(value_on_card, changes[index])
        if stimulus:
            values.stimulus = stimulus
        # SPICE's m= puts copies in parallel. It may be on the part, or on a subcircuit around it (`multiplier`).
        builder.copies = _parallel_copies(part, values, evaluator) if scope.multiplier or "m" in values else 1.0
        builder.owner = index  # so that the noise of what is added can be ascribed to this part
        try:
            statement.element.build(builder, own_nodes if nodes is None else nodes, values)
        except NetsimError as error:
            raise _with_place(error, part) from None

    def _add_layout_context(self, values: Values, part: Part, evaluator: Evaluator, sizing: Evaluator | None) -> None:
        """Add to the `values` of a part on a substrate the facts that its model needs and its own card cannot give.

        - `nominal`: the part's values under `sizing`, from which its width and length are then found.
        - `loose_pins`: the pins that nothing else is joined to, which are open ends of its strips.
        - `line_widths`: for a junction such as a tee, the widths of the strips that end at each of its pins.
        """
        element = part.statement.element
        if sizing:
            values.nominal = evaluate_statement(part.statement, part.scope, sizing)
        if element.may_end_open:
            values.loose_pins = [pin for pin, node in enumerate(part.nodes) if node in self.deck.graph.loose_nodes]
        if element.takes_widths:
            strips_by_pin = [self._strips_by_node.get(node, ()) for node in part.nodes]
            widths_by_pin, adjoining_lines = [], []
            for strips in strips_by_pin:
                widths_by_pin.append([self._width_of(strip, evaluator, sizing) for strip in strips])
                adjoining_lines += [self._parts[strip.part] for strip in strips]
            values.line_widths = widths_by_pin
            warn_of_other_media(part, adjoining_lines)  # a line that is on another substrate than the junction

    @cached_property
    def _strips_by_node(self) -> dict[int, list[Strip]]:
        """The printed strips that end at each node. A junction, such as a tee, looks up its neighbours here."""
        return strips_by_node(self._parts)

    def _width_of(self, strip: Strip, evaluator: Evaluator, sizing: Evaluator | None) -> PerTrial:
        """Work out the width in metres of a printed strip, which a junction such as a tee needs from its neighbours.

        `strip.part` is the index of the part that has the strip, and `strip.number` says which of that part's strips it
        is.
        """
        part = self._parts[strip.part]
        values = evaluate_statement(part.statement, part.scope, evaluator)
        self._add_layout_context(values, part, evaluator, sizing)
        try:
            return strip_width(part, strip.number, values)
        except NetsimError as error:
            raise _with_place(error, part) from None


def evaluator_for(changes: Changes) -> Evaluator:
    """Return an evaluator of expressions in which the changed parameters have their new values.

    Raises NetsimError if those would choose another branch of an .if, since the netlist is not read again.
    """
    overrides = {target: value for target, value in changes.items() if isinstance(target, Binding)}
    # The decisions record each .if, and how it came out when the netlist was read.
    # All scopes share that one list, so the scope of any changed parameter gives it.
    decisions = next(iter(overrides)).scope.decisions if overrides else []
    if decisions and (condition := first_changed_condition(decisions, Evaluator(overrides))):
        # Blame the parameters that change a condition each by itself or, if none does, all of them.
        culprits = [
            binding
            for binding, value in overrides.items()
            if first_changed_condition(decisions, Evaluator({binding: value}))
        ]
        blamed = culprits or list(overrides)
        names = " and ".join(binding.name for binding in blamed[:_MOST_NAMED])
        raise condition.error(
            f"the new value of {names} would choose another branch here, but .if is decided when the netlist is read; "
            "edit the value in the netlist, or choose between values with if(condition, a, b)"
        )
    return Evaluator(overrides)


def _with_place(error: NetsimError, part: Part) -> NetsimError:
    """Point an error at the value on the part's line that it is about, or else at the whole line."""
    # A ValuesError names the faulty value by its key, such as "w". A field is that value's text on the line.
    field = part.statement.field(error.key or "") if isinstance(error, ValuesError) else None
    return error.at(field.place() if field else part.statement.card.place())


def _has_value_of(part: Part, target: Target) -> bool:
    """Return whether a part's main value is simply the parameter `target`, perhaps by way of other parameters.

    With `.param a={b}`, that is true of `C1 1 2 {a}` for both a and b. It is not true of `C1 1 2 {2*a}`.
    """
    main_key = part.statement.element.value or ""
    value: object = part.statement.arguments[main_key]
    scope = part.scope
    owner = None  # the parameter that `value` defines, or None while it is the part's own value
    while name := _name_that_equals(value):
        # `find` prefers an outer parameter to `owner`, so that a subcircuit's c={c} leads to the caller's c.
        parameter = scope.find(name, owner)
        refers_to_itself = parameter is owner
        if parameter is None or refers_to_itself:
            return False
        if parameter is target:
            return True
        owner = parameter
        value, scope = parameter.value, parameter.scope
    return False


def _name_that_equals(value: object) -> str | None:
    """Return the name of the parameter that a value nominally equals, or None if there is no such parameter.

    For both {c} and {mc(c, 0.05)} that is "c", since a random function's nominal value is its first argument.
    """
    if not isinstance(value, Expression):
        return None
    node = value.tree
    # Step from each call of a random function to its first argument. They are listed by name and argument count.
    # One with a single argument, such as gauss(sigma), takes only a spread and no nominal value.
    while node.kind == "call" and len(node.children) > 1 and (node.text, len(node.children)) in RANDOM_FUNCTIONS:
        node = node.children[0]
    return node.text if node.kind == "name" else None


def _apply_change(value: ComplexPerTrial | Curve, change: ComplexPerTrial | Scaled) -> ComplexPerTrial | Curve:
    """Return a part's value after a change. The value may be a number or a function of frequency.

    A plain change replaces the value. A `Scaled` one, as from a tolerance, makes it value·factor + shift.
    """
    if not isinstance(change, Scaled):
        return change
    if callable(value):
        return lambda f: change.of(value(f))
    scaled: ComplexPerTrial = change.of(value)
    return scaled


def _plain_value(evaluator: Evaluator, parameter: Binding, default: float | None) -> Any:
    """Return a parameter's value, or `default` if it depends on the frequency or on a name that is not defined."""
    try:
        return evaluator.value_of(parameter)
    except (NeedsFrequency, UnknownNameError):
        return default


def _parallel_copies(part: Part, values: Values, evaluator: Evaluator) -> PerTrial:
    """Return how many of this part stand in parallel: its own m=, times that of each subcircuit around it."""
    copies = values.number("m", 1.0)
    for binding in part.scope.multiplier:
        try:
            copies = copies * COPIES.checked(evaluator.value_of(binding))  # `checked` refuses an impossible m
        except NeedsFrequency:
            raise binding.field.error("m cannot depend on the frequency") from None
        except NetsimError as error:
            raise error.at(binding.field.place()) from None
    return copies

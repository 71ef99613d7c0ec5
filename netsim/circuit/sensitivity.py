"""Works out dS/d(value) for a netlist's parts and parameters.

By the chain rule there are two steps. How a value moves the numbers of the circuit's elements is found here, by finite
differences of sixth order on the elements' formulas alone, with no solving. How those numbers move S is found exactly
by the solver's adjoint method, in solver/gradients.py.

A *target* is a parameter (a Binding) or the index of a part with one value, and *changes* map targets to values that
replace the netlist's own. For the differences, the circuit is built with several *trials*, or sets of values. Trial 0
has the values themselves, and each of the others moves a target by some steps. A *stencil* lists those multiples of the
step. A *built-in element* is an ideal R, L, C, line or the like, which the solver knows by two numbers, and a *curve*
is any other value, given as a function of frequency. In shapes, F counts the frequencies and P the ports.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.circuit.assembly import Assembly, Changes, Target, evaluator_for
from netsim.elements.port import DEFAULT_Z0
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.netlist.graph.conditions import first_changed_condition
from netsim.netlist.parameters.evaluator import Evaluator, NeedsFrequency, Scaled, UnknownNameError
from netsim.netlist.parameters.scopes import Binding
from netsim.netlist.parts.evaluation import evaluate_statement
from netsim.solver import primitives as kind
from netsim.solver.engines import SolveOptions, Solver
from netsim.solver.gradients import Direction, Gradients
from netsim.solver.primitives import Primitives
from netsim.units import listed_frequencies

# The order of the differences, which is also the most steps that any stencil goes to one side.
_ORDER = 6
# The first stencil goes to both sides. The others serve a value that is at its limit, as a coupling of k = 1 is.
_STENCILS = ([-3, -2, -1, 1, 2, 3], [-1, -2, -3, -4, -5, -6], [1, 2, 3, 4, 5, 6])
# A step is about this fraction of its value. A smaller one has more rounding, and a larger one more truncation error.
_RELATIVE_STEP = 1e-4
# A value of 0 has no scale of its own. It gets the least of these steps that visibly moves some number of the circuit.
_STEPS_FROM_ZERO = 2.0 ** np.arange(-80, -3, 4)
# A move by this fraction is visible. The steps are 16 times apart, so the chosen move is at most _RELATIVE_STEP.
_VISIBLE_MOVE = _RELATIVE_STEP / 16
# One build of the circuit serves at most this many groups of targets, which bounds its number of trials.
_MOST_GROUPS_AT_ONCE = 16

# A value of 0 may be a special case, as Rpar=0 means no resistor, and S then jumps there. A derivative that would
# move S by 1e-6 within the smallest step is taken for a sign of that, and is checked on S itself.
_STEEPEST_AT_ZERO = 1e-6 / _STEPS_FROM_ZERO[0]
# Differences of S itself are taken with two steps, these multiples of the ordinary one.
_WIDE_STEP = 2
_NARROW_STEP = 1 / 16
# The two agree if the changes of S that they predict for an ordinary step differ by less than this.
_ROUNDING_OF_DIFFERENCES = 1e-12
# S jumps if a trial lies off the tangent by more than the first of these, plus the second times the change in a step.
_LEAST_JUMP = 1e-7
_LEAST_RELATIVE_JUMP = 0.1


def value_of_target(assembly: Assembly, target: Target, changes: Changes) -> Any:
    """Return the value of a parameter, or of the part with this index, after these changes.

    It is the value at which S is differentiated. It is None if it is no plain number, because it depends on the
    frequency or on a name that is not defined.
    """
    evaluator = evaluator_for(changes)
    try:
        if isinstance(target, Binding):
            value = evaluator.value_of(target)
        else:
            statement, scope, _ = assembly.deck.graph.parts[target]
            values = evaluate_statement(statement, scope, evaluator)
            main_key = statement.element.value or ""  # the key of the part's main value, such as a resistance
            written = values.get(main_key, DEFAULT_Z0)  # only a port's card may leave it out, and it is then its Z0
            value = changes.get(target, written)
    except (NeedsFrequency, UnknownNameError):
        return None
    return None if callable(value) else value


def find_targets(names: Sequence[str] | None, assembly: Assembly, changes: Changes) -> dict[str, Target]:
    """Return the parameters and parts with these names. With None, return all that S can be differentiated by."""
    if names is None:
        return _all_targets(assembly, changes)
    return {name: assembly.target(name) for name in names}


def _all_targets(assembly: Assembly, changes: Changes) -> dict[str, Target]:
    """Return by name all that S can be differentiated by, for a user who names nothing.

    That is each .param of the main file, and then each part that has a single value, if it can be varied at all.
    """
    deck = assembly.deck
    parameters = deck.focus.parameters  # the main circuit's, or those of the subcircuit that stands in for it
    targets: dict[str, Target] = {}
    for binding in parameters.values():
        if binding.field.card.source is deck.setup.source:  # it is not from an included file
            targets[binding.name] = binding
    for index, part in enumerate(deck.graph.parts):
        if part.statement.has_one_value and part.name.lower() not in parameters:  # a parameter hides a part's name
            targets[part.name] = index
    return {name: target for name, target in targets.items() if _can_move(assembly, target, changes)}


def _can_move(assembly: Assembly, target: Target, changes: Changes) -> bool:
    """Return whether a target can be varied for a finite difference: it is a plain number, and has room on one side.

    It has no room on a side where the new value would choose another branch of an .if, as the netlist is not read
    again.
    """
    value = value_of_target(assembly, target, changes)
    if value is None:
        return False
    decisions = assembly.deck.graph.scope.decisions  # each .if, and how it came out
    if not decisions or not isinstance(target, Binding):
        return True
    reach = _ORDER * _step_for(value)  # the farthest that any difference moves the value
    overrides = evaluator_for(changes).overrides
    for moved_value in (value - reach, value + reach):
        if not first_changed_condition(decisions, Evaluator({**overrides, target: moved_value})):
            return True
    return False


class Sensitivities:
    """Gives the derivatives of S with respect to some targets, at one set of values and for any frequencies."""

    def __init__(self, assembly: Assembly, targets: Sequence[Target], changes: Changes, highest_f: float) -> None:
        """Prepare all that holds at every frequency: how each target moves the numbers of the circuit's elements.

        `highest_f` is the sweep's highest frequency. A target whose value is 0 gets a step that shows an effect there.
        """
        self._assembly = assembly
        self._changes = changes
        self._highest_f = highest_f
        self._values = {target: value_of_target(assembly, target, changes) for target in targets}
        for target, value in self._values.items():
            if value is None:
                raise NetsimError(f"{assembly.names[target]} depends on the frequency; name a parameter in its formula")
        groups = self._group_targets(targets)
        # Each batch has some of the targets, and the solver's object that gives the derivatives by those.
        self._batches: list[tuple[list[Target], Gradients]] = []
        with capture_warnings():  # warnings about the slightly moved values would mean nothing to the user
            for start in range(0, len(groups), _MOST_GROUPS_AT_ONCE):
                self._batches += self._prepare_batches(groups[start : start + _MOST_GROUPS_AT_ONCE])

    def _group_targets(self, targets: Sequence[Target]) -> list[list[Target]]:
        """Sort the targets into groups that can be varied at once, so that the circuit is built with few trials.

        A part that is only ideal R, L, C and the like moves no numbers but its own, so all such parts form one group.
        Any other target, such as a parameter, is a group by itself. The groups are returned in the order in which
        their first members stand in `targets`.
        """
        assembly = self._assembly
        separable: list[Target] = [
            target for target in targets if isinstance(target, int) and assembly.is_all_built_in(target, self._changes)
        ]
        # Sorting by unit puts all resistors together, and so on. The solver can then take each kind as one slice.
        separable.sort(key=lambda target: assembly.parameter_of(target).unit)
        position = {target: index for index, target in enumerate(targets)}
        lone_targets = set(targets) - set(separable)
        groups = [[target] for target in lone_targets]
        if separable:
            groups.append(separable)
        return sorted(groups, key=lambda group: position[group[0]])

    def sweep(self, f: Reals, options: SolveOptions) -> list[Complexes]:
        """Return dS/d(value), (F, P, P), for each target, at frequencies f ≥ 0.

        Where S jumps or is not unique, it has no derivative. The result is then NaN, with a warning.
        """
        by_target: dict[Target, Complexes] = {}
        has_no_derivative = np.zeros(len(f), dtype=np.bool_)
        for targets, gradients in self._batches:
            derivatives = gradients.sweep(f, options)  # (targets, F, P, P)
            # Doubtful points are redone the slow way, by finite differences of S itself.
            # - If the target's value is not 0, a point is doubtful where the solver gave NaN.
            # - If the value is 0, S may jump there (Rpar=0 means no resistor), so a very steep slope is doubtful.
            is_doubtful = np.isnan(derivatives[..., 0, 0])  # (targets, F)
            is_zero = np.array([self._values[target] == 0 for target in targets])  # (targets,)
            is_doubtful[is_zero] = np.abs(derivatives[is_zero]).max(axis=(2, 3)) > _STEEPEST_AT_ZERO
            for k in np.flatnonzero(is_doubtful.any(axis=1)):
                points = is_doubtful[k]
                derivatives[k, points] = self._differentiate_s(targets[k], f[points], options)
            has_no_derivative |= np.isnan(derivatives[..., 0, 0]).any(axis=0)
            by_target.update(zip(targets, derivatives, strict=True))
        if has_no_derivative.any():
            where = listed_frequencies(f[has_no_derivative])
            warn(f"S has no slope at {where}, where it jumps or is not unique; it is NaN there")
        return [by_target[target] for target in self._values]

    def _differentiate_s(self, target: Target, f: Reals, options: SolveOptions) -> Complexes:
        """Return dS/d(value) by finite differences of S itself, for points where the solver's derivative is doubtful.

        A wide and a narrow step are both tried, and each entry takes the more accurate result.
        """
        step = _step_for(self._values[target])
        wide = self._differentiate_s_with_step(target, f, options, _WIDE_STEP * step)
        narrow = self._differentiate_s_with_step(target, f, options, _NARROW_STEP * step)
        # The wide step has less rounding error, so it is used where the two agree. Where they do not, its truncation
        # error shows, and the narrow step is better.
        return np.where(np.abs(wide - narrow) * step < _ROUNDING_OF_DIFFERENCES, wide, narrow)

    def _differentiate_s_with_step(self, target: Target, f: Reals, options: SolveOptions, step: float) -> Complexes:
        """Return dS/d(value), (F, P, P), by solving the circuit with the value moved by multiples of this step.

        A stencil lists those multiples, and the first whose values the part accepts is used. The result is NaN where S
        jumps, and a single NaN if no stencil is accepted.
        """
        for offsets in map(np.array, _STENCILS):
            # If a value is refused, the next stencil is tried. Warnings about the moved values are dropped.
            with suppress(NetsimError), capture_warnings():
                shifts = step * np.append(0.0, offsets)[:, None]  # (trials, 1); trial 0 is not moved
                changes = {**self._changes, target: self._shifted(target, shifts)}
                circuit, _ = self._assembly.build_primitives(changes, len(shifts))
                quiet_options = options._replace(engine="numpy", progress=None)
                s = Solver(circuit).solve(circuit, f, quiet_options).s  # (trials, F, P, P)
                # The weighted sum over the moved trials is the slope times one step.
                change_per_step = np.tensordot(_stencil_weights(offsets), s[1:] - s[0], axes=1)
                # If S is smooth, trial 1, which is offsets[0] steps away, lies near the tangent through trial 0.
                off_tangent = np.abs(s[1] - s[0] - offsets[0] * change_per_step).max(axis=(1, 2), keepdims=True)
                largest_change = np.abs(change_per_step).max(axis=(1, 2), keepdims=True)
                is_smooth = off_tangent < _LEAST_JUMP + _LEAST_RELATIVE_JUMP * largest_change
                return np.where(is_smooth, change_per_step / step, np.nan)
        return np.array(complex(np.nan, np.nan))

    def _prepare_batches(self, groups: list[list[Target]]) -> Iterator[tuple[list[Target], Gradients]]:
        """Yield pairs of some targets and the solver's Gradients object that gives dS/d(value) for them.

        Usually one pair serves all the groups. But moving a value to both sides may take it beyond its limit, as for a
        coupling of k = 1, and the build then fails. The targets are then split in halves until the one at fault is
        alone, and that one is moved to one side only.
        """
        targets = [target for group in groups for target in group]
        is_alone = len(targets) == 1
        stencils = _STENCILS if is_alone else _STENCILS[:1]  # the first is central, and the others are one-sided
        for offsets in stencils:
            try:
                gradients = self._make_gradients(groups, np.array(offsets))
            except NetsimError:
                is_last_resort = is_alone and offsets is stencils[-1]
                if is_last_resort:
                    raise
            else:
                yield targets, gradients
                return
        # The build failed. Split the groups in two or, if there is only one, its targets.
        if len(groups) > 1:
            halves = (groups[::2], groups[1::2])
        else:
            first_group, second_group = targets[::2], targets[1::2]
            halves = ([first_group], [second_group])
        for half in halves:
            yield from self._prepare_batches(half)

    def _make_gradients(self, groups: list[list[Target]], offsets: Reals) -> Gradients:
        """Build the circuit with each group moved by these multiples of its steps, and differentiate its numbers.

        A group is either one target, or several parts that can be moved in the same trials because they share no
        element. Each group gives one Direction: the derivatives of the elements' numbers by its targets. From those,
        the Gradients that are returned find dS/d(value) at any frequency.
        """
        # After trial 0, each group has a trial for each offset.
        trials = 1 + len(offsets) * len(groups)
        trials_of_groups = [slice(1 + k * len(offsets), 1 + (k + 1) * len(offsets)) for k in range(len(groups))]
        steps = {target: self._step_of(target) for group in groups for target in group}
        changes = dict(self._changes)
        for group, own_trials in zip(groups, trials_of_groups, strict=True):
            multiples = np.zeros((trials, 1))
            multiples[own_trials, 0] = offsets
            for target in group:
                changes[target] = self._shifted(target, multiples * steps[target])
        # Part k has the built-in elements from first_elements[k] up to first_elements[k + 1].
        circuit, first_elements = self._assembly.build_primitives(changes, trials)

        # d(number)/d(value) = Σ weights·(number in a trial − number in trial 0) / step
        weights = _stencil_weights(offsets)
        directions = []
        first_variable = 0  # the solver numbers the targets in their order here
        for group, own_trials in zip(groups, trials_of_groups, strict=True):
            derivatives = np.tensordot(weights, circuit.numbers[own_trials] - circuit.numbers[0], axes=1)
            # `derivatives` is (elements, 2), since an ideal R, L, C or line has two numbers. For each element,
            # `variables` has the index of the target with respect to which its numbers are differentiated.
            variables = np.full(len(derivatives), first_variable)
            trial_weights = None
            if len(group) == 1:
                derivatives /= steps[group[0]]
                # Some values are functions of frequency ("curves"), and so are not among the numbers above. The solver
                # differentiates those functions itself at each frequency, for which it needs each trial's weight.
                if circuit.curve_rows():
                    trial_weights = np.zeros(trials)
                    trial_weights[own_trials] = weights / steps[group[0]]
            else:  # the group is of parts, each of which moves only its own elements
                for variable, part in enumerate(group, first_variable):
                    assert isinstance(part, int)
                    own_elements = slice(first_elements[part], first_elements[part + 1])
                    variables[own_elements] = variable
                    derivatives[own_elements] /= steps[part]
            directions.append(Direction(derivatives, variables, trial_weights))
            first_variable += len(group)
        return Gradients(circuit, directions, variable_count=first_variable)

    def _step_of(self, target: Target) -> float:
        """Return the step by which a target is moved for finite differences. A value of 0 needs a search for one."""
        value = self._values[target]
        return _step_for(value) if value else self._step_from_zero(target)

    def _step_from_zero(self, target: Target) -> float:
        """Choose a step for a value of 0, which has no scale of its own, by trying all the candidates as trials.

        The value may be added to something, as d is in 50·(1 + d), where too small a step would be rounded away. So the
        step is the least that visibly moves some number of the circuit. If none does, it is the smallest candidate.
        """
        shifts = np.append(0, _STEPS_FROM_ZERO)[:, None]
        with suppress(NetsimError), np.errstate(all="ignore"):
            changes = {**self._changes, target: self._shifted(target, shifts)}
            circuit, _ = self._assembly.build_primitives(changes, len(shifts))
            numbers = _numbers_by_trial(circuit, self._highest_f)
            # Column 0 has the unmoved numbers. Only one that is finite and not 0 can show a relative change.
            is_usable = np.isfinite(numbers[:, 0]) & (numbers[:, 0] != 0)
            unmoved, moved = numbers[is_usable, :1], numbers[is_usable, 1:]
            is_visible = (np.abs(moved / unmoved - 1) > _VISIBLE_MOVE).any(axis=0)  # for each candidate
            first_visible = is_visible.argmax()  # 0 if none is
            return float(_STEPS_FROM_ZERO[first_visible])
        return float(_STEPS_FROM_ZERO[0])

    def _shifted(self, target: Target, shifts: Reals) -> Any:
        """Return the entry for `changes` that adds these shifts (trials, 1) to a target's value.

        If the user has set the value, that is a plain sum. Otherwise it is `Scaled`, which means "the netlist's value
        plus the shift". So a part such as R1 = {2*a} still follows a in the trials that move a.
        """
        return self._changes[target] + shifts if target in self._changes else Scaled(factor=1.0, shift=shifts)


def _numbers_by_trial(circuit: Primitives, hertz: float) -> Complexes:
    """Return every number that a trial can move, with a row for each number and a column for each trial.

    Comparing the columns shows whether a step in a value is large enough to change anything that the solver sees.
    The numbers are those of the built-in elements, and the values at `hertz` of those functions of frequency that
    differ between the trials. Such values have a shape that ends in (trials, 1).
    """
    trials, f = len(circuit.numbers), np.array([hertz])
    # Three kinds of part have functions of frequency, or "curves". A branch (a two-terminal part) gives the
    # coefficients of its equation. A group of lines gives its series impedances and shunt admittances. A block (a part
    # that is described by a matrix) gives one array for each of its functions.
    curves: list[Any] = []
    for branch in circuit.branches:
        curves.extend(branch.equation(f))
    for group in circuit.lines:
        curves.extend(group.totals(f))
    for _, curve in circuit.blocks.curves:
        curves.append(curve(f))

    rows = [circuit.numbers.reshape(trials, -1).T]  # the two numbers of each ideal R, L, C and the like
    for values in curves:
        has_value_per_trial = np.shape(values)[-2:] == (trials, 1)
        if has_value_per_trial:
            rows.append(np.reshape(values, (-1, trials)))
    return np.concatenate(rows)


def _step_for(value: Any) -> float:
    """Return the step for differences at this value. It is a power of two, so that adding it rounds nothing."""
    if not value:
        return float(_STEPS_FROM_ZERO[0])
    # Round the wanted step up to 2**exponent.
    _, exponent = math.frexp(_RELATIVE_STEP * abs(value))
    return math.ldexp(1.0, exponent)


def _stencil_weights(offsets: Reals) -> Reals:
    """Return the weights of a finite difference that samples a function g at these six offsets from 0.

    With them, Σ weights·(g(offset) − g(0)) is the slope g′(0), exactly so for a polynomial of up to the sixth degree.
    """
    # For g = xⁿ, the sum is Σ weights·offsetⁿ. It must be 1 for n = 1, and 0 for n = 2 … 6. Each n has a row.
    powers = offsets ** np.arange(1.0, _ORDER + 1)[:, None]
    return np.linalg.solve(powers, np.eye(_ORDER)[0])


def frequency_gradients(circuit: Primitives) -> Gradients:
    """Return the solver's object whose `sweep` gives ω·dS/dω, for an exact group delay.

    The circuit must have only ideal R, L, C, lines and the like. In those, ω only multiplies an inductance, a
    capacitance or a delay. So raising ω by some fraction does the same as raising all of those by that fraction.
    """
    has_reactance = np.isin(circuit.kinds, (kind.INDUCTOR, kind.CAPACITOR, kind.REACTIVE))
    has_delay = np.isin(circuit.kinds, (kind.LINE, kind.OPEN_STUB, kind.SHORTED_STUB))
    # Each element has two numbers: an L or a C is the first, and a delay the second. The derivative of such a number
    # by the fractional change is the number itself, and that of any other is 0.
    derivatives = circuit.numbers[0] * np.column_stack([has_reactance, has_delay])  # (elements, 2), of the only trial
    variables = np.zeros(len(derivatives), dtype=np.intp)  # all are by the same variable, number 0
    return Gradients(circuit, [Direction(derivatives, variables)], variable_count=1)

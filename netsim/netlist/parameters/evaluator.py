"""Evaluates the expressions of a netlist, such as {1/(2*pi*fc*R)}.

An Evaluator walks an expression's syntax tree, and looks its names up in a scope: the parameters of the main circuit or
of one subcircuit instance. A Binding is one such parameter. Its value is worked out when it is first read, and then
kept. "Overrides" replace or scale some parameters, for --set, .step, an optimiser or a Monte Carlo run, so each set of
overrides has an Evaluator of its own.

A value is a float, a complex number or an array. In a controlled source's formula it may also be a Linear: a weighted
sum of "probes", which are the voltages and currents, such as V(a), that the formula names. A "caution" is the text of a
warning.
"""

import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim import limits
from netsim.arrays import Reals
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.expressions.ambiguous_powers import (
    POWERS,
    negative_base_caution,
    signed_power_caution,
    tower_caution,
    tower_of,
)
from netsim.expressions.functions import CONSTANTS, FUNCTIONS, OPERATORS, PREFIXES
from netsim.expressions.random_functions import RANDOM_FUNCTIONS, argument_counts
from netsim.expressions.tree import Node
from netsim.netlist.parameters.linear import Linear, LinearExpression, NotLinear
from netsim.netlist.parameters.scopes import Binding, Function, Scope, Spread
from netsim.netlist.text.fields import Expression, Field, Value
from netsim.units import IMAGINARY, Number, read_number

_FREQUENCY_NAMES = ("freq", "frequency", "hertz", "s")  # s is jω, and the others are in hertz
_NO_LOCALS: Mapping[str, Any] = {}
# Where a function of frequency is evaluated only to check it, any frequency will do. This one is in hertz.
ANY_FREQUENCY = 1e6
# Large netlists repeat a few numbers many times. This many are kept, which bounds the memory.
_CACHED_LITERALS = 4096


class Scaled(NamedTuple):
    """An override that multiplies or shifts a value, and so leaves it free to follow what it depends on."""

    factor: Any
    shift: Any = 0.0

    def of(self, value: Any) -> Any:
        """Return the value with the factor and the shift applied."""
        return value * self.factor + self.shift


class UnknownNameError(NetsimError):
    """An expression names a parameter or a function that does not exist."""


class NeedsFrequency(Exception):
    """The expression is a function of frequency, and none was given."""


class _Pending(Exception):
    """Interrupts an evaluation that needs a parameter whose own expression has not been evaluated yet."""

    def __init__(self, binding: Binding) -> None:
        """Keep the parameter that must be evaluated first."""
        self.binding = binding


class _Frame(NamedTuple):
    """The context in which the nodes of one expression are evaluated. Each call of a .func makes a new one."""

    expression: Expression
    scope: Scope
    local: Mapping[str, Any]  # values that hide parameters: a function's arguments, or a source's probes
    depth: int  # the summed depths of the trees of the functions that have been entered; 0 outside any
    callers: tuple[tuple[Expression, int], ...] = ()  # each call that led here, outermost first, and its offset
    defines: Binding | None = None  # the parameter whose value this expression is


class Evaluator:
    """Evaluates expressions for one set of overrides, and remembers the value of each parameter that it reads.

    `f` holds the frequencies in hertz; without it, an expression that names the frequency raises NeedsFrequency.
    Warnings are looked for only if there is a `report` to take them.
    """

    def __init__(self, overrides: Mapping[Binding, Any], f: Reals | None = None, report: Report | None = None) -> None:
        """Start with no parameter evaluated. `overrides` gives some parameters a new value, or a Scaled change."""
        self.overrides = overrides
        self._f = f
        self._report = report
        # The parameters whose values are known so far.
        self.values = {binding: value for binding, value in overrides.items() if not isinstance(value, Scaled)}
        # The parameters that are overridden, and those that have been found to depend on one that is.
        self._overridden = set(overrides)
        # How often one of those has been read. If an evaluation raises this count, its result depends on an override.
        self.overridden_reads = 0
        # The parameters that were read by formulas that depend on the frequency. `try_at_a_frequency` evaluates those
        # formulas with a separate Evaluator, so these parameters may be missing from `values`.
        self.read_by_curves: set[Binding] = set()
        # The nodes visited within .func bodies, counted to stop functions that call each other without end.
        self._function_steps = 0

    def evaluate(self, value: Value, scope: Scope, local: Mapping[str, Any] = _NO_LOCALS) -> Any:
        """Return the value of an expression or a plain number. Names are looked up in `local`, and then in `scope`.

        Parameters may be defined by each other in a chain too long for Python's stack, so they are not worked out by
        recursion. Reading one that is not known yet raises _Pending. It is then put on the `waiting` stack and worked
        out, and the interrupted evaluation starts again.
        """
        if not isinstance(value, Expression):
            return value
        waiting: dict[Binding, None] = {}  # used as a stack that is quick to search
        with np.errstate(all="ignore"):
            while True:
                self._function_steps = 0
                try:
                    if not waiting:
                        return self._evaluate_node(value.tree, _Frame(value, scope, local, depth=0))
                    self._evaluate_parameter(next(reversed(waiting)))  # the one that was added last
                    waiting.popitem()
                except _Pending as pending:
                    if pending.binding in waiting:  # it is needed for its own value
                        raise _circular_definition_error(list(waiting), pending.binding) from None
                    waiting[pending.binding] = None

    def try_at_a_frequency(self, expression: Expression, scope: Scope, local: Mapping[str, Any] = _NO_LOCALS) -> Any:
        """Evaluate a formula that depends on the frequency at one arbitrary frequency, and return that value.

        The formula's true values are worked out later, in the sweep. Evaluating it once now finds its errors early, and
        shows which parameters it reads. `local` holds values that hide parameters of the same name.
        """
        at_one_frequency = Evaluator(self.overrides, np.array([ANY_FREQUENCY]), self._report)
        value = at_one_frequency.evaluate(expression, scope, local)
        # Take over what the other evaluator has noted: whether the value depends on an override, and what it read.
        self.overridden_reads += at_one_frequency.overridden_reads
        self.read_by_curves.update(at_one_frequency.values)
        return value

    def value_of(self, binding: Binding) -> Any:
        """Return the value of a parameter, with the overrides applied."""
        if binding in self.values:
            return self._read(binding)  # this also counts the read, if the value depends on an override
        return self._apply_scaling(binding, self.evaluate(binding.value, binding.scope))

    def caution(self, text: str, field: Field) -> None:
        """Warn at a place in the netlist, if this evaluator has a report."""
        if self._report:
            self._report.warn(text, field.place())

    def _apply_scaling(self, binding: Binding, value: Any) -> Any:
        """Return a parameter's `value` from the netlist, multiplied and shifted if its override is a Scaled change.

        Any override found here is a Scaled one. A parameter whose override replaces its value is in `values` from the
        start, and is never evaluated.
        """
        return self.overrides[binding].of(value) if binding in self.overrides else value

    def _evaluate_parameter(self, binding: Binding) -> None:
        """Work out a parameter's value and store it in `values`, and note whether it depends on an override.

        An override is a value from --set, a step or an optimiser. Callers need to know which values those can change.
        """
        reads_before = self.overridden_reads
        value = binding.value
        if isinstance(value, Expression):
            value = self._evaluate_node(value.tree, _Frame(value, binding.scope, _NO_LOCALS, depth=0, defines=binding))
        self.values[binding] = self._apply_scaling(binding, value)
        if self.overridden_reads != reads_before:
            self._overridden.add(binding)

    def _read(self, binding: Binding) -> Any:
        """Return the value of a parameter (`binding`), for an expression that names it.

        If the parameter is a formula that has not been evaluated yet, raise _Pending. `evaluate` catches that, works
        out the parameter, and tries again.
        """
        if binding not in self.values:
            if isinstance(binding.value, Expression):
                raise _Pending(binding)
            self.values[binding] = self._apply_scaling(binding, binding.value)
        if binding in self._overridden:
            # Callers watch this count, to learn that their result depends on a value that --set or a step changes.
            self.overridden_reads += 1
        return self.values[binding]

    def _evaluate_node(self, node: Node, frame: _Frame) -> Any:
        """Return the value of a node of an expression's syntax tree. A failed operation becomes an error at that node.

        `frame` holds the expression, and the parameters and function arguments that its names can mean.
        """
        if frame.depth > 0:  # the node is in a .func's formula; count these, so that endless calls can be stopped
            self._function_steps += 1
        if node.kind == "name":
            return self._evaluate_name(node, frame)
        if node.kind == "number":
            return self._evaluate_number(node, frame)
        if node.kind == "probe":  # V(…) or I(…)
            return self._evaluate_probe(node, frame)
        try:
            if node.kind == "call":
                return self._evaluate_call(node, frame)
            value = self._evaluate_node(node.children[0], frame)
            if node.kind == "prefixed":  # +x, -x or !x
                if node.text == "!":  # refuse the logical "not" of a V(…) or I(…), since that is not linear
                    _refuse_probes(value)
                return PREFIXES[node.text](value)
            # What is left is a chain of operands, such as a*b/c, which is evaluated from the left.
            for symbol, child in zip(node.operators, node.children[1:], strict=True):
                left = value  # the result so far
                right = self._evaluate_node(child, frame)
                # A controlled source must be linear, so only these four operators may be applied to a V(…) or I(…).
                if symbol not in ("+", "-", "*", "/"):
                    _refuse_probes(left, right)
                value = OPERATORS[symbol](left, right)
                # If warnings are wanted, warn where ngspice would give another value, as it does to (-2)^3 and 3*-2^2.
                if self._report and symbol in POWERS:
                    self._check_power(node, left, right, frame)
                elif self._report and child.kind == "prefixed":
                    self._warn(signed_power_caution(child, right, _is_behavioural(frame)), child, frame)
            return value
        except NetsimError:  # it has its message already, and must not be caught below as the ValueError that it is
            raise
        except (NotLinear, ArithmeticError, TypeError, ValueError) as error:
            raise NetsimError(_describe_failure(error), frame.expression.place(node.offset)) from None

    def _check_power(self, node: Node, base: Any, exponent: Any, frame: _Frame) -> None:
        """Warn if ngspice would give another value to the power base^exponent, which is written at `node`.

        That happens for a negative base, whose sign ngspice drops, and for a^b^c, which ngspice groups as (a^b)^c.
        """
        is_behavioural = _is_behavioural(frame)  # ngspice has other rules for the formula of a B source
        # Each `…_caution` function gives the text of a warning, or None if ngspice agrees with netsim.
        self._warn(negative_base_caution("^", base, exponent, is_behavioural), node, frame)
        exponent_node = node.children[1]
        if tower := tower_of(exponent_node, is_behavioural):  # the power is a^b^c or a^-b^c
            sign, inner = tower  # the sign before b, and the node of b^c
            # ngspice's value needs b (`middle`) and c (`top`), so evaluate them again. Turn the warnings off
            # meanwhile: checking b and c a second time would double the work at each level of a^b^c^….
            report, self._report = self._report, None
            try:
                middle, top = (self._evaluate_node(child, frame) for child in inner.children)
            finally:
                self._report = report
            self._warn(tower_caution(base, exponent, sign * middle, top), node, frame)

    def _warn(self, caution: str | None, node: Node, frame: _Frame) -> None:
        """Report a warning at a node's place. A caution of None means that there is nothing to warn of."""
        if caution and self._report and self._report.wants_warnings:
            self._report.warn(caution, frame.expression.place(node.offset))

    def _evaluate_number(self, node: Node, frame: _Frame) -> Any:
        """Return the value of a number such as 4k7 or 30j. Warn if it is easily misread.

        There is no warning in a run with overridden parameters, as for a .step, since the first run, with the
        netlist's own values, has given it already.
        """
        try:
            number, factor = _read_literal(node.text)  # the factor is 1j for an imaginary number, and else 1
        except NetsimError as error:
            raise error.at(frame.expression.place(node.offset, len(node.text))) from None
        if number.caution and self._report and not self.overrides and self._report.wants_warnings:
            self._report.warn(number.caution, frame.expression.place(node.offset, len(node.text)))
        return number.value * factor

    def _evaluate_probe(self, node: Node, frame: _Frame) -> Any:
        """Return the value of a V(…) or I(…) in a controlled source's formula. Anywhere else, that is an error.

        Voltages and currents are not known yet. So the source passes a symbol (a Linear) for each in `frame.local`,
        under its text, such as "v(a)".
        """
        if node.text in frame.local:
            return frame.local[node.text]
        text = "a voltage or a current can only be used in a controlled source's value"
        raise NetsimError(text, frame.expression.place(node.offset, len(node.text)))

    def _evaluate_name(self, node: Node, frame: _Frame) -> Any:
        """Return the value of a name in an expression, or raise an error with a hint if it is unknown.

        The name is tried as an argument of the .func being evaluated (`frame.local`), as a parameter, as a constant
        such as pi, and as the frequency, in that order.
        """
        name = node.text
        if name in frame.local:
            return frame.local[name]
        # In a source's laplace= formula, s is always jω, even if a parameter has that name.
        is_laplace_variable = name == "s" and frame.expression.is_laplace
        # `frame.defines` is the parameter whose formula this is. In r={2*r}, the search must find the outer r.
        found = None if is_laplace_variable else frame.scope.find(name, frame.defines)
        if found:
            return self._read(found)
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in _FREQUENCY_NAMES:
            if self._f is None:
                raise NeedsFrequency
            return 2j * np.pi * self._f if name == "s" else self._f
        if re.fullmatch(r"j[0-9]+(\.[0-9]*)?", name):  # the j30 of 50+j30
            return 1j * float(name[1:])
        # The name is unknown. Suggest a similar one among the parameters of this scope and of those around it.
        known = [name for scope in frame.scope.outward() for name in scope.parameters]
        hint = did_you_mean(name, [*known, *frame.local]) or f"; add .param {name}=…"
        raise UnknownNameError(f"no parameter is named {name}{hint}", frame.expression.place(node.offset, len(name)))

    def _evaluate_call(self, node: Node, frame: _Frame) -> Any:
        """Return the value of a call. A function that the netlist defines hides a built-in one of the same name."""
        name = node.text
        count = len(node.children)
        user_function = frame.scope.function(name)
        _check_call(node, user_function, frame)

        # Evaluate only the first argument, if there is one. In if(test, a, b) it is the test. If that is one number and
        # not an array, only the chosen branch is evaluated, because the other may well divide by zero.
        arguments = [self._evaluate_node(child, frame) for child in node.children[:1]]
        is_built_in_if = name == "if" and not user_function
        if is_built_in_if and isinstance(arguments[0], float):
            test, if_true, if_false = node.children
            branch = if_true if arguments[0] else if_false
            chosen = self._evaluate_node(branch, frame)
            # The parser turns `test ? a : b` into an if() too, and gives that node the same offset as its test.
            is_written_with_question_mark = node.offset == test.offset
            # After ? or :, ngspice reads -2^2 as +4, where netsim gives -4. Warn if the chosen value is of that form.
            if self._report and is_written_with_question_mark:
                self._warn(signed_power_caution(branch, chosen, _is_behavioural(frame)), branch, frame)
            return chosen

        # Any other call needs the rest of its arguments too.
        arguments += [self._evaluate_node(child, frame) for child in node.children[1:]]
        if user_function:
            return self._call_user_function(user_function, arguments, node, frame)
        _refuse_probes(*arguments)  # a controlled source must be linear, so sin(V(a)) and the like are refused
        if (name, count) in RANDOM_FUNCTIONS:  # a Monte Carlo function, such as mc(1k, 0.05)
            # `draw` is this call's random number, kept in a hidden parameter. It is 0, which gives the nominal value,
            # unless a yield analysis overrides it.
            draw = self._read(_draw_parameter(node, frame))
            return RANDOM_FUNCTIONS[name, count].value(draw, *arguments)
        value = FUNCTIONS[name].function(*arguments)
        if self._report and name in ("pow", "pwr"):  # ngspice may give another value for a negative base
            self._warn(negative_base_caution(name, arguments[0], arguments[1], _is_behavioural(frame)), node, frame)
        # Return a single number as Python's own. Dividing by 0 later then raises an error, where NumPy would give inf.
        is_numpy_scalar = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
        return value.item() if is_numpy_scalar else value

    def _call_user_function(self, function: Function, arguments: list[Any], node: Node, frame: _Frame) -> Any:
        """Evaluate the formula of a .func with these arguments, and with the parameters that its caller can see.

        Raise an error if calls nest too deeply or take too many steps, as when a function calls itself without end.
        """
        body = function.body
        if not isinstance(body, Expression):  # the formula is a plain number
            return body
        # The summed depths of the syntax trees of all the open calls show how deep Python's own stack will get.
        depth = frame.depth + body.tree.depth
        if depth > limits.EXPRESSION_DEPTH or self._function_steps > limits.FUNCTION_STEPS:
            text = f"{node.text}() calls itself, or other functions, beyond the limit"
            raise NetsimError(text, frame.expression.place(node.offset, len(node.text)))
        local = dict(zip(function.arguments, arguments, strict=True))
        callers = (*frame.callers, (frame.expression, node.offset))  # the calls that led here, now with this one
        return self._evaluate_node(body.tree, _Frame(body, frame.scope, local, depth, callers))


@functools.lru_cache(maxsize=_CACHED_LITERALS)
def _read_literal(text: str) -> tuple[Number, complex]:
    """Read a number's text. Return the real number, and a factor that is 1j if the text is imaginary and else 1."""
    imaginary = IMAGINARY.fullmatch(text)
    number = read_number(imaginary[1] if imaginary else text)
    if number is None:
        raise NetsimError(f"{text} is not a number")
    return number, 1j if imaginary else 1.0


def _check_call(node: Node, function: Function | None, frame: _Frame) -> None:
    """Raise an error if a call names no function, or has the wrong number of arguments.

    `function` is the netlist's own function of that name, if it has one.
    """
    name, count = node.text, len(node.children)
    # Find `counts`, the numbers of arguments that are allowed. It stays empty if there is no such function.
    if function:
        counts = [len(function.arguments)]
    elif name in FUNCTIONS:
        fewest, most = FUNCTIONS[name].fewest_arguments, FUNCTIONS[name].most_arguments  # None means no limit
        if fewest <= count and (most is None or count <= most):
            return
        # A Monte Carlo function may share the name: limit(nominal, spread) is random, but limit(x, low, high) clips.
        # `argument_counts` gives the numbers of arguments of the Monte Carlo functions with this name.
        # A built-in function takes either exactly `fewest` arguments or any number from there up, so that is its count.
        counts = [*argument_counts(name), fewest]
    else:
        counts = argument_counts(name)  # those of a Monte Carlo function; none if the name is unknown
    if count in counts:
        return
    place = frame.expression.place(node.offset, len(name))
    if not counts:
        known = [*FUNCTIONS, *(random_name for random_name, _count in RANDOM_FUNCTIONS)]
        known += [defined_name for scope in frame.scope.outward() for defined_name in scope.functions]
        raise UnknownNameError(f"no function is named {name}{did_you_mean(name, known)}", place)
    noun = "argument" if counts == [1] else "arguments"
    raise NetsimError(f"{name}() takes {' or '.join(map(str, counts))} {noun}, not {count}", place)


def _draw_parameter(node: Node, frame: _Frame) -> Binding:
    """Return the hidden parameter that holds the random number for one call of mc(), gauss() or the like.

    A yield analysis varies the call's value by overriding this parameter, which is made on first use. Each call in the
    text gets its own. So does the same call in another subcircuit instance, or reached through other .func calls, since
    each stands for another physical part.
    """
    # The .func calls that led here, outermost first, and then this call. Each is an expression and an offset in it.
    call_sites = (*frame.callers, (frame.expression, node.offset))
    key = (frame.scope, call_sites)
    spreads = frame.scope.spreads  # all the circuit's hidden parameters for draws; each is a Spread
    if key not in spreads:
        outermost_expression, _ = call_sites[0]
        field = outermost_expression.field  # where that expression stands among the words of its netlist line
        words = field.card.words
        # Name the parameter after the x of `.param x=mc(…)`, or else after the element on whose line the call stands.
        key_index = field.first - 2  # the words are the key, "=", and then the expression's first
        has_key = field.card.is_dot_card and key_index > 0  # word 0 is the directive itself, such as .param
        owner = words[key_index] if has_key else words[0]
        distribution = RANDOM_FUNCTIONS[node.text, len(node.children)].distribution
        full_name = frame.scope.prefix + owner  # with the path of its subcircuit instance, as in X1.R1
        spreads[key] = Spread(full_name, field, frame.scope, node.text, distribution)
    return spreads[key]


def _is_behavioural(frame: _Frame) -> bool:
    """Return whether ngspice would evaluate this expression as the formula of a behavioural (B) source.

    ngspice has other rules for powers in a B source than in a parameter, so the warnings about powers need to know. It
    uses the B source's rules for a controlled source's formula (a LinearExpression), and for any value that names the
    frequency variable `hertz`. Within a .func, the expression that made the outermost call decides.
    """
    outermost = frame.expression
    if frame.callers:
        outermost, _ = frame.callers[0]
    return isinstance(outermost, LinearExpression) or "hertz" in outermost.text.lower()


def _refuse_probes(*values: Any) -> None:
    """Raise NotLinear if any operand of a nonlinear operation is a Linear, that is, depends on a voltage or a current.

    netsim takes only linear sources, so a formula such as V(a)^2 or sin(V(a)) must be refused.
    """
    if any(isinstance(value, Linear) for value in values):
        raise NotLinear


def _describe_failure(error: Exception) -> str:
    """Return the message for the user about an exception that an operator or a function has raised."""
    if isinstance(error, NotLinear):
        return "this is not linear in the voltages and currents, and netsim takes only linear sources"
    if isinstance(error, ZeroDivisionError):
        return "this divides by zero"
    if isinstance(error, OverflowError):
        return "this gives too large a number"
    return "this operation does not apply to these values"


def _circular_definition_error(waiting: list[Binding], again: Binding) -> NetsimError:
    """Return the error for a parameter that is defined in terms of itself, showing the loop, as in a → b → a.

    `waiting` are the parameters that are being worked out, each needed by the one before. `again` is the one of them
    that the last needs.
    """
    loop = " → ".join(binding.name for binding in (*waiting[waiting.index(again) :], again))
    return again.field.error(f"the parameter {again.name} refers to itself: {loop}")

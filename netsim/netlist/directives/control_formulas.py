"""Reads the formulas of ngspice's `let`, `print` and `plot` commands, with the meaning that they have there.

netsim does not run a .control block, but it shows what the block would plot. "Vector" is ngspice's word for a variable,
which `let gain = v(out)/v(in)` defines. Each vector is kept as a Formula, the tree in which netsim holds a quantity to
show, and that is put in wherever the vector is named. In a Formula, a Probe is a voltage, a current or a power, and
KindOf("db", x) is a real view of x, such as its decibels or its phase. A "card" is one line of the netlist.

What cannot be followed raises NetsimError, so that no formula gets another value than ngspice would give it.
"""

import math
import re
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, Protocol

from netsim import limits
from netsim.analysis.formulas.nodes import (
    FREQUENCY_NAMES,
    KINDS,
    PROBE_LETTERS,
    Chain,
    Constant,
    Formula,
    FunctionCall,
    Kind,
    KindOf,
    ParameterName,
    Prefixed,
    Probe,
    ProbeLetter,
    children_of,
    find_all,
    is_complex,
    walk,
)
from netsim.analysis.formulas.units import decibels_per_decade
from netsim.analysis.measures import Measure
from netsim.errors import NetsimError
from netsim.expressions.functions import FUNCTIONS
from netsim.expressions.tree import ExpressionSyntaxError, Node, parse_expression
from netsim.netlist.directives.angles import RADIANS_PER_DEGREE, in_radians, lone_phase, times, without_unit
from netsim.netlist.text.cards import Card
from netsim.netlist.text.control_script import LOOPS, SWEEPS, ControlCommand, ControlScript
from netsim.netlist.text.definitions import assignments
from netsim.netlist.text.dialects import OTHER_ANALYSES
from netsim.netlist.text.options import option_entries
from netsim.units import read_number

# A formula may have this many nodes. Without a limit, each `let` could double the size of the one before.
_MOST_TERMS = 2000
# The constants that a command may name, in SI units.
_CONSTANTS: dict[str, complex] = {
    "pi": math.pi,
    "e": math.e,
    "i": 1j,
    "j": 1j,
    "c": 299_792_458.0,
    "kelvin": -273.15,
    "boltz": 1.380649e-23,
    "echarge": 1.602176634e-19,
    "planck": 6.62607015e-34,
}
# The functions that give a real view of a value, each with netsim's name for that view. The phases follow.
_KINDS: dict[str, Kind] = {
    **{name: KINDS[name] for name in ("db", "mag", "re", "im", "delay", "vswr")},
    "magnitude": "mag",
    "real": "re",
    "imag": "im",
    "group_delay": "delay",
}
_PHASES: dict[str, Kind] = {
    "ph": "phase",
    "phase": "phase",
    "cph": "unwrapped",
    "cphase": "unwrapped",
    "unwrapped": "unwrapped",
}
# The function that a suffix of V or I stands for: vdb(out) is db(v(out)), and vp(out) is ph(v(out)).
_SUFFIXES = {"db": "db", "m": "mag", "p": "ph", "r": "re", "i": "im", "g": "delay"}
_OPERATORS = ("+", "-", "*", "/", "^", "**")
# These may take a complex value. For any other function ngspice takes the real part alone, or each part by itself.
_OF_COMPLEX_VALUES = ("abs", "conj", "exp", "ln", "log", "sqrt", "sqr", "pow", "sin", "cos", "sinh", "cosh")
# After `set units=degrees`, ngspice's trigonometric functions take degrees, and their inverses give degrees.
_TAKE_ANGLES = ("sin", "cos", "tan")
_GIVE_ANGLES = ("atan", "asin", "acos", "atan2")
# ngspice then scales these too, so they are refused.
_HYPERBOLIC = ("sinh", "cosh", "tanh")
# The commands that set a vector, each with the index of the word that names it.
_ASSIGNING_COMMANDS = {"let": 1, "compose": 1, "cross": 1, "reshape": 1, "meas": 2}
_PROBE = re.compile(
    r"""
    (?<![\w.]) (?P<function>p|[vi](?:db|[mprig])?) \s* \( (?P<inside>[^(){}]*) \)  # v(a,b), vdb(out), i(L1), p(R1)
    | (?<![\w.]) (?P<branch>[\w.]+) \#branch\b                                     # v1#branch, the current in V1
    """,
    re.IGNORECASE | re.VERBOSE,
)
# The start of $name, $&name or ${name}, after a space.
_DOLLAR_VARIABLE = re.compile(r"\s\$[\w&{]")
# A name, or one function of a name: "gain" or "db(gain)".
_NAME_OR_CALL = re.compile(r"(?P<name>[^\W\d][\w.]*)|(?P<function>[a-z_]+)\((?P<argument>[^\W\d][\w.]*)\)")


class CircuitNames(Protocol):
    """The look-ups that reading a formula needs of the circuit. graph/names.py provides them."""

    def has_node(self, name: str) -> bool:
        """Return whether the circuit has a node of this name."""

    def has_parameter(self, name: str) -> bool:
        """Return whether the netlist has a parameter of this name."""

    def check(self, measure: Measure) -> None:
        """Raise NetsimError if the quantity names a node, an element or a parameter that the circuit lacks."""

    def every(self, letter: ProbeLetter) -> list[Probe]:
        """Return the voltage of each node ("V"), or the current of each element ("I"), of the main circuit."""

    def across(self, part: str) -> Probe:
        """Return the voltage between an element's two pins, or raise NetsimError if there is no such element."""


class _Vector(NamedTuple):
    """One variable of the commands: its formula, and where that holds."""

    formula: Formula | str  # or else the reason why it has none
    blocks: tuple[int, ...] = ()  # the loops and branches within which it holds
    is_early: bool = False  # made before any analysis, so that a node of its name hides it


class ControlVectors:
    """The vectors that the commands have defined so far. `follow` takes each command in turn."""

    def __init__(self, script: ControlScript, names: CircuitNames, constant_cards: list[Card]) -> None:
        """Start before the first command, with the constants that the .csparam cards in `constant_cards` define."""
        self._script = script
        self._names = names
        self._vectors: dict[str, _Vector] = {}
        self._own_functions: set[str] = set()  # those that `define` has made; they are not supported
        self._blocks: tuple[int, ...] = ()  # the loops and branches that the present command stands in
        self._is_early = True  # no analysis has been run yet
        self._in_degrees = False  # `set units=degrees` holds
        # The V(…), I(…) and P(…) of the formula that is being read, by the names that stand in for them in its text.
        self._placeholders: dict[str, Formula] = {}
        # Whether the present results are those of another analysis than the frequency sweep, such as tran.
        self.is_other_analysis = False
        for card in constant_cards:
            self._define_constants(card)

    def follow(self, index: int, command: ControlCommand) -> None:
        """Note what one command changes: a variable that it sets, the analysis that is current, or the unit of angles.

        A later `plot` or `print` is read with that state. Call this for each command in turn; `index` is the command's
        position in the script.
        """
        card, name = command.card, command.name
        self._blocks = command.blocks  # the loops and if-branches around it
        argument = card.lower_word(1)
        if name in (*SWEEPS, "run", *OTHER_ANALYSES):  # it runs an analysis: ac or sp, or another such as tran
            self._is_early = False
            self.is_other_analysis = name in OTHER_ANALYSES
        elif name == "setplot" and argument:  # it goes back to an earlier analysis's results, as in `setplot tran1`
            self.is_other_analysis = argument.rstrip("0123456789") in OTHER_ANALYSES
        elif name == "define":  # as in `define f(x) 2*x`
            self._own_functions.add(argument.partition("(")[0])
        elif name == "unset" and "units" in map(str.lower, card.words):
            self._in_degrees = False
        elif name in LOOPS:
            # A variable that is set anywhere in the loop has no one known value, even above the line that sets it.
            # So mark each as unknown now, by storing the reason in place of its formula.
            for inner in self._script.commands[index:]:
                is_in_this_loop = index in inner.blocks  # a block is known by the index of its first command
                if is_in_this_loop and (target := _assigned_name(inner)):
                    self._vectors[target] = _Vector("it changes within a loop, and loops are not run")
        elif target := _assigned_name(command):
            # It sets a variable, as `let` does. `_is_early` says that no analysis has been run yet.
            self._vectors[target] = _Vector(self._assigned_formula(command), self._blocks, self._is_early)
        # A command that sets options may also choose the unit of angles, as in `set units=degrees`.
        for entry in option_entries(card):
            if entry.name == "units" and entry.value:
                self._in_degrees = entry.value.text.strip('"').lower().startswith("d")

    def has_vector(self, name: str) -> bool:
        """Return whether a vector of this name has been defined so far, even one whose formula is not known."""
        return name.lower() in self._vectors

    def formula(self, text: str) -> Formula:
        """Read a text such as "db(gain)" into a formula, or raise NetsimError if it cannot be followed.

        Where the text names a vector, which is a variable that `let` has set, that vector's own formula is put in.
        """
        # Take out each V(…), I(…) and P(…), whose node names the parser might refuse, and leave a name such as _0_.
        self._placeholders = {}
        plain = _PROBE.sub(self._replace_probe, text.strip("'\"")).strip().lower()
        # The usual forms, a name or one function of a name, are read without the parser, which is slow to load.
        simple = _NAME_OR_CALL.fullmatch(plain)
        if simple and simple["name"]:
            return self._formula_of_name(plain)
        if simple:  # one function of a name
            argument = self._formula_of_name(simple["argument"])
            return _within_limits(self._formula_of_call(simple["function"], (argument,)))
        if "[" in plain or "$" in plain:
            raise NetsimError("an index, a device's parameter or a $variable is not supported")
        try:
            return _within_limits(self._formula_of_node(parse_expression(plain)))
        except ExpressionSyntaxError as error:
            raise NetsimError(error.text) from None

    def _define_constants(self, card: Card) -> None:
        """Define a variable for each name=value of a .csparam card, which passes values to the .control commands.

        Only a number or a parameter's name can be followed. Any other value gives a variable that is marked as unknown.
        """
        try:
            fields = dict(assignments(card))
        except NetsimError:  # the card is skipped, and any formula that uses one of its names gets a warning
            return
        for name, field in fields.items():
            text = field.text.strip("{}' ").lower()
            # Text in place of a formula is the reason why it is unknown. It stays if both readings below fail.
            formula: Formula | str = "its .csparam is more than a number or a parameter's name"
            if self._names.has_parameter(text):
                formula = ParameterName(text)
            else:
                with suppress(NetsimError):
                    formula = _read_constant(text)
            self._vectors[name] = _Vector(formula, is_early=True)

    def _assigned_formula(self, command: ControlCommand) -> Formula | str:
        """Return the formula that a command such as `let` gives to its variable, or a text that says why it is unknown.

        That text is shown only if something that is to be plotted needs the variable.
        """
        card = command.card
        if command.name != "let":
            return f"it comes from {command.name}, which is not run"
        sets_whole_vector = card.lower_word(2) == "=" and "[" not in card.words[1]  # `let x = …`, not `let x[0] = …`
        if not sets_whole_vector:
            return "it is set element by element"
        # A $ after a space starts a comment, so a $variable is missing from the card's words. Search the raw line.
        if _DOLLAR_VARIABLE.search(card.place().text):
            return "a $variable is not supported"
        try:
            formula = self.formula(" ".join(card.words[3:]))  # what follows `let NAME =`
        except NetsimError as error:
            return error.messages[0].text
        if self.is_other_analysis and find_all(Probe, formula):  # it uses voltages or currents of, say, a tran run
            return "it comes from another analysis"
        return formula

    def _replace_probe(self, match: re.Match[str]) -> str:
        """Return the text that replaces a voltage, a current or a power, such as vdb(out), before a formula is parsed.

        `match` is a match of _PROBE. A node's name may hold characters that the expression parser refuses. So V(out) is
        stored under a placeholder name such as _0_, and vdb(out) becomes db(_0_). Some matches only look like a voltage
        or a current, and are returned as ordinary formula text.
        """
        function = (match["function"] or "i").lower()  # the form v1#branch has no function, and means i(v1)
        letter, suffix = function[0], function[1:]  # "v" and "db" for vdb(out); "i" and "" for v1#branch
        inside = (match["inside"] or match["branch"] or "").replace('"', "")
        names = inside.replace(",", " ").split()
        # Two kinds of match are ordinary calls, whose arguments are then searched in turn: a function that the script
        # has made with `define`, and im(x), the imaginary part. But for an element, im(L1) is its current's magnitude.
        is_defined_function = function in self._own_functions
        is_imaginary_part = function == "im" and not self._names_an_element(inside.strip())
        if is_defined_function or is_imaginary_part:
            return f"{function}({_PROBE.sub(self._replace_probe, inside)})"
        is_voltage = letter == "v"
        most_names = 2 if is_voltage else 1  # a voltage has up to two nodes; a current or a power has one element
        if not 1 <= len(names) <= most_names:
            raise NetsimError(f"{match[0]} is no measure; write V(a), V(a,b), I(L1) or P(R1)")
        # In ngspice, v() also takes variables in place of nodes: v(x) is x, and v(x,y) is x − y. A name with "#", such
        # as v1#branch, counts as a variable. So vdb(x,y) becomes the text db(x-y).
        names_a_variable = any(self._visible_vector(name.lower()) or "#" in name for name in names)
        if is_voltage and names_a_variable:
            difference = "-".join(_PROBE.sub(self._replace_probe, name) for name in names)
            return f"{_SUFFIXES.get(suffix, '')}({difference})"
        # This is a true voltage, current or power. A suffix such as the db of vdb becomes a function around it.
        placeholder = f"_{len(self._placeholders)}_"
        self._placeholders[placeholder] = self._checked_probe(Probe(PROBE_LETTERS[letter], *names))
        return f"{_SUFFIXES[suffix]}({placeholder})" if suffix else placeholder

    def _names_an_element(self, name: str) -> bool:
        """Return whether a name is that of an element, and not also that of a variable or a node.

        That tells the two meanings of im() apart: im(L1) is the magnitude of L1's current, but im(out) is an imaginary
        part.
        """
        if self.has_vector(name) or self._names.has_node(name):
            return False
        try:
            self._checked_probe(Probe("I", name))
        except NetsimError:
            return False
        return True

    def _checked_probe(self, probe: Probe) -> Formula:
        """Return the probe, or raise NetsimError if the circuit lacks its nodes or its element."""
        self._names.check(Measure.of("mag", probe))  # check() takes a measure, and any measure of the probe will do
        return probe

    def _visible_vector(self, name: str) -> _Vector | None:
        """Return the variable ("vector") that a name means at the present command, or None if it means no variable.

        In ngspice, an analysis makes a vector of each node. That hides a variable of the same name from before the
        first analysis.
        """
        vector = self._vectors.get(name)
        has_analysis_run = not self._is_early
        was_made_before_analysis = vector is not None and vector.is_early
        is_hidden = has_analysis_run and was_made_before_analysis and self._names.has_node(name)
        return None if is_hidden else vector

    def _formula_of_name(self, name: str) -> Formula:
        """Return the formula that a name in a command stands for.

        The name is tried as a placeholder such as _0_, which `_replace_probe` has put in place of a V(…) or I(…). Then
        it is tried as a "vector", which is a variable that `let` has set, as a constant, as a parameter, and last as a
        node, whose voltage it then means. Raise NetsimError if the name is unknown, or is a vector whose formula cannot
        be known.
        """
        if name in self._placeholders:
            return self._placeholders[name]
        if vector := self._visible_vector(name):
            if isinstance(vector.formula, str):  # text in place of a formula says why it is unknown
                # If it was made from another unknown vector, the text is an error from the line below, such as
                # "x cannot be worked out: REASON". Keep only the REASON, so that the message does not grow.
                _, _, reason = vector.formula.rpartition("worked out: ")
                raise NetsimError(f"{name} cannot be worked out: {reason}")
            # Outside the loop or the if that set it, a vector's value depends on whether that block was run.
            # `vector.blocks` lists the blocks around the command that set it, outermost first, and `_blocks` lists
            # those around the present command. All the vector's blocks must still be open.
            is_still_in_its_blocks = self._blocks[: len(vector.blocks)] == vector.blocks
            if not is_still_in_its_blocks:
                raise NetsimError(f"{name} cannot be worked out: it is set within a loop or an if, which are not run")
            return vector.formula
        # A node hides a constant or a parameter of its name. But ngspice knows the nodes' voltages only after an
        # analysis, so before the first one (`_is_early`), a constant such as e wins.
        is_constant_before_analysis = self._is_early and name in _CONSTANTS
        is_hidden_by_node = self._names.has_node(name) and not is_constant_before_analysis
        if not is_hidden_by_node and name in _CONSTANTS:
            return Constant(_CONSTANTS[name])
        if not is_hidden_by_node and (name in FREQUENCY_NAMES or self._names.has_parameter(name)):
            return ParameterName(name)
        return self._checked_probe(Probe("V", name))

    def _formula_of_node(self, node: Node) -> Formula:
        """Turn a parsed expression, or one node of its syntax tree, into a Formula that netsim can plot."""
        if node.kind == "name":
            return self._formula_of_name(node.text)
        if node.kind == "number":
            return _read_constant(node.text)
        children = tuple(map(self._formula_of_node, node.children))
        if node.kind == "call":
            return self._formula_of_call(node.text, children)
        # What is left is a chain such as a*b, which lists its operators, or a node such as -a, whose text is the sign.
        symbols = node.operators if node.operators else (node.text,)
        for symbol in symbols:
            if symbol not in _OPERATORS:
                raise NetsimError(f"{symbol} is not supported in a command's formula")
        return Chain(node.operators, children) if node.kind == "chain" else Prefixed(node.text, children[0])

    def _formula_of_call(self, name: str, children: tuple[Formula, ...]) -> Formula:
        """Return the formula for a call of a function, or raise NetsimError if ngspice's value cannot be matched."""
        self._check_call(name, len(children))
        inner = children[0]
        # _PHASES has the functions such as ph(), and _KINDS those such as db() and im(), with netsim's names for them.
        # Refuse the phase and the imaginary part of a real x, where ngspice differs: its im(x) is x, and its ph(x) is 0
        # even for a negative x.
        if not is_complex(inner) and (name in _PHASES or _KINDS.get(name) == "im"):
            raise NetsimError(f"{name} is supported only of a complex value")
        if name == "j":  # ngspice's j(x) is j·x
            return times(inner, 1j)
        if name in _PHASES or name == "unwrap":
            return self._formula_of_phase(name, inner)
        # ngspice's db() is always 20·log₁₀, but netsim's is 10·log₁₀ for a power or a ratio of powers. Dropping the
        # argument's unit makes netsim use 20 too. Only a part's loss by itself, as in db(p(R1)), keeps netsim's 10.
        is_db_of_power = name == "db" and decibels_per_decade(inner) == 10
        is_bare_probe = isinstance(inner, Probe)
        if is_db_of_power and not is_bare_probe:
            inner = without_unit(KindOf("mag", inner))
        if name in _KINDS:
            return KindOf(_KINDS[name], inner)
        return self._formula_of_math_function(name, children)

    def _check_call(self, name: str, count: int) -> None:
        """Raise NetsimError unless this function is supported and takes `count` arguments."""
        takes_one_argument = name in (*_KINDS, *_PHASES, "j", "unwrap")
        is_built_in = takes_one_argument or name in FUNCTIONS
        is_defined_by_script = name in self._own_functions  # by `define`, whose formulas are not followed
        if is_defined_by_script or not is_built_in:
            raise NetsimError(f"the function {name} is not supported")
        fewest = 1 if takes_one_argument else FUNCTIONS[name].fewest_arguments
        most = 1 if takes_one_argument else FUNCTIONS[name].most_arguments
        if count < fewest or (most is not None and count > most):
            noun = "argument" if fewest == 1 else "arguments"
            raise NetsimError(f"{name}() takes {fewest} {noun}, not {count}")

    def _formula_of_phase(self, name: str, inner: Formula) -> Formula:
        """Return the formula for ngspice's ph(x), cph(x) (the continuous phase) or unwrap(x), where x is `inner`.

        As in ngspice, the result is a plain number of radians, or of degrees after `set units=degrees`.
        """
        if name == "unwrap":
            wrapped_phase = lone_phase(inner)  # None unless `inner` is just ph(x), in radians
            if not wrapped_phase:
                raise NetsimError("unwrap is supported only of a phase in radians; use cph")
            return in_radians(KindOf("unwrapped", wrapped_phase.argument))
        phase = KindOf(_PHASES[name], inner)  # netsim's own phase, which is in degrees
        # Either way the label "degrees" is dropped, so that further arithmetic treats the phase as a plain number.
        return without_unit(phase) if self._in_degrees else in_radians(phase)

    def _formula_of_math_function(self, name: str, children: tuple[Formula, ...]) -> Formula:
        """Return the formula for a function such as sin() or sqrt(), or refuse one that ngspice reads otherwise.

        netsim's trigonometric functions work in radians. After `set units=degrees` ngspice's work in degrees, so their
        angles are then converted.
        """
        if name not in _OF_COMPLEX_VALUES and any(map(is_complex, children)):
            raise NetsimError(f"{name} is supported only of a real value")
        if self._in_degrees and name in _HYPERBOLIC:
            raise NetsimError(f"{name} is not supported after set units=degrees")
        if self._in_degrees and name in _TAKE_ANGLES:
            children = (times(children[0], RADIANS_PER_DEGREE),)
        call = FunctionCall(name, children)
        return times(call, 1 / RADIANS_PER_DEGREE) if self._in_degrees and name in _GIVE_ANGLES else call


def _assigned_name(command: ControlCommand) -> str:
    """Return the name of the vector that a command sets, without any [index], or "" if it sets none."""
    if command.name not in _ASSIGNING_COMMANDS:
        return ""
    return command.card.lower_word(_ASSIGNING_COMMANDS[command.name]).partition("[")[0]


def _read_constant(text: str) -> Formula:
    """Return a number's text as a constant formula. Refuse one with a doubtful suffix, such as 1M: milli or mega."""
    number = read_number(text)
    if number is None or number.caution:
        raise NetsimError(f"{text} is not a plain number")
    return Constant(number.value)


def _within_limits(formula: Formula) -> Formula:
    """Return the formula, or raise NetsimError if putting in its vectors has made it too large or too deep."""
    # `walk` yields each node of the tree. Skip _MOST_TERMS of them and see if there is another, without counting
    # them all, since each `let` may have doubled the tree's size.
    first_term_too_many = next(islice(walk(formula), _MOST_TERMS, None), None)
    if first_term_too_many or _depth(formula) > limits.EXPRESSION_DEPTH:
        raise NetsimError("with the formulas of its vectors in place, this is beyond the limit on an expression")
    return formula


def _depth(formula: Formula) -> int:
    """Return the number of levels in a formula's tree."""
    return 1 + max(map(_depth, children_of(formula)), default=0)

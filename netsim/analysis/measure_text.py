"""Reads the text of a measure, such as "db(S21)" or "vdb(out) - vdb(in)", into a formula.

A measure is a curve that a user asks for in a plot, a table or a spec. It is an expression with the grammar of a
netlist's parameters, which may also hold:

- entries, which are elements of a matrix or input impedances, as in S21, Z(10,2) or Zin1;
- probes, which are voltages, currents and losses, as in V(out), I(L1) or P(R1);
- figures of stability, gain and noise, such as K, gmax or nf;
- kinds, which are ways to show a complex value, such as db(…) or phase(…).

A deck is a netlist. One from SPICE has no ports, and may define named vectors with `let`.
"""

import re
from collections.abc import Callable
from typing import assert_never

from netsim import limits
from netsim.analysis.formulas.dimensions import VOLT, with_written_unit
from netsim.analysis.formulas.nodes import (
    FIGURE_NAMES,
    KINDS,
    PROBE_LETTERS,
    QUANTITIES,
    S21,
    Chain,
    Constant,
    Entry,
    Formula,
    FunctionCall,
    Kind,
    KindOf,
    Leaf,
    ParameterName,
    PortFigure,
    Prefixed,
    Probe,
    children_of,
    find_all,
    is_complex,
    walk,
)
from netsim.analysis.formulas.units import nominal_unit_of, unit_of
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.errors import NetsimError, did_you_mean, warn
from netsim.expressions.functions import CONSTANTS, FUNCTIONS
from netsim.expressions.tree import ExpressionSyntaxError, Node, parse_expression
from netsim.units import DECIBEL, DEGREE, IMAGINARY, read_number

_PORT_NUMBER = r"\s*([0-9]{1,4})\s*"
# The groups that match are the quantity, and then its one or two port numbers.
_ENTRY = (
    rf"(zin)\s*(?:\({_PORT_NUMBER}\)|([0-9]{{1,4}}))"  # Zin(1) or Zin1
    r"|([szy])(?:([0-9])([0-9])"  # S21
    rf"|\s*\({_PORT_NUMBER},{_PORT_NUMBER}\)"  # S(10,2)
    rf"|_{_PORT_NUMBER}_{_PORT_NUMBER})"  # S_10_2
)
# This matches V(a,b), P(R1) or vdb(out). The groups are the function, and what stands in its parentheses.
_PROBE = r"(p|[vi](?:db|[mprig])?)\s*\(([^(){}]*)\)"
# This matches either of those, where it is no part of a longer name.
_ENTRY_OR_PROBE = rf"(?<![\w.])(?:(?:{_ENTRY})(?![\w.])|{_PROBE})"
# This matches a noise figure that names its ports, as in nf(S31).
_NOISE_PATH = rf"(?<![\w.])nf\s*\(\s*(?:{_ENTRY})\s*\)"
# This matches a figure such as K as a word of its own, but not the k of "10 k", and not a call such as mu(…).
_FIGURE = rf"(?<![\w.])(?<![0-9.] )(?:{'|'.join(FIGURE_NAMES)})(?![\w.]|\s*\()"
_PART_NAME = r"[a-z][\w.:$#]*"  # such as V1 or X1.R2
_STAND_IN = r"_\d+_"  # such as _0_
# This finds a factor that turns radians into degrees, in a text without spaces.
_TO_DEGREES = (
    r"(180|360)[.0]*([*].*)?/[(2*/]*(pi|3\.14)"  # 180/pi, or 360*x/(2*pi)
    r"|/[(2*/]*pi\)?\*(180|360)"  # /pi*180
    r"|57\.[23]"  # 57.3
)

# These are the kinds for which the endings of SPICE's vdb(…), ip(…) and the like stand.
_SUFFIXES: dict[str, Kind] = {"db": "db", "m": "mag", "p": "phase", "r": "re", "i": "im", "g": "delay"}
# These are ngspice's names for some kinds.
_OTHER_NAMES = {"ph": "phase", "cph": "unwrapped", "real": "re", "imag": "im", "group_delay": "delay"}
_TAKE_RADIANS = ("sin", "cos", "tan", "exp")
_USAGE = "such as db(S21), vswr(S11), re(Zin1), delay(S(10,2)) or db(V(out)/V(in))"


def measure_for(text: str, result: Result) -> Measure:
    """Read the text of a measure that a user asks of a result, with that result's ports and parameters.

    A SPICE netlist may define a named curve, as in `let gain = V(out)/V(in)`. If it also prints or plots that, the text
    may be just the name.
    """
    name = text.strip().lower()
    if name.isidentifier() and not result.nports:  # only a netlist with no ports has `let`
        for measure in result.presentation.plotted():
            # `typed` is the measure's spelling in the netlist, and `inside` the text within its db(…) or the like.
            is_plotted_bare = measure.typed.lower() == name  # as in `plot gain`
            is_typed_as_call = measure.typed == str(measure)  # str() gives the form kind(inside)
            is_plotted_in_call = is_typed_as_call and measure.inside.lower() == name  # as in `plot db(gain)`
            if is_plotted_bare or is_plotted_in_call:
                return measure
    return parse_measure(text, result.nports, result.response.has_parameter)


def parse_measure(text: str, ports: int, is_parameter: Callable[[str], bool] = lambda name: False) -> Measure:
    """Read the text of a measure, such as "db(S21)", for a network with so many ports. Raises NetsimError if invalid.

    A complex value cannot be plotted as it is, so S21 is read as db(S21), and Zin1 as mag(Zin1).
    `is_parameter` tells whether the netlist has a .param of a given name. That decides whether the k of k*mag(S21) is a
    parameter or the stability factor K.
    Whether the circuit has the nodes, parts and parameters is not checked here.
    """
    formula, shown = _MeasureReader(text, ports, is_parameter).read()  # `shown` is the tidied text, for labels
    typed = text.strip()
    # A leaf is a quantity of the circuit, such as S21 or V(out). A text with none, such as "2*x", measures nothing.
    if not any(isinstance(node, Leaf) for node in walk(formula)):
        raise NetsimError(f"'{text}' is no measure{_hint_for_no_measure(typed, formula, ports)}")
    if turns_phase_into_degrees(text, formula):
        warn(f"{typed} turns radians into degrees, but phases are in degrees already; drop the factor")
    warn_of_degrees_as_radians(text, formula)
    if isinstance(formula, KindOf):  # the user said how to show it, as in db(…)
        return Measure(formula, _argument_text(formula, shown), typed)
    if not is_complex(formula):
        return Measure(formula, shown, typed)
    # Ratios and voltages are shown in dB. Impedances, currents and the like are shown as magnitudes. The "nominal"
    # unit ignores numbers that only scale the formula, so Zin1/50 still counts as an impedance.
    kind: Kind = "db" if nominal_unit_of(formula) in ("", VOLT) else "mag"
    return Measure(KindOf(kind, formula), shown, typed)


def _hint_for_no_measure(text: str, formula: Formula, ports: int) -> str:
    """Return the end of the error for a text that names no quantity of the circuit: a guess at what was meant.

    With ports, it may be a misspelt figure such as gmax. With none, a bare name may be a node or a `let` variable.
    """
    if ports:
        return did_you_mean(text, FIGURE_NAMES.values()) or f", {_USAGE}"
    if isinstance(formula, ParameterName):
        return f"; if it is a node, write V({text}), and if `let` defines it, add it to the deck's `print`"
    return f", {_USAGE}"


def turns_phase_into_degrees(text: str, formula: Formula) -> bool:
    """Return whether a measure has a phase, and a factor such as 180/pi.

    That is a habit from simulators whose phases are in radians. Here they are in degrees already.
    """
    has_phase = any(node.kind in ("phase", "unwrapped") for node in find_all(KindOf, formula))
    return has_phase and bool(re.search(_TO_DEGREES, "".join(text.lower().split())))


def warn_of_degrees_as_radians(text: str, formula: Formula) -> None:
    """Warn where an angle in degrees goes into a function that takes radians."""
    for call in find_all(FunctionCall, formula):
        if call.function in _TAKE_RADIANS and unit_of(call.arguments[0]) == DEGREE:
            factor = "1j*" if call.function == "exp" else ""  # an angle goes into exp as exp(1j*angle)
            advice = f"multiply the angle by pi/180, as in {call.function}({factor}phase(…)*pi/180)"
            warn(f"in {text.strip()}, {call.function} takes radians, but phases are in degrees; {advice}")


def _argument_text(formula: KindOf, shown: str) -> str:
    """Return the text within a formula's outer db(…) or the like, for labels: "S21/S11" if `shown` is "db(S21/S11)"."""
    # A single name, such as S21, is its own text.
    if not children_of(formula.argument):
        return str(formula.argument)
    call = re.fullmatch(r"\w+\((.*)\)", shown)  # name(…)
    inside = call[1] if call else shown
    # The user may have typed more parentheses than are needed, as in db((S21/S11)).
    has_spare_parentheses = inside == f"({formula.argument})"
    return inside[1:-1] if has_spare_parentheses else inside


class _MeasureReader:
    """Reads the text of one measure into a formula.

    Entries and probes may be spelled in ways that no grammar of expressions takes, as in V(out+). So each is first
    replaced by a plain name, its stand-in: db(S21/S11) becomes db(_0_/_1_). The parser of expressions then reads that.
    """

    def __init__(self, text: str, ports: int, is_parameter: Callable[[str], bool]) -> None:
        """Prepare to read `text` as a measure of a network with so many ports."""
        self._text = text
        self._ports = ports  # how many the network has
        self._is_parameter = is_parameter  # tells whether the netlist has a .param of some name
        self._stand_ins: dict[str, Formula] = {}  # by name, such as _0_, the entry, probe or figure that it replaces

    def read(self) -> tuple[Formula, str]:
        """Return the formula, and the text to show for it: without spaces, and with netsim's spelling of each name."""
        text = self._text.strip()
        is_quoted = text[:1] + text[-1:] in ("''", '""')
        if is_quoted:
            text = text[1:-1]

        # The parser of expressions knows no entries, probes or figures, so each is replaced by a plain name, its
        # stand-in. nf(S31) goes first, lest its S31 be taken for an entry.
        text = re.sub(_NOISE_PATH, self._replace_noise_path, text, flags=re.IGNORECASE)
        text = self._with_stand_ins(text)
        # Figures go last, because the meaning of a word such as k depends on the rest of the text. Alone, k is the
        # stability factor K. Beside an entry or a probe, as in k*mag(S21), it may be a parameter of the netlist.
        has_quantity = any(not isinstance(formula, PortFigure) for formula in self._stand_ins.values())
        text = re.sub(_FIGURE, lambda match: self._replace_figure(match[0], has_quantity), text, flags=re.IGNORECASE)
        compact = "".join(text.split())
        # For the text to show, put the names back: db(_0_) becomes db(S21), even if the user typed s(2,1).
        shown = re.sub(_STAND_IN, lambda name: str(self._stand_ins.get(name[0], name[0])), compact)

        # The usual forms, S21 and db(S21), are recognised directly, which saves the time of loading the parser.
        if compact in self._stand_ins:
            return self._stand_ins[compact], shown
        call = re.fullmatch(rf"(?P<function>\w+)\((?P<argument>{_STAND_IN})\)", compact)
        if call and call["argument"] in self._stand_ins:
            argument = self._stand_ins[call["argument"]]
            return self._read_call(call["function"].lower(), (argument,)), shown
        try:
            return self._convert_tree(parse_expression(text)), shown
        except ExpressionSyntaxError as error:
            raise NetsimError(f"'{self._text}' is no measure, {_USAGE}: {error.text}") from None

    def _replace_noise_path(self, match: re.Match[str]) -> str:
        """Return a placeholder name, such as _0_, for a noise figure that names its ports, as nf(S31) does.

        Raises NetsimError unless the argument is a transmission from one port to another.
        """
        path = self._read_entry(list(match.groups()))
        if path.quantity != "s" or path.row == path.column:
            raise NetsimError("nf is from one port to another, as in nf(S31) from port 1 to port 3")
        return self._new_stand_in(PortFigure("nf", path))

    def _replace_figure(self, word: str, has_quantity: bool) -> str:
        """Return a placeholder name, such as _0_, for a figure such as K, or the word itself if it is a parameter.

        `has_quantity` tells whether the text also has something like S21 or V(out), as k*mag(S21) does. Only then can
        the word be a parameter, since a parameter alone would measure nothing.
        Raises NetsimError if the network has the wrong number of ports for the figure.
        """
        name = FIGURE_NAMES[word.casefold()]
        # A word such as k is taken for a parameter if the netlist has one of that name, or has no ports and so no K.
        may_be_parameter = has_quantity and (self._is_parameter(word.lower()) or not self._ports)
        if may_be_parameter:
            return word
        # Where other faults in the netlist have left the number of ports unknown, it is given as the most that are
        # allowed, limits.PORTS. The figure is then let through, so as not to report a second, false error.
        may_be_two_port = self._ports in (2, limits.PORTS)
        is_noise_of_multiport = name == "nf" and self._ports > 2  # the one figure that larger networks have too
        if not (may_be_two_port or is_noise_of_multiport):
            has = f"this is a {self._ports}-port" if self._ports else "this deck has no ports; use --port"
            raise NetsimError(f"{name} is a figure of a two-port, and {has}")
        return self._new_stand_in(PortFigure(name, path=S21))  # a bare figure is from port 1 to port 2

    def _replace_entry_or_probe(self, match: re.Match[str]) -> str:
        """Return a placeholder name, such as _0_, for a matched S21, V(out) or the like, which the parser cannot read.

        The pattern also matches im(S21). There im means the imaginary part, so only its argument is replaced.
        """
        # The last two groups are a probe's, such as "vdb" and "out". They are None if an entry matched.
        *entry_groups, function, inside = match.groups()
        if not function:
            return self._new_stand_in(self._read_entry(entry_groups))
        # im(V1) is SPICE's magnitude of a current; of anything but a part's name, im is the imaginary part.
        is_part = re.fullmatch(_PART_NAME, inside.strip(), re.IGNORECASE) and not self._is_entry(inside)
        if function.lower() == "im" and not is_part:
            return f"im({self._with_stand_ins(inside)})"
        return self._new_stand_in(_read_probe(function.lower(), inside))

    def _with_stand_ins(self, text: str) -> str:
        """Return the text with a plain name, such as _0_, for each S21 or V(out), so that the parser can read it."""
        return re.sub(_ENTRY_OR_PROBE, self._replace_entry_or_probe, text, flags=re.IGNORECASE)

    def _is_entry(self, text: str) -> bool:
        """Return whether the text is a complex quantity of the ports, such as S21, Zin1 or sopt, and so no part's name.

        That tells im(S21), an imaginary part, from im(V1), a current. With no ports, S21 can only be a part.
        """
        return bool(self._ports and re.fullmatch(f"{_ENTRY}|sopt", text.strip(), re.IGNORECASE))

    def _new_stand_in(self, formula: Formula) -> str:
        """Return a new name, such as _0_, and remember that it stands for this formula."""
        name = f"_{len(self._stand_ins)}_"
        self._stand_ins[name] = formula
        return name

    def _read_entry(self, groups: list[str | None]) -> Entry:
        """Return the entry, such as S21, that a match of _ENTRY names. Raises NetsimError if it has no such port."""
        # The groups that matched are such as "S", "2", "1". Zin1 has one number, which serves as both row and column.
        quantity, *numbers = filter(None, groups)
        row, column = int(numbers[0]) - 1, int(numbers[-1]) - 1  # users count ports from 1, and an Entry from 0
        entry = Entry(QUANTITIES[quantity.casefold()], row, column)
        if not self._ports:
            raise NetsimError(
                f"{entry} needs ports, and there are none; measure a voltage, as in V(out), or use --port"
            )
        if min(entry.row, entry.column) < 0 or max(entry.row, entry.column) >= self._ports:
            raise NetsimError(f"{self._text} names a port that this {self._ports}-port does not have")
        return entry

    def _convert_tree(self, node: Node) -> Formula:
        """Convert the expression parser's tree into a formula, with S21 or the like for each placeholder."""
        children = tuple(map(self._convert_tree, node.children))
        match node.kind:
            case "number":
                return Constant(_read_constant(node.text))
            case "name":
                return self._stand_ins.get(node.text) or _constant_or_parameter(node.text)
            case "call":
                return self._read_call(node.text, children)
            case "prefixed":  # an operator before one operand, as in -x
                return Prefixed(node.text, children[0])
            case "chain":  # operands with operators between them, as in a + b - c
                return Chain(node.operators, children)
            case "probe":  # every valid V(…) or I(…) has been replaced already, so this one is malformed
                raise NetsimError(f"'{self._text}' is no measure, {_USAGE}")
            case _:
                assert_never(node.kind)

    def _read_call(self, name: str, arguments: tuple[Formula, ...]) -> Formula:
        """Return the formula for a call of a kind, such as db(…), or of a function, such as sqrt(…).

        Raises NetsimError if there is no such name, or if the arguments do not suit it.
        """
        name = _OTHER_NAMES.get(name, name)  # ngspice's spellings, such as ph for phase
        if name in FIGURE_NAMES:  # such as K or gmax, which take no arguments; nf(S31) was replaced earlier
            raise NetsimError(f"write {name} alone; only nf names its ports, as in nf(S31)")
        if name not in KINDS and name not in FUNCTIONS:
            hint = did_you_mean(name, KINDS) or f"; there are {', '.join(KINDS)}"
            raise NetsimError(f"{name} is no measure{hint}")
        _check_argument_count(name, len(arguments))
        _check_kind_applies(name, arguments[0])
        # A `KindOf` is the node for db(…), smith(…) or the like. Look for smith(…) at any depth in the arguments.
        inner_kinds = [node.kind for argument in arguments for node in find_all(KindOf, argument)]
        if "smith" in inner_kinds:
            raise NetsimError("smith is a picture, and cannot be part of an expression")
        return KindOf(KINDS[name], arguments[0]) if name in KINDS else FunctionCall(name, arguments)


def _check_argument_count(name: str, count: int) -> None:
    """Raise NetsimError unless the function of this name, such as db or max, takes so many arguments."""
    most: int | None  # None if there is no limit
    if name in KINDS:  # such as db or phase
        fewest = most = 1
    else:
        _compute, fewest, most = FUNCTIONS[name]
    has_too_many = most is not None and count > most
    if count < fewest or has_too_many:
        noun = "argument" if fewest == 1 else "arguments"
        raise NetsimError(f"{name}() takes {fewest} {noun}, not {count}")


def _check_kind_applies(name: str, argument: Formula) -> None:
    """Raise NetsimError if the function `name` makes no sense of its argument, as in db(nf) or vswr(S21).

    db must not be applied to a figure that is in dB already, and vswr and smith need a reflection.
    """
    if name == "db" and isinstance(argument, PortFigure) and argument.unit == DECIBEL:
        raise NetsimError(f"{argument} is in dB already; write it alone")
    if name not in ("vswr", "smith"):
        return
    if isinstance(argument, Entry):
        is_polar_plot = name == "smith" and argument.quantity == "s"  # so smith(S21) is allowed
        is_between_two_ports = argument.row != argument.column
        if is_between_two_ports and not is_polar_plot:
            raise NetsimError(f"{name} is of one port, as in {name}({argument.quantity.upper()}11)")
    elif nominal_unit_of(argument):  # a formula with a unit, such as V(out), cannot be a reflection
        raise NetsimError(f"{name} is of a port's entry or of a reflection, as in {name}(S11)")


def _read_probe(function: str, inside: str) -> Formula:
    """Return the formula for a voltage, a current or a loss in SPICE's notation: vdb(a,b) gives db(V(a,b)).

    There, `function` is "vdb", in lower case, and `inside` is "a,b". Raises NetsimError for a wrong number of names.
    """
    letter, suffix = function[0], function[1:]
    names = inside.replace(",", " ").split()
    most_names = 2 if letter == "v" else 1  # a voltage may be between two nodes; a current or a loss is of one part
    if not 1 <= len(names) <= most_names:
        raise NetsimError(f"{function}({inside}) is no measure; write V(a), V(a,b), I(L1) or P(R1)")
    probe = Probe(PROBE_LETTERS[letter], *names)
    return KindOf(_SUFFIXES[suffix], probe) if suffix else probe


def _read_constant(text: str) -> complex:
    """Return the value of a number such as 50, 7MHz or 2j. Raises NetsimError if the text is no number.

    A real number is returned as a float that remembers its written unit, from which the measure's unit is worked out.
    """
    imaginary = IMAGINARY.fullmatch(text)
    without_j = imaginary[1] if imaginary else text
    number = read_number(without_j)
    if number is None:
        raise NetsimError(f"{text} is not a number")
    return number.value * 1j if imaginary else with_written_unit(number.value, text)


def _constant_or_parameter(name: str) -> Formula:
    """Return the formula for a bare name: a constant such as pi, or else a parameter or the frequency."""
    return Constant(CONSTANTS[name]) if name in CONSTANTS else ParameterName(name)

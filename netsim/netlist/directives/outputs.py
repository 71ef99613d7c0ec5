"""Finds what to show for a netlist that has no ports, and so no S-parameters.

That is what its .print, .plot, .probe and .save lines and its .control commands ask for, or else its output node. They
were written for other simulators, so an output that cannot be shown gets a warning and is no error.

A "card" is one logical line, and a "field" is the words on it that name one output. A Probe is a voltage, a current or
a power, such as V(out). A Formula is a tree of operations on probes, and a Measure is a real formula with a label,
which makes one curve. "Vectors" are the variables that ngspice's `let` commands define.
"""

import re
from collections.abc import Sequence
from functools import partial

from netsim.analysis.formulas.dimensions import VOLT
from netsim.analysis.formulas.nodes import (
    FREQUENCY_NAMES,
    Chain,
    Formula,
    FunctionCall,
    Kind,
    KindOf,
    Probe,
    ProbeLetter,
    find_all,
    is_complex,
)
from netsim.analysis.formulas.units import decibels_per_decade, unit_of
from netsim.analysis.measure_text import parse_measure, turns_phase_into_degrees, warn_of_degrees_as_radians
from netsim.analysis.measures import Measure
from netsim.errors import NetsimError, Report, capture_warnings
from netsim.expressions.functions import CONSTANTS
from netsim.netlist.directives.angles import is_phase, with_degrees_as_unit, with_phases_in_radians
from netsim.netlist.directives.control_formulas import CircuitNames, ControlVectors
from netsim.netlist.directives.output_cards import SHOWING, asks_for_outputs, names_a_sweep, output_fields
from netsim.netlist.text.cards import Card
from netsim.netlist.text.control_script import ControlScript
from netsim.netlist.text.fields import Field

Request = Measure | Probe  # a bare voltage or current is a Probe

# The usual names of an output node: out, output, vout, v_out or vo. KiCad puts a slash before them.
_OUTPUT_NAME = re.compile(r"/?v?_?out(put)?|/?vo", re.IGNORECASE)
# The words that ask for all the voltages or all the currents.
_EVERY: dict[str, ProbeLetter] = {"all": "V", "allv": "V", "v(*)": "V", "alli": "I", "i(*)": "I"}
# A .plot card's limits, as in `0 1m` and `(-60,0)`, and the frequency, which every table has anyway.
_NO_OUTPUT = re.compile(r"\(?([-+]?[0-9.]+\w*[, ]*)+\)?|frequency|freq|hertz", re.IGNORECASE)
# A whole card such as `.probe p(R1)`.
_PROBE_OF_POWER = re.compile(r"\.probe p\([^()]*\)", re.IGNORECASE)
# A function of a whole number, such as db(3). The groups are the function and the number.
_OF_A_NUMBER = re.compile(r"(\w{2,})\( ?([0-9]+) ?\)")
# The voltage across an element, as in vd(R1).
_ACROSS_A_PART = re.compile(r"vd ?\( ?([^\s(),:]+) ?\)", re.IGNORECASE)
# HSPICE's wrapping of a formula, as in par('v(a)/v(b)').
_PAR = re.compile(r"^par ?\( ?'(.*)' ?\)$", re.IGNORECASE)
# HSPICE's names for the group delay: the vt of vt(out), or the it of it(R1).
_HSPICE_DELAY = re.compile(r"(?<![\w.])([vi])t(?= ?\()", re.IGNORECASE)
_PROBE_OR_NAME = re.compile(
    r"""
    (?<![\w.]) (?:p|[vi](?:db|[mprig])?) [ ]? \([^()]*\)      # a probe, such as v(a,b), vdb(out) or p(R1)
    | (?<![\w.\#]) (?P<name>[^\W\d][\w.]*) (?P<branch>\#branch)?  # or a name, such as out or v1#branch,
      (?![\w.\#]|[ ]?\()                                      # that is whole, and is not that of a function
    """,
    re.IGNORECASE | re.VERBOSE,
)


def read_requested_outputs(
    dot_cards: Sequence[Card], script: ControlScript, names: CircuitNames, report: Report
) -> list[Request]:
    """Return the outputs that the cards and the commands ask for, and warn of each that cannot be shown."""
    found: list[Request] = []
    saves_all = any(" ".join(card.words).lower() == ".save all" for card in dot_cards)
    for card in filter(asks_for_outputs, dot_cards):
        # Beside `.save all`, KiCad may write `.probe p(…)` for every part, whatever the user wants to see.
        is_added_by_kicad = saves_all and _PROBE_OF_POWER.fullmatch(" ".join(card.words))
        if not is_added_by_kicad:
            found += _requests_of(card, names, vectors=None, report=report)
    # The commands are followed in order, since a `plot` may name the variables that `let` has set before it.
    # `vectors` keeps track of those variables, starting with the constants that the .csparam cards define.
    vectors = ControlVectors(script, names, [card for card in dot_cards if card.keyword == ".csparam"])
    for index, command in enumerate(script.commands):
        vectors.follow(index, command)
        if asks_for_outputs(command.card) and not vectors.is_other_analysis:  # a plot after `tran` is not of the sweep
            found += _requests_of(command.card, names, vectors, report)
    return list(dict.fromkeys(found))  # each output once, in its order


def default_outputs(nodes: Sequence[str]) -> list[Probe]:
    """Return the voltages to show if the netlist asks for none.

    They are the voltages of the nodes with a usual name for an output, such as out or vo. If there is no such node,
    those with "out" anywhere in their names are taken, and if there is none of those either, all the nodes.
    """
    named = [node for node in nodes if _OUTPUT_NAME.fullmatch(node)] or [node for node in nodes if "out" in node]
    return [Probe("V", node) for node in named or nodes]


def _requests_of(card: Card, names: CircuitNames, vectors: ControlVectors | None, report: Report) -> list[Request]:
    """Return the outputs that one card asks for, and warn of each that cannot be shown.

    For a .control command, `vectors` holds the variables that `let` has set. For a directive such as .print it is None.
    """
    found: list[Request] = []
    for field in output_fields(card):
        try:
            found += _read_output(field, names, vectors, report)
        except NetsimError as error:
            report.warn(f"this is not shown: {error.messages[0].text}", field.place())
    return found


def _read_output(
    field: Field, names: CircuitNames, vectors: ControlVectors | None, report: Report
) -> Sequence[Request]:
    """Return the quantities to show for one item of a card such as .print or `plot`, whose words are `field`.

    An item such as db(out) gives one quantity, a plot's axis limits give none, and `all` gives many. For a .control
    command, `vectors` holds the variables that `let` has set. For a directive such as .print it is None. Raise
    NetsimError if the item cannot be shown.
    """
    card, text = field.card, field.text
    is_vector = bool(vectors and vectors.has_vector(text))
    is_limit = card.keyword == ".plot" and text[0] in "0123456789"  # an axis's limit, even if a node has that name
    if names.has_node(text) and not is_vector and not is_limit:
        return [Probe("V", text)]
    # A wildcard counts only on a card that shows its outputs, such as .print. Schematic editors write `.save all`
    # and `.probe V(*)` into every netlist, whatever the user wants to see.
    is_wildcard = text.lower() in (*_EVERY, "allp") or "*)" in text  # allp is all the powers; "*)" ends V(*) or Id(*)
    if is_wildcard and card.keyword not in SHOWING:
        return []
    if text.lower() in _EVERY:
        return names.every(_EVERY[text.lower()])  # each node's voltage, or each element's current
    if _NO_OUTPUT.fullmatch(text) and not is_vector:  # a plot's limits, or the frequency itself
        return []
    if across := _ACROSS_A_PART.fullmatch(text):  # vd(R1), the voltage across R1
        return [names.across(across[1])]
    # In a function of a whole number, the number is a node: db(3) means db(V(3)).
    if numbered := _OF_A_NUMBER.fullmatch(text):
        function, node = numbered.groups()
        # In vdb(3), and in HSPICE's group delay vt(3), the function takes a node already.
        is_probe_already = _PROBE_OR_NAME.match(text) or function.lower() == "vt"
        if not is_probe_already:
            text = f"{function}(V({node}))"
    # What is left is a formula. A directive's is in netsim's notation, and a command's follows ngspice's rules.
    if vectors is None:
        return _card_requests(text, names, is_spice=names_a_sweep(card))
    formula = vectors.formula(text)
    # A complex number has two square roots, and ngspice may choose the other one.
    has_complex_root = any(call.function == "sqrt" and is_complex(call) for call in find_all(FunctionCall, formula))
    if has_complex_root:
        report.warn("this square root has a positive real part, where ngspice 39 may take the other", field.place())
    return _formula_requests(formula, text)


def _card_requests(text: str, names: CircuitNames, *, is_spice: bool) -> Sequence[Request]:
    """Return the quantities to show for one item of a directive such as .print, read in netsim's own notation.

    netsim's phases are in degrees, but the author may have assumed radians. Phases are therefore taken in radians in
    two cases. One is a formula that converts a phase to degrees itself, as 180/pi*vp(out) does. The other is a formula
    that takes the sine of a phase, on a card that has SPICE's form (`is_spice`), such as `.print ac …`.
    """
    typed = _PAR.sub(r"\1", text)  # the user's formula without any par('…') around it, for labels and messages
    text = _in_own_notation(typed, names)
    # Drop the parser's warnings. Its warning about degrees used as radians is given below, if it still applies.
    with capture_warnings():
        measure = parse_measure(text, ports=0, is_parameter=names.has_parameter)
    names.check(measure)  # raises if the circuit lacks a node, an element or a parameter that it names
    if turns_phase_into_degrees(text, measure.formula) or (is_spice and _has_sine_of_phase(measure.formula)):
        return _formula_requests(with_phases_in_radians(measure.formula), typed)
    warn_of_degrees_as_radians(typed, measure.formula)
    # A plain V(out), with no db() or the like around it, is returned as a Probe, which leaves open how to show it.
    without_spaces = "".join(text.lower().split())
    is_bare = without_spaces == str(measure.probes[0]).lower()
    return measure.probes if is_bare else [measure]


def _in_own_notation(text: str, names: CircuitNames) -> str:
    """Translate other simulators' notation: the group delay vt(out) becomes vg(out), and a bare node becomes V(node).

    A name that is both a node and a parameter means the node only if the text has no V(…), I(…) or P(…) of its own.
    """
    text = _HSPICE_DELAY.sub(r"\1g", text)
    # Each match is either a bare name, in the group "name", or else a V(…), I(…) or P(…).
    has_only_bare_names = all(match["name"] for match in _PROBE_OR_NAME.finditer(text))
    return _PROBE_OR_NAME.sub(partial(_with_nodes_as_probes, names, prefers_nodes=has_only_bare_names), text)


def _with_nodes_as_probes(names: CircuitNames, match: re.Match[str], *, prefers_nodes: bool) -> str:
    """Return the text for a name in a formula, with ngspice's shorthand spelled out: out as V(out), v1#branch as I(v1).

    `match` is a match of _PROBE_OR_NAME. The name of a constant or a parameter stays as it is, unless a node has that
    name too and `prefers_nodes` is set.
    """
    if not match["name"]:  # it is a V(…), I(…) or P(…) already
        return match[0]
    if match["branch"]:  # the name ends in #branch
        return f"I({match['name']})"
    name = match["name"].lower()
    is_number = name in (*CONSTANTS, *FREQUENCY_NAMES) or names.has_parameter(name)
    node_wins = prefers_nodes and name != "pi" and names.has_node(name)  # pi is always the constant
    if is_number and not node_wins:
        return match[0]
    return f"V({match['name']})"


def _has_sine_of_phase(formula: Formula) -> bool:
    """Return whether sin, cos or tan is applied to phases alone, with no factor such as pi/180.

    These functions take radians, so the author of such a formula must have assumed that phases are in radians.
    """
    for call in find_all(FunctionCall, formula):
        if call.function in ("sin", "cos", "tan"):
            angle = call.arguments[0]
            operands = angle.operands if isinstance(angle, Chain) else [angle]  # a Chain is a run such as a - b
            if all(map(is_phase, operands)):
                return True
    return False


def _formula_requests(formula: Formula, typed: str) -> Sequence[Request]:
    """Return what to plot for a formula: the formula if it is real, or its magnitude and its phase if it is complex.

    A bare voltage, current or power (a Probe) is returned as it is. `typed` is the text that the user wrote, which
    labels the plot.
    """
    if not find_all(Probe, formula):
        raise NetsimError("it depends on no voltage or current")
    if isinstance(formula, Probe):
        return [formula]
    formula = with_degrees_as_unit(formula)  # a formula such as 180/pi*ph(x) gets the unit "degrees"
    if is_complex(formula):
        # The size of a voltage, or of a gain such as v(out)/v(in), is shown in dB. That of anything else is linear.
        is_amplitude = decibels_per_decade(formula) == 20  # a power, or a ratio of powers, has 10
        is_voltage_or_gain = unit_of(formula) in ("", VOLT) and is_amplitude
        size: Kind = "db" if is_voltage_or_gain else "mag"
        # KindOf("db", x) is the formula db(x), and likewise for "mag" and "phase".
        return [Measure(KindOf(size, formula), typed), Measure(KindOf("phase", formula), typed)]
    # `inside` is the label for a legend: the text within any outer db(), mag() or the like, so "x" for db(x).
    if isinstance(formula, KindOf):
        return [Measure(formula, inside=str(formula.argument), typed=typed)]
    return [Measure(formula, inside="".join(typed.split()))]

"""Reads a whole netlist into a Deck: its title, its elements with their nodes, and its directives.

"Deck" is SPICE's word for a netlist, and "card" for one of its logical lines. A "dot card" is a directive such as .ac.
A "field" is the words on a card that hold one value, and a "part" is one element once the subcircuits have been
expanded. A "measure" is a quantity to show, such as db(S21), and a "probe" is a voltage, a current or a power.

read_deck leads through the stages: cut the text into cards, put the included files in place, sort the cards by
subcircuit, expand those into a graph of parts, and read the directives. The parts' values are not evaluated yet;
circuit/assembly.py does that. Most faults are added to a Report, so that the user sees them all at once.
"""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from netsim import limits
from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measures import Measure
from netsim.errors import NetsimError, Place, Report, did_you_mean
from netsim.netlist.added_ports import add_ports
from netsim.netlist.directives.drive import Drive, parse_drive_options, read_drive
from netsim.netlist.directives.outputs import read_requested_outputs
from netsim.netlist.directives.plot_and_spec import SpecCard, read_plot
from netsim.netlist.directives.skipped import warn_of_outputs_beside_ports, warn_of_skipped_requests
from netsim.netlist.directives.sweep import SweepCard
from netsim.netlist.graph.bodies import BodyReader
from netsim.netlist.graph.conditions import Choice, choose_branches
from netsim.netlist.graph.expansion import Graph, Part
from netsim.netlist.graph.names import Names
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parameters.settings import declare_temperatures
from netsim.netlist.parts.element_cards import Context
from netsim.netlist.parts.stimulus import ac_fields
from netsim.netlist.parts.title import is_first_line_a_part, names_two_nodes
from netsim.netlist.text.cards import Card
from netsim.netlist.text.control_script import ControlScript, check_hidden_commands, is_same_sweep
from netsim.netlist.text.definitions import Definition, sort_cards
from netsim.netlist.text.dialects import ground_names, is_written_by_ltspice
from netsim.netlist.text.fields import Field
from netsim.netlist.text.foreign_formats import refuse_foreign_format
from netsim.netlist.text.includes import Includer, up_to_end, warn_of_cards_after_end
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.options import check_options, option_values
from netsim.netlist.text.parser import parse_cards
from netsim.netlist.text.source_text import SourceText
from netsim.netlist.text.temperatures import circuit_temperatures, warn_of_repeated_temp_cards

# --subckt drops these cards, together with the main circuit that they speak of.
_ABOUT_THE_MAIN_CIRCUIT = (".net", ".drive", ".plot", ".spec", ".step", ".vary", ".tol")
# A message lists at most this many subcircuits, since a library may have thousands.
_MOST_NAMES_LISTED = 10
_NOTHING_DRIVES = (
    "the circuit has no port and no AC source; add one, as in: P1 in 0 Z0=50, or V1 in 0 AC 1, "
    "or use --port or --subckt"
)


class Setup(NamedTuple):
    """All that it takes to read a netlist."""

    source: SourceText  # the main file's text
    named_files: NamedFiles  # finds, reads and keeps the files that the netlist names
    ports: Sequence[str] = ()  # the ports to add, each as NODE[,NODE][=Z0]
    subckt: str | None = None  # a subcircuit to simulate in place of the main circuit
    drives: Sequence[str] = ()  # [PORT=]POWER, in place of the .drive cards


class Deck(NamedTuple):
    """A netlist that has been read, but whose values have not been evaluated."""

    setup: Setup
    title: str
    main: Definition  # the cards of the main circuit, and its subcircuits
    graph: Graph  # the parts and their nodes
    focus: Scope  # where the names that a user types are looked up first: the main circuit, or --subckt's instance
    port_order: list[int]  # for port 1, 2, …, its index among the ports in the order of the parts
    sweep: SweepCard | None
    end: Place  # where a missing card would go
    measures: list[Measure]  # those of the .plot cards, if the deck has ports
    specs: list[SpecCard]
    unit_dependent: list[Field]  # the parameters that hold a number such as 2m, whose meaning depends on its use
    names: Names  # finds nodes, parts and parameters by name
    drive: Drive  # the power at each driven port
    requests: list[Measure | Probe]  # what a deck with no port asks to see
    temperatures: list[Field]  # several, if .temp lists them


class _MainFile(NamedTuple):
    """The cards of the main file, parted from its first line."""

    title: str  # the first line, without the marks of a comment
    first_card: Card | None  # the first line as a card, in case it is an element and no title
    cards: list[Card]
    end: Place  # where a missing card would go


def read_deck(setup: Setup, report: Report) -> Deck:
    """Read a netlist through all its stages, and return it with no value evaluated yet.

    Most faults are added to the report, so that the user sees them together. One that stops the reading is raised.
    """
    # Gather the cards of all the files, and sort them into the main circuit and its subcircuits.
    source = setup.source
    main_file = _read_main_file(source, report)
    is_ltspice = is_written_by_ltspice(source, main_file.cards)
    includer = Includer(setup.named_files, report)
    cards = list(includer.expand(source, main_file.cards))  # with each .include and .lib replaced by its file's cards
    main = sort_cards(cards, report, is_library=bool(setup.subckt), is_ltspice=is_ltspice)
    # Keep only the cards whose .if conditions hold. `commands` are the lines of ngspice's .control blocks.
    choice = _choose_main_branches(main, includer.commands)
    if main.subcircuits:
        # An element whose name starts with S, or a .model, may name a data file. Protect those files from being
        # overwritten now, since the cards of an unused subcircuit are never read.
        setup.named_files.protect(card for card in cards if card.words[0][0] in "sS" or card.keyword == ".model")

    # Find the settings that hold for the sweep.
    script = ControlScript(includer.commands, main.dot_cards)
    script.check(report)
    check_hidden_commands(source, report)  # ngspice also runs comment lines that start with *#
    settings = [*main.dot_cards, *script.before_sweep]  # the dot cards, and the commands that run before the sweep
    check_options(settings, report)
    warn_of_repeated_temp_cards(settings, report)
    scales = option_values(settings, "scale")
    scale = scales[-1] if scales else None  # the last `.options scale=` counts
    context = Context(report, setup.named_files, main, ground_names(settings), scale)  # all that reading a card needs

    # Settle which elements the main circuit has.
    title = _settle_title(main_file, cards, main, setup.ports, context)
    if setup.subckt:
        title = _isolate_subcircuit(main, setup.subckt, context.grounds, has_ports=bool(setup.ports))
    made_ports = add_ports(setup.ports, main, context.grounds, report)

    # Read the elements, and expand the subcircuits. A "body" is the parsed cards of the circuit or of one subcircuit.
    bodies = BodyReader(context)
    graph = Graph(bodies.read(main), bodies, settings, context.grounds, report)
    choice.record_in(graph.scope)  # so that a later change of a parameter can be checked against the .if conditions
    port_order = []
    if not report.has_errors:  # else a card that was dropped would cause false alarms
        graph.warn_of_odd_wiring(report)
        port_order = graph.port_order(report)
    if not report.has_errors:  # test again, since numbering the ports may have found a fault
        is_driven = bool(port_order) or any(map(_is_ac_source, graph.parts))  # by a port or an AC source
        if not is_driven:
            if error := _missing_ac_value_error(graph.parts):
                raise error
            raise NetsimError(_why_nothing_runs(main, source.name), main_file.end)
    # With --subckt, the user's names of nodes and parameters mean those inside that subcircuit.
    # A "scope" holds the names of the main circuit (`graph.scope`) or of one instance of a subcircuit.
    focus = graph.first_instance if setup.subckt else graph.scope
    names = Names(graph, focus, made_ports)

    # Read the directives.
    sweep = _read_sweep(script.sweeps, report)
    # After an error the number of ports may be wrong, so the other directives are allowed to name any.
    port_count = limits.PORTS if report.has_errors else len(port_order)
    drive_cards = parse_drive_options("--drive", setup.drives) if setup.drives else main.cards(".drive")
    drive = read_drive(drive_cards, port_count, report)  # the power that is fed into each port
    # A circuit with ports gives S-parameters. Only one without them shows the outputs of cards such as .print.
    requests = [] if port_count else read_requested_outputs(main.dot_cards, script, names, report)
    if not setup.subckt:  # with --subckt, the main circuit that those requests speak of is not run
        warn_of_skipped_requests(main.dot_cards, script, report)
    are_ports_added = bool(setup.ports or setup.subckt)
    if port_order and not are_ports_added:  # a user who adds ports expects S, and needs no warning
        warn_of_outputs_beside_ports(main.dot_cards, script, report)
    measures, specs = _read_measures(main, names, port_count, report)
    return Deck(
        setup=setup,
        title=title,
        main=main,
        graph=graph,
        focus=focus,
        port_order=port_order,
        sweep=sweep,
        end=main_file.end,
        measures=measures,
        specs=specs,
        unit_dependent=bodies.unit_dependent,
        names=names,
        drive=drive,
        requests=requests,
        temperatures=circuit_temperatures(settings),
    )


def _read_main_file(source: SourceText, report: Report) -> _MainFile:
    """Cut the main file into cards, up to .end or .alter, and set apart its first line, which is SPICE's title."""
    refuse_foreign_format(source)  # such as a schematic that was given in place of a netlist
    all_cards = parse_cards(source)
    cards = _before_alter(up_to_end(all_cards), report)
    warn_of_cards_after_end(all_cards, report)
    # An error about a missing card, such as the sweep, points at the .end or .alter, or else at the last card.
    if len(cards) < len(all_cards):
        end = all_cards[len(cards)].place()
    else:
        end = all_cards[-1].place() if all_cards else source.place(0)

    first_line = source.text.partition("\n")[0].strip()
    if first_line.startswith("."):  # a directive is no title
        return _MainFile(title="", first_card=None, cards=cards, end=end)
    # A first line that is a comment or is blank has given no card.
    first_card = cards.pop(0) if cards and cards[0].place().line == 1 else None
    title = first_line.lstrip("*;/$ \t").rstrip("* \t")  # without the marks of a comment
    return _MainFile(title, first_card, cards, end)


def _settle_title(
    main_file: _MainFile, cards: list[Card], main: Definition, added_ports: Sequence[str], context: Context
) -> str:
    """Return the netlist's title: the text of its last .title card, or else its first line.

    SPICE takes the first line for a title, but people forget to write one. So if the first line is plainly an element
    that belongs with the other `cards`, it is added to the main circuit, `main`, and is no title. `added_ports` are the
    texts of the --port options. The nodes that they name count as nodes of the circuit in that test.
    """
    title = main_file.title
    if first := main_file.first_card:  # None if the first line is blank, a comment or a directive
        port_nodes: set[str] = set()
        for port in added_ports:  # each has the form NODE[,NODE][=Z0]
            nodes, _, _ = port.partition("=")
            port_nodes.update(node.strip().lower() for node in nodes.split(","))
        quiet_context = context._replace(report=Report())  # reading a title as an element must give no messages
        if is_first_line_a_part(first, cards, port_nodes, quiet_context):
            main.elements.insert(0, first)
            title = ""
        elif names_two_nodes(first, cards):  # it names two of the circuit's nodes, so it may be a mistyped element
            text = "this is taken as the title; if it is a part, put a title above it to see its fault"
            context.report.warn(text, first.place())
    for card in main.cards(".title"):
        whole_line = card.place().text.strip()
        title = whole_line[len(".title") :].strip()
    return title


def _before_alter(cards: list[Card], report: Report) -> list[Card]:
    """Return the cards before HSPICE's first .alter, with a warning if there is one.

    HSPICE runs the circuit as written, and then again with the changes of each .alter. netsim makes only the first run.
    """
    for index, card in enumerate(cards):
        if card.is_dot_card and card.keyword == ".alter":
            report.warn("only the circuit before .alter is run; for other values use .step or --set", card.place())
            return cards[:index]
    return cards


def _choose_main_branches(main: Definition, commands: list[Card]) -> Choice:
    """Evaluate the main circuit's .if cards, and drop from `main` the cards whose condition does not hold.

    Return the Choice: the cards that are kept (`contents`), and how each condition came out (`outcomes`). The .control
    `commands` are needed because they may set the temperature, which a condition may test.
    """
    if not main.has_conditions:
        return Choice(main.contents, outcomes=[])
    # A scope is a table of parameters. This one serves only to evaluate the conditions.
    scratch_scope = Scope(parent=None, prefix="", functions={})
    commands_before_sweep = ControlScript(commands, main.dot_cards).before_sweep
    declare_temperatures(scratch_scope, [*main.dot_cards, *commands_before_sweep])
    choice = choose_branches(main, scratch_scope)
    main.keep_only(choice.contents)
    return choice


def _missing_ac_value_error(parts: Sequence[Part]) -> NetsimError | None:
    """Return the error for a circuit that nothing drives, which advises giving its first V or I source an AC value.

    Return None if the circuit has no such source, and so needs other advice.
    """
    cards = [part.statement.card for part in parts if part.statement.element.name in ("V", "I")]
    if not cards:
        return None
    example = " ".join(cards[0].words[:3])  # the source's name and its two nodes
    return cards[0].error(
        f"the circuit has no port and no AC source; give the input an AC value, as in: {example} AC 1, or use --port"
    )


def _why_nothing_runs(main: Definition, path: str) -> str:
    """Return the message for a netlist with no port and no source. For a library, it shows how to use --subckt."""
    # `subcircuits` holds a list for each name, since a name may be defined more than once.
    names = [definitions[0].name for definitions in main.subcircuits.values()]
    is_library = bool(names) and not main.elements
    if not is_library:
        return _NOTHING_DRIVES
    listed = ", ".join(names[:_MOST_NAMES_LISTED])
    held = f"the subcircuit {listed}" if len(names) == 1 else f"{len(names)} subcircuits ({listed})"
    command = shlex.join(["netsim", path, "--subckt", names[0], "--sweep", "log 401 1MHz 20GHz"])
    return f"this is a library with {held} and no circuit; sweep a subcircuit as in: {command}"


def _is_ac_source(part: Part) -> bool:
    """Return whether a part is a voltage or current source that has an AC value."""
    # `element.name` is the kind of element. `ac_fields` gives the values after the word AC, or None if there is no AC.
    return part.statement.element.name in ("V", "I") and ac_fields(part.statement.card) is not None


def _read_measures(main: Definition, names: Names, ports: int, report: Report) -> tuple[list[Measure], list[SpecCard]]:
    """Read the .plot and .spec cards of a circuit that has `ports` ports. Return the measures to plot, and the specs.

    A measure is a quantity such as db(S21), and a spec is a limit that a measure must meet. If the circuit has no
    ports, its .plot cards are skipped here, since `read_requested_outputs` reads them together with .print.
    """
    measures, specs = [], []
    for card in main.cards(".spec", ".plot"):
        try:
            if card.keyword == ".spec":
                spec = SpecCard(card, ports, names.has_parameter, report)
                specs.append(spec)
                _check_names(spec.measure, spec.field, names, report)
            elif ports:
                for measure, field in read_plot(card, ports, names.has_parameter):
                    if _can_plot(measure, field, names, report):
                        measures.append(measure)
        except NetsimError as error:
            report.add(error)
    return measures, specs


def _can_plot(measure: Measure, field: Field, names: Names, report: Report) -> bool:
    """Return whether every node, part and parameter that a plotted quantity (`measure`) names is in the circuit.

    If one is missing, a quantity with voltages or currents, such as V(typo), gets a warning at `field` and is left out,
    since the S-parameters can still be shown. For any other quantity, the error is raised. Once the netlist has other
    errors, the names are not checked, and this returns True.
    """
    try:
        _check_names(measure, field, names, report)
    except NetsimError as error:
        if not measure.probes:  # it names no voltage, current or power
            raise
        report.warn(f"this is not shown: {error.messages[0].text}", field.place())
        return False
    return True


def _check_names(measure: Measure, field: Field, names: Names, report: Report) -> None:
    """Raise an error at `field` if the measure names a node, a part or a parameter that the circuit lacks."""
    try:
        if not report.has_errors:  # else a card that was dropped would cause false alarms
            names.check(measure)
    except NetsimError as error:
        raise error.at(field.place()) from None


def _isolate_subcircuit(main: Definition, name: str, grounds: Sequence[str], *, has_ports: bool) -> str:
    """Replace the main circuit by one instance of a subcircuit, for --subckt. Return its name as the file spells it.

    Each pin gets a port to ground, unless the user gives the ports (`has_ports`).
    """
    found = main.find(name)  # the subcircuit's definition
    if found is None:
        # `subcircuits` holds a list for each name, since a name may be defined more than once.
        known = [definitions[0].name for definitions in main.subcircuits.values()]
        hint = did_you_mean(name, known) or f"; the file has {', '.join(known[:_MOST_NAMES_LISTED]) or 'none'}"
        raise NetsimError(f"no subcircuit is named {name}{hint}")
    pins, _ = found.header()  # the pins and the parameters on its .subckt card
    port_pins = []
    if not has_ports:
        # Every pin gets a port, except one named 0. So a pin such as gnd needs a node whose name does not mean ground.
        ground_aliases = [ground for ground in grounds if ground != "0"]
        pins = [f"{pin}-pin" if pin in ground_aliases else pin for pin in pins]
        port_pins = [pin for pin in dict.fromkeys(pins) if pin != "0"]  # a pin that is listed twice gets one port
    # Write the new main circuit as text, and parse it: one instance of the subcircuit, and the ports.
    lines = [f"X1 {' '.join(pins)} {found.name}"]
    lines += [f"P{k} {pin} 0" for k, pin in enumerate(port_pins, 1)]
    main.elements = parse_cards(SourceText("--subckt", "\n".join(lines)))
    main.dot_cards = [card for card in main.dot_cards if card.keyword not in _ABOUT_THE_MAIN_CIRCUIT]
    return found.name


def _read_sweep(cards: list[Card], report: Report) -> SweepCard | None:
    """Read the first of the netlist's .ac and .sp cards and commands. Only it is run, so warn of any that differs.

    Return None if there is no sweep, or if it has a fault, which goes into the report.
    """
    for card in cards[1:]:
        if not is_same_sweep(card, cards[0]):
            report.warn(f"this sweep is not used; the one on line {cards[0].place().line} is", card.place())
    try:
        return SweepCard(cards[0], first=1, report=report) if cards else None  # word 0 is .ac or .sp
    except NetsimError as error:
        report.add(error)
        return None

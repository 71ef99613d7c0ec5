"""`netsim info`: prints what a netlist or a file of data holds, and what follows from it, one table after another.

The tables are of its ports and parts, its lines' dimensions, the properties of S such as passivity, its noise, its
powers, and its ratings, which are the most volts, amperes and watts that each part must stand. A deck is a netlist that
has been read. Changes are the values that override the netlist's own, from --set or from a .step card.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from netsim.analysis.band.worst_deviations import with_worst_deviations
from netsim.analysis.result import Result
from netsim.api.network import network_of
from netsim.circuit.assembly import Changes, evaluator_for
from netsim.circuit.ratings import Peak, find_ratings
from netsim.circuit.simulation import Simulation
from netsim.cli.console import progress_of
from netsim.cli.inputs import FILE_NAME, Inputs, at_option, circuit_options
from netsim.cli.noise_report import print_noise_shares
from netsim.cli.printout import (
    emit,
    millimetres,
    options_for_step,
    print_heading,
    print_step,
    print_summary,
    print_table,
)
from netsim.elements.media import MEDIA, size_line
from netsim.elements.parameters import NOT_NEGATIVE, POSITIVE, Parameter
from netsim.elements.port import PORT
from netsim.elements.printed import PRINTED
from netsim.elements.printed.strip_sizing import size_coupled_strips
from netsim.errors import warn
from netsim.netlist.directives.drive import evaluate_drive
from netsim.netlist.option_values import parse_option_value
from netsim.netlist.parts.evaluation import evaluate_statement
from netsim.network.properties import TOLERANCE
from netsim.units import OHM, engineering_text, impedance_text

_MOST_POWER_ROWS = 11  # the two ends of the sweep, and each tenth of it
_DIMENSION_DIGITS = 7


@click.command("info")
@click.argument("file", type=FILE_NAME)
@at_option("Look at this frequency alone.")
@click.option("--tolerance", metavar="X", help=f"A property holds within this; by default {TOLERANCE}.")
@click.option("--volts", metavar="V", help="Show the powers for so many volts rms at port 1; by default 1.")
@click.option("--source", metavar="Z", help="Show the powers for this source impedance; by default port 1's Z0.")
@click.option("--load", metavar="Z", help="Show the powers for this load on port 2, or `open`; by default its Z0.")
@circuit_options
def command(
    file: str,
    at: tuple[str, ...],
    tolerance: str | None,
    volts: str | None,
    source: str | None,
    load: str | None,
    **options: Any,
) -> None:
    """Parts, ports, properties, noise and powers of a netlist (at its first step) or a Touchstone file.

    With --drive, also the volts, amperes and watts that each part must stand.
    """
    inputs = Inputs(**options)
    results, simulation = inputs.load(file, at)
    result = results[0]
    allowed_deviation = TOLERANCE
    if tolerance is not None:
        expected = Parameter("the tolerance", bound=NOT_NEGATIVE)
        allowed_deviation = parse_option_value("--tolerance", tolerance, expected)
        if not result.nports:
            warn("--tolerance does nothing here: it is for the properties of S, and this deck has no ports")
    wants_power = any(option is not None for option in (volts, source, load))
    if wants_power:
        result.require_ports(purpose="the table of powers")

    print_heading(result)
    if len(results) > 1:
        emit(f"The first of {len(results):,} steps is shown; see another as in: {options_for_step(results[1])}")
    print_step(result)
    print_summary(result)
    if simulation:
        _print_parts(simulation, result)
        # The dimensions are those with the values of --set and of the first step.
        _print_dimensions(simulation, {**inputs.changes(simulation), **simulation.changes(result.step)})
    if result.nports:
        _print_properties(result, allowed_deviation)
    print_noise_shares(result)
    if wants_power:
        _print_power(result, *_parse_power_options(volts, source, load))
    # The parts' volts and amperes depend on how hard the circuit is driven. That is known only if .drive or --drive
    # gives a power, or if the netlist has AC sources in place of ports.
    if simulation and (simulation.deck.drive or not result.nports):
        _print_ratings(simulation, results, inputs.changes(simulation))


def _print_properties(result: Result, tolerance: float) -> None:
    """Print whether each property of S, such as reciprocity, holds within the tolerance, and where it is worst.

    The worst point is searched for between the sweep's points. If that search does not settle, no "yes" is certain.
    """
    # `searched` is the result with the worst frequencies added. A deviation is how far S is from having a property.
    searched, is_settled = with_worst_deviations(result)
    has_unknowns = bool(searched.unknown_entries())  # some entries of S were not measured
    rows = []
    for name, found in network_of(searched).properties(tolerance).items():
        if found.holds is None:  # it depends on entries that were not measured
            rows.append((name, "not measured", "", ""))
            continue
        where = engineering_text(found.frequency, "Hz")
        if np.isnan(found.deviation):
            rows.append((name, "unknown", "S has no value", where))
            continue
        holds = "no"
        if found.holds:
            holds = "yes" if is_settled else "UNSURE"
        # The true deviation may be greater between the points that were tried, or in the entries that are not known.
        fails_on_known_entries = has_unknowns and not found.holds
        is_lower_bound = not is_settled or fails_on_known_entries
        deviation = f"at least {found.deviation:.3g}" if is_lower_bound else f"{found.deviation:.3g}"
        rows.append((name, holds, deviation, where))
    print_table(("property", "holds", "worst deviation", "at"), rows)
    if not is_settled:
        emit("The band has more detail than the search can settle, so these are only the worst of the points tried.")


def _parse_power_options(
    volts: str | None, source: str | None, load: str | None
) -> tuple[float, complex | None, complex | None]:
    """Return the numbers of --volts, --source and --load, for the table of powers.

    The voltage is 1 by default. An impedance that is not given is None, for the port's Z0, and an open load is
    infinite.
    """
    impedance = Parameter("the impedance", OHM, NOT_NEGATIVE, is_complex=True)
    voltage = 1.0 if volts is None else parse_option_value("--volts", volts, Parameter("the voltage", "V", POSITIVE))
    source_ohms = None if source is None else parse_option_value("--source", source, impedance)
    if load in ("open", "inf"):
        return voltage, source_ohms, np.inf
    load_ohms = None if load is None else parse_option_value("--load", load, impedance)
    return voltage, source_ohms, load_ohms


def _print_parts(simulation: Simulation, result: Result) -> None:
    """Print a table of the ports, with their nodes and their Z0, and one that counts the other parts by kind."""
    # A part's `statement` is its line in the netlist, and the statement's `element` is its kind, such as a resistor.
    parts = simulation.deck.graph.parts
    ports = [part for part in parts if part.statement.element is PORT]
    rows = []
    # `port_order` lists, for port 1, 2, …, where that port stands among the netlist's ports.
    for index, place_in_netlist in enumerate(simulation.deck.port_order):
        port = ports[place_in_netlist]
        nodes = [*port.statement.nodes, "0"][:2]  # a port with one node returns to ground
        rows.append((str(index + 1), port.name, ", ".join(nodes), impedance_text(result.z0[0, index])))
    print_table(("port", "name", "nodes", "Z0"), rows)

    # Count the parts by their element's name and its one-line description.
    kinds = Counter((part.statement.element.name, part.statement.element.summary) for part in parts)
    del kinds[PORT.name, PORT.summary]
    rows_by_kind = [(f"{count:,}", name, description) for (name, description), count in kinds.most_common()]
    print_table(("parts", "kind", ""), rows_by_kind)


def _print_dimensions(simulation: Simulation, changes: Changes) -> None:
    """Print the width, length and other sizes of each line and set of coupled strips in a medium, such as microstrip.

    A netlist may give a line only by its Z0 and its electrical length, and the user needs the sizes to build it.
    `changes` are the values that --set and the step override.
    """
    rows = []
    for part in simulation.deck.graph.parts:
        if part.statement.model is None:  # the part names no .model, so it has no medium
            continue
        # A part's statement is its line in the netlist, and its scope has the parameters that the line may use.
        # `values` are that line's numbers. `values.medium` is the part's .model, with a kind such as "microstrip".
        values = evaluate_statement(part.statement, part.scope, evaluator_for(changes))
        element = part.statement.element
        if element is PRINTED["coupled"]:
            strip_count = len(part.nodes) // 2  # each strip has a node at both ends
            _, widths, gaps, length = size_coupled_strips(values, strip_count)
            sizes = [_dimension_text("w", widths), _dimension_text("gap", gaps), _dimension_text("len", [length])]
            rows.append((part.name, f"coupled {values.medium.kind}", " ".join(sizes), ""))
        elif element.name in PRINTED:  # other printed shapes, such as bends and tees, are not listed
            continue
        elif values.medium.kind in MEDIA:  # a single transmission line
            line = size_line(values)  # works out any sizes that the netlist gives only by Z0 and electrical length
            metres_by_key = line.dimensions | {"len": line.length}
            sizes = [_dimension_text(key, [metres]) for key, metres in metres_by_key.items()]
            # The fringing field at an open end makes a line seem longer by `open_end`.
            note = f"its open end adds {millimetres(float(line.open_end), digits=3)}" if line.open_end else ""
            rows.append((part.name, values.medium.kind, " ".join(sizes), note))
    print_table(("line", "medium", "dimensions", ""), rows)


def _dimension_text(key: str, sizes: Sequence[Any]) -> str:
    """Return sizes, given in metres, as a netlist writes them: "w=1.2mm,0.8mm". Equal sizes are written once."""
    metres = [float(size) for size in sizes]
    if len(set(metres)) == 1:
        metres = metres[:1]
    texts = [millimetres(size, _DIMENSION_DIGITS).replace(" ", "") for size in metres]
    return f"{key}={','.join(texts)}"


def _print_ratings(simulation: Simulation, results: list[Result], changes: Changes) -> None:
    """Print each part's greatest voltage, current and loss over the sweep and all the steps, for choosing real parts.

    The peaks are searched for between the sweep's points. If that search does not settle, they are marked as unsure.
    """
    with progress_of("rating") as progress:
        ratings = find_ratings(simulation.deck, results, progress)
    # `volts`, `amperes` and `watts` are each a Peak: the greatest value, and the frequency at which it occurs.
    rows = [
        (name, *_peak_text(volts, "V"), *_peak_text(amperes, "A"), *_peak_text(watts, "W"))
        for name, volts, amperes, watts in ratings.parts
    ]
    drive = _drive_text(simulation, results, changes)
    if ratings.is_settled:
        emit(f"\nThe most that each part must stand, with {drive}:")
    else:
        emit(f"\nUNSURE: each part must stand at least this, with {drive}:")
    print_table(("part", "peak voltage", "at", "rms current", "at", "loss", "at"), rows)
    if not results[0].is_band:  # a list of frequencies, between which nothing was searched
        emit("These hold at the given frequencies only.")
    if not ratings.is_settled:
        warn(
            "the ratings may be too low: the band has more detail than the search can settle, so a narrow peak may "
            "be missed; rate the circuit over narrower sweeps"
        )


def _drive_text(simulation: Simulation, results: list[Result], changes: Changes) -> str:
    """Say what drives the circuit, for the heading of the ratings: "100 W available at port 1, over all 3 steps".

    A netlist with no ports is driven by its AC sources. `changes` are the values of --set.
    """
    deck = simulation.deck
    first = results[0]
    # The power of .drive or --drive may be a formula, so it is worked out with the first step's parameter values.
    evaluator = evaluator_for({**changes, **simulation.changes(first.step)})
    # `deck.drive` has each driven port's power as it was written, and the scope has the netlist's parameters.
    watts_by_port = evaluate_drive(deck.drive, evaluator, deck.graph.scope)  # the ports count from 0
    if first.nports:
        text = " and ".join(
            f"{engineering_text(watts, 'W', digits=4)} available at port {port + 1}"
            for port, watts in watts_by_port.items()
        )
    else:
        text = "its AC sources taken as rms"
    if len(results) > 1:
        # A power that is given as a formula, and not as a plain number, may differ from step to step.
        is_constant = all(isinstance(watts, float) for watts in deck.drive.values())
        if not is_constant:
            text += " at the first step"
        text += f", over all {len(results):,} steps"
    return text


def _peak_text(peak: Peak, unit: str) -> tuple[str, str]:
    """Return two cells of the table of ratings: a peak's size, and its frequency if that means anything."""
    if np.isnan(peak.value):
        return "undetermined", ""
    size = "unbounded" if np.isinf(peak.value) else engineering_text(peak.value, unit, digits=4)
    where = engineering_text(peak.frequency, "Hz", digits=5) if peak.value else ""  # a peak of 0 has no place
    return size, where


def _print_power(result: Result, volts: float, source: complex | None, load: complex | None) -> None:
    """Print the power that flows from a source at port 1 to a load at port 2, at a few evenly spaced points.

    The source has `volts` rms. `source` and `load` are impedances in ohms, or None for the port's own Z0.
    """
    even_indices = np.linspace(0, len(result.f) - 1, _MOST_POWER_ROWS).round().astype(int)
    shown = np.unique(even_indices)  # a short sweep would repeat some
    power = network_of(result).power(volts, source, load)  # each of its fields is an array over frequency
    with np.errstate(all="ignore"):  # a gain of 0, or one just below it from rounding, is −inf dB
        gain = 10 * np.log10(np.maximum(power.transducer_gain, 0))
    rows = []
    for k in shown.tolist():
        watts = [
            engineering_text(flow[k], "W", digits=4) for flow in (power.available, power.accepted, power.delivered)
        ]
        rows.append((engineering_text(result.f[k], "Hz"), *watts, f"{gain[k]:z.3f} dB"))
    print_table(("frequency", "available", "accepted", "delivered", "transducer gain"), rows)
    if len(shown) < len(result.f):
        emit(f"These are {len(shown)} of the points; choose others with --at.")

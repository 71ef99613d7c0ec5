"""`netsim yield`: estimates the share of built circuits that meet their specs, by Monte Carlo.

A trial is one circuit with random values within their tolerances. The envelope is the band that all the trials' curves
fill. The module's name ends in an underscore because `yield` is a keyword.
"""

import logging
import sys
from typing import Any

import click

from netsim.circuit.simulation import Simulation
from netsim.cli.console import progress_of, say
from netsim.cli.inputs import FILE_NAME, Inputs, circuit_options
from netsim.cli.printout import emit, print_table
from netsim.design.yields.monte_carlo import Yield, check_destinations, run_yield
from netsim.design.yields.yield_trials import YieldRequest
from netsim.errors import capture_warnings, warn
from netsim.files import check_writable

_MOST_PARTS_SHOWN = 10  # those with the most influence; a large circuit's whole list would bury the yield


@click.command("yield")
@click.argument("file", type=FILE_NAME)
@click.option("--trials", type=click.IntRange(1), default=10_000, metavar="N", help="By default 10,000.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="S", help="By default 0.")
@click.option(
    "-o",
    "outputs",
    multiple=True,
    type=FILE_NAME,
    metavar="FILE",
    help="Write .json, or the envelope as .png, .svg, .pdf or .html.",
)
@click.option("--show", is_flag=True, help="Open the envelope in a window.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask scheduler's workers.")
@circuit_options
def command(
    file: str, trials: int, seed: int, outputs: tuple[str, ...], show: bool, scheduler: str | None, **options: Any
) -> None:
    """The share of circuits that meet the .spec cards, by Monte Carlo over .tol and mc()."""
    inputs = Inputs(**options)
    if scheduler is not None:
        _silence_dask()
        if inputs.method.threads:
            warn("--threads does not reach the workers; give them theirs with `dask worker --nthreads N`")
    simulation = inputs.simulation(file)
    # The outputs' extensions and paths are checked now, since the trials may take long.
    check_destinations(outputs)
    check_writable(*outputs)
    request = YieldRequest(
        setup=simulation.deck.setup,  # the netlist and its files, for workers on other machines to read
        params=inputs.settings,
        f=inputs.frequencies(simulation, inputs.changes(simulation)),
        trials=trials,
        seed=seed,
        engine=inputs.method.engine,
        is_list=simulation.is_list(inputs.sweep),  # for a list of frequencies, nothing between them is checked
    )
    with progress_of("trials") as progress:
        found = run_yield(request, simulation, inputs.method.threads, scheduler, progress)

    emit(_headline(found))
    _print_failures(found, simulation, request)
    # A trial's worst margin is how close it comes to failing a spec. `influence` has each part's share in the variance
    # of that margin, the largest first.
    parts = list(found.influence.items())[:_MOST_PARTS_SHOWN]
    print_table(
        ("part", "share of the worst margin's variance"), [(name, f"{100 * share:.0f} %") for name, share in parts]
    )
    found.write(*outputs)
    for path in outputs:
        say(f"wrote {path}")
    if show:
        from netsim.plot.picture import Picture
        from netsim.plot.window import Window

        window = Window(Picture)
        found.draw_into(window.figure)
        window.open(until_closed=True)


def _headline(found: Yield) -> str:
    """Return the line with the yield and its confidence interval.

    If some trials could be judged neither a pass nor a failure, the yield is given as a range.
    """
    low, high = (100 * end for end in found.interval)
    share = f"{100 * found.fraction:.2f}"
    trials = f"{found.trials:,} trials"
    if found.unknown:
        # `unknown` counts the trials with no verdict. The yield is highest if all of those would have passed.
        share += f" to {100 * (found.fraction + found.unknown / found.trials):.2f}"
        trials += f", with no verdict for {found.unknown:,}"
    return f"yield {share} % in {trials}; 95 % interval {low:.2f} to {high:.2f} %"


def _print_failures(found: Yield, simulation: Simulation, request: YieldRequest) -> None:
    """Print a table with a row for each spec, which says in how many trials it failed.

    If the sweep covers only a part of a spec's band, the row ends with a note of the part that was checked.
    """
    with capture_warnings():  # the Monte Carlo run has given these warnings already
        specs = simulation.specs(simulation.changes(request.params))  # with the values of --set
        # Each note reads as in "checked from 14 MHz to 20 MHz", or is "" if the sweep covers the spec's whole band.
        notes = [spec.coverage_note(spec.coverage(request.f, is_list=request.is_list)) for spec in specs]
    # Each column's cells, by its heading. `found.failures` counts the failed trials by the text of each spec.
    columns = {"failures": [f"{count:,}" for count in found.failures.values()]}
    if found.unknown:
        # Some trials could not be judged. `unknown_reasons` has their count and the reason, by the text of each spec.
        unknowns = {spec: count for spec, (count, _) in found.unknown_reasons.items()}
        columns["unknown"] = [f"{unknowns.get(spec, 0):,}" for spec in found.failures]
    columns["spec"] = list(found.failures)
    columns[""] = notes  # this column has no heading
    headings = list(columns)
    rows = list(zip(*columns.values(), strict=True))  # one for each spec, with a cell from each column
    print_table(headings, rows)


def _silence_dask() -> None:
    """Keep Dask's log off the terminal. It has a page of tracebacks for a failure that netsim explains in a line."""
    log = logging.StreamHandler(sys.stderr)
    log.addFilter(lambda record: not record.name.startswith("distributed"))  # the package of Dask's scheduler
    logging.basicConfig(format="%(message)s", handlers=[log])

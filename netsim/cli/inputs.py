"""The options that several commands share, such as --set and --sweep, and the reading and sweeping of their files.

A file is either a netlist, which is opened as a `Simulation`, or data such as a Touchstone file, which is opened as a
`Result`. A netlist with .step cards gives one result for each step. Changes are the values that override a netlist's
own.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import click
from click.shell_completion import CompletionItem

from netsim import limits
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.circuit.assembly import Changes
from netsim.circuit.simulation import Simulation
from netsim.cli.console import progress_of
from netsim.cli.repeated_options import warn_of_dropped_values
from netsim.cli.streams import STANDARD_INPUT, read_standard_input
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, warn
from netsim.files import check_writable, decode
from netsim.io.reading import is_result_file, read_file
from netsim.io.writing import check_destination, file_name
from netsim.netlist.deck import Setup
from netsim.netlist.option_values import parse_option_sweep, parse_option_value
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.source_text import SourceText
from netsim.network.shapes import as_frequencies
from netsim.solver.engines import ENGINES, SolveOptions
from netsim.units import HERTZ

# What an option that takes a frequency expects: its name in messages, and its unit.
FREQUENCY = Parameter(name="the frequency", unit=HERTZ)
_Command = TypeVar("_Command", bound=Callable[..., Any])
# The port's number in a --drive such as "2=10dBm" or "2 10dBm". It does not match "100W" or "100 W".
_DRIVEN_PORT = r"\s*0*([0-9]+)(?:\s*=|\s+[-+.{0-9])"


class _FileName(click.types.StringParamType):
    """An argument that the shell completes as a file's name. It stays text, since netsim's own readers check files."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        """Tell the shell to offer file names."""
        return [CompletionItem(incomplete, type="file")]


FILE_NAME = _FileName()


def option_group(options: Sequence[Callable[[Any], Any]]) -> Callable[[_Command], _Command]:
    """Return one decorator that gives a click command all these options, in this order in its help."""

    def decorate(command: _Command) -> _Command:
        """Apply the options from the last to the first, as Python applies stacked decorators."""
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_CIRCUIT_OPTIONS = [
    click.option("--sweep", metavar="SWEEP", help='Other frequencies, as in "lin 201 1G 2G" or "auto 1G 2G".'),
    click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a parameter or a part's value."
    ),
    click.option(
        "--port",
        "ports",
        multiple=True,
        metavar="NODE[,NODE][=Z0]",
        help="Add a port at a node, or in place of a part such as V1 or RL.",
    ),
    click.option("--subckt", metavar="NAME", help="Sweep this subcircuit; with no --port, each pin is a port."),
    click.option(
        "--drive", "drives", multiple=True, metavar="[PORT=]POWER", help="The available power, as in 100W or 2=10dBm."
    ),
    click.option("--engine", type=click.Choice(ENGINES), default="auto", help="auto loads the kernel when that pays."),
    click.option("--threads", type=click.IntRange(1), metavar="N", help="By default, one for each core."),
]


# The command passes these on to Inputs.
circuit_options = option_group(_CIRCUIT_OPTIONS)


def at_option(purpose: str) -> Callable[[_Command], _Command]:
    """Return the decorator for --at, whose help begins with what the option does in this command."""
    return click.option("--at", multiple=True, metavar="FREQUENCY", help=f"{purpose} May be repeated.")


class Loaded(NamedTuple):
    """A file's results, and the simulation that gave them, which is None for a file of data."""

    results: list[Result]  # one, or one for each step
    simulation: Simulation | None


class Inputs:
    """Opens and sweeps a command's files as its circuit options ask. The arguments are those options, as typed."""

    def __init__(
        self,
        sweep: str | None = None,
        settings: Sequence[str] = (),
        ports: Sequence[str] = (),
        subckt: str | None = None,
        drives: Sequence[str] = (),
        engine: str = "auto",
        threads: int | None = None,
    ) -> None:
        """Parse and keep the options. Raises NetsimError for a --sweep or a --set that cannot be read."""
        self._ports = ports  # the texts of --port, which each netlist resolves against its own nodes
        self._subckt = subckt  # the name of a subcircuit to sweep in place of the whole netlist
        self._drives = _last_drives(drives)  # the texts of --drive, one for each driven port
        self.paths: set[str] = set()  # every file that was read or looked for, to be watched
        self.sweep = None if sweep is None else parse_option_sweep("--sweep", sweep)
        self.settings = name_value_pairs("--set", settings)  # each value's text, by its name
        self.method = SolveOptions(engine, threads)  # how the circuits are solved

    def simulation(self, file: str) -> Simulation:
        """Read a netlist with --port, --subckt and --drive applied, and return it ready to be solved.

        A `file` of "-" is standard input. Every file that is read is added to `self.paths`, for --watch.
        """
        if file == "-":
            # One byte more than the size limit is read, so that a netlist that is too long is noticed and not cut off.
            text = decode(read_standard_input(limits.NETLIST_BYTES + 1), "<stdin>")
            source = SourceText.of_text("<stdin>", text)
        else:
            self.paths.add(file)
            source = SourceText.of_file(file)
        named_files = NamedFiles()  # reads the files that the netlist names, and records their paths
        try:
            return Simulation(Setup(source, named_files, self._ports, self._subckt, self._drives))
        finally:  # the paths are kept even after an error, so that --watch notices when an included file is corrected
            self.paths |= named_files.paths

    def changes(self, simulation: Simulation) -> Changes:
        """Return the values of --set, each tied to the parameter or part of this netlist that it overrides."""
        return simulation.changes(self.settings)

    def frequencies(self, simulation: Simulation, changes: Changes) -> Reals:
        """Return the frequencies of --sweep, or else of the netlist's own sweep.

        A sweep's ends may be formulas of parameters. So this needs the `changes`, which are the values that --set or a
        .step card gives to those parameters.
        """
        return simulation.frequencies(changes, self.sweep)

    def open(self, file: str) -> Simulation | Result:
        """Read a netlist, with all the files that it names, or a file of data. Nothing is solved yet.

        For data, an option that only suits a netlist gets a warning, and --drive raises NetsimError.
        """
        if not is_result_file(file):
            return self.simulation(file)
        self.paths.add(file)
        if self.settings or self._ports or self._subckt:
            warn(f"--set, --port and --subckt are for netlists, and do nothing to {file}")
        if self.method.engine != "auto" or self.method.threads:
            warn(f"--engine and --threads are for netlists, and do nothing to {file}")
        if self._drives:
            raise NetsimError(f"--drive is for netlists; {file} has no parts")
        return read_file(file)

    def load(self, file: str, at: Sequence[str] = (), outputs: Sequence[str] = ()) -> Loaded:
        """Open a file and return its results. If `at` has any texts of --at, the results are at those frequencies.

        The `outputs` are the paths that the command will write. They are checked here, so that a bad path is reported
        before a long sweep and not after it.
        """
        if at and self.sweep:
            raise NetsimError("--at and --sweep both give the frequencies; use one of them")
        f = as_frequencies([frequency("--at", text) for text in at]) if at else None
        opened = self.open(file)
        for path in outputs:
            check_destination(path, opened)  # the extension must suit the network, as .s2p suits a two-port
            # Each step may get a file of its own, such as out_C1=2p.s2p for out.s2p.
            check_writable(*(file_name(path, step) for step in self._steps(opened)))
        loaded = Loaded(self.results(opened, f), opened if isinstance(opened, Simulation) else None)
        # This deliberate reference cycle keeps the circuit in memory until the process ends. Without it, Python would
        # spend time freeing a large circuit, part by part, just before the exit.
        self._kept = self, loaded
        return loaded

    def results(self, opened: Simulation | Result, f: Reals | None = None) -> list[Result]:
        """Sweep a netlist, and return a result for each step. Data is returned as it is, or at other frequencies.

        The frequencies are `f` if that is given, or else those of --sweep, or else the file's own.
        """
        if isinstance(opened, Result):
            if self.sweep and self.sweep.is_auto:
                raise NetsimError("--sweep auto is for netlists; data has only its own points")
            if self.sweep:
                # The values of --sweep may be formulas. An Evaluator works those out, and looks up their parameters in
                # a Scope. A file of data defines no parameters, so both are empty here.
                empty_scope = Scope(parent=None, prefix="", functions={})
                f = as_frequencies(self.sweep.frequencies(Evaluator(overrides={}), empty_scope))
            return [opened if f is None else opened.at(f)]

        def frequencies(changes: Changes) -> Reals:
            """Return the frequencies of one step. Its `changes` are its stepped values, which the sweep may use."""
            return self.frequencies(opened, changes) if f is None else f

        with progress_of("sweeping") as progress:
            # With no .step cards there is only one sweep. The solver is told so, and then spends no time on loading a
            # library that would pay off only over many sweeps.
            has_step_cards = bool(opened.variations.steps)
            method = self.method._replace(progress=progress, is_only_sweep=not has_step_cards)
            results = opened.solve_steps(frequencies, self.changes(opened), method)
        for result in results:
            # Specs and plots normally also search between a sweep's points. `is_list` turns that off, for single
            # frequencies that the user listed, with --at or with a sweep such as `.sp list`.
            result.is_list = f is not None or opened.is_list(self.sweep)
        return results

    def warn_of_unused_drive(self, measures: Iterable[Measure]) -> None:
        """Warn if --drive is given and none of the measures that the command shows depends on it."""
        # A measure is a quantity such as db(S21) or V(out). Its probes are the voltages, currents and losses that it
        # reads. Only those depend on the power that --drive sets.
        if self._drives and not any(measure.probes for measure in measures):
            warn("--drive does nothing here, since it changes only voltages, currents and losses, and none is shown")

    def _steps(self, opened: Simulation | Result) -> list[dict[str, float]]:
        """Return the stepped values of each result that the file will give, such as {"C1": 2e-12}, without solving it.

        They go into the names of the output files, which can then be checked before the sweep.
        """
        if isinstance(opened, Result):
            return [opened.step]
        # `variations.steps` maps each target, the parameter or part's value that is stepped, to its .step card.
        name_by_target = {target: card.name.text for target, card in opened.variations.steps.items()}
        steps = []
        # There is one combination of values for each step. A target that --set fixes is left out of them.
        for value_by_target in opened.variations.step_combinations(self.changes(opened)):
            steps.append({name_by_target[target]: value for target, value in value_by_target.items()})
        return steps


def path_of(file: str) -> str:
    """Return the path of an input that the user named, to be compared with an output's path. "-" is standard input."""
    return STANDARD_INPUT if file == "-" else file


def name_value_pairs(origin: str, pairs: Iterable[str]) -> dict[str, str]:
    """Return the values of some NAME=VALUE texts, by name. `origin` is the option that gave them, for an error.

    Names are compared without regard to case. If a name is given twice, its last value counts, and there is a warning
    if an earlier value differs.
    """
    by_name: dict[str, list[tuple[str, str]]] = {}
    for pair in pairs:
        name, _, value = map(str.strip, pair.partition("="))
        if not name or not value:
            raise NetsimError(f"{origin} takes NAME=VALUE, as in C1=3.3p; it cannot take '{pair}'")
        by_name.setdefault(name.lower(), []).append((name, value))
    values = {}
    for given in by_name.values():
        last_name, last_value = given[-1]
        # The warning compares whole texts. Each gets the last spelling of the name, so that c1=2p equals C1=2p.
        warn_of_dropped_values([f"{last_name}={value}" for _, value in given])
        values[last_name] = last_value
    return values


def _last_drives(texts: Iterable[str]) -> list[str]:
    """Return one --drive text, such as "2=10dBm", for each driven port: the last that the user gave for that port.

    There is a warning if an earlier text for the same port differs, since it is dropped.
    """
    by_port: dict[str, list[str]] = {}
    for text in texts:
        port = re.match(_DRIVEN_PORT, text)
        by_port.setdefault(port[1] if port else "1", []).append(text)  # with no number, port 1 is driven
    for given in by_port.values():
        warn_of_dropped_values([f"--drive {text}" for text in given])
    return [given[-1] for given in by_port.values()]


def frequency(origin: str, text: str) -> float:
    """Return the hertz of a text such as "2.4GHz". `origin` is the option that gave it, for an error's message."""
    return float(parse_option_value(origin, text, FREQUENCY))

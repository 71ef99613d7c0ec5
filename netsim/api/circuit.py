"""The public Circuit: a netlist that is read once and swept many times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.verdict_table import Verdicts
from netsim.analysis.verdicts import Verdict, check_spec
from netsim.api.ac_response import AcResponse
from netsim.api.network import Network, network_of, result_of
from netsim.api.notebook import png_of
from netsim.argument_types import EngineName, Frequencies, ParameterValues, Quantity, WholeNumber
from netsim.arguments import as_dict, as_list, as_path, as_real, as_text, as_whole_number, wrong_argument
from netsim.arrays import Complexes, Reals
from netsim.circuit.assembly import Changes, evaluator_for
from netsim.circuit.simulation import Simulation
from netsim.circuit.solved import Solved
from netsim.errors import NetsimError, Report, warn
from netsim.files import PathName
from netsim.netlist.deck import Setup
from netsim.netlist.directives.drive import evaluate_drive, parse_drive_options, read_drive
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.source_text import SourceText
from netsim.network.scattering import without_ports
from netsim.network.shapes import as_frequencies
from netsim.solver.engines import ENGINES, SolveOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load(path: PathName, *, ports: Sequence[str] = (), subckt: str | None = None) -> Circuit:
    """Read a netlist from a file.

    Parameters
    ----------
    path
        The netlist's file.
    ports
        Ports for a netlist that has none, in their order. Each is a node ("in"), a pair of nodes ("a,b"), or the name
        of a source or a load that the port replaces ("V1", "RL"). It may end in a Z0, as "out=75" does.
    subckt
        The name of a subcircuit to simulate in place of the main circuit.

    Returns
    -------
    Circuit
        The circuit, ready to be swept.

    Raises
    ------
    NetsimError
        If the file cannot be read or has faults. The message gives each fault with its line.

    See Also
    --------
    parse : Read a netlist from a string.
    read : Read S-parameters from a Touchstone file.

    Examples
    --------
    >>> import netsim
    >>> from pathlib import Path
    >>> _ = Path("resistor.cir").write_text('''* A resistor, and no ports
    ... R1 in out 100
    ... ''')
    >>> circuit = netsim.load("resistor.cir", ports=["in", "out"])
    >>> print(circuit.sweep("1GHz").measure("mag(S21)"))  # 100/(100 + R1)
    [0.5]
    """
    ports = [as_text(port, "a port") for port in as_list(ports, "ports", 'ports=["in", "out=75"]')]
    if subckt is not None:
        subckt = as_text(subckt, "subckt")
    source = SourceText.of_file(as_path(path))
    # A Setup is all that is needed to read the netlist. NamedFiles will hold the files that it names, as by .include.
    return Circuit(Simulation(Setup(source, NamedFiles(), ports, subckt)))


def parse(text: str) -> Circuit:
    """Read a netlist from a string.

    Parameters
    ----------
    text
        The netlist, with one card on each line.

    Returns
    -------
    Circuit
        The circuit, ready to be swept.

    Raises
    ------
    NetsimError
        If the netlist has faults. The message gives each fault with its line.

    See Also
    --------
    load : Read a netlist from a file.

    Examples
    --------
    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... ''')
    >>> print(circuit.sweep("1GHz").measure("re(Zin1)"))  # R1 and the 50 Ω of port 2
    [150.]
    """
    # Messages show "<netlist>" in place of a file's name. NamedFiles will hold the files that the netlist names.
    source = SourceText.of_text("<netlist>", as_text(text, "the netlist's text"))
    return Circuit(Simulation(Setup(source, NamedFiles())))


class Circuit:
    """A netlist that has been read, and can be solved at any frequencies and with other values.

    You get one from `load` or `parse`. No method changes it. The work that depends only on how the parts are
    connected is done once, so keep the circuit and pass `params` when you try many values.

    Examples
    --------
    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... ''')
    >>> for ohms in (25, 100, 300):  # S21 = 100/(100 + R1)
    ...     print(circuit.sweep("1GHz", params={"R1": ohms}).measure("mag(S21)"))
    [0.8]
    [0.5]
    [0.25]
    """

    def __init__(self, simulation: Simulation) -> None:
        """Wrap a netlist that `load` or `parse` has read. A user who passes a path or a text is told to call those."""
        if not isinstance(simulation, Simulation):
            raise NetsimError("a Circuit is made by netsim.load(path) or netsim.parse(text)")
        self._setup = simulation.deck.setup  # the netlist's text, files and options, from which a copy reads it again
        self._simulation = simulation

    def __getstate__(self) -> dict[str, Any]:
        """Return the state for a copy or a pickle: just the netlist and its files. `_simulation` rebuilds the rest."""
        return {"_setup": self._setup}

    @cached_property
    def _simulation(self) -> Simulation:
        """The simulation of a copy, which reads its netlist again on first use. An original has it from __init__."""
        return Simulation.read_again(self._setup)

    @property
    def title(self) -> str:
        """The netlist's title, or else the name of its file.

        Examples
        --------
        >>> import netsim
        >>> netsim.parse('''* A matched load
        ... P1 in
        ... R1 in 0 50
        ... ''').title
        'A matched load'
        """
        return self._simulation.title

    def sweep(
        self,
        f: Frequencies | None = None,
        *,
        params: ParameterValues | None = None,
        engine: EngineName = "auto",
        threads: WholeNumber | None = None,
    ) -> Network:
        """Solve the circuit for its S-parameters.

        Parameters
        ----------
        f
            One frequency or several, each in hertz or as text such as "1MHz". By default, the netlist's own sweep.
        params
            Other values for this call alone, by the name of a parameter or of a part that has one value, as in
            ``{"C1": "3.3pF", "X1.R2": 50}``.
        engine
            "kernel" is compiled and fast, and "numpy" needs no compiler. "auto" takes the one that should finish first.
        threads
            The most threads that the solver may use. By default it chooses for itself.

        Returns
        -------
        Network
            The S-parameters, for the nominal values of anything that has a .step card.

        Raises
        ------
        NetsimError
            If the circuit has no port, or `params` names something that it lacks.

        See Also
        --------
        sweep_steps : Follow the .step cards.
        ac : Solve for the voltages and currents inside.

        Examples
        --------
        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... .sp lin 101 1MHz 1GHz
        ... ''')
        >>> circuit.sweep().s.shape
        (101, 2, 2)
        >>> print(circuit.sweep("1GHz", params={"R1": 25}).s[0].real)  # S21 = 100/(100 + R1)
        [[0.2 0.8]
         [0.8 0.2]]
        """
        # Without ports, this raises an error that says "unlike ac(), sweep() needs ports".
        self._simulation.require_ports("unlike ac(), sweep()")
        frequencies, changes = self._frequencies_and_changes(f, params)
        result = self._simulation.result(frequencies, changes, _as_solve_options(engine, threads))
        return network_of(result, is_fresh_sweep=True)  # nothing else holds its S, so that need not be copied

    def sweep_steps(
        self,
        f: Frequencies | None = None,
        *,
        params: ParameterValues | None = None,
        engine: EngineName = "auto",
        threads: WholeNumber | None = None,
    ) -> list[Network]:
        """Solve the circuit for its S-parameters, once for each combination of its .step cards.

        Parameters
        ----------
        f
            One frequency or several, each in hertz or as text such as "1MHz". By default, the netlist's own sweep.
        params
            Other values for this call alone, as for `sweep`. A stepped value that is named here stays fixed.
        engine
            "kernel" is compiled and fast, and "numpy" needs no compiler. "auto" takes the one that should finish first.
        threads
            The most threads that the solver may use. By default it chooses for itself.

        Returns
        -------
        list of Network
            One network for each combination. Its `step` has the stepped values by name.

        Raises
        ------
        NetsimError
            If the circuit has no port, or `params` names something that it lacks.

        Examples
        --------
        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... .step R1 list 25 300
        ... ''')
        >>> for network in circuit.sweep_steps("1GHz"):  # S21 = 100/(100 + R1)
        ...     print(network.step, network.measure("mag(S21)"))
        {'R1': 25.0} [0.8]
        {'R1': 300.0} [0.25]
        """
        simulation = self._simulation
        options = _as_solve_options(engine, threads)
        simulation.require_ports("sweep_steps()")

        def frequencies_of_step(changes: Changes) -> Reals:
            """Return the frequencies for one step's values, since the netlist's sweep may depend on them."""
            return self._frequencies(f, changes)

        results = simulation.solve_steps(frequencies_of_step, self._changes(params), options)
        return [network_of(result, is_fresh_sweep=True) for result in results]

    def ac(
        self,
        f: Frequencies | None = None,
        *,
        params: ParameterValues | None = None,
        drive: Mapping[int, Quantity] | None = None,
        engine: EngineName = "auto",
        threads: WholeNumber | None = None,
    ) -> AcResponse:
        """Drive the circuit, to find the voltages, currents and losses inside it.

        A circuit with no port is driven by its AC sources. One with ports is driven as its .drive cards say, or else
        with 1 W available at port 1.

        Parameters
        ----------
        f
            One frequency or several, each in hertz or as text such as "1MHz". By default, the netlist's own sweep.
        params
            Other values for this call alone, by the name of a parameter or of a part that has one value, as in
            ``{"C1": "3.3pF", "X1.R2": 50}``.
        drive
            The power that is available at each driven port, in watts or as text, as in ``{1: "100W", 2: "30dBm"}``.
            It takes the place of the .drive cards.
        engine
            "kernel" is compiled and fast, and "numpy" needs no compiler. "auto" takes the one that should finish first.
        threads
            The most threads that the solver may use. By default it chooses for itself.

        Returns
        -------
        AcResponse
            The response, whose `v`, `i` and `power` give the values.

        Raises
        ------
        NetsimError
            If `params` or `drive` names something that the circuit lacks.

        Examples
        --------
        A matched load takes all the available power P, so its voltage is √(P·R).

        >>> import netsim
        >>> dummy_load = netsim.parse('''* A dummy load
        ... P1 in
        ... R1 in 0 50
        ... ''')
        >>> response = dummy_load.ac("14MHz", drive={1: "200W"})
        >>> print(abs(response.v("in")), response.power("R1"))
        [100.] [200.]
        """
        simulation = self._simulation
        frequencies, changes = self._frequencies_and_changes(f, params)
        watts_by_port = {} if drive is None else _as_drive(drive, simulation, changes)
        # This is the circuit with its values and its drive fixed, which can be solved at any frequency.
        solved = Solved(simulation, changes, _as_solve_options(engine, threads), watts_by_port)
        # Nothing is solved yet, not even S. The response solves for each quantity when it is asked for.
        empty = without_ports(frequencies)
        return AcResponse(Result(frequencies, empty.s, empty.z0, simulation.title, solved))

    def sensitivity(
        self,
        names: Sequence[str] | None = None,
        f: Frequencies | None = None,
        *,
        params: ParameterValues | None = None,
    ) -> dict[str, Complexes]:
        """Return the derivative of the S matrix with respect to the values of parts and parameters.

        Parameters
        ----------
        names
            The parts and parameters. By default, the main file's parameters and every part that has one value.
        f
            One frequency or several, each in hertz or as text such as "1MHz". By default, the netlist's own sweep.
        params
            Other values for this call alone, by the name of a parameter or of a part that has one value, as in
            ``{"C1": "3.3pF", "X1.R2": 50}``.

        Returns
        -------
        dict of str to numpy.ndarray
            By name, dS/d(value) of the shape (F, P, P). It is per SI unit of the value: per ohm, farad or henry.

        Raises
        ------
        NetsimError
            If a name is neither a parameter nor a part with one value.

        Examples
        --------
        S21 = 100/(100 + R1) has the derivative −100/(100 + R1)².

        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... ''')
        >>> derivatives = circuit.sensitivity(["R1"], "1GHz")
        >>> print(derivatives["R1"][:, 1, 0].real)
        [-0.0025]
        """
        from netsim.circuit.sensitivity import find_targets

        simulation = self._simulation
        frequencies, changes = self._frequencies_and_changes(f, params)
        if names is not None:
            names = [as_text(name, "a name") for name in as_list(names, "names", '["C1", "fq"]')]
        # A target is the part or the parameter that a name stands for.
        target_by_name = find_targets(names, simulation.assembly, changes)
        # Two names, such as "C1" and "c1", may stand for one value, which is differentiated only once.
        targets = list(dict.fromkeys(target_by_name.values()))
        derivatives = simulation.sensitivities(targets, frequencies, changes, SolveOptions())
        derivative_by_target = dict(zip(targets, derivatives, strict=True))
        return {name: derivative_by_target[target] for name, target in target_by_name.items()}

    def check(self, *, params: ParameterValues | None = None, data: Network | None = None) -> list[Verdict]:
        """Check the circuit, or a measurement of it, against its .spec cards.

        Each spec is checked over its whole band, also between the points of the sweep, unless that is a list.

        Parameters
        ----------
        params
            Other values for this call alone, by the name of a parameter or of a part that has one value, as in
            ``{"C1": "3.3pF", "X1.R2": 50}``.
        data
            A measurement to check in place of the circuit, as ``netsim check --data`` does. It is referred to the
            netlist's port impedances, and is checked at its own points and at the ends of each band.

        Returns
        -------
        list of Verdict
            One verdict for each .spec card, in the netlist's order. One that `data` cannot settle does not pass,
            and its `error` says why.

        Raises
        ------
        NetsimError
            If the netlist has no .spec card, or if `data` has another number of ports.

        Warns
        -----
        NetsimWarning
            If there is a .step card whose value `params` does not fix. Only the nominal value is checked.
            Also for each spec that `data` cannot settle.

        See Also
        --------
        optimize : Find values that meet the specs.

        Examples
        --------
        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... .sp lin 11 1MHz 1GHz
        ... .spec db(S21) > -3
        ... ''')
        >>> [verdict.passed for verdict in circuit.check()]  # S21 is −6.02 dB
        [False]
        >>> [verdict.passed for verdict in circuit.check(params={"R1": 25})]  # and now −1.94 dB
        [True]
        >>> measured = netsim.Network([1e6, 1e9], [[[0.1, 0.9], [0.9, 0.1]]] * 2)
        >>> [verdict.passed for verdict in circuit.check(data=measured)]  # S21 is −0.92 dB
        [True]
        """
        if data is not None and not isinstance(data, Network):
            raise wrong_argument(data, "data", "a Network, from netsim.read")
        frequencies, changes = self._frequencies_and_changes(None, params)
        result = self._simulation.result(frequencies, changes, SolveOptions())
        specs = result.presentation.specs()  # the netlist's .spec cards
        if not specs:
            raise NetsimError("the netlist has no .spec card", self._simulation.deck.end)  # where such a card would go
        # A .step card repeats a simulation for several values of one part or parameter, its `target`. This method uses
        # only the nominal value, so warn of each such card, unless `changes`, the caller's `params`, sets its value.
        for target, step in self._simulation.variations.steps.items():
            if target not in changes:
                warn(
                    f"check() does not follow .step, and judges only the nominal {step.name.text}; choose a step with "
                    "params, or run `netsim check` for all of them",
                    step.name.card.place(),
                )
        # Verdicts is a list, with one verdict for each spec.
        if data is None:
            return Verdicts(specs, [check_spec(spec, result) for spec in specs])
        return Verdicts(specs, _verdicts_on_data(specs, result, data))

    def draw(self, *, params: ParameterValues | None = None) -> Figure:
        """Draw the circuit's schematic.

        Parameters
        ----------
        params
            Other values for this call alone, by the name of a parameter or of a part that has one value, as in
            ``{"C1": "3.3pF", "X1.R2": 50}``.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Its ``show()`` displays it, and its ``savefig(path)`` saves it.

        Raises
        ------
        NetsimError
            If the circuit is too large to draw.

        Examples
        --------
        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... ''')
        >>> circuit.draw().savefig("schematic.svg")
        """
        # The outline is the description of the circuit that the drawing is made from.
        outline = self._simulation.presentation(self._changes(params)).outline()
        # Import only now, so that a circuit that is too large to draw is refused without the wait for matplotlib.
        from netsim.plot.schematic.drawing import draw_schematic

        return draw_schematic(outline)

    def _changes(self, params: ParameterValues | None) -> Changes:
        """Return the caller's `params` with their names looked up in the netlist and their text evaluated."""
        return self._simulation.changes(as_params(params))

    def _frequencies(self, f: Frequencies | None, changes: Changes) -> Reals:
        """Return the caller's frequencies, or else the netlist's own, which may depend on the changed values."""
        return self._simulation.frequencies(changes) if f is None else as_frequencies(f)

    def _frequencies_and_changes(self, f: Frequencies | None, params: ParameterValues | None) -> tuple[Reals, Changes]:
        """Return the arguments `f` and `params` of a public method in the form that the simulation takes."""
        changes = self._changes(params)
        return self._frequencies(f, changes), changes

    def _repr_png_(self) -> bytes | None:
        """Return the schematic as an image, which is how a Jupyter notebook shows a circuit."""
        return png_of(self.draw)

    def __repr__(self) -> str:
        """Show the title, and the numbers of parts and ports."""
        simulation = self._simulation
        return f"<Circuit {self.title!r}: {len(simulation.deck.graph.parts)} parts, {simulation.nports} ports>"


def simulation_of(circuit: object) -> Simulation:
    """Return the simulation behind a caller's argument, which must be a Circuit."""
    if not isinstance(circuit, Circuit):
        raise wrong_argument(circuit, "the circuit", "a Circuit, from netsim.load or netsim.parse")
    return circuit._simulation


def as_params(params: object) -> dict[str, Any]:
    """Return a caller's `params` as a dictionary by name. The values are checked later, against the netlist."""
    if params is None:
        return {}
    values = as_dict(params, "params", '{"C1": "3.3pF"}')
    for name in values:
        if not isinstance(name, str):
            raise wrong_argument(name, "a name in params", "a string")
    if len(values) > 1:
        _warn_of_repeated_names(values)
    return values


def _verdicts_on_data(specs: Sequence[Spec], model: Result, network: Network) -> list[Verdict]:
    """Judge a netlist's specs on a network's points, and warn of each spec that they cannot settle.

    `model` is the circuit's own sweep, whose ports the data must have too.
    """
    from netsim.analysis.measured.data import as_measurement
    from netsim.analysis.measured.specs import check_spec_on_data, require_same_ports

    needs_noise = any(spec.measure.needs_noise for spec in specs)
    # Treat the network as a file would hold it, as bare points, even if it came from a circuit.
    data = as_measurement(result_of(network), with_noise=needs_noise)
    data.name = data.name or "the network"  # for the messages
    require_same_ports(model, data)
    verdicts = [check_spec_on_data(spec, model, data) for spec in specs]
    for verdict in verdicts:
        if verdict.error:  # it says why the data cannot settle this spec
            for message in verdict.error.messages:
                warn(message.text, message.place)
    return verdicts


def _warn_of_repeated_names(values: Mapping[str, Any]) -> None:
    """Warn if `params` gives two values to one name, as in {"C1": 1, "c1": 2}, since only the last is used.

    A netlist ignores the letter case of names.
    """
    last_spellings = {name.lower(): name for name in values}  # a later spelling overwrites an earlier one
    for name, value in values.items():
        last = last_spellings[name.lower()]
        # Repeating the same value is harmless. The values may be of any type, so they are compared as text.
        if name != last and str(value) != str(values[last]):
            warn(f"{name} and {last} in params are the same name, so only the value of {last} is used")


def _as_drive(drive: object, simulation: Simulation, changes: Changes) -> dict[int, float]:
    """Return the watts that are available at each driven port, from a caller's `drive` such as {1: "100W"}.

    The result is keyed by the port's index, counted from 0. Each entry is written out as the text of a netlist's .drive
    card and then read like one, so that `drive` accepts the same units and formulas as that card.
    """
    card_texts = []
    for port, power in as_dict(drive, "drive", '{1: "100W"}').items():
        port_number = as_whole_number(port, "a port in drive", 1)
        power_text = power if isinstance(power, str) else repr(as_real(power, "a power in drive", "W"))
        card_texts.append(f"{port_number} {power_text}")
    with Report() as report:  # it gathers the errors of all the entries, and raises them at the end
        powers = read_drive(parse_drive_options("drive", card_texts), simulation.nports, report)
    if not powers:
        return {}
    # A power may be a formula of the netlist's parameters. `scope` holds the main circuit's parameters, and `changes`
    # holds the values with which the caller overrides them.
    return evaluate_drive(powers, evaluator_for(changes), simulation.deck.graph.scope)


def _as_solve_options(engine: object, threads: object) -> SolveOptions:
    """Return the solver's options for a caller's `engine` and `threads`."""
    if not isinstance(engine, str) or engine not in ENGINES:
        raise NetsimError(f"the engine is one of {', '.join(ENGINES)}; it cannot be {engine}")
    thread_count = None if threads is None else as_whole_number(threads, "the number of threads", 1)
    return SolveOptions(engine, thread_count)

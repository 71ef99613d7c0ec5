"""The response of a netlist with one set of values, which is solved again at whatever frequencies are asked for.

A Result holds one of these, so that its measures, specs and plots can look between the points of its sweep. *Changes*
map parameters and parts to the values that replace the netlist's own. A *probe* names a voltage, a current or a loss,
such as V(out). A *block* here is a part whose S-parameters come from a file. In shapes, F counts the frequencies and P
the ports. At a negative frequency, every phasor is the conjugate of that at the positive one.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.response import Response
from netsim.arrays import Complexes, Reals
from netsim.circuit.assembly import Changes
from netsim.circuit.presentation import NetlistPresentation
from netsim.circuit.solvable import SolvableCircuit
from netsim.netlist.deck import Setup
from netsim.network.scattering import Scattering
from netsim.solver.engines import SolveOptions

# Beyond so many elements, dS/dω takes less time from differences than from the adjoint method, and is exact enough.
_MOST_ELEMENTS_FOR_ADJOINT = 2000


class Solved(Response):
    """A circuit with one set of values.

    With `drive`, which gives the watts at each driven port, it stands for its voltages and currents and not for its S.
    """

    # If this is set, printed lines keep the dimensions that were found for these other values, as in a yield's trial.
    sized_for: Changes | None = None

    def __init__(
        self, circuit: SolvableCircuit, changes: Changes, method: SolveOptions, drive: Mapping[int, float] | None = None
    ) -> None:
        """Keep all that is needed to solve the circuit again. Nothing is solved yet.

        `drive` has the watts at each driven port, if voltages and currents are wanted in place of S.
        """
        self._circuit = circuit
        self._changes = changes
        self._drive = drive
        self._engine = method.engine
        self._threads = method.threads

    @property
    def _method(self) -> SolveOptions:
        """The options for solving again: the first sweep's engine and threads, without its report of progress."""
        return SolveOptions(self._engine, self._threads)

    def scattering(self, f: Reals) -> Scattering:
        """Solve the circuit for its S-parameters at these frequencies."""
        return Scattering(*self._circuit.scattering(f, self._changes, self._method, self.sized_for))

    def corners(self) -> Reals:
        """Return the frequencies at which the response may have a kink, such as the points of a file's data.

        A search of the band cuts it there, so that each piece is smooth.
        """
        return self._circuit.corners

    def size(self) -> int:
        """Return the number of parts. It stands for the cost of one point, by which a search limits its points."""
        return len(self._circuit.deck.graph.parts)

    def readings(self, f: Reals, probes: Sequence[Probe]) -> list[Complexes]:
        """Solve the circuit with its sources on, and return each probe's values, (F,)."""
        probing = self._circuit.probing(probes, self._drive or None)  # with None, the netlist says what is driven
        # The solver takes no negative frequency. A phasor at −f is the conjugate of that at f.
        by_probe = probing.read(np.abs(f), self._changes, self._method, trials=1, sized_for=self.sized_for)
        readings = [by_trial[0] for by_trial in by_probe]  # each is (trials, F), and there is one trial
        if f.min() < 0:
            return [np.where(f < 0, values.conj(), values) for values in readings]
        return readings

    def noise(self, network: Scattering) -> Complexes:
        """Return the correlation of the ports' noise waves, (F, P, P). `network` is a result of `self.scattering`."""
        self.require_ports("noise")
        f, model = network.f, self._circuit.noise
        if f.min() >= 0:
            # The model works on many trials, so S gets an axis for one trial, which the result loses again.
            return np.asarray(model.correlations(f, network.s[None], self._changes, self._method, self.sized_for)[0])
        # The solver takes no negative frequency. The correlation at −f is the conjugate of that at f.
        at_positive_f = self.noise(self.scattering(np.abs(f)))
        return np.where(f[:, None, None] < 0, at_positive_f.conj(), at_positive_f)

    def noise_powers(self, f: float, port: int) -> dict[str, float]:
        """Return the noise that each part sends out of a port (counted from 0), in units of k·290 K, by its name."""
        return self._circuit.noise.powers(abs(f), port, self._changes, self._method)

    def has_incomplete_blocks(self) -> bool:
        """Return whether a data file in the netlist lacks entries of S, as when the analyser drove only one port.

        If so, each result must be checked for whether it depends on those entries; see `with_trial_numbers`.
        """
        return self._circuit.deck.setup.named_files.has_unmeasured_entries()

    def with_trial_numbers(self, seed: int) -> "Solved":
        """Return a copy of this response in which each entry of S that a data file did not measure has a random number.

        A result that is the same for two seeds does not depend on those entries, and so can be trusted.
        """
        if not self.has_incomplete_blocks():
            return self
        circuit = self._circuit.with_trial_numbers(seed)
        # `names` has the user's name for each changed parameter or part.
        names = self._circuit.assembly.names

        def for_new_circuit(changes: Changes) -> Changes:
            """Look each change up again by name, since the new circuit has parameter objects of its own."""
            return {circuit.assembly.target(names[target]): value for target, value in changes.items()}

        other = Solved(circuit, for_new_circuit(self._changes), self._method, self._drive)
        other.sized_for = None if self.sized_for is None else for_new_circuit(self.sized_for)
        return other

    def noise_points(self) -> Reals | None:
        """Return the frequencies of the noise data in the netlist's data files, or None if they have none.

        Callers learn from this whether there is noise data to keep, as when a result is saved.
        """
        grids = self._circuit.deck.setup.named_files.noise_grids()
        return np.unique(np.concatenate(grids)) if grids else None

    def has_parameter(self, name: str) -> bool:
        """Return whether the netlist has a .param of this name, which a measure may then use."""
        return self._circuit.deck.names.has_parameter(name)

    def parameter(self, name: str) -> Any:
        """Return the value that a .param has with these changes."""
        return self._circuit.parameter_value(name, self._changes)

    def require_ports(self, purpose: str) -> None:
        """Raise NetsimError if the circuit has no ports. The message says that `purpose` needs them."""
        self._circuit.require_ports(purpose)

    def frequency_derivative(self, f: Reals) -> Complexes | None:
        """Return the exact dS/dω, (F, P, P), for a group delay. With None, the caller must take differences.

        It is None unless the circuit is small and made of ideal parts, and all the frequencies are above 0.
        """
        from netsim.circuit.sensitivity import frequency_gradients

        primitives = self._circuit.assembly.primitives(self._changes, trials=1, sized_for=self.sized_for)
        is_ideal = not primitives.curve_rows()  # no part has a value that is a function of frequency
        is_small = len(primitives.kinds) <= _MOST_ELEMENTS_FOR_ADJOINT  # `kinds` has an entry for each element
        if not is_ideal or not is_small or f.min() <= 0:
            return None
        # The sensitivity analysis gives ω·dS/dω, with a first axis for the one thing that is varied here, the
        # frequency.
        (omega_times_derivative,) = frequency_gradients(primitives).sweep(f, self._method)
        return np.asarray(omega_times_derivative / (2 * np.pi * f[:, None, None]))

    def presentation(self) -> NetlistPresentation:
        """Return what the netlist asks to be plotted and checked."""
        # If ports are driven with power, voltages and currents are shown in place of S.
        return NetlistPresentation(self._circuit, self._changes, is_ac=self._drive is not None)

    # A circuit cannot be pickled. So a pickle holds `_setup` and `_values_by_name` in place of `_circuit` and
    # `_changes`. Each object starts with one of these pairs, and the properties below make the other when it is needed.

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle. The circuit cannot be pickled, so its netlist and the values by name stand in.

        The copy reads the netlist again when it first needs `_circuit` or `_changes`.
        """
        return {key: getattr(self, key) for key in ("_setup", "_values_by_name", "_drive", "_engine", "_threads")}

    @cached_property
    def _setup(self) -> Setup:
        """The netlist's text, files and options, from which the circuit can be read again."""
        return self._circuit.deck.setup

    @cached_property
    def _values_by_name(self) -> dict[str, Any]:
        """The changed values under the user's names, for pickling. Their usual keys belong to this one circuit."""
        return {self._circuit.assembly.names[target]: value for target, value in self._changes.items()}

    @cached_property
    def _circuit(self) -> SolvableCircuit:
        """The circuit of an unpickled copy, which is read again from its netlist."""
        return SolvableCircuit.read_again(self._setup)

    @cached_property
    def _changes(self) -> Changes:
        """The changes of an unpickled copy, which are looked up again by their names."""
        return {self._circuit.assembly.target(name): value for name, value in self._values_by_name.items()}

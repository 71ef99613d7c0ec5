"""Joins a netlist to the solver, and gives plain arrays: S, voltages and currents, noise and sensitivities.

The *deck* is the netlist as it was read, and its Assembly turns it into *primitives*, the solver's arrays. *Changes*
map *targets*, which are parameters and parts, to values that replace the netlist's own, *nominal* ones. A *trial* is
one of many sets of values that are solved together. A *probe* names a voltage, a current or a loss, such as V(out).
With `sized_for`, printed lines keep the dimensions that were found for those other values, as on a board that is
already made.

In shapes, F counts the frequencies and P the ports. The solver takes no negative frequency, so such a point gets the
conjugate of the result at the positive one.
"""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from netsim import limits
from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.specs import Spec
from netsim.arrays import Complexes, Reals
from netsim.circuit.assembly import Assembly, Changes, Target, evaluator_for
from netsim.circuit.trials import SolvedTrials, TrialOutputs, changes_as_columns, changes_of_trial, join_trials
from netsim.circuit.variations import Variations
from netsim.errors import NetsimError, Report, capture_warnings, warn
from netsim.netlist.corners import corner_frequencies
from netsim.netlist.deck import Setup, read_deck
from netsim.netlist.directives.drive import Drive
from netsim.netlist.option_values import parse_option_value
from netsim.netlist.parameters.evaluator import NeedsFrequency
from netsim.netlist.port_advice import how_to_add_ports
from netsim.netlist.text.fields import Value
from netsim.network.scattering import without_ports
from netsim.network.shapes import as_frequencies
from netsim.solver.engines import WORTH_A_WARNING, Solution, SolveOptions, Solver, SolverPool
from netsim.solver.primitives import Primitives
from netsim.solver.threads import split_into_slices
from netsim.units import listed_frequencies

if TYPE_CHECKING:
    from netsim.circuit.noise import NoiseModel
    from netsim.circuit.probing import Probing
    from netsim.circuit.sensitivity import Sensitivities

# Each list of probes, and each seed for unmeasured entries, needs a circuit of its own. So many of each are kept.
_MOST_KEPT_CIRCUITS = 8
# This bounds the memory of a group of trials: their number, times the values that NumPy works out for each point.
_MOST_VALUES_PER_FREQUENCY = 1 << 16


class SolvableCircuit:
    """A netlist that has been read and checked, and can be solved for any values at any frequencies."""

    def __init__(self, setup: Setup) -> None:
        """Read the netlist that `setup` holds with its options. All its faults are raised together."""
        with _collector_paused(), Report() as report:
            self.deck = read_deck(setup, report)
            self.assembly = Assembly(self.deck, report)
            if self.deck.sweep and not report.has_errors:
                f = self.deck.sweep.frequencies(evaluator_for({}), self.deck.graph.scope)
                # The frequencies for the netlist's own values. An automatic sweep has only its two ends here, or none.
                self.nominal_sweep = f if self.deck.sweep.is_auto else as_frequencies(f)
            self.specs(changes={})  # the result is unused; this reports any faulty .spec card with the other faults
            if not report.has_errors:
                self.variations = Variations(self.assembly, report)
        self.title = self.deck.title or os.path.basename(setup.source.name)
        self.nports = len(self.deck.port_order)
        # These wrap three methods in caches. A decorator on the methods would share one cache among all circuits.
        self._probing = lru_cache(_MOST_KEPT_CIRCUITS)(self._new_probing)
        self._sensitivities = lru_cache(1)(self._new_sensitivities)
        self.with_trial_numbers = lru_cache(_MOST_KEPT_CIRCUITS)(self._new_with_trial_numbers)

    @classmethod
    def read_again(cls, setup: Setup) -> Self:
        """Read a netlist for a copy of its circuit, without the warnings that the first reading gave."""
        with capture_warnings():
            return cls(setup)

    def _new_with_trial_numbers(self, seed: int) -> Self:
        """Return a copy of this circuit in which each entry of S that a data file did not measure has a random number.

        A result that is the same for two seeds does not depend on those entries, and so can be trusted. Callers use
        `with_trial_numbers`, which is this method with a cache.
        """
        setup = self.deck.setup
        return self.read_again(setup._replace(named_files=setup.named_files.with_trial_numbers(seed)))

    def changes(self, params: Mapping[str, Any]) -> Changes:
        """Turn the values that a user sets by name, such as {"R1": "4.7k"}, into numbers keyed by parameter or part.

        The other methods take that form as `changes`. Raises NetsimError for an unknown name or an impossible value.
        """
        changes = {}
        for name, value in params.items():
            target = self.assembly.target(name)
            changes[target] = parse_option_value(name, value, self.assembly.parameter_of(target), self.deck.graph.scope)
        return changes

    def parameter_value(self, name: str, changes: Changes) -> Any:
        """Return a .param's value, for a measure that uses it. Raises NetsimError if it depends on the frequency."""
        try:
            return evaluator_for(changes).value_of(self.deck.names.parameter(name))
        except NeedsFrequency:
            raise NetsimError(f"{name} depends on the frequency; write its formula into the measure") from None

    def specs(self, changes: Changes) -> list[Spec]:
        """Return the .spec cards with their limits worked out for these values."""
        return [card.spec(evaluator_for(changes), self.deck.graph.scope) for card in self.deck.specs]

    def scattering(
        self, f: Reals, changes: Changes, method: SolveOptions, sized_for: Changes | None = None
    ) -> tuple[Reals, Complexes, Complexes]:
        """Solve one set of values, and return f, S (F, P, P) and the ports' Z0 (F, P). Warn of doubtful points.

        `sized_for` has the values for which printed lines get their dimensions, if those are not `changes`.
        """
        if not self.nports:
            empty = without_ports(f)
            return f, empty.s, empty.z0
        primitives = self.assembly.primitives(changes, trials=1, sized_for=sized_for)
        # The solver takes no negative frequency. S and Z0 at −f are the conjugates of those at f.
        has_negative = f[f.argmin()] < 0  # on a short array, this is quicker than f.min()
        solution = self.solve(primitives, np.abs(f) if has_negative else f, method)
        _warn_of_doubtful_points(solution, f)
        s = solution.s[0]  # the only trial
        # The impedances come as (trials, P, 1), and are the same at every frequency.
        z0 = np.broadcast_to(primitives.port_impedances()[0, :, 0], s.shape[:2])
        if has_negative:
            s[f < 0] = s[f < 0].conj()
            z0 = np.where(f[:, None] < 0, z0.conj(), z0)
        return f, s, z0

    def solve(self, primitives: Primitives, f: Reals, method: SolveOptions) -> Solution:
        """Run the solver on its arrays, `primitives`, to get S. Raises NetsimError if the result would be too large."""
        # Each point has P² entries of S.
        if len(f) > (most := limits.RESULT_ENTRIES // self.nports**2):
            raise NetsimError(
                f"{len(f):,} points of {self.nports} ports are too large a result; the limit is {most:,} points"
            )
        return self.solver_for(primitives).solve(primitives, f, method)

    def solve_trials(
        self,
        changes: Changes,
        trials: int,
        f: Reals,
        method: SolveOptions,
        outputs: TrialOutputs,
        sized_for: Changes | None = None,
    ) -> SolvedTrials:
        """Solve the circuit for `trials` sets of values, as a yield analysis or an optimiser needs.

        Each change is a number, or an array with one for each trial. `outputs` says which results are wanted. With
        `sized_for`, printed lines have in all trials the dimensions that they have for those values.
        """
        try:
            groups = []
            for group in split_into_slices(trials, self._trials_at_once):  # in slices, to bound the memory
                trials_in_group = range(trials)[group]
                values = changes_as_columns(changes, group)
                groups.append(self._solve_group(values, len(trials_in_group), f, method, outputs, sized_for))
        except NetsimError:
            # Some expressions cannot be evaluated for an array of trials, so try one trial at a time. If the error was
            # a real fault, the trial that has it raises it again.
            groups = [
                self._solve_group(changes_of_trial(changes, trial), 1, f, method, outputs, sized_for)
                for trial in range(trials)
            ]
        return join_trials(groups)

    @cached_property
    def _trials_at_once(self) -> int:
        """How many trials fit the memory limit for one pass. Each value that is a function of frequency takes room."""
        # `curve_rows` counts the circuit's values that are functions of frequency, and may be 0.
        return max(1, _MOST_VALUES_PER_FREQUENCY // (1 + self.assembly.nominal.curve_rows()))

    def _solve_group(
        self,
        changes: Changes,
        trials: int,
        f: Reals,
        method: SolveOptions,
        outputs: TrialOutputs,
        sized_for: Changes | None,
    ) -> SolvedTrials:
        """Solve several trials in one pass, for those of the probes, S and the noise that `outputs` asks for.

        Each change is a number, or a column (trials, 1).
        """
        readings = []
        if outputs.probes:
            readings = self.probing(outputs.probes).read(f, changes, method, trials, sized_for)
        omitted = np.empty((trials, len(f), 0, 0), complex)  # an empty stand-in for S or noise that is not asked for
        if not outputs.needs_ports:
            return SolvedTrials(s=omitted, z0=np.empty((trials, 1, 0), complex), noise=omitted, readings=readings)
        primitives = self.assembly.primitives(changes, trials, sized_for)
        s = self.solve(primitives, f, method).s
        noise = self.noise.correlations(f, s, changes, method, sized_for) if outputs.needs_noise else omitted
        z0 = primitives.port_impedances().mT  # from (trials, P, 1) to (trials, 1, P)
        return SolvedTrials(s, z0, noise, readings)

    def solver_for(self, primitives: Primitives) -> Solver:
        """Return a solver for the wiring of these arrays, reusing an earlier one if it fits, to save time.

        New values can change the wiring: a resistor of 0 Ω merges its two nodes.
        """
        return self._solvers.solver_for(primitives)

    @cached_property
    def corners(self) -> Reals:
        """The frequencies at which the response may have a kink, such as the points of a file's interpolated data.

        A search of the band cuts it there, so that each piece is smooth.
        """
        return corner_frequencies(self.deck)

    @cached_property
    def _solvers(self) -> SolverPool:
        """The solvers that are kept from one sweep to the next, so that each wiring is analysed only once."""
        return SolverPool(self.assembly.nominal)

    @cached_property
    def noise(self) -> "NoiseModel":
        """The model that works out this circuit's noise. It is made, and its module loaded, only on first use."""
        from netsim.circuit.noise import NoiseModel

        return NoiseModel(self.assembly, self.variations.steps)

    def probing(self, probes: Sequence[Probe], drive: Drive | None = None) -> "Probing":
        """Return a `Probing`: a copy of the circuit with meters in it, whose `read` gives the values of these probes.

        It is cached, since a search reads the same probes many times. `drive` has the power at each driven port, and is
        the netlist's own by default.
        """
        if drive is None:
            drive = self.deck.drive
        return self._probing(tuple(probes), tuple(drive.items()))

    def _new_probing(self, probes: tuple[Probe, ...], drive: tuple[tuple[int, Value], ...]) -> "Probing":
        """Build the circuit with meters for these probes. The arguments are tuples, since they key a cache of it."""
        from netsim.circuit.probing import Probing

        return Probing(self.assembly, probes, dict(drive))

    def sensitivities(
        self, targets: Sequence[Target], f: Reals, changes: Changes, method: SolveOptions
    ) -> list[Complexes]:
        """Return dS/d(value), (F, P, P), for each of these parameters and parts, at the values that `changes` gives.

        Raises NetsimError if the circuit has no ports, or if the result would be too large.
        """
        self.require_ports("a sensitivity of S")
        if len(f) * len(targets) > limits.RESULT_ENTRIES // self.nports**2:
            raise NetsimError(f"{len(targets):,} sensitivities at {len(f):,} points are too large a result; name fewer")
        # The solver takes no negative frequency. The result at −f is the conjugate of that at f.
        highest_f = np.abs(f).max()
        sensitivities = self._sensitivities(tuple(targets), tuple(changes.items()), highest_f)
        derivatives = sensitivities.sweep(np.abs(f), method)
        if f.min() < 0:
            return [np.where(f[:, None, None] < 0, derivative.conj(), derivative) for derivative in derivatives]
        return derivatives

    def _new_sensitivities(
        self, targets: tuple[Target, ...], changes: tuple[tuple[Target, Any], ...], highest_f: float
    ) -> "Sensitivities":
        """Prepare the object that gives dS/d(value) for these targets. It takes tuples, which can key a cache."""
        from netsim.circuit.sensitivity import Sensitivities

        return Sensitivities(self.assembly, targets, dict(changes), highest_f)

    def require_ports(self, purpose: str) -> None:
        """Raise NetsimError if the netlist has no ports. The message says that `purpose` needs them."""
        if not self.nports:
            raise NetsimError(f"{purpose} needs ports, and this deck has none; {how_to_add_ports(self.deck)}")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause Python's cycle collector during the block, and leave it as it was found.

    Reading a netlist makes many objects and no garbage, so each pass of the collector over them is wasted.
    """
    if not gc.isenabled():  # The host program, or a reading in another thread, turned it off and will turn it on.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _warn_of_doubtful_points(solution: Solution, f: Reals) -> None:
    """Warn of the frequencies at which the solver found no S, or at which its bound on the error is large."""
    # Where the solver distrusts its fast method, it solves again by a careful method that also bounds the error.
    # `careful_points` has the indices of those points, and `careful_errors` their bounds, infinite where S is NaN.
    errors = solution.careful_errors
    if not len(errors) or errors.max() <= WORTH_A_WARNING:
        return
    is_missing = np.isinf(errors)
    if is_missing.any():
        where = listed_frequencies(f[solution.careful_points[is_missing]])
        warn(f"the circuit has no unique solution at {where}; S is NaN there")
    is_inexact = ~is_missing & (errors > WORTH_A_WARNING)
    if is_inexact.any():
        where = listed_frequencies(f[solution.careful_points[is_inexact]])
        warn(f"the circuit is so sensitive at {where} that rounding may change S by {errors[is_inexact].max():.0e}")

"""Works out a circuit's noise: which parts make it and at what temperature, and how much of it each sends to a port.

The result is the correlation matrix of the noise waves that leave the ports, in units of k·290 K. Temperatures are
*relative*, as multiples of 290 K. If the whole circuit is passive and at one temperature T, Bosma's theorem gives the
matrix as T·(1 − S·Sᴴ). Otherwise solver/noise.py adds up the noise of every source.

A *part* is one element of the netlist. The sources are *conductors* (resistors, other two-terminal branches and lossy
lines) and *blocks*, which are given by a matrix such as S. *Changes* are values that replace the netlist's own, and may
hold several *trials*, or sets of values. Printed lines keep the dimensions found for `sized_for`, if that is given. In
shapes, F counts the frequencies and P the ports.
"""

from collections.abc import Container
from functools import cached_property, partial
from typing import Any

import numpy as np

from netsim.arrays import Complexes, Indices, PerTrial, Reals
from netsim.circuit.assembly import Assembly, Changes, Target, evaluator_for
from netsim.elements.builder import LossyBlock
from netsim.elements.sources import CONTROLLED_SOURCES
from netsim.errors import warn
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.settings import TEMPERATURE
from netsim.netlist.parts.noise_temperature import (
    circuit_temperature_ratio,
    may_have_own_temperature,
    part_temperature_ratio,
    warn_of_unused_temperature,
)
from netsim.network.noise import thermal_correlations, transform_correlations
from netsim.solver.engines import SolveOptions
from netsim.solver.noise import NoiseSolver, NoiseSources, NoisyBlock, add_noise_readings, find_active_conductors
from netsim.solver.primitives import RESISTOR

# The difference 1 − S·Sᴴ has lost too many digits if a port reflects all but this fraction of the power,
_LEAST_ABSORBED = 1e-4
# or if a port of a one-port or a two-port has less noise than this.
_LEAST_NOISE = 1e-6
# At most this many active conductors get a warning each.
_MOST_NAMED = 3


class _NoisyCircuit:
    """The solver's arrays for one set of values, with the circuit's sources of noise and the part that each is in."""

    def __init__(self, model: "NoiseModel", changes: Changes, trials: int, sized_for: Changes | None) -> None:
        """Build the circuit, and list its sources of noise, each with its temperature and the part that it is in.

        There are two kinds of source. Conductors are resistors, other two-terminal branches and lossy lines. Blocks are
        parts that are given by a matrix, such as S.
        """
        deck = model.assembly.deck
        self._parts = deck.graph.parts
        evaluator = evaluator_for(changes)
        builder, first_elements = model.assembly.fill_builder(changes, sized_for)
        primitives = builder.finish(deck.port_order, trials)
        temperatures = model.part_temperatures(evaluator)

        # Find the part that each source belongs to. Part k has the solver's elements from first_elements[k] on, which
        # locates the resistors. For every other source, the builder has noted the part's index as its "owner".
        resistors = np.flatnonzero(primitives.kinds == RESISTOR)
        resistor_parts = np.searchsorted(first_elements, resistors, side="right") - 1
        conductor_parts = [*resistor_parts, *builder.branch_owners, *builder.line_owners()]
        self._conductor_parts: Indices = np.array(conductor_parts, dtype=np.intp)  # each conductor's part index
        # The part index of every source in the solver's order: the conductors, and then the blocks.
        self.source_parts = [*self._conductor_parts.tolist(), *(block.owner for block in builder.lossy_blocks)]

        blocks = []
        for block in builder.lossy_blocks:
            temperature = temperatures[:, block.owner, None, None, None]  # to broadcast over (trials, F, P, P)
            # `block.modes` has the solver's index for each port of the block. The noise is a function of frequency.
            blocks.append(NoisyBlock(block.modes, partial(self._block_noise, block, temperature)))
            # A block with noise data takes its noise from that, so a temperature on its card goes unused.
            if block.own_noise and block.owner in model.parts_with_own_temperature:
                warn_of_unused_temperature(self._parts[block.owner].statement)
        conductor_temperatures = temperatures[:, self._conductor_parts]
        self.sources = NoiseSources(conductor_temperatures, blocks)
        # Have the solver also report the response at each source, from which it adds up their noise.
        self.primitives = add_noise_readings(primitives, blocks)

        # Bosma's theorem needs these two conditions, and passive conductors, which `check_equilibrium` tests.
        has_only_conductors = len(conductor_parts) > 0 and not blocks and not model.controlled_sources
        has_one_temperature = bool((conductor_temperatures == conductor_temperatures[:, :1]).all())
        self._may_be_in_equilibrium = has_only_conductors and has_one_temperature

    def check_equilibrium(self, f: Reals) -> bool:
        """Return whether the circuit is passive and at one temperature, so that Bosma's theorem holds at these points.

        Also warn of the conductors that give out power, unless their temperature of 0 silences them anyway.
        """
        is_active = find_active_conductors(self.primitives, f)
        is_above_0_kelvin = self.sources.relative_temperatures.any(axis=0)  # for each conductor, in any trial
        active_parts = np.unique(self._conductor_parts[is_active & is_above_0_kelvin])
        for index in active_parts[:_MOST_NAMED]:
            self._warn_of_gain(index)
        return self._may_be_in_equilibrium and not is_active.any()

    def _block_noise(self, block: LossyBlock, temperature: Reals, f: Reals) -> Complexes:
        """Return the noise of a part that is given by a matrix, as the correlation of the noise in its equations.

        The solver calls this at its frequencies f. The noise is that of the block's noise data, or else the thermal
        noise of its loss. Where it has gain and no data, it counts as noiseless. `temperature` is in units of 290 K,
        with the shape (trials or 1, 1, 1, 1), and 0 silences the block in any case.
        """
        # The solver has the block as waves_to_equations·(b − S·a) = 0. With the noise waves c, b = S·a + c, and so the
        # right side becomes waves_to_equations·c.
        waves_to_equations, s = block.waves(f)
        if block.own_noise:  # this function gives the correlations from the block's noise data
            is_noisy = temperature > 0  # for each trial
            # The noise data is evaluated only if some trial needs it. The trials at 0 K are then silenced.
            noise_of_data = block.own_noise(f, s) if is_noisy.any() else 0 * s
            correlations = is_noisy * noise_of_data
        else:
            noise_of_loss, is_active = thermal_correlations(s)  # 1 − S·Sᴴ, and the points at which S has gain
            is_active = is_active | block.is_active()  # a file that has gain anywhere counts as active everywhere
            if is_active.any() and temperature.any():
                self._warn_of_gain(block.owner)
            correlations = temperature * noise_of_loss * ~is_active[..., None, None]
        # SPICE's m= on a card puts m equal copies of the part in parallel. The solver keeps one set of equations for
        # them all, in their shared voltages and their mean current, so it needs the mean of their noises too. The mean
        # of m independent noises has 1/m of the power of each.
        copies = np.reshape(block.copies, (-1, 1, 1, 1))
        return np.asarray(transform_correlations(waves_to_equations, correlations) / copies)

    def _warn_of_gain(self, index: int) -> None:
        """Warn that this part gives out power, so that its noise cannot be worked out from its loss."""
        part = self._parts[index]
        warn(f"{part.name} is active and has no noise data, so it counts as noiseless", part.statement.card.place())


class NoiseModel:
    """Gives one netlist's noise, for any changes."""

    def __init__(self, assembly: Assembly, stepped: Container[Target]) -> None:
        """Note the parts that are not at the circuit's temperature, and build the nominal circuit for later use.

        Warn if .temp lists several temperatures but they are not among `stepped`, the values that the netlist steps
        through. Only the first is then used.
        """
        self.assembly = assembly
        deck = assembly.deck
        source_names = {source.name for source in CONTROLLED_SOURCES}
        statements = list(enumerate(part.statement for part in deck.graph.parts))
        # Both hold the indices of parts.
        self.parts_with_own_temperature = [k for k, statement in statements if may_have_own_temperature(statement)]
        self.controlled_sources = [k for k, statement in statements if statement.element.name in source_names]
        self._nominal = _NoisyCircuit(self, changes={}, trials=1, sized_for=None)

        # The circuit's temperature is kept as a parameter of the main circuit, and can be stepped like any other.
        lists_several_temperatures = len(deck.temperatures) > 1
        if lists_several_temperatures and deck.graph.scope.settings[TEMPERATURE] not in stepped:
            text = "noise is for the first temperature; to step them, ask for it on a .plot card"
            warn(text, deck.temperatures[1].place())

    def part_temperatures(self, evaluator: Evaluator) -> Reals:
        """Return each part's noise temperature in units of 290 K, in the shape (trials or 1, parts).

        It is the circuit's temperature, unless the part has its own. A controlled source gets 0, since it is noiseless.
        """
        graph = self.assembly.deck.graph
        ambient = circuit_temperature_ratio(graph.scope, evaluator)
        exceptions: dict[int, PerTrial] = {}
        for index in self.parts_with_own_temperature:
            part = graph.parts[index]
            exceptions[index] = part_temperature_ratio(part.statement, part.scope, evaluator, ambient)
        # Each temperature is one number, or a column with a value for each trial.
        trials = max(np.size(temperature) for temperature in (ambient, *exceptions.values()))
        exceptions |= dict.fromkeys(self.controlled_sources, 0.0)
        temperatures = np.empty((trials, len(graph.parts)))
        temperatures[:] = ambient
        for index, temperature in exceptions.items():
            temperatures[:, index : index + 1] = temperature
        return temperatures

    @cached_property
    def _solver(self) -> NoiseSolver:
        """The solver that adds up the noise of all the sources. It is not made if Bosma's theorem is enough."""
        return NoiseSolver(self._nominal.primitives)

    def _circuit_for(self, changes: Changes, trials: int, sized_for: Changes | None) -> _NoisyCircuit:
        """Return the circuit with these changes. The nominal one is kept, and any other is built anew."""
        return _NoisyCircuit(self, changes, trials, sized_for) if changes or trials > 1 else self._nominal

    def correlations(
        self, f: Reals, s: Complexes, changes: Changes, options: SolveOptions, sized_for: Changes | None
    ) -> Complexes:
        """Return the correlation of the noise waves that leave the ports, (trials, F, P, P), at frequencies f ≥ 0.

        `s` is the circuit's S for the same changes. If the circuit is passive and at one temperature T, Bosma's theorem
        gives T·(1 − S·Sᴴ) with no further solving. Otherwise, and at points where that difference loses too many
        digits, the solver adds up the noise of every source.
        """
        circuit = self._circuit_for(changes, len(s), sized_for)
        if not circuit.check_equilibrium(f):
            return self._solver.correlations(circuit.primitives, circuit.sources, f, options)
        correlations, is_inexact = _bosma_correlations(s)
        # All conductors have one temperature, so the first one's stands for the circuit's in each trial.
        correlations *= circuit.sources.relative_temperatures[:, :1, None, None]
        if is_inexact.any():
            summed = self._solver.correlations(circuit.primitives, circuit.sources, f[is_inexact], options)
            correlations[:, is_inexact] = summed
        return correlations

    def powers(self, f: float, port: int, changes: Changes, options: SolveOptions) -> dict[str, float]:
        """Return the noise that each part sends out of a port (counted from 0) at f, by name, in units of k·290 K.

        This tells a user which parts make the most noise. Silent parts are left out.
        """
        circuit = self._circuit_for(changes, trials=1, sized_for=None)
        circuit.check_equilibrium(np.array([f]))  # for its warnings
        if not circuit.source_parts:
            return {}
        # Take the only frequency and the wanted port, and then add up the sources that belong to each part.
        by_source = self._solver.powers(circuit.primitives, circuit.sources, np.array([f]), options)[0, port]
        by_part = np.bincount(circuit.source_parts, weights=by_source)
        parts = self.assembly.deck.graph.parts
        return {parts[index].name: float(by_part[index]) for index in np.flatnonzero(by_part)}


def _bosma_correlations(s: Complexes) -> tuple[Complexes, Any]:
    """Return 1 − S·Sᴴ, and mark the points (F,) at which some trial has so little loss that this is inexact.

    S is (trials, F, P, P). With little loss, S·Sᴴ is nearly 1, and the difference is mostly rounding. The caller adds
    up the sources' noise at the marked points instead.
    """
    ports = s.shape[-1]
    if ports > 2:
        correlations = np.eye(ports) - s @ s.conj().mT
    else:
        # A product of tiny matrices is slow, so the ports' axes are put first and the sum is written out.
        rows = np.ascontiguousarray(np.moveaxis(s, (2, 3), (0, 1)))
        # `rows` is (P, P, trials, F), and product[i, j] = Σ S[i, k]·S[j, k]* over k.
        product = (rows[:, None] * rows.conj()).sum(axis=2)
        correlations = np.moveaxis(np.eye(ports)[..., None, None] - product, (0, 1), (2, 3))
    is_inexact = np.zeros(s.shape[:2], dtype=np.bool_)
    for port in range(ports):
        reflects_nearly_all = np.abs(s[..., port, port]) ** 2 > 1 - _LEAST_ABSORBED
        is_inexact |= reflects_nearly_all
        if ports <= 2:
            noise_at_port = correlations[..., port, port].real
            is_inexact |= noise_at_port < _LEAST_NOISE
    return correlations, is_inexact.any(axis=0)

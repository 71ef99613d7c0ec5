"""Runs what a netlist asks for: chooses its sweep's frequencies, goes through its .step values, and makes the results.

A Simulation stands behind the public Circuit and behind each command. A *card* is one line of a netlist, and the *deck*
is the netlist as it was read. *Changes* map parameters and parts, the *targets*, to values that replace the netlist's.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from netsim import limits
from netsim.analysis.result import Result
from netsim.arrays import Reals
from netsim.circuit.assembly import Changes, Target, evaluator_for
from netsim.circuit.presentation import NetlistPresentation
from netsim.circuit.solvable import SolvableCircuit
from netsim.circuit.solved import Solved
from netsim.elements.lumped import CAPACITOR, INDUCTOR, RESISTOR
from netsim.errors import NetsimError, warn
from netsim.netlist.deck import Setup
from netsim.netlist.directives.sweep import SweepCard
from netsim.netlist.parts.unused_keys import skipped_tolerance
from netsim.network.shapes import as_frequencies
from netsim.solver.engines import SolveOptions


class Simulation(SolvableCircuit):
    """A solvable circuit that also runs the sweeps and the steps that its netlist asks for."""

    def __init__(self, setup: Setup) -> None:
        """Read the netlist. The latest automatic range is cached, since each step of a run asks for it again."""
        super().__init__(setup)
        self._automatic_range = lru_cache(1)(self._find_automatic_range)

    def presentation(self, changes: Changes) -> NetlistPresentation:
        """Return the netlist's plots, specs and schematic for these values, without solving the circuit."""
        return NetlistPresentation(self, changes, is_ac=False)  # a circuit with ports shows S, and not voltages

    def frequencies(self, changes: Changes, card: SweepCard | None = None) -> Reals:
        """Return the frequencies to solve at for these values, from the netlist's sweep card or from `card` if given.

        With no card at all, or with `.sp auto`, they are chosen to suit the circuit's response.
        """
        card = card or self.deck.sweep
        if card is None:
            return self._automatic_sweep(ends=np.empty(0), changes=changes)
        if card is self.deck.sweep and not card.is_auto:
            # This card's frequencies were worked out when the netlist was read. Only a formula on it can change them.
            may_have_changed = bool(changes) and not card.is_constant
            if not may_have_changed:
                return self.nominal_sweep
        f = card.frequencies(evaluator_for(changes), self.deck.graph.scope)  # for an automatic sweep, only its ends
        return self._automatic_sweep(f, changes) if card.is_auto else as_frequencies(f)

    def _automatic_sweep(self, ends: Reals, changes: Changes) -> Reals:
        """Choose points between the two `ends` that show the response's features. With no ends, choose those too."""
        from netsim.circuit.auto_sweep import automatic_points

        if not len(ends):
            # The stepped values are left out, so that all steps get the same range.
            unstepped = {target: value for target, value in changes.items() if target not in self.variations.steps}
            ends = self._automatic_range(tuple(unstepped.items()))
        return automatic_points(self.result(ends, changes, SolveOptions()))

    def _find_automatic_range(self, changes: tuple[tuple[Target, Any], ...]) -> Reals:
        """Choose the two ends of a sweep. The changes come as pairs, so that `_automatic_range` can keep the answer."""
        from netsim.circuit.auto_sweep import automatic_range

        return automatic_range(lambda f: self.result(f, dict(changes), SolveOptions()), self.deck)

    def is_list(self, card: SweepCard | None = None) -> bool:
        """Return whether the sweep (`card`, or else the netlist's) lists single frequencies, as `.sp list` does.

        Specs and plots then keep to those points. Any other sweep stands for a band, which is searched between them.
        """
        card = card or self.deck.sweep
        return bool(card and card.is_list)

    def result(self, f: Reals, changes: Changes, method: SolveOptions) -> Result:
        """Solve the circuit at these frequencies, and return a result that can solve it again at others."""
        origin = Solved(self, changes, method)  # what the result uses to solve the circuit again
        result = Result(*self.scattering(f, changes, method), self.title, origin)
        # `is_list` keeps specs and plots from looking between the points. It holds only for the frequencies of the
        # netlist's own `.sp list`, and not for others that a caller gave.
        result.is_list = self.is_list() and np.array_equal(f, self.frequencies(changes))
        return result

    def solve_steps(
        self, frequencies: Callable[[Changes], Reals], changes: Changes, method: SolveOptions
    ) -> list[Result]:
        """Return a result for each combination of the .step cards' values, or just one if there are none.

        `frequencies` gives the sweep for a step's values.
        """
        steps = self.variations.step_combinations(changes)
        # With several steps, progress is reported by steps and not within each.
        step_method = method if len(steps) == 1 else method._replace(progress=None)
        results = []
        entries_so_far = 0
        for count, step in enumerate(steps, 1):
            step_changes = {**changes, **step}
            f = frequencies(step_changes)
            # Refuse early if all the steps, at the mean size so far, would be too large.
            entries_so_far += len(f) * max(1, self.nports**2)  # a point counts as 1 even if there is no S
            expected_entries = entries_so_far / count * len(steps)
            if step and expected_entries > limits.RESULT_ENTRIES:  # without .step cards, `step` is empty
                raise NetsimError(f"{len(steps):,} steps of this sweep are beyond the limit on a result's size")
            result = self.result(f, step_changes, step_method)
            # Label the result with its stepped values, under the names that the .step cards use.
            result.step = {self.variations.steps[target].name.text: value for target, value in step.items()}
            results.append(result)
            if method.progress:
                method.progress(count / len(steps))
        return results

    def warn_of_skipped_tolerances(self) -> None:
        """Warn, before a yield analysis, of the first R, L or C whose only tolerance is a note such as tol=5.

        Other tools write such notes on a part or its model, but netsim varies a part only for a .tol card. A part whose
        value is an expression is passed over, since a parameter may give it its spread.
        """
        for index, part in enumerate(self.deck.graph.parts):
            statement, element = part.statement, part.statement.element
            is_lumped = any(element is kind for kind in (RESISTOR, INDUCTOR, CAPACITOR))
            if not is_lumped or index in self.variations.tolerances:
                continue
            model = statement.model
            note = skipped_tolerance(statement.card) or (model and skipped_tolerance(model.statement.card))
            value_key = element.value or ""  # the key of the part's main value; an R, L or C always has one
            if note and isinstance(statement.arguments[value_key], float):  # a plain number, and no expression
                warn(
                    f"this tolerance is another tool's note, and no trial draws from it; give {part.name} and "
                    f"each part like it a card such as: .tol {part.name} 5%",
                    note.key_place(),
                )
                return

"""Holds the values and the results of *trials*: many sets of values for one circuit, which are solved together.

A yield, an optimiser and a fit all need those. *Changes* map parameters and parts to new values. Here a value may be an
array with an entry for each trial, or a Scaled, whose factor is such an array and multiplies the netlist's own value. A
*probe* names a voltage, a current or a loss. In shapes, F counts the frequencies and P the ports.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netsim.analysis.formulas.nodes import Probe
from netsim.arrays import Complexes, Indices, Reals
from netsim.circuit.assembly import Changes
from netsim.netlist.parameters.evaluator import Scaled


class TrialOutputs(NamedTuple):
    """The choice of results to work out for each trial."""

    needs_ports: bool = True  # S and the ports' Z0
    needs_noise: bool = False  # this is given only together with those
    probes: Sequence[Probe] = ()


class SolvedTrials(NamedTuple):
    """The results of many trials. In an array that was not asked for, the number of ports P is 0."""

    s: Complexes  # (trials, F, P, P)
    z0: Complexes  # (trials, 1, P)
    noise: Complexes  # the correlations of the noise waves, (trials, F, P, P)
    readings: list[Complexes]  # for each probe, (trials, F)


def join_trials(groups: Sequence[SolvedTrials]) -> SolvedTrials:
    """Join the results of groups of trials that were solved apart, to save memory, into one in the same order."""
    if len(groups) == 1:
        return groups[0]
    # Each group has an array for each probe. This gathers, for each probe, its arrays from all the groups.
    readings_by_probe = zip(*(group.readings for group in groups), strict=True)
    return SolvedTrials(
        s=np.concatenate([group.s for group in groups]),
        z0=np.concatenate([group.z0 for group in groups]),
        noise=np.concatenate([group.noise for group in groups]),
        readings=[np.concatenate(readings) for readings in readings_by_probe],
    )


def select_trials(changes: Changes, trials: Indices | slice) -> Changes:
    """Return the changes with each array cut down to these trials, so that they can be solved again by themselves."""
    return _map_arrays(changes, lambda values: values[trials])


def changes_of_trial(changes: Changes, trial: int) -> Changes:
    """Return the changes of one trial as plain numbers, so that it can be solved alone like any other circuit."""
    return _map_arrays(changes, lambda values: values[trial].item())


def changes_as_columns(changes: Changes, trials: slice) -> Changes:
    """Return the changes of some of the trials as columns (trials, 1), which broadcast against the frequencies."""
    return _map_arrays(changes, lambda values: values[trials, None])


def _map_arrays(changes: Changes, function: Callable[[Reals], object]) -> Changes:
    """Return the changes with a function applied to each array of the trials' values, as to pick some trials.

    A plain number holds for all trials, and stays as it is.
    """

    def mapped(value: object) -> object:
        """Apply the function to one change, or to its factor if it scales the netlist's value."""
        if isinstance(value, Scaled):
            return Scaled(mapped(value.factor), value.shift)
        return function(value) if isinstance(value, np.ndarray) else value

    return {target: mapped(value) for target, value in changes.items()}

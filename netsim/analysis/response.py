"""A response is whatever can give S-parameters, noise, voltages and currents at any frequency.

Every Result has one behind it, through which measures, specs and pictures reach frequencies between its points.
This module has the interface, and the response of measured data, which is interpolated.

A probe names a voltage, a current or a part's loss, such as V(out), and its readings are its complex values.
A block is a part of a circuit that is given by a Touchstone file. It is incomplete if the file lacks entries of S, as
from an analyser that drives only one port. To learn which results depend on those, the circuit is solved twice, with
different arbitrary "trial numbers" in their place.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.presentation import Presentation
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.network.interpolation import Interpolator
from netsim.network.noise import NoiseInterpolator, NoiseTable, thermal_correlations
from netsim.network.partial_operations import differs_between_trials
from netsim.network.scattering import Scattering
from netsim.network.unmeasured import Entries, entries_where
from netsim.units import frequency_span_text

# What comes out the same with two unrelated sets of numbers in a block's unmeasured entries does not depend on them.
_TRIAL_SEEDS = (1, 2)


class Response(ABC):
    """Something that gives a response at any frequency.

    A circuit is `Solved` there, data is `Interpolated`, and what operations made of either is `Derived` again. A
    response never changes, and can be pickled. A `Result` is a response together with its values at some points.
    One with no ports has an S of the shape (F, 0, 0), and is known by its readings.
    """

    @abstractmethod
    def scattering(self, f: Reals) -> Scattering:
        """Return S at these frequencies. Raises NetsimError where nothing is known."""

    def readings(self, f: Reals, probes: Sequence[Probe]) -> Sequence[Complexes]:
        """Return the complex values of each voltage, current or loss in `probes`, at the frequencies `f`.

        This default is for S-parameters with no circuit behind them, and always raises NetsimError. A circuit overrides
        it, and raises only for a node or a part that it does not have.
        """
        raise NetsimError(f"{probes[0]} needs the circuit itself, and these are only its S-parameters")

    def noise(self, network: Scattering) -> Complexes:
        """Return the correlation matrices of the noise waves, of the shape (F, P, P), or raise NetsimError.

        `network` is what `scattering` gave, and sets the frequencies.
        This default is for a response with no ports, and always raises.
        """
        raise NetsimError("noise needs ports, and there are none")

    def noise_points(self) -> Reals | None:
        """Return the frequencies of the noise data in the Touchstone files behind it, or None if they have none.

        They tell whether a file that is written needs noise data too, and over what range the noise was measured.
        """
        return None

    def has_incomplete_blocks(self) -> bool:
        """Return whether a circuit behind it has a block whose file lacks entries of S.

        A block is a part given by a Touchstone file. This test spares most circuits the costly search for results that
        depend on missing entries.
        """
        return False

    def with_trial_numbers(self, seed: int) -> "Response":
        """Return this response with an arbitrary number in each entry of S that a Touchstone file in its circuit lacks.

        `seed` chooses the numbers. A value that changes with the seed depends on the missing entries, and so is not
        known. This default is for a response with no such file, which has nothing to fill in.
        """
        return self

    def entries_needing_unmeasured(self, f: Reals) -> Entries:
        """Return the (row, column) of each entry of S that depends on data which a file in the circuit lacks.

        The circuit is solved twice, with different arbitrary numbers in place of the missing data. Any entry that
        changes is not known, and must not be reported as a result.
        """
        if not self.has_incomplete_blocks():
            return frozenset()
        with capture_warnings():  # warnings about made-up numbers are dropped
            first, second = (self.with_trial_numbers(seed).scattering(f).s for seed in _TRIAL_SEEDS)
        return entries_where(differs_between_trials(first, second))

    def readings_need_unmeasured(self, f: Reals, probes: Sequence[Probe]) -> bool:
        """Return whether any of these voltages, currents or losses depends on data that a file in the circuit lacks.

        If so, no spec on it can be judged. The circuit is solved twice, with different arbitrary numbers in place of
        the missing entries of S, and the values are compared.
        """
        if not probes or not self.has_incomplete_blocks():
            return False
        with capture_warnings():  # warnings about made-up numbers are dropped
            # The comparison wants frequency as the first axis, so each trial has the shape (F, probes).
            first, second = (np.transpose(self.with_trial_numbers(seed).readings(f, probes)) for seed in _TRIAL_SEEDS)
        return bool(differs_between_trials(first, second).any())

    def has_parameter(self, name: str) -> bool:
        """Return whether its netlist has a .param of this name, which a measure may then use."""
        return False

    def parameter(self, name: str) -> Any:
        """Return the value that a .param has for this response. Raises NetsimError if there is no such parameter."""
        raise NetsimError(f"no parameter is named {name}; these results do not come straight from a netlist")

    def require_ports(self, purpose: str) -> None:
        """Raise NetsimError if it has no ports. The message says that `purpose` needs them.

        This default does nothing. A response that may lack ports overrides it.
        """
        return None

    def frequency_derivative(self, f: Reals) -> Complexes | None:
        """Return dS/dω if that can be had more exactly than from differences, and otherwise None.

        The group delay uses it. Only a circuit's solver has it, so this default returns None.
        """
        return None

    def data_points(self) -> Reals | None:
        """Return the rising frequencies of the measured data behind it, or None if it is a circuit.

        Callers tell the two apart by this. A circuit can be solved at any frequency, but data can only be interpolated.
        """
        return None

    def corners(self) -> Reals:
        """Return the frequencies at which it is known not to be smooth, such as the points of interpolated data.

        A search between the sweep's points cuts the band there, since no smooth function fits across a corner.
        """
        points = self.data_points()
        return np.empty(0) if points is None else points

    def size(self) -> int:
        """Return how many parts it has, by which searches limit their number of points. Data counts as one part."""
        return 1

    def presentation(self) -> Presentation:
        """Return the plots, outputs and specs that its netlist or file asks for. By default there are none."""
        return Presentation()


class Interpolated(Response):
    """S-parameter data, which is interpolated between its points.

    Its noise comes from the file's noise table, if there is one. Otherwise the data is taken as a passive network,
    with the thermal noise of its loss. That is refused if it `has_lost_origin`, which means that it came from a circuit
    or a file that it no longer knows, and whose noise may have been different.
    """

    def __init__(self, data: Scattering, name: str, noise: NoiseTable | None, *, has_lost_origin: bool) -> None:
        """Keep the data, its name, and its noise table if it has one.

        `has_lost_origin` is True if the data is all that is left of a circuit or of another file. Its noise is then not
        worked out from its loss, since the original's may have been different.
        """
        self._data = data
        self._name = name or "the network"  # for messages
        self._noise = noise
        self._has_lost_origin = has_lost_origin

    def scattering(self, f: Reals) -> Scattering:
        """Return S, interpolated to these frequencies. Raises NetsimError if they reach beyond the data."""
        data = self._data
        if np.array_equal(f, data.f):
            return data
        interpolate = Interpolator(data.f, data.s)
        if not interpolate.covers(f):
            raise NetsimError(f"{self._name} has data from {data.span} only, and more is asked for")
        return Scattering(f, interpolate(f), _impedances_at(f, data), unmeasured=data.unmeasured)

    def noise(self, network: Scattering) -> Complexes:
        """Return the correlation of the noise waves at the network's points. Beyond the noise table it is NaN.

        With no noise table, it is the thermal noise of the loss. Raises NetsimError if S is incomplete.
        """
        self._data.require_measured("the noise")
        if self._noise is None:
            return self._noise_of_loss(network)
        z0_at_noise_points = _impedances_at(self._noise.f, self._data)
        interpolate = NoiseInterpolator(self._noise, z0_at_noise_points)
        is_known = interpolate.covers(network.f)
        if not is_known.all():
            warn(f"{self._name} has noise data from {frequency_span_text(self._noise.f)} only; the noise is NaN beyond")
        return np.where(is_known[:, None, None], interpolate(network.f, network.s, network.z0), np.nan)

    def _noise_of_loss(self, network: Scattering) -> Complexes:
        """Return the thermal noise that a passive network with this S has. Raises NetsimError if that may be wrong."""
        # The data is all that is left of a circuit or a file, whose noise may have been more than thermal.
        if self._has_lost_origin:
            raise NetsimError(
                f"the noise of {self._name} is not known: after a Z0 or a load for each point, or very many "
                "operations, a network forgets its circuit"
            )
        # Gain is looked for in all of the data, since a device with gain anywhere is not passive.
        _, has_gain = thermal_correlations(self._data.s)
        if has_gain.any():
            raise NetsimError(f"{self._name} has gain and no noise data, so its noise is not known")
        correlations, _ = thermal_correlations(network.s)
        return correlations

    def noise_points(self) -> Reals | None:
        """Return the frequencies of the noise table, or None if there is none."""
        return self._noise.f if self._noise else None

    def data_points(self) -> Reals:
        """Return the data's frequencies, rising and each once."""
        return np.unique(self._data.f)


def _impedances_at(f: Reals, data: Scattering) -> Complexes:
    """Return the data's reference impedances, interpolated linearly to `f`, in the shape (frequencies, ports).

    They must be interpolated along with S, since a file may give different ones at each frequency.
    """
    order = np.argsort(data.f)
    return np.column_stack([np.interp(f, data.f[order], column[order]) for column in data.z0.T])


def interpolate_holding_ends(f: Reals, data: Scattering) -> Scattering:
    """Return the data at these frequencies. Beyond its range, it keeps the values at its ends.

    That is needed because a file's noise data may reach further than its S.
    """
    return Scattering(f, Interpolator(data.f, data.s)(f), _impedances_at(f, data))


def noise_table_as_network(table: NoiseTable, data: Scattering) -> Scattering:
    """Return a file's noise table as a network with noise, so that it can be renormalised or written like any other.

    The table has its own frequencies, with S and the noise at each. It lacks only the reference impedances, which are
    taken from `data`, the same file's S-parameters.
    """
    return Scattering(table.f, table.s, _impedances_at(table.f, data), noise=table.correlations)

"""Remembers operations on networks, such as a cascade or a change of Z0, so that they can be redone at any frequency.

Without that, a cascade of two circuits would be known only at its points, and its group delay or a notch between two
points would be lost. A `Result` holds values at some frequencies, and its `origin` is the `Response` that can give them
at others. `derive` does an operation and gives the new result a `Derived` origin.

A block is a part of a circuit that is given by a Touchstone file, and is incomplete if that lacks entries of S.
"""

import copy
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from netsim.analysis.response import Response
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, capture_warnings
from netsim.network.noise import NoiseTable
from netsim.network.partial_operations import Operation, apply_operation
from netsim.network.scattering import Scattering

# A longer chain of operations is forgotten. This bounds the time that redoing one takes, and how deeply that recurses.
MOST_OPERATIONS = 100
# Two files that differ only in how they round a frequency, by this share at most, have that point in common.
_SAME_FREQUENCY = 1e-9
_SEED_RANGE = 2**32  # random seeds are drawn from below this
_PARTS_PER_OPERATION = 30  # as a rough guide, an operation costs as much at each point as so many parts of a circuit


class _Stage(NamedTuple):
    """One operation in a chain."""

    operation: Operation  # takes the network so far, and then the operands
    operands: tuple[Response, ...]  # the other networks that it needs, such as the second of a cascade


class Derived(Response):
    """A response that applies a chain of operations, the stages, to what another response, the root, gives."""

    def __init__(self, parent: Response, stage: _Stage) -> None:
        """Make the response that applies one more operation, `stage`, to what `parent` gives.

        If `parent` is itself `Derived`, its stages are taken over, so that a long cascade is redone in a loop and not
        by recursion.
        """
        # The root is the circuit or the data that the first operation takes.
        self.root: Response = parent.root if isinstance(parent, Derived) else parent
        self.stages: tuple[_Stage, ...] = (*parent.stages, stage) if isinstance(parent, Derived) else (stage,)
        # The depth is the longest sequence of operations that leads to this one, also through the operands.
        # `derive` holds it to MOST_OPERATIONS.
        depths = [source.depth for source in (parent, *stage.operands) if isinstance(source, Derived)]
        self.depth: int = 1 + max(depths, default=0)

    def scattering(self, f: Reals) -> Scattering:
        """Return S at these frequencies, by redoing every operation there."""
        network = self.root.scattering(f)
        for operation, operands in self.stages:
            network = apply_operation(operation, network, *(operand.scattering(f) for operand in operands))
        return network

    def noise(self, network: Scattering) -> Complexes:
        """Return the correlation of the noise waves at the network's points, by redoing every operation with noise.

        `network` only gives the frequencies. Raises NetsimError if an operation does not carry the noise along.
        """
        # An operation that is given networks with noise returns one with noise. Only deembed and mixed_mode drop it.
        noisy = _network_with_noise(self.root, network.f)
        for operation, operands in self.stages:
            noisy = operation(noisy, *(_network_with_noise(operand, network.f) for operand in operands))
        if noisy.noise is None:
            raise NetsimError("the noise is not kept through deembed or mixed_mode, so it is not known")
        return noisy.noise

    def noise_points(self) -> Reals | None:
        """Return the frequencies at which the Touchstone files behind it have noise data, or None if none has any."""
        grids = [points for source in self._sources() if (points := source.noise_points()) is not None]
        return np.unique(np.concatenate(grids)) if grids else None

    def has_incomplete_blocks(self) -> bool:
        """Return whether any of its sources has a block whose file lacks entries of S.

        A block is a part of a circuit that is given by a Touchstone file. Results that depend on the missing entries
        must not be reported.
        """
        return any(source.has_incomplete_blocks() for source in self._sources())

    def with_trial_numbers(self, seed: int) -> "Derived":
        """Return a copy with an arbitrary number in each entry of S that a circuit's Touchstone file lacks.

        The caller solves two such copies, with different seeds. A value that differs between them depends on the
        missing entries, and must not be reported.
        """
        # Each source gets a seed of its own, lest the unknowns of two circuits cancel.
        seeds = iter(np.random.default_rng(seed).integers(_SEED_RANGE, size=len(self._sources())).tolist())
        other = copy.copy(self)
        other.root = self.root.with_trial_numbers(next(seeds))
        other.stages = tuple(
            _Stage(operation, tuple(operand.with_trial_numbers(next(seeds)) for operand in operands))
            for operation, operands in self.stages
        )
        return other

    def _sources(self) -> list[Response]:
        """Return the responses that go into the operations: the root, and every operand."""
        return [self.root, *(operand for stage in self.stages for operand in stage.operands)]

    def corners(self) -> Reals:
        """Return the frequencies at which any of its sources has a kink, such as the points of interpolated data.

        A search between the sweep's points cuts the band there, since no smooth function fits across a kink.
        """
        return np.concatenate([source.corners() for source in self._sources()])

    def size(self) -> int:
        """Return what one frequency costs, as the number of parts of a circuit that would cost as much.

        Searches between the points of a sweep use this to limit their work.
        """
        return sum(source.size() for source in self._sources()) + _PARTS_PER_OPERATION * len(self.stages)

    def data_points(self) -> Reals | None:
        """Return the frequencies of all the data files behind it, within the range that all of those files cover.

        A group delay of data is differenced between these points. Return None if any source is a circuit, which tells
        the caller that the response can be solved at any frequency.
        """
        grids = []
        for source in self._sources():
            points = source.data_points()
            if points is None:  # the source is a circuit
                return None
            if not len(points):  # this source is itself made from files that share no range, so the answer is empty too
                return points
            grids.append(points)
        low = max(grid[0] for grid in grids)
        high = min(grid[-1] for grid in grids)
        f = np.unique(np.concatenate(grids))
        f = f[(f >= low) & (f <= high)]
        # Of two frequencies that differ only by a file's rounding, keep the first.
        is_distinct = np.diff(f, prepend=-np.inf) > _SAME_FREQUENCY * np.abs(f)
        return np.asarray(f[is_distinct])

    def __deepcopy__(self, memo: object) -> "Derived":
        """Return this very object, since it never changes and a long cascade nests too deeply to be copied."""
        return self


def _network_with_noise(response: Response, f: Reals) -> Scattering:
    """Return the response's S together with its noise, so that an operation carries the noise along."""
    network = response.scattering(f)
    return Scattering(f, network.s, network.z0, noise=response.noise(network))


def derive(
    source: Result, operation: Operation, *others: Result, holds_anywhere: bool = True, what: str = "this operation"
) -> Result:
    """Apply an operation, such as a cascade, to `source` and any other networks, at the frequencies of `source`.

    The result normally gets an `origin`, which redoes the operation wherever a value between the points is needed.
    It gets none, and is interpolated like a file's data, in two cases:

    - `holds_anywhere` is False: the operation is defined only at these points, as with a list of one load per point.
    - More than MOST_OPERATIONS operations have been chained.

    `what` is the operation's name in messages.
    """
    values = apply_operation(operation, source, *(other.at(source.f) for other in others), what=what)
    inputs = (source, *others)
    result = source.with_values(values, origin=None)
    # `is_from_arrays` marks an S that a user gave as arrays, whose zeros may stand for entries that were never
    # measured. The result inherits that doubt.
    result.is_from_arrays = any(network.is_from_arrays for network in inputs)
    result.step = dict(source.step)  # the values of the .step cards that it belongs to
    origin = Derived(source.response, _Stage(operation, tuple(other.response for other in others)))
    if holds_anywhere and origin.depth <= MOST_OPERATIONS:
        result.origin = origin
        return result

    # The result gets no origin. So ask the origin now, and store, which entries of S are unknown and what the noise is.
    result.unmeasured |= origin.entries_needing_unmeasured(result.f)
    # `has_lost_origin` marks a result that knows less than its inputs did. Its group delay then comes with a warning,
    # and its noise is not guessed from its loss. Something is lost if an input had a circuit or further points behind
    # it, or had noise data that cannot be kept. Plain data at these very points loses nothing.
    had_origin = any(network.origin for network in inputs)
    had_other_points = any(not np.array_equal(network.f, source.f) for network in inputs)
    if had_origin or had_other_points:
        result.has_lost_origin = True
    has_noise_data = origin.noise_points() is not None
    if has_noise_data:
        result.noise_table = _noise_table_of(origin, result)
        result.has_lost_origin |= result.noise_table is None
    return result


def _noise_table_of(origin: Derived, result: Result) -> NoiseTable | None:
    """Tabulate the noise at the result's own points, before its origin is dropped.

    Points at which the noise is not known are left out. Return None if that leaves none.
    """
    # The user has not asked for the noise yet, so its warnings are dropped, and an error only means "not known".
    with capture_warnings(), suppress(NetsimError):
        f, order = np.unique(result.f, return_index=True)
        # A table needs rising frequencies, which `order` gives. The shape is (frequencies, ports, ports).
        correlations = origin.noise(result)[order]
        is_known = np.isfinite(correlations).all(axis=(1, 2))
        if is_known.any():
            return NoiseTable(f[is_known], result.s[order][is_known], correlations[is_known])
    return None

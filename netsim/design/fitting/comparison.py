"""The real numbers in which a fit compares a model with measured data, and how much each of them counts.

They form a table with a row for each frequency. Its *columns* are the *measures* that the user names, such as db(S21),
or else the real and the imaginary part of each entry of S. A *trial* is the model with one set of values, among many
that are solved together. In shapes, F counts the frequencies and P the ports.

A file often has S12 or S22 only as a *copy* of another entry. A copy has the same noise as its *original*, so they
must count as one measurement.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.analysis.curves import FormulaEvaluator
from netsim.analysis.formulas.nodes import Entry, Formula
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Flags, Indices, Reals
from netsim.errors import NetsimError
from netsim.network.scattering import Scattering
from netsim.network.waves import renormalize_s
from netsim.units import DECIBEL, DEGREE

# A neper counts as much as a radian, as it does in the logarithm of S.
_NATURAL_UNITS = {DECIBEL: 20 / np.log(10), DEGREE: 180 / np.pi}
# Two columns that differ by no more than this share are copies.
_SAME = 1e-12
# To difference a measure, S moves by at most this share of its distance from where measures bend sharply.
_STEP_OF_S = 1e-4
# That distance is taken to be at least this, or a deep null at one point would shrink the step into rounding for all.
_LEAST_DISTANCE = 1e-3
# S is taken to move at least so fast, relative to that distance. That bounds the step for a value with no effect.
_LEAST_RELATIVE_RATE = 0.1


class Comparison:
    """The measured data as a table (F, columns), and the means to turn a model's S into the same table.

    Attributes
    ----------
    measured, is_known
        The data's table, and where it has a finite number.
    scales
        For each column, the difference that counts as 1, so that columns in different units can be added up.
    originals
        For each column, the index of the first column that has the same numbers.
    weights
        The factor on each column's residuals: 1/scale, and less for a column that has copies.
    """

    def __init__(self, data: Scattering, z0: Complexes, measures: Sequence[Measure]) -> None:
        """Build the table from `data`, which has rising frequencies and NaN for what was not measured.

        Both the data and the model are referred to the impedances `z0` (F, P) before they are compared.
        """
        self.data = data
        self.f = data.f
        self.z0 = z0
        self.measures = measures
        self.measured = self.columns_of(data.s[None], data.z0)[0]  # the data goes through as a batch of one trial
        self.is_known: Flags = np.isfinite(self.measured)
        # With no measures, the columns are the real and imaginary parts of S, and all keep a scale of 1.
        self.scales = np.ones(self.measured.shape[1])
        for column, measure in enumerate(measures):
            self.scales[column] = _scale_of(measure, self.measured[self.is_known[:, column], column])
        self.originals = self._find_originals()
        # A column that occurs n times, as when S12 is a copy of S21, must count only once in a sum of squares.
        # So each of the n equal columns is divided by √n. `equal_columns` has n for each column.
        equal_columns = np.bincount(self.originals)[self.originals]
        self.weights = 1 / (self.scales * np.sqrt(equal_columns))

    @property
    def is_original(self) -> Flags:
        """Return a flag for each column of the measured data, which is False if the column repeats an earlier one.

        Some files fill S12 with the numbers of S21. Such a copy is no new measurement, so a fit must not count it
        twice.
        """
        return np.asarray(self.originals == np.arange(len(self.originals)))

    @property
    def independent_count(self) -> int:
        """How many real numbers were measured, less the copied columns. A fit can find no more unknowns than this."""
        return int(self.is_known[:, self.is_original].sum())

    @property
    def entries(self) -> list[Entry]:
        """The entries of S, row by row, to name the columns when complex S is compared. Each has two: re and im."""
        return [Entry("s", row, column) for row, column in np.ndindex(self.data.s.shape[1:])]

    def at_points(self, points: Indices) -> "Comparison":
        """Return this comparison at only some of its frequencies, for a faster search. The weights stay the same."""
        data = Scattering(self.f[points], self.data.s[points], self.data.z0[points])
        subset = Comparison(data, self.z0[points], self.measures)
        subset.scales = self.scales
        subset.originals = self.originals
        subset.weights = self.weights
        return subset

    def columns_of(self, s: Complexes, z0: Complexes) -> Reals:
        """Turn S (trials, F, P, P), which is referred to `z0`, into the real numbers (trials, F, columns) to compare.

        The columns are the user's measures, such as db(S21), or else the real and the imaginary part of each entry.
        Both the data and the model go through this, so that they are treated alike.
        """
        trials, points, ports, _ = s.shape
        s = s.reshape(-1, ports, ports)  # the trials end to end
        # S can be compared only when model and data are referred to the same impedances.
        if (z0 != self.z0).any():
            old_z0 = np.broadcast_to(z0, self.z0.shape)
            s = renormalize_s(s, np.tile(old_z0, (trials, 1)), np.tile(self.z0, (trials, 1)))
        if not self.measures:  # the user named no measure, so S itself is compared
            entries = np.ascontiguousarray(s, dtype=np.complex128).reshape(trials, points, -1)
            return entries.view(np.float64)  # each real part is followed by its imaginary part
        end_to_end = Result(np.tile(self.f, trials), s, np.tile(self.z0, (trials, 1)))
        # The evaluator splits the joined trials again, and gives each measure as (trials, F).
        evaluator = _SampledMeasures(end_to_end, self.f)
        return np.stack([evaluator.of(measure) for measure in self.measures], axis=-1)

    @np.errstate(invalid="ignore")
    def difference(self, columns: Reals, others: Reals) -> Reals:
        """Return columns − others for two tables (…, F, columns), such as the model's and the data's.

        Whole turns are taken out of a difference of phases, so that 179° and −179° are 2° apart and not 358°.
        """
        difference = columns - others
        for column, measure in enumerate(self.measures):
            if measure.unit == DEGREE:
                turns = np.rint(difference[..., column] / 360)
                # In an unwrapped phase, a turn gained along the sweep is a real difference. So only the turns at the
                # first measured point are taken out, from every point alike.
                if measure.has_kind("unwrapped"):
                    first_known = self.is_known[:, column].argmax()
                    turns = turns[..., first_known, None]
                difference[..., column] -= 360 * turns
        return difference

    @np.errstate(invalid="ignore")
    def derivative_along(self, s: Complexes, z0: Complexes, direction: Complexes) -> Reals:
        """Return how fast the compared numbers (F, columns), such as db(S21), change as S moves along `direction`.

        S is referred to `z0`. With dS/dx as the direction (F, P, P), the result is the numbers' derivative by x. It
        comes from finite differences of the measures' formulas, so no circuit is solved.
        """
        # With no measure named and no change of port impedances, the table holds just the parts of S.
        columns_are_s_itself = not self.measures and (z0 == self.z0).all()
        if columns_are_s_itself:  # then they move just as S does
            return np.asarray(self.columns_of(direction[None], z0)[0])
        # Measures bend sharply near a null, an open and a short, where S is 0, 1 and −1.
        # The step is sized so that no entry of S moves by more than a small share of its distance from such a bend.
        distance_to_null = np.abs(s)
        distance_to_open_or_short = np.abs(1 - s * s)  # |1 − S|·|1 + S|
        distance = np.maximum(np.minimum(distance_to_null, distance_to_open_or_short), _LEAST_DISTANCE)
        relative_rates = np.nan_to_num(np.abs(direction) / distance)
        fastest_rate = relative_rates.max(initial=_LEAST_RELATIVE_RATE)
        step = _STEP_OF_S / fastest_rate
        # To fourth order, f′ = (8·(f(h) − f(−h)) − (f(2h) − f(−2h))) / (12h).
        offsets = step * np.array([1, -1, 2, -2])
        moved_s = s + np.multiply.outer(offsets, direction)  # four trials
        tables = self.columns_of(moved_s, z0)
        ahead, behind = tables[offsets > 0], tables[offsets < 0]
        narrow, wide = self.difference(ahead, behind)  # f(h) − f(−h), and f(2h) − f(−2h)
        return np.asarray((8 * narrow - wide) / (12 * step))

    def _find_originals(self) -> Indices:
        """Return for each column the index of the first column that has the same numbers.

        A file may hold S12 as a mere copy of S21, and the fit must count the two as one measurement. A column that
        copies no earlier column gets its own index.
        """
        known = np.where(self.is_known, self.measured, 0)
        sizes = np.abs(known).sum(axis=0)
        originals = np.arange(len(sizes))
        for column in np.flatnonzero(sizes):  # a column of zeros is never taken for a copy
            tolerance = _SAME * sizes[column]
            # Equal columns have equal sums of magnitudes, so only those need be compared point by point.
            has_same_size = np.abs(sizes[:column] - sizes[column]) <= tolerance
            for earlier in np.flatnonzero(has_same_size):
                is_copy = np.abs(known[:, earlier] - known[:, column]).sum() <= tolerance
                if is_copy:
                    originals[column] = originals[earlier]
                    break
        return originals


def _scale_of(measure: Measure, values: Reals) -> float:
    """Return the difference in a measure that counts as 1, so that measures in different units can be added up.

    That is a neper for dB, a radian for degrees, 1 for a part of S, and otherwise the rms of the measured `values`.
    """
    if measure.unit in _NATURAL_UNITS:
        return float(_NATURAL_UNITS[measure.unit])
    # `measure.entry` is the matrix entry that is measured, such as S21 in re(S21), and is None for a formula.
    is_part_of_s = measure.entry and measure.entry.quantity == "s" and measure.kind in ("re", "im", "mag")
    if is_part_of_s or not values.any():
        return 1.0
    return float(np.sqrt(np.mean(values**2)))


class _SampledMeasures(FormulaEvaluator):
    """Evaluates measures (trials, F) from S at the data's frequencies alone, which treats model and data alike."""

    def __init__(self, end_to_end: Result, f: Reals) -> None:
        """Take a result that holds several trials one after the other, each at the frequencies f."""
        super().__init__(end_to_end)
        self.f = f
        self.shape = (len(end_to_end.f) // len(f), len(f))

    def parameter(self, name: str) -> Any:
        """Refuse a measure that names a parameter of the netlist, since measured data has none."""
        raise NetsimError(f"a measure for a fit must come from the data alone, which has no {name}")

    def delay(self, formula: Formula) -> Reals:
        """Return a formula's group delay −Δφ/Δω from neighbouring points, which is all that data allows.

        The model's delay is found in the same way, so that the error of a coarse sweep is the same on both sides.
        """
        if len(self.f) < 2:
            raise NetsimError("the group delay of data needs two frequencies at least")
        values = np.broadcast_to(self.value(formula), self.shape)
        # The angle of z₂·conj(z₁) is the step in phase from one point to the next.
        phase_steps = np.angle(values[:, 1:] * values[:, :-1].conj())
        between_points = -phase_steps / (2 * np.pi * np.diff(self.f))
        # Each point gets the mean of the delays below and above it. Padding repeats the only delay of an end point.
        padded = np.pad(between_points, ((0, 0), (1, 1)), mode="edge")
        delay_below, delay_above = padded[:, :-1], padded[:, 1:]
        return np.asarray((delay_above + delay_below) / 2)

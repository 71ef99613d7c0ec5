"""The worst margin of one spec in each of many Monte Carlo trials, as far as it is known.

A spec is a limit on a measure, such as db(S21), over a band. Its margin is the room by which the measure meets the
limit, and is negative where it fails. trial_search.py fills these records in, and the yield counts their verdicts.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.specs import Spec
from netsim.arrays import Flags, Indices, Reals


class WorstMargins(NamedTuple):
    """The worst margins of one spec. Each array has an item for each trial, and is updated in place."""

    margin: Reals  # the least that was found, in the measure's unit; infinite if no point had a value
    frequency: Reals  # where that was
    no_value_at: Reals  # a frequency in the band at which the measure is NaN, or else NaN
    is_unsettled: Flags  # the band has more detail than any search could settle
    is_searched_alone: Flags  # the trial needed the slow search of a single circuit

    @classmethod
    def before_any_point(cls, trials: int) -> "WorstMargins":
        """Return the record of so many trials of which nothing is known yet."""
        return cls(
            margin=np.full(trials, np.inf),
            frequency=np.full(trials, np.nan),
            no_value_at=np.full(trials, np.nan),
            is_unsettled=np.zeros(trials, dtype=np.bool_),
            is_searched_alone=np.zeros(trials, dtype=np.bool_),
        )

    def record_first_points(self, trials: Indices, f: Reals, margins: Reals) -> None:
        """Start the record of these trials with the worst of their `margins` (trials, F), which are at the frequencies
        f.

        A NaN is not taken as the worst margin. Its frequency goes into `no_value_at`, since it leaves the trial's
        verdict open.
        """
        rows = np.arange(len(margins))
        column = margins.argmin(axis=1)  # in a row that has a NaN, argmin points to that
        has_no_value = np.isnan(margins[rows, column])
        self.no_value_at[trials] = np.where(has_no_value, f[column], np.nan)
        if has_no_value.any():
            margins = np.where(np.isnan(margins), np.inf, margins)
            column = margins.argmin(axis=1)
        self.margin[trials] = margins[rows, column]
        self.frequency[trials] = f[column]

    def record_more_points(self, trial: Indices, f: Reals, margins: Reals) -> None:
        """Lower the trials' worst margins wherever a closer look has found worse, and record any frequency with a NaN.

        `margins` and their frequencies f are both (rows, points). `trial` has the trial of each row, and may repeat
        one.
        """
        nan_rows, nan_columns = np.nonzero(np.isnan(margins))
        self.no_value_at[trial[nan_rows]] = f[nan_rows, nan_columns]

        least = np.fmin.reduce(margins, axis=1)  # each row's minimum, skipping NaN
        np.fmin.at(self.margin, trial, least)  # margin[trial] = min(margin[trial], least), even for a repeated trial
        # Where a row now holds its trial's worst margin, record the frequency of that row's lowest point.
        worst_rows = np.flatnonzero(least == self.margin[trial])
        is_lowest_point = margins[worst_rows] == least[worst_rows, None]  # argmin would point to a NaN instead
        worst_columns = is_lowest_point.argmax(axis=1)  # the first True in each row
        self.frequency[trial[worst_rows]] = f[worst_rows, worst_columns]

    def fails(self, spec: Spec) -> Flags:
        """Return which trials are known to fail. One bad point is enough, whatever is unknown elsewhere."""
        return ~spec.passes(self.margin)

    def is_incomplete(self) -> Flags:
        """Return which trials cannot count as passes: the measure was NaN somewhere, or the search did not finish."""
        return np.asarray(~np.isnan(self.no_value_at) | self.is_unsettled)


def value_at_margin(spec: Spec, margins: Reals) -> Reals:
    """Turn margins back into values of the spec's measure. For db(S21) > -3, a margin of 1 is a value of −2 dB."""
    return spec.limit - margins if spec.is_upper else spec.limit + margins

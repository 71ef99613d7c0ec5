"""The sums that are kept of a yield's Monte Carlo trials, and the statistics that follow from them.

No trial is stored, so the memory does not grow with their number, and batches that were run apart can be added up.

A *margin* is the room by which a spec is met. A *random variable* is a .tol card or a call such as mc(), and each trial
has a *draw* from 0 to 1 for each. A variable's *influence* is the share of the worst margin's variance that it
explains.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.arrays import Indices, Reals

# To find a variable's influence, the trials are sorted by its draw into so many bins of equal width. Ten bins explain
# 99 % of the variance of a straight line. More would each hold fewer trials, and so be noisier.
INFLUENCE_BINS = 10
# A variance below this share of the mean square is only the rounding of a margin that does not vary.
_ROUNDING = 1e-12
# The confidence of a yield's interval, and the number of standard deviations of a normal variable that holds as much.
CONFIDENCE = 0.95
_SIGMAS = 1.959963984540054


class Tally(NamedTuple):
    """The counts and sums over some trials. A trial passes, fails some spec, or else is unknown."""

    passed: int
    unknown: int
    failures: Indices  # (specs,): the trials that fail each
    unknowns: Indices  # (specs,): the unknown trials for which this spec has no verdict
    reasons: dict[int, str]  # by the spec's index, why the first of those has none
    searched_alone: int  # the trials that needed the slow search of a single circuit
    lowest: Reals  # (measures, frequencies): the least value of any trial, for the picture
    highest: Reals  # the greatest, in the same shape
    # The rest is about each trial's worst margin, less the nominal circuit's, wherever that is known.
    sum_of_squares: float
    bin_sums: Reals  # (variables, INFLUENCE_BINS): its sum over the trials in each bin of each variable
    bin_counts: Indices  # the number of those trials, in the same shape

    def joined(self, later: "Tally") -> "Tally":
        """Add the counts and sums of a later batch of trials to these, which is how a yield's total is built up."""
        return Tally(
            passed=self.passed + later.passed,
            unknown=self.unknown + later.unknown,
            failures=self.failures + later.failures,
            unknowns=self.unknowns + later.unknowns,
            reasons=later.reasons | self.reasons,  # the earlier reason stays
            searched_alone=self.searched_alone + later.searched_alone,
            lowest=np.fmin(self.lowest, later.lowest),
            highest=np.fmax(self.highest, later.highest),
            sum_of_squares=self.sum_of_squares + later.sum_of_squares,
            bin_sums=self.bin_sums + later.bin_sums,
            bin_counts=self.bin_counts + later.bin_counts,
        )

    def influences(self) -> Reals:
        """Return the share of the worst margin's variance that each random variable explains, to rank the parts.

        For each variable, the trials were sorted into bins by the variable's random value. The more the bins' mean
        margins differ, the more the variable explains. This is a one-way analysis of variance, adjusted for what chance
        alone would give.
        """
        # Each variable's bins hold all the trials, so the first variable's bins give the totals.
        trials = int(self.bin_counts[0].sum())
        # For margins m, the total variation Σ(m − mean)² is Σm² − (Σm)²/n.
        squares_of_mean = self.bin_sums[0].sum() ** 2 / max(trials, 1)
        total = self.sum_of_squares - squares_of_mean
        # With too few trials, or a margin that does not vary, there is nothing to explain.
        has_too_few_trials = trials <= INFLUENCE_BINS
        is_constant = total <= _ROUNDING * self.sum_of_squares
        if has_too_few_trials or is_constant:
            return np.zeros(len(self.bin_sums))
        # The variation between a variable's bins is Σ (a bin's sum)²/(its count) − (Σm)²/n.
        between_bins = (self.bin_sums**2 / np.maximum(self.bin_counts, 1)).sum(axis=1) - squares_of_mean
        # R² is between/total. Adjusted for n trials in k bins, it is 1 − (1 − R²)·(n − 1)/(n − k).
        adjusted = 1 - (1 - between_bins / total) * (trials - 1) / (trials - INFLUENCE_BINS)
        return np.asarray(np.clip(adjusted, 0, 1))


def wilson_interval(fraction: float, trials: int) -> tuple[float, float]:
    """Return the confidence interval of a yield, given the fraction of so many trials that passed.

    This is Wilson's score interval, which holds also where no trial or every trial passed.
    """
    # With w = z²/n, its ends are (p + w/2 ± √(w·p·(1 − p) + w²/4)) / (1 + w).
    weight = _SIGMAS**2 / trials
    centre = fraction + weight / 2
    half_width = math.sqrt(weight * fraction * (1 - fraction) + weight**2 / 4)
    low = max(0.0, (centre - half_width) / (1 + weight))
    high = min(1.0, (centre + half_width) / (1 + weight))
    return min(fraction, low), max(fraction, high)  # rounding must not leave a fraction of 0 or 1 outside

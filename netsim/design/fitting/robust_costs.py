"""Costs that lead a fit to its least squares from far off, where the squares themselves do not.

A resonator that is off tune misses by much at a few points, however far off it is, and by a little at all the
others. Only those others tell where it belongs, and a sum of logarithms, Cauchy's loss, lets them count.

A vector x holds the design variables, each normalised so that its range is 0 to 1. A *trial* is one x among many.
Model and data are compared as tables with a row for each frequency, whose *columns* are measures such as db(S21), or
else the real and imaginary parts of each entry of S in turn. A `Misfit` gives the model's tables and their residuals.
"""

import numpy as np

from netsim.arrays import Reals
from netsim.design.fitting.misfit import Misfit
from netsim.design.numerics.differences import BatchFunction

# A residual within so many standard deviations of the noise is small, and counts by its square and not its logarithm.
_SIGMAS_OF_SMALL_RESIDUAL = 2
# Even in exact data, a residual below this is small, so that its logarithm stays finite.
_LEAST_SMALL_RESIDUAL = 1e-9
# This stands for the 1 in ln(1 + r²). Being a little more, it spares the root of that logarithm a corner at r = 0.
_NEARLY_ONE = 1.01
# How much a gap in ln|S|² counts beside the residuals. More would favour the stopbands, where |S| is small.
_WEIGHT_OF_LEVELS = 0.3


class RobustResiduals:
    """Functions from x (trials, variables) to residuals (trials, n), whose squares add up to such costs."""

    def __init__(self, misfit: Misfit, noise: float) -> None:
        """Prepare the functions for data in which the noise of a residual has this standard deviation."""
        self._misfit = misfit
        # A residual whose square is below this may be only noise.
        self._small_square = max(_SIGMAS_OF_SMALL_RESIDUAL * noise, _LEAST_SMALL_RESIDUAL) ** 2
        # If the user named no measures, the real and imaginary parts of S are compared.
        self._is_complex = not misfit.comparison.measures

    def for_round(self, round_number: int) -> BatchFunction:
        """Return the residual function that one round of the fit's search is to minimise.

        Two functions take turns, since a local minimum of one function may be no minimum of the other. Odd rounds use
        Cauchy's loss. In even rounds, a fit of complex S uses Cauchy's loss plus the differences in ln|S|², and a fit
        of real measures uses plain least squares.
        """
        if round_number % 2 == 1:
            return self.logarithmic
        return self._logarithmic_with_levels if self._is_complex else self._plain

    def logarithmic(self, x: Reals) -> Reals:
        """Return residuals whose squares add up to Cauchy's loss, in which a few large misses count for little."""
        misfit = self._misfit
        return np.vstack([self._cauchy_residuals(misfit.columns(batch)) for batch in misfit.batches(x)])

    def _plain(self, x: Reals) -> Reals:
        """Return the residuals of ordinary least squares, with each trial's in one row."""
        misfit = self._misfit
        by_batch = [misfit.residuals_of(misfit.columns(batch)) for batch in misfit.batches(x)]
        return np.vstack(by_batch).reshape(len(x), -1)

    def _logarithmic_with_levels(self, x: Reals) -> Reals:
        """Return the residuals of Cauchy's loss, followed by the differences between the model's ln|S|² and the data's.

        In a stopband, S is too small for its residuals to count, yet its depth says something about every part. On a
        logarithmic scale, that depth does count.
        """
        measured_levels = self._levels(self._misfit.comparison.measured)
        by_batch = []
        for batch in self._misfit.batches(x):
            columns = self._misfit.columns(batch)
            gaps = (self._levels(columns) - measured_levels).reshape(len(batch), -1)
            gaps[np.isnan(gaps)] = 0  # a level that is missing on either side counts for nothing
            by_batch.append(np.hstack([self._cauchy_residuals(columns), _WEIGHT_OF_LEVELS * gaps]))
        return np.vstack(by_batch)

    def _levels(self, columns: Reals) -> Reals:
        """Return ln|S|² of each entry in a table, so that model and data can be compared deep in a stopband.

        The noise's square is added first, so that differences below the noise floor do not count.
        """
        return np.log(self._squared_sizes(columns) + self._small_square)

    def _cauchy_residuals(self, columns: Reals) -> Reals:
        """Return √ln(1 + |r|²/small²) for each residual r of the model's tables, with a row for each trial.

        The squares of these add up to Cauchy's loss, so a least-squares solver can minimise that. `small` is the size
        up to which a residual may be only noise.
        """
        squares = self._squared_sizes(self._misfit.residuals_of(columns))
        return np.sqrt(np.log(_NEARLY_ONE + squares / self._small_square)).reshape(len(columns), -1)

    def _squared_sizes(self, columns: Reals) -> Reals:
        """Square each number of a table. For complex S, add each pair of columns, which gives |S|² of each entry."""
        squares = columns * columns
        if self._is_complex:
            real_squares, imaginary_squares = squares[..., ::2], squares[..., 1::2]
            return np.asarray(real_squares + imaginary_squares)
        return np.asarray(squares)

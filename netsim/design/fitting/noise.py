"""Estimates the noise of measured data from what a fit leaves over, and tests whether that is noise at all.

The standard deviations of the fitted values rest on this. A vector x holds those values, normalised to their ranges.
The residuals form a table with a row for each of F frequencies. Its *columns* are measures such as db(S21), or the real
and imaginary parts of S. A column that is only a *copy* of another has the same noise, so the two are merged here.

The noise need not be the same everywhere. Its standard deviation is taken to be a product of two factors:

- a *profile*, which is known beforehand. Noise that is even in S, for one, is large in dB near a null;
- a level, which is estimated for each column in each *run* of neighbouring frequencies.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Reals
from netsim.design.fitting.misfit import Misfit
from netsim.design.fitting.polish import LEAST_SINGULAR_VALUE, derivative_norms
from netsim.network.waves import renormalize_s

# A run has about so many points. More would estimate its level better, and follow a changing level less well.
_POINTS_PER_RUN = 24
# With fewer points than this, a level for each column would be too uncertain, so one level stands for all the data.
_FEW_POINTS = 16
# The profile follows at most so many entries of S one by one, as a four-port has. Each costs two derivatives.
_MOST_ENTRY_GROUPS = 16
# A smaller residual is the solver's and the file's rounding.
_EXACT = 1e-9
# Residuals are systematic if the likeness of neighbours is so many standard deviations above what chance gives ...
_SIGNIFICANT_SIGMAS = 4
# ... and amounts to at least this correlation. In a long sweep, even a harmless one would be significant.
_LEAST_CORRELATION = 0.06
# A run's level is held above this share of the largest, so that a nearly constant one gets no boundless weight.
_LEAST_RELATIVE_LEVEL = 1e-4
# These keep a quotient and a logarithm finite for a run in which nothing was measured, or nothing is left over.
_LEAST_FREEDOM = 1e-6
_LEAST_SQUARES = 1e-300


class _NoiseSamples(NamedTuple):
    """The noise as it appears under one profile. Each array is (F, columns that are no copies)."""

    profile: Reals  # the size of each number's noise, but for a level that changes slowly
    sizes: Reals  # the profile times a rough estimate of that level
    noise: Reals  # the residuals that a fit would leave if it were weighted by 1/sizes
    freedom: Reals  # the share of each number's variance that such a fit leaves in its residual


class ResidualNoise:
    """The noise that the residuals of one fit show. `derivatives` has their d/dx, as (variables, F, columns)."""

    def __init__(self, misfit: Misfit, x: Reals) -> None:
        """Estimate the data's noise from the residuals that are left at the fitted x.

        The noise may be equally large in every residual, or equally large in the file's S and so uneven in a measure
        such as dB. Each such pattern of sizes is a profile. The one that explains the residuals best is kept.
        """
        self._misfit = misfit
        self._x = x
        self._comparison = misfit.comparison
        self.derivatives = misfit.derivatives(x)
        # A file's S12 may be a mere copy of its S21, with the same noise. So only the original columns are kept, and
        # each gets the mean of its own residuals and those of its copies.
        self._is_known = self._comparison.is_known[:, self._comparison.is_original]  # which numbers were measured
        column_count = self.derivatives.shape[2]
        self._copy_counts = self._sum_over_copies(np.ones(column_count))  # 1 for a column that has no copy
        self._residuals = self._sum_over_copies(misfit.residuals(x)) / self._copy_counts
        points = len(self._residuals)
        self._has_few_points = points < _FEW_POINTS
        # Each run is the indices of some neighbouring frequencies, over which the noise's level is taken as constant.
        self._runs = np.array_split(np.arange(points), max(1, points // _POINTS_PER_RUN))
        # Work out the noise under each possible profile, and keep the result of the likeliest profile.
        candidates = (self._samples_for(profile) for profile in self._possible_profiles())
        self._samples = min(candidates, key=self._negative_log_likelihood)

    def standard_deviations(self, coefficients: Reals) -> Reals:
        """Return the standard deviations of the fitted values, from the noise that the residuals show.

        To first order, each value's error is a sum Σ coefficient·noise over all the measured numbers. `coefficients` is
        (values, F, columns). The result is NaN if too few numbers are left over to estimate the noise.
        """
        samples = self._samples
        # The degrees of freedom, ν, are the measured numbers less those that the fit has used up.
        freedom = round(samples.freedom.sum())
        if freedom <= 2:  # Student's distribution then has no variance
            return np.full(len(coefficients), np.nan)
        # The profile is the known relative size of each number's noise. Dividing the noise by it, and multiplying the
        # coefficients, keeps each sum, and leaves noise of one level within each run of neighbouring frequencies.
        # A column that only repeats another has the same noise, so the coefficients of the two are added.
        coefficients = self._sum_over_copies(coefficients) * samples.profile
        noise = samples.noise / samples.profile
        if self._has_few_points:
            # variance = Σc² · σ², with σ² = Σ noise² / freedom
            variances = (coefficients**2).sum(axis=(1, 2)) * (noise**2).sum() / freedom
        else:
            # variance = Σ c·C·cᵀ over the points, where C = NᵀN is the columns' covariance in the point's run
            variances = np.zeros(len(coefficients))
            for run in self._runs:
                freedom_in_run = np.maximum(samples.freedom[run].sum(axis=0), _LEAST_FREEDOM)
                scaled_noise = noise[run] / np.sqrt(freedom_in_run)  # N, as (points of the run, columns)
                # c·NᵀN·cᵀ is the sum of the squares of c·Nᵀ.
                variances += ((coefficients[:, run] @ scaled_noise.T) ** 2).sum(axis=(1, 2))
        # Since the noise is only estimated, the sums follow Student's distribution, whose variance is ν/(ν − 2).
        return np.asarray(np.sqrt(variances * freedom / (freedom - 2)))

    def is_systematic(self) -> bool:
        """Return whether neighbouring residuals are more alike than chance allows, which shows a fault of the model."""
        if np.sqrt(np.mean(self._residuals**2)) < _EXACT:  # the fit is exact but for rounding
            return False
        # Divide each residual by the expected size of its noise, so that all have about the same spread.
        standardised = self._samples.noise / self._samples.sizes
        # Each residual is multiplied by that of the next frequency. The product is positive if they lie on the same
        # side.
        products = standardised[1:] * standardised[:-1]
        # For pure noise, the sum of n such terms has the mean 0 and about their norm as its standard deviation.
        # A correlation ρ between neighbours moves the sum by about ρ·√n standard deviations.
        sigmas_of_least_correlation = _LEAST_CORRELATION * np.sqrt(np.count_nonzero(products))
        # The sum must be too large for chance, and must also show a correlation that is large enough to matter.
        least_sigmas = max(_SIGNIFICANT_SIGMAS, sigmas_of_least_correlation)
        # The test is made twice: on the signs alone, where all points count alike, and on the products themselves.
        signs = np.sign(products)
        most_are_alike = signs.sum() > least_sigmas * np.linalg.norm(signs)
        largest_are_alike = products.sum() > least_sigmas * np.linalg.norm(products)
        return bool(most_are_alike or largest_are_alike)

    def _sum_over_copies(self, columns: Reals) -> Reals:
        """Merge the columns that are one measurement, as S12 and S21 are if a file only copies one to the other.

        Along the last axis, each copy is added to its original, and only the originals are returned.
        """
        total = np.zeros_like(columns)
        # Column k is added to column originals[k]. Transposing puts the columns first, where `add.at` indexes.
        np.add.at(total.T, self._comparison.originals, columns.T)
        return total[..., self._comparison.is_original]

    def _samples_for(self, profile: Reals) -> _NoiseSamples:
        """Estimate the noise of each measured number from the residuals, assuming the given profile.

        A profile (F, columns) is a guess at how noisy the numbers are relative to each other. The fit did not allow for
        it, so noisy points have pulled the model away from the quiet points, and inflated their residuals. To undo
        that, the fit is repeated to first order, with each residual divided by the expected size of its noise.
        """
        sizes = profile
        if not self._has_few_points:  # with enough points, also allow for a noise level that drifts with frequency
            sizes = profile * self._rough_levels(self._residuals / profile)
        # The columns of this matrix U span all the changes that the variables can make to the weighted residuals r.
        basis = self._basis_of_model(sizes)
        # The repeated fit takes away the part of the residuals which the model can follow, leaving (I − U·Uᵀ)·r.
        weighted = (self._residuals / sizes).ravel()
        left_over = weighted - basis @ (weighted @ basis)
        noise = self._is_known * sizes * left_over.reshape(sizes.shape)  # 0 where nothing was measured
        # The diagonal of U·Uᵀ has each number's leverage: the share of its variance that the fit absorbs.
        leverages = (basis * basis).sum(axis=1)
        # A measured number counts as 1 degree of freedom, less its leverage. An unmeasured number counts as 0.
        freedom = self._is_known - leverages.reshape(sizes.shape)
        return _NoiseSamples(profile, sizes, noise, freedom)

    def _basis_of_model(self, sizes: Reals) -> Reals:
        """Return an orthonormal basis U of the changes that the fitted variables can make to residuals/sizes.

        A fit can remove only the part of the residuals that lies in this basis. `sizes` (F, columns) is the expected
        noise of each residual. U has a row for each residual, and a column for each independent change.
        """
        # Average over the columns that only repeat each other, as was done for the residuals.
        derivatives = self._sum_over_copies(self.derivatives) / self._copy_counts
        derivatives = derivatives.reshape(len(self.derivatives), -1)  # (variables, numbers)
        has_effect = derivative_norms(derivatives) > 0  # the norm is 0 if a variable's effect is only rounding
        weighted = derivatives[has_effect] / sizes.ravel()
        # With every column scaled to a length of 1, a small singular value means only that some variables do the same
        # thing. Such a direction is rounding noise, and is dropped.
        unit_columns = weighted.T / np.linalg.norm(weighted, axis=1)
        basis, singular_values, _ = np.linalg.svd(unit_columns, full_matrices=False)
        return np.asarray(basis[:, singular_values > LEAST_SINGULAR_VALUE])

    def _rough_levels(self, residuals: Reals) -> Reals:
        """Roughly estimate the size of the noise at each number (F, columns), to weight the numbers by its inverse.

        It is the mean step from one residual to the next, within each run of neighbouring frequencies. Unlike the
        residuals themselves, their steps hardly feel a smooth error of the model. The result is always above 0.
        """
        steps = np.abs(np.gradient(residuals, axis=0))
        levels = np.empty(steps.shape)
        for run in self._runs:
            levels[run] = steps[run].mean(axis=0)
        if not levels.any():
            return np.ones_like(levels)
        return np.asarray(np.maximum(levels, _LEAST_RELATIVE_LEVEL * levels.max()))

    def _negative_log_likelihood(self, samples: _NoiseSamples) -> float:
        """Score a guess at the noise's relative sizes (`samples.profile`), so that the best guess can be chosen.

        The score is −2·ln(likelihood) of `samples.noise` for a normal distribution, less a constant. Lower is better.
        """
        # In each run of neighbouring frequencies, a column's n numbers share one variance, which is unknown. Putting in
        # its most likely value gives the score Σ 2·ln(profile) + Σ n·ln Σ(noise/profile)².
        total = 2 * (self._is_known * np.log(samples.profile)).sum()
        for run in self._runs:
            counts = self._is_known[run].sum(axis=0)
            squares = ((samples.noise[run] / samples.profile[run]) ** 2).sum(axis=0)
            total += counts @ np.log(squares + _LEAST_SQUARES)
        return float(total)

    def _possible_profiles(self) -> list[Reals]:
        """Return guesses at how noisy the residuals are relative to each other. The caller keeps the likeliest guess.

        Each guess, or profile, is an array (F, columns). The guess `even` is that all the compared numbers are equally
        noisy. The guess `from_s` is that all the S-parameters in the data file are equally noisy, which makes a measure
        such as db(S21) noisier near a null.
        """
        comparison = self._comparison
        # A file may repeat a column, as when S12 is a copy of S21. `Misfit` has already divided the residuals of n
        # equal columns by √n, so that they count once. Their noise is therefore smaller by √n too.
        even = np.ones_like(self._residuals) / np.sqrt(self._copy_counts)
        # If the user named no measure such as db(S21), the fit compares the real and imaginary parts of S.
        compares_s = not comparison.measures
        keeps_file_impedances = (comparison.z0 == comparison.data.z0).all()
        if compares_s and keeps_file_impedances:  # the compared numbers are the file's own, so the two guesses agree
            return [even]
        # A residual is (model − data) times its column's weight, so its noise is multiplied by that weight too.
        from_s = self._noise_gains_from_s() * comparison.weights
        from_s = from_s[:, comparison.is_original]  # without the repeated columns
        # Residuals are later divided by the guess, so it must be finite and positive even where nothing was measured.
        is_usable = self._is_known & np.isfinite(from_s) & (from_s > 0)
        from_s = np.where(is_usable, from_s, even)
        if self._has_few_points:  # a few points cannot show which guess is right
            return [from_s]
        return [from_s, even]

    def _noise_gains_from_s(self) -> Reals:
        """Return how noisy each compared number (F, columns) would be if every entry of the file's S had a noise of 1.

        This shows, for example, how much noisier db(S21) is near a null. Each gain is √Σ(∂number/∂part)², summed over
        the real and imaginary parts of all entries of S. The derivatives are taken at the fitted model's S, since the
        measured S is noisy.
        """
        z0 = self._comparison.data.z0
        model_s = self._misfit.scattering(self._x[None])[0]
        # Refer the model's S to the file's port impedances, since the noise is that of the file's numbers.
        s = renormalize_s(model_s, np.broadcast_to(self._misfit.z0, z0.shape), z0)
        # Up to four ports, each entry of S is a group of its own. Beyond that, to bound the time, the entries are dealt
        # out in turn to the groups, and one derivative moves a whole group.
        entry_numbers = np.arange(s[0].size).reshape(s[0].shape)
        group_of_entry = np.broadcast_to(entry_numbers % _MOST_ENTRY_GROUPS, s.shape)
        squares = np.zeros(self._comparison.measured.shape)
        for group in np.unique(group_of_entry[0]):
            for real_or_imaginary in (1, 1j):
                direction = np.where(group_of_entry == group, real_or_imaginary, 0)
                # Add the squared derivative of each compared number as S moves in this direction.
                squares += self._comparison.derivative_along(s, z0, direction) ** 2
        return np.sqrt(squares)

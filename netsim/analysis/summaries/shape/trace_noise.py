"""Estimates the noise on a measured trace from the trace itself, and smooths it away where the curve allows.

A filter's summary needs this, lest it report noise as ripple, or as zeros in the stopband. A trace is one quantity,
such as S21, at the rising frequencies of a measurement. Noise is given as a standard deviation of the magnitude.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from netsim.arrays import Complexes, Indices, Reals

# The noise is estimated in windows of so many points. A shorter trace is taken as it is.
WINDOW = 24
# Differences of this order cancel a smooth curve, and leave the noise.
_ORDER = 4
_MEDIAN_OF_NORMAL = 0.6745  # the median of |x|, in standard deviations
# A rational function through these points of a window has eight poles, and the other points test it.
_SUPPORT = np.array([0, 3, 6, 9, 12, 14, 17, 20, 23])
_TESTED = np.setdiff1d(np.arange(WINDOW), _SUPPORT)
# A rational function that fits this many times better than the differences suggest shows that they were no noise.
_CLEARLY_BETTER = 8.0
# A window's estimate is pooled with those of its neighbours. More of them make it steadier, but less local.
_WINDOWS_PER_NEIGHBOUR = 12  # on each side, they are a twelfth of all the windows
_FEWEST_NEIGHBOURS = 2
_MOST_NEIGHBOURS = 10
# A parabola is fitted to a point and so many on each side of it.
_HALF_WIDTHS = (2, 4, 8, 16, 32, 64, 128)
# Two estimates of one value agree if they overlap within so many standard deviations.
_AGREEMENT = 2.0


def noise_of(f: Reals, trace: Complexes) -> Reals:
    """Estimate the noise at each point of a measured trace, as a standard deviation of its magnitude.

    The estimate is made in windows of WINDOW points, so the trace must have at least that many.
    """
    # The windows overlap by half, and each row of `windows` holds the points of one.
    last_start = len(f) - WINDOW  # of the window that ends at the trace's last point
    starts = np.append(np.arange(0, last_start, WINDOW // 2), last_start)
    windows = starts[:, None] + np.arange(WINDOW)
    # Fourth differences cancel a smooth curve, and leave the noise. Difference i uses the points i to i + _ORDER, so a
    # window holds _ORDER fewer differences than points. The median ignores a few large differences, as at a null.
    all_differences = _scaled_differences(f, np.abs(trace))
    differences = all_differences[windows[:, : WINDOW - _ORDER]]  # a row for each window
    from_differences = np.median(np.abs(differences), axis=1) / _MEDIAN_OF_NORMAL

    # Real ripple in a coarse sweep also gives large differences. But a rational function fits ripple, and does not fit
    # noise. So a window that it fits well is "clean", and the small misfit is taken as that window's noise.
    misfit = _rational_misfit(f[windows], trace[windows])
    is_clean = _CLEARLY_BETTER * misfit < from_differences

    # One window has few points, and an estimate that is low by chance would let noise pass for a feature.
    # So a noisy window's estimate is raised to the median of those round it.
    pooled = _median_with_neighbours(np.where(is_clean, misfit, from_differences))
    noise = np.where(is_clean, misfit, np.maximum(from_differences, pooled))
    # Each estimate belongs to the middle of its window, and the points between are interpolated.
    return np.interp(np.arange(len(f)), windows.mean(axis=1), noise)


def _median_with_neighbours(estimates: Reals) -> Reals:
    """Return, for each window, the median of its estimate of the noise and its neighbours', which is steadier."""
    neighbours = int(np.clip(len(estimates) // _WINDOWS_PER_NEIGHBOUR, _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS))
    padded = np.pad(estimates, neighbours, mode="reflect")
    return np.asarray(np.median(sliding_window_view(padded, 2 * neighbours + 1), axis=1))


def _scaled_differences(f: Reals, values: Reals) -> Reals:
    """Return a sample of the noise for each run of five values: what is left when the smooth curve is taken out.

    That is their fourth divided difference, which is 0 for any cubic, even on unevenly spaced frequencies. It is scaled
    so that white noise keeps its standard deviation.
    """
    runs = sliding_window_view(f, _ORDER + 1)
    x = (runs - runs[:, :1]) / (runs[:, -1:] - runs[:, :1])  # each run's frequencies, scaled to 0…1
    # The difference is Σ wᵢ·yᵢ, with wᵢ = 1/Π(xᵢ − xⱼ) over j ≠ i. It multiplies the noise by the norm of w.
    separations = x[:, :, None] - x[:, None, :]  # xᵢ − xⱼ, in the shape (runs, i, j)
    factors = separations + np.eye(_ORDER + 1)  # for j = i this turns 0 into 1, which leaves it out of the product
    weights = 1 / factors.prod(axis=2)
    differences = (weights * sliding_window_view(values, _ORDER + 1)).sum(axis=1)
    return np.asarray(differences / np.linalg.norm(weights, axis=1))


def _rational_misfit(f: Reals, y: Complexes) -> Reals:
    """Return, for each window, how far a typical point lies from a rational function that is fitted to the window.

    A small misfit shows that the window's wiggles are real resonances, and not noise.
    `f` and `y` have a row for each window. The function is Σ wₖ·yₖ/(f − fₖ) divided by Σ wₖ/(f − fₖ), where k runs over
    nine "support" points of the window. It passes through those points for any weights w, so the misfit is measured at
    the other, "tested" points. As in the AAA algorithm, w is the unit vector that makes |loewner·w| least.
    """
    # `cauchy` holds 1/(f − fₖ), scaled by the window's width, and `loewner` holds (y − yₖ)/(f − fₖ) likewise. Both have
    # the shape (windows, tested points, support points).
    widths = f[:, -1:, None] - f[:, :1, None]
    cauchy = widths / (f[:, _TESTED, None] - f[:, None, _SUPPORT])
    loewner = (y[:, _TESTED, None] - y[:, None, _SUPPORT]) * cauchy
    _, _, right_vectors = np.linalg.svd(loewner, full_matrices=False)
    # The singular values fall, so the last row of Vᴴ belongs to the least. Its conjugate, as a column, is w.
    weights = right_vectors[:, -1, :, None].conj()
    # At a tested point, y less the function is Σ wₖ·(y − yₖ)/(f − fₖ) over Σ wₖ/(f − fₖ).
    with np.errstate(divide="ignore", invalid="ignore"):
        misfits = np.abs((loewner @ weights) / (cauchy @ weights))
    return np.asarray(np.median(misfits, axis=(1, 2)))


def smooth_adaptively(values: Reals, noise: Reals) -> tuple[Reals, Reals]:
    """Return the values with less noise, and the standard deviation that is left at each point.

    Round each point, parabolas are fitted to ever wider windows. The point takes its value from the widest fit that
    agrees, within the noise, with all the narrower fits. So a flat stretch is averaged over many points, and a sharp
    null is left as it is. `noise` is the standard deviation of each value.
    """
    best, best_deviation = values, noise
    # Each estimate of a point's value has an error bar of ± _AGREEMENT standard deviations. `lower` to `upper` is the
    # range that all the point's bars so far have in common. It starts as the raw value's bar. That bar is made
    # twice as wide, so a point is left unsmoothed only if it lies far from the fits, as a true null does.
    lower = values - 2 * _AGREEMENT * noise
    upper = values + 2 * _AGREEMENT * noise
    for half_width in _HALF_WIDTHS:
        if 2 * half_width >= len(values):
            break
        fitted, noise_share = _fit_parabolas(values, half_width)
        deviation = noise_share * noise
        lower = np.maximum(lower, fitted - _AGREEMENT * deviation)
        upper = np.minimum(upper, fitted + _AGREEMENT * deviation)
        has_common_range = lower <= upper
        is_near_common_range = (lower <= fitted + deviation) & (fitted - deviation <= upper)  # within one deviation
        agrees = has_common_range & is_near_common_range
        if not agrees.any():
            break
        best = np.where(agrees, fitted, best)
        best_deviation = np.where(agrees, deviation, best_deviation)
    return best, best_deviation


def running_sums(values: Reals, noise: Reals) -> tuple[Reals, Reals]:
    """Return the sums of the first 0, 1, 2 … values, and the variance of each sum.

    With these, `significance_of_rises` gets the sum over any stretch by one subtraction.
    """
    return np.append(0, np.cumsum(values)), np.append(0, np.cumsum(noise**2))


def significance_of_rises(sums: Reals, variances: Reals, highs: Indices, lows: Indices) -> Reals:
    """Return by how many standard deviations the average round each high point exceeds that round its low point.

    Averaging lets a broad, shallow ripple stand out from noise that hides it at single points. Several widths are
    tried, and the highest count is returned. Plain averages are used since, unlike fitted parabolas, they cannot invent
    a peak in a curve that only rises or only falls.
    `highs` and `lows` are indices into the trace, and pair each peak with a trough. `sums[k]` is the sum of the trace's
    first k values, and `variances[k]` is the variance of that sum.
    """
    count = len(sums) - 1
    # Average over 3, 5, 9, 17 … points, as far as the trace is long enough.
    widths = np.array([2 * half + 1 for half in (1, *_HALF_WIDTHS) if 2 * half < count])[:, None]
    # The stretch round a point is moved inward where it would pass an end of the trace. The shape is (widths, pairs).
    high_start = np.clip(highs - widths // 2, 0, count - widths)
    low_start = np.clip(lows - widths // 2, 0, count - widths)
    high_stop, low_stop = high_start + widths, low_start + widths
    # The sum over a stretch is the running sum at its stop less that at its start. Sums serve as well as averages,
    # since the width cancels in the quotient.
    rise = (sums[high_stop] - sums[high_start]) - (sums[low_stop] - sums[low_start])
    variance = (variances[high_stop] - variances[high_start]) + (variances[low_stop] - variances[low_start])
    with np.errstate(divide="ignore", invalid="ignore"):
        sigmas = rise / np.sqrt(variance)
        return np.asarray(np.fmax.reduce(sigmas, axis=0))  # the highest over the widths, skipping any NaN from 0/0


def _fit_parabolas(values: Reals, half_width: int) -> tuple[Reals, Reals]:
    """Return the values after a Savitzky-Golay filter, and the share of the noise that it leaves at each point.

    That filter replaces each value with that of a parabola fitted to it and `half_width` points on each side.
    """
    width = 2 * half_width + 1
    # Row k of the projection gives the least-squares parabola's value at point k of a window. The middle row serves
    # wherever a whole window fits round the point, and the other rows serve the two ends of the trace.
    parabola_terms = 3  # x², x and 1
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, width), parabola_terms))
    projection = basis @ basis.T
    start = projection[:half_width] @ values[:width]
    middle = np.convolve(values, projection[half_width], mode="valid")
    end = projection[-half_width:] @ values[-width:]
    # A row scales white noise by its norm, which for a projection is the root of its diagonal element.
    shares = np.sqrt(np.diag(projection))
    share = np.concatenate([shares[:half_width], np.full(len(middle), shares[half_width]), shares[-half_width:]])
    return np.concatenate([start, middle, end]), share

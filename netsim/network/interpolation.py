"""Interpolates S between the frequencies of measured data, in magnitude and phase.

Between two points with the values s₀ and s₁, whose phases differ by θ, the value at the fraction u of the way is

    s(u) = [s₀ + u·(s₁·exp(−jθ) − s₀)]·exp(jθ·u).

That is a straight line in a frame that rotates by θ. Magnitude and phase are then both linear, so a long cable keeps
its magnitude, which it would not on a straight line between real and imaginary parts.

Where an entry passes through a null, its phase jumps, and this would lead round the null. There θ is taken from the
neighbouring intervals, so that the straight line goes through the null.
"""

import numpy as np

from netsim.arrays import Complexes, Reals

# Frequencies that were rounded to nine digits still count as lying within the data.
FREQUENCY_ROUNDING = 1e-9
# An interval may hold a null if the magnitude at each of its ends is below this fraction of that at the next point
# outwards. A higher value would take more phase jumps for nulls, and a lower one would miss more nulls.
_DIP_RATIO = 0.8


class Interpolator:
    """A function of frequency that interpolates matrices of the shape (F, P, P).

    The data may be in any order. Where a frequency repeats, its first matrix is used.
    """

    def __init__(self, f: Reals, s: Complexes) -> None:
        """Sort the data by frequency, and prepare each interval from s₀ to s₁ for interpolation in magnitude and phase.

        An interval needs its phase step θ, and the change s₁·exp(−jθ) − s₀ that is left once that rotation is taken
        out.
        """
        self.f, first_of_each = np.unique(f, return_index=True)
        self._s = s[first_of_each]
        # The last point gets a dummy interval in which nothing changes, so that it needs no special case.
        self._widths = np.append(np.diff(self.f), 1.0)
        following = np.concatenate([self._s[1:], self._s[-1:]])
        self._phase_steps = np.angle(following * self._s.conj())  # θ
        if len(self._s) >= 3:  # with fewer points, no interval has a neighbour
            self._correct_phase_steps_at_nulls()
        self._changes = following * np.exp(-1j * self._phase_steps) - self._s  # s₁·exp(−jθ) − s₀

    def _correct_phase_steps_at_nulls(self) -> None:
        """Replace the phase step of each interval in which an entry passes through zero by what its neighbours predict.

        At such a null the phase jumps by about 180°. Interpolating that jump would lead round the null and hide it. An
        interval counts as holding one if the magnitude dips there, and its phase step is over 90° from the prediction.
        """
        phase_steps = self._phase_steps[:-1]  # a view without the dummy interval, which is changed in place below
        widths = self._widths[:-1, None, None]
        one_at_each_end = [(1, 1), (0, 0), (0, 0)]  # np.pad then adds to the frequency axis alone

        # The first and the last interval have a neighbour on one side only, which then counts for both.
        slopes = np.pad(phase_steps / widths, one_at_each_end, "reflect")
        slope_before, slope_after = slopes[:-2], slopes[2:]
        predicted = (slope_before + slope_after) / 2 * widths
        is_jump = np.cos(phase_steps - predicted) < 0

        magnitudes = np.abs(self._s)
        # Interval k runs from point k to point k + 1, and is compared with the points k − 1 and k + 2. A point beyond
        # the data counts as infinitely high.
        padded = np.pad(magnitudes, one_at_each_end, constant_values=np.inf)
        before_start = padded[:-3]  # point k − 1
        at_start = padded[1:-2]  # point k
        at_end = padded[2:-1]  # point k + 1
        after_end = padded[3:]  # point k + 2
        is_dip = (at_start < _DIP_RATIO * before_start) & (at_end < _DIP_RATIO * after_end)
        np.copyto(phase_steps, predicted, where=is_dip & is_jump)

    def covers(self, f: Reals) -> bool:
        """Return whether all these frequencies lie within the data, but for rounding, so that none is extrapolated."""
        lowest = self.f[0] - FREQUENCY_ROUNDING * abs(self.f[0])
        highest = self.f[-1] + FREQUENCY_ROUNDING * abs(self.f[-1])
        return bool(f.min() >= lowest and f.max() <= highest)

    def __call__(self, f: Reals) -> Complexes:
        """Return the matrices at these frequencies. Beyond the data, the values at its ends hold."""
        f = np.clip(f, self.f[0], self.f[-1])
        # Each frequency lies in the interval that starts at the point `left`, at the fraction u of its width.
        left = np.searchsorted(self.f, f, side="right") - 1
        fraction = ((f - self.f[left]) / self._widths[left])[:, None, None]
        if not fraction.any():  # all are points of the data
            return self._s[left]

        # The straight line, s₀ + u·(s₁·exp(−jθ) − s₀), is formed in place to spare memory.
        s: Complexes = self._changes[left]
        s *= fraction
        s += self._s[left]

        # Rotate by the angle x = θ·u. With t = tan(x/2), exp(jx) = (1 − t² + 2jt)/(1 + t²), which is quicker than
        # taking both a sine and a cosine.
        t = np.tan(self._phase_steps[left] * (fraction / 2))
        scale = 2 / (1 + t * t)
        rotation = np.empty_like(s)
        rotation.real = scale - 1  # 2/(1 + t²) − 1 = (1 − t²)/(1 + t²)
        rotation.imag = scale * t
        s *= rotation

        # A point of the data keeps its own value, even if its neighbour is NaN.
        is_on_a_point = fraction[:, 0, 0] == 0
        s[is_on_a_point] = self._s[left[is_on_a_point]]
        return s

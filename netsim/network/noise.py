"""The noise of a network as waves, and its conversion to and from a two-port's noise parameters.

A noisy network sends out waves c of its own: b = S·a + c. Its *correlations* are the matrix C = E[c·cᴴ] at each
frequency. They have the shape (F, P, P), and are in units of k·290 K for each hertz.

A two-port's noise can be referred to its input, as the two waves v = c₂/S₂₁ and u = c₁ − S₁₁·v. Behind a source with
the reflection Γ, the noise factor is then F = 1 + E|Γ·u + v|²/(1 − |Γ|²). Comparing that with the formula of
`NoiseParameters` gives

    uu = E|u|²   = weight − (Fmin − 1)
    vv = E|v|²   = Fmin − 1 + weight·|Γopt|²
    uv = E[u·v*] = −weight·Γopt*
"""

from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Reals
from netsim.network.interpolation import FREQUENCY_ROUNDING, Interpolator

STANDARD_KELVIN = 290.0  # T₀, on which the noise figure is defined
# Measured and rounded data of a passive part may show a little gain. Up to this power ratio it counts as passive.
MOST_PASSIVE_GAIN = 1.1
# A smaller fraction of lost power is rounding. It counts as 0, so that a lossless network has no noise at all.
_LEAST_LOSS = 1e-14
# A power below this is the square of a wave that is mere rounding.
_NEGLIGIBLE_POWER = 1e-24
# From this |Γopt| on, near the rim of the Smith chart, the noise parameters are too ill-conditioned to interpolate.
_LARGEST_INTERPOLATED_SOPT = 0.999
# Beyond this |Γopt|, the best source counts as lying on the rim.
_SOPT_ON_THE_RIM = 1 - 1e-6
# This fraction of added noise moves Γopt off the rim. It is well above rounding, and too small to show in any figure.
_ADDED_NOISE_FRACTION = 1e-12


class NoiseTable(NamedTuple):
    """The noise data of a file, which may have other frequencies than the file's S has."""

    f: Reals  # (N,), rising, in hertz
    s: Complexes  # (N, P, P), S at those frequencies
    correlations: Complexes  # (N, P, P)


class NoiseParameters(NamedTuple):
    """A two-port's noise parameters, each of the shape (F,).

    With a source whose reflection is Γ = a₁/b₁, the noise factor is F = fmin + weight·|Γ − sopt|²/(1 − |Γ|²).
    """

    fmin: Reals  # the least noise factor, as a ratio and not in dB
    sopt: Complexes  # Γopt, the source reflection that gives it
    weight: Reals  # how quickly F rises away from Γopt; for a real Z0, it is 4·Rn/(Z0·|1 + Γopt|²)

    @classmethod
    def with_rn(cls, fmin: Reals, sopt: Complexes, rn: Reals, z0: Complexes) -> "NoiseParameters":
        """Return the parameters for a noise resistance Rn in ohms, as data sheets give it. z0 is that of the input."""
        return cls(fmin, sopt, rn / _ohms_per_weight(sopt, z0))

    def rn(self, z0: Complexes) -> Reals:
        """Return the noise resistance Rn in ohms. z0 is the reference impedance of the input."""
        return self.weight * _ohms_per_weight(self.sopt, z0)


def _ohms_per_weight(sopt: Complexes, z0: Complexes) -> Reals:
    """Return the factor |Z0 + Γopt·Z0*|²/(4·Re Z0) that turns `NoiseParameters.weight` into Rn in ohms."""
    return np.asarray(np.abs(z0 + sopt * z0.conj()) ** 2 / (4 * z0.real))


def transform_correlations(transfer: Complexes, correlations: Complexes) -> Complexes:
    """Return T·C·Tᴴ, the correlations of the waves T·c, where the waves c have the correlations C."""
    return np.asarray(transfer @ correlations @ transfer.conj().mT)


def thermal_correlations(s: Complexes) -> tuple[Complexes, Flags]:
    """Return the noise of a passive network at 290 K, and whether S has too much gain to be passive at each point.

    By Bosma's theorem, C = 1 − S·Sᴴ. Each eigenvector of C is a pattern of waves at the ports, and its eigenvalue is
    the fraction of power that is lost for that pattern. A negative eigenvalue, from a little gain in measured data,
    is taken as 0. S has the shape (…, P, P), and C is NaN where S is not finite.
    """
    is_finite = np.isfinite(s).all(axis=(-2, -1), keepdims=True)
    finite_s = np.where(is_finite, s, 0)
    losses, eigenvectors = np.linalg.eigh(np.eye(s.shape[-1]) - finite_s @ finite_s.conj().mT)
    real_losses = np.where(losses > _LEAST_LOSS, losses, 0)
    # Put the matrix together again from its eigenvectors, with the cleaned eigenvalues.
    correlations = (eigenvectors * real_losses[..., None, :]) @ eigenvectors.conj().mT
    is_active = losses[..., 0] < 1 - MOST_PASSIVE_GAIN  # eigh puts the least first
    return np.where(is_finite, correlations, np.nan), is_active


@np.errstate(all="ignore")
def noise_factor(s: Complexes, correlations: Complexes, output: int, source: int) -> Reals:
    """Return the noise factor from the port `source` to the port `output`, which count from 0.

    Any other port k ends in its Z0 at 290 K, and adds that noise. The load's own noise does not count. So

        F = 1 + (C[output, output] + Σ |S[output, k]|²) / |S[output, source]|².
    """
    gains = np.abs(s[:, output]) ** 2
    from_other_ports = np.delete(gains, [output, source], axis=1).sum(axis=1)
    added = correlations[:, output, output].real + from_other_ports
    return np.where(_are_both_rounding(added, gains[:, source]), np.nan, 1 + added / gains[:, source])


def _are_both_rounding(noise: Reals, gain: Reals) -> Flags:
    """Return where a noise power and a gain are both mere rounding, as behind a short, so that their ratio is void.

    A noise of exactly 0 is no rounding: it is that of a noiseless network.
    """
    return np.asarray((noise != 0) & (np.abs(noise) < _NEGLIGIBLE_POWER) & (gain < _NEGLIGIBLE_POWER))


@np.errstate(all="ignore")
def noise_parameters_of(s: Complexes, correlations: Complexes) -> NoiseParameters:
    """Return a two-port's Fmin, Γopt and weight (which stands for Rn) from the correlations of its noise waves c.

    Referred to the input, the noise is the two waves v = c₂/S₂₁ and u = c₁ − S₁₁·v. With x = Fmin − 1,

        uu = E|u|² = weight − x,    vv = E|v|² = x + weight·|Γopt|²,    uv = E[u·v*] = −weight·Γopt*.

    So x is the larger root of x² − (vv − uu)·x − (uu·vv − |uv|²) = 0, and the other two follow from it.
    """
    s11, s21 = s[:, 0, 0], s[:, 1, 0]
    c11, c12, c22 = correlations[:, 0, 0].real, correlations[:, 0, 1], correlations[:, 1, 1].real
    gain = np.abs(s21) ** 2
    c1_with_v = c12 / s21.conj()  # E[c₁·v*]
    # Where the output's noise and the gain are both mere rounding, their ratio means nothing.
    vv = np.where(_are_both_rounding(c22, gain), np.nan, c22 / gain)
    uv = c1_with_v - s11 * vv

    # `difference` and `determinant` are the quadratic's two coefficients. In a stopband uu and vv are huge and alike,
    # and subtracting them would lose every digit. So the coefficients are worked out from the separate terms of
    # uu = c₁₁ − 2·Re(S₁₁*·E[c₁·v*]) + |S₁₁|²·vv.
    rest_of_uu = c11 - 2 * (s11.conj() * c1_with_v).real  # uu − |S₁₁|²·vv
    difference = vv * (1 - np.abs(s11) ** 2) - rest_of_uu  # vv − uu
    determinant = (c11 * c22 - np.abs(c12) ** 2) / gain  # uu·vv − |uv|²

    excess = (difference + np.sqrt(np.maximum(difference**2 + 4 * determinant, 0))) / 2  # Fmin − 1
    uu = vv - difference
    weight = uu + excess
    sopt = np.where(weight == 0, 0, -uv.conj() / weight)  # for a noiseless network, any source is the best
    return NoiseParameters(1 + excess, sopt, weight)


@np.errstate(all="ignore")
def correlations_of(s: Complexes, parameters: NoiseParameters) -> Complexes:
    """Return the correlations (F, 2, 2) of the noise waves that leave a two-port with this S and noise parameters."""
    fmin, sopt, weight = parameters
    # The parameters give the correlations of two noise waves at the input: u, which leaves towards the source, and v,
    # which enters with the signal. S then carries those to the ports.
    of_u_and_v: Any = [
        [weight - (fmin - 1), -weight * sopt.conj()],
        [-weight * sopt, fmin - 1 + weight * np.abs(sopt) ** 2],
    ]
    at_input = np.moveaxis(np.array(of_u_and_v), -1, 0)  # from (2, 2, F) to (F, 2, 2)
    return transform_correlations(_input_to_port_waves(s), at_input)


def _input_to_port_waves(s: Complexes) -> Complexes:
    """Return the matrices [[1, S₁₁], [0, S₂₁]], which turn two noise waves at the input into those leaving the ports.

    The first wave, u, leaves port 1 directly. The second, v, enters port 1, and so is reflected and transmitted.
    """
    first_column = np.broadcast_to([1, 0], s.shape[:2])
    second_column = s[:, :, 0]  # S₁₁ and S₂₁
    return np.stack([first_column, second_column], axis=-1)


def noise_parameters_for_export(s: Complexes, correlations: Complexes) -> NoiseParameters:
    """Return noise parameters from whose Fmin, Γopt and Rn a reader can rebuild the correlations.

    A lone source of noise in shunt has Γopt = −1 and Rn = 0, which say nothing of its size. So wherever Γopt lies on
    the rim of the Smith chart, a trace of uncorrelated noise is added, which moves it just inside.
    """
    exact = noise_parameters_of(s, correlations)
    is_on_the_rim = np.abs(exact.sopt) > _SOPT_ON_THE_RIM
    # The weight, which is proportional to the size of the noise, sets the scale. Off the rim, nothing is added.
    added_power = _ADDED_NOISE_FRACTION * exact.weight * is_on_the_rim
    # What leaves the ports for two uncorrelated waves of the power 1 at the input.
    unit_noise = transform_correlations(_input_to_port_waves(s), np.eye(2) + 0j)
    return noise_parameters_of(s, correlations + added_power[:, None, None] * unit_noise)


class NoiseInterpolator:
    """A function of frequency that gives the correlations between the points of a file's noise data.

    For a two-port, Fmin, Γopt and Rn are interpolated. With any other number of ports, and where Γopt is so near the
    rim of the Smith chart that those three say too little, each entry of the correlations is interpolated itself.
    """

    def __init__(self, table: NoiseTable, z0: Complexes) -> None:
        """Prepare the table. z0 has the ports' reference impedances at the table's frequencies."""
        self._table = table
        # Only a two-port has noise parameters. Its Γopt is interpolated in magnitude and phase, as a 1 × 1 matrix.
        is_two_port = z0.shape[1] == 2
        self._parameters = noise_parameters_of(table.s, table.correlations) if is_two_port else None
        if self._parameters is not None:
            self._rn = self._parameters.rn(z0[:, 0])
            self._sopt = Interpolator(table.f, self._parameters.sopt[:, None, None])

    def covers(self, f: Reals) -> Flags:
        """Return for each frequency whether it lies within the table, but for rounding."""
        first, last = self._table.f[[0, -1]]
        lowest = first - FREQUENCY_ROUNDING * abs(first)
        highest = last + FREQUENCY_ROUNDING * abs(last)
        return np.asarray((f >= lowest) & (f <= highest))

    @np.errstate(all="ignore")
    def __call__(self, f: Reals, s: Complexes, z0: Complexes) -> Complexes:
        """Return the correlations at the frequencies f, where the network has this S and Z0.

        Beyond the table, the values at its ends hold.
        """
        table_f = self._table.f
        # np.interp takes one curve at a time, so each entry of the matrix becomes a row over the table's frequencies.
        entries = self._table.correlations.reshape(len(table_f), -1).T
        by_entries = np.stack([np.interp(f, table_f, entry) for entry in entries], axis=-1).reshape(s.shape)
        if self._parameters is None:
            return by_entries

        fmin = np.interp(f, table_f, self._parameters.fmin)
        rn = np.interp(f, table_f, self._rn)
        sopt = self._sopt(f)[:, 0, 0]
        by_parameters = correlations_of(s, NoiseParameters.with_rn(fmin, sopt, rn, z0[:, 0]))

        # The parameters serve only between two table points whose Γopt are both clear of the Smith chart's rim.
        # Interpolating the flags as 0 and 1 finds those places, since only there the result is exactly 1.
        is_point_clear = np.abs(self._parameters.sopt) < _LARGEST_INTERPOLATED_SOPT
        is_clear_of_rim = np.interp(f, table_f, is_point_clear) == 1
        return np.where(is_clear_of_rim[:, None, None], by_parameters, by_entries)

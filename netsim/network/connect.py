"""Joins networks and takes them apart: the matrix algebra behind cascading, terminating and de-embedding.

It works on S alone. No chain matrix is needed, so S21 may be 0. Ports are numbered from 0. For a cascade, a network
has 2N ports, of which the first N are on its left and the last N on its right.

A power wave leaves one port and enters another unchanged only if their reference impedances Z0 are conjugates. So
one side of each joint is first renormalised to the conjugate of the other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags
from netsim.errors import NetsimError
from netsim.network.noise import transform_correlations
from netsim.network.waves import divide_right, renormalize_s, source_wave_transform

# The waves here are of about the size 1, so a singular value or a residual below this is mere rounding.
_ROUNDING = 1e-12


class Waves(NamedTuple):
    """A network as the relation b = S·a + c between its waves, at F frequencies and P ports. c is its noise."""

    s: Complexes  # (F, P, P)
    z0: Complexes  # (F, P), the reference impedances in ohms
    noise: Complexes | None = None  # (F, P, P), the correlation E[c·cᴴ] over k·290 K, or None if it is not tracked

    def blocks(self, split: int) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """Return the blocks S11, S12, S21 and S22, where group 1 is the first `split` ports and group 2 the rest."""
        s = self.s
        return s[:, :split, :split], s[:, :split, split:], s[:, split:, :split], s[:, split:, split:]

    def renormalize_first_ports(self, z0: Complexes) -> "Waves":
        """Return the same network with its first N ports referred to z0, (F, N), as is needed before joining them."""
        new_z0 = np.concatenate([z0, self.z0[:, z0.shape[1] :]], axis=1)
        s = renormalize_s(self.s, self.z0, new_z0)
        if self.noise is None:
            return Waves(s, new_z0)
        # The noise waves change with the impedances too, by the matrix that `source_wave_transform` gives.
        return Waves(s, new_z0, transform_correlations(source_wave_transform(s, self.z0, new_z0), self.noise))


def select_ports(network: Waves, ports: Sequence[int]) -> Waves:
    """Return the network with only these ports, in this order. Each other port ends in its Z0, at 290 K.

    Those loads reflect nothing, but each sends in a noise wave of the power 1. With k for the ports that are kept and
    d for those that are dropped, S′ = S_kk and the noise correlation is C′ = C_kk + S_kd·S_kdᴴ.
    """
    kept_rows = network.s[:, ports]  # (F, kept, P)
    s_kk = kept_rows[:, :, ports]
    noise = network.noise
    if noise is not None:
        s_kd = np.delete(kept_rows, ports, axis=2)
        c_kk = noise[:, ports][:, :, ports]
        noise = c_kk + s_kd @ s_kd.conj().mT
    return Waves(s_kk, network.z0[:, ports], noise)


def _ports_per_side(two_sided: Waves, other: Waves) -> int:
    """Return N for a network of 2N ports. Raise NetsimError unless `other` has N or 2N, and so can follow it."""
    ports, other_ports = two_sided.z0.shape[1], other.z0.shape[1]
    has_equal_sides = ports % 2 == 0
    can_follow = other_ports in (ports, ports // 2)
    if not (has_equal_sides and can_follow):
        raise NetsimError(f"a {ports}-port and a {other_ports}-port do not cascade; it takes 2N ports, then N or 2N")
    return int(ports // 2)


def cascade_networks(first: Waves, second: Waves) -> Waves:
    """Join the right half of the first network's ports to as many ports at the start of the second."""
    half = _ports_per_side(first, second)
    # A power wave crosses a joint unchanged only if the reference impedances on its two sides are conjugates.
    return _star_product(first, second.renormalize_first_ports(first.z0[:, half:].conj()), half)


def terminate_ports(network: Waves, loads: dict[int, Waves]) -> Waves:
    """Return the network that remains when some of its ports end in loads.

    `loads` has a one-port for each such port, whose S is the ratio Γ = a/b that it imposes there. With k for the ports
    that are kept, t for those that are terminated, and Γ as a diagonal matrix,

        S′ = S_kk + S_kt·Γ·(1 − S_tt·Γ)⁻¹·S_tk.
    """
    if not loads:
        return network
    kept = [port for port in range(network.z0.shape[1]) if port not in loads]

    # Side by side, the loads are one network whose S and noise are diagonal.
    # Each load's S and noise are (F, 1, 1). Stacked, they are a column, and that times the identity is a diagonal.
    identity = np.eye(len(loads))
    reflections = np.concatenate([load.s for load in loads.values()], axis=1)
    noises = [load.noise for load in loads.values() if load.noise is not None]
    all_have_noise = len(noises) == len(loads)
    noise = np.concatenate(noises, axis=1) * identity if all_have_noise else None
    # All the loads' ports are joined, so their z0 is never read. Any array of the shape (F, loads) will do.
    unused_z0 = reflections[:, :, 0]
    all_loads = Waves(reflections * identity, unused_z0, noise)
    terminated_ports_last = select_ports(network, [*kept, *loads])
    return _star_product(terminated_ports_last, all_loads, count=len(loads))


def _star_product(first: Waves, second: Waves, count: int) -> Waves:
    """Join the last `count` ports of the first network, A, to the first `count` ports of the second, B.

    This is Redheffer's star product. The result has the outer ports of A, and then those of B. The waves w that cross
    the joint from A to B obey (1 − A22·B11)·w = [A21, A22·B12]·a, and so

        S = ⎡A11  A12·B12⎤ + ⎡A12·B11⎤ · (1 − A22·B11)⁻¹ · [A21  A22·B12]
            ⎣ 0     B22  ⎦   ⎣  B21  ⎦
          =    direct      + from_loop ·      loop⁻¹     ·    into_loop

    Here a has the waves that enter the outer ports. If both networks have noise, that is carried to those ports too.
    """
    outer = first.z0.shape[1] - count  # how many of A's ports are not joined
    a11, a12, a21, a22 = first.blocks(outer)
    b11, b12, b21, b22 = second.blocks(count)
    direct = np.block([[a11, a12 @ b12], [np.zeros_like(b21 @ a21), b22]])
    from_loop = np.concatenate([a12 @ b11, b21], axis=1)
    loop = np.eye(count) - a22 @ b11
    into_loop = np.concatenate([a21, a22 @ b12], axis=2)
    s = direct + transfer_through_loop(from_loop, loop, into_loop)
    z0 = np.concatenate([first.z0[:, :outer], second.z0[:, count:]], axis=1)
    if first.noise is None or second.noise is None:
        return Waves(s, z0)

    # Each of the four matrices from_outer_of_… and from_joint_of_… takes the noise waves of one group of ports to the
    # waves that leave the result. The noise of an outer port leaves it directly.
    identity = np.broadcast_to(np.eye(s.shape[1]), s.shape)
    from_outer_of_a, from_outer_of_b = identity[:, :, :outer], identity[:, :, outer:]
    # These masks zero the columns of noiseless ports, which would seem to drive a lossless resonance and give NaN.
    is_noisy_joint_of_a = _is_noisy(first.noise)[..., outer:]
    is_noisy_joint_of_b = _is_noisy(second.noise)[..., :count]
    # The noise of A's joined ports enters the loop as it is.
    a_into_loop = np.broadcast_to(np.eye(count), loop.shape) * is_noisy_joint_of_a
    from_joint_of_a = transfer_through_loop(from_loop, loop, a_into_loop)
    # The noise of B's joined ports goes into A, which passes some out by A12 and reflects some into the loop by A22.
    b_through_a = from_outer_of_a @ a12
    b_into_loop = a22 * is_noisy_joint_of_b
    from_joint_of_b = b_through_a + transfer_through_loop(from_loop, loop, b_into_loop)
    from_a = np.concatenate([from_outer_of_a, from_joint_of_a], axis=2)  # the columns follow the order of A's ports
    from_b = np.concatenate([from_joint_of_b, from_outer_of_b], axis=2)
    # A matrix M turns the correlations C into M·C·Mᴴ. The two networks' noises are independent, and so they add.
    noise_of_a = transform_correlations(from_a, first.noise)
    noise_of_b = transform_correlations(from_b, second.noise)
    return Waves(s, z0, noise_of_a + noise_of_b)


def _is_noisy(noise: Complexes) -> Flags:
    """Return whether each port sends out any noise, as (F, 1, P), to mask the columns of a matrix with.

    A lossless network sends none. Without the mask, its ports would seem to feed noise into a lossless resonance at the
    joint, and the result would be NaN.
    """
    return np.asarray(np.diagonal(noise, axis1=1, axis2=2)[:, None, :] != 0)


def transfer_through_loop(from_loop: Complexes, loop: Complexes, into_loop: Complexes) -> Complexes:
    """Return from_loop·loop⁻¹·into_loop at each frequency: what passes through a feedback loop after all round trips.

    `loop` is 1 minus the gain of a round trip. It is singular at a trapped resonance, such as that of a wave between
    two total reflections. The product still exists if no input feeds that resonance and no output sees it, and is then
    returned. Otherwise the result is NaN at that frequency.
    """
    # divide_right(A, B) is A·B⁻¹.
    result = divide_right(from_loop, loop) @ into_loop  # the division gives NaN where `loop` is singular
    # A sum is finite only if all its terms are. A NaN that came in with the data is no resonance.
    has_finite_input = np.isfinite(loop.sum(axis=(1, 2)) + from_loop.sum(axis=(1, 2)))
    is_trapped = np.isnan(result).any(axis=(1, 2)) & has_finite_input
    if is_trapped.any():
        result[is_trapped] = _transfer_past_resonance(from_loop[is_trapped], loop[is_trapped], into_loop[is_trapped])
    return result


def _transfer_past_resonance(from_loop: Complexes, loop: Complexes, into_loop: Complexes) -> Complexes:
    """Return from_loop·loop⁺·into_loop for singular loops, or NaN where the resonance is fed or seen.

    The pseudo-inverse loop⁺ leaves the resonant modes out. That loses nothing if from_loop·loop⁺·loop = from_loop and
    loop·loop⁺·into_loop = into_loop.
    """
    # With loop = U·Σ·Vᴴ, the pseudo-inverse is V·Σ⁻¹·Uᴴ. Dividing by infinity drops the modes with a zero in Σ.
    u, singular_values, v_h = np.linalg.svd(loop)
    divisors = np.where(singular_values > _ROUNDING, singular_values, np.inf)
    v_over_sigma = v_h.conj().mT / divisors[:, None, :]
    pseudo_inverse = v_over_sigma @ u.conj().mT
    # These are the errors in the docstring's two conditions: how much of the resonance comes out, and how much goes in.
    seen = np.abs(from_loop @ pseudo_inverse @ loop - from_loop).max(axis=(1, 2))
    fed = np.abs(loop @ pseudo_inverse @ into_loop - into_loop).max(axis=(1, 2))
    is_harmless = seen + fed < _ROUNDING
    return np.where(is_harmless[:, None, None], from_loop @ pseudo_inverse @ into_loop, np.nan)


def deembed_left(whole: Waves, fixture: Waves) -> Waves:
    """Return the network X for which the whole, W, is the fixture F followed by X. The noise is dropped.

    The cascade has W11 = F11 + F12·E·F21, where E = X11·(1 − F22·X11)⁻¹ is the sum of X's echoes. Solved for X:

        X11 = (1 + E·F22)⁻¹·E               X12 = (1 + E·F22)⁻¹·F12⁻¹·W12
        X21 = W21·F21⁻¹·(1 − F22·X11)       X22 = W22 − W21·F21⁻¹·F22·X12

    The left ports of X get the reference impedances of the fixture's right ports.
    """
    half = _ports_per_side(fixture, whole)
    f11, f12, f21, f22 = fixture.blocks(half)
    w11, w12, w21, w22 = whole.renormalize_first_ports(fixture.z0[:, :half]).blocks(half)
    identity = np.broadcast_to(np.eye(half), f11.shape)
    f12_inverse = divide_right(identity, f12)  # divide_right(A, B) is A·B⁻¹, or NaN where B is singular
    f21_inverse = divide_right(identity, f21)

    echoes = f12_inverse @ (w11 - f11) @ f21_inverse  # E
    without_bounces = divide_right(identity, identity + echoes @ f22)  # (1 + E·F22)⁻¹
    x11 = without_bounces @ echoes
    x12 = without_bounces @ f12_inverse @ w12
    x21 = w21 @ f21_inverse @ (identity - f22 @ x11)
    x22 = w22 - w21 @ f21_inverse @ f22 @ x12

    # As at any joint, these formulas refer X's left ports to the conjugates of the fixture's impedances.
    joint_z0 = fixture.z0[:, half:]
    z0 = np.concatenate([joint_z0.conj(), whole.z0[:, half:]], axis=1)
    return Waves(np.block([[x11, x12], [x21, x22]]), z0).renormalize_first_ports(joint_z0)


def deembed_right(whole: Waves, fixture: Waves) -> Waves:
    """Return the network X for which the whole is X followed by the fixture: `deembed_left` in a mirror."""
    ports = whole.z0.shape[1]
    if ports != fixture.z0.shape[1]:
        raise NetsimError(f"the fixture on the right of a {ports}-port must be a {ports}-port")
    # The right half of the ports comes first: a four-port gets the order 2, 3, 0, 1.
    sides_swapped = np.roll(np.arange(ports), ports // 2).tolist()
    mirrored = deembed_left(select_ports(whole, sides_swapped), select_ports(fixture, sides_swapped))
    return select_ports(mirrored, sides_swapped)

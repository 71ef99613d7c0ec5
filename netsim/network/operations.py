"""The operations that make one network from others, which stand behind the methods of the public `Network`.

Each takes its networks by position and its settings by keyword. So `functools.partial` can bind the settings, and the
same operation can be repeated later at other frequencies. All the networks of one call share their F frequencies, and
their P ports are numbered from 0. connect.py derives the formulas.

If all the networks come with their noise correlation C, so does the result, except from de-embedding and mixed modes.
"""

from collections.abc import Sequence

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.network import connect
from netsim.network.mixed_mode import Mode, to_mixed_mode
from netsim.network.noise import thermal_correlations
from netsim.network.scattering import Scattering
from netsim.network.terminated import load_reflection


def _waves(network: Scattering) -> connect.Waves:
    """Return the network's S, Z0 and noise without its frequencies, as connect.py takes them."""
    return connect.Waves(network.s, network.z0, network.noise)


def renormalize(network: Scattering, *, z0: Complexes) -> Scattering:
    """Refer the network to other impedances, of the shape (F, P) or (1, P).

    From the old impedances Z to the new Z′, as diagonal matrices with the real parts R and R′, and with D = 1/√(R·R′):

        S′ = D·[(Z − Z′)* + (Z + Z′*)·S]·[(Z* + Z′) + (Z − Z′)·S]⁻¹·D⁻¹
    """
    waves = _waves(network).renormalize_first_ports(np.broadcast_to(z0, network.z0.shape))
    return network.with_new_s(waves.s, waves.z0, waves.noise, what="S for these impedances")  # `what` is for a warning


def shift_planes(network: Scattering, *, seconds: Reals) -> Scattering:
    """Move each port's reference plane outwards by a one-way delay τ, as a matched, lossless line would.

    With D = diag(exp(−2πj·f·τ)), S′ = D·S·D and C′ = D·C·Dᴴ.
    """
    phasors = np.exp(-2j * np.pi * np.outer(network.f, np.broadcast_to(seconds, network.nports)))
    by_row, by_column = phasors[:, :, None], phasors[:, None, :]
    noise = None if network.noise is None else by_row * network.noise * by_column.conj()
    return network.with_new_s(by_row * network.s * by_column, network.z0, noise)


def cascade(first: Scattering, second: Scattering) -> Scattering:
    """Join the last half of the ports of the first network, A, to the first ports of the second, B.

    In blocks, and with L = (1 − A22·B11)⁻¹ for the bounces at the joint:

        S11 = A11 + A12·B11·L·A21       S12 = A12·B12 + A12·B11·L·A22·B12
        S21 = B21·L·A21                 S22 = B22 + B21·L·A22·B12
    """
    return first.with_new_s(*connect.cascade_networks(_waves(first), _waves(second)))


def deembed(whole: Scattering, *fixtures: Scattering, sides: Sequence[str]) -> Scattering:
    """Remove fixtures from a measured network. `sides` says of each whether it is on the "left" or the "right".

    In transfer matrices, where those exist, the result is T_left⁻¹·T_whole·T_right⁻¹.
    """
    inner = _waves(whole)
    for side, fixture in zip(sides, fixtures, strict=True):
        remove_fixture = connect.deembed_left if side == "left" else connect.deembed_right
        inner = remove_fixture(inner, _waves(fixture))
    return whole.with_new_s(inner.s, inner.z0, what="the de-embedded network")


def reorder(network: Scattering, *, ports: Sequence[int]) -> Scattering:
    """Keep these ports, in this order: S′[i, j] = S[ports[i], ports[j]]. Each other port ends in its Z0."""
    return network.with_new_s(*connect.select_ports(_waves(network), ports))


def terminate(network: Scattering, *one_ports: Scattering, loads: dict[int, Complexes | None]) -> Scattering:
    """End some ports in loads, and return the network of the ports that remain.

    `loads` has the impedance at each terminated port, or None where the next of `one_ports` is its load. With k for
    the ports that are kept, t for those that are terminated, and the loads' reflections as the diagonal matrix Γ,

        S′ = S_kk + S_kt·Γ·(1 − S_tt·Γ)⁻¹·S_tk.
    """
    unused_one_ports = iter(one_ports)
    load_waves = {}
    for port, ohms in loads.items():
        load = next(unused_one_ports) if ohms is None else ohms
        load_waves[port] = load_at(network, port, load)
    return network.with_new_s(*connect.terminate_ports(_waves(network), load_waves))


def load_at(network: Scattering, port: int, load: Scattering | Complexes) -> connect.Waves:
    """Return a load as this port of the network sees it: as a one-port whose S is the ratio a/b at that port.

    The load is a one-port network, or an impedance at 290 K. It is referred to the conjugate of the port's Z0, since
    only then does a power wave pass from one to the other unchanged.
    """
    port_z0 = network.z0[:, port]
    load_z0 = port_z0.conj()[:, None]
    if isinstance(load, Scattering):
        return _waves(renormalize(load, z0=load_z0))
    reflection = load_reflection(load, port_z0)[:, None, None]
    if network.noise is None:
        return connect.Waves(reflection, load_z0)
    noise, _ = thermal_correlations(reflection)  # the load's own thermal noise, 1 − |Γ|²
    return connect.Waves(reflection, load_z0, noise)


def mixed_mode(network: Scattering, *, modes: Sequence[Mode]) -> Scattering:
    """Return the network whose ports are these differential, common and single-ended modes.

    Where the two ports of each pair have the same Z0, S′ = M·S·Mᵀ. M has the row (1, −1)/√2 for a differential mode,
    and (1, 1)/√2 for a common one. mixed_mode.py also covers unequal impedances.
    """
    return network.with_new_s(*to_mixed_mode(modes, network.s, network.z0))

"""Mixed-mode S-parameters, in which a pair of ports becomes a differential mode and a common mode.

    Vd = V₊ − V₋          Id = (I₊ − I₋)/2
    Vc = (V₊ + V₋)/2      Ic = I₊ + I₋

The conversion goes by way of voltages and currents, so it also holds where the two ports have unequal impedances.
"""

from collections.abc import Sequence

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.network.forms import s_of_states, states_of

# A mode is differential, ("d", plus, minus); common, ("c", plus, minus); or single-ended, ("s", port, port).
# Ports are numbered from 0.
Mode = tuple[str, int, int]
# The share of its two ports' voltages in each kind of mode. A single-ended one names its port twice, so the halves add.
_VOLTAGE_WEIGHTS = {"d": (1, -1), "c": (0.5, 0.5), "s": (0.5, 0.5)}
# A differential mode sees its two ports in series, and a common mode sees them in parallel.
_REFERENCE_FACTORS = {"d": 2, "c": 0.5, "s": 1}


def voltage_transform(modes: Sequence[Mode]) -> Reals:
    """Return the matrix M for which the modes' voltages are M times the ports' voltages.

    Power is conserved, so the ports' currents are Mᵀ times the modes' currents.
    """
    transform = np.zeros((len(modes), len(modes)))
    for row, (kind, *ports) in zip(transform, modes, strict=True):
        np.add.at(row, ports, _VOLTAGE_WEIGHTS[kind])  # unlike +=, this adds twice to a port that is named twice
    return transform


def mode_references(modes: Sequence[Mode], z0: Complexes) -> Complexes:
    """Return each mode's reference impedance, (F, P), from the ports' `z0`.

    It is the mean Z0 of the mode's two ports, doubled for a differential mode and halved for a common one.
    """
    references = [_REFERENCE_FACTORS[kind] * (z0[:, plus] + z0[:, minus]) / 2 for kind, plus, minus in modes]
    return np.stack(references, axis=1)


def to_mixed_mode(modes: Sequence[Mode], s: Complexes, z0: Complexes) -> tuple[Complexes, Complexes]:
    """Convert a single-ended S and Z0 to the S and Z0 that have these modes as their ports."""
    transform = voltage_transform(modes)
    references = mode_references(modes, z0)
    # These are the ports' voltages and currents, with a column for the excitation of each port.
    voltages, currents = states_of("s", s, z0)
    mode_voltages = transform @ voltages
    mode_currents = np.linalg.inv(transform.T) @ currents
    return s_of_states(mode_voltages, mode_currents, references), references

"""Declares the part that makes the noise at an op-amp's inputs, as LTspice's universal op-amp states it.

`en` is a voltage in series with the inputs, `in` is a current between them, and `incm` is one current that flows
into both. Each is a density that grows as √(1 + corner/f), with its corner frequency in `enk`, `ink` or `incmk`. None
depends on the temperature. Only the built-in subcircuit of that op-amp uses this part.
"""

from collections.abc import Sequence

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.elements.builder import CURRENT, VOLTAGE, Builder
from netsim.elements.curves import as_matrices
from netsim.elements.declaration import Element
from netsim.elements.parameters import Parameter, by_key
from netsim.elements.values import Values
from netsim.network.noise import STANDARD_KELVIN
from netsim.physics.elementwise import is_any
from netsim.solver.primitives import Pair
from netsim.units import ANY_UNIT, HERTZ, NEAR_ZERO_HERTZ

_BOLTZMANN = 1.380649e-23  # J/K


def _add_noise_source(net: Builder, pairs: Sequence[Pair], quantity: int, density: PerTrial, corner: PerTrial) -> None:
    """Add one noise VOLTAGE or CURRENT that acts at each of these pairs of nodes, fully correlated between them.

    For the signal, each pair gets the equation V = 0 or I = 0. The noise analysis puts the noise in place of that 0.
    """
    # A mode is a pair of nodes with an equation of its own, Σ terms = 0. The pair and its equation share one number.
    modes = [net.mode(pair) for pair in pairs]
    for mode in modes:
        equation = mode
        net.term((equation, mode, quantity), 1.0)  # the only term: 1 times the mode's own V or I
    count = len(modes)

    def correlation(f: Reals, _s_matrix: Complexes) -> Complexes:
        """Return the correlation matrix, whose entries are all density²·(1 + corner/f), in units of k·290 K."""
        power = density**2 * (1 + corner / np.maximum(f, NEAR_ZERO_HERTZ)) / (_BOLTZMANN * STANDARD_KELVIN)
        return as_matrices([[power] * count] * count)

    def unscaled(f: Reals) -> tuple[Reals, Reals]:
        """Return the two matrices that the noise analysis asks of every noisy block.

        The first multiplies the noise as it enters the equations, so it is the identity. The second is the block's S,
        which `correlation` does not use, so it is all zeros.
        """
        return np.eye(count), np.zeros((len(f), count, count))

    # Tell the noise analysis that these equations have noise, with this correlation in place of thermal noise.
    net.lossy_block(modes, unscaled, own_noise=correlation)


def _build_input_noise(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add the op-amp's noise sources. Those that are 0 are left out, so that a quiet op-amp is solved no slower.

    The voltage at the node `sensed` is that of `plus` with the noise voltage added. The op-amp amplifies that voltage.
    """
    plus, minus, sensed = nodes
    # en is a voltage density, `in` a current density between the inputs, and incm one into both. A key that ends in k
    # is that density's 1/f corner. A value may be an array of Monte Carlo trials, so `is_any` acts as np.any.
    if is_any(values.number("en") != 0):
        _add_noise_source(net, [(sensed, plus)], VOLTAGE, values.number("en"), values.number("enk"))
    else:
        net.short(sensed, plus)
    if is_any(values.number("in") != 0):
        _add_noise_source(net, [(plus, minus)], CURRENT, values.number("in"), values.number("ink"))
    if is_any(values.number("incm") != 0):
        _add_noise_source(net, [(plus, 0), (minus, 0)], CURRENT, values.number("incm"), values.number("incmk"))


OPAMP_NOISE = Element(
    name="input_noise",
    summary="the noise at an op-amp's inputs",
    usage="X1 plus minus sensed input_noise en=5n enk=10 in=1p ink=100 incm=0 incmk=0",
    pins=[3],
    build=_build_input_noise,
    parameters=by_key(
        *(Parameter(name, ANY_UNIT) for name in ("En", "In", "Incm")),
        *(Parameter(name, HERTZ) for name in ("Enk", "Ink", "Incmk")),
    ),
)

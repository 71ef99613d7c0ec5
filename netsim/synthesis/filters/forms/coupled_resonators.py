"""The two figures from which every coupled-resonator band-pass is designed: its couplings and its external Qs.

For the prototype's element values g₁ … gₙ₊₁ and the fractional bandwidth w, neighbouring resonators have the coupling
coefficient w/√(gₖ·gₖ₊₁), and the ports load the end resonators to the external Qs g₁/w and gₙ·gₙ₊₁/w.
"""

import math
from itertools import pairwise


def scaled_couplings(g: list[float], scale: float) -> list[float]:
    """Return scale/√(gₖ·gₖ₊₁) for each pair of neighbouring resonators. A scale of w gives their couplings."""
    return [scale / math.sqrt(left * right) for left, right in pairwise(g[:-1])]  # the last g is the load


def normalised_external_qs(g: list[float]) -> list[float]:
    """Return the external Qs of the first and the last resonator, times the fractional bandwidth.

    An external Q is the Q of an end resonator when only its port loads it. It sets how tightly that port must couple.
    """
    return [g[0], g[-2] * g[-1]]  # g₁ and gₙ·gₙ₊₁

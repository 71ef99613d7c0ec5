"""Tests whether a network is reciprocal, symmetric, lossless, passive or matched, and bisects a symmetric one.

A property's *deviation* is how far S is from having it: the largest entry of what should be zero.

    reciprocal       S − Sᵀ
    symmetric        S − Sᵀ and S11 − S22, for a two-port
    antisymmetric    S − Sᵀ and S11 + S22, for a two-port
    lossless         Sᴴ·S − 1
    passive          the amount by which the largest singular value of S exceeds 1
    matched          the diagonal of S
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, warn
from netsim.network.scattering import Scattering
from netsim.network.unmeasured import with_entries_set
from netsim.network.waves import impedance_of
from netsim.units import engineering_text

# By default, a property holds up to this deviation. That is about the rounding of a file with six digits.
TOLERANCE = 1e-6


class NetworkProperty(NamedTuple):
    """Whether a network has a property such as "lossless", and how far from it the network is.

    You get these from `Network.properties`. In an ``if``, one counts as true only if it holds.

    Attributes
    ----------
    holds : bool or None
        Whether the deviation is within the tolerance at every point. A point whose S is NaN never is. `holds` is None
        if the answer depends on entries that were not measured, and the two numbers are then NaN.
    deviation : float
        The worst deviation, in units of S. With unmeasured entries, it is the least that the other entries prove.
    frequency : float
        Where that deviation is, in hertz.

    Examples
    --------
    >>> import netsim
    >>> matched = netsim.Network(["1kHz", "2kHz"], [0.1, 0.3]).properties()["matched"]
    >>> matched.holds, matched.deviation, matched.frequency
    (False, 0.3, 2000.0)
    """

    holds: bool | None
    deviation: float
    frequency: float

    def __bool__(self) -> bool:
        """Return whether the property holds. An undecided one counts as false."""
        return bool(self.holds)


class Bisection(NamedTuple):
    """One half of a symmetric two-port, with the plane of symmetry open (even mode) or shorted (odd mode).

    You get one from `Network.bisect`. Each field is a complex array with one value for each frequency.

    Attributes
    ----------
    even_reflection : numpy.ndarray
        S11 + S21, the reflection when both ports are driven in phase.
    odd_reflection : numpy.ndarray
        S11 − S21, the reflection when they are driven in opposite phase.
    even_impedance : numpy.ndarray
        The impedance into one port in the even mode, in ohms.
    odd_impedance : numpy.ndarray
        The same in the odd mode.

    Examples
    --------
    A tee with arms of 10 Ω and a leg of 20 Ω has the modes 10 + 2·20 Ω and 10 Ω.

    >>> import netsim
    >>> halves = netsim.Network.from_matrix("z", "1GHz", [[30, 20], [20, 30]]).bisect()
    >>> print(halves.even_impedance.real, halves.odd_impedance.real)
    [50.] [10.]
    """

    even_reflection: Complexes
    odd_reflection: Complexes
    even_impedance: Complexes
    odd_impedance: Complexes


def deviations_of(s: Complexes) -> dict[str, Reals]:
    """Return, by name, how far S is from being reciprocal, lossless and so on at each frequency; 0 if it is exactly so.

    Each deviation is the largest entry of what should be zero, such as S − Sᵀ. It is NaN where S is not finite.
    """
    is_finite = np.isfinite(s.sum(axis=(1, 2)))
    s = np.where(is_finite[:, None, None], s, 0)  # the SVD below would refuse NaN
    deviations = {"reciprocal": np.abs(s - s.mT).max(axis=(1, 2))}
    if s.shape[1] == 2:
        deviations["symmetric"] = np.maximum(deviations["reciprocal"], np.abs(s[:, 0, 0] - s[:, 1, 1]))
        deviations["antisymmetric"] = np.maximum(deviations["reciprocal"], np.abs(s[:, 0, 0] + s[:, 1, 1]))
    deviations["lossless"] = np.abs(s.conj().mT @ s - np.eye(s.shape[1])).max(axis=(1, 2))
    # The singular values come largest first, and the largest is the most gain that any excitation can have.
    deviations["passive"] = np.maximum(0, np.linalg.svd(s, compute_uv=False)[:, 0] - 1)
    deviations["matched"] = np.abs(np.diagonal(s, axis1=1, axis2=2)).max(axis=1)
    return {name: np.where(is_finite, deviation, np.nan) for name, deviation in deviations.items()}


def properties_of(f: Reals, s: Complexes, tolerance: float) -> dict[str, NetworkProperty]:
    """Return, by name, whether S is reciprocal, lossless and so on at all its frequencies, within the tolerance."""

    def worst(deviation: Reals) -> NetworkProperty:
        """Judge a property by the point at which its deviation is largest. A NaN counts as the largest, and fails."""
        point = int(np.argmax(deviation))
        return NetworkProperty(bool(deviation[point] <= tolerance), float(deviation[point]), float(f[point]))

    return {name: worst(deviation) for name, deviation in deviations_of(s).items()}


def _least_deviations(s: Complexes) -> dict[str, Reals]:
    """Return the least deviation that each property can have at each point, where NaN marks unknown entries of S.

    A deviation is how far S is from having the property. These bounds hold whatever the unknown entries are.
    """

    def largest(values: Complexes | Reals) -> Reals:
        """Return the largest known magnitude at each frequency, or 0 if none is known."""
        return np.asarray(np.fmax.reduce(np.abs(values).reshape(len(s), -1), axis=1, initial=0))

    deviations = {"reciprocal": largest(s - s.mT)}
    if s.shape[1] == 2:
        deviations["symmetric"] = np.fmax(deviations["reciprocal"], largest(s[:, 0, 0] - s[:, 1, 1]))
        deviations["antisymmetric"] = np.fmax(deviations["reciprocal"], largest(s[:, 0, 0] + s[:, 1, 1]))
    # If 1 W goes into one port, the power that leaves all the ports is Σ|S|² over that port's column. Both sums below
    # are (F, P). `whole_power` is NaN for a column with an unknown entry. `known_power` skips such entries, and so is
    # a lower bound.
    whole_power = (np.abs(s) ** 2).sum(axis=1)
    known_power = np.nansum(np.abs(s) ** 2, axis=1)
    most_known_power = known_power.max(axis=1)
    # A lossless network returns exactly 1 W. A whole column can prove a loss or a gain, and a partial one only a gain.
    deviations["lossless"] = np.fmax(largest(whole_power - 1), most_known_power - 1)
    # The largest singular value is at least the length of any column, which is the root of that column's power.
    deviations["passive"] = np.sqrt(most_known_power) - 1
    deviations["matched"] = largest(np.diagonal(s, axis1=1, axis2=2))
    return deviations


def properties_despite_unmeasured(network: Scattering, tolerance: float) -> dict[str, NetworkProperty]:
    """Return the properties of a network with unmeasured entries, and warn of those that stay undecided.

    The measured entries can refute a property, but cannot prove one. The exception is "matched", which needs only the
    diagonal.
    """
    # `network.unmeasured` names the entries of S that an analyser did not measure. They become NaN here.
    s = with_entries_set(network.s, network.unmeasured, np.nan)
    has_all_reflections = not np.isnan(np.diagonal(s, axis1=1, axis2=2)).any()
    properties = {}
    for name, deviation in _least_deviations(s).items():
        point = int(np.argmax(deviation))
        is_refuted = bool(deviation[point] > tolerance)
        if is_refuted or (name == "matched" and has_all_reflections):
            properties[name] = NetworkProperty(not is_refuted, float(deviation[point]), float(network.f[point]))
        else:
            properties[name] = NetworkProperty(None, np.nan, np.nan)
    undecided = ", ".join(name for name, found in properties.items() if found.holds is None)
    if undecided:
        warn(f"these properties need what was not measured: {undecided}; {network.explain_unmeasured()}")
    return properties


def bisection_of(f: Reals, s: Complexes, z0: Complexes, tolerance: float) -> Bisection:
    """Split a symmetric two-port into its even and odd modes, whose reflections are S11 + S21 and S11 − S21.

    z0 is the reference impedance that both ports share, of the shape (F,). Raises NetsimError unless the network is a
    two-port that is symmetric within the tolerance.
    """
    if s.shape[1] != 2:
        raise NetsimError(f"only a two-port can be bisected, and this is a {s.shape[1]}-port")
    symmetric = properties_of(f, s, tolerance)["symmetric"]
    if not symmetric.holds:
        where = engineering_text(symmetric.frequency, "Hz")
        raise NetsimError(
            f"only a symmetric two-port can be bisected; this one is off by {symmetric.deviation:.2g} at {where}"
        )
    # The two sides agree only within the tolerance, so their mean is taken.
    reflection = (s[:, 0, 0] + s[:, 1, 1]) / 2
    transmission = (s[:, 1, 0] + s[:, 0, 1]) / 2
    even, odd = reflection + transmission, reflection - transmission
    return Bisection(even, odd, impedance_of(even, z0), impedance_of(odd, z0))

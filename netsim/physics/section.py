"""The cross-section of a line, which is what every medium provides, and the physics that several media share.

A medium is a kind of line, such as microstrip or coax. A trial is one set of values, and a dimension or a material
may be an array with a row for each trial. Units are SI: f is the frequency, rho the metal's resistivity, and t its
thickness. Rs is the metal's surface resistance.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from netsim.arrays import Complexes, ComplexPerTrial, Flags, PerTrial, Reals
from netsim.errors import NetsimError
from netsim.physics.elementwise import choose, is_any, least, most, or_one

LIGHT_SPEED = 299_792_458.0
MU_0 = 1.25663706127e-6
ETA_0 = MU_0 * LIGHT_SPEED  # the wave impedance of free space
# This permittivity stands in for air where a formula needs the share of the field in the substrate,
# (eeff − 1)/(er − 1), which is 0/0 at er = 1.
NEAR_AIR = 1 + 1e-7
# A ratio that is on a model's limit must not get a caution because of rounding.
_LIMIT_MARGIN = 1e-9

# A function from frequencies to the series impedance and the shunt admittance of a metre of line.
PerMetre: TypeAlias = Callable[[Reals], tuple[Complexes, Complexes]]


class Section(NamedTuple):
    """One cross-section of a line, or an array of them: any number may be an array that broadcasts against f."""

    # This gives the series impedance γ·Z0 and the shunt admittance γ/Z0, which stay finite at 0 Hz and at cut-off,
    # where Z0 does not. Both are new arrays, which the caller may write to.
    per_metre: PerMetre
    # These are warnings for the user, about values outside the model's range.
    cautions: tuple[str, ...] = ()
    # This is the frequency up to which the model holds in all trials, with the words for what happens above it.
    highest: tuple[float, str] = (np.inf, "")
    # This gives the length that the fringing field adds to an open stub.
    open_end: Callable[[], PerTrial] = lambda: 0.0
    # No wave travels below this frequency.
    cut_off: PerTrial = 0.0

    def wave_at(self, f: PerTrial) -> tuple[ComplexPerTrial, ComplexPerTrial]:
        """Return the propagation constant γ and Z0 at one frequency, or at one frequency for each trial."""
        with np.errstate(all="ignore"):
            series, shunt = self.per_metre(np.atleast_1d(f))
            if series.shape == shunt.shape == (1,):  # there are no trials, so the caller gets plain numbers
                series, shunt = series[0], shunt[0]
            # γ = √Z·√Y and Z0 = √Z/√Y. Taking each root by itself gives a passive line the right signs.
            root_series = np.sqrt(series + 0j)
            root_shunt = np.sqrt(shunt + 0j)
            return root_series * root_shunt, root_series / root_shunt


class GeometryError(NetsimError):
    """The error for a cross-section that cannot exist. In an array of them, `flags` marks the impossible ones."""

    def __init__(self, text: str, flags: bool | Flags) -> None:
        """Keep the message and the flags, by which a search over many sizes can leave out the impossible ones."""
        super().__init__(text)
        self.flags = flags


def refuse_where(is_impossible: bool | Flags, reason: str) -> None:
    """Raise a GeometryError with that reason if the geometry is impossible in any trial."""
    if is_any(is_impossible):
        raise GeometryError(reason, is_impossible)


def range_cautions(name: str, value: PerTrial, lower: float, upper: float) -> tuple[str, ...]:
    """Return the text of a warning for each limit of a formula's range that a value passes in any trial.

    An example is "w/h is 0.05, below the model's limit of 0.1", where `name` is "w/h".
    """
    cautions: tuple[str, ...] = ()
    if least(value) < lower * (1 - _LIMIT_MARGIN):
        cautions += (f"{name} is {least(value):.3g}, below the model's limit of {lower:g}",)
    if most(value) > upper * (1 + _LIMIT_MARGIN):
        cautions += (f"{name} is {most(value):.3g}, above the model's limit of {upper:g}",)
    return cautions


def loss_without_thickness(rho: PerTrial, t: PerTrial) -> tuple[str, ...]:
    """Return a caution if a resistivity is given for metal of no thickness, whose loss the model leaves out."""
    if is_any((rho != 0) & (t == 0)):
        return ("the model has no conductor loss for t = 0, so rho does nothing; give t",)
    return ()


def surface_resistance(f: Reals, rho: PerTrial) -> Reals:
    """Return Rs = √(π·f·µ0·ρ), the resistance of a square of smooth metal under the skin effect."""
    surface: Reals = np.sqrt(np.pi * f * MU_0 * rho)
    return surface


def rough_surface_resistance(f: Reals, rho: PerTrial, rough: PerTrial) -> Reals:
    """Return Rs with Hammerstad's allowance for the rms roughness `rough`, which at most doubles it."""
    smooth = surface_resistance(f, rho)
    if not is_any(rough):  # The roughness is 0 in every trial.
        return smooth
    # Rs·(1 + 2/π·atan(1.4·(rough/δ)²)), where the skin depth δ has 1/δ² = π·f·µ0/ρ.
    # or_one replaces ρ = 0 by 1 to avoid dividing by 0. The smooth Rs is 0 in that case, and so is the result.
    roughness_per_hertz = 1.4 * np.pi * MU_0 * rough**2 / or_one(rho)
    surface: Reals = smooth * (1 + 2 / np.pi * np.arctan(f * roughness_per_hertz))
    return surface


def strip_resistance(
    squares: PerTrial, rho: PerTrial, width: PerTrial, thickness: PerTrial
) -> Callable[[Reals], Reals]:
    """Return a function from Rs to the resistance of a metre of strip.

    Under the skin effect that is Rs·squares, where `squares` is the effective number of squares of metal in a metre.
    At low frequencies it gives way to the DC resistance, which is taken as 0 for a strip of no thickness.
    """
    # Rdc = ρ/(width·thickness), or 0 where the thickness is 0. `choose` is np.where, and or_one replaces a thickness of
    # 0 by 1 to avoid dividing by 0.
    dc_resistance = choose(thickness == 0, 0.0, rho) / (width * or_one(thickness))
    dc_to_the_fourth = dc_resistance**4
    squares_to_the_fourth = squares**4

    def resistance(surface: Reals) -> Reals:
        """Blend the two resistances smoothly, as R = ⁴√((Rs·squares)⁴ + Rdc⁴)."""
        total: Reals = squares_to_the_fourth * np.square(np.square(surface)) + dc_to_the_fourth
        # Two square roots, taken in place, make the fourth root.
        np.sqrt(total, out=total)
        np.sqrt(total, out=total)
        return total

    return resistance


def elliptic_ratio(k_squared: PerTrial, complement: PerTrial) -> PerTrial:
    """Return K(k)/K(k′), the ratio of complete elliptic integrals that conformal maps of strips lead to.

    The caller gives both k² and its complement k′² = 1 − k², since either may be too small to get by subtraction.
    """
    import scipy.special

    # ellipkm1(p) is K at the parameter 1 − p.
    ratio: PerTrial = scipy.special.ellipkm1(complement) / scipy.special.ellipkm1(k_squared)
    return ratio

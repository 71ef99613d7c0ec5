"""Power waves, and how S changes with the reference impedances.

All of netsim uses Kurokawa's power waves. At a port with the reference impedance Z0, whose real part is R,

    a = (V + Z0·I)/(2√R)  goes in, and  b = (V − Z0*·I)/(2√R)  comes out.

For F frequencies and P ports, S has the shape (F, P, P), and the impedances have the shape (F, P) and are in ohms.
"""

from typing import Any

import numpy as np

from netsim.arrays import Complexes

# A matrix whose smallest singular value is below this, against entries of about 1, is singular to rounding.
_SINGULAR = 1e-12
# A reflection that is this near to 1 differs from that of an open circuit only by rounding.
_OPEN_TO_ROUNDING = 1e-14


def divide_right(numerator: Complexes, denominator: Complexes) -> Complexes:
    """Return numerator·denominator⁻¹ for each matrix of two stacks, and NaN where that does not exist.

    The test for a singular denominator is absolute, so the caller must scale its terms to about 1.
    """
    # One singular matrix would make NumPy refuse the whole stack, so the identity stands in for each unusable one.
    identity = np.eye(denominator.shape[-1])
    is_usable: Any = np.isfinite(denominator).all(axis=(1, 2)) & np.isfinite(numerator).all(axis=(1, 2))
    denominator = np.where(is_usable[:, None, None], denominator, identity)
    is_usable &= np.linalg.slogdet(denominator).sign != 0  # the sign is 0 for a singular matrix
    inverse = np.linalg.inv(np.where(is_usable[:, None, None], denominator, identity))
    # Also refuse a matrix that is singular but for rounding. Its smallest singular value, which is about 1 over the
    # inverse's largest entry, is then below _SINGULAR.
    largest_of_inverse = np.abs(inverse).max(axis=(1, 2))
    is_usable &= largest_of_inverse * _SINGULAR < 1
    with np.errstate(invalid="ignore"):
        return np.where(is_usable[:, None, None], numerator @ inverse, complex(np.nan, np.nan))


def renormalize_s(s: Complexes, old: Complexes, new: Complexes) -> Complexes:
    """Return the S of the same network with the reference impedances `new` in place of `old`.

    This works on waves alone, so it holds also where no Z or Y matrix exists. With Z and Z′ as the diagonal matrices
    of the old and the new impedances, and D = 1/(2√(R·R′)), the new waves are

        a′ = D·[(Z* + Z′) + (Z − Z′)·S]·a
        b′ = D·[(Z − Z′)* + (Z + Z′*)·S]·a

    and so S′ = D·[second bracket]·[first bracket]⁻¹·D⁻¹.
    """
    if np.array_equal(old, new):
        return s.copy()
    old, new = old[:, :, None], new[:, :, None]
    identity = np.eye(s.shape[1])
    row_scale = np.abs(old) + np.abs(new)  # brings the terms to about 1, as divide_right needs
    incident = ((old.conj() + new) * identity + (old - new) * s) / row_scale
    reflected = ((old - new).conj() * identity + (old + new.conj()) * s) / row_scale
    # Both brackets' rows were divided by `row_scale`, so row_scale·D takes the place of D; its factor of 2 cancels.
    # As a column, it multiplies the rows of the quotient, and as a row it divides the columns.
    weight = row_scale / np.sqrt(old.real * new.real)
    return np.asarray(weight * divide_right(reflected, incident) / weight.mT)


def source_wave_transform(new_s: Complexes, old: Complexes, new: Complexes) -> Complexes:
    """Return the matrix M that renormalises the waves which a network sends out by itself, such as its noise.

    If b = S·a + c with the old impedances Z, then b′ = S′·a′ + M·c with the new ones Z′, where

        M = [(Z + Z′*) − S′·(Z − Z′)] / (2√(R·R′)).
    """
    scale = 2 * np.sqrt(old.real * new.real)
    # These are the two diagonal matrices of the formula, as rows (F, 1, P), which scale the columns that they multiply.
    reflected = ((old + new.conj()) / scale)[:, None]
    incident = ((old - new) / scale)[:, None]
    return np.asarray(np.eye(old.shape[1]) * reflected - new_s * incident)


def impedance_of(reflection: Complexes, z0: Complexes) -> Complexes:
    """Return the impedance Z = (Z0* + Z0·Γ)/(1 − Γ) that has the reflection Γ. That of an open circuit is infinite."""
    with np.errstate(all="ignore"):
        is_open = np.abs(1 - reflection) < _OPEN_TO_ROUNDING
        return np.where(is_open, np.inf, (z0.conj() + z0 * reflection) / (1 - reflection))

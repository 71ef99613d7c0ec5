"""Converts between S and the other *forms* of a network's matrix: Z, Y, ABCD, T, H and G.

The conversions hold for unequal and complex reference impedances Z0, with S in power waves. For F frequencies and P
ports, a matrix has the shape (F, P, P), and Z0 has the shape (F, P).

A *state* is a set of port voltages and currents that the network allows. P independent states describe it fully: a
matrix V of voltages and a matrix I of currents, with a column for each state. Every form is outputs·inputs⁻¹ for some
choice of their rows. For example, Z = V·I⁻¹ and Y = I·V⁻¹, and H takes I₁ and V₂ as its inputs.
"""

import numpy as np

from netsim.arrays import Complexes, Flags, Reals
from netsim.errors import NetsimError
from netsim.network.waves import divide_right

States = tuple[Complexes, Complexes]  # V and I, each (F, P, P)
FORMS = ("s", "z", "y", "abcd", "t", "h", "g")
# The unit of a whole form, in lower case, or of one entry, in upper case. All others are ratios.
_UNITS = dict.fromkeys(("z", "B", "H11", "G22"), "Ω") | dict.fromkeys(("y", "C", "H22", "G11"), "S")
# A divisor below this fraction of its matrix's largest entry is zero but for rounding.
_ZERO_TO_ROUNDING = 1e-14


def _is_current_input(form: str, ports: int) -> Flags:
    """Return for each port, as (P, 1), whether the form z, y, h or g multiplies its current, and not its voltage.

    In V = Z·I, for example, the currents are the inputs. H takes the current of port 1 and the voltage of port 2.
    """
    check_form(form, ports)
    by_form = {"z": [True] * ports, "y": [False] * ports, "h": [True, False], "g": [False, True]}
    return np.array(by_form[form])[:, None]


def states_of(form: str, matrix: Complexes, z0: Complexes) -> States:
    """Return the port voltages and currents, each (F, P, P), that a matrix of the form s, z, y, h or g describes.

    Any other form can be worked out from those. Column k has them for the case that the matrix's input k is 1 and its
    other inputs are 0. Only S depends on z0: with R = Re Z0, it gives V = (Z0* + Z0·S)/√R and I = (1 − S)/√R.
    """
    identity = np.eye(matrix.shape[1])
    z = z0[:, :, None]
    if form == "s":
        voltages = (z.conj() * identity + z * matrix) / np.sqrt(z.real)
        currents = (identity - matrix) / np.sqrt(z.real)
    else:
        is_current_input = _is_current_input(form, matrix.shape[1])
        voltages = np.where(is_current_input, matrix, identity)
        currents = np.where(is_current_input, identity, matrix)
    return voltages, currents


def s_of_states(voltages: Complexes, currents: Complexes, z0: Complexes) -> Complexes:
    """Return the S, referred to z0, of a network that has these port voltages and currents. It is NaN if there is none.

    Both are (F, P, P), with a column for each independent excitation. With R = Re Z0, the waves are a ∝ (V + Z0·I)/√R
    and b ∝ (V − Z0*·I)/√R, and S = b·a⁻¹.
    """
    z = z0[:, :, None]
    root_r = np.sqrt(z.real)
    with np.errstate(all="ignore"):
        # Scaling a column of both waves does not change S. Each is brought to about 1, since divide_right(b, a), which
        # is b·a⁻¹, tests for a singular matrix against that size.
        state_size = ((np.abs(voltages) + np.abs(z * currents)) / root_r).max(axis=1, keepdims=True)
        reflected = (voltages - z.conj() * currents) / root_r / state_size
        incident = (voltages + z * currents) / root_r / state_size
        return divide_right(reflected, incident)


def to_form(form: str, s: Complexes, z0: Complexes) -> Complexes:
    """Convert S to the matrix of this form. It is NaN at the frequencies where that matrix does not exist."""
    check_form(form, s.shape[1])
    if form == "s":
        return s
    with np.errstate(all="ignore"):
        if form == "t":
            return _t_of_s(s)
        if form == "abcd":
            # [V₁, I₁] = ABCD·[V₂, −I₂] is three steps: from [V₂, −I₂] to [a₂, b₂], on to [a₁, b₁], and to [V₁, I₁].
            waves_2_to_waves_1 = _t_of_s(s)[:, ::-1]  # T gives [b₁, a₁], so its rows are swapped
            return np.asarray(_waves_to_state(z0[:, 0]) @ waves_2_to_waves_1 @ _outward_state_to_waves(z0[:, 1]))
        return _immittance_of_s(form, s, z0)


def _immittance_of_s(form: str, s: Complexes, z0: Complexes) -> Complexes:
    """Convert S to the Z, Y, H or G matrix. It is NaN at the frequencies where that matrix does not exist.

    S gives the port voltages and currents, with a column for each excitation. At each port, the wanted matrix takes
    either the voltage or the current as its input, and gives the other as its output. So the matrix is
    outputs·inputs⁻¹. For example, Z = V·I⁻¹.
    """
    is_current_input = _is_current_input(form, s.shape[1])
    voltages, currents = states_of("s", s, z0)
    inputs = np.where(is_current_input, currents, voltages)
    outputs = np.where(is_current_input, voltages, currents)

    # The inputs are inverted in units of √W, so that "singular" means the same at any impedance.
    # With R = Re Z0, a current is multiplied by √R, and a voltage by √R/|Z0|.
    per_ampere = np.sqrt(z0.real[:, :, None])
    per_volt = per_ampere / np.abs(z0[:, :, None])
    input_scale = np.where(is_current_input, per_ampere, per_volt)
    # Scaling a column of both does not change the quotient. With gain, the columns are brought down to about 1, since
    # divide_right(A, B), which is A·B⁻¹, tests for a singular B against that size.
    state_size = np.maximum(1, np.abs(s).max(axis=1, keepdims=True))
    per_scaled_input = divide_right(outputs / state_size, input_scale * inputs / state_size)
    # Column k of the result belongs to input k. Multiplying it by that input's scale gives it per volt or per ampere.
    return np.asarray(per_scaled_input * input_scale.mT)


def from_form(form: str, matrix: Complexes, z0: Complexes) -> Complexes:
    """Convert a matrix of this form to S. It is NaN at the frequencies where S does not exist."""
    check_form(form, matrix.shape[1])
    if form == "s":
        return matrix
    if form == "t":
        return _s_of_t(matrix)
    if form == "abcd":
        # There are three steps: from [a₂, b₂] to [V₂, −I₂], by ABCD to [V₁, I₁], and on to [a₁, b₁].
        state_1_to_waves_1 = np.linalg.inv(_waves_to_state(z0[:, 0]))
        waves_2_to_state_2 = np.linalg.inv(_outward_state_to_waves(z0[:, 1]))
        waves_2_to_waves_1 = state_1_to_waves_1 @ matrix @ waves_2_to_state_2
        t = waves_2_to_waves_1[:, ::-1]  # T gives [b₁, a₁], so the rows are swapped
        return _s_of_t(t)
    return s_of_states(*states_of(form, matrix, z0), z0)


def check_form(form: str, ports: int) -> None:
    """Raise NetsimError unless a network with so many ports has a matrix of this form."""
    if form not in FORMS:
        raise NetsimError(f"the form is one of {', '.join(FORMS)}; it cannot be {form}")
    if form not in ("s", "z", "y") and ports != 2:
        raise NetsimError(f"only a two-port has {form.upper()} parameters, and this is a {ports}-port")


def _t_of_s(s: Complexes) -> Complexes:
    """Return a two-port's transfer matrix T = [[−det S, S11], [−S22, 1]]/S21, for which [b₁, a₁] = T·[a₂, b₂]."""
    # With the frequency as the last axis, the matrix unpacks into four arrays (F,).
    (s11, s12), (s21, s22) = np.moveaxis(s, 0, -1)
    rows = [[s12 * s21 - s11 * s22, s11], [-s22, np.ones_like(s11)]]
    return _divide_entries(rows, s21, np.abs(s).max(axis=(1, 2)))


def _s_of_t(t: Complexes) -> Complexes:
    """Return S = [[T12, det T], [1, −T21]]/T22 for a two-port's transfer matrix T."""
    (t11, t12), (t21, t22) = np.moveaxis(t, 0, -1)
    rows = [[t12, t11 * t22 - t12 * t21], [np.ones_like(t11), -t21]]
    return _divide_entries(rows, t22, np.abs(t).max(axis=(1, 2)))


def _divide_entries(rows: list[list[Complexes]], divisor: Complexes, size: Reals) -> Complexes:
    """Return a 2 × 2 nested list of arrays (F,), divided by `divisor`, as matrices (F, 2, 2).

    This ends a conversion between S and T. The result does not exist, and is NaN, where the divisor is 0 but for
    rounding. That is judged against `size`, the largest entry of the matrix that is being converted.
    """
    with np.errstate(invalid="ignore"):
        divisor = np.where(np.abs(divisor) > _ZERO_TO_ROUNDING * size, divisor, np.nan)
        return np.moveaxis(np.array(rows) / divisor, -1, 0)


def _waves_to_state(z0: Complexes) -> Complexes:
    """Return the (F, 2, 2) matrices that turn one port's waves [a, b] into its voltage and current [V, I]."""
    one = np.ones_like(z0)
    matrices: Complexes = np.array([[z0.conj(), z0], [one, -one]]) / np.sqrt(z0.real)
    return np.moveaxis(matrices, -1, 0)


def _outward_state_to_waves(z0: Complexes) -> Complexes:
    """Return the (F, 2, 2) matrices that turn one port's voltage and outward current [V, −I] into its waves [a, b]."""
    one = np.ones_like(z0)
    matrices: Complexes = np.array([[one, -z0], [one, z0.conj()]]) / (2 * np.sqrt(z0.real))
    return np.moveaxis(matrices, -1, 0)


def entry_name(letter: str, row: int, column: int) -> str:
    """Return an entry's name, such as S21, or S(10,2) where a port has two digits. The indices count from 0."""
    if max(row, column) + 1 < 10:  # both port numbers have one digit
        return f"{letter}{row + 1}{column + 1}"
    return f"{letter}({row + 1},{column + 1})"


def entry_label(form: str, row: int, column: int) -> tuple[str, str]:
    """Return the name and the unit of an entry of this form, such as ("Z21", "Ω") or ("C", "S")."""
    name = ("AB", "CD")[row][column] if form == "abcd" else entry_name(form.upper(), row, column)
    unit_of_form = _UNITS.get(form, "")  # only Z and Y have one unit for all their entries
    return name, _UNITS.get(name, unit_of_form)

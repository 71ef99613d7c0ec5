"""Differentiates the equations of a circuit's parts, for gradients.py to turn into derivatives of S.

A *mode* is a voltage and a current with the equation p·V = q·I. A two-terminal part is one mode, and a line is two, its
even and its odd one. All that S needs to know of a mode's change is dp·q − dq·p.

A *curve* is a value that is a Python function of frequency. It is differentiated numerically, from *trials*: sets of
values for the same circuit, of which trial 0 has the values themselves and the others have them slightly moved.
"""

from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.solver import primitives as kind
from netsim.solver.primitives import Curve, Primitives, scaled_hyperbolics

# Below this |(γl)²|, a difference in the derivative of a line's equations cancels, and its series is used instead.
_SHORT_LINE_SQUARED = 0.02


class ModeEquation(NamedTuple):
    """The equations p·V = q·I of n modes, and how they change. Each field broadcasts to (F, n)."""

    p: Any
    q: Any
    change: Any  # dp·q − dq·p


def differentiate_lumped(element_kind: int, values: Reals, derivatives: Reals, j_omega: Complexes) -> ModeEquation:
    """Return the equations p·V = q·I of resistors, inductors or capacitors, and their change dp·q − dq·p.

    A capacitor has p = jωC and q = 1. The others have p = 1, and q = jωL or q = R.
    `values` (n,) has each part's R, L or C, and `derivatives` (n,) those values' derivatives. `j_omega` is (F, 1).
    """
    if element_kind == kind.CAPACITOR:
        return ModeEquation(p=j_omega * values, q=1.0, change=j_omega * derivatives)
    factor = j_omega if element_kind == kind.INDUCTOR else 1.0
    return ModeEquation(p=1.0, q=factor * values, change=-factor * derivatives)


def differentiate_stub(element_kind: int, numbers: Reals, derivatives: Reals, j_omega: Complexes) -> ModeEquation:
    """Return the equations p·V = q·I of open or shorted ideal stubs, and their change dp·q − dq·p.

    `numbers` (n, 2) has each stub's Z0 and delay, and `derivatives` (n, 2) the derivatives of those two.
    """
    # A line's even mode sees an open circuit at its middle, and its odd mode a short. So an open stub is the even mode
    # of a line twice as long, and a shorted stub is the odd mode. Doubling ω has the effect of doubling the length.
    # The even mode's voltage is the sum of the two ends' voltages, and the odd mode's is their difference. Either is
    # twice the stub's voltage, so q is halved.
    even, odd = differentiate_ideal_line(numbers, derivatives, j_omega * 2)
    p, q, change = even if element_kind == kind.OPEN_STUB else odd
    return ModeEquation(p, q / 2, change / 2)


def differentiate_ideal_line(
    numbers: Reals, derivatives: Reals, j_omega: Complexes
) -> tuple[ModeEquation, ModeEquation]:
    """Return the equations of lossless lines' even and odd modes, and how they change.

    `numbers` (n, 2) has each line's Z0 and delay, and `derivatives` (n, 2) the derivatives of those two.
    """
    z0, delay = numbers.T
    d_z0, d_delay = derivatives.T
    # The whole line has the series impedance jω·delay·Z0, and the shunt admittance jω·delay/Z0.
    return differentiate_line(
        z=j_omega * delay * z0,
        y=j_omega * delay / z0,
        dz=j_omega * (d_delay * z0 + delay * d_z0),
        dy=j_omega * (d_delay - delay * d_z0 / z0) / z0,
    )


def differentiate_line(z: Complexes, y: Complexes, dz: Complexes, dy: Complexes) -> tuple[ModeEquation, ModeEquation]:
    """Return the equations p·V = q·I of a line's even and odd mode, and how they change.

    z and y are the series impedance and the shunt admittance of its whole length, and dz and dy their derivatives.

    With w = z·y = (γl)², c = cosh(γl/2) and s = sinh(γl/2)/(γl/2), the even mode has p = y·s/2 and q = 2c, and the odd
    one p = c and q = z·s. A factor that p and q share does not matter, so c and s may be scaled against overflow.
    """
    # Adding 0j makes w complex, so that a negative w has a square root.
    w = z * y + 0j
    dw = dz * y + z * dy
    c, s = scaled_hyperbolics(np.sqrt(w) / 2)
    # dc/dw = s/8, and ds/dw = (c − s)/2w. For a small w that difference cancels, so its Taylor series is used.
    taylor_series = s * (1 / 24 - w * (1 / 1440 - w * (1 / 60480 - w / 2419200)))
    dc = s / 8 * dw
    is_short_line = np.abs(w) < _SHORT_LINE_SQUARED
    ds = np.where(is_short_line, taylor_series, (c - s) / (2 * w)) * dw
    # Each mode's change is dp·q − dq·p, by the product rule. In the even mode the factors 1/2 and 2 cancel.
    d_ys = dy * s + y * ds
    d_zs = dz * s + z * ds
    even = ModeEquation(p=y * s / 2, q=2 * c, change=d_ys * c - dc * y * s)
    odd = ModeEquation(p=c, q=z * s, change=dc * z * s - d_zs * c)
    return even, odd


def differentiate_curve(values: Any, members: int, weights: Reals, f: Reals) -> tuple[Complexes, Complexes]:
    """Return a curve's value in trial 0, and its derivative Σ weights·(trial − trial 0). Each is (F, members).

    This is a finite difference: the other trials have slightly moved values, and `weights` has a factor for each.
    `values` is what the curve gave for f. It broadcasts to (members, trials, F), where the members are the parts or
    coefficients that the curve gives at once.
    """
    # The table is (F, members, trials).
    table = np.broadcast_to(values, (members, len(weights), len(f))).transpose(2, 0, 1)
    used_trials = np.flatnonzero(weights)
    differences = table[..., used_trials] - table[..., :1]
    return table[..., 0], differences @ weights[used_trials]


def keep_first_trial(circuit: Primitives) -> Primitives:
    """Return the circuit with trial 0 alone, in its numbers and in what its curves give.

    Derivatives need a solution at the unmoved values only. The other trials serve just for finite differences.
    """

    def first_trial(values: Any) -> Any:
        """Cut a curve's values (…, trials, F) down to trial 0. Values without an axis of trials hold for all."""
        return values[..., :1, :] if np.ndim(values) > 1 else values

    def wrap_curve(curve: Curve) -> Curve:
        """Return a curve that gives only trial 0 of this one."""
        return lambda f: first_trial(curve(f))

    def wrap_pair(curves: Curve) -> Curve:
        """Return a function that gives trial 0 of both values of a pair, such as a branch's p and q."""
        return lambda f: tuple(map(first_trial, curves(f)))

    # Curves are in three places: a branch's p and q, a group of lines' total Z and Y, and the blocks' coefficients.
    block_curves = tuple((count, wrap_curve(curve)) for count, curve in circuit.blocks.curves)
    return circuit._replace(
        numbers=circuit.numbers[:1],
        branches=tuple(branch._replace(equation=wrap_pair(branch.equation)) for branch in circuit.branches),
        lines=tuple(group._replace(totals=wrap_pair(group.totals)) for group in circuit.lines),
        blocks=circuit.blocks._replace(curves=block_curves),
    )

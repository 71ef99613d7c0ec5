"""The microstrip tee, by Hammerstad (1981), whose numbers these are.

Two main arms lie in line, and a side arm meets them. In the equivalent circuit, each arm is a short line from the
junction's edge to a shifted reference plane. Each main arm also has an ideal transformer, and the three meet at a
shunt susceptance in the centre. The formulas see each strip as a parallel-plate line with the same Z0 and eeff,
whose width is the strip's "plate width". Its "next mode" is the frequency at which half a wave fits across it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netsim.arrays import ComplexPerTrial, PerTrial, Reals
from netsim.physics.junctions import Substrate, near_next_mode, soft_limit
from netsim.physics.microstrip import StaticStrip
from netsim.physics.section import ETA_0, LIGHT_SPEED

# A transformer's squared turns ratio falls from 1 with frequency. The fall levels off here, to keep it above 0.
_MOST_FALL = 0.8
# The arms' places among the widths and the strips.
_MAIN_ARMS, _SIDE_ARM = (0, 1), 2


class TeeArm(NamedTuple):
    """An arm's chain matrix. It gives V = a·V′ + b·I′ and I = c·V′ + d·I′ at the centre from V′ and I′ at the edge.

    Both currents flow inwards.
    """

    a: ComplexPerTrial
    b: ComplexPerTrial
    c: ComplexPerTrial
    d: ComplexPerTrial


def tee(board: Substrate, widths: Sequence[PerTrial]) -> Callable[[Reals], tuple[list[TeeArm], ComplexPerTrial]]:
    """Return a function from frequencies to a tee's three arms and the admittance at its centre.

    Among the widths and among the arms, the side arm is the last.
    """
    strips = [board.strip(w) for w in widths]  # each has the static z0 and eeff of a strip of that width
    first, second, side = strips
    plate_widths = [ETA_0 * board.h / (np.sqrt(strip.eeff) * strip.z0) for strip in strips]
    next_modes = [board.next_mode(widths[k]) for k in _MAIN_ARMS]
    z0_ratios = [first.z0 / side.z0, second.z0 / side.z0]

    # Where a formula has one value for the main line, it gets the geometric mean of the two main arms.
    # The bare numbers from here on are Hammerstad's curve fit.
    r = np.sqrt(z0_ratios[0] * z0_ratios[1])  # Z0 of the main line over that of the side arm
    main_plate_width = np.sqrt(plate_widths[0] * plate_widths[1])
    delay_across = main_plate_width * (first.eeff * second.eeff) ** 0.25 / LIGHT_SPEED
    # The centre's susceptance is f·susceptance_per_hertz·(1 − 2·r·q)·(static_term + 4.5·r·q), over the turns ratios.
    # These two factors of it do not depend on the frequency. q is (f/next mode)² of the main line.
    susceptance_per_hertz = 5.5 * delay_across * (board.er + 2) / board.er / side.z0 * 0.055 * r
    static_term = 1 + 0.9 * np.log(r) - 4.4 * np.exp(-1.3 * r) - 20 * (side.z0 / ETA_0) ** 2

    def circuit_at(f: Reals) -> tuple[list[TeeArm], ComplexPerTrial]:
        """Return the three arms and the centre's admittance at these frequencies."""
        nearness = [near_next_mode(f, next_mode) for next_mode in next_modes]  # (f/next mode)² of each main arm
        q = np.sqrt(nearness[0] * nearness[1])
        # A shift is the distance from the junction's centre to an arm's reference plane.
        side_shift = main_plate_width * (0.5 - r * (0.05 + 0.7 * np.exp(-1.6 * r) + 0.25 * r * q - 0.17 * np.log(r)))

        arms = []
        product_of_turns: PerTrial = 1.0
        for k in _MAIN_ARMS:
            shift = 0.055 * plate_widths[_SIDE_ARM] * z0_ratios[k] * (1 - 2 * z0_ratios[k] * nearness[k])
            # turns² = 1 − fall. `soft_limit` levels the fall off smoothly below 1, so that the root stays real.
            fall = np.pi * nearness[k] * (z0_ratios[k] ** 2 / 12 + (0.5 - side_shift / plate_widths[k]) ** 2)
            turns = np.sqrt(1 - soft_limit(fall, _MOST_FALL))
            # The arm's line runs from the junction's edge, half the side arm's width out, to its reference plane.
            arms.append(_arm(strips[k], f, widths[_SIDE_ARM] / 2 - shift, turns))
            product_of_turns = product_of_turns * turns
        # The side arm's edge is half the wider main arm's width from the centre.
        side_length = np.maximum(widths[0], widths[1]) / 2 - side_shift
        arms.append(_arm(side, f, side_length, turns=1.0))

        admittance = 1j * f * susceptance_per_hertz * (1 - 2 * r * q) * (static_term + 4.5 * r * q) / product_of_turns
        return arms, admittance

    return circuit_at


def _arm(strip: StaticStrip, f: Reals, length: PerTrial, turns: PerTrial) -> TeeArm:
    """Return the chain matrix of a lossless length of strip, with a transformer of that turns ratio at the centre."""
    angle = f * length * (2 * np.pi * np.sqrt(strip.eeff) / LIGHT_SPEED)
    cosine = np.cos(angle)
    # The usual chain matrix has +j·sin, and gives a line's input from its output. This one gives the output (at the
    # centre) from the input (at the edge), so it is the inverse, with −j·sin.
    sine = -1j * np.sin(angle)
    return TeeArm(a=turns * cosine, b=turns * sine * strip.z0, c=sine / (strip.z0 * turns), d=cosine / turns)

"""Declares the junctions of printed lines: steps, bends, tees, crosses, gaps, open ends, vias and radial stubs.

physics/ has the formulas for the values in each junction's equivalent circuit. This module wires that circuit, and
warns where the formulas are used beyond their range. A strip's *next mode* is the frequency at which half a wave fits
across it. The formulas hold up to there.

Each `_build_…` function adds one part to the builder `net`, from its node numbers (0 is ground) and the values of its
keys. `values.medium` is the .model of its substrate. Any value may be an array (trials, 1), with a row for each set of
values that is being solved.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from netsim.arrays import Complexes, PerTrial, Reals
from netsim.elements.builder import CURRENT, VOLTAGE, Builder
from netsim.elements.curves import at, stacked
from netsim.elements.declaration import NOISE_KEYS, Build, Element
from netsim.elements.media import MEDIA, SizedLine, totals_of_group
from netsim.elements.media.sized_line import warn_above
from netsim.elements.media.sizing import check_material
from netsim.elements.parameters import COPIES, NOT_NEGATIVE, POSITIVE, Parameter, ValuesError, by_key
from netsim.elements.values import ModelValues, Values
from netsim.errors import warn
from netsim.physics import junctions
from netsim.physics.elementwise import first_where, is_any, least, most
from netsim.physics.junctions import Substrate
from netsim.physics.microstrip import microstrip
from netsim.physics.section import LIGHT_SPEED, range_cautions
from netsim.physics.stripline import end_length, stripline
from netsim.physics.tee import tee
from netsim.solver.primitives import Curve
from netsim.units import DEGREE, METRE

# The ranges within which the formulas hold. Beyond them there is a warning. docs/printed.md names their sources.
_ER_RANGE = 1, 13
_WIDTH_RANGES = {  # of w/h
    "step": (0.1, 20),
    "bend": (0.2, 7),
    "tee": (0.1, 10),
    "cross": (0.3, 3),
    "gap": (0.1, 3),
    "radial": (0.1, 10),
}
_MITRE_RANGE = 0, 0.75
_GAP_RANGE = 0.1, 3  # of gap/h
_VIA_RANGE = 0.02, 10  # of its diameter over its length
_MOST_VIA_WAVELENGTHS = 0.03  # its length, in wavelengths of free space
_RADIAL_DEGREES_RANGE = 30, 150

# A junction and its line count as equally wide within this fraction, which allows for rounded dimensions.
_SAME_WIDTH = 0.02
# A radial stub is a chain of this many lines. More would follow its taper more closely, and take longer.
_RADIAL_SECTIONS = 12
_NEXT_MODE_WARNING = "a junction's widest strip can carry a second mode"


def _pin_widths(values: Values, keys: Sequence[str]) -> list[PerTrial]:
    """Return the junction's width at each pin, and warn where the line at that pin has another.

    `keys` has each pin's key, such as "w1". A pin's width comes from that key, or else from w=. With neither, it is the
    width of a line that ends at this pin, or at another pin with the same key.
    """
    # For each pin: its key, and the widths of the lines that end there.
    lines_by_pin = list(zip(keys, values.line_widths, strict=True))
    widths = []
    for key in keys:
        width = values.optional_number(key, "w")
        if width is None:
            # Pins may share a key, as both of a bend's share w. A line at any of them then gives the width.
            candidates = [line for other_key, lines in lines_by_pin if other_key == key for line in lines]
            if not candidates:
                raise ValuesError(f"{key}= is missing, and no line on a medium is at that pin to take it from")
            width = candidates[0]
        widths.append(width)
    for width, (key, line_widths) in zip(widths, lines_by_pin, strict=True):
        for line_width in line_widths:
            differs = np.abs(line_width / width - 1) > _SAME_WIDTH
            if is_any(differs):
                # The message gives the widths, in mm, of the first trial in which they differ.
                here, there = (f"{1e3 * first_where(differs, size):.4g} mm" for size in (width, line_width))
                warn(
                    f"{key} is {here}, but the line at that pin is {there} wide; add a step, or make them alike",
                    values.place,
                )
    return widths


def _checked_substrate(
    values: Values, junction: str, widths: Sequence[PerTrial], more_cautions: Sequence[str] = ()
) -> Substrate:
    """Return a junction's substrate, after warning of each w/h or er beyond the range in which its formulas hold.

    `junction` is its kind, such as "bend". `more_cautions` are warnings that the caller has found, and are given too.
    """
    check_material(values.medium.values)
    board = Substrate.of(values.medium.values)
    cautions: list[str] = []
    for w in widths:
        cautions += range_cautions("w/h", w / board.h, *_WIDTH_RANGES[junction])
    cautions += range_cautions("er", board.er, *_ER_RANGE)
    cautions += more_cautions
    for caution in dict.fromkeys(cautions):  # in order, and without the repeats that equal widths give
        warn(caution, values.place)
    return board


def _add_shunt_capacitance(net: Builder, node: int, farads: PerTrial | Curve, highest: float, values: Values) -> None:
    """Add a junction's capacitance from a node to ground, which may depend on frequency.

    The capacitor also warns of a sweep above `highest`, the frequency up to which the junction's formulas hold. The
    warning is given here because the sweep's frequencies are known only when the solver calls `admittance`.
    """

    def admittance(f: Reals) -> tuple[Any, Any]:
        """Return p = jωC and q = 1, since `net.branch` takes a two-terminal part as the equation p·V = q·I."""
        warn_above(f.max(), (highest, _NEXT_MODE_WARNING), values.place)
        return 2j * np.pi * f * at(farads, f), 1.0

    net.branch(node, 0, admittance)


def _with_dispersion(farads: PerTrial, next_mode: PerTrial) -> Curve:
    """Turn a static capacitance into a function of frequency, which grows towards `next_mode`.

    That is the frequency at which the strip begins to carry a second mode, across its width.
    """
    return lambda f: farads * junctions.dispersion_factor(f, next_mode)


def _build_step(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a step in width as a T network: a series L on each side, and a shunt C between them."""
    widths = _pin_widths(values, ["w1", "w2"])
    board = _checked_substrate(values, "step", widths)
    first_henries, farads, second_henries = junctions.step(board, *widths)
    # `board.next_mode` is the frequency at which half a wave fits across a strip. A centred step is symmetric, and
    # cannot excite that antisymmetric field. Its limit is where a whole wave fits, at twice the frequency.
    next_mode = 2 * board.next_mode(np.maximum(widths[0], widths[1]))
    centre = net.new_node()
    net.inductor(nodes[0], centre, first_henries)
    net.inductor(centre, nodes[1], second_henries)
    _add_shunt_capacitance(net, centre, _with_dispersion(farads, next_mode), np.min(next_mode), values)


def _build_bend(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a 90° bend as a T network: equal series L on both sides and a shunt C, which all grow with frequency."""
    w, _ = _pin_widths(values, ["w", "w"])
    mitre = values.number("mitre", 0.0)
    if most(mitre) >= 1:
        raise ValuesError("mitre must be below 1, which would cut the strip through; 0.5 is the diagonal", "mitre")
    board = _checked_substrate(values, "bend", [w], range_cautions("mitre", mitre, *_MITRE_RANGE))
    henries, farads, _same_henries = junctions.bend(board, w, mitre)
    next_mode = board.next_mode(w)
    centre = net.new_node()
    for node in nodes:
        net.impedance(node, centre, lambda f: 2j * np.pi * f * henries * junctions.dispersion_factor(f, next_mode))
    _add_shunt_capacitance(net, centre, _with_dispersion(farads, next_mode), np.min(next_mode), values)


def _build_tee(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a tee, whose third pin is the side arm, as three equations in its pins' voltages and currents.

    Each arm has a chain matrix from its pin to the centre, where it has the voltage a·V + b·I and delivers the current
    c·V + d·I. The three voltages there are equal, and the three currents feed a shunt admittance Y.
    """
    widths = _pin_widths(values, ["w1", "w2", "w3"])
    board = _checked_substrate(values, "tee", widths)
    circuit_at = tee(board, widths)  # a function of f that gives the three arms' chain matrices, and Y
    # This is the frequency up to which the formulas hold, and the warning for a sweep that passes it.
    limit = board.highest(*widths), _NEXT_MODE_WARNING
    # `net.mode` adds a pin's voltage and current as unknowns, with one empty equation, and returns their shared number.
    pin_1, pin_2, pin_3 = (net.mode((node, 0)) for node in nodes)
    equation_1, equation_2, equation_3 = pin_1, pin_2, pin_3
    # Each entry says that the voltage and the current of a pin appear in an equation.
    entries = [
        # V1 − V3 = 0 at the centre
        (equation_1, pin_1),
        (equation_1, pin_3),
        # V2 − V3 = 0
        (equation_2, pin_2),
        (equation_2, pin_3),
        # I1 + I2 + I3 − Y·V3 = 0
        (equation_3, pin_1),
        (equation_3, pin_2),
        (equation_3, pin_3),
    ]

    def coefficients(f: Reals) -> Complexes:
        """Return the coefficient of the voltage and then of the current, for each of the entries."""
        warn_above(f.max(), limit, values.place)
        (arm_1, arm_2, arm_3), shunt = circuit_at(f)
        # At the centre, V1 − V3 = 0, V2 − V3 = 0 and I1 + I2 + I3 − Y·V3 = 0.
        first_voltage = [arm_1.a, arm_1.b, -arm_3.a, -arm_3.b]
        second_voltage = [arm_2.a, arm_2.b, -arm_3.a, -arm_3.b]
        currents = [arm_1.c, arm_1.d, arm_2.c, arm_2.d, arm_3.c - shunt * arm_3.a, arm_3.d - shunt * arm_3.b]
        return stacked([*first_voltage, *second_voltage, *currents])

    terms = [(equation, pin, quantity) for equation, pin in entries for quantity in (VOLTAGE, CURRENT)]
    net.curve_terms(terms, coefficients)


def _build_cross(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a cross. Each arm has a shunt C and a series L. Opposite arms meet, and a further L joins the two centres."""
    widths = _pin_widths(values, ["w1", "w2", "w3", "w4"])
    board = _checked_substrate(values, "cross", widths)
    arm_farads, arm_henries, henries_between = junctions.cross(board, widths)
    centres = [net.new_node(), net.new_node()]
    net.inductor(centres[0], centres[1], henries_between)
    for arm, node in enumerate(nodes):
        centre = centres[arm % 2]  # Arms 0 and 2 face each other and share one centre, and arms 1 and 3 the other.
        net.inductor(node, centre, arm_henries[arm])
        _add_shunt_capacitance(net, node, arm_farads[arm], board.highest(*widths), values)


def _build_gap(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a gap in a strip as a Π network: a C across the gap, and a C from each side to ground."""
    w, _ = _pin_widths(values, ["w", "w"])
    gap = values.number("gap")
    gap_cautions = range_cautions("gap/h", gap / values.medium.values.number("h"), *_GAP_RANGE)
    board = _checked_substrate(values, "gap", [w], gap_cautions)
    farads_across, farads_to_ground = junctions.gap(board, w, gap)
    net.capacitor(nodes[0], nodes[1], farads_across)
    for node in nodes:
        _add_shunt_capacitance(net, node, farads_to_ground, board.highest(w), values)


def open_end_capacitance(model: ModelValues, w: PerTrial) -> PerTrial:
    """Return the capacitance of the fringing field at the open end of a microstrip or a stripline of this width."""
    if model.kind == "microstrip":
        farads: PerTrial = junctions.end_capacitance(Substrate.of(model.values), w)
        return farads
    # For a stripline, it is the capacitance per metre times the length that the fringing field adds.
    # Only the permittivity er, the planes' spacing b and the strip's thickness t matter, so the losses are left out.
    board = {key: model.values.number(key) for key in ("er", "b", "t") if key in model.values}
    # The line's model gives C only within its shunt admittance jωC, so that is evaluated at ω = 1.
    f_of_unit_omega = np.array([0.5 / np.pi])
    _, shunt = stripline(w=w, **board).per_metre(f_of_unit_omega)
    farads_per_metre = shunt.imag
    by_trial: Reals = farads_per_metre * end_length(w, board["b"])
    # With plain numbers, the only axis is that of the one frequency. With trials, the shape is (trials, 1).
    return float(by_trial.item()) if by_trial.ndim == 1 else by_trial


def _build_open_end(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add an open end as the capacitance of its fringing field to ground."""
    check_material(values.medium.values)
    (w,) = _pin_widths(values, ["w"])
    net.capacitor(nodes[0], 0, open_end_capacitance(values.medium, w))


def _build_via(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a via to ground, with Z = R(f) + jωL. A stripline's goes to both planes, as two vias in parallel."""
    model = values.medium.values
    diameter = values.number("d")
    # A microstrip's via crosses the substrate's height h. A stripline has two, each half of the planes' spacing b.
    if "h" in model:
        length, count, ratio_name = model.number("h"), 1.0, "d/h"
    else:
        length, count, ratio_name = model.number("b") / 2, 2.0, "2d/b"
    for caution in range_cautions(ratio_name, diameter / length, *_VIA_RANGE):
        warn(caution, values.place)
    henries = junctions.via_inductance(length, diameter)
    highest = _MOST_VIA_WAVELENGTHS * LIGHT_SPEED / most(length)
    limit = highest, f"a via is longer than {_MOST_VIA_WAVELENGTHS} λ0"

    def equation(f: Reals) -> tuple[Any, Any]:
        """Return the factors of V and of I in count·V = Z·I, the equation of `count` vias in parallel."""
        warn_above(f.max(), limit, values.place)
        ohms = junctions.via_resistance(f, length, diameter, model.number("t", 0.0), model.number("rho", 0.0))
        return count, ohms + 2j * np.pi * f * henries

    net.branch(nodes[0], 0, equation)


def _build_radial_stub(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a radial stub as a chain of short microstrips, each as wide as the sector's arc at its middle.

    The chain starts at the arc through the corners of the feed line, and ends in an open end at the radius r.
    """
    (w,) = _pin_widths(values, ["w"])
    angle = np.radians(values.number("angle", 90.0))
    outer = values.number("r")
    if most(angle) >= np.pi:
        raise ValuesError("angle must be below 180°", "angle")
    inner = w / (2 * np.sin(angle / 2))  # the radius at which the chord is as long as the feed is wide
    if is_any(outer <= inner):
        corners = f"{1e3 * most(inner):.3g} mm at {np.degrees(least(angle)):.3g}°"
        raise ValuesError(f"r, the radius from the apex, must reach beyond the corners of the feed, {corners}", "r")
    angle_cautions = range_cautions("angle", np.degrees(angle), *_RADIAL_DEGREES_RANGE)
    board = _checked_substrate(values, "radial", [w], angle_cautions)

    # The feed ends in a straight edge, but the chain starts at the arc of radius `inner`. The sliver of metal between
    # the two is added as a capacitor, with the capacitance of the same area of feed line.
    node = nodes[0]
    segment_area = inner**2 * (angle - np.sin(angle)) / 2
    net.capacitor(node, 0, board.strip(w).farads * segment_area / w)  # `farads` is for a metre of that line.

    # The radii rise geometrically, so that each section is wider than the last by the same factor.
    radii = [inner * (outer / inner) ** (k / _RADIAL_SECTIONS) for k in range(_RADIAL_SECTIONS + 1)]
    material: dict[str, Any] = dict(values.medium.values)
    for start, end in pairwise(radii):
        width = angle * (start + end) / 2
        section = microstrip(w=width, **material)
        line = SizedLine(
            "microstrip", section, material, {"w": width}, length=end - start, open_end=0.0, model_place=values.place
        )
        far = net.new_node()
        # The sections share a group key with all lines of the same material, and are computed in one call with them.
        net.grouped_line((node, 0), (far, 0), line, line.group_key, totals_of_group)
        node = far
    net.capacitor(node, 0, open_end_capacitance(values.medium, angle * outer))


def _declare_junction(
    summary: str,
    usage: str,
    build: Build,
    sizes: Sequence[str],
    more_parameters: Sequence[Parameter] = (),
    required: tuple[str, ...] = (),
) -> Element:
    """Declare a junction, whose keys in metres are `sizes`. Its name and its pins come from the example in `usage`."""
    # In "X1 a b step MODEL w1=3mm", the words without "=" are the part's name, the nodes, the junction and the model.
    _, *nodes, name, _model = (word for word in usage.split() if "=" not in word)
    media = ["microstrip", "stripline"] if name in ("open", "via") else ["microstrip"]
    return Element(
        name=name,
        summary=summary,
        usage=usage,
        pins=[len(nodes)],
        build=build,
        parameters=by_key(*(Parameter(key, METRE, POSITIVE) for key in sizes), *more_parameters, COPIES),
        required=required,
        ignored=NOISE_KEYS,
        models=tuple(MEDIA[kind].model for kind in media),
        takes_widths=name != "via",  # All but the via are told the widths of the lines at their pins.
    )


JUNCTIONS = [
    _declare_junction("centred step in width", "X1 a b step MODEL w1=3mm w2=6mm", _build_step, ["w1", "w2"]),
    _declare_junction(
        "90° bend", "X1 a b bend MODEL w=3mm mitre=0.5", _build_bend, ["w"], [Parameter("mitre", bound=NOT_NEGATIVE)]
    ),
    _declare_junction(
        "tee; c is the side arm", "X1 a b c tee MODEL w1=3mm w2=3mm w3=1mm", _build_tee, ["w", "w1", "w2", "w3"]
    ),
    _declare_junction("cross; a faces c", "X1 a b c d cross MODEL w=3mm", _build_cross, ["w", "w1", "w2", "w3", "w4"]),
    _declare_junction("gap in series", "X1 a b gap MODEL w=3mm gap=0.5mm", _build_gap, ["w", "gap"], required=("gap",)),
    _declare_junction("open end", "X1 a open MODEL w=3mm", _build_open_end, ["w"]),
    _declare_junction("via to ground", "X1 a via MODEL d=0.6mm", _build_via, ["d"], required=("d",)),
    _declare_junction(
        "radial stub",
        "X1 a radial MODEL w=3mm r=9mm angle=90",
        _build_radial_stub,
        ["w", "r"],
        [Parameter("angle", DEGREE, POSITIVE)],
        required=("r",),
    ),
]

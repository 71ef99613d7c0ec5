"""Declares resistors, inductors and capacitors with their parasitics, and the coupling of inductors (K).

Each has LTspice's equivalent circuit: Rser and Lser in series with the ideal part, and Rpar and Cpar across the whole.
A capacitor's RLshunt lies across its Lser. Q= adds a loss in series with an ideal L, or across an ideal C.

Each `_build_…` function adds one part to the builder `net`, from its node numbers and the values of its keys. Any
value may be an array (trials, 1), with a row for each set of values that is being solved. The main value may also be
a function of frequency.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.elements.builder import Builder
from netsim.elements.declaration import Build, Element
from netsim.elements.parameters import COPIES, POSITIVE, Parameter, ValuesError, by_key, greatest_magnitude
from netsim.elements.scaling import SCALING_PARAMETERS, declare_models, scaled_value
from netsim.elements.values import Values
from netsim.solver.primitives import Curve
from netsim.units import FARAD, HENRY, HERTZ, NEAR_ZERO_HERTZ, OHM

_PARASITICS = by_key(
    COPIES, Parameter("Rser", OHM), Parameter("Lser", HENRY), Parameter("Rpar", OHM), Parameter("Cpar", FARAD)
)
_QUALITY_PARAMETERS = by_key(
    Parameter("Q", bound=POSITIVE),
    Parameter("F", HERTZ, POSITIVE),
    Parameter("Qlaw", words=("linear", "sqrt", "constant")),
)
# For each law by which Q varies with frequency, the power of f/F by which the loss then varies.
_LOSS_POWERS = {"linear": 0, "sqrt": 0.5, "constant": 1}
# Initial conditions, noise switches, and what LTspice notes about a part.
_IGNORED = ("ic", "noisy", "noise", "noiseless", "mfg", "pn", "type", "tol", "pwr", "v", "irms", "ipk")
# PSpice's name for each kind of .model, by ngspice's.
MODEL_WORDS = {"r": "res", "l": "ind", "c": "cap"}

_Value = TypeVar("_Value")


def _add_in_series(net: Builder, add: Callable[[int, int, _Value], None], start: int, value: _Value) -> int:
    """Add a part from `start` to a new node with `add`, a method such as `net.resistor`. Return the new node."""
    end = net.new_node()
    add(start, end, value)
    return end


def _add_parasitics(net: Builder, a: int, b: int, values: Values) -> int:
    """Add Rpar and Cpar from a to b, and Rser and Lser in series from a. Return the ideal part's first node.

    The caller then adds the ideal R, L or C from that node to b.
    """
    if len(values) == 1:  # Most parts have only their main value.
        return a
    if "rpar" in values:  # LTspice writes Rpar=0 for none.
        net.resistor_or_open(a, b, values.number("rpar"))
    if "cpar" in values:
        net.capacitor(a, b, values.number("cpar"))
    node = a
    if "rser" in values:
        node = _add_in_series(net, net.resistor, node, values.number("rser"))
    if "lser" in values:
        before_lser = node
        node = _add_in_series(net, net.inductor, node, values.number("lser"))
        if "rlshunt" in values:
            net.resistor_or_open(before_lser, node, values.number("rlshunt"))
    return node


def _loss_from_q(values: Values, value: PerTrial | Curve) -> PerTrial | Curve:
    """Return the loss that Q= gives an L or a C of this value: ω·L/Q in ohms, or ω·C/Q in siemens.

    That holds at the frequency F=. By default Q is proportional to frequency (Qlaw=linear), so the loss is a constant.
    With Qlaw=sqrt or Qlaw=constant the loss grows with frequency, and a function of frequency is returned.
    """
    if "q" not in values or "f" not in values:
        raise ValuesError("Q= and F=, the frequency at which it holds, go together", "q" if "q" in values else "f")
    if callable(value):
        raise ValuesError("Q= does not go with a value that depends on the frequency", "q")
    stated_at = values.number("f")
    loss = 2 * np.pi * stated_at * np.abs(value) / values.number("q")
    power = _LOSS_POWERS[values.word("qlaw", "linear")]
    if power == 0:
        return loss
    return lambda f: loss * (f / stated_at) ** power


def _times_j_omega(curve: Curve) -> Curve:
    """Turn L(f) into the impedance jω·L(f), or C(f) into the admittance jω·C(f).

    0 Hz is replaced by a tiny frequency, since a value such as 1/√f would give 0·∞ there.
    """

    def product(f: Reals) -> Any:
        """Return jω times the curve's value."""
        above_zero = np.maximum(f, NEAR_ZERO_HERTZ)
        return 2j * np.pi * above_zero * curve(above_zero)

    return product


def _build_resistor(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a resistor, V = R·I, with its parasitics."""
    ohms = scaled_value(values, "r")  # with scale=, the model and the temperature applied
    start = _add_parasitics(net, nodes[0], nodes[1], values)
    if callable(ohms):
        net.impedance(start, nodes[1], ohms)
    else:
        net.resistor(start, nodes[1], ohms)


def _build_inductor(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add an inductor, V = (jωL + ωL/Q)·I, with its parasitics.

    A coupled inductor has a third entry in `nodes`: the number by which its K cards know it.
    """
    henries = scaled_value(values, "l")  # with scale=, the model and the temperature applied
    start = _add_parasitics(net, nodes[0], nodes[1], values)
    if "q" in values or "f" in values or "qlaw" in values:
        ohms = _loss_from_q(values, henries)
        if callable(ohms):
            start = _add_in_series(net, net.impedance, start, ohms)
        else:
            start = _add_in_series(net, net.resistor, start, ohms)
    is_coupled = len(nodes) > 2
    if callable(henries):
        if is_coupled:
            raise ValuesError("a coupled inductor cannot depend on the frequency", "l")
        net.impedance(start, nodes[1], _times_j_omega(henries))
    elif is_coupled and greatest_magnitude(henries) > 0:  # A coil that is always 0 H is a short, and couples nothing.
        coil_number = nodes[2]
        net.winding(coil_number, start, nodes[1], henries)
    else:
        net.inductor(start, nodes[1], henries)


def _build_capacitor(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a capacitor, I = (jωC + ωC/Q)·V, with its parasitics."""
    farads = scaled_value(values, "c")  # with scale=, the model and the temperature applied
    start = _add_parasitics(net, nodes[0], nodes[1], values)
    if "q" in values or "f" in values or "qlaw" in values:
        siemens = _loss_from_q(values, farads)
        # The loss is a conductance G across C. If it is 0 in every set of values, nothing is added.
        if callable(siemens):  # G depends on the frequency
            net.admittance(start, nodes[1], siemens)
        elif np.all(siemens):  # G is never 0, so it is a plain resistor
            net.resistor(start, nodes[1], 1 / siemens)
        elif np.any(siemens):  # G is 0 in some sets of values, where 1/G would be infinite
            net.admittance(start, nodes[1], siemens)
    if callable(farads):
        net.admittance(start, nodes[1], _times_j_omega(farads))
    else:
        net.capacitor(start, nodes[1], farads)


def _build_coupling(net: Builder, coils: Sequence[int], values: Values) -> None:
    """Give each pair of these inductors the mutual inductance k·√(L1·L2), as a K card asks.

    Where other parts get node numbers, a K card gets `coils`: the numbers that identify its inductors.
    """
    k = values.number("k")
    if greatest_magnitude(k) > 1:
        raise ValuesError("k must be from -1 to 1", "k")
    net.windings.couple(coils, k)


def _declare_lumped(
    letter: str, summary: str, example_value: str, unit: str, build: Build, own_parameters: dict[str, Parameter]
) -> Element:
    """Declare an R, L or C, with the keys that all three share and those of its own.

    The netlist reader learns the card's syntax from this, and the docs take `summary` and `example_value`.
    """
    key = letter.lower()
    main_value = by_key(Parameter(letter, unit, varies=True))
    return Element(
        name=letter,
        summary=summary,
        usage=f"{letter}1 a b {example_value}",
        pins=[2],
        build=build,
        parameters={**main_value, **_PARASITICS, **own_parameters, **SCALING_PARAMETERS},
        value=key,
        required=(key,),
        ignored=_IGNORED,
        models=declare_models(letter, MODEL_WORDS[key], unit),
        is_one_branch=True,
    )


RESISTOR = _declare_lumped("R", "resistor", "50", OHM, _build_resistor, {})
INDUCTOR = _declare_lumped("L", "inductor", "3.98n", HENRY, _build_inductor, _QUALITY_PARAMETERS)
CAPACITOR = _declare_lumped(
    "C", "capacitor", "3.18p", FARAD, _build_capacitor, _QUALITY_PARAMETERS | by_key(Parameter("RLshunt", OHM))
)
COUPLING = Element(
    name="K",
    summary="coupling of two or more inductors",
    usage="K1 L1 L2 0.9",
    pins=[0],
    build=_build_coupling,
    parameters=by_key(Parameter("k")),
    value="k",
    required=("k",),
)

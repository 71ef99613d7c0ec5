"""Declares SPICE's linear controlled sources (E, F, G, H) and independent sources (V, I), and builds their equations.

Each `_build_…` function adds one part to the builder `net`, from its node numbers and the values of its keys. The
builder takes general equations as *modes* and *terms*. A mode is a pair of nodes with a voltage, a current and one
equation, which is Σ terms = 0 for a FREE mode and I = Σ terms for a DRIVEN one. A VOLTMETER is an open, and an AMMETER
is a short. The term (equation, mode, VOLTAGE or CURRENT) puts that quantity of a mode into an equation.
"""

from collections.abc import Sequence
from functools import partial

from netsim.arrays import Complexes, ComplexPerTrial, Reals
from netsim.elements.builder import CURRENT, VOLTAGE, Builder
from netsim.elements.curves import as_ratio, at, stacked
from netsim.elements.declaration import Element
from netsim.elements.frequency_table import tabulated_gain
from netsim.elements.parameters import COPIES, Parameter, by_key
from netsim.elements.values import Values, Weights
from netsim.solver.primitives import AMMETER, DRIVEN, FREE, VOLTMETER, Curve
from netsim.units import ANY_UNIT, FARAD, OHM, SECOND

_CONTROL_PARAMETERS = by_key(
    Parameter("gain", ANY_UNIT, is_complex=True, varies=True),
    Parameter("laplace", is_complex=True, varies=True),
    Parameter("value", ANY_UNIT, is_complex=True, varies=True),
    Parameter("freq", ANY_UNIT),
    Parameter("delay", SECOND),
    COPIES,
)


def _weights_at(weights: Weights, f: Reals) -> Sequence[ComplexPerTrial]:
    """Return the weight of each voltage or current that a source senses, at these frequencies."""
    return weights(f) if callable(weights) else weights


def _build_controlled(net: Builder, nodes: Sequence[int], values: Values, *, is_voltage: bool) -> None:
    """Add a controlled source, whose output voltage or current is gain·Σ weight·control.

    `nodes` are in pairs: the output, each voltage that is sensed, and then each current that is sensed. The gain is a
    number, a LAPLACE expression or a FREQ table. The weights come from a VALUE expression or a POLY.
    """
    output_pair, *control_pairs = zip(nodes[::2], nodes[1::2], strict=True)
    voltage_count = len(control_pairs) - values.sensed_currents  # `sensed_currents` counts the currents among them.
    gain: ComplexPerTrial | Curve
    if "freq" in values:
        gain = tabulated_gain(values)
    else:
        gain = values.complex_or_curve("laplace" if "laplace" in values else "gain", 1.0)
    weights = values.weights("value", default=[1.0])  # Without VALUE or POLY there is one control, of weight 1.

    senses_only_own_voltage = voltage_count == 1 and control_pairs == [output_pair]
    if not is_voltage and senses_only_own_voltage:
        # A current that follows the voltage across its own nodes is a plain admittance.
        def siemens(f: Reals) -> ComplexPerTrial:
            """Return the gain, times the weight of the one voltage if the card gives weights."""
            return at(gain, f) * _weights_at(weights, f)[0] if "value" in values else at(gain, f)

        net.admittance(*output_pair, siemens)
        return

    depends_on_frequency = callable(gain) or callable(weights)  # each is a constant, or a function of frequency
    # A current source with a constant gain is a DRIVEN mode, I = Σ terms. Any other source is a FREE mode,
    # Σ terms = 0, in which its output voltage or current is one of the terms.
    output = net.mode(output_pair, FREE if is_voltage or depends_on_frequency else DRIVEN)
    equation = output  # an equation is known by the number of its mode
    output_term = equation, output, VOLTAGE if is_voltage else CURRENT
    control_terms = [(equation, net.mode(pair, VOLTMETER), VOLTAGE) for pair in control_pairs[:voltage_count]]
    control_terms += [(equation, net.mode(pair, AMMETER), CURRENT) for pair in control_pairs[voltage_count:]]
    # The key m= puts m identical sources in parallel. The builder divides every current in an equation by m, to get one
    # source's share. But each source senses the whole control current, so multiply those terms by m to undo that.
    scales = [1.0] * voltage_count + [values.number("m", 1.0)] * values.sensed_currents

    if not callable(gain) and not callable(weights):  # `not depends_on_frequency`, spelled out for the type checker
        if is_voltage:
            net.term(output_term, -1.0)  # −V + gain·Σ weight·control = 0
        for term, weight, scale in zip(control_terms, weights, scales, strict=True):
            net.term(term, gain * weight * scale)
        return

    def coefficients(f: Reals) -> Complexes:
        """Return the coefficients of the equation −denominator·output + numerator·Σ weight·control = 0.

        The gain is split into numerator/denominator so that it may be infinite, as 1/s is at 0 Hz.
        """
        numerator, denominator = as_ratio(at(gain, f))
        weighted = [numerator * weight * scale for weight, scale in zip(_weights_at(weights, f), scales, strict=True)]
        return stacked([-denominator, *weighted])

    net.curve_terms([output_term, *control_terms], coefficients)


def _build_voltage_source(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a V source with Rser in series and Cpar across both. Without a stimulus, the source itself is a short.

    The stimulus is the source's AC signal. It is None when S-parameters are solved for.
    """
    behind_rser = nodes[1]  # the node between Rser and the ideal source, which is the minus node if that is a short
    if values.stimulus:
        behind_rser = net.new_node()
        net.source((behind_rser, nodes[1]), values.stimulus, is_voltage=True)
    net.resistor(nodes[0], behind_rser, values.number("rser", 0.0))
    net.capacitor(nodes[0], nodes[1], values.number("cpar", 0.0))


def _build_current_source(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add an I source with Rpar across it. LTspice's Rpar=0 means no resistor.

    `values.stimulus` is the source's AC signal. It is None when S-parameters are solved for, and the source itself is
    then an open circuit.
    """
    if values.stimulus:
        net.source((nodes[0], nodes[1]), values.stimulus, is_voltage=False)
    if "rpar" in values:
        net.resistor_or_open(nodes[0], nodes[1], values.number("rpar"))


def _declare_controlled(letter: str, summary: str, usage: str, *, is_voltage: bool) -> Element:
    """Declare one of the four controlled sources. `is_voltage` says whether its output is a voltage."""
    senses_voltage = letter in "EG"
    return Element(
        name=letter,
        summary=summary,
        usage=usage,
        pins=[4] if senses_voltage else [2],  # An F or an H names an element in place of two control nodes.
        build=partial(_build_controlled, is_voltage=is_voltage),
        parameters=_CONTROL_PARAMETERS,
        value="gain",
        ignored=("window", "nfft", "mtol", "ic"),  # These steer a transient analysis.
        is_one_branch=True,
    )


CONTROLLED_SOURCES = [
    _declare_controlled("E", "voltage-controlled voltage source", "E1 a b c+ c- 10", is_voltage=True),
    _declare_controlled("F", "current-controlled current source", "F1 a b Vsense 10", is_voltage=False),
    _declare_controlled("G", "voltage-controlled current source", "G1 a b c+ c- 0.1", is_voltage=False),
    _declare_controlled("H", "current-controlled voltage source", "H1 a b Vsense 50", is_voltage=True),
]
VOLTAGE_SOURCE = Element(
    name="V",
    summary="voltage source: its AC value drives a deck with no port; else a short. With portnum, a port",
    usage="V1 a b AC 1",
    pins=[2],
    build=_build_voltage_source,
    parameters=by_key(Parameter("Rser", OHM), Parameter("Cpar", FARAD)),
    is_one_branch=True,
)
CURRENT_SOURCE = Element(
    name="I",
    summary="current source: its AC value drives a deck with no port; else an open",
    usage="I1 a b AC 1m",
    pins=[2],
    build=_build_current_source,
    parameters=by_key(Parameter("Rpar", OHM), COPIES),
    is_one_branch=True,
)

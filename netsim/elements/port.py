"""Declares the port (P), at which S-parameters are measured against a reference impedance Z0."""

from collections.abc import Sequence

import numpy as np

from netsim.elements.builder import Builder
from netsim.elements.declaration import Element
from netsim.elements.parameters import POSITIVE, Parameter, by_key
from netsim.elements.values import Stimulus, Values
from netsim.units import OHM

DEFAULT_Z0 = 50.0  # ohms


def _build_port(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a port between two nodes, or from one node to ground, to the circuit that `net` collects.

    For S-parameters, `values.stimulus` is None, and the solver excites the port itself. When voltages and currents are
    solved for, the stimulus gives √P, where P is the port's available power. The port is then built as Z0 in series
    with a source of 2·√(P·Re Z0) volts, or as Z0 alone if P is 0.
    """
    plus = nodes[0]
    minus = nodes[1] if len(nodes) > 1 else 0  # Node 0 is ground.
    z0 = values.complex_number("z0", DEFAULT_Z0)
    if values.stimulus is None:
        net.port(plus, minus, z0)
        return
    # The solver drives one hidden node, and every source is built to follow that node's voltage times a factor.
    driving_node, root_watts = values.stimulus
    behind_z0 = minus  # the node between Z0 and the source, which is the minus node if there is no source
    if np.any(root_watts):
        behind_z0 = net.new_node()
        volts = 2 * root_watts * np.sqrt(z0.real)
        net.source((behind_z0, minus), Stimulus(driving_node, volts), is_voltage=True)
    if np.any(z0.imag):
        net.impedance(plus, behind_z0, z0)
    else:
        net.resistor(plus, behind_z0, z0.real)


PORT = Element(
    name="P",
    summary="port",
    usage="P1 n+ [n-] [Z0=50]",
    pins=[1, 2],
    build=_build_port,
    parameters=by_key(Parameter("Z0", OHM, POSITIVE, is_complex=True), Parameter("port", bound=POSITIVE)),
    value="z0",
    is_one_branch=True,
)

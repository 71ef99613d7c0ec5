"""A network between a source and a load: its signal-flow graph, and the power that flows through it.

The graph's nodes are power waves. "a1" enters port 1 and "b1" leaves it, and likewise for the other ports. "bs" is
the wave that the source launches into port 1, so a1 = bs + Γs·b1.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.network.flow_graph import FlowGraph, add_unknown_branch
from netsim.network.scattering import Scattering


class PowerFlow(NamedTuple):
    """The power that flows from a source through a network to a load.

    You get one from `Network.power`. Each field is an array with one value for each frequency.

    Attributes
    ----------
    available : numpy.ndarray
        The watts that the source would give to a conjugate match.
    accepted : numpy.ndarray
        The watts that enter port 1.
    delivered : numpy.ndarray
        The watts that the load takes. A one-port is its own load.
    transducer_gain : numpy.ndarray
        The ratio delivered/available. It is not in dB.

    Examples
    --------
    10 V drive 50 mA through the source, the resistor and the load.

    >>> import netsim
    >>> resistor = netsim.Network("1GHz", [[0.5, 0.5], [0.5, 0.5]])  # 100 Ω in series
    >>> flow = resistor.power(volts=10)
    >>> print(flow.available, flow.accepted, flow.delivered, flow.transducer_gain)
    [0.5] [0.375] [0.125] [0.25]
    """

    available: Reals
    accepted: Reals
    delivered: Reals
    transducer_gain: Reals


def load_reflection(ohms: Complexes, z0: Complexes) -> Complexes:
    """Return the ratio a/b = (Z − Z0)/(Z + Z0*) at a port that ends in the impedance Z. An open circuit gives 1."""
    with np.errstate(all="ignore"):
        return np.where(np.isinf(ohms), 1, (ohms - z0) / (ohms + z0.conj()))


def flow_graph(network: Scattering, reflections: dict[int, Complexes]) -> FlowGraph:
    """Return the graph of b = S·a, with the source's wave at port 1 and a = Γ·b at each terminated port.

    `reflections` has Γ for those ports, which count from 0.
    """
    graph = FlowGraph().add("bs", "a1", 1)
    reason = f"what was not measured: {network.explain_unmeasured()}" if network.unmeasured else ""
    for row, column in np.ndindex(network.s.shape[1:]):
        incident, outgoing = f"a{column + 1}", f"b{row + 1}"
        if (row, column) in network.unmeasured:
            add_unknown_branch(graph, incident, outgoing, reason)
        else:
            graph.add(incident, outgoing, network.s[:, row, column])
    for port, reflection in reflections.items():
        graph.add(f"b{port + 1}", f"a{port + 1}", reflection)
    return graph


def power(graph: FlowGraph, volts: Complexes, source: Complexes, z0: Complexes) -> PowerFlow:
    """Return the power that a source drives through the network of a graph that `flow_graph` made.

    The source has the RMS voltage `volts` behind the impedance `source`, and z0 is that of port 1. It launches
    |bs|² = |V/(Zs + Z0*)|²·Re Z0, and has |V|²/(4·Re Zs) available. A one-port is its own load.
    """
    with np.errstate(all="ignore"):
        launched = np.abs(volts / (source + z0.conj())) ** 2 * z0.real

        def net_power(forward: str, backward: str) -> Reals:
            """Return the watts of the wave at one node, less those of the wave that travels against it."""
            forward_gain = np.abs(graph.ratio("bs", forward)) ** 2
            backward_gain = np.abs(graph.ratio("bs", backward)) ** 2
            return np.asarray(launched * (forward_gain - backward_gain))

        available = abs(volts) ** 2 / (4 * source.real)
        accepted = net_power("a1", "b1")
        delivered = net_power("b2", "a2") if "b2" in graph.nodes else accepted  # a one-port has no node b2
        return PowerFlow(available, accepted, delivered, delivered / available)

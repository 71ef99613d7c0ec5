"""What a netlist asks to be shown and checked, from its .plot, .print and .spec lines.

A *probe* names a voltage, a current or a loss, such as V(out), and a *measure* is a real quantity that can be plotted,
such as db(S21) or vp(out). The *deck* is the netlist as it was read. *Changes* are values that replace its own.
"""

from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measures import Measure
from netsim.analysis.outline import Outline
from netsim.analysis.presentation import Presentation, bode_plot
from netsim.analysis.specs import Spec
from netsim.circuit.assembly import Changes
from netsim.circuit.solvable import SolvableCircuit
from netsim.netlist.directives.outputs import default_outputs


class NetlistPresentation(Presentation):
    """The presentation of a circuit with one set of values.

    It shows voltages and currents in place of S if the circuit has no ports, or if `is_ac` asks for that.
    """

    def __init__(self, circuit: SolvableCircuit, changes: Changes, *, is_ac: bool) -> None:
        """Keep the circuit and its values. `is_ac` asks for voltages and currents even if the circuit has ports."""
        self._circuit = circuit
        self._deck = circuit.deck
        self._changes = changes
        self._shows_outputs = is_ac or not circuit.nports

    def outputs(self) -> list[Probe]:
        """Return the probes to show in place of S: those that the netlist names, or else default ones for its nodes.

        The list is empty if S is to be shown.
        """
        if not self._shows_outputs:
            return []
        # `requests` has what a netlist without ports asks to see, and `measures` the .plot cards of one with ports.
        # Each is a bare probe such as V(out), or a measure such as db(V(out)), which lists the probes that it needs.
        probes: list[Probe] = []
        for request in (*self._deck.requests, *self._deck.measures):
            probes += [request] if isinstance(request, Probe) else request.probes
        return list(dict.fromkeys(probes)) or default_outputs(self._deck.names.own_nodes())

    def plotted(self) -> list[Measure]:
        """Return the measures to plot: those of the .plot cards if S is shown, and else those of voltages and currents.

        A bare probe, as in `.print ac v(out)`, gets its magnitude and phase. So do the default outputs, if the netlist
        asks for nothing.
        """
        outputs = self.outputs()
        if not outputs:  # S is shown
            return self._deck.measures
        # The deck keeps what is asked for in `requests` if it has no ports, and otherwise in `measures`.
        requests = (*self._deck.requests, *self._deck.measures)
        # A measure without probes, such as db(S21), is left out, since S is not shown.
        measures = [request for request in requests if isinstance(request, Measure) and request.probes]
        bare_probes = [request for request in requests if isinstance(request, Probe)]
        if not measures and not bare_probes:
            bare_probes = outputs
        return list(dict.fromkeys(measures + bode_plot(bare_probes)))

    def specs(self) -> list[Spec]:
        """Return the .spec lines, with their limits worked out for these values."""
        return self._circuit.specs(self._changes)

    def netlist(self) -> str:
        """Return the netlist's text, which an HTML page shows with the plots."""
        return self._deck.setup.source.text

    def outline(self) -> Outline:
        """Return the parts and their connections, for drawing a schematic."""
        from netsim.circuit.devices import outline_of

        # A schematic's signal runs between the ports or, without any, to the outputs.
        outputs = [] if self._circuit.nports else self.outputs()
        return outline_of(self._deck, self._circuit.title, self._changes, outputs)

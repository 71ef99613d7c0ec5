"""What a netlist or a file asks to be shown and checked: its outputs, plots and specs.

Tables, pictures and reports read this from a result. The physics is in response.py, and none of it depends on this.
A probe is a voltage, a current or a part's loss, such as V(out). A measure is a curve such as db(V(out)).
"""

from collections.abc import Sequence

from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measures import Measure
from netsim.analysis.outline import Outline
from netsim.analysis.specs import Spec

# More curves than this could not be told apart in one panel.
_MOST_PLOTTED = 8
# A table of voltages and currents has a column for each of these ways to show a complex value.
_PARTS_OF_A_PHASOR = ("re", "im", "mag", "db", "phase")


class Presentation:
    """The requests that the source of a response makes of files, pictures and reports.

    This base class asks for nothing, which is right for S-parameter data and for whatever an operation has made.
    """

    def outputs(self) -> Sequence[Probe]:
        """Return the voltages, currents and losses that tables and files show in place of S, as for a SPICE netlist.

        It is empty where S is to be shown.
        """
        return ()

    def plotted(self) -> Sequence[Measure]:
        """Return the measures that are shown unless the user chooses others."""
        return ()

    def specs(self) -> Sequence[Spec]:
        """Return the requirements of the netlist's .spec cards."""
        return ()

    def netlist(self) -> str | None:
        """Return the text of the netlist, for an HTML report to show, or None if the response has no netlist."""
        return None

    def outline(self) -> Outline | None:
        """Return the parts and connections from which a schematic is drawn, or None if there is no circuit.

        A circuit's override raises NetsimError if it is too large to draw.
        """
        return None


def bode_plot(probes: Sequence[Probe]) -> list[Measure]:
    """Return the measures for a Bode plot of the first few probes: their magnitudes, and then their phases.

    A voltage's magnitude is in dB. A loss is real, and so has no phase.
    """
    shown = probes[:_MOST_PLOTTED]
    # A probe's letter is V for a voltage, I for a current, and P for the power that a part loses.
    sizes = [Measure.of("db" if probe.letter == "V" else "mag", probe) for probe in shown]
    return sizes + [Measure.of("phase", probe) for probe in shown if probe.letter != "P"]


def measures_beyond_phasor_table(measures: Sequence[Measure]) -> list[Measure]:
    """Return the measures that need a column of their own in a table of voltages and currents.

    Such a table already has the real and imaginary part, the magnitude and the phase of each probe.
    """
    return [
        measure
        for measure in measures
        if measure.kind not in _PARTS_OF_A_PHASOR or not isinstance(measure.argument, Probe)
    ]

"""Voltages and currents that were read back from a result file, in the form of a `Response`.

A response gives values at any frequency, so a saved result can be measured and plotted like a circuit's.
A probe names a voltage, a current or a part's loss, such as V(out), and its readings are its complex values.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.measures import Measure
from netsim.analysis.presentation import Presentation, bode_plot
from netsim.analysis.response import Response
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError
from netsim.network.interpolation import Interpolator
from netsim.network.scattering import Scattering, without_ports

_FILE_ROUNDING = 1e-9  # a frequency may lie beyond the data by this share, since a file keeps only so many digits
_MOST_NAMES_LISTED = 10  # in a message, to keep it short


class Recorded(Response):
    """Voltages and currents at some frequencies, which are interpolated between them."""

    def __init__(self, f: Reals, values: Mapping[Probe, Complexes], name: str) -> None:
        """Keep the saved values of each probe at the frequencies `f`, in hertz. `name` is the file's."""
        self._f = f
        self._values = values  # each probe's readings at those frequencies
        self._name = name  # for messages

    def scattering(self, f: Reals) -> Scattering:
        """Return an empty S, with no ports, at these frequencies. Raises NetsimError if they reach beyond the data.

        Every result is built on an S, even one that holds only voltages and currents. Those come from `readings`.
        """
        if f.min() < self._f.min() * (1 - _FILE_ROUNDING) or f.max() > self._f.max() * (1 + _FILE_ROUNDING):
            raise NetsimError(f"{self._name} has data from {without_ports(self._f).span} only, and more is asked for")
        return without_ports(f)

    def readings(self, f: Reals, probes: Sequence[Probe]) -> Sequence[Complexes]:
        """Return each probe's values, interpolated to these frequencies. Raises NetsimError if one was not saved."""
        for probe in probes:
            if probe not in self._values:
                saved = ", ".join(map(str, list(self._values)[:_MOST_NAMES_LISTED]))
                raise NetsimError(f"{self._name} has no {probe}; it has {saved}")
        # The interpolator takes a complex matrix for each frequency, so the probes form a matrix with one row.
        table = np.column_stack([self._values[probe] for probe in probes])  # (saved frequencies, probes)
        matrices = table[:, None] + 0j  # (saved frequencies, 1, probes), and complex even for a loss
        interpolated = Interpolator(self._f, matrices)(f)
        return list(interpolated[:, 0].T)

    def require_ports(self, purpose: str) -> None:
        """Raise NetsimError, since `purpose` needs ports and saved voltages and currents have none."""
        raise NetsimError(f"{purpose} needs ports, and {self._name} has only voltages and currents")

    def data_points(self) -> Reals:
        """Return the saved frequencies, rising and each once. Having them marks this as data, and not a circuit."""
        return np.unique(self._f)

    def presentation(self) -> Presentation:
        """Return what is shown by default, which is everything that was saved."""
        return _RecordedPresentation(list(self._values))


class _RecordedPresentation(Presentation):
    """A file of voltages and currents shows all that it has."""

    def __init__(self, probes: Sequence[Probe]) -> None:
        """Keep the voltages, currents and losses that the file holds."""
        self._probes = probes

    def outputs(self) -> Sequence[Probe]:
        """Return all the saved voltages, currents and losses."""
        return self._probes

    def plotted(self) -> Sequence[Measure]:
        """Return the magnitudes and phases of the first few saved probes, as a Bode plot shows them."""
        return bode_plot(self._probes)

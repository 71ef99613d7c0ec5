"""The public AcResponse: a driven circuit's voltages, currents and losses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from netsim.analysis.curves import curve_of
from netsim.analysis.formulas.nodes import Probe, ProbeLetter
from netsim.analysis.measure_text import measure_for
from netsim.analysis.result import Result
from netsim.analysis.summaries.summary import Summary, summarise
from netsim.api.edits import is_unchanged
from netsim.api.notebook import png_of
from netsim.argument_types import Frequency, PanelAxes, Span
from netsim.arguments import as_path, as_text
from netsim.arrays import Complexes, Reals
from netsim.files import PathName
from netsim.network.scattering import Scattering, without_ports
from netsim.network.shapes import as_frequencies

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AcResponse:
    """The voltages, currents and losses inside a driven circuit, over frequency.

    You get one from `Circuit.ac`, or from `read` for a file of voltages and currents. Voltages and currents are rms
    phasors, in arrays with one value for each frequency. Each is solved for when you first ask for it.

    Attributes
    ----------
    name : str
        The title of its pictures and files. You may assign another.

    See Also
    --------
    Network : The same circuit as its ports see it.

    Examples
    --------
    >>> import netsim
    >>> divider = netsim.parse('''* 10 V across 30 Ω and 20 Ω
    ... V1 in 0 AC 10
    ... R1 in out 30
    ... R2 out 0 20
    ... ''')
    >>> response = divider.ac(["1kHz", "2kHz"])
    >>> print(abs(response.v("out")))
    [4. 4.]
    """

    def __init__(self, result: Result) -> None:
        """Wrap the result of `Circuit.ac`, or of a file of voltages and currents."""
        self._solution = result  # it keeps each voltage and current that has been asked for
        self.name = result.name

    @cached_property
    def f(self) -> Reals:
        """The frequencies in hertz, of the shape (F,).

        If you assign or edit them, every method gives the response at the new frequencies from then on.

        Examples
        --------
        >>> import netsim
        >>> divider = netsim.parse('''* 10 V across 30 Ω and 20 Ω
        ... V1 in 0 AC 10
        ... R1 in out 30
        ... R2 out 0 20
        ... ''')
        >>> print(divider.ac(["1kHz", "2kHz"]).f)
        [1000. 2000.]
        """
        return self._solution.f.copy()

    @property
    def _result_without_s(self) -> Result:
        """The result from which voltages and currents are read, with the caller's present `f` and `name`.

        Both may have been assigned since the last call. S is left out, since it would cost a solution of its own.
        """
        solution = self._solution
        cached = vars(self)  # a cached property, such as `f`, is in here only once it was read or assigned
        current_f = cached.get("f", solution.f)
        if not is_unchanged(current_f, solution.f):
            # The caller changed the frequencies. Start again from the same circuit, with nothing solved yet.
            # `origin` is that circuit. `with_values` drops the values of any .step cards, so they are put back.
            empty = without_ports(as_frequencies(current_f))  # just the frequencies, with an S of no ports
            self._solution = replace(solution.with_values(empty, solution.origin), step=solution.step)
            cached.pop("_scattering", None)  # any cached S is for the old frequencies
        return replace(self._solution, name=as_text(self.name, "the name"))

    @cached_property
    def _scattering(self) -> Scattering:
        """The circuit's S-parameters at the present frequencies. They are solved for only once, and only if needed."""
        return self._solution.response.scattering(self._solution.f)

    @property
    def _result(self) -> Result:
        """The current result together with S, which a measure may name."""
        result = self._result_without_s
        return replace(result, s=self._scattering.s, z0=self._scattering.z0)

    def _read_probe(self, letter: ProbeLetter, *names: object) -> Complexes:
        """Return a voltage, a current or a power at each frequency, and solve the circuit for it if that is still
        needed.

        A Probe names the quantity as a netlist would. For example, V(a,b) has the letter "V" and the names "a" and "b".
        """
        probe = Probe(letter, *map(_as_name, names))
        result = self._result_without_s
        result.read([probe])  # this puts the values into the cache `readings`, unless they are there already
        return result.readings[probe].copy()  # so that the caller's edits cannot reach the stored values

    def v(self, node: str | int, reference: str | int | None = None) -> Complexes:
        """Return the voltage of a node, against ground or against another node.

        Parameters
        ----------
        node
            The node's name or number. One inside a subcircuit is written as "X1.mid".
        reference
            The node to measure against. By default it is ground.

        Returns
        -------
        numpy.ndarray
            Complex rms volts, of the shape (F,). A voltage that the circuit leaves open is NaN, with a warning.

        Raises
        ------
        NetsimError
            If there is no such node.

        Examples
        --------
        >>> import netsim
        >>> divider = netsim.parse('''* 10 V across 30 Ω and 20 Ω
        ... V1 in 0 AC 10
        ... R1 in out 30
        ... R2 out 0 20
        ... ''')
        >>> response = divider.ac("1kHz")
        >>> print(abs(response.v("out")), abs(response.v("in", "out")))
        [4.] [6.]
        """
        if reference is None:
            return self._read_probe("V", node)
        return self._read_probe("V", node, reference)

    def i(self, part: str) -> Complexes:
        """Return the current that flows into the first pin of a part.

        Parameters
        ----------
        part
            The part's name, such as "L1". One inside a subcircuit is written as "X1.R2".

        Returns
        -------
        numpy.ndarray
            Complex rms amperes, of the shape (F,).

        Raises
        ------
        NetsimError
            If there is no such part.

        Examples
        --------
        >>> import netsim
        >>> divider = netsim.parse('''* 10 V across 30 Ω and 20 Ω
        ... V1 in 0 AC 10
        ... R1 in out 30
        ... R2 out 0 20
        ... ''')
        >>> print(divider.ac("1kHz").i("R1").real)
        [0.2]
        """
        return self._read_probe("I", part)

    def power(self, part: str) -> Reals:
        """Return the power that is lost in a part or in a whole subcircuit.

        Parameters
        ----------
        part
            The name of the part or of the subcircuit's instance, such as "R1" or "X1".

        Returns
        -------
        numpy.ndarray
            Watts, of the shape (F,). They are negative for a part that supplies power.

        Raises
        ------
        NetsimError
            If there is no such part.

        Examples
        --------
        >>> import netsim
        >>> divider = netsim.parse('''* 10 V across 30 Ω and 20 Ω
        ... V1 in 0 AC 10
        ... R1 in out 30
        ... R2 out 0 20
        ... ''')
        >>> response = divider.ac("1kHz")
        >>> print(response.power("R1"), response.power("V1"))
        [1.2] [-2.]
        """
        return self._read_probe("P", part).real

    def measure(self, text: str) -> Reals:
        """Return the values of a measure, written as on a .plot card.

        Parameters
        ----------
        text
            A formula of voltages, currents and losses, such as "db(V(out)/V(in))" or "phase(I(L1))".

        Returns
        -------
        numpy.ndarray
            Real values, of the shape (F,).

        Raises
        ------
        NetsimError
            If the text is no measure, or names something that the circuit lacks.

        Examples
        --------
        >>> import netsim
        >>> low_pass = netsim.parse('''* An RC low-pass with its corner at 1 kHz
        ... V1 in 0 AC 1
        ... R1 in out 1k
        ... C1 out 0 159.155nF
        ... .ac dec 10 10Hz 100kHz
        ... ''')
        >>> response = low_pass.ac("1kHz")
        >>> print(response.measure("db(V(out))").round(2), response.measure("phase(V(out))").round(2))
        [-3.01] [-45.]
        """
        result = self._result
        measure = measure_for(as_text(text, "a measure"), result)
        return curve_of(measure, result).copy()

    def summary(self) -> Summary | None:
        """Return the kind of filter that the circuit's output shows, with its edges and other figures.

        Returns
        -------
        FilterSummary or None
            None if the output is not that of a filter. A circuit with ports gets what `Network.summary` gives.

        Examples
        --------
        >>> import netsim
        >>> low_pass = netsim.parse('''* An RC low-pass with its corner at 1 kHz
        ... V1 in 0 AC 1
        ... R1 in out 1k
        ... C1 out 0 159.155nF
        ... .ac dec 10 10Hz 100kHz
        ... ''')
        >>> summary = low_pass.ac().summary()
        >>> print(f"{summary.kind} up to {summary.edges[0]:.0f} Hz")
        low-pass up to 1000 Hz
        """
        return summarise(self._result)

    def plot(
        self,
        *measures: str,
        markers: Sequence[Frequency] | Reals = (),
        linear: bool = False,
        separate: bool = False,
        xlim: Span | None = None,
        ylim: Span | None = None,
        ax: PanelAxes | None = None,
    ) -> Figure:
        """Plot measures against frequency.

        Parameters
        ----------
        *measures
            What to plot, each as for `measure`. By default, what the netlist asks for, or a Bode plot of its output.
        markers
            Frequencies at which to mark each curve with its value.
        linear
            Show magnitudes in place of dB.
        separate
            Give each measure a panel of its own.
        xlim
            The ends of the frequency axis, as in ``("1MHz", "2GHz")``.
        ylim
            The ends of the vertical axis, as in ``(-60, 0)``.
        ax
            Your own matplotlib axes to draw into, one for each panel. By default there is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Its ``show()`` displays it, and its ``savefig(path)`` saves it.

        Examples
        --------
        >>> import netsim
        >>> low_pass = netsim.parse('''* An RC low-pass with its corner at 1 kHz
        ... V1 in 0 AC 1
        ... R1 in out 1k
        ... C1 out 0 159.155nF
        ... .ac dec 10 10Hz 100kHz
        ... ''')
        >>> figure = low_pass.ac().plot("db(V(out))", "phase(V(out))", markers=["1kHz"])
        >>> len(figure.axes)  # one panel for dB, and one for degrees
        2
        """
        from netsim.plot.figure import draw_into, draw_results
        from netsim.plot.view import as_view

        view = as_view(measures, markers, linear, separate, xlim, ylim)
        return draw_results([self._result], view) if ax is None else draw_into(ax, self._result, view)

    def _repr_png_(self) -> bytes | None:
        """Return the response's plot as an image, which is how a Jupyter notebook shows it."""
        return png_of(self.plot)

    def write(self, path: PathName, *measures: str) -> None:
        """Write the response to a file, as numbers or as a picture.

        The file holds the voltages, currents and losses that the netlist asks to see, as on its .plot cards, or else
        the voltage of its output node. `measures` adds others.

        Parameters
        ----------
        path
            Its extension chooses the format: .csv, .json or .npz for numbers; .png, .svg, .pdf or .html for a picture.
        *measures
            Further measures to write, each as for `measure`.

        Raises
        ------
        NetsimError
            If the extension is not known, or the file cannot be written.

        Examples
        --------
        >>> import netsim
        >>> divider = netsim.parse('''* 10 V across 30 Ω and 20 Ω
        ... V1 in 0 AC 10
        ... R1 in out 30
        ... R2 out 0 20
        ... ''')
        >>> divider.ac("1kHz").write("divider.json", "I(R1)")
        >>> print(netsim.read("divider.json").i("R1").real)
        [0.2]
        """
        from netsim.io.writing import write_file

        result = self._result
        path = as_path(path)
        texts = [as_text(measure, "a measure") for measure in measures]
        # The writer also serves `Network.write`, where `form` chooses between S, Z, Y and so on. "s" converts nothing.
        write_file(result, path, form="s", measures=texts)

    def __repr__(self) -> str:
        """Show the name, the number of points and the range of frequency, without solving anything."""
        result = self._result_without_s
        return f"<AcResponse {self.name!r}: {len(result.f)} points, {result.span}>"


def _as_name(name: object) -> str:
    """Return the name of a node or a part as text. A numbered node may be given as an integer."""
    if type(name) is int:  # isinstance would let True pass
        return str(name)
    return as_text(name, "a name").strip()

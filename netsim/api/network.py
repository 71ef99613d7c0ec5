"""The public Network. network/ has its mathematics, and analysis/ what is read from it.

A Network wraps a Result, which never changes. The caller's f, s and z0 are copies that may be edited, so each method
starts from `_result`, which looks for such edits. edits.py explains how.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.derived import derive
from netsim.analysis.measure_text import measure_for
from netsim.analysis.result import Result
from netsim.analysis.summaries.summary import Summary, summarise
from netsim.api.ac_response import AcResponse
from netsim.api.edits import is_worth_lending, s_before_lending, with_edits, with_stated_unmeasured
from netsim.api.notebook import png_of
from netsim.argument_types import (
    ComplexArray,
    ComplexValues,
    Frequencies,
    Frequency,
    MatrixForm,
    PanelAxes,
    RealValues,
    Span,
    WholeNumber,
)
from netsim.arguments import as_dict, as_flag, as_list, as_pair, as_path, as_real, as_text, wrong_argument
from netsim.arrays import Complexes, Indices, Reals
from netsim.errors import NetsimError
from netsim.files import PathName
from netsim.io.reading import read_file
from netsim.network import operations, terminated
from netsim.network.flow_graph import FlowGraph
from netsim.network.forms import from_form
from netsim.network.partial_operations import Operation
from netsim.network.properties import (
    TOLERANCE,
    Bisection,
    NetworkProperty,
    bisection_of,
    properties_despite_unmeasured,
    properties_of,
)
from netsim.network.shapes import as_array, as_curve, as_frequencies, as_impedances, as_port_indices, as_scattering
from netsim.network.terminated import PowerFlow
from netsim.network.unmeasured import Entries, entries_named, entries_without_numbers, entry_names, listed_entries
from netsim.network.waves import impedance_of
from netsim.units import NO_UNIT

if TYPE_CHECKING:
    import skrf
    from matplotlib.figure import Figure

# Only a file's contents tell what `read` returns, and it is nearly always a Network. With `Network | Any`, a type
# checker takes it for one, and still lets `isinstance` find an AcResponse.
MaybeAcResponse: TypeAlias = Any

_EDITABLE_ARRAYS = ("f", "s", "z0")
_S11 = (0, 0)  # as its row and column


def read(path: PathName) -> Network | MaybeAcResponse:
    """Read S-parameters from a Touchstone file, or a result that netsim has stored.

    Parameters
    ----------
    path
        A Touchstone file of version 1 to 2.1 (.s1p, .s2p, … or .ts), or a .json or .npz file from `write`.

    Returns
    -------
    Network or AcResponse
        A Network, unless the file holds the voltages and currents of an AcResponse.

    Raises
    ------
    NetsimError
        If the file cannot be read or has a fault.

    See Also
    --------
    load : Read a netlist.
    Network.write : Write such a file.

    Examples
    --------
    >>> import netsim
    >>> from pathlib import Path
    >>> _ = Path("antenna.s1p").write_text('''# MHz S RI R 50
    ... 144  0.2 0
    ... 146  0.5 0
    ... ''')
    >>> print(netsim.read("antenna.s1p").measure("vswr(S11)"))  # (1 + |S11|)/(1 − |S11|)
    [1.5 3. ]
    """
    result = read_file(as_path(path))
    return network_of(result) if result.nports else AcResponse(result)


class Network:
    """The S-parameters of a circuit or a measurement, over frequency.

    You get one from `Circuit.sweep` or `read`, or make one from arrays. Below, F is the number of frequencies and P
    the number of ports. Methods number the ports from 1, as netlists do, and arrays from 0: S21 is ``s[:, 1, 0]``.
    No method changes its network. ``a ** b`` is the cascade of two networks.

    Parameters
    ----------
    f
        One frequency or several, each in hertz or as text such as "1MHz".
    s
        The S matrices, of the shape (F, P, P). One matrix serves for all frequencies, and a one-port may have (F,).
    z0
        The ports' reference impedances in ohms: one for all, one for each port, or an array of the shape (F, P).
    name
        The title of its pictures and files.

    Attributes
    ----------
    name : str
        The title of its pictures and files. You may assign another.
    step : dict of str to float
        The stepped values by name, for a network from `Circuit.sweep_steps`. Otherwise it is empty.

    Raises
    ------
    NetsimError
        If the shapes do not fit together, or a Z0 has no positive real part.

    See Also
    --------
    Network.from_matrix : Make one from Z, Y, ABCD or another matrix.

    Notes
    -----
    S relates power waves, which matters only where Z0 is complex.

    A network remembers the circuit that it came from, so `at` and `summary` are exact between its points. If you
    assign to `f`, `s` or `z0`, or edit them in place, it becomes plain data at its own points.

    Examples
    --------
    >>> import netsim
    >>> attenuator = netsim.Network(["1GHz", "2GHz"], [[0, 0.1], [0.1, 0]], name="pad")
    >>> attenuator
    <Network 'pad': 2 ports, 2 points, 1 GHz to 2 GHz>
    >>> print(attenuator.measure("db(S21)"))
    [-20. -20.]
    """

    name: str
    step: dict[str, float]
    _stated_unmeasured: Entries | None = None  # what the caller has assigned to `unmeasured`

    def __init__(self, f: Frequencies, s: ComplexArray, z0: ComplexArray = 50, *, name: str = "") -> None:
        """Check the caller's arrays, and make a network of plain data from them."""
        result = Result(*as_scattering(f, s, z0), as_text(name, "the name"))
        self._wrap(_marked_as_from_arrays(result))

    def _wrap(self, result: Result, *, is_fresh_sweep: bool = False) -> None:
        """Initialise this network from a Result, the internal form of its data. Every way of making one comes here.

        The public `f`, `s` and `z0` are copied from the result only when they are first read.
        """
        self._original = result  # it never changes, since other networks may hold it too
        # To save a copy, a long sweep may hand its own array of S to the caller, which is called lending it. That is
        # allowed only while nothing else holds the array, as straight after a sweep.
        self._is_fresh_sweep = is_fresh_sweep
        self._has_lent_s = False
        self.name = result.name
        self.step = dict(result.step)

    @property
    def _result(self) -> Result:
        """The network as it is now, with whatever the caller has assigned or edited. Every method starts here."""
        if self._has_lent_s:
            # To save a copy, `s` gave the caller the original's own array, which may have been edited since. Give the
            # original an unedited array again, so that the comparison below can find any edit.
            self._original = replace(self._original, s=s_before_lending(self._original))
            self._has_lent_s = False
        # Other networks may come to share the original from here on, so its S can no longer be lent.
        self._is_fresh_sweep = False
        f, s, z0 = map(self._current_array, _EDITABLE_ARRAYS)
        result = with_edits(self._original, f, s, z0)
        if self._stated_unmeasured is not None:
            result = with_stated_unmeasured(result, self._stated_unmeasured)
        # A Result caches the voltages and currents (`readings`) and the noise that were computed from it. Start with
        # empty caches, so that no two calls share an array.
        return replace(result, name=as_text(self.name, "the name"), step=dict(self.step), readings={}, noise=None)

    def _current_array(self, name: str) -> Any:
        """Return the network's present "f", "s" or "z0", without making a copy.

        Each is a cached property, which is in `vars(self)` only once the caller has read or assigned it. Until then it
        cannot have been edited, and the original's array serves.
        """
        return vars(self).get(name, getattr(self._original, name))

    def __getstate__(self) -> dict[str, Any]:
        """Return the state for a copy, which starts from the network as it is now and shares nothing editable."""
        result = self._result
        # Any edits of f, s and z0 are in `result` now. The copy will make its own arrays from that.
        kept = {key: value for key, value in vars(self).items() if key not in _EDITABLE_ARRAYS}
        return kept | {"_original": result, "step": dict(result.step)}

    # Other ways to make a network

    @classmethod
    def from_matrix(cls, form: MatrixForm, f: Frequencies, matrix: ComplexArray, z0: ComplexArray = 50) -> Network:
        """Make a network from its Z, Y, ABCD or other matrix.

        Parameters
        ----------
        form
            Which matrix it is: "s", "z" or "y", or for a two-port also "abcd", "t", "h" or "g".
        f
            One frequency or several, each in hertz or as text such as "1MHz".
        matrix
            The matrices in SI units, of the shape (F, P, P), or one matrix for all frequencies.
        z0
            The reference impedances of the new network: one for all, one for each port, or of the shape (F, P).

        Returns
        -------
        Network
            The same network as S-parameters.

        See Also
        --------
        matrix : The reverse.

        Examples
        --------
        >>> import netsim
        >>> load = netsim.Network.from_matrix("z", "1GHz", [[150]])
        >>> print(load.s[0].real)  # (150 − 50)/(150 + 50)
        [[0.5]]
        """
        form_name = as_text(form, "the form").lower()
        frequencies, matrices, impedances = as_scattering(f, matrix, z0)
        s = from_form(form_name, matrices, impedances)
        # `with_new_s` warns where S is NaN although the given matrix is not. It returns only the bare arrays.
        unconverted = Result(frequencies, matrices, impedances)
        bare_arrays = unconverted.with_new_s(s, impedances, what="the S matrix")
        result = Result(bare_arrays.f, bare_arrays.s, bare_arrays.z0)
        # Only an S that was given directly can hold an analyser's placeholders for entries that it did not measure.
        if form_name == "s":
            result = _marked_as_from_arrays(result)
        return network_of(result)

    @classmethod
    def from_bisection(cls, f: Frequencies, even: ComplexValues, odd: ComplexValues, z0: ComplexArray = 50) -> Network:
        """Make a symmetric two-port from the reflections of its even and its odd mode.

        Parameters
        ----------
        f
            One frequency or several, each in hertz or as text such as "1MHz".
        even
            The reflection of one half with the plane of symmetry open: one value, or one for each frequency.
        odd
            The same with the plane of symmetry shorted.
        z0
            The reference impedance in ohms.

        Returns
        -------
        Network
            The two-port with S11 = S22 = (even + odd)/2 and S21 = S12 = (even − odd)/2.

        See Also
        --------
        bisect : The reverse.

        Examples
        --------
        Half of 100 Ω in series is an open in the even mode, and 50 Ω to ground in the odd mode.

        >>> import netsim
        >>> print(netsim.Network.from_bisection("1GHz", even=1, odd=0).s[0].real)
        [[0.5 0.5]
         [0.5 0.5]]
        """
        points = len(as_frequencies(f))
        # `as_curve` checks an argument, and returns it as an array with one complex value for each frequency.
        even_reflection = as_curve(even, points, "even")
        odd_reflection = as_curve(odd, points, "odd")
        s = np.empty((points, 2, 2), dtype=np.complex128)
        s[:, 0, 0] = s[:, 1, 1] = (even_reflection + odd_reflection) / 2
        s[:, 1, 0] = s[:, 0, 1] = (even_reflection - odd_reflection) / 2
        return cls(f, s, z0)

    @classmethod
    def from_skrf(cls, network: skrf.Network) -> Network:
        """Make a network from one of scikit-rf.

        Parameters
        ----------
        network
            The scikit-rf network, with any definition of its waves. Its noise data comes along.

        Returns
        -------
        Network
            The same network in power waves.

        Examples
        --------
        >>> import netsim
        >>> import skrf
        >>> theirs = skrf.Network(f=[1e9], f_unit="Hz", s=[0.5], z0=50)
        >>> print(netsim.Network.from_skrf(theirs).input_impedance().real)
        [150.]
        """
        # Every scikit-rf network has `s_def`, the definition of its waves. Testing for that needs no import of skrf.
        if not hasattr(network, "s_def"):
            raise wrong_argument(network, "the network", "a scikit-rf Network")
        from netsim.io.scikit import from_scikit

        converted = cls.__new__(cls)  # __init__ takes only arrays, and would lose the noise data
        converted._wrap(from_scikit(network))
        return converted

    def to_skrf(self) -> skrf.Network:
        """Convert this network to one of scikit-rf, which must be installed.

        Returns
        -------
        skrf.Network
            The same S-parameters, with any noise data.

        Examples
        --------
        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> print(attenuator.to_skrf().s_mag[:, 1, 0])
        [0.5]
        """
        from netsim.io.scikit import to_scikit

        return to_scikit(self._result)

    # Its arrays

    @cached_property
    def f(self) -> Reals:
        """The frequencies in hertz, of the shape (F,).

        Assigning to it only relabels the points. Use `at` for the network at other frequencies.

        Examples
        --------
        >>> import netsim
        >>> print(netsim.Network(["1kHz", 2000], [0.1, 0.2]).f)
        [1000. 2000.]
        """
        return self._original.f.copy()

    @cached_property
    def s(self) -> Complexes:
        """The complex S matrices, of the shape (F, P, P). S21 is ``s[:, 1, 0]``.

        You may assign or edit them. The network is then plain data, with no circuit or noise data behind it.

        Examples
        --------
        >>> import netsim
        >>> through = netsim.Network("1GHz", [[0, 1], [1, 0]])
        >>> through.s[:, 1, 0] *= 0.1
        >>> print(through.measure("db(S21)"))
        [-20.]
        """
        # The caller normally gets a copy, so that comparing it with the original shows any edit. Where copying would
        # slow a loop of sweeps, the original's own array is lent instead, and `_result` later recovers the original.
        if self._is_fresh_sweep and not self._has_lent_s and is_worth_lending(self._original):
            self._has_lent_s = True
            return self._original.s
        return self._original.s.copy()

    @cached_property
    def z0(self) -> Complexes:
        """The ports' reference impedances in ohms, of the shape (F, P).

        Assigning to it only relabels S. Use `renormalize` to convert S to other impedances.

        Examples
        --------
        >>> import netsim
        >>> print(netsim.Network("1GHz", [[0, 1], [1, 0]], z0=[50, 75]).z0.real)
        [[50. 75.]]
        """
        return self._original.z0.copy()

    @property
    def nports(self) -> int:
        """The number of ports.

        Examples
        --------
        >>> import netsim
        >>> netsim.Network("1GHz", [[0, 1], [1, 0]]).nports
        2
        """
        s = self._current_array("s")
        if np.ndim(s) == 3:  # the usual shape tells the answer, without a search for edits
            return int(np.shape(s)[1])
        return self._result.nports

    @property
    def unmeasured(self) -> tuple[str, ...]:
        """The names of the entries of S that were not measured, such as ``("S12", "S22")``.

        An analyser that drives only port 1 writes zeros for those, and netsim gives no result that depends on them.
        You may assign other names, or ``[]`` to say that a file's zeros are real.

        Examples
        --------
        >>> import netsim
        >>> from math import nan
        >>> netsim.Network("1GHz", [[0.5, nan], [0.5, nan]]).unmeasured
        ('S12', 'S22')
        """
        return tuple(entry_names(self._result.unmeasured))

    @unmeasured.setter
    def unmeasured(self, names: Sequence[str]) -> None:
        """Record which entries the caller says were not measured. `_result` applies that from now on."""
        listed = [as_text(name, "each of unmeasured") for name in as_list(names, "unmeasured", '["S12", "S22"]')]
        self._stated_unmeasured = entries_named(listed, self.nports)

    # Its other matrices

    def matrix(self, form: MatrixForm) -> Complexes:
        """Return the network's Z, Y, ABCD or other matrix at each frequency.

        Parameters
        ----------
        form
            Which matrix: "s", "z" or "y", or for a two-port also "abcd", "t", "h" or "g".

        Returns
        -------
        numpy.ndarray
            Complex values in SI units, of the shape (F, P, P).

        Warns
        -----
        NetsimWarning
            Where the matrix does not exist, as Z does not for a part in series. It is NaN there.

        Examples
        --------
        >>> import netsim
        >>> pad = netsim.Network("1GHz", [[0.2, 0.4], [0.4, -0.2]])  # 50 Ω in series, then 50 Ω to ground
        >>> print(pad.matrix("z")[0].real)
        [[100.  50.]
         [ 50.  50.]]
        """
        return self._result.matrix(as_text(form, "the form").lower()).copy()

    @property
    def z(self) -> Complexes:
        """The impedance matrices in ohms, of the shape (F, P, P): V = Z·I. See `matrix`.

        Examples
        --------
        >>> import netsim
        >>> pad = netsim.Network("1GHz", [[0.2, 0.4], [0.4, -0.2]])  # 50 Ω in series, then 50 Ω to ground
        >>> print(pad.z[0].real)
        [[100.  50.]
         [ 50.  50.]]
        """
        return self.matrix("z")

    @property
    def y(self) -> Complexes:
        """The admittance matrices in siemens, of the shape (F, P, P): I = Y·V. See `matrix`.

        Examples
        --------
        >>> import netsim
        >>> resistor = netsim.Network("1GHz", [[0.5, 0.5], [0.5, 0.5]])  # 100 Ω in series
        >>> print(resistor.y[0].real)
        [[ 0.01 -0.01]
         [-0.01  0.01]]
        """
        return self.matrix("y")

    @property
    def abcd(self) -> Complexes:
        """A two-port's chain matrices, of the shape (F, 2, 2): [V1, I1] = ABCD·[V2, −I2]. See `matrix`.

        Examples
        --------
        >>> import netsim
        >>> pad = netsim.Network("1GHz", [[0.2, 0.4], [0.4, -0.2]])  # 50 Ω in series, then 50 Ω to ground
        >>> print(pad.abcd[0].real.round(2).tolist())
        [[2.0, 50.0], [0.02, 1.0]]
        """
        return self.matrix("abcd")

    @property
    def t(self) -> Complexes:
        """A two-port's wave transfer matrices, of the shape (F, 2, 2): [b1, a1] = T·[a2, b2]. See `matrix`.

        Examples
        --------
        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> print(abs(attenuator.t[0]))
        [[0.5 0. ]
         [0.  2. ]]
        """
        return self.matrix("t")

    @property
    def h(self) -> Complexes:
        """A two-port's hybrid matrices, of the shape (F, 2, 2): [V1, I2] = H·[I1, V2]. See `matrix`.

        Examples
        --------
        >>> import netsim
        >>> pad = netsim.Network("1GHz", [[0.2, 0.4], [0.4, -0.2]])  # 50 Ω in series, then 50 Ω to ground
        >>> print(pad.h[0].real.round(2).tolist())
        [[50.0, 1.0], [-1.0, 0.02]]
        """
        return self.matrix("h")

    @property
    def g(self) -> Complexes:
        """A two-port's inverse hybrid matrices, of the shape (F, 2, 2): [I1, V2] = G·[V1, I2]. See `matrix`.

        Examples
        --------
        >>> import netsim
        >>> pad = netsim.Network("1GHz", [[0.2, 0.4], [0.4, -0.2]])  # 50 Ω in series, then 50 Ω to ground
        >>> print(pad.g[0].real.round(2).tolist())
        [[0.01, -0.5], [0.5, 25.0]]
        """
        return self.matrix("g")

    # New networks from this one

    def _apply(self, what: str, operation: Operation, *others: Network, holds_anywhere: bool = True) -> Network:
        """Return the network that an operation makes of this one and any others. Messages call it `what`.

        With `holds_anywhere`, the operation is valid at any frequency, so the new network can be solved again between
        its points. That is not so if it was given one value for each point.
        """
        result = self._result
        operands = [other._result for other in others]
        return network_of(derive(result, operation, *operands, holds_anywhere=holds_anywhere, what=what))

    def at(self, f: Frequencies) -> Network:
        """Return this network at other frequencies.

        A network that came from a circuit is solved again. Data is interpolated, in magnitude and phase.

        Parameters
        ----------
        f
            One frequency or several, each in hertz or as text such as "1MHz".

        Returns
        -------
        Network
            A new network with those points.

        Raises
        ------
        NetsimError
            If a frequency lies outside the data.

        Examples
        --------
        >>> import netsim
        >>> measured = netsim.Network(["1GHz", "2GHz"], [0.2, 0.4])
        >>> print(measured.at("1.5GHz").measure("mag(S11)"))
        [0.3]
        """
        return network_of(self._result.at(as_frequencies(f)))

    def renormalize(self, z0: ComplexArray) -> Network:
        """Return the same network with its S-parameters referred to other port impedances.

        Parameters
        ----------
        z0
            The new impedances in ohms: one for all, one for each port, or an array of the shape (F, P).

        Returns
        -------
        Network
            A new network, whose Z and Y matrices are the same as this one's.

        Examples
        --------
        A 50 Ω load reflects (50 − 75)/(50 + 75) in a 75 Ω system.

        >>> import netsim
        >>> load = netsim.Network("1GHz", 0, z0=50)
        >>> print(load.renormalize(75).s[0].real)
        [[-0.2]]
        """
        impedances = as_impedances(z0, self._result.z0.shape)
        # If the impedances do not vary with frequency, the new network can be solved again at any other frequency.
        is_constant = bool((impedances == impedances[0]).all())
        if is_constant:
            impedances = impedances[:1]  # one row serves for any number of frequencies
        operation = partial(operations.renormalize, z0=impedances)
        return self._apply("renormalising", operation, holds_anywhere=is_constant)

    def shift_planes(self, delays: RealValues) -> Network:
        """Move the reference planes, by adding or removing a matched, lossless line at each port.

        Parameters
        ----------
        delays
            The one-way delay of the added line in seconds: one for all ports, or one for each. A negative delay
            takes line away, as an analyser's port extension does.

        Returns
        -------
        Network
            A new network, as seen from the new planes.

        Examples
        --------
        125 ps is an eighth of a period at 1 GHz.

        >>> import netsim
        >>> through = netsim.Network("1GHz", [[0, 1], [1, 0]])
        >>> print(through.shift_planes([125e-12, 0]).measure("phase(S21)"))
        [-45.]
        """
        seconds = as_array(delays, "delays")
        has_right_shape = seconds.shape in ((), (self.nports,))
        if not has_right_shape or seconds.imag.any():
            raise NetsimError(f"delays must be {self.nports} real numbers, one for each port")
        return self._apply("shifting the planes", partial(operations.shift_planes, seconds=seconds.real))

    def __pow__(self, other: Network) -> Network:
        """Cascade two networks, as ``a ** b``: port 2 of a two-port `a` feeds port 1 of `b`.

        In general `a` has 2N ports, and its last N feed the first N of `b`.

        Parameters
        ----------
        other
            The network that follows, with N or 2N ports.

        Returns
        -------
        Network
            The cascade, at this network's frequencies.

        See Also
        --------
        deembed : The reverse.

        Examples
        --------
        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> print((attenuator ** attenuator).measure("mag(S21)"))
        [0.25]
        """
        _require_network(other, "what follows **")
        return self._apply("the cascade", operations.cascade, other)

    def deembed(self, left: Network | None = None, right: Network | None = None) -> Network:
        """Remove known fixtures from a measurement, to leave the device between them.

        Parameters
        ----------
        left
            The fixture before the device. Its port 2 faces the device.
        right
            The fixture after the device. Its port 1 faces the device.

        Returns
        -------
        Network
            The device X for which ``left ** X ** right`` is this network.

        Examples
        --------
        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> measured = netsim.Network("1GHz", [[0, 0.1], [0.1, 0]])
        >>> print(measured.deembed(left=attenuator, right=attenuator).measure("mag(S21)"))
        [0.4]
        """
        fixtures = {}
        for side, fixture in (("left", left), ("right", right)):
            if fixture is not None:
                _require_network(fixture, side)
                fixtures[side] = fixture
        operation = partial(operations.deembed, sides=list(fixtures))
        return self._apply("de-embedding", operation, *fixtures.values())

    def reorder(self, ports: Sequence[WholeNumber] | Indices) -> Network:
        """Renumber the ports, or keep only some of them.

        Parameters
        ----------
        ports
            The present numbers of the ports, in their new order. A port that is left out ends in its own Z0.

        Returns
        -------
        Network
            A new network with those ports.

        Examples
        --------
        >>> import netsim
        >>> pad = netsim.Network("1GHz", [[0.2, 0.4], [0.4, -0.2]])  # 50 Ω in series, then 50 Ω to ground
        >>> print(pad.reorder([2, 1]).s[0].real)
        [[-0.2  0.4]
         [ 0.4  0.2]]
        """
        indices = as_port_indices(as_list(ports, "ports", "[2, 1]"), self.nports)
        if not indices:
            raise NetsimError("at least one port must be kept")
        return self._apply("this choice of ports", partial(operations.reorder, ports=indices))

    def terminate(self, loads: Mapping[int, Termination]) -> Network:
        """End some of the ports in loads.

        Parameters
        ----------
        loads
            The load by the number of its port. Each is an impedance in ohms, one for each frequency, or a one-port
            Network. ``0`` is a short, and ``math.inf`` is an open.

        Returns
        -------
        Network
            A new network with the other ports, in their order.

        Raises
        ------
        NetsimError
            If a port does not exist, or none would be left.

        Examples
        --------
        A short reflects −1, and the wave passes the attenuator twice.

        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> print(attenuator.terminate({2: 0}).s[0].real)
        [[-0.25]]
        """
        loads = as_dict(loads, "loads", "{2: 50}")
        indices = as_port_indices(loads, self.nports)
        if len(indices) == self.nports:
            raise NetsimError("at least one port must be left")
        # Sort the loads into plain impedances and one-port Networks. A Network is passed to `_apply` as an argument of
        # its own, so that it can be solved again at other frequencies. Its port gets None in `impedances`, which tells
        # the operation to take the next of those arguments.
        one_ports = []
        impedances: dict[int, Complexes | None] = {}
        for index, given in zip(indices, loads.values(), strict=True):
            load = self._as_load(given)
            if isinstance(load, Network):
                one_ports.append(load)
                impedances[index] = None
            else:
                impedances[index] = load
        # A load with one impedance for each frequency is unknown between them. The new network can be solved again at
        # other frequencies (`holds_anywhere`) only if there is no such load.
        is_constant = all(ohms is None or len(ohms) == 1 for ohms in impedances.values())
        operation = partial(operations.terminate, loads=impedances)
        return self._apply("this termination", operation, *one_ports, holds_anywhere=is_constant)

    def _as_load(self, load: Termination) -> Network | Complexes:
        """Check a load that the caller gave, and return it as a one-port Network or as an array of impedances.

        The array has one impedance for each frequency. If the caller gave a single number, the array has just that one
        entry, which tells `terminate` that the load holds at any frequency.
        """
        if isinstance(load, Network):
            if load.nports != 1:
                raise NetsimError(f"a load is a one-port, and this is a {load.nports}-port")
            return load
        impedances = as_curve(load, len(self._result.f), "a load")  # it repeats a single number for each frequency
        is_constant = np.asarray(load).size == 1
        return impedances[:1] if is_constant else impedances

    def mixed_mode(self, pairs: Sequence[Sequence[WholeNumber]]) -> Network:
        """Convert pairs of single-ended ports to their differential and common modes.

        Parameters
        ----------
        pairs
            The ports (plus, minus) of each pair, as in ``[(1, 2), (3, 4)]``.

        Returns
        -------
        Network
            A new network. Its ports are first the pairs' differential modes, with 2·Z0, then their common modes,
            with Z0/2, and then any ports that are in no pair.

        Examples
        --------
        100 Ω between the two wires of a pair match its differential mode, and leave its common mode open.

        >>> import netsim
        >>> resistor = netsim.Network("1GHz", [[0.5, 0.5], [0.5, 0.5]])  # 100 Ω in series
        >>> modes = resistor.mixed_mode([(1, 2)])
        >>> print(modes.z0.real, modes.measure("mag(S11)").round(6), modes.measure("mag(S22)"))
        [[100.  25.]] [0.] [1.]
        """
        ports: list[object] = []
        for pair in as_list(pairs, "pairs", "[(1, 2)]"):
            ports += as_pair(pair, "each of pairs", "[(1, 2), (3, 4)]")
        indices = as_port_indices(ports, self.nports)  # checked all together, so that no port is in two pairs
        index_pairs = list(zip(indices[::2], indices[1::2], strict=True))
        # Describe each new port as (letter, index of the plus port, index of the minus port). The letter is "d" for a
        # differential mode, "c" for a common mode, and "s" for an unpaired port, which gives its own index twice.
        differential = [("d", plus, minus) for plus, minus in index_pairs]
        common = [("c", plus, minus) for plus, minus in index_pairs]
        single_ended = [("s", index, index) for index in range(self.nports) if index not in indices]
        operation = partial(operations.mixed_mode, modes=differential + common + single_ended)
        return self._apply("the mixed-mode network", operation)

    # Between a source and a load

    def input_reflection(self, load: Termination | None = None) -> Complexes:
        """Return the reflection coefficient at port 1, with a load on port 2.

        Parameters
        ----------
        load
            An impedance in ohms, one for each frequency, or a one-port Network. By default it is the Z0 of port 2.
            Any further ports end in their own Z0.

        Returns
        -------
        numpy.ndarray
            Complex values of the shape (F,), referred to the Z0 of port 1.

        Examples
        --------
        >>> import netsim
        >>> through = netsim.Network("1GHz", [[0, 1], [1, 0]])
        >>> print(through.input_reflection(load=150).real)  # (150 − 50)/(150 + 50)
        [0.5]
        """
        loaded = self if load is None else self.terminate({2: load})
        result = loaded._result
        # Measured data may lack some entries of S. `require_measured` raises an error if any entry is missing, so it is
        # called only if S11, the one entry that is needed here, is among them.
        if _S11 in result.unmeasured:
            result.require_measured("the reflection at port 1")
        return result.s[:, 0, 0].copy()

    def input_impedance(self, load: Termination | None = None) -> Complexes:
        """Return the impedance into port 1, with a load on port 2.

        Parameters
        ----------
        load
            An impedance in ohms, one for each frequency, or a one-port Network. By default it is the Z0 of port 2.
            Any further ports end in their own Z0.

        Returns
        -------
        numpy.ndarray
            Complex ohms, of the shape (F,).

        Examples
        --------
        A quarter wave of 50 Ω line turns a load Z into 50²/Z.

        >>> import netsim
        >>> quarter_wave = netsim.Network("1GHz", [[0, -1j], [-1j, 0]])
        >>> print(quarter_wave.input_impedance(load=100).real)
        [25.]
        """
        return impedance_of(self.input_reflection(load), self._result.z0[:, 0])

    def power(
        self, volts: ComplexValues = 1, source: ComplexValues | None = None, load: Termination | None = None
    ) -> PowerFlow:
        """Return the power that flows from a source at port 1 to a load at port 2.

        Parameters
        ----------
        volts
            The source's open-circuit rms voltage: one value, or one for each frequency.
        source
            The source's impedance in ohms: one value, or one for each frequency. By default it is the Z0 of port 1.
        load
            An impedance in ohms, one for each frequency, or a one-port Network. By default it is the Z0 of port 2.

        Returns
        -------
        PowerFlow
            The available, the accepted and the delivered watts, and the transducer gain.

        Examples
        --------
        10 V behind 50 Ω make 10²/(4·50) W available.

        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> flow = attenuator.power(volts=10)
        >>> print(flow.available, flow.delivered)
        [0.5] [0.125]
        """
        z0 = self._result.z0[:, 0]
        points = len(z0)
        source_ohms = z0 if source is None else as_curve(source, points, "source")
        graph = self.flow_graph(source_ohms, load)  # it gives the waves at the ports, from which the powers follow
        return terminated.power(graph, as_curve(volts, points, "volts"), source_ohms, z0)

    def flow_graph(self, source: Termination | None = None, load: Termination | None = None) -> FlowGraph:
        """Return the signal-flow graph of this network between a source and a load.

        Parameters
        ----------
        source
            What ends port 1: an impedance in ohms, one for each frequency, or a one-port Network. By default, its Z0.
        load
            What ends port 2, in the same way.

        Returns
        -------
        FlowGraph
            Its nodes are the incident waves "a1", "a2", …, the outgoing waves "b1", "b2", …, and the source's "bs".

        Examples
        --------
        A 150 Ω load reflects 0.5, and the wave passes the attenuator twice.

        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> print(attenuator.flow_graph(load=150).ratio("a1", "b1").real)
        [0.125]
        """
        if load is not None and self.nports == 1:
            raise NetsimError("a one-port has no port 2 to put a load on")
        result = self._result
        reflections = {}  # of the source and the load, by port index; a port that ends in its own Z0 has no entry
        for index, termination in enumerate((source, load)):
            if termination is not None:
                reflections[index] = self._reflection_of(termination, index)
        return terminated.flow_graph(result, reflections)

    def _reflection_of(self, termination: Termination, index: int) -> Complexes:
        """Return the reflection coefficient of a source or a load on the port with this index, for the flow graph.

        It is a/b: the wave that goes into the port, over the wave that comes out. `index` counts from 0.
        """
        result = self._result
        load = self._as_load(termination)
        ohms_or_one_port: Complexes | Result
        if isinstance(load, Network):
            ohms_or_one_port = load._result.at(result.f)
            ohms_or_one_port.require_measured("the flow graph")
        else:
            ohms_or_one_port = load
        # `load_at` turns either form into a one-port in this port's waves, whose S11 is the wanted ratio.
        seen_from_port = operations.load_at(result, index, ohms_or_one_port)
        return seen_from_port.s[:, 0, 0]

    # Figures, pictures and files

    def properties(self, tolerance: float = TOLERANCE) -> dict[str, NetworkProperty]:
        """Test whether the network is reciprocal, lossless, passive, matched and symmetric at its own points.

        Parameters
        ----------
        tolerance
            The largest deviation, in units of S, at which a property still holds. Measured data needs about 0.01.

        Returns
        -------
        dict of str to NetworkProperty
            The keys are "reciprocal", "lossless", "passive" and "matched", and for a two-port also "symmetric" and
            "antisymmetric". Each value counts as true if the property holds.

        Examples
        --------
        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> [name for name, found in attenuator.properties().items() if not found]
        ['lossless']
        """
        # Measured data may lack some entries of S, and a circuit that includes such a file lacks the entries that
        # depend on them. `with_unknowns_marked` lists both kinds in `unmeasured`.
        result = self._result.with_unknowns_marked()
        tolerance = as_real(tolerance, "the tolerance", NO_UNIT)
        if result.unmeasured:
            return properties_despite_unmeasured(result, tolerance)
        return properties_of(result.f, result.s, tolerance)

    def bisect(self, tolerance: float = TOLERANCE) -> Bisection:
        """Split a symmetric two-port into its even and its odd mode.

        Parameters
        ----------
        tolerance
            How far the network may be from symmetric, in units of S.

        Returns
        -------
        Bisection
            The reflection and the impedance of each mode. The reflections are referred to the Z0 of port 1.

        Raises
        ------
        NetsimError
            If this is not a symmetric two-port.

        See Also
        --------
        from_bisection : The reverse.

        Examples
        --------
        >>> import netsim
        >>> resistor = netsim.Network("1GHz", [[0.5, 0.5], [0.5, 0.5]])  # 100 Ω in series
        >>> print(resistor.bisect().odd_impedance.real)  # half of the resistor, shorted at its middle
        [50.]
        """
        result = self._result
        tolerance = as_real(tolerance, "the tolerance", NO_UNIT)
        result.require_measured("a bisection")  # raises an error if measured data lacks any entry of S
        # A symmetric circuit has S11 = S22 only if both ports have the same Z0, so refer both to the Z0 of port 1.
        between_equal_ports = operations.renormalize(result, z0=result.z0[:, :1])
        return bisection_of(result.f, between_equal_ports.s, result.z0[:, 0], tolerance)

    def measure(self, text: str) -> Reals:
        """Return the values of a measure, written as on a .plot card.

        Parameters
        ----------
        text
            A measure such as "db(S21)", "phase(S21)", "delay(S21)", "vswr(S11)" or "re(Zin1)", or a formula of them
            such as "db(S21)-db(S31)". Phases are in degrees, and delays in seconds.

        Returns
        -------
        numpy.ndarray
            Real values, of the shape (F,).

        Raises
        ------
        NetsimError
            If the text is no measure, or needs something that this network lacks.

        Examples
        --------
        >>> import netsim
        >>> resistor = netsim.Network("1GHz", [[0.5, 0.5], [0.5, 0.5]])  # 100 Ω in series
        >>> print(resistor.measure("db(S21)").round(2), resistor.measure("vswr(S11)"))
        [-6.02] [3.]
        """
        result = self._result
        measure = measure_for(as_text(text, "a measure"), result)
        return curve_of(measure, result).copy()

    def summary(self) -> Summary | None:
        """Say whether this is a filter, an amplifier or a resonant one-port, and return its figures.

        For a circuit's own sweep, the figures are found between the points too. A summary prints as in the terminal.

        Returns
        -------
        FilterSummary, AmplifierSummary, ResonanceSummary or None
            Its `kind` tells them apart. It is None if the network is none of these.

        Examples
        --------
        >>> import netsim
        >>> netlist = netsim.synth_filter("lowpass", order=5, fc="30MHz")
        >>> summary = netsim.parse(netlist).sweep().summary()
        >>> print(f"{summary.kind} up to {summary.edges[0] / 1e6:.2f} MHz")
        low-pass up to 30.00 MHz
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
        circles: bool = False,
        ax: PanelAxes | None = None,
    ) -> Figure:
        """Plot measures against frequency, or on a Smith chart.

        Parameters
        ----------
        *measures
            What to plot, each as for `measure`, or "smith(S11)". By default, the netlist's .plot cards, or else the
            first column of S.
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
        circles
            Add a Smith chart with a two-port's stability and noise circles, at the frequency of each marker.
        ax
            Your own matplotlib axes to draw into, one for each panel. By default there is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Its ``show()`` displays it, and its ``savefig(path)`` saves it.

        Examples
        --------
        >>> import netsim
        >>> netlist = netsim.synth_filter("lowpass", order=5, fc="30MHz")
        >>> figure = netsim.parse(netlist).sweep().plot("S21", "S11", markers=["30MHz"], ylim=(-60, 0))
        >>> figure.savefig("lowpass.png")
        """
        from netsim.plot.figure import draw_into, draw_results
        from netsim.plot.view import as_view

        view = as_view(measures, markers, linear, separate, xlim, ylim, circles)
        return draw_results([self._result], view) if ax is None else draw_into(ax, self._result, view)

    def _repr_png_(self) -> bytes | None:
        """Return the network's plot as an image, which is how a Jupyter notebook shows it."""
        return png_of(self.plot)

    def write(self, path: PathName, form: MatrixForm = "s", *, noise: bool = False) -> None:
        """Write the network to a file, as numbers or as a picture.

        Parameters
        ----------
        path
            Its extension chooses the format: .s1p, .s2p, … or .ts for Touchstone; .csv, .json or .npz for other
            programs; .png, .svg, .pdf or .html for a picture.
        form
            The matrix to write, as for `matrix`. Not every format can hold every one.
        noise
            Work out a circuit's noise, and write that too. Noise data that came from a file is always written.

        Raises
        ------
        NetsimError
            If the format cannot hold this network, or the file cannot be written.

        See Also
        --------
        read : Read it again.

        Examples
        --------
        >>> import netsim
        >>> attenuator = netsim.Network("1GHz", [[0, 0.5], [0.5, 0]])  # matched, with 6 dB of loss
        >>> attenuator.write("attenuator.s2p")
        >>> print(netsim.read("attenuator.s2p").measure("mag(S21)"))
        [0.5]
        """
        from netsim.io.writing import write_file

        result = self._result
        path = as_path(path)
        form_name = as_text(form, "the form").lower()
        # Asking for the noise figure as a measure is what makes the writer work out the noise.
        measures = ["nf"] if as_flag(noise, "noise") else []
        write_file(result, path, form_name, measures)

    def __repr__(self) -> str:
        """Show the name, the size and the range of frequency, and any entries of S that were not measured."""
        result = self._result
        description = f"{result.nports} ports, {len(result.f)} points, {result.span}"
        if result.unmeasured:
            description += f"; {listed_entries(result.unmeasured)} not measured"
        return f"<Network {self.name!r}: {description}>"


# What ends a port: an impedance in ohms, one for each frequency, or a one-port.
Termination: TypeAlias = ComplexValues | Network


def network_of(result: Result, *, is_fresh_sweep: bool = False) -> Network:
    """Wrap an internal Result in the public Network class.

    `is_fresh_sweep` says that the result comes straight from the solver, and nothing else holds its array of S. The
    network may then give that array to the caller without copying it.
    """
    network = Network.__new__(Network)
    network._wrap(result, is_fresh_sweep=is_fresh_sweep)
    return network


def result_of(network: Network) -> Result:
    """Return the result that a network holds now, with whatever its caller has edited."""
    return network._result


def _marked_as_from_arrays(result: Result) -> Result:
    """Mark a result as made from the caller's own arrays, so that its zeros are taken as true values.

    In a file, an entry of S that is all zeros may be one that the analyser did not measure. Here only an entry that is
    NaN at every frequency counts as unmeasured.
    """
    return replace(result, is_from_arrays=True, unmeasured=entries_without_numbers(result.s))


def _require_network(value: object, what: str) -> None:
    """Raise NetsimError unless the argument that is called `what` is a Network."""
    if not isinstance(value, Network):
        raise wrong_argument(value, what, "a Network, from netsim.read or a circuit's sweep")

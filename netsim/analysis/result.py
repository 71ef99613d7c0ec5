"""A result holds S-parameters at some frequencies, together with the means to get them at any others.

It is what a sweep gives and what a file is read into, and all of the analysis takes one. Behind it stands a `Response`:
the circuit that can be solved again, or else its own data, which is interpolated.

A probe names a voltage, a current or a part's loss, such as V(out), and its readings are its complex values.
An entry of S is "unmeasured" if a file has no real value for it, as from an analyser that drives only one port.
A block is a part of a circuit that is given by such a file, so a circuit's entries may depend on unmeasured ones.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from netsim.analysis.formulas.nodes import Probe
from netsim.analysis.presentation import Presentation
from netsim.analysis.response import Interpolated, Response
from netsim.arrays import Complexes, Flags, Reals
from netsim.network.noise import NoiseTable
from netsim.network.scattering import Scattering
from netsim.network.unmeasured import Entries, guess_unmeasured, listed_entries


@dataclass(eq=False, repr=False)
class Result(Scattering):
    """A network's S at the frequencies `f`, with where it came from and what else has been solved for there."""

    name: str = ""  # for messages and legends
    origin: Response | None = None  # what gave these values; None for data at its own points
    step: dict[str, float] = field(default_factory=dict)  # the values of the .step cards that this is for
    has_lost_origin: bool = False  # it came from a circuit or from other data, but only these points are left
    noise_table: NoiseTable | None = None  # the noise data of a result that has no origin
    readings: dict[Probe, Complexes] = field(default_factory=dict)  # those that have been asked for
    is_list: bool = False  # only these points are wanted, and not the band that they span
    is_from_arrays: bool = False  # a caller gave its numbers, and has not said whether their zeros were measured

    @property
    def label(self) -> str:
        """What messages call it: its name, or else a description."""
        return self.name or super().label

    def unmeasured_as_data(self) -> Entries:
        """Return the entries of S that must not be trusted when this result serves as a measurement, as in a fit.

        They always include `unknown_entries`. If a user gave S as arrays and did not say what was measured, entries
        that look like an analyser's placeholders are added, such as an all-zero S12 and S22. That guess is made only
        here, since elsewhere the zeros may be real, as in a textbook's unilateral amplifier.
        """
        if not self.unmeasured and self.is_from_arrays:
            return guess_unmeasured(self.s) | self.unknown_entries()
        return self.unknown_entries()

    def unknown_entries(self) -> Entries:
        """Return the (row, column) of each entry of S whose value is not known, and so must not be reported.

        Either its own file did not measure it, or it depends on data that a Touchstone file in its circuit lacks.
        """
        return self.unmeasured | self.response.entries_needing_unmeasured(self.f)

    def with_unknowns_marked(self) -> "Result":
        """Return this result with `unmeasured` also listing entries that depend on an incomplete file in its circuit.

        Most checks read only `unmeasured`, and would otherwise take those entries for known.
        """
        unknown = self.unknown_entries()
        return self if unknown == self.unmeasured else replace(self, unmeasured=unknown)

    def explain_unmeasured(self) -> str:
        """Return the part of a message that says which entries are unmeasured, and why."""
        # A block is a part of a circuit that is given by a Touchstone file. If none lacks entries, the gaps are in this
        # result's own data, which the base class describes.
        if not self.response.has_incomplete_blocks():
            return super().explain_unmeasured()
        return f"the file of an S block lacks entries that bear on {listed_entries(self.unmeasured)} of {self.label}"

    @property
    def is_band(self) -> bool:
        """Whether this is a circuit swept over a range, so that specs and pictures must look between its points too.

        It is False for measured data, for a list of frequencies, and for a single frequency.
        """
        # `data_points` gives the frequencies of measured data, and None for a circuit.
        return not self.is_list and self.f.min() < self.f.max() and self.response.data_points() is None

    @property
    def response(self) -> Response:
        """What gives its values at other frequencies: its origin, or else an interpolation of its own points."""
        return self.origin or Interpolated(self, self.name, self.noise_table, has_lost_origin=self.has_lost_origin)

    @property
    def presentation(self) -> Presentation:
        """What its netlist or its file asks to be shown and checked."""
        return self.response.presentation()

    def read(self, probes: Iterable[Probe]) -> None:
        """Make sure that `readings` holds these voltages, currents and losses, by solving for those that it lacks.

        Ask for all that are needed in one call, since the circuit is then solved only once.
        """
        missing = [probe for probe in dict.fromkeys(probes) if probe not in self.readings]
        if missing:
            self.readings.update(zip(missing, self.response.readings(self.f, missing), strict=True))

    def correlations(self) -> Complexes:
        """Return the correlation matrices of the noise waves, (F, P, P). They are worked out on first use, and kept."""
        if self.noise is None:
            self.require_measured("the noise")
            self.noise = self.response.noise(self)
        return self.noise

    def require_ports(self, purpose: str) -> None:
        """Raise NetsimError if it has no ports. The message says that `purpose` needs them."""
        self.response.require_ports(purpose)

    def at(self, f: Reals) -> "Result":
        """Return the result at other frequencies, for which the circuit is solved again or the data is interpolated.

        If they are its own frequencies, this very result is returned.
        """
        if np.array_equal(f, self.f):
            return self
        response = self.response
        return self.with_values(response.scattering(f), response)

    def select_points(self, points: Flags) -> "Result":
        """Return the result at the points that a mask marks, with their readings and noise. Nothing is solved again."""
        values = Scattering(self.f[points], self.s[points], self.z0[points], unmeasured=self.unmeasured)
        result = self.with_values(values, self.origin)
        result.readings.update((probe, reading[points]) for probe, reading in self.readings.items())
        result.noise = None if self.noise is None else self.noise[points]
        return result

    def joined(self, *others: "Result") -> "Result":
        """Merge results of the same circuit or data into a result that has all their frequencies, rising and each once.

        Searches use this to add points to a sweep. Any voltages and currents (`readings`) and any noise that `self`
        holds are kept, and are solved for at the points of `others` where necessary.
        """
        others = tuple(other for other in others if len(other.f))
        for other in others:
            other.read(self.readings)  # makes `other` solve for each voltage, current and loss that `self` has
        pieces = (self, *others)
        # `kept` indexes the concatenated points. It sorts them by frequency, and drops repeats.
        f, kept = np.unique(np.concatenate([piece.f for piece in pieces]), return_index=True)
        s = np.concatenate([piece.s for piece in pieces])[kept]
        z0 = np.concatenate([piece.z0 for piece in pieces])[kept]
        # An entry of S that is unknown in any of the pieces is unknown in the merged result.
        unmeasured = self.unmeasured.union(*(other.unmeasured for other in others))
        result = self.with_values(Scattering(f, s, z0, unmeasured=unmeasured), self.origin)
        for probe in self.readings:
            result.readings[probe] = np.concatenate([piece.readings[probe] for piece in pieces])[kept]
        if self.noise is not None:  # `correlations` returns a piece's noise matrices, and solves for them if need be
            result.noise = np.concatenate([piece.correlations() for piece in pieces])[kept]
        return result

    def with_values(self, values: Scattering, origin: Response | None) -> "Result":
        """Return a result that has the frequencies and S of `values`, but keeps this one's name and flags.

        That is how a result at other frequencies, or after an operation, is made. `origin` is what can give the new
        values at further frequencies, or None if they are to be interpolated. The .step values, the voltages and
        currents, and the noise table belong to the old values, and are dropped.
        """
        return replace(
            self,
            f=values.f,
            s=values.s,
            z0=values.z0,
            noise=values.noise,
            unmeasured=values.unmeasured,
            origin=origin,
            step={},
            readings={},
            noise_table=None,
        )

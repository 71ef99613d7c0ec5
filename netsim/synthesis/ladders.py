"""Matching ladders of lossy coils and capacitors: their layouts, and the power that they pass to a load.

The search for a match over a band evaluates a great many ladders, so they have this small solver of their own. All is
normalised: impedances to the source's Z0, and frequencies to the band's centre. A coil's value is its reactance at the
centre, and a capacitor's is its susceptance there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Reals

CAPACITOR_Q_FACTOR = 10  # a capacitor's Q, over a coil's
_LEAST_REFLECTANCE = 1e-30  # keeps the return loss of a perfect match finite


class Arm(NamedTuple):
    """One arm of a ladder: a coil, a capacitor, or a resonator of both."""

    is_series: bool  # whether it lies in the signal's path; otherwise it goes to ground
    letters: str  # its parts: "L", "C" or "LC"
    is_trap: bool = False  # whether a resonator stops the signal at its resonance; otherwise it lets it by

    @property
    def is_resonator(self) -> bool:
        """Whether it has both a coil and a capacitor."""
        return len(self.letters) > 1

    @property
    def has_parts_in_series(self) -> bool:
        """Whether its coil and capacitor are in series with each other, and not in parallel.

        An arm that passes the signal at resonance is a series LC in the signal's path, or a parallel LC to ground. A
        trap is the opposite in both places.
        """
        return self.is_series != self.is_trap


Layout = tuple[Arm, ...]  # from the source to the load


def layouts(parts: int) -> list[Layout]:
    """List every layout with so many parts, in arms that lie by turns in series and in shunt.

    A layout is the arrangement of a ladder's coils and capacitors, without their values.
    """
    return [*_layouts_from(is_series=True, parts=parts), *_layouts_from(is_series=False, parts=parts)]


def _layouts_from(is_series: bool, parts: int) -> Iterator[Layout]:
    """Yield every layout with so many parts whose first arm is in series, or else in shunt."""
    if parts == 0:
        yield ()  # the recursion ends here, since the loop below finds no arm that fits into 0 parts
    for arm in (Arm(is_series, "L"), Arm(is_series, "C"), Arm(is_series, "LC"), Arm(is_series, "LC", is_trap=True)):
        if len(arm.letters) <= parts:
            for rest in _layouts_from(not is_series, parts - len(arm.letters)):
                yield (arm, *rest)


def letters_of(layout: Layout) -> str:
    """Return "L" or "C" for each part, in the order in which a ladder's values are kept."""
    return "".join(arm.letters for arm in layout)


def wiring_of(layout: Layout) -> list[tuple[str, str, str]]:
    """Return each part's name and two nodes, for writing the ladder as a subcircuit from `in` to `out`.

    A series L and a shunt C give ("L1", "in", "out") and ("C2", "out", "0"). If there is no series arm, `out` is left
    unconnected, and the caller must add a wire.
    """
    series_arm_count = sum(arm.is_series for arm in layout)
    # Each series arm leads to a new node: n1, n2 …, and the last one to `out`. A shunt arm goes to ground, "0".
    later_nodes = iter([*(f"n{k}" for k in range(1, series_arm_count)), "out"])
    node = "in"
    wiring = []
    for index, arm in enumerate(layout, 1):
        end = next(later_nodes) if arm.is_series else "0"
        if arm.is_resonator and arm.has_parts_in_series:
            # The coil and the capacitor meet at a middle node of their own.
            wiring += [(f"L{index}", node, f"m{index}"), (f"C{index}", f"m{index}", end)]
        else:
            wiring += [(f"{letter}{index}", node, end) for letter in arm.letters]
        if arm.is_series:
            node = end
    return wiring


class SourceWaves(NamedTuple):
    """The losses at each frequency, while the source is driven so that a power of 1 enters the load."""

    reflected: Complexes  # the wave that goes back into the source
    heat: Reals  # the power that the ladder's parts take

    @property
    def loss_ratio(self) -> Reals:
        """The power that is reflected or turned into heat, over the power in the load. The search minimises this."""
        return np.asarray(self.reflected.real**2 + self.reflected.imag**2 + self.heat)

    @property
    def reflectance(self) -> Reals:
        """The share of the available power that is reflected, |S11|²."""
        # The load takes a power of 1, so the available power is 1 + loss_ratio.
        return np.asarray(np.abs(self.reflected) ** 2 / (1 + self.loss_ratio))

    @property
    def worst_loss(self) -> float:
        """The greatest loss in dB from the available power, 1 + loss_ratio, to the power of 1 in the load."""
        return float(10 * np.log10(1 + self.loss_ratio.max()))

    @property
    def worst_return_loss(self) -> float:
        """The least return loss, in dB."""
        return float(-10 * np.log10(max(self.reflectance.max(), _LEAST_REFLECTANCE)))

    @property
    def worst_dissipation(self) -> float:
        """The greatest loss in dB to heat alone: from the power that enters the ladder, 1 + heat, to the load's 1."""
        return float(10 * np.log10(1 + self.heat.max()))


class Termination(NamedTuple):
    """The load that is to be matched, with the Q of the coils that may be used."""

    f: Reals  # rising
    z: Complexes  # the load's impedance at each frequency
    q: float  # the coils', at the centre

    def thinned(self, count: int) -> "Termination":
        """Return the load at no more than `count` of its frequencies, for a faster search.

        They lie closer towards the edges, like Chebyshev points, as the ripples of a good match do.
        """
        lowest, highest = self.f[0], self.f[-1]
        angles = np.linspace(0, np.pi, count)
        shares_of_band = (1 - np.cos(angles)) / 2  # from 0 to 1, and densest near both ends
        wanted = lowest + (highest - lowest) * shares_of_band
        # Take the first of the load's frequencies at or above each wanted one. Rounding may put the last wanted one
        # past the end, hence the clip.
        kept = np.unique(np.searchsorted(self.f, wanted).clip(max=len(self.f) - 1))
        return self._replace(f=self.f[kept], z=self.z[kept])

    def waves(self, layout: Layout, values: Reals) -> SourceWaves:
        """Return the reflection and the heat of a ladder that lies between the source and this load.

        It starts from the load's voltage and current, and works back through the arms to the source. Many ladders of
        one layout are solved at once: `values` is (..., parts), and the results are (..., frequencies).
        """
        current = 1 / np.sqrt(self.z.real) + 0j  # which puts a power of 1 into the load
        voltage = self.z * current
        # Going from the load to the source, each arm's values are those from `start` to `end`.
        end = values.shape[-1]
        for arm in reversed(layout):
            start = end - len(arm.letters)
            # This is the impedance of a series arm, or the admittance of a shunt arm.
            immittance = self._immittance(arm, values[..., start:end])
            if arm.is_series:
                voltage = voltage + immittance * current
            else:
                current = current + immittance * voltage
            end = start
        entering_power = voltage.real * current.real + voltage.imag * current.imag
        # With Z0 = 1 the reflected wave is (V − I)/2. Whatever enters beyond the load's power of 1 becomes heat.
        return SourceWaves(reflected=(voltage - current) / 2, heat=np.maximum(entering_power - 1, 0))

    def _immittance(self, arm: Arm, values: Reals) -> Complexes:
        """Return a series arm's impedance, or a shunt arm's admittance.

        A coil's impedance, or a capacitor's admittance, is value·(1/Q + j·f), as on a netlist's part with Q= and F=.
        """
        # `values` is (..., parts of this arm). An arm of one part counts as "in series" if it is a series arm.
        terms = []  # impedances if the parts are in series, and admittances if they are in parallel
        for k, letter in enumerate(arm.letters):
            is_coil = letter == "L"
            q = self.q if is_coil else CAPACITOR_Q_FACTOR * self.q
            per_unit_value = 1 / q + 1j * self.f
            value = values[..., k, None]  # the new last axis is for the frequencies
            gives_impedance = is_coil  # value·per_unit_value is a coil's impedance, but a capacitor's admittance
            needs_impedance = arm.has_parts_in_series
            if gives_impedance == needs_impedance:
                terms.append(value * per_unit_value)
            else:
                terms.append((1 / value) * (1 / per_unit_value))
        total = sum(terms[1:], start=terms[0])  # starting from 0 would cost another pass over the arrays
        # A series trap is a parallel LC, so `total` is its admittance where its impedance is wanted. A shunt trap is
        # the reverse. Both need inverting.
        return np.asarray(1 / total if arm.is_trap else total)


class Ladder(NamedTuple):
    """A layout with the values of its parts."""

    layout: Layout
    values: Reals  # in the order of `letters_of`

    def trap_frequencies(self) -> Iterator[float]:
        """Yield the frequency 1/√(L·C) at which each trap blocks the signal. The search keeps these out of the band."""
        start = 0  # the index of the arm's first value; a trap's are its L and then its C
        for arm in self.layout:
            if arm.is_trap:
                yield float(self.values[start] * self.values[start + 1]) ** -0.5
            start += len(arm.letters)

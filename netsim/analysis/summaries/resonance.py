"""Summarises a one-port, such as an antenna: where it is best matched, and over what band.

The figures are read from a `Profile` of db(S11), which is that curve with its true peaks and troughs marked.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.band.sampled import SampledCurve
from netsim.analysis.curves import complex_curve
from netsim.analysis.formulas.nodes import Entry
from netsim.analysis.summaries.shape.profile import Profile
from netsim.markup import preformatted
from netsim.units import digits_to_resolve, engineering_text, impedance_text

_VSWR_2 = 20 * np.log10(1 / 3)  # the reflection in dB at which the VSWR is 2
_LEAST_DIP = 3.0  # dB; a dip counts as a resonance if it halves the reflected power
_AS_GOOD = 1e-4  # dips whose reflections differ by less in magnitude are equally good


class ResonanceSummary(NamedTuple):
    """Where a one-port, such as an antenna, is best matched, and over what band.

    You get one from `Network.summary`, and printing it gives the terminal's text.

    Attributes
    ----------
    kind : str
        Always "resonance".
    centre : float
        The frequency of the best match, in hertz.
    vswr : float
        The VSWR there.
    impedance : complex
        The impedance there, in ohms.
    edges : tuple of float
        The two frequencies at which the VSWR is 2. It is empty if the VSWR is never so low, or if the sweep ends first.
    cautions : tuple of str
        The reasons why a figure may not be exact.

    Examples
    --------
    >>> import netsim
    >>> antenna = netsim.parse('''* A series resonator, matched at 1/(2π·√(LC))
    ... P1 in
    ... L1 in a 1uH
    ... C1 a b 100pF
    ... R1 b 0 50
    ... .sp lin 21 10MHz 30MHz
    ... ''')
    >>> summary = antenna.sweep().summary()
    >>> print(f"{summary.centre / 1e6:.2f} MHz, VSWR {summary.vswr:.2f}")
    15.92 MHz, VSWR 1.00
    """

    kind: str
    centre: float
    vswr: float
    impedance: complex
    edges: tuple[float, ...]
    cautions: tuple[str, ...] = ()  # why a figure may not be exact

    @property
    def bandwidth(self) -> float | None:
        """The width in hertz of the band in which the VSWR is below 2, or None if there are no `edges`.

        Examples
        --------
        For a matched series resonator it is R/(2π·√2·L).

        >>> import netsim
        >>> antenna = netsim.parse('''* A series resonator, matched at 1/(2π·√(LC))
        ... P1 in
        ... L1 in a 1uH
        ... C1 a b 100pF
        ... R1 b 0 50
        ... .sp lin 21 10MHz 30MHz
        ... ''')
        >>> summary = antenna.sweep().summary()
        >>> round(summary.bandwidth / 1e6, 2)
        5.63
        """
        return self.edges[1] - self.edges[0] if self.edges else None

    def _repr_html_(self) -> str:
        """Return the terminal's text in the form that a notebook shows."""
        return preformatted(str(self))

    def __str__(self) -> str:
        """Return the lines that the terminal prints."""
        # A narrower band needs more digits to tell its edges apart. With no band, a width of 1 % is assumed.
        digits = digits_to_resolve(self.centre, self.bandwidth or self.centre / 100)
        ohms = impedance_text(complex(np.round(self.impedance, decimals=1)))
        lines = [f"resonance at {engineering_text(self.centre, 'Hz', digits)}: VSWR {self.vswr:.2f}, {ohms}"]
        if self.bandwidth:
            low, high = (engineering_text(f, "Hz", digits) for f in self.edges)
            lines.append(f"VSWR 2 from {low} to {high}, bandwidth {engineering_text(self.bandwidth, 'Hz', digits=4)}")
        return "\n".join([*lines, *self.cautions])


def resonance_of(curve: SampledCurve) -> ResonanceSummary | None:
    """Summarise a one-port at the deepest dip of `curve`, its db(S11). Of equally deep dips, the first is taken.

    Return None if the curve has no clear dip, or if the port has gain even there.
    """
    if np.ptp(curve.values) < _LEAST_DIP:
        return None
    reflection = Profile(curve)  # the same curve, with its noise smoothed away and its true troughs marked
    f, decibels = reflection.f, reflection.values
    dips = reflection.troughs  # indices into `f` and `decibels`
    if not len(dips):
        return None
    depth = decibels.max() - decibels[dips].min()
    if depth < _LEAST_DIP:
        return None

    magnitudes = 10 ** (decibels[dips] / 20)
    is_as_good_as_deepest = magnitudes < magnitudes.min() + _AS_GOOD
    first_as_good = int(np.argmax(is_as_good_as_deepest))  # argmax finds the first True
    best = int(dips[first_as_good])
    magnitude = float(magnitudes[first_as_good])
    if magnitude >= 1:  # the port has gain, and so no VSWR
        return None

    # From the dip, follow the curve down and up in frequency until the VSWR reaches 2. `sign=-1` says that the curve
    # starts below that level. If the sweep ends first, `crossing` returns the sweep's end, and no band is reported.
    low = reflection.crossing(best, direction=-1, level=_VSWR_2, sign=-1)
    high = reflection.crossing(best, direction=1, level=_VSWR_2, sign=-1)
    has_band = decibels[best] < _VSWR_2 and f[0] < low and high < f[-1]
    input_impedance = Entry("zin", row=0, column=0)
    (ohms,) = complex_curve(input_impedance, reflection.result.at(f[[best]]))
    return ResonanceSummary(
        kind="resonance",
        centre=float(f[best]),
        vswr=(1 + magnitude) / (1 - magnitude),
        impedance=complex(ohms),
        edges=(low, high) if has_band else (),
        # Add a line of caution if the curve had too many peaks and dips to find the exact frequency of each.
        cautions=() if reflection.is_complete else (Profile.INCOMPLETE,),
    )

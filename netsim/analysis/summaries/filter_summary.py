"""The record of a filter's figures, and the text that the terminal prints for it. filter_figures.py works them out.

Each line of the text has a method of its own, which returns an empty text if the line does not apply.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.summaries.amplifier import AmplifierSummary
from netsim.analysis.summaries.shape.passband import FLATNESS, LEAST_RIPPLE, Bands
from netsim.analysis.summaries.shape.stopband import StopbandFloor
from netsim.markup import preformatted
from netsim.units import digits_to_resolve, engineering_text

BOTTOMLESS = 100.0  # dB; the depth of a deeper notch says more about rounding than about the filter
_DIGITS = 4  # significant digits of a width, and of a frequency where no narrow band calls for more
_MOST_ZEROS_PRINTED = 12  # a filter of lines has any number, so the rest are only counted


class FilterSummary(NamedTuple):
    """The figures of a filter: its edges, its loss, its match and its stopband.

    You get one from `Network.summary` or `AcResponse.summary`, and printing it gives the terminal's text. Frequencies
    are in hertz, and losses in positive dB. A band is a pair (low, high). docs/responses.md has the exact definitions.

    Attributes
    ----------
    kind : str
        "low-pass", "high-pass", "band-pass" or "band-stop".
    edges : tuple of float
        The one or two frequencies at which the power is half that of the passband's peak.
    insertion_loss : float
        The loss at the passband's peak.
    ripple : float
        The distance from that peak down to the deepest trough within the passband, or 0 if there is none.
    flat_bands : tuple of bands
        Where the response stays within the ripple, or within 0.1 dB if there is none.
    return_loss : float
        The worst return loss at port 1 in the flat bands.
    matched_bands : tuple of bands
        Where the reflection stays below its highest lobe in the passband. Unlike the flat bands, these hardly shrink
        when loss rounds the passband.
    passband_return_loss : float
        The worst return loss at port 1 in the matched bands. This is the one that is printed.
    zeros : tuple of float
        The frequencies of the transmission zeros.
    next_passband : float or None
        The frequency from which the filter passes again, as one made of lines does.
    depth : float or None
        For a band-stop, the distance from the peak down to its deepest point.
    width_6db : float or None
        For a band-pass, the width outside which it stays 6 dB below its peak.
    width_60db : float or None
        The same for 60 dB, if the sweep shows that on both sides.
    floor : StopbandFloor or None
        The highest level to which the stopband comes back up.
    peaking : float or None
        The height of a low-pass's or a high-pass's peak above its level passband, if that is over 3 dB.
    amplifier : AmplifierSummary or None
        The gain, noise and stability of a filter that has gain.
    cautions : tuple of str
        The reasons why a figure may not be exact.

    Examples
    --------
    A ripple of 0.5 dB means a return loss of −10·log₁₀(1 − 10^−0.05) dB.

    >>> import netsim
    >>> netlist = netsim.synth_filter("lowpass", order=5, fc="30MHz", ripple=0.5)
    >>> summary = netsim.parse(netlist).sweep().summary()
    >>> summary.kind, round(summary.ripple, 2), round(summary.return_loss, 1)
    ('low-pass', 0.5, 9.6)
    """

    kind: str  # low-pass, high-pass, band-pass or band-stop
    edges: tuple[float, ...]
    insertion_loss: float
    ripple: float
    return_loss: float  # the worst in the flat bands
    flat_bands: Bands
    zeros: tuple[float, ...]
    next_passband: float | None
    output: str = ""  # what it is of, if not S21; then there is no return loss
    depth: float | None = None  # of a band-stop
    width_6db: float | None = None  # of a band-pass, as is the next
    width_60db: float | None = None
    amplifier: AmplifierSummary | None = None  # of a filter that has gain
    passband_return_loss: float = np.nan  # the worst in the matched bands
    matched_bands: Bands = ()
    matched_loss: float = np.nan  # the greatest insertion loss in the matched bands
    floor: StopbandFloor | None = None
    peaking: float | None = None  # of a low-pass or high-pass, where it is over 3 dB
    peak_frequency: float = np.nan
    trace_noise: float = 0.0  # in dB rms, at the peak
    cautions: tuple[str, ...] = ()  # why a figure may not be exact

    @property
    def shape_factor(self) -> float | None:
        """The 60 dB width divided by the 6 dB width, or None without both. It is nearer to 1 for steeper skirts.

        Examples
        --------
        For a Butterworth filter of order n it is ((10⁶ − 1)/(10^0.6 − 1))^(1/2n).

        >>> import netsim
        >>> netlist = netsim.synth_filter("bandpass", order=7, band=("90MHz", "160MHz"))
        >>> summary = netsim.parse(netlist).sweep().summary()
        >>> round(summary.shape_factor, 2)
        2.48
        """
        return self.width_60db / self.width_6db if self.width_6db and self.width_60db else None

    @property
    def centre(self) -> float | None:
        """The geometric mean of the two edges in hertz, or None for a low-pass or a high-pass.

        Examples
        --------
        >>> import netsim
        >>> netlist = netsim.synth_filter("bandpass", order=7, band=("90MHz", "160MHz"))
        >>> summary = netsim.parse(netlist).sweep().summary()
        >>> round(summary.centre / 1e6, 2)
        120.0
        """
        return float(np.sqrt(self.edges[0] * self.edges[1])) if len(self.edges) == 2 else None

    @property
    def bandwidth(self) -> float | None:
        """The distance between the two edges in hertz. For a low-pass it is its edge, and for a high-pass None.

        Examples
        --------
        >>> import netsim
        >>> netlist = netsim.synth_filter("bandpass", order=7, band=("90MHz", "160MHz"))
        >>> summary = netsim.parse(netlist).sweep().summary()
        >>> round(summary.bandwidth / 1e6, 2)
        70.0
        """
        if len(self.edges) == 2:
            return self.edges[1] - self.edges[0]
        return self.edges[0] if self.kind == "low-pass" else None

    def _repr_html_(self) -> str:
        """Return the terminal's text in the form that a notebook shows."""
        return preformatted(str(self))

    def __str__(self) -> str:
        """Return the lines that the terminal prints, without those that do not apply."""
        lines = [
            str(self.amplifier or ""),
            self._edges_line(),
            self._level_line(),
            self._match_line(),
            self._depth_line(),
            self._widths_line(),
            self._floor_line(),
            self._zeros_line(),
            *self.cautions,
        ]
        return "\n".join(line for line in lines if line)

    def _hertz(self, f: float) -> str:
        """Return a frequency as text. A narrow filter gets more digits, so that its two edges can be told apart."""
        digits = digits_to_resolve(self.centre, self.bandwidth) if self.centre and self.bandwidth else _DIGITS
        return engineering_text(f, "Hz", digits)

    def _bands_text(self, bands: Bands) -> str:
        """Return bands in words, as in "from 1 MHz to 2 MHz and from 5 MHz to 9 MHz"."""
        return " and ".join(f"from {self._hertz(low)} to {self._hertz(high)}" for low, high in bands)

    def _edges_line(self) -> str:
        """Return the line with the kind of filter, its 3 dB edges, and any centre, bandwidth and next passband."""
        line = f"{self.kind}, −3 dB at {' and '.join(map(self._hertz, self.edges))}"
        if self.centre and self.bandwidth:
            line += f"; centre {self._hertz(self.centre)}, bandwidth {engineering_text(self.bandwidth, 'Hz', _DIGITS)}"
        if self.next_passband:
            line += f"; passes again from {self._hertz(self.next_passband)}"
        return line

    def _level_line(self) -> str:
        """Return the line on the passband: its loss and how flat it is, or else how much it peaks."""
        if self.peaking:
            # The peak's level in dB is minus the insertion loss, and the level passband lies `peaking` below it.
            plateau = -self.insertion_loss - self.peaking
            return (
                f"{self.output or 'S21'} passes at {plateau:z.2f} dB, from which the edge is measured, "
                f"and peaks {self.peaking:.2f} dB higher at {self._hertz(self.peak_frequency)}"
            )
        flatness = f"{self._ripple_text()} {self._bands_text(self.flat_bands)}"
        if self.amplifier:  # its own lines have the gain
            return flatness if self.ripple else ""  # so only a ripple is worth a line here
        if self.output:  # a voltage or a current, which has a level but no insertion loss
            return f"{self.output} peaks at {-self.insertion_loss:z.2f} dB; {flatness}"
        return f"insertion loss {self.insertion_loss:z.2f} dB; {flatness}"

    def _ripple_text(self) -> str:
        """Return the words for the passband's ripple. If none was found in noisy data, they say how noisy it is."""
        if self.ripple:
            return f"ripple {self.ripple:.3g} dB"
        if self.trace_noise >= LEAST_RIPPLE:
            return f"no ripple above the noise of {self.trace_noise:.1g} dB rms, within {FLATNESS} dB"
        return f"no ripple, within {FLATNESS} dB"

    def _match_line(self) -> str:
        """Return the line on the return loss. An amplifier prints its own, and a netlist with no ports has none."""
        if self.amplifier or self.output:
            return ""
        if not self.matched_bands:
            return "return loss not measured"
        bands = self._bands_text(self.matched_bands)
        line = f"return loss at least {self.passband_return_loss:z.1f} dB {bands}"
        # The summary's previous line gives the loss in the flat bands. If the matched bands differ, give theirs too.
        if bands != self._bands_text(self.flat_bands):
            line += f", with up to {self.matched_loss:z.2f} dB of insertion loss"
        return line

    def _depth_line(self) -> str:
        """Return the line with the depth of a band-stop's notch."""
        if not self.depth:
            return ""
        return f"notch depth {self.depth:.2f} dB" if self.depth < BOTTOMLESS else f"notch depth over {BOTTOMLESS:g} dB"

    def _widths_line(self) -> str:
        """Return the line with a band-pass's widths at 6 dB and 60 dB, and their ratio."""
        if not self.width_6db:
            return ""
        line = f"6 dB width {engineering_text(self.width_6db, 'Hz', _DIGITS)}"
        if self.width_60db:
            width = engineering_text(self.width_60db, "Hz", _DIGITS)
            line += f", 60 dB width {width}; shape factor {self.shape_factor:.3g}"
        return line

    def _floor_line(self) -> str:
        """Return the line with the highest level to which the stopband comes back up."""
        if not self.floor:
            return ""
        rejection, frequency, is_at_sweep_end = self.floor
        line = f"the stopband comes back up to {rejection:.1f} dB below the peak at {self._hertz(frequency)}"
        return f"{line}, where the sweep ends" if is_at_sweep_end else f"within the sweep, {line}"

    def _zeros_line(self) -> str:
        """Return the line that lists the first few transmission zeros."""
        if not self.zeros:
            return ""
        places = ", ".join(map(self._hertz, self.zeros[:_MOST_ZEROS_PRINTED]))
        if len(self.zeros) > _MOST_ZEROS_PRINTED:
            places += f" and {len(self.zeros) - _MOST_ZEROS_PRINTED:,} more"
        return f"transmission {'zeros' if len(self.zeros) > 1 else 'zero'} at {places}"

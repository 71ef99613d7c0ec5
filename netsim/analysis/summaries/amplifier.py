"""Summarises a two-port that has gain: its peak gain and 3 dB band, its noise figure, its match and its stability.

Stability is judged by the factor μ of Edwards and Sinsky. Where μ > 1, no passive source or load can make the two-port
oscillate. A `Result` holds S at some frequencies, and `result.at(f)` gives it at others. A `SampledCurve` is one curve
of a result, whose extrema and crossings of a level can be placed exactly between the samples. An entry of S is
"unmeasured" if a Touchstone file, on its own or as a block in the circuit, has no real value for it.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.band.sampled import MAY_MISS_FEATURES, SampledCurve, runs_of_true
from netsim.analysis.band.true_curves import sample_features
from netsim.analysis.curves import curve_of, is_measured
from netsim.analysis.formulas.nodes import S21, Constant, Entry, FunctionCall, PortFigure
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.errors import NetsimError, capture_warnings
from netsim.markup import preformatted
from netsim.network.noise import thermal_correlations
from netsim.units import digits_to_resolve, engineering_text

_LEAST_GAIN = 0.5  # dB; a two-port with less is no amplifier, since measured data of a passive part may show a little
_HALF_POWER = 10 * np.log10(2)
_LEAST_STABLE_MU = 1 - 1e-6  # a lossless two-port has μ = 1, which rounding must not turn into an instability
_MOST_MU = 1e3  # μ can be infinite, so the curve that is searched is clipped here
_MOST_BANDS_PRINTED = 4  # keeps the line short
_MOST_RETURN_LOSS_PRINTED = 100  # dB; a higher one says more about rounding than about the match
_MU = Measure(FunctionCall("min", (PortFigure("mu", S21), Constant(_MOST_MU))), "mu")
_NOISE_FIGURE = Measure(PortFigure("nf", S21), "nf")

_Bands = tuple[tuple[float, float], ...]  # the two ends of each, in hertz


class AmplifierSummary(NamedTuple):
    """The figures of a two-port that has gain: its band, its noise, its match and its stability.

    You get one from `Network.summary`, and printing it gives the terminal's text. A return loss or `least_mu` is NaN if
    it needs an entry of S that was not measured.

    Attributes
    ----------
    kind : str
        Always "amplifier".
    gain : float
        The greatest S21, in dB.
    centre : float
        The frequency of that gain, in hertz.
    edges : tuple of float
        The two frequencies at which the gain is 3 dB lower, or at which the sweep ends.
    noise_figure : float or None
        The noise figure at `centre` in dB, or None if it is not known.
    input_return_loss : float
        The return loss of port 1 at `centre`, in dB.
    output_return_loss : float
        The same for port 2.
    least_mu : float
        The least stability factor μ over the sweep. Above 1, no passive source or load can make it oscillate there.
    unstable_bands : tuple of (float, float)
        The bands in which μ is below 1, each as its two ends in hertz.
    cautions : tuple of str
        The reasons why a figure may not be exact.

    Examples
    --------
    With S12 = 0, μ is 1/|S22|.

    >>> import netsim
    >>> summary = netsim.Network(["1GHz", "2GHz"], [[0.1, 0], [10, 0.5]]).summary()
    >>> summary.kind, round(summary.gain, 2), round(summary.input_return_loss, 2), round(summary.least_mu, 2)
    ('amplifier', 20.0, 20.0, 2.0)
    """

    kind: str
    gain: float
    centre: float
    edges: tuple[float, float]  # 3 dB down, or where the sweep ends
    noise_figure: float | None
    input_return_loss: float
    output_return_loss: float
    least_mu: float
    unstable_bands: _Bands
    cautions: tuple[str, ...] = ()  # why a figure may not be exact

    def _repr_html_(self) -> str:
        """Return the terminal's text in the form that a notebook shows."""
        return preformatted(str(self))

    def __str__(self) -> str:
        """Return the lines that the terminal prints."""
        return "\n".join([self._gain_line(), self._noise_and_match_line(), self._stability_line(), *self.cautions])

    def _gain_line(self) -> str:
        """Return the line with the peak gain and the band that is within 3 dB of it."""
        # A narrow band needs more digits. They follow from log(frequency/width), so neither of those may be 0.
        frequency = self.centre or 1
        width = (self.edges[1] - self.edges[0]) or frequency
        digits = digits_to_resolve(frequency, width)
        centre, low, high = (engineering_text(f, "Hz", digits) for f in (self.centre, *self.edges))
        line = f"amplifier, gain {self.gain:.2f} dB at {centre}"
        if low != high:
            line += f"; within 3 dB from {low} to {high}"
        return line

    def _noise_and_match_line(self) -> str:
        """Return the line with the noise figure and the return losses at the frequency of the peak gain."""
        noise = "not known" if self.noise_figure is None else f"{self.noise_figure:z.2f} dB"
        at_input = _return_loss_text(self.input_return_loss)
        at_output = _return_loss_text(self.output_return_loss)
        return f"there: noise figure {noise}; return loss {at_input} in, {at_output} out"

    def _stability_line(self) -> str:
        """Return the line that says whether it may oscillate, and where."""
        if self.unstable_bands:
            return f"may oscillate {bands_text(self.unstable_bands)}; mu falls to {self.least_mu:.3g}"
        if np.isnan(self.least_mu):
            return "its stability is not known, since a part of S was not measured"
        return f"stable with any passive source and load over this sweep; mu is at least {self.least_mu:.3g}"


def _return_loss_text(decibels: float) -> str:
    """Return a return loss as it is printed. NaN stands for one that was not measured."""
    if np.isnan(decibels):
        return "unknown"
    if decibels < _MOST_RETURN_LOSS_PRINTED:
        return f"{decibels:z.1f} dB"
    return f"over {_MOST_RETURN_LOSS_PRINTED} dB"


def bands_text(bands: _Bands) -> str:
    """Return the first few bands in words, as in "from 1 GHz to 2 GHz and at 3 GHz", with a count of the others."""
    phrases = []
    for band in bands[:_MOST_BANDS_PRINTED]:
        low, high = (engineering_text(f, "Hz", digits=4) for f in band)
        phrases.append(f"at {low}" if low == high else f"from {low} to {high}")
    if len(bands) > _MOST_BANDS_PRINTED:
        phrases.append(f"in {len(bands) - _MOST_BANDS_PRINTED} more bands")
    return " and ".join(phrases)


def amplifier_of(gain: SampledCurve, result: Result) -> AmplifierSummary | None:
    """Summarise a two-port whose db(S21) is `gain`. Return None if it has no gain, or lacks a value somewhere."""
    if not np.isfinite(gain.values).all() or gain.values.max() < _LEAST_GAIN:
        return None
    centre, peak = _highest_point(gain)
    highest_sample = int(gain.values.argmax())
    # Follow the gain down and up in frequency until it is 3 dB lower. A sign of 1 says that it starts above that.
    low = gain.crossing(highest_sample, direction=-1, level=peak - _HALF_POWER, sign=1)
    high = gain.crossing(highest_sample, direction=1, level=peak - _HALF_POWER, sign=1)

    at_centre = result.at(np.array([centre]))
    input_return_loss = _return_loss(at_centre, port=0)
    output_return_loss = _return_loss(at_centre, port=1)
    noise_figure = _noise_figure(at_centre)
    least_mu, unstable_bands, is_settled = stability_of(result)
    return AmplifierSummary(
        kind="amplifier",
        gain=peak,
        centre=centre,
        edges=(low, high),
        noise_figure=noise_figure,
        input_return_loss=input_return_loss,
        output_return_loss=output_return_loss,
        least_mu=least_mu,
        unstable_bands=unstable_bands,
        cautions=() if is_settled else (MAY_MISS_FEATURES,),
    )


def _highest_point(curve: SampledCurve) -> tuple[float, float]:
    """Return the frequency and the value of a curve's maximum, which may lie between the samples or at an end."""
    # A sign of 1 asks for maxima. The samples themselves compete too, since an end of the sweep is no local maximum.
    peak_frequencies, peak_values = curve.refine_extrema(curve.local_extrema(sign=1), sign=1)
    f = np.append(curve.f, peak_frequencies)
    values = np.append(curve.values, peak_values)
    return float(f[values.argmax()]), float(values.max())


def _return_loss(result: Result, port: int) -> float:
    """Return the return loss in dB at the result's one frequency, or NaN if it was not measured. Ports count from 0."""
    reflection = Measure.of("db", Entry("s", port, port))
    # An entry also counts as not measured if it depends on data that a Touchstone file in the circuit lacks.
    if not is_measured(reflection, result.with_unknowns_marked()):
        return np.nan
    return -float(curve_of(reflection, result)[0])


def _noise_figure(result: Result) -> float | None:
    """Return the noise figure in dB at the result's one frequency, or None if it is not known.

    If a part has gain but no noise data, the figure would come out too low. That case is recognised by the text of the
    warning about the part, and also gives None.
    """
    try:
        with capture_warnings() as warning_texts:
            decibels = float(curve_of(_NOISE_FIGURE, result)[0])
    except NetsimError:
        return None
    if np.isnan(decibels) or any("no noise data" in text for text in warning_texts):
        return None
    return decibels


def stability_of(result: Result) -> tuple[float, _Bands, bool]:
    """Return a two-port's least stability factor μ, the bands in which μ < 1, and whether the search was complete.

    In those bands, some passive source or load makes it oscillate. A passive two-port has none.
    The least μ is NaN if entries of S were not measured. It is also NaN if no band was found but S is partly unknown,
    since stability cannot then be promised.
    """
    if result.unmeasured:
        return np.nan, (), True  # no search is made, so none is cut short
    with capture_warnings():
        # Resample the band at points that show every peak and dip of μ.
        result, is_settled = sample_features(result, [_MU], keeps_own=False)
        mu = SampledCurve(_MU, result)
        # A dip may fall below 1 only between two samples, so its bottom becomes a sample too.
        dips, _dip_values = mu.refine_extrema(mu.local_extrema(sign=-1), sign=-1)  # a sign of −1 asks for minima
        if len(dips):
            mu = SampledCurve(_MU, result.joined(result.at(dips)))
        # A passive network cannot oscillate, whatever rounding does to its μ. `thermal_correlations` is called only
        # because it also tells at which frequencies S has gain.
        _noise, has_gain = thermal_correlations(result.s)
        bands = _unstable_bands(mu) if has_gain.any() else ()
    # A block is a Touchstone file in the circuit, and is incomplete if it lacks entries of S.
    is_partly_unknown = result.response.has_incomplete_blocks() or not np.isfinite(result.s).all()
    if not bands and is_partly_unknown:
        return np.nan, (), is_settled
    least_mu = float(np.fmin.reduce(mu.values))  # ignores NaN
    return least_mu, bands, is_settled


def _unstable_bands(mu: SampledCurve) -> _Bands:
    """Return the bands in which μ is below 1, with their ends placed exactly."""
    is_unstable = mu.values < _LEAST_STABLE_MU
    bands = []
    for start, stop in runs_of_true(is_unstable):
        # Follow μ outward from each end of the run. A sign of −1 says that it starts below the level.
        low = mu.crossing(start, direction=-1, level=_LEAST_STABLE_MU, sign=-1)
        high = mu.crossing(stop - 1, direction=1, level=_LEAST_STABLE_MU, sign=-1)
        bands.append((low, high))
    return tuple(bands)

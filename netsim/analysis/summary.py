"""What kind of filter a two-port is, with its edges, ripple and zeros found between the sweep's points."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netsim.analysis.amplifier import AmplifierSummary, amplifier_of
from netsim.analysis.band.sampled import MOST_EXTREMA, Sampled
from netsim.analysis.band.true_curves import filled
from netsim.analysis.measures import Entry, Measure
from netsim.analysis.resonance import Resonance, resonance_of
from netsim.analysis.result import Result
from netsim.errors import silenced
from netsim.markup import preformatted
from netsim.units import digits_to_resolve, engineering

_HALF_POWER = 10 * np.log10(2)
# All in dB: a dip less deep is ripple; a stopband is at least so deep; a filter passes at least so much.
_MOST_RIPPLE, _LEAST_REJECTION, _MOST_LOSS = 6.0, 10.0, 20.0
_LEAST_RIPPLE, _FLAT = 1e-3, 0.1
_BOTTOMLESS = 100.0


class FilterSummary(NamedTuple):
    """Frequencies are in hertz, and losses in positive dB. docs/responses.md defines each figure."""

    kind: str  # low-pass, high-pass, band-pass or band-stop
    edges: tuple[float, ...]
    insertion_loss: float
    ripple: float
    return_loss: float
    flat_bands: tuple[tuple[float, float], ...]
    zeros: tuple[float, ...]
    next_passband: float | None
    output: str = ""  # what it is of, if not S21; then there is no return loss
    depth: float | None = None  # of a band-stop
    width_6db: float | None = None  # of a band-pass, as is the next
    width_60db: float | None = None
    amplifier: AmplifierSummary | None = None  # of a filter that has gain

    @property
    def shape_factor(self) -> float | None:
        return self.width_60db / self.width_6db if self.width_6db and self.width_60db else None

    @property
    def centre(self) -> float | None:
        return float(np.sqrt(self.edges[0] * self.edges[1])) if len(self.edges) == 2 else None

    @property
    def bandwidth(self) -> float | None:
        if len(self.edges) == 2:
            return self.edges[1] - self.edges[0]
        return self.edges[0] if self.kind == "low-pass" else None

    def _repr_html_(self) -> str:
        return preformatted(str(self))

    def __str__(self) -> str:
        digits = digits_to_resolve(self.centre, self.bandwidth) if self.centre and self.bandwidth else 4

        def hertz(f: float) -> str:
            return engineering(f, "Hz", digits)

        lines = [f"{self.kind}, −3 dB at {' and '.join(map(hertz, self.edges))}"]
        if self.centre and self.bandwidth:
            lines[0] += f"; centre {hertz(self.centre)}, bandwidth {engineering(self.bandwidth, 'Hz', 4)}"
        if self.next_passband:
            lines[0] += f"; passes again from {hertz(self.next_passband)}"
        flatness = f"ripple {self.ripple:.3g} dB" if self.ripple else f"no ripple, within {_FLAT} dB"
        bands = " and ".join(f"from {hertz(low)} to {hertz(high)}" for low, high in self.flat_bands)
        if self.amplifier:
            lines = [str(self.amplifier), *lines, *[f"{flatness} {bands}"] * bool(self.ripple)]
        elif self.output:
            lines.append(f"{self.output} peaks at {-self.insertion_loss:z.2f} dB; {flatness} {bands}")
        else:
            lines.append(f"insertion loss {self.insertion_loss:z.2f} dB; {flatness} {bands}")
            lines.append(f"return loss at least {self.return_loss:.1f} dB there")
        if self.depth:
            lines.append("notch depth " + (f"{self.depth:.2f} dB" if self.depth < _BOTTOMLESS else "over 100 dB"))
        if self.width_6db:
            lines.append(f"6 dB width {engineering(self.width_6db, 'Hz', 4)}")
        if self.width_60db:
            lines[-1] += f", 60 dB width {engineering(self.width_60db, 'Hz', 4)}; shape factor {self.shape_factor:.3g}"
        if self.zeros:
            lines.append(f"transmission zero{'s' * (len(self.zeros) > 1)} at {', '.join(map(hertz, self.zeros))}")
        return "\n".join(lines)


Summary = FilterSummary | AmplifierSummary | Resonance


def summarise(result: Result) -> Summary | None:
    """Of a two-port's S21, of a one-port's S11, or of the output of a deck with no ports."""
    output = _output_of(result)
    measures = [output] if output else [Measure.of("db", Entry("s", row, 0)) for row in range(result.nports)]
    if not 0 < len(measures) <= 2 or result.f.min() < 0:
        return None
    result.read(measures[0].probes)  # with their warnings
    with silenced():
        result = filled(result, measures, keeps_own=False)
        *others, last = curves = [Sampled(measure, result) for measure in measures]
        amplifier = amplifier_of(last, result) if others else None
        if len(last.f) < 8 or not all(np.isfinite(curve.values).all() for curve in curves):
            return amplifier
        if not output and not others:
            return resonance_of(last, result)
        found = _Transmission(last, others[0] if others else None, is_data=not result.is_band).summary()
        if found is None:
            return amplifier
        return found._replace(output=output.inside if output else "", amplifier=amplifier)


def _output_of(result: Result) -> Measure | None:
    """The one level that a deck with no ports shows, or among several the one that is named as an output."""
    if not result.response.outputs():
        return None
    shown = result.response.plotted()
    levels = list(dict.fromkeys(m.with_kind("db") for m in shown if m.kind in ("db", "mag") and m.probes))
    named = [level for level in levels if re.search(r"\([^()]*out", level.inside, re.IGNORECASE)]
    plainly = [level for level in named if re.fullmatch(r"V\(v?_?out(put)?\)", level.inside, re.IGNORECASE)]
    return next((found[0] for found in (levels, named, plainly) if len(found) == 1), None)


class _Transmission:
    def __init__(self, gain: Sampled, reflection: Sampled | None, *, is_data: bool) -> None:
        self.curve, self.reflection, self.is_data = gain, reflection, is_data
        self.f, self.gain = gain.f, gain.values

    def summary(self) -> FilterSummary | None:
        f, gain, curve = self.f, self.gain, self.curve
        stops = self._stopbands()
        if not stops or (self.reflection is not None and gain.max() < -_MOST_LOSS):
            return None
        is_open_below, is_open_above = stops[0][0] > 0, stops[0][1] < len(f)
        passes = [(a, b) for (_, a), (b, _) in pairwise([(0, 0), *stops, (len(f), 0)]) if a < b]
        if is_open_below:
            kind = "band-stop" if is_open_above and not self._is_repeating(*stops[0]) else "low-pass"
        else:
            kind = "band-pass" if len(stops) > 1 else "high-pass"
        bands = passes[: 2 if kind == "band-stop" else 1]
        if bands[0][1] - bands[0][0] < 3:
            return None

        tops = [curve.extreme(*band, 1) for band in bands]
        peak = max(tops)
        edges = [edge for band in bands for edge in curve.ends(*band, peak - _HALF_POWER) if f[0] < edge < f[-1]]
        edges = edges[:2] if kind == "band-stop" else edges
        if len(edges) != (2 if kind.startswith("band") else 1):
            return None
        # A sweep that stops close to the edge may show one side of a band-pass.
        if (kind == "low-pass" and f[0] > edges[0] / 2) or (kind == "high-pass" and f[-1] < 1.5 * edges[0]):
            return None

        troughs = [curve.refined(curve.turns(*band, -1), -1)[1] for band in bands]
        # An even-order Chebyshev has a trough at 0 Hz or at infinity, where the sweep can only end in it.
        troughs += [gain[:1] for a, _ in bands if a == 0 and gain[0] < gain[1]]
        troughs += [gain[-1:] for _, b in bands if b == len(f) and gain[-1] < gain[-2]]
        ripple = peak - float(np.concatenate([[peak], *troughs]).min())
        ripple = ripple if ripple >= _LEAST_RIPPLE else 0.0
        floor = peak - (ripple or _FLAT) - 1e-9
        flat = [curve.ends(*band, floor) for band, top in zip(bands, tops, strict=True) if top >= floor]
        worst = max(self._worst_reflection(*band) for band in flat)
        beyond = passes[len(bands) :]
        again = curve.ends(*beyond[0], peak - _HALF_POWER)[0] if beyond else None
        found = FilterSummary(kind, tuple(edges), -peak, ripple, -worst, tuple(flat), self._zeros(stops), again)
        if kind == "band-stop":
            return found._replace(depth=peak - curve.extreme(*stops[0], -1))
        if kind == "band-pass":
            return found._replace(
                width_6db=self._width(bands[0], peak - 6), width_60db=self._width(bands[0], peak - 60)
            )
        return found

    def _stopbands(self) -> list[tuple[int, int]]:
        """As ranges of points; none if the response is no filter's."""
        drop = self.gain.max() - self.gain
        bounds = np.flatnonzero(np.diff(drop > _HALF_POWER, prepend=False, append=False)).reshape(-1, 2)
        stops = []
        for a, b in bounds.tolist():
            depth, is_inner = drop[a:b].max(), a > 0 and b < len(drop)
            reflects = self.reflection is None or self.reflection.values[a:b].max() > -_MOST_RIPPLE
            if depth >= _LEAST_REJECTION and reflects:
                stops.append((a, b))
            elif len(stops) >= 2 or (stops and stops[0][0] > 0 and b == len(drop) and self._is_repeating(*stops[0])):
                break  # what lies beyond the next passband does not change the kind
            elif not (is_inner and depth < _MOST_RIPPLE):
                return []
        return stops

    def _is_repeating(self, a: int, b: int) -> bool:
        """Lines repeat a low-pass, which leaves a wide stopband that is symmetric on a linear axis, not a log one."""
        low, high = self.f[a], self.f[b - 1]
        if high <= 2 * low:
            return False
        f = np.linspace(low, high, 101)
        own, *mirrored = (np.interp(at, self.f, self.gain) for at in (f, low * high / f, low + high - f))
        on_log, on_linear = (np.median(np.abs(image - own)) for image in mirrored)
        return bool(on_linear < on_log)

    def _width(self, band: tuple[int, int], level: float) -> float | None:
        low, high = self.curve.ends(*band, level)
        return high - low if self.f[0] < low and high < self.f[-1] else None

    def _worst_reflection(self, low: float, high: float) -> float:
        if self.reflection is None:
            return np.nan
        a, b = np.searchsorted(self.f, [low, high])
        return max(float(self.reflection.at(np.array([low, high])).max()), self.reflection.extreme(int(a), int(b), 1))

    def _zeros(self, stops: list[tuple[int, int]]) -> tuple[float, ...]:
        """Sharp minima. A great many are a noise floor, and so is one whose flanks do not rise steadily."""
        points = np.concatenate([self.curve.turns(*stop, -1) for stop in stops])
        if self.is_data:
            flanks = self.gain[np.clip(points[:, None, None] + np.outer([-1, 1], np.arange(5)), 0, len(self.f) - 1)]
            is_noisy = np.convolve(np.isin(np.arange(len(self.f)), points), np.ones(25), "full")[points + 12] > 2
            points = points[(np.diff(flanks) >= 0).all(axis=(1, 2)) | (~is_noisy & (len(points) < 4))]
        if not 0 < len(points) < MOST_EXTREMA / 2:
            return ()
        where, depth = self.curve.refined(points, -1)
        beside = self.curve.at(np.clip(np.outer(where, [0.98, 1.02]), self.f[0], self.f[-1]))
        return tuple(np.sort(where[beside.max(axis=1) > depth + 6]).tolist())

"""How well a result meets a spec."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.search import explored, sharpened
from netsim.analysis.curves import curve_at, curve_of
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.arrays import Flags, Indices, Reals
from netsim.errors import silenced, warn
from netsim.markup import table
from netsim.units import digits_to_resolve, engineering

SPEC_HEADINGS = ("", "spec", "worst", "at", "margin")
MOST_POINTS = 200_000
_MOST_ROUNDS, _MOST_DIPS = 16, 2_000
_FLAT, _LEVEL = 1e-10, 1e-6


class Verdict(NamedTuple):
    """`margin` is in the measure's unit, and negative where the spec fails. NaN never passes."""

    spec: str
    passed: bool
    worst: float
    frequency: float
    margin: float


class Verdicts(list[Verdict]):
    """A list, which a notebook shows as a table."""

    def __init__(self, specs: Sequence[Spec], result: Result) -> None:
        super().__init__(check_spec(spec, result) for spec in specs)
        self._specs = {str(spec): spec for spec in specs}

    def rows(self) -> list[tuple[str, ...]]:
        return [spec_row(self._specs[verdict.spec], verdict) for verdict in self]

    def _repr_html_(self) -> str:
        return table(SPEC_HEADINGS, self.rows())


class Margins(NamedTuple):
    f: Reals
    margins: Reals
    is_settled: bool


def check_spec(spec: Spec, result: Result) -> Verdict:
    f, margins, is_settled = margins_of(spec, result)
    passed, margin = bool(spec.passes(margins).all()), float(margins.min())
    if passed and not is_settled:
        warn(
            f"this is no pass: the response has more detail than {MOST_POINTS:,} points can settle. Those that were "
            "tried meet the spec; narrow its band, or check only the points of a .sp list",
            spec.place,
        )
    where = _place_of_worst(f, margins, is_band=result.is_band)
    if math.isnan(margin) and spec.measure.probes and where not in result.f:  # the sweep warns of its own points
        text = f"{spec.measure} has no value at {engineering(where, 'Hz', 6)}, as at a resonance with no loss"
        warn(text, spec.place)
    value = spec.limit - margin if spec.is_upper else spec.limit + margin
    return Verdict(str(spec), passed and is_settled, value, where, margin)


def spec_row(spec: Spec, verdict: Verdict) -> tuple[str, ...]:
    is_narrow = 0 < spec.high - spec.low < 1e-3 * spec.low
    digits = digits_to_resolve(spec.low, spec.high - spec.low) - 1 if is_narrow else 6
    return (
        _status(verdict),
        verdict.spec,
        spec.measure.text(verdict.worst),
        engineering(verdict.frequency, "Hz", digits),
        spec.measure.text(verdict.margin),
    )


def _status(verdict: Verdict) -> str:
    if verdict.passed:
        return "pass"
    return "UNSURE" if verdict.margin > 0 else "FAIL"


def _place_of_worst(f: Reals, margins: Reals, *, is_band: bool) -> float:
    """Of equal ripples the first, and with no more digits than tell it from the frequencies beside it."""
    least = margins.min()
    if not is_band or not np.isfinite(least):
        return float(f[np.argmin(margins)])  # a NaN counts as the least
    is_level = np.append(margins <= least + _LEVEL * abs(least), False)
    first = int(np.argmax(is_level))
    last = first + int(np.argmin(is_level[first:])) - 1
    if first in (0, last):
        return float(f[first])
    if last == len(f) - 1:
        return float(f[last])
    worst = f[first + np.argmin(margins[first : last + 1])]
    return round(float(worst), -math.floor(math.log10(f[last] - f[first])))


def margins_of(spec: Spec, result: Result) -> Margins:
    """At points that include the worst of the whole band; of data or a list, at the given ones."""
    low, high = spec.band(result.f) if result.is_band else (0, 0)
    is_unwrapped = "unwrapped" in spec.measure.named("kind")
    if low == high and not (is_unwrapped and result.is_band and low > result.f.min()):
        f = np.array([low]) if result.is_band else spec.frequencies(result.f)
        return Margins(f, spec.margins(curve_at(spec.measure, result, f)), True)

    def margins(at: Result) -> Reals:
        return np.where(spec.covers(at.f), spec.margins(curve_of(spec.measure, at)), np.inf)

    result.read(spec.measure.probes)  # with their warnings
    if spec.measure.named("figure"):
        curve_of(spec.measure, result.at(np.array([low, high])))
    found, is_settled, _ = explored(result, [spec.measure], result.f.min() if is_unwrapped else low, high, MOST_POINTS)
    with silenced():
        if is_unwrapped:
            found = found.joined(result.at(np.array([low])))
        found = found.joined(result.chosen(spec.covers(result.f)))  # a formula may do anything between its corners
        found, values = sharpened(found, margins, _may_be_worst, _MOST_ROUNDS, is_pointwise=not is_unwrapped)
    inside = spec.covers(found.f)
    return Margins(found.f[inside], values[inside], is_settled)


def _may_be_worst(margins: Reals, dips: Indices, rises: Reals) -> Flags:
    """A dip is as deep as it gets once its neighbours are level with it."""
    worst = np.fmin.reduce(margins)
    is_open = (rises > 0.05 * (margins[dips] - worst)) & (rises > _FLAT * np.abs(margins[dips]))
    return np.asarray(is_open & (margins[dips] <= np.sort(margins[dips][is_open])[:_MOST_DIPS].max(initial=-np.inf)))

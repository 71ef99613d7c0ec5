"""What a picture shows, before any of it is drawn: curves, in panels, against an x axis of any kind.

A `Chart` is all that a figure, an HTML page or the terminal needs. sweeps.py makes the chart of some results, and any
other code may make one from plain arrays. A measure is a quantity that the user asks for, such as db(S21), and a spec
is a limit on a measure. A step is one run of a netlist that has a .step card.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsim.analysis.formulas.nodes import Chain, Entry
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.arrays import Reals
from netsim.errors import printable
from netsim.plot.x_axis import Limits, XAxis
from netsim.units import value_text

_LONGEST_NAME = 40  # characters, so that a legend leaves room for its panel
# How a legend writes each kind of quantity around its name.
_LEGEND_FORMS = {"db": "|{}|", "mag": "|{}|", "phase": "∠{}", "unwrapped": "∠{}", "re": "Re {}", "im": "Im {}"}
# A step of so many degrees between neighbouring points is taken for a wrap of the phase.
_LEAST_WRAP = 270


@dataclass(frozen=True)
class Quantity:
    """What a curve's values are, such as Quantity("Step response of S21", "V")."""

    name: str  # without its kind: S21 for db(S21)
    unit: str
    kind: str = ""  # such as "db"; a "phase" is broken where it wraps, and "smith" is drawn on a Smith chart
    measure: Measure | None = None  # if it is one; the specs on that measure are then drawn as its limits

    @classmethod
    def of(cls, measure: Measure) -> "Quantity":
        """Return the quantity that a measure gives: db(S21) has the name "S21", the unit "dB" and the kind "db"."""
        return cls(measure.inside, measure.unit, measure.kind, measure)

    def __str__(self) -> str:
        """Return the quantity as a user types it, as in "db(S21)"."""
        return f"{self.kind}({self.name})" if self.kind else self.name

    @property
    def entry(self) -> Entry | None:
        """The place in a matrix that the quantity reads, such as S21 for db(S21). A formula or a voltage has None."""
        return self.measure.entry if self.measure else None

    @property
    def legend_name(self) -> str:
        """The short name that a legend shows, as in |S21| for db(S21) or ∠S21 for phase(S21)."""
        name = shortened(self.name, _LONGEST_NAME)
        if self.kind not in _LEGEND_FORMS:
            return name
        has_bars = self.kind in ("db", "mag")
        # A measure's argument is what stands in its brackets. It is a Chain if it has operators, as S21/S11 has.
        has_operators = self.measure is not None and isinstance(self.measure.argument, Chain)
        if has_operators and not has_bars:
            name = f"({name})"  # so that the angle of a quotient reads ∠(S21/S11)
        return _LEGEND_FORMS[self.kind].format(name)

    def text(self, value: float, digits: int = 4) -> str:
        """Return a value with its unit, as a marker's reading shows it: "-3.01 dB"."""
        return value_text(value, self.unit, digits)


class Source(NamedTuple):
    """The network, or the step of a netlist, that a curve belongs to. In an overlay each source has a colour."""

    number: int = 0  # the sources of a chart are numbered from 0
    label: str = ""  # what tells it from the others
    name: str = ""  # of the network; the steps of one netlist share it
    step: Mapping[str, float] = {}  # the value of each stepped parameter


class Trace(NamedTuple):
    """One curve of a chart."""

    quantity: Quantity
    x: Reals  # rising
    values: Reals  # complex on a Smith chart
    source: Source = Source()
    evaluate: Callable[[Reals], Reals] | None = None  # gives the true values at any other x, if they can be had
    envelope: tuple[Reals, Reals] | None = None  # the least and the greatest value of many trials, at each x
    result: Result | None = None  # only if the curve is a measure of this result against frequency

    @property
    def name(self) -> str:
        """The short name of its quantity."""
        return self.quantity.legend_name


class Panel(NamedTuple):
    """Curves that share a y axis or a Smith chart, and the specs on them."""

    title: str
    unit: str
    traces: list[Trace]
    specs: Sequence[Spec] = ()

    @property
    def is_smith(self) -> bool:
        """Whether the panel is a Smith chart, and not a graph against the x axis."""
        return self.traces[0].quantity.kind == "smith"


class Chart(NamedTuple):
    """Panels of curves against one x axis."""

    title: str
    axis: XAxis
    panels: Sequence[Panel]
    source_count: int = 1  # a source counts even if it has none of the curves
    results: Sequence[Result] = ()  # those behind the curves, whose summaries, specs and netlists a page lists
    notes: Sequence[str] = ()  # lines under the panels
    scale: Callable[[Panel], Limits] | None = None  # chooses a panel's y limits, in place of scales.py
    marks_zero: bool = False  # whether a figure has a line at y = 0


def marked_points(trace: Trace, markers: Sequence[float]) -> list[tuple[int, float, complex]]:
    """Read a curve at the markers, the x values that the user picked. Return each marker's number, x and value.

    Markers count from 1, and a marker beyond the curve's ends is skipped. A curve with an `evaluate` function is read
    exactly at the marker. On any other curve the marker moves to the nearest point. Nothing is interpolated, since a
    peak may lie between two points.
    """
    x_by_number = {number: x for number, x in enumerate(markers, start=1) if trace.x[0] <= x <= trace.x[-1]}
    if not x_by_number:
        return []
    x = np.array(list(x_by_number.values()))
    if trace.evaluate:
        values = trace.evaluate(x)
    else:
        distances = np.abs(trace.x - x[:, None])  # (markers, points)
        nearest = distances.argmin(axis=1)
        x, values = trace.x[nearest], trace.values[nearest]
    return list(zip(x_by_number.keys(), x.tolist(), values.tolist(), strict=True))


def broken_at_wraps(x: Reals, degrees: Reals) -> tuple[Reals, Reals]:
    """Return a phase curve with a NaN put in at each jump between −180° and 180°, so that no line joins the two."""
    # These are the indices of the first point after each wrap. The NaN goes in before that point.
    wraps = 1 + np.flatnonzero(np.abs(np.diff(degrees)) > _LEAST_WRAP)
    return np.insert(x, wraps, np.nan), np.insert(degrees, wraps, np.nan)


def shortened(text: str, length: int) -> str:
    """Return a user's text fit for a title or a legend: in printable characters, and at most `length` long.

    A longer text loses its middle, as in "a_very_lo…file.s2p".
    """
    text = printable(text)
    if len(text) <= length:
        return text
    head_length = length // 2
    tail_length = head_length - 1  # which leaves one character for the …
    return f"{text[:head_length]}…{text[-tail_length:]}"

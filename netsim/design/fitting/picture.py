"""Draws a fit: the data as dots, the model as lines, and under them the residual, which is what is left over.

A `FittedCurve` holds all three for one complex entry of S, or for one real *measure* such as db(S21). A *panel* is one
graph of the picture, and a *trace* is one line or one set of dots in it.
"""

from typing import NamedTuple

from netsim.analysis.formulas.nodes import Kind
from netsim.plot.matplotlib_settings import own_style

# isort: split
import numpy as np
from matplotlib.figure import Figure

from netsim.arrays import Complexes, Reals
from netsim.design.fitting.residuals import FittedCurve, worst_fitted_curves
from netsim.plot.chart import Panel, Quantity, Trace, shortened
from netsim.plot.figure import draw_scene
from netsim.plot.scales import padded_range
from netsim.plot.scene import Scene, StyledPanel
from netsim.plot.styles import COLOURS, Style, colour_numbers
from netsim.plot.x_axis import frequency_axis
from netsim.units import DECIBEL

_MOST_COMPLEX_CURVES = 4  # all the entries of a two-port; more would crowd the panels
_LONGEST_NAME = 40  # the characters of a curve's name in a legend, so that it leaves room for the panel
_HEADROOM = 1.1  # the axis of a real residual reaches so many times as far as the largest, which keeps it off the frame
# A style's dashes for dots with no line, and for an unbroken line.
_DOTS = ""
_LINE = "-"


class _ColouredCurve(NamedTuple):
    """A curve with the colour that its data, its model and its residual all have."""

    curve: FittedCurve
    colour: str


@own_style()
def draw_fit(curves: list[FittedCurve], title: str) -> Figure:
    """Draw the data, the model and their difference in a new figure, so that the user can judge the fit.

    If there are too many curves, those that fit worst are shown. The curves are all complex entries of S, or all real.
    """
    if curves[0].is_complex:
        panels = _panels_of_entries(_with_colours(worst_fitted_curves(curves, _MOST_COMPLEX_CURVES)))
    else:
        panels = _panels_of_measures(_with_colours(worst_fitted_curves(curves, len(COLOURS))))
    x_axis = frequency_axis([curves[0].f])  # all the curves have the same frequencies
    return draw_scene(Scene(title, x_axis, panels), figure=None)


def _with_colours(curves: list[FittedCurve]) -> list[_ColouredCurve]:
    """Give each curve the colour of what it measures, such as S21, as in netsim's other pictures."""
    # `measure.inside` is "S21" for db(S21). `numbers` maps each such name to an index into the colours.
    numbers = colour_numbers([curve.measure.inside for curve in curves])
    return [_ColouredCurve(curve, COLOURS[numbers[curve.measure.inside]]) for curve in curves]


def _panels_of_entries(coloured: list[_ColouredCurve]) -> list[StyledPanel]:
    """Return the panels for complex entries of S: their magnitudes, their phases, and the residuals' sizes in dB."""
    magnitudes = [_ColouredCurve(_as_real_curve(curve, "db"), colour) for curve, colour in coloured]
    phases = [_ColouredCurve(_as_real_curve(curve, "phase"), colour) for curve, colour in coloured]
    return [
        _data_and_model_panel("Magnitude", magnitudes),
        _data_and_model_panel("Phase", phases),
        _complex_residual_panel(coloured),
    ]


def _panels_of_measures(coloured: list[_ColouredCurve]) -> list[StyledPanel]:
    """Return two panels for each unit among real measures: one with their values, and one with their residuals."""
    panels = []
    for unit in dict.fromkeys(each.curve.unit for each in coloured):
        in_this_unit = [each for each in coloured if each.curve.unit == unit]
        panels.append(_data_and_model_panel("Value", in_this_unit))
        panels.append(_real_residual_panel(in_this_unit))
    return panels


@np.errstate(divide="ignore")
def _decibels_or_degrees(kind: Kind, values: Complexes) -> Reals:
    """Return the magnitudes of complex values in dB if the kind is "db", and otherwise their phases in degrees."""
    if kind == "db":
        return np.asarray(20 * np.log10(np.abs(values)))
    return np.asarray(np.angle(values, deg=True))


def _as_real_curve(curve: FittedCurve, kind: Kind) -> FittedCurve:
    """Turn a complex entry's data and model into their "db" or their "phase", so that they can be drawn."""
    return curve._replace(
        measure=curve.measure.with_kind(kind),
        data=_decibels_or_degrees(kind, curve.data),
        model=_decibels_or_degrees(kind, curve.model),
    )


def _data_and_model_panel(title: str, coloured: list[_ColouredCurve]) -> StyledPanel:
    """Return a panel with each real curve's data as dots and its model as a line. The curves must share their unit."""
    traces = []
    styles = []
    for curve, colour in coloured:
        name = shortened(curve.name, _LONGEST_NAME)
        traces.append(Trace(Quantity.of(curve.measure), curve.f, curve.data))
        styles.append(Style(colour, _DOTS, f"{name} data"))
        traces.append(Trace(Quantity.of(curve.measure), curve.f, curve.model))
        styles.append(Style(colour, _LINE, f"{name} model"))
    panel = Panel(title, coloured[0].curve.unit, traces)
    y_limits = padded_range(panel)  # the range of the values, with some room above and below
    return StyledPanel(panel, styles, y_limits)


def _complex_residual_panel(coloured: list[_ColouredCurve]) -> StyledPanel:
    """Return a panel with the size of each complex residual in dB, where noise shows as a level floor."""
    traces = [_residual_trace(curve, _decibels_or_degrees("db", curve.residual)) for curve, _ in coloured]
    panel = Panel("|Model − data|", DECIBEL, traces)
    return StyledPanel(panel, _residual_styles(coloured), padded_range(panel))


def _real_residual_panel(coloured: list[_ColouredCurve]) -> StyledPanel:
    """Return a panel with the residuals of real measures that share a unit, on an axis that is centred on 0."""
    traces = [_residual_trace(curve, curve.residual) for curve, _ in coloured]
    residuals = np.concatenate([curve.residual for curve, _ in coloured])
    largest = float(np.abs(residuals[np.isfinite(residuals)]).max(initial=0))
    axis_limit = _HEADROOM * largest or 1.0  # a perfect fit still needs an axis of some height
    panel = Panel("Model − data", coloured[0].curve.unit, traces)
    return StyledPanel(panel, _residual_styles(coloured), (-axis_limit, axis_limit))


def _residual_trace(curve: FittedCurve, values: Reals) -> Trace:
    """Return the line that shows a curve's residual, model − data. `values` are that residual as it is to be drawn."""
    # A Quantity tells the plot what a trace shows. For db(S21), `inside` is "S21" and `kind` is "db".
    quantity = Quantity(f"residual of {curve.measure.inside}", curve.measure.unit, curve.measure.kind)
    return Trace(quantity, curve.f, values)


def _residual_styles(coloured: list[_ColouredCurve]) -> list[Style]:
    """Return the style of each curve's residual: a line in the curve's colour, with its name in the legend."""
    return [Style(colour, _LINE, shortened(curve.name, _LONGEST_NAME)) for curve, colour in coloured]

"""Ways to show a family, which is the set of results that a netlist's .step cards give, one for each step.

Many curves on top of each other cannot be read. So a large family is shown by a sample of its steps, or by the band
that they fill. If every step has only one frequency, its values are joined into a curve against the stepped value.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.arrays import Reals
from netsim.plot.chart import Panel, Source, Trace
from netsim.plot.traces import shared_name
from netsim.plot.view import View
from netsim.plot.x_axis import ParameterAxis
from netsim.units import NO_UNIT, step_label

_Step = TypeVar("_Step")
# A family with more steps than this is condensed, since its curves could not be told apart.
MOST_STEPS_SHOWN = 12
_SAMPLE_SIZE = 5  # the two ends, the middle and the quarters


def sample_of(steps: Sequence[_Step]) -> list[_Step]:
    """Return the steps to show: all of a small family, or else a few, evenly spaced from the first to the last."""
    if len(steps) <= MOST_STEPS_SHOWN:
        return list(steps)
    last_index = len(steps) - 1
    interval_count = _SAMPLE_SIZE - 1
    return [steps[round(k * last_index / interval_count)] for k in range(_SAMPLE_SIZE)]


def families_of(traces: Sequence[Trace]) -> list[list[Trace]]:
    """Group the traces into families, so that a large one can be condensed.

    A family is a run of neighbouring traces that show one quantity in the steps of one netlist. Any other trace is a
    family by itself.
    """
    families: list[list[Trace]] = []
    for trace in traces:
        if families and _is_same_family(families[-1][0], trace):
            families[-1].append(trace)
        else:
            families.append([trace])
    return families


def _is_same_family(first: Trace, other: Trace) -> bool:
    """Return whether two curves show one quantity in two different steps of one netlist, and so belong together."""
    # A trace's `source` says which run gave it: the netlist's `name`, and the stepped values, such as {"c": 2e-12}.
    one, two = first.source, other.source
    is_same_netlist = one.name == two.name and one.step.keys() == two.step.keys()
    is_other_step = one.step != two.step
    return is_same_netlist and is_other_step and first.quantity == other.quantity


def extremes_of(family: Sequence[Trace], grid: Reals) -> list[Trace]:
    """Return two curves, of the greatest and of the least value over all the steps, to be drawn in place of many.

    If all the steps have the same points, the curves have those. Otherwise they have the x values of `grid`. NumPy's
    fmax and fmin skip NaN, so a step that has no value at a point does not count there.
    """
    first = family[0]
    if all(np.array_equal(trace.x, first.x) for trace in family):
        x, values = first.x, np.array([trace.values for trace in family])  # (steps, points)
        greatest, least = np.fmax.reduce(values), np.fmin.reduce(values)
    else:
        x = grid
        greatest, least = np.full((2, len(grid)), np.nan)
        for trace in family:
            interpolated = np.interp(grid, trace.x, trace.values, left=np.nan, right=np.nan)
            np.fmax(greatest, interpolated, out=greatest)
            np.fmin(least, interpolated, out=least)
            # Interpolation may skip a narrow peak. So each of the trace's own values is also counted at the first grid
            # point at or after it. `np.fmax.at(a, i, v)` does a[i] = fmax(a[i], v), even where an index repeats.
            is_within_grid = (trace.x >= grid[0]) & (trace.x <= grid[-1])
            next_grid_points = np.searchsorted(grid, trace.x[is_within_grid])
            np.fmax.at(greatest, next_grid_points, trace.values[is_within_grid])
            np.fmin.at(least, next_grid_points, trace.values[is_within_grid])
    return [first._replace(x=x, values=greatest), first._replace(x=x, values=least)]


class StepLayout(NamedTuple):
    """How the steps of a family line up as curves against one of the stepped values."""

    axis: ParameterAxis
    curves: list[list[int]]  # for each combination of the other .step cards, the indices of its steps along the axis


def step_layout(results: Sequence[Result], view: View) -> StepLayout | None:
    """Return how to draw the results against a stepped value, or None if they are to be drawn against frequency.

    If each step of a netlist has only one frequency, a plot against frequency would show lone dots. So the stepped
    parameter with the most values becomes the x axis. This is not done if the user's options, the `view`, have markers
    or x limits, since those are frequencies.
    """
    are_single_points = all(len(result.f) <= 1 for result in results)
    needs_frequency_axis = bool(view.markers or view.xlim)
    if len(results) < 2 or needs_frequency_axis or not are_single_points:
        return None
    # A result's `step` holds the value that each stepped parameter has in it, by the parameter's name.
    names = results[0].step.keys()
    is_one_netlist = shared_name(results) is not None
    have_same_parameters = all(result.step.keys() == names for result in results)
    if not (is_one_netlist and have_same_parameters):
        return None
    values = {name: np.unique([result.step[name] for result in results]) for name in names}
    axis_name = max(names, key=lambda name: len(values[name]))
    axis_values = values[axis_name]
    # Steps that agree in all the other parameters form one curve, in rising order of the axis' parameter.
    positions = [result.step[axis_name] for result in results]  # where each result lies along the axis
    curves: dict[str, list[int]] = {}  # the indices of each curve's results, by the text of the other parameters
    for index in sorted(range(len(results)), key=lambda index: positions[index]):
        other_parameters = _other_steps(results[index], axis_name)
        curves.setdefault(other_parameters, []).append(index)
    # Every curve must have exactly one point at each value of the axis.
    for indices in curves.values():
        if [positions[index] for index in indices] != axis_values.tolist():
            return None
    return StepLayout(ParameterAxis(axis_name, NO_UNIT, grids=[axis_values]), list(curves.values()))


def along_steps(panel: Panel, layout: StepLayout, results: Sequence[Result]) -> Panel:
    """Return the panel redrawn against a stepped parameter, such as a capacitance, in place of frequency.

    The panel comes with one trace for each quantity and step, and each trace has a single point. These points are
    joined into curves. `layout` gives the new x axis, and the indices into `results` of each curve's steps.
    """
    # The axis has one array of points: the values of the stepped parameter.
    (x,) = layout.axis.grids
    # Each step's single value, by its quantity and by the step's index among the results.
    points = {(trace.quantity, trace.source.number): trace.values for trace in panel.traces}
    distinct_quantities = dict.fromkeys(trace.quantity for trace in panel.traces)
    traces = []
    for quantity in distinct_quantities:
        for curve_number, step_indices in enumerate(layout.curves):
            values = np.concatenate([points[quantity, index] for index in step_indices])
            if quantity.kind == "unwrapped":
                # The user asked for a phase with no jumps of 360°. The jumps between the steps are removed here.
                is_known = np.isfinite(values)
                values[is_known] = np.unwrap(values[is_known], period=360)
            first_step = results[step_indices[0]]
            label = _other_steps(first_step, layout.axis.name)
            source = Source(curve_number, label, first_step.name, first_step.step)  # sets the colour and legend text
            traces.append(Trace(quantity, x, values, source))
    return panel._replace(traces=traces, specs=_limits_of_all_steps(panel, results))


def _other_steps(result: Result, name: str) -> str:
    """Return a step's values of all the stepped parameters except `name`, as in "r=2k".

    When `name` is the x axis, this text tells the curves apart.
    """
    return step_label({other: value for other, value in result.step.items() if other != name})


def _limits_of_all_steps(panel: Panel, results: Sequence[Result]) -> list[Spec]:
    """Return the panel's specs that can be drawn as a horizontal line when the x axis is a stepped parameter.

    A spec is a limit on a curve, which holds over a band of frequencies from `low` to `high`. A line across the whole
    axis says that every step has that limit. So all the steps must have the same specs, and the band must hold every
    step's frequency. The returned specs run from −∞ to ∞, so that their lines span the axis.
    """
    if not panel.specs:
        return []
    # `presentation.specs()` gives a step's .spec cards. Their `place`, a file and a line, is not compared.
    specs_by_step = []
    for result in results:
        specs_by_step.append({spec._replace(place=None) for spec in result.presentation.specs()})
    if any(specs != specs_by_step[0] for specs in specs_by_step):
        return []
    f = np.concatenate([result.f for result in results])
    return [spec._replace(low=-np.inf, high=np.inf) for spec in panel.specs if spec.covers(f).all()]

"""A two-port's stability regions and noise circles on the Smith chart, which `--circles` asks for.

They are drawn for each marker, which is a frequency that the user has picked. Markers are numbered from 1. The HTML
page draws the same regions and circles from the formulas here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Patch

from netsim.analysis.result import Result
from netsim.arrays import Complexes
from netsim.errors import NetsimError, warn
from netsim.network.noise import NoiseParameters, noise_parameters_of
from netsim.plot.styles import COLOURS

_NOISE_STEPS = (0.25, 0.5, 1.0)  # dB above the least noise figure; each gets a circle
_NOISE_COLOUR, _SOURCE_COLOUR, _LOAD_COLOUR = COLOURS[2:5]
# The real and imaginary parts of Γ at which stability is tested: steps of 0.01, to just beyond the chart's rim.
_GRID = np.linspace(-1.02, 1.02, 205)
# An instability below this is taken for rounding, as a lossless network has on the rim.
LEAST_INSTABILITY = 1e-9
_UNIT_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 181))


class NoiseCircle(NamedTuple):
    """The source reflections Γ that all give one noise figure, of so many `decibels`."""

    decibels: float
    centre: complex
    radius: float


def noise_circles(parameters: NoiseParameters) -> list[NoiseCircle]:
    """Return the circles of sources that give a noise figure 0.25, 0.5 and 1 dB above the least, for a Smith chart.

    The `parameters` are the least noise factor fmin, the source reflection sopt that gives it, and a weight that says
    how quickly the noise rises away from sopt. Each is an array over frequency, of which the first value is used.
    """
    fmin, sopt, weight = (values[0] for values in parameters)
    if not weight > 0:  # the source has no effect on the noise, or the weight is NaN
        return []
    # The noise factor is F = fmin + weight·|Γ − sopt|²/(1 − |Γ|²). With N = (F − fmin)/weight, it is constant on
    # the circle with the centre sopt/(1 + N) and the radius √(N·(N + 1 − |sopt|²))/(1 + N).
    circles = []
    for step in _NOISE_STEPS:
        n = fmin * (10 ** (step / 10) - 1) / weight  # N, for an F that is `step` dB above fmin
        radius = np.sqrt(n * (n + 1 - abs(sopt) ** 2)) / (1 + n)
        circles.append(NoiseCircle(10 * np.log10(fmin) + step, sopt / (1 + n), radius))
    return circles


def instability(s: Complexes, port: int, terminations: Complexes) -> Any:
    """Return a number for each reflection Γ in `terminations`. It is above 0 if Γ at `port` makes a two-port unstable.

    `s` is the 2 × 2 matrix, and `port` is 0 for the source or 1 for the load. Unstable means that the reflection seen
    at the other port has a magnitude above 1.
    """
    # The other port's reflection is (S_other − det(S)·Γ)/(1 − S_own·Γ). Its magnitude is above 1 where
    # |numerator|² − |denominator|² is above 0. That difference is returned, since it cannot divide by zero.
    other_port = 1 - port
    own, other = s[port, port], s[other_port, other_port]
    return np.abs(other - np.linalg.det(s) * terminations) ** 2 - np.abs(1 - own * terminations) ** 2


def has_circles(at_marker: Result) -> bool:
    """Return whether circles can be drawn for a result of one frequency, which needs all of S to be known."""
    # `unmeasured` holds the entries of S that a network analyser's file left blank.
    return not at_marker.unmeasured and bool(np.isfinite(at_marker.s).all())


def draw_circles(axes: Axes, result: Result, markers: Sequence[float]) -> list[Any]:
    """Draw the unstable regions and the noise circles at each marker, and return the legend's entries.

    A marker at which S or the noise is not known gets a warning in place of the circles that need it.
    """
    entries: list[Any] = []
    for number, f in enumerate(markers, 1):
        at_marker = result.at(np.array([f]))  # the same network at this one frequency
        if not has_circles(at_marker):
            reason = f"S is not a number at marker {number}"
            if at_marker.unmeasured:  # the analyser's file left some entries of S blank
                reason = at_marker.explain_unmeasured()
            warn(f"there are no circles, since they need what was not measured: {reason}")
            entries.append(Patch(color="none", label=f"{number}: stability not measured"))  # text with no symbol
            continue
        entries += _draw_stability(axes, at_marker.s[0], number)  # S at its only frequency
        try:
            # This is the correlation matrix of the ports' noise waves. It raises NetsimError if the noise is not known.
            noise_correlations = at_marker.correlations()
            entries += _draw_noise(axes, noise_parameters_of(at_marker.s, noise_correlations), number)
        except NetsimError as error:
            warn(f"there are no noise circles: {error.messages[0].text}")
    return entries


def _draw_stability(axes: Axes, s: Complexes, number: int) -> list[Any]:
    """Hatch the sources and loads that make the two-port unstable, and return the legend's entries.

    Only passive terminations, with |Γ| ≤ 1, are hatched. `s` is the 2 × 2 matrix at one marker's frequency, and
    `number` is that marker's number, with which each legend entry starts.
    """
    plane = _GRID + 1j * _GRID[:, None]  # a square of values of Γ that covers the chart
    is_passive = np.abs(plane) <= 1
    entries = []
    for port, name, colour, hatch in ((0, "sources", _SOURCE_COLOUR, "/"), (1, "loads", _LOAD_COLOUR, "\\")):
        excess = instability(s, port, plane)  # above 0 where that termination makes the two-port unstable
        if (excess[is_passive] > LEAST_INSTABILITY).any():
            unstable_levels = [0, excess.max() + 1]  # one filled contour, which holds every excess above 0
            region = axes.contourf(_GRID, _GRID, excess, unstable_levels, colors="none", hatches=[hatch])
            region.set(edgecolor=colour, linewidth=1.0)
            region.set_clip_path(Circle((0, 0), radius=1, transform=axes.transData))
            # Repeating the hatch makes it denser, so that it shows in the legend's small patch.
            entries.append(
                Patch(facecolor="none", edgecolor=colour, hatch=3 * hatch, label=f"{number}: unstable {name}")
            )
    return entries or [Patch(color="none", label=f"{number}: stable with any source and load")]


def _draw_noise(axes: Axes, parameters: NoiseParameters, number: int) -> list[Any]:
    """Draw one marker's noise circles and a star at the quietest source, and return the legend's entries.

    `parameters` are the two-port's noise parameters at the marker's frequency, as arrays of length 1. Each legend entry
    starts with `number`, the marker's number.
    """
    circles = noise_circles(parameters)
    if not circles:
        return []
    for circle in circles:
        ring = circle.centre + circle.radius * _UNIT_CIRCLE
        (line,) = axes.plot(ring.real, ring.imag, color=_NOISE_COLOUR, linewidth=0.9, linestyle="--")
    # The last circle stands for all of them in the legend.
    figures = ", ".join(f"{circle.decibels:.2f}" for circle in circles)
    line.set_label(f"{number}: sources for {figures} dB")

    best = parameters.sopt[0]  # the source's reflection that gives the least noise factor, fmin
    label = f"{number}: least noise figure, {10 * np.log10(parameters.fmin[0]):.2f} dB"
    (star,) = axes.plot(best.real, best.imag, "*", color=_NOISE_COLOUR, markersize=9, label=label)
    return [star, line]

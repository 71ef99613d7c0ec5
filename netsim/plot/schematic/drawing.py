"""Draws a circuit's schematic as a matplotlib figure. layout.py has placed its lines and labels, as complex points."""

from collections import Counter
from itertools import pairwise

from netsim.plot.matplotlib_settings import own_style

# isort: split
import numpy as np
from matplotlib.lines import Line2D

from netsim.analysis.outline import Outline
from netsim.arrays import Complexes
from netsim.plot.chart import shortened
from netsim.plot.picture import Picture
from netsim.plot.schematic.layout import lay_out
from netsim.plot.schematic.sketch import POINTS_PER_UNIT, Label, Sketch
from netsim.plot.styles import COLOURS

_MARGIN = 0.6  # round the drawing, in its own units
_TITLE_RISE = 0.9  # above the drawing
_TITLE_FONT = 11  # points
_LONGEST_TITLE = 90  # characters
_POINTS_PER_INCH = 72
# The ends of two wires are one point if they agree to so many decimals.
_DECIMALS = 6
_MOST_DETOUR = 1e-7  # a point lies on a wire if going by way of it adds less than this to the wire's length
_LEAST_DISTANCE = 1e-4  # and it is within the wire if it is this far from both ends
_LABEL_COLOURS = {"name": COLOURS[0], "net": COLOURS[1], "mark": "0.35"}


@own_style()
def draw_schematic(outline: Outline) -> Picture:
    """Return a figure of the circuit's schematic, sized to fit it. The `outline` lists the devices and their nodes.

    Each line and text has a role, such as "wire" or "body R1". The role is stored as matplotlib's `gid`, which becomes
    the id in an SVG file, so that the circuit can be read back from the picture.
    """
    sketch = lay_out(outline)  # its strokes are lines through points x + jy, and its extent is their bounding box
    if outline.title:
        left, right, _, top = sketch.extent
        anchor = (left + right) / 2 + 1j * (top + _TITLE_RISE)
        sketch.labels.append(Label(anchor, shortened(outline.title, _LONGEST_TITLE), "center", _TITLE_FONT, "title"))
    outwards = np.array([-1, 1, -1, 1])  # for the left, right, bottom and top edge
    left, right, bottom, top = np.array(sketch.extent) + _MARGIN * outwards
    figure = Picture(figsize=np.array([right - left, top - bottom]) * POINTS_PER_UNIT / _POINTS_PER_INCH)
    whole_figure = (0, 0, 1, 1)
    axes = figure.add_axes(whole_figure, xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()

    for points, role in sketch.strokes:
        line = np.array(points, complex)
        width = 1.3 if role.startswith("body") else 1.0  # in points; a symbol is drawn bolder than a wire
        axes.add_artist(Line2D(line.real, line.imag, color="black", linewidth=width, solid_capstyle="round", gid=role))
    dots = _junctions(sketch)
    axes.add_artist(Line2D(dots.real, dots.imag, color="black", linestyle="", marker="o", markersize=3.5, gid="dots"))
    for anchor, text, align, size, role in sketch.labels:
        style = "italic" if role == "net" else "normal"  # a "net" label is a node's name
        font = {"color": _LABEL_COLOURS.get(role, "black"), "fontsize": size, "style": style}
        axes.text(anchor.real, anchor.imag, text, font, ha=align, va="center_baseline", gid=role, parse_math=False)
    return figure


def _junctions(sketch: Sketch) -> Complexes:
    """Return the points that get a dot, because wires leave them in three directions or more."""
    # A stroke is a line through several points. Its role starts with "body" if it is part of a device's symbol, and
    # otherwise it is a wire. Collect the two ends of each straight piece of wire.
    wires: list[tuple[complex, complex]] = []
    for points, role in sketch.strokes:
        if not role.startswith("body"):
            wires += pairwise(points)
    wire_ends = np.array(wires, complex).reshape(-1, 2)  # (wires, 2), even if there are no wires
    starts, ends = np.round(wire_ends, _DECIMALS).T
    junctions = []
    for point, ending_here in Counter([*starts, *ends]).items():
        to_start = np.abs(point - starts)
        to_end = np.abs(point - ends)
        # A point is on a wire if its distances to the two ends add up to the wire's length.
        is_on_wire = to_start + to_end < np.abs(ends - starts) + _MOST_DETOUR
        passes_through = is_on_wire & (np.minimum(to_start, to_end) > _LEAST_DISTANCE)
        # A wire that passes through the point leaves it in two directions.
        if ending_here + 2 * int(passes_through.sum()) >= 3:
            junctions.append(point)
    return np.array(junctions, complex)

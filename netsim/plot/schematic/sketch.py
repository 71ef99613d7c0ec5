"""The lines and labels of a schematic, on a plane, before matplotlib draws them.

The layout builds small sketches, measures them and moves them into larger ones. A point is a complex number x + jy, in
units in which a resistor is 1.3 long. A direction is a complex number of size 1.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from netsim.plot.matplotlib_settings import own_style

# isort: split
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

RIGHT, DOWN = 1 + 0j, -1j
POINTS_PER_UNIT = 22  # the drawing's scale, in typographic points
LARGE_FONT, SMALL_FONT = 9, 7.5  # points
_LINE_SPACING = 1.3  # times the font's size
_HINTING_ALLOWANCE = 1.04  # text that is fitted to pixels may be wider than its outline
_ROUNDING = 1e-9  # a shorter wire is no wire


class Stroke(NamedTuple):
    """A line through some points."""

    points: tuple[complex, ...]
    role: str  # wire, ground, "pin NAME K" from its net to the body, or "body NAME"


class Label(NamedTuple):
    """One line of text. Its anchor is halfway up, at its left end, middle or right end."""

    anchor: complex
    text: str
    align: str = "left"
    size: float = LARGE_FONT
    role: str = "value"  # or name, mark or net

    @property
    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right corner of the text's box, for which the layout leaves room."""
        width, height = width_of(self.text, self.size), height_of(self.size)
        share_left_of_anchor = {"left": 0, "center": 0.5, "right": 1}[self.align]
        left = self.anchor - width * share_left_of_anchor
        return left - 0.5j * height, left + width + 0.5j * height


class Extent(NamedTuple):
    """The bounding box of a sketch."""

    left: float
    right: float
    bottom: float
    top: float


def height_of(size: float) -> float:
    """Return the height of a line of text, in drawing units, for a font size in points."""
    return _LINE_SPACING * size / POINTS_PER_UNIT


@lru_cache(4096)
def width_of(text: str, size: float) -> float:
    """Return the width of a text in drawing units, for a font size in points, so that the layout can leave it room."""
    with own_style():
        font = FontProperties(size=size)
        width_in_points, _height, _descent = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return _HINTING_ALLOWANCE * width_in_points / POINTS_PER_UNIT


class Sketch:
    """A piece of a schematic: strokes and labels around an origin, by which it is joined to other pieces."""

    def __init__(self, strokes: Iterable[Stroke] = (), labels: Iterable[Label] = ()) -> None:
        """Start a sketch with these strokes and labels, or an empty one."""
        self.strokes, self.labels = list(strokes), list(labels)

    def wire(self, *points: complex) -> None:
        """Add a wire through the points. Repeated points are dropped, so a wire of no length adds nothing."""
        if len(distinct := tuple(dict.fromkeys(points))) > 1:
            self.strokes.append(Stroke(distinct, "wire"))

    def add(self, other: "Sketch", at: complex) -> None:
        """Add a copy of another sketch, with its origin moved to `at`."""
        self.strokes += [Stroke(tuple(point + at for point in points), role) for points, role in other.strokes]
        self.labels += [label._replace(anchor=label.anchor + at) for label in other.labels]

    @property
    def extent(self) -> Extent:
        """The box that holds the origin, every stroke and every label. The layout uses it to keep sketches apart."""
        points: Sequence[complex] = [
            0,
            *(point for stroke in self.strokes for point in stroke.points),
            *(corner for label in self.labels for corner in label.corners),
        ]
        across, up = [point.real for point in points], [point.imag for point in points]
        return Extent(min(across), max(across), min(up), max(up))


class Segment(NamedTuple):
    """A sketch with two terminals: one at its origin, and one `length` away in the direction of its drawing."""

    sketch: Sketch
    length: float

    def stretched(self, length: float, direction: complex) -> "Segment":
        """Return the segment with equal wires added at both ends, so that it fills a gap of this `length`.

        `direction`, RIGHT or DOWN, is the way that the segment runs. A segment that is long enough is returned as it
        is.
        """
        lead = (length - self.length) / 2
        if lead < _ROUNDING:
            return self
        sketch = Sketch()
        sketch.add(self.sketch, lead * direction)
        sketch.wire(0, lead * direction)
        sketch.wire((length - lead) * direction, length * direction)
        return Segment(sketch, length)

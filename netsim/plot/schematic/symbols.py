"""Draws the symbol of each device with its text, and the symbols of ground and of a net's name.

Each is a sketch of strokes and labels, which is connected at 0. A point is a complex number, in units in which a
resistor is 1.3 long; the dimensions here were chosen by eye. A caption is a device's name and values. A mark is the
small text that tells one pin from another, such as + or a subcircuit's pin name. A lead joins a pin to its net.
"""

import cmath
import math
from collections.abc import Sequence

from netsim.analysis.outline import Device
from netsim.plot.chart import shortened
from netsim.plot.schematic.sketch import (
    DOWN,
    LARGE_FONT,
    RIGHT,
    SMALL_FONT,
    Label,
    Segment,
    Sketch,
    Stroke,
    height_of,
    width_of,
)

_Shape = list[list[complex]]  # the points of each of a symbol's lines
# Text beyond these is left out, so that one device cannot crowd out the rest.
_MOST_LINES = 10
_LONGEST_LINE = 28  # characters
_LONGEST_MARK = 10
_TEXT_HEIGHT = height_of(LARGE_FONT)
_LEAD = 0.5  # the length of a box's leads
_BOX_HALF_HEIGHT = 0.5
_NARROWEST_BOX = 1.2
_CAPTION_GAP = 0.12  # between a symbol and the caption above it
_BOTH_LEADS = 1.2  # the least length of the two leads of a device with two pins, together
_SHORTEST_SERIES_PART = 2.7  # with its leads, so that the parts of a row are evenly spaced
_TERMINAL_RADIUS = 0.17  # of the ring that stands for a grounded port
_ARC_PIECES = 24  # the straight pieces that an arc is drawn with
# How much longer than its caption a device is with its leads, when it lies in a row and when it hangs down.
_ROOM_BESIDE_CAPTION = 0.8
_ROOM_ROUND_HANGING_CAPTION = 1.5
_SIDE_CAPTION_GAP = 0.22  # between a hanging symbol and the caption at its right
_STUB_LENGTH = 1.7
_PIN_GAP = 0.3  # between the marks of a box's lower pins, and between the sketches under them
_MARK_MARGIN = 0.25  # beside a mark within a box
# Where the marks of a device with two pins stand. Those of a box are inside its ends, and others are beside the leads.
_MARK_INSET = 0.12
_HANGING_MARK_INSET = 0.3
_MARK_BEYOND_BODY = 0.2
_MARK_BESIDE_LEAD = 0.3


def _arc(centre: complex, radius: float, first: float, last: float) -> list[complex]:
    """Return points along a circle, from the angle `first` to the angle `last`, in degrees."""
    angles = (first + (last - first) * k / _ARC_PIECES for k in range(_ARC_PIECES + 1))
    return [centre + cmath.rect(radius, math.radians(angle)) for angle in angles]


def _rectangle(left: float, right: float, half_height: float) -> list[complex]:
    """Return the closed outline of a rectangle that is centred on the x axis."""
    up = 1j * half_height
    return [left - up, right - up, right + up, left + up, left - up]


# Each shape is centred on 0 and lies along the x axis, with the first pin at the left end.
_ZIGZAG = [-0.65 + 1.3 * (2 * k + 1) / 12 + 0.22j * (-1) ** k for k in range(6)]
_SINE_WAVE = [0.14 * math.sin(math.pi * k / 8) + 0.035j * k for k in range(-8, 9)]
_CIRCLE = _arc(0, 0.45, 0, 360)
_RAILS: _Shape = [[-0.22, -0.22 + 1.3j], [0.22, 0.22 + 1.3j]]
_SHAPES: dict[str, _Shape] = {
    "R": [[-0.65, *_ZIGZAG, 0.65]],
    "L": [[point for k in range(4) for point in _arc(-0.6 + 0.4 * k, 0.2, 180, 0)]],
    "C": [[-0.12 - 0.42j, -0.12 + 0.42j], [0.12 - 0.42j, 0.12 + 0.42j]],
    "V": [_CIRCLE, _SINE_WAVE],
    "I": [_CIRCLE, [-0.28, 0.28], [0.1 + 0.13j, 0.28, 0.1 - 0.13j]],
    "port": [_CIRCLE, _arc(0, 0.13, 0, 360)],
    "line": [_rectangle(-0.85, 0.85, 0.22)],
    "open stub": _RAILS,
    "short stub": [*_RAILS, [-0.22 + 1.3j, 0.22 + 1.3j]],
}


def _caption(device: Device) -> list[Label]:
    """Return the lines of text beside a device's symbol: its name, its value, and its other settings in a smaller font.

    Each label's anchor, which is its position, is left at 0. `_placed` sets it once the symbol's size is known.
    """
    lines = [line for line in device.lines if line]  # the texts of its values, the main one first
    if device.symbol.endswith("stub"):
        lines.insert(0, device.symbol)  # "open stub" or "short stub"
    if len(lines) > _MOST_LINES:
        kept = lines[: _MOST_LINES - 1]  # the last line goes to the count of the rest
        lines = [*kept, f"and {len(lines) - len(kept)} more"]
    labels = [Label(0, shortened(device.name, _LONGEST_LINE), role="name")]
    for index, line in enumerate(lines):
        labels.append(Label(0, shortened(line, _LONGEST_LINE), size=LARGE_FONT if index == 0 else SMALL_FONT))
    return labels


def _caption_size(caption: Sequence[Label]) -> tuple[float, float]:
    """Return the width and the height of a caption whose lines stand under each other."""
    width = max(width_of(label.text, label.size) for label in caption)
    height = sum(height_of(label.size) for label in caption)
    return width, height


def _placed(caption: Sequence[Label], top: complex, align: str) -> list[Label]:
    """Return the caption's lines, placed under each other from the point `top` down, and aligned on it."""
    labels = []
    for label in caption:
        middle = top - 0.5j * height_of(label.size)  # a label is anchored halfway up its line
        labels.append(label._replace(anchor=middle, align=align))
        top -= 1j * height_of(label.size)
    return labels


def _pin_mark(device: Device, pin: int, anchor: complex, align: str = "center") -> list[Label]:
    """Return a list with the small label that tells one pin from the others, such as "+", placed at `anchor`.

    The list is empty if the pin needs no such label.
    """
    # `pins` has a mark for each pin, and is empty if their order does not matter, as for a resistor.
    text = shortened(device.pins[pin], _LONGEST_MARK) if device.pins else ""
    return [Label(anchor, text, align, SMALL_FONT, "mark")] if text else []


def _mark_width(device: Device) -> float:
    """Return the width of the device's widest pin label, such as "out", for which a box needs room."""
    return max((width_of(shortened(pin, _LONGEST_MARK), SMALL_FONT) for pin in device.pins), default=0.0)


def _lead(device: Device, pin: int, net: complex, body: complex) -> Stroke:
    """Return one pin's wire, from the point `net`, where it joins the circuit, to the point `body` on the symbol."""
    # The text is the stroke's role, which records in the drawing which pin of which device this wire is.
    return Stroke((net, body), f"pin {device.name} {pin}")


def two_terminal(device: Device, first_pin: int, direction: complex) -> Segment:
    """Draw a device with two pins, such as a resistor. Return the drawing and its length from terminal to terminal.

    The pin `first_pin`, 0 or 1, is at the point 0, and the device runs from there in the `direction` RIGHT or DOWN. Its
    caption, which is its name and values, stands above it, or to its right if it points down. The leads are made long
    enough for the caption to fit. Points are complex numbers x + jy.
    """
    caption = _caption(device)
    caption_width, caption_height = _caption_size(caption)
    shape = _shape_of(device, direction)  # lists of points, centred on 0 and along x, with pin 0 at the left
    half_length = max(point.real for line in shape for point in line)
    half_width = max(point.imag for line in shape for point in line)
    if direction == RIGHT:
        length = max(2 * half_length + _BOTH_LEADS, caption_width + _ROOM_BESIDE_CAPTION, _SHORTEST_SERIES_PART)
    else:
        length = max(2 * half_length + _BOTH_LEADS, caption_height + _ROOM_ROUND_HANGING_CAPTION)
    middle = direction * length / 2

    # The shape is mirrored if the device is entered at its second pin, and turned by multiplying by the direction.
    mirror = -1 if first_pin else 1
    mirrored = [[complex(mirror * point.real, point.imag) for point in line] for line in shape]
    body = [tuple(middle + direction * point for point in line) for line in mirrored]
    strokes = [Stroke(line, f"body {device.name}") for line in body]
    far_pin = 1 - first_pin  # the two pins are numbered 0 and 1
    strokes.append(_lead(device, first_pin, 0j, middle - direction * half_length))
    strokes.append(_lead(device, far_pin, direction * length, middle + direction * half_length))

    if direction == RIGHT:
        labels = _placed(caption, middle + 1j * (half_width + _CAPTION_GAP + caption_height), "center")
    else:
        labels = _placed(caption, middle + half_width + _SIDE_CAPTION_GAP + 0.5j * caption_height, "left")
    # Each pin's mark, such as "+", goes at its own end of the symbol.
    # An offset is measured from the middle, with x along the device and y across it.
    for pin in (0, 1):
        side = -1 if pin == first_pin else 1  # back towards 0, or on towards the far end
        if device.symbol == "box":  # a plain rectangle, such as a subcircuit's, has its marks inside
            inset = _MARK_INSET + _mark_width(device) / 2 if direction == RIGHT else _HANGING_MARK_INSET
            offset = complex(side * (half_length - inset), 0)
        else:  # any other symbol has its marks beside the leads
            offset = complex(side * (half_length + _MARK_BEYOND_BODY), -_MARK_BESIDE_LEAD)
        labels += _pin_mark(device, pin, middle + direction * offset)
    return Segment(Sketch(strokes, labels), length)


def _shape_of(device: Device, direction: complex) -> _Shape:
    """Return the lines of the symbol of a device with two pins. A box is made large enough to hold its pin marks."""
    if device.symbol != "box":
        return _SHAPES[device.symbol]
    mark_width = _mark_width(device)
    if direction == RIGHT:
        # Text is always horizontal. So in a row the box grows in length, and hanging down it grows in width.
        half_length, half_height = 0.45 + mark_width, 0.35
    else:
        half_length, half_height = 0.65, max(0.35, mark_width / 2 + 0.15)
    return [_rectangle(-half_length, half_length, half_height)]


def termination(device: Device) -> Sketch:
    """Draw a device that hangs down from the point 0 by a single wire: one with one pin, or a stub to ground.

    A port is a ring, a stub (an open or shorted line) is a long, narrow rectangle, and any other device is a small
    square. A shorted stub has a ground symbol under it. Points are complex numbers x + jy, and the sizes were chosen by
    eye.
    """
    if device.symbol == "port":
        top = 1.2 * DOWN  # where the lead meets the body
        outline = _arc(top - 1j * _TERMINAL_RADIUS, _TERMINAL_RADIUS, first=0, last=360)
    else:
        top = 0.75 * DOWN
        length, half_width = (_STUB_LENGTH, 0.22) if device.symbol.endswith("stub") else (0.7, 0.35)
        # The rectangle is made along x, and multiplying by DOWN turns it to hang from `top`.
        outline = [top + DOWN * point for point in _rectangle(0, length, half_width)]
    caption = _caption(device)
    _, caption_height = _caption_size(caption)
    # The caption stands to the right of the body, centred `middle_depth` below 0. But its top stays at least
    # `least_depth` below 0, so that a tall caption does not touch the wire that the device hangs from.
    caption_x, middle_depth, least_depth = 0.55, 1.4, 0.7
    caption_top = caption_x + DOWN * max(least_depth, middle_depth - caption_height / 2)
    labels = _placed(caption, caption_top, "left")
    sketch = Sketch([Stroke(tuple(outline), f"body {device.name}"), _lead(device, pin=0, net=0, body=top)], labels)
    if device.symbol == "short stub":
        bottom = top + _STUB_LENGTH * DOWN
        ground_point = top + 2.1 * DOWN  # a short lead below the stub's end
        sketch.strokes.append(_lead(device, pin=1, net=ground_point, body=bottom))
        sketch.add(ground(), ground_point)
    return sketch


def side_port(device: Device, side: int) -> Sketch:
    """Draw a port as a ring with its caption, to the left of 0 if `side` is −1, or to the right if it is 1."""
    caption = _caption(device)
    _, caption_height = _caption_size(caption)
    # Going outwards from 0, there are the lead, the ring that it touches, and the caption.
    lead_end, ring_centre, caption_start = side * 0.8, side * 0.97, side * 1.35
    ring = Stroke(tuple(_arc(ring_centre, _TERMINAL_RADIUS, first=0, last=360)), f"body {device.name}")
    labels = _placed(caption, caption_start + 0.5j * caption_height, "left" if side > 0 else "right")
    return Sketch([ring, _lead(device, pin=0, net=0, body=lead_end)], labels)


def box(device: Device, side_pins: Sequence[int], below: Sequence[tuple[int, Sketch]]) -> Segment:
    """Draw a device with many pins, such as a subcircuit, as a rectangle with its pin names (marks) inside.

    `side_pins` are the indices of the pins at its left and right, or empty. The other pins point down. For each of
    those, `below` has the pin's index and the finished drawing of what is connected to it, such as a ground symbol. The
    left lead starts at x = 0, so the rectangle starts at x = `_LEAD`. Return the drawing and its length from lead end
    to lead end.
    """
    caption = _caption(device)
    caption_width, caption_height = _caption_size(caption)
    mark_width = _mark_width(device)
    inset = mark_width + _MARK_MARGIN if side_pins else 0.0  # the room for a side pin's mark

    # Space the lower pins so that neither their marks nor the sketches under them touch.
    pin_xs = []
    next_free_x = _LEAD + inset + mark_width / 2 + _MARK_MARGIN  # where the next pin's mark would fit
    hanging_end = 0.0  # the x at which the sketch under the previous pin ends
    for _, hanging in below:
        # `extent` is a sketch's bounding box, measured from its pin, so its `left` is 0 or negative.
        clear_of_previous_sketch = hanging_end - hanging.extent.left + _PIN_GAP
        pin_x = max(next_free_x, clear_of_previous_sketch)
        pin_xs.append(pin_x)
        hanging_end = pin_x + hanging.extent.right
        next_free_x = pin_x + mark_width + _PIN_GAP
    # The box's right edge leaves room for all the marks and for the caption.
    lower_marks_end = next_free_x - mark_width / 2  # a mark is centred on its pin
    right = max(lower_marks_end + inset, _LEAD + caption_width, _LEAD + _NARROWEST_BOX)

    outline = Stroke(tuple(_rectangle(_LEAD, right, _BOX_HALF_HEIGHT)), f"body {device.name}")
    caption_top = (_LEAD + right) / 2 + 1j * (_BOX_HALF_HEIGHT + _CAPTION_GAP + caption_height)
    sketch = Sketch([outline], _placed(caption, caption_top, "center"))
    for (pin, hanging), x in zip(below, pin_xs, strict=True):
        edge = x + DOWN * _BOX_HALF_HEIGHT
        sketch.strokes.append(_lead(device, pin, net=edge + DOWN * _LEAD, body=edge))
        sketch.labels += _pin_mark(device, pin, edge + 0.27j)  # just inside the box's lower edge
        sketch.add(hanging, edge + DOWN * _LEAD)
    if side_pins:
        left_pin, right_pin = side_pins
        sketch.strokes.append(_lead(device, left_pin, net=0, body=_LEAD))
        sketch.strokes.append(_lead(device, right_pin, net=right + _LEAD, body=right))
        # Their marks stand just inside the box's sides.
        sketch.labels += _pin_mark(device, left_pin, _LEAD + 0.1, "left")
        sketch.labels += _pin_mark(device, right_pin, right - 0.1, "right")
    return Segment(sketch, right + _LEAD)


def ground() -> Sketch:
    """Draw the symbol of ground below 0: a short wire, and three bars that get narrower."""
    half_widths_and_depths = ((0.36, 0.2), (0.23, 0.34), (0.09, 0.48))
    bars = [(-half + depth * DOWN, half + depth * DOWN) for half, depth in half_widths_and_depths]
    return Sketch([Stroke((0, 0.2 * DOWN), "ground"), *(Stroke(bar, "body ground") for bar in bars)])


def net_name(name: str, direction: complex) -> Sketch:
    """Draw a short wire from 0 that ends in a net's name. Wires with the same name are one net."""
    end = 0.55 * direction
    sketch = Sketch()
    sketch.wire(0, end)
    # The name stands just beyond the wire's end: centred under it, or else beside it.
    if direction == DOWN:
        sketch.labels.append(Label(end + DOWN * (0.05 + _TEXT_HEIGHT / 2), name, "center", role="net"))
    else:
        sketch.labels.append(Label(end + 0.12 * direction, name, "left" if direction == RIGHT else "right", role="net"))
    return sketch

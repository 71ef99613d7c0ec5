"""Places every device of a schematic, with no wire crossing another.

The signal's path runs from left to right, in one row or several. A branch that joins two of a row's nodes is a bridge
above it. Every other branch is a shunt, which hangs down from its node, and may have more hanging from its lower end.
A node that turns up a second time is not wired to the first place, but has its name written in both.

A branch is a device with two pins, or a series or parallel group of them. A box is a device with more pins. A
termination is a device that ends at one node, such as a grounded port or a stub. A sketch is a piece of the drawing,
whose points are complex numbers, and a segment is a sketch with a terminal at 0 and another some length away.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from netsim.analysis.outline import GROUND, Device, Outline
from netsim.errors import printable
from netsim.plot.schematic import symbols
from netsim.plot.schematic.branches import DrawnBranch, draw_branch, group_branches
from netsim.plot.schematic.paths import PathEdge, main_path, shortest_paths
from netsim.plot.schematic.sketch import DOWN, RIGHT, Segment, Sketch

# These keep a schematic to about the shape of a page. They were chosen by eye.
_MOST_EDGES_IN_ROW = 9
_MOST_SHUNT_LEVELS = 3  # branches that hang below one another
_PAGE_WIDTH = 36.0  # in drawing units, in which a resistor is 1.3 long
_GAP = 0.4  # the least room between neighbours
_PLAIN_DEPTH = 0.55  # the symbol of a single part reaches no further below its wire
_LEFT_END, _RIGHT_END = -1, 1  # the ends of a row, as the sign of x in the outward direction
_GROUP_LEADS = 0.6  # the wire that is added to a hanging group, to keep it clear of its row


class _Bridge(NamedTuple):
    """A branch that is drawn above a row, from one of the row's nodes to a later one."""

    first: int  # the index of the node in the row
    last: int
    segment: Segment


def lay_out(outline: Outline) -> Sketch:
    """Return the lines and labels of a whole circuit's schematic, each in its place.

    The `outline` lists the devices and their nodes. A node that appears in two places is joined by writing its name at
    both. The need for a name shows only at the second place, when the first is drawn already. So the circuit is laid
    out twice: once to learn which nodes need names, and once to write them.
    """
    first_pass = _Layout(outline, named=set())
    first_pass.draw_pieces()
    named = set(first_pass.named)
    if all(device.symbol != "port" for device in outline.devices):
        # The outline's ends are the input's node and then, if it is known, the output's.
        named.update(outline.ends[1:])  # with no port to mark it, the output is marked by its name
    return _arranged_on_page(_Layout(outline, named).draw_pieces())


def _arranged_on_page(pieces: list[Sketch]) -> Sketch:
    """Arrange unconnected sketches as words are on a page: side by side while they fit, and then on the next line."""
    page_width = max(_PAGE_WIDTH, *(piece.extent.right - piece.extent.left for piece in pieces))
    lines = [Sketch()]
    for piece in pieces:
        left, right, *_ = piece.extent
        # The piece starts a wide gap after the last one, or at 0 on an empty line.
        x = lines[-1].extent.right + 3 * _GAP if lines[-1].strokes else 0.0
        follows_another = x != 0
        overruns_page = x + right - left > page_width
        if follows_another and overruns_page:
            lines.append(Sketch())
            x = 0.0
        lines[-1].add(piece, at=x - left)  # this puts the piece's left edge at x
    page = Sketch()
    for line in lines:
        # Each line moves down until its top is two gaps below all that is on the page.
        page.add(line, 1j * (page.extent.bottom - line.extent.top - 2 * _GAP))
    return page


def _is_termination(device: Device) -> bool:
    """Return whether the device is drawn with only one wire to it, and so is no branch between two nodes.

    That is so if it has one pin, as a grounded port has. It is also so for a stub whose second pin is on ground, since
    a stub's symbol shows its far end, open or shorted, by itself.
    """
    if len(device.nodes) == 1:
        return True
    if not device.symbol.endswith("stub"):  # "open stub" or "short stub"
        return False
    return device.nodes[0] != GROUND and device.nodes[1] == GROUND


class _Row:
    """A row of the schematic while it is being built from left to right, along the line y = 0."""

    def __init__(self) -> None:
        """Start an empty row at x = 0."""
        self.sketch = Sketch()
        self.end = 0.0  # the x at which the row's wire ends so far
        self._shunts_end = -math.inf  # the x up to which the room below the row is taken
        self._node_xs: list[float] = []  # the x of each node so far
        self._tops: list[float] = []  # for each node, the height of what is drawn between it and the node before

    def append(self, edge: Segment, shunts: Segment, bridges: Sequence[_Bridge]) -> None:
        """Extend the row to the right by one node, placed so that nothing overlaps.

        `edge` is the drawing of the part that leads from the previous node to the new node. `shunts` is the drawing of
        the parts that hang below the new node. `bridges` are the parts that will later be drawn above the row, from an
        earlier node to the new node; here the node is only moved far enough right for them to fit.
        """
        edge_extent = edge.sketch.extent
        shunts_extent = shunts.sketch.extent
        # An extent is a drawing's bounding box. A single part, such as a resistor, is so flat that the shunts' labels
        # may pass under it. A deep edge, such as a box, reaches further down, and must start beyond the earlier shunts.
        is_deep = edge_extent.bottom < -_PLAIN_DEPTH
        start = max(self.end, self._shunts_end + _GAP) if is_deep else self.end

        # Put the node at the edge's end, and move it right as far as its shunts and its bridges need.
        shunts_overhang = -shunts_extent.left  # how far they reach to the left of their node
        node_x = start + edge.length
        node_x = max(node_x, self._shunts_end + _GAP + shunts_overhang)  # clear of the earlier shunts
        if is_deep:
            node_x = max(node_x, start + edge_extent.right + _GAP + shunts_overhang)  # clear of the edge
        for bridge in bridges:
            node_x = max(node_x, self._node_xs[bridge.first] + bridge.segment.length)

        # A plain part is centred between its nodes. A deep one stays at its start, clear of the next shunts.
        self.sketch.wire(self.end, start)
        if is_deep:
            self.sketch.add(edge.sketch, start)
            self.sketch.wire(start + edge.length, node_x)
        else:
            self.sketch.add(edge.stretched(node_x - start, RIGHT).sketch, start)
        self.sketch.add(shunts.sketch, node_x)

        self._node_xs.append(node_x)
        self._tops.append(edge_extent.top)
        self.end = node_x + shunts.length  # several shunts hang side by side, from a wire of that length
        if shunts.sketch.strokes:
            self._shunts_end = max(self._shunts_end, node_x + shunts_extent.right)

    def add_bridges(self, bridges: Sequence[_Bridge]) -> None:
        """Draw the bridges, which are parts that join two of the row's nodes, above the row, and wire down their ends.

        Each bridge is placed just above whatever is drawn between its two nodes. The bridges must come shortest first,
        so that a longer bridge passes over a shorter one.
        """
        xs = self._node_xs
        wire_heights = [0.0] * len(xs)  # how far up the wire from each node reaches already
        for first, last, segment in bridges:
            sketch = segment.stretched(xs[last] - xs[first], RIGHT).sketch
            # `_tops[k]` is the height of the drawing between the nodes k − 1 and k.
            spanned = slice(first + 1, last + 1)  # the stretches of the row that lie under this bridge
            y = max(self._tops[spanned]) + _GAP - sketch.extent.bottom
            self.sketch.add(sketch, xs[first] + 1j * y)
            for node in (first, last):
                self.sketch.wire(xs[node] + 1j * wire_heights[node], xs[node] + 1j * y)
                wire_heights[node] = y
            self._tops[spanned] = [y + sketch.extent.top] * (last - first)  # a longer bridge must clear this one


class _Layout:
    """One pass over a circuit. It keeps lists of what is still to be drawn, and removes each item as it draws it."""

    def __init__(self, outline: Outline, named: set[str]) -> None:
        """Sort the circuit's devices into terminations (one connection), branches (two) and boxes (more), all undrawn.

        Branches in series or in parallel are joined into groups, which are then placed as one.
        """
        self.named = named  # the nodes whose names are written; the pass adds those that it finds to need one
        self._placed = {GROUND}  # the nodes that have a place in the drawing
        self._terminations = [device for device in outline.devices if _is_termination(device)]
        self._boxes = [device for device in outline.devices if len(device.nodes) not in (1, 2)]
        branches = [
            DrawnBranch(device.nodes[0], device.nodes[1], device)
            for device in outline.devices
            if len(device.nodes) == 2 and not _is_termination(device)
        ]
        self._signal_ends = outline.ends  # the nodes at which the signal enters and leaves
        if len(outline.ends) == 1:  # only the input is known, so the node farthest from it is taken for the output
            # The keys of `shortest_paths` are the nodes that can be reached, with the nearest first.
            nearest_first = list(shortest_paths(outline.ends[0], [*branches, *self._boxes]))
            self._signal_ends += (nearest_first[-1],)

        # Nothing can be wired to a node inside a series group. So the nodes of ports, terminations and boxes, and the
        # signal's ends, are kept out of such groups.
        kept = {node for device in outline.devices if device.symbol == "port" for node in device.nodes}
        kept |= {node for device in (*self._terminations, *self._boxes) for node in device.nodes}
        kept |= set(self._signal_ends)
        # A port between two nodes is a branch too, but it is never made part of a group.
        ports = [branch for branch in branches if branch.symbol == "port"]
        others = [branch for branch in branches if branch.symbol != "port"]
        self._branches = ports + group_branches(others, kept)

    def draw_pieces(self) -> list[Sketch]:
        """Draw the whole circuit as separate sketches: the signal's path first, and then whatever is left over."""
        pieces = self._draw_signal_path() if self._signal_ends else []
        while self._boxes:
            # A box, a device with many pins, that the signal does not pass through has all its pins pointing down.
            pieces.append(self._draw_box(self._boxes.pop(0), side_pins=()).sketch)
        while self._branches or self._terminations:
            # Take the next undrawn device, and start a new piece at its first node that is not ground.
            nodes = self._branches[0].nodes if self._branches else self._terminations[0].nodes
            start = next((node for node in nodes if node != GROUND), GROUND)
            if start == GROUND:
                pieces.append(self._draw_grounded_device())
            else:
                pieces += self._draw_path(start, path=[])  # a lone node, with all that hangs from it
        return pieces

    def _draw_signal_path(self) -> list[Sketch]:
        """Draw the path from the circuit's input to its output, and return its rows.

        If no path joins them, as across a transformer, the input and the output each get a path to their farthest node.
        """
        start, end = self._signal_ends
        path = main_path(start, end, self._undrawn)
        if path is None:
            path = self._path_to_farthest(start)
        rows = self._draw_path(start, path)
        if end not in self._placed:  # the output was not reached
            from_output = self._path_to_farthest(end)
            # That path is turned round, so that the output is at the right.
            to_output = [PathEdge(edge.through, start=edge.end, end=edge.start) for edge in reversed(from_output)]
            leftmost_node = to_output[0].start if to_output else end
            rows += self._draw_path(leftmost_node, to_output)
        return rows

    @property
    def _undrawn(self) -> list[DrawnBranch | Device]:
        """The branches and boxes that a path may still take."""
        return [*self._branches, *self._boxes]

    def _path_to_farthest(self, start: str) -> list[PathEdge]:
        """Return the shortest path through undrawn parts from `start` to the node that is farthest from it.

        This gives a row something to follow when no path joins the circuit's input to its output.
        """
        return list(shortest_paths(start, self._undrawn).values())[-1]  # the paths come nearest first

    def _draw_path(self, start: str, path: list[PathEdge]) -> list[Sketch]:
        """Draw a path from left to right, with all that is attached to its nodes, and return a sketch for each row.

        Each edge of the path goes from one node to the next, `through` a branch (two ends) or a box (more pins). Those
        are taken off the undrawn lists. A path too long for the page is split into rows of about equal length.
        """
        for edge in path:
            if isinstance(edge.through, DrawnBranch):
                self._branches.remove(edge.through)
            else:
                self._boxes.remove(edge.through)
        nodes = [start, *(edge.end for edge in path)]
        self.named |= self._placed.intersection(nodes)  # a node that is drawn twice is joined by its name
        self._placed.update(nodes)
        row_count = max(1, math.ceil(len(path) / _MOST_EDGES_IN_ROW))
        # These are the indices of the nodes at which the rows start and end.
        breaks = [round(row * len(path) / row_count) for row in range(row_count + 1)]
        # A node at an inner break ends one row and starts the next, so it too is joined by its name.
        self.named.update(nodes[index] for index in breaks[1:-1])
        return [self._draw_row(nodes[first : last + 1], path[first:last]) for first, last in pairwise(breaks)]

    def _draw_row(self, nodes: list[str], edges: list[PathEdge]) -> Sketch:
        """Draw one row of a path: the parts between its nodes, and a port or a node's name at each end.

        `edges[k]` is the part from `nodes[k]` to `nodes[k + 1]`. Other parts that join two of these nodes are drawn
        above the row, as bridges. Every remaining part at a node hangs below the row, as a shunt.
        """
        # The bridges and the ports are taken first, since whatever is left at a node becomes a shunt.
        bridges = self._take_bridges(nodes)
        named_at_ends: set[str] = set()
        left_end = self._draw_row_end(nodes[0], _LEFT_END, named_at_ends)
        right_end = self._draw_row_end(nodes[-1], _RIGHT_END, named_at_ends)
        row = _Row()
        for index, node in enumerate(nodes):
            # The first node has no edge that leads to it.
            edge = self._draw_edge(edges[index - 1]) if index else Segment(Sketch(), 0.0)
            shunts = self._draw_shunts(node, depth=0, with_name=node not in named_at_ends)
            row.append(edge, shunts, [bridge for bridge in bridges if bridge.last == index])
        row.add_bridges(bridges)
        row.sketch.add(left_end, at=0)
        row.sketch.add(right_end, at=row.end)
        return row.sketch

    def _take_bridges(self, nodes: list[str]) -> list[_Bridge]:
        """Draw the branches that join two of a row's nodes, and return them shortest first, to be placed above the row.

        A branch is a part with two ends, or a group of such parts. Each returned branch is taken off the list of
        undrawn branches. A branch that would cross a shorter bridge stays on that list, and will hang below the row
        instead.
        """
        candidates = []
        for branch in self._branches:
            joins_two_nodes_of_row = branch.start != branch.end and set(branch.nodes) <= set(nodes)
            if joins_two_nodes_of_row:
                first, last = sorted(map(nodes.index, branch.nodes))
                length = last - first
                candidates.append((length, first, last, branch))
        candidates.sort(key=lambda candidate: candidate[0])  # by length
        bridges: list[_Bridge] = []
        for _length, first, last, branch in candidates:
            # Two bridges cross if each has exactly one end strictly between the ends of the other.
            crosses = any(
                first < other.first < last < other.last or other.first < first < other.last < last for other in bridges
            )
            if not crosses:
                self._branches.remove(branch)
                left_to_right = branch.leaving(nodes[first])  # turned round if need be
                bridges.append(_Bridge(first, last, draw_branch(left_to_right, RIGHT)))
        return bridges

    def _draw_row_end(self, node: str, side: int, named_at_ends: set[str]) -> Sketch:
        """Draw the port at a row's left end (`side` −1) or right end (1), or else the node's name if it needs one.

        A node that is named here is added to `named_at_ends`, so that its name is not written below the row too.
        """
        for device in self._terminations:  # the undrawn devices that have only one wire, such as grounded ports
            if device.symbol == "port" and device.nodes == (node,):
                self._terminations.remove(device)
                return symbols.side_port(device, side)
        # `self.named` has the nodes that need their names written, mostly because they are drawn in two places.
        if node in self.named and node not in named_at_ends:
            named_at_ends.add(node)
            return symbols.net_name(printable(node), side * RIGHT)
        return Sketch()

    def _draw_edge(self, edge: PathEdge) -> Segment:
        """Draw the part by which a path goes from one node to the next, with the path's start at the left.

        That part is `edge.through`. A branch, which has two ends, is turned round if need be. A box, which has more
        pins, gets the path's two pins at its sides and its other pins below.
        """
        if isinstance(edge.through, DrawnBranch):
            return draw_branch(edge.through.leaving(edge.start), RIGHT)
        nodes = edge.through.nodes
        entry_pin = nodes.index(edge.start)
        # If several pins are on the end node, the last is taken, since a box usually lists its outputs last.
        exit_pin = max(pin for pin, node in enumerate(nodes) if node == edge.end)
        return self._draw_box(edge.through, [entry_pin, exit_pin])

    def _draw_box(self, device: Device, side_pins: Sequence[int]) -> Segment:
        """Draw a device with more than two pins as a rectangle, with whatever its lower pins lead to hanging from them.

        `side_pins` are the indices of the pins at its left and right, or empty if no path goes through it.
        """
        below = [
            (pin, self._draw_node_below(node, depth=1)) for pin, node in enumerate(device.nodes) if pin not in side_pins
        ]
        return symbols.box(device, side_pins, below)

    def _draw_node_below(self, node: str, depth: int) -> Sketch:
        """Draw what lies at the lower end of a wire that hangs down to this node, `depth` levels below the row.

        That is a ground symbol, or the parts at the node. But if the node is drawn elsewhere, or the drawing would get
        too tall, only its name is written, which joins it to its other place.
        """
        if node == GROUND:
            return symbols.ground()
        if node in self._placed or depth > _MOST_SHUNT_LEVELS:
            self.named.add(node)
            return symbols.net_name(printable(node), DOWN)
        self._placed.add(node)
        return self._draw_shunts(node, depth, with_name=True).sketch

    def _draw_shunts(self, node: str, depth: int, *, with_name: bool) -> Segment:
        """Draw all the undrawn parts at a node, hanging side by side from one horizontal wire, and mark them as drawn.

        From left to right come the branches (parts with two ends), with sources and ports first, and then the
        terminations (parts with one wire, such as stubs). With `with_name`, the node's name comes last, if it needs
        one. `depth` counts the levels below the row. The returned segment's length is that of the horizontal wire.
        """
        branches = [branch for branch in self._branches if node in branch.nodes]
        terminations = [device for device in self._terminations if device.nodes[0] == node]
        self._branches = [branch for branch in self._branches if branch not in branches]
        self._terminations = [device for device in self._terminations if device not in terminations]
        sources = [branch for branch in branches if branch.symbol in ("V", "I", "port")]
        others = [branch for branch in branches if branch not in sources]

        # `leaving` turns a branch round if need be, so that its start, which is drawn at the top, is this node.
        hanging = [self._draw_shunt(branch.leaving(node), depth) for branch in sources + others]
        hanging += [symbols.termination(device) for device in terminations]
        if with_name and node in self.named:
            hanging.append(symbols.net_name(printable(node), DOWN))
        sketch = Sketch()
        wire_end = 0.0  # the x at which the latest item hangs from the horizontal wire
        for item in hanging:
            if sketch.strokes:  # move right, until the item's left edge is a gap clear of the earlier items
                wire_end = sketch.extent.right + _GAP - item.extent.left
            sketch.add(item, wire_end)
        sketch.wire(0, wire_end)
        return Segment(sketch, wire_end)

    def _draw_shunt(self, branch: DrawnBranch, depth: int) -> Sketch:
        """Draw a branch that hangs `depth` levels below a row, and under it whatever its far node leads to."""
        segment = draw_branch(branch, DOWN)
        if branch.members:  # a series or parallel group gets longer leads, to keep it clear of the row above
            segment = segment.stretched(segment.length + _GROUP_LEADS, DOWN)
        segment.sketch.add(self._draw_node_below(branch.end, depth + 1), segment.length * DOWN)
        return segment.sketch

    def _draw_grounded_device(self) -> Sketch:
        """Draw the next undrawn device, which has all its pins on ground and so no node in the schematic to hang from.

        It is drawn hanging down, with a wire from its top to a ground symbol at its left.
        """
        if self._branches:
            sketch = self._draw_shunt(self._branches.pop(0), depth=0)
        else:
            sketch = symbols.termination(self._terminations.pop(0))
        x = sketch.extent.left - 2 * _GAP
        sketch.wire(0, x)
        sketch.add(symbols.ground(), x)
        return sketch

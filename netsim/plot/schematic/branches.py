"""Groups the devices that have two pins in series and in parallel, and draws such a group.

A branch is one such device or one such group, between two nodes. The layout places each branch as a whole. A drawn
branch is a segment: a sketch with one terminal at 0 and the other some length away. Points are complex numbers.
"""

from collections import Counter
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from netsim.analysis.outline import GROUND, Device
from netsim.plot.schematic.sketch import DOWN, RIGHT, Segment, Sketch
from netsim.plot.schematic.symbols import two_terminal

_FORK = 0.5  # the length of the wire at each end of a parallel group, before it splits
_PARALLEL_GAP = 0.3  # between the members of a parallel group


class DrawnBranch(NamedTuple):
    """One device, or a group of members, between the nodes `start` and `end`. Members point the same way."""

    start: str
    end: str
    device: Device | None = None  # None for a group
    first_pin: int = 0  # the device's pin that is on `start`
    members: tuple["DrawnBranch", ...] = ()
    in_series: bool = False  # whether the members are in series, or else in parallel

    @property
    def nodes(self) -> tuple[str, str]:
        """The two nodes that the branch joins."""
        return self.start, self.end

    @property
    def symbol(self) -> str | None:
        """The symbol of its device, such as "R" or "port", or None for a group."""
        return self.device.symbol if self.device else None

    def leaving(self, node: str) -> "DrawnBranch":
        """Return the branch, turned round if need be, so that it starts at this one of its nodes."""
        return self if node == self.start else self._reversed()

    def _reversed(self) -> "DrawnBranch":
        """Return the same branch from its end to its start, with every member turned round too."""
        in_order = reversed(self.members) if self.in_series else self.members
        members = tuple(member._reversed() for member in in_order)
        other_pin = 1 - self.first_pin  # the pins are 0 and 1
        return DrawnBranch(self.end, self.start, self.device, other_pin, members, self.in_series)

    def flattened(self, *, in_series: bool) -> tuple["DrawnBranch", ...]:
        """Return the members that this branch contributes when it is joined into a new group.

        The new group is in series if `in_series` is set, and otherwise in parallel. If this branch is already a group
        of the same sort, it contributes its members. Otherwise it contributes itself. So three parts in series form one
        group of three, and not a group within a group.
        """
        return self.members if self.members and self.in_series == in_series else (self,)


def group_branches(branches: list[DrawnBranch], kept: Collection[str]) -> list[DrawnBranch]:
    """Join branches into series and parallel groups as far as possible, so that the layout can place each group as one.

    Return the groups and the branches that are left. The `kept` nodes are never hidden within a series group, since
    something else is connected there.
    """
    branches = list(branches)
    while True:
        branches_at_node = Counter(node for branch in branches for node in branch.nodes)
        # A joint is a node that only two branches touch, which are therefore in series.
        joints = {node for node, count in branches_at_node.items() if count == 2} - {*kept, GROUND}
        # Join the first pair that can be joined, and start again. If no pair can, the work is done.
        for (k, one), (other_k, other) in combinations(enumerate(branches), 2):
            if joined := _joined(one, other, joints):
                branches[k] = joined
                del branches[other_k]
                break
        else:
            return branches


def _joined(one: DrawnBranch, other: DrawnBranch, joints: set[str]) -> DrawnBranch | None:
    """Return two branches as one group if they are in parallel or in series, or else None.

    They are in series if they meet at one of the `joints`, the nodes that nothing else is connected to. Parallel
    branches to ground are not joined, so that each is drawn with its own ground symbol. The exception is a coil and a
    capacitor, which are drawn together as a tank circuit.
    """
    shared = set(one.nodes) & set(other.nodes)
    if len(shared) == 2:  # they share both nodes, so they are in parallel
        is_tank = {one.symbol, other.symbol} == {"L", "C"}
        if GROUND in shared and not is_tank:
            return None
        aligned = other.leaving(one.start)  # turned round if need be, to point the same way as `one`
        members = one.flattened(in_series=False) + aligned.flattened(in_series=False)
        return DrawnBranch(one.start, one.end, members=members)
    has_loop = one.start == one.end or other.start == other.end  # a branch from a node to that same node
    meet_at_joint = bool(shared & joints)
    if has_loop or not meet_at_joint:
        return None
    # They are in series. Turn them so that `one` leads to the joint and `other` leads on from it.
    (joint,) = shared
    far_end = one.start if joint == one.end else one.end
    to_joint = one.leaving(far_end)
    from_joint = other.leaving(joint)
    members = to_joint.flattened(in_series=True) + from_joint.flattened(in_series=True)
    return DrawnBranch(to_joint.start, from_joint.end, members=members, in_series=True)


def draw_branch(branch: DrawnBranch, direction: complex) -> Segment:
    """Draw a branch from its start, at 0, in the direction RIGHT or DOWN."""
    if branch.device:
        return two_terminal(branch.device, branch.first_pin, direction)
    segments = [draw_branch(member, direction) for member in branch.members]
    if not branch.in_series:
        return _side_by_side(segments, direction)
    # Members in series are laid end to end.
    sketch, length = Sketch(), 0.0
    for segment in segments:
        sketch.add(segment.sketch, length * direction)
        length += segment.length
    return Segment(sketch, length)


def _side_by_side(segments: list[Segment], direction: complex) -> Segment:
    """Draw segments in parallel: stretched to one length, next to each other, and joined by a bar at each end."""
    across = DOWN if direction == RIGHT else RIGHT  # the direction in which the members are stacked
    length = max(segment.length for segment in segments)
    segments = [segment.stretched(length, direction) for segment in segments]

    # Find how far across each segment's wire lies, so that its symbols and labels clear the one before.
    offsets = []
    used = 0.0  # the room across that the earlier segments take
    for segment in segments:
        # The extent is in coordinates with the segment's wire at 0, so `left` and `bottom` are negative or 0.
        left, right, bottom, top = segment.sketch.extent
        # Find how far the segment reaches from its wire, towards the previous member and towards the next.
        if across == DOWN:
            before, after = top, -bottom
        else:
            before, after = -left, right
        offsets.append(used + before)
        used += before + after + _PARALLEL_GAP
    # The stack is centred on the group's terminals, and begins after a short wire.
    middle = (offsets[0] + offsets[-1]) / 2
    starts = [_FORK * direction + (offset - middle) * across for offset in offsets]

    sketch = Sketch()
    for segment, start in zip(segments, starts, strict=True):
        sketch.add(segment.sketch, start)
    # Draw the bar at each end, and then the wire from each bar to its terminal.
    for along in (0, length * direction):
        sketch.wire(starts[0] + along, starts[-1] + along)
    near_bar, far_bar, whole_length = _FORK, _FORK + length, length + 2 * _FORK  # distances from the first terminal
    sketch.wire(0, near_bar * direction)
    sketch.wire(far_bar * direction, whole_length * direction)
    return Segment(sketch, whole_length)

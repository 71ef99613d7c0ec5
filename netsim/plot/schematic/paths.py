"""Finds the signal's path through a circuit, which the schematic draws from left to right.

The circuit is a graph. Its edges are branches, which are devices with two pins or groups of them, and boxes, which are
devices with more pins. A path never passes through ground or through a port.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netsim.analysis.outline import GROUND, Device
from netsim.plot.schematic.branches import DrawnBranch

# The search for the longest path may take exponential time, so it stops after extending so many partial paths.
_MOST_STEPS = 3000


class PathEdge(NamedTuple):
    """One step of a path: along a branch, or through a box from one of its nodes to another."""

    through: DrawnBranch | Device
    start: str
    end: str


def _is_port(item: DrawnBranch | Device) -> bool:
    """Return whether the item is a port between two nodes. The signal enters or leaves there, so no path crosses it."""
    return isinstance(item, DrawnBranch) and item.symbol == "port"


def _edges_from(node: str, items: Sequence[DrawnBranch | Device]) -> Iterator[PathEdge]:
    """Yield each step that a path can take from the node, through one of these branches or boxes."""
    for item in items:
        if node not in item.nodes or _is_port(item):
            continue
        for end in dict.fromkeys(item.nodes):  # each node once, though several pins may be on it
            if end not in (node, GROUND):
                yield PathEdge(through=item, start=node, end=end)


def shortest_paths(start: str, items: Sequence[DrawnBranch | Device]) -> dict[str, list[PathEdge]]:
    """Return the shortest path from `start` to each node that can be reached through the items, by that node's name.

    The search is breadth first, so the nearest node comes first and the farthest last. The layout takes the farthest
    for the end of the signal's path where no output is known.
    """
    paths: dict[str, list[PathEdge]] = {start: []}
    queue = [start]
    for node in queue:  # the queue grows while it is read
        for edge in _edges_from(node, items):
            if edge.end not in paths:
                paths[edge.end] = [*paths[node], edge]
                queue.append(edge.end)
    return paths


def main_path(start: str, end: str, items: Sequence[DrawnBranch | Device]) -> list[PathEdge] | None:
    """Return the path from `start` to `end` that is best drawn as the schematic's main line, or None if there is none.

    The `items` are branches, which have two ends, and boxes, which are devices with more pins. Usually the result is
    the longest path that a bounded search finds. Take a ladder filter with one extra capacitor from input to output:
    the ladder should be the main line, with the capacitor drawn above it.

    In two cases the shortest path is returned instead:

    - It goes through a box with more than two nodes besides ground. Any pin of such a box leads to any other, so a
      path's length means little.
    - A port lies between two nodes and not to ground. The longest path would then stray along the port's return wire.
    """
    best = shortest_paths(start, items).get(end)
    if best is None:
        return None
    # A longer path may use only the branches, and the boxes that have just two nodes besides ground.
    two_ended = [item for item in items if isinstance(item, DrawnBranch) or len(set(item.nodes) - {GROUND}) == 2]
    crosses_larger_box = any(edge.through not in two_ended for edge in best)
    # The items leave out the ports to ground, so any port among them lies between two other nodes.
    has_floating_port = any(map(_is_port, items))
    is_empty_path = start == end  # any longer path would be a loop
    if crosses_larger_box or has_floating_port or is_empty_path:
        return best
    # Search depth first among the paths that visit no node twice.
    unfinished: list[list[PathEdge]] = [[]]  # the paths still to be extended; the first has no edge yet
    for _ in range(_MOST_STEPS):
        if not unfinished:
            break
        path = unfinished.pop()
        visited = {start, *(edge.end for edge in path)}
        last_node = path[-1].end if path else start
        for edge in _edges_from(last_node, two_ended):
            if edge.end == end:
                best = max(best, [*path, edge], key=len)
            elif edge.end not in visited:
                unfinished.append([*path, edge])
    return best

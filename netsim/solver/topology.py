"""Simplifies a circuit's wiring before it is solved, in ways that are exact and do not depend on any value.

Ideal shorts and sections with no path to ground would both make the equations singular. So shorted nodes are merged,
and each *island*, a set of nodes that the parts join to each other, is tied to ground if it does not contain it.
Node 0 is ground. primitives.py describes the arrays.
"""

import numpy as np

from netsim.arrays import Indices
from netsim.solver.primitives import ABSENT, ADRIFT, LINE, PORT, SHORTED_STUB, Branch, Pair, Primitives


def connected_components(node_count: int, pairs: Indices) -> Indices:
    """Return, for each node, the lowest node that the (n, 2) pairs join it to, directly or through others.

    So two nodes are connected exactly if they get the same number. This finds shorted nodes and floating islands.
    """
    # This is union–find on whole arrays: hang each root under the lowest root that it touches, and flatten the trees.
    root = np.arange(node_count)
    while True:
        # Replace each pair's nodes by their roots, and keep only the pairs that still join two different trees.
        ends = root[pairs]
        pairs = ends[ends[:, 0] != ends[:, 1]]
        if not len(pairs):
            return root
        np.minimum.at(root, pairs.max(axis=1), pairs.min(axis=1))
        # Point each node at its grandparent, until all point straight at their roots.
        while not np.array_equal(root[root], root):
            root = root[root]


def as_pairs(pairs: list[Pair]) -> Indices:
    """Return a list of node pairs as an array of the shape (n, 2), even if it is empty."""
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)


def simplify_topology(raw: Primitives, shorts: list[Pair]) -> Primitives:
    """Return an equivalent circuit without shorts or floating islands, either of which would make it singular.

    Shorted nodes are merged, each island is tied to ground, and the nodes are renumbered. An element that this
    leaves without effect becomes ABSENT and is not removed, so that all the elements keep their indices.
    """
    short_pairs = as_pairs(shorts)
    island = _find_islands(raw, short_pairs)
    merged = connected_components(raw.node_count, np.concatenate([short_pairs, _grounding_wires(raw, island)]))
    # new_node[n] is the new number of the old node n.
    kept_nodes, new_node = np.unique(merged, return_inverse=True)
    pairs = new_node[raw.pairs]  # each element's two nodes
    returns = new_node[raw.returns]  # the return nodes at a line's two ends; ground for any other element

    # A line over ground with one end on ground is a shorted stub.
    kinds = raw.kinds.copy()
    has_grounded_end = (pairs == 0).any(axis=1)
    is_over_ground = (returns == 0).all(axis=1)
    kinds[(kinds == LINE) & has_grounded_end & is_over_ground] = SHORTED_STUB

    # A two-terminal element with both ends on one node does nothing, though a shorted port must still give its S.
    has_nodes = kinds < ABSENT  # the kinds from ABSENT on have none
    is_two_terminal = has_nodes & (kinds != LINE)
    is_shorted = is_two_terminal & (pairs[:, 0] == pairs[:, 1])
    kinds[is_shorted & (kinds != PORT)] = ABSENT
    pairs[is_shorted] = 0  # both ends move to ground, so that the element touches no other node

    # Each reading is two nodes, and a code for the quantity that the caller wants there. A voltage between two islands
    # depends on where each happened to be grounded, so it gets the code ADRIFT, which marks it as meaningless.
    plus, minus, quantity = raw.readings.T
    quantity = np.where(island[plus] == island[minus], quantity, ADRIFT)
    return raw._replace(
        readings=np.column_stack([new_node[plus], new_node[minus], quantity]),
        node_count=len(kept_nodes),
        kinds=kinds,
        pairs=pairs,
        returns=returns,
        branches=tuple(Branch((int(new_node[a]), int(new_node[b])), equation) for (a, b), equation in raw.branches),
        lines=tuple(group._replace(ends=new_node[group.ends]) for group in raw.lines),
        blocks=raw.blocks._replace(pairs=new_node[raw.blocks.pairs]),
    )


def _find_islands(raw: Primitives, shorts: Indices) -> Indices:
    """Return, for each node, the lowest node of its island, which is all the nodes that parts join it to.

    A transmission line joins each of its ends to that end's return, but it does not join the two ends.
    """
    is_line = raw.kinds == LINE
    # Each line has a row of four nodes: its near node, its far node, its near return and its far return.
    ideal_line_ends = np.hstack([raw.pairs[is_line], raw.returns[is_line]])
    line_ends = np.concatenate([ideal_line_ends, raw.lossy_ends()])
    near_pairs = line_ends[:, ::2]  # columns 0 and 2: the near node and its return
    far_pairs = line_ends[:, 1::2]  # columns 1 and 3
    links = [shorts, raw.pairs[~is_line], near_pairs, far_pairs, raw.branch_pairs(), raw.blocks.pairs]
    return connected_components(raw.node_count, np.concatenate(links))


def _grounding_wires(raw: Primitives, island: Indices) -> Indices:
    """Return one wire (node, 0) for each island without ground. It closes no loop, so it carries no current."""
    # An island's number is its lowest node, and island[n] is that number for the island of node n.
    # This table has the node at which to ground each island, by the island's number. By default it is the lowest node.
    grounding_node_of = np.arange(raw.node_count)
    # An island with a port is grounded at the port's second node instead, since a grounded port is quicker to solve.
    # The last assignment wins, so the ports go in reverse to let an island's first port decide.
    port_returns = raw.pairs[raw.ports[::-1], 1]
    grounding_node_of[island[port_returns]] = port_returns
    is_lowest_of_island = island == np.arange(raw.node_count)
    floating_islands = np.flatnonzero(is_lowest_of_island)[1:]  # all but island 0, which contains ground
    nodes = grounding_node_of[floating_islands]
    return np.column_stack([nodes, np.zeros_like(nodes)])

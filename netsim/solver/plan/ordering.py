"""Chooses the order in which to eliminate a graph's nodes, and lists the edges that the elimination will meet.

Eliminating a node joins all its neighbours to each other, so the order decides how much arithmetic a solution takes. A
node's *degree* is its number of neighbours, and its *turn* is its place in the order. The method is minimum degree. For
a *mesh*, a graph in which that leaves large degrees, nested dissection is tried as well.

Ranks constrain the order: every node of a lower *rank* has its turn before any of a higher one. Some nodes *stay*, and
are never eliminated. The inner loops are compiled, and are in symbolic/.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Flags, Indices
from netsim.solver.compiled import cut_mesh, minimum_degree, postorder

# A graph counts as a mesh if the mean of its squared degrees at elimination is above this. A ladder has about 4.
_MESH_WORK = 32
# The pool for the lists of neighbours starts at this many times their length, and grows by as much if it runs out.
_POOL_GROWTH = 16
# A *hub* has more than _HUB_FACTOR·(_HUB_OFFSET + √nodes) neighbours. The offset keeps small graphs free of hubs.
_HUB_FACTOR = 10
_HUB_OFFSET = 10
# The rows of scratch that the compiled functions need, each with an entry for every node.
_MINIMUM_DEGREE_SCRATCH = 8
_DISSECTION_SCRATCH = 5


class Elimination(NamedTuple):
    """An order of elimination with all its edges. In `starts` and `edges`, each node goes by its turn."""

    turn: Indices  # (nodes,): first come those that are eliminated, then those that stay, and ground is last
    starts: Indices  # (nodes + 1,): where in `edges` those from each turn to later ones begin
    edges: Indices  # sorted; an edge is earlier·nodes + later, and those that elimination adds are included
    is_mesh: bool


class _Order(NamedTuple):
    """One candidate order. At its turn, node n has the neighbours pool[begin[n] : begin[n] + degree[n]]."""

    nodes: Indices  # (nodes,), by turn
    eliminated_count: int
    pool: Indices
    begin: Indices  # (nodes,)
    degree: Indices  # (nodes,)

    def work(self) -> int:
        """Estimate this order's arithmetic, to compare it with others. A node of degree d takes about d² updates."""
        return int((self.degree[self.nodes[: self.eliminated_count]] ** 2).sum())

    def is_mesh(self) -> bool:
        """Return whether the nodes have so many neighbours, as in a grid, that nested dissection is worth trying."""
        return self.work() > _MESH_WORK * len(self.nodes)

    def as_elimination(self) -> Elimination:
        """Return this order in its final form, with a sorted list of all the edges that the elimination will meet.

        The nodes are first rearranged, with no change in the arithmetic, so that few edges are in use at any one time.
        That keeps the kernel's memory small. A node's *turn* is its place in the order.
        """
        count, eliminated_count, degree = len(self.nodes), self.eliminated_count, self.degree
        # Gather the lists of neighbours from the pool, so that edge k joins owners[k] to neighbours[k].
        owners = np.repeat(np.arange(count), degree)
        first_edge_of_node = np.cumsum(degree) - degree
        place_in_list = np.arange(len(owners)) - first_edge_of_node[owners]
        neighbours = self.pool[self.begin[owners] + place_in_list]
        turn = np.empty(count, dtype=np.intp)
        turn[self.nodes] = np.arange(count)

        # In the elimination tree, a node's parent is the first of its neighbours to follow it. A postorder of that
        # tree takes the same arithmetic, and finishes each subtree before it begins the next.
        parent = np.full(count, eliminated_count)  # by turn; this first value stands for the tree's root
        np.minimum.at(parent, turn[owners], turn[neighbours])
        new_turn = np.arange(count)
        # This fills `new_turn`. The array of ones is its scratch space.
        postorder(parent[:eliminated_count], np.ones(eliminated_count + 1, dtype=np.intp), new_turn)
        turn = new_turn[turn]

        # Each edge is written as the one integer earlier·count + later, so that sorting groups them by their turns.
        edges = np.sort(turn[owners] * count + turn[neighbours])
        starts = np.searchsorted(edges, np.arange(count + 1) * count)
        return Elimination(turn, starts, edges, self.is_mesh())


def order_nodes(edges: Indices, stays: Flags, is_terminal: Flags) -> Elimination:
    """Choose an order in which to eliminate a graph's nodes with little arithmetic, and list the edges that it meets.

    The order is by minimum degree. A mesh is first cut into pieces by nested dissection, if that takes less work.

    `edges` is (n, 2), and may have repeats. The nodes that `stays` marks are not eliminated, and must include node 0,
    which is ground. `is_terminal` marks nodes such as the ports' outer ends. Among nodes of equal degree their
    neighbours go first, since a port's resistance then keeps each pivot of a lossless chain away from 0.
    """
    count = len(stays)
    owners, neighbours = _adjacency(edges, count)
    starts = np.searchsorted(owners, np.arange(count + 1))
    eliminated_count = count - int(stays.sum())

    # Lower ranks go first: ordinary nodes, then hubs, which have very many neighbours, and last the nodes that stay.
    degree = np.diff(starts)
    is_hub = degree > _HUB_FACTOR * (_HUB_OFFSET + count**0.5)
    rank = 2 * stays + is_hub  # 0: ordinary, 1: a hub, 2: it stays, 3: a hub that stays
    # A node lists only neighbours of its own rank or a higher one. Ground has no list of its own, so it needs the top
    # rank, or its edges would be lost.
    rank[0] = rank.max()
    order = _order_by_minimum_degree(owners, neighbours, rank, is_terminal, eliminated_count)

    if order.is_mesh():
        # A separator is a set of nodes that cuts the mesh in two. Eliminating one of n nodes takes about n³/3 updates,
        # so a separator above this size would by itself cost more than the order that is already found.
        largest_separator = int((3 * order.work()) ** (1 / 3))
        dissected_rank = _rank_by_dissection(neighbours, starts, rank, largest_separator)
        if dissected_rank is not None:
            dissected = _order_by_minimum_degree(owners, neighbours, dissected_rank, is_terminal, eliminated_count)
            order = min(order, dissected, key=_Order.work)
    return order.as_elimination()


def _adjacency(edges: Indices, count: int) -> tuple[Indices, Indices]:
    """List every node's distinct neighbours, as two arrays in which owners[k] has the neighbour neighbours[k].

    They are sorted by owner. Ground, node 0, is never eliminated, so its own very long list is left out.
    """
    both_ways = np.concatenate([edges, edges[:, ::-1]])
    owners, neighbours = both_ways.T
    is_listed = (owners != neighbours) & (owners != 0)
    # Write each pair as one integer, sort those, and drop each that equals the one before it.
    keys = np.sort(owners[is_listed] * count + neighbours[is_listed])
    distinct_keys = keys[np.diff(keys, prepend=-1) != 0]  # no key is −1, so the first one stays
    return np.divmod(distinct_keys, count)


def _order_by_minimum_degree(
    owners: Indices, neighbours: Indices, rank: Indices, is_terminal: Flags, eliminated_count: int
) -> _Order:
    """Order the nodes by always taking one with the fewest neighbours, from the lowest rank that still has any.

    The compiled function that does this cannot allocate memory. It keeps its growing lists of neighbours in a pool, and
    is started again with a larger pool if that runs out.
    """
    count = len(rank)
    # A node lists no neighbour of a lower rank, since keeping a hub's long list up to date would take quadratic time.
    is_listed = rank[owners] <= rank[neighbours]
    used = int(is_listed.sum())
    pool_factor = _POOL_GROWTH
    while True:
        # Node n's list is pool[begin[n] : begin[n] + degree[n]]. A failed attempt spoils these, so each makes its own.
        degree = np.bincount(owners[is_listed], minlength=count)
        begin = np.cumsum(degree) - degree
        pool = np.empty(pool_factor * (used + 1), dtype=np.intp)
        pool[:used] = neighbours[is_listed]
        nodes = np.zeros(count, dtype=np.intp)
        scratch = np.zeros(_MINIMUM_DEGREE_SCRATCH * count, dtype=np.intp)
        # The compiled function fills `nodes` and updates the lists in place. It returns 0 if the pool is too small.
        if minimum_degree(pool, used, begin, degree, rank, is_terminal, nodes, scratch):
            return _Order(nodes, eliminated_count, pool, begin, degree)
        pool_factor *= _POOL_GROWTH


def _rank_by_dissection(neighbours: Indices, starts: Indices, rank: Indices, largest_separator: int) -> Indices | None:
    """Return new ranks that make the order follow a nested dissection, or None if no cut is found.

    The ordinary nodes, of rank 0, are cut into ever smaller pieces by *separators*, which are thin sets of nodes.
    Lower ranks are eliminated first. So each separator gets a rank above the pieces that it parts, and below all the
    nodes whose rank was above 0 before.
    """
    # `cut_mesh` may cut the nodes marked 0, and not those marked −1. It cuts every piece once in each round, and gives
    # a separator's nodes the number of their round, from 1 on. It returns how many separators it found.
    cut_in_round = np.where(rank == 0, 0, -1)
    scratch = np.zeros((_DISSECTION_SCRATCH, len(rank) + 1), dtype=np.intp)
    if not cut_mesh(neighbours, starts, largest_separator, cut_in_round, scratch):
        return None
    above_separators = cut_in_round.max() + 1
    # An earlier round's separator gets a higher rank. The nodes inside the pieces keep the rank 0.
    separator_ranks = np.where(cut_in_round > 0, above_separators - cut_in_round, 0)
    ranks = np.where(rank > 0, above_separators + rank, separator_ranks)
    _, ranks_without_gaps = np.unique(ranks, return_inverse=True)
    return ranks_without_gaps

"""The minimum-degree order of elimination, and the postorder of its elimination tree.

Eliminating a node of a graph joins all its neighbours to each other, and the new edges are the *fill*. Always taking a
node with the fewest neighbours, the least *degree*, keeps the fill small. Here the graph is kept explicitly, as lists
of neighbours that grow with the fill: node n's list is pool[begin[n] : begin[n] + degree[n]].

The caller constrains the order by giving each node a *rank*: all nodes of one rank go before any of a higher one, and
a node lists no neighbour of a lower rank than its own. Ranks put off the nodes that must not be eliminated, those with
very many neighbours, and those that cut a mesh into pieces. Node 0 is ground, which has no list and comes last.
A *terminal* is a node at which the circuit is observed, such as the outer end of a port's resistance.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
"""

from typing import NamedTuple

from netsim.arrays import Flags, Indices
from netsim.solver.native.cells import IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.memory import advance, as_index, pointer

_GROUND = 0
# Ground never waits in a bucket, so its number can mark the end of a bucket's list.
_NO_NODE = _GROUND
# A list that must move gets this many times the room that it needs, so that it seldom moves again.
_ROOM_FACTOR = 2


class _DegreeBuckets(NamedTuple):
    """A priority queue of the nodes that wait for elimination, as one doubly linked list for each key."""

    heads: IntPointer  # by key: the first node of its list
    following: IntPointer  # by node
    preceding: IntPointer  # by node
    keys: IntPointer  # by node


class _EliminationGraph(NamedTuple):
    """The lists of neighbours, and what is known of each node. All but `pool` are indexed by node."""

    pool: IntPointer
    begin: IntPointer
    degree: IntPointer
    rank: IntPointer
    is_terminal: IntPointer
    is_eliminated: IntPointer
    marks: IntPointer  # a node is in a set if this equals the set's mark, so a new mark gives an empty set at no cost


@inlined
def _enqueue(buckets: _DegreeBuckets, node: int, degree: int, touches_terminal: int) -> None:
    """Put a node at the head of the bucket for its degree. The lower a bucket's key, the sooner its nodes go.

    Among nodes of equal degree, one next to a port's terminal goes first. Eliminating a node divides by the sum of its
    admittances, which is 0 where lossless parts resonate. Working inwards from the ports keeps a port's resistance in
    each such sum, and so keeps it away from 0.
    """
    heads, following, preceding, keys = buckets
    # Each degree has two buckets, and the first is for the nodes next to a terminal.
    key = 2 * degree if touches_terminal else 2 * degree + 1
    keys[node] = key
    following[node] = heads[key]
    preceding[node] = _NO_NODE
    preceding[heads[key]] = node  # if the bucket was empty, this writes to _NO_NODE's entry, which is never read
    heads[key] = node


@inlined
def _dequeue(buckets: _DegreeBuckets, node: int) -> None:
    """Unlink a node from its bucket, because it is eliminated or because its degree has changed."""
    heads, following, preceding, keys = buckets
    preceding[following[node]] = preceding[node]  # for a last node this writes to _NO_NODE's entry, which is never read
    if preceding[node] == _NO_NODE:  # it was the first of its bucket
        heads[keys[node]] = following[node]
    else:
        following[preceding[node]] = following[node]


def minimum_degree(
    pool: Indices,  # the lists of neighbours, and after them room to grow
    used: int,  # how much of the pool the lists take
    begin: Indices,  # (nodes,)
    degree: Indices,  # (nodes,)
    rank: Indices,  # (nodes,)
    is_terminal: Flags,  # (nodes,)
    order: Indices,  # (nodes,), zeros
    scratch: Indices,  # (8·nodes,), zeros
) -> int:
    """Fill `order` with an order of elimination that adds few edges. Python calls this.

    Rank by rank, it always takes a node with the fewest neighbours, and then joins those neighbours to each other.
    Each node's list is left as the neighbours that it had when it was eliminated, which is the pattern of the factors.
    Returns 1, or 0 if the pool is too small, in which case the caller starts again with a larger one.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    node_count = len(degree)
    # Cut the scratch into arrays with an entry for each node. The last, `heads`, has two for each node.
    scratch_start = pointer(scratch)
    marks = scratch_start
    is_eliminated = advance(scratch_start, node_count)
    capacity = advance(scratch_start, 2 * node_count)  # of each list's place in the pool; 0 until the list has moved
    buckets = _DegreeBuckets(
        following=advance(scratch_start, 3 * node_count),
        preceding=advance(scratch_start, 4 * node_count),
        keys=advance(scratch_start, 5 * node_count),
        heads=advance(scratch_start, 6 * node_count),
    )
    graph = _EliminationGraph(
        pointer(pool), pointer(begin), pointer(degree), pointer(rank), pointer(is_terminal), is_eliminated, marks
    )

    # `step` counts the eliminated nodes, and `queued` those that have entered the buckets. No bucket below `lowest_key`
    # has a node. Ground is never queued, and is last in `order` because that starts as zeros.
    step = queued = mark = lowest_key = as_index(0)
    present_rank = -1
    while step < node_count - 1:
        # Once every queued node has been eliminated, queue those of the next rank.
        buckets_are_empty = step == queued
        if buckets_are_empty:
            present_rank += 1
            lowest_key = 0
            # Each node goes to the head of its bucket, so this backward loop leaves the lowest numbers in front.
            for node in range(node_count - 1, _GROUND, -1):
                if rank[node] == present_rank:
                    touches_terminal = as_index(0)
                    for k in range(begin[node], begin[node] + degree[node]):
                        touches_terminal |= is_terminal[pool[k]]
                    _enqueue(buckets, node, degree[node], touches_terminal)
                    queued += 1
            continue

        # Eliminate a node of least degree. Its neighbours now form a clique: each is joined to all the others.
        while buckets.heads[lowest_key] == _NO_NODE:
            lowest_key += 1
        pivot = buckets.heads[lowest_key]
        list_start = begin[pivot]
        list_end = list_start + degree[pivot]
        order[step] = pivot
        step += 1
        is_eliminated[pivot] = 1
        _dequeue(buckets, pivot)

        # Mark the pivot and its neighbours as one set.
        mark += 1
        marks[pivot] = mark
        for k in range(list_start, list_end):
            marks[pool[k]] = mark

        # Mass elimination: a neighbour that has no neighbours outside that set makes no more fill, so it goes too.
        # The loop splits the pivot's list into three parts:
        #     pool[list_start:clique_start]  the neighbours that have gone too
        #     pool[clique_start:k]           those that stay in the clique
        #     pool[k:list_end]               those that are still to be looked at
        clique_start = list_start
        for k in range(list_start, list_end):
            node = pool[k]
            if node == _GROUND or rank[node] != present_rank:
                continue  # it is not this node's turn yet
            if _has_only_marked_neighbours(graph, node, mark):
                # Swap the node to the end of the first part. This disturbs no entry that is still to be looked at.
                pool[k] = pool[clique_start]
                pool[clique_start] = node
                clique_start += 1
                # Its neighbours are now the other two parts, so that stretch of the pool serves as its final list.
                # Later swaps only change the order within that stretch.
                begin[node] = clique_start
                degree[node] = list_end - clique_start
                order[step] = node
                step += 1
                is_eliminated[node] = 1
                _dequeue(buckets, node)

        # Add the fill: each node that is left in the clique gets all the others as neighbours.
        clique_size = list_end - clique_start
        for k in range(clique_start, list_end):
            node = pool[k]
            if node == _GROUND:
                continue
            old_start = begin[node]

            # If the list might outgrow its place, it is rewritten at the free end of the pool.
            longest = degree[node] + clique_size
            if longest > capacity[node]:
                capacity[node] = _ROOM_FACTOR * longest
                if used + capacity[node] > len(pool):
                    return 0
                begin[node] = used
                used += capacity[node]

            mark += 1  # a new, empty set, in which the node's neighbours are noted so that none is listed twice
            touches_terminal = _join_to_clique(graph, node, old_start, clique_start, list_end, mark)

            # If the node is waiting, move it to the bucket for its new degree.
            if rank[node] == present_rank:
                _dequeue(buckets, node)
                _enqueue(buckets, node, degree[node], touches_terminal)
                if buckets.keys[node] < lowest_key:
                    lowest_key = buckets.keys[node]
    return 1


@inlined
def _has_only_marked_neighbours(graph: _EliminationGraph, node: int, mark: int) -> bool:
    """Return whether all of a node's neighbours are in the set that carries this mark.

    The caller marks a clique. A node with no neighbour outside it can be eliminated at once, without more fill.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    k: int = graph.begin[node]
    end: int = k + graph.degree[node]
    while k < end and graph.marks[graph.pool[k]] == mark:
        k += 1
    return k == end


@inlined
def _join_to_clique(
    graph: _EliminationGraph, node: int, old_start: int, clique_start: int, clique_end: int, mark: int
) -> int:
    """Give a node the neighbours of one that was just eliminated. Return 1 if it now touches a terminal, else 0.

    Those neighbours, the clique, are pool[clique_start:clique_end]. The node's old list is read from pool[old_start]
    on, and the new one is written from begin[node] on, which may be the same place. It leaves out repeats, eliminated
    nodes and, as every list does, those of a lower rank. `mark` is a number that `marks` does not hold yet.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    pool, begin, degree, rank, is_terminal, is_eliminated, marks = graph
    marks[node] = mark  # a node is not its own neighbour
    old_end = old_start + degree[node]
    new_end = begin[node]
    touches_terminal = 0
    # Copy the old neighbours, and then the clique. Each copied node is marked, so that it is not copied twice.
    for start, end in ((old_start, old_end), (clique_start, clique_end)):
        for k in range(start, end):
            neighbour = pool[k]
            is_repeat = marks[neighbour] == mark
            if is_repeat or is_eliminated[neighbour]:
                continue
            if rank[neighbour] >= rank[node]:
                marks[neighbour] = mark
                touches_terminal |= is_terminal[neighbour]
                pool[new_end] = neighbour
                new_end += 1
    degree[node] = new_end - begin[node]
    return touches_terminal


def postorder(parent: Indices, size: Indices, position: Indices) -> int:
    """Fill `position` with each node's place in a postorder of the elimination tree. Python calls this.

    In that tree, a node's parent is the first of its neighbours to be eliminated after it. In a postorder each subtree
    is finished before the next is begun. That takes the same arithmetic as the original order, but far fewer edges are
    in use at any one time, so the kernel needs less memory.

    The nodes are numbered in their order of elimination, so that each comes before its `parent`. Those without one
    have the parent len(parent), a common root. `size` starts as ones, for the nodes and that root, and is scratch.
    The returned 0 is there only because every compiled entry point must return an integer.
    """
    root = len(parent)
    # Count the nodes of each subtree, children first.
    for node in range(root):
        size[parent[node]] += size[node]

    # Give each subtree a range of positions, parents first. A node takes the last of its own range, and its children
    # share the rest. Once a node is placed its size is not needed, so its entry is reused for the start of
    # its next child's range.
    next_start = size
    next_start[root] = 0
    for node in range(root - 1, -1, -1):
        subtree_size = size[node]
        start = next_start[parent[node]]
        end = start + subtree_size
        next_start[parent[node]] = end  # a sibling's range follows this one
        position[node] = end - 1
        next_start[node] = start  # this overwrites size[node]
    return 0

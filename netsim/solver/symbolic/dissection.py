"""Nested dissection: cuts a mesh-like graph into ever smaller pieces, to find an order of elimination with little fill.

A *separator* is a set of nodes whose removal splits a piece in two. If both sides are eliminated before it, no fill
joins them. A *piece* is a connected set of nodes that are in no separator yet. Each *round* tries to cut every piece.

The candidates come from a breadth-first search. A *level* is all the nodes at one distance from the search's root, and
those of them that have a neighbour in the next level separate the nearer nodes from the farther ones.

The graph is in compressed sparse rows: node n's neighbours are neighbours[starts[n] : starts[n + 1]].

`@inlined` marks a function that is compiled into its callers.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Indices
from netsim.solver.native.cells import IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.memory import as_index, pointer

# A piece with fewer nodes is not cut, and is left to the minimum-degree order. This was chosen by experiment.
_SMALLEST_PIECE = 250
# A piece with a thinner separator is a chain, which is best eliminated from its ends.
_SMALLEST_SEPARATOR = 4
# This bounds the work. Cuts near the middle halve a piece, so they need far fewer rounds.
_MOST_ROUNDS = 40
# Each piece is searched this often, each time from the farthest node of the search before. That moves the root to the
# piece's rim, from where the levels are many and small. The number was chosen by experiment.
_SEARCHES = 3

# The states of a node that is in no separator. One that is has the number of its round, from 1 on.
_UNCUT = 0
_NEVER_CUT = -1


class _LevelStructure(NamedTuple):
    """What a breadth-first search finds out. All but `queue` are indexed by node."""

    queue: IntPointer  # the nodes in the order of their visits, and so level by level
    visited_by: IntPointer  # the number of the last search that reached the node
    distance: IntPointer  # from the root
    touches_next_level: IntPointer  # 1 if the node has a neighbour that is farther from the root, and else 0


def cut_mesh(
    neighbours: Indices, starts: Indices, largest_separator: int, cut_in_round: Indices, scratch: Indices
) -> int:
    """Cut a mesh into ever smaller pieces, and return how many separators that took. Python calls this.

    A separator is a thin set of nodes that splits a piece in two. The caller eliminates the pieces before their
    separators, which takes far less arithmetic in a large mesh. Each round cuts every piece once.

    `cut_in_round` starts as 0 for each node that may be cut, and −1 for the others. It ends as the round in which the
    node became part of a separator, or −1 if it never did. No separator has more than `largest_separator` nodes.
    `scratch` is five rows of zeros, each with an entry for every node.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # Four rows of the scratch take what each search finds, and the fifth takes the best separator so far.
    levels = _LevelStructure(pointer(scratch[0]), pointer(scratch[1]), pointer(scratch[2]), pointer(scratch[3]))
    separator = pointer(scratch[4])
    state = pointer(cut_in_round)
    search = as_index(0)  # counts the searches, so that each can mark the nodes that it reaches with its own number
    separator_count = 0

    for this_round in range(1, _MOST_ROUNDS + 1):
        first_search_of_round = search + 1
        for seed in range(len(cut_in_round)):
            # An uncut node that no search of this round has reached belongs to a piece that is still to be cut.
            was_reached_this_round = levels.visited_by[seed] >= first_search_of_round
            if state[seed] != _UNCUT or was_reached_this_round:
                continue

            # Search the piece from several roots, and keep the best separator that any of the searches offers.
            root = seed
            best_cost = np.inf
            piece_size = separator_size = 0
            for _ in range(_SEARCHES):
                search += 1
                piece_size = _breadth_first_search(root, search, pointer(neighbours), pointer(starts), state, levels)
                root = levels.queue[piece_size - 1]  # the farthest node, where the next search starts
                if piece_size < _SMALLEST_PIECE:
                    continue
                cost, level_start, level_end = _cheapest_level(levels, piece_size, largest_separator)
                if cost < best_cost:
                    # The separator is those nodes of the level that have a neighbour in the next one.
                    best_cost = cost
                    separator_size = 0
                    for k in range(level_start, level_end):
                        node = levels.queue[k]
                        if levels.touches_next_level[node]:
                            separator[separator_size] = node
                            separator_size += 1

            # Cut the piece there. If it has no separator, leave it out of all the later rounds.
            if separator_size:
                separator_count += 1
                for k in range(separator_size):
                    state[separator[k]] = this_round
            else:
                for k in range(piece_size):
                    state[levels.queue[k]] = _NEVER_CUT
    return separator_count


@inlined
def _breadth_first_search(
    root: int, search: int, neighbours: IntPointer, starts: IntPointer, state: IntPointer, levels: _LevelStructure
) -> int:
    """Visit the piece that holds `root`, nearest nodes first, and fill in `levels`. Return the piece's size.

    This sorts the piece's nodes into levels by their distance from the root, and each level is a possible cut.
    `search` is a number that no earlier search has used, so that `visited_by` never needs to be cleared.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    queue, visited_by, distance, touches_next_level = levels
    queue[0] = root
    visited_by[root] = search
    distance[root] = 0
    # The nodes found so far are queue[:size]. Those in queue[:done] have had their neighbours looked at.
    done = 0
    size = 1
    while done < size:
        node = queue[done]
        done += 1
        touches_next_level[node] = 0
        for k in range(starts[node], starts[node + 1]):
            neighbour = neighbours[k]
            if state[neighbour] != _UNCUT:
                continue  # it is in a separator or may not be cut, and so lies outside the piece
            if visited_by[neighbour] != search:
                visited_by[neighbour] = search
                distance[neighbour] = distance[node] + 1
                queue[size] = neighbour
                size += 1
            if distance[neighbour] > distance[node]:
                touches_next_level[node] = 1
    return size


@inlined
def _cheapest_level(levels: _LevelStructure, piece_size: int, largest_separator: int) -> tuple[float, int, int]:
    """Find the best place to cut a piece that has just been searched. Return its cost, and its range in the queue.

    A level is all the nodes at one distance from the root. Those of them that touch the next level are a separator.
    Its cost is |separator| / (|near side|·|far side|), which favours a small separator near the middle of the piece.
    The cost is infinite if no level has a separator of an allowed size.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    queue, _, distance, touches_next_level = levels
    best_cost = np.inf
    best_start = best_end = 0
    level_start = separator_size = 0
    for position in range(piece_size):
        node = queue[position]
        if distance[node] > distance[queue[level_start]]:
            # This node starts a new level, so the one before it is complete and can be judged. The last level is
            # never judged, since nothing lies beyond it.
            near_side = position - separator_size  # the nodes so far, except those of the separator
            far_side = piece_size - position
            cost = separator_size / (near_side * far_side)
            has_allowed_size = _SMALLEST_SEPARATOR <= separator_size <= largest_separator
            if has_allowed_size and cost < best_cost:
                best_cost = cost
                best_start = level_start
                best_end = position
            level_start = position
            separator_size = 0
        separator_size += touches_next_level[node]
    return best_cost, best_start, best_end

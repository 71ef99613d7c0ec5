"""Writes the program of the kernel's star–mesh stage, in the format that kernel/instructions.py defines.

The circuit is a graph whose edges are admittances. The program *stamps* each element, which adds its admittance to its
edges, and eliminates nodes. Eliminating a node reads the *star* of its edges, and adds to the *mesh* of edges among its
neighbours. A *group* is one node, or several that share their neighbours and are eliminated together as a *front*.

At run time an edge's admittance is kept in a *slot*, and slots are allocated here as a compiler allocates registers.
An edge gets one when it is first added to, and frees it when its star is read. Each element is stamped just before the
first of its nodes is eliminated, so that a ladder of any length needs only a handful of slots.

Nodes are numbered in their order of elimination. The edges, with those that elimination adds, are listed under their
earlier node: node n has the edges starts[n] … starts[n + 1] − 1, sorted by `later`, which is each one's other node.
The program is a flat array of integers, `words`. Each function that writes to it takes the position `at` of the next
free word, and returns the new one.

`@inlined` marks a function that is compiled into its callers.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
"""

from typing import NamedTuple

from netsim.arrays import Indices
from netsim.solver.kernel.instructions import (
    DISCARD_SLOT,
    FIRST_FREE_SLOT,
    FRONT,
    LOSSY_LINE,
    SERIES,
    STAR,
    TILE,
    ZERO_SLOT,
)
from netsim.solver.native.cells import CELL, IntPointer
from netsim.solver.native.jit import inlined
from netsim.solver.native.memory import as_index, pointer
from netsim.solver.primitives import CAPACITOR, LINE

# The columns of the table of stamps: the first node of the group that the stamp must come before, its opcode, the
# element's index or its row in the kernel's tables, and its edges. Only a line uses all three, for its π equivalent.
_GROUP, _OPCODE, _ELEMENT, _FIRST_EDGE = range(4)
_LINE_EDGES = 3

# The layout of the allocator's state: the lowest slot that was never used, the number of freed slots, and their stack.
_NEVER_USED, _FREED_COUNT, _FREED_STACK = range(3)


class _ProgramWriter(NamedTuple):
    """The program that is being written, and the state of its slots."""

    words: IntPointer
    slot_of_edge: IntPointer  # ZERO_SLOT for an edge that has none yet
    allocator: IntPointer


def write_star_program(
    stamps: Indices,  # (stamps, 6), sorted by their groups
    groups: Indices,  # (groups + 1,): the first node of each group, and then the first node that is not eliminated
    starts: Indices,  # (nodes + 1,)
    later: Indices,  # (edges,)
    slot_of_edge: Indices,  # (edges + 1,): all ZERO_SLOT, but DISCARD_SLOT at the end, for a stamp's missing edge
    allocator: Indices,  # (edges + 2,), scratch
    words: Indices,  # the result
) -> int:
    """Write the instructions that stamp all elements and eliminate the nodes, and return their length in `words`.

    Python calls this. For each group of nodes, it writes the stamps of their elements and then their elimination.

    `slot_of_edge` is left with the slots of the edges that remain, and allocator[0] with the lowest unused slot.
    """
    writer = _ProgramWriter(pointer(words), pointer(slot_of_edge), pointer(allocator))
    writer.allocator[_NEVER_USED] = FIRST_FREE_SLOT
    writer.allocator[_FREED_COUNT] = 0
    at = end_stamp = as_index(0)
    for group in range(len(groups)):
        # The last entry of `groups` stands for all the nodes that stay. Their elements are only stamped.
        is_eliminated = group < len(groups) - 1
        node = groups[group]  # the group's first node

        # This group's stamps are stamps[first_stamp:end_stamp], which follow those of the group before.
        first_stamp = end_stamp
        while end_stamp < len(stamps) and stamps[end_stamp, _GROUP] == node:
            end_stamp += 1

        # A node that only joins two of R, L and C takes one SERIES instruction, in place of two stamps and a star.
        first_edge = starts[node]
        edge_count = starts[node + 1] - first_edge
        stamp_count = end_stamp - first_stamp
        may_be_series_pair = is_eliminated and edge_count == 2 and stamp_count == 2
        if may_be_series_pair and _is_series_pair(stamps, first_stamp, first_edge, writer):
            writer.words[at] = SERIES
            at += 1
            for k in range(first_stamp, end_stamp):
                writer.words[at] = stamps[k, _OPCODE]
                writer.words[at + 1] = stamps[k, _ELEMENT]
                at += 2
            # The pair is added to the edge between the node's two neighbours. Search the earlier one's list for it.
            earlier_neighbour = later[first_edge]
            later_neighbour = later[first_edge + 1]
            edge = starts[earlier_neighbour]
            while later[edge] != later_neighbour:
                edge += 1
            at = _write_sum(writer, at, edge)
            continue

        # Otherwise stamp each element, and then eliminate the group.
        for k in range(first_stamp, end_stamp):
            opcode = stamps[k, _OPCODE]
            writer.words[at] = opcode
            writer.words[at + 1] = stamps[k, _ELEMENT]
            at += 2
            stamped_edges = _LINE_EDGES if opcode in (LINE, LOSSY_LINE) else 1
            for column in range(_FIRST_EDGE, _FIRST_EDGE + stamped_edges):
                at = _write_sum(writer, at, stamps[k, column])
        if is_eliminated:
            group_size = groups[group + 1] - node
            at = _write_elimination(writer, at, node, group_size, pointer(starts), pointer(later))
    return int(at)


@inlined
def _is_series_pair(stamps: Indices, first_stamp: int, first_edge: int, writer: _ProgramWriter) -> bool:
    """Return whether a node with two edges and two stamps is nothing but the joint of two of R, L and C in series.

    If so, the kernel can add the two impedances, which is quicker than eliminating the node.
    Its stamps are number `first_stamp` and the next, and its edges are `first_edge` and the next.
    """
    if stamps[first_stamp, _FIRST_EDGE] == stamps[first_stamp + 1, _FIRST_EDGE]:
        return False  # the two are in parallel
    for k in range(2):
        is_lumped = stamps[first_stamp + k, _OPCODE] <= CAPACITOR  # R, L and C are the first three kinds
        # An edge that has a slot already holds an admittance from earlier, which would be in parallel with the element.
        edge_is_empty = writer.slot_of_edge[first_edge + k] == ZERO_SLOT
        if not (is_lumped and edge_is_empty):
            return False
    return True


@inlined
def _write_elimination(
    writer: _ProgramWriter, at: int, node: int, group_size: int, starts: IntPointer, later: IntPointer
) -> int:
    """Write the instruction that eliminates `group_size` nodes from `node` on: a STAR for one, and a FRONT for more.

    The instruction is a triangular table of edges. If the node n has the neighbours a, b and c, its rows are
    (na, nb, nc), (ab, ac) and (bc). The first `group_size` rows are the stars of the eliminated nodes, which are only
    read. The other rows are the mesh, which is added to. Returns the position of the next free word.
    """
    words = writer.words
    first_edge = starts[node]  # the node's neighbours are later[first_edge : first_edge + degree]
    degree = starts[node + 1] - first_edge
    is_front = group_size > 1
    words[at] = FRONT if is_front else STAR
    words[at + 1] = degree
    at += 2
    if is_front:
        words[at] = group_size
        at += 1

    for row in range(degree):
        row_node = node if row == 0 else later[first_edge + row - 1]  # the node itself, and then each neighbour
        is_star = row < group_size
        # The row's node may have more edges than these. Both lists are sorted, so one pass finds the ones to write.
        edge = starts[row_node]
        for column in range(row, degree):
            column_node = later[first_edge + column]
            while later[edge] != column_node:
                edge += 1
            at = _write_last_read(writer, at, edge) if is_star else _write_sum(writer, at, edge)

        # The kernel takes a front's rows in tiles of TILE edges. Pad the last with edges that read 0 and are dropped.
        if is_front:
            row_length = degree - row
            padding = -row_length % TILE  # what the length lacks of a multiple of TILE
            for _ in range(padding):
                words[at] = ZERO_SLOT
                at += 1
                if not is_star:  # an edge of the mesh also names a slot for its sum
                    words[at] = DISCARD_SLOT
                    at += 1
    return at


@inlined
def _write_sum(writer: _ProgramWriter, at: int, edge: int) -> int:
    """Write the two operands that add to an edge: the slot to read its value from, and the slot to store the sum in.

    The two slots are the same, except at the edge's first use. The value is then read from ZERO_SLOT, which always
    holds 0, and the edge is given a slot for the sum, a freed slot if possible. So the kernel never has to clear a
    slot. Returns the position of the next free word.
    """
    words, slot_of_edge, allocator = writer
    words[at] = slot_of_edge[edge]
    if slot_of_edge[edge] == ZERO_SLOT:
        if allocator[_FREED_COUNT]:
            # Pop the slot that was freed last off the stack.
            allocator[_FREED_COUNT] -= 1
            slot_of_edge[edge] = allocator[_FREED_STACK + allocator[_FREED_COUNT]]
        else:
            slot_of_edge[edge] = allocator[_NEVER_USED]
            allocator[_NEVER_USED] += CELL  # a slot is written as its offset, and is CELL doubles long
    words[at + 1] = slot_of_edge[edge]
    return at + 2


@inlined
def _write_last_read(writer: _ProgramWriter, at: int, edge: int) -> int:
    """Write the operand that reads an edge of a node that is being eliminated, and free the edge's slot for reuse."""
    words, slot_of_edge, allocator = writer
    words[at] = slot_of_edge[edge]
    if slot_of_edge[edge] != ZERO_SLOT:  # an edge that was never added to has no slot to free
        allocator[_FREED_STACK + allocator[_FREED_COUNT]] = slot_of_edge[edge]
        allocator[_FREED_COUNT] += 1
    return at + 1

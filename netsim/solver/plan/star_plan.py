"""Turns a circuit's wiring into the program of the kernel's star–mesh stage. Values play no part.

The circuit is a graph whose edges are admittances. The program *stamps* each element, which adds its admittance to an
edge, and eliminates each inner node, which replaces the *star* of its edges by a mesh among its neighbours. Several
nodes with the same neighbours are eliminated together, as a *front*. A node's *turn* is its place in the order of
elimination. The program is a flat array of integers, its *words*, in the format of kernel/instructions.py. At run time
an edge's admittance is kept in a *slot*, which is written as its offset in memory and so is a multiple of CELL.

Each port's Z0 leads from its node to an added node, its *terminal*, and S follows from the admittances that are left
among those. Some things are no edges of a graph: *blocks* of general equations, *floating* lines and ports, whose
return is not ground, and *readings* of voltages inside the circuit. Their nodes stay too, and form the *core*, which is
left to sparse LU.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Flags, Indices
from netsim.solver.compiled import write_star_program
from netsim.solver.kernel.instructions import DISCARD_SLOT, LINE_WORDS, LOSSY_LINE, ONE_SLOT, TABLE, TILE, ZERO_SLOT
from netsim.solver.native.cells import CELL
from netsim.solver.plan.ordering import Elimination, order_nodes
from netsim.solver.primitives import ABSENT, CONSTANT, LINE, Primitives

# These limits trade one cost against another, and were chosen by experiment.
# A front loads and stores each edge once for all its nodes, which repays its overhead from this many neighbours on.
_LEAST_FRONT_DEGREE = 8
# The stars of all a front's nodes are held in scratch memory, so their number is limited.
_MOST_FRONT_NODES = 32
# A node with more neighbours than this in the core stays, since eliminating it would make the core dense.
_MOST_CORE_NEIGHBOURS = 12
# A stamp costs about this many updates of an edge.
_COST_PER_STAMP = 2


class Remainder(NamedTuple):
    """The admittances that are left for the core, as nodes and slots. The terminals follow the circuit's nodes."""

    edges: Indices  # (n, 3): two nodes, and the slot of the admittance between them
    floating: Indices  # (n, 5): four nodes, and the slot of an admittance across the voltage (a − b) − (c − d)
    term_slots: Indices  # for each term of the blocks' equations, the slot of its coefficient, or of its 1, j or jω


class StarPlan(NamedTuple):
    """The program of the star–mesh stage, with what it needs and what it leaves."""

    words: Indices
    slot_count: int
    scratch_cells: int
    cost: int  # of one point, in updates of an edge
    is_mesh: bool  # whether the nodes have many neighbours when they are eliminated, as in a grid
    # Without a core, these are the P·P slots of the edges among the terminals, with each one's edge to ground on the
    # diagonal. With a core they are all the slots.
    result_slots: Indices
    remainder: Remainder | None  # None if there is no core


class _Stamps(NamedTuple):
    """The instructions that add the elements' admittances, before their slots are known."""

    opcodes: Indices  # (n,)
    operands: Indices  # (n,): the element's index, or its row in the kernel's table of values
    ends: Indices  # (n, 4): two nodes, then their two returns

    def select(self, is_wanted: Flags) -> "_Stamps":
        """Return the marked stamps."""
        return _Stamps(self.opcodes[is_wanted], self.operands[is_wanted], self.ends[is_wanted])

    def is_line(self) -> Flags:
        """Mark the stamps of transmission lines, ideal or lossy."""
        return np.isin(self.opcodes, (LINE, LOSSY_LINE))

    def edges(self) -> Indices:
        """Return the graph's edges to which each stamp adds an admittance, as (n, 3, 2): three pairs of nodes.

        A line is stamped as its π equivalent, and so has an edge between its nodes and one from each to ground. Any
        other stamp has only the first. Its other two are fillers that lead from ground to ground.
        """
        edges = np.zeros((len(self.ends), 3, 2), dtype=np.intp)
        edges[:, 0] = self.ends[:, :2]
        is_line = self.is_line()
        # A line's second and third edge start at its two nodes. Their other end stays 0, which is ground.
        edges[is_line, 1:, 0] = self.ends[is_line, :2]
        return edges


class _WrittenProgram(NamedTuple):
    """The words that stamp and eliminate, and the state in which they leave the slots."""

    words: Indices
    slot_of_edge: Indices  # for each edge of the Elimination, and ZERO_SLOT for one that nothing was added to
    first_unused_slot: int
    scratch_cells: int
    cost: int  # of one point, in updates of an edge


def plan_stars(circuit: Primitives, *, keeps_every_node: bool = False) -> StarPlan:
    """Choose the order in which a circuit's inner nodes are eliminated, and write the kernel's program for it.

    The program leaves either the admittances among the ports, from which S follows, or a core for sparse LU to solve.
    With `keeps_every_node` it eliminates nothing and leaves the whole circuit as the core. That is for the points at
    which elimination has lost too many digits.
    """
    terminals = circuit.node_count + np.arange(len(circuit.ports))
    all_stamps = _list_stamps(circuit, terminals)
    # A stamp is floating if either of its two returns is not ground, which is node 0.
    is_floating = (all_stamps.ends[:, 2] != 0) | (all_stamps.ends[:, 3] != 0)
    stamps = all_stamps.select(~is_floating)
    floating = all_stamps.select(is_floating)

    # Find the nodes that must stay: the ports' terminals, and those of floating parts, blocks and wanted voltages.
    is_needed = np.zeros(circuit.node_count + len(terminals), dtype=np.bool_)
    measured_nodes = circuit.readings[:, :2]  # a reading's row starts with the two nodes of its voltage
    for nodes in (terminals, floating.ends, circuit.blocks.pairs, measured_nodes):
        is_needed[nodes] = True
    # `order_nodes` never eliminates a node in `stays`, and eliminates the neighbours of those in `is_needed` early.
    # Ground, node 0, must stay, but its neighbours are ordinary nodes. So it is marked in `stays` only.
    is_needed[0] = False
    stays = is_needed | keeps_every_node
    stays[0] = True
    edges = stamps.edges()
    has_core = circuit.has_core()
    if has_core:
        stays, elimination = _order_beside_a_core(edges, stays, is_needed, circuit.node_count)
    else:
        elimination = order_nodes(edges.reshape(-1, 2), stays, is_needed)
    eliminated_count = len(stays) - int(stays.sum())

    program = _write_program(stamps, edges, elimination, eliminated_count)
    words, cost, first_unused_slot = program.words, program.cost, program.first_unused_slot
    if has_core or keeps_every_node:
        edges_left = _remaining_edges(elimination, eliminated_count, program.slot_of_edge)
        core_words, remainder, first_unused_slot = _stamp_for_core(circuit, floating, edges_left, first_unused_slot)
        words = np.concatenate([words, core_words])
        cost += len(core_words)  # a rough count, of one update for each word
        # Planning the core takes the value of every slot.
        result_slots = np.arange(0, first_unused_slot, CELL)
    else:
        remainder = None
        result_slots = _slots_among_terminals(elimination, terminals, program.slot_of_edge)
    slot_count = first_unused_slot // CELL
    return StarPlan(words, slot_count, program.scratch_cells, cost, elimination.is_mesh, result_slots, remainder)


def _list_stamps(circuit: Primitives, terminals: Indices) -> _Stamps:
    """List the instructions that add the parts' admittances to the graph, one for each part.

    The kernel computes the admittance of an ideal R, L, C, line, stub or port by itself. For any other two-terminal
    part (a branch) and for a lossy line, it reads a table that NumPy fills.
    """
    # A stamp's four ends a, b, c, d put it across the voltage (a − b) − (c − d). A port's Z0 leads from its plus node
    # to its terminal, whose voltage counts from its minus node. So its ends are plus, terminal, minus and ground.
    ends = np.hstack([circuit.pairs, circuit.returns])
    column_b, column_c = 1, 2
    minus_nodes = circuit.pairs[circuit.ports, 1]
    ends[circuit.ports, column_b] = terminals
    ends[circuit.ports, column_c] = minus_nodes
    elements = np.flatnonzero(circuit.kinds < ABSENT)  # the kinds from ABSENT on have no nodes
    branches = circuit.branch_pairs()
    lossy_lines = circuit.lossy_ends()
    # The kernel's table has a row for each branch, and then two for each lossy line; see fast/tables.py.
    branch_rows = np.arange(len(branches))
    line_rows = len(branches) + 2 * np.arange(len(lossy_lines))
    table_opcodes = np.repeat([TABLE, LOSSY_LINE], [len(branches), len(lossy_lines)])
    branch_ends = np.hstack([branches, np.zeros_like(branches)])  # their returns are ground
    return _Stamps(
        opcodes=np.concatenate([circuit.kinds[elements], table_opcodes]),  # a built-in element's kind is its opcode
        operands=np.concatenate([elements, branch_rows, line_rows]),
        ends=np.concatenate([ends[elements], branch_ends, lossy_lines]),
    )


def _order_beside_a_core(edges: Indices, stays: Flags, is_needed: Flags, node_count: int) -> tuple[Flags, Elimination]:
    """Order the nodes of a circuit with a core. Return which nodes stay, which may now be more, and the order.

    The core is the nodes that stay for sparse LU. Eliminating a node joins all its neighbours to each other, so one
    with many neighbours in the core would make that matrix dense. Such a node stays too.
    """
    count = len(stays)
    is_core = stays.copy()
    is_core[0] = False  # ground
    is_core[node_count:] = False  # the ports' terminals

    def has_many_in_core(nodes: Indices, neighbours: Indices) -> Flags:
        """Mark each node that has too many edges into the core, among the edges (nodes[k], neighbours[k])."""
        return np.bincount(nodes[is_core[neighbours]], minlength=count) > _MOST_CORE_NEIGHBOURS

    # Take the edge between each stamp's two nodes, and count it in both directions.
    own_edges = edges[:, 0]
    from_nodes, to_nodes = np.concatenate([own_edges, own_edges[:, ::-1]]).T
    stays = stays | has_many_in_core(from_nodes, to_nodes)
    elimination = order_nodes(edges.reshape(-1, 2), stays, is_needed)

    # A node may also gain neighbours in the core when earlier nodes are eliminated. If it gains too many, it stays as
    # well, and the nodes are ordered once more. A turn is a node's place in the order of elimination.
    node_of_turn = np.argsort(elimination.turn)
    earlier, later = np.divmod(elimination.edges, count)  # an edge is kept as (earlier turn)·count + (later turn)
    gains_many = has_many_in_core(node_of_turn[earlier], node_of_turn[later]) & ~stays
    if not gains_many.any():
        return stays, elimination
    stays = stays | gains_many
    return stays, order_nodes(edges.reshape(-1, 2), stays, is_needed)


def _write_program(stamps: _Stamps, edges: Indices, elimination: Elimination, eliminated_count: int) -> _WrittenProgram:
    """Write the kernel's instructions that stamp the elements and eliminate the nodes, in the chosen order.

    The compiled `write_star_program` does the writing and gives each edge its slot. This prepares its tables and its
    memory. `edges` (stamps, 3, 2) has the nodes of each stamp's edges. A node's turn is its place in the order.
    """
    # The elimination has each edge as the integer (earlier turn)·nodes + (later turn). The edges from turn t to later
    # turns begin at `elimination.starts[t]`, so `degrees` counts each node's neighbours when it is eliminated.
    later_turns = elimination.edges % len(elimination.turn)
    degrees = np.diff(elimination.starts[: eliminated_count + 1])
    # Nodes are eliminated in groups. Group k has the turns from group_bounds[k] up to group_bounds[k + 1].
    group_bounds = _group_into_fronts(elimination.starts, later_turns, degrees)

    # Each element is stamped as late as possible, so that few slots are in use at a time. That is just before the group
    # that eliminates the first of its two nodes.
    first_turn = elimination.turn[edges[:, 0]].min(axis=1)
    group_of_stamp = np.searchsorted(group_bounds, first_turn, side="right") - 1  # the group that has that turn
    group_start = group_bounds[group_of_stamp]
    stamp_table = np.column_stack([group_start, stamps.opcodes, stamps.operands, _find_edges(elimination, edges)])
    stamp_table = stamp_table[np.argsort(group_start, kind="stable")]

    # The compiled writer cannot allocate, so it gets room for the most that each instruction can take.
    # An elimination has up to 4 words of header, and a row for each neighbour that may be padded by a tile.
    group_degrees = degrees[group_bounds[:-1]]  # those of each group's first node
    most_elimination_words = int((4 + group_degrees * (group_degrees + 2 * TILE)).sum())
    words = np.empty(most_elimination_words + LINE_WORDS * len(stamp_table), dtype=np.int32)
    slot_of_edge = np.full(len(later_turns) + 1, ZERO_SLOT)  # an edge reads as 0 until it gets a slot of its own
    slot_of_edge[-1] = DISCARD_SLOT  # `_find_edges` points here for an edge from a node to itself, which has no effect
    # The allocator holds the first unused slot, the number of freed slots, and then a stack of those.
    allocator = np.empty(len(later_turns) + 2, dtype=np.intp)
    word_count = write_star_program(
        stamp_table, group_bounds, elimination.starts, later_turns, slot_of_edge, allocator, words
    )

    # Each node of a group needs scratch for its star with padding, its inverse pivot and its multiplier.
    cells_per_node = group_degrees + TILE + 3
    nodes_per_group = np.diff(group_bounds)
    scratch_cells = int((nodes_per_group * cells_per_node).max(initial=0))
    # A star of d edges takes about d·(d + 3)/2 updates: d·(d − 1)/2 for the mesh, and 2d for the pivot and multipliers.
    cost = int((degrees * (degrees + 3) // 2).sum()) + _COST_PER_STAMP * len(stamp_table)
    first_unused_slot = int(allocator[0])
    return _WrittenProgram(words[:word_count], slot_of_edge[:-1], first_unused_slot, scratch_cells, cost)


def _group_into_fronts(starts: Indices, later: Indices, degrees: Indices) -> Indices:
    """Group consecutive nodes that share their neighbours, so that the kernel can eliminate them together.

    It then loads and stores each edge only once for the whole group, or front. Nodes go by their turns in the order.
    Node t has degrees[t] neighbours, which are listed in `later` from starts[t] on.

    Returns the first node of each group, and then the number of eliminated nodes. Most groups are a single node.
    """
    turns = np.arange(len(degrees))
    # Node t + 1 joins node t if it is t's first neighbour, and its own neighbours are just t's other ones.
    # Eliminating t joins t + 1 to all of t's other neighbours, so it is enough that t + 1 has one neighbour fewer.
    is_worth_a_front = degrees[:-1] >= _LEAST_FRONT_DEGREE
    next_has_one_less = degrees[1:] == degrees[:-1] - 1
    candidates = np.flatnonzero(is_worth_a_front & next_has_one_less)
    next_turns = candidates + 1
    first_neighbours = later[starts[candidates]]
    joins_previous = np.zeros(len(degrees), dtype=np.bool_)
    joins_previous[next_turns] = first_neighbours == next_turns
    # A run is a series of nodes that each join the one before. Cut each run into groups of a limited size.
    # A turn's run starts at the latest turn, up to its own, that does not join the one before.
    start_of_run = np.maximum.accumulate(np.where(joins_previous, 0, turns))
    starts_group = (turns - start_of_run) % _MOST_FRONT_NODES == 0
    return np.append(turns[starts_group], len(degrees))


def _find_edges(elimination: Elimination, pairs: Indices) -> Indices:
    """Return the index in `elimination.edges` of each pair of nodes (…, 2), by which that edge's slot is looked up.

    A pair that is no edge gets the index just past the end, where the callers keep a slot for that case.
    """
    turns = elimination.turn[pairs]
    first, second = turns[..., 0], turns[..., 1]
    # `elimination.edges` is sorted, and has each edge as the integer (earlier turn)·nodes + (later turn).
    keys = np.minimum(first, second) * len(elimination.turn) + np.maximum(first, second)
    places = np.searchsorted(elimination.edges, keys)
    keys_found = np.append(elimination.edges, -1)[places]  # a search may end past the last edge; −1 matches no key
    is_present = keys_found == keys
    return np.where(is_present, places, len(elimination.edges))


def _slots_among_terminals(elimination: Elimination, terminals: Indices, slot_of_edge: Indices) -> Indices:
    """Return the slots of the admittances that are left among the P ports' terminals, from which the kernel makes S.

    Entry i·P + j is the edge between the terminals i and j, or for i = j that terminal's edge to ground.
    """
    # `pairs` is (P, P, 2). On its diagonal the second node becomes ground, which is node 0.
    pairs = np.stack(np.meshgrid(terminals, terminals), axis=-1)
    diagonal = np.arange(len(terminals))
    pairs[diagonal, diagonal, 1] = 0
    slot_or_zero = np.append(slot_of_edge, ZERO_SLOT)  # a missing edge has no admittance
    return np.asarray(slot_or_zero[_find_edges(elimination, pairs)].ravel())


def _remaining_edges(elimination: Elimination, eliminated_count: int, slot_of_edge: Indices) -> Indices:
    """Return the admittances that elimination leaves for the core, as rows (n, 3) of two nodes and a slot."""
    # The edges among the nodes that stay come last. One that still has ZERO_SLOT was never given an admittance.
    first_edge = elimination.starts[eliminated_count]
    remaining = first_edge + np.flatnonzero(slot_of_edge[first_edge:] != ZERO_SLOT)
    # An edge is kept as (earlier turn)·nodes + (later turn), where a turn is a node's place in the order.
    turns = np.column_stack(np.divmod(elimination.edges[remaining], len(elimination.turn)))
    node_of_turn = np.argsort(elimination.turn)
    return np.column_stack([node_of_turn[turns], slot_of_edge[remaining]])


def _stamp_for_core(
    circuit: Primitives, floating: _Stamps, edges: Indices, first_unused_slot: int
) -> tuple[Indices, Remainder, int]:
    """Write the instructions that work out the core's remaining values, each into a new slot of its own.

    Those are the admittances of the `floating` ports and lines, whose return is not ground, and the blocks' tabulated
    coefficients. They are no edges of the graph, so elimination has not touched them, but sparse LU needs them.

    Returns the instructions' words, the Remainder that lists these values with the `edges` that elimination has left,
    and the first slot that is still unused.
    """
    lines = floating.select(floating.is_line())
    ports = floating.select(~floating.is_line())  # nothing else can float
    # A block's coefficient is of one of two sorts. A multiple of 1, j or jω is held by a "coefficient element", and
    # needs no instruction. Any other is read from the kernel's table, after the rows of the branches and lossy lines.
    coefficient_elements = circuit.coefficient_elements()
    first_block_row = len(circuit.branches) + 2 * len(circuit.lossy_ends())
    tabulated_count = len(circuit.blocks.terms) - len(coefficient_elements)
    block_rows = first_block_row + np.arange(tabulated_count)

    # A port or a coefficient takes one slot. A line takes two, since both shunt arms of its π are alike.
    opcodes = np.concatenate([ports.opcodes, np.full(len(block_rows), TABLE)])
    operands = np.concatenate([ports.operands, block_rows])
    line_count = len(lines.opcodes)
    slots = first_unused_slot + CELL * np.arange(len(opcodes) + 2 * line_count)
    single_slots, series_slots, shunt_slots = np.split(slots, [len(opcodes), len(opcodes) + line_count])
    # For each edge, an instruction names the slot to add to and the slot for the sum. These all start from zero.
    single_words = _as_words(opcodes, operands, ZERO_SLOT, single_slots)
    line_words = _as_words(
        lines.opcodes,
        lines.operands,
        *(ZERO_SLOT, series_slots),  # the series arm
        *(ZERO_SLOT, shunt_slots),  # the near shunt arm
        *(ZERO_SLOT, DISCARD_SLOT),  # the far one, which is the same and need not be kept
    )

    port_slots, tabulated_slots = np.split(single_slots, [len(ports.opcodes)])
    near_nodes, far_nodes, near_returns, far_returns = lines.ends.T
    near_shunts = np.column_stack([near_nodes, near_returns, shunt_slots])
    far_shunts = np.column_stack([far_nodes, far_returns, shunt_slots])
    port_arms = np.column_stack([ports.ends, port_slots])
    series_arms = np.column_stack([lines.ends, series_slots])
    # The slots of 1, j and jω follow each other, as the kinds CONSTANT, IMAGINARY and REACTIVE do.
    factor_slots = ONE_SLOT + CELL * (circuit.kinds[coefficient_elements] - CONSTANT)
    remainder = Remainder(
        edges=np.concatenate([edges, near_shunts, far_shunts]),
        floating=np.concatenate([port_arms, series_arms]),
        term_slots=np.concatenate([factor_slots, tabulated_slots]),
    )
    return np.concatenate([single_words, line_words]), remainder, first_unused_slot + CELL * len(slots)


def _as_words(*columns: Indices | int) -> Indices:
    """Lay out several instructions of one format end to end, as the flat array that the kernel reads.

    Each argument is one word of the format: an array with a value for each instruction, or a number that all share.
    For example, ([1, 2], 9) gives 1 9 2 9.
    """
    return np.column_stack(np.broadcast_arrays(*columns)).ravel().astype(np.int32)

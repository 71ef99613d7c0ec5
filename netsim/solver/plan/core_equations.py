"""Writes the equations of a circuit's *core*, the part that star–mesh elimination leaves for sparse LU.

The form is modified nodal analysis with as few unknowns as possible, and impedances are in units of 50 Ω. Each node
has a voltage, as has each port's *terminal*, the far end of its Z0. Only three things get a current and an equation of
their own:

- A *mode* of a block, unless its role gives its current outright. A *block* is a set of general linear equations, as of
  a controlled source or coupled coils, and a mode is one of its pairs of nodes.
- A *floating* admittance, which lies across four nodes: a port or a line whose return is not ground.
- A *stiff* edge, whose admittance is so large that it would drown its neighbours in a sum.

The equations are a list of *terms*. Each is weight·slot·(x[plus column] − x[minus column]), and is added to its plus
row and subtracted from its minus row. A *slot* is a place in the kernel's memory whose value the star–mesh stage works
out at each frequency, usually the admittance of an *edge* between two nodes; slot // CELL is its index. Unknown 0 is
ground. A *reading* is a voltage or a current that is wanted from the solution x, or from an *adjoint* λ, which solves
the transposed equations.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Indices, Reals
from netsim.solver.kernel.instructions import ONE_SLOT
from netsim.solver.kernel.operands import (
    ADJOINT,
    MINUS_COLUMN,
    MINUS_ROW,
    PLUS_COLUMN,
    PLUS_ROW,
    TERM_COLUMNS,
    TERM_SLOT,
)
from netsim.solver.native.cells import CELL
from netsim.solver.plan.star_plan import Remainder
from netsim.solver.primitives import AMMETER, DRIVEN, FREE, UNIT_OHMS, Primitives

# An edge above this admittance is stiff. A sweep's first plan leaves more to the kernel's correction of its answer,
# since that is cheaper than another unknown.
_FIRST_STIFF_SIEMENS = 1e3
# A later plan is for the points at which the first one failed.
_LATER_STIFF_SIEMENS = 10.0

# Parts of a table of terms or readings: the plus and the minus row, the two columns, and all four.
ROW_PAIR = slice(PLUS_ROW, MINUS_ROW + 1)
COLUMN_PAIR = slice(PLUS_COLUMN, MINUS_COLUMN + 1)
_ROWS_AND_COLUMNS = slice(PLUS_ROW, MINUS_COLUMN + 1)
# A table of terms has one more column: the circuit's element whose value multiplies the weight, or _NO_ELEMENT.
WEIGHT_ELEMENT = TERM_COLUMNS
_NO_ELEMENT = -1


class Equations(NamedTuple):
    """A core's equations, with their values at the one point at which the pivots are to be chosen."""

    terms: Indices  # (terms, 6): the slot, the plus and minus row, the plus and minus column, and WEIGHT_ELEMENT
    weights: Reals  # (terms,)
    values: Complexes  # (terms,): the weight times the slot's and the element's value, at that point
    quotients: Indices  # (n, 2): before the terms are used, the first slot is replaced by the second over itself
    terminals: Indices  # (P,): the unknowns of the ports' terminals
    unknown_count: int  # with ground
    suits_symmetric_factors: bool  # the matrix is symmetric, and has no stiff edge
    readings: Indices  # (n, 5), in the form of terms: the columns are read from a solution, the rows from an adjoint
    reading_weights: Reals  # (n, 2): for the solution and for the adjoint
    reads_adjoints: bool


class _Edges(NamedTuple):
    """Admittances between pairs of nodes."""

    pairs: Indices  # (n, 2)
    slots: Indices  # (n,)

    def select(self, which: Flags | Indices) -> "_Edges":
        """Return some of the edges, by a mask or by their indices."""
        return _Edges(self.pairs[which], self.slots[which])


class _Absorption(NamedTuple):
    """The edges that are in series with a block's mode, and become a part of the block's equation."""

    mode_pairs: Indices  # (modes, 2): the nodes of all the modes, which now reach across those edges
    edges: Indices  # (n,): the indices of those edges
    block_terms: Indices  # (n,): for each, the blocks' term that has its mode's voltage


class _TermList:
    """Collects the terms of the equations, a group at a time."""

    def __init__(self) -> None:
        """Start with no terms. Each call of `add` appends one table and its weights."""
        self._tables: list[Indices] = []
        self._weights: list[Reals] = []

    def add(
        self,
        slots: Indices | int,
        weights: Reals | float,
        rows: Indices,
        columns: Indices,
        elements: Indices | int = _NO_ELEMENT,
    ) -> None:
        """Append n terms of the form weight·slot·(x[plus column] − x[minus column]).

        Each term is added to the equation in its plus row, and subtracted from the equation in its minus row. `rows`
        and `columns` are (n, 2), plus and minus. `elements` names the circuit's element whose value, such as a gain,
        also multiplies a term. Each of `slots`, `weights` and `elements` is (n,), or one number for all terms.
        """
        count = len(rows)
        table = np.column_stack([np.broadcast_to(slots, count), rows, columns, np.broadcast_to(elements, count)])
        self._tables.append(table)
        self._weights.append(np.broadcast_to(weights, count))

    def as_arrays(self) -> tuple[Indices, Reals]:
        """Return the table of all the terms, and their weights."""
        return np.concatenate(self._tables), np.concatenate(self._weights)


def core_equations(
    circuit: Primitives, trial: int, remainder: Remainder, slot_values: Complexes, *, is_first: bool
) -> Equations:
    """Write the equations for sparse LU to solve, from the admittances that star–mesh elimination leaves.

    They serve a whole sweep, but their form is chosen from the values at one point: the elements' values in `trial`,
    and the admittances in `slot_values`. Those decide which edges are so large (stiff) that they must be written as
    impedances. A sweep's first plan, `is_first`, does that for fewer edges, which is quicker but less safe.
    """
    blocks = circuit.blocks

    # Sort the edges into three sorts. An absorbed one is in series with a block, as a coil's resistance is, and joins
    # that block's equation. A stiff one becomes an impedance with a current of its own. The rest are plain.
    edges = _Edges(pairs=remainder.edges[:, :2], slots=remainder.edges[:, 2])
    joins_two_nodes = edges.pairs[:, 0] != edges.pairs[:, 1]
    edges = edges.select(joins_two_nodes)
    slot_indices = edges.slots // CELL
    # An absorbed or a stiff edge has its slot overwritten by a quotient, so it must not share that slot. The two shunt
    # edges of a four-terminal line do share one, and so they stay plain.
    has_own_slot = np.bincount(slot_indices, minlength=1)[slot_indices] == 1
    absorption = _absorb_series_edges(circuit, remainder, edges, has_own_slot)
    absorbed = edges.select(absorption.edges)
    is_kept = ~np.isin(np.arange(len(edges.slots)), absorption.edges)
    stiff_siemens = _FIRST_STIFF_SIEMENS if is_first else _LATER_STIFF_SIEMENS
    is_large = np.abs(slot_values[slot_indices]) > stiff_siemens
    is_off_ground = (edges.pairs != 0).all(axis=1)  # a large admittance to ground does no harm
    is_stiff = is_large & is_off_ground & is_kept & has_own_slot
    stiff = edges.select(is_stiff)
    plain = edges.select(is_kept & ~is_stiff)

    # The floating and the stiff admittances are written as impedances, each across the voltage (a − b) − (c − d).
    floating_nodes, floating_slots = remainder.floating[:, :4], remainder.floating[:, 4]
    stiff_nodes = np.hstack([stiff.pairs, np.zeros_like(stiff.pairs)])  # the last two are ground
    impedance_nodes = np.concatenate([floating_nodes, stiff_nodes])
    impedance_slots = np.concatenate([floating_slots, stiff.slots])

    # Number the unknowns: the nodes, the terminals, the impedances' currents, and the modes' currents.
    terminals = circuit.node_count + np.arange(len(circuit.ports))
    first_current = circuit.node_count + len(terminals)
    impedance_currents = first_current + np.arange(len(impedance_slots))
    mode_currents = first_current + len(impedance_slots) + np.arange(len(blocks.roles))
    unknown_count = first_current + len(impedance_currents) + len(mode_currents)

    term_list = _TermList()
    term_list.add(plain.slots, weights=UNIT_OHMS, rows=plain.pairs, columns=plain.pairs)  # the current Y·(Va − Vb)
    _add_impedances(term_list, impedance_nodes, impedance_slots, impedance_currents)
    _add_blocks(term_list, circuit, remainder.term_slots, mode_currents, absorption, absorbed.slots)
    terms, weights = term_list.as_arrays()

    # The slots hold admittances Y, so the kernel must first divide. An impedance's slot is to become 1/Y. An absorbed
    # edge's is to become k/Y, where k is the coefficient of the voltage in the block's equation that absorbed it.
    denominators = np.concatenate([impedance_slots, absorbed.slots])
    numerators = np.concatenate([np.full(len(impedance_slots), ONE_SLOT), remainder.term_slots[absorption.block_terms]])

    # Work out each term's value at this point, as the kernel will: weight × slot (after those divisions) × element.
    divided_values = slot_values.copy()
    divided_values[denominators // CELL] = slot_values[numerators // CELL] / slot_values[denominators // CELL]
    element_values = np.append(circuit.numbers[trial, :, 0], 1)  # _NO_ELEMENT picks the 1
    values = weights * divided_values[terms[:, TERM_SLOT] // CELL] * element_values[terms[:, WEIGHT_ELEMENT]]

    stiff_currents = impedance_currents[len(floating_slots) :]
    readings, reading_weights = _write_readings(circuit, mode_currents, stiff, stiff_currents, unknown_count)
    equations = Equations(
        terms=terms,
        weights=weights,
        values=values,
        quotients=np.column_stack([denominators, numerators]),
        terminals=terminals,
        unknown_count=unknown_count,
        suits_symmetric_factors=blocks.is_symmetric and not is_stiff.any(),
        readings=readings,
        reading_weights=reading_weights,
        reads_adjoints=circuit.reads_adjoints,
    )
    # These two steps change rows but not the matching columns, which would destroy symmetry. They are skipped for a
    # symmetric matrix, since that factors twice as fast.
    if not blocks.is_symmetric:
        equations = _scale_current_equations(equations, first_current)
        _drop_source_currents(equations, mode_currents, absorption.mode_pairs, circuit.node_count)
    return _drop_unused_unknowns(equations)


def _against_ground(unknowns: Indices) -> Indices:
    """Pair each unknown with ground, (n, 2), for a term that has only one row or one column."""
    return np.column_stack([unknowns, np.zeros_like(unknowns)])


def _add_impedances(term_list: _TermList, nodes: Indices, slots: Indices, currents: Indices) -> None:
    """Add the terms of impedances Z, each with an unknown current I and the equation (a − b) − (c − d) − Z·I = 0.

    `nodes` (n, 4) has a, b, c and d, `slots` will hold each Z, and `currents` has the numbers of the unknowns.
    """
    current_pairs = _against_ground(currents)
    # ONE_SLOT holds the constant 1.
    for pairs, sign in ((nodes[:, :2], 1.0), (nodes[:, 2:], -1.0)):
        term_list.add(ONE_SLOT, sign, rows=pairs, columns=current_pairs)  # I, in the nodes' current law
        term_list.add(ONE_SLOT, sign, rows=current_pairs, columns=pairs)  # the voltages, in the impedance's equation
    term_list.add(slots, -1 / UNIT_OHMS, rows=current_pairs, columns=current_pairs)  # −Z·I, with Z in units of 50 Ω


def _add_blocks(
    term_list: _TermList,
    circuit: Primitives,
    term_slots: Indices,
    mode_currents: Indices,
    absorption: _Absorption,
    absorbed_slots: Indices,
) -> None:
    """Add the terms of the blocks, which are general linear equations such as those of controlled sources.

    Each mode (pair of nodes) of a block has a current, which enters its nodes' current law, and an equation, which
    takes that current's row. `term_slots` has the slot of each coefficient in those equations.
    """
    blocks, pairs = circuit.blocks, absorption.mode_pairs
    currents = _against_ground(mode_currents)
    # A mode's role gives the form of its equation: FREE is Σ terms = 0, AMMETER is V = 0, DRIVEN is I = Σ terms, and a
    # voltmeter has I = 0. Only the first two need their current as an unknown.
    has_current = np.isin(blocks.roles, (FREE, AMMETER))
    term_list.add(ONE_SLOT, weights=1.0, rows=pairs[has_current], columns=currents[has_current])  # I, at its nodes
    is_ammeter = blocks.roles == AMMETER
    term_list.add(ONE_SLOT, weights=1.0, rows=currents[is_ammeter], columns=pairs[is_ammeter])  # V = 0

    # The blocks list first the terms whose coefficient is a stored number, such as a gain, times 1, j or jω. The number
    # is one of the circuit's elements, and the slot holds the factor. A later term's slot holds its whole coefficient.
    coefficient_elements = circuit.coefficient_elements()
    elements = np.full(len(blocks.terms), _NO_ELEMENT)
    elements[: len(coefficient_elements)] = coefficient_elements
    # Each term lies in the `equation` of one mode, and names the voltage or the current of a `mode`.
    equation, mode, is_current = blocks.terms.T
    # A driven mode has I = Σ terms, so its terms go straight into its nodes' current law.
    is_driven = blocks.roles[equation] == DRIVEN
    # The matrix counts a current as 50 Ω·I, both in the rows of the current law and in the unknowns.
    row_scales = np.where(is_driven, UNIT_OHMS, 1.0)
    unknown_scales = np.where(is_current, UNIT_OHMS, 1.0)
    weights = row_scales / unknown_scales
    rows = np.where(is_driven[:, None], pairs[equation], currents[equation])
    columns = np.where(is_current[:, None], currents[mode], pairs[mode])
    term_list.add(term_slots, weights, rows, columns, elements)

    # If a mode has absorbed a series admittance Y, the voltage V between its nodes now includes the drop across Y, and
    # its own voltage is V − I/Y. So its term k·V is joined by −(k/Y)·I. The absorbed edge's slot will hold k/Y.
    voltage_terms = absorption.block_terms
    term_list.add(
        absorbed_slots,
        weights=-1 / UNIT_OHMS,
        rows=currents[equation[voltage_terms]],
        columns=currents[mode[voltage_terms]],
        elements=elements[voltage_terms],
    )


def _absorb_series_edges(circuit: Primitives, remainder: Remainder, edges: _Edges, may_absorb: Flags) -> _Absorption:
    """Find the admittances that are in series with a block's terminals, as a resistance is with a coupled coil.

    Such an edge can become a part of the block's equation, which saves the unknown of the node between the two.
    The block's mode (its pair of terminals) must be FREE, which means that its current is an unknown. Its voltage must
    be in exactly one term, since each such term needs a correction and the edge's slot can hold just one correction.
    `may_absorb` marks the eligible edges.
    """
    blocks = circuit.blocks
    node_count = circuit.node_count + len(circuit.ports)  # with the ports' terminals

    # A *joint* is a node at which an eligible edge meets exactly one other thing. A reading counts as a thing too,
    # since a node whose voltage is wanted must stay.
    floating_nodes, read_nodes = remainder.floating[:, :4], circuit.readings[:, :2]
    node_tables = edges.pairs, blocks.pairs, floating_nodes, read_nodes
    connections = np.bincount(np.concatenate([nodes.ravel() for nodes in node_tables]), minlength=node_count)
    edge_at_node = np.full(node_count, -1)  # the index of an edge there that may be absorbed, or −1 if there is none
    edge_at_node[edges.pairs[may_absorb]] = np.flatnonzero(may_absorb)[:, None]
    is_joint = (edge_at_node >= 0) & (connections == 2)
    is_joint[0] = False  # ground is never removed

    # Find the modes that qualify. A block's term is (its equation, the mode that it names, whether it is a current).
    _equation, named_mode, is_current = blocks.terms.T
    voltage_terms = np.flatnonzero(is_current == 0)
    voltage_term_of_mode = np.zeros(len(blocks.roles), dtype=np.intp)
    voltage_term_of_mode[named_mode[voltage_terms]] = voltage_terms
    has_one_voltage_term = np.bincount(named_mode[voltage_terms], minlength=len(blocks.roles)) == 1
    is_at_joint = is_joint[blocks.pairs]  # (modes, 2), for each mode's two nodes
    modes = np.flatnonzero((blocks.roles == FREE) & has_one_voltage_term & is_at_joint.any(axis=1))
    ends = is_at_joint[modes].argmax(axis=1)  # which node of each, 0 or 1, is the joint
    joints = blocks.pairs[modes, ends]

    # An edge may lie between two modes. It can be absorbed only once, so the first of those modes gets it.
    absorbed, takers = np.unique(edge_at_node[joints], return_index=True)
    modes, ends, joints = modes[takers], ends[takers], joints[takers]

    # Move each mode's end from the joint to the edge's other node.
    first_nodes, second_nodes = edges.pairs[absorbed].T
    other_nodes = np.where(first_nodes == joints, second_nodes, first_nodes)
    mode_pairs = blocks.pairs.copy()
    mode_pairs[modes, ends] = other_nodes
    return _Absorption(mode_pairs, absorbed, voltage_term_of_mode[modes])


def _write_readings(
    circuit: Primitives, mode_currents: Indices, stiff: _Edges, stiff_currents: Indices, unknown_count: int
) -> tuple[Indices, Reals]:
    """Tell the kernel how to get each wanted voltage or current, as weight·slot·(one unknown − another).

    Returns a table (n, 5) and weights (n, 2). A row of the table has the slot, the two entries to take from an adjoint
    ("rows"), and the two to take from a solution ("columns"). The weights are for the solution and for the adjoint.
    """
    blocks = circuit.blocks
    # The circuit asks for a reading by two nodes and a quantity: a mode's number for its current, or else a negative
    # mark for the voltage between the nodes.
    pairs, quantity = circuit.readings[:, :2], circuit.readings[:, 2]
    # First write every reading as a voltage, with its nodes as both the rows and the columns.
    readings = np.column_stack([np.full(len(quantity), ONE_SLOT), pairs, pairs])
    weights = np.ones((len(quantity), 2))

    # Then overwrite the readings of modes. A mode's current and its equation share one number, so that number serves
    # both the solution and the adjoint. A driven mode (I = Σ terms) has no such number: its terms lie in its nodes'
    # rows, so its adjoint is read there.
    of_modes = np.flatnonzero(quantity >= 0)
    modes = quantity[of_modes]
    is_driven = blocks.roles[modes] == DRIVEN
    unknowns = np.where(is_driven[:, None], blocks.pairs[modes], _against_ground(mode_currents[modes]))
    readings[of_modes, _ROWS_AND_COLUMNS] = np.tile(unknowns, 2)
    weights[of_modes[is_driven]] = UNIT_OHMS  # as its terms are, which enter the nodes' rows times 50 Ω

    # A stiff edge is nearly a short, so the difference of its nodes is lost in rounding. That voltage is read as ±Z·I.
    # A reading may name an edge's nodes in either order, and the reversed order changes its sign.
    for edge_pairs, sign in ((stiff.pairs, 1), (stiff.pairs[:, ::-1], -1)):
        across_stiff, edge = _match_pairs(pairs, edge_pairs, unknown_count)
        currents = _against_ground(stiff_currents[edge])
        readings[across_stiff] = np.column_stack([stiff.slots[edge], currents, currents])  # its slot will hold Z
        weights[across_stiff] = sign / UNIT_OHMS  # the unknown is 50 Ω·I
    return readings, weights


def _match_pairs(pairs: Indices, candidates: Indices, count: int) -> tuple[Indices, Indices]:
    """Look up pairs of nodes among the candidates. Return the indices of the pairs found, and those of their matches.

    Both arrays are (n, 2), with numbers below `count`. The order within a pair matters.
    """
    # Each pair becomes the one integer first·count + second. A last key above all others keeps the search in bounds.
    keys = pairs @ [count, 1]
    candidate_keys = np.append(candidates @ [count, 1], count**2)
    # For each pair, find the candidate with the least key that is not below its own, and see if the two are equal.
    order = np.argsort(candidate_keys)
    nearest = order[np.searchsorted(candidate_keys, keys, sorter=order)]
    found = np.flatnonzero(candidate_keys[nearest] == keys)
    return found, nearest[found]


def _scale_current_equations(equations: Equations, first_current: int) -> Equations:
    """Scale the equations of the impedances and blocks, so that each one's largest coefficient is 1.

    Those are the rows from `first_current` on; the earlier ones are the nodes' current law. The kernel holds every
    row's residual to the same limits, so no row may be large or small by its units alone.
    """
    rows = equations.terms[:, PLUS_ROW]  # a term of such an equation has no other row, since its minus row is ground
    largest = np.zeros(equations.unknown_count)
    np.maximum.at(largest, rows, np.abs(equations.values))
    largest[:first_current] = 0  # the nodes' equations keep their scale
    scales = 1 / np.where(largest > 0, largest, 1)
    # Scaling an equation divides the adjoint's entry for it by as much, and its readings must undo that.
    reading_weights = equations.reading_weights.copy()
    reading_weights[:, ADJOINT] *= scales[equations.readings[:, PLUS_ROW]]
    return equations._replace(
        weights=equations.weights * scales[rows],
        values=equations.values * scales[rows],
        reading_weights=reading_weights,
    )


def _drop_source_currents(equations: Equations, mode_currents: Indices, mode_pairs: Indices, node_count: int) -> None:
    """Save an unknown and an equation for each grounded voltage source whose current nothing uses. This works in place.

    Such a source supplies whatever current its node needs, so that node's current law only gives the source's current.
    That law and that current can be removed, and the source's own equation moves into the node's row. A row or a column
    is removed by renaming it to ground. The candidates are the blocks' modes (terminal pairs): `mode_currents` has the
    unknown of each one's current, and `mode_pairs` its two nodes.
    """
    count = equations.unknown_count
    plus_columns = np.concatenate([equations.terms[:, PLUS_COLUMN], equations.readings[:, PLUS_COLUMN]])
    # A current that is used just once is only in its nodes' current law. No equation or reading depends on its value.
    uses = np.bincount(plus_columns, minlength=count)
    is_unread = uses[mode_currents] == 1
    plus_nodes, minus_nodes = mode_pairs.T
    is_grounded = (plus_nodes == 0) | (minus_nodes == 0)
    other_node = np.maximum(plus_nodes, minus_nodes)  # a grounded mode's node that is not ground
    is_at_circuit_node = (other_node > 0) & (other_node < node_count)  # neither ground nor a port's terminal
    can_drop = is_unread & is_grounded & is_at_circuit_node
    # A node has only one row to give, so only the first source at each node is dropped.
    nodes, first_at_node = np.unique(other_node[can_drop], return_index=True)
    dropped = mode_currents[can_drop][first_at_node]

    new_row = np.arange(count)
    new_row[nodes] = 0  # the node's equation goes
    new_row[dropped] = nodes  # the source's equation takes its place
    new_column = np.arange(count)
    new_column[dropped] = 0  # the source's current goes
    for table in (equations.terms, equations.readings):
        table[:, ROW_PAIR] = new_row[table[:, ROW_PAIR]]
        table[:, COLUMN_PAIR] = new_column[table[:, COLUMN_PAIR]]


def _drop_unused_unknowns(equations: Equations) -> Equations:
    """Drop the terms that are always 0, and renumber the unknowns without those that nothing names any more.

    A node that was eliminated beforehand is one example. Its empty row would make the matrix singular.
    """
    # A term with the same plus and minus column multiplies x − x, and is dropped.
    # A term whose rows are both ground stays, though it adds to no equation. A short across a voltage source leaves
    # such a term, and its infinite value must still make the kernel distrust the point.
    has_effect = equations.terms[:, PLUS_COLUMN] != equations.terms[:, MINUS_COLUMN]
    terms = equations.terms[has_effect]
    readings = equations.readings.copy()
    is_used = np.zeros(equations.unknown_count, dtype=np.bool_)
    ground = 0
    for unknowns in (ground, equations.terminals, terms[:, _ROWS_AND_COLUMNS], readings[:, _ROWS_AND_COLUMNS]):
        is_used[unknowns] = True
    # A used unknown's new number is the count of the used ones before it.
    new_number = np.cumsum(is_used) - 1
    for table in (terms, readings):
        table[:, _ROWS_AND_COLUMNS] = new_number[table[:, _ROWS_AND_COLUMNS]]
    return equations._replace(
        terms=terms,
        weights=equations.weights[has_effect],
        values=equations.values[has_effect],
        terminals=new_number[equations.terminals],
        unknown_count=int(is_used.sum()),
        readings=readings,
    )

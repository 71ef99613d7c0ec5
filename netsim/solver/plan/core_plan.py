"""Plans the sparse LU factorisation of a circuit's *core*, the part that star–mesh elimination leaves.

The columns are ordered to keep the fill small, and the pivot rows are chosen within that order from the values at one
frequency. The kernel then uses the same pivots at every frequency, following the CoreProgram that is written here.

The equations come as *terms*, each a value times the difference of two unknowns, which is added to one row and
subtracted from another. Unknown 0 is ground, and has no row or column. The ports' *terminals* come last, as a *border*
that is never a pivot, so elimination leaves the ports' admittance matrix in the *corner* where its rows and columns
meet. A *cell* is the kernel's unit of memory, and holds one entry; it is written as its offset, a multiple of CELL. A
*front* is a dense submatrix whose pivots the kernel eliminates together.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Indices
from netsim.solver.compiled import choose_pivots, write_fronts
from netsim.solver.kernel.instructions import TILE
from netsim.solver.kernel.operands import (
    FIRST_CELL,
    GROUNDS,
    MINUS_COLUMN,
    MINUS_ROW,
    MOST_FRONT_PIVOTS,
    PLUS_COLUMN,
    PLUS_ROW,
    TERM_SLOT,
    CoreProgram,
)
from netsim.solver.native.cells import CELL
from netsim.solver.plan.core_equations import COLUMN_PAIR, ROW_PAIR, WEIGHT_ELEMENT, Equations
from netsim.solver.plan.ordering import order_nodes

# A pivot must be above this fraction of its column's largest entry. A low threshold keeps the planned order and its
# small fill, and a high one is more stable. The values were chosen by experiment.
_SYMMETRIC_THRESHOLD = 1e-6  # pivots on the diagonal halve the work, which is worth a risk that the kernel checks
_FIRST_THRESHOLD = 0.01  # for a sweep's first plan
_LATER_THRESHOLD = 0.2  # for the points at which that failed
# The kernel keeps a solution for every port at once only if they fit in this many cells.
_MOST_VECTOR_CELLS = 1 << 19
# It checks a point with all ports driven at once, port k at the phase k² times these, in radians. They are arbitrary,
# so that the ports' errors are unlikely to cancel.
_SOLUTION_PHASE_STEP = 2.4
_ADJOINT_PHASE_STEP = 1.1
# The vectors that the kernel needs for that check, besides its solutions and adjoints.
_CHECK_VECTORS = 4
# Besides the factorisation, a point costs about this many updates of an entry for each cell and for each term.
_COST_PER_CELL = 4
_COST_PER_TERM = 8
# The room for the factors starts at this many times their estimated size, and grows by as much if it runs out.
_ROOM_GROWTH = 4
# The rows of scratch that the compiled functions need, each with an entry for every row of the matrix.
_PIVOT_SCRATCH = 6
_FRONT_SCRATCH = 4


class CorePlan(NamedTuple):
    """A core's program, with what it needs."""

    program: CoreProgram
    cells: int  # of working memory
    cost: int  # of one point, in updates of an entry


class _MatrixEntries(NamedTuple):
    """The terms multiplied out: each entry is ± a term's value, in the row and the column of two unknowns."""

    terms: Indices
    rows: Indices
    columns: Indices
    signs: Indices


class _OrderedMatrix(NamedTuple):
    """The matrix at one frequency, with its rows and columns both in the order that keeps the fill small."""

    rows: Indices  # (entries,)
    columns: Indices  # (entries,)
    values: Complexes  # (entries,)
    pivot_count: int  # the rows and columns from here on are the border
    size: int
    estimated_fill: int  # the entries on one side of the factors' diagonal, if no rows are exchanged


class _Pattern(NamedTuple):
    """The entries that the factors have, with rows and columns numbered by their pivots."""

    step_of_row: Indices  # (size,): the number that each row of the ordered matrix has here
    rows: Indices
    columns: Indices


class _FactorLayout:
    """The order of the factors' cells: pivot by pivot, each with its row of U and then its column of L.

    Symmetric factors keep only U. The cells are found by sorting and searching integer keys, which are in that order.
    """

    def __init__(self, pattern: _Pattern, pivot_count: int, *, is_symmetric: bool) -> None:
        """Decide where in the kernel's memory each entry of the factors lies.

        Each entry gets an integer key from `_keys_of`, and its cell is its place among the sorted keys. The rows and
        columns from `pivot_count` on belong to the ports. All the entries where those meet, the corner, get a cell,
        since the ports' admittance matrix ends up there.
        """
        self._size = size = len(pattern.step_of_row)
        self._is_symmetric = is_symmetric
        corner_rows, corner_columns = np.mgrid[pivot_count:size, pivot_count:size].reshape(2, -1)
        corner_keys = self._keys_of(corner_rows, corner_columns)
        # The kernel keeps a constant 0 before FIRST_CELL. A key of −1 sorts first, and so holds that place free.
        reserved_keys = np.full(FIRST_CELL // CELL, -1)
        keys = np.sort(np.concatenate([reserved_keys, self._keys_of(pattern.rows, pattern.columns), corner_keys]))
        if is_symmetric:
            # An entry and its mirror image have one key, which is kept once. The first key always stays.
            differs_from_previous = np.append(True, keys[1:] != keys[:-1])
            keys = keys[differs_from_previous]
        self._keys = keys
        self.corner_cells = CELL * np.searchsorted(keys, corner_keys)
        # Pivot k's own cell is number pivot_starts[k]. Its row of U follows, up to lower_starts[k], and then its column
        # of L. `indices` has the column of each cell of U, and the row of each cell of L.
        # Row k's keys start at 2k·size and column k's at (2k + 1)·size, so these bounds alternate between U and L.
        bounds = np.searchsorted(keys, np.arange(2 * size + 1) * size).astype(np.int32)
        self.pivot_starts = bounds[::2].copy()
        self.lower_starts = bounds[1::2].copy()
        self.indices = (keys % size).astype(np.int32)

    def _keys_of(self, rows: Indices, columns: Indices) -> Indices:
        """Return an integer for each entry (rows[k], columns[k]), such that sorting them gives the order in memory.

        That order is row 0 of U, column 0 of L, row 1 of U, and so on. So an entry in row k of U gets 2k·size + its
        column, and one in column k of L gets (2k + 1)·size + its row.
        """
        if self._is_symmetric:  # only U is kept, so an entry below the diagonal shares its mirror image's key
            rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
        size = self._size
        keys_in_upper = 2 * rows * size + columns
        keys_in_lower = (2 * columns + 1) * size + rows
        return np.asarray(np.where(rows <= columns, keys_in_upper, keys_in_lower))

    def cells_of(self, rows: Indices, columns: Indices) -> Indices:
        """Return the offset in memory of the cell that holds each entry (rows[k], columns[k]) of the factors."""
        return CELL * np.searchsorted(self._keys, self._keys_of(rows, columns))

    def write_fronts(self, pivot_count: int) -> Indices:
        """Group the pivots into dense fronts, and return the array of integers that lists each front's cells.

        The kernel factors the matrix by following this array. It eliminates a front's pivots together, which is
        quicker.
        """
        scratch = np.empty(_FRONT_SCRATCH * self._size, dtype=np.intp)
        arguments = self.pivot_starts, self.lower_starts, self.indices, pivot_count, int(self._is_symmetric), scratch
        word_count = write_fronts(*arguments, np.empty(0, dtype=np.int32))  # with no room, it only counts
        words = np.empty(word_count, dtype=np.int32)
        write_fronts(*arguments, words)
        return words


def plan_core(equations: Equations, *, is_first: bool) -> CorePlan | None:
    """Choose pivots for these equations and write the kernel's program for them. Return None if they are singular.

    A sweep's first plan, `is_first`, accepts small pivots, so as to keep the factors sparse or even symmetric. A later
    plan is for the points at which that failed, and insists on larger ones.
    """
    entries = _multiply_out(equations.terms)
    matrix, column_of = _order_for_fill(equations, entries)

    # Try symmetric factors first. They serve only if every pivot is on the diagonal, so that row k is the pivot of
    # step k and `step_of_row` is 0, 1, 2, …
    pattern = None
    if is_first and equations.suits_symmetric_factors:
        pattern = _find_pattern(matrix, _SYMMETRIC_THRESHOLD)
    is_symmetric = pattern is not None and np.array_equal(pattern.step_of_row, np.arange(matrix.size))
    if not is_symmetric:
        pattern = _find_pattern(matrix, _FIRST_THRESHOLD if is_first else _LATER_THRESHOLD)
    if pattern is None:
        return None

    if is_symmetric:
        # Symmetric factors keep only the upper triangle.
        is_upper = matrix.rows <= matrix.columns
        entries = _MatrixEntries._make(field[is_upper] for field in entries)
    # Find the row of each unknown's equation in the factors.
    row_before_pivoting = column_of  # the rows were put in the same order as the columns
    ground_row = matrix.size  # it lies just past the end, and pivoting does not move it
    row_of = np.append(pattern.step_of_row, ground_row)[row_before_pivoting]
    layout = _FactorLayout(pattern, matrix.pivot_count, is_symmetric=is_symmetric)
    return _write_plan(equations, entries, layout, row_of, column_of, is_symmetric=is_symmetric)


def _multiply_out(terms: Indices) -> _MatrixEntries:
    """Turn the terms into entries of the matrix, which is the form that LU needs.

    A term value·(x[plus column] − x[minus column]) is added to its plus row and subtracted from its minus row, so it
    makes four entries. Those in the row or the column of ground, which is unknown 0, are dropped.
    """
    rows = terms[:, [PLUS_ROW, PLUS_ROW, MINUS_ROW, MINUS_ROW]].ravel()
    columns = terms[:, [PLUS_COLUMN, MINUS_COLUMN, PLUS_COLUMN, MINUS_COLUMN]].ravel()
    signs = np.array([1, -1, -1, 1])
    # Entry number e is the (e % 4)-th of the four entries of term e // 4.
    kept = np.flatnonzero((rows != 0) & (columns != 0))
    return _MatrixEntries(kept // 4, rows[kept], columns[kept], signs[kept % 4])


def _order_for_fill(equations: Equations, entries: _MatrixEntries) -> tuple[_OrderedMatrix, Indices]:
    """Order the unknowns so that the factors stay sparse. Return the matrix in that order, and each unknown's column.

    The terminals get the last columns, in the order of their ports, and ground the one just past the end.
    """
    size = equations.unknown_count - 1  # ground has no row or column
    pivot_count = size - len(equations.terminals)
    is_terminal = np.zeros(equations.unknown_count, dtype=np.bool_)
    is_terminal[equations.terminals] = True
    # The terminals and ground, which is unknown 0, are never eliminated.
    stays = is_terminal.copy()
    stays[0] = True
    elimination = order_nodes(np.column_stack([entries.rows, entries.columns]), stays, is_terminal)
    column_of = elimination.turn.copy()  # each unknown's place in the order of elimination
    column_of[equations.terminals] = np.arange(pivot_count, size)
    values = entries.signs * equations.values[entries.terms]
    rows, columns = column_of[entries.rows], column_of[entries.columns]
    matrix = _OrderedMatrix(rows, columns, values, pivot_count, size, estimated_fill=len(elimination.edges))
    return matrix, column_of


def _find_pattern(matrix: _OrderedMatrix, threshold: float) -> _Pattern | None:
    """Factor the matrix once, to learn which rows to pivot on and which entries the factors have.

    The kernel then reuses those pivot rows and that pattern of entries at every frequency. A pivot must be above
    `threshold` times the largest candidate in its column. Returns None if the matrix is singular.
    """
    size, pivot_count = matrix.size, matrix.pivot_count
    # The compiled function takes compressed sparse columns, with each row scaled to a largest entry of 1.
    largest = np.zeros(size)
    np.maximum.at(largest, matrix.rows, np.abs(matrix.values))
    scaled_values = matrix.values / np.where(largest > 0, largest, 1)[matrix.rows]
    by_column = np.argsort(matrix.columns, kind="stable")
    column_starts = np.searchsorted(matrix.columns[by_column], np.arange(size + 1))
    compressed = column_starts, matrix.rows[by_column], scaled_values[by_column]

    # `choose_pivots` returns the factors' number of entries, 0 if the matrix is singular, or −1 if it needs more room.
    # It fills in the step at which each row is the pivot, and the factors' pattern as compressed sparse columns.
    step_of_row = np.empty(size, dtype=np.intp)
    factor_starts = np.empty(size + 1, dtype=np.intp)
    room = matrix.estimated_fill + size
    entry_count = -1
    while entry_count < 0:
        room *= _ROOM_GROWTH
        factor_rows = np.empty(room, dtype=np.intp)
        # Compiled code cannot allocate, so these three are its working memory.
        multipliers = np.empty(room, dtype=np.complex128)
        column = np.zeros(size, dtype=np.complex128)
        scratch = np.zeros(_PIVOT_SCRATCH * size, dtype=np.intp)
        entry_count = choose_pivots(
            *compressed, pivot_count, threshold, step_of_row, factor_starts, factor_rows, multipliers, column, scratch
        )
    is_singular = entry_count == 0 and pivot_count > 0  # with no pivots to find, empty factors are no failure
    if is_singular:
        return None
    step_of_row[pivot_count:] = np.arange(pivot_count, size)  # the border's rows keep their places
    factor_columns = np.repeat(np.arange(size), np.diff(factor_starts))
    return _Pattern(step_of_row, rows=step_of_row[factor_rows[:entry_count]], columns=factor_columns)


def _write_plan(
    equations: Equations,
    entries: _MatrixEntries,
    layout: _FactorLayout,
    row_of: Indices,
    column_of: Indices,
    *,
    is_symmetric: bool,
) -> CorePlan:
    """Pack the equations and the layout of their factors into the program that the kernel follows.

    The plan also says how much memory the kernel needs, and how much work a point takes, by which a sweep is shared
    among threads. `row_of` and `column_of` give each unknown's row and column in the factors.
    """
    terms, ports = equations.terms, len(equations.terminals)
    size = equations.unknown_count - 1  # ground has no row or column
    pivot_count = size - ports
    entry_cells = layout.cells_of(row_of[entries.rows], column_of[entries.columns])
    # For each entry, the kernel adds (the slot's value)·(the term's weight)·sign to the cell.
    entry_table = np.column_stack([terms[entries.terms, TERM_SLOT], entry_cells, entries.terms, entries.signs])

    # The kernel checks each point by driving all ports with test phasors, (2, ports): for a solution, and for an
    # adjoint, which solves the transposed equations. With symmetric factors the two are one, with the same phasors.
    adjoint_phase_step = _SOLUTION_PHASE_STEP if is_symmetric else _ADJOINT_PHASE_STEP
    test_phasors = np.exp(1j * np.outer([_SOLUTION_PHASE_STEP, adjoint_phase_step], np.arange(ports) ** 2))

    # A pivot updates (its row of U) × (its column of L) entries, and about half as many in symmetric factors.
    upper_lengths = (layout.lower_starts - layout.pivot_starts[:-1])[:pivot_count].astype(np.intp)
    lower_lengths = (layout.pivot_starts[1:] - layout.lower_starts)[:pivot_count]
    updated_rows = upper_lengths // 2 if is_symmetric else lower_lengths
    factor_cells = len(layout.indices)
    cost = int((upper_lengths * updated_rows).sum()) + _COST_PER_CELL * factor_cells + _COST_PER_TERM * len(terms)
    # A front spans at most the rows of U of all its pivots together. That bounds the scratch memory.
    widest_front = min(size, MOST_FRONT_PIVOTS * int(upper_lengths.max(initial=0)))
    # A front's width is rounded up to whole tiles, and a symmetric front has one spare tile besides.
    most_padding = (TILE - 1) + TILE
    # For each pivot of a front, the kernel keeps one multiplier and a copy of its padded row. The copy has one more
    # cell, which spreads the rows over the CPU's cache.
    row_copy_cells = widest_front + most_padding + 1
    scratch_per_pivot = 1 + row_copy_cells

    program = CoreProgram(
        pivot_count=pivot_count,
        is_symmetric=int(is_symmetric),
        quotients=equations.quotients.astype(np.int32),
        terms=_with_vector_cells(terms, row_of, column_of),
        weights=equations.weights,
        weight_elements=terms[:, WEIGHT_ELEMENT].astype(np.int32),
        entries=entry_table.astype(np.int32),
        fronts=layout.write_fronts(pivot_count),
        pivot_starts=layout.pivot_starts,
        lower_starts=layout.lower_starts,
        indices=layout.indices,
        corner=layout.corner_cells.astype(np.int32),
        readings=_with_vector_cells(equations.readings, row_of, column_of),
        reading_weights=equations.reading_weights,
        reads_adjoints=int(equations.reads_adjoints),
        phases=test_phasors,
        scratch_cells=MOST_FRONT_PIVOTS * scratch_per_pivot,
        # Correcting S takes a solution for every port at once. Without room for those, the kernel only checks it.
        vectors=ports if ports * size <= _MOST_VECTOR_CELLS else 1,
    )
    # Each term's weight takes one double, and each of the `vectors` needs a solution and an adjoint.
    weight_cells = len(terms) // CELL + 1
    vector_cells = (_CHECK_VECTORS + 2 * program.vectors) * (size + GROUNDS)
    return CorePlan(program, weight_cells + factor_cells + program.scratch_cells + vector_cells, cost)


def _with_vector_cells(table: Indices, row_of: Indices, column_of: Indices) -> Indices:
    """Rewrite a table of terms or readings for the kernel, which finds an unknown by its offset in a vector.

    Each row of the result (n, 5) is the slot of the value, and then the offsets of the two rows and the two columns.
    """
    places = np.hstack([row_of[table[:, ROW_PAIR]], column_of[table[:, COLUMN_PAIR]]])
    # Very many terms add to ground, and additions to one cell must wait for each other. So a vector ends with GROUNDS
    # copies of ground, and the terms take turns among them.
    ground = len(column_of) - 1  # ground has the last place
    copy_of_ground = ground + np.arange(len(table)) % GROUNDS
    places = np.where(places == ground, copy_of_ground[:, None], places)
    return np.column_stack([table[:, TERM_SLOT], CELL * places]).astype(np.int32)

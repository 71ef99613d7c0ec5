"""Sparse LU with pivots that were chosen beforehand: assembly, factorisation and substitution.

The matrix A is the *core* of a circuit, which is what star–mesh elimination has left. Its rows and columns are numbered
in the order of their pivots. After the pivots comes the *border*, one row and column for each port, which is never
eliminated. A vector has an entry for each row, and then a few entries that stand for ground and are 0.

Every entry is a *cell*: CELL doubles, which hold a complex value for four frequencies at once. Cells are found by their
offsets in doubles. `slots` are the cells that the star–mesh stage has filled, and `lu` those of A, which is factored in
place. Pivot k's cell in `lu` is number pivot_starts[k]. Its row of U follows, up to lower_starts[k], and then its
column of L, up to pivot_starts[k + 1]. `indices` gives the column of each cell of U, and the row of each cell of L.

The factors hold −1/pivot in place of each pivot, and −L in place of L, so that every update is a multiply-add.
A symmetric matrix keeps only U, since there −L(i, k) = U(k, i)·(−1/pivot).

A *front* is a dense submatrix whose first rows and columns are pivots. It is given as the offsets of its cells, row by
row, `width` to a row. A *tile* is TILE neighbouring entries of a row, which are updated together in registers.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
"""

from netsim.solver.kernel.instructions import TILE
from netsim.solver.kernel.operands import (
    ADJOINT,
    DENOMINATOR_SLOT,
    ENTRY_CELL,
    ENTRY_COLUMNS,
    ENTRY_SIGN,
    ENTRY_SLOT,
    ENTRY_TERM,
    FRONT_HEADER,
    GROUNDS,
    MOST_FRONT_PIVOTS,
    NUMERATOR_SLOT,
    CoreProgram,
)
from netsim.solver.kernel.tiles import store_tile, updated_tile
from netsim.solver.native.cells import CELL, ComplexLanes, DoublePointer, IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import make_complex, multiply_add, reciprocal
from netsim.solver.native.memory import advance, as_index, load, pointer, store

# In place of a port's number, this asks `drive_ports` to drive them all.
ALL_PORTS = -1


@inlined
def assemble(core: CoreProgram, slots: DoublePointer, weights: DoublePointer, lu: DoublePointer) -> None:
    """Fill `lu` with the matrix A at these four frequencies, ready to be factored.

    Each entry of A is a sum of contributions ±weight·slot. The `slots` hold what varies with frequency, mostly
    admittances, and the `weights` are real constants.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # Some equations need an impedance 1/Y, or another quotient of two slots. It overwrites its denominator's slot.
    for k in range(len(core.quotients)):
        slot = core.quotients[k, DENOMINATOR_SLOT]
        numerator = load(slots, core.quotients[k, NUMERATOR_SLOT])
        store(slots, slot, numerator * reciprocal(load(slots, slot)))

    # Clear all the cells of the factors, also those that are 0 in A and that only the factorisation fills in.
    for cell in range(0, len(core.indices) * CELL, CELL):
        store(lu, cell, make_complex(0.0, 0.0))

    # Each row of `core.entries` is one contribution: A[cell] += slot·weight·sign.
    for k in range(len(core.entries)):
        entry = advance(pointer(core.entries), ENTRY_COLUMNS * k)
        cell = entry[ENTRY_CELL]
        old = load(lu, cell)
        value = load(slots, entry[ENTRY_SLOT])
        signed_weight = weights[entry[ENTRY_TERM]] * entry[ENTRY_SIGN]
        store(lu, cell, old + value * signed_weight)


@inlined
def factor(core: CoreProgram, lu: DoublePointer, scratch: DoublePointer) -> None:
    """Factor the assembled matrix in place, by eliminating one front (a dense group of pivots) after another.

    The ports' own rows and columns are not eliminated, and end up holding the ports' admittance matrix.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    words = pointer(core.fronts)  # all the fronts, one after another, in a flat array of integers
    at = 0
    while at < len(core.fronts):
        # A front is written as three sizes, and then the offsets of its cells.
        height = as_index(words[at])
        width = as_index(words[at + 1])
        pivot_count = as_index(words[at + 2])
        front = advance(words, at + FRONT_HEADER)
        if pivot_count == 1:
            _eliminate_one(front, height, width, core.is_symmetric, lu)
        elif core.is_symmetric:
            _eliminate_several_symmetric(front, height, width, pivot_count, lu, scratch)
        else:
            _eliminate_several(front, height, width, pivot_count, lu, scratch)
        at += FRONT_HEADER + height * width


@inlined
def _eliminate_one(front: IntPointer, height: int, width: int, is_symmetric: int, lu: DoublePointer) -> None:
    """Do one step of Gaussian elimination, on a front whose only pivot is its top left entry.

    The front is a table, `height` by `width`, of the places in `lu` of the entries that this step touches.
    The pivot is replaced by −1/pivot. Unless the matrix is symmetric, the column below it takes the multipliers.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    pivot_row = front
    minus_inverse = -1.0 * reciprocal(load(lu, pivot_row[0]))
    store(lu, pivot_row[0], minus_inverse)

    # A(i, j) += −A(i, 0)/pivot · A(0, j). A symmetric front keeps no L, and updates only its upper triangle.
    for i in range(1, height):
        row = advance(front, i * width)
        multiplier = load(lu, row[0]) * minus_inverse
        if not is_symmetric:
            store(lu, row[0], multiplier)
        first_column = i if is_symmetric else 1
        for j in range(first_column, width):
            store(lu, row[j], multiply_add(multiplier, load(lu, pivot_row[j]), load(lu, row[j])))


@inlined
def _finish_pivot_row(row: IntPointer, diagonal: int, width: int, lu: DoublePointer, copy: DoublePointer) -> None:
    """Replace the pivot of a fully updated row by −1/pivot, and copy the row from there on into adjacent cells.

    `diagonal` is the pivot's column. The rows below read the copy, which needs no look-up of offsets.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    store(lu, row[diagonal], -1.0 * reciprocal(load(lu, row[diagonal])))
    for j in range(diagonal, width):
        store(copy, j * CELL, load(lu, row[j]))


@inlined
def _eliminate_several(
    front: IntPointer, height: int, width: int, pivot_count: int, lu: DoublePointer, scratch: DoublePointer
) -> None:
    """Do `pivot_count` steps of Gaussian elimination at once, on the first rows and columns of a front.

    The front is a table, `height` by `width`, of the places in `lu` of the entries that these steps touch.
    One row is finished at a time, so that each entry is loaded and stored only once for all the pivots:
    A(i, j) += Σₖ m(k)·U(k, j) over the pivots k before both i and j, with the multipliers m(k) = −A(i, k)/pivot(k).
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # The scratch cells hold the present row's multipliers, and copies of the finished pivot rows.
    multipliers = scratch
    pivot_rows = advance(scratch, MOST_FRONT_PIVOTS * CELL)
    row_stride = (width + 1) * CELL  # an odd number of cells, so that a column spreads over the CPU's cache
    offset_step = 1  # for the functions that update a tile: the offsets of its entries are adjacent in the front

    for i in range(height):
        row = advance(front, i * width)
        pivots_above = min(i, pivot_count)
        for tile_start in range(0, width, TILE):
            # Apply the pivots to the left of this tile, whose multipliers are known by now.
            # `updated_tile` returns the tile's entries plus Σₖ m(k)·U(k, j).
            tile = advance(row, tile_start)
            above_tile = advance(pivot_rows, tile_start * CELL)  # the same columns in the pivots' rows
            pivots_to_left = min(tile_start, pivots_above)
            updated = updated_tile(lu, tile, offset_step, multipliers, above_tile, row_stride, pivots_to_left)
            store_tile(lu, tile, offset_step, updated)

            # Apply the pivots within this tile one by one, since each changes the next one's multiplier.
            tile_end = tile_start + TILE
            for k in range(tile_start, min(tile_end, pivots_above)):
                pivot_row = advance(pivot_rows, k * row_stride)
                minus_inverse = load(pivot_row, k * CELL)  # a finished row has −1/pivot on its diagonal
                multiplier = load(lu, row[k]) * minus_inverse
                store(lu, row[k], multiplier)
                store(multipliers, k * CELL, multiplier)
                for j in range(k + 1, tile_end):
                    store(lu, row[j], multiply_add(multiplier, load(pivot_row, j * CELL), load(lu, row[j])))
        if i < pivot_count:
            _finish_pivot_row(row, i, width, lu, advance(pivot_rows, i * row_stride))


@inlined
def _eliminate_several_symmetric(
    front: IntPointer, height: int, width: int, pivot_count: int, lu: DoublePointer, scratch: DoublePointer
) -> None:
    """Do `pivot_count` steps of Gaussian elimination at once on a symmetric front, in its upper half alone.

    The front is a table, `height` by `width`, of the places in `lu` of the entries that these steps touch.
    One row is finished at a time, so that each entry is loaded and stored only once for all the pivots:
    A(i, j) += Σₖ m(k)·U(k, j) for j ≥ i, over the pivots k < i, with the multipliers m(k) = −U(k, i)/pivot(k).
    A row's tiles start at its diagonal and may overrun the last column, so `width` includes a spare tile.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # The scratch cells hold the present row's multipliers, and copies of the finished pivot rows.
    multipliers = scratch
    pivot_rows = advance(scratch, MOST_FRONT_PIVOTS * CELL)
    row_stride = (width + 1) * CELL  # an odd number of cells, so that a column spreads over the CPU's cache
    offset_step = 1  # for the functions that update a tile: the offsets of its entries are adjacent in the front

    for i in range(height):
        row = advance(front, i * width)
        pivots_above = min(i, pivot_count)
        for k in range(pivots_above):
            upper = load(pivot_rows, k * row_stride + i * CELL)
            minus_inverse = load(pivot_rows, k * row_stride + k * CELL)
            store(multipliers, k * CELL, upper * minus_inverse)
        # `updated_tile` returns the tile's entries plus Σₖ m(k)·U(k, j). Without its padding the front is square, so
        # the row has `height` columns.
        for tile_start in range(i, height, TILE):
            tile = advance(row, tile_start)
            above_tile = advance(pivot_rows, tile_start * CELL)  # the same columns in the pivots' rows
            updated = updated_tile(lu, tile, offset_step, multipliers, above_tile, row_stride, pivots_above)
            store_tile(lu, tile, offset_step, updated)
        if i < pivot_count:
            _finish_pivot_row(row, i, width, lu, advance(pivot_rows, i * row_stride))


@inlined
def _sparse_dot(lu: DoublePointer, indices: IntPointer, start: int, end: int, vector: DoublePointer) -> ComplexLanes:
    """Return Σ lu[k]·vector[indices[k]] for start ≤ k < end: a row of U or a column of L times a dense vector."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    total = make_complex(0.0, 0.0)
    for k in range(start, end):
        total += load(lu, k * CELL) * load(vector, indices[k] * CELL)
    return total


@inlined
def drive_ports(
    core: CoreProgram, scales: DoublePointer, x: DoublePointer, adjoint: DoublePointer, driven: int
) -> None:
    """Set the ports' voltages in the vectors x and `adjoint`, from which `substitute_back` then finds the rest.

    x is to be a solution of the equations, and `adjoint` one of the transposed equations. The port `driven` gets 1
    and the others 0. With ALL_PORTS each gets its own test phasor, so that one solution can check all of S.
    Each voltage is then multiplied by its port's √(2R), from `scales`, and the entries for ground are cleared.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    ports = core.phases.shape[1]  # the table of test phasors has a column for each port
    for side in range(2):  # the solution, and then the adjoint
        vector = adjoint if side == ADJOINT else x
        border = advance(vector, core.pivot_count * CELL)  # the ports' entries follow those of the unknowns
        for port in range(ports):
            drives_all_ports = driven < 0  # ALL_PORTS is the only negative value
            if drives_all_ports:
                voltage = core.phases[side, port]
            elif port == driven:
                voltage = 1 + 0j
            else:
                voltage = 0j
            store(border, port * CELL, make_complex(voltage.real, voltage.imag) * scales[port])
        for ground in range(ports, ports + GROUNDS):
            store(border, ground * CELL, make_complex(0.0, 0.0))


@inlined
def substitute_back(core: CoreProgram, lu: DoublePointer, x: DoublePointer, adjoint: DoublePointer) -> None:
    """Find all the unknowns of a solution x and of an adjoint λ, from the ports' voltages that they already hold.

    λ solves the transposed equations. Nothing but the ports is driven, so no forward substitution is needed: the
    unknowns follow from U·x = 0 and Lᵀ·λ = 0. For a symmetric matrix λ equals x, and `adjoint` is not written.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    pivot_starts = pointer(core.pivot_starts)
    lower_starts = pointer(core.lower_starts)
    indices = pointer(core.indices)
    # x(k) = −1/pivot · Σⱼ U(k, j)·x(j), and λ(k) = Σᵢ −L(i, k)·λ(i), over the later j and i.
    for k in range(core.pivot_count - 1, -1, -1):
        diagonal = as_index(pivot_starts[k])
        lower_start = as_index(lower_starts[k])
        row_sum = _sparse_dot(lu, indices, diagonal + 1, lower_start, x)
        minus_inverse = load(lu, diagonal * CELL)  # the factors hold −1/pivot in the pivot's place
        store(x, k * CELL, row_sum * minus_inverse)
        if not core.is_symmetric:
            lower_end = as_index(pivot_starts[k + 1])
            store(adjoint, k * CELL, _sparse_dot(lu, indices, lower_start, lower_end, adjoint))


@inlined
def solve_in_place(core: CoreProgram, lu: DoublePointer, b: DoublePointer) -> None:
    """Replace b by the solution x of A·x = b in the pivots' rows, with the border of x held at 0.

    Iterative refinement uses this to turn a residual into a correction, which must leave the ports' voltages alone.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    pivot_starts = pointer(core.pivot_starts)
    lower_starts = pointer(core.lower_starts)
    indices = pointer(core.indices)

    # Substitute forwards, column by column: b(i) += −L(i, k)·b(k).
    for k in range(core.pivot_count):
        lower_start = as_index(lower_starts[k])
        value = load(b, k * CELL)
        if core.is_symmetric:
            # No L is kept, but −L(i, k) = U(k, i)·(−1/pivot). So use the row of U, and multiply b(k) by −1/pivot.
            start = pivot_starts[k] + 1
            end = lower_start
            minus_inverse = load(lu, pivot_starts[k] * CELL)
            value = value * minus_inverse
        else:
            start = lower_start
            end = as_index(pivot_starts[k + 1])
        for entry in range(start, end):
            cell_of_b = indices[entry] * CELL
            store(b, cell_of_b, multiply_add(load(lu, entry * CELL), value, load(b, cell_of_b)))

    # Set the ports' voltages to 0, and also the entries for ground that follow them.
    row_count = len(core.lower_starts)
    for k in range(core.pivot_count, row_count + GROUNDS):
        store(b, k * CELL, make_complex(0.0, 0.0))

    # Substitute backwards: x(k) = −1/pivot · (Σⱼ U(k, j)·x(j) − b(k)).
    for k in range(core.pivot_count - 1, -1, -1):
        row_sum = _sparse_dot(lu, indices, pivot_starts[k] + 1, as_index(lower_starts[k]), b)
        difference = row_sum - load(b, k * CELL)
        store(b, k * CELL, difference * load(lu, pivot_starts[k] * CELL))

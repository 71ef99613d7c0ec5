"""Chooses the pivots of a sparse LU factorisation, by factoring the matrix once with its values at one frequency.

The kernel then uses the same pivots, and the same pattern of L and U, at every frequency. The method is Gilbert and
Peierls' left-looking LU: step k finds column k of the factors by a sparse triangular solve with the earlier columns of
L, and then chooses that column's pivot row. A heap puts those earlier columns in order, in place of their depth-first
search.

The columns are already in an order that keeps the fill small, provided that row k is the pivot of column k. A row's
*turn* is the step at which it would be the pivot by that order, after the exchanges of rows so far. A row is *open*
until it has been a pivot. The last rows and columns, the *border*, belong to the ports and are never pivots.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
"""

from typing import NamedTuple

from netsim.arrays import Complexes, Indices
from netsim.solver.native.cells import IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.memory import advance, as_index, pointer

# In place of a row's step, this says that the row is open.
_OPEN = -1
# In place of a pivot row, this says that none was found.
_NO_ROW = -1
# What `choose_pivots` returns if it fails.
_SINGULAR = 0
_NEEDS_MORE_ROOM = -1


class _ColumnPattern(NamedTuple):
    """The rows in which the present column is not zero, in two groups. The caller keeps the size of each group."""

    heap: IntPointer  # for the rows that were pivots, the entries of U: their steps, as a binary min-heap
    open_rows: IntPointer  # the other rows, which are the pivot and the entries of L
    marks: IntPointer  # by row: 1 + the last step whose pattern has included it


def choose_pivots(
    column_starts: Indices,  # (row count + 1,): the matrix in compressed sparse columns, with the next two
    rows: Indices,  # (entries,), which may repeat within a column
    values: Complexes,  # (entries,), with each row scaled to a largest entry of 1
    pivot_count: int,  # the rows and columns from here on are the border
    threshold: float,  # a pivot must be above this fraction of the largest candidate in its column
    step_of_row: Indices,  # (row count,), the result: the step at which each row is the pivot
    factor_starts: Indices,  # (row count + 1,), the result: where each column of the factors starts in the next two
    factor_rows: Indices,  # the result: for each column, the rows of its entries of U, its pivot, and those of L
    multipliers: Complexes,  # scratch, as long as `factor_rows`: the values of −L
    column: Complexes,  # (row count,), zeros: scratch for the present column, as a dense vector
    scratch: Indices,  # (6·row count,), zeros
) -> int:
    """Factor a matrix with threshold pivoting, to find its pivot rows and its factors' pattern. Python calls this.

    The factors' values are thrown away. The kernel reuses the pivots and the pattern at every frequency.
    Returns how many entries the factors have, or 0 if the matrix is singular, or −1 if they need more room.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    row_count = len(step_of_row)
    # Cut the scratch into six arrays, each with an entry for every row.
    scratch_start = pointer(scratch)
    turn_of_row = scratch_start
    row_of_turn = advance(scratch_start, row_count)  # for a finished step, this is its pivot row
    lower_starts = advance(scratch_start, 2 * row_count)  # where each column's entries of L start
    heap = advance(scratch_start, 3 * row_count)
    open_rows = advance(scratch_start, 4 * row_count)
    marks = advance(scratch_start, 5 * row_count)
    pattern = _ColumnPattern(heap, open_rows, marks)

    # At the start no row has been a pivot, and row k is planned as the pivot of step k.
    steps = pointer(step_of_row)
    for row in range(row_count):
        steps[row] = _OPEN
        turn_of_row[row] = row
        row_of_turn[row] = row

    used = 0  # the entries of `factor_rows` that are filled
    for step in range(row_count):
        if used + row_count > len(factor_rows):  # a column may add an entry for every row
            return _NEEDS_MORE_ROOM
        factor_starts[step] = used

        # Copy this column of the matrix into the dense vector. `pattern` notes which of its rows are not zero: those
        # that were pivots already go on the heap, and the others among the open rows.
        heap_size = open_count = as_index(0)
        for k in range(column_starts[step], column_starts[step + 1]):
            row = rows[k]
            column[row] += values[k]
            heap_size, open_count = _add_to_pattern(pattern, heap_size, open_count, row, steps[row], step)

        # Apply the earlier elimination steps to it, in their order: column −= U(earlier, step)·L(:, earlier). Only the
        # steps on the heap matter, since the column is 0 in the others' pivot rows. Each may fill in further rows.
        while heap_size:
            heap_size -= 1
            earlier = _heap_pop(heap, heap_size)
            earlier_pivot = row_of_turn[earlier]
            upper = column[earlier_pivot]
            column[earlier_pivot] = 0
            factor_rows[used] = earlier_pivot
            used += 1
            for k in range(lower_starts[earlier], factor_starts[earlier + 1]):
                row = factor_rows[k]
                column[row] += upper * multipliers[k]
                heap_size, open_count = _add_to_pattern(pattern, heap_size, open_count, row, steps[row], step)

        # A port's column is not eliminated, so it has no pivot and no entries of L. Just clear the dense vector.
        if step >= pivot_count:
            for k in range(open_count):
                column[open_rows[k]] = 0
            continue

        # Choose the pivot. The row that was planned for this step takes over the pivot's turn, which changes nothing
        # if it is the pivot itself. The pivot's own `turn_of_row` needs no update, since only open rows' are compared.
        pivot = _choose_pivot_row(column, open_rows, open_count, pivot_count, threshold, turn_of_row)
        if pivot == _NO_ROW:
            return _SINGULAR
        displaced = row_of_turn[step]
        later_turn = turn_of_row[pivot]
        turn_of_row[displaced] = later_turn
        row_of_turn[later_turn] = displaced
        row_of_turn[step] = pivot
        steps[pivot] = step
        factor_rows[used] = pivot
        used += 1

        # Store −L(:, step) = −column/pivot, and clear the dense vector for the next step.
        lower_starts[step] = used
        minus_inverse = column[pivot].conjugate() * (-1.0 / _abs_squared(column[pivot]))
        for k in range(open_count):
            row = open_rows[k]
            if row != pivot:
                factor_rows[used] = row
                multipliers[used] = column[row] * minus_inverse
                used += 1
            column[row] = 0
    factor_starts[row_count] = used
    return used


@inlined
def _add_to_pattern(
    pattern: _ColumnPattern, heap_size: int, open_count: int, row: int, step_of_row: int, step: int
) -> tuple[int, int]:
    """Note that the present column is not zero in `row`, unless that is known. Return the new heap_size and open_count.

    `step` is the present one, and `step_of_row` is the step at which that row was the pivot, or _OPEN if it never was.
    An open row is a candidate for this column's pivot. Any other goes on the heap, because its earlier elimination step
    must now be applied to this column.
    """
    # The mark is step + 1, so that the initial zeros mean "not seen" even at step 0.
    if pattern.marks[row] == step + 1:
        return heap_size, open_count
    pattern.marks[row] = step + 1
    if step_of_row == _OPEN:
        pattern.open_rows[open_count] = row
        return heap_size, open_count + 1
    _heap_push(pattern.heap, heap_size, step_of_row)
    return heap_size + 1, open_count


@inlined
def _choose_pivot_row(
    column: Complexes,
    open_rows: IntPointer,
    open_count: int,
    border_start: int,
    threshold: float,
    turn_of_row: IntPointer,
) -> int:
    """Return the row to pivot on in this column, or _NO_ROW if all the candidates are zero.

    The candidates are the `open_rows`, which have not been pivots yet. One is large enough if its entry is above
    `threshold` times the largest. Of those, the one that was planned as a pivot soonest (by `turn_of_row`) is taken,
    since staying close to the planned order keeps the factors sparse.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # Magnitudes are compared by their squares. The rows from `border_start` on belong to the ports, and cannot serve.
    largest_squared = 0.0
    for k in range(open_count):
        row = open_rows[k]
        if row < border_start and _abs_squared(column[row]) > largest_squared:
            largest_squared = _abs_squared(column[row])
    squared_limit = threshold * threshold * largest_squared

    pivot = _NO_ROW
    for k in range(open_count):
        row = open_rows[k]
        is_large_enough = row < border_start and _abs_squared(column[row]) > squared_limit
        if not is_large_enough:
            continue
        is_nearest_so_far = pivot == _NO_ROW or turn_of_row[row] < turn_of_row[pivot]
        if is_nearest_so_far:
            pivot = row
    return pivot


@inlined
def _abs_squared(value: complex) -> float:
    """Return |value|², which serves for comparing magnitudes and needs no square root."""
    return value.real * value.real + value.imag * value.imag


@inlined
def _heap_push(heap: IntPointer, size: int, value: int) -> None:
    """Add a value to a binary min-heap that has `size` values so far. The caller counts the new one."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # Open a gap at the end, and move it up past every parent that is larger than the value.
    gap = size
    while gap > 0:
        parent = (gap - 1) // 2
        if heap[parent] <= value:
            break
        heap[gap] = heap[parent]
        gap = parent
    heap[gap] = value


@inlined
def _heap_pop(heap: IntPointer, new_size: int) -> int:
    """Remove and return the least value of a binary min-heap. `new_size` is how many values are left after that."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    least: int = heap[0]
    last = heap[new_size]
    # Move the gap at the top down along the smaller children, until the heap's last value fits into it.
    # The children of place n are the places 2n + 1 and 2n + 2, and `child` starts each round as the first of them.
    gap = 0
    child = 1
    while child < new_size:
        sibling = child + 1
        has_smaller_sibling = sibling < new_size and heap[sibling] < heap[child]
        if has_smaller_sibling:
            child = sibling
        if heap[child] >= last:
            break
        heap[gap] = heap[child]
        gap = child
        child = 2 * gap + 1
    heap[gap] = last
    return least

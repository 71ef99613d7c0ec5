"""Groups the pivots of a sparse LU factorisation into dense fronts, and writes down where each front's entries lie.

A *front* is the dense submatrix of all the rows and columns that some consecutive pivots touch, as in a supernodal
method. The kernel eliminates those pivots together, and so loads and stores each entry only once for all of them.
An *update* is one multiply-add on an entry. A front also spends updates on entries that the sparse factors lack.

The factors are stored pivot by pivot, with each entry in a *cell* of CELL doubles. Pivot k's own cell is number
pivot_starts[k]. Its row of U follows, up to lower_starts[k], and then its column of L, up to pivot_starts[k + 1].
`indices` has the column of each cell of U and the row of each cell of L, sorted within each.
Symmetric factors keep no L.

A front is written as its height, its width, its number of pivots, and the offsets of its cells, row by row.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
"""

from netsim.arrays import Indices
from netsim.solver.kernel.instructions import TILE
from netsim.solver.kernel.operands import FRONT_HEADER, MOST_FRONT_PIVOTS, ZERO_CELL
from netsim.solver.native.cells import CELL, IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.memory import advance, as_index, pointer

# A pivot with fewer updates than this stays a front of its own. The number was chosen by experiment.
_LEAST_UPDATES = 30
# A front may make this many times the updates that its pivots need. The number was chosen by experiment.
_MOST_UPDATE_RATIO = 1.3


def write_fronts(
    pivot_starts: Indices,
    lower_starts: Indices,
    indices: Indices,
    pivot_count: int,
    is_symmetric: int,
    scratch: Indices,
    words: Indices,
) -> int:
    """Group consecutive pivots into dense fronts, write those into `words`, and return how many words they take.

    The kernel eliminates a front's pivots together, which is quicker as long as the front has few zeros in it.
    A front that does not fit is only counted, so Python first calls this with an empty array to learn the length.
    `scratch` has four entries for each row of the matrix.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    starts = pointer(pivot_starts)
    lowers = pointer(lower_starts)
    index_of = pointer(indices)
    # The sorted rows and columns of the present front, and of that front with one more pivot.
    row_count = len(lower_starts)
    rows = pointer(scratch)
    columns = advance(rows, row_count)
    grown_rows = advance(rows, 2 * row_count)
    grown_columns = advance(rows, 3 * row_count)

    # `pivot` is the next one that is in no front yet, and `at` is the next free place in `words`.
    pivot = at = as_index(0)
    while pivot < pivot_count:
        # Grow a front from this pivot, one pivot at a time, for as long as it stays nearly dense.
        height = width = front_pivots = needed_updates = as_index(0)
        while pivot < pivot_count and front_pivots < MOST_FRONT_PIVOTS:
            upper_start = starts[pivot] + 1
            upper_end = lowers[pivot]
            # The column of a symmetric matrix has the same pattern as the row.
            lower_start = upper_start if is_symmetric else as_index(lowers[pivot])
            lower_end = upper_end if is_symmetric else starts[pivot + 1]
            grown_height = _sorted_union(rows, height, pivot, index_of, lower_start, lower_end, grown_rows)
            grown_width = _sorted_union(columns, width, pivot, index_of, upper_start, upper_end, grown_columns)

            # Compare the work. On its own, a pivot updates (its column's length)·(its row's length) entries. As the
            # k-th of a front, it updates all of the front below and to the right of it, zeros included.
            needed_updates += (lower_end - lower_start) * (upper_end - upper_start)
            dense_updates = 0
            grown_pivots = front_pivots + 1
            for k in range(1, grown_pivots + 1):
                dense_updates += (grown_height - k) * (grown_width - k)
            is_wasteful = dense_updates > _MOST_UPDATE_RATIO * needed_updates
            if front_pivots > 0 and is_wasteful:  # a front always takes its first pivot
                break

            # Accept the pivot. The grown lists become the present ones, and the old ones are reused as scratch.
            rows, grown_rows = grown_rows, rows
            columns, grown_columns = grown_columns, columns
            height = grown_height
            width = grown_width
            front_pivots += 1
            pivot += 1
            if needed_updates < _LEAST_UPDATES:
                break  # so small a pivot stays a front of its own

        # With several pivots, the kernel updates a row in whole tiles of TILE entries. A symmetric row's tiles start
        # at its diagonal, so they may reach one tile further.
        padded_width = width
        if front_pivots > 1:
            tile_count = (width + TILE - 1) // TILE  # rounded up
            padded_width = tile_count * TILE
            if is_symmetric:
                padded_width += TILE

        # Write the front.
        end = at + FRONT_HEADER + height * padded_width
        if end <= len(words):
            words[at] = height
            words[at + 1] = padded_width
            words[at + 2] = front_pivots
            for i in range(height):
                row_words = advance(pointer(words), at + FRONT_HEADER + i * padded_width)
                for j in range(width):
                    row_words[j] = _front_cell(i, j, rows, columns, is_symmetric, starts, lowers, index_of)
                for j in range(width, padded_width):
                    row_words[j] = ZERO_CELL
        at = end
    return int(at)


@inlined
def _sorted_union(
    members: IntPointer, member_count: int, pivot: int, indices: IntPointer, start: int, end: int, union: IntPointer
) -> int:
    """Merge a pivot's rows or columns into those of a front. Write them to `union`, and return how many there are.

    The front's are members[:member_count]. The pivot's are the pivot itself and then indices[start:end]. Both lists
    are sorted, and so is the union, which has no repeats. It shows how large the front would be with this pivot.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    length = 0  # of the union so far
    taken = 0  # how many of the members are in it
    for k in range(start - 1, end):  # the loop starts one early, and that extra pass merges the pivot itself
        is_first_turn = k < start
        new = pivot if is_first_turn else indices[k]
        # Copy the members that come before the new index. Skip one that equals it, since it is written next.
        while taken < member_count and members[taken] < new:
            union[length] = members[taken]
            length += 1
            taken += 1
        if taken < member_count and members[taken] == new:
            taken += 1
        union[length] = new
        length += 1
    # Copy the members that come after all the new indices.
    for k in range(taken, member_count):
        union[length] = members[k]
        length += 1
    return length


@inlined
def _front_cell(
    i: int,
    j: int,
    rows: IntPointer,
    columns: IntPointer,
    is_symmetric: int,
    pivot_starts: IntPointer,
    lower_starts: IntPointer,
    indices: IntPointer,
) -> int:
    """Return where in the sparse factors entry (i, j) of a front is stored, so that the kernel need not search for it.

    The front's `rows` and `columns` give that entry's place in the whole matrix. The result is its cell's offset.
    It is ZERO_CELL, a cell that is always 0, if the factors have no such entry or the kernel does not need it.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    row = rows[i]
    column = columns[j]
    is_below_diagonal = j < i
    if is_symmetric and is_below_diagonal:
        # Of the lower triangle the kernel reads only the first column, which is stored as its mirror image.
        if j > 0:
            return ZERO_CELL
        row, column = column, row

    if row > column:  # look for the row in that column of L
        low = lower_starts[column]
        end = pivot_starts[column + 1]
        wanted = row
    else:  # look for the column in that row of U
        low = pivot_starts[row]
        end = lower_starts[row]
        wanted = column

    # Search by bisection for the first index that is not below the wanted one.
    high = end
    while low < high:
        middle = (low + high) // 2
        if indices[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    is_found = low < end and indices[low] == wanted
    if is_found:
        return int(low * CELL)
    return ZERO_CELL

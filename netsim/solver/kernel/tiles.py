"""The innermost loop of elimination, which both the star–mesh stage and the sparse LU use.

Eliminating several pivots adds a multiple of each pivot's row to every later row. A *tile* is four neighbouring entries
of such a later row. Its four sums stay in registers for all the pivots, so each entry is loaded and stored only once.

Each entry is a *cell*: CELL doubles, which hold one complex value for four frequencies. A tile's cells may lie anywhere
in `memory`, and are found by their offsets in doubles.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
"""

from typing import TypeAlias

from netsim.solver.native.cells import CELL, ComplexLanes, DoublePointer, IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import make_complex, multiply_add
from netsim.solver.native.memory import advance, load, store

Tile: TypeAlias = tuple[ComplexLanes, ComplexLanes, ComplexLanes, ComplexLanes]


@inlined
def updated_tile(
    memory: DoublePointer,
    offsets: IntPointer,
    step: int,
    multipliers: DoublePointer,
    pivot_rows: DoublePointer,
    row_stride: int,
    pivot_count: int,
) -> Tile:
    """Return four neighbouring entries of a row, each with multiples of the pivot rows added. Nothing is stored.

    Entry j is the cell at offsets[j·step]. The step is 2 where the caller's list alternates between a cell to read and
    a cell to write, and otherwise 1. `multipliers` has a cell for each of the `pivot_count` pivots. `pivot_rows` points
    at the tile's first column in the first pivot's row, and each further pivot's row lies `row_stride` doubles later.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # sum j = Σₖ multipliers[k]·pivot_rows[k, j]
    sum0 = sum1 = sum2 = sum3 = make_complex(0.0, 0.0)
    for k in range(pivot_count):
        multiplier = load(multipliers, k * CELL)
        row = advance(pivot_rows, k * row_stride)
        sum0 = multiply_add(multiplier, load(row, 0), sum0)
        sum1 = multiply_add(multiplier, load(row, CELL), sum1)
        sum2 = multiply_add(multiplier, load(row, 2 * CELL), sum2)
        sum3 = multiply_add(multiplier, load(row, 3 * CELL), sum3)
    return (
        sum0 + load(memory, offsets[0]),
        sum1 + load(memory, offsets[step]),
        sum2 + load(memory, offsets[2 * step]),
        sum3 + load(memory, offsets[3 * step]),
    )


@inlined
def store_tile(memory: DoublePointer, offsets: IntPointer, step: int, tile: Tile) -> None:
    """Write the four values that `updated_tile` gave back to memory, value j into the cell at offsets[j·step]."""
    value0, value1, value2, value3 = tile
    store(memory, offsets[0], value0)
    store(memory, offsets[step], value1)
    store(memory, offsets[2 * step], value2)
    store(memory, offsets[3 * step], value3)

"""The kernel's instructions that eliminate nodes by the star–mesh transform.

The circuit is a graph whose edges are admittances. A node's *star* is the edges y(i) to its neighbours, and its *pivot*
is their sum. Eliminating the node adds a *mesh* among the neighbours: y(i, j) += y(i)·y(j) / pivot.

An edge's admittance is kept in a *slot*. That is a *cell* of CELL doubles, which hold a complex value for four
frequencies at once. A *slot set* is one copy of all the slots, and its DOUBT_SLOT counts the reasons to distrust the
result at each frequency. The functions here work on `set_count` sets, which start at `sets`, `stride` doubles apart.

`operands` points at the integers that follow the instruction's opcode. They give one slot for each edge of a star, and
two for each edge of the mesh: the *source*, which holds its admittance so far, and the *target*, which takes the sum.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
`exceeds(x, limit)` is 1 at each frequency where x is above the limit or NaN, and else 0.
"""

from netsim.solver.kernel.instructions import DOUBT_SLOT, TILE
from netsim.solver.kernel.tiles import store_tile, updated_tile
from netsim.solver.kernel.trust import SQUARED_SERIES_LIMIT
from netsim.solver.native.cells import CELL, ComplexLanes, DoublePointer, IntPointer, RealLanes
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import abs_squared, conjugate, exceeds, make_complex, multiply_add, real, reciprocal
from netsim.solver.native.memory import add_to_real, advance, as_index, load, store

# The operands for one edge of a star (its slot), and for one edge of a mesh (its source and its target).
_STAR_EDGE_WORDS = 1
_MESH_EDGE_WORDS = 2
# A front's operands start with its degree and the number of nodes to eliminate.
_FRONT_HEADER_WORDS = 2


@inlined
def _invert_pivot(
    pivot: ComplexLanes, squared_edges: RealLanes, squared_limit: float, slots: DoublePointer
) -> ComplexLanes:
    """Return 1/pivot, and distrust the frequencies at which the pivot has lost too many digits by cancellation.

    The pivot is the sum of the admittances y at a node, and `squared_edges` is their Σ|y|². A frequency is distrusted
    if that is more than `squared_limit` times |pivot|².
    """
    inverse_squared = reciprocal(abs_squared(pivot))
    # Count one more doubt at each frequency that is over the limit. Such a point is solved again in another way.
    add_to_real(slots, DOUBT_SLOT, exceeds(squared_edges * inverse_squared, squared_limit))
    return conjugate(pivot) * inverse_squared


@inlined
def _eliminate_degree_two(edges: IntPointer, sets: DoublePointer, set_count: int, stride: int) -> None:
    """Eliminate a node with two neighbours a and b. Its edges are in series, so y(a, b) += ya·yb/(ya + yb)."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    slot_a, slot_b = edges[0], edges[1]
    source, target = edges[2], edges[3]
    for slot_set in range(set_count):
        slots = advance(sets, slot_set * stride)
        ya = load(slots, slot_a)
        yb = load(slots, slot_b)
        # At a series resonance ya + yb cancels, but here that does no harm. The result is a single edge, and it is the
        # exact one for a ya and a yb that are off by a rounding. With more neighbours, large edges would have to
        # cancel each other later. So SQUARED_SERIES_LIMIT is very loose, and only keeps 1/(ya + yb) from overflowing.
        inverse = _invert_pivot(ya + yb, abs_squared(ya) + abs_squared(yb), SQUARED_SERIES_LIMIT, slots)
        store(slots, target, multiply_add(ya * yb, inverse, load(slots, source)))


@inlined
def _eliminate_degree_three(
    edges: IntPointer, sets: DoublePointer, set_count: int, stride: int, inverses: DoublePointer, squared_limit: float
) -> None:
    """Eliminate a node with three neighbours a, b and c, by the Y–Δ transform.

    All the sets' pivots are inverted first, into the scratch cells `inverses`, so that no update waits for a division.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    slot_a, slot_b, slot_c = edges[0], edges[1], edges[2]
    source_ab, target_ab = edges[3], edges[4]
    source_ac, target_ac = edges[5], edges[6]
    source_bc, target_bc = edges[7], edges[8]

    for slot_set in range(set_count):
        slots = advance(sets, slot_set * stride)
        ya = load(slots, slot_a)
        yb = load(slots, slot_b)
        yc = load(slots, slot_c)
        squared_edges = abs_squared(ya) + abs_squared(yb) + abs_squared(yc)
        store(inverses, slot_set * CELL, _invert_pivot(ya + yb + yc, squared_edges, squared_limit, slots))

    # y(a, b) += ya·yb/pivot, and likewise for the other two pairs.
    for slot_set in range(set_count):
        slots = advance(sets, slot_set * stride)
        ya = load(slots, slot_a)
        yb = load(slots, slot_b)
        yc = load(slots, slot_c)
        inverse = load(inverses, slot_set * CELL)
        ya_over_pivot = ya * inverse
        store(slots, target_ab, multiply_add(ya_over_pivot, yb, load(slots, source_ab)))
        store(slots, target_ac, multiply_add(ya_over_pivot, yc, load(slots, source_ac)))
        store(slots, target_bc, multiply_add(yb * inverse, yc, load(slots, source_bc)))


@inlined
def eliminate_star(
    operands: IntPointer, sets: DoublePointer, set_count: int, stride: int, scratch: DoublePointer, squared_limit: float
) -> int:
    """Eliminate one node. Return how many operands the instruction has, so that the caller can find the next one.

    The operands are the node's degree, its star's edges, and the mesh's edges in the order (0,1) (0,2) … (1,2) …
    The common degrees 2 and 3 have loops of their own, and a node with fewer neighbours leaves no mesh.
    `scratch` has room for a cell for each of the star's edges, or for each slot set.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    degree: int = as_index(operands[0])
    edges = advance(operands, 1)
    if degree == 2:
        _eliminate_degree_two(edges, sets, set_count, stride)
    elif degree == 3:
        _eliminate_degree_three(edges, sets, set_count, stride, scratch, squared_limit)
    elif degree > 3:
        for slot_set in range(set_count):
            slots = advance(sets, slot_set * stride)

            # Sum the pivot. The star is copied to the scratch cells, since the mesh may overwrite its slots.
            pivot = make_complex(0.0, 0.0)
            squared_edges = real(0.0)
            for i in range(degree):
                y = load(slots, edges[i])
                store(scratch, i * CELL, y)
                pivot += y
                squared_edges += abs_squared(y)
            inverse = _invert_pivot(pivot, squared_edges, squared_limit, slots)

            # y(i, j) += y(i)/pivot · y(j)
            at = 1 + degree  # the mesh's operands follow the degree and the star
            for i in range(degree - 1):
                multiplier = load(scratch, i * CELL) * inverse
                for j in range(i + 1, degree):
                    source, target = operands[at], operands[at + 1]
                    store(slots, target, multiply_add(multiplier, load(scratch, j * CELL), load(slots, source)))
                    at += _MESH_EDGE_WORDS
    # One operand is the degree d, d are the star, and the mesh has two for each of its d(d − 1)/2 edges: 1 + d² in all.
    return 1 + degree * degree


@inlined
def eliminate_front(
    operands: IntPointer, sets: DoublePointer, set_count: int, stride: int, scratch: DoublePointer, squared_limit: float
) -> int:
    """Eliminate several nodes that share their neighbours, and return how many operands the instruction has.

    This gives the same mesh as eliminating them one by one, but loads and stores each edge only once for all of them.
    The *front* is the nodes 0 … degree, of which the first `pivot_count` are eliminated. Row r of the operands has the
    edges from node r to the later nodes, padded to whole *tiles* of TILE edges, which are updated together:

        y(r, c) += Σₖ y(k, r)/pivot(k) · y(k, c), over the eliminated nodes k < r.

    `scratch` has room for pivot_count·(degree + TILE + 3) cells.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    degree = as_index(operands[0])
    pivot_count = as_index(operands[1])

    # For each eliminated node k, the scratch cells hold 1/pivot(k), its multiplier for the present row, and its star.
    inverses = scratch
    multipliers = advance(scratch, pivot_count * CELL)
    stars = advance(scratch, 2 * pivot_count * CELL)
    # `| 1` rounds up to an odd number of cells. With an even stride, the stars would compete for the same cache lines.
    cells_per_star = (degree + TILE) | 1
    star_stride = cells_per_star * CELL
    # A row's last tile may reach past the last node, and must find zeros there.
    for k in range(pivot_count):
        for column in range(degree + 1, degree + TILE):
            store(stars, k * star_stride + column * CELL, make_complex(0.0, 0.0))

    # `at` is the next operand to read. Every slot set reads the same operands, so it ends as their number.
    at = 0
    for slot_set in range(set_count):
        slots = advance(sets, slot_set * stride)
        at = _FRONT_HEADER_WORDS
        for row in range(degree):
            # multipliers[k] = y(k, row)/pivot(k), for each node k that has been eliminated before this row.
            done_count = row if row < pivot_count else pivot_count
            for k in range(done_count):
                store(multipliers, k * CELL, load(stars, k * star_stride + row * CELL) * load(inverses, k * CELL))

            if row < pivot_count:
                # This node is eliminated too. Its updated edges are its star, and their sum is its pivot.
                # `updated_tile` returns y(row, c) of the formula above, for the four nodes c from `column` on.
                pivot = make_complex(0.0, 0.0)
                squared_edges = real(0.0)
                for column in range(row + 1, degree + 1, TILE):
                    first_star = advance(stars, column * CELL)  # the tile's columns in node 0's star
                    y0, y1, y2, y3 = updated_tile(
                        slots, advance(operands, at), _STAR_EDGE_WORDS, multipliers, first_star, star_stride, done_count
                    )
                    star = advance(first_star, row * star_stride)  # the same columns in this node's own star
                    store(star, 0, y0)
                    store(star, CELL, y1)
                    store(star, 2 * CELL, y2)
                    store(star, 3 * CELL, y3)
                    pivot += (y0 + y1) + (y2 + y3)
                    squared_edges += (abs_squared(y0) + abs_squared(y1)) + (abs_squared(y2) + abs_squared(y3))
                    at += _STAR_EDGE_WORDS * TILE
                store(inverses, row * CELL, _invert_pivot(pivot, squared_edges, squared_limit, slots))
            else:
                # This node stays. Its updated edges are part of the mesh, and go to their target slots.
                for column in range(row + 1, degree + 1, TILE):
                    first_star = advance(stars, column * CELL)
                    sources = advance(operands, at)  # each source is followed by its target
                    tile = updated_tile(
                        slots, sources, _MESH_EDGE_WORDS, multipliers, first_star, star_stride, done_count
                    )
                    targets = advance(operands, at + 1)
                    store_tile(slots, targets, _MESH_EDGE_WORDS, tile)
                    at += _MESH_EDGE_WORDS * TILE
    return at

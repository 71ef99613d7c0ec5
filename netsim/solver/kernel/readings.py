"""Voltages and currents inside a core that has been factored."""

from typing import Any

from netsim.solver.kernel.factors import drive, solve_in_place, substitute_back
from netsim.solver.kernel.operands import GROUNDS, CoreProgram
from netsim.solver.kernel.residuals import multiply
from netsim.solver.kernel.trust import SQUARED_READING_FLOOR, SQUARED_READING_LIMIT
from netsim.solver.native.cells import CELL
from netsim.solver.native.jit import inner
from netsim.solver.native.lanes import (
    any_lane,
    chosen,
    exceeds,
    index,
    join,
    keep_loops_rolled,
    load,
    moved,
    pointer,
    real,
    squared_size,
    store,
)

_NUDGE = 1e-6


@inner
def _reading(core: CoreProgram, slots: Any, k: int, vector: Any, side: int) -> Any:
    """Side 0 is a solution, and side 1 an adjoint."""
    words = moved(pointer(core.readings), 5 * k)
    across = load(vector, words[3 - 2 * side]) - load(vector, words[4 - 2 * side])
    return load(slots, words[0]) * across * pointer(core.reading_weights)[2 * k + side]


@inner
def _refine(core: CoreProgram, slots: Any, weights: Any, cells: Any, x: Any, sums: Any) -> Any:
    """Nudge x, and solve for the way back. A reading that does not return is rough or, after two tries, undetermined.

    `sums` has room for four vectors. Returns the reasons to distrust each point.
    """
    keep_loops_rolled()
    length = (len(core.splits) + GROUNDS) * CELL
    other, doubts = moved(sums, 3 * length), real(0.0)
    for attempt in range(2):
        for k in range(length // CELL):
            # Another nudge each time, and to both parts: what stays the same rounds alike, and confirms its own error.
            nudge = _NUDGE * (1 + attempt * 0.37 + ((k + attempt) * 40503 & 1023) / 1024) * (k < core.size)
            store(other, k * CELL, load(x, k * CELL) + join(nudge, nudge * (0.3 + (k & 3) * 0.7)))
        multiply(core, slots, weights, other, other, sums, length)
        solve_in_place(core, cells, sums)
        for cell in range(0, length, CELL):
            store(other, cell, load(other, cell) - load(sums, cell))
        doubts = real(0.0)
        for k in range(len(core.readings)):
            first, second = _reading(core, slots, k, x, index(0)), _reading(core, slots, k, other, index(0))
            doubts += exceeds(
                squared_size(first - second), SQUARED_READING_FLOOR + SQUARED_READING_LIMIT * squared_size(first)
            )
        if not any_lane(doubts):
            break
        for cell in range(0, length, CELL):
            store(x, cell, chosen(doubts, load(other, cell), load(x, cell)))
    return doubts


@inner
def read(core: CoreProgram, slots: Any, weights: Any, roots: Any, cells: Any, vectors: Any, out: Any) -> Any:
    """Complete each port's row of the result. `vectors` has room for six. Returns each point's reasons for doubt."""
    keep_loops_rolled()
    ports, count, length = core.phases.shape[1], len(core.readings), (len(core.splits) + GROUNDS) * CELL
    x = moved(vectors, 4 * length)
    adjoint, doubts = moved(x, 0 if core.is_symmetric else length), real(0.0)
    for port in range(ports):
        drive(core, roots, x, adjoint, port)
        substitute_back(core, cells, x, adjoint)
        if not core.reads_adjoints:
            doubts += _refine(core, slots, weights, cells, x, vectors)
        row = moved(out, (port * (ports + (1 + core.reads_adjoints) * count) + ports) * CELL)
        for side in range(1 + core.reads_adjoints):
            for k in range(count):
                store(row, (side * count + k) * CELL, _reading(core, slots, k, adjoint if side else x, side))
    return doubts

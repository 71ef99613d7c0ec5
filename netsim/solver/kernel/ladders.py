"""The kernel's instruction for a ladder that hangs on a voltage source.

With the source shorted and a current A flowing into it, each rung is V += z·(A + J) and J += y·V, where J is the
current of the shunts so far. At the far end, the edge to the source is A/V and the one to ground is J/V.
"""

from typing import Any

from netsim.solver.kernel.instructions import (
    DOUBT_SLOT,
    ENDS_LADDER,
    ENDS_RUNG,
    FREQUENCY_SLOT,
    LADDER_CELLS,
    SHUNT,
)
from netsim.solver.kernel.stamps import immittance, with_part
from netsim.solver.native.cells import CELL
from netsim.solver.native.jit import inner
from netsim.solver.native.lanes import (
    add_to_real,
    exceeds,
    index,
    join,
    keep_loops_rolled,
    load,
    moved,
    multiply_add,
    real,
    reciprocal,
    square_root,
    squared_size,
    store,
)

_V, _J, _A = range(0, LADDER_CELLS * CELL, CELL)
# Then each rung may attenuate by 380 dB before a squared size overflows.
_RUNGS_PER_SCALING = 8


@inner
def _scale_down(states: Any, cells: int) -> None:
    keep_loops_rolled()
    for cell in range(cells):
        state = moved(states, cell * LADDER_CELLS * CELL)
        v, j, a = load(state, _V), load(state, _J), real(load(state, _A))
        size = squared_size(v) + squared_size(j) + a * a
        scale = reciprocal(square_root(size))  # after an overflow all three are 0 or NaN, and so the point is doubted
        store(state, _V, v * scale)
        store(state, _J, j * scale)
        store(state, _A, join(a * scale, 0.0))


@inner
def stamp_ladder(words: Any, parts: Any, numbers: Any, work: Any, cells: int, pitch: int, states: Any) -> None:
    """`states` has room for LADDER_CELLS for each set of slots."""
    keep_loops_rolled()
    for cell in range(cells * LADDER_CELLS):
        store(states, cell * CELL, join(1.0 if cell % LADDER_CELLS * CELL == _A else 0.0, 0.0))
    part, flags, rungs = moved(parts, 3 * words[0]), 0, 0
    while not flags & ENDS_LADDER:
        z = y = 0.0, 0.0, 0.0
        flags = 0
        while not flags & ENDS_RUNG:
            flags = part[2]
            if flags & SHUNT:
                y = with_part(y, part, numbers, flags & SHUNT)
            else:
                z = with_part(z, part, numbers, index(0))
            part = moved(part, 3)
        for cell in range(cells):
            state, both = moved(states, cell * LADDER_CELLS * CELL), load(work, cell * pitch + FREQUENCY_SLOT)
            j = load(state, _J)
            v = multiply_add(immittance(z, both), j + real(load(state, _A)), load(state, _V))
            store(state, _V, v)
            store(state, _J, multiply_add(immittance(y, both), v, j))
        rungs += 1
        if rungs % _RUNGS_PER_SCALING == 0:
            _scale_down(states, cells)
    for cell in range(cells):
        state, slots = moved(states, cell * LADDER_CELLS * CELL), moved(work, cell * pitch)
        v = load(state, _V)
        inverse = reciprocal(v)
        through, to_ground = real(load(state, _A)) * inverse, load(state, _J) * inverse
        store(slots, words[2], load(slots, words[1]) + through)
        store(slots, words[4], load(slots, words[3]))
        store(slots, words[6], load(slots, words[5]) + to_ground)
        add_to_real(
            slots, DOUBT_SLOT, exceeds(squared_size(v) + squared_size(through) + squared_size(to_ground), 1e300)
        )

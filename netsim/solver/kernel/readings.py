"""Finds the voltages and currents inside a circuit, its *readings*, once its equations A have been factored into `lu`.

Each port is driven in turn, which gives a solution x, and an *adjoint* λ that solves the transposed equations.
A reading is the difference of two entries of such a vector, times a weight and a value in `slots`. The adjoints'
readings are wanted only for sensitivities and noise.

Each entry of a vector is a *cell*: CELL doubles, which hold a complex value for four frequencies (the *lanes*). The
first `core.pivot_count` entries are the unknowns. The ports' voltages and ground follow, and are given.
The *doubts* count each lane's failed accuracy checks; the caller solves a point with any doubt again in another way.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`as_index` makes an integer a plain 64-bit one, so that numba compiles no second version for another type.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
`exceeds(x, limit)` is 1 at each frequency where x is above the limit or NaN, and else 0.
"""

from netsim.solver.kernel.factors import drive_ports, solve_in_place, substitute_back
from netsim.solver.kernel.operands import (
    ADJOINT,
    GROUNDS,
    PLUS_COLUMN,
    PLUS_ROW,
    SOLUTION,
    TERM_COLUMNS,
    TERM_SLOT,
    CoreProgram,
)
from netsim.solver.kernel.residuals import PRODUCT_VECTORS, apply_equations
from netsim.solver.kernel.trust import SQUARED_READING_FLOOR, SQUARED_READING_LIMIT
from netsim.solver.native.cells import CELL, ComplexLanes, DoublePointer, RealLanes
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import abs_squared, any_lane, exceeds, make_complex, real, where_nonzero
from netsim.solver.native.memory import advance, as_index, load, pointer, store

# The first attempt checks the solution, and improves it if it fails. The second checks the improved one.
_ATTEMPTS = 2
# `_check_and_refine` needs room for the products of the equations, and for a perturbed copy of the solution.
_REFINEMENT_VECTORS = PRODUCT_VECTORS + 1

# The size of a perturbation, against a drive of about 1. It was chosen by experiment.
_PERTURBATION = 1e-6
# The other numbers only make the perturbations irregular, and their exact values do not matter.
_GROWTH_PER_ATTEMPT = 0.37
_HASH_MULTIPLIER = 40503  # 2¹⁶ over the golden ratio, as in multiplicative hashing
_HASH_VALUES = 1024
_LEAST_IMAGINARY_RATIO, _IMAGINARY_RATIO_STEP, _IMAGINARY_RATIOS = 0.3, 0.7, 4


@inlined
def _reading(core: CoreProgram, slots: DoublePointer, k: int, vector: DoublePointer, side: int) -> ComplexLanes:
    """Return the k-th of the wanted voltages and currents, as slot·(vector[plus] − vector[minus])·weight.

    `side` says whether the vector is a SOLUTION or an ADJOINT. The slot usually holds 1. For the voltage across a
    near short it holds that part's impedance, and the vector gives its current.
    """
    reading = advance(pointer(core.readings), TERM_COLUMNS * k)  # row k of the table of readings
    # The row has a pair of fields for each side, with the places of `plus` and then of `minus` in that side's vector.
    plus_field = PLUS_ROW if side == ADJOINT else PLUS_COLUMN
    plus = reading[plus_field]
    minus = reading[plus_field + 1]
    difference = load(vector, plus) - load(vector, minus)
    # Each reading has two weights, one for each side.
    weight = pointer(core.reading_weights)[2 * k + side]
    return load(slots, reading[TERM_SLOT]) * difference * weight


@inlined
def _perturbation(unknown: int, attempt: int) -> ComplexLanes:
    """Return a small pseudo-random number to add to an unknown before it is solved for again.

    It differs for each unknown and each attempt, and has both a real and an imaginary part. A number that stayed the
    same would be rounded in the same way again, and so would confirm its own error.
    """
    # The formulas are arbitrary. The jitter is a hash between 0 and 1, and the ratio cycles through a few values.
    jitter = ((unknown + attempt) * _HASH_MULTIPLIER % _HASH_VALUES) / _HASH_VALUES
    real_part = _PERTURBATION * (1 + attempt * _GROWTH_PER_ATTEMPT + jitter)
    imaginary_ratio = _LEAST_IMAGINARY_RATIO + unknown % _IMAGINARY_RATIOS * _IMAGINARY_RATIO_STEP
    return make_complex(real_part, real_part * imaginary_ratio)


@inlined
def _check_and_refine(
    core: CoreProgram,
    slots: DoublePointer,
    weights: DoublePointer,
    lu: DoublePointer,
    x: DoublePointer,
    scratch: DoublePointer,
) -> RealLanes:
    """Check the voltages and currents that are read from x, improve x where they fail, and count what still fails.

    The check perturbs x and takes one step of iterative refinement from there. A reading that comes back to its value
    is right. If a reading does not come back, the refined solution replaces x and is checked in the same way. A reading
    that fails that second check counts as not determined by the circuit.
    `scratch` has room for _REFINEMENT_VECTORS vectors.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    vector_length = (len(core.lower_starts) + GROUNDS) * CELL  # a cell for each row of A, and the copies of ground
    correction = scratch
    refined = advance(scratch, PRODUCT_VECTORS * vector_length)
    doubts = real(0.0)
    for attempt in range(_ATTEMPTS):
        # Perturb a copy of x in its unknowns.
        for k in range(vector_length // CELL):
            change = _perturbation(k, attempt) if k < core.pivot_count else make_complex(0.0, 0.0)
            store(refined, k * CELL, load(x, k * CELL) + change)

        # Refine the copy x′. The first call puts its residual A·x′ into `correction`. That call also wants an adjoint,
        # which plays no part here, so x′ is passed twice. The second call turns the residual into A⁻¹·A·x′.
        apply_equations(core, slots, weights, refined, refined, correction, vector_length)
        solve_in_place(core, lu, correction)
        for cell in range(0, vector_length, CELL):
            store(refined, cell, load(refined, cell) - load(correction, cell))

        # Compare each reading of x with that of x′. They may differ by a small floor plus a fraction of the reading.
        doubts = real(0.0)
        for k in range(len(core.readings)):
            before = _reading(core, slots, k, x, as_index(SOLUTION))
            after = _reading(core, slots, k, refined, as_index(SOLUTION))
            squared_change = abs_squared(before - after)
            doubts += exceeds(squared_change, SQUARED_READING_FLOOR + SQUARED_READING_LIMIT * abs_squared(before))
        if not any_lane(doubts):
            break

        # Take the refined solution in the lanes that failed.
        for cell in range(0, vector_length, CELL):
            store(x, cell, where_nonzero(doubts, load(refined, cell), load(x, cell)))
    return doubts


@inlined
def take_readings(
    core: CoreProgram,
    slots: DoublePointer,
    weights: DoublePointer,
    scales: DoublePointer,
    lu: DoublePointer,
    scratch: DoublePointer,
    results: DoublePointer,
) -> RealLanes:
    """Drive each port in turn, and write the wanted voltages and currents into `results`.

    Returns how many accuracy checks failed at each frequency.

    `results` has a row of cells for each port: its row of S, which is left alone, then the readings of its solution,
    and then those of its adjoint if `core.reads_adjoints`. `scales` has each port's drive, and `scratch` has room for
    _REFINEMENT_VECTORS + 2 vectors.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    ports = core.phases.shape[1]  # the table of test phasors has a column for each port
    reading_count = len(core.readings)
    sides = 2 if core.reads_adjoints else 1
    row_length = ports + sides * reading_count
    vector_length = (len(core.lower_starts) + GROUNDS) * CELL  # a cell for each row of A, and the copies of ground
    x = advance(scratch, _REFINEMENT_VECTORS * vector_length)
    adjoint = x if core.is_symmetric else advance(x, vector_length)  # a symmetric A is its own transpose

    doubts = real(0.0)
    for port in range(ports):
        # Set the ports' voltages, and find the unknowns of x and of the adjoint from them.
        drive_ports(core, scales, x, adjoint, port)
        substitute_back(core, lu, x, adjoint)
        # `_check_and_refine` can check x but not an adjoint. So it is skipped when adjoints are read too, and the
        # caller instead applies a tighter limit to the error of S.
        if not core.reads_adjoints:
            doubts += _check_and_refine(core, slots, weights, lu, x, scratch)
        row_start = port * row_length
        out = advance(results, (row_start + ports) * CELL)  # the readings follow the row's `ports` entries of S
        for side in range(sides):  # SOLUTION, and then ADJOINT
            vector = adjoint if side == ADJOINT else x
            for k in range(reading_count):
                store(out, (side * reading_count + k) * CELL, _reading(core, slots, k, vector, side))
    return doubts

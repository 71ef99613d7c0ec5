"""Solves a circuit that has a *core*, and checks each frequency point against the original equations.

The core is what star–mesh elimination cannot remove, such as the nodes of controlled sources and coupled coils. Its
matrix A is factored by sparse LU, which leaves the ports' admittance matrix Y in its last rows and columns, the
*corner*. With each port's *scale* √(2R), S = 1 − √(2R)·Y·√(2R).

The pivots were chosen beforehand at one frequency, and may be poor at another, so every point is checked. Let x be a
solution, and λ an *adjoint*, which solves the transposed equations. Then λᵀ·A·x, summed over the original equations,
gives the scaled Y again, but with an error of only second order in theirs. So its difference from the corner's value
estimates the error of S, and it can replace that value as a correction. This holds only if x and λ are nearly right,
which their residuals must show.

A *cell* is CELL doubles, which hold a complex value for four frequencies (the *lanes*). `slots` are the cells that the
star–mesh stage has filled for those four, and `lu` those of A and its factors. The *doubts* count each lane's failed
checks, and `exceeds(x, limit)` gives 1 for a failure and else 0. The caller solves a point with any doubt again.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
"""

import math

from netsim.solver.kernel.factors import ALL_PORTS, assemble, drive_ports, factor, substitute_back
from netsim.solver.kernel.instructions import DOUBT_SLOT, FREQUENCY_SLOT, J_OMEGA_SLOT, J_SLOT, ONE_SLOT
from netsim.solver.kernel.interpreter import port_scales, run_block, write_results
from netsim.solver.kernel.operands import ADJOINT, GROUNDS, SOLUTION, CoreProgram, Job, StarProgram
from netsim.solver.kernel.readings import take_readings
from netsim.solver.kernel.residuals import PRODUCT_VECTORS, apply_equations, count_large_residuals
from netsim.solver.kernel.trust import (
    SQUARED_ADJOINT_ERROR_LIMIT,
    SQUARED_CORRECTION_LIMIT,
    SQUARED_ERROR_LIMIT,
    SQUARED_OVERFLOW_LIMIT,
    SQUARED_SENSITIVITY_LIMIT,
)
from netsim.solver.native.cells import CELL, LANES, ComplexLanes, DoublePointer, RealLanes
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import abs_squared, any_lane, exceeds, make_complex, real, where_nonzero, where_zero
from netsim.solver.native.memory import advance, load, pointer, store
from netsim.solver.primitives import UNIT_OHMS

# The two phases of `_solve_core` that follow the factorisation.
_PHASES = 2
_CHECK, _CORRECT = range(_PHASES)


def run_with_core(stars: StarProgram, job: Job, core: CoreProgram) -> int:
    """Solve a circuit with a core at a job's points, and fill the job's result and verdicts. Python calls this.

    A job is a range of frequency points for a range of *trials*, which are sets of values for the elements.
    Star–mesh elimination runs on a block of points at once. For every four of them it leaves a *set* of slots, which
    hold the remaining admittances. Sparse LU then solves the core for one set at a time.

    The returned 0 is there only because every compiled entry point must return an integer.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # The memory holds the slot sets, the star–mesh stage's scratch cells (which then take the results), a weight for
    # each term of the equations, and the core's own cells.
    sets = pointer(job.memory)
    results = advance(sets, stars.sets_per_block * stars.set_stride)
    weights = advance(results, stars.scratch_cells * CELL)
    weight_cells = len(core.terms) // CELL + 1  # one double for each term, rounded up to whole cells
    lu = advance(weights, weight_cells * CELL)

    for trial in range(job.first_trial, job.end_trial):
        scales = port_scales(job, trial, UNIT_OHMS)  # each port's √(2R), with R in the core's unit of 50 Ω
        # The equations are sums of terms, each with the coefficient weight·slot. The slot varies with frequency. The
        # weight does not, but may include an element's value in this trial, such as the gain of a source.
        for k in range(len(core.terms)):
            element = core.weight_elements[k]
            # A negative index says that no element multiplies this term.
            value = job.numbers[trial, element, 0] if element >= 0 else 1.0
            weights[k] = core.weights[k] * value

        for block_start in range(job.first_point, job.end_point, stars.sets_per_block * LANES):
            set_count = run_block(stars, job, trial, block_start)  # this is the star–mesh elimination
            for slot_set in range(set_count):
                # Fill the three slots for the terms whose coefficient is just a weight times 1, j or jω.
                slots = advance(sets, slot_set * stars.set_stride)
                store(slots, ONE_SLOT, make_complex(1.0, 0.0))
                store(slots, J_SLOT, make_complex(0.0, 1.0))
                omega = 2 * math.pi * real(load(slots, FREQUENCY_SLOT))
                store(slots, J_OMEGA_SLOT, make_complex(0.0, omega))

                core_doubts = _solve_core(core, slots, weights, scales, lu, results)
                star_doubts = real(load(slots, DOUBT_SLOT))
                # `write_results` tells the two stages' doubts apart as the real and the imaginary part.
                store(slots, DOUBT_SLOT, make_complex(star_doubts, core_doubts))
                write_results(job, trial, block_start + slot_set * LANES, results, slots)
    return 0


@inlined
def _solve_core(
    core: CoreProgram,
    slots: DoublePointer,
    weights: DoublePointer,
    scales: DoublePointer,
    lu: DoublePointer,
    results: DoublePointer,
) -> RealLanes:
    """Solve the core at four frequencies, fill `results`, and return how many checks failed at each (the doubts).

    `results` gets a row for each port: its row of S, and then any voltages and currents that are to be read.
    After the factorisation come two phases:

    - _CHECK estimates the error of all S from a single solution x and adjoint λ, in which all ports are driven at
      unrelated phases. It compares λᵀ·A·x from the original equations with what the factors predict.
    - _CORRECT runs only if that error is too large to accept but small enough to correct. It finds an x and a λ for
      each port, and replaces S(i, j) by δ(i, j) − λᵢᵀ·A·xⱼ.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    ports = core.phases.shape[1]  # the table of test phasors has a column for each port
    row_count = core.pivot_count + ports
    readings_per_port = 2 * len(core.readings) if core.reads_adjoints else len(core.readings)
    result_columns = ports + readings_per_port

    # The memory holds the factors, their scratch cells, the vectors of products, the solutions and the adjoints.
    vector_length = (row_count + GROUNDS) * CELL  # a vector has a cell for each row, and a few that stand for ground
    factor_cells = len(core.indices)
    scratch = advance(lu, factor_cells * CELL)
    products = advance(scratch, core.scratch_cells * CELL)  # the first of these is A·x
    solutions = advance(products, PRODUCT_VECTORS * vector_length)
    # `core.vectors` is how many solutions fit: one for each port, or just one if that would take too much memory.
    # The adjoints of a symmetric matrix equal its solutions, so they share those cells.
    offset_of_adjoints = 0 if core.is_symmetric else core.vectors * vector_length
    adjoints = advance(solutions, offset_of_adjoints)

    assemble(core, slots, weights, lu)
    factor(core, lu, scratch)
    # `expected` is what the check's λᵀ·A·x should be. `squared_scale` makes the limits relative where S is large.
    expected, squared_scale = _s_from_corner(core, lu, scales, results, result_columns)

    doubts = real(0.0)  # `real` puts a plain number into every lane
    needs_correction = real(0.0)  # 1 in each lane whose S is to be corrected
    # A correction mends only S. So if the adjoints are part of the result, a smaller error already counts as a doubt.
    squared_error_ceiling = SQUARED_ADJOINT_ERROR_LIMIT if core.reads_adjoints else SQUARED_CORRECTION_LIMIT
    for phase in range(_PHASES):  # a loop, so that the large inlined functions that both phases call are compiled once
        # Find x and λ from the factors: one pair for the check, or a pair for each port for the correction.
        vector_count = ports if phase == _CORRECT else 1
        for j in range(vector_count):
            x = advance(solutions, j * vector_length)
            adjoint = advance(adjoints, j * vector_length)
            driven_port = j if phase == _CORRECT else ALL_PORTS
            drive_ports(core, scales, x, adjoint, driven_port)
            substitute_back(core, lu, x, adjoint)

        for j in range(vector_count):
            x = advance(solutions, j * vector_length)
            adjoint = advance(adjoints, j * vector_length)
            # This fills `products`, from the original equations. The sensitivity says how far rounding may move S.
            sensitivity = apply_equations(core, slots, weights, x, adjoint, products, vector_length)
            for i in range(vector_count):
                scaled_y = _dot(advance(adjoints, i * vector_length), products, row_count)  # λᵢᵀ·A·xⱼ
                if phase == _CHECK:
                    # Each of these tests gives 1 or 0 in each lane, so adding them counts the failures.
                    squared_error = abs_squared(scaled_y - expected)
                    doubts = count_large_residuals(core.pivot_count, products, vector_length, squared_scale)
                    doubts += exceeds(sensitivity, SQUARED_SENSITIVITY_LIMIT * squared_scale)
                    is_beyond_correction = exceeds(squared_error, squared_error_ceiling * squared_scale)
                    is_near_overflow = exceeds(squared_scale, SQUARED_OVERFLOW_LIMIT)
                    doubts += is_beyond_correction + is_near_overflow
                    is_inaccurate = exceeds(squared_error, SQUARED_ERROR_LIMIT * squared_scale)
                    # A lane with a doubt is solved again anyway, so this is `is_inaccurate if doubts == 0 else 0`.
                    needs_correction = where_zero(doubts, is_inaccurate, 0.0)
                else:
                    # Replace the entry in the lanes that need it, and doubt those of them where it changes too much.
                    cell = (i * result_columns + j) * CELL
                    corrected = (1.0 if i == j else 0.0) - scaled_y
                    old = load(results, cell)
                    is_too_far = exceeds(abs_squared(corrected - old), SQUARED_CORRECTION_LIMIT * squared_scale)
                    doubts += needs_correction * is_too_far
                    # Lanes cannot branch apart, so `where_nonzero` chooses between the two values in each.
                    store(results, cell, where_nonzero(needs_correction, corrected, old))

        if core.vectors < ports:  # there is no room for the vectors that a correction needs
            doubts += needs_correction
            break
        if not any_lane(needs_correction):
            break

    if len(core.readings):
        # The products and the vectors after them are no longer needed, and serve as scratch.
        doubts += take_readings(core, slots, weights, scales, lu, products, results)
    return doubts


@inlined
def _s_from_corner(
    core: CoreProgram, lu: DoublePointer, scales: DoublePointer, results: DoublePointer, result_columns: int
) -> tuple[ComplexLanes, RealLanes]:
    """Write S = 1 − √(2R)·Y·√(2R) into `results`, from the ports' admittances Y that the factorisation has left.

    Returns two values for the caller's check of S, which drives all ports at once: with the test phasors p in the
    solution x, and q in the adjoint λ.

    - What λᵀ·A·x comes to if Y is right: qᵀ·√(2R)·Y·√(2R)·p.
    - 1 + Σ|S|²/ports. The squared limits are multiplied by it, so that they are relative where S is large.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    ports = core.phases.shape[1]  # the table of test phasors has a column for each port
    expected = make_complex(0.0, 0.0)
    squared_s = real(0.0)
    for i in range(ports):
        row_sum = make_complex(0.0, 0.0)
        for j in range(ports):
            y = load(lu, core.corner[i * ports + j])  # `core.corner` says where in the factors Y(i, j) was left
            scaled_y = y * (scales[i] * scales[j])
            s = (1.0 if i == j else 0.0) - scaled_y
            store(results, (i * result_columns + j) * CELL, s)
            squared_s += abs_squared(s)
            p = core.phases[SOLUTION, j]
            row_sum += scaled_y * make_complex(p.real, p.imag)
        q = core.phases[ADJOINT, i]
        expected += row_sum * make_complex(q.real, q.imag)
    return expected, 1.0 + squared_s * (1.0 / ports)


@inlined
def _dot(first: DoublePointer, second: DoublePointer, count: int) -> ComplexLanes:
    """Return Σ first[k]·second[k] over the first `count` cells of two vectors. Neither is conjugated."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    total = make_complex(0.0, 0.0)
    for cell in range(0, count * CELL, CELL):
        total += load(first, cell) * load(second, cell)
    return total

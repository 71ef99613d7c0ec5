"""Runs the star–mesh program of a circuit over a sweep, and turns what is left at the ports into S.

The circuit is a graph whose edges are admittances. The program *stamps* each element onto its edges and eliminates the
inner nodes. Each port's Z0 leads in series to a *terminal*, a node that is never eliminated.

A *cell* is CELL doubles, which hold one complex value for four frequencies (the *lanes*): the real parts, and then the
imaginary parts. A *slot* is the cell of one edge, and a *slot set* is one copy of all the slots. A *block* is several
sets. Each instruction runs on a whole block, so that the cost of decoding it is shared by many frequencies.
Each set's DOUBT_SLOT counts the failed accuracy checks of each lane; the caller solves such points again.

A Job names a range of frequency points and a range of *trials*, which are sets of values for the elements.
The job's memory holds the block, then scratch cells, and at its very end one double for each port.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
`exceeds(x, limit)` is 1 at each frequency where x is above the limit or NaN, and else 0.
"""

import math

from netsim.solver.kernel.instructions import (
    DOUBT_SLOT,
    FREQUENCY_SLOT,
    FRONT,
    LINE_WORDS,
    LOSSY_LINE,
    ONE_SLOT,
    SERIES,
    SERIES_WORDS,
    STAMP_WORDS,
    STAR,
    TABLE,
)
from netsim.solver.kernel.operands import POOR_PIVOTS, SPOILT, TRUSTED, Job, StarProgram
from netsim.solver.kernel.stamps import stamp_line, stamp_lossy_line, stamp_series_pair, stamp_table, stamp_two_terminal
from netsim.solver.kernel.stars import eliminate_front, eliminate_star
from netsim.solver.kernel.trust import SQUARED_GROWTH_LIMIT
from netsim.solver.native.cells import CELL, LANES, DoublePointer, IntPointer
from netsim.solver.native.hints import keep_loops_rolled, never_inline
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import abs_squared, exceeds, make_complex, real, reciprocal
from netsim.solver.native.memory import add_to_real, advance, load, pointer, store, store_interleaved
from netsim.solver.primitives import LINE


def run_stars(stars: StarProgram, job: Job) -> int:
    """Solve a job by star–mesh elimination alone, and fill its result and its verdicts. Python calls this.

    The result is S. If the job names no ports, it is instead the values of the result slots, which Python needs
    to choose the LU pivots for what this elimination leaves of a larger circuit.

    The returned 0 is there only because every compiled entry point must return an integer.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    sets = pointer(job.memory)
    result_slots = pointer(stars.result_slots)  # with ports, these are the edges that are left among their terminals
    results = advance(sets, stars.sets_per_block * stars.set_stride)  # the scratch cells, which are free after a block
    for trial in range(job.first_trial, job.end_trial):
        scales = port_scales(job, trial, 1.0)  # this stage counts impedances in units of 1 Ω
        for block_start in range(job.first_point, job.end_point, stars.sets_per_block * LANES):
            set_count = run_block(stars, job, trial, block_start)
            for slot_set in range(set_count):
                slots = advance(sets, slot_set * stars.set_stride)
                if len(job.ports):
                    _s_from_edges(result_slots, scales, len(job.ports), slots, results)
                else:
                    for k in range(len(stars.result_slots)):
                        store(results, k * CELL, load(slots, result_slots[k]))
                write_results(job, trial, block_start + slot_set * LANES, results, slots)
    return 0


@inlined
def run_block(stars: StarProgram, job: Job, trial: int, block_start: int) -> int:
    """Stamp the elements and eliminate the inner nodes, for one block of frequency points from `block_start` on.

    The remaining admittances are left in the slot sets, one set for every four points. Returns how many sets that is.
    """
    never_inline()  # overrides @inlined, so that these loops have the registers to themselves
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    sets = pointer(job.memory)
    words = pointer(stars.words)
    stride = stars.set_stride
    last_point = job.end_point - 1
    sets_to_end_of_job = (last_point - block_start) // LANES + 1
    set_count = min(stars.sets_per_block, sets_to_end_of_job)

    # In each set, clear the three slots before ONE_SLOT: DOUBT_SLOT, DISCARD_SLOT (which takes the sums that nothing
    # reads) and ZERO_SLOT (the constant 0).
    # Then give the set its four frequencies. Spare lanes at the end of the job repeat the last frequency.
    for slot_set in range(set_count):
        slots = advance(sets, slot_set * stride)
        for slot in range(DOUBT_SLOT, ONE_SLOT, CELL):
            store(slots, slot, make_complex(0.0, 0.0))
        for lane in range(LANES):
            point = min(block_start + slot_set * LANES + lane, last_point)
            slots[FREQUENCY_SLOT + lane] = pointer(job.f)[point]
    # Keep 1/f beside f, so that no inductor's stamp has to divide.
    for slot_set in range(set_count):
        hertz = real(load(sets, slot_set * stride + FREQUENCY_SLOT))
        store(sets, slot_set * stride + FREQUENCY_SLOT, make_complex(hertz, reciprocal(hertz)))

    # Find this trial's element values, and this block's place in the tables of values that NumPy has computed.
    # An element has two doubles, and so has a table's complex entry. Tables with only one trial serve every trial.
    element_count = job.numbers.shape[1]
    numbers = advance(pointer(job.numbers), trial * 2 * element_count)
    _, table_trials, table_points = job.tables.shape  # the first axis is the tables' rows
    table_trial = min(trial, table_trials - 1)
    point_in_table = block_start - job.first_point  # the tables hold only this job's points
    tables = advance(pointer(job.tables), 2 * (table_trial * table_points + point_in_table))
    row_stride = 2 * table_trials * table_points
    scratch = advance(sets, stars.sets_per_block * stride)
    # A point is doubted if the admittances at a node cancel in their sum by more than the growth limit.
    squared_limit = stars.growth_limit * stars.growth_limit

    # Decode and run the instructions. Each is an opcode and its operands. A stamp has a fixed number of words.
    # An elimination returns its number of operands, and the 1 that is added to that is for the opcode.
    at = 0
    while at < len(stars.words):
        opcode = words[at]
        operands = advance(words, at + 1)
        if opcode == STAR:  # eliminate one node
            at += 1 + eliminate_star(operands, sets, set_count, stride, scratch, squared_limit)
        elif opcode == SERIES:  # stamp two of R, L and C in series
            stamp_series_pair(operands, numbers, sets, set_count, stride)
            at += SERIES_WORDS
        elif opcode == FRONT:  # eliminate several nodes that share their neighbours
            at += 1 + eliminate_front(operands, sets, set_count, stride, scratch, squared_limit)
        elif opcode == LINE:
            stamp_line(operands, numbers, sets, set_count, stride)
            at += LINE_WORDS
        elif opcode == LOSSY_LINE:
            stamp_lossy_line(operands, tables, row_stride, sets, set_count, stride)
            at += LINE_WORDS
        elif opcode == TABLE:  # stamp an admittance that NumPy has computed
            stamp_table(operands, tables, row_stride, sets, set_count, stride)
            at += STAMP_WORDS
        else:  # the opcode is the element's kind
            stamp_two_terminal(opcode, operands, numbers, sets, set_count, stride)
            at += STAMP_WORDS
    return set_count


@inlined
def port_scales(job: Job, trial: int, unit_ohms: float) -> DoublePointer:
    """Compute each port's √(2R), which scales the terminals' admittances into S, and return a pointer to them.

    R is the real part of the port's Z0, in units of `unit_ohms`. That is the caller's unit of impedance: 1 Ω for
    the star–mesh stage, and 50 Ω for the sparse LU of core.py. The values are kept at the end of the job's memory.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    scales = advance(pointer(job.memory), len(job.memory) - len(job.ports))
    for port in range(len(job.ports)):
        element = job.ports[port]
        resistance = job.numbers[trial, element, 0]  # a port's two numbers are Re Z0 and Im Z0
        scales[port] = math.sqrt(2 / unit_ohms * resistance)
    return scales


@inlined
def _s_from_edges(edges: IntPointer, scales: DoublePointer, ports: int, slots: DoublePointer, s: DoublePointer) -> None:
    """Fill the cells `s` with S = 1 − √(2R)·Y·√(2R), where Y is the terminals' admittance matrix.

    `scales` has each port's √(2R). edges[i·ports + j] is the slot of the edge y(i, j) between two terminals, and
    y(i, i) is terminal i's edge to ground. So Y(i, j) = −y(i, j) off the diagonal, and Y(i, i) = Σⱼ y(i, j).
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    for i in range(ports):
        row_sum = make_complex(0.0, 0.0)
        squared_edges = real(0.0)
        for j in range(ports):
            scaled_edge = load(slots, edges[i * ports + j]) * scales[i]
            row_sum += scaled_edge
            squared_edges += abs_squared(scaled_edge)
            store(s, (i * ports + j) * CELL, scaled_edge * scales[j])
        # The loop above stored the off-diagonal formula in the whole row, so S(i, i) is now overwritten.
        store(s, (i * ports + i) * CELL, 1.0 - row_sum * scales[i])
        # If the terms of that sum are huge, S(i, i) has lost its digits by cancellation, and the point is doubted.
        add_to_real(slots, DOUBT_SLOT, exceeds(squared_edges * (scales[i] * scales[i]), SQUARED_GROWTH_LIMIT))


@inlined
def write_results(job: Job, trial: int, first_point: int, results: DoublePointer, slots: DoublePointer) -> None:
    """Copy one slot set's `results` cells into the job's NumPy array, and give each of its points a verdict.

    The set has the four points from `first_point` on, or fewer at the end of the job. A verdict tells Python whether
    the point's result may be used, or must be solved for again.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    values_per_point = job.result.shape[2]
    position = trial * len(job.f) + first_point  # the results and the verdicts go by trial, and then by point
    used_lanes = min(LANES, job.end_point - first_point)
    verdicts = advance(pointer(job.verdicts), position)
    out = advance(pointer(job.result), 2 * values_per_point * position)  # a complex number is two doubles

    # The doubts' real part comes from the star–mesh stage. Their imaginary part comes from the sparse LU of what that
    # stage has left, the core, if there is one.
    for lane in range(used_lanes):
        # POOR_PIVOTS says that other pivots for the LU may help, and SPOILT that they cannot.
        stars_are_sound = slots[DOUBT_SLOT + lane] == 0
        core_is_sound = slots[DOUBT_SLOT + LANES + lane] == 0
        core_verdict = TRUSTED if core_is_sound else POOR_PIVOTS
        verdicts[lane] = core_verdict if stars_are_sound else SPOILT

    # NumPy keeps each real part next to its imaginary part. `store_interleaved` writes all four lanes in that form.
    if used_lanes == LANES:
        for k in range(values_per_point):
            store_interleaved(advance(out, 2 * k), 2 * values_per_point, load(results, k * CELL))
        return
    # The job's last set may have spare lanes, which must not be written. So it is copied one number at a time.
    for lane in range(used_lanes):
        for k in range(values_per_point):
            real_part = results[k * CELL + lane]
            imaginary_part = results[k * CELL + LANES + lane]
            at = 2 * (lane * values_per_point + k)
            out[at] = real_part
            out[at + 1] = imaginary_part

"""Drives the compiled kernel: cuts a sweep into jobs for the threads, and gives each job its tables and its memory.

The kernel eliminates nodes by the star–mesh transform, following a StarPlan. If a *core* remains, it factors that by
sparse LU, following a CorePlan. It gives each point a *verdict*, which is 0 if the answer may be used.

A *trial* is one set of values for the elements, and a *job* is a range of trials at a range of frequencies. The
*tables* hold the values that the kernel cannot work out itself; NumPy gets them from *curves*, Python functions of
frequency. A *cell* is the kernel's unit of memory, one complex value for LANES frequencies, and a *slot* is a cell that
holds an admittance. A *set* is one copy of all the slots, and the kernel runs each instruction on a *block* of several
sets.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from netsim.arrays import Complexes, Indices, Progress, Reals
from netsim.solver.compiled import run_stars, run_with_core
from netsim.solver.fast.tables import curve_count, fill_tables
from netsim.solver.kernel.instructions import J_OMEGA_SLOT, J_SLOT, ONE_SLOT
from netsim.solver.kernel.operands import Job, StarProgram
from netsim.solver.native.cells import CELL, LANES
from netsim.solver.native.function import NativeFunction
from netsim.solver.plan.core_plan import CorePlan
from netsim.solver.plan.star_plan import StarPlan
from netsim.solver.primitives import Primitives
from netsim.solver.threads import run_jobs, shrinking_slices, split_into_slices

_DOUBLE_BYTES = 8
_CELL_BYTES = _DOUBLE_BYTES * CELL
# More sets in a block share the cost of decoding each instruction,
_MOST_SETS_PER_BLOCK = 32
# but a block should fit in the processor's cache.
_BLOCK_BYTES = 1 << 18

# Work is counted in updates of an edge at one point, some 0.2 ns each. The limits were chosen by experiment.
# Writing one value of the result counts as this much.
_WORK_PER_RESULT = 8
# A sweep with no more work than this is run at once in the calling thread.
_WORTH_A_THREAD = 800_000
# A job should repay the cost of its call,
_LEAST_JOB_WORK = 500_000
# and one with tables is longer, since NumPy's calls cost more to start.
_LEAST_TABLE_JOB_WORK = 1_600_000
# A job should be short enough for Ctrl-C to be seen soon.
_MOST_JOB_WORK = 100_000_000

# A sweep with tables aims at a multiple of this many jobs, which 2, 4 or 8 threads can share evenly.
_TABLE_JOBS = 8
# Each call of a curve should give this many values, to repay its fixed cost.
_LEAST_ENTRIES_PER_CURVE = 2048
# A job's tables should have no more than this many values, so that they stay in the cache.
_MOST_TABLE_ENTRIES = 1 << 17

_NO_TABLES = np.empty((0, 1, 0), dtype=np.complex128)

# A job's first trial, the end of its trials, its first frequency index and the end of those. The ends are excluded.
# It is a plain tuple, since a small sweep takes only microseconds.
_JobRange = tuple[int, int, int, int]

_this_thread = threading.local()


class Runner:
    """Runs one circuit's star–mesh plan in the kernel, for any values."""

    def __init__(self, circuit: Primitives, plan: StarPlan, growth_limit: float) -> None:
        """Lay out the kernel's memory, and estimate a point's work, from which sweeps are cut into jobs.

        The kernel is to distrust a point if the admittances at a node cancel, so that their sum is `growth_limit` times
        smaller than they are.
        """
        self._plan = plan
        ports, columns = len(circuit.ports), circuit.columns()  # a port's columns are its row of S and any readings
        # A set has a cell for each admittance. `| 1` rounds their number up to an odd one, since with an even stride
        # the same cell of different sets would compete for the same few lines of the processor's cache.
        cells_per_set = plan.slot_count | 1
        sets_that_fit = _BLOCK_BYTES // (cells_per_set * _CELL_BYTES)
        sets_per_block = max(1, min(_MOST_SETS_PER_BLOCK, sets_that_fit))
        # The scratch cells serve in turn for elimination, for a set's results, and for one inverse pivot per set.
        scratch_cells = max(plan.scratch_cells, len(plan.result_slots), ports * columns, sets_per_block)
        self._program = StarProgram(
            words=plan.words,
            result_slots=plan.result_slots,
            set_stride=cells_per_set * CELL,
            sets_per_block=sets_per_block,
            scratch_cells=scratch_cells,
            growth_limit=growth_limit,
        )
        # The memory holds the block, the scratch cells, and room for a scale factor for each port.
        self._memory_cells = cells_per_set * sets_per_block + scratch_cells + ports
        self._work_per_point = plan.cost + _WORK_PER_RESULT * ports * columns
        self._result_shape = ports, columns
        self._table_rows = circuit.curve_rows()  # 0 if the circuit needs no tables
        self._curve_count = curve_count(circuit)
        # This keeps each kernel function's machine code, once its arguments' types have been checked.
        self._unchecked_calls: dict[NativeFunction, Callable[..., int]] = {}

    def sweep(
        self,
        circuit: Primitives,
        f: Reals,
        threads: int | None,
        progress: Progress | None,
        core: CorePlan | None = None,
    ) -> tuple[Complexes, Indices]:
        """Run the kernel on every point. Return the results (trials, F, ports, columns), and the verdicts (trials, F).

        A port's row has its S-parameters, and then any voltages and currents that the circuit asks for.
        """
        trials = len(circuit.numbers)
        ports, columns = self._result_shape
        s = np.empty((trials, len(f), ports * columns), dtype=np.complex128)
        verdicts = np.empty((trials, len(f)), dtype=np.uint8)
        # `core` is the plan for sparse LU, or None if star–mesh elimination solves the whole circuit.
        work_per_point = self._work_per_point + (core.cost if core else 0)

        def run(job: _JobRange) -> None:
            """Solve one range of trials and frequencies, into its part of `s` and `verdicts`."""
            self._run_job(circuit, circuit.ports, f, job, s, verdicts, core)

        is_small = trials * len(f) * work_per_point <= _WORTH_A_THREAD
        if is_small and not self._table_rows:
            # The sweep is too small to repay a thread, so one job takes all trials and all frequencies. A sweep with
            # tables (values computed in Python) never comes here, since `work_per_point` leaves out their cost.
            run((0, trials, 0, len(f)))
        else:
            run_jobs(run, self._split_into_jobs(trials, len(f), work_per_point, threads), threads, progress)
        return s.reshape(trials, len(f), ports, columns), verdicts

    def slot_values(self, circuit: Primitives, trial: int, f: float) -> Complexes:
        """Run star–mesh elimination alone at one point, and return the value that it leaves in each slot.

        Those are the admittances that the core's matrix is made from. The planner needs them to choose its LU pivots.
        """
        trials = len(circuit.numbers)
        values = np.empty((trials, 1, len(self._plan.result_slots)), dtype=np.complex128)
        verdicts = np.empty((trials, 1), dtype=np.uint8)
        no_ports = circuit.ports[:0]  # the kernel then gives the slots in place of S
        job = (trial, trial + 1, 0, 1)  # this one trial, at the only frequency
        self._run_job(circuit, no_ports, np.array([f]), job, values, verdicts, core=None)
        # Three slots hold the constants 1, j and jω, but the kernel fills them only when it solves a core. A slot is
        # named by its offset in doubles, so slot // CELL is its index.
        constants = [slot // CELL for slot in (ONE_SLOT, J_SLOT, J_OMEGA_SLOT)]
        values[trial, 0, constants] = 1, 1j, 2j * np.pi * f
        return np.asarray(values[trial, 0])

    def _split_into_jobs(self, trials: int, points: int, work_per_point: int, threads: int | None) -> list[_JobRange]:
        """Cut a sweep of so many trials and frequencies into jobs of a size that suits the threads."""
        work_per_trial = points * work_per_point
        if self._table_rows:
            # A curve gives all trials at once, so only the frequencies are cut.
            trial_spans = [slice(0, trials)]
            point_spans = split_into_slices(points, self._points_per_table_job(trials, points, work_per_point))
        # Otherwise the jobs shrink towards the end of the sweep, so that the threads finish together.
        elif trials > 1 and work_per_trial <= _MOST_JOB_WORK:
            # Each job takes whole trials.
            least, most = _LEAST_JOB_WORK // work_per_trial, _MOST_JOB_WORK // work_per_trial
            trial_spans = shrinking_slices(trials, unit=1, least=least, most=most, threads=threads)
            point_spans = [slice(0, points)]
        else:
            # Each job takes a part of one trial.
            least, most = _LEAST_JOB_WORK // work_per_point, _MOST_JOB_WORK // work_per_point
            trial_spans = split_into_slices(trials, size=1)
            point_spans = shrinking_slices(points, LANES, least, most, threads)
        return [
            (trial_span.start, min(trial_span.stop, trials), point_span.start, min(point_span.stop, points))
            for trial_span in trial_spans
            for point_span in point_spans
        ]

    def _points_per_table_job(self, trials: int, points: int, work_per_point: int) -> int:
        """Return how many frequencies each job of a sweep with tables takes. It is a multiple of LANES.

        A job tabulates the circuit's Python functions of frequency (curves) for its own points. Too short a job wastes
        time on calling them, and too long a one has tables that overflow the processor's cache.

        The number of threads must play no part. The last bit of NumPy's results can depend on an array's length, and
        the answer is to be the same with any number of threads.
        """
        entries_per_point = self._table_rows * trials
        # Each of these four is the number of frequencies that a job should have for one purpose.
        to_repay_curves = _LEAST_ENTRIES_PER_CURVE * self._curve_count // entries_per_point
        to_repay_job = _LEAST_TABLE_JOB_WORK // work_per_point
        to_fit_cache = _MOST_TABLE_ENTRIES // entries_per_point
        to_see_ctrl_c = _MOST_JOB_WORK // (work_per_point * trials)

        # With very many curves, a job that fits the cache would spend its time on calling them. So the cache may not
        # cut a job to less than an eighth (1/_TABLE_JOBS) of the length that repays those calls.
        cache_limit = max(to_fit_cache, to_repay_curves // _TABLE_JOBS)
        most = min(to_see_ctrl_c, cache_limit)
        least = min(to_repay_curves, to_repay_job, most)
        # Take the fewest jobs, in a multiple of _TABLE_JOBS, that keep each within `most`.
        job_count = _TABLE_JOBS * math.ceil(points / (max(most, LANES) * _TABLE_JOBS))
        points_per_job = max(points / job_count, least)
        return LANES * math.ceil(points_per_job / LANES)

    def _run_job(
        self,
        circuit: Primitives,
        ports: Indices,
        f: Reals,
        job: _JobRange,
        result: Complexes,
        verdicts: Indices,
        core: CorePlan | None,
    ) -> None:
        """Fill one job's tables and call the kernel, which writes the job's part of `result` and `verdicts`."""
        tables = _NO_TABLES
        if self._table_rows:
            _, _, first_point, end_point = job
            tables = fill_tables(circuit, _pad_to_whole_cells(f[first_point:end_point]))
        memory = _working_memory(self._memory_cells + (core.cells if core else 0))
        # These are the fields of a `Job`, in order. The machine code can read only contiguous arrays.
        job_fields = (
            np.ascontiguousarray(circuit.numbers),
            ports,
            np.ascontiguousarray(f),
            *job,
            tables,
            memory,
            result,
            verdicts,
        )
        function = run_with_core if core else run_stars
        # Checking the arguments' types would take a fifth of a small sweep's time. So `unchecked` checks them once,
        # and returns the bare machine code, which takes each field of the named tuples as a separate argument.
        if function not in self._unchecked_calls:
            core_programs = [core.program] if core else []
            self._unchecked_calls[function] = function.unchecked(self._program, Job(*job_fields), *core_programs)
        core_fields = core.program if core else ()
        self._unchecked_calls[function](*self._program, *job_fields, *core_fields)


def _working_memory(cells: int) -> Reals:
    """Return room for at least so many cells, each on a cache line of its own.

    A thread keeps its memory from job to job, so that it stays in that processor's cache.
    """
    memory: Reals | None = getattr(_this_thread, "memory", None)
    if memory is None or len(memory) < cells * CELL:
        # Allocate one cell too many, and start at the first address that is a multiple of a cell's size.
        padded = np.zeros((cells + 1) * CELL)
        bytes_to_boundary = -padded.ctypes.data % _CELL_BYTES
        start = bytes_to_boundary // _DOUBLE_BYTES
        memory = _this_thread.memory = padded[start : start + cells * CELL]
    return memory


def _pad_to_whole_cells(f: Reals) -> Reals:
    """Repeat the last frequency until their number is a multiple of LANES, since the kernel reads whole cells."""
    return np.concatenate([f, np.full(-len(f) % LANES, f[-1])])

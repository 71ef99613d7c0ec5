"""The solver's entry point. It chooses an engine for each sweep, and backs the fast path with the careful one.

The *fast path* is a compiled kernel. It follows a plan that is made once for each *topology*, which is a circuit's
wiring without its values, and it marks the points at which it distrusts its own answer. The *careful path* solves a
point with pivoting and refinement in NumPy, and bounds its error. The engine "kernel" is the fast path with the careful
one for the marked points, "numpy" is the careful path alone, and "auto" takes whichever should finish sooner.

A *trial* is one set of values for the elements, and a *point* is one frequency of one trial. A *reading* is a voltage
or a current inside the circuit. In shapes, F counts the frequencies and P the ports.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Indices, Progress, Reals
from netsim.errors import inform_once
from netsim.solver.careful.solver import CarefulSolver
from netsim.solver.native import NoCompiler
from netsim.solver.primitives import Primitives
from netsim.solver.threads import split_into_slices

if TYPE_CHECKING:
    from netsim.solver.fast.solver import FastSolver

ENGINES = ("auto", "kernel", "numpy")
# The user is warned if the careful path's bound on an error is above this.
WORTH_A_WARNING = 1e-7

# "auto" stays with NumPy until the process's sweeps have together cost as much as getting the kernel would.
# This is about the time to load the kernel from its cache,
_LOAD_SECONDS = 0.06
# and this is what is allowed for compiling it.
_COMPILE_SECONDS = 0.65
# A low estimate of the careful path's time for one element at one point. It settles the choice for a large sweep
# without setting up the careful path's equations.
_LEAST_SECONDS_PER_ELEMENT_POINT = 1e-6

_EMPTY = np.empty(0, dtype=np.intp)


class SolveOptions(NamedTuple):
    """The settings with which a sweep is run."""

    engine: str = "auto"  # one of ENGINES
    threads: int | None = None  # None for one on each processor
    progress: Progress | None = None
    is_only_sweep: bool = False  # if so, no library is loaded for the sake of later sweeps


class Solution(NamedTuple):
    """The S-parameters of a sweep, and how exact they are at the points that took the careful path."""

    s: Complexes  # (trials, F, P, P)
    careful_points: Indices  # the frequency index of each point that took the careful path
    careful_errors: Reals  # a bound on its error; infinite where S is NaN


class Batch(NamedTuple):
    """Points that the careful path solves in one call."""

    trials: Indices  # each point's trial
    points: Indices  # each point's frequency index
    dense: bool  # whether to use dense matrices, and not sparse ones


class Solver:
    """Solves one topology for any values. Each path is set up when it is first used, and is then kept."""

    # What this process has spent on sweeps without the kernel, by estimate. It is infinite once the kernel is loaded.
    _numpy_seconds: ClassVar[float] = 0.0

    def __init__(self, topology: Primitives, *, is_nominal: bool = True) -> None:
        """Keep `topology`, a circuit whose wiring all the later ones share. Nothing is planned until it is needed.

        `is_nominal` says that its values are the netlist's own. The kernel then chooses its LU pivots from those
        values, and can keep them from one sweep to the next.
        """
        self.topology = topology
        self._is_nominal = is_nominal

    @cached_property
    def careful(self) -> CarefulSolver:
        """The careful path for this topology."""
        return CarefulSolver(self.topology)

    @cached_property
    def fast(self) -> "FastSolver":
        """The fast path for this topology. Its first use loads the kernel, which "auto" prefers from then on."""
        from netsim.solver.fast.solver import FastSolver

        Solver._numpy_seconds = np.inf
        return FastSolver(self.topology, is_nominal=self._is_nominal)

    def plan(self, engine: str) -> object:
        """Set up the engine's path now and not in the first sweep, so that planning and sweeping can be timed apart.

        Reading either property does the work. Without a compiler the careful path is set up, as it will then run.
        """
        try:
            return self.careful if engine == "numpy" else self.fast
        except NoCompiler:
            return self.careful

    def solve(self, circuit: Primitives, f: Reals, options: SolveOptions) -> Solution:
        """Return the S-parameters of all trials. `circuit` has this solver's topology, and no f is negative.

        The kernel runs first, if the engine calls for it. The careful path then solves all the points that are left.
        """
        s, batches = self.try_fast_path(circuit, f, options)
        if batches is None:  # the kernel trusted every point
            return Solution(s, careful_points=_EMPTY, careful_errors=_EMPTY)
        careful_points, careful_errors = [], []
        for trials, points, dense in batches:
            solved = self.careful.solve(circuit, trials, f[points], dense=dense)
            s[trials, points] = solved.s
            careful_points.append(points)
            careful_errors.append(solved.error)
        return Solution(s, np.concatenate(careful_points), np.concatenate(careful_errors))

    def read(self, circuit: Primitives, f: Reals, options: SolveOptions) -> tuple[Complexes, Reals]:
        """Return voltages and currents inside a circuit, (trials, F, n), and an estimate of their errors, (F, n).

        This serves an AC analysis. Its caller turns all the netlist's sources into controlled ones that follow a single
        added port, so driving that port drives them all. The n values are those that `circuit.readings` lists, and
        are proportional to the port's drive.

        An error is the largest in any trial. It is absolute for a value below 1, relative for a larger one, and 0
        where the kernel trusted its answer.
        """
        rows, batches = self.try_fast_path(circuit, f, options)
        values = rows[:, :, 0, 1:]  # the only port's row is S11 and then the readings
        errors = np.zeros((len(f), len(circuit.readings)))
        for trials, points, dense in batches or ():
            values[trials, points], batch_errors = self.careful.read(circuit, trials, f[points], dense=dense)
            np.maximum.at(errors, points, batch_errors)
        return values, errors

    def try_fast_path(
        self, circuit: Primitives, f: Reals, options: SolveOptions
    ) -> tuple[Complexes, Iterator[Batch] | None]:
        """Run the kernel if the engine calls for it. Return its results, and the points that are still to be solved.

        The results are (trials, F, P, columns): for each port, its row of S and then its readings. The unsolved points
        come in batches, and the caller must fill in their results. If the kernel did not run, the batches cover every
        point. If the kernel trusted all its answers, None is returned in place of the batches.
        """
        trials = len(circuit.numbers)
        if self.choose_engine(options.engine, trials * len(f)) == "kernel":
            try:
                rows, verdicts = self.fast.sweep(circuit, f, options.threads, options.progress)
            except NoCompiler as reason:
                inform_once(f"{reason}, so the slower numpy engine runs")
            else:
                # `verdicts` (trials, F) is 0 at each point whose answer passed the kernel's checks.
                if not np.count_nonzero(verdicts):
                    return rows, None
                return rows, self.batches(verdicts != 0, options.progress, will_repeat=not options.is_only_sweep)
        # The kernel did not run, so the results start empty and every point is left to the careful path.
        rows = np.empty((trials, len(f), len(circuit.ports), circuit.columns()), dtype=np.complex128)
        every_point = np.ones((trials, len(f)), dtype=np.bool_)
        return rows, self.batches(every_point, options.progress, will_repeat=False)

    def batches(self, is_unsolved: Flags, progress: Progress | None, *, will_repeat: bool) -> Iterator[Batch]:
        """Yield the points that `is_unsolved` (trials, F) marks, in batches that the careful path can hold in memory.

        The points go by frequency and then by trial. A model written in Python evaluates all trials of a frequency in
        one call, so this order lets a batch use all of that work. Progress is reported after each batch.
        `will_repeat` says that more sweeps will follow, which makes it worth importing SciPy's sparse solver.
        """
        points, trials = np.nonzero(is_unsolved.T)  # transposed, so that they come in order of frequency
        dense = self.careful.prefers_dense(len(points), will_repeat=will_repeat)
        for span in split_into_slices(len(points), self.careful.batch_size(dense=dense)):
            yield Batch(trials[span], points[span], dense)
            if progress:
                progress(min(1.0, span.stop / len(points)))

    def choose_engine(self, engine: str, points: int) -> str:
        """Turn "auto" into "numpy" or "kernel" for a sweep of so many points. Any other engine stays as it is."""
        if engine != "auto":
            return engine
        return "numpy" if self._spend_on_numpy(points) else "kernel"

    def _spend_on_numpy(self, points: int) -> bool:
        """Return whether "auto" should run a sweep of so many points in NumPy, and if so count the time that it takes.

        The kernel is quicker, but must first be loaded or compiled. So NumPy is used until this process's sweeps have
        together taken as long as loading or compiling would. A small job thus never waits for the kernel.
        """
        # First try a lower bound that needs no set-up. `kinds` has an entry for each element.
        least_seconds = points * len(self.topology.kinds) * _LEAST_SECONDS_PER_ELEMENT_POINT
        if Solver._numpy_seconds + least_seconds > _COMPILE_SECONDS:
            return False
        total_seconds = Solver._numpy_seconds + self.careful.estimate_seconds(points)
        if total_seconds > _COMPILE_SECONDS:
            return False
        if total_seconds > _LOAD_SECONDS and self._is_compiled():
            return False
        Solver._numpy_seconds = total_seconds
        return True

    def _is_compiled(self) -> bool:
        """Return whether the kernel for this topology is loaded or cached, so that using it would cost little time."""
        from netsim.solver.compiled import run_stars, run_with_core

        # A core is a part of the circuit, such as a controlled source, that needs the kernel's sparse LU.
        function = run_with_core if self.topology.has_core() else run_stars
        return function.is_at_hand()


class SolverPool:
    """Keeps the solver of a circuit's nominal topology, and that of the last other topology that it had.

    New values can change a topology: a resistor of 0 Ω, for one, merges its two nodes.
    """

    def __init__(self, nominal: Primitives) -> None:
        """Make the solver for the netlist's own values. One for another topology is made when it is needed."""
        self._nominal = Solver(nominal)
        self._other: Solver | None = None

    def solver_for(self, circuit: Primitives) -> Solver:
        """Return a solver for this circuit's topology. A new one is made only if neither of the kept ones fits."""
        for solver in (self._nominal, self._other):
            if solver is None:
                continue
            # A copy of a circuit with new values shares the original's array of element kinds. That is quick to test.
            is_copy = circuit.kinds is solver.topology.kinds
            if is_copy or circuit.has_topology_of(solver.topology):
                return solver
        solver = self._other = Solver(circuit, is_nominal=False)
        return solver

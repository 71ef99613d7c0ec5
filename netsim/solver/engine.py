"""One topology's solver: the choice of engine, and the careful path behind the fast one."""

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Indices, Progress, Reals
from netsim.solver.careful import CarefulSolver
from netsim.solver.primitives import Primitives
from netsim.solver.workers import slices

if TYPE_CHECKING:
    from netsim.solver.core import CoreSolver
    from netsim.solver.mesh import Sweeper
    from netsim.solver.plan import Plan

ENGINES = ("auto", "kernel", "numpy")
_KERNEL_LOAD_SECONDS = 0.65
_LEAST_SECONDS_PER_ELEMENT_POINT = 1e-6


class Solution(NamedTuple):
    s: Complexes  # (trials, F, P, P)
    careful_points: Indices  # the frequency index of each point that took the careful path
    careful_errors: Reals  # a bound on its error; infinite where S is NaN


class Solver:
    # What this process has spent on sweeps in order not to load numba; infinite once it is loaded.
    _numpy_seconds: ClassVar[float] = 0.0

    def __init__(self, topology: Primitives) -> None:
        self.topology = topology
        self._cores: list[CoreSolver] = []

    @cached_property
    def careful(self) -> CarefulSolver:
        return CarefulSolver(self.topology)

    @cached_property
    def fast(self) -> "Sweeper":
        from netsim.solver.mesh import MeshSolver
        from netsim.solver.plan import make_plan
        from netsim.solver.program import GROWTH_LIMIT

        Solver._numpy_seconds = np.inf
        plan = make_plan(self.topology)
        return MeshSolver(self.topology, plan, self._sweeper) if plan.is_mesh else self._sweeper(plan, GROWTH_LIMIT)

    def _sweeper(self, plan: "Plan", growth_limit: float) -> "Sweeper":
        from netsim.solver.fast import FastSolver

        fast = FastSolver(self.topology, plan, growth_limit)
        if plan.core_edges is None:
            return fast
        from netsim.solver.core import CoreSolver

        self._cores.append(core := CoreSolver(self.topology, fast, plan.core_edges))
        return core

    def forget_pivots(self) -> None:
        for core in self._cores:
            core.pivot_orders = []

    def plan(self, engine: str) -> object:
        """Do now what the first sweep would."""
        return self.careful if engine == "numpy" else self.fast

    def solve(
        self, circuit: Primitives, f: Reals, engine: str, threads: int | None, progress: Progress | None
    ) -> Solution:
        """`circuit` has this solver's topology, and f ≥ 0."""
        trials, ports = len(circuit.numbers), len(circuit.ports)
        if engine == "numpy" or (engine == "auto" and self._can_spare_kernel(trials * len(f))):
            s = np.empty((trials, len(f), ports, ports), dtype=np.complex128)
            left = np.arange(trials * len(f))
        else:
            s, doubtful = self.fast.sweep(circuit, f, threads, progress)
            (left,) = doubtful.ravel().nonzero()
        errors = np.empty(len(left))
        if not len(left):
            return Solution(s, left, errors)
        trial, point = np.divmod(left, len(f))
        for batch in slices(len(left), self.careful.prepare(len(left))):
            numbers = circuit.numbers[trial[batch]] if trials > 1 else circuit.numbers
            s[trial[batch], point[batch]], errors[batch] = self.careful.solve(circuit, numbers, f[point[batch]])
            if progress:
                progress(min(1.0, batch.stop / len(left)))
        return Solution(s, point, errors)

    def _can_spare_kernel(self, points: int) -> bool:
        left = _KERNEL_LOAD_SECONDS - Solver._numpy_seconds
        if points * len(self.topology.kinds) * _LEAST_SECONDS_PER_ELEMENT_POINT > left:
            return False
        seconds = self.careful.seconds(points)
        if seconds < left:
            Solver._numpy_seconds += seconds
        return seconds < left

"""The fast path for one circuit's wiring: star–mesh elimination in the compiled kernel, then sparse LU if needed.

Star–mesh elimination removes the inner nodes one by one. If more than the ports is left, that remainder is the *core*,
and it is factored by sparse LU. The kernel gives each point a *verdict*, which is 0 if the answer may be used. A *mesh*
is a circuit, such as a power plane, whose nodes have many neighbours when they are eliminated.
"""

from functools import cached_property, partial

from netsim.arrays import Complexes, Indices, Progress, Reals
from netsim.solver.fast.core import CoreSolver, solve_again
from netsim.solver.fast.runner import Runner
from netsim.solver.kernel.operands import SPOILT
from netsim.solver.kernel.trust import GROWTH_LIMIT, MESH_GROWTH_LIMIT
from netsim.solver.plan.star_plan import StarPlan, plan_stars
from netsim.solver.primitives import Primitives


class FastSolver:
    """Plans the elimination of one circuit once, and then sweeps it for any values."""

    def __init__(self, topology: Primitives, *, is_nominal: bool) -> None:
        """Plan the order in which the nodes of `topology` are eliminated, and set up a solver that follows it.

        `is_nominal` says that `topology` has the netlist's own element values. LU pivots are then chosen from those
        values, and kept for later sweeps. Otherwise it has the values of whichever sweep came first. Pivots from those
        would make a result depend on the order of the sweeps, so only the wiring is used.
        """
        self._topology = topology
        self._is_nominal = is_nominal
        plan = plan_stars(topology)
        self._is_mesh = plan.is_mesh
        # A mesh magnifies rounding near its resonances, so it has a tighter limit on cancellation.
        self._main_solver = self._solver_for(plan, MESH_GROWTH_LIMIT if plan.is_mesh else GROWTH_LIMIT)

    def _solver_for(self, plan: StarPlan, growth_limit: float) -> Runner | CoreSolver:
        """Return a solver that follows this plan: the kernel's runner alone, or with sparse LU if a core remains.

        It distrusts a point at which a node's admittances cancel in their sum by more than the factor `growth_limit`.
        """
        runner = Runner(self._topology, plan, growth_limit)
        # The remainder is the core: what star–mesh elimination leaves for sparse LU.
        if plan.remainder is None:
            return runner
        # The first argument is the circuit to choose LU pivots from. Only the netlist's own values may serve for that.
        return CoreSolver(self._topology if self._is_nominal else None, runner, plan.remainder)

    @cached_property
    def _all_as_core(self) -> Runner | CoreSolver:
        """A solver that leaves every node to sparse LU, for the points near a mesh's resonances.

        LU measures its error and corrects it, where star–mesh elimination can only doubt its answer.
        """
        return self._solver_for(plan_stars(self._topology, keeps_every_node=True), GROWTH_LIMIT)

    def sweep(
        self, circuit: Primitives, f: Reals, threads: int | None, progress: Progress | None
    ) -> tuple[Complexes, Indices]:
        """Return the results (trials, F, ports, columns) of each set of values, and the verdicts (trials, F).

        A port's row has its S-parameters, and then any voltages and currents that the circuit asks for.
        """
        s, verdicts = self._main_solver.sweep(circuit, f, threads, progress)
        if self._is_mesh:
            # SPOILT is the verdict where star–mesh elimination lost too many digits. Sparse LU gets a try there.
            elimination_failed = (verdicts == SPOILT) & (f != 0)  # the caller's slower solver takes 0 Hz
            if elimination_failed.any():
                sweep = partial(self._all_as_core.sweep, threads=threads, progress=progress)
                # This solves the marked points with `sweep`, and updates `s` and `verdicts` in place.
                solve_again(sweep, circuit, f, elimination_failed, s, verdicts)
        return s, verdicts

"""Sweeps a circuit that needs sparse LU, and chooses new pivots for the points at which the old ones fail.

The kernel first eliminates what nodes it can by the star–mesh transform. What remains, such as the nodes of controlled
sources, is the *core*. The kernel factors that by a *plan*, whose pivots were chosen at one frequency and may be poor
at another. It gives each point a *verdict*, which is 0 if the answer may be used. Points with poor pivots are tried
again with a plan that is made at one of them, and what still fails is left to the caller.

A *trial* is one set of values for the elements, and a *point* is one frequency of one trial.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from netsim.arrays import Complexes, Flags, Indices, Progress, Reals
from netsim.solver.fast.runner import Runner
from netsim.solver.kernel.operands import POOR_PIVOTS
from netsim.solver.plan.core_equations import core_equations
from netsim.solver.plan.core_plan import CorePlan, plan_core
from netsim.solver.plan.star_plan import Remainder
from netsim.solver.primitives import Primitives

# These three weigh the time of making another plan against that of solving the failed points on the careful path.
# A sweep tries at most this many plans, and as many for the nominal values are kept.
_MOST_PLANS = 12
# It gives up after this many plans that mended no point,
_MOST_FRUITLESS_PLANS = 2
# or when no more than one point in this many is left.
_POINTS_PER_TOLERATED_FAILURE = 500
# The first plan is made this far into an octave. Any value serves that does not give round frequencies.
_PLACE_IN_OCTAVE = 0.37


class CoreSolver:
    """Sweeps one circuit that has a core.

    A plan depends on its values and its frequency alone, so no sweep's result depends on an earlier sweep.
    """

    def __init__(self, nominal: Primitives | None, runner: Runner, remainder: Remainder) -> None:
        """Keep the runner that calls the kernel, and the `remainder`: the admittances that make up the core.

        Plans for the `nominal` values are kept between sweeps. If that is None, each sweep plans from its own values.
        """
        self._nominal = nominal
        self._runner = runner
        self._remainder = remainder
        self._nominal_plan = lru_cache(_MOST_PLANS)(self._make_nominal_plan)

    def sweep(
        self, circuit: Primitives, f: Reals, threads: int | None, progress: Progress | None
    ) -> tuple[Complexes, Indices]:
        """Solve every point, and return the results (trials, F, ports, columns) and the verdicts (trials, F).

        All points are first solved with one choice of LU pivots. Those that fail the kernel's checks are tried again
        with other pivots. Where a verdict is still not 0, the result must not be used.
        """
        # Choose the first pivots near the middle frequency, but within the sweep's range.
        low, high = float(f.min()), float(f.max())
        middle = f[len(f) // 2] or high  # 0 Hz is not typical of a sweep, so the highest stands in for it
        near_middle = _ordinary_frequency_near(middle)  # never a round number, and the same for similar sweeps
        hertz = min(max(near_middle, low), high)
        if self._nominal is None:
            plan = self._make_plan(circuit, trial=0, f=hertz, is_first=True)
        else:
            plan = self._nominal_plan(hertz, is_first=True)
        if plan:
            s, verdicts = self._runner.sweep(circuit, f, threads, progress, plan)
        else:
            # No pivots were found at that frequency. Mark every point as failed, so that other plans are tried.
            trials, ports = len(circuit.numbers), len(circuit.ports)
            s = np.empty((trials, len(f), ports, circuit.columns()), dtype=np.complex128)
            verdicts = np.full((trials, len(f)), POOR_PIVOTS, dtype=np.uint8)
        self._retry_with_new_pivots(circuit, f, threads, s, verdicts)
        return s, verdicts

    def _retry_with_new_pivots(
        self, circuit: Primitives, f: Reals, threads: int | None, s: Complexes, verdicts: Indices
    ) -> None:
        """Solve the points with poor pivots again, by plans that are made among them, and update `s` and `verdicts`."""
        fruitless_plans = 0
        for _ in range(_MOST_PLANS - 1):
            has_failed = (verdicts == POOR_PIVOTS) & (f != 0)  # 0 Hz is left to the caller's slower, careful solver
            failed = np.flatnonzero(has_failed)
            are_few = len(failed) <= has_failed.size // _POINTS_PER_TOLERATED_FAILURE
            if are_few or fruitless_plans == _MOST_FRUITLESS_PLANS:
                break
            # Choose new pivots at the failed point halfway along the list. After a plan that mended no point, take the
            # point a third of the way along, so as not to make the same plan again.
            divisor = 2 + fruitless_plans  # 2 for halfway, and then 3
            chosen = failed[len(failed) // divisor]  # a flat index into (trials, F)
            trial, point = divmod(int(chosen), len(f))
            # A plan for the netlist's own values is cached, since later sweeps may need it again.
            if circuit is self._nominal:
                plan = self._nominal_plan(float(f[point]), is_first=False)
            else:
                plan = self._make_plan(circuit, trial, float(f[point]), is_first=False)
            if plan:
                sweep = partial(self._runner.sweep, threads=threads, progress=None, core=plan)
                solve_again(sweep, circuit, f, has_failed, s, verdicts)
            if (verdicts[has_failed] == POOR_PIVOTS).all():
                fruitless_plans += 1

    def _make_nominal_plan(self, f: float, *, is_first: bool) -> CorePlan | None:
        """Make a plan from the nominal values. It is called through `_nominal_plan`, which keeps the result."""
        if self._nominal is None:
            return None
        return self._make_plan(self._nominal, trial=0, f=f, is_first=is_first)

    def _make_plan(self, circuit: Primitives, trial: int, f: float, *, is_first: bool) -> CorePlan | None:
        """Choose pivots from one trial's values at one frequency. Return None if the core is singular or not finite.

        `is_first` marks a sweep's first plan, which accepts smaller pivots to keep the factors sparse and quick. A
        later plan is for points at which that failed, and so takes larger and safer pivots.
        """
        with np.errstate(all="ignore"):
            # These are the admittances that star–mesh elimination leaves for the core at this point.
            slot_values = self._runner.slot_values(circuit, trial, f)
            equations = core_equations(circuit, trial, self._remainder, slot_values, is_first=is_first)
            if not np.isfinite(equations.values).all():
                return None
            return plan_core(equations, is_first=is_first)


def solve_again(
    sweep: Callable[[Primitives, Reals], tuple[Complexes, Indices]],
    circuit: Primitives,
    f: Reals,
    is_wanted: Flags,
    s: Complexes,
    verdicts: Indices,
) -> None:
    """Solve the points that `is_wanted` (trials, F) marks with another `sweep`, and overwrite their `s` and `verdicts`.

    A sweep takes a whole grid, so it is given every trial and every frequency that has a wanted point.
    """
    trials = np.flatnonzero(is_wanted.any(axis=1))
    # A value that is a Python function of frequency always gives every trial, so then no trial can be left out.
    if circuit.curve_rows():
        trials = np.arange(len(is_wanted))
    points = np.flatnonzero(is_wanted.any(axis=0))
    if len(trials) < len(is_wanted):
        circuit = circuit._replace(numbers=circuit.numbers[trials])  # keeps the elements' values of just those trials
    new_s, new_verdicts = sweep(circuit, f[points])
    is_wanted_in_grid = is_wanted[np.ix_(trials, points)]
    s[is_wanted] = new_s[is_wanted_in_grid]
    verdicts[is_wanted] = new_verdicts[is_wanted_in_grid]


def _ordinary_frequency_near(f: float) -> float:
    """Return a fixed frequency in the same octave as f, so that similar sweeps share a plan.

    It is never a round number, at which a line may be exactly a quarter wave and call for unusual pivots.
    """
    return float(2 ** (math.floor(math.log2(f)) + _PLACE_IN_OCTAVE)) if f else 0.0

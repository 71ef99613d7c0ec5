"""Maximises the worst margin over a band, by an exchange of points as in Remez's method.

A margin is the room by which a response meets its limit, and is negative where it fails. The optimiser and the design
of matching ladders both want the least margin of a band to be as large as it can be.

The worst margin is maximised at a few working points. The whole band is then searched, the points at which it is
worse join the working ones, and so on until the two agree. A vector x holds the variables, each normalised so that its
range is 0 to 1.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from netsim.arrays import Reals
from netsim.design.numerics.budget import BudgetSpent
from netsim.design.numerics.differences import BatchFunction, jacobian_at

MOST_EXCHANGES = 12  # bounds the time where the working points and the band never come to agree
_AGREEMENT_IN_DB = 1e-4  # the working points stand for the band once its margin is this close to theirs

# SLSQP may leap away from the local optimum or give up early. So it starts again from the best x, several times, each
# time in a box that reaches so far to either side.
_FIRST_REACHES = (0.1, 1, 0.1, 0.02, 0.02)
# After an exchange of points the optimum has moved only a little, so small boxes will do.
_LATER_REACHES = (0.02, 0.02)
_MOST_ITERATIONS = 60  # in each box; the next box goes on from where this one ended
_LEAST_GAIN = 1e-7  # dB; a smaller one ends the search in a box
_MOST_CONSTRAINTS = 600  # SLSQP slows with each one
_LARGEST_MARGIN = 1000.0  # dB; the bound that a BandObjective promises


class BandObjective(Protocol):
    """Margins over a band, in dB, as a function of the variables. Each lies between −1000 and 1000."""

    def margins(self, x: Reals, /) -> Reals:
        """Return the margins (trials, points) at the working points, for x (trials, variables).

        This may raise BudgetSpent, to say that the search has used up its time.
        """

    def worst_over_band(self, x: Reals, /) -> float:
        """Return the worst margin of one x over the whole band, and add the points near it to the working ones."""


def maximize_over_band(
    objective: BandObjective,
    start: Reals,
    *,
    free: Sequence[int] | None = None,
    to_beat: float = -math.inf,
    relative_agreement: float = 0.0,
) -> Iterator[tuple[Reals, float]]:
    """Raise the worst margin over a band from `start`, and yield each x on the way with its true worst margin.

    Each pass optimises at the objective's few working points, which is fast, and then searches the whole band, which
    adds the worst frequencies to those points. A later x is not always better, so the caller keeps the best.

    Only the variables whose indices are in `free` move, or else all. The search ends when it cannot beat the margin
    `to_beat` or an earlier x, or when the whole band is hardly worse than the working points. `relative_agreement` is
    the share of the margin by which it may be worse.
    """
    x = start
    # Each pass runs the local optimiser once for each reach, which is the farthest that a variable may move in the run.
    reaches: Sequence[float] = _FIRST_REACHES
    for _ in range(MOST_EXCHANGES):
        x = maximize_at_points(objective.margins, x, reaches, free)
        try:
            margin_at_points = float(objective.margins(x[None]).min())
        except BudgetSpent:  # the search has run out of time or of evaluations
            yield x, objective.worst_over_band(x)  # what was gained before the limit is not thrown away
            raise
        if margin_at_points <= to_beat:  # the whole band can only be worse
            return
        margin = objective.worst_over_band(x)
        yield x, margin
        relative_allowance = relative_agreement * abs(margin_at_points)
        points_stand_for_band = margin >= margin_at_points - _AGREEMENT_IN_DB - relative_allowance
        if points_stand_for_band:
            return
        to_beat = max(to_beat, margin)
        reaches = _LATER_REACHES


def maximize_at_points(
    margins: BatchFunction, start: Reals, reaches: Sequence[float], free: Sequence[int] | None = None
) -> Reals:
    """Return the x near `start` at which the least of the margins is greatest.

    The least margin has corners, which SciPy's SLSQP optimiser cannot handle. So it solves a smooth problem with the
    same answer: maximise a floor t, subject to every margin ≥ t. It runs once for each of the `reaches`, which is the
    farthest that a variable may move in that run.

    Only the variables whose indices are in `free` move, or else all. If the budget runs out, the best x so far is
    returned.
    """
    if free is None:
        free = range(len(start))
    problem = _FloorProblem(margins, start, sorted(free))
    with suppress(BudgetSpent):
        for reach in reaches:
            problem.raise_floor(reach)
    return problem.best


class _FloorProblem:
    """The problem as SLSQP sees it. Its unknowns are the free variables, and then the floor under the margins."""

    def __init__(self, margins: BatchFunction, start: Reals, free: list[int]) -> None:
        """Take `start` as the best x so far. `free` has the rising indices of the variables that may move."""
        self._margins = margins
        self._start = start
        self._free = free
        self.best = start
        self._best_margin = margins(start[None]).min()

    def raise_floor(self, reach: float) -> None:
        """Improve `best` by one run of SciPy's SLSQP, which may move each variable by at most `reach`.

        SLSQP's own answer is not used, since its last x may be worse than an earlier one. `_slack` sees every x that it
        tries, and keeps the best.
        """
        centre = self.best[self._free]
        # The unknowns are the free variables and, last, the floor: a level that no margin may fall below.
        box = [(max(0, value - reach), min(1, value + reach)) for value in centre]
        gradient = np.append(np.zeros(len(centre)), -1.0)  # of −floor, which is what SLSQP minimises
        minimize(
            lambda unknowns: (-unknowns[-1], gradient),
            np.append(centre, self._best_margin),
            jac=True,
            method="SLSQP",
            bounds=[*box, (-_LARGEST_MARGIN, _LARGEST_MARGIN)],
            constraints={"type": "ineq", "fun": self._slack, "jac": self._jacobian_of_slack},
            options={"maxiter": _MOST_ITERATIONS, "ftol": _LEAST_GAIN},
        )

    def _slack(self, unknowns: Reals) -> Reals:
        """Return margin − floor for each constraint, which SLSQP must keep ≥ 0. Also keep this x if it is the best yet.

        `unknowns` has the free variables and, last, the floor: the level under all margins that SLSQP is raising.
        """
        free_values = unknowns[None, :-1].clip(0, 1)  # as a batch of one trial, and kept within the ranges
        floor = unknowns[-1]
        (margins,) = self._constraints(free_values)
        if margins.min() > self._best_margin:
            self.best = self._with_fixed_variables(free_values)[0]
            self._best_margin = margins.min()
        return np.asarray(margins - floor)

    def _jacobian_of_slack(self, unknowns: Reals) -> Reals:
        """Return the derivatives (constraints, unknowns) of `_slack`, for SLSQP.

        The slack is margin − floor, and the floor is the last unknown, so the last column is all −1.
        """
        jacobian = jacobian_at(self._constraints, unknowns[:-1].clip(0, 1))
        return np.column_stack([jacobian, -np.ones(len(jacobian))])

    def _constraints(self, free_values: Reals) -> Reals:
        """Return the margins (trials, constraints) for values of the free variables.

        If there are too many points for SLSQP, each group of neighbours gives one constraint, its worst margin.
        """
        margins = self._margins(self._with_fixed_variables(free_values))
        points = margins.shape[1]
        if points <= _MOST_CONSTRAINTS:
            return margins
        group_size = math.ceil(points / _MOST_CONSTRAINTS)
        return np.minimum.reduceat(margins, np.arange(0, points, group_size), axis=1)

    def _with_fixed_variables(self, free_values: Reals) -> Reals:
        """Complete the free variables' values (trials, free variables) to whole x, with the others as at the start."""
        if len(self._free) == len(self._start):
            return free_values
        x = np.tile(self._start, (len(free_values), 1))
        x[:, self._free] = free_values
        return x

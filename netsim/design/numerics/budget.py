"""Limits how long the optimiser may search.

The limit is in seconds where a user asks for that, and in evaluations where the result must be the same on every
machine. The objective function checks the budget, and its exception unwinds the search from any depth.
"""

import math
from time import monotonic


class BudgetSpent(Exception):
    """The search has reached one of its limits."""


class Budget:
    """Counts the time and the evaluations that a search has used.

    An evaluation is one call of the objective, for one set of values or for a batch of them.
    Their number depends neither on the machine's speed nor on the number of threads.
    """

    def __init__(self, seconds: float | None = None, evaluations: int | None = None) -> None:
        """Start the clock. A limit of None is no limit."""
        self._most_seconds = math.inf if seconds is None else seconds
        self._most_evaluations = math.inf if evaluations is None else evaluations
        self._began = monotonic()
        self._evaluations = 0
        # The share of each limit that may be used. A search lowers it to save some of the budget for a later stage.
        self.allowed_share = 1.0

    def used_share(self) -> float:
        """Return how much of the budget is used, where 1 is all: the greater of the shares of time and of evaluations.

        It is 0 if there is no limit. It decides when a search must stop, and drives the progress bar.
        """
        share_of_time = (monotonic() - self._began) / self._most_seconds
        share_of_evaluations = self._evaluations / self._most_evaluations
        return max(share_of_time, share_of_evaluations)

    def check_time(self) -> None:
        """Raise BudgetSpent if the time has run out. A long evaluation calls this as it goes, to stop promptly."""
        if monotonic() - self._began >= self.allowed_share * self._most_seconds:
            raise BudgetSpent

    def count_evaluation(self) -> None:
        """Count an evaluation that is about to start, or raise BudgetSpent if none is left."""
        if self.used_share() >= self.allowed_share:
            raise BudgetSpent
        self._evaluations += 1

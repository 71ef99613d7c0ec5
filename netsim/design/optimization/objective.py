"""The optimiser's objective: the margins of a circuit's specs, as a function of its design variables.

A *spec* is a limit on a measure, such as db(S21), over a band. Its *margin* is the room by which the measure meets the
limit, and is negative where it fails. A vector x holds the design variables, each normalised so that its range is 0
to 1. A *trial* is one x among many that are solved together.

To search each band for each x would be too slow. So margins are taken at a few *working points*, and whenever a whole
band is searched, the frequencies at which it is worst join those points. A `Study` solves trials at such a list of
points. There is one for each combination of the netlist's .step cards, since the specs must hold at every step.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.analysis.specs import Spec
from netsim.arrays import Indices, Reals
from netsim.circuit.assembly import Changes
from netsim.circuit.simulation import Simulation
from netsim.design.numerics.budget import Budget
from netsim.design.optimization.variables import DesignVariable, changes_at, values_at
from netsim.design.study import LARGEST_MARGIN, Study
from netsim.solver.engines import SolveOptions
from netsim.solver.threads import split_into_slices

# The first working points in each spec's band. Fewer would make each evaluation faster, and need more band searches.
_POINTS_PER_SPEC = 33
# A band whose ends are in more than this ratio also gets points on a logarithmic scale, or its low end would have few.
_WIDE_BAND_RATIO = 20
# One search of a band adds at most so many working points for each spec, since each slows all later evaluations.
_MOST_POINTS_ADDED = 10
# Where only each trial's worst margin is wanted, so many trials are evaluated at a time, to bound the memory.
_TRIALS_AT_ONCE = 1024
# Beyond this many dB, which is half of what the searches allow, a margin counts by its logarithm.
_LARGEST_UNCOMPRESSED = 500.0
# Each factor of e then adds so many dB.
_COMPRESSION = 20.0
# 1 − |S|² is held above this, near its rounding error, so that a total reflection has a finite logarithm.
_LEAST_REMAINING_POWER = 1e-15


class _SpecMargins(NamedTuple):
    """The margins of one spec at one step."""

    spec: Spec
    scale: float  # turns the margins into dB or their equivalent
    margins: Reals  # (trials, the spec's working points), in the measure's own unit


class SpecObjective:
    """Evaluates the specs for normalised values. Margins are in dB or its equivalent, times their spec's weight.

    Evaluations count against `budget`, and raise BudgetSpent when it has run out. At first it has no limit.
    """

    def __init__(self, simulation: Simulation, variables: list[DesignVariable]) -> None:
        """Prepare to judge the circuit at each step of its .step cards, at first on a few frequencies of each band."""
        self._simulation = simulation
        self._variables = variables
        # A sweep that is a list of frequencies stands for those alone, and has no band between them.
        self._is_band = not simulation.is_list()
        # There is a study for each step. These gain working points, while `_first_studies` stay as they began.
        self._studies = [self._first_study(step) for step in simulation.variations.step_combinations(fixed={})]
        self._first_studies = list(self._studies)
        self.budget = Budget()

    def _first_study(self, step: Changes) -> Study:
        """Return the study of one step, with the first working points in each spec's band.

        A step is one combination of the .step cards' values. Working points are the few frequencies at which trials are
        judged.
        """
        f = self._simulation.frequencies(step)
        if self._is_band and np.ptp(f) > 0:  # a list of frequencies, or a single one, is used as it is
            specs = self._simulation.specs(step)
            # An unwrapped phase needs the whole sweep to count its turns. Other measures need only the sweep's ends.
            is_unwrapped = any(spec.measure.has_kind("unwrapped") for spec in specs)
            from_sweep = f if is_unwrapped else [f.min(), f.max()]
            in_bands = [_first_working_points(*spec.band(f)) for spec in specs]
            f = np.concatenate([from_sweep, *in_bands])
        return Study(self._simulation, step, np.unique(f), SolveOptions(), whole_sweep=False)

    def build(self, x: Reals) -> None:
        """Build the circuit for one x without solving it, to check it. Raises NetsimError if a value is not allowed."""
        values = values_at(self._variables, x)
        for study in self._first_studies:
            # `study.base` has one step's values. `primitives` builds the solver's arrays, and checks each value.
            self._simulation.assembly.primitives({**study.base, **values})

    def _margins_by_spec(self, x: Reals, studies: list[Study], budget: Budget) -> Iterator[_SpecMargins]:
        """Solve the trials x (trials, variables), and yield the margins of each spec at each step of the .step cards.

        There is one study for each step. Raises BudgetSpent between two steps if the time has run out.
        """
        for study in studies:
            budget.check_time()
            batches = [x[span] for span in split_into_slices(len(x), study.batch_size)]
            # Each batch gives a list with one array (its trials, points) for each spec. Join the batches for each spec.
            by_batch = [study.run(changes_at(self._variables, batch), len(batch)).margins for batch in batches]
            for index, spec in enumerate(study.specs):
                margins = np.concatenate([by_spec[index] for by_spec in by_batch])
                yield _SpecMargins(spec, study.scales[index], margins)

    def margins(self, x: Reals) -> Reals:
        """Return what the search maximises: all specs' margins (trials, points) in dB, for x (trials, variables).

        They are taken only at the working points, the few frequencies that stand in for the bands.
        """
        self.budget.count_evaluation()
        return self._weighted_margins(x, self.budget)

    def _weighted_margins(self, x: Reals, budget: Budget) -> Reals:
        """Return all specs' margins (trials, points) side by side: in dB, times each spec's weight, and finite.

        This is apart from `margins` so that `worst_over_band` can call it with no limit, and without counting an
        evaluation.
        """
        by_spec = self._margins_by_spec(x, self._studies, budget)
        weighted = [spec.weight * scale * margins for spec, scale, margins in by_spec]
        return _compress_to_finite(np.hstack(weighted))

    def worst_at_points(self, x: Reals) -> Reals:
        """Return each trial's least margin at the working points, for x (trials, variables).

        This ranks many combinations of standard values cheaply. Their margins over the whole band can only be worse.
        """
        spans = split_into_slices(len(x), _TRIALS_AT_ONCE)
        return np.concatenate([self.margins(x[span]).min(axis=1) for span in spans])

    def shortfalls(self, x: Reals, goal: float) -> Reals:
        """Return by how much the margins fall short of `goal` dB, as residuals (trials, points) for least squares.

        The sum of their squares guides a search even from far off, where the worst margin alone is flat. Each spec's
        residuals are divided by the root of their number, so that a spec with more points does not count for more. Only
        the initial frequencies of each band are used, and none that later searches have added.
        """
        self.budget.count_evaluation()
        by_spec = []
        for spec, scale, margins in self._margins_by_spec(x, self._first_studies, self.budget):
            # Restate a limit on |S| so that its margin keeps changing even where |S| is almost 1.
            unsaturated = _compress_to_finite(_unsaturated_margins(spec, scale, margins))
            points = margins.shape[1]
            by_spec.append(spec.weight * np.maximum(goal - unsaturated, 0) / np.sqrt(points))
        return np.hstack(by_spec)

    def worst_over_band(self, x: Reals) -> float:
        """Search the whole bands for the true worst margin of one x, in dB, and return it.

        The worst frequencies that are found join the working points, at which later trials are judged quickly. The
        budget never interrupts this, since values whose true margin is unknown are of no use.
        """
        # A list of frequencies has no band to search. A new Budget() has no limit.
        if not self._is_band:
            return float(self._weighted_margins(x[None], Budget()).min())
        changes = changes_at(self._variables, x[None])
        worst = np.inf
        for index, study in enumerate(self._studies):
            added_points = []
            for spec, scale in zip(study.specs, study.scales, strict=True):
                # x is a batch of one trial. The result has the frequencies `f` that were tried, and their `margins`.
                searched = study.search_band(spec, changes, trial=0)
                margins = _compress_to_finite(spec.weight * scale * searched.margins)
                added_points.append(searched.f[_deepest_minima(margins)])
                worst = min(worst, float(margins.min()))
            self._studies[index] = study.with_points(np.concatenate(added_points))
        return worst

    def forget_points(self) -> None:
        """Go back to the first working points. Those added near one local optimum only slow the search for another."""
        self._studies = list(self._first_studies)


def _first_working_points(low: float, high: float) -> Reals:
    """Return the frequencies, in Hz, at which the optimiser first judges a spec with this band.

    They are Chebyshev points, which lie closer together near the band's ends, where a filter's ripples crowd.
    """
    shares = (1 - np.cos(np.linspace(0, np.pi, _POINTS_PER_SPEC))) / 2
    f = low + (high - low) * shares
    is_wide = low > 0 and high > _WIDE_BAND_RATIO * low
    if is_wide:
        # Add half as many again on a logarithmic scale, or the band's low decades would have hardly any.
        f = np.append(f, low * (high / low) ** shares[::2])
    return np.asarray(np.clip(f, low, high))


def _deepest_minima(margins: Reals) -> Indices:
    """Return the indices of the few lowest local minima of a curve, whose ends count too.

    The frequencies of these minima become working points, at which later trials are judged.
    """
    # With infinity beyond each end, every point has a left neighbour padded[:-2] and a right one padded[2:].
    padded = np.pad(margins, 1, constant_values=np.inf)
    minima = np.flatnonzero((margins < padded[:-2]) & (margins <= padded[2:]))
    return minima[np.argsort(margins[minima])[:_MOST_POINTS_ADDED]]


def _compress_to_finite(margins: Reals) -> Reals:
    """Bring margins within ±LARGEST_MARGIN, since the searches need finite numbers. NaN becomes the worst of all.

    Huge ones are compressed by a logarithm, and not cut off. So the worse of two stays the worse, and a search that
    starts far from a spec still has a gradient to follow.
    """
    if np.abs(margins).max() <= _LARGEST_UNCOMPRESSED:
        return margins
    sizes = np.abs(margins)
    excess = np.maximum(sizes - _LARGEST_UNCOMPRESSED, 0)
    # A size beyond the threshold T becomes T + C·ln(1 + excess/C). That joins the unchanged sizes with no corner.
    compressed = _LARGEST_UNCOMPRESSED + _COMPRESSION * np.log1p(excess / _COMPRESSION)
    sizes = np.minimum(sizes, compressed)  # `compressed` is at least T, so a size below T stays as it is
    sizes = np.minimum(sizes, LARGEST_MARGIN - 1)  # so that even −∞ is better than no value
    return np.where(np.isnan(margins), -LARGEST_MARGIN, np.copysign(sizes, margins))


@np.errstate(all="ignore")
def _unsaturated_margins(spec: Spec, scale: float, margins: Reals) -> Reals:
    """Return a spec's margins in dB, in a form that does not level off when the circuit is far off tune.

    Far off tune, a reflection |S| is almost 1 whatever the values are, so a search finds no gradient. The ratio |S|²/(1
    − |S|²) keeps rising there. So for a limit on |S|, both the limit and the values are converted to this ratio. The
    margins of any other spec are only multiplied by `scale`, which turns them into dB.
    """
    if not _limits_s_below_one(spec):
        return scale * margins
    # Recover the measure's values from the margins, convert them and the limit, and then take the margins again.
    values = spec.limit - margins if spec.is_upper else spec.limit + margins
    kind = spec.measure.kind
    limit_as_ratio = _power_ratio_db(kind, np.array(spec.limit))
    values_as_ratios = _power_ratio_db(kind, values)
    room_below_limit = np.asarray(limit_as_ratio - values_as_ratios)
    return room_below_limit if spec.is_upper else -room_below_limit


def _limits_s_below_one(spec: Spec) -> bool:
    """Return whether a spec limits the size of one entry of S, and its limit corresponds to an |S| below 1.

    The size may be in dB, a magnitude or a VSWR. `_unsaturated_margins` restates such a limit in terms of |S|²/(1 −
    |S|²), which is finite and positive only below 1.
    """
    entry = spec.measure.entry  # S21 for db(S21); None for a formula or a voltage
    if not entry or entry.quantity != "s":
        return False
    if spec.measure.kind == "db":
        return -np.inf < spec.limit < 0
    if spec.measure.kind == "mag":
        return -np.inf < spec.limit < 1
    return spec.measure.kind == "vswr" and 1 < spec.limit < np.inf


def _power_ratio_db(kind: str, values: Reals) -> Reals:
    """Return |S|²/(1 − |S|²) in dB, from the values of a measure of S whose kind is "db", "vswr" or "mag".

    Unlike |S|, this ratio does not level off as |S| nears 1, so it still guides a search that is far off tune.
    """
    if kind == "db":
        sizes = 10 ** (values / 20)
    elif kind == "vswr":
        sizes = 1 - 2 / (values + 1)  # (VSWR − 1)/(VSWR + 1), in a form that holds for an infinite VSWR
    else:
        sizes = values
    remaining_power = np.maximum(1 - sizes * sizes, _LEAST_REMAINING_POWER)
    return np.asarray(20 * np.log10(sizes) - 10 * np.log10(remaining_power))

"""Draws the Monte Carlo trials of a yield and judges them, a batch at a time.

A *trial* is one copy of the circuit with random values. Each .tol card, and each call of a random function such as mc()
(a *spread*), is one random variable, for which a trial has a *draw* from 0 to 1. *Changes* are the values that follow
from the draws: an array for each part or parameter, with an item for each trial. A *margin* is the room by which a spec
is met, and is negative where it fails.

A batch depends on the seed and its own number alone, and is reduced to a `Tally` of sums. So batches can run in any
order and on any machine, and give the same result.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from netsim.analysis.curves import curve_of
from netsim.analysis.measures import Measure
from netsim.analysis.specs import Spec
from netsim.analysis.verdicts import MOST_POINTS
from netsim.arrays import Flags, Reals
from netsim.circuit.assembly import Changes, Target
from netsim.circuit.simulation import Simulation
from netsim.circuit.trials import select_trials
from netsim.design.study import MOST_TRIALS_AT_ONCE, Study
from netsim.design.yields.shared_points import PILOT_TRIALS, SharedPanels, SharedPoints, choose_shared_points
from netsim.design.yields.tally import INFLUENCE_BINS, Tally
from netsim.design.yields.trial_search import SpecSearch
from netsim.design.yields.worst_margins import WorstMargins, value_at_margin
from netsim.errors import NetsimError, capture_warnings
from netsim.expressions.random_functions import Distribution
from netsim.netlist.deck import Setup
from netsim.netlist.parameters.evaluator import Scaled
from netsim.solver.engines import SolveOptions
from netsim.solver.threads import split_into_slices
from netsim.units import engineering_text

# Trials are drawn in blocks that fill the solver's arrays. A batch has several, since the trials that need a closer
# look are solved together, and that goes faster the more of them there are.
_BLOCKS_PER_BATCH = 8
# A Gaussian .tol card states so many standard deviations.
_SIGMAS_IN_TOLERANCE = 3
# Draws are multiples of 2⁻⁵³. Half of that step keeps a draw of 0 from becoming a normal variable of −∞.
_HALF_STEP_OF_DRAWS = 2.0**-54


class YieldRequest(NamedTuple):
    """All that it takes to run a yield, here or on a worker that has none of the user's files."""

    setup: Setup  # the text of the netlist, and of every file that it names
    params: Mapping[str, Any]  # the nominal values that the user sets, by name
    f: Reals  # the sweep
    trials: int
    seed: int
    engine: str  # the name of the solver's engine
    is_list: bool = False  # the sweep stands for its own points alone, and not for the band between them


class JudgedTrials(NamedTuple):
    """The worst margins of some trials, and the envelope of their curves."""

    by_spec: list[WorstMargins]
    lowest: Reals  # (measures, frequencies): the least value of any trial
    highest: Reals  # the greatest, in the same shape


def number_repeats(names: Iterable[str]) -> list[str]:
    """Make names distinct by a number after each repetition, as in "R1 (2)", so that they can be the keys of a dict."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def _to_distribution(draws: Reals, distribution: Distribution) -> Any:
    """Turn random numbers that are uniform from 0 to 1 into the distribution that a tolerance or a random call wants.

    "normal" gives standard normal numbers, "uniform" gives them from −1 to 1, and the remaining kind gives just −1 or
    1.
    """
    if distribution == "normal":
        return ndtri(draws + _HALF_STEP_OF_DRAWS)  # the inverse of the normal distribution function
    if distribution == "uniform":
        return 2 * draws - 1
    return np.where(draws < 0.5, -1.0, 1.0)


class Trials:
    """The trials of one request, any batch of which `run` can draw and judge.

    Attributes
    ----------
    names
        The name of each random variable: those of the .tol cards, and then those of the spreads.
    study
        The circuit with its specs, and the frequencies at which all trials are solved first.
    measures
        What the specs limit, such as db(S21), each once.
    batches
        The number of batches that hold all the trials.
    searches_each_alone
        Whether some band has too much detail for shared frequencies, which makes the yield slow.
    """

    def __init__(self, request: YieldRequest, simulation: Simulation, threads: int | None) -> None:
        """Find the random variables, divide the trials into batches, and choose the frequencies that they share."""
        self._request = request
        self._base = simulation.changes(request.params)  # the nominal values that the user has set
        self._tolerances = simulation.variations.tolerances  # the .tol cards, by their part or parameter
        self._spreads = list(simulation.deck.graph.scope.spreads.values())  # the calls of mc() and the like
        tolerance_names = [tolerance.name.text for tolerance in self._tolerances.values()]
        self.names = number_repeats(tolerance_names + [spread.name for spread in self._spreads])
        if not self.names:
            raise NetsimError("nothing has a tolerance; add a card, as in: .tol C1 5%", simulation.deck.end)

        f = request.f
        is_band = not request.is_list and np.ptp(f) > 0
        if is_band:  # a spec is often worst at an edge of its band, which need not be a point of the sweep
            band_edges = [edge for spec in simulation.specs(self._base) for edge in spec.band(f)]
            f = np.union1d(f, band_edges)
        method = SolveOptions(request.engine, threads)
        # The picture needs the whole sweep. In a production run, the trials are built copies of one design.
        self.study = Study(simulation, self._base, f, method, whole_sweep=True, is_production_run=True)

        # A batch is several blocks of trials, and each block gets its own random generator. A block has as many trials
        # as the study can solve in one call. Its size is fixed before `_choose_shared_points` adds frequencies, so
        # that the random values of each trial do not depend on which frequencies are added.
        self._block_size = self.study.batch_size
        self._blocks_per_batch = min(_BLOCKS_PER_BATCH, MOST_TRIALS_AT_ONCE // self._block_size)
        self.batches = math.ceil(request.trials / (self._block_size * self._blocks_per_batch))

        self._nominal_margin = self._find_nominal_margin()
        # For each spec, the intervals of frequency on which all trials are sampled. The list is empty if only the
        # sweep's points count, and is None if the band has so much detail that each trial must be searched alone.
        self._panels: list[list[SharedPanels] | None] = [[] for _ in self.study.specs]
        if is_band:
            self.study, self._panels = self._choose_shared_points()
        self.searches_each_alone = any(panels is None for panels in self._panels)
        self.measures: list[Measure] = list(dict.fromkeys(spec.measure for spec in self.study.specs))

    def _find_nominal_margin(self) -> float:
        """Return the nominal circuit's worst margin at the sweep's points, in dB or its equivalent.

        The trials' margins are summed as differences from this, so that rounding does not swamp a small variance.
        """
        with capture_warnings():  # the study has given the warnings
            nominal = self.study.run(changes={}, trials=1)
        worst_by_spec = [margins.min(axis=1) for margins in nominal.margins]
        return float(self._worst_over_specs(worst_by_spec)[0])  # of the only trial

    def _choose_shared_points(self) -> SharedPoints:
        """Choose the frequencies that all trials share, from a few pilot trials that do not depend on the seed.

        Raises NetsimError if a band has so much detail that not even the nominal circuit's search can settle it.
        The pilots are random trials that serve only to show how many points each part of a band needs.
        """
        study = self.study
        # The pilots always have the seed 0, so every run and every worker chooses the same frequencies.
        pilots = self.changes(np.random.default_rng(0).random((len(self.names), PILOT_TRIALS)))
        with self._blaming_tolerances(), capture_warnings():
            shared = choose_shared_points(study, pilots)
        for spec, panels in zip(study.specs, shared.panels, strict=True):
            # With None for its panels, a spec needs a slow search of every trial. If that cannot even finish for the
            # nominal circuit, stop now, or each trial would take seconds, only to end with no verdict.
            if panels is None and not study.search_band(spec, changes={}, trial=0).is_settled:
                text = f"this spec's band has more detail than {MOST_POINTS:,} points can settle"
                raise NetsimError(text, spec.place)
        return shared

    def draws(self, batch: int) -> Reals:
        """Return the random numbers (variables, trials) of the batch with this number. They are uniform from 0 to 1.

        A batch is several blocks of trials. Each block is seeded by the user's seed and its own number, so that any
        worker can draw any batch, and gets the same numbers.
        """
        blocks = []
        first_block = batch * self._blocks_per_batch
        for block in range(first_block, first_block + self._blocks_per_batch):
            trials_left = self._request.trials - block * self._block_size
            if trials_left > 0:
                generator = np.random.default_rng([self._request.seed, block])
                blocks.append(generator.random((len(self.names), min(self._block_size, trials_left))))
        return np.concatenate(blocks, axis=1)

    def changes(self, draws: Reals) -> Changes:
        """Return the values that these draws (variables, trials) give to the parts and the parameters."""
        tolerance_draws = draws[: len(self._tolerances)]
        spread_draws = draws[len(self._tolerances) :]
        changes: dict[Target, Any] = {}
        # A spread is a call such as mc(). It gets only a random number, which its formula then turns into a value.
        for spread, row in zip(self._spreads, spread_draws, strict=True):
            changes[spread] = _to_distribution(row, spread.distribution)
        for (target, tolerance), row in zip(self._tolerances.items(), tolerance_draws, strict=True):
            if tolerance.is_gaussian:
                share_of_tolerance = _to_distribution(row, "normal") / _SIGMAS_IN_TOLERANCE
            else:
                share_of_tolerance = _to_distribution(row, "uniform")
            # `tolerance.spread` is the card's tolerance as a fraction, such as 0.05 for 5 %.
            factor = 1 + tolerance.spread * share_of_tolerance
            # A value that the user has set is a known number. Any other may be a formula of other random values, so
            # `Scaled` asks for it to be multiplied by the factor once it has been worked out.
            changes[target] = self._base[target] * factor if target in self._base else Scaled(factor)
        return changes

    @contextmanager
    def _blaming_tolerances(self) -> Iterator[None]:
        """Reword an error raised within this block, to say that a tolerance caused it.

        The nominal circuit has been solved without error by now, so a trial's random values must be the cause. An error
        that points at a .spec card is about that spec, and stays as it is.
        """
        try:
            yield
        except NetsimError as error:
            message = error.messages[0]
            if message.place in [spec.place for spec in self.study.specs]:
                raise
            raise NetsimError(f"a tolerance takes this value too far: {message.text}", message.place) from None

    def judge(self, changes: Changes, count: int) -> JudgedTrials:
        """Solve `count` trials, whose values are in `changes`, and find each one's worst margin for each spec.

        Also return the envelope for the yield's picture: the least and the greatest value of any trial at each
        frequency.
        """
        study = self.study
        searches = [SpecSearch(study, index, panels, changes, count) for index, panels in enumerate(self._panels)]
        lowest = np.full((len(self.measures), len(study.f)), np.nan)
        highest = lowest.copy()
        with self._blaming_tolerances(), capture_warnings():  # the nominal run has given the warnings
            # First solve all trials at the shared frequencies. Each search's `finish` then looks between those.
            for group in split_into_slices(count, study.batch_size):
                trials = np.arange(count)[group]
                shared = study.run(select_trials(changes, group), len(trials))
                for search in searches:
                    search.take_shared_points(trials, shared)
                # Widen the envelope by this group's extremes at each frequency. fmin and fmax pass over NaN.
                lowest = np.fmin(lowest, [np.fmin.reduce(shared.curves[measure]) for measure in self.measures])
                highest = np.fmax(highest, [np.fmax.reduce(shared.curves[measure]) for measure in self.measures])
                del shared  # so that the next group reuses its memory, where fresh pages would add a third to the time
            judged = JudgedTrials([search.finish() for search in searches], lowest, highest)
        for spec, worst in zip(study.specs, judged.by_spec, strict=True):
            self._widen_envelope(judged, spec, worst)
        return judged

    def _widen_envelope(self, judged: JudgedTrials, spec: Spec, worst: WorstMargins) -> None:
        """Widen the picture's envelope to take in each trial's worst value, so that a peak between two points shows.

        The envelope is the least and the greatest value of any trial at each of the study's frequencies. A worst value
        that lies between two of those is put at the nearer one.
        """
        f = self.study.f
        row = self.measures.index(spec.measure)
        has_value = worst.margin < np.inf  # a trial's margin is +∞ if the measure had a value at no point
        # A frequency's place among the midpoints between the points of f is the index of the nearest point.
        midpoints = (f[1:] + f[:-1]) / 2
        nearest = np.searchsorted(midpoints, worst.frequency[has_value])
        values = value_at_margin(spec, worst.margin[has_value])
        np.fmin.at(judged.lowest[row], nearest, values)
        np.fmax.at(judged.highest[row], nearest, values)

    def _worst_over_specs(self, by_spec: list[Reals]) -> Reals:
        """Return each trial's worst margin over all specs, in dB or its equivalent, from its margin for each spec."""
        columns = [margins[:, None] for margins in by_spec]
        return np.asarray(self.study.comparable_margins(columns).min(axis=1))

    def run(self, batch: int) -> Tally:
        """Draw and judge the batch with this number, and return the sums over its trials."""
        specs = self.study.specs
        draws = self.draws(batch)
        changes = self.changes(draws)
        by_spec, lowest, highest = self.judge(changes, draws.shape[1])

        # These three are (specs, trials).
        fails = np.array([worst.fails(spec) for spec, worst in zip(specs, by_spec, strict=True)])
        is_incomplete = np.array([worst.is_incomplete() for worst in by_spec])
        is_searched_alone = np.array([worst.is_searched_alone for worst in by_spec])
        # A search is incomplete if the measure was NaN somewhere, or if the band had too much detail for it. That
        # leaves the trial without a verdict, unless it has failed some spec anyway.
        fails_some_spec = fails.any(axis=0)  # (trials,)
        has_no_verdict: Flags = is_incomplete & ~fails_some_spec  # (specs, trials)
        # For each spec that leaves some trial with no verdict, explain the first such trial, for a warning.
        reasons = {}
        for index in np.flatnonzero(has_no_verdict.any(axis=1)).tolist():
            first_trial = int(has_no_verdict[index].argmax())
            reasons[index] = self._why_unknown(specs[index], by_spec[index], changes, first_trial)

        # Only the trials whose worst margin is known tell of the variables' influence on it.
        is_complete = ~is_incomplete.any(axis=0)
        margins = self._worst_over_specs([worst.margin[is_complete] for worst in by_spec]) - self._nominal_margin
        # To estimate each variable's influence, sort the trials into equal bins by its draw, which is from 0 to 1. The
        # tally keeps the sum of the margins in each bin, and their count.
        bins_by_variable = (draws[:, is_complete] * INFLUENCE_BINS).astype(np.intp)
        return Tally(
            passed=int((is_complete & ~fails_some_spec).sum()),
            unknown=int(has_no_verdict.any(axis=0).sum()),
            failures=fails.sum(axis=1),
            unknowns=has_no_verdict.sum(axis=1),
            reasons=reasons,
            searched_alone=int(is_searched_alone.any(axis=0).sum()),
            lowest=lowest,
            highest=highest,
            sum_of_squares=float((margins * margins).sum()),
            bin_sums=np.array([np.bincount(bins, margins, minlength=INFLUENCE_BINS) for bins in bins_by_variable]),
            bin_counts=np.array([np.bincount(bins, minlength=INFLUENCE_BINS) for bins in bins_by_variable]),
        )

    def _why_unknown(self, spec: Spec, worst: WorstMargins, changes: Changes, trial: int) -> str:
        """Return why a trial has no verdict for a spec, as the end of a warning.

        If the measure is NaN somewhere, the trial is solved there again, to catch the solver's own explanation.
        """
        hertz = worst.no_value_at[trial]
        if np.isnan(hertz):  # the measure had a value everywhere, so it was the search that could not finish
            return f"the band has more detail than {MOST_POINTS:,} points can settle"
        result = self.study.one_trial(changes, trial)
        with capture_warnings() as warnings:
            # The curve itself is not wanted, only the warnings that solving and evaluating it give.
            # `response` solves the trial's circuit at any frequency, and `with_values` wraps that solution as a Result.
            at_that_point = result.response.scattering(np.array([hertz]))
            curve_of(spec.measure, result.with_values(at_that_point, result.origin))
        causes = sorted(text for text in warnings if "NaN" in text)
        if causes:
            return causes[0]
        return f"{spec.measure} has no value (NaN) at {engineering_text(hertz, 'Hz', 6)}"

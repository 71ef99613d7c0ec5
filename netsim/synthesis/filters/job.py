"""A job: the draft of a filter of real parts together with the specs that it must meet.

A draft is a circuit whose values may still move. A job judges and optimises it by writing it as a netlist, so it
sees just what the user's `netsim check` and `netsim optimize` will. A job never changes; each step returns a new one.

A margin is how far a measure stays within its limit, mostly in dB. A spec has an open end if it goes down to 0 Hz or
up without end. A lobe is a frequency in such a spec at which the measure comes back towards its limit.
"""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from netsim.analysis.verdicts import Verdict
from netsim.api.circuit import parse, simulation_of
from netsim.circuit.simulation import Simulation
from netsim.design.optimization.optimizer import find_optimum
from netsim.synthesis.filters.forms.draft import Draft
from netsim.synthesis.filters.forms.form import FilterForm
from netsim.synthesis.filters.lobes import find_lobes
from netsim.synthesis.filters.mask import MaskSpec
from netsim.synthesis.filters.prototypes.band import FrequencyRange
from netsim.synthesis.filters.sweeps import Lobe, Sweep

ENOUGH_MARGIN = 0.15  # dB; the optimiser stops here, since more would take the design farther from its prototype
_MOST_RUNS = 3  # the optimiser runs again with a wider sweep if it has raised a lobe beyond the end
_CACHED_NETLISTS = 16  # the same few designs are judged again and again while they are compared


class DraftJob(NamedTuple):
    """A draft and its specs, with the means to judge and to optimise it."""

    draft: Draft
    sweep: Sweep  # the usual one, which may end before the last lobe
    specs: list[MaskSpec]
    form: FilterForm
    is_cut_short: bool = False  # whether the limit on evaluations has ended a run of the optimiser

    def with_values(self, values: dict[str, float]) -> "DraftJob":
        """Return a copy in which the named variables of the draft have these values."""
        return self._replace(draft=self.draft.with_values(values))

    def with_specs(self, specs: list[MaskSpec]) -> "DraftJob":
        """Return a copy that has these specs in place of its own."""
        return self._replace(specs=specs)

    def verdicts(self) -> tuple[Verdict, ...]:
        """Judge each spec over its whole range. One that goes to 0 Hz or infinity is followed far beyond the sweep."""
        return _check_netlist(self._netlist_over_whole_range())

    def margin(self) -> float:
        """Return the least margin of the specs. It is above 0 only if every spec passes."""
        return min(map(certain_margin, self.verdicts()))

    def maxima(self, measure: str, ranges: list[FrequencyRange]) -> list[float]:
        """Find the highest value of a measure, such as "db(S21)", in each range: the worst case for an upper limit."""
        return self._worst_values(f"{measure} < 0", ranges)

    def minima(self, measure: str, ranges: list[FrequencyRange]) -> list[float]:
        """Find the lowest value of a measure, such as "db(S21)", in each range: the worst case for a lower limit."""
        return self._worst_values(f"{measure} > 0", ranges)

    def _worst_values(self, requirement: str, ranges: list[FrequencyRange]) -> list[float]:
        """Check a throwaway spec such as "db(S21) < 0" over each range, and return the worst value that each check
        finds.

        This borrows the checker's search of a band to find a maximum or a minimum. Whether the spec passes is ignored.
        """
        specs = [MaskSpec(requirement, low, high) for low, high in ranges]
        return [verdict.worst for verdict in self.with_specs(specs).verdicts()]

    def lobes(self) -> list[Lobe]:
        """Find the frequencies at which the response comes back towards the limit of a spec that runs to 0 Hz or
        infinity.

        Such a spec is checked only as far as the sweep goes, so the sweep must reach these or it would miss the worst.
        """
        if not any(spec.is_open for spec in self.specs):
            return []
        return find_lobes(parse(self._netlist_over_whole_range()), self.draft.band, self.specs, self._whole_range())

    def simulation(self) -> Simulation:
        """Return the circuit for a least-squares fit: every variable may move, and the sweep reaches every lobe."""
        return self._simulation(self._sweep_with_lobes(), fixed=(), series=None)

    def optimize(
        self, fixed: Collection[str] = (), series: str | None = None, enough: float = ENOUGH_MARGIN
    ) -> "DraftJob":
        """Return a copy of the job whose values are optimised until every spec passes by `enough` dB, or as far as
        possible.

        The variables named in `fixed` do not move. With a `series` such as "E24", the capacitors take its standard
        values. A run of the optimiser may raise a peak of the response outside its sweep, so it is repeated with a
        wider sweep if needed.
        """
        free_variables = self.draft.variables.keys() - set(fixed)
        if not free_variables:
            return self
        job = self
        results = []
        for _ in range(_MOST_RUNS):
            sweep = job._sweep_with_lobes()
            optimum = find_optimum(
                job._simulation(sweep, fixed, series),
                series=None,  # this would apply to all variables; each capacitor's .vary card has the series
                seed=0,  # fixed, and with no time limit, so that a request always gets the same design
                seconds=None,
                progress=None,
                enough=enough,
                most_evaluations=job.form.effort.most_evaluations,
            )
            is_cut_short = job.is_cut_short or optimum.is_cut_short  # whether any run has used up its evaluations
            job = job.with_values(optimum.values)._replace(is_cut_short=is_cut_short)
            results.append(job)
            worst = min(job.verdicts(), key=certain_margin)
            # The optimiser sees only its sweep. Run it again only if the worst failure now lies outside that.
            if worst.passed or sweep.low <= worst.frequency <= sweep.high:
                break
        best = max(results, key=DraftJob.margin)  # a later run is not always better
        return best._replace(is_cut_short=job.is_cut_short)

    def _sweep_with_lobes(self) -> Sweep:
        """Return the usual sweep, widened to the response's far-out peaks (lobes), so that an optimiser sees them."""
        sweep = self.sweep
        for lobe in self.lobes():
            sweep = sweep.widened_to(lobe.frequency)
        return sweep

    def _simulation(self, sweep: Sweep, fixed: Collection[str], series: str | None) -> Simulation:
        """Load the draft for an optimiser, with a .vary card for each variable that is not `fixed`."""
        vary_cards = [self.draft.vary_card(name, series) for name in self.draft.variables if name not in fixed]
        # In some band-stops, one coil of each arm must keep that arm resonant while the other parts move.
        # `stays_tuned` writes such a coil as a formula of those parts, in place of a number.
        netlist = self._netlist(self.draft.cards(stays_tuned=True), sweep.card(self.specs), vary_cards)
        return simulation_of(parse(netlist))

    def _whole_range(self) -> FrequencyRange:
        """Return the finite range over which the specs are judged: the sweep, extended if a spec runs to 0 Hz or
        infinity.
        """
        # The form's `reach` is the factor beyond the sweep within which its response has settled.
        low, high = self.sweep.low, self.sweep.high
        if any(spec.low == 0 for spec in self.specs):
            low /= self.form.effort.reach
        if any(spec.high == math.inf for spec in self.specs):
            high *= self.form.effort.reach
        return low, high

    def _netlist_over_whole_range(self) -> str:
        """Write the netlist for judging. Its sweep has just the two ends, since the check chooses its own points."""
        low, high = self._whole_range()
        return self._netlist(self.draft.cards(), f".sp lin 2 {low!r} {high!r}")

    def _netlist(self, circuit: list[str], sweep_card: str, vary_cards: Collection[str] = ()) -> str:
        """Join these cards and the job's specs into the text of a netlist."""
        spec_cards = [spec.card() for spec in self.specs]
        return "\n".join(["* draft", *circuit, sweep_card, *spec_cards, *vary_cards, ""])


@lru_cache(_CACHED_NETLISTS)
def _check_netlist(text: str) -> tuple[Verdict, ...]:
    """Judge the specs of a netlist. The verdicts are cached, since comparing designs asks for them many times."""
    return tuple(parse(text).check())


def certain_margin(verdict: Verdict) -> float:
    """Return a verdict's margin for ranking designs, such that it is above 0 only if the spec certainly passes.

    A margin that could not be computed (NaN) ranks last. A positive one counts as 0 if the search of the band could not
    confirm the pass.
    """
    if math.isnan(verdict.margin):
        return -math.inf
    return verdict.margin if verdict.passed else min(verdict.margin, 0.0)

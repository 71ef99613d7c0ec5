"""Replaces a filter's capacitors by standard values, such as those of E24: one for each, or several in parallel.

A draft is a filter's circuit with the variables that may move, and a job is a draft with its specs. A tuning capacitor
is one that sets a resonator's frequency, and so needs the finest steps.
"""

from collections.abc import Collection
from typing import NamedTuple

from netsim.design.optimization.standard_values import nearest_values
from netsim.synthesis.filters.forms.draft import Draft, Variable, braced
from netsim.synthesis.filters.job import ENOUGH_MARGIN, DraftJob
from netsim.synthesis.rows import Row
from netsim.units import FARAD

_MARGIN_TO_SPARE = 1.5  # dB that the optimiser aims for while the tuning capacitors are still to be rounded
_SMALLEST_CAPACITOR = 0.1e-12  # no smaller one is put in parallel,
_SMALLEST_DIVISOR = 20  # unless the whole value over this is smaller still
_ADDED_CAPACITOR_RANGE = 4  # the factor by which a later optimisation may move one that was put in parallel
_FIRST_CAPACITORS_TRIED = 8  # for the largest of a parallel group; more would multiply the combinations
# A capacitor's error counts against the fractional bandwidth, between these two. Outside them it counts against the
# upper one: a wider band needs no more, and in a narrower one crystals set the frequency.
_NARROWEST_LC_BAND = 2e-3
_WIDEST_COUNTED_BAND = 0.1


class _RoundingStage(NamedTuple):
    """The limits of one attempt to imitate the exact capacitors by standard ones."""

    most_in_parallel: int
    most_for_tuning: int  # the same, for a tuning capacitor
    tolerance: float  # the relative error that is near enough, over the fractional bandwidth


# From few parts to many. The tolerances are by experiment.
_STAGES = (
    _RoundingStage(1, 2, 0.03),
    _RoundingStage(2, 2, 0.015),
    _RoundingStage(3, 3, 0.003),
    _RoundingStage(3, 4, 0.001),
)


def with_standard_capacitors(job: DraftJob, series: str) -> DraftJob:
    """Return the design with standard capacitors, using as few as will meet its specs, or else the best attempt.

    A job is a filter's circuit together with its specs, and `series` names the standard values, such as "E24". The
    optimiser first tries one standard capacitor for each exact value. If that fails, each of _STAGES in turn allows
    more capacitors in parallel, which come closer to the exact value.
    """
    # These are the names of the capacitors that set a resonator's frequency.
    tuning = {name for name, variable in job.draft.variables.items() if variable.tunes}
    # A narrower band needs more exact capacitors, so each stage's tolerance is scaled by the bandwidth.
    bandwidth = job.draft.band.fractional_width
    # Three cases get the loosest tolerance: a wide band, a filter with one edge (whose width is 0), and a band so
    # narrow that crystals set its frequency.
    if not _NARROWEST_LC_BAND < bandwidth < _WIDEST_COUNTED_BAND:
        bandwidth = _WIDEST_COUNTED_BAND
    best = job.optimize(series=series)
    # The first stage puts capacitors in parallel only for a tuning capacitor, so a filter without any skips that stage.
    stages = _STAGES if tuning else _STAGES[1:]
    for stage in stages:
        if best.margin() > 0:  # every spec passes
            break
        attempt = _round_and_optimize(job, series, tuning, stage, stage.tolerance * bandwidth)
        # Remember whether any attempt ran out of evaluations, since the message for a failure says so.
        is_cut_short = best.is_cut_short or attempt.is_cut_short
        best = max(best, attempt, key=DraftJob.margin)._replace(is_cut_short=is_cut_short)
    return best


def _round_and_optimize(
    job: DraftJob, series: str, tuning: set[str], stage: _RoundingStage, tolerance: float
) -> DraftJob:
    """Round the capacitors to standard values in two steps, and after each optimise the values that are still free.

    The capacitors named in `tuning` set the resonators' frequencies. They are rounded second, so that they can first
    make up for the rounding of the others.
    """
    draft = _round_capacitors(job.draft, job.draft.capacitors - tuning, series, stage.most_in_parallel, tolerance)
    # The optimiser stops once every spec passes by `enough` dB. It aims higher if a second rounding is still to come.
    enough = _MARGIN_TO_SPARE if tuning else ENOUGH_MARGIN
    rounded = draft.capacitors - tuning  # the new draft's, which include those just added in parallel
    job = job._replace(draft=draft).optimize(fixed=rounded, enough=enough)
    if not tuning:
        return job
    draft = _round_capacitors(job.draft, tuning, series, stage.most_for_tuning, tolerance)
    return job._replace(draft=draft).optimize(fixed=draft.capacitors)


def _round_capacitors(draft: Draft, names: Collection[str], series: str, most: int, tolerance: float) -> Draft:
    """Return the circuit with each named capacitor replaced by at most `most` standard capacitors in parallel.

    `names` are variables of the draft, which is the circuit with its adjustable values. A group's sum should come
    within the relative `tolerance` of the old value. The group's first capacitor keeps the variable's name, such as
    cap1, and the others become cap1_2, cap1_3 and so on.
    """
    variables = {}
    rows = draft.rows
    for name, variable in draft.variables.items():
        if name not in names:
            variables[name] = variable
            continue
        # Do not add a capacitor that is too small to buy, unless the whole value is itself tiny.
        smallest = min(_SMALLEST_CAPACITOR, variable.value / _SMALLEST_DIVISOR)
        first, *others = _choose_parallel_values(variable.value, series, most, tolerance * variable.value, smallest)
        # The first capacitor may be only a part of the old value, so widen the variable's range to include it.
        variables[name] = variable._replace(value=first, low=min(variable.low, first), high=max(variable.high, first))
        suffixes = [f"_{number}" for number, _ in enumerate(others, start=2)]
        for suffix, value in zip(suffixes, others, strict=True):
            variables[name + suffix] = Variable.around(value, FARAD, _ADDED_CAPACITOR_RANGE)
        rows = _add_parallel_rows(rows, name, suffixes)
    return draft._replace(variables=variables, rows=rows)


def _add_parallel_rows(rows: list[Row], variable: str, suffixes: list[str]) -> list[Row]:
    """After each capacitor whose value is this variable, add one across the same nodes for each suffix."""
    extended = []
    for name, a, b, value in rows:
        extended.append((name, a, b, value))
        if value == braced(variable):  # as in {cap1}
            extended += [(name + suffix, a, b, braced(variable + suffix)) for suffix in suffixes]
    return extended


def _choose_parallel_values(farads: float, series: str, most: int, within: float, smallest: float) -> list[float]:
    """Return up to `most` standard capacitances whose sum imitates `farads` when they are put in parallel.

    The fewest that come `within` so many farads are taken, or else the nearest sum. In a group, the first is at least
    half of the total, and leaves at least `smallest` farads for the others.
    """

    def preference(values: list[float]) -> tuple[float, int, float]:
        """Rank a choice. All errors that are near enough count as equal, so that the number of parts then decides."""
        error = abs(sum(values) - farads)
        return max(error, within), len(values), error

    single = nearest_values(series, farads, low=0, high=10 * farads, count=1)  # a list of the one nearest value
    choices = [single]
    if most > 1 and abs(single[0] - farads) > within:
        # Try several values for the largest capacitor, and make up the remainder in the same way.
        firsts = nearest_values(series, farads, low=farads / 2, high=farads - smallest, count=_FIRST_CAPACITORS_TRIED)
        for first in firsts:
            others = _choose_parallel_values(farads - first, series, most - 1, within, smallest)
            choices.append([first, *others])
    return min(choices, key=preference)

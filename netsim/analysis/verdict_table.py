"""Makes the rows of the table that reports the verdicts on specs, for the terminal, a page or a notebook.

A spec's margin is how far its curve lies on the allowed side of the limit. A family is the set of results for the
steps of a .step card, and its table has one row for each spec, with the worst step.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.verdicts import FREQUENCY_DIGITS, Verdict, check_spec
from netsim.arrays import Progress
from netsim.errors import Message, NetsimError, Place, warn
from netsim.markup import table
from netsim.units import digits_to_resolve, engineering_text, step_label

# The first column has the status, and the last the band that was checked where that is not the spec's own.
SPEC_HEADINGS = ("", "spec", "worst", "at", "margin", "")
FAMILY_HEADINGS = (*SPEC_HEADINGS[:-1], "in step", "steps that fail", SPEC_HEADINGS[-1])
_NARROW_BAND = 1e-3  # of its frequency; in a narrower band, the width sets the digits of the worst frequency


class Verdicts(list[Verdict]):
    """The verdicts on a netlist's specs. It is a list, which a notebook shows as a table."""

    def __init__(self, specs: Sequence[Spec], verdicts: Iterable[Verdict]) -> None:
        """Hold the verdicts, and keep their specs, which give the table its units."""
        super().__init__(verdicts)
        self._specs = {str(spec): spec for spec in specs}

    def rows(self) -> list[tuple[str, ...]]:
        """Return the cells of the table, with a row for each verdict."""
        return [spec_row(self._specs[verdict.spec], verdict) for verdict in self]

    def _repr_html_(self) -> str:
        """Return the table that a notebook shows."""
        return table(SPEC_HEADINGS, self.rows())


def spec_row(spec: Spec, verdict: Verdict) -> tuple[str, ...]:
    """Return a verdict's row of the table: its status, the spec, the worst value, its frequency, the margin and a note.

    The note names the band that was really checked, where that is not the band as written.
    """
    if verdict.error and verdict.checked is None:  # an error kept all of the band from being checked
        return ("ERROR", verdict.spec, "", "", "", "")
    if verdict.needs_unmeasured:
        return ("UNSURE", verdict.spec, "not measured", "", "", spec.coverage_note(verdict.checked))
    # In a very narrow band the usual digits would not tell where the worst value lies. There the frequency is printed
    # to about a thousandth of the band's width, which is one digit fewer than `digits_to_resolve` gives.
    width = spec.high - spec.low
    is_narrow = 0 < width < _NARROW_BAND * spec.low
    digits = digits_to_resolve(spec.low, width) - 1 if is_narrow else FREQUENCY_DIGITS
    return (
        _status(verdict),
        verdict.spec,
        spec.measure.text(verdict.worst),
        engineering_text(verdict.frequency, "Hz", digits),
        spec.measure.text(verdict.margin),
        spec.coverage_note(verdict.checked),
    )


class _StepVerdict(NamedTuple):
    """The verdict on one spec in one step of a family."""

    spec: Spec  # with the limit and the band that it has in this step
    verdict: Verdict
    step: dict[str, float]  # the stepped values, by name


def family_rows(results: Sequence[Result], progress: Progress | None = None) -> list[tuple[str, ...]]:
    """Check the specs in every step of a .step card, and return one row of a table for each spec.

    `results` has a result for each step. A row, under FAMILY_HEADINGS, shows the step with the least margin. Steps are
    compared by their margins, and not by their values, since the limit may differ from step to step.
    A spec that cannot be checked in some steps gets one warning, and not one for each step.
    `progress` is called with the share of the steps that are done.
    """
    by_spec: dict[int, list[_StepVerdict]] = defaultdict(list)  # by the spec's position in the netlist
    faults: dict[Place | None, Message] = {}  # the first error of each spec, by its place in the netlist
    for done, result in enumerate(results, start=1):
        for number, spec in enumerate(result.presentation.specs()):
            try:
                by_spec[number].append(_StepVerdict(spec, check_spec(spec, result), result.step))
            except NetsimError as error:
                faults.setdefault(spec.place, error.messages[0])
        if progress:
            progress(done / len(results))
    for fault in faults.values():
        warn(fault.text, fault.place)
    return [_family_row(checks, len(results)) for _, checks in sorted(by_spec.items()) if checks]


def _family_row(checks: list[_StepVerdict], steps: int) -> tuple[str, ...]:
    """Return one spec's row under FAMILY_HEADINGS: its worst step, and how many steps fail.

    `checks` has the steps in which the spec could be checked, and `steps` is how many the family has in all.
    """
    failures = [check for check in checks if not check.verdict.passed]
    suspects = failures or checks
    worst = suspects[int(np.argmin([check.verdict.margin for check in suspects]))]  # a NaN counts as the least
    status, *figures, note = spec_row(worst.spec, worst.verdict)
    count = f"{len(failures):,} of {len(checks):,}"
    if len(checks) < steps:
        count += f"; {steps - len(checks):,} more cannot be checked"
        if not failures:
            status = "PARTLY"  # it is met in the steps that could be checked
    return (status, *figures, step_label(worst.step), count, note)


def _status(verdict: Verdict) -> str:
    """Return the word for a verdict in the first column of the table."""
    if verdict.passed:
        return "pass"
    if verdict.error:
        return "PARTLY"  # measured data meets the spec, but covers only part of its band
    if verdict.margin > 0:
        return "UNSURE"  # it is met at the points that were tried, but the search between them was cut short
    return "FAIL"

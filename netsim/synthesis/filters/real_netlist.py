"""Writes the netlist of a finished filter of real parts.

Comments at its head say what the filter achieves, and every figure there is the worst of its whole band. Then come the
circuit, the sweep and the specs, and the .vary and .tol cards for tuning and for an analysis of the yield.

A job is the design with its specs, which can be simulated. A lobe is a frequency, far from the band, at which the
response comes back towards a spec's limit.
"""

import numpy as np

from netsim.synthesis.filters.job import DraftJob
from netsim.synthesis.filters.mask import MaskSpec, describe_range
from netsim.synthesis.filters.prototypes.prototype import Prototype
from netsim.synthesis.filters.real_specs import loss_specs, rejection_specs
from netsim.synthesis.filters.request import Request
from netsim.synthesis.filters.sweeps import SweepAndSpecs, reconcile_sweep_and_specs
from netsim.units import HERTZ, engineering_text

_TOLERANCE_PERCENTS = {"L": 2, "C": 1}  # by a part's first letter; a guess for the user to edit
_BESIDE_A_LOBE = 1.5  # its true peak lies within this factor of the sample that found it


def write_real_netlist(request: Request, prototype: Prototype, job: DraftJob, obstacle: str) -> tuple[str, float]:
    """Return the finished filter's netlist, and its least passband loss in dB. The caller warns if that is high.

    `job` is the design with its specs, and `job.draft` is its circuit. `obstacle` says what keeps the design from
    meeting the request, and is empty if the request is met.
    """
    draft = job.draft
    passbands = draft.band.passbands()
    # `maxima` and `minima` simulate the design, and give a measure's extreme value in each passband.
    least_loss = -max(job.maxima("db(S21)", passbands))
    most_loss = -min(job.minima("db(S21)", passbands))
    return_loss = -max(job.maxima("db(S11)", passbands))
    job = job.with_specs(job.specs + loss_specs(job))  # the netlist also limits the passband's loss
    # Widen the sweep to the response's far-out peaks (lobes), or else cut their specs off at the sweep's end.
    # `checks.cards` holds the netlist's lines for the sweep and the specs.
    checks = reconcile_sweep_and_specs(job.sweep, job.specs, job.lobes())

    edges = " and ".join(engineering_text(edge, HERTZ, digits=9) for edge in draft.band.edges)
    comments = [
        f"The passband ends at {edges}. It has {return_loss:z.1f} dB of return loss, and loses "
        f"{least_loss:z.2f} to {most_loss:z.2f} dB.",
    ]
    # The specs are a little looser than the request, so a design may pass with slightly less return loss than was asked
    # for. The netlist says so if the difference shows at the one decimal that it prints.
    has_less_return_loss = round(return_loss, 1) < round(prototype.return_loss, 1)
    if not obstacle and has_less_return_loss:
        comments += _describe_lower_return_loss(request, prototype)
    comments += _describe_rejection(request, prototype, job)
    if obstacle:
        comments.append(f"This is only the closest design: {obstacle}.")
    if request.medium:  # a printed filter
        comments.append("Lines pass again at higher frequencies, so each spec of the stopband has an end.")
    elif not job.form.has_whole_stopbands:  # a lumped form other than the plain ladder
        comments.append("This form may pass again far above its band, so the specs of the skirts have ends.")
    # A spec whose lobes lie beyond the sweep was cut off at the sweep's end. Each such spec gets one comment.
    ended_specs = dict.fromkeys(lobe.spec for lobe in checks.lobes_beyond)
    comments += [_describe_ended_spec(job, spec, checks) for spec in ended_specs]

    # A part's tolerance depends on its kind, which is the first letter of its name.
    part_names = [name for name, *_ in draft.rows]
    lines = [
        f"{request.title(prototype.order)}, {draft.name}",
        *(f"* {comment}" for comment in comments),
        *draft.cards(),
        *checks.cards,
        *(draft.vary_card(name, request.series) for name in draft.variables),
        *(f".tol {name} {_TOLERANCE_PERCENTS[name[0]]}%" for name in part_names if name[0] in _TOLERANCE_PERCENTS),
        *draft.tolerances,  # the form's own .tol cards, such as those of a board and its gaps
        ".end",
    ]
    return "\n".join(lines) + "\n", least_loss


def _describe_lower_return_loss(request: Request, prototype: Prototype) -> list[str]:
    """Return a comment for a design that passes its specs with a little less return loss than the user asked for.

    That can happen because the specs are a little looser than the request. There is no comment if the user gave neither
    a return loss nor a ripple.
    """
    level = f"{prototype.return_loss:.1f} dB"
    if request.is_by_return_loss:
        return [f"That return loss is below the request's {level}, within the room of its spec."]
    if request.is_by_ripple:
        return [f"That return loss is below the {level} that the ripple stands for, within the room of its spec."]
    return []


def _describe_rejection(request: Request, prototype: Prototype, job: DraftJob) -> list[str]:
    """Say how much rejection the design has where some was asked for. The figure is rounded down, to stay true."""
    ranges = [(spec.low, spec.high) for spec in rejection_specs(request, prototype, job)]
    if not ranges:
        return []
    rejection = -max(job.maxima("db(S21)", ranges))
    where = " and ".join(describe_range(*ends) for ends in ranges)
    rounded_down = np.floor(10 * rejection) / 10  # to 0.1 dB
    return [f"It rejects {rounded_down:z.1f} dB or more {where}."]


def _describe_ended_spec(job: DraftJob, spec: MaskSpec, checks: SweepAndSpecs) -> str:
    """Write a comment for a spec that should run to 0 Hz or infinity, but was cut off at the sweep's end.

    The netlist does not check the response beyond that, so the comment gives its worst peak (lobe) there.
    """
    lobes = [lobe.frequency for lobe in checks.lobes_beyond if lobe.spec == spec]
    # Search the part that was cut off, from just before its nearest lobe outwards.
    if spec.low == 0:  # it ran down to 0 Hz
        end = checks.sweep.low
        beyond = spec._replace(high=min(end, max(lobes) * _BESIDE_A_LOBE))
    else:
        end = checks.sweep.high
        beyond = spec._replace(low=max(end, min(lobes) / _BESIDE_A_LOBE))
    (verdict,) = job.with_specs([beyond]).verdicts()
    parameter = spec.measure.removeprefix("db(").removesuffix(")")
    return (
        f"A spec ends at {engineering_text(end, HERTZ, digits=9)}, to keep the band in view. Farther out, {parameter} "
        f"comes back to {verdict.worst:z.1f} dB at {engineering_text(verdict.frequency, HERTZ, digits=6)}."
    )

"""Designs a filter of real parts: lossy coils, standard capacitors, crystals or printed lines.

A form is a way to build a filter, such as a ladder or edge-coupled lines. The prototype is the ideal low-pass whose
response the filter should have. A draft is the form's circuit, with rough values from formulas.

For each order that is tried:

1. The filter's form drafts a circuit from the low-pass prototype, by formulas.
2. Least squares fit the draft to the prototype's response, and then relax it until it meets the request.
3. The optimiser works on any spec that still fails.
4. The capacitors become standard ones, if that was asked for.

A job is a draft together with its specs, and its margin is above 0 if it meets them all. A trap is a resonator that
makes a transmission zero, and the floor is the least attenuation of a stopband with traps.
"""

import math
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from netsim.api.circuit import parse
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.synthesis.filters.capacitors import with_standard_capacitors
from netsim.synthesis.filters.forms.draft import Draft
from netsim.synthesis.filters.forms.form import Drafting, FilterForm
from netsim.synthesis.filters.job import DraftJob, certain_margin
from netsim.synthesis.filters.least_squares_fits import fit_characteristic, relax_to_specs
from netsim.synthesis.filters.mask import SKIRT_OMEGA
from netsim.synthesis.filters.prototypes.band import Band
from netsim.synthesis.filters.prototypes.prototype import Prototype, highest_order
from netsim.synthesis.filters.real_netlist import write_real_netlist
from netsim.synthesis.filters.real_specs import (
    passband_specs,
    rejection_specs,
    rounding_specs,
    shape_specs,
    skirt_depths,
    skirt_specs,
    start_of_stopband,
)
from netsim.synthesis.filters.request import Request
from netsim.synthesis.filters.sweeps import Sweep
from netsim.units import HERTZ, engineering_text

# An order whose fitted draft misses the rejection by more dB is passed over, since it would have to lose its shape.
_MOST_REJECTION_TO_GAIN = 1.0
_FLOOR_RESERVE = 0.5  # dB; a prototype's floor is so much deeper than was asked for, as room for loss and rounding
_FAR_SHORT = 3.0  # dB; a rejection that is missed by more is named as the obstacle
_AT_ITS_LIMIT = 1.02  # a value within this factor of a physical limit counts as stopped by it
_SHALLOW_SKIRTS = 0.45  # skirts with less than this share of the prototype's decibels get a warning
_HEAVY_LOSS = 10.0  # dB; a passband that loses more gets a warning


class _DesignOfOrder(NamedTuple):
    """The best design that was found for one order."""

    prototype: Prototype
    job: DraftJob  # whose capacitors may have any value
    standard: DraftJob | None  # with the capacitors that were asked for, if `job` is good enough to try them

    def is_met(self) -> bool:
        """Tell whether it meets the whole request, with the capacitors that were asked for."""
        return self.standard is not None and self.standard.margin() > 0


def design_real_filter(form: FilterForm, request: Request) -> tuple[str, str]:
    """Design the filter. Return its netlist, and what stops it from meeting the request, if anything does."""
    # Only the final design's warnings concern the user. The matrices are too small to gain from BLAS's threads.
    with capture_warnings(), threadpool_limits(1):
        designs = _design_rising_orders(form, request)
        # Prefer a design that meets the request, and otherwise the one that comes nearest.
        best = max(designs, key=lambda design: (design.is_met(), design.job.margin()))
        prototype = best.prototype
        # `best.standard` is the design with its capacitors rounded to standard values, if the user asked for those.
        # It is None if the design failed its specs before the rounding, which must then still be done.
        job = best.standard or _with_asked_capacitors(request, prototype, best.job)
        obstacle = job.draft.shortfall  # not empty if the form's formulas already showed the request to be out of reach
        if not obstacle and job.margin() <= 0:
            obstacle = _describe_obstacle(request, best) + _describe_limits_of_search(request, designs, job)
        netlist, least_loss = write_real_netlist(request, prototype, job, obstacle)
        skirt_warning = "" if obstacle else _describe_shallow_skirts(request, prototype, job)
    if skirt_warning:
        warn(skirt_warning)
    if form.warn_of_values:  # the form's own check for values that are hard to build
        form.warn_of_values(job.draft)
    if job.draft.caution:  # for example, that no strip on this board has the ports' impedance
        warn(job.draft.caution)
    # Simulate the final netlist once, so that the user is warned if a part's model is used outside its range.
    parse(netlist).sweep()
    if least_loss > _HEAVY_LOSS:
        warn(f"this filter loses {least_loss:.3g} dB or more; a higher Q, a wider band or a lower order would help")
    return netlist, obstacle


def _design_rising_orders(form: FilterForm, request: Request) -> list[_DesignOfOrder]:
    """Design the filter at rising orders, and return the best design of each, for the caller to choose from.

    With lossy parts, a filter may need a higher order than the ideal prototype does. An order that falls far short of
    the rejection is left out of the list. The search ends when a design meets the request or runs into a physical
    limit, when an order cannot be drafted, or when no order is left to try.
    """
    make_draft = form.draft  # the function that computes the form's rough circuit
    assert make_draft  # only a form of ideal parts alone has none, and such a form is not designed here
    order_was_given = request.prototype.order > 0
    if order_was_given and request.prototype.order < form.least_order:
        raise NetsimError(f"the {form.name} form needs an order of {form.least_order} or more")
    if request.prototype.has_traps:  # an elliptic or an inverse Chebyshev
        # Its `floor` is the stopband's least attenuation in dB. Aim deeper than asked, as room for loss and rounding.
        deeper_floor = request.prototype.floor + _FLOOR_RESERVE
        request = request._replace(prototype=request.prototype._replace(floor=deeper_floor))
    orders = _orders_to_try(form, request)
    designs: list[_DesignOfOrder] = []
    for order in orders:
        prototype = request.prototype._replace(order=order)  # the response that was asked for, at this order
        try:
            job = _draft_and_fit(form, request, prototype, make_draft)
        except NetsimError:
            # This order cannot be drafted or fitted, for example because its ladder would need a negative part.
            # The designs of lower orders still stand. If there are none, the user gets the error.
            if not designs:
                raise
            break
        # Skip an order that is far short of the rejection, without the cost of optimising it. The last order is
        # never skipped, so that there is a design to return. Only responses without transmission zeros (traps) are
        # skipped in this way.
        is_last_order = order == orders[-1]
        may_pass_over = not is_last_order and not prototype.has_traps
        if may_pass_over and _rejection_margin(request, prototype, job) < -_MOST_REJECTION_TO_GAIN:
            continue
        job = _best_of_order(request, prototype, job)
        meets_specs = job.margin() > 0  # only then is it worth rounding its capacitors to standard values
        standard = _with_asked_capacitors(request, prototype, job) if meets_specs else None
        design = _DesignOfOrder(prototype, job, standard)
        designs.append(design)
        # Stop on success, or if a dimension has run into a physical limit, such as the least gap between two lines.
        if design.is_met() or _limits_reached(job.draft):
            break
    return designs


def _orders_to_try(form: FilterForm, request: Request) -> range:
    """Return the orders to try: the user's alone, or else a few from the least that could give the rejection.

    More than one is needed because lossy parts may fall short where the ideal prototype would not.
    """
    prototype = request.prototype
    if prototype.order:  # it is 0 if the user gave none
        return range(prototype.order, prototype.order + 1)
    first = form.least_order
    # Start from the order that the ideal prototype needs. That is unknown for a form that finds where its own band
    # lies, as a crystal ladder does.
    if not form.places_its_band:
        first = max(first, request.prototype_with_order().order)
    last = min(first + form.further_orders, highest_order(prototype.response, is_real=True))
    return range(first, last + 1)


def _best_of_order(request: Request, prototype: Prototype, fitted: DraftJob) -> DraftJob:
    """Return the best design that can be found at this order, starting from a circuit fitted to the prototype.

    That circuit is first moved just far enough to meet the request, which it does if its `margin` is above 0. If it
    still fails, the form's fallbacks, which are other starting circuits, are tried in the same way. If the best of
    those fails too, the optimiser works on it.
    """
    job = _relax_to_request(request, prototype, fitted)
    for fallback in job.form.fallbacks:
        is_out_of_reach = bool(job.draft.shortfall)  # the form's formulas have shown that no design can meet it
        if is_out_of_reach or job.margin() > 0:
            break
        # A fallback drafts the filter in another way: with wider strips, or aiming at less ripple.
        other = _draft_and_fit(job.form, request, prototype, fallback.draft, fallback.epsilon_share)
        job = max(job, _relax_to_request(request, prototype, other), key=DraftJob.margin)
    return job if job.margin() > 0 else job.optimize()


def _with_asked_capacitors(request: Request, prototype: Prototype, job: DraftJob) -> DraftJob:
    """Round the job's capacitors to the user's series of standard values, such as E24. With none, change nothing."""
    if not request.series:
        return job
    # Further specs keep the response's shape while the capacitors are rounded.
    guarded = job.with_specs(job.specs + rounding_specs(prototype, job))
    return with_standard_capacitors(guarded, request.series)


def _draft_and_fit(
    form: FilterForm, request: Request, prototype: Prototype, drafting: Drafting, epsilon_share: float = 1.0
) -> DraftJob:
    """Make the starting design for one order: a circuit from formulas, fitted to the prototype's response.

    `drafting` is the function that applies the formulas. The job that is returned also has a sweep, and the passband's
    specs. `epsilon_share` scales the ripple factor ε that the circuit aims at, but not its specs. A share below 1
    therefore leaves a margin, which lossy parts may use up.
    """
    stricter = prototype._replace(epsilon=epsilon_share * prototype.epsilon)
    draft = drafting(request, stricter)
    band = draft.band
    sweep = _choose_sweep(form, request, prototype, band)
    job = DraftJob(draft, sweep, passband_specs(prototype, band, has_room=False), form)
    if draft.is_exact:  # its formulas give the prototype's response already
        return job
    return job.with_values(fit_characteristic(job.simulation(), band, stricter))


def _choose_sweep(form: FilterForm, request: Request, prototype: Prototype, band: Band) -> Sweep:
    """Return a sweep that shows the passband and its slopes, and reaches the frequency of the wanted rejection.

    That frequency is `request.at`, which is None if the user gave none. `Sweep.usual(band, omega)` sweeps somewhat past
    the prototype's frequency omega, where 1 is the passband's edge. The sweep always goes at least to SKIRT_OMEGA,
    which is twice the cut-off or twice the bandwidth.
    """
    # Only the plain ladder (`has_whole_stopbands`) rejects equally on both sides of its band. Any other band-pass has
    # its rejection specified only on the side where `at` lies, so the sweep is widened on that side alone.
    is_lopsided = band.kind == "bandpass" and not form.has_whole_stopbands
    if is_lopsided and request.at is not None:
        return Sweep.usual(band, SKIRT_OMEGA).widened_to(request.at)
    return Sweep.usual(band, max(start_of_stopband(request, prototype, band), SKIRT_OMEGA))


def _relax_to_request(request: Request, prototype: Prototype, job: DraftJob) -> DraftJob:
    """Adjust a fitted job just enough to meet the user's return loss and rejection, and give it its final specs.

    A small move keeps the response close to the prototype's. The final specs are a little looser than the request,
    which leaves the optimiser some room. They also limit the slopes beside the passband (the skirts) and the passband's
    shape, so that the optimiser cannot spoil those.
    """
    # Aim a little deeper than the rejection that was asked for, as room for rounding the values.
    job = job.with_specs(job.specs + rejection_specs(request, prototype, job, reserve=_FLOOR_RESERVE / 2))
    job = job.with_values(relax_to_specs(job.simulation()))
    specs = [
        *passband_specs(prototype, job.draft.band, has_room=True),
        *rejection_specs(request, prototype, job),
        *skirt_specs(request, prototype, job),
        *shape_specs(prototype, job),
    ]
    return job.with_specs(list(dict.fromkeys(specs)))  # without repeats


def _rejection_margin(request: Request, prototype: Prototype, job: DraftJob) -> float:
    """Return by how many dB the job exceeds the rejection that was asked for, or infinity if none was."""
    specs = rejection_specs(request, prototype, job)
    return job.with_specs(specs).margin() if specs else math.inf


def _limits_reached(draft: Draft) -> list[str]:
    """Describe each physical limit that a variable has run into, as in "the least gap, 150 µm".

    Such a limit ends the search for a higher order, and is what the user is told of.
    """
    return [
        variable.low_limit
        for variable in draft.variables.values()
        # `low_limit` describes the lower end of the variable's range, and is empty unless that is a physical limit.
        if variable.low_limit and variable.value < _AT_ITS_LIMIT * variable.low
    ]


def _describe_obstacle(request: Request, closest: _DesignOfOrder) -> str:
    """Return the reason why the request cannot be met, for the warning and for a comment in the netlist.

    `closest` is the design that came nearest. The most specific reason that applies is chosen.
    """
    prototype, job, standard = closest
    # `standard` is the design with standard capacitors. It exists only if the design with exact values met its specs.
    if standard:
        return f"no {request.series} capacitors were found that come near enough, even with several in parallel"
    if limits := _limits_reached(job.draft):
        return f"it is stopped by {limits[0]}"
    # If the rejection that was asked for at the frequency `at` is missed by far, name where it is missed most.
    if request.at is not None and _rejection_margin(request, prototype, job) < -_FAR_SHORT:
        verdicts = job.with_specs(rejection_specs(request, prototype, job)).verdicts()
        worst = min(verdicts, key=certain_margin)  # the verdict with the least margin
        return f"this form does not reach that rejection at {engineering_text(worst.frequency, HERTZ, digits=9)}"
    # Otherwise give the form's own account of what usually limits it.
    return job.draft.hindrance


def _describe_limits_of_search(request: Request, designs: list[_DesignOfOrder], chosen: DraftJob) -> str:
    """Return words to add to a failure's message, on where the search gave up. A better design may lie beyond that.

    They name the highest order that was tried, unless the user fixed the order, and say if the optimiser ran out of
    evaluations.
    """
    order_was_given = request.prototype.order > 0
    text = "" if order_was_given else f"; no order above {designs[-1].prototype.order} was tried"
    # Take the last stage of each order's design: the one with standard capacitors, if it got so far.
    jobs = [chosen, *(design.standard or design.job for design in designs)]
    if any(job.is_cut_short for job in jobs):  # the optimiser used up its evaluations
        text += (
            f"; the search ended at its limit of {chosen.form.effort.most_evaluations:,} evaluations, "
            "so `netsim optimize` may still find better values"
        )
    return text


def _describe_shallow_skirts(request: Request, prototype: Prototype, job: DraftJob) -> str:
    """Return a warning if the slopes beside the passband are far shallower than the prototype's, and else nothing."""
    if prototype.has_traps:  # its stopband has a spec that starts close to the passband, and keeps the slopes steep
        return ""
    depth, ideal = skirt_depths(request, prototype, job)
    if depth < _SHALLOW_SKIRTS * ideal:  # both are in dB; `hindrance` is the form's usual reason for falling short
        return f"the skirts are only {depth:.0f} dB down where the prototype's are {ideal:.0f}: {job.draft.hindrance}"
    return ""

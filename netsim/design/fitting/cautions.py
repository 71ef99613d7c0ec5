"""Words the warnings that a user must read before trusting a fit's values.

A vector x holds the fitted values, each normalised so that the range of its .vary card is 0 to 1. Their errors are
standard deviations on the same scale. A value is *vague* if its error is so large that the data has not found it.
"""

from collections.abc import Sequence

import numpy as np

from netsim.arrays import Flags, Reals
from netsim.design.fitting.misfit import Misfit
from netsim.design.fitting.uncertainty import Uncertainty
from netsim.design.optimization.variables import DesignVariable

# With an error of this share of the range, two standard deviations either way span all of it.
_VAGUE_ERROR = 0.25
# Two vague values are named together, as making up for one another, if their errors correlate by more than this.
_LINKED_CORRELATION = 0.3
# A value that ends within this share of its range from an end has been stopped by that end.
_AT_LIMIT = 1e-6
# Another fit has another value if that differs by so many standard deviations, which noise would not explain ...
_DISTINCT_SIGMAS = 5
# ... and by this share of the range, for exact data whose errors are next to 0.
_DISTINCT_SHARE = 1e-4
# A message names at most so many values, with so many significant digits, to stay readable.
_MOST_NAMED = 4
_DIGITS = 5


def cautions_of(
    misfit: Misfit, x: Reals, uncertainty: Uncertainty, rivals: Sequence[Reals], *, has_ended: bool
) -> list[str]:
    """Return the warnings that a user should read before trusting the fitted values x.

    `rivals` are other x that fit as well. `has_ended` is False if a limit cut the search off while it still improved.
    """
    variables = misfit.variables
    is_vague = _is_vague(variables, uncertainty.errors)
    cautions = []
    if not has_ended:
        cautions.append(
            "the fit was still improving when the search reached its limit, so these may not be the best values; "
            "fit the new netlist again"
        )
    cautions += _vague_value_cautions(variables, is_vague, uncertainty)
    cautions += _range_limit_cautions(variables, x, is_vague)
    # A vague value has its own warning already. An infinite error keeps it out of the warning about other fits.
    rival_caution = _rival_caution(variables, x, np.where(is_vague, np.inf, uncertainty.errors), rivals)
    if rival_caution:
        cautions.append(rival_caution)
    if np.isnan(uncertainty.errors).any():
        cautions.append("the data has too few numbers to spare for its noise to be told, so the errors are unknown")
    # A delay is taken from differences between neighbouring points, but the errors assume independent noise.
    # `comparison.measures` are the quantities that the user chose to fit, such as delay(S21).
    if any(measure.has_kind("delay") for measure in misfit.comparison.measures):
        cautions.append(
            "neighbouring points of a delay share their noise, so the errors are rough; a phase serves better"
        )
    if uncertainty.is_systematic:
        cautions.append(
            "the residuals are systematic, not noise, so the stated errors mean little: "
            "the model may lack a part, a .vary range may be too narrow, or another seed may do better"
        )
    return cautions


def _is_vague(variables: list[DesignVariable], errors: Reals) -> Flags:
    """Return which values have so large an error that the data has not really found them. The user is warned of those.

    The limit is an error of a quarter of the range. On a logarithmic range, an error of a factor of e is too much also,
    however wide the range is.
    """
    largest_errors = np.full(len(variables), _VAGUE_ERROR)
    for index, variable in enumerate(variables):
        if variable.is_logarithmic:
            one_factor_of_e = 1 / np.log(variable.high / variable.low)  # as a share of the range
            largest_errors[index] = min(_VAGUE_ERROR, one_factor_of_e)
    return np.asarray(errors > largest_errors)


def _vague_value_cautions(variables: list[DesignVariable], is_vague: Flags, uncertainty: Uncertainty) -> list[str]:
    """Return a warning for each value that the data has not found (`is_vague`), which says why.

    Values that can make up for one another, such as two resistors in series, share one warning.
    """
    cautions = []
    for group in _group_correlated(is_vague, uncertainty.correlations):
        names = _join_with_and([variables[index].name for index in group])
        if len(group) > 1:
            cautions.append(f"the data cannot tell {names} apart; fix one of them, and fit again")
        elif uncertainty.has_effect[group[0]]:
            cautions.append(f"the data says too little about {names} to find its value")
        else:
            cautions.append(f"{names} has no effect on what is compared")
    return cautions


def _group_correlated(is_vague: Flags, correlations: Reals) -> list[list[int]]:
    """Group the indices of the vague values, with those together that can make up for one another.

    A value is vague if the data has not found it. Each group gets one warning.
    """
    groups: list[list[int]] = []
    for index in np.flatnonzero(is_vague).tolist():
        # Find the earlier groups in which some member correlates with this value, and merge them with this value.
        linked = [group for group in groups if np.abs(correlations[index, group]).max() > _LINKED_CORRELATION]
        linked_members = sorted(member for group in linked for member in group)
        groups = [group for group in groups if group not in linked]
        groups.append([*linked_members, index])
    return sorted(groups)


def _range_limit_cautions(variables: list[DesignVariable], x: Reals, is_vague: Flags) -> list[str]:
    """Return a warning for each value that ended at an end of its range, since its best value may lie beyond.

    A value that the data has not found (`is_vague`) may end anywhere, so it gets none.
    """
    cautions = []
    for index, variable in enumerate(variables):
        if min(x[index], 1 - x[index]) < _AT_LIMIT and not is_vague[index]:
            end = "lower" if x[index] < 0.5 else "upper"
            cautions.append(f"{variable.name} ended at the {end} limit of its range; a wider .vary may help")
    return cautions


def _rival_caution(variables: list[DesignVariable], x: Reals, errors: Reals, rivals: Sequence[Reals]) -> str | None:
    """Return a warning that other values fit the data as well as x does, or None if there are no such values.

    `rivals` are the other minima that the search found with an equally good fit. A rival counts only if some of its
    values differ from x by far more than their `errors`. The warning lists those values for the first such rival.
    """
    least_differences = np.fmax(_DISTINCT_SIGMAS * errors, _DISTINCT_SHARE)
    for rival in rivals:
        differing = np.flatnonzero(np.abs(rival - x) > least_differences)
        if not len(differing):
            continue
        items = [_value_text(variables[index], rival[index]) for index in differing[:_MOST_NAMED]]
        if len(differing) > _MOST_NAMED:
            items.append(f"{len(differing) - _MOST_NAMED} more")
        return f"other values fit as well: {_join_with_and(items)}; narrow the .vary ranges to choose"
    return None


def _value_text(variable: DesignVariable, normalized_value: Reals) -> str:
    """Write a variable with one of its values for a message, as in "C1 = 2p"."""
    value = float(variable.value_at(normalized_value))
    return f"{variable.name} = {variable.text(value, _DIGITS)}"


def _join_with_and(items: list[str]) -> str:
    """Join one or more items as a sentence would, as in "R1, R2 and R3"."""
    *others, last = items
    if not others:
        return last
    return f"{', '.join(others)} and {last}"

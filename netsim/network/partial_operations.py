"""Operations on networks of which some entries were not measured.

Each operation, such as a cascade, is a rational function of S. So it is done twice, in two *trials* that have different
arbitrary numbers in the unmeasured entries: what comes out the same does not depend on them. No operation needs a rule
of its own, and special cases such as a matched load come out right.
"""

from collections.abc import Callable, Iterable

import numpy as np

from netsim.arrays import Complexes, Flags
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.network.scattering import Scattering
from netsim.network.unmeasured import entries_where, entries_without_numbers, listed_entries, with_entries_set

# Takes a network, then any others that it needs; operations.py has them.
Operation = Callable[..., Scattering]

# The range of the trial numbers' magnitudes: large enough to show, and below 1 as in a passive part.
_TRIAL_MAGNITUDES = (0.3, 0.7)
# A relative change below this is the rounding of an operation's arithmetic.
_RELATIVE_ROUNDING = 1e-9
# So is an absolute change below this, as behind a load that the solver finds matched to 1e-16.
_ABSOLUTE_ROUNDING = 1e-12


def apply_operation(operation: Operation, *networks: Scattering, what: str = "this operation") -> Scattering:
    """Do the operation, and mark as unmeasured each entry of its result that depends on an unmeasured one.

    Raises NetsimError, which speaks of `what`, if that leaves no entry.

    To find those entries, the operation is done twice with different random numbers in the unmeasured ones. A warning
    names them if they are more than any input had.
    """
    incomplete = [network for network in networks if network.unmeasured]
    if not incomplete:
        return operation(*networks)

    result = operation(*with_trial_numbers(networks, seed=1))
    with capture_warnings():  # the first run has given the same warnings
        other = operation(*with_trial_numbers(networks, seed=2))
    is_unknown = differs_between_trials(result.s, other.s)
    explanation = incomplete[0].explain_unmeasured()
    if is_unknown.all():
        raise NetsimError(f"{what} needs what was not measured: {explanation}")

    unmeasured = entries_where(is_unknown)
    if len(unmeasured) > max(len(network.unmeasured) for network in incomplete):
        warn(f"after {what}, {listed_entries(unmeasured)} depend on what was not measured: {explanation}")
    # The result marks its unknown entries as the input did, by NaN or by zeros.
    is_marked_by_nan = any(entries_without_numbers(network.s) for network in incomplete)
    s = with_entries_set(result.s, unmeasured, complex(np.nan, np.nan) if is_marked_by_nan else 0)
    return Scattering(result.f, s, result.z0, unmeasured=unmeasured)


def differs_between_trials(first: Complexes, second: Complexes) -> Flags:
    """Return for each entry whether two results differ by more than rounding at any frequency, which is axis 0.

    The two come from different random numbers in the unmeasured entries, so whatever differs depends on those.
    """
    is_same = np.isclose(first, second, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING, equal_nan=True)
    return np.asarray(~is_same.all(axis=0))


def with_trial_numbers(networks: Iterable[Scattering], seed: int) -> list[Scattering]:
    """Return copies of the networks with a random number in each unmeasured entry, to test what depends on those.

    The numbers are random because a pattern could hide a dependence: doubling them all leaves their ratios the same.
    """
    random = np.random.default_rng(seed)
    filled = []
    for network in networks:
        count = len(network.unmeasured)
        magnitudes = random.uniform(*_TRIAL_MAGNITUDES, count)
        numbers: Complexes = magnitudes * np.exp(2j * np.pi * random.random(count))
        filled.append(Scattering(network.f, with_entries_set(network.s, network.unmeasured, numbers), network.z0))
    return filled

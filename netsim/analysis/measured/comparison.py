"""Prepares two results to be subtracted: at which points, referred to which impedances, and in which measures.

`netsim plot --difference` uses this to compare a netlist with a measurement, or any two of either. A measure is a curve
such as db(S21), and a probe is a voltage, a current or a loss in one. A `Side` is a measure together with one of the
two results. A result "is data" if it comes from a file, and "is a band" if it is a circuit's over a whole range.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from netsim.analysis.band.true_curves import add_feature_points
from netsim.analysis.difference import Side, refine_difference_peaks
from netsim.analysis.formulas.nodes import Entry, Kind
from netsim.analysis.measure_text import measure_for
from netsim.analysis.measured.data import (
    check_measurable,
    is_data,
    is_within,
    ports_text,
    refer_to_impedances,
    with_parameters,
)
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.units import impedance_text


class ComparedResults(NamedTuple):
    """Two results, ready to be subtracted."""

    pairs: list[tuple[Side, Side]]  # for each measure, the first result's side and the second's
    f: Reals  # the frequencies that all the sides have
    title: str  # names the two, and the impedances if one had to be referred to others


def compare_results(first: Result, second: Result, measure_texts: Sequence[str], *, is_linear: bool) -> ComparedResults:
    """Bring two results to the same points and port impedances. Raises NetsimError if nothing can be compared.

    With no measures given, those that the netlists plot are compared, or else the first column of S.
    `is_linear` puts magnitudes in place of decibels.
    """
    both = [first, second]
    if first.nports != second.nports:
        raise NetsimError(f"{first.name} {ports_text(first)}, but {second.name} {ports_text(second)}")
    z0 = _shared_impedances(both)
    measures = _measures_to_compare(both, measure_texts, is_linear=is_linear)
    f = _shared_points(both, measures)
    pairs = _comparable_sides(measures, both, f, z0)
    if first.is_band and second.is_band:  # both are circuits, swept over a range
        # Circuits can be solved at any frequency, so add points at the peaks of the difference, and pair them again.
        f = np.unique(np.concatenate([refine_difference_peaks(*pair) for pair in pairs]))
        with capture_warnings():  # drops the warnings, which the first call of `_comparable_sides` has given already
            pairs = _comparable_sides(measures, both, f, z0)
    title = f"{first.name} − {second.name}"
    if any((result.z0 != z0).any() for result in both):
        are_all_equal = len(set(z0)) == 1
        impedances = z0[:1] if are_all_equal else z0
        title += f", both referred to {', '.join(map(impedance_text, impedances))}"
    return ComparedResults(pairs, f, title)


def _shared_impedances(both: Sequence[Result]) -> Complexes:
    """Return the port impedances to which both results are referred, since S can be compared only at equal ones.

    If a result lacks entries of S, its impedances are taken, since it cannot be converted to any others. Otherwise
    those of a netlist are taken, and if both are data files, those of the first.
    """
    incomplete = [result for result in both if result.unmeasured]
    # z0 has a row for each frequency, and the first row stands for all.
    return np.asarray(_preferring_netlist(incomplete or both).z0[0])


def _preferring_netlist(results: Sequence[Result]) -> Result:
    """Return the first of the results that is a circuit's, or the first of all if each is data.

    A netlist says which impedances and parameters are meant, where a data file may not.
    """
    return min(results, key=is_data)  # False sorts before True, and of equals min takes the first


def _measures_to_compare(both: Sequence[Result], texts: Sequence[str], *, is_linear: bool) -> list[Measure]:
    """Return the measures that were asked for, or else those that suit the two results, each once.

    With `is_linear`, every measure in dB becomes a magnitude, even one that was asked for in dB.
    """
    measures = [measure_for(text, _preferring_netlist(both)) for text in texts]
    if any(measure.kind == "smith" for measure in measures):
        raise NetsimError("a Smith chart cannot show a difference; compare db and phase, or re and im")
    if not measures:
        measures = _default_measures(both)
    # A netlist may plot a Smith chart, which is then compared by its magnitude.
    level: Kind = "mag" if is_linear else "db"
    measures = [measure.with_kind(level) if measure.kind in ("db", "smith") else measure for measure in measures]
    return list(dict.fromkeys(measures))


def _default_measures(both: Sequence[Result]) -> list[Measure]:
    """Return the measures to compare if the user names none, which are normally those that the netlists plot.

    If they plot nothing that both results have, S's first column in dB and the measures of any specs are added.
    """
    measures = [measure for result in both for measure in result.presentation.plotted()]
    # Voltages and currents (probes) cannot be compared with a data file, which has only S.
    all_have_probes = all(measure.probes for measure in measures)
    one_is_data = any(map(is_data, both))
    if not measures or (all_have_probes and one_is_data):
        measures += [Measure.of("db", Entry("s", row, column=0)) for row in range(both[0].nports)]
        measures += [spec.measure for result in both for spec in result.presentation.specs()]
    return measures


def _shared_points(both: Sequence[Result], measures: Sequence[Measure]) -> Reals:
    """Return the frequencies to compare at, within the range that both results cover.

    A circuit and a data file are compared at the file's points. Two files are compared at the points of the coarser
    file, since the finer file loses less by interpolation. Two circuits get points that show all their peaks and nulls.
    Raises NetsimError if the two ranges have no point in common.
    """

    def within(f: Reals) -> Reals:
        """Return those of the frequencies that both results reach, rising and each once."""
        return np.unique(f[is_within(f, both[0]) & is_within(f, both[1])])

    # Gather the candidate sets of frequencies, and then take the one with the fewest points.
    grids = [within(result.f) for result in both if is_data(result)]
    if not grids:  # both are circuits
        feature_points = [_with_features(result, measures).f for result in both]
        grids = [within(np.concatenate(feature_points))]
    nonempty_grids = [grid for grid in grids if len(grid)]
    if not nonempty_grids:
        first, second = (f"{result.name} reaches from {result.span}" for result in both)
        raise NetsimError(f"there is no point to compare at: {first}, and {second}")
    return min(nonempty_grids, key=len)


def _with_features(result: Result, measures: Sequence[Measure]) -> Result:
    """Return a circuit's result at its own points, and at more that show the measures' narrow peaks and nulls.

    If the circuit lacks one of the measures, the result is returned unchanged. `_comparable_sides` reports that later.
    """
    with suppress(NetsimError):
        return add_feature_points(result, measures, keeps_own=True)
    return result


def _comparable_sides(
    measures: Sequence[Measure], both: Sequence[Result], f: Reals, z0: Complexes
) -> list[tuple[Side, Side]]:
    """Return, for each measure, the two curves to subtract: each result at the frequencies `f`, renormalised to `z0`.

    A measure that one of the results does not have is left out, with a warning. Raises NetsimError if none is left.
    """
    # Each result at the frequencies `f`: first with its own port impedances, and then "referred" (renormalised) to z0.
    unreferred = [result.at(f) for result in both]
    referred = [refer_to_impedances(result, z0) for result in unreferred]

    def side(measure: Measure, which: int) -> Side:
        """Return the measure paired with the first result (`which` is 0) or the second (1), ready to be evaluated.

        Raises NetsimError if that result does not have the measure.
        """
        result, other = both[which], both[1 - which]
        check_measurable(measure, result)  # raises if the measure needs an entry of S that a file lacks
        # `refer_to_impedances` returns the very same object if the result had the impedances z0 already.
        was_referred = referred[which] is not unreferred[which]
        # Only the unreferred result has voltages and currents (`probes`), and only the referred result has matrix
        # entries at the new impedances. So no single result can give a mixed measure such as V(out)*S21.
        mixes_probe_and_entry = measure.probes and measure.entries
        if mixes_probe_and_entry and was_referred:
            raise NetsimError(f"{measure} has a voltage, a current or a loss, and so cannot be referred to another Z0")
        # `with_parameters` puts in the value of each .param that the measure names. A data file has no parameters, so
        # it uses those of the other result.
        netlist = other if is_data(result) else result
        source = unreferred[which] if measure.probes else referred[which]
        found = Side(with_parameters(measure, netlist.response), source)
        try:
            found.values()  # is called only to learn now whether it raises
        except NetsimError as error:
            raise NetsimError(f"{result.name}: {error.messages[0].text}") from None
        return found

    pairs, faults = [], []
    for measure in measures:
        try:
            pairs.append((side(measure, 0), side(measure, 1)))
        except NetsimError as error:
            faults.append(error.messages[0])
    if not pairs:
        raise NetsimError(messages=faults)
    for fault in faults:
        warn(f"{fault.text}; it is not compared")
    return pairs

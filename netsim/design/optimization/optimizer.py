"""Optimises a circuit: moves the values of its .vary cards to meet its .spec cards with the best worst-case margin.

A card is a line of the netlist. Each .vary card makes one value a *design variable*, and the search works on those
normalised to the range from 0 to 1. A *margin* is the room by which a spec is met, and is negative where it fails.
A `Simulation` is a netlist that has been read and can be solved.

The search itself is in margin_search.py. This file checks the request, runs the search, rounds the values, writes them
into the netlist's text, and checks that text as a user would.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from netsim.analysis.summaries.amplifier import bands_text, stability_of
from netsim.analysis.verdicts import Verdict, check_spec
from netsim.api.circuit import Circuit, simulation_of
from netsim.argument_types import Quantity, WholeNumber
from netsim.arguments import as_path, as_real, as_text, as_whole_number
from netsim.arrays import Progress, Reals
from netsim.circuit.simulation import Simulation
from netsim.design.numerics.budget import Budget, BudgetSpent
from netsim.design.optimization.margin_search import MarginSearch
from netsim.design.optimization.objective import SpecObjective
from netsim.design.optimization.rewrite import Rewrite, rewrite_of
from netsim.design.optimization.standard_values import SERIES
from netsim.design.optimization.variables import DesignVariable, design_variables_of, require_standard_value
from netsim.digits import ALL_DIGITS, fewest_digits
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.files import PathName
from netsim.solver.engines import SolveOptions
from netsim.units import METRE, SECOND

# The numbers of significant digits that the new values may have. There are few, since each costs a search of the band.
_DIGIT_CHOICES = (5, 7, 10, ALL_DIGITS)
# Rounding may take this share of the margin, for the sake of values that are easy to read.
_COST_OF_ROUNDING = 0.01
# The search for free values may use this share of a limit on time or evaluations. The rest is for the standard values.
_SHARE_BEFORE_SERIES = 0.75
# A variable that ends within this share of its range from an end has been stopped by that end.
_AT_LIMIT = 1e-6


class Optimum:
    """The best values that `optimize` found, and how well they meet the specs.

    Attributes
    ----------
    values : dict of str to float
        The new value for each .vary card, by name and in SI units.
    passed : bool
        Whether the new values meet every spec.
    before : list of Verdict
        The verdict for each spec with the old values. If there are .step cards, it is that of the worst step.
    after : list of Verdict
        The same with the new values.
    is_cut_short : bool
        Whether a limit such as `time` ended the search, so that better values may have been within its reach.
    text : str
        The netlist with the new values. All else in it is as it was.

    Examples
    --------
    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... .sp list 1GHz
    ... .spec db(S21) > -7
    ... .spec db(S21) < -5
    ... .vary R1 10 1k
    ... ''')
    >>> best = netsim.optimize(circuit)
    >>> [round(verdict.margin, 2) for verdict in best.before]  # S21 starts at −6.02 dB
    [0.98, 1.02]
    >>> [round(verdict.margin, 2) for verdict in best.after]
    [1.0, 1.0]
    """

    def __init__(
        self,
        rewrite: Rewrite,
        values: dict[str, float],
        before: list[Verdict],
        after: list[Verdict],
        is_cut_short: bool,
    ) -> None:
        """Keep the optimiser's results. `rewrite` has the edits that put the new values into the netlist's text."""
        self._rewrite = rewrite
        self.values = values
        self.before = before
        self.after = after
        self.is_cut_short = is_cut_short
        self.passed = all(verdict.passed for verdict in after)
        self.text = rewrite.text

    def write(self, path: PathName) -> None:
        """Write the netlist with the new values to a file.

        Parameters
        ----------
        path
            The file to write.

        Raises
        ------
        NetsimError
            If the file cannot be written.

        Examples
        --------
        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... .sp list 1GHz
        ... .spec db(S21) > -7
        ... .spec db(S21) < -5
        ... .vary R1 10 1k
        ... ''')
        >>> netsim.optimize(circuit).write("optimised.cir")
        >>> print(netsim.load("optimised.cir").sweep().measure("db(S21)").round(2))
        [-6.]
        """
        self._rewrite.write(as_path(path))


def optimize(
    circuit: Circuit, *, series: str | None = None, seed: WholeNumber | None = 0, time: Quantity | None = None
) -> Optimum:
    """Optimise a circuit: move the values of its .vary cards so that it meets its .spec cards with the most room.

    The search makes the smallest margin of all specs, over all .step cards, as large as it can. It starts from the
    netlist's own values, and tries random starts only if those lead to no pass.

    Parameters
    ----------
    circuit
        The circuit, with at least one .vary card and one .spec card. It is not changed.
    series
        A series of standard values from "E3" to "E192". The varied resistors, coils and capacitors are chosen from it.
    seed
        The seed of the random starts. The same seed gives the same result, unless the time runs out.
    time
        The most seconds that the search may take. By default there is no limit.

    Returns
    -------
    Optimum
        The best values that were found, even if they fail the specs; look at its `passed`.

    Raises
    ------
    NetsimError
        If the circuit has no .vary or no .spec card, or a value cannot be varied.

    Warns
    -----
    NetsimWarning
        If the time runs out, if a failing design has a value at the end of its range, or if it may oscillate.

    See Also
    --------
    fit : Move the values to match a measurement.
    tune : Move them by hand.
    estimate_yield : See how the result stands tolerances.

    Examples
    --------
    The most room between 5 and 7 dB of loss is at 6 dB, for which R1 is 100·(10^0.3 − 1) Ω.

    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series, as an attenuator
    ... P1 in
    ... P2 out
    ... R1 in out 30
    ... .sp list 1GHz
    ... .spec db(S21) > -7
    ... .spec db(S21) < -5
    ... .vary R1 10 1k
    ... ''')
    >>> best = netsim.optimize(circuit)
    >>> best.passed, round(best.values["R1"], 1)
    (True, 99.5)
    >>> netsim.optimize(circuit, series="E12").values
    {'R1': 100.0}
    """
    seed = None if seed is None else as_whole_number(seed, "the seed", least=0)
    seconds = None if time is None else as_real(time, "the time", SECOND)
    return find_optimum(simulation_of(circuit), series, seed, seconds, progress=None)


def find_optimum(
    simulation: Simulation,
    series: str | None,
    seed: int | None,
    seconds: float | None,
    progress: Progress | None,
    *,
    enough: float | None = None,
    most_evaluations: int | None = None,
) -> Optimum:
    """Search for the best values, write them into the netlist, and check that netlist.

    This is `optimize` with the further options that the command line and filter synthesis need. `enough` is a margin in
    dB at which the search may stop. It is for values that are nearly right already, and also turns off the random
    restarts. `most_evaluations` limits the search in a way that, unlike `seconds`, does not depend on the machine's
    speed.
    """
    if series is not None:
        if as_text(series, "the series").upper() not in SERIES:
            raise NetsimError(f"the series is one of {', '.join(SERIES)}; it cannot be {series}")
        series = series.upper()
    if seconds is not None and seconds <= 0:
        raise NetsimError("the time must be above 0")
    variables = design_variables_of(simulation)
    _require_fixed_specs_and_steps(simulation, variables)
    series_by_index = series_by_variable(simulation, variables, series)
    objective = SpecObjective(simulation, variables)
    before = _worst_verdicts(simulation)

    # SciPy's last bits would otherwise depend on the number of threads, and so would the local optimum that it finds.
    with capture_warnings(), threadpool_limits(1):
        search = MarginSearch(objective, variables, seed, enough)
        # The clock starts only now, or compiling the kernel could leave the search no time at all.
        objective.budget = Budget(seconds, most_evaluations)
        is_cut_short = _run_stages(search, objective.budget, series_by_index, progress)
        values, margin_in_search = _round_best_values(objective, variables, search)
    if is_cut_short and seconds is not None:
        warn("the time ran out; these are the best values so far")

    # The verdicts are those of the new text, read again, since that is what the user gets.
    rewrite = rewrite_of(simulation, values)
    rewrite.warn_of_losses()  # a formula given a new value may have lost a parameter or its random variation
    optimised = Simulation(rewrite.setup)
    after = _worst_verdicts(optimised)
    _warn_of_oscillation(optimised)
    values_by_name = {variable.name: value for variable, value in values.items()}
    optimum = Optimum(rewrite, values_by_name, before, after, is_cut_short)
    if not optimum.passed:
        if margin_in_search > 0:
            # The values passed in the search, yet the new netlist fails. Its sweep or its steps may depend on them.
            _warn_of_moved_conditions(simulation, optimised)
        else:
            # The values failed in the search too, perhaps because a .vary range is too narrow.
            _warn_of_range_limits(simulation, variables, search.best)
    return optimum


def _run_stages(search: MarginSearch, budget: Budget, series: Mapping[int, str], progress: Progress | None) -> bool:
    """Search for the best values, and then round them to standard ones. Return whether the budget cut either short.

    `series` has the name of an E series by the index of each variable that is to get a standard value. If it is empty,
    there is no second stage. The result is left in `search.best`.
    """
    # If standard values are wanted, the first stage leaves a part of the budget for the second.
    is_cut_short = False
    try:
        budget.allowed_share = _SHARE_BEFORE_SERIES if series else 1.0
        search.run(progress)
    except BudgetSpent:
        is_cut_short = True
    search.make_zeros_exact()  # a value such as 3 µΩ becomes 0, which shows that the part can be left out
    if series:
        try:
            budget.allowed_share = 1.0
            search.choose_standard_values(series)
        except BudgetSpent:
            is_cut_short = True
        search.make_zeros_exact()
    return is_cut_short


def _round_best_values(
    objective: SpecObjective, variables: list[DesignVariable], search: MarginSearch
) -> tuple[dict[DesignVariable, float], float]:
    """Round the best values so that they are easy to read, and return them with the margin that they then have.

    They get the fewest digits that cost no more than a small share of the margin.
    """
    least_margin = search.margin - _COST_OF_ROUNDING * abs(search.margin)
    exact = {variable: float(variable.value_at(x_k)) for variable, x_k in zip(variables, search.best, strict=True)}

    def values_with(digits: int) -> dict[DesignVariable, float]:
        """Return the best values, each rounded to so many significant digits."""
        return {variable: variable.rounded(value, digits) for variable, value in exact.items()}

    @cache  # each margin costs a search of the band
    def margin_with(digits: int) -> float:
        """Return the worst margin that is left when the values are rounded to so many digits."""
        x = np.array([variable.normalize(value) for variable, value in values_with(digits).items()])
        return objective.worst_over_band(x)

    # Take the fewest digits that keep enough of the margin. The last choice writes every value exactly.
    digits = fewest_digits(_DIGIT_CHOICES, lambda digits: margin_with(digits) >= least_margin)
    return values_with(digits), margin_with(digits)


def _require_fixed_specs_and_steps(simulation: Simulation, variables: list[DesignVariable]) -> None:
    """Raise NetsimError if a variable also has a .step card, or if a spec's limit or band depends on a variable.

    A .step card would override the optimised value. A spec that moved with a variable would give the search no fixed
    goal.
    """
    for variable in variables:
        if variable.target in simulation.variations.steps:
            name_in_card = simulation.variations.ranges[variable.target].name
            raise name_in_card.error(f"{variable.name} cannot be both stepped and varied")
        specs_at_low = simulation.specs({variable.target: variable.low})
        specs_at_high = simulation.specs({variable.target: variable.high})
        for at_low, at_high in zip(specs_at_low, specs_at_high, strict=True):
            # A spec that differs between the two ends of the variable's range depends on that variable.
            if at_low != at_high:
                message = f"this spec would move with {variable.name}; give it a value of its own"
                raise NetsimError(message, at_low.place)


def series_by_variable(simulation: Simulation, variables: list[DesignVariable], series: str | None) -> dict[int, str]:
    """Return which variables are to get standard values, as the name of an E series by the variable's index.

    A series on a .vary card applies to that card's variable. `series` is the user's choice for all other values of an
    R, L or C. Raises NetsimError if `series` applies to nothing, or if a range holds no standard value.
    """
    # For each variable, whether the varied part or parameter (its `target`) is the value of an R, L or C.
    is_lumped = [simulation.assembly.is_lumped_value(variable.target) for variable in variables]
    some_card_names_series = any(variable.series for variable in variables)
    if series and not any(is_lumped) and not some_card_names_series:
        raise NetsimError("a series is for the values of R, L and C, and no .vary names one")
    series_by_index = {}
    for index, variable in enumerate(variables):
        name = variable.series
        if not name and is_lumped[index]:
            name = series
        # "NONE" comes from series=none on the card, which exempts this variable from the general series.
        if name and name != "NONE":
            require_standard_value(simulation, variable, name)
            series_by_index[index] = name
    return series_by_index


def _worst_verdicts(simulation: Simulation) -> list[Verdict]:
    """Check the circuit at each step of its .step cards, and return each spec's verdict at its worst step.

    These are the verdicts that the user is shown for before and after the optimisation.
    """
    by_step = []
    for result in simulation.solve_steps(simulation.frequencies, changes={}, method=SolveOptions()):
        specs = result.presentation.specs()  # the .spec cards, with their limits worked out for this step
        by_step.append([check_spec(spec, result) for spec in specs])
    by_spec = zip(*by_step, strict=True)
    return [min(verdicts, key=_verdict_rank) for verdicts in by_spec]


def _verdict_rank(verdict: Verdict) -> tuple[bool, float]:
    """Return a key that sorts verdicts from worst to best: failures first, then by margin, with NaN as the lowest."""
    margin = -math.inf if math.isnan(verdict.margin) else verdict.margin
    return verdict.passed, margin


def _warn_of_range_limits(simulation: Simulation, variables: list[DesignVariable], x: Reals) -> None:
    """Warn of each variable that ended at an end of its range, since a wider range might let a failed design pass.

    `x` has the values, normalised so that each range is 0 to 1.
    """
    for variable, x_k in zip(variables, x, strict=True):
        # An R, L, C or a length cannot be negative, so there is no point in widening a range that starts at 0.
        cannot_be_negative = simulation.assembly.is_lumped_value(variable.target) or variable.unit == METRE
        can_go_lower = not (cannot_be_negative and variable.low == 0)
        is_at_top = 1 - x_k < _AT_LIMIT
        is_at_bottom = x_k < _AT_LIMIT
        if is_at_top or (is_at_bottom and can_go_lower):
            warn(f"{variable.name} ended at the limit of its range; a wider .vary may help")


def _warn_of_moved_conditions(old: Simulation, new: Simulation) -> None:
    """Explain why the new netlist fails, though its values passed in the search.

    The search used the old netlist's sweep and .step values throughout. If the sweep or a .step card depends on a
    varied value, the new netlist is checked under conditions that the search never saw.
    """
    for before, after in zip(old.variations.steps.values(), new.variations.steps.values(), strict=False):
        if before.values != after.values:
            text = "these steps move with a .vary value, but the search used them as they were; give them fixed values"
            warn(text, before.name.card.place())
    with capture_warnings():
        # These are the two netlists' sweeps, each with no value changed.
        old_f, new_f = old.frequencies({}), new.frequencies({})
    if (old_f.min(), old_f.max()) != (new_f.min(), new_f.max()):
        warn("the sweep moves with the .vary values, but the search used it as it was; give it fixed ends")


def _warn_of_oscillation(simulation: Simulation) -> None:
    """Warn once if a two-port may oscillate at any step, since a search for gain pays no heed to stability."""
    if simulation.nports != 2:
        return
    with capture_warnings():
        results = simulation.solve_steps(simulation.frequencies, changes={}, method=SolveOptions())
    for result in results:
        _least_mu, unstable_bands, _is_complete = stability_of(result)
        if unstable_bands:
            where = bands_text(unstable_bands)
            warn(f"with these values the circuit may oscillate {where}; to prevent it, add: .spec mu > 1")
            return

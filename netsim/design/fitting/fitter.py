"""Fits a circuit to a measurement: moves the values of its .vary cards to match the data, by least squares.

Each .vary card, a line of the netlist, makes one value a *design variable*. A vector x holds them all, each normalised
so that its range is 0 to 1. A `Misfit` gives the *cost* of x, which is the sum of its squared residuals.

The search itself is in search.py. This file checks the request, runs the search, rounds the values, finds their errors
and the *cautions*, which are the reasons to doubt them, and writes the values into the netlist's text.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from netsim.analysis.result import Result
from netsim.api.circuit import Circuit, simulation_of
from netsim.api.network import Network, result_of
from netsim.argument_types import WholeNumber
from netsim.arguments import as_list, as_path, as_text, as_whole_number, wrong_argument
from netsim.arrays import Progress, Reals
from netsim.circuit.simulation import Simulation
from netsim.design.fitting.cautions import cautions_of
from netsim.design.fitting.comparison import Comparison
from netsim.design.fitting.measured import comparison_of
from netsim.design.fitting.misfit import Misfit
from netsim.design.fitting.residuals import FittedCurve, fitted_curves, overall_rms
from netsim.design.fitting.search import find_best_fits
from netsim.design.fitting.uncertainty import uncertainty_of
from netsim.design.optimization.rewrite import Rewrite, rewrite_of
from netsim.design.optimization.variables import DesignVariable, design_variables_of
from netsim.digits import ALL_DIGITS, fewest_digits
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.files import PathName, extension_of
from netsim.io.reading import is_result_file
from netsim.io.writing import PICTURE_EXTENSIONS, write_pictures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A fitted value is rounded to no fewer significant digits than this, however little the data says of it.
_FEWEST_DIGITS = 5
# Rounding may raise the cost by so many variances of a residual. The cost grows with the square of a value's
# shift, so this lets a value move by √0.001 = 0.03 of its standard deviation.
_COST_OF_ROUNDING = 0.001


class FitFindings(NamedTuple):
    """All that a fit has found. The command line prints from this, and `Fit` presents it to Python's users."""

    values: dict[str, float]  # by name, in SI units
    errors: dict[str, float]  # one standard deviation of each
    rewrite: Rewrite  # the netlist with those values
    cautions: list[str]
    curves: list[FittedCurve]  # the data and the fitted model, side by side
    has_copies: bool  # some of the data only repeats the rest, as S12 may repeat S21, and was counted once


class Fit:
    """The values with which a circuit best matches a measurement, as `fit` found them.

    Attributes
    ----------
    values : dict of str to float
        The new value for each .vary card, by name and in SI units.
    errors : dict of str to float
        One standard deviation of each value. It is ``inf`` if the data does not limit the value, and NaN if unknown.
    rms : float
        The rms of the residual, which is the difference between the model and the data.
    cautions : list of str
        The reasons to doubt the fit. Each was also given as a warning.
    text : str
        The netlist with the new values. All else in it is as it was.

    Examples
    --------
    >>> import netsim
    >>> model = netsim.parse('''* A resistor in series, whose value is not known
    ... P1 in
    ... P2 out
    ... R1 in out 30
    ... .vary R1 10 1k
    ... ''')
    >>> measured = netsim.Network(["1MHz", "2MHz"], [[0.5, 0.5], [0.5, 0.5]])  # S21 = 100/(100 + R1)
    >>> found = netsim.fit(model, measured)
    >>> round(found.values["R1"], 3), round(found.rms, 6), found.cautions
    (100.0, 0.0, [])
    """

    def __init__(self, simulation: Simulation, data_name: str, findings: FitFindings) -> None:
        """Present the findings of a fit. The circuit's title and the data's file name make the picture's title."""
        self._findings = findings
        self._title = f"{simulation.title}, fitted to {os.path.basename(data_name) or 'the data'}"
        self.values = dict(findings.values)
        self.errors = findings.errors
        self.cautions = findings.cautions
        self.rms = overall_rms(findings.curves)
        self.text = findings.rewrite.text

    def write(self, path: PathName) -> None:
        """Write the netlist with the new values, or the picture of the fit.

        Parameters
        ----------
        path
            A name that ends in .png, .svg, .pdf or .html gets the picture. Any other gets the netlist.

        Raises
        ------
        NetsimError
            If the name is that of a data file such as .s2p or .csv, or the file cannot be written.

        Examples
        --------
        >>> import netsim
        >>> model = netsim.parse('''* A resistor in series, whose value is not known
        ... P1 in
        ... P2 out
        ... R1 in out 30
        ... .vary R1 10 1k
        ... ''')
        >>> measured = netsim.Network(["1MHz", "2MHz"], [[0.5, 0.5], [0.5, 0.5]])  # S21 = 100/(100 + R1)
        >>> netsim.fit(model, measured).write("fitted.cir")
        >>> print(netsim.load("fitted.cir").sweep("1MHz").measure("mag(S21)").round(4))
        [0.5]
        """
        path = as_path(path)
        check_fit_destination(path)
        if extension_of(path) in PICTURE_EXTENSIONS:
            write_pictures(self.plot(), [path])
        else:
            self._findings.rewrite.write(path)

    def plot(self) -> Figure:
        """Plot the data, the fitted model and the residual. Of more than two ports, the four worst entries are shown.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Its ``show()`` displays it, and its ``savefig(path)`` saves it.

        Examples
        --------
        >>> import netsim
        >>> model = netsim.parse('''* A resistor in series, whose value is not known
        ... P1 in
        ... P2 out
        ... R1 in out 30
        ... .vary R1 10 1k
        ... ''')
        >>> measured = netsim.Network(["1MHz", "2MHz"], [[0.5, 0.5], [0.5, 0.5]])  # S21 = 100/(100 + R1)
        >>> figure = netsim.fit(model, measured).plot()
        >>> figure.savefig("fit.svg")
        """
        from netsim.design.fitting.picture import draw_fit

        return draw_fit(self._findings.curves, self._title)

    def __repr__(self) -> str:
        return f"<Fit {self._title!r}: rms {self.rms:.3g}>"


def check_fit_destination(path: str) -> None:
    """Raise NetsimError if the name is that of a data file, since a fit is written only as a netlist or a picture."""
    if is_result_file(path) or extension_of(path) == "csv":
        raise NetsimError(
            f"cannot write a fit to {path}; name a netlist such as fitted.cir, or a .png, .svg, .pdf or .html"
        )


def fit(circuit: Circuit, network: Network, *, measures: Sequence[str] = (), seed: WholeNumber = 0) -> Fit:
    """Fit a circuit to a measurement: move the values of its .vary cards to match the data, by least squares.

    Parameters
    ----------
    circuit
        The model, with a .vary card for each unknown value and no .step card. It is not changed.
    network
        The measurement, usually from `read`. The model is solved at its frequencies.
    measures
        What to compare, as in ``["db(S21)"]`` for data with no good phase. By default it is the complex S.
    seed
        The seed of the random starts. The same seed gives the same result.

    Returns
    -------
    Fit
        The values with their uncertainties, and the new netlist.

    Raises
    ------
    NetsimError
        If the circuit has no .vary card or does not go with the data, or the data has too few numbers.

    Warns
    -----
    NetsimWarning
        For each reason to doubt the fit, such as a value that the data does not determine.

    See Also
    --------
    optimize : Move the values to meet specs.

    Examples
    --------
    >>> import netsim
    >>> model = netsim.parse('''* A resistor in series, whose value is not known
    ... P1 in
    ... P2 out
    ... R1 in out 30
    ... .vary R1 10 1k
    ... ''')
    >>> measured = netsim.Network(["1MHz", "2MHz"], [[0.5, 0.5], [0.5, 0.5]])  # S21 = 100/(100 + R1)
    >>> round(netsim.fit(model, measured).values["R1"], 3)
    100.0
    """
    simulation = simulation_of(circuit)
    seed = as_whole_number(seed, "the seed", least=0)
    if not isinstance(network, Network):
        raise wrong_argument(network, "the data", "a Network, from netsim.read")
    texts = [as_text(text, "a measure") for text in as_list(measures, "measures", 'measures=["db(S21)"]')]
    data = result_of(network)
    findings = find_fit(simulation, data, texts, seed, progress=None)
    for caution in findings.cautions:
        warn(caution)
    return Fit(simulation, data.name, findings)


def find_fit(
    simulation: Simulation, data: Result, measures: Sequence[str], seed: int, progress: Progress | None
) -> FitFindings:
    """Fit a circuit to the data, in these measures or else in complex S. The caller is to show the cautions.

    This is the work of `fit`, which the command line shares.
    """
    variables = design_variables_of(simulation)
    # The last bits would otherwise depend on the number of threads, and so would the minimum that the search ends in.
    with threadpool_limits(1):
        _refuse_steps(simulation)
        comparison = comparison_of(simulation, data, measures)
        _require_enough_numbers(comparison, len(variables))
        _refuse_varied_port_impedances(simulation, variables)
        misfit = Misfit(simulation, variables, comparison)
        with capture_warnings():  # hide the warnings of the many circuits that the search tries
            found = find_best_fits(misfit, seed, progress)
            # The user gets the rounded values, so the errors and the curves are worked out for the rounded values too.
            values = _round_values(misfit, found.best)
            x = _normalize_all(variables, values)
            # The fitted model's numbers, as a table (frequencies, columns) like the data's.
            model = misfit.columns(x[None])[0]
            misfit.require_values(model)  # the model must be finite wherever the data has a value
            uncertainty = uncertainty_of(misfit, x)
            # Rivals are other minima that fit as well. `has_ended` is False if a limit cut the search off too early.
            cautions = cautions_of(misfit, x, uncertainty, found.rivals, has_ended=found.has_ended)
    # Work out the edits that put the fitted values into the netlist's text.
    rewrite = rewrite_of(simulation, dict(zip(variables, values, strict=True)))
    rewrite.warn_of_losses()  # a formula given a new value may have lost a parameter or its random spread
    _warn_of_series(simulation, variables)

    names = [variable.name for variable in variables]
    # The errors are those of normalised values. Each variable's rate, d(value)/dx, turns its error into SI units.
    errors_of_x = uncertainty.errors.tolist()
    errors = [error * rate for error, rate in zip(errors_of_x, misfit.value_rates(x), strict=True)]
    return FitFindings(
        values=dict(zip(names, values, strict=True)),
        errors=dict(zip(names, errors, strict=True)),
        rewrite=rewrite,
        cautions=cautions,
        curves=fitted_curves(comparison, model),
        has_copies=not comparison.is_original.all(),  # as where a file's S12 only repeats its S21
    )


def _refuse_steps(simulation: Simulation) -> None:
    """Raise an error at the first .step card, if any. It makes several circuits, and a fit has only one measurement."""
    steps = list(simulation.variations.steps.values())
    if steps:
        raise steps[0].name.card.error("a fit finds one set of values for one measurement; remove this card")


def _require_enough_numbers(comparison: Comparison, unknowns: int) -> None:
    """Raise NetsimError if the data has fewer independent real numbers than the fit has unknowns."""
    count = comparison.independent_count
    if count < unknowns:
        noun = "number" if count == 1 else "numbers"
        raise NetsimError(
            f"the data gives {count} independent {noun}, too few for {unknowns} unknowns; vary fewer, or measure more"
        )


def _refuse_varied_port_impedances(simulation: Simulation, variables: list[DesignVariable]) -> None:
    """Raise an error at any .vary card that changes a port's Z0, which is only a reference and cannot be fitted.

    To find out, the circuit is built with the variable at each end of its range, and the ports' impedances are
    compared.
    """
    assembly = simulation.assembly
    for variable in variables:
        # `primitives` builds the circuit with one value replaced. `target` is the varied part or parameter.
        with capture_warnings():
            at_low = assembly.primitives({variable.target: variable.low}).port_impedances()
            at_high = assembly.primitives({variable.target: variable.high}).port_impedances()
        if (at_low != at_high).any():
            name_in_vary_card = simulation.variations.ranges[variable.target].name
            raise name_in_vary_card.error(
                f"{variable.name} sets a port's Z0, which is only a reference and cannot be measured; do not vary it"
            )


def _warn_of_series(simulation: Simulation, variables: list[DesignVariable]) -> None:
    """Warn if a .vary card asks for a series of standard values, such as E12, since a fit does not use that."""
    # None means that the card names no series, and "NONE" that it says series=none.
    with_series = [variable for variable in variables if variable.series not in (None, "NONE")]
    if with_series:
        names = ", ".join(variable.name for variable in with_series)
        first_card = simulation.variations.ranges[with_series[0].target].name.card
        text = f"a fit finds the values that the parts really have, so series= is not used for {names}"
        warn(text, first_card.place())


def _normalize_all(variables: list[DesignVariable], values: list[float]) -> Reals:
    """Turn the variables' values in SI units into the vector x that `Misfit` takes, where each range is 0 to 1."""
    return np.array([variable.normalize(value) for variable, value in zip(variables, values, strict=True)])


def _round_values(misfit: Misfit, x: Reals) -> list[float]:
    """Turn the fitted x into values in SI units that are as simple to read as they can be without spoiling the fit.

    First, all values are rounded to the fewest digits that hardly raise the cost (the sum of the squared residuals).
    Then each value in turn is replaced by the netlist's original value, if the fit stays as good. Otherwise, a value
    that is nearly 0 is replaced by 0 on the same condition.
    """
    variables = misfit.variables
    least_cost = misfit.cost(x)
    # A rise in cost that is far below the variance of one residual is lost in the data's noise.
    most_cost = least_cost + _COST_OF_ROUNDING * misfit.variance(least_cost)
    exact = [float(variable.value_at(x_k)) for variable, x_k in zip(variables, x, strict=True)]

    def keeps_fit(values: list[float]) -> bool:
        """Return whether these values lie within their ranges, and fit as well as the exact ones."""
        if not all(variable.low <= value <= variable.high for variable, value in zip(variables, values, strict=True)):
            return False
        try:
            return misfit.cost(_normalize_all(variables, values)) <= most_cost
        except NetsimError:  # a formula divides by a value of 0
            return False

    def values_with(digits: int) -> list[float]:
        """Return the exact values, each rounded to so many significant digits."""
        return [variable.rounded(value, digits) for variable, value in zip(variables, exact, strict=True)]

    # Find the smallest number of digits that keeps the fit. ALL_DIGITS is enough to write any float exactly.
    digits = fewest_digits(range(_FEWEST_DIGITS, ALL_DIGITS + 1), lambda digits: keeps_fit(values_with(digits)))
    values = values_with(digits)
    for index, variable in enumerate(variables):
        simpler_values = [variable.nominal]  # the value that the netlist had before the fit
        if variable.is_near_zero(values[index]):
            simpler_values.append(0.0)
        for simpler in simpler_values:
            candidate = values.copy()
            candidate[index] = simpler
            if keeps_fit(candidate):
                values = candidate
                break
    return values

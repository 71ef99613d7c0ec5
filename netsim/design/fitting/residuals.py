"""The data and the fitted model side by side, in their own units, for a fit's report and its picture.

The search compares them as tables of real numbers with a row for each frequency. The *columns* are the *measures* that
the user named, such as db(S21), or else the real and imaginary parts of S. Here those become curves again.
"""

from typing import NamedTuple

import numpy as np

from netsim.analysis.measures import Measure
from netsim.arrays import Complexes, Reals
from netsim.design.fitting.comparison import Comparison


class FittedCurve(NamedTuple):
    """One measure, or one complex entry of S, as it was measured and as the fitted model has it."""

    measure: Measure  # for a complex entry, its measure in dB stands in to name it
    f: Reals
    data: Reals | Complexes  # NaN where nothing was measured
    model: Reals | Complexes
    residual: Reals | Complexes  # model − data
    scale: float  # the residual that counts as 1 beside those in other units

    @property
    def is_complex(self) -> bool:
        """Whether this is an entry of S itself, and not a real measure."""
        return bool(np.iscomplexobj(self.data))

    @property
    def name(self) -> str:
        """The curve's name for the user: "S21" for a complex entry, and otherwise the measure, such as "db(S21)"."""
        return self.measure.inside if self.is_complex else str(self.measure)

    @property
    def unit(self) -> str:
        """The unit of the data, the model and the residual. A complex entry of S has none."""
        return "" if self.is_complex else self.measure.unit

    @property
    def rms(self) -> float:
        """How badly this curve fits: the root mean square of |model − data|, over the points that were measured."""
        return float(np.sqrt(np.nanmean(np.abs(self.residual) ** 2)))


def fitted_curves(comparison: Comparison, model: Reals) -> list[FittedCurve]:
    """Pair the model's table (frequencies, columns) with the data's, and return a curve for each measure or entry.

    What was measured at no frequency is left out.
    """
    data = np.where(comparison.is_known, comparison.measured, np.nan)
    residuals = comparison.difference(model, data)
    measures = comparison.measures
    if not measures:
        # The user named no measure, so each pair of columns is the real and the imaginary part of an entry of S.
        # Join each pair into one complex column. A curve needs a measure for its name, so S21 gets db(S21).
        measures = [Measure.of("db", entry) for entry in comparison.entries]
        data, model, residuals = (table.view(np.complex128) for table in (data, model, residuals))
    curves = []
    for column, measure in enumerate(measures):
        if not np.isnan(data[:, column]).all():
            # The scale lets residuals in different units be compared. For complex S every scale is 1, so it does not
            # matter that `column` then counts pairs of columns.
            scale = float(comparison.scales[column])
            curves.append(
                FittedCurve(measure, comparison.f, data[:, column], model[:, column], residuals[:, column], scale)
            )
    return curves


def shared_unit(curves: list[FittedCurve]) -> str | None:
    """Return the unit that all the curves have, in which their overall rms is reported, or None if they differ."""
    units = {curve.unit for curve in curves}
    return units.pop() if len(units) == 1 else None


def overall_rms(curves: list[FittedCurve]) -> float:
    """Return the rms of all the residuals: in the curves' unit if they share one, and otherwise each by its scale.

    A curve's scale is the residual that counts as 1, which lets curves in different units be added up.
    """
    if shared_unit(curves) is None:
        sizes = [np.abs(curve.residual) / curve.scale for curve in curves]
    else:
        sizes = [np.abs(curve.residual) for curve in curves]
    return float(np.sqrt(np.nanmean(np.square(sizes))))


def worst_fitted_curves(curves: list[FittedCurve], most: int) -> list[FittedCurve]:
    """Pick at most so many curves, those that fit worst, where there is no room for all. They keep their order."""
    worst_first = np.argsort([-curve.rms / curve.scale for curve in curves], kind="stable")
    return [curves[index] for index in sorted(worst_first[:most])]

"""Dimensional analysis for the formula of a curve, so that im(Zin1)/(2*pi*freq) can be shown in henries.

This module has the arithmetic of dimensions, and units.py applies it to a formula's tree.
None stands for a dimension that is not known, such as a parameter's. A value of that kind is shown with no unit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from netsim.units import DECIBEL, DEGREE, FARAD, HENRY, HERTZ, OHM, SECOND, SIEMENS, unit_written

VOLT, AMPERE, WATT = "V", "A", "W"

# A number in this range is a plain factor, as in 2*pi or V(out)/sqrt(2).
# Any other may stand for a quantity, as the 50 of V(out)/50 does, or may change the unit, as in delay(S21)*1e9.
_SMALLEST_FACTOR = 0.25
_LARGEST_FACTOR = 4.0


class Dimension(NamedTuple):
    """The power of each base unit. Ohms, for example, have volt=1 and ampere=−1."""

    volt: float = 0
    ampere: float = 0
    second: float = 0
    decibel: float = 0
    degree: float = 0


DIMENSIONLESS = Dimension()
DIMENSIONS = {
    "": DIMENSIONLESS,
    VOLT: Dimension(volt=1),
    AMPERE: Dimension(ampere=1),
    WATT: Dimension(volt=1, ampere=1),
    OHM: Dimension(volt=1, ampere=-1),
    SIEMENS: Dimension(volt=-1, ampere=1),
    HENRY: Dimension(volt=1, ampere=-1, second=1),
    FARAD: Dimension(volt=-1, ampere=1, second=1),
    SECOND: Dimension(second=1),
    HERTZ: Dimension(second=-1),
    DECIBEL: Dimension(decibel=1),
    DEGREE: Dimension(degree=1),
}
_UNITS: dict[Dimension | None, str] = {dimension: unit for unit, dimension in DIMENSIONS.items()}


class WrittenQuantity(float):
    """A number that was written with a unit, such as 7MHz."""

    dimension: Dimension | None  # None if the unit is ambiguous


def with_written_unit(value: float, text: str) -> float:
    """Return `value`, which was read from a text such as "7MHz", as a float that remembers that text's unit.

    The unit of a formula such as freq/7MHz can then be worked out. Only hertz, henries, farads and seconds are
    recognised. After any other letters, as in 10k, the number's dimension is marked as not known.
    """
    # A bare number, such as 50, has no unit to remember.
    if not (text[-1].isalpha() or text[-1] == DEGREE):
        return value
    unit = unit_written(text)
    is_surely_seconds = unit == SECOND and text.endswith("s")  # a capital S may mean siemens
    is_certain = unit in (HERTZ, HENRY, FARAD) or is_surely_seconds
    quantity = WrittenQuantity(value)
    quantity.dimension = DIMENSIONS[unit] if is_certain else None
    return quantity


def unit_with_dimension(dimension: Dimension | None) -> str:
    """Return the unit that has this dimension, or an empty text if there is none."""
    return _UNITS.get(dimension, "")


def dimension_of_number(number: complex) -> Dimension | None:
    """Return the dimension of a number: that of its written unit, or dimensionless for a small factor such as 2.

    Any other number may stand for a quantity, as the 50 of V(out)/50 does, so its dimension is not known.
    """
    if isinstance(number, WrittenQuantity):
        return number.dimension
    return DIMENSIONLESS if _SMALLEST_FACTOR <= abs(number) <= _LARGEST_FACTOR else None


def product_of(first: Dimension | None, second: Dimension | None) -> Dimension | None:
    """Return the dimension of a product.

    The powers of the base units add. If either dimension is not known (None), neither is the product's.
    """
    if first is None or second is None:
        return None
    return Dimension(*(one + other for one, other in zip(first, second, strict=True)))


def power_of(base: Dimension | None, exponent: float) -> Dimension | None:
    """Return the dimension of base**exponent, or None if it is not known.

    The exponent is NaN if it is no fixed number. Only a dimensionless base then gives a known dimension.
    """
    if base is None or base == DIMENSIONLESS:
        return base
    return Dimension(*(power * exponent for power in base)) if math.isfinite(exponent) else None


def shared_by(terms: Sequence[Dimension | None]) -> Dimension | None:
    """Return the dimension of a sum. A term whose dimension is not known is taken to have that of the others.

    Return None if the known terms disagree, as in volts plus amperes, or if none is known.
    """
    known = {term for term in terms if term is not None}
    return known.pop() if len(known) == 1 else None

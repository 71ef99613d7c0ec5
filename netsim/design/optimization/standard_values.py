"""The E series of preferred values (IEC 60063), in which resistors, coils and capacitors are sold.

The optimiser, the tuner and filter synthesis look here for the standard values near a value that they have found.
"""

import math

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
# E192 follows the formula 100·10^(k/192), except that the standard has 920 where that gives 919.
_E192 = tuple(920 if k == 185 else round(100 * 10 ** (k / 192)) for k in range(192))
# One decade of each series, from 100 up. A coarser series takes every second, fourth or eighth value of a finer one.
SERIES = {
    **{f"E{count}": [10 * value for value in _E24[:: 24 // count]] for count in (3, 6, 12, 24)},
    **{f"E{count}": list(_E192[:: 192 // count]) for count in (48, 96, 192)},
}
# No standard value is the nearest to 0. Those that are tried beside it lie at this share of the range.
_SMALL_SHARE = 0.01
# A value that misses the end of a range by no more than this share has missed it only by rounding.
_ROUNDING = 1e-12


def _values_in_decades(series: str, first: int, last: int) -> list[float]:
    """Return a series' standard values from 10^first up to, but not including, 10^(last + 1).

    For "E3" with first = 0 and last = 1, they are 1, 2.2, 4.7, 10, 22 and 47.
    """
    # To parse "470e-14" gives exactly the number that a user would type as 4.7p, where a product might be a bit off.
    # SERIES has 470 for 4.7, so the exponent is lowered by 2.
    return [float(f"{digits}e{power - 2}") for power in range(first, last + 1) for digits in SERIES[series]]


def nearest_values(series: str, value: float, low: float, high: float, count: int) -> list[float]:
    """Return up to `count` standard values between `low` and `high`, those nearest by ratio to a positive value first.

    They come from the value's own decade and the one to either side.
    """
    decade = math.floor(math.log10(value))
    nearby = _values_in_decades(series, decade - 1, decade + 1)
    within = [candidate for candidate in nearby if low * (1 - _ROUNDING) <= candidate <= high * (1 + _ROUNDING)]
    return sorted(within, key=lambda candidate: abs(math.log(candidate / value)))[:count]


def choices_near(series: str, value: float, low: float, high: float, count: int) -> list[float]:
    """Return up to `count` standard values from `low` to `high` that could replace `value`, the nearest first.

    A negative value gets standard magnitudes with a minus sign. 0 counts as standard too, since it is a wire or a part
    that is left out. If the range holds 0, it comes first for a value of 0. For any other value it comes last, and only
    if `count` is at least 3.
    """
    holds_zero = low <= 0 <= high
    if value == 0:
        # No value is nearest to 0 by ratio, so look near a small share of the range's end that is farthest from 0.
        farthest_end = max(low, high, key=abs)
        choices = choices_near(series, _SMALL_SHARE * farthest_end, low, high, count)
        if holds_zero:
            choices.insert(0, 0.0)
        return list(dict.fromkeys(choices))[:count]

    sign = math.copysign(1, value)
    # For a negative value, the range is mirrored, so that the search is among positive magnitudes.
    least, most = sorted([sign * low, sign * high])
    # If only one or two choices are wanted, they go to the nearest standard values, and 0 is not offered.
    offers_zero = holds_zero and count > 2
    nonzero_count = count - 1 if offers_zero else count
    choices = [sign * size for size in nearest_values(series, abs(value), least, most, nonzero_count)]
    if offers_zero:
        choices.append(0.0)
    return choices


def choices_across(series: str, low: float, high: float) -> list[float]:
    """Return the standard values of the whole range, for the optimiser to try when no nearby value meets the specs.

    A range that holds 0 has endlessly many tiny standard values. They are left out, and 0 itself is returned in their
    place.
    """
    holds_zero = low <= 0 <= high
    largest = max(abs(low), abs(high))
    smallest = _SMALL_SHARE * largest if holds_zero else min(abs(low), abs(high))  # both are magnitudes
    first_decade, last_decade = math.floor(math.log10(smallest)), math.floor(math.log10(largest))
    positives = [size for size in _values_in_decades(series, first_decade, last_decade) if size >= smallest]
    negatives = [-size for size in positives]
    choices = [value for value in positives + negatives if low <= value <= high]
    if holds_zero:
        choices.insert(0, 0.0)
    return choices

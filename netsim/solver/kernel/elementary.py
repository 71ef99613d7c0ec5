"""The elementary functions that transmission lines need: a tangent, a complex square root and a complex exponential.

Each works on SIMD values, which hold one number for each of four frequencies (the *lanes*). The C library's functions
take one number at a time, so these are built from arithmetic alone. Lanes cannot branch apart: `exceeds(x, y)` is 1
where x > y and else 0, and `where_zero(condition, a, b)` is a where the condition is 0 and else b.

`@inlined` marks a function that is compiled into its callers.
"""

import math

from netsim.solver.native.cells import ComplexLanes, RealLanes
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import (
    abs_squared,
    copysign,
    exceeds,
    imag,
    make_complex,
    nearest_integer,
    power_of_two,
    real,
    reciprocal,
    square_root,
    where_zero,
)

_TWO_PI = 2 * math.pi
# This is ln 2 in two parts. The first has so few bits that its product with any exponent of a double is exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
# A larger attenuation is cut to this, since e^−700 = 1e-304 is close to the smallest normal double.
_MOST_NEPERS = 700.0
# So many terms of the series of eʳ − 1 leave an error below a rounding for |r| ≤ (ln 2)/2.
_TAYLOR_TERMS = 14
_TAYLOR_COEFFICIENTS = tuple(1 / math.factorial(n) for n in range(_TAYLOR_TERMS, 0, -1))


@inlined
def tangent_fraction(turns: RealLanes) -> ComplexLanes:
    """Return tan(2π·turns) as a fraction, with the numerator in the real part and the denominator in the imaginary.

    The two are the angle's sine and cosine times a common factor. They stay finite at the tangent's poles, and the
    caller can form the tangent or the cotangent with a single division.
    """
    # Reduce the angle to x within ±45°. In turns, taking off whole quarters is exact.
    quarters = nearest_integer(4.0 * turns)
    x = (turns - 0.25 * quarters) * _TWO_PI

    # Lambert's continued fraction tan x = x/(1 − x²/(3 − x²/(5 − … x²/17))), multiplied out into two polynomials.
    # Within ±45° it is exact to rounding.
    x2 = x * x
    numerator = x * (34459425.0 + x2 * (-4729725.0 + x2 * (135135.0 + x2 * (x2 - 990.0))))
    denominator = 34459425.0 + x2 * (-16216200.0 + x2 * (945945.0 + x2 * (45.0 * x2 - 13860.0)))

    # After an odd number of quarters, tan(x + 90°) = −1/tan x.
    parity = quarters - 2.0 * nearest_integer(0.5 * quarters)  # 0 for an even number, and ±1 for an odd one
    sine = where_zero(parity, numerator, denominator)
    cosine = where_zero(parity, denominator, -1.0 * numerator)
    return make_complex(sine, cosine)


@inlined
def complex_sqrt(z: ComplexLanes) -> ComplexLanes:
    """Return the square root of z whose real part is not negative. A lossy line needs it for its γl = √(Z·Y)."""
    # The root's two parts have the magnitudes √((|z| + |Re z|)/2) and |Im z| over twice that. Neither formula cancels.
    # copysign(x, 1.0) is |x|.
    abs_z = square_root(abs_squared(z))
    abs_real = copysign(real(z), 1.0)
    abs_imag = copysign(imag(z), 1.0)
    larger = square_root(0.5 * (abs_z + abs_real))
    smaller = 0.5 * abs_imag * reciprocal(larger)

    # The larger is the real part, unless z lies in the left half-plane. The imaginary part has the sign of Im z.
    is_left = exceeds(0.0, real(z))  # 1 where Re z < 0
    real_part = where_zero(is_left, larger, smaller)
    imaginary_magnitude = where_zero(is_left, smaller, larger)
    return make_complex(real_part, copysign(imaginary_magnitude, imag(z)))


@inlined
def exp_and_complement(theta: ComplexLanes) -> tuple[ComplexLanes, ComplexLanes]:
    """Return e^−θ and 1 − e^−θ for θ = α + jβ with α ≥ 0. A lossy line's admittances are made from these two.

    The second is not found by subtracting the first from 1, which would lose its digits for a short line's tiny θ.
    """
    # Limit α to _MOST_NEPERS, so that e^−α does not underflow.
    is_too_large = exceeds(real(theta), _MOST_NEPERS)
    minus_alpha = where_zero(is_too_large, -1.0 * real(theta), -_MOST_NEPERS)
    # The magnitude is e^−α = 2ⁿ·eʳ, with a whole n and a small remainder r = −α − n·ln 2.
    n = nearest_integer(minus_alpha * (1 / math.log(2)))
    remainder = (minus_alpha - n * _LN2_HIGH) - n * _LN2_LOW

    # eʳ − 1 = r + r²/2! + r³/3! + …, by Horner's rule.
    expm1 = real(0.0)  # 0 in every lane
    for coefficient in _TAYLOR_COEFFICIENTS:
        expm1 = (expm1 + coefficient) * remainder
    two_to_n = power_of_two(n)
    magnitude = two_to_n + two_to_n * expm1
    one_minus_magnitude = (1.0 - two_to_n) - two_to_n * expm1

    # e^−θ = e^−α − phase_change, where phase_change = e^−α·(1 − e^−jβ).
    # With s/c = tan(β/2), that bracket is 2s·(s + jc)/(s² + c²), in which nothing cancels.
    half_beta_in_turns = imag(theta) * (0.5 / _TWO_PI)
    s_plus_jc = tangent_fraction(half_beta_in_turns)
    s = real(s_plus_jc)
    c = imag(s_plus_jc)
    factor = 2.0 * magnitude * s * reciprocal(abs_squared(s_plus_jc))
    phase_change = make_complex(factor * s, factor * c)
    return magnitude - phase_change, one_minus_magnitude + phase_change

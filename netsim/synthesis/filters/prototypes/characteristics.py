"""The polynomials of the low-pass prototypes whose element values have no closed form.

A lossless filter has S11 = F(s)/E(s) and S21 = P(s)/E(s). Its characteristic function is K = S11/S21 = F/P, and
1/|S21|² = 1 + |K|². The passband ends at s = jΩ = j, where |K| is the ripple factor ε. A response is defined by the
roots of F, its reflection zeros, and those of P, its transmission zeros. E then follows from Feldtkeller's equation

    E(s)·E(−s) = F(s)·F(−s) + P(s)·P(−s).

extraction.py turns the polynomials into a ladder. That loses many digits, so all numbers here are mpmath's.
"""

import inspect
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from mpmath import mp
from numpy.polynomial.polynomial import polyadd, polymul, polysub, polyval

# A context of its own leaves the caller's precision alone. Extraction loses some five digits for each order.
precise = mp.clone()
precise.dps = 150
Polynomial = Any  # an array of such numbers: the coefficients of rising powers of s

# The limits of mpmath's iterations. Its defaults are meant for far fewer digits.
_NEWTON_TOLERANCE = 1e-60
_MOST_NEWTON_STEPS = 200
_MOST_ROOT_STEPS = 2000
_EXTRA_BITS_FOR_ROOTS = 400


class FilterPolynomials(NamedTuple):
    """The polynomials of S11 = F/E and S21 = P/E. F and E are monic."""

    reflection: Polynomial  # F
    transmission: Polynomial  # P
    denominator: Polynomial  # E, whose roots lie in the left half-plane
    transmission_zeros: list[Any]  # the finite ones as Ω, falling


class CriticalFrequencies(NamedTuple):
    """The zeros and poles of K, other than those at Ω = 0 and ∞, and the edge of the stopband."""

    reflection_zeros: list[Any]  # as Ω², falling
    transmission_zeros: list[Any]  # as Ω², rising
    stop_edge: Any  # the Ω from which the attenuation stays at or above the stopband's floor

    def normalised_characteristic(self, order: int, omega: Any) -> Any:
        """Evaluate K(Ω)/K(1), where K ∝ Ωᵐ·Π(Ω² − reflection zero)/Π(Ω² − transmission zero).

        m is the number of reflection zeros at Ω = 0. The result is infinite at a transmission zero.
        """
        # Each factor is divided by its own value at Ω = 1.
        square = precise.mpf(omega) ** 2
        numerator = precise.fprod((square - zero) / (1 - zero) for zero in self.reflection_zeros)
        denominator = precise.fprod((square - zero) / (1 - zero) for zero in self.transmission_zeros)
        if not denominator:
            return precise.inf
        return omega ** self.zeros_at_origin(order) * numerator / denominator

    def zeros_at_origin(self, order: int) -> int:
        """Count the reflection zeros at Ω = 0. There are `order` in all, and each listed one stands for a pair, ±Ω."""
        return order - 2 * len(self.reflection_zeros)


def elliptic_frequencies(order: int, discrimination: float) -> CriticalFrequencies:
    """Return the reflection zeros, the transmission zeros and the stopband's edge of an elliptic (Cauer) response.

    `discrimination` is |S11/S21| at the stopband's least attenuation, over that at the passband's edge. The formulas
    are the textbook's, in Jacobi's elliptic functions of the modulus k = 1/(stopband's edge).
    """
    # Solve the degree equation, q(k)ⁿ = q(1/discrimination), for k. The nome q is a function of a modulus, which
    # mpmath's qfrom computes and kfrom inverts.
    nome = precise.root(precise.qfrom(k=1 / precise.mpf(discrimination)), order)
    modulus = precise.kfrom(q=nome).real
    quarter_period = precise.ellipk(modulus**2)  # the complete elliptic integral of the first kind
    # The reflection zeros are at Ω = cd(i·quarter_period/n) for odd i, and the transmission zeros at 1/(k·Ω).
    # cd is a Jacobi elliptic function. Both kinds of zero are stored as Ω².
    reflection_zeros = [
        precise.ellipfun("cd", i * quarter_period / order, k=modulus).real ** 2 for i in range(1, order, 2)
    ]
    transmission_zeros = [1 / (modulus**2 * zero) for zero in reflection_zeros]
    textbook = CriticalFrequencies(reflection_zeros, transmission_zeros, 1 / modulus)
    if order % 2:
        return textbook
    # A ladder between equal ports passes everything at Ω = 0 and nothing at ∞, and the textbook's even orders do not.
    # So the lowest reflection zero is moved to 0, and the highest transmission zero to ∞.
    return _modify_for_equal_ports(textbook, lowest=reflection_zeros[-1], highest=transmission_zeros[-1])


def inverse_chebyshev_frequencies(order: int, discrimination: float) -> CriticalFrequencies:
    """Return the transmission zeros and the stopband's edge of an inverse Chebyshev response.

    Its K = S11/S21 is proportional to 1/Tₙ(stop_edge/Ω), where Tₙ is the Chebyshev polynomial. `discrimination` is |K|
    at the stopband's least attenuation, over |K| at the passband's edge.
    """
    # Solve Tₙ(stop_edge) = discrimination, where Tₙ(x) = cosh(n·acosh x).
    stop_edge = precise.cosh(precise.acosh(discrimination) / order)
    # The transmission zeros lie where Tₙ(stop_edge/Ω) = 0. They are stored as Ω².
    transmission_zeros = [stop_edge**2 / zero for zero in _squared_chebyshev_zeros(order)]
    textbook = CriticalFrequencies(reflection_zeros=[], transmission_zeros=transmission_zeros, stop_edge=stop_edge)
    if order % 2:
        return textbook
    # A ladder passes nothing at Ω = ∞, so an even order must have its highest transmission zero moved there. All its
    # reflection zeros are at Ω = 0, so none is listed, and none needs to move.
    return _modify_for_equal_ports(textbook, lowest=0, highest=transmission_zeros[-1])


def even_chebyshev_frequencies(order: int) -> CriticalFrequencies:
    """Return the critical frequencies of a Chebyshev response of even order that works between equal ports.

    Such a ladder is matched at Ω = 0, so the lowest reflection zero is moved there. The edge stays at Ω = 1.
    """
    *others, lowest = _squared_chebyshev_zeros(order)
    moved_zeros = [(zero - lowest) / (1 - lowest) for zero in others]  # as Ω²
    # A Chebyshev response has no finite transmission zeros, and so no level stopband whose edge could be given.
    return CriticalFrequencies(reflection_zeros=moved_zeros, transmission_zeros=[], stop_edge=precise.inf)


def _squared_chebyshev_zeros(order: int) -> list[Any]:
    """Return the squares of the positive zeros of the Chebyshev polynomial Tₙ, falling: cos²(k·π/2n) for odd k."""
    return [precise.cospi(precise.mpf(k) / (2 * order)) ** 2 for k in range(1, order, 2)]


def _modify_for_equal_ports(textbook: CriticalFrequencies, lowest: Any, highest: Any) -> CriticalFrequencies:
    """Return the zeros of an even-order response, moved so that it can be built as a ladder between equal ports.

    Such a ladder passes everything at Ω = 0 and nothing at ∞, which the textbook's even-order responses do not. So the
    frequency axis is warped: the `lowest` reflection zero goes to 0, the `highest` transmission zero goes to ∞, and the
    passband's edge stays at 1. `lowest` and `highest` are given as Ω². Warping the axis changes neither the passband's
    ripple nor the stopband's least attenuation.
    """

    def moved(square: Any) -> Any:
        """Map an Ω² so that `lowest` goes to 0, 1 stays at 1, and `highest` goes to ∞."""
        return (square - lowest) * (highest - 1) / ((highest - square) * (1 - lowest))

    return CriticalFrequencies(
        # The last of each list is the zero that goes to 0 or to ∞, and such zeros are not listed.
        reflection_zeros=[moved(zero) for zero in textbook.reflection_zeros[:-1]],
        transmission_zeros=[moved(zero) for zero in textbook.transmission_zeros[:-1]],
        stop_edge=precise.sqrt(moved(textbook.stop_edge**2)),
    )


def polynomials_from_zeros(order: int, epsilon: float, critical: CriticalFrequencies) -> FilterPolynomials:
    """Build the polynomials of S11 = F/E and S21 = P/E from a response's zeros, so that a ladder can be extracted.

    F has the reflection zeros. P has the transmission zeros, and is scaled so that |F/P| = ε at the passband's edge. E
    follows from |E|² = |F|² + |P|², since the filter is lossless.
    """
    # The coefficients are of rising powers, so each leading 0 multiplies F by s.
    at_origin = [precise.zero] * critical.zeros_at_origin(order)
    reflection = np.array([*at_origin, *_polynomial_with_zeros(critical.reflection_zeros)])
    transmission = _polynomial_with_zeros(critical.transmission_zeros)
    unscaled_at_edge = abs(polyval(precise.j, reflection) / polyval(precise.j, transmission))
    transmission = transmission * (unscaled_at_edge / epsilon)
    squared_denominator: Polynomial = polyadd(_squared_magnitude(reflection), _squared_magnitude(transmission))
    denominator = _hurwitz_factor(squared_denominator)  # the stable E that has this |E|²
    zeros = sorted(map(precise.sqrt, critical.transmission_zeros), reverse=True)
    return FilterPolynomials(reflection, transmission, denominator, zeros)


def bessel_denominator(order: int, epsilon: float) -> Polynomial:
    """Return the polynomial E of a Bessel response S21 = E(0)/E(s), with its highest coefficient 1.

    The textbook's Bessel polynomial is normalised to a delay of 1. A prototype's passband must end at Ω = 1 instead, so
    the polynomial is scaled in frequency until |S11/S21| = |K| equals the ripple factor ε there.
    """
    # The reverse Bessel polynomial, which has a delay of 1: aₖ = (2n − k)!/(2ⁿ⁻ᵏ·k!·(n − k)!)
    factorial = precise.factorial
    unscaled = [
        factorial(2 * order - k) / (2 ** (order - k) * factorial(k) * factorial(order - k)) for k in range(order + 1)
    ]
    # These two are polynomials in s² = −Ω², with the constant term first.
    inverse_s21_squared = _squared_magnitude(np.array(unscaled)) / unscaled[0] ** 2  # |E/E(0)|², whose constant is 1
    k_squared = np.array([0, *inverse_s21_squared[1:]])  # |K|² = 1/|S21|² − 1

    def log_excess(log_omega: Any) -> Any:
        """Return ln(|K|²/ε²) at the frequency Ω = exp(log_omega), where s² = −Ω². It is 0 at the passband's edge."""
        return precise.log(polyval(-precise.exp(2 * log_omega), k_squared) / precise.mpf(epsilon) ** 2)

    # Find the Ω at which the unscaled response has |K| = ε, starting from ln Ω = 0.
    log_edge = precise.findroot(log_excess, 0, solver="newton", tol=_NEWTON_TOLERANCE, maxsteps=_MOST_NEWTON_STEPS)
    edge = precise.exp(log_edge)
    # Putting edge·s for s moves that Ω to 1, and dividing by edgeⁿ keeps E monic.
    return np.array([coefficient * edge ** (k - order) for k, coefficient in enumerate(unscaled)])


def bessel_polynomials(order: int, epsilon: float) -> FilterPolynomials:
    """Return the polynomials of a Bessel response, S11 = F/E and S21 = P/E, from which its ladder is extracted.

    E is the Bessel polynomial, and P is the constant E(0). The filter is lossless, so |F|² = |E|² − |P|² gives F.
    """
    denominator = bessel_denominator(order, epsilon)
    transmission = denominator[:1]  # the constant term, E(0)
    squared_reflection: Polynomial = polysub(_squared_magnitude(denominator), _squared_magnitude(transmission))
    # `_hurwitz_factor` recovers F from |F|², but F has a root at s = 0 that is handled apart. Dropping the constant
    # term of |F|², which is 0, divides that root out. Putting a 0 in front of the result multiplies by s again.
    reflection = np.array([precise.zero, *_hurwitz_factor(squared_reflection[1:])])
    return FilterPolynomials(reflection, transmission, denominator, transmission_zeros=[])


def _polynomial_with_zeros(squares: Sequence[Any]) -> Polynomial:
    """Return Π(s² + Ω²) over the given Ω²: the monic polynomial with its roots at ±jΩ."""
    factors = [[square, 0, 1] for square in squares]  # each is Ω² + 0·s + 1·s²
    return reduce(polymul, factors, np.array([precise.one]))


def _squared_magnitude(polynomial: Polynomial) -> Polynomial:
    """Return p(s)·p(−s), which is |p|² on the imaginary axis, as a polynomial in s²."""
    mirrored = polynomial * (-1) ** np.arange(len(polynomial))  # p(−s)
    return polymul(polynomial, mirrored)[::2]  # the odd powers are all 0


def _hurwitz_factor(squared_magnitude: Polynomial) -> Polynomial:
    """Recover a polynomial p from its squared magnitude p(s)·p(−s), which is given as a polynomial in s².

    Many p have that magnitude. This returns the monic one whose roots all lie in the left half-plane, as the poles of a
    stable filter must.
    """
    one = np.array([precise.one])
    if len(squared_magnitude) == 1:  # a constant has no roots
        return one
    # A root r in s² stands for s = ±√r. The principal √r lies on the right, so s + √r has the left one.
    factors = ([precise.sqrt(root), precise.one] for root in _roots(squared_magnitude))
    # The roots come in conjugate pairs, so any imaginary part of a coefficient is a rounding error.
    return np.array([coefficient.real for coefficient in reduce(polymul, factors, one)])


def _roots(polynomial: Polynomial) -> list[Any]:
    """Return all the complex roots of a polynomial whose coefficients are of rising powers."""
    find = partial(precise.polyroots, maxsteps=_MOST_ROOT_STEPS, extraprec=_EXTRA_BITS_FOR_ROOTS)
    # mpmath 1.3 takes only falling powers. Later releases have the option `asc`, and warn if it is not given.
    if "asc" in inspect.signature(precise.polyroots).parameters:
        return list(find(list(polynomial), asc=True))
    return list(find(list(polynomial[::-1])))

"""The low-pass prototype from which every filter is scaled: a ladder at 1 Ω whose passband ends at Ω = 1 rad/s.

Its response is 1/|S21|² = 1 + |K(Ω)|², where K = S11/S21 is the characteristic function and |K(1)| is the ripple
factor ε. A trap is a resonator that makes a transmission zero in the stopband. Between such zeros the response comes
back in lobes, and the attenuation at their peaks is the stopband's floor.
"""

import bisect
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from netsim import limits
from netsim.arrays import Reals
from netsim.errors import NetsimError
from netsim.synthesis.filters.prototypes import characteristics
from netsim.synthesis.filters.prototypes.characteristics import CriticalFrequencies, precise
from netsim.synthesis.filters.prototypes.extraction import MOST_TRAPS_FULLY_PERMUTED, LadderValues, extract_ladder

# Each response as it is typed, and as a netlist's title names it.
RESPONSES = {
    "butterworth": "Butterworth",
    "chebyshev": "Chebyshev",
    "elliptic": "Elliptic",
    "inverse-chebyshev": "Inverse Chebyshev",
    "bessel": "Bessel",
}
_DEEPEST_FLOOR = 299  # dB, for the advice in an error; a request must stay below 300 dB
_GREATEST_CHARACTERISTIC = 1e100  # K is clipped here, so that its square is still a float
_LOBE_SEARCH_GRID = np.linspace(0.01, 0.99, 99)  # a lobe only sets the end of a sweep, so steps of 1 % will do
_CACHED_PROTOTYPES = 32  # enough for every order that one request can try


class Prototype(NamedTuple):
    """A low-pass prototype, which can give its response and its element values."""

    response: str  # a key of RESPONSES
    order: int
    epsilon: float  # the ripple factor ε
    floor: float = 0.0  # in dB, for a response with traps; otherwise 0
    has_equal_ports: bool = False  # whether a Chebyshev of even order is modified so that its load is 1 Ω too

    @property
    def has_traps(self) -> bool:
        """Whether the stopband has transmission zeros and a floor."""
        return self.response in ("elliptic", "inverse-chebyshev")

    @property
    def has_ripple(self) -> bool:
        """Whether the passband has equal ripple."""
        return self.response in ("chebyshev", "elliptic")

    @property
    def is_bessel(self) -> bool:
        """Whether the response is Bessel's. Its K is complex, so its filters are never symmetric."""
        return self.response == "bessel"

    @property
    def has_closed_form(self) -> bool:
        """Whether formulas give the element values, so that they need not be extracted from polynomials."""
        # The formulas give an even-order Chebyshev a load that differs from its source. If the ports must be equal,
        # the response is modified, and the formulas no longer apply.
        is_modified = self.has_equal_ports and self.order % 2 == 0
        return self.response == "butterworth" or (self.response == "chebyshev" and not is_modified)

    @property
    def stop_edge(self) -> float:
        """The Ω at which an elliptic or an inverse Chebyshev first reaches its `floor`, and so its stopband starts."""
        return float(_critical_frequencies(self).stop_edge)

    @property
    def loss(self) -> float:
        """The insertion loss at the passband's edge, in dB."""
        return 10 * math.log10(1 + self.epsilon**2)

    @property
    def return_loss(self) -> float:
        """The return loss at the passband's edge, in dB."""
        return 10 * math.log10(1 + self.epsilon**-2)

    def ladder(self) -> LadderValues:
        """Return the element values. Raise NetsimError if no ladder of positive elements is found."""
        if self.has_closed_form:
            return LadderValues(g=self._closed_form_values(), traps={})
        values = _extracted_values(self)
        if values is None:
            raise self._negative_element_error()
        return values

    def _negative_element_error(self) -> NetsimError:
        """Make the error for a ladder that needs a negative coil or capacitor, with advice on what would work.

        That happens when a response with traps has too shallow a stopband. The advice names the least rejection
        (`floor`) that gives positive parts at this order.
        """

        def can_be_built(floor: int) -> bool:
            """Tell whether a floor of so many dB gives a ladder of positive elements."""
            return _extracted_values(self._replace(floor=floor)) is not None

        floors = range(math.floor(self.floor) + 1, _DEEPEST_FLOOR)
        # A deeper floor is easier to build, so the answers run False … False, True … True. Find the first True.
        first_good = bisect.bisect_left(floors, True, key=can_be_built)  # len(floors) if there is none
        deeper = ""
        if first_good < len(floors):
            deeper = f", or for this one with a rejection of {floors[first_good]} dB or more"
        trap_count = len(_critical_frequencies(self).transmission_zeros)
        # Each transmission zero has a trap (a resonator), and the traps can stand along the ladder in any sequence.
        # With many traps only some sequences were tried, so the message must not claim that every sequence fails.
        tried = "" if trap_count <= MOST_TRAPS_FULLY_PERMUTED else " that was tried"
        return NetsimError(
            f"at order {self.order} with a floor of {self.floor:.3g} dB, every order of the traps{tried} needs a "
            f"negative part; ask for a lower order{deeper}"
        )

    def _closed_form_values(self) -> list[float]:
        """Return g₁ … gₙ₊₁ of a Butterworth or a Chebyshev ladder, by the classical formulas.

        g₁ … gₙ are the coils and capacitors in turn, for a 1 Ω source and an edge at 1 rad/s, and gₙ₊₁ is the load.
        """
        n = self.order
        # aₖ = sin((2k − 1)·π/2n). Butterworth: gₖ = 2·aₖ·ε^(1/n)
        a = [math.sin((2 * k - 1) * math.pi / (2 * n)) for k in range(1, n + 1)]
        if self.response == "butterworth":
            return [*(2 * sine * self.epsilon ** (1 / n) for sine in a), 1.0]
        # Chebyshev: γ = sinh(asinh(1/ε)/n), g₁ = 2·a₁/γ, and gₖ·gₖ₊₁ = 4·aₖ·aₖ₊₁/(γ² + sin²(k·π/n))
        gamma = math.sinh(math.asinh(1 / self.epsilon) / n)
        g = [2 * a[0] / gamma]
        for k in range(1, n):
            a_k, a_next, g_k = a[k - 1], a[k], g[k - 1]  # the formulas count from 1, and the lists from 0
            g.append(4 * a_k * a_next / ((gamma**2 + math.sin(k * math.pi / n) ** 2) * g_k))
        # An even order has the full ripple at Ω = 0, which only a mismatched load can give.
        is_odd_order = n % 2 == 1
        load = 1.0 if is_odd_order else (self.epsilon + math.hypot(1, self.epsilon)) ** 2
        return [*g, load]

    def characteristic(self, omega: float) -> float:
        """Evaluate K = S11/S21 at the frequency Ω, from which the attenuation and the return loss follow.

        K keeps its sign, since a real circuit is fitted to it. A Bessel's K is complex, and this gives its magnitude.
        `precise` is mpmath with many digits.
        """
        if self.is_bessel:
            denominator = _bessel_denominator(self.order, self.epsilon)
            # S21 = E(0)/E(jΩ) for the denominator polynomial E, and |K|² = 1/|S21|² − 1.
            inverse_s21 = polyval(precise.j * omega, denominator) / denominator[0]
            magnitude = precise.sqrt(abs(abs(inverse_s21) ** 2 - 1))  # the outer abs guards against rounding below 0
            return float(min(magnitude, _GREATEST_CHARACTERISTIC))
        if self.response == "butterworth":
            normalised = precise.mpf(omega) ** self.order
        elif self.has_closed_form:  # the Chebyshev polynomial Tₙ
            normalised = precise.cos(self.order * precise.acos(omega)).real
        else:  # any other response is defined by its reflection zeros and transmission zeros
            normalised = _critical_frequencies(self).normalised_characteristic(self.order, omega)
        # `normalised` is K/ε, which is 1 at the passband's edge. It is clipped so that its square still fits a float.
        clipped = max(min(normalised, _GREATEST_CHARACTERISTIC), -_GREATEST_CHARACTERISTIC)
        return self.epsilon * float(clipped)

    def attenuation(self, omega: float) -> float:
        """Return the attenuation in dB that is guaranteed at and above this Ω ≥ 1, for choosing an order or a spec."""
        if self.has_traps and omega >= self.stop_edge:
            return self.floor  # between its transmission zeros, the response keeps coming back to this level
        return 10 * math.log10(1 + self.characteristic(omega) ** 2)

    def outermost_lobes(self) -> list[float]:
        """Return the Ω of the two peaks that lie farthest from the passband's edge, for a sweep to reach.

        They are the passband's lowest ripple peak above Ω = 0, and the stopband's last peak (lobe). A response that has
        no ripple, or no lobes, gives fewer. An even-order Chebyshev's peak at Ω = 0 is left out: a sweep cannot reach
        it, and the next peak is just as high.
        """
        if self.response in ("butterworth", "bessel"):
            return []
        if self.has_closed_form:  # a plain Chebyshev, whose ripple peaks at Ω = cos(k·π/n) for k = 0, 1, 2 …
            last_k = (self.order - 1) // 2  # the greatest k below n/2, where the cosine is still above 0
            return [math.cos(last_k * math.pi / self.order)]
        # The other responses have no formula for their peaks, which are searched for beside the zeros of S11 and S21.
        critical = _critical_frequencies(self)  # it gives both kinds of zero as Ω², not as Ω
        squared_s11_zeros = np.array(critical.reflection_zeros, float)
        squared_s21_zeros = np.array(critical.transmission_zeros, float)

        def log_characteristic(omegas: Reals) -> Reals:
            """Return ln|K| plus a constant, which is enough to find the peaks of the response.

            K ∝ Ωᵐ·Π(Ω² − r²)/Π(Ω² − t²), where r are the zeros of S11, t those of S21, and m counts S11's zeros at 0.
            """
            squares = omegas[:, None] ** 2  # a column, so the differences have the shape (omegas, zeros)
            numerator = np.log(np.abs(squares - squared_s11_zeros)).sum(axis=1)
            denominator = np.log(np.abs(squares - squared_s21_zeros)).sum(axis=1)
            return np.asarray(critical.zeros_at_origin(self.order) * np.log(omegas) + numerator - denominator)

        # The lowest ripple peak is the maximum of |K| below the lowest reflection zero. The stopband's last peak is the
        # minimum of |K| above the highest transmission zero. The grid holds fractions from 0.01 to 0.99, so a zero's Ω
        # times the grid gives frequencies below that zero, and divided by the grid gives frequencies above it.
        lobes = []
        if len(squared_s11_zeros):
            omegas = math.sqrt(squared_s11_zeros.min()) * _LOBE_SEARCH_GRID
            lobes.append(float(omegas[log_characteristic(omegas).argmax()]))
        if len(squared_s21_zeros):
            omegas = math.sqrt(squared_s21_zeros.max()) / _LOBE_SEARCH_GRID
            lobes.append(float(omegas[log_characteristic(omegas).argmin()]))
        return lobes

    def with_least_order(self, omega: float, rejection: float, order_limit: int) -> "Prototype":
        """Return this prototype with the least order that attenuates by `rejection` dB from this Ω upwards."""
        for order in range(1, order_limit + 1):
            candidate = self._replace(order=order)
            if candidate.attenuation(omega) >= rejection:
                return candidate
        if self.is_bessel:
            raise NetsimError("no Bessel filter falls so steeply; ask for less rejection there, or another response")
        raise NetsimError(f"this rejection needs an order above the limit of {order_limit}")


def highest_order(response: str, *, is_real: bool) -> int:
    """Return the limit on the order. It is higher where formulas give the whole design, with ideal parts.

    `is_real` means a filter of real parts, such as lossy coils, which the optimiser must finish.
    """
    is_by_formulas = response in ("butterworth", "chebyshev") and not is_real
    return limits.FILTER_ORDER if is_by_formulas else limits.EXTRACTED_FILTER_ORDER


def characteristic_from_decibels(attenuation: float) -> float:
    """Return the |K| at which a filter attenuates by so many dB: √(10^(dB/10) − 1)."""
    return math.sqrt(math.expm1(attenuation * math.log(10) / 10))


_bessel_denominator = lru_cache(_CACHED_PROTOTYPES)(characteristics.bessel_denominator)


@lru_cache(_CACHED_PROTOTYPES)
def _critical_frequencies(prototype: Prototype) -> CriticalFrequencies:
    """Return the prototype's reflection zeros, transmission zeros and stopband edge, which define its response.

    They are needed only where no simple formula gives K: for an elliptic, an inverse Chebyshev, or an even-order
    Chebyshev between equal ports.
    """
    if prototype.response == "chebyshev":
        return characteristics.even_chebyshev_frequencies(prototype.order)
    # This is |K| at the stopband's floor, over |K| at the passband's edge.
    discrimination = characteristic_from_decibels(prototype.floor) / prototype.epsilon
    if prototype.response == "elliptic":
        return characteristics.elliptic_frequencies(prototype.order, discrimination)
    return characteristics.inverse_chebyshev_frequencies(prototype.order, discrimination)


@lru_cache(_CACHED_PROTOTYPES)
def _extracted_values(prototype: Prototype) -> LadderValues | None:
    """Extract the element values from the prototype's polynomials. Return None if one would be negative."""
    order, epsilon = prototype.order, prototype.epsilon
    if prototype.is_bessel:
        return extract_ladder(characteristics.bessel_polynomials(order, epsilon))
    return extract_ladder(characteristics.polynomials_from_zeros(order, epsilon, _critical_frequencies(prototype)))

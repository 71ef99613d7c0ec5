"""Darlington synthesis: extracts a low-pass ladder's element values from its polynomials.

With S11 = F/E, the ladder's input impedance is Z = (E + F)/(E − F). Each finite transmission zero is made by a trap,
a resonator that blocks that frequency, and is extracted by zero shifting. What then remains has all its transmission
zeros at infinity, and is a continued fraction. The traps can be extracted in any sequence, but some sequences need a
negative element, which cannot be built.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from numpy.polynomial.polynomial import polydiv, polymulx, polysub, polyval

from netsim.synthesis.filters.prototypes.characteristics import FilterPolynomials, Polynomial, precise

MOST_TRAPS_FULLY_PERMUTED = 5  # more traps have too many sequences to try them all
_MOST_SEQUENCES_TRIED = math.factorial(MOST_TRAPS_FULLY_PERMUTED)


class LadderValues(NamedTuple):
    """The element values of a low-pass prototype ladder, at 1 Ω and 1 rad/s."""

    # g₁ … gₙ₊₁. The last is the load: a resistance after a shunt part, a conductance after a series one.
    g: list[float]
    # By the index in `g`, the part that resonates with that one: a C across a series L, or an L below a shunt C.
    traps: dict[int, float]


def extract_ladder(polynomials: FilterPolynomials) -> LadderValues | None:
    """Return the element values of a ladder with this response, or None if each attempt needs a negative element.

    Each transmission zero is made by a trap, an LC resonator. The traps can stand in any sequence along the ladder, and
    each sequence gives other values, so several are tried. The first is that of the published tables, with the zeros
    nearest to the passband in the middle.
    """
    reflection, _, denominator, zeros = polynomials
    # The transmission zeros come from highest to lowest. Deal them out to the ladder's two ends by turns, so that
    # 5, 4, 3, 2, 1 becomes 5, 3, 1, 2, 4.
    from_input_end, from_output_end = zeros[::2], zeros[1::2]
    lowest_in_the_middle = [*from_input_end, *reversed(from_output_end)]
    # The input impedance is (E + F)/(E − F), where E is `denominator` and F is `reflection`.
    # E and F are both monic, so their difference has no leading term.
    impedance_numerator = denominator + reflection
    impedance_denominator = (denominator - reflection)[:-1]  # the last coefficient is that of the highest power
    ladders = _shift_zeros(impedance_numerator, impedance_denominator, lowest_in_the_middle)
    # `ladders` yields one entry for each sequence of the zeros, and that entry is None if an element came out negative.
    for ladder in islice(ladders, _MOST_SEQUENCES_TRIED):
        if ladder is not None:
            return ladder
    return None


def _shift_zeros(numerator: Polynomial, denominator: Polynomial, zeros: list[Any]) -> Iterator[LadderValues | None]:
    """Yield a ladder of the impedance Z = numerator/denominator for each sequence of its transmission zeros Ω.

    Each zero in turn is tried as the first. A series coil and a shunt trap that resonates at that zero are taken
    out of Z, and what remains of Z is expanded in the same way with the other zeros.
    A sequence is abandoned at its first negative element, and yields None, so that the caller can count it.
    """
    if not zeros:  # every trap is placed, so the rest is plain coils and capacitors, whose values are g
        g = _continued_fraction(numerator, denominator)
        yield LadderValues(g, traps={}) if min(g) > 0 else None
        return
    for index, zero in enumerate(zeros):
        s = precise.j * zero  # s = jΩ at this transmission zero; `precise` is mpmath with many digits
        resonance = [zero**2, 0, 1]  # s² + Ω²
        # Remove a series coil L = Z(jΩ)/jΩ. What is left, Z − s·L, is a short at Ω, and so has the factor s² + Ω².
        coil = (polyval(s, numerator) / (s * polyval(s, denominator))).real
        numerator_without_coil = polysub(numerator, polymulx(denominator) * coil)  # polymulx multiplies by s
        rest_numerator, _zero_remainder = polydiv(numerator_without_coil, resonance)
        # The admittance of what is left has a pole at Ω, with the term residue·s/(s² + Ω²). That term is a trap to
        # ground: a coil of L = 1/residue in series with a capacitor of C = residue/Ω².
        residue = (polyval(s, denominator) / (s * polyval(s, rest_numerator))).real
        if coil <= 0 or residue <= 0:
            yield None
            continue
        # Removing the trap removes the admittance's pole at Ω, so the same factor divides out of the denominator.
        denominator_without_trap = polysub(denominator, polymulx(rest_numerator) * residue)
        rest_denominator, _zero_remainder = polydiv(denominator_without_trap, resonance)
        other_zeros = [*zeros[:index], *zeros[index + 1 :]]
        for rest in _shift_zeros(rest_numerator, rest_denominator, other_zeros):
            if rest is None:
                yield None
                continue
            # In a LadderValues, `g` lists the elements, and `traps` maps the index of each trap's C to that trap's L.
            # This step puts the coil at index 0 and the trap's C at index 1, so the later traps' indices rise by 2.
            g = [float(coil), float(residue / zero**2), *rest.g]
            later_traps = {position + 2: partner for position, partner in rest.traps.items()}
            yield LadderValues(g, {1: float(1 / residue)} | later_traps)


def _continued_fraction(numerator: Polynomial, denominator: Polynomial) -> list[float]:
    """Return the values g of the plain LC ladder that has the impedance numerator/denominator, with the load last.

    The impedance is expanded in Cauer's first form, g₁·s + 1/(g₂·s + 1/…), one element in each pass.
    """
    g = []
    while True:
        element = numerator[-1] / denominator[-1]  # the last coefficients are those of the highest powers of s
        g.append(float(element))
        if len(denominator) == 1:  # after this last element, only the constant load is left
            return [*g, float(denominator[0] / numerator[0])]
        # Subtract element·s (polymulx multiplies by s). In an LC ladder that makes the two highest coefficients 0, so
        # they are dropped. The next element is of the dual kind, so the remainder is then inverted.
        remainder = (numerator - polymulx(denominator) * element)[:-2]
        numerator, denominator = denominator, remainder

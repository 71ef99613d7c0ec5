"""The coils that keep each arm of a band-stop with traps tuned to the band's centre.

At the centre every plain arm blocks and every pair of traps vanishes, which joins the plain arms beside it. Unless all
that happens at exactly one frequency, those arms resonate with each other and let a narrow spike through the stopband.
Only loss can damp it, and an optimiser cannot close it. So one coil of each arm follows from the arm's other parts.
"""

import math
from collections.abc import Callable
from typing import NamedTuple


class TunedCoil(NamedTuple):
    """A coil whose value makes its arm resonate at the centre ω.

    For series resonators the reactances must add up to 0, so L = Σ 1/(ω²·C) − Σ other L.
    For tanks the susceptances must, so 1/L = ω²·Σ C − Σ 1/other L.
    """

    name: str  # of its .param
    capacitors: tuple[str, ...]  # the arm's, by the names of their variables
    other_coils: tuple[str, ...]  # likewise
    is_in_series: bool  # with its own capacitor; otherwise the two make a tank
    digits: int  # with which its value is written

    def value(self, centre: float, value_of: Callable[[str], float]) -> float:
        """Work out the henries for a centre in hertz. `value_of` gives each other part's value by its name."""
        omega_squared = (2 * math.pi * centre) ** 2
        farads = [value_of(name) for name in self.capacitors]
        henries = [value_of(name) for name in self.other_coils]
        if self.is_in_series:
            return sum(1 / (omega_squared * each) for each in farads) - sum(henries)
        return 1 / (omega_squared * sum(farads) - sum(1 / each for each in henries))

    def formula(self, centre: float, text_of: Callable[[str], str]) -> str:
        """Write `value` as a netlist's expression, so that the coil follows the parts that are optimised.

        `text_of` gives each other part's expression by its name, in brackets if it is a sum.
        """
        omega_squared = repr((2 * math.pi * centre) ** 2)
        farads = [text_of(name) for name in self.capacitors]
        henries = [text_of(name) for name in self.other_coils]
        if self.is_in_series:
            capacitor_terms = "+".join(f"1/({omega_squared}*{each})" for each in farads)
            minus_other_coils = "".join(f"-{each}" for each in henries)
            return capacitor_terms + minus_other_coils
        capacitor_terms = f"{omega_squared}*({'+'.join(farads)})"
        minus_other_coils = "".join(f"-1/{each}" for each in henries)
        return f"1/({capacitor_terms}{minus_other_coils})"

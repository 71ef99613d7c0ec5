"""Writes the equations of coupled inductors, for the builder to hand to the solver.

With K the matrix that has 1 on its diagonal and each coupling coefficient k off it, the equations are

    V/√L = jω·K·√L·I.

Each coil becomes one *mode* of the solver: a pair of nodes with a voltage, a current and one equation. An inductor
and the K cards that couple it know it by a shared number. Any value may be an array (trials, 1), with a row for each
set of values that is being solved.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsim import limits
from netsim.arrays import PerTrial
from netsim.elements.parameters import ValuesError, greatest_magnitude
from netsim.physics.elementwise import least
from netsim.solver.primitives import CONSTANT, FREE, REACTIVE, Pair
from netsim.solver.topology import as_pairs, connected_components

# Above this |k|, two coils' equations are so alike that they are subtracted beforehand, to keep the leakage exact.
# Looser coils are left alone, since the subtraction spoils the symmetry that lets the solver keep half its factors.
_TIGHT_COUPLING = 0.9
# A larger group of coils is left alone too, since the subtraction runs in Python and its work grows with the cube.
_MOST_COILS_TO_ELIMINATE = 32
# A pivot up to this size counts as 0: its coil is perfectly coupled to earlier ones.
_NEGLIGIBLE_PIVOT = 1e-9
# The solver's codes for the quantity that a term multiplies.
_VOLTAGE, _CURRENT = 0, 1

# A sparse matrix: rows[equation][mode] is a coefficient.
_Rows = dict[int, dict[int, PerTrial]]


class CoilEquations(NamedTuple):
    """The coils' equations as flat lists, which the builder appends to its own."""

    modes: list[int]  # three entries for each coil: its two nodes and its role
    terms: list[int]  # three for each term: its equation, the mode that it names, and voltage or current
    wiring: list[int]  # three for each term's coefficient: CONSTANT for x or REACTIVE for jω·x, and two unused nodes
    numbers: list[PerTrial]  # two for each term's coefficient: x and an unused 0
    is_symmetric: bool  # the equations are V = Z·I with a symmetric Z


class Windings:
    """The coupled inductors of a circuit and their couplings. It is false while it has none."""

    def __init__(self) -> None:
        """Start with no coils and no couplings."""
        self._coils: dict[int, tuple[Pair, PerTrial]] = {}  # the nodes and the inductance, by the coil's number
        self._couplings: dict[Pair, PerTrial] = {}  # k, by two coils' numbers in rising order

    def __bool__(self) -> bool:
        """Tell whether any coil or coupling has been added."""
        return bool(self._coils or self._couplings)

    def add(self, number: int, pair: Pair, henries: PerTrial) -> None:
        """Add a coil between a pair of nodes."""
        self._coils[number] = pair, henries

    def couple(self, numbers: Sequence[int], k: PerTrial) -> None:
        """Couple every pair of these coils by k, as one K card does. The coils must have been added before."""
        # n coils make about n²/2 pairs, so one short card could otherwise fill the memory.
        if len(self._couplings) + len(numbers) ** 2 // 2 > limits.PARTS:
            raise ValuesError(f"this couples more pairs than the limit of {limits.PARTS:,}")
        for number in numbers:
            if number in self._coils:  # An inductor of 0 H is a plain short, and was not added.
                _, henries = self._coils[number]
                if least(henries) < 0:
                    raise ValuesError("a negative inductance cannot be coupled")
        for first, second in combinations(sorted(numbers), 2):
            if (first, second) in self._couplings:
                raise ValuesError("two of these inductors are coupled already; give each pair one k")
            self._couplings[first, second] = k

    def equations(self, first_mode: int) -> CoilEquations:
        """Return the equations of all the coupled coils, V = jω·√L·K·√L·I, as the lists that the builder hands to the
        solver.

        K has 1 on its diagonal and each coupling k off it. The equations are set up as V/√L = jω·K·√L·I, where the rows
        of tightly coupled coils can be subtracted exactly, and each row is then multiplied by its coil's √L. The coils'
        modes (their numbers in the solver) start at `first_mode`, after those of the circuit's other parts.
        """
        mode_of = {number: first_mode + index for index, number in enumerate(self._coils)}
        root_henries = {mode_of[number]: henries**0.5 for number, (_, henries) in self._coils.items()}
        # The same couplings, by the coils' modes. An inductor of 0 H was never added, so its couplings drop out.
        couplings = {
            (mode_of[a], mode_of[b]): k for (a, b), k in self._couplings.items() if a in mode_of and b in mode_of
        }

        # `scales` is each coil's √L, made safe to divide by. A coil may have 0 H in some of the sets of values (`least`
        # gives the smallest), and is then a short. In those sets its scale is 1 and its k is 0, so its row is V = 0.
        scales = dict(root_henries)
        for mode, root in root_henries.items():
            if least(root) == 0:
                has_inductance = root > 0
                scales[mode] = np.where(has_inductance, root, 1.0)
                couplings |= {pair: k * has_inductance for pair, k in couplings.items() if mode in pair}

        # voltages·(V/√L) = jω·currents·(√L·I), where `voltages` starts as the identity, and `currents` as K.
        voltages: _Rows = {mode: {mode: 1.0} for mode in root_henries}
        currents: _Rows = {mode: {mode: 1.0} for mode in root_henries}
        for (a, b), k in couplings.items():
            currents[a][b] = currents[b][a] = k
        tight_groups = _tight_groups(couplings)
        for group in tight_groups:
            _eliminate(group, voltages, currents)

        # Each coil is a mode with the role FREE, whose equation is Σ terms = 0. So move the currents to the left, and
        # multiply each row by its own coil's √L, here √Lₑ:
        #     Σ voltages·(√Lₑ/√L)·V − jω·Σ currents·(√Lₑ·√L)·I = 0
        # A voltage's coefficient is CONSTANT, and a current's REACTIVE (times jω). `CoilEquations` has the layout.
        modes = [entry for pair, _ in self._coils.values() for entry in (*pair, FREE)]
        found = CoilEquations(modes, [], [], [], is_symmetric=not tight_groups)
        for equation in root_henries:
            for mode, value in voltages[equation].items():
                found.terms.extend((equation, mode, _VOLTAGE))
                found.wiring.extend((CONSTANT, 0, 0))
                found.numbers.extend((value * (scales[equation] / scales[mode]), 0.0))
            for mode, value in currents[equation].items():
                found.terms.extend((equation, mode, _CURRENT))
                found.wiring.extend((REACTIVE, 0, 0))
                found.numbers.extend((-value * (root_henries[equation] * root_henries[mode]), 0.0))
        return found


def _tight_groups(couplings: dict[Pair, PerTrial]) -> list[list[int]]:
    """Find the groups of coils whose equations `_eliminate` must subtract, to keep a small leakage exact.

    `couplings` has k for each pair of coils, which are known by their numbers in the solver (their modes). A group
    lists coils that are coupled, directly or through others. Only groups with some |k| near 1 are returned, and only if
    they are small enough for the elimination to be quick.
    """
    # One coil of each tight pair is enough to find its group.
    tight_coils = [first for (first, _), k in couplings.items() if greatest_magnitude(k) > _TIGHT_COUPLING]
    if not tight_coils:
        return []
    pairs = as_pairs(list(couplings))
    # Take the modes as the nodes of a graph, with an edge for each coupling, and label its connected parts.
    component_of = connected_components(int(pairs.max()) + 1, pairs).tolist()
    groups: dict[int, list[int]] = {component_of[mode]: [] for mode in tight_coils}
    for mode, component in enumerate(component_of):
        if component in groups:
            groups[component].append(mode)
    return [group for group in groups.values() if len(group) <= _MOST_COILS_TO_ELIMINATE]


def _eliminate(group: list[int], voltages: _Rows, currents: _Rows) -> None:
    """Apply Gaussian elimination to a group's rows of `currents`, and the same row operations to `voltages`.

    Subtracting the rows now, before ω and L scale them, gives the leakage 1 − k² exactly. At k = 1, the equation of an
    ideal transformer is left. Both matrices are changed in place.
    """
    for position, mode in enumerate(group):
        pivot = currents[mode][mode]
        if least(pivot) <= _NEGLIGIBLE_PIVOT:
            continue  # This coil is perfectly coupled to earlier ones, and its row has nothing left to divide by.
        for later in group[position + 1 :]:
            if mode not in currents[later]:
                continue
            factor = currents[later][mode] / pivot
            for rows in (voltages, currents):
                for column, value in rows[mode].items():
                    rows[later][column] = rows[later].get(column, 0.0) - factor * value
            del currents[later][mode]

"""What the solver is given. Node 0 is ground; a current flows into the first node of its pair."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Indices, Reals

# The native kinds, which the kernel evaluates itself, and the two numbers of each.
RESISTOR = 0  # ohms, unused
INDUCTOR = 1  # henries, unused
CAPACITOR = 2  # farads, unused
OPEN_STUB = 3  # Z0, delay
SHORTED_STUB = 4  # Z0, delay
LINE = 5  # Z0, delay; both ends over ground
PORT = 6  # Re Z0, Im Z0
ABSENT = 7  # keeps its index and has no effect

Pair = tuple[int, int]
PairOfCurves = Callable[[Reals], tuple[Any, Any]]


class Branch(NamedTuple):
    """Two terminals with p·V = q·I, where (p, q) = equation(f)."""

    pair: Pair
    equation: PairOfCurves


class LossyLine(NamedTuple):
    """A uniform line over ground, where totals(f) is its whole series impedance and shunt admittance."""

    pair: Pair
    totals: PairOfCurves


class Block(NamedTuple):
    """k pairs tied by k equations, Σ coefficient·x[column] = 0 for each row, with x = (V1…Vk, I1…Ik)."""

    pairs: tuple[Pair, ...]
    rows: Indices  # (terms,)
    columns: Indices  # (terms,)
    coefficients: Callable[[Reals], Any]  # broadcasts to (terms, F)


class Primitives(NamedTuple):
    node_count: int
    kinds: Indices  # (B,)
    pairs: Indices  # (B, 2)
    numbers: Reals  # (trials, B, 2)
    ports: Indices  # (P,), indices of the natives of kind PORT in port order
    branches: tuple[Branch, ...] = ()
    lines: tuple[LossyLine, ...] = ()
    blocks: tuple[Block, ...] = ()

    def has_topology_of(self, other: "Primitives") -> bool:
        return (
            self.node_count == other.node_count
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in ("kinds", "pairs", "ports"))
            and self._modelled_pattern() == other._modelled_pattern()
        )

    def _modelled_pattern(self) -> tuple[object, ...]:
        return (
            [branch.pair for branch in self.branches],
            [line.pair for line in self.lines],
            [(block.pairs, block.rows.tobytes(), block.columns.tobytes()) for block in self.blocks],
        )

    def only_trial(self, trial: int) -> "Primitives":
        return self._replace(numbers=self.numbers[trial : trial + 1])

    def port_impedances(self) -> Complexes:
        """Shape (trials, P, 1)."""
        return self.numbers.take(self.ports, axis=1).view(np.complex128)


def sine_cosine(turns: Reals) -> tuple[Reals, Reals]:
    """Of an angle in turns, so that quarter turns give exact zeros."""
    quarters = np.rint(4 * turns)
    rotation = np.exp(2j * np.pi * (turns - quarters / 4)) * _QUARTER_TURNS[np.fmod(quarters, 4).astype(np.intp) % 4]
    return rotation.imag, rotation.real


_QUARTER_TURNS = np.array([1, 1j, -1, -1j])


def scaled_hyperbolics(x: Complexes) -> tuple[Complexes, Complexes]:
    """cosh(x) and sinh(x)/x, both times e^−x so that no loss overflows. Re x ≥ 0."""
    decay = np.expm1(-2 * x)
    return 1 + decay / 2, np.divide(decay, -2 * x, out=np.ones_like(decay), where=np.abs(x) > 1e-100)


def line_modes(series: Any, shunt: Any) -> tuple[Complexes, Complexes, Complexes]:
    """(c, y, z) with y·(Va + Vb) = c·(Ia + Ib) and c·(Va − Vb) = z·(Ia − Ib).

    These are a line's even and odd mode. They are finite at 0 Hz, at cut-off and at any length.
    """
    cosh, sinhc = scaled_hyperbolics(np.sqrt(series * shunt + 0j) / 2)
    return cosh, shunt * sinhc / 2, series * sinhc / 2

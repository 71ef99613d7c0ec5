"""The solver's input: a circuit reduced to arrays. Every element of a netlist expands into these *primitives*.

There are four sorts of primitive:

- A *built-in element* is an ideal R, L, C, line, stub or port. It is a kind, its nodes and two numbers, from which the
  compiled kernel works out its admittance by itself.
- A *branch* is any other part with two terminals.
- A *lossy line* is a uniform line with any impedance and admittance per length.
- A *block* is a set of general linear equations, as of a controlled source, coupled coils or a table of S-parameters.

A *trial* is one set of values for the same wiring, as in a Monte Carlo run, and many are solved at once. A *curve* is a
Python function of frequency, for a value that the kernel cannot work out. A *reading* is a voltage or a current inside
the circuit that is wanted besides S. Node 0 is ground, and a current flows into the first node of its pair.
In shapes, F counts the frequencies and P the ports.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Indices, Reals

# The kinds of built-in element, and the two numbers of each. Other code relies on this order.
RESISTOR = 0  # ohms, unused
INDUCTOR = 1  # henries, unused
CAPACITOR = 2  # farads, unused
OPEN_STUB = 3  # Z0, delay
SHORTED_STUB = 4  # Z0, delay
LINE = 5  # Z0, delay; each of its two nodes has a return
PORT = 6  # Re Z0, Im Z0
ABSENT = 7  # has no effect, and is kept so that the later elements keep their indices
# These kinds have no nodes. Each holds a coefficient of a block's equation, whose size x is the first number.
CONSTANT = 8  # x
IMAGINARY = 9  # j·x
REACTIVE = 10  # jω·x

# The roles of a block's modes (see Blocks), which say what form a mode's equation has.
FREE = 0  # Σ terms = 0
DRIVEN = 1  # I = Σ terms, and no term names this current
VOLTMETER = 2  # I = 0
AMMETER = 3  # V = 0

# The marks of a reading that is a voltage.
ACROSS = -1  # an ordinary voltage between two nodes
ADRIFT = -2  # nothing joins the two nodes, so the value rests on an arbitrary choice of ground

# The equations count impedances in units of this, so that an ordinary circuit has matrix entries near 1.
UNIT_OHMS = 50.0

# Below this |x|, sinh(x)/x is taken as 1. That is exact in doubles, and avoids 0/0.
_NEGLIGIBLE_EXPONENT = 1e-100
# The rotations by 0, 1, 2 and 3 quarter turns.
_QUARTER_TURNS = np.array([1, 1j, -1, -1j])

Pair = tuple[int, int]  # two nodes
# A curve is a function of f (F,). Its values broadcast to (trials, F), or for a group to (members, trials, F).
Curve = Callable[[Reals], Any]
PairOfCurves = Callable[[Reals], tuple[Any, Any]]


class Branch(NamedTuple):
    """A part with two terminals and the equation p·V = q·I, which can express both a short and an open circuit."""

    pair: Pair
    equation: PairOfCurves  # gives (p, q)


class LossyLines(NamedTuple):
    """A group of uniform lines whose values are worked out together, as those on one substrate are."""

    ends: Indices  # (lines, 4): the near and the far node, then their returns
    totals: PairOfCurves  # gives the series impedance and the shunt admittance of each line's whole length


class Blocks(NamedTuple):
    """All the blocks, as one system. A *mode* is a pair of nodes with a voltage, a current and one equation.

    A *term* of an equation is a coefficient times some mode's voltage or current. The first terms' coefficients are
    the built-in elements of the kinds CONSTANT, IMAGINARY and REACTIVE, in order; the others come from `curves`.
    """

    pairs: Indices  # (modes, 2)
    roles: Indices  # (modes,): FREE, DRIVEN, VOLTMETER or AMMETER
    terms: Indices  # (terms, 3): the mode whose equation it is in, the mode that it names, and 1 for current or 0
    curves: tuple[tuple[int, Curve], ...]  # for each group of terms, their number and their coefficients
    is_symmetric: bool  # the equations are V = Z·I with a symmetric Z, whatever the values


class Primitives(NamedTuple):
    """A whole circuit as the solver sees it, with the values of one or more trials."""

    node_count: int  # with ground
    kinds: Indices  # (elements,): the kind of each built-in element
    pairs: Indices  # (elements, 2): its nodes
    returns: Indices  # (elements, 2), which are ground except for a line with four terminals
    numbers: Reals  # (trials, elements, 2)
    ports: Indices  # (P,): the elements of the kind PORT, in the order of the port numbers
    branches: tuple[Branch, ...]
    lines: tuple[LossyLines, ...]
    blocks: Blocks
    readings: Indices  # (n, 3): two nodes and ACROSS or ADRIFT for their voltage, or 0, 0 and a mode for its current
    reads_adjoints: bool = False  # whether the readings are also taken from the solutions of the transposed equations

    def has_topology_of(self, other: "Primitives") -> bool:
        """Return whether the two circuits differ in their values alone, so that one solver's plan serves both."""
        if self.node_count != other.node_count:
            return False
        return all(map(np.array_equal, self._topology_arrays(), other._topology_arrays()))

    def _topology_arrays(self) -> tuple[Indices, ...]:
        """Return everything about the circuit but its values, as arrays that can be compared."""
        return (
            self.kinds,
            self.pairs,
            self.returns,
            self.ports,
            self.readings,
            np.array(self.reads_adjoints),
            self.branch_pairs(),
            self.lossy_ends(),
            self.blocks.pairs,
            self.blocks.roles,
            self.blocks.terms,
            np.array(self.blocks.is_symmetric),
        )

    def branch_pairs(self) -> Indices:
        """Return the two nodes of every branch, (branches, 2)."""
        return np.array([branch.pair for branch in self.branches], dtype=np.intp).reshape(-1, 2)

    def lossy_ends(self) -> Indices:
        """Return the four nodes of every lossy line, group after group, (lines, 4)."""
        return np.concatenate([np.empty((0, 4), dtype=np.intp), *(group.ends for group in self.lines)])

    def has_core(self) -> bool:
        """Return whether the circuit has a *core*: a part that the kernel must solve by sparse LU.

        The kernel's quicker method, star–mesh elimination, takes only admittances between two nodes and gives only S.
        So a core comes from general equations (blocks), from a request for inner voltages or currents (readings), or
        from a line or a port whose return is not ground.
        """
        if len(self.blocks.pairs) or len(self.readings):
            return True
        port_returns = self.pairs[self.ports, 1]
        lossy_returns = self.lossy_ends()[:, 2:]
        # Ground is node 0, so `nodes.any()` finds a return that is not ground.
        return any(nodes.any() for nodes in (self.returns, port_returns, lossy_returns))

    def columns(self) -> int:
        """Count the values that the solver gives for each driven port, which sets the size of a result's last axis.

        They are the port's row of S, then the readings, and with `reads_adjoints` the same readings of its adjoint.
        """
        sets_of_readings = 2 if self.reads_adjoints else 1
        return len(self.ports) + sets_of_readings * len(self.readings)

    def curve_rows(self) -> int:
        """Count the values that all the curves give at one point, which are the rows of the kernel's tables.

        A branch gives its admittance, a lossy line its two totals, and a block the coefficients of its terms.
        """
        lines = sum(len(group.ends) for group in self.lines)
        return len(self.branches) + 2 * lines + sum(count for count, _ in self.blocks.curves)

    def coefficient_elements(self) -> Indices:
        """Return the indices of the built-in elements that are the coefficients of the blocks' first terms."""
        # CONSTANT, IMAGINARY and REACTIVE are the last three kinds.
        return np.flatnonzero(self.kinds >= CONSTANT)

    def port_impedances(self) -> Complexes:
        """Return each port's Z0, (trials, P, 1). A port's two numbers are its real and its imaginary part."""
        real_and_imaginary = self.numbers.take(self.ports, axis=1)  # (trials, P, 2)
        return real_and_imaginary.view(np.complex128)


def coefficient_factors(kinds: Indices, f: Reals) -> Complexes:
    """Return the factor that turns a stored real number into a coefficient of a block's equation.

    It is 1 for the kind CONSTANT, j for IMAGINARY, and jω for REACTIVE. The two arguments broadcast.
    """
    return np.where(kinds == REACTIVE, 2j * np.pi * f, np.where(kinds == IMAGINARY, 1j, 1))


def sine_cosine(turns: Reals) -> tuple[Reals, Reals]:
    """Return the sine and the cosine of an angle in whole turns, with exact zeros at the multiples of 90°.

    So a line of exactly a quarter or a half wave is an exact open or short circuit.
    """
    # Split the angle into whole quarter turns, whose rotation is exact, and a remainder within ±45°.
    quarters = np.rint(4 * turns)
    remainder = turns - quarters / 4
    signed_quadrant = np.fmod(quarters, 4).astype(np.intp)  # −3 to 3; reduced as floats, so that no integer overflows
    rotation = np.exp(2j * np.pi * remainder) * _QUARTER_TURNS[signed_quadrant % 4]
    return rotation.imag, rotation.real


def scaled_hyperbolics(x: Complexes) -> tuple[Complexes, Complexes]:
    """Return cosh(x) and sinh(x)/x, both times e^−x so that no line's loss overflows. Re x must not be negative."""
    # With d = e^−2x − 1:  e^−x·cosh(x) = 1 + d/2,  and  e^−x·sinh(x)/x = −d/2x.
    decay = np.expm1(-2 * x)
    return 1 + decay / 2, np.divide(decay, -2 * x, out=np.ones_like(decay), where=np.abs(x) > _NEGLIGIBLE_EXPONENT)


def line_modes(series: Any, shunt: Any) -> tuple[Complexes, Complexes, Complexes]:
    """Return the coefficients (c, y, z) of a line's two equations, from its total series Z and shunt Y.

        even mode:  y·(Va + Vb) = c·(Ia + Ib)
        odd mode:   c·(Va − Vb) = z·(Ia − Ib)

    Here a and b are its ends. Unlike its Y or Z matrix, these are finite at 0 Hz, at cut-off and at any length.
    """
    # The argument is γl/2, where γl = √(Z·Y), and sinhc is sinh(x)/x. Adding 0j lets a negative Z·Y have a root.
    # cosh and sinhc carry the same factor e^(−γl/2), which cancels in each equation.
    cosh, sinhc = scaled_hyperbolics(np.sqrt(series * shunt + 0j) / 2)
    return cosh, shunt * sinhc / 2, series * sinhc / 2

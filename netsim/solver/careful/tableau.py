"""Writes a circuit as one linear system in node voltages and branch currents: its *tableau*.

Nothing in it is divided by an element's value, so shorts, open circuits, 0 Hz and half-wave lines need no special case.

The unit of the system is the *mode*, which has a voltage, a current and one equation. Its voltage is a signed sum of up
to four nodes' voltages, and its current enters those nodes with the same signs. A *simple* mode has the equation
p·V = q·I. A port or a two-terminal part is one simple mode, and a line is two, its even and its odd one. The other
modes belong to *blocks*, whose equations are sums of *terms*, each a coefficient times some mode's voltage or current.

The unknowns are the voltages of all nodes but ground, and then the modes' currents. The rows are Kirchhoff's current
law at those nodes, and then the modes' equations. Currents are multiplied by 50 Ω, so that an ordinary circuit has
entries near 1.

A *built-in element* is an ideal R, L, C, line, stub or port, with two numbers for each *trial* (set of values). A
*branch* is any other two-terminal part, and like a lossy line it has *curves*, Python functions of frequency.
"""

from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Indices, Reals
from netsim.solver import primitives as kind
from netsim.solver.primitives import UNIT_OHMS, Blocks, Primitives, coefficient_factors, line_modes, sine_cosine

# The sign of a mode's second node. The voltage of a line's even mode is the sum of its ends'; any other is a
# difference.
_SUM, _DIFFERENCE = 1, -1


class Contributions(NamedTuple):
    """The parts of a sparse matrix: part k adds weights[k]·coefficients[sources[k]] at (rows[k], columns[k])."""

    rows: Indices
    columns: Indices
    sources: Indices
    weights: Reals


class Tableau:
    """The pattern of a circuit's equations, which is made once, and the means to work out their coefficients.

    The modes come in this order: ports, other built-in elements (with the ideal lines' even modes), the ideal lines'
    odd modes, branches, each lossy line's even and odd mode, blocks.

    The coefficients come in this order: p of each simple mode, q of each, the blocks' terms, the one term that a mode
    of a block has by its role (such as the I in I = 0), and the constant 1.
    """

    def __init__(self, circuit: Primitives) -> None:
        """Number the circuit's modes and unknowns, and lay out where each coefficient goes in the matrix."""
        # The kinds from ABSENT on have no nodes, and so no mode.
        others = np.flatnonzero((circuit.kinds != kind.PORT) & (circuit.kinds < kind.ABSENT))
        self.elements = np.concatenate([circuit.ports, others])  # the built-in element of each of the first modes
        kinds = circuit.kinds[self.elements]
        self._modes_of_kind = {int(k): np.flatnonzero(kinds == k) for k in set(kinds.tolist())}
        # These elements are not physical parts. Each only stores the value of a coefficient in a block's equation.
        self._coefficient_elements = circuit.coefficient_elements()
        nodes, signs = _mode_nodes(circuit, self.elements)

        self.simple_count = len(nodes) - len(circuit.blocks.pairs)  # the modes with p·V = q·I
        self.first_mode = circuit.node_count - 1  # the index of the first mode's unknown, and of its row
        self.size = self.first_mode + len(nodes)  # the number of unknowns
        self.port_unknowns = self.first_mode + np.arange(len(circuit.ports))
        self._lay_out_terms(circuit.blocks)
        self._lay_out_matrix(nodes - 1, signs)  # node n has the unknown n − 1, since ground has none

    def _lay_out_terms(self, blocks: Blocks) -> None:
        """Note three things about each term of the modes' equations, from which `_lay_out_matrix` places its entries.

        A term is weight·coefficient·(some mode's voltage or current). Noted are the equation that it is in, the mode
        that it names, and its weight: 1 for a voltage, and ±1/50 Ω for a current, since those unknowns are 50 Ω·I.
        """
        simple = np.arange(self.simple_count)
        # A block's mode has a role, which may add a term to its equation: V for an ammeter (V = 0), and −I for a
        # voltmeter or a driven current (Σ terms − I = 0). The role FREE adds none.
        with_role_term = np.flatnonzero(blocks.roles != kind.FREE)
        equation, mode, is_current = blocks.terms.T
        first_block = self.simple_count  # the blocks number their modes from 0, but here they follow the simple ones
        # Each array has four parts, in the coefficients' order: the p·V, the q·I, the blocks' terms, the roles' terms.
        self._term_equation = np.concatenate([simple, simple, first_block + equation, first_block + with_role_term])
        self._term_mode = np.concatenate([simple, simple, first_block + mode, first_block + with_role_term])
        simple_weights = np.repeat([1, -1 / UNIT_OHMS], self.simple_count)  # p·V − q·I = 0
        block_weights = np.where(is_current, 1 / UNIT_OHMS, 1)
        is_ammeter = blocks.roles[with_role_term] == kind.AMMETER
        role_weights = np.where(is_ammeter, 1, -1 / UNIT_OHMS)  # V = 0, or Σ terms − I = 0
        self._term_weight = np.concatenate([simple_weights, block_weights, role_weights])
        self.coefficient_count = len(self._term_weight) + 1  # the last is the constant 1

    def _lay_out_matrix(self, node_unknowns: Indices, signs: Indices) -> None:
        """List where in the matrix each coefficient goes, and with what weight. Keep the list as `exact`.

        A second list, `damping`, adds a loss at every node and in every mode. The solver adds a tiny multiple of it, to
        get a matrix that can be factored where the exact one is singular.

        Both arguments are (modes, 4): the unknowns of each mode's nodes, with −1 for ground, and their signs.
        """
        one = self.coefficient_count - 1  # the index of the constant 1
        mode_unknowns = self.first_mode + np.arange(len(node_unknowns))
        term_rows = self.first_mode + self._term_equation
        is_voltage_term = self._term_weight == 1  # a term in a current has the weight ±1/50 Ω
        voltage_terms = np.flatnonzero(is_voltage_term)
        current_terms = np.flatnonzero(~is_voltage_term)
        voltage_rows, voltage_modes = term_rows[voltage_terms], self._term_mode[voltage_terms]
        current_rows, current_modes = term_rows[current_terms], self._term_mode[current_terms]

        # Each group is (rows, columns, coefficients' indices, weights), and k runs over a mode's four nodes.
        # A mode's current enters Kirchhoff's law at each of its nodes.
        currents_at_nodes = [(node_unknowns[:, k], mode_unknowns, one, signs[:, k]) for k in range(4)]
        # A term in a mode's voltage has an entry for each of its nodes, and a term in its current has just one.
        of_voltage_terms = [
            (voltage_rows, node_unknowns[voltage_modes, k], voltage_terms, signs[voltage_modes, k]) for k in range(4)
        ]
        of_current_terms = (current_rows, mode_unknowns[current_modes], current_terms, self._term_weight[current_terms])
        self.exact = _join_contributions([*currents_at_nodes, *of_voltage_terms, of_current_terms])

        # The damping is a conductance from each node to ground, and a resistance in series with each mode. The
        # resistance turns each term k·V into k·(V − I).
        nodes = np.arange(self.first_mode)
        shunt_conductances = (nodes, nodes, one, 1.0)
        series_resistances = (voltage_rows, mode_unknowns[voltage_modes], voltage_terms, -1.0)
        self.damping = _join_contributions([shunt_conductances, series_resistances])

    def coefficients(self, circuit: Primitives, trials: Indices, f: Reals) -> Complexes:
        """Return the numbers that the matrix is filled from, (coefficient_count, F), in the class docstring's order.

        Column k is for the frequency f[k], with the elements' values of trial trials[k].
        """
        table = np.ones((self.coefficient_count, len(f)), dtype=np.complex128)
        # These are views, so filling them fills the table.
        p, q, of_blocks = np.split(table, [self.simple_count, 2 * self.simple_count])
        # `numbers` is (F or 1, elements, 2). A lone trial is not copied for each point, since it broadcasts.
        numbers = circuit.numbers[trials] if len(circuit.numbers) > 1 else circuit.numbers
        numbers_by_mode = numbers[:, self.elements].T  # (2, modes, F or 1)
        first_branch = self._fill_built_in_modes(p, q, numbers_by_mode, f)
        if len(self._coefficient_elements):
            # The blocks' first coefficients are an element's first number times a factor of 1, j or jω.
            factors = coefficient_factors(circuit.kinds[self._coefficient_elements, None], f)
            first_numbers = numbers[:, self._coefficient_elements, 0].T  # (coefficients, F or 1)
            of_blocks[: len(factors)] = factors * first_numbers
        # The remaining coefficients, if there are any, come from Python functions of frequency.
        if circuit.curve_rows():
            self._fill_curves(table, first_branch, circuit, trials, f)
        return table

    def _fill_built_in_modes(self, p: Complexes, q: Complexes, numbers: Reals, f: Reals) -> int:
        """Fill in the equations p·V = q·I of the ideal R, L, C, lines, stubs and ports. p and q are (modes, F).

        `numbers` is (2, elements, F or 1), and has the two numbers of each of `self.elements`.
        Returns how many modes were filled, which is where those of the branches begin.
        """
        mode_count = len(self.elements)
        for element_kind, modes in self._modes_of_kind.items():
            # A port's numbers are Re Z0 and Im Z0, and a line's or stub's are Z0 and delay. R, L and C have their value
            # and 0. `sine_cosine` takes its angle in whole turns, which is f·delay.
            first, second = numbers[:, modes]
            if element_kind in (kind.RESISTOR, kind.PORT):
                p[modes], q[modes] = 1, first + 1j * second
            elif element_kind == kind.INDUCTOR:
                p[modes], q[modes] = 1, 2j * np.pi * f * first
            elif element_kind == kind.CAPACITOR:
                p[modes], q[modes] = 2j * np.pi * f * first, 1
            elif element_kind == kind.LINE:
                # The even mode is an open stub of half the length and twice the Z0, and the odd mode a shorted one.
                z0, delay = first, second
                sine, cosine = sine_cosine(f * delay / 2)
                # The odd modes are numbered after the first modes of all the elements.
                odd_modes = slice(mode_count, mode_count + len(modes))
                p[modes], q[modes] = 1j * sine, 2 * z0 * cosine
                p[odd_modes], q[odd_modes] = cosine, 2j * z0 * sine
                mode_count += len(modes)
            else:
                # An open stub has j·sin θ·V = Z0·cos θ·I, and a shorted one cos θ·V = Z0·j·sin θ·I.
                z0, delay = first, second
                sine, cosine = sine_cosine(f * delay)
                of_voltage, of_current = (1j * sine, cosine) if element_kind == kind.OPEN_STUB else (cosine, 1j * sine)
                p[modes], q[modes] = of_voltage, z0 * of_current
        return mode_count

    def _fill_curves(self, table: Complexes, first_branch: int, circuit: Primitives, trials: Indices, f: Reals) -> None:
        """Fill in the rows of the coefficients' `table` that come from Python functions of frequency (curves).

        Those are p and q of the branches, from mode `first_branch` on, and of the lossy lines, and then the blocks'
        last coefficients. Column k is for the frequency f[k] and the trial trials[k].
        """
        # A curve gives all trials at once, so it is called only once for each frequency.
        distinct_f, f_index = np.unique(f, return_inverse=True)

        def at_points(values: Any, members: int = 1) -> Complexes:
            """Pick each point's own trial and frequency out of a curve's values, as (members, F).

            One curve can serve several lines or coefficients at once, and `members` is their number.
            """
            grid = np.broadcast_to(values, (members, len(circuit.numbers), len(distinct_f)))
            return np.asarray(grid[:, trials, f_index])

        p, q = table[: self.simple_count], table[self.simple_count :]
        mode = first_branch
        for branch in circuit.branches:
            p[mode], q[mode] = map(at_points, branch.equation(distinct_f))
            mode += 1
        for group in circuit.lines:
            line_count = len(group.ends)
            # The totals are each line's whole series impedance and whole shunt admittance.
            impedance, admittance = (at_points(total, line_count) for total in group.totals(distinct_f))
            # With x = γl/2, these are cosh x, Y·sinh(x)/2x and Z·sinh(x)/2x, all times one factor that cancels.
            # The even mode has the admittance p/q = shunt/(2·cosh), and the odd mode cosh/(2·series).
            cosh, shunt, series = line_modes(impedance, admittance)
            # Each line has its even mode and then its odd one.
            end = mode + 2 * line_count
            even_modes, odd_modes = slice(mode, end, 2), slice(mode + 1, end, 2)
            p[even_modes], q[even_modes] = shunt, 2 * cosh
            p[odd_modes], q[odd_modes] = cosh, 2 * series
            mode = end

        # The blocks' curves come after all the p, all the q, and the blocks' coefficients that elements hold.
        row = 2 * self.simple_count + len(self._coefficient_elements)
        for members, curve in circuit.blocks.curves:
            table[row : row + members] = at_points(curve(distinct_f), members)
            row += members

    def equilibrate(self, coefficients: Complexes) -> Reals:
        """Scale each mode's equation in place, so that its largest term is 1. Return the scales, (modes, F).

        Pivoting and the limits on errors compare the sizes of different rows, so no row may be large by its units
        alone. The caller needs the scales to treat the right-hand sides alike, and to undo them in the adjoints.
        """
        of_terms = coefficients[:-1]  # without the constant 1
        largest = np.zeros((self.size - self.first_mode, coefficients.shape[1]))
        np.maximum.at(largest, self._term_equation, np.abs(of_terms * self._term_weight[:, None]))
        scales: Reals = 1 / np.where(largest > 0, largest, 1)
        of_terms *= scales[self._term_equation]
        return scales


def port_drive(resistance: Reals) -> Reals:
    """Return the factor d = √(2R/50 Ω) of ports with these resistances, which turns their unknowns into S.

    Sᵢⱼ = δᵢⱼ + dᵢ·xᵢ·dⱼ, where xᵢ is port i's unknown when port j's equation has 1 on its right-hand side.
    """
    return np.asarray(np.sqrt(2 * resistance / UNIT_OHMS))


def _mode_nodes(circuit: Primitives, elements: Indices) -> tuple[Indices, Indices]:
    """Return each mode's four nodes, and the sign of each in its voltage. Both are (modes, 4).

    The nodes are a, b and their returns, and the voltage is (a − a's return) ± (b − b's return). The sum is for a
    line's even mode. In this one form, every kind of part can be placed in the matrix by the same code.
    """
    is_line = circuit.kinds[elements] == kind.LINE
    element_nodes = np.hstack([circuit.pairs[elements], circuit.returns[elements]])
    lossy_nodes = circuit.lossy_ends()
    # Each group is some modes' nodes and the sign of b, in the order of modes that `Tableau` describes.
    groups: list[tuple[Indices, Indices | int]] = [
        (element_nodes, np.where(is_line, _SUM, _DIFFERENCE)),  # built-in elements, with the ideal lines' even modes
        (element_nodes[is_line], _DIFFERENCE),  # the ideal lines' odd modes
        (_with_ground_returns(circuit.branch_pairs()), _DIFFERENCE),
        (np.repeat(lossy_nodes, 2, axis=0), np.tile([_SUM, _DIFFERENCE], len(lossy_nodes))),  # even, then odd
        (_with_ground_returns(circuit.blocks.pairs), _DIFFERENCE),
    ]
    sign_of_b = np.concatenate([np.broadcast_to(sign, len(nodes)) for nodes, sign in groups])
    sign_of_a = np.ones_like(sign_of_b)
    signs = np.column_stack([sign_of_a, sign_of_b, -sign_of_a, -sign_of_b])
    return np.concatenate([nodes for nodes, _ in groups]), signs


def _with_ground_returns(pairs: Indices) -> Indices:
    """Widen pairs of nodes (n, 2) to a mode's four nodes, with ground as both returns."""
    return np.hstack([pairs, np.zeros_like(pairs)])


def _join_contributions(groups: list[tuple[Indices, Indices, object, object]]) -> Contributions:
    """Join groups of (rows, columns, sources, weights), and drop all that lie in ground's row or column, which is −1.

    A group's source or weight may be one number for all its members.
    """

    def joined(field: int) -> Any:
        """Join one field of all the groups. A lone number is repeated for each of its group's rows."""
        return np.concatenate([np.broadcast_to(np.asarray(group[field]), group[0].shape) for group in groups])

    rows, columns, sources, weights = joined(0), joined(1), joined(2), joined(3)
    keep = (rows >= 0) & (columns >= 0)
    return Contributions(rows[keep], columns[keep], sources[keep], weights[keep].astype(np.float64))

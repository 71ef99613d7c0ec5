"""Collects the equations of a circuit's parts, and turns them into the arrays that the solver takes.

Each element's `build` function calls the methods of a `Builder`, and `finish` returns the solver's `Primitives`.
Node 0 is ground, and a current flows into the first node of its pair. There are four sorts of primitive:

- A *built-in stamp* is one that the compiled solver evaluates itself, from a kind and two numbers: an R, L or C, an
  ideal line or stub, a port, or a constant coefficient.
- A *branch* has two terminals and the equation p·V = q·I, where Python gives p and q at each frequency.
- A *lossy line* is given by its *totals*: the series impedance and the shunt admittance of its whole length.
- A *block* is any other set of linear equations. It consists of *modes*. A mode is a pair of nodes with a voltage, a
  current and one equation, which is a sum of *terms*. A term is a coefficient times some mode's voltage or current.
  The mode's role says what its equation is: Σ terms = 0 if FREE, I = Σ terms if DRIVEN, I = 0 for a VOLTMETER and
  V = 0 for an AMMETER.

A part's m= key puts m identical *copies* of it in parallel. The builder applies that to each value that it is given.

A *trial* is one set of values, as in a Monte Carlo run, and many are built at once. So any number may be an array
(trials, 1). A *curve* is a function of the frequencies f (F,), and may return (trials, F).
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, ComplexPerTrial, Indices, PerTrial, Reals
from netsim.elements.curves import as_matrices, as_ratio, at, stacked
from netsim.elements.values import Stimulus
from netsim.elements.windings import CoilEquations, Windings
from netsim.solver import primitives as kind
from netsim.solver.primitives import Blocks, Branch, Curve, LossyLines, Pair, PairOfCurves, Primitives
from netsim.solver.topology import as_pairs, simplify_topology

# The quantities of a mode that a term may multiply.
VOLTAGE, CURRENT = 0, 1
# A term's place: the mode whose equation it is in, the mode that it names, and VOLTAGE or CURRENT.
Term = tuple[int, int, int]
# This stands for an infinite entry of S. Any value far above 1 marks the block as active.
_UNBOUNDED_GAIN = 1e9


class _LineGroup(NamedTuple):
    """Lossy lines whose totals are computed in one call, which is faster than a call for each."""

    totals_of: Callable[[Sequence[Any]], PairOfCurves]  # takes the members
    members: list[Any]
    ends: list[tuple[int, int, int, int]]  # of each member: the near and the far node, then their returns
    copies: PerTrial  # how many of each stand in parallel
    owners: list[int]  # the index of each member's part


class LossyBlock(NamedTuple):
    """A block that may make noise, as the noise analysis needs to know it.

    In the incident waves a and the outgoing waves b, the block's equations amount to outgoing·(b − S·a) = 0.
    """

    owner: int  # the index of its part
    modes: list[int]
    copies: PerTrial  # how many stand in parallel
    waves: PairOfCurves  # gives the matrices `outgoing` and S, each (…, ports, ports)
    # Gives the noise correlation matrices from f and S. It is None for a block with the thermal noise of its loss.
    own_noise: Callable[[Reals, Any], Any] | None = None
    is_active: Callable[[], bool] = lambda: False  # a file that has gain anywhere is active everywhere


class Builder:
    """The primitives of a circuit, as far as its parts have been added. Set `copies` and `owner` before each part.

    A value that is exactly 0 may make a short, or nothing at all. That happens only for a plain float, since all the
    trials of an array must share one topology.
    """

    def __init__(self, node_count: int) -> None:
        """Start an empty circuit that has so many nodes. Parts may add inner nodes with `new_node`."""
        self.node_count = node_count
        self.copies: PerTrial = 1.0  # how many of the present part stand in parallel
        self.owner = 0  # the index of the present part, to which its noise is ascribed
        self.branch_owners: list[int] = []  # the index of the part that each branch belongs to
        self.lossy_blocks: list[LossyBlock] = []  # the blocks that may make noise
        # The lists of stamps, modes and terms are flat, since a large netlist would otherwise need many tuples.
        self.wiring: list[int] = []  # three entries for each built-in stamp: its kind and its two nodes
        self.numbers: list[PerTrial] = []  # two entries for each built-in stamp
        self.shorts: list[Pair] = []  # the pairs of nodes that `finish` merges
        self.windings = Windings()  # the coupled inductors, whose equations `finish` adds
        # The voltages and currents that the solver is to report: (node, node, ACROSS) or (0, 0, an ammeter's mode).
        self.readings: list[tuple[int, int, int]] = []
        # If this is a list, each winding gets an ammeter, and adds here the readings of its voltage and its current.
        self.watched_windings: list[tuple[int, int]] | None = None
        self._returns: dict[int, Pair] = {}  # the return nodes of each ideal line that has any but ground, by stamp
        self._branches: list[Branch] = []  # the two-terminal parts with p·V = q·I
        self._line_groups: dict[Hashable, _LineGroup] = {}  # the lossy lines, by the key of their group
        self._modes: list[int] = []  # three entries for each mode: its two nodes and its role
        self._ammeters: dict[Pair, int] = {}  # the mode of each ammeter, by its nodes
        self._constant_terms: list[int] = []  # the terms whose coefficients are built-in stamps
        self._curve_terms: list[int] = []  # the terms whose coefficients come from `_curves`
        self._curves: list[tuple[int, Curve]] = []  # a number of terms, and the curve that gives their coefficients

    @property
    def is_all_built_in(self) -> bool:
        """Whether every value so far is a plain entry of `numbers`: none is a function of frequency or a coupled
        coil's.

        A change to such a part needs only its numbers replaced in the solver's arrays, which is quicker than building
        the whole circuit again.
        """
        return not (self._branches or self._line_groups or self._curves or self.windings)

    @property
    def pattern(self) -> tuple[object, ...]:
        """How the parts are wired, without their values. It is complete only if `is_all_built_in`.

        If a part has the same pattern after a change of its values, its new `numbers` can simply replace the old ones.
        """
        return self.wiring, self.shorts, self._returns, self._modes, self._constant_terms

    def new_node(self) -> int:
        """Add a node inside a part, and return its number."""
        self.node_count += 1
        return self.node_count - 1

    def _add_stamp(self, stamp_kind: int, a: int, b: int, first: PerTrial, second: PerTrial = 0.0) -> None:
        """Add a built-in stamp, an element that the compiled solver evaluates itself, between the nodes a and b.

        Its kind says what the two numbers mean: a resistor has its ohms and an unused 0, and a line its Z0 and its
        delay.
        """
        self.wiring += (stamp_kind, a, b)
        self.numbers += (first, second)

    def short(self, a: int, b: int) -> None:
        """Join two nodes."""
        self.shorts.append((a, b))

    def resistor(self, a: int, b: int, ohms: PerTrial) -> None:
        """Add a resistor, or a short for 0 Ω. The part's m= (`copies`) puts that many in parallel."""
        if isinstance(ohms, float) and ohms == 0:
            self.short(a, b)
        else:
            self._add_stamp(kind.RESISTOR, a, b, ohms / self.copies)

    def resistor_or_open(self, a: int, b: int, ohms: PerTrial) -> None:
        """Add a resistor for which 0 means "no resistor" and not a short, as with LTspice's Rpar=0.

        If `ohms` is 0 in only some trials, the resistor is added as a conductance, which is 0 in those trials.
        """
        is_present = ohms != 0
        if np.all(is_present):
            self.resistor(a, b, ohms)
        elif np.any(is_present):
            ohms_or_infinite = np.where(is_present, ohms, np.inf)
            self.admittance(a, b, 1 / ohms_or_infinite)

    def inductor(self, a: int, b: int, henries: PerTrial) -> None:
        """Add an inductor that is coupled to no other, or a short for 0 H. m= (`copies`) puts that many in parallel."""
        if isinstance(henries, float) and henries == 0:
            self.short(a, b)
        else:
            self._add_stamp(kind.INDUCTOR, a, b, henries / self.copies)

    def capacitor(self, a: int, b: int, farads: PerTrial) -> None:
        """Add a capacitor, or nothing for 0 F. The part's m= (`copies`) puts that many in parallel."""
        if not (isinstance(farads, float) and farads == 0):
            self._add_stamp(kind.CAPACITOR, a, b, farads * self.copies)

    def port(self, a: int, b: int, z0: ComplexPerTrial) -> None:
        """Add a port with the reference impedance z0."""
        self._add_stamp(kind.PORT, a, b, z0.real, z0.imag)

    def ideal_stub(self, a: int, b: int, z0: PerTrial, delay: PerTrial, *, is_open: bool) -> None:
        """Add a lossless stub whose input lies between a and b.

        With no length, a shorted stub is a short between them, and an open one adds nothing.
        """
        has_length = not isinstance(delay, float) or delay != 0  # An array of trials always counts as a length.
        if has_length:
            self._add_stamp(kind.OPEN_STUB if is_open else kind.SHORTED_STUB, a, b, z0 / self.copies, delay)
        elif not is_open:
            self.short(a, b)

    def ideal_line(self, near: Pair, far: Pair, z0: PerTrial, delay: PerTrial) -> None:
        """Add a lossless line. Each end is a signal node and its return, which is often ground."""
        is_floating = near[1] or far[1]  # Some return is not ground, which is node 0.
        has_length = not isinstance(delay, float) or delay != 0  # An array of trials always counts as a length.
        if has_length:
            if is_floating:
                # A stamp holds only two nodes, so the return nodes are kept apart, under the stamp's index.
                stamp = len(self.wiring) // 3  # `wiring` has three entries for each stamp so far.
                self._returns[stamp] = near[1], far[1]
            self._add_stamp(kind.LINE, near[0], far[0], z0 / self.copies, delay)
        elif is_floating:
            # With no length it is a 1:1 transformer, which keeps the returns apart. The matrices are A and B of
            # A·V = B·I. Their first rows say V1 − V2 = 0, and their second rows 0 = I1 + I2.
            self.equations([near, far], matrices=lambda: ([[1, -1], [0, 0]], [[0, 0], [1, 1]]), values=())
        else:  # With no length and over ground, it just joins its two signal nodes.
            self.short(near[0], far[0])

    def branch(self, a: int, b: int, equation: PairOfCurves) -> None:
        """Add a branch with p·V = q·I, where (p, q) = equation(f). This form can express both a short and an open."""
        # m copies in parallel carry m times the current, so their equation is m·p·V = q·I.
        # `self.copies` is that m, from the part's m= key.
        self._branches.append(Branch((a, b), _scaled(equation, self.copies, second_factor=1.0)))
        self.branch_owners.append(self.owner)

    def impedance(self, a: int, b: int, ohms: ComplexPerTrial | Curve) -> None:
        """Add a branch with V = Z·I. Z may be 0 or infinite."""
        # `as_ratio` splits Z into a finite (numerator, denominator). The equation is denominator·V = numerator·I,
        # so that pair is reversed.
        self.branch(a, b, lambda f: as_ratio(at(ohms, f))[::-1])

    def admittance(self, a: int, b: int, siemens: ComplexPerTrial | Curve) -> None:
        """Add a branch with Y·V = I. Y may be 0 or infinite."""
        # `as_ratio` splits Y into a finite (numerator, denominator), and the equation is numerator·V = denominator·I.
        self.branch(a, b, lambda f: as_ratio(at(siemens, f)))

    def line(self, near: Pair, far: Pair, totals: PairOfCurves) -> None:
        """Add a uniform lossy line, whose whole series impedance and shunt admittance are totals(f)."""
        # Lossy lines are kept only in groups that are computed together, so this one gets a key that no other shares.
        group_of_its_own = object()
        self.grouped_line(near, far, totals, group_of_its_own, lambda members: totals)

    def grouped_line(
        self, near: Pair, far: Pair, line: Any, group_key: Hashable, totals_of: Callable[[Sequence[Any]], PairOfCurves]
    ) -> None:
        """Add a lossy line that is computed together with all others that have the same `group_key`.

        `totals_of` is later given the `line` of every member. It returns a function of f that gives their series
        impedances and their shunt admittances, each (lines, trials, F).
        """
        # `self.copies` is the part's m=, the number of such lines in parallel. All lines of a group must have the same
        # m, so it is part of the key. An m that differs between trials is an array, which cannot be a key, so that line
        # gets a group of its own.
        copies_key = self.copies if isinstance(self.copies, float) else object()
        empty_group = _LineGroup(totals_of, [], [], self.copies, [])  # It has no members, ends or owners yet.
        group = self._line_groups.setdefault((group_key, copies_key), empty_group)
        group.owners.append(self.owner)
        group.members.append(line)
        group.ends.append((near[0], far[0], near[1], far[1]))

    def line_owners(self) -> list[int]:
        """Return the index of the part that each lossy line belongs to, in the solver's order of the lines.

        The noise analysis needs it to ascribe each line's noise to a part.
        """
        return [owner for group in self._line_groups.values() for owner in group.owners]

    def mode(self, pair: Pair, role: int = kind.FREE) -> int:
        """Add a pair of nodes with its own voltage, current and equation, and return the number by which terms name it.

        The role says what the equation is: Σ terms = 0 if FREE, I = Σ terms if DRIVEN, I = 0 for a VOLTMETER and V = 0
        for an AMMETER. The caller adds the terms with `term`.
        """
        new_mode = len(self._modes) // 3  # `_modes` has three entries for each mode so far.
        if role == kind.AMMETER:
            # Reuse any ammeter between these nodes. Two in parallel would be two shorts, with no definite currents.
            if pair in self._ammeters:
                return self._ammeters[pair]
            self._ammeters[pair] = new_mode
        self._modes += (*pair, role)
        return new_mode

    def read_voltage(self, a: int, b: int) -> int:
        """Ask the solver to report the voltage from a to b, and return the index of that reading."""
        self.readings.append((a, b, kind.ACROSS))
        return len(self.readings) - 1

    def read_current(self, node: int) -> tuple[int, int]:
        """Put an ammeter from the node to a new one, and ask the solver to report its current.

        Return the new node, to which the caller connects the part, and the index of the reading.
        """
        inner = self.new_node()
        ammeter = self.mode((node, inner), kind.AMMETER)
        # A row of `readings` is (node, node, ACROSS) for a voltage. For a current it is (0, 0, the ammeter's number).
        self.readings.append((0, 0, ammeter))
        return inner, len(self.readings) - 1

    def winding(self, number: int, a: int, b: int, henries: PerTrial) -> None:
        """Add an inductor that is coupled to others. K cards name it by `number`, and `finish` writes its equations."""
        if self.watched_windings is not None:  # The caller wants the voltage and the current of every winding.
            # These are the indices of the two readings. The coil then starts at the new node behind the ammeter.
            voltage = self.read_voltage(a, b)
            a, current = self.read_current(a)
            self.watched_windings.append((voltage, current))
        self.windings.add(number, (a, b), henries / self.copies)  # `copies` is the part's m=: that many in parallel

    def source(self, pair: Pair, stimulus: Stimulus, *, is_voltage: bool) -> None:
        """Add an independent voltage or current source between a pair of nodes.

        The solver excites only ports, so the circuit has a hidden, driven port at `stimulus.node`. Each source is built
        as a controlled one, whose value is `stimulus.factor` times the voltage of that node.
        """
        output = self.mode(pair, kind.FREE if is_voltage else kind.DRIVEN)
        # A voltage source has the equation −V + factor·V(node) = 0, and a current source I = factor·V(node).
        if is_voltage:
            self.term((output, output, VOLTAGE), -1.0)
        control = self.mode((stimulus.node, 0), kind.VOLTMETER)
        self.term((output, control, VOLTAGE), stimulus.factor)

    def term(self, term: Term, coefficient: ComplexPerTrial | Curve) -> None:
        """Add a term to a mode's equation. Its coefficient is a number or a function of frequency."""
        if callable(coefficient):
            self.curve_terms([term], coefficient)
            return
        coefficient = coefficient * self._factor_for_copies(term)  # 1 unless m= puts several such parts in parallel
        # The solver keeps constant coefficients in its table of simple elements (stamps), which holds real numbers. So
        # the real part gets a CONSTANT entry, and any imaginary part an IMAGINARY one, both with the unused nodes 0, 0.
        # These entries are matched with `_constant_terms` by order, so the term is listed once for each entry.
        self._constant_terms += term
        self._add_stamp(kind.CONSTANT, 0, 0, coefficient.real)
        # The test for a float only spares most coefficients the slow call of NumPy.
        if not isinstance(coefficient, float) and np.iscomplexobj(coefficient):
            self._constant_terms += term
            self._add_stamp(kind.IMAGINARY, 0, 0, coefficient.imag)

    def curve_terms(self, terms: Sequence[Term], coefficients: Curve) -> None:
        """Add terms whose coefficients depend on frequency. coefficients(f) must broadcast to (terms, trials, F)."""
        # The list is flat, with the three integers of each term one after another.
        self._curve_terms += [number for term in terms for number in term]
        # `self.copies` is the part's m=, the number of such parts in parallel, which scales the coefficients.
        if np.all(self.copies == 1):
            self._curves.append((len(terms), coefficients))
        else:
            factors = stacked([self._factor_for_copies(term) for term in terms])
            self._curves.append((len(terms), lambda f: coefficients(f) * factors))

    def _factor_for_copies(self, term: Term) -> PerTrial:
        """Return the factor on a term's coefficient that turns one part into m of them in parallel, as its m= key asks.

        An element writes its equations for a single part, which carries 1/m of the total current. So a term that
        multiplies a current gets the factor 1/m. A DRIVEN equation, I = Σ terms, must give the total current of all m
        parts, so each of its terms is also multiplied by m.
        """
        equation, _, quantity = term
        share = 1 / self.copies if quantity == CURRENT else 1.0
        role = self._modes[3 * equation + 2]  # Each mode's three entries are two nodes and then its role.
        return share * self.copies if role == kind.DRIVEN else share

    def equations(
        self,
        pairs: Sequence[Pair],
        matrices: Callable[..., tuple[Any, Any]],
        values: Sequence[ComplexPerTrial | Curve],
        *,
        is_lossless: bool = True,
    ) -> None:
        """Add a block with the equations A·V = B·I, where V and I are those of the pairs of nodes.

        matrices(*values) gives A and B as lists of rows. A value that is a function of frequency is evaluated first.
        A block that is not lossless also makes thermal noise.
        """
        modes = [self.mode(pair) for pair in pairs]

        def values_at(f: Reals) -> list[ComplexPerTrial]:
            """Evaluate those of the values that are functions of frequency."""
            return [at(value, f) for value in values]

        def coefficients(*arguments: Any) -> list[Any]:
            """List the entries of A and then of −B, row by row. They are the coefficients of A·V − B·I = 0."""
            a, b = matrices(*arguments)
            return [entry for row in a for entry in row] + [-entry for row in b for entry in row]

        if not is_lossless:
            self.lossy_block(modes, lambda f: _as_waves(*matrices(*values_at(f))))
        # There is a term for each entry of A, row by row, which multiplies a voltage, and then for each entry of B.
        terms = [(equation, mode, quantity) for quantity in (VOLTAGE, CURRENT) for equation in modes for mode in modes]
        if any(map(callable, values)):
            self.curve_terms(terms, lambda f: stacked(coefficients(*values_at(f))))
            return
        for term, coefficient in zip(terms, coefficients(*values), strict=True):
            # An integer 0 is part of the formula. A float 0 is a value, which keeps its term since it may change.
            is_always_zero = isinstance(coefficient, int) and coefficient == 0
            if not is_always_zero:
                self.term(term, coefficient)

    def lossy_block(self, modes: list[int], waves: PairOfCurves, **noise: Any) -> None:
        """Record that the block of these modes may make noise, for the noise analysis. Its equations are not changed.

        waves(f) gives its `outgoing` and S matrices, and `noise` may set `own_noise` or `is_active`; see `LossyBlock`.
        """
        self.lossy_blocks.append(LossyBlock(self.owner, modes, self.copies, waves, **noise))

    def waves(
        self, pairs: Sequence[Pair], references: Sequence[PerTrial], s: Curve | None = None, **noise: Any
    ) -> Callable[[int, int], Term]:
        """Add a block that is given by its S matrix, b = S·a, for real reference impedances R. S's entries are still 0.

        Return a function from a row and a column of S to the term whose coefficient is that entry. The caller passes
        those terms to `term` or `curve_terms` to fill in S. If the block may make noise, s(f) gives all of S, and
        `noise` has further fields of a `LossyBlock`.

        Each incident wave a is an extra unknown with an equation of its own. To get one, a dummy mode is added from
        ground to ground, and its current stands for a. Each entry of S is then the coefficient of just one term.
        """
        ports = [self.mode(pair) for pair in pairs]
        incident = [self.mode((0, 0)) for _ in pairs]
        for port, wave, ohms in zip(ports, incident, references, strict=True):
            # Both waves are taken at twice their usual size: a = V/√R + √R·I and b = V/√R − √R·I.
            root = np.sqrt(ohms)
            # The port's equation is −b + S·a = 0, or √R·I − V/√R + S·a = 0. The caller adds S·a.
            self.term((port, port, CURRENT), root)
            self.term((port, port, VOLTAGE), -1 / root)
            # The dummy mode's equation defines a: √R·I + V/√R − a = 0.
            self.term((wave, port, CURRENT), root)
            self.term((wave, port, VOLTAGE), 1 / root)
            self.term((wave, wave, CURRENT), -1.0)
        if s:
            # Up to its sign, each port's equation is 2·(b − S·a) = 0, so `outgoing` is twice the identity.
            self.lossy_block(ports, lambda f: (2 * np.eye(len(ports)), s(f)), **noise)
        return lambda row, column: (ports[row], incident[column], CURRENT)

    def finish(self, port_order: Sequence[int], trials: int = 1) -> Primitives:
        """Return all that was added as the solver's arrays, with shorted nodes merged.

        `port_order` lists the ports by number, each as its index among the ports that were added. The builder is
        left as it is, so that two threads may finish it at once.
        """
        # The coupled inductors' modes are numbered after all the others, of which `_modes` has three entries each.
        coils = self.windings.equations(first_mode=len(self._modes) // 3)
        stamps = _rows_of_three(self.wiring + coils.wiring)
        kinds, pairs = stamps[:, 0], stamps[:, 1:]
        # Each stamp has two return nodes. They are ground, except for the floating lines in `_returns`.
        returns = np.zeros((len(stamps), 2), dtype=np.intp)
        returns[list(self._returns)] = as_pairs(list(self._returns.values()))
        ports = np.flatnonzero(kinds == kind.PORT)[list(port_order)]
        # m lines in parallel have 1/m of the series impedance, and m times the shunt admittance.
        lines = tuple(
            LossyLines(np.array(group.ends), _scaled(group.totals_of(group.members), 1 / group.copies, group.copies))
            for group in self._line_groups.values()
        )
        blocks = self._blocks_with(coils)
        # The shape is (trials, stamps, 2), since each stamp has two numbers.
        numbers = _table_by_trial(self.numbers + coils.numbers, trials).reshape(trials, -1, 2)
        readings = _rows_of_three(self.readings)
        branches = tuple(self._branches)
        circuit = Primitives(self.node_count, kinds, pairs, returns, numbers, ports, branches, lines, blocks, readings)
        return simplify_topology(circuit, self.shorts)

    def _blocks_with(self, coils: CoilEquations) -> Blocks:
        """Return the modes and terms of all the blocks, and those of the coupled coils, as the solver's arrays."""
        modes = _rows_of_three(self._modes + coils.modes)
        pairs, roles = modes[:, :2], modes[:, 2]
        # Terms are matched with their coefficients by order: first those that are stamps, and then those from curves.
        terms = _rows_of_three(self._constant_terms + coils.terms + self._curve_terms)
        # The solver can save work on a symmetric matrix. Only the coils' equations are known to be symmetric, so the
        # flag is set only if the circuit has no other block.
        is_symmetric = coils.is_symmetric and not self._modes
        return Blocks(pairs, roles, terms, tuple(self._curves), is_symmetric)


def _rows_of_three(entries: Sequence[int] | Sequence[tuple[int, int, int]]) -> Indices:
    """Return the entries as an array of indices with three columns, even if there are none."""
    return np.array(entries, dtype=np.intp).reshape(-1, 3)


def _table_by_trial(numbers: list[PerTrial], trials: int) -> Reals:
    """Put the stamps' numbers into the solver's array (trials, numbers).

    Each is an array (trials, 1), or a plain number, which is repeated for every trial.
    """
    if np.ndarray not in set(map(type, numbers)):  # A large netlist of plain numbers then needs no loop.
        return np.tile(np.array(numbers, dtype=np.float64), (trials, 1))
    table = np.empty((trials, len(numbers)))
    for column, number in enumerate(numbers):
        table[:, column : column + 1] = number
    return table


def _as_waves(
    a: Sequence[Sequence[ComplexPerTrial]], b: Sequence[Sequence[ComplexPerTrial]]
) -> tuple[Complexes, Complexes]:
    """Rewrite the equations A·V = B·I in waves, for the noise analysis. Return `outgoing` and S of a `LossyBlock`.

    V = √R·(incident + reflected) and I = (incident − reflected)/√R give outgoing = A·√R + B/√R, and
    S = outgoing⁻¹·(B/√R − A·√R). `outgoing` is singular only for a block with gain.
    """
    # R is UNIT_OHMS, the solver's 50 Ω. These two are A·√R and B/√R, each (trials, F, ports, ports).
    of_volts = as_matrices(a) * np.sqrt(kind.UNIT_OHMS)
    of_amperes = as_matrices(b) / np.sqrt(kind.UNIT_OHMS)
    outgoing = of_volts + of_amperes
    # A singular matrix would stop the whole solve. The identity stands in for it, and its S is then marked as infinite.
    is_singular = (np.linalg.det(outgoing) == 0)[..., None, None]
    invertible = np.where(is_singular, np.eye(len(a)), outgoing)
    s = np.linalg.solve(invertible, of_amperes - of_volts)
    return outgoing, np.where(is_singular, _UNBOUNDED_GAIN, s)


def _scaled(curves: PairOfCurves, first_factor: PerTrial, second_factor: PerTrial) -> PairOfCurves:
    """Return a function of f that gives the same two values as `curves`, each multiplied by its factor.

    This turns one part into m copies in parallel: the factors are m and 1 for a branch's p and q, and 1/m and m for a
    line's Z and Y. A first factor of 1 thus means a single copy, and `curves` is returned as it is.
    """

    def scaled(f: Reals) -> tuple[Any, Any]:
        """Evaluate both curves, and apply their factors."""
        first, second = curves(f)
        return first * first_factor, second * second_factor

    return curves if np.all(first_factor == 1) else scaled

"""Works out derivatives of S by the adjoint method, in which one factorisation serves any number of variables.

Let A·x = b be the circuit's equations. With the solution x for one port, and the *adjoint* λ (the solution of the
transposed equations) for another, dS = −λᵀ·dA·x. That is a sum over the parts that change:

- A *mode* has the equation p·V = q·I. A two-terminal part is one, and a line is two, its even and its odd one. With
  V = q·u and I = p·u, a mode adds −(dp·q − dq·p)·u′·u, where u′ is the adjoint's u.
- A *term* of a *block* (a set of general linear equations) is a coefficient times a voltage or a current. It adds
  −d(coefficient)·λ·x, with λ at its equation and x at that voltage or current.
- A port's Z0 needs only S itself.

So the solver is asked for *readings* of just those voltages and currents. It gives them from its compiled kernel, or,
at the points that the kernel distrusts, from its slower *careful path*. An *element* is an ideal R, L, C, line, stub,
port or coefficient, and has two numbers. Other values are *curves*, Python functions of frequency. A *trial* is one set
of values. In shapes, F counts the frequencies and P the ports.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Indices, Reals
from netsim.solver import primitives as kind
from netsim.solver.engines import Batch, SolveOptions, Solver
from netsim.solver.mode_derivatives import (
    ModeEquation,
    differentiate_curve,
    differentiate_ideal_line,
    differentiate_line,
    differentiate_lumped,
    differentiate_stub,
    keep_first_trial,
)
from netsim.solver.native.cells import LANES
from netsim.solver.primitives import ACROSS, UNIT_OHMS, Primitives, coefficient_factors
from netsim.solver.threads import interleaved_slices, run_jobs

# A job holds about this many readings, which bounds its memory.
_READINGS_PER_JOB = 1 << 18
# NumPy copies rows that are shorter than its buffer, and here that costs more than it saves. So the buffer is small.
_BUFFER_ENTRIES = 256
# A mode whose impedance is below this fraction of the ports' Z0 is a near short. The kernel's voltage across it is lost
# in rounding, so that point takes the careful path, which knows its current too.
_NEAR_SHORT = 1e-6
# A derivative is unique if adding a null vector to the solutions moves it by less than this fraction of its size.
_UNIQUE = 1e-10
# A derivative may be 0, so that size includes what an arbitrary solution would give, divided by this.
_TYPICAL_SIZE_DIVISOR = 100

_LUMPED = (kind.RESISTOR, kind.INDUCTOR, kind.CAPACITOR)
_DISTRIBUTED = (kind.OPEN_STUB, kind.SHORTED_STUB, kind.LINE)
# The first axis of an array that has both the solutions and the adjoints.
_SOLUTION, _ADJOINT = 0, 1
# The sign of a line's far end in a mode's voltage.
_EVEN, _ODD, _NO_FAR_END = 1, -1, 0
# The column of a reading's row (node, node, kind) that says what kind of reading it is.
_AFTER_THE_NODES = 2


class Direction(NamedTuple):
    """The derivatives of the circuit's values by one variable, or by several that have no element in common."""

    derivatives: Reals  # (elements, 2): those of the elements' numbers
    variables: Indices  # (elements,): the variable that each element's derivatives are with respect to
    # If curves change, a curve's derivative with respect to variables[0] is Σ weights·(trial − trial 0).
    weights: Reals | None = None


class _Modes(NamedTuple):
    """A group of n modes that change, with where their voltages and currents are found."""

    equation: ModeEquation
    far_sign: int  # _EVEN, _ODD or _NO_FAR_END
    readings: Indices  # (n,): that of each one's voltage; for a line it is the near end's, and the far end's is next
    tableau_modes: Indices  # (n,): each one's number on the careful path
    variables: Indices  # (n,): the variable that each changes with


class _Excitations(NamedTuple):
    """The values that were read from the solutions and the adjoints of all ports. Each array is (2, P, F, n)."""

    readings: Complexes
    currents: Complexes | None  # those of all modes outside the blocks, which only the careful path knows


class _ReadingPlan(NamedTuple):
    """The readings that the derivatives need, and where among them each part finds its own."""

    readings: Indices  # in the form of Primitives.readings
    of_element: Indices  # (elements,)
    first_of_branches: int  # each two-terminal part with curves has one
    first_of_lossy_lines: int  # each has two
    of_term: Indices  # (2, terms): that of each term's equation, and that of the voltage or current in it


class _DerivativeSums:
    """Adds up the parts' shares in an array of derivatives (P, P, F, variables), which starts uninitialised.

    A variable's first share is written and not added, which spares two passes over the memory.
    """

    def __init__(self, sums: Complexes) -> None:
        """Take the array to fill, and note that no variable's part of it has been written yet."""
        self._sums = sums
        self._is_started = np.zeros(sums.shape[3], dtype=np.bool_)

    def add(self, variables: Indices, adjoints: Complexes, solutions: Complexes) -> None:
        """Add the shares of n parts to the derivatives by their `variables` (n,).

        Both factors are (P, F, n). Part k adds adjoints[i, :, k]·solutions[j, :, k] to the derivative of S(i, j).
        """
        places = _as_slice_if_possible(variables)
        # Consecutive variables without a share so far can take the products directly, with no temporary array.
        if isinstance(places, slice) and not self._is_started[places].any():
            np.multiply(adjoints[:, None], solutions[None], out=self._sums[..., places])
            self._is_started[places] = True
            return
        # Several shares may belong to one variable. Sort them by variable, and add up each run of equal ones.
        order = np.argsort(variables, kind="stable")
        distinct, starts = np.unique(variables[order], return_index=True)
        shares = adjoints[:, None][..., order] * solutions[None][..., order]
        sums = self.start(distinct)
        sums[..., distinct] += np.add.reduceat(shares, starts, axis=-1)

    def start(self, variables: Indices) -> Complexes:
        """Make these variables' sums safe to add to, by writing 0 to those still uninitialised. Return all the sums."""
        self._sums[..., variables[~self._is_started[variables]]] = 0
        self._is_started[variables] = True
        return self._sums


class Gradients:
    """Gives the derivatives of one circuit's S with respect to several variables, at any frequencies."""

    def __init__(self, circuit: Primitives, directions: Sequence[Direction], variable_count: int) -> None:
        """Set up a solver that reads just the voltages and currents that the derivatives need.

        The derivatives are taken at the circuit's first trial, or set of values. Its other trials have slightly moved
        values, from which the curves are differentiated by finite differences.
        """
        self._all_trials = circuit
        self._directions = directions  # how the elements' values change with the variables
        self._variable_count = variable_count
        self._plan = _plan_readings(circuit, directions)
        # This is the circuit that is solved. It has the unmoved values, and reads both solutions and adjoints.
        self._circuit = keep_first_trial(circuit)._replace(readings=self._plan.readings, reads_adjoints=True)
        self._solver = Solver(self._circuit)
        # A part with a lower impedance than this sends its point to the careful path.
        self._near_short_ohms = _NEAR_SHORT * np.abs(self._circuit.port_impedances()).max()

    def sweep(self, f: Reals, options: SolveOptions) -> Complexes:
        """Return the derivatives of S, (variables, F, P, P), with NaN for one that is not unique. No f is negative."""
        ports = len(self._circuit.ports)
        derivatives = np.empty((ports, ports, len(f), self._variable_count), dtype=np.complex128)
        # "auto" is settled once for the whole sweep. Each job has a thread already, and so starts no more.
        engine = self._solver.choose_engine(options.engine, len(f))
        job_options = SolveOptions(engine, threads=1, is_only_sweep=options.is_only_sweep)

        def differentiate_at(span: slice) -> None:
            """Do one thread's job: fill in the derivatives at these frequencies."""
            with np.errstate(all="ignore"):  # leaving this block also undoes `setbufsize`
                np.setbufsize(_BUFFER_ENTRIES)
                self._differentiate(f[span], job_options, derivatives[:, :, span])

        # The kernel solves LANES frequencies at a time, so a job's size is a multiple of that.
        values_per_point = ports * self._circuit.columns()  # for each port, its row of S and its readings
        points_that_fit = _READINGS_PER_JOB // values_per_point
        points_per_job = max(LANES, points_that_fit // LANES * LANES)
        threads = options.threads if engine == "kernel" else 1
        run_jobs(differentiate_at, interleaved_slices(len(f), points_per_job), threads, options.progress)
        return derivatives.transpose(3, 2, 0, 1)

    def _differentiate(self, f: Reals, options: SolveOptions, out: Complexes) -> None:
        """Write the derivatives of S at these frequencies into `out`, (P, P, F, variables).

        If the engine is the compiled kernel, it does all the points first. The slower careful path then does again
        those that the kernel may have got wrong. With the other engine, the careful path does them all.
        """
        ports = len(self._circuit.ports)
        # The circuit has only one set of values, so `rows` is (F, P, columns).
        # `unsolved` has the frequency points that the kernel skipped or distrusted, in batches, or is None.
        (rows,), unsolved = self._solver.try_fast_path(self._circuit, f, options)
        if options.engine != "kernel":
            careful_batches = unsolved  # every point
        else:
            # A port's row has S, the readings of its solution, and those of its adjoint.
            s = rows[:, :, :ports]
            # The readings are rearranged to (solution or adjoint, P, F, n).
            readings = rows[:, :, ports:].reshape(len(f), ports, 2, -1).transpose(2, 1, 0, 3)
            needs_care = self._sum_shares(f, s, _Excitations(readings, currents=None), out)
            # The careful path takes the points with a near short, and also those that the kernel has distrusted.
            for batch in unsolved or ():
                needs_care[batch.points] = True
            if not needs_care.any():
                return
            by_trial = needs_care[None]  # (1, F), for the only trial
            careful_batches = self._solver.batches(by_trial, progress=None, will_repeat=True)
        for batch in careful_batches or ():
            out[:, :, batch.points] = self._differentiate_carefully(batch, f[batch.points])

    def _differentiate_carefully(self, batch: Batch, f: Reals) -> Complexes:
        """Return the derivatives (P, P, F, variables) at a batch of points, from the careful path.

        A lossless resonance that reaches no port may ring at any amplitude, so the solutions are then not unique. Its
        voltages and currents are a *null vector*. A derivative is NaN if it changes when that is added to the
        solutions, or if S itself does not exist.
        """
        careful = self._solver.careful
        solved = careful.solve(self._circuit, batch.trials, f, dense=batch.dense)
        vectors = np.array([solved.x, solved.adjoint])  # (2, F, unknowns, P)
        # The null vectors are (2, F, unknowns, 1), and are 0 where the solutions are unique.
        null_vectors = careful.null_vectors(self._circuit, batch.trials, f, dense=batch.dense)
        derivatives = self._derivatives_from(vectors, f, solved.s)
        # Where S does not exist all its entries are NaN, so one of them tells. The shape is (F, 1).
        is_undefined = np.isnan(solved.s[:, :1, 0])
        # Only a circuit with a null vector can have derivatives that are not unique.
        if np.abs(null_vectors).max() > _UNIQUE:
            # See how far each derivative moves when the null vectors are added, and compare that with its size.
            with_null_vectors = self._derivatives_from(vectors + null_vectors, f, solved.s)
            shift = np.abs(with_null_vectors - derivatives).max(axis=(0, 1))
            # A derivative may rightly be 0, so its size is padded with what arbitrary voltages and currents would give.
            of_arbitrary_vectors = self._derivatives_from(vectors + careful.arbitrary_vector()[:, None], f, solved.s)
            typical_size = np.abs(of_arbitrary_vectors).max(axis=(0, 1))
            size = np.abs(derivatives).max(axis=(0, 1)) + typical_size / _TYPICAL_SIZE_DIVISOR
            is_undefined = is_undefined | (shift > _UNIQUE * size)
        return np.where(is_undefined, complex(np.nan, np.nan), derivatives)

    def _derivatives_from(self, vectors: Complexes, f: Reals, s: Complexes) -> Complexes:
        """Return the derivatives of S, (P, P, F, variables), that follow from the careful path's raw results.

        `vectors` (2, F, unknowns, P) has the solutions and then the adjoints. The voltages and currents of the parts
        that change are picked out of them, and each part's share is added up.
        """
        careful = self._solver.careful
        # The unknowns are the node voltages, and from `first_mode` on the currents. The first `simple_count` of those
        # belong to the ports, two-terminal parts and lines, and the rest to the blocks of general equations.
        first_mode, mode_count = careful.tableau.first_mode, careful.tableau.simple_count
        readings = np.array([careful.take_readings(self._circuit, vector) for vector in vectors])
        currents = vectors[:, :, first_mode : first_mode + mode_count]
        # The readings and the currents go from (2, F, n, P) to (2, P, F, n).
        excitations = _Excitations(readings.transpose(0, 3, 1, 2), currents.transpose(0, 3, 1, 2))
        derivatives = np.empty((*s.shape[1:], len(f), self._variable_count), dtype=np.complex128)
        self._sum_shares(f, s, excitations, derivatives)
        return derivatives

    def _sum_shares(self, f: Reals, s: Complexes, excitations: _Excitations, out: Complexes) -> Flags:
        """Write −λᵀ·dA·x for every variable into `out`. Return the points that a near short has spoilt, (F,).

        A share is one part's term in that sum. A near short is a part whose impedance is so low that the kernel's
        voltage across it is lost in rounding; the caller solves those points again on the careful path.
        """
        sums = _DerivativeSums(out)
        has_near_short = np.zeros(len(f), dtype=np.bool_)
        is_from_kernel = excitations.currents is None
        for direction in self._directions:
            # R, L and C have a quick formula in their voltages alone, which fails for a short. The careful path must
            # cope with shorts, so it treats them by the general equation p·V = q·I, like lines and stubs.
            if is_from_kernel:
                has_near_short |= self._add_lumped(direction, f, excitations, sums)
                kinds: tuple[int, ...] = _DISTRIBUTED
            else:
                kinds = _LUMPED + _DISTRIBUTED
            # Each `modes` is a group of equations p·V = q·I that change: one for a two-terminal part, and two for a
            # line.
            for modes in (*self._element_modes(direction, f, kinds), *self._curve_modes(direction, f)):
                _add_modes(modes, excitations, sums)
                if is_from_kernel:
                    # A mode's impedance is q/p.
                    is_near_short = np.abs(modes.equation.q) < self._near_short_ohms * np.abs(modes.equation.p)
                    by_point_and_mode = np.atleast_2d(is_near_short)  # (F, n), or one row if it is the same at all f
                    has_near_short |= np.any(by_point_and_mode, axis=1)
            self._add_block_terms(direction, f, excitations, sums)
            self._add_ports(direction, s, sums)
        sums.start(np.arange(self._variable_count))  # a variable that changes nothing gets 0
        return has_near_short

    def _add_lumped(self, direction: Direction, f: Reals, excitations: _Excitations, sums: _DerivativeSums) -> Flags:
        """Add to `sums` the effect on S of the R, L and C that change. Return the points where one is a near short.

        A part with the admittance Y adds −dY·V′·V, where V is its voltage in the solution and V′ that in the adjoint.
        This is quicker than the general formula, since each Y is a function of frequency times one of the value.
        A near short's voltage is lost in rounding, so the caller must redo those points on the careful path.
        """
        has_near_short = np.zeros(len(f), dtype=np.bool_)
        j_omega = 2j * np.pi * f
        # Y = of_frequency·of_value, which is 1·(1/R), (1/jω)·(1/L) or jω·C.
        frequency_factors = np.ones_like(j_omega), 1 / j_omega, j_omega
        value_changes = direction.derivatives[:, 0] != 0  # an element's first number is its R, L or C
        for element_kind, of_frequency in zip(_LUMPED, frequency_factors, strict=True):
            elements = np.flatnonzero((self._circuit.kinds == element_kind) & value_changes)
            if not len(elements):
                continue
            value, d_value = self._circuit.numbers[0, elements, 0], direction.derivatives[elements, 0]
            if element_kind == kind.CAPACITOR:
                of_value, d_of_value = value, d_value
            else:
                of_value, d_of_value = 1 / value, -d_value / value**2
            largest_siemens = np.abs(of_frequency) * np.abs(of_value).max()
            # A part is safe if its impedance 1/|Y| is above the limit. The test is false for NaN, which is not safe.
            is_far_from_short = largest_siemens * self._near_short_ohms < 1
            has_near_short |= ~is_far_from_short
            voltage = excitations.readings[..., _as_slice_if_possible(self._plan.of_element[elements])]
            # The weights are −dY, times UNIT_OHMS since the solver counts impedances in that unit.
            weight_by_element = -UNIT_OHMS * d_of_value + 0j  # complex, like the factor that it multiplies
            weights = of_frequency[:, None] * weight_by_element
            sums.add(direction.variables[elements], weights * voltage[_ADJOINT], voltage[_SOLUTION])
        return has_near_short

    def _element_modes(self, direction: Direction, f: Reals, kinds: Sequence[int]) -> Iterator[_Modes]:
        """Yield the equations p·V = q·I, and their changes, of the ideal elements that change in this direction.

        There is a group for each of the `kinds`, or two for lines: their even and their odd modes. Each group also says
        where its voltages and currents are found, which is all that `_add_modes` needs to add its effect on S.
        """
        circuit, tableau = self._circuit, self._solver.careful.tableau
        j_omega = 2j * np.pi * f[:, None]
        # The careful path has a current for each mode, and `tableau.elements` says which element each belongs to.
        # Invert that list, to find an element's current.
        mode_of_element = np.zeros(len(circuit.kinds), dtype=np.intp)
        mode_of_element[tableau.elements] = np.arange(len(tableau.elements))
        changing = np.flatnonzero(direction.derivatives.any(axis=1))
        for element_kind in kinds:
            elements = changing[circuit.kinds[changing] == element_kind]
            if not len(elements):
                continue
            numbers, derivatives = circuit.numbers[0, elements], direction.derivatives[elements]
            readings, variables = self._plan.of_element[elements], direction.variables[elements]
            modes = mode_of_element[elements]
            if element_kind in _LUMPED:
                equation = differentiate_lumped(element_kind, numbers[:, 0], derivatives[:, 0], j_omega)
                yield _Modes(equation, _NO_FAR_END, readings, modes, variables)
            elif element_kind == kind.LINE:
                even, odd = differentiate_ideal_line(numbers, derivatives, j_omega)
                # The careful path numbers the lines' odd modes after the first modes of all the elements.
                all_lines = np.flatnonzero(circuit.kinds == kind.LINE)
                odd_modes = len(tableau.elements) + np.searchsorted(all_lines, elements)
                yield _Modes(even, _EVEN, readings, modes, variables)
                yield _Modes(odd, _ODD, readings, odd_modes, variables)
            else:
                equation = differentiate_stub(element_kind, numbers, derivatives, j_omega)
                yield _Modes(equation, _NO_FAR_END, readings, modes, variables)

    def _curve_modes(self, direction: Direction, f: Reals) -> Iterator[_Modes]:
        """Yield the equations p·V = q·I, and their changes, of the parts whose values are Python functions (curves).

        Those parts are the branches, which have two terminals, and the lossy lines. They are differentiated by finite
        differences, all by the direction's first variable. `_add_modes` turns each group into its effect on S.
        """
        if direction.weights is None:  # no curve changes
            return
        circuit, variable = self._all_trials, direction.variables[0]
        # On the careful path, the branches and then the lossy lines have the last modes before the blocks'.
        first_block_mode = self._solver.careful.tableau.simple_count
        lossy_line_count = len(circuit.lossy_ends())
        first_line_mode = first_block_mode - 2 * lossy_line_count
        first_branch_mode = first_line_mode - len(circuit.branches)
        for index, branch in enumerate(circuit.branches):
            # Trial 0 has the circuit's own values, and the other trials have slightly moved values.
            # `differentiate_curve` returns trial 0's value and the finite difference. `members` counts the parts that
            # share the function.
            p_by_trial, q_by_trial = branch.equation(f)
            p, dp = differentiate_curve(p_by_trial, members=1, weights=direction.weights, f=f)
            q, dq = differentiate_curve(q_by_trial, members=1, weights=direction.weights, f=f)
            reading = np.array([self._plan.first_of_branches + index])
            mode = np.array([first_branch_mode + index])
            yield _Modes(ModeEquation(p, q, dp * q - dq * p), _NO_FAR_END, reading, mode, np.array([variable]))
        first_line = 0
        for group in circuit.lines:
            count = len(group.ends)
            z_by_trial, y_by_trial = group.totals(f)  # the series Z and shunt Y of each line's whole length
            z, dz = differentiate_curve(z_by_trial, count, direction.weights, f)
            y, dy = differentiate_curve(y_by_trial, count, direction.weights, f)
            even, odd = differentiate_line(z, y, dz, dy)
            offsets = 2 * np.arange(first_line, first_line + count)  # a line has two readings and two modes
            readings, variables = self._plan.first_of_lossy_lines + offsets, np.full(count, variable)
            yield _Modes(even, _EVEN, readings, first_line_mode + offsets, variables)
            yield _Modes(odd, _ODD, readings, first_line_mode + offsets + 1, variables)
            first_line += count

    def _add_block_terms(
        self, direction: Direction, f: Reals, excitations: _Excitations, sums: _DerivativeSums
    ) -> None:
        """Add to `sums` the effect on S of the coefficients that change in general equations, such as a source's gain.

        A term coefficient·x adds −d(coefficient)·λ·x. Here x is a voltage or a current of the solution, and λ is the
        adjoint's entry for the equation that has the term.
        """
        _equation, _quantity, is_current = self._circuit.blocks.terms.T
        solutions, adjoints = excitations.readings
        for terms, derivatives, variables in self._changing_terms(direction, f):
            of_equation, of_quantity = self._plan.of_term[:, terms]
            # The solver reports a current multiplied by UNIT_OHMS, so that factor is divided out again.
            derivatives = derivatives / np.where(is_current[terms], UNIT_OHMS, 1)
            sums.add(variables, -derivatives * adjoints[..., of_equation], solutions[..., of_quantity])

    def _changing_terms(self, direction: Direction, f: Reals) -> Iterator[tuple[Indices, Complexes, Indices]]:
        """Yield the terms of the blocks' equations whose coefficients may change, a group at a time.

        A group is the terms' indices (n,), their coefficients' derivatives (F, n), and the variables (n,) that those
        are by. `_add_block_terms` turns these into derivatives of S.
        """
        # The first terms keep their coefficients among the circuit's elements, so the direction has their derivatives.
        coefficient_elements = self._circuit.coefficient_elements()
        terms = np.flatnonzero(direction.derivatives[coefficient_elements, 0])
        if len(terms):
            elements = coefficient_elements[terms]
            # Such a coefficient is the element's first number times a factor of 1, j or jω.
            factors = coefficient_factors(self._circuit.kinds[elements], f[:, None])
            yield terms, factors * direction.derivatives[elements, 0], direction.variables[elements]
        # The other terms' coefficients are Python functions of frequency, which need finite differences.
        if direction.weights is None:  # none of those functions changes
            return
        first_term = len(coefficient_elements)
        for count, curve in self._all_trials.blocks.curves:
            _, derivatives = differentiate_curve(curve(f), count, direction.weights, f)
            yield np.arange(first_term, first_term + count), derivatives, np.full(count, direction.variables[0])
            first_term += count

    def _add_ports(self, direction: Direction, s: Complexes, sums: _DerivativeSums) -> None:
        """Add the share of each port whose reference impedance Z = R + jX changes, which renormalises S.

        With T = 1 − S, port k adds the outer product T[:, k]·T[k, :]·dZ/2R to dS. It also subtracts T[k, :]·dR/2R
        from row k, and T[:, k]·dR/2R from column k.
        """
        # T is arranged as (P, P, F), like the sums.
        t = (np.eye(s.shape[1]) - s).transpose(1, 2, 0)
        # Each port is one of the circuit's elements, and its two numbers are R and X.
        for k, element in enumerate(self._circuit.ports.tolist()):
            resistance = self._circuit.numbers[0, element, 0]
            d_resistance, d_reactance = direction.derivatives[element] / (2 * resistance)  # dR/2R and dX/2R
            if d_resistance or d_reactance:
                # This is a view of the sums, so adding to it changes them.
                variable = direction.variables[element]
                ds = sums.start(np.array([variable]))[..., variable]
                ds += (d_resistance + 1j * d_reactance) * t[:, k, None] * t[None, k]
                ds[k] -= d_resistance * t[k]
                ds[:, k] -= d_resistance * t[:, k]


def _add_modes(modes: _Modes, excitations: _Excitations, sums: _DerivativeSums) -> None:
    """Add to `sums` the effect on S of a group of parts whose equations p·V = q·I change.

    Any V and I that fit such an equation are V = q·u and I = p·u for some amplitude u. With u from the solution and u′
    from the adjoint, a part adds −(dp·q − dq·p)·u′·u. The factors of UNIT_OHMS are there because the solver counts
    impedances in that unit.
    """
    p, q, change = modes.equation
    voltage = excitations.readings[..., _as_slice_if_possible(modes.readings)]
    # A line's even mode has the sum of its two ends' voltages, and its odd mode their difference.
    if modes.far_sign:
        voltage = voltage + modes.far_sign * excitations.readings[..., modes.readings + 1]
    if excitations.currents is None:  # the kernel gives only voltages, so u = V/q
        sums.add(modes.variables, -UNIT_OHMS / (q * q) * change * voltage[_ADJOINT], voltage[_SOLUTION])
        return
    # The careful path gives currents too. The least-squares u = (V·conj q + I·conj p)/(|q|² + |p|²) comes from V or
    # from I, whichever says more. So it holds even for a short, where q = 0 and V/q would fail.
    q = q / UNIT_OHMS
    u = voltage * np.conj(q) + excitations.currents[..., modes.tableau_modes] * np.conj(p)
    u /= np.abs(q) ** 2 + np.abs(p) ** 2
    sums.add(modes.variables, -change / UNIT_OHMS * u[_ADJOINT], u[_SOLUTION])


def _plan_readings(circuit: Primitives, directions: Sequence[Direction]) -> _ReadingPlan:
    """Choose the voltages and currents that the solver must report, and note where each part will find its own.

    A direction says how the circuit's values change with the variables. Only a part that changes in some direction
    has a share in the derivatives, so only those parts are read.
    """
    # A direction has finite-difference weights only if it changes a curve (a Python function of frequency). All parts
    # with curves are then read: the branches, which have two terminals, the lossy lines, and some terms of the blocks.
    curves_change = any(direction.weights is not None for direction in directions)
    element_changes = np.any([direction.derivatives.any(axis=1) for direction in directions], axis=0)

    # The voltages come first. The elements are sorted, so that each kind's readings can be taken as one slice.
    needs_voltage = circuit.kinds < kind.PORT  # those kinds are R, L, C, the stubs and the line
    elements = np.flatnonzero(element_changes & needs_voltage)
    elements = elements[np.argsort(circuit.kinds[elements], kind="stable")]
    is_line = circuit.kinds[elements] == kind.LINE
    lines, two_terminals = elements[is_line], elements[~is_line]
    # A line has two readings: its near end against that end's return, and then the same at its far end. Its `pairs`
    # (near, far) and its `returns` are interleaved into the rows (near, near return) and (far, far return).
    line_pairs = np.stack([circuit.pairs[lines], circuit.returns[lines]], axis=-1).reshape(-1, 2)
    branch_pairs = lossy_pairs = np.empty((0, 2), dtype=np.intp)
    if curves_change:
        branch_pairs = circuit.branch_pairs()
        near, far, near_return, far_return = circuit.lossy_ends().T
        lossy_pairs = np.column_stack([near, near_return, far, far_return]).reshape(-1, 2)
    groups = [circuit.pairs[two_terminals], line_pairs, branch_pairs, lossy_pairs]
    # Each group ends where the next one starts, and the blocks' readings follow the last.
    first_of_lines, first_of_branches, first_of_lossy_lines, first_of_blocks = np.cumsum(list(map(len, groups)))
    # The solver is asked for a voltage by the row (node, node, ACROSS).
    node_pairs = np.concatenate(groups)
    voltages = np.insert(node_pairs, _AFTER_THE_NODES, ACROSS, axis=1)
    of_element = np.zeros(len(circuit.kinds), dtype=np.intp)
    of_element[two_terminals] = np.arange(len(two_terminals))
    of_element[lines] = first_of_lines + 2 * np.arange(len(lines))

    # The blocks' first terms keep their coefficients among the elements, and the others get them from curves.
    coefficient_elements = circuit.coefficient_elements()
    term_changes = np.full(len(circuit.blocks.terms), curves_change)
    term_changes[: len(coefficient_elements)] = element_changes[coefficient_elements]
    of_blocks, places = _readings_of_terms(circuit, term_changes)
    of_term = np.zeros((2, len(term_changes)), dtype=np.intp)
    of_term[:, term_changes] = first_of_blocks + places
    readings = np.concatenate([voltages, of_blocks])
    return _ReadingPlan(readings, of_element, first_of_branches, first_of_lossy_lines, of_term)


def _readings_of_terms(circuit: Primitives, is_wanted: Flags) -> tuple[Indices, Indices]:
    """List the values that the solver must report to differentiate the wanted terms of the blocks' equations.

    A term is a coefficient times a voltage or a current x, and its share of dS is −d(coefficient)·λ·x. So each term
    needs two readings: x from the solution, and λ, the adjoint's entry for the equation that has the term.

    Returns the distinct readings (n, 3), and for each wanted term the indices of its λ and its x among them, (2, wanted
    terms).
    """
    # In a block, mode k is the pair of nodes `blocks.pairs[k]`, with a voltage, a current and equation number k.
    # A term stands in `equation`, and multiplies the current or the voltage of `mode`.
    equation, mode, is_current = circuit.blocks.terms[is_wanted].T
    # The row (node, node, ACROSS) asks for a voltage. The row (0, 0, k) asks for mode k's entry of a solved vector:
    # in the solution that entry is the mode's current, and in the adjoint it is the λ of the mode's equation.
    no_nodes = np.zeros((len(equation), 2), np.intp)
    of_equations = np.column_stack([no_nodes, equation])
    of_currents = np.column_stack([no_nodes, mode])
    of_voltages = np.insert(circuit.blocks.pairs[mode], _AFTER_THE_NODES, ACROSS, axis=1)
    of_quantities = np.where(is_current[:, None], of_currents, of_voltages)
    readings, places = np.unique(np.concatenate([of_equations, of_quantities]), axis=0, return_inverse=True)
    return readings, places.reshape(2, -1)


def _as_slice_if_possible(indices: Indices) -> Indices | slice:
    """Return consecutive indices as a slice, with which NumPy makes no copy. Any others stay as they are."""
    if len(indices) and (np.diff(indices) == 1).all():
        return slice(indices[0], indices[-1] + 1)
    return indices

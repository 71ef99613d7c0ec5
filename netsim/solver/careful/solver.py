"""Solves a circuit's equations by LU with pivoting and refinement, and bounds the error of each result.

A circuit can be singular while its behaviour at the ports is not. Loops of shorts do that, as do capacitive islands at
0 Hz and *trapped resonances*, which are lossless and reach no port. So the factors are first taken from a slightly
*damped* copy, with a tiny loss everywhere, which is regular for every passive circuit. They only precondition: the
solution is refined against the exact equations, and judged by them. If that is not good enough, the exact matrix is
factored.

The equations A·x = b are the *tableau* of tableau.py. Their unknowns are the node voltages, and then one for each
*mode*, which is a branch, a port, half of a line or a terminal pair of a general block of equations. A port's *adjoint*
λ solves the transposed equations, and says how an error in each equation moves S. A *reading* is a voltage or a current
inside the circuit. Each method takes a batch of F points, where `f` has each point's frequency and `trials` says which
of the circuit's sets of values it uses. P counts the ports.
"""

import sys
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Indices, Reals
from netsim.solver.careful.linear_algebra import (
    NO_ANSWER,
    SINGULAR_ERRORS,
    factorise,
    find_divergence,
    multiply,
    residual_of,
    solve_and_refine,
)
from netsim.solver.careful.tableau import Tableau, port_drive
from netsim.solver.primitives import Primitives

# --- Accuracy. These limits were chosen by experiment; the tests hold the results to 1e-10. ---

# The loss in the damped copy, beside entries near 1. It is well above rounding, and small enough to be refined away.
_DAMPING = 1e-13
# An answer from the damped factors stands if its error is below this. Otherwise the exact matrix is tried too.
_GOOD_ENOUGH = 1e-11
# A reading whose error is above this counts as not determined by the circuit.
_UNDETERMINED = 1e-5
# Once it has counted so, only an error below this changes that verdict.
_SURELY_DETERMINED = 10 * _GOOD_ENOUGH
# One bound on an error is clearly worse than another if it is this many times as large.
_CLEARLY_WORSE = 2
# The relative error of rounding to a double.
_ROUNDING = 2.0**-53
# No iteration takes more steps than this.
_MOST_REFINEMENTS = 16
# Readings are refined at least this often, and then for as long as their two versions differ by more than this
# fraction.
_LEAST_READING_REFINEMENTS = 3
_SETTLED_READING = 1e-13
# The search for a null vector ends when the vector is below this, or changes its size by less than this fraction.
_VANISHED = _GOOD_ENOUGH / 100
_STEADY_FRACTION = 0.01
# The k-th entry of the arbitrary vector has the phase k² times this, in radians. It is near the golden angle.
_PHASE_STEP = 2.4

# --- Speed. The times are rough, and serve only to choose among methods. ---

# A batch has about this many numbers in its arrays, which bounds its memory.
_BATCH_ENTRIES = 1 << 19
# Up to this many unknowns, dense matrices are used whatever the estimates say.
_ALWAYS_DENSE = 48
# A dense solution of n unknowns takes: point + n²·(entry + P·entry and port + n·cube).
_DENSE_SECONDS_PER_POINT = 1e-5
_DENSE_SECONDS_PER_ENTRY = 6e-8
_DENSE_SECONDS_PER_ENTRY_AND_PORT = 1e-8
_DENSE_SECONDS_PER_CUBE = 4e-10
# A sparse one takes n·(unknown + P·unknown and port), once SciPy is loaded.
_SPARSE_SECONDS_PER_UNKNOWN = 1.5e-6
_SPARSE_SECONDS_PER_UNKNOWN_AND_PORT = 5e-7
_SCIPY_IMPORT_SECONDS = 0.25
# The numbers that are allowed for each unknown of a sparse batch, besides one for each port.
_SPARSE_ENTRIES_PER_UNKNOWN = 8


class CarefulSolution(NamedTuple):
    """The S-parameters of a batch of points, with the vectors that they came from."""

    s: Complexes  # (F, P, P), NaN where none exists
    error: Reals  # (F,): a bound on the error of S, which is infinite where S is NaN
    x: Complexes  # (F, unknowns, P): the solution with each port driven
    # (F, unknowns, P). If the circuit reads adjoints, the entry of a mode is its current, or in a block the multiplier
    # of its unscaled equation.
    adjoint: Complexes


class _System(NamedTuple):
    """The numbers of the equations at a batch of points. Each mode's equation is scaled to a largest term of 1."""

    exact: Complexes  # (F, entries): the matrix's entries, column by column
    damped: Complexes  # the same, with the damping added
    drive: Reals  # (F, P): each port's right-hand side before that scaling
    source: Reals  # (F, P): the same after it
    scales: Reals  # (F, modes): what each equation was multiplied by
    coefficients: Complexes  # (coefficients, F): the scaled values that the entries are made from
    is_undefined: Flags  # (F,): where some value is not finite; all coefficients are then replaced by 1


class _Attempt(NamedTuple):
    """The outcome of solving with one set of factors. Errors are relative where S is above 1."""

    s: Complexes  # (F, P, P)
    x: Complexes  # (F, unknowns, P)
    adjoint: Complexes  # (F, unknowns, P)
    error: Reals  # (F,): a bound, to first order
    hidden_error: Reals  # (F,): what the residuals could hide in directions that the factors damp
    diverges: Flags  # (F,): refinement does so where S is not unique, however small the first-order error is


class CarefulSolver:
    """Solves circuits with the wiring of a given one, for any values."""

    def __init__(self, circuit: Primitives) -> None:
        """Work out the matrix's pattern once, so that each batch of points only has to fill in numbers.

        Each entry of the matrix is a sum of *contributions*, and each of those is a weight times one of the circuit's
        coefficients. They are sorted here by column and row, so that those of one entry lie together.
        """
        self.tableau = tableau = Tableau(circuit)
        size = tableau.size
        # Join the contributions of the exact equations and those of the damping, field by field.
        rows, columns, sources, weights = map(np.concatenate, zip(tableau.exact, tableau.damping, strict=True))
        places = columns * size + rows  # the index in the matrix, if it is read column by column
        order = np.argsort(places, kind="stable")
        # `order` holds each contribution's index before sorting, when all the exact ones came first.
        exact_count = len(tableau.exact.rows)
        is_damping = order >= exact_count
        # For each contribution: the coefficient that it takes, and its weight in either matrix.
        self._coefficient_indices = sources[order]
        self._exact_weights = np.where(is_damping, 0, weights[order])[:, None]
        self._damped_weights = np.where(is_damping, _DAMPING * weights[order], weights[order])[:, None]
        # For each entry: its first contribution, and its place.
        entry_places, self._entry_starts = np.unique(places[order], return_index=True)
        self._columns, self._rows = np.divmod(entry_places, size)
        # This is each column's first entry, which SciPy's compressed sparse columns need.
        self._column_starts = np.searchsorted(self._columns, np.arange(size))

    def estimate_seconds(self, points: int) -> float:
        """Estimate the time for so many points by the quicker method, to help decide whether to load the kernel."""
        return min(self._dense_seconds(points), self._sparse_seconds(points))

    def _dense_seconds(self, points: int) -> float:
        """Estimate the time for so many points with dense matrices."""
        size, ports = self.tableau.size, len(self.tableau.port_unknowns)
        per_entry = (
            _DENSE_SECONDS_PER_ENTRY + _DENSE_SECONDS_PER_ENTRY_AND_PORT * ports + _DENSE_SECONDS_PER_CUBE * size
        )
        return points * (_DENSE_SECONDS_PER_POINT + size**2 * per_entry)

    def _sparse_seconds(self, points: int, will_repeat: bool = False) -> float:
        """Estimate the time for so many points with SuperLU. Importing it counts, unless later sweeps will share it."""
        import_seconds = 0 if will_repeat or "scipy.sparse.linalg" in sys.modules else _SCIPY_IMPORT_SECONDS
        ports = len(self.tableau.port_unknowns)
        per_unknown = _SPARSE_SECONDS_PER_UNKNOWN + _SPARSE_SECONDS_PER_UNKNOWN_AND_PORT * ports
        return import_seconds + points * self.tableau.size * per_unknown

    def prefers_dense(self, points: int, *, will_repeat: bool) -> bool:
        """Return whether dense matrices suit so many points. For a sweep that will repeat, SciPy is worth importing."""
        is_quicker = self._dense_seconds(points) < self._sparse_seconds(points, will_repeat)
        return self.tableau.size <= _ALWAYS_DENSE or is_quicker

    def batch_size(self, *, dense: bool) -> int:
        """Return how many points to solve in one call, so that their arrays stay within a fixed size."""
        size, ports = self.tableau.size, len(self.tableau.port_unknowns)
        entries_per_unknown = size if dense else _SPARSE_ENTRIES_PER_UNKNOWN + ports
        # A point takes room for its matrix or factors, and for each contribution to the matrix.
        contribution_count = len(self._coefficient_indices)
        entries_per_point = size * entries_per_unknown + contribution_count
        return max(1, _BATCH_ENTRIES // entries_per_point)

    def _build_system(self, circuit: Primitives, trials: Indices, f: Reals) -> _System:
        """Work out the equations' numbers at each point: the exact matrix, its damped copy, and the ports' drives.

        The damped copy has a tiny loss everywhere, so that it can be factored where the exact matrix is singular.
        """
        coefficients = self.tableau.coefficients(circuit, trials, f)
        scales = self.tableau.equilibrate(coefficients).T  # this scales each equation in place, to a largest term of 1
        is_undefined = np.asarray(~np.isfinite(coefficients).all(axis=0))
        # Harmless values keep such a point from upsetting the rest of its batch. Its result is discarded later.
        coefficients[:, is_undefined] = 1
        # Each entry of a matrix is the sum of a run of weighted contributions.
        contributions = coefficients[self._coefficient_indices]
        exact = np.add.reduceat(contributions * self._exact_weights, self._entry_starts).T
        damped = np.add.reduceat(contributions * self._damped_weights, self._entry_starts).T
        port_ohms = circuit.numbers[trials[:, None], circuit.ports, 0]  # Re Z0, (F, P)
        drive = port_drive(port_ohms)  # √(2R/50 Ω)
        # The right-hand sides are scaled like their equations, and the ports' equations come first in `scales`.
        source = drive * scales[:, : len(circuit.ports)]
        return _System(exact, damped, drive, source, scales, coefficients, is_undefined)

    def _as_matrix(self, entries: Any, dense: bool) -> Any:
        """Arrange entries (F, entries) as a stack of dense matrices, or as a sparse one with a block for each point."""
        count, size = len(entries), self.tableau.size
        if dense:
            stack = np.zeros((count, size, size), dtype=entries.dtype)
            stack[:, self._rows, self._columns] = entries
            return stack
        from scipy.sparse import csc_array

        # Point k's block lies k·size rows and columns down the diagonal, and its entries follow those of point k − 1.
        block = np.arange(count)[:, None]
        entries_per_point = len(self._rows)
        column_starts = (self._column_starts + block * entries_per_point).ravel()
        starts = np.append(column_starts, entries.size)  # SciPy also wants the end of the last column
        rows = (self._rows + block * size).ravel()
        compressed_columns = entries.ravel(), rows.astype(np.intc), starts.astype(np.intc)  # SuperLU takes C integers
        return csc_array(compressed_columns, shape=(count * size, count * size))

    @np.errstate(all="ignore")
    def solve(self, circuit: Primitives, trials: Indices, f: Reals, *, dense: bool) -> CarefulSolution:
        """Return S at each point, with a bound on its error. It is NaN where the circuit has no unique answer."""
        system = self._build_system(circuit, trials, f)
        # First use the factors of the damped copy, whose tiny loss keeps a passive circuit from being singular.
        damped = self._attempt(system.damped, system.exact, system.source, system.drive, dense=dense)
        s, x, adjoint = damped.s, damped.x, damped.adjoint
        # `error` is the first-order bound, and `hidden_error` is what the damping could have concealed from that bound.
        error = damped.error + damped.hidden_error

        # Where the error is too large, factor the exact matrix instead. `is_undefined` marks the points at which
        # some part's value is not finite, and no second attempt could help there.
        is_good_enough = error <= _GOOD_ENOUGH  # false for NaN
        for k in np.flatnonzero(~is_good_enough & ~system.is_undefined):
            point = slice(k, k + 1)
            # Huge currents may cancel at a node, so these residuals get the longest floats that there are.
            extended = system.exact[point].astype(np.clongdouble)
            undamped = self._attempt(system.exact[point], extended, system.source[point], system.drive[point], dense)
            undamped_error = np.inf if undamped.diverges[0] else undamped.error[0]  # that batch has just one point
            # The exact factors' answer is preferred, unless its bound is clearly worse.
            if undamped_error < _CLEARLY_WORSE * error[k] or np.isnan(error[k]):
                s[point], x[point], adjoint[point] = undamped.s, undamped.x, undamped.adjoint
                error[point] = undamped_error

        # Where the bound is still useless, or a part has no finite value, there is no S.
        has_answer = (error < NO_ANSWER) & ~system.is_undefined
        error[~has_answer] = np.inf
        s[np.isinf(error)] = complex(np.nan, np.nan)
        if circuit.reads_adjoints:  # the caller wants them for derivatives or noise
            self._unscale_adjoint(adjoint, system)
        return CarefulSolution(s, error, x, adjoint)

    def _attempt(self, factored: Complexes, exact: Complexes, source: Reals, drive: Reals, dense: bool) -> _Attempt:
        """Find S and its error, with the factors of the entries `factored` and refinement against those of `exact`.

        `source` is each port's right-hand side, and `drive` is the factor that turns a port's unknown into S. The
        adjoint is solved for as well, since it says how much each equation's error moves S.
        """
        count, ports = drive.shape
        port_unknowns, each_port = self.tableau.port_unknowns, np.arange(ports)
        excitation, adjoint_excitation = np.zeros((2, count, self.tableau.size, ports), dtype=np.complex128)
        excitation[:, port_unknowns, each_port] = source
        adjoint_excitation[:, port_unknowns, each_port] = drive
        matrix = self._as_matrix(exact, dense)
        magnitudes = self._as_matrix(np.abs(exact).astype(float, copy=False), dense)
        try:
            solve = factorise(self._as_matrix(factored, dense))
            x, residual, x_diverges = solve_and_refine(solve, matrix, excitation, transposed=False)
            adjoint, adjoint_residual, adjoint_diverges = solve_and_refine(
                solve, matrix, adjoint_excitation, transposed=True
            )
        except SINGULAR_ERRORS:
            return self._attempt_in_halves(factored, exact, source, drive, dense)
        # S[i, j] = δ(i, j) + drive[i]·(port i's unknown with port j driven)
        s = np.eye(ports) + drive[:, :, None] * x[:, port_unknowns]

        # Each equation is off by its residual, and by the rounding of its entries, which is up to _ROUNDING·|A|·|x|.
        # The adjoint says how far that moves S. Sizes are the largest for any port, (F, unknowns, 1).
        x_size = np.abs(x).max(axis=2, keepdims=True)
        adjoint_size = np.abs(adjoint).max(axis=2, keepdims=True)
        equation_errors = residual + _ROUNDING * multiply(magnitudes, x_size, transposed=False)
        error = (adjoint_size * equation_errors).sum(axis=(1, 2))
        # That bound trusts the adjoint. But at a resonance the damping can make it, or x, far too small in just the
        # rows that have a residual. So a second bound multiplies the largest residual by the largest entry anywhere.
        from_adjoint_residual = adjoint_residual.max(axis=1) * x_size.max(axis=1)
        from_x_residual = residual.max(axis=1) * adjoint_size.max(axis=1)
        hidden = from_adjoint_residual + from_x_residual  # (F, 1)
        scale = np.maximum(1, np.abs(s).max(axis=(1, 2)))  # makes the errors relative where S is above 1
        return _Attempt(s, x, adjoint, error / scale, hidden[:, 0] / scale, x_diverges | adjoint_diverges)

    def _attempt_in_halves(
        self, factored: Complexes, exact: Complexes, source: Reals, drive: Reals, dense: bool
    ) -> _Attempt:
        """Solve each half of a batch that met a zero pivot, so that only the singular points get an infinite error."""
        count, ports = drive.shape
        if count == 1:
            s = np.zeros((1, ports, ports), dtype=np.complex128)
            x, adjoint = np.zeros((2, 1, self.tableau.size, ports), dtype=np.complex128)
            # This is a singular point. Its values are placeholders.
            return _Attempt(
                s, x, adjoint, error=np.full(1, np.inf), hidden_error=np.zeros(1), diverges=np.ones(1, dtype=np.bool_)
            )
        halves = [
            self._attempt(factored[half], exact[half], source[half], drive[half], dense) for half in _halves(count)
        ]
        # Join the two halves' results, field by field.
        return _Attempt._make(map(np.concatenate, zip(*halves, strict=True)))

    def _unscale_adjoint(self, adjoint: Complexes, system: _System) -> None:
        """Convert an adjoint (F, unknowns, P) in place into the values that derivatives and noise need.

        Its entries for the nodes are voltages already. Each later one belongs to an equation that was scaled before it
        was solved. For a "simple" equation p·V = q·I, the entry times the scaled p is the part's current in the
        adjoint. For a block's general equation, the entry times the scale is what the unscaled equation would give.
        """
        simple_count = self.tableau.simple_count
        scaled_p = system.coefficients[:simple_count].T  # the coefficients start with each simple equation's p
        block_scales = system.scales[:, simple_count:]
        factors = np.hstack([scaled_p, block_scales])  # (F, modes)
        adjoint[:, self.tableau.first_mode :] *= factors[..., None]

    @np.errstate(all="ignore")
    def null_vectors(self, circuit: Primitives, trials: Indices, f: Reals, *, dense: bool) -> Complexes:
        """Return a vector that may be added to any solution, and one for any adjoint, as (2, F, unknowns, 1).

        They are 0 where the solutions are unique. Otherwise they are such things as a lossless resonance that reaches
        no port. The caller adds them to its solutions, to see whether a derivative depends on them.
        """
        system = self._build_system(circuit, trials, f)
        # At each point, both searches start from the same arbitrary vector.
        vectors = np.zeros((2, len(f), self.tableau.size, 1), dtype=np.complex128) + self.arbitrary_vector()[:, None]
        matrix = self._as_matrix(system.exact, dense)
        # If even the damped copy is singular, the vectors stay arbitrary, and so cast doubt on every derivative.
        with suppress(*SINGULAR_ERRORS):
            solve = factorise(self._as_matrix(system.damped, dense))
            for transposed, vector in zip((False, True), vectors, strict=True):
                # Refining towards A·v = 0 removes all of v but its part in the null space.
                for _ in range(_MOST_REFINEMENTS):
                    before = np.abs(vector).max(axis=(1, 2))
                    vector[:] -= solve(multiply(matrix, vector, transposed=transposed), transposed)
                    after = np.abs(vector).max(axis=(1, 2))
                    is_left = after > _VANISHED
                    is_changing = np.abs(after - before) > _STEADY_FRACTION * before
                    if not (is_left & is_changing).any():
                        break
        _, adjoint_null_vector = vectors
        self._unscale_adjoint(adjoint_null_vector, system)
        return vectors

    def arbitrary_vector(self) -> Complexes:
        """Return a fixed unit phasor for each unknown. They stand in for a random start, but are the same every run."""
        return np.asarray(np.exp(1j * _PHASE_STEP * np.arange(self.tableau.size) ** 2))

    @np.errstate(all="ignore")
    def read(self, circuit: Primitives, trials: Indices, f: Reals, *, dense: bool) -> tuple[Complexes, Reals]:
        """Return the voltages and currents that `circuit.readings` asks for, (F, n), and the error of each.

        This serves an AC analysis, for which the circuit is built with a single port that controls all its sources.
        That port is driven. An error is absolute for a value below 1, and relative for a larger one.
        A value that the circuit does not determine, as of a floating node at 0 Hz, is NaN with an infinite error.
        """
        system = self._build_system(circuit, trials, f)
        try:
            values, errors = self._read_from_two_starts(circuit, system.damped, system.exact, system.source, dense)
        except SINGULAR_ERRORS:  # damping does not make every active circuit regular
            if len(f) > 1:
                # Halve the batch until the singular points are alone, so that only they get an infinite error.
                halves = [self.read(circuit, trials[half], f[half], dense=dense) for half in _halves(len(f))]
                values, errors = map(np.concatenate, zip(*halves, strict=True))
                return values, errors
            values = np.zeros((1, len(circuit.readings)), complex)
            errors = np.full((1, len(circuit.readings)), np.inf)

        # Try the exact factors, with residuals in extended precision, at each point that is not good enough.
        is_good_enough = (errors <= _GOOD_ENOUGH).all(axis=1)  # false for NaN
        for k in np.flatnonzero(~is_good_enough & ~system.is_undefined):
            exact, source = system.exact[k : k + 1], system.source[k : k + 1]
            with suppress(*SINGULAR_ERRORS):
                extended = exact.astype(np.clongdouble)
                (new_values,), (new_errors,) = self._read_from_two_starts(circuit, exact, extended, source, dense)
                # Normally the smaller error wins. But a value that the damped matrix left undetermined may seem settled
                # by mere rounding in the exact matrix, so that value is replaced only if the new error is very small.
                error_to_beat = np.where(errors[k] < _UNDETERMINED, errors[k], _SURELY_DETERMINED)
                is_better = new_errors < error_to_beat
                values[k, is_better] = new_values[is_better]
                errors[k, is_better] = new_errors[is_better]

        is_determined = (errors < _UNDETERMINED) & ~system.is_undefined[:, None]
        errors[~is_determined] = np.inf
        return np.where(np.isinf(errors), complex(np.nan, np.nan), values), errors

    def _read_from_two_starts(
        self, circuit: Primitives, factored: Complexes, exact: Complexes, source: Reals, dense: bool
    ) -> tuple[Complexes, Reals]:
        """Solve with the only port driven, and return the wanted voltages and currents (F, n) and their errors.

        Two solutions are refined side by side: one starts from 0, and one from an arbitrary vector. A value that the
        equations determine ends up the same in both solutions, while an undetermined value keeps a trace of its start.
        So the gap between the two solutions is the error.
        `factored` has the entries of the matrix to factor, and `exact` those of the matrix to refine against.
        """
        matrix = self._as_matrix(exact, dense)
        b, x = np.zeros((2, len(source), self.tableau.size, 2), dtype=np.complex128)  # a column for each start
        b[:, self.tableau.port_unknowns[0]] = source
        x[..., 1] = self.arbitrary_vector()
        solve = factorise(self._as_matrix(factored, dense))
        gap = np.inf
        is_settling = np.True_
        for steps in range(1, _MOST_REFINEMENTS):
            residual = residual_of(matrix, x, b, transposed=False)
            correction = solve(residual, False)  # not transposed
            x += correction
            from_zero, from_arbitrary = np.moveaxis(self.take_readings(circuit, x), -1, 0)
            previous_gap = gap
            gap = np.abs(from_zero - from_arbitrary)
            # Go on while some gap has halved at every step. A node that is held only by teraohms needs many steps,
            # since that leak is not much larger than the damping in the factors.
            has_halved = gap < previous_gap / 2
            still_matters = gap > _SETTLED_READING * np.abs(from_zero)
            is_settling = is_settling & has_halved & still_matters
            if steps >= _LEAST_READING_REFINEMENTS and not is_settling.any():
                break
        # A point at which the refinement is still far from a solution gets infinite errors.
        diverges = find_divergence(x, correction, np.abs(residual))
        # The error is absolute for a reading below 1, and relative for a larger one.
        errors = np.nan_to_num(gap / np.maximum(1, np.abs(from_zero)), nan=np.inf)
        return from_zero, np.where(diverges[:, None], np.inf, errors)

    def take_readings(self, circuit: Primitives, x: Complexes) -> Complexes:
        """Return the voltages and currents that `circuit.readings` asks for, (F, n, P), from x (F, unknowns, P).

        x may hold solutions or adjoints. Its unknowns are the voltages of all nodes but ground, and then currents.
        """
        # With a 0 for ground put first, a node's number is its index.
        with_ground = np.concatenate([np.zeros_like(x[:, :1]), x], axis=1)
        # Only the currents of blocks (general equations, as of a controlled source) can be read. They come after
        # ground, the `first_mode` other nodes, and the `simple_count` currents of ports, two-terminal parts and lines.
        first_block_mode = 1 + self.tableau.first_mode + self.tableau.simple_count
        plus, minus, mode = circuit.readings.T
        # A voltage's row is (node, node, a negative code). A current's is (0, 0, its number among the blocks'
        # currents), so it can be read like a voltage, as its own unknown minus ground's 0.
        is_voltage = mode < 0
        plus = np.where(is_voltage, plus, first_block_mode + mode)
        return np.asarray(with_ground[:, plus] - with_ground[:, minus])


def _halves(count: int) -> tuple[slice, slice]:
    """Return the slices for the first and the second half of so many points."""
    return slice(count // 2), slice(count // 2, None)

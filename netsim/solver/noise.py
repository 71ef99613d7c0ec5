"""Works out the correlation matrix of the noise waves that leave a circuit's ports, in units of k·290 K.

A port's *adjoint* λ solves the transposed equations, and says how much a disturbance anywhere in the circuit sends out
of that port. So one adjoint for each port serves all the sources of noise:

- A conductance G at the relative temperature T/290 K adds (T/290 K)·G·V·Vᴴ, where V is the adjoints' voltage across it.
- A *block*, which is a set of general linear equations, adds λ·N·λᴴ if the errors of those have the correlation N.

A *conductor* is a resistor, a branch (any other two-terminal part, with p·V = q·I) or a lossy line, and they are
always listed in that order. A line counts as two conductances, those of its even and its odd mode. A *reading* is a
voltage or a current that the solver is asked to report. A *trial* is one set of values for the elements. In shapes, F
counts the frequencies and P the ports.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Reals
from netsim.solver.engines import SolveOptions, SolverPool
from netsim.solver.native.cells import LANES
from netsim.solver.primitives import ACROSS, RESISTOR, UNIT_OHMS, Curve, Primitives, line_modes
from netsim.solver.threads import interleaved_slices, run_jobs

# A job holds about this many readings, which bounds its memory,
_READINGS_PER_JOB = 1 << 16
# but it may always have this many frequencies, so that the cost of starting it is shared.
_LEAST_POINTS_PER_JOB = 16
# A real part below this fraction of a complex number's size is only rounding.
_ROUNDING = 1e-15
# Less than this is a short, which makes no noise. Its conductance would only magnify the rounding in its voltage.
_SHORT_OHMS = 1e-18
# The solver drives each port with an incident wave of 1/√this, and not of 1. The noise powers must be corrected for it.
_WAVE_SCALE = 2 * UNIT_OHMS


class NoisyBlock(NamedTuple):
    """A block that makes noise, which appears as errors in its equations."""

    modes: list[int]  # the numbers of those equations
    correlation: Curve  # gives the errors' correlation for f; it broadcasts to (trials, F, modes, modes)


class NoiseSources(NamedTuple):
    """The facts, beyond the circuit's own values, that its noise depends on."""

    relative_temperatures: Reals  # (trials or 1, conductors): each one's temperature over 290 K
    blocks: list[NoisyBlock]


def find_active_conductors(circuit: Primitives, f: Reals) -> Flags:
    """Return, for each conductor, whether it gives out power in any trial at any of these frequencies.

    Such a conductor has a negative resistance. It counts as noiseless, since thermal noise is not defined for it.
    The caller warns of that, and learns from it that the circuit is not passive.
    """
    # `numbers` has two numbers for each element, and a resistor's first is its resistance.
    ohms = circuit.numbers[:, circuit.kinds == RESISTOR, 0]  # (trials, resistors)
    is_active = [(ohms < 0).any(axis=0)]
    for branch in circuit.branches:
        p, q = branch.equation(f)  # p·V = q·I
        is_active.append(np.array([(_conductance(p, q) < 0).any()]))
    for group in circuit.lines:
        # The series Z and shunt Y of each line's whole length. Both broadcast to (lines, trials, F).
        impedance, admittance = group.totals(f)
        has_gain = np.atleast_2d(_has_negative_real_part(impedance) | _has_negative_real_part(admittance))
        # Reduce over the trials and the frequencies. That leaves a flag for each line, or one that all of them share.
        is_line_active = has_gain.any(axis=(-2, -1))
        line_count = len(group.ends)
        is_active.append(np.broadcast_to(is_line_active, line_count))
    return np.concatenate(is_active)


def _has_negative_real_part(values: Any) -> Flags:
    """Mark the values whose real part is negative by more than rounding, so that no lossless line counts as active."""
    return np.asarray(np.real(values) < -_ROUNDING * np.abs(values))


def add_noise_readings(circuit: Primitives, blocks: list[NoisyBlock]) -> Primitives:
    """Return a copy of the circuit that asks the solver for the values from which its noise is added up.

    Those are read from the adjoints, which say how much a disturbance at each noisy part sends out of each port.
    In order, the values are the voltages across the resistors and the other two-terminal parts (branches), the voltages
    at the lossy lines' near ends and at their far ends, and the adjoints' entries for the noisy blocks' equations.
    """
    line_ends = circuit.lossy_ends()
    # The columns of `line_ends` are the near node, the far node, the near return and the far return.
    near_pairs = line_ends[:, ::2]  # columns 0 and 2
    far_pairs = line_ends[:, 1::2]  # columns 1 and 3
    resistor_pairs = circuit.pairs[circuit.kinds == RESISTOR]  # the two nodes of each
    pairs = np.concatenate([resistor_pairs, circuit.branch_pairs(), near_pairs, far_pairs])
    # Each reading is asked for by a row of three integers. For the voltage across two nodes it is (node, node, ACROSS).
    of_voltages = np.insert(pairs, 2, ACROSS, axis=1)
    # For a block's equation it is (0, 0, the equation's number).
    equations = [equation for block in blocks for equation in block.modes]
    of_blocks = np.array([(0, 0, equation) for equation in equations], dtype=np.intp).reshape(-1, 3)
    return circuit._replace(readings=np.concatenate([of_voltages, of_blocks]), reads_adjoints=True)


@np.errstate(all="ignore")
def _conductance(p: Any, q: Any) -> Reals:
    """Return the conductance Re(p/q), in siemens, of a part with the equation p·V = q·I.

    It is 0 for a short, and where it is mere rounding beside the susceptance, so that neither makes false noise.
    """
    admittance = np.divide(p, q + 0j)
    size = np.abs(admittance)
    is_above_rounding = np.abs(admittance.real) > _ROUNDING * size
    is_no_short = size < 1 / _SHORT_OHMS
    return np.where(is_above_rounding & is_no_short, admittance.real, 0)


def _times_hermitian(first: Complexes, second: Complexes) -> Complexes:
    """Return first·secondᴴ for stacks of matrices (…, P, n). With λ·N and λ, that is the noise correlation λ·N·λᴴ.

    For one or two ports, dot products of the rows are quicker than `@`, whose overhead then dominates.
    """
    if first.shape[-2] > 2:
        return np.asarray(first @ second.conj().mT)
    # Entry (i, j) is Σ conj(row j of second)·(row i of first), since `vecdot` conjugates its first argument.
    return np.asarray(np.vecdot(second[..., None, :, :], first[..., None, :]))


def _lumped_conductances(circuit: Primitives, f: Reals) -> Reals:
    """Return the conductance of each resistor and then each branch, (trials, F or 1, n). It sets their noise."""
    ohms = circuit.numbers[:, None, circuit.kinds == RESISTOR, 0]  # (trials, 1, resistors)
    # A short or a negative resistor makes no noise, and gets 0.
    groups = [np.where(ohms > _SHORT_OHMS, 1 / ohms, 0)]
    for branch in circuit.branches:
        p, q = branch.equation(f)  # p·V = q·I
        groups.append(np.atleast_2d(_conductance(p, q))[..., None])  # (trials or 1, F or 1, 1)
    if circuit.branches:
        # Branches vary with frequency. To be joined with them, every group needs all the trials and frequencies.
        groups = [np.broadcast_to(group, (len(circuit.numbers), len(f), group.shape[-1])) for group in groups]
    return np.concatenate(groups, axis=-1)


def _line_conductances(circuit: Primitives, f: Reals) -> tuple[Reals, Reals]:
    """Return the two conductances that make each lossy line's thermal noise. Both are (trials, F, lines).

    The first is that of its even mode, which sees the sum of the voltages at its two ends. The second is that of its
    odd mode, which sees their difference. The noise of the two is uncorrelated.
    """
    shape = len(circuit.numbers), len(f)  # (trials, F)
    # The empty arrays give the result its shape if there are no lines.
    even = [np.empty((*shape, 0))]
    odd = [np.empty((*shape, 0))]
    for group in circuit.lines:
        impedance, admittance = group.totals(f)  # the series Z and shunt Y of each line's whole length
        group_shape = len(group.ends), *shape  # (lines, trials, F)
        # `line_modes` gives the coefficients of a line's two equations. The even mode has the admittance
        # shunt/(2·cosh), and the odd mode cosh/(2·series).
        cosh, shunt, series = (np.broadcast_to(x, group_shape) for x in line_modes(impedance, admittance))
        even.append(np.moveaxis(_conductance(shunt, 2 * cosh), 0, -1))
        odd.append(np.moveaxis(_conductance(cosh, 2 * series), 0, -1))
    return np.concatenate(even, axis=-1), np.concatenate(odd, axis=-1)


class NoiseSolver:
    """Adds up the noise of one circuit, for any values. Each circuit that it takes comes from `add_noise_readings`."""

    def __init__(self, nominal: Primitives) -> None:
        """Set up the solvers, starting from the circuit with the netlist's own values."""
        self._solvers = SolverPool(nominal)

    def correlations(self, circuit: Primitives, sources: NoiseSources, f: Reals, options: SolveOptions) -> Complexes:
        """Return the correlation of the noise waves that leave the ports, (trials, F, P, P). No f may be negative.

        It is the sum of λ·N·λᴴ over the noisy parts. N is a part's own noise, and the adjoint λ says how much of that
        reaches each port. The frequencies are shared among threads.
        """
        trials, ports = len(circuit.numbers), len(circuit.ports)
        total = np.zeros((trials, len(f), ports, ports), dtype=np.complex128)
        # Each source of noise has a reading, so a circuit without any is noiseless.
        if not len(circuit.readings):
            return total
        # "auto" is settled once for the whole sweep. Each job has a thread already, and so starts no more.
        engine = self._solvers.solver_for(circuit).choose_engine(options.engine, trials * len(f))
        job_options = SolveOptions(engine, threads=1, is_only_sweep=options.is_only_sweep)

        def add_noise_at(span: slice) -> None:
            """Do one thread's job: add up all the sources at these frequencies."""
            with np.errstate(all="ignore"):
                for weighted, adjoints in self._weighted_adjoints(circuit, sources, f[span], job_options):
                    if adjoints.size:  # a group may be empty, as in a circuit without lines
                        total[:, span] += _times_hermitian(weighted, adjoints)

        # The kernel solves LANES frequencies at a time, so a job's size is a multiple of that.
        points_that_fit = _READINGS_PER_JOB // (trials * ports * len(circuit.readings))
        points_per_job = max(_LEAST_POINTS_PER_JOB, points_that_fit // LANES * LANES)
        # Only the compiled kernel is run on several threads.
        threads = options.threads if engine == "kernel" else 1
        run_jobs(add_noise_at, interleaved_slices(len(f), points_per_job), threads, progress=None)
        return total

    def powers(self, circuit: Primitives, sources: NoiseSources, f: Reals, options: SolveOptions) -> Reals:
        """Return the noise that each conductor, then each block, sends out of each port in trial 0: (F, P, sources).

        These are the diagonal terms of λ·N·λᴴ, kept apart so that the user can see which part makes how much noise.
        """
        with np.errstate(all="ignore"):
            # Each group gives (F, P, n). The groups are resistors with branches, the lines' two modes, and each block.
            lumped, even, odd, *blocks = (
                (weighted * adjoints.conj()).real[0]
                for weighted, adjoints in self._weighted_adjoints(circuit, sources, f, options)
            )
        # A block's noise is the sum over its equations, as a line's is the sum over its two modes.
        block_totals = [block.sum(axis=-1, keepdims=True) for block in blocks]
        return np.concatenate([lumped, even + odd, *block_totals], axis=-1)

    def _weighted_adjoints(
        self, circuit: Primitives, sources: NoiseSources, f: Reals, options: SolveOptions
    ) -> Iterator[tuple[Complexes, Complexes]]:
        """Yield the two factors λ·N and λ of the noise λ·N·λᴴ, for each group of sources. Each is (trials, F, P, n).

        N is the sources' own noise, and the adjoint λ says how much of it reaches each port. The factors are kept apart
        since one caller adds up all the sources, and the other lists them one by one.

        The groups are the resistors with the branches, the lines' even modes, their odd modes, and then each block.
        """
        adjoints = self._read_adjoints(circuit, f, options)
        lumped_siemens = _lumped_conductances(circuit, f)
        even_siemens, odd_siemens = _line_conductances(circuit, f)
        lumped_count, line_count = lumped_siemens.shape[-1], even_siemens.shape[-1]
        # The readings are in the order of `add_noise_readings`: the voltages across the lumped parts, those at the
        # lines' near and far ends, and the entries for the blocks' equations.
        across, near, far, of_blocks = np.split(adjoints, np.cumsum([lumped_count, line_count, line_count]), axis=-1)
        # The solver drives each port with a wave of 1/√_WAVE_SCALE. A conductor's noise needs the |V|² for a wave of 1,
        # which is _WAVE_SCALE times as large. Multiplying the temperatures by that has the same effect.
        temperatures = _WAVE_SCALE * sources.relative_temperatures[:, None]  # (trials or 1, 1, conductors)
        lumped_temperatures, line_temperatures = np.split(temperatures, [lumped_count], axis=-1)
        for siemens, temperature, volts in (
            (lumped_siemens, lumped_temperatures, across),
            (even_siemens, line_temperatures, near + far),
            (odd_siemens, line_temperatures, near - far),
        ):
            # A negative conductance counts as noiseless.
            own_noise = np.maximum(siemens, 0) * temperature
            yield own_noise[:, :, None] * volts, volts  # the new axis is for the ports
        for block in sources.blocks:
            of_this_block, of_blocks = np.split(of_blocks, [len(block.modes)], axis=-1)
            # λ times an equation's error is a change in S. Times the incident wave 1/√_WAVE_SCALE, it is a noise wave.
            yield of_this_block @ (block.correlation(f) / _WAVE_SCALE), of_this_block

    def _read_adjoints(self, circuit: Primitives, f: Reals, options: SolveOptions) -> Complexes:
        """Return how strongly each of the n sources of noise reaches each port, (trials, F, P, n).

        These are the readings of the ports' adjoints. The compiled kernel finds them where it can, and the slower
        careful solver does the remaining points. They are NaN where the circuit has no S.
        """
        solver = self._solvers.solver_for(circuit)
        rows, unsolved_batches = solver.try_fast_path(circuit, f, options)
        # `rows` is (trials, F, P, columns), and a port's row ends with the readings of its adjoint.
        first_reading = rows.shape[-1] - len(circuit.readings)
        adjoints = rows[..., first_reading:]
        # A batch lists the trials and frequency points that the kernel left, and says whether to use dense matrices.
        for trials, points, dense in unsolved_batches or ():
            solved = solver.careful.solve(circuit, trials, f[points], dense=dense)
            nan_without_s = 0 * solved.s[:, :, :1]  # NaN where S is NaN, and otherwise 0
            readings = solver.careful.take_readings(circuit, solved.adjoint)  # (points, n, P)
            adjoints[trials, points] = readings.mT + nan_without_s
        return adjoints

"""Derivatives of S from one solution x and one adjoint λ for each port: dS = −λᵀ·dA·x.

A mode with p·V = q·I has V = q·u and I = p·u, and adds −(dp·q − dq·p)·u′·u, where u′ is the adjoint's. A term of a
block adds −d(coefficient)·λ·x. A port's Z0 needs only S.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Indices, Reals
from netsim.solver import primitives as kind
from netsim.solver.engines import Batch, SolveOptions, Solver
from netsim.solver.primitives import ACROSS, UNIT_OHMS, Curve, Primitives, scaled_hyperbolics
from netsim.solver.threads import share

_VALUES_AT_ONCE = 1 << 18
_BUFFER_ENTRIES = 256  # NumPy copies rows that are shorter than its buffer, and here that costs more than it saves
_LEAST_SHARE_OF_Z0 = 1e-6
_UNIQUE = 1e-10
_LUMPED = (kind.RESISTOR, kind.INDUCTOR, kind.CAPACITOR)
_DISTRIBUTED = (kind.OPEN_STUB, kind.SHORTED_STUB, kind.LINE)


class Direction(NamedTuple):
    """One way in which the values move. It may serve several results, each with natives of its own."""

    slopes: Reals  # (B, 2), of the natives' numbers
    owners: Indices  # (B,), the result that each native adds to
    weights: Reals | None = None  # a curve's slope is Σ weights·(trial − trial 0), and adds to owners[0]


class _Modes(NamedTuple):
    """Arrays of the shape (F, n), or that broadcast to it."""

    p: Any
    q: Any
    change: Any  # dp·q − dq·p
    sign: int  # of a line's far end in the mode's voltage; 0 for two terminals
    readings: Indices  # (n,): of the near end; the far end's is next
    modes: Indices  # (n,), in the tableau
    owners: Indices


class _Excited(NamedTuple):
    """Each (2, P, F, n): of the solutions, and of the adjoints."""

    readings: Complexes
    currents: Complexes | None  # of the simple modes, on the careful path


class _Sums:
    """Sums up in `values`, (P, P, F, count). A first term is written, which spares two passes over the memory."""

    def __init__(self, values: Complexes) -> None:
        self._values, self._is_begun = values, np.zeros(values.shape[3], dtype=np.bool_)

    def add(self, owners: Indices, adjoints: Complexes, solutions: Complexes) -> None:
        """The outer products of the two, each (P, F, n)."""
        places = _without_copy(owners)
        if isinstance(places, slice) and not self._is_begun[places].any():
            np.multiply(adjoints[:, None], solutions[None], out=self._values[..., places])
            self._is_begun[places] = True
            return
        order = np.argsort(owners, kind="stable")
        owners, starts = np.unique(owners[order], return_index=True)
        self.begun(owners)[..., owners] += np.add.reduceat(
            adjoints[:, None][..., order] * solutions[None][..., order], starts, axis=-1
        )

    def begun(self, owners: Indices) -> Complexes:
        """All the values, with 0 in those of these owners that have no term yet."""
        self._values[..., owners[~self._is_begun[owners]]] = 0
        self._is_begun[owners] = True
        return self._values


class Gradients:
    """For a circuit whose first trial has the values, and whose others serve the directions' weights."""

    def __init__(self, circuit: Primitives, directions: Sequence[Direction], count: int) -> None:
        self._circuit, self._directions, self._count = circuit, directions, count
        moves_curves = any(direction.weights is not None for direction in directions)
        moves = np.any([direction.slopes.any(axis=1) for direction in directions], axis=0)
        natives = np.flatnonzero(moves & (circuit.kinds < kind.PORT))
        natives = natives[
            np.argsort(circuit.kinds[natives], kind="stable")
        ]  # so that each kind's readings lie together
        is_line = circuit.kinds[natives] == kind.LINE
        lines, pairs = natives[is_line], natives[~is_line]
        terms = circuit.blocks.terms
        term_moves = np.append(moves[circuit.native_terms()], np.full(len(terms), moves_curves))[: len(terms)]
        groups = [
            circuit.pairs[pairs],
            np.stack([circuit.pairs[lines], circuit.returns[lines]], axis=-1).reshape(-1, 2),
            circuit.branch_pairs()[: None if moves_curves else 0],
            circuit.lossy_ends()[: None if moves_curves else 0, [0, 2, 1, 3]].reshape(-1, 2),
        ]
        voltages = np.concatenate(groups)
        starts = np.cumsum([0, *map(len, groups)])
        self._native_reading = np.zeros(len(circuit.kinds), dtype=np.intp)
        self._native_reading[pairs] = np.arange(len(pairs))
        self._native_reading[lines] = starts[1] + 2 * np.arange(len(lines))
        self._first_branch, self._first_lossy, first_of_blocks = starts[2:]

        # Of each term that moves: its equation, and its mode's voltage or current.
        equation, mode, is_current = terms[term_moves].T
        named = np.column_stack(
            [circuit.blocks.pairs[mode] * (1 - is_current[:, None]), np.where(is_current, mode, ACROSS)]
        )
        wanted = np.concatenate([np.column_stack([np.zeros((len(mode), 2), np.intp), equation]), named])
        of_blocks, which = np.unique(wanted, axis=0, return_inverse=True)
        self._term_readings = np.zeros((2, len(terms)), dtype=np.intp)
        self._term_readings[:, term_moves] = first_of_blocks + which.reshape(2, -1)
        readings = np.concatenate([np.column_stack([voltages, np.full(len(voltages), ACROSS)]), of_blocks])
        self._base = _first_trial(circuit)._replace(readings=readings, reads_adjoints=True)
        self._solver = Solver(self._base)
        self._least_ohms = _LEAST_SHARE_OF_Z0 * np.abs(self._base.port_impedances()).max()

    def sweep(self, f: Reals, options: SolveOptions) -> Complexes:
        """The derivatives of S, (count, F, P, P). f ≥ 0."""
        ports = len(self._base.ports)
        slopes = np.empty((ports, ports, len(f), self._count), dtype=np.complex128)
        engine = self._solver.engine_for(options.engine, len(f))

        def work(span: slice) -> None:
            with np.errstate(all="ignore"):  # which also restores the buffer's size
                np.setbufsize(_BUFFER_ENTRIES)
                self._add_up(f[span], SolveOptions(engine, 1, None, options.is_only_sweep), slopes[:, :, span])

        # Each job takes points from all over the band, so that one choice of pivots serves them all.
        jobs = -(-len(f) // max(4, _VALUES_AT_ONCE // (ports * self._base.columns()) // 4 * 4))
        spans = [slice(first, None, jobs) for first in range(jobs)]
        share(work, spans, options.threads if engine == "kernel" else 1, options.progress)
        return slopes.transpose(3, 2, 0, 1)

    def _add_up(self, f: Reals, options: SolveOptions, slopes: Complexes) -> None:
        ports = len(self._base.ports)
        (rows,), batches = self._solver.by_kernel(self._base, f, options)
        s, readings = rows[:, :, :ports], rows[:, :, ports:].reshape(len(f), ports, 2, -1).transpose(2, 1, 0, 3)
        if options.engine == "kernel":
            is_left = self._contract(f, s, _Excited(readings, None), slopes)
            for batch in batches or ():
                is_left[batch.points] = True
            batches = self._solver.batches(is_left[None], None, will_repeat=True) if is_left.any() else None
        for batch in batches or ():
            slopes[:, :, batch.points] = self._carefully(batch, f[batch.points])

    def _carefully(self, batch: Batch, f: Reals) -> Complexes:
        """A slope is NaN where it depends on how much of a trapped resonance the solution holds."""
        careful = self._solver.careful
        s, _, *found = careful.solve(self._base, batch.trials, f, dense=batch.dense)
        vectors, trapped = np.array(found), careful.trapped(self._base, batch.trials, f, dense=batch.dense)
        slopes = self._slopes_of(vectors, f, s)
        is_lost = np.isnan(s[:, :1, 0])
        if np.abs(trapped).max() > _UNIQUE:
            moved = np.abs(self._slopes_of(vectors + trapped, f, s) - slopes).max(axis=(0, 1))
            usual = np.abs(self._slopes_of(vectors + careful.any_vector()[:, None], f, s)).max(axis=(0, 1))
            is_lost = is_lost | (moved > _UNIQUE * (np.abs(slopes).max(axis=(0, 1)) + usual / 100))
        return np.where(is_lost, complex(np.nan, np.nan), slopes)

    def _slopes_of(self, vectors: Complexes, f: Reals, s: Complexes) -> Complexes:
        careful = self._solver.careful
        first, count = careful.tableau.first_mode, careful.tableau.simple_count
        excited = _Excited(
            np.array([careful.readings_of(self._base, vector) for vector in vectors]).transpose(0, 3, 1, 2),
            vectors[:, :, first : first + count].transpose(0, 3, 1, 2),
        )
        slopes = np.empty((*s.shape[1:], len(f), self._count), dtype=np.complex128)
        self._contract(f, s, excited, slopes)
        return slopes

    def _contract(self, f: Reals, s: Complexes, excited: _Excited, out: Complexes) -> Flags:
        """Returns the points at which some mode is so near a short that its voltage is lost in rounding."""
        is_lost, slopes = np.zeros(len(f), dtype=np.bool_), _Sums(out)
        for direction in self._directions:
            is_fast = excited.currents is None
            if is_fast:
                is_lost |= self._add_lumped(direction, f, excited, slopes)
            kinds = _DISTRIBUTED if is_fast else _LUMPED + _DISTRIBUTED
            for group in (*self._native_modes(direction, f, kinds), *self._curve_modes(direction, f)):
                voltage = excited.readings[..., _without_copy(group.readings)]
                if group.sign:
                    voltage = voltage + group.sign * excited.readings[..., group.readings + 1]
                if excited.currents is None:
                    is_lost |= np.any(np.atleast_2d(np.abs(group.q) < self._least_ohms * np.abs(group.p)), axis=1)
                    slopes.add(group.owners, -UNIT_OHMS / (group.q * group.q) * group.change * voltage[1], voltage[0])
                else:  # from V or from I, whichever says more
                    q = group.q / UNIT_OHMS
                    u = voltage * np.conj(q) + excited.currents[..., group.modes] * np.conj(group.p)
                    u /= np.abs(q) ** 2 + np.abs(group.p) ** 2
                    slopes.add(group.owners, -group.change / UNIT_OHMS * u[1], u[0])
            for terms, change, owners in self._moving_terms(direction, f):
                equation, named = self._term_readings[:, terms]
                change = change / np.where(self._base.blocks.terms[terms, 2], UNIT_OHMS, 1)
                slopes.add(owners, -change * excited.readings[1][..., equation], excited.readings[0][..., named])
            self._add_ports(direction, s, slopes)
        slopes.begun(np.arange(self._count))
        return is_lost

    def _add_lumped(self, direction: Direction, f: Reals, excited: _Excited, slopes: _Sums) -> Flags:
        """−dY·V′·V, where Y is a factor of the frequency times one of the part. Returns what `_contract` does."""
        is_lost, j_omega = np.zeros(len(f), dtype=np.bool_), 2j * np.pi * f
        for native, by_point in zip(_LUMPED, (np.ones_like(j_omega), 1 / j_omega, j_omega), strict=True):
            chosen = np.flatnonzero((self._base.kinds == native) & (direction.slopes[:, 0] != 0))
            if len(chosen):
                value, slope = self._base.numbers[0, chosen, 0], direction.slopes[chosen, 0]
                by_part, change = (value, slope) if native == kind.CAPACITOR else (1 / value, -slope / value**2)
                is_lost |= ~(np.abs(by_point) * np.abs(by_part).max() * self._least_ohms < 1)
                voltage = excited.readings[..., _without_copy(self._native_reading[chosen])]
                weights = by_point[:, None] * (-UNIT_OHMS * change + 0j)
                slopes.add(direction.owners[chosen], weights * voltage[1], voltage[0])
        return is_lost

    def _native_modes(self, direction: Direction, f: Reals, kinds: Sequence[int]) -> Iterator[_Modes]:
        base, tableau, j_omega = self._base, self._solver.careful.tableau, 2j * np.pi * f[:, None]
        mode_of = np.zeros(len(base.kinds), dtype=np.intp)
        mode_of[tableau.natives] = np.arange(len(tableau.natives))
        moving = np.flatnonzero(direction.slopes.any(axis=1))
        for native in kinds:
            chosen = moving[base.kinds[moving] == native]
            if not len(chosen):
                continue
            (value, delay), (slope, delay_slope) = base.numbers[0, chosen].T, direction.slopes[chosen].T
            where = self._native_reading[chosen], mode_of[chosen], direction.owners[chosen]
            if native == kind.CAPACITOR:
                yield _Modes(j_omega * value, 1.0, j_omega * slope, 0, *where)
            elif native in _LUMPED:
                factor = j_omega if native == kind.INDUCTOR else 1.0
                yield _Modes(1.0, factor * value, -factor * slope, 0, *where)
            else:
                # A stub is one mode of a line that is twice as long.
                turn = j_omega * (1 if native == kind.LINE else 2)
                totals = turn * delay * value, turn * delay / value
                changes = (
                    turn * (delay_slope * value + delay * slope),
                    turn * (delay_slope - delay * slope / value) / value,
                )
                even, odd = _line_modes(*totals, *changes)
                if native == kind.LINE:
                    lines = np.flatnonzero(base.kinds == kind.LINE)
                    odd_modes = len(tableau.natives) + np.searchsorted(lines, chosen)
                    yield _Modes(*even, 1, *where)
                    yield _Modes(*odd, -1, where[0], odd_modes, where[2])
                else:
                    p, q, change = even if native == kind.OPEN_STUB else odd
                    yield _Modes(p, q / 2, change / 2, 0, *where)

    def _curve_modes(self, direction: Direction, f: Reals) -> Iterator[_Modes]:
        if direction.weights is None:
            return
        circuit, tableau = self._circuit, self._solver.careful.tableau
        mode = tableau.simple_count - len(circuit.branches) - 2 * len(circuit.lossy_ends())
        for index, branch in enumerate(circuit.branches):
            (p, dp), (q, dq) = (_with_slope(side, 1, direction.weights, f) for side in branch.equation(f))
            where = np.array([[self._first_branch + index], [mode + index], [direction.owners[0]]])
            yield _Modes(p, q, dp * q - dq * p, 0, *where)
        first = 0
        for group in circuit.lines:
            count = len(group.ends)
            (z, dz), (y, dy) = (_with_slope(total, count, direction.weights, f) for total in group.totals(f))
            places, owners = 2 * np.arange(first, first + count), np.full(count, direction.owners[0])
            for side, (modes, sign) in enumerate(zip(_line_modes(z, y, dz, dy), (1, -1), strict=True)):
                yield _Modes(
                    *modes, sign, self._first_lossy + places, mode + len(circuit.branches) + places + side, owners
                )
            first += count

    def _moving_terms(self, direction: Direction, f: Reals) -> Iterator[tuple[Indices, Complexes, Indices]]:
        """Some terms, their coefficients' slopes (F, n), and their owners."""
        natives = self._base.native_terms()
        terms = np.flatnonzero(direction.slopes[natives, 0])
        if len(terms):
            kinds = self._base.kinds[natives[terms]]
            basis = np.where(kinds == kind.REACTIVE, 2j * np.pi * f[:, None], np.where(kinds == kind.IMAGINARY, 1j, 1))
            yield terms, basis * direction.slopes[natives[terms], 0], direction.owners[natives[terms]]
        if direction.weights is None:
            return
        first = len(natives)
        for count, curve in self._circuit.blocks.curves:
            _, slope = _with_slope(curve(f), count, direction.weights, f)
            yield np.arange(first, first + count), slope, np.full(count, direction.owners[0])
            first += count

    def _add_ports(self, direction: Direction, s: Complexes, slopes: _Sums) -> None:
        """With T = 1 − S, a port k adds T[:, k]·T[k, :]·dZ/2R, and takes T·dR/2R from its row and its column."""
        through = (np.eye(s.shape[1]) - s).transpose(1, 2, 0)
        for k, native in enumerate(self._base.ports.tolist()):
            resistance, reactance = direction.slopes[native] / (2 * self._base.numbers[0, native, 0])
            if resistance or reactance:
                own = slopes.begun(direction.owners[[native]])[..., direction.owners[native]]
                own += (resistance + 1j * reactance) * through[:, k, None] * through[None, k]
                own[k] -= resistance * through[k]
                own[:, k] -= resistance * through[:, k]


def _without_copy(indices: Indices) -> Indices | slice:
    return slice(indices[0], indices[-1] + 1) if len(indices) and (np.diff(indices) == 1).all() else indices


def _with_slope(values: Any, members: int, weights: Reals, f: Reals) -> tuple[Complexes, Complexes]:
    """A curve's first trial, and its slope; each (F, members)."""
    table = np.broadcast_to(values, (members, len(weights), len(f))).transpose(2, 0, 1)
    used = np.flatnonzero(weights)
    return table[..., 0], (table[..., used] - table[..., :1]) @ weights[used]


def _line_modes(z: Complexes, y: Complexes, dz: Complexes, dy: Complexes) -> list[tuple[Any, Any, Any]]:
    """p, q and dp·q − dq·p of the even and the odd mode, for a line with these totals and their slopes."""
    square = z * y + 0j
    c, s = scaled_hyperbolics(np.sqrt(square) / 2)
    # With w = θ²: c′ = s/8, and s′ = (c − s)/2w, for which a series serves where that cancels.
    series = s * (1 / 24 - square * (1 / 1440 - square * (1 / 60480 - square / 2419200)))
    d_square = dz * y + z * dy
    dc, ds = s / 8 * d_square, np.where(np.abs(square) < 0.02, series, (c - s) / (2 * square)) * d_square
    return [
        (y * s / 2, 2 * c, (dy * s + y * ds) * c - dc * y * s),
        (c, z * s, dc * z * s - (dz * s + z * ds) * c),
    ]


def _first_trial(circuit: Primitives) -> Primitives:
    def first(values: Any) -> Any:
        return values[..., :1, :] if np.ndim(values) > 1 else values

    def of_one(curve: Curve) -> Curve:
        return lambda f: first(curve(f))

    def of_two(curves: Curve) -> Curve:
        return lambda f: tuple(map(first, curves(f)))

    return circuit._replace(
        numbers=circuit.numbers[:1],
        branches=tuple(branch._replace(equation=of_two(branch.equation)) for branch in circuit.branches),
        lines=tuple(group._replace(totals=of_two(group.totals)) for group in circuit.lines),
        blocks=circuit.blocks._replace(curves=tuple((count, of_one(curve)) for count, curve in circuit.blocks.curves)),
    )

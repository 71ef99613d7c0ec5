"""The field solver's results for arrays of dimensions, at the cost of few solutions.

A trial is one set of values, and a yield or an optimiser asks for thousands at once, which are too many to solve.
A coplanar line and a pair of equal strips are therefore interpolated, by cubics, on a lattice in the logarithms of
their dimensions. Each node of it is solved once, when it is first needed. Other strips have too many dimensions for a
lattice, and are approximated around one solution.

Lengths are in units of the substrate's thickness. C is the capacitance of a unit length over ε0, and "C in air" is the
same with no substrate. R/Rs, or "squares", is its resistance over the metal's surface resistance. A `stack` says
whether the strips are on a substrate over metal or air, or between two planes.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.physics.field_solver import Fields, Geometry, Stack, solve_fields

# Neighbouring nodes of the lattice differ by this in the logarithm, which is a factor of 1.4.
_SPACING = 1 / 3
# A width or a gap beyond this range counts as the nearer limit.
_SIZE_RANGE = 1e-5, 1e5
# A capacitance between strips that is below this is only the solver's own error.
_LEAST_COUPLING = 1e-9
# These stand in for a thickness of 0, and for any other 0, where a logarithm is taken.
_THINNEST = 1e-6
_TINY = 1e-300
# This stands in for an R/Rs of 0 where three of them are multiplied and divided, which _TINY would not survive.
_LEAST_SQUARES = 1e-100
# Across a gap this wide, a strip is as good as alone.
_FAR_GAP = 30.0

# How far the trials lie from the first, in logarithms, tells what they are for. These are the greatest distances.
_OPTIMISER_DERIVATIVE_DISTANCE = 1e-5
_SENSITIVITY_DISTANCE = 5e-3
_YIELD_DISTANCE = 0.7
# A parabola goes through solutions that lie this far to either side of its middle, in logarithms.
_SENSITIVITY_STEP = 2e-3
_YIELD_STEP = 0.05

# A line's values come in the order C, C in air, R/Rs. These pick the two capacitances, and R/Rs.
_CAPACITANCES = slice(0, 2)
_SQUARES = 2

_solve_cached = lru_cache(256)(solve_fields)


def coplanar_fields(stack: Stack, er: PerTrial, thickness: PerTrial, width: PerTrial, gap: PerTrial) -> Reals:
    """Return C, C in air and R/Rs of a coplanar line, along the first axis."""
    return _interpolate(stack, er, thickness, width, gap, is_pair=False)


def pair_fields(stack: Stack, er: PerTrial, thickness: PerTrial, width: PerTrial, gap: PerTrial) -> tuple[Reals, Reals]:
    """Return C, C in air and R/Rs of one strip of an equal pair: first in the even mode, and then in the odd mode."""
    values = _interpolate(stack, er, thickness, width, gap, is_pair=True)
    even, odd = values[:3], values[3:]
    # The odd mode's two capacitances are stored as their excess over the even mode's, so add the even mode's back.
    odd[_CAPACITANCES] += even[_CAPACITANCES]
    return even, odd


@lru_cache(1 << 14)
def _solve_node(stack: Stack, is_pair: bool, er: float, thickness: float, width: float, gap: float) -> Reals:
    """Solve one node of the lattice, and return the logarithms of the values that are interpolated.

    A coplanar line has three values: C, C in air and R/Rs. A pair has those of its even mode, then what the odd mode
    adds to the two capacitances, and then the odd mode's R/Rs. That keeps a weak coupling accurate.
    """
    if not is_pair:
        values = np.ravel(solve_fields(Geometry(stack, er, thickness, widths=(width,), gaps=(), ground_gap=gap)))
        return np.asarray(np.log(np.maximum(values, _TINY)))
    matrices = np.array(solve_fields(Geometry(stack, er, thickness, widths=(width, width), gaps=(gap,))))  # (3, 2, 2)
    # Each of these two has an entry for C, for C in air and for R/Rs. The even mode is own + mutual, and the odd one
    # is own − mutual.
    own, mutual = matrices[:, 0, 0], matrices[:, 0, 1]
    even = own + mutual
    odd_less_even = -2 * mutual[_CAPACITANCES]  # positive, since Maxwell's mutual capacitances are negative
    added_by_odd = np.maximum(odd_less_even, _LEAST_COUPLING)
    odd_squares = own[_SQUARES] - mutual[_SQUARES]
    return np.log(np.maximum([*even, *added_by_odd, odd_squares], _TINY))


class _Stencil(NamedTuple):
    """The nodes along one axis of the lattice between which each trial is interpolated."""

    first_node: Reals  # the index of each trial's first node
    weights: Reals  # (trials, nodes)
    node_values: Callable[[float], list[float]]  # from the index of a first node to the values at its nodes


def _interpolate(
    stack: Stack, er: PerTrial, thickness: PerTrial, width: PerTrial, gap: PerTrial, *, is_pair: bool
) -> Reals:
    """Interpolate the values of `_solve_node` for each trial. They lie along the first axis of the result.

    A permittivity or a thickness that is the same in all trials is solved as it is, and needs no interpolation.
    """
    shape = np.broadcast(er, thickness, width, gap).shape
    is_between_planes = stack == "between"  # the strips are then thinner than the planes' spacing, which is 1
    stencils = [
        _stencil(er, shape, may_be_fixed=True),
        _stencil(thickness, shape, may_be_fixed=True, is_below_one=is_between_planes),
        _stencil(np.clip(width, *_SIZE_RANGE), shape),
        _stencil(np.clip(gap, *_SIZE_RANGE), shape),
    ]
    # Trials that have the same first node on every axis lie in one cell, and share all their nodes.
    first_nodes = np.column_stack([stencil.first_node for stencil in stencils])
    if len(first_nodes) > 1:
        cells, cell_of_trial = np.unique(first_nodes, axis=0, return_inverse=True)
    else:  # A single trial is one cell, and needs no sorting.
        cells, cell_of_trial = first_nodes, np.zeros(1, dtype=int)

    # (trials, values): C, C in air and R/Rs, for one line or for each of a pair's two modes.
    logarithms = np.empty((len(first_nodes), 6 if is_pair else 3))
    for index, cell in enumerate(cells.tolist()):
        is_in_cell = cell_of_trial.ravel() == index
        nodes_by_axis = [stencil.node_values(first) for stencil, first in zip(stencils, cell, strict=True)]
        solutions = [_solve_node(stack, is_pair, *node) for node in itertools.product(*nodes_by_axis)]
        # A node's weight is the product of its weights on all the axes. Taking the outer product with one axis after
        # another gives (trials, nodes), with the nodes in the order of `solutions`.
        weights = np.ones((np.count_nonzero(is_in_cell), 1))
        for stencil in stencils:
            products = weights[:, :, None] * stencil.weights[is_in_cell][:, None]
            weights = products.reshape(len(weights), -1)
        logarithms[is_in_cell] = weights @ solutions

    values = np.exp(logarithms.T).reshape(-1, *shape)
    # Every third value is an R/Rs, which is exactly 0 for strips of no thickness.
    values[2::3] = np.where(thickness > 0, values[2::3], 0.0)
    return values


def _stencil(
    values: PerTrial, shape: tuple[int, ...], *, may_be_fixed: bool = False, is_below_one: bool = False
) -> _Stencil:
    """Find the four nodes around each trial's value on one axis of the lattice, and their weights in a cubic.

    With `may_be_fixed`, a value that all trials share is its own single node. With `is_below_one`, the nodes are evenly
    spaced in ln(value/(1 − value)), so that none reaches 1: a strip must be thinner than the space between its planes.
    """
    flat = np.broadcast_to(values, shape).ravel()
    if may_be_fixed and (flat == flat[0]).all():
        return _Stencil(np.zeros(len(flat)), np.ones((len(flat), 1)), lambda first: [float(flat[0])])

    unbounded = flat / (1 - flat) if is_below_one else flat
    position = np.log(np.maximum(unbounded, _THINNEST)) / _SPACING
    node_below = np.floor(position)
    # These are Lagrange's weights at x, for nodes at −1, 0, 1 and 2.
    x = position - node_below
    weights = [
        -x * (x - 1) * (x - 2) / 6,
        (x * x - 1) * (x - 2) / 2,
        -(x + 1) * x * (x - 2) / 2,
        (x * x - 1) * x / 6,
    ]

    def node_values(first: float) -> list[float]:
        """Return the values at four nodes in a row, from the index of the first."""
        nodes = np.exp((first + np.arange(4)) * _SPACING)
        if is_below_one:
            nodes = nodes / (1 + nodes)
        return list(nodes.tolist())

    return _Stencil(node_below - 1, np.column_stack(weights), node_values)


def many_fields(
    stack: Stack, er: PerTrial, thickness: PerTrial, widths: Sequence[PerTrial], gaps: Sequence[PerTrial]
) -> Fields:
    """Return the matrices of any number of strips, each with the shape (trials, strips, strips).

    Solving every trial would be too slow, so the method depends on how far the trials lie from the first one:

    - Identical trials need one solution.
    - Moderately close trials, as in a sensitivity or a yield analysis, are read off parabolas through a few solutions.
    - For extremely close or distant trials, as an optimiser makes, the first is solved. Its matrices are then scaled
      for each other trial, by factors that are estimated from pairs of strips.
    """
    # Each row is one trial: er, the thickness, the widths and the gaps.
    trials = np.column_stack(np.broadcast_arrays(*(np.ravel(x) for x in (er, thickness, *widths, *gaps))))
    count = len(widths)
    offsets = _log_ratios(trials, trials[0])
    distance = np.abs(offsets).max()

    if distance == 0:
        matrix_sets = _solve_matrices(stack, trials[0], count)[None]
    elif _OPTIMISER_DERIVATIVE_DISTANCE < distance <= _SENSITIVITY_DISTANCE:
        matrix_sets = _expand_around(stack, trials, trials[0], count, _SENSITIVITY_STEP)
    elif _SENSITIVITY_DISTANCE < distance < _YIELD_DISTANCE:
        # Centre the parabolas on the median of each value that varies. The other values stay exact.
        is_varied = offsets.any(axis=0)
        middle = np.where(is_varied, _rounded_median(trials), trials[0])
        matrix_sets = _expand_around(stack, trials, middle, count, _YIELD_STEP)
    else:
        # The trials are extremely close, as for an optimiser's derivatives, or far apart, as its starts are.
        matrix_sets = _scale_from_first(stack, trials, count)
    # For each trial, `matrix_sets` has the capacitors with the substrate, those without it, and R/Rs, in that order.
    capacitance = _swap_capacitance_form(matrix_sets[:, 0])
    in_air = _swap_capacitance_form(matrix_sets[:, 1])
    return Fields(capacitance, in_air, squares=matrix_sets[:, 2])


def _log_ratios(trials: Reals, reference: Reals) -> Reals:
    """Return ln(value/reference) for every value of every trial. It is finite even for a thickness of 0."""
    return np.asarray(np.log((trials + _THINNEST) / (reference + _THINNEST)))


def _rounded_median(trials: Reals) -> Reals:
    """Return the median of each value over the trials, rounded to a grid with steps of about 10 %.

    The batches of one yield run have slightly different medians. Rounding makes them equal, so that the field solutions
    around them come from the cache.
    """
    grid = 2 * _YIELD_STEP
    log_median = np.log(np.median(trials, axis=0) + _TINY)
    return np.asarray(np.exp(grid * np.rint(log_median / grid)))


def _solve_matrices(stack: Stack, trial: Reals, count: int) -> Reals:
    """Solve one trial of `count` strips, and return its "matrix set", with the shape (3, strips, strips).

    A matrix set holds the capacitors with the substrate, those without it, and R/Rs. Unlike the entries of Maxwell's
    matrix, the capacitors are all above 0, so they can be scaled and have logarithms.
    """
    er, thickness, *sizes = trial.tolist()
    fields = _solve_cached(Geometry(stack, er, thickness, widths=tuple(sizes[:count]), gaps=tuple(sizes[count:])))
    capacitors = [_swap_capacitance_form(fields.capacitance), _swap_capacitance_form(fields.in_air)]
    return np.array([*np.maximum(capacitors, _LEAST_COUPLING), fields.squares])


def _swap_capacitance_form(matrix: Reals) -> Reals:
    """Turn Maxwell's capacitance matrix into a matrix of capacitors, or the reverse: the same steps do both.

    The capacitors between strips lie off the diagonal, and are Maxwell's entries negated. Those to ground lie on it,
    and are the sums of Maxwell's rows.
    """
    is_diagonal = np.eye(matrix.shape[-1], dtype=bool)
    return np.where(is_diagonal, matrix.sum(axis=-1, keepdims=True), -matrix)


def _expand_around(stack: Stack, trials: Reals, middle: Reals, count: int, step: float) -> Reals:
    """Approximate each trial's matrices (see `_solve_matrices`) by a parabola in each value that varies.

    Each parabola goes through the solution at `middle` and those a `step` to either side, in the value's logarithm.
    The capacitors are approximated in logarithms too, which keeps them above 0.
    """

    def solve_in_logarithms(trial: Reals) -> Reals:
        """Return a trial's matrices, with the logarithms of the capacitors in their place."""
        matrix_set = _solve_matrices(stack, trial, count)
        matrix_set[:2] = np.log(matrix_set[:2])
        return matrix_set

    at_middle = solve_in_logarithms(middle)
    steps_from_middle = _log_ratios(trials, middle) / step
    matrix_sets = np.tile(at_middle, (len(trials), 1, 1, 1))
    for column in np.flatnonzero(steps_from_middle.any(axis=0)):
        shift = np.zeros(len(middle))
        shift[column] = step
        above = solve_in_logarithms(middle * np.exp(shift))
        below = solve_in_logarithms(middle / np.exp(shift))
        # Add the parabola through `below`, `at_middle` and `above`, which lie at x = −1, 0 and 1.
        x = steps_from_middle[:, column, None, None, None]
        matrix_sets += x * (above - below) / 2 + x * x * (above + below - 2 * at_middle) / 2
    matrix_sets[:, :2] = np.exp(matrix_sets[:, :2])
    return matrix_sets


def _scale_from_first(stack: Stack, trials: Reals, count: int) -> Reals:
    """Approximate each trial's matrices (see `_solve_matrices`) from the solution of the first.

    Each entry is scaled by as much as its cheap estimate from pairs of strips changes.
    """
    capacitors, own_squares = _estimate_from_pairs(stack, trials, count)
    capacitor_factors = capacitors / capacitors[:, :1]  # over the first trial's; (2, trials, strips, strips)
    # The R/Rs that two strips share is scaled by the geometric mean of their own factors.
    root_factors = np.sqrt(own_squares / own_squares[0])
    squares_factors = root_factors[:, :, None] * root_factors[:, None]
    factors = np.stack([*capacitor_factors, squares_factors], axis=1)
    return np.asarray(_solve_matrices(stack, trials[0], count) * factors)


def _estimate_from_pairs(stack: Stack, trials: Reals, count: int) -> tuple[Reals, Reals]:
    """Estimate the capacitors and the resistances of `count` strips from the lattice of equal pairs.

    Return the capacitors with and without the substrate, (2, trials, strips, strips), with those to ground on the
    diagonal, and each strip's own R/Rs, (trials, strips).
    """
    # A row of `trials` has er, the thickness, `count` widths and the gaps. Each piece keeps a row for each trial.
    er, thickness, widths, gaps = np.split(trials, [1, 2, 2 + count], axis=1)
    far = np.full_like(er, _FAR_GAP)
    left, right = np.triu_indices(count, 1)  # every two strips
    left_edges = np.cumsum(np.column_stack([np.zeros_like(er), widths[:, :-1] + gaps]), axis=1)

    # Four groups of pairs, each as its widths and its gaps, are looked up at once.
    # The first three have a pair for each strip, as wide as that strip. An outer strip has a far gap on its open side.
    # The last has a pair for every two strips, with the mean of their widths and the clear distance between them.
    with_left_gap = widths, np.hstack([far, gaps])
    with_right_gap = widths, np.hstack([gaps, far])
    alone = widths, np.full_like(widths, _FAR_GAP)
    every_two = (
        np.sqrt(widths[:, left] * widths[:, right]),
        left_edges[:, right] - left_edges[:, left] - widths[:, left],
    )
    pair_widths, pair_gaps = zip(with_left_gap, with_right_gap, alone, every_two, strict=True)
    even, odd = pair_fields(stack, er, thickness, np.hstack(pair_widths), np.hstack(pair_gaps))

    # A strip's capacitors to ground are its even mode's, and its own R/Rs goes with the sum of both modes'.
    # `even` and `odd` are (3, trials, pairs), with C, C in air and R/Rs along the first axis.
    summed_squares = even[_SQUARES] + odd[_SQUARES] + _LEAST_SQUARES
    own_by_pair = np.stack([*even[_CAPACITANCES], summed_squares])
    group_starts = [count, 2 * count, 3 * count]  # of the second, the third and the last group of pairs
    own_with_left, own_with_right, own_alone, _ = np.split(own_by_pair, group_starts, axis=-1)
    # Start from the lone strip's values, and apply each neighbour's effect as a separate factor:
    # alone·(with left/alone)·(with right/alone).
    own = own_with_left * own_with_right / own_alone

    capacitors = own[_CAPACITANCES, ..., None] * np.eye(count)  # those to ground, on the diagonal
    # This is twice the capacitor between two strips, which does not matter, since only its ratios are used.
    between = (odd - even)[_CAPACITANCES, :, group_starts[-1] :]
    capacitors[..., left, right] = between
    capacitors[..., right, left] = between
    return capacitors, own[_SQUARES]

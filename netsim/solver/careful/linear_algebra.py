"""Solves a batch of linear systems A·x = b, one for each frequency point, in the same way whether dense or sparse.

A batch's *matrix* is either a NumPy stack (points, n, n), or one SciPy sparse matrix with a diagonal block for each
point. Vectors are always (points, n, columns), with a column for each right-hand side.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Complexes, Flags, Reals

# What NumPy and SuperLU raise at a zero pivot.
SINGULAR_ERRORS = (np.linalg.LinAlgError, RuntimeError)
# With an error or a residual above this, a solution is no answer at all. The equations are scaled to entries near 1.
NO_ANSWER = 1e-3

# Takes the right-hand sides and whether to solve with the transpose, and gives the solutions.
LinearSolve = Callable[[Complexes, bool], Complexes]


class RefinedSolution(NamedTuple):
    """The solutions of a batch after one step of iterative refinement."""

    x: Complexes  # (points, n, columns)
    residual: Reals  # (points, n, 1): the largest |b − A·x| in each row
    diverges: Flags  # (points,)


def factorise(matrix: Any) -> LinearSolve:
    """Return a function that solves with this matrix. NumPy keeps no factors, so a dense one is factored each time."""
    is_dense_stack = matrix.ndim == 3
    if is_dense_stack:
        return lambda b, transposed: np.linalg.solve(matrix.mT if transposed else matrix, b)
    from scipy.sparse.linalg import splu

    # These two set how many columns SuperLU handles together. Many pay off only in factors with dense parts.
    factors = splu(matrix, relax=1, panel_size=4)

    def solve_sparse(b: Complexes, transposed: bool) -> Complexes:
        """Solve all the points as one system, with their right-hand sides joined end to end."""
        joined = b.reshape(-1, b.shape[2])
        x: Complexes = factors.solve(joined, trans="T" if transposed else "N")
        return x.reshape(b.shape)

    return solve_sparse


def multiply(matrix: Any, x: Any, *, transposed: bool) -> Any:
    """Return A·x, or Aᵀ·x, for each point of the batch.

    A dense stack has three axes. A sparse matrix has two, and takes all the points' vectors joined end to end.
    """
    if matrix.ndim == 3:
        return (matrix.mT if transposed else matrix) @ x
    joined = x.reshape(-1, x.shape[2])
    product = (matrix.T if transposed else matrix) @ joined
    return product.reshape(x.shape)


def residual_of(matrix: Any, x: Complexes, b: Complexes, *, transposed: bool) -> Complexes:
    """Return b − A·x. It is worked out in the matrix's precision, which may be extended, and rounded to doubles."""
    return np.asarray(b - multiply(matrix, x, transposed=transposed), dtype=np.complex128)


def solve_and_refine(solve: LinearSolve, matrix: Any, b: Complexes, *, transposed: bool) -> RefinedSolution:
    """Solve matrix·x = b, and improve x by one step of iterative refinement.

    `solve` may use the factors of a slightly different matrix, such as a damped copy. The refinement corrects for
    that, and the residual that is returned with x lets the caller bound its error.
    """
    x = solve(b, transposed)
    correction = solve(residual_of(matrix, x, b, transposed=transposed), transposed)
    x += correction
    residual = np.abs(residual_of(matrix, x, b, transposed=transposed))
    return RefinedSolution(x, residual.max(axis=2, keepdims=True), find_divergence(x, correction, residual))


def find_divergence(x: Complexes, correction: Complexes, residual: Reals) -> Flags:
    """Mark the points at which refinement fails: some column has both a large residual and a large last correction.

    The arguments are (points, n, columns), and the result is (points,). A marked solution must not be trusted.
    """
    is_unsolved = residual.max(axis=1) > NO_ANSWER
    if is_unsolved.any():  # this is rare, so the second test is usually spared
        is_unsolved &= np.abs(correction).max(axis=1) > NO_ANSWER * np.abs(x).max(axis=1)
    return np.asarray(is_unsolved.any(axis=1))

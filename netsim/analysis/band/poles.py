"""Finds the poles of a function from its values at 24 nodes between −1 and 1.

The adaptive sampling in search.py maps each panel (a stretch of the frequency axis) onto −1…1. It asks here whether a
rational function with a few poles fits the response there, and where those poles are. A pole near the real axis is a
narrow resonance, which is so found even if no node lies on it.

For y = Σ r/(x − p), the Loewner matrix (y[i] − y[j])/(x[i] − x[j]) has the rank of the number of poles, and its columns
span the vectors 1/(x − p). Since x/(x − p) = 1 + p/(x − p), multiplying that space by x shows the p as eigenvalues.
Here i runs over the even nodes and j over the odd ones.
"""

import numpy as np

from netsim.arrays import Complexes, Flags, Reals

# These are Chebyshev points. They are unevenly spaced, so that aliasing cannot make a long line look like a short one.
NODES: Reals = -np.cos(np.pi * np.arange(24) / 23)
# The Loewner matrix is 12 × 12, so this leaves two singular values to show that its rank is no higher.
_MOST_POLES = 10
# A pole counts as lying on a node if it is nearer to it than this share of the distance between the nodes there.
_ON_A_NODE = 0.05
# Only these nodes are checked for that. The outer ones lie so close together that the panel round a pole there takes
# in the next ones.
_INNER_NODES = slice(2, -2)
# The eigenvalues are those of 1/(p − shift). No passive circuit has a pole at this shift, so they stay finite.
_SHIFT = -1j
# An eigenvalue of 0 is a pole at infinity. Smaller ones are raised to this, which gives a far pole that is finite.
_LEAST_EIGENVALUE = 1e-9
_REGULARISATION = 1e-14  # is added to the diagonal of the normal equations, so that they are never exactly singular
_POLYNOMIAL_SAFETY = 10  # a Chebyshev series has died out if its last terms are so many times below the tolerance

# Each node is weighted with the root of the stretch that it stands for, so that the crowded ends do not dominate.
_NODE_SPACINGS = np.gradient(NODES)
_NODE_WEIGHTS = np.sqrt(_NODE_SPACINGS)
# These turn the differences y[i] − y[j] into the weighted Loewner matrix.
_LOEWNER_FACTORS = np.outer(_NODE_WEIGHTS[::2], _NODE_WEIGHTS[1::2]) / np.subtract.outer(NODES[::2], NODES[1::2])
# This is a constant function on the even nodes, as a weighted vector of length 1.
_CONSTANT = _NODE_WEIGHTS[::2] / np.linalg.norm(_NODE_WEIGHTS[::2])
# y @ this gives about the last four Chebyshev coefficients, c[k] = (2/23)·Σ y[i]·T_k(x[i]), with the end terms halved.
_LAST_COEFFICIENTS = np.cos(np.outer(np.arccos(NODES), np.arange(20, 24))) / 12
_LAST_COEFFICIENTS[[0, -1]] /= 2


def is_polynomial(y: Complexes, tolerance: Reals) -> bool:
    """Return whether the Chebyshev series of every curve has died out on every panel.

    Then no pole is near, and the costly search for poles can be skipped.
    `y` has the shape (curves, panels, nodes), and `tolerance` has a value for each panel.
    """
    last_coefficients = y @ _LAST_COEFFICIENTS  # (curves, panels, 4)
    return bool((np.abs(last_coefficients) < tolerance[..., None] / _POLYNOMIAL_SAFETY).all())


def principal_curves(y: Complexes) -> Complexes:
    """Condense many curves into only as many as there are nodes, with the same poles, so that fewer need fitting.

    `y` and the result have the shape (curves, panels, nodes). With a panel's curves as the rows of Y = UΣVᴴ, the new
    curves are the rows of ΣVᴴ. Each is a weighted sum of the given curves, so no pole is invented. Each given curve is
    a sum of the new ones with weights of at most 1, so no pole is lost.
    """
    from threadpoolctl import threadpool_limits

    by_panel = y.transpose(1, 0, 2)  # a matrix Y for each panel
    with threadpool_limits(1):  # on matrices this small, the threads of BLAS only wait for each other
        triangles = np.linalg.qr(by_panel, mode="r")  # in Y = QR, R is small and has the same Σ and V as Y
    _, singular_values, right_vectors = np.linalg.svd(triangles)
    condensed = singular_values[..., None] * right_vectors  # ΣVᴴ for each panel
    return np.asarray(condensed.transpose(1, 0, 2))


def find_poles(y: Complexes, tolerance: Reals) -> tuple[Flags, Complexes]:
    """Find the poles of each row of `y`, which holds one function's values at the nodes.

    Return whether at most ten poles fit each row to within its tolerance, and the poles, of the shape (rows, 10).
    A row with fewer than ten poles is padded with poles far away. A fit does not count if it needs a pole right on a
    node, since such a pole can match any value at that node. The module's docstring derives the method.
    """
    # The number of poles is the number of singular values of the Loewner matrix that exceed the tolerance.
    # The matrix pairs the 12 even nodes with the 12 odd ones, so `loewner` has the shape (rows, 12, 12).
    loewner = (y[:, ::2, None] - y[:, None, 1::2]) * _LOEWNER_FACTORS
    left_vectors, singular_values, _ = np.linalg.svd(loewner)
    is_significant = singular_values > tolerance[:, None]
    has_few_poles = ~is_significant[:, _MOST_POLES]  # the singular values fall, so the eleventh decides

    # `space` is U, the left singular vectors whose singular values are significant. They span the vectors 1/(x − p),
    # where x runs over the even nodes and p over the poles. The other columns are zeroed, so all rows keep one shape.
    is_used = (is_significant & has_few_poles[:, None])[:, :_MOST_POLES]
    space = left_vectors[..., :_MOST_POLES] * is_used[:, None]

    # _SHIFT is a fixed complex number at which no passive circuit has a pole. For each pole p,
    #     (x − shift)·1/(x − p) = 1 + (p − shift)·1/(x − p).
    # So, apart from the constant 1, multiplying 1/(x − p) by (x − shift) only scales it by (p − shift). With the
    # constant projected out, the least-squares solution M of (x − shift)·U·M = U has the eigenvalues 1/(p − shift).
    plain = _without_constant(space)
    shifted = _without_constant((NODES[::2, None] - _SHIFT) * space)
    # With A = `shifted`, M solves the normal equations AᴴA·M = Aᴴ·`plain`.
    adjoint = shifted.conj().mT
    # A zeroed column would make AᴴA singular, so it gets a 1 on the diagonal. Its eigenvalue is then 0.
    is_unused = ~is_used[:, None]
    padding = np.eye(_MOST_POLES) * (is_unused + _REGULARISATION)
    solution = np.linalg.solve(adjoint @ shifted + padding, adjoint @ plain)  # this is M
    eigenvalues = np.linalg.eigvals(solution)

    # Each eigenvalue is 1/(p − shift). To avoid dividing by 0, a tiny eigenvalue is raised, which gives a far pole.
    nonzero_eigenvalues = np.where(np.abs(eigenvalues) < _LEAST_EIGENVALUE, _LEAST_EIGENVALUE, eigenvalues)
    poles = _SHIFT + 1 / nonzero_eigenvalues
    return has_few_poles & ~_has_pole_on_a_node(poles), poles


def _has_pole_on_a_node(poles: Complexes) -> Flags:
    """Tell, for each row of poles, whether one all but lies on a node, in which case the fit must not be trusted.

    Such a pole can give that node any value without affecting the others, so it would fit any data. That happens beside
    a filter's steep edge: most nodes are in the stopband and about 0, and one pole on each of the few others fits them,
    whatever ripple lies between.
    """
    distances = np.abs(poles[..., None] - NODES[_INNER_NODES])  # (rows, poles, nodes)
    return np.asarray((distances < _ON_A_NODE * _NODE_SPACINGS[_INNER_NODES]).any(axis=(1, 2)))


def _without_constant(vectors: Complexes) -> Complexes:
    """Project the constant function out of each column of `vectors`, which has the shape (rows, nodes, columns).

    `find_poles` needs this to be rid of the 1 in (x − shift)/(x − p) = 1 + (p − shift)/(x − p).
    """
    # v − c·(c·v), where c is the constant function as a vector of length 1.
    return np.asarray(vectors - _CONSTANT[:, None] * (_CONSTANT @ vectors)[:, None])

"""Applies a circuit's original equations to a computed solution, to find out how good that solution is.

The equations A are those of the *core*, the part of the circuit that is solved by sparse LU. x is a solution, and λ is
an *adjoint*, which solves the transposed equations. Only the ports are driven, so in the pivots' rows A·x and Aᵀ·λ
should be 0, and what they are instead is the *residual*.

A is kept as a list of *terms*, one or a few for each element. A term is coefficient·(x[plus column] − x[minus column]),
and is added to its plus row and subtracted from its minus row. Its coefficient is a weight times a value in `slots`.
Taking the difference first keeps the digits that the assembled matrix loses where a huge admittance meets a small one.

Each entry of a vector is a *cell*: CELL doubles, which hold a complex value for four frequencies (the *lanes*), with
the real parts first. Rows and columns are given as the offsets of their cells. A vector is `vector_length` doubles.

`@inlined` marks a function that is compiled into its callers.
`advance(p, n)` is the pointer p + n, as in C.
`pointer(array)` points at an array's data.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
`exceeds(x, limit)` is 1 at each frequency where x is above the limit or NaN, and else 0.
"""

from netsim.solver.kernel.operands import (
    MINUS_COLUMN,
    MINUS_ROW,
    PLUS_COLUMN,
    PLUS_ROW,
    TERM_COLUMNS,
    TERM_SLOT,
    CoreProgram,
)
from netsim.solver.kernel.trust import (
    SQUARED_LARGEST_RESIDUAL,
    SQUARED_RELATIVE_RESIDUAL_LIMIT,
    SQUARED_RESIDUAL_LIMIT,
)
from netsim.solver.native.cells import CELL, LANES, ComplexLanes, DoublePointer, RealLanes
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import abs_squared, exceeds, imag, make_complex, real
from netsim.solver.native.memory import add_to_real, advance, load, pointer, store

# `apply_equations` fills this many vectors.
PRODUCT_VECTORS = 3
# This is the square of a double's machine epsilon, 2⁻⁵².
_SQUARED_EPSILON = 2.0**-104


@inlined
def _add_term(sums: DoublePointer, squares: DoublePointer, plus: int, minus: int, value: ComplexLanes) -> RealLanes:
    """Add a term's value to sums[plus] and subtract it from sums[minus]. Add |value|² to both `squares`, and return it.

    A term is like a current, which leaves one equation's node and enters another's. The squares record how large each
    equation's terms are, which its residual is later judged against.
    """
    square = abs_squared(value)
    store(sums, plus, load(sums, plus) + value)
    store(sums, minus, load(sums, minus) - value)
    add_to_real(squares, plus, square)
    add_to_real(squares, minus, square)
    return square


@inlined
def apply_equations(
    core: CoreProgram,
    slots: DoublePointer,
    weights: DoublePointer,
    x: DoublePointer,
    adjoint: DoublePointer,
    products: DoublePointer,
    vector_length: int,
) -> RealLanes:
    """Put a solution x and an adjoint λ back into the original equations, so that the caller can judge them.

    `products` receives three vectors: A·x; Aᵀ·λ, which is left 0 for a symmetric A; and each equation's Σ|term|², with
    that of A·x as the real part and that of Aᵀ·λ as the imaginary part.

    Returns how sensitive S is to rounding. S follows from λᵀ·A·x, and rounding a coefficient changes its term's share
    of that sum in proportion. So the sensitivity is Σ|share|², which is large where big shares cancel.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    for cell in range(0, PRODUCT_VECTORS * vector_length, CELL):
        store(products, cell, make_complex(0.0, 0.0))
    row_sums = products
    column_sums = advance(products, vector_length)
    row_squares = advance(products, 2 * vector_length)
    column_squares = advance(products, 2 * vector_length + LANES)  # the imaginary halves of the same cells

    sensitivity = real(0.0)
    for k in range(len(core.terms)):
        term = advance(pointer(core.terms), TERM_COLUMNS * k)
        coefficient = load(slots, term[TERM_SLOT]) * weights[k]
        plus_row, minus_row = term[PLUS_ROW], term[MINUS_ROW]
        plus_column, minus_column = term[PLUS_COLUMN], term[MINUS_COLUMN]
        adjoint_difference = load(adjoint, plus_row) - load(adjoint, minus_row)
        value = coefficient * (load(x, plus_column) - load(x, minus_column))
        squared_value = _add_term(row_sums, row_squares, plus_row, minus_row, value)
        if not core.is_symmetric:
            _add_term(column_sums, column_squares, plus_column, minus_column, coefficient * adjoint_difference)
        # The term's share of λᵀ·A·x is value·adjoint_difference.
        sensitivity += squared_value * abs_squared(adjoint_difference)
    return sensitivity


@inlined
def count_large_residuals(
    pivot_count: int, products: DoublePointer, vector_length: int, squared_scale: RealLanes
) -> RealLanes:
    """Return, for each frequency, how many checks the residuals fail. Any failure means that x or λ is not to be used.

    `products` is as `apply_equations` left it, and its first `pivot_count` rows should be 0. A residual may be a small
    floor plus a fraction of its equation's terms, but never above a ceiling. `squared_scale` is about 1 + |S|², and
    raises the floor and the ceiling where the circuit has gain.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    failures = real(0.0)
    floor = SQUARED_RESIDUAL_LIMIT * squared_scale
    ceiling = SQUARED_LARGEST_RESIDUAL * squared_scale
    for cell in range(0, pivot_count * CELL, CELL):
        # All of these are squared magnitudes. The third vector of `products` packs two real sums into each cell:
        # Σ|term|² of this row of A·x as the real part, and that of Aᵀ·λ as the imaginary part.
        term_squares = load(products, 2 * vector_length + cell)
        allowances = SQUARED_RELATIVE_RESIDUAL_LIMIT * term_squares
        residual = abs_squared(load(products, cell))
        adjoint_residual = abs_squared(load(products, vector_length + cell))
        failures += exceeds(residual, floor + real(allowances)) + exceeds(adjoint_residual, floor + imag(allowances))

        # A sum of huge terms may be 0 by rounding alone, so the ceiling also counts what the rounding could hide.
        hidden = _SQUARED_EPSILON * (real(term_squares) + imag(term_squares))
        failures += exceeds(residual + adjoint_residual + hidden, ceiling)
    return failures

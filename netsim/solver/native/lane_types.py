"""Teaches numba two SIMD types, REAL and COMPLEX, which hold one number for each of four frequencies (the *lanes*).

A REAL value is an LLVM vector of four doubles. A COMPLEX value is a pair of such vectors, the real and the imaginary
parts. So code that uses these types is vectorised on any processor, and need not rely on the optimiser for that.

The functions here run during compilation. They emit instructions through `builder`, which is llvmlite's IRBuilder,
and handle a value as the list of its *parts*: [real] or [real, imaginary].
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from netsim.solver.native.cells import LANES

Parts: TypeAlias = list[Any]

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_VECTOR_PAIR = ir.LiteralStructType([VECTOR, VECTOR])
ZEROS = ir.Constant(VECTOR, [0.0] * LANES)
ONES = ir.Constant(VECTOR, [1.0] * LANES)


class LanesType(types.Type):  # type: ignore[misc]
    """The numba type of a value with one number in each lane. Its only instances are REAL and COMPLEX."""


REAL = LanesType("real_lanes")
COMPLEX = LanesType("complex_lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc,untyped-decorator,unused-ignore]
    """Tells numba how LLVM represents the two types: REAL as one vector, and COMPLEX as a pair of them."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        """Choose the LLVM type for REAL or COMPLEX. numba calls this with its own registry of models, `manager`."""
        super().__init__(manager, numba_type, VECTOR if numba_type == REAL else _VECTOR_PAIR)


def shuffle(builder: Any, first: Any, second: Any, positions: list[int]) -> Any:
    """Emit a vector made of chosen elements of two others. This copies a number to all lanes, or reorders lanes.

    The `positions` count through `first` and then on through `second`: [0, 4] picks the first element of each.
    """
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), positions)
    return builder.shuffle_vector(first, second, mask)


def to_parts(context: Any, builder: Any, value: Any, numba_type: Any) -> Parts:
    """Split a value into the vectors that LLVM's arithmetic works on: [real] or [real, imaginary].

    A plain number is copied into every lane, so that it can be an operand too.
    """
    if numba_type == COMPLEX:
        return [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    if numba_type == REAL:
        return [value]
    double = context.cast(builder, value, numba_type, types.float64)
    in_first_lane = builder.insert_element(ZEROS, double, ir.IntType(32)(0))
    return [shuffle(builder, in_first_lane, in_first_lane, [0] * LANES)]


def from_parts(builder: Any, parts: Parts) -> Any:
    """Undo `to_parts`: turn [real] into a REAL value or [real, imaginary] into a COMPLEX one, to hand back to numba."""
    if len(parts) == 1:
        return parts[0]
    return cgutils.make_anonymous_struct(builder, parts, _VECTOR_PAIR)

"""SIMD arithmetic for compiled code, on values that hold one number for each of four frequencies (the *lanes*).

Importing this module gives the types REAL and COMPLEX the operators +, − and ×, which also take plain numbers. Every
operation works lane by lane. Lanes cannot branch apart, so a comparison gives 1.0 or 0.0 in each lane, and
`where_zero` and `where_nonzero` take the place of `if`.

All the code here runs during compilation, and is of two kinds:

- An *emitter*, which is private, writes LLVM instructions through `builder`. It takes and returns each value as the
  list of its *parts*, [real] or [real, imaginary], each of which is a vector of four doubles.
- An *intrinsic*, which is public, is what compiled code calls, without the first argument. numba gives it the types of
  the arguments, and it returns its signature, written as result_type(argument_types), and its code generator.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from netsim.solver.native.cells import LANES
from netsim.solver.native.jit import intrinsic
from netsim.solver.native.lane_types import COMPLEX, ONES, REAL, VECTOR, ZEROS, LanesType, Parts, from_parts, to_parts

# This lets LLVM fuse a product and a sum into one FMA instruction. It allows no other part of fast-math.
_MAY_FUSE = ("contract",)

# The format of an IEEE 754 double.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023


def _code_generator(emit: Callable[..., Parts]) -> Callable[..., Any]:
    """Turn one of this file's emitters into the code generator that numba expects.

    numba passes whole values, and an emitter works on lists of their parts, [real] or [real, imaginary].
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Split each argument into its parts, run the emitter on them, and join the parts of its result."""
        operands = [
            to_parts(context, builder, value, numba_type)
            for value, numba_type in zip(arguments, signature.args, strict=True)
        ]
        return from_parts(builder, emit(builder, *operands))

    return generate


def _call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """Emit a call of one of LLVM's built-in functions of vectors, such as "sqrt"."""
    function_type = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    # The name ends with the argument's type: "v4f64" is a vector of four doubles.
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _add(builder: Any, x: Parts, y: Parts) -> Parts:
    """Emit x + y, where each is the list [real] or [real, imaginary]."""
    x_real, *x_imag = x  # x_imag is an empty list if x is real
    y_real, *y_imag = y
    real_sum = builder.fadd(x_real, y_real, flags=_MAY_FUSE)
    if x_imag and y_imag:
        return [real_sum, builder.fadd(x_imag[0], y_imag[0], flags=_MAY_FUSE)]
    return [real_sum, *x_imag, *y_imag]  # at most one has an imaginary part, which passes unchanged


def _subtract(builder: Any, x: Parts, y: Parts) -> Parts:
    """Emit x − y, as x + (−y)."""
    return _add(builder, x, [builder.fneg(part) for part in y])


def _scale(builder: Any, x: Parts, factor: Any) -> Parts:
    """Emit x times a real factor, which is a single vector."""
    return [builder.fmul(part, factor, flags=_MAY_FUSE) for part in x]


def _times_j(builder: Any, z: Parts) -> Parts:
    """Emit j·z = −Im z + j·Re z."""
    z_real, z_imag = z
    return [builder.fneg(z_imag), z_real]


def _multiply(builder: Any, x: Parts, y: Parts) -> Parts:
    """Emit x·y. If both are complex, that is x·Re y + (j·x)·Im y."""
    if len(y) == 1:  # y is real
        return _scale(builder, x, y[0])
    if len(x) == 1:  # x is real
        return _scale(builder, y, x[0])
    y_real, y_imag = y
    return _add(builder, _scale(builder, x, y_real), _scale(builder, _times_j(builder, x), y_imag))


def _multiply_add(builder: Any, x: Parts, y: Parts, total: Parts) -> Parts:
    """Emit total + x·y for complex values, as (total + x·Re y) + (j·x)·Im y.

    In this order each of the four real products is followed by a sum, and the two fuse into one FMA instruction.
    """
    y_real, y_imag = y
    total = _add(builder, total, _scale(builder, x, y_real))
    return _add(builder, total, _scale(builder, _times_j(builder, x), y_imag))


def _abs_squared(builder: Any, x: Parts) -> Parts:
    """Emit |x|², the sum of the squares of x's parts."""
    squares = [_scale(builder, [part], part) for part in x]
    if len(squares) == 1:  # x is real
        return squares[0]
    return _add(builder, *squares)


def _conjugate(builder: Any, z: Parts) -> Parts:
    """Emit the complex conjugate of z."""
    z_real, z_imag = z
    return [z_real, builder.fneg(z_imag)]


def _reciprocal(builder: Any, x: Parts) -> Parts:
    """Emit 1/x. For a complex x that is conj(x)/|x|², which takes a single division."""
    if len(x) == 1:  # x is real
        return [builder.fdiv(ONES, x[0])]
    numerator = _conjugate(builder, x)
    (denominator,) = _abs_squared(builder, x)
    return _scale(builder, numerator, builder.fdiv(ONES, denominator))


def _power_of_two(builder: Any, exponent: Parts) -> Parts:
    """Emit 2**exponent for a whole exponent, by writing it straight into the bits of a double.

    A double whose exponent field holds exponent + bias, and whose mantissa is all zeros, has just that value.
    """
    integers = ir.VectorType(ir.IntType(64), LANES)
    # In a double between 2⁵² and 2⁵³, the last bit counts 1. So the lowest bits of this sum are exponent + bias.
    offset = ir.Constant(VECTOR, [2.0**_MANTISSA_BITS + _EXPONENT_BIAS] * LANES)
    bits = builder.bitcast(builder.fadd(exponent[0], offset), integers)
    # Shift those bits into the exponent's field, which leaves a mantissa of zeros.
    shifted = builder.shl(bits, ir.Constant(integers, [_MANTISSA_BITS] * LANES))
    return [builder.bitcast(shifted, VECTOR)]


def _exceeds(builder: Any, x: Parts, limit: Parts) -> Parts:
    """Emit 1.0 where x > limit, and else 0.0. An "unordered" comparison is also true where either is NaN."""
    is_above = builder.fcmp_unordered(">", x[0], limit[0])
    return [builder.select(is_above, ONES, ZEROS)]


def _where_zero(builder: Any, condition: Parts, if_zero: Parts, otherwise: Parts) -> Parts:
    """Emit `if_zero` in the lanes where the condition is 0, and `otherwise` in the rest. All three are real.

    The comparison is an "ordered" one, which is false for NaN, so a NaN condition gives `otherwise`.
    """
    is_zero = builder.fcmp_ordered("==", condition[0], ZEROS)
    return [builder.select(is_zero, if_zero[0], otherwise[0])]


def _where_nonzero(builder: Any, condition: Parts, if_nonzero: Parts, otherwise: Parts) -> Parts:
    """Emit `if_nonzero` in the lanes where the real condition is not 0, and `otherwise` in the rest. Both are complex.

    The comparison is an "unordered" one, which is true for NaN, so a NaN condition gives `if_nonzero`.
    """
    is_nonzero = builder.fcmp_unordered("!=", condition[0], ZEROS)
    return [builder.select(is_nonzero, first, second) for first, second in zip(if_nonzero, otherwise, strict=True)]


def _result_type(x: Any, y: Any) -> Any:
    """Return the type of x + y, x − y or x·y from the operands' types, or None if neither operand has lanes."""
    if COMPLEX in (x, y):
        return COMPLEX
    if REAL in (x, y):
        return REAL
    return None  # numba then tries its own definitions of the operator


def _define_operator(plain: Any, in_place: Any, emit: Callable[..., Parts]) -> None:
    """Register an operator such as + and its form += with numba, for lanes with lanes or with a plain number."""
    operand_types = (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)
    for symbol in (plain, in_place):
        # These are numba's decorators, applied by hand. The first registers the rule for the result's type.
        type_callable(symbol)(lambda typing_context: _result_type)
        # The second registers the code to emit for each pair of operand types.
        for left, right in operand_types:
            lower_builtin(symbol, left, right)(_code_generator(emit))


_define_operator(operator.add, operator.iadd, _add)
_define_operator(operator.sub, operator.isub, _subtract)
_define_operator(operator.mul, operator.imul, _multiply)


@intrinsic
def make_complex(typing_context: Any, x: Any, y: Any) -> Any:
    """Return x + j·y for a real x and y. Either may be a plain number, which goes into every lane."""
    return COMPLEX(x, y), _code_generator(lambda builder, x, y: [x[0], y[0]])


@intrinsic
def real(typing_context: Any, z: Any) -> Any:
    """Return the real part of z. Given a plain number, it returns that number in every lane."""
    return REAL(z), _code_generator(lambda builder, z: [z[0]])


@intrinsic
def imag(typing_context: Any, z: Any) -> Any:
    """Return the imaginary part of a complex z."""
    return REAL(z), _code_generator(lambda builder, z: [z[1]])


@intrinsic
def conjugate(typing_context: Any, z: Any) -> Any:
    """Return the complex conjugate of a complex z."""
    return COMPLEX(z), _code_generator(_conjugate)


@intrinsic
def abs_squared(typing_context: Any, x: Any) -> Any:
    """Return |x|². The kernel compares squares, which spares it the square roots."""
    return REAL(x), _code_generator(_abs_squared)


@intrinsic
def reciprocal(typing_context: Any, x: Any) -> Any:
    """Return 1/x, which has the same type as x. Dividing by zero gives infinity or NaN, and raises nothing."""
    result_type = x
    return result_type(x), _code_generator(_reciprocal)  # x is a numba type here, and calling it makes a signature


@intrinsic
def multiply_add(typing_context: Any, x: Any, y: Any, total: Any) -> Any:
    """Return x·y + total for three complex values, in four FMA instructions."""
    return COMPLEX(x, y, total), _code_generator(_multiply_add)


@intrinsic
def nearest_integer(typing_context: Any, x: Any) -> Any:
    """Round a real x to the nearest whole number, as a double. It serves to reduce the arguments of tan and exp."""
    return REAL(x), _code_generator(lambda builder, x: [_call_llvm(builder, "rint", x[0])])


@intrinsic
def square_root(typing_context: Any, x: Any) -> Any:
    """Return the square root of a real x."""
    return REAL(x), _code_generator(lambda builder, x: [_call_llvm(builder, "sqrt", x[0])])


@intrinsic
def copysign(typing_context: Any, x: Any, y: Any) -> Any:
    """Return |x| with the sign of y, for a real x and y."""
    return REAL(x, y), _code_generator(lambda builder, x, y: [_call_llvm(builder, "copysign", x[0], y[0])])


@intrinsic
def power_of_two(typing_context: Any, exponent: Any) -> Any:
    """Return 2**exponent for a whole exponent from −1022 to 1023. The kernel's exponential function is built on it."""
    return REAL(exponent), _code_generator(_power_of_two)


@intrinsic
def exceeds(typing_context: Any, x: Any, limit: Any) -> Any:
    """Return 1.0 where x > limit and 0.0 elsewhere. A NaN gives 1.0, so that it fails every check against a limit."""
    return REAL(x, limit), _code_generator(_exceeds)


@intrinsic
def where_zero(typing_context: Any, condition: Any, if_zero: Any, otherwise: Any) -> Any:
    """Return `if_zero` in the lanes where the condition is 0, and `otherwise` in the rest. Both are real."""
    return REAL(condition, if_zero, otherwise), _code_generator(_where_zero)


@intrinsic
def where_nonzero(typing_context: Any, condition: Any, if_nonzero: Any, otherwise: Any) -> Any:
    """Return `if_nonzero` in the lanes where the condition is not 0, and `otherwise` in the rest. Both are complex."""
    return COMPLEX(condition, if_nonzero, otherwise), _code_generator(_where_nonzero)


@intrinsic
def any_lane(typing_context: Any, x: Any) -> Any:
    """Return whether any lane of a real x is not zero, as a plain boolean on which the code can branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Compare each lane with zero, and test the four answers together as one 4-bit integer."""
        (vector,) = arguments
        is_nonzero = builder.fcmp_unordered("!=", vector, ZEROS)
        bits = builder.bitcast(is_nonzero, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(REAL), generate

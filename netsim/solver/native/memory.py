"""Raw pointers for compiled code, and the loads and stores of its SIMD values.

Compiled code passes plain pointers in place of arrays, since they need no shape, no index check and no reference count.
A SIMD value holds one number for each of four frequencies (the *lanes*). In memory a complex one is a *cell* of eight
doubles: four real parts, and then four imaginary parts. NumPy instead *interleaves* them: real, imaginary, real, …

Each public function is a numba *intrinsic*, which compiled code calls without the first argument. It runs during
compilation: numba gives it the types of the arguments, and it returns its signature, written as
result_type(argument_types), and a function `generate` that emits its LLVM instructions through `builder`.
"""

from typing import Any

from llvmlite import ir
from numba import types

from netsim.solver.native.cells import CELL, LANES
from netsim.solver.native.jit import intrinsic
from netsim.solver.native.lane_types import COMPLEX, REAL, VECTOR, from_parts, shuffle, to_parts

# LLVM may assume only that a vector is aligned like a double, since NumPy's arrays promise no more.
_ALIGNMENT_BYTES = 8
# Where the two halves of a cell start, in doubles.
_HALVES = (0, LANES)


def _vector_address(builder: Any, memory: Any, offset: Any, half: int) -> Any:
    """Emit the address of one half of the cell at memory[offset], as a pointer to a vector of four doubles.

    `half` is 0 for the real parts and LANES for the imaginary parts. LLVM's `gep` adds an offset to a pointer.
    """
    cell = builder.gep(memory, [offset])
    start = builder.gep(cell, [ir.IntType(64)(half)])
    return builder.bitcast(start, VECTOR.as_pointer())


def _load_halves(builder: Any, memory: Any, offset: Any) -> list[Any]:
    """Emit the loads of the eight doubles from memory[offset] on, as two SIMD vectors of four doubles each."""
    return [
        builder.load(_vector_address(builder, memory, offset, half), align=_ALIGNMENT_BYTES, typ=VECTOR)
        for half in _HALVES
    ]


@intrinsic
def pointer(typing_context: Any, array: Any) -> Any:
    """Return a plain pointer to the data of a C-ordered array. A complex array gives a pointer to its doubles."""
    if array.layout != "C":
        return None  # numba reports this as a typing error
    pointer_type = types.CPointer(types.float64 if array.dtype == types.complex128 else array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Take the address of the data out of numba's structure for the array."""
        structure = context.make_array(array)(context, builder, arguments[0])
        return builder.bitcast(structure.data, context.get_value_type(pointer_type))

    return pointer_type(array), generate


@intrinsic
def advance(typing_context: Any, memory: Any, count: Any) -> Any:
    """Return a pointer to memory[count], as `memory + count` does in C."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit LLVM's instruction for the address of an element, "getelementptr"."""
        start, distance = arguments
        return builder.gep(start, [distance])

    pointer_type = memory
    return pointer_type(memory, types.intp), generate


@intrinsic
def as_index(typing_context: Any, number: Any) -> Any:
    """Return an integer as a plain 64-bit one.

    numba compiles a function anew for each type of argument, and it takes a 32-bit integer, and even each constant,
    for a type of its own. Passing them through this saves those compilations.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the conversion to a 64-bit integer."""
        return context.cast(builder, arguments[0], number, types.intp)

    return types.intp(number), generate


@intrinsic
def load(typing_context: Any, memory: Any, offset: Any) -> Any:
    """Return the complex value in the cell that starts at memory[offset]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Load the cell's halves, which are the real and the imaginary part."""
        return from_parts(builder, _load_halves(builder, *arguments))

    return COMPLEX(memory, types.intp), generate


@intrinsic
def store(typing_context: Any, memory: Any, offset: Any, value: Any) -> Any:
    """Write a complex value into the cell that starts at memory[offset]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Store the real part in the cell's first half, and the imaginary part in its second."""
        start, distance, number = arguments
        for half, part in zip(_HALVES, to_parts(context, builder, number, COMPLEX), strict=True):
            builder.store(part, _vector_address(builder, start, distance, half), align=_ALIGNMENT_BYTES)
        return context.get_dummy_value()

    return types.void(memory, types.intp, COMPLEX), generate


@intrinsic
def add_to_real(typing_context: Any, memory: Any, offset: Any, value: Any) -> Any:
    """Add a real value to the real part of the cell at memory[offset], without touching the imaginary part.

    So one cell can hold two separate real sums, such as the kernel's two counts of failed checks.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Load the cell's first half, add to it, and store it again."""
        start, distance, addend = arguments
        address = _vector_address(builder, start, distance, half=0)
        old = builder.load(address, align=_ALIGNMENT_BYTES, typ=VECTOR)
        builder.store(builder.fadd(old, addend), address, align=_ALIGNMENT_BYTES)
        return context.get_dummy_value()

    return types.void(memory, types.intp, REAL), generate


@intrinsic
def load_interleaved(typing_context: Any, memory: Any, offset: Any) -> Any:
    """Return the four NumPy complex numbers from memory[offset] on, as the lanes of one complex value.

    The kernel uses this to read the tables of element values that NumPy has filled.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Load eight doubles. The even ones are the real parts, and the odd ones the imaginary parts."""
        first, second = _load_halves(builder, *arguments)
        real_parts = shuffle(builder, first, second, list(range(0, CELL, 2)))
        imaginary_parts = shuffle(builder, first, second, list(range(1, CELL, 2)))
        return from_parts(builder, [real_parts, imaginary_parts])

    return COMPLEX(memory, types.intp), generate


@intrinsic
def store_interleaved(typing_context: Any, memory: Any, stride: Any, value: Any) -> Any:
    """Write the lanes of a complex value as four NumPy complex numbers, `stride` doubles apart from memory[0] on.

    The kernel writes its results with this, into a NumPy array that has a row for each frequency.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Pair each lane's real and imaginary part, and store that pair at memory[lane·stride]."""
        start, distance, number = arguments
        real_parts, imaginary_parts = to_parts(context, builder, number, COMPLEX)
        for lane in range(LANES):
            # The positions count through the real parts, and then on through the imaginary parts.
            pair = shuffle(builder, real_parts, imaginary_parts, [lane, LANES + lane])
            address = builder.gep(start, [builder.mul(distance, distance.type(lane))])
            builder.store(pair, builder.bitcast(address, pair.type.as_pointer()), align=_ALIGNMENT_BYTES)
        return context.get_dummy_value()

    return types.void(memory, types.intp, COMPLEX), generate

"""Compiles the solver's functions with numba. Only a run that finds no machine code in the cache imports this.

`machine_code` makes object files that a later run can load without numba and call through ctypes. ctypes cannot pass
numba's structures for arrays and tuples, so each function gets an *entry point* that takes *flat* arguments: a tuple's
fields one by one, and an array as the address of its Python object. The entry point rebuilds the structures and calls
the function. Where such files cannot be loaded, `numba_dispatcher` runs the function in numba's ordinary way.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.caching import FunctionCache

from netsim.solver.native import NeedsNumba

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Fast-math stays off: NaN and infinity must survive, since they are what marks a point for the careful solver.
_OPTIONS = {
    "nogil": True,  # threads share a sweep
    "error_model": "numpy",  # a division by zero gives infinity or NaN, and raises nothing
    "no_cfunc_wrapper": True,
    "_nrt": False,  # the code allocates nothing and counts no references, so it can run without numba's runtime
}

# After Python's object header, an ndarray has the address of its data, its number of axes, and the address of its
# shape. These are the positions of the two addresses, in 64-bit words.
_WORD = ir.IntType(64)
_DATA_WORD = object.__basicsize__ // 8
_SHAPE_WORD = _DATA_WORD + 2

# This is numba's decorator for a function that emits its own LLVM instructions, with a type that mypy accepts.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


def inlined(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Mark a function as one that only compiled code calls. It is inlined there, so that the call costs nothing."""
    decorator = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    dispatcher: Callable[_Arguments, _Result] = decorator(function)
    return dispatcher


def machine_code(function: Callable[..., int], arguments: tuple[Any, ...]) -> list[bytes]:
    """Compile a function for arguments of these types, into code that runs without numba.

    Returns the entry point's symbol, the function's object file, and the entry point's object file.
    Raises NeedsNumba if the code cannot run on its own.
    """
    argument_types = _numba_type(arguments)
    body = _compile(function, types.int64(*argument_types))
    entry_point = _compile_entry_point(body, argument_types)
    _require_no_outside_symbols(body)
    symbol = entry_point.fndesc.llvm_func_name.encode()  # the name under which the linker will find it
    return [symbol, body.library._get_compiled_object(), entry_point.library._get_compiled_object()]


def _compile(function: Callable[..., int], signature: Any) -> Any:
    """Compile a function for one signature, and return numba's CompileResult, which holds the machine code."""
    dispatcher = numba.njit(signature, no_cpython_wrapper=True, **_OPTIONS)(function)
    return dispatcher.overloads[signature.args]


def _compile_entry_point(body: Any, argument_types: Any) -> Any:
    """Compile a wrapper round the compiled function `body`, so that it can be called through ctypes.

    ctypes can pass only numbers and addresses. The wrapper takes those, rebuilds numba's structures for the arrays and
    tuples that `argument_types` lists, and calls `body` with them.

    The rebuilding needs raw LLVM instructions, so it is written as a numba *intrinsic*, `call_body`. An intrinsic
    cannot be compiled by itself, so the wrapper is a lambda that does nothing but call it.
    """

    @intrinsic
    def call_body(typing_context: Any, flat_type: Any) -> Any:
        """Tell numba how to compile `call_body(flat)`: return its signature, and the function that emits its code."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            """Emit the rebuilding of each argument, and then the call."""
            (flat,) = values  # the only argument is the tuple of all the numbers and addresses
            flat_values = iter(cgutils.unpack_tuple(builder, flat))
            arguments = [_rebuild(context, builder, numba_type, flat_values) for numba_type in argument_types]
            # A call by the body's symbol does not copy its code in here, so that it is not compiled a second time.
            return context.call_internal(builder, body.fndesc, body.signature, arguments)

        return types.int64(flat_type), generate

    # numba passes a tuple as its separate fields, so this one argument is all the flat arguments.
    flat_tuple = types.Tuple(list(_flat_types(argument_types)))
    return _compile(lambda flat: call_body(flat), types.int64(flat_tuple))


def _require_no_outside_symbols(compiled: Any) -> None:
    """Raise NeedsNumba if compiled code calls an outside function that a process without numba may lack."""
    # In LLVM's text, each outside function has a line such as `declare double @sqrt(double)`.
    declared = re.findall(r'^declare .*?@"?([\w.]+)', compiled.library.get_llvm_str(), flags=re.MULTILINE)
    for name in declared:
        # LLVM supplies its own built-in functions, and every Python process has the C library's sqrt.
        if not name.startswith("llvm.") and name != "sqrt":
            raise NeedsNumba(f"its code needs the symbol {name}, which a run without numba may not have")


def _numba_type(value: Any) -> Any:
    """Return the numba type to compile for, given an example argument: an array, a float, an integer or a tuple."""
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_numba_type(field) for field in value], type(value))
    return types.float64 if isinstance(value, float) else types.int64


def _flat_types(numba_type: Any) -> Iterator[Any]:
    """Yield the types of the numbers and addresses by which ctypes passes one argument of this numba type.

    A tuple is passed as its fields, an array as the address of its Python object, and a number as itself.
    """
    if isinstance(numba_type, types.BaseTuple):
        for field_type in numba_type:
            yield from _flat_types(field_type)
    elif isinstance(numba_type, types.Array):
        yield types.CPointer(types.intp)  # the address of the ndarray object, which is read as 64-bit words
    else:
        yield numba_type


def _rebuild(context: Any, builder: Any, numba_type: Any, flat_values: Iterator[Any]) -> Any:
    """Emit the code that rebuilds one argument of this numba type from the numbers and addresses that ctypes passed.

    It takes what it needs from `flat_values`: one value for a number or an array, and those of each field for a tuple.
    """
    if isinstance(numba_type, types.BaseTuple):
        fields = [_rebuild(context, builder, field_type, flat_values) for field_type in numba_type]
        return context.make_tuple(builder, numba_type, fields)
    if isinstance(numba_type, types.Array):
        return _rebuild_array(context, builder, numba_type, next(flat_values))
    return next(flat_values)


def _rebuild_array(context: Any, builder: Any, array_type: Any, ndarray: Any) -> Any:
    """Emit the code that fills numba's structure for a C-ordered array from the address of an ndarray object."""
    array = context.make_array(array_type)(context, builder)
    shape_address = builder.inttoptr(_load_word(builder, ndarray, _SHAPE_WORD), _WORD.as_pointer())
    shape = [_load_word(builder, shape_address, axis) for axis in range(array_type.ndim)]

    # In C order the last stride is one item, and each earlier one is the next stride times the next axis's length.
    item_size = _WORD(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))
    strides = [item_size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))

    data = builder.inttoptr(_load_word(builder, ndarray, _DATA_WORD), array.data.type)
    # The array has no `meminfo`, numba's count of references, since Python's ndarray owns the data.
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()  # the filled structure, as one LLVM value


def _load_word(builder: Any, words: Any, position: int) -> Any:
    """Emit the load of the 64-bit integer words[position], as of a field of an ndarray. `gep` gives its address."""
    return builder.load(builder.gep(words, [_WORD(position)]), typ=_WORD)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba's own cache on disk, changed so that no fault in it stops a run, since a cache only saves time."""

    def __init__(self, function: Callable[..., int], announce_compiling: Callable[[], None]) -> None:
        """Set up the function's cache. `announce_compiling` tells the user of the pause if the code is not in it."""
        super().__init__(function)
        self._announce_compiling = announce_compiling

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code. If it is missing or damaged, announce that numba will compile, and return None."""
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()  # empties the cache's index, so that the new code can be saved
        if compiled is None:
            self._announce_compiling()
        return compiled

    def save_overload(self, signature: Any, result: Any) -> None:
        """Save compiled code if that is possible. If it is not, the next run merely compiles again."""
        with suppress(Exception):
            super().save_overload(signature, result)


def numba_dispatcher(
    function: Callable[..., int], source_digest: str, announce_compiling: Callable[[], None]
) -> Callable[..., int]:
    """Return the function as numba ordinarily runs it: compiled at its first call, and kept in numba's own cache.

    This is the fallback for a system on which the object files of `machine_code` cannot be loaded.
    """
    # numba notices a change in the function's own file, but not in the files that it calls into. It names its cache
    # files after the function, so a digest of all the source in that name keeps stale code from being loaded.
    function.__qualname__ = f"{function.__name__}_{source_digest}"
    # Unlike directly loaded code, this runs with numba's runtime ("nrt").
    options = _OPTIONS | {"_nrt": True}
    dispatcher: Any = numba.njit(**options)(function)
    try:
        dispatcher._cache = _ForgivingCache(function, announce_compiling)
    except RuntimeError:  # no cache folder can be written, so the first call is sure to compile
        announce_compiling()
    return dispatcher  # type: ignore[no-any-return]

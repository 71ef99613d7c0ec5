"""Calls a compiled function from Python, loading or compiling its machine code at the first call.

The code is loaded in one of two ways. *Direct* loading reads it from the cache, links it with llvmlite and calls it
through ctypes, so that numba, which is slow to import, is needed only if the code must first be compiled. Where that
does not work, numba's own dispatcher runs the function.

Either way the loaded function takes *flat* arguments, in which each named tuple is replaced by its fields.
"""

import ctypes
import functools
import importlib
import os
import threading
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from netsim.errors import inform_once
from netsim.solver.native import NeedsNumba, NoCompiler, cache

_LOADING_LOCK = threading.Lock()
# Each of LLVM's execution engines owns the memory of the code that it loaded, so it must never be collected.
_ENGINES: list[Any] = []
_C_TYPES: dict[type, Any] = {np.ndarray: ctypes.py_object, float: ctypes.c_double, int: ctypes.c_int64}
# In the cache, this stands in place of the entry point's name where the code needs numba. The reason follows it.
_NEEDS_NUMBA = b"needs numba"


class NativeFunction:
    """A compiled function, given by its module and its name. The module is imported only if numba needs the source.

    It takes integers, floats, C-ordered arrays and named tuples of those, and returns an integer.
    """

    def __init__(self, module: str, name: str) -> None:
        """Note where the function's source is. Nothing is imported or loaded until the first call."""
        self._module = module
        self._name = name
        self._loaded: dict[str, Callable[..., int]] = {}  # by the description of the arguments' types
        self.fallback_reason: str | None = None  # why it runs by way of numba's dispatcher, if it does

    def is_at_hand(self) -> bool:
        """Return whether the code is loaded or seems to be cached, so that a call is unlikely to wait for numba."""
        return bool(self._loaded) or cache.may_hold(self._name)

    def __call__(self, *arguments: Any) -> int:
        """Check the arguments' types, load the code for them if that is not yet done, and run it."""
        function = self.unchecked(*arguments)
        return function(*_flatten(arguments))

    def unchecked(self, *arguments: Any) -> Callable[..., int]:
        """Check these arguments' types, load the machine code for them, and return it as a bare function.

        That function takes each named tuple spread out into its fields. It checks nothing, which saves time where it is
        called often, so it must only be given arguments of the very same types.
        """
        flat_arguments = _flatten(arguments)
        if not all(_can_be_passed(argument) for argument in flat_arguments):
            raise TypeError(f"{self._name} takes Python's numbers and C-ordered arrays")
        signature = " ".join(_describe_type(argument) for argument in flat_arguments)
        with _LOADING_LOCK:
            if signature not in self._loaded:
                self._loaded[signature] = self._load(arguments, signature)
        return self._loaded[signature]

    def _load(self, arguments: tuple[Any, ...], signature: str) -> Callable[..., int]:
        """Return the machine code for these arguments as a function. `signature` describes their types.

        It is loaded directly from the cache if that works, which avoids the slow import of numba. Otherwise numba runs
        it, and the reason is kept in `fallback_reason`. The user is told only if direct loading was expected to work.
        """
        self.fallback_reason = obstacle_to_direct_loading()
        if self.fallback_reason:  # this is the normal way on such a system, and not worth a notice in every run
            return self._load_by_numba(arguments)
        try:
            return self._load_directly(arguments, signature)
        except NoCompiler:  # numba itself does not work, so falling back on it cannot help
            raise
        except NeedsNumba as reason:
            self.fallback_reason = str(reason)
        except Exception as error:  # direct loading leans on more of llvmlite and the system than numba does
            self.fallback_reason = f"loading it directly failed ({type(error).__name__}: {error})"
        function = self._load_by_numba(arguments)
        inform_once(f"the kernel is loaded by way of numba, which starts more slowly, because {self.fallback_reason}")
        return function

    def _load_directly(self, arguments: tuple[Any, ...], signature: str) -> Callable[..., int]:
        """Take the machine code from the cache, or compile and cache it, and return a function that calls it."""
        key = f"{_processor()} {signature}"
        entry = cache.read(self._name, key)
        if entry is None:
            entry = self._compile(arguments)
            cache.write(self._name, key, entry)
        # The entry is either [_NEEDS_NUMBA, the reason] or [the symbol to call, object files…].
        if entry[0] == _NEEDS_NUMBA:
            _, reason = entry
            raise NeedsNumba(reason.decode())
        symbol, *object_files = entry
        return _wrap_with_ctypes(_link(symbol, object_files), _flatten(arguments))

    def _load_by_numba(self, arguments: tuple[Any, ...]) -> Callable[..., int]:
        """Return a function that takes flat arguments like the direct one, but runs through numba's dispatcher."""
        compiler = load_compiler()
        # The digest of the source keeps numba's own cache from giving stale code.
        dispatcher = compiler.numba_dispatcher(self._python_function(), cache.source_digest(), _announce_compiling)
        # The dispatcher wants the named tuples whole, so each call must put them together again.
        tuple_classes = [type(argument) if isinstance(argument, tuple) else None for argument in arguments]
        return lambda *flat_arguments: dispatcher(*_unflatten(tuple_classes, iter(flat_arguments)))

    def _python_function(self) -> Any:
        """Import and return the Python function that is to be compiled. That imports numba too."""
        return getattr(importlib.import_module(self._module), self._name)

    def _compile(self, arguments: tuple[Any, ...]) -> list[bytes]:
        """Compile the function, and return its entry for the cache: the symbol to call, and the object files.

        If the code cannot run without numba, the entry says so instead, or every run would compile just to find out.
        """
        compiler = load_compiler()
        _announce_compiling()
        try:
            entry: list[bytes] = compiler.machine_code(self._python_function(), arguments)
        except NeedsNumba as reason:
            return [_NEEDS_NUMBA, str(reason).encode()]
        return entry


def _announce_compiling() -> None:
    """Tell the user why this run is about to pause."""
    inform_once("compiling the kernel for this processor; it is kept for later runs")


def obstacle_to_direct_loading() -> str | None:
    """Return why this system cannot load machine code without numba, or None if it is expected to."""
    # A 64-bit system has pointers of 8 bytes.
    if os.name != "posix" or ctypes.sizeof(ctypes.c_void_p) != 8:
        return "only 64-bit POSIX systems are known to load its machine code directly"
    return None


def _can_be_passed(argument: Any) -> bool:
    """Return whether machine code can take this flat argument. It would misread an array that is not C-ordered."""
    if type(argument) is np.ndarray:
        return argument.flags.c_contiguous
    return type(argument) in (int, float)


def _describe_type(argument: Any) -> str:
    """Describe an argument's type, such as "int", or "<f82" for an array of doubles with two axes.

    Machine code serves only the types that it was compiled for, so this is a part of the key to look it up by.
    """
    if type(argument) is np.ndarray:
        return f"{argument.dtype.str}{argument.ndim}"
    return type(argument).__name__


def _flatten(arguments: tuple[Any, ...]) -> list[Any]:
    """Return the arguments with each tuple replaced by its fields, since ctypes cannot pass a tuple to machine code."""
    flat_arguments: list[Any] = []
    for argument in arguments:
        if isinstance(argument, tuple):
            flat_arguments.extend(argument)
        else:
            flat_arguments.append(argument)
    return flat_arguments


def _unflatten(tuple_classes: list[Any], flat_arguments: Iterator[Any]) -> list[Any]:
    """Undo `_flatten`. `tuple_classes` has each original argument's named tuple class, or None if it was no tuple."""
    arguments = []
    for tuple_class in tuple_classes:
        if tuple_class is None:
            arguments.append(next(flat_arguments))
        else:
            fields = islice(flat_arguments, len(tuple_class._fields))
            arguments.append(tuple_class(*fields))
    return arguments


def _link(symbol: bytes, object_files: list[bytes]) -> int:
    """Load object files into this process as executable code, and return the address of the function `symbol`."""
    import llvmlite.binding as llvm

    # LLVM's just-in-time engine serves here only as a linker. It must be given a module, so it gets an empty one.
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    empty_module = llvm.parse_assembly("")
    engine = llvm.create_mcjit_compiler(empty_module, machine)
    _ENGINES.append(engine)  # keeps it alive, since it owns the loaded code
    for object_file in object_files:
        engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    address = int(engine.get_function_address(symbol.decode()))
    if not address:
        raise LookupError(symbol)
    return address


def _wrap_with_ctypes(address: int, example_arguments: list[Any]) -> Callable[..., int]:
    """Return a Python function that calls the machine code at `address`, with flat arguments like the examples.

    In numba's calling convention, a function first takes two pointers, to which it writes its result or its exception.
    It returns a status, which is 0 unless it raised.
    """
    output_type = ctypes.c_int64 * 1  # an array of one integer, which ctypes passes as a pointer
    argument_types = [_C_TYPES[type(argument)] for argument in example_arguments]
    status_type = ctypes.c_int32
    prototype = ctypes.CFUNCTYPE(status_type, output_type, output_type, *argument_types)
    function = prototype(address)

    def run(*flat_arguments: Any) -> int:
        """Call the machine code, and return its result."""
        output = output_type()  # serves for the exception too, which is never read
        status = function(output, output, *flat_arguments)
        if status:
            raise RuntimeError("compiled code raised an exception")
        return int(output[0])

    return run


@functools.cache
def _processor() -> str:
    """Prepare LLVM for this processor, and describe it, so that code made for another is never taken from the cache."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"


def load_compiler() -> Any:
    """Import numba, and return the module that compiles with it. Raises NoCompiler if numba cannot compile."""
    try:
        from numba import config

        from netsim.solver.native import jit
    except (ImportError, ValueError, OSError) as error:  # a bad setting such as NUMBA_NUM_THREADS=0 fails here too
        raise NoCompiler(f"numba does not load ({error})") from None
    if config.DISABLE_JIT:
        raise NoCompiler("NUMBA_DISABLE_JIT is set")
    return jit

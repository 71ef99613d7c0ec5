"""Hints to LLVM's optimiser, which a compiled function gives by calling one of these at its start.

Each is a numba *intrinsic*: it runs during compilation, and returns its signature and a function that generates its
code. These generate no instruction, and only set an attribute of the function that calls them.
"""

from typing import Any

from numba import types

from netsim.solver.native.jit import intrinsic


@intrinsic
def never_inline(typing_context: Any) -> Any:
    """Keep the calling function from being inlined, so that its loops have the registers to themselves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Replace the attribute that forces inlining by the one that forbids it."""
        builder.function.attributes.discard("alwaysinline")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()  # numba's stand-in for no result

    return types.void(), generate


@intrinsic
def keep_loops_rolled(typing_context: Any) -> Any:
    """Keep LLVM from unrolling the calling function's loops, which are so short that it costs more than it saves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Mark the function as one to optimise for size, which turns unrolling off."""
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()  # numba's stand-in for no result

    return types.void(), generate

"""What `netsim --version` prints: the release, and the way in which this installation runs the kernel.

The kernel is the solver's compiled code. numba compiles it once, and later runs load the machine code from a cache.
"""

import numpy as np

from netsim.circuit.simulation import Simulation
from netsim.netlist.deck import Setup
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.source_text import SourceText
from netsim.solver.compiled import run_stars
from netsim.solver.engines import SolveOptions
from netsim.solver.native import NoCompiler
from netsim.solver.native.function import load_compiler, obstacle_to_direct_loading
from netsim.version import __version__

_SMALLEST_NETLIST = "* A resistor between two ports\nP1 a\nP2 b\nR1 a b 50"


def version_text() -> str:
    """Return the release on one line, and the kernel's state on the next."""
    return f"netsim, version {__version__}\nkernel: {_kernel_state()}"


def _kernel_state() -> str:
    """Say how the kernel is loaded, for the user who wonders why a sweep starts slowly.

    A kernel that is in the cache is really loaded, to see whether that works. Otherwise the answer is a forecast, since
    compiling one just to find out would be slow.
    """
    is_compiled = run_stars.is_at_hand()  # run_stars is the kernel's function; this looks for it in the cache
    try:
        if is_compiled:
            _run_kernel()
            obstacle = run_stars.fallback_reason  # why it needed numba after all, or None
        else:
            load_compiler()  # raises NoCompiler if numba cannot be used
            obstacle = obstacle_to_direct_loading()
    except NoCompiler as reason:
        return f"not available, because {reason}; the slower numpy engine runs"
    if obstacle:
        return f"loaded by way of numba, which starts more slowly, because {obstacle}"
    if is_compiled:
        return "machine code from the cache, loaded without numba"
    return "not compiled yet; the first large sweep compiles it, and later runs load it without numba"


def _run_kernel() -> None:
    """Solve a tiny circuit with the kernel, which loads it and so shows whether that works without numba."""
    source = SourceText.of_text("<version>", _SMALLEST_NETLIST)
    simulation = Simulation(Setup(source, NamedFiles()))
    any_frequency = np.array([1e6])
    no_changes = simulation.changes({})
    simulation.result(any_frequency, no_changes, SolveOptions(engine="kernel"))

"""Simulate linear RF circuits: a netlist goes in, and exact S-parameters come out.

Start with `load` or `parse`, which read a netlist into a `Circuit`. Its `sweep` gives a `Network` of S-parameters,
and its `ac` gives an `AcResponse` with the voltages and currents inside.

Reading
    `load` and `parse` read netlists. `read` reads Touchstone files and stored results.
Designing
    `synth_filter` and `synth_match` write a netlist from a specification. `line` sizes a transmission line.
Adjusting
    `tune` moves values by hand, `optimize` moves them to meet the specs, and `fit` to match a measurement.
    `estimate_yield` tells how many circuits will pass if their parts have tolerances.
Errors
    Bad input raises `NetsimError`, and doubtful input gives a `NetsimWarning`.

Values are in SI units. A frequency or a part's value may also be text as in a netlist, such as "1MHz" or "3.3pF".
Ports are numbered from 1. The names in ``netsim.__all__`` are public, and the submodules are internal.

Examples
--------
A resistor R in series between two 50 Ω ports has S21 = 100/(100 + R).

>>> import netsim
>>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
... P1 in
... P2 out
... R1 in out 100
... ''')
>>> network = circuit.sweep(["1MHz", "1GHz"])
>>> print(network.measure("db(S21)").round(2))
[-6.02 -6.02]
"""

import importlib
from typing import TYPE_CHECKING

__all__ = [
    "AcResponse",
    "AmplifierSummary",
    "Bisection",
    "CheckedBand",
    "Circuit",
    "FilterSummary",
    "Fit",
    "FlowGraph",
    "Line",
    "LinePair",
    "NetsimError",
    "NetsimWarning",
    "Network",
    "NetworkProperty",
    "Optimum",
    "PowerFlow",
    "ResonanceSummary",
    "StopbandFloor",
    "Verdict",
    "Yield",
    "estimate_yield",
    "fit",
    "line",
    "load",
    "optimize",
    "parse",
    "read",
    "synth_filter",
    "synth_match",
    "tune",
]

if TYPE_CHECKING:
    from netsim.analysis.specs import CheckedBand
    from netsim.analysis.summaries.amplifier import AmplifierSummary
    from netsim.analysis.summaries.filter_summary import FilterSummary
    from netsim.analysis.summaries.resonance import ResonanceSummary
    from netsim.analysis.summaries.shape.stopband import StopbandFloor
    from netsim.analysis.verdicts import Verdict
    from netsim.api.ac_response import AcResponse
    from netsim.api.circuit import Circuit, load, parse
    from netsim.api.network import Network, read
    from netsim.design.fitting.fitter import Fit, fit
    from netsim.design.optimization.optimizer import Optimum, optimize
    from netsim.design.optimization.tuner import tune
    from netsim.design.yields.monte_carlo import Yield, estimate_yield
    from netsim.errors import NetsimError, NetsimWarning
    from netsim.network.flow_graph import FlowGraph
    from netsim.network.properties import Bisection, NetworkProperty
    from netsim.network.terminated import PowerFlow
    from netsim.synthesis.filters.synth import synth_filter
    from netsim.synthesis.line_calculator import Line, LinePair, line
    from netsim.synthesis.matches import synth_match
    from netsim.version import __version__ as __version__
else:
    # Each name is imported on its first use, so that a command loads only the modules that it needs.
    _MODULE_OF = {
        "AcResponse": "netsim.api.ac_response",
        "AmplifierSummary": "netsim.analysis.summaries.amplifier",
        "Bisection": "netsim.network.properties",
        "CheckedBand": "netsim.analysis.specs",
        "Circuit": "netsim.api.circuit",
        "FilterSummary": "netsim.analysis.summaries.filter_summary",
        "Fit": "netsim.design.fitting.fitter",
        "FlowGraph": "netsim.network.flow_graph",
        "Line": "netsim.synthesis.line_calculator",
        "LinePair": "netsim.synthesis.line_calculator",
        "NetsimError": "netsim.errors",
        "NetsimWarning": "netsim.errors",
        "Network": "netsim.api.network",
        "NetworkProperty": "netsim.network.properties",
        "Optimum": "netsim.design.optimization.optimizer",
        "PowerFlow": "netsim.network.terminated",
        "ResonanceSummary": "netsim.analysis.summaries.resonance",
        "StopbandFloor": "netsim.analysis.summaries.shape.stopband",
        "Verdict": "netsim.analysis.verdicts",
        "Yield": "netsim.design.yields.monte_carlo",
        "__version__": "netsim.version",
        "estimate_yield": "netsim.design.yields.monte_carlo",
        "fit": "netsim.design.fitting.fitter",
        "line": "netsim.synthesis.line_calculator",
        "load": "netsim.api.circuit",
        "optimize": "netsim.design.optimization.optimizer",
        "parse": "netsim.api.circuit",
        "read": "netsim.api.network",
        "synth_filter": "netsim.synthesis.filters.synth",
        "synth_match": "netsim.synthesis.matches",
        "tune": "netsim.design.optimization.tuner",
    }

    def __getattr__(name):
        """Import a public name, such as `netsim.load`, on its first use. Python calls this for any missing name."""
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'netsim' has no attribute {name!r}")
        value = getattr(importlib.import_module(_MODULE_OF[name]), name)
        globals()[name] = value  # Python then finds it without this function
        return value

    def __dir__():
        """List the public names too that have not been imported yet, so that `dir` and tab completion show them."""
        return sorted({*globals(), *_MODULE_OF})

"""Times the cases of a suite for `netsim bench`, and compares the times with a baseline.

A case is a netlist, perhaps with some values changed. A baseline is a JSON file of the times of an earlier run.
"""

import json
import math
import platform
import time
import tracemalloc
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from netsim import limits
from netsim.errors import NetsimError, Place, capture_warnings, warn
from netsim.files import PathName, atomic_write, normalize_text, read_text
from netsim.solver.engines import SolveOptions
from netsim.solver.threads import thread_count
from netsim.suites.cases import Case
from netsim.suites.regression import load_case

FORMAT_NAME = "netsim-baseline"
FORMAT_VERSION = 1
STAGES = ("parse", "plan", "sweep")
# A case is repeated for this long, within these counts. More runs give steadier times, and a slower benchmark.
_SECONDS_PER_CASE = 0.3
_LEAST_RUNS = 3
_MOST_RUNS = 50
# A stage that lasts microseconds varies by more than any sensible factor.
_NOISE_SECONDS = 1e-4
_LEAST_SECONDS = 1e-12  # stands for a baseline's time of 0 in a ratio


class Timing(NamedTuple):
    """The seconds that a case's stages take. Each is the least of several runs, since noise only ever adds."""

    parse: float  # reading the netlist
    plan: float  # preparing the solver for this circuit
    sweep: float  # solving at every frequency
    points: int  # the number of frequencies
    peak_bytes: int  # the most memory that Python held for one run

    def best_with(self, other: "Timing") -> "Timing":
        """Return the lesser of the two runs' times for each stage, since the faster run was the less disturbed."""
        return self._replace(
            parse=min(self.parse, other.parse), plan=min(self.plan, other.plan), sweep=min(self.sweep, other.sweep)
        )


def _time_once(case: Case, method: SolveOptions) -> Timing:
    """Run a case once from its file, and time each stage. Memory is not measured."""
    start = time.perf_counter()
    simulation, changes = load_case(case)
    f = simulation.frequencies(changes)
    parsed = time.perf_counter()
    # Plan the very solver that the sweep will use, so that planning is not counted as sweeping.
    # `outputs` are the voltages, currents and powers that the netlist asks for, if any.
    outputs = simulation.presentation(changes={}).outputs()
    if outputs:
        # The outputs are solved on a copy of the circuit with meters in it. `probing` gives that copy.
        simulation.probing(outputs).plan(method.engine)
    else:
        primitives = simulation.assembly.primitives(changes)  # the circuit as the arrays that the solver takes
        simulation.solver_for(primitives).plan(method.engine)
    planned = time.perf_counter()
    simulation.result(f, changes, method).read(outputs)
    swept = time.perf_counter()
    return Timing(parsed - start, planned - parsed, swept - planned, points=len(f), peak_bytes=0)


def time_case(case: Case, method: SolveOptions) -> Timing:
    """Time a case over several runs. A last run measures its memory, since tracing that would slow the others."""
    best = _time_once(case, method)  # this one also loads the compiled solver and shows the warnings
    with capture_warnings():
        deadline = time.perf_counter() + _SECONDS_PER_CASE
        for run in range(_MOST_RUNS):
            if run >= _LEAST_RUNS and time.perf_counter() >= deadline:
                break
            best = best.best_with(_time_once(case, method))
        tracemalloc.start()
        try:
            _time_once(case, method)
            _, peak_bytes = tracemalloc.get_traced_memory()
            return best._replace(peak_bytes=peak_bytes)
        finally:
            tracemalloc.stop()


def find_slowdowns(timing: Timing, baseline: Timing, threshold: float) -> dict[str, float]:
    """Return the stages that `netsim bench` reports as slower than the baseline, each with its ratio of times.

    Those take more than `threshold` times as long, even after an allowance for the timer's noise.
    """
    ratios = {}
    for stage in STAGES:
        now, before = getattr(timing, stage), getattr(baseline, stage)
        if now > threshold * before + _NOISE_SECONDS:
            ratios[stage] = now / max(before, _LEAST_SECONDS)
    return ratios


def _describe_conditions(method: SolveOptions) -> str:
    """Describe the machine and the solver's options, which two runs must share for their times to be comparable."""
    return f"{platform.system()} {platform.machine()}, engine {method.engine}, {thread_count(method.threads)} threads"


def save_baseline(path: PathName, timings: Mapping[str, Timing], method: SolveOptions) -> None:
    """Write the timings, by the names of their cases, as a baseline for later runs."""
    document = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "conditions": _describe_conditions(method),
        "cases": {name: timing._asdict() for name, timing in timings.items()},
    }
    with atomic_write(path) as stream:
        stream.write(json.dumps(document, indent=1).encode() + b"\n")


def read_baseline(path: str, method: SolveOptions, names: Iterable[str]) -> dict[str, Timing]:
    """Return the stored timings of the named cases, to compare this run with. A case that has none is left out.

    Warn if the baseline was made on another kind of machine or with other options, which makes the comparison unfair.
    """
    timings, conditions = _parse_baseline(read_text(path, limits.NETLIST_BYTES), Place(path))
    if conditions != _describe_conditions(method):
        warn(f"the baseline is from {conditions}, and this run is {_describe_conditions(method)}", Place(path))
    found = {}
    for name in names:
        # A baseline may have a name with plain quotes and dashes where the suite has typographic ones.
        stored_name = name if name in timings else normalize_text(name)
        if stored_name in timings:
            found[name] = timings[stored_name]
    return found


def _parse_baseline(text: str, place: Place) -> tuple[dict[str, Timing], str]:
    """Return a baseline's timings and its conditions. Raise NetsimError if it is malformed, or of a later version."""
    problem = "this is no baseline; --save writes one"
    # These errors come from text that is not JSON, or from JSON of another shape.
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        document = json.loads(text)
        conditions = document["conditions"]
        if document["format"] == FORMAT_NAME and document["version"] > FORMAT_VERSION:
            problem = "a later netsim wrote this baseline; upgrade to read it"
        else:
            timings = {name: Timing(**fields) for name, fields in document["cases"].items()}
            if all(math.isfinite(number) for timing in timings.values() for number in timing):
                return timings, conditions
    raise NetsimError(problem, place)

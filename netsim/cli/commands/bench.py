"""`netsim bench`: times each case of a YAML suite, and compares the times with a baseline that an earlier run saved."""

import click

from netsim.cli.console import FAILED, say
from netsim.cli.inputs import FILE_NAME
from netsim.cli.printout import emit, print_table
from netsim.errors import NetsimError, Place, printable, warn
from netsim.files import check_writable, may_replace
from netsim.solver.engines import SolveOptions
from netsim.suites.cases import Case, read_suite
from netsim.suites.regression import guard_case_inputs
from netsim.suites.timing import STAGES, Timing, find_slowdowns, read_baseline, save_baseline, time_case
from netsim.units import engineering_text

_RETRIES = 3  # a real slowdown shows every time, and a busy machine's does not
_THRESHOLD = 1.5  # well beyond what the least of several runs varies by


@click.command("bench")
@click.argument("suite", type=FILE_NAME)
@click.option("--save", type=FILE_NAME, metavar="FILE", help="Write the times as a baseline.")
@click.option(
    "--against", type=FILE_NAME, metavar="FILE", help="Compare with a baseline, and exit with 1 on a slowdown."
)
@click.option(
    "--threshold",
    type=click.FloatRange(1),
    metavar="X",
    help=f"With --against, a slowdown is this many times as long; by default {_THRESHOLD}.",
)
@click.option("--engine", type=click.Choice(["kernel", "numpy"]), default="kernel", help="By default, the kernel.")
@click.option("--threads", type=click.IntRange(1), metavar="N", help="By default, one for each core.")
def command(
    suite: str, save: str | None, against: str | None, threshold: float | None, engine: str, threads: int | None
) -> int:
    """Time each case of a YAML suite."""
    if threshold is None:
        threshold = _THRESHOLD
    elif not against:
        warn("--threshold does nothing without --against, which names the baseline to compare with")
    cases = read_suite(suite)
    method = SolveOptions(engine, threads)
    if save:
        # The files that the cases read are protected first, so that --save cannot name one of them.
        guard_case_inputs(cases)
        # --save may name the same file as --against. Reading a file protects it from being written over, so this check
        # must come before the baseline is read.
        check_writable(save)
    baseline = read_baseline(against, method, [case.name for case in cases]) if against else {}
    if against and not baseline:
        raise NetsimError("this baseline has none of the suite's cases", Place(against))

    timings = {}
    slowdowns = []
    for case in cases:
        timing = time_case(case, method)
        if case.name in baseline:
            timing = _retimed_if_slower(case, method, timing, baseline[case.name], threshold)
            for stage, ratio in find_slowdowns(timing, baseline[case.name], threshold).items():
                slowdowns.append(f"SLOWER {printable(case.name)}: {stage} takes {ratio:.2f} times as long")
        elif against:
            warn("this case is not in the baseline", case.place)
        timings[case.name] = timing

    rows = [_timing_row(name, timing) for name, timing in timings.items()]
    print_table(("case", *STAGES, "points/s", "peak memory"), rows)
    if against:
        verdict = "\n".join(slowdowns) or f"no stage takes over {threshold:g} times as long"
        emit(f"\n{verdict}")
    if save:
        with may_replace(against):  # --save may name the baseline that was just read
            save_baseline(save, timings, method)
        say(f"wrote {save}")
    return FAILED if slowdowns else 0


def _retimed_if_slower(case: Case, method: SolveOptions, timing: Timing, baseline: Timing, threshold: float) -> Timing:
    """Time a case a few times more while it seems slower than its baseline, and return the best time of each stage.

    A stage is one timed part of a run, such as the sweep. It seems slower if it takes over `threshold` times as long as
    in the baseline. A busy machine can slow one run, but only a real slowdown shows every time. There is also a warning
    if the number of frequency points has changed since the baseline.
    """
    if baseline.points != timing.points:
        warn(f"this case has {timing.points:,} points, and had {baseline.points:,} in the baseline", case.place)
    for _ in range(_RETRIES):
        if find_slowdowns(timing, baseline, threshold):
            timing = timing.best_with(time_case(case, method))
    return timing


def _timing_row(name: str, timing: Timing) -> tuple[str, ...]:
    """Return a case's row of the table: its name, each stage's time, its points per second and its peak memory."""
    # STAGES names the steps of a run that are timed. Each is a field of Timing, in seconds.
    times = [engineering_text(getattr(timing, stage), "s", digits=3) for stage in STAGES]
    points_per_second = timing.points / timing.sweep  # `sweep` is the seconds that the stage of that name took
    return name, *times, f"{points_per_second:,.0f}", f"{timing.peak_bytes / 1e6:.2f} MB"

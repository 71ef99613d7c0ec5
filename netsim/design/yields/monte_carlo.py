"""Estimates the yield of a circuit whose parts have tolerances: the share of built copies that meet their specs.

Each *trial* is one copy with random values. yield_trials.py draws and judges them in batches, and reduces each batch to
a `Tally` of sums. This file runs the batches, here or on a Dask cluster, and presents the total. The *envelope* is the
least and the greatest value that any trial has at each frequency.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Protocol

from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.api.circuit import Circuit, as_params, simulation_of
from netsim.argument_types import ParameterValues, WholeNumber
from netsim.arguments import as_path, as_text, as_whole_number
from netsim.arrays import Progress, Reals
from netsim.circuit.simulation import Simulation
from netsim.circuit.solved import Solved
from netsim.design.optimization.rewrite import with_spreads_kept
from netsim.design.study import warn_of_steps
from netsim.design.yields.shared_draws import warn_of_shared_draws
from netsim.design.yields.tally import CONFIDENCE, Tally, wilson_interval
from netsim.design.yields.yield_trials import Trials, YieldRequest, number_repeats
from netsim.errors import NetsimError, inform, warn
from netsim.files import PathName, atomic_write, extension_of
from netsim.io.writing import PICTURE_EXTENSIONS, save_picture
from netsim.solver.engines import SolveOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_NAME = "netsim-yield"
FORMAT_VERSION = 1
# A reader of version 1 takes each trial that did not pass for a failure, so a report with unknown trials has its own.
FORMAT_VERSION_WITH_UNKNOWNS = 2
# If more than this share of the first batch had to be searched alone, the user is told why the study is slow.
_SLOW_SHARE = 0.1
_WHY_SLOW = "the response has so much detail that many trials are searched one at a time, which takes longer"


class DaskCluster(Protocol):
    """Any of Dask's clusters, such as a LocalCluster."""

    @property
    def scheduler_address(self) -> str:
        """The address at which a client reaches the cluster's scheduler."""


class Yield:
    """The outcome of `estimate_yield`: how many trials passed, which specs failed, and which parts matter most.

    Attributes
    ----------
    fraction : float
        The share of the trials that met every spec, from 0 to 1.
    interval : tuple of float
        The two ends of the yield's 95 % confidence interval. It holds whichever way the unknown trials would have gone.
    trials : int
        The number of trials.
    seed : int
        The seed that repeats this study.
    failures : dict of str to int
        By spec, the number of trials that failed it. One trial may fail several.
    influence : dict of str to float
        By part, the share of the worst margin's variance that it explains alone. The largest comes first.
    unknown : int
        The number of trials that failed no spec, but have no verdict for one. They count as neither pass nor failure.
    unknown_reasons : dict of str to (int, str)
        By spec, how many of the unknown trials it could not judge, and why it could not judge the first.

    Examples
    --------
    Even 10 % more than 100 Ω loses less than 7 dB. With no failure in n trials, the interval starts at n/(n + 1.96²).

    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... .sp list 1GHz
    ... .tol R1 10% uniform
    ... .spec db(S21) > -7
    ... ''')
    >>> study = netsim.estimate_yield(circuit, trials=100)
    >>> study.fraction, study.failures
    (1.0, {'db(S21) > -7 dB': 0})
    >>> round(study.interval[0], 3)
    0.963
    """

    def __init__(self, trials: Trials, request: YieldRequest, tally: Tally) -> None:
        """Work out the yield's figures from `tally`, which has the sums over all the trials."""
        study = trials.study
        # The picture needs these. The study itself is not kept, since it cannot be pickled, and a Yield should be.
        # `_nominal` is the circuit with no tolerance applied, which is solved only when the picture is drawn.
        self._nominal = Solved(study.simulation, study.base, SolveOptions())
        self._title = study.simulation.title
        self._f = study.f
        self._measures = trials.measures
        self._tally = tally

        self.trials = request.trials
        self.seed = request.seed
        self.fraction = tally.passed / request.trials
        self.unknown = tally.unknown
        # The interval's lower end takes every unknown trial for a failure, and its upper end for a pass.
        low, _ = wilson_interval(self.fraction, request.trials)
        _, high = wilson_interval((tally.passed + tally.unknown) / request.trials, request.trials)
        self.interval = low, high

        spec_names = number_repeats(map(str, study.specs))
        self.failures = dict(zip(spec_names, tally.failures.tolist(), strict=True))
        self.unknown_reasons = {
            spec_names[index]: (int(tally.unknowns[index]), reason) for index, reason in sorted(tally.reasons.items())
        }
        influence = dict(zip(trials.names, tally.influences().tolist(), strict=True))
        largest_first = sorted(influence, key=lambda name: -influence[name])
        self.influence = {name: influence[name] for name in largest_first}

    def _envelopes(self) -> dict[Measure, tuple[Reals, Reals]]:
        """Return each measure's lowest and highest curve over all trials, between which the picture is shaded."""
        lowest, highest = self._tally.lowest, self._tally.highest
        return {measure: (lowest[row], highest[row]) for row, measure in enumerate(self._measures)}

    def plot(self) -> Figure:
        """Plot the envelope of all trials round the nominal curves, with the specs' limits.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Its ``show()`` displays it, and its ``savefig(path)`` saves it.

        Examples
        --------
        >>> import netsim
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... .sp list 1GHz
        ... .tol R1 10% uniform
        ... .spec mag(S21) > 0.4878
        ... ''')
        >>> figure = netsim.estimate_yield(circuit, trials=100).plot()
        >>> len(figure.axes)  # one panel, for mag(S21)
        1
        """
        return self.draw_into(figure=None)

    def draw_into(self, figure: Figure | None) -> Figure:
        """Draw the nominal curves and the range of all trials round them, into a window's figure or else a new one."""
        from netsim.plot.envelopes import envelope_scene
        from netsim.plot.figure import draw_scene

        curves = self._nominal.scattering(self._f)
        nominal = Result(curves.f, curves.s, curves.z0, name=self._title, origin=self._nominal)
        title = f"{nominal.name}: {100 * self.fraction:.4g} % of {self.trials:,} pass"
        if self.unknown:
            title += f", and {100 * self.unknown / self.trials:.4g} % are unknown"
        return draw_scene(envelope_scene(nominal, self._envelopes(), title), figure)

    def write(self, *paths: PathName) -> None:
        """Write the figures or the picture to one or more files.

        Parameters
        ----------
        *paths
            The files. A .json file gets the figures; .png, .svg, .pdf and .html get the picture.

        Raises
        ------
        NetsimError
            If an extension is none of these, or a file cannot be written.

        Examples
        --------
        >>> import netsim
        >>> import json, pathlib
        >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
        ... P1 in
        ... P2 out
        ... R1 in out 100
        ... .sp list 1GHz
        ... .tol R1 10% uniform
        ... .spec mag(S21) > 0.4878
        ... ''')
        >>> netsim.estimate_yield(circuit, trials=100).write("yield.json")
        >>> json.loads(pathlib.Path("yield.json").read_text())["trials"]
        100
        """
        paths = tuple(map(as_path, paths))
        check_destinations(paths)
        with ExitStack() as files:  # no file is replaced until all have been written
            for path in paths:
                stream = files.enter_context(atomic_write(path))
                if extension_of(path) == "json":
                    stream.write(json.dumps(self._document(), indent=1).encode() + b"\n")
                else:
                    save_picture(self.plot(), stream, extension_of(path))

    def _document(self) -> dict[str, object]:
        """Return the contents of the JSON report.

        A report with trials of unknown verdict gets a later version, since an older reader would count them as
        failures.
        """
        document: dict[str, object] = {
            "format": FORMAT_NAME,
            "version": FORMAT_VERSION,
            "yield": self.fraction,
            "trials": self.trials,
            "seed": self.seed,
            "interval": self.interval,
            "confidence": CONFIDENCE,
            "failures": self.failures,
            "influence": self.influence,
        }
        if self.unknown:
            document["version"] = FORMAT_VERSION_WITH_UNKNOWNS
            document["unknown"] = self.unknown
            document["unknown_reasons"] = {
                spec: {"trials": count, "reason": reason} for spec, (count, reason) in self.unknown_reasons.items()
            }
        return document


def check_destinations(paths: Sequence[PathName]) -> None:
    """Raise NetsimError unless each name is that of a JSON report or a picture, in which a yield can be written."""
    for path in paths:
        if extension_of(path) not in ("json", *PICTURE_EXTENSIONS):
            raise NetsimError(f"cannot write a yield to {path}; end the name with .json, .png, .svg, .pdf or .html")


def estimate_yield(
    circuit: Circuit,
    *,
    trials: WholeNumber = 10_000,
    seed: WholeNumber = 0,
    params: ParameterValues | None = None,
    scheduler: str | DaskCluster | None = None,
) -> Yield:
    """Estimate the share of built circuits that will meet the .spec cards, by a Monte Carlo study.

    Each trial draws new values as the .tol cards and random functions such as mc() say, and is checked as
    `Circuit.check` would check it. The .step cards are not run.

    Parameters
    ----------
    circuit
        The circuit, with at least one tolerance and one .spec card.
    trials
        The number of circuits to try. Four times as many halve the uncertainty.
    seed
        The seed of the random values. The same seed gives the same result with the same sweep.
    params
        Other nominal values, by the name of a parameter or a part, as in ``{"C1": "3.3pF"}``.
    scheduler
        The address of a Dask scheduler whose workers are to run the trials, or a Dask cluster. By default they run on
        this machine.

    Returns
    -------
    Yield
        The yield with its confidence interval, the failures of each spec, and the influence of each part.

    Raises
    ------
    NetsimError
        If the circuit has no tolerance or no .spec card.

    See Also
    --------
    optimize : Give the specs more room.
    Circuit.sensitivity : The effect of small changes, without trials.

    Examples
    --------
    R1 lies anywhere from 90 to 110 Ω, and the spec holds below 105 Ω. That is three quarters of the range.

    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... .sp list 1GHz
    ... .tol R1 10% uniform
    ... .spec mag(S21) > 0.4878
    ... ''')
    >>> low, high = netsim.estimate_yield(circuit).interval
    >>> low < 0.75 < high and high - low < 0.02
    True
    """
    simulation = simulation_of(circuit)
    params = as_params(params)
    trials = as_whole_number(trials, "trials", least=1)
    seed = as_whole_number(seed, "the seed", least=0)
    if scheduler is not None:  # a Dask cluster stands for its address
        scheduler = as_text(getattr(scheduler, "scheduler_address", scheduler), "the scheduler's address")
    f = simulation.frequencies(simulation.changes(params))
    # "kernel" is the compiled solver, which pays with so many trials.
    request = YieldRequest(
        simulation.deck.setup, params, f, trials, seed, engine="kernel", is_list=simulation.is_list()
    )
    return run_yield(request, simulation, threads=None, scheduler=scheduler, progress=None)


def run_yield(
    request: YieldRequest, simulation: Simulation, threads: int | None, scheduler: str | None, progress: Progress | None
) -> Yield:
    """Run the trials, here or on the cluster whose scheduler has this address, and warn of what the result leaves out.

    `simulation` is the request's netlist, already read.
    """
    warn_of_steps(simulation, fixed=simulation.changes(request.params))  # a yield ignores .step cards
    simulation.warn_of_skipped_tolerances()
    # Suppose that C1 is the random value {mc(30p, 0.2)}, 30 pF ± 20 %, and the user sets C1=47p. A plain override
    # would make C1 the same in all trials, so the netlist is rewritten to {mc(47p, 0.2)} instead. The user's other
    # values remain plain overrides.
    simulation, plain_overrides = with_spreads_kept(simulation, request.params)
    request = request._replace(setup=simulation.deck.setup, params=plain_overrides)
    # Warn where several parts share one random parameter, since ngspice would draw a value for each part.
    warn_of_shared_draws(simulation.deck, simulation.changes(plain_overrides))

    trials = Trials(request, simulation, threads)
    tallies: Iterator[Tally]
    if scheduler is None:
        tallies = map(trials.run, range(trials.batches))
    else:
        from netsim.design.yields.cluster import tallies_from_cluster

        tallies = tallies_from_cluster(scheduler, request, trials.batches)
    total = _add_up_batches(trials, tallies, progress)

    # `reasons` has an entry, by its index, for each spec that some trials could neither pass nor fail.
    for index, reason in sorted(total.reasons.items()):
        warn(
            f"this spec has no verdict in {total.unknowns[index]:,} of {request.trials:,} trials, which count as "
            f"neither passes nor failures. In the first of them, {reason}",
            trials.study.specs[index].place,
        )
    return Yield(trials, request, total)


def _add_up_batches(trials: Trials, tallies: Iterator[Tally], progress: Progress | None) -> Tally:
    """Add up the batches' counts and sums as they are worked out, and report the progress.

    If many trials turn out to need a slow search of their own, tell the user once why the run takes so long.
    """
    # It may be known beforehand that every trial needs that search. Otherwise the first batch shows how many do.
    if trials.searches_each_alone:
        inform(_WHY_SLOW)
    total = next(tallies)
    if trials.batches > 1 and not trials.searches_each_alone:
        trials_in_first_batch = trials.draws(batch=0).shape[1]  # the draws are (variables, trials)
        if total.searched_alone > _SLOW_SHARE * trials_in_first_batch:
            inform(_WHY_SLOW)
    for batches_done, tally in enumerate(tallies, start=2):  # the first batch is already in the total
        total = total.joined(tally)
        if progress:
            progress(batches_done / trials.batches)
    return total

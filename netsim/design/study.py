"""Solves a circuit for many sets of values at once, and compares each set with the netlist's specs.

The optimiser and the yield both rest on this. The terms are these:

- A *trial* is one set of values. *Changes* map parts and parameters to the values that replace the netlist's. For many
  trials, each change is an array with a value for each trial. The *base* changes hold for all trials.
- A *measure* is a real quantity over frequency, such as db(S21). A *probe* is a voltage or a current that one names.
- A *spec* is a .spec card: a limit on a measure over a band. Its *margin* is the room by which the measure meets that
  limit, and is negative where it fails.

In shapes, F is the number of frequencies.
"""

from collections.abc import Container
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netsim.analysis.curves import FormulaEvaluator, complex_curve
from netsim.analysis.delay import delay_between, delay_by_central_differences, frequencies_either_side
from netsim.analysis.formulas.nodes import Formula
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.analysis.verdicts import Margins, explain_no_verdict, needs_unmeasured, search_margins
from netsim.arrays import Complexes, Reals
from netsim.circuit.assembly import Changes, Target
from netsim.circuit.simulation import Simulation
from netsim.circuit.solved import Solved
from netsim.circuit.trials import TrialOutputs, changes_as_columns, changes_of_trial
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.solver.engines import SolveOptions
from netsim.units import DECIBEL

# A batch of trials has about so many complex results, which is 8 MB. More would spread the solver's overhead over more
# trials, and cost more memory.
_BATCH_ENTRIES = 1 << 19
# This bounds a batch where the sweep has very few points.
MOST_TRIALS_AT_ONCE = 4096
# Margins are compared in dB. This is the derivative of 20·log10(x) at 1, so a relative margin of 1 % is 0.087 dB.
_DECIBELS_PER_UNIT = 20 / np.log(10)
# Margins that are compared are held within so many dB of 0, so that infinities and NaN can take part.
LARGEST_MARGIN = 1000.0

# The steps for a delay, as shares of the frequency. The first suits a Q of some hundreds, and the last one of 1e8.
_DELAY_STEPS = (1e-6, 2e-8, 4e-10, 1e-11)
# At 0 Hz, this share of the highest frequency stands for the frequency.
_DELAY_SCALE_AT_DC = 1e-3
# The ratio of the two steps is irrational, so that a phase that wraps between the sides cannot fool both alike.
_NARROWER = (5**0.5 - 1) / 2
# The delays from the two steps agree if they differ by no more than this share.
_DELAY_TOLERANCE = 1e-5
# What rounding may do to a difference of phases, in turns.
_PHASE_NOISE = 1e-13
# An optimiser's fixed step is so many times smaller than the nominal circuit needs, to leave room for sharper trials.
_FIXED_STEP_DIVISOR = 10


class TrialCurves(NamedTuple):
    """The results of many trials at a study's frequencies."""

    curves: dict[Measure, Reals]  # each measure that a spec names, (trials, F)
    margins: list[Reals]  # for each spec, (trials, its points) in its measure's unit
    batch: "TrialBatch"  # gives any other formula at the same points


class Study:
    """A circuit with its specs and a fixed list of frequencies, ready to be solved for batches of trials.

    Attributes
    ----------
    f
        The rising frequencies at which `run` solves each trial.
    spans
        For each spec, the slice of `f` that lies in its band.
    scales
        For each spec, the factor that turns its margins into dB or their equivalent, so that specs can be compared.
    points_at_once, batch_size
        How much one call should solve: in trials times frequencies, and in trials at all of `f`.
    delay_sides
        For each formula whose delay has a fixed step, the frequencies (2, F) between which that is taken.
    """

    def __init__(
        self,
        simulation: Simulation,
        base: Changes,
        sweep: Reals,
        method: SolveOptions,
        *,
        whole_sweep: bool,
        is_production_run: bool = False,
    ) -> None:
        """Choose the frequencies to solve, and solve the nominal circuit once to put the specs' margins on one scale.

        `base` has the values that replace the netlist's in every trial. Only the points of `sweep` that the specs need
        are solved, unless `whole_sweep` asks for all, as a yield's picture does.

        `is_production_run` is True for a yield, whose trials are built copies of one design. A transmission line then
        keeps the dimensions that were worked out for the base values, and each group delay is checked for convergence.
        It is False for the optimiser, whose trials are different designs. Each then sizes its own lines, and a group
        delay is taken over a fixed frequency step, so that it changes smoothly with the values.
        """
        self.simulation = simulation
        self.base = base
        self.specs = simulation.specs(base)
        self.is_production_run = is_production_run
        self._sweep = sweep
        self._whole_sweep = whole_sweep
        # Transmission lines get their dimensions from these values. With None, they get them from each trial's own.
        self._sized_for = base if is_production_run else None
        if not self.specs:
            raise NetsimError(
                "the netlist has no .spec card; add one, as in: .spec db(S21) > -1 to=1GHz", simulation.deck.end
            )
        if sweep.min() < 0:
            raise NetsimError("this needs a sweep with no negative frequency")
        # The "kernel" engine is the compiled solver. With so many trials to come, the time to compile it pays off.
        engine = "kernel" if method.engine == "auto" else method.engine
        self._method = method._replace(engine=engine, progress=None)

        self._measures = list(dict.fromkeys(spec.measure for spec in self.specs))
        self._outputs = _outputs_for(self._measures)  # what the solver must work out: S, noise, voltages or currents
        self.f, self.spans = self._choose_frequencies()
        # Limit a batch's memory. Each point takes an S matrix, and about two numbers for each voltage or current.
        entries_per_point = simulation.nports**2 + 2 * len(self._outputs.probes)
        self.points_at_once = _BATCH_ENTRIES // entries_per_point
        self.batch_size = max(1, min(MOST_TRIALS_AT_ONCE, self.points_at_once // len(self.f)))

        self.delay_sides: dict[Formula, Reals] = {}
        if not is_production_run:
            # `arguments_of` gives the formulas whose group delay a measure takes, such as S21 in delay(S21).
            delayed = {formula for measure in self._measures for formula in measure.arguments_of("delay")}
            self.delay_sides = {formula: self._fixed_delay_sides(formula) for formula in delayed}
        nominal = self.run(changes={}, trials=1)
        self.scales = [_decibel_scale(spec, margins) for spec, margins in zip(self.specs, nominal.margins, strict=True)]

    def _choose_frequencies(self) -> tuple[Reals, list[slice]]:
        """Return the frequencies at which every trial is solved, and for each spec the slice of them in its band.

        Normally only the points in the specs' bands are solved. The whole sweep is added if `whole_sweep` was asked
        for, or if some spec limits an unwrapped phase.
        """
        bands = [spec.frequencies(self._sweep) for spec in self.specs]
        # An unwrapped phase counts its whole turns from the sweep's start, so it needs all the sweep's points.
        is_unwrapped = any(measure.has_kind("unwrapped") for measure in self._measures)
        wanted = [*bands, self._sweep] if self._whole_sweep or is_unwrapped else bands
        f = np.unique(np.concatenate(wanted))
        spans = []
        for band in bands:
            first, last = np.searchsorted(f, band[[0, -1]])
            spans.append(slice(first, last + 1))
        return f, spans

    def with_points(self, f: Reals) -> "Study":
        """Return a copy of this study that also samples the given frequencies. Its margins keep their scales.

        The optimiser and the yield add points where the sweep's own do not show the worst margin.
        """
        with capture_warnings():  # the same warnings were shown when this study was made
            other = Study(
                self.simulation,
                self.base,
                np.union1d(self._sweep, f),
                self._method,
                whole_sweep=self._whole_sweep,
                is_production_run=self.is_production_run,
            )
        other.scales = self.scales
        return other

    def one_trial(self, changes: Changes, trial: int) -> Result:
        """Return one trial of a batch as an ordinary `Result`, for the code that analyses a single circuit.

        Only the sweep's two ends are solved now, to mark the band. The result solves any other point when it is asked
        to, through its `origin`, which is the circuit with this trial's values.
        """
        solved = Solved(self.simulation, changes_of_trial({**self.base, **changes}, trial), self._method)
        # In a yield, transmission lines keep the dimensions worked out for the base values. None means the trial's own.
        solved.sized_for = self._sized_for
        with capture_warnings():
            ends = solved.scattering(np.array([self._sweep.min(), self._sweep.max()]))
        return Result(ends.f, ends.s, ends.z0, origin=solved)

    def search_band(self, spec: Spec, changes: Changes, trial: int) -> Margins:
        """Search the spec's whole band for one trial's margins, as a check of that circuit would.

        This is slow, but it also finds what lies between the study's own frequencies.
        """
        with capture_warnings():
            return search_margins(spec, self.one_trial(changes, trial))

    def run(self, changes: Changes, trials: int) -> TrialCurves:
        """Solve so many trials at the study's frequencies, and return their measures and margins."""
        batch = self.batch_at(changes, trials, self.f)
        curves = {measure: batch.of(measure) for measure in self._measures}
        margins = [
            spec.margins(curves[spec.measure][:, span]) for spec, span in zip(self.specs, self.spans, strict=True)
        ]
        return TrialCurves(curves, margins, batch)

    def batch_at(self, changes: Changes, trials: int, f: Reals) -> "TrialBatch":
        """Solve so many trials at the frequencies f, and return a batch that evaluates any measure for all of them.

        Raises NetsimError if a spec depends on an S-parameter that a Touchstone file in the circuit lacks.
        """
        if self.simulation.deck.setup.named_files.has_unmeasured_entries():
            # To check the nominal circuit is not enough. A missing S22, say, does not matter behind a matched load,
            # but does once a trial detunes that load. The first and the last trial stand for the whole batch.
            for trial in {0, trials - 1}:
                self._require_measured(self.one_trial(changes, trial))
        return TrialBatch(self, {**self.base, **changes}, trials, f)

    def _require_measured(self, trial: Result) -> None:
        """Raise NetsimError if a spec depends on an entry that a Touchstone file in the circuit did not measure.

        Such an entry holds only a placeholder, so any margin that rested on it would be made up.
        """
        for spec, span in zip(self.specs, self.spans, strict=True):
            if needs_unmeasured(spec.measure, trial, self.f[span]):
                raise NetsimError(explain_no_verdict(spec), spec.place)

    def comparable_margins(self, margins: list[Reals]) -> Reals:
        """Join the specs' margins, each (trials, points), into one array in dB, so that the worst of all can be found.

        Margins in other units are scaled to their equivalent in dB. The result is finite, and NaN counts as the worst.
        """
        scaled = np.concatenate([margin * scale for margin, scale in zip(margins, self.scales, strict=True)], axis=1)
        without_nan = np.nan_to_num(scaled, nan=-LARGEST_MARGIN)
        return np.asarray(np.clip(without_nan, -LARGEST_MARGIN, LARGEST_MARGIN))

    def solve(self, changes: Changes, trials: int, f: Reals) -> Result:
        """Solve the trials, and return them end to end as one result of trials × F points.

        Any measure that looks at one point at a time can then be evaluated for all trials in one call.
        """
        # `_outputs` says what to work out. `_sized_for` has the values that fix transmission lines' dimensions.
        s, z0, noise, readings = self.simulation.solve_trials(
            changes, trials, f, self._method, self._outputs, self._sized_for
        )
        points = trials * len(f)
        ports = s.shape[2]  # S is (trials, F, ports, ports), and z0 is (trials, 1, ports)
        # A result needs the ports' impedances at each point, as (points, ports).
        all_trials_have_one_z0 = (z0 == z0[0]).all()
        if all_trials_have_one_z0:
            impedances = np.broadcast_to(z0[0], (points, ports))
        else:
            impedances = np.repeat(z0[:, 0], len(f), axis=0)
        result = Result(np.tile(f, trials), s.reshape(points, ports, ports), impedances)
        result.noise = noise.reshape(result.s.shape) if self._outputs.needs_noise else None
        # The readings are the voltages and currents of the probes that the measures name.
        result.readings.update(zip(self._outputs.probes, readings, strict=True))
        return result

    def _fixed_delay_sides(self, formula: Formula) -> Reals:
        """Return a frequency just below and one just above each point, as (2, F), for a formula's group delay.

        The delay is found from the change of phase between the lower and the upper frequency. The step to each side is
        a fraction of the step that the nominal circuit needs for an accurate delay. All trials share these frequencies,
        since a step that changed with the values would make the optimiser's objective jump.
        """
        nominal = self.simulation.result(self.f, self.base, self._method)
        # This finds the nominal circuit's delays, and the frequency step that each needed. Only the steps are used.
        _, nominal_steps = delay_by_central_differences(partial(complex_curve, formula), nominal)
        return self.sides_of(self.f, nominal_steps / _FIXED_STEP_DIVISOR)

    def sides_of(self, f: Reals, step: Reals) -> Reals:
        """Return the frequencies (2, F) a step below and above f, for a central difference.

        They stay within the sweep, unless that is a single point, since the data of a Touchstone file may end there.
        """
        sides = frequencies_either_side(f, step)
        # A sweep of one point has no span to stay within.
        if not np.ptp(self._sweep):
            return sides
        return np.clip(sides, self._sweep.min(), self._sweep.max())


class TrialBatch(FormulaEvaluator):
    """Many trials that were solved at the same frequencies. Its `of(measure)` gives a measure's values (trials, F)."""

    def __init__(self, study: Study, changes: Changes, trials: int, f: Reals) -> None:
        """Solve the trials. `changes` must include the study's base."""
        super().__init__(study.solve(changes, trials, f))
        self._study = study
        self._changes = changes
        self.f = f
        self.shape = (trials, len(f))

    def parameter(self, name: str) -> Any:
        """Return the value of a .param that a measure's formula names. The base class calls this to evaluate one.

        If the trials differ in it, it is a column (trials, 1), which broadcasts against curves (trials, F).
        """
        columns = changes_as_columns(self._changes, slice(None))  # the slice selects every trial
        return np.asarray(self._study.simulation.parameter_value(name, columns))

    def delay(self, formula: Formula) -> Reals:
        """Return a formula's group delay (trials, F): converged for a yield, and with a fixed step for an optimiser."""
        if self._study.is_production_run:
            return self._converged_delay(formula)
        return self._delay_between(formula, self._study.delay_sides[formula])

    def complex_values(self, formula: Formula) -> Complexes:
        """Return the complex values (trials, F) of a formula within a measure, such as S21 in db(S21).

        A yield looks for hidden resonances in these, since they are smooth even where their decibels are not.
        """
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.value(formula), self.shape)

    def _converged_delay(self, formula: Formula) -> Reals:
        """Return a formula's group delay −dφ/dω (trials, F), by finite differences with ever smaller frequency steps.

        No single step suits all trials, since a narrow resonance may lie at a point in one trial and far off in the
        next. So each delay is worked out with a wide step and a slightly narrower step, and is accepted once the two
        results agree. It is NaN if they never agree.
        """
        # Each step is a share of `scale`, which is normally the frequency itself. At 0 Hz that would give no step.
        # There the scale is a small share of the highest frequency, or 1 Hz if the highest is 0 too.
        share_of_highest = self._study.f.max() * _DELAY_SCALE_AT_DC
        scale_at_dc = share_of_highest if share_of_highest != 0 else 1.0
        scale = np.where(self.f > 0, self.f, scale_at_dc)
        delay = np.full(self.shape, np.nan)
        is_pending = ~np.isnan(self.complex_values(formula))  # (trials, F): it has a value, but no delay yet
        for relative_step in _DELAY_STEPS:
            points = np.flatnonzero(is_pending.any(axis=0))  # the frequencies that some trial still needs
            if not len(points):
                break
            f = self.f[points]
            step = relative_step * scale[points]
            wide = self._delay_between(formula, self._study.sides_of(f, step))
            narrow = self._delay_between(formula, self._study.sides_of(f, _NARROWER * step))
            # A delay is a change of phase over the step, so the phase's rounding matters more as the step shrinks.
            rounding_error = _PHASE_NOISE / step
            agrees = np.abs(wide - narrow) <= _DELAY_TOLERANCE * np.abs(narrow) + rounding_error
            is_newly_found = agrees & is_pending[:, points]
            delay[:, points] = np.where(is_newly_found, narrow, delay[:, points])
            is_pending[:, points] &= ~agrees
        return delay

    def _delay_between(self, formula: Formula, sides: Reals) -> Reals:
        """Solve the trials again at the lower and the upper frequencies of `sides`, and return −Δφ/Δω between them."""
        lower_f, upper_f = sides
        trials = self.shape[0]
        below = TrialBatch(self._study, self._changes, trials, lower_f).value(formula)
        above = TrialBatch(self._study, self._changes, trials, upper_f).value(formula)
        return delay_between(below, above, upper_f - lower_f)


def _outputs_for(measures: list[Measure]) -> TrialOutputs:
    """Return what the solver must work out for these measures, so that it can skip the rest."""
    return TrialOutputs(
        needs_ports=any(measure.ports_needed for measure in measures),
        needs_noise=any(measure.needs_noise for measure in measures),
        probes=list(dict.fromkeys(probe for measure in measures for probe in measure.probes)),
    )


def _decibel_scale(spec: Spec, nominal_margins: Reals) -> float:
    """Return the factor that turns a spec's margins into dB or their equivalent, so that specs can be compared.

    A margin in another unit is divided by a reference, and 1 % of the reference is worth 0.087 dB. The reference is the
    spec's limit. For a limit of 0, it is the nominal circuit's largest margin, or 1 if that margin is 0 too.
    """
    if spec.measure.unit == DECIBEL:
        return 1.0
    reference = abs(spec.limit)
    if not reference:
        sizes = np.abs(nominal_margins[np.isfinite(nominal_margins)])
        reference = float(sizes.max(initial=0.0)) or 1.0
    scale: float = _DECIBELS_PER_UNIT / reference
    return scale


def warn_of_steps(simulation: Simulation, fixed: Container[Target] = ()) -> None:
    """Warn that the netlist's .step cards are ignored, as they are by a yield and by the tuner.

    `fixed` has the parts and parameters to which the user gave a value. A .step of one of those needs no warning.
    """
    steps = [step for target, step in simulation.variations.steps.items() if target not in fixed]
    if steps:
        warn(".step is not used here; the values are the nominal ones", steps[0].name.card.place())

"""What 1 % more of each part or parameter does to a measure, to first order."""

from contextlib import suppress
from typing import Any

import numpy as np

from netsim.analysis.curves import curve_of
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.arrays import Progress, Reals
from netsim.circuit.assembly import Changes, Target
from netsim.circuit.sensitivity import targets_named, value_of_target
from netsim.circuit.simulation import Simulation
from netsim.errors import NetsimError, silenced
from netsim.solver.engines import SolveOptions
from netsim.units import DEGREE

_PERCENT = 0.01
_STEP = 1e-5
_FIRST_STEP, _MOST_STEPS = 1e-4, 8


class Ranking:
    def __init__(self, simulation: Simulation, f: Reals, changes: Changes, method: SolveOptions) -> None:
        self._simulation, self._changes, self._method = simulation, changes, method
        self.result = simulation.result(f, changes, method)
        self.targets = targets_named(None, simulation.assembly, changes)
        self.values = {
            name: value_of_target(simulation.assembly, target, changes) for name, target in self.targets.items()
        }

    def effects(self, measure: Measure, progress: Progress) -> dict[str, Reals]:
        """By name, at each frequency. A plain function of S comes from the adjoint; the rest is solved again."""
        slopes = {}
        needs_more = measure.probes or measure.named("parameter") or "delay" in measure.named("kind")
        if not needs_more and all(entry.quantity == "s" for entry in measure.named("entry")):
            real = {name: target for name, target in self.targets.items() if np.isrealobj(self.values[name])}
            found = self._simulation.sensitivities(list(real.values()), self.result.f, self._changes, self._method)
            slopes = dict(zip(real, found, strict=True))
        effects = {}
        for name, target in self.targets.items():
            with silenced():
                if name in slopes:
                    effects[name] = self._by_slope(measure, self.values[name] * slopes[name])
                else:
                    effects[name] = self._by_solving(measure, target, self.values[name])
            progress(len(effects) / len(self.targets))
        return effects

    def _by_slope(self, measure: Measure, slope: Any) -> Reals:
        """A step so small that no entry of the measure moves by more than a trifle of itself."""
        f, s, z0 = self.result.f, self.result.s, self.result.z0
        rows, columns = np.array([entry[1:] for entry in measure.named("entry")]).T
        speed = (np.abs(slope[:, rows, columns]) / np.maximum(np.abs(s[:, rows, columns]), 1e-30)).max(axis=1)
        step = _STEP / np.maximum(speed, 1e-3)
        below, above = (curve_of(measure, Result(f, s + side * step[:, None, None] * slope, z0)) for side in (-1, 1))
        return np.asarray(_rise(measure, below, above) * _PERCENT / (2 * step))

    def _by_solving(self, measure: Measure, target: Target, value: Any) -> Reals:
        """Of ever smaller steps, the two neighbours that agree best: a crystal needs small ones, and rounding large."""
        effects = [self._with_step(measure, target, value, _FIRST_STEP)]
        best, least = effects[0], np.full(len(effects[0]), np.inf)
        for count in range(1, _MOST_STEPS):
            effects.append(self._with_step(measure, target, value, _FIRST_STEP / 10**count))
            gap = np.abs(effects[-1] - effects[-2]) / np.maximum(np.abs(effects[-2]), 1e-300)
            best, least = np.where(gap < least, effects[-2], best), np.fmin(gap, least)
            if (least < 1e-5).all():
                break
        return best

    def _with_step(self, measure: Measure, target: Target, value: Any, step: float) -> Reals:
        """To one side where the value is at its limit, as k = 1 is."""
        curves: dict[int, Reals] = {}
        for side in (-1, 1, 0):
            if len(curves) < 2:
                with suppress(NetsimError):
                    changes = {**self._changes, target: value * (1 + side * step)}
                    curves[side] = curve_of(measure, self._simulation.result(self.result.f, changes, self._method))
        if len(curves) < 2:
            return np.full(len(self.result.f), np.nan)
        low, high = sorted(curves)
        return _rise(measure, curves[low], curves[high]) * _PERCENT / ((high - low) * step)


def _rise(measure: Measure, below: Reals, above: Reals) -> Reals:
    with np.errstate(invalid="ignore"):
        rise = above - below
        return rise - 360 * np.rint(rise / 360) if measure.unit == DEGREE else rise

"""The curves of results against frequency: which measures are shown, at which points, and in which panels.

A measure is a quantity such as db(S21), and a spec is a limit on one. A probe is a voltage, a current or a loss inside
the circuit that a measure needs. A result's presentation holds what its netlist asks for, in .plot and .spec cards, and
the view holds the user's options. A file from a network analyser may leave some entries of S unmeasured.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from netsim.analysis.band.true_curves import add_feature_points, curve_to_draw
from netsim.analysis.curves import curve_at, is_measured, require_measured, solve_for_measures
from netsim.analysis.formulas.nodes import Entry, PortFigure
from netsim.analysis.formulas.units import decibels_per_decade
from netsim.analysis.measure_text import measure_for
from netsim.analysis.measures import Measure
from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.errors import warn
from netsim.plot.chart import Panel, Quantity, Source, Trace
from netsim.plot.view import View
from netsim.units import SECOND, step_label

_LARGEST_EXPONENT = 300  # of ten; a float overflows soon after

# A panel's title comes from its figure of merit if it shows one, or else from its unit, or else from its kind.
STABILITY, NOISE_FIGURE = "Stability factor", "Noise figure"
_UNIT_TITLES = {"dB": "Magnitude", "°": "Phase", "s": "Group delay", "Ω": "Impedance", "S": "Admittance"}
_UNIT_TITLES |= {"V": "Voltage (rms)", "A": "Current (rms)", "W": "Power"}
_UNIT_TITLES |= {"H": "Inductance", "F": "Capacitance", "Hz": "Frequency"}
_KIND_TITLES = {"vswr": "VSWR", "smith": "Smith chart", "mag": "Magnitude", "": "Value"}
_FIGURE_TITLES = {"K": STABILITY, "mu": STABILITY, "nf": NOISE_FIGURE, "nfmin": NOISE_FIGURE, "rn": "Noise resistance"}


def panels_of(results: Sequence[Result], view: View, *, searches_band: bool = True) -> list[Panel]:
    """Return the curves of the results, sorted into panels, each with the specs on its curves.

    Measures with the same title and unit share a panel, unless the user asks for separate ones. With `searches_band`, a
    circuit's curves also get the peaks and nulls that lie between the sweep's points.
    """
    specs = _distinct_specs(results)
    if view.linear:
        specs = [_linear_spec(spec) for spec in specs]
    measures = _measures_to_draw(results, view, specs)
    measures_by_result = [_measures_of_result(result, measures, is_chosen=bool(view.measures)) for result in results]
    measures_by_result = _without_unmeasured(results, measures_by_result)
    # Solve now for the voltages, currents and noise that the measures need, so that the user sees any warnings from
    # that. Otherwise the search for peaks below would solve for them first, and it drops all warnings.
    for result, its_measures in zip(results, measures_by_result, strict=True):
        solve_for_measures(its_measures, result)
    sampled_results = [
        _at_points_to_draw(result, its_measures, searches_band=searches_band)
        for result, its_measures in zip(results, measures_by_result, strict=True)
    ]

    sources = _sources_of(results)
    panels: dict[object, Panel] = {}
    for measure in measures:
        traces = [
            _trace_of(measure, result, sampled_results[index], sources[index])
            for index, result in enumerate(results)
            if measure in measures_by_result[index]
        ]
        own_specs = [spec for spec in specs if spec.measure == measure]
        title = _title_of(measure)
        # Measures with the same key share a panel.
        key = measure if view.separate else (title, measure.unit)
        panel = panels.get(key, Panel(title, measure.unit, []))
        panels[key] = panel._replace(traces=panel.traces + traces, specs=[*panel.specs, *own_specs])
    filled_panels = [panel for panel in panels.values() if panel.traces]
    if (view.xlim or view.ylim) and all(panel.is_smith for panel in filled_panels):
        warn("the limits of an axis do nothing to a Smith chart")
    return filled_panels


def _distinct_specs(results: Sequence[Result]) -> list[Spec]:
    """Return the specs of all the results with no repeats, so that a limit that they share is drawn only once."""
    all_specs = [spec for result in results for spec in result.presentation.specs()]
    # A spec's place is its file and line, which must not make two equal limits count as different.
    return list(dict.fromkeys(spec._replace(place=None) for spec in all_specs))


def _at_points_to_draw(result: Result, measures: list[Measure], *, searches_band: bool) -> Result:
    """Return the result at the frequencies that its curves are drawn through.

    Those are the sweep's points and, with `searches_band`, also the frequencies of the measures' peaks and nulls, which
    a coarse sweep would miss.
    """
    if not searches_band:
        # `is_list` marks the frequencies as a fixed list, so that `curve_to_draw` adds no points between them later.
        return replace(result, is_list=True)
    if not measures:
        return result
    return add_feature_points(result, measures, keeps_own=True)  # the sweep's own points stay


def _sources_of(results: Sequence[Result]) -> list[Source]:
    """Return a Source for each result: the number and the label that tell its curves from the other results' curves.

    The label, for the legend, has the network's name and its stepped values, as in "filter c=2p". The name is left out
    if all the results share it.
    """
    is_family = shared_name(results) is not None
    sources = []
    for number, result in enumerate(results):
        name = "" if is_family else result.name
        label = f"{name} {step_label(result.step)}".strip()
        sources.append(Source(number, label, result.name, result.step))
    return sources


def _trace_of(measure: Measure, result: Result, sampled: Result, source: Source) -> Trace:
    """Return the curve of one measure of one result, for a panel.

    Its points come from `sampled`, which is `result` with any peaks and nulls added. It can also be evaluated at other
    frequencies, so that a marker reads the true value and not an interpolated one.
    """
    f, values = curve_to_draw(measure, sampled)
    return Trace(Quantity.of(measure), f, values, source, evaluate=partial(curve_at, measure, result), result=result)


def _without_unmeasured(results: Sequence[Result], measures_by_result: list[list[Measure]]) -> list[list[Measure]]:
    """Return each result's measures, without those that need an entry of S that the result's file left blank.

    A file from a network analyser may have S11 and S21 but no S22, say. A measure of S22 is then left out with a
    warning, so that the other curves can still be drawn. Raises NetsimError if no curve at all is left.
    """
    kept_by_result = []
    for result, wanted in zip(results, measures_by_result, strict=True):
        kept_by_result.append([measure for measure in wanted if is_measured(measure, result)])
    is_picture_empty = not any(kept_by_result)
    for result, wanted, kept in zip(results, measures_by_result, kept_by_result, strict=True):
        left_out = [measure for measure in wanted if measure not in kept]
        if left_out and is_picture_empty:
            require_measured(left_out[0], result)  # this raises the error
        if left_out:
            names = ", ".join(map(str, left_out))
            warn(f"the picture leaves out {names}, since not all of S was measured: {result.explain_unmeasured()}")
    return kept_by_result


def _title_of(measure: Measure) -> str:
    """Return the title of a measure's panel. Measures with the same title and unit share a panel."""
    if measure.unit == SECOND and not measure.has_kind("delay"):
        return "Time"  # the usual title for seconds, "Group delay", would be wrong
    # A PortFigure is a figure of merit of a two-port, such as K or the noise figure.
    if isinstance(measure.formula, PortFigure) and measure.formula.name in _FIGURE_TITLES:
        return _FIGURE_TITLES[measure.formula.name]
    if measure.unit in _UNIT_TITLES:
        return _UNIT_TITLES[measure.unit]
    # A measure's kind is its outer function, such as "vswr". Only "re" and "im" can get as far as the default title.
    return _KIND_TITLES.get(measure.kind, "Real and imaginary part")


def _measures_of_result(result: Result, measures: list[Measure], *, is_chosen: bool) -> list[Measure]:
    """Return those of a picture's measures that this result can show. A one-port, for example, has no S21.

    `is_chosen` says that the user named the measures. Otherwise they were collected from all the netlists in the
    picture, and one netlist may plot V(out) while another has no such node. So a voltage or current is then kept only
    if this result's own netlist asks for it.
    """
    shown = [measure for measure in measures if measure.applies_to(result.nports)]
    needs_probes = any(measure.probes for measure in shown)  # probes are voltages, currents and losses
    if is_chosen or not needs_probes:
        return shown
    own_probes = {probe for measure in own_measures(result) for probe in measure.probes}
    return [measure for measure in shown if own_probes.issuperset(measure.probes)]


def own_measures(result: Result) -> list[Measure]:
    """Return the measures that a result's netlist asks for itself, on its .plot and .spec cards."""
    return [*result.presentation.plotted(), *(spec.measure for spec in result.presentation.specs())]


def shared_name(results: Sequence[Result]) -> str | None:
    """Return the name of the results if they are one network or one netlist's steps, or None for any other overlay.

    A shared name is the picture's title, and need not be repeated in the legend.
    """
    name = results[0].name
    # A result's `step` holds its stepped values, and is empty if its netlist has no .step card.
    are_steps_of_one_netlist = all(result.step and result.name == name for result in results)
    return name if len(results) == 1 or are_steps_of_one_netlist else None


def _measures_to_draw(results: Sequence[Result], view: View, specs: list[Spec]) -> list[Measure]:
    """Return the measures to draw, each once: those that the user names, or else the defaults.

    Stability and noise circles bring a Smith chart with them, and a linear view turns dB into magnitudes.
    """
    # `measure_for` parses a text such as "db(S31)", and checks it against a result's ports. The result with the most
    # ports is used, so that S31 is allowed if any result has three.
    widest = max(results, key=lambda result: result.nports)
    measures = [measure_for(text, widest) for text in view.measures]
    if not measures:
        measures = _default_measures(results, widest.nports, specs)
    if view.circles and not any(measure.kind == "smith" for measure in measures):
        # The circles are drawn on a Smith chart, so one of S11 and S22 is added.
        measures += [Measure.of("smith", Entry("s", row=port, column=port)) for port in (0, 1)]
    if view.linear:
        measures = [_linear(measure) for measure in measures]
    return list(dict.fromkeys(measures))


def _default_measures(results: Sequence[Result], ports: int, specs: list[Spec]) -> list[Measure]:
    """Return the measures to draw when the user names none. `ports` is the most ports that any result has.

    - The measures of the .plot cards are always drawn.
    - S-parameters with no .plot card get S11, S21, … in dB, each measure that has a spec, and for one-ports a Smith
      chart.
    - Netlists with no ports also get each measure that has a spec.
    """
    measures = [measure for result in results for measure in result.presentation.plotted()]
    # A result shows S unless it has outputs, which are voltages or currents to be shown in place of S.
    results_with_s = [result for result in results if not result.presentation.outputs()]
    has_plot_card = any(result.presentation.plotted() for result in results_with_s)
    if results_with_s and not has_plot_card:
        measures += [Measure.of("db", Entry("s", row=row, column=0)) for row in range(ports)]
        measures += [spec.measure for spec in specs]
        if ports == 1:
            measures.append(Measure.of("smith", Entry("s", row=0, column=0)))
    elif ports == 0:
        measures += [spec.measure for spec in specs]
    return measures


def _linear(measure: Measure) -> Measure:
    """Return mag(S21) for db(S21) and the like, as --linear asks. Any other measure is returned as it is."""
    return measure.with_kind("mag") if measure.kind == "db" else measure


def _linear_spec(spec: Spec) -> Spec:
    """Return a spec in dB as the same limit on the magnitude, for --linear. Other specs stay as they are."""
    if spec.measure.kind != "db":
        return spec
    # magnitude = 10^(dB/20), or 10^(dB/10) for a power. `decibels_per_decade` gives that 20 or 10 for the measure's
    # argument, which is the S21 of db(S21).
    exponent = spec.limit / decibels_per_decade(spec.measure.argument)
    return spec._replace(measure=_linear(spec.measure), limit=10 ** min(exponent, _LARGEST_EXPONENT))
